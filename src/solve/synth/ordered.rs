//! A problem with orders in place of its numbers, so that the search can run it on finite structures.
//!
//! Its games have more plays than the real ones. So a design that is safe there is likely to be proved, and some that
//! could be proved are never offered.

use super::{Problem, Strategy};
use crate::game::{Game, Orders};
use crate::logic::Term;

pub struct Ordered {
    /// For each game that has numbers.
    orders: Vec<Option<Orders>>,
    games: Vec<Game>,
    whole: Option<Game>,
}

impl Ordered {
    /// `None` if no game has numbers that orders can stand for.
    pub fn of(problem: &Problem<'_>) -> Option<Self> {
        let translated = |game: &Game| {
            Orders::of(game)
                .map_or_else(|| (None, game.clone()), |(orders, own)| (Some(orders), own))
        };
        let (orders, games): (Vec<_>, Vec<_>) = problem.games.iter().map(translated).unzip();
        let whole = || problem.whole.map(|game| translated(game).1);
        let choices = |games: &[Game]| games.iter().map(|game| game.choices().len()).sum::<usize>();
        (orders.iter().any(Option::is_some) && choices(&games) == choices(problem.games)).then(
            || Self {
                whole: whole(),
                orders,
                games,
            },
        )
    }

    pub fn problem<'o>(&'o self, real: &'o Problem<'_>) -> Problem<'o> {
        let Problem {
            purpose,
            wanted,
            thoroughness,
            ..
        } = *real;
        let fresh = Problem::new(&self.games, self.whole.as_ref(), Vec::new(), real.context);
        Problem {
            purpose,
            wanted,
            thoroughness,
            to_beat: real.to_beat.clone(),
            ..fresh
        }
    }

    /// Strategies of the real problem as those of this one.
    pub fn translated(&self, strategies: &[Strategy], real: &Problem<'_>) -> Option<Vec<Strategy>> {
        self.map(strategies, real, Orders::translated)
    }

    /// Strategies of this problem as those of the real one.
    pub fn original(&self, strategies: &[Strategy], real: &Problem<'_>) -> Option<Vec<Strategy>> {
        self.map(strategies, real, Orders::original)
    }

    fn map(
        &self,
        strategies: &[Strategy],
        real: &Problem<'_>,
        by: fn(&Orders, &Term) -> Option<Term>,
    ) -> Option<Vec<Strategy>> {
        let mapped = real.sites.iter().zip(strategies).map(|(site, strategy)| {
            match &self.orders[site[0].index] {
                Some(orders) => Some(Strategy::at(
                    &site[0],
                    &site[0].preferred(&by(orders, &strategy.formula())?),
                )),
                None => Some(strategy.clone()),
            }
        });
        mapped.collect()
    }
}
