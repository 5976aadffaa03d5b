//! Inlines monitors and calls, and cuts loops at their invariants.

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::audit::Occurrence;
use super::boundary::Borrowed;
use super::theory::Interpreter;
use super::view::{Entry, Part, View};
use crate::logic::{Origin, Symbol, Term, Var};
use crate::model::choice::{Pattern, Spelling};
use crate::model::flat::{self, Owned, Stated, Step, StepKind};
use crate::model::{
    Choice, Claim, ClaimKind, Duty, Fact, Gap, Hole, Omitted, Scope, Statement, StatementKind,
    Target,
};
use crate::source::Span;
use crate::syntax::ast::Timing;

/// A symbol whose value follows others, and all that is known of it then.
pub struct Dependent {
    pub symbol: Symbol,
    pub constraint: Term,
}

pub struct Inliner<'v, 'f> {
    pub view: &'v View<'f>,
    pub theory: Interpreter,
    pub borrowed: Borrowed<'f>,
    /// The positions among the earlier borrowed invariants of those that depend on a symbol.
    earlier_about: FxHashMap<Symbol, Vec<usize>>,
    pub dependents: FxHashMap<Symbol, Vec<Arc<Dependent>>>,
    /// The duty of an assertion without a proof of its own.
    pub duty: Duty,
    pub omitted: Vec<Omitted>,
    /// The assertions that are to be proved.
    pub guaranteed: FxHashSet<Occurrence<'f>>,
    locals: usize,
}

/// One run of an action, with its monitors.
#[derive(Default)]
struct Activation<'f> {
    /// The code that calls it, unless that is outside the isolate.
    caller: Option<&'f str>,
    action: &'f str,
    locals: FxHashMap<Symbol, Symbol>,
    /// For each symbol under `old`, the copy of its value at entry.
    olds: IndexMap<Symbol, Symbol>,
    tag: usize,
}

fn whole(symbol: &Symbol) -> Target {
    Target {
        symbol: symbol.clone(),
        args: symbol.params().iter().map(Var::term).collect(),
    }
}

fn at(span: Span) -> impl Fn(StatementKind) -> Statement {
    move |kind| Statement { kind, span }
}

impl Activation<'_> {
    fn renamed(&mut self, theory: &Interpreter, symbol: &Symbol) -> Option<Symbol> {
        let Some(current) = flat::current(symbol) else {
            return self.locals.get(symbol).cloned();
        };
        let current = self
            .locals
            .get(&current)
            .cloned()
            .unwrap_or_else(|| theory.symbol(&current));
        let shown = current.with_base_name(&format!("old {}", current.base_name()));
        let copy = shown.copy(Origin::Local(self.tag));
        Some(self.olds.entry(current).or_insert(copy).clone())
    }
}

impl<'v, 'f> Inliner<'v, 'f> {
    pub fn new(view: &'v View<'f>, borrowed: Borrowed<'f>, duty: Duty) -> Self {
        let theory = Interpreter::new(view);
        let mut earlier_about: FxHashMap<Symbol, Vec<usize>> = FxHashMap::default();
        for (position, owned) in borrowed.earlier.iter().enumerate() {
            for symbol in view.index.closure([&owned.it.fact.formula], |_| true) {
                earlier_about
                    .entry(theory.symbol(&symbol))
                    .or_default()
                    .push(position);
            }
        }
        let (dependents, omitted, guaranteed) = Default::default();
        Self {
            view,
            theory,
            borrowed,
            earlier_about,
            dependents,
            duty,
            omitted,
            guaranteed,
            locals: 0,
        }
    }

    fn fresh(&mut self, symbol: &Symbol) -> Symbol {
        self.locals += 1;
        let symbol = self.theory.symbol(symbol);
        Symbol::introduced(
            symbol.base_name(),
            Origin::Local(self.locals),
            symbol.domain().to_vec(),
            symbol.range().clone(),
        )
    }

    fn assume_bounds(&self, symbol: &Symbol, span: Span, out: &mut Vec<Statement>) {
        let bounded = self.theory.bounded(symbol);
        out.extend((!bounded.is_true()).then(|| at(span)(StatementKind::Assume(bounded))));
    }

    fn declare(&self, symbol: &Symbol, span: Span, out: &mut Vec<Statement>) {
        out.push(at(span)(StatementKind::Local(symbol.clone())));
        self.assume_bounds(symbol, span, out);
    }

