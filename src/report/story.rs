//! A play in words: the universe, the state at its start, and what each turn did.

use serde::Serialize;

use super::leak::{Leak, auxiliary_step};
use crate::emit::{Readable, outside_strings};
use crate::game::{
    Auxiliary, Change, Ending, Event, EventKind, Game, Input, Play, Role, Turn, is_second, second,
};
use crate::logic::{Literal, Origin, Sort, Structure, Symbol, Term};
use crate::source::{FileId, Sources, Span};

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
}

#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Conclusion {
    /// The instance of the invariant or assertion that is false.
    Violated(String),
    /// The instance of the goal that is true.
    Reached(String),
}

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

pub fn element(value: &Literal, sort: &Sort) -> String {
    Term::literal(value.clone(), sort.clone()).to_string()
}

pub fn entry(symbol: &Symbol, args: &[Literal]) -> String {
    let args = args
        .iter()
        .zip(symbol.domain())
        .map(|(arg, sort)| Term::literal(arg.clone(), sort.clone()));
    Readable::term(&symbol.apply(args))
}

/// The entry that an input gives a value to, with the arguments that are no placeholders as the author wrote them.
pub fn chosen_entry(input: &Input, args: &[Literal]) -> String {
    let Role::Entries(target) = &input.role else {
        return entry(&input.symbol, args);
    };
    let params = input.params();
    let values: Vec<Term> = args
        .iter()
        .zip(&params)
        .map(|(arg, var)| Term::literal(arg.clone(), var.sort.clone()))
        .collect();
    Readable::term(
        &target.symbol.apply(
            target
                .args
                .iter()
                .map(|arg| arg.instantiate(&params, &values)),
        ),
    )
}

/// A symbol's true entries, or all its values.
pub fn facts(structure: &Structure, symbol: &Symbol) -> Vec<String> {
    facts_named(structure, symbol, |args| entry(symbol, args))
}

fn facts_named(
    structure: &Structure,
    symbol: &Symbol,
    name: impl Fn(&[Literal]) -> String,
) -> Vec<String> {
    structure
        .entries(symbol)
        .iter()
        .filter_map(|(args, value)| fact(|| name(args), value, symbol.range()))
        .collect()
}

/// An entry with its value. A true one stands by itself, and a false one goes without saying.
pub fn fact(entry: impl FnOnce() -> String, value: &Literal, sort: &Sort) -> Option<String> {
    match value {
        Literal::Bool(holds) => holds.then(entry),
        value => Some(format!("{} = {}", entry(), element(value, sort))),
    }
}

fn binding(constant: &Symbol, value: &Literal) -> String {
    format!(
        "{} = {}",
        constant.base_name(),
        element(value, constant.range())
    )
}

/// An action with its arguments.
pub fn call(action: &str, args: &[(Symbol, Literal)]) -> String {
    let args: Vec<String> = args
        .iter()
        .map(|(param, value)| binding(param, value))
        .collect();
    if args.is_empty() {
        action.to_owned()
    } else {
        format!("{action}({})", args.join(", "))
    }
}

/// Each uninterpreted sort with its elements.
pub fn universe(structure: &Structure) -> Vec<String> {
    let listed = structure
        .universes()
        .filter(|(sort, _)| sort.is_uninterpreted());
    let shown = listed.map(|(sort, universe)| {
        let elements: Vec<String> = universe
            .elements()
            .iter()
            .map(|value| element(value, sort))
            .collect();
        format!("{sort} = {{{}}}", elements.join(", "))
    });
    shown.collect()
}

/// The instance that is false, with the values of the local variables in it.
fn violated(play: &Play) -> String {
    let instance = &play.violation.instance;
    let locals = play.turns.last().into_iter().flat_map(|turn| {
        let is_local = |symbol: &Symbol| {
            !play.start.interprets(symbol) && turn.args.iter().all(|(param, _)| param != symbol)
        };
        instance
            .symbols()
            .into_iter()
            .filter(|symbol| symbol.domain().is_empty() && is_local(symbol))
            .filter_map(|local| Some(binding(&local, &turn.after.get(&local, &[])?)))
            .collect::<Vec<_>>()
    });
    match locals.collect::<Vec<_>>().join(", ") {
        locals if locals.is_empty() => Readable::term(instance),
        locals => format!("{}, where {locals}", Readable::term(instance)),
    }
}

