//! What one isolate verifies, what else it sees, and so who assumes each assertion.

use rustc_hash::FxHashSet;

use super::index::{Directory, Index};
use crate::model::flat::{Flat, Isolate, Owned, Procedure};
use crate::model::names::{self, ROOT};
use crate::syntax::Version;
use crate::syntax::ast::{Assertion, Section, Timing};

type Names = FxHashSet<String>;

pub struct View<'f> {
    pub flat: &'f Flat,
    pub index: &'f Index<'f>,
    /// `None` where all is taken together: for goals and secrets, and for a model before 1.7 that declares no isolate.
    pub isolate: Option<&'f Isolate>,
    verified: Names,
    present: Names,
    /// Names that do not come along with their parent.
    hidden: &'f FxHashSet<&'f str>,
}

/// An action as the environment, or code that is not verified here, calls it, or else as verified code does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Entry<'f> {
    pub action: &'f str,
    pub external: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Calls {
    Internal,
    External,
    ExternalIfVerified,
}

/// A monitor or a body, as it runs in one entry.
#[derive(Clone)]
pub struct Part<'f> {
    pub procedure: &'f Procedure,
    /// The side on which a monitor runs.
    pub side: Option<Timing>,
    pub assumed: Vec<Assertion>,
    pub calls: Calls,
}

impl Part<'_> {
    /// Whether an assertion of this kind is to be proved here.
    pub fn guarantees(&self, kind: Option<Assertion>) -> bool {
        kind.is_none_or(|kind| !self.assumed.contains(&kind))
    }
}

const ALL: [Assertion; 3] = [Assertion::Assert, Assertion::Require, Assertion::Ensure];

