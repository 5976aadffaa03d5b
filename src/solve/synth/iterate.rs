//! The paper's iteration as an engine: after each strengthening, its strategies are tried out.

use indexmap::IndexMap;
use itertools::Itertools;

use super::guess::Demand;
use super::search::{READABLE_ATOMS, atoms};
use super::{
    Occurrence, Purpose, Solution, Strategy, Synthesis, Thoroughness, Trial, Win, strategy,
};
use crate::check::Reason;
use crate::game::Game;
use crate::logic::Term;
use crate::solve::engine::{Engine, GaveUp};
use crate::solve::fixpoint::{Fixpoint, Progress};
use crate::solve::precondition::Method;
use crate::solve::prove::Depth;
use crate::solve::schedule::is_decidable;

const MOST_STRENGTHENINGS: usize = 8;
/// A repair takes a short guard where it can, so the iteration is worth less there.
const MOST_FOR_REPAIR: usize = 1;
/// Once a strategy of more atoms loses, the next is too long to read and slow to find, so the search goes first.
const LONGEST_REFUTED: usize = 16;
/// So it does if the bounds on B's choices have more atoms than this before they are pruned.
const LONGEST_BOUNDS: usize = 2500;
/// The effort to say a precondition in what B sees, before the search has had its turn.
const EFFORT_TO_PROJECT: u32 = 100;

#[derive(Debug)]
pub struct Iteration {
    pub method: Method,
    pub reach: Reach,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    /// Only as long as its strategies would be optimal, and each is soon refuted or proved.
    WhileExact,
    Full,
}

impl Engine<Synthesis<'_>> for Iteration {
    fn name(&self) -> &'static str {
        "fixpoint"
    }

    fn run(&self, synthesis: &mut Synthesis<'_>) -> Result<Solution, GaveUp> {
        synthesis.unless_hopeless()?;
        let problem = synthesis.problem;
        if synthesis.searched && problem.thoroughness == Thoroughness::Quick {
            return Err("a quick attempt ends with the search".into());
        }
        let win = self.iterate(synthesis)?;
        if self.reach == Reach::Full {
            return synthesis.accept(win);
        }
        let win = synthesis.witnessed(win)?;
        let is_long = win
            .strategies
            .iter()
            .any(|strategy| atoms(&strategy.formula()) > READABLE_ATOMS);
        let doubt = match problem.purpose {
            _ if !win.strategies.iter().all(|strategy| strategy.optimal) => {
                "another may keep more of the protocol"
            }
            Purpose::Repair => "a shorter guard may do",
            Purpose::Synthesis if is_long && problem.has_goals() => {
                "a shorter one may meet the goals"
            }
            Purpose::Synthesis => return Ok(Solution::Won(vec![win])),
        };
        synthesis.best = Some(win);
        Err(format!("its strategy wins, but {doubt}").into())
    }
}

impl Iteration {
    fn allowance(&self, site: &Occurrence<'_>) -> u32 {
        if self.reach == Reach::WhileExact && site.hidden().next().is_some() {
            EFFORT_TO_PROJECT
        } else {
            u32::MAX
        }
    }

