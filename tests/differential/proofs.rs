//! Edits that take away something on which a proof should rest.
//!
//! `each_part_of_a_proof_is_dropped` in `quick.rs` is a worked example.

use std::ops::Range;

use crate::mutate::{Fault, Mutation, formula};
use crate::tokens::{Token, closing, tokens};

/// The words that start a step of a proof, apart from `if`, which terms have too.
const STEPS: &str = "apply assume instantiate unfold let tactic property theorem function proof \
                     forget spoil showgoals defergoal";

/// The tactics that only prepare a goal. Without one of the others, the proof is no longer Ivy.
const PREPARING: [&str; 4] = ["skolemize", "skolemizenp", "tempind", "tempcase"];

pub fn mutations(text: &str) -> Vec<Mutation> {
    let tokens = &tokens(text);
    let proofs = blocks(tokens, "proof");
    let theorems = blocks(tokens, "theorem");
    let edit = |at: usize| {
        let is_in = |blocks: &[Range<usize>]| blocks.iter().any(|block| block.contains(&at));
        let next = tokens.get(at + 1)?.text;
        let to_true = |fault, range| Some((fault, range, "true"));
        match (tokens[at].text, is_in(&proofs)) {
            ("axiom", false) if at > 0 && tokens[at - 1].text == "temporal" => {
                to_true(Fault::DroppedFairness, formula(tokens, at)?)
            }
            ("globally", false) if next == "eventually" && at > 0 && tokens[at - 1].text == "(" => {
                to_true(Fault::DroppedFairness, formula(tokens, at - 1)?)
            }
            ("axiom", false) => to_true(Fault::DroppedPremise, formula(tokens, at)?),
            ("property", false) if is_in(&theorems) => {
                let premise = formula(tokens, at)?;
                let after = tokens.iter().find(|token| token.start >= premise.end)?;
                (after.text != "}").then_some((Fault::DroppedPremise, premise, "true"))
            }
            ("invariant", true) => to_true(Fault::DroppedInvariant, formula(tokens, at)?),
            ("definition", true) if is_ranking(next) => {
                let equals = (at..tokens.len()).find(|&at| tokens[at].text == "=")?;
                Some((Fault::DroppedRanking, formula(tokens, equals)?, "false"))
            }
            ("tactic", true) if !PREPARING.contains(&next) => None,
            ("apply" | "assume" | "instantiate" | "unfold" | "let" | "tactic", true) => {
                Some((Fault::DroppedTactic, step(tokens, at)?, "showgoals"))
            }
            _ => None,
        }
    };
    (0..tokens.len())
        .filter_map(edit)
        .filter_map(|(fault, range, word)| Mutation::replacing(fault, text, range, word))
        .collect()
}

fn is_ranking(name: &str) -> bool {
    ["work_needed", "work_done", "work_progress", "work_helpful"]
        .iter()
        .any(|part| name.starts_with(part))
}

/// The positions of the tokens in the braces after each such keyword and its label.
fn blocks(tokens: &[Token], keyword: &str) -> Vec<Range<usize>> {
    let block = |at: usize| {
        let open = match tokens.get(at + 1)?.text {
            "[" => closing(tokens, at + 1)? + 1,
            _ => at + 1,
        };
        (tokens.get(open)?.text == "{").then_some(open..closing(tokens, open)?)
    };
    let keywords = (0..tokens.len()).filter(|&at| tokens[at].text == keyword);
    keywords.filter_map(block).collect()
}

/// The bytes of the step that starts at this token, and holds no further proof.
fn step(tokens: &[Token], start: usize) -> Option<Range<usize>> {
    let ends = |word: &str| [";", "{", "}"].contains(&word) || STEPS.split(' ').any(|s| s == word);
    let end = (start + 1..tokens.len()).find(|&at| ends(tokens[at].text))?;
    (tokens[end].text != "{").then_some(tokens[start].start..tokens[end - 1].end)
}
