//! Where other code enters an isolate, and which invariants of other isolates hold there.
//!
//! An isolate *borrows* the invariants of those in its `with`. Such an invariant holds between the
//! actions of its own isolate, but not in the middle of one. So it is assumed when one of those
//! actions returns, and when the borrower is entered. The latter is right only if none of those
//! actions calls the borrower, which [`Boundaries::check_reentry`] sees to.

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::entry::Entry;
use super::index::{self, Index};
use super::view::View;
use crate::logic::graph;
use crate::model::flat::{self, Isolate, Owned, Stated, StepKind};
use crate::model::names;
use crate::source::Diagnostic;
use crate::syntax::ast::{IsolateKind, Section};

/// The actions that the environment calls, and then those that code outside the view does.
pub fn exports<'f>(view: &View<'f>) -> Vec<&'f str> {
    if view.isolate.is_none() {
        return index::public(view.flat);
    }
    let (mut exported, mut called) = (Vec::new(), Vec::new());
    for action in view.actions() {
        let mut calls = view.index.calls_of(action).iter();
        if let Some(position) = view.flat.behaviour.exports.get_index_of(action)
            && view.has(action)
        {
            exported.push((position, action));
        } else if let Some(&(_, position)) = calls.find(|(caller, _)| !view.has(caller))
            && has_effect(view, action)
        {
            called.push((position, action));
        }
    }
    exported.sort_unstable();
    called.sort_unstable();
    exported
        .into_iter()
        .chain(called)
        .map(|(_, action)| action)
        .collect()
}

/// Whether the action can change the isolate's state, or has something to prove in it.
fn has_effect<'f>(view: &View<'f>, action: &'f str) -> bool {
    let reached = graph::reachable([Entry::internal(action)], |&entry| view.callees(entry));
    let mut parts = reached.iter().flat_map(|&entry| view.parts(entry));
    parts.any(|part| {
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
    /// Those that also hold when it returns. They stand before all of the isolate's own, which
    /// keeps proofs acyclic.
    pub earlier: Vec<&'f Owned<Stated>>,
    /// Those that a proof may name, which the `explicit` ones are among.
    pub citable: Vec<&'f Owned<Stated>>,
    pub exports: FxHashSet<&'f str>,
    /// For actions of other isolates, those that hold when they return.
    pub restored: FxHashMap<&'f str, Vec<&'f Owned<Stated>>>,
}

impl<'f> Boundaries<'f> {
    pub fn new(index: &'f Index<'f>) -> Self {
        let invariants = index.flat.domain.invariants.iter().zip(0..);
        let by_name = invariants
            .filter_map(|(owned, position)| Some((owned.owner.as_deref()?, position)))
            .collect();
        let isolates = index.flat.behaviour.isolates.iter();
        let contents = isolates
            .map(|isolate| Contents::of(isolate, index, &by_name))
            .collect();
        Self { index, contents }
    }

    /// The actions after which an invariant is checked, by the isolates that verify it.
    fn restorers(&self, invariant: &Owned<Stated>) -> Vec<&'f str> {
        let mut owners = names::lineage(invariant.owner.as_deref().unwrap_or(names::ROOT));
        let Some(isolates) = owners.find_map(|name| self.index.verifiers.get(name)) else {
            let exports = &self.index.flat.behaviour.exports;
            return exports.iter().map(String::as_str).collect();
        };
        let exports = isolates.iter().flat_map(|&at| &self.contents[at].exports);
        exports.copied().collect()
    }

    /// What the isolate at this position borrows.
    pub fn borrowed(&self, isolate: usize) -> Borrowed<'f> {
        let own = &self.contents[isolate];
        let mut borrowed = Borrowed {
            exports: own.exports.iter().copied().collect(),
            ..Borrowed::default()
        };
        for &position in &own.borrowed {
            let invariant = &self.index.flat.domain.invariants[position];
            borrowed.citable.push(invariant);
            if invariant.it.explicit {
                continue;
            }
            borrowed.invariants.push(invariant);
            if own.first_own.is_none_or(|first| position < first) {
                borrowed.earlier.push(invariant);
            }
            for action in self.restorers(invariant) {
                if !own.exports.contains(action) {
                    borrowed.restored.entry(action).or_default().push(invariant);
                }
            }
        }
        borrowed
    }

    /// Refuses an isolate that is entered from the middle of an action on whose invariant it
    /// relies.
    pub fn check_reentry(&self) -> Result<(), Diagnostic> {
        let exported: FxHashSet<&str> = self
            .contents
            .iter()
            .flat_map(|own| own.exports.iter().copied())
            .collect();
        let isolates = &self.index.flat.behaviour.isolates;
        for (isolate, own) in isolates.iter().zip(&self.contents) {
            if let Some((action, invariant)) = self.reentry(own, &exported) {
                let message = format!(
                    "isolate `{}` relies on this invariant, but is called while `{action}` may \
                 have broken it",
                    isolate.name
                );
                return Err(Diagnostic::error(message).at(invariant.it.fact.span));
            }
        }
        Ok(())
    }

    /// An action of another isolate that calls into `own`, with a borrowed invariant that it
    /// restores.
    fn reentry(
        &self,
        own: &Contents<'f>,
        exported: &FxHashSet<&str>,
    ) -> Option<(&'f str, &'f Owned<Stated>)> {
        let index = self.index;
        let mut suspects = Vec::new();
        for &position in &own.borrowed {
            let invariant = &index.flat.domain.invariants[position];
            for action in self.restorers(invariant) {
                if !own.exports.contains(action) && exported.contains(action) {
                    suspects.push((action, invariant));
                }
            }
        }
        // No code of a higher rank lies on a path of calls from a suspect.
        let highest = suspects
            .iter()
            .map(|(action, _)| index.rank(action))
            .max()?;
        let callers = graph::reachable(own.exports.iter().copied(), |name| {
            let callers = index.calls_of(name).iter().map(|(caller, _)| *caller);
            callers.filter(|caller| index.rank(caller) <= highest)
        });
        suspects
            .into_iter()
            .find(|(action, _)| callers.contains(action))
    }
}

