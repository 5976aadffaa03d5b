//! Second-order elimination over bounded sorts, where an input is a table and each entry a constant of its own.

use super::clause::{Clause, clauses, conjunction, reduced};
use super::eliminate::{Bounds, all_equal};
use super::vocabulary::product;
use crate::logic::{Kind, Symbol, Term, Var};

/// The work doubles with each entry, at worst.
const MOST_ENTRIES: usize = 16;

pub struct Table<'s> {
    symbol: &'s Symbol,
    /// The arguments of each entry, and the constant that stands for its value.
    entries: Vec<(Vec<Term>, Symbol)>,
}

impl<'s> Table<'s> {
    /// `None` unless the symbol has few entries.
    pub fn of(symbol: &'s Symbol) -> Option<Self> {
        let count = symbol
            .domain()
            .iter()
            .try_fold(1_usize, |count, sort| count.checked_mul(sort.fixed_size()?))?;
        (count <= MOST_ENTRIES).then_some(())?;
        let axes: Vec<Vec<Term>> = symbol
            .domain()
            .iter()
            .map(Term::elements)
            .collect::<Option<_>>()?;
        let cell = |(index, args)| {
            (
                args,
                Symbol::placeholder(format_args!("cell{index}"), symbol.range().clone()),
            )
        };
        Some(Self {
            symbol,
            entries: product(&axes).into_iter().enumerate().map(cell).collect(),
        })
    }

    pub fn cells(&self) -> impl DoubleEndedIterator<Item = &Symbol> {
        self.entries.iter().map(|(_, cell)| cell)
    }

    /// The value at these arguments, in terms of the cells.
    fn lookup(&self, args: &[Term]) -> Option<Term> {
        let ((_, last), others) = self.entries.split_last()?;
        let select = |rest, (own, cell): &(Vec<Term>, Symbol)| {
            Term::ite(&all_equal(args, own), &cell.at(&[]), &rest)
        };
        Some(others.iter().rev().fold(last.at(&[]), select))
    }

    /// Equivalent clauses that have the cells in place of the symbol.
    pub fn opened(&self, clause: &Clause) -> Vec<Clause> {
        let unrolled = clause
            .closed()
            .rewrite(|term| self.unrolled(&term).unwrap_or(term));
        let looked_up = |term: &Term| {
            term.head()
                .filter(|head| *head == self.symbol)
                .and_then(|_| self.lookup(term.args()))
        };
        clauses(&unrolled.rewrite(|term| looked_up(&term).unwrap_or(term)))
    }

    /// A quantifier that picks entries, as a junction over them.
    fn unrolled(&self, term: &Term) -> Option<Term> {
        let Kind::Quant(quantifier, vars) = term.kind() else {
            return None;
        };
        let picks = |var: &Var| {
            let mut found = false;
            term.visit(|inner| found |= inner.head() == Some(self.symbol) && inner.has_free(var));
            found && self.symbol.domain().contains(&var.sort)
        };
        vars.iter().try_fold(term.args()[0].clone(), |body, var| {
            if !picks(var) {
                return Some(Term::quantify(*quantifier, [var.clone()], body));
            }
            let instances = Term::elements(&var.sort)?
                .into_iter()
                .map(|value| body.substitute(&[(var.clone(), value)]));
            Some(Term::junction(quantifier.junction(), instances))
        })
    }

    /// When some table satisfies the clauses, and one that does: each entry in turn takes the first value that leaves
    /// the later ones a choice. `entry` has the constants that the bounds are written over.
    pub fn chosen(&self, given: &[Clause], entry: &[Symbol]) -> Option<(Vec<Clause>, Bounds)> {
        let mut values = Term::elements(self.symbol.range())?;
        values.sort_by_key(|value| !value.is_true());
        let (last, preferred) = values.split_last()?;
        let mut possible = reduced(
            given
                .iter()
                .flat_map(|clause| self.opened(clause))
                .collect(),
        );
        let mut rules = Vec::new();
        for cell in self.cells().rev() {
            let (own, others): (Vec<Clause>, Vec<Clause>) =
                possible.into_iter().partition(|own| own.mentions(cell));
            let suits = |value: &Term| conjunction(&own).replace(cell, &[], value);
            let first = preferred.iter().rev().fold(last.clone(), |rest, value| {
                Term::ite(&suits(value), value, &rest)
            });
            rules.push((cell, first));
            possible = reduced([others, clauses(&Term::or(values.iter().map(suits)))].concat());
        }
        let entry: Vec<Term> = entry.iter().map(|param| param.at(&[])).collect();
        let (args, value) = entry.split_at(self.symbol.domain().len());
        let table = self.lookup(args)?;
        let formula = value
            .first()
            .map_or(table.clone(), |value| value.equals(&table));
        let formula = rules.iter().fold(formula, |formula, (cell, rule)| {
            formula.replace(cell, &[], rule)
        });
        let bounds = Bounds {
            necessary: None,
            ..Bounds::exactly(clauses(&formula))
        };
        let induced = if self.symbol.is_relation() {
            bounds.formula()
        } else {
            Term::bool(false)
        };
        Some((possible, Bounds { induced, ..bounds }))
    }
}
