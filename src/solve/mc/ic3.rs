//! IC3, or property-directed reachability, on a finite system.
//!
//! # Idea
//!
//! A state with a fault is traced back through the frames. Where a cube of states has no
//! predecessor in the frame below, it is widened as far as that stays so, and excluded. Cubes are
//! then pushed to higher frames, and once two frames are equal they are an inductive invariant.
//!
//! # Invariant
//!
//! Every frame has the initial states, and each has the states and the successors of the one below.
//! No frame but the last has a fault. So frame `k` has all that `k` steps reach.
//!
//! Nothing here is trusted: `certificate` checks the invariant, and a fault is only a hint.
//!
//! # Sources
//!
//! Bradley, "SAT-Based Model Checking without Unrolling" (VMCAI 2011). Eén, Mishchenko and
//! Brayton, "Efficient Implementation of Property Directed Reachability" (FMCAD 2011).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::circuit::{Bit, Cube, Step, System};
use super::frames::{Framed, Levels};
use super::sat::{Allowance, Sat};
use crate::check::Reason;

/// What the search finds.
#[derive(Debug)]
pub enum Reachability {
    /// The states outside these cubes are an inductive invariant without faults.
    Safe(Vec<Cube>),
    /// A fault happens on the way through the last of these steps, or the start if there is none.
    /// There may be a shorter run to one.
    Fault(Vec<usize>),
}

pub fn search(system: &System, work: &Allowance) -> Result<Reachability, Reason> {
    for fault in &system.early_faults {
        if Sat::new(fault).is_satisfiable(&[], work)? {
            return Ok(Reachability::Fault(Vec::new()));
        }
    }
    let levels = vec![Vec::new()];
    let framed = |circuit| Framed::new(circuit, &levels);
    let steps = system.steps.iter().enumerate();
    let faults = system.faults.iter().enumerate();
    let faults = faults.flat_map(|(step, faults)| faults.iter().map(move |fault| (step, fault)));
    let mut search = Ic3 {
        system,
        work,
        start: Sat::new(&system.start.circuit),
        steps: steps
            .map(|(number, step)| (number, framed(&step.circuit)))
            .collect(),
        faults: faults
            .map(|(number, fault)| (number, framed(fault)))
            .collect(),
        activity: vec![0.0; system.latches() + 1],
        levels,
    };
    search.run()
}

struct Ic3<'s> {
    system: &'s System,
    work: &'s Allowance<'s>,
    levels: Levels,
    start: Sat<'s>,
    /// The solver of each step, with its number. The one that last entered a cube comes first, for
    /// it is likely to enter the next.
    steps: Vec<(usize, Framed<'s>)>,
    faults: Vec<(usize, Framed<'s>)>,
    /// For each latch, how much the recent cubes have needed it.
    activity: Vec<f64>,
}

/// States that lead to a fault, to be excluded from a frame. The lowest comes first, and of those
/// the farthest from its fault.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Obligation {
    level: Reverse<usize>,
    distance: usize,
    cube: Cube,
    /// The steps from there to the fault, of which there are `distance`.
    path: Vec<usize>,
}

/// Each new cube makes the latches of the earlier ones count this much less.
const DECAY: f64 = 0.99;

