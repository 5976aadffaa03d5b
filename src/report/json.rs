//! One JSON object for each model. Programs rely on its fields, so none is renamed or removed.

use serde_json::{Map, Value, json};

use super::diagnostic::severity_name;
use super::proofs::premise;
use super::story::Story;
use super::{Alternative, Dependent, Findings, Loss, Outcome, Rationale, Strategy, Traced, ledger};
use crate::check::{Check, Counterexample, ObligationKind, Status};
use crate::game::Play;
use crate::model::{Demand, Preference};
use crate::source::{Diagnostic, Span};

/// The fields up to `diagnostics` are there for every command, and the others only where they
/// apply.
pub fn json(outcome: &Outcome) -> Value {
    let (findings, writer) = (&outcome.findings, Writer(outcome));
    let mut report = json!({
        "file": outcome.path.display().to_string(),
        "result": outcome.verdict.name(),
        "reason": outcome.reason.as_ref().map(ToString::to_string),
        "checks": writer.each(findings.checks(), Writer::check),
        "strategies": writer.each(findings.strategies(), Writer::strategy),
        "invariants": findings.invariants(),
        "witnesses": writer.each(findings.witnesses(), Writer::witness),
        "plays": writer.each(findings.losses(), Writer::loss),
        "diagnostics": writer.each(&outcome.diagnostics, Writer::diagnostic),
    });
    if let Some(lasso) = findings.lasso() {
        report["plays"] = json!([Story::of_lasso(lasso, &outcome.sources)]);
    }
    if let Some(ledger) = &outcome.ledger {
        report["ledger"] = ledger::json(ledger, |span, rest| writer.located(span, rest));
    }
    if let Some(caveat) = findings.design().and_then(|design| design.caveat.as_ref()) {
        report["caveat"] = json!(caveat);
    }
    if let Some(violation) = findings.repaired() {
        report["violation"] = writer.loss(violation);
    }
    if !findings.alternatives().is_empty() {
        report["alternatives"] = writer.each(findings.alternatives(), Writer::alternative);
    }
    if let Findings::Trace(Traced::ClearUpTo(depth)) = findings {
        report["depth"] = json!(depth);
    }
    if let Some(design) = findings.design() {
        report["model"] = json!(design.model);
    } else if let Findings::Translation(text) = findings {
        report["model"] = json!(text);
    }
    report
}

/// Writes the parts of one outcome, whose sources give each its file and line.
#[derive(Clone, Copy)]
struct Writer<'o>(&'o Outcome);

impl Writer<'_> {
    fn each<T>(self, items: &[T], write: impl Fn(Self, &T) -> Value) -> Value {
        items.iter().map(|item| write(self, item)).collect()
    }

    /// The object `rest`, with a file and a line before its own fields.
    fn located(self, span: Option<Span>, rest: Value) -> Value {
        let Outcome { path, sources, .. } = self.0;
        let file = span.map_or(path, |span| &sources.file(span.file).path);
        let mut fields = Map::new();
        fields.insert("file".to_owned(), json!(file.display().to_string()));
        fields.insert(
            "line".to_owned(),
            json!(span.map(|span| sources.line(span))),
        );
        if let Value::Object(rest) = rest {
            fields.extend(rest);
        }
        Value::Object(fields)
    }

    fn check(self, Check { obligation, status }: &Check) -> Value {
        let sources = &self.0.sources;
        let mut fields = json!({
            "name": obligation.label,
            "action": obligation.action,
            "status": status.name(),
            "kind": obligation.kind.name(),
            "isolate": obligation.isolate,
        });
        if Some(obligation.span.file) == self.0.findings.emitted_file() {
            fields["added"] = json!(true);
        }
        if let Some(subgoal) = &obligation.subgoal {
            let mut of =
                json!({ "name": subgoal.label, "kind": ObligationKind::from(subgoal.kind).name() });
            match &subgoal.demand {
                Demand::Goal(lines) => of["goal"] = json!(lines),
                Demand::Premise(condition, suffix) => {
                    of["premise"] = json!(premise(*condition, suffix))
                }
                Demand::Invariant => {}
            }
            fields["proves"] = self.located(Some(subgoal.id.claim), of);
        }
        match status {
            Status::Unknown(reason) | Status::Skipped(reason) => {
                fields["reason"] = json!(reason.to_string());
            }
            Status::Fail(Counterexample::Finite(play)) => {
                fields["counterexample"] = json!(Story::of(play, sources));
            }
            Status::Fail(Counterexample::Infinite(endless)) => {
                let story = Story::endless(endless, obligation, sources);
                fields["infinite_counterexample"] = json!(story);
            }
            Status::Pass | Status::Fail(Counterexample::Unshown) => {}
        }
        self.located(Some(obligation.span), fields)
    }

    fn strategy(self, strategy: &Strategy) -> Value {
        let fields = json!({
            "formula": strategy.formula,
            "weakest": strategy.optimal == Some(Preference::Greatest),
            "least": strategy.optimal == Some(Preference::Least),
            "action": strategy.action,
            "reasons": self.each(&strategy.rationales, Self::rationale),
        });
        self.located(Some(strategy.span), fields)
    }

    fn rationale(self, rationale: &Rationale) -> Value {
        json!({
            "conjunct": rationale.conjunct,
            "needed_by": self.each(&rationale.needed_by, Self::dependent),
            "play": rationale.play.as_ref().map(|play| Story::of(play, &self.0.sources)),
        })
    }

    fn dependent(self, claim: &Dependent) -> Value {
        match claim {
            Dependent::Stated(label, span) => self.located(Some(*span), json!({ "name": label })),
            Dependent::Added(text) => self.located(None, json!({ "name": text })),
        }
    }

    fn diagnostic(self, diagnostic: &Diagnostic) -> Value {
        let fields = json!({
            "column": diagnostic.span().map(|span| self.0.sources.column(span)),
            "severity": severity_name(diagnostic.severity),
            "message": diagnostic.message,
            "notes": diagnostic.notes,
        });
        self.located(diagnostic.span(), fields)
    }

    fn loss(self, Loss { game, play }: &Loss) -> Value {
        let Outcome { games, sources, .. } = self.0;
        json!(Story::of(play, sources).leaking(play, &games[*game], sources))
    }

    fn witness(self, play: &Play) -> Value {
        let mut fields = json!(Story::witness(play, &self.0.sources));
        fields["name"] = json!(play.violation.fact.label);
        self.located(Some(play.violation.fact.span), fields)
    }

    fn alternative(self, alternative: &Alternative) -> Value {
        let strategies = self.each(&alternative.formulas, |writer, (span, formula)| {
            writer.located(Some(*span), json!({ "formula": formula }))
        });
        json!({
            "strategies": strategies,
            "picked": alternative.is_picked,
            "caveat": alternative.caveat,
            "run": alternative.run.as_ref().map(|run| Story::run(run, &self.0.sources)),
        })
    }
}
