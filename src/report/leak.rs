//! What a play of the self-composition shows: which secret differs, whom it reaches, and what the observer sees.

use indexmap::IndexSet;
use serde::Serialize;

use super::story::{chosen_entry, element, entry};
use crate::game::{
    Auxiliary, Change, Ending, EventKind, Game, Input, Play, Role, Turn, is_second, second,
};
use crate::logic::{Literal, Structure, Symbol};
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

/// The entries at which the runs differ, each with its values in words.
fn differences(state: &Structure, symbol: &Symbol) -> Vec<(Vec<Literal>, String)> {
    let differing = state
        .entries(&second(symbol))
        .into_iter()
        .filter_map(|(args, other)| {
            let own = state.get(symbol, &args).filter(|own| *own != other)?;
            let [own, other] = [own, other].map(|value| element(&value, symbol.range()));
            Some((args, format!("{own} in run 1 and {other} in run 2")))
        });
    differing.collect()
}

fn is_set(state: &Structure, flag: &Symbol) -> bool {
    state.get(flag, &[]) == Some(Literal::Bool(true))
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

/// What agents have seen differ when the turn stops: the state, what it was on the way, a refusal, and the results.
fn sightings(turn: &Turn, game: &Game, observer: &Symbol) -> Vec<Sighting> {
    let (state, agents) = (&turn.after, observer.range());
    let auxiliaries = |kind| {
        state
            .symbols()
            .filter(move |own| Auxiliary::of(own) == Some(kind) && !is_second(own))
    };
    let mut found = Vec::new();
    let tables = game.state.iter().chain(auxiliaries(Auxiliary::Glimpse));
    for symbol in tables.filter(|symbol| symbol.domain().first() == Some(agents)) {
        for (args, values) in differences(state, symbol) {
            let text = format!("{} is {values}", entry(symbol, &args));
            found.push(Sighting {
                agent: args[0].clone(),
                symbol: symbol.clone(),
                text,
            });
        }
    }
    let round = game
        .actions
        .iter()
        .find(|round| round.action == turn.action);
    let (Some(round), Some((param, caller))) = (round, turn.args.first()) else {
        return found;
    };
    let mut own: Vec<(&Symbol, String)> = Vec::new();
    for flag in auxiliaries(Auxiliary::Refused) {
        let run = [(flag.clone(), 1), (second(flag), 2)]
            .into_iter()
            .find(|(flag, _)| is_set(state, flag));
        own.extend(run.map(|(_, run)| {
            (
                flag,
                format!("`{}` is refused in run {run} alone", round.name()),
            )
        }));
    }
    let is_returned = |result: &&Symbol| match &turn.ending {
        Ending::Failed(violation) => violation.fact.formula.mentions(&second(result)),
        _ => true,
    };
    if own.is_empty() {
        for result in round.results.iter().filter(is_returned) {
            let text = |(_, values)| format!("the result {} is {values}", result.base_name());
            own.extend(
                differences(state, result)
                    .into_iter()
                    .map(|difference| (result, text(difference))),
            );
        }
    }
    let sighting = |(symbol, text): (&Symbol, String)| Sighting {
        agent: caller.clone(),
        symbol: symbol.clone(),
        text,
    };
    found.extend(
        own.into_iter()
            .filter(|_| param.range() == agents)
            .map(sighting),
    );
    found
}

/// A step that self-composition has added, in words, if it is one that tells the reader something.
pub fn auxiliary_step(change: &Change) -> Option<String> {
    let text = match Auxiliary::of(&change.symbol)? {
        Auxiliary::Then => "takes the `if` branch",
        Auxiliary::Else => "takes the `else` branch",
        Auxiliary::Refused => "is blocked, and skips the action",
        Auxiliary::Glimpse | Auxiliary::Scratch => return None,
    };
    (change.to == Literal::Bool(true)).then(|| text.to_owned())
}

impl Leak {
    /// `None` unless the play ends with a difference that the observer sees.
    pub fn of(play: &Play, game: &Game, sources: &Sources) -> Option<Self> {
        let observer = game.observer.as_ref()?;
        let (agents, own) = (observer.range(), play.start.get(observer, &[])?);
        let (mut secrets, mut reached, mut last) = (Vec::new(), IndexSet::new(), Vec::new());
        for turn in &play.turns {
            for event in &turn.events {
                if let EventKind::Chose(
                    input @ Input {
                        choice: Choice::Secret { .. },
                        ..
                    },
                ) = &event.kind
                {
                    let line = sources.line(event.span);
                    secrets.extend(
                        secret(input, &turn.after)
                            .into_iter()
                            .map(|text| format!("{text} (line {line})")),
                    );
                }
            }
            last = sightings(turn, game, observer);
            reached.extend(last.iter().map(|sighting| element(&sighting.agent, agents)));
        }
        let is_blamed = |symbol: &Symbol| {
            [symbol, &second(symbol)]
                .iter()
                .all(|symbol| play.violation.fact.formula.mentions(symbol))
        };
        let seen = last
            .into_iter()
            .filter(|sighting| sighting.agent == own && is_blamed(&sighting.symbol));
        let seen: Vec<String> = seen.map(|sighting| sighting.text).collect();
        let reached = reached.into_iter().collect();
        (!seen.is_empty()).then(|| Self {
            observer: element(&own, agents),
            secrets,
            reached,
            seen,
        })
    }

    pub fn lines(&self) -> Vec<String> {
        (self
            .secrets
            .iter()
            .map(|secret| format!("the secret {secret}")))
        .chain([format!("it reaches {}", self.reached.join(", then "))])
        .chain(
            self.seen
                .iter()
                .map(|seen| format!("the observer {} sees it: {seen}", self.observer)),
        )
        .collect()
    }
}
