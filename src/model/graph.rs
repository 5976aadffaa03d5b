//! Depth-first search without recursion, for graphs of definitions and of calls.

use std::hash::Hash;

use indexmap::IndexSet;

/// All that `roots` reach, each after its successors, or else a cycle.
pub fn postorder<N: Clone + Eq + Hash, S: IntoIterator<Item = N>>(
    roots: impl IntoIterator<Item = N>,
    mut successors: impl FnMut(&N) -> S,
) -> Result<IndexSet<N>, Vec<N>> {
    let (mut done, mut path) = (IndexSet::new(), IndexSet::new());
    let mut pending: Vec<std::vec::IntoIter<N>> =
        vec![roots.into_iter().collect::<Vec<_>>().into_iter()];
    while let Some(siblings) = pending.last_mut() {
        match siblings.next() {
            Some(node) if done.contains(&node) => {}
            Some(node) => {
                if let Some(start) = path.get_index_of(&node) {
                    return Err(path.into_iter().skip(start).collect());
                }
                pending.push(
                    successors(&node)
                        .into_iter()
                        .collect::<Vec<_>>()
                        .into_iter(),
                );
                path.insert(node);
            }
            None => {
                pending.pop();
                done.extend(path.pop());
            }
        }
    }
    Ok(done)
}

/// All that `roots` reach, themselves included.
pub fn reachable<N: Clone + Eq + Hash, S: IntoIterator<Item = N>>(
    roots: impl IntoIterator<Item = N>,
    mut successors: impl FnMut(&N) -> S,
) -> IndexSet<N> {
    let mut found: IndexSet<N> = roots.into_iter().collect();
    let mut next = 0;
    while let Some(node) = found.get_index(next).cloned() {
        found.extend(successors(&node));
        next += 1;
    }
    found
}
