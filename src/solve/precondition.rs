//! Weakest preconditions of a round, in which A's inputs are universal and B's are existential.

use indexmap::IndexMap;

use super::clause::{Clause, clauses, conjunction, reduced, strengthened};
use super::eliminate::{Bounds, for_all_of, greatest, has_choice, pointwise, with_relation};
use super::entrywise::Table;
use crate::check::Reason;
use crate::game::{Game, Input, Move, MoveKind, Role, Round, Transition};
use crate::logic::{Kind, Quantifier, Symbol, Term};
use crate::smt::{Budget, Solver};

const MOST_CLAUSES: usize = 1500;

/// Constants for the arguments of an input, and for its value unless that is a truth value.
pub fn entry_of(input: &Input) -> Vec<Symbol> {
    let value = Some(input.symbol.range()).filter(|sort| !sort.is_bool());
    input
        .symbol
        .domain()
        .iter()
        .chain(value)
        .enumerate()
        .map(|(index, sort)| Symbol::placeholder(format_args!("entry{index}"), sort.clone()))
        .collect()
}

/// What a precondition gives up, where it cannot be both exact and simple.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// B's choice is approximated where it has no greatest one.
    Plain,
    /// Also, `exists` is replaced by instances, to keep the clauses universal.
    Universal,
    /// Where B has no greatest choice over bounded sorts, it takes one entry after another. That loses nothing, but
    /// the strategy tells the elements apart.
    Entrywise,
}

pub struct Backward<'g> {
    game: &'g Game,
    budget: &'g Budget,
    axioms: Solver,
    method: Method,
    /// Whether the clauses so far are necessary for B to win, as well as sufficient.
    pub exact: bool,
    /// What B may choose, by its input.
    pub bounds: IndexMap<Symbol, Bounds>,
    /// The walk ends once this many more choices of B are passed.
    remaining: usize,
    round: &'g Round,
}

impl<'g> Backward<'g> {
    pub fn new(game: &'g Game, budget: &'g Budget, method: Method) -> Self {
        let rigid: Vec<Term> = game
            .background()
            .into_iter()
            .filter(|axiom| axiom.symbols().is_disjoint(&game.state))
            .collect();
        let axioms = Solver::assuming(budget, &rigid).with_effort(200);
        Self {
            game,
            budget,
            axioms,
            method,
            exact: true,
            bounds: IndexMap::new(),
            remaining: 0,
            round: &game.initializer,
        }
    }

    /// Finds the bounds of the round's choices alone.
    pub fn choices(&mut self, round: &'g Round, after: &[Clause]) -> Result<(), Reason> {
        self.round = round;
        self.remaining = round
            .inputs()
            .filter(|input| input.hole().is_some())
            .count();
        self.moves(&round.moves, after.to_vec()).map(drop)
    }

    pub fn round(&mut self, round: &'g Round, after: &[Clause]) -> Result<Vec<Clause>, Reason> {
        (self.round, self.remaining) = (round, usize::MAX);
        let before = self.moves(&round.moves, after.to_vec())?;
        let before = round
            .params
            .iter()
            .fold(before, |clauses, param| self.any_value(&clauses, param));
        let alternates = |literal: &Term, clause: &Clause| matches!(literal.kind(), Kind::Quant(Quantifier::Exists, vars) if vars.iter().all(|var| clause.free_vars().iter().any(|free| free.sort == var.sort)));
        let mut result = Vec::new();
        for clause in before {
            if self.method == Method::Universal
                && clause
                    .disjuncts()
                    .iter()
                    .any(|literal| alternates(literal, &clause))
            {
                self.exact = false;
                result.extend(strengthened(&clause, |literal| {
                    alternates(literal, &clause)
                }));
            } else {
                result.push(clause);
            }
        }
        Ok(reduced(result))
    }

    fn any_value(&mut self, clauses: &[Clause], symbol: &Symbol) -> Vec<Clause> {
        if !clauses.iter().any(|clause| clause.mentions(symbol)) {
            return clauses.to_vec();
        }
        for_all_of(clauses.to_vec(), [symbol], &mut self.exact)
    }

