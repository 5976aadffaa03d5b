//! Warnings about a whole game: it passes because it says nothing, it leaves Ivy's decidable
//! fragment, an invariant does no work, or a secret goes where nobody looks.

use itertools::Itertools;

use crate::game::{Game, Round, Stratification, Transition, second};
use crate::logic::{Compiler, Sort, Symbol, Term};
use crate::model::{Fact, Hole, Model, Program};
use crate::smt::{Answer, Budget, Solver};
use crate::source::{Diagnostic, Span};

/// The effort of each kind of question. One that stays open gives no warning.
struct Limits {
    /// These are asked on every `check`, so each gets little.
    vacuity: u32,
    /// Whether the axioms have a model, where the native solver can tell.
    native_consistency: u32,
    /// These are asked only for `--explain`.
    redundancy: u32,
}

const LIMITS: Limits = Limits {
    vacuity: 3,
    native_consistency: 9,
    redundancy: 200,
};

/// B's choices in the games.
pub fn holes(games: &[Game]) -> impl Iterator<Item = &Hole> {
    games
        .iter()
        .flat_map(Game::choices)
        .filter_map(|input| input.hole().map(AsRef::as_ref))
}

/// The first character of a declaration, so that an excerpt shows one line of it.
pub fn start_of(declaration: Span) -> Span {
    Span {
        end: declaration.start + 1,
        ..declaration
    }
}

/// Contradictory axioms or initial conditions, or else the actions that can never run.
pub fn vacuity(game: &Game, budget: &Budget) -> Vec<Diagnostic> {
    // With arithmetic, each question costs a start of Z3, so only the first is asked.
    let is_native = Compiler::accepts(game.terms());
    let effort = if is_native {
        LIMITS.native_consistency
    } else {
        LIMITS.vacuity
    };
    let mut solver = Solver::new(budget).with_effort(effort);
    if let Some(warning) = contradiction(game, &mut solver) {
        return vec![warning];
    }
    solver.set_effort(Some(LIMITS.vacuity));
    let rounds = game.rounds().filter(|_| is_native);
    rounds
        .filter(|round| is_blocked(game, round, &mut solver))
        .map(blocked)
        .collect()
}

fn contradiction(game: &Game, solver: &mut Solver) -> Option<Diagnostic> {
    let facts = game.axioms.iter().chain(&game.initial);
    let written = facts
        .filter(|fact| fact.span != Span::default())
        .collect_vec();
    let formulas = written
        .iter()
        .map(|fact| fact.formula.clone())
        .collect_vec();
    if written.is_empty() || solver.check(&formulas) != Answer::Unsat {
        return None;
    }
    let culprits = solver
        .core()
        .into_iter()
        .map(|position| written[position].span)
        .collect_vec();
    let is_initial = game
        .initial
        .iter()
        .any(|fact| culprits.contains(&fact.span));
    let warning = contradictory(if is_initial {
        "initial conditions"
    } else {
        "axioms"
    });
    Some(culprits.into_iter().rev().fold(warning, Diagnostic::at))
}

fn contradictory(what: &str) -> Diagnostic {
    Diagnostic::warning(format!(
        "the {what} are contradictory, so checks pass for no good reason"
    ))
}

/// Whether the round's own assumptions rule out every state in which it could start.
fn is_blocked(game: &Game, round: &Round, solver: &mut Solver) -> bool {
    let constraints = Transition::of(round).constraints();
    let mut known = game.granted(round);
    if !round.is_initializer() {
        known.extend(game.goals().map(|claim| claim.fact.formula.clone()));
    }
    !constraints.is_empty()
        && solver.refutes(&[known.clone(), constraints].concat())
        && !solver.refutes(&known)
}

fn blocked(round: &Round) -> Diagnostic {
    let warning = match &round.action {
        Some(name) => Diagnostic::warning(format!(
            "`{name}` can never run: its assumptions contradict each other, \
             the axioms or the invariants"
        )),
        None => contradictory("initial conditions"),
    };
    warning.at(start_of(round.span))
}

