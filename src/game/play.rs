//! Concrete plays, and the interpreter that replays them on a finite structure without any solver.

use super::unset::Unset;
use super::{Game, Input, Move, MoveKind, Role, Round, is_second, second};
use crate::logic::{Definition, Kind, Literal, Quantifier, Structure, Symbol, Term, Var, tuples};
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
    /// Why the model itself may not have this turn: it passes an abstraction, or the structure does not determine
    /// one of its assumptions.
    pub doubt: Option<ReplayError>,
}

#[derive(Clone, Debug)]
pub enum Ending {
    Completed,
    /// An assumption is false.
    Blocked,
    Failed(Violation),
    /// The structure does not determine a condition.
    Undetermined,
}

#[derive(Clone, Debug)]
pub struct Event {
    pub span: Span,
    pub kind: EventKind,
}

#[derive(Clone, Debug)]
pub enum EventKind {
    /// A player resolved a `*` or a guard. The value is the input's in [`Turn::after`].
    Chose(Input),
    /// An update changed these entries of a global or local symbol.
    Changed(Vec<Change>),
    /// A local variable is read before it is assigned. These are its entries, with their arbitrary values.
    Started(Symbol, Vec<(Vec<Literal>, Literal)>),
    /// Whether a fork took its first branch.
    Branched(bool),
    Called(String),
    Returned,
}

