//! Translations for other tools. What a format cannot say is an error.
//!
//! [`smt2()`] writes the obligations of `check`. [`vmt()`] and [`mypyvy()`] write a transition
//! system, for tools that infer invariants themselves.

mod mypyvy;
mod operators;
mod reserved;
mod sexp;
mod smt2;
mod system;
mod vmt;
mod writable;

pub use mypyvy::mypyvy;
pub use smt2::{smt2, smt2_query};
pub use vmt::vmt;
