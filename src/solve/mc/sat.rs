//! Questions about one circuit, put to a SAT solver.
//!
//! A gate gets its three clauses (Tseitin, 1968) when a clause or a question first depends on it.

use std::cell::Cell;

use batsat::{Callbacks, Lit, SolverInterface, lbool};

use super::circuit::{Bit, Circuit, Node};
use crate::check::Reason;
use crate::smt::{Budget, Limit};

/// The solver looks at its allowance after so many restarts.
const RESTARTS_PER_CALL: u32 = 30;

/// The work that several solvers may do together, in thousands of propagations.
pub struct Allowance<'b> {
    budget: &'b Budget,
    limit: Limit,
    propagations: Cell<u64>,
}

impl<'b> Allowance<'b> {
    pub fn new(budget: &'b Budget, limit: Limit) -> Self {
        Self {
            budget,
            limit,
            propagations: Cell::new(0),
        }
    }

    pub fn spent(&self) -> usize {
        (self.propagations.get() / 1000) as usize
    }

    fn spend(&self, propagations: u64) -> Result<(), Reason> {
        self.propagations.update(|spent| spent + propagations);
        self.budget.remains()?;
        let allowed = self.limit.allows(self.spent());
        allowed.map_err(|limit| Reason::AbstractionTooLarge.at(limit))
    }
}

/// The restarts that are left before the solver pauses.
#[derive(Default)]
struct Countdown(u32);

impl Callbacks for Countdown {
    fn on_restart(&mut self) {
        self.0 = self.0.saturating_sub(1);
    }

    fn stop(&self) -> bool {
        self.0 == 0
    }
}

/// A solver that has the clauses of a circuit.
pub struct Sat<'c> {
    circuit: &'c Circuit,
    solver: batsat::Solver<Countdown>,
    /// Of each node that the solver knows.
    lits: Vec<Option<Lit>>,
}

impl<'c> Sat<'c> {
    pub fn new(circuit: &'c Circuit) -> Self {
        let mut sat = Self {
            circuit,
            solver: batsat::Solver::default(),
            lits: vec![None; circuit.nodes().len()],
        };
        for clause in circuit.clauses() {
            let lits = sat.lits(clause.iter().copied());
            sat.add(lits);
        }
        sat
    }

    /// A literal that stands for no bit.
    pub fn switch(&mut self) -> Lit {
        Lit::new(self.solver.new_var_default(), true)
    }

    pub fn lit(&mut self, bit: Bit) -> Lit {
        let lit = self.lits[bit.node()].unwrap_or_else(|| self.define(bit.node()));
        if bit.is_positive() { lit } else { !lit }
    }

    pub fn lits(&mut self, bits: impl IntoIterator<Item = Bit>) -> Vec<Lit> {
        bits.into_iter().map(|bit| self.lit(bit)).collect()
    }

    fn define(&mut self, node: usize) -> Lit {
        let lit = self.switch();
        self.lits[node] = Some(lit);
        match self.circuit.nodes()[node] {
            Node::True => self.add(vec![lit]),
            Node::Latch | Node::Input => {}
            Node::And(a, b) => {
                let (a, b) = (self.lit(a), self.lit(b));
                self.add(vec![!lit, a]);
                self.add(vec![!lit, b]);
                self.add(vec![lit, !a, !b]);
            }
        }
        lit
    }

    pub fn add(&mut self, mut clause: Vec<Lit>) {
        self.solver.add_clause_reuse(&mut clause);
    }

    /// Rules the cube out, if the switch is on or there is none.
    pub fn exclude(&mut self, cube: &[Bit], switch: Option<Lit>) {
        let mut clause = self.lits(cube.iter().map(|&bit| !bit));
        clause.extend(switch.map(|switch| !switch));
        self.add(clause);
    }

    pub fn is_satisfiable(&mut self, assumed: &[Lit], work: &Allowance) -> Result<bool, Reason> {
        loop {
            self.solver.cb_mut().0 = RESTARTS_PER_CALL;
            let before = self.solver.num_propagations();
            let answer = self.solver.solve_limited(assumed);
            work.spend(self.solver.num_propagations() - before + 1)?;
            if answer != lbool::UNDEF {
                return Ok(answer == lbool::TRUE);
            }
        }
    }

    /// After a satisfiable question: whether the bit is true, unless nothing depends on it.
    pub fn value(&self, bit: Bit) -> Option<bool> {
        let lit = self.lits[bit.node()]?;
        Some((self.solver.value_lit(lit) == lbool::TRUE) == bit.is_positive())
    }

    /// After an unsatisfiable question: whether the refutation uses this assumption.
    pub fn needs(&self, assumed: Lit) -> bool {
        self.solver.unsat_core_contains_lit(!assumed)
    }
}
