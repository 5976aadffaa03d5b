//! One command on its models, from the arguments to what is printed and written.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::arguments::{
    Choosing, Command, Common, Dialect, Emitting, Format, MessageFormat, Solving,
};
use super::destinations::{self, Content, Destination};
use super::ending::interruptible;
use super::ivy_options::IvyOptions;
use super::output::{Stream, write_file};
use super::terminal::{Contents, with_progress};
use super::watching::QueryFolder;
use crate::model::LoadOptions;
use crate::pipeline::{self, Document, Request, Settings, Task};
use crate::report::{self, Outcome, Style, Verdict};
use crate::smt::Budget;
use crate::solve::Context;
use crate::source::{Diagnostic, MAX_FILE_BYTES};

const STANDARD_INPUT: &str = "-";

pub struct Job<'a> {
    command: &'a Command,
    common: &'a Common,
    solving: Option<&'a Solving>,
    emitting: Option<&'a Emitting>,
    output: Option<&'a Path>,
    options: IvyOptions,
}

pub fn common(command: &Command) -> Option<&Common> {
    match command {
        Command::Lower { printing, .. } | Command::Export { printing, .. } => {
            Some(&printing.common)
        }
        _ => solving(command).map(|solving| &solving.common),
    }
}

/// The file of `--html`.
pub fn page(command: &Command) -> Option<&Path> {
    solving(command)?.html.as_deref()
}

pub fn print_json(mut json: serde_json::Value, command: &Command) -> Result<(), Diagnostic> {
    // Their `result` says only that the translation was made.
    if matches!(command, Command::Lower { .. } | Command::Export { .. }) {
        json["checked"] = false.into();
    }
    Stream::Out.write(report::visible(&format!("{json}\n")).as_bytes())
}

fn read_standard_input() -> Result<Vec<u8>, Diagnostic> {
    let mut bytes = Vec::new();
    let read = std::io::stdin()
        .take(MAX_FILE_BYTES + 1)
        .read_to_end(&mut bytes);
    read.map(|_| bytes)
        .map_err(|error| Diagnostic::error(format!("cannot read standard input: {error}")))
}

fn solving(command: &Command) -> Option<&Solving> {
    match command {
        Command::Check { solving, .. } | Command::Trace { solving, .. } => Some(solving),
        Command::Synth { emitting, .. }
        | Command::Repair { emitting, .. }
        | Command::Infer(emitting) => Some(&emitting.solving),
        _ => None,
    }
}

impl<'a> Job<'a> {
    pub fn of(command: &'a Command) -> Result<Self, Diagnostic> {
        let one = |model: &PathBuf| IvyOptions {
            models: vec![model.clone()],
            ..IvyOptions::default()
        };
        let (options, emitting, output) = match command {
            Command::Check { models, .. } => (IvyOptions::split(models)?, None, None),
            Command::Synth { emitting, .. }
            | Command::Repair { emitting, .. }
            | Command::Infer(emitting) => (
                one(&emitting.model),
                Some(emitting),
                emitting.output.as_deref(),
            ),
            Command::Trace { model, .. } => (one(model), None, None),
            Command::Lower {
                model, printing, ..
            }
            | Command::Export {
                model, printing, ..
            } => (one(model), None, printing.output.as_deref()),
            Command::Completions { .. } | Command::Man => (IvyOptions::default(), None, None),
        };
        let common =
            common(command).ok_or_else(|| Diagnostic::error("this command takes no model"))?;
        let job = Self {
            command,
            common,
            solving: solving(command),
            emitting,
            output: output.filter(|path| Stream::at(path) != Some(Stream::Out)),
            options,
        };
        job.validate()?;
        Ok(job)
    }

    fn html(&self) -> Option<&Path> {
        page(self.command)
    }

    fn choosing(&self) -> Option<&Choosing> {
        match self.command {
            Command::Synth { choosing, .. } | Command::Repair { choosing, .. } => Some(choosing),
            _ => None,
        }
    }

