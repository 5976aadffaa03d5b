//! Sort inference, by union-find over the sorts that are not known yet.
//!
//! Each term gets a slot, and each rule of typing says that two slots hold the same sort. Sorts
//! have no structure, so this is Robinson's unification ("A Machine-Oriented Logic Based on the
//! Resolution Principle", JACM 1965) on variables and constants alone. Only open slots are merged.
//! A known one keeps the place that fixed it, so that a clash can name both of its causes.

use crate::logic::Sort;
use crate::source::{Diagnostic, Span};

/// The sort of some term, known or not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slot(usize);

enum Entry {
    Open,
    /// The sort, and the place that fixed it.
    Known(Sort, Span),
    Same(Slot),
}

/// The slots of one declaration.
#[derive(Default)]
pub struct Unifier {
    entries: Vec<Entry>,
}

impl Unifier {
    /// A slot whose sort is still to be found.
    pub fn open(&mut self) -> Slot {
        self.entries.push(Entry::Open);
        Slot(self.entries.len() - 1)
    }

    /// A slot with the sort that the text at `origin` gives it.
    pub fn known(&mut self, sort: &Sort, origin: Span) -> Slot {
        self.entries.push(Entry::Known(sort.clone(), origin));
        Slot(self.entries.len() - 1)
    }

    fn root(&self, mut slot: Slot) -> Slot {
        while let Entry::Same(next) = self.entries[slot.0] {
            slot = next;
        }
        slot
    }

    /// The slot's sort, if it is known by now.
    pub fn sort(&self, slot: Slot) -> Option<&Sort> {
        match &self.entries[self.root(slot).0] {
            Entry::Known(sort, _) => Some(sort),
            _ => None,
        }
    }

    /// Makes the term at `span`, which has the sort `found`, have the sort `wanted`.
    pub fn unify(&mut self, found: Slot, wanted: Slot, span: Span) -> Result<(), Diagnostic> {
        let (found, wanted) = (self.root(found), self.root(wanted));
        match (&self.entries[found.0], &self.entries[wanted.0]) {
            _ if found == wanted => {}
            (Entry::Known(a, _), Entry::Known(b, _)) if a == b => {}
            (Entry::Known(a, first), Entry::Known(b, second)) => {
                return Err(clash(span, (a, *first), (b, *second)));
            }
            (Entry::Open, Entry::Open) => {
                let (older, newer) = (found.0.min(wanted.0), found.0.max(wanted.0));
                self.entries[newer] = Entry::Same(Slot(older));
            }
            // The place where an unknown sort gets fixed explains a later clash best.
            (Entry::Open, Entry::Known(sort, _)) => {
                self.entries[found.0] = Entry::Known(sort.clone(), span)
            }
            (Entry::Known(sort, _), _) => self.entries[wanted.0] = Entry::Known(sort.clone(), span),
            _ => {}
        }
        Ok(())
    }
}

/// Each sort comes with the place that fixed it.
fn clash(span: Span, (found, cause): (&Sort, Span), (wanted, demand): (&Sort, Span)) -> Diagnostic {
    let is_elsewhere = |origin| origin != span && origin != Span::default();
    let mut error = Diagnostic::error(format!("expected sort `{wanted}`, found sort `{found}`"))
        .label(span, format!("this has sort `{found}`"));
    if is_elsewhere(cause) {
        error = error.label(cause, format!("it has sort `{found}` because of this"));
    }
    if is_elsewhere(demand) {
        error = error.label(demand, format!("this asks for sort `{wanted}`"));
    }
    error
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::SortKind;

    /// As in `X = Y & up(Y) & X`, where `up` takes a node.
    #[test]
    fn a_sort_spreads_along_an_equation() {
        let (node, here) = (Sort::new("node", SortKind::Uninterpreted), Span::default());
        let mut unifier = Unifier::default();
        let (x, y) = (unifier.open(), unifier.open());
        unifier.unify(y, x, here).unwrap();
        assert_eq!(unifier.sort(x), None);

        let argument = unifier.known(&node, here);
        unifier.unify(y, argument, here).unwrap();
        assert_eq!(unifier.sort(x), Some(&node));

        let conjunct = unifier.known(&Sort::bool(), here);
        let error = unifier.unify(x, conjunct, here).unwrap_err();
        assert_eq!(error.message, "expected sort `bool`, found sort `node`");
    }
}
