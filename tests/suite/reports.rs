//! What a report tells the model's author.

use serde_json::Value;

use crate::commands::DOOR;
use crate::reference::{assert_verifies, has_ivy_check};
use crate::run::{Folder, items, piped, string, trellis};

/// A safe model whose invariant is inductive only with `relayed(P) -> sent(P)`.
pub const RELAY: &str = "#lang ivy1.7
type packet
relation sent(P:packet)
relation relayed(P:packet)
relation stored(P:packet)
after init { sent(P) := false; relayed(P) := false; stored(P) := false }
export action send(p:packet) = { sent(p) := true }
export action relay(p:packet) = { require sent(p); relayed(p) := true }
export action store(p:packet) = { require relayed(p); stored(p) := true }
invariant stored(P) -> sent(P)
";

/// The steps of the first counterexample, each after its line.
fn steps(model: &str) -> Vec<String> {
    let report = piped("check - --json", model).json();
    let mut checks = items(&report["checks"]);
    let failure = checks.find(|check| check["status"] == "fail").unwrap();
    items(&failure["counterexample"]["turns"])
        .flat_map(|turn| items(&turn["steps"]))
        .map(|step| format!("{}: {}", step["line"], string(&step["text"])))
        .collect()
}

#[test]
fn a_counterexample_gives_the_locals_that_are_read_before_they_are_set() {
    let with = |body: &str| {
        steps(&format!(
            "#lang ivy1.7\ntype speed = {{low, high}}\nvar skids : bool\ninvariant ~skids\n\
             action pick returns (s:speed) = {{}}\n{body}\n"
        ))
    };
    let action = |body: &str| {
        with(&format!(
            "after init {{ skids := false }}\nexport action go = {{ {body} }}"
        ))
    };
    assert_eq!(
        action("local gear:speed, unread:speed { skids := gear ~= low }"),
        ["7: gear starts as high", "7: skids := true"]
    );
    assert_eq!(
        action("var gear : speed; skids := gear = high; gear := low"),
        [
            "7: gear starts as high",
            "7: skids := true",
            "7: gear := low"
        ]
    );
    assert_eq!(
        action("var gear : speed; gear := high; skids := gear = high"),
        ["7: gear := high", "7: skids := true"]
    );
    assert_eq!(
        action("var worn(S:speed) : bool; skids := worn(high)")[0],
        "7: worn starts with worn(high)"
    );
    assert!(
        action("if some g:speed. g ~= low { skids := true }")
            .contains(&"7: g starts as high".to_owned())
    );
    assert!(
        action("skids := pick = high")
            .iter()
            .any(|step| step.ends_with(": s starts as high"))
    );
    assert_eq!(
        with("after init { var gear : speed; skids := gear = high }")[0],
        "6: gear starts as high"
    );
}

#[test]
fn invariants_without_an_exported_action_get_a_warning() {
    const WARNING: &str = "no action is exported";
    let model = "#lang ivy1.7\nvar ok : bool\nafter init { ok := true }\ninvariant ok\n";
    let unexported = format!("{model}object door = {{ action break_in = {{ ok := false }} }}\n");
    for command in ["check -", "infer -"] {
        piped(command, &unexported).says(0, WARNING);
    }
    for quiet in [
        model.to_owned(),
        format!("{unexported}export action wait = {{}}\n"),
    ] {
        assert_eq!(
            piped("check - --json", quiet).json()["diagnostics"],
            serde_json::json!([])
        );
    }
}

#[test]
fn an_added_invariant_is_placed_in_the_emitted_model() {
    let folder = Folder::with(&[("m.ivy", RELAY)]);
    let places = |options: &str| -> Vec<String> {
        let report = trellis(&folder, &format!("infer m.ivy --json{options}")).json();
        let initial = items(&report["checks"]).filter(|check| check["action"] == "init");
        let place = |check: &Value| {
            format!(
                "{}:{} {}",
                string(&check["file"]),
                check["line"],
                check["added"]
            )
        };
        initial.map(place).collect()
    };
    assert_eq!(places(""), ["m.ivy:10 null", "<emitted>:13 true"]);
    assert_eq!(
        places(" -o out.ivy --html page.html"),
        ["m.ivy:10 null", "out.ivy:13 true"]
    );
    assert_eq!(
        folder.read("out.ivy").lines().nth(12),
        Some("invariant relayed(P) -> sent(P)")
    );
    assert!(
        folder
            .read("page.html")
            .contains("line 13 of the emitted model")
    );
    assert_eq!(places(" --in-place"), ["m.ivy:10 null", "m.ivy:13 true"]);
}

