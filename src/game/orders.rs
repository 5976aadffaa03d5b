//! A game with total orders in place of its numbers, and enumerations in place of small ranges, so
//! that it can be run on finite structures.
//!
//! A protocol mostly compares its tickets and ballots, and counts them up. So `<` becomes a
//! relation with the axioms of a total order, a numeral becomes a constant, and the result of
//! arithmetic becomes an input of A, of which only its place in the order is assumed: `n := n + 1`
//! picks a number above `n` with none between.
//!
//! The new game has all the plays of the original and more. What is learnt from it is a guess, to
//! be proved of the original. The method is ours, and is nearest to the way in which Ivy models are
//! written by hand, with ordered uninterpreted sorts for numbers.

use std::collections::BTreeSet;
use std::sync::Arc;

use indexmap::IndexMap;

use super::numbers::{
    abstracted, less, listed, numeral, order, order_axioms, successor, tabulated,
};
use super::{Game, Input, Move, MoveKind, Role, Round};
use crate::logic::{Definition, Kind, Literal, Op, Origin, Sort, SortKind, Symbol, Term, Var};
use crate::model::{Choice, Declared, Fact, Hole, Spelling, Target};
use crate::source::Span;

/// The translation between a game and its abstraction.
#[derive(Clone, Default)]
pub struct Orders {
    /// The sorts that were replaced.
    sorts: Vec<Sort>,
    /// For each sort of numbers, the numerals in use.
    numerals: IndexMap<Sort, BTreeSet<i128>>,
    /// The moves that pick the results of the arithmetic just met.
    pending: Vec<MoveKind>,
    /// How many such results there are so far.
    results: usize,
}

/// The term over other sorts. `special` gives the meaning of some parts, from their translated
/// arguments.
fn with_sorts(
    term: &Term,
    sort: &dyn Fn(&Sort) -> Sort,
    special: &mut dyn FnMut(&Term, &[Term]) -> Option<Term>,
) -> Option<Term> {
    let args = term.args().iter().map(|arg| with_sorts(arg, sort, special));
    let args: Vec<Term> = args.collect::<Option<_>>()?;
    if let Some(meaning) = special(term, &args) {
        return Some(meaning);
    }
    let resorted = |var: &Var| var.resorted(sort(&var.sort));
    match term.kind() {
        Kind::Var(var) => Some(resorted(var).term()),
        Kind::App(symbol) => Some(symbol.resorted(sort).apply(args)),
        Kind::Quant(quantifier, vars) => {
            let vars = vars.iter().map(resorted);
            Some(Term::quantify(*quantifier, vars, args[0].clone()))
        }
        Kind::Op(_) | Kind::Literal(Literal::Number(_) | Literal::String(_)) => None,
        _ => Some(term.with_args(args)),
    }
}

fn abstracted_symbol(symbol: &Symbol) -> Symbol {
    symbol.resorted(abstracted)
}

/// Lets B's strategies mention these symbols too.
fn show_to_b(game: &mut Game, symbols: &[Symbol]) {
    let spelling = |symbol: &Symbol| Spelling {
        symbol: symbol.clone(),
        implied: Vec::new(),
        text: format!("{}{:?}", symbol.name(), symbol.domain()),
    };
    for round in game.rounds_mut() {
        round.edit(|mut next| {
            if let MoveKind::Input(input) = &mut next.kind
                && let Choice::System(hole) = &mut input.choice
            {
                let scope = &mut Arc::make_mut(hole).scope;
                scope.symbols.extend(symbols.iter().map(spelling));
            }
            vec![next]
        });
    }
}

impl Orders {
    /// `None` unless all the game's theories are numbers, and unbounded arithmetic is in actions
    /// and on no variable.
    pub fn of(game: &Game) -> Option<(Self, Game)> {
        let mut this = Self::for_sorts_of(game)?;
        let mut ordered = Game {
            sorts: game.sorts.iter().map(abstracted).collect(),
            state: game.state.iter().map(abstracted_symbol).collect(),
            definitions: Default::default(),
            ..game.clone()
        };
        for declared in &mut ordered.symbols {
            declared.symbol = abstracted_symbol(&declared.symbol);
        }
        for fact in ordered.facts_mut() {
            fact.formula = this.without_arithmetic(&fact.formula)?;
        }
        // Safety does not depend on the goals, so one that cannot be said is left out.
        for goal in std::mem::take(&mut ordered.reachable) {
            if let Some(formula) = this.without_arithmetic(&goal.formula) {
                ordered.reachable.push(Fact { formula, ..goal });
            }
        }
        for round in ordered.rounds_mut() {
            this.round(round)?;
        }
        this.declare_orders(&mut ordered);
        Some((this, ordered))
    }

