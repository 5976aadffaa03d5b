//! Checks Ivy models, infers their invariants, and synthesizes their open choices.
//!
//! ```
//! use trellis::{Model, Options, Verdict};
//!
//! let text = "#lang ivy1.7
//! type client
//! relation banned(C:client)
//! relation inside(C:client)
//! after init { inside(C) := false }
//!
//! ##@ player B
//! action enter(c:client) = {
//!     inside(c) := true
//! }
//! export enter
//! invariant inside(C) -> ~banned(C)
//! ";
//! let model = Model::from_text("door.ivy", text, Options::default())?;
//! assert_eq!(model.check().verdict(), Verdict::NotInductive);
//!
//! let report = model.synthesize();
//! assert_eq!(report.verdict(), Verdict::Safe);
//! assert_eq!(report.strategies().collect::<Vec<_>>(), ["~banned(c)"]);
//! assert!(report.emit().is_some_and(|ivy| ivy.contains("require ~banned(c);")));
//! # Ok::<(), trellis::Error>(())
//! ```

mod api;
mod check;
#[doc(hidden)]
pub mod cli;
mod emit;
#[doc(hidden)]
pub mod fuzzing;
mod game;
mod logic;
mod model;
mod pipeline;
#[cfg(test)]
mod properties;
mod report;
mod smt;
mod solve;
mod source;
mod syntax;

pub use api::{Error, Model, Options, Report};
pub use report::Verdict;
