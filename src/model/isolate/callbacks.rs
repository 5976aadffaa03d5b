//! Calls that leave an isolate and come back into it.
//!
//! An isolate is proved as if code that it lacks did nothing, and as if each callback came between
//! two of its actions. That is right where the callback commutes with all that the action did
//! before it, or with all that it does afterwards, since the run can then be reordered (Lipton,
//! "Reduction: A Method of Proving Properties of Parallel Programs", CACM 1975). Two pieces of code
//! commute if neither writes what the other reads or writes. For any other callback the isolate's
//! proof does not count.

use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::cone::Cone;
use super::entry::{Entry, Part};
use super::view::View;
use crate::logic::{Symbol, graph};
use crate::model::flat::{Step, StepKind};
use crate::model::{ClaimKind, Gap, Omitted};
use crate::source::Span;
use crate::syntax::ast::Timing;

/// The mutable state of the isolate that some code touches.
#[derive(Clone, Default)]
struct Footprint {
    reads: FxHashSet<Symbol>,
    writes: FxHashSet<Symbol>,
}

impl Footprint {
    fn add(&mut self, other: &Footprint) {
        self.reads.extend(other.reads.iter().cloned());
        self.writes.extend(other.writes.iter().cloned());
    }

    fn commutes(&self, other: &Footprint) -> bool {
        self.writes.is_disjoint(&other.reads)
            && self.writes.is_disjoint(&other.writes)
            && other.writes.is_disjoint(&self.reads)
    }
}

/// Absent code that calls back.
#[derive(Clone)]
struct Callout<'f> {
    action: &'f str,
    /// The call in the isolate, if there is one.
    call: Option<Span>,
    callbacks: Rc<Footprint>,
    /// Whether the callbacks commute with the code before them.
    moves_left: bool,
    /// The same for the code after them.
    moves_right: bool,
}

/// A stretch of the isolate's code.
#[derive(Clone, Default)]
struct Stretch<'f> {
    own: Footprint,
    callouts: Vec<Callout<'f>>,
}

impl<'f> Stretch<'f> {
    fn without_callouts(own: Footprint) -> Self {
        Self {
            own,
            callouts: Vec::new(),
        }
    }

    /// Sequential composition: each callout must now move past the other stretch too.
    fn then(mut self, mut next: Self) -> Self {
        for callout in &mut self.callouts {
            callout.moves_right &= callout.callbacks.commutes(&next.own);
        }
        for callout in &mut next.callouts {
            callout.moves_left &= callout.callbacks.commutes(&self.own);
        }
        self.or(next)
    }

    /// The two branches of a choice.
    fn or(mut self, other: Self) -> Self {
        self.own.add(&other.own);
        self.callouts.extend(other.callouts);
        self
    }

    /// A callout that can move to neither end, or not without passing another.
    fn stuck(&self) -> Option<&Callout<'f>> {
        let first = self.callouts.iter().position(|out| !out.moves_left)?;
        let blocked = &self.callouts[first];
        let passes =
            |out: &&Callout<'_>| !out.moves_left || !out.callbacks.commutes(&blocked.callbacks);
        self.callouts[first..]
            .iter()
            .filter(|out| !out.moves_right)
            .find(passes)
    }
}

struct Analysis<'a, 'f> {
    view: &'a View<'f>,
    read: &'a IndexSet<Symbol>,
    /// No code of a lower rank can enter the isolate.
    lowest: usize,
    /// For absent code, all that its callbacks touch.
    callbacks: FxHashMap<&'f str, Rc<Footprint>>,
    /// The entries that are done, which include the callees of the one at hand.
    entries: FxHashMap<Entry<'f>, Stretch<'f>>,
}

/// The callbacks that touch `read` in the middle of an action or of the initialization.
pub fn check<'f>(view: &View<'f>, cone: &Cone<'f>, read: &IndexSet<Symbol>) -> Vec<Omitted> {
    let behaviour = &view.flat.behaviour;
    let called_back = cone
        .exports
        .iter()
        .filter(|action| view.is_called_from_outside(action));
    let lowest = called_back.map(|action| view.index.rank(action)).min();
    let (Some(isolate), Some(lowest)) = (view.isolate, lowest) else {
        return Vec::new();
    };
    let mut analysis = Analysis {
        view,
        read,
        lowest,
        callbacks: FxHashMap::default(),
        entries: FxHashMap::default(),
    };
    for &entry in &cone.entries {
        let stretch = analysis.entry(entry);
        analysis.entries.insert(entry, stretch);
    }
    let initialization = analysis.initialization(cone);

    let omit = |Callout { action, call, .. }: &Callout<'_>| {
        let is_action = !behaviour.initializers.contains(*action);
        let reason = Gap::Callback {
            isolate: isolate.name.clone(),
            action: is_action.then(|| (*action).to_owned()),
        };
        let span = call.unwrap_or(behaviour.procedures[*action].span);
        Omitted::new(ClaimKind::Premise, span, reason)
    };
    let actions = cone
        .exports
        .iter()
        .map(|action| &analysis.entries[&Entry::external(action)]);
    let rounds = actions.chain([&initialization]);
    rounds.filter_map(Stretch::stuck).map(omit).collect()
}

