//! The vocabulary that stands in for numbers in a game of [`Orders`](super::Orders).

use std::collections::BTreeSet;

use itertools::Itertools;

use crate::logic::{Literal, Origin, Sort, SortKind, Structure, Symbol, Term, Var, VarOrigin};

struct Limits {
    /// A range or bit vector with at most this many values becomes an enumeration. A game with a
    /// larger one has no abstraction.
    listed_values: i128,
}

const LIMITS: Limits = Limits { listed_values: 16 };

/// The numbers of a sort, if they are few enough to be listed.
pub fn listed(sort: &Sort) -> Option<Vec<i128>> {
    let most = LIMITS.listed_values;
    match *sort.kind() {
        SortKind::Range(low, high) if high.checked_sub(low)? < most => Some((low..=high).collect()),
        SortKind::BitVector(width) if width <= most.ilog2() => Some((0..1 << width).collect()),
        _ => None,
    }
}

/// The sort without its theory: an enumeration if it is listed, and else uninterpreted.
pub fn abstracted(sort: &Sort) -> Sort {
    let kind = match listed(sort) {
        Some(numbers) => {
            let names = numbers.iter().map(|number| number.to_string().into());
            SortKind::Enumerated(names.collect())
        }
        None if sort.is_interpreted() => SortKind::Uninterpreted,
        None => return sort.clone(),
    };
    Sort::new(sort.name(), kind)
}

fn element(sort: &Sort, position: usize) -> Term {
    Term::literal(Literal::Element(position), abstracted(sort))
}

/// An operation on listed sorts as a table: by cases on `args`, which are the abstractions of its
/// last arguments. Its arguments before those are numerals already.
pub fn tabulated(term: &Term, args: &[Term]) -> Option<Term> {
    let Some((arg, rest)) = args.split_first() else {
        return evaluated(term);
    };
    let index = term.args().len() - args.len();
    let sort = term.args()[index].sort();
    let mut table = None;
    for (position, number) in listed(sort)?.into_iter().enumerate() {
        let mut fixed = term.args().to_vec();
        fixed[index] = Term::literal(Literal::Number(number), sort.clone());
        let value = tabulated(&term.with_args(fixed), rest)?;
        table = Some(match table {
            Some(others) => Term::ite(&arg.equals(&element(sort, position)), &value, &others),
            None => value,
        });
    }
    table
}

/// The value of an operation on numerals, as an element if it is a number.
fn evaluated(term: &Term) -> Option<Term> {
    match Structure::default().value(term, &[])? {
        Literal::Number(number) => {
            let position = listed(term.sort())?.iter().position(|&own| own == number)?;
            Some(element(term.sort(), position))
        }
        value => Some(Term::literal(value, term.sort().clone())),
    }
}

/// The relation that stands for `<` on a sort.
pub fn order(sort: &Sort) -> Symbol {
    Symbol::introduced("<", Origin::Order, vec![abstracted(sort); 2], Sort::bool())
}

/// The constant that stands for a number.
pub fn numeral(number: i128, sort: &Sort) -> Symbol {
    let (name, origin) = (number.to_string(), Origin::Numeral(number));
    Symbol::introduced(&name, origin, Vec::new(), abstracted(sort))
}

pub fn less(a: &Term, b: &Term) -> Term {
    order(a.sort()).apply([a.clone(), b.clone()])
}

/// That `high` is `low + 1`: it is greater, and nothing lies between.
pub fn successor(low: &Term, high: &Term) -> Term {
    let between = Var::introduced("Between", VarOrigin::Internal, low.sort().clone()).term();
    let is_between = Term::and([less(low, &between), less(&between, high)]);
    Term::and([less(low, high), is_between.not().closed()])
}

/// That `<` is a strict total order, in which the numerals stand as their numbers do.
pub fn order_axioms(sort: &Sort, numbers: &BTreeSet<i128>) -> Vec<Term> {
    let [x, y, z] = ["X", "Y", "Z"].map(|name| Var::new(name, abstracted(sort)).term());
    let constant = |number| numeral(number, sort).at(&[]);
    let mut axioms = vec![
        less(&x, &x).not(),
        Term::and([less(&x, &y), less(&y, &z)]).implies(&less(&x, &z)),
        Term::or([less(&x, &y), x.equals(&y), less(&y, &x)]),
    ];
    if *sort.kind() == SortKind::Nat {
        axioms.push(less(&x, &constant(0)).not());
    }
    for (&low, &high) in numbers.iter().tuple_windows() {
        let related = if low + 1 == high { successor } else { less };
        axioms.push(related(&constant(low), &constant(high)));
    }
    axioms.iter().map(Term::closed).collect()
}