impl EventKind {
    /// The symbol whose value the event gives.
    pub fn subject(&self) -> Option<&Symbol> {
        match self {
            Self::Changed(changes) => changes.first().map(|change| &change.symbol),
            Self::Started(local, _) => Some(local),
            Self::Chose(_) | Self::Branched(_) | Self::Called(_) | Self::Returned => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Change {
    pub symbol: Symbol,
    pub args: Vec<Literal>,
    pub from: Option<Literal>,
    pub to: Literal,
}

/// An invariant, property or assertion that is false.
#[derive(Clone, Debug)]
pub struct Violation {
    pub fact: Fact,
    /// Elements for the universal variables at which it is false.
    pub bindings: Vec<(Var, Literal)>,
    /// The conjunct that is false, at those elements.
    pub instance: Term,
}

impl Violation {
    /// The first false instance of a fact that is false in `structure`.
    pub fn of(fact: &Fact, structure: &Structure) -> Self {
        let mut bindings: Vec<(Var, Literal)> = Vec::new();
        let mut instance = fact.formula.clone();
        while let Some(narrower) = narrow(&instance, structure, &mut bindings) {
            instance = narrower;
        }
        // Substitution folds `node0 = node1` to false, which would hide the point of the instance.
        let named = |(var, value): &(Var, Literal)| {
            let element = Term::literal(value.clone(), var.sort.clone());
            (
                var.clone(),
                Symbol::constant(element.to_string(), var.sort.clone()).at(&[]),
            )
        };
        let instance = instance.substitute(&bindings.iter().rev().map(named).collect::<Vec<_>>());
        Self {
            fact: fact.clone(),
            bindings,
            instance,
        }
    }
}

fn narrow(
    formula: &Term,
    structure: &Structure,
    bindings: &mut Vec<(Var, Literal)>,
) -> Option<Term> {
    let is_false = |part: &Term, bindings: &[(Var, Literal)]| {
        structure.holds_at(part, bindings) == Some(false)
    };
    match formula.kind() {
        Kind::And => formula
            .args()
            .iter()
            .find(|part| is_false(part, bindings))
            .cloned(),
        Kind::Quant(Quantifier::Forall, vars) => {
            let body = &formula.args()[0];
            let extended = |tuple| {
                bindings
                    .iter()
                    .cloned()
                    .chain(vars.iter().cloned().zip(tuple))
                    .collect::<Vec<_>>()
            };
            let axes = structure.axes(vars.iter().map(|var| &var.sort));
            *bindings = tuples(&axes)
                .map(extended)
                .find(|bindings| is_false(body, bindings))?;
            Some(body.clone())
        }
        _ => None,
    }
}

impl Turn {
    /// Plays a round from `start`, which also gives the values of the round's parameters and inputs. The turn stops
    /// at the first false assertion that `stops` selects, and passes over the others.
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

    fn run(
        &mut self,
        moves: &[Move],
        stops: &dyn Fn(&Fact) -> bool,
        unset: &mut Unset,
    ) -> Result<(), Ending> {
        for next @ &Move { ref kind, span } in moves {
            // That the second of two runs starts with the first one's value is no step of either.
            if let MoveKind::Update(Definition {
                symbol,
                params,
                body,
            }) = kind
                && let Some(source) = body
                    .head()
                    .filter(|source| is_second(symbol) && second(source) == *symbol)
                && *body == source.at(params)
            {
                self.after
                    .define(symbol, |before, args| before.get(source, args));
                continue;
            }
            self.events.extend(unset.read_by(next, &self.after));
            match kind {
                MoveKind::Input(Input {
                    role: Role::Local, ..
                }) => {}
                MoveKind::Input(input) => self.events.push(Event {
                    span,
                    kind: EventKind::Chose(input.clone()),
                }),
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
                    let first = self.after.holds(condition).ok_or(Ending::Undetermined)?;
                    self.events.push(Event {
                        span,
                        kind: EventKind::Branched(first),
                    });
                    self.run(if first { then } else { otherwise }, stops, unset)?;
                }
                MoveKind::Call(name, moves) => {
                    self.events.push(Event {
                        span,
                        kind: EventKind::Called(name.clone()),
                    });
                    self.run(moves, stops, unset)?;
                    self.events.push(Event {
                        span,
                        kind: EventKind::Returned,
                    });
                }
                MoveKind::Abstraction(reason) => {
                    self.doubt = Some(ReplayError::Abstraction(reason.clone()))
                }
            }
        }
        Ok(())
    }

    fn update(
        &mut self,
        Definition {
            symbol,
            params,
            body,
        }: &Definition,
        span: Span,
    ) {
        let mut changes = Vec::new();
        self.after.define(symbol, |before, args| {
            let bindings: Vec<_> = params.iter().cloned().zip(args.iter().cloned()).collect();
            let (from, to) = (before.get(symbol, args), before.value(body, &bindings)?);
            // A local variable starts with no value that a reader knows, so each assignment to it counts.
            if from.as_ref() != Some(&to) || (args.is_empty() && !symbol.is_declared()) {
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
            self.events.push(Event {
                span,
                kind: EventKind::Changed(changes),
            });
        }
    }
}

/// Why a sequence of rounds is no confirmed play that A wins.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum ReplayError {
    MisplacedInitializer,
    BreaksAxiom,
    BreaksAssumption,
    /// An assumption ranges over an infinite sort.
    Undetermined,
    /// It passes code that has more plays than the model.
    Abstraction(Gap),
    NoViolation,
}

impl Play {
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

    /// Replays rounds from the game's start. Each comes with a structure for its parameters and inputs, and
    /// `start` gives the global symbols; what they leave out takes its least value. The result is a play only if
    /// every assumption on the way is confirmed, and an assertion or invariant is then false.
    pub fn confirm(
        game: &Game,
        start: &Structure,
        rounds: &[(&Round, Structure)],
    ) -> Result<Play, ReplayError> {
        let mut state = start.clone();
        state.complete(game.globals());
        let globals: Vec<&Symbol> = game.globals().collect();
        state.retain(|symbol| globals.contains(&symbol));
        let (start, mut turns) = (state.clone(), Vec::new());
        for (i, (round, inputs)) in rounds.iter().enumerate() {
            if round.is_initializer() != (i == 0) {
                return Err(ReplayError::MisplacedInitializer);
            }
            match state.holds(&Term::and(game.granted(round))) {
                Some(true) => {}
                Some(false) => return Err(ReplayError::BreaksAxiom),
                None => return Err(ReplayError::Undetermined),
            }
            let picked = round.picked();
            picked
                .iter()
                .for_each(|symbol| state.copy_table(symbol, inputs, symbol));
            state.complete(&picked);
            let turn = Turn::play(round, &state, &|_| true);
            if let Some(doubt) = turn.doubt {
                return Err(doubt);
            }
            state = turn.after.clone();
            let violation = match &turn.ending {
                Ending::Failed(violation) => Some(violation.clone()),
                Ending::Completed => {
                    let broken = game
                        .goals()
                        .find(|claim| state.holds(&claim.fact.formula) == Some(false));
                    broken.map(|claim| Violation::of(&claim.fact, &state))
                }
                Ending::Blocked => return Err(ReplayError::BreaksAssumption),
                Ending::Undetermined => return Err(ReplayError::Undetermined),
            };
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
