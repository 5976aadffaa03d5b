//! Small edits that should break a proof. Each keeps every line where it was.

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
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::FailsAtEntry => "`assert false` at the start of a body",
            Self::FailsAtExit => "`assert false` at the end of a body",
            Self::NegatedInvariant => "an invariant negated",
            Self::DroppedGuard => "a guard dropped",
        })
    }
}

pub struct Mutation {
    pub fault: Fault,
    replaced: Range<usize>,
    replacement: String,
}

impl Mutation {
    pub fn apply(&self, text: &str) -> String {
        [
            &text[..self.replaced.start],
            &self.replacement,
            &text[self.replaced.end..],
        ]
        .concat()
    }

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
            "invariant" | "conjecture" => {
                found.extend(formula(&tokens, at).map(|formula| Mutation {
                    fault: Fault::NegatedInvariant,
                    replacement: format!(" ~({})", &text[formula.clone()]),
                    replaced: formula,
                }))
            }
            _ => (),
        }
    }
    found
}

/// The body, with its braces, of the action or monitor whose keyword is at `keyword`. Native code is no body.
fn body<'a, 't>(tokens: &'a [Token<'t>], keyword: usize) -> Option<&'a [Token<'t>]> {
    let mut at = keyword + 2;
    loop {
        at = match tokens.get(at)?.text {
            "." => at + 2,
            "returns" | "=" => at + 1,
            "(" | "[" => closing(tokens, at)? + 1,
            "{" => {
                return Some(&tokens[at..=closing(tokens, at)?])
                    .filter(|body| body[1].kind != Kind::Native);
            }
            _ => return None,
        }
    }
}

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
            ["{", "}", ";", "...", "else"].contains(&body[at - 1].text)
                && !["some", "*"].contains(&body[at + 1].text)
        }
        _ => false,
    };
    let condition =
        formula(body, at).filter(|condition| is_guard && &text[condition.clone()] != "true")?;
    let line_ends = "\n".repeat(text[condition.clone()].matches('\n').count());
    Some(Mutation {
        fault: Fault::DroppedGuard,
        replaced: condition,
        replacement: format!(" true{line_ends}"),
    })
}

/// The bytes of the formula after a keyword and its label.
fn formula(tokens: &[Token], keyword: usize) -> Option<Range<usize>> {
    let labelled = tokens.get(keyword + 1)?.text == "[";
    let first = if labelled {
        closing(tokens, keyword + 1)? + 1
    } else {
        keyword + 1
    };
    let formula = &tokens[first..formula_end(tokens, first)];
    Some(formula.first()?.start..formula.last()?.end)
}
