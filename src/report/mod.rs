//! Results for people and programs.

mod diagnostic;
mod html;
mod infinite;
mod json;
mod leak;
mod ledger;
mod outcome;
mod reason;
mod story;
mod text;

pub use diagnostic::{Style, visible};
pub use html::{html, is_page};
pub use json::json;
pub use outcome::{Alternative, Loss, Outcome, Rationale, Strategy, Verdict};
pub use text::{count, subject, text};
