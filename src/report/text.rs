//! The report for people.

use indexmap::IndexMap;
use itertools::Itertools;

use super::diagnostic::{Style, harmless, render};
use super::story::Story;
use super::{Loss, Outcome, Strategy, Verdict};
use crate::check::{Check, Counterexample, Obligation, ObligationKind, Reason, Status};
use crate::game::Play;
use crate::model::Preference;
use crate::source::{Diagnostic, Sources, Span};

pub fn text(outcome: &Outcome, style: Style) -> String {
    let path = outcome.path.display().to_string();
    let findings = findings(outcome);
    let all = outcome.diagnostics.iter().chain(&findings);
    let rendered: String = all
        .map(|diagnostic| render(diagnostic, &outcome.sources, &path, style))
        .collect();
    rendered + &harmless(&invariants(outcome)) + &summary(outcome, &path, style)
}

/// The failures, open obligations, plays and strategies, each at its place.
pub fn findings(outcome: &Outcome) -> Vec<Diagnostic> {
    let sources = &outcome.sources;
    let mut found: Vec<Diagnostic> = outcome
        .checks
        .iter()
        .filter_map(|check| failure(check, sources))
        .collect();
    let mut open: IndexMap<(Span, &str, &Reason), Vec<&Obligation>> = IndexMap::new();
    for Check { obligation, status } in &outcome.checks {
        if let Status::Unknown(reason) | Status::Skipped(reason) = status {
            open.entry((obligation.span, status.name(), reason))
                .or_default()
                .push(obligation);
        }
    }
    for ((span, status, reason), obligations) in open {
        let actions: Vec<&str> = obligations
            .iter()
            .filter_map(|obligation| obligation.action.as_deref())
            .collect();
        let warning =
            Diagnostic::warning(format!("{} is {status}: {reason}", subject(obligations[0])))
                .at(span);
        found.push(if actions.is_empty() {
            warning
        } else {
            warning.help(format!("for {}", actions.join(", ")))
        });
    }
    for (number, loss) in outcome.losses.iter().enumerate() {
        let (story, fact) = (
            Story::of(&loss.play, sources).leaking(&loss.play, &outcome.games[loss.game], sources),
            &loss.play.violation.fact,
        );
        found.push(
            Diagnostic::error(loss_message(outcome, number))
                .at(fact.span)
                .help(story.text("initially")),
        );
    }
    if let Some(Loss { game, play }) = &outcome.repaired {
        let story = Story::of(play, sources).leaking(play, &outcome.games[*game], sources);
        found.push(
            Diagnostic::note(repaired_message(play))
                .at(play.violation.fact.span)
                .help(story.text("initially")),
        );
    }
    found.extend((0..outcome.alternatives.len()).map(|number| alternative(outcome, number)));
    found.extend(
        outcome
            .strategies
            .iter()
            .map(|strategy| explanation(strategy, outcome)),
    );
    for play in &outcome.witnesses {
        let story = Story::witness(play, sources).outline();
        found.push(
            Diagnostic::note(witness_message(play))
                .at(play.violation.fact.span)
                .help(story.text("initially")),
        );
    }
    let ledger = outcome
        .ledger
        .iter()
        .filter(|_| outcome.verdict == Verdict::Safe);
    found.extend(ledger.flat_map(|ledger| {
        super::ledger::notes(ledger, outcome.root.unwrap_or_default(), sources)
    }));
    found
}

pub fn loss_message(outcome: &Outcome, number: usize) -> String {
    let (play, plays) = (&outcome.losses[number].play, outcome.losses.len());
    let which = if plays > 1 {
        format!(" (play {} of {plays})", number + 1)
    } else {
        String::new()
    };
    format!("{} is violated {}{which}", name(play), when(play))
}

pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

pub fn subject(obligation: &Obligation) -> String {
    let kind = obligation.kind.name();
    obligation
        .label
        .as_ref()
        .map_or(format!("this {kind}"), |label| format!("{kind} `{label}`"))
}

