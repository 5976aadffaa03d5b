//! The atoms of a choice's grammar, and what each costs.
//!
//! In syntax-guided synthesis (Alur and others, *Syntax-Guided Synthesis*, 2013) the user writes
//! the grammar. Here it is mined from the model. Beside the atoms of the visible symbols, some
//! whole formulas count as atoms: that all members of a quorum agree, the author's quantified
//! formulas, and the guards of other actions. The costs are a prior: what a designer seldom writes
//! costs more.

use indexmap::IndexSet;
use itertools::Itertools;

use crate::game::{Game, MoveKind, Round};
use crate::logic::{Kind, Sort, Symbol, Term, Var, VarOrigin};
use crate::smt::Limit;
use crate::solve::at;
use crate::solve::explore::LARGEST_SORT;
use crate::solve::synth::problem::Purpose;
use crate::solve::synth::readability::{ATOM, Cost, atoms, equates_variable, reads_state};
use crate::solve::synth::sight::Occurrence;
use crate::solve::vocabulary::{Vocabulary, mined};

/// The size of a grammar. What lies beyond these cannot be found by the search.
pub struct Limits {
    /// The variables that a feature may bind.
    bound_variables: usize,
    /// The cheapest of a family's plain atoms are kept, up to this many.
    atoms: Limit,
    /// The author's quantified formulas, and likewise the guards of other actions.
    mined: Limit,
    /// The atoms in a guard that is borrowed from another action.
    guard_atoms: usize,
    /// The clauses of two and of three literals, which the families share equally.
    pub pairs: Limit,
    pub triples: Limit,
    /// The combinations of a family's literals that are looked at to find those.
    pub combinations: Limit,
}

pub const LIMITS: Limits = Limits {
    bound_variables: 2,
    atoms: Limit::new(900, "atoms over the same variables"),
    mined: Limit::new(400, "formulas from the model"),
    guard_atoms: 4,
    pairs: Limit::new(9000, "clauses of two literals"),
    triples: Limit::new(4000, "clauses of three literals"),
    combinations: Limit::new(100_000, "combinations of literals"),
};

/// What is added to the cost of an [`ATOM`] or of a feature, and what is taken from it.
pub struct Prices {
    /// Each variable that a mined formula binds. A feature pays for the square of their number.
    pub bound_variable: Cost,
    /// Each application of a function inside an atom.
    nested_term: Cost,
    /// Each rigid constant.
    named_element: Cost,
    repeated_argument: Cost,
    /// State that is not indexed by any of the action's parameters.
    state_of_others: Cost,
    /// State that the action neither reads nor writes, in synthesis and in a repair.
    foreign: Cost,
    foreign_in_repair: Cost,
    /// A feature that looks at no state, without quantifiers and with some. Safe ones are mostly
    /// accidents of the topology.
    pub stateless: Cost,
    pub stateless_quantified: Cost,
    /// A feature with `exists` in the place of `forall`.
    pub existential: Cost,
    /// The whole cost of the feature `false`.
    pub never: Cost,

    equation_discount: Cost,
    /// State that nothing reads is most likely a message for this very choice.
    unread_discount: Cost,
    /// A quorum is read as one idea.
    quorum_discount: Cost,
    /// The reader knows what the author wrote elsewhere. So a quantified formula of the model, and
    /// a guard of another action, cost these, and their usual cost divided by `familiarity`.
    written_formula: Cost,
    borrowed_guard: Cost,
    familiarity: Cost,
}

pub const PRICES: Prices = Prices {
    bound_variable: 3,
    nested_term: 1,
    named_element: 5,
    repeated_argument: 6,
    state_of_others: 3,
    foreign: 1,
    foreign_in_repair: 3,
    stateless: 2,
    stateless_quantified: 8,
    existential: 1,
    never: ATOM / 2,

    equation_discount: 1,
    unread_discount: 2,
    quorum_discount: 6,
    written_formula: 16,
    borrowed_guard: 7,
    familiarity: 4,
};

/// The least that the learner must have left to choose one more feature, other than `false`.
pub const CHEAPEST: Cost = PRICES.borrowed_guard + 1;

/// Atoms over the same bound variables.
pub struct Family {
    pub vars: Vec<Var>,
    /// The cheapest first.
    pub atoms: Vec<(Term, Cost)>,
    /// Those that another action has as a guard.
    pub borrowed: Vec<Term>,
}

impl Family {
    /// Whether the atom says more of all the bound variables than which of them are equal.
    pub fn relates_all_vars(&self, atom: &Term) -> bool {
        let is_simple = |side: &Term| side.free_vars().is_empty() || side.as_var().is_some();
        let is_bare_equation = equates_variable(atom) && atom.args().iter().all(is_simple);
        !is_bare_equation && atom.free_vars().len() == self.vars.len()
    }

