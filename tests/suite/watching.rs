//! The log, and the folder of queries.

use crate::commands::DOOR;
use crate::run::{Folder, Run, command, example, trellis};

/// Runs `synth` on an example, with this value of `TRELLIS_LOG`.
fn logged(filter: &str) -> Run {
    let folder = Folder::with(&[("m.ivy", &example("commit"))]);
    Run::of(
        command(&folder, &["synth", "m.ivy", "--json"]).env("TRELLIS_LOG", filter),
        b"",
    )
}

#[test]
fn the_log_says_which_engine_ran_what_it_tried_and_why_it_gave_up() {
    let run = logged("debug");
    assert_eq!(run.json()["result"], "safe");
    for line in [
        "engine{name=fixpoint}: gives up: ",
        "loses a play",
        "engine{name=searching}: settles the question",
    ] {
        run.says(0, line);
    }
    assert!(!logged("info").err.contains("loses a play"));
    assert_eq!(logged("").err, "");
    logged("verbose").says(2, "TRELLIS_LOG is `verbose`, which is no filter");
}

#[test]
fn each_query_is_a_script_with_its_answer() {
    let folder = Folder::with(&[("m.ivy", DOOR)]);
    trellis(&folder, "check m.ivy -j 1 --dump-queries queries").says(1, "not-inductive");
    let files = std::fs::read_dir(folder.path("queries")).unwrap();
    let scripts: Vec<String> = files
        .map(|file| std::fs::read_to_string(file.unwrap().path()).unwrap())
        .collect();
    assert!(
        scripts
            .iter()
            .all(|script| script.contains("(check-sat)\n; answer: "))
    );
    let failing = scripts
        .iter()
        .find(|script| script.ends_with("; answer: sat\n"))
        .unwrap();
    let solver = z3::Solver::new();
    solver.from_string(failing.as_str());
    assert!(!solver.get_assertions().is_empty());
    assert_eq!(solver.check(), z3::SatResult::Sat);

    trellis(&folder, "check m.ivy --dump-queries queries").says(2, "is not empty");
}
