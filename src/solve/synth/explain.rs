//! Why a strategy needs each of its parts: one conjunct is left out, and the proof is run again.

use super::problem::Problem;
use super::solution::Win;
use crate::game::{Ending, Game, Play, Turn};
use crate::logic::Term;
use crate::model::Fact;
use crate::smt::Budget;
use crate::solve::bounded::{self, Search};
use crate::solve::induction::{Goal, Induced, Induction};

/// At each of these, the explanation is only shorter.
struct Limits {
    /// The effort to find that one claim is no longer inductive.
    effort_per_claim: u32,
    /// The actions in a violating play, and the effort for each length.
    depth: usize,
    effort_per_depth: u32,
}

const LIMITS: Limits = Limits {
    effort_per_claim: 50,
    depth: 8,
    effort_per_depth: 2000,
};

impl Problem<'_> {
    /// The invariants and assertions that are no longer proved without one conjunct of the site's
    /// strategy, in source order. The added lemmas have no place, and one stands last for all.
    pub fn broken_without(&self, win: &Win, site: usize, conjunct: usize) -> Vec<Fact> {
        let games = self.follow_without(win, site, conjunct);
        let mut facts = Vec::new();
        for occurrence in &self.sites[site] {
            let game = games[occurrence.index].with_lemmas(&win.lemmas[occurrence.index]);
            let round = occurrence.round_in(&game).unwrap_or(0);
            facts.extend(broken_by(&game, round, &self.context.budget));
        }
        facts.sort_by_key(|fact| (fact.span == Default::default(), fact.span));
        facts.dedup_by_key(|fact| fact.span);
        facts
    }

    /// A short play that A wins without that conjunct, if one is found.
    pub fn play_without(&self, win: &Win, site: usize, conjunct: usize) -> Option<Play> {
        let games = self.follow_without(win, site, conjunct);
        let (budget, effort) = (&self.context.budget, Some(LIMITS.effort_per_depth));
        self.sites[site].iter().find_map(|occurrence| {
            match bounded::search(&games[occurrence.index], LIMITS.depth, budget, effort) {
                Search::Found(play) => Some(*play),
                Search::Clear(..) => None,
            }
        })
    }

    fn follow_without(&self, win: &Win, site: usize, conjunct: usize) -> Vec<Game> {
        let mut strategies = win.strategies.clone();
        strategies[site].conjuncts.remove(conjunct);
        self.follow(&strategies)
    }
}

/// The invariants that the round does not preserve, and one of its assertions if any can fail.
fn broken_by(game: &Game, round: usize, budget: &Budget) -> Vec<Fact> {
    let mut induction = Induction::new(game, budget, LIMITS.effort_per_claim);
    let invariants = || game.goals().map(|claim| &claim.fact);
    let hypotheses: Vec<Term> = invariants().map(|fact| fact.formula.clone()).collect();
    let mut facts = Vec::new();
    for fact in invariants() {
        let answer = induction.ask(round, Goal::Preserves(&fact.formula), &hypotheses);
        if matches!(answer, Induced::Fails(_)) {
            facts.push(fact.clone());
        }
    }
    let answer = induction.ask(round, Goal::KeepsAssertions, &hypotheses);
    if let Induced::Fails(Some(mut state)) = answer
        && let Some(round) = game.rounds().nth(round)
    {
        // Only playing the round tells which assertion it is.
        state.complete(game.globals().chain(&round.picked()));
        if let Ending::Failed(violation) = Turn::play(round, &state, &|_| true).ending {
            facts.push(violation.fact);
        }
    }
    facts
}
