//! A lasso in words: where its loop starts, and why the run that repeats it breaks the property.

use itertools::Itertools;
use serde::Serialize;

use super::Story;
use super::facts::element;
use crate::emit::Readable;
use crate::game::lasso::{Lasso, Moment, Observation, Tense};
use crate::logic::{Sort, SortKind, Universe};
use crate::model::Fact;
use crate::source::{FileId, Sources, Span};

#[derive(Serialize)]
pub struct Cycle {
    /// The position among the story's turns of the first that repeats. If it is their number, the
    /// run idles for ever.
    pub start: usize,
    /// The temporal axioms and the property's premises, all of which the run satisfies.
    pub premises: Vec<String>,
    /// What goes wrong, in sentences.
    pub explanation: Vec<String>,
    /// How many actions come before the loop, and how many it has.
    #[serde(skip)]
    pub stem: usize,
    #[serde(skip)]
    period: usize,
}

impl Story {
    pub fn of_lasso(lasso: &Lasso, sources: &Sources) -> Self {
        let mut story = Self::of(&lasso.play, sources);
        story
            .universe
            .extend(lasso.play.start.universes().filter_map(summary));
        let is_premise = |own: &&Observation| own.tense == Tense::Premise && own.moment == START;
        let (own, seen): (Vec<_>, Vec<_>) = lasso.observations.iter().partition(is_premise);
        let granted = lasso.granted.iter().map(|fact| granted(fact, sources));
        let own = own
            .iter()
            .map(|own| format!("`{}`", Readable::term(&own.formula)));
        let bindings = &lasso.play.violation.bindings;
        let elements = bindings
            .iter()
            .map(|(var, value)| format!("{} = {}", var.plain_name(), element(value, &var.sort)))
            .join(", ");
        let elements = (!bindings.is_empty()).then(|| format!("take {elements}"));
        let sentences = seen.iter().map(|own| sentence(own, sources));
        story.cycle = Some(Cycle {
            start: story.turns.len() - lasso.period(),
            premises: granted.chain(own).collect(),
            explanation: elements.into_iter().chain(sentences).collect(),
            stem: lasso.stem,
            period: lasso.period(),
        });
        story
    }
}

const START: Moment = Moment::After(0);

impl Cycle {
    /// The line before the loop's first action.
    pub fn heading(&self) -> String {
        match self.period {
            1 => "── the loop: this action repeats for ever ──".to_owned(),
            period => format!("── the loop: these {period} actions repeat for ever ──"),
        }
    }

    /// The line after the last action.
    pub fn closing(&self) -> String {
        match (self.stem, self.period) {
            (_, 0) => "── the loop: nothing more happens, for ever ──".to_owned(),
            (0, _) => "── the state is now the initial one again ──".to_owned(),
            (stem, _) => format!("── the state is now as it was after action {stem} ──"),
        }
    }

    pub fn lines(&self) -> Vec<String> {
        let indented = |line: &String| format!("    {line}");
        let mut lines = Vec::new();
        if self.premises.is_empty() {
            lines.push("no fairness premise rules this run out".to_owned());
        } else {
            lines.push("the run is fair, since it meets each premise:".to_owned());
            lines.extend(self.premises.iter().map(indented));
        }
        lines.push("it breaks the property:".to_owned());
        lines.extend(self.explanation.iter().map(indented));
        lines
    }
}

/// How the listed numbers of a sort are to be read, if its ends stand for more.
fn summary((sort, universe): (&Sort, &Universe)) -> Option<String> {
    let numbers = universe.is_summary().then_some(universe.elements())?;
    let [low, high] = [numbers.first()?, numbers.last()?].map(|own| element(own, sort));
    Some(match sort.kind() {
        SortKind::Nat => format!("{sort} = the naturals (each above {high} is like {high})"),
        _ => format!(
            "{sort} = the integers (each below {low} is like {low}, \
             and each above {high} is like {high})"
        ),
    })
}

fn place(span: Span, sources: &Sources) -> String {
    let line = sources.line(span);
    if span.file == FileId::default() {
        return format!("line {line}");
    }
    format!("{}:{line}", sources.file(span.file).path.display())
}

fn granted(fact: &Fact, sources: &Sources) -> String {
    let formula = Readable::term(&fact.formula);
    format!("`{formula}` ({})", place(fact.span, sources))
}

fn sentence(observation: &Observation, sources: &Sources) -> String {
    let (then, since) = match observation.moment {
        START => ("initially".to_owned(), "from the start".to_owned()),
        Moment::After(number) => (
            format!("after action {number}"),
            format!("from the end of action {number} on"),
        ),
        Moment::Inside(number, span) => {
            let place = place(span, sources);
            (
                format!("in action {number}, after {place}"),
                format!("from {place} in action {number} on"),
            )
        }
    };
    let formula = Readable::term(&observation.formula);
    match observation.tense {
        Tense::Premise => format!("{then}, the premise `{formula}` is met"),
        Tense::Holds => format!("{then}, `{formula}` holds"),
        Tense::Fails => format!("{then}, `{formula}` is false"),
        Tense::Always => format!("{since}, `{formula}` always holds"),
        Tense::Never => format!("{since}, `{formula}` never holds"),
        Tense::HoldsAgain => format!("`{formula}` holds again and again"),
        Tense::FailsAgain => format!("`{formula}` is false again and again"),
    }
}
