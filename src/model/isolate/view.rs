//! What one isolate verifies, what else it sees, and so who assumes each assertion.
//!
//! An isolate *has* the objects that it verifies, those in its `with`, and the global ones. A
//! member comes along with its parent, unless it is hidden in an implementation or a private
//! section. An assertion is either *guaranteed* (proved here) or *assumed*. Roughly, a `require` is
//! the caller's to prove, an `ensure` the callee's, and an `assert` the caller's in a monitor
//! before the action and the callee's elsewhere. So one action is inlined in two ways, according to
//! whether verified code calls it: see [`Entry`].
//!
//! The exact rules are Ivy's. `audit` does not rely on them, and checks that someone proves what is
//! assumed here.

use rustc_hash::FxHashSet;

use super::index::{self, Directory, Index};
use crate::model::flat::{Flat, Isolate, Owned, Procedure};
use crate::model::names::{self, ROOT};
use crate::syntax::Version;
use crate::syntax::ast::{Assertion, Section, Timing};

type Names = FxHashSet<String>;

/// The model as one isolate sees it.
pub struct View<'f> {
    pub flat: &'f Flat,
    pub index: &'f Index<'f>,
    /// `None` where all is taken together: for goals and secrets, and for a model before 1.7 that
    /// declares no isolate.
    pub isolate: Option<&'f Isolate>,
    verified: Names,
    present: Names,
    /// Names that do not come along with their parent.
    hidden: &'f FxHashSet<&'f str>,
}

/// An action as the environment, or code that is not verified here, calls it, or else as verified
/// code does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Entry<'f> {
    pub action: &'f str,
    pub external: bool,
}

impl<'f> Entry<'f> {
    pub fn external(action: &'f str) -> Self {
        Self {
            action,
            external: true,
        }
    }

    pub fn internal(action: &'f str) -> Self {
        Self {
            action,
            external: false,
        }
    }
}

/// Which entries the calls in some code lead to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Calls {
    Internal,
    External,
    /// External for a callee that the isolate verifies, and internal for any other.
    ExternalIfVerified,
}

/// A monitor or a body, as it runs in one entry.
#[derive(Clone)]
pub struct Part<'f> {
    pub procedure: &'f Procedure,
    /// The side on which a monitor runs.
    pub side: Option<Timing>,
    assumed: Assumed,
    calls: Calls,
}

impl Part<'_> {
    /// Whether an assertion of this kind is to be proved here.
    pub fn guarantees(&self, kind: Option<Assertion>) -> bool {
        kind.is_none_or(|kind| !self.assumed.contains(kind))
    }
}

/// The kinds of assertion that some code assumes.
#[derive(Clone, Copy)]
struct Assumed {
    asserts: bool,
    requires: bool,
    ensures: bool,
}

impl Assumed {
    const NONE: Self = Self {
        asserts: false,
        requires: false,
        ensures: false,
    };
    const ALL: Self = Self {
        asserts: true,
        requires: true,
        ensures: true,
    };

    fn contains(self, kind: Assertion) -> bool {
        match kind {
            Assertion::Assert => self.asserts,
            Assertion::Require => self.requires,
            Assertion::Ensure => self.ensures,
        }
    }

    fn union(self, other: Self) -> Self {
        Self {
            asserts: self.asserts || other.asserts,
            requires: self.requires || other.requires,
            ensures: self.ensures || other.ensures,
        }
    }
}

/// Whether `name` or an ancestor is among `roots`, with nothing between them that `cut` holds back.
fn descends(name: &str, roots: &Names, cut: impl Fn(&str) -> bool) -> bool {
    for name in names::lineage(name) {
        if roots.contains(name) || cut(name) {
            return roots.contains(name);
        }
    }
    roots.contains(ROOT)
}

impl<'f> View<'f> {
    /// The view of an isolate or, without one, of the whole model.
    pub fn new(index: &'f Index<'f>, isolate: Option<&'f Isolate>) -> Self {
        Self::hiding(index, isolate, Section::Implementation)
    }

