//! The question whether a game without choices for B is safe, and the engines that can settle it.
//!
//! Nothing here knows the order of the engines. That is in `schedule`, and `prove` joins the two.

mod attempt;
mod engines;
mod learning;

pub use attempt::{Depth, Proof, ProofAttempt, Prover};
pub use engines::{AsTheyStand, Hints, Lookahead, OverOrders};
pub use learning::{Learning, Until};

struct Limits {
    /// For each obligation of a proposed proof. If one stays open, the proof is not accepted.
    effort_to_confirm: u32,
    /// For an obligation that only saves work or a lemma if it is proved.
    effort_to_probe: u32,
    /// After this much, a learner pauses, and the one that has done the least goes on.
    effort_per_turn: u32,
    /// Once this many languages have failed, the second learner joins.
    small_languages: usize,
}

const LIMITS: Limits = Limits {
    effort_to_confirm: 3000,
    effort_to_probe: 300,
    effort_per_turn: 2000,
    small_languages: 2,
};
