//! What is to be solved, and the two checks that the strategies of every engine must pass: a proof
//! of safety, and a witness for each goal.

use std::sync::{Arc, OnceLock};

use super::objective::Evaluation;
use super::sight::{self, Occurrence};
use super::strategy::{self, Strategy};
use crate::check::Reason;
use crate::game::Game;
use crate::logic::{Structure, Symbol, Term};
use crate::model::Fact;
use crate::solve::explore::{Board, Instance, Scale};
use crate::solve::prove::{Depth, Proof, Prover};
use crate::solve::{Context, Reachability, Witnesses};

/// What the strategies are for, which decides how they are ranked.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Purpose {
    #[default]
    Synthesis,
    /// Every site is a guard that may be left out, and short ones over the action's own state are
    /// best.
    Repair,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Thoroughness {
    /// Only short strategies that starve no action are of interest.
    Quick,
    Full,
}

/// A game compiled for the explorer, and its small instances.
type Explorable = (Board, Vec<Instance>);

/// The games of a model, one for each isolate, which the same strategies must all win.
#[derive(Clone)]
pub struct Problem<'g> {
    pub games: &'g [Game],
    /// The occurrences of each site. No list is empty, and strategies speak in the terms of the
    /// first occurrence.
    pub sites: Vec<Vec<Occurrence<'g>>>,
    /// The game that has the goals, if it is none of `games`, and each site's occurrences in it.
    pub(super) whole: Option<&'g Game>,
    pub(super) whole_sites: Vec<Vec<Occurrence<'g>>>,
    /// For each game, the symbols that its lemmas may mention.
    pub(super) symbols: Vec<Vec<Symbol>>,
    pub(super) context: &'g Context,
    pub purpose: Purpose,
    /// How many strategies are asked for, of which none allows all that another does.
    pub wanted: usize,
    pub(super) thoroughness: Thoroughness,
    /// The evaluation of a repair that is known already. A worse one is of no interest.
    pub(super) to_beat: Option<Evaluation>,
    /// For each game and then for the whole one, made when first needed.
    explorable: Arc<[OnceLock<Option<Explorable>>]>,
}

/// How an attempt to prove some strategies ends. Lemmas are listed by game.
pub(super) enum Trial {
    Proved(Vec<Vec<Term>>),
    /// They lose the game at this position.
    Refuted(usize),
    Open(Reason, Vec<Vec<Term>>),
}

impl Trial {
    /// The lemmas of the proof, if there is one.
    pub fn proved(self) -> Option<Vec<Vec<Term>>> {
        match self {
            Self::Proved(lemmas) => Some(lemmas),
            Self::Refuted(_) | Self::Open(..) => None,
        }
    }
}

