//! A game with total orders in place of its numbers, and enumerations in place of small ranges, so that it can be run
//! on finite structures.
//!
//! It has all the plays of the original and more. What is learnt from it is a guess, to be proved of the original.

use std::sync::Arc;

use indexmap::IndexMap;

use super::{Game, Input, Move, MoveKind, Role, Round};
use crate::logic::{
    Definition, Kind, Literal, Op, Origin, Sort, SortKind, Structure, Symbol, Term, Var, VarOrigin,
};
use crate::model::{Choice, Claim, Declared, Fact, Hole, Spelling, Target};

const MOST_LISTED: i128 = 16;

#[derive(Clone, Default)]
pub struct Orders {
    /// The sorts that were replaced.
    sorts: Vec<Sort>,
    /// For each sort of numbers, the numerals in use.
    numerals: IndexMap<Sort, std::collections::BTreeSet<i128>>,
    /// The moves that pick the results of the arithmetic just met.
    pending: Vec<MoveKind>,
    results: usize,
}

/// The numbers of a sort that has few.
fn few(sort: &Sort) -> Option<Vec<i128>> {
    match *sort.kind() {
        SortKind::Range(low, high) if high.checked_sub(low)? < MOST_LISTED => {
            Some((low..=high).collect())
        }
        SortKind::BitVector(width) if width <= MOST_LISTED.ilog2() => {
            Some((0..1 << width).collect())
        }
        _ => None,
    }
}

fn plain(sort: &Sort) -> Sort {
    let kind = match few(sort) {
        Some(numbers) => SortKind::Enumerated(
            numbers
                .iter()
                .map(|number| number.to_string().into())
                .collect(),
        ),
        None if sort.is_interpreted() => SortKind::Uninterpreted,
        None => return sort.clone(),
    };
    Sort::new(sort.name(), kind)
}

/// An operation on sorts with few numbers, by cases on `args`, which stand for its arguments from some position on.
fn tabulated(term: &Term, args: &[Term]) -> Option<Term> {
    let element = |sort: &Sort, position| Term::literal(Literal::Element(position), plain(sort));
    let Some((arg, rest)) = args.split_first() else {
        return match Structure::default().value(term, &[])? {
            Literal::Number(number) => Some(element(
                term.sort(),
                few(term.sort())?.iter().position(|&own| own == number)?,
            )),
            value => Some(Term::literal(value, term.sort().clone())),
        };
    };
    let at = term.args().len() - args.len();
    let sort = term.args()[at].sort();
    few(sort)?
        .into_iter()
        .enumerate()
        .try_fold(None, |others, (position, number)| {
            let mut fixed = term.args().to_vec();
            fixed[at] = Term::literal(Literal::Number(number), sort.clone());
            let value = tabulated(&term.with_args(fixed), rest)?;
            Some(Some(others.map_or(value.clone(), |others| {
                Term::ite(&arg.equals(&element(sort, position)), &value, &others)
            })))
        })?
}

/// The term over other sorts. `special` gives the meaning of some parts, from their translated arguments.
fn translated(
    term: &Term,
    sort: &dyn Fn(&Sort) -> Sort,
    special: &mut dyn FnMut(&Term, &[Term]) -> Option<Term>,
) -> Option<Term> {
    let args: Vec<Term> = term
        .args()
        .iter()
        .map(|arg| translated(arg, sort, special))
        .collect::<Option<_>>()?;
    let var = |var: &Var| var.resorted(sort(&var.sort));
    special(term, &args).or_else(|| match term.kind() {
        Kind::Var(own) => Some(var(own).term()),
        Kind::App(symbol) => Some(symbol.resorted(sort).apply(args)),
        Kind::Quant(quantifier, vars) => Some(Term::quantify(
            *quantifier,
            vars.iter().map(var),
            args[0].clone(),
        )),
        Kind::Op(_) | Kind::Literal(Literal::Number(_) | Literal::String(_)) => None,
        _ => Some(term.with_args(args)),
    })
}

