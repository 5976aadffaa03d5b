//! The declarations of actions, of the monitors that watch them, and of who may call them.

use chumsky::prelude::*;

use super::ast::{Action, Block, Body, DeclarationKind as Kind, Name, Statement, Timing};
use super::grammar::Grammar;
use super::proof::Proofs;
use super::rule::{
    Rule, after, arguments, braced, flag, key, keys, list, native, optional, or_empty,
};
use super::{scenario, statement};

/// One rule for each kind of declaration.
pub fn actions<'a>(g: &Grammar<'a>, proofs: &Proofs<'a>) -> Vec<Rule<'a, Kind>> {
    let sequence = statement::sequence(g, proofs);
    let block = statement::block(&sequence);
    let body = braced(&native())
        .to(Body::Native)
        .or(block.clone().map(Body::Block))
        .boxed();
    let side = key("before")
        .to(Timing::Before)
        .or(key("after").to(Timing::After))
        .boxed();
    let watched = head(g, g.name.clone());

    let timing = side.clone().or(key("implement").to(Timing::Implement));
    let monitor = group((
        timing,
        head(g, g.name.clone().or(keys(&["init"])).boxed()),
        body.clone(),
    ))
    .map(|(timing, head, body)| Kind::Monitor(timing, Action { body, ..head }));
    let transition = group((side.clone(), watched.clone(), block.clone())).boxed();
    let name = g.path.clone().map(|path| path.name).boxed();
    let mixin = group((
        after("mixin", &name),
        side,
        name.clone().or(keys(&["init"])),
    ))
    .map(|(monitor, timing, action)| Kind::Mixin(monitor, timing, action));
    let order = group((after("mixord", &name), after("->", &name)))
        .map(|(first, second)| Kind::MixinOrder(first, second));
    let macro_ = group((after("macro", &g.signature), after("=", &block)))
        .map(|(head, body)| Kind::Macro(head, body));
    let delegate = group((after("delegate", &list(&name)), optional("->", &name)))
        .map(|(actions, object)| Kind::Delegate(actions, object));
    vec![
        action(g, body),
        monitor.boxed(),
        around(&watched, &sequence),
        scenario::scenario(g, &transition),
        mixin.boxed(),
        order.boxed(),
        macro_.boxed(),
        after("export", &name).map(Kind::Export).boxed(),
        after("import", &name).map(Kind::Import).boxed(),
        delegate.boxed(),
    ]
}

/// `name(params) returns (results)`, as an action without a body.
fn head<'a>(g: &Grammar<'a>, name: Rule<'a, Name>) -> Rule<'a, Action> {
    let formals = arguments(&g.param);
    group((
        name,
        or_empty(formals.clone()),
        or_empty(after("returns", &formals)),
    ))
    .map(|(name, params, results)| Action {
        name,
        params,
        results,
        body: Body::Absent,
        method: false,
        exported: false,
    })
    .boxed()
}

fn action<'a>(g: &Grammar<'a>, body: Rule<'a, Body>) -> Rule<'a, Kind> {
    let is_method = key("action").to(false).or(key("method").to(true));
    let body = optional("=", &key("*").to(Body::Crash).or(body).boxed());
    group((
        flag("export"),
        flag("import"),
        is_method,
        head(g, g.symbol.clone()),
        body,
    ))
    .map(|(exported, _, method, head, body)| {
        let body = body.unwrap_or(Body::Absent);
        Kind::Action(Action {
            exported,
            method,
            body,
            ..head
        })
    })
    .boxed()
}

/// `around action { before ... after }`. The spans of both halves cover the dots.
fn around<'a>(head: &Rule<'a, Action>, sequence: &Rule<'a, Vec<Statement>>) -> Rule<'a, Kind> {
    let half = |opening, closing: Rule<'a, _>| {
        after(opening, sequence)
            .then_ignore(closing)
            .map_with(|statements, e| Block {
                statements,
                span: e.span(),
            })
    };
    group((
        after("around", head),
        half("{", key("...").rewind().boxed()),
        half("...", key("}")),
    ))
    .map(|(head, before, after)| {
        let body = Body::Block(before);
        Kind::Around(Action { body, ..head }, after)
    })
    .boxed()
}