    /// `None` if the game has no theories, or one that is neither listed nor integers.
    fn for_sorts_of(game: &Game) -> Option<Self> {
        let sorts = Term::sorts_of(game.terms()).into_iter();
        let sorts: Vec<Sort> = sorts.filter(Sort::is_interpreted).collect();
        let mut numerals = IndexMap::new();
        for sort in sorts.iter().filter(|sort| listed(sort).is_none()) {
            let always_named = match sort.kind() {
                SortKind::Int => BTreeSet::new(),
                SortKind::Nat => BTreeSet::from([0]),
                _ => return None,
            };
            numerals.insert(sort.clone(), always_named);
        }
        (!sorts.is_empty()).then(|| Self {
            sorts,
            numerals,
            ..Self::default()
        })
    }

    /// Adds the orders and the numerals that have been met, with their axioms.
    fn declare_orders(&self, ordered: &mut Game) {
        let (added, span) = (self.symbols(&[]), Span::default());
        show_to_b(ordered, &added);
        for symbol in added {
            ordered.symbols.push(Declared { symbol, span });
        }
        for (sort, numbers) in &self.numerals {
            for formula in order_axioms(sort, numbers) {
                ordered.axioms.push(Fact::unlabelled(formula, span));
            }
        }
    }

    /// These symbols of the original game as the new one has them, with its orders and numerals.
    pub fn symbols(&self, original: &[Symbol]) -> Vec<Symbol> {
        let mut symbols: Vec<Symbol> = original.iter().map(abstracted_symbol).collect();
        for (sort, numbers) in &self.numerals {
            symbols.extend(numbers.iter().map(|&number| numeral(number, sort)));
            symbols.push(order(sort));
        }
        symbols
    }

    /// A formula of the original game as one of the new, unless it has arithmetic or a new numeral.
    pub fn translated(&self, formula: &Term) -> Option<Term> {
        let mut scratch = self.clone();
        let translated = scratch.without_arithmetic(formula)?;
        (scratch.numerals == self.numerals).then_some(translated)
    }

    /// A formula of the new game as one of the original.
    pub fn original(&self, formula: &Term) -> Option<Term> {
        let concrete = |sort: &Sort| {
            let replaced = self.sorts.iter().find(|own| abstracted(own) == *sort);
            replaced.unwrap_or(sort).clone()
        };
        with_sorts(formula, &concrete, &mut |term, args| {
            let number = |number| Term::literal(Literal::Number(number), concrete(term.sort()));
            if let Kind::Literal(Literal::Element(position)) = term.kind() {
                return Some(number(listed(&concrete(term.sort()))?[*position]));
            }
            match term.head()?.origin() {
                Origin::Order => Some(Term::op(Op::Lt, args.to_vec(), Sort::bool())),
                Origin::Numeral(value) => Some(number(value)),
                _ => None,
            }
        })
    }

    /// The abstraction of a formula outside the rounds, where no move can pick a result.
    fn without_arithmetic(&mut self, formula: &Term) -> Option<Term> {
        let formula = self.term(formula).filter(|_| self.pending.is_empty());
        self.pending.clear();
        formula
    }

    /// The abstraction of a term. The moves that must come before it are added to `pending`.
    fn term(&mut self, term: &Term) -> Option<Term> {
        let is_listed = |term: &Term| listed(term.sort()).is_some();
        with_sorts(
            term,
            &abstracted,
            &mut |term, args| match (term.kind(), args) {
                (Kind::Literal(Literal::Number(_)), _) if is_listed(term) => tabulated(term, args),
                (Kind::Op(_), _) if is_listed(term) || term.args().iter().any(is_listed) => {
                    tabulated(term, args)
                }
                (&Kind::Literal(Literal::Number(number)), _) => {
                    self.numerals.get_mut(term.sort())?.insert(number);
                    Some(numeral(number, term.sort()).at(&[]))
                }
                (Kind::Op(Op::Lt), [a, b]) => Some(less(a, b)),
                (Kind::Op(Op::Le), [a, b]) => Some(less(b, a).not()),
                (Kind::Op(op), _) if term.free_vars().is_empty() => {
                    Some(self.result(*op, term, args))
                }
                _ => None,
            },
        )
    }

    /// A new input for the result of an operation, of which only its place in the order is assumed.
    fn result(&mut self, op: Op, term: &Term, args: &[Term]) -> Term {
        self.results += 1;
        let label = format!("order{}", self.results);
        let symbol = Symbol::internal("result", label, Vec::new(), abstracted(term.sort()));
        let result = symbol.at(&[]);
        let is_natural = *term.sort().kind() == SortKind::Nat;
        // What is known of two numbers whose difference is the second operand.
        let apart = |low: &Term, high: &Term| match term.args().last().map(Term::kind) {
            Some(Kind::Literal(Literal::Number(1))) => successor(low, high),
            Some(Kind::Literal(Literal::Number(2..))) => less(low, high),
            _ if is_natural => less(high, low).not(),
            _ => Term::bool(true),
        };
        let known = match (op, args) {
            (Op::Add, [a, _]) => apart(a, &result),
            (Op::Sub, [a, _]) if is_natural => {
                let zero = numeral(0, term.sort()).at(&[]);
                let stays_zero = Term::and([a.equals(&zero), result.equals(a)]);
                Term::or([apart(&result, a), stays_zero])
            }
            (Op::Sub, [a, _]) => apart(&result, a),
            _ => Term::bool(true),
        };
        self.pending.push(MoveKind::Input(Input::local(symbol)));
        self.pending.push(MoveKind::Assume(known));
        result
    }

