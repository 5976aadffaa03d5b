//! Declarations.

use chumsky::prelude::*;

use super::ast::{DeclarationKind as Kind, *};
use super::grammar::{
    Grammar, OPERATORS, Rule, after, arguments, braced, flag, key, keys, list, native, optional,
    or_empty, plain_claim, token_tree,
};
use super::lexer::Token;
use super::{Version, proof, scenario, statement};

pub fn starts_declaration(key: &str) -> bool {
    "using include axiom property conjecture invariant explicit temporal module object class subclass macro schema \
     theorem instantiate autoinstance individual var destructor field constructor parameter relation function derived \
     definition progress rely mixord concept update finite ghost type variant action method export import mixin before \
     after around implement trusted isolate extract private delegate specification implementation global common alias \
     interpret attribute scenario"
        .split(' ')
        .any(|start| start == key)
}

/// Everything up to the next declaration.
fn remainder<'a>() -> Rule<'a, ()> {
    let start = any().filter(
        |token| matches!(token, Token::Key(key) if starts_declaration(key) || *key == "init"),
    );
    token_tree().and_is(start.not()).repeated().boxed()
}

pub fn declarations<'a>(g: &Grammar<'a>) -> Rule<'a, Vec<Declaration>> {
    recursive(|declarations| {
        let groups = [
            symbols(g),
            claims(g),
            actions(g),
            types(g),
            structure(g, &declarations.boxed()),
            directives(g),
        ];
        let declaration = choice(groups.into_iter().flatten().collect::<Vec<_>>())
            .map_with(|kind, e| {
                Some(Declaration {
                    kind,
                    span: e.span(),
                })
            })
            .labelled("a declaration");
        (declaration
            .recover_with(via_parser(token_tree().then(remainder()).to(None)))
            .repeated()
            .collect::<Vec<_>>())
        .map(|declarations| declarations.into_iter().flatten().collect())
        .boxed()
    })
    .boxed()
}

fn symbols<'a>(g: &Grammar<'a>) -> Vec<Rule<'a, Kind>> {
    let variable = g
        .variable
        .clone()
        .then(optional(":", &g.symbol))
        .map(|(name, sort)| Param::new(name, sort))
        .boxed();
    let some = group((
        after("some", &variable),
        after(".", &g.expr),
        optional("in", &g.expr),
        optional("else", &g.expr),
    ))
    .map(|(variable, condition, found, otherwise)| Value::Some {
        variable,
        condition: Box::new(condition),
        found: found.map(Box::new),
        otherwise: otherwise.map(Box::new),
    });
    let value = choice((
        some,
        native().to(Value::Native),
        g.expr.clone().map(Value::Term),
    ))
    .boxed();
    let defined = list(&g.signature.clone().then(optional("=", &value)).boxed());
    let plain = list(
        &g.signature
            .clone()
            .map(|signature| (signature, None))
            .boxed(),
    );
    let declare = |word, kind, items: &Rule<'a, _>| {
        after(word, items)
            .map(move |all| Kind::Symbols(kind, all))
            .boxed()
    };
    let equation = g.signature.clone().then(after("=", &value)).boxed();
    // A definition in braces is a schema, which only proofs instantiate.
    let equations = list(&equation)
        .map(|all| (all, false))
        .or(braced(&equation).map(|one| (vec![one], true)));
    let definition = group((
        flag("explicit"),
        key("definition"),
        g.label.clone().or_not(),
        equations,
        proof::attached(g),
    ))
    .map(|(explicit, _, label, (equations, schema), has_proof)| {
        let explicit = explicit || schema;
        let define = |(head, value)| Definition {
            label: label.clone(),
            head,
            value,
            explicit,
            has_proof,
        };
        Kind::Definitions(equations.into_iter().map(define).collect())
    });
    let default = g
        .symbol
        .clone()
        .or(keys(&["true", "false"]))
        .ignored()
        .or(select! { Token::Text(_) => () })
        .boxed();
    let parameter = g
        .signature
        .clone()
        .then_ignore(optional("=", &default))
        .map(|one| vec![(one, None)])
        .boxed();
    vec![
        declare("relation", SymbolKind::Relation, &defined),
        declare("function", SymbolKind::Function, &defined),
        declare("derived", SymbolKind::Function, &defined),
        declare("individual", SymbolKind::Function, &plain),
        declare("var", SymbolKind::Function, &plain),
        declare("parameter", SymbolKind::Parameter, &parameter),
        declare("destructor", SymbolKind::Destructor, &plain),
        declare("field", SymbolKind::Field, &plain),
        declare("constructor", SymbolKind::Constructor, &plain),
        definition.boxed(),
    ]
}

