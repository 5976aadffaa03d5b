//! Where other code enters an isolate, and which invariants of other isolates hold there.

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::index::{self, Index};
use super::view::{Entry, View};
use crate::model::flat::{self, Isolate, Owned, Stated, StepKind};
use crate::model::{graph, names};
use crate::source::Diagnostic;
use crate::syntax::ast::{IsolateKind, Section};

/// The actions that the environment calls, or that code outside the view does.
pub fn exports<'f>(view: &View<'f>) -> Vec<&'f str> {
    if view.isolate.is_none() {
        return index::public(view.flat);
    }
    let mut entered = Vec::new();
    for action in view.actions() {
        let exported = view
            .flat
            .behaviour
            .exports
            .get_index_of(action)
            .filter(|_| view.has(action));
        let called = || {
            let (_, position) = view
                .index
                .calls_of(action)
                .iter()
                .find(|(caller, _)| !view.has(caller))?;
            has_effect(view, action).then_some((true, *position))
        };
        entered.extend(
            exported
                .map(|position| (false, position))
                .or_else(called)
                .map(|place| (place, action)),
        );
    }
    entered.sort_unstable();
    entered.into_iter().map(|(_, action)| action).collect()
}

fn has_effect<'f>(view: &View<'f>, action: &'f str) -> bool {
    let reached = graph::reachable(
        [Entry {
            action,
            external: false,
        }],
        |&entry| view.callees(entry),
    );
    reached
        .iter()
        .flat_map(|&entry| view.parts(entry))
        .any(|part| {
            part.procedure.steps().iter().any(|step| match &step.kind {
                StepKind::Assert(kind, _) => part.guarantees(*kind),
                StepKind::Native | StepKind::Thunk => true,
                _ => step.written().is_some_and(|symbol| !flat::is_local(symbol)),
            })
        })
}

/// What each isolate contains and exports, by the plain nesting of names.
pub struct Boundaries<'f> {
    index: &'f Index<'f>,
    contents: Vec<Contents<'f>>,
}

struct Contents<'f> {
    exports: IndexSet<&'f str>,
    /// The positions of the invariants that it takes from other isolates.
    borrowed: Vec<usize>,
    /// The position of the first of its own.
    first_own: Option<usize>,
}

/// The invariants of other isolates that an isolate takes for granted, and where.
#[derive(Default)]
pub struct Borrowed<'f> {
    /// They hold whenever one of `exports` is entered.
    pub invariants: Vec<&'f Owned<Stated>>,
    /// Those that also hold when it returns. They stand before all of the isolate's own, which keeps proofs acyclic.
    pub earlier: Vec<&'f Owned<Stated>>,
    pub exports: FxHashSet<&'f str>,
    /// For actions of other isolates, those that hold when they return.
    pub restored: FxHashMap<&'f str, Vec<&'f Owned<Stated>>>,
}

impl<'f> Boundaries<'f> {
    pub fn new(index: &'f Index<'f>) -> Self {
        let invariants = index.flat.domain.invariants.iter().zip(0..);
        let named = invariants
            .filter_map(|(owned, position)| Some((owned.owner.as_deref()?, position)))
            .collect();
        let contents = index
            .flat
            .behaviour
            .isolates
            .iter()
            .map(|isolate| Contents::of(isolate, index, &named));
        Self {
            index,
            contents: contents.collect(),
        }
    }

