//! The value of a term in a structure.
//!
//! A structure may be partial: it lists only a window into the numbers, and may lack tables. So
//! formulas have three values, as in Kleene's strong logic, with `None` for undetermined. A value
//! that is given is the same in every structure that extends this one. Over a window, a witness
//! makes `exists` true, but nothing can make it false.

use rustc_hash::FxHashMap;

use super::{Junction, Kind, Literal, Quantifier, Structure, Term, Universe, Var, operation};

/// A closed term without quantifiers that is smaller than this is cheaper to evaluate again.
const WORTH_REMEMBERING: usize = 24;

impl Structure {
    /// The value of a term whose free variables have these values, if it is determined.
    pub fn value(&self, term: &Term, bindings: &[(Var, Literal)]) -> Option<Literal> {
        let mut evaluator = Evaluator {
            structure: self,
            bound: bindings.to_vec(),
            closed: FxHashMap::default(),
        };
        evaluator.value(term)
    }

    /// Whether a closed formula holds.
    pub fn holds(&self, formula: &Term) -> Option<bool> {
        self.holds_at(formula, &[])
    }

    /// Whether a formula holds where its free variables have these values.
    pub fn holds_at(&self, formula: &Term, bindings: &[(Var, Literal)]) -> Option<bool> {
        self.value(formula, bindings)
            .map(|value| value == Literal::Bool(true))
    }
}

struct Evaluator<'s> {
    structure: &'s Structure,
    /// The values of the variables in scope, the innermost last.
    bound: Vec<(Var, Literal)>,
    /// The values of the closed subterms so far.
    closed: FxHashMap<Term, Option<Literal>>,
}

impl Evaluator<'_> {
    fn value(&mut self, term: &Term) -> Option<Literal> {
        let is_cheap = || term.size() < WORTH_REMEMBERING && !term.has_quantifier();
        if !term.free_vars().is_empty() || is_cheap() {
            return self.compute(term);
        }
        if let Some(value) = self.closed.get(term) {
            return value.clone();
        }
        let value = self.compute(term);
        self.closed.insert(term.clone(), value.clone());
        value
    }

    fn truth(&mut self, formula: &Term) -> Option<bool> {
        self.value(formula)
            .map(|value| value == Literal::Bool(true))
    }

    fn values(&mut self, terms: &[Term]) -> Option<Vec<Literal>> {
        terms.iter().map(|term| self.value(term)).collect()
    }

    fn compute(&mut self, term: &Term) -> Option<Literal> {
        let args = term.args();
        match term.kind() {
            Kind::Var(var) => {
                let binding = self.bound.iter().rev().find(|(bound, _)| bound == var);
                binding.map(|(_, value)| value.clone())
            }
            Kind::Literal(literal) => Some(literal.clone()),
            Kind::App(symbol) => self.structure.tables.get(symbol)?.get(&self.values(args)?),
            Kind::Op(op) => {
                let values = self.values(args)?;
                let result = operation::apply(*op, &values, args, term.sort());
                result.filter(|_| self.structure.determines(term, &values))
            }
            Kind::Ite => self.conditional(&args[0], &args[1], &args[2]),
            Kind::Eq => {
                let sides = [self.value(&args[0])?, self.value(&args[1])?];
                let is_determined = self.structure.determines(term, &sides);
                is_determined.then(|| Literal::Bool(sides[0] == sides[1]))
            }
            Kind::Not => Some(Literal::Bool(!self.truth(&args[0])?)),
            Kind::And => self.junction(Junction::And, args).map(Literal::Bool),
            Kind::Or => self.junction(Junction::Or, args).map(Literal::Bool),
            Kind::Implies => self.implication(&args[0], &args[1]).map(Literal::Bool),
            Kind::Quant(quantifier, vars) => {
                let axes = self.structure.axes(vars.iter().map(|var| &var.sort));
                let truth = self.quantified(*quantifier, vars, &axes, &args[0]);
                truth.map(Literal::Bool)
            }
        }
    }

    /// If the test is undetermined, the arms may still agree.
    fn conditional(&mut self, test: &Term, then: &Term, otherwise: &Term) -> Option<Literal> {
        match self.truth(test) {
            Some(true) => self.value(then),
            Some(false) => self.value(otherwise),
            None => {
                let value = self.value(then)?;
                (self.value(otherwise)? == value).then_some(value)
            }
        }
    }

    fn junction(&mut self, junction: Junction, operands: &[Term]) -> Option<bool> {
        kleene(junction, operands.iter().map(|operand| self.truth(operand)))
    }

    fn implication(&mut self, premise: &Term, conclusion: &Term) -> Option<bool> {
        match self.truth(premise) {
            Some(false) => Some(true),
            Some(true) => self.truth(conclusion),
            None => self.truth(conclusion).filter(|&holds| holds),
        }
    }

    fn quantified(
        &mut self,
        quantifier: Quantifier,
        vars: &[Var],
        axes: &[Universe],
        body: &Term,
    ) -> Option<bool> {
        let Some((var, inner)) = vars.split_first() else {
            return self.truth(body);
        };
        let top = self.bound.len();
        self.bound.push((var.clone(), Literal::Bool(false)));
        let instances = axes[0].elements().iter().map(|element| {
            self.bound[top].1 = element.clone();
            self.quantified(quantifier, inner, &axes[1..], body)
        });
        let truth = kleene(quantifier.junction(), instances);
        self.bound.pop();
        // An element outside a window could still decide it the other way.
        truth.filter(|&truth| truth == quantifier.decisive() || axes[0].is_exhaustive())
    }
}

/// A junction in three-valued logic. It stops at the first operand that decides it.
pub fn kleene(junction: Junction, operands: impl Iterator<Item = Option<bool>>) -> Option<bool> {
    let mut result = Some(junction.unit());
    for operand in operands {
        match operand {
            Some(value) if value == junction.unit() => {}
            Some(_) => return operand,
            None => result = None,
        }
    }
    result
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::{Op, Sort, SortKind};

    #[test]
    fn a_window_can_hold_a_witness_but_cannot_rule_one_out() {
        let int = Sort::new("int", SortKind::Int);
        let mut structure = Structure::default();
        structure.set_universe(int.clone(), Universe::window([0, 1].map(Literal::Number)));
        let some_number_is_below = |bound| {
            let n = Var::new("N", int.clone());
            let sides = vec![n.term(), Term::literal(Literal::Number(bound), int.clone())];
            structure.holds(&Term::exists([n], Term::op(Op::Lt, sides, Sort::bool())))
        };
        assert_eq!(some_number_is_below(1), Some(true));
        assert_eq!(some_number_is_below(0), None);
    }
}
