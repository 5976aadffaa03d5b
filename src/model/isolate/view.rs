//! What one isolate verifies, what else it sees, and so who assumes each assertion.

use rustc_hash::FxHashSet;

use crate::model::flat::{Flat, Isolate, Procedure};
use crate::model::names::{self, ROOT};
use crate::syntax::Version;
use crate::syntax::ast::{Assertion, Section, Timing};

type Names = FxHashSet<String>;

pub struct View<'f> {
    pub flat: &'f Flat,
    /// `None` where all is taken together: for goals and secrets, and for a model before 1.7 that declares no isolate.
    pub isolate: Option<&'f Isolate>,
    verified: Names,
    present: Names,
    /// Names that do not come along with their parent.
    hidden: Names,
    /// What any isolate verifies.
    roots: Names,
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
    pub assumed: Vec<Assertion>,
    pub calls: Calls,
}

const ALL: [Assertion; 3] = [Assertion::Assert, Assertion::Require, Assertion::Ensure];

fn kinds(assert: bool, require: bool, ensure: bool) -> Vec<Assertion> {
    ALL.into_iter().zip([assert, require, ensure]).filter_map(|(kind, chosen)| chosen.then_some(kind)).collect()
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
    pub fn new(flat: &'f Flat, isolate: Option<&'f Isolate>) -> Self {
        Self::hiding(flat, isolate, Section::Implementation)
    }

    /// The view in which other objects keep this section to themselves.
    fn hiding(flat: &'f Flat, isolate: Option<&'f Isolate>, section: Section) -> Self {
        let roots: Names = flat.behaviour.isolates.iter().flat_map(|isolate| isolate.verified.clone()).collect();
        let Some(own) = isolate else {
            let all = Names::from_iter([ROOT.to_owned()]);
            return Self { flat, isolate, verified: all.clone(), present: all, hidden: Names::default(), roots };
        };
        let child = if section == Section::Implementation { "impl" } else { "spec" };
        let mut verified: Names =
            own.verified.iter().flat_map(|name| [name.clone(), names::join(name, child)]).collect();
        let mut present: Names = verified.iter().chain(&own.with).cloned().collect();
        let mut hidden: Names = flat.behaviour.privates.iter().filter(|_| child == "impl").cloned().collect();
        // `attribute check = impl` shows an object's implementation in place of its specification.
        let hides = |parent: &str, part: Section| match flat.behaviour.attributes.get(&names::join(parent, "check")) {
            Some(shown) if shown == "priv" => true,
            Some(shown) => part == if shown == "impl" { Section::Specification } else { Section::Implementation },
            None => part == section,
        };
        for name in flat.hierarchy.children.values().flatten() {
            let (parent, last) = names::split_last(name);
            let by_name = [("impl", Section::Implementation), ("spec", Section::Specification)];
            let stands_in = |(word, part)| (last == word || flat.hierarchy.is_in(name, part)) && hides(parent, part);
            let private = flat.hierarchy.is_in(name, Section::Private);
            if private || by_name.into_iter().any(stands_in) {
                hidden.insert(name.clone());
            }
            if flat.hierarchy.is_in(name, Section::Global) {
                present.insert(name.clone());
            }
        }
        for (name, sections) in &flat.hierarchy.sections {
            let mut ancestors = names::lineage(name).skip(1).chain([ROOT]);
            if (sections.contains(&section) || sections.contains(&Section::Private))
                && ancestors
                    .find(|name| verified.contains(*name) || roots.contains(*name))
                    .is_some_and(|name| verified.contains(name))
            {
                verified.extend((!roots.contains(name)).then(|| name.clone()));
                present.insert(name.clone());
            }
        }
        Self { flat, isolate, verified, present, hidden, roots }
    }

    pub fn has(&self, name: &str) -> bool {
        descends(self.flat.behaviour.implementer(name), &self.present, |name| self.hidden.contains(name))
    }

    pub fn has_owner(&self, owner: &Option<String>) -> bool {
        owner.as_deref().is_none_or(|owner| self.has(owner))
    }

    /// Whether the name stands in the isolate's `with`.
    pub fn lists(&self, name: &str) -> bool {
        self.isolate.is_some_and(|isolate| isolate.with.iter().any(|listed| listed == name))
    }

    pub fn verifies(&self, name: &str) -> bool {
        let elsewhere = |name: &str| self.flat.version >= Version(7) && self.roots.contains(name);
        descends(self.flat.behaviour.implementer(name), &self.verified, |name| {
            self.hidden.contains(name) || elsewhere(name)
        })
    }

    /// Whether the name is a proper member of one of `roots`.
    fn inside(&self, name: &str, roots: &Names) -> bool {
        let name = self.flat.behaviour.implementer(name);
        !self.hidden.contains(name) && descends(names::split_last(name).0, roots, |name| self.hidden.contains(name))
    }

    /// The view that decides which properties this isolate proves. Before 1.7, that is not the usual one.
    pub fn for_properties(&self) -> Self {
        let section = if self.flat.version >= Version(7) { Section::Implementation } else { Section::Specification };
        Self::hiding(self.flat, self.isolate, section)
    }

    pub fn runs_monitor(&self, monitor: &str) -> bool {
        self.inside(monitor, &self.present)
    }

    /// The code that stands for an action here, unless the action is abstracted away.
    pub fn body(&self, action: &str) -> Option<&'f Procedure> {
        let behaviour = &self.flat.behaviour;
        behaviour.procedures.get(behaviour.implementer(action)).filter(|_| self.has(action))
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
            let running = behaviour
                .monitors_of(entry.action)
                .iter()
                .filter(move |(timing, name)| *timing == side && self.runs_monitor(name));
            running.filter_map(move |(_, name)| Some(self.monitor(entry, behaviour.procedures.get(name)?, side)))
        };
        let (verified, delegated) = (self.verifies(entry.action), behaviour.delegates.get(entry.action) == Some(&None));
        let (assumed, calls) = match entry.external {
            external if self.isolate.is_none() => {
                (kinds(false, external && self.flat.version >= Version(7), false), Calls::Internal)
            }
            external if verified && !delegated => (kinds(false, external, false), Calls::Internal),
            true => (ALL.to_vec(), Calls::External),
            false => (kinds(!delegated, false, !delegated), Calls::External),
        };
        let body = self.body(entry.action).map(|procedure| Part { procedure, assumed, calls });
        monitors(Timing::Before).chain(body).chain(monitors(Timing::After)).collect()
    }

    fn monitor(&self, entry: Entry<'f>, procedure: &'f Procedure, side: Timing) -> Part<'f> {
        let (behaviour, before) = (&self.flat.behaviour, side == Timing::Before);
        if self.isolate.is_none() {
            let assumed = match self.flat.version >= Version(7) {
                true => kinds(before && entry.external, entry.external, false),
                false => kinds(before && behaviour.exports.contains(entry.action), false, false),
            };
            return Part { procedure, assumed, calls: Calls::Internal };
        }
        let kept = behaviour
            .delegates
            .get(&procedure.name)
            .is_some_and(|to| to.as_deref().is_some_and(|to| self.verifies(to)));
        let foreign = !self.verifies(&procedure.name);
        let (assumed, calls) = match (self.has(entry.action), self.verifies(entry.action), entry.external) {
            (true, true, false) => (Vec::new(), Calls::Internal),
            (true, true, true) => (kinds(before && !kept, true, false), Calls::ExternalIfVerified),
            (true, false, false) => (kinds(!before && !kept, false, foreign), Calls::Internal),
            (_, _, true) => (kinds(!kept, true, true), Calls::ExternalIfVerified),
            (false, _, false) => {
                let own = before && self.inside(&procedure.name, &self.verified);
                (kinds(!before, false, foreign), if own { Calls::Internal } else { Calls::ExternalIfVerified })
            }
        };
        Part { procedure, assumed, calls }
    }

    /// The entries that this one calls.
    pub fn callees(&self, entry: Entry<'f>) -> Vec<Entry<'f>> {
        let parts = self.parts(entry);
        parts.iter().flat_map(|part| part.procedure.callees().map(move |callee| self.callee(part, callee))).collect()
    }
}
