//! The short programs of `tests/language`, `tests/library` and `tests/semantics`.
//!
//! Each `#lang` line starts a program. A mark, which Trellis does not get to see, says what is
//! reported at its line, and nothing else may be:
//!
//! ```text
//! #lang ivy1.7
//! relation p
//! property p  #! fail
//! ```
//!
//! | mark | meaning |
//! | --- | --- |
//! | `#! fail`, `#! skipped`, `#! unknown` | a check at this line has that status |
//! | `#! error TEXT`, `#! warning TEXT` | a diagnostic at this line has the text in its message |
//! | `#! synth RESULT` | the program is solved, not checked, with this result |
//! | `#! weakest FORMULA`, `#! least FORMULA` | these are the strategies that are proved so |
//! | `#! strategy FORMULA` | if there are such marks, they are all the strategies |

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::Value;

use crate::run::{items, models_in, piped, string};

/// The programs of a file, with their marks.
pub fn programs(path: &Path) -> Vec<String> {
    let text = std::fs::read_to_string(path).unwrap();
    text.split("#lang ")
        .skip(1)
        .map(|rest| format!("#lang {rest}"))
        .collect()
}

/// The program that Trellis gets. Every line stays where it was.
pub fn without_marks(program: &str) -> String {
    program
        .lines()
        .map(|line| format!("{}\n", line.split("#!").next().unwrap().trim_end()))
        .collect()
}

/// `#! KIND TEXT`
struct Mark<'p> {
    line: u64,
    kind: &'p str,
    text: &'p str,
}

impl Mark<'_> {
    /// Whether it is about its own line, and not about the whole program.
    fn is_placed(&self) -> bool {
        !["synth", "weakest", "least", "strategy"].contains(&self.kind)
    }

    fn fits(&self, finding: &Finding<'_>) -> bool {
        finding.line == Some(self.line)
            && finding.kind == self.kind
            && finding.message.contains(self.text)
    }
}

/// A check that does not pass, or a diagnostic that is more than a note.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Finding<'r> {
    line: Option<u64>,
    /// The check's status, or the diagnostic's severity.
    kind: &'r str,
    message: &'r str,
}

fn findings(report: &Value) -> BTreeSet<Finding<'_>> {
    let mut found = BTreeSet::new();
    for (list, kind) in [("checks", "status"), ("diagnostics", "severity")] {
        found.extend(items(&report[list]).map(|item| Finding {
            line: item["line"].as_u64(),
            kind: string(&item[kind]),
            message: item["message"].as_str().unwrap_or_default(),
        }));
    }
    found.retain(|finding| !["pass", "note"].contains(&finding.kind));
    found
}

/// What the marks of a program say about its report.
struct Expectation<'p> {
    marks: Vec<Mark<'p>>,
}

impl<'p> Expectation<'p> {
    fn of(program: &'p str) -> Self {
        let mut marks = Vec::new();
        for (source, line) in program.lines().zip(1..) {
            for mark in source.split("#! ").skip(1).map(str::trim) {
                let (kind, text) = mark.split_once(' ').unwrap_or((mark, ""));
                marks.push(Mark { line, kind, text });
            }
        }
        Self { marks }
    }

    /// The texts of the marks of one kind, in order.
    fn texts(&self, kind: &str) -> Vec<&'p str> {
        let marks = self.marks.iter().filter(|mark| mark.kind == kind);
        marks.map(|mark| mark.text).collect()
    }

    fn has(&self, kind: &str) -> bool {
        self.marks.iter().any(|mark| mark.kind == kind)
    }

    fn command(&self) -> &'static str {
        if self.has("synth") {
            "synth - --json"
        } else {
            "check - --json"
        }
    }

    /// The result that `#! synth` states, or else the one that the gravest mark implies.
    fn result(&self) -> &'p str {
        match self.texts("synth").first() {
            Some(stated) => stated,
            None if self.has("error") => "error",
            None if self.has("fail") => "not-inductive",
            None if self.has("skipped") || self.has("unknown") => "unknown",
            None => "safe",
        }
    }

    /// Whether each placed mark has its finding, and each finding its mark.
    fn fits_findings(&self, found: &BTreeSet<Finding<'_>>) -> bool {
        let placed = || self.marks.iter().filter(|mark| mark.is_placed());
        let is_found = |mark: &Mark<'_>| found.iter().any(|finding| mark.fits(finding));
        let is_marked = |finding: &Finding<'_>| placed().any(|mark| mark.fits(finding));
        placed().all(is_found) && found.iter().all(is_marked)
    }

    fn fits_strategies(&self, strategies: &Value) -> bool {
        let fits_claim = |claim: &str| {
            let claimed = items(strategies).filter(|own| own[claim] == true);
            claimed
                .map(|own| string(&own["formula"]))
                .eq(self.texts(claim))
        };
        let all = items(strategies).map(|own| string(&own["formula"]));
        fits_claim("weakest")
            && fits_claim("least")
            && (!self.has("strategy") || all.eq(self.texts("strategy")))
    }
}

/// The program and what was reported, if that is not what its marks say.
fn fault(program: &str) -> Option<String> {
    let expected = Expectation::of(program);
    let report = piped(expected.command(), without_marks(program)).json();
    let (result, reason, strategies) =
        (&report["result"], &report["reason"], &report["strategies"]);
    let found = findings(&report);
    let agrees = result == expected.result()
        && expected.fits_findings(&found)
        && expected.fits_strategies(strategies);
    (!agrees).then(|| format!("{program}=> {result} {reason} {found:?} {strategies}\n"))
}

/// Runs every program of a folder, and then fails with all the faults at once.
fn run(folder: &str) {
    let faults: Vec<String> = models_in(folder)
        .iter()
        .flat_map(|path| programs(path))
        .filter_map(|program| fault(&program))
        .collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn each_feature_has_its_meaning() {
    run("tests/language");
}

#[test]
fn each_module_of_the_library_keeps_its_promises_and_no_more() {
    run("tests/library");
}

#[test]
fn each_surprise_of_ivy_is_kept() {
    run("tests/semantics");
}
