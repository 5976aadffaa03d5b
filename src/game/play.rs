//! Concrete plays, and the interpreter that replays them on a finite structure without any solver.
//!
//! An engine's counterexample is only a proposal: it may stem from an abstraction, or from a fault
//! in an encoding. [`Play::confirm`] takes from it just the start and the players' picks, and
//! computes everything else by the paper's definition of a play (Section 3). What it accepts is a
//! play that A wins, whatever proposed it.
//!
//! Evaluation has three values, since a finite structure holds only some of the integers. A
//! condition that it does not determine never confirms a play.

use super::event::{Change, Event, EventKind};
use super::unset::Unset;
use super::violation::Violation;
use super::{Game, Move, MoveKind, Role, Round, is_second, second};
use crate::logic::{Definition, Literal, Origin, Structure, Symbol, Term};
use crate::model::{Fact, Gap};
use crate::source::Span;

/// Rounds that end in a violation.
#[derive(Clone, Debug)]
pub struct Play {
    /// The global symbols before the first turn.
    pub start: Structure,
    pub turns: Vec<Turn>,
    pub violation: Violation,
}

/// One round, played.
#[derive(Clone, Debug)]
pub struct Turn {
    /// `None` for the initializer.
    pub action: Option<String>,
    pub args: Vec<(Symbol, Literal)>,
    pub events: Vec<Event>,
    /// The global symbols, parameters, inputs and locals where the round stopped.
    pub after: Structure,
    pub ending: Ending,
    /// Why the model itself may not have this turn: it passes an abstraction, or the structure does
    /// not determine one of its assumptions.
    pub doubt: Option<ReplayError>,
}

/// Where a round that is played stops.
#[derive(Clone, Debug)]
pub enum Ending {
    Completed,
    /// An assumption is false.
    Blocked,
    /// An assertion is false.
    Failed(Violation),
    /// The structure does not determine a condition.
    Undetermined,
}

impl Turn {
    /// Plays a round from `start`, which also gives the values of the round's parameters and
    /// inputs. The turn stops at the first false assertion that `stops` selects, and passes over
    /// the others.
    pub fn play(round: &Round, start: &Structure, stops: &dyn Fn(&Fact) -> bool) -> Turn {
        let argument = |param: &Symbol| Some((param.clone(), start.get(param, &[])?));
        let mut turn = Turn {
            action: round.action.clone(),
            args: round.params.iter().filter_map(argument).collect(),
            events: Vec::new(),
            after: start.clone(),
            ending: Ending::Completed,
            doubt: None,
        };
        if let Err(ending) = turn.run(&round.moves, stops, &mut Unset::default()) {
            turn.ending = ending;
        }
        turn
    }

    /// Makes the moves. An error is any ending but `Completed`.
    fn run(
        &mut self,
        moves: &[Move],
        stops: &dyn Fn(&Fact) -> bool,
        unset: &mut Unset,
    ) -> Result<(), Ending> {
        for next in moves {
            // That the second of two runs starts with the first one's value is no step of either.
            if let Some((copy, source)) = next.as_update().and_then(copy_to_second_run) {
                self.after
                    .define(copy, |before, args| before.get(source, args));
                continue;
            }
            self.events.extend(unset.read_by(next, &self.after));
            let span = next.span;
            match &next.kind {
                MoveKind::Input(input) if matches!(input.role, Role::Local) => {}
                MoveKind::Input(input) => {
                    self.events.push(EventKind::Chose(input.clone()).at(span))
                }
                MoveKind::Update(update) => self.update(update, span),
                MoveKind::Assume(formula) => match self.after.holds(formula) {
                    Some(true) => {}
                    Some(false) => return Err(Ending::Blocked),
                    None => self.doubt = Some(ReplayError::Undetermined),
                },
                MoveKind::Assert(claim) => {
                    if stops(&claim.fact) && self.after.holds(&claim.fact.formula) == Some(false) {
                        return Err(Ending::Failed(Violation::of(&claim.fact, &self.after)));
                    }
                }
                MoveKind::Fork(condition, then, otherwise) => {
                    let holds = self.after.holds(condition).ok_or(Ending::Undetermined)?;
                    self.events.push(EventKind::Branched(holds).at(span));
                    self.run(if holds { then } else { otherwise }, stops, unset)?;
                }
                MoveKind::Call(name, moves) => {
                    self.events.push(EventKind::Called(name.clone()).at(span));
                    self.run(moves, stops, unset)?;
                    self.events.push(EventKind::Returned.at(span));
                }
                MoveKind::Abstraction(reason) => {
                    self.doubt = Some(ReplayError::Abstraction(reason.clone()));
                }
            }
        }
        Ok(())
    }

    /// Evaluates the body at every tuple in the old state, and notes the entries that change.
    fn update(&mut self, update: &Definition, span: Span) {
        let Definition {
            symbol,
            params,
            body,
        } = update;
        let mut changes = Vec::new();
        self.after.define(symbol, |before, args| {
            let bindings: Vec<_> = params.iter().cloned().zip(args.iter().cloned()).collect();
            let (from, to) = (before.get(symbol, args), before.value(body, &bindings)?);
            // A local variable starts with no value that a reader knows, so each assignment to it
            // counts.
            let is_local_variable = args.is_empty()
                && !matches!(symbol.origin(), Origin::Declared | Origin::Monitor(_));
            if from.as_ref() != Some(&to) || is_local_variable {
                changes.push(Change {
                    symbol: symbol.clone(),
                    args: args.to_vec(),
                    from,
                    to: to.clone(),
                });
            }
            Some(to)
        });
        if !changes.is_empty() {
            self.events.push(EventKind::Changed(changes).at(span));
        }
    }

