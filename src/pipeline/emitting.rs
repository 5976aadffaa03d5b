//! From a won game to the emitted model, which is read and checked again before it counts.

use itertools::izip;

use super::completing::is_temporal;
use super::drafting::{Draft, emitted_file};
use super::emitter::Emitter;
use super::warnings;
use crate::check::{Check, Counterexample, ObligationKind, Reason, Status};
use crate::emit::Form;
use crate::game::Game;
use crate::logic::{Origin, Symbol, Term};
use crate::report::{Checked, Design, Outcome, Solved, Verdict, count};
use crate::solve::Win;
use crate::source::Diagnostic;

impl Emitter<'_> {
    /// Emits the win that was asked for, and lists the others if that was asked for too.
    pub(super) fn emit_one_of(&self, wins: Vec<Win>, outcome: &mut Outcome<Solved>) {
        if self.settings.alternatives.is_none() {
            return self.emit_first_of(&wins, outcome);
        }
        let all = self.problem.alternatives(wins);
        if !self.problem.sites.is_empty() {
            let listed = all
                .iter()
                .enumerate()
                .map(|(position, own)| self.alternative(position, own, outcome));
            outcome.findings.alternatives = listed.collect();
        }
        let Some(picked) = all.get(self.settings.pick) else {
            let (pick, found) = (self.settings.pick + 1, count(all.len(), "alternative"));
            let error = Diagnostic::error(format!("`--pick {pick}` is beyond the {found} found"));
            outcome.diagnostics.push(error);
            outcome.verdict = Verdict::Error;
            return;
        };
        self.emit(&picked.win, outcome);
    }

    /// A guard on an action that the model itself calls must hold there too, which only the emitted
    /// text shows. So a later win may pass where the best does not.
    fn emit_first_of(&self, wins: &[Win], outcome: &mut Outcome<Solved>) {
        let before = outcome.clone();
        for win in wins {
            *outcome = before.clone();
            self.emit(win, outcome);
            if outcome.verdict == Verdict::Safe {
                return;
            }
        }
    }

    /// The only way to `safe`: the text passes `check`, and the win is confirmed.
    fn emit(&self, win: &Win, outcome: &mut Outcome<Solved>) {
        let lemmas = win.lemmas.iter().map(Vec::len).sum();
        self.settings
            .context
            .progress
            .report("checking the emitted model", lemmas);
        let draft = self.draft(win, Form::Assignment, outcome);
        let fails_in_program = |check: &Check| check.fails() && !is_temporal(check);
        if draft.checked.findings.checks.iter().any(fails_in_program)
            && let Some(win) = self.restating_explicit(win)
        {
            return self.emit(&win, outcome);
        }
        let mut draft = self.within_fragment(&draft, win, outcome).unwrap_or(draft);
        self.register(&draft, outcome);
        let mut proof = None;
        if self.is_composed() && draft.checked.verdict != Verdict::Error {
            proof = self.prove_two_runs(win, &mut draft, outcome);
        }
        if draft.checked.verdict != Verdict::Safe {
            return self.reject(draft, outcome);
        }
        match self.confirm(win) {
            Ok(()) => self.accept(win, draft, proof, outcome),
            Err(reason) => outcome.reason = Some(reason),
        }
    }

    /// The engines assume an `explicit` invariant like any other, and `check` only assumes a plain
    /// copy of it. The same goes for a goal of a proof, whose own symbols no copy can name.
    fn restating_explicit(&self, win: &Win) -> Option<Win> {
        let mut restated = win.clone();
        for (game, lemmas) in izip!(self.problem.games, &mut restated.lemmas) {
            for fact in game.goals().map(|claim| &claim.fact) {
                let is_local = |own: &Symbol| matches!(own.origin(), Origin::Proof(_));
                let is_sayable = !fact.formula.symbols().iter().any(is_local);
                if game.explicit.contains(&fact.span)
                    && is_sayable
                    && !lemmas.contains(&fact.formula)
                {
                    lemmas.push(fact.formula.clone());
                }
            }
        }
        (restated.lemmas != win.lemmas).then_some(restated)
    }

    /// A quantifier in an assignment counts in both polarities, and in an assumption in one. So
    /// that form may stay within Ivy's decidable fragment where the first draft does not.
    fn within_fragment(
        &self,
        first: &Draft,
        win: &Win,
        outcome: &Outcome<Solved>,
    ) -> Option<Draft> {
        let is_quantified = || {
            win.strategies
                .iter()
                .any(|own| own.formula().has_quantifier())
        };
        if self.is_composed() || !first.has_cycle || !is_quantified() {
            return None;
        }
        let other = self.draft(win, Form::Assumption, outcome);
        (other.checked.verdict == Verdict::Safe && !other.has_cycle).then_some(other)
    }

    /// Adds the text to the outcome's files, if some check has its place there.
    fn register(&self, draft: &Draft, outcome: &mut Outcome<Solved>) {
        let is_added = |check: &Check| check.obligation.span.file == emitted_file(outcome);
        if draft.checked.findings.checks.iter().any(is_added) {
            let path = self
                .settings
                .destination
                .clone()
                .unwrap_or("<emitted>".into());
            outcome.findings.emitted_file = Some(outcome.sources.add(&path, draft.text.clone()));
        }
    }

    fn accept(
        &self,
        win: &Win,
        draft: Draft,
        proof: Option<String>,
        outcome: &mut Outcome<Solved>,
    ) {
        if draft.has_cycle {
            outcome
                .diagnostics
                .push(warnings::outside_fragment("the emitted model"));
        }
        outcome.diagnostics.extend(draft.notes);
        let explained =
            |(site, formula)| self.explained(win, site, formula, &draft.invariants, outcome);
        let strategies = draft.formulas.into_iter().map(explained).collect();
        let caveat = self.review(win, outcome);
        if self.settings.explain {
            for game in self.proved_games(win) {
                outcome
                    .diagnostics
                    .extend(warnings::redundant(&game, &self.settings.context.budget));
            }
        }
        outcome.statistics.strengthenings = win.strengthenings;
        outcome.statistics.largest_invariant = self.largest_invariant(win);
        outcome.verdict = Verdict::Safe;
        outcome.findings.checked = draft.checked.findings;
        outcome.findings.invariants = draft.invariants;
        outcome.findings.design = Some(Design {
            model: draft.text,
            proof,
            strategies,
            caveat,
        });
    }

    fn largest_invariant(&self, win: &Win) -> usize {
        let stated = self
            .problem
            .games
            .iter()
            .flat_map(Game::goals)
            .map(|claim| &claim.fact.formula);
        let all = win.lemmas.iter().flatten().chain(stated);
        all.map(Term::size).max().unwrap_or(0)
    }

    /// Says why the draft does not count: its proof fails, or else it misses a goal.
    fn reject(&self, draft: Draft, outcome: &mut Outcome<Solved>) {
        let mut checked = draft.checked;
        if let Some(unfinished) = draft.unfinished {
            outcome.diagnostics.push(unfinished.warning());
            checked.reason = Some(unfinished.reason);
            // Under a strategy, they say nothing of the author's model.
            if self.problem.sites.is_empty() {
                outcome.findings.invariants = draft.invariants;
            }
        }
        let is_goal = |check: &Check| check.obligation.kind == ObligationKind::Goal;
        let checks = &checked.findings.checks;
        let is_proved = checks.iter().all(|check| is_goal(check) || check.passes());
        let missed = checks.iter().find(|check| is_goal(check) && check.fails());
        match missed.filter(|_| is_proved) {
            None => return reject_proof(checked, outcome),
            // Without choices, that is the author's doing.
            Some(_) if self.problem.sites.is_empty() => outcome.verdict = Verdict::NotInductive,
            Some(goal) => outcome.reason = Some(Reason::GoalLost(goal.obligation.clone().into())),
        }
        outcome.findings.checked = checked.findings;
    }
}

/// A property follows from the axioms alone, so no lemma saves one that fails. Any other failure
/// is of the lemmas or of a proof by tactics, and says nothing of the author's model.
fn reject_proof(checked: Outcome<Checked>, outcome: &mut Outcome<Solved>) {
    let is_property = |check: &Check| check.obligation.kind == ObligationKind::Property;
    let is_refuted = |Check { obligation, status }: &Check| {
        obligation.subgoal.is_none() && matches!(status, Status::Fail(Counterexample::Finite(_)))
    };
    let mut checks = checked.findings.checks;
    checks.retain(|check| is_property(check) || !check.fails());
    let error = checked
        .diagnostics
        .first()
        .filter(|_| checked.verdict == Verdict::Error);
    (outcome.verdict, outcome.reason) = if checks.iter().any(is_refuted) {
        (Verdict::Unsafe, None)
    } else {
        let fallback = match error {
            Some(error) => Reason::EmittedInvalid(error.message.clone()),
            None if checks.iter().any(Check::fails) => Reason::PropertyUnproved,
            None => Reason::EmittedNotInductive,
        };
        (Verdict::Unknown, checked.reason.or(Some(fallback)))
    };
    outcome.findings.checked.checks = checks;
}
