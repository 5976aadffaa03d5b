//! Where other code enters an isolate, and which invariants of other isolates hold there.

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::view::{Entry, View};
use crate::model::flat::{Flat, Isolate, Owned, Stated, StepKind};
use crate::model::{graph, names};
use crate::source::Diagnostic;
use crate::syntax::Version;
use crate::syntax::ast::Section;

/// The actions that the environment calls, or that code outside the view does.
pub fn exports<'f>(view: &View<'f>) -> Vec<&'f str> {
    let behaviour = &view.flat.behaviour;
    if view.isolate.is_none()
        && view.flat.version < Version(7)
        && behaviour.exports.is_empty()
        && behaviour.initializers.is_empty()
    {
        return behaviour.procedures.keys().map(String::as_str).collect();
    }
    let mut exported: IndexSet<&str> =
        behaviour.exports.iter().map(String::as_str).filter(|name| view.has(name)).collect();
    for (_, outsider) in behaviour.procedures.iter().filter(|(name, _)| !view.has(name)) {
        for callee in outsider.callees() {
            let watched = || behaviour.monitors_of(callee).iter().any(|(_, monitor)| view.runs_monitor(monitor));
            if !exported.contains(callee) && (view.has(callee) || watched()) && has_effect(view, callee) {
                exported.insert(callee);
            }
        }
    }
    exported.into_iter().collect()
}

fn has_effect<'f>(view: &View<'f>, action: &'f str) -> bool {
    let reached = graph::reachable([Entry { action, external: false }], |&entry| view.callees(entry));
    reached.iter().flat_map(|&entry| view.parts(entry)).any(|part| {
        part.procedure.steps().iter().any(|step| match &step.kind {
            StepKind::Assert(kind, _) => kind.is_none_or(|kind| !part.assumed.contains(&kind)),
            StepKind::Native | StepKind::Thunk => true,
            _ => step.written().is_some_and(|symbol| !symbol.name().contains('@')),
        })
    })
}

/// What each isolate contains and exports, by the plain nesting of names.
pub struct Boundaries<'f> {
    flat: &'f Flat,
    callers: FxHashMap<&'f str, Vec<&'f str>>,
    contents: Vec<Contents<'f>>,
}

/// An isolate's names, each with whether it is only borrowed, and its exports.
type Contents<'f> = (FxHashSet<(&'f str, bool)>, IndexSet<&'f str>);

