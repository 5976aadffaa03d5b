//! Strategies from below: short guesses, widened to all that their invariants allow.
//!
//! This needs only a solver, so it serves the games that the search cannot run.

use super::{Problem, Solution, Strategy, Synthesis, Thoroughness, Trial, Win, abduce, strategy};
use crate::game::Game;
use crate::logic::Term;
use crate::smt::Solver;
use crate::solve::engine::{Engine, GaveUp};
use crate::solve::fixpoint::Fixpoint;
use crate::solve::precondition::Method;
use crate::solve::prove::Depth;

const MOST_GUESSES: usize = 80;

/// What the first guess must do, beside being safe.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Demand {
    StarveNothing,
    Apply,
}

const DEMANDS: [Demand; 2] = [Demand::StarveNothing, Demand::Apply];

impl Synthesis<'_> {
    /// The fixpoint's last strategies, unless the slow engines have no more to add.
    fn last_resort(&self) -> Result<Vec<Strategy>, GaveUp> {
        self.unless_hopeless()?;
        if self.searched
            && (self.best.is_some()
                || self.missed.is_some()
                || self.problem.thoroughness == Thoroughness::Quick)
        {
            return Err("the search has had the last word".into());
        }
        Ok(self
            .undecided
            .last()
            .or(self.refuted.last())
            .ok_or("the fixpoint has offered no strategy")?
            .clone())
    }
}

/// Guesses at one site, with the fixpoint's last strategies at the others.
#[derive(Debug)]
pub struct Guessing;

impl Engine<Synthesis<'_>> for Guessing {
    fn name(&self) -> &'static str {
        "guessing"
    }

    fn run(&self, synthesis: &mut Synthesis<'_>) -> Result<Solution, GaveUp> {
        let last = synthesis.last_resort()?;
        let win = DEMANDS
            .into_iter()
            .find_map(|demand| synthesis.problem.guess_any(&last, demand));
        synthesis.accept(win.ok_or("no guess is proved")?)
    }
}

/// Full inference for the fixpoint's last strategy that no run has beaten.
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
        match synthesis.problem.try_out(&strategies, &[], Depth::Full) {
            Trial::Proved(lemmas) => synthesis.accept(Win {
                strategies,
                lemmas,
                strengthenings: synthesis.depth,
                ..Win::default()
            }),
            Trial::Refuted(_) => Err("the strategy loses a play".into()),
            Trial::Open(why, _) => Err(why.into()),
        }
    }
}

impl Problem<'_> {
    /// A win that differs from `others` at one site, or is widened from such.
    pub(super) fn guess_any(&self, others: &[Strategy], demand: Demand) -> Option<Win> {
        (0..self.sites.len()).find_map(|site| self.guess(site, others, demand))
    }

    /// The invariants of a narrow strategy often hold under a far more permissive one, which they spell out.
    fn widen(&self, win: Win) -> Win {
        let budget = &self.context.budget;
        let games: Vec<Game> = self.games.iter().map(strategy::complemented).collect();
        let fixpoints: Vec<Fixpoint<'_>> = games
            .iter()
            .zip(&win.lemmas)
            .map(|(game, lemmas)| Fixpoint::new(game, budget, Method::Plain).with(lemmas))
            .collect();
        let Ok(bounds) = fixpoints
            .iter()
            .map(Fixpoint::bounds)
            .collect::<Result<Vec<_>, _>>()
        else {
            return win;
        };
        let wider = |(site, narrow): (&Vec<_>, &Strategy)| {
            strategy::widen(site, narrow, &fixpoints, &bounds, budget)
        };
        let strategies: Vec<Strategy> = self.sites.iter().zip(&win.strategies).map(wider).collect();
        match self.try_out(&strategies, &win.lemmas, Depth::Brief) {
            Trial::Proved(lemmas) => Win {
                strategies,
                lemmas,
                ..win
            },
            _ => win,
        }
    }

    /// A win that is no worse. The search leaves time to confirm it, so that a proof is not lost to a timeout.
    pub(super) fn improve(&self, win: Win) -> Win {
        self.under(&self.share_of_time(0.75)).enliven(win)
    }

    /// Replaces each strategy that never applies, or that starves an action, by a better one if a guess finds one.
    fn enliven(&self, mut win: Win) -> Win {
        for site in 0..self.sites.len() {
            if win.strategies[site].optimal {
                continue;
            } else if !self.applies(site, &win.strategies, true) {
                win = DEMANDS
                    .into_iter()
                    .find_map(|demand| self.guess(site, &win.strategies, demand))
                    .unwrap_or(win);
            } else if !self.starved(&win.strategies, true).is_empty() {
                win = self
                    .guess(site, &win.strategies, Demand::StarveNothing)
                    .unwrap_or(win);
            }
        }
        win
    }

    /// Tries short conjunctions of what B sees, and joins those that apply in some run and are safe together.
    fn guess(&self, site: usize, others: &[Strategy], demand: Demand) -> Option<Win> {
        let (mut literals, plain) = abduce::literals(&self.sites[site][0], &[]);
        literals[..plain]
            .sort_by_key(|literal| (literal.unsigned().1.head().is_some(), literal.size()));
        let mut axioms =
            Solver::assuming(&self.context.budget, &self.sites[site][0].game.background())
                .with_effort(20);
        let mut is_trivial = |cube: &Term| {
            [cube.clone(), cube.not()]
                .into_iter()
                .any(|side| axioms.refutes(&[side]))
        };
        let pairs = (0..plain)
            .flat_map(|a| (0..a).map(move |b| (a, b)))
            .map(|(a, b)| Term::and([literals[b].clone(), literals[a].clone()]));
        let cubes = literals[..plain]
            .iter()
            .cloned()
            .chain(pairs.take(MOST_GUESSES / 2))
            .chain(literals[plain..].iter().cloned());
        let with = |formula: &Term| {
            let mut strategies: Vec<Strategy> = others.to_vec();
            strategies[site] = Strategy::at(&self.sites[site][0], formula);
            strategies
        };
        let (mut best, mut allowed): (Option<Win>, Vec<Term>) = (None, Vec::new());
        for cube in cubes.filter(|cube| !is_trivial(cube)).take(MOST_GUESSES) {
            self.context.budget.remains().ok()?;
            if allowed.iter().any(|known| cube.conjuncts().contains(known))
                || (best.is_some() && cube.has_quantifier())
                || (demand == Demand::StarveNothing
                    && best.is_none()
                    && !self.starved(&with(&cube), false).is_empty())
                || !self.applies(site, &with(&cube), true)
            {
                continue;
            }
            let strategies = with(&Term::or(allowed.iter().chain([&cube]).cloned()));
            if let Trial::Proved(lemmas) = self.try_out(
                &strategies,
                best.as_ref().map_or(&[], |win| &win.lemmas),
                Depth::Brief,
            ) {
                allowed.push(cube);
                let win = Win {
                    strategies,
                    lemmas,
                    ..Win::default()
                };
                // With full sight, the invariants say better than further guesses what else is safe.
                if self.sites[site][0].hidden().next().is_none() {
                    return Some(self.widen(win));
                }
                best = Some(win);
            }
        }
        best.map(|win| self.widen(win))
    }
}
