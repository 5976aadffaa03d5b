//! The atoms that lemmas and strategies are made of.
//!
//! The searches build clauses and never look inside an atom. So a quantified formula can serve as
//! one, which gives lemmas that alternate quantifiers at the price of a longer list of atoms.
//! Every list has a fixed order, and the searches prefer what comes early.

mod atoms;
mod quantified;

pub use atoms::{Vocabulary, essential, product};
pub use quantified::{
    Membership, existentials, membership_relations, memberships, mined, with_variables_for,
};

use crate::smt::Limit;

struct Limits {
    /// For one symbol or formula. The later ones make no atom.
    tuples: Limit,
    /// A part of the author's text with more nodes than this does not count as an atom.
    largest_mined: usize,
}

const LIMITS: Limits = Limits {
    tuples: Limit::new(700, "tuples of arguments"),
    largest_mined: 40,
};
