//! Under `method = mc`, `check` answers for the runs, and not for induction.

use crate::explicit::{Horizon, Player, Universe};
use crate::model::{Kind, Layout};
use crate::{ask, demand, survey, universe_of, universes};

#[test]
fn model_checking_is_never_contradicted() {
    survey(
        Kind::Plain,
        &["safe", "not-inductive", "safe, though not inductive"],
        |model| {
            let owner = if model.layout == Layout::Isolate {
                "i."
            } else {
                ""
            };
            let text = format!("{}attribute {owner}method = mc\n", model.text());
            let report = ask(&text, trellis::Model::check);
            let is_safe =
                |universe: Universe<'_>| universe.is_won(Player::Hostile, Horizon::Forever);
            let checks = report["checks"].as_array().unwrap();
            let mut lost = checks
                .iter()
                .filter_map(|check| universe_of(model, check.get("counterexample")?));
            let is_proved = report["result"] == "safe";
            let agrees = !lost.any(is_safe) && (!is_proved || universes(model).all(is_safe));
            let mut outcomes = demand(agrees, &report)?;
            if is_proved && !universes(model).all(|universe| universe.is_inductive()) {
                outcomes.push("safe, though not inductive".to_owned());
            }
            Ok(outcomes)
        },
    );
}
