//! The report for people.

use indexmap::IndexMap;

use super::diagnostic::{Style, harmless, render};
use super::story::Story;
use super::{Outcome, Strategy, Verdict};
use crate::check::{Check, Counterexample, Obligation, ObligationKind, Status};
use crate::source::{Diagnostic, Sources, Span};

pub fn text(outcome: &Outcome, style: Style) -> String {
    let path = outcome.path.display().to_string();
    let findings = findings(outcome);
    let all = outcome.diagnostics.iter().chain(&findings);
    let rendered: String = all.map(|diagnostic| render(diagnostic, &outcome.sources, &path, style)).collect();
    rendered + &harmless(&invariants(outcome)) + &summary(outcome, &path, style)
}

/// The failures, open obligations, plays and strategies, each at its place.
pub fn findings(outcome: &Outcome) -> Vec<Diagnostic> {
    let sources = &outcome.sources;
    let mut found: Vec<Diagnostic> = outcome.checks.iter().filter_map(|check| failure(check, sources)).collect();
    let mut open: IndexMap<(Span, &str, &str), Vec<&Obligation>> = IndexMap::new();
    for Check { obligation, status } in &outcome.checks {
        if let Status::Unknown(reason) | Status::Skipped(reason) = status {
            open.entry((obligation.span, status.name(), reason)).or_default().push(obligation);
        }
    }
    for ((span, status, reason), obligations) in open {
        let actions: Vec<&str> = obligations.iter().filter_map(|obligation| obligation.action.as_deref()).collect();
        let warning = Diagnostic::warning(format!("{} is {status}: {reason}", subject(obligations[0]))).at(span);
        found.push(if actions.is_empty() { warning } else { warning.help(format!("for {}", actions.join(", "))) });
    }
    for (number, loss) in outcome.losses.iter().enumerate() {
        let (story, fact) = (
            Story::of(&loss.play, sources).leaking(&loss.play, &outcome.games[loss.game], sources),
            &loss.play.violation.fact,
        );
        found.push(Diagnostic::error(loss_message(outcome, number)).at(fact.span).help(story.text("initially")));
    }
    found.extend(outcome.strategies.iter().map(|strategy| explanation(strategy, sources)));
    found
}

pub fn loss_message(outcome: &Outcome, number: usize) -> String {
    let (play, plays) = (&outcome.losses[number].play, outcome.losses.len());
    let name = play.violation.fact.label.as_ref().map_or("this".to_owned(), |label| format!("`{label}`"));
    let which = if plays > 1 { format!(" (play {} of {plays})", number + 1) } else { String::new() };
    match play.turns.len().saturating_sub(1) {
        0 => format!("{name} is violated from the start{which}"),
        actions => format!("{name} is violated after {}{which}", count(actions, "action")),
    }
}

pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

fn subject(obligation: &Obligation) -> String {
    let kind = match obligation.kind {
        ObligationKind::Property => "property",
        ObligationKind::Invariant => "invariant",
        ObligationKind::Assertion => "assertion",
    };
    obligation.label.as_ref().map_or(format!("this {kind}"), |label| format!("{kind} `{label}`"))
}

pub fn failure_message(obligation: &Obligation) -> String {
    let problem = match (obligation.kind, obligation.action.as_deref()) {
        (ObligationKind::Invariant, Some("init")) => "does not hold initially".to_owned(),
        (ObligationKind::Invariant, Some(action)) => format!("is not preserved by `{action}`"),
        (_, Some(action)) => format!("can fail in `{action}`"),
        (_, None) => "does not follow from the axioms".to_owned(),
    };
    let isolate = obligation.isolate.as_ref().map_or(String::new(), |name| format!(" (isolate `{name}`)"));
    format!("{} {problem}{isolate}", subject(obligation))
}