    /// The assertion that the turn stopped at, or else the first invariant that is false after it.
    fn violation(&self, game: &Game) -> Result<Option<Violation>, ReplayError> {
        if let Some(doubt) = &self.doubt {
            return Err(doubt.clone());
        }
        match &self.ending {
            Ending::Failed(violation) => Ok(Some(violation.clone())),
            Ending::Completed => {
                let mut invariants = game.goals().map(|claim| &claim.fact);
                let broken = invariants.find(|fact| self.after.holds(&fact.formula) == Some(false));
                Ok(broken.map(|fact| Violation::of(fact, &self.after)))
            }
            Ending::Blocked => Err(ReplayError::BreaksAssumption),
            Ending::Undetermined => Err(ReplayError::Undetermined),
        }
    }
}

/// `R′` and `R`, if the update is `R′(X…) := R(X…)`.
fn copy_to_second_run(update: &Definition) -> Option<(&Symbol, &Symbol)> {
    let (copy, source) = (&update.symbol, update.body.head()?);
    let is_counterpart = is_second(copy) && second(source) == *copy;
    (is_counterpart && update.body == source.at(&update.params)).then_some((copy, source))
}

/// Why a sequence of rounds is no confirmed play that A wins.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum ReplayError {
    /// The first round is no initializer, or a later one is.
    MisplacedInitializer,
    /// Something that a round takes for granted is false at its start.
    BreaksAxiom,
    BreaksAssumption,
    /// An assumption ranges over an infinite sort.
    Undetermined,
    /// It passes code that has more plays than the model.
    Abstraction(Gap),
    NoViolation,
    /// The state after the last round is not known to be an earlier one.
    NoReturn,
    /// The states of a lasso do not determine a temporal formula.
    UndeterminedInTime,
}

impl Play {
    /// The places of the events and of the violation, so that they can be moved to another text.
    pub fn spans_mut(&mut self) -> impl Iterator<Item = &mut Span> {
        let events = self.turns.iter_mut().flat_map(|turn| &mut turn.events);
        events
            .map(|event| &mut event.span)
            .chain([&mut self.violation.fact.span])
    }

    /// The play without the symbols that were added to the game only to steer it or to watch it.
    pub fn without(mut self, is_added: impl Fn(&Symbol) -> bool) -> Play {
        self.start.retain(|symbol| !is_added(symbol));
        for turn in &mut self.turns {
            turn.events
                .retain(|event| event.kind.subject().is_none_or(|symbol| !is_added(symbol)));
        }
        self
    }

    /// Replays rounds from the game's start. Each comes with a structure for its parameters and
    /// inputs, and `start` gives the global symbols; what they leave out takes its least value. The
    /// result is a play only if every assumption on the way is confirmed, and an assertion or
    /// invariant is then false.
    pub fn confirm(
        game: &Game,
        start: &Structure,
        rounds: &[(&Round, Structure)],
    ) -> Result<Play, ReplayError> {
        let globals: Vec<&Symbol> = game.globals().collect();
        let mut start = start.clone();
        start.complete(game.globals());
        start.retain(|symbol| globals.contains(&symbol));

        let mut state = start.clone();
        let mut turns = Vec::new();
        for (round, inputs) in rounds {
            if round.is_initializer() != turns.is_empty() {
                return Err(ReplayError::MisplacedInitializer);
            }
            match state.holds(&Term::and(game.granted(round))) {
                Some(true) => {}
                Some(false) => return Err(ReplayError::BreaksAxiom),
                None => return Err(ReplayError::Undetermined),
            }
            let picked = round.picked();
            for symbol in &picked {
                state.copy_table(symbol, inputs, symbol);
            }
            state.complete(&picked);

            let turn = Turn::play(round, &state, &|_| true);
            let violation = turn.violation(game)?;
            state = turn.after.clone();
            turns.push(turn);
            if let Some(violation) = violation {
                return Ok(Play {
                    start,
                    turns,
                    violation,
                });
            }
            state.retain(|symbol| globals.contains(&symbol));
        }
        Err(ReplayError::NoViolation)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::game::testing::game_of;
    use crate::logic::Universe;

    /// Replays `grab` by these of two clients, after the initializer.
    fn replay(clients: &[usize]) -> Result<Play, ReplayError> {
        let game = game_of(
            "type client
            relation holds(C:client)
            after init { holds(C) := false }
            export action grab(c:client) = { require ~holds(c); holds(c) := true }
            invariant holds(C) & holds(D) -> C = D",
        );
        let mut start = Structure::default();
        start.set_universe(game.sorts[0].clone(), Universe::of_size(2));
        let grab = &game.actions[0];
        let mut rounds = vec![(&game.initializer, start.clone())];
        for &client in clients {
            let mut picks = start.clone();
            picks.define(&grab.params[0], |_, _| Some(Literal::Element(client)));
            rounds.push((grab, picks));
        }
        Play::confirm(&game, &start, &rounds)
    }

    #[test]
    fn only_rounds_that_pass_their_guards_and_break_a_claim_are_a_play() {
        assert_eq!(replay(&[0]).err(), Some(ReplayError::NoViolation));
        assert_eq!(replay(&[0, 0]).err(), Some(ReplayError::BreaksAssumption));
        let play = replay(&[0, 1]).unwrap();
        assert_eq!(play.turns.len(), 3);
        assert_eq!(
            play.violation.instance.to_string(),
            "holds(client0) & holds(client1) -> client0 = client1"
        );
    }
}
