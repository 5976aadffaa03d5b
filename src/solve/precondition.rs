//! Weakest preconditions of a round, in which A's inputs are universal and B's are existential.
//!
//! The paper's operator `[[e]]^T` (section 3) takes `Ψ` back over an edge with the substitution
//! `θ`, to `forall A. Ψθ` or to `exists B. Ψθ`. A round is a nested sequence of moves and not
//! one edge, so it is walked from its end by Dijkstra's rules (*A Discipline of Programming*,
//! 1976), and each quantifier is [eliminated](super::eliminate) at the move that makes the
//! input.
//!
//! At each point of the walk the clauses are sufficient for B to end the round safely, in the
//! postcondition. While [`Backward::precision`] is exact, they are also necessary. B's strategy is
//! a by-product: each of its inputs leaves its [`Bounds`].

use indexmap::IndexMap;

use super::clause::{Clause, clauses, conjunction, reduced, strengthened};
use super::eliminate::{
    Bounds, Precision, Table, for_all_of, has_choice, substitute_choice, weakest_strategy,
    weakest_values,
};
use crate::check::Reason;
use crate::game::{Game, Input, Move, MoveKind, Role, Round, Transition};
use crate::logic::{Definition, Kind, Quantifier, Symbol, Term, Var};
use crate::smt::{Budget, Limit, Solver};

struct Limits {
    /// Beyond this, the walk gives up.
    clauses: Limit,
    /// For each question of an elimination to the solver. One that stays open costs exactness.
    effort_per_query: u32,
}

const LIMITS: Limits = Limits {
    clauses: Limit::new(1500, "clauses in a precondition"),
    effort_per_query: 200,
};

/// Constants for the arguments of an input, and for its value unless that is a truth value.
pub fn entry_of(input: &Input) -> Vec<Symbol> {
    let value = Some(input.symbol.range()).filter(|sort| !sort.is_bool());
    let sorts = input.symbol.domain().iter().chain(value);
    sorts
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
    /// Where B has no greatest choice over bounded sorts, it takes one entry after another. That
    /// loses nothing, but the strategy tells the elements apart.
    Entrywise,
}

/// Takes clauses backward through the rounds of a game.
pub struct Backward<'g> {
    game: &'g Game,
    budget: &'g Budget,
    /// Knows the axioms about rigid symbols, which alone hold in the middle of a round.
    axioms: Solver,
    method: Method,
    /// Whether the clauses so far are necessary for B to win, as well as sufficient.
    pub precision: Precision,
    /// What B may choose, by its input.
    pub bounds: IndexMap<Symbol, Bounds>,
    round: &'g Round,
    extent: Extent,
}

/// How far back a walk goes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Extent {
    WholeRound,
    /// Until this many more choices of B have their bounds. No precondition is wanted.
    Choices(usize),
}

impl<'g> Backward<'g> {
    pub fn new(game: &'g Game, budget: &'g Budget, method: Method) -> Self {
        let mut rigid = game.background();
        rigid.retain(|axiom| axiom.symbols().is_disjoint(&game.state));
        Self {
            game,
            budget,
            axioms: Solver::assuming(budget, &rigid).with_effort(LIMITS.effort_per_query),
            method,
            precision: Precision::Exact,
            bounds: IndexMap::new(),
            round: &game.initializer,
            extent: Extent::WholeRound,
        }
    }

    /// The paper's `[[e]]^T`: from where B can end the round in `after`, with no failed assertion.
    pub fn weakest_precondition(
        &mut self,
        round: &'g Round,
        after: &[Clause],
    ) -> Result<Vec<Clause>, Reason> {
        (self.round, self.extent) = (round, Extent::WholeRound);
        let mut before = self.moves(&round.moves, after.to_vec())?;
        for param in &round.params {
            before = self.for_any_value(before, param);
        }
        if self.method == Method::Universal {
            before = self.universal_approximation(before);
        }
        Ok(reduced(before))
    }

    /// Finds the `bounds` of the round's choices alone, which spares the moves before the first.
    pub fn bound_choices(&mut self, round: &'g Round, after: &[Clause]) -> Result<(), Reason> {
        let choices = round.inputs().filter(|input| input.hole().is_some());
        (self.round, self.extent) = (round, Extent::Choices(choices.count()));
        self.moves(&round.moves, after.to_vec()).map(drop)
    }

    fn is_done(&self) -> bool {
        self.extent == Extent::Choices(0)
    }

    /// The paper's abstraction to universal formulas (section 7), from Müller, Seidl and
    /// Zălinescu, *Inductive Invariants for Noninterference in Multi-agent Workflows* (CSF
    /// 2018). An `exists` becomes the disjunction of its instances, if the clause has a
    /// variable for each witness.
    fn universal_approximation(&mut self, given: Vec<Clause>) -> Vec<Clause> {
        let mut universal = Vec::new();
        for clause in given {
            let has_like = |var: &Var| clause.free_vars().iter().any(|own| own.sort == var.sort);
            let alternates = |literal: &Term| match literal.kind() {
                Kind::Quant(Quantifier::Exists, vars) => vars.iter().all(has_like),
                _ => false,
            };
            if clause.disjuncts().iter().any(alternates) {
                self.precision = Precision::Approximate;
                universal.extend(strengthened(&clause, alternates));
            } else {
                universal.push(clause);
            }
        }
        universal
    }

