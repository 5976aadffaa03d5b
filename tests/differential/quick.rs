//! What `cargo test` runs: a seeded part of each comparison, and tests that the comparisons can
//! fail.

use std::path::{Path, PathBuf};
use std::process::Command;

use itertools::Itertools;
use libtest_mimic::Trial;

use crate::answer::Answer;
use crate::cases::{self, Case};
use crate::checkers::Checkers;
use crate::generate;
use crate::mutate::{Mutation, mutations};
use crate::proofs;
use crate::runs::{self, Outcome};

macro_rules! trials {
    ($($test:ident),*) => {
        [$(Trial::test(stringify!($test), || { $test(); Ok(()) })),*]
    };
}

/// The tests. Those that need `ivy_check` are ignored where it is missing.
pub fn tests() -> Vec<Trial> {
    let alone = trials![
        each_body_invariant_and_guard_is_mutated,
        each_part_of_a_proof_is_dropped,
        most_generated_models_are_valid,
        a_checker_that_passes_everything_is_caught,
        a_reference_that_answers_nothing_fails_the_run
    ];
    let with_ivy = trials![
        no_mutant_of_our_models_is_wrongly_safe,
        no_mutant_of_our_proofs_is_wrongly_safe,
        generated_models_get_the_same_answers
    ];
    // With TRELLIS_TEST_TOOLS these run anyway, and fail.
    let skipped = std::env::var_os("TRELLIS_TEST_TOOLS").is_none() && !has_reference();
    if skipped {
        eprintln!("not tested against `ivy_check`, which does not run; IVY_CHECK can name it");
    }
    alone
        .into_iter()
        .chain(with_ivy.map(|trial| trial.with_ignored_flag(skipped)))
        .collect()
}

fn has_reference() -> bool {
    let found = Command::new("sh")
        .args(["-c", "command -v \"$0\""])
        .arg(Checkers::default().ivy_check)
        .output();
    found.is_ok_and(|output| output.status.success())
}

fn no_mutant_of_our_models_is_wrongly_safe() {
    let folders = ["tests/language", "tests/semantics", "ivy-models"];
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut models = cases::under(&folders.map(|folder| root.join(folder))).unwrap();
    // Each further version costs Ivy ten seconds, and the models marked as failing are of no use
    // here.
    models.retain(|model| ["1.7", "1.8"].contains(&model.version()) && !model.text.contains("#! "));
    // Ivy's model checker is a separate program, and proves less.
    models.retain(|model| !model.text.contains("attribute method"));
    let tally = runs::mutate(&Checkers::default(), &models, mutations, Some(80), 0);
    assert!(
        tally.fault().is_none() && tally.count(Outcome::Killed) >= 40,
        "{tally}"
    );
}

fn no_mutant_of_our_proofs_is_wrongly_safe() {
    let files = ["tests/language/tactics.ivy", "tests/language/liveness.ivy"];
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut models = cases::under(&files.map(|file| root.join(file))).unwrap();
    models.retain(|model| model.version() != "1.6" && !model.text.contains("#! "));
    let tally = runs::mutate(
        &Checkers::default(),
        &models,
        proofs::mutations,
        Some(40),
        0,
    );
    assert!(
        tally.fault().is_none() && tally.count(Outcome::Killed) >= 20,
        "{tally}"
    );
}

fn generated_models_get_the_same_answers() {
    let tally = runs::compare(&Checkers::default(), &generate::cases(0..8));
    assert!(
        tally.fault().is_none() && tally.findings.is_empty(),
        "{tally}"
    );
    assert!(
        tally.count(Outcome::NoReference) + tally.count(Outcome::Undecided) <= 2,
        "{tally}"
    );
}

fn most_generated_models_are_valid() {
    let answers = Checkers::default().ask_trellis(&generate::cases(0..40));
    let valid = answers
        .iter()
        .filter(|answer| matches!(answer, Answer::Safe | Answer::Fails(_)))
        .count();
    assert!(
        valid >= 25 && !answers.contains(&Answer::Crashed),
        "{answers:?}"
    );
}

