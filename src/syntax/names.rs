//! Names, with their dots and subscripts.

use chumsky::prelude::*;

use super::Version;
use super::ast::{Name, Param};
use super::rule::{Rule, after, key, keys, optional};
use super::token::Token;

/// The mark between an object and its member.
pub fn separator(version: Version) -> &'static str {
    if version <= Version(2) { ":" } else { "." }
}

/// A name without dots, but with its subscripts, as in `queue[net.msg]`.
pub fn symbol<'a>(version: Version) -> Rule<'a, Name> {
    let word = select! { Token::Name(text) = e => Name::new(text, e.span()) }
        .labelled("a name")
        .boxed();
    recursive(|symbol| {
        let subscript = dotted(&symbol.boxed(), version).delimited_by(key("["), key("]"));
        word.foldl_with(subscript.repeated(), |name, subscript, e| {
            Name::new(format!("{}[{}]", name.text, subscript.text), e.span())
        })
    })
    .boxed()
}

/// Symbols with dots between them, of which the first may be `this`.
pub fn dotted<'a>(symbol: &Rule<'a, Name>, version: Version) -> Rule<'a, Name> {
    let head = symbol.clone().or(keys(&["this"])).labelled("a name");
    let members = after(separator(version), symbol).repeated();
    head.foldl(members, |name, member| name.dot(&member))
        .boxed()
}

/// A logical variable.
pub fn variable<'a>() -> Rule<'a, Name> {
    select! { Token::Variable(text) = e => Name::new(text, e.span()) }
        .labelled("a variable")
        .boxed()
}

/// `X` or `X:sort`, where it is bound.
pub fn bound_variable<'a>(sort: &Rule<'a, Name>) -> Rule<'a, Param> {
    variable()
        .then(optional(":", sort))
        .map(|(name, sort)| Param::new(name, sort))
        .boxed()
}