    fn iterate(&self, synthesis: &mut Synthesis<'_>) -> Result<Win, GaveUp> {
        let problem = synthesis.problem;
        let (budget, games): (_, Vec<Game>) = (
            &problem.context.budget,
            problem.games.iter().map(strategy::complemented).collect(),
        );
        let mut fixpoints: Vec<Fixpoint<'_>> = games
            .iter()
            .map(|game| Fixpoint::new(game, budget, self.method))
            .collect();
        let decidable = problem.games.iter().all(is_decidable);
        let most = match self.reach {
            Reach::WhileExact if problem.purpose == Purpose::Repair => MOST_FOR_REPAIR,
            _ if decidable => usize::MAX,
            _ => MOST_STRENGTHENINGS,
        };
        for strengthenings in 0..most {
            let clauses = fixpoints
                .iter()
                .map(|fixpoint| fixpoint.assertion.len())
                .sum();
            problem.context.progress.report(self.name(), clauses);
            synthesis.depth = synthesis.depth.max(strengthenings);
            let bounds: Vec<_> =
                synthesis.note(fixpoints.iter().map(Fixpoint::bounds).collect())?;
            let clauses_to_prune = bounds
                .iter()
                .flat_map(IndexMap::values)
                .flat_map(|own| &own.allowed);
            let is_early = self.reach == Reach::WhileExact && strengthenings > 0 && !decidable;
            if is_early && clauses_to_prune.map(atoms).sum::<usize>() > LONGEST_BOUNDS {
                return Err("the bounds on its choices grow long".into());
            }
            let choose = |site: &Vec<_>| {
                strategy::choose(
                    site,
                    &fixpoints,
                    &bounds,
                    (budget, self.allowance(&site[0])),
                )
            };
            let strategies: Vec<Strategy> = problem.sites.iter().map(choose).collect();
            tracing::debug!(
                strengthenings,
                clauses,
                "tries {}",
                strategies.iter().map(Strategy::formula).format(" ; ")
            );
            let hints: Vec<Vec<Term>> = fixpoints.iter().map(Fixpoint::lemmas).collect();
            if let Some(lemmas) = self.try_out(&strategies, &hints, synthesis)? {
                return Ok(Win {
                    strategies,
                    lemmas,
                    strengthenings,
                    ..Win::default()
                });
            }
            // After one strategy that is neither proved nor refuted, a guess is likelier to win than the next.
            let is_first_undecided = !decidable && synthesis.undecided == [strategies];
            if (self.reach == Reach::Full && is_first_undecided && !synthesis.searched)
                && let Some(win) = problem.guess_any(&synthesis.undecided[0], Demand::StarveNothing)
            {
                return Ok(win);
            }
            let progress: Vec<Progress> =
                synthesis.note(fixpoints.iter_mut().map(Fixpoint::step).collect())?;
            let is_lost = |index: &usize| {
                decidable && progress[*index] == Progress::Lost && fixpoints[*index].exact
            };
            synthesis.lost = (0..progress.len()).find(is_lost);
            synthesis.hopeless = synthesis.lost.is_some();
            if progress.contains(&Progress::Lost) {
                return Err("its assertion does not hold at the start".into());
            } else if !progress.contains(&Progress::Strengthened) {
                return Err("it is stable, and its strategy is not proved".into());
            }
        }
        Err(format!("it does not settle in {most} steps").into())
    }

    /// The lemmas that prove the strategies, if those are found. The error says why the iteration should end.
    fn try_out(
        &self,
        strategies: &[Strategy],
        hints: &[Vec<Term>],
        synthesis: &mut Synthesis<'_>,
    ) -> Result<Option<Vec<Vec<Term>>>, GaveUp> {
        let problem = synthesis.problem;
        let is_last =
            self.reach == Reach::WhileExact && !strategies.iter().all(|strategy| strategy.optimal);
        // What is left of a precondition once hidden state is taken out is seldom worth a search for lemmas.
        let is_projected = is_last && !problem.sees_all();
        let depth = match self.reach {
            _ if is_projected => Depth::Immediate,
            Reach::WhileExact if !problem.games.iter().all(is_decidable) => Depth::Glance,
            Reach::WhileExact | Reach::Full => Depth::Brief,
        };
        let trial = match synthesis.refuted.iter().any(|known| known == strategies) {
            true => None,
            false => Some(problem.try_out(strategies, hints, depth)),
        };
        match trial {
            Some(Trial::Proved(lemmas)) => return Ok(Some(lemmas)),
            Some(Trial::Refuted(_)) => synthesis.refuted.push(strategies.to_vec()),
            Some(Trial::Open(..))
                if !synthesis.undecided.iter().any(|known| known == strategies) =>
            {
                synthesis.undecided.push(strategies.to_vec());
            }
            Some(Trial::Open(..)) | None => {}
        }
        if is_last {
            Err("it is no longer exact".into())
        } else if self.reach == Reach::Full || problem.games.iter().all(is_decidable) {
            Ok(None)
        } else if strategies
            .iter()
            .any(|strategy| atoms(&strategy.formula()) > LONGEST_REFUTED)
        {
            Err("its strategies grow long".into())
        } else if !synthesis.undecided.is_empty() {
            Err("its strategy is neither proved nor refuted".into())
        } else {
            Ok(None)
        }
    }
}

impl Synthesis<'_> {
    fn note<T>(&mut self, result: Result<T, Reason>) -> Result<T, GaveUp> {
        result
            .inspect_err(|why| self.reason = Some(why.clone()))
            .map_err(GaveUp::from)
    }
}
