//! The results of the checks: as a grid of claims by actions, and beside the lines of the source.

use indexmap::{IndexMap, IndexSet};
use maud::{Markup, html};

use super::markup::{anchor, link};
use crate::check::{Check, ObligationKind};
use crate::report::Outcome;
use crate::source::{FileId, Span};

/// The names of the statuses, which are also their classes in the style sheet.
const WORST_FIRST: [&str; 4] = ["fail", "unknown", "skipped", "pass"];

/// A cell with the worst of these statuses. It is empty if there is none.
fn status_cell(statuses: impl Iterator<Item = &'static str>) -> Markup {
    let statuses: Vec<&str> = statuses.collect();
    let worst = WORST_FIRST.into_iter().find(|own| statuses.contains(own));
    let worst = worst.unwrap_or_default();
    html! { td class=(worst) { (worst) } }
}

/// A row for each claim, and a column for each action.
pub fn grid(outcome: &Outcome) -> Markup {
    let mut rows: IndexMap<Span, Vec<&Check>> = IndexMap::new();
    let mut actions: IndexSet<Option<&str>> = IndexSet::new();
    for check in outcome.findings.checks() {
        if check.obligation.kind != ObligationKind::Goal {
            rows.entry(check.obligation.span).or_default().push(check);
            actions.insert(check.obligation.action.as_deref());
        }
    }
    let cell = |checks: &[&Check], action: Option<&str>| {
        let in_column = |check: &&&Check| check.obligation.action.as_deref() == action;
        status_cell(checks.iter().filter(in_column).map(|own| own.status.name()))
    };
    html! {
        @if !rows.is_empty() {
            div class="wide" tabindex="0" { table class="grid" {
                tr {
                    td {}
                    @for action in &actions {
                        th scope="col" { (action.unwrap_or("from the axioms")) }
                    }
                }
                @for checks in rows.values() {
                    tr {
                        th scope="row" { (claim_link(checks[0], outcome)) }
                        @for action in &actions { (cell(checks, *action)) }
                    }
                }
            } }
        }
    }
}

/// A link to the check's claim, by its label or else by its line.
fn claim_link(check: &Check, outcome: &Outcome) -> Markup {
    let span = check.obligation.span;
    let line = outcome.sources.line(span);
    let name = match &check.obligation.label {
        Some(label) => label.clone(),
        None if Some(span.file) == outcome.findings.emitted_file() => {
            format!("line {line} of the emitted model")
        }
        None => format!("line {line}"),
    };
    link(span, &name, &outcome.sources)
}

/// The statuses of the claims at each line. A claim that a lost play breaks has failed.
type Statuses = IndexMap<(FileId, usize), Vec<&'static str>>;

/// The listings of the model's own file, and of each other one that has a claim.
pub fn source(outcome: &Outcome) -> Markup {
    let mut statuses = Statuses::new();
    let mut note = |span: Span, status| {
        let line = (span.file, outcome.sources.line(span));
        statuses.entry(line).or_default().push(status);
    };
    for check in outcome.findings.checks() {
        note(check.obligation.span, check.status.name());
    }
    for loss in outcome.findings.losses() {
        note(loss.play.violation.fact.span, "fail");
    }
    if let Some(lasso) = outcome.findings.lasso() {
        note(lasso.play.violation.fact.span, "fail");
    }
    let with_claims = statuses.keys().map(|(file, _)| *file);
    let files: IndexSet<FileId> = outcome.root.into_iter().chain(with_claims).collect();
    html! { @for file in files { (listing(file, &statuses, outcome)) } }
}

fn listing(id: FileId, statuses: &Statuses, outcome: &Outcome) -> Markup {
    let file = outcome.sources.file(id);
    let cell = |line| status_cell(statuses.get(&(id, line)).into_iter().flatten().copied());
    html! {
        details open[Some(id) == outcome.root] {
            summary { (file.path.display()) }
            div class="wide" tabindex="0" { table class="source" {
                @for (text, line) in file.text.lines().zip(1_usize..) {
                    tr id=(anchor(id, line)) { td { (line) } (cell(line)) td { (text) } }
                }
            } }
        }
    }
}
