//! The warning for a model whose invariants are checked against none of its actions.

use super::files::Files;
use super::{Duty, Program, library};
use crate::source::{Diagnostic, Sources, Span};
use crate::syntax::ast::DeclarationKind;

/// The warning, at the first action, if the model has invariants to prove and exports nothing.
pub fn warning(files: &Files, programs: &[Program], sources: &Sources) -> Option<Diagnostic> {
    let has_invariant = programs
        .iter()
        .flat_map(|program| &program.invariants)
        .any(|claim| claim.duty != Duty::Assume);
    if !has_invariant || programs.iter().any(|program| !program.actions.is_empty()) {
        return None;
    }
    // One isolate of a model that does export may well have no action, so the text decides.
    let action = first_action_if_none_is_exported(files, sources)?;
    let message = "no action is exported, so the invariants are checked only for the initial state";
    let help = "`export NAME` lets the environment call an action";
    Some(Diagnostic::warning(message).at(action).help(help))
}

/// Among the actions that the author wrote.
fn first_action_if_none_is_exported(files: &Files, sources: &Sources) -> Option<Span> {
    let (mut actions, mut has_export) = (Vec::new(), false);
    let authored = files
        .parsed
        .iter()
        .filter(|(id, _)| !library::is_embedded(**id, sources));
    for declaration in authored.flat_map(|(_, file)| &file.declarations) {
        declaration.visit(&mut |declaration| match &declaration.kind {
            DeclarationKind::Action(action) if !action.exported => actions.push(action.name.span),
            DeclarationKind::Action(_) | DeclarationKind::Export(_) => has_export = true,
            _ => {}
        });
    }
    actions.into_iter().min().filter(|_| !has_export)
}
