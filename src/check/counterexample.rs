//! From the solver's structure to a replayed counterexample with few elements and facts.

use super::ObligationKind;
use crate::game::{Ending, Game, Play, Round, Turn, Violation};
use crate::logic::{Literal, Structure, Term};
use crate::model::Fact;
use crate::smt::Solver;

/// Dropping facts replays the round once for each, which is not worth it in a structure this full.
const MOST_FACTS_TO_TRY: usize = 400;

/// A failed obligation.
pub struct Query<'q> {
    pub game: &'q Game,
    pub round: Option<&'q Round>,
    /// What holds before the round.
    pub known: &'q [Term],
    pub kind: ObligationKind,
    pub fact: &'q Fact,
}

pub enum Replay {
    Confirmed(Box<Play>),
    /// An infinite sort, or the structure's size, is in the way.
    Undetermined,
    Refuted,
}

impl Query<'_> {
    /// The solver has just found the obligation's negation satisfiable.
    pub fn counterexample(&self, solver: &mut Solver, minimal: bool) -> Replay {
        let found = if minimal {
            solver.smallest_structure()
        } else {
            solver.structure()
        };
        let Some(mut structure) = found else {
            return Replay::Undetermined;
        };
        let mut symbols: Vec<_> = self.game.globals().cloned().collect();
        symbols.extend(self.round.into_iter().flat_map(Round::picked));
        structure.retain(|symbol| symbols.contains(symbol));
        structure.complete(&symbols);
        let replay = self.replay(&structure);
        let exact = structure
            .universes()
            .all(|(_, universe)| universe.is_complete());
        match replay {
            Replay::Confirmed(_) if minimal && exact => self.with_fewer_facts(structure),
            Replay::Refuted if !exact => Replay::Undetermined,
            replay => replay,
        }
    }

    /// Makes entries false, for as long as the structure stays a counterexample.
    fn with_fewer_facts(&self, mut structure: Structure) -> Replay {
        let relations = structure.symbols().filter(|symbol| symbol.is_relation());
        let mut facts: Vec<_> = relations
            .flat_map(|symbol| {
                structure
                    .entries(symbol)
                    .into_iter()
                    .map(move |entry| (symbol.clone(), entry))
            })
            .filter(|(_, (_, value))| *value == Literal::Bool(true))
            .map(|(symbol, (args, _))| (symbol, args))
            .collect();
        let mut count = MOST_FACTS_TO_TRY;
        while facts.len() < count {
            count = facts.len();
            facts.retain(|(symbol, args)| {
                structure.set(symbol, args, Literal::Bool(false));
                let needed = !matches!(self.replay(&structure), Replay::Confirmed(_));
                structure.set(symbol, args, Literal::Bool(needed));
                needed
            });
        }
        self.replay(&structure)
    }

    fn replay(&self, structure: &Structure) -> Replay {
        let stops =
            |fact: &Fact| self.kind == ObligationKind::Assertion && fact.span == self.fact.span;
        let turn = self.round.map(|round| Turn::play(round, structure, &stops));
        let violation = match turn
            .as_ref()
            .map_or((&Ending::Completed, structure), |turn| {
                (&turn.ending, &turn.after)
            }) {
            (Ending::Failed(violation), _) => violation.clone(),
            (Ending::Undetermined, _) => return Replay::Undetermined,
            (Ending::Completed, after) if self.kind != ObligationKind::Assertion => {
                match after.holds(&self.fact.formula) {
                    Some(false) => Violation::of(self.fact, after),
                    Some(true) => return Replay::Refuted,
                    None => return Replay::Undetermined,
                }
            }
            (Ending::Completed | Ending::Blocked, _) => return Replay::Refuted,
        };
        if self
            .known
            .iter()
            .any(|formula| structure.holds(formula) == Some(false))
        {
            return Replay::Refuted;
        }
        let mut start = structure.clone();
        start.retain(|symbol| self.game.globals().any(|global| global == symbol));
        Replay::Confirmed(Box::new(Play {
            start,
            turns: turn.into_iter().collect(),
            violation,
        }))
    }
}
