//! Solves games: strategies from the fixpoint's assertions, each tried on the game in which B follows it.

mod abduce;
mod explain;
mod guess;
mod refute;
mod sight;
mod strategy;
mod tables;

pub use sight::Occurrence;
pub use strategy::Strategy;

use super::Context;
use super::fixpoint::{Fixpoint, Progress};
use super::precondition::Method;
use super::prove::{Proof, Prover};
use crate::game::{Fragment, Game, MonadicClass, Play};
use crate::logic::{Symbol, Term};

const MOST_STRENGTHENINGS: usize = 8;
/// After this many strategies that are neither proved nor refuted, a guess is likelier to win than the next.
const PATIENCE: usize = 1;

pub enum Solution {
    Won(Win),
    /// A game's position, and plays that beat every strategy in it.
    Lost(usize, Vec<Play>),
    /// Why, and for each game the lemmas that are proved.
    Open(String, Vec<Vec<Term>>),
}

pub struct Win {
    /// One for each site.
    pub strategies: Vec<Strategy>,
    /// For each game.
    pub lemmas: Vec<Vec<Term>>,
    pub strengthenings: usize,
}

pub struct Problem<'g> {
    pub games: &'g [Game],
    /// The instances of each annotated choice.
    pub sites: Vec<Vec<Occurrence<'g>>>,
    /// For each game, the symbols that its lemmas may mention.
    symbols: Vec<Vec<Symbol>>,
    context: &'g Context,
}

enum Trial {
    Proved(Vec<Vec<Term>>),
    Refuted(usize),
    Open(String, Vec<Vec<Term>>),
}

impl<'g> Problem<'g> {
    pub fn new(games: &'g [Game], symbols: Vec<Vec<Symbol>>, context: &'g Context) -> Self {
        Self { games, sites: sight::sites(games), symbols, context }
    }

    pub fn follow(&self, strategies: &[Strategy]) -> Vec<Game> {
        strategy::follow(self.games, &self.sites, strategies)
    }

    fn prover<'p>(&'p self, game: &'p Game, index: usize) -> Prover<'p> {
        Prover { game, context: self.context, symbols: self.symbols[index].clone() }
    }

    fn try_out(&self, strategies: &[Strategy], hints: &[Vec<Term>], brief: bool) -> Trial {
        let mut lemmas = Vec::new();
        for (index, game) in self.follow(strategies).iter().enumerate() {
            match self.prover(game, index).prove(hints.get(index).map_or(&[], Vec::as_slice), brief) {
                Proof::Found(found) => lemmas.push(found),
                Proof::Refuted => return Trial::Refuted(index),
                Proof::Open(why, found) => return Trial::Open(why, [lemmas, vec![found]].concat()),
            }
        }
        Trial::Proved(lemmas)
    }

    pub fn solve(&self) -> Solution {
        if self.sites.is_empty() {
            return match self.try_out(&[], &[], false) {
                Trial::Proved(lemmas) => Solution::Won(Win { strategies: Vec::new(), lemmas, strengthenings: 0 }),
                Trial::Open(why, lemmas) => Solution::Open(why, lemmas),
                Trial::Refuted(index) => match self.prover(&self.games[index], index).play() {
                    Ok(play) => Solution::Lost(index, vec![play]),
                    Err(why) => Solution::Open(why, Vec::new()),
                },
            };
        }
        let mut search = Candidates::default();
        // Two runs have `exists` on both sides of every comparison, which only strengthening keeps small.
        let composed = self.games.iter().any(|game| game.observer.is_some());
        let mut methods = vec![Method::Plain, Method::Universal];
        if composed {
            methods.reverse();
        } else if self.games.iter().all(|game| game.fragment() == Fragment::Monadic(Some(MonadicClass::Finite))) {
            methods.push(Method::Entrywise);
        }
        let win = methods.into_iter().find_map(|method| self.iterate(method, &mut search));
        if let Some(win) = win {
            return Solution::Won(self.improve(win));
        }
        let lost = (0..self.games.len()).find_map(|index| {
            self.context.progress.report("refuting", 0);
            let choices = self.sites.iter().flatten().filter(|own| own.index == index).collect();
            let reach = refute::Reach { depth: search.depth + 3, certain: search.lost == Some(index) };
            Some(Solution::Lost(index, refute::refute(&self.games[index], choices, reach, &self.context.budget)?))
        });
        if search.lost.is_some() {
            search.reason =
                Some("the fixpoint finds that A wins, but too many plays are needed to confirm it".to_owned());
        }
        lost.or_else(|| self.persist(&search).map(|win| Solution::Won(self.improve(win)))).unwrap_or_else(|| {
            let reason = search
                .reason
                .unwrap_or("no first-order strategy was found, and no finite universe on which A wins".to_owned());
            Solution::Open(self.context.budget.remains().map_or_else(|stop| stop.to_string(), |()| reason), Vec::new())
        })
    }

