//! Trellis against `ivy_check` on generated models. It needs Ivy and half an hour, so it runs on request:
//!
//! `IVY_CHECK=ivy_check TRELLIS_SEEDS=0..2000 cargo test --release --test differential -- --ignored --nocapture`

mod generate;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::process::Command;

use trellis::{Model, Options};

/// A result, and the lines that fail.
type Answer = (String, BTreeSet<u64>);

fn ours(text: &str) -> Answer {
    let mut options = Options::default();
    options.timeout = Some(std::time::Duration::from_secs(20));
    let Ok(model) = Model::from_text("random.ivy", text, options) else { return ("error".into(), BTreeSet::new()) };
    let report = model.check();
    let json: serde_json::Value = serde_json::from_str(&report.to_json()).unwrap();
    let failing = json["checks"].as_array().unwrap().iter().filter(|check| check["status"] == "fail");
    (report.verdict().name().into(), failing.map(|check| check["line"].as_u64().unwrap()).collect())
}

/// `None` if Ivy crashes or does not answer.
fn theirs(text: &str, folder: &Path) -> Option<Answer> {
    std::fs::write(folder.join("random.ivy"), text).unwrap();
    let program = std::env::var("IVY_CHECK").unwrap_or("ivy_check".into());
    let mut command = Command::new("timeout");
    let output = command.args(["20", &program, "complete=fo", "random.ivy"]).current_dir(folder).output().unwrap();
    assert_ne!(output.status.code(), Some(127), "`{program}` does not run; set IVY_CHECK");
    let printed = String::from_utf8_lossy(&output.stdout);
    let failing = printed.lines().filter(|line| line.ends_with("FAIL"));
    let failing = failing.filter_map(|line| line.split_once(": line ")?.1.split(':').next()?.parse().ok()).collect();
    let result = match printed.trim_end().lines().last()? {
        "OK" => "safe",
        last if last.contains("failed checks") => "not-inductive",
        _ if printed.contains("error: ") && output.stderr.is_empty() => "error",
        _ => return None,
    };
    Some((result.into(), if result == "error" { BTreeSet::new() } else { failing }))
}

#[test]
fn most_generated_models_are_valid() {
    let valid = (0..40).filter(|&seed| ours(&generate::model(seed)).0 != "error").count();
    assert!(valid >= 25, "{valid} of 40");
}

#[test]
#[ignore = "needs ivy_check"]
fn ivy_check_gives_the_same_verdict_on_the_same_lines() {
    let seeds = std::env::var("TRELLIS_SEEDS").unwrap_or("0..2000".into());
    let (first, end) = seeds.split_once("..").unwrap_or(("0", &seeds));
    let mut seeds: Vec<u64> = (first.parse().unwrap()..end.parse().unwrap()).collect();
    // Ivy rebuilds its parser whenever the version changes.
    seeds.sort_by_cached_key(|&seed| generate::model(seed).lines().next().map(str::to_owned));
    let (folder, kept) = (tempfile::tempdir().unwrap(), Path::new(env!("CARGO_TARGET_TMPDIR")));
    let mut tally: BTreeMap<String, usize> = BTreeMap::new();
    for seed in seeds {
        let text = generate::model(seed);
        let outcome = match (ours(&text), theirs(&text, folder.path())) {
            (_, None) => "no answer from ivy_check".to_owned(),
            (ours, Some(theirs)) if ours == theirs => ours.0,
            (ours, Some(theirs)) => {
                let path = kept.join(format!("seed{seed}.ivy"));
                std::fs::write(&path, text).unwrap();
                println!("{}: Trellis {ours:?}, ivy_check {theirs:?}", path.display());
                "different".to_owned()
            }
        };
        *tally.entry(outcome).or_default() += 1;
    }
    println!("{tally:?}");
    assert!(!tally.contains_key("different"));
}
