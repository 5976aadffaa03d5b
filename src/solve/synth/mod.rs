//! Solves games: engines offer strategies, and each is proved on the game in which B follows it.

mod abduce;
mod activity;
mod alternatives;
mod explain;
mod guess;
mod iterate;
mod ordered;
mod polish;
mod refute;
mod repair;
mod review;
mod search;
mod searching;
mod sight;
mod strategy;
mod tables;

use std::sync::{Arc, OnceLock};

pub use alternatives::Alternative;
pub use guess::{Guessing, Persistence};
pub use iterate::{Iteration, Reach};
pub use refute::Refutation;
pub use review::{Cure, Flaw};
pub use searching::Searching;
pub use sight::Occurrence;
pub use strategy::{HAS_A_VALUE, Strategy};

use super::engine::{GaveUp, Question, settle};
use super::explore::{Board, Instance, Scale};
use super::prove::{Depth, Proof, Prover};
use super::{Context, Reachability, Witnesses, schedule};
use crate::check::Reason;
use crate::game::{Game, Play};
use crate::logic::{Structure, Symbol, Term};
use crate::model::Fact;
use search::Merit;

/// A weakest strategy of more atoms fills a screen, and its proof can be too hard for `ivy_check`.
const LONGEST_WEAKEST: usize = 22;

pub enum Solution {
    /// The best win, and then others if they were asked for.
    Won(Vec<Win>),
    /// A game's position, and plays that beat every strategy in it.
    Lost(usize, Vec<Play>),
    Missed(Fact, Miss),
    /// Why, and for each game the lemmas that are proved.
    Open(Reason, Vec<Vec<Term>>),
}

/// Why a goal is not met.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Miss {
    /// It is proved that no run reaches it, whatever B does.
    OutOfReach,
    /// No witness is found under the best strategies that seem safe.
    NoStrategy,
}

/// Strategies that are proved safe.
#[derive(Clone, Default)]
pub struct Win {
    /// One for each site.
    pub strategies: Vec<Strategy>,
    /// For each game.
    pub lemmas: Vec<Vec<Term>>,
    pub strengthenings: usize,
    /// Where the witnesses of the goals start.
    pub starts: Vec<Structure>,
    /// The merit of its anchor, if it comes from the search.
    merit: Option<Merit>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Purpose {
    #[default]
    Synthesis,
    /// Every site is a guard that may be left out, and short ones over the action's own state are best.
    Repair,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Thoroughness {
    /// Only short strategies that leave the protocol working are of interest.
    Quick,
    Full,
}

/// A game's board and its small instances, if it can be run on finite structures.
type Explorable = Option<(Board, Vec<Instance>)>;

pub struct Problem<'g> {
    pub games: &'g [Game],
    /// The instances of each annotated choice.
    pub sites: Vec<Vec<Occurrence<'g>>>,
    /// The game that has the goals, if it is none of `games`, and each site's instances in it.
    whole: Option<&'g Game>,
    whole_sites: Vec<Vec<Occurrence<'g>>>,
    /// For each game, the symbols that its lemmas may mention.
    symbols: Vec<Vec<Symbol>>,
    context: &'g Context,
    pub purpose: Purpose,
    /// How many strategies are asked for, of which none allows all that another does.
    pub wanted: usize,
    thoroughness: Thoroughness,
    /// The merit of a repair that is known already. A worse one is of no interest.
    to_beat: Option<Merit>,
    /// For each game and then for the whole one, made when first needed.
    explorable: Arc<[OnceLock<Explorable>]>,
}

enum Trial {
    Proved(Vec<Vec<Term>>),
    Refuted(usize),
    Open(Reason, Vec<Vec<Term>>),
}

/// The question of how B wins, with what the engines have found so far.
pub struct Synthesis<'p> {
    problem: &'p Problem<'p>,
    /// A win that meets the goals, but may have a better.
    best: Option<Win>,
    /// A goal that a safe strategy has missed.
    missed: Option<Fact>,
    /// Whether the search has run, so that guessing would add nothing.
    searched: bool,
    /// Whether A is known to win, so that only the plays remain to be found.
    hopeless: bool,
    /// A decidable game that an exact iteration has shown lost.
    lost: Option<usize>,
    /// The fixpoint's strategies that were tried without a proof.
    refuted: Vec<Vec<Strategy>>,
    undecided: Vec<Vec<Strategy>>,
    /// The most strengthenings so far.
    depth: usize,
    reason: Option<Reason>,
}

impl Question for Synthesis<'_> {
    type Answer = Solution;

    fn context(&self) -> &Context {
        self.problem.context
    }
}

