//! Narrows games to some of their obligations. The others become assumptions.

use std::path::Path;

use crate::check::Selection;
use crate::game::{Game, MoveKind};
use crate::model::{Claim, Duty};
use crate::source::{Diagnostic, Sources, Span};

/// Keeps the obligations that the user asked for. It is an error if there are none.
pub fn select(
    games: &mut [Game],
    selection: &Selection,
    sources: &Sources,
) -> Result<(), Diagnostic> {
    if let Some(name) = &selection.action {
        select_action(games, name)?;
    }
    if let Some((file, line)) = &selection.line {
        select_line(games, file, *line, sources)?;
    }
    Ok(())
}

fn select_action(games: &mut [Game], name: &str) -> Result<(), Diagnostic> {
    for game in games.iter_mut() {
        game.actions.retain(|round| round.name() == name);
        for property in &mut game.properties {
            property.duty = Duty::Assume;
        }
        game.omitted.clear();
    }
    // Nothing is asked of a game that lacks the action.
    for game in games.iter_mut().filter(|game| game.actions.is_empty()) {
        assume_all_but(game, |_| false);
    }
    if games.iter().all(|game| game.actions.is_empty()) {
        return Err(Diagnostic::error(format!(
            "`{name}` is not an exported action"
        )));
    }
    Ok(())
}

fn select_line(
    games: &mut [Game],
    file: &Path,
    line: usize,
    sources: &Sources,
) -> Result<(), Diagnostic> {
    let is_asked = |span: Span| {
        sources.file(span.file).path.file_name() == file.file_name() && sources.line(span) == line
    };
    let mut is_found = false;
    for game in games {
        game.omitted.retain(|omitted| is_asked(omitted.span));
        is_found |= !game.omitted.is_empty();
        assume_all_but(game, |claim| {
            let proved = claim.fact.subgoal.as_ref().map(|own| own.id.claim);
            let is_asked = is_asked(claim.fact.span) || proved.is_some_and(is_asked);
            is_found |= is_asked && claim.duty != Duty::Assume;
            is_asked
        });
    }
    if !is_found {
        let file = file.display();
        return Err(Diagnostic::error(format!(
            "no obligation starts at {file}:{line}"
        )));
    }
    Ok(())
}

/// Leaves the game only those claims to prove that are wanted.
pub fn assume_all_but(game: &mut Game, mut is_wanted: impl FnMut(&Claim) -> bool) {
    for claim in game.properties.iter_mut().chain(&mut game.invariants) {
        if !is_wanted(claim) {
            claim.duty = Duty::Assume;
        }
    }
    // An assertion is assumed by the assertions after it, but not by the proof of an invariant.
    let proves_invariants = game.goals().next().is_some();
    for round in game.rounds_mut() {
        round.edit(|mut next| {
            if let MoveKind::Assert(claim) = &next.kind
                && !is_wanted(claim)
            {
                if proves_invariants {
                    return Vec::new();
                }
                next.kind = MoveKind::Assume(claim.fact.formula.clone());
            }
            vec![next]
        });
    }
}
