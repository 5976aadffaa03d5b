//! Names, terms and formulas, and the heads and right sides of declarations.

pub use crate::logic::Occurrence;
use crate::logic::Quantifier;
use crate::source::Span;

/// A name with its dots and subscripts, as in `net.queue[msg].t`. Operators and numerals are names
/// too.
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

    /// `self.member`
    pub fn dot(&self, member: &Name) -> Self {
        Self::new(
            format!("{}.{}", self.text, member.text),
            self.span.to(member.span),
        )
    }

    /// Logical variables start with a capital.
    pub fn is_variable(&self) -> bool {
        self.text.starts_with(|c: char| c.is_ascii_uppercase())
    }
}

/// A term or a formula. Only sorts tell the two apart.
#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
    /// Whether the author wrote parentheses around it. The span then covers them.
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

    /// An application that is not in the text, and so has the span of its name.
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
    /// `self.member`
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
    /// A constant, a call, or the application of a symbol or of an operator such as `+` or `<`.
    Apply(Path),
    /// A field or method of something that is no path.
    Member(Box<Expr>, Path),
    Old(Box<Expr>),
    /// `term : sort`
    Ascribed(Box<Expr>, Name),
    /// `term isa variant`
    Isa(Box<Expr>, Name),
    Not(Box<Expr>),
    /// `&` and `|` have any number of operands, and the others two.
    Connective(Connective, Vec<Expr>),
    /// The condition, the value if it holds, and the value otherwise.
    Conditional(Box<[Expr; 3]>),
    Quantified(Quantifier, Vec<Param>, Box<Expr>),
    Temporal(Box<Temporal>),
}

/// A term that speaks of other states of a run than the present one.
#[derive(Clone, Debug)]
pub enum Temporal {
    Globally(Expr),
    Eventually(Expr),
    /// `value whennext condition` and its like.
    When {
        occurrence: Occurrence,
        value: Expr,
        condition: Expr,
    },
    /// `($name X, Y. body)(x, y)` or `$name. body`: a symbol that a temporal tactic keeps for
    /// `body`, such as `$l2s_s` for its value in the saved state.
    Binder {
        name: Name,
        params: Vec<Param>,
        body: Expr,
        args: Vec<Expr>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Connective {
    And,
    Or,
    Implies,
    Iff,
    Equal,
}

/// A formal parameter or a bound variable.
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
        if self.name.is_variable() {
            Expr::new(ExprKind::Variable(self.name.text.clone()), self.name.span)
        } else {
            Expr::apply(self.name.clone(), Vec::new())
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

impl Signature {
    /// A name without parameters or a sort.
    pub fn bare(name: Name) -> Self {
        Self {
            name,
            params: Vec::new(),
            sort: None,
        }
    }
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
    /// C++ between `<<<` and `>>>`.
    Native,
}

/// A declared symbol, with its definition if it has one.
pub type DeclaredSymbol = (Signature, Option<Value>);

/// The keyword that declares a symbol. `individual`, `var` and `derived` declare functions.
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