impl<'g> Problem<'g> {
    pub fn new(
        games: &'g [Game],
        whole: Option<&'g Game>,
        symbols: Vec<Vec<Symbol>>,
        context: &'g Context,
    ) -> Self {
        let sites = sight::sites(games);
        let mut elsewhere = sight::sites(whole.map_or(&[], std::slice::from_ref));
        let whole_sites = sites.iter().map(|site| {
            let position = elsewhere
                .iter()
                .position(|own| own[0].hole.subject == site[0].hole.subject);
            position.map_or(Vec::new(), |position| elsewhere.swap_remove(position))
        });
        Self {
            games,
            whole,
            whole_sites: whole_sites.collect(),
            sites,
            symbols,
            context,
            purpose: Purpose::Synthesis,
            wanted: 1,
            thoroughness: Thoroughness::Full,
            to_beat: None,
            explorable: (0..=games.len()).map(|_| OnceLock::new()).collect(),
        }
    }

    /// The same problem under other limits.
    fn under<'c>(&'c self, context: &'c Context) -> Problem<'c> {
        let Self {
            purpose,
            wanted,
            thoroughness,
            ..
        } = *self;
        let fresh = Problem::new(self.games, self.whole, self.symbols.clone(), context);
        Problem {
            purpose,
            wanted,
            thoroughness,
            to_beat: self.to_beat.clone(),
            explorable: self.explorable.clone(),
            ..fresh
        }
    }

    /// The context with this share of the time that is left, so that what comes after is not lost to a timeout.
    fn share_of_time(&self, share: f64) -> Context {
        let budget = &self.context.budget;
        Context {
            budget: budget.part(budget.left().map(|left| left.mul_f64(share))),
            ..self.context.clone()
        }
    }

    /// For the game at this position, or just after the last for the whole one.
    fn small_instances(&self, index: usize) -> Option<&(Board, Vec<Instance>)> {
        let draw = || {
            let game = self.games.get(index).or(self.whole)?;
            let board = Board::new(game)?;
            let instances = board.instances(game, Scale::Small, &self.context.budget);
            instances
                .iter()
                .any(|instance| instance.is_crowded)
                .then_some((board, instances))
        };
        self.explorable[index].get_or_init(draw).as_ref()
    }

    pub fn follow(&self, strategies: &[Strategy]) -> Vec<Game> {
        strategy::follow(self.games, &self.sites, &self.sites, strategies)
    }

    /// The game that has the goals, with B following the strategies.
    fn goal_game(&self, strategies: &[Strategy]) -> Option<Game> {
        match self.whole {
            Some(whole) => strategy::follow(
                std::slice::from_ref(whole),
                &self.whole_sites,
                &self.sites,
                strategies,
            )
            .pop(),
            None if self.has_goals() => self
                .follow(strategies)
                .into_iter()
                .find(|game| !game.reachable.is_empty()),
            None => None,
        }
    }

    fn sees_all(&self) -> bool {
        self.sites
            .iter()
            .all(|site| site[0].hidden().next().is_none())
    }

    fn has_goals(&self) -> bool {
        self.games
            .iter()
            .chain(self.whole)
            .any(|game| !game.reachable.is_empty())
    }

    /// Adds the start of a witness for each goal to `starts`, where they are sought first. The error is a goal for
    /// which none is found.
    fn witness(
        &self,
        strategies: &[Strategy],
        starts: &mut Vec<Structure>,
    ) -> Result<(), Box<Fact>> {
        let Some(game) = self.goal_game(strategies) else {
            return Ok(());
        };
        let witnesses = Witnesses::new(&game, std::mem::take(starts), self.context);
        for goal in &game.reachable {
            match witnesses.reach(goal) {
                Reachability::Met(play) => starts.push(play.start),
                Reachability::OutOfReach | Reachability::Open(_) => {
                    return Err(Box::new(goal.clone()));
                }
            }
        }
        Ok(())
    }

    fn prover<'p>(&'p self, game: &'p Game, index: usize) -> Prover<'p> {
        Prover {
            game,
            context: self.context,
            symbols: self.symbols[index].clone(),
        }
    }

    fn try_out(&self, strategies: &[Strategy], hints: &[Vec<Term>], depth: Depth) -> Trial {
        self.prove_all(&self.follow(strategies), hints, depth)
    }

    fn prove_all(&self, games: &[Game], hints: &[Vec<Term>], depth: Depth) -> Trial {
        let mut lemmas = Vec::new();
        for (index, game) in games.iter().enumerate() {
            match self
                .prover(game, index)
                .prove(hints.get(index).map_or(&[], Vec::as_slice), depth)
            {
                Proof::Found(found) => lemmas.push(found),
                Proof::Refuted => return Trial::Refuted(index),
                Proof::Open(why, found) => return Trial::Open(why, [lemmas, vec![found]].concat()),
            }
        }
        Trial::Proved(lemmas)
    }

    /// Decides the games in which B follows these strategies, and leaves the goals alone.
    fn decide(&self, strategies: Vec<Strategy>) -> Solution {
        let games = self.follow(&strategies);
        match self.prove_all(&games, &[], Depth::Full) {
            Trial::Proved(lemmas) => Solution::Won(vec![Win {
                strategies,
                lemmas,
                ..Win::default()
            }]),
            Trial::Open(why, lemmas) => Solution::Open(why, lemmas),
            Trial::Refuted(index) => match self.prover(&games[index], index).play() {
                Ok(play) => Solution::Lost(index, vec![play]),
                Err(why) => Solution::Open(why, Vec::new()),
            },
        }
    }

