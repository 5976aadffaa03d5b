//! Declarations, from single symbols to modules and isolates.

use super::claim::{Claim, Definition, Proposition, Tactic, Theorem};
use super::statement::{Block, Statement};
use super::term::{DeclaredSymbol, Name, Param, Path, Signature, SymbolKind};
use crate::source::Span;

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
    Symbols(SymbolKind, Vec<DeclaredSymbol>),
    Definitions(Vec<Definition>),
    Claim(ClaimKind, Claim),
    /// `#@ reachable`
    Goal(Claim),
    /// A rule that is taken without proof, and used only where it is instantiated.
    Schema(Signature, Proposition),
    Theorem(Theorem),
    /// The proof of the labelled claim, or of the isolate.
    Proof(Name, Box<Tactic>),
    Action(Action),
    Monitor(Timing, Action),
    /// The part before the `...`, as a monitor, and the part after it.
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
    /// `delegate actions -> object`
    Delegate(Vec<Name>, Option<Name>),
    /// `alias name = target`
    Alias(Name, Name),
    Interpret(Name, Interpretation),
    /// `implement type a with b`
    ImplementType(Name, Name),
    /// `attribute name = value`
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
            for declaration in body {
                declaration.visit(f);
            }
        }
    }

    /// The declarations that the author wrote inside this one, if it can have any.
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
pub enum ClaimKind {
    Axiom,
    Property,
    /// Also `conjecture`.
    Invariant,
    /// The initial condition of Ivy before 1.7.
    Init,
}

#[derive(Clone, Debug)]
pub struct Type {
    pub name: Name,
    pub shape: Shape,
    pub variant_of: Option<Name>,
    /// Marked `finite`, which liveness proofs believe.
    pub finite: bool,
}

/// What follows the `=` of a type.
#[derive(Clone, Debug)]
pub enum Shape {
    Opaque,
    Enumerated(Vec<Name>),
    Range(Name, Name),
    Struct(Vec<Signature>),
}

/// What follows the arrow of `interpret`.
#[derive(Clone, Debug)]
pub enum Interpretation {
    /// A sort or an operator of the solver's theories.
    Named(Name),
    Shaped(Shape),
    Native,
}

/// An action, or a monitor under the name of the action that it watches.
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

    /// The body, if it is written in Ivy.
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

/// When a monitor runs, relative to the action that it watches.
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

/// `object : module(actuals)`. Without an object, the members go into the scope around it.
#[derive(Clone, Debug)]
pub struct Instance {
    pub object: Option<Signature>,
    pub module: Name,
    pub actuals: Vec<Param>,
}

/// An `object`, a `class` or a `subclass`.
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
    /// The objects whose specifications it may rely on.
    pub with: Vec<Path>,
    /// Declares an object of the isolate's name, which is what it verifies.
    pub body: Option<Vec<Declaration>>,
    pub closing_brace: Option<Span>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IsolateKind {
    Checked,
    Trusted,
    /// Names code to compile, as `process` does too. It verifies nothing, so its body is left to
    /// the isolate around it.
    Extract,
}

/// A keyword that gives a role to all the declarations in the braces after it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Section {
    Specification,
    Implementation,
    Private,
    Global,
    Common,
}