impl Story {
    pub fn of(play: &Play, sources: &Sources) -> Self {
        // After an initializer, the state that it starts from matters only where it survives.
        let doubled = play.start.symbols().any(is_second);
        let settled = play.turns.first().filter(|turn| {
            turn.action.is_none()
                && !doubled
                && matches!(turn.ending, Ending::Completed)
                && !turn.events.iter().any(is_choice_of_b)
                && !(play.turns.len() == 1 && turn.events.iter().any(is_start_of_local))
        });
        let start = settled.map_or(&play.start, |turn| &turn.after);
        let before = play
            .start
            .symbols()
            .filter(|symbol| !is_second(symbol))
            .map(|symbol| facts(start, symbol).join(", "))
            .filter(|facts| !facts.is_empty());
        let shown = play
            .turns
            .iter()
            .filter(|turn| turn.action.is_some() || settled.is_none());
        Self {
            universe: universe(&play.start),
            before: before.collect(),
            turns: shown.map(|turn| Chapter::of(turn, sources)).collect(),
            conclusion: Some(Conclusion::Violated(violated(play))),
            line: sources.line(play.violation.fact.span),
            leak: None,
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

    pub fn ending(&self) -> Vec<String> {
        match (&self.leak, &self.conclusion) {
            (Some(leak), _) => leak.lines(),
            (None, Some(Conclusion::Violated(instance))) => vec![format!("now false: {instance}")],
            (None, Some(Conclusion::Reached(instance))) => vec![format!("now true: {instance}")],
            (None, None) => Vec::new(),
        }
    }

    /// `start` says what the first state is.
    pub fn text(&self, start: &str) -> String {
        let mut lines = Vec::new();
        if !self.universe.is_empty() {
            lines.push(format!("with {}", self.universe.join(", ")));
        }
        lines.push(format!(
            "{start}:{}",
            if self.before.is_empty() {
                " nothing holds"
            } else {
                ""
            }
        ));
        lines.extend(self.before.iter().map(|facts| format!("    {facts}")));
        let first = usize::from(self.turns.first().is_some_and(|turn| turn.call != "init"));
        for (number, turn) in (first..).zip(&self.turns) {
            lines.push(if self.turns.len() > 1 {
                format!("{number}. {}", turn.call)
            } else {
                turn.call.clone()
            });
            let line = |step: &Line| format!("    {}: {}", step.place(), step.text);
            lines.extend(if self.leak.is_some() {
                side_by_side(&turn.steps)
            } else {
                turn.steps.iter().map(line).collect()
            });
        }
        lines.extend(self.ending());
        lines.join("\n")
    }
}

impl Line {
    pub fn place(&self) -> String {
        self.file
            .as_ref()
            .map_or(format!("line {}", self.line), |file| {
                format!("{file}:{}", self.line)
            })
    }
}

impl Chapter {
    pub fn of(turn: &Turn, sources: &Sources) -> Self {
        let line = |event: &Event| {
            let changed = event.kind.subject();
            let apart = changed.is_some_and(|symbol| turn.after.interprets(&second(symbol)));
            // The second run's inputs, and those that a strategy makes, show in what follows from them.
            let is_input = |symbol: &&Symbol| match symbol.origin() {
                Origin::InputOfA(_) => is_second(symbol),
                Origin::InputOfB(_) => true,
                _ => false,
            };
            let text = describe(event, turn).filter(|_| changed.filter(is_input).is_none())?;
            let file = (event.span.file != FileId::default())
                .then(|| sources.file(event.span.file).path.display().to_string());
            Some(Line {
                file,
                line: sources.line(event.span),
                text,
                second: changed.is_some_and(is_second),
                apart,
            })
        };
        // `if some x` declares its variable, which stands for nothing where no such value exists.
        let declined = turn
            .events
            .iter()
            .filter(|event| matches!(event.kind, EventKind::Branched(false)));
        let declined: Vec<Span> = declined.map(|event| event.span).collect();
        let is_void = |event: &&Event| is_start_of_local(event) && declined.contains(&event.span);
        Self {
            call: call(turn.action.as_deref().unwrap_or("init"), &turn.args),
            steps: turn
                .events
                .iter()
                .filter(|event| !is_void(event))
                .filter_map(line)
                .collect(),
        }
    }
}

fn describe(event: &Event, turn: &Turn) -> Option<String> {
    let change = |change: &Change| {
        format!(
            "{} := {}",
            entry(&change.symbol, &change.args),
            element(&change.to, change.symbol.range())
        )
    };
    Some(match &event.kind {
        EventKind::Changed(changes) if Auxiliary::of(&changes[0].symbol).is_some() => {
            auxiliary_step(&changes[0])?
        }
        EventKind::Changed(changes) => changes.iter().map(change).collect::<Vec<_>>().join(", "),
        EventKind::Started(local, _) if Auxiliary::of(local).is_some() => return None,
        EventKind::Started(local, entries) => start_of(local, entries)?,
        EventKind::Branched(true) => "takes the `if` branch".to_owned(),
        EventKind::Branched(false) => "takes the `else` branch".to_owned(),
        EventKind::Called(name) => format!("calls {name}"),
        EventKind::Returned => return None,
        EventKind::Chose(input) => choice(input, &turn.after)?,
    })
}

/// The arbitrary first value of a local variable, unless the play has none for it.
fn start_of(local: &Symbol, entries: &[(Vec<Literal>, Literal)]) -> Option<String> {
    let name = local.base_name();
    let facts = entries
        .iter()
        .filter_map(|(args, value)| fact(|| entry(local, args), value, local.range()));
    Some(match (entries.first()?, facts.collect::<Vec<_>>()) {
        ((args, value), _) if args.is_empty() => {
            format!("{name} starts as {}", element(value, local.range()))
        }
        (_, facts) if facts.is_empty() => format!("{name} starts false everywhere"),
        (_, facts) => format!("{name} starts with {}", facts.join(", ")),
    })
}

/// A step's text without the primes of the second run, for where the run is shown in another way.
pub fn without_run_marks(text: &str) -> String {
    let marks: Vec<usize> = outside_strings(text)
        .filter(|(_, c)| *c == '′')
        .map(|(at, _)| at)
        .collect();
    text.char_indices()
        .filter(|(at, _)| !marks.contains(at))
        .map(|(_, c)| c)
        .collect()
}

fn choice(input: &Input, structure: &Structure) -> Option<String> {
    let chosen = facts_named(structure, &input.symbol, |args| chosen_entry(input, args));
    match input.role {
        _ if input.hole().is_none() => None,
        Role::Guard => Some("B allows the action".to_owned()),
        Role::Branch => Some("B chooses the branch".to_owned()),
        _ => Some(format!(
            "B chooses {}",
            if chosen.is_empty() {
                "no entry".to_owned()
            } else {
                chosen.join(", ")
            }
        )),
    }
}

/// A column for each run. A step that they share spans both.
fn side_by_side(steps: &[Line]) -> Vec<String> {
    let mut rows: Vec<(usize, Option<[String; 2]>, &str)> = Vec::new();
    for step in steps {
        let text = without_run_marks(&step.text);
        match rows.last_mut() {
            Some((line, Some([_, right]), _))
                if step.second && *line == step.line && right.is_empty() =>
            {
                *right = text
            }
            _ if step.second => rows.push((step.line, Some([String::new(), text]), "")),
            _ => rows.push((
                step.line,
                step.apart.then(|| [text, String::new()]),
                &step.text,
            )),
        }
    }
    let header = ["run 1".to_owned(), "run 2".to_owned()];
    let width = rows
        .iter()
        .filter_map(|(_, sides, _)| Some(sides.as_ref()?[0].chars().count().max(5)))
        .max();
    let columns = |[left, right]: &[String; 2]| {
        format!("{left:0$} │ {right}", width.unwrap_or(0))
            .trim_end()
            .to_owned()
    };
    let row = |(line, sides, text): &(usize, Option<[String; 2]>, &str)| {
        format!(
            "    line {line:<4} {}",
            sides.as_ref().map_or(format!("both: {text}"), columns)
        )
    };
    width
        .map(|_| format!("{:14}{}", "", columns(&header)))
        .into_iter()
        .chain(rows.iter().map(row))
        .collect()
}

fn is_start_of_local(event: &Event) -> bool {
    matches!(event.kind, EventKind::Started(..))
}

fn is_choice_of_b(event: &Event) -> bool {
    matches!(&event.kind, EventKind::Chose(input) if input.hole().is_some())
}
