//! Proofs and schemata. They are read to find where they end, and Trellis does not run them.

use chumsky::prelude::*;

use super::Version;
use super::grammar::{Grammar, Rule, after, braced, flag, key, keys, list, optional, token_tree};

/// `{ premises… conclusion }`
pub fn schema<'a>() -> Rule<'a, ()> {
    braced(&token_tree().repeated().boxed())
}

/// What follows the keyword `proof`.
pub fn step<'a>(g: &Grammar<'a>) -> Rule<'a, ()> {
    let equations = list(&g.expr).ignored().boxed();
    let matches = optional("with", &equations);
    if g.version <= Version(6) {
        return g.name.clone().then(matches).ignored().or(schema()).boxed();
    }
    let word = g.symbol.clone().or(g.variable.clone());
    let renaming = list(&word.clone().then(key("/")).then(word).boxed())
        .delimited_by(key("<"), key(">"))
        .boxed();
    let fact = g
        .name
        .clone()
        .then(renaming.clone().or_not())
        .then(matches)
        .ignored()
        .boxed();
    let subproof = optional("proof", &schema());
    let hint = choice((
        after("invariant", &g.claim).ignored(),
        after("definition", &g.expr).ignored(),
        after("trigger", &g.name)
            .then(after("with", &equations))
            .ignored(),
    ));
    let hints = choice((hint.repeated().at_least(1), schema(), equations.clone())).boxed();
    let unfolded = list(&g.path.clone().then(renaming.repeated()).boxed());
    let function = g.signature.clone().then(optional("=", &g.expr)).boxed();
    let property = flag("temporal")
        .then(after("property", &g.claim))
        .then(optional("named", &g.signature));
    let theorem = key("theorem")
        .then(g.label.clone().or_not())
        .then(schema().or(g.expr.clone().ignored()));
    let tactics: Vec<Rule<'a, ()>> = vec![
        schema(),
        keys(&["apply", "assume"]).ignore_then(fact.clone()).boxed(),
        key("instantiate")
            .ignore_then(after("with", &equations).or(g.label.clone().or_not().ignore_then(fact)))
            .boxed(),
        keys(&["showgoals", "defergoal"]).ignored().boxed(),
        after("spoil", &g.name).ignored().boxed(),
        after("tactic", &g.symbol)
            .then(optional("with", &hints))
            .then(subproof.clone())
            .ignored()
            .boxed(),
        property
            .ignored()
            .or(theorem.ignored())
            .then_ignore(subproof)
            .boxed(),
        after("function", &list(&function)).ignored().boxed(),
        after("proof", &g.label).ignore_then(schema()).boxed(),
        key("unfold")
            .then(g.name.clone().or_not())
            .then(after("with", &unfolded))
            .ignored()
            .boxed(),
        after("forget", &list(&g.path)).ignored().boxed(),
        after("let", &equations),
        after("if", &g.expr)
            .then(schema())
            .ignore_then(after("else", &schema()))
            .boxed(),
    ];
    choice(tactics).labelled("a proof").boxed()
}

/// Whether a proof follows. One with a label is a declaration of its own, unless it follows its claim directly.
pub fn attached<'a>(g: &Grammar<'a>) -> Rule<'a, bool> {
    after("proof", &step(g))
        .or_not()
        .map(|proof| proof.is_some())
        .boxed()
}
