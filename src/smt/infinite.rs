//! The search for an infinite model, of formulas that have neither a finite one nor a refutation.
//!
//! The usual cause is an order without a greatest element. A [`Chain`] folds formulas about a
//! structure with such an order into formulas about its finite description, and the slicer looks
//! for a small model of those.

use indexmap::{IndexMap, IndexSet};

use super::slicer::{Sliced, Slicer};
use super::{Budget, Solver};
use crate::logic::{Chain, Compiler, Literal, Pattern, Sort, Structure, Symbol, Term};

/// A structure in which `sort` has an endless chain beside the elements that `ordinary` lists.
#[derive(Clone, Debug)]
pub struct Infinite {
    pub sort: Sort,
    /// It also has the tables of the `folded` symbols.
    pub ordinary: Structure,
    /// As [`Chain::folded`].
    pub folded: IndexMap<(Symbol, Pattern), Symbol>,
}

impl Solver {
    /// A model of the asserted formulas, in which each of them has been evaluated.
    pub fn infinite_structure(&self, budget: &Budget, effort: u32) -> Option<Infinite> {
        let formulas = self.formulas();
        if !Compiler::accepts(formulas) {
            return None;
        }
        let symbols = Term::symbols_of(formulas);
        let sorts: IndexSet<&Sort> = symbols.iter().filter_map(repeated_sort).collect();
        sorts
            .into_iter()
            .filter(|sort| sort.is_uninterpreted())
            .find_map(|sort| model_with_chain(formulas, sort, budget, effort))
    }
}

/// The first sort that a symbol takes twice. Without such a symbol to order its links, a chain
/// adds nothing.
fn repeated_sort(symbol: &Symbol) -> Option<&Sort> {
    let domain = symbol.domain();
    let repeated = (0..domain.len()).find(|&at| domain[..at].contains(&domain[at]))?;
    Some(&domain[repeated])
}

fn model_with_chain(
    formulas: &[Term],
    sort: &Sort,
    budget: &Budget,
    effort: u32,
) -> Option<Infinite> {
    let mut chain = Chain::new(sort.clone());
    let folded = formulas.iter().map(|formula| chain.fold(formula));
    let folded: Vec<Term> = folded.collect::<Option<_>>()?;
    let conjuncts = folded.iter().flat_map(Term::conjuncts).cloned().collect();
    let Sliced::Model(mut ordinary) = Slicer::new(conjuncts).search(budget, effort) else {
        return None;
    };
    drop_needless_tuples(&mut ordinary, &folded);
    satisfies(&ordinary, &folded).then_some(Infinite {
        sort: chain.sort,
        ordinary,
        folded: chain.folded,
    })
}

/// Greedily makes false what need not be true, so that there is less to read.
fn drop_needless_tuples(model: &mut Structure, formulas: &[Term]) {
    let symbols = Term::symbols_of(formulas);
    for relation in symbols.iter().filter(|symbol| symbol.is_relation()) {
        for (args, value) in model.entries(relation) {
            if value == Literal::Bool(true) {
                model.set(relation, &args, Literal::Bool(false));
                let is_needed = !satisfies(model, formulas);
                model.set(relation, &args, Literal::Bool(is_needed));
            }
        }
    }
}

fn satisfies(structure: &Structure, formulas: &[Term]) -> bool {
    let holds = |formula| structure.holds(formula) == Some(true);
    formulas.iter().all(holds)
}
