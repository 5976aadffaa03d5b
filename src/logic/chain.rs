//! Infinite structures with a finite description: one sort has an endless chain of elements, its
//! *links*, beside its ordinary ones.
//!
//! A symbol treats the links alike, and depends only on how those among its arguments are ordered.
//! Functions have ordinary elements as values. So a symbol is described by one finite table for
//! each such [`Pattern`], and a formula *folds* into one about those tables.
//!
//! A formula with `r` nested quantifiers over the sort cannot tell distances of `2^r` or more apart
//! (the Ehrenfeucht-Fraïssé game on linear orders; Libkin, "Elements of Finite Model Theory",
//! 2004, chapter 3). So longer gaps between the links in scope are shortened, and a quantifier
//! need range over only the links up to a little past the last of them.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::{Kind, Quantifier, Sort, Symbol, Term, Var};

struct Limits {
    /// The work is exponential in the quantifier rank. A formula of a higher one is not folded.
    rank: u32,
    /// Folding fails after this many subformulas, at their places in the chain.
    steps: usize,
}

const LIMITS: Limits = Limits {
    rank: 6,
    steps: 100_000,
};

/// For each argument that is a link, how many different links among the arguments come before it.
pub type Pattern = Vec<Option<usize>>;

/// Variables that stand for links, with their positions from 1, in ascending order.
type Links = Vec<(u32, Var)>;

/// Folds formulas about such a structure into formulas about its ordinary elements.
pub struct Chain {
    pub sort: Sort,
    /// The symbol that stands for another at a pattern of links. It takes the other arguments.
    pub folded: IndexMap<(Symbol, Pattern), Symbol>,
    done: FxHashMap<(Term, Links), Term>,
    ranks: FxHashMap<Term, u32>,
}

impl Chain {
    pub fn new(sort: Sort) -> Self {
        Self {
            sort,
            folded: IndexMap::new(),
            done: FxHashMap::default(),
            ranks: FxHashMap::default(),
        }
    }

    /// A closed formula that holds of the description exactly if this one holds of the infinite
    /// structure. `None` if that is too much work, or if a conditional has a link as its value.
    pub fn fold(&mut self, formula: &Term) -> Option<Term> {
        if self.rank(formula) > LIMITS.rank {
            tracing::debug!(
                "cut short at {} nested quantifiers over a chain",
                LIMITS.rank
            );
            return None;
        }
        self.term(formula, &[])
    }

    /// The quantifier rank, in which only variables of the chain's sort count.
    fn rank(&mut self, term: &Term) -> u32 {
        if let Some(&rank) = self.ranks.get(term) {
            return rank;
        }
        let own = match term.kind() {
            Kind::Quant(_, vars) => vars.iter().filter(|var| var.sort == self.sort).count() as u32,
            _ => 0,
        };
        let inner = term.args().iter().map(|arg| self.rank(arg)).max();
        let rank = own + inner.unwrap_or(0);
        self.ranks.insert(term.clone(), rank);
        rank
    }

    /// The least distance that the term cannot tell from any greater one.
    fn horizon(&mut self, term: &Term) -> u32 {
        1 << self.rank(term)
    }

    /// Folds a term in which the variables of `links` stand for links, and the others do not.
    fn term(&mut self, term: &Term, links: &[(u32, Var)]) -> Option<Term> {
        let key = (term.clone(), shorten_gaps(links, term, self.horizon(term)));
        if let Some(result) = self.done.get(&key) {
            return Some(result.clone());
        } else if self.done.len() > LIMITS.steps {
            tracing::debug!("cut short at {} steps to fold a chain", LIMITS.steps);
            return None;
        }
        let result = self.fold_root(term, &key.1)?;
        self.done.insert(key, result.clone());
        Some(result)
    }