    /// Sorts the atoms, and keeps the cheapest that B sees. Whole formulas are beyond the limit.
    fn keep_cheapest_visible(&mut self, occurrence: &Occurrence<'_>) {
        self.atoms.sort_by_key(|(_, cost)| *cost);
        self.atoms.retain(|(atom, _)| occurrence.sees(atom));
        if LIMITS.atoms.allows(self.atoms.len()).is_err() {
            let surplus = self.atoms.split_off(LIMITS.atoms.most).into_iter();
            self.atoms
                .extend(surplus.filter(|(atom, _)| atom.is_connective()));
        }
    }
}

/// The atoms that B can evaluate at a choice and that are `usable`. The first family binds no
/// variable, and has the `given` formulas too.
pub fn families(
    occurrence: &Occurrence<'_>,
    purpose: Purpose,
    given: &[Term],
    usable: impl Fn(&Term) -> bool,
) -> Vec<Family> {
    let pricing = Pricing::new(occurrence, purpose);
    let symbols = occurrence.vocabulary();
    let family = |vars: Vec<Var>| {
        let atoms = Vocabulary::new(&symbols, &vars).atoms().into_iter();
        let atoms = atoms.filter(|atom| vars.is_empty() || !atom.free_vars().is_empty());
        let priced = |atom: Term| (oriented(&atom, occurrence.game), pricing.atom(&atom));
        Family {
            atoms: atoms.map(priced).collect(),
            vars,
            borrowed: Vec::new(),
        }
    };
    let mut ground = family(Vec::new());
    add_whole_formulas(&mut ground, &pricing, &symbols, given);
    let mut families = vec![ground];

    let is_small =
        |sort: &&Sort| !sort.is_bool() && sort.fixed_size().is_none_or(|size| size <= LARGEST_SORT);
    let sorts = symbols.iter().flat_map(Symbol::domain);
    let sorts: IndexSet<&Sort> = sorts.filter(is_small).collect();
    let var = |(index, sort): (usize, &Sort)| {
        Var::introduced(&format!("Y{index}"), VarOrigin::Internal, sort.clone())
    };
    for count in 1..=LIMITS.bound_variables {
        for bound in sorts.iter().copied().combinations_with_replacement(count) {
            let next = family(bound.into_iter().enumerate().map(var).collect());
            if next
                .atoms
                .iter()
                .any(|(atom, _)| next.relates_all_vars(atom))
            {
                families.push(next);
            }
        }
    }
    for family in &mut families {
        family.keep_cheapest_visible(occurrence);
        family.atoms.retain(|(atom, _)| usable(atom));
    }
    families
}

/// Adds the formulas that count as one atom to the family without variables.
fn add_whole_formulas(
    ground: &mut Family,
    pricing: &Pricing<'_>,
    symbols: &[Symbol],
    given: &[Term],
) {
    let occurrence = pricing.occurrence;
    let priced = |formula: Term| {
        let cost = pricing.formula(&formula);
        (formula, cost)
    };
    for (quorum, cost) in quorums(occurrence.game, symbols).into_iter().map(priced) {
        let cost = cost.saturating_sub(PRICES.quorum_discount);
        ground.atoms.push((quorum, cost));
    }
    let vocabulary = Vocabulary::new(symbols, &[]);
    let written = mined(occurrence.game, symbols)
        .into_iter()
        .flat_map(|formula| vocabulary.instances(&formula))
        .filter(|formula| occurrence.sees(formula))
        .map(priced)
        .sorted_by_key(|(_, cost)| *cost);
    for (formula, cost) in LIMITS.mined.take(written) {
        let as_familiar = PRICES.written_formula + cost / PRICES.familiarity;
        ground.atoms.push((formula, cost.min(as_familiar)));
    }
    ground.borrowed = borrowed_guards(occurrence, &vocabulary);
    for (guard, cost) in ground.borrowed.iter().cloned().map(priced) {
        let cost = PRICES.borrowed_guard + (cost + 1) / PRICES.familiarity;
        ground.atoms.push((guard, cost));
    }
    ground.atoms.extend(given.iter().cloned().map(priced));
}

/// The atom, and if it is an equation, with the action's parameter first, as in `n = tail`.
fn oriented(atom: &Term, game: &Game) -> Term {
    if let (Kind::Eq, [left, right]) = (atom.kind(), atom.args())
        && left
            .head()
            .is_some_and(|head| game.globals().contains(head))
        && right
            .head()
            .is_some_and(|head| !game.globals().contains(head))
    {
        right.equals(left)
    } else {
        atom.clone()
    }
}

