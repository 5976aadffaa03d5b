//! Satisfiability, models and cores, in the logic's own terms. This is the only module that names
//! Z3.
//!
//! Start at [`Solver`]. Behind it three backends take turns (`solver/turns.rs`): Trellis's own
//! solver (`native/`), Z3 (`z3_*.rs`), and a search on small universes (`slicer.rs`). A search is
//! bounded by counted work (`work.rs`), and only the whole run by a deadline ([`Budget`]).

mod answer;
mod backstop;
mod budget;
mod infinite;
mod limit;
mod minimal;
mod native;
mod slicer;
mod solver;
mod work;
mod z3_backend;
mod z3_model;
mod z3_naming;
mod z3_terms;
mod z3_thread;

pub use answer::{Answer, Stop, Unknown};
pub use budget::{Budget, Journal};
pub use infinite::Infinite;
pub use limit::Limit;
pub use minimal::at_most;
pub use solver::Solver;
pub use z3_backend::z3_version;

/// The stack of every thread that works on terms, since Trellis and Z3 both recurse over them.
/// Only the pages that are touched cost memory.
pub const STACK_SIZE: usize = 512 << 20;
