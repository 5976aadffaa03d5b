//! Each command, from a file to its outcome.
//!
//! `task` starts a command. `checking`, `solving`, `repairing`, `bounded` and `translating` are the
//! commands themselves, and the other files are steps that they share.

mod bounded;
mod checking;
mod completing;
mod confirming;
mod drafting;
mod emitter;
mod emitting;
mod explaining;
mod goals;
mod lassos;
mod loading;
mod losing;
mod model_checking;
mod proving;
mod repairing;
mod reviewing;
mod selecting;
mod solving;
mod subgoals;
mod task;
mod translating;
mod two_runs;
mod warnings;

use std::panic::resume_unwind;
use std::path::{Path, PathBuf};

pub use loading::load;
pub use task::{Task, punctually};
pub use translating::Document;
pub use two_runs::is_self_composition;

use crate::check::{CheckOptions, Detail, Selection, deep_thread};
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

impl Request {
    pub fn file(path: &Path) -> Self {
        Self {
            path: path.to_owned(),
            bytes: None,
        }
    }

    pub fn text(path: &Path, text: &str) -> Self {
        Self {
            path: path.to_owned(),
            bytes: Some(text.into()),
        }
    }
}

/// All that the user has asked of a command.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub load: LoadOptions,
    pub context: Context,
    pub counterexamples: Detail,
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
    std::thread::scope(|scope| match deep_thread().spawn_scoped(scope, &work) {
        Ok(thread) => thread.join().unwrap_or_else(|panic| resume_unwind(panic)),
        Err(_) => work(),
    })
}