    fn moves(&mut self, mut moves: &[Move], mut after: Vec<Clause>) -> Result<Vec<Clause>, Reason> {
        while let Some((last, earlier)) = moves.split_last()
            && !self.is_done()
        {
            self.budget.remains()?;
            if let Err(limit) = LIMITS.clauses.allows(after.len()) {
                return Err(Reason::PreconditionsTooLarge.at(limit));
            }
            // A guard or a branch of B is two moves: the input, and the move that tests it.
            (after, moves) = match (&last.kind, split_decision(earlier)) {
                (MoveKind::Assume(_), Some((guard, rest))) => (self.guard(guard, after), rest),
                (MoveKind::Fork(_, then, otherwise), Some((branch, rest))) => {
                    (self.branch(branch, then, otherwise, after)?, rest)
                }
                _ => (self.single_move(last, after)?, earlier),
            };
        }
        Ok(after)
    }

    fn single_move(&mut self, last: &Move, after: Vec<Clause>) -> Result<Vec<Clause>, Reason> {
        Ok(match &last.kind {
            MoveKind::Assume(formula) => reduced(provided(formula, &after)),
            MoveKind::Assert(claim) => reduced([clauses(&claim.fact.formula), after].concat()),
            MoveKind::Update(update) => substituted(update, after),
            MoveKind::Input(input) if input.hole().is_some() => self.choice(input, after),
            MoveKind::Input(input) => self.for_any_value(after, &input.symbol),
            MoveKind::Call(_, inner) => self.moves(inner, after)?,
            MoveKind::Fork(test, then, otherwise) => {
                let then = self.moves(then, after.clone())?;
                let otherwise = self.moves(otherwise, after)?;
                join(&then, &otherwise, |a, b| {
                    [provided(test, a), provided(&test.not(), b)].concat()
                })
            }
            // The game has plays here that the model has not.
            MoveKind::Abstraction(_) => {
                self.precision = Precision::Approximate;
                after
            }
        })
    }

    /// B lets the action go on exactly where that is safe. It can always refuse, so nothing needs
    /// to hold before.
    fn guard(&mut self, input: &Input, after: Vec<Clause>) -> Vec<Clause> {
        self.record(input, Bounds::exactly(after));
        Vec::new()
    }

    /// B takes the first arm wherever that is safe. One of the two must be.
    fn branch(
        &mut self,
        input: &Input,
        then: &[Move],
        otherwise: &[Move],
        after: Vec<Clause>,
    ) -> Result<Vec<Clause>, Reason> {
        let then = self.moves(then, after.clone())?;
        let otherwise = self.moves(otherwise, after)?;
        self.record(input, Bounds::exactly(then.clone()));
        if self.is_done() {
            return Ok(Vec::new());
        }
        Ok(join(&then, &otherwise, |a, b| {
            clauses(&Term::or([conjunction(a), conjunction(b)]))
        }))
    }

    /// `exists B`, for a relation or a function that B chooses.
    fn choice(&mut self, input: &Input, after: Vec<Clause>) -> Vec<Clause> {
        let (symbol, entry) = (&input.symbol, entry_of(input));
        let after = self.propagate_constants(input, after).into_iter();
        let (own, mut before): (Vec<Clause>, Vec<Clause>) =
            after.partition(|clause| clause.mentions(symbol));
        let demanded = self.for_any_observer(own.clone());
        let bounds = if symbol.is_relation() {
            weakest_strategy(&demanded, symbol, &entry, &mut self.axioms)
        } else {
            weakest_values(&demanded, symbol, &entry)
        };
        if self.method == Method::Entrywise
            && bounds.approximate
            && let Some(table) = Table::of(symbol)
            && let Some((possible, bounds)) = table.choose(&demanded, &entry)
        {
            self.record(input, bounds);
            return reduced([before, possible].concat());
        }
        let strategy = bounds.formula();
        self.record(input, bounds);
        if !self.is_done() {
            before.extend(if symbol.is_relation() {
                substitute_choice(&own, symbol, &entry, &strategy)
            } else {
                clauses(&has_choice(&strategy, &entry))
            });
        }
        reduced(before)
    }

    fn record(&mut self, input: &Input, mut bounds: Bounds) {
        if let Extent::Choices(left) = &mut self.extent {
            *left = left.saturating_sub(1);
        }
        // After an approximation, a choice that breaks the clauses may still win.
        bounds.necessary = bounds.necessary.filter(|_| self.precision.is_exact());
        if input.symbol.domain().is_empty() {
            bounds.allowed = self.for_any_observer(bounds.allowed);
        }
        if bounds.approximate {
            self.precision = Precision::Approximate;
        }
        self.bounds.insert(input.symbol.clone(), bounds);
    }

