//! Protocols with only a safety property: their guards and witnesses, and what the report admits.

use itertools::Itertools;
use serde_json::Value;

use crate::golden::snapshot;
use crate::run::{Folder, example, items, models_in, piped, string, trellis};

/// The model without its `#@ reachable` lines.
pub fn without_goals(model: &str) -> String {
    model
        .lines()
        .filter(|line| !line.starts_with("#@ reachable"))
        .map(|line| format!("{line}\n"))
        .collect()
}

/// The formulas of a report's `strategies`, each on one line.
pub fn formulas(strategies: &Value) -> Vec<String> {
    let one_line = |own: &Value| string(&own["formula"]).split_whitespace().join(" ");
    items(strategies).map(one_line).collect()
}

/// Goals only help the search, so the guards are sought without them.
#[test]
fn each_design_gets_a_working_guard() {
    let mut lines = String::new();
    for path in models_in("ivy-models/designs") {
        let model = without_goals(&std::fs::read_to_string(&path).unwrap());
        let report = piped("synth - --json -j 1", model).json();
        let name = path.file_stem().unwrap().display();
        assert!(
            report["result"] == "safe" && report["caveat"].is_null(),
            "{name}: {report}"
        );
        lines += &format!("{name}: {}\n", formulas(&report["strategies"]).join(" ; "));
    }
    snapshot("designs", &lines);
}

#[test]
fn goals_decide_between_strategies_and_stay_in_the_file_as_tests() {
    let folder = Folder::with(&[("m.ivy", &example("designs/two-phase-participant"))]);
    let report = trellis(&folder, "synth m.ivy -o out.ivy --json").json();
    assert_eq!(
        formulas(&report["strategies"])[1],
        "voted_yes(n) -> abort_msg(n)"
    );
    let names: Vec<&Value> = items(&report["witnesses"])
        .map(|witness| &witness["name"])
        .collect();
    assert_eq!(names, ["both_commit", "abort_alone", "abort_after_voting"]);
    let (source, witness) = (folder.read("m.ivy"), &report["witnesses"][1]);
    let line = witness["line"].as_u64().unwrap() as usize;
    let goal = source.lines().nth(line - 1).unwrap();
    assert!(goal.contains("[abort_alone]"));
    assert_eq!(items(&witness["turns"]).len(), 2);

    trellis(&folder, "check out.ivy").says(0, "goal `abort_alone` is met after 2 actions");
    let emitted = folder.read("out.ivy");
    let narrowed = emitted.replace("voted_yes(n) -> abort_msg(n)", "abort_msg(n)");
    folder.write("out.ivy", narrowed);
    trellis(&folder, "check out.ivy").says(1, "goal `abort_alone` is out of reach");
    trellis(&folder, "infer out.ivy -o never.ivy").says(1, "goal `abort_alone` is out of reach");
    assert!(!folder.path("never.ivy").exists());
}

/// Its witnesses are longer than a survey is deep, and under a narrower guard one is out of reach
/// with no short proof.
#[test]
fn a_deep_goal_does_not_hide_the_guard_that_meets_it() {
    let report = piped("synth - --json", example("designs/primary-backup")).json();
    assert_eq!(formulas(&report["strategies"]), ["le(current(n), v)"]);
    assert_eq!(items(&report["witnesses"]).len(), 2);
}

/// The weakest guard of `count` has 24 atoms.
#[test]
fn a_weakest_guard_that_nobody_could_review_gives_way_to_a_short_one() {
    let model = "#lang ivy1.7
type node
type quorum
type law
relation member(N:node, Q:quorum)
axiom forall Q1, Q2. exists N. member(N, Q1) & member(N, Q2)
relation ballot(V:node, C:node)
relation counted(C:node, V:node)
relation chair(C:node)
relation passed(C:node, L:law)
after init { ballot(V, C) := false; counted(C, V) := false; chair(C) := false; \
    passed(C, L) := false }
export action vote(v:node, c:node) = { require ~ballot(v, C); ballot(v, c) := true }
#@ player B
action count(c:node, v:node) = { counted(c, v) := true }
export count
export action preside(c:node, q:quorum) = { require member(V, q) -> counted(c, V); \
    chair(c) := true }
export action pass(c:node, l:law) = { require chair(c) & ~passed(c, L); passed(c, l) := true }
invariant passed(C, K) & passed(D, L) -> K = L
";
    let report = piped("synth - --json", model).json();
    assert!(
        report["result"] == "safe"
            && report["caveat"].is_null()
            && report["strategies"][0]["weakest"] == false
    );
    assert_eq!(
        formulas(&report["strategies"]),
        ["(forall Q:quorum. ~member(v, Q)) | (forall N:node. counted(N, v) -> N = c)"]
    );
}

