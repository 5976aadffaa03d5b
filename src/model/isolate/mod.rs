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

use super::flat::{Flat, Isolate, Owned};
use super::{Fact, Program, names};
use crate::source::Diagnostic;
use crate::syntax::Version;
use crate::syntax::ast::IsolateKind;
use boundary::Boundaries;
use view::View;

/// The program of all isolates together, if there are isolates and goals, or secrets, which no isolate's boundary
/// stops. It takes the goals out of `flat`, and keeps those of the isolate `only` if that is given.
pub fn whole(flat: &mut Flat, only: Option<&str>) -> Result<Option<Program>, Diagnostic> {
    if let Some(isolate) = flat.behaviour.isolates.iter().find(|isolate| Some(isolate.name.as_str()) == only) {
        let view = View::new(flat, Some(isolate));
        let is_own = |goal: &&Owned<Fact>| view.verifies(goal.owner.as_deref().unwrap_or(names::ROOT));
        flat.domain.reachable = flat.domain.reachable.iter().filter(is_own).cloned().collect();
    }
    let has_own_goals = !flat.behaviour.isolates.is_empty() && !flat.domain.reachable.is_empty();
    if !has_own_goals && flat.behaviour.noninterference.is_none() {
        return Ok(None);
    }
    let program = assemble::program(&View::new(flat, None), &[], Default::default())?;
    flat.domain.reachable.clear();
    Ok(Some(program))
}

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
