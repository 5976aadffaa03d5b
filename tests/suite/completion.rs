//! `infer`, `synth` and `repair` on models with proofs.

use crate::reference::{assert_verifies, has_ivy_check};
use crate::run::{Folder, Run, piped, trellis};

/// Each poll does one job, if there is one. There are finitely many, and no new ones.
const JOBS: &str = "#lang ivy1.7
finite type job
relation open(J:job)
var polls : bool
after init { open(J) := true; polls := false }
action poll = {
    polls := true;
    polls := false;
    if some j:job. open(j) { open(j) := false }
}
export poll
temporal property [drains] (globally eventually polls) -> eventually forall X. ~open(X)
proof {
    TACTIC
}
";

/// The bell is silent, since nothing arms it.
const BELL: &str = "#lang ivy1.7
var armed : bool
var rings : bool
after init { armed := false; rings := false }
action trip = { rings := armed }
export trip
temporal property [silent] globally ~rings
proof {
    TACTIC
}
";

fn infer(model: &str, tactic: &str) -> Run {
    piped("infer - --jobs 1", model.replace("TACTIC", tactic))
}

/// The emitted model, which `check` passes.
#[track_caller]
fn completed(run: Run) -> String {
    run.says(0, "this proof gets");
    piped("check -", &run.out).says(0, "safe");
    run.out
}

#[test]
fn a_bare_monitor_gets_its_whole_proof() {
    let emitted = completed(infer(JOBS, "tactic l2s"));
    for part in [
        "invariant globally eventually polls",
        "$l2s_w. polls",
        "$l2s_s",
    ] {
        assert!(emitted.contains(part), "{emitted}");
    }
    if has_ivy_check() {
        assert_verifies(&emitted, &[]);
    }
}

#[test]
fn invariants_go_into_each_form_of_block() {
    let new = "        # inferred\n        invariant ~armed";
    let own = "invariant armed | ~armed";
    let braced = format!("tactic invariance with {{\n{new}\n    }}\n");
    let forms = [
        ("tactic invariance".to_owned(), braced.clone()),
        ("tactic invariance with {}".to_owned(), braced.clone()),
        ("tactic invariance with {\n    }".to_owned(), braced),
        (
            format!("tactic invariance with {{ {own} }}"),
            format!("{own}\n{new} }}\n"),
        ),
        (
            format!("tactic invariance with\n        {own}  # why"),
            format!("# why\n{new}\n}}"),
        ),
    ];
    for (tactic, expected) in forms {
        let emitted = completed(infer(BELL, &tactic));
        assert!(emitted.contains(&expected), "{emitted}");
    }
}

#[test]
fn a_complete_proof_is_left_alone() {
    let tactic = "tactic invariance with invariant ~armed";
    let run = infer(BELL, tactic);
    run.says(0, "safe");
    assert_eq!(run.out, BELL.replace("TACTIC", tactic));
}

#[test]
fn the_models_own_lemmas_come_first_and_are_assumed() {
    let run = infer(&format!("{BELL}invariant ~rings\n"), "tactic invariance");
    run.says(0, "invariant ~armed");
    assert!(run.out.contains("    tactic invariance\n}"), "{}", run.out);
}

#[test]
fn one_text_serves_all_instances_of_a_module() {
    let body = BELL.trim_start_matches("#lang ivy1.7");
    let model =
        format!("#lang ivy1.7\nmodule bell = {{{body}}}\ninstance a : bell\ninstance b : bell\n");
    let emitted = completed(infer(&model, "tactic invariance"));
    assert_eq!(emitted.matches("invariant ~armed").count(), 1, "{emitted}");
}

#[test]
fn a_proof_in_an_included_file_is_not_rewritten() {
    let bell = BELL.replace("TACTIC", "tactic invariance");
    let folder = Folder::with(&[
        ("bell.ivy", &bell),
        ("m.ivy", "#lang ivy1.7\ninclude bell\n"),
    ]);
    trellis(&folder, "infer m.ivy").says(3, "`silent` is not completed: it is in an included file");
}

