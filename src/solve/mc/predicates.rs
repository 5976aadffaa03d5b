//! What an abstraction is about: its tracked constants, its axioms, and the atoms that are latches.
//!
//! Any choice is sound, as long as the tracked terms are rigid, the axioms granted or valid, and
//! the predicates about global symbols alone.

use indexmap::{IndexMap, IndexSet};

use super::encode::Encoder;
use super::limits::{LIMITS, Precision};
use super::tracked::{Tracked, tuples};
use crate::game::{Game, MoveKind, Round};
use crate::logic::{Definitions, Kind, Literal, Op, Sort, SortKind, Symbol, Term, Var};
use crate::smt::Limit;

pub struct Vocabulary {
    /// The global symbols that some condition or claim depends on.
    symbols: IndexSet<Symbol>,
    /// Rigid functions of several arguments, such as `-`, whose tables are large and of little use.
    /// A coarse abstraction keeps only the entries that the goal has.
    sparse: IndexMap<Symbol, Vec<Term>>,
    /// `r(X, Y)` for each rigid relation between two elements of one sort, such as an order.
    comparisons: IndexSet<Term>,
    /// The game's axioms, and those of the interpreted orders.
    pub background: Vec<Term>,
}

impl Vocabulary {
    /// Also tracks the rigid constants and the numbers of the goal, the code and the axioms.
    pub fn of(game: &Game, goal: &Term, tracked: &mut Tracked) -> Self {
        let precision = tracked.precision;
        let mut background = game.background();
        let mut bare = game.clone();
        if precision == Precision::Coarse {
            (bare.axioms, bare.properties) = Default::default();
        }
        let read = bare.symbols_read();
        let symbols = game.globals().filter(|symbol| read.contains(*symbol));
        let mut symbols: IndexSet<Symbol> = symbols.cloned().collect();
        let is_rigid = |symbol: &Symbol| !game.state.contains(symbol);
        // An axiom may place what the game mentions relative to a constant, such as a least one.
        background.retain(|axiom| {
            let is_known = |symbol: &Symbol| symbols.contains(symbol) || symbol.domain().is_empty();
            axiom.symbols().iter().all(is_known)
        });

        let moves = game.rounds().flat_map(Round::all_moves);
        let code = moves.filter_map(|next| match &next.kind {
            MoveKind::Update(update) if read.contains(&update.symbol) => Some(&update.body),
            MoveKind::Assume(formula) | MoveKind::Fork(formula, ..) => Some(formula),
            _ => None,
        });
        let initial = game.initial.iter().map(|fact| &fact.formula);
        let is_element = |term: &Term| match term.kind() {
            Kind::App(symbol) => {
                term.args().is_empty() && symbols.contains(symbol) && is_rigid(symbol)
            }
            kind => matches!(kind, Kind::Literal(_)),
        };
        Term::visit_all(code.chain(initial).chain([goal]), |term| {
            if is_element(term) {
                tracked.insert(term);
            }
        });

        let is_comparison = |symbol: &&Symbol| {
            symbol.is_relation() && is_rigid(symbol) && matches!(symbol.domain(), [a, b] if a == b)
        };
        let declared = symbols.iter().filter(is_comparison);
        let mut comparisons: IndexSet<Term> = declared.map(|r| r.at(&r.params())).collect();
        for sort in ordered_sorts(game)
            .iter()
            .filter(|sort| !precision.lists(sort))
        {
            let [x, y] = ["X", "Y"].map(|name| Var::new(name, sort.clone()).term());
            comparisons.insert(less(&x, &y));
            background.extend(order_axioms(sort));
            background.extend(successor_axioms(game, sort));
        }
        let is_sparse = |symbol: &&Symbol| {
            let is_operator = symbol.domain().len() > 1 && !precision.lists(symbol.range());
            precision == Precision::Coarse && is_operator && is_rigid(symbol)
        };
        let entries = |symbol: &Symbol| (symbol.clone(), applications(goal, symbol));
        let sparse = symbols.iter().filter(is_sparse).map(entries).collect();
        symbols.extend(tracked.all().filter_map(Term::head).cloned());
        Self {
            symbols,
            sparse,
            comparisons,
            background,
        }
    }