fn order(sort: &Sort) -> Symbol {
    Symbol::introduced("<", Origin::Order, vec![plain(sort); 2], Sort::bool())
}

fn numeral(number: i128, sort: &Sort) -> Symbol {
    Symbol::introduced(
        &number.to_string(),
        Origin::Numeral(number),
        Vec::new(),
        plain(sort),
    )
}

fn less(a: &Term, b: &Term) -> Term {
    order(a.sort()).apply([a.clone(), b.clone()])
}

fn follows(earlier: &Term, later: &Term) -> Term {
    let between = Var::introduced("Between", VarOrigin::Internal, earlier.sort().clone()).term();
    Term::and([
        less(earlier, later),
        Term::and([less(earlier, &between), less(&between, later)])
            .not()
            .closed(),
    ])
}

impl Orders {
    /// `None` unless all the game's theories are numbers, and unbounded arithmetic is in actions and on no variable.
    pub fn of(game: &Game) -> Option<(Self, Game)> {
        let sorts: Vec<Sort> = Term::sorts_of(game.terms())
            .into_iter()
            .filter(Sort::is_interpreted)
            .collect();
        if sorts.is_empty() {
            return None;
        }
        let mut this = Self {
            sorts,
            ..Self::default()
        };
        for sort in this.sorts.iter().filter(|sort| few(sort).is_none()) {
            matches!(sort.kind(), SortKind::Int | SortKind::Nat).then_some(())?;
            this.numerals
                .entry(sort.clone())
                .or_default()
                .extend((*sort.kind() == SortKind::Nat).then_some(0));
        }
        let mut ordered = Game {
            sorts: game.sorts.iter().map(plain).collect(),
            state: game
                .state
                .iter()
                .map(|symbol| symbol.resorted(plain))
                .collect(),
            definitions: Default::default(),
            ..game.clone()
        };
        let claims = ordered
            .properties
            .iter_mut()
            .chain(&mut ordered.invariants)
            .map(|claim| &mut claim.fact);
        for fact in ordered
            .axioms
            .iter_mut()
            .chain(&mut ordered.initial)
            .chain(claims)
        {
            fact.formula = this
                .term(&fact.formula)
                .filter(|_| this.pending.is_empty())?;
        }
        for goal in std::mem::take(&mut ordered.reachable) {
            let formula = this.term(&goal.formula).filter(|_| this.pending.is_empty());
            this.pending.clear();
            ordered
                .reachable
                .extend(formula.map(|formula| Fact { formula, ..goal }));
        }
        for round in ordered.rounds_mut() {
            let params = round
                .params
                .iter()
                .map(|param| param.resorted(plain))
                .collect();
            *round = Round {
                params,
                moves: this.moves(&round.moves)?,
                ..round.clone()
            };
        }
        ordered
            .symbols
            .iter_mut()
            .for_each(|declared| declared.symbol = declared.symbol.resorted(plain));
        let added = this.symbols(&[]);
        for round in ordered.rounds_mut() {
            round.edit(|mut next| {
                if let MoveKind::Input(Input {
                    choice: Choice::System(hole),
                    ..
                }) = &mut next.kind
                {
                    let spelt = |own: &Symbol| Spelling {
                        symbol: own.clone(),
                        implied: Vec::new(),
                        text: format!("{}{:?}", own.name(), own.domain()),
                    };
                    Arc::make_mut(hole)
                        .scope
                        .symbols
                        .extend(added.iter().map(spelt));
                }
                vec![next]
            });
        }
        let span = Default::default();
        ordered.symbols.extend(
            this.symbols(&[])
                .into_iter()
                .map(|symbol| Declared { symbol, span }),
        );
        ordered
            .axioms
            .extend(this.axioms().into_iter().map(|formula| Fact {
                formula,
                label: None,
                span,
            }));
        Some((this, ordered))
    }

