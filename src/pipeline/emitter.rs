//! What all the steps from a solution to its report work with.

use itertools::izip;

use super::{Request, Settings, checking};
use crate::emit::Patch;
use crate::game::Game;
use crate::logic::Term;
use crate::model::Model;
use crate::report::{Checked, Outcome, Solved};
use crate::solve::{Problem, Strategy, Win};

/// A problem that has been solved, with the model that it came from.
#[derive(Clone, Copy)]
pub struct Emitter<'e> {
    pub problem: &'e Problem<'e>,
    pub model: &'e Model,
    pub request: &'e Request,
    pub settings: &'e Settings,
}

impl Emitter<'_> {
    /// Whether the games are self-compositions, for a noninterference objective.
    pub(super) fn is_composed(&self) -> bool {
        self.problem
            .games
            .iter()
            .any(|game| game.observer.is_some())
    }

    /// The games in which B follows the strategies, with their lemmas as invariants.
    pub(super) fn proved_games(&self, win: &Win) -> Vec<Game> {
        let games = self.problem.follow(&win.strategies);
        izip!(&games, &win.lemmas)
            .map(|(game, lemmas)| game.with_lemmas(lemmas))
            .collect()
    }

    /// The sites of the choices that get a formula.
    pub(super) fn used_sites(&self, strategies: &[Strategy]) -> impl Iterator<Item = usize> {
        (0..self.problem.sites.len()).filter(|&site| !self.problem.is_unused(site, strategies))
    }

    /// The author's file, with no change yet.
    pub(super) fn patch<'o>(&self, outcome: &'o Outcome<Solved>) -> Patch<'o> {
        let root = outcome.sources.file(outcome.root.unwrap_or_default());
        Patch::new(root, self.model.version)
    }

    /// Writes each game's lemmas into the patch, and gives their texts.
    pub(super) fn add_lemmas(&self, patch: &mut Patch<'_>, lemmas: &[Vec<Term>]) -> Vec<String> {
        // The lemmas of two runs cannot be said in the model of one.
        if self.is_composed() {
            return Vec::new();
        }
        let mut texts = Vec::new();
        for (game, program, lemmas) in izip!(self.problem.games, &self.model.programs, lemmas) {
            if let Some(site) = &program.invariant_site {
                texts.extend(patch.invariants(game, site, lemmas));
            }
        }
        texts
    }

    /// Checks `text` in the place of the author's file.
    pub(super) fn check(
        &self,
        text: &str,
        settings: &Settings,
    ) -> (Outcome<Checked>, Option<Model>) {
        checking::obligations(&Request::text(&self.request.path, text), settings)
    }
}
