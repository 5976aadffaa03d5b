//! A win written into the author's text, which is then read and checked like any other model.

use std::sync::Arc;

use super::completing::{Hints, Pass, Unfinished};
use super::emitter::Emitter;
use super::{Request, checking, goals, load, proving, warnings};
use crate::check::{ObligationKind, check_all};
use crate::emit::{Form, Patch};
use crate::game::Play;
use crate::model::Model;
use crate::report::{Checked, Outcome, Solved, Verdict};
use crate::solve::Win;
use crate::source::{Diagnostic, FileId, Span};

/// An emitted model that has not been accepted yet.
pub struct Draft {
    pub text: String,
    /// The sites that got a formula, each with its text.
    pub formulas: Vec<(usize, String)>,
    /// The model's own, and then those of its temporal proofs.
    pub invariants: Vec<String>,
    /// Which proofs get invariants.
    pub notes: Vec<Diagnostic>,
    /// The temporal proof that is not completed, with its place in the author's file.
    pub unfinished: Option<Box<Unfinished>>,
    /// The result of `check` on the text, with places in the author's file for all but the added
    /// invariants.
    pub checked: Outcome<Checked>,
    /// Whether plain `ivy_check` would refuse the text, for a cycle of sorts.
    pub has_cycle: bool,
}

/// The place that the emitted text will have among the outcome's files.
pub fn emitted_file(outcome: &Outcome<Solved>) -> FileId {
    FileId(outcome.sources.files().len() as u32)
}

impl Emitter<'_> {
    /// `form` says how a choice of values is written.
    pub(super) fn draft(&self, win: &Win, form: Form, outcome: &Outcome<Solved>) -> Draft {
        let mut patch = self.patch(outcome);
        let mut formulas = Vec::new();
        for site in self.used_sites(&win.strategies) {
            let first = &self.problem.sites[site][0];
            formulas.push((site, patch.strategy(first, &win.strategies[site], form)));
        }
        let mut invariants = self.add_lemmas(&mut patch, &win.lemmas);
        let mut hints = Hints::default();
        let (patch, mut checked, model, mut unfinished) = loop {
            let mut patch = patch.clone();
            hints.write(&mut patch);
            let (checked, model) = self.check_draft(&patch.text());
            let pass = match &model {
                Some(model) => self.extend_proofs(&checked, model, &mut hints),
                None => Ok(Pass::Idle),
            };
            if !matches!(pass, Ok(Pass::Extended)) {
                break (patch, checked, model, pass.err());
            }
        };
        invariants.extend(hints.formulas());
        if let Some(unfinished) = &mut unfinished {
            unfinished.place = original(unfinished.place, &patch, outcome);
        }
        if checked.verdict != Verdict::Error && checked.goal_game().is_some() {
            goals::check(&mut checked, &win.starts, &self.settings.context);
            checking::judge(&mut checked);
        }
        relocate(&mut checked.findings, &patch, outcome);
        let has_cycle = model.as_ref().is_some_and(warnings::has_cycle);
        Draft {
            text: patch.text(),
            formulas,
            invariants,
            notes: hints.notes().collect(),
            unfinished,
            checked,
            has_cycle,
        }
    }

    /// Under noninterference, the model's own obligations are among those of the two runs, with
    /// their lemmas. Those of its proofs are not.
    fn check_draft(&self, text: &str) -> (Outcome<Checked>, Option<Model>) {
        if !self.is_composed() {
            return self.check(text, self.settings);
        }
        let request = Request::text(&self.request.path, text);
        let (mut checked, model) = load::<Checked>(&request, self.settings);
        if let Some(model) = &model {
            checked.proofs = proving::take_over(model, &mut checked.games);
            checked.findings.checks = check_all(&checked.proofs, &self.settings.check_options());
            proving::conclude(&mut checked.findings.checks);
        }
        (checked, model)
    }
}

/// Where a place of the patched text was in the author's.
fn original(span: Span, patch: &Patch<'_>, outcome: &Outcome<Solved>) -> Span {
    if Some(span.file) != outcome.root {
        return span;
    }
    Span {
        start: patch.origin(span.start),
        end: patch.origin(span.end),
        ..span
    }
}

/// Moves each place in the patched text to the author's text, or to the emitted file for an added
/// invariant.
fn relocate(checked: &mut Checked, patch: &Patch<'_>, outcome: &Outcome<Solved>) {
    let is_patched = |span: &Span| Some(span.file) == outcome.root;
    let original = |span| original(span, patch, outcome);
    for check in &mut checked.checks {
        if let Some(subgoal) = &mut check.obligation.subgoal {
            let id = &mut Arc::make_mut(subgoal).id;
            id.claim = original(id.claim);
        }
        let span = &mut check.obligation.span;
        if !is_patched(span) {
            continue;
        }
        if check.obligation.kind == ObligationKind::Invariant && patch.is_new(span.start) {
            span.file = emitted_file(outcome);
        } else {
            *span = original(*span);
        }
    }
    let in_plays = checked.witnesses.iter_mut().flat_map(Play::spans_mut);
    for span in in_plays {
        *span = original(*span);
    }
}
