//! The tuning of the native solver.

use crate::logic::Element;
use crate::smt::Limit;

pub struct Limits {
    /// Case splits can take exponential work. Beyond this, the question goes to Z3.
    pub preparation: Limit,
    /// A prepared formula that reaches this size as a tree sends the question to Z3 too.
    pub prepared_size: Limit,
    /// Beyond this many ground formulas, the answer is that memory ran out.
    pub nodes: Limit,
    /// The same for a candidate's universes. An [`Element`] can tell no more apart.
    pub elements: Limit,
    /// The same for its tables.
    pub table_entries: Limit,
    /// The work on one candidate, which keeps the solver quick to stop. If it has found no new
    /// instance by then, the solver gives up.
    pub evaluation: Limit,
    /// Beyond this many ground formulas, those of earlier questions cost more than they save, and
    /// the next question starts afresh.
    pub nodes_kept: usize,
    /// The SAT solver pauses after this many restarts.
    pub restarts_per_call: u32,
    /// The instances of one universal in one round. The rest wait for a later one.
    pub instances_per_round: usize,
}

pub const LIMITS: Limits = Limits {
    preparation: Limit::new(200_000, "steps to prepare a formula for the native solver"),
    prepared_size: Limit::new(2_000_000, "nodes in a formula for the native solver"),
    nodes: Limit::new(3_000_000, "ground formulas in the native solver"),
    elements: Limit::new(1 << Element::BITS, "elements of a sort in a candidate"),
    table_entries: Limit::new(1 << 22, "entries of a table in a candidate"),
    evaluation: Limit::new(60_000_000, "steps to evaluate a candidate"),
    nodes_kept: 3000,
    restarts_per_call: 8,
    instances_per_round: 12,
};

/// What each kind of work is charged, in steps of the evaluator, so that steps follow time.
pub struct Costs {
    pub sat_call: usize,
    pub propagation: usize,
    pub instance: usize,
    pub relevant_node: usize,
    pub relevant_atom: usize,
    /// Clearing memory is cheap: this many marks, or entries of a table, take one step.
    pub marks_per_step: usize,
    pub entries_per_step: usize,
}

pub const COSTS: Costs = Costs {
    sat_call: 100,
    propagation: 10,
    instance: 200,
    relevant_node: 4,
    relevant_atom: 4,
    marks_per_step: 4,
    entries_per_step: 64,
};
