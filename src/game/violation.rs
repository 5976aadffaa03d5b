//! A false formula, narrowed down to the instance that shows why.

use crate::logic::{Kind, Literal, Quantifier, Structure, Symbol, Term, Var, tuples};
use crate::model::Fact;

/// An invariant, property or assertion that is false.
#[derive(Clone, Debug)]
pub struct Violation {
    pub fact: Fact,
    /// Elements for the universal variables at which it is false.
    pub bindings: Vec<(Var, Literal)>,
    /// The conjunct that is false, at those elements.
    pub instance: Term,
}

impl Violation {
    /// The first false instance of a fact that is false in `structure`.
    pub fn of(fact: &Fact, structure: &Structure) -> Self {
        let mut bindings: Vec<(Var, Literal)> = Vec::new();
        let mut instance = fact.formula.clone();
        while let Some(narrower) = narrow(&instance, structure, &mut bindings) {
            instance = narrower;
        }
        // Substitution folds `node0 = node1` to false, which would hide the point of the instance.
        let named = |(var, value): &(Var, Literal)| {
            let element = Term::literal(value.clone(), var.sort.clone());
            let name = Symbol::constant(element.to_string(), var.sort.clone());
            (var.clone(), name.at(&[]))
        };
        let instance = instance.substitute(&bindings.iter().rev().map(named).collect::<Vec<_>>());
        Self {
            fact: fact.clone(),
            bindings,
            instance,
        }
    }
}

/// One step into a false formula: to its first false conjunct, or under its universal quantifier,
/// whose first false tuple is added to `bindings`.
fn narrow(
    formula: &Term,
    structure: &Structure,
    bindings: &mut Vec<(Var, Literal)>,
) -> Option<Term> {
    let is_false = |part: &Term, bindings: &[(Var, Literal)]| {
        structure.holds_at(part, bindings) == Some(false)
    };
    match formula.kind() {
        Kind::And => {
            let mut conjuncts = formula.args().iter();
            conjuncts.find(|part| is_false(part, bindings)).cloned()
        }
        Kind::Quant(Quantifier::Forall, vars) => {
            let body = &formula.args()[0];
            let extended = |tuple: Vec<Literal>| {
                let mut extended = bindings.clone();
                extended.extend(vars.iter().cloned().zip(tuple));
                extended
            };
            let axes = structure.axes(vars.iter().map(|var| &var.sort));
            *bindings = tuples(&axes)
                .map(extended)
                .find(|bindings| is_false(body, bindings))?;
            Some(body.clone())
        }
        _ => None,
    }
}
