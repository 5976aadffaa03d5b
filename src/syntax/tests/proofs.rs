//! Schemata, theorems and tactics.

use super::show::Show;
use super::{Version, parse, tree};
use crate::source::Span;
use crate::syntax::ast::{DeclarationKind, Proposition, TacticKind};

/// A tactic has the same tree alone and in braces.
#[track_caller]
fn assert_tactic(text: &str, expected: &str) {
    let alone = tree(Version::LATEST, &format!("proof [goal] {text}"));
    assert_eq!(alone, format!("(proof goal {expected})"));
    let in_braces = tree(Version::LATEST, &format!("proof [goal] {{ {text} }}"));
    assert_eq!(in_braces, format!("(proof goal (sequence [{expected}]))"));
}

#[test]
fn schemata_are_instantiated_with_renamings_and_matches() {
    assert_tactic("apply ind[nat]", "(apply ind[nat])");
    assert_tactic(
        "apply cong<Y/X, g/f> with X:t = a, p(Z) = q(Z) & r",
        "(apply (cong [X=>Y f=>g] [(:= X:t a) (:= (p [Z]) (And [(q [Z]) r]))]))",
    );
    assert_tactic("assume o.trans with X = a", "(assume (o.trans [(:= X a)]))");
    assert_tactic("instantiate trans", "(instantiate trans)");
    assert_tactic(
        "instantiate [step] trans<Y/X>",
        "(instantiate step (trans [X=>Y]))",
    );
}

#[test]
fn tactics_that_rework_the_goal() {
    assert_tactic(
        "instantiate with X = a, Y = b",
        "(witness [(:= X a) (:= Y b)])",
    );
    assert_tactic("let X = f(a)", "(let [(:= X (f [a]))])");
    assert_tactic("unfold with f", "(unfold [f])");
    assert_tactic(
        "unfold h with f<Y/X><Z/X>, g",
        "(unfold h [(f [[X=>Y] [X=>Z]]) g])",
    );
    assert_tactic("forget h, o.k", "(forget [h o.k])");
    assert_tactic(
        "function f(X:t):u = g(X)",
        "(function [((f [X:t]):u (g [X]))])",
    );
    assert_tactic("spoil h", "(spoil h)");
}

#[test]
fn tactics_with_proofs_inside() {
    assert_tactic(
        "{ showgoals; defergoal showgoals }",
        "(sequence [showgoals defergoal showgoals])",
    );
    assert_tactic(
        "if p { apply a } else {}",
        "(if p (sequence [(apply a)]) sequence)",
    );
    assert_tactic(
        "proof [base] { apply a }",
        "(proof base (sequence [(apply a)]))",
    );
    assert_tactic(
        "property [h] exists X. p(X) named w proof { apply a }",
        "(claim h (Exists [X] (p [X])) w (sequence [(apply a)]))",
    );
    assert_tactic(
        "temporal property globally p",
        "(claim temporal (globally p))",
    );
    assert_tactic(
        "theorem [h] { property p property q }",
        "(claim h (rule [(claim p)] q))",
    );
}

#[test]
fn built_in_tactics_keep_their_hints() {
    assert_tactic("tactic vcgen", "(tactic vcgen)");
    assert_tactic("tactic tempind with X = a", "(tactic tempind [(:= X a)])");
    let hints = "invariant [i] p definition work(X) = q(X) | r trigger s with f(X), Y";
    let expected = "(tactic l2s [(claim i p) (definition (:= (work [X]) (Or [(q [X]) r]))) \
                    (trigger s [(f [X]) Y])] sequence)";
    assert_tactic(&format!("tactic l2s with {hints} proof {{}}"), expected);
    assert_tactic(
        &format!("tactic l2s with {{ {hints} }} proof {{}}"),
        expected,
    );
}

#[test]
fn before_1_7_a_schema_is_applied_without_a_keyword() {
    assert_eq!(
        tree(Version(6), "property p proof { ind with X = a; refl }"),
        "(claim p (sequence [(apply (ind [(:= X a)])) (apply refl)]))",
    );
}

#[test]
fn a_schema_has_premises_and_a_conclusion() {
    let induction = "axiom [ind] {
        type t
        relation p(X:t)
        explicit property [base] p(0)
        theorem [step] { fresh individual x:t  property p(x) -> p(s(x)) }
        property p(X)
    }";
    assert_eq!(
        tree(Version(7), induction),
        "(claim ind (rule [(type t) (Relation [(p [X:t])]) (claim explicit base (p [0])) \
         (claim step (rule [(Function fresh [x:t])] (Implies [(p [x]) (p [(s [x])])])))] (p [X])))",
    );
    assert_eq!(
        tree(
            Version(7),
            "schema rec = { function g(X:t):t  definition f(X) = g(X) }"
        ),
        "(schema rec (rule [(Function [(g [X:t]):t])] (definition (f [X]) (g [X]))))",
    );
}

#[test]
fn theorems_definitions_and_assertions_keep_their_proofs() {
    assert_eq!(
        tree(Version(7), "theorem [same] { property p } proof apply a"),
        "(theorem same (rule p) (apply a))",
    );
    assert_eq!(
        tree(Version(7), "theorem holds(x) = p(x)"),
        "(theorem (holds [x]) (p [x]))"
    );
    assert_eq!(
        tree(Version(7), "definition f(X) = f(X) proof apply rec"),
        "[(definition (f [X]) (f [X]) (apply rec))]",
    );
    let action = "action a = { assert p proof apply b; while q invariant r proof apply c {} }";
    let file = parse(Version(7), action);
    let claims = file.declarations[0]
        .statements()
        .flat_map(|statement| statement.claims());
    assert_eq!(
        claims.map(Show::show).collect::<Vec<_>>(),
        ["(claim p (apply b))", "(claim r (apply c))"],
    );
}

#[test]
fn a_malformed_proof_keeps_its_error_to_itself() {
    assert_tactic(
        "apply a with x",
        "(apply (a [<expected `=`, found the end of the text>]))",
    );
    assert_tactic(
        "{ showgoals; { apply X }; defergoal }",
        "(sequence [showgoals (sequence <expected a name, found `X`>) defergoal])",
    );
    assert_eq!(
        tree(Version(7), "axiom { type t }"),
        "(claim <this schema has no conclusion>)"
    );
}

#[test]
fn the_parts_of_a_proof_have_their_spans() {
    let text = "theorem [h] { type t  property p } proof tactic l2s with invariant q & r";
    let at = |span: Span| &text[span.range()];
    let file = parse(Version(7), text);
    let DeclarationKind::Theorem(theorem) = &file.declarations[0].kind else {
        panic!()
    };
    let Proposition::Schema(Ok(schema)) = &theorem.proposition else {
        panic!()
    };

    assert_eq!(at(schema.premises[0].span), "type t");
    let tactic = theorem.proof.as_ref().unwrap();
    assert_eq!(at(tactic.span), "tactic l2s with invariant q & r");
    let TacticKind::Named {
        hints: Ok(hints), ..
    } = &tactic.kind
    else {
        panic!()
    };
    assert_eq!(at(hints[0].span), "invariant q & r");
}
