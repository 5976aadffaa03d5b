//! Which use of a name refers to which declaration: what an editor needs for going to a definition,
//! finding references, renaming and hovering.
//!
//! The index is a by-product of name resolution, so the two cannot disagree. Resolution tells a
//! [`Recorder`] what it finds, if it is given one. Then [`link()`] divides each dotted name into
//! its words, and ties those to declarations.
//!
//! One word can refer to several declarations. A module is a template, so a name in it may mean
//! something else in each instance. A sort and an object may also share a name. Nothing is known of
//! the names in a module or a macro that is never used, in proofs, and in schemata.

mod index;
mod link;
mod recorder;
#[cfg(test)]
mod tests;
mod words;

pub use index::{NameKind, References, Sorts};
pub use link::link;
pub use recorder::Recorder;
