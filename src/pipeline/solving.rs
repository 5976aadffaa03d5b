//! The commands `synth` and `infer`, which is `synth` on a model without choices.

use super::emitter::Emitter;
use super::loading::timed;
use super::{Request, Settings, load, losing, warnings};
use crate::check::{GoalName, Reason};
use crate::game::Game;
use crate::logic::Symbol;
use crate::model::{Fact, Model, Program};
use crate::report::{Outcome, Solved};
use crate::solve::{Miss, Problem, Solution};
use crate::source::Diagnostic;

pub fn infer(request: &Request, settings: &Settings) -> Outcome<Solved> {
    let (outcome, model) = load(request, settings);
    let Some(model) = model else { return outcome };
    match without_choices("infer", &outcome.games) {
        Ok(()) => solve(outcome, &model, request, settings),
        Err(error) => outcome.refused(error),
    }
}

pub fn synthesize(request: &Request, settings: &Settings) -> Outcome<Solved> {
    let (outcome, model) = load(request, settings);
    let Some(model) = model else { return outcome };
    solve(outcome, &model, request, settings)
}

/// Refuses a model in which an annotation gives B a choice.
pub(super) fn without_choices(command: &str, games: &[Game]) -> Result<(), Diagnostic> {
    let Some(annotation) = warnings::holes(games).find_map(|hole| hole.annotation) else {
        return Ok(());
    };
    let error = Diagnostic::error(format!("`{command}` takes a model without choices for B"));
    Err(error
        .at(annotation)
        .help("`trellis synth` fills them in, and infers invariants too"))
}

/// The problem of the model's games, whose lemmas must be written into the model.
pub(super) fn problem<'g>(
    games: &'g [Game],
    whole: Option<&'g Game>,
    model: &Model,
    settings: &'g Settings,
) -> Problem<'g> {
    let vocabularies =
        std::iter::zip(games, &model.programs).map(|(game, program)| lemma_symbols(game, program));
    let mut problem = Problem::new(games, whole, vocabularies.collect(), &settings.context);
    problem.wanted = settings.alternatives.unwrap_or(1);
    problem
}

/// The symbols that can be named where the lemmas will stand. Those of two runs get a file of their
/// own.
fn lemma_symbols(game: &Game, program: &Program) -> Vec<Symbol> {
    let site = program.invariant_site.as_ref();
    let is_in_scope = |symbol: &&Symbol| {
        game.observer.is_some() || site.is_some_and(|site| site.scope.mentions(symbol))
    };
    game.globals().filter(is_in_scope).cloned().collect()
}

fn solve(
    mut outcome: Outcome<Solved>,
    model: &Model,
    request: &Request,
    settings: &Settings,
) -> Outcome<Solved> {
    outcome.compose();
    let (games, whole) = (outcome.games.clone(), outcome.whole.clone());
    let included = warnings::holes(&games).find(|hole| Some(hole.subject.file) != outcome.root);
    if let Some(hole) = included {
        let error = Diagnostic::error(
            "this choice is in an included file, and only the model's own file is rewritten",
        );
        return outcome.refused(error.at(hole.marker()));
    }
    let problem = &problem(&games, whole.as_ref(), model, settings);
    let solution = timed(&mut outcome, "solve", |_| problem.solve());
    Emitter {
        problem,
        model,
        request,
        settings,
    }
    .conclude(solution, &mut outcome);
    outcome
}

impl Emitter<'_> {
    /// Makes the outcome say what the solution is.
    pub(super) fn conclude(&self, solution: Solution, outcome: &mut Outcome<Solved>) {
        outcome.findings.invariant_keyword = self.model.version.invariant_keyword();
        outcome
            .diagnostics
            .extend(self.problem.games.iter().filter_map(warnings::unobserved));
        match solution {
            Solution::Won(wins) => {
                return timed(outcome, "emit", |outcome| self.emit_one_of(wins, outcome));
            }
            Solution::Lost(game, plays) => {
                outcome.findings.losses = losing::lose(outcome, game, plays)
            }
            Solution::Missed(goal, miss) => {
                miss_goal(outcome, goal, miss);
                // No more knowledge helps B to a goal that no play reaches.
                if miss == Miss::OutOfReach {
                    return;
                }
            }
            Solution::Open(reason, lemmas) => {
                outcome.reason = Some(reason);
                outcome.findings.invariants = self.add_lemmas(&mut self.patch(outcome), &lemmas);
            }
        }
        let advice = self.missing_knowledge(outcome);
        outcome.diagnostics.extend(advice);
    }
}

fn miss_goal(outcome: &mut Outcome<Solved>, goal: Fact, miss: Miss) {
    let line = GoalName::Line(outcome.sources.line(goal.span));
    let name = goal.label.map_or(line, GoalName::Label);
    let reason = match miss {
        Miss::OutOfReach => Reason::GoalOutOfReach(name),
        Miss::NoStrategy => Reason::GoalMissed(name),
    };
    let warning = Diagnostic::warning(reason.to_string()).at(goal.span);
    outcome.diagnostics.insert(0, warning);
    outcome.reason = Some(reason);
}
