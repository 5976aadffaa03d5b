//! The declarations that hold others or make copies of them: modules, objects and isolates.

use chumsky::prelude::*;

use super::ast::{
    Declaration, DeclarationKind as Kind, Instance, Isolate, IsolateKind, Module, Name, Object,
    Param, Section, Shape, Signature, Type,
};
use super::grammar::{Grammar, OPERATORS};
use super::rule::{
    Rule, after, arguments, braced, flag, key, keys, list, optional, or_empty, string,
};
use super::token::Token;

/// One rule for each kind of declaration. `members` reads what stands between their braces.
pub fn structures<'a>(
    g: &Grammar<'a>,
    members: &Rule<'a, Vec<Declaration>>,
) -> Vec<Rule<'a, Kind>> {
    let instances = list(&instance(g));
    vec![
        module(g, members),
        object(g, members),
        isolate(g, members),
        section(members),
        after("instantiate", &instances)
            .map(Kind::Instances)
            .boxed(),
        after("autoinstance", &instances)
            .map(Kind::AutoInstances)
            .boxed(),
    ]
}

fn module<'a>(g: &Grammar<'a>, members: &Rule<'a, Vec<Declaration>>) -> Rule<'a, Kind> {
    let is_isolate = key("module")
        .then(flag("object"))
        .ignore_then(flag("isolate"));
    let formal = g.param.clone().map(|param| param.name).boxed();
    group((
        is_isolate,
        g.symbol.clone(),
        or_empty(arguments(&formal)),
        or_empty(after("with", &list(&g.path))),
        after("=", &braced(members)),
    ))
    .map(|(is_isolate, name, formals, with, body)| {
        Kind::Module(Module {
            name,
            formals,
            isolate_with: is_isolate.then_some(with),
            body,
        })
    })
    .boxed()
}

fn object<'a>(g: &Grammar<'a>, members: &Rule<'a, Vec<Declaration>>) -> Rule<'a, Kind> {
    group((
        keys(&["object", "class", "subclass"]),
        g.symbol.clone(),
        or_empty(arguments(&g.param)),
        optional("of", &g.name),
        after("=", &braced(&flag("...").then(members.clone()).boxed())),
    ))
    .map(|(keyword, name, params, variant_of, (continued, body))| {
        let class = (keyword.text != "object").then(|| Type {
            name: Name::new("this", name.span),
            shape: Shape::Opaque,
            variant_of,
            finite: false,
        });
        Kind::Object(Object {
            name,
            params,
            class,
            continued,
            body,
        })
    })
    .boxed()
}

/// `isolate name = { members } with …`, or `isolate name = objects with …`.
fn isolate<'a>(g: &Grammar<'a>, members: &Rule<'a, Vec<Declaration>>) -> Rule<'a, Kind> {
    let kind = choice((
        key("isolate").to(IsolateKind::Checked),
        key("trusted").then(key("isolate")).to(IsolateKind::Trusted),
        key("extract").to(IsolateKind::Extract),
    ));
    let objects = list(&g.path);
    let body = after("{", members)
        .then(key("}"))
        .map(|body| (Vec::new(), Some(body)));
    let content = body.or(objects.clone().map(|verified| (verified, None)));
    group((
        kind,
        g.symbol.clone(),
        or_empty(arguments(&g.param)),
        after("=", &content.boxed()),
        or_empty(after("with", &objects)),
    ))
    .map(|(kind, name, params, (verified, body), with)| {
        let (body, closing_brace) = body.unzip();
        Kind::Isolate(Isolate {
            name,
            params,
            kind,
            verified,
            with,
            body,
            closing_brace,
        })
    })
    .boxed()
}

fn section<'a>(members: &Rule<'a, Vec<Declaration>>) -> Rule<'a, Kind> {
    let keyword = select! {
        Token::Key("specification") => Section::Specification,
        Token::Key("implementation") => Section::Implementation,
        Token::Key("private") => Section::Private,
        Token::Key("global") => Section::Global,
        Token::Key("common") => Section::Common,
    };
    keyword
        .then(braced(members))
        .map(|(section, body)| Kind::Section(section, body))
        .boxed()
}

/// `object(params) : module(actuals)`, or only the part after the colon.
fn instance<'a>(g: &Grammar<'a>) -> Rule<'a, Instance> {
    let constant = choice((
        g.name.clone(),
        keys(OPERATORS),
        keys(&["true", "false"]),
        string(),
    ));
    let actual = constant
        .map(|name| Param::new(name, None))
        .or(g.param.clone());
    let applied = g
        .declared
        .clone()
        .then(or_empty(arguments(&actual.boxed())))
        .boxed();
    group((applied.clone(), optional(":", &applied)))
        .map(|((name, params), second)| match second {
            Some((module, actuals)) => {
                let object = Some(Signature {
                    name,
                    params,
                    sort: None,
                });
                Instance {
                    object,
                    module,
                    actuals,
                }
            }
            None => Instance {
                object: None,
                module: name,
                actuals: params,
            },
        })
        .boxed()
}