    fn moves(&mut self, moves: &[Move], mut after: Vec<Clause>) -> Result<Vec<Clause>, Reason> {
        let mut rest = moves;
        while let Some((last, earlier)) = rest.split_last().filter(|_| self.remaining > 0) {
            self.budget.remains()?;
            if after.len() > MOST_CLAUSES {
                return Err(Reason::PreconditionsTooLarge);
            }
            rest = earlier;
            let deciding = match earlier.last().map(|previous| &previous.kind) {
                Some(MoveKind::Input(input))
                    if input.hole().is_some()
                        && matches!(input.role, Role::Guard | Role::Branch) =>
                {
                    Some(input)
                }
                _ => None,
            };
            after = match (&last.kind, deciding) {
                (MoveKind::Assume(_), Some(guard)) => {
                    rest = &earlier[..earlier.len() - 1];
                    self.record(guard, Bounds::exactly(after));
                    Vec::new()
                }
                (MoveKind::Fork(_, then, otherwise), Some(branch)) => {
                    rest = &earlier[..earlier.len() - 1];
                    let then = self.moves(then, after.clone())?;
                    let bounds = Bounds::exactly(then.clone());
                    let otherwise = self.moves(otherwise, after)?;
                    self.record(branch, bounds);
                    if self.remaining == 0 {
                        Vec::new()
                    } else {
                        either(&then, &otherwise, |a, b| {
                            clauses(&Term::or([conjunction(a), conjunction(b)]))
                        })
                    }
                }
                (MoveKind::Fork(test, then, otherwise), None) => {
                    let (then, otherwise) = (
                        self.moves(then, after.clone())?,
                        self.moves(otherwise, after)?,
                    );
                    either(&then, &otherwise, |a, b| {
                        [provided(test, a), provided(&test.not(), b)].concat()
                    })
                }
                (MoveKind::Assume(formula), None) => reduced(provided(formula, &after)),
                (MoveKind::Assert(claim), _) => {
                    reduced([clauses(&claim.fact.formula), after].concat())
                }
                (MoveKind::Update(update), _)
                    if after.iter().any(|clause| clause.mentions(&update.symbol)) =>
                {
                    let changed = |clause: Clause| {
                        if clause.mentions(&update.symbol) {
                            clauses(&update.substitute_in(&clause))
                        } else {
                            vec![clause]
                        }
                    };
                    reduced(after.into_iter().flat_map(changed).collect())
                }
                (MoveKind::Update(_), _) => after,
                (MoveKind::Input(input), _) if input.hole().is_some() => self.choose(input, after),
                (MoveKind::Input(input), _) => self.any_value(&after, &input.symbol),
                (MoveKind::Call(_, inner), _) => self.moves(inner, after)?,
                (MoveKind::Abstraction(_), _) => {
                    self.exact = false;
                    after
                }
            };
        }
        Ok(after)
    }

    fn record(&mut self, input: &Input, mut bounds: Bounds) {
        self.remaining -= 1;
        bounds.necessary = bounds.necessary.filter(|_| self.exact);
        if input.symbol.domain().is_empty() {
            bounds.allowed = self.for_any_observer(bounds.allowed);
        }
        self.exact &= !bounds.approximate;
        self.bounds.insert(input.symbol.clone(), bounds);
    }

    fn for_any_observer(&mut self, clauses: Vec<Clause>) -> Vec<Clause> {
        match &self.game.observer {
            Some(observer) => self.any_value(&clauses, observer),
            None => clauses,
        }
    }

    /// The clauses without the relations that the round has made constant by the time of this input.
    fn settled(&self, input: &Input, after: Vec<Clause>) -> Vec<Clause> {
        let prefix = Transition::of(&self.round.up_to(&input.symbol));
        let constant = |term: Term| {
            let value = term
                .head()
                .map(|symbol| prefix.after(&symbol.at(&symbol.params())));
            value
                .filter(|value| value.as_bool().is_some())
                .unwrap_or(term)
        };
        let settle = |clause: Clause| match clause.rewrite(constant) {
            same if same == clause => vec![clause],
            other => clauses(&other),
        };
        reduced(after.into_iter().flat_map(settle).collect())
    }

    fn choose(&mut self, input: &Input, after: Vec<Clause>) -> Vec<Clause> {
        let after = self.settled(input, after);
        let (symbol, entry) = (&input.symbol, entry_of(input));
        let (own, mut before): (Vec<Clause>, Vec<Clause>) = after
            .into_iter()
            .partition(|clause| clause.mentions(symbol));
        let for_all_observers = self.for_any_observer(own.clone());
        let bounds = match symbol.is_relation() {
            true => greatest(&for_all_observers, symbol, &entry, &mut self.axioms),
            false => pointwise(&for_all_observers, symbol, &entry),
        };
        if self.method == Method::Entrywise
            && bounds.approximate
            && let Some((possible, bounds)) =
                Table::of(symbol).and_then(|table| table.chosen(&for_all_observers, &entry))
        {
            self.record(input, bounds);
            return reduced([before, possible].concat());
        }
        let formula = bounds.formula();
        self.record(input, bounds);
        if self.remaining > 0 && symbol.is_relation() {
            // A clause that only bounds the relation from above holds by the choice of it.
            let bounding = |clause: &Clause| {
                clause.disjuncts().iter().any(|literal| {
                    literal.unsigned().1.head() == Some(symbol) && !literal.unsigned().0
                })
            };
            before.extend(
                own.iter()
                    .filter(|clause| !bounding(clause))
                    .flat_map(|clause| clauses(&with_relation(clause, symbol, &entry, &formula))),
            );
        } else if self.remaining > 0 {
            before.extend(clauses(&has_choice(&formula, &entry)));
        }
        reduced(before)
    }
}

/// The clauses, for where the condition holds.
pub fn provided(condition: &Term, given: &[Clause]) -> Vec<Clause> {
    given
        .iter()
        .flat_map(|clause| clauses(&Term::or([condition.not(), clause.clone()])))
        .collect()
}

/// The clauses that two branches share, and what `combine` makes of the others.
fn either(
    a: &[Clause],
    b: &[Clause],
    combine: impl Fn(&[Clause], &[Clause]) -> Vec<Clause>,
) -> Vec<Clause> {
    let (shared, only_a): (Vec<Clause>, Vec<Clause>) =
        a.iter().cloned().partition(|clause| b.contains(clause));
    let only_b: Vec<Clause> = b
        .iter()
        .filter(|clause| !a.contains(clause))
        .cloned()
        .collect();
    reduced([shared, combine(&only_a, &only_b)].concat())
}
