//! The code that one isolate runs, and the errors that only code that runs can have.

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::boundary;
use super::entry::{Entry, Part};
use super::view::View;
use crate::logic::{Symbol, graph};
use crate::model::flat::{Step, StepKind};
use crate::source::Diagnostic;
use crate::syntax::MAX_STATEMENTS;

/// Inlining, and every later pass over statements, recurses once for each nested call.
const MAX_CALL_DEPTH: usize = 200;

/// The rounds that the obligations need to run, and whose deferred errors therefore count.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Needed {
    /// Something, such as an invariant, must be shown of every round.
    AllRounds,
    RoundsWithGuarantees,
}

/// The entry points of an isolate, and all the code that they reach.
pub struct Cone<'f> {
    pub exports: Vec<&'f str>,
    pub initializers: Vec<&'f str>,
    /// Those of them that have an error, but that no obligation needs to run.
    pub invalid: Vec<&'f str>,
    /// All that those reach, each after what it calls.
    pub entries: IndexSet<Entry<'f>>,
    /// The steps of those entries, nested ones too.
    pub steps: Vec<&'f Step>,
    /// Whether it has an assertion to prove.
    pub has_guarantee: bool,
}

/// What an entry has, with all that it calls.
#[derive(Clone, Copy, Default)]
struct Summary<'f> {
    has_guarantee: bool,
    /// The first deferred error.
    error: Option<&'f Diagnostic>,
}

impl Summary<'_> {
    fn and(self, other: Self) -> Self {
        Self {
            has_guarantee: self.has_guarantee || other.has_guarantee,
            error: self.error.or(other.error),
        }
    }
}

impl<'f> Cone<'f> {
    /// Fails on recursion, on too much code, and on a deferred error in a round that is `needed`.
    pub fn of(view: &View<'f>, needed: Needed) -> Result<Self, Diagnostic> {
        let behaviour = &view.flat.behaviour;
        let (exports, actions) = (boundary::exports(view), view.actions());
        reject_second_bodies(view, &actions)?;
        let mut initializers = actions;
        initializers.retain(|name| behaviour.initializers.contains(*name) && view.has(name));
        initializers.sort_by_key(|name| behaviour.initializers.get_index_of(*name));
        let entries = entries(view, &[exports.as_slice(), &initializers].concat())?;
        check_size(view, &entries)?;
        let mut steps = Vec::new();
        let summaries = summarize(view, &entries, &mut steps)?;

        let (mut invalid, mut has_guarantee) = (Vec::new(), false);
        // Each export is a round, and all initializers together are one.
        for round in exports.chunks(1).chain([initializers.as_slice()]) {
            let each = round
                .iter()
                .map(|&action| summaries[&Entry::external(action)]);
            let all = each.fold(Summary::default(), Summary::and);
            has_guarantee |= all.has_guarantee;
            let is_needed = needed == Needed::AllRounds || all.has_guarantee;
            match all.error {
                Some(error) if is_needed => return Err(error.clone()),
                Some(_) => invalid.extend(round),
                None => {}
            }
        }
        Ok(Self {
            exports,
            initializers,
            invalid,
            entries,
            steps,
            has_guarantee,
        })
    }

    /// The symbol of each write, with repeats.
    pub fn written(&self) -> impl Iterator<Item = &'f Symbol> {
        self.steps.iter().filter_map(|step| step.written())
    }
}

