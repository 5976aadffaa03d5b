//! Where further invariants of an isolate can be written, and what its symbols are called there.

use indexmap::IndexSet;

use super::theory::Interpreter;
use super::view::View;
use crate::logic::{Sort, SortKind, Symbol};
use crate::model::expand::{FrameId, Frames, Resolved};
use crate::model::{InvariantSite, Scope, Spelling, names};

/// The symbols and sorts are the isolate's, as the flat model has them.
pub fn invariant_site(
    view: &View<'_>,
    theory: &Interpreter,
    symbols: &[&Symbol],
    sorts: &IndexSet<Sort>,
) -> Option<InvariantSite> {
    let (flat, frames) = (view.flat, &view.flat.frames);
    let verified = view.isolate.map_or(&[][..], |isolate| &isolate.verified);
    let ((span, frame), objects) = match view.isolate.and_then(|isolate| isolate.site) {
        Some(own) => (own, Vec::new()),
        None if view.isolate.is_none() || verified.iter().any(|name| name == names::ROOT) => {
            ((flat.end, Frames::TOP), Vec::new())
        }
        None => {
            let object = verified
                .iter()
                .find(|name| flat.hierarchy.children.contains_key(*name))?;
            (
                (flat.end, Frames::TOP),
                names::parts(object).into_iter().map(String::from).collect(),
            )
        }
    };
    let mut scope = Scope::default();
    for symbol in symbols {
        let spell = |text| Spelling {
            symbol: theory.symbol(symbol),
            implied: Vec::new(),
            text,
        };
        scope
            .symbols
            .extend(for_all_instances(frames, frame, symbol.name()).map(spell));
    }
    for sort in sorts {
        scope.sorts.extend(
            frames
                .spelling(frame, sort.name())
                .map(|text| (theory.sort(sort), text)),
        );
        if let SortKind::Enumerated(elements) = sort.kind() {
            scope.elements.extend(
                elements
                    .iter()
                    .filter_map(|full| Some((full.to_string(), frames.spelling(frame, full)?))),
            );
        }
    }
    Some(InvariantSite {
        span,
        objects,
        scope,
    })
}

/// Inside an object with parameters, only a name that does not imply them can speak of all its instances.
fn for_all_instances(frames: &Frames, frame: FrameId, full: &str) -> Option<String> {
    let first = frames.implicit.get(full).and_then(|params| params.first());
    frames
        .candidates(frame, full)
        .into_iter()
        .find(|text| match frames.resolve(frame, text) {
            Resolved::Global(name, through) => {
                frames.unalias(name) == full
                    && first.is_none_or(|param| !frames.get(through).params.contains(param))
            }
            Resolved::Param(..) => false,
        })
}
