//! Where further invariants of an isolate can be written, and what its symbols are called there.

use indexmap::IndexSet;

use super::theory::Interpreter;
use super::view::View;
use crate::logic::{Sort, SortKind, Symbol};
use crate::model::frames::{FrameId, Frames, Resolved};
use crate::model::{InvariantSite, Scope, Spelling, names};

/// `None` if the model's own file has no place for them. The symbols and sorts are the isolate's,
/// as the flat model has them.
pub fn invariant_site(
    view: &View<'_>,
    theory: &Interpreter,
    symbols: &[Symbol],
    sorts: &IndexSet<Sort>,
) -> Option<InvariantSite> {
    let (span, frame, objects) = match view.isolate.and_then(|isolate| isolate.site) {
        Some((span, frame)) => (span, frame, Vec::new()),
        None => (view.flat.end, Frames::TOP, objects_to_continue(view)?),
    };
    Some(InvariantSite {
        span,
        objects,
        scope: scope(view, theory, frame, symbols, sorts),
    })
}

/// What an invariant that stands in the frame calls these symbols and sorts.
pub fn scope(
    view: &View<'_>,
    theory: &Interpreter,
    frame: FrameId,
    symbols: &[Symbol],
    sorts: &IndexSet<Sort>,
) -> Scope {
    let frames = &view.flat.frames;
    let mut scope = Scope::default();
    for symbol in symbols {
        if let Some(text) = for_all_instances(frames, frame, symbol.name()) {
            scope.symbols.push(Spelling {
                symbol: theory.symbol(symbol),
                implied: Vec::new(),
                text,
            });
        }
    }
    for sort in sorts {
        if let Some(text) = frames.spelling(frame, sort.name()) {
            scope.sorts.push((theory.sort(sort), text));
        }
        if let SortKind::Enumerated(elements) = sort.kind() {
            let spell = |full: &str| Some((full.to_owned(), frames.spelling(frame, full)?));
            scope
                .elements
                .extend(elements.iter().filter_map(|full| spell(full)));
        }
    }
    scope
}

/// The objects that lead from the top of the file to one that the isolate verifies.
fn objects_to_continue(view: &View<'_>) -> Option<Vec<String>> {
    let verified = match view.isolate {
        Some(isolate) if isolate.verified.iter().all(|name| name != names::ROOT) => {
            &isolate.verified
        }
        _ => return Some(Vec::new()),
    };
    let children = &view.flat.hierarchy.children;
    let object = verified.iter().find(|name| children.contains_key(*name))?;
    Some(names::parts(object).into_iter().map(String::from).collect())
}

/// Inside an object with parameters, only a name that does not imply them can speak of all its
/// instances.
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