pub fn failure_message(obligation: &Obligation) -> String {
    let problem = match (obligation.kind, obligation.action.as_deref()) {
        (ObligationKind::Invariant, Some("init")) => "does not hold initially".to_owned(),
        (ObligationKind::Invariant, Some(action)) => format!("is not preserved by `{action}`"),
        (ObligationKind::Goal, _) => "is out of reach".to_owned(),
        (_, Some(action)) => format!("can fail in `{action}`"),
        (_, None) => "does not follow from the axioms".to_owned(),
    };
    let isolate = obligation
        .isolate
        .as_ref()
        .map_or(String::new(), |name| format!(" (isolate `{name}`)"));
    format!("{} {problem}{isolate}", subject(obligation))
}

fn failure(Check { obligation, status }: &Check, sources: &Sources) -> Option<Diagnostic> {
    let Status::Fail(counterexample) = status else {
        return None;
    };
    let start = obligation.action.as_ref().map_or("where", |action| {
        if action == "init" {
            "initially"
        } else {
            "before"
        }
    });
    let error = Diagnostic::error(failure_message(obligation)).at(obligation.span);
    Some(match counterexample {
        _ if obligation.kind == ObligationKind::Goal => error.help("it is proved that no run comes to such a state"),
        Counterexample::Finite(play) if play.turns.len() > 1 => {
            let error = Diagnostic::error(format!("{} is violated {}", subject(obligation), when(play)));
            error.at(obligation.span).help(Story::of(play, sources).text("initially"))
        }
        Counterexample::Finite(play) => error.help(Story::of(play, sources).text(start)),
        Counterexample::Infinite(endless) => error.help(Story::endless(endless, obligation, sources).text(start)).help(
            "this counterexample is infinite, and no finite one was found; \
             first-order logic cannot rule it out, even if no run reaches it",
        ),
        Counterexample::Unshown => error.help(
            "the solver's counterexample is not shown, since it is too large to replay or needs an infinite sort",
        ),
    })
}

/// A run in words, such as "after 2 actions".
fn when(play: &Play) -> String {
    match play.turns.len().saturating_sub(1) {
        0 => "from the start".to_owned(),
        actions => format!("after {}", count(actions, "action")),
    }
}

fn name(play: &Play) -> String {
    play.violation
        .fact
        .label
        .as_ref()
        .map_or("this".to_owned(), |label| format!("`{label}`"))
}

pub fn repaired_message(play: &Play) -> String {
    format!(
        "in the model as given, {} is violated {}",
        name(play),
        when(play)
    )
}

pub fn witness_message(play: &Play) -> String {
    let name = play
        .violation
        .fact
        .label
        .as_ref()
        .map_or("this goal".to_owned(), |label| format!("goal `{label}`"));
    format!("{name} is met {}", when(play))
}

pub fn alternative_message(outcome: &Outcome, number: usize) -> String {
    let own = &outcome.alternatives[number];
    let picked = if own.is_picked {
        ", which is emitted"
    } else {
        ""
    };
    let caveat = own
        .caveat
        .as_ref()
        .map_or(String::new(), |caveat| format!("; {caveat}"));
    match outcome.alternatives.len() {
        1 => "no strategy was found that allows a run which this one forbids".to_owned(),
        all => format!("alternative {} of {all}{picked}{caveat}", number + 1),
    }
}

fn alternative(outcome: &Outcome, number: usize) -> Diagnostic {
    let (own, sources) = (&outcome.alternatives[number], &outcome.sources);
    let label = |note: Diagnostic, (span, formula): &(Span, String)| {
        note.label(first_line(*span, sources), formula)
    };
    let note = own.formulas.iter().fold(
        Diagnostic::note(alternative_message(outcome, number)),
        label,
    );
    let run = own
        .run
        .iter()
        .map(|run| Story::run(run, sources).outline().text("initially"));
    run.fold(note, |note, run| {
        note.help(format!("it alone allows this run\n{run}"))
    })
}

