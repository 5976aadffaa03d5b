//! The games that stand for a program's proofs.

use super::{Game, liveness, lower};
use crate::logic::Term;
use crate::model::Program;

/// One game for the properties, if some have proofs, and one for each temporal goal. `game` is the
/// program's own.
pub fn proof_games(program: &Program, game: &Game) -> Vec<Game> {
    let reductions = program
        .proofs
        .temporal
        .iter()
        .flat_map(|claim| &claim.reductions);
    let of_runs = reductions.map(|reduction| liveness::reduce(game, &program.proofs, reduction));
    of_properties(program).into_iter().chain(of_runs).collect()
}

/// A game without actions.
fn of_properties(program: &Program) -> Option<Game> {
    let properties = &program.proofs.properties;
    if properties.is_empty() {
        return None;
    }
    let mut game = lower(&Program {
        isolate: program.isolate.clone(),
        symbols: program.symbols.clone(),
        definitions: program.definitions.clone(),
        axioms: program.axioms.clone(),
        properties: properties.clone(),
        ..Program::default()
    });
    let mut sorts = Term::sorts_of(game.terms());
    sorts.retain(|sort| !sort.is_bool() && !program.sorts.contains(sort));
    game.sorts = program.sorts.iter().cloned().chain(sorts).collect();
    Some(game)
}
