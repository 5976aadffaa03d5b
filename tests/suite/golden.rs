//! Snapshots of every example and of the diagnostics, in `golden/`.

use std::path::Path;

use crate::language::{programs, without_marks};
use crate::run::{ROOT, examples, piped, trellis};

pub fn snapshot(name: &str, text: &str) {
    insta::with_settings!({snapshot_path => "../../golden", prepend_module_to_snapshot => false, omit_expression => true}, {
        insta::assert_snapshot!(name, text);
    });
}

/// The text of a snapshot, which spares other tests the time to make it again.
pub fn recorded(name: &str) -> Option<String> {
    let text = std::fs::read_to_string(format!("{ROOT}/golden/{name}.snap")).ok()?;
    Some(text.split_once("\n---\n")?.1.to_owned())
}

#[test]
fn lowered_games() {
    for name in examples() {
        let run = trellis(
            Path::new(ROOT).join("ivy-models"),
            &format!("lower {name}.ivy"),
        );
        assert_eq!(run.status, 0, "{}", run.err);
        snapshot(&format!("{name}.game"), &run.out);
    }
}

#[test]
fn reports_and_emitted_models() {
    for name in examples() {
        let [run, again] = [1, 2].map(|jobs| {
            trellis(
                Path::new(ROOT).join("ivy-models"),
                &format!("synth {name}.ivy -j {jobs}"),
            )
        });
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
    for name in ["errors", "warnings", "statements"] {
        let runs = programs(&Path::new(ROOT).join(format!("tests/language/{name}.ivy")))
            .into_iter()
            .map(|program| piped("check -", without_marks(&program)));
        snapshot(
            &format!("check.{name}"),
            &runs
                .map(|run| run.out + &run.err)
                .collect::<Vec<_>>()
                .join("\n"),
        );
    }
}
