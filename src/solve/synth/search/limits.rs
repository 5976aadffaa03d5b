//! The limits of the search. The grammar and the proposer have theirs beside their code.
//!
//! Work is counted in *steps*, which are machine operations, roughly. So a result depends neither
//! on timing nor on the number of threads, unless the user sets a timeout.

use crate::smt::Limit;
use crate::solve::explore;
use crate::solve::explore::OnViolation::{self, Avoid, StopAt};
use crate::solve::synth::readability::Cost;

pub struct Limits {
    /// After this much work no new candidate is sought, and the best so far stands.
    pub steps: Limit,
    /// The same for a quick search, which has no `further_levels` either.
    pub quick_steps: Limit,
    /// The share of a timeout in which new candidates are sought. The rest is for proving them.
    pub time_share: f64,
    /// What is left of that, divided by this, may go into one search for witnesses of the goals.
    pub time_parts_for_goals: u32,

    /// The total costs of candidates from scratch that are always tried, in turn.
    pub levels: [Cost; 4],
    /// Those that are tried too while no candidate works.
    pub further_levels: [Cost; 3],
    /// The costs of a disjunct that widens a candidate.
    pub disjuncts: [Cost; 2],
    /// The cost of a fresh start at one site of a candidate. A second site adds an atom.
    pub restart: Cost,
    /// A neighbourhood is left after this many safe candidates in a row that are no better.
    pub patience: usize,
    /// The same, among the cheapest candidates and while none works for all elements.
    pub further_patience: usize,
    /// A neighbourhood is left after this many candidates that lose a play.
    pub refutations: Limit,
    /// The best candidate is united with this many others, if the weakest strategy is the aim.
    pub unions: usize,
    /// A candidate without one of its parts is tested if it loses at most one in this many runs.
    pub trimming_loss: usize,

    /// Each survey ends at its limits, and what lies beyond goes unseen. This one is a first look
    /// for violations, which refutes most candidates.
    pub glance: explore::Limits,
    /// For a candidate that survives the glance, to measure its permissiveness.
    pub scoring: explore::Limits,
    /// While B is free, to find what is attainable.
    pub free: explore::Limits,
    /// In an instance that is known to meet a goal.
    pub for_goals: explore::Limits,
    /// The random runs in an instance that may show a violation which the small ones lack.
    pub walks: explore::Limits,
    /// In the universe of a violation that the solver has found.
    pub for_known_violation: explore::Limits,
    /// The random runs that give more examples of the best candidate.
    pub for_more_examples: explore::Limits,
    /// For the answers of a strategy that is to be shortened.
    pub for_answers: explore::Limits,

    /// The runs that are taken from each survey of a safe candidate.
    pub sampling: Sampling,
    /// The same where refusing idle calls counts against a guard.
    pub sampling_with_idle_calls: Sampling,
    /// Those from `for_more_examples` and from `for_answers`.
    pub wide_sampling: Sampling,
    pub sampling_of_answers: Sampling,
    /// The work to list the calls of one round that such runs may end in. Later ones are left out.
    pub steps_per_round: usize,
    /// Features that agree on this many random views count as equal.
    pub random_views: usize,
    /// A relation in such a view is true at one of these percentages of its entries.
    pub densities: [u8; 3],
    /// The features in a formula that stands for a longer strategy.
    pub shortest_features: usize,

    /// What counts as steps: one of the explorer, the replay of a call, and a new view, beside one
    /// for each of its features.
    pub steps_per_explorer_step: usize,
    pub steps_per_call: usize,
    pub steps_per_view: usize,
}

/// Which runs are taken from the survey of one instance. The counts are for each round with a
/// choice.
#[derive(Clone, Copy)]
pub struct Sampling {
    /// The runs that end in a call that B allows.
    pub allowed: usize,
    /// In one that it refuses.
    pub refused: usize,
    /// In one that it refuses although it would change nothing.
    pub refused_idle: usize,
    /// The larger this is, the more the early states are favoured. Their runs are short, so more
    /// candidates allow them.
    pub bias: i32,
    /// Whether the last call may be idle, or break something at once.
    pub any_call: bool,
}

const fn survey(states: usize, on_violation: OnViolation) -> explore::Limits {
    explore::Limits {
        states,
        on_violation,
    }
}

const SAMPLING: Sampling = Sampling {
    allowed: 8,
    refused: 20,
    refused_idle: 0,
    bias: 3,
    any_call: false,
};

pub const LIMITS: Limits = Limits {
    steps: Limit::new(2_000_000_000, "steps of the search"),
    quick_steps: Limit::new(600_000_000, "steps of a quick search"),
    time_share: 0.4,
    time_parts_for_goals: 3,

    levels: [15, 26, 34, 42],
    further_levels: [52, 64, 78],
    disjuncts: [15, 28],
    restart: 34,
    patience: 3,
    further_patience: 8,
    refutations: Limit::new(150, "refuted candidates in one neighbourhood"),
    unions: 3,
    trimming_loss: 20,

    glance: survey(120, StopAt(3)),
    scoring: survey(700, StopAt(3)),
    free: survey(240, Avoid),
    for_goals: survey(3000, Avoid),
    walks: survey(6000, StopAt(3)),
    for_known_violation: survey(60_000, StopAt(3)),
    for_more_examples: survey(1500, StopAt(1)),
    for_answers: survey(300, Avoid),

    sampling: SAMPLING,
    sampling_with_idle_calls: Sampling {
        refused_idle: 4,
        ..SAMPLING
    },
    wide_sampling: Sampling {
        allowed: 10,
        refused: 100,
        bias: 1,
        ..SAMPLING
    },
    sampling_of_answers: Sampling {
        allowed: 30,
        refused: 30,
        refused_idle: 0,
        bias: 2,
        any_call: true,
    },
    steps_per_round: 1_000_000,
    random_views: 256,
    densities: [15, 50, 85],
    shortest_features: 3,

    steps_per_explorer_step: 4,
    steps_per_call: 300,
    steps_per_view: 2000,
};
