//! Code that an isolate abstracts away must not change the state that it reads.

use indexmap::IndexSet;

use super::view::{Entry, View};
use crate::logic::{Symbol, Term};
use crate::model::flat::Step;
use crate::model::graph;
use crate::source::Diagnostic;

/// An action's monitors and implementation, and itself.
fn pieces<'f>(view: &View<'f>, action: &'f str) -> Vec<&'f str> {
    let behaviour = &view.flat.behaviour;
    let monitors = behaviour.monitors_of(action).iter().map(|(_, monitor)| monitor.as_str());
    [action].into_iter().chain(monitors).chain(behaviour.implementations.get(action).map(String::as_str)).collect()
}

/// A write to one of `read` that the absent `action` may do, itself or through other absent code.
fn effect<'f>(view: &View<'f>, action: &'f str, read: &IndexSet<Symbol>) -> Option<&'f Step> {
    let behaviour = &view.flat.behaviour;
    let absent = graph::reachable([action].into_iter().filter(|name| !view.has(name)), |&name| {
        let callees = behaviour.procedures.get(name).into_iter().flat_map(|procedure| procedure.callees());
        let monitors = behaviour.monitors_of(name).iter().map(|(_, monitor)| monitor.as_str());
        callees.chain(monitors).filter(|name| !view.has(name)).collect::<Vec<_>>()
    });
    let mut steps =
        absent.iter().filter_map(|name| behaviour.procedures.get(*name)).flat_map(|procedure| procedure.steps());
    steps.find(|step| step.written().is_some_and(|symbol| read.contains(symbol)))
}

pub fn check<'f>(view: &View<'f>, cone: &IndexSet<Entry<'f>>, read: &IndexSet<Symbol>) -> Result<(), Diagnostic> {
    let Some(isolate) = view.isolate else { return Ok(()) };
    let behaviour = &view.flat.behaviour;
    let complain = |write: &Step, how: String| {
        let name = write.written().map_or("", Symbol::name);
        Diagnostic::error(format!("isolate `{}` reads `{name}`, but does not see this change to it", isolate.name))
            .at(write.span)
            .help(how)
            .help("add the code that makes the change to the isolate's `with`")
    };
    let callers = cone.iter().filter(|entry| entry.external || view.has(entry.action));
    let called: IndexSet<&str> = callers.flat_map(|&entry| view.callees(entry)).map(|entry| entry.action).collect();
    let entered = called.iter().map(|name| (*name, "the isolate"));
    for (action, caller) in entered.chain(behaviour.exports.iter().map(|name| (name.as_str(), "the environment"))) {
        if let Some(write) = pieces(view, action).into_iter().find_map(|piece| effect(view, piece, read)) {
            return Err(complain(write, format!("it can happen when {caller} calls `{action}`")));
        }
    }
    let (present, absent): (Vec<_>, Vec<_>) = behaviour.initializers.iter().partition(|name| view.has(name));
    let steps =
        present.iter().filter_map(|name| behaviour.procedures.get(*name)).flat_map(|procedure| procedure.steps());
    let touched =
        |step: &Step| Term::symbols_of(step.terms()).into_iter().chain(step.written().cloned()).collect::<Vec<_>>();
    let initialized = steps.flat_map(touched).filter(|symbol| read.contains(symbol)).collect();
    match absent.iter().find_map(|name| effect(view, name, &initialized)) {
        Some(write) => Err(complain(write, "it happens in an initializer".to_owned())),
        None => Ok(()),
    }
}
