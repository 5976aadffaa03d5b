//! What Trellis emits, checked by `ivy_check`: the program that `IVY_CHECK` names.

use std::process::Command;
use std::sync::{LazyLock, Mutex};

use crate::commands::DOOR;
use crate::golden::recorded;
use crate::run::{Folder, example, examples, is_present};

/// What `ivy_check` prints for a model, or nothing if it does not start.
fn verdict(model: &str, options: &[&str]) -> Option<String> {
    // A plain installation rewrites its parser tables as it runs.
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock();
    let folder = Folder::with(&[("m.ivy", model)]);
    let program = std::env::var_os("IVY_CHECK").unwrap_or("ivy_check".into());
    let output = Command::new(program)
        .args(options)
        .arg("m.ivy")
        .current_dir(&folder)
        .output()
        .ok()?;
    Some(String::from_utf8_lossy(&[output.stderr, output.stdout].concat()).into_owned())
}

fn is_ok(printed: &str) -> bool {
    printed.trim_end().ends_with("\nOK")
}

/// Whether `ivy_check` runs, and tells a model that fails from one that does not.
pub fn has_ivy_check() -> bool {
    static WORKS: LazyLock<bool> = LazyLock::new(|| {
        verdict(DOOR, &[]).is_some_and(|printed| printed.contains("failed checks: 1"))
    });
    is_present("ivy_check", *WORKS)
}

/// Asserts that `ivy_check` passes the model. Ask [`has_ivy_check`] first.
#[track_caller]
pub fn assert_verifies(model: &str, options: &[&str]) {
    let printed = verdict(model, options).unwrap();
    assert!(is_ok(&printed), "{model}\n{printed}");
}

/// The options that a report tells its reader to pass.
pub fn advised(report: &str) -> &'static [&'static str] {
    if report.contains("complete=fo") {
        &["complete=fo"]
    } else {
        &[]
    }
}

/// What `synth` makes of an example.
struct Emitted {
    model: String,
    report: String,
}

impl Emitted {
    /// `None` if `synth` emits nothing, or the example as it was.
    fn of(name: &str) -> Option<Self> {
        let model = recorded(&format!("{name}.emitted"))?;
        let report = recorded(&format!("{name}.report"))?;
        (model.trim_end() != example(name).trim_end()).then_some(Self { model, report })
    }
}

/// The snapshots are what `synth` emits, as `golden::reports_and_emitted_models` makes sure.
#[test]
fn ivy_check_verifies_each_emitted_example() {
    if !has_ivy_check() {
        return;
    }
    let changed: Vec<Emitted> = examples()
        .iter()
        .filter_map(|name| Emitted::of(name))
        .collect();
    assert!(
        changed.len() >= 15,
        "only {} examples are changed by `synth`",
        changed.len()
    );
    for emitted in changed {
        assert_verifies(&emitted.model, advised(&emitted.report));
    }
}
