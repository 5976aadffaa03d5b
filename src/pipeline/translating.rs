//! The commands `lower` and `export`.

use super::{Request, Settings, load};
use crate::emit::{Listing, export};
use crate::report::{Outcome, Verdict, visible};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Document {
    Text,
    Json,
    Dot,
    Smt2,
    Vmt,
    Mypyvy,
}

pub fn translate(request: &Request, settings: &Settings, document: Document) -> Outcome {
    let (mut outcome, model) = load(request, settings);
    if model.is_none() {
        return outcome;
    }
    outcome.compose();
    let listings = || {
        outcome
            .games
            .iter()
            .map(|game| Listing::of(game, &outcome.sources))
    };
    let text = match document {
        Document::Text => Ok(listings()
            .map(|listing| listing.text())
            .collect::<Vec<_>>()
            .join("\n")),
        Document::Json => Ok(format!(
            "{:#}\n",
            serde_json::json!({ "games": listings().collect::<Vec<_>>() })
        )),
        Document::Dot => Ok(listings().map(|listing| listing.dot()).collect()),
        Document::Smt2 => export::smt2(&outcome.games, &outcome.sources),
        Document::Vmt => export::vmt(&outcome.games),
        Document::Mypyvy => export::mypyvy(&outcome.games),
    };
    outcome.verdict = if text.is_ok() {
        Verdict::Safe
    } else {
        Verdict::Error
    };
    outcome.document = text
        .map(|text| visible(&text))
        .map_err(|error| outcome.diagnostics.push(error))
        .ok();
    outcome
}
