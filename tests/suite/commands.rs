//! Options, streams and exit statuses.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};

use crate::reference::{advised, assert_verifies, has_ivy_check};
use crate::run::{Folder, ROOT, Run, command, example, items, piped, string, trellis};

/// The model that most tests use: `check` fails it, and `synth` guards `enter` by `~banned(g)`.
pub const DOOR: &str = "#lang ivy1.7
type guest
relation banned(G:guest)
relation inside(G:guest)
after init { inside(G) := false }
#@ player B
action enter(g:guest) = {
    inside(g) := true
}
action leave(g:guest) = {
    inside(g) := false
}
export enter
export leave
invariant [orderly] inside(G) -> ~banned(G)
";
const SAFE: &str = "#lang ivy1.7\nrelation p\nafter init { p := true }\ninvariant p\n";
const SKIPPED: &str = "#lang ivy1.7\nrelation p\ntemporal property eventually p\n";

#[test]
fn the_worst_of_several_results_is_the_exit_status() {
    let folder = Folder::with(&[
        ("0", SAFE),
        ("1", DOOR),
        ("2", "#lang ivy1.7\ntype"),
        ("3", SKIPPED),
    ]);
    for (models, status) in [("0", 0), ("0 3", 3), ("3 1 0", 1), ("0 1 2 3", 2)] {
        let run = trellis(&folder, &format!("check --json {models}"));
        assert_eq!(
            (run.status, run.out.lines().count()),
            (status, models.split(' ').count())
        );
    }
}

#[test]
fn json_has_the_promised_fields() {
    let report = piped("synth - --json", DOOR).json();
    assert_eq!(
        (&report["file"], &report["result"]),
        (&"<stdin>".into(), &"safe".into())
    );
    let strategy = &report["strategies"][0];
    assert!(
        strategy["line"] == 7 && strategy["formula"] == "~banned(g)" && strategy["weakest"] == true,
        "{strategy}"
    );
    let checks = &report["checks"];
    let actions: Vec<_> = items(checks).map(|check| &check["action"]).collect();
    assert_eq!(actions, ["init", "enter", "leave"]);
    for check in items(checks) {
        assert!(check["line"] == 15 && check["name"] == "orderly" && check["status"] == "pass");
    }
    assert!(string(&report["model"]).contains("require ~banned(g);"));
}

#[test]
fn check_leaves_choices_and_noninterference_to_the_other_commands() {
    piped("check -", DOOR).says(1, "treats the choices of player B as the environment's");
    piped("check -", example("ni-stubborn-fixed")).says(3, "trellis infer");
    piped("infer -", DOOR).says(2, "trellis synth");
}

#[test]
fn trace_says_how_deep_it_looked() {
    piped("trace - --depth 0", DOOR).says(3, "at most 0 actions");
    piped("trace - --depth 3", DOOR).says(1, "after 1 action");
    piped("trace - --depth 6", example("ni-stubborn-leak")).says(1, "run 2");
}

#[test]
fn lower_prints_json_and_dot() {
    let lowered = piped("lower - --format json", DOOR).json();
    assert!(items(&lowered["games"][0]["edges"]).len() >= 3);
    piped("lower - --format dot", DOOR).says(0, "digraph");
}

#[test]
fn explain_shows_plays_and_redundant_invariants() {
    let run = piped(
        "synth - --explain",
        format!("{DOOR}invariant ~(banned(G) & inside(G))\n"),
    );
    run.says(0, "~banned(g) is needed for `orderly`");
    run.says(0, "without it:");
    run.says(0, "redundant");
}

#[test]
fn the_proof_of_noninterference_is_a_model_that_checks() {
    let folder = Folder::with(&[("m.ivy", &example("ni-causal"))]);
    let run = trellis(&folder, "synth m.ivy -o out.ivy --proof proof.ivy");
    run.says(0, "safe");
    if has_ivy_check() {
        assert_verifies(&folder.read("proof.ivy"), advised(&run.out));
    }
    trellis(&folder, "check proof.ivy").says(0, "checks passed");
    assert!(folder.read("proof.ivy").contains("_2") && !folder.read("out.ivy").contains("_2"));
}

