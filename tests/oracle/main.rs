//! Trellis against an explicit-state solver, the *oracle*, on seeded random models.
//!
//! Trellis reasons about formulas, for universes of every size. The oracle fixes a universe of at
//! most three elements and visits its states one by one. So it can refute an answer, but not prove
//! one: `safe` must hold on each small universe, and a counterexample must be one on its own.
//!
//! The oracle shares no code with Trellis and uses no SMT solver. A model is generated as a tree,
//! which the oracle interprets. Trellis gets only its Ivy text, and answers only in JSON. A survey
//! also fails if an outcome is rare, so that agreement on trivial models does not pass.
//!
//! `TRELLIS_CASES` sets how many models each survey tries. Those of noninterference and of theorems
//! take half as many.

mod designs;
mod explicit;
mod formula;
mod generate;
mod model;
mod model_checking;
mod pairs;
mod tally;
mod temporal;
mod theorems;

use std::cell::RefCell;
use std::time::Duration;

use explicit::{Horizon, Player, Universe};
use formula::parse;
use model::{Agents, Bodies, Kind, Model};
use proptest::test_runner::{Config, RngSeed, TestCaseError, TestRunner};
use serde_json::Value;
use tally::Tally;
use trellis::{Options, Report};

/// The outcomes to count for a report that the oracle accepts, or else what it objects to.
type Judgement = Result<Vec<String>, String>;

fn cases() -> u32 {
    std::env::var("TRELLIS_CASES").map_or(200, |count| count.parse().unwrap())
}

/// The JSON report of a command on Ivy text, which must load.
fn ask(text: &str, command: impl Fn(&trellis::Model) -> Report) -> Value {
    let mut options = Options::default();
    options.timeout = Some(Duration::from_secs(10));
    let loaded = trellis::Model::from_text("random.ivy", text, options)
        .unwrap_or_else(|error| panic!("{error}{text}"));
    serde_json::from_str(&command(&loaded).to_json()).unwrap()
}

/// The universes that the oracle can afford. A binary relation, or a pair of runs, makes too many
/// states of three elements.
fn universes(model: &Model) -> impl Iterator<Item = Universe<'_>> {
    let has_few_states = model.relations == 4 && !model.kind.has_secret();
    let largest = if has_few_states { 3 } else { 2 };
    (1..=largest).map(move |size| Universe { model, size })
}

/// The number of elements in a play that Trellis shows.
fn size_of_universe(play: &Value) -> usize {
    let elements = play["universe"][0].as_str().unwrap_or_default();
    1 + elements.matches(',').count()
}

/// The universe of a play that Trellis shows, if the oracle can afford it.
fn universe_of<'m>(model: &'m Model, play: &Value) -> Option<Universe<'m>> {
    universes(model).find(|universe| universe.size == size_of_universe(play))
}

/// Runs `judge` on random models. Each of the `common` outcomes must come from one model in 30.
fn survey(kind: Kind, common: &[&str], judge: impl Fn(&Model) -> Judgement) {
    let cases = if kind.has_secret() {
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
    let tally: RefCell<Tally> = RefCell::default();
    let result = TestRunner::new(config).run(&generate::models(kind), |model| {
        let outcomes = judge(&model).map_err(TestCaseError::fail)?;
        tally.borrow_mut().add(outcomes);
        Ok(())
    });
    result.unwrap_or_else(|failure| panic!("{failure}"));

    let tally = tally.into_inner();
    println!("{tally}");
    tally.assert_common(common, cases.div_ceil(30));
    // Trellis replays and rechecks its own answers, which turns many a fault into `unknown`.
    assert!(
        common.contains(&"unknown") || tally.count("unknown") * 100 <= cases,
        "too many are undecided: {tally}"
    );
}

/// Fails unless the oracle agrees. The outcome to count is the report's result.
fn demand(agrees: bool, report: &Value) -> Judgement {
    if !agrees {
        return Err(format!("the oracle contradicts {report:#}"));
    }
    let mut outcomes = vec![report["result"].as_str().unwrap().to_owned()];
    // A loaded machine shows in the tally as time that ran out.
    if report["reason"] == "time ran out" {
        outcomes.push("out of time".to_owned());
    }
    Ok(outcomes)
}

#[test]
fn check_is_never_contradicted() {
    survey(Kind::Plain, &["safe", "not-inductive"], |model| {
        let report = ask(&model.text(), trellis::Model::check);
        let checks = report["checks"].as_array().unwrap();
        let counterexamples_are_real = checks
            .iter()
            .filter_map(|check| universe_of(model, check.get("counterexample")?))
            .all(|universe| !universe.is_inductive());
        let safe_is_right =
            report["result"] != "safe" || universes(model).all(|universe| universe.is_inductive());
        demand(counterexamples_are_real && safe_is_right, &report)
    });
}

#[test]
fn trace_finds_exactly_the_shortest_runs() {
    survey(Kind::Plain, &["unsafe", "unknown"], |model| {
        let report = ask(&model.text(), |model| model.trace(3));
        let survives = |universe: Universe<'_>, depth| {
            universe.is_won(Player::Hostile, Horizon::Actions(depth))
        };
        let all_survive = |depth| universes(model).all(|universe| survives(universe, depth));
        let Some(play) = report["plays"].get(0) else {
            return demand(report["depth"] == 3 && all_survive(3), &report);
        };
        let length = play["turns"].as_array().unwrap().len();
        let is_real = universe_of(model, play).is_none_or(|universe| !survives(universe, length));
        let is_shortest = length == 0 || all_survive(length - 1);
        demand(is_real && is_shortest, &report)
    });
}

