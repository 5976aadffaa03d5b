//! Results for people and programs.

mod diagnostic;
mod html;
mod infinite;
mod json;
mod leak;
mod outcome;
mod story;
mod text;

pub use diagnostic::Style;
pub use html::html;
pub use json::json;
pub use outcome::{Alternative, Loss, Outcome, Reason, Strategy, Verdict};
pub use text::{count, subject, text};
