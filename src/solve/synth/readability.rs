//! How hard a strategy is to read and to believe.
//!
//! A formula's *cost* adds up its atoms, and the search enumerates by it. Its *complexity* is about
//! the shape of the whole: each further case in which B says yes is one more thing for a reviewer
//! to believe. That is in the units of the objective, where 0.1 is worth a tenth more behaviour.

use itertools::Itertools;

use crate::game::Game;
use crate::logic::{Kind, Quantifier, Symbol, Term};

/// How hard a formula is to read. A plain atom costs [`ATOM`].
pub type Cost = usize;
pub const ATOM: Cost = 10;

/// What adds to the complexity of a formula.
struct Weights {
    /// Each conjunct but the first.
    conjunct: f64,
    /// Each atom of a disjunction, outside its longest case.
    case_atom: f64,
    /// A case that holds for some fixed elements, whatever the state, is most often an accident of
    /// the topology.
    rigid_case: f64,
    /// Two cases about one symbol mostly exploit an order of events that the designer did not think
    /// of.
    repeated_case: f64,
    /// A literal beyond the second under `forall` counts as this many atoms of a case.
    long_clause: f64,
    /// Each atom beyond the first `readable_atoms`.
    surplus_atom: f64,
    readable_atoms: usize,
}

const WEIGHTS: Weights = Weights {
    conjunct: 0.03,
    case_atom: 0.07,
    rigid_case: 0.5,
    repeated_case: 0.8,
    long_clause: 3.0,
    surplus_atom: 1.0,
    readable_atoms: 4,
};

/// A formula for one site may have this many atoms before each further one must earn much more.
pub const READABLE_ATOMS: usize = WEIGHTS.readable_atoms;

/// The number of atoms in a formula as it is written.
pub fn atoms(formula: &Term) -> usize {
    if formula.is_connective() {
        formula.args().iter().map(atoms).sum()
    } else {
        1
    }
}

/// Whether the formula depends on mutable state, directly or through a definition.
pub fn reads_state(formula: &Term, game: &Game) -> bool {
    let symbols = game.definitions.expand(formula).symbols();
    !symbols.is_disjoint(&game.state)
}

/// Whether the atom is `X = t` or `t = X`, for a variable `X`.
pub fn equates_variable(atom: &Term) -> bool {
    *atom.kind() == Kind::Eq && atom.args().iter().any(|side| side.as_var().is_some())
}

/// What it takes to review a formula in negation normal form, beyond reading it.
pub fn complexity(formula: &Term, game: &Game) -> f64 {
    let surplus = atoms(formula).saturating_sub(READABLE_ATOMS);
    of_shape(formula, game) + WEIGHTS.surplus_atom * surplus as f64
}

fn of_shape(formula: &Term, game: &Game) -> f64 {
    let within = |parts: &[Term]| parts.iter().map(|part| of_shape(part, game)).sum::<f64>();
    match (formula.kind(), formula.args()) {
        (Kind::And, parts) => WEIGHTS.conjunct * (parts.len() - 1) as f64 + within(parts),
        (Kind::Or, parts) => of_cases(&parts.iter().collect_vec(), game) + within(parts),
        (Kind::Quant(Quantifier::Forall, _), [body]) => {
            let literals = body.disjuncts();
            let surplus = literals.len().saturating_sub(2);
            of_cases(&without_range(literals), game)
                + WEIGHTS.long_clause * WEIGHTS.case_atom * surplus as f64
                + within(literals)
        }
        (Kind::Quant(..), body) => within(body),
        _ => 0.0,
    }
}

/// The literals under a `forall`, without one exception and one premise. Those only say which
/// elements are meant, as in `forall N. N = n | ~member(N) | …`.
fn without_range(literals: &[Term]) -> Vec<&Term> {
    let is_premise = |literal: &Term| !literal.unsigned().0;
    let mut cases = literals.iter().collect_vec();
    for is_range in [equates_variable, is_premise] {
        let is_open_range = |case: &&Term| is_range(case) && !case.free_vars().is_empty();
        if let Some(position) = cases.iter().position(is_open_range) {
            cases.remove(position);
        }
    }
    cases
}

fn of_cases(cases: &[&Term], game: &Game) -> f64 {
    let further = cases.len().saturating_sub(1);
    let lengths = cases.iter().map(|case| atoms(case));
    let further_atoms: usize = lengths.sorted().take(further).sum();

    let has_rigid_part = |case: &Term| case.conjuncts().iter().any(|own| is_rigid(own, game));
    let rigid = cases.iter().filter(|case| has_rigid_part(case)).count();

    let is_mutable = |symbol: &Symbol| symbol.is_relation() && game.state.contains(symbol);
    let symbols = cases
        .iter()
        .flat_map(|case| game.definitions.expand(case).symbols());
    let repeated = symbols.filter(is_mutable).duplicates().count();

    WEIGHTS.case_atom * further_atoms as f64
        + WEIGHTS.rigid_case * rigid.min(further) as f64
        + WEIGHTS.repeated_case * repeated as f64
}

/// Whether a literal speaks only of the roles that elements have for good. A comparison of changing
/// values does not.
fn is_rigid(literal: &Term, game: &Game) -> bool {
    let atom = game.definitions.expand(literal.unsigned().1);
    let is_role = |head: &Symbol| !game.state.contains(head) && !head.domain().iter().all_equal();
    atom.head().is_some_and(is_role) || atom.symbols().is_disjoint(&game.state)
}
