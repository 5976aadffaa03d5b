//! What the report says of each strategy: its text, and what needs each of its conjuncts.

use itertools::izip;

use super::emitter::Emitter;
use crate::logic::Term;
use crate::model::Fact;
use crate::report::{Dependent, Outcome, Rationale, Solved, Strategy};
use crate::solve::Win;
use crate::source::Span;

/// A longer strategy is not explained part by part.
const MOST_CONJUNCTS: usize = 12;

impl Emitter<'_> {
    /// `formula` is the strategy's text, and `added` has the texts of the win's lemmas, in order.
    pub(super) fn explained(
        &self,
        win: &Win,
        site: usize,
        formula: String,
        added: &[String],
        outcome: &Outcome<Solved>,
    ) -> Strategy {
        let (first, strategy) = (&self.problem.sites[site][0], &win.strategies[site]);
        let lemmas: Vec<(Term, &String)> = self.expanded_lemmas(win).zip(added).collect();
        let rationale = |(position, conjunct)| {
            let broken = self.problem.broken_without(win, site, position);
            let play = || self.problem.play_without(win, site, position);
            Rationale {
                conjunct: self.patch(outcome).spell(first, conjunct, None),
                needed_by: broken
                    .into_iter()
                    .map(|fact| dependent(fact, &lemmas))
                    .collect(),
                play: self.settings.explain.then(play).flatten(),
            }
        };
        let conjuncts = &strategy.conjuncts;
        let explained = conjuncts
            .iter()
            .filter(|_| conjuncts.len() <= MOST_CONJUNCTS);
        Strategy {
            span: first.hole.subject,
            formula,
            action: first.is_guard().then(|| first.round.name().to_owned()),
            optimal: strategy.optimal.then_some(first.hole.preference),
            rationales: explained.enumerate().map(rationale).collect(),
        }
    }

    /// The lemmas as they stand in the proved games.
    fn expanded_lemmas(&self, win: &Win) -> impl Iterator<Item = Term> {
        izip!(self.problem.games, &win.lemmas)
            .flat_map(|(game, lemmas)| lemmas.iter().map(|lemma| game.definitions.expand(lemma)))
    }
}

/// A fact without a place is one of the `lemmas`, which come with their texts.
fn dependent(fact: Fact, lemmas: &[(Term, &String)]) -> Dependent {
    let lemma = lemmas.iter().find(|(lemma, _)| *lemma == fact.formula);
    let name = fact
        .label
        .or_else(|| lemma.map(|(_, text)| (*text).clone()));
    if fact.span == Span::default() {
        Dependent::Added(name)
    } else {
        Dependent::Stated(name, fact.span)
    }
}
