//! Results for people and programs.

mod outcome;

pub use outcome::{Loss, Outcome, Reason, Statistics, Strategy, Verdict};