/// Prices formulas at one choice.
struct Pricing<'p> {
    occurrence: &'p Occurrence<'p>,
    /// The symbols that the action reads or writes by itself.
    touched: IndexSet<Symbol>,
    /// The state that only other actions write, and that nothing reads.
    unread: IndexSet<Symbol>,
    /// The price of state that is not `touched`.
    foreign: Cost,
}

impl<'p> Pricing<'p> {
    fn new(occurrence: &'p Occurrence<'p>, purpose: Purpose) -> Self {
        let Occurrence { game, round, .. } = *occurrence;
        let mut touched = Term::symbols_of(round.terms());
        touched.extend(round.updates().map(|update| update.symbol.clone()));
        let read = game.symbols_read();
        let in_goals = Term::symbols_of(game.reachable.iter().map(|goal| &goal.formula));
        let is_unread = |&symbol: &&Symbol| {
            !read.contains(symbol) && !in_goals.contains(symbol) && !touched.contains(symbol)
        };
        Self {
            occurrence,
            unread: game.state.iter().filter(is_unread).cloned().collect(),
            touched,
            foreign: match purpose {
                Purpose::Synthesis => PRICES.foreign,
                Purpose::Repair => PRICES.foreign_in_repair,
            },
        }
    }

    fn formula(&self, formula: &Term) -> Cost {
        let of_operands = || formula.args().iter().map(|own| self.formula(own)).sum();
        match formula.kind() {
            Kind::Quant(_, vars) => {
                PRICES.bound_variable * vars.len() + self.formula(&formula.args()[0])
            }
            _ if formula.is_connective() => of_operands(),
            _ => self.atom(formula),
        }
    }

    fn atom(&self, atom: &Term) -> Cost {
        let game = self.occurrence.game;
        let mut cost = ATOM;
        if *atom.kind() == Kind::Eq {
            cost -= PRICES.equation_discount;
        }
        atom.visit(|term| cost += self.application(term, atom));
        if atom.head().is_some_and(|head| self.unread.contains(head)) {
            return cost - PRICES.unread_discount;
        }
        let is_foreign = |own: &Symbol| game.state.contains(own) && !self.touched.contains(own);
        if game
            .definitions
            .expand(atom)
            .symbols()
            .iter()
            .any(is_foreign)
        {
            cost += self.foreign;
        }
        cost
    }

    /// What one subterm adds to the cost of its atom. Parameters and variables are free.
    fn application(&self, term: &Term, atom: &Term) -> Cost {
        let Occurrence { game, round, .. } = *self.occurrence;
        let is_global = |symbol: &Symbol| game.globals().contains(symbol);
        let is_declared =
            |symbol: &&Symbol| is_global(symbol) || game.definitions.get(symbol).is_some();
        let Some(symbol) = term.head().filter(is_declared) else {
            return 0;
        };
        if term.args().is_empty() {
            let is_element = !game.state.contains(symbol) && !symbol.is_relation();
            return PRICES.named_element * usize::from(is_element);
        }
        let symbols = term.symbols();
        let is_state_of_others = !round.params.is_empty()
            && symbols.iter().all(is_global)
            && !symbols.is_disjoint(&game.state);
        PRICES.nested_term * usize::from(term != atom)
            + PRICES.repeated_argument * usize::from(!term.args().iter().all_unique())
            + PRICES.state_of_others * usize::from(is_state_of_others)
    }
}

/// The formulas `exists Q. forall N. member(N, Q) -> literal`, for each rigid relation that may be
/// such a membership, in either direction.
fn quorums(game: &Game, symbols: &[Symbol]) -> Vec<Term> {
    let is_rigid = |symbol: &&Symbol| symbol.is_relation() && !game.state.contains(*symbol);
    let rigid = symbols.iter().filter(is_rigid).collect_vec();
    let mut found = Vec::new();
    for member in &rigid {
        let [first, second] = member.domain() else {
            continue;
        };
        if first == second || game.definitions.get(member).is_some() {
            continue;
        }
        for (element, set) in [(first, second), (second, first)] {
            let element = Var::introduced("N", VarOrigin::Internal, element.clone());
            let set = Var::introduced("Q", VarOrigin::Internal, set.clone());
            let belongs = if element.sort == *first {
                member.apply([element.term(), set.term()])
            } else {
                member.apply([set.term(), element.term()])
            };
            // The set may have to be of some kind, as in `majority(Q)`.
            let kinds = rigid
                .iter()
                .filter(|kind| kind.domain() == [set.sort.clone()]);
            let kinds = kinds.map(|kind| kind.apply([set.term()]));
            let kinds = kinds.chain([Term::bool(true)]).collect_vec();
            let atoms = Vocabulary::new(symbols, std::slice::from_ref(&element)).atoms();
            let literals = atoms
                .iter()
                .filter(|atom| atom.has_free(&element) && reads_state(atom, game))
                .flat_map(|atom| [atom.clone(), atom.not()]);
            for (literal, kind) in literals.cartesian_product(&kinds) {
                let all = Term::forall([element.clone()], Term::or([belongs.not(), literal]));
                found.push(Term::exists([set.clone()], Term::and([kind.clone(), all])));
            }
        }
    }
    found
}

