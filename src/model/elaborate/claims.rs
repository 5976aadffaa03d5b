//! Axioms, properties, invariants and initial conditions.

use super::context::Context;
use super::proving::Source;
use super::{Elaborator, Fallible};
use crate::logic::{Quantifier, Term, Var};
use crate::model::Fact;
use crate::model::expand::{Item, What};
use crate::model::flat::Stated;
use crate::source::Diagnostic;
use crate::syntax::ast::{self, Claim, ClaimKind, DeclarationKind as Kind, Param, Path, Signature};

impl<'a> Elaborator<'a> {
    /// The pass over invariants and initial conditions, which may use what is declared after them.
    pub(super) fn state_invariant(&mut self, item: &Item<'a>) -> Fallible<()> {
        match item.what {
            What::Plain(Kind::Claim(kind @ (ClaimKind::Invariant | ClaimKind::Init), claim)) => {
                self.state(*kind, claim, item)
            }
            _ => Ok(()),
        }
    }

    /// Adds a claim to the list of its kind. A property is proved later, when its turn comes.
    pub(super) fn state(
        &mut self,
        kind: ClaimKind,
        claim: &'a Claim,
        item: &Item<'a>,
    ) -> Fallible<()> {
        if claim.unprovable {
            self.warnings.push(super::unprovable(claim.span));
            return Ok(());
        }
        let label = claim.label.as_ref().and(item.owner.clone());
        let mut stated = Context::of(self, item)?.stated(claim)?;
        stated.fact.label = label;
        let named = claim.witness.as_ref();
        let named = named.map(|witness| self.name_witness(witness, &stated, item));
        let (witness, witnessed) = named.transpose()?.unzip();
        let source = Source::of_claim(kind, claim, item, witness);
        match kind {
            ClaimKind::Property => self.await_proof(source, claim.span),
            ClaimKind::Invariant => self.await_invariant(source),
            ClaimKind::Axiom if claim.formula().is_none() => {
                self.admit(source);
                return Ok(());
            }
            ClaimKind::Axiom => self.admit(source),
            ClaimKind::Init => {}
        }
        let list = match kind {
            ClaimKind::Axiom => &mut self.domain.axioms,
            ClaimKind::Property => &mut self.domain.properties,
            ClaimKind::Invariant => &mut self.domain.invariants,
            ClaimKind::Init => &mut self.domain.initial,
        };
        list.push(item.owns(stated));
        list.extend(witnessed.map(|stated| item.owns(stated)));
        Ok(())
    }

    /// `property exists Y. … named f(X)` declares the Skolem function `f`, and says the same of
    /// `f(X)`, which it gives too.
    fn name_witness(
        &mut self,
        head: &Signature,
        stated: &Stated,
        item: &Item<'a>,
    ) -> Fallible<(Term, Stated)> {
        let (universals, existential) = stated.fact.formula.under(Quantifier::Forall);
        let ([witness, others @ ..], body) = existential.under(Quantifier::Exists) else {
            let message = "only a property that starts with `exists` can name a witness";
            return Err(Diagnostic::error(message).at(stated.fact.span));
        };
        let mut cx = Context::of(self, item)?;
        let mut args: Vec<Term> = cx.implicit_args().collect();
        for param in &head.params {
            let name = param.name.text.as_str();
            args.push(match universals.iter().find(|var| *var.name == *name) {
                Some(var) => var.term(),
                None => Var::new(name, cx.param_sort(param)?).term(),
            });
        }
        let mut free = existential.free_vars().iter();
        if let Some(var) = free.find(|var| !args.contains(&var.term())) {
            let message = format!("`{}` must be a parameter of the witness", var.name);
            return Err(Diagnostic::error(message).at(head.name.span));
        }

        let name = self.frames.declaring(item.frame, &head.name.text);
        let implicit = self.implicit_params(item);
        self.frames.implicit.insert(name.clone(), implicit);
        let domain = args.iter().map(|arg| arg.sort().clone()).collect();
        let symbol = self.add_symbol(name, domain, witness.sort.clone(), head.name.span);
        let named = symbol.apply(args);
        let formula = Term::exists(others.iter().cloned(), body.clone())
            .substitute(&[(witness.clone(), named.clone())])
            .closed();
        let sources = existential.symbols().into_iter().collect();
        self.domain.witnesses.push((symbol, sources));
        let restated = Stated {
            fact: stated.fact.with_formula(formula),
            derived: true,
            ..stated.clone()
        };
        Ok((named, restated))
    }

    /// Outside actions, the instance of a schema is an axiom.
    pub(super) fn instantiate_schema(
        &mut self,
        instance: &ast::Instance,
        item: &Item<'a>,
    ) -> Fallible<()> {
        let path = Path {
            name: instance.module.clone(),
            args: instance.actuals.iter().map(Param::expr).collect(),
        };
        // A schema declares no object. If a module was meant, one error about it is enough.
        if let Some(object) = &instance.object {
            self.broken
                .insert(self.frames.declaring(item.frame, &object.name.text));
        }
        if let Some(formula) = Context::of(self, item)?.instantiate(&path)? {
            let fact = Fact::unlabelled(formula, item.span);
            self.domain.axioms.push(item.owns(Stated::plain(fact)));
        }
        Ok(())
    }
}