fn first_line(span: Span, sources: &Sources) -> Span {
    let length = sources
        .text(span)
        .lines()
        .next()
        .unwrap_or_default()
        .trim_end()
        .len() as u32;
    Span {
        end: span.start + length,
        ..span
    }
}

fn explanation(strategy: &Strategy, outcome: &Outcome) -> Diagnostic {
    let kind = match (strategy.optimal, &strategy.action) {
        (Some(Preference::Greatest), _) => "the weakest strategy".to_owned(),
        (Some(Preference::Least), _) => "the least strategy".to_owned(),
        (None, Some(action)) if outcome.repaired.is_some() => format!("`{action}` lacks a guard"),
        (None, _) => "a winning strategy".to_owned(),
    };
    let (formula, sources) = (
        strategy.formula.lines().map(str::trim).join(" "),
        &outcome.sources,
    );
    let mut note =
        Diagnostic::note(format!("{kind}: {formula}")).at(first_line(strategy.span, sources));
    for reason in &strategy.reasons {
        let name = |(label, span): &(Option<String>, Span)| match label {
            Some(text) if *span == Span::default() => format!("the added invariant {text}"),
            Some(label) => format!("`{label}` (line {})", sources.line(*span)),
            None if *span == Span::default() => "an added invariant".to_owned(),
            None => format!("line {}", sources.line(*span)),
        };
        let needs: Vec<String> = reason.needed_by.iter().map(name).collect();
        let play = reason.play.iter().map(|play| {
            format!(
                "; without it:\n{}",
                Story::of(play, sources).text("initially")
            )
        });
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
    let title = match outcome.undelivered.unwrap_or(outcome.verdict) {
        _ if outcome.invariants.is_empty() => return String::new(),
        Verdict::Safe if outcome.proof.is_some() => "invariants of the two runs",
        Verdict::Safe => "added invariants",
        _ => "invariants proved so far",
    };
    let keyword = outcome.invariant_keyword;
    let lines: String = outcome
        .invariants
        .iter()
        .map(|formula| format!("    {keyword} {formula}\n"))
        .collect();
    format!("{title}:\n{lines}\n")
}

pub fn headline(outcome: &Outcome) -> String {
    let checks = count(outcome.checks.len(), "check");
    match outcome.verdict {
        Verdict::Safe if outcome.checks.is_empty() => "there is nothing to check".to_owned(),
        Verdict::Safe if let Some(caveat) = &outcome.caveat => {
            format!("but {caveat}; {checks} passed")
        }
        Verdict::Safe if outcome.repaired.is_some() => {
            format!(
                "repaired with {}; {checks} passed",
                count(outcome.strategies.len(), "guard")
            )
        }
        Verdict::Safe => format!("{checks} passed"),
        Verdict::NotInductive => {
            format!(
                "{} of {checks} failed",
                outcome.checks.iter().filter(|check| check.fails()).count()
            )
        }
        Verdict::Unsafe if outcome.losses.is_empty() => "a property is false".to_owned(),
        Verdict::Unsafe
            if !outcome.unsteered
                && outcome.games.iter().any(|game| !game.choices().is_empty()) =>
        {
            "A wins, whatever B chooses".to_owned()
        }
        Verdict::Unsafe => "the violation is reachable".to_owned(),
        Verdict::Error if let Some(found) = outcome.undelivered => {
            format!(
                "the result is `{}`, but the output could not be written",
                found.name()
            )
        }
        Verdict::Error => "the model was not checked".to_owned(),
        Verdict::Unknown => outcome.reason.iter().map(ToString::to_string).collect(),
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
    let name = if style.colour {
        format!("\x1b[1;{colour}m{name}\x1b[0m")
    } else {
        name.to_owned()
    };
    format!(
        "{}: {name}: {}\n",
        harmless(path),
        harmless(&headline(outcome))
    )
}
