//! The frames of IC3, and the solvers that know them.
//!
//! Frame `k` is the states outside all cubes of level `k` and above. Each step and each fault has
//! a solver of its own, in which a cube is excluded under the switch of its level, and each switch
//! turns on the next.

use batsat::Lit;

use super::circuit::{Bit, Circuit, Cube, Node};
use super::sat::{Allowance, Sat};
use crate::check::Reason;

/// A solver is made anew after so many questions, to be rid of their switches and of the cubes that
/// have been subsumed.
const QUESTIONS_PER_SOLVER: usize = 1000;

/// The cubes of each level.
pub type Levels = Vec<Vec<Cube>>;

/// A circuit, asked about states in the frames.
pub struct Framed<'c> {
    circuit: &'c Circuit,
    pub sat: Sat<'c>,
    switches: Vec<Lit>,
    questions: usize,
}

impl<'c> Framed<'c> {
    pub fn new(circuit: &'c Circuit, levels: &Levels) -> Self {
        let mut framed = Self {
            circuit,
            sat: Sat::new(circuit),
            switches: Vec::new(),
            questions: 0,
        };
        for (level, cubes) in levels.iter().enumerate() {
            for cube in cubes {
                framed.exclude(cube, level);
            }
        }
        framed
    }

    fn switch(&mut self, level: usize) -> Lit {
        while self.switches.len() <= level {
            let switch = self.sat.switch();
            if let Some(&lower) = self.switches.last() {
                self.sat.add(vec![!lower, switch]);
            }
            self.switches.push(switch);
        }
        self.switches[level]
    }

    pub fn exclude(&mut self, cube: &[Bit], level: usize) {
        let switch = self.switch(level);
        self.sat.exclude(cube, Some(switch));
    }

    pub fn refresh(&mut self, levels: &Levels) {
        if self.questions >= QUESTIONS_PER_SOLVER {
            *self = Self::new(self.circuit, levels);
        }
    }

    /// Whether the bits can all be true in a state of the frame that is not in `avoided`.
    pub fn allows(
        &mut self,
        bits: &[Bit],
        level: usize,
        avoided: Option<&[Bit]>,
        work: &Allowance,
    ) -> Result<bool, Reason> {
        self.questions += 1;
        let mut assumed = vec![self.switch(level)];
        assumed.extend(level.checked_sub(1).map(|lower| !self.switches[lower]));
        let avoiding = avoided.map(|cube| {
            let switch = self.sat.switch();
            self.sat.exclude(cube, Some(switch));
            switch
        });
        assumed.extend(avoiding);
        assumed.extend(self.sat.lits(bits.iter().copied()));
        let answer = self.sat.is_satisfiable(&assumed, work);
        if let Some(switch) = avoiding {
            self.sat.add(vec![!switch]);
        }
        answer
    }

    /// After `allows`: states in each of which the same inputs make the bits and the clauses true.
    pub fn lifted(&self, bits: &[Bit]) -> Cube {
        let mut justifier = Justifier::new(self.circuit, &self.sat);
        for &bit in bits {
            justifier.justify(bit);
        }
        let mut choices = Vec::new();
        for clause in self.circuit.clauses() {
            let holding = clause.iter().copied().filter(|&bit| justifier.is_true(bit));
            match holding.collect::<Vec<Bit>>()[..] {
                [only] => justifier.justify(only),
                ref several => choices.push(several.to_vec()),
            }
        }
        for holding in choices {
            if let Some(bit) = holding.into_iter().min_by_key(|&bit| justifier.cost(bit)) {
                justifier.justify(bit);
            }
        }
        justifier.cube.sort_unstable();
        justifier.cube
    }
}

/// Traces values back to the latches that they depend on. A false gate needs one false operand.
struct Justifier<'j> {
    nodes: &'j [Node],
    sat: &'j Sat<'j>,
    /// For each node, about how many more latches its value takes.
    costs: Vec<u32>,
    cube: Cube,
}

impl<'j> Justifier<'j> {
    fn new(circuit: &'j Circuit, sat: &'j Sat<'j>) -> Self {
        let mut justifier = Self {
            nodes: circuit.nodes(),
            sat,
            costs: Vec::new(),
            cube: Cube::new(),
        };
        for node in circuit.nodes() {
            let cost = match *node {
                Node::True | Node::Input => 0,
                Node::Latch => 1,
                Node::And(a, b) => match justifier.false_operand(a, b) {
                    Some(operand) => justifier.cost(operand),
                    None => justifier.cost(a).saturating_add(justifier.cost(b)),
                },
            };
            justifier.costs.push(cost);
        }
        justifier
    }

    fn is_true(&self, bit: Bit) -> bool {
        self.sat.value(bit) == Some(true)
    }

    fn cost(&self, bit: Bit) -> u32 {
        self.costs[bit.node()]
    }

    fn false_operand(&self, a: Bit, b: Bit) -> Option<Bit> {
        let operands = [a, b].into_iter().filter(|&bit| self.is_true(!bit));
        operands.min_by_key(|&bit| self.cost(bit))
    }

    /// The bit must be true.
    fn justify(&mut self, bit: Bit) {
        let mut pending = vec![bit];
        while let Some(bit) = pending.pop() {
            if std::mem::take(&mut self.costs[bit.node()]) == 0 {
                continue;
            }
            match self.nodes[bit.node()] {
                Node::True | Node::Input => {}
                Node::Latch => self.cube.push(bit),
                Node::And(a, b) => match self.false_operand(a, b) {
                    Some(operand) => pending.push(!operand),
                    None => pending.extend([a, b]),
                },
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::smt::{Budget, Limit};

    #[test]
    fn a_state_is_lifted_to_the_latches_that_matter() {
        let [a, b, c] = [0, 1, 2].map(Bit::latch);
        let mut circuit = Circuit::new(3);
        let input = circuit.input();
        let either = circuit.or(b, input);
        circuit.require([input]);
        circuit.require([c, input]);
        let target = circuit.and(!a, either);
        let budget = Budget::default();
        let work = Allowance::new(&budget, Limit::new(1, "thousand propagations"));

        let mut framed = Framed::new(&circuit, &vec![vec![vec![!a]], Vec::new()]);
        assert_eq!(framed.allows(&[target], 0, None, &work), Ok(false));
        assert_eq!(framed.allows(&[target], 1, None, &work), Ok(true));
        assert_eq!(framed.lifted(&[target]), [!a]);
    }
}