    /// These symbols of the original game as the new one has them, with its orders and numerals.
    pub fn symbols(&self, original: &[Symbol]) -> Vec<Symbol> {
        let own = self.numerals.iter().flat_map(|(sort, numbers)| {
            numbers
                .iter()
                .map(move |&number| numeral(number, sort))
                .chain([order(sort)])
        });
        original
            .iter()
            .map(|symbol| symbol.resorted(plain))
            .chain(own)
            .collect()
    }

    /// A formula of the original game as one of the new, unless it has arithmetic or a new numeral.
    pub fn translated(&self, formula: &Term) -> Option<Term> {
        let mut scratch = self.clone();
        scratch
            .term(formula)
            .filter(|_| scratch.pending.is_empty() && scratch.numerals == self.numerals)
    }

    /// A formula of the new game as one of the original.
    pub fn original(&self, formula: &Term) -> Option<Term> {
        let numbers = |sort: &Sort| {
            self.sorts
                .iter()
                .find(|own| plain(own) == *sort)
                .unwrap_or(sort)
                .clone()
        };
        let number =
            |number, term: &Term| Term::literal(Literal::Number(number), numbers(term.sort()));
        translated(formula, &numbers, &mut |term, args| {
            if let Kind::Literal(Literal::Element(position)) = term.kind() {
                return Some(number(few(&numbers(term.sort()))?[*position], term));
            }
            match term.head()?.origin() {
                Origin::Order => Some(Term::op(Op::Lt, args.to_vec(), Sort::bool())),
                Origin::Numeral(value) => Some(number(value, term)),
                _ => None,
            }
        })
    }

    fn axioms(&self) -> Vec<Term> {
        let mut axioms = Vec::new();
        for (sort, numbers) in &self.numerals {
            let [x, y, z] = ["X", "Y", "Z"].map(|name| Var::new(name, plain(sort)).term());
            axioms.push(less(&x, &x).not());
            axioms.push(Term::and([less(&x, &y), less(&y, &z)]).implies(&less(&x, &z)));
            axioms.push(Term::or([less(&x, &y), x.equals(&y), less(&y, &x)]));
            let at = |number| numeral(number, sort).at(&[]);
            axioms.extend((*sort.kind() == SortKind::Nat).then(|| less(&x, &at(0)).not()));
            for (&low, &high) in numbers.iter().zip(numbers.iter().skip(1)) {
                axioms.push(if low + 1 == high {
                    follows(&at(low), &at(high))
                } else {
                    less(&at(low), &at(high))
                });
            }
        }
        axioms.iter().map(Term::closed).collect()
    }

    fn term(&mut self, term: &Term) -> Option<Term> {
        translated(term, &plain, &mut |term, args| match (term.kind(), args) {
            (Kind::Literal(Literal::Number(_)), _) if few(term.sort()).is_some() => {
                tabulated(term, args)
            }
            (Kind::Op(_), _)
                if term
                    .args()
                    .iter()
                    .chain([term])
                    .any(|part| few(part.sort()).is_some()) =>
            {
                tabulated(term, args)
            }
            (&Kind::Literal(Literal::Number(number)), _) => {
                self.numerals.get_mut(term.sort())?.insert(number);
                Some(numeral(number, term.sort()).at(&[]))
            }
            (Kind::Op(Op::Lt), [a, b]) => Some(less(a, b)),
            (Kind::Op(Op::Le), [a, b]) => Some(less(b, a).not()),
            (Kind::Op(op), _) if term.free_vars().is_empty() => Some(self.result(*op, term, args)),
            _ => None,
        })
    }

