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
mod outline;
mod records;
mod site;
mod states;
mod theory;
mod view;

pub use theory::is_theory;

use itertools::Itertools;

use super::flat::{Flat, Isolate, Owned};
use super::ledger::Ledger;
use super::{Fact, Program, names};
use crate::source::Diagnostic;
use crate::syntax::Version;
use crate::syntax::ast::IsolateKind;
use audit::{Audit, Receipts};
use boundary::{Borrowed, Boundaries};
use index::Index;
use outline::Outline;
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
    let only = only
        .map(|name| named(isolates, name))
        .transpose()
        .map_err(|error| vec![error])?;
    let views: Vec<View<'_>> = isolates
        .iter()
        .map(|isolate| View::new(&index, Some(isolate)))
        .collect();
    let everything = View::new(&index, None);

    let is_divided = isolates.iter().any(|isolate| !isolate.is_implicit());
    let mut goals = goals(
        flat,
        only.filter(|_| is_divided).map(|position| &views[position]),
    );
    let mut whole = None;
    // No isolate's boundary stops a secret, and an isolate has runs that the model lacks.
    if (is_divided && !goals.is_empty()) || flat.behaviour.noninterference.is_some() {
        let goals = std::mem::take(&mut goals);
        let assembled = Outline::of(&everything)
            .and_then(|all| assemble::program(all, Borrowed::default(), &goals));
        whole = Some(assembled.map_err(|error| vec![error])?.0);
    }

    let is_checked = |&(position, view): &(usize, &View<'_>)| {
        view.isolate.is_none_or(|isolate| {
            !isolate.verified.is_empty()
                && only.map_or(isolate.kind == IsolateKind::Checked, |only| {
                    only == position
                })
        })
    };
    let checked = views
        .iter()
        .chain(views.is_empty().then_some(&everything))
        .enumerate()
        .filter(is_checked);
    let mut errors = if only.is_none() && !views.is_empty() {
        coverage::check(&index, &views)
    } else {
        Vec::new()
    };
    let (mut programs, receipts): (Vec<_>, Vec<_>) = cut(&index, checked, &goals, &mut errors)
        .into_iter()
        .unzip();
    if !errors.is_empty() {
        return Err(errors);
    }

    let audit = Audit {
        index: &index,
        views: &views,
        receipts: &receipts,
        is_partial: only.is_some(),
    };
    let (ledger, unaccounted) = audit.settle(&programs);
    if programs.is_empty() && !unaccounted.is_empty() {
        programs.push(Program::default());
    }
    programs
        .last_mut()
        .into_iter()
        .chain(&mut whole)
        .for_each(|program| program.omitted.extend(unaccounted.clone()));
    if let [only] = programs.as_mut_slice() {
        only.isolate
            .take_if(|name| name == names::ROOT && isolates.iter().any(Isolate::is_implicit));
    }
    Ok(Programs {
        isolates: programs,
        whole,
        ledger,
    })
}

/// The goals of the model, or of one isolate.
fn goals<'f>(flat: &'f Flat, only: Option<&View<'_>>) -> Vec<&'f Fact> {
    let is_wanted = |goal: &&Owned<Fact>| {
        only.is_none_or(|view| view.verifies(goal.owner.as_deref().unwrap_or(names::ROOT)))
    };
    flat.domain
        .reachable
        .iter()
        .filter(is_wanted)
        .map(|goal| &goal.it)
        .collect()
}

/// The programs of those views that have something to prove, or of all if none has. Each view comes with the position
/// of its isolate.
fn cut<'v, 'f: 'v>(
    index: &'f Index<'f>,
    views: impl Iterator<Item = (usize, &'v View<'f>)>,
    goals: &[&'f Fact],
    errors: &mut Vec<Diagnostic>,
) -> Vec<(Program, Receipts<'f>)> {
    let boundaries = (index.flat.version >= Version(7)).then(|| Boundaries::new(index));
    errors.extend(
        boundaries
            .iter()
            .filter_map(|boundaries| boundaries.check_reentry().err()),
    );
    let (mut outlines, refused): (Vec<_>, Vec<_>) = views
        .map(|(position, view)| Ok((position, Outline::of(view)?)))
        .partition_result();
    if outlines
        .iter()
        .any(|(_, outline)| outline.has_obligations())
    {
        outlines.retain(|(_, outline)| outline.has_obligations());
    }
    let assembled = outlines.into_iter().map(|(position, outline)| {
        let borrowed = boundaries
            .as_ref()
            .map(|all| all.borrowed(position))
            .unwrap_or_default();
        assemble::program(outline, borrowed, goals)
    });
    let (programs, failed): (Vec<_>, Vec<_>) = assembled.partition_result();
    errors.extend(refused.into_iter().chain(failed));
    programs
}

fn named(isolates: &[Isolate], name: &str) -> Result<usize, Diagnostic> {
    isolates
        .iter()
        .position(|isolate| isolate.name == name)
        .ok_or_else(|| {
            let known: Vec<&str> = isolates
                .iter()
                .map(|isolate| isolate.name.as_str())
                .collect();
            let help = if known.is_empty() {
                "it has none".to_owned()
            } else {
                format!("its isolates are {}", known.join(", "))
            };
            Diagnostic::error(format!("the model has no isolate `{name}`")).help(help)
        })
}
