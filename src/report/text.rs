//! The report for people.

use indexmap::IndexMap;
use itertools::Itertools;

use super::diagnostic::{Style, harmless, render};
use super::messages::{
    failure_message, headline, lasso_message, loss_message, repaired_message, subject, when,
    witness_message,
};
use super::story::Story;
use super::{
    Alternative, Dependent, Findings, Loss, Outcome, Rationale, Strategy, Verdict, ledger, proofs,
};
use crate::check::{Check, Counterexample, Obligation, ObligationKind, Status};
use crate::game::Play;
use crate::model::Preference;
use crate::source::{Diagnostic, Sources, Span};

/// The whole report: what stands at a place, then the invariants, then one line with the verdict.
pub fn text(outcome: &Outcome, style: Style) -> String {
    let mut text = diagnostics(outcome, style) + &harmless(&invariants(outcome));
    // A translation has no verdict.
    if !matches!(outcome.findings, Findings::Translation(_)) {
        text += &summary(outcome, style);
    }
    text
}

/// The errors, warnings and findings, each with its excerpt of the source.
pub fn diagnostics(outcome: &Outcome, style: Style) -> String {
    let path = outcome.path.display().to_string();
    let findings = findings(outcome);
    let all = outcome.diagnostics.iter().chain(&findings);
    all.map(|diagnostic| render(diagnostic, &outcome.sources, &path, style))
        .collect()
}

/// The failures, open obligations, plays and strategies, each at its place.
pub fn findings(outcome: &Outcome) -> Vec<Diagnostic> {
    let Outcome {
        findings, sources, ..
    } = outcome;
    let checks = findings.checks();
    let mut found: Vec<Diagnostic> = checks
        .iter()
        .filter_map(|check| failure(check, sources))
        .collect();
    found.extend(open_obligations(checks));
    for (position, loss) in findings.losses().iter().enumerate() {
        let error = Diagnostic::error(loss_message(outcome, position));
        found.push(with_loss(error, loss, outcome));
    }
    if let Some(lasso) = findings.lasso() {
        let error = Diagnostic::error(lasso_message(lasso)).at(lasso.play.violation.fact.span);
        found.push(error.help(Story::of_lasso(lasso, sources).text("initially")));
    }
    if let Some(loss) = findings.repaired() {
        let note = Diagnostic::note(repaired_message(&loss.play));
        found.push(with_loss(note, loss, outcome));
    }
    let alternatives = findings.alternatives();
    found.extend(
        (0..alternatives.len()).map(|position| alternative(alternatives, position, sources)),
    );
    found.extend(
        findings
            .strategies()
            .iter()
            .map(|strategy| explanation(strategy, outcome)),
    );
    found.extend(
        findings
            .witnesses()
            .iter()
            .map(|play| witness(play, sources)),
    );
    if let (Some(ledger), Verdict::Safe) = (&outcome.ledger, outcome.verdict) {
        found.extend(ledger::notes(
            ledger,
            outcome.root.unwrap_or_default(),
            sources,
        ));
    }
    found
}

fn failure(check: &Check, sources: &Sources) -> Option<Diagnostic> {
    let Check {
        obligation,
        status: Status::Fail(counterexample),
    } = check
    else {
        return None;
    };
    let start = match obligation.action.as_deref() {
        None => "where",
        Some("init") => "initially",
        Some(_) => "before",
    };
    let at_place =
        |message| proofs::explained(Diagnostic::error(message).at(obligation.span), obligation);
    let error = at_place(failure_message(obligation));
    if obligation.kind == ObligationKind::Goal {
        return Some(error.help("it is proved that no run comes to such a state"));
    }
    Some(match counterexample {
        Counterexample::Finite(run) if run.turns.len() > 1 => {
            let message = format!("{} is violated {}", subject(obligation), when(run));
            let story = Story::of(run, sources).text("initially");
            at_place(message).help(story)
        }
        Counterexample::Finite(play) => error.help(Story::of(play, sources).text(start)),
        Counterexample::Infinite(endless) => {
            let story = Story::endless(endless, obligation, sources).text(start);
            error.help(story).help(
                "this counterexample is infinite, and no finite one was found; \
                 first-order logic cannot rule it out, even if no run reaches it",
            )
        }
        Counterexample::Unshown => error.help(
            "the solver's counterexample is not shown, \
             since it is too large to replay or needs an infinite sort",
        ),
    })
}

/// One warning for each claim and reason, which lists the actions.
fn open_obligations(checks: &[Check]) -> Vec<Diagnostic> {
    let mut open: IndexMap<_, Vec<&Obligation>> = IndexMap::new();
    for Check { obligation, status } in checks {
        if let Status::Unknown(reason) | Status::Skipped(reason) = status {
            // The premises of a rule share their place, and one warning speaks for them all.
            let goal = obligation.subgoal.as_deref().map(|own| own.id.position);
            let key = (obligation.span, goal, status.name(), reason);
            open.entry(key).or_default().push(obligation);
        }
    }
    let mut warnings = Vec::new();
    for ((span, _, status, reason), obligations) in open {
        let message = format!("{} is {status}: {reason}", subject(obligations[0]));
        let warning = proofs::explained(Diagnostic::warning(message).at(span), obligations[0]);
        let actions = obligations
            .iter()
            .filter_map(|own| own.action.as_deref())
            .unique()
            .join(", ");
        warnings.push(if actions.is_empty() {
            warning
        } else {
            warning.help(format!("for {actions}"))
        });
    }
    warnings
}

