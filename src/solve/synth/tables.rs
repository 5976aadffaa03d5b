//! The search for a strategy on one universe that none of the known plays beats.

use indexmap::{IndexMap, IndexSet};

use crate::logic::{Sort, Symbol, Term};
use crate::smt::{Budget, Solver};

const MOST_DECISIONS: usize = 100_000;

/// A situation and an option there, by their numbers.
pub type Decision = (usize, usize);
pub type Table = IndexMap<usize, usize>;

/// Fills the empty table with one of each situation's `options`, so that it has no losing set whole. False if there is
/// no such table, and `None` if that takes too long to tell.
pub fn avoiding(options: &[usize], losing: Vec<Vec<Decision>>, table: &mut Table) -> Option<bool> {
    Some(
        Search {
            options,
            losing,
            fuel: MOST_DECISIONS,
        }
        .complete(table)?
        .is_ok(),
    )
}

/// Whether the solver, too, finds that every table has a losing set whole.
pub fn is_covered(options: &[usize], losing: &[Vec<Decision>], budget: &Budget) -> bool {
    let takes = |&(situation, option): &Decision| {
        Symbol::constant(format!("{situation}:{option}"), Sort::bool()).at(&[])
    };
    let decided: IndexSet<Decision> = losing.iter().flatten().copied().collect();
    let mut clauses: Vec<Term> = losing
        .iter()
        .map(|decisions| Term::and(decisions.iter().map(takes)).not())
        .collect();
    for (situation, &count) in options.iter().enumerate() {
        let all = (0..count).map(|option| (situation, option));
        // An option that no play takes is a way out.
        clauses.extend(
            all.clone()
                .all(|own| decided.contains(&own))
                .then(|| Term::or(all.map(|own| takes(&own)))),
        );
    }
    Solver::new(budget).refutes(&clauses)
}

struct Search<'o> {
    options: &'o [usize],
    losing: Vec<Vec<Decision>>,
    fuel: usize,
}

impl Search<'_> {
    /// The error has the situations whose decisions are to blame.
    fn complete(&mut self, table: &mut Table) -> Option<Result<(), IndexSet<usize>>> {
        let follows = |(situation, option): &Decision| table.get(situation) == Some(option);
        if let Some(decisions) = self
            .losing
            .iter()
            .rfind(|decisions| decisions.iter().all(follows))
        {
            return Some(Err(decisions
                .iter()
                .map(|(situation, _)| *situation)
                .collect()));
        }
        let (next, mut blamed) = (table.len(), IndexSet::new());
        let Some(&count) = self.options.get(next) else {
            return Some(Ok(()));
        };
        for option in 0..count {
            self.fuel = self.fuel.checked_sub(1)?;
            table.insert(next, option);
            let Err(mut own) = self.complete(table)? else {
                return Some(Ok(()));
            };
            table.pop();
            // No other option here helps, if this one had no part in the loss.
            if !own.swap_remove(&next) {
                return Some(Err(own));
            }
            blamed.extend(own);
        }
        self.losing.push(
            blamed
                .iter()
                .map(|situation| (*situation, table[situation]))
                .collect(),
        );
        Some(Err(blamed))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_is_found_exactly_if_there_is_one() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let losing: Vec<Vec<Decision>> = (0..random.usize(..30))
                .map(|_| {
                    (0..random.usize(1..4))
                        .map(|_| (random.usize(..4), random.usize(..3)))
                        .collect()
                })
                .collect();
            let escapes = |option: &dyn Fn(usize) -> usize| {
                losing
                    .iter()
                    .all(|set| set.iter().any(|&(situation, own)| option(situation) != own))
            };
            let exists =
                (0..81).any(|code| escapes(&|situation| code / [1, 3, 9, 27][situation] % 3));
            let mut table = Table::new();
            assert_eq!(
                avoiding(&[3; 4], losing.clone(), &mut table),
                Some(exists),
                "{losing:?}"
            );
            assert_eq!(
                is_covered(&[3; 4], &losing, &Budget::default()),
                !exists,
                "{losing:?}"
            );
            assert!(
                !exists || escapes(&|situation| table[&situation]),
                "{losing:?}"
            );
        }
    }
}