/// Summarizes the entries, which come after their callees, and adds their steps to `steps`.
fn summarize<'f>(
    view: &View<'f>,
    entries: &IndexSet<Entry<'f>>,
    steps: &mut Vec<&'f Step>,
) -> Result<FxHashMap<Entry<'f>, Summary<'f>>, Diagnostic> {
    let mut summaries = FxHashMap::default();
    for &entry in entries {
        let parts = view.parts(entry);
        reject_native_code(view, entry, &parts)?;
        let mut own = Summary::default();
        for part in &parts {
            for step in part.procedure.steps() {
                match &step.kind {
                    StepKind::Invalid(error) => own.error = own.error.or(Some(error)),
                    StepKind::Assert(kind, _) => own.has_guarantee |= part.guarantees(*kind),
                    StepKind::Thunk => own.has_guarantee = true,
                    StepKind::Call(callee, ..) => {
                        own = own.and(summaries[&view.callee(part, callee)])
                    }
                    _ => {}
                }
                steps.push(step);
            }
        }
        summaries.insert(entry, own);
    }
    Ok(summaries)
}

/// All the entries that these reach, each after its callees, unless inlining them would never end.
fn entries<'f>(view: &View<'f>, roots: &[&'f str]) -> Result<IndexSet<Entry<'f>>, Diagnostic> {
    let roots = roots.iter().map(|action| Entry::external(action));
    graph::postorder(roots, |&entry| view.callees(entry)).map_err(|cycle| {
        let first = cycle[0].action;
        let around = cycle.iter().map(|entry| entry.action).chain([first]);
        let calls = around.map(|action| format!("`{action}`")).join(" calls ");
        Diagnostic::error(format!("the action `{first}` calls itself"))
            .at(view.flat.behaviour.procedures[first].span)
            .help(format!(
                "{calls}; Ivy inlines calls, so they cannot be recursive"
            ))
    })
}

/// Inlining can double the code at each level of calls, so its result is measured beforehand.
fn check_size<'f>(view: &View<'f>, entries: &IndexSet<Entry<'f>>) -> Result<(), Diagnostic> {
    let mut measured: FxHashMap<Entry<'_>, (usize, usize)> = FxHashMap::default();
    for &entry in entries {
        let (mut size, mut depth) = (1, 0);
        for part in view.parts(entry) {
            size += part.procedure.steps().len();
        }
        for callee in view.callees(entry) {
            let (callee_size, callee_depth) = measured[&callee];
            size += callee_size;
            depth = depth.max(callee_depth + 1);
        }
        if size > MAX_STATEMENTS || depth > MAX_CALL_DEPTH {
            let action = entry.action;
            let limit = format!("{MAX_STATEMENTS} statements and {MAX_CALL_DEPTH} nested calls");
            let message = format!("with its calls, `{action}` exceeds the limit of {limit}");
            return Err(Diagnostic::error(message).at(view.flat.behaviour.procedures[action].span));
        }
        measured.insert(entry, (size, depth));
    }
    Ok(())
}

/// In an isolate, an action has either a body or an implementation.
fn reject_second_bodies(view: &View<'_>, actions: &[&str]) -> Result<(), Diagnostic> {
    let behaviour = &view.flat.behaviour;
    for &action in actions {
        let own = &behaviour.procedures[action];
        if view.isolate.is_some()
            && view.has(action)
            && !own.body.is_empty()
            && let Some(implementation) = behaviour.implementations.get(action)
        {
            let message = format!("`{action}` has a body, so it cannot be implemented");
            return Err(Diagnostic::error(message)
                .at(behaviour.procedures[implementation].span)
                .label(own.span, "declared here"));
        }
    }
    Ok(())
}

/// Ivy notices native code only where it is all of an action, with no monitor beside it.
fn reject_native_code(
    view: &View<'_>,
    entry: Entry<'_>,
    parts: &[Part<'_>],
) -> Result<(), Diagnostic> {
    let behaviour = &view.flat.behaviour;
    if let [only] = parts
        && let [step] = only.procedure.body.as_slice()
        && matches!(step.kind, StepKind::Native)
        && view.isolate.is_some()
        && !behaviour.implementations.contains_key(entry.action)
        && !behaviour.initializers.contains(entry.action)
    {
        let error = Diagnostic::error("native code can stand only in a `trusted` isolate");
        return Err(error.at(only.procedure.span));
    }
    Ok(())
}
