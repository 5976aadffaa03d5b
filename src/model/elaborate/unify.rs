//! Sort inference, by union-find over the sorts that are not known yet.

use crate::logic::Sort;
use crate::source::{Diagnostic, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slot(usize);

enum Entry {
    Open,
    /// The sort, and the place that fixed it.
    Known(Sort, Span),
    Same(Slot),
}

#[derive(Default)]
pub struct Unifier {
    entries: Vec<Entry>,
}

impl Unifier {
    pub fn open(&mut self) -> Slot {
        self.entries.push(Entry::Open);
        Slot(self.entries.len() - 1)
    }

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
                let mut error = Diagnostic::error(format!("expected sort `{b}`, found sort `{a}`"));
                error = error.label(span, format!("this has sort `{a}`"));
                for (origin, note) in [
                    (first, format!("it has sort `{a}` because of this")),
                    (second, format!("this asks for sort `{b}`")),
                ] {
                    if *origin != span && *origin != Span::default() {
                        error = error.label(*origin, note);
                    }
                }
                return Err(error);
            }
            (Entry::Open, Entry::Open) => {
                self.entries[found.0.max(wanted.0)] = Entry::Same(Slot(found.0.min(wanted.0)))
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
