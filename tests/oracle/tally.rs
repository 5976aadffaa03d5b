//! How often each outcome came up in a survey.

use std::collections::BTreeMap;
use std::fmt;

#[derive(Default)]
pub struct Tally(BTreeMap<String, u32>);

impl Tally {
    pub fn add(&mut self, outcomes: Vec<String>) {
        for outcome in outcomes {
            *self.0.entry(outcome).or_default() += 1;
        }
    }

    pub fn count(&self, outcome: &str) -> u32 {
        self.0.get(outcome).copied().unwrap_or(0)
    }

    /// Asserts that each of these outcomes came up, and no less often than `least` times.
    #[track_caller]
    pub fn assert_common(&self, outcomes: &[&str], least: u32) {
        for outcome in outcomes {
            let count = self.count(outcome);
            assert!(count > 0 && count >= least, "`{outcome}` is rare: {self}");
        }
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}", self.0)
    }
}
