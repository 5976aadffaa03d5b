//! Runs the schedule on a problem, and finishes the wins that it gives.

use super::problem::{Problem, Trial};
use super::schedule;
use super::solution::{Miss, Solution, Win};
use super::strategy::Strategy;
use super::synthesis::Synthesis;
use crate::model::Fact;
use crate::solve::engine::settle;
use crate::solve::prove::Depth;
use crate::solve::{Reachability, Witnesses};

struct Limits {
    /// The engines' share of a timeout. The rest is for emitting and checking their result.
    time_share: f64,
    /// A weakest strategy of more atoms fills a screen, and its proof can be too hard for
    /// `ivy_check`, so the search is asked for a shorter one.
    longest_weakest: usize,
    /// The share of the time then left that this search gets.
    time_share_to_shorten: f64,
}

const LIMITS: Limits = Limits {
    time_share: 0.85,
    longest_weakest: 22,
    time_share_to_shorten: 0.5,
};

impl Problem<'_> {
    /// Decides who wins. A win is proved, and if B has choices, it is polished and meets the goals.
    pub fn solve(&self) -> Solution {
        if self.sites.is_empty() {
            return self.decide_without_choices();
        }
        let context = self.share_of_time(LIMITS.time_share);
        let problem = self.under(&context);
        problem
            .impossible_goal()
            .unwrap_or_else(|| problem.synthesize())
    }

    /// Decides games in which B has no choice, and leaves the goals alone.
    fn decide_without_choices(&self) -> Solution {
        match self.prove_games(self.games, &[], Depth::Full) {
            Trial::Proved(lemmas) => Solution::Won(vec![Win::new(Vec::new(), lemmas)]),
            Trial::Open(why, lemmas) => Solution::Open(why, lemmas),
            Trial::Refuted(index) => match self.prover(&self.games[index], index).play() {
                Ok(play) => Solution::Lost(index, vec![play]),
                Err(why) => Solution::Open(why, Vec::new()),
            },
        }
    }

    /// The answer if some goal is out of reach even where B refuses nothing.
    pub(super) fn impossible_goal(&self) -> Option<Solution> {
        let (index, game) = self.game_with_goals()?;
        let starts = match self.small_instances(index) {
            Some((board, instances)) => instances.iter().map(|own| board.start(own)).collect(),
            None => Vec::new(),
        };
        let witnesses = Witnesses::new(game, starts, self.context);
        let is_impossible =
            |goal: &&Fact| matches!(witnesses.reach(goal), Reachability::OutOfReach);
        let goal = game.reachable.iter().find(is_impossible)?;
        Some(Solution::Missed(goal.clone(), Miss::OutOfReach))
    }

    /// Runs the engines, and polishes their wins.
    pub(super) fn synthesize(&self) -> Solution {
        let mut synthesis = Synthesis::new(self);
        let engines = schedule::synthesis(self.games, self.purpose);
        match settle(&engines, &mut synthesis).unwrap_or_else(|| synthesis.conclude()) {
            Solution::Won(wins) => {
                let wins = self.polish_all(wins);
                if self.is_unreadable(&wins[0])
                    && let Some(shorter) = self.search_for_readable()
                {
                    return Solution::Won(shorter);
                }
                Solution::Won(wins)
            }
            other => other,
        }
    }

    fn polish_all(&self, wins: Vec<Win>) -> Vec<Win> {
        wins.into_iter().map(|win| self.polish(win)).collect()
    }

    /// Whether the iteration's win has a weakest strategy that nobody could review. One that keeps
    /// the author's invariants as they stand only repeats those, and does not count.
    fn is_unreadable(&self, win: &Win) -> bool {
        let is_single_run = self.games.iter().all(|game| game.observer.is_none());
        let is_too_long = |own: &Strategy| own.optimal && own.atoms() > LIMITS.longest_weakest;
        win.strengthenings > 0
            && win.evaluation.is_none()
            && is_single_run
            && win.strategies.iter().any(is_too_long)
    }

    /// What the search finds on its own, if the best of that has no flaw.
    fn search_for_readable(&self) -> Option<Vec<Win>> {
        let context = self.share_of_time(LIMITS.time_share_to_shorten);
        let problem = self.under(&context);
        let solution = settle(&schedule::shortening(), &mut Synthesis::new(&problem))?;
        let Solution::Won(wins) = solution else {
            return None;
        };
        let is_flawless = problem.flaws(&wins[0].strategies).is_empty();
        is_flawless.then(|| self.polish_all(wins))
    }
}
