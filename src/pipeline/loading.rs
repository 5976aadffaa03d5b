//! From a file to its games.

use std::time::Instant;

use super::{Request, Settings};
use crate::game::lower;
use crate::model::{self, Model};
use crate::report::{Outcome, Verdict};

/// An outcome with the model's games and warnings, or with its errors and no model. It has no
/// findings yet.
pub fn load<F: Default>(request: &Request, settings: &Settings) -> (Outcome<F>, Option<Model>) {
    let mut outcome = Outcome {
        path: request.path.clone(),
        ..Outcome::default()
    };
    let root = match &request.bytes {
        Some(bytes) => outcome.sources.add_bytes(&request.path, bytes),
        None => outcome.sources.read(&request.path),
    };
    outcome.root = root.as_ref().ok().copied();
    let loaded = timed(&mut outcome, "load", |outcome| {
        let root = root.map_err(|error| vec![error])?;
        model::load(&mut outcome.sources, root, &settings.load)
    });
    let model = match loaded {
        Ok(model) => model,
        Err(errors) => {
            outcome.verdict = Verdict::Error;
            outcome.diagnostics = errors;
            return (outcome, None);
        }
    };
    outcome.games = timed(&mut outcome, "lower", |_| {
        model.programs.iter().map(lower).collect()
    });
    outcome.whole = model.whole.as_ref().map(lower);
    outcome.ledger = settings.explain.then(|| model.ledger.clone());
    outcome.diagnostics = model.warnings.clone();
    (outcome, Some(model))
}

/// Runs `work`, and enters its time under `phase` for `--stats`.
pub(super) fn timed<F, T>(
    outcome: &mut Outcome<F>,
    phase: &'static str,
    work: impl FnOnce(&mut Outcome<F>) -> T,
) -> T {
    let start = Instant::now();
    let result = work(outcome);
    outcome.statistics.phases.push((phase, start.elapsed()));
    result
}
