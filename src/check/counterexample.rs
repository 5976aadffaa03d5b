//! From the solver's structure to a replayed counterexample with few elements and facts.
//!
//! The structure is run through the interpreter, which shares no code with the formulas that the
//! solver saw. It is then made small in two steps: the solver shrinks the universes, and true
//! entries are dropped one by one for as long as the replay still breaks the claim. So the result
//! is 1-minimal in the sense of delta debugging (Zeller and Hildebrandt, "Simplifying and Isolating
//! Failure-Inducing Input", 2002): no single fact can go.

use super::ObligationKind;
use crate::game::{Ending, Game, Play, Round, Turn, Violation};
use crate::logic::{Literal, Structure, Symbol, Term};
use crate::model::Fact;
use crate::smt::{Limit, Solver};

/// Dropping facts replays the round once for each, which is not worth it in a fuller structure.
const FACTS_TO_TRY: Limit = Limit::new(399, "facts of a counterexample to minimize");

/// What is wanted of a counterexample.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Detail {
    /// It is replayed, and not kept, for nobody will see it.
    #[default]
    Unshown,
    /// It is made as small as it can be.
    Minimal,
}

/// A failed obligation.
pub struct Query<'q> {
    pub game: &'q Game,
    pub round: Option<&'q Round>,
    /// What holds before the round.
    pub known: &'q [Term],
    pub kind: ObligationKind,
    pub fact: &'q Fact,
}

/// What the interpreter makes of a structure.
pub enum Replay {
    Confirmed(Box<Play>),
    /// An infinite sort, or the structure's size, is in the way.
    Undetermined,
    Refuted,
}

impl Query<'_> {
    /// The solver has just found the obligation's negation satisfiable.
    pub fn counterexample(&self, solver: &mut Solver, detail: Detail) -> Replay {
        let found = match detail {
            Detail::Minimal => solver.smallest_structure(),
            Detail::Unshown => solver.structure(),
        };
        let Some(mut structure) = found else {
            return Replay::Undetermined;
        };
        let mut symbols: Vec<_> = self.game.globals().cloned().collect();
        symbols.extend(self.round.into_iter().flat_map(Round::picked));
        structure.retain(|symbol| symbols.contains(symbol));
        structure.complete(&symbols);
        // Of an infinite sort, the structure lists only some elements.
        let is_exact = structure
            .universes()
            .all(|(_, universe)| universe.is_complete());
        match self.replay(&structure) {
            Replay::Confirmed(_) if detail == Detail::Minimal && is_exact => {
                self.with_fewer_facts(structure)
            }
            Replay::Refuted if !is_exact => Replay::Undetermined,
            replay => replay,
        }
    }

    /// Makes entries false, for as long as the structure stays a counterexample.
    fn with_fewer_facts(&self, mut structure: Structure) -> Replay {
        let mut facts = true_entries(&structure);
        let mut may_shrink = FACTS_TO_TRY.allows(facts.len()).is_ok();
        while may_shrink {
            let before = facts.len();
            facts.retain(|(symbol, args)| {
                structure.set(symbol, args, Literal::Bool(false));
                let is_needed = !matches!(self.replay(&structure), Replay::Confirmed(_));
                structure.set(symbol, args, Literal::Bool(is_needed));
                is_needed
            });
            // A fact may have been needed only for one that has now gone.
            may_shrink = facts.len() < before;
        }
        self.replay(&structure)
    }

    fn replay(&self, structure: &Structure) -> Replay {
        let is_assertion = self.kind == ObligationKind::Assertion;
        // The premises of a rule share their place.
        let is_it =
            |fact: &Fact| (fact.span, &fact.subgoal) == (self.fact.span, &self.fact.subgoal);
        let stops = |fact: &Fact| is_assertion && is_it(fact);
        let turn = self.round.map(|round| Turn::play(round, structure, &stops));
        let (ending, after) = match &turn {
            Some(turn) => (&turn.ending, &turn.after),
            None => (&Ending::Completed, structure),
        };
        let violation = match ending {
            Ending::Failed(violation) => violation.clone(),
            Ending::Undetermined => return Replay::Undetermined,
            Ending::Completed if !is_assertion => match after.holds(&self.fact.formula) {
                Some(false) => Violation::of(self.fact, after),
                Some(true) => return Replay::Refuted,
                None => return Replay::Undetermined,
            },
            Ending::Completed | Ending::Blocked => return Replay::Refuted,
        };
        let is_false = |formula| structure.holds(formula) == Some(false);
        if self.known.iter().any(is_false) {
            return Replay::Refuted;
        }
        let mut start = structure.clone();
        start.retain(|symbol| self.game.globals().any(|global| global == symbol));
        let turns = turn.into_iter().collect();
        Replay::Confirmed(Box::new(Play {
            start,
            turns,
            violation,
        }))
    }
}

fn true_entries(structure: &Structure) -> Vec<(Symbol, Vec<Literal>)> {
    let mut found = Vec::new();
    for symbol in structure.symbols().filter(|symbol| symbol.is_relation()) {
        for (args, value) in structure.entries(symbol) {
            if value == Literal::Bool(true) {
                found.push((symbol.clone(), args));
            }
        }
    }
    found
}
