//! The code that one isolate runs, and the errors that only code that runs can have.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::boundary;
use super::view::{Entry, Part, View};
use crate::model::flat::{Step, StepKind};
use crate::model::graph;
use crate::source::Diagnostic;
use crate::syntax::MAX_STATEMENTS;

const MAX_CALL_DEPTH: usize = 200;

pub struct Cone<'f> {
    pub exports: Vec<&'f str>,
    pub initializers: Vec<&'f str>,
    /// Those of them that have an error, but that no obligation needs to run.
    pub invalid: Vec<&'f str>,
    /// All that those reach, each after what it calls.
    pub entries: IndexSet<Entry<'f>>,
    pub steps: Vec<&'f Step>,
    /// Whether it has an assertion to prove.
    pub has_guarantee: bool,
}

/// What an entry has, with all that it calls.
#[derive(Clone, Copy, Default)]
struct Traits<'f> {
    has_guarantee: bool,
    error: Option<&'f Diagnostic>,
}

impl Traits<'_> {
    fn and(self, other: Self) -> Self {
        Self {
            has_guarantee: self.has_guarantee || other.has_guarantee,
            error: self.error.or(other.error),
        }
    }
}

impl<'f> Cone<'f> {
    /// `runs_all` says that something, such as an invariant, must be shown of every round.
    pub fn of(view: &View<'f>, runs_all: bool) -> Result<Self, Diagnostic> {
        let behaviour = &view.flat.behaviour;
        let (exports, actions) = (boundary::exports(view), view.actions());
        reject_second_bodies(view, &actions)?;
        let mut initializers = actions;
        initializers.retain(|name| behaviour.initializers.contains(*name) && view.has(name));
        initializers.sort_by_key(|name| behaviour.initializers.get_index_of(*name));
        let entries = entries(view, &[exports.as_slice(), &initializers].concat())?;
        let (mut steps, mut traits) = (Vec::new(), FxHashMap::<Entry<'_>, Traits<'_>>::default());
        for &entry in &entries {
            let parts = view.parts(entry);
            reject_native_code(view, entry, &parts)?;
            let mut own = Traits::default();
            for part in &parts {
                for step in part.procedure.steps() {
                    own = own.and(match &step.kind {
                        StepKind::Invalid(error) => Traits {
                            has_guarantee: false,
                            error: Some(error),
                        },
                        StepKind::Assert(kind, _) => Traits {
                            has_guarantee: part.guarantees(*kind),
                            error: None,
                        },
                        StepKind::Thunk => Traits {
                            has_guarantee: true,
                            error: None,
                        },
                        StepKind::Call(callee, ..) => traits[&view.callee(part, callee)],
                        _ => Traits::default(),
                    });
                    steps.push(step);
                }
            }
            traits.insert(entry, own);
        }
        let (mut invalid, mut has_guarantee) = (Vec::new(), false);
        for round in exports.chunks(1).chain([initializers.as_slice()]) {
            let each = round.iter().map(|&action| {
                traits[&Entry {
                    action,
                    external: true,
                }]
            });
            let all = each.fold(Traits::default(), Traits::and);
            has_guarantee |= all.has_guarantee;
            match all.error {
                Some(error) if runs_all || all.has_guarantee => return Err(error.clone()),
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
}

/// All the entries that these reach, unless inlining them would never end or would take too much.
fn entries<'f>(view: &View<'f>, roots: &[&'f str]) -> Result<IndexSet<Entry<'f>>, Diagnostic> {
    let span = |entry: &Entry<'_>| view.flat.behaviour.procedures[entry.action].span;
    let entries = || {
        roots.iter().map(|&action| Entry {
            action,
            external: true,
        })
    };
    let cone = graph::postorder(entries(), |&entry| view.callees(entry)).map_err(|cycle| {
        let through: Vec<String> = cycle
            .iter()
            .chain(cycle.first())
            .map(|entry| format!("`{}`", entry.action))
            .collect();
        let error = Diagnostic::error(format!("the action `{}` calls itself", cycle[0].action))
            .at(span(&cycle[0]));
        error.help(format!(
            "{}; Ivy inlines calls, so they cannot be recursive",
            through.join(" calls ")
        ))
    })?;
    let mut costs: FxHashMap<Entry<'_>, (usize, usize)> = FxHashMap::default();
    for entry in &cone {
        let own = view
            .parts(*entry)
            .iter()
            .map(|part| part.procedure.steps().len())
            .sum::<usize>()
            + 1;
        let callees = view
            .callees(*entry)
            .into_iter()
            .map(|callee| costs[&callee]);
        let (size, depth) = callees.fold((own, 0), |(size, depth), (more, below)| {
            (size + more, depth.max(below + 1))
        });
        if size > MAX_STATEMENTS || depth > MAX_CALL_DEPTH {
            let limit = format!("{MAX_STATEMENTS} statements and {MAX_CALL_DEPTH} nested calls");
            return Err(Diagnostic::error(format!(
                "with its calls, `{}` exceeds the limit of {limit}",
                entry.action
            ))
            .at(span(entry)));
        }
        costs.insert(*entry, (size, depth));
    }
    Ok(cone)
}

fn reject_second_bodies(view: &View<'_>, actions: &[&str]) -> Result<(), Diagnostic> {
    let behaviour = &view.flat.behaviour;
    for &action in actions
        .iter()
        .filter(|action| view.isolate.is_some() && view.has(action))
    {
        let (own, implementation) = (
            &behaviour.procedures[action],
            behaviour.implementations.get(action),
        );
        if let Some(implementation) = implementation.filter(|_| !own.body.is_empty()) {
            let error = Diagnostic::error(format!(
                "`{action}` has a body, so it cannot be implemented"
            ));
            return Err(error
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
    if let [Part { procedure, .. }] = parts
        && let [
            Step {
                kind: StepKind::Native,
                ..
            },
        ] = procedure.body.as_slice()
        && view.isolate.is_some()
        && !view
            .flat
            .behaviour
            .implementations
            .contains_key(entry.action)
        && !view.flat.behaviour.initializers.contains(entry.action)
    {
        return Err(
            Diagnostic::error("native code can stand only in a `trusted` isolate")
                .at(procedure.span),
        );
    }
    Ok(())
}
