//! A play in words: the universe, the state at its start, and what each turn did.

use serde::Serialize;

use crate::emit::Readable;
use crate::game::{Change, Event, EventKind, Input, Play, Role, Turn};
use crate::logic::{Literal, Sort, Structure, Symbol, Term};
use crate::source::{Sources, Span};

#[derive(Serialize)]
pub struct Story {
    /// Each sort with its elements.
    pub universe: Vec<String>,
    /// The facts before the first turn. A relation's other entries are false.
    pub before: Vec<String>,
    pub turns: Vec<Chapter>,
    /// The instance of the invariant or assertion that is false.
    pub violated: String,
    pub line: usize,
}

#[derive(Serialize)]
pub struct Chapter {
    /// The action with its arguments.
    pub call: String,
    pub steps: Vec<Line>,
}

#[derive(Serialize)]
pub struct Line {
    pub line: usize,
    pub text: String,
}

pub fn element(value: &Literal, sort: &Sort) -> String {
    Term::literal(value.clone(), sort.clone()).to_string()
}

pub fn entry(symbol: &Symbol, args: &[Literal]) -> String {
    let args = args.iter().zip(symbol.domain()).map(|(arg, sort)| Term::literal(arg.clone(), sort.clone()));
    Readable::term(&symbol.apply(args))
}

/// A symbol's true entries, or all its values.
pub fn facts(structure: &Structure, symbol: &Symbol) -> Vec<String> {
    let fact = |(args, value): (Vec<Literal>, Literal)| match value {
        Literal::Bool(holds) => holds.then(|| entry(symbol, &args)),
        value => Some(format!("{} = {}", entry(symbol, &args), element(&value, symbol.range()))),
    };
    structure.entries(symbol).into_iter().filter_map(fact).collect()
}

impl Story {
    pub fn of(play: &Play, sources: &Sources) -> Self {
        let listed = play.start.universes().filter(|(sort, _)| sort.is_uninterpreted());
        let universe = listed.map(|(sort, universe)| {
            let elements: Vec<String> = universe.elements().iter().map(|value| element(value, sort)).collect();
            format!("{sort} = {{{}}}", elements.join(", "))
        });
        // After an initializer, the state that it starts from matters only where it survives.
        let settled = play.turns.first().filter(|turn| turn.action.is_none());
        let start = settled.map_or(&play.start, |turn| &turn.after);
        let before =
            play.start.symbols().map(|symbol| facts(start, symbol).join(", ")).filter(|facts| !facts.is_empty());
        let shown = play
            .turns
            .iter()
            .filter(|turn| turn.action.is_some() || !matches!(turn.ending, crate::game::Ending::Completed));
        Self {
            universe: universe.collect(),
            before: before.collect(),
            turns: shown.map(|turn| Chapter::of(turn, sources)).collect(),
            violated: Readable::term(&play.violation.instance),
            line: sources.line(play.violation.fact.span),
        }
    }

    /// `start` says what the first state is.
    pub fn text(&self, start: &str) -> String {
        let mut lines = Vec::new();
        if !self.universe.is_empty() {
            lines.push(format!("with {}", self.universe.join(", ")));
        }
        lines.push(format!("{start}:{}", if self.before.is_empty() { " nothing holds" } else { "" }));
        lines.extend(self.before.iter().map(|facts| format!("    {facts}")));
        for (number, turn) in self.turns.iter().enumerate() {
            lines.push(if self.turns.len() > 1 { format!("{}. {}", number + 1, turn.call) } else { turn.call.clone() });
            lines.extend(turn.steps.iter().map(|step| format!("    line {}: {}", step.line, step.text)));
        }
        lines.push(format!("now false: {}", self.violated));
        lines.join("\n")
    }
}

impl Chapter {
    pub fn of(turn: &Turn, sources: &Sources) -> Self {
        let args: Vec<String> = turn
            .args
            .iter()
            .map(|(param, value)| format!("{} = {}", param.base_name(), element(value, param.range())))
            .collect();
        let name = turn.action.as_deref().unwrap_or("init");
        let line = |span: Span, text| Line { line: sources.line(span), text };
        Self {
            call: if args.is_empty() { name.to_owned() } else { format!("{name}({})", args.join(", ")) },
            steps: turn.events.iter().filter_map(|event| Some(line(event.span, describe(event, turn)?))).collect(),
        }
    }
}

fn describe(event: &Event, turn: &Turn) -> Option<String> {
    let change = |change: &Change| {
        format!("{} := {}", entry(&change.symbol, &change.args), element(&change.to, change.symbol.range()))
    };
    Some(match &event.kind {
        EventKind::Changed(changes) => changes.iter().map(change).collect::<Vec<_>>().join(", "),
        EventKind::Branched(true) => "takes the `if` branch".to_owned(),
        EventKind::Branched(false) => "takes the `else` branch".to_owned(),
        EventKind::Called(name) => format!("calls {name}"),
        EventKind::Returned => return None,
        EventKind::Chose(input) => choice(input, &turn.after)?,
    })
}

fn choice(input: &Input, structure: &Structure) -> Option<String> {
    let chosen = facts(structure, &input.symbol);
    match input.role {
        Role::Local if !chosen.is_empty() => Some(format!("with {}", chosen.join(", "))),
        _ if input.hole().is_none() => None,
        Role::Guard => Some("B allows the action".to_owned()),
        Role::Branch => Some(format!("B chooses the `{}` branch", if chosen.is_empty() { "else" } else { "if" })),
        _ => Some(format!("B chooses {}", if chosen.is_empty() { "no entry".to_owned() } else { chosen.join(", ") })),
    }
}
