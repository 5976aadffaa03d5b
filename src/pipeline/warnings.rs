//! Warnings that take a solver: for models that pass because they say nothing, and for invariants that do no work.

use crate::game::{Game, Stratification, Transition};
use crate::logic::{Compiler, Term};
use crate::model::Program;
use crate::smt::{Answer, Budget, Solver};
use crate::source::{Diagnostic, Span};

/// These questions are asked on every `check`, so each gets little work.
const EFFORT: u32 = 3;

pub fn vacuity(game: &Game, budget: &Budget) -> Vec<Diagnostic> {
    // With arithmetic, each question costs a start of Z3, so only the first is asked.
    let cheap = Compiler::accepts(game.terms());
    let facts: Vec<_> = game
        .axioms
        .iter()
        .chain(&game.initial)
        .filter(|fact| fact.span != Span::default())
        .collect();
    let formulas: Vec<Term> = facts.iter().map(|fact| fact.formula.clone()).collect();
    let mut solver = Solver::new(budget).with_effort(if cheap { 3 * EFFORT } else { EFFORT });
    if !facts.is_empty() && solver.check(&formulas) == Answer::Unsat {
        let culprits: Vec<Span> = solver
            .core()
            .into_iter()
            .map(|position| facts[position].span)
            .collect();
        let what = if game
            .initial
            .iter()
            .any(|fact| culprits.contains(&fact.span))
        {
            "initial conditions"
        } else {
            "axioms"
        };
        let warning = Diagnostic::warning(format!(
            "the {what} are contradictory, so checks pass for no good reason"
        ));
        return vec![culprits.into_iter().rev().fold(warning, Diagnostic::at)];
    }
    solver.set_effort(Some(EFFORT));
    let goals: Vec<Term> = game
        .goals()
        .map(|claim| claim.fact.formula.clone())
        .collect();
    let mut warnings = Vec::new();
    for round in game.rounds().filter(|_| cheap) {
        let constraints = Transition::of(round).constraints();
        let known = [
            game.granted(round),
            if round.is_initializer() {
                Vec::new()
            } else {
                goals.clone()
            },
        ]
        .concat();
        if !constraints.is_empty()
            && solver.refutes(&[known.clone(), constraints].concat())
            && !solver.refutes(&known)
        {
            let first_line = Span {
                end: round.span.start + 1,
                ..round.span
            };
            warnings.push(
                Diagnostic::warning(match &round.action {
                    Some(name) => format!(
                        "`{name}` can never run: its assumptions contradict each other, the axioms or the invariants"
                    ),
                    None => "the initial conditions are contradictory, so checks pass for no good reason".to_owned(),
                })
                .at(first_line),
            );
        }
    }
    warnings
}

/// Why plain `ivy_check` would refuse the program, if it would for a cycle of sorts.
pub fn fragment(program: &Program) -> Option<Diagnostic> {
    let cycle = Stratification::as_written(program).cycle()?;
    let sorts: Vec<&str> = cycle
        .iter()
        .map(|arc| arc.from.name())
        .chain([cycle.first()?.from.name()])
        .collect();
    let warning = Diagnostic::warning(format!(
        "the model is outside the decidable fragment: {} is a cycle",
        sorts.join(" -> ")
    ));
    let placed = cycle.iter().filter(|arc| arc.span != Span::default());
    let warning = placed.fold(warning, |warning, arc| {
        warning.label(
            arc.span,
            format!(
                "`{}` gives some `{}` for each `{}`",
                arc.through, arc.to, arc.from
            ),
        )
    });
    Some(warning.help("Trellis tries anyway; `ivy_check` needs `complete=fo`"))
}

/// The author's invariants that the others imply.
pub fn redundant(game: &Game, budget: &Budget) -> Vec<Diagnostic> {
    let mut kept: Vec<_> = game.goals().map(|claim| &claim.fact).collect();
    let mut solver = Solver::assuming(budget, &game.background()).with_effort(200);
    let mut notes = Vec::new();
    for position in (0..kept.len()).rev() {
        let fact = kept.remove(position);
        let question: Vec<Term> = kept
            .iter()
            .map(|other| other.formula.clone())
            .chain([fact.formula.not()])
            .collect();
        if fact.span != Span::default() && solver.refutes(&question) {
            notes.insert(
                0,
                Diagnostic::note(
                    "this invariant is redundant: the axioms and the other invariants imply it",
                )
                .at(fact.span),
            );
        } else {
            kept.insert(position, fact);
        }
    }
    notes
}
