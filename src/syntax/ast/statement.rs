//! The statements of actions.

use super::claim::Claim;
use super::term::{Expr, Name, Param, Path, Signature};
use crate::source::Span;

/// Statements in braces. The span covers the braces.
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

/// The keyword of an assertion, which decides whether the caller or the callee must prove it.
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
    /// A local whose scope is the rest of its block.
    Var(Signature, Option<Expr>),
    /// `let name = other { … }`, which renames symbols in the block.
    Let(Vec<(Name, Name)>, Block),
    /// The use of a macro or of a schema.
    Instantiate(Path),
    Thunk(Signature, Block),
    /// `debug`, which only prints.
    Debug,
}

/// The test of an `if` or a `while`.
#[derive(Clone, Debug)]
pub enum Condition {
    Formula(Expr),
    /// `*`, which a player decides.
    Star(Span),
    /// The environment picks a transition of a `scenario`. Unlike a `*`, it takes no annotation.
    Transition,
    /// `some x:t. formula`, perhaps `minimizing` or `maximizing` a term.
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

/// What follows the head of a `while` or a `for`.
#[derive(Clone, Debug)]
pub struct Loop {
    pub invariants: Vec<Claim>,
    pub decreases: Option<Expr>,
    pub body: Block,
}

impl Statement {
    /// A statement without a semicolon after it.
    pub fn new(kind: StatementKind, span: Span) -> Self {
        Self {
            kind,
            span,
            semicolon: None,
        }
    }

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
        for statement in block.statements.iter().chain(otherwise) {
            statement.visit(f);
        }
    }
}
