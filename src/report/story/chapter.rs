//! One turn of a play in words: the call, and a line for each step that tells the reader something.

use itertools::Itertools;
use serde::Serialize;

use super::facts::{call, chosen_entry, element, entry, facts_among};
use crate::emit::outside_strings;
use crate::game::{Auxiliary, Change, Event, EventKind, Input, Role, Turn, is_second, second};
use crate::logic::{Literal, Origin, Structure, Symbol};
use crate::source::{FileId, Sources, Span};

#[derive(Serialize)]
pub struct Chapter {
    /// The action with its arguments.
    pub call: String,
    pub steps: Vec<Line>,
}

#[derive(Serialize)]
pub struct Line {
    /// The name of its file, unless that is the model's own.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
    pub line: usize,
    pub text: String,
    /// It is a step of the second of two runs.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub second: bool,
    /// Two runs keep what it changes apart.
    #[serde(skip)]
    apart: bool,
}

impl Chapter {
    pub fn of(turn: &Turn, sources: &Sources) -> Self {
        // `if some x` declares its variable, which stands for nothing where no such value exists.
        let is_declined = |event: &&Event| matches!(event.kind, EventKind::Branched(false));
        let declined: Vec<Span> = turn
            .events
            .iter()
            .filter(is_declined)
            .map(|event| event.span)
            .collect();
        let is_void = |event: &Event| is_start_of_local(event) && declined.contains(&event.span);
        let told = turn.events.iter().filter(|event| !is_void(event));
        Self {
            call: call(turn.action.as_deref().unwrap_or("init"), &turn.args),
            steps: told
                .filter_map(|event| Line::of(event, turn, sources))
                .collect(),
        }
    }

    /// The steps one below the other.
    pub fn lines(&self) -> Vec<String> {
        let line = |step: &Line| format!("    {}: {}", step.place(), step.text);
        self.steps.iter().map(line).collect()
    }

    /// The steps in a column for each of two runs. A step that they share spans both.
    pub fn side_by_side(&self) -> Vec<String> {
        const TITLES: [&str; 2] = ["run 1", "run 2"];
        let rows = rows(&self.steps);
        let lefts = rows.iter().filter_map(|(_, row)| match row {
            Row::Apart(left, _) => Some(left.chars().count()),
            Row::Shared(_) => None,
        });
        let widest = lefts.max();
        let width = widest.unwrap_or(0).max(TITLES[0].len());
        let columns =
            |left: &str, right: &str| format!("{left:width$} │ {right}").trim_end().to_owned();
        let header = widest.map(|_| format!("{:14}{}", "", columns(TITLES[0], TITLES[1])));
        let body = rows.iter().map(|(line, row)| match row {
            Row::Apart(left, right) => format!("    line {line:<4} {}", columns(left, right)),
            Row::Shared(text) => format!("    line {line:<4} both: {text}"),
        });
        header.into_iter().chain(body).collect()
    }
}

/// What two runs do at one line.
enum Row<'s> {
    Shared(&'s str),
    /// A run that does nothing there has an empty text.
    Apart(String, String),
}

/// Puts each step of the second run beside the first run's step of the same line.
fn rows(steps: &[Line]) -> Vec<(usize, Row<'_>)> {
    let mut rows = Vec::new();
    for step in steps {
        let text = without_run_marks(&step.text);
        let row = match rows.last_mut() {
            Some((line, Row::Apart(_, right)))
                if step.second && *line == step.line && right.is_empty() =>
            {
                *right = text;
                continue;
            }
            _ if step.second => Row::Apart(String::new(), text),
            _ if step.apart => Row::Apart(text, String::new()),
            _ => Row::Shared(&step.text),
        };
        rows.push((step.line, row));
    }
    rows
}

impl Line {
    fn of(event: &Event, turn: &Turn, sources: &Sources) -> Option<Self> {
        let changed = event.kind.subject();
        if changed.is_some_and(shows_in_its_effect) {
            return None;
        }
        let is_included = event.span.file != FileId::default();
        Some(Self {
            text: describe(event, turn)?,
            file: is_included.then(|| sources.file(event.span.file).path.display().to_string()),
            line: sources.line(event.span),
            second: changed.is_some_and(is_second),
            apart: changed.is_some_and(|symbol| turn.after.interprets(&second(symbol))),
        })
    }

