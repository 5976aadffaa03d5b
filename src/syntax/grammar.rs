//! The small parsers that all others share, and the turning of their errors into diagnostics.

use chumsky::error::{RichPattern, RichReason};
use chumsky::input::MappedInput;
use chumsky::prelude::*;

use super::ast::{Claim, Expr, Name, Param, Path, Signature};
use super::lexer::{MAX_ERRORS, Token, ivy_word, keyword_since};
use super::{Version, expression};
use crate::source::{Diagnostic, FileId, Span};

impl chumsky::span::Span for Span {
    type Context = FileId;
    type Offset = u32;

    fn new(file: FileId, range: std::ops::Range<u32>) -> Self {
        Self {
            file,
            start: range.start,
            end: range.end,
        }
    }

    fn context(&self) -> FileId {
        self.file
    }

    fn start(&self) -> u32 {
        self.start
    }

    fn end(&self) -> u32 {
        self.end
    }
}

pub type Tokens<'a> = MappedInput<'a, Token<'a>, Span, &'a [(Token<'a>, Span)]>;
pub type Extra<'a> = extra::Err<Rich<'a, Token<'a>, Span>>;
/// Every rule is boxed, which keeps types small and compilation quick.
pub type Rule<'a, T> = Boxed<'a, 'a, Tokens<'a>, T, Extra<'a>>;

pub fn key<'a>(text: &'static str) -> Rule<'a, Span> {
    just(Token::Key(text)).to_span().boxed()
}

pub fn flag<'a>(text: &'static str) -> Rule<'a, bool> {
    key(text).or_not().map(|found| found.is_some()).boxed()
}

/// Any of these keywords or marks, as a name.
pub fn keys<'a>(texts: &'static [&'static str]) -> Rule<'a, Name> {
    let named = |&text: &&'static str| key(text).map(move |span| Name::new(text, span)).boxed();
    choice(texts.iter().map(named).collect::<Vec<_>>()).boxed()
}

pub fn list<'a, T: 'a>(item: &Rule<'a, T>) -> Rule<'a, Vec<T>> {
    item.clone()
        .separated_by(key(","))
        .at_least(1)
        .collect()
        .boxed()
}

/// Items in parentheses, of which there may be none.
pub fn arguments<'a, T: 'a>(item: &Rule<'a, T>) -> Rule<'a, Vec<T>> {
    item.clone()
        .separated_by(key(","))
        .collect()
        .delimited_by(key("("), key(")"))
        .boxed()
}

pub fn or_empty<'a, T: 'a>(items: Rule<'a, Vec<T>>) -> Rule<'a, Vec<T>> {
    items.or_not().map(Option::unwrap_or_default).boxed()
}

pub fn after<'a, T: 'a>(text: &'static str, item: &Rule<'a, T>) -> Rule<'a, T> {
    key(text).ignore_then(item.clone()).boxed()
}

pub fn optional<'a, T: 'a>(text: &'static str, item: &Rule<'a, T>) -> Rule<'a, Option<T>> {
    after(text, item).or_not().boxed()
}

pub fn braced<'a, T: 'a>(item: &Rule<'a, T>) -> Rule<'a, T> {
    item.clone().delimited_by(key("{"), key("}")).boxed()
}

pub fn native<'a>() -> Rule<'a, Span> {
    just(Token::Native).to_span().boxed()
}

/// One token other than a brace, or a pair of braces with all between them.
pub fn token_tree<'a>() -> Rule<'a, ()> {
    recursive(|tree| {
        let leaf = any()
            .filter(|token| !matches!(token, Token::Key("{" | "}")))
            .ignored();
        leaf.or(tree.repeated().delimited_by(key("{"), key("}")))
    })
    .boxed()
}

pub const OPERATORS: &[&str] = &["=", "<", "<=", ">", ">=", "*>", "+", "-", "*", "/"];

#[derive(Clone)]
pub struct Grammar<'a> {
    pub version: Version,
    /// A name without dots, but with its subscripts.
    pub symbol: Rule<'a, Name>,
    pub variable: Rule<'a, Name>,
    /// A dotted name, which may start with `this`.
    pub name: Rule<'a, Name>,
    pub label: Rule<'a, Name>,
    /// A variable or a lowercase name, with or without a sort.
    pub param: Rule<'a, Param>,
    pub signature: Rule<'a, Signature>,
    pub expr: Rule<'a, Expr>,
    pub path: Rule<'a, Path>,
    /// A formula with its label, if any.
    pub claim: Rule<'a, Claim>,
}

impl<'a> Grammar<'a> {
    pub fn new(version: Version) -> Self {
        let word = select! { Token::Name(text) = e => Name::new(text, e.span()) }
            .labelled("a name")
            .boxed();
        let variable = select! { Token::Variable(text) = e => Name::new(text, e.span()) }
            .labelled("a variable")
            .boxed();
        let separator = if version <= Version(2) { ":" } else { "." };
        let dotted = move |symbol: Rule<'a, Name>| {
            let head = symbol.clone().or(keys(&["this"])).labelled("a name");
            head.foldl(after(separator, &symbol).repeated(), |name, member| {
                name.dot(&member)
            })
            .boxed()
        };
        let symbol = recursive(|symbol| {
            let subscript = dotted(symbol.boxed()).delimited_by(key("["), key("]"));
            word.foldl_with(subscript.repeated(), |name, subscript, e| {
                Name::new(format!("{}[{}]", name.text, subscript.text), e.span())
            })
        })
        .boxed();
        let name = dotted(symbol.clone());
        let label = symbol
            .clone()
            .or(keys(&["this"]))
            .delimited_by(key("["), key("]"))
            .boxed();
        let param = group((
            flag("^"),
            symbol.clone().or(variable.clone()),
            optional(":", &name),
        ))
        .map(|(receiver, name, sort)| Param {
            name,
            sort,
            receiver,
        })
        .boxed();
        let infix = group((param.clone(), keys(OPERATORS), param.clone()))
            .delimited_by(key("("), key(")"))
            .map(|(left, name, right)| (name, vec![left, right]));
        let declared = if version <= Version(2) {
            symbol.clone()
        } else {
            name.clone()
        };
        let signature = (declared.then(or_empty(arguments(&param))).or(infix))
            .then(optional(":", &name))
            .map(|((name, params), sort)| Signature { name, params, sort })
            .boxed();
        let expr = expression::expression(version, &symbol, &variable, &name);
        let part = (symbol
            .clone()
            .or(keys(&["this", "method"]))
            .labelled("a name"))
        .then(or_empty(arguments(&expr)))
        .map(|(name, args)| Path { name, args })
        .boxed();
        let path = part
            .clone()
            .foldl(after(separator, &part).repeated(), Path::join)
            .boxed();
        let claim = (label.clone().or_not().then(expr.clone()))
            .map_with(|(label, formula), e| plain_claim(label, Some(formula), e.span()))
            .boxed();
        Self {
            version,
            symbol,
            variable,
            name,
            label,
            param,
            signature,
            expr,
            path,
            claim,
        }
    }
}

pub fn plain_claim(label: Option<Name>, formula: Option<Expr>, span: Span) -> Claim {
    Claim {
        label,
        formula,
        explicit: false,
        temporal: false,
        unprovable: false,
        witness: None,
        has_proof: false,
        span,
    }
}

/// Parses all of `tokens`, which end at `end`.
pub fn run<'a, T>(
    rule: &Rule<'a, T>,
    tokens: &'a [(Token<'a>, Span)],
    end: Span,
    version: Version,
) -> Result<T, Vec<Diagnostic>> {
    rule.parse(tokens.split_token_span(end))
        .into_result()
        .map_err(|errors| {
            let mut found: Vec<_> = errors
                .iter()
                .take(MAX_ERRORS)
                .map(|error| describe(error, tokens, version))
                .collect();
            found.dedup_by_key(|diagnostic| diagnostic.span());
            found
        })
}

