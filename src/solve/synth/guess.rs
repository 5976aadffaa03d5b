//! Strategies from below: short guesses, widened to all that their invariants allow.
//!
//! This is guess and check. Short cubes of visible literals are tried in turn as the strategy of
//! one site, and those that are proved safe together are joined. The invariant that proves a narrow
//! guess often holds under a far more permissive strategy, and Theorem 11 of the paper gives the
//! weakest one that keeps it. Each guess and each widening is kept only once it is proved.
//!
//! It needs only a solver, so it serves the games that the search cannot run.

use super::abduce::Literals;
use super::activity::{Runs, Seek};
use super::choose::{Bounded, complemented, widen};
use super::problem::{Problem, Trial};
use super::sight::Occurrence;
use super::solution::{Solution, Win};
use super::strategy::Strategy;
use super::synthesis::Synthesis;
use crate::game::Game;
use crate::logic::Term;
use crate::smt::{Limit, Solver};
use crate::solve::engine::{Engine, GaveUp};
use crate::solve::fixpoint::Fixpoint;
use crate::solve::precondition::Method;
use crate::solve::prove::Depth;

struct Limits {
    /// The cubes that are tried at one site.
    guesses: Limit,
    /// The cubes of two literals among them, so that quantified literals get a turn.
    pairs: Limit,
    /// The effort to show that the axioms decide a cube, which is then no guess.
    effort_for_triviality: u32,
    /// How hard a guess, or its widening, is tried. It is dropped if that gives no proof.
    proof: Depth,
    /// The share of a timeout in which a win is improved. The rest is for confirming it.
    time_share_to_improve: f64,
}

const LIMITS: Limits = Limits {
    guesses: Limit::new(80, "guesses at one choice"),
    pairs: Limit::new(40, "guesses of two literals"),
    effort_for_triviality: 20,
    proof: Depth::Brief,
    time_share_to_improve: 0.75,
};

/// What the first guess must do, beside being safe.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Demand {
    /// Apply in some useful run, and let every action run.
    StarveNothing,
    /// Only the former.
    Apply,
}

const STRICTEST_FIRST: [Demand; 2] = [Demand::StarveNothing, Demand::Apply];

/// Guesses at one site, with the iteration's last strategies at the others.
#[derive(Debug)]
pub struct Guessing;

impl Engine<Synthesis<'_>> for Guessing {
    fn name(&self) -> &'static str {
        "guessing"
    }

    fn run(&self, synthesis: &mut Synthesis<'_>) -> Result<Solution, GaveUp> {
        let last = synthesis.last_resort()?;
        let guess = |demand| synthesis.problem.guess_any(&last, demand);
        let win = STRICTEST_FIRST.into_iter().find_map(guess);
        synthesis.accept(win.ok_or("no guess is proved")?)
    }
}

/// Full inference for the iteration's last strategy that no play has beaten.
#[derive(Debug)]
pub struct Persistence;

impl Engine<Synthesis<'_>> for Persistence {
    fn name(&self) -> &'static str {
        "full inference"
    }

    fn run(&self, synthesis: &mut Synthesis<'_>) -> Result<Solution, GaveUp> {
        let strategies = synthesis.last_resort()?;
        if synthesis.undecided.is_empty() {
            return Err("every strategy of the fixpoint is refuted".into());
        }
        match synthesis.problem.prove(&strategies, &[], Depth::Full) {
            Trial::Proved(lemmas) => synthesis.accept(Win {
                strengthenings: synthesis.strengthenings,
                ..Win::new(strategies, lemmas)
            }),
            Trial::Refuted(_) => Err("the strategy loses a play".into()),
            Trial::Open(why, _) => Err(why.into()),
        }
    }
}

impl Synthesis<'_> {
    /// The iteration's last strategies, unless these slow engines have nothing to add.
    fn last_resort(&self) -> Result<Vec<Strategy>, GaveUp> {
        self.unless_a_wins()?;
        let has_safe_strategy = self.best.is_some() || self.missed.is_some();
        if self.searched && (has_safe_strategy || self.problem.is_quick()) {
            return Err("the search has had the last word".into());
        }
        let last = self.undecided.last().or(self.refuted.last());
        Ok(last.ok_or("the fixpoint has offered no strategy")?.clone())
    }
}

/// The cubes in the order in which they are tried: plain literals, with equations and short ones
/// first, then pairs of those, and then quantified literals.
fn guesses(occurrence: &Occurrence<'_>) -> Vec<Term> {
    let Literals { mut all, plain } = Literals::visible_at(occurrence, &[]);
    let (plain, quantified) = all.split_at_mut(plain);
    plain.sort_by_key(|literal| (literal.unsigned().1.head().is_some(), literal.size()));
    let positions = (0..plain.len()).flat_map(|later| (0..later).map(move |first| (first, later)));
    let pair = |(a, b): (usize, usize)| Term::and([plain[a].clone(), plain[b].clone()]);
    let pairs: Vec<Term> = LIMITS.pairs.take(positions).map(pair).collect();
    [&*plain, &pairs, &*quantified].concat()
}

