//! The engines of a proof, but for the learner's. Each is a thin layer over a method of its own
//! file, and turns that method's result into a proof, a refutation, or a remark for the log.

use super::LIMITS;
use super::attempt::{Proof, ProofAttempt, Prover};
use crate::game::Orders;
use crate::logic::Term;
use crate::smt::Limit;
use crate::solve::bounded::{self, Search};
use crate::solve::engine::{Engine, GaveUp, Schedule, settle};
use crate::solve::fixpoint::{Fixpoint, Progress};
use crate::solve::precondition::Method;

/// The author's invariants may be inductive already.
#[derive(Debug)]
pub struct AsTheyStand;

impl Engine<ProofAttempt<'_>> for AsTheyStand {
    fn name(&self) -> &'static str {
        "induction"
    }

    fn run(&self, attempt: &mut ProofAttempt<'_>) -> Result<Proof, GaveUp> {
        let prover = attempt.prover;
        let mut induction = prover.induction(LIMITS.effort_to_probe);
        if induction.proves(&prover.goals()) {
            Ok(Proof::Found(Vec::new()))
        } else {
            Err("the invariants are not proved inductive as they stand".into())
        }
    }
}

/// The lemmas that the caller expects may complete the proof.
#[derive(Debug)]
pub struct Hints;

impl Engine<ProofAttempt<'_>> for Hints {
    fn name(&self) -> &'static str {
        "hints"
    }

    fn run(&self, attempt: &mut ProofAttempt<'_>) -> Result<Proof, GaveUp> {
        match attempt.hints {
            [] => Err("there are none".into()),
            hints if attempt.prover.accepts(hints) => Ok(attempt.prover.minimal(hints)),
            hints => Err(format!("the {} hints do not suffice", hints.len()).into()),
        }
    }
}

/// Many proofs need no more of numbers than their order, over which lemmas can be learnt. They are
/// then proved again with real arithmetic.
#[derive(Debug)]
pub struct OverOrders {
    /// Goes first, on the game as it is: a violation over orders alone would show nothing.
    pub lookahead: Lookahead,
}

impl Engine<ProofAttempt<'_>> for OverOrders {
    fn name(&self) -> &'static str {
        "orders"
    }

    fn run(&self, attempt: &mut ProofAttempt<'_>) -> Result<Proof, GaveUp> {
        if !attempt.learners().is_empty() {
            return Err("the game runs on finite structures as it is".into());
        }
        let prover = attempt.prover;
        let (orders, game) =
            Orders::of(prover.game).ok_or("the game's theories are more than orders")?;
        if let Some(proof) = settle(&self.lookahead.engines(), attempt) {
            return Ok(proof);
        }
        let ordered = Prover {
            game: &game,
            context: prover.context,
            symbols: orders.symbols(&prover.symbols),
        };
        let Proof::Found(lemmas) = ordered.attempt(&[], attempt.depth, attempt.planner) else {
            return Err("the order of the numbers alone gives no proof".into());
        };
        let lemmas: Option<Vec<Term>> = lemmas.iter().map(|lemma| orders.original(lemma)).collect();
        match lemmas {
            Some(lemmas) if prover.accepts(&lemmas) => Ok(prover.minimal(&lemmas)),
            _ => Err("the lemmas do not hold of the numbers".into()),
        }
    }
}

/// The limits of the engines that look some actions ahead: forward from the start for a violation,
/// and backward from the invariants for a proof.
#[derive(Clone, Copy, Debug)]
pub struct Lookahead {
    /// The longest run of the bounded search.
    pub actions: usize,
    /// Its effort on the runs of each length.
    pub effort: u32,
    /// The steps of the fixpoint.
    pub steps: usize,
}

impl Lookahead {
    /// The bounded search, the plain fixpoint, and the fixpoint over universal formulas.
    pub fn engines<'g>(self) -> Schedule<ProofAttempt<'g>> {
        let (depth, effort, steps) = (self.actions, self.effort, self.steps);
        let fixpoint = |method| Box::new(Preconditions { method, steps });
        vec![
            Box::new(BoundedSearch { depth, effort }),
            fixpoint(Method::Plain),
            fixpoint(Method::Universal),
        ]
    }
}

/// Seeks a violation among the runs of at most `depth` actions. It proves nothing.
#[derive(Debug)]
struct BoundedSearch {
    depth: usize,
    effort: u32,
}

impl Engine<ProofAttempt<'_>> for BoundedSearch {
    fn name(&self) -> &'static str {
        "bounded search"
    }

    fn run(&self, attempt: &mut ProofAttempt<'_>) -> Result<Proof, GaveUp> {
        let Prover { game, context, .. } = attempt.prover;
        match bounded::search(game, self.depth, &context.budget, Some(self.effort)) {
            Search::Found(_) => Ok(Proof::Refuted),
            Search::Clear(clear, _) => {
                Err(format!("no run of fewer than {clear} actions is lost").into())
            }
        }
    }
}

/// The paper's fixpoint, for at most this many steps.
#[derive(Debug)]
struct Preconditions {
    method: Method,
    steps: usize,
}

impl Engine<ProofAttempt<'_>> for Preconditions {
    fn name(&self) -> &'static str {
        "fixpoint"
    }

    fn run(&self, attempt: &mut ProofAttempt<'_>) -> Result<Proof, GaveUp> {
        let prover = attempt.prover;
        let mut fixpoint = Fixpoint::new(prover.game, &prover.context.budget, self.method);
        for _ in 0..self.steps {
            let clauses = fixpoint.assertion.len();
            prover.context.progress.report(self.name(), clauses);
            match fixpoint.step()? {
                Progress::Strengthened => {}
                Progress::Stable if prover.accepts(&fixpoint.lemmas()) => {
                    return Ok(prover.minimal(&fixpoint.lemmas()));
                }
                Progress::Stable => {
                    return Err("its lemmas cannot be written, or are not confirmed".into());
                }
                Progress::Lost if fixpoint.precision.is_exact() => return Ok(Proof::Refuted),
                Progress::Lost => return Err("an approximation does not hold at the start".into()),
            }
        }
        Err(Limit::new(self.steps, "steps of the fixpoint").into())
    }
}
