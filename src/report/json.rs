//! One JSON object for each model.

use serde_json::{Map, Value, json};

use super::Outcome;
use super::diagnostic::severity_name;
use super::story::Story;
use crate::check::{Check, Counterexample, ObligationKind, Status};
use crate::source::Span;

/// The emitted text is left out if it went to a file.
pub fn json(outcome: &Outcome, with_model: bool) -> Value {
    let sources = &outcome.sources;
    let located = |span: Option<Span>, rest: Value| {
        let file = span.map_or(&outcome.path, |span| &sources.file(span.file).path);
        let mut fields = Map::from_iter([
            ("file".to_owned(), json!(file.display().to_string())),
            ("line".to_owned(), json!(span.map(|span| sources.line(span)))),
        ]);
        fields.extend(rest.as_object().cloned().unwrap_or_default());
        Value::Object(fields)
    };
    let check = |Check { obligation, status }: &Check| {
        let kind = match obligation.kind {
            ObligationKind::Property => "property",
            ObligationKind::Invariant => "invariant",
            ObligationKind::Assertion => "assertion",
        };
        let mut fields = json!({
            "name": obligation.label, "action": obligation.action, "status": status.name(),
            "kind": kind, "isolate": obligation.isolate,
        });
        match status {
            Status::Unknown(reason) | Status::Skipped(reason) => fields["reason"] = json!(reason),
            Status::Fail(Counterexample::Finite(play)) => fields["counterexample"] = json!(Story::of(play, sources)),
            Status::Fail(Counterexample::Infinite(endless)) => {
                fields["infinite_counterexample"] = json!(Story::endless(endless, obligation, sources));
            }
            Status::Pass | Status::Fail(Counterexample::Unshown) => {}
        }
        located(Some(obligation.span), fields)
    };
    let strategies = outcome.strategies.iter().map(|strategy| {
        let reasons = strategy.reasons.iter().map(|reason| {
            let needs = reason.needed_by.iter().map(|(name, span)| {
                located(Some(*span).filter(|span| *span != Span::default()), json!({ "name": name }))
            });
            let play = reason.play.as_ref().map(|play| Story::of(play, sources));
            json!({ "conjunct": reason.conjunct, "needed_by": needs.collect::<Value>(), "play": play })
        });
        let fields =
            json!({ "formula": strategy.formula, "weakest": strategy.weakest, "reasons": reasons.collect::<Value>() });
        located(Some(strategy.span), fields)
    });
    let diagnostics = outcome.diagnostics.iter().map(|diagnostic| {
        let (severity, column) =
            (severity_name(diagnostic.severity), diagnostic.span().map(|span| sources.column(span)));
        located(
            diagnostic.span(),
            json!({ "column": column, "severity": severity, "message": diagnostic.message, "notes": diagnostic.notes }),
        )
    });
    let mut report = json!({
        "file": outcome.path.display().to_string(),
        "result": outcome.verdict.name(),
        "reason": outcome.reason,
        "checks": outcome.checks.iter().map(check).collect::<Value>(),
        "strategies": strategies.collect::<Value>(),
        "invariants": outcome.invariants,
        "plays": outcome.losses.iter().map(|loss| json!(Story::of(&loss.play, sources).leaking(&loss.play, &outcome.games[loss.game], sources))).collect::<Value>(),
        "diagnostics": diagnostics.collect::<Value>(),
    });
    if let Some(depth) = outcome.depth {
        report["depth"] = json!(depth);
    }
    if let Some(text) = outcome.model.as_ref().or(outcome.document.as_ref()).filter(|_| with_model) {
        report["model"] = json!(text);
    }
    report
}
