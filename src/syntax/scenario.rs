//! A `scenario` is a Petri net that constrains the order of calls. It is read as the monitors that
//! it stands for.
//!
//! Each place is a flag, which is true while the place has a token. Before an action, one of its
//! enabled transitions must fire. After it, each enabled one does.

use chumsky::prelude::*;
use indexmap::IndexMap;
use itertools::{Itertools, chain};

use super::ast::{
    Action, Block, Claim, Condition, Connective, Declaration, DeclarationKind, Expr, ExprKind,
    Name, Param, Proposition, Signature, Statement, StatementKind, SymbolKind, Timing,
};
use super::grammar::Grammar;
use super::rule::{Rule, after, braced, key, list, or_empty};
use crate::source::Span;

/// `from -> to : before action { body }`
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

/// The flags, their initializer, and a monitor for each side of an action that has transitions.
fn declarations(marked: &[Name], transitions: &[Transition], span: Span) -> Vec<Declaration> {
    let connected = transitions.iter().flat_map(|one| chain(&one.from, &one.to));
    let places: Vec<&Name> = chain(marked, connected)
        .unique_by(|&place| &place.text)
        .collect();
    let flags = places
        .iter()
        .map(|&place| (Signature::bare(place.clone()), None));

    let is_marked = |place: &Name| marked.iter().any(|other| other.text == place.text);
    let statements = places
        .iter()
        .map(|place| set(place, is_marked(place)))
        .collect();
    let initializer = Action::named(Name::new("init", span), Block { statements, span });

    let mut sides: IndexMap<(&str, Timing), Vec<&Transition>> = IndexMap::new();
    for transition in transitions {
        let side = (transition.head.name.text.as_str(), transition.timing);
        sides.entry(side).or_default().push(transition);
    }
    let state = [
        DeclarationKind::Symbols(SymbolKind::Relation, flags.collect()),
        DeclarationKind::Monitor(Timing::After, initializer),
    ];
    chain(state, sides.values().map(|side| monitor(side)))
        .map(|kind| Declaration { kind, span })
        .collect()
}

/// The one monitor for the transitions on one side of one action, of which there is at least one.
fn monitor(transitions: &[&Transition]) -> DeclarationKind {
    let first = transitions[0];
    let params = first_longest(transitions.iter().map(|one| &one.head.params));
    let results = first_longest(transitions.iter().map(|one| &one.head.results));
    // Each transition has its own names for the formals.
    let renamings = |head: &Action| {
        chain(
            head.params.iter().zip(&params),
            head.results.iter().zip(&results),
        )
        .map(|(own, shared)| (own.name.clone(), shared.name.clone()))
        .collect()
    };
    let firings: Vec<Statement> = transitions
        .iter()
        .map(|transition| firing(transition, renamings(&transition.head)))
        .collect();
    let statements = match first.timing {
        Timing::Before => vec![any_of(&firings)],
        Timing::After | Timing::Implement => firings,
    };
    let action = Action::named(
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
            ..action
        },
    )
}

fn first_longest<'p>(lists: impl Iterator<Item = &'p Vec<Param>>) -> Vec<Param> {
    let longest = lists.min_by_key(|list| std::cmp::Reverse(list.len()));
    longest.cloned().unwrap_or_default()
}

/// Moves the tokens and runs the body. Before an action the transition is assumed to be enabled,
/// and after it that is tested.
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
    let body = StatementKind::Let(renamings, transition.body.clone());
    let mut statements: Vec<Statement> = chain!(
        transition.from.iter().map(|place| set(place, false)),
        transition.to.iter().map(|place| set(place, true)),
        [Statement::new(body, span)],
    )
    .collect();
    let kind = if transition.timing == Timing::Before {
        let assumption = Claim::new(None, Proposition::Formula(enabled), span);
        statements.insert(0, Statement::new(StatementKind::Assume(assumption), span));
        StatementKind::Block(Block { statements, span })
    } else {
        StatementKind::If(
            Condition::Formula(enabled),
            Block { statements, span },
            None,
        )
    };
    Statement::new(kind, span)
}

/// The environment picks one of the alternatives, of which there is at least one. Halving keeps the
/// tree shallow.
fn any_of(alternatives: &[Statement]) -> Statement {
    if let [only] = alternatives {
        return only.clone();
    }
    let span = alternatives[0].span;
    let (first, second) = alternatives.split_at(alternatives.len() / 2);
    let then = Block {
        statements: vec![any_of(first)],
        span,
    };
    let otherwise = Some(Box::new(any_of(second)));
    Statement::new(
        StatementKind::If(Condition::Transition, then, otherwise),
        span,
    )
}

/// `place := value`
fn set(place: &Name, value: bool) -> Statement {
    let target = Expr::apply(place.clone(), Vec::new());
    let value = Expr::new(ExprKind::Bool(value), place.span);
    Statement::new(StatementKind::Assign(target, value), place.span)
}
