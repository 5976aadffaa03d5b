//! The elements that an abstraction keeps track of.
//!
//! A claim `forall X. p(X)` holds in every run if `p(x)` does, for a new rigid constant `x` that
//! may be any element: it foretells where the claim will fail. The abstraction then knows the state
//! at such constants alone, and any other term only by which of them it equals.

use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;

use super::limits::{LIMITS, Precision};
use crate::logic::{Junction, Kind, Quantifier, Sort, Symbol, Term};
use crate::smt::Limit;

/// Rigid terms without arguments, of the sorts that are not listed.
pub struct Tracked {
    pub precision: Precision,
    by_sort: IndexMap<Sort, IndexSet<Term>>,
}

impl Tracked {
    pub fn new(precision: Precision) -> Self {
        Self {
            precision,
            by_sort: IndexMap::new(),
        }
    }

    pub fn insert(&mut self, element: &Term) {
        if !self.precision.lists(element.sort()) {
            let elements = self.by_sort.entry(element.sort().clone()).or_default();
            elements.insert(element.clone());
        }
    }

    pub fn all(&self) -> impl Iterator<Item = &Term> {
        self.by_sort.values().flatten()
    }

    pub fn of(&self, sort: &Sort) -> impl Iterator<Item = &Term> + Clone + use<'_> {
        self.by_sort.get(sort).into_iter().flatten()
    }

    /// Whether the term is tracked, or a literal of a listed sort.
    pub fn knows(&self, term: &Term) -> bool {
        self.precision.lists(term.sort()) || self.of(term.sort()).contains(term)
    }

    /// The elements of a listed sort, or the tracked ones of another.
    pub fn elements(&self, sort: &Sort) -> Vec<Term> {
        let listed = self.precision.elements(sort);
        listed.unwrap_or_else(|| self.of(sort).cloned().collect())
    }

    /// The claim with new tracked constants for its outermost universal variables. Where the claim
    /// is false, so is this for some values of the constants.
    pub fn skolemized(&mut self, claim: &Term) -> Term {
        self.skolemized_avoiding(&claim.nnf(), &mut IndexSet::new())
    }

    /// The goal where each of its terms has the value of a new tracked constant, as by `proof let`.
    /// Constants that are rigid, and terms that the goal equates with a tracked one, need none.
    pub fn foretelling(&mut self, goal: &Term, is_rigid: impl Fn(&Symbol) -> bool) -> Term {
        let is_tracked = |term: &Term| self.of(term.sort()).contains(term);
        let mut named = IndexSet::new();
        for (is_positive, atom) in goal.disjuncts().iter().map(Term::unsigned) {
            if !is_positive && *atom.kind() == Kind::Eq && atom.args().iter().any(is_tracked) {
                named.extend(atom.args());
            }
        }
        let mut terms = Vec::new();
        goal.visit(|term| {
            let varies = term
                .head()
                .is_some_and(|head| !term.args().is_empty() || !is_rigid(head));
            if varies && term.free_vars().is_empty() && !self.knows(term) && !named.contains(term) {
                terms.push(term);
            }
        });
        let mut cases = vec![goal.clone()];
        for (number, term) in LIMITS.foretold.take(terms).enumerate() {
            let value = Symbol::placeholder(format_args!("value{number}"), term.sort().clone());
            self.insert(&value.at(&[]));
            cases.push(value.at(&[]).equals(term).not());
        }
        Term::or(cases)
    }

    /// `taken` has the constants that must be free to differ from the new ones.
    fn skolemized_avoiding(&mut self, claim: &Term, taken: &mut IndexSet<Symbol>) -> Term {
        match claim.kind() {
            _ if !claim.has_quantifier() || claim.size() > LIMITS.skolemized => claim.clone(),
            Kind::Quant(Quantifier::Forall, vars) => {
                let mut bindings = Vec::new();
                for var in vars.iter().filter(|var| !self.precision.lists(&var.sort)) {
                    let mut number = 0;
                    let constant = loop {
                        let label = format_args!("tracked{number}");
                        let symbol =
                            Symbol::internal(&var.name, label, Vec::new(), var.sort.clone());
                        if taken.insert(symbol.clone()) {
                            break symbol.at(&[]);
                        }
                        number += 1;
                    };
                    bindings.push((var.clone(), constant));
                }
                bindings
                    .iter()
                    .for_each(|(_, constant)| self.insert(constant));
                let body = claim.args()[0].substitute(&bindings);
                Term::forall(vars.iter().cloned(), self.skolemized_avoiding(&body, taken))
            }
            Kind::Or => claim.map_args(|part| self.skolemized_avoiding(part, taken)),
            // One false part is enough, so the parts may share their constants.
            Kind::And => {
                let before = taken.clone();
                let parts = claim.operands(Junction::And).iter().map(|part| {
                    let mut own = before.clone();
                    let part = self.skolemized_avoiding(part, &mut own);
                    taken.extend(own);
                    part
                });
                Term::and(parts.collect_vec())
            }
            _ => claim.clone(),
        }
    }
}

/// Each way to pick one term from each axis, unless there are more than the limit allows.
pub fn tuples(axes: Vec<Vec<Term>>, limit: Limit) -> Result<Vec<Vec<Term>>, Limit> {
    limit.allows(count(&axes))?;
    Ok(axes.into_iter().multi_cartesian_product().collect())
}

/// The number of [`tuples`].
pub fn count(axes: &[Vec<Term>]) -> usize {
    axes.iter().map(Vec::len).fold(1, usize::saturating_mul)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::game::testing::game_of;

    #[test]
    fn only_the_parts_of_a_conjunction_share_a_constant() {
        let constants = |claim: &str| {
            let game = game_of(&format!(
                "type t relation p(X:t) relation q(X:t) axiom {claim}"
            ));
            let mut tracked = Tracked::new(Precision::Coarse);
            tracked.skolemized(&game.axioms[0].formula);
            tracked.all().count()
        };
        assert_eq!(constants("(forall X. p(X)) & (forall X. q(X))"), 1);
        assert_eq!(constants("(forall X. p(X)) | (forall X. q(X))"), 2);
        assert_eq!(constants("exists X. p(X) & forall Y. X = Y"), 0);
    }
}
