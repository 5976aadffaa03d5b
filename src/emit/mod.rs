//! Text for Ivy and for other tools.

mod diff;
pub mod export;
mod formula;
mod identifiers;
mod ivy_model;
mod listing;
mod patch;

pub use diff::{diff, hunks};
pub use formula::outside_strings;
pub use ivy_model::ivy_model;
pub use listing::{Listing, Readable};
pub use patch::{Form, Patch};
