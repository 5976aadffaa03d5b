//! Puts together the program of one isolate.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use super::audit::Receipts;
use super::boundary::Borrowed;
use super::cone::Cone;
use super::inline::{Dependent, Inliner, TACTICS};
use super::view::View;
use super::{callbacks, interference, records, site, states};
use crate::logic::{Definition, Sort, Symbol, Term};
use crate::model::flat::{self, Defining, Meaning, Owned, Stated, Step, StepKind};
use crate::model::{graph, names, program::*};
use crate::source::Diagnostic;
use crate::syntax::Version;

/// What an isolate has, once it is known to be free of errors.
pub struct Outline<'v, 'f> {
    view: &'v View<'f>,
    cone: Cone<'f>,
    axioms: Vec<&'f Stated>,
    initial: Vec<&'f Stated>,
    /// Each with whether the isolate proves it.
    properties: Vec<(&'f Owned<Stated>, bool)>,
    invariants: Vec<&'f Owned<Stated>>,
    /// The claims that it would prove, but that are no formula of this logic.
    skipped: Vec<&'f Owned<Omitted>>,
    /// What its proof takes for granted, although that may be false.
    premises: Vec<Omitted>,
    /// The symbols that its code and its own facts depend on.
    referenced: IndexSet<Symbol>,
}

impl<'v, 'f> Outline<'v, 'f> {
    pub fn of(view: &'v View<'f>) -> Result<Self, Diagnostic> {
        let (index, domain, prover) = (view.index, &view.flat.domain, view.for_properties());
        let listed = |owned: &Owned<Stated>| owned.owner.as_deref().is_some_and(|name| view.lists(name));
        let mut axioms = view.select(&domain.axioms, &index.axioms);
        axioms.retain(|axiom| !axiom.it.explicit || listed(axiom));
        let properties = (view.select(&domain.properties, &index.properties).into_iter())
            .map(|owned| (owned, !owned.it.derived && prover.verifies_owner(&owned.owner)))
            .filter(|(owned, proved)| *proved || !(owned.it.explicit && owned.it.has_proof) || listed(owned));
        let mut invariants = view.select(&domain.invariants, &index.invariants);
        invariants.retain(|owned| view.flat.version < Version(7) || view.verifies_owner(&owned.owner));
        let mut skipped = prover.select(&domain.omitted, &index.omitted);
        skipped.retain(|owned| prover.verifies_owner(&owned.owner));
        let is_annotated = !domain.reachable.is_empty() || view.flat.behaviour.noninterference.is_some();
        let mut outline = Self {
            view,
            cone: Cone::of(view, !invariants.is_empty() || is_annotated)?,
            axioms: axioms.into_iter().map(|owned| &owned.it).collect(),
            initial: view.select(&domain.initial, &index.initial).into_iter().map(|owned| &owned.it).collect(),
            properties: properties.collect(),
            invariants,
            skipped,
            premises: Vec::new(),
            referenced: IndexSet::new(),
        };
        outline.referenced = index.closure(outline.terms(|_| true), |_| true);
        // What only feeds a global symbol that nothing reads may change unseen.
        let is_read = |symbol: &Symbol| flat::is_local(symbol) || outline.referenced.contains(symbol);
        let mut read = index.closure(outline.terms(|step| step.written().is_none_or(is_read)), |_| true);
        read.retain(|symbol| !flat::is_local(symbol));
        outline.premises = interference::check(view, &outline.cone, &read)?;
        outline.premises.extend(callbacks::check(view, &outline.cone, &read));
        Ok(outline)
    }

    pub fn has_obligations(&self) -> bool {
        self.cone.has_guarantee
            || !self.invariants.is_empty()
            || !self.skipped.is_empty()
            || self.properties.iter().any(|(_, proved)| *proved)
            || self.view.flat.behaviour.noninterference.is_some()
    }

    /// The formulas of its own facts, and the terms of the steps that count.
    fn terms(&self, counts: impl Fn(&Step) -> bool) -> Vec<&'f Term> {
        let claims = self.properties.iter().map(|(owned, _)| *owned).chain(self.invariants.iter().copied());
        let stated = self.axioms.iter().chain(&self.initial).copied().chain(claims.map(|owned| &owned.it));
        let steps = self.cone.steps.iter().filter(|step| counts(step));
        stated.map(|stated| &stated.fact.formula).chain(steps.flat_map(|step| step.terms())).collect()
    }

