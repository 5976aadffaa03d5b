//! The command `repair`: find a violation of the model as given, then let B guard its actions.

use itertools::Itertools;

use super::emitter::Emitter;
use super::loading::timed;
use super::solving::{problem, without_choices};
use super::subgoals::lose_claim;
use super::{Request, Settings, load};
use crate::check::Reason;
use crate::game::{Game, Round};
use crate::model::Guards;
use crate::report::{Outcome, Solved, Verdict};
use crate::solve::{Purpose, Solution};
use crate::source::{Diagnostic, Span};

pub fn repair(request: &Request, settings: &Settings) -> Outcome<Solved> {
    let mut everywhere = settings.clone();
    everywhere.load.guards = Guards::Everywhere;
    let (mut outcome, model) = load::<Solved>(request, &everywhere);
    let Some(model) = &model else { return outcome };
    let guardable = without_choices("repair", &outcome.games)
        .and_then(|()| guardable(&outcome.games, &settings.guardable));
    let guardable = match guardable {
        Ok(guardable) => guardable,
        Err(error) => return outcome.refused(error),
    };
    outcome.compose();
    let (given, given_whole) = guarding(&[], &outcome);
    let (open, open_whole) = guarding(&guardable, &outcome);
    (outcome.games, outcome.whole) = (given.clone(), given_whole.clone());

    let as_given = problem(&given, given_whole.as_ref(), model, settings);
    let emitter = Emitter {
        problem: &as_given,
        model,
        request,
        settings,
    };
    match timed(&mut outcome, "solve", |_| as_given.solve()) {
        Solution::Lost(game, plays) => {
            outcome.findings.losses = lose_claim(&mut outcome, game, plays)
        }
        solution => emitter.conclude(solution, &mut outcome),
    }
    let Some(violation) = outcome
        .findings
        .losses
        .first()
        .map(|loss| loss.play.clone())
    else {
        return outcome;
    };

    let mut guarded = problem(&open, open_whole.as_ref(), model, settings);
    guarded.purpose = Purpose::Repair;
    if !guarded.can_stop(&violation) {
        let note =
            Diagnostic::note("no guard stops this run: it calls no action that may be guarded");
        outcome
            .diagnostics
            .push(note.at(violation.violation.fact.span));
        return outcome;
    }
    outcome.verdict = Verdict::Unknown;
    outcome.findings.repaired = outcome.findings.losses.pop();
    let solution = match timed(&mut outcome, "solve", |_| guarded.repair(&violation)) {
        Solution::Open(why, _) => Solution::Open(Reason::NoRepair(why.into()), Vec::new()),
        solution => solution,
    };
    Emitter {
        problem: &guarded,
        ..emitter
    }
    .conclude(solution, &mut outcome);
    outcome
}

/// The outcome's games and its whole game, in which B guards only the actions that are declared
/// here.
fn guarding(actions: &[Span], outcome: &Outcome<Solved>) -> (Vec<Game>, Option<Game>) {
    let restricted = |game: &Game| game.with_guards(|subject| actions.contains(&subject));
    let games = outcome.games.iter().map(restricted).collect();
    (games, outcome.whole.as_ref().map(restricted))
}

/// The declarations of the named actions, or without names, of all that can get a guard.
fn guardable(games: &[Game], names: &[String]) -> Result<Vec<Span>, Diagnostic> {
    fn guard(round: &Round) -> Option<(&str, Span)> {
        let hole = round.inputs().find_map(|input| input.hole())?;
        Some((round.name(), hole.subject))
    }
    let all = games
        .iter()
        .flat_map(Game::rounds)
        .filter_map(guard)
        .collect_vec();
    let known = all.iter().map(|(name, _)| *name).unique().collect_vec();
    if let Some(name) = names.iter().find(|name| !known.contains(&name.as_str())) {
        let error = Diagnostic::error(format!(
            "`{name}` is not an exported action with a body in the model's own file"
        ));
        return Err(if known.is_empty() {
            error
        } else {
            error.help(format!("those are {}", known.join(", ")))
        });
    }
    let is_named = |name: &str| names.is_empty() || names.iter().any(|own| own == name);
    let named = all.into_iter().filter(|(name, _)| is_named(name));
    Ok(named.map(|(_, subject)| subject).collect())
}