impl Problem<'_> {
    /// A win that differs from `others` at one site, or is widened from such.
    pub(super) fn guess_any(&self, others: &[Strategy], demand: Demand) -> Option<Win> {
        (0..self.sites.len()).find_map(|site| self.guess(site, others, demand))
    }

    /// Joins the guesses at one site that apply in some run and are safe together.
    fn guess(&self, site: usize, others: &[Strategy], demand: Demand) -> Option<Win> {
        let first = &self.sites[site][0];
        let with = |formula: &Term| {
            let mut strategies = others.to_vec();
            strategies[site] = Strategy::at(first, formula);
            strategies
        };
        let guesses = guesses(first).into_iter();
        let mut axioms = Solver::assuming(&self.context.budget, &first.game.background())
            .with_effort(LIMITS.effort_for_triviality);
        let is_contingent = |cube: &Term| {
            !axioms.refutes(std::slice::from_ref(cube)) && !axioms.refutes(&[cube.not()])
        };
        let mut best: Option<Win> = None;
        let mut joined: Vec<Term> = Vec::new();
        // `Limit::take` would look one guess ahead, at the price of queries.
        for (cube, count) in guesses
            .filter(is_contingent)
            .take(LIMITS.guesses.most)
            .zip(1..)
        {
            self.context.budget.remains().ok()?;
            if count == LIMITS.guesses.most {
                LIMITS.guesses.reached();
            }
            let is_subsumed = joined.iter().any(|known| cube.conjuncts().contains(known));
            if is_subsumed || (best.is_some() && cube.has_quantifier()) {
                continue;
            }
            let alone = with(&cube);
            let must_feed_all = demand == Demand::StarveNothing && best.is_none();
            if (must_feed_all && !self.starved(&alone, Seek::AtRandom).is_empty())
                || !self.applies(site, &alone, Runs::Useful)
            {
                continue;
            }
            let strategies = with(&Term::or(joined.iter().chain([&cube]).cloned()));
            let hints = best.as_ref().map_or(&[][..], |win| &win.lemmas);
            if let Some(lemmas) = self.prove(&strategies, hints, LIMITS.proof).proved() {
                joined.push(cube);
                best = Some(Win::new(strategies, lemmas));
                // With full information, the invariants say better than further guesses what else
                // is safe.
                if first.sees_all() {
                    break;
                }
            }
        }
        best.map(|win| self.widened(&win).unwrap_or(win))
    }

    /// The win with the weakest strategies that keep its invariants, if those are proved.
    fn widened(&self, win: &Win) -> Option<Win> {
        let budget = &self.context.budget;
        let games: Vec<Game> = self.games.iter().map(complemented).collect();
        let fixpoints: Vec<Fixpoint<'_>> = games
            .iter()
            .zip(&win.lemmas)
            .map(|(game, lemmas)| Fixpoint::new(game, budget, Method::Plain).with(lemmas))
            .collect();
        let bounded = Bounded::by(&fixpoints, budget).ok()?;
        let wider = |(site, narrow): (&Vec<_>, &Strategy)| widen(site, narrow, &bounded);
        let strategies: Vec<Strategy> = self.sites.iter().zip(&win.strategies).map(wider).collect();
        let trial = self.prove(&strategies, &win.lemmas, LIMITS.proof);
        Some(Win::new(strategies, trial.proved()?))
    }

    /// Replaces each strategy that never applies, or that starves an action, if a guess does
    /// better.
    pub(super) fn without_starvation(&self, mut win: Win) -> Win {
        let context = self.share_of_time(LIMITS.time_share_to_improve);
        let problem = self.under(&context);
        for site in 0..problem.sites.len() {
            let strategies = &win.strategies;
            if strategies[site].optimal {
                continue;
            }
            let guess = |demand| problem.guess(site, strategies, demand);
            let better = if !problem.applies(site, strategies, Runs::Useful) {
                STRICTEST_FIRST.into_iter().find_map(guess)
            } else if !problem.starved(strategies, Seek::WithSolver).is_empty() {
                guess(Demand::StarveNothing)
            } else {
                None
            };
            win = better.unwrap_or(win);
        }
        win
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solve::synth::problem::{LOCK, with_problem};

    /// B sees only `busy`. The guess `~busy` is proved, and `busy` would never let `grant` run.
    #[test]
    fn the_first_safe_guess_that_applies_is_kept() {
        let refuse = [Strategy::of(&Term::bool(false))];
        let win = with_problem(LOCK, |problem| problem.guess_any(&refuse, Demand::Apply));
        assert_eq!(win.unwrap().strategies[0].formula().to_string(), "~busy");
    }
}