    /// Formulas whose atoms say all that is kept of each symbol at the tracked elements: its value,
    /// or else how that compares with the tracked elements.
    pub fn entries(&self, tracked: &Tracked) -> Result<Vec<Term>, Limit> {
        let mut formulas = Vec::new();
        for symbol in &self.symbols {
            let axes = symbol.domain().iter().map(|sort| tracked.elements(sort));
            let entries = match self.sparse.get(symbol) {
                Some(entries) => entries.clone(),
                None => {
                    let tuples = tuples(axes.collect(), LIMITS.predicates)?;
                    tuples.into_iter().map(|args| symbol.apply(args)).collect()
                }
            };
            for entry in entries {
                for element in tracked.elements(entry.sort()) {
                    formulas.push(entry.equals(&element));
                    let fits = |order: &&Term| order.args()[0].sort() == entry.sort();
                    for order in self.comparisons.iter().filter(fits) {
                        formulas.push(order.with_args(vec![entry.clone(), element.clone()]));
                        formulas.push(order.with_args(vec![element.clone(), entry.clone()]));
                    }
                }
            }
        }
        Ok(formulas)
    }

    /// Adds the atoms of the formulas that depend on nothing but the state.
    pub fn collect(
        &self,
        formulas: &[Term],
        names: &Definitions,
        tracked: &Tracked,
        predicates: &mut IndexSet<Term>,
    ) -> Result<(), Limit> {
        let mut encoder = Encoder::new(&[], names, tracked.precision);
        for formula in formulas {
            encoder.bit(formula)?;
        }
        let is_global = |atom: &&Term| atom.symbols().is_subset(&self.symbols);
        predicates.extend(encoder.atoms().filter(is_global).cloned());
        LIMITS.predicates.allows(predicates.len())
    }
}

/// The ground applications of the symbol.
fn applications(formula: &Term, symbol: &Symbol) -> Vec<Term> {
    let mut found = Vec::new();
    formula.visit(|term| {
        if term.head() == Some(symbol) && term.free_vars().is_empty() {
            found.push(term.clone());
        }
    });
    found
}

/// The interpreted sorts whose elements the game compares.
fn ordered_sorts(game: &Game) -> IndexSet<Sort> {
    let mut sorts = IndexSet::new();
    Term::visit_all(game.terms(), |term| {
        if let (Kind::Op(Op::Lt | Op::Le), [left, _]) = (term.kind(), term.args()) {
            sorts.insert(left.sort().clone());
        }
    });
    sorts
}

fn less(a: &Term, b: &Term) -> Term {
    Term::op(Op::Lt, vec![a.clone(), b.clone()], Sort::bool())
}

fn number(number: i128, sort: &Sort) -> Term {
    Term::literal(Literal::Number(number), sort.clone())
}

/// The order is strict and total.
fn order_axioms(sort: &Sort) -> Vec<Term> {
    let [x, y, z] = ["X", "Y", "Z"].map(|name| Var::new(name, sort.clone()).term());
    let mut axioms = vec![
        Term::and([less(&x, &y), less(&y, &x)]).not(),
        Term::and([less(&x, &y), less(&y, &z)]).implies(&less(&x, &z)),
        Term::or([less(&x, &y), x.equals(&y), less(&y, &x)]),
    ];
    if *sort.kind() == SortKind::Nat {
        axioms.push(less(&x, &number(0, sort)).not());
    }
    axioms.iter().map(Term::closed).collect()
}

/// Adding one gives the next integer. That brings new terms, so it is said only if the game counts.
fn successor_axioms(game: &Game, sort: &Sort) -> Vec<Term> {
    if !matches!(sort.kind(), SortKind::Int | SortKind::Nat) {
        return Vec::new();
    }
    let (one, mut counts) = (number(1, sort), false);
    Term::visit_all(game.terms(), |term| {
        counts |= *term.kind() == Kind::Op(Op::Add) && term.args().last() == Some(&one);
    });
    let [x, y] = ["X", "Y"].map(|name| Var::new(name, sort.clone()).term());
    let next = Term::op(Op::Add, vec![x.clone(), one], sort.clone());
    let axioms = [
        less(&x, &next),
        Term::and([less(&x, &y), less(&y, &next)]).not(),
    ];
    axioms.iter().filter(|_| counts).map(Term::closed).collect()
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::*;
    use crate::game::testing::game_of;

    #[test]
    fn the_predicates_are_what_matters_at_the_tracked_elements() {
        let game = game_of(
            "type t
            individual owner : t
            relation holds(X:t)
            relation logged(X:t)
            export action pass(x:t) = { owner := x; holds(X) := X = x; logged(x) := true }
            invariant holds(X) -> X = owner",
        );
        let mut tracked = Tracked::new(Precision::Coarse);
        let goal = tracked.skolemized(&game.invariants[0].fact.formula);
        let vocabulary = Vocabulary::of(&game, &goal, &mut tracked);
        let (entries, mut found) = (vocabulary.entries(&tracked).unwrap(), IndexSet::new());
        let names = Definitions::default();
        vocabulary
            .collect(&entries, &names, &tracked, &mut found)
            .unwrap();
        assert_eq!(
            found.iter().join(", "),
            "X@tracked0 = owner, holds(X@tracked0)"
        );
    }
}
