//! Every way for a secret to show, each beside a model that differs little and is safe.

use crate::reference::{assert_verifies, has_ivy_check};
use crate::run::{Folder, piped, trellis};

/// A model with a secret `coin`, and with `shown` and `noted` for agents to observe.
///
/// In `rest`, each `; ` ends a line, and `SECRET` stands for the annotation.
fn model(agents: &str, rest: &str) -> String {
    format!(
        "#lang ivy1.7\ntype agent\ntype word\n#@ noninterference observer a:agent {agents}\n\
         individual coin : bool\nindividual hidden : bool\nrelation shown(X:agent)\n\
         relation noted(X:agent)\n\
         after init {{\n shown(X) := false;\n noted(X) := false;\n hidden := false;\n coin := *  \
         #@ secret\n}}\n{}\n",
        rest.replace("; ", ";\n").replace("SECRET", "#@ secret")
    )
}

/// Asserts that `infer` gives this result on each case: the `rest` of a [`model`], and a text that
/// the report must hold.
#[track_caller]
fn expect(agents: &str, result: &str, cases: &[(&str, &str)]) {
    let mut wrong = Vec::new();
    for (rest, said) in cases {
        let report = piped("infer - --timeout 60", model(agents, rest)).err;
        if !report.contains(&format!(": {result}")) || !report.contains(said) {
            wrong.push(format!(
                "{rest}\nshould be {result}, and say {said:?}:\n{report}"
            ));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n\n"));
}

const REFUSED: &str = "`go` is refused in run";
const SHOWN: &str = "sees it: shown(agent0) is";

#[test]
fn a_refusal_is_seen_by_the_caller_and_in_what_is_left_undone() {
    let cases = [
        ("export action go(x:agent) = { require coin }", REFUSED),
        (
            "action test = { assume coin }\nexport action go(x:agent) = { call test }",
            REFUSED,
        ),
        (
            "export action go(x:agent, b:bool) = { if b { assume coin } }",
            REFUSED,
        ),
        (
            "export action go(x:agent) = { if coin { assume false } }",
            REFUSED,
        ),
        (
            "export action go(x:agent)\nbefore go { require coin }",
            REFUSED,
        ),
        (
            "export action go(x:agent, y:agent) = { x := y; require coin }",
            REFUSED,
        ),
        (
            "object o(me:agent) = { export action go = { require coin } }",
            "`o.go` is refused",
        ),
        (
            "export action go = { shown(X) := true; assume coin }",
            SHOWN,
        ),
        (
            "export action go = { shown(X) := true; shown(X) := false; assume coin }",
            SHOWN,
        ),
        (
            "export action go = { assume coin; hidden := true }\n\
             export action on = { shown(X) := hidden }",
            SHOWN,
        ),
        (
            "export action go = { hidden := true; assume coin }\n\
             export action on = { shown(X) := hidden }",
            SHOWN,
        ),
        (
            "action is returns (b:bool) = { b := coin }\n\
             export action go(x:agent) = { require is }",
            REFUSED,
        ),
    ];
    expect("stubborn", "unsafe", &cases);
    let cases = [
        (
            "export action go = { require coin; hidden := true }",
            "`coin`, `hidden`, which no agent observes",
        ),
        ("export action go(w:word, x:agent) = { require coin }", ""),
        (
            "export action go(x:agent) = { require coin | ~hidden; shown(x) := true }",
            "",
        ),
        ("export action go = { shown(X) := coin; assume ~coin }", ""),
        (
            "export action go(x:agent) = { shown(x) := coin; require noted(x) }",
            "",
        ),
        (
            "export action go(x:agent) = { if coin { assume noted(x) } else { assume noted(x) } }",
            "",
        ),
    ];
    expect("stubborn", "safe", &cases);
}

#[test]
fn an_assumption_restricts_both_runs_only_if_it_is_about_the_secret_just_chosen() {
    let cases = [
        (
            "relation ok(W:word)\nexport action go(x:agent) = { var w:word; w := *  SECRET\n; \
             assume ok(w) }",
            "",
        ),
        (
            "individual w:word\nrelation ok(W:word)\nafter init { w := *  SECRET\n; assume ok(w) }",
            "",
        ),
        (
            "relation r(W:word)\nafter init { hidden := *; r(W) := *  SECRET\n; \
             assume r(W) -> hidden }",
            "",
        ),
        (
            "export action go(x:agent) = { hidden := *  SECRET\n; assume hidden ~= coin }",
            "",
        ),
        (
            "relation r(W:word)\nexport action go(x:agent) = { r(W) := *  SECRET\n; \
             assume r(W) -> coin }",
            "",
        ),
        (
            "action test(b:bool) = { assume b }\n\
             export action go(x:agent) = { hidden := *  SECRET\n; call test(hidden) }",
            "",
        ),
    ];
    expect("stubborn", "safe", &cases);
    let cases = [
        (
            "export action go(x:agent) = { hidden := *  SECRET\n; assume hidden & coin }",
            REFUSED,
        ),
        (
            "export action go(x:agent) = { hidden := *  SECRET\n; assume hidden; \
             assume hidden -> coin }",
            REFUSED,
        ),
        (
            "export action go(x:agent) = { if coin { hidden := *  SECRET\n; \
             assume hidden & noted(x) } }",
            REFUSED,
        ),
        (
            "export action go = { shown(X) := *; hidden := *  SECRET\n; \
             assume shown(X) <-> hidden }",
            SHOWN,
        ),
        (
            "export action go = { hidden := *  SECRET declassify true\n; assume hidden = coin; \
             shown(X) := hidden }",
            SHOWN,
        ),
        (
            "relation r(W:word)\nexport action go(x:agent, v:word, w:word) = { r(v) := *  SECRET\n\
             ; assume v = w | r(v) & r(w) }",
            REFUSED,
        ),
    ];
    expect("stubborn", "unsafe", &cases);
    let cases = [(
        "after init { shown(X) := *; assume shown(X) <-> coin }",
        "an initializer cannot be skipped",
    )];
    expect("stubborn", "unknown", &cases);
}

#[test]
fn results_are_seen_by_the_caller() {
    let cases = [
        (
            "export action go(x:agent) returns (p:bool, q:bool) = { p := true; q := coin }",
            "the result q is",
        ),
        (
            "export action go(x:agent, p:bool) returns (p:bool) = { p := p & coin }",
            "the result p is",
        ),
        (
            "object o(me:agent) = { export action go returns (p:bool) = { p := coin } }",
            "the result p is",
        ),
        (
            "export action go(x:agent) returns (p:bool)\nafter go { if coin { p := true } }",
            "the result p is",
        ),
    ];
    expect("stubborn", "unsafe", &cases);
    let cases = [
        (
            "export action go(x:agent) returns (p:bool) = { p := coin; p := shown(x) }",
            "",
        ),
        (
            "export action go(x:agent, p:bool) returns (q:bool) = { q := p; p := coin }",
            "",
        ),
        (
            "export action go returns (p:bool) = { p := coin }",
            "the result of `go`, which no agent observes",
        ),
    ];
    expect("stubborn", "safe", &cases);
}

#[test]
fn runs_may_take_different_branches() {
    let cases = [
        (
            "export action go(x:agent) = { if coin { shown(x) := true } }",
            "takes the `if` branch",
        ),
        (
            "export action go(x:agent) = { if coin { shown(x) := true; noted(x) := true } }",
            SHOWN,
        ),
        (
            "export action go(x:agent) = { if * {  SECRET\n shown(x) := true } else {} }",
            "the secret branch is `",
        ),
        (
            "export action go(x:agent) = { var b := false; if coin { b := true }; shown(x) := b }",
            SHOWN,
        ),
        (
            "export action go = { if some y:agent. coin { shown(y) := true } }",
            SHOWN,
        ),
        (
            "relation r(X:agent)\nexport action go = { r(X) := *  SECRET\n; assume exists X. r(X); \
             if some y:agent. r(y) { shown(y) := true } }",
            "sees it: shown(",
        ),
    ];
    expect("stubborn", "unsafe", &cases);
    let cases = [
        (
            "export action go(x:agent) = { if coin { hidden := true }; shown(x) := true }",
            "",
        ),
        (
            "export action go(x:agent) = { if coin { shown(x) := true } else { shown(x) := true \
             } }",
            "",
        ),
        (
            "export action go(x:agent) = { if * {  SECRET declassify x = a\n shown(x) := true; \
             noted(x) := true } else {} }",
            "",
        ),
        (
            "relation r(W:word)\nexport action go(x:agent) = { r(W) := *  SECRET\n; \
             if some w:word. r(w) { hidden := true } }",
            "",
        ),
        (
            "export action go = { if some y:agent. ~noted(y) & (coin | ~hidden) { shown(y) := true \
             } }",
            "",
        ),
    ];
    expect("stubborn", "safe", &cases);
    let cases = [(
        "export action go = { if coin { shown(X) := true; shown(X) := false } }",
        "step by step",
    )];
    expect("stubborn", "unknown", &cases);
}

#[test]
fn a_record_keeps_its_fields_apart() {
    let record = "type pair = struct { open : bool, shut : bool }\nindividual p : pair\n";
    let case = |field| {
        format!(
            "{record}export action go(x:agent) = {{ p.shut := coin; p.open := *; \
             shown(x) := p.{field} }}"
        )
    };
    expect("stubborn", "safe", &[(&case("open"), "")]);
    expect("stubborn", "unsafe", &[(&case("shut"), SHOWN)]);
    let restricted = format!(
        "{record}export action go(x:agent) = {{ p.shut := *  SECRET\n; assume p.shut | noted(x) }}"
    );
    expect("stubborn", "safe", &[(&restricted, "")]);
}

#[test]
fn a_loop_does_not_launder_a_secret() {
    let cases = [
        (
            "export action go = { var b := false; while * { b := coin }; shown(X) := b }",
            "",
        ),
        (
            "export action go = { var b := coin; while * { b := b }; shown(X) := b }",
            "",
        ),
        (
            "export action go = { var b := false; while coin & ~b { b := true }; shown(X) := b }",
            "",
        ),
        (
            "export action go = { while * { shown(X) := coin; shown(X) := false } }",
            "",
        ),
        (
            "export action go(x:agent) = { while * { assume coin } }",
            "",
        ),
        (
            "export action go = { while * invariant ~shown(X) { shown(X) := true; \
             shown(X) := false }; assume coin }",
            "",
        ),
    ];
    expect("stubborn", "unknown", &cases);
    expect(
        "stubborn",
        "unsafe",
        &[(
            "export action go = { shown(X) := coin; while * { hidden := true } }",
            SHOWN,
        )],
    );
    let cases = [
        (
            "export action go(x:agent) = { while coin & ~hidden { hidden := true }; \
             shown(x) := true }",
            "",
        ),
        (
            "export action go(x:agent) = { while some y:agent. ~noted(y) { noted(y) := true; \
             hidden := coin } }",
            "",
        ),
    ];
    expect("stubborn", "safe", &cases);
}

#[test]
fn a_secret_is_followed_through_isolates_and_dependent_symbols() {
    let isolates = |value: &str| {
        format!(
            "isolate board = {{ action post(b:bool)\n specification {{ relation posted(X:agent) \
             }}\nimplementation {{ implement post {{ posted(X) := b }} }} }}\n\
             isolate user = {{ export action go(x:agent, b:bool) = {{ require b; \
             call board.post({value}) }} }} with board"
        )
    };
    expect(
        "stubborn",
        "unsafe",
        &[(&isolates("coin"), "sees it: board.posted(")],
    );
    expect("stubborn", "safe", &[(&isolates("b"), "")]);
    let chosen = "function pick : bool\ndefinition pick = some B:bool. B = coin\n\
                  export action go = { shown(X) := pick }";
    assert_ne!(
        piped("infer - --timeout 60", model("stubborn", chosen)).status,
        0
    );
    let native = "action store(b:bool)\nimplement store { <<< impure\n >>> }\n\
                  export action go = { call store(coin) }";
    expect(
        "stubborn",
        "unknown",
        &[(native, "native code may pass a secret on")],
    );
}

#[test]
fn a_causal_agent_passes_on_a_refusal_or_a_result() {
    let relay = "individual spy : agent\nrelation tip(X:agent)\nrelation says(X:agent)\n\
                 after init { says(X) := false; hidden := *  SECRET declassify a = spy\n}\n\
                 export action tell = { says(spy) := *; shown(X) := says(spy) }\n";
    for ask in [
        "= { require x = spy; require hidden }",
        "returns (b:bool) = { b := x = spy & hidden }",
    ] {
        let case = format!("{relay}export action ask(x:agent) {ask}");
        expect("stubborn", "safe", &[(&case, "")]);
        expect("causal", "unsafe", &[(&case, "it reaches agent")]);
    }
}

/// A login that must not tell an outsider whether a guess is right.
const LOGIN: &str = "relation insider(X:agent)\nindividual key : word\n\
        after init { key := *  SECRET declassify insider(a)\n}\n#@ player B\n\
        export action login(x:agent, guess:word) returns (again:bool) = {\n\
        again := shown(x); shown(x) := true; assume guess = key; if coin { hidden := true }; \
        noted(x) := true }";

#[test]
fn a_guard_is_synthesized_against_a_refusal_and_ivy_check_accepts_the_proof() {
    let folder = Folder::with(&[("m.ivy", &model("stubborn", LOGIN))]);
    trellis(&folder, "synth m.ivy -o out.ivy --proof proof.ivy").says(0, "safe");
    assert!(
        folder.read("out.ivy").contains("require insider(x);"),
        "{}",
        folder.read("out.ivy")
    );
    if has_ivy_check() {
        assert_verifies(&folder.read("proof.ivy"), &[]);
    }
}
