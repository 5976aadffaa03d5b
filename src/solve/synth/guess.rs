//! Strategies from below: short guesses, widened to all that their invariants allow.

use super::{Problem, Strategy, Trial, Win, abduce, strategy};
use crate::logic::Term;
use crate::smt::Solver;
use crate::solve::Context;
use crate::solve::fixpoint::Fixpoint;
use crate::solve::precondition::Method;

const MOST_GUESSES: usize = 80;

impl Problem<'_> {
    /// A win that differs from `others` at one site, or is widened from such.
    pub(super) fn guess_any(&self, others: &[Strategy], lively: bool) -> Option<Win> {
        (0..self.sites.len()).find_map(|site| self.guess(site, others, lively))
    }

    /// The invariants of a narrow strategy often hold under a far more permissive one, which they spell out.
    fn widen(&self, win: Win) -> Win {
        let budget = &self.context.budget;
        let fixpoints: Vec<Fixpoint<'_>> = self
            .games
            .iter()
            .zip(&win.lemmas)
            .map(|(game, lemmas)| Fixpoint::new(game, budget, Method::Plain).with(lemmas))
            .collect();
        let Ok(bounds) = fixpoints.iter().map(Fixpoint::bounds).collect::<Result<Vec<_>, _>>() else { return win };
        let wider = |(site, narrow): (&Vec<_>, &Strategy)| strategy::widen(site, narrow, &fixpoints, &bounds, budget);
        let strategies: Vec<Strategy> = self.sites.iter().zip(&win.strategies).map(wider).collect();
        match self.try_out(&strategies, &win.lemmas, true) {
            Trial::Proved(lemmas) => Win { strategies, lemmas, ..win },
            _ => win,
        }
    }

    /// A win that is no worse. The search leaves time to confirm it, so that a proof is not lost to a timeout.
    pub(super) fn improve(&self, win: Win) -> Win {
        let budget = &self.context.budget;
        let context = Context { budget: budget.part(budget.left().map(|left| left / 4 * 3)), ..self.context.clone() };
        Problem::new(self.games, self.symbols.clone(), &context).enliven(win)
    }

    /// Replaces each strategy that never applies, or that starves an action, by a better one if a guess finds one.
    fn enliven(&self, mut win: Win) -> Win {
        for site in 0..self.sites.len() {
            if win.strategies[site].weakest {
                continue;
            } else if !self.applies(site, &win.strategies, true) {
                win = [true, false]
                    .into_iter()
                    .find_map(|lively| self.guess(site, &win.strategies, lively))
                    .unwrap_or(win);
            } else if !self.starved(&win.strategies, true).is_empty() {
                win = self.guess(site, &win.strategies, true).unwrap_or(win);
            }
        }
        win
    }

    /// Tries short conjunctions of what B sees, and joins those that apply in some run and are safe together.
    /// If `lively`, the first of them must starve no action.
    fn guess(&self, site: usize, others: &[Strategy], lively: bool) -> Option<Win> {
        let (mut literals, plain) = abduce::literals(&self.sites[site][0], &[]);
        literals[..plain].sort_by_key(|literal| (literal.unsigned().1.head().is_some(), literal.size()));
        let mut axioms = Solver::assuming(&self.context.budget, &self.sites[site][0].game.background()).with_effort(20);
        let mut is_trivial = |cube: &Term| [cube.clone(), cube.not()].into_iter().any(|side| axioms.refutes(&[side]));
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
            strategies[site] = Strategy::of(formula);
            strategies
        };
        let (mut best, mut allowed): (Option<Win>, Vec<Term>) = (None, Vec::new());
        for cube in cubes.filter(|cube| !is_trivial(cube)).take(MOST_GUESSES) {
            self.context.budget.remains().ok()?;
            if allowed.iter().any(|known| cube.conjuncts().contains(known))
                || (best.is_some() && cube.has_quantifier())
                || (lively && best.is_none() && !self.starved(&with(&cube), false).is_empty())
                || !self.applies(site, &with(&cube), true)
            {
                continue;
            }
            let strategies = with(&Term::or(allowed.iter().chain([&cube]).cloned()));
            if let Trial::Proved(lemmas) = self.try_out(&strategies, best.as_ref().map_or(&[], |win| &win.lemmas), true)
            {
                allowed.push(cube);
                let win = Win { strategies, lemmas, strengthenings: 0 };
                // With full sight, the invariants say better than further guesses what else is safe.
                if self.sites[site][0].hole.reads.is_none() {
                    return Some(self.widen(win));
                }
                best = Some(win);
            }
        }
        best.map(|win| self.widen(win))
    }
}
