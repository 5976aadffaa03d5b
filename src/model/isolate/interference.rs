//! Code that an isolate abstracts away must not change the state that it reads.
//!
//! Ivy refuses the changes that its own search finds, and so does Trellis. That search overlooks
//! the results of calls, the implementations of inner calls, and some monitors. Such a change is no
//! error, but the isolate's proof does not count.

use indexmap::IndexSet;

use super::cone::Cone;
use super::view::View;
use crate::logic::{Symbol, Term, graph};
use crate::model::flat::{Procedure, Step, StepKind};
use crate::model::{ClaimKind, Gap, Omitted};
use crate::source::{Diagnostic, Span};

/// What can change an isolate's state behind its back, although Ivy overlooks it.
#[derive(Default)]
pub struct Overlooked {
    /// An obligation for each, which is reported as skipped.
    pub changes: Vec<Omitted>,
    /// Exported actions in the isolate's own private parts. Such an `export` is for the proof of an
    /// inner isolate, and this one's takes it that only its own code calls them.
    pub inner_exports: Vec<Span>,
}

/// What Ivy overlooks of the changes to `read`, or an error for one that it finds.
pub fn check<'f>(
    view: &View<'f>,
    cone: &Cone<'f>,
    read: &IndexSet<Symbol>,
) -> Result<Overlooked, Diagnostic> {
    let Some(isolate) = view.isolate else {
        return Ok(Overlooked::default());
    };
    let unseen = |write: &Step| {
        let symbol = write.written().map(Symbol::name).unwrap_or_default();
        Gap::UnseenWrite {
            isolate: isolate.name.clone(),
            symbol: symbol.to_owned(),
        }
    };
    let mut absent: Vec<_> = read
        .iter()
        .flat_map(|symbol| view.index.writers(symbol))
        .collect();
    absent.retain(|(writer, _)| !view.has(writer));
    if !absent.is_empty()
        && let Some((write, how)) = found_by_ivy(view, cone, read)
    {
        let error = Diagnostic::error(unseen(write).to_string())
            .at(write.span)
            .help(how);
        return Err(error.help("add the code that makes the change to the isolate's `with`"));
    }
    absent.retain(|(writer, write)| {
        view.index.live.contains(writer) || upsets_initializer(view, writer, write)
    });
    let mut writes: Vec<&Step> = absent.iter().map(|(_, write)| *write).collect();
    let mut inner_exports = Vec::new();
    for (action, monitor) in stray_monitors(view, cone) {
        let own = present_writes(view, monitor, read);
        if !view.runs_monitor(monitor) || !view.conceals(action) {
            writes.extend(own);
        } else if !own.is_empty() {
            inner_exports.push(view.flat.behaviour.procedures[action].span);
        }
    }
    let changes = writes
        .iter()
        .map(|write| Omitted::new(ClaimKind::Premise, write.span, unseen(write)))
        .collect();
    Ok(Overlooked {
        changes,
        inner_exports,
    })
}

/// The monitors that the isolate has, but that also run where it does not run them, each after its
/// action: those of an exported action that it lacks, and mixins that it has only as actions.
fn stray_monitors<'f>(view: &View<'f>, cone: &Cone<'f>) -> Vec<(&'f str, &'f str)> {
    let (index, behaviour) = (view.index, &view.flat.behaviour);
    let entered: IndexSet<&str> = cone.exports.iter().copied().collect();
    let actions = view.near_procedures();
    let mut stray = Vec::new();
    for action in actions.filter(|action| index.live.contains(action)) {
        let is_missed = behaviour.exports.contains(action) && !entered.contains(action);
        let is_stray =
            |monitor: &&str| view.has(monitor) && (is_missed || !view.runs_monitor(monitor));
        let monitors = behaviour.monitor_names(action);
        stray.extend(monitors.filter(is_stray).map(|monitor| (action, monitor)));
    }
    stray
}

/// The writes to `read` that this code does, itself or through other code that the isolate has.
fn present_writes<'f>(view: &View<'f>, code: &'f str, read: &IndexSet<Symbol>) -> Vec<&'f Step> {
    let behaviour = &view.flat.behaviour;
    let is_present = |name: &&str| view.has(name);
    let reached = graph::reachable([code], |name| {
        behaviour.runs(name).into_iter().filter(is_present)
    });
    let steps = reached
        .iter()
        .flat_map(|name| behaviour.procedures[*name].steps());
    steps.filter(|step| step.writes_one_of(read)).collect()
}

