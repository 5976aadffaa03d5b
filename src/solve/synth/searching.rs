//! The search as an engine: its best candidates are proved and witnessed, or else handed back.
//!
//! The search tests candidates on small instances only. This is the outer loop around it, with the
//! real prover as its verifier. The baseline is certified first, since it is short and the easiest
//! to prove, and its lemmas are then the hints for wider candidates. A candidate that fails is
//! withdrawn, and the search goes on from what it knows.

use itertools::Itertools;

use super::objective::Evaluation;
use super::ordered::Ordered;
use super::problem::{Problem, Trial};
use super::search::{Candidate, Search};
use super::solution::{Solution, Win};
use super::strategy::Strategy;
use super::synthesis::Synthesis;
use crate::game::Game;
use crate::logic::{Structure, Term};
use crate::model::Fact;
use crate::smt::{Budget, Limit};
use crate::solve::bounded;
use crate::solve::engine::{Engine, GaveUp};
use crate::solve::prove::Depth;

struct Limits {
    /// The engine gives up once this many baselines have failed.
    baselines: Limit,
    /// It also does once this many have missed a goal.
    misses: Limit,
    /// How hard a baseline or an alternative is tried at first.
    first_attempt: Depth,
    /// After this many that are neither proved nor refuted, the first gets a full attempt.
    undecided: usize,
    /// Once the baseline is proved, this many wider candidates are tried, each this hard.
    widenings: Limit,
    attempt_at_widening: Depth,
    /// The candidates that are tried for each alternative that is wanted.
    tries_per_alternative: usize,
    /// The bounded search for a play that the small instances lack: its length, and its effort for
    /// each length. Without the play, the search learns nothing from a refuted candidate.
    play_depth: usize,
    play_effort: u32,
    /// The share of the time left that one proof may take.
    time_share_per_proof: f64,
}

const LIMITS: Limits = Limits {
    baselines: Limit::new(10, "candidates for the prover"),
    misses: Limit::new(3, "candidates that miss a goal"),
    first_attempt: Depth::Limited(5000),
    undecided: 3,
    widenings: Limit::new(3, "wider candidates for the prover"),
    attempt_at_widening: Depth::Glance,
    tries_per_alternative: 10,
    play_depth: 12,
    play_effort: 500,
    time_share_per_proof: 0.7,
};

/// The engine of counterexample-guided synthesis.
#[derive(Debug)]
pub struct Searching;

impl Engine<Synthesis<'_>> for Searching {
    fn name(&self) -> &'static str {
        "searching"
    }

    fn run(&self, synthesis: &mut Synthesis<'_>) -> Result<Solution, GaveUp> {
        synthesis.unless_a_wins()?;
        let problem = synthesis.problem;
        let ordered = Ordered::of(problem);
        let abstraction = ordered.as_ref().map(|ordered| ordered.problem(problem));
        let given = match (&synthesis.best, &ordered) {
            (Some(win), Some(ordered)) => ordered.translated(&win.strategies, problem),
            (Some(win), None) => Some(win.strategies.clone()),
            (None, _) => None,
        };
        let given = given.unwrap_or_default();
        let mut certifier = Certifier {
            problem,
            ordered: ordered.as_ref(),
            search: Search::new(abstraction.as_ref().unwrap_or(problem), &given)?,
            incumbent: None,
            missed: None,
        };
        synthesis.searched = true;
        if let Some(win) = &synthesis.best
            && !given.is_empty()
        {
            certifier.enter_incumbent(&given, win);
        }

        let winner = certifier.winner();
        // A play of the abstraction need not be a real one.
        synthesis.a_wins = certifier.search.a_wins() && ordered.is_none();
        synthesis.missed = certifier.missed.take().or(synthesis.missed.take());
        let (candidate, win) = winner.ok_or("no candidate is proved that meets the goals")?;

        let evaluation = certifier.search.evaluation(&candidate);
        let starves = evaluation.is_some_and(|own| !own.starves_no_action());
        let has_weakest = synthesis.best.as_ref().is_some_and(Win::is_weakest);
        if starves && (problem.sees_all() || ordered.is_some()) && !has_weakest {
            synthesis.best = Some(win);
            return Err(
                "its best candidate starves an action, and the fixpoint may do better".into(),
            );
        }
        Ok(Solution::Won(certifier.with_alternatives(candidate, win)))
    }
}

