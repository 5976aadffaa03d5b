//! Proofs, in the tactic language of Ivy's manual.
//!
//! A mistake between the braces of a proof, or in the form of a binding, is no error of the file:
//! see [`Deferred`].

use chumsky::prelude::*;

use super::ast::{
    Binding, Claim, Deferred, Hint, HintKind, Instantiation, Proposition, Renaming, Signature,
    Tactic, TacticKind, Unfolding,
};
use super::grammar::Grammar;
use super::rule::{
    Rule, after, brace_group, braced, deferred, flag, key, list, optional, or_empty,
};
use super::{Version, schema};

/// The rules for proofs and for what they prove.
pub struct Proofs<'a> {
    /// A schema or a formula.
    pub proposition: Rule<'a, Proposition>,
    /// A proposition with its label, if any.
    pub claim: Rule<'a, Claim>,
    /// What follows the keyword `proof`.
    pub tactic: Rule<'a, Box<Tactic>>,
    /// The proof after a claim, if there is one. A proof with a label is a declaration of its own.
    pub attached: Rule<'a, Option<Box<Tactic>>>,
}

impl<'a> Proofs<'a> {
    pub fn new(g: &Grammar<'a>) -> Self {
        let schema = schema::schema(g);
        let claim = schema::claim(g, &schema);
        let proposition = schema.or(g.expr.clone().map(Proposition::Formula)).boxed();
        let tactic = tactic(g, &claim).map(Box::new).boxed();
        Self {
            attached: optional("proof", &tactic),
            proposition,
            claim,
            tactic,
        }
    }
}

fn tactic<'a>(g: &Grammar<'a>, claim: &Rule<'a, Claim>) -> Rule<'a, Tactic> {
    let binding = binding(g);
    recursive(|tactic| {
        let steps = tactic.then_ignore(flag(";")).repeated().collect::<Vec<_>>();
        let sequence = deferred(&brace_group(), braced(&steps.boxed()), g.version)
            .map(TacticKind::Sequence)
            .boxed();
        if g.version <= Version(6) {
            let apply = instantiation(g, empty().to(Vec::new()).boxed(), &binding);
            return spanned(apply.map(TacticKind::Apply).or(sequence).boxed());
        }
        let subproof = spanned(sequence.clone()).map(Box::new).boxed();
        let mut tactics = vec![sequence];
        tactics.extend(simple(g, &binding));
        tactics.extend(compound(g, claim, &binding, &subproof));
        spanned(choice(tactics).labelled("a proof").boxed())
    })
    .boxed()
}

fn spanned(kind: Rule<'_, TacticKind>) -> Rule<'_, Tactic> {
    kind.map_with(|kind, e| Tactic {
        kind,
        span: e.span(),
    })
    .boxed()
}

/// The tactics that hold no further proof.
fn simple<'a>(
    g: &Grammar<'a>,
    binding: &Rule<'a, Deferred<Binding>>,
) -> [Rule<'a, TacticKind>; 10] {
    let renamings = renamings(g);
    let instance = instantiation(g, or_empty(renamings.clone()), binding);
    let bindings = list(binding);
    let witness = after("with", &bindings).map(TacticKind::Witness);
    let instantiate = group((g.label.clone().or_not(), instance.clone()))
        .map(|(label, instance)| TacticKind::Instantiate(label, instance));
    let unfolding =
        group((g.path.clone(), renamings.repeated().collect())).map(|(definition, renamings)| {
            Unfolding {
                definition,
                renamings,
            }
        });
    let unfold = group((
        g.name.clone().or_not(),
        after("with", &list(&unfolding.boxed())),
    ))
    .map(|(premise, definitions)| TacticKind::Unfold(premise, definitions));
    [
        after("apply", &instance).map(TacticKind::Apply).boxed(),
        after("assume", &instance).map(TacticKind::Assume).boxed(),
        after("instantiate", &witness.or(instantiate).boxed()),
        after("unfold", &unfold.boxed()),
        after("let", &bindings).map(TacticKind::Let).boxed(),
        after("function", &g.defined_symbols)
            .map(TacticKind::Function)
            .boxed(),
        after("forget", &list(&g.path))
            .map(TacticKind::Forget)
            .boxed(),
        after("spoil", &g.name).map(TacticKind::Spoil).boxed(),
        key("showgoals").to(TacticKind::ShowGoals).boxed(),
        key("defergoal").to(TacticKind::DeferGoal).boxed(),
    ]
}

