//! What a `safe` rests on.

use itertools::Itertools;
use serde_json::{Value, json};

use super::count;
use crate::check::ObligationKind;
use crate::model::{Account, Belief, Ledger};
use crate::source::{Diagnostic, FileId, Sources, Span};

/// A list in a note ends after so many lines. The JSON has them all.
const MOST_LINES: usize = 20;
const WIDEST_QUOTE: usize = 80;

/// The word for programs, and the words for people.
fn account(account: Account) -> (&'static str, &'static str) {
    match account {
        Account::Checked => ("checked", "checked"),
        Account::Environment => (
            "environment",
            "assumed of the environment, as a precondition",
        ),
        Account::Trusted => ("trusted", "assumed on the word of a trusted isolate"),
        Account::NeverRuns => (
            "never-runs",
            "in code that no exported action and no initializer runs",
        ),
        Account::Unprovable => ("unprovable", "marked `unprovable`, and so left out"),
        Account::Excluded => ("excluded", "in no isolate, and so left out"),
        Account::Elsewhere => (
            "other-isolate",
            "left to the isolates that were not asked for",
        ),
        Account::Unaccounted => ("skipped", "skipped"),
    }
}

/// The word for programs, and the noun for people.
fn belief(belief: Belief) -> (&'static str, &'static str) {
    match belief {
        Belief::TrustedIsolate => ("trusted-isolate", "trusted isolate"),
        Belief::Axiom => ("axiom", "axiom"),
        Belief::Assumption => ("assume", "`assume` statement"),
        Belief::NativeCode => ("native-code", "native block"),
        Belief::Finite => ("finite", "finite set"),
        Belief::InnerExport => ("inner-export", "uncalled inner export"),
    }
}

/// One note for the claims, and one for each kind of thing that is believed.
pub fn notes(ledger: &Ledger, root: FileId, sources: &Sources) -> Vec<Diagnostic> {
    let mut notes = vec![claims(ledger, root, sources)];
    for group in ledger.beliefs.chunk_by(|a, b| a.0 == b.0) {
        let (_, noun) = belief(group[0].0);
        let note = Diagnostic::note(format!("the proof rests on {}", count(group.len(), noun)));
        let spans = group.iter().map(|(_, span)| *span).collect_vec();
        notes.push(note.help(listed(&spans, sources)));
    }
    if ledger.beliefs.is_empty() {
        notes.push(Diagnostic::note(
            "the proof rests on no trusted isolate, axiom, `assume` or native code",
        ));
    }
    notes
}

/// How many claims have each account, and the places of those that are not checked.
fn claims(ledger: &Ledger, root: FileId, sources: &Sources) -> Diagnostic {
    let claims = ledger.claims.iter().map(|&(_, span, own)| (own, span));
    let claims = claims.sorted().dedup().collect_vec();
    let is_listed = |(account, span): &&(Account, Span)| match account {
        Account::Checked => false,
        // A model uses only a little of what it includes.
        Account::NeverRuns => span.file == root,
        _ => true,
    };
    let mut note = Diagnostic::note("what became of the claims of the model and its includes");
    for group in claims.chunk_by(|a, b| a.0 == b.0) {
        let (_, words) = account(group[0].0);
        let mut text = format!("{} {words}", group.len());
        let spans = group
            .iter()
            .filter(is_listed)
            .map(|(_, span)| *span)
            .collect_vec();
        if !spans.is_empty() {
            text += &format!(":\n{}", listed(&spans, sources));
        }
        note = note.help(text);
    }
    note
}

/// Each place, with the start of its text.
fn listed(spans: &[Span], sources: &Sources) -> String {
    let (shown, rest) = spans.split_at(spans.len().min(MOST_LINES));
    let line = |&span| format!("{}  {}", sources.place(span), quote(sources.text(span)));
    let more = (!rest.is_empty()).then(|| format!("and {} more", rest.len()));
    shown.iter().map(line).chain(more).join("\n")
}

/// The start of a declaration on one line, without its body.
fn quote(text: &str) -> String {
    let words = text.split_whitespace().take(WIDEST_QUOTE).join(" ");
    let head = words.split(" = {").next().unwrap_or_default();
    match head.char_indices().nth(WIDEST_QUOTE) {
        Some((end, _)) => format!("{}…", &head[..end]),
        None => head.to_owned(),
    }
}

/// `located` adds a place to an object.
pub fn json(ledger: &Ledger, located: impl Fn(Option<Span>, Value) -> Value) -> Value {
    let claims = ledger.claims.iter().unique().map(|&(kind, span, own)| {
        let kind = ObligationKind::from(kind).name();
        located(
            Some(span),
            json!({ "kind": kind, "account": account(own).0 }),
        )
    });
    let beliefs = ledger
        .beliefs
        .iter()
        .map(|&(own, span)| located(Some(span), json!({ "kind": belief(own).0 })));
    json!({ "claims": claims.collect::<Value>(), "rests_on": beliefs.collect::<Value>() })
}
