//! Solving games: preconditions, second-order elimination, invariant inference, and bounded plays.

pub mod bounded;
mod clause;
mod context;
mod eliminate;
mod entrywise;
mod fixpoint;
mod hitting;
mod induction;
mod infer;
mod precondition;
mod prove;
mod prune;
mod synth;
mod vocabulary;

pub use clause::matches;
#[cfg(test)]
pub use clause::{clauses, conjunction};
pub use context::{Context, Progress};
pub use eliminate::at;
pub use prove::staged_proof;
pub use synth::{Occurrence, Problem, Solution, Strategy, Win};