#[test]
fn short_messages_suit_editors_and_pipes_get_no_colour() {
    let run = piped("check - --message-format short", DOOR);
    assert!(
        run.out
            .lines()
            .any(|line| line.starts_with("<stdin>:15:1: error: invariant `orderly`")),
        "{}",
        run.out
    );
    assert!(
        !piped("check -", format!("{DOOR}invariant false # \x1b[2J\n"))
            .out
            .contains('\x1b')
    );
}

#[test]
fn options_of_ivy_check_are_taken_noted_or_refused() {
    let folder = Folder::with(&[(
        "door.ivy",
        &format!("{DOOR}invariant inside(G) | ~inside(G)\n"),
    )]);
    trellis(&folder, "check complete=fo trace=true door.ivy").says(1, "orderly");
    trellis(&folder, "check action=leave door.ivy").says(0, "2 checks passed");
    trellis(&folder, "check assert=door:16 door.ivy").says(0, "3 checks passed");
    trellis(&folder, "check assert=door.ivy:15 door.ivy").says(1, "1 of 3");
    trellis(&folder, "check seed=4 action=leave door.ivy").says(0, "cannot affect the verdict");
    let defaults = "fullqi=false l2s_debug=false ranking_debug=false keep_destructors=false \
                    method= action= assert=";
    trellis(&folder, &format!("check {defaults} door.ivy")).says(1, "1 of 6");
    trellis(&folder, "check method=mc door.ivy").says(2, "could affect the verdict");
    trellis(&folder, "check trusted=true door.ivy").says(2, "could affect the verdict");
    trellis(&folder, "check isolate=nowhere door.ivy").says(2, "nowhere");
    trellis(&folder, "check action=nowhere door.ivy").says(2, "nowhere");
}

/// Applies a patch in a folder, which must succeed.
#[track_caller]
pub fn git_apply(folder: impl AsRef<Path>, patch: &[u8]) {
    Run::of(Command::new("git").arg("apply").current_dir(folder), patch).says(0, "");
}

#[test]
fn the_diff_applies_with_git() {
    for text in [DOOR.to_owned(), DOOR.trim_end().replace('\n', "\r\n")] {
        let folder = Folder::with(&[("my models/door.ivy", &text)]);
        let synth = |more: &[&str]| {
            Run::of(
                command(&folder, &["synth", "my models/door.ivy"]).args(more),
                b"",
            )
        };
        let (emitted, diff) = (synth(&[]), synth(&["--diff"]));
        git_apply(&folder, &diff.bytes);
        assert_eq!(folder.read("my models/door.ivy"), emitted.out);
    }
}

#[test]
fn watch_runs_again_when_an_editor_replaces_an_include() {
    let folder = Folder::with(&[
        ("m.ivy", "#lang ivy1.7\ninclude part\n"),
        ("part.ivy", SAFE),
    ]);
    let mut child = command(&folder, &["check", "m.ivy", "--watch", "--json"])
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut reports = BufReader::new(child.stdout.take().unwrap())
        .lines()
        .map(Result::unwrap);
    let first = reports.next().unwrap();
    folder.write("new", SAFE.replace("true", "false"));
    std::fs::rename(folder.path("new"), folder.path("part.ivy")).unwrap();
    let second = reports.next().unwrap();
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(first.contains(r#""result":"safe""#) && second.contains(r#""result":"not-inductive""#));
}

#[test]
fn running_out_of_time_is_unknown() {
    piped(
        "synth - --timeout 0.000001",
        example("leader-election-bare"),
    )
    .says(3, "time");
    piped("check - --timeout 0.000001", example("lock-server")).says(3, "time");
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = command(ROOT, &["lower", "ivy-models/conference.ivy"])
        .stdout(writer)
        .output()
        .unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}

#[test]
fn the_program_describes_itself() {
    trellis(ROOT, "--version").says(0, "Z3 ");
    trellis(ROOT, "synth --help").says(0, "Examples:");
    trellis(ROOT, "completions bash").says(0, "--in-place");
    trellis(ROOT, "man").says(0, "TRELLIS SYNTH");
}

#[test]
fn a_counterexample_may_be_infinite() {
    let model = "#lang ivy1.7\ntype t\nrelation below(X:t, Y:t)\naxiom ~below(X, X)\n\
                 axiom below(X, Y) & below(Y, Z) -> below(X, Z)\n\
                 property exists X. forall Y. ~below(X, Y)\n";
    piped("check -", model).says(1, "below(t[i], t[j])");
}
