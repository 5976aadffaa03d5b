//! What one isolate verifies, and what else it sees.
//!
//! An isolate *has* the objects that it verifies, those in its `with`, and the global ones. A
//! member comes along with its parent, unless it is hidden in an implementation or a private
//! section.

use rustc_hash::FxHashSet;

use super::index::{self, Directory, Index};
use crate::model::flat::{Flat, Isolate, Owned, Procedure};
use crate::model::names::{self, ROOT};
use crate::syntax::Version;
use crate::syntax::ast::Section;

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

    /// Whether the name is a proper member of an object that this isolate verifies.
    pub fn is_inside_verified(&self, name: &str) -> bool {
        self.inside(name, &self.verified)
    }
}
