//! Asks the solver about each obligation of a game. Every input counts as A's.
//!
//! The invariants are inductive if the initializer establishes each of them, and every action that
//! starts where all of them hold keeps each (Padon, McMillan, Panda, Sagiv and Shoham, "Ivy: Safety
//! Verification by Interactive Generalization", 2016). Each such obligation is one question: is
//! there a structure with the hypotheses, the round's constraints, and the claim false afterwards?
//!
//! `unsat` passes. `sat` fails only after the interpreter has had the chance to refute the
//! structure. What is left open is asked again in later passes with more effort, so that no hard
//! obligation keeps the others waiting.

use std::ops::RangeInclusive;

use indexmap::{IndexMap, IndexSet};

use super::counterexample::{Detail, Query, Replay};
use super::{
    Check, Counterexample, Endless, Obligation, ObligationKind, Reason, Status, in_parallel,
};
use crate::game::{Game, Round, Step, Transition};
use crate::logic::{Origin, Symbol, Term};
use crate::model::{Claim, Duty};
use crate::smt::{Answer, Budget, Solver, Unknown};

/// How [`check_all`] works.
#[derive(Clone, Debug, Default)]
pub struct CheckOptions {
    pub budget: Budget,
    pub jobs: usize,
    pub counterexamples: Detail,
}

struct Limits {
    /// The efforts of the solver's turns in each pass. What the last leaves open is unknown.
    passes: [RangeInclusive<u32>; 6],
    /// The passes that an obligation gets which its author proved by other means.
    passes_of_an_attempt: usize,
    /// A finite counterexample is the better one, so an infinite one is not sought in earlier
    /// passes.
    first_pass_for_infinite: usize,
}

const LIMITS: Limits = Limits {
    passes: [
        200..=200,
        400..=800,
        1600..=1600,
        3200..=3200,
        6400..=12_800,
        25_600..=102_400,
    ],
    passes_of_an_attempt: 2,
    first_pass_for_infinite: 2,
};

/// The obligations that one thread takes at a time, for they share their hypotheses.
struct Batch<'g> {
    game: &'g Game,
    /// Without one, the batch is of the game's properties.
    round: Option<&'g Round>,
    /// After the first pass, the one obligation that is still open.
    only: Option<Obligation>,
}

/// One check for each property, and for each invariant and assertion with each round.
pub fn check_all(games: &[Game], options: &CheckOptions) -> Vec<Check> {
    let mut batches = Vec::new();
    for game in games {
        let rounds = std::iter::once(None).chain(game.rounds().map(Some));
        batches.extend(rounds.map(|round| Batch {
            game,
            round,
            only: None,
        }));
    }
    let mut checks: IndexMap<Obligation, Status> = IndexMap::new();
    for pass in 0..LIMITS.passes.len() {
        let results = in_parallel(&batches, options.jobs, |batch| {
            Checker::run(batch, pass, options)
        });
        for (batch, Results { statuses, open }) in
            std::mem::take(&mut batches).into_iter().zip(results)
        {
            for obligation in open {
                if !matches!(statuses.get(&obligation), Some(Status::Fail(_))) {
                    batches.push(Batch {
                        only: Some(obligation),
                        ..batch
                    });
                }
            }
            checks.extend(statuses);
        }
    }
    checks
        .into_iter()
        .map(|(obligation, status)| Check { obligation, status })
        .collect()
}

#[derive(Default)]
struct Results {
    statuses: IndexMap<Obligation, Status>,
    /// The obligations that more effort may decide.
    open: IndexSet<Obligation>,
}

/// One pass over one batch.
struct Checker<'c> {
    batch: &'c Batch<'c>,
    pass: usize,
    options: &'c CheckOptions,
    results: Results,
}

/// A solver, with what it assumes of the state before the round.
struct Hypotheses {
    solver: Solver,
    known: Vec<Term>,
}

impl<'c> Checker<'c> {
    fn run(batch: &'c Batch<'c>, pass: usize, options: &'c CheckOptions) -> Results {
        let mut checker = Self {
            batch,
            pass,
            options,
            results: Results::default(),
        };
        match batch.round {
            Some(round) => {
                let transition = Transition::of(round);
                let mut known = batch.game.granted(round);
                if !round.is_initializer() {
                    known.extend(batch.game.hypotheses());
                }
                checker.invariants(&transition, &known);
                checker.assertions(&transition, known);
            }
            None => {
                checker.properties();
                checker.omissions();
            }
        }
        checker.results
    }

