//! The commands `lower` and `export`.

use super::{Request, Settings, load};
use crate::emit::Listing;
use crate::report::{Outcome, Verdict};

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
    let listings = || outcome.games.iter().map(|game| Listing::of(game, &outcome.sources));
    let text = match document {
        Document::Dot => listings().map(|listing| listing.dot()).collect(),
        Document::Json => format!("{:#}\n", serde_json::json!({ "games": listings().collect::<Vec<_>>() })),
        _ => listings().map(|listing| listing.text()).collect::<Vec<_>>().join("\n"),
    };
    outcome.document = Some(text);
    outcome.verdict = Verdict::Safe;
    outcome
}
