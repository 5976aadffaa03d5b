//! Every assertion and property must be some isolate's to prove.

use super::index::Index;
use super::view::View;
use crate::model::flat::{Flat, Step, StepKind};
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::{Assertion, Timing};

struct Coverage<'v, 'f> {
    flat: &'f Flat,
    index: &'f Index<'f>,
    views: &'v [View<'f>],
    errors: Vec<Diagnostic>,
}

pub fn check<'f>(index: &'f Index<'f>, views: &[View<'f>]) -> Vec<Diagnostic> {
    let flat = index.flat;
    let mut coverage = Coverage {
        flat,
        index,
        views,
        errors: Vec::new(),
    };
    let behaviour = &flat.behaviour;
    for (caller, procedure) in &behaviour.procedures {
        for step in procedure.steps() {
            step.callee()
                .into_iter()
                .for_each(|callee| coverage.call(caller, callee, step.span));
        }
    }
    behaviour
        .exports
        .iter()
        .for_each(|action| coverage.export(action));
    let provers: Vec<View<'_>> = views.iter().map(View::for_properties).collect();
    for property in flat
        .domain
        .properties
        .iter()
        .filter(|property| !property.it.derived)
    {
        if property.owner.as_ref().is_some_and(|name| {
            !index
                .candidates(name)
                .iter()
                .any(|&at| provers[at].verifies(name))
        }) {
            coverage.errors.push(
                Diagnostic::error("no isolate proves this property").at(property.it.fact.span),
            );
        }
    }
    coverage.errors
}

impl Coverage<'_, '_> {
    fn assertion(&self, action: &str, only_requires: bool) -> Option<Span> {
        let counts = |step: &&Step| matches!(&step.kind, StepKind::Assert(kind, _) if !only_requires || *kind == Some(Assertion::Require));
        self.flat
            .behaviour
            .procedures
            .get(action)?
            .steps()
            .into_iter()
            .find(counts)
            .map(|step| step.span)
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
        self.flat.behaviour.delegates.get(action) == Some(&None)
    }

    fn is_checked(&self, action: &str) -> bool {
        !self.is_delegated(action) && self.is_verified(action, |_| true)
    }

    fn demand(
        &mut self,
        action: &str,
        only_requires: bool,
        call: Option<Span>,
        covered: impl FnOnce(&Self) -> bool,
    ) {
        if let Some(span) = self
            .assertion(action, only_requires)
            .filter(|_| !covered(self))
        {
            let error = Diagnostic::error("no isolate checks this assertion").at(span);
            self.errors.push(match call {
                Some(call) => error.label(call, "when it is reached from this call"),
                None => error.help("it is reached when the environment calls the action"),
            });
        }
    }

    fn call(&mut self, caller: &str, callee: &str, span: Span) {
        let (flat, call) = (self.flat, Some(span));
        self.demand(callee, false, call, |c| {
            c.is_checked(callee) || (c.is_delegated(callee) && c.seen_by(callee, caller))
        });
        self.demand(callee, true, call, |c| c.seen_by(callee, caller));
        if let Some(implementation) = flat.behaviour.implementations.get(callee) {
            self.demand(implementation, true, call, |c| {
                c.seen_by(implementation, caller)
            });
        }
        for (timing, monitor) in flat.behaviour.monitors_of(callee) {
            self.demand(monitor, true, call, |c| c.seen_by(monitor, caller));
            let before = *timing == Timing::Before;
            self.demand(monitor, false, call, |c| {
                c.seen_by(monitor, if before { caller } else { callee })
                    || (!c.is_delegated(monitor)
                        && c.is_verified(monitor, |view| view.verifies(caller)))
            });
        }
    }

    fn export(&mut self, action: &str) {
        let behaviour = &self.flat.behaviour;
        self.demand(action, false, None, |c| {
            c.is_checked(action) || c.is_delegated(action)
        });
        let after = behaviour
            .monitors_of(action)
            .iter()
            .filter(|(timing, _)| *timing == Timing::After);
        for monitor in after
            .map(|(_, monitor)| monitor)
            .chain(behaviour.implementations.get(action))
        {
            self.demand(monitor, false, None, |c| c.seen_by(monitor, action));
        }
    }
}
