//! From a file to its games.

use std::time::Instant;

use super::{Request, Settings};
use crate::game::lower;
use crate::model::{self, Model};
use crate::report::{Outcome, Verdict};
use crate::syntax::Version;

/// An outcome with the model's games and warnings, or with its errors and no model.
pub fn load(request: &Request, settings: &Settings) -> (Outcome, Option<Model>) {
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
        model::load(
            &mut outcome.sources,
            root.map_err(|error| vec![error])?,
            &settings.load,
        )
    });
    match loaded {
        Ok(model) => {
            outcome.games = timed(&mut outcome, "lower", |_| {
                model.programs.iter().map(lower).collect()
            });
            outcome.whole = model.whole.as_ref().map(lower);
            outcome.invariant_keyword = if model.version >= Version(7) {
                "invariant"
            } else {
                "conjecture"
            };
            outcome.ledger = settings.explain.then(|| model.ledger.clone());
            outcome.diagnostics = model.warnings.clone();
            (outcome, Some(model))
        }
        Err(errors) => (
            Outcome {
                verdict: Verdict::Error,
                diagnostics: errors,
                ..outcome
            },
            None,
        ),
    }
}

pub(super) fn timed<T>(
    outcome: &mut Outcome,
    phase: &'static str,
    work: impl FnOnce(&mut Outcome) -> T,
) -> T {
    let start = Instant::now();
    let result = work(outcome);
    outcome.statistics.phases.push((phase, start.elapsed()));
    result
}
