//! The transition system in VMT, as IC3PO reads it: `__r` is the current state of `r`, and each
//! action is a formula.
//!
//! VMT is SMT-LIB in which annotations on definitions say what each symbol and formula is for.

use itertools::Itertools;

use super::reserved;
use super::sexp::{Sexp, entry, within_bounds};
use super::system::{Action, System};
use crate::game::Game;
use crate::logic::{Sort, Symbol, Term};
use crate::source::Diagnostic;

/// Fails unless there is just one game, without choices for B.
pub fn vmt(games: &[Game]) -> Result<String, Diagnostic> {
    let system = System::of(games, "VMT")?;
    let mut writer = Writer {
        sexp: Sexp::new(reserved::in_vmt),
        lines: Vec::new(),
        axioms: Vec::new(),
        bounds: Vec::new(),
    };
    for sort in system.sorts.iter().filter(|sort| !sort.is_interpreted()) {
        writer.declare_sort(sort)?;
    }
    for symbol in &system.rigid {
        writer.declare_rigid(symbol);
    }
    for symbol in system.state.iter().chain(&system.inputs) {
        writer.declare_state(symbol);
    }
    writer.conditions(&system)?;
    for (position, action) in system.actions.iter().enumerate() {
        writer.action(&system, action, position)?;
    }
    Ok(writer.lines.join("\n") + "\n")
}

struct Writer {
    sexp: Sexp,
    lines: Vec<String>,
    /// What the declarations so far need as axioms.
    axioms: Vec<String>,
    /// That the current state lies within the bounds of its sorts.
    bounds: Vec<String>,
}

/// The symbol's value in the next state.
fn next(symbol: &Symbol) -> Symbol {
    symbol.internal_copy("next")
}

/// The two `true` give `and` at least two arguments.
fn conjunction(parts: &[String]) -> String {
    let lines: String = parts.iter().map(|part| format!("\n    {part}")).collect();
    format!("(and true{lines}\n    true)")
}

impl Writer {
    /// An enumeration is an uninterpreted sort, with axioms that its elements differ and are all.
    fn declare_sort(&mut self, sort: &Sort) -> Result<(), Diagnostic> {
        let name = self.sexp.sort(sort);
        // To VMT, 0 means unbounded.
        let size = sort.fixed_size().unwrap_or(0);
        self.lines.extend([
            format!("(declare-sort {name} 0)"),
            format!("(define-fun .{name} ((S {name})) {name} (! S :sort {size}))"),
        ]);
        let elements = self.sexp.formulas(Term::elements(sort).iter().flatten())?;
        for (position, element) in elements.iter().enumerate() {
            self.lines.extend([
                format!("(declare-fun {element} () {name})"),
                format!("(define-fun .{element} () {name} (! {element} :global true))"),
            ]);
            for earlier in &elements[..position] {
                self.axioms.push(format!("(not (= {earlier} {element}))"));
            }
        }
        if !elements.is_empty() {
            let cases = elements.iter().map(|own| format!("(= X {own})")).join(" ");
            self.axioms
                .push(format!("(forall ((X {name})) (or false {cases}))"));
        }
        Ok(())
    }

    fn declare_rigid(&mut self, symbol: &Symbol) {
        let name = self.sexp.names.symbol(symbol);
        self.lines.push(self.sexp.declare(&name, symbol));
        self.annotate(symbol, &name, ":global true");
        self.axioms.extend(self.sexp.bounded(&name, symbol));
    }

    fn declare_state(&mut self, symbol: &Symbol) {
        let name = self.sexp.names.symbol(symbol);
        let current = format!("__{name}");
        self.lines.push(self.sexp.declare(&current, symbol));
        self.lines.push(self.sexp.declare(&name, symbol));
        self.annotate(symbol, &current, &format!(":next {name}"));
        self.bounds.extend(self.sexp.bounded(&current, symbol));
        self.sexp.spelt.push((symbol.clone(), current));
        self.sexp.spelt.push((next(symbol), name));
    }

    /// A definition that only attaches an annotation to the symbol of this name.
    fn annotate(&mut self, symbol: &Symbol, name: &str, annotation: &str) {
        let params = symbol.params();
        self.lines.push(format!(
            "(define-fun .{} {} {} (! {} {annotation}))",
            name.trim_start_matches('_'),
            self.sexp.binders(&params),
            self.sexp.sort(symbol.range()),
            entry(name, &params),
        ));
    }

    fn define(&mut self, name: &str, body: &str, annotation: &str) {
        let definition = format!("\n(define-fun .{name} () Bool (! {body}\n  {annotation}))");
        self.lines.push(definition);
    }

    /// The property, the axioms and the initial condition.
    fn conditions(&mut self, system: &System) -> Result<(), Diagnostic> {
        let invariants = system.invariants.iter().map(|(_, formula)| formula);
        let invariants = self.sexp.formulas(invariants)?;
        self.define("prop", &conjunction(&invariants), ":invar-property 0");

        self.axioms.extend(self.sexp.formulas(&system.axioms)?);
        if !self.axioms.is_empty() {
            self.define("axiom", &conjunction(&self.axioms), ":axiom true");
        }

        let mut initial = self.bounds.clone();
        initial.push(self.sexp.formula(&system.initial)?);
        self.define("init", &conjunction(&initial), ":init true");
        Ok(())
    }

    fn action(
        &mut self,
        system: &System,
        action: &Action,
        position: usize,
    ) -> Result<(), Diagnostic> {
        let sexp = &mut self.sexp;
        let mut parts = self.bounds.clone();
        parts.extend(action.params.iter().filter_map(within_bounds));
        parts.extend(sexp.formulas(&action.guards)?);
        for symbol in &system.state {
            parts.push(sexp.formula(&next_value(action, symbol))?);
        }
        // IC3PO keeps the value of a symbol whose next state an action does not mention.
        for input in &system.inputs {
            let entry = sexp.formula(&next(input).at(&input.params()))?;
            let binders = sexp.binders(&input.params());
            parts.push(format!("(forall {binders} (= {entry} {entry}))"));
        }
        let mut body = conjunction(&parts);
        if !action.params.is_empty() {
            body = format!("(exists {} {body})", sexp.binders(&action.params));
        }
        // The definition is named like those of the symbols, and IC3PO makes a symbol `en_NAME` of
        // its own.
        let prefixes = ["action_", "en_"];
        let name = sexp.names.action(&action.name, position, &prefixes);
        self.define(&format!("action_{name}"), &body, &format!(":action {name}"));
        Ok(())
    }
}

/// That the symbol next has the value that the action gives it, or else its current one.
fn next_value(action: &Action, symbol: &Symbol) -> Term {
    let params = symbol.params();
    let value = match action.updates.iter().find(|(own, _)| own == symbol) {
        Some((_, value)) => value.clone(),
        None => symbol.at(&params),
    };
    Term::forall(symbol.params(), next(symbol).at(&params).equals(&value))
}
