//! What becomes of an outcome: the files that are written, and the report that is printed.

use std::path::Path;

use serde_json::Value;

use super::arguments::{Command, Emitting, MessageFormat};
use super::destinations;
use super::job::Job;
use super::output::{Stream, write_file};
use crate::emit::diff;
use crate::report::{self, Design, Findings, Outcome, Style, Verdict};
use crate::source::{Diagnostic, SourceFile};

/// What the report should say about writing something, or the error that ended it.
type Remarks = Result<Vec<Diagnostic>, Diagnostic>;

pub fn print_json(mut json: Value, command: &Command) -> Result<(), Diagnostic> {
    // Their `result` says only that the translation was made.
    if matches!(command, Command::Lower { .. } | Command::Export { .. }) {
        json["checked"] = false.into();
    }
    Stream::Out.write(report::visible(&format!("{json}\n")).as_bytes())
}

/// Writes the files and prints the report. A file that cannot be written makes the outcome an
/// error.
pub fn deliver(job: &Job<'_>, outcome: &mut Outcome) -> Result<(), Diagnostic> {
    // The page comes last, so that it shows whether the rest was written.
    for step in [write_result, write_page] {
        match step(job, outcome) {
            Ok(remarks) => outcome.diagnostics.extend(remarks),
            Err(error) => outcome.fail_to_deliver(error),
        }
    }
    if job.common.json {
        print_json(json_report(job, outcome), job.command)
    } else {
        print_report(job, outcome)
    }
}

/// The emitted model, with the author's file that it was made from.
fn emitted(outcome: &Outcome) -> Option<(&Design, &SourceFile)> {
    Some((
        outcome.findings.design()?,
        outcome.sources.file(outcome.root?),
    ))
}

/// Writes the emitted model or the translation, to its file or to standard output.
fn write_result(job: &Job<'_>, outcome: &Outcome) -> Remarks {
    let destinations = job.destinations();
    destinations::protect(&destinations, outcome.inputs())?;
    destinations::protect_includes(&destinations, &outcome.path, outcome.inputs().skip(1))?;
    if let Findings::Translation(text) = &outcome.findings {
        write_output(job, text.as_bytes())
    } else if let (Some(emitting), Some((design, input))) =
        (job.command.emitting(), emitted(outcome))
    {
        write_design(job, emitting, design, input)
    } else {
        Ok(Vec::new())
    }
}

fn write_design(
    job: &Job<'_>,
    emitting: &Emitting,
    design: &Design,
    input: &SourceFile,
) -> Remarks {
    let bytes = input.encode(&design.model);
    let mut remarks = Vec::new();
    if let Some(path) = &emitting.proof {
        let proof = design.proof.as_ref().map_or(&bytes[..], String::as_bytes);
        remarks.extend(write_file(path, proof)?);
    }
    if emitting.in_place && design.model != input.text {
        if std::fs::read(&input.path).ok() != Some(input.encode(&input.text)) {
            let path = input.path.display();
            return Err(Diagnostic::error(format!(
                "{path} was changed during the run, so it is left alone"
            )));
        }
        remarks.extend(write_file(&input.path, &bytes)?);
    }
    if emitting.diff {
        let diff = diff(input, &design.model);
        print(job, &diff.bytes)?;
        remarks.extend(diff.remarks);
    } else if !emitting.in_place {
        remarks.extend(write_output(job, &bytes)?);
    }
    Ok(remarks)
}

fn write_output(job: &Job<'_>, bytes: &[u8]) -> Remarks {
    match job.output {
        Some(path) => Ok(Vec::from_iter(write_file(path, bytes)?)),
        None => print(job, bytes).map(|()| Vec::new()),
    }
}

/// With `--json`, standard output has the one object, which holds the text.
fn print(job: &Job<'_>, bytes: &[u8]) -> Result<(), Diagnostic> {
    if job.common.json {
        Ok(())
    } else {
        Stream::Out.quote(bytes)
    }
}

/// The page of an error replaces the page of an earlier run, and no other file.
fn write_page(job: &Job<'_>, outcome: &Outcome) -> Remarks {
    let is_due = |path: &&Path| {
        outcome.verdict != Verdict::Error || !path.is_file() || destinations::is_page(path)
    };
    let Some(path) = job.command.page().filter(is_due) else {
        return Ok(Vec::new());
    };
    let warning = write_file(path, report::html(outcome).as_bytes())?;
    Ok(Vec::from_iter(warning))
}

fn json_report(job: &Job<'_>, outcome: &Outcome) -> Value {
    let mut json = report::json(outcome);
    let is_in_file = job.model_destination().is_some() && outcome.undelivered.is_none();
    if is_in_file && let Some(fields) = json.as_object_mut() {
        fields.shift_remove("model");
    }
    if job.common.stats {
        json["statistics"] = outcome.statistics.json();
    }
    if job.command.emitting().is_some_and(|emitting| emitting.diff)
        && let Some((design, input)) = emitted(outcome)
    {
        json["diff"] = String::from_utf8_lossy(&diff(input, &design.model).bytes).into();
    }
    json
}

fn print_report(job: &Job<'_>, outcome: &Outcome) -> Result<(), Diagnostic> {
    let stream = report_stream(job, outcome);
    let style = Style {
        colour: stream.has_colour(),
        short: job.common.message_format == MessageFormat::Short,
    };
    let mut text = report::text(outcome, style);
    if job.common.stats {
        for (phase, time) in &outcome.statistics.phases {
            text += &format!("{phase}: {:.1} ms\n", time.as_secs_f64() * 1e3);
        }
    }
    stream.write(text.as_bytes())
}

/// The report has standard output only if nothing else goes there, and it is no error.
fn report_stream(job: &Job<'_>, outcome: &Outcome) -> Stream {
    let prints_no_model = matches!(job.command, Command::Check { .. } | Command::Trace { .. })
        || job.output.is_some();
    let destinations = job.destinations();
    let is_taken = destinations
        .iter()
        .any(|own| Stream::at(own.path) == Some(Stream::Out));
    if prints_no_model && !is_taken && outcome.verdict != Verdict::Error {
        Stream::Out
    } else {
        Stream::Err
    }
}