/// Why plain `ivy_check` would refuse the program, if it would for a cycle of sorts.
pub fn fragment(program: &Program) -> Option<Diagnostic> {
    let cycle = Stratification::as_written(program).cycle()?;
    let arcs = cycle.iter().chain([cycle.first()?]);
    let sorts = arcs.map(|arc| arc.from.name()).join(" -> ");
    let mut warning = Diagnostic::warning(format!(
        "the model is outside the decidable fragment: {sorts} is a cycle"
    ));
    for arc in cycle.iter().filter(|arc| arc.span != Span::default()) {
        let cause = format!(
            "`{}` gives some `{}` for each `{}`",
            arc.through, arc.to, arc.from
        );
        warning = warning.label(arc.span, cause);
    }
    Some(warning.help("Trellis tries anyway; `ivy_check` needs `complete=fo`"))
}

/// Whether plain `ivy_check` would refuse the model, for a cycle of sorts.
pub fn has_cycle(model: &Model) -> bool {
    model
        .programs
        .iter()
        .any(|program| fragment(program).is_some())
}

/// For a text of Trellis's own that [`has_cycle`].
pub fn outside_fragment(subject: &str) -> Diagnostic {
    Diagnostic::warning(format!("{subject} is outside Ivy's decidable fragment"))
        .help("check it with `ivy_check complete=fo`")
}

/// The author's invariants that the others imply. Of two that imply each other, the later is named.
pub fn redundant(game: &Game, budget: &Budget) -> Vec<Diagnostic> {
    let mut kept: Vec<&Fact> = game.goals().map(|claim| &claim.fact).collect();
    let mut solver = Solver::assuming(budget, &game.background()).with_effort(LIMITS.redundancy);
    let mut notes = Vec::new();
    for position in (0..kept.len()).rev() {
        let fact = kept.remove(position);
        let others = kept.iter().map(|other| other.formula.clone());
        let question: Vec<Term> = others.chain([fact.formula.not()]).collect();
        if fact.span != Span::default() && solver.refutes(&question) {
            let note = Diagnostic::note(
                "this invariant is redundant: the axioms and the other invariants imply it",
            );
            notes.insert(0, note.at(fact.span));
        } else {
            kept.insert(position, fact);
        }
    }
    notes
}

/// Names the state and the results that a secret may reach and that no agent observes: nothing is
/// proved of those.
pub fn unobserved(game: &Game) -> Option<Diagnostic> {
    let agents = game.observer.as_ref()?.range();
    let is_exposed = |symbol: &Symbol| {
        game.state.contains(&second(symbol)) && symbol.domain().first() != Some(agents)
    };
    let mut places = Vec::new();
    for declared in game
        .symbols
        .iter()
        .filter(|declared| is_exposed(&declared.symbol))
    {
        places.push((format!("`{}`", declared.symbol.name()), declared.span));
    }
    for round in game
        .actions
        .iter()
        .filter(|round| has_exposed_result(round, agents))
    {
        places.push((
            format!("the result of `{}`", round.name()),
            start_of(round.span),
        ));
    }
    let (_, first) = places.first()?;
    let names = places.iter().map(|(name, _)| name).join(", ");
    let warning = Diagnostic::warning(format!(
        "a secret may reach {names}, which no agent observes"
    ));
    Some(warning.at(*first).help(format!(
        "an agent observes only the entries and the actions whose first argument is that `{agents}`"
    )))
}

/// Whether a result can differ between the two runs, and no agent is the caller who sees it.
fn has_exposed_result(round: &Round, agents: &Sort) -> bool {
    let has_caller = round
        .params
        .first()
        .is_some_and(|param| param.range() == agents);
    let picked = round.picked();
    !has_caller
        && round
            .results
            .iter()
            .any(|result| picked.contains(&second(result)))
}