    /// A's input as a plain one, and B's with what it sees. If that cannot be said, A gets B's too.
    fn input(&mut self, input: &Input) -> Input {
        let of_b = self.input_of_b(input);
        of_b.unwrap_or_else(|| Input::local(abstracted_symbol(&input.symbol)))
    }

    fn input_of_b(&mut self, input: &Input) -> Option<Input> {
        let hole = input.hole()?;
        let role = match &input.role {
            Role::Entries(target) => Role::Entries(Target {
                symbol: abstracted_symbol(&target.symbol),
                args: self.terms(&target.args)?,
            }),
            role => role.clone(),
        };
        Some(Input {
            symbol: abstracted_symbol(&input.symbol),
            choice: Choice::System(Arc::new(self.hole(hole)?)),
            role,
        })
    }

    fn terms(&mut self, terms: &[Term]) -> Option<Vec<Term>> {
        terms.iter().map(|term| self.term(term)).collect()
    }

    fn hole(&mut self, hole: &Hole) -> Option<Hole> {
        let mut hole = hole.clone();
        for ghost in &mut hole.ghosts {
            *ghost = abstracted_symbol(ghost);
        }
        for (sort, _) in &mut hole.scope.sorts {
            *sort = abstracted(sort);
        }
        for pattern in hole.reads.iter_mut().flatten() {
            pattern.symbol = abstracted_symbol(&pattern.symbol);
            pattern.args = self.terms(&pattern.args)?;
        }
        for spelling in &mut hole.scope.symbols {
            spelling.symbol = abstracted_symbol(&spelling.symbol);
            spelling.implied = self.terms(&spelling.implied)?;
        }
        Some(hole)
    }

    fn round(&mut self, round: &mut Round) -> Option<()> {
        round.params = round.params.iter().map(abstracted_symbol).collect();
        round.moves = self.moves(&round.moves)?;
        Some(())
    }

    /// Each move's abstraction, after the moves that pick the results of its arithmetic.
    fn moves(&mut self, moves: &[Move]) -> Option<Vec<Move>> {
        let mut done = Vec::new();
        for next in moves {
            let kind = self.move_kind(&next.kind)?;
            let kinds = self.pending.drain(..).chain([kind]);
            done.extend(kinds.map(|kind| kind.at(next.span)));
        }
        Some(done)
    }

    fn move_kind(&mut self, kind: &MoveKind) -> Option<MoveKind> {
        let resorted = |var: &Var| var.resorted(abstracted(&var.sort));
        Some(match kind {
            MoveKind::Input(input) => MoveKind::Input(self.input(input)),
            MoveKind::Update(update) => MoveKind::Update(Definition {
                symbol: abstracted_symbol(&update.symbol),
                params: update.params.iter().map(resorted).collect(),
                body: self.term(&update.body)?,
            }),
            MoveKind::Assume(formula) => MoveKind::Assume(self.term(formula)?),
            MoveKind::Assert(claim) => {
                let mut claim = claim.clone();
                claim.fact.formula = self.term(&claim.fact.formula)?;
                MoveKind::Assert(claim)
            }
            MoveKind::Fork(test, then, otherwise) => {
                // The test comes last, or the arms would take the moves that its arithmetic needs.
                let (then, otherwise) = (self.moves(then)?, self.moves(otherwise)?);
                MoveKind::Fork(self.term(test)?, then, otherwise)
            }
            MoveKind::Call(name, inner) => MoveKind::Call(name.clone(), self.moves(inner)?),
            MoveKind::Abstraction(_) => kind.clone(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::game::testing::{game_of, script};

    #[test]
    fn counting_up_picks_the_next_in_the_order() {
        let game = game_of(
            "type ticket
            interpret ticket -> nat
            individual next : ticket
            export action draw = { next := next + 1 }
            invariant 0 <= next",
        );
        let (orders, ordered) = Orders::of(&game).unwrap();
        assert_eq!(
            script(&ordered.actions[0]),
            [
                "A picks result",
                "assume next < result & (forall Between. ~(next < Between & Between < result))",
                "next := result"
            ]
        );
        // A formula goes back to the numbers, where it is to be proved.
        let invariant = orders.original(&ordered.invariants[0].fact.formula);
        assert_eq!(invariant.unwrap().to_string(), "0 < next | 0 = next");
    }
}
