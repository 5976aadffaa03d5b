//! What a play of the self-composition shows: which secret differs, whom it reaches, and what the
//! observer sees.

use indexmap::IndexSet;
use serde::Serialize;

use super::facts::{chosen_entry, element, entry};
use crate::game::{
    Auxiliary, Ending, EventKind, Game, Input, Play, Role, Round, Turn, is_second, second,
};
use crate::logic::{Literal, Sort, Structure, Symbol};
use crate::model::Choice;
use crate::source::Sources;

#[derive(Serialize)]
pub struct Leak {
    pub observer: String,
    pub secrets: Vec<String>,
    /// The agents who see the runs differ, in the order in which they do.
    pub reached: Vec<String>,
    pub seen: Vec<String>,
}

/// A difference between the runs, and the agent who sees it.
struct Sighting {
    agent: Literal,
    /// What differs.
    symbol: Symbol,
    text: String,
}

impl Leak {
    /// `None` unless the play ends with a difference that the observer sees.
    pub fn of(play: &Play, game: &Game, sources: &Sources) -> Option<Self> {
        let symbol = game.observer.as_ref()?;
        let (agents, observer) = (symbol.range(), play.start.get(symbol, &[])?);
        let mut reached = IndexSet::new();
        let mut last = Vec::new();
        for turn in &play.turns {
            last = sightings(turn, game, agents);
            reached.extend(last.iter().map(|sighting| element(&sighting.agent, agents)));
        }
        let violated = &play.violation.fact.formula;
        let is_compared = |symbol| violated.mentions(symbol) && violated.mentions(&second(symbol));
        let seen = last
            .iter()
            .filter(|own| own.agent == observer && is_compared(&own.symbol));
        let seen: Vec<String> = seen.map(|sighting| sighting.text.clone()).collect();
        (!seen.is_empty()).then(|| Self {
            observer: element(&observer, agents),
            secrets: play
                .turns
                .iter()
                .flat_map(|turn| secrets(turn, sources))
                .collect(),
            reached: reached.into_iter().collect(),
            seen,
        })
    }

    pub fn lines(&self) -> Vec<String> {
        let Self {
            observer,
            secrets,
            reached,
            seen,
        } = self;
        let secrets = secrets.iter().map(|secret| format!("the secret {secret}"));
        let way = format!("it reaches {}", reached.join(", then "));
        let seen = seen
            .iter()
            .map(|seen| format!("the observer {observer} sees it: {seen}"));
        secrets.chain([way]).chain(seen).collect()
    }
}

/// The entries at which the runs differ, each with its values in words.
fn differences(state: &Structure, symbol: &Symbol) -> Vec<(Vec<Literal>, String)> {
    let difference = |(args, other): (Vec<Literal>, Literal)| {
        let own = state.get(symbol, &args).filter(|own| *own != other)?;
        let [own, other] = [own, other].map(|value| element(&value, symbol.range()));
        Some((args, format!("{own} in run 1 and {other} in run 2")))
    };
    let entries = state.entries(&second(symbol));
    entries.into_iter().filter_map(difference).collect()
}

fn is_set(state: &Structure, flag: &Symbol) -> bool {
    state.get(flag, &[]) == Some(Literal::Bool(true))
}

/// The secrets that the turn picks differently in the two runs.
fn secrets(turn: &Turn, sources: &Sources) -> Vec<String> {
    let mut found = Vec::new();
    for event in &turn.events {
        if let EventKind::Chose(input) = &event.kind
            && matches!(input.choice, Choice::Secret { .. })
        {
            let line = sources.line(event.span);
            let texts = secret(input, &turn.after).into_iter();
            found.extend(texts.map(|text| format!("{text} (line {line})")));
        }
    }
    found
}

/// How a secret choice differs between the runs.
fn secret(input: &Input, state: &Structure) -> Vec<String> {
    let text = |(args, values): (Vec<Literal>, String)| match input.role {
        Role::Branch if is_set(state, &input.symbol) => {
            "branch is `if` in run 1 and `else` in run 2".to_owned()
        }
        Role::Branch => "branch is `else` in run 1 and `if` in run 2".to_owned(),
        _ => format!("{} is {values}", chosen_entry(input, &args)),
    };
    differences(state, &input.symbol)
        .into_iter()
        .map(text)
        .collect()
}

/// The first run's symbols of one kind that self-composition has added.
fn auxiliaries(state: &Structure, kind: Auxiliary) -> impl Iterator<Item = &Symbol> {
    state
        .symbols()
        .filter(move |own| Auxiliary::of(own) == Some(kind) && !is_second(own))
}

/// What agents have seen differ when the turn stops.
fn sightings(turn: &Turn, game: &Game, agents: &Sort) -> Vec<Sighting> {
    let mut found = Vec::new();
    // Each agent sees its own entries: as they are now, and as they were on the way.
    let tables = game
        .state
        .iter()
        .chain(auxiliaries(&turn.after, Auxiliary::Glimpse));
    for symbol in tables.filter(|symbol| symbol.domain().first() == Some(agents)) {
        for (args, values) in differences(&turn.after, symbol) {
            let text = format!("{} is {values}", entry(symbol, &args));
            found.push(Sighting {
                agent: args[0].clone(),
                symbol: symbol.clone(),
                text,
            });
        }
    }
    // The caller also sees whether the action runs, and what it returns.
    if let Some(round) = game
        .actions
        .iter()
        .find(|round| round.action == turn.action)
        && let Some((param, caller)) = turn.args.first()
        && param.range() == agents
    {
        let mut answers = refusals(turn, round);
        if answers.is_empty() {
            answers = results(turn, round);
        }
        let sighting = |(symbol, text)| Sighting {
            agent: caller.clone(),
            symbol,
            text,
        };
        found.extend(answers.into_iter().map(sighting));
    }
    found
}

/// Each flag that says that one run alone skips the action, with that in words.
fn refusals(turn: &Turn, round: &Round) -> Vec<(Symbol, String)> {
    let refusal = |flag: &Symbol| {
        let runs = [flag.clone(), second(flag)];
        let run = 1 + runs.iter().position(|own| is_set(&turn.after, own))?;
        Some((
            flag.clone(),
            format!("`{}` is refused in run {run} alone", round.name()),
        ))
    };
    auxiliaries(&turn.after, Auxiliary::Refused)
        .filter_map(refusal)
        .collect()
}

/// Each result in which the runs differ, with that in words.
fn results(turn: &Turn, round: &Round) -> Vec<(Symbol, String)> {
    // A turn that fails earlier has returned nothing.
    let is_returned = |result: &&Symbol| match &turn.ending {
        Ending::Failed(violation) => violation.fact.formula.mentions(&second(result)),
        _ => true,
    };
    let mut found = Vec::new();
    for result in round.results.iter().filter(is_returned) {
        for (_, values) in differences(&turn.after, result) {
            found.push((
                result.clone(),
                format!("the result {} is {values}", result.base_name()),
            ));
        }
    }
    found
}