impl<'g> Problem<'g> {
    /// The problem of finding one win. `whole` is the game that has the goals, if it is none of
    /// `games`, and `symbols` lists for each game what its lemmas may mention.
    pub fn new(
        games: &'g [Game],
        whole: Option<&'g Game>,
        symbols: Vec<Vec<Symbol>>,
        context: &'g Context,
    ) -> Self {
        let sites = sight::sites(games);
        let mut in_whole = sight::sites(whole.map_or(&[], std::slice::from_ref));
        let counterpart = |site: &Vec<Occurrence<'_>>| {
            let subject = site[0].hole.subject;
            let position = in_whole
                .iter()
                .position(|other| other[0].hole.subject == subject);
            position.map_or(Vec::new(), |position| in_whole.swap_remove(position))
        };
        Self {
            games,
            whole,
            whole_sites: sites.iter().map(counterpart).collect(),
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

    /// The same problem under another budget.
    pub(super) fn under<'c>(&'c self, context: &'c Context) -> Problem<'c> {
        Problem {
            context,
            ..self.clone()
        }
    }

    /// The same request, about variants of the games.
    pub(super) fn about<'v>(&'v self, games: &'v [Game], whole: Option<&'v Game>) -> Problem<'v> {
        Problem {
            purpose: self.purpose,
            wanted: self.wanted,
            thoroughness: self.thoroughness,
            to_beat: self.to_beat.clone(),
            ..Problem::new(games, whole, self.symbols.clone(), self.context)
        }
    }

    /// The context with this share of the time that is left, so that what comes after is not lost
    /// to a timeout. Without a timeout it sets no limit.
    pub(super) fn share_of_time(&self, share: f64) -> Context {
        let budget = &self.context.budget;
        Context {
            budget: budget.part(budget.left().map(|left| left.mul_f64(share))),
            ..self.context.clone()
        }
    }

    /// For the game at this position, or just after the last for the whole one. `None` if it
    /// cannot be run on a crowded finite universe.
    pub(super) fn small_instances(&self, index: usize) -> Option<&Explorable> {
        let draw = || {
            let game = self.games.get(index).or(self.whole)?;
            let board = Board::new(game)?;
            let instances = board.instances(game, Scale::Small, &self.context.budget);
            let has_crowded = instances.iter().any(|instance| instance.is_crowded);
            has_crowded.then_some((board, instances))
        };
        self.explorable[index].get_or_init(draw).as_ref()
    }

    /// The first occurrence of each site.
    pub(super) fn first_occurrences(&self) -> impl Iterator<Item = &Occurrence<'g>> {
        self.sites.iter().map(|site| &site[0])
    }

    /// Whether B has full information at every site.
    pub(super) fn sees_all(&self) -> bool {
        self.first_occurrences().all(Occurrence::sees_all)
    }

    pub(super) fn is_quick(&self) -> bool {
        self.thoroughness == Thoroughness::Quick
    }

    /// The game that has the goals, with its position as [`Self::small_instances`] counts.
    pub(super) fn game_with_goals(&self) -> Option<(usize, &'g Game)> {
        let mut all = self.games.iter().chain(self.whole).enumerate();
        all.find(|(_, game)| !game.reachable.is_empty())
    }

    pub(super) fn has_goals(&self) -> bool {
        self.game_with_goals().is_some()
    }

    /// The games with each choice of B made by its site's strategy, so that only A has choices.
    pub fn follow(&self, strategies: &[Strategy]) -> Vec<Game> {
        strategy::follow(self.games, &self.sites, &self.sites, strategies)
    }

    /// The game that has the goals, with B following the strategies.
    pub(super) fn follow_for_goals(&self, strategies: &[Strategy]) -> Option<Game> {
        if let Some(whole) = self.whole {
            let games = std::slice::from_ref(whole);
            return strategy::follow(games, &self.whole_sites, &self.sites, strategies).pop();
        }
        let (index, _) = self.game_with_goals()?;
        Some(self.follow(strategies).swap_remove(index))
    }

    /// Seeks a witness for each goal, first from `starts`, which it replaces by the starts of the
    /// witnesses that it finds. The error is a goal for which none is found.
    pub(super) fn witness(
        &self,
        strategies: &[Strategy],
        starts: &mut Vec<Structure>,
    ) -> Result<(), Box<Fact>> {
        let Some(game) = self.follow_for_goals(strategies) else {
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

    /// A prover for a variant of the game at `index`.
    pub(super) fn prover<'p>(&'p self, game: &'p Game, index: usize) -> Prover<'p> {
        Prover {
            game,
            context: self.context,
            symbols: self.symbols[index].clone(),
        }
    }

    /// Tries to prove that the strategies win. `hints` has likely lemmas for each game, or none.
    pub(super) fn prove(
        &self,
        strategies: &[Strategy],
        hints: &[Vec<Term>],
        depth: Depth,
    ) -> Trial {
        self.prove_games(&self.follow(strategies), hints, depth)
    }

    /// Tries to prove variants of the games in which B has no choice left.
    pub(super) fn prove_games(&self, games: &[Game], hints: &[Vec<Term>], depth: Depth) -> Trial {
        let mut lemmas = Vec::new();
        for (index, game) in games.iter().enumerate() {
            let hints = hints.get(index).map_or(&[][..], Vec::as_slice);
            match self.prover(game, index).prove(hints, depth) {
                Proof::Found(found) => lemmas.push(found),
                Proof::Refuted => return Trial::Refuted(index),
                Proof::Open(why, found) => {
                    lemmas.push(found);
                    return Trial::Open(why, lemmas);
                }
            }
        }
        Trial::Proved(lemmas)
    }
}

/// A lock whose grant is left to B, for the worked examples. The weakest guard is `~busy`, given
/// the lemma that the lock is busy while someone holds it.
#[cfg(test)]
pub(super) const LOCK: &str = "
type client
relation holds(C:client)
individual busy : bool
after init { holds(C) := false; busy := false }
#@ player B reads busy
action grant(c:client) = { holds(c) := true; busy := true }
export grant
invariant holds(C) & holds(D) -> C = D
";

/// Runs a test on the problem of a model with one isolate.
#[cfg(test)]
pub(super) fn with_problem<T>(text: &str, test: impl FnOnce(&Problem<'_>) -> T) -> T {
    let games = [crate::game::testing::game_of(text)];
    let symbols = vec![games[0].globals().cloned().collect()];
    let context = Context {
        jobs: 1,
        ..Context::default()
    };
    test(&Problem::new(&games, None, symbols, &context))
}
