//! Confirms a lasso with the interpreter.
//!
//! As for a [`Play`], only the start and the picks are taken from whoever proposes it. Each round
//! is played, every assumption must be true, the state after the last round must be an earlier one,
//! and the temporal formulas are then evaluated on the states. What is undetermined confirms
//! nothing.

use super::breach::Breach;
use super::timeline::Timeline;
use super::{Lasso, Runs};
use crate::game::liveness::events::surround;
use crate::game::moves::copying;
use crate::game::{Ending, MoveKind, Play, ReplayError, Round, Turn};
use crate::logic::{Origin, Structure, Symbol, Term};
use crate::model::Fact;
use crate::source::Span;

/// The place of a state in a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Moment {
    /// After this many actions.
    After(usize),
    /// Inside the action of this number, from 1, after the statement there.
    Inside(usize, Span),
}

/// The rounds so far, played.
struct Replay {
    turns: Vec<Turn>,
    /// Each state from the end of the initializer on.
    states: Vec<Structure>,
    moments: Vec<Moment>,
    /// For each turn, the position among the states of its last.
    ends: Vec<usize>,
    /// For each turn, the state symbols that it has written.
    written: Vec<Vec<Symbol>>,
}

/// What one step of a round writes: each symbol, and the copy that keeps its new value.
type Snapshot = (Vec<(Symbol, Symbol)>, Span);

fn require(truth: Option<bool>, if_false: ReplayError) -> Result<(), ReplayError> {
    match truth {
        Some(true) => Ok(()),
        Some(false) => Err(if_false),
        None => Err(ReplayError::Undetermined),
    }
}

impl Runs {
    /// The lasso that these rounds make, with the shortest loop that breaks the claim. They are as
    /// [`Play::confirm`] takes them.
    pub fn confirm(
        &self,
        claim: &Fact,
        start: &Structure,
        rounds: &[(&Round, Structure)],
    ) -> Result<Lasso, ReplayError> {
        let mut start = start.clone();
        start.complete(self.game.globals());
        self.keep_globals(&mut start);
        let replay = self.replay(&start, rounds)?;

        let mut error = ReplayError::NoViolation;
        for stem in (0..replay.turns.len()).rev() {
            let timeline = Timeline {
                states: &replay.states,
                loop_start: replay.ends[stem],
                definitions: &self.game.definitions,
            };
            let granted = self.granted.iter().map(|own| own.formula.clone());
            let refuted = Term::and(granted.chain([claim.formula.not()]));
            match (replay.returns_to(stem), timeline.truths(&refuted, &[])[0]) {
                (Some(false), _) | (_, Some(false)) => {}
                (None, _) => error = ReplayError::NoReturn,
                (_, None) => error = ReplayError::UndeterminedInTime,
                (Some(true), Some(true)) => {
                    let (violation, observations) = Breach::of(claim, &timeline, &replay.moments);
                    let play = Play {
                        start,
                        turns: replay.turns,
                        violation,
                    };
                    return Ok(Lasso {
                        play,
                        stem,
                        observations,
                        granted: self.granted.clone(),
                    });
                }
            }
        }
        Err(error)
    }

    fn keep_globals(&self, state: &mut Structure) {
        state.retain(|symbol| self.game.globals().any(|own| own == symbol));
    }

