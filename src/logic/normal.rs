//! Negation normal form, and quantifiers pushed inwards.

use rustc_hash::FxHashMap;

use super::{Junction, Kind, Quantifier, Term, Var};

impl Term {
    /// An equivalent formula of conjunctions, disjunctions and quantifiers over literals. An equivalence between
    /// atoms counts as an atom, and so does an application whose arguments hold conditionals.
    pub fn nnf(&self) -> Term {
        self.nnf_signed(true, &mut FxHashMap::default())
    }

    fn nnf_signed(&self, positive: bool, done: &mut FxHashMap<(Term, bool), Term>) -> Term {
        if let Some(result) = done.get(&(self.clone(), positive)) {
            return result.clone();
        }
        let args = self.args();
        let mut part = |i: usize, positive: bool| args[i].nnf_signed(positive, done);
        let result = match self.kind() {
            Kind::Not => part(0, !positive),
            Kind::And | Kind::Or => {
                let parts: Vec<Term> = (0..args.len()).map(|i| part(i, positive)).collect();
                Term::junction(
                    Junction::with_unit((*self.kind() == Kind::And) == positive),
                    parts,
                )
            }
            Kind::Implies => Term::junction(
                Junction::with_unit(!positive),
                [part(0, !positive), part(1, positive)],
            ),
            Kind::Eq if self.is_connective() => Term::and([
                Term::or([part(0, false), part(1, positive)]),
                Term::or([part(0, true), part(1, !positive)]),
            ]),
            Kind::Ite => Term::and([
                Term::or([part(0, false), part(1, positive)]),
                Term::or([part(0, true), part(2, positive)]),
            ]),
            Kind::Quant(quantifier, vars) => {
                let quantifier = if positive {
                    *quantifier
                } else {
                    quantifier.dual()
                };
                Term::quantify(quantifier, vars.iter().cloned(), part(0, positive))
            }
            _ => self.signed(positive),
        };
        done.insert((self.clone(), positive), result.clone());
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

    /// Gives each quantifier of a formula in negation normal form the least scope that distribution allows.
    pub fn miniscope(&self) -> Term {
        self.rewrite(|term| match term.kind() {
            Kind::Quant(quantifier, vars) => {
                vars.iter().rev().fold(term.args()[0].clone(), |body, var| {
                    body.bind_narrowly(*quantifier, var)
                })
            }
            _ => term,
        })
    }

    fn bind_narrowly(&self, quantifier: Quantifier, var: &Var) -> Term {
        if !self.has_free(var) {
            return self.clone();
        }
        let distributes = quantifier == Quantifier::Forall;
        match self.kind() {
            Kind::And | Kind::Or if (*self.kind() == Kind::And) == distributes => {
                self.map_args(|arg| arg.bind_narrowly(quantifier, var))
            }
            Kind::And | Kind::Or => {
                let (inside, mut outside): (Vec<Term>, Vec<Term>) = self
                    .args()
                    .iter()
                    .cloned()
                    .partition(|arg| arg.has_free(var));
                outside.push(match inside.as_slice() {
                    [only] => only.bind_narrowly(quantifier, var),
                    _ => Term::quantify(
                        quantifier,
                        [var.clone()],
                        Term::junction(Junction::with_unit(!distributes), inside),
                    ),
                });
                Term::junction(Junction::with_unit(!distributes), outside)
            }
            Kind::Quant(inner, vars) if *inner == quantifier => Term::quantify(
                quantifier,
                vars.iter().cloned(),
                self.args()[0].bind_narrowly(quantifier, var),
            ),
            _ => Term::quantify(quantifier, [var.clone()], self.clone()),
        }
    }
}