/// The short guards of the other actions, and their [`mirrored`] forms, at this action's
/// parameters.
fn borrowed_guards(occurrence: &Occurrence<'_>, vocabulary: &Vocabulary<'_>) -> Vec<Term> {
    let own = occurrence.round;
    let mut found = Vec::new();
    for other in occurrence
        .game
        .actions
        .iter()
        .filter(|other| other.action != own.action)
    {
        let assumed = other.moves.iter().flat_map(|next| match &next.kind {
            MoveKind::Assume(formula) => formula.conjuncts(),
            _ => &[],
        });
        let guards = assumed.filter(|guard| atoms(guard) <= LIMITS.guard_atoms);
        let guards = guards.collect_vec();
        let mirror_images = guards.iter().flat_map(|guard| mirrored(guard, other, own));
        let mirror_images = mirror_images.collect_vec();
        let has_no_arguments = |guard: &&Term| guard.unsigned().1.args().is_empty();
        found.extend(mirror_images.iter().filter(has_no_arguments).cloned());
        for guard in guards.into_iter().chain(&mirror_images) {
            found.extend(transferred(guard, other, own, vocabulary));
        }
    }
    LIMITS.mined.take(found).collect()
}

/// A guard of `other` at the parameters of `own`: by their names if all fit, and else in every way.
fn transferred(guard: &Term, other: &Round, own: &Round, vocabulary: &Vocabulary<'_>) -> Vec<Term> {
    let as_var = |param: &Symbol| Var::new(param.name(), param.range().clone());
    let vars = other.params.iter().map(as_var).collect_vec();
    let open = at(
        guard,
        &other.params,
        &vars.iter().map(Var::term).collect_vec(),
    );
    let namesake = |var: &Var| {
        let name = other.params[vars.iter().position(|known| known == var)?].base_name();
        let fits = |param: &&Symbol| param.base_name() == name && *param.range() == var.sort;
        Some(own.params.iter().find(fits)?.at(&[]))
    };
    let namesakes: Option<Vec<Term>> = open.free_vars().iter().map(namesake).collect();
    match namesakes {
        Some(params) if !params.is_empty() => vec![open.instantiate(open.free_vars(), &params)],
        _ => {
            let instances = vocabulary.instances(&open).into_iter();
            instances
                .filter(|instance| atoms(instance) == atoms(&open))
                .collect()
        }
    }
}

/// Two decisions often exclude each other: if `other` has the guard `~p` and makes `q` true, then
/// `own`, which makes `p` true, may want `~q`.
fn mirrored(guard: &Term, other: &Round, own: &Round) -> Vec<Term> {
    let (is_positive, atom) = guard.unsigned();
    let is_excluded = |head: &&Symbol| !is_positive && made_true(own).contains(*head);
    let Some(p) = atom.head().filter(is_excluded) else {
        return Vec::new();
    };
    made_true(other)
        .filter(|q| *q != p && q.domain() == p.domain())
        .map(|q| q.apply(atom.args().iter().cloned()).not())
        .collect()
}

/// The relations to which some update of the round only adds entries.
fn made_true(round: &Round) -> impl Iterator<Item = &Symbol> {
    let growing = round.updates().filter(|update| {
        let before = update.symbol.at(&update.params);
        update.body.is_true() || update.body.disjuncts().contains(&before)
    });
    growing.map(|update| &update.symbol)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solve::synth::problem::with_problem;

    /// `abort` requires `~committed`, so `commit` is offered `~aborted`. That costs 10, where the
    /// plain atom costs 11, as state that `commit` does not touch.
    #[test]
    fn the_mirror_image_of_a_guard_is_cheaper_than_its_atom() {
        let model = "
            individual committed : bool
            individual aborted : bool
            action abort = { require ~committed; aborted := true }
            #@ player B reads aborted
            action commit = { committed := true }
            export abort
            export commit
            invariant ~(committed & aborted)";
        with_problem(model, |problem| {
            let families = families(&problem.sites[0][0], Purpose::Synthesis, &[], |_| true);
            let atoms = families[0].atoms.iter();
            let listed = atoms
                .map(|(atom, cost)| format!("{atom}: {cost}"))
                .join(", ");
            assert_eq!(listed, "~aborted: 10, aborted: 11");
        });
    }
}