/// `safe` needs a strategy that wins, and is weakest if it is called so. `unsafe` needs a universe
/// on which no strategy wins.
fn judge_solution(model: &Model) -> Judgement {
    let report = ask(&model.text(), trellis::Model::synthesize);
    let strategy = report["strategies"][0]["formula"].as_str().map(parse);
    let player = strategy.as_ref().map_or(Player::Hostile, Player::Following);
    let is_called_weakest = report["strategies"][0]["weakest"] == true;
    let weakest = strategy.as_ref().filter(|_| is_called_weakest);
    let agrees = match report["result"].as_str() {
        Some("safe") => universes(model).all(|universe| {
            universe.is_won(player, Horizon::Forever)
                && weakest.is_none_or(|strategy| universe.is_weakest(strategy))
        }),
        Some("unsafe") => universe_of(model, &report["plays"][0])
            .is_none_or(|universe| !universe.is_won(Player::Best, Horizon::Forever)),
        result => result == Some("unknown"),
    };
    let mut outcomes = demand(agrees, &report)?;
    if is_called_weakest {
        outcomes.push("weakest".to_owned());
    }
    Ok(outcomes)
}

#[test]
fn infer_is_never_contradicted() {
    survey(Kind::Plain, &["safe", "unsafe"], judge_solution);
}

#[test]
fn synth_and_its_claims_of_weakest_are_never_contradicted() {
    survey(Kind::Game, &["safe", "unsafe", "weakest"], judge_solution);
}

/// `safe` needs that nothing leaks. `unsafe` needs a leak, and must say what the observer sees.
fn judge_secrets(model: &Model, agents: Agents) -> Judgement {
    let report = ask(&model.text(), trellis::Model::synthesize);
    let agrees = match report["result"].as_str() {
        Some("safe") => universes(model).all(|universe| !pairs::leaks(&universe, agents)),
        Some("unsafe") => universe_of(model, &report["plays"][0])
            .is_none_or(|universe| pairs::leaks(&universe, agents)),
        result => result == Some("unknown"),
    };
    let seen = report["plays"][0]["leak"]["seen"][0].as_str();
    let is_explained = report["result"] != "unsafe" || seen.is_some();
    let mut outcomes = demand(agrees && is_explained, &report)?;
    for channel in ["refused", "result"] {
        if seen.is_some_and(|seen| seen.contains(channel)) {
            outcomes.push(channel.to_owned());
        }
    }
    Ok(outcomes)
}

fn survey_secrets(bodies: Bodies, common: &[&str]) {
    for agents in [Agents::Stubborn, Agents::Causal] {
        let kind = Kind::Secret { agents, bodies };
        survey(kind, common, |model| judge_secrets(model, agents));
    }
}

#[test]
fn noninterference_agrees_with_a_search_over_pairs_of_runs() {
    survey_secrets(Bodies::Straight, &["safe", "unsafe"]);
}

#[test]
fn noninterference_agrees_on_refusals_results_and_branches() {
    survey_secrets(Bodies::Guarded, &["safe", "unsafe", "refused", "result"]);
}
