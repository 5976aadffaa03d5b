//! The limits that a search has run into.

use std::cell::RefCell;

use crate::check::Reason;
use crate::smt::Limit;

/// A search can run into one limit thousands of times. This logs each limit once, and keeps it for
/// the reason that the search gives if it fails.
#[derive(Debug, Default)]
pub struct Cuts(RefCell<Vec<Limit>>);

impl Cuts {
    pub fn note(&self, limit: Limit) {
        if self.insert(limit) {
            limit.reached();
        }
    }

    /// The items within the limit. A cut is noted if one more is asked for and exists.
    pub fn take<T>(
        &self,
        limit: Limit,
        items: impl IntoIterator<Item = T>,
    ) -> impl Iterator<Item = T> {
        let numbered = items.into_iter().enumerate();
        numbered.map_while(move |(position, item)| {
            if position < limit.most {
                return Some(item);
            }
            self.note(limit);
            None
        })
    }

    /// Takes over the cuts of a part of the search, which has logged them already.
    pub fn absorb(&self, part: Cuts) {
        for limit in part.0.into_inner() {
            self.insert(limit);
        }
    }

    /// The limit that was reached first.
    pub fn first(&self) -> Option<Limit> {
        self.0.borrow().first().copied()
    }

    /// The reason, which names the first cut if there was one. The log has the others.
    pub fn qualify(&self, reason: Reason) -> Reason {
        match self.first() {
            Some(limit) => reason.at(limit),
            None => reason,
        }
    }

    /// Whether the limit is new.
    fn insert(&self, limit: Limit) -> bool {
        let mut limits = self.0.borrow_mut();
        let is_new = !limits.contains(&limit);
        if is_new {
            limits.push(limit);
        }
        is_new
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_item_that_is_left_out_makes_a_cut() {
        let (cuts, limit) = (Cuts::default(), Limit::new(2, "guesses"));
        assert_eq!(cuts.take(limit, 0..2).count(), 2);
        assert_eq!(cuts.qualify(Reason::NoShortProof), Reason::NoShortProof);
        assert_eq!(cuts.take(limit, 0..3).count(), 2);
        assert_eq!(
            cuts.qualify(Reason::NoShortProof),
            Reason::NoShortProof.at(limit)
        );
    }
}
