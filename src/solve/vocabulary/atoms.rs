//! The atoms without quantifiers over some symbols and variables.

use indexmap::IndexSet;
use itertools::{Itertools, iproduct};

use super::LIMITS;
use crate::game::{Game, Round};
use crate::logic::{Op, Sort, Symbol, Term, Var};
use crate::solve::cuts::Cuts;

/// Each way to pick one item from every list, in lexicographic order. If there are too many, it
/// gives the first ones, and logs the cut.
pub fn product(lists: &[Vec<Term>]) -> Vec<Vec<Term>> {
    product_within(lists, &Cuts::default())
}

fn product_within(lists: &[Vec<Term>], cuts: &Cuts) -> Vec<Vec<Term>> {
    if lists.iter().any(Vec::is_empty) {
        return Vec::new();
    }
    let mut tuples: Vec<Vec<Term>> = vec![Vec::new()];
    for list in lists {
        let longer = iproduct!(&tuples, list)
            .map(|(tuple, item)| [tuple.as_slice(), std::slice::from_ref(item)].concat());
        tuples = cuts.take(LIMITS.tuples, longer).collect();
    }
    tuples
}

/// Some symbols, and the terms to which they are applied.
pub struct Vocabulary<'s> {
    symbols: &'s [Symbol],
    terms: IndexSet<Term>,
    /// Where terms, atoms or instances have been left out so far.
    pub cuts: Cuts,
}

impl<'s> Vocabulary<'s> {
    /// The terms are the variables, the constants, and the functions applied once to those.
    pub fn new(symbols: &'s [Symbol], vars: &[Var]) -> Self {
        let mut this = Self {
            symbols,
            terms: vars.iter().map(Var::term).collect(),
            cuts: Cuts::default(),
        };
        let (constants, functions): (Vec<&Symbol>, Vec<&Symbol>) = symbols
            .iter()
            .filter(|symbol| !symbol.is_relation())
            .partition(|symbol| symbol.domain().is_empty());
        for layer in [constants, functions] {
            let applied = layer
                .into_iter()
                .flat_map(|symbol| this.applications(symbol));
            let applied = applied.collect_vec();
            this.terms.extend(applied);
        }
        this
    }

    /// The relations applied to the terms, and then the comparisons of the terms.
    pub fn atoms(&self) -> Vec<Term> {
        let relations = self.symbols.iter().filter(|symbol| symbol.is_relation());
        let mut atoms = relations
            .flat_map(|symbol| self.applications(symbol))
            .collect_vec();
        for (position, term) in self.terms.iter().enumerate() {
            let sort = term.sort();
            if sort.is_bool() {
                continue;
            }
            let earlier = self.terms[..position]
                .iter()
                .filter(|other| other.sort() == sort);
            atoms.extend(earlier.map(|other| other.equals(term)));
            let elements = Term::elements(sort).unwrap_or_default();
            atoms.extend(elements.iter().map(|element| term.equals(element)));
            if sort.is_interpreted() {
                let others = self.of_sort(sort).filter(|&other| other != term);
                let below = |other: &Term| vec![term.clone(), other.clone()];
                atoms.extend(others.map(|other| Term::op(Op::Lt, below(other), Sort::bool())));
            }
        }
        atoms
    }

    /// The formula with variables and constants for its free variables, wherever it then still has
    /// a quantifier.
    pub fn instances(&self, formula: &Term) -> Vec<Term> {
        let simple = |var: &Var| {
            let mut terms = self.arguments(&var.sort);
            terms.retain(|term| term.args().is_empty());
            terms
        };
        let vars = formula.free_vars();
        product_within(&vars.iter().map(simple).collect_vec(), &self.cuts)
            .iter()
            .map(|terms| formula.instantiate(vars, terms))
            .filter(Term::has_quantifier)
            .collect()
    }

    fn of_sort(&self, sort: &Sort) -> impl Iterator<Item = &Term> {
        self.terms.iter().filter(move |term| term.sort() == sort)
    }

    /// The terms of the sort, and its elements if it is bounded.
    fn arguments(&self, sort: &Sort) -> Vec<Term> {
        let elements = Term::elements(sort).unwrap_or_default();
        self.of_sort(sort).cloned().chain(elements).collect()
    }

    fn applications(&self, symbol: &Symbol) -> Vec<Term> {
        let lists = symbol.domain().iter().map(|sort| self.arguments(sort));
        let tuples = product_within(&lists.collect_vec(), &self.cuts);
        tuples.into_iter().map(|args| symbol.apply(args)).collect()
    }
}

/// Those of the game's symbols that most proofs can do with: no rigid function that the invariants
/// do not mention, and no rigid constant or relation that only axioms do.
pub fn essential(game: &Game, symbols: &[Symbol]) -> Vec<Symbol> {
    let claimed = Term::symbols_of(game.goals().map(|claim| &claim.fact.formula));
    let used = Term::symbols_of(game.rounds().flat_map(Round::terms));
    let is_essential = |symbol: &Symbol| {
        let is_function = !symbol.is_relation() && !symbol.domain().is_empty();
        game.state.contains(symbol)
            || claimed.contains(symbol)
            || (!is_function && used.contains(symbol))
    };
    symbols
        .iter()
        .filter(|&symbol| game.globals().any(|own| own == symbol) && is_essential(symbol))
        .cloned()
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solve::testing::Example;

    #[test]
    fn functions_are_applied_once() {
        let ring = Example("type t\nfunction next(X:t) : t\nrelation holds(X:t)");
        let symbols = ["next", "holds"].map(|name| ring.symbol(name));
        let var = Var::new("X", symbols[0].range().clone());
        let vocabulary = Vocabulary::new(&symbols, &[var]);
        let atoms = vocabulary.atoms().iter().join(", ");
        assert_eq!(atoms, "holds(X), holds(next(X)), X = next(X)");
        assert_eq!(vocabulary.cuts.first(), None);
    }

    #[test]
    fn a_product_that_is_too_large_notes_its_cut() {
        let (bits, cuts) = (Term::elements(&Sort::bool()).unwrap(), Cuts::default());
        assert_eq!(product_within(&vec![bits.clone(); 9], &cuts).len(), 512);
        assert_eq!(cuts.first(), None);
        assert_eq!(product_within(&vec![bits; 10], &cuts).len(), 700);
        assert_eq!(cuts.first(), Some(LIMITS.tuples));
    }
}
