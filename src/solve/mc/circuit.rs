//! Finite transition systems, as and-inverter graphs with clauses over them.
//!
//! A gate is made once for each pair of operands, and constants are folded (Kuehlmann, Paruthi,
//! Krohm and Ganai, "Robust Boolean Reasoning for Equivalence Checking and Functional Property
//! Verification", 2002). A system has one circuit for each action, so that a question about one
//! action does not pay for the others.

use std::ops::Not;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

/// A node of a circuit, or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bit(u32);

impl Bit {
    pub const TRUE: Self = Self(0);
    pub const FALSE: Self = Self(1);

    fn of_node(node: usize) -> Self {
        Self((node as u32) << 1)
    }

    /// A latch before a step. It is the same bit in every circuit of a system.
    pub fn latch(position: usize) -> Self {
        Self::of_node(position + 1)
    }

    pub fn node(self) -> usize {
        (self.0 >> 1) as usize
    }

    pub fn is_positive(self) -> bool {
        self.0 & 1 == 0
    }

    /// The bit itself if `positive`, and otherwise its negation.
    pub fn signed(self, positive: bool) -> Self {
        if positive { self } else { !self }
    }
}

impl Not for Bit {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Node {
    True,
    Latch,
    Input,
    And(Bit, Bit),
}

/// Gates, and the clauses that their values must satisfy. Operands come before their gates.
#[derive(Clone, Debug)]
pub struct Circuit {
    nodes: Vec<Node>,
    gates: FxHashMap<(Bit, Bit), Bit>,
    clauses: IndexSet<Vec<Bit>, FxBuildHasher>,
}

impl Circuit {
    pub fn new(latches: usize) -> Self {
        let latches = std::iter::repeat_n(Node::Latch, latches);
        Self {
            nodes: std::iter::once(Node::True).chain(latches).collect(),
            gates: FxHashMap::default(),
            clauses: IndexSet::default(),
        }
    }

    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// In the order in which they were required.
    pub fn clauses(&self) -> &IndexSet<Vec<Bit>, FxBuildHasher> {
        &self.clauses
    }

    pub fn size(&self) -> usize {
        self.nodes.len() + self.clauses.len()
    }

    fn push(&mut self, node: Node) -> Bit {
        self.nodes.push(node);
        Bit::of_node(self.nodes.len() - 1)
    }

    /// A bit that is chosen anew in each step.
    pub fn input(&mut self) -> Bit {
        self.push(Node::Input)
    }

    pub fn and(&mut self, a: Bit, b: Bit) -> Bit {
        let (a, b) = (a.min(b), a.max(b));
        if a == Bit::FALSE || a == !b {
            return Bit::FALSE;
        }
        if a == Bit::TRUE || a == b {
            return b;
        }
        if let Some(&gate) = self.gates.get(&(a, b)) {
            return gate;
        }
        let gate = self.push(Node::And(a, b));
        self.gates.insert((a, b), gate);
        gate
    }

    pub fn or(&mut self, a: Bit, b: Bit) -> Bit {
        !self.and(!a, !b)
    }

    pub fn ite(&mut self, condition: Bit, then: Bit, otherwise: Bit) -> Bit {
        if then == otherwise {
            return then;
        }
        let (then, otherwise) = (self.and(condition, then), self.and(!condition, otherwise));
        self.or(then, otherwise)
    }

    /// Requires that one of the bits is true.
    pub fn require(&mut self, bits: impl IntoIterator<Item = Bit>) {
        let mut clause: Vec<Bit> = bits.into_iter().filter(|&bit| bit != Bit::FALSE).collect();
        clause.sort_unstable();
        clause.dedup();
        let is_valid =
            clause.contains(&Bit::TRUE) || clause.windows(2).any(|two| two[0] == !two[1]);
        if !is_valid {
            self.clauses.insert(clause);
        }
    }

    /// Requires that just one of the bits is true.
    pub fn require_one(&mut self, bits: &[Bit]) {
        let mut earlier = Bit::FALSE;
        for &bit in bits {
            self.require([!earlier, !bit]);
            earlier = self.or(earlier, bit);
        }
        self.require(bits.iter().copied());
    }
}

/// A set of states: those in which all these bits of latches are true. It is sorted.
pub type Cube = Vec<Bit>;

/// One way to get from a state to the next, wherever the circuit's clauses can be satisfied.
#[derive(Clone, Debug)]
pub struct Step {
    pub circuit: Circuit,
    /// The value of each latch afterwards.
    pub next: Vec<Bit>,
}

impl Step {
    /// What the bit of a latch is after the step.
    pub fn after(&self, latch: Bit) -> Bit {
        self.next[latch.node() - 1].signed(latch.is_positive())
    }

    /// Whether the step may enter the cube from outside.
    pub fn affects(&self, cube: &[Bit]) -> bool {
        cube.iter().any(|&bit| self.after(bit) != bit)
    }
}

/// It is safe if no fault can be satisfied in a state that it reaches.
#[derive(Clone, Debug)]
pub struct System {
    /// Leads from any state to the initial ones.
    pub start: Step,
    pub steps: Vec<Step>,
    /// The faults on the way to an initial state, which may happen in any state.
    pub early_faults: Vec<Circuit>,
    /// For each step, the faults that may happen on its way.
    pub faults: Vec<Vec<Circuit>>,
}

impl System {
    pub fn latches(&self) -> usize {
        self.start.next.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gates_are_shared_and_constants_folded() {
        let mut circuit = Circuit::new(2);
        let (a, b) = (Bit::latch(0), Bit::latch(1));
        assert_eq!(circuit.and(a, b), !circuit.or(!b, !a));
        assert_eq!(circuit.ite(Bit::TRUE, a, b), a);
        assert_eq!(circuit.and(a, !a), Bit::FALSE);
        circuit.require([a, !a]);
        circuit.require([b, Bit::FALSE, a, b]);
        assert_eq!(Vec::from_iter(circuit.clauses()), [&[a, b]]);
    }
}