/// Adds Ivy's spelling of a foreign word at the error or beside it.
fn in_other_words(error: Diagnostic, span: Span, tokens: &[(Token<'_>, Span)]) -> Diagnostic {
    let position = tokens.partition_point(|(_, other)| other.end <= span.start);
    let near = &tokens[position.saturating_sub(1)..tokens.len().min(position + 2)];
    let hint = near.iter().find_map(|(token, _)| {
        if let Token::Name(word) = token {
            ivy_word(word)
        } else {
            None
        }
    });
    hint.into_iter().fold(error, Diagnostic::help)
}

fn describe(
    error: &Rich<'_, Token<'_>, Span>,
    tokens: &[(Token<'_>, Span)],
    version: Version,
) -> Diagnostic {
    let span = *error.span();
    let RichReason::ExpectedFound { expected, found } = error.reason() else {
        return in_other_words(
            Diagnostic::error(error.reason().to_string()).at(span),
            span,
            tokens,
        );
    };
    let mut wanted: Vec<String> = Vec::new();
    for pattern in expected {
        let text = match pattern {
            RichPattern::Token(token) => token.to_string(),
            RichPattern::Label(label) => label.to_string(),
            _ => continue,
        };
        if !wanted.contains(&text) {
            wanted.push(text);
        }
    }
    // Whatever could prolong the text before is rarely what the author left out.
    let prolongs = ["`[`", "`(`", "`.`", "`:`", "an operator"];
    if wanted.iter().any(|text| !prolongs.contains(&text.as_str())) {
        wanted.retain(|text| !prolongs.contains(&text.as_str()));
    }
    let found_text = found
        .as_ref()
        .map_or("the end of the text".to_owned(), |token| token.to_string());
    let message = match wanted.as_slice() {
        [only] => format!("expected {only}, found {found_text}"),
        [most @ .., last] if most.len() < 6 => {
            format!("expected {} or {last}, found {found_text}", most.join(", "))
        }
        _ => format!("unexpected {found_text}"),
    };
    let mut diagnostic = in_other_words(Diagnostic::error(message).at(span), span, tokens);
    let position = tokens.partition_point(|(_, other)| other.start < span.start);
    for (token, _) in &tokens[position.saturating_sub(1)..tokens.len().min(position + 1)] {
        if let Token::Name(word) = token
            && let Some(since) = keyword_since(word)
        {
            diagnostic = diagnostic.help(format!(
                "`{word}` needs `#lang ivy{since}`, and this model is {version}"
            ));
        }
    }
    match found.as_deref() {
        Some(Token::Key(word))
            if keyword_since(word).is_some() && wanted.iter().any(|text| text == "a name") =>
        {
            diagnostic.help(format!("`{word}` is a keyword in Ivy {version}"))
        }
        Some(Token::Variable(_)) if wanted.iter().any(|text| text == "a name") => {
            diagnostic.help("a name starts with a lowercase letter; capitals start variables")
        }
        _ => diagnostic,
    }
}