fn claims<'a>(g: &Grammar<'a>) -> Vec<Rule<'a, Kind>> {
    let modern = g.version >= Version(7);
    let kind = select! {
        Token::Key("axiom") => ClaimKind::Axiom,
        Token::Key("property") => ClaimKind::Property,
        Token::Key("conjecture" | "invariant") => ClaimKind::Invariant,
        Token::Key("init") => ClaimKind::Init,
    };
    let version = g.version;
    let dated = keys(if modern { &["init"] } else { &["invariant"] })
        .rewind()
        .or_not()
        .validate(move |word, _, errors| {
            if let Some(Name { text, span }) = word {
                let instead = if modern {
                    "use `after init { … }`"
                } else {
                    "write `conjecture`"
                };
                errors.emit(Rich::custom(
                    span,
                    format!("Ivy {version} has no `{text}` declaration; {instead}"),
                ));
            }
        });
    let schema = g
        .label
        .clone()
        .or_not()
        .then(proof::schema())
        .map_with(|(l, ()), e| plain_claim(l, None, e.span()));
    let marks = group((
        flag("explicit"),
        flag("unprovable"),
        flag("temporal"),
        dated,
    ))
    .boxed();
    let claim = group((
        marks,
        kind,
        g.claim.clone().or(schema),
        optional("named", &g.signature),
        proof::attached(g),
    ))
    .map_with(
        |((explicit, unprovable, temporal, ()), kind, claim, witness, has_proof), e| {
            Kind::Claim(
                kind,
                Claim {
                    explicit,
                    unprovable,
                    temporal,
                    witness,
                    has_proof,
                    span: e.span(),
                    ..claim
                },
            )
        },
    );
    let statement = proof::schema()
        .to(None)
        .or(g.expr.clone().map(Some))
        .boxed();
    let named = g
        .signature
        .clone()
        .then_ignore(key("="))
        .map(|signature| signature.name)
        .or(g.label.clone())
        .boxed();
    vec![
        claim.boxed(),
        after("schema", &g.signature)
            .then(after("=", &statement))
            .map(|(head, body)| Kind::Schema(head, body))
            .boxed(),
        after("theorem", &named)
            .then_ignore(statement.then(proof::attached(g)))
            .map(Kind::Theorem)
            .boxed(),
        after("proof", &g.label)
            .then_ignore(proof::step(g))
            .map(Kind::Proof)
            .boxed(),
    ]
}