#[test]
fn a_wrong_ranking_is_a_failure_of_the_proof_and_names_its_premise() {
    let ranking = "tactic ranking with {
        definition work_created(X:job) = true
        definition work_needed(X) = ~open(X)
        definition work_start = true
        definition work_invar = true
        definition work_helpful = true
        definition work_progress = polls
    }";
    let run = infer(JOBS, ranking);
    run.says(
        3,
        "no invariant can save the proof of `drains`: it needs that",
    );
    run.says(3, "`work_needed`");
    assert!(
        !run.err.contains("unsafe") && run.out.is_empty(),
        "{}",
        run.err
    );
}

#[test]
fn a_fair_cycle_is_no_verdict_on_the_model() {
    let idle = JOBS.replace("{ open(j) := false }", "{ open(j) := true }");
    infer(&idle, "tactic l2s").says(3, "a fair stretch of a run returns to the saved state");
}

/// B may skip a job, which is safe.
fn choosing(preference: &str) -> String {
    let choice = format!(
        "{{\n        #@ player B{preference}\n        if * {{ open(j) := false }} else {{}}\n    }}"
    );
    JOBS.replace("{ open(j) := false }", &choice)
        .replace("TACTIC", "tactic l2s")
}

#[test]
fn a_proof_is_completed_under_the_strategy() {
    assert!(completed(piped("synth - --jobs 1", choosing(""))).contains("if true"));
}

#[test]
fn a_strategy_that_breaks_a_temporal_property_is_not_emitted() {
    let run = piped("synth - --jobs 1", choosing(" least"));
    run.says(3, "the proof of `drains`");
    assert_eq!(run.out, "");
}

#[test]
fn a_repair_completes_the_proofs_too() {
    let model = format!(
        "{BELL}var hot : bool\nafter init {{ hot := false }}\nvar on : bool\n\
        action heat = {{ hot := on }}\nexport heat\ninvariant ~hot\n"
    );
    let run = piped(
        "repair - --jobs 1",
        model.replace("TACTIC", "tactic invariance"),
    );
    assert!(completed(run).contains("# synthesized"));
}

#[test]
fn noninterference_does_not_excuse_a_temporal_property() {
    let model = BELL.replace("armed := false", "armed := true")
        + "type agent\n#@ noninterference observer a:agent stubborn\n\
           var key : bool\nafter init {\n#@ secret\nkey := *\n}\n";
    infer(&model, "tactic invariance").says(3, "no invariant can save the proof of `silent`");
}

/// `owner` always holds a token, and `other` need not.
const TOKENS: &str = "#lang ivy1.7
type node
relation token(N:node)
var owner : node
var other : node
var drops : bool
after init { token(N) := N = owner; drops := false }
action tick = { if drops { token(N) := false } }
export tick
";

#[test]
fn lemmas_serve_the_goals_of_a_proof_and_name_none_of_its_constants() {
    let claims = [
        "invariant exists N. token(N) proof { instantiate with N = owner }",
        "invariant forall N. N = owner -> token(N) proof { tactic skolemize }",
    ];
    for claim in claims {
        let run = piped("infer -", format!("{TOKENS}{claim}\n"));
        run.says(0, "invariant ~drops");
        assert!(!run.out.contains("_N"), "{}", run.out);
    }
}

#[test]
fn a_broken_goal_is_a_loss_only_with_its_claim() {
    let proof = "exists N. token(N) proof { instantiate with N = other }";
    let claims = [
        format!("invariant {proof}\n"),
        format!("action look = {{ assert {proof} }}\nexport look\n"),
    ];
    for claim in claims {
        piped("infer -", format!("{TOKENS}{claim}")).says(3, "it leaves a goal that fails");
        let empty = TOKENS.replace("N = owner", "false");
        piped("infer -", format!("{empty}{claim}")).says(1, "unsafe");
    }
}

#[test]
fn what_model_checking_proves_gets_no_lemmas() {
    let model = format!("{TOKENS}invariant token(owner)\nattribute method = mc\n");
    let run = piped("infer -", &model);
    run.says(0, "safe");
    assert_eq!(run.out, model);
}
