//! Inlines monitors and calls, and cuts loops at their invariants.
//!
//! Each run of an action is an [`Activation`] with fresh copies of the action's locals, so no two
//! calls share one. Arguments and results are passed by assignment. On the way, each term is
//! interpreted, and each assertion becomes an obligation or an assumption as the view says.
//!
//! A loop is cut as in Barnett and Leino, "Weakest-Precondition of Unstructured Programs", PASTE
//! 2005: assert the invariants, forget what the body writes, assume the invariants, and run one
//! iteration, which asserts them again and then blocks.

use std::iter::zip;
use std::sync::Arc;

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::audit::Occurrence;
use super::boundary::Borrowed;
use super::entry::{Entry, Part};
use super::theory::Interpreter;
use super::view::View;
use crate::logic::{Origin, Symbol, Term, Var};
use crate::model::choice::{Pattern, Spelling};
use crate::model::flat::{self, Owned, Procedure, Proved, Stated, Step, StepKind};
use crate::model::{
    Action, Choice, Claim, ClaimKind, Duty, Gap, Hole, Omitted, Scope, Statement, StatementKind,
    Target,
};
use crate::source::Span;
use crate::syntax::ast::Timing;

/// A symbol whose value follows others, and all that is known of it then.
pub struct Dependent {
    pub symbol: Symbol,
    pub constraint: Term,
}

/// Turns the procedures of one view into statements, and notes what those answer for.
pub struct Inliner<'v, 'f> {
    pub view: &'v View<'f>,
    pub theory: Interpreter,
    pub borrowed: Borrowed<'f>,
    /// The positions among the earlier borrowed invariants of those that depend on a symbol.
    earlier_about: FxHashMap<Symbol, Vec<usize>>,
    /// For each symbol, those that change with it although they are no macros.
    pub dependents: FxHashMap<Symbol, Vec<Arc<Dependent>>>,
    /// The duty of an assertion without a proof of its own.
    pub duty: Duty,
    pub omitted: Vec<Omitted>,
    /// The proofs whose goals are among the obligations.
    pub proofs: Vec<&'f Proved>,
    /// The assertions that are to be proved.
    pub guaranteed: FxHashSet<Occurrence<'f>>,
    /// The last tag that a local got.
    locals: usize,
}

/// One run of an action, with its monitors.
#[derive(Default)]
struct Activation<'f> {
    /// The code that calls it, unless that is outside the isolate.
    caller: Option<&'f str>,
    action: &'f str,
    /// The copy of each local of the part at hand.
    locals: FxHashMap<Symbol, Symbol>,
    /// For each symbol under `old`, the copy of its value at entry.
    olds: IndexMap<Symbol, Symbol>,
    /// Tells those copies from the ones of other activations.
    tag: usize,
}

/// All entries of the symbol.
fn whole(symbol: &Symbol) -> Target {
    Target {
        symbol: symbol.clone(),
        args: symbol.params().iter().map(Var::term).collect(),
    }
}

fn havoc(symbol: &Symbol) -> StatementKind {
    StatementKind::Choose(whole(symbol), Choice::Environment)
}

fn assume_unless_trivial(formula: Term, span: Span, out: &mut Vec<Statement>) {
    if !formula.is_true() {
        out.push(at(span)(StatementKind::Assume(formula)));
    }
}

fn at(span: Span) -> impl Fn(StatementKind) -> Statement {
    move |kind| Statement { kind, span }
}

