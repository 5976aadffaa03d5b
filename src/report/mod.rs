//! Results for people and programs.
//!
//! An [`Outcome`] is data. [`text()`], [`json()`] and [`html()`] are three views of it, which share
//! the sentences of `messages` and the plays that `story` tells.

mod diagnostic;
mod findings;
mod html;
mod json;
mod ledger;
mod messages;
mod outcome;
mod proofs;
mod reason;
mod story;
mod text;
mod verdict;

pub use diagnostic::{Style, visible};
pub use findings::{
    Alternative, Checked, Dependent, Design, Findings, Loss, Rationale, Solved, Strategy, Traced,
};
pub use html::{html, is_page};
pub use json::json;
pub use messages::count;
pub use outcome::Outcome;
pub use text::{diagnostics, text};
pub use verdict::Verdict;
