//! The command `repair`.

use super::emitting::Emitter;
use super::loading::timed;
use super::solving::{lose, problem, without_choices};
use super::{Request, Settings, load};
use crate::check::Reason;
use crate::game::{Game, Round};
use crate::model::Guards;
use crate::report::{Outcome, Verdict};
use crate::solve::{Purpose, Solution};
use crate::source::{Diagnostic, Span};

pub fn repair(request: &Request, settings: &Settings) -> Outcome {
    let mut everywhere = settings.clone();
    everywhere.load.guards = Guards::Everywhere;
    let (mut outcome, model) = load(request, &everywhere);
    let Some(model) = model else { return outcome };
    let guardable = match without_choices("repair", &outcome)
        .and_then(|()| guardable(&outcome.games, &settings.guardable))
    {
        Ok(guardable) => guardable,
        Err(error) => return outcome.refused(error),
    };
    outcome.compose();
    let restricted = |kept: &[Span]| {
        let restricted = |game: &Game| game.with_guards(|subject| kept.contains(&subject));
        (
            outcome.games.iter().map(restricted).collect::<Vec<_>>(),
            outcome.whole.as_ref().map(restricted),
        )
    };
    let [(given, given_whole), (open, open_whole)] = [&[], guardable.as_slice()].map(restricted);
    (outcome.games, outcome.whole) = (given.clone(), given_whole.clone());

    let as_given = problem(&given, given_whole.as_ref(), &model, settings);
    let emitter = Emitter {
        problem: &as_given,
        model: &model,
        request,
        settings,
    };
    match timed(&mut outcome, "solve", |_| as_given.solve()) {
        Solution::Lost(game, plays) => lose(&mut outcome, game, plays),
        solution => emitter.conclude(solution, &mut outcome),
    }
    let Some(loss) = outcome.losses.first().cloned() else {
        return outcome;
    };
    let mut guarded = problem(&open, open_whole.as_ref(), &model, settings);
    guarded.purpose = Purpose::Repair;
    if !guarded.can_stop(&loss.play) {
        let note =
            Diagnostic::note("no guard stops this run: it calls no action that may be guarded");
        outcome
            .diagnostics
            .push(note.at(loss.play.violation.fact.span));
        return outcome;
    }
    (outcome.verdict, outcome.repaired) = (Verdict::Unknown, outcome.losses.pop());
    let solution = match timed(&mut outcome, "solve", |_| guarded.repair(&loss.play)) {
        Solution::Open(why, _) => Solution::Open(Reason::NoRepair(Box::new(why)), Vec::new()),
        solution => solution,
    };
    Emitter {
        problem: &guarded,
        ..emitter
    }
    .conclude(solution, &mut outcome);
    outcome
}

/// The declarations of the named actions, or without names, of all that can get a guard.
fn guardable(games: &[Game], names: &[String]) -> Result<Vec<Span>, Diagnostic> {
    let guard = |round: &Round| {
        Some((
            round.name().to_owned(),
            round.inputs().find_map(|input| input.hole())?.subject,
        ))
    };
    let all: Vec<(String, Span)> = games
        .iter()
        .flat_map(Game::rounds)
        .filter_map(guard)
        .collect();
    if let Some(name) = names
        .iter()
        .find(|name| all.iter().all(|(own, _)| own != *name))
    {
        let error = Diagnostic::error(format!(
            "`{name}` is not an exported action with a body in the model's own file"
        ));
        let known = itertools::Itertools::unique(all.iter().map(|(own, _)| own.as_str()))
            .collect::<Vec<_>>();
        return Err(if known.is_empty() {
            error
        } else {
            error.help(format!("those are {}", known.join(", ")))
        });
    }
    Ok(all
        .into_iter()
        .filter(|(name, _)| names.is_empty() || names.contains(name))
        .map(|(_, subject)| subject)
        .collect())
}
