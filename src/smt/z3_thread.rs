//! Z3 on a thread of its own, since some of its loops heed neither a limit nor an interrupt.

use std::cell::RefCell;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::Duration;

use rustc_hash::FxHashMap;

use super::work::Z3_STEPS_PER_EFFORT;
use super::z3_backend::Z3Backend;
use super::{Answer, Budget, STACK_SIZE, Unknown};
use crate::logic::{Structure, Term};

/// How long Z3 may take to notice an interrupt.
const GRACE: Duration = Duration::from_millis(100);

type Job = Box<dyn FnOnce(&mut FxHashMap<usize, Z3Backend>) + Send>;

thread_local! {
    /// The solvers of one thread share a context, which is costly to make.
    static WORKER: RefCell<Option<Sender<Job>>> = const { RefCell::new(None) };
}

fn send(job: Job) -> Option<()> {
    WORKER.with_borrow_mut(|worker| {
        if worker.is_none() {
            let (sender, jobs) = mpsc::channel::<Job>();
            let work = move || {
                let mut backends = FxHashMap::default();
                jobs.into_iter().for_each(|job| job(&mut backends));
            };
            std::thread::Builder::new()
                .stack_size(STACK_SIZE)
                .spawn(work)
                .ok()?;
            *worker = Some(sender);
        }
        worker.as_ref()?.send(job).ok()
    })
}

/// Stands for a backend on the worker.
pub struct Z3Thread {
    id: usize,
    /// Asking again with another seed often ends a search that has gone astray.
    seed: u32,
    first_seed: u32,
    /// The resource count of all checks so far.
    pub steps: u64,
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

    /// `None` if the worker outlasts the budget. It is then left behind, and the next question gets a new one.
    fn ask<T: Send + 'static>(
        &self,
        budget: &Budget,
        question: impl FnOnce(&mut Z3Backend) -> T + Send + 'static,
    ) -> Option<T> {
        let (id, (sender, answer)) = (self.id, mpsc::channel());
        send(Box::new(move |backends| {
            drop(sender.send(question(backends.entry(id).or_default())))
        }))?;
        loop {
            let remains = budget.remains().is_ok();
            match answer.recv_timeout(GRACE) {
                Ok(answer) => return Some(answer),
                Err(RecvTimeoutError::Timeout) if remains => {}
                Err(_) => return WORKER.take().and(None),
            }
        }
    }

    /// Z3's own count of its work misses some of it, so `time` bounds the check too.
    pub fn check(
        &mut self,
        question: [Vec<Term>; 2],
        budget: &Budget,
        effort: Option<u32>,
        time: Option<Duration>,
    ) -> Answer {
        let (turn, seed) = (budget.part(time), self.seed);
        let own = turn.clone();
        let reply = self.ask(&turn, move |z3| {
            (
                z3.check(&question[0], &question[1], &own, effort, seed),
                z3.steps,
            )
        });
        // A turn that is cut off costs its whole effort, however far it had got by then.
        self.steps += match &reply {
            Some((Answer::Sat | Answer::Unsat, steps)) => *steps,
            Some((_, steps)) if turn.remains().is_ok() => *steps,
            _ => u64::from(effort.unwrap_or(0)) * u64::from(Z3_STEPS_PER_EFFORT),
        };
        let answer = reply.map(|(answer, _)| answer);
        self.seed = if matches!(answer, Some(Answer::Sat | Answer::Unsat)) {
            self.first_seed
        } else {
            seed + 1
        };
        match answer {
            None | Some(Answer::Unknown(Unknown::Stopped(_))) => Answer::Unknown(
                budget
                    .remains()
                    .map_or_else(Unknown::from, |()| Unknown::Effort),
            ),
            Some(answer) => answer,
        }
    }

    pub fn core(&self, budget: &Budget) -> Option<Vec<usize>> {
        self.ask(budget, |z3| z3.core())?
    }

    pub fn structure(&self, formulas: Vec<Term>, budget: &Budget) -> Option<Structure> {
        self.ask(budget, move |z3| z3.structure(&formulas))?
    }
}

impl Drop for Z3Thread {
    fn drop(&mut self) {
        let id = self.id;
        WORKER.with_borrow(|worker| {
            worker
                .as_ref()
                .map(|worker| worker.send(Box::new(move |all| drop(all.remove(&id)))))
        });
    }
}