#[test]
fn a_starved_action_comes_first_and_its_cure_is_named() {
    let blind = example("commit").replace("reads got_yes, abort_sent", "reads got_yes");
    let run = piped("synth -", without_goals(&blind));
    assert!(
        run.err
            .starts_with("warning: this strategy is safe but useless"),
        "{}",
        run.err
    );
    run.says(
        0,
        "B could keep the protocol working if it saw `abort_sent`",
    );
    run.says(0, "safe: but `decide_commit` is starved");

    let folder = Folder::with(&[("m.ivy", &blind)]);
    let run = trellis(&folder, "synth m.ivy -o out.ivy");
    run.says(
        3,
        "no safe strategy was found that meets the goal `two_commit`",
    );
    run.says(3, "if it saw `abort_sent`");
    assert!(!folder.path("out.ivy").exists());
}

#[test]
fn a_strategy_that_would_need_a_ghost_says_so() {
    let ghostly = example("commit").replace(" reads got_yes, abort_sent", "");
    let ghostly = ghostly.replace("var abort_sent : bool", "var abort_sent : bool  #@ ghost");
    piped("synth -", ghostly).says(3, "would need `abort_sent`, which is a ghost");
}

#[test]
fn a_strategy_that_needs_a_single_element_says_so() {
    let model = "#lang ivy1.7
type t
relation holds(X:t)
relation unused
after init { holds(X) := false; unused := false }
#@ player B reads unused
action take(x:t) = { holds(x) := true }
export take
invariant holds(X) -> X = Y
";
    piped("synth -", model).says(0, "`take` needs a one-element universe");
}

#[test]
fn alternatives_come_with_runs_and_any_can_be_picked() {
    let model = "#lang ivy1.7
type t
relation red(X:t)
relation holds(X:t)
after init { holds(X) := false }
#@ player B reads red
action take(x:t) = { holds(x) := true }
export take
invariant holds(X) & holds(Y) & red(X) -> red(Y)
"
    .to_owned();
    let report = piped("synth - --json --alternatives 2", &model).json();
    let listed = report["alternatives"].as_array().unwrap();
    assert_eq!(listed.len(), 2);
    assert_ne!(listed[0]["strategies"], listed[1]["strategies"]);
    assert!(
        listed
            .iter()
            .all(|own| !own["run"]["turns"].as_array().unwrap().is_empty()),
        "{report}"
    );
    assert_eq!(
        formulas(&report["strategies"]),
        formulas(&listed[0]["strategies"])
    );

    let second = piped("synth - --json --pick 2", &model).json();
    assert_eq!(
        formulas(&second["strategies"]),
        formulas(&listed[1]["strategies"])
    );
    assert!(second["result"] == "safe" && second["alternatives"][1]["picked"] == true);

    piped("synth - --alternatives 2 --pick 3", &model)
        .says(2, "`--pick 3` is beyond `--alternatives 2`");
    piped("synth - --pick 2", crate::commands::DOOR)
        .says(2, "`--pick 2` is beyond the 1 alternative found");
}

/// Never to take office is safe too, and allows a second vote that the first strategy does not.
#[test]
fn an_alternative_starves_no_action_that_the_first_runs() {
    let model = without_goals(&example("designs/quorum-election"));
    let report = piped("synth - --json --alternatives 3", model).json();
    let listed = report["alternatives"].as_array().unwrap();
    assert!(!listed.is_empty());
    for alternative in listed {
        let guards = formulas(&alternative["strategies"]).concat();
        assert!(!guards.contains("false"));
    }
}

#[test]
fn the_page_draws_each_witness() {
    let folder = Folder::with(&[("m.ivy", &example("commit"))]);
    trellis(&folder, "synth m.ivy --html page.html");
    let page = folder.read("page.html");
    assert_eq!(page.matches(r#"class="play witness""#).count(), 1);
    assert!(page.contains("now true: "));
}

#[test]
fn a_chosen_value_must_exist_within_its_sort() {
    let model = |relation: &str| {
        format!(
            "#lang ivy1.8\ntype id = {{0..last}}\n\
             export action pick(z:id) = {{\n    var w : id;\n    w := *;  #@ player B\n    assert \
             w {relation} z\n}}\n"
        )
    };
    piped("synth -", model(">=")).says(0, "safe");
    // No value is above the last one, so the `assume` to be emitted blocks the action there.
    piped("synth - --timeout 5", model(">")).says(3, "unknown");
}

#[test]
fn a_strategy_is_not_called_weakest_against_a_claim_that_is_only_attempted() {
    let weakest = |more: &str| {
        let model = format!(
            "#lang ivy1.7\n#@ player B\nexport action go(b:bool) = {{\n    assert b\n}}\n{more}"
        );
        piped("synth - --json", model).json()["strategies"][0]["weakest"].clone()
    };
    assert_eq!(weakest(""), true);
    assert_eq!(weakest("attribute method = mc\n"), false);
}
