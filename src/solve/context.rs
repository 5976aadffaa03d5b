//! What every engine is given: its limits, and a place to say how far it is.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::smt::Budget;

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

#[derive(Clone, Debug, Default)]
pub struct Snapshot {
    pub engine: &'static str,
    pub lemmas: usize,
}

impl Progress {
    pub fn report(&self, engine: &'static str, lemmas: usize) {
        *self.lock() = Snapshot { engine, lemmas };
    }

    pub fn snapshot(&self) -> Snapshot {
        self.lock().clone()
    }

    fn lock(&self) -> MutexGuard<'_, Snapshot> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