/// The tactics that may hold a further proof, which `subproof` reads with its braces.
fn compound<'a>(
    g: &Grammar<'a>,
    claim: &Rule<'a, Claim>,
    binding: &Rule<'a, Deferred<Binding>>,
    subproof: &Rule<'a, Box<Tactic>>,
) -> [Rule<'a, TacticKind>; 4] {
    let attached = optional("proof", subproof);
    let property = group((
        flag("temporal"),
        after("property", &g.claim),
        optional("named", &g.signature),
    ))
    .map(|(temporal, claim, witness)| Claim {
        temporal,
        witness,
        ..claim
    });
    let theorem = after("theorem", claim);
    let lemma = property
        .or(theorem)
        .then(attached.clone())
        .map_with(|(claim, proof), e| {
            TacticKind::Property(Box::new(Claim {
                proof,
                span: e.span(),
                ..claim
            }))
        });
    let hints = optional("with", &hints(g, binding)).map(|hints| hints.unwrap_or(Ok(Vec::new())));
    let named = group((after("tactic", &g.symbol), hints, attached))
        .map(|(name, hints, proof)| TacticKind::Named { name, hints, proof });
    let labelled = group((after("proof", &g.label), subproof.clone()))
        .map(|(label, proof)| TacticKind::Labelled(label, proof));
    let cases = group((
        after("if", &g.expr),
        subproof.clone(),
        after("else", subproof),
    ))
    .map(|(condition, then, otherwise)| TacticKind::If(condition, then, otherwise));
    [
        lemma.boxed(),
        named.boxed(),
        labelled.boxed(),
        cases.boxed(),
    ]
}

fn instantiation<'a>(
    g: &Grammar<'a>,
    renamings: Rule<'a, Vec<Renaming>>,
    binding: &Rule<'a, Deferred<Binding>>,
) -> Rule<'a, Instantiation> {
    group((
        g.name.clone(),
        renamings,
        or_empty(after("with", &list(binding))),
    ))
    .map(|(schema, renamings, matches)| Instantiation {
        schema,
        renamings,
        matches,
    })
    .boxed()
}

/// `<Y/X, g/f>`
fn renamings<'a>(g: &Grammar<'a>) -> Rule<'a, Vec<Renaming>> {
    let word = g.symbol.clone().or(g.variable.clone()).boxed();
    let renaming = group((word.clone(), after("/", &word))).map(|(new, old)| Renaming { new, old });
    list(&renaming.boxed())
        .delimited_by(key("<"), key(">"))
        .boxed()
}

/// A binding extends as far as a formula would, but its first `=` binds more loosely than all else.
fn binding<'a>(g: &Grammar<'a>) -> Rule<'a, Deferred<Binding>> {
    let variable =
        group((g.variable.clone(), optional(":", &g.name))).map(|(name, sort)| Signature {
            sort,
            ..Signature::bare(name)
        });
    let binding = group((variable.or(g.signature.clone()), after("=", &g.expr)))
        .map(|(head, value)| Binding { head, value });
    deferred(
        &g.expr.clone().ignored().boxed(),
        binding.boxed(),
        g.version,
    )
}

/// What follows the `with` of a built-in tactic: declarations, in braces or not, or else bindings.
fn hints<'a>(
    g: &Grammar<'a>,
    binding: &Rule<'a, Deferred<Binding>>,
) -> Rule<'a, Deferred<Vec<Hint>>> {
    let spanned = |kind: Rule<'a, HintKind>| {
        kind.map_with(|kind, e| Hint {
            kind,
            span: e.span(),
        })
        .boxed()
    };
    let invariant = after("invariant", &g.claim).map_with(|claim, e| {
        HintKind::Invariant(Box::new(Claim {
            span: e.span(),
            ..claim
        }))
    });
    let definition = after("definition", binding).map(HintKind::Definition);
    let trigger = group((after("trigger", &g.name), after("with", &list(&g.expr))))
        .map(|(schema, terms)| HintKind::Trigger(schema, terms));
    let declarations = spanned(choice((invariant, definition, trigger)).boxed())
        .repeated()
        .at_least(1)
        .collect::<Vec<_>>()
        .boxed();
    let in_braces = deferred(
        &brace_group(),
        braced(&or_empty(declarations.clone())),
        g.version,
    );
    let bindings = list(&spanned(binding.clone().map(HintKind::Let).boxed()));
    choice((declarations.map(Ok), in_braces, bindings.map(Ok))).boxed()
}
