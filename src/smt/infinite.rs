//! The search for an infinite model, of formulas that have neither a finite one nor a refutation.

use indexmap::{IndexMap, IndexSet};

use super::tactics::{Sliced, Slicer};
use super::{Budget, Solver};
use crate::logic::{Chain, Compiler, Literal, Pattern, Sort, Structure, Symbol, Term};

/// A structure in which `sort` has an endless chain beside the elements that `ordinary` lists.
#[derive(Clone, Debug)]
pub struct Infinite {
    pub sort: Sort,
    /// It also has the tables of the `folded` symbols.
    pub ordinary: Structure,
    pub folded: IndexMap<(Symbol, Pattern), Symbol>,
}

impl Solver {
    /// A model of the asserted formulas, in which each of them has been evaluated.
    pub fn infinite_structure(&self, budget: &Budget, effort: u32) -> Option<Infinite> {
        let formulas = self.formulas();
        Compiler::accepts(formulas).then_some(())?;
        // Without a symbol that can order its links, a chain adds nothing.
        let ordered = |symbol: &Symbol| {
            let domain = symbol.domain();
            (0..domain.len())
                .find(|&at| domain[..at].contains(&domain[at]))
                .map(|at| domain[at].clone())
        };
        let sorts: IndexSet<Sort> = Term::symbols_of(formulas)
            .iter()
            .filter_map(ordered)
            .collect();

        sorts
            .into_iter()
            .filter(Sort::is_uninterpreted)
            .find_map(|sort| {
                let mut chain = Chain::new(sort);
                let folded: Vec<Term> = formulas
                    .iter()
                    .map(|formula| chain.fold(formula))
                    .collect::<Option<_>>()?;
                let parts: Vec<Term> = folded
                    .iter()
                    .flat_map(|formula| formula.conjuncts())
                    .cloned()
                    .collect();
                let Sliced::Model(mut ordinary) = Slicer::new(parts).search(budget, effort) else {
                    return None;
                };
                let holds = |structure: &Structure| {
                    folded
                        .iter()
                        .all(|formula| structure.holds(formula) == Some(true))
                };
                for symbol in Term::symbols_of(&folded)
                    .iter()
                    .filter(|symbol| symbol.is_relation())
                {
                    for (args, _) in ordinary
                        .entries(symbol)
                        .iter()
                        .filter(|(_, value)| *value == Literal::Bool(true))
                    {
                        ordinary.set(symbol, args, Literal::Bool(false));
                        let needed = !holds(&ordinary);
                        ordinary.set(symbol, args, Literal::Bool(needed));
                    }
                }
                holds(&ordinary).then_some(Infinite {
                    sort: chain.sort,
                    ordinary,
                    folded: chain.folded,
                })
            })
    }
}
