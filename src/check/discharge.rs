//! Asks the solver about each obligation of a game. Every input counts as A's.

use std::ops::RangeInclusive;

use indexmap::{IndexMap, IndexSet};

use super::counterexample::{Query, Replay};
use super::{
    Check, Counterexample, Endless, Obligation, ObligationKind, Reason, Status, in_parallel,
};
use crate::game::{Game, Round, Step, Transition};
use crate::logic::Term;
use crate::model::{Claim, Duty};
use crate::smt::{Answer, Budget, Solver, Unknown};

#[derive(Clone, Debug, Default)]
pub struct CheckOptions {
    pub budget: Budget,
    pub jobs: usize,
    /// Whether counterexamples are made as small as they can be, and kept.
    pub counterexamples: bool,
}

/// The efforts of the solver's turns in each pass over the open obligations, so that no hard one keeps the rest waiting.
const PASSES: [RangeInclusive<u32>; 6] = [
    200..=200,
    400..=800,
    1600..=1600,
    3200..=3200,
    6400..=12_800,
    25_600..=102_400,
];
/// The passes that an obligation gets which its author proved by other means.
const PASSES_OF_AN_ATTEMPT: usize = 2;
const FIRST_PASS_FOR_INFINITE: usize = 2;

/// One check for each property, and for each invariant and assertion with each round.
pub fn check_all(games: &[Game], options: &CheckOptions) -> Vec<Check> {
    let parts = games.iter().flat_map(|game| {
        std::iter::once(None)
            .chain(game.rounds().map(Some))
            .map(move |round| (game, round, None))
    });
    let mut parts: Vec<(&Game, Option<&Round>, Option<Obligation>)> = parts.collect();
    let mut checks: IndexMap<Obligation, Status> = IndexMap::new();
    for pass in 0..PASSES.len() {
        let results = in_parallel(&parts, options.jobs, |(game, round, only)| {
            let (checks, open) = Default::default();
            let mut checker = Checker {
                game,
                options,
                round: *round,
                pass,
                only: only.as_ref(),
                checks,
                open,
            };
            match round {
                Some(round) => checker.round(round),
                None => checker.properties(),
            }
            (checker.checks, checker.open)
        });
        let mut next = Vec::new();
        for ((game, round, _), (decided, open)) in parts.into_iter().zip(results) {
            let open = open
                .into_iter()
                .filter(|open| !matches!(decided.get(open), Some(Status::Fail(_))));
            next.extend(open.map(|open| (game, round, Some(open))));
            checks.extend(decided);
        }
        parts = next;
    }
    checks
        .into_iter()
        .map(|(obligation, status)| Check { obligation, status })
        .collect()
}

struct Checker<'g> {
    game: &'g Game,
    options: &'g CheckOptions,
    round: Option<&'g Round>,
    pass: usize,
    /// The obligation that an earlier pass left open.
    only: Option<&'g Obligation>,
    checks: IndexMap<Obligation, Status>,
    /// Those that more effort may decide.
    open: IndexSet<Obligation>,
}

