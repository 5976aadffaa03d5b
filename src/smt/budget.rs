//! When work must stop, and who watches it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::{Answer, Stop};
use crate::logic::Term;

/// A deadline and a switch, shared by its clones. The default never ends.
#[derive(Clone, Debug, Default)]
pub struct Budget(Arc<Shared>);

#[derive(Debug, Default)]
struct Shared {
    deadline: Option<Instant>,
    cancelled: AtomicBool,
    parent: Option<Budget>,
    journal: Option<Arc<dyn Journal>>,
}

/// Is told of every question that a solver gets, from any thread.
pub trait Journal: std::fmt::Debug + Send + Sync {
    /// Called before the question is solved, so that one without an end is seen too. Gives the
    /// question's number.
    fn asked(&self, formulas: &[Term]) -> usize;

    fn answered(&self, number: usize, answer: &Answer);
}

impl Budget {
    /// A budget that ends with this one, or sooner: after `time`, or when it is cancelled itself.
    pub fn part(&self, time: Option<Duration>) -> Budget {
        let deadline = time.and_then(|time| Instant::now().checked_add(time));
        let (parent, journal) = (Some(self.clone()), self.0.journal.clone());
        Budget(Arc::new(Shared {
            deadline,
            cancelled: AtomicBool::new(false),
            parent,
            journal,
        }))
    }

    /// The same budget, under which every solver reports to the journal.
    pub fn watched(&self, journal: Arc<dyn Journal>) -> Budget {
        Budget(Arc::new(Shared {
            parent: Some(self.clone()),
            journal: Some(journal),
            ..Shared::default()
        }))
    }

    pub(super) fn journal(&self) -> Option<Arc<dyn Journal>> {
        self.0.journal.clone()
    }

    /// The time until the nearest deadline, if there is one.
    pub fn left(&self) -> Option<Duration> {
        let until = |deadline: Instant| deadline.saturating_duration_since(Instant::now());
        let own = self.0.deadline.map(until);
        let inherited = self.0.parent.as_ref().and_then(Budget::left);
        own.into_iter().chain(inherited).min()
    }

    /// Ends this budget and its parts, from any thread.
    pub fn cancel(&self) {
        self.0.cancelled.store(true, Ordering::Relaxed);
    }

    /// Whether work may go on. Once it may not, it never may again.
    pub fn remains(&self) -> Result<(), Stop> {
        if let Some(parent) = &self.0.parent {
            parent.remains()?;
        }
        if self.0.cancelled.load(Ordering::Relaxed) {
            return Err(Stop::Cancelled);
        }
        match self.0.deadline {
            Some(deadline) if Instant::now() >= deadline => Err(Stop::Timeout),
            _ => Ok(()),
        }
    }
}
