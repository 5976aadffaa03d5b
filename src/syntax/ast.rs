//! Syntax trees. Names are text here; `model` gives them their meaning.

use crate::logic::Quantifier;
use crate::source::Span;

/// A name with its dots and subscripts, as in `net.queue[msg].t`. Operators and numerals are names too.
#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

impl Name {
    pub fn new(text: impl Into<String>, span: Span) -> Self {
        Self {
            text: text.into(),
            span,
        }
    }

    pub fn dot(&self, member: &Name) -> Self {
        Self::new(
            format!("{}.{}", self.text, member.text),
            self.span.to(member.span),
        )
    }

    pub fn is_variable(&self) -> bool {
        self.text.starts_with(|c: char| c.is_ascii_uppercase())
    }
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
    pub parenthesized: bool,
}

impl Expr {
    pub fn new(kind: ExprKind, span: Span) -> Self {
        Self {
            kind,
            span,
            parenthesized: false,
        }
    }

    pub fn apply(name: Name, args: Vec<Expr>) -> Self {
        let span = name.span;
        Self::new(ExprKind::Apply(Path { name, args }), span)
    }

    /// `self.path`, which is one longer path if this is a path, and so may name an object.
    pub fn member(self, path: Path, span: Span) -> Self {
        let kind = match self.kind {
            ExprKind::Apply(first) => ExprKind::Apply(first.join(path)),
            ExprKind::Old(inner) => ExprKind::Old(Box::new(inner.member(path, span))),
            _ => ExprKind::Member(Box::new(self), path),
        };
        Self::new(kind, span)
    }
}

/// A dotted name with the arguments of all its parts: `a(x).b(y)` is `a.b(x, y)`.
#[derive(Clone, Debug)]
pub struct Path {
    pub name: Name,
    pub args: Vec<Expr>,
}

impl Path {
    pub fn join(mut self, member: Path) -> Path {
        self.args.extend(member.args);
        Path {
            name: self.name.dot(&member.name),
            args: self.args,
        }
    }
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Bool(bool),
    /// A string, with its quotes.
    Text(String),
    Variable(String),
    Apply(Path),
    /// A field or method of something that is no path.
    Member(Box<Expr>, Path),
    Old(Box<Expr>),
    Ascribed(Box<Expr>, Name),
    Isa(Box<Expr>, Name),
    Not(Box<Expr>),
    Connective(Connective, Vec<Expr>),
    /// The condition, the value if it holds, and the value otherwise.
    Conditional(Box<[Expr; 3]>),
    Quantified(Quantifier, Vec<Param>, Box<Expr>),
    /// A formula with a temporal operator or a `$` binder at its root.
    Temporal,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Connective {
    And,
    Or,
    Implies,
    Iff,
    Equal,
}

#[derive(Clone, Debug)]
pub struct Param {
    pub name: Name,
    pub sort: Option<Name>,
    /// Marked `^`: a method call passes its receiver here.
    pub receiver: bool,
}

impl Param {
    pub fn new(name: Name, sort: Option<Name>) -> Self {
        Self {
            name,
            sort,
            receiver: false,
        }
    }

