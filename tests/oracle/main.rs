//! Trellis against an explicit-state solver that shares no code with it, on seeded random models.
//!
//! `TRELLIS_CASES` sets how many models each survey tries. Those of noninterference take half as many.

mod designs;
mod explicit;
mod generate;
mod pairs;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::time::Duration;

use explicit::{Player, Universe};
use generate::{Kind, Model, parse};
use proptest::test_runner::{Config, RngSeed, TestCaseError, TestRunner};
use serde_json::Value;
use trellis::{Options, Report};

fn cases() -> u32 {
    std::env::var("TRELLIS_CASES").map_or(200, |count| count.parse().unwrap())
}

fn ask(model: &Model, command: impl Fn(&trellis::Model) -> Report) -> Value {
    ask_text(&model.text(), command)
}

fn ask_text(text: &str, command: impl Fn(&trellis::Model) -> Report) -> Value {
    let mut options = Options::default();
    options.timeout = Some(Duration::from_secs(10));
    let loaded = trellis::Model::from_text("random.ivy", text, options)
        .unwrap_or_else(|error| panic!("{error}{text}"));
    serde_json::from_str(&command(&loaded).to_json()).unwrap()
}

fn universes(model: &Model) -> impl Iterator<Item = Universe<'_>> {
    (1..=if model.relations == 4 && !matches!(model.kind, Kind::Secret { .. }) {
        3
    } else {
        2
    })
        .map(move |size| Universe { model, size })
}

/// The universe of a play that Trellis shows, if the oracle can afford it.
fn universe_of<'m>(model: &'m Model, play: &Value) -> Option<Universe<'m>> {
    universes(model).nth(
        play["universe"][0]
            .as_str()
            .map_or(0, |elements| elements.matches(',').count()),
    )
}

/// Runs `judge` on each model, and makes sure that the outcomes which it names are all common.
fn survey(kind: Kind, common: &[&str], judge: impl Fn(&Model) -> Result<Vec<String>, String>) {
    let cases = if matches!(kind, Kind::Secret { .. }) {
        cases() / 2
    } else {
        cases()
    };
    let config = Config {
        cases,
        rng_seed: RngSeed::Fixed(0),
        max_shrink_time: 20_000,
        failure_persistence: None,
        ..Config::default()
    };
    let tally: RefCell<BTreeMap<String, u32>> = RefCell::default();
    let result = TestRunner::new(config).run(&Model::any(kind), |model| {
        for outcome in judge(&model).map_err(TestCaseError::fail)? {
            *tally.borrow_mut().entry(outcome).or_default() += 1;
        }
        Ok(())
    });
    result.unwrap_or_else(|failure| panic!("{failure}"));
    let tally = tally.into_inner();
    println!("{tally:?}");
    assert!(
        common
            .iter()
            .all(|outcome| tally.get(*outcome).is_some_and(|count| count * 30 >= cases)),
        "{tally:?}"
    );
    // Trellis replays and rechecks its own answers, which turns many a fault into `unknown`.
    let undecided = tally
        .get("unknown")
        .filter(|_| !common.contains(&"unknown"));
    assert!(
        undecided.is_none_or(|count| count * 100 <= cases),
        "too many are undecided: {tally:?}"
    );
}

fn demand(agrees: bool, report: &Value) -> Result<Vec<String>, String> {
    if agrees {
        // A loaded machine shows in the tally as time that ran out.
        let late = (report["reason"] == "time ran out").then(|| "out of time".to_owned());
        Ok([report["result"].as_str().unwrap().to_owned()]
            .into_iter()
            .chain(late)
            .collect())
    } else {
        Err(format!("the oracle contradicts {report:#}"))
    }
}

#[test]
fn check_is_never_contradicted() {
    survey(Kind::Plain, &["safe", "not-inductive"], |model| {
        let report = ask(model, trellis::Model::check);
        let mut shown = report["checks"]
            .as_array()
            .unwrap()
            .iter()
            .filter_map(|check| universe_of(model, check.get("counterexample")?));
        demand(
            shown.all(|universe| !universe.is_inductive())
                && (report["result"] != "safe"
                    || universes(model).all(|universe| universe.is_inductive())),
            &report,
        )
    });
}

#[test]
fn trace_finds_exactly_the_shortest_runs() {
    survey(Kind::Plain, &["unsafe", "unknown"], |model| {
        let report = ask(model, |model| model.trace(3));
        let clear =
            |depth| universes(model).all(|universe| universe.is_won(Player::Hostile, depth));
        let Some(play) = report["plays"].get(0) else {
            return demand(report["depth"] == 3 && clear(3), &report);
        };
        let length = play["turns"].as_array().unwrap().len();
        demand(
            universe_of(model, play)
                .is_none_or(|universe| !universe.is_won(Player::Hostile, length))
                && (length == 0 || clear(length - 1)),
            &report,
        )
    });
}

fn judge_solution(model: &Model) -> Result<Vec<String>, String> {
    let report = ask(model, trellis::Model::synthesize);
    let strategy = report["strategies"][0]["formula"].as_str().map(parse);
    let (player, weakest) = (
        strategy.as_ref().map_or(Player::Hostile, Player::Following),
        report["strategies"][0]["weakest"] == true,
    );
    let agrees = match report["result"].as_str() {
        Some("safe") => universes(model).all(|universe| {
            universe.is_won(player, usize::MAX)
                && strategy
                    .iter()
                    .all(|strategy| !weakest || universe.is_weakest(strategy))
        }),
        Some("unsafe") => universe_of(model, &report["plays"][0])
            .is_none_or(|universe| !universe.is_won(Player::Best, usize::MAX)),
        result => result == Some("unknown"),
    };
    demand(agrees, &report).map(|outcomes| {
        outcomes
            .into_iter()
            .chain(weakest.then(|| "weakest".to_owned()))
            .collect()
    })
}

#[test]
fn infer_is_never_contradicted() {
    survey(Kind::Plain, &["safe", "unsafe"], judge_solution);
}

#[test]
fn synth_and_its_claims_of_weakest_are_never_contradicted() {
    survey(Kind::Game, &["safe", "unsafe", "weakest"], judge_solution);
}

fn judge_secrets(model: &Model) -> Result<Vec<String>, String> {
    let causal = matches!(model.kind, Kind::Secret { causal: true, .. });
    let report = ask(model, trellis::Model::synthesize);
    let agrees = match report["result"].as_str() {
        Some("safe") => universes(model).all(|universe| !pairs::leaks(&universe, causal)),
        Some("unsafe") => universe_of(model, &report["plays"][0])
            .is_none_or(|universe| pairs::leaks(&universe, causal)),
        result => result == Some("unknown"),
    };
    let seen = report["plays"][0]["leak"]["seen"][0].as_str();
    let ways = ["refused", "result"]
        .into_iter()
        .filter(|way| seen.is_some_and(|seen| seen.contains(way)));
    let is_explained = report["result"] != "unsafe" || seen.is_some();
    demand(agrees && is_explained, &report)
        .map(|outcomes| outcomes.into_iter().chain(ways.map(String::from)).collect())
}

#[test]
fn noninterference_agrees_with_a_search_over_pairs_of_runs() {
    for causal in [false, true] {
        survey(
            Kind::Secret {
                causal,
                guarded: false,
            },
            &["safe", "unsafe"],
            judge_secrets,
        );
    }
}

#[test]
fn noninterference_agrees_on_refusals_results_and_branches() {
    for causal in [false, true] {
        survey(
            Kind::Secret {
                causal,
                guarded: true,
            },
            &["safe", "unsafe", "refused", "result"],
            judge_secrets,
        );
    }
}
