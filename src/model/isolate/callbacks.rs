//! Calls that leave an isolate and come back into it.
//!
//! An isolate is proved as if code that it lacks did nothing, and as if each callback came between two of its actions.
//! That is right where the callback commutes with all that the action did before it, or with all that it does
//! afterwards, since the run can then be reordered (Lipton's reduction). Two pieces of code commute if neither writes
//! what the other reads or writes. For any other callback the isolate's proof does not count.

use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::cone::Cone;
use super::view::{Entry, Part, View};
use crate::logic::Symbol;
use crate::model::flat::{Step, StepKind};
use crate::model::{ClaimKind, Gap, Omitted, graph};
use crate::source::Span;
use crate::syntax::ast::Timing;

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
    moves_right: bool,
}

/// A stretch of the isolate's code.
#[derive(Clone, Default)]
struct Stretch<'f> {
    own: Footprint,
    callouts: Vec<Callout<'f>>,
}

impl<'f> Stretch<'f> {
    fn then(mut self, mut next: Self) -> Self {
        self.callouts
            .iter_mut()
            .for_each(|out| out.moves_right &= out.callbacks.commutes(&next.own));
        next.callouts
            .iter_mut()
            .for_each(|out| out.moves_left &= out.callbacks.commutes(&self.own));
        self.or(next)
    }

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
    callbacks: FxHashMap<&'f str, Rc<Footprint>>,
    entries: FxHashMap<Entry<'f>, Stretch<'f>>,
}

/// The callbacks that touch `read` in the middle of an action or of the initialization.
pub fn check<'f>(view: &View<'f>, cone: &Cone<'f>, read: &IndexSet<Symbol>) -> Vec<Omitted> {
    let (index, behaviour) = (view.index, &view.flat.behaviour);
    let is_called_back = |action: &&&str| {
        index
            .calls_of(action)
            .iter()
            .any(|(caller, _)| !view.has(caller))
    };
    let lowest = cone
        .exports
        .iter()
        .filter(is_called_back)
        .map(|action| index.rank(action))
        .min();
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
    let mut initializers: Vec<&str> = cone
        .initializers
        .iter()
        .chain(&index.calling_initializers)
        .copied()
        .collect();
    initializers.sort_by_key(|name| behaviour.initializers.get_index_of(*name));
    initializers.dedup();
    let mut start = Stretch::default();
    for action in initializers {
        start = start.then(analysis.entry(Entry {
            action,
            external: true,
        }));
    }
    // No invariant holds before the initializers.
    start
        .callouts
        .iter_mut()
        .for_each(|out| out.moves_left = false);

    let rounds = cone.exports.iter().map(|&action| {
        &analysis.entries[&Entry {
            action,
            external: true,
        }]
    });
    let omit = |Callout { action, call, .. }: &Callout<'_>| {
        let is_action = !behaviour.initializers.contains(*action);
        let reason = Gap::Callback {
            isolate: isolate.name.clone(),
            action: is_action.then(|| (*action).to_owned()),
        };
        Omitted::new(
            ClaimKind::Premise,
            call.unwrap_or(behaviour.procedures[*action].span),
            reason,
        )
    };
    rounds
        .chain([&start])
        .filter_map(Stretch::stuck)
        .map(omit)
        .collect()
}

impl<'f> Analysis<'_, 'f> {
    fn entry(&mut self, entry: Entry<'f>) -> Stretch<'f> {
        let (view, behaviour) = (self.view, &self.view.flat.behaviour);
        let monitors = |side| {
            let all = behaviour.monitors_of(entry.action).iter();
            all.filter(move |(timing, _)| *timing == side)
                .map(|(_, monitor)| monitor.as_str())
        };
        let parts = view.parts(entry);
        let mut stretch = Stretch::default();
        for piece in monitors(Timing::Before)
            .chain([entry.action])
            .chain(monitors(Timing::After))
        {
            let code = behaviour.implementer(piece);
            stretch = stretch.then(
                match parts.iter().find(|part| part.procedure.name == code) {
                    Some(part) => self.steps(&part.procedure.body, part),
                    None => self.callout(entry.action, code),
                },
            );
        }
        stretch
    }

    fn steps(&mut self, steps: &'f [Step], part: &Part<'f>) -> Stretch<'f> {
        steps.iter().fold(Stretch::default(), |before, step| {
            let inner = match &step.kind {
                StepKind::If(_, a, b) | StepKind::Branch(_, a, b) => {
                    self.steps(a, part).or(self.steps(b, part))
                }
                StepKind::Loop(_, turn) => {
                    let turn = self.steps(turn, part);
                    let other_turns = Stretch {
                        own: turn.own.clone(),
                        callouts: Vec::new(),
                    };
                    other_turns.clone().then(turn).then(other_turns)
                }
                StepKind::Call(callee, ..) => {
                    let mut called = self.entries[&self.view.callee(part, callee)].clone();
                    called
                        .callouts
                        .iter_mut()
                        .for_each(|out| out.call = out.call.or(Some(step.span)));
                    called
                }
                _ => Stretch::default(),
            };
            before
                .then(Stretch {
                    own: self.footprint(&[step]),
                    callouts: Vec::new(),
                })
                .then(inner)
        })
    }

    /// What the absent `code`, which runs for `action`, sets off in the isolate.
    fn callout(&mut self, action: &'f str, code: &'f str) -> Stretch<'f> {
        if !self.callbacks.contains_key(code) {
            let (view, behaviour) = (self.view, &self.view.flat.behaviour);
            let may_enter = |name: &&str| view.has(name) || view.index.rank(name) >= self.lowest;
            let callees = behaviour
                .procedures
                .get(code)
                .into_iter()
                .flat_map(|procedure| procedure.callees());
            let reached = graph::reachable(callees.filter(may_enter), |name| {
                behaviour.runs(name).into_iter().filter(may_enter)
            });
            let present = reached.iter().filter(|name| view.has(name));
            let steps: Vec<&Step> = present
                .flat_map(|name| behaviour.procedures[*name].steps())
                .collect();
            self.callbacks.insert(code, Rc::new(self.footprint(&steps)));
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
        let reads = self
            .view
            .index
            .closure(steps.iter().flat_map(|step| step.terms()), |_| true);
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
