//! The one interface of the engines, and the loop that runs a schedule of them.

use std::fmt;

use super::Context;
use crate::check::Reason;
use crate::smt::Limit;

/// Something to be settled. It also holds what the engines have found out so far, for those that
/// come later.
pub trait Question {
    type Answer;

    fn context(&self) -> &Context;
}

/// One method, with its limits. Its `Debug` form stands in the log.
pub trait Engine<Q: Question>: fmt::Debug {
    /// What the progress line calls it.
    fn name(&self) -> &'static str;

    /// Settles the question for good, or leaves it to the next engine.
    fn run(&self, question: &mut Q) -> Result<Q::Answer, GaveUp>;
}

/// Why an engine has not settled its question, for the log alone. What the user is told is a
/// [`Reason`], which the question keeps.
#[derive(Debug)]
pub struct GaveUp(pub String);

impl From<&str> for GaveUp {
    fn from(remark: &str) -> Self {
        Self(remark.to_owned())
    }
}

impl From<String> for GaveUp {
    fn from(remark: String) -> Self {
        Self(remark)
    }
}

impl From<Reason> for GaveUp {
    fn from(reason: Reason) -> Self {
        Self(reason.to_string())
    }
}

impl From<Limit> for GaveUp {
    fn from(limit: Limit) -> Self {
        Self(format!("it stops at the limit of {limit}"))
    }
}

/// Engines, in the order in which they run.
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
