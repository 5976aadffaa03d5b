//! Games from Ivy text, for the worked examples in unit tests.

use std::path::Path;

use super::{Game, lower};
use crate::model::{LoadOptions, load};
use crate::source::Sources;

/// The game of the model's first isolate, or of the whole model if it has none. It is the game of
/// one run: nothing is composed. A text without a `#lang` line is read as Ivy 1.7.
///
/// Panics if the model has errors.
pub fn game_of(text: &str) -> Game {
    let text = if text.starts_with("#lang") {
        text.to_owned()
    } else {
        format!("#lang ivy1.7\n{text}")
    };
    let mut sources = Sources::default();
    let root = sources.add(Path::new("example.ivy"), text);
    let model = load(&mut sources, root, &LoadOptions::default()).expect("a valid model");
    lower(&model.programs[0])
}
