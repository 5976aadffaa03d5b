//! Model checking: do the claims of a game hold in every run, whether or not they are inductive?
//!
//! Each claim is first tried on a finite abstraction, a coarse one and then a fine one:
//!
//! | modules | what they do | does `safe` rest on them? |
//! | --- | --- | --- |
//! | `abstraction`, `tracked`, `encode`, `laws` | from a game to a finite system | yes |
//! | `predicates`, `triggers` | choose its latches and instances | on the axioms of orders |
//! | `ic3`, `frames` | find the system's invariant, or a fault | no |
//! | `circuit`, `sat`, `certificate` | check that invariant | yes |
//!
//! A fault of the abstraction only says how deep the bounded search should look for a run. What is
//! left after that goes to the engines of `infer`.

mod abstraction;
mod certificate;
mod circuit;
mod encode;
mod frames;
mod ic3;
mod laws;
mod limits;
mod predicates;
mod sat;
mod tracked;
mod triggers;

use indexmap::IndexSet;

use super::Context;
use super::bounded::{self, Search};
use super::prove::{Proof, Prover};
use crate::check::{Reason, in_parallel};
use crate::game::{Game, MoveKind, Play, Round};
use crate::logic::Term;
use crate::model::{Fact, Method};
use crate::smt::Budget;
use crate::source::Span;
use ic3::Reachability;
use limits::{LIMITS, Precision};
use sat::Allowance;

/// What model checking finds out.
pub struct Findings {
    /// The places of the claims that are not proved. No run breaks any other claim first.
    pub open: IndexSet<Span>,
    /// No run of fewer actions breaks a claim.
    pub searched: usize,
    pub ending: Ending,
}

/// Why model checking ends.
pub enum Ending {
    Proved,
    /// A shortest run that breaks a claim, replayed.
    Refuted(Box<Play>),
    GaveUp(Reason),
}

/// The invariants and assertions that the game answers for.
pub fn claims(game: &Game) -> impl Iterator<Item = &Fact> {
    let moves = game.rounds().flat_map(Round::all_moves);
    let asserted = moves.filter_map(|next| match &next.kind {
        MoveKind::Assert(claim) => Some(claim),
        _ => None,
    });
    asserted.chain(game.goals()).map(|claim| &claim.fact)
}

/// Decides the claims at the `open` places, by the game's method. Induction has proved the others.
pub fn decide(game: &Game, open: &IndexSet<Span>, context: &Context) -> Findings {
    let _span = tracing::info_span!("model checking", isolate = game.isolate).entered();
    let asked = || claims(game).filter(|fact| open.contains(&fact.span));
    let mut checker = Checker {
        game,
        context,
        open: asked().map(|fact| &fact.formula).collect(),
        searched: 0,
    };
    let ending = checker.run();
    let left = asked().filter(|fact| checker.open.contains(&fact.formula));
    Findings {
        open: left.map(|fact| fact.span).collect(),
        searched: checker.searched,
        ending,
    }
}

struct Checker<'c> {
    game: &'c Game,
    context: &'c Context,
    open: IndexSet<&'c Term>,
    searched: usize,
}

impl Checker<'_> {
    fn run(&mut self) -> Ending {
        if let Method::Bounded(depth) = self.game.method
            && let Some(run) = self.search(depth, None)
        {
            return Ending::Refuted(run);
        }
        for precision in [Precision::Coarse, Precision::Fine] {
            let longest_fault = self.abstract_each(precision);
            if self.open.is_empty() {
                return Ending::Proved;
            }
            let effort = Some(LIMITS.effort_to_refute);
            if let Some(run) = longest_fault.and_then(|length| self.search(length, effort)) {
                return Ending::Refuted(run);
            }
        }
        self.infer()
    }

    /// A run of at most `depth` actions that breaks a claim of the model.
    fn search(&mut self, depth: usize, effort: Option<u32>) -> Option<Box<Play>> {
        if depth < self.searched || self.game.method == Method::ProofSearch {
            return None;
        }
        self.context.progress.report("bounded search", 0);
        match bounded::search(self.game, depth, &self.context.budget, effort) {
            Search::Found(run) => return Some(run),
            Search::Clear(length, _) => self.searched = self.searched.max(length),
        }
        None
    }

    /// Closes the claims that their abstractions prove. Gives the longest run to a fault of another.
    fn abstract_each(&mut self, precision: Precision) -> Option<usize> {
        let (game, Context { budget, jobs, .. }) = (self.game, self.context);
        self.context.progress.report("model checking", 0);
        let open: Vec<&Term> = self.open.iter().copied().collect();
        let answers = in_parallel(&open, *jobs, |claim| {
            let _span = tracing::info_span!("abstraction", ?precision).entered();
            tracing::debug!("starts on {claim}");
            run_to_fault(game, claim, precision, budget)
        });
        let mut longest = None;
        for (claim, answer) in open.into_iter().zip(answers) {
            match answer {
                Ok(None) => drop(self.open.shift_remove(claim)),
                Ok(length) => longest = longest.max(length),
                Err(reason) => tracing::info!("gives up: {reason}"),
            }
        }
        longest
    }

    fn infer(&mut self) -> Ending {
        let prover = Prover::new(self.game, self.context);
        match prover.prove(&[], LIMITS.inference) {
            Proof::Found(_) => {
                self.open.clear();
                Ending::Proved
            }
            Proof::Refuted if self.game.method == Method::ProofSearch => {
                Ending::GaveUp(Reason::OnlyInAbstraction)
            }
            Proof::Refuted => match prover.play() {
                Ok(run) => Ending::Refuted(run.into()),
                Err(reason) => Ending::GaveUp(reason),
            },
            Proof::Open(reason, _) => Ending::GaveUp(reason),
        }
    }
}

/// The length of a run to a fault of the claim's abstraction, or `None` if the claim is proved.
fn run_to_fault(
    game: &Game,
    claim: &Term,
    precision: Precision,
    budget: &Budget,
) -> Result<Option<usize>, Reason> {
    let system = abstraction::abstracted(game, claim, precision, budget)?;
    let sizes: Vec<usize> = system
        .steps
        .iter()
        .map(|step| step.circuit.size())
        .collect();
    tracing::debug!(
        "has {} latches, and steps of size {sizes:?}",
        system.latches()
    );
    let work = Allowance::new(budget, LIMITS.work);
    match ic3::search(&system, &work)? {
        Reachability::Fault(length) => {
            tracing::info!("has a fault after {length} actions");
            Ok(Some(length))
        }
        Reachability::Safe(cubes) => {
            tracing::info!(
                "has an invariant of {} clauses, at work {}",
                cubes.len(),
                work.spent()
            );
            let is_proof =
                certificate::proves(&system, &cubes, &Allowance::new(budget, LIMITS.work))?;
            is_proof.then_some(None).ok_or(Reason::InductionUndecided)
        }
    }
}
