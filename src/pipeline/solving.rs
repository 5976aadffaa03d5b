//! The commands `synth`, `infer` and `trace`.

use itertools::Itertools;

use super::emitting::Emitter;
use super::loading::timed;
use super::{Request, Settings, load};
use crate::check::{Explored, GoalName, Reason};
use crate::game::{Game, Play, second};
use crate::logic::Symbol;
use crate::model::{Fact, Gap, Model, Program};
use crate::report::{Loss, Outcome, Verdict};
use crate::solve::bounded::{self, Search};
use crate::solve::{Miss, Problem, Solution};
use crate::source::{Diagnostic, Span};

pub fn infer(request: &Request, settings: &Settings) -> Outcome {
    let (outcome, model) = load(request, settings);
    match without_choices("infer", &outcome) {
        Ok(()) => solve(outcome, model, request, settings),
        Err(error) => outcome.refused(error),
    }
}

pub fn synthesize(request: &Request, settings: &Settings) -> Outcome {
    let (outcome, model) = load(request, settings);
    solve(outcome, model, request, settings)
}

/// Refuses a model in which an annotation gives B a choice.
pub(super) fn without_choices(command: &str, outcome: &Outcome) -> Result<(), Diagnostic> {
    let mut choices = outcome.games.iter().flat_map(Game::choices);
    choices
        .find_map(|input| input.hole()?.annotation)
        .map_or(Ok(()), |annotation| {
            let error =
                Diagnostic::error(format!("`{command}` takes a model without choices for B"))
                    .at(annotation);
            Err(error.help("`trellis synth` fills them in, and infers invariants too"))
        })
}

/// The problem of the model's games, whose lemmas must be written into the model.
pub(super) fn problem<'g>(
    games: &'g [Game],
    whole: Option<&'g Game>,
    model: &Model,
    settings: &'g Settings,
) -> Problem<'g> {
    let sayable = |(game, program): (&Game, &Program)| -> Vec<Symbol> {
        let in_scope = |symbol: &&Symbol| {
            game.observer.is_some()
                || program
                    .invariant_site
                    .as_ref()
                    .is_some_and(|site| site.scope.mentions(symbol))
        };
        game.globals().filter(in_scope).cloned().collect()
    };
    let mut problem = Problem::new(
        games,
        whole,
        games.iter().zip(&model.programs).map(sayable).collect(),
        &settings.context,
    );
    problem.wanted = settings.alternatives.unwrap_or(1);
    problem
}

fn solve(
    mut outcome: Outcome,
    model: Option<Model>,
    request: &Request,
    settings: &Settings,
) -> Outcome {
    let Some(model) = model else { return outcome };
    outcome.compose();
    let (games, whole) = (outcome.games.clone(), outcome.whole.clone());
    let mut holes = games
        .iter()
        .flat_map(Game::choices)
        .filter_map(|input| input.hole());
    if let Some(hole) = holes.find(|hole| Some(hole.subject.file) != outcome.root) {
        let error = Diagnostic::error(
            "this choice is in an included file, and only the model's own file is rewritten",
        );
        return outcome.refused(error.at(hole.marker()));
    }
    let problem = problem(&games, whole.as_ref(), &model, settings);
    let solution = timed(&mut outcome, "solve", |_| problem.solve());
    Emitter {
        problem: &problem,
        model: &model,
        request,
        settings,
    }
    .conclude(solution, &mut outcome);
    outcome
}

impl Emitter<'_> {
    /// Makes the outcome say what the solution is.
    pub(super) fn conclude(&self, solution: Solution, outcome: &mut Outcome) {
        outcome
            .diagnostics
            .extend(self.problem.games.iter().filter_map(unobserved));
        match solution {
            Solution::Won(wins) => {
                return timed(outcome, "emit", |outcome| self.emit_one_of(wins, outcome));
            }
            Solution::Lost(game, plays) => lose(outcome, game, plays),
            Solution::Missed(goal, miss) => {
                let name = goal.label.map_or(
                    GoalName::Line(outcome.sources.line(goal.span)),
                    GoalName::Label,
                );
                let reason = match miss {
                    Miss::OutOfReach => Reason::GoalOutOfReach(name),
                    Miss::NoStrategy => Reason::GoalMissed(name),
                };
                outcome
                    .diagnostics
                    .insert(0, Diagnostic::warning(reason.to_string()).at(goal.span));
                outcome.reason = Some(reason);
                if miss == Miss::OutOfReach {
                    return;
                }
            }
            Solution::Open(reason, lemmas) => {
                outcome.reason = Some(reason);
                outcome.invariants = self.lemma_texts(&lemmas, outcome);
            }
        }
        let cure = self.cure(outcome);
        outcome.diagnostics.extend(cure);
    }
}

/// Names the state and the results that a secret may reach and that no agent observes: nothing is proved of those.
fn unobserved(game: &Game) -> Option<Diagnostic> {
    let agents = game.observer.as_ref()?.range();
    let is_exposed = |symbol: &Symbol| {
        game.state.contains(&second(symbol)) && symbol.domain().first() != Some(agents)
    };
    let state = game
        .symbols
        .iter()
        .filter(|declared| is_exposed(&declared.symbol));
    let mut places: Vec<(String, Span)> = state
        .map(|declared| (format!("`{}`", declared.symbol.name()), declared.span))
        .collect();
    for round in game.actions.iter().filter(|round| {
        round
            .params
            .first()
            .is_none_or(|param| param.range() != agents)
    }) {
        let picked = round.picked();
        if round
            .results
            .iter()
            .any(|result| picked.contains(&second(result)))
        {
            places.push((
                format!("the result of `{}`", round.name()),
                Span {
                    end: round.span.start + 1,
                    ..round.span
                },
            ));
        }
    }
    let names = places.iter().map(|(name, _)| name).join(", ");
    let warning = Diagnostic::warning(format!(
        "a secret may reach {names}, which no agent observes"
    ));
    let help = format!(
        "an agent observes only the entries and the actions whose first argument is that `{agents}`"
    );
    Some(warning.at(places.first()?.1).help(help))
}

/// A play that breaks what Trellis only attempts shows nothing about the author's model.
pub(super) fn lose(outcome: &mut Outcome, game: usize, plays: Vec<Play>) {
    let is_broken = |(fact, _): &(&Fact, &Gap)| {
        plays.iter().any(|play| {
            play.violation.fact.formula == fact.formula && play.violation.fact.span == fact.span
        })
    };
    match outcome.games[game]
        .attempts()
        .find(is_broken)
        .map(|(fact, reason)| (Reason::Gap(reason.clone()), fact.span))
    {
        Some((reason, span)) => {
            outcome
                .diagnostics
                .push(Diagnostic::warning(format!("this is not proved: {reason}")).at(span));
            outcome.reason = Some(reason);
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
    let choice = outcome
        .games
        .iter()
        .flat_map(Game::choices)
        .find_map(|input| input.hole())
        .map(|hole| hole.marker());
    outcome.diagnostics.extend(choice.map(|span| {
        Diagnostic::note("`trace` treats the choices of player B as the environment's").at(span)
    }));
    outcome
        .diagnostics
        .extend(outcome.games.iter().filter_map(unobserved));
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
    let abstracted = outcome.games.iter().any(Game::has_abstraction);
    outcome.depth = covered.checked_sub(1);
    let explored = outcome.depth.map(|actions| Explored {
        actions,
        avoids_loops: abstracted,
    });
    outcome.reason = Some(Reason::NoShortRun(explored, cause.map(Box::new)));
    outcome
}
