//! Work, counted in steps of the backends and never by the clock.
//!
//! Callers speak in units of *effort*. One is about a millisecond in either backend, but the same
//! search takes the same effort on every machine and under any load.

use std::ops::AddAssign;

/// The native backend's steps in one unit of effort. A step is about one table lookup.
pub const NATIVE_STEPS_PER_EFFORT: usize = 70_000;
/// Z3's resource count (`rlimit`) for one unit of effort.
pub const Z3_STEPS_PER_EFFORT: u32 = 4000;

/// Steps of both backends. They are rounded to effort only in the end, so small queries add up.
#[derive(Clone, Copy, Debug, Default)]
pub struct Work {
    pub native_steps: usize,
    pub z3_steps: u64,
}

impl Work {
    pub fn effort(self) -> u32 {
        let native = (self.native_steps / NATIVE_STEPS_PER_EFFORT) as u64;
        let z3 = self.z3_steps / u64::from(Z3_STEPS_PER_EFFORT);
        u32::try_from(native + z3).unwrap_or(u32::MAX)
    }
}

impl AddAssign for Work {
    fn add_assign(&mut self, other: Self) {
        self.native_steps += other.native_steps;
        self.z3_steps += other.z3_steps;
    }
}
