//! Solves games: finds a winning strategy for each choice of B, or plays that show that A wins.
//!
//! Engines offer strategies, and none is trusted. A strategy counts once the game in which B
//! follows it is proved safe, and a run is found for each goal. Start at [`Problem::solve`] in
//! `solve.rs`, which runs the engines in the order of `schedule.rs`.
//!
//! | engine | idea | files |
//! | --- | --- | --- |
//! | `Iteration` | the paper's fixpoint of preconditions | `iterate`, `choose`, `abduce` |
//! | `Searching` | counterexample-guided synthesis | `searching`, `search/`, `objective` |
//! | `Refutation` | plays that beat every strategy on one universe | `refute`, `tables` |
//! | `Guessing` | short guesses, widened by their invariants | `guess` |
//!
//! `polish` then shortens a win, and `review`, `explain` and `alternatives` say more about it.
//! `repair` poses a series of such problems, each with guards at other actions.
//!
//! # Terms
//!
//! - A *site* is a choice that the author has given to B. Its text may be instantiated several
//!   times, and each instance is an [`Occurrence`]. One [`Strategy`] serves them all.
//! - B's *preferred answer* is `true`, or `false` at a site marked `least`. A strategy is *weaker*,
//!   or more *permissive*, the more often it gives that answer.
//! - A strategy *starves* an action that can run while B is free, and not under the strategy.
//! - A universe is *crowded* if no sort has just one element. What works only in other universes
//!   is of no use to a protocol.

mod abduce;
mod activity;
mod alternatives;
mod choose;
mod explain;
mod guess;
mod instrument;
mod iterate;
mod objective;
mod ordered;
mod polish;
mod problem;
mod readability;
mod refute;
mod repair;
mod review;
mod schedule;
mod search;
mod searching;
mod sight;
mod solution;
mod solve;
mod strategy;
mod synthesis;
mod tables;

pub use alternatives::Alternative;

pub use problem::{Problem, Purpose};

pub use review::{Cure, Flaw};

pub use sight::Occurrence;
pub use solution::{Miss, Solution, Win};
pub use strategy::{HAS_A_VALUE, Strategy};
