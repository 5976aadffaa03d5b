//! The small universes on which a game is explored.

use indexmap::IndexSet;
use itertools::Itertools;

use super::Board;
use crate::game::Game;
use crate::logic::{Layout, Machine, Sort, Structure, Term, World};
use crate::smt::Budget;
use crate::solve::sample::random_start;

/// An instance whose tables take more words than this is left out.
const MOST_WORDS: usize = 3000;
pub const LARGEST_SORT: usize = 8;
/// Of the shapes in which two sorts alone have several elements, this many are taken.
const MOST_NARROW_SHAPES: usize = 10;
/// Shapes are used again, with other rigid symbols, until this many starts were drawn.
const LEAST_DRAWS: usize = 16;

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
    pub fn is_like(&self, other: &Instance) -> bool {
        self.start == other.start
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scale {
    /// For surveys.
    Small,
    /// For random runs.
    Large,
}

fn sizes(count: usize, usual: usize, others: &[(usize, usize)]) -> Vec<usize> {
    let mut sizes = vec![usual; count];
    others.iter().for_each(|&(sort, size)| sizes[sort] = size);
    sizes
}

fn large_shapes(count: usize) -> Vec<Vec<usize>> {
    let long = (0..count).flat_map(|sort| {
        [(2, 4), (3, 4), (2, 5)].map(|(usual, size)| sizes(count, usual, &[(sort, size)]))
    });
    [sizes(count, 3, &[]), sizes(count, 2, &[])]
        .into_iter()
        .chain(long)
        .unique()
        .collect()
}

/// Sizes for `count` sorts. Violations show soonest where most sorts have one element, and what a strategy is worth
/// shows only where none has.
fn small_shapes(count: usize) -> Vec<Vec<usize>> {
    let shape = |usual: usize, others: &[(usize, usize)]| sizes(count, usual, others);
    let mut shapes = IndexSet::from([shape(2, &[])]);
    shapes.extend((0..count).flat_map(|sort| [shape(2, &[(sort, 3)]), shape(2, &[(sort, 1)])]));
    if count <= 2 {
        shapes.insert(shape(3, &[]));
        shapes.extend((0..count).map(|sort| shape(2, &[(sort, 4)])));
    }
    let pairs = (0..count)
        .permutations(2)
        .map(|pair| shape(1, &[(pair[0], 3), (pair[1], 2)]));
    let stride = (count * count.saturating_sub(1))
        .div_ceil(MOST_NARROW_SHAPES)
        .max(1);
    shapes.extend(pairs.step_by(stride).filter(|_| count > 2));
    shapes.insert(shape(1, &[]));
    shapes.into_iter().collect()
}

impl Board {
    /// The instance that a structure of the game's global symbols gives, unless it is too large.
    pub fn instance(&self, structure: &Structure) -> Option<Instance> {
        let sizes: Vec<usize> = self
            .compiler
            .sorts
            .iter()
            .map(|sort| structure.universe(sort).size())
            .collect();
        let mut open = self
            .compiler
            .sorts
            .iter()
            .zip(&sizes)
            .filter(|(sort, _)| sort.is_uninterpreted());
        open.all(|(_, &size)| size <= LARGEST_SORT).then_some(())?;
        let layout = Layout::new(&self.compiler, &sizes, MOST_WORDS)?;
        Some(Instance {
            layout,
            start: self.compiler.world(structure, self.globals),
            is_crowded: false,
            seed: 0,
        })
    }

    pub fn start(&self, instance: &Instance) -> Structure {
        self.compiler.structure(&instance.start)
    }

    /// Whether the axioms and the initial conditions hold at the start of an instance that came from elsewhere.
    pub fn admits(&self, game: &Game, instance: &Instance) -> bool {
        let mut compiler = self.compiler.clone();
        let granted = compiler.compile(&Term::and(game.granted(&game.initializer)));
        granted.is_some_and(|granted| Machine::new(&compiler, &instance.start).holds(granted))
    }

    /// Instances of many shapes, the smallest first. They are the same in every run.
    pub fn instances(&self, game: &Game, scale: Scale, budget: &Budget) -> Vec<Instance> {
        let open: Vec<&Sort> = self
            .compiler
            .sorts
            .iter()
            .filter(|sort| sort.is_uninterpreted())
            .collect();
        let shapes = if scale == Scale::Small {
            small_shapes(open.len())
        } else {
            large_shapes(open.len())
        };
        let crowded = shapes.iter().filter(|shape| !shape.contains(&1));
        let draws = shapes
            .iter()
            .chain(crowded.cycle())
            .take(LEAST_DRAWS.max(shapes.len() + 2));
        let rigid = || {
            game.globals()
                .filter(|symbol| !game.state.contains(*symbol))
        };
        let constants = |sort: &Sort| {
            let own = rigid().filter(|symbol| symbol.domain().is_empty() && symbol.range() == sort);
            own.map(|symbol| symbol.at(&[])).collect_vec()
        };
        let is_ordered = |sort: &Sort| {
            scale == Scale::Small
                && open.len() > 1
                && rigid().any(|symbol| symbol.domain() == [sort.clone(), sort.clone()])
        };
        let mut random = fastrand::Rng::with_seed(1 + scale as u64);
        let mut instances: Vec<Instance> = Vec::new();
        for (shape, seed) in draws.zip(0..) {
            let size = |sort: &Sort| match open
                .iter()
                .position(|own| *own == sort)
                .map(|position| shape[position])
            {
                None | Some(1) => 1,
                // There must be room for an element that no constant names, and for an order to have a middle.
                Some(size) => {
                    size + constants(sort)
                        .len()
                        .min(3)
                        .saturating_sub(1)
                        .max(usize::from(is_ordered(sort)))
                }
            };
            let sizes: Vec<(Sort, usize)> = self
                .compiler
                .sorts
                .iter()
                .map(|sort| (sort.clone(), size(sort)))
                .collect();
            let pairs = open
                .iter()
                .flat_map(|sort| constants(sort).into_iter().array_combinations());
            let apart: Vec<Term> = pairs
                .map(|[a, b]| a.equals(&b).not())
                .filter(|_| seed % 4 != 3)
                .collect();
            let drawn = random_start(game, &sizes, &apart, &mut random, budget)
                .and_then(|start| self.instance(&start));
            let is_new = |drawn: &Instance| instances.iter().all(|known| !known.is_like(drawn));
            let drawn = drawn.filter(is_new).map(|own| Instance {
                is_crowded: !shape.contains(&1),
                seed,
                ..own
            });
            instances.extend(drawn);
        }
        instances.sort_by_key(|instance| instance.layout.prefix(self.mutable));
        instances
    }
}
