//! Precedences, and temporal formulas.

use super::{Version, tree};

#[track_caller]
fn assert_formula(minor: u8, text: &str, expected: &str) {
    let claim = tree(Version(minor), &format!("axiom {text}"));
    assert_eq!(claim, format!("(claim {expected})"));
}

#[test]
fn implication_groups_to_the_right_only_before_1_7() {
    assert_formula(6, "p -> q -> r", "(Implies [p (Implies [q r])])");
    assert_formula(7, "p -> q -> r", "(Implies [(Implies [p q]) r])");
}

#[test]
fn conjunctions_are_flat_and_quantifiers_reach_to_the_end() {
    assert_formula(
        7,
        "p & q & r | ~x = y",
        "(Or [(And [p q r]) (Not (Equal [x y]))])",
    );
    assert_formula(
        7,
        "p & forall X:t. q | r",
        "(And [p (Forall [X:t] (Or [q r]))])",
    );
}

#[test]
fn temporal_operators_reach_over_implication_from_1_7() {
    let text = "globally p -> eventually q";
    assert_formula(6, text, "(Implies [(globally p) (eventually q)])");
    assert_formula(7, text, "(globally (Implies [p (eventually q)]))");
    assert_formula(7, "□ ◇ p", "(globally (eventually p))");
}

#[test]
fn when_operators_keep_their_value_and_their_condition() {
    assert_formula(8, "x whenfirst p & q", "(whenFirst x (And [p q]))");
    assert_formula(8, "x whenlast p", "(whenLast x p)");
    assert_formula(
        8,
        "x whennext p whenprev q",
        "(whenPrevious (whenNext x p) q)",
    );
}

#[test]
fn binders_keep_their_variables_and_their_arguments() {
    assert_formula(
        7,
        "($l2s_w X:t, Y. r(X, Y))(a, b)",
        "($ l2s_w [X:t Y] (r [X Y]) [a b])",
    );
    assert_formula(7, "$l2s_s. p & q", "($ l2s_s (And [p q]))");
    assert_formula(7, "$was$ p", "($ was p)");
}

#[test]
fn an_error_deep_inside_operators_is_found_without_trying_every_level_again() {
    for level in ["p | p & (", "p | p & f(", "p | p & x if ", "($x. "] {
        let text = format!("axiom {}p\naxiom q", level.repeat(40));
        let file = super::parse(Version(7), &text);
        let [error] = &file.errors[..] else {
            panic!("not one error: {:?}", file.errors);
        };
        assert!(
            error.message.ends_with("found `axiom`"),
            "{}",
            error.message
        );
    }
}

#[test]
fn nested_binders_are_each_read_once() {
    let text = format!("axiom {}p{}", "($x. ".repeat(40), ")".repeat(40));
    assert_eq!(tree(Version(7), &text).matches("($ x").count(), 40);
}
