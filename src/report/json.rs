//! One JSON object for each model.

use serde_json::{Map, Value, json};

use super::diagnostic::severity_name;
use super::story::Story;
use super::{Alternative, Loss, Outcome};
use crate::check::{Check, Counterexample, Status};
use crate::game::Play;
use crate::model::Preference;
use crate::source::Span;

/// The emitted text is left out if it went to a file.
pub fn json(outcome: &Outcome, with_model: bool) -> Value {
    let sources = &outcome.sources;
    let located = |span: Option<Span>, rest: Value| {
        let file = span.map_or(&outcome.path, |span| &sources.file(span.file).path);
        let mut fields = Map::from_iter([
            ("file".to_owned(), json!(file.display().to_string())),
            (
                "line".to_owned(),
                json!(span.map(|span| sources.line(span))),
            ),
        ]);
        fields.extend(rest.as_object().cloned().unwrap_or_default());
        Value::Object(fields)
    };
    let check = |Check { obligation, status }: &Check| {
        let mut fields = json!({
            "name": obligation.label, "action": obligation.action, "status": status.name(),
            "kind": obligation.kind.name(), "isolate": obligation.isolate,
        });
        if Some(obligation.span.file) == outcome.emitted {
            fields["added"] = json!(true);
        }
        match status {
            Status::Unknown(reason) | Status::Skipped(reason) => {
                fields["reason"] = json!(reason.to_string())
            }
            Status::Fail(Counterexample::Finite(play)) => {
                fields["counterexample"] = json!(Story::of(play, sources))
            }
            Status::Fail(Counterexample::Infinite(endless)) => {
                fields["infinite_counterexample"] =
                    json!(Story::endless(endless, obligation, sources));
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
        let fields = json!({
            "formula": strategy.formula, "weakest": strategy.optimal == Some(Preference::Greatest),
            "least": strategy.optimal == Some(Preference::Least), "action": strategy.action,
            "reasons": reasons.collect::<Value>(),
        });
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
    let loss = |Loss { game, play }: &Loss| {
        json!(Story::of(play, sources).leaking(play, &outcome.games[*game], sources))
    };
    let witness = |play: &Play| {
        let mut fields = json!(Story::witness(play, sources));
        fields["name"] = json!(play.violation.fact.label);
        located(Some(play.violation.fact.span), fields)
    };
    let alternative = |own: &Alternative| {
        let formulas = own
            .formulas
            .iter()
            .map(|(span, formula)| located(Some(*span), json!({ "formula": formula })));
        let run = own.run.as_ref().map(|run| Story::run(run, sources));
        json!({ "strategies": formulas.collect::<Value>(), "picked": own.is_picked, "caveat": own.caveat, "run": run })
    };
    let mut report = json!({
        "file": outcome.path.display().to_string(),
        "result": outcome.verdict.name(),
        "reason": outcome.reason.as_ref().map(ToString::to_string),
        "checks": outcome.checks.iter().map(check).collect::<Value>(),
        "strategies": strategies.collect::<Value>(),
        "invariants": outcome.invariants,
        "witnesses": outcome.witnesses.iter().map(witness).collect::<Value>(),
        "plays": outcome.losses.iter().map(loss).collect::<Value>(),
        "diagnostics": diagnostics.collect::<Value>(),
    });
    if let Some(ledger) = &outcome.ledger {
        report["ledger"] = super::ledger::json(ledger, located);
    }
    if let Some(caveat) = &outcome.caveat {
        report["caveat"] = json!(caveat);
    }
    if let Some(violation) = &outcome.repaired {
        report["violation"] = loss(violation);
    }
    if !outcome.alternatives.is_empty() {
        report["alternatives"] = outcome.alternatives.iter().map(alternative).collect();
    }
    if let Some(depth) = outcome.depth {
        report["depth"] = json!(depth);
    }
    if let Some(text) = outcome
        .model
        .as_ref()
        .or(outcome.document.as_ref())
        .filter(|_| with_model)
    {
        report["model"] = json!(text);
    }
    report
}