/// For each mutant, the lines that differ from the model's, as one line.
fn changes(model: &str, mutations: &[Mutation]) -> Vec<String> {
    let changed = |mutant: String| {
        assert_eq!(mutant.lines().count(), model.lines().count(), "{mutant}");
        let changed = mutant
            .lines()
            .zip(model.lines())
            .filter(|(new, old)| new != old);
        changed
            .flat_map(|(new, _)| new.split_whitespace())
            .join(" ")
    };
    let mutants = mutations.iter().map(|mutation| mutation.apply(model));
    mutants.map(changed).collect()
}

fn each_part_of_a_proof_is_dropped() {
    let model = "explicit temporal axiom [fair] globally eventually a
theorem [t] { property [given] p(c) property q }
proof { apply s<y/x> with x = f(c) showgoals }
temporal property (globally eventually b) -> eventually d proof {
tactic skolemize;
tactic ranking with
definition work_needed[0](X) = X < (n whenfirst b) definition work_start = b
invariant $l2s_w. d }";
    let expected = [
        "explicit temporal axiom [fair] true",
        "theorem [t] { property [given] true property q }",
        "proof { showgoals showgoals }",
        "temporal property ( true) -> eventually d proof {",
        "showgoals;",
        "definition work_needed[0](X) = false definition work_start = b",
        "invariant true }",
    ];
    assert_eq!(changes(model, &proofs::mutations(model)), expected);
}

fn each_body_invariant_and_guard_is_mutated() {
    let model = "action bare(x:t) returns (y:t) object o = { }
process p = { after init { } }
implement o.f(x:t) { <<< require { >>> }
around g { require [r] a & # note }
b; ... }
action h = { if c(x) { y := x if c(x) else y } else if * { assume true } }
invariant [i] forall X:t. c(X) -> old d export h";
    let expected = [
        "process p = { after init { assert false } }",
        "around g { assert false; require [r] a & # note }",
        "b; ... assert false }",
        "around g { require [r] true ; ... }",
        "action h = { assert false; if c(x) { y := x if c(x) else y } else if * { assume true } }",
        "action h = { if c(x) { y := x if c(x) else y } else if * { assume true }; assert false }",
        "action h = { if true { y := x if c(x) else y } else if * { assume true } }",
        "invariant [i] ~(forall X:t. c(X) -> old d) export h",
    ];
    assert_eq!(changes(model, &mutations(model)), expected);
}

/// A model with a guard that it needs, and an action that nothing calls.
fn lamp() -> [Case; 1] {
    let text = "#lang ivy1.7\nrelation lit\nafter init { lit := false }\naction unused = { }\n\
                export action press = { require lit; lit := true }\ninvariant ~lit\n";
    [Case::new("lamp", text)]
}

/// A stand-in for a checker.
fn mock(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/differential/mocks")
        .join(name)
}

fn a_checker_that_passes_everything_is_caught() {
    let checkers = Checkers {
        trellis: mock("always-safe"),
        ivy_check: mock("always-fails"),
        ..Checkers::default()
    };
    let tally = runs::mutate(&checkers, &lamp(), mutations, None, 0);
    assert_eq!(
        (tally.count(Outcome::WrongSafe), tally.findings.len()),
        (7, 7),
        "{tally}"
    );
    assert!(
        tally.fault().is_some() && tally.findings[0].contains("ivy_check fails [line 6]"),
        "{tally}"
    );
}

fn a_reference_that_answers_nothing_fails_the_run() {
    for program in ["true", "false", "/no/such/ivy_check"] {
        let checkers = Checkers {
            ivy_check: program.into(),
            ..Checkers::default()
        };
        for tally in [
            runs::compare(&checkers, &lamp()),
            runs::mutate(&checkers, &lamp(), mutations, None, 0),
        ] {
            assert!(tally.count(Outcome::NoReference) > 0, "{tally}");
            assert_eq!(tally.fault(), Some("the reference has answered nothing"));
        }
    }
}
