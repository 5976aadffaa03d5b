//! The short programs of `tests/language`, `tests/library` and `tests/semantics`.
//!
//! Each `#lang` line starts a program. A mark says what is reported at its line, and nothing else may be:
//! `#! fail`, `#! skipped`, `#! error TEXT` or `#! warning TEXT`. With `#! synth RESULT` the program is solved, not
//! checked, and each `#! weakest FORMULA` or `#! least FORMULA` is a strategy that it must prove so. If there are
//! marks `#! strategy FORMULA`, they are all its strategies.

use std::collections::BTreeSet;
use std::path::Path;

use crate::run::{models_in, piped};

pub fn programs(path: &Path) -> Vec<String> {
    let text = std::fs::read_to_string(path).unwrap();
    text.split("#lang ")
        .skip(1)
        .map(|rest| format!("#lang {rest}"))
        .collect()
}

pub fn without_marks(program: &str) -> String {
    program
        .lines()
        .map(|line| format!("{}\n", line.split("#!").next().unwrap().trim_end()))
        .collect()
}

fn fault(program: &str) -> Option<String> {
    let marks: Vec<(u64, &str, &str)> = (program.lines().zip(1..))
        .flat_map(|(text, line)| {
            text.split("#! ")
                .skip(1)
                .map(move |mark| (line, mark.trim()))
        })
        .map(|(line, mark)| {
            mark.split_once(' ')
                .map_or((line, mark, ""), |(kind, text)| (line, kind, text))
        })
        .collect();
    let marked = |wanted: &'static str| {
        marks
            .iter()
            .filter(move |(_, kind, _)| *kind == wanted)
            .map(|mark| mark.2)
    };
    let solved = marked("synth").next();
    let report = piped(
        if solved.is_some() {
            "synth - --json"
        } else {
            "check - --json"
        },
        without_marks(program),
    )
    .json();
    let items = |field: &str, kind: &'static str| {
        report[field].as_array().unwrap().iter().map(move |item| {
            (
                item["line"].as_u64().unwrap_or(0),
                item[kind].as_str().unwrap(),
                item["message"].as_str().unwrap_or(""),
            )
        })
    };
    let found: BTreeSet<_> = (items("checks", "status").chain(items("diagnostics", "severity")))
        .filter(|(_, kind, _)| !["pass", "note"].contains(kind))
        .collect();
    let placed = || {
        marks
            .iter()
            .filter(|(_, kind, _)| !["synth", "weakest", "least", "strategy"].contains(kind))
    };
    let fits = |mark: &(u64, &str, &str), item: &(u64, &str, &str)| {
        (mark.0, mark.1) == (item.0, item.1) && item.2.contains(mark.2)
    };
    let implied = [
        ("error", "error"),
        ("fail", "not-inductive"),
        ("skipped", "unknown"),
    ]
    .into_iter()
    .find_map(|(kind, result)| marked(kind).next().map(|_| result));
    let strategies = |claim: Option<&'static str>| {
        let all = report["strategies"].as_array().unwrap().iter();
        let chosen = all.filter(move |strategy| claim.is_none_or(|claim| strategy[claim] == true));
        chosen.map(|strategy| strategy["formula"].as_str().unwrap())
    };
    let agrees = report["result"] == solved.or(implied).unwrap_or("safe")
        && placed().all(|mark| found.iter().any(|item| fits(mark, item)))
        && found
            .iter()
            .all(|item| placed().any(|mark| fits(mark, item)))
        && ["weakest", "least"]
            .into_iter()
            .all(|claim| strategies(Some(claim)).eq(marked(claim)))
        && (marked("strategy").next().is_none() || strategies(None).eq(marked("strategy")));
    (!agrees).then(|| {
        format!(
            "{program}=> {} {} {found:?} {}\n",
            report["result"], report["reason"], report["strategies"]
        )
    })
}

fn run(folder: &str) {
    let all = models_in(folder)
        .into_iter()
        .flat_map(|path| programs(&path));
    let faults: Vec<String> = all.filter_map(|program| fault(&program)).collect();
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
