//! Every assertion and property must be some isolate's to prove.
//!
//! These are Ivy's rules, and decide which models are refused. They have gaps, which `audit`
//! closes.

use super::index::Index;
use super::view::View;
use crate::model::flat::{Flat, Proved, Step, StepKind};
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::{Assertion, Timing};

/// The assertions of an action that a rule is about.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Assertions {
    All,
    Requires,
}

struct Coverage<'v, 'f> {
    flat: &'f Flat,
    index: &'f Index<'f>,
    views: &'v [View<'f>],
    errors: Vec<Diagnostic>,
}

/// An error for each claim that none of the isolates covers. `views` has one for each.
pub fn check<'f>(index: &'f Index<'f>, views: &[View<'f>]) -> Vec<Diagnostic> {
    let flat = index.flat;
    let mut coverage = Coverage {
        flat,
        index,
        views,
        errors: Vec::new(),
    };
    for (caller, procedure) in &flat.behaviour.procedures {
        for step in procedure.steps() {
            if let Some(callee) = step.callee() {
                coverage.call(caller, callee, step.span);
            }
        }
    }
    for action in &flat.behaviour.exports {
        coverage.export(action);
    }
    coverage.properties();
    coverage.errors
}

impl Coverage<'_, '_> {
    fn properties(&mut self) {
        let provers: Vec<View<'_>> = self.views.iter().map(View::for_properties).collect();
        let is_proved = |name: &str| {
            let candidates = self.index.candidates(name);
            candidates.iter().any(|&at| provers[at].verifies(name))
        };
        for property in &self.flat.domain.properties {
            // Ivy does not miss a theorem that its tactics have proved by themselves.
            let is_rule = property.it.fact.formula.is_true()
                && property
                    .it
                    .proof
                    .as_deref()
                    .is_some_and(Proved::is_complete);
            if !property.it.derived && !is_rule && !property.owner.as_deref().is_none_or(is_proved)
            {
                let error = Diagnostic::error("no isolate proves this property");
                self.errors.push(error.at(property.it.fact.span));
            }
        }
    }

    fn first_assertion(&self, action: &str, which: Assertions) -> Option<Span> {
        let counts = |step: &&Step| match step.kind {
            StepKind::Assert(kind, _) => {
                which == Assertions::All || kind == Some(Assertion::Require)
            }
            _ => false,
        };
        let steps = self.flat.behaviour.procedures.get(action)?.steps();
        steps.into_iter().find(counts).map(|step| step.span)
    }

    /// Whether some isolate verifies `name` and passes the test.
    fn is_verified(&self, name: &str, test: impl Fn(&View<'_>) -> bool) -> bool {
        self.index
            .candidates(name)
            .iter()
            .map(|&at| &self.views[at])
            .any(|view| view.verifies(name) && test(view))
    }

    /// Whether an isolate that has `action` verifies `verifier`.
    fn seen_by(&self, action: &str, verifier: &str) -> bool {
        self.is_verified(verifier, |view| view.has(action))
    }

    fn is_delegated(&self, action: &str) -> bool {
        self.flat.behaviour.is_delegated(action)
    }

    fn is_checked(&self, action: &str) -> bool {
        !self.is_delegated(action) && self.is_verified(action, |_| true)
    }

    /// Reports the action if it has such assertions and they are not `covered`. Without a `call`,
    /// the environment calls it.
    fn demand(
        &mut self,
        action: &str,
        which: Assertions,
        call: Option<Span>,
        covered: impl FnOnce(&Self) -> bool,
    ) {
        if let Some(span) = self.first_assertion(action, which)
            && !covered(self)
        {
            let error = Diagnostic::error("no isolate checks this assertion").at(span);
            self.errors.push(match call {
                Some(call) => error.label(call, "when it is reached from this call"),
                None => error.help("it is reached when the environment calls the action"),
            });
        }
    }

    fn call(&mut self, caller: &str, callee: &str, span: Span) {
        use Assertions::{All, Requires};
        let (behaviour, call) = (&self.flat.behaviour, Some(span));
        self.demand(callee, All, call, |c| {
            c.is_checked(callee) || (c.is_delegated(callee) && c.seen_by(callee, caller))
        });
        self.demand(callee, Requires, call, |c| c.seen_by(callee, caller));
        if let Some(code) = behaviour.implementations.get(callee) {
            self.demand(code, Requires, call, |c| c.seen_by(code, caller));
        }
        for (timing, monitor) in behaviour.monitors_of(callee) {
            self.demand(monitor, Requires, call, |c| c.seen_by(monitor, caller));
            let guarantor = if *timing == Timing::Before {
                caller
            } else {
                callee
            };
            self.demand(monitor, All, call, |c| {
                c.seen_by(monitor, guarantor)
                    || (!c.is_delegated(monitor)
                        && c.is_verified(monitor, |view| view.verifies(caller)))
            });
        }
    }

    /// The environment answers for the preconditions of an exported action, but not for the rest.
    fn export(&mut self, action: &str) {
        let behaviour = &self.flat.behaviour;
        self.demand(action, Assertions::All, None, |c| {
            c.is_checked(action) || c.is_delegated(action)
        });
        let implementation = behaviour.implementations.get(action).map(String::as_str);
        for code in behaviour
            .monitors_on(Timing::After, action)
            .chain(implementation)
        {
            self.demand(code, Assertions::All, None, |c| c.seen_by(code, action));
        }
    }
}