impl Ic3<'_> {
    fn run(&mut self) -> Result<Reachability, Reason> {
        loop {
            while let Some(faulty) = self.faulty_states()? {
                if let Some(path) = self.block(faulty)? {
                    return Ok(Reachability::Fault(path));
                }
            }
            self.levels.push(Vec::new());
            let fixed = self.propagate()?;
            let sizes: Vec<usize> = self.levels.iter().map(Vec::len).collect();
            tracing::debug!(
                "has frames of {sizes:?} cubes at work {}",
                self.work.spent()
            );
            if let Some(level) = fixed {
                return Ok(Reachability::Safe(self.levels[level..].concat()));
            }
        }
    }

    fn top(&self) -> usize {
        self.levels.len() - 1
    }

    /// Some states with a fault, of which one is in the last frame.
    fn faulty_states(&mut self) -> Result<Option<Obligation>, Reason> {
        let top = self.top();
        for (step, fault) in &mut self.faults {
            fault.refresh(&self.levels);
            if fault.allows(&[], top, None, self.work)? {
                return Ok(Some(Obligation {
                    level: Reverse(top),
                    distance: 1,
                    cube: fault.lifted(&[]),
                    path: vec![*step],
                }));
            }
        }
        Ok(None)
    }

    /// Excludes the faulty states from the last frame, or gives the steps of a run through one.
    fn block(&mut self, faulty: Obligation) -> Result<Option<Vec<usize>>, Reason> {
        let mut queue = BinaryHeap::from([faulty]);
        while let Some(mut obligation) = queue.pop() {
            let (cube, Reverse(level)) = (&obligation.cube, obligation.level);
            let excluded_up_to = if let Some(known) = self.highest_exclusion(cube, level) {
                known
            } else if self.not_initial(cube)?.is_none() {
                return Ok(Some(obligation.path));
            } else if let Some(core) = self.unreached(cube, level)? {
                self.learn(core, level)?
            } else {
                let (step, framed) = &self.steps[0];
                let predecessors = Obligation {
                    level: Reverse(level - 1),
                    distance: obligation.distance + 1,
                    cube: framed.lifted(&after(&self.system.steps[*step], cube)),
                    path: [&[*step], &obligation.path[..]].concat(),
                };
                queue.extend([obligation, predecessors]);
                continue;
            };
            if excluded_up_to < self.top() {
                obligation.level = Reverse(excluded_up_to + 1);
                queue.push(obligation);
            }
        }
        Ok(None)
    }

    /// The highest level from `lowest` on that has a cube around this one.
    fn highest_exclusion(&self, cube: &[Bit], lowest: usize) -> Option<usize> {
        let excludes = |&level: &usize| self.levels[level].iter().any(|old| covers(old, cube));
        (lowest..=self.top()).rev().find(excludes)
    }

    /// If the cube has no initial state, the part of it that shows so.
    fn not_initial(&mut self, cube: &[Bit]) -> Result<Option<Cube>, Reason> {
        let start = &self.system.start;
        if let Some(&bit) = cube.iter().find(|&&bit| start.after(bit) == Bit::FALSE) {
            return Ok(Some(vec![bit]));
        }
        let inside = self.start.lits(after(start, cube));
        if self.start.is_satisfiable(&inside, self.work)? {
            return Ok(None);
        }
        let needed = cube
            .iter()
            .zip(inside)
            .filter(|&(_, lit)| self.start.needs(lit));
        Ok(Some(needed.map(|(&bit, _)| bit).collect()))
    }

    /// A cube around this one that may be excluded at the level, if this one may. If a step enters
    /// it from the frame below, that step is now the first, and its solver has the predecessor.
    fn unreached(&mut self, cube: &[Bit], level: usize) -> Result<Option<Cube>, Reason> {
        let mut core = Cube::new();
        if let Some(below) = level.checked_sub(1) {
            // The refutation tends to use the earliest assumptions.
            let mut ordered = self.by_activity(cube);
            ordered.reverse();
            for position in 0..self.steps.len() {
                let (number, framed) = &mut self.steps[position];
                let step = &self.system.steps[*number];
                if !step.affects(cube) {
                    continue;
                }
                framed.refresh(&self.levels);
                ordered.sort_by_key(|bit| !core.contains(bit));
                let inside = after(step, &ordered);
                if framed.allows(&inside, below, Some(cube), self.work)? {
                    self.steps[..=position].rotate_right(1);
                    return Ok(None);
                }
                for (&bit, after) in ordered.iter().zip(inside) {
                    let lit = framed.sat.lit(after);
                    if framed.sat.needs(lit) && !core.contains(&bit) {
                        core.push(bit);
                    }
                }
            }
        }
        if level == 0 || self.not_initial(&core)?.is_none() {
            let Some(more) = self.not_initial(cube)? else {
                return Ok(None);
            };
            core.extend(more);
        }
        core.sort_unstable();
        core.dedup();
        Ok(Some(core))
    }

    /// The least needed come first.
    fn by_activity(&self, cube: &[Bit]) -> Vec<Bit> {
        let mut bits = cube.to_vec();
        bits.sort_by(|a, b| self.activity[a.node()].total_cmp(&self.activity[b.node()]));
        bits
    }

    /// Widens a cube that may be excluded at the level, and excludes it as high up as it can. Gives
    /// that level.
    fn learn(&mut self, mut cube: Cube, mut level: usize) -> Result<usize, Reason> {
        for dropped in self.by_activity(&cube) {
            let wider: Cube = cube.iter().copied().filter(|&bit| bit != dropped).collect();
            if wider.len() < cube.len()
                && let Some(core) = self.unreached(&wider, level)?
            {
                cube = core;
            }
        }
        while level < self.top()
            && let Some(core) = self.unreached(&cube, level + 1)?
        {
            (cube, level) = (core, level + 1);
        }
        for activity in &mut self.activity {
            *activity *= DECAY;
        }
        for bit in &cube {
            self.activity[bit.node()] += 1.0;
        }
        self.exclude(cube, level);
        Ok(level)
    }

    fn exclude(&mut self, cube: Cube, level: usize) {
        for cubes in &mut self.levels[..=level] {
            cubes.retain(|old| !covers(&cube, old));
        }
        for (_, framed) in self.steps.iter_mut().chain(&mut self.faults) {
            framed.exclude(&cube, level);
        }
        self.levels[level].push(cube);
    }

    /// Pushes each cube up if it may be. Gives the first frame that is then equal to the next.
    fn propagate(&mut self) -> Result<Option<usize>, Reason> {
        for level in 0..self.top() {
            for cube in self.levels[level].clone() {
                if self.levels[level].contains(&cube)
                    && let Some(core) = self.unreached(&cube, level + 1)?
                {
                    self.exclude(core, level + 1);
                }
            }
            if self.levels[level].is_empty() {
                return Ok(Some(level));
            }
        }
        Ok(None)
    }
}

