//! Cuts one program for each isolate from the flat model.
//!
//! Isolates are Ivy's assume-guarantee reasoning: each proves the claims of some objects, and
//! assumes the specifications of others. See McMillan and Padon, "Ivy: A Multi-modal Verification
//! Tool for Distributed Algorithms", CAV 2020. An isolate passes through these stages:
//!
//! 1. `view` says which names it has and verifies, and `entry` who assumes each assertion.
//! 2. `outline` gathers its facts and its code (`cone`), and asks whether absent code can upset
//!    them (`interference`, `callbacks`).
//! 3. `assemble` interprets its sorts (`theory`) and inlines its calls (`inline`).
//!
//! Last, `audit` checks that the programs together answer for every claim of the text.

mod assemble;
mod audit;
mod boundary;
mod callbacks;
mod cone;
mod coverage;
mod entry;
#[cfg(test)]
pub mod example;
mod index;
mod inline;
mod interference;
mod outline;
mod proofs;
mod records;
mod runs;
mod site;
mod states;
mod theory;
mod view;

pub use runs::runs;
pub use theory::{is_solver_operator, is_solver_sort};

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

/// All that is cut from one model.
pub struct Programs {
    /// One for each isolate that has something to prove.
    pub isolates: Vec<Program>,
    /// All isolates together, where goals or secrets need that.
    pub whole: Option<Program>,
    pub ledger: Ledger,
}

/// The programs of all isolates, or of `only` that one.
pub fn programs(flat: &Flat, only: Option<&str>) -> Result<Programs, Vec<Diagnostic>> {
    let index = Index::new(flat);
    let isolates = &flat.behaviour.isolates;
    let only = only
        .map(|name| position_of(isolates, name))
        .transpose()
        .map_err(|error| vec![error])?;
    let views: Vec<View<'_>> = isolates
        .iter()
        .map(|isolate| View::new(&index, Some(isolate)))
        .collect();
    let everything = View::new(&index, None);

    let is_divided = isolates.iter().any(|isolate| !isolate.is_implicit());
    let chosen_view = only.filter(|_| is_divided).map(|position| &views[position]);
    let mut goals = goals(flat, chosen_view);
    let mut whole = None;
    // No isolate's boundary stops a secret, and an isolate has runs that the model lacks.
    if (is_divided && !goals.is_empty()) || flat.behaviour.noninterference.is_some() {
        let goals = std::mem::take(&mut goals);
        whole = Some(whole_program(&everything, &goals).map_err(|error| vec![error])?);
    }

    let mut errors = Vec::new();
    if only.is_none() && !views.is_empty() {
        errors = coverage::check(&index, &views);
    }
    let candidates = views.iter().chain(views.is_empty().then_some(&everything));
    let checked = candidates
        .enumerate()
        .filter(|&(position, view)| is_checked(view, position, only));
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
    // A claim that nobody answers for must keep the model from being `safe`, so a program has to
    // carry it.
    if programs.is_empty() && !unaccounted.is_empty() {
        programs.push(Program::default());
    }
    for program in programs.last_mut().into_iter().chain(&mut whole) {
        program.omitted.extend(unaccounted.clone());
    }
    // Reports do not speak of an isolate that the author never declared, if it is the only one.
    if let [only] = programs.as_mut_slice()
        && isolates.iter().any(Isolate::is_implicit)
    {
        only.isolate.take_if(|name| name == names::ROOT);
    }
    Ok(Programs {
        isolates: programs,
        whole,
        ledger,
    })
}

fn whole_program<'f>(everything: &View<'f>, goals: &[&'f Fact]) -> Result<Program, Diagnostic> {
    let (program, _) = assemble::program(Outline::of(everything)?, Borrowed::default(), goals)?;
    Ok(program)
}

/// Whether the isolate at `position` gets a program. One that is asked for by name may be trusted.
fn is_checked(view: &View<'_>, position: usize, only: Option<usize>) -> bool {
    let Some(isolate) = view.isolate else {
        return true;
    };
    let is_wanted = match only {
        Some(only) => only == position,
        None => isolate.kind == IsolateKind::Checked,
    };
    is_wanted && !isolate.verified.is_empty()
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

/// The programs of those views that have something to prove, or of all if none has. Each view comes
/// with the position of its isolate.
fn cut<'v, 'f: 'v>(
    index: &'f Index<'f>,
    views: impl Iterator<Item = (usize, &'v View<'f>)>,
    goals: &[&'f Fact],
    errors: &mut Vec<Diagnostic>,
) -> Vec<(Program, Receipts<'f>)> {
    let boundaries = (index.flat.version >= Version(7)).then(|| Boundaries::new(index));
    if let Some(boundaries) = &boundaries {
        errors.extend(boundaries.check_reentry().err());
    }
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

fn position_of(isolates: &[Isolate], name: &str) -> Result<usize, Diagnostic> {
    if let Some(position) = isolates.iter().position(|isolate| isolate.name == name) {
        return Ok(position);
    }
    let help = if isolates.is_empty() {
        "it has none".to_owned()
    } else {
        let known = isolates.iter().map(|isolate| &isolate.name).join(", ");
        format!("its isolates are {known}")
    };
    Err(Diagnostic::error(format!("the model has no isolate `{name}`")).help(help))
}