fn actions<'a>(g: &Grammar<'a>) -> Vec<Rule<'a, Kind>> {
    let sequence = statement::sequence(g);
    let block = statement::block(&sequence);
    let body = braced(&native())
        .to(Body::Native)
        .or(block.clone().map(Body::Block))
        .boxed();
    let head = |name: Rule<'a, Name>| {
        group((
            name,
            or_empty(arguments(&g.param)),
            or_empty(after("returns", &arguments(&g.param))),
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
    };
    let definition = optional("=", &key("*").to(Body::Crash).or(body.clone()).boxed());
    let keyword = key("action").to(false).or(key("method").to(true));
    let action = group((
        flag("export"),
        flag("import"),
        keyword,
        head(g.symbol.clone()),
        definition,
    ))
    .map(|(exported, _, method, head, body)| {
        Kind::Action(Action {
            exported,
            method,
            body: body.unwrap_or(Body::Absent),
            ..head
        })
    });
    let side = key("before")
        .to(Timing::Before)
        .or(key("after").to(Timing::After))
        .boxed();
    let scenario = scenario::scenario(
        g,
        &group((side.clone(), head(g.name.clone()), block.clone())).boxed(),
    );
    let watched = g.name.clone().or(keys(&["init"])).boxed();
    let monitor = group((
        side.clone().or(key("implement").to(Timing::Implement)),
        head(watched),
        body,
    ))
    .map(|(timing, head, body)| Kind::Monitor(timing, Action { body, ..head }));
    let half = |opening, closing: Rule<'a, _>| {
        after(opening, &sequence)
            .then_ignore(closing)
            .map_with(|statements, e| Block {
                statements,
                span: e.span(),
            })
    };
    let around = group((
        after("around", &head(g.name.clone())),
        half("{", key("...").rewind().boxed()),
        half("...", key("}")),
    ))
    .map(|(head, before, after)| {
        Kind::Around(
            Action {
                body: Body::Block(before),
                ..head
            },
            after,
        )
    });
    let name = g.path.clone().map(|path| path.name).boxed();
    let mixin = group((
        after("mixin", &name),
        side,
        name.clone().or(keys(&["init"])),
    ));
    vec![
        action.boxed(),
        monitor.boxed(),
        around.boxed(),
        scenario.boxed(),
        mixin
            .map(|(monitor, timing, action)| Kind::Mixin(monitor, timing, action))
            .boxed(),
        after("mixord", &name)
            .then(after("->", &name))
            .map(|(first, then)| Kind::MixinOrder(first, then))
            .boxed(),
        after("macro", &g.signature)
            .then(after("=", &block))
            .map(|(head, body)| Kind::Macro(head, body))
            .boxed(),
        after("export", &name).map(Kind::Export).boxed(),
        after("import", &name).map(Kind::Import).boxed(),
        after("delegate", &list(&name))
            .then(optional("->", &name))
            .map(|(all, to)| Kind::Delegate(all, to))
            .boxed(),
    ]
}

fn types<'a>(g: &Grammar<'a>) -> Vec<Rule<'a, Kind>> {
    let range = g
        .name
        .clone()
        .then(after("..", &g.name))
        .map(|(low, high)| Shape::Range(low, high));
    let shape = braced(&range.or(list(&g.symbol).map(Shape::Enumerated)).boxed());
    let fields = after("struct", &braced(&or_empty(list(&g.signature)))).map(Shape::Struct);
    let given = optional("=", &shape.clone().or(fields).boxed())
        .map(|shape| shape.unwrap_or(Shape::Opaque));
    let name = g
        .symbol
        .clone()
        .or(keys(&["this"]))
        .labelled("a name")
        .boxed();
    let plain = flag("finite")
        .then(flag("ghost"))
        .ignore_then(after("type", &name))
        .map(|name| (name, None));
    let variant = after("variant", &name).then(after("of", &g.name).map(Some));
    let operand = g.name.clone().or(keys(OPERATORS)).boxed();
    let meaning = choice((
        operand.clone().map(Interpretation::Named),
        shape.map(Interpretation::Shaped),
        native().to(Interpretation::Native),
    ));
    let implemented = after("implement", &after("type", &g.name)).then(after("with", &g.name));
    vec![
        (plain.or(variant).then(given))
            .map(|((name, variant_of), shape)| {
                Kind::Type(Type {
                    name,
                    shape,
                    variant_of,
                })
            })
            .boxed(),
        after("interpret", &operand)
            .then(after("->", &meaning.boxed()))
            .map(|(a, b)| Kind::Interpret(a, b))
            .boxed(),
        implemented
            .map(|(sort, with)| Kind::ImplementType(sort, with))
            .boxed(),
    ]
}

