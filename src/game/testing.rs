//! Games from Ivy text, for the worked examples in unit tests.

use std::path::Path;

use super::{Game, Move, MoveKind, Round, compose, lower};
use crate::logic::{Notation, Origin, Symbol, Term, Var, print};
use crate::model::{LoadOptions, Model, Program, load};
use crate::source::Sources;

fn model_of(text: &str) -> Model {
    let text = if text.starts_with("#lang") {
        text.to_owned()
    } else {
        format!("#lang ivy1.7\n{text}")
    };
    let mut sources = Sources::default();
    let root = sources.add(Path::new("example.ivy"), text);
    load(&mut sources, root, &LoadOptions::default()).expect("a valid model")
}

/// The game of the model's first isolate, or of the whole model if it has none. It is the game of
/// one run: nothing is composed. A text without a `#lang` line is read as Ivy 1.7.
///
/// Panics if the model has errors.
pub fn game_of(text: &str) -> Game {
    lower(&model_of(text).programs[0])
}

/// The program that [`game_of`] lowers.
pub fn program_of(text: &str) -> Program {
    model_of(text).programs.remove(0)
}

/// The self-composition of a model with a noninterference objective.
pub fn two_runs_of(text: &str) -> Game {
    let model = model_of(text);
    let game = lower(model.whole.as_ref().unwrap_or(&model.programs[0]));
    compose(&game, game.noninterference.as_ref().expect("an objective"))
}

/// A round with one line for each move. Symbols go by their base names, so an input reads like the
/// symbol that it is chosen for, with a `?` before it.
pub fn script(round: &Round) -> Vec<String> {
    round.moves.iter().flat_map(lines).collect()
}

fn lines(next: &Move) -> Vec<String> {
    let indented = |moves: &[Move]| -> Vec<String> {
        moves
            .iter()
            .flat_map(lines)
            .map(|line| format!("  {line}"))
            .collect()
    };
    match &next.kind {
        MoveKind::Input(input) => {
            let player = if input.hole().is_some() { "B" } else { "A" };
            vec![format!(
                "{player} picks {}",
                text(&input.symbol.at(&input.params()))
            )]
        }
        MoveKind::Update(update) => {
            let entry = update.symbol.at(&update.params);
            vec![format!("{} := {}", text(&entry), text(&update.body))]
        }
        MoveKind::Assume(formula) => vec![format!("assume {}", text(formula))],
        MoveKind::Assert(claim) => vec![format!("assert {}", text(&claim.fact.formula))],
        MoveKind::Fork(test, then, otherwise) => {
            let (head, middle) = (format!("if {}", text(test)), "else".to_owned());
            [
                vec![head],
                indented(then),
                vec![middle],
                indented(otherwise),
            ]
            .concat()
        }
        MoveKind::Call(name, inner) => [vec![format!("call {name}")], indented(inner)].concat(),
        MoveKind::Abstraction(_) => vec!["abstraction".to_owned()],
    }
}

fn text(term: &Term) -> String {
    struct MarkedInputs;
    impl Notation for MarkedInputs {
        fn symbol(&self, symbol: &Symbol, _: &[Term]) -> (String, usize) {
            let is_input = matches!(symbol.origin(), Origin::InputOfA(_) | Origin::InputOfB(_));
            let mark = if is_input { "?" } else { "" };
            (format!("{mark}{}", symbol.base_name()), 0)
        }

        fn binder(&self, var: &Var) -> String {
            var.plain_name()
        }

        fn variable(&self, var: &Var) -> String {
            var.plain_name()
        }
    }
    print(term, &MarkedInputs)
}