    /// `forall A`, for an input or a parameter that A picks.
    fn for_any_value(&mut self, given: Vec<Clause>, symbol: &Symbol) -> Vec<Clause> {
        if given.iter().any(|clause| clause.mentions(symbol)) {
            for_all_of(given, [symbol], &mut self.precision)
        } else {
            given
        }
    }

    /// In a self-composition B does not know who observes, so its choice must suit everyone.
    fn for_any_observer(&mut self, given: Vec<Clause>) -> Vec<Clause> {
        match &self.game.observer {
            Some(observer) => self.for_any_value(given, observer),
            None => given,
        }
    }

    /// The clauses without the relations that the round has made constant before this input.
    fn propagate_constants(&self, input: &Input, after: Vec<Clause>) -> Vec<Clause> {
        let prefix = Transition::of(&self.round.up_to(&input.symbol));
        let value = |symbol: &Symbol| prefix.after(&symbol.at(&symbol.params()));
        let fold = |term: Term| match term.head().map(value) {
            Some(value) if value.as_bool().is_some() => value,
            _ => term,
        };
        let propagate = |clause: Clause| match clause.rewrite(fold) {
            same if same == clause => vec![clause],
            other => clauses(&other),
        };
        reduced(after.into_iter().flat_map(propagate).collect())
    }
}

/// If the last move is B's input for a guard or a branch: that input, and the moves before it.
fn split_decision(moves: &[Move]) -> Option<(&Input, &[Move])> {
    let (last, earlier) = moves.split_last()?;
    let MoveKind::Input(input) = &last.kind else {
        return None;
    };
    let decides = input.hole().is_some() && matches!(input.role, Role::Guard | Role::Branch);
    decides.then_some((input, earlier))
}

/// The paper's `Ψθ`, for the substitution of one symbol.
fn substituted(update: &Definition, after: Vec<Clause>) -> Vec<Clause> {
    if !after.iter().any(|clause| clause.mentions(&update.symbol)) {
        return after;
    }
    let substitute = |clause: Clause| {
        if clause.mentions(&update.symbol) {
            clauses(&update.substitute_in(&clause))
        } else {
            vec![clause]
        }
    };
    reduced(after.into_iter().flat_map(substitute).collect())
}

/// The clauses of `condition -> given`.
pub fn provided(condition: &Term, given: &[Clause]) -> Vec<Clause> {
    given
        .iter()
        .flat_map(|clause| clauses(&Term::or([condition.not(), clause.clone()])))
        .collect()
}

/// The clauses that two arms share, and what `combine` makes of the others.
fn join(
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solve::testing::Example;

    const REVIEWS: Example = Example(
        "type member
        relation conflict(X:member)
        relation assigned(X:member)
        relation reads(X:member)
        relation trusts(X:member, Y:member)
        action assign = {
            assigned(X) := *;  #@ player B
            reads(X) := reads(X) | assigned(X)
        }
        action open(m:member) = {
            require assigned(m);
            reads(m) := true
        }
        export assign
        export open",
    );

    /// Checks the precondition of an action. Gives whether it is exact, and B's strategies.
    #[track_caller]
    fn check(action: &str, method: Method, after: &str, expected: &str) -> (bool, Vec<Term>) {
        let (game, budget) = (REVIEWS.game(), Budget::default());
        let round = game.actions.iter().find(|round| round.name() == action);
        let mut backward = Backward::new(&game, &budget, method);
        let before = backward.weakest_precondition(round.unwrap(), &REVIEWS.clauses(after));
        REVIEWS.assert_equivalent(&before.unwrap(), expected);
        let strategies = backward.bounds.values().map(Bounds::formula).collect();
        (backward.precision.is_exact(), strategies)
    }

    const SAFE: &str = "~(conflict(X) & reads(X))";

    #[test]
    fn what_a_picks_must_be_safe_for_every_value() {
        let expected = "assigned(M) -> ~conflict(M) & ~(conflict(X) & reads(X))";
        assert_eq!(
            check("open", Method::Plain, SAFE, expected),
            (true, Vec::new())
        );
    }

    /// The paper's `ex:weakest`.
    #[test]
    fn what_b_picks_asks_nothing_more_and_leaves_a_strategy() {
        let member = REVIEWS.symbol("conflict").domain()[0].clone();
        let entry = Symbol::placeholder("entry0", member).at(&[]);
        let no_conflict = REVIEWS.symbol("conflict").apply([entry]).not();
        assert_eq!(
            check("assign", Method::Plain, SAFE, SAFE),
            (true, vec![no_conflict])
        );
    }

    #[test]
    fn the_universal_approximation_is_not_exact() {
        let after = "conflict(X) -> exists Y. trusts(Y, X)";
        let expected = "conflict(X) -> trusts(X, X)";
        let (exact, _) = check("assign", Method::Universal, after, expected);
        assert!(!exact);
    }
}
