//! The oracle for `reads`, ghosts, the choice of an element, `least`, and goals.
//!
//! The strategy is read from the report's text, and judged on universes of up to three elements: it
//! must win, ignore what it may not read, and be optimal if it is called so. Each witness of a goal
//! is replayed. The oracle does not solve games with partial sight, so against `unsafe` it only
//! tries a few short strategies.

mod game;
mod protocol;

use serde_json::Value;

use crate::explicit::Universe;
use crate::formula::{Formula, Q, parse};
use crate::model::Model;
use crate::tally::Tally;
use crate::{ask, cases, size_of_universe};
use game::Game;
use protocol::{Choice, Preference, Protocol, entries};

/// What a report gets wrong.
type Fault = &'static str;

/// These and their negations are tried as strategies where Trellis says that none wins.
const GUESSES: [&str; 12] = [
    "true", "f", "k(x)", "k(y)", "p(x)", "q(x)", "q(y)", "k(X)", "p(X)", "q(X)", "X = x", "X = y",
];

fn demand(holds: bool, fault: Fault) -> Result<(), Fault> {
    if holds { Ok(()) } else { Err(fault) }
}

/// Judges the reports on one protocol, and names the outcomes to count.
struct Judge {
    protocol: Protocol,
    vocabulary: Model,
}

impl Judge {
    fn new(protocol: Protocol) -> Self {
        let vocabulary = Model::bare();
        Self {
            protocol,
            vocabulary,
        }
    }

    fn on(&self, size: usize) -> Game<'_> {
        Game {
            protocol: &self.protocol,
            universe: Universe {
                model: &self.vocabulary,
                size,
            },
        }
    }

    fn everywhere(&self, holds: impl Fn(&Game<'_>) -> bool) -> bool {
        (1..=3).all(|size| holds(&self.on(size)))
    }

    fn has_witness(&self, report: &Value, strategy: Option<&Formula>) -> bool {
        report["witnesses"].get(0).is_some_and(|witness| {
            self.on(size_of_universe(witness))
                .replays(witness, strategy)
        })
    }

    /// Judges the report of `synth`.
    fn synthesis(&self, report: &Value) -> Result<Vec<String>, Fault> {
        let result = report["result"].as_str().unwrap();
        let mut outcomes = vec![result.to_owned()];
        if let Some(strategy) = report["strategies"][0]["formula"].as_str() {
            outcomes.extend(self.strategy(report, &parse(strategy))?);
        } else if result == "unsafe" {
            let game = self.on(size_of_universe(&report["plays"][0]));
            demand(!self.has_short_strategy(&game), "a short strategy wins")?;
        }
        Ok(outcomes)
    }

    fn strategy(&self, report: &Value, strategy: &Formula) -> Result<Vec<String>, Fault> {
        let protocol = &self.protocol;
        demand(
            self.everywhere(|game| game.wins(strategy)),
            "the strategy loses",
        )?;
        let is_blind = self.everywhere(|game| game.is_blind_to_the_hidden(strategy));
        demand(is_blind, "the strategy reads hidden state")?;

        let mut outcomes = vec![format!("{:?}", protocol.choice)];
        if protocol.reads.is_some() {
            outcomes.push("reads".to_owned());
        }
        if protocol.goal.is_some() {
            demand(
                self.has_witness(report, Some(strategy)),
                "no witness replays",
            )?;
            outcomes.push("witnessed".to_owned());
        }
        for (claim, preference) in [
            ("weakest", Preference::Weakest),
            ("least", Preference::Least),
        ] {
            if report["strategies"][0][claim] == true {
                demand(
                    preference == protocol.preference,
                    "it is optimal in the wrong direction",
                )?;
                demand(
                    self.everywhere(|game| game.is_optimal(strategy)),
                    "it is not optimal",
                )?;
                outcomes.push(claim.to_owned());
            }
        }
        Ok(outcomes)
    }

    /// Whether one of the [`GUESSES`] is legal and wins.
    fn has_short_strategy(&self, game: &Game<'_>) -> bool {
        let binds_x = self.protocol.choice.is_of_elements();
        GUESSES
            .into_iter()
            .filter(|guess| binds_x || !guess.contains('X'))
            .flat_map(|guess| [parse(guess).negated(), parse(guess)])
            .any(|guess| game.is_blind_to_the_hidden(&guess) && game.wins(&guess))
    }

    /// Judges the goal in the report of `check`, which lets A make the choice.
    fn goal(&self, report: &Value) -> Result<Vec<String>, Fault> {
        let checks = report["checks"].as_array().unwrap();
        let goal = checks.iter().find(|check| check["kind"] == "goal");
        match goal.and_then(|goal| goal["status"].as_str()) {
            None if self.protocol.goal.is_none() => Ok(Vec::new()),
            Some("pass") if self.has_witness(report, None) => Ok(vec!["met".to_owned()]),
            Some("fail") if self.everywhere(|game| !game.can_meet_goal()) => {
                Ok(vec!["out of reach".to_owned()])
            }
            _ => Err("the goal's status is wrong, or undecided"),
        }
    }
}

#[test]
fn strategies_with_partial_sight_and_goals_are_never_contradicted() {
    let cases = cases() / 4;
    let mut tally = Tally::default();
    for seed in 0..cases {
        let judge = Judge::new(Protocol::random(seed.into()));
        let text = judge.protocol.text();
        let solved = ask(&text, trellis::Model::synthesize);
        let checked = ask(&text, trellis::Model::check);
        for (judged, report) in [
            (judge.synthesis(&solved), &solved),
            (judge.goal(&checked), &checked),
        ] {
            tally.add(judged.unwrap_or_else(|fault| panic!("{fault}:\n{text}{report:#}")));
        }
    }
    println!("{tally}");
    let common = [
        "Guard",
        "Relation",
        "Branch",
        "Element",
        "reads",
        "witnessed",
        "weakest",
        "least",
        "unsafe",
        "met",
        "out of reach",
    ];
    tally.assert_common(&common, cases.div_ceil(50));
}

#[test]
fn the_oracle_catches_a_strategy_that_reads_hidden_state() {
    let judge = Judge::new(Protocol {
        choice: Choice::Guard,
        reads: Some(vec![entries(Q, "x")]),
        ghost: None,
        ..Protocol::random(0)
    });
    let is_blind = |text| judge.everywhere(|game| game.is_blind_to_the_hidden(&parse(text)));
    assert!(is_blind("q(x) & ~k(y)"));
    assert!(!is_blind("q(y)") && !is_blind("q(x) | f") && !is_blind("forall T:t. q(T) -> T = x"));
}
