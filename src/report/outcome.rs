//! What a command found out about one model, as data.

use std::path::{Path, PathBuf};
use std::time::Duration;

use serde_json::{Map, Value, json};

use super::{Findings, Verdict};
use crate::check::Reason;
use crate::game::{Game, compose};
use crate::model::Ledger;
use crate::source::{Diagnostic, FileId, Sources};

/// What every command has to report, and the findings `F` that are its own.
///
/// A command fills in an outcome of its own kind, such as `Outcome<Checked>`. Reports read the
/// default, which holds any of them.
#[derive(Clone, Debug, Default)]
pub struct Outcome<F = Findings> {
    pub path: PathBuf,
    pub sources: Sources,
    /// The model's own file, if it could be read.
    pub root: Option<FileId>,
    /// One for each isolate.
    pub games: Vec<Game>,
    /// The games of the proofs by tactics, once those are checked.
    pub proofs: Vec<Game>,
    /// The game that has the goals, if it is none of those: all isolates together, or one run of
    /// two.
    pub whole: Option<Game>,
    /// What became of each claim, if an explanation was asked for.
    pub ledger: Option<Ledger>,
    pub verdict: Verdict,
    /// Why the verdict is unknown.
    pub reason: Option<Reason>,
    /// What the command found, if the verdict is an error only because some output could not be
    /// written.
    pub undelivered: Option<Verdict>,
    pub diagnostics: Vec<Diagnostic>,
    pub statistics: Statistics,
    pub findings: F,
}

impl<F> Outcome<F> {
    /// The same outcome, with findings of another kind.
    pub fn map<G>(self, convert: impl FnOnce(F) -> G) -> Outcome<G> {
        Outcome {
            path: self.path,
            sources: self.sources,
            root: self.root,
            games: self.games,
            proofs: self.proofs,
            whole: self.whole,
            ledger: self.ledger,
            verdict: self.verdict,
            reason: self.reason,
            undelivered: self.undelivered,
            diagnostics: self.diagnostics,
            statistics: self.statistics,
            findings: convert(self.findings),
        }
    }

    /// Under a noninterference objective, replaces the games by the self-composition of all
    /// isolates together.
    pub fn compose(&mut self) {
        let Some(single) = &self.whole else { return };
        let Some(objective) = &single.noninterference else {
            return;
        };
        self.games = vec![Game {
            reachable: Vec::new(),
            ..compose(single, objective)
        }];
        self.whole.take_if(|single| single.reachable.is_empty());
    }

    /// The game that has the model's goals, if there are any.
    pub fn goal_game(&self) -> Option<&Game> {
        self.games
            .iter()
            .chain(&self.whole)
            .find(|game| !game.reachable.is_empty())
    }

    /// The outcome of a call that is wrong.
    pub fn refused(mut self, error: Diagnostic) -> Self {
        self.diagnostics.push(error);
        self.verdict = Verdict::Error;
        self
    }
}

impl Outcome {
    /// The files that were read.
    pub fn inputs(&self) -> impl Iterator<Item = &Path> {
        let emitted = self.findings.emitted_file();
        let files = (0..).map(FileId).zip(self.sources.files());
        files
            .filter(move |(id, _)| Some(*id) != emitted)
            .map(|(_, file)| file.path.as_path())
    }

    /// Turns the outcome into an error, for output that could not be written.
    pub fn fail_to_deliver(&mut self, error: Diagnostic) {
        self.diagnostics.push(error);
        if self.verdict != Verdict::Error {
            self.undelivered = Some(std::mem::replace(&mut self.verdict, Verdict::Error));
        }
    }
}

/// What `--stats` prints.
#[derive(Clone, Debug, Default)]
pub struct Statistics {
    /// The time that each phase took, in order.
    pub phases: Vec<(&'static str, Duration)>,
    /// How often the fixpoint strengthened an assertion.
    pub strengthenings: usize,
    /// The number of nodes of the largest invariant.
    pub largest_invariant: usize,
}

impl Statistics {
    /// A phase that ran several times has the sum of its times.
    pub fn json(&self) -> Value {
        let mut seconds = Map::new();
        for (phase, time) in &self.phases {
            let before = seconds.get(*phase).and_then(Value::as_f64).unwrap_or(0.0);
            seconds.insert((*phase).to_owned(), json!(before + time.as_secs_f64()));
        }
        json!({
            "seconds": seconds,
            "strengthenings": self.strengthenings,
            "largest_invariant": self.largest_invariant,
        })
    }
}
