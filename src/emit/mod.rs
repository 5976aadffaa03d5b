//! Text for Ivy and for other tools.
//!
//! [`Patch`] writes strategies and invariants into the author's own file, and leaves the rest of it
//! as it is. [`ivy_model()`], [`Listing`] and [`export`] write a whole game anew.

mod diff;
mod edits;
pub mod export;
mod formula;
mod hints;
mod identifiers;
mod ivy_model;
mod listing;
mod patch;
mod tidy;
mod wrap;

pub use diff::{diff, hunks};
pub use hints::spell_hints;
pub use ivy_model::ivy_model;
pub use listing::{Listing, Readable};
pub use patch::{Form, Patch};
pub use wrap::outside_strings;
