//! What a play of the self-composition shows: which secret differs, whom it reaches, and what the observer sees.

use indexmap::IndexSet;
use serde::Serialize;

use super::story::{chosen_entry, element, entry};
use crate::game::{EventKind, Game, Play, second};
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

/// The entries at which the runs differ, each with its first argument.
fn differences(
    state: &Structure,
    symbol: &Symbol,
    name: impl Fn(&[Literal]) -> String,
) -> Vec<(Option<Literal>, String)> {
    let differing = state.entries(&second(symbol)).into_iter().filter_map(|(args, other)| {
        let own = state.get(symbol, &args).filter(|own| *own != other)?;
        let [own, other] = [own, other].map(|value| element(&value, symbol.range()));
        Some((args.first().cloned(), format!("{} is {own} in run 1 and {other} in run 2", name(&args))))
    });
    differing.collect()
}

impl Leak {
    pub fn of(play: &Play, game: &Game, sources: &Sources) -> Option<Self> {
        let observer = game.observer.as_ref()?;
        let (agents, own) = (observer.range(), play.start.get(observer, &[])?);
        let (mut secrets, mut reached, mut seen) = (Vec::new(), IndexSet::new(), Vec::new());
        for turn in &play.turns {
            for event in &turn.events {
                if let EventKind::Chose(input) = &event.kind
                    && matches!(input.choice, Choice::Secret { .. })
                {
                    let line = sources.line(event.span);
                    secrets.extend(
                        differences(&turn.after, &input.symbol, |args| chosen_entry(input, args))
                            .into_iter()
                            .map(|(_, text)| format!("{text} (line {line})")),
                    );
                }
            }
            for symbol in game.state.iter().filter(|symbol| symbol.domain().first() == Some(agents)) {
                for (agent, text) in differences(&turn.after, symbol, |args| entry(symbol, args)) {
                    seen.extend((agent.as_ref() == Some(&own)).then_some(text));
                    reached.extend(agent.map(|agent| element(&agent, agents)));
                }
            }
        }
        (!seen.is_empty()).then(|| Self {
            observer: element(&own, agents),
            secrets,
            reached: reached.into_iter().collect(),
            seen,
        })
    }

    pub fn lines(&self) -> Vec<String> {
        (self.secrets.iter().map(|secret| format!("the secret {secret}")))
            .chain([format!("it reaches {}", self.reached.join(", then "))])
            .chain(self.seen.iter().map(|seen| format!("the observer {} sees it: {seen}", self.observer)))
            .collect()
    }
}
