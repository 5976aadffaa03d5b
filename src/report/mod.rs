//! Results for people and programs.

mod diagnostic;
mod json;
mod outcome;
mod story;
mod text;

pub use diagnostic::Style;
pub use json::json;
pub use outcome::{Loss, Outcome, Reason, Statistics, Strategy, Verdict};
pub use text::text;
pub fn html(_: &Outcome) -> String {
    String::new()
}
