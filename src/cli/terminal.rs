//! What goes on beside a long run: the progress line, and the watch on the model's files.

use std::path::PathBuf;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use super::output::Stream;
use crate::smt::Budget;
use crate::solve::Progress;

const TICK: Duration = Duration::from_millis(200);

/// Runs `work`, and shows its progress if standard error is a terminal.
pub fn with_progress<T>(progress: &Progress, work: impl FnOnce() -> T) -> T {
    if !Stream::Err.is_terminal() {
        return work();
    }
    let (finished, waiting) = mpsc::channel::<()>();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let (start, mut width) = (Instant::now(), 0);
            while waiting.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                let now = progress.snapshot();
                let engine = if now.engine.is_empty() {
                    "checking"
                } else {
                    now.engine
                };
                let line = format!(
                    "{engine}: {} lemmas, {:.1} s",
                    now.lemmas,
                    start.elapsed().as_secs_f64()
                );
                width = width.max(line.len());
                let _ = Stream::Err.write(format!("\r{line:width$}").as_bytes());
            }
            if width > 0 {
                let _ = Stream::Err.write(format!("\r{:width$}\r", "").as_bytes());
            }
        });
        let result = work();
        drop(finished);
        result
    })
}

/// The content of files, compared by path, so that an editor may replace a file as well as rewrite
/// it.
#[derive(PartialEq, Eq)]
pub struct Contents(Vec<Option<Vec<u8>>>);

impl Contents {
    pub fn of(paths: &[PathBuf]) -> Self {
        Self(paths.iter().map(|path| std::fs::read(path).ok()).collect())
    }

    /// Waits until the files differ from this and have stopped changing. False if the budget ends
    /// first.
    pub fn await_change(&self, paths: &[PathBuf], budget: &Budget) -> bool {
        let mut last = Self::of(paths);
        while budget.remains().is_ok() {
            std::thread::sleep(TICK / 2);
            let now = Self::of(paths);
            if now == last && now != *self {
                return true;
            }
            last = now;
        }
        false
    }
}
