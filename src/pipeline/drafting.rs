//! A win written into the author's text, which is then read and checked like any other model.

use super::emitter::Emitter;
use super::{Request, checking, goals, load, warnings};
use crate::check::ObligationKind;
use crate::emit::{Form, Patch};
use crate::game::Play;
use crate::report::{Checked, Outcome, Solved, Verdict};
use crate::solve::Win;
use crate::source::{FileId, Span};

/// An emitted model that has not been accepted yet.
pub struct Draft {
    pub text: String,
    /// The sites that got a formula, each with its text.
    pub formulas: Vec<(usize, String)>,
    pub invariants: Vec<String>,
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
        let invariants = self.add_lemmas(&mut patch, &win.lemmas);
        let text = patch.text();
        // Under noninterference, the model's own obligations are among those of the two runs, with
        // their lemmas.
        let (mut checked, model) = if self.is_composed() {
            load(&Request::text(&self.request.path, &text), self.settings)
        } else {
            self.check(&text, self.settings)
        };
        if checked.verdict != Verdict::Error && checked.goal_game().is_some() {
            goals::check(&mut checked, &win.starts, &self.settings.context);
            checking::judge(&mut checked);
        }
        relocate(&mut checked.findings, &patch, outcome);
        let has_cycle = model.as_ref().is_some_and(warnings::has_cycle);
        Draft {
            text,
            formulas,
            invariants,
            checked,
            has_cycle,
        }
    }
}

/// Moves each place in the patched text to the author's text, or to the emitted file for an added
/// invariant.
fn relocate(checked: &mut Checked, patch: &Patch<'_>, outcome: &Outcome<Solved>) {
    let is_patched = |span: &Span| Some(span.file) == outcome.root;
    let original = |span: Span| Span {
        start: patch.origin(span.start),
        end: patch.origin(span.end),
        ..span
    };
    for check in &mut checked.checks {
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
    for span in in_plays.filter(|span| is_patched(span)) {
        *span = original(*span);
    }
}
