//! Satisfiability, models and cores, in the logic's own terms. This is the only module that names Z3.

mod budget;
mod infinite;
mod limit;
mod minimal;
mod native;
mod solver;
mod tactics;
mod work;
mod z3_backend;
mod z3_model;
mod z3_terms;
mod z3_thread;

pub use budget::{Budget, Journal, Stop};
pub use infinite::Infinite;
pub use limit::Limit;
pub use solver::{Answer, Solver, Unknown};
pub use z3_backend::z3_version;

/// The stack of every thread that works on terms, since Trellis and Z3 both recurse over them.
/// Only the pages that are touched cost memory.
pub const STACK_SIZE: usize = 512 << 20;
