//! A play in words: the universe, the state at its start, and what each turn did.
//!
//! The JSON report is a [`Story`] as it stands, so the names of its fields are fixed.

mod chapter;
mod cycle;
mod facts;
mod infinite;
mod leak;

use itertools::Itertools;
use serde::Serialize;

pub use chapter::{Chapter, without_run_marks};
pub use facts::{element, entry};

use crate::emit::Readable;
use crate::game::{Auxiliary, Ending, Event, EventKind, Game, Play, Turn, is_second};
use crate::logic::Symbol;
use crate::source::Sources;
use chapter::is_start_of_local;
use cycle::Cycle;
use facts::{binding, facts, universe};
use leak::Leak;

#[derive(Serialize)]
pub struct Story {
    /// Each sort with its elements.
    pub universe: Vec<String>,
    /// The facts before the first turn. A relation's other entries are false.
    pub before: Vec<String>,
    pub turns: Vec<Chapter>,
    #[serde(flatten)]
    pub conclusion: Option<Conclusion>,
    pub line: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub leak: Option<Leak>,
    #[serde(rename = "loop", skip_serializing_if = "Option::is_none")]
    pub cycle: Option<Cycle>,
}

#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Conclusion {
    /// The instance of the invariant or assertion that is false.
    Violated(String),
    /// The instance of the goal that is true.
    Reached(String),
}

impl Story {
    /// The story of a play that ends in a violation.
    pub fn of(play: &Play, sources: &Sources) -> Self {
        let initializer = uneventful_initializer(play);
        let start = initializer.map_or(&play.start, |turn| &turn.after);
        let symbols = play.start.symbols().filter(|symbol| !is_second(symbol));
        let before = symbols.map(|symbol| facts(start, symbol).join(", "));
        let told = play.turns.iter().skip(usize::from(initializer.is_some()));
        Self {
            universe: universe(&play.start),
            before: before.filter(|facts| !facts.is_empty()).collect(),
            turns: told.map(|turn| Chapter::of(turn, sources)).collect(),
            conclusion: Some(Conclusion::Violated(violated(play))),
            line: sources.line(play.violation.fact.span),
            leak: None,
            cycle: None,
        }
    }

    /// The story of a play that breaks the negation of a goal.
    pub fn witness(play: &Play, sources: &Sources) -> Self {
        let reached = Conclusion::Reached(Readable::term(&play.violation.instance.not()));
        Self {
            conclusion: Some(reached),
            ..Self::of(play, sources)
        }
    }

    /// The story of a play whose last state is of no special interest.
    pub fn run(play: &Play, sources: &Sources) -> Self {
        Self {
            conclusion: None,
            ..Self::of(play, sources)
        }
    }

    /// The calls alone, without what each does.
    pub fn outline(mut self) -> Self {
        self.turns.iter_mut().for_each(|turn| turn.steps.clear());
        self
    }

    /// With the account of the leak, if the game has two runs.
    pub fn leaking(self, play: &Play, game: &Game, sources: &Sources) -> Self {
        Self {
            leak: Leak::of(play, game, sources),
            ..self
        }
    }

    /// The last lines, which say what the play shows.
    pub fn ending(&self) -> Vec<String> {
        if let Some(cycle) = &self.cycle {
            return cycle.lines();
        }
        match (&self.leak, &self.conclusion) {
            (Some(leak), _) => leak.lines(),
            (None, Some(Conclusion::Violated(instance))) => vec![format!("now false: {instance}")],
            (None, Some(Conclusion::Reached(instance))) => vec![format!("now true: {instance}")],
            (None, None) => Vec::new(),
        }
    }

    /// `start` says what the first state is, such as "initially".
    pub fn text(&self, start: &str) -> String {
        let mut lines = Vec::new();
        if !self.universe.is_empty() {
            lines.push(format!("with {}", self.universe.join(", ")));
        }
        let nothing = if self.before.is_empty() {
            " nothing holds"
        } else {
            ""
        };
        lines.push(format!("{start}:{nothing}"));
        lines.extend(self.before.iter().map(|facts| format!("    {facts}")));
        // The initializer is turn 0.
        let first = usize::from(self.turns.first().is_some_and(|turn| turn.call != "init"));
        for (number, turn) in (first..).zip(&self.turns) {
            if let Some(cycle) = &self.cycle
                && cycle.start + first == number
            {
                lines.push(cycle.heading());
            }
            lines.push(match self.turns.len() {
                1 if self.cycle.is_none() => turn.call.clone(),
                _ => format!("{number}. {}", turn.call),
            });
            lines.extend(match self.leak {
                Some(_) => turn.side_by_side(),
                None => turn.lines(),
            });
        }
        lines.extend(self.cycle.as_ref().map(Cycle::closing));
        lines.extend(self.ending());
        lines.join("\n")
    }
}

/// The play's initializer, if the state after it says all that the reader needs of it.
fn uneventful_initializer(play: &Play) -> Option<&Turn> {
    let turn = play.turns.first().filter(|turn| turn.action.is_none())?;
    let has_two_runs = play.start.symbols().any(is_second);
    let is_completed = matches!(turn.ending, Ending::Completed);
    let has_choice = turn.events.iter().any(is_choice_of_b);
    // Where the initializer itself is at fault, an unset local may be the cause.
    let may_blame_local = play.turns.len() == 1 && turn.events.iter().any(is_start_of_local);
    (is_completed && !has_two_runs && !has_choice && !may_blame_local).then_some(turn)
}

fn is_choice_of_b(event: &Event) -> bool {
    matches!(&event.kind, EventKind::Chose(input) if input.hole().is_some())
}

/// The instance that is false, with the values of the local variables in it.
fn violated(play: &Play) -> String {
    let instance = &play.violation.instance;
    let text = Readable::term(instance);
    let Some(turn) = play.turns.last() else {
        return text;
    };
    let is_local = |symbol: &Symbol| {
        let is_param = turn.args.iter().any(|(param, _)| param == symbol);
        // The state at the start shows what an old value is.
        let is_old =
            Auxiliary::of(symbol) == Some(Auxiliary::Scratch) && symbol.original().is_some();
        symbol.domain().is_empty() && !play.start.interprets(symbol) && !is_param && !is_old
    };
    let with_value = |local: Symbol| Some(binding(&local, &turn.after.get(&local, &[])?));
    let locals = instance
        .symbols()
        .into_iter()
        .filter(is_local)
        .filter_map(with_value)
        .join(", ");
    if locals.is_empty() {
        text
    } else {
        format!("{text}, where {locals}")
    }
}