    /// A new input for the result of an operation, of which only its place in the order is assumed.
    fn result(&mut self, op: Op, term: &Term, args: &[Term]) -> Term {
        self.results += 1;
        let symbol = Symbol::internal(
            "result",
            format_args!("order{}", self.results),
            Vec::new(),
            plain(term.sort()),
        );
        let (result, natural) = (symbol.at(&[]), *term.sort().kind() == SortKind::Nat);
        let step = |low: &Term, high: &Term| match term.args().last().map(Term::kind) {
            Some(Kind::Literal(Literal::Number(1))) => follows(low, high),
            Some(Kind::Literal(Literal::Number(2..))) => less(low, high),
            _ if natural => less(high, low).not(),
            _ => Term::bool(true),
        };
        let zero = numeral(0, term.sort()).at(&[]);
        let known = match (op, args) {
            (Op::Add, [a, _]) => step(a, &result),
            (Op::Sub, [a, _]) if natural => Term::or([
                step(&result, a),
                Term::and([a.equals(&zero), result.equals(a)]),
            ]),
            (Op::Sub, [a, _]) => step(&result, a),
            _ => Term::bool(true),
        };
        let input = Input {
            symbol,
            choice: Choice::Environment,
            role: Role::Local,
        };
        self.pending
            .extend([MoveKind::Input(input), MoveKind::Assume(known)]);
        result
    }

    /// A's input as a plain one, and B's with what it sees.
    fn input(&mut self, input: &Input) -> Input {
        let symbol = input.symbol.resorted(plain);
        let system = input.hole().and_then(|hole| {
            let role = match &input.role {
                Role::Entries(target) => Role::Entries(Target {
                    symbol: target.symbol.resorted(plain),
                    args: self.terms(&target.args)?,
                }),
                role => role.clone(),
            };
            Some(Input {
                symbol: symbol.clone(),
                choice: Choice::System(Arc::new(self.hole(hole)?)),
                role,
            })
        });
        system.unwrap_or(Input {
            symbol,
            choice: Choice::Environment,
            role: Role::Local,
        })
    }

    fn terms(&mut self, terms: &[Term]) -> Option<Vec<Term>> {
        terms.iter().map(|term| self.term(term)).collect()
    }

    fn hole(&mut self, hole: &Hole) -> Option<Hole> {
        let mut hole = hole.clone();
        hole.ghosts
            .iter_mut()
            .for_each(|ghost| *ghost = ghost.resorted(plain));
        hole.scope
            .sorts
            .iter_mut()
            .for_each(|(sort, _)| *sort = plain(sort));
        for pattern in hole.reads.iter_mut().flatten() {
            (pattern.symbol, pattern.args) =
                (pattern.symbol.resorted(plain), self.terms(&pattern.args)?);
        }
        for spelling in &mut hole.scope.symbols {
            (spelling.symbol, spelling.implied) = (
                spelling.symbol.resorted(plain),
                self.terms(&spelling.implied)?,
            );
        }
        Some(hole)
    }

    fn moves(&mut self, moves: &[Move]) -> Option<Vec<Move>> {
        let mut done = Vec::new();
        for next in moves {
            let mut kind = match &next.kind {
                MoveKind::Input(input) => MoveKind::Input(self.input(input)),
                MoveKind::Update(update) => MoveKind::Update(Definition {
                    symbol: update.symbol.resorted(plain),
                    params: update
                        .params
                        .iter()
                        .map(|var| var.resorted(plain(&var.sort)))
                        .collect(),
                    body: self.term(&update.body)?,
                }),
                MoveKind::Assume(formula) => MoveKind::Assume(self.term(formula)?),
                MoveKind::Assert(claim) => {
                    let fact = Fact {
                        formula: self.term(&claim.fact.formula)?,
                        ..claim.fact.clone()
                    };
                    MoveKind::Assert(Claim {
                        fact,
                        duty: claim.duty.clone(),
                    })
                }
                MoveKind::Fork(test, a, b) => {
                    MoveKind::Fork(test.clone(), self.moves(a)?, self.moves(b)?)
                }
                MoveKind::Call(name, inner) => MoveKind::Call(name.clone(), self.moves(inner)?),
                MoveKind::Abstraction(_) => next.kind.clone(),
            };
            // After the arms, which would otherwise take the moves that the test's arithmetic needs.
            if let MoveKind::Fork(test, ..) = &mut kind {
                *test = self.term(test)?;
            }
            done.extend(self.pending.drain(..).chain([kind]).map(|kind| Move {
                kind,
                span: next.span,
            }));
        }
        Some(done)
    }
}