    /// The actions after which an invariant is checked, by the isolates that verify it.
    fn restorers(&self, invariant: &Owned<Stated>) -> Vec<&'f str> {
        let mut owners = names::lineage(invariant.owner.as_deref().unwrap_or(names::ROOT));
        match owners.find_map(|name| self.index.verifiers.get(name)) {
            Some(isolates) => isolates
                .iter()
                .flat_map(|&at| self.contents[at].exports.iter().copied())
                .collect(),
            None => self
                .index
                .flat
                .behaviour
                .exports
                .iter()
                .map(String::as_str)
                .collect(),
        }
    }

    /// What the isolate at this position borrows.
    pub fn borrowed(&self, isolate: usize) -> Borrowed<'f> {
        let Contents {
            exports,
            borrowed: positions,
            first_own,
        } = &self.contents[isolate];
        let mut borrowed = Borrowed {
            exports: exports.iter().copied().collect(),
            ..Borrowed::default()
        };
        for &position in positions {
            let invariant = &self.index.flat.domain.invariants[position];
            if invariant.it.explicit {
                continue;
            }
            borrowed.invariants.push(invariant);
            borrowed.earlier.extend(
                first_own
                    .is_none_or(|first| position < first)
                    .then_some(invariant),
            );
            for action in self
                .restorers(invariant)
                .into_iter()
                .filter(|action| !exports.contains(action))
            {
                borrowed.restored.entry(action).or_default().push(invariant);
            }
        }
        borrowed
    }

    /// Refuses an isolate that is entered from the middle of an action on whose invariant it relies.
    pub fn check_reentry(&self) -> Result<(), Diagnostic> {
        let (index, flat) = (self.index, self.index.flat);
        let exported: FxHashSet<&str> = self
            .contents
            .iter()
            .flat_map(|own| own.exports.iter().copied())
            .collect();
        for (
            isolate,
            Contents {
                exports, borrowed, ..
            },
        ) in flat.behaviour.isolates.iter().zip(&self.contents)
        {
            let invariants = borrowed
                .iter()
                .map(|&position| &flat.domain.invariants[position]);
            let mut suspects: Vec<(&str, &Owned<Stated>)> = invariants
                .flat_map(|invariant| {
                    self.restorers(invariant)
                        .into_iter()
                        .map(move |action| (action, invariant))
                })
                .collect();
            suspects.retain(|(action, _)| !exports.contains(action) && exported.contains(action));
            let Some(highest) = suspects.iter().map(|(action, _)| index.rank(action)).max() else {
                continue;
            };
            let callers = graph::reachable(exports.iter().copied(), |name| {
                index
                    .calls_of(name)
                    .iter()
                    .map(|(caller, _)| *caller)
                    .filter(|caller| index.rank(caller) <= highest)
            });
            if let Some((action, invariant)) =
                suspects.iter().find(|(action, _)| callers.contains(action))
            {
                let message = format!(
                    "isolate `{}` relies on this invariant, but is called while `{action}` may have broken it",
                    isolate.name
                );
                return Err(Diagnostic::error(message).at(invariant.it.fact.span));
            }
        }
        Ok(())
    }
}

impl<'f> Contents<'f> {
    /// `invariants` has the position of each by its name.
    fn of(isolate: &'f Isolate, index: &'f Index<'f>, invariants: &FxHashMap<&str, usize>) -> Self {
        let (flat, behaviour) = (index.flat, &index.flat.behaviour);
        let (word, section) = match isolate.kind {
            IsolateKind::Extract => ("spec", Section::Specification),
            _ => ("impl", Section::Implementation),
        };
        let is_concealed = |child: &str| {
            names::split_last(child).1 == word
                || [section, Section::Private]
                    .iter()
                    .any(|&part| flat.hierarchy.is_in(child, part))
        };
        let own = isolate.verified.iter().map(|name| (name.as_str(), false));
        let with = isolate
            .with
            .iter()
            .map(String::as_str)
            .chain(index.globals.iter().copied());
        // Each name, with whether it is only borrowed.
        let names = graph::reachable(
            own.chain(with.map(|name| (name, true))),
            |&(name, borrowed)| {
                let children = flat
                    .hierarchy
                    .children
                    .get(name)
                    .into_iter()
                    .flatten()
                    .map(String::as_str);
                children
                    .filter(move |child| !borrowed || !is_concealed(child))
                    .map(move |child| (child, borrowed || index.verifiers.contains_key(child)))
            },
        );
        let actions: IndexSet<&str> = names
            .iter()
            .map(|(name, _)| *name)
            .filter(|name| behaviour.procedures.contains_key(*name))
            .collect();
        let is_entered = |name: &&str| {
            behaviour.exports.contains(*name)
                || index
                    .calls_of(name)
                    .iter()
                    .any(|(caller, _)| !actions.contains(caller))
        };
        let positions = |wanted: bool| {
            let chosen = names
                .iter()
                .filter(move |(_, borrowed)| *borrowed == wanted);
            chosen.filter_map(|(name, _)| invariants.get(name).copied())
        };
        let is_usable = |position: &usize| {
            let Owned { owner, it } = &flat.domain.invariants[*position];
            !it.explicit
                || owner
                    .as_ref()
                    .is_some_and(|name| isolate.with.contains(name))
        };
        let mut borrowed: Vec<usize> = positions(true).filter(is_usable).collect();
        borrowed.sort_unstable();
        let exports = actions.iter().copied().filter(is_entered).collect();
        Self {
            exports,
            borrowed,
            first_own: positions(false).min(),
        }
    }
}
