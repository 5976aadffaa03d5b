//! `trellis repair`.

use serde_json::Value;
use trellis::{Model, Options, Verdict};

use crate::designs::formulas;
use crate::run::{Folder, example, items, piped, string, trellis};

/// A safe model, in which each action needs its guard.
const LOCK: &str = "#lang ivy1.7
type client
relation granted(C:client)
relation holds(C:client)
var free : bool
after init { granted(C) := false; holds(C) := false; free := true }
action grant(c:client) = {
    require free;
    free := false;
    granted(c) := true
}
action enter(c:client) = {
    require granted(c);
    granted(c) := false;
    holds(c) := true
}
action leave(c:client) = {
    require holds(c);
    holds(c) := false;
    free := true
}
export grant
export enter
export leave
invariant [mutex] holds(C) & holds(D) -> C = D
";

/// [`LOCK`] without the `require` of each of these conditions.
fn without(guards: &[&str]) -> String {
    guards.iter().fold(LOCK.to_owned(), |model, guard| {
        model.replace(&format!("    require {guard};\n"), "")
    })
}

/// Each guard of a report, as `ACTION: FORMULA`.
fn guards(report: &Value) -> Vec<String> {
    let actions = items(&report["strategies"]).map(|own| string(&own["action"]));
    actions
        .zip(formulas(&report["strategies"]))
        .map(|(action, formula)| format!("{action}: {formula}"))
        .collect()
}

#[test]
fn the_guard_goes_where_it_is_missing() {
    for (action, guard) in [
        ("grant", "free"),
        ("enter", "granted(c)"),
        ("leave", "holds(c)"),
    ] {
        let report = piped("repair - --json", without(&[guard])).json();
        assert_eq!(guards(&report), [format!("{action}: {guard}")]);
        assert!(report["result"] == "safe" && items(&report["violation"]["turns"]).len() >= 2);
        assert!(string(&report["model"]).contains(&format!("require {guard};  # synthesized")));
    }
}

#[test]
fn the_report_shows_the_run_and_names_the_action() {
    let run = piped("repair - --diff", without(&["holds(c)"]));
    run.says(0, "in the model as given, `mutex` is violated after");
    run.says(0, "`leave` lacks a guard: holds(c)");
    run.says(0, "repaired with 1 guard");
}

/// `~prepared(n)` in `abort` is as short and as safe, but then no participant would ever follow the
/// coordinator.
#[test]
fn a_guard_leaves_the_cases_of_the_author_in_use() {
    let design = example("commit");
    let model = design.replace(
        "#@ player B reads got_yes, abort_sent\naction decide_commit = {",
        "action decide_commit = {\n    require forall N. got_yes(N);",
    );
    assert_eq!(
        guards(&piped("repair - --json", model).json()),
        ["decide_commit: ~abort_sent"]
    );
}

#[test]
fn two_faults_get_two_guards() {
    let model = "#lang ivy1.7
type t
relation open(X:t)
relation read(X:t)
relation written(X:t)
after init { open(X) := false; read(X) := false; written(X) := false }
action start(x:t) = { open(x) := true }
action get(x:t) = { read(x) := true }
action put(x:t) = { written(x) := true }
export start
export get
export put
invariant read(X) | written(X) -> open(X)
";
    assert_eq!(
        guards(&piped("repair - --json", model).json()),
        ["get: open(x)", "put: open(x)"]
    );
}

#[test]
fn only_the_named_actions_are_guarded() {
    let broken = without(&["holds(c)"]);
    let report = piped("repair - --json --action enter", &broken).json();
    assert_eq!(
        guards(&report),
        ["enter: forall C:client. holds(C) -> C = c"]
    );
    piped("repair - --action exit", &broken).says(2, "those are grant, enter, leave");
}

#[test]
fn a_ghost_is_not_read() {
    let broken = without(&["free"]).replace("var free : bool", "var free : bool  #@ ghost");
    let report = piped("repair - --json", broken).json();
    assert!(
        report["result"] == "safe" && !guards(&report).concat().contains("free"),
        "{report}"
    );
}

#[test]
fn no_file_is_written_unless_the_goals_are_met() {
    let goal = "#@ reachable [both] exists C:client, D:client. C ~= D & holds(C) & holds(D)\n";
    // No guard can meet the goal, so the search tries every one. A model of one action has few.
    let model = "#lang ivy1.7\ntype client\nrelation holds(C:client)\n\
                 after init { holds(C) := false }\n\
                 export action enter(c:client) = { holds(c) := true }\n\
                 invariant holds(C) & holds(D) -> C = D\n";
    let folder = Folder::with(&[("m.ivy", &format!("{model}{goal}")), ("aimless.ivy", model)]);
    trellis(&folder, "repair aimless.ivy").says(0, "repaired with 1 guard");
    trellis(&folder, "repair m.ivy -o out.ivy").says(3, "meets the goal `both`");
    assert!(!folder.path("out.ivy").exists());
}

#[test]
fn a_model_that_needs_no_guard_gets_its_invariants() {
    let [repaired, inferred] =
        ["repair - --json", "infer - --json"].map(|command| piped(command, LOCK).json());
    assert_eq!(repaired, inferred);
    assert!(repaired["result"] == "safe" && guards(&repaired).is_empty());
}

#[test]
fn a_fault_that_no_guard_stops_is_unsafe() {
    let run = piped(
        "repair -",
        LOCK.replace("holds(C) := false; free", "holds(C) := true; free"),
    );
    run.says(1, "no guard stops this run");
    run.says(1, "is violated from the start");
    piped("repair -", example("commit")).says(2, "trellis synth");
}

#[test]
fn the_library_repairs_too() {
    let report = Model::from_text("lock.ivy", &without(&["free"]), Options::default())
        .unwrap()
        .repair();
    assert_eq!(report.verdict(), Verdict::Safe);
    assert_eq!(report.strategies().collect::<Vec<_>>(), ["free"]);
    assert!(
        report
            .emit()
            .is_some_and(|text| text.contains("require free;"))
    );
}