    pub fn solve(&self) -> Solution {
        if self.sites.is_empty() {
            return self.decide(Vec::new());
        }
        let context = self.share_of_time(0.85);
        let problem = self.under(&context);
        problem
            .impossible_goal()
            .unwrap_or_else(|| problem.synthesize())
    }

    /// The answer if some goal is out of reach even where B refuses nothing.
    fn impossible_goal(&self) -> Option<Solution> {
        let (index, game) = self
            .games
            .iter()
            .chain(self.whole)
            .enumerate()
            .find(|(_, game)| !game.reachable.is_empty())?;
        let starts = self
            .small_instances(index)
            .map(|(board, all)| all.iter().map(|own| board.start(own)).collect());
        let witnesses = Witnesses::new(game, starts.unwrap_or_default(), self.context);
        let goal = game
            .reachable
            .iter()
            .find(|goal| matches!(witnesses.reach(goal), Reachability::OutOfReach))?;
        Some(Solution::Missed(goal.clone(), Miss::OutOfReach))
    }

    fn synthesize(&self) -> Solution {
        let mut synthesis = Synthesis::new(self);
        let solution = settle(
            &schedule::synthesis(self.games, self.purpose),
            &mut synthesis,
        );
        match solution.unwrap_or_else(|| synthesis.conclude()) {
            Solution::Won(wins) => {
                let wins: Vec<Win> = wins.into_iter().map(|win| self.polish(win)).collect();
                Solution::Won(self.in_place_of_unreadable(&wins[0]).unwrap_or(wins))
            }
            other => other,
        }
    }

    /// What the search finds, if the win is a weakest strategy that nobody could review. One that keeps the author's
    /// invariants as they stand only repeats those, and stays.
    fn in_place_of_unreadable(&self, win: &Win) -> Option<Vec<Win>> {
        let is_too_long =
            |own: &Strategy| own.optimal && search::atoms(&own.formula()) > LONGEST_WEAKEST;
        let is_single_run = self.games.iter().all(|game| game.observer.is_none());
        (win.strengthenings > 0 && win.merit.is_none() && is_single_run).then_some(())?;
        win.strategies.iter().any(is_too_long).then_some(())?;
        let context = self.share_of_time(0.5);
        let problem = self.under(&context);
        let Some(Solution::Won(wins)) =
            settle(&schedule::shortening(), &mut Synthesis::new(&problem))
        else {
            return None;
        };
        problem
            .flaws(&wins[0].strategies)
            .is_empty()
            .then(|| wins.into_iter().map(|win| self.polish(win)).collect())
    }
}

impl<'p> Synthesis<'p> {
    fn new(problem: &'p Problem<'p>) -> Self {
        Self {
            problem,
            best: None,
            missed: None,
            searched: false,
            hopeless: false,
            lost: None,
            refuted: Vec::new(),
            undecided: Vec::new(),
            depth: 0,
            reason: None,
        }
    }

    fn unless_hopeless(&self) -> Result<(), GaveUp> {
        if self.hopeless {
            Err("A is known to win".into())
        } else {
            Ok(())
        }
    }

    /// The win with the starts of its witnesses, if it meets the goals.
    fn witnessed(&mut self, mut win: Win) -> Result<Win, GaveUp> {
        match self.problem.witness(&win.strategies, &mut win.starts) {
            Ok(()) => Ok(win),
            Err(goal) => {
                self.missed = Some(*goal);
                Err("its strategy is safe, but misses a goal".into())
            }
        }
    }

    /// Takes a win of an engine that does not rank strategies, unless the search has one as good.
    fn accept(&mut self, win: Win) -> Result<Solution, GaveUp> {
        let problem = self.problem;
        let win = self.witnessed(if self.searched {
            win
        } else {
            problem.improve(win)
        })?;
        let flaws = |win: &Win| problem.flaws(&win.strategies).len();
        match self.best.take() {
            Some(best) if self.searched && flaws(&best) <= flaws(&win) => {
                Ok(Solution::Won(vec![best]))
            }
            _ => Ok(Solution::Won(vec![win])),
        }
    }

    /// The answer once every engine has given up.
    fn conclude(self) -> Solution {
        let stopped = self
            .problem
            .context
            .budget
            .remains()
            .err()
            .map(Reason::from);
        let reason = match (self.best, self.missed, self.lost) {
            (Some(best), ..) => return Solution::Won(vec![best]),
            (_, Some(goal), _) if stopped.is_none() => {
                return Solution::Missed(goal, Miss::NoStrategy);
            }
            (.., Some(_)) => Reason::LossUnconfirmed,
            _ => self.reason.unwrap_or(Reason::NoStrategy),
        };
        Solution::Open(stopped.unwrap_or(reason), Vec::new())
    }
}
