//! Searches in directed graphs, such as those of calls and of definitions.
//!
//! A graph is given by a function from a node to its successors. Neither search recurses, so a long
//! chain cannot overflow the stack, and both follow the order of the roots and of the successors,
//! so their results are reproducible. They are the depth-first and breadth-first searches of
//! Cormen, Leiserson, Rivest and Stein, *Introduction to Algorithms*.

use std::hash::Hash;

use indexmap::IndexSet;

/// All that `roots` reach, each after its successors. The error is a cycle, in the order of its
/// edges.
pub fn postorder<N: Clone + Eq + Hash, S: IntoIterator<Item = N>>(
    roots: impl IntoIterator<Item = N>,
    mut successors: impl FnMut(&N) -> S,
) -> Result<IndexSet<N>, Vec<N>> {
    let mut finished = IndexSet::new();
    let mut path = IndexSet::new();
    // The roots that are left, and then the successors that are left of each node on the path.
    let mut pending = vec![Vec::from_iter(roots).into_iter()];
    while let Some(siblings) = pending.last_mut() {
        match siblings.next() {
            Some(node) if finished.contains(&node) => {}
            Some(node) => {
                if let Some(start) = path.get_index_of(&node) {
                    return Err(path.into_iter().skip(start).collect());
                }
                pending.push(Vec::from_iter(successors(&node)).into_iter());
                path.insert(node);
            }
            None => {
                pending.pop();
                finished.extend(path.pop());
            }
        }
    }
    Ok(finished)
}

/// All that `roots` reach, breadth first, and so with the roots themselves at the front.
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

#[cfg(test)]
mod tests {
    use super::*;

    fn edges<'e>(all: &'e [(char, char)]) -> impl Fn(&char) -> Vec<char> + 'e {
        move |node| {
            all.iter()
                .filter(|(from, _)| from == node)
                .map(|(_, to)| *to)
                .collect()
        }
    }

    #[test]
    fn the_bottom_of_a_diamond_is_visited_once() {
        let diamond = edges(&[('a', 'b'), ('a', 'c'), ('b', 'd'), ('c', 'd')]);
        assert_eq!(String::from_iter(reachable(['a'], &diamond)), "abcd");
        assert_eq!(
            String::from_iter(postorder(['a'], &diamond).unwrap()),
            "dbca"
        );
    }

    #[test]
    fn a_cycle_is_reported_without_the_path_to_it() {
        let lasso = edges(&[('a', 'b'), ('b', 'c'), ('c', 'b')]);
        assert_eq!(postorder(['a'], lasso), Err(vec!['b', 'c']));
    }
}
