//! Infinite structures with a finite description: one sort has an endless chain of elements beside its ordinary ones.
//!
//! A symbol treats the links of the chain alike, and depends only on how those among its arguments are ordered.
//! Functions have ordinary elements as values. A formula with `r` nested quantifiers over the sort cannot tell
//! distances of `2^r` or more apart (Ehrenfeucht and Fraïssé), so a quantifier need range over only a few links.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::{Kind, Sort, Symbol, Term, Var};

const MOST_NESTED: u32 = 6;
const MOST_STEPS: usize = 100_000;

/// For each argument that is a link, how many different links among the arguments come before it.
pub type Pattern = Vec<Option<usize>>;

/// Variables that stand for links, with their positions from 1, in ascending order.
type Links = Vec<(u32, Var)>;

/// Folds formulas about such a structure into formulas about its ordinary elements.
pub struct Chain {
    pub sort: Sort,
    /// The symbol that stands for another one at a pattern of links. It takes the remaining arguments.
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

    /// A closed formula that holds of the description exactly if this one holds of the infinite structure.
    /// `None` if that is too much work, or if a conditional has a link as its value.
    pub fn fold(&mut self, formula: &Term) -> Option<Term> {
        (self.rank(formula) <= MOST_NESTED).then(|| self.term(formula, &[]))?
    }

    fn rank(&mut self, term: &Term) -> u32 {
        if let Some(&rank) = self.ranks.get(term) {
            return rank;
        }
        let own = match term.kind() {
            Kind::Quant(_, vars) => vars.iter().filter(|var| var.sort == self.sort).count() as u32,
            _ => 0,
        };
        let rank = own
            + term
                .args()
                .iter()
                .map(|arg| self.rank(arg))
                .max()
                .unwrap_or(0);
        self.ranks.insert(term.clone(), rank);
        rank
    }

    fn term(&mut self, term: &Term, links: &[(u32, Var)]) -> Option<Term> {
        let far = 1 << self.rank(term);
        let (mut before, mut position) = (0, 0);
        let close_up = |(at, var): &(u32, Var)| {
            position += far.min(at - std::mem::replace(&mut before, *at));
            (position, var.clone())
        };
        let key = (
            term.clone(),
            links
                .iter()
                .filter(|(_, var)| term.has_free(var))
                .map(close_up)
                .collect::<Links>(),
        );
        if let Some(result) = self.done.get(&key) {
            return Some(result.clone());
        } else if self.done.len() > MOST_STEPS {
            return None;
        }
        let links = key.1.as_slice();
        let place = |arg: &Term| {
            links
                .iter()
                .find(|(_, var)| arg.as_var() == Some(var))
                .map(|(at, _)| *at)
        };
        let places: Vec<Option<u32>> = term.args().iter().map(place).collect();
        let result = match term.kind() {
            _ if place(term).is_some() => return None,
            Kind::Quant(quantifier, vars)
                if let Some(var) = vars.iter().find(|var| var.sort == self.sort) =>
            {
                let others = vars.iter().filter(|other| *other != var).cloned();
                let body = Term::quantify(*quantifier, others, term.args()[0].clone());
                let mut cases = vec![Term::quantify(
                    *quantifier,
                    [var.clone()],
                    self.term(&body, links)?,
                )];
                for at in 1..=position + far / 2 {
                    let mut more = [links, &[(at, var.clone())]].concat();
                    more.sort_by_key(|(at, _)| *at);
                    cases.push(self.term(&body, &more)?);
                }
                Term::junction(quantifier.junction(), cases)
            }
            Kind::Eq if places.iter().any(Option::is_some) => {
                // The other side must be no conditional that hides a link.
                for (side, _) in term
                    .args()
                    .iter()
                    .zip(&places)
                    .filter(|(_, place)| place.is_none())
                {
                    self.term(side, links)?;
                }
                Term::bool(places[0] == places[1])
            }
            Kind::App(symbol) if places.iter().any(Option::is_some) => {
                let ordinary = term
                    .args()
                    .iter()
                    .zip(&places)
                    .filter(|(_, place)| place.is_none());
                let args: Vec<Term> = ordinary
                    .map(|(arg, _)| self.term(arg, links))
                    .collect::<Option<_>>()?;
                self.symbol(symbol, &places, &args).apply(args)
            }
            _ if term.args().is_empty() => term.clone(),
            _ => term.with_args(
                term.args()
                    .iter()
                    .map(|arg| self.term(arg, links))
                    .collect::<Option<_>>()?,
            ),
        };
        self.done.insert(key, result.clone());
        Some(result)
    }

    fn symbol(&mut self, symbol: &Symbol, places: &[Option<u32>], ordinary: &[Term]) -> Symbol {
        let distinct: std::collections::BTreeSet<u32> = places.iter().flatten().copied().collect();
        let pattern = places
            .iter()
            .map(|place| place.map(|at| distinct.range(..at).count()))
            .collect();
        let copy = symbol.internal_copy(format_args!("chain{}", self.folded.len()));
        let domain = ordinary.iter().map(|arg| arg.sort().clone()).collect();
        let entry = self.folded.entry((symbol.clone(), pattern));
        entry
            .or_insert_with(|| copy.with_sorts(domain, symbol.range().clone()))
            .clone()
    }
}