    /// The view in which other objects keep this section to themselves.
    fn hiding(index: &'f Index<'f>, isolate: Option<&'f Isolate>, section: Section) -> Self {
        static NOTHING: FxHashSet<&str> = FxHashSet::with_hasher(rustc_hash::FxBuildHasher);
        let flat = index.flat;
        let Some(own) = isolate else {
            let all = Names::from_iter([ROOT.to_owned()]);
            return Self {
                flat,
                index,
                isolate,
                verified: all.clone(),
                present: all,
                hidden: &NOTHING,
            };
        };
        let child = index::child_for(section);
        let with_child = |name: &String| [name.clone(), names::join(name, child)];
        let verified: Names = own.verified.iter().flat_map(with_child).collect();
        let mut present: Names = verified.iter().chain(&own.with).cloned().collect();
        present.extend(index.globals.iter().map(|name| (*name).to_owned()));
        let mut view = Self {
            flat,
            index,
            isolate,
            verified,
            present,
            hidden: index.hidden(section),
        };
        view.open_own_sections(own, section);
        view
    }

    /// Adds what the verified objects keep to themselves, in this section or a private one.
    fn open_own_sections(&mut self, own: &Isolate, section: Section) {
        let index = self.index;
        let has_own_isolate = |name: &str| index.verifiers.contains_key(name);
        for position in index
            .sections
            .within(own.verified.iter().map(String::as_str))
        {
            let Some((name, sections)) = index.flat.hierarchy.sections.get_index(position) else {
                continue;
            };
            let is_kept = sections.contains(&section) || sections.contains(&Section::Private);
            // It belongs to the nearest object around it that some isolate verifies.
            let mut ancestors = names::lineage(name).skip(1).chain([ROOT]);
            let keeper =
                ancestors.find(|name| self.verified.contains(*name) || has_own_isolate(name));
            if is_kept && keeper.is_some_and(|name| self.verified.contains(name)) {
                if !has_own_isolate(name) {
                    self.verified.insert(name.clone());
                }
                self.present.insert(name.clone());
            }
        }
    }

    /// The positions in the directory that can be of something that this view has.
    pub fn near(&self, directory: &Directory<'_>) -> Vec<usize> {
        directory.within(self.present.iter().map(String::as_str))
    }

