//! What the arguments ask for: one command on its models, with the files that it will write.

use std::path::{Path, PathBuf};

use super::arguments::{Choosing, Command, Common, Dialect, Format, MessageFormat};
use super::destinations::{self, Content, Destination};
use super::ivy_options::IvyOptions;
use super::output::Stream;
use super::paths::STANDARD_INPUT;
use crate::check::Detail;
use crate::model::LoadOptions;
use crate::pipeline::{Document, Settings, Task};
use crate::smt::Budget;
use crate::solve::Context;
use crate::source::Diagnostic;

/// A command whose arguments fit together.
pub struct Job<'a> {
    pub command: &'a Command,
    pub common: &'a Common,
    /// The file of `-o`, unless that is standard output.
    pub output: Option<&'a Path>,
    pub options: IvyOptions,
}

impl<'a> Job<'a> {
    /// Refuses arguments that contradict each other, or by which a file would be lost.
    pub fn of(command: &'a Command) -> Result<Self, Diagnostic> {
        let one = |model: &PathBuf| IvyOptions {
            models: vec![model.clone()],
            ..IvyOptions::default()
        };
        let (options, output) = match command {
            Command::Check { models, .. } => (IvyOptions::split(models)?, None),
            Command::Synth { emitting, .. }
            | Command::Repair { emitting, .. }
            | Command::Infer(emitting) => (one(&emitting.model), emitting.output.as_deref()),
            Command::Trace { model, .. } => (one(model), None),
            Command::Lower {
                model, printing, ..
            }
            | Command::Export {
                model, printing, ..
            } => (one(model), printing.output.as_deref()),
            Command::Completions { .. } | Command::Man => (IvyOptions::default(), None),
        };
        let Some(common) = command.common() else {
            return Err(Diagnostic::error("this command takes no model"));
        };
        let output = output.filter(|path| Stream::at(path) != Some(Stream::Out));
        let job = Self {
            command,
            common,
            output,
            options,
        };
        job.validate()?;
        Ok(job)
    }

    fn validate(&self) -> Result<(), Diagnostic> {
        let models = &self.options.models;
        destinations::validate(&self.destinations(), models)?;
        let refuse = |message: &str| Err(Diagnostic::error(message));
        if self.is_piped() && (self.is_watching() || self.replaced_input().is_some()) {
            return refuse("`--watch` and `--in-place` need a file, not standard input");
        }
        if self.command.page().is_some() && models.len() > 1 {
            return refuse("`--html` shows one model at a time");
        }
        if let Some(&Choosing {
            alternatives: Some(count),
            pick: Some(pick),
        }) = self.command.choosing()
            && pick > count
        {
            return refuse(&format!(
                "`--pick {pick}` is beyond `--alternatives {count}`"
            ));
        }
        Ok(())
    }

    pub fn is_piped(&self) -> bool {
        let mut models = self.options.models.iter();
        models.any(|model| model == Path::new(STANDARD_INPUT))
    }

    pub fn is_watching(&self) -> bool {
        self.command.solving().is_some_and(|solving| solving.watch)
    }

    /// The model, under `--in-place`.
    fn replaced_input(&self) -> Option<&Path> {
        let emitting = self.command.emitting()?;
        emitting.in_place.then_some(&emitting.model)
    }

    fn proof(&self) -> Option<&Path> {
        self.command.emitting()?.proof.as_deref()
    }

    /// The file that gets the emitted model or the translation.
    pub fn model_destination(&self) -> Option<&Path> {
        self.output.or(self.replaced_input())
    }

    /// The files that options name for output.
    pub fn destinations(&self) -> Vec<Destination<'_>> {
        let result = match self.command.emitting() {
            Some(_) => Content::Model,
            None => Content::Translation,
        };
        let all: [(&[&str], _, _); 3] = [
            (&["-o", "--output"], self.output, result),
            (&["--proof"], self.proof(), Content::Model),
            (&["--html"], self.command.page(), Content::Page),
        ];
        let given = all.into_iter().filter_map(|(options, path, content)| {
            path.map(|path| Destination {
                options,
                path,
                content,
            })
        });
        given.collect()
    }

    pub fn task(&self) -> Task {
        match self.command {
            Command::Synth { .. } => Task::Synthesize,
            Command::Repair { .. } => Task::Repair,
            Command::Infer(_) => Task::Infer,
            Command::Trace { depth, .. } => Task::Trace(*depth),
            Command::Lower { format, .. } => Task::Translate(match format {
                Format::Text if !self.common.json => Document::Text,
                Format::Text | Format::Json => Document::Json,
                Format::Dot => Document::Dot,
            }),
            Command::Export { to, .. } => Task::Translate(match to {
                Dialect::Smt2 => Document::Smt2,
                Dialect::Vmt => Document::Vmt,
                Dialect::Mypyvy => Document::Mypyvy,
            }),
            Command::Check { .. } | Command::Completions { .. } | Command::Man => Task::Check,
        }
    }

    /// The settings for one run, which ends with `budget`.
    pub fn settings(&self, budget: Budget) -> Settings {
        let all_cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let jobs = self.common.jobs.map_or_else(all_cores, usize::from);
        let choosing = self.command.choosing();
        let pick = choosing.and_then(|own| own.pick).map(usize::from);
        let alternatives = choosing.and_then(|own| own.alternatives).map(usize::from);
        Settings {
            load: self.load_options(),
            context: Context {
                budget,
                jobs,
                ..Context::default()
            },
            counterexamples: self.detail(),
            explain: self.command.explains(),
            proof: self.proof().is_some(),
            destination: self.model_destination().map(Path::to_owned),
            selection: self.options.selection.clone(),
            any_fragment: self.options.any_fragment,
            alternatives: alternatives.or(pick),
            pick: pick.map_or(0, |number| number - 1),
            guardable: match self.command {
                Command::Repair { actions, .. } => actions.clone(),
                _ => Vec::new(),
            },
        }
    }

    fn load_options(&self) -> LoadOptions {
        let variable = std::env::var_os("IVY_INCLUDE_PATH").unwrap_or_default();
        let inherited =
            std::env::split_paths(&variable).filter(|path| !path.as_os_str().is_empty());
        LoadOptions {
            include_path: self
                .common
                .include
                .iter()
                .cloned()
                .chain(inherited)
                .collect(),
            isolate: self.common.isolate.clone().or(self.options.isolate.clone()),
            ..LoadOptions::default()
        }
    }

    /// A report of one line for each message has no room for a counterexample.
    fn detail(&self) -> Detail {
        let is_short = self.common.message_format == MessageFormat::Short;
        if is_short && !self.common.json && self.command.page().is_none() {
            Detail::Unshown
        } else {
            Detail::Minimal
        }
    }
}
