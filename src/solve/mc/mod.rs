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
//! A fault of the abstraction only tells the bounded search which actions to try. What is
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

use indexmap::{IndexMap, IndexSet};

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
    /// The places of the claims that are not proved, each with why its abstraction does not prove
    /// it. No run breaks any other claim first.
    pub open: IndexMap<Span, Reason>,
    /// No run of fewer actions breaks a claim.
    pub searched: usize,
    pub ending: Ending,
}

/// Why model checking ends.
pub enum Ending {
    Proved,
    /// A run that breaks a claim, replayed.
    Refuted(Box<Play>),
    /// Why inference, which comes last, has no answer.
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
        open: asked()
            .map(|fact| (&fact.formula, Reason::BrokenElsewhere))
            .collect(),
        searched: 0,
    };
    let ending = checker.run();
    let left = |fact: &Fact| Some((fact.span, checker.open.get(&fact.formula)?.clone()));
    Findings {
        open: asked().filter_map(left).collect(),
        searched: checker.searched,
        ending,
    }
}

struct Checker<'c> {
    game: &'c Game,
    context: &'c Context,
    /// Only a run that is found before the abstractions leaves a claim with its first reason.
    open: IndexMap<&'c Term, Reason>,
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
            let faults = self.abstract_each(precision);
            if self.open.is_empty() {
                return Ending::Proved;
            }
            if let Some(run) = self.confirm(faults) {
                return Ending::Refuted(run);
            }
        }
        self.infer()
    }

    /// A run that breaks a claim with the actions of one of the faults, or is no longer.
    fn confirm(&mut self, mut faults: Vec<Vec<usize>>) -> Option<Box<Play>> {
        if self.game.method == Method::ProofSearch {
            return None;
        }
        faults.sort_by_key(Vec::len);
        let (budget, effort) = (&self.context.budget, LIMITS.effort_to_refute);
        let follow = |actions: &Vec<usize>| bounded::along(self.game, actions, budget, effort);
        let Some(run) = faults.iter().find_map(follow) else {
            return self.search(faults.last()?.len(), Some(effort));
        };
        // The first turn is the initializer's.
        let depth = run
            .turns
            .len()
            .saturating_sub(2)
            .min(LIMITS.depth_to_shorten);
        let shorter = self.search(depth, Some(LIMITS.effort_to_shorten));
        shorter.or(Some(run.into()))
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

    /// Closes the claims that their abstractions prove. Gives the actions that lead to the faults
    /// of others.
    fn abstract_each(&mut self, precision: Precision) -> Vec<Vec<usize>> {
        let (game, Context { budget, jobs, .. }) = (self.game, self.context);
        self.context.progress.report("model checking", 0);
        let open: Vec<&Term> = self.open.keys().copied().collect();
        let answers = in_parallel(&open, *jobs, |claim| {
            let _span = tracing::info_span!("abstraction", ?precision).entered();
            tracing::debug!("starts on {claim}");
            run_to_fault(game, claim, precision, budget)
        });
        let mut faults = Vec::new();
        for (claim, answer) in open.into_iter().zip(answers) {
            match answer {
                Ok(None) => drop(self.open.shift_remove(claim)),
                Ok(Some(actions)) => {
                    self.open[claim] = Reason::AbstractFault(actions.len());
                    faults.push(actions);
                }
                // What a coarser abstraction has shown says more than that this one ran out.
                Err(reason) if precision == Precision::Coarse => self.open[claim] = reason,
                Err(reason) => tracing::info!("gives up: {reason}"),
            }
        }
        faults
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

/// The actions that lead to a fault of the claim's abstraction, or `None` if the claim is proved.
fn run_to_fault(
    game: &Game,
    claim: &Term,
    precision: Precision,
    budget: &Budget,
) -> Result<Option<Vec<usize>>, Reason> {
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
        Reachability::Fault(actions) => {
            tracing::info!("has a fault after the actions {actions:?}");
            Ok(Some(actions))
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::game::testing::game_of;

    /// For each claim, the number of actions to a fault of its abstraction, if it has one.
    fn faults(model: &str, precision: Precision) -> Vec<Option<usize>> {
        let game = game_of(model);
        let fault = |fact: &Fact| run_to_fault(&game, &fact.formula, precision, &Budget::default());
        let lengths = claims(&game).map(|fact| fault(fact).unwrap().as_ref().map(Vec::len));
        lengths.collect()
    }

    const CACHE: &str = include_str!("../../../ivy-models/checking/write-back.ivy");

    #[test]
    fn the_example_is_proved_by_its_abstractions_and_not_without_its_write_back() {
        assert_eq!(faults(CACHE, Precision::Coarse), [None; 3]);
        let forgetful = CACHE.replace("memory(a) := wire(c, a);", "");
        assert!(faults(&forgetful, Precision::Coarse)[2].is_some());
    }

    /// That two words are equal is known only by way of a tracked one.
    #[test]
    fn a_fine_abstraction_tracks_the_terms_of_the_claim() {
        let model = "type word
            individual input:word, a:word, b:word, c:word, x:word, y:word, z:word
            after init { x := a; y := b; z := c }
            export action shift = { c := b; b := a; a := input; z := y; y := x; x := input }
            invariant c = z";
        assert!(faults(model, Precision::Coarse)[0].is_some());
        assert_eq!(faults(model, Precision::Fine), [None]);
    }

    #[test]
    fn a_claim_is_not_assumed_at_the_moment_at_which_it_fails() {
        let model = "type t
            relation marked(X:t)
            after init { marked(X) := false }
            export action mark(x:t) = { marked(x) := true; assert ~marked(X); assert ~marked(x) }
            invariant ~marked(Y)";
        assert_eq!(faults(model, Precision::Coarse), [Some(1), None, None]);
        let twins = "relation p
            after init { p := false }
            export action set = { p := true }
            invariant ~p
            invariant ~p | (forall B:bool. B)";
        assert_eq!(faults(twins, Precision::Coarse), [Some(1), Some(1)]);
    }
}
