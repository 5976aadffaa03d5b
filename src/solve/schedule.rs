//! Which engine runs when, on a game without choices of B. The first that settles the question ends
//! the schedule. Synthesis has its own, in `synth/schedule.rs`.
//!
//! Each engine gives up by work, not by the clock, so results do not depend on the machine's load.

use super::engine::Schedule;

use super::proof::{
    AsTheyStand, Depth, Hints, Learning, Lookahead, OverOrders, ProofAttempt, Until,
};

/// How far the bounded search and the fixpoint look ahead. See [`Lookahead`] for the columns.
#[rustfmt::skip]
mod ahead {
    use super::Lookahead;

    pub const NEXT:       Lookahead = Lookahead { actions:  2, effort:    100, steps:   1 };
    pub const NEAR:       Lookahead = Lookahead { actions:  4, effort:    200, steps:   2 };
    pub const MIDDLE:     Lookahead = Lookahead { actions:  6, effort:    300, steps:   3 };
    pub const FAR:        Lookahead = Lookahead { actions: 12, effort:  1_000, steps:  10 };
    pub const TO_THE_END: Lookahead = Lookahead { actions: 12, effort: 20_000, steps: 200 };
}

/// One turn of the learner, in its three smallest languages.
const ONE_TURN: Until = Until::FirstPause { languages: 3 };

/// A row of the schedule of a proof.
#[derive(Clone, Copy)]
enum Stage {
    Learn(Until),
    Look(Lookahead),
}

/// The learner finds most proofs, but its largest languages are slow. So before those, the other
/// engines take a short look. On a decidable game that comes early, since the fixpoint is likely
/// to settle there, and the fixpoint is given far more steps in the end.
pub fn proving<'g>(attempt: &ProofAttempt<'g>) -> Schedule<ProofAttempt<'g>> {
    use Stage::{Learn, Look};

    let mut schedule: Schedule<ProofAttempt<'g>> = vec![Box::new(AsTheyStand), Box::new(Hints)];
    let stages: &[Stage] = match attempt.depth {
        Depth::Immediate => return schedule,
        Depth::Glance => &[Learn(ONE_TURN)],
        Depth::Brief => &[Learn(ONE_TURN), Look(ahead::NEAR)],
        Depth::Limited(effort) => &[Learn(Until::Spent(effort)), Look(ahead::MIDDLE)],
        Depth::Full if attempt.prover.game.is_decidable() => &[
            Learn(Until::Exhausted(2)),
            Look(ahead::MIDDLE),
            Learn(Until::Stuck),
            Look(ahead::TO_THE_END),
        ],
        Depth::Full => &[
            Learn(Until::Exhausted(5)),
            Look(ahead::MIDDLE),
            Learn(Until::Stuck),
            Look(ahead::FAR),
        ],
    };
    let lookahead = ahead::NEXT;
    schedule.push(Box::new(OverOrders { lookahead }));
    for &stage in stages {
        match stage {
            Learn(until) => schedule.push(Box::new(Learning { until })),
            Look(lookahead) => schedule.extend(lookahead.engines()),
        }
    }
    schedule
}
