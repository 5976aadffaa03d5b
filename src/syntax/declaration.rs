//! Declarations. After an error, parsing goes on at the next keyword that starts one, within the
//! same braces. This is panic-mode recovery (Aho, Lam, Sethi and Ullman, *Compilers*, 2006).

use chumsky::prelude::*;

use super::Version;
use super::action::actions;
use super::ast::{
    Claim, ClaimKind, Declaration, DeclarationKind as Kind, Definition, Interpretation, Name,
    Shape, Signature, SymbolKind, Theorem, Type,
};
use super::grammar::{Grammar, OPERATORS};
use super::proof::Proofs;
use super::rule::{
    Rule, after, braced, flag, key, keys, list, native, optional, or_empty, string, token_tree,
};
use super::structure::structures;
use super::token::Token;

/// The declarations of a file or between braces. Broken ones are left out, so the rule accepts any
/// tokens whose braces pair up.
pub fn declarations<'a>(g: &Grammar<'a>) -> Rule<'a, Vec<Declaration>> {
    let proofs = Proofs::new(g);
    recursive(|members| {
        let kinds = [
            symbols(g, &proofs),
            claims(g, &proofs),
            actions(g, &proofs),
            types(g),
            structures(g, &members.boxed()),
            directives(g),
        ];
        choice(kinds.into_iter().flatten().collect::<Vec<_>>())
            .map_with(|kind, e| {
                Some(Declaration {
                    kind,
                    span: e.span(),
                })
            })
            .labelled("a declaration")
            .recover_with(via_parser(broken_declaration().to(None)))
            .repeated()
            .collect::<Vec<_>>()
            .map(|declarations| declarations.into_iter().flatten().collect())
            .boxed()
    })
    .boxed()
}

