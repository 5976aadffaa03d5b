//! What all formats ask of a game and of its formulas.

use crate::emit::tidy::renamed;
use crate::game::Game;
use crate::logic::{Term, Var, VarOrigin};
use crate::source::Diagnostic;

/// These formats have no sharing, so a formula is written out as a tree.
const LARGEST_FORMULA: usize = 2_000_000;

/// The formula with plain names for its bound variables, unless it is too large to write.
pub fn writable(formula: &Term) -> Result<Term, Diagnostic> {
    if formula.size() > LARGEST_FORMULA {
        return Err(Diagnostic::error(format!(
            "a formula has more than {LARGEST_FORMULA} nodes when it is written out"
        )));
    }
    Ok(renamed(formula, formula.free_vars()))
}

/// The name of a variable. Each bound one is renamed to a capital and digits before it is written,
/// so that no variable of the author's is left to clash with an action's parameter `P@0`, or with a
/// symbol.
pub fn variable(var: &Var) -> String {
    match var.origin() {
        VarOrigin::Picked => var.plain_name(),
        _ => var.name.to_string(),
    }
}

/// Refuses a game with an obligation that is no formula. To leave that out would let the other tool
/// call the model safe.
pub fn nothing_omitted(game: &Game, format: &str) -> Result<(), Diagnostic> {
    let Some(omitted) = game.omitted.first() else {
        return Ok(());
    };
    let message = format!("{format} cannot say this obligation: {}", omitted.reason);
    Err(Diagnostic::error(message).at(omitted.span))
}
