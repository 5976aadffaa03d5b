//! Runs the engines on a problem, keeps what each has found for the next, and draws the conclusion.

use super::problem::{Problem, Trial};
use super::solution::{Miss, Solution, Win};
use super::strategy::Strategy;
use crate::check::Reason;
use crate::model::Fact;
use crate::smt::Limit;
use crate::solve::engine::{GaveUp, Question, settle};
use crate::solve::prove::Depth;
use crate::solve::{Context, Reachability, Witnesses, schedule};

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

/// The question of how B wins, with what the engines have found so far.
pub struct Synthesis<'p> {
    pub(super) problem: &'p Problem<'p>,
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
    /// The first limit that stopped an engine which might otherwise have settled the question.
    pub(super) limit: Option<Limit>,
}

impl Question for Synthesis<'_> {
    type Answer = Solution;

    fn context(&self) -> &Context {
        self.problem.context
    }
}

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

impl<'p> Synthesis<'p> {
    pub(super) fn new(problem: &'p Problem<'p>) -> Self {
        Self {
            problem,
            best: None,
            missed: None,
            searched: false,
            a_wins: false,
            lost: None,
            refuted: Vec::new(),
            undecided: Vec::new(),
            strengthenings: 0,
            reason: None,
            limit: None,
        }
    }

    /// Stops an engine that seeks a strategy if there is known to be none.
    pub(super) fn unless_a_wins(&self) -> Result<(), GaveUp> {
        if self.a_wins {
            return Err("A is known to win".into());
        }
        Ok(())
    }

    /// Keeps a limit that has stopped an engine, to be named if the answer is `unknown`.
    pub(super) fn note_limit(&mut self, limit: Limit) {
        self.limit.get_or_insert(limit);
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
    fn conclude(self) -> Solution {
        if let Some(best) = self.best {
            return Solution::Won(vec![best]);
        }
        if let Err(stop) = self.problem.context.budget.remains() {
            return Solution::Open(stop.into(), Vec::new());
        }
        if let Some(goal) = self.missed {
            return Solution::Missed(goal, Miss::NoStrategy);
        }
        let limited = |reason: Reason| match self.limit {
            Some(limit) => reason.at(limit),
            None => reason,
        };
        let reason = match self.lost {
            Some(_) => limited(Reason::LossUnconfirmed),
            None => self.reason.unwrap_or_else(|| limited(Reason::NoStrategy)),
        };
        Solution::Open(reason, Vec::new())
    }
}