    /// The parameters, statements and results of an action that the environment calls, or of an initializer.
    pub fn exported(&mut self, action: &'f str) -> (Vec<Symbol>, Vec<Statement>, Vec<Symbol>) {
        let declared = &self.view.flat.behaviour.procedures[action];
        let params: Vec<Symbol> = declared
            .params
            .iter()
            .map(|param| self.fresh(param))
            .collect();
        let mut out = Vec::new();
        params
            .iter()
            .for_each(|param| self.assume_bounds(param, declared.span, &mut out));
        let results = self.enter(
            Entry {
                action,
                external: true,
            },
            &params,
            None,
            &mut out,
        );
        (params, out, results)
    }

    /// Runs the entry on these parameters, and gives the symbols that hold its results.
    fn enter(
        &mut self,
        entry: Entry<'f>,
        params: &[Symbol],
        caller: Option<&'f str>,
        out: &mut Vec<Statement>,
    ) -> Vec<Symbol> {
        let declared = &self.view.flat.behaviour.procedures[entry.action];
        let (span, mut body) = (declared.span, Vec::new());
        let mut results = Vec::new();
        for result in &declared.results {
            let shared = declared
                .params
                .iter()
                .position(|param| param == result)
                .map(|position| params[position].clone());
            results.push(shared.unwrap_or_else(|| {
                let symbol = self.fresh(result);
                self.declare(&symbol, span, out);
                symbol
            }));
        }
        self.locals += 1;
        let mut activation = Activation {
            caller,
            action: entry.action,
            tag: self.locals,
            ..Activation::default()
        };
        // Between actions, these are assumed with the isolate's own invariants.
        if caller.is_some() && self.borrowed.exports.contains(entry.action) {
            self.assume_all(&self.borrowed.invariants.clone(), &mut body);
        }
        let parts = self.view.parts(entry);
        let middle = parts
            .iter()
            .take_while(|part| part.side == Some(Timing::Before))
            .count();
        for position in 0..=parts.len() {
            if position == middle && self.view.body(entry.action).is_none() {
                let changed = results.iter().filter(|result| params.contains(result));
                changed.for_each(|result| {
                    self.write(
                        StatementKind::Choose(whole(result), Choice::Environment),
                        span,
                        &mut body,
                    )
                });
            }
            let Some(part) = parts.get(position) else {
                break;
            };
            let formals = part
                .procedure
                .params
                .iter()
                .zip(params)
                .chain(part.procedure.results.iter().zip(&results));
            activation.locals = formals
                .map(|(formal, actual)| (formal.clone(), actual.clone()))
                .collect();
            self.steps(&part.procedure.body, part, &mut activation, &mut body);
        }
        self.assume_all(&self.restored(entry.action, &body), &mut body);
        for (current, copy) in &activation.olds {
            out.push(at(span)(StatementKind::Local(copy.clone())));
            // A variable that the body declares had no value at entry.
            if !flat::is_local(current) || params.contains(current) || results.contains(current) {
                out.push(at(span)(StatementKind::Assign(
                    whole(copy),
                    current.at(&current.params()),
                )));
            }
        }
        out.append(&mut body);
        results
    }

