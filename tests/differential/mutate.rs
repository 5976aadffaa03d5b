//! Small edits that should break a proof. Each keeps every line where it was.
//!
//! This is mutation testing (DeMillo, Lipton and Sayward, *Hints on Test Data Selection*, 1978),
//! with the checker in the place of the tests. A mutant may still be safe, as when nothing calls
//! its action, so one that survives is put to the reference.
//! `each_body_invariant_and_guard_is_mutated` in `quick.rs` is a worked example.

use std::fmt;
use std::ops::Range;

use crate::tokens::{Kind, Token, closing, formula_end, tokens};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    FailsAtEntry,
    /// This one also shows a body that has wrongly been made impossible to finish.
    FailsAtExit,
    NegatedInvariant,
    DroppedGuard,
    DroppedFairness,
    /// An axiom, or a premise of a theorem.
    DroppedPremise,
    DroppedTactic,
    /// One that a temporal tactic is given.
    DroppedInvariant,
    DroppedRanking,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::FailsAtEntry => "`assert false` at the start of a body",
            Self::FailsAtExit => "`assert false` at the end of a body",
            Self::NegatedInvariant => "an invariant negated",
            Self::DroppedGuard => "a guard dropped",
            Self::DroppedFairness => "a fairness assumption dropped",
            Self::DroppedPremise => "a premise dropped",
            Self::DroppedTactic => "a tactic dropped",
            Self::DroppedInvariant => "an invariant of a proof dropped",
            Self::DroppedRanking => "a part of a ranking dropped",
        })
    }
}

/// One edit, for the text in which it was found.
pub struct Mutation {
    pub fault: Fault,
    replaced: Range<usize>,
    replacement: String,
}

impl Mutation {
    /// Puts a word in the place of these bytes, unless they are that word.
    pub fn replacing(fault: Fault, text: &str, replaced: Range<usize>, word: &str) -> Option<Self> {
        let written = &text[replaced.clone()];
        let line_ends = "\n".repeat(written.matches('\n').count());
        (written != word).then(|| Self {
            fault,
            replaced,
            replacement: format!(" {word}{line_ends}"),
        })
    }

    pub fn apply(&self, text: &str) -> String {
        [
            &text[..self.replaced.start],
            &self.replacement,
            &text[self.replaced.end..],
        ]
        .concat()
    }

    /// The line where the edit starts, counted from 1.
    pub fn line(&self, text: &str) -> usize {
        text[..self.replaced.start].matches('\n').count() + 1
    }
}

/// All the mutations of a model's own file.
pub fn mutations(text: &str) -> Vec<Mutation> {
    let tokens = tokens(text);
    let mut found = Vec::new();
    for (at, token) in tokens.iter().enumerate() {
        match token.text {
            "action" | "before" | "after" | "around" | "implement" => {
                if let Some(body) = body(&tokens, at) {
                    found.extend(failures(body));
                    found.extend((1..body.len()).filter_map(|at| dropped_guard(text, body, at)));
                }
            }
            "invariant" | "conjecture" => found.extend(negated_invariant(text, &tokens, at)),
            _ => (),
        }
    }
    found.extend(crate::proofs::mutations(text));
    found
}

fn negated_invariant(text: &str, tokens: &[Token], keyword: usize) -> Option<Mutation> {
    let claim = formula(tokens, keyword)?;
    Some(Mutation {
        fault: Fault::NegatedInvariant,
        replacement: format!(" ~({})", &text[claim.clone()]),
        replaced: claim,
    })
}

/// The body, with its braces, of the action or monitor whose keyword is at `keyword`. Native code
/// is no body.
fn body<'a, 't>(tokens: &'a [Token<'t>], keyword: usize) -> Option<&'a [Token<'t>]> {
    let mut at = keyword + 2;
    loop {
        at = match tokens.get(at)?.text {
            "." => at + 2,
            "returns" | "=" => at + 1,
            "(" | "[" => closing(tokens, at)? + 1,
            "{" => {
                let body = &tokens[at..=closing(tokens, at)?];
                return (body[1].kind != Kind::Native).then_some(body);
            }
            _ => return None,
        }
    }
}

/// Puts `assert false` at the start of a body, and at its end.
fn failures(body: &[Token]) -> Vec<Mutation> {
    let insert = |fault, at, text: &str| Mutation {
        fault,
        replaced: at..at,
        replacement: text.to_owned(),
    };
    let (open, last) = (body[0], body[body.len() - 2]);
    if body.len() == 2 {
        return vec![insert(Fault::FailsAtEntry, open.end, " assert false ")];
    }
    let at_exit = if [";", "..."].contains(&last.text) {
        " assert false "
    } else {
        "; assert false "
    };
    vec![
        insert(Fault::FailsAtEntry, open.end, " assert false;"),
        insert(Fault::FailsAtExit, last.end, at_exit),
    ]
}

/// Makes the condition of a `require`, an `assume` or an `if` statement true.
fn dropped_guard(text: &str, body: &[Token], at: usize) -> Option<Mutation> {
    let is_guard = match body[at].text {
        "require" | "assume" => true,
        "if" => {
            let starts_statement = ["{", "}", ";", "...", "else"].contains(&body[at - 1].text);
            starts_statement && !["some", "*"].contains(&body[at + 1].text)
        }
        _ => false,
    };
    let condition = formula(body, at).filter(|_| is_guard)?;
    Mutation::replacing(Fault::DroppedGuard, text, condition, "true")
}

/// The bytes of the formula after a keyword and its label.
pub fn formula(tokens: &[Token], keyword: usize) -> Option<Range<usize>> {
    let labelled = tokens.get(keyword + 1)?.text == "[";
    let first = if labelled {
        closing(tokens, keyword + 1)? + 1
    } else {
        keyword + 1
    };
    let formula = &tokens[first..formula_end(tokens, first)];
    Some(formula.first()?.start..formula.last()?.end)
}
