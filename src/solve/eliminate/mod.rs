//! Second-order quantifier elimination on clauses: `forall` for A's inputs, and `exists` for B's.
//!
//! An input of a game is a whole relation or function, so the weakest precondition of a move
//! quantifies over one. Elimination makes that first-order again. For B it also gives the formula
//! that witnesses the quantifier, which is B's strategy.
//!
//! No exact result need exist. The invariant of this module is that every result is *sufficient*:
//! it implies the second-order formula. Whether it is also necessary is reported beside it, since
//! only then does a failed precondition mean that B loses.
//!
//! "The paper", here and in all of `solve`, is Seidl, Müller and Finkbeiner, *How to Win
//! First-Order Safety Games* (VMCAI 2020). Its results are cited by number and LaTeX label.
//!
//! | in the paper | here |
//! | --- | --- |
//! | Lemma 3 (`l:forall`), `forall A` on a clause | `forall::collisions` |
//! | Lemma 4 (`l:normal`), the normal form | `exists::Choice::normal_form`, with a correction |
//! | Lemma 5 (`l:choice`), Ackermann's lemma | `exists::Choice::ackermann` |
//! | Lemmas 5 (1) and 7 (3), `exists B` by substitution | [`substitute_choice`] |
//! | Lemma 7 (`l:hilbert`), the candidates `γ_k` | `exists::Choice::unfold_candidates` |
//! | Theorem 11 (`t:positive`), the weakest strategy | [`weakest_strategy`] |
//!
//! The paper has no function symbols and no bounded sorts. For those, see [`weakest_values`] and
//! [`Table`].

mod bounds;
mod entry;
mod entrywise;
mod exists;
mod forall;

pub use bounds::{Bounds, Precision};
pub use entry::{at, has_choice};
pub use entrywise::Table;
pub use exists::{substitute_choice, weakest_strategy, weakest_values};
pub use forall::{for_all, for_all_of};

use crate::smt::Limit;

struct Limits {
    /// If the candidates for a strategy have not settled by then, it is approximated from below.
    unfoldings: Limit,
    /// A larger candidate is not unfolded, with the same consequence.
    candidate: Limit,
    /// A larger input is not taken entry by entry, since the work can double with each.
    entries: Limit,
    /// The random structures on which two approximations of a strategy are compared.
    samples: usize,
    /// The elements of each sort in those structures.
    sample_size: usize,
}

const LIMITS: Limits = Limits {
    unfoldings: Limit::new(3, "unfoldings of a candidate strategy"),
    candidate: Limit::new(60, "clauses in a candidate strategy"),
    entries: Limit::new(16, "entries of one input"),
    samples: 300,
    sample_size: 3,
};