impl<'f> Activation<'f> {
    fn occurrence(&self, part: &Part<'f>, span: Span) -> Occurrence<'f> {
        Occurrence {
            caller: self.caller,
            action: self.action,
            code: &part.procedure.name,
            span,
        }
    }

    /// Declares the copies that `old` reads, and fills them. `formals` are the parameters and
    /// results.
    fn save_olds(&self, formals: &[Symbol], span: Span, out: &mut Vec<Statement>) {
        for (current, copy) in &self.olds {
            out.push(at(span)(StatementKind::Local(copy.clone())));
            // A variable that the body declares had no value at entry.
            if !flat::is_local(current) || formals.contains(current) {
                let value = current.at(&current.params());
                out.push(at(span)(StatementKind::Assign(whole(copy), value)));
            }
        }
    }

    /// This activation's copy of a local or of a symbol under `old`, and `None` for any other.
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
    /// `duty` is that of an assertion without a proof of its own.
    pub fn new(view: &'v View<'f>, borrowed: Borrowed<'f>, duty: Duty) -> Self {
        let theory = Interpreter::new(view);
        let mut earlier_about: FxHashMap<Symbol, Vec<usize>> = FxHashMap::default();
        for (position, owned) in borrowed.earlier.iter().enumerate() {
            for symbol in view.index.closure([&owned.it.fact.formula]) {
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
            proofs: Vec::new(),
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

    fn fresh_params(&mut self, action: &str) -> Vec<Symbol> {
        let declared = &self.view.flat.behaviour.procedures[action];
        declared
            .params
            .iter()
            .map(|param| self.fresh(param))
            .collect()
    }

    fn assume_bounds(&self, symbol: &Symbol, span: Span, out: &mut Vec<Statement>) {
        assume_unless_trivial(self.theory.bounded(symbol), span, out);
    }

    fn declare(&self, symbol: &Symbol, span: Span, out: &mut Vec<Statement>) {
        out.push(at(span)(StatementKind::Local(symbol.clone())));
        self.assume_bounds(symbol, span, out);
    }

    /// An action as the environment calls it, or an initializer.
    pub fn exported(&mut self, action: &'f str) -> Action {
        let span = self.view.flat.behaviour.procedures[action].span;
        let params = self.fresh_params(action);
        let mut body = Vec::new();
        for param in &params {
            self.assume_bounds(param, span, &mut body);
        }
        let results = self.enter(Entry::external(action), &params, None, &mut body);
        Action {
            name: action.to_owned(),
            params,
            results,
            body,
            span,
        }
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
        let results = self.declare_results(declared, params, out);
        self.locals += 1;
        let mut activation = Activation {
            caller,
            action: entry.action,
            tag: self.locals,
            ..Activation::default()
        };
        let mut body = Vec::new();
        // Between actions, these are assumed with the isolate's own invariants.
        if caller.is_some() && self.borrowed.exports.contains(entry.action) {
            self.assume_all(&self.borrowed.invariants.clone(), &mut body);
        }

        let parts = self.view.parts(entry);
        let is_before = |part: &&Part<'_>| part.side == Some(Timing::Before);
        let (before, rest) = parts.split_at(parts.iter().take_while(is_before).count());
        for part in before {
            self.part(part, params, &results, &mut activation, &mut body);
        }
        // An absent body may return anything. The other results are arbitrary already.
        if self.view.body(entry.action).is_none() {
            for result in results.iter().filter(|result| params.contains(result)) {
                self.write(havoc(result), declared.span, &mut body);
            }
        }
        for part in rest {
            self.part(part, params, &results, &mut activation, &mut body);
        }
        self.assume_all(&self.restored(entry.action, &body), &mut body);

        // Only now is it known what the parts read under `old`.
        if !activation.olds.is_empty() {
            activation.save_olds(&[params, &results].concat(), declared.span, out);
        }
        out.append(&mut body);
        results
    }

    /// A new local for each result, except for one that is also a parameter.
    fn declare_results(
        &mut self,
        declared: &Procedure,
        params: &[Symbol],
        out: &mut Vec<Statement>,
    ) -> Vec<Symbol> {
        let mut results = Vec::new();
        for result in &declared.results {
            if let Some(position) = declared.params.iter().position(|param| param == result) {
                results.push(params[position].clone());
            } else {
                let symbol = self.fresh(result);
                self.declare(&symbol, declared.span, out);
                results.push(symbol);
            }
        }
        results
    }

    /// All parts of an entry share its parameters and results, each under names of its own.
    fn part(
        &mut self,
        part: &Part<'f>,
        params: &[Symbol],
        results: &[Symbol],
        activation: &mut Activation<'f>,
        out: &mut Vec<Statement>,
    ) {
        let code = part.procedure;
        let formals = zip(&code.params, params).chain(zip(&code.results, results));
        activation.locals = formals
            .map(|(formal, actual)| (formal.clone(), actual.clone()))
            .collect();
        for step in &code.body {
            self.step(step, part, activation, out);
        }
    }

    /// The borrowed invariants that hold again after the action, which ran `body`.
    fn restored(&self, action: &str, body: &[Statement]) -> Vec<&'f Owned<Stated>> {
        if self.earlier_about.is_empty() || !self.borrowed.exports.contains(action) {
            let restored = self.borrowed.restored.get(action);
            return restored.cloned().unwrap_or_default();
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
        for invariant in invariants {
            let fact = &invariant.it.fact;
            let formula = self.theory.global(&fact.formula);
            out.push(at(fact.span)(StatementKind::Assume(formula)));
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
            Choice::System(hole) => Choice::System(Arc::new(self.hole(hole, activation))),
        }
    }

    fn hole(&mut self, hole: &Hole, activation: &mut Activation) -> Hole {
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
            .map(|ghost| self.symbol(ghost, activation));
        Hole {
            reads,
            ghosts: ghosts.collect(),
            scope: self.scope(&hole.scope, activation),
            ..*hole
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
        let symbol = target.symbol.clone();
        let is_chosen = matches!(kind, StatementKind::Choose(..));
        out.push(at(span)(kind));
        if is_chosen {
            self.assume_bounds(&symbol, span, out);
        }
        for dependent in self.dependents.get(&symbol).into_iter().flatten() {
            out.push(at(span)(havoc(&dependent.symbol)));
            self.assume_bounds(&dependent.symbol, span, out);
            assume_unless_trivial(dependent.constraint.clone(), span, out);
        }
    }

    fn block(
        &mut self,
        steps: &'f [Step],
        part: &Part<'f>,
        activation: &mut Activation<'f>,
    ) -> Vec<Statement> {
        let mut out = Vec::new();
        for step in steps {
            self.step(step, part, activation, &mut out);
        }
        out
    }

    fn step(
        &mut self,
        step: &'f Step,
        part: &Part<'f>,
        activation: &mut Activation<'f>,
        out: &mut Vec<Statement>,
    ) {
        let span = step.span;
        let mut emit = |kind| out.push(Statement { kind, span });
        match &step.kind {
            StepKind::Local(symbol) => {
                let local = self.fresh(symbol);
                self.declare(&local, span, out);
                activation.locals.insert(symbol.clone(), local);
            }
            StepKind::Assign(target, value) => {
                let target = self.target(target, activation);
                let value = self.term(value, activation);
                self.write(StatementKind::Assign(target, value), span, out);
            }
            StepKind::Choose(target, choice) => {
                let target = self.target(target, activation);
                let choice = self.choice(choice, activation);
                self.write(StatementKind::Choose(target, choice), span, out);
            }
            StepKind::If(test, then, otherwise) => emit(StatementKind::If(
                self.term(test, activation),
                self.block(then, part, activation),
                self.block(otherwise, part, activation),
            )),
            StepKind::Branch(choice, then, otherwise) => emit(StatementKind::Branch(
                self.choice(choice, activation),
                self.block(then, part, activation),
                self.block(otherwise, part, activation),
            )),
            StepKind::Assume(formula) => {
                emit(StatementKind::Assume(self.term(formula, activation)))
            }
            StepKind::Assert(kind, stated) => {
                let formula = self.term(&stated.fact.formula, activation);
                if part.guarantees(*kind) {
                    self.guaranteed
                        .insert(activation.occurrence(part, stated.fact.span));
                    self.assert(stated, formula, activation, span, out);
                } else {
                    emit(StatementKind::Assume(formula));
                }
            }
            StepKind::Guard(choice) if activation.caller.is_none() => {
                emit(StatementKind::Guard(self.choice(choice, activation)));
            }
            // At a call inside the model, the emitted guard is checked with the rest of the emitted
            // text.
            StepKind::Guard(_) => {}
            // Native code is believed to do nothing, and no round that is inlined has an invalid
            // step.
            StepKind::Native | StepKind::Invalid(_) => {}
            StepKind::Call(callee, args, results) => {
                let results = results
                    .iter()
                    .map(|result| self.symbol(result, activation))
                    .collect_vec();
                let args = self.terms(args, activation);
                let entry = self.view.callee(part, callee);
                let body = self.call(&part.procedure.name, entry, args, &results, span);
                emit(StatementKind::Call(callee.clone(), body));
            }
            StepKind::Loop(invariants, iteration) => {
                let invariants = self.block(invariants, part, activation);
                let iteration = self.block(iteration, part, activation);
                self.cut_loop(invariants, iteration, span, out);
            }
            StepKind::Thunk => {
                self.guaranteed.insert(activation.occurrence(part, span));
                self.omitted
                    .push(Omitted::new(ClaimKind::Assertion, span, Gap::ThunkBody));
            }
        }
    }

    /// The assertion as this isolate must prove it, where it reads as `formula`. With a proof, the
    /// goals of that are asserted, and the formula follows.
    fn assert(
        &mut self,
        stated: &'f Stated,
        formula: Term,
        activation: &mut Activation,
        span: Span,
        out: &mut Vec<Statement>,
    ) {
        let Some(proof) = &stated.proof else {
            let (fact, duty) = (stated.fact.with_formula(formula), self.duty.clone());
            return out.push(at(span)(StatementKind::Assert(Claim { fact, duty })));
        };
        for goal in &proof.goals {
            let formula = self.term(&goal.fact.formula, activation);
            out.push(at(span)(StatementKind::Assert(self.goal(goal, formula))));
        }
        self.proofs.push(proof);
        assume_unless_trivial(formula, span, out);
    }

    /// A goal of a proof as this isolate must prove it, where it reads as `formula`. The proof's
    /// own symbols keep within the bounds of their sorts.
    pub fn goal(&self, goal: &Claim, formula: Term) -> Claim {
        let symbols = formula.symbols();
        let own = symbols
            .iter()
            .filter(|own| matches!(own.origin(), Origin::Proof(_)));
        let bounds = Term::and(own.map(|symbol| self.theory.bounded(symbol)));
        Claim {
            fact: goal.fact.with_formula(bounds.implies(&formula)),
            duty: goal.duty.within(&self.duty),
        }
    }

    /// The callee's code, between the passing of `args` and the copying of its results to
    /// `targets`.
    fn call(
        &mut self,
        caller: &'f str,
        entry: Entry<'f>,
        args: Vec<Term>,
        targets: &[Symbol],
        span: Span,
    ) -> Vec<Statement> {
        let params = self.fresh_params(entry.action);
        let mut out = Vec::new();
        for (param, arg) in params.iter().zip(args) {
            out.push(at(span)(StatementKind::Local(param.clone())));
            out.push(at(span)(StatementKind::Assign(whole(param), arg)));
        }
        let results = self.enter(entry, &params, Some(caller), &mut out);
        for (target, result) in targets.iter().zip(results) {
            out.push(at(span)(StatementKind::Assign(
                whole(target),
                result.at(&[]),
            )));
        }
        out
    }

    /// The loop's invariants hold at first. Then one iteration runs from any state in which they
    /// do.
    fn cut_loop(
        &self,
        invariants: Vec<Statement>,
        iteration: Vec<Statement>,
        span: Span,
        out: &mut Vec<Statement>,
    ) {
        let mut inner_locals = FxHashSet::default();
        Statement::visit_all(&iteration, &mut |statement| {
            if let StatementKind::Local(symbol) = &statement.kind {
                inner_locals.insert(symbol);
            }
        });
        out.extend(invariants.iter().cloned());
        out.push(at(span)(StatementKind::Abstraction(Gap::Loop)));
        for symbol in Statement::written(&iteration) {
            if !inner_locals.contains(symbol) {
                self.write(havoc(symbol), span, out);
            }
        }
        out.extend(invariants.into_iter().map(assumed));
        out.extend(iteration);
    }
}

/// An assertion as an assumption, and any other statement as it is.
fn assumed(statement: Statement) -> Statement {
    match statement.kind {
        StatementKind::Assert(claim) => {
            at(statement.span)(StatementKind::Assume(claim.fact.formula))
        }
        _ => statement,
    }
}

#[cfg(test)]
mod tests {
    use crate::model::isolate::example;

    #[test]
    fn a_loop_is_one_iteration_from_any_state_of_its_invariant() {
        let code = example::first_action(
            "relation p
            relation q
            export action step = { while p invariant q { p := false } }",
        );
        let iteration = "if p {p := false; assert q; assume false} else {}";
        assert_eq!(
            code,
            format!("assert q; Loop; p := *; assume q; {iteration}")
        );
    }
}