    /// Its line, and its file if that is not the model's own.
    pub fn place(&self) -> String {
        match &self.file {
            Some(file) => format!("{file}:{}", self.line),
            None => format!("line {}", self.line),
        }
    }
}

/// The second run's inputs, and those that a strategy makes, need no line of their own.
fn shows_in_its_effect(symbol: &Symbol) -> bool {
    match symbol.origin() {
        Origin::InputOfA(_) => is_second(symbol),
        Origin::InputOfB(_) => true,
        _ => false,
    }
}

pub fn is_start_of_local(event: &Event) -> bool {
    matches!(event.kind, EventKind::Started(..))
}

fn describe(event: &Event, turn: &Turn) -> Option<String> {
    match &event.kind {
        EventKind::Changed(changes) => match Auxiliary::of(&changes[0].symbol) {
            Some(kind) => auxiliary_step(kind, &changes[0].to),
            None => Some(changes.iter().map(assignment).join(", ")),
        },
        EventKind::Started(local, _) if Auxiliary::of(local).is_some() => None,
        EventKind::Started(local, entries) => start_of(local, entries),
        EventKind::Branched(true) => Some(TAKES_IF.to_owned()),
        EventKind::Branched(false) => Some(TAKES_ELSE.to_owned()),
        EventKind::Called(name) => Some(format!("calls {name}")),
        EventKind::Returned => None,
        EventKind::Chose(input) => choice(input, &turn.after),
    }
}

const TAKES_IF: &str = "takes the `if` branch";
const TAKES_ELSE: &str = "takes the `else` branch";

fn assignment(
    Change {
        symbol, args, to, ..
    }: &Change,
) -> String {
    format!("{} := {}", entry(symbol, args), element(to, symbol.range()))
}

/// Self-composition records in flags which way each run goes.
fn auxiliary_step(kind: Auxiliary, value: &Literal) -> Option<String> {
    let text = match kind {
        Auxiliary::Then => TAKES_IF,
        Auxiliary::Else => TAKES_ELSE,
        Auxiliary::Refused => "is blocked, and skips the action",
        Auxiliary::Glimpse | Auxiliary::Scratch => return None,
    };
    (*value == Literal::Bool(true)).then(|| text.to_owned())
}

/// The arbitrary first value of a local variable, unless the play has none for it.
fn start_of(local: &Symbol, entries: &[(Vec<Literal>, Literal)]) -> Option<String> {
    let name = local.base_name();
    let (args, value) = entries.first()?;
    if args.is_empty() {
        return Some(format!(
            "{name} starts as {}",
            element(value, local.range())
        ));
    }
    let facts = facts_among(entries, local.range(), |args| entry(local, args));
    Some(if facts.is_empty() {
        format!("{name} starts false everywhere")
    } else {
        format!("{name} starts with {}", facts.join(", "))
    })
}

/// What B picks. A's picks show in their effects.
fn choice(input: &Input, state: &Structure) -> Option<String> {
    input.hole()?;
    Some(match input.role {
        Role::Guard => "B allows the action".to_owned(),
        Role::Branch => "B chooses the branch".to_owned(),
        _ => {
            let entries = state.entries(&input.symbol);
            let chosen = facts_among(&entries, input.symbol.range(), |args| {
                chosen_entry(input, args)
            });
            if chosen.is_empty() {
                "B chooses no entry".to_owned()
            } else {
                format!("B chooses {}", chosen.join(", "))
            }
        }
    })
}

/// A step's text without the primes of the second run, for where the run is shown in another way.
pub fn without_run_marks(text: &str) -> String {
    let is_mark = |(at, character)| (character == '′').then_some(at);
    let marks: Vec<usize> = outside_strings(text).filter_map(is_mark).collect();
    let kept = text.char_indices().filter(|(at, _)| !marks.contains(at));
    kept.map(|(_, character)| character).collect()
}
