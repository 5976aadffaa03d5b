//! A problem with orders in place of its numbers, so that the search can run it on finite
//! structures.
//!
//! This is an abstraction: its games have more plays than the real ones. So a candidate that is
//! safe there is likely to be proved, and some that could be proved are never offered.

use super::problem::Problem;
use super::sight::Occurrence;
use super::strategy::Strategy;
use crate::game::{Game, Orders};
use crate::logic::Term;

/// The abstract games, and the way back from them.
pub struct Ordered {
    /// For each game that has numbers.
    orders: Vec<Option<Orders>>,
    games: Vec<Game>,
    whole: Option<Game>,
}

impl Ordered {
    /// `None` if no game has numbers that orders can stand for, or a choice would be lost.
    pub fn of(problem: &Problem<'_>) -> Option<Self> {
        let abstracted = |game: &Game| match Orders::of(game) {
            Some((orders, abstract_game)) => (Some(orders), abstract_game),
            None => (None, game.clone()),
        };
        let (orders, games): (Vec<_>, Vec<_>) = problem.games.iter().map(abstracted).unzip();
        let choices = |games: &[Game]| games.iter().map(|game| game.choices().len()).sum::<usize>();
        if orders.iter().all(Option::is_none) || choices(&games) != choices(problem.games) {
            return None;
        }
        Some(Self {
            whole: problem.whole.map(|game| abstracted(game).1),
            orders,
            games,
        })
    }

    /// The abstract problem. It is for the search alone, and nothing is proved of it.
    pub fn problem<'o>(&'o self, real: &'o Problem<'_>) -> Problem<'o> {
        real.about(&self.games, self.whole.as_ref())
    }

    /// Strategies of the real problem as those of the abstract one.
    pub fn translated(&self, strategies: &[Strategy], real: &Problem<'_>) -> Option<Vec<Strategy>> {
        self.map(strategies, real, Orders::translated)
    }

    /// Strategies of the abstract problem as those of the real one.
    pub fn original(&self, strategies: &[Strategy], real: &Problem<'_>) -> Option<Vec<Strategy>> {
        self.map(strategies, real, Orders::original)
    }

    fn map(
        &self,
        strategies: &[Strategy],
        real: &Problem<'_>,
        translate: fn(&Orders, &Term) -> Option<Term>,
    ) -> Option<Vec<Strategy>> {
        let mapped = |(first, strategy): (&Occurrence<'_>, &Strategy)| {
            let Some(orders) = &self.orders[first.index] else {
                return Some(strategy.clone());
            };
            let formula = translate(orders, &strategy.formula())?;
            Some(Strategy::at(first, &first.preferred(&formula)))
        };
        let sites = real.first_occurrences();
        sites.zip(strategies).map(mapped).collect()
    }
}
