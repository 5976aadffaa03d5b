//! The search for a strategy on one universe that none of the known plays beats.
//!
//! This is a constraint problem: each situation is a variable, its options are the values, and the
//! decisions of a lost play are a nogood. It is solved by backtracking with conflict-directed
//! backjumping (Prosser, *Hybrid Algorithms for the Constraint Satisfaction Problem*, 1993). Each
//! dead end adds a nogood that follows from the others, so no solution is ever lost.

use indexmap::IndexSet;

use crate::logic::{Sort, Symbol, Term};
use crate::smt::{Budget, Limit, Solver};

/// A situation and an option there, by their numbers.
pub type Decision = (usize, usize);
/// The option that B takes in each situation.
pub type Table = Vec<usize>;

/// The first table that has no losing set whole, if there is one. `options` says how many each
/// situation has. The `limit` is on the decisions that are tried.
pub fn avoiding(
    options: &[usize],
    losing: Vec<Vec<Decision>>,
    limit: Limit,
) -> Result<Option<Table>, Limit> {
    let mut search = Backjumping {
        options,
        nogoods: losing,
        table: Table::new(),
        decisions: 0,
        limit,
    };
    Ok(match search.complete()? {
        Outcome::Complete => Some(search.table),
        Outcome::Conflict(_) => None,
    })
}

/// Whether the solver, too, finds that every table has a losing set whole. So a verdict of `unsafe`
/// does not rest on [`avoiding`] alone.
pub fn is_covered(options: &[usize], losing: &[Vec<Decision>], budget: &Budget) -> bool {
    let takes = |&(situation, option): &Decision| {
        Symbol::constant(format!("{situation}:{option}"), Sort::bool()).at(&[])
    };
    let avoids = |decisions: &Vec<Decision>| Term::and(decisions.iter().map(takes)).not();
    let mut clauses: Vec<Term> = losing.iter().map(avoids).collect();
    let taken: IndexSet<Decision> = losing.iter().flatten().copied().collect();
    for (situation, &count) in options.iter().enumerate() {
        let decisions = (0..count).map(|option| (situation, option));
        // An option that no play takes is a way out, so then the situation constrains nothing.
        if decisions.clone().all(|decision| taken.contains(&decision)) {
            clauses.push(Term::or(decisions.map(|decision| takes(&decision))));
        }
    }
    Solver::new(budget).refutes(&clauses)
}

struct Backjumping<'o> {
    options: &'o [usize],
    nogoods: Vec<Vec<Decision>>,
    /// For the situations that are decided so far.
    table: Table,
    decisions: usize,
    limit: Limit,
}

enum Outcome {
    Complete,
    /// The situations whose decisions are to blame.
    Conflict(IndexSet<usize>),
}

impl Backjumping<'_> {
    /// Decides the remaining situations. After a conflict, the table is as it was.
    fn complete(&mut self) -> Result<Outcome, Limit> {
        if let Some(nogood) = self.violated_nogood() {
            let situations = nogood.iter().map(|&(situation, _)| situation);
            return Ok(Outcome::Conflict(situations.collect()));
        }
        let next = self.table.len();
        let Some(&count) = self.options.get(next) else {
            return Ok(Outcome::Complete);
        };
        let mut blamed = IndexSet::new();
        for option in 0..count {
            self.decisions += 1;
            self.limit.allows(self.decisions)?;
            self.table.push(option);
            let Outcome::Conflict(mut conflict) = self.complete()? else {
                return Ok(Outcome::Complete);
            };
            self.table.pop();
            // No other option here helps, if this one had no part in the loss.
            if !conflict.swap_remove(&next) {
                return Ok(Outcome::Conflict(conflict));
            }
            blamed.extend(conflict);
        }
        let learnt = blamed.iter().map(|&own| (own, self.table[own]));
        self.nogoods.push(learnt.collect());
        Ok(Outcome::Conflict(blamed))
    }

    /// The newest nogood of which the table makes every decision.
    fn violated_nogood(&self) -> Option<&Vec<Decision>> {
        let is_made = |&(situation, option): &Decision| self.table.get(situation) == Some(&option);
        self.nogoods.iter().rfind(|own| own.iter().all(is_made))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LIMIT: Limit = Limit::new(1000, "decisions");

    /// Option 0 in the first situation loses with either option in the last. The search learns that
    /// without trying the second option in the middle, in seven decisions.
    #[test]
    fn a_decision_that_is_not_to_blame_is_jumped_over() {
        let losing = vec![vec![(0, 0), (2, 0)], vec![(0, 0), (2, 1)]];
        let [enough, too_few] = [7, 6].map(|most| Limit::new(most, "decisions"));
        let table = avoiding(&[2; 3], losing.clone(), enough);
        assert_eq!(table, Ok(Some(vec![1, 0, 0])));
        assert_eq!(avoiding(&[2; 3], losing, too_few), Err(too_few));
    }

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
            let table = avoiding(&[3; 4], losing.clone(), LIMIT).unwrap();
            assert_eq!(table.is_some(), exists, "{losing:?}");
            assert_eq!(
                is_covered(&[3; 4], &losing, &Budget::default()),
                !exists,
                "{losing:?}"
            );
            assert!(
                table.is_none_or(|table| escapes(&|situation| table[situation])),
                "{losing:?}"
            );
        }
    }
}
