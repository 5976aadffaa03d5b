//! The small universes on which a game is explored.
//!
//! The *shape* of an instance is the size of each uninterpreted sort. By the small scope hypothesis
//! (Jackson, *Software Abstractions*, 2006), many small shapes show more than one large one.

use indexmap::IndexSet;
use itertools::Itertools;

use super::{Board, LIMITS};
use crate::game::Game;
use crate::logic::{Layout, Machine, Sort, Structure, Symbol, Term, World};
use crate::smt::Budget;
use crate::solve::sample::random_start;

/// A universe, values for the rigid symbols, and the state before the initializer.
#[derive(Clone)]
pub struct Instance {
    pub(super) layout: Layout,
    pub start: World,
    /// Whether each sort has two elements or more, as far as the axioms allow.
    pub is_crowded: bool,
    /// Decides which values of a large input are tried.
    pub(super) seed: u64,
}

impl Instance {
    /// Whether the two have the same start. Their seeds may differ.
    pub fn is_like(&self, other: &Instance) -> bool {
        self.start == other.start
    }
}

/// How large the sorts of some instances are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scale {
    /// For surveys.
    Small,
    /// For random runs.
    Large,
}

/// The size of each uninterpreted sort.
type Shape = Vec<usize>;

/// The shape of `count` sorts of the usual size, but for the `others`, each a sort and its size.
fn shape(count: usize, usual: usize, others: &[(usize, usize)]) -> Shape {
    let mut sizes = vec![usual; count];
    for &(sort, size) in others {
        sizes[sort] = size;
    }
    sizes
}

fn is_crowded(shape: &Shape) -> bool {
    !shape.contains(&1)
}

/// Even shapes, and those in which one sort is larger than the rest.
fn large_shapes(count: usize) -> Vec<Shape> {
    let mut shapes = IndexSet::from([shape(count, 3, &[]), shape(count, 2, &[])]);
    for sort in 0..count {
        for (usual, size) in [(2, 4), (3, 4), (2, 5)] {
            shapes.insert(shape(count, usual, &[(sort, size)]));
        }
    }
    shapes.into_iter().collect()
}

/// Violations show soonest where most sorts have one element, and what a strategy is worth shows
/// only where none has. So there are shapes of both kinds.
fn small_shapes(count: usize) -> Vec<Shape> {
    let shape = |usual: usize, others: &[(usize, usize)]| shape(count, usual, others);
    let mut shapes = IndexSet::from([shape(2, &[])]);
    for sort in 0..count {
        shapes.extend([shape(2, &[(sort, 3)]), shape(2, &[(sort, 1)])]);
    }
    if count <= 2 {
        shapes.insert(shape(3, &[]));
        shapes.extend((0..count).map(|sort| shape(2, &[(sort, 4)])));
    } else {
        let stride = (count * (count - 1)).div_ceil(LIMITS.narrow_shapes);
        for pair in (0..count).permutations(2).step_by(stride) {
            shapes.insert(shape(1, &[(pair[0], 3), (pair[1], 2)]));
        }
    }
    shapes.insert(shape(1, &[]));
    shapes.into_iter().collect()
}

/// Each shape of the scale, and then some crowded ones again.
fn shapes_to_draw(count: usize, scale: Scale) -> Vec<Shape> {
    let shapes = match scale {
        Scale::Small => small_shapes(count),
        Scale::Large => large_shapes(count),
    };
    let draws = LIMITS.least_draws.max(shapes.len() + LIMITS.least_redraws);
    let again = shapes.iter().filter(|shape| is_crowded(shape)).cycle();
    shapes.iter().chain(again).take(draws).cloned().collect()
}

fn rigid(game: &Game) -> impl Iterator<Item = &Symbol> {
    game.globals()
        .filter(|symbol| !game.state.contains(*symbol))
}

fn constants(game: &Game, sort: &Sort) -> Vec<Term> {
    let own = rigid(game).filter(|symbol| symbol.domain().is_empty() && symbol.range() == sort);
    own.map(|symbol| symbol.at(&[])).collect()
}

