//! Second-order elimination over bounded sorts, where an input is a table and each entry a
//! constant of its own, its *cell*.
//!
//! A quantifier over the table is then one over each cell, which expands into a junction over the
//! cell's values. That is Shannon expansion, as for quantified Boolean formulas, and it is always
//! exact. It gives B a winning choice even where there is no greatest one, at the price of a
//! strategy that tells the elements apart. The paper has no counterpart, as its sorts are
//! unbounded.

use itertools::Itertools;

use super::LIMITS;
use super::bounds::Bounds;
use super::entry::{all_equal, constants};
use crate::logic::{Kind, Symbol, Term, Var};
use crate::solve::clause::{Clause, clauses, conjunction, reduced};
use crate::solve::vocabulary::product;

/// An input whose arguments are all of bounded sorts.
pub struct Table<'s> {
    symbol: &'s Symbol,
    /// The arguments of each entry, and its cell.
    entries: Vec<(Vec<Term>, Symbol)>,
}

impl<'s> Table<'s> {
    /// `None` unless the symbol has few entries.
    pub fn of(symbol: &'s Symbol) -> Option<Self> {
        let sorts = symbol.domain().iter();
        let mut sizes = sorts.clone().map(|sort| sort.fixed_size());
        let count = sizes.try_fold(1_usize, |count, size| count.checked_mul(size?))?;
        LIMITS.entries.allows(count).ok()?;
        let axes: Vec<Vec<Term>> = sorts.map(Term::elements).collect::<Option<_>>()?;
        let cell = |index| Symbol::placeholder(format_args!("cell{index}"), symbol.range().clone());
        let entries = product(&axes)
            .into_iter()
            .zip((0..count).map(cell))
            .collect();
        Some(Self { symbol, entries })
    }

    /// The constants that stand for the values of the entries.
    pub fn cells(&self) -> impl DoubleEndedIterator<Item = &Symbol> {
        self.entries.iter().map(|(_, cell)| cell)
    }

    /// Equivalent clauses that have the cells in place of the symbol.
    pub fn with_cells(&self, clause: &Clause) -> Vec<Clause> {
        let closed = clause.closed();
        let expanded = closed.rewrite(|term| self.expand_quantifier(&term).unwrap_or(term));
        clauses(&expanded.rewrite(|term| {
            if term.head() == Some(self.symbol) {
                self.lookup(term.args()).unwrap_or(term)
            } else {
                term
            }
        }))
    }

    /// The value at these arguments, in terms of the cells.
    fn lookup(&self, args: &[Term]) -> Option<Term> {
        let ((_, last), others) = self.entries.split_last()?;
        let select = |rest, (own, cell): &(Vec<Term>, Symbol)| {
            Term::ite(&all_equal(args, own), &cell.at(&[]), &rest)
        };
        Some(others.iter().rev().fold(last.at(&[]), select))
    }

    /// A quantifier, with a junction over the values of each variable that selects entries.
    fn expand_quantifier(&self, term: &Term) -> Option<Term> {
        let Kind::Quant(quantifier, vars) = term.kind() else {
            return None;
        };
        let mut body = term.args()[0].clone();
        for var in vars {
            body = if self.is_selected_by(var, term) {
                let values = Term::elements(&var.sort)?.into_iter();
                let instances = values.map(|value| body.substitute(&[(var.clone(), value)]));
                Term::junction(quantifier.junction(), instances)
            } else {
                Term::quantify(*quantifier, [var.clone()], body)
            };
        }
        Some(body)
    }

    fn is_selected_by(&self, var: &Var, term: &Term) -> bool {
        let mut found = false;
        term.visit(|inner| found |= inner.head() == Some(self.symbol) && inner.has_free(var));
        found && self.symbol.domain().contains(&var.sort)
    }

    /// Eliminates `exists` over the table. Gives when some table satisfies the clauses, and one
    /// that does: each entry in turn takes the first value that leaves the later ones a choice.
    ///
    /// The bounds are written over `params`. `None` if the values are not of a bounded sort.
    pub fn choose(&self, given: &[Clause], params: &[Symbol]) -> Option<(Vec<Clause>, Bounds)> {
        // `true` goes first, so that a chosen relation is maximal.
        let mut values = Term::elements(self.symbol.range())?;
        values.sort_by_key(|value| !value.is_true());
        let (last, preferred) = values.split_last()?;

        // The cells are eliminated from the last, so the rule of each mentions only earlier ones.
        let with_cells = given.iter().flat_map(|clause| self.with_cells(clause));
        let mut possible = reduced(with_cells.collect_vec());
        let mut rules = Vec::new();
        for cell in self.cells().rev() {
            let (own, others): (Vec<Clause>, Vec<Clause>) = possible
                .into_iter()
                .partition(|clause| clause.mentions(cell));
            let suits = |value: &Term| conjunction(&own).replace(cell, &[], value);
            let prefer = |rest, value| Term::ite(&suits(value), value, &rest);
            rules.push((cell, preferred.iter().rev().fold(last.clone(), prefer)));
            let some_value_suits = clauses(&Term::or(values.iter().map(suits)));
            possible = reduced([others, some_value_suits].concat());
        }
        Some((possible, self.bounds(&rules, params)?))
    }

    /// The bounds that allow just the table which the rules give.
    fn bounds(&self, rules: &[(&Symbol, Term)], params: &[Symbol]) -> Option<Bounds> {
        let entry = constants(params);
        let (args, value) = entry.split_at(self.symbol.domain().len());
        let chosen = self.lookup(args)?;
        let mut formula = match value.first() {
            Some(value) => value.equals(&chosen),
            None => chosen,
        };
        for (cell, rule) in rules {
            formula = formula.replace(cell, &[], rule);
        }
        let mut bounds = Bounds::exactly(clauses(&formula));
        bounds.necessary = None;
        if self.symbol.is_relation() {
            // A smaller relation need not be safe.
            bounds.induced = bounds.formula();
        }
        Some(bounds)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solve::testing::Example;

    /// An arbiter must serve exactly one of two clients, and only one that asks. If both ask, it
    /// has two safe choices, and neither contains the other.
    #[test]
    fn a_tie_goes_to_the_first_entry() {
        let arbiter = Example(
            "type client = {left, right}
            individual y : client
            relation asks(C:client)
            relation served(C:client)",
        );
        let given = arbiter.clauses("(served(C) -> asks(C)) & (served(left) <-> ~served(right))");
        let served = arbiter.symbol("served");
        let table = Table::of(&served).unwrap();
        let (possible, bounds) = table.choose(&given, &[arbiter.symbol("y")]).unwrap();
        arbiter.assert_equivalent(&possible, "asks(left) | asks(right)");
        arbiter.assert_equivalent(
            &[possible, bounds.allowed].concat(),
            "(y = left & asks(left)) | (y = right & asks(right) & ~asks(left))",
        );
    }
}
