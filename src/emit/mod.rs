//! Text for Ivy and for other tools.

mod diff;
mod listing;

pub use diff::diff;
pub use listing::{Listing, Readable};
