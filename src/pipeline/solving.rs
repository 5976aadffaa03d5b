//! The commands `synth` and `infer`, which is `synth` on a model without choices.

use super::emitter::Emitter;
use super::loading::timed;
use super::subgoals::lose_claim;
use super::{Request, Settings, load, warnings};
use crate::check::{GoalName, Reason};
use crate::game::Game;
use crate::logic::Symbol;
use crate::model::{Fact, Method, Model, Program};
use crate::report::{Outcome, Solved, Verdict};
use crate::solve::{Miss, Problem, Solution, Win};
use crate::source::Diagnostic;

struct Limits {
    /// How many wins are sought once the best fails a temporal proof.
    wins: usize,
}

const LIMITS: Limits = Limits { wins: 5 };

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
    let emitter = Emitter {
        problem,
        model,
        request,
        settings,
    };
    if let Some(unchanged) = emitter.by_model_checking(&outcome) {
        return unchanged;
    }
    let solution = timed(&mut outcome, "solve", |_| problem.solve());
    let is_temporal = |program: &Program| !program.proofs.temporal.is_empty();
    let before = model
        .programs
        .iter()
        .any(is_temporal)
        .then(|| outcome.clone());
    emitter.conclude(solution, &mut outcome);
    let other = before.and_then(|before| emitter.by_other_strategies(before, &outcome));
    other.unwrap_or(outcome)
}

impl Emitter<'_> {
    /// The outcome for a model that model checking proves as it stands. Ivy would model check any
    /// lemma too, so those could only cost it the proof.
    fn by_model_checking(&self, before: &Outcome<Solved>) -> Option<Outcome<Solved>> {
        let games = self.problem.games;
        let is_asked_for = games.iter().any(|game| game.method != Method::Induction);
        if !is_asked_for || !self.problem.sites.is_empty() || self.is_composed() {
            return None;
        }
        let (mut win, mut outcome) = (Win::default(), before.clone());
        win.lemmas = vec![Vec::new(); games.len()];
        self.conclude(Solution::Won(vec![win]), &mut outcome);
        (outcome.verdict == Verdict::Safe).then_some(outcome)
    }

    /// The engines know of safety alone. So if a temporal proof fails under their best strategies,
    /// they are asked for more.
    fn by_other_strategies(
        &self,
        mut before: Outcome<Solved>,
        failed: &Outcome<Solved>,
    ) -> Option<Outcome<Solved>> {
        let is_temporal = match &failed.reason {
            Some(Reason::ProofLost(broken, _) | Reason::ProofOpen(broken, _)) => {
                broken.subgoal.as_ref()?.reduction().is_some()
            }
            _ => false,
        };
        if !is_temporal || self.problem.sites.is_empty() || self.settings.alternatives.is_some() {
            return None;
        }
        let mut problem = self.problem.clone();
        problem.wanted = LIMITS.wins;
        let Solution::Won(wins) = timed(&mut before, "solve", |_| problem.solve()) else {
            return None;
        };
        let others = wins.into_iter().skip(1).collect();
        self.conclude(Solution::Won(others), &mut before);
        (before.verdict == Verdict::Safe).then_some(before)
    }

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
                outcome.findings.losses = lose_claim(outcome, game, plays)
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