    fn replay(
        &self,
        start: &Structure,
        rounds: &[(&Round, Structure)],
    ) -> Result<Replay, ReplayError> {
        let mut replay = Replay {
            turns: Vec::new(),
            states: Vec::new(),
            moments: Vec::new(),
            ends: Vec::new(),
            written: Vec::new(),
        };
        let at_start = Term::and(self.game.granted(&self.game.initializer));
        require(start.holds(&at_start), ReplayError::BreaksAxiom)?;
        let at_hub = Term::and(
            self.game
                .background()
                .into_iter()
                .chain(self.game.assumed()),
        );

        let mut state = start.clone();
        for (number, (round, inputs)) in rounds.iter().enumerate() {
            if round.is_initializer() != (number == 0) {
                return Err(ReplayError::MisplacedInitializer);
            }
            let mut before = state.clone();
            let picked = round.picked();
            for symbol in &picked {
                before.copy_table(symbol, inputs, symbol);
            }
            before.complete(&picked);
            let turn = completed(Turn::play(round, &before, &|_| false))?;

            let mut written = Vec::new();
            // The run starts at the initializer's end, so the states inside that are none of it.
            if !round.is_initializer() {
                let (watched, snapshots) = self.watched(round);
                let seen = Turn::play(&watched, &before, &|_| false).after;
                for (copies, span) in snapshots {
                    if copies.iter().all(|(_, copy)| seen.interprets(copy)) {
                        for (symbol, copy) in copies {
                            state.copy_table(&symbol, &seen, &copy);
                            written.push(symbol);
                        }
                        replay.states.push(state.clone());
                        replay.moments.push(Moment::Inside(number, span));
                    }
                }
            }
            // The state after the last write is the one after the round.
            if !written.is_empty() {
                replay.states.pop();
                replay.moments.pop();
            }
            state = turn.after.clone();
            self.keep_globals(&mut state);
            require(state.holds(&at_hub), ReplayError::BreaksAxiom)?;
            replay.ends.push(replay.states.len());
            replay.states.push(state.clone());
            replay.moments.push(Moment::After(number));
            replay.written.push(written);
            replay.turns.push(turn);
        }
        Ok(replay)
    }

    /// The round with a snapshot after each step that writes the state. No round has a cycle, so
    /// the snapshots that a play takes are in the order of this list.
    fn watched(&self, round: &Round) -> (Round, Vec<Snapshot>) {
        let (mut watched, mut snapshots) = (round.clone(), Vec::<Snapshot>::new());
        surround(&mut watched.moves, &self.dependent, &mut |written, _| {
            let origin = Origin::Intermediate(snapshots.len());
            let globals = written.iter().filter(|own| self.game.state.contains(*own));
            let copies: Vec<_> = globals.map(|own| (own.clone(), own.copy(origin))).collect();
            let taking = copies
                .iter()
                .map(|(symbol, copy)| MoveKind::Update(copying(copy, symbol)).at(round.span));
            let taking = taking.collect();
            snapshots.extend((!copies.is_empty()).then_some((copies, round.span)));
            (Vec::new(), taking)
        });
        // A snapshot belongs to the statement before it.
        let mut span = round.span;
        for next in watched.all_moves() {
            match next.as_update().map(|update| update.symbol.origin()) {
                Some(Origin::Intermediate(position)) => snapshots[position].1 = span,
                _ => span = next.span,
            }
        }
        (watched, snapshots)
    }
}

/// The turn, if the model itself has it.
fn completed(turn: Turn) -> Result<Turn, ReplayError> {
    match (&turn.doubt, &turn.ending) {
        (Some(doubt), _) => Err(doubt.clone()),
        (None, Ending::Completed) => Ok(turn),
        (None, Ending::Blocked | Ending::Failed(_)) => Err(ReplayError::BreaksAssumption),
        (None, Ending::Undetermined) => Err(ReplayError::Undetermined),
    }
}

impl Replay {
    /// Whether the last state is the one after so many actions.
    fn returns_to(&self, stem: usize) -> Option<bool> {
        let (earlier, mut last) = (&self.states[self.ends[stem]], self.states.last()?.clone());
        let mut are_same = Vec::new();
        for symbol in self.written[stem + 1..].iter().flatten() {
            let (old, params) = (symbol.copy(Origin::Old), symbol.params());
            last.copy_table(&old, earlier, symbol);
            are_same.push(symbol.at(&params).equals(&old.at(&params)).closed());
        }
        last.holds(&Term::and(are_same))
    }
}

#[cfg(test)]
mod tests {
    use super::super::example::lamp;
    use super::*;

    #[test]
    fn rounds_are_a_lasso_only_if_the_state_returns_and_the_axioms_hold() {
        let runs = lamp();
        let after_switching = |times: usize| {
            let mut rounds = vec![(&runs.game.initializer, Structure::default())];
            rounds.resize(times + 1, (&runs.game.actions[0], Structure::default()));
            runs.confirm(&runs.claims[0], &Structure::default(), &rounds)
        };
        // To idle in the dark is unfair, and one switch does not come back.
        assert_eq!(after_switching(0).err(), Some(ReplayError::NoViolation));
        assert_eq!(after_switching(1).err(), Some(ReplayError::NoViolation));
        let lasso = after_switching(3).unwrap();
        assert_eq!((lasso.stem, lasso.period()), (1, 2));
    }
}
