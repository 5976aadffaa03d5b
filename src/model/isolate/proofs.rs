//! The claims of one isolate, each as the goals that its proof leaves.

use super::assemble::Assembler;
use super::outline::Property;
use crate::logic::{Quantifier, Sort, SortKind, Symbol, Temporal, Term};
use crate::model::flat::{Proved, Stated, Theory};
use crate::model::{
    Belief, Claim, ClaimKind, Control, Duty, Fact, Gap, Method, Omitted, Reduction, Statement,
    StatementKind, TemporalClaim, names,
};
use crate::source::Span;

impl<'f> Assembler<'_, 'f> {
    fn interpreted(&mut self, fact: &Fact) -> Fact {
        fact.with_formula(self.inliner.theory.global(&fact.formula))
    }

    pub(super) fn claim(&mut self, stated: &Stated, duty: Duty) -> Claim {
        Claim {
            fact: self.interpreted(&stated.fact),
            duty,
        }
    }

    fn goals(&mut self, proof: &'f Proved) -> Vec<Claim> {
        self.inliner.proofs.push(proof);
        let goal = |goal: &Claim| {
            let formula = self.inliner.theory.global(&goal.fact.formula);
            self.inliner.goal(goal, formula)
        };
        proof.goals.iter().map(goal).collect()
    }

    /// The goals of a proof have symbols of their own, which nothing else should see. So if there
    /// are any, the properties are proved apart from the program.
    pub(super) fn state_properties(&mut self) {
        let (mut in_order, mut plain) = (Vec::new(), Vec::new());
        for property @ Property { owned, is_proved } in self.outline.properties.clone() {
            let duty = match &self.inliner.duty {
                _ if !is_proved => Duty::Assume,
                // A property speaks of no run, so the method is nothing to it.
                Duty::Attempt(Gap::Method(_)) => Duty::Prove,
                duty => duty.clone(),
            };
            let mut claim = self.claim(&owned.it, duty);
            if let Some(proof) = property.proof() {
                claim.duty.doubt(&Gap::Tactics);
                in_order.extend(self.goals(proof));
                let proved = Claim {
                    duty: Duty::Assume,
                    ..claim.clone()
                };
                in_order.extend((!owned.it.explicit).then_some(proved));
            } else {
                in_order.push(claim.clone());
            }
            plain.push(claim);
        }
        let temporal = self.outline.temporal.iter().filter_map(|own| own.proof());
        let later: Vec<_> = temporal
            .chain(self.outline.proof.map(|own| &own.proved))
            .collect();
        for proof in later {
            in_order.extend(self.goals(proof));
        }
        let has_proofs = self
            .outline
            .properties
            .iter()
            .any(|own| own.proof().is_some());
        if has_proofs || in_order.iter().any(|claim| claim.fact.subgoal.is_some()) {
            // A theorem is no formula.
            plain.retain(|claim| !claim.fact.formula.is_true());

            self.program.proofs.properties = in_order;
        }
        // These rest on the properties and the goals above, so they come last.
        for premise in self.outline.proof.into_iter().flat_map(|own| &own.premises) {
            plain.push(self.claim(premise, Duty::Assume));
        }
        self.program.properties = plain;
    }

    /// With a proof, the invariant is assumed before a round, and its goals must hold after it.
    pub(super) fn state_invariant(&mut self, stated: &'f Stated) {
        let (claims, is_assumed) = match &stated.proof {
            Some(proof) => (self.goals(proof), false),
            None => (
                vec![self.claim(stated, self.inliner.duty.clone())],
                !stated.explicit,
            ),
        };
        if !is_assumed {
            self.program
                .explicit
                .extend(claims.iter().map(|claim| claim.fact.span));
        }
        self.program.invariants.extend(claims);
        if stated.proof.is_some() && !stated.explicit {
            let claim = self.claim(stated, Duty::Assume);
            self.program.invariants.push(claim);
        }
    }

    /// Each temporal property may use the axioms, and the properties before it that are not
    /// `explicit`.
    pub(super) fn state_temporal(&mut self) {
        let mut known: Vec<Term> = Vec::new();
        for property @ Property { owned, is_proved } in self.outline.temporal.clone() {
            let fact = self.interpreted(&owned.it.fact);
            let formula = fact.formula.clone();
            if is_proved {
                let reductions = self.reductions(property, &known);
                self.program
                    .proofs
                    .temporal
                    .push(TemporalClaim { fact, reductions });
            } else {
                self.program.proofs.granted.push(fact);
            }
            if !is_proved || !owned.it.explicit {
                known.push(formula);
            }
        }
        if !self.outline.temporal.is_empty() {
            self.state_finite();
            self.check_starts();
        }
        self.state_schemata();
    }

    fn reductions(&mut self, property: Property<'f>, known: &[Term]) -> Vec<Reduction> {
        let Some(proof) = property.proof() else {
            let Fact { label, span, .. } = property.owned.it.fact.clone();
            let omitted = Omitted::new(ClaimKind::Property, span, Gap::NoLivenessProof);
            self.program.omitted.push(Omitted { label, ..omitted });
            return Vec::new();
        };
        let mut reductions = proof.reductions.clone();
        for reduction in &mut reductions {
            let theory = &mut self.inliner.theory;
            reduction.translate(|term| theory.global(term));
            let bounds = reduction.symbols.iter().map(|own| theory.bounded(own));
            let bounds: Vec<Term> = bounds.filter(|bound| !bound.is_true()).collect();
            reduction.initial.extend(bounds.iter().cloned());
            reduction.assumed.extend(bounds);
            reduction.premises.extend_from_slice(known);
            reduction.assumed.extend(known.iter().filter_map(always));
            reduction.duty = reduction.duty.within(&self.inliner.duty);
            if reduction.method == Method::Induction {
                reduction.method = self.program.method;
            }
        }
        reductions
    }

    /// Whether some isolate takes the sort for numbers or strings without end.
    fn is_infinite(&self, sort: &Sort) -> bool {
        let interpretations = &self.outline.view.flat.domain.interpretations;
        let theory = |name: &str| {
            let own = interpretations.iter().find(|own| own.it.subject == name);
            own.map(|own| &own.it.theory)
        };
        let implementation = |own: &&Theory| match own {
            Theory::Sort(other) => theory(other),
            _ => None,
        };
        let theories = std::iter::successors(theory(sort.name()), implementation);
        theories.take(interpretations.len()).any(|theory| {
            matches!(theory, Theory::Named(name) if !names::subscripts(name).0.ends_with("bv"))
        })
    }

    /// A sort is finite if the author says so, and so is a set that code assigns to `l2s_d`.
    fn state_finite(&mut self) {
        for (sort, span) in &self.outline.view.flat.domain.finite {
            let interpreted = self.inliner.theory.sort(sort);
            if self.program.sorts.contains(&interpreted) && !self.is_infinite(sort) {
                self.believed.push((Belief::Finite, *span));
                self.program.proofs.finite.push(interpreted);
            }
        }
        self.program
            .proofs
            .finite
            .extend(self.program.ranges.iter().cloned());
        for step in &self.outline.cone.steps {
            let is_domain = |own: &&Symbol| Control::named(own.name()) == Some(Control::Domain);
            let Some([sort]) = step.written().filter(is_domain).map(Symbol::domain) else {
                continue;
            };
            if step.terms().iter().all(|term| term.free_vars().is_empty()) {
                continue;
            }
            if self.is_infinite(sort) {
                let gap = Gap::InfiniteSort(sort.name().to_owned());
                self.program
                    .omitted
                    .push(Omitted::new(ClaimKind::Premise, step.span, gap));
            }
            self.believed.push((Belief::Finite, step.span));
        }
    }

    /// The run of another isolate starts after its own initializer. What a later initializer calls
    /// is part of that run and not of ours, and may be all that an `eventually` speaks of.
    fn check_starts(&mut self) {
        let (view, index) = (self.outline.view, self.outline.view.index);
        let mut called: Vec<(&Symbol, Span)> = Vec::new();
        Statement::visit_all(&self.program.initializer, &mut |statement| {
            if let StatementKind::Call(_, body) = &statement.kind {
                called.extend(
                    Statement::written(body)
                        .into_iter()
                        .map(|own| (own, statement.span)),
                );
            }
        });
        let foreign = view.select(&view.flat.domain.properties, &index.properties);
        let foreign = foreign
            .into_iter()
            .filter(|own| own.it.temporal && !view.verifies_owner(&own.owner));
        let formulas = foreign.map(|own| &own.it.fact.formula);
        let read = index.closure(formulas.filter(|formula| always(formula).is_none()));
        let is_read =
            |own: &Symbol| own.is_declared() && read.iter().any(|other| other.name() == own.name());
        if let Some((symbol, span)) = called.into_iter().find(|(own, _)| is_read(own)) {
            let gap = Gap::LateStart(symbol.name().to_owned());
            self.program
                .omitted
                .push(Omitted::new(ClaimKind::Premise, span, gap));
        }
    }

    /// The model checker gets each schema that speaks only of what the program has.
    fn state_schemata(&mut self) {
        let mut reductions = self
            .program
            .proofs
            .temporal
            .iter()
            .flat_map(|own| &own.reductions);
        let for_program = self.program.method != Method::Induction;
        if !for_program && reductions.all(|own| own.method == Method::Induction) {
            return;
        }
        let domain = &self.outline.view.flat.domain;
        // A run that breaks a claim may break such a schema too.
        if domain.has_unstated_schema {
            self.program.method = self.program.method.without_refutation();
            for reduction in self
                .program
                .proofs
                .temporal
                .iter_mut()
                .flat_map(|own| &mut own.reductions)
            {
                reduction.method = reduction.method.without_refutation();
            }
        }
        for schema in &domain.schemata {
            let is_used =
                |own: &Symbol| self.used.contains(own) || !domain.symbols.contains_key(own.name());
            let has_sort = |sort: &Sort| {
                *sort.kind() == SortKind::Bool
                    || self.program.sorts.contains(&self.inliner.theory.sort(sort))
            };
            if schema.formula.symbols().iter().all(is_used)
                && Term::sorts_of([&schema.formula]).iter().all(has_sort)
            {
                let schema = self.interpreted(schema);
                self.believed.push((Belief::Axiom, schema.span));
                self.program.proofs.schemata.push(schema);
            }
        }
        if for_program {
            self.program
                .axioms
                .append(&mut self.program.proofs.schemata);
        }
    }

    /// Notes what the proofs rest on, and what they leave open.
    pub(super) fn account_for_proofs(&mut self) {
        for proof in std::mem::take(&mut self.inliner.proofs) {
            self.program.omitted.extend(proof.omitted.iter().cloned());
            let domain = &self.outline.view.flat.domain;
            let is_property =
                |span: Span| domain.properties.iter().any(|own| own.it.fact.span == span);
            let axioms = proof.axioms.iter().filter(|&&span| !is_property(span));
            self.believed
                .extend(axioms.map(|&span| (Belief::Axiom, span)));
            let borrowed = &self.inliner.borrowed.citable;
            let known = || self.outline.invariants.iter().chain(borrowed);
            let is_known = |name: &String| known().any(|own| own.owner.as_ref() == Some(name));
            if !proof.invariants.iter().all(is_known) {
                let of_goals = proof.goals.iter().map(|goal| goal.fact.span);
                let span = of_goals
                    .chain(proof.reductions.iter().map(|own| own.span))
                    .next();
                let omitted = Omitted::new(
                    ClaimKind::Premise,
                    span.unwrap_or_default(),
                    Gap::ForeignInvariant,
                );
                self.program.omitted.push(omitted);
            }
        }
    }
}

/// What holds in every state, if the formula says just that.
fn always(formula: &Term) -> Option<Term> {
    let (vars, body) = formula.under(Quantifier::Forall);
    match body.as_temporal()? {
        Temporal::Globally(body) => Some(Term::forall(vars.iter().cloned(), body.clone())),
        _ => None,
    }
}
