//! Runs a command, and answers on time even if its engine does not.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use super::{Document, Request, Settings, checking, repairing, solving, translating};
use crate::report::Outcome;

/// How long an engine may take to wind up, once or twice, after the budget has ended.
const GRACE: Duration = Duration::from_millis(400);

#[derive(Clone, Copy)]
pub enum Task {
    Check,
    Synthesize,
    Infer,
    Repair,
    Trace(usize),
    Translate(Document),
}

impl Task {
    fn run(self, request: &Request, settings: &Settings) -> Outcome {
        match self {
            Self::Check => checking::check(request, settings),
            Self::Synthesize => solving::synthesize(request, settings),
            Self::Infer => solving::infer(request, settings),
            Self::Repair => repairing::repair(request, settings),
            Self::Trace(depth) => solving::trace(request, settings, depth),
            Self::Translate(document) => translating::translate(request, settings, document),
        }
    }
}

/// A thread that overruns is left behind, and ends when it next looks at the budget. It writes no file.
pub fn punctually(task: Task, request: &Request, settings: &Settings) -> Outcome {
    let (sender, receiver) = mpsc::channel();
    let owned = (request.clone(), settings.clone());
    let work = move || drop(sender.send(task.run(&owned.0, &owned.1)));
    let Ok(thread) = std::thread::Builder::new()
        .stack_size(crate::check::STACK_SIZE)
        .spawn(work)
    else {
        return task.run(request, settings);
    };
    loop {
        let remains = settings.context.budget.remains();
        match (receiver.recv_timeout(GRACE), remains) {
            (Ok(outcome), _) => return outcome,
            (Err(RecvTimeoutError::Disconnected), _) => std::panic::resume_unwind(
                thread
                    .join()
                    .err()
                    .unwrap_or(Box::new("the worker gave no result")),
            ),
            (Err(RecvTimeoutError::Timeout), Err(stop)) => {
                return Outcome {
                    path: request.path.clone(),
                    reason: Some(stop.into()),
                    ..Outcome::default()
                };
            }
            (Err(RecvTimeoutError::Timeout), Ok(())) => {}
        }
    }
}
