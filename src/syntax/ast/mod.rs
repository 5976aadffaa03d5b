//! Syntax trees. Names are text here; `model` gives them their meaning.

mod claim;
mod declaration;
mod statement;
mod term;

pub use claim::*;
pub use declaration::*;
pub use statement::*;
pub use term::*;
