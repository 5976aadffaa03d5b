//! Random structures from which a game can start, and random choices among its actions.
//!
//! A random table is seldom an order or a ring, so the axioms cannot be left to chance. They are
//! hard constraints for the solver, and the random values are soft ones. While there is no model,
//! the last soft constraint of an unsatisfiable core is dropped. This is a greedy form of
//! core-guided MaxSAT: the result always satisfies the axioms, and is near what was drawn.

use fastrand::Rng;
use indexmap::IndexMap;
use itertools::Itertools;

use super::vocabulary::product;
use crate::game::{Game, Transition};
use crate::logic::{Origin, Sort, Structure, Symbol, Term};
use crate::smt::{Answer, Budget, Solver};

struct Limits {
    /// For each question. If one stays open, there is no sample.
    effort_per_query: u32,
    /// The entries of each symbol that get a random value. The solver picks the others.
    random_entries: usize,
    /// Each relation draws one of these as its share of true entries, in eighths. High ones give
    /// the fullest relation that the axioms allow, such as a ring with all its links.
    densities: [u8; 5],
    /// No action of a random run has a smaller weight. The greatest is about one.
    least_weight: f32,
}

const LIMITS: Limits = Limits {
    effort_per_query: 100,
    random_entries: 25,
    densities: [1, 3, 5, 8, 8],
    least_weight: 0.05,
};

/// The terms that name the elements of each sort.
type Elements<'s> = IndexMap<&'s Sort, Vec<Term>>;

/// A structure in which the initializer can run, with what it picks.
///
/// Where the axioms refuse them, the random values yield first, then the `preferred` formulas, and
/// then the `sizes` of the sorts. So a caller cannot rely on the sizes.
pub fn random_start(
    game: &Game,
    sizes: &[(Sort, usize)],
    preferred: &[Term],
    random: &mut Rng,
    budget: &Budget,
) -> Option<Structure> {
    let transition = Transition::of(&game.initializer);
    let hard = [game.granted(&game.initializer), transition.constraints()].concat();
    let mut solver = Solver::assuming(budget, &hard).with_effort(LIMITS.effort_per_query);

    let mut soft = Vec::new();
    let mut elements = Elements::new();
    for (sort, size) in sizes {
        let named = Term::elements(sort).unwrap_or_else(|| named_elements(sort, *size));
        if sort.is_uninterpreted() {
            soft.extend(exactly(sort, &named));
        }
        elements.insert(sort, named);
    }
    soft.extend_from_slice(preferred);

    let mut values = Vec::new();
    for symbol in free_symbols(game, &transition) {
        values.extend(random_entries(&symbol, &elements, random)?);
    }
    random.shuffle(&mut values);
    soft.extend(values);

    loop {
        match solver.check(&soft) {
            Answer::Sat => return solver.structure(),
            Answer::Unsat => drop(soft.remove(solver.core().pop()?)),
            Answer::Unknown(_) => return None,
        }
    }
}

fn named_elements(sort: &Sort, size: usize) -> Vec<Term> {
    let constant = |index| {
        Symbol::internal(
            sort.name(),
            format_args!("sample{index}"),
            Vec::new(),
            sort.clone(),
        )
    };
    (0..size).map(|index| constant(index).at(&[])).collect()
}

/// That the sort has no other elements than these, and that they differ.
fn exactly(sort: &Sort, elements: &[Term]) -> Vec<Term> {
    let mut formulas = vec![Term::domain_closure(sort, elements)];
    for (index, element) in elements.iter().enumerate() {
        formulas.extend(
            elements[..index]
                .iter()
                .map(|other| element.equals(other).not()),
        );
    }
    formulas
}

/// The symbols on whose values the state after the initializer depends.
fn free_symbols(game: &Game, initializer: &Transition) -> impl Iterator<Item = Symbol> {
    let value = |symbol: &Symbol| initializer.after(&symbol.at(&symbol.params()));
    let symbols = Term::symbols_of(&game.globals().map(value).collect_vec()).into_iter();
    symbols.filter(|symbol| !matches!(symbol.origin(), Origin::Intermediate(_)))
}

/// Equations that give some entries of the symbol random values. `None` if a sort has no elements.
fn random_entries(symbol: &Symbol, elements: &Elements<'_>, random: &mut Rng) -> Option<Vec<Term>> {
    let density = LIMITS.densities[random.usize(..LIMITS.densities.len())];
    let axes = symbol
        .domain()
        .iter()
        .map(|sort| elements.get(sort).cloned());
    let mut entries = product(&axes.collect::<Option<Vec<_>>>()?);
    random.shuffle(&mut entries);
    entries.truncate(LIMITS.random_entries);
    let mut equations = Vec::new();
    for args in entries {
        let value = if symbol.is_relation() {
            Term::bool(random.u8(..8) < density)
        } else {
            random.choice(elements.get(symbol.range())?)?.clone()
        };
        equations.push(symbol.apply(args).equals(&value));
    }
    Some(equations)
}

/// How much one run favours an action. Runs with uneven weights reach further than an even mix
/// does (Groce, Zhang, Eide, Chen and Regehr, *Swarm Testing*, 2012).
pub fn random_weight(random: &mut Rng) -> f32 {
    LIMITS.least_weight + random.f32().powi(2)
}

/// An exponential waiting time. An action has the shortest with a chance in proportion to its
/// weight.
pub fn random_delay(random: &mut Rng, weight: f32) -> f32 {
    -random.f32().ln() / weight
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::game::testing::game_of;

    #[test]
    fn random_values_yield_to_the_axioms_before_the_size_does() {
        let game = game_of(
            "type t
            relation beats(X:t, Y:t)
            axiom X ~= Y -> (beats(X, Y) <-> ~beats(Y, X))",
        );
        let (sort, mut random) = (&game.sorts[0], Rng::with_seed(1));
        let sizes = [(sort.clone(), 3)];
        let start = random_start(&game, &sizes, &[], &mut random, &Budget::default()).unwrap();
        assert_eq!(start.universe(sort).size(), 3);
        assert_eq!(start.holds(&game.background()[0]), Some(true));
    }
}