    /// The parameter as an argument.
    pub fn expr(&self) -> Expr {
        match self.name.is_variable() {
            true => Expr::new(ExprKind::Variable(self.name.text.clone()), self.name.span),
            false => Expr::apply(self.name.clone(), Vec::new()),
        }
    }
}

/// The head of a declaration, as in `f(X:t, y:u) : v`.
#[derive(Clone, Debug)]
pub struct Signature {
    pub name: Name,
    pub params: Vec<Param>,
    pub sort: Option<Name>,
}

#[derive(Clone, Debug)]
pub struct Claim {
    pub label: Option<Name>,
    /// `None` for a schema.
    pub formula: Option<Expr>,
    /// Used only where a proof asks for it.
    pub explicit: bool,
    pub temporal: bool,
    pub unprovable: bool,
    /// The symbol that `named` introduces for the witness.
    pub witness: Option<Signature>,
    pub has_proof: bool,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Definition {
    pub label: Option<Name>,
    pub head: Signature,
    pub value: Value,
    pub explicit: bool,
    pub has_proof: bool,
}

/// The right side of a definition.
#[derive(Clone, Debug)]
pub enum Value {
    Term(Expr),
    /// `some X. condition in found else otherwise`
    Some {
        variable: Param,
        condition: Box<Expr>,
        found: Option<Box<Expr>>,
        otherwise: Option<Box<Expr>>,
    },
    Native,
}

#[derive(Clone, Debug)]
pub struct Block {
    pub statements: Vec<Statement>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Statement {
    pub kind: StatementKind,
    /// Without the semicolon.
    pub span: Span,
    pub semicolon: Option<Span>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Assertion {
    Assert,
    Require,
    Ensure,
}

#[derive(Clone, Debug)]
pub enum StatementKind {
    Block(Block),
    Assume(Claim),
    Assert(Assertion, Claim),
    Assign(Expr, Expr),
    /// `target := *`, with the place of the star.
    Choose(Expr, Span),
    /// The targets of the results, and the call.
    Call(Vec<Expr>, Expr),
    If(Condition, Block, Option<Box<Statement>>),
    While(Condition, Loop),
    /// `for position, value in collection`
    For(Signature, Signature, Expr, Loop),
    Local(Vec<Param>, Block),
    Var(Signature, Option<Expr>),
    Let(Vec<(Name, Name)>, Block),
    Instantiate(Path),
    Thunk(Signature, Block),
    /// `debug`, which only prints.
    Debug,
}

#[derive(Clone, Debug)]
pub enum Condition {
    Formula(Expr),
    Star(Span),
    Some {
        params: Vec<Param>,
        formula: Expr,
        extreme: Option<(Extreme, Expr)>,
    },
    /// `x:t := value`, which holds if the value is of the variant `t`.
    Downcast(Expr, Expr),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extreme {
    Least,
    Greatest,
}

#[derive(Clone, Debug)]
pub struct Loop {
    pub invariants: Vec<Claim>,
    pub decreases: Option<Expr>,
    pub body: Block,
}

impl Statement {
    /// The claims that this statement itself makes.
    pub fn claims(&self) -> &[Claim] {
        match &self.kind {
            StatementKind::Assert(_, claim) => std::slice::from_ref(claim),
            StatementKind::While(_, repeated) | StatementKind::For(.., repeated) => {
                &repeated.invariants
            }
            _ => &[],
        }
    }

    /// Visits this statement and then those inside it.
    pub fn visit<'s>(&'s self, f: &mut impl FnMut(&'s Statement)) {
        f(self);
        let (block, otherwise) = match &self.kind {
            StatementKind::If(_, block, otherwise) => (block, otherwise.as_deref()),
            StatementKind::Block(block)
            | StatementKind::Local(_, block)
            | StatementKind::Let(_, block)
            | StatementKind::Thunk(_, block)
            | StatementKind::While(_, Loop { body: block, .. })
            | StatementKind::For(.., Loop { body: block, .. }) => (block, None),
            _ => return,
        };
        block
            .statements
            .iter()
            .chain(otherwise)
            .for_each(|statement| statement.visit(f));
    }
}

#[derive(Clone, Debug)]
pub struct Declaration {
    pub kind: DeclarationKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum DeclarationKind {
    Include(Name),
    /// Includes a file as an object of its name.
    Using(Name),
    Type(Type),
    /// Symbols, each with its definition if it has one.
    Symbols(SymbolKind, Vec<(Signature, Option<Value>)>),
    Definitions(Vec<Definition>),
    Claim(ClaimKind, Claim),
    /// `#@ reachable`
    Goal(Claim),
    /// A schema, with its formula if it is only that.
    Schema(Signature, Option<Expr>),
    Theorem(Name),
    /// The proof of the labelled claim, or of the isolate.
    Proof(Name),
    Action(Action),
    Monitor(Timing, Action),
    Around(Action, Block),
    /// `mixin monitor before action`
    Mixin(Name, Timing, Name),
    /// `mixord first -> second`
    MixinOrder(Name, Name),
    Macro(Signature, Block),
    Module(Module),
    Instances(Vec<Instance>),
    AutoInstances(Vec<Instance>),
    Object(Object),
    Isolate(Isolate),
    Section(Section, Vec<Declaration>),
    Export(Name),
    Import(Name),
    Private(Name),
    Delegate(Vec<Name>, Option<Name>),
    Alias(Name, Name),
    Interpret(Name, Interpretation),
    /// `implement type a with b`
    ImplementType(Name, Name),
    Attribute(Name, Name),
    /// What a `scenario` stands for: its places, their initializer, and monitors.
    Scenario(Vec<Declaration>),
    Native,
    /// A hint for Ivy's graphical tool. No obligation depends on it.
    Inert,
    /// A construct that Trellis refuses, by its keyword.
    Unsupported(&'static str),
}

impl Declaration {
    /// Visits this declaration and then those inside it.
    pub fn visit<'d>(&'d self, f: &mut impl FnMut(&'d Declaration)) {
        f(self);
        if let DeclarationKind::Module(Module { body, .. })
        | DeclarationKind::Object(Object { body, .. })
        | DeclarationKind::Isolate(Isolate {
            body: Some(body), ..
        })
        | DeclarationKind::Section(_, body)
        | DeclarationKind::Scenario(body) = &self.kind
        {
            body.iter().for_each(|declaration| declaration.visit(f));
        }
    }

    /// The declarations inside this one, if it can have any.
    pub fn body_mut(&mut self) -> Option<&mut Vec<Declaration>> {
        match &mut self.kind {
            DeclarationKind::Module(Module { body, .. })
            | DeclarationKind::Object(Object { body, .. })
            | DeclarationKind::Isolate(Isolate {
                body: Some(body), ..
            })
            | DeclarationKind::Section(_, body) => Some(body),
            _ => None,
        }
    }

    /// The statements that stand directly in this declaration.
    pub fn statements(&self) -> impl Iterator<Item = &Statement> {
        let blocks = match &self.kind {
            DeclarationKind::Action(action) | DeclarationKind::Monitor(_, action) => {
                [action.block(), None]
            }
            DeclarationKind::Around(action, after) => [action.block(), Some(after)],
            DeclarationKind::Macro(_, block) => [Some(block), None],
            _ => [None, None],
        };
        blocks
            .into_iter()
            .flatten()
            .flat_map(|block| &block.statements)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SymbolKind {
    Relation,
    Function,
    Parameter,
    Destructor,
    /// A destructor of `this`.
    Field,
    Constructor,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ClaimKind {
    Axiom,
    Property,
    Invariant,
    Init,
}

#[derive(Clone, Debug)]
pub struct Type {
    pub name: Name,
    pub shape: Shape,
    pub variant_of: Option<Name>,
}

#[derive(Clone, Debug)]
pub enum Shape {
    Opaque,
    Enumerated(Vec<Name>),
    Range(Name, Name),
    Struct(Vec<Signature>),
}

#[derive(Clone, Debug)]
pub enum Interpretation {
    /// A sort or an operator of the solver's theories.
    Named(Name),
    Shaped(Shape),
    Native,
}

#[derive(Clone, Debug)]
pub struct Action {
    pub name: Name,
    pub params: Vec<Param>,
    pub results: Vec<Param>,
    pub body: Body,
    /// A method takes `self` first.
    pub method: bool,
    pub exported: bool,
}

impl Action {
    /// A plain action without parameters or results.
    pub fn named(name: Name, body: Block) -> Self {
        Self {
            name,
            params: Vec::new(),
            results: Vec::new(),
            body: Body::Block(body),
            method: false,
            exported: false,
        }
    }

    pub fn block(&self) -> Option<&Block> {
        match &self.body {
            Body::Block(block) => Some(block),
            _ => None,
        }
    }
}

#[derive(Clone, Debug)]
pub enum Body {
    Absent,
    Block(Block),
    Native,
    /// `= *`, which forgets the state of the action's object.
    Crash,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Timing {
    Before,
    After,
    Implement,
}

#[derive(Clone, Debug)]
pub struct Module {
    pub name: Name,
    pub formals: Vec<Name>,
    /// For `module isolate`, what each instance is verified with.
    pub isolate_with: Option<Vec<Path>>,
    pub body: Vec<Declaration>,
}

#[derive(Clone, Debug)]
pub struct Instance {
    pub object: Option<Signature>,
    pub module: Name,
    pub actuals: Vec<Param>,
}

#[derive(Clone, Debug)]
pub struct Object {
    pub name: Name,
    pub params: Vec<Param>,
    /// A class declares its own type.
    pub class: Option<Type>,
    /// The body starts with `...`, and adds to an earlier object.
    pub continued: bool,
    pub body: Vec<Declaration>,
}

#[derive(Clone, Debug)]
pub struct Isolate {
    pub name: Name,
    pub params: Vec<Param>,
    pub kind: IsolateKind,
    pub verified: Vec<Path>,
    pub with: Vec<Path>,
    /// Declares an object of the isolate's name, which is what it verifies.
    pub body: Option<Vec<Declaration>>,
    pub closing_brace: Option<Span>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IsolateKind {
    Checked,
    Trusted,
    /// Names code to compile, as `process` does too. It verifies nothing, so its body is left to the isolate around it.
    Extract,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Section {
    Specification,
    Implementation,
    Private,
    Global,
    Common,
}