#[test]
fn strings_are_spelt_in_full() {
    let long = "a string that is so long that it must be wrapped & would be wrapped | just here -> \
                (or here";
    for (first, second) in [("a@1", "a@2"), ("it's  @B1", "x@v′"), (long, "@")] {
        for theory in ["", "interpret text -> strlit"] {
            let model = format!(
                "#lang ivy1.7\ntype text\n{theory}\nvar owner : text\n\
                 after init {{ owner := \"{first}\" }}\n#@ player B\n\
                 action give(heir:text) = {{\n    owner := heir\n}}\nexport give\n\
                 invariant owner = \"{first}\" | owner = \"{second}\"\n"
            );
            let is_whole = |text: &str| {
                [first, second]
                    .iter()
                    .all(|own| text.contains(&format!("\"{own}\"")))
            };
            let report = piped("check - --json", &model).json();
            let violated = string(&report["checks"][1]["counterexample"]["violated"]);
            assert!(is_whole(violated), "{report}");

            let run = piped("synth -", &model);
            let mut notes = run.err.lines().filter(|line| line.starts_with("note: "));
            assert!(notes.any(is_whole), "{}", run.err);
            let after_keyword = run.out.split("require").nth(1).unwrap();
            let guard = after_keyword.split("# synthesized").next().unwrap();
            assert!(is_whole(guard));
            if first == "a@1" && has_ivy_check() {
                assert_verifies(&run.out, &[]);
            }
        }
    }
}

#[test]
fn only_what_ivy_check_refuses_is_said_to_be_outside_its_fragment() {
    const WARNING: &str = "decidable fragment";
    let model = |declarations: &str, has_peer: &str| {
        format!(
            "#lang ivy1.7\ntype node\nrelation link(X:node, Y:node)\nrelation joined(X:node)\n\
             {declarations}\nafter init {{ link(X, Y) := false; joined(X) := false }}\n\
             export action join(x:node, y:node) = {{ link(x, y) := true; link(y, x) := true; \
             joined(x) := true }}\ninvariant joined(X) -> {has_peer}\n\
             invariant link(X, Y) -> link(Y, X)\n"
        )
    };
    piped("check -", model("", "exists Y. link(X, Y)")).says(0, WARNING);
    let cyclic = "function next(X:node) : node\nrelation leads(X:node) = link(X, next(X))";
    piped("check -", model(cyclic, "leads(X)")).says(1, WARNING);
    for declarations in [
        "relation has_peer(X:node)\ndefinition has_peer(X) = exists Y. link(X, Y)",
        "relation linked(X:node) = exists Y. link(X, Y)\nrelation has_peer(X:node) = linked(X)",
    ] {
        let model = model(declarations, "has_peer(X)");
        for command in ["check -", "infer -"] {
            let run = piped(command, &model);
            assert!(
                run.status == 0 && !(run.out + &run.err).contains(WARNING),
                "{command}: {model}"
            );
        }
        if has_ivy_check() {
            assert_verifies(&model, &[]);
        }
    }
}

#[test]
fn a_translation_says_that_nothing_was_checked() {
    for command in [
        "lower - --json",
        "export - --to smt2 --json",
        "export - --to vmt --json",
    ] {
        assert_eq!(piped(command, DOOR).json()["checked"], false, "{command}");
    }
    assert!(
        piped("check - --json", DOOR)
            .json()
            .get("checked")
            .is_none()
    );
}

#[test]
fn a_step_in_an_included_file_names_it() {
    let folder = Folder::with(&[
        (
            "lamp.ivy",
            "#lang ivy1.7\nvar on : bool\nexport action press = { on := true }\n",
        ),
        (
            "room.ivy",
            "#lang ivy1.7\ninclude lamp\nafter init { on := false }\ninvariant ~on\n",
        ),
    ]);
    trellis(&folder, "check room.ivy").says(1, "lamp.ivy:3: on := true");
}
