//! Asks the solver about each obligation of a game. Every input counts as A's.

use indexmap::IndexMap;

use super::counterexample::{Query, Replay};
use super::{Check, Obligation, ObligationKind, Status, in_parallel};
use crate::game::{Game, Round, Step, Transition};
use crate::logic::Term;
use crate::model::{Claim, Duty};
use crate::smt::{Answer, Budget, Solver};

#[derive(Clone, Debug, Default)]
pub struct CheckOptions {
    pub budget: Budget,
    pub jobs: usize,
    /// Whether counterexamples are made as small as they can be, and kept.
    pub counterexamples: bool,
}

/// One check for each property, and for each invariant and assertion with each round.
pub fn check_all(games: &[Game], options: &CheckOptions) -> Vec<Check> {
    let parts = games
        .iter()
        .flat_map(|game| std::iter::once(None).chain(game.rounds().map(Some)).map(move |round| (game, round)));
    let checks = in_parallel(&parts.collect::<Vec<_>>(), options.jobs, |&(game, round)| {
        let mut checker = Checker { game, options, round, checks: IndexMap::new() };
        match round {
            Some(round) => checker.round(round),
            None => checker.properties(),
        }
        checker.checks
    });
    checks.into_iter().flatten().map(|(obligation, status)| Check { obligation, status }).collect()
}

struct Checker<'g> {
    game: &'g Game,
    options: &'g CheckOptions,
    round: Option<&'g Round>,
    checks: IndexMap<Obligation, Status>,
}

impl Checker<'_> {
    fn properties(&mut self) {
        let game = self.game;
        if game.properties.iter().any(|claim| claim.duty != Duty::Assume) {
            let mut known: Vec<Term> = game.axioms.iter().map(|fact| fact.formula.clone()).collect();
            let mut solver = Solver::assuming(&self.options.budget, &known);
            for claim in &game.properties {
                if claim.duty != Duty::Assume {
                    self.prove(&mut solver, &known, ObligationKind::Property, claim, &claim.fact.formula);
                }
                // Ivy assumes a failed property in the actions, but not in the properties after it.
                if claim.duty == Duty::Prove
                    && self
                        .checks
                        .get(&self.obligation(ObligationKind::Property, claim))
                        .is_some_and(|status| !matches!(status, Status::Pass))
                {
                    continue;
                }
                solver.assert(&claim.fact.formula);
                known.push(claim.fact.formula.clone());
            }
        }
        for omitted in &game.omitted {
            let obligation = Obligation {
                kind: ObligationKind::Property,
                label: omitted.label.clone(),
                span: omitted.span,
                action: None,
                isolate: game.isolate.clone(),
            };
            self.record(obligation, Status::Skipped(omitted.reason.clone()));
        }
    }

    fn round(&mut self, round: &Round) {
        let game = self.game;
        let transition = Transition::of(round);
        let mut known = game.granted(round);
        if !round.is_initializer() {
            known.extend(game.goals().map(|claim| claim.fact.formula.clone()));
        }
        let mut started = None;
        let start = || Solver::assuming(&self.options.budget, &known);
        for claim in game.goals() {
            let after = transition.after(&claim.fact.formula);
            if after.is_true() || known.contains(&after) {
                self.record(self.obligation(ObligationKind::Invariant, claim), Status::Pass);
                continue;
            }
            let solver = started.get_or_insert_with(|| {
                let mut solver = start();
                transition.constraints().iter().for_each(|constraint| solver.assert(constraint));
                solver
            });
            self.prove(solver, &known, ObligationKind::Invariant, claim, &after);
        }
        let Some(last) = transition.steps.iter().rposition(|step| matches!(step, Step::Assert(..))) else { return };
        let mut solver = start();
        for step in &transition.steps[..=last] {
            if let Step::Assert(claim, formula) = step {
                self.prove(&mut solver, &known, ObligationKind::Assertion, claim, formula);
                solver.assert(formula);
            }
            step.constraint().iter().for_each(|constraint| solver.assert(constraint));
        }
    }

    fn obligation(&self, kind: ObligationKind, claim: &Claim) -> Obligation {
        Obligation {
            kind,
            label: claim.fact.label.clone(),
            span: claim.fact.span,
            action: self.round.map(|round| round.name().to_owned()),
            isolate: self.game.isolate.clone(),
        }
    }

    /// `known` is what the solver assumes of the state before the round, and `goal` is the claim in its terms.
    fn prove(&mut self, solver: &mut Solver, known: &[Term], kind: ObligationKind, claim: &Claim, goal: &Term) {
        let obligation = self.obligation(kind, claim);
        if matches!(self.checks.get(&obligation), Some(Status::Fail(_))) {
            return;
        }
        let status = solver.scoped(|solver| {
            solver.assert(&goal.not());
            match (solver.check(&[]), &claim.duty) {
                (Answer::Unsat, _) => Status::Pass,
                (_, Duty::Attempt(reason)) => Status::Skipped(reason.clone()),
                (Answer::Unknown(why), _) => Status::Unknown(why.to_string()),
                (Answer::Sat, _) => {
                    let query = Query { game: self.game, round: self.round, known, kind, fact: &claim.fact };
                    match query.counterexample(solver, self.options.counterexamples) {
                        Replay::Confirmed(play) => Status::Fail(self.options.counterexamples.then_some(play)),
                        Replay::Undetermined => Status::Fail(None),
                        Replay::Refuted => Status::Unknown("the solver's counterexample does not replay".to_owned()),
                    }
                }
            }
        });
        self.record(obligation, status);
    }

    /// An assertion that is inlined at several calls is one obligation, with the worst of their results.
    fn record(&mut self, obligation: Obligation, status: Status) {
        let known = self.checks.entry(obligation).or_insert(Status::Pass);
        if matches!(known, Status::Pass) || matches!(status, Status::Fail(_)) {
            *known = status;
        }
    }
}
