//! Random structures from which a game can start.

use fastrand::Rng;
use indexmap::IndexMap;

use super::vocabulary::product;
use crate::game::{Game, Transition};
use crate::logic::{Origin, Sort, Structure, Symbol, Term, Var};
use crate::smt::{Answer, Budget, Solver};

/// The entries of each symbol that get a random value. The solver picks the others.
const MOST_RANDOM_ENTRIES: usize = 25;

/// A structure in which the initializer can run, with what it picks. The sizes of the sorts, the `preferred` formulas
/// and random values of the symbols are soft constraints, which are dropped from the last to the first while the axioms refuse them.
pub fn random_start(
    game: &Game,
    sizes: &[(Sort, usize)],
    preferred: &[Term],
    random: &mut Rng,
    budget: &Budget,
) -> Option<Structure> {
    let mut solver = Solver::assuming(budget, &game.granted(&game.initializer)).with_effort(100);
    let transition = Transition::of(&game.initializer);
    transition
        .constraints()
        .iter()
        .for_each(|constraint| solver.assert(constraint));
    let mut soft = Vec::new();
    let mut elements: IndexMap<&Sort, Vec<Term>> = IndexMap::new();
    for (sort, count) in sizes {
        let named = |index| {
            Symbol::internal(
                sort.name(),
                format_args!("sample{index}"),
                Vec::new(),
                sort.clone(),
            )
            .at(&[])
        };
        let all = Term::elements(sort).unwrap_or_else(|| (0..*count).map(named).collect());
        if sort.is_uninterpreted() {
            let any = Var::new("X", sort.clone()).term();
            soft.push(Term::or(all.iter().map(|element| any.equals(element))).closed());
            let pairs = (0..*count).flat_map(|a| (0..a).map(move |b| (a, b)));
            soft.extend(pairs.map(|(a, b)| all[a].equals(&all[b]).not()));
        }
        elements.insert(sort, all);
    }
    soft.extend_from_slice(preferred);
    let unshuffled = soft.len();
    let ends: Vec<Term> = game
        .globals()
        .map(|symbol| transition.after(&symbol.at(&symbol.params())))
        .collect();
    for symbol in Term::symbols_of(&ends)
        .iter()
        .filter(|symbol| !matches!(symbol.origin(), Origin::Intermediate(_)))
    {
        // High densities give the fullest relation that the axioms allow, such as a ring with all its links.
        let density = [1, 3, 5, 8, 8][random.usize(..5)];
        let axes: Vec<Vec<Term>> = symbol
            .domain()
            .iter()
            .map(|sort| elements.get(sort).cloned())
            .collect::<Option<_>>()?;
        let mut entries = product(&axes);
        random.shuffle(&mut entries);
        for args in entries.into_iter().take(MOST_RANDOM_ENTRIES) {
            let value = match symbol.is_relation() {
                true => Term::bool(random.u8(..8) < density),
                false => random.choice(elements.get(symbol.range())?)?.clone(),
            };
            soft.push(symbol.apply(args).equals(&value));
        }
    }
    random.shuffle(&mut soft[unshuffled..]);
    loop {
        match solver.check(&soft) {
            Answer::Sat => return solver.structure(),
            Answer::Unsat => drop(soft.remove(solver.core().pop()?)),
            Answer::Unknown(_) => return None,
        }
    }
}
