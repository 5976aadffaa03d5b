//! Cuts one program for each isolate from the flat model.

mod assemble;
mod boundary;
mod coverage;
mod inline;
mod interference;
mod records;
mod theory;
mod view;

pub use theory::is_theory;

use super::flat::{Flat, Isolate};
use super::{Program, names};
use crate::source::Diagnostic;
use crate::syntax::Version;
use crate::syntax::ast::IsolateKind;
use boundary::Boundaries;
use view::View;

/// The programs of all isolates that have something to prove, or of `only` that one.
pub fn programs(mut flat: Flat, only: Option<&str>) -> Result<Vec<Program>, Vec<Diagnostic>> {
    let modern = flat.version >= Version(7);
    let isolates = &mut flat.behaviour.isolates;
    let implicit = modern && isolates.iter().all(|isolate| isolate.name != names::ROOT);
    if implicit {
        let name = names::ROOT.to_owned();
        isolates.push(Isolate {
            verified: vec![name.clone()],
            name,
            kind: IsolateKind::Checked,
            with: Vec::new(),
            site: None,
        });
    }
    let (flat, isolates) = (&flat, &flat.behaviour.isolates);
    if let Some(name) = only.filter(|name| isolates.iter().all(|isolate| isolate.name != *name)) {
        let known: Vec<&str> = isolates.iter().map(|isolate| isolate.name.as_str()).collect();
        let help =
            if known.is_empty() { "it has none".to_owned() } else { format!("its isolates are {}", known.join(", ")) };
        return Err(vec![Diagnostic::error(format!("the model has no isolate `{name}`")).help(help)]);
    }
    if isolates.is_empty() {
        return Ok(vec![
            assemble::program(&View::new(flat, None), &[], Default::default()).map_err(|error| vec![error])?,
        ]);
    }
    let views: Vec<View<'_>> = isolates.iter().map(|isolate| View::new(flat, Some(isolate))).collect();
    let mut errors = if only.is_none() { coverage::check(flat, &views) } else { Vec::new() };
    let boundaries = modern.then(|| Boundaries::new(flat));
    errors.extend(boundaries.iter().filter_map(|boundaries| boundaries.check_reentry().err()));
    let mut programs = Vec::new();
    for (index, (isolate, view)) in isolates.iter().zip(&views).enumerate() {
        if isolate.kind == IsolateKind::Extract
            || isolate.verified.is_empty()
            || only.map_or(isolate.kind == IsolateKind::Trusted, |name| name != isolate.name)
        {
            continue;
        }
        let (borrowed, brackets) =
            boundaries.as_ref().map(|all| (all.borrowed(index), all.brackets(index))).unwrap_or_default();
        match assemble::program(view, &borrowed, brackets) {
            Ok(program) => programs.push(program),
            Err(error) => errors.push(error),
        }
    }
    if programs.iter().any(Program::has_obligations) {
        programs.retain(Program::has_obligations);
    }
    if let [only] = programs.as_mut_slice() {
        only.isolate.take_if(|name| implicit && name == names::ROOT);
    }
    if errors.is_empty() { Ok(programs) } else { Err(errors) }
}
