//! Runs a job on each of its models, once or whenever they are saved.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::delivery::deliver;
use super::ending::interruptible;
use super::job::Job;
use super::logging::QueryFolder;
use super::paths::STANDARD_INPUT;
use super::terminal::{Contents, with_progress};
use crate::pipeline::{self, Request, Settings};
use crate::report::{Findings, Verdict};
use crate::source::{Diagnostic, MAX_FILE_BYTES};

/// Gives the worst verdict of the last run.
pub fn run(job: &Job<'_>) -> Result<Verdict, Diagnostic> {
    // Until the input has come, Ctrl-C has nothing to wind up, and ends the process at once.
    let piped = job.is_piped().then(read_standard_input).transpose()?;
    let interrupt = interruptible();
    let solving = job.command.solving();
    let folder = solving.and_then(|solving| solving.dump_queries.as_deref());
    let queries = folder.map(QueryFolder::new).transpose()?.map(Arc::new);
    let budget = match &queries {
        Some(queries) => interrupt.watched(queries.clone()),
        None => interrupt.clone(),
    };
    loop {
        let settings = job.settings(budget.part(job.common.timeout));
        // Read before the run, so that a save during it counts.
        let watched = job.is_watching().then(|| inputs(job, &settings));
        let before = watched.as_deref().map(Contents::of);
        let mut verdicts = Vec::new();
        for path in &job.options.models {
            verdicts.push(run_on(job, &request(path, piped.as_deref()), &settings)?);
        }
        if let Some(queries) = &queries {
            queries.status()?;
        }
        match before.zip(watched) {
            Some((before, watched)) if before.await_change(&watched, &interrupt) => {}
            _ => return Ok(worst(&verdicts)),
        }
    }
}

fn run_on(job: &Job<'_>, request: &Request, settings: &Settings) -> Result<Verdict, Diagnostic> {
    pipeline::on_deep_stack(|| {
        let work = || pipeline::punctually(job.task(), request, settings);
        let mut outcome = with_progress(&settings.context.progress, work);
        outcome.diagnostics.splice(0..0, job.options.notes.clone());
        deliver(job, &mut outcome)?;
        Ok(outcome.verdict)
    })
}

fn request(path: &Path, piped: Option<&[u8]>) -> Request {
    if path != Path::new(STANDARD_INPUT) {
        return Request::file(path);
    }
    Request {
        path: "<stdin>".into(),
        bytes: piped.map(<[u8]>::to_vec),
    }
}

fn read_standard_input() -> Result<Vec<u8>, Diagnostic> {
    let mut bytes = Vec::new();
    let read = std::io::stdin()
        .take(MAX_FILE_BYTES + 1)
        .read_to_end(&mut bytes);
    read.map(|_| bytes)
        .map_err(|error| Diagnostic::error(format!("cannot read standard input: {error}")))
}

/// The models and all that they include.
fn inputs(job: &Job<'_>, settings: &Settings) -> Vec<PathBuf> {
    let mut paths = job.options.models.clone();
    for path in &job.options.models {
        let load = || pipeline::load::<Findings>(&Request::file(path), settings).0;
        paths.extend(pipeline::on_deep_stack(load).inputs().map(Path::to_owned));
    }
    paths
}

fn worst(verdicts: &[Verdict]) -> Verdict {
    use Verdict::{Error, NotInductive, Safe, Unknown, Unsafe};
    let mut failures = [Error, NotInductive, Unsafe, Unknown].into_iter();
    failures.find(|own| verdicts.contains(own)).unwrap_or(Safe)
}
