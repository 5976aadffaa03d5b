//! Z3 on a thread of its own, since some of its loops heed neither a limit nor an interrupt.
//!
//! Each thread that asks Z3 has one worker, which holds the backends of all its solvers. A worker
//! that does not come back is left behind with them, and the next question starts a new one.

use std::cell::RefCell;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::Duration;

use rustc_hash::FxHashMap;

use super::backstop::{Backstop, ThreadClock};
use super::z3_backend::{LIMITS, Question, Reply, Turn, Z3Backend};
use super::{Answer, Budget, STACK_SIZE, Unknown};
use crate::logic::{Structure, Term};

type Backends = FxHashMap<usize, Z3Backend>;
type Job = Box<dyn FnOnce(&mut Backends) + Send>;

struct Worker {
    jobs: Sender<Job>,
    clock: ThreadClock,
}

thread_local! {
    /// The solvers of one thread share a context, which is costly to make.
    static WORKER: RefCell<Option<Worker>> = const { RefCell::new(None) };
}

impl Worker {
    fn spawn() -> Option<Self> {
        let (jobs, queue) = mpsc::channel::<Job>();
        let work = move || {
            let mut backends = Backends::default();
            for job in queue {
                job(&mut backends);
            }
        };
        let builder = std::thread::Builder::new().stack_size(STACK_SIZE);
        let clock = ThreadClock::of(&builder.spawn(work).ok()?);
        Some(Self { jobs, clock })
    }

    /// Uses this thread's worker. `None` if there is none, and none can be started.
    fn with<T>(action: impl FnOnce(&Self) -> T) -> Option<T> {
        WORKER.with_borrow_mut(|worker| {
            if worker.is_none() {
                *worker = Self::spawn();
            }
            worker.as_ref().map(action)
        })
    }
}

/// Stands for a backend on the worker.
pub struct Z3Thread {
    id: usize,
    /// It moves on after each open answer, since that often ends a search that has gone astray.
    seed: u32,
    first_seed: u32,
    steps: u64,
}

impl Z3Thread {
    pub fn new(seed: u32) -> Self {
        static NEXT: AtomicUsize = AtomicUsize::new(0);
        Self {
            id: NEXT.fetch_add(1, Ordering::Relaxed),
            seed,
            first_seed: seed,
            steps: 0,
        }
    }

    /// Z3's resource count for all checks so far.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// Z3's own count misses some of its work, so the check also ends after running for `time`.
    pub fn check(
        &mut self,
        question: Question,
        budget: &Budget,
        effort: u32,
        time: Duration,
    ) -> Answer {
        let answer = match Worker::with(|worker| worker.clock) {
            Some(clock) => {
                let turn = Turn {
                    budget: budget.clone(),
                    effort,
                    backstop: Backstop::after(time, clock),
                    seed: self.seed,
                };
                self.take_turn(question, turn)
            }
            None => cut_off(budget),
        };
        self.seed = if answer.is_decided() {
            self.first_seed
        } else {
            self.seed + 1
        };
        answer
    }

    /// Runs the check, and accounts for its work.
    fn take_turn(&mut self, question: Question, turn: Turn) -> Answer {
        let (budget, effort, backstop) = (turn.budget.clone(), turn.effort, turn.backstop);
        let limit = u64::from(turn.resource_limit());
        let hopeless = Some(backstop.later_by(LIMITS.grace));
        let reply = self.ask(&budget, hopeless, move |z3| z3.check(&question, &turn));
        let is_cut_by_clock = match &reply {
            Some(reply) => {
                !reply.answer.is_decided() && reply.steps < limit && backstop.is_reached()
            }
            None => budget.remains().is_ok(),
        };
        let reply = reply.unwrap_or_else(|| Reply {
            answer: cut_off(&budget),
            steps: 0,
        });
        if is_cut_by_clock {
            tracing::info!(effort, "the clock, and not the work, ends a turn of Z3");
            // It costs its whole effort, so that the sum does not depend on how far it had got.
            self.steps += limit;
        } else {
            self.steps += reply.steps;
        }
        reply.answer
    }

    /// As [`Z3Backend::core`].
    pub fn core(&self, budget: &Budget) -> Option<Vec<usize>> {
        self.ask(budget, None, |z3| z3.core())?
    }

    /// As [`Z3Backend::structure`].
    pub fn structure(&self, formulas: Vec<Term>, budget: &Budget) -> Option<Structure> {
        self.ask(budget, None, move |z3| z3.structure(&formulas))?
    }

    /// `None` if the worker outlasts the budget or the backstop. It is then left behind.
    fn ask<T: Send + 'static>(
        &self,
        budget: &Budget,
        backstop: Option<Backstop>,
        request: impl FnOnce(&mut Z3Backend) -> T + Send + 'static,
    ) -> Option<T> {
        let id = self.id;
        let (sender, receiver) = mpsc::channel();
        let job: Job = Box::new(move |backends| {
            // No one listens to a worker that was left behind.
            _ = sender.send(request(backends.entry(id).or_default()));
        });
        Worker::with(|worker| worker.jobs.send(job).ok())??;
        loop {
            // Read before the wait, so that Z3 has the whole of it to notice an interrupt.
            let remains = budget.remains().is_ok();
            match receiver.recv_timeout(LIMITS.grace) {
                Ok(result) => return Some(result),
                Err(RecvTimeoutError::Timeout)
                    if remains && !backstop.is_some_and(Backstop::is_reached) => {}
                Err(_) => {
                    WORKER.take();
                    return None;
                }
            }
        }
    }
}

/// The answer of a check from which none came back.
fn cut_off(budget: &Budget) -> Answer {
    Answer::Unknown(match budget.remains() {
        Ok(()) => Unknown::Effort,
        Err(stop) => stop.into(),
    })
}

impl Drop for Z3Thread {
    fn drop(&mut self) {
        let id = self.id;
        WORKER.with_borrow(|worker| {
            if let Some(worker) = worker {
                _ = worker.jobs.send(Box::new(move |all| _ = all.remove(&id)));
            }
        });
    }
}
