//! Are the invariants inductive, and do the properties and assertions hold?

mod counterexample;
mod discharge;
mod obligation;
mod parallel;
mod reason;
mod sight;

pub use counterexample::Detail;
pub use discharge::{CheckOptions, check_all};
pub use obligation::{
    Check, Counterexample, Endless, Obligation, ObligationKind, Selection, Status,
};
pub use parallel::{deep_thread, in_parallel};
pub use reason::{Explored, GoalName, Reason};
pub use sight::hidden_dependency;