fn failure(Check { obligation, status }: &Check, sources: &Sources) -> Option<Diagnostic> {
    let Status::Fail(counterexample) = status else { return None };
    let start =
        obligation.action.as_ref().map_or("where", |action| if action == "init" { "initially" } else { "before" });
    let error = Diagnostic::error(failure_message(obligation)).at(obligation.span);
    Some(match counterexample {
Counterexample::Finite(play) => error.help(Story::of(play, sources).text(start)),
Counterexample::Infinite(endless) => error.help(Story::endless(endless, obligation, sources).text(start)).help(
"this counterexample is infinite, and no finite one was found; first-order logic cannot rule it out, even if no run reaches it"),
Counterexample::Unshown => error.help("the solver's counterexample is not shown, since it is too large to replay or needs an infinite sort"),
})
}

fn explanation(strategy: &Strategy, sources: &Sources) -> Diagnostic {
    let kind = if strategy.weakest { "the weakest strategy" } else { "a winning strategy" };
    let formula = strategy.formula.split_whitespace().collect::<Vec<_>>().join(" ");
    let first_line = sources.text(strategy.span).lines().next().unwrap_or_default().trim_end().len() as u32;
    let mut note = Diagnostic::note(format!("{kind}: {formula}"))
        .at(Span { end: strategy.span.start + first_line, ..strategy.span });
    for reason in &strategy.reasons {
        let name = |(label, span): &(Option<String>, Span)| match label {
            Some(text) if *span == Span::default() => format!("the added invariant {text}"),
            Some(label) => format!("`{label}` (line {})", sources.line(*span)),
            None if *span == Span::default() => "an added invariant".to_owned(),
            None => format!("line {}", sources.line(*span)),
        };
        let needs: Vec<String> = reason.needed_by.iter().map(name).collect();
        let play =
            reason.play.iter().map(|play| format!("; without it:\n{}", Story::of(play, sources).text("initially")));
        if !needs.is_empty() {
            note = note.help(format!(
                "{} is needed for {}{}",
                reason.conjunct,
                needs.join(", "),
                play.collect::<String>()
            ));
        }
    }
    note
}

fn invariants(outcome: &Outcome) -> String {
    let title = match outcome.verdict {
        _ if outcome.invariants.is_empty() => return String::new(),
        Verdict::Safe if outcome.proof.is_some() => "invariants of the two runs",
        Verdict::Safe => "added invariants",
        _ => "invariants proved so far",
    };
    let keyword = outcome.invariant_keyword;
    let lines: String = outcome.invariants.iter().map(|formula| format!("    {keyword} {formula}\n")).collect();
    format!("{title}:\n{lines}\n")
}

pub fn headline(outcome: &Outcome) -> String {
    let checks = count(outcome.checks.len(), "check");
    match outcome.verdict {
        Verdict::Safe if outcome.checks.is_empty() => "there is nothing to check".to_owned(),
        Verdict::Safe => format!("{checks} passed"),
        Verdict::NotInductive => {
            format!("{} of {checks} failed", outcome.checks.iter().filter(|check| check.fails()).count())
        }
        Verdict::Unsafe if outcome.losses.is_empty() => "a property is false".to_owned(),
        Verdict::Unsafe if !outcome.unsteered && outcome.games.iter().any(|game| !game.choices().is_empty()) => {
            "A wins, whatever B chooses".to_owned()
        }
        Verdict::Unsafe => "the violation is reachable".to_owned(),
        Verdict::Error => "the model was not checked".to_owned(),
        Verdict::Unknown => outcome.reason.clone().unwrap_or_default(),
    }
}

fn summary(outcome: &Outcome, path: &str, style: Style) -> String {
    if outcome.document.is_some() {
        return String::new();
    }
    let (name, colour) = match outcome.verdict {
        Verdict::Safe => (outcome.verdict.name(), 32),
        Verdict::Unknown => (outcome.verdict.name(), 33),
        _ => (outcome.verdict.name(), 31),
    };
    let name = if style.colour { format!("\x1b[1;{colour}m{name}\x1b[0m") } else { name.to_owned() };
    format!("{}: {name}: {}\n", harmless(path), harmless(&headline(outcome)))
}