/// How an attempt to certify a candidate ends.
enum Verdict {
    Won(Box<Win>),
    Refuted,
    Missed(Fact),
    Undecided,
}

/// Takes the candidates of a search to the prover.
struct Certifier<'p> {
    problem: &'p Problem<'p>,
    /// Where the problem has numbers, the games that the search runs in its place.
    ordered: Option<&'p Ordered>,
    search: Search<'p>,
    /// The win of an earlier engine, which competes as a candidate and needs no new proof.
    incumbent: Option<(Candidate, Win)>,
    /// The first goal that a baseline has missed.
    missed: Option<Fact>,
}

impl Certifier<'_> {
    /// Lets an earlier win compete. `given` are its strategies as the search was given them.
    fn enter_incumbent(&mut self, given: &[Strategy], win: &Win) {
        let Some(candidate) = self.search.candidate_of(given) else {
            return;
        };
        for start in &win.starts {
            self.search.seek_goals_from(start);
        }
        self.search.test(&candidate);
        if self.search.evaluation(&candidate).is_some() {
            self.incumbent = Some((candidate, win.clone()));
        }
    }

    /// The best candidate that is proved and meets the goals.
    fn winner(&mut self) -> Option<(Candidate, Win)> {
        let (baseline, win) = self.proved_baseline().or_else(|| self.incumbent.clone())?;
        for _ in LIMITS.widenings.take(0..) {
            let is_wider = |best: &_| *best != baseline && self.search.includes(best, &baseline);
            let Some(wider) = self.search.best().filter(is_wider) else {
                break;
            };
            let verdict = self.certify(&wider, &win.lemmas, LIMITS.attempt_at_widening);
            if let Verdict::Won(mut wide) = verdict {
                wide.evaluation = win.evaluation;
                return Some((wider, *wide));
            }
            self.search.search_around(&baseline);
        }
        Some((baseline, win))
    }

    /// Lets the search and the prover take turns, until a baseline is certified.
    fn proved_baseline(&mut self) -> Option<(Candidate, Win)> {
        let mut undecided: Vec<Candidate> = Vec::new();
        let mut misses = 0;
        for _ in LIMITS.baselines.take(0..) {
            self.problem.context.budget.remains().ok()?;
            self.search.optimize();
            let baseline = self.search.baseline()?.clone();
            let starves = !self.search.evaluation(&baseline)?.starves_no_action();
            if self.search.is_beaten() || (starves && self.problem.is_quick()) {
                return None;
            }
            if !undecided.is_empty() && (starves || undecided.len() == LIMITS.undecided) {
                // A working protocol is worth a long proof, before one that does not work is taken.
                let first = undecided.remove(0);
                undecided.clear();
                if let Verdict::Won(win) = self.certify(&first, &[], Depth::Full) {
                    return Some((first, *win));
                }
                continue;
            }
            match self.certify(&baseline, &[], LIMITS.first_attempt) {
                Verdict::Won(win) => return Some((baseline, *win)),
                Verdict::Undecided if !starves => undecided.push(baseline),
                Verdict::Undecided | Verdict::Refuted => {}
                Verdict::Missed(goal) => {
                    self.missed.get_or_insert(goal);
                    misses += 1;
                    if misses == LIMITS.misses.most {
                        LIMITS.misses.reached();
                        break;
                    }
                }
            }
        }
        None
    }

    /// Witnesses and proves a candidate. One that fails either way is withdrawn from the search.
    fn certify(&mut self, candidate: &Candidate, hints: &[Vec<Term>], depth: Depth) -> Verdict {
        let problem = self.problem;
        let evaluation = self.search.evaluation(candidate).cloned();
        if let Some((incumbent, win)) = &self.incumbent
            && incumbent == candidate
        {
            let win = win.clone();
            return Verdict::Won(Box::new(Win { evaluation, ..win }));
        }
        let Some(strategies) = self.real_strategies(candidate) else {
            self.search.withdraw(candidate);
            return Verdict::Undecided;
        };
        tracing::info!(
            "examines {}",
            strategies.iter().map(Strategy::formula).join(" ; ")
        );
        let mut starts = self.search.starts();
        if let Err(goal) = problem.witness(&strategies, &mut starts) {
            self.search.withdraw(candidate);
            for start in &starts {
                self.search.seek_goals_from(start);
            }
            return Verdict::Missed(*goal);
        }
        let games = problem.follow(&strategies);
        let context = problem.share_of_time(LIMITS.time_share_per_proof);
        match problem.under(&context).prove_games(&games, hints, depth) {
            Trial::Proved(lemmas) => Verdict::Won(Box::new(Win {
                starts,
                evaluation,
                ..Win::new(strategies, lemmas)
            })),
            Trial::Refuted(index) => {
                let start = || start_of_violation(&games[index], &context.budget);
                self.search.learn_why_it_loses(candidate, index, start);
                Verdict::Refuted
            }
            Trial::Open(..) => {
                self.search.withdraw(candidate);
                Verdict::Undecided
            }
        }
    }

    /// The candidate's strategies, with numbers again in the place of orders.
    fn real_strategies(&self, candidate: &Candidate) -> Option<Vec<Strategy>> {
        let strategies = self.search.strategies(candidate);
        match self.ordered {
            Some(ordered) => ordered.original(&strategies, self.problem),
            None => Some(strategies),
        }
    }

    /// The win, and as many others as are wanted, of which none allows all the sampled runs of
    /// another.
    fn with_alternatives(&mut self, winner: Candidate, win: Win) -> Vec<Win> {
        let wanted = self.problem.wanted;
        let (mut chosen, mut wins) = (vec![winner], vec![win]);
        let mut tried = Vec::new();
        if wanted > 1 {
            self.search.diversify();
        }
        let tries = Limit::new(
            LIMITS.tries_per_alternative * wanted,
            "candidates for alternatives",
        );
        while wins.len() < wanted && tries.allows(tried.len() + 1).is_ok() {
            let Some(next) = self.next_alternative(&chosen, &tried) else {
                break;
            };
            // It is worth a proof only if none of its neighbours is better.
            self.search.search_around(&next);
            if self.next_alternative(&chosen, &tried).as_ref() != Some(&next) {
                continue;
            }
            if let Verdict::Won(win) = self.certify(&next, &[], LIMITS.first_attempt) {
                chosen.push(next.clone());
                wins.push(*win);
            }
            tried.push(next);
        }
        wins
    }

    /// The best untried candidate that works as well as the winner, and is incomparable with each
    /// that is chosen.
    fn next_alternative(&self, chosen: &[Candidate], tried: &[Candidate]) -> Option<Candidate> {
        let search = &self.search;
        let is_incomparable = |candidate: &Candidate| {
            let mut chosen = chosen.iter();
            chosen.all(|own| !search.includes(own, candidate) && !search.includes(candidate, own))
        };
        let winner = search.evaluation(&chosen[0]);
        let works_as_well = |own: &Evaluation| {
            own.meets_goals() && winner.is_none_or(|winner| own.starves_no_more_than(winner))
        };
        let mut ranking = search.ranking().into_iter();
        let (next, _) = ranking.find(|(candidate, evaluation)| {
            works_as_well(evaluation) && !tried.contains(candidate) && is_incomparable(candidate)
        })?;
        Some(next.clone())
    }
}

/// The start of a short play that A wins.
fn start_of_violation(game: &Game, budget: &Budget) -> Option<Structure> {
    match bounded::search(game, LIMITS.play_depth, budget, Some(LIMITS.play_effort)) {
        bounded::Search::Found(play) => Some(play.start),
        bounded::Search::Clear(..) => None,
    }
}
