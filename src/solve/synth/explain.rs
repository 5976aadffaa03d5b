//! Why a strategy needs each of its parts.

use super::{Problem, Win};
use crate::game::{Ending, Game, Play, Turn};
use crate::logic::Term;
use crate::model::Fact;
use crate::solve::bounded::{self, Search};
use crate::solve::induction::{Goal, Induced, Induction};

const DEPTH: usize = 8;

/// What goes wrong without one conjunct of a strategy.
pub struct Need {
    /// The invariants and assertions that are no longer proved. An added lemma has no place.
    pub facts: Vec<Fact>,
    pub play: Option<Play>,
}

impl Problem<'_> {
    pub fn need(&self, win: &Win, site: usize, conjunct: usize, with_play: bool) -> Need {
        let mut strategies = win.strategies.clone();
        strategies[site].conjuncts.remove(conjunct);
        let (games, budget) = (self.follow(&strategies), &self.context.budget);
        let mut need = Need {
            facts: Vec::new(),
            play: None,
        };
        for own in &self.sites[site] {
            let game = games[own.index].with_lemmas(&win.lemmas[own.index]);
            let round = game
                .rounds()
                .position(|round| round.action == own.round.action)
                .unwrap_or(0);
            need.facts
                .extend(broken(&game, round, Induction::new(&game, budget, 50)));
            if with_play
                && need.play.is_none()
                && let Search::Found(play) =
                    bounded::search(&games[own.index], DEPTH, budget, Some(2000))
            {
                need.play = Some(*play);
            }
        }
        need.facts
            .sort_by_key(|fact| (fact.span == Default::default(), fact.span));
        need.facts.dedup_by_key(|fact| fact.span);
        need
    }
}

fn broken(game: &Game, round: usize, mut induction: Induction) -> Vec<Fact> {
    let hypotheses: Vec<Term> = game
        .goals()
        .map(|claim| claim.fact.formula.clone())
        .collect();
    let mut fails = |goal| matches!(induction.ask(round, goal, &hypotheses), Induced::Fails(_));
    let mut facts: Vec<Fact> = game
        .goals()
        .map(|claim| &claim.fact)
        .filter(|fact| fails(Goal::Preserves(&fact.formula)))
        .cloned()
        .collect();
    if let (Induced::Fails(Some(mut state)), Some(round)) = (
        induction.ask(round, Goal::KeepsAssertions, &hypotheses),
        game.rounds().nth(round),
    ) {
        state.complete(game.globals().chain(&round.picked()));
        if let Ending::Failed(violation) = Turn::play(round, &state, &|_| true).ending {
            facts.push(violation.fact);
        }
    }
    facts
}
