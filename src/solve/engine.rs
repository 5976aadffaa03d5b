//! The one interface of the engines, and the loop that runs a schedule of them.

use std::fmt;

use super::Context;

/// Something to be settled. It also holds what the engines have found out so far, for those that come later.
pub trait Question {
    type Answer;

    fn context(&self) -> &Context;
}

/// One method, with its limits. Its `Debug` form stands in the log.
pub trait Engine<Q: Question>: fmt::Debug {
    /// What the progress line calls it.
    fn name(&self) -> &'static str;

    fn run(&self, question: &mut Q) -> Result<Q::Answer, GaveUp>;
}

/// Why an engine has not settled its question.
#[derive(Debug)]
pub struct GaveUp(pub String);

impl<T: Into<String>> From<T> for GaveUp {
    fn from(reason: T) -> Self {
        Self(reason.into())
    }
}

pub type Schedule<Q> = Vec<Box<dyn Engine<Q>>>;

/// Runs the engines in turn, until one settles the question or the budget ends.
pub fn settle<Q: Question>(schedule: &Schedule<Q>, question: &mut Q) -> Option<Q::Answer> {
    for engine in schedule {
        question.context().budget.remains().ok()?;
        question.context().progress.report(engine.name(), 0);
        let _span = tracing::info_span!("engine", name = %engine.name()).entered();
        tracing::debug!("starts as {engine:?}");
        match engine.run(question) {
            Ok(answer) => {
                tracing::info!("settles the question");
                return Some(answer);
            }
            Err(GaveUp(reason)) => tracing::info!("gives up: {reason}"),
        }
    }
    None
}
