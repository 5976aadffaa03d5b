//! Cuts one program for each isolate from the flat model.

mod assemble;
mod audit;
mod boundary;
mod callbacks;
mod cone;
mod coverage;
mod index;
mod inline;
mod interference;
mod records;
mod site;
mod states;
mod theory;
mod view;

pub use theory::is_theory;

use super::flat::{Flat, Isolate};
use super::ledger::Ledger;
use super::{Fact, Program, names};
use crate::source::Diagnostic;
use crate::syntax::Version;
use crate::syntax::ast::IsolateKind;
use assemble::Outline;
use audit::Audit;
use boundary::{Borrowed, Boundaries};
use index::Index;
use view::View;

pub struct Programs {
    /// One for each isolate that has something to prove.
    pub isolates: Vec<Program>,
    pub whole: Option<Program>,
    pub ledger: Ledger,
}

/// The programs of all isolates, or of `only` that one.
pub fn programs(flat: &Flat, only: Option<&str>) -> Result<Programs, Vec<Diagnostic>> {
    let (index, isolates) = (Index::new(flat), &flat.behaviour.isolates);
    let only = only.map(|name| named(isolates, name)).transpose().map_err(|error| vec![error])?;
    let views: Vec<View<'_>> = isolates.iter().map(|isolate| View::new(&index, Some(isolate))).collect();
    let everything = View::new(&index, None);

    let is_own =
        |owner: &Option<String>| only.is_none_or(|at| views[at].verifies(owner.as_deref().unwrap_or(names::ROOT)));
    let is_divided = isolates.iter().any(|isolate| !isolate.is_implicit());
    let goals = flat.domain.reachable.iter().filter(|goal| !is_divided || is_own(&goal.owner));
    let mut goals: Vec<&Fact> = goals.map(|goal| &goal.it).collect();
    let mut whole = None;
    // No isolate's boundary stops a secret, and an isolate has runs that the model lacks.
    if (is_divided && !goals.is_empty()) || flat.behaviour.noninterference.is_some() {
        let outline = Outline::of(&everything).map_err(|error| vec![error])?;
        whole = Some(outline.program(Borrowed::default(), &std::mem::take(&mut goals)).map_err(|error| vec![error])?.0);
    }

    let mut errors = if only.is_none() && !views.is_empty() { coverage::check(&index, &views) } else { Vec::new() };
    let boundaries = (flat.version >= Version(7)).then(|| Boundaries::new(&index));
    errors.extend(boundaries.iter().filter_map(|boundaries| boundaries.check_reentry().err()));
    let is_checked = |(position, view): &(usize, &View<'_>)| {
        view.isolate.is_none_or(|isolate| {
            !isolate.verified.is_empty() && only.map_or(isolate.kind == IsolateKind::Checked, |only| only == *position)
        })
    };
    let mut outlines = Vec::new();
    for (position, view) in views.iter().chain(views.is_empty().then_some(&everything)).enumerate().filter(is_checked) {
        match Outline::of(view) {
            Ok(outline) => outlines.push((position, outline)),
            Err(error) => errors.push(error),
        }
    }
    if outlines.iter().any(|(_, outline)| outline.has_obligations()) {
        outlines.retain(|(_, outline)| outline.has_obligations());
    }
    let (mut programs, mut receipts) = (Vec::new(), Vec::new());
    for (position, outline) in outlines {
        match outline.program(boundaries.as_ref().map(|all| all.borrowed(position)).unwrap_or_default(), &goals) {
            Ok((program, own)) => {
                programs.push(program);
                receipts.push(own);
            }
            Err(error) => errors.push(error),
        }
    }
    if !errors.is_empty() {
        return Err(errors);
    }

    let audit = Audit { index: &index, views: &views, receipts: &receipts, is_partial: only.is_some() };
    let (ledger, unaccounted) = audit.settle(&programs);
    if programs.is_empty() && !unaccounted.is_empty() {
        programs.push(Program::default());
    }
    programs.last_mut().into_iter().chain(&mut whole).for_each(|program| program.omitted.extend(unaccounted.clone()));
    if let [only] = programs.as_mut_slice() {
        only.isolate.take_if(|name| name == names::ROOT && isolates.iter().any(Isolate::is_implicit));
    }
    Ok(Programs { isolates: programs, whole, ledger })
}

fn named(isolates: &[Isolate], name: &str) -> Result<usize, Diagnostic> {
    isolates.iter().position(|isolate| isolate.name == name).ok_or_else(|| {
        let known: Vec<&str> = isolates.iter().map(|isolate| isolate.name.as_str()).collect();
        let help =
            if known.is_empty() { "it has none".to_owned() } else { format!("its isolates are {}", known.join(", ")) };
        Diagnostic::error(format!("the model has no isolate `{name}`")).help(help)
    })
}
