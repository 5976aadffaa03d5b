//! The commands `lower` and `export`.

use itertools::Itertools;
use serde_json::json;

use super::{Request, Settings, load};
use crate::emit::{Listing, export};
use crate::report::{Findings, Outcome, Verdict, visible};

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
    if model.is_none() {
        return outcome;
    }
    outcome.compose();
    let Outcome { games, sources, .. } = &outcome;
    let listings = games.iter().map(|game| Listing::of(game, sources));
    let text = match document {
        Document::Text => Ok(listings.map(|listing| listing.text()).join("\n")),
        Document::Json => Ok(format!(
            "{:#}\n",
            json!({ "games": listings.collect_vec() })
        )),
        Document::Dot => Ok(listings.map(|listing| listing.dot()).collect()),
        Document::Smt2 => export::smt2(games, sources),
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
