//! Many-sorted first-order logic: sorts, shared formulas, substitution, normal forms and finite structures.
//!
//! Nothing here knows Ivy or Z3.

mod chain;
mod compiled;
mod definition;
mod evaluate;
mod lanes;
mod normal;
mod origin;
mod polarity;
mod print;
mod simplify;
mod sort;
mod strings;
mod structure;
mod substitute;
mod symbol;
mod term;
mod variable;

pub use chain::{Chain, Pattern};
pub use compiled::{Code, CodeId, Compiler, Element, Machine, Search, World, element};
pub use definition::{Definition, Definitions};
pub use lanes::{Lanes, Layout, Mask};
pub use origin::{Auxiliary, Origin, Run, VarOrigin};
pub use polarity::{Junction, Polarity};
pub use print::{Notation, Plain, print};
pub use sort::{Sort, SortKind};
pub use strings::escaped;
pub use structure::{Structure, Universe, tuples};
pub use symbol::{Name, Symbol};
pub use term::{Kind, Literal, Op, Quantifier, Term};
pub use variable::Var;