    /// Those of `all` that this view has. The directory is of that list.
    pub fn select<T>(&self, all: &'f [Owned<T>], directory: &Directory<'_>) -> Vec<&'f Owned<T>> {
        let near = self.near(directory).into_iter().map(|at| &all[at]);
        near.filter(|owned| self.has_owner(&owned.owner)).collect()
    }

    /// The procedures that this view may have, or may have a monitor of.
    pub fn near_procedures(&self) -> impl Iterator<Item = &'f str> + use<'f> {
        let procedures = &self.flat.behaviour.procedures;
        let near = self.near(&self.index.procedures).into_iter();
        near.map(move |at| procedures[at].name.as_str())
    }

    /// The actions and monitors that this view has, and the actions that it has a monitor of.
    pub fn actions(&self) -> Vec<&'f str> {
        let behaviour = &self.flat.behaviour;
        let is_watched = |name| {
            behaviour
                .monitor_names(name)
                .any(|monitor| self.runs_monitor(monitor))
        };
        self.near_procedures()
            .filter(|name| self.has(name) || is_watched(name))
            .collect()
    }

    /// Whether the name is present here. An action is where its implementation is.
    pub fn has(&self, name: &str) -> bool {
        let name = self.flat.behaviour.implementer(name);
        descends(name, &self.present, |name| self.hidden.contains(name))
    }

    /// Whether code that this view lacks calls the action.
    pub fn is_called_from_outside(&self, action: &str) -> bool {
        let calls = self.index.calls_of(action);
        calls.iter().any(|(caller, _)| !self.has(caller))
    }

    /// Every view has what has no owner.
    pub fn has_owner(&self, owner: &Option<String>) -> bool {
        owner.as_deref().is_none_or(|owner| self.has(owner))
    }

    /// Whether the name stands in the isolate's `with`.
    pub fn lists(&self, name: &str) -> bool {
        self.isolate
            .is_some_and(|isolate| isolate.with.iter().any(|listed| listed == name))
    }

    /// Whether there is an owner, and it stands in the isolate's `with`.
    pub fn lists_owner(&self, owner: &Option<String>) -> bool {
        owner.as_deref().is_some_and(|name| self.lists(name))
    }

    /// Whether this isolate answers for the name. From 1.7 on, it does not for an isolate inside
    /// it.
    pub fn verifies(&self, name: &str) -> bool {
        let elsewhere =
            |name: &str| self.flat.version >= Version(7) && self.index.verifiers.contains_key(name);
        let name = self.flat.behaviour.implementer(name);
        descends(name, &self.verified, |name| {
            self.hidden.contains(name) || elsewhere(name)
        })
    }

    /// Every view verifies what has no owner.
    pub fn verifies_owner(&self, owner: &Option<String>) -> bool {
        owner.as_deref().is_none_or(|owner| self.verifies(owner))
    }

    /// Whether the name stands in an implementation or a private part of what this isolate
    /// verifies.
    pub fn conceals(&self, name: &str) -> bool {
        names::lineage(name)
            .any(|part| self.hidden.contains(part) && self.verifies(names::split_last(part).0))
    }

    /// Whether the name is a proper member of one of `roots`.
    fn inside(&self, name: &str, roots: &Names) -> bool {
        let name = self.flat.behaviour.implementer(name);
        !self.hidden.contains(name)
            && descends(names::split_last(name).0, roots, |name| {
                self.hidden.contains(name)
            })
    }

    /// The view that decides which properties this isolate proves. Before 1.7, that is not the
    /// usual one.
    pub fn for_properties(&self) -> Self {
        let section = if self.flat.version >= Version(7) {
            Section::Implementation
        } else {
            Section::Specification
        };
        Self::hiding(self.index, self.isolate, section)
    }

    /// A monitor runs only as a member of a present object, and not if it is merely listed itself.
    pub fn runs_monitor(&self, monitor: &str) -> bool {
        self.inside(monitor, &self.present)
    }

    /// The code that stands for an action here, unless the action is abstracted away.
    pub fn body(&self, action: &str) -> Option<&'f Procedure> {
        let behaviour = &self.flat.behaviour;
        behaviour
            .procedures
            .get(behaviour.implementer(action))
            .filter(|_| self.has(action))
    }

    /// The entry to which a call of `action` in this part leads.
    pub fn callee(&self, part: &Part<'f>, action: &'f str) -> Entry<'f> {
        let external = match part.calls {
            Calls::Internal => false,
            Calls::External => true,
            Calls::ExternalIfVerified => self.inside(action, &self.verified),
        };
        Entry { action, external }
    }

    /// The monitors before, the body, and the monitors after.
    pub fn parts(&self, entry: Entry<'f>) -> Vec<Part<'f>> {
        let monitors = |side| {
            let all = self.flat.behaviour.monitors_on(side, entry.action);
            all.filter(|name| self.runs_monitor(name))
                .flat_map(move |name| self.monitor_parts(entry, name, side))
        };
        let (assumed, calls) = self.rule_for_body(entry);
        let bodies = self.bodies(entry.action).map(|procedure| Part {
            procedure,
            side: None,
            assumed,
            calls,
        });
        itertools::chain!(monitors(Timing::Before), bodies, monitors(Timing::After)).collect()
    }

    /// Outside isolates an action may have an implementation and a body of its own, which runs
    /// second.
    fn bodies(&self, action: &str) -> impl Iterator<Item = &'f Procedure> + use<'f> {
        let behaviour = &self.flat.behaviour;
        let is_implemented =
            self.isolate.is_none() && behaviour.implementations.contains_key(action);
        let own = behaviour
            .procedures
            .get(action)
            .filter(|own| is_implemented && !own.body.is_empty());
        self.body(action).into_iter().chain(own)
    }

    /// What the body of an action assumes in this entry, and how it calls.
    fn rule_for_body(&self, entry: Entry<'f>) -> (Assumed, Calls) {
        if self.isolate.is_none() {
            let requires = entry.external && self.flat.version >= Version(7);
            return (
                Assumed {
                    requires,
                    ..Assumed::NONE
                },
                Calls::Internal,
            );
        }
        let is_delegated = self.flat.behaviour.is_delegated(entry.action);
        if self.verifies(entry.action) && !is_delegated {
            let requires = entry.external;
            (
                Assumed {
                    requires,
                    ..Assumed::NONE
                },
                Calls::Internal,
            )
        } else if entry.external {
            (Assumed::ALL, Calls::External)
        } else {
            let assumed = Assumed {
                asserts: !is_delegated,
                requires: false,
                ensures: !is_delegated,
            };
            (assumed, Calls::External)
        }
    }

    /// A monitor is an action, and may be implemented or watched in turn.
    fn monitor_parts(&self, entry: Entry<'f>, monitor: &'f str, side: Timing) -> Vec<Part<'f>> {
        let behaviour = &self.flat.behaviour;
        let (assumed, calls) = self.rule_for_monitor(entry, monitor, side);
        let part = |procedure| Part {
            procedure,
            side: Some(side),
            assumed,
            calls,
        };
        let alone = |code: &str| Vec::from_iter(behaviour.procedures.get(code).map(part));
        if !behaviour.isolates.is_empty() || self.flat.version >= Version(7) {
            return alone(behaviour.implementer(monitor));
        }
        // Without isolates, Ivy weaves one action after the other, and a monitor brings what it has
        // by then.
        let place = |name| behaviour.monitors.get_index_of(name);
        let is_woven = place(monitor).is_some() && place(monitor) < place(entry.action);
        if !is_woven {
            return alone(monitor);
        }
        let nested = |own: Part<'f>| Part {
            assumed: assumed.union(own.assumed),
            ..part(own.procedure)
        };
        let woven = self.parts(Entry::internal(monitor));
        woven.into_iter().map(nested).collect()
    }

    /// What a monitor assumes in this entry, and how it calls.
    fn rule_for_monitor(&self, entry: Entry<'f>, monitor: &str, side: Timing) -> (Assumed, Calls) {
        let behaviour = &self.flat.behaviour;
        let before = side == Timing::Before;
        if self.isolate.is_none() {
            let assumed = if self.flat.version >= Version(7) {
                Assumed {
                    asserts: before && entry.external,
                    requires: entry.external,
                    ensures: false,
                }
            } else {
                Assumed {
                    asserts: before && behaviour.exports.contains(entry.action),
                    ..Assumed::NONE
                }
            };
            return (assumed, Calls::Internal);
        }
        let delegated_here = behaviour
            .delegate_of(monitor)
            .is_some_and(|to| self.verifies(to));
        let has_action = self.has(entry.action);
        let verifies_action = has_action && self.verifies(entry.action);
        match (verifies_action, entry.external) {
            // Caller and callee are both ours.
            (true, false) => (Assumed::NONE, Calls::Internal),
            // Only the callee is, so the preconditions are someone else's.
            (true, true) => {
                let assumed = Assumed {
                    asserts: before && !delegated_here,
                    requires: true,
                    ensures: false,
                };
                (assumed, Calls::ExternalIfVerified)
            }
            // Neither is.
            (false, true) => {
                let assumed = Assumed {
                    asserts: !delegated_here,
                    ..Assumed::ALL
                };
                (assumed, Calls::ExternalIfVerified)
            }
            // Only the caller is, so the postconditions are someone else's.
            (false, false) => {
                let assumed = Assumed {
                    asserts: !(before || (has_action && delegated_here)),
                    requires: false,
                    ensures: !self.verifies(monitor),
                };
                if has_action || (before && self.inside(monitor, &self.verified)) {
                    (assumed, Calls::Internal)
                } else {
                    (assumed, Calls::ExternalIfVerified)
                }
            }
        }
    }

    /// The entries that this one calls.
    pub fn callees(&self, entry: Entry<'f>) -> Vec<Entry<'f>> {
        let mut callees = Vec::new();
        for part in self.parts(entry) {
            callees.extend(
                part.procedure
                    .callees()
                    .map(|callee| self.callee(&part, callee)),
            );
        }
        callees
    }
}

#[cfg(test)]
mod tests {
    use crate::model::isolate::example;

    #[test]
    fn the_caller_proves_a_precondition_and_the_callee_a_postcondition() {
        let model = example::load(
            "relation p
            relation q
            isolate server = {
                action serve
                specification {
                    before serve { require p }
                    after serve { ensure q }
                }
                implementation { implement serve {} }
            }
            isolate client = { action run = { call server.serve } } with server
            export client.run",
        );
        let code = |name| example::code(&example::isolate(&model, name).actions[0].body);
        assert_eq!(code("server"), "assume p; assert q");
        assert_eq!(code("client"), "server.serve {assert p; assume q}");
    }
}
