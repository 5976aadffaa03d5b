//! What `--explain` says that a proof rests on, and how the other commands bear the ledger.

use crate::run::{items, piped, string};

const MODEL: &str = "#lang ivy1.8
type key
relation valid(K:key)
axiom [some_key] exists K. valid(K)
trusted isolate vault = {
    action fetch returns (k:key)
    specification { after fetch { ensure valid(k) } }
    implementation { implement fetch { <<< return 0; >>> } }
}
isolate door = {
    var held : key
    after init { assume valid(held) }
    export action swap(ok:bool) = { require ok; held := vault.fetch }
    action spare = { assert false }
    invariant valid(held)
    unprovable invariant false
} with vault, some_key
";

#[test]
fn each_claim_has_its_account() {
    let report = piped("check - --explain --json", MODEL).json();
    let listed = |list: &str, field: &str| -> Vec<String> {
        items(&report["ledger"][list])
            .map(|item| format!("{} {}", item["line"], string(&item[field])))
            .collect()
    };
    assert_eq!(report["result"], "safe");
    assert_eq!(
        listed("claims", "account"),
        [
            "7 trusted",
            "13 environment",
            "14 never-runs",
            "15 checked",
            "16 unprovable"
        ]
    );
    assert_eq!(
        listed("rests_on", "kind"),
        ["5 trusted-isolate", "4 axiom", "12 assume", "8 native-code"]
    );
    for command in ["check - --explain", "infer - --explain"] {
        let run = piped(command, MODEL);
        run.says(0, "the proof rests on 1 trusted isolate");
        run.says(0, "axiom [some_key] exists K. valid(K)");
    }
    assert!(piped("check - --json", MODEL).json()["ledger"].is_null());
}

#[test]
fn one_isolate_leaves_the_rest_to_the_others() {
    let model = "#lang ivy1.7\nisolate a = { property true }\nisolate b = { property false }\n";
    let report = piped("check - --isolate a --explain --json", model).json();
    assert_eq!(report["result"], "safe");
    assert_eq!(report["ledger"]["claims"][1]["account"], "other-isolate");
}

#[test]
fn no_command_proves_a_model_with_an_unaccounted_claim() {
    let model = "#lang ivy1.7
        isolate a = { action f(ok:bool) = { } }
        isolate b = { export action go(ok:bool) = { call a.f(ok) } after a.f { assert ok } } \
            with a";
    for command in ["check -", "infer -", "synth -"] {
        piped(command, model).says(3, "no isolate proves it");
    }
    assert_ne!(piped("repair -", model).status, 0);
}

#[test]
fn inference_restates_an_explicit_invariant_that_it_must_assume() {
    let model = "#lang ivy1.7
        type t
        relation r(X:t)
        after init { r(X) := false }
        export action clear(x:t) = { r(x) := false }
        explicit invariant ~r(X)";
    assert_eq!(
        piped("check - --json", model).json()["result"],
        "not-inductive"
    );
    let report = piped("infer - --json", model).json();
    assert_eq!(
        (&report["result"], &report["invariants"]),
        (&"safe".into(), &["~r(T)"].into())
    );
}
