//! Negation normal form, and miniscoping.
//!
//! Both are as in Nonnengart and Weidenbach, "Computing Small Clause Normal Forms" (Handbook of
//! Automated Reasoning, 2001), and keep a formula's value in every structure. A shared subformula
//! is converted once for each polarity, so nested equivalences do not blow the graph up.

use rustc_hash::FxHashMap;

use super::{Junction, Kind, Polarity, Quantifier, Term, Var};

impl Term {
    /// An equivalent formula of conjunctions, disjunctions and quantifiers over literals. An
    /// equivalence between atoms counts as an atom, and so does an application whose arguments hold
    /// conditionals.
    pub fn nnf(&self) -> Term {
        self.nnf_shared(Polarity::Positive, &mut FxHashMap::default())
    }

    fn nnf_shared(&self, polarity: Polarity, done: &mut FxHashMap<(Term, Polarity), Term>) -> Term {
        use Polarity::{Negative, Positive};

        if let Some(result) = done.get(&(self.clone(), polarity)) {
            return result.clone();
        }
        let args = self.args();
        let mut part = |i: usize, polarity| args[i].nnf_shared(polarity, done);
        let result = match self.kind() {
            Kind::Not => part(0, !polarity),
            _ if let Some(junction) = self.as_junction() => {
                let parts: Vec<Term> = (0..args.len()).map(|i| part(i, polarity)).collect();
                Term::junction(junction.with_polarity(polarity), parts)
            }
            Kind::Implies => {
                let parts = [part(0, !polarity), part(1, polarity)];
                Term::junction(Junction::Or.with_polarity(polarity), parts)
            }
            Kind::Eq if self.is_connective() => Term::and([
                Term::or([part(0, Negative), part(1, polarity)]),
                Term::or([part(0, Positive), part(1, !polarity)]),
            ]),
            Kind::Ite => Term::and([
                Term::or([part(0, Negative), part(1, polarity)]),
                Term::or([part(0, Positive), part(2, polarity)]),
            ]),
            Kind::Quant(quantifier, vars) => {
                let quantifier = quantifier.with_polarity(polarity);
                Term::quantify(quantifier, vars.iter().cloned(), part(0, polarity))
            }
            _ => self.with_polarity(polarity),
        };
        done.insert((self.clone(), polarity), result.clone());
        result
    }

    /// Whether this formula is built from other formulas, as opposed to being an atom.
    pub fn is_connective(&self) -> bool {
        match self.kind() {
            Kind::Not | Kind::And | Kind::Or | Kind::Implies | Kind::Quant(..) => true,
            Kind::Ite => self.sort().is_bool(),
            Kind::Eq => self.args().iter().any(Term::is_connective),
            Kind::Var(_) | Kind::Literal(_) | Kind::App(_) | Kind::Op(_) => false,
        }
    }

    /// Gives each quantifier of a formula in negation normal form the least scope that distribution
    /// allows.
    pub fn miniscope(&self) -> Term {
        self.rewrite(|term| {
            let Kind::Quant(quantifier, vars) = term.kind() else {
                return term;
            };
            let bind = |body: Term, var| body.bind_narrowly(*quantifier, var);
            vars.iter().rev().fold(term.args()[0].clone(), bind)
        })
    }

    fn bind_narrowly(&self, quantifier: Quantifier, var: &Var) -> Term {
        if !self.has_free(var) {
            return self.clone();
        }
        match (self.as_junction(), self.kind()) {
            (Some(junction), _) if junction == quantifier.junction() => {
                self.map_args(|arg| arg.bind_narrowly(quantifier, var))
            }
            // It does not distribute, but the parts without the variable can stay outside.
            (Some(junction), _) => {
                let parts = self.args().iter().cloned();
                let (inside, mut outside): (Vec<Term>, Vec<Term>) =
                    parts.partition(|part| part.has_free(var));
                outside.push(match inside.as_slice() {
                    [only] => only.bind_narrowly(quantifier, var),
                    _ => {
                        Term::quantify(quantifier, [var.clone()], Term::junction(junction, inside))
                    }
                });
                Term::junction(junction, outside)
            }
            // Quantifiers of one kind commute.
            (_, Kind::Quant(inner, vars)) if *inner == quantifier => {
                let body = self.args()[0].bind_narrowly(quantifier, var);
                Term::quantify(quantifier, vars.iter().cloned(), body)
            }
            _ => Term::quantify(quantifier, [var.clone()], self.clone()),
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::logic::examples::{exists, relation, terms};

    #[test]
    fn negations_move_to_the_atoms_and_then_quantifiers_follow() {
        let [x] = terms(["X"]);
        let formula = exists(&x, relation("p", [&x]).implies(&relation("q", [])));
        let normal = formula.not().nnf();
        assert_eq!(normal.to_string(), "forall X:node. p(X) & ~q");
        assert_eq!(normal.miniscope().to_string(), "(forall X:node. p(X)) & ~q");
    }
}
