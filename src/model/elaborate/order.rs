//! The order in which monitors run, and in which properties are proved.

use std::cmp::Reverse;

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Elaborator;
use crate::model::expand::{Item, What};
use crate::model::flat::{Owned, Stated};
use crate::model::names::{self, ROOT};
use crate::syntax::ast::{DeclarationKind as Kind, Section};

impl<'a> Elaborator<'a> {
    /// Sorts each action's monitors as `mixord` asks.
    pub(super) fn order_monitors(&mut self, items: &[Item<'a>]) {
        let mut later: FxHashMap<String, Vec<String>> = FxHashMap::default();
        for item in items {
            if let What::Plain(Kind::MixinOrder(first, then)) = item.what {
                let [first, then] =
                    [first, then].map(|name| self.frames.full(item.frame, &name.text));
                later.entry(first).or_default().push(then);
            }
        }
        if later.is_empty() {
            return;
        }
        for monitors in self.behaviour.monitors.values_mut() {
            let names = monitors.iter().map(|(_, name)| name.as_str()).collect();
            // A topological order is the reverse of that in which a depth-first search finishes.
            let finished = finishing_order(names, &later);
            monitors.sort_by_cached_key(|(_, name)| Reverse(finished.get_index_of(name)));
        }
    }

    /// Puts the properties in the one order in which every isolate takes them, so that no two
    /// assume each other. It is that of the text, except that a specification's come after all the
    /// others of their object.
    pub(super) fn order_properties(&mut self) {
        let name = |property: &Owned<Stated>| property.owner.clone().unwrap_or(ROOT.to_owned());
        let owners: Vec<String> = self.domain.properties.iter().map(name).collect();
        let mut last_in: FxHashMap<&str, usize> = FxHashMap::default();
        for (position, owner) in owners.iter().enumerate() {
            for ancestor in names::lineage(owner).chain([ROOT]) {
                last_in.insert(ancestor, position);
            }
        }
        // Of the specifications that wait for the same property, the innermost comes first.
        let place = |position: usize| {
            let owner = &owners[position];
            if self.hierarchy.is_in(owner, Section::Specification) {
                let depth = names::lineage(owner).count();
                (last_in[names::split_last(owner).0], Some(Reverse(depth)))
            } else {
                (position, None)
            }
        };
        let properties = std::mem::take(&mut self.domain.properties);
        let mut placed: Vec<_> = properties.into_iter().enumerate().collect();
        placed.sort_by_key(|(position, _)| place(*position));
        self.domain.properties = placed.into_iter().map(|(_, property)| property).collect();
    }
}

/// A depth-first search from the last name to the first, which like Ivy's passes through any
/// monitor and bears cycles.
fn finishing_order<'n>(
    mut stack: Vec<&'n str>,
    later: &'n FxHashMap<String, Vec<String>>,
) -> IndexSet<String> {
    let (mut opened, mut finished) = (FxHashSet::default(), IndexSet::new());
    while let Some(&name) = stack.last() {
        if opened.insert(name) {
            let successors = later.get(name).into_iter().flatten().map(String::as_str);
            stack.extend(successors.filter(|other| *other != name));
        } else {
            finished.insert(name.to_owned());
            stack.pop();
        }
    }
    finished
}