fn structure<'a>(
    g: &Grammar<'a>,
    declarations: &Rule<'a, Vec<Declaration>>,
) -> Vec<Rule<'a, Kind>> {
    let body = braced(declarations);
    let params = or_empty(arguments(&g.param));
    let paths = list(&g.path);
    let with = or_empty(after("with", &paths));
    let formals = or_empty(arguments(&g.param.clone().map(|param| param.name).boxed()));
    let category = key("module")
        .then(flag("object"))
        .ignore_then(flag("isolate"));
    let module = group((
        category,
        g.symbol.clone(),
        formals,
        with.clone(),
        after("=", &body),
    ))
    .map(|(isolate, name, formals, with, body)| {
        Kind::Module(Module {
            name,
            formals,
            isolate_with: isolate.then_some(with),
            body,
        })
    });
    let members = after(
        "=",
        &braced(&flag("...").then(declarations.clone()).boxed()),
    );
    let object = group((
        keys(&["object", "class", "subclass"]),
        g.symbol.clone(),
        params.clone(),
        optional("of", &g.name),
        members,
    ))
    .map(|(keyword, name, params, variant_of, (continued, body))| {
        let this = Type {
            name: Name::new("this", name.span),
            shape: Shape::Opaque,
            variant_of,
        };
        let class = (keyword.text != "object").then_some(this);
        Kind::Object(Object {
            name,
            params,
            class,
            continued,
            body,
        })
    });
    let kind = choice((
        key("isolate").to(IsolateKind::Checked),
        key("trusted").then(key("isolate")).to(IsolateKind::Trusted),
        key("extract").to(IsolateKind::Extract),
    ));
    let content = (after("{", declarations)
        .then(key("}"))
        .map(|(body, end)| (Vec::new(), Some(body), Some(end))))
    .or(paths.map(|verified| (verified, None, None)))
    .boxed();
    let isolate = group((kind, g.symbol.clone(), params, after("=", &content), with)).map(
        |(kind, name, params, (verified, body, closing_brace), with)| {
            Kind::Isolate(Isolate {
                name,
                params,
                kind,
                verified,
                with,
                body,
                closing_brace,
            })
        },
    );
    let section = select! {
        Token::Key("specification") => Section::Specification,
        Token::Key("implementation") => Section::Implementation,
        Token::Key("private") => Section::Private,
        Token::Key("global") => Section::Global,
        Token::Key("common") => Section::Common,
    };
    let constant = choice((g.name.clone(), keys(OPERATORS), keys(&["true", "false"])))
        .or(select! { Token::Text(text) = e => Name::new(text, e.span()) });
    let actual = constant
        .map(|name| Param::new(name, None))
        .or(g.param.clone())
        .boxed();
    let declared = if g.version <= Version(2) {
        g.symbol.clone()
    } else {
        g.name.clone()
    };
    let applied = declared.then(or_empty(arguments(&actual))).boxed();
    let instance = applied
        .clone()
        .then(optional(":", &applied))
        .map(|((name, params), module)| match module {
            Some((module, actuals)) => Instance {
                object: Some(Signature {
                    name,
                    params,
                    sort: None,
                }),
                module,
                actuals,
            },
            None => Instance {
                object: None,
                module: name,
                actuals: params,
            },
        });
    let instances = list(&instance.boxed());
    vec![
        module.boxed(),
        object.boxed(),
        isolate.boxed(),
        section
            .then(body)
            .map(|(section, body)| Kind::Section(section, body))
            .boxed(),
        after("instantiate", &instances)
            .map(Kind::Instances)
            .boxed(),
        after("autoinstance", &instances)
            .map(Kind::AutoInstances)
            .boxed(),
    ]
}

fn directives<'a>(g: &Grammar<'a>) -> Vec<Rule<'a, Kind>> {
    let name = g.path.clone().map(|path| path.name).boxed();
    let value = choice((
        name.clone(),
        keys(&["true", "false"]),
        select! { Token::Text(t) = e => Name::new(t, e.span()) },
    ));
    vec![
        after("include", &g.symbol).map(Kind::Include).boxed(),
        after("using", &g.symbol).map(Kind::Using).boxed(),
        after("private", &name).map(Kind::Private).boxed(),
        after("alias", &g.symbol)
            .then(after("=", &name))
            .map(|(name, target)| Kind::Alias(name, target))
            .boxed(),
        after("attribute", &name)
            .then(after("=", &value.boxed()))
            .map(|(a, b)| Kind::Attribute(a, b))
            .boxed(),
        native().to(Kind::Native).boxed(),
        keys(&["progress", "rely", "concept"])
            .then(remainder())
            .to(Kind::Inert)
            .boxed(),
        key("update")
            .then(remainder())
            .to(Kind::Unsupported("update"))
            .boxed(),
    ]
}
