//! The engine that runs the learners: a portfolio of one or two, which take turns on one thread.
//!
//! Turns are measured in work, so the result does not depend on timing.

use super::LIMITS;
use super::attempt::{Proof, ProofAttempt};
use crate::check::Reason;
use crate::solve::engine::{Engine, GaveUp};
use crate::solve::infer::{Inference, Learner};
use crate::solve::vocabulary::essential;

/// The learners take turns, the one that has done the least work first. They keep their state in
/// the attempt, so a later `Learning` goes on where this one ends.
#[derive(Debug)]
pub struct Learning {
    pub until: Until,
}

/// When the learners make way for the next engine, unless all are stuck before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Until {
    /// One learner has spent the effort of one turn, or has exhausted this many languages.
    FirstPause {
        languages: usize,
    },
    /// Together they have spent more than this effort.
    Spent(u32),
    /// This many of the first learner's languages are known to have no proof.
    Exhausted(usize),
    Stuck,
}

impl Engine<ProofAttempt<'_>> for Learning {
    fn name(&self) -> &'static str {
        "learning"
    }

    fn run(&self, attempt: &mut ProofAttempt<'_>) -> Result<Proof, GaveUp> {
        let is_brief = matches!(self.until, Until::FirstPause { .. });
        while let Some(turn) = attempt.next_learner() {
            let learner = &mut attempt.learners()[turn];
            let start = if is_brief { 0 } else { learner.spent() };
            let ending = learner.run(start + LIMITS.effort_per_turn);
            let (exhausted, spent) = (learner.exhausted(), learner.spent());
            tracing::debug!(learner = turn, exhausted, spent, "a turn ends");
            let is_over = match self.until {
                Until::FirstPause { languages } => {
                    matches!(ending, Inference::Paused) || exhausted == languages
                }
                Until::Spent(effort) => attempt.spent_on_learning() > effort,
                Until::Exhausted(languages) => turn == 0 && exhausted == languages,
                Until::Stuck => false,
            };
            match ending {
                Inference::Proved(lemmas) => return Ok(attempt.prover.minimal(&lemmas)),
                Inference::Violated => return Ok(Proof::Refuted),
                Inference::Stuck(why) => {
                    attempt.stuck.push(turn);
                    attempt.give_reason(why);
                }
                Inference::Insufficient | Inference::Paused if is_over => {
                    attempt.give_reason(Reason::NoShortProof);
                }
                Inference::Insufficient | Inference::Paused => {}
            }
            if !is_brief {
                attempt.add_second_learner();
            }
            if is_over {
                break;
            }
        }
        Err(attempt.reason.clone().into())
    }
}

impl ProofAttempt<'_> {
    /// The position of the learner that has done the least work, among those that can do more.
    fn next_learner(&mut self) -> Option<usize> {
        let stuck = self.stuck.clone();
        let learners = self.learners();
        (0..learners.len())
            .filter(|turn| !stuck.contains(turn))
            .min_by_key(|&turn| learners[turn].spent())
    }

    fn spent_on_learning(&mut self) -> u32 {
        self.learners().iter().map(Learner::spent).sum()
    }

    /// That no proof was found says less if a learner has not looked at all of its languages. Such
    /// a reason names the limit.
    fn give_reason(&mut self, reason: Reason) {
        let cut = self.learners().iter().find_map(Learner::first_cut);
        self.reason = match (&reason, cut) {
            (Reason::LanguagesExhausted | Reason::NoShortProof, Some(limit)) => reason.at(limit),
            _ => reason,
        };
    }

    /// Symbols that a proof can do without give a large language many true and useless lemmas. So
    /// once the small languages fail, a learner without those symbols joins.
    fn add_second_learner(&mut self) {
        let (prover, game) = (self.prover, self.sliced.unwrap_or(self.prover.game));
        let [first] = self.learners().as_slice() else {
            return;
        };
        if first.exhausted() < LIMITS.small_languages && first.spent() <= LIMITS.effort_per_turn {
            return;
        }
        let symbols = essential(game, &prover.symbols);
        if symbols != prover.symbols {
            let second = prover.learner(game, &symbols, &first.established());
            self.learners().extend(second);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::game::testing::game_of;
    use crate::solve::Context;
    use crate::solve::proof::{Depth, Prover};

    /// Safe, but only by a lemma about `armed`.
    const ALARM: &str = "
        var armed : bool
        var rings : bool
        after init { armed := false; rings := false }
        action trip = { rings := armed }
        export trip
        invariant ~rings";

    /// Stands for the six larger languages, which take seconds to exhaust.
    #[derive(Debug)]
    struct Exhaustion;

    impl Engine<ProofAttempt<'_>> for Exhaustion {
        fn name(&self) -> &'static str {
            "exhaustion"
        }

        fn run(&self, attempt: &mut ProofAttempt<'_>) -> Result<Proof, GaveUp> {
            attempt.give_reason(Reason::LanguagesExhausted);
            Err("no language is left".into())
        }
    }

    /// Why the learner fails if its lemmas may not mention `armed`.
    fn reason(text: &str, depth: Depth) -> String {
        let (game, context) = (game_of(text), Context::default());
        let mut prover = Prover::new(&game, &context);
        prover.symbols.retain(|symbol| symbol.name() != "armed");
        let proof = prover.attempt(&[], depth, |attempt| {
            let until = Until::Exhausted(1);
            match attempt.depth {
                Depth::Full => vec![Box::new(Learning { until }), Box::new(Exhaustion)],
                _ => vec![Box::new(Learning { until })],
            }
        });
        match proof {
            Proof::Open(reason, _) => reason.to_string(),
            other => panic!("{other:?}"),
        }
    }

    #[test]
    fn a_search_that_was_not_cut_names_no_limit() {
        assert_eq!(reason(ALARM, Depth::Brief), "no short proof was found");
    }

    /// Three digits make 729 tuples.
    #[test]
    fn a_vocabulary_that_was_cut_is_named_in_the_reason() {
        let text = format!(
            "{ALARM}
            type digit = {{d0, d1, d2, d3, d4, d5, d6, d7, d8}}
            relation code(X:digit, Y:digit, Z:digit)
            after init {{ code(X, Y, Z) := false }}
            invariant ~code(d0, d0, d0)"
        );
        let cut = ", at the limit of 700 tuples of arguments";
        assert_eq!(
            reason(&text, Depth::Brief),
            format!("no short proof was found{cut}")
        );
        assert_eq!(
            reason(&text, Depth::Full),
            format!("{}{cut}", Reason::LanguagesExhausted)
        );
    }
}