impl<'f> Contents<'f> {
    /// `invariants` has the position of each by its name.
    fn of(isolate: &'f Isolate, index: &'f Index<'f>, invariants: &FxHashMap<&str, usize>) -> Self {
        let (flat, behaviour) = (index.flat, &index.flat.behaviour);
        let members = members(isolate, index);
        let actions: IndexSet<&str> = members
            .iter()
            .map(|(name, _)| *name)
            .filter(|name| behaviour.procedures.contains_key(*name))
            .collect();
        let is_entered = |name: &&str| {
            let mut calls = index.calls_of(name).iter();
            behaviour.exports.contains(*name) || calls.any(|(caller, _)| !actions.contains(caller))
        };
        let positions = |wanted: Tenure| {
            let chosen = members.iter().filter(move |(_, tenure)| *tenure == wanted);
            chosen.filter_map(|(name, _)| invariants.get(name).copied())
        };
        let is_usable = |position: &usize| {
            let Owned { owner, it } = &flat.domain.invariants[*position];
            let is_listed = |name| isolate.with.contains(name);
            !it.explicit || owner.as_ref().is_some_and(is_listed)
        };
        let mut borrowed: Vec<usize> = positions(Tenure::Borrowed).filter(is_usable).collect();
        borrowed.sort_unstable();
        Self {
            exports: actions.iter().copied().filter(is_entered).collect(),
            borrowed,
            first_own: positions(Tenure::Own).min(),
        }
    }
}

/// How an isolate comes by a name.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Tenure {
    Own,
    /// Through its `with`, as a global, or as part of an isolate inside it.
    Borrowed,
}

/// Each name in the isolate. A borrowed object does not show its concealed members.
fn members<'f>(isolate: &'f Isolate, index: &'f Index<'f>) -> IndexSet<(&'f str, Tenure)> {
    let hierarchy = &index.flat.hierarchy;
    let concealed = match isolate.kind {
        IsolateKind::Extract => Section::Specification,
        _ => Section::Implementation,
    };
    let is_concealed = |child: &str| {
        names::split_last(child).1 == index::child_for(concealed)
            || hierarchy.is_in(child, concealed)
            || hierarchy.is_in(child, Section::Private)
    };
    let own = isolate
        .verified
        .iter()
        .map(|name| (name.as_str(), Tenure::Own));
    let with = isolate.with.iter().map(String::as_str);
    let borrowed = with
        .chain(index.globals.iter().copied())
        .map(|name| (name, Tenure::Borrowed));
    graph::reachable(own.chain(borrowed), |&(name, tenure)| {
        let children = hierarchy.children.get(name).into_iter().flatten();
        children
            .map(String::as_str)
            .filter_map(move |child| match tenure {
                Tenure::Borrowed if is_concealed(child) => None,
                _ if index.verifiers.contains_key(child) => Some((child, Tenure::Borrowed)),
                _ => Some((child, tenure)),
            })
    })
}

#[cfg(test)]
mod tests {
    use crate::model::isolate::example;

    #[test]
    fn a_borrowed_invariant_holds_when_its_isolate_returns() {
        let model = example::load(
            "isolate server = {
                relation up
                action serve
                specification { invariant up }
                implementation { implement serve { up := true } }
            }
            isolate client = { action run = { call server.serve } invariant true } with server
            export client.run",
        );
        let code = example::code(&example::isolate(&model, "client").actions[0].body);
        assert_eq!(code, "server.serve {assume server.up}");
    }
}
