//! Many-sorted first-order logic: sorts, shared formulas, substitution, normal forms and finite structures.
//!
//! Nothing here knows Ivy or Z3.

mod definition;
mod print;
mod sort;
mod substitute;
mod symbol;
mod term;

pub use definition::{Definition, Definitions};
pub use print::{Notation, Plain, print};
pub use sort::{Sort, SortKind};
pub use symbol::{Name, Symbol, Var};
pub use term::{Kind, Literal, Op, Quantifier, Term};