    fn is_piped(&self) -> bool {
        self.options
            .models
            .iter()
            .any(|model| model == Path::new(STANDARD_INPUT))
    }

    /// The file that gets the emitted model or the translation.
    fn model_destination(&self) -> Option<&Path> {
        self.output.or(self
            .emitting
            .filter(|emitting| emitting.in_place)
            .map(|emitting| emitting.model.as_path()))
    }

    fn destinations(&self) -> Vec<Destination<'_>> {
        let emitted = if self.emitting.is_some() {
            Content::Model
        } else {
            Content::Translation
        };
        let all: [(&[&str], _, _); 3] = [
            (&["-o", "--output"], self.output, emitted),
            (
                &["--proof"],
                self.emitting.and_then(|emitting| emitting.proof.as_deref()),
                Content::Model,
            ),
            (&["--html"], self.html(), Content::Page),
        ];
        all.into_iter()
            .filter_map(|(options, path, content)| {
                Some(Destination {
                    options,
                    path: path?,
                    content,
                })
            })
            .collect()
    }

    fn validate(&self) -> Result<(), Diagnostic> {
        let models = &self.options.models;
        destinations::validate(&self.destinations(), models)?;
        if self.is_piped()
            && (self.solving.is_some_and(|solving| solving.watch)
                || self.emitting.is_some_and(|emitting| emitting.in_place))
        {
            return Err(Diagnostic::error(
                "`--watch` and `--in-place` need a file, not standard input",
            ));
        } else if self.html().is_some() && models.len() > 1 {
            return Err(Diagnostic::error("`--html` shows one model at a time"));
        } else if let Some(&Choosing {
            alternatives: Some(count),
            pick: Some(pick),
        }) = self.choosing()
            && pick > count
        {
            return Err(Diagnostic::error(format!(
                "`--pick {pick}` is beyond `--alternatives {count}`"
            )));
        }
        Ok(())
    }

    pub fn run(&self) -> Result<Verdict, Diagnostic> {
        // Until the input has come, Ctrl-C has nothing to wind up, and ends the process at once.
        let piped = self.is_piped().then(read_standard_input).transpose()?;
        let interrupt = &interruptible();
        let watching = self.solving.is_some_and(|solving| solving.watch);
        let folder = self
            .solving
            .and_then(|solving| solving.dump_queries.as_deref());
        let queries = folder.map(QueryFolder::new).transpose()?.map(Arc::new);
        let budget = queries
            .clone()
            .map_or(interrupt.clone(), |queries| interrupt.watched(queries));
        loop {
            let settings = self.settings(budget.part(self.common.timeout));
            // Read before the run, so that a save during it counts.
            let watched = if watching {
                self.inputs(&settings)
            } else {
                Vec::new()
            };
            let before = Contents::of(&watched);
            let request = |path: &PathBuf| match path == Path::new(STANDARD_INPUT) {
                true => Request {
                    path: "<stdin>".into(),
                    bytes: piped.clone(),
                },
                false => Request {
                    path: path.clone(),
                    bytes: None,
                },
            };
            let verdicts = self
                .options
                .models
                .iter()
                .map(|path| Ok(self.model(&request(path), &settings)?.verdict));
            let verdicts: Vec<Verdict> = verdicts.collect::<Result<_, Diagnostic>>()?;
            queries.iter().try_for_each(|queries| queries.status())?;
            let worst = [
                Verdict::Error,
                Verdict::NotInductive,
                Verdict::Unsafe,
                Verdict::Unknown,
            ]
            .into_iter()
            .find(|verdict| verdicts.contains(verdict));
            if !watching || !before.await_change(&watched, interrupt) {
                return Ok(worst.unwrap_or(Verdict::Safe));
            }
        }
    }

    /// The models and all that they include.
    fn inputs(&self, settings: &Settings) -> Vec<PathBuf> {
        let mut paths = self.options.models.clone();
        for path in &self.options.models {
            let request = Request {
                path: path.clone(),
                bytes: None,
            };
            let sources = pipeline::on_deep_stack(|| pipeline::load(&request, settings).0.sources);
            paths.extend(sources.files().iter().map(|file| file.path.clone()));
        }
        paths
    }

    fn settings(&self, budget: Budget) -> Settings {
        let inherited = std::env::var_os("IVY_INCLUDE_PATH").unwrap_or_default();
        let include_path =
            self.common.include.iter().cloned().chain(
                std::env::split_paths(&inherited).filter(|path| !path.as_os_str().is_empty()),
            );
        let jobs = self.common.jobs.map_or_else(
            || std::thread::available_parallelism().map_or(1, usize::from),
            usize::from,
        );
        Settings {
            load: LoadOptions {
                include_path: include_path.collect(),
                isolate: self.common.isolate.clone().or(self.options.isolate.clone()),
                ..LoadOptions::default()
            },
            context: Context {
                budget,
                jobs,
                ..Context::default()
            },
            counterexamples: self.common.message_format == MessageFormat::Human
                || self.common.json
                || self.html().is_some(),
            explain: matches!(self.command, Command::Check { explain: true, .. })
                || self.emitting.is_some_and(|emitting| emitting.explain),
            proof: self
                .emitting
                .is_some_and(|emitting| emitting.proof.is_some()),
            destination: self.model_destination().map(Path::to_owned),
            selection: self.options.selection.clone(),
            any_fragment: self.options.any_fragment,
            alternatives: self
                .choosing()
                .and_then(|own| own.alternatives.or(own.pick))
                .map(usize::from),
            pick: self
                .choosing()
                .and_then(|own| own.pick)
                .map_or(0, |pick| usize::from(pick) - 1),
            guardable: if let Command::Repair { actions, .. } = self.command {
                actions.clone()
            } else {
                Vec::new()
            },
        }
    }

    fn model(&self, request: &Request, settings: &Settings) -> Result<Outcome, Diagnostic> {
        pipeline::on_deep_stack(|| {
            let mut outcome = with_progress(&settings.context.progress, || {
                pipeline::punctually(self.task(), request, settings)
            });
            outcome
                .diagnostics
                .splice(0..0, self.options.notes.iter().cloned());
            // The page comes last, so that it shows whether the rest was written.
            for step in [Self::deliver, Self::draw] {
                match step(self, &outcome) {
                    Ok(remarks) => outcome.diagnostics.extend(remarks),
                    Err(error) => outcome.fail_to_deliver(error),
                }
            }
            self.report(&outcome).map(|()| outcome)
        })
    }

    fn task(&self) -> Task {
        match self.command {
            Command::Synth { .. } => Task::Synthesize,
            Command::Repair { .. } => Task::Repair,
            Command::Infer(_) => Task::Infer,
            Command::Trace { depth, .. } => Task::Trace(*depth),
            Command::Lower {
                format: Format::Json,
                ..
            } => Task::Translate(Document::Json),
            Command::Lower {
                format: Format::Text,
                ..
            } if self.common.json => Task::Translate(Document::Json),
            Command::Lower {
                format: Format::Text,
                ..
            } => Task::Translate(Document::Text),
            Command::Lower {
                format: Format::Dot,
                ..
            } => Task::Translate(Document::Dot),
            Command::Export {
                to: Dialect::Smt2, ..
            } => Task::Translate(Document::Smt2),
            Command::Export {
                to: Dialect::Vmt, ..
            } => Task::Translate(Document::Vmt),
            Command::Export {
                to: Dialect::Mypyvy,
                ..
            } => Task::Translate(Document::Mypyvy),
            Command::Check { .. } | Command::Completions { .. } | Command::Man => Task::Check,
        }
    }

    /// Writes the files that were asked for, and the emitted text if it goes to standard output. Gives what the
    /// report should say about that.
    fn deliver(&self, outcome: &Outcome) -> Result<Vec<Diagnostic>, Diagnostic> {
        let destinations = self.destinations();
        destinations::protect(&destinations, outcome.inputs())?;
        destinations::protect_includes(&destinations, &outcome.path, outcome.inputs().skip(1))?;
        let print = |bytes: &[u8]| {
            if self.common.json {
                Ok(())
            } else {
                Stream::Out.quote(bytes)
            }
        };
        let mut remarks = Vec::new();
        if let Some(document) = &outcome.document {
            match self.output {
                Some(path) => remarks.extend(write_file(path, document.as_bytes())?),
                None => print(document.as_bytes())?,
            }
        }
        let (Some(emitting), Some(model), Some(root)) =
            (self.emitting, &outcome.model, outcome.root)
        else {
            return Ok(remarks);
        };
        let input = outcome.sources.file(root);
        let bytes = input.encode(model);
        if let Some(path) = &emitting.proof {
            remarks.extend(write_file(
                path,
                outcome.proof.as_ref().map_or(&bytes[..], String::as_bytes),
            )?);
        }
        if emitting.in_place && *model != input.text {
            if std::fs::read(&input.path).ok() != Some(input.encode(&input.text)) {
                return Err(Diagnostic::error(format!(
                    "{} was changed during the run, so it is left alone",
                    input.path.display()
                )));
            }
            remarks.extend(write_file(&input.path, &bytes)?);
        }
        match self.output {
            Some(path) => remarks.extend(write_file(path, &bytes)?),
            None if emitting.diff => {
                let diff = crate::emit::diff(input, model);
                print(&diff.bytes)?;
                remarks.extend(diff.remarks);
            }
            None if emitting.in_place => {}
            None => print(&bytes)?,
        }
        Ok(remarks)
    }

    /// Writes the page. That of an error replaces the page of an earlier run, and no other file.
    fn draw(&self, outcome: &Outcome) -> Result<Vec<Diagnostic>, Diagnostic> {
        let is_due = |path: &&Path| {
            outcome.verdict != Verdict::Error || !path.is_file() || destinations::is_page(path)
        };
        let Some(path) = self.html().filter(is_due) else {
            return Ok(Vec::new());
        };
        Ok(Vec::from_iter(write_file(
            path,
            report::html(outcome).as_bytes(),
        )?))
    }

    fn report(&self, outcome: &Outcome) -> Result<(), Diagnostic> {
        if self.common.json {
            let is_in_file = self.model_destination().is_some() && outcome.undelivered.is_none();
            let mut json = report::json(outcome, !is_in_file);
            if self.common.stats {
                json["statistics"] = outcome.statistics.json();
            }
            if let (Some(model), Some(root), true) = (
                &outcome.model,
                outcome.root,
                self.emitting.is_some_and(|emitting| emitting.diff),
            ) {
                let diff = crate::emit::diff(outcome.sources.file(root), model);
                json["diff"] = String::from_utf8_lossy(&diff.bytes).into();
            }
            return print_json(json, self.command);
        }
        let prints_nothing_else =
            matches!(self.command, Command::Check { .. } | Command::Trace { .. })
                || self.output.is_some();
        let is_taken = self
            .destinations()
            .iter()
            .any(|destination| Stream::at(destination.path) == Some(Stream::Out));
        let has_output = prints_nothing_else && !is_taken && outcome.verdict != Verdict::Error;
        let stream = if has_output { Stream::Out } else { Stream::Err };
        let mut text = report::text(
            outcome,
            Style {
                colour: stream.has_colour(),
                short: self.common.message_format == MessageFormat::Short,
            },
        );
        if self.common.stats {
            text.extend(
                outcome
                    .statistics
                    .phases
                    .iter()
                    .map(|(phase, time)| format!("{phase}: {:.1} ms\n", time.as_secs_f64() * 1e3)),
            );
        }
        stream.write(text.as_bytes())
    }
}
