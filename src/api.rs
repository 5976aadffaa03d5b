//! The library's interface.

use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::check::Detail;
use crate::model::LoadOptions;
use crate::pipeline::{self, Request, Settings, Task};
use crate::report::{self, Outcome, Style, Verdict};
use crate::smt::Budget;
use crate::solve::Context;

/// How a model is read and solved. Start from [`Options::default`], and set what you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The folders in which includes are sought, after the model's own.
    pub include_path: Vec<PathBuf>,
    /// The one isolate to work on.
    pub isolate: Option<String>,
    /// The time after which a call answers [`Verdict::Unknown`].
    pub timeout: Option<Duration>,
    /// The number of threads. With the default of one, results do not depend on timing.
    pub jobs: Option<usize>,
}

/// An Ivy model that has no errors.
#[derive(Clone, Debug)]
pub struct Model {
    request: Request,
    options: Options,
}

/// Why a model cannot be read. It displays as the diagnostics that the command line prints.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

/// What was found out about a model. It displays as the report that the command line prints.
#[derive(Clone, Debug)]
pub struct Report(Outcome);

impl Model {
    /// Reads the model in a file. Its includes are read anew by each later call.
    pub fn load(path: impl AsRef<Path>, options: Options) -> Result<Self, Error> {
        Self::validated(Request::file(path.as_ref()), options)
    }

    /// Reads a model from its text. `name` stands for it in reports, and includes are sought beside
    /// it.
    pub fn from_text(name: impl AsRef<Path>, text: &str, options: Options) -> Result<Self, Error> {
        Self::validated(Request::text(name.as_ref(), text), options)
    }

    fn validated(request: Request, options: Options) -> Result<Self, Error> {
        let mut model = Self { request, options };
        let load = || pipeline::load(&model.request, &model.settings()).0;
        let outcome: Outcome = pipeline::on_deep_stack(load);
        let Some(root) = outcome.root.filter(|_| outcome.verdict != Verdict::Error) else {
            return Err(Error(Report(outcome).to_string()));
        };
        // Later calls see the text that was validated, whatever becomes of the file.
        model.request.bytes = Some(outcome.sources.file(root).text.clone().into_bytes());
        Ok(model)
    }

    fn settings(&self) -> Settings {
        let Options {
            include_path,
            isolate,
            timeout,
            jobs,
        } = self.options.clone();
        Settings {
            load: LoadOptions {
                include_path,
                isolate,
                ..LoadOptions::default()
            },
            context: Context {
                budget: Budget::default().part(timeout),
                jobs: jobs.unwrap_or(1),
                ..Context::default()
            },
            counterexamples: Detail::Minimal,
            ..Settings::default()
        }
    }

    fn run(&self, task: Task) -> Report {
        Report(pipeline::punctually(task, &self.request, &self.settings()))
    }

    /// Checks that the invariants are inductive and the assertions hold, as `trellis check` does.
    pub fn check(&self) -> Report {
        self.run(Task::Check)
    }

    /// Fills in the choices of player B, if there are any, and finds the missing invariants, as
    /// `trellis synth` does.
    pub fn synthesize(&self) -> Report {
        self.run(Task::Synthesize)
    }

    /// Adds the guards that a model with a real violation lacks, as `trellis repair` does. They are
    /// the report's [`strategies`](Report::strategies). A model that needs none gets its missing
    /// invariants alone.
    pub fn repair(&self) -> Report {
        self.run(Task::Repair)
    }

    /// Searches for a violating run of at most `depth` actions, as `trellis trace` does.
    pub fn trace(&self, depth: usize) -> Report {
        self.run(Task::Trace(depth))
    }
}

impl Report {
    /// The answer.
    pub fn verdict(&self) -> Verdict {
        self.0.verdict
    }

    /// The synthesized formulas, in source order.
    pub fn strategies(&self) -> impl Iterator<Item = &str> {
        self.0
            .findings
            .strategies()
            .iter()
            .map(|strategy| strategy.formula.as_str())
    }

    /// The invariants that were added.
    pub fn invariants(&self) -> impl Iterator<Item = &str> {
        self.0.findings.invariants().iter().map(String::as_str)
    }

    /// The author's text with the strategies and invariants in it, if [`Model::synthesize`] or
    /// [`Model::repair`] proved it safe.
    pub fn emit(&self) -> Option<&str> {
        Some(&self.0.findings.design()?.model)
    }

    /// The object that `--json` prints, with every check, counterexample and diagnostic.
    pub fn to_json(&self) -> String {
        report::json(&self.0).to_string()
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&report::text(&self.0, Style::default()))
    }
}