    /// Whether the isolate knows what the definition says.
    fn is_open(&self, owned: &Owned<Defining>) -> bool {
        let view = self.view;
        let listed = view.lists(owned.it.symbol.name()) || owned.owner.as_deref().is_some_and(|name| view.lists(name));
        listed || (view.has_owner(&owned.owner) && !owned.it.explicit)
    }

    /// The symbols of the program.
    fn used(&self, borrowed: &Borrowed<'f>, goals: &[&'f Fact]) -> IndexSet<Symbol> {
        let (view, index) = (self.view, self.view.index);
        let others = borrowed.invariants.iter().map(|owned| &owned.it.fact).chain(goals.iter().copied());
        let terms = self.terms(|_| true).into_iter().chain(others.map(|fact| &fact.formula));
        let mut used = index.closure(terms, |owned| self.is_open(owned));
        used.extend(self.cone.steps.iter().filter_map(|step| step.written()).cloned());
        // B's strategies may use whatever can be defined from the isolate's symbols.
        for owned in view.near(&index.definitions).into_iter().map(|position| &view.flat.domain.definitions[position]) {
            let is_macro = self.is_open(owned) && matches!(owned.it.meaning, Meaning::Equals(_));
            if is_macro && owned.it.dependencies().is_subset(&used) {
                used.insert(owned.it.symbol.clone());
            }
        }
        used
    }

    /// Assumed anew, another isolate's invariant about state that only this one writes, and none of it reads, could
    /// only hide this one's failures, where it is false.
    fn worth_assuming(&self, mut borrowed: Borrowed<'f>) -> Borrowed<'f> {
        let written: FxHashSet<&Symbol> = self.cone.steps.iter().filter_map(|step| step.written()).collect();
        let lists = [&mut borrowed.invariants, &mut borrowed.earlier].into_iter().chain(borrowed.restored.values_mut());
        for invariants in lists {
            invariants.retain(|owned| {
                let mut changed = self.view.index.closure([&owned.it.fact.formula], |_| true);
                changed.retain(|symbol| written.contains(symbol));
                changed.is_empty() || !changed.is_disjoint(&self.referenced)
            });
        }
        borrowed
    }

    fn name(&self) -> &'f str {
        self.view.isolate.map_or(names::ROOT, |isolate| &isolate.name)
    }

    /// How the author wants the isolate to be checked.
    fn method(&self) -> Option<&'f str> {
        let of = |name| self.view.flat.behaviour.attributes.get(&names::join(name, "method"));
        of(self.name()).or_else(|| of(self.name().strip_suffix(".iso")?)).map(String::as_str)
    }

    fn has_thunk(&self) -> bool {
        self.cone.steps.iter().any(|step| matches!(step.kind, StepKind::Thunk))
    }

    /// The `N` of `method = bmc[N]`, unless the program has runs that the model lacks.
    fn depth(&self) -> Option<usize> {
        let ("bmc", bounds) = names::subscripts(self.method()?) else { return None };
        bounds.first()?.parse().ok().filter(|_| !self.has_thunk())
    }

    /// Why a counterexample to induction in this isolate would prove nothing.
    fn doubt(&self) -> Option<String> {
        match self.method() {
            Some(method) if method != "ic" => Some(format!("the isolate asks for `method = {method}`")),
            _ if self.view.flat.domain.proved_apart.contains(self.name()) => {
                Some("the isolate's proof uses tactics".to_owned())
            }
            _ => self.has_thunk().then(|| "the isolate has a thunk".to_owned()),
        }
    }

    /// The program, and what it answers for.
    pub fn program(self, borrowed: Borrowed<'f>, goals: &[&'f Fact]) -> Result<(Program, Receipts<'f>), Diagnostic> {
        let (view, flat) = (self.view, self.view.flat);
        let (used, assumed) = (self.used(&borrowed, goals), borrowed.invariants.clone());
        let mut inliner =
            Inliner::new(view, self.worth_assuming(borrowed), self.doubt().map_or(Duty::Prove, Duty::Attempt));
        let mut program = Program {
            isolate: view.isolate.map(|isolate| isolate.name.clone()),
            depth: self.depth(),
            ..Program::default()
        };
        self.define(&mut program, &mut inliner, &used)?;
        self.state(&mut program, &mut inliner, &assumed);
        let goal = |goal: &&Fact| Fact { formula: inliner.theory.global(&goal.formula), ..(*goal).clone() };
        program.reachable = goals.iter().map(goal).collect();
        let mut round = |name| match self.cone.invalid.contains(&name) {
            true => {
                let kind = StatementKind::Abstraction("this code has an error".to_owned());
                (Vec::new(), vec![Statement { kind, span: flat.behaviour.procedures[name].span }], Vec::new())
            }
            false => inliner.exported(name),
        };
        for &name in &self.cone.initializers {
            program.initializer.extend(round(name).1);
        }
        for &name in &self.cone.exports {
            let (params, body, results) = round(name);
            let span = flat.behaviour.procedures[name].span;
            program.actions.push(Action { name: name.to_owned(), params, results, body, span });
        }
        states::keep_laws(&mut program);
        self.declare(&mut program, &mut inliner, used, &assumed);
        if let Some(lacking) = inliner.theory.approximated.first() {
            program.doubt(&format!("Trellis does not know {lacking}"));
        }
        if view.isolate.is_none() && flat.behaviour.noninterference.is_some() {
            let native = self.cone.steps.iter().find(|step| matches!(step.kind, StepKind::Native));
            let leak = |step: &&Step| Omitted::new(ClaimKind::Premise, step.span, "native code may pass a secret on");
            program.omitted.extend(native.map(leak));
        }
        program.omitted.extend(self.skipped.iter().map(|owned| owned.it.clone()).chain(inliner.omitted));
        if self.has_obligations() {
            program.omitted.extend(self.premises);
        }
        let receipts = Receipts {
            assertions: inliner.guaranteed,
            properties: self.properties,
            invariants: self.invariants,
            assumed_before: assumed,
            assumed_after: inliner.borrowed.earlier,
            skipped: self.skipped,
        };
        Ok((program, receipts))
    }

    /// Open definitions become macros where they can. Any other symbol changes, within its constraint, with what it
    /// depends on.
    fn define(
        &self,
        program: &mut Program,
        inliner: &mut Inliner<'_, 'f>,
        used: &IndexSet<Symbol>,
    ) -> Result<(), Diagnostic> {
        let index = self.view.index;
        let witnesses = used.iter().filter(|symbol| index.is_witness(symbol));
        let mut loose: Vec<(&Symbol, Term)> = witnesses.map(|symbol| (symbol, Term::bool(true))).collect();
        for owned in index.definitions_of(used) {
            let (defining, theory, open) = (&owned.it, &mut inliner.theory, self.is_open(owned));
            let left = theory.global(&defining.symbol.at(&defining.params));
            match (&defining.meaning, left.head()) {
                (_, None) if open => {
                    let message = format!("`{}` is interpreted, so it cannot be defined", defining.symbol.name());
                    return Err(Diagnostic::error(message).at(defining.span));
                }
                (Meaning::Equals(body), Some(symbol)) if open => {
                    let params = defining.params.iter().map(|var| theory.var(var)).collect();
                    program.definitions.push(Definition { symbol: symbol.clone(), params, body: theory.global(body) });
                }
                (Meaning::Satisfies(formula), _) if open => {
                    let formula = theory.global(formula);
                    program.axioms.push(Fact { formula: formula.clone(), label: None, span: defining.span });
                    loose.push((&defining.symbol, formula));
                    let reason = "only a tactic shows that this definition is well founded";
                    program
                        .omitted
                        .extend(defining.recursive.then(|| Omitted::new(ClaimKind::Property, defining.span, reason)));
                }
                _ => loose.push((&defining.symbol, Term::bool(true))),
            }
        }
        for (symbol, constraint) in loose {
            let dependent = Arc::new(Dependent { symbol: inliner.theory.symbol(symbol), constraint });
            for source in graph::reachable([symbol.clone()], |symbol| index.sources(symbol)).iter().skip(1) {
                inliner.dependents.entry(inliner.theory.symbol(source)).or_default().push(dependent.clone());
            }
        }
        let records = records::axioms(&self.view.flat.domain, used);
        program.axioms.extend(records.iter().map(|axiom| built_in(inliner.theory.global(axiom))));
        Ok(())
    }

    fn state(&self, program: &mut Program, inliner: &mut Inliner<'_, 'f>, borrowed: &[&'f Owned<Stated>]) {
        let (domain, theory) = (&self.view.flat.domain, &mut inliner.theory);
        let mut fact = |stated: &Stated| Fact { formula: theory.global(&stated.fact.formula), ..stated.fact.clone() };
        program.axioms.extend(self.axioms.iter().map(|stated| fact(stated)));
        program.initial.extend(self.initial.iter().map(|stated| fact(stated)));
        let mut claim = |(owned, proved): (&Owned<Stated>, bool)| {
            let has_proof =
                owned.it.has_proof || owned.owner.as_ref().is_some_and(|name| domain.proved_apart.contains(name));
            let duty = match proved {
                false => Duty::Assume,
                true if has_proof => Duty::Attempt(TACTICS.to_owned()),
                true => inliner.duty.clone(),
            };
            Claim { fact: fact(&owned.it), duty }
        };
        program.properties.extend(self.properties.iter().copied().map(&mut claim));
        program.invariants.extend(self.invariants.iter().map(|owned| claim((owned, true))));
        program.invariants.extend(borrowed.iter().map(|owned| claim((owned, false))));
        program.explicit =
            self.invariants.iter().filter(|owned| owned.it.explicit).map(|owned| owned.it.fact.span).collect();
    }

    /// The sorts and the symbols, with the bounds of those that lie in a range.
    fn declare(
        &self,
        program: &mut Program,
        inliner: &mut Inliner<'_, 'f>,
        mut used: IndexSet<Symbol>,
        borrowed: &[&'f Owned<Stated>],
    ) {
        let (view, flat, theory) = (self.view, self.view.flat, &mut inliner.theory);
        let sorts = self.sorts(&used, borrowed);
        for bound in sorts.iter().flat_map(|sort| theory.bounding(sort)) {
            used.insert(bound.clone());
            for (_, write) in view.index.writers(bound).iter().filter(|(writer, _)| view.has(writer)) {
                let reason = format!("`{}` bounds a range, and is assigned here", bound.name());
                program.omitted.push(Omitted::new(ClaimKind::Premise, write.span, reason));
            }
        }
        program.sorts = sorts.iter().map(|sort| theory.sort(sort)).collect::<IndexSet<_>>().into_iter().collect();
        let ranges = sorts.iter().filter(|sort| !theory.bounding(sort).is_empty());
        program.ranges = ranges.map(|sort| theory.sort(sort)).collect();
        let mut declared: Vec<_> =
            used.iter().filter_map(|symbol| flat.domain.symbols.get_full(symbol.name())).collect();
        declared.retain(|(_, _, declared)| used.contains(&declared.symbol));
        declared.sort_by_key(|(position, ..)| *position);
        declared.dedup_by_key(|(position, ..)| *position);
        let defined: FxHashSet<&Symbol> = program.definitions.iter().map(|definition| &definition.symbol).collect();
        for (_, _, Declared { symbol, span }) in &declared {
            let Some(symbol) = theory.global(&symbol.at(&symbol.params())).head().cloned() else { continue };
            let bounded = theory.bounded(&symbol);
            program.axioms.extend((!bounded.is_true() && !defined.contains(&symbol)).then(|| built_in(bounded)));
            program.symbols.push(Declared { symbol, span: *span });
        }
        program.noninterference = (flat.behaviour.noninterference.as_ref())
            .map(|objective| Noninterference { observer: theory.symbol(&objective.observer), ..objective.clone() });
        let symbols: Vec<&Symbol> = declared.iter().map(|(_, _, declared)| &declared.symbol).collect();
        program.invariant_site = site::invariant_site(view, theory, &symbols, &sorts);
    }

    /// All sorts in the order of the text or, for one isolate of several, those that it uses.
    fn sorts(&self, used: &IndexSet<Symbol>, borrowed: &[&'f Owned<Stated>]) -> IndexSet<Sort> {
        let (index, flat) = (self.view.index, self.view.flat);
        if self.view.isolate.is_none_or(|isolate| isolate.name == names::ROOT) {
            return flat.domain.sorts.values().map(|info| info.sort.clone()).collect();
        }
        let definitions = index.definitions_of(used).into_iter().filter_map(|owned| owned.it.body());
        let borrowed = borrowed.iter().map(|owned| &owned.it.fact.formula);
        let mut sorts = Term::sorts_of(self.terms(|_| true).into_iter().chain(definitions).chain(borrowed));
        let actions = self.cone.entries.iter().map(|entry| &flat.behaviour.procedures[entry.action]);
        let formals = actions.flat_map(|action| action.params.iter().chain(&action.results));
        let locals = self
            .cone
            .steps
            .iter()
            .filter_map(|step| if let StepKind::Local(own) = &step.kind { Some(own) } else { None });
        let observer = flat.behaviour.noninterference.iter().map(|objective| &objective.observer);
        for symbol in used.iter().chain(formals).chain(locals).chain(observer) {
            sorts.extend(symbol.domain().iter().chain([symbol.range()]).cloned());
        }
        sorts.retain(|sort| !sort.is_bool());
        sorts.sort_by_cached_key(|sort| flat.domain.sorts.get_index_of(sort.name()));
        sorts
    }
}

fn built_in(formula: Term) -> Fact {
    Fact { formula, label: None, span: Default::default() }
}
