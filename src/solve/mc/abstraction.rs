//! A finite system that has a fault if a run of a game breaks one claim before any other.
//!
//! # Idea
//!
//! The latches are predicates about the state at the tracked elements. A round becomes a circuit in
//! which every other atom is an input, bound by the round's conditions and by `laws`. The first
//! claim that a run breaks has had all others hold until then, so every step assumes them all, and
//! the claim itself too, at any element. That is how the author's claims help each other.
//!
//! # Invariant
//!
//! Take a run up to its first violation, and let the tracked constants be where that is. The truth
//! values of the atoms in each round satisfy the round's circuit, and give the next values of the
//! latches. So the system has that run, and its fault.
//!
//! # Source
//!
//! McMillan, "Eager Abstraction for Symbolic Model Checking" (CAV 2018).

use indexmap::IndexSet;
use itertools::Itertools;

use super::circuit::{Bit, Circuit, Step, System};
use super::encode::Encoder;
use super::laws::saturated;
use super::limits::Precision;
use super::predicates::Vocabulary;
use super::tracked::Tracked;
use crate::check::Reason;
use crate::game::{self, Game, Move, MoveKind, Round, Transition};
use crate::logic::{Definitions, Symbol, Term};
use crate::model::{Claim, Fact};
use crate::smt::{Budget, Limit};

/// The abstraction for the invariants and assertions that have this formula.
pub fn abstracted(
    game: &Game,
    claim: &Term,
    precision: Precision,
    budget: &Budget,
) -> Result<System, Reason> {
    let too_large = |limit| Reason::AbstractionTooLarge.at(limit);
    let mut tracked = Tracked::new(precision);
    let mut goal = tracked.skolemized(claim);
    if precision == Precision::Fine {
        let is_rigid =
            |symbol: &Symbol| game.globals().contains(symbol) && !game.state.contains(symbol);
        goal = tracked.foretelling(&goal, is_rigid);
    }
    let vocabulary = Vocabulary::of(game, &goal, &mut tracked);
    let unfold = |round| Unfolded::of(game, round, claim, &goal, &vocabulary.background);
    let rounds: Vec<Unfolded> = game.rounds().map(unfold).collect();
    let predicates = predicates(&vocabulary, &goal, &rounds, &tracked).map_err(too_large)?;
    tracing::debug!("tracks {:?}", Vec::from_iter(tracked.all()));
    tracing::trace!("has the predicates {predicates:?}");

    let abstraction = Abstraction {
        tracked: &tracked,
        predicates: &predicates,
    };
    let circuits = |round: &Unfolded| -> Result<(Step, Vec<Circuit>), Reason> {
        budget.remains()?;
        let faults = round
            .faults
            .iter()
            .map(|fault| abstraction.step(round, fault, &[]));
        let faults = faults.map(|fault| Ok(fault?.circuit));
        let faults = faults.collect::<Result<_, Limit>>().map_err(too_large)?;
        let step = abstraction.step(round, &round.conditions, &predicates);
        Ok((step.map_err(too_large)?, faults))
    };
    let (start, early_faults) = circuits(&rounds[0])?;
    let actions = rounds[1..].iter().map(circuits);
    let (steps, faults): (Vec<Step>, Vec<Vec<Circuit>>) = actions.collect::<Result<_, _>>()?;
    Ok(System {
        start,
        steps,
        early_faults,
        faults,
    })
}

/// A round as formulas over the state at its start.
struct Unfolded {
    transition: Transition,
    names: Definitions,
    /// What holds if it completes, and no claim has failed before its end.
    conditions: Vec<Term>,
    /// For each place where the goal may be the first to fail, what holds if it is.
    faults: Vec<Vec<Term>>,
}

