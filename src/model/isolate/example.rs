//! Loads the small models of unit tests, and prints their programs.

use std::path::Path;

use itertools::Itertools;

use crate::model::{self, LoadOptions, Model, Program, Statement, StatementKind};
use crate::source::{Diagnostic, Sources};

/// Loads declarations in Ivy 1.7.
pub fn try_load(declarations: &str) -> Result<Model, Vec<Diagnostic>> {
    let mut sources = Sources::default();
    let root = sources.add(
        Path::new("example.ivy"),
        format!("#lang ivy1.7\n{declarations}"),
    );
    model::load(&mut sources, root, &LoadOptions::default())
}

pub fn load(declarations: &str) -> Model {
    try_load(declarations).unwrap()
}

/// The messages of the errors, of which there must be some.
pub fn errors(declarations: &str) -> Vec<String> {
    let errors = try_load(declarations).unwrap_err();
    errors.into_iter().map(|error| error.message).collect()
}

pub fn isolate<'m>(model: &'m Model, name: &str) -> &'m Program {
    let is_named = |program: &&Program| program.isolate.as_deref() == Some(name);
    model.programs.iter().find(is_named).unwrap()
}

/// The code of the first action of the first program.
pub fn first_action(declarations: &str) -> String {
    code(&load(declarations).programs[0].actions[0].body)
}

/// The statements on one line. A target is shown without its arguments.
pub fn code(statements: &[Statement]) -> String {
    let show = |statement: &Statement| match &statement.kind {
        StatementKind::Local(symbol) => format!("var {}", symbol.base_name()),
        StatementKind::Assign(target, value) => format!("{} := {value}", target.symbol.base_name()),
        StatementKind::Choose(target, _) => format!("{} := *", target.symbol.base_name()),
        StatementKind::If(test, a, b) => format!("if {test} {{{}}} else {{{}}}", code(a), code(b)),
        StatementKind::Branch(_, a, b) => format!("if * {{{}}} else {{{}}}", code(a), code(b)),
        StatementKind::Assume(formula) => format!("assume {formula}"),
        StatementKind::Assert(claim) => format!("assert {}", claim.fact.formula),
        StatementKind::Guard(_) => "guard".to_owned(),
        StatementKind::Call(callee, body) => format!("{callee} {{{}}}", code(body)),
        StatementKind::Abstraction(gap) => format!("{gap:?}"),
    };
    statements.iter().map(show).join("; ")
}
