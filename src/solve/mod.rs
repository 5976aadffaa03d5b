//! Solving games: proofs, strategies, and the plays that refute them.
//!
//! Start at `schedule` and `synth/schedule`, which say which engine runs when. The rest, from the
//! bottom up:
//!
//! | modules | what they do |
//! | --- | --- |
//! | `clause`, `eliminate`, `precondition`, `fixpoint` | the paper's method |
//! | `bits`, `hitting`, `vocabulary`, `infer` | lemmas learnt from states |
//! | `sample`, `explore`, `bounded`, `lasso` | runs on small universes, explicit or by the solver |
//! | `induction`, `prune` | checking and shortening what the others propose |
//! | `engine`, `proof`, `prove`, `witness` | games in which B has no choice |
//! | `synth` | games in which it has |
//! | `houdini`, `liveness` | the invariants that a temporal proof lacks |
//!
//! "The paper" is Seidl, Müller and Finkbeiner, *How to Win First-Order Safety Games* (VMCAI
//! 2020). `eliminate` and `fixpoint` each list where its results are.

mod bits;
pub mod bounded;
mod clause;
mod context;
mod cuts;
mod eliminate;
mod engine;
mod explore;
mod fixpoint;
mod hitting;
mod houdini;
mod induction;
mod infer;
pub mod lasso;
pub mod liveness;
pub mod mc;
mod precondition;
mod proof;
mod prove;
mod prune;
mod sample;
mod schedule;
mod synth;
#[cfg(test)]
mod testing;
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
