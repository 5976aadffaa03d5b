//! The paper's iteration as an engine.
//!
//! Section 3 of Seidl, Müller and Finkbeiner, *How to Win First-Order Safety Games* (2020), starts
//! from the assertion Ψ⁰ = I and strengthens it by its weakest preconditions: Ψʰ⁺¹ = Ψʰ ∧ wp(Ψʰ).
//! The game is safe exactly if every Ψʰ holds at the start (Theorem 2). `Fixpoint::step` takes one
//! step, and [`Iteration::iterate`] is the loop.
//!
//! The paper reads a strategy off Ψʰ once that is stable, which it may never be. We read one off
//! after every step, and try to prove it by invariant inference, with Ψʰ as a hint.
//!
//! While every elimination is exact, Ψʰ holds in each play of each winning strategy. So a strategy
//! that wins and allows all that keeps Ψʰ is the weakest, and if Ψʰ fails at the start, A wins.
//! After an approximation, neither follows.

use itertools::Itertools;

use super::choose::{Bounded, choose_strategy, complemented};
use super::guess::Demand;
use super::problem::{Problem, Purpose, Trial};
use super::readability::{READABLE_ATOMS, atoms};
use super::sight::Occurrence;
use super::solution::{Solution, Win};
use super::strategy::Strategy;
use super::synthesis::Synthesis;
use crate::check::Reason;
use crate::game::Game;
use crate::logic::Term;
use crate::smt::Limit;
use crate::solve::engine::{Engine, GaveUp};
use crate::solve::fixpoint::{Fixpoint, Progress};
use crate::solve::precondition::Method;
use crate::solve::prove::Depth;

/// All but the first bound only an iteration that goes before the search, [`Reach::WhileExact`].
struct Limits {
    /// Outside the decidable classes, the iteration gives up after this many steps.
    strengthenings: Limit,
    /// A repair takes a short guard where it can, so the search takes over sooner.
    strengthenings_in_repair: Limit,
    /// Once a longer strategy fails, the next is too long to read and slow to find.
    failed_atoms: Limit,
    /// Longer bounds are too slow to prune.
    bound_atoms: Limit,
    /// The effort to say an upper bound in what B sees. After it, the strategy stays narrow.
    effort_to_project: u32,
}

const LIMITS: Limits = Limits {
    strengthenings: Limit::new(8, "strengthenings of the invariants"),
    strengthenings_in_repair: Limit::new(1, "strengthening for a repair"),
    failed_atoms: Limit::new(16, "atoms in a strategy that is not proved"),
    bound_atoms: Limit::new(2500, "atoms in the bounds on B's choices"),
    effort_to_project: 100,
};

/// The engine that strengthens the invariants until a strategy that keeps them is proved.
#[derive(Debug)]
pub struct Iteration {
    pub method: Method,
    pub reach: Reach,
}

/// How far an iteration goes before it leaves the problem to the next engine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    /// Only as long as its strategies would be the weakest, and each is soon refuted or proved.
    WhileExact,
    Full,
}

impl Engine<Synthesis<'_>> for Iteration {
    fn name(&self) -> &'static str {
        "fixpoint"
    }

    fn run(&self, synthesis: &mut Synthesis<'_>) -> Result<Solution, GaveUp> {
        synthesis.unless_a_wins()?;
        let problem = synthesis.problem;
        if synthesis.searched && problem.is_quick() {
            return Err("a quick attempt ends with the search".into());
        }
        let win = self.iterate(synthesis)?;
        if self.reach == Reach::Full {
            return synthesis.accept(win);
        }
        let win = synthesis.witnessed(win)?;
        let Some(doubt) = why_search_further(problem, &win) else {
            return Ok(Solution::Won(vec![win]));
        };
        synthesis.best = Some(win);
        Err(format!("its strategy wins, but {doubt}").into())
    }
}