fn after(step: &Step, cube: &[Bit]) -> Vec<Bit> {
    cube.iter().map(|&bit| step.after(bit)).collect()
}

/// Whether the first cube has all states of the second.
fn covers(wide: &[Bit], narrow: &[Bit]) -> bool {
    wide.len() <= narrow.len() && wide.iter().all(|bit| narrow.binary_search(bit).is_ok())
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::super::certificate;
    use super::super::circuit::{Circuit, Node};
    use super::*;
    use crate::smt::{Budget, Limit};

    /// The run to a fault, if there is one. An invariant must pass its check.
    fn run_to_fault(system: &System) -> Option<Vec<usize>> {
        let budget = Budget::default();
        let work = Allowance::new(&budget, Limit::new(10_000, "thousand propagations"));
        match search(system, &work).unwrap() {
            Reachability::Safe(cubes) => {
                assert_eq!(certificate::proves(system, &cubes, &work), Ok(true));
                None
            }
            Reachability::Fault(path) => Some(path),
        }
    }

    /// One token goes round a ring of four latches.
    #[test]
    fn a_token_reaches_each_place_and_never_two_at_once() {
        let [a, b, c, d] = [0, 1, 2, 3].map(Bit::latch);
        let step = |next: [Bit; 4]| Step {
            circuit: Circuit::new(4),
            next: next.into(),
        };
        let ring = |faulty: &[Bit]| {
            let mut fault = Circuit::new(4);
            faulty.iter().for_each(|&bit| fault.require([bit]));
            System {
                start: step([Bit::TRUE, Bit::FALSE, Bit::FALSE, Bit::FALSE]),
                steps: vec![step([d, a, b, c])],
                early_faults: Vec::new(),
                faults: vec![vec![fault]],
            }
        };
        assert_eq!(run_to_fault(&ring(&[a, b])), None);
        assert_eq!(run_to_fault(&ring(&[d])), Some(vec![0; 4]));
    }

    const LATCHES: usize = 6;
    const INPUTS: usize = 2;

    type States = BTreeSet<usize>;

    fn random_step(random: &mut fastrand::Rng, clauses: usize, changes: usize) -> Step {
        let mut circuit = Circuit::new(LATCHES);
        let mut next: Vec<Bit> = (0..LATCHES).map(Bit::latch).collect();
        let mut bits = next.clone();
        bits.extend((0..INPUTS).map(|_| circuit.input()));
        let mut pick = |bits: &[Bit]| bits[random.usize(..bits.len())].signed(random.bool());
        for _ in 0..6 {
            bits.push(circuit.and(pick(&bits), pick(&bits)));
        }
        for _ in 0..clauses {
            circuit.require([pick(&bits)]);
        }
        for _ in 0..changes {
            let latch = pick(&bits[..LATCHES]);
            next[latch.node() - 1] = pick(&bits);
        }
        Step { circuit, next }
    }

    /// The states after the step, as masks.
    fn successors(step: &Step, state: usize) -> Vec<usize> {
        let successor = |inputs: usize| {
            let mut values = Vec::new();
            let holds = |values: &[bool], bit: Bit| values[bit.node()] == bit.is_positive();
            for (position, node) in step.circuit.nodes().iter().enumerate() {
                values.push(match *node {
                    Node::True => true,
                    Node::Latch | Node::Input => {
                        (inputs << LATCHES | state) >> (position - 1) & 1 == 1
                    }
                    Node::And(a, b) => holds(&values, a) && holds(&values, b),
                });
            }
            let mut clauses = step.circuit.clauses().iter();
            let is_allowed = clauses.all(|clause| clause.iter().any(|&bit| holds(&values, bit)));
            let next = step.next.iter().rev();
            is_allowed
                .then(|| next.fold(0, |mask, &bit| mask << 1 | usize::from(holds(&values, bit))))
        };
        (0..1 << INPUTS).filter_map(successor).collect()
    }

    fn image(step: &Step, states: &States) -> States {
        states
            .iter()
            .flat_map(|&state| successors(step, state))
            .collect()
    }

    fn initial(system: &System) -> States {
        image(&system.start, &(0..1 << LATCHES).collect())
    }

    fn reachable(system: &System) -> States {
        let mut reached = initial(system);
        loop {
            let known = reached.clone();
            reached.extend(system.steps.iter().flat_map(|step| image(step, &known)));
            if reached == known {
                return reached;
            }
        }
    }

    #[test]
    fn it_agrees_with_explicit_reachability_on_random_systems() {
        let (mut safe, mut deep) = (0, 0);
        for seed in 0..1500 {
            let random = &mut fastrand::Rng::with_seed(seed);
            let mut start = random_step(random, 1, 0);
            for next in &mut start.next[random.usize(..3)..] {
                *next = Bit::TRUE.signed(random.bool());
            }
            let fault = random_step(random, 4, 0);
            let system = System {
                start,
                steps: (0..4).map(|_| random_step(random, 1, 2)).collect(),
                early_faults: Vec::new(),
                faults: vec![vec![fault.circuit.clone()]],
            };
            let has_fault = |states: &States| !image(&fault, states).is_empty();
            let Some(mut path) = run_to_fault(&system) else {
                assert!(!has_fault(&reachable(&system)), "seed {seed}");
                safe += 1;
                continue;
            };
            path.pop();
            deep += usize::from(path.len() > 2);
            let follow = |states, step: usize| image(&system.steps[step], &states);
            assert!(
                has_fault(&path.into_iter().fold(initial(&system), follow)),
                "seed {seed}"
            );
        }
        assert!(
            safe > 200 && deep > 20,
            "{safe} are safe, and {deep} have a deep fault"
        );
    }
}
