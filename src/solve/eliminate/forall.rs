//! Eliminates `forall A`, for an input of A.
//!
//! The quantifier distributes over a conjunction, so one clause is looked at alone. A wants to make
//! it false, and the result says when A cannot. For a relation that is Lemma 3 of the paper. For a
//! function it is Ackermann's reduction (*Solvable Cases of the Decision Problem*, 1954), which is
//! not the lemma that has his name.
//!
//! The result is exact unless the input has arguments, is not a relation of one polarity, and
//! occurs within a literal that is a whole formula, such as an `exists`.

use itertools::{Itertools, iproduct};

use super::bounds::Precision;
use super::entry::{Polarities, all_equal, arguments};
use super::entrywise::Table;
use crate::logic::{Polarity, Symbol, Term, Var, VarOrigin};
use crate::solve::clause::{Clause, clauses, reduced, strengthened};

/// Clauses without `symbol` that hold exactly if the clause does for all its values. Where there
/// may be no such clauses, they are stronger, and `precision` is lost.
pub fn for_all(clause: &Clause, symbol: &Symbol, precision: &mut Precision) -> Vec<Clause> {
    if !clause.mentions(symbol) {
        return vec![clause.clone()];
    }
    if symbol.is_relation()
        && let Some(polarity) = Polarities::of(clause, symbol).pure()
    {
        // The clause is monotone in the relation, so the empty or the full one is the worst.
        let worst = Term::bool(!polarity.is_positive());
        return clauses(&clause.replace(symbol, &symbol.params(), &worst));
    }
    if symbol.domain().is_empty() {
        return for_all_values(clause, symbol);
    }
    let literals = clause.disjuncts();
    if literals.iter().any(|literal| is_nested(literal, symbol)) {
        return for_all_nested(clause, symbol, precision);
    }
    let (own, rest): (Vec<&Term>, Vec<&Term>) = literals
        .iter()
        .partition(|literal| literal.mentions(symbol));
    if own.iter().all(|literal| is_application(literal, symbol)) {
        collisions(&rest, &own, symbol)
    } else {
        ackermann_reduction(clause, symbol, precision)
    }
}

/// [`for_all`] on several clauses, for one symbol after another.
pub fn for_all_of<'s>(
    mut all: Vec<Clause>,
    symbols: impl IntoIterator<Item = &'s Symbol>,
    precision: &mut Precision,
) -> Vec<Clause> {
    for symbol in symbols {
        let eliminated = all
            .iter()
            .flat_map(|clause| for_all(clause, symbol, precision));
        all = reduced(eliminated.collect());
    }
    all
}

/// Whether the literal is a whole formula with the symbol somewhere in it.
fn is_nested(literal: &Term, symbol: &Symbol) -> bool {
    literal.unsigned().1.is_connective() && literal.mentions(symbol)
}

/// Whether the literal applies the symbol, to arguments that are free of it.
fn is_application(literal: &Term, symbol: &Symbol) -> bool {
    let (_, atom) = literal.unsigned();
    atom.head() == Some(symbol) && !atom.args().iter().any(|arg| arg.mentions(symbol))
}

/// Lemma 3 (`l:forall`): `forall A. F | A(z) | ~A(z')` is `F | z = z'`, and so for more literals.
///
/// A can make all of `own` false, unless a positive and a negative one are the same entry.
fn collisions(rest: &[&Term], own: &[&Term], relation: &Symbol) -> Vec<Clause> {
    let side = |polarity| {
        own.iter()
            .filter_map(move |literal| arguments(literal, relation, polarity))
    };
    let pairs = iproduct!(side(Polarity::Positive), side(Polarity::Negative));
    let collisions = pairs.map(|(a, b)| all_equal(a, b));
    clauses(&Term::or(rest.iter().copied().cloned().chain(collisions)))
}

/// Over a constant, the quantifier is first-order.
fn for_all_values(clause: &Clause, constant: &Symbol) -> Vec<Clause> {
    let sort = constant.range();
    let any = || vec![Var::introduced("A", VarOrigin::Scratch, sort.clone()).term()];
    let values = Term::elements(sort).unwrap_or_else(any);
    values
        .iter()
        .flat_map(|value| clauses(&clause.replace(constant, &[], value)))
        .collect()
}

/// The symbol is out of the reach of Lemma 3. A small table is taken entry by entry, which is
/// exact. Otherwise the literals that hide it are strengthened to their instances.
fn for_all_nested(clause: &Clause, symbol: &Symbol, precision: &mut Precision) -> Vec<Clause> {
    if let Some(table) = Table::of(symbol) {
        return for_all_of(table.with_cells(clause), table.cells(), precision);
    }
    *precision = Precision::Approximate;
    strengthened(clause, |literal| is_nested(literal, symbol))
        .iter()
        .flat_map(|clause| for_all(clause, symbol, precision))
        .collect()
}

/// Each application becomes a constant of any value, but equal arguments give equal values.
fn ackermann_reduction(
    clause: &Clause,
    function: &Symbol,
    precision: &mut Precision,
) -> Vec<Clause> {
    let mut applications: Vec<(Vec<Term>, Symbol)> = Vec::new();
    let flat = clause.rewrite(|term| {
        if term.head() != Some(function) {
            return term;
        }
        let number = applications.len();
        let value = Symbol::placeholder(format_args!("value{number}"), function.range().clone());
        applications.push((term.args().to_vec(), value.clone()));
        value.at(&[])
    });
    let mut inconsistencies = Vec::new();
    for (index, (args, value)) in applications.iter().enumerate() {
        for (other_args, other) in &applications[..index] {
            let differ = value.at(&[]).equals(&other.at(&[])).not();
            inconsistencies.push(Term::and([all_equal(args, other_args), differ]));
        }
    }
    let reduction = clauses(&Term::or(inconsistencies.into_iter().chain([flat])));
    let values = applications.iter().map(|(_, value)| value).collect_vec();
    for_all_of(reduction, values, precision)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solve::testing::Example;

    const INPUTS: Example = Example(
        "type t
        relation a(X:t)
        function f(X:t) : t
        relation p(X:t)
        relation r(X:t, Y:t)",
    );

    /// Checks what `forall input` makes of a formula, and gives whether that is said to be exact.
    #[track_caller]
    fn eliminates(input: &str, formula: &str, expected: &str) -> bool {
        let mut precision = Precision::Exact;
        let found = for_all_of(
            INPUTS.clauses(formula),
            [&INPUTS.symbol(input)],
            &mut precision,
        );
        INPUTS.assert_equivalent(&found, expected);
        precision.is_exact()
    }

    /// The shape of the paper's `ex:SOQE`.
    #[test]
    fn a_relation_of_one_polarity_takes_its_worst_value() {
        assert!(eliminates(
            "a",
            "~(p(X) & r(X, Y) & a(Y))",
            "~(p(X) & r(X, Y))"
        ));
    }

    #[test]
    fn opposite_literals_hold_only_where_they_collide() {
        assert!(eliminates(
            "a",
            "r(X, Y) & a(X) -> a(Y)",
            "r(X, Y) -> X = Y"
        ));
    }

    #[test]
    fn a_function_is_bound_only_to_be_a_function() {
        let expected = "r(X, Y) & X ~= Y -> forall U:t, V:t. U = V";
        assert!(eliminates("f", "r(X, Y) -> f(X) = f(Y)", expected));
    }

    #[test]
    fn both_polarities_with_one_under_exists_are_approximated() {
        assert!(!eliminates(
            "a",
            "a(X) -> exists Y. r(X, Y) & a(Y)",
            "r(X, X)"
        ));
    }
}
