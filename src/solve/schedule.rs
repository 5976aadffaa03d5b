//! Which engine runs when. Each gives up by work, not by the clock, so results do not depend on the machine's load.

use super::engine::Schedule;
use super::precondition::Method;
use super::prove::{
    AsTheyStand, BoundedSearch, Depth, Hints, Learning, OverOrders, Preconditions, ProofAttempt,
    Until,
};
use super::synth::{
    Guessing, Iteration, Persistence, Purpose, Reach, Refutation, Searching, Synthesis,
};
use crate::game::{Fragment, Game, MonadicClass};

/// The longest run that is sought once a violation is known to exist.
pub const DEEPEST: usize = 200;

pub fn is_decidable(game: &Game) -> bool {
    matches!(game.fragment(), Fragment::Monadic(Some(_)))
}

/// For a game without choices of B.
pub fn proving<'g>(game: &Game, depth: Depth) -> Schedule<ProofAttempt<'g>> {
    let mut schedule: Schedule<ProofAttempt<'g>> = vec![Box::new(AsTheyStand), Box::new(Hints)];
    let stages: &[(Until, usize)] = match depth {
        Depth::Immediate => return schedule,
        Depth::Glance => &[(Until::FirstPause, 0)],
        Depth::Brief => &[(Until::FirstPause, 2)],
        Depth::Limited(effort) => &[(Until::Spent(effort), 3)],
        Depth::Full if is_decidable(game) => &[(Until::Exhausted(2), 3), (Until::Stuck, DEEPEST)],
        Depth::Full => &[(Until::Exhausted(5), 3), (Until::Stuck, 10)],
    };
    schedule.push(Box::new(OverOrders));
    for &(until, steps) in stages {
        schedule.push(Box::new(Learning { until }));
        schedule.extend(unrolling(steps).into_iter().filter(|_| steps > 0));
    }
    schedule
}

/// The engines that look this many actions ahead.
pub fn unrolling<'g>(steps: usize) -> Schedule<ProofAttempt<'g>> {
    vec![
        Box::new(BoundedSearch {
            depth: (2 * steps).min(12),
            effort: 100 * steps as u32,
        }),
        Box::new(Preconditions {
            method: Method::Plain,
            steps,
        }),
        Box::new(Preconditions {
            method: Method::Universal,
            steps,
        }),
    ]
}

/// For games with choices of B.
pub fn synthesis<'p>(games: &[Game], purpose: Purpose) -> Schedule<Synthesis<'p>> {
    let iteration = |method, reach| Box::new(Iteration { method, reach });
    let mut schedule: Schedule<Synthesis<'p>> = if games.iter().any(|game| game.observer.is_some())
    {
        // Two runs have `exists` on both sides of every comparison, which only strengthening keeps small.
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
    if games
        .iter()
        .all(|game| game.fragment() == Fragment::Monadic(Some(MonadicClass::Finite)))
    {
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
