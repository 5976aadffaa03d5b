//! Temporal properties: what `check` proves has no fair lasso, and `trace` finds the shortest.

pub mod property;
mod runs;
mod search;

use std::cell::RefCell;

use proptest::test_runner::{Config, RngSeed, TestCaseError, TestRunner};
use serde_json::Value;

use crate::explicit::Universe;
use crate::generate::temporal::{Family, claims};
use crate::tally::Tally;
use crate::{Judgement, ask, cases, demand, size_of_universe};
use property::Claim;

const SIZES: [usize; 2] = [1, 2];
const DEPTH: usize = 3;

fn shortest_lasso(claim: &Claim, size: usize) -> Option<usize> {
    let model = &claim.model;
    search::shortest_lasso(&Universe { model, size }, &claim.formula())
}

/// Runs `judge` on one claim for each `share` of the cases. Each of the `common` outcomes must come
/// from one claim in 30.
fn survey(family: Family, share: u32, common: &[&str], judge: impl Fn(&Claim) -> Judgement) {
    let cases = cases() / share;
    let config = Config {
        cases,
        rng_seed: RngSeed::Fixed(0),
        max_shrink_time: 20_000,
        failure_persistence: None,
        ..Config::default()
    };
    let tally: RefCell<Tally> = RefCell::default();
    let result = TestRunner::new(config).run(&claims(family), |claim| {
        let outcomes = judge(&claim).map_err(TestCaseError::fail)?;
        tally.borrow_mut().add(outcomes);
        Ok(())
    });
    result.unwrap_or_else(|failure| panic!("{failure}"));
    let tally = tally.into_inner();
    println!("{tally}");
    tally.assert_common(common, cases.div_ceil(30));
}

/// A proof needs that no universe has a lasso. The outcomes are the rule of a proof that goes
/// through, and "false" for a claim whose proof must not.
fn judge_proof(claim: &Claim) -> Judgement {
    let report = ask(&claim.text(), trellis::Model::check);
    let is_false = SIZES
        .iter()
        .any(|&size| shortest_lasso(claim, size).is_some());
    let is_proved = report["result"] == "safe";
    let mut outcomes = demand(!(is_proved && is_false), &report)?;
    let rule = claim.proof.as_ref().filter(|_| is_proved);
    outcomes.extend(rule.map(|proof| proof.rule.to_owned()));
    outcomes.extend(is_false.then(|| "false".to_owned()));
    Ok(outcomes)
}

#[test]
fn a_proof_that_something_always_holds_leaves_no_lasso() {
    let common = ["false", "invariance", "l2s", "tempind"];
    survey(Family::Always, 2, &common, judge_proof);
}

#[test]
fn a_proof_that_work_gets_done_leaves_no_lasso() {
    let common = ["false", "l2s", "l2s_full", "l2s_auto", "ranking"];
    survey(Family::Response, 2, &common, judge_proof);
}

#[test]
fn a_proof_by_model_checking_leaves_no_lasso() {
    survey(Family::ModelChecked, 5, &["false", "mc"], judge_proof);
}

fn judge_trace(claim: &Claim) -> Judgement {
    let report = ask(&claim.text(), |model| model.trace(DEPTH));
    let shortest = SIZES.map(|size| shortest_lasso(claim, size));
    let none_is_below = |length| shortest.iter().flatten().all(|&own| own >= length);
    let Some(play) = report["plays"].get(0) else {
        return demand(
            report["depth"] == DEPTH && none_is_below(DEPTH + 1),
            &report,
        );
    };
    let length = play["turns"].as_array().unwrap().len();
    let on_its_universe = shortest.get(size_of_universe(play) - 1);
    let is_real = on_its_universe.is_none_or(|&own| own == Some(length));
    let mut outcomes = demand(is_real && none_is_below(length), &report)?;
    outcomes.push(shape(play, length).to_owned());
    Ok(outcomes)
}

fn shape(play: &Value, length: usize) -> &'static str {
    match play["loop"]["start"].as_u64().unwrap() as usize {
        0 if length == 0 => "idles at once",
        stem if stem == length => "idles later",
        0 => "loops at once",
        _ => "loops later",
    }
}

#[test]
fn trace_finds_exactly_the_shortest_lassos() {
    let common = [
        "unknown",
        "idles at once",
        "idles later",
        "loops at once",
        "loops later",
    ];
    survey(Family::Unproved, 2, &common, judge_trace);
}
