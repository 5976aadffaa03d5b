//! The shortest lasso that breaks a temporal property, on the smallest universe.
//!
//! This is the search for loops of Biere, Cimatti, Clarke and Zhu, *Symbolic Model Checking without
//! BDDs* (1999), on the unrolling of `bounded`. At each length the solver is asked whether some
//! suffix of the actions closes a loop of the [`Product`]. The invariant is that all shorter lassos
//! are ruled out, unless the search has noted why not.
//!
//! A lasso counts only once [`Runs::confirm`] has replayed it.

use super::bounded::Unrolling;
use super::induction::INITIALIZER;
use crate::check::Reason;
use crate::game::lasso::{Lasso, Product, Runs};
use crate::logic::{Literal, Op, Sort, SortKind, Structure, Term};
use crate::model::Fact;
use crate::smt::{Answer, Budget, Solver, at_most};

struct Limits {
    /// For the lassos of one length, on universes of every size.
    effort: u32,
    /// Where that does not decide, the sizes that are tried for all sorts alike.
    sizes: [usize; 3],
    /// For each of those, and for each attempt at small numbers.
    effort_within_bounds: u32,
    /// The distances from 0 within which the picked numbers are sought.
    magnitudes: [i128; 4],
    /// The replay tells apart the numbers up to this distance from 0.
    reach: i128,
}

const LIMITS: Limits = Limits {
    effort: 10_000,
    sizes: [1, 2, 3],
    effort_within_bounds: 3_000,
    magnitudes: [0, 1, 3, 12],
    reach: 24,
};

/// What the search finds.
pub enum Search {
    Found(Box<Lasso>),
    /// As [`bounded::Search::Clear`](super::bounded::Search::Clear), of the lassos with so many
    /// actions in the stem and the loop together.
    Clear(usize, Option<Reason>),
}

/// Searches the lassos of at most `depth` actions for one that breaks the claim.
pub fn search(runs: &Runs, claim: &Fact, depth: usize, budget: &Budget) -> Search {
    let product = match Product::of(runs, claim) {
        Ok(product) => product,
        Err(gap) => return Search::Clear(0, Some(Reason::Gap(gap))),
    };
    let searcher = Searcher {
        runs,
        claim,
        unrolling: Unrolling::of(&product.game),
    };
    let after = |term: &Term, actions| searcher.unrolling.copied(term, actions + 1, INITIALIZER);
    let at_hub = Term::and(runs.game.assumed());
    let mut solver = Solver::new(budget);
    let mut open = None;
    let last = if runs.game.actions.is_empty() {
        0
    } else {
        depth
    };
    for length in 0..=last {
        for constraint in &searcher.unrolling.step(length).0 {
            solver.assert(constraint);
        }
        let loops = (0..=length).map(|stem| product.closes(stem, length, after));
        let is_lasso = Term::and([after(&at_hub, length), Term::or(loops)]);
        let found = solver.scoped(|solver| {
            solver.assert(&is_lasso);
            searcher.of_length(solver, length)
        });
        match found {
            Ok(Some(lasso)) => return Search::Found(Box::new(lasso)),
            Ok(None) => {}
            Err(why) => open = open.or(Some(Search::Clear(length, Some(why)))),
        }
        if let Err(stop) = budget.remains() {
            return open.unwrap_or(Search::Clear(length + 1, Some(stop.into())));
        }
    }
    open.unwrap_or(Search::Clear(depth.saturating_add(1), None))
}

struct Searcher<'s> {
    runs: &'s Runs,
    claim: &'s Fact,
    unrolling: Unrolling<'s>,
}

impl Searcher<'_> {
    /// The solver holds that the run is a lasso of this length.
    fn of_length(&self, solver: &mut Solver, length: usize) -> Result<Option<Lasso>, Reason> {
        solver.set_effort(Some(LIMITS.effort));
        let answer = solver.check(&[]);
        solver.set_effort(Some(LIMITS.effort_within_bounds));
        let why = match answer {
            Answer::Unsat => return Ok(None),
            Answer::Sat => return self.read(solver, length).map(Some),
            Answer::Unknown(why) => why,
        };
        let mut sorts = self.runs.game.sorts.clone();
        sorts.retain(Sort::is_uninterpreted);
        for size in LIMITS.sizes.into_iter().filter(|_| !sorts.is_empty()) {
            let found = solver.scoped(|solver| {
                solver.assert(&Term::and(sorts.iter().map(|sort| at_most(sort, size))));
                (solver.check(&[]) == Answer::Sat).then(|| self.read(solver, length))
            });
            if let Some(lasso) = found {
                return lasso.map(Some);
            }
        }
        Err(why.into())
    }

    /// After `Sat`: the lasso with the fewest elements and the smallest numbers.
    fn read(&self, solver: &mut Solver, length: usize) -> Result<Lasso, Reason> {
        let any = solver.smallest_structure();
        let mut numbers = self.unrolling.picked_constants(length);
        numbers.retain(|own| matches!(own.sort().kind(), SortKind::Int | SortKind::Nat));
        let magnitudes = LIMITS.magnitudes.iter().filter(|_| !numbers.is_empty());
        for &magnitude in magnitudes {
            let are_small = Term::and(numbers.iter().map(|own| within(own, magnitude)));
            if solver.check(&[are_small]) == Answer::Sat
                && let Some(small) = solver.smallest_structure()
                && let Ok(lasso) = self.confirm(&small, length)
            {
                return Ok(lasso);
            }
        }
        self.confirm(&any.ok_or(Reason::StructureTooLarge)?, length)
    }

    /// A window into the numbers is exact but settles no `forall`, and a summary is the reverse.
    fn confirm(&self, model: &Structure, length: usize) -> Result<Lasso, Reason> {
        let replay = |model: &Structure| {
            let (start, mut turns) = self.unrolling.picks(model, length);
            for (round, _) in &mut turns {
                let mut own = self.runs.game.rounds();
                *round = own.find(|own| own.action == round.action).unwrap_or(round);
            }
            self.runs.confirm(self.claim, &start, &turns)
        };
        replay(model)
            .or_else(|_| replay(&model.summarized(LIMITS.reach)))
            .map_err(Reason::Unconfirmed)
    }
}

fn within(number: &Term, magnitude: i128) -> Term {
    let literal = |value| Term::literal(Literal::Number(value), number.sort().clone());
    let at_most = |a: Term, b: Term| Term::op(Op::Le, vec![a, b], Sort::bool());
    let least = match number.sort().kind() {
        SortKind::Int => -magnitude,
        _ => 0,
    };
    Term::and([
        at_most(literal(least), number.clone()),
        at_most(number.clone(), literal(magnitude)),
    ])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::game::lasso::example::lamp;

    #[test]
    fn a_fair_loop_of_two_actions_is_found_at_depth_two() {
        let runs = lamp();
        let to_depth = |depth| search(&runs, &runs.claims[0], depth, &Budget::default());
        assert!(matches!(to_depth(1), Search::Clear(2, None)));
        assert!(matches!(to_depth(2), Search::Found(lasso) if lasso.period() == 2));
    }
}
