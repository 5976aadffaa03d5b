//! `trace` on temporal properties.

use serde_json::json;

use crate::run::{Run, piped};

/// The scheduler gives each client its turn, but the lock may be taken whenever it does.
pub const LOCK: &str = "#lang ivy1.7
type client
relation waits(C:client)
relation holds(C:client)
relation runs(C:client)
after init { waits(C) := false; holds(C) := false; runs(C) := false }
export action step(c:client) = {
    runs(c) := true;
    runs(c) := false;
    if holds(c) { holds(c) := false }
    else if ~waits(c) { waits(c) := true }
    else if forall C. ~holds(C) { waits(c) := false; holds(c) := true }
}
temporal axiom forall C. globally eventually runs(C)
temporal property [served] forall C. globally (waits(C) -> eventually holds(C))
";

const LAMP: &str = "#lang ivy1.7
var lit : bool
after init { lit := false }
";

fn trace(depth: usize, model: &str) -> Run {
    piped(&format!("trace - --depth {depth}"), model)
}

#[test]
fn a_client_starves_in_a_fair_loop() {
    let run = trace(6, LOCK);
    for text in [
        "temporal property `served` is violated by a run that takes 1 action and then repeats 4",
        "the loop: these 4 actions repeat for ever",
        "the state is now as it was after action 1",
        "the run is fair, since it meets each premise",
        "take C = client",
        ")` never holds",
    ] {
        run.says(1, text);
    }
    let report = piped("trace - --depth 6 --json", LOCK).json();
    let play = &report["plays"][0];
    assert_eq!(play["universe"], json!(["client = {client0, client1}"]));
    assert_eq!(
        (&play["line"], &play["loop"]["start"]),
        (&json!(15), &json!(1))
    );
    trace(4, LOCK).says(
        3,
        "no run of at most 4 actions is a lasso that breaks a temporal",
    );
}

#[test]
fn a_run_may_idle_for_ever_and_has_the_states_inside_its_actions() {
    let flash = format!("{LAMP}export action flash = {{ lit := true; lit := false }}\n");
    let idle = trace(2, &format!("{flash}temporal property eventually lit"));
    idle.says(1, "the loop: nothing more happens, for ever");
    idle.says(1, "from the start, `lit` never holds");
    let inside = trace(2, &format!("{flash}temporal property globally ~lit"));
    inside.says(1, "in action 1, after line 4, `lit` holds");
}

#[test]
fn an_unsafe_run_comes_before_a_shorter_lasso() {
    let claims = "invariant ~lit\ntemporal property eventually lit";
    let model = format!("{LAMP}export action on = {{ lit := true }}\n{claims}");
    trace(2, &model).says(1, "this is violated after 1 action");
}

#[test]
fn a_lasso_respects_what_is_explicit_or_trusted() {
    for granted in [
        "explicit temporal axiom eventually lit",
        "trusted isolate mains = { temporal property eventually lit }",
    ] {
        let on = "export action on = { lit := true }";
        let model = format!("{LAMP}{on}\n{granted}\ntemporal property eventually globally lit");
        trace(2, &model).says(3, "no run of at most 2 actions is a lasso");
    }
}

#[test]
fn a_run_that_only_an_isolate_has_refutes_nothing() {
    let model = |answer: &str| {
        format!(
            "#lang ivy1.7
            isolate sensor = {{
                action read returns (high:bool)
                implementation {{ implement read {{ high := {answer} }} }}
            }}
            isolate alarm = {{
                var rings : bool
                after init {{ rings := false }}
                action poll = {{ rings := sensor.read }}
                temporal property globally ~rings
            }} with sensor
            export alarm.poll"
        )
    };
    trace(2, &model("false")).says(3, "no run of at most 2 actions is a lasso");
    trace(2, &model("true")).says(1, "a temporal property is false");
}

#[test]
fn a_loop_that_is_cut_at_its_invariant_refutes_nothing() {
    let spin = "export action spin = { while lit { lit := false } }";
    let model = format!("{LAMP}{spin}\ntemporal property globally ~lit");
    trace(2, &model).says(3, "at most 2 actions that avoids loops is a lasso");
}

#[test]
fn a_sequence_stays_endless_although_its_isolate_hides_that() {
    let model = |property: &str| {
        format!(
            "#lang ivy1.8
            include order
            instance time : unbounded_sequence
            isolate log = {{
                var seen(T:time) : bool
                after init {{ seen(T) := false }}
                action note(t:time) = {{ require seen(T) -> T < t; seen(t) := true }}
                temporal property {property}
            }} with time
            export log.note"
        )
    };
    // On a finite order, some run has seen all.
    let run = trace(2, &model("globally exists T:time. ~seen(T)"));
    run.says(3, "unknown");
    let run = trace(
        2,
        &model("forall T:time. globally (seen(T) -> eventually ~seen(T))"),
    );
    run.says(1, "`log.seen(0)` always holds");
}
