//! A `scenario` is a Petri net that constrains the order of calls. It is read as the monitors that it stands for.
//!
//! Each place is a flag. Before an action, one of its enabled transitions must fire. After it, each enabled one does.

use chumsky::prelude::*;
use indexmap::IndexMap;

use super::ast::*;
use super::grammar::{Grammar, Rule, after, braced, key, list, or_empty, plain_claim};
use crate::source::Span;

#[derive(Clone)]
struct Transition {
    from: Vec<Name>,
    to: Vec<Name>,
    timing: Timing,
    head: Action,
    body: Block,
    span: Span,
}

/// `monitor` reads what follows a transition's colon.
pub fn scenario<'a>(
    g: &Grammar<'a>,
    monitor: &Rule<'a, (Timing, Action, Block)>,
) -> Rule<'a, DeclarationKind> {
    let places = list(&g.symbol);
    let transition = group((
        places.clone(),
        or_empty(after("->", &places)),
        after(":", monitor),
    ))
    .map_with(|(from, to, (timing, head, body)), e| Transition {
        from,
        to,
        timing,
        head,
        body,
        span: e.span(),
    });
    let net = after("->", &places)
        .then_ignore(key(";"))
        .then(transition.repeated().collect::<Vec<_>>());
    after("scenario", &braced(&net.boxed()))
        .map_with(|(marked, transitions), e| {
            DeclarationKind::Scenario(declarations(&marked, &transitions, e.span()))
        })
        .boxed()
}

fn declarations(marked: &[Name], transitions: &[Transition], span: Span) -> Vec<Declaration> {
    let mut places: IndexMap<&str, &Name> = IndexMap::new();
    for place in marked.iter().chain(
        transitions
            .iter()
            .flat_map(|one| one.from.iter().chain(&one.to)),
    ) {
        places.entry(&place.text).or_insert(place);
    }
    let flag = |place: &&Name| {
        (
            Signature {
                name: (*place).clone(),
                params: Vec::new(),
                sort: None,
            },
            None,
        )
    };
    let flags = DeclarationKind::Symbols(SymbolKind::Relation, places.values().map(flag).collect());

    let marking = places
        .values()
        .map(|place| set(place, marked.iter().any(|other| other.text == place.text)));
    let initializer = Action::named(
        Name::new("init", span),
        Block {
            statements: marking.collect(),
            span,
        },
    );
    let mut kinds = vec![flags, DeclarationKind::Monitor(Timing::After, initializer)];

    let mut groups: IndexMap<(&str, Timing), Vec<&Transition>> = IndexMap::new();
    for transition in transitions {
        groups
            .entry((&transition.head.name.text, transition.timing))
            .or_default()
            .push(transition);
    }
    kinds.extend(groups.values().map(|group| monitor(group)));
    kinds
        .into_iter()
        .map(|kind| Declaration { kind, span })
        .collect()
}

/// The one monitor for the transitions on one side of one action, of which there is at least one.
fn monitor(transitions: &[&Transition]) -> DeclarationKind {
    let first = transitions[0];
    let longest = |formals: fn(&Action) -> &Vec<Param>| {
        transitions
            .iter()
            .rev()
            .map(|one| formals(&one.head))
            .max_by_key(|all| all.len())
            .cloned()
            .unwrap_or_default()
    };
    let (params, results) = (longest(|head| &head.params), longest(|head| &head.results));
    let firings = transitions.iter().map(|transition| {
        let pairs = transition
            .head
            .params
            .iter()
            .zip(&params)
            .chain(transition.head.results.iter().zip(&results));
        firing(
            transition,
            pairs
                .map(|(own, shared)| (own.name.clone(), shared.name.clone()))
                .collect(),
        )
    });
    let statements = match first.timing {
        Timing::Before => vec![any_of(&firings.collect::<Vec<_>>())],
        _ => firings.collect(),
    };
    let head = Action::named(
        first.head.name.clone(),
        Block {
            statements,
            span: first.span,
        },
    );
    DeclarationKind::Monitor(
        first.timing,
        Action {
            params,
            results,
            ..head
        },
    )
}

fn firing(transition: &Transition, renamings: Vec<(Name, Name)>) -> Statement {
    let span = transition.span;
    let tokens = transition
        .from
        .iter()
        .map(|place| Expr::apply(place.clone(), Vec::new()));
    let enabled = Expr::new(
        ExprKind::Connective(Connective::And, tokens.collect()),
        span,
    );
    let taken = transition.from.iter().map(|place| set(place, false));
    let mut statements: Vec<Statement> = taken
        .chain(transition.to.iter().map(|place| set(place, true)))
        .collect();
    statements.push(statement(
        StatementKind::Let(renamings, transition.body.clone()),
        span,
    ));
    if transition.timing == Timing::Before {
        statements.insert(
            0,
            statement(
                StatementKind::Assume(plain_claim(None, Some(enabled), span)),
                span,
            ),
        );
        return statement(StatementKind::Block(Block { statements, span }), span);
    }
    statement(
        StatementKind::If(
            Condition::Formula(enabled),
            Block { statements, span },
            None,
        ),
        span,
    )
}

/// The environment picks one of the alternatives. It does so through a local, as an `if *` could be annotated.
fn any_of(alternatives: &[Statement]) -> Statement {
    let span = alternatives[0].span;
    if let [only] = alternatives {
        return only.clone();
    }
    let (first, second) = alternatives.split_at(alternatives.len() / 2);
    let pick = Name::new("transition'", span);
    let test = Condition::Formula(Expr::apply(pick.clone(), Vec::new()));
    let block = |only: Statement| Block {
        statements: vec![only],
        span,
    };
    let fork = statement(
        StatementKind::If(test, block(any_of(first)), Some(Box::new(any_of(second)))),
        span,
    );
    statement(
        StatementKind::Local(
            vec![Param::new(pick, Some(Name::new("bool", span)))],
            block(fork),
        ),
        span,
    )
}

fn set(place: &Name, value: bool) -> Statement {
    let value = Expr::new(ExprKind::Bool(value), place.span);
    statement(
        StatementKind::Assign(Expr::apply(place.clone(), Vec::new()), value),
        place.span,
    )
}

fn statement(kind: StatementKind, span: Span) -> Statement {
    Statement {
        kind,
        span,
        semicolon: None,
    }
}