    fn turns(&self) -> RangeInclusive<u32> {
        LIMITS.passes[self.pass].clone()
    }

    fn assuming(&self, known: Vec<Term>) -> Hypotheses {
        let solver = Solver::assuming(&self.options.budget, &known).with_turns(self.turns());
        Hypotheses { solver, known }
    }

    /// Each property follows from the axioms and the properties before it.
    fn properties(&mut self) {
        let game = self.batch.game;
        if game
            .properties
            .iter()
            .all(|claim| claim.duty == Duty::Assume)
        {
            return;
        }
        let axioms = game.axioms.iter().map(|fact| fact.formula.clone());
        let mut hypotheses = self.assuming(axioms.collect());
        for claim in &game.properties {
            let formula = &claim.fact.formula;
            if claim.duty != Duty::Assume {
                self.prove(&mut hypotheses, ObligationKind::Property, claim, formula);
            }
            // Ivy assumes a failed property in the actions, but not in the properties after it.
            let status = self
                .results
                .statuses
                .get(&self.obligation(ObligationKind::Property, claim));
            let is_known = claim.duty != Duty::Prove || matches!(status, Some(Status::Pass));
            // A goal about the symbols of its own proof says nothing that another could use.
            let is_local = |symbol: &Symbol| matches!(symbol.origin(), Origin::Proof(_));
            if is_known && !formula.symbols().iter().any(is_local) {
                hypotheses.solver.assert(formula);
                hypotheses.known.push(formula.clone());
            }
        }
    }

    fn omissions(&mut self) {
        let game = self.batch.game;
        for omitted in &game.omitted {
            let obligation = Obligation {
                isolate: game.isolate.clone(),
                ..Obligation::of_model(omitted.kind.into(), omitted.label.clone(), omitted.span)
            };
            let reason = Reason::Gap(omitted.reason.clone());
            self.record(obligation, Status::Skipped(reason));
        }
    }

    /// Each invariant holds after the round.
    fn invariants(&mut self, transition: &Transition, known: &[Term]) {
        // Most rounds leave most invariants alone, so the solver is started only if need be.
        let mut started = None;
        for claim in self.batch.game.goals() {
            let after = transition.after(&claim.fact.formula);
            if after.is_true() || known.contains(&after) {
                self.record(
                    self.obligation(ObligationKind::Invariant, claim),
                    Status::Pass,
                );
                continue;
            }
            let hypotheses = started.get_or_insert_with(|| {
                let mut hypotheses = self.assuming(known.to_vec());
                for constraint in &transition.constraints() {
                    hypotheses.solver.assert(constraint);
                }
                hypotheses
            });
            self.prove(hypotheses, ObligationKind::Invariant, claim, &after);
        }
    }

    /// Each assertion holds where it stands, given all before it.
    fn assertions(&mut self, transition: &Transition, known: Vec<Term>) {
        let is_assertion = |step: &Step| matches!(step, Step::Assert(..));
        let Some(last) = transition.steps.iter().rposition(is_assertion) else {
            return;
        };
        let mut hypotheses = self.assuming(known);
        for step in &transition.steps[..=last] {
            if let Step::Assert(claim, formula) = step {
                self.prove(&mut hypotheses, ObligationKind::Assertion, claim, formula);
                hypotheses.solver.assert(formula);
            }
            if let Some(constraint) = step.constraint() {
                hypotheses.solver.assert(&constraint);
            }
        }
    }

    fn obligation(&self, kind: ObligationKind, claim: &Claim) -> Obligation {
        Obligation {
            kind,
            label: claim.fact.label.clone(),
            span: claim.fact.span,
            action: self.batch.round.map(|round| round.name().to_owned()),
            isolate: self.batch.game.isolate.clone(),
            subgoal: claim.fact.subgoal.clone(),
        }
    }

