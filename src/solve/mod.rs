//! Solving games: preconditions, second-order elimination, invariant inference, bounded plays, and the search for
//! strategies. `schedule` says which engine runs when.

mod bits;
pub mod bounded;
mod clause;
mod context;
mod eliminate;
mod engine;
mod entrywise;
mod explore;
mod fixpoint;
mod hitting;
mod induction;
mod infer;
mod precondition;
mod prove;
mod prune;
mod sample;
mod schedule;
mod synth;
mod vocabulary;
mod witness;

pub use clause::matches;
#[cfg(test)]
pub use clause::{clauses, conjunction};
pub use context::{Context, Progress};
pub use eliminate::at;
pub use prove::staged_proof;
pub use synth::{
    Alternative, Cure, Flaw, HAS_A_VALUE, Miss, Occurrence, Problem, Purpose, Solution, Strategy,
    Win,
};
pub use witness::{Reachability, Witnesses};