/// Why the search may yet find a better win than this one.
fn why_search_further(problem: &Problem<'_>, win: &Win) -> Option<&'static str> {
    let is_long = |strategy: &Strategy| strategy.atoms() > READABLE_ATOMS;
    if !win.is_weakest() {
        Some("another may keep more of the protocol")
    } else if problem.purpose == Purpose::Repair {
        Some("a shorter guard may do")
    } else if win.strategies.iter().any(is_long) && problem.has_goals() {
        Some("a shorter one may meet the goals")
    } else {
        None
    }
}

impl Iteration {
    /// The iteration of Theorem 2, on all the games in step: choose the strategies that keep the
    /// assertions, try to prove them, and if that fails, strengthen the assertions.
    fn iterate(&self, synthesis: &mut Synthesis<'_>) -> Result<Win, GaveUp> {
        let problem = synthesis.problem;
        let budget = &problem.context.budget;
        let games: Vec<Game> = problem.games.iter().map(complemented).collect();
        let start = |game| Fixpoint::new(game, budget, self.method);
        let mut fixpoints: Vec<Fixpoint<'_>> = games.iter().map(start).collect();

        let mut strengthenings = 0;
        loop {
            let clauses = fixpoints.iter().map(|own| own.assertion.len()).sum();
            problem.context.progress.report(self.name(), clauses);
            synthesis.strengthenings = synthesis.strengthenings.max(strengthenings);

            let bounded = synthesis.note_failure(Bounded::by(&fixpoints, budget))?;
            if self.reach == Reach::WhileExact && strengthenings > 0 && !synthesis.is_decidable {
                let length = bounded.upper_clauses().map(atoms).sum();
                LIMITS.bound_atoms.allows(length)?;
            }
            let choose = |site: &Vec<_>| choose_strategy(site, &bounded, self.allowance(&site[0]));
            let strategies: Vec<Strategy> = problem.sites.iter().map(choose).collect();
            tracing::debug!(
                strengthenings,
                clauses,
                "tries {}",
                strategies.iter().map(Strategy::formula).format(" ; ")
            );

            let hints: Vec<Vec<Term>> = fixpoints.iter().map(Fixpoint::lemmas).collect();
            let depth = self.depth_of_proof(synthesis, &strategies);
            if let Some(lemmas) = synthesis.prove_and_record(&strategies, &hints, depth) {
                return Ok(Win {
                    strengthenings,
                    ..Win::new(strategies, lemmas)
                });
            }
            match self.reach {
                Reach::WhileExact => unless_search_is_due(synthesis, &strategies)?,
                // After one strategy that is neither proved nor refuted, a guess is likelier to
                // win than the next.
                Reach::Full if !synthesis.is_decidable && !synthesis.searched => {
                    if synthesis.undecided == std::slice::from_ref(&strategies)
                        && let Some(win) = problem.guess_any(&strategies, Demand::StarveNothing)
                    {
                        return Ok(win);
                    }
                }
                Reach::Full => {}
            }

            synthesis.strengthen(&mut fixpoints)?;
            strengthenings += 1;
            if let Some(limit) = self.most_strengthenings(synthesis)
                && strengthenings == limit.most
            {
                // Otherwise a full iteration follows, and this limit decides nothing.
                if self.reach == Reach::Full {
                    synthesis.cuts.note(limit);
                }
                return Err(limit.into());
            }
        }
    }

    /// In the decidable classes there is no limit (Theorems 5 to 7).
    fn most_strengthenings(&self, synthesis: &Synthesis<'_>) -> Option<Limit> {
        if self.reach == Reach::WhileExact && synthesis.problem.purpose == Purpose::Repair {
            Some(LIMITS.strengthenings_in_repair)
        } else if synthesis.is_decidable {
            None
        } else {
            Some(LIMITS.strengthenings)
        }
    }

    fn allowance(&self, occurrence: &Occurrence<'_>) -> Option<u32> {
        let is_limited = self.reach == Reach::WhileExact && !occurrence.sees_all();
        is_limited.then_some(LIMITS.effort_to_project)
    }

    fn depth_of_proof(&self, synthesis: &Synthesis<'_>, strategies: &[Strategy]) -> Depth {
        let is_weakest = strategies.iter().all(|strategy| strategy.optimal);
        match self.reach {
            // What is left of a precondition once hidden state is taken out is seldom worth a
            // search for lemmas.
            Reach::WhileExact if !is_weakest && !synthesis.problem.sees_all() => Depth::Immediate,
            Reach::WhileExact if !synthesis.is_decidable => Depth::Glance,
            Reach::WhileExact | Reach::Full => Depth::Brief,
        }
    }
}

/// Ends an iteration that goes before the search, once the search is the better bet.
fn unless_search_is_due(synthesis: &Synthesis<'_>, failed: &[Strategy]) -> Result<(), GaveUp> {
    if !failed.iter().all(|strategy| strategy.optimal) {
        return Err("it is no longer exact".into());
    }
    if synthesis.is_decidable {
        return Ok(());
    }
    for strategy in failed {
        LIMITS.failed_atoms.allows(strategy.atoms())?;
    }
    if !synthesis.undecided.is_empty() {
        return Err("its strategy is neither proved nor refuted".into());
    }
    Ok(())
}

impl Synthesis<'_> {
    /// The lemmas that prove the strategies. If there are none, later engines get to know why.
    fn prove_and_record(
        &mut self,
        strategies: &[Strategy],
        hints: &[Vec<Term>],
        depth: Depth,
    ) -> Option<Vec<Vec<Term>>> {
        let is_among = |tried: &[Vec<Strategy>]| tried.iter().any(|known| known == strategies);
        if is_among(&self.refuted) {
            return None;
        }
        match self.problem.prove(strategies, hints, depth) {
            Trial::Proved(lemmas) => return Some(lemmas),
            Trial::Refuted(_) => self.refuted.push(strategies.to_vec()),
            Trial::Open(..) if is_among(&self.undecided) => {}
            Trial::Open(..) => self.undecided.push(strategies.to_vec()),
        }
        None
    }

    /// Takes one step in each game. The error says why there can be no further one.
    fn strengthen(&mut self, fixpoints: &mut [Fixpoint<'_>]) -> Result<(), GaveUp> {
        let steps = fixpoints.iter_mut().map(Fixpoint::step).collect();
        let progress: Vec<Progress> = self.note_failure(steps)?;
        let is_lost = |&index: &usize| {
            progress[index] == Progress::Lost
                && fixpoints[index].precision.is_exact()
                && self.is_decidable
        };
        self.lost = (0..progress.len()).find(is_lost);
        self.a_wins = self.lost.is_some();
        if progress.contains(&Progress::Lost) {
            Err("its assertion does not hold at the start".into())
        } else if progress.contains(&Progress::Strengthened) {
            Ok(())
        } else {
            Err("it is stable, and its strategy is not proved".into())
        }
    }

    /// Keeps the reason of a failure for the user, in case no later engine does better.
    fn note_failure<T>(&mut self, result: Result<T, Reason>) -> Result<T, GaveUp> {
        result
            .inspect_err(|why| self.reason = Some(why.clone()))
            .map_err(GaveUp::from)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solve::synth::problem::with_problem;

    /// Ψ⁰ is `~crashed`, which any guard of `go` keeps, and the guard `true` loses. Ψ¹ adds
    /// `~(moving & icy)`, so that A cannot `skid`, and the weakest guard that keeps it wins.
    #[test]
    fn one_strengthening_shows_what_the_guard_must_prevent() {
        let model = "
            individual icy : bool
            individual moving : bool
            individual crashed : bool
            after init { moving := false; crashed := false }
            #@ player B
            action go = { moving := true }
            action skid = { require moving & icy; crashed := true }
            export go
            export skid
            invariant ~crashed";
        let iteration = Iteration {
            method: Method::Plain,
            reach: Reach::WhileExact,
        };
        let win = with_problem(model, |problem| {
            iteration.iterate(&mut Synthesis::new(problem)).unwrap()
        });
        assert_eq!(win.strengthenings, 1);
        assert_eq!(win.strategies[0].formula().to_string(), "~icy");
        assert!(win.is_weakest());
    }
}