impl Checker<'_> {
    fn solver(&self, known: &[Term]) -> Solver {
        Solver::assuming(&self.options.budget, known).with_turns(PASSES[self.pass].clone())
    }

    fn properties(&mut self) {
        let game = self.game;
        if game
            .properties
            .iter()
            .any(|claim| claim.duty != Duty::Assume)
        {
            let mut known: Vec<Term> = game
                .axioms
                .iter()
                .map(|fact| fact.formula.clone())
                .collect();
            let mut solver = self.solver(&known);
            for claim in &game.properties {
                if claim.duty != Duty::Assume {
                    self.prove(
                        &mut solver,
                        &known,
                        ObligationKind::Property,
                        claim,
                        &claim.fact.formula,
                    );
                }
                // Ivy assumes a failed property in the actions, but not in the properties after it.
                let status = self
                    .checks
                    .get(&self.obligation(ObligationKind::Property, claim));
                if claim.duty == Duty::Prove && !matches!(status, Some(Status::Pass)) {
                    continue;
                }
                solver.assert(&claim.fact.formula);
                known.push(claim.fact.formula.clone());
            }
        }
        for omitted in &game.omitted {
            let obligation = Obligation {
                kind: omitted.kind.into(),
                label: omitted.label.clone(),
                span: omitted.span,
                action: None,
                isolate: game.isolate.clone(),
            };
            self.record(
                obligation,
                Status::Skipped(Reason::Gap(omitted.reason.clone())),
            );
        }
    }

    fn round(&mut self, round: &Round) {
        let game = self.game;
        let transition = Transition::of(round);
        let mut known = game.granted(round);
        if !round.is_initializer() {
            known.extend(game.hypotheses());
        }
        let mut started = None;

        for claim in game.goals() {
            let after = transition.after(&claim.fact.formula);
            if after.is_true() || known.contains(&after) {
                self.record(
                    self.obligation(ObligationKind::Invariant, claim),
                    Status::Pass,
                );
                continue;
            }
            let solver = started.get_or_insert_with(|| {
                let mut solver = self.solver(&known);
                transition
                    .constraints()
                    .iter()
                    .for_each(|constraint| solver.assert(constraint));
                solver
            });
            self.prove(solver, &known, ObligationKind::Invariant, claim, &after);
        }
        let Some(last) = transition
            .steps
            .iter()
            .rposition(|step| matches!(step, Step::Assert(..)))
        else {
            return;
        };
        let mut solver = self.solver(&known);
        for step in &transition.steps[..=last] {
            if let Step::Assert(claim, formula) = step {
                self.prove(
                    &mut solver,
                    &known,
                    ObligationKind::Assertion,
                    claim,
                    formula,
                );
                solver.assert(formula);
            }
            step.constraint()
                .iter()
                .for_each(|constraint| solver.assert(constraint));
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
    fn prove(
        &mut self,
        solver: &mut Solver,
        known: &[Term],
        kind: ObligationKind,
        claim: &Claim,
        goal: &Term,
    ) {
        let obligation = self.obligation(kind, claim);
        if self.is_aside(&obligation)
            || matches!(self.checks.get(&obligation), Some(Status::Fail(_)))
        {
            return;
        }
        let status = solver.scoped(|solver| {
            solver.assert(&goal.not());
            if let Some(endless) = self.endless(solver, claim) {
                return Status::Fail(Counterexample::Infinite(endless.into()));
            }
            let answer = solver.check(&[]);
            if answer == Answer::Unknown(Unknown::Effort)
                && (claim.duty == Duty::Prove || self.pass + 1 < PASSES_OF_AN_ATTEMPT)
            {
                self.open.insert(obligation.clone());
            }
            match (answer, &claim.duty) {
                (Answer::Unsat, _) => Status::Pass,
                (_, Duty::Attempt(reason)) => Status::Skipped(Reason::Gap(reason.clone())),
                (Answer::Unknown(why), _) => Status::Unknown(why.into()),
                (Answer::Sat, _) => {
                    let query = Query {
                        game: self.game,
                        round: self.round,
                        known,
                        kind,
                        fact: &claim.fact,
                    };
                    match query.counterexample(solver, self.options.counterexamples) {
                        Replay::Confirmed(play) if self.options.counterexamples => {
                            Status::Fail(Counterexample::Finite(play))
                        }
                        Replay::Confirmed(_) | Replay::Undetermined => {
                            Status::Fail(Counterexample::Unshown)
                        }
                        Replay::Refuted => Status::Unknown(Reason::SpuriousCounterexample),
                    }
                }
            }
        });
        self.record(obligation, status);
    }

    /// A finite counterexample is the better one, so the search for an infinite one waits for a later pass.
    fn endless(&self, solver: &Solver, claim: &Claim) -> Option<Endless> {
        if self.pass < FIRST_PASS_FOR_INFINITE || claim.duty != Duty::Prove {
            return None;
        }
        Some(Endless {
            structure: solver.infinite_structure(&self.options.budget, *PASSES[self.pass].end())?,
            state: self.game.globals().cloned().collect(),
            params: self.round.map_or(Vec::new(), |round| round.params.clone()),
            violated: claim.fact.formula.clone(),
        })
    }

    fn is_aside(&self, obligation: &Obligation) -> bool {
        self.only.is_some_and(|only| only != obligation)
    }

    /// An assertion that is inlined at several calls is one obligation, with the worst of their results.
    fn record(&mut self, obligation: Obligation, status: Status) {
        if self.is_aside(&obligation) {
            return;
        }
        let known = self.checks.entry(obligation).or_insert(Status::Pass);
        if matches!(known, Status::Pass) || matches!(status, Status::Fail(_)) {
            *known = status;
        }
    }
}
