//! Translations for other tools. What a format cannot say is an error.

mod mypyvy;
mod reserved;
mod sexp;
mod smt2;
mod system;
mod vmt;

pub use mypyvy::mypyvy;
pub use smt2::{smt2, smt2_query};
pub use vmt::vmt;

use crate::logic::{Term, Var, VarOrigin};
use crate::source::Diagnostic;

/// These formats have no sharing, so a formula is written out as a tree.
const LARGEST_FORMULA: usize = 2_000_000;

/// The name of a variable. Each bound one is renamed to a capital and digits before it is written, so that no
/// variable of the author's is left to clash with an action's parameter `P@0`, or with a symbol.
fn variable(var: &Var) -> String {
    match var.origin() {
        VarOrigin::Picked => var.plain_name(),
        _ => var.name.to_string(),
    }
}

fn writable(formula: &Term) -> Result<&Term, Diagnostic> {
    match formula.size() > LARGEST_FORMULA {
        true => Err(Diagnostic::error(format!(
            "a formula has more than {LARGEST_FORMULA} nodes when it is written out"
        ))),
        false => Ok(formula),
    }
}
