//! The code that a call runs in one isolate, and who assumes each assertion in it.
//!
//! An assertion is either *guaranteed* (proved here) or *assumed*. Roughly, a `require` is the
//! caller's to prove, an `ensure` the callee's, and an `assert` the caller's in a monitor before
//! the action and the callee's elsewhere. So one action is inlined in two ways, according to
//! whether verified code calls it: see [`Entry`].
//!
//! The exact rules are Ivy's. `audit` does not rely on them, and checks that someone proves what is
//! assumed here.

use super::view::View;
use crate::model::flat::Procedure;
use crate::syntax::Version;
use crate::syntax::ast::{Assertion, Timing};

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

impl<'f> View<'f> {
    /// The entry to which a call of `action` in this part leads.
    pub fn callee(&self, part: &Part<'f>, action: &'f str) -> Entry<'f> {
        let external = match part.calls {
            Calls::Internal => false,
            Calls::External => true,
            Calls::ExternalIfVerified => self.is_inside_verified(action),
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
                if has_action || (before && self.is_inside_verified(monitor)) {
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