/// Puts the message at the claim that the loss breaks, and tells the play.
fn with_loss(message: Diagnostic, loss: &Loss, outcome: &Outcome) -> Diagnostic {
    let Loss { game, play } = loss;
    let story =
        Story::of(play, &outcome.sources).leaking(play, &outcome.games[*game], &outcome.sources);
    message
        .at(play.violation.fact.span)
        .help(story.text("initially"))
}

fn witness(play: &Play, sources: &Sources) -> Diagnostic {
    let story = Story::witness(play, sources).outline();
    let note = Diagnostic::note(witness_message(play)).at(play.violation.fact.span);
    note.help(story.text("initially"))
}

fn alternative(all: &[Alternative], position: usize, sources: &Sources) -> Diagnostic {
    let own = &all[position];
    let mut note = Diagnostic::note(alternative_title(all, position));
    for (span, formula) in &own.formulas {
        note = note.label(first_line(*span, sources), formula);
    }
    if let Some(run) = &own.run {
        let story = Story::run(run, sources).outline().text("initially");
        note = note.help(format!("it alone allows this run\n{story}"));
    }
    note
}

fn alternative_title(all: &[Alternative], position: usize) -> String {
    if all.len() == 1 {
        return "no strategy was found that allows a run which this one forbids".to_owned();
    }
    let mut title = format!("alternative {} of {}", position + 1, all.len());
    if all[position].is_picked {
        title += ", which is emitted";
    }
    if let Some(caveat) = &all[position].caveat {
        title += &format!("; {caveat}");
    }
    title
}

fn first_line(span: Span, sources: &Sources) -> Span {
    let line = sources.text(span).lines().next().unwrap_or_default();
    Span {
        end: span.start + line.trim_end().len() as u32,
        ..span
    }
}

/// A strategy, with what each of its conjuncts is needed for.
fn explanation(strategy: &Strategy, outcome: &Outcome) -> Diagnostic {
    let is_repair = outcome.findings.repaired().is_some();
    let kind = match (strategy.optimal, &strategy.action) {
        (Some(Preference::Greatest), _) => "the weakest strategy",
        (Some(Preference::Least), _) => "the least strategy",
        (None, Some(action)) if is_repair => &format!("`{action}` lacks a guard"),
        (None, _) => "a winning strategy",
    };
    let sources = &outcome.sources;
    let formula = strategy.formula.lines().map(str::trim).join(" ");
    let note =
        Diagnostic::note(format!("{kind}: {formula}")).at(first_line(strategy.span, sources));
    let needed = strategy
        .rationales
        .iter()
        .filter(|own| !own.needed_by.is_empty());
    needed.fold(note, |note, own| note.help(rationale(own, sources)))
}

fn rationale(rationale: &Rationale, sources: &Sources) -> String {
    let name = |claim: &Dependent| match claim {
        Dependent::Added(Some(text)) => format!("the added invariant {text}"),
        Dependent::Added(None) => "an added invariant".to_owned(),
        Dependent::Stated(Some(label), span) => format!("`{label}` (line {})", sources.line(*span)),
        Dependent::Stated(None, span) => format!("line {}", sources.line(*span)),
    };
    let claims = rationale.needed_by.iter().map(name).join(", ");
    let mut text = format!("{} is needed for {claims}", rationale.conjunct);
    if let Some(play) = &rationale.play {
        text += "; without it:\n";
        text += &Story::of(play, sources).text("initially");
    }
    text
}

fn invariants(outcome: &Outcome) -> String {
    let Some(solved) = outcome
        .findings
        .solved()
        .filter(|solved| !solved.invariants.is_empty())
    else {
        return String::new();
    };
    let title = match &solved.design {
        Some(design) if design.proof.is_some() => "invariants of the two runs",
        Some(_) => "added invariants",
        None => "invariants proved so far",
    };
    let line = |formula| format!("    {} {formula}\n", solved.invariant_keyword);
    let lines: String = solved.invariants.iter().map(line).collect();
    format!("{title}:\n{lines}\n")
}

fn summary(outcome: &Outcome, style: Style) -> String {
    const RED: u8 = 31;
    const GREEN: u8 = 32;
    const YELLOW: u8 = 33;
    let colour = match outcome.verdict {
        Verdict::Safe => GREEN,
        Verdict::Unknown => YELLOW,
        Verdict::NotInductive | Verdict::Unsafe | Verdict::Error => RED,
    };
    let mut verdict = outcome.verdict.name().to_owned();
    if style.colour {
        verdict = format!("\x1b[1;{colour}m{verdict}\x1b[0m");
    }
    let path = outcome.path.display().to_string();
    format!(
        "{}: {verdict}: {}\n",
        harmless(&path),
        harmless(&headline(outcome))
    )
}
