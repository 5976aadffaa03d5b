//! Each command, from a file to its outcome.

mod bounded;
mod checking;
mod confirming;
mod emitting;
mod goals;
mod loading;
mod repairing;
mod reviewing;
mod solving;
mod task;
mod translating;
mod warnings;

use std::path::PathBuf;

pub use emitting::is_self_composition;
pub use loading::load;
pub use task::{Task, punctually};
pub use translating::Document;

use crate::check::{CheckOptions, Selection};
use crate::model::LoadOptions;
use crate::solve::Context;

/// A model to read.
#[derive(Clone, Debug)]
pub struct Request {
    /// Names the model, and tells where its includes are sought.
    pub path: PathBuf,
    /// The file's content, if it is not to be read from `path`.
    pub bytes: Option<Vec<u8>>,
}

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub load: LoadOptions,
    pub context: Context,
    /// Whether counterexamples are shown, and so worth minimizing.
    pub counterexamples: bool,
    /// Whether to find the play that goes wrong without each conjunct of a strategy.
    pub explain: bool,
    /// Whether the model that carries the proof is asked for.
    pub proof: bool,
    /// The file that the emitted model will go to, by which reports name it.
    pub destination: Option<PathBuf>,
    pub selection: Selection,
    /// Whether to keep quiet about formulas outside the decidable fragment.
    pub any_fragment: bool,
    /// How many strategies to list, if a list is asked for.
    pub alternatives: Option<usize>,
    /// The position among them of the one to emit.
    pub pick: usize,
    /// The actions that a repair may guard. If there are none, it may guard any.
    pub guardable: Vec<String>,
}

impl Settings {
    fn check_options(&self) -> CheckOptions {
        CheckOptions {
            budget: self.context.budget.clone(),
            jobs: self.context.jobs,
            counterexamples: self.counterexamples,
        }
    }
}

/// Runs `work` on a stack that is deep enough for any term within the limits on input.
pub fn on_deep_stack<T: Send>(work: impl Fn() -> T + Sync) -> T {
    std::thread::scope(|scope| {
        match std::thread::Builder::new()
            .stack_size(crate::check::STACK_SIZE)
            .spawn_scoped(scope, &work)
        {
            Ok(thread) => thread
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(_) => work(),
        }
    })
}
