//! Many-sorted first-order logic: sorts, shared formulas, substitution, normal forms and finite
//! structures. Nothing here knows Ivy or Z3.
//!
//! Start at [`Term`]. There are three evaluators, from the most general to the fastest:
//! [`Structure::value`] takes any term, [`Machine`] takes compiled terms without numbers, and
//! [`Lanes`] evaluates those in 64 structures at once.

mod chain;
mod compiled;
mod definition;
mod evaluate;
#[cfg(test)]
pub mod examples;
pub mod graph;
mod kind;
mod lanes;
mod machine;
mod normal;
mod operation;
mod origin;
mod polarity;
mod print;
mod simplify;
mod sort;
mod strings;
mod structure;
mod substitute;
mod summary;
mod symbol;
mod temporal;
mod term;
mod variable;

pub use chain::{Chain, Pattern};
pub use compiled::{Code, CodeId, Compiler, Element, Search, World, element};
pub use definition::{Definition, Definitions};
pub use evaluate::kleene;
pub use kind::{Kind, Literal, Op};
pub use lanes::{Lanes, Layout, Mask};
pub use machine::Machine;
pub use origin::{Auxiliary, Origin, Run, VarOrigin};
pub use polarity::{Junction, Polarity, Quantifier};
pub use print::{Notation, Plain, print};
pub use sort::{Sort, SortKind};
pub use strings::{LAST_CHARACTER, escaped};
pub use structure::{Structure, Universe, tuples};
pub use symbol::{Name, Symbol};
pub use temporal::{Modality, Occurrence, Temporal, Track};
pub use term::Term;
pub use variable::Var;