    fn iterate(&self, method: Method, search: &mut Candidates) -> Option<Win> {
        if search.lost.is_some() {
            return None;
        }
        let budget = &self.context.budget;
        let mut fixpoints: Vec<Fixpoint<'_>> =
            self.games.iter().map(|game| Fixpoint::new(game, budget, method)).collect();
        let decidable = self.games.iter().all(|game| matches!(game.fragment(), Fragment::Monadic(Some(_))));
        for strengthenings in 0..if decidable { usize::MAX } else { MOST_STRENGTHENINGS } {
            self.context.progress.report("fixpoint", fixpoints.iter().map(|fixpoint| fixpoint.assertion.len()).sum());
            search.depth = search.depth.max(strengthenings);
            let bounds: Vec<_> = search.note(fixpoints.iter().map(Fixpoint::bounds).collect())?;
            let strategies: Vec<Strategy> =
                self.sites.iter().map(|site| strategy::choose(site, &fixpoints, &bounds, budget)).collect();
            let hints: Vec<Vec<Term>> = fixpoints.iter().map(Fixpoint::lemmas).collect();
            if !search.refuted.contains(&strategies) {
                match self.try_out(&strategies, &hints, true) {
                    Trial::Proved(lemmas) => return Some(Win { strategies, lemmas, strengthenings }),
                    Trial::Refuted(_) => search.refuted.push(strategies),
                    Trial::Open(..) if search.undecided.contains(&strategies) => {}
                    Trial::Open(..) => search.undecided.push(strategies),
                }
            }
            if !decidable && search.undecided.len() == PATIENCE && !std::mem::replace(&mut search.guessed, true) {
                let guessed = self.guess_any(&search.undecided[PATIENCE - 1], true);
                if guessed.is_some() {
                    return guessed;
                }
            }
            let progress: Vec<Progress> = search.note(fixpoints.iter_mut().map(Fixpoint::step).collect())?;
            let is_lost = |index: &usize| decidable && progress[*index] == Progress::Lost && fixpoints[*index].exact;
            search.lost = (0..progress.len()).find(is_lost);
            if progress.contains(&Progress::Lost) || !progress.contains(&Progress::Strengthened) {
                break;
            }
        }
        None
    }

    /// The slow ways: guesses, and full inference for a strategy that no run has beaten.
    fn persist(&self, search: &Candidates) -> Option<Win> {
        let last = search.undecided.last().or(search.refuted.last())?;
        [true, false].into_iter().find_map(|lively| self.guess_any(last, lively)).or_else(|| {
            match self.try_out(search.undecided.last()?, &[], false) {
                Trial::Proved(lemmas) => Some(Win { strategies: last.clone(), lemmas, strengthenings: search.depth }),
                _ => None,
            }
        })
    }
}

/// The strategies that were tried without a proof.
#[derive(Default)]
struct Candidates {
    refuted: Vec<Vec<Strategy>>,
    undecided: Vec<Vec<Strategy>>,
    /// The most strengthenings so far.
    depth: usize,
    guessed: bool,
    /// A decidable game that an exact iteration has shown lost. Only the plays remain to be found.
    lost: Option<usize>,
    reason: Option<String>,
}

impl Candidates {
    fn note<T>(&mut self, result: Result<T, String>) -> Option<T> {
        result.map_err(|why| self.reason = Some(why)).ok()
    }
}