impl<'f> Analysis<'_, 'f> {
    /// The isolate's initializers, among all others that call something.
    fn initialization(&mut self, cone: &Cone<'f>) -> Stretch<'f> {
        let index = self.view.index;
        let mut initializers = [cone.initializers.as_slice(), &index.calling_initializers].concat();
        initializers.sort_by_key(|name| index.flat.behaviour.initializers.get_index_of(*name));
        initializers.dedup();
        let mut stretch = Stretch::default();
        for action in initializers {
            stretch = stretch.then(self.entry(Entry::external(action)));
        }
        // No invariant holds before the initializers.
        for callout in &mut stretch.callouts {
            callout.moves_left = false;
        }
        stretch
    }

    /// All the monitors and the body of an entry. Each that the isolate lacks may be a callout.
    fn entry(&mut self, entry: Entry<'f>) -> Stretch<'f> {
        let behaviour = &self.view.flat.behaviour;
        let monitors = |side| behaviour.monitors_on(side, entry.action);
        let pieces = itertools::chain!(
            monitors(Timing::Before),
            [entry.action],
            monitors(Timing::After)
        );
        let parts = self.view.parts(entry);
        let mut stretch = Stretch::default();
        for code in pieces.map(|piece| behaviour.implementer(piece)) {
            let next = match parts.iter().find(|part| part.procedure.name == code) {
                Some(part) => self.steps(&part.procedure.body, part),
                None => self.callout(entry.action, code),
            };
            stretch = stretch.then(next);
        }
        stretch
    }

    fn steps(&mut self, steps: &'f [Step], part: &Part<'f>) -> Stretch<'f> {
        let mut stretch = Stretch::default();
        for step in steps {
            let own = Stretch::without_callouts(self.footprint(&[step]));
            stretch = stretch.then(own).then(self.inside(step, part));
        }
        stretch
    }

    /// The code that is nested in the step, or that it calls.
    fn inside(&mut self, step: &'f Step, part: &Part<'f>) -> Stretch<'f> {
        match &step.kind {
            StepKind::If(_, a, b) | StepKind::Branch(_, a, b) => {
                self.steps(a, part).or(self.steps(b, part))
            }
            StepKind::Loop(_, iteration) => {
                let iteration = self.steps(iteration, part);
                let others = Stretch::without_callouts(iteration.own.clone());
                others.clone().then(iteration).then(others)
            }
            StepKind::Call(callee, ..) => {
                let mut called = self.entries[&self.view.callee(part, callee)].clone();
                for callout in &mut called.callouts {
                    callout.call.get_or_insert(step.span);
                }
                called
            }
            _ => Stretch::default(),
        }
    }

    /// The steps of the isolate that the absent `code` can reach.
    fn called_back(&self, code: &'f str) -> Vec<&'f Step> {
        let (view, behaviour) = (self.view, &self.view.flat.behaviour);
        let may_enter = |name: &&str| view.has(name) || view.index.rank(name) >= self.lowest;
        let callees = behaviour.callees_of(code).filter(may_enter);
        let reached = graph::reachable(callees, |name| {
            behaviour.runs(name).into_iter().filter(may_enter)
        });
        let present = reached.iter().filter(|name| view.has(name));
        present
            .flat_map(|name| behaviour.procedures[*name].steps())
            .collect()
    }

    /// What the absent `code`, which runs for `action`, sets off in the isolate.
    fn callout(&mut self, action: &'f str, code: &'f str) -> Stretch<'f> {
        if !self.callbacks.contains_key(code) {
            let footprint = self.footprint(&self.called_back(code));
            self.callbacks.insert(code, Rc::new(footprint));
        }
        let callbacks = self.callbacks[code].clone();
        let matters = !callbacks.reads.is_empty() || !callbacks.writes.is_empty();
        let callout = Callout {
            action,
            call: None,
            callbacks,
            moves_left: true,
            moves_right: true,
        };
        Stretch {
            own: Footprint::default(),
            callouts: matters.then_some(callout).into_iter().collect(),
        }
    }

    fn footprint(&self, steps: &[&Step]) -> Footprint {
        let terms = steps.iter().flat_map(|step| step.terms());
        let reads = self.view.index.closure(terms);
        let writes = steps.iter().filter_map(|step| step.written().cloned());
        let matters = |symbol: &Symbol| {
            self.read.contains(symbol) && !self.view.index.writers(symbol).is_empty()
        };
        Footprint {
            reads: reads.into_iter().filter(matters).collect(),
            writes: writes.filter(matters).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::model::Gap;
    use crate::model::isolate::example;

    /// Whether the proof of `a` counts if `run` has this body. `relay.pass` calls back `a.look`.
    fn is_reducible(body: &str) -> bool {
        let model = example::load(&format!(
            "isolate relay = {{
                action pass
                implementation {{ implement pass {{ call a.look }} }}
            }}
            isolate a = {{
                relation busy
                action run = {{ {body} }}
                action look = {{ assert ~busy }}
            }} with relay
            export a.run"
        ));
        let omitted = &example::isolate(&model, "a").omitted;
        !omitted
            .iter()
            .any(|one| matches!(one.reason, Gap::Callback { .. }))
    }

    #[test]
    fn a_callback_must_commute_with_what_is_before_it_or_after_it() {
        assert!(is_reducible("call relay.pass; busy := true; busy := false"));
        assert!(is_reducible("busy := true; busy := false; call relay.pass"));
        assert!(!is_reducible(
            "busy := true; call relay.pass; busy := false"
        ));
    }
}