    fn fold_root(&mut self, term: &Term, links: &[(u32, Var)]) -> Option<Term> {
        let place = |arg: &Term| {
            let link = links.iter().find(|(_, var)| arg.as_var() == Some(var));
            link.map(|(at, _)| *at)
        };
        let places: Vec<Option<u32>> = term.args().iter().map(place).collect();
        let has_link = places.iter().any(Option::is_some);
        match term.kind() {
            // A link has no folded form, so it can only be an argument or the side of an equation.
            _ if place(term).is_some() => None,
            Kind::Quant(quantifier, vars)
                if let Some(var) = vars.iter().find(|var| var.sort == self.sort) =>
            {
                let others = vars.iter().filter(|other| *other != var).cloned();
                let body = Term::quantify(*quantifier, others, term.args()[0].clone());
                let reach = self.horizon(term) / 2;
                self.expand(*quantifier, var, &body, links, reach)
            }
            Kind::Eq if has_link => {
                // This fails if the other side is a conditional that hides a link.
                self.ordinary_args(term, &places, links)?;
                Some(Term::bool(places[0] == places[1]))
            }
            Kind::App(symbol) if has_link => {
                let args = self.ordinary_args(term, &places, links)?;
                Some(self.symbol(symbol, &places, &args).apply(args))
            }
            _ if term.args().is_empty() => Some(term.clone()),
            _ => {
                let args = term.args().iter().map(|arg| self.term(arg, links));
                Some(term.with_args(args.collect::<Option<_>>()?))
            }
        }
    }

    /// The cases of a quantifier: an ordinary element, or a link up to `reach` past the last one.
    fn expand(
        &mut self,
        quantifier: Quantifier,
        var: &Var,
        body: &Term,
        links: &[(u32, Var)],
        reach: u32,
    ) -> Option<Term> {
        let ordinary = Term::quantify(quantifier, [var.clone()], self.term(body, links)?);
        let mut cases = vec![ordinary];
        let last = links.last().map_or(0, |(at, _)| *at);
        for at in 1..=last + reach {
            let mut more = [links, &[(at, var.clone())]].concat();
            more.sort_by_key(|(at, _)| *at);
            cases.push(self.term(body, &more)?);
        }
        Some(Term::junction(quantifier.junction(), cases))
    }

    /// Folds the arguments that have no place in the chain.
    fn ordinary_args(
        &mut self,
        term: &Term,
        places: &[Option<u32>],
        links: &[(u32, Var)],
    ) -> Option<Vec<Term>> {
        let args = term.args().iter().zip(places);
        let ordinary = args.filter(|(_, place)| place.is_none());
        ordinary.map(|(arg, _)| self.term(arg, links)).collect()
    }

    /// The symbol for the pattern of these places.
    fn symbol(&mut self, symbol: &Symbol, places: &[Option<u32>], ordinary: &[Term]) -> Symbol {
        let distinct: BTreeSet<u32> = places.iter().flatten().copied().collect();
        let earlier = |at: u32| distinct.range(..at).count();
        let pattern = places.iter().map(|place| place.map(earlier)).collect();
        let copy = symbol.internal_copy(format_args!("chain{}", self.folded.len()));
        let domain = ordinary.iter().map(|arg| arg.sort().clone()).collect();
        let entry = self.folded.entry((symbol.clone(), pattern));
        entry
            .or_insert_with(|| copy.with_sorts(domain, symbol.range().clone()))
            .clone()
    }
}

/// The links that the term mentions, moved down until no gap is longer than `horizon`.
fn shorten_gaps(links: &[(u32, Var)], term: &Term, horizon: u32) -> Links {
    let mut moved = Links::new();
    let (mut previous, mut position) = (0, 0);
    for (at, var) in links.iter().filter(|(_, var)| term.has_free(var)) {
        position += horizon.min(at - previous);
        previous = *at;
        moved.push((position, var.clone()));
    }
    moved
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::examples::{node, relation, terms};

    /// `r` is irreflexive on the ordinary elements, and false at any one link taken twice.
    #[test]
    fn a_quantifier_splits_into_the_ordinary_elements_and_the_links() {
        let [x] = terms(["X"]);
        let mut chain = Chain::new(node());
        let folded = chain.fold(&relation("r", [&x, &x]).not().closed()).unwrap();
        assert_eq!(folded.to_string(), "(forall X:node. ~r(X, X)) & ~r@chain0");
        let patterns: Vec<&Pattern> = chain.folded.keys().map(|(_, pattern)| pattern).collect();
        assert_eq!(patterns, [&[Some(0), Some(0)]]);
    }
}