/// The elements that a sort gets beyond its shape, unless that gives it one. There must be room for
/// an element that no constant names, and for an order to have a middle. Large shapes, and those
/// of a single sort, have the latter anyway.
fn headroom(game: &Game, sort: &Sort, scale: Scale, sorts: usize) -> usize {
    let named = constants(game, sort).len().min(LIMITS.constants);
    let is_ordered = rigid(game).any(|symbol| symbol.domain() == [sort.clone(), sort.clone()]);
    let needs_middle = is_ordered && scale == Scale::Small && sorts > 1;
    named.saturating_sub(1).max(usize::from(needs_middle))
}

impl Board {
    /// The instance that a structure of the game's global symbols gives, unless it is too large.
    pub fn instance(&self, structure: &Structure) -> Option<Instance> {
        let sorts = self.compiler.sorts.iter();
        let sizes = sorts
            .clone()
            .map(|sort| structure.universe(sort).size())
            .collect_vec();
        for (_, &size) in sorts
            .zip(&sizes)
            .filter(|(sort, _)| sort.is_uninterpreted())
        {
            LIMITS.sort.allows(size).ok()?;
        }
        let Some(layout) = Layout::new(&self.compiler, &sizes, LIMITS.words.most) else {
            LIMITS.words.reached();
            return None;
        };
        Some(Instance {
            layout,
            start: self.compiler.world(structure, self.globals),
            is_crowded: false,
            seed: 0,
        })
    }

    /// The start of the instance, as a structure that another board can take up.
    pub fn start(&self, instance: &Instance) -> Structure {
        self.compiler.structure(&instance.start)
    }

    /// Whether the axioms and the initial conditions hold at the start of an instance that came
    /// from elsewhere.
    pub fn admits(&self, game: &Game, instance: &Instance) -> bool {
        let mut compiler = self.compiler.clone();
        let granted = compiler.compile(&Term::and(game.granted(&game.initializer)));
        granted.is_some_and(|granted| Machine::new(&compiler, &instance.start).holds(granted))
    }

    /// Instances of many shapes, the smallest first. They are the same in every run.
    pub fn instances(&self, game: &Game, scale: Scale, budget: &Budget) -> Vec<Instance> {
        let sorts = self.compiler.sorts.iter();
        let open = sorts
            .clone()
            .filter(|sort| sort.is_uninterpreted())
            .collect_vec();
        let apart = open
            .iter()
            .flat_map(|sort| constants(game, sort).into_iter().array_combinations())
            .map(|[a, b]| a.equals(&b).not())
            .collect_vec();
        let mut random = fastrand::Rng::with_seed(1 + scale as u64);
        let mut instances: Vec<Instance> = Vec::new();
        for (shape, seed) in shapes_to_draw(open.len(), scale).iter().zip(0..) {
            let size = |sort: &Sort| match open.iter().position(|own| *own == sort) {
                Some(at) if shape[at] > 1 => shape[at] + headroom(game, sort, scale, open.len()),
                _ => 1,
            };
            let sizes = sorts
                .clone()
                .map(|sort| (sort.clone(), size(sort)))
                .collect_vec();
            let may_be_equal = (seed + 1) % LIMITS.equal_constants_one_in == 0;
            let preferred = if may_be_equal { &[] } else { apart.as_slice() };
            if let Some(start) = random_start(game, &sizes, preferred, &mut random, budget)
                && let Some(drawn) = self.instance(&start)
                && !instances.iter().any(|known| known.is_like(&drawn))
            {
                instances.push(Instance {
                    is_crowded: is_crowded(shape),
                    seed,
                    ..drawn
                });
            }
        }
        instances.sort_by_key(|instance| instance.layout.prefix(self.mutable));
        instances
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_sort_is_tried_with_one_to_four_elements() {
        assert_eq!(small_shapes(1), [[2], [3], [1], [4]]);
    }
}
