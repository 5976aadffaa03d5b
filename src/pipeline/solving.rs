//! The commands `synth`, `infer` and `trace`.

use super::emitting::Emitter;
use super::loading::timed;
use super::{Request, Settings, load};
use crate::game::{Game, MoveKind, Play, Round};
use crate::logic::Symbol;
use crate::model::{Duty, Model, Program};
use crate::report::{Loss, Outcome, Verdict};
use crate::solve::bounded::{self, Search};
use crate::solve::{Problem, Solution};
use crate::source::Diagnostic;

pub fn infer(request: &Request, settings: &Settings) -> Outcome {
    let (mut outcome, model) = load(request, settings);
    if let Some(hole) = outcome.games.iter().flat_map(Game::choices).find_map(|input| input.hole()) {
        let error = Diagnostic::error("`infer` takes a model without choices for B").at(hole.annotation);
        outcome.diagnostics.push(error.help("`trellis synth` fills them in, and infers invariants too"));
        outcome.verdict = Verdict::Error;
        return outcome;
    }
    solve(outcome, model, request, settings)
}

pub fn synthesize(request: &Request, settings: &Settings) -> Outcome {
    let (outcome, model) = load(request, settings);
    solve(outcome, model, request, settings)
}

fn solve(mut outcome: Outcome, model: Option<Model>, request: &Request, settings: &Settings) -> Outcome {
    let Some(model) = model else { return outcome };
    outcome.compose();
    let games = outcome.games.clone();
    if let Some(hole) = games
        .iter()
        .flat_map(Game::choices)
        .filter_map(|input| input.hole())
        .find(|hole| Some(hole.subject.file) != outcome.root)
    {
        let error = Diagnostic::error("this choice is in an included file, and only the model's own file is rewritten")
            .at(hole.annotation);
        outcome.diagnostics.push(error);
        outcome.verdict = Verdict::Error;
        return outcome;
    }
    let sayable = |(game, program): (&Game, &Program)| -> Vec<Symbol> {
        let in_scope = |symbol: &&Symbol| {
            game.observer.is_some() || program.invariant_site.as_ref().is_some_and(|site| site.scope.mentions(symbol))
        };
        game.globals().filter(in_scope).cloned().collect()
    };
    let problem = Problem::new(&games, games.iter().zip(&model.programs).map(sayable).collect(), &settings.context);
    let emitter = Emitter { problem: &problem, model: &model, request, settings };
    match timed(&mut outcome, "solve", |_| problem.solve()) {
        Solution::Won(win) => timed(&mut outcome, "emit", |outcome| emitter.emit(&win, outcome)),
        Solution::Lost(game, plays) => lose(&mut outcome, game, plays),
        Solution::Open(reason, lemmas) => {
            outcome.reason = Some(reason);
            outcome.invariants = emitter.lemma_texts(&lemmas, &outcome);
        }
    }
    outcome
}

/// A play that breaks what Trellis only attempts shows nothing about the author's model.
fn lose(outcome: &mut Outcome, game: usize, plays: Vec<Play>) {
    let own = &outcome.games[game];
    let asserted = own.rounds().flat_map(Round::all_moves).filter_map(|next| match &next.kind {
        MoveKind::Assert(claim) => Some(claim),
        _ => None,
    });
    let mut broken = asserted
        .chain(own.goals())
        .filter(|claim| plays.iter().any(|play| play.violation.fact.formula == claim.fact.formula));
    match broken
        .find_map(|claim| if let Duty::Attempt(reason) = &claim.duty { Some((reason, claim.fact.span)) } else { None })
    {
        Some((reason, span)) => {
            outcome.diagnostics.push(Diagnostic::warning(format!("this is not proved: {reason}")).at(span));
            outcome.reason = Some(reason.clone());
        }
        None => {
            outcome.verdict = Verdict::Unsafe;
            outcome.losses = plays.into_iter().map(|play| Loss { game, play }).collect();
        }
    }
}

pub fn trace(request: &Request, settings: &Settings, depth: usize) -> Outcome {
    let (mut outcome, model) = load(request, settings);
    if model.is_none() {
        return outcome;
    }
    outcome.compose();
    let choice =
        outcome.games.iter().flat_map(Game::choices).find_map(|input| input.hole()).map(|hole| hole.annotation);
    outcome.diagnostics.extend(
        choice.map(|span| Diagnostic::note("`trace` treats the choices of player B as the environment's").at(span)),
    );
    settings.context.progress.report("bounded search", 0);
    let (mut covered, mut cause) = (depth.saturating_add(1), None);
    for index in 0..outcome.games.len() {
        match timed(&mut outcome, "solve", |outcome| {
            bounded::search(&outcome.games[index], depth, &settings.context.budget, None)
        }) {
            Search::Found(play) => {
                lose(&mut outcome, index, vec![*play]);
                outcome.unsteered = true;
                return outcome;
            }
            Search::Clear(clear, why) if clear < covered => (covered, cause) = (clear, why),
            Search::Clear(..) => {}
        }
    }
    let abstracted = outcome
        .games
        .iter()
        .flat_map(Game::rounds)
        .flat_map(Round::all_moves)
        .any(|next| matches!(next.kind, MoveKind::Abstraction(_)));
    outcome.depth = covered.checked_sub(1);
    let clear = outcome.depth.map(|depth| {
        format!(
            "no run of at most {depth} actions{} breaks an invariant or an assertion",
            if abstracted { " that avoids loops" } else { "" }
        )
    });
    outcome.reason = Some(clear.into_iter().chain(cause).collect::<Vec<_>>().join("; "));
    outcome
}
