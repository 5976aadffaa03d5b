//! What each engine of synthesis leaves for the next, and the conclusion once all have given up.

use super::problem::Problem;
use super::solution::{Miss, Solution, Win};
use super::strategy::Strategy;
use crate::check::Reason;
use crate::game::Game;
use crate::model::Fact;
use crate::solve::Context;
use crate::solve::cuts::Cuts;
use crate::solve::engine::{GaveUp, Question};

/// The question of how B wins, with what the engines have found so far.
pub struct Synthesis<'p> {
    pub(super) problem: &'p Problem<'p>,
    /// Whether all its games are in a decidable class.
    pub(super) is_decidable: bool,
    /// A win that meets the goals, but may have a better.
    pub(super) best: Option<Win>,
    /// A goal that a safe strategy has missed.
    pub(super) missed: Option<Fact>,
    /// Whether the search has run, so that guessing would add nothing.
    pub(super) searched: bool,
    /// Whether A is known to win, so that only the plays remain to be found.
    pub(super) a_wins: bool,
    /// A decidable game that an exact iteration has shown lost.
    pub(super) lost: Option<usize>,
    /// The iteration's strategies that lose a play.
    pub(super) refuted: Vec<Vec<Strategy>>,
    /// Those that were neither proved nor refuted.
    pub(super) undecided: Vec<Vec<Strategy>>,
    /// The most steps that an iteration has taken.
    pub(super) strengthenings: usize,
    /// Why an iteration could not take its next step.
    pub(super) reason: Option<Reason>,
    /// The limits that stopped an engine which might otherwise have settled the question.
    pub(super) cuts: Cuts,
}

impl Question for Synthesis<'_> {
    type Answer = Solution;

    fn context(&self) -> &Context {
        self.problem.context
    }
}

impl<'p> Synthesis<'p> {
    pub(super) fn new(problem: &'p Problem<'p>) -> Self {
        Self {
            problem,
            is_decidable: problem.games.iter().all(Game::is_decidable),
            best: None,
            missed: None,
            searched: false,
            a_wins: false,
            lost: None,
            refuted: Vec::new(),
            undecided: Vec::new(),
            strengthenings: 0,
            reason: None,
            cuts: Cuts::default(),
        }
    }

    /// Stops an engine that seeks a strategy if there is known to be none.
    pub(super) fn unless_a_wins(&self) -> Result<(), GaveUp> {
        if self.a_wins {
            return Err("A is known to win".into());
        }
        Ok(())
    }

    /// The win with the starts of its witnesses, if it meets the goals.
    pub(super) fn witnessed(&mut self, mut win: Win) -> Result<Win, GaveUp> {
        if let Err(goal) = self.problem.witness(&win.strategies, &mut win.starts) {
            self.missed = Some(*goal);
            return Err("its strategy is safe, but misses a goal".into());
        }
        Ok(win)
    }

    /// Takes a win of an engine that does not rank strategies, unless the search has one as good.
    pub(super) fn accept(&mut self, mut win: Win) -> Result<Solution, GaveUp> {
        let problem = self.problem;
        if !self.searched {
            win = problem.without_starvation(win);
        }
        let win = self.witnessed(win)?;
        let flaws = |win: &Win| problem.flaws(&win.strategies).len();
        let better = match self.best.take() {
            Some(best) if self.searched && flaws(&best) <= flaws(&win) => best,
            _ => win,
        };
        Ok(Solution::Won(vec![better]))
    }

    /// The answer once every engine has given up.
    pub(super) fn conclude(self) -> Solution {
        if let Some(best) = self.best {
            return Solution::Won(vec![best]);
        }
        if let Err(stop) = self.problem.context.budget.remains() {
            return Solution::Open(stop.into(), Vec::new());
        }
        if let Some(goal) = self.missed {
            return Solution::Missed(goal, Miss::NoStrategy);
        }
        let limited = |reason| self.cuts.qualify(reason);
        let reason = match self.lost {
            Some(_) => limited(Reason::LossUnconfirmed),
            None => self.reason.unwrap_or_else(|| limited(Reason::NoStrategy)),
        };
        Solution::Open(reason, Vec::new())
    }
}
