//! Runs a command, and answers on time even if its engine does not.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use super::{Document, Request, Settings, bounded, checking, repairing, solving, translating};
use crate::check::deep_thread;
use crate::report::{Findings, Outcome};

/// How long an engine may take to wind up, once or twice, after the budget has ended.
const GRACE: Duration = Duration::from_millis(400);

/// A command, with what it alone takes.
#[derive(Clone, Copy)]
pub enum Task {
    Check,
    Synthesize,
    Infer,
    Repair,
    /// With the most actions in a run.
    Trace(usize),
    Translate(Document),
}

impl Task {
    fn run(self, request: &Request, settings: &Settings) -> Outcome {
        match self {
            Self::Check => checking::check(request, settings).map(Findings::from),
            Self::Synthesize => solving::synthesize(request, settings).map(Findings::from),
            Self::Infer => solving::infer(request, settings).map(Findings::from),
            Self::Repair => repairing::repair(request, settings).map(Findings::from),
            Self::Trace(depth) => bounded::trace(request, settings, depth),
            Self::Translate(document) => translating::translate(request, settings, document),
        }
    }
}

/// Runs the task on a thread of its own. One that overruns is left behind, and ends when it next
/// looks at the budget. It writes no file.
pub fn punctually(task: Task, request: &Request, settings: &Settings) -> Outcome {
    let (sender, receiver) = mpsc::channel();
    let (own_request, own_settings) = (request.clone(), settings.clone());
    let work = move || drop(sender.send(task.run(&own_request, &own_settings)));
    let Ok(thread) = deep_thread().spawn(work) else {
        return task.run(request, settings);
    };
    loop {
        // Read before the wait, so that the engine has the whole of it to wind up.
        let remains = settings.context.budget.remains();
        match (receiver.recv_timeout(GRACE), remains) {
            (Ok(outcome), _) => return outcome,
            (Err(RecvTimeoutError::Timeout), Ok(())) => {}
            (Err(RecvTimeoutError::Timeout), Err(stop)) => {
                let (path, reason) = (request.path.clone(), Some(stop.into()));
                return Outcome {
                    path,
                    reason,
                    ..Outcome::default()
                };
            }
            (Err(RecvTimeoutError::Disconnected), _) => {
                let panic = thread.join().err();
                std::panic::resume_unwind(panic.unwrap_or(Box::new("the worker gave no result")))
            }
        }
    }
}
