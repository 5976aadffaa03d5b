//! The transition system in VMT, as IC3PO reads it: `__r` is the current state of `r`, and each action is a formula.

use super::sexp::{Sexp, within};
use super::system::System;
use super::{reserved, variable};
use crate::game::Game;
use crate::logic::{Symbol, Term};
use crate::source::Diagnostic;

/// A definition that only attaches an annotation to a symbol.
fn annotated(sexp: &mut Sexp, symbol: &Symbol, current: &str, annotation: &str) -> String {
    let params = symbol.params();
    let args: String = params.iter().map(|var| format!(" {}", var.name)).collect();
    let entry = if params.is_empty() {
        current.to_owned()
    } else {
        format!("({current}{args})")
    };
    format!(
        "(define-fun .{} {} {} (! {entry} {annotation}))",
        current.trim_start_matches('_'),
        sexp.binders(&params),
        sexp.sort(symbol.range())
    )
}

fn conjunction(parts: Vec<String>) -> String {
    format!(
        "(and true\n    {})",
        parts
            .into_iter()
            .chain(["true".to_owned()])
            .collect::<Vec<_>>()
            .join("\n    ")
    )
}

pub fn vmt(games: &[Game]) -> Result<String, Diagnostic> {
    let (system, mut sexp) = (System::of(games, "VMT")?, Sexp::new(reserved::in_vmt));
    let (mut lines, mut axioms) = (Vec::new(), Vec::new());
    for sort in system.sorts.iter().filter(|sort| !sort.is_interpreted()) {
        let name = sexp.sort(sort);
        lines.push(format!(
            "(declare-sort {name} 0)\n(define-fun .{name} ((S {name})) {name} (! S :sort {}))",
            sort.fixed_size().unwrap_or(0)
        ));
        let elements: Vec<String> = Term::elements(sort)
            .iter()
            .flatten()
            .map(|element| sexp.formula(element))
            .collect::<Result<_, _>>()?;
        for (position, element) in elements.iter().enumerate() {
            lines.push(format!(
                "(declare-fun {element} () {name})\n(define-fun .{element} () {name} (! {element} :global true))"
            ));
            axioms.extend(
                elements[..position]
                    .iter()
                    .map(|other| format!("(not (= {other} {element}))")),
            );
        }
        let cases: String = elements
            .iter()
            .map(|element| format!(" (= X {element})"))
            .collect();
        axioms.extend(
            (!cases.is_empty()).then(|| format!("(forall ((X {name})) (or false{cases}))")),
        );
    }
    for symbol in &system.rigid {
        let name = sexp.names.symbol(symbol);
        lines.extend([
            sexp.declare(&name, symbol),
            annotated(&mut sexp, symbol, &name, ":global true"),
        ]);
        axioms.extend(sexp.bounded(&name, symbol));
    }
    let mut bounds = Vec::new();
    for symbol in system.state.iter().chain(&system.inputs) {
        let next = sexp.names.symbol(symbol);
        let current = format!("__{next}");
        lines.extend([
            sexp.declare(&current, symbol),
            sexp.declare(&next, symbol),
            annotated(&mut sexp, symbol, &current, &format!(":next {next}")),
        ]);
        bounds.extend(sexp.bounded(&current, symbol));
        sexp.spelt.extend([
            (symbol.clone(), current),
            (symbol.internal_copy("next"), next),
        ]);
    }
    let mut define = |name: &str, body: String, annotation: &str| {
        lines.push(format!(
            "\n(define-fun .{name} () Bool (! {body}\n  {annotation}))"
        ))
    };
    let invariants = system
        .invariants
        .iter()
        .map(|(_, formula)| sexp.formula(formula));
    define(
        "prop",
        conjunction(invariants.collect::<Result<_, _>>()?),
        ":invar-property 0",
    );
    for axiom in &system.axioms {
        axioms.push(sexp.formula(axiom)?);
    }
    if !axioms.is_empty() {
        define("axiom", conjunction(axioms), ":axiom true");
    }
    define(
        "init",
        conjunction([bounds.clone(), vec![sexp.formula(&system.initial)?]].concat()),
        ":init true",
    );
    for (position, action) in system.actions.iter().enumerate() {
        let mut parts: Vec<String> = bounds
            .iter()
            .cloned()
            .chain(
                action
                    .params
                    .iter()
                    .filter_map(|var| within(&variable(var), &var.sort)),
            )
            .collect();
        let value = |symbol: &Symbol| {
            action
                .updates
                .iter()
                .find(|(own, _)| own == symbol)
                .map_or(symbol.at(&symbol.params()), |(_, value)| value.clone())
        };
        let updates = system.state.iter().map(|symbol| {
            Term::forall(
                symbol.params(),
                symbol
                    .internal_copy("next")
                    .at(&symbol.params())
                    .equals(&value(symbol)),
            )
        });
        for formula in action.guards.iter().cloned().chain(updates) {
            parts.push(sexp.formula(&formula)?);
        }
        // IC3PO keeps the value of a symbol whose next state an action does not mention.
        for input in &system.inputs {
            let entry = sexp.formula(&input.internal_copy("next").at(&input.params()))?;
            parts.push(format!(
                "(forall {} (= {entry} {entry}))",
                sexp.binders(&input.params())
            ));
        }
        let body = if action.params.is_empty() {
            conjunction(parts)
        } else {
            format!(
                "(exists {} {})",
                sexp.binders(&action.params),
                conjunction(parts)
            )
        };
        // The definition is named like those of the symbols, and IC3PO makes a symbol `en_NAME` of its own.
        let name = sexp
            .names
            .action(&action.name, position, &["action_", "en_"]);
        define(&format!("action_{name}"), body, &format!(":action {name}"));
    }
    Ok(lines.join("\n") + "\n")
}