/// A keyword at which a new declaration starts.
fn next_keyword<'a>() -> Rule<'a, ()> {
    any()
        .filter(|token: &Token<'_>| token.starts_declaration() || *token == Token::Key("init"))
        .ignored()
        .boxed()
}

/// All before `stop`, or before the brace that closes the declarations around it.
fn skip_until(stop: Rule<'_, ()>) -> Rule<'_, ()> {
    token_tree().and_is(stop.not()).repeated().boxed()
}

/// At least one token, and all from there to the next declaration.
fn broken_declaration<'a>() -> Rule<'a, ()> {
    token_tree().ignore_then(until_next_declaration()).boxed()
}

fn until_next_declaration<'a>() -> Rule<'a, ()> {
    let labelled_proof = key("proof").then(key("[")).ignored();
    let next = choice((next_keyword(), labelled_proof, key("unprovable").ignored()));
    skip_until(next.boxed())
}

fn symbols<'a>(g: &Grammar<'a>, proofs: &Proofs<'a>) -> Vec<Rule<'a, Kind>> {
    let undefined = list(
        &g.signature
            .clone()
            .map(|signature| (signature, None))
            .boxed(),
    );
    // Only compiled code uses the default of a parameter. A proof is for all of its values.
    let default = choice((g.symbol.clone(), keys(&["true", "false"]), string()));
    let parameter = group((g.signature.clone(), optional("=", &default.boxed())))
        .map(|(signature, _)| vec![(signature, None)])
        .boxed();
    let declare = |keyword, kind, symbols: &Rule<'a, _>| {
        after(keyword, symbols)
            .map(move |symbols| Kind::Symbols(kind, symbols))
            .boxed()
    };
    vec![
        declare("relation", SymbolKind::Relation, &g.defined_symbols),
        declare("function", SymbolKind::Function, &g.defined_symbols),
        declare("derived", SymbolKind::Function, &g.defined_symbols),
        declare("individual", SymbolKind::Function, &undefined),
        declare("var", SymbolKind::Function, &undefined),
        declare("parameter", SymbolKind::Parameter, &parameter),
        declare("destructor", SymbolKind::Destructor, &undefined),
        declare("field", SymbolKind::Field, &undefined),
        declare("constructor", SymbolKind::Constructor, &undefined),
        definitions(g, proofs),
    ]
}

fn definitions<'a>(g: &Grammar<'a>, proofs: &Proofs<'a>) -> Rule<'a, Kind> {
    let equation = g.signature.clone().then(after("=", &g.value)).boxed();
    // A definition in braces is a schema, which only proofs instantiate.
    let equations = list(&equation)
        .map(|all| (all, false))
        .or(braced(&equation).map(|one| (vec![one], true)));
    group((
        flag("explicit"),
        key("definition"),
        g.label.clone().or_not(),
        equations,
        proofs.attached.clone(),
    ))
    .map(|(explicit, _, label, (equations, is_schema), proof)| {
        let define = |(head, value)| Definition {
            label: label.clone(),
            head,
            value,
            explicit: explicit || is_schema,
            proof: proof.clone(),
        };
        Kind::Definitions(equations.into_iter().map(define).collect())
    })
    .boxed()
}

fn claims<'a>(g: &Grammar<'a>, proofs: &Proofs<'a>) -> Vec<Rule<'a, Kind>> {
    let schema = group((
        after("schema", &g.signature),
        after("=", &proofs.proposition),
    ))
    .map(|(head, proposition)| Kind::Schema(head, proposition));
    let head = g
        .signature
        .clone()
        .then_ignore(key("="))
        .or(g.label.clone().map(Signature::bare));
    let theorem = group((
        key("theorem"),
        head,
        proofs.proposition.clone(),
        proofs.attached.clone(),
    ))
    .map(|(_, head, proposition, proof)| {
        Kind::Theorem(Theorem {
            head,
            proposition,
            proof,
        })
    });
    let proof = group((after("proof", &g.label), proofs.tactic.clone()))
        .map(|(label, tactic)| Kind::Proof(label, tactic));
    vec![
        claim(g, proofs),
        schema.boxed(),
        theorem.boxed(),
        proof.boxed(),
    ]
}

/// An axiom, a property, an invariant or an initial condition.
fn claim<'a>(g: &Grammar<'a>, proofs: &Proofs<'a>) -> Rule<'a, Kind> {
    let modifiers = group((flag("explicit"), flag("unprovable"), flag("temporal")))
        .then_ignore(keyword_of_other_version(g.version))
        .boxed();
    let keyword = select! {
        Token::Key("axiom") => ClaimKind::Axiom,
        Token::Key("property") => ClaimKind::Property,
        Token::Key("conjecture" | "invariant") => ClaimKind::Invariant,
        Token::Key("init") => ClaimKind::Init,
    };
    group((
        modifiers,
        keyword,
        proofs.claim.clone(),
        optional("named", &g.signature),
        proofs.attached.clone(),
    ))
    .map_with(
        |((explicit, unprovable, temporal), kind, claim, witness, proof), e| {
            let span = e.span();
            Kind::Claim(
                kind,
                Claim {
                    explicit,
                    unprovable,
                    temporal,
                    witness,
                    proof,
                    span,
                    ..claim
                },
            )
        },
    )
    .boxed()
}

/// Reads nothing, but reports an error if the claim ahead is of a kind that this version lacks.
fn keyword_of_other_version<'a>(version: Version) -> Rule<'a, ()> {
    let (lacking, instead): (&[&str], _) = if version >= Version(7) {
        (&["init"], "use `after init { … }`")
    } else {
        (&["invariant"], "write `conjecture`")
    };
    keys(lacking)
        .rewind()
        .or_not()
        .validate(move |keyword, _, errors| {
            if let Some(Name { text, span }) = keyword {
                let message = format!("Ivy {version} has no `{text}` declaration; {instead}");
                errors.emit(Rich::custom(span, message));
            }
        })
        .boxed()
}

fn types<'a>(g: &Grammar<'a>) -> Vec<Rule<'a, Kind>> {
    let range =
        group((g.name.clone(), after("..", &g.name))).map(|(low, high)| Shape::Range(low, high));
    let elements = braced(&range.or(list(&g.symbol).map(Shape::Enumerated)).boxed());
    let fields = after("struct", &braced(&or_empty(list(&g.signature)))).map(Shape::Struct);
    let shape = optional("=", &elements.clone().or(fields).boxed());

    let name = g
        .symbol
        .clone()
        .or(keys(&["this"]))
        .labelled("a name")
        .boxed();
    let plain = group((flag("finite"), flag("ghost"), after("type", &name)))
        .map(|(finite, _, name)| ((name, None), finite));
    let variant = after("variant", &name).then(after("of", &g.name).map(Some));
    let declared = plain.or(variant.map(|head| (head, false))).then(shape).map(
        |(((name, variant_of), finite), shape)| {
            let shape = shape.unwrap_or(Shape::Opaque);
            Kind::Type(Type {
                name,
                shape,
                variant_of,
                finite,
            })
        },
    );

    let operand = g.name.clone().or(keys(OPERATORS)).boxed();
    let meaning = choice((
        operand.clone().map(Interpretation::Named),
        elements.map(Interpretation::Shaped),
        native().to(Interpretation::Native),
    ));
    let interpreted = group((after("interpret", &operand), after("->", &meaning.boxed())))
        .map(|(subject, meaning)| Kind::Interpret(subject, meaning));
    let implemented = group((
        key("implement"),
        after("type", &g.name),
        after("with", &g.name),
    ))
    .map(|(_, sort, with)| Kind::ImplementType(sort, with));
    vec![declared.boxed(), interpreted.boxed(), implemented.boxed()]
}

fn directives<'a>(g: &Grammar<'a>) -> Vec<Rule<'a, Kind>> {
    let name = g.path.clone().map(|path| path.name).boxed();
    let alias = group((after("alias", &g.symbol), after("=", &name)))
        .map(|(name, target)| Kind::Alias(name, target));
    let value = choice((name.clone(), keys(&["true", "false"]), string()));
    let attribute = group((after("attribute", &name), after("=", &value.boxed())))
        .map(|(name, value)| Kind::Attribute(name, value));
    let rest = until_next_declaration();
    vec![
        after("include", &g.symbol).map(Kind::Include).boxed(),
        after("using", &g.symbol).map(Kind::Using).boxed(),
        after("private", &name).map(Kind::Private).boxed(),
        alias.boxed(),
        attribute.boxed(),
        native().to(Kind::Native).boxed(),
        keys(&["progress", "rely", "concept"])
            .then(rest.clone())
            .to(Kind::Inert)
            .boxed(),
        after("update", &rest)
            .to(Kind::Unsupported("update"))
            .boxed(),
    ]
}
