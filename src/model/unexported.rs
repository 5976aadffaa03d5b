//! The warning for a model whose invariants are checked against none of its actions.

use super::files::Files;
use super::{Duty, Program, library};
use crate::source::{Diagnostic, Sources};
use crate::syntax::ast::DeclarationKind;

pub fn warning(files: &Files, programs: &[Program], sources: &Sources) -> Option<Diagnostic> {
    let has_invariant = programs
        .iter()
        .flat_map(|program| &program.invariants)
        .any(|claim| claim.duty != Duty::Assume);
    if !has_invariant || programs.iter().any(|program| !program.actions.is_empty()) {
        return None;
    }
    let (mut actions, mut has_export) = (Vec::new(), false);
    let authored = files
        .parsed
        .iter()
        .filter(|(id, _)| !sources.file(**id).path.starts_with(library::FOLDER));
    for declaration in authored.flat_map(|(_, file)| &file.declarations) {
        declaration.visit(&mut |declaration| match &declaration.kind {
            DeclarationKind::Action(action) if !action.exported => actions.push(action.name.span),
            DeclarationKind::Action(_) | DeclarationKind::Export(_) => has_export = true,
            _ => {}
        });
    }
    // One isolate of a model that does export may well have no action.
    let first = actions.into_iter().min().filter(|_| !has_export)?;
    let warning = Diagnostic::warning(
        "no action is exported, so the invariants are checked only for the initial state",
    );
    Some(
        warning
            .at(first)
            .help("`export NAME` lets the environment call an action"),
    )
}
