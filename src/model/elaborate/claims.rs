//! Axioms, properties, invariants and initial conditions.

use super::context::Context;
use super::{Elaborator, Fallible};
use crate::logic::{Quantifier, Term, Var};
use crate::model::expand::{Item, What};
use crate::model::flat::Stated;
use crate::model::{self, Fact, Gap, Omitted};
use crate::source::Diagnostic;
use crate::syntax::ast::{self, Claim, ClaimKind, DeclarationKind as Kind, Param, Path, Signature};

impl<'a> Elaborator<'a> {
    pub(super) fn state_invariant(&mut self, item: &Item<'a>) -> Fallible<()> {
        match item.what {
            What::Plain(kind @ Kind::Claim(ClaimKind::Invariant | ClaimKind::Init, _)) => {
                self.state(kind, item)
            }
            _ => Ok(()),
        }
    }

    pub(super) fn state(&mut self, kind: &Kind, item: &Item<'a>) -> Fallible<()> {
        let Kind::Claim(kind, claim) = kind else {
            return Ok(());
        };
        if claim.unprovable {
            self.warnings.push(super::unprovable(claim.span));
            return Ok(());
        }
        let label = claim.label.as_ref().and(item.owner.clone());
        if claim.temporal || claim.formula().is_none() {
            // As axioms, these serve only proofs of their own kind.
            if *kind != ClaimKind::Axiom {
                let reason = if claim.temporal {
                    Gap::TemporalProperty
                } else {
                    Gap::Schema
                };
                self.domain.omitted.push(item.owns(Omitted {
                    label,
                    ..Omitted::new(model::ClaimKind::Property, claim.span, reason)
                }));
            }
            return Ok(());
        }
        let mut stated = Context::of(self, item)?.stated(claim)?;
        stated.fact.label = label;
        let witnessed = claim
            .witness
            .as_ref()
            .map(|witness| self.name_witness(witness, claim, &stated, item))
            .transpose()?;
        let list = match kind {
            ClaimKind::Axiom => &mut self.domain.axioms,
            ClaimKind::Property => &mut self.domain.properties,
            ClaimKind::Invariant => &mut self.domain.invariants,
            ClaimKind::Init => &mut self.domain.initial,
        };
        list.extend(
            [stated]
                .into_iter()
                .chain(witnessed)
                .map(|stated| item.owns(stated)),
        );
        Ok(())
    }

    /// `property exists Y. … named f(X)` declares `f`, and says the same of `f(X)`.
    fn name_witness(
        &mut self,
        head: &Signature,
        claim: &Claim,
        stated: &Stated,
        item: &Item<'a>,
    ) -> Fallible<Stated> {
        let (universals, existential) = stated.fact.formula.under(Quantifier::Forall);
        let ([witness, others @ ..], body) = existential.under(Quantifier::Exists) else {
            return Err(Diagnostic::error(
                "only a property that starts with `exists` can name a witness",
            )
            .at(claim.span));
        };
        let cx = Context::of(self, item)?;
        let mut args: Vec<Term> = cx.implicit.iter().map(|(_, var)| var.clone()).collect();
        for param in &head.params {
            args.push(
                match universals.iter().find(|var| *var.name == param.name.text) {
                    Some(var) => var.term(),
                    None => Var::new(param.name.text.as_str(), cx.param_sort(param)?).term(),
                },
            );
        }
        if let Some(var) = existential
            .free_vars()
            .iter()
            .find(|var| !args.contains(&var.term()))
        {
            return Err(Diagnostic::error(format!(
                "`{}` must be a parameter of the witness",
                var.name
            ))
            .at(head.name.span));
        }
        let name = self.frames.declaring(item.frame, &head.name.text);
        self.frames
            .implicit
            .insert(name.clone(), self.implicit_params(item));
        let symbol = self.add_symbol(
            name,
            args.iter().map(|arg| arg.sort().clone()).collect(),
            witness.sort.clone(),
            head,
        );
        let formula = Term::exists(others.iter().cloned(), body.clone())
            .substitute(&[(witness.clone(), symbol.apply(args))])
            .closed();
        self.domain
            .witnesses
            .push((symbol, existential.symbols().into_iter().collect()));
        Ok(Stated {
            fact: Fact {
                formula,
                ..stated.fact.clone()
            },
            derived: true,
            ..stated.clone()
        })
    }

    pub(super) fn instantiate_schema(
        &mut self,
        instance: &ast::Instance,
        item: &Item<'a>,
    ) -> Fallible<()> {
        let path = Path {
            name: instance.module.clone(),
            args: instance.actuals.iter().map(Param::expr).collect(),
        };
        if let Some(object) = &instance.object {
            self.broken
                .insert(self.frames.declaring(item.frame, &object.name.text));
        }
        if let Some(formula) = Context::of(self, item)?.instantiate(&path)? {
            let fact = Fact {
                formula,
                label: None,
                span: item.span,
            };
            self.domain.axioms.push(item.owns(Stated::plain(fact)));
        }
        Ok(())
    }
}