    /// `goal` is the claim in terms of the state before the round.
    fn prove(
        &mut self,
        hypotheses: &mut Hypotheses,
        kind: ObligationKind,
        claim: &Claim,
        goal: &Term,
    ) {
        let obligation = self.obligation(kind, claim);
        let has_failed = matches!(
            self.results.statuses.get(&obligation),
            Some(Status::Fail(_))
        );
        if has_failed || !self.is_due(&obligation) {
            return;
        }
        let Batch { game, round, .. } = *self.batch;
        let query = Query {
            game,
            round,
            known: &hypotheses.known,
            kind,
            fact: &claim.fact,
        };
        let status = hypotheses.solver.scoped(|solver| {
            solver.assert(&goal.not());
            if let Some(endless) = self.infinite_counterexample(solver, claim) {
                return Status::Fail(Counterexample::Infinite(endless.into()));
            }
            let answer = solver.check(&[]);
            let has_more_passes =
                claim.duty == Duty::Prove || self.pass + 1 < LIMITS.passes_of_an_attempt;
            if answer == Answer::Unknown(Unknown::Effort) && has_more_passes {
                self.results.open.insert(obligation.clone());
            }
            match (answer, &claim.duty) {
                (Answer::Unsat, _) => Status::Pass,
                (_, Duty::Attempt(gap)) => Status::Skipped(Reason::Gap(gap.clone())),
                (Answer::Unknown(why), _) => Status::Unknown(why.into()),
                (Answer::Sat, _) => self.failure(&query, solver),
            }
        });
        self.record(obligation, status);
    }

    /// The status of an obligation whose negation the solver has just found satisfiable.
    fn failure(&self, query: &Query<'_>, solver: &mut Solver) -> Status {
        let detail = self.options.counterexamples;
        match query.counterexample(solver, detail) {
            Replay::Confirmed(play) if detail == Detail::Minimal => {
                Status::Fail(Counterexample::Finite(play))
            }
            Replay::Confirmed(_) | Replay::Undetermined => Status::Fail(Counterexample::Unshown),
            Replay::Refuted => Status::Unknown(Reason::SpuriousCounterexample),
        }
    }

    fn infinite_counterexample(&self, solver: &Solver, claim: &Claim) -> Option<Endless> {
        if self.pass < LIMITS.first_pass_for_infinite || claim.duty != Duty::Prove {
            return None;
        }
        let Batch { game, round, .. } = self.batch;
        Some(Endless {
            structure: solver.infinite_structure(&self.options.budget, *self.turns().end())?,
            state: game.globals().cloned().collect(),
            params: round.map_or(Vec::new(), |round| round.params.clone()),
            violated: claim.fact.formula.clone(),
        })
    }

    fn is_due(&self, obligation: &Obligation) -> bool {
        self.batch
            .only
            .as_ref()
            .is_none_or(|only| only == obligation)
    }

    /// An assertion that is inlined at several calls is one obligation, with the worst of their
    /// results.
    fn record(&mut self, obligation: Obligation, status: Status) {
        if !self.is_due(&obligation) {
            return;
        }
        let known = self
            .results
            .statuses
            .entry(obligation)
            .or_insert(Status::Pass);
        if matches!(known, Status::Pass) || matches!(status, Status::Fail(_)) {
            *known = status;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::game::testing::game_of;

    /// `~(a & b)` is true of every run, but not inductive: `set_a` may start where `b` holds and
    /// `ready` too. The minimal counterexample is that state, without the idle `noise`.
    #[test]
    fn a_true_invariant_that_is_not_inductive_fails_at_one_action() {
        let game = game_of(
            "#lang ivy1.7
            relation a relation b relation ready relation noise
            after init { a := false; b := false; ready := true }
            action set_a = { require ready; a := true; ready := false }
            export set_a
            invariant ~(a & b)",
        );
        let options = CheckOptions {
            counterexamples: Detail::Minimal,
            ..CheckOptions::default()
        };
        let [initially, preserved] = &check_all(&[game], &options)[..] else {
            panic!("there is one check for each round");
        };
        assert!(initially.passes());
        let Status::Fail(Counterexample::Finite(play)) = &preserved.status else {
            panic!("`set_a` breaks the invariant");
        };
        let holding = play
            .start
            .symbols()
            .filter(|symbol| play.start.holds(&symbol.at(&[])) == Some(true));
        let names = itertools::sorted(holding.map(|symbol| symbol.name()));
        assert_eq!(names.collect::<Vec<_>>(), ["b", "ready"]);
    }
}