impl Unfolded {
    /// `goal` is the claim at the tracked elements, and the `background` is valid or granted.
    fn of(game: &Game, round: &Round, claim: &Term, goal: &Term, background: &[Term]) -> Self {
        let formula = |fact: &Fact| fact.formula.clone();
        let mut conditions = background.to_vec();
        if round.is_initializer() {
            conditions.extend(game.initial.iter().map(formula));
        } else {
            conditions.extend(game.invariants.iter().map(|claim| formula(&claim.fact)));
        }
        let transition = Transition::of(&asserting_only(round, claim, goal));
        let (mut names, mut faults) = (Definitions::default(), Vec::new());
        for step in &transition.steps {
            match step {
                game::Step::Name(definition) => names.insert(definition.clone()),
                game::Step::Assume(assumed) => conditions.push(assumed.clone()),
                game::Step::Assert(_, asserted) => {
                    faults.push([&conditions[..], &[asserted.not()]].concat());
                }
                game::Step::Abstraction(_) => {}
            }
        }
        let after = transition.after(goal);
        let is_invariant = game.goals().any(|own| own.fact.formula == *claim);
        if is_invariant && (round.is_initializer() || after != *goal) {
            faults.push([&conditions[..], &[after.not()]].concat());
        }
        Self {
            transition,
            names,
            conditions,
            faults,
        }
    }
}

/// The round with each assertion assumed, and the goal asserted just before the claim is.
fn asserting_only(round: &Round, claim: &Term, goal: &Term) -> Round {
    let mut round = round.clone();
    round.edit(|next| {
        let MoveKind::Assert(Claim { fact, duty }) = &next.kind else {
            return vec![next];
        };
        let asserted = (fact.formula == *claim).then(|| {
            let (fact, duty) = (fact.with_formula(goal.clone()), duty.clone());
            MoveKind::Assert(Claim { fact, duty })
        });
        let kinds = asserted
            .into_iter()
            .chain([MoveKind::Assume(fact.formula.clone())]);
        let span = next.span;
        kinds.map(|kind| Move { kind, span }).collect()
    });
    round
}

/// The state at the tracked elements and the atoms of the goal. A fine abstraction adds those that
/// the rounds test, or compute the others from.
fn predicates(
    vocabulary: &Vocabulary,
    goal: &Term,
    rounds: &[Unfolded],
    tracked: &Tracked,
) -> Result<Vec<Term>, Limit> {
    let mut predicates = IndexSet::new();
    let mut formulas = vocabulary.entries(tracked)?;
    formulas.push(goal.clone());
    vocabulary.collect(&formulas, &Definitions::default(), tracked, &mut predicates)?;
    if tracked.precision == Precision::Fine {
        for round in &rounds[1..] {
            let tested = round.transition.steps.iter().filter_map(|step| match step {
                game::Step::Assume(formula) => Some(formula.clone()),
                _ => None,
            });
            let computed = formulas
                .iter()
                .map(|formula| round.transition.after(formula));
            let read: Vec<Term> = tested.chain(computed).collect();
            vocabulary.collect(&read, &round.names, tracked, &mut predicates)?;
        }
    }
    Ok(predicates.into_iter().collect())
}

struct Abstraction<'a> {
    tracked: &'a Tracked,
    predicates: &'a [Term],
}

impl Abstraction<'_> {
    /// The circuit of the conditions, with the values that the `outputs` have after the round.
    fn step(&self, round: &Unfolded, conditions: &[Term], outputs: &[Term]) -> Result<Step, Limit> {
        let mut encoder = Encoder::new(self.predicates, &round.names, self.tracked.precision);
        for condition in conditions {
            encoder.require(condition, &[])?;
        }
        let after = |output| encoder.bit(&round.transition.after(output));
        let next: Vec<Bit> = outputs.iter().map(after).collect::<Result<_, _>>()?;
        let latches = self
            .predicates
            .iter()
            .map(|predicate| encoder.bit(predicate));
        let roots = [latches.collect::<Result<_, _>>()?, next.clone()].concat();
        let circuit = saturated(encoder, &roots, self.tracked)?;
        Ok(Step { circuit, next })
    }
}