fn kinds(assert: bool, require: bool, ensure: bool) -> Vec<Assertion> {
    ALL.into_iter()
        .zip([assert, require, ensure])
        .filter_map(|(kind, chosen)| chosen.then_some(kind))
        .collect()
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
        let child = if section == Section::Implementation {
            "impl"
        } else {
            "spec"
        };
        let mut verified: Names = own
            .verified
            .iter()
            .flat_map(|name| [name.clone(), names::join(name, child)])
            .collect();
        let globals = index.globals.iter().map(|name| (*name).to_owned());
        let mut present: Names = verified
            .iter()
            .chain(&own.with)
            .cloned()
            .chain(globals)
            .collect();
        let is_root = |name: &str| index.verifiers.contains_key(name);
        let inner = index
            .sections
            .within(own.verified.iter().map(String::as_str));
        for (name, sections) in inner
            .into_iter()
            .filter_map(|position| flat.hierarchy.sections.get_index(position))
        {
            let mut ancestors = names::lineage(name).skip(1).chain([ROOT]);
            let keeper = ancestors.find(|name| verified.contains(*name) || is_root(name));
            if (sections.contains(&section) || sections.contains(&Section::Private))
                && keeper.is_some_and(|name| verified.contains(name))
            {
                verified.extend((!is_root(name)).then(|| name.clone()));
                present.insert(name.clone());
            }
        }
        Self {
            flat,
            index,
            isolate,
            verified,
            present,
            hidden: index.hidden(section),
        }
    }

    /// The positions in the directory that can be of something that this view has.
    pub fn near(&self, directory: &Directory<'_>) -> Vec<usize> {
        directory.within(self.present.iter().map(String::as_str))
    }

    /// Those of `all` that this view has. The directory is of that list.
    pub fn select<T>(&self, all: &'f [Owned<T>], directory: &Directory<'_>) -> Vec<&'f Owned<T>> {
        let near = self
            .near(directory)
            .into_iter()
            .map(|position| &all[position]);
        near.filter(|owned| self.has_owner(&owned.owner)).collect()
    }

    /// The actions and monitors that this view has, and the actions that it has a monitor of.
    pub fn actions(&self) -> Vec<&'f str> {
        let behaviour = &self.flat.behaviour;
        let near = self
            .near(&self.index.procedures)
            .into_iter()
            .map(|at| behaviour.procedures[at].name.as_str());
        let is_watched = |name| {
            behaviour
                .monitors_of(name)
                .iter()
                .any(|(_, monitor)| self.runs_monitor(monitor))
        };
        near.filter(|name| self.has(name) || is_watched(name))
            .collect()
    }

    pub fn has(&self, name: &str) -> bool {
        descends(
            self.flat.behaviour.implementer(name),
            &self.present,
            |name| self.hidden.contains(name),
        )
    }

    pub fn has_owner(&self, owner: &Option<String>) -> bool {
        owner.as_deref().is_none_or(|owner| self.has(owner))
    }

    /// Whether the name stands in the isolate's `with`.
    pub fn lists(&self, name: &str) -> bool {
        self.isolate
            .is_some_and(|isolate| isolate.with.iter().any(|listed| listed == name))
    }

    pub fn verifies(&self, name: &str) -> bool {
        let elsewhere =
            |name: &str| self.flat.version >= Version(7) && self.index.verifiers.contains_key(name);
        descends(
            self.flat.behaviour.implementer(name),
            &self.verified,
            |name| self.hidden.contains(name) || elsewhere(name),
        )
    }

    pub fn verifies_owner(&self, owner: &Option<String>) -> bool {
        owner.as_deref().is_none_or(|owner| self.verifies(owner))
    }

    /// Whether the name stands in an implementation or a private part of what this isolate verifies.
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

    /// The view that decides which properties this isolate proves. Before 1.7, that is not the usual one.
    pub fn for_properties(&self) -> Self {
        let section = if self.flat.version >= Version(7) {
            Section::Implementation
        } else {
            Section::Specification
        };
        Self::hiding(self.index, self.isolate, section)
    }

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
        let behaviour = &self.flat.behaviour;
        let monitors = |side| {
            let running = behaviour.monitors_of(entry.action).iter();
            let running =
                running.filter(move |(timing, name)| *timing == side && self.runs_monitor(name));
            running.flat_map(move |(_, name)| self.monitor_parts(entry, name, side))
        };
        let (verified, delegated) = (
            self.verifies(entry.action),
            behaviour.delegates.get(entry.action) == Some(&None),
        );
        let (assumed, calls) = match entry.external {
            external if self.isolate.is_none() => (
                kinds(false, external && self.flat.version >= Version(7), false),
                Calls::Internal,
            ),
            external if verified && !delegated => (kinds(false, external, false), Calls::Internal),
            true => (ALL.to_vec(), Calls::External),
            false => (kinds(!delegated, false, !delegated), Calls::External),
        };
        // Where an action may have both, its own body runs after its implementation.
        let is_implemented =
            self.isolate.is_none() && behaviour.implementations.contains_key(entry.action);
        let own = behaviour
            .procedures
            .get(entry.action)
            .filter(|own| is_implemented && !own.body.is_empty());
        let bodies = self.body(entry.action).into_iter().chain(own);
        let bodies = bodies.map(|procedure| Part {
            procedure,
            side: None,
            assumed: assumed.clone(),
            calls,
        });
        monitors(Timing::Before)
            .chain(bodies)
            .chain(monitors(Timing::After))
            .collect()
    }

    /// A monitor is an action, and may be implemented or watched in turn.
    fn monitor_parts(&self, entry: Entry<'f>, monitor: &'f str, side: Timing) -> Vec<Part<'f>> {
        let behaviour = &self.flat.behaviour;
        let (assumed, calls) = self.monitor(entry, monitor, side);
        let part = |procedure| Part {
            procedure,
            side: Some(side),
            assumed: assumed.clone(),
            calls,
        };
        if !behaviour.isolates.is_empty() || self.flat.version >= Version(7) {
            return behaviour
                .procedures
                .get(behaviour.implementer(monitor))
                .map(part)
                .into_iter()
                .collect();
        }
        // Without isolates, Ivy weaves one action after the other, and a monitor brings what it has by then.
        let place = |name| behaviour.monitors.get_index_of(name);
        match place(monitor).is_some() && place(monitor) < place(entry.action) {
            true => {
                let woven = self.parts(Entry {
                    action: monitor,
                    external: false,
                });
                woven
                    .into_iter()
                    .map(|own| Part {
                        assumed: [assumed.clone(), own.assumed].concat(),
                        ..part(own.procedure)
                    })
                    .collect()
            }
            false => behaviour
                .procedures
                .get(monitor)
                .map(part)
                .into_iter()
                .collect(),
        }
    }

    /// What a monitor assumes in this entry, and how it calls.
    fn monitor(&self, entry: Entry<'f>, monitor: &str, side: Timing) -> (Vec<Assertion>, Calls) {
        let (behaviour, before) = (&self.flat.behaviour, side == Timing::Before);
        if self.isolate.is_none() {
            let assumed = match self.flat.version >= Version(7) {
                true => kinds(before && entry.external, entry.external, false),
                false => kinds(
                    before && behaviour.exports.contains(entry.action),
                    false,
                    false,
                ),
            };
            return (assumed, Calls::Internal);
        }
        let kept = behaviour
            .delegates
            .get(monitor)
            .is_some_and(|to| to.as_deref().is_some_and(|to| self.verifies(to)));
        let foreign = !self.verifies(monitor);
        match (
            self.has(entry.action),
            self.verifies(entry.action),
            entry.external,
        ) {
            (true, true, false) => (Vec::new(), Calls::Internal),
            (true, true, true) => (
                kinds(before && !kept, true, false),
                Calls::ExternalIfVerified,
            ),
            (true, false, false) => (kinds(!before && !kept, false, foreign), Calls::Internal),
            (_, _, true) => (kinds(!kept, true, true), Calls::ExternalIfVerified),
            (false, _, false) => {
                let own = before && self.inside(monitor, &self.verified);
                (
                    kinds(!before, false, foreign),
                    if own {
                        Calls::Internal
                    } else {
                        Calls::ExternalIfVerified
                    },
                )
            }
        }
    }

    /// The entries that this one calls.
    pub fn callees(&self, entry: Entry<'f>) -> Vec<Entry<'f>> {
        let parts = self.parts(entry);
        parts
            .iter()
            .flat_map(|part| {
                part.procedure
                    .callees()
                    .map(move |callee| self.callee(part, callee))
            })
            .collect()
    }
}
