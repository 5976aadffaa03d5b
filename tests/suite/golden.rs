//! Snapshots of every example and of the diagnostics, in `golden/`.
//!
//! A snapshot shows that an output has changed, not that it is right. `INSTA_UPDATE=always cargo
//! test` rewrites them, and the diff is then there to be read.

use std::path::Path;

use crate::language::{programs, without_marks};
use crate::run::{ROOT, Run, examples, piped, trellis};

/// Asserts that the text is that of `golden/{name}.snap`.
pub fn snapshot(name: &str, text: &str) {
    let mut settings = insta::Settings::clone_current();
    settings.set_snapshot_path("../../golden");
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    settings.bind(|| insta::assert_snapshot!(name, text));
}

/// The text of a snapshot, which spares other tests the time to make it again.
pub fn recorded(name: &str) -> Option<String> {
    let text = std::fs::read_to_string(format!("{ROOT}/golden/{name}.snap")).ok()?;
    Some(text.split_once("\n---\n")?.1.to_owned())
}

/// Runs in the examples' folder, so that no path of the checkout gets into a snapshot.
fn among_examples(args: &str) -> Run {
    trellis(Path::new(ROOT).join("ivy-models"), args)
}

#[test]
fn lowered_games() {
    for name in examples() {
        let run = among_examples(&format!("lower {name}.ivy"));
        assert_eq!(run.status, 0, "{}", run.err);
        snapshot(&format!("{name}.game"), &run.out);
    }
}

#[test]
fn reports_and_emitted_models() {
    for name in examples() {
        let [run, again] =
            [1, 2].map(|jobs| among_examples(&format!("synth {name}.ivy -j {jobs}")));
        assert_eq!(
            (&run.out, &run.err),
            (&again.out, &again.err),
            "{name} differs from run to run"
        );
        snapshot(&format!("{name}.report"), &run.err);
        if run.status == 0 {
            snapshot(&format!("{name}.emitted"), &run.out);
        }
    }
}

#[test]
fn diagnostics() {
    for name in ["errors", "warnings", "statements", "malformed-proofs"] {
        let path = Path::new(ROOT).join(format!("tests/language/{name}.ivy"));
        let mut printed = Vec::new();
        for program in programs(&path) {
            let run = piped("check -", without_marks(&program));
            printed.push(run.out + &run.err);
        }
        snapshot(&format!("check.{name}"), &printed.join("\n"));
    }
}