    /// The borrowed invariants that hold again after the action, which ran `body`.
    fn restored(&self, action: &str, body: &[Statement]) -> Vec<&'f Owned<Stated>> {
        if self.earlier_about.is_empty() || !self.borrowed.exports.contains(action) {
            return self
                .borrowed
                .restored
                .get(action)
                .cloned()
                .unwrap_or_default();
        }
        // The others are known from its start.
        let touched = Statement::written(body)
            .into_iter()
            .filter_map(|symbol| self.earlier_about.get(symbol));
        touched
            .flatten()
            .sorted()
            .dedup()
            .map(|&position| self.borrowed.earlier[position])
            .collect()
    }

    fn assume_all(&mut self, invariants: &[&Owned<Stated>], out: &mut Vec<Statement>) {
        for Owned {
            it: Stated { fact, .. },
            ..
        } in invariants
        {
            out.push(at(fact.span)(StatementKind::Assume(
                self.theory.global(&fact.formula),
            )));
        }
    }

    fn term(&mut self, term: &Term, activation: &mut Activation) -> Term {
        self.theory.term(term, &mut |theory, symbol| {
            activation.renamed(theory, symbol)
        })
    }

    fn terms(&mut self, terms: &[Term], activation: &mut Activation) -> Vec<Term> {
        terms
            .iter()
            .map(|term| self.term(term, activation))
            .collect()
    }

    fn symbol(&self, symbol: &Symbol, activation: &Activation) -> Symbol {
        activation
            .locals
            .get(symbol)
            .cloned()
            .unwrap_or_else(|| self.theory.symbol(symbol))
    }

    fn target(&mut self, target: &Target, activation: &mut Activation) -> Target {
        Target {
            symbol: self.symbol(&target.symbol, activation),
            args: self.terms(&target.args, activation),
        }
    }

    fn choice(&mut self, choice: &Choice, activation: &mut Activation) -> Choice {
        match choice {
            Choice::Environment => Choice::Environment,
            Choice::Secret {
                declassify,
                annotation,
            } => Choice::Secret {
                declassify: self.term(declassify, activation),
                annotation: *annotation,
            },
            Choice::System(hole) => {
                let mut pattern = |pattern: &Pattern| Pattern {
                    symbol: self.symbol(&pattern.symbol, activation),
                    args: self.terms(&pattern.args, activation),
                };
                let reads = hole
                    .reads
                    .as_ref()
                    .map(|reads| reads.iter().map(&mut pattern).collect());
                let ghosts = hole
                    .ghosts
                    .iter()
                    .map(|ghost| self.symbol(ghost, activation))
                    .collect();
                let scope = self.scope(&hole.scope, activation);
                Choice::System(Arc::new(Hole {
                    reads,
                    ghosts,
                    scope,
                    ..**hole
                }))
            }
        }
    }

    fn scope(&mut self, scope: &Scope, activation: &mut Activation) -> Scope {
        let spell = |spelling: &Spelling| Spelling {
            symbol: self.symbol(&spelling.symbol, activation),
            implied: self.terms(&spelling.implied, activation),
            text: spelling.text.clone(),
        };
        Scope {
            symbols: scope.symbols.iter().map(spell).collect(),
            sorts: scope
                .sorts
                .iter()
                .map(|(sort, text)| (self.theory.sort(sort), text.clone()))
                .collect(),
            elements: scope.elements.clone(),
        }
    }

    /// An assignment, and what it does to the symbols that depend on its target.
    fn write(&self, kind: StatementKind, span: Span, out: &mut Vec<Statement>) {
        let (StatementKind::Assign(target, _) | StatementKind::Choose(target, _)) = &kind else {
            return;
        };
        let (symbol, chosen) = (
            target.symbol.clone(),
            matches!(kind, StatementKind::Choose(..)),
        );
        out.push(at(span)(kind));
        if chosen {
            self.assume_bounds(&symbol, span, out);
        }
        for dependent in self.dependents.get(&symbol).into_iter().flatten() {
            out.push(at(span)(StatementKind::Choose(
                whole(&dependent.symbol),
                Choice::Environment,
            )));
            self.assume_bounds(&dependent.symbol, span, out);
            out.extend(
                (!dependent.constraint.is_true())
                    .then(|| at(span)(StatementKind::Assume(dependent.constraint.clone()))),
            );
        }
    }

    fn block(
        &mut self,
        steps: &'f [Step],
        part: &Part<'f>,
        activation: &mut Activation<'f>,
    ) -> Vec<Statement> {
        let mut out = Vec::new();
        self.steps(steps, part, activation, &mut out);
        out
    }

    fn steps(
        &mut self,
        steps: &'f [Step],
        part: &Part<'f>,
        activation: &mut Activation<'f>,
        out: &mut Vec<Statement>,
    ) {
        let (caller, action, code) = (
            activation.caller,
            activation.action,
            part.procedure.name.as_str(),
        );
        let occurrence = |span| Occurrence {
            caller,
            action,
            code,
            span,
        };
        for step in steps {
            let span = step.span;
            let kind = match &step.kind {
                StepKind::Local(symbol) => {
                    let local = self.fresh(symbol);
                    self.declare(&local, span, out);
                    activation.locals.insert(symbol.clone(), local);
                    continue;
                }
                StepKind::Assign(target, value) => StatementKind::Assign(
                    self.target(target, activation),
                    self.term(value, activation),
                ),
                StepKind::Choose(target, choice) => StatementKind::Choose(
                    self.target(target, activation),
                    self.choice(choice, activation),
                ),
                StepKind::If(test, then, otherwise) => StatementKind::If(
                    self.term(test, activation),
                    self.block(then, part, activation),
                    self.block(otherwise, part, activation),
                ),
                StepKind::Branch(choice, then, otherwise) => StatementKind::Branch(
                    self.choice(choice, activation),
                    self.block(then, part, activation),
                    self.block(otherwise, part, activation),
                ),
                StepKind::Assume(formula) => StatementKind::Assume(self.term(formula, activation)),
                StepKind::Assert(kind, stated) => {
                    let formula = self.term(&stated.fact.formula, activation);
                    if !part.guarantees(*kind) {
                        StatementKind::Assume(formula)
                    } else {
                        self.guaranteed.insert(occurrence(stated.fact.span));
                        let duty = if stated.has_proof {
                            Duty::Attempt(Gap::Tactics)
                        } else {
                            self.duty.clone()
                        };
                        StatementKind::Assert(Claim {
                            fact: Fact {
                                formula,
                                ..stated.fact.clone()
                            },
                            duty,
                        })
                    }
                }
                StepKind::Guard(choice) if caller.is_none() => {
                    StatementKind::Guard(self.choice(choice, activation))
                }
                // At a call inside the model, the emitted guard is checked with the rest of the emitted text.
                StepKind::Guard(_) => continue,
                // Native code is believed to do nothing, and no round that is inlined has an invalid step.
                StepKind::Native | StepKind::Invalid(_) => continue,
                StepKind::Call(callee, args, results) => {
                    let results: Vec<Symbol> = results
                        .iter()
                        .map(|result| self.symbol(result, activation))
                        .collect();
                    let args = self.terms(args, activation);
                    StatementKind::Call(
                        callee.clone(),
                        self.call(code, self.view.callee(part, callee), args, &results, span),
                    )
                }
                StepKind::Loop(invariants, turn) => {
                    let (invariants, turn) = (
                        self.block(invariants, part, activation),
                        self.block(turn, part, activation),
                    );
                    self.cut_loop(invariants, turn, span, out);
                    continue;
                }
                StepKind::Thunk => {
                    self.guaranteed.insert(occurrence(span));
                    self.omitted
                        .push(Omitted::new(ClaimKind::Assertion, span, Gap::ThunkBody));
                    continue;
                }
            };
            match kind {
                StatementKind::Assign(..) | StatementKind::Choose(..) => {
                    self.write(kind, span, out)
                }
                _ => out.push(at(span)(kind)),
            }
        }
    }

    fn call(
        &mut self,
        caller: &'f str,
        entry: Entry<'f>,
        args: Vec<Term>,
        targets: &[Symbol],
        span: Span,
    ) -> Vec<Statement> {
        let declared = &self.view.flat.behaviour.procedures[entry.action];
        let params: Vec<Symbol> = declared
            .params
            .iter()
            .map(|param| self.fresh(param))
            .collect();
        let mut out = Vec::new();
        for (param, arg) in params.iter().zip(args) {
            out.extend(
                [
                    StatementKind::Local(param.clone()),
                    StatementKind::Assign(whole(param), arg),
                ]
                .map(at(span)),
            );
        }
        let results = self.enter(entry, &params, Some(caller), &mut out);
        out.extend(targets.iter().zip(results).map(|(target, result)| {
            at(span)(StatementKind::Assign(whole(target), result.at(&[])))
        }));
        out
    }

    /// The loop's invariants hold at first. Then one turn runs from any state in which they do.
    fn cut_loop(
        &self,
        invariants: Vec<Statement>,
        turn: Vec<Statement>,
        span: Span,
        out: &mut Vec<Statement>,
    ) {
        let (mut written, mut declared) = (IndexSet::new(), IndexSet::new());
        Statement::visit_all(&turn, &mut |statement| match &statement.kind {
            StatementKind::Local(symbol) => declared.extend([symbol.clone()]),
            StatementKind::Assign(target, _) | StatementKind::Choose(target, _) => {
                written.extend([target.symbol.clone()])
            }
            _ => {}
        });
        out.extend(invariants.iter().cloned());
        out.push(at(span)(StatementKind::Abstraction(Gap::Loop)));
        for symbol in written.difference(&declared) {
            self.write(
                StatementKind::Choose(whole(symbol), Choice::Environment),
                span,
                out,
            );
        }
        out.extend(
            invariants
                .into_iter()
                .map(|statement| match statement.kind {
                    StatementKind::Assert(claim) => {
                        at(statement.span)(StatementKind::Assume(claim.fact.formula))
                    }
                    _ => statement,
                }),
        );
        out.extend(turn);
    }
}
