//! The check of a system's inductive invariant, on which a proof rests in the place of IC3.
//!
//! It shares no solver and no frame with the search. The states outside some cubes are an invariant
//! that proves the system safe if no initial state is in a cube, no step enters one from outside
//! them all, and no fault happens outside them.

use super::circuit::{Circuit, Cube, Step, System};
use super::sat::{Allowance, Sat};
use crate::check::Reason;

/// Whether it proves the system safe that no state in one of the cubes is reached.
pub fn proves(system: &System, cubes: &[Cube], work: &Allowance) -> Result<bool, Reason> {
    let early = system.early_faults.iter().map(|fault| (fault, &[][..]));
    for (fault, excluded) in early.chain(system.faults.iter().flatten().map(|fault| (fault, cubes)))
    {
        if outside(fault, excluded).is_satisfiable(&[], work)? {
            return Ok(false);
        }
    }
    let steps = system.steps.iter().map(|step| (step, cubes));
    for (step, excluded) in steps.chain([(&system.start, &[][..])]) {
        if enters(step, excluded, cubes, work)? {
            return Ok(false);
        }
    }
    Ok(true)
}

fn outside<'c>(circuit: &'c Circuit, excluded: &[Cube]) -> Sat<'c> {
    let mut sat = Sat::new(circuit);
    for cube in excluded {
        sat.exclude(cube, None);
    }
    sat
}

fn enters(
    step: &Step,
    excluded: &[Cube],
    cubes: &[Cube],
    work: &Allowance,
) -> Result<bool, Reason> {
    let mut sat = outside(&step.circuit, excluded);
    for cube in cubes {
        let inside = sat.lits(cube.iter().map(|&bit| step.after(bit)));
        if sat.is_satisfiable(&inside, work)? {
            return Ok(true);
        }
    }
    Ok(false)
}

#[cfg(test)]
mod tests {
    use super::super::circuit::Bit;
    use super::*;
    use crate::smt::{Budget, Limit};

    /// Two latches start false and swap their values. It is a fault if the first is true.
    #[test]
    fn an_invariant_must_hold_at_the_start_be_kept_and_exclude_the_faults() {
        let (a, b) = (Bit::latch(0), Bit::latch(1));
        let step = |next: [Bit; 2]| Step {
            circuit: Circuit::new(2),
            next: next.into(),
        };
        let mut fault = Circuit::new(2);
        fault.require([a]);
        let mut system = System {
            start: step([Bit::FALSE; 2]),
            steps: vec![step([b, a])],
            early_faults: Vec::new(),
            faults: vec![vec![fault.clone()]],
        };
        let budget = Budget::default();
        let work = Allowance::new(&budget, Limit::new(1, "thousand propagations"));
        let accepts = |system: &System, cubes: &[Cube]| proves(system, cubes, &work).unwrap();
        assert!(accepts(&system, &[vec![a], vec![b]]));
        assert!(!accepts(&system, &[vec![a]]), "it is not kept");
        assert!(!accepts(&system, &[vec![a, b]]), "it allows a fault");
        assert!(!accepts(&system, &[vec![]]), "it is false at the start");
        system.early_faults.push(fault);
        assert!(!accepts(&system, &[vec![a], vec![b]]));
    }
}
