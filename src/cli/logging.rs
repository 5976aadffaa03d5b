//! Ways to watch Trellis work: the log, and a file for each question to a solver.

use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::time::Uptime;
use tracing_subscriber::prelude::*;

use crate::emit::export::smt2_query;
use crate::logic::Term;
use crate::smt::{Answer, Journal};
use crate::source::Diagnostic;

const LOG: &str = "TRELLIS_LOG";

/// Sends the log to standard error, if the environment asks for it.
pub fn start_log() -> Result<(), Diagnostic> {
    let Some(filter) = std::env::var_os(LOG).filter(|filter| !filter.is_empty()) else {
        return Ok(());
    };
    let filter = filter.to_string_lossy();
    // Any other word would pass for the name of a module, and silence the log.
    let is_known = |targets: &Targets| targets.iter().all(|(name, _)| name.starts_with("trellis"));
    let Some(targets) = filter.parse().ok().filter(is_known) else {
        let error = Diagnostic::error(format!("{LOG} is `{filter}`, which is no filter"));
        return Err(
            error.help("try `info`, `debug`, `trace`, or `info,trellis::solve::synth=debug`")
        );
    };
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(io::stderr)
        .with_timer(Uptime::default())
        .with_target(false);
    tracing_subscriber::registry()
        .with(lines)
        .with(targets)
        .init();
    Ok(())
}

/// Writes each question as a script in SMT-LIB, and adds its answer as a comment.
#[derive(Debug)]
pub struct QueryFolder {
    folder: PathBuf,
    count: AtomicUsize,
    failure: OnceLock<io::ErrorKind>,
}

impl QueryFolder {
    /// The folder is made if it is missing. It must be empty, so that no file is overwritten.
    pub fn new(folder: &Path) -> Result<Self, Diagnostic> {
        let this = Self {
            folder: folder.to_owned(),
            count: AtomicUsize::new(0),
            failure: OnceLock::new(),
        };
        let mut entries = std::fs::create_dir_all(folder)
            .and_then(|()| folder.read_dir())
            .map_err(|error| this.error(error.kind()))?;
        match entries.next() {
            None => Ok(this),
            Some(_) => Err(Diagnostic::error(format!(
                "the folder for queries, {}, is not empty",
                folder.display()
            ))),
        }
    }

    fn error(&self, kind: io::ErrorKind) -> Diagnostic {
        Diagnostic::error(format!(
            "cannot write queries to {}: {kind}",
            self.folder.display()
        ))
    }

    /// Whether every question so far was written.
    pub fn status(&self) -> Result<(), Diagnostic> {
        self.failure
            .get()
            .map_or(Ok(()), |&kind| Err(self.error(kind)))
    }

    fn path(&self, number: usize) -> PathBuf {
        self.folder.join(format!("{number:06}.smt2"))
    }

    fn write(&self, file: io::Result<File>, text: &str) {
        if let Err(error) = file.and_then(|mut file| file.write_all(text.as_bytes())) {
            self.failure.get_or_init(|| error.kind());
        }
    }
}

impl Journal for QueryFolder {
    fn asked(&self, formulas: &[Term]) -> usize {
        let number = self.count.fetch_add(1, Ordering::Relaxed) + 1;
        tracing::trace!(number, "asks a solver");
        let script = smt2_query(formulas)
            .unwrap_or_else(|error| format!("; not written: {}\n", error.message));
        self.write(File::create_new(self.path(number)), &script);
        number
    }

    fn answered(&self, number: usize, answer: &Answer) {
        let answer = match answer {
            Answer::Sat => "sat".to_owned(),
            Answer::Unsat => "unsat".to_owned(),
            Answer::Unknown(why) => format!("unknown ({why})"),
        };
        let file = OpenOptions::new().append(true).open(self.path(number));
        self.write(file, &format!("; answer: {answer}\n"));
    }
}
