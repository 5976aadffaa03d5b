//! Solving games: preconditions, second-order elimination, invariant inference, and bounded plays.

mod context;

pub use context::{Context, Progress, Snapshot};
