//! What can stand at the root of a term.

use super::{Name, Quantifier, Symbol, Var};

/// An element that has a name of its own. Different literals of a sort are different elements.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Literal {
    Bool(bool),
    /// An element of an enumeration, by position.
    Element(usize),
    /// A number within its sort's bounds.
    Number(i128),
    String(Name),
}

/// An operation of an interpreted sort. On other sorts, `<` and `+` are ordinary symbols.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Op {
    Add,
    Sub,
    Mul,
    Div,
    Lt,
    Le,
    BitAnd,
    BitOr,
    BitNot,
    Concat,
    /// The bits from `low` to `high`, cut or padded to the result's sort.
    Extract {
        low: u32,
        high: u32,
    },
    /// The same number in the result's sort.
    Cast,
}

/// The root of a term. Its operands are [`Term::args`](super::Term::args).
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    Var(Var),
    Literal(Literal),
    App(Symbol),
    Op(Op),
    /// Equality, which on `bool` is equivalence.
    Eq,
    Not,
    And,
    Or,
    Implies,
    /// The operands are the condition, the value if it holds, and the value otherwise.
    Ite,
    Quant(Quantifier, Vec<Var>),
}
