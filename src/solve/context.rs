//! What every engine is given: its limits, and a place to say how far it is.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::smt::Budget;

/// Its clones share the budget and the progress. The default has no deadline.
#[derive(Clone, Debug, Default)]
pub struct Context {
    pub budget: Budget,
    /// The number of threads. With one, the result does not depend on timing.
    pub jobs: usize,
    pub progress: Progress,
}

/// Shared by its clones, so that another thread can watch a run.
#[derive(Clone, Debug, Default)]
pub struct Progress(Arc<Mutex<Snapshot>>);

/// What is at work, and how many lemmas or clauses it has by now.
#[derive(Clone, Debug, Default)]
pub struct Snapshot {
    pub engine: &'static str,
    pub lemmas: usize,
}

impl Progress {
    /// Replaces the last report. It is cheap enough for each step of an engine.
    pub fn report(&self, engine: &'static str, lemmas: usize) {
        *self.lock() = Snapshot { engine, lemmas };
    }

    /// The last report.
    pub fn snapshot(&self) -> Snapshot {
        self.lock().clone()
    }

    fn lock(&self) -> MutexGuard<'_, Snapshot> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