/// Invariants of other isolates that an action may assume before and after it runs.
pub type Brackets<'f> = FxHashMap<&'f str, [Vec<&'f Stated>; 2]>;

impl<'f> Boundaries<'f> {
    pub fn new(flat: &'f Flat) -> Self {
        let behaviour = &flat.behaviour;
        let mut callers: FxHashMap<&str, Vec<&str>> = FxHashMap::default();
        for (name, procedure) in &behaviour.procedures {
            procedure.callees().for_each(|callee| callers.entry(callee).or_default().push(name));
        }
        let roots: FxHashSet<&str> =
            behaviour.isolates.iter().flat_map(|isolate| &isolate.verified).map(String::as_str).collect();
        let content = |isolate: &'f Isolate| {
            let own = isolate.verified.iter().map(|name| (name.as_str(), false));
            let global = flat.hierarchy.sections.iter().filter(|(_, sections)| sections.contains(&Section::Global));
            let with = isolate.with.iter().chain(global.map(|(name, _)| name)).map(|name| (name.as_str(), true));
            let names = graph::reachable(own.chain(with), |&(name, borrowed)| {
                let concealed = |child: &str| {
                    names::split_last(child).1 == "impl"
                        || [Section::Implementation, Section::Private]
                            .iter()
                            .any(|&part| flat.hierarchy.is_in(child, part))
                };
                let children = flat
                    .hierarchy
                    .children
                    .get(name)
                    .into_iter()
                    .flatten()
                    .filter(|child| !borrowed || !concealed(child));
                children.map(|child| (child.as_str(), borrowed || roots.contains(child.as_str()))).collect::<Vec<_>>()
            });
            let actions: IndexSet<&str> =
                names.iter().map(|(name, _)| *name).filter(|name| behaviour.procedures.contains_key(*name)).collect();
            let entered = |name: &&str| {
                behaviour.exports.contains(*name)
                    || callers.get(name).into_iter().flatten().any(|caller| !actions.contains(caller))
            };
            (names.into_iter().collect(), actions.iter().copied().filter(entered).collect())
        };
        Self { flat, contents: behaviour.isolates.iter().map(content).collect(), callers }
    }

    /// The invariants of other isolates that the isolate at `index` takes for granted.
    pub fn borrowed(&self, index: usize) -> Vec<&'f Owned<Stated>> {
        let (names, with) = (&self.contents[index].0, &self.flat.behaviour.isolates[index].with);
        let usable = |invariant: &&Owned<Stated>| {
            invariant
                .owner
                .as_ref()
                .is_some_and(|name| names.contains(&(name, true)) && (!invariant.it.explicit || with.contains(name)))
        };
        self.flat.domain.invariants.iter().filter(usable).collect()
    }

    /// The actions after which an invariant is checked, by the isolates that verify it.
    fn restorers(&self, invariant: &Owned<Stated>) -> Vec<&'f str> {
        let isolates = || self.flat.behaviour.isolates.iter().zip(&self.contents);
        let verify = |name: &str| {
            isolates().filter(|(isolate, _)| isolate.verified.iter().any(|own| own == name)).collect::<Vec<_>>()
        };
        match names::lineage(invariant.owner.as_deref().unwrap_or(names::ROOT))
            .map(verify)
            .find(|found| !found.is_empty())
        {
            Some(found) => found.into_iter().flat_map(|(_, (_, exports))| exports.iter().copied()).collect(),
            None => self.flat.behaviour.exports.iter().map(String::as_str).collect(),
        }
    }

    pub fn brackets(&self, index: usize) -> Brackets<'f> {
        let (names, exports) = &self.contents[index];
        let invariants = &self.flat.domain.invariants;
        let is_own =
            |invariant: &Owned<Stated>| invariant.owner.as_ref().is_some_and(|name| names.contains(&(name, false)));
        // Only those declared before all of the isolate's own hold afterwards, which keeps the argument acyclic.
        let earlier = &invariants[..invariants.iter().position(is_own).unwrap_or(invariants.len())];
        let mut brackets = Brackets::default();
        for invariant in self.borrowed(index).into_iter().filter(|invariant| !invariant.it.explicit) {
            let is_earlier = earlier.iter().any(|other| std::ptr::eq(other, invariant));
            for action in exports {
                let [before, after] = brackets.entry(action).or_default();
                before.push(&invariant.it);
                after.extend(is_earlier.then_some(&invariant.it));
            }
            for action in self.restorers(invariant).into_iter().filter(|action| !exports.contains(action)) {
                brackets.entry(action).or_default()[1].push(&invariant.it);
            }
        }
        brackets
    }

    /// Refuses an isolate that is entered from the middle of an action on whose invariant it relies.
    pub fn check_reentry(&self) -> Result<(), Diagnostic> {
        for (index, (isolate, (_, exports))) in self.flat.behaviour.isolates.iter().zip(&self.contents).enumerate() {
            let borrowed = self.borrowed(index);
            if borrowed.is_empty() {
                continue;
            }
            let callers =
                graph::reachable(exports.iter().copied(), |name| self.callers.get(name).cloned().unwrap_or_default());
            let exported_elsewhere = |action: &str| self.contents.iter().any(|(_, exports)| exports.contains(action));
            for invariant in borrowed {
                let breaks =
                    |action: &&str| callers.contains(action) && !exports.contains(action) && exported_elsewhere(action);
                if let Some(action) = self.restorers(invariant).into_iter().find(breaks) {
                    let message = format!(
                        "isolate `{}` relies on this invariant, but is called while `{action}` may have broken it",
                        isolate.name
                    );
                    return Err(Diagnostic::error(message).at(invariant.it.fact.span));
                }
            }
        }
        Ok(())
    }
}
