//! The `#@` comments, which say who makes a choice and what the objectives are.

use chumsky::prelude::*;

use super::ast::{Claim, Expr, Name, Path};
use super::grammar::Grammar;
use super::lexer::{Lexed, lex};
use super::rule::{self, Rule, after, key, list};
use super::token::Token;
use super::{Version, nesting};
use crate::source::{Diagnostic, Span};

/// One `#@` comment.
#[derive(Clone, Debug)]
pub struct Annotation {
    pub mark: Mark,
    pub span: Span,
}

/// What an annotation says.
#[derive(Clone, Debug)]
pub enum Mark {
    /// `player A`
    Environment,
    /// `player B`, with the symbols that its strategy may read, if those are restricted.
    System {
        preference: Preference,
        reads: Option<Vec<Path>>,
    },
    /// `ghost`: state that no strategy may read.
    Ghost,
    /// `reachable`: a goal that some run must meet.
    Reachable(Box<Claim>),
    /// `secret`, with the condition under which the observer may learn it.
    Secret { declassify: Option<Expr> },
    /// `noninterference observer a:sort`, for causal agents or else for stubborn ones.
    Noninterference {
        observer: Name,
        sort: Name,
        causal: bool,
    },
}

/// Which of its safe choices B takes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Preference {
    #[default]
    Greatest,
    Least,
}

const FORMS: &str = "the annotations are `player A`, `player B [least] [reads …]`, `ghost`, \
    `reachable [LABEL] FORMULA`, `secret [declassify …]` and \
    `noninterference observer a:SORT stubborn|causal`";

/// Parses each of these comments of `text`.
pub fn read_all(
    text: &str,
    comments: &[Span],
    version: Version,
) -> Vec<Result<Annotation, Vec<Diagnostic>>> {
    let content = |comment: &Span| {
        let start = comment.start + "#@".len() as u32;
        lex(text, Span { start, ..*comment }, version)
    };
    let contents: Vec<Lexed<'_>> = comments.iter().map(content).collect();
    let rule = mark(&Grammar::new(version));
    std::iter::zip(&contents, comments)
        .map(|(lexed, &span)| read(&rule, lexed, span, version))
        .collect()
}

fn read<'a>(
    rule: &Rule<'a, Mark>,
    lexed: &'a Lexed<'a>,
    span: Span,
    version: Version,
) -> Result<Annotation, Vec<Diagnostic>> {
    if !lexed.errors.is_empty() {
        return Err(lexed.errors.clone());
    }
    nesting::check(&lexed.tokens).map_err(|error| vec![error])?;
    if let Some(&second) = lexed.annotations.first() {
        let error = Diagnostic::error("a line takes only one annotation");
        return Err(vec![error.at(second)]);
    }
    let explain = |error: Diagnostic| {
        let message = format!("bad annotation: {}", error.message);
        Diagnostic { message, ..error }.help(FORMS)
    };
    let (mark, errors) = rule::run(rule, &lexed.tokens, span.at_end(), version);
    mark.map(|mark| Annotation { mark, span })
        .ok_or_else(|| errors.into_iter().map(explain).collect())
}

/// A word that is a keyword only in annotations.
fn word<'a>(text: &'static str) -> Rule<'a, ()> {
    just(Token::Name(text)).ignored().boxed()
}

fn mark<'a>(g: &Grammar<'a>) -> Rule<'a, Mark> {
    let declassify = word("declassify").ignore_then(g.expr.clone()).or_not();
    let secret = declassify.map(|declassify| Mark::Secret { declassify });
    let is_causal = word("stubborn").to(false).or(word("causal").to(true));
    let objective = group((
        word("observer"),
        g.symbol.clone(),
        after(":", &g.name),
        is_causal,
    ))
    .map(|((), observer, sort, causal)| Mark::Noninterference {
        observer,
        sort,
        causal,
    });
    let goal = g.claim.clone().map(|goal| Mark::Reachable(Box::new(goal)));
    // It is a keyword in some versions of the language.
    let ghost = word("ghost").or(key("ghost").ignored());
    choice((
        word("player").ignore_then(player(g)).boxed(),
        word("secret").ignore_then(secret).boxed(),
        word("noninterference").ignore_then(objective).boxed(),
        word("reachable").ignore_then(goal).boxed(),
        ghost.to(Mark::Ghost).boxed(),
    ))
    .boxed()
}

/// `A`, or `B least reads x, y`.
fn player<'a>(g: &Grammar<'a>) -> Rule<'a, Mark> {
    let preference = word("least").to(Preference::Least).or_not();
    let reads = word("reads").ignore_then(list(&g.path)).or_not();
    let system =
        group((just(Token::Variable("B")), preference, reads)).map(|(_, preference, reads)| {
            Mark::System {
                preference: preference.unwrap_or_default(),
                reads,
            }
        });
    just(Token::Variable("A"))
        .to(Mark::Environment)
        .or(system)
        .boxed()
}
