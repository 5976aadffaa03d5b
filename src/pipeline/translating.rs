//! The commands `lower` and `export`.

use itertools::Itertools;
use serde_json::json;

use super::{Request, Settings, load, proving};
use crate::emit::{Listing, export};
use crate::report::{Findings, Outcome, Verdict, visible};
use crate::source::Diagnostic;

/// What `lower` or `export` writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Document {
    Text,
    Json,
    Dot,
    Smt2,
    Vmt,
    Mypyvy,
}

/// The verdict says only whether the translation could be made.
pub fn translate(request: &Request, settings: &Settings, document: Document) -> Outcome {
    let (mut outcome, model) = load::<Findings>(request, settings);
    let Some(model) = model else { return outcome };
    let mut proofs = Vec::new();
    if !matches!(document, Document::Vmt | Document::Mypyvy) {
        proofs = proving::take_over(&model, &mut outcome.games);
    } else if let Some(claim) = model
        .programs
        .iter()
        .flat_map(|own| &own.proofs.temporal)
        .next()
    {
        let error = Diagnostic::error("this format cannot say a temporal property");
        return outcome.refused(error.at(claim.fact.span));
    }
    outcome.compose();
    let Outcome { games, sources, .. } = &outcome;
    let listing = |game| Listing::of(game, sources);
    let of_runs = proofs
        .iter()
        .filter(|game| game.reduces.is_some())
        .map(listing);
    let listings = games.iter().map(listing);
    let text = match document {
        Document::Text => Ok(listings
            .chain(of_runs)
            .map(|listing| listing.text())
            .join("\n")),
        Document::Json => {
            let mut all = json!({ "games": listings.collect_vec() });
            if let of_runs @ [_, ..] = of_runs.collect_vec().as_slice() {
                all["proofs"] = json!(of_runs);
            }
            Ok(format!("{all:#}\n"))
        }
        Document::Dot => Ok(listings.map(|listing| listing.dot()).collect()),
        Document::Smt2 => export::smt2(&[games.as_slice(), &proofs].concat(), sources),
        Document::Vmt => export::vmt(games),
        Document::Mypyvy => export::mypyvy(games),
    };
    match text {
        Ok(text) => Outcome {
            verdict: Verdict::Safe,
            findings: Findings::Translation(visible(&text)),
            ..outcome
        },
        Err(error) => outcome.refused(error),
    }
}