/// The first absent write to `read` that Ivy's own search finds, and a sentence on when it happens.
fn found_by_ivy<'f>(
    view: &View<'f>,
    cone: &Cone<'f>,
    read: &IndexSet<Symbol>,
) -> Option<(&'f Step, String)> {
    let behaviour = &view.flat.behaviour;
    let callers = cone
        .entries
        .iter()
        .filter(|entry| entry.external || view.has(entry.action));
    let called: IndexSet<&str> = callers
        .flat_map(|&entry| view.callees(entry))
        .map(|entry| entry.action)
        .collect();
    let by_isolate = called.iter().map(|name| (*name, "the isolate"));
    let exports = behaviour.exports.iter();
    let by_environment = exports.map(|name| (name.as_str(), "the environment"));
    for (action, caller) in by_isolate.chain(by_environment) {
        let mut pieces = behaviour.pieces(action);
        if let Some(write) = pieces.find_map(|piece| absent_write(view, piece, read)) {
            let how = format!("it can happen when {caller} calls `{action}`");
            return Some((write, how));
        }
    }
    let present = cone
        .initializers
        .iter()
        .filter_map(|name| behaviour.procedures.get(*name));
    let initialized = present
        .flat_map(touched)
        .filter(|symbol| read.contains(symbol))
        .collect();
    let mut initializers = behaviour.initializers.iter();
    let write = initializers.find_map(|name| absent_write(view, name, &initialized))?;
    Some((write, "it happens in an initializer".to_owned()))
}

/// An assignment to one of `read` that the absent `action` may do, itself or through other absent
/// code. Like Ivy, this follows no implementation and passes over the results of calls.
fn absent_write<'f>(view: &View<'f>, action: &'f str, read: &IndexSet<Symbol>) -> Option<&'f Step> {
    let behaviour = &view.flat.behaviour;
    let is_absent = |name: &&str| !view.has(name);
    let absent = graph::reachable(Some(action).filter(is_absent), |&name| {
        let next = behaviour
            .callees_of(name)
            .chain(behaviour.monitor_names(name));
        next.filter(is_absent)
    });
    absent.iter().find_map(|name| {
        let steps = behaviour.procedures.get(*name)?.steps();
        let mut writes = steps.iter().filter(|step| step.writes_one_of(read));
        writes.find(|write| !takes_result(write, &steps)).copied()
    })
}

/// Whether the step only stores what a call among `steps` returned.
fn takes_result(write: &Step, steps: &[&Step]) -> bool {
    let StepKind::Assign(_, value) = &write.kind else {
        return false;
    };
    let returns = |step: &&Step| match &step.kind {
        StepKind::Call(_, _, results) => value.head().is_some_and(|head| results.contains(head)),
        _ => false,
    };
    steps.iter().any(returns)
}

/// The symbols that the procedure itself reads or writes.
fn touched(procedure: &Procedure) -> Vec<Symbol> {
    let steps = procedure.steps();
    let read = Term::symbols_of(steps.iter().flat_map(|step| step.terms()));
    read.into_iter()
        .chain(steps.iter().filter_map(|step| step.written().cloned()))
        .collect()
}

/// Whether the write can come after the isolate's own initial code has used the symbol. Until then
/// it has any value.
fn upsets_initializer(view: &View<'_>, writer: &str, write: &Step) -> bool {
    let behaviour = &view.flat.behaviour;
    let mut is_used = false;
    for initializer in &behaviour.initializers {
        let code = graph::reachable([initializer.as_str()], |name| behaviour.runs(name));
        let present = code
            .iter()
            .filter(|name| view.has(name))
            .filter_map(|name| behaviour.procedures.get(*name));
        let used = graph::reachable(present.flat_map(touched), |symbol| {
            view.index.sources(symbol)
        });
        is_used |= write.writes_one_of(&used);
        if is_used && code.contains(writer) {
            return true;
        }
    }
    false
}

#[cfg(test)]
mod tests {
    use crate::model::isolate::example;

    #[test]
    fn absent_code_must_not_write_what_the_isolate_reads() {
        let errors = example::errors(
            "relation open
            object janitor = { action lock = { open := false } }
            isolate door = { action pass = { assert open } }
            export janitor.lock
            export door.pass",
        );
        assert_eq!(
            errors,
            ["isolate `door` reads `open`, but does not see this change to it"]
        );
    }
}
