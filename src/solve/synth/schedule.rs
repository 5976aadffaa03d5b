//! Which engine runs when, on games with choices of B. The first that settles the question ends
//! the schedule.

use super::guess::{Guessing, Persistence};
use super::iterate::{Iteration, Reach};
use super::problem::Purpose;
use super::refute::Refutation;
use super::searching::Searching;
use super::synthesis::Synthesis;
use crate::game::{Fragment, Game, MonadicClass};
use crate::solve::engine::Schedule;
use crate::solve::precondition::Method;

/// The engines that find strategies come before those that refute or guess.
pub fn synthesis<'p>(games: &[Game], purpose: Purpose) -> Schedule<Synthesis<'p>> {
    let iteration = |method, reach| Box::new(Iteration { method, reach });
    let is_composed = |game: &Game| game.observer.is_some();
    let is_finite = |game: &Game| game.fragment() == Fragment::Monadic(Some(MonadicClass::Finite));
    let mut schedule: Schedule<Synthesis<'p>> = if games.iter().any(is_composed) {
        // Two runs have `exists` on both sides of every comparison, which only strengthening keeps
        // small.
        vec![
            iteration(Method::Universal, Reach::Full),
            iteration(Method::Plain, Reach::Full),
            Box::new(Searching),
        ]
    } else {
        // Only an exact iteration proves a strategy weakest, so it goes first.
        vec![
            iteration(Method::Plain, Reach::WhileExact),
            Box::new(Searching),
            iteration(Method::Plain, Reach::Full),
            iteration(Method::Universal, Reach::Full),
        ]
    };
    if games.iter().all(is_finite) {
        schedule.push(iteration(Method::Entrywise, Reach::Full));
    }
    // A repair starts from a violation, and needs no more of them.
    if purpose == Purpose::Synthesis {
        schedule.push(Box::new(Refutation));
    }
    schedule.push(Box::new(Guessing));
    schedule.push(Box::new(Persistence));
    schedule
}

/// For a game whose weakest strategy is too long to review.
pub fn shortening<'p>() -> Schedule<Synthesis<'p>> {
    vec![Box::new(Searching)]
}
