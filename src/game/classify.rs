//! The fragment that a game falls in.

use std::fmt;

use super::{Game, MoveKind, Role, Round, Stratification};
use crate::logic::{Kind, Quantifier, Symbol, Term};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fragment {
    /// No symbol takes more than one argument of an unbounded sort, and none yields such an element from one.
    Monadic(Option<MonadicClass>),
    /// No alternation of quantifiers, and no function into an unbounded sort.
    Universal,
    Stratified,
    Other,
}

/// The monadic games that the paper decides.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MonadicClass {
    /// Every sort is bounded.
    Finite,
    /// No player chooses a relation.
    Plain,
    /// Only A chooses relations, and no formula tells two variables apart.
    OnlyA,
    /// Only B chooses relations, and no invariant equates two variables.
    OnlyB,
}

impl fmt::Display for Fragment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Monadic(_) => "monadic",
            Self::Universal => "universal",
            Self::Stratified => "stratified",
            Self::Other => "other",
        })
    }
}

impl fmt::Display for MonadicClass {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Finite => "finite",
            Self::Plain => "without input relations",
            Self::OnlyA => "with input relations of A alone",
            Self::OnlyB => "with input relations of B alone",
        })
    }
}

fn unbounded_arity(symbol: &Symbol) -> usize {
    symbol
        .domain()
        .iter()
        .filter(|sort| sort.fixed_size().is_none())
        .count()
}

/// Whether two variables of an unbounded sort are said to be equal (or else different) in a formula.
fn compares_variables(formula: &Term, equal: bool) -> bool {
    let is_comparison = |term: &Term| {
        *term.kind() == Kind::Eq
            && term
                .args()
                .iter()
                .all(|arg| arg.as_var().is_some() && arg.sort().fixed_size().is_none())
    };
    fn search(term: &Term, positive: bool, found: &impl Fn(&Term, bool) -> bool) -> bool {
        let positive = positive != (*term.kind() == Kind::Not);
        found(term, positive) || term.args().iter().any(|arg| search(arg, positive, found))
    }
    search(&formula.nnf(), true, &|term, positive| {
        positive == equal && is_comparison(term)
    })
}

impl Game {
    /// Every formula and value of the game.
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        let claims = self
            .properties
            .iter()
            .chain(&self.invariants)
            .map(|claim| &claim.fact);
        let facts = self
            .axioms
            .iter()
            .chain(&self.initial)
            .chain(claims)
            .map(|fact| &fact.formula);
        facts.chain(self.rounds().flat_map(Round::terms))
    }

    pub fn fragment(&self) -> Fragment {
        let stratification = Stratification::of(self);
        let interpreted = Term::sorts_of(self.terms())
            .iter()
            .any(|sort| sort.is_interpreted());
        let monadic = |symbol: &Symbol| {
            unbounded_arity(symbol) + usize::from(symbol.range().fixed_size().is_none()) <= 1
        };
        if !interpreted
            && self
                .globals()
                .chain(&Term::symbols_of(self.terms()))
                .all(monadic)
        {
            Fragment::Monadic(self.monadic_class())
        } else if stratification.cycle().is_some()
            || (interpreted && self.terms().any(quantifies_arithmetic))
        {
            Fragment::Other
        } else if stratification.arcs().next().is_none() && !interpreted {
            Fragment::Universal
        } else {
            Fragment::Stratified
        }
    }

    fn monadic_class(&self) -> Option<MonadicClass> {
        if Term::sorts_of(self.terms())
            .iter()
            .all(|sort| sort.fixed_size().is_some())
        {
            return Some(MonadicClass::Finite);
        }
        // An element that A picks is an input too: it stands for a relation that holds of it alone.
        let inputs = || self.rounds().flat_map(Round::inputs);
        let elements = self
            .rounds()
            .flat_map(Round::picked)
            .any(|symbol| symbol.range().fixed_size().is_none());
        let chooses = |system| {
            inputs().any(|input| {
                input.hole().is_some() == system
                    && matches!(input.role, Role::Entries(_))
                    && unbounded_arity(&input.symbol) > 0
            })
        };
        let goals = || self.goals().map(|claim| &claim.fact.formula);
        let moves = || {
            self.rounds()
                .flat_map(Round::all_moves)
                .filter(|next| !matches!(next.kind, MoveKind::Call(..)))
        };
        let others = || {
            self.initial
                .iter()
                .chain(&self.axioms)
                .map(|fact| &fact.formula)
                .chain(self.rounds().flat_map(Round::terms))
        };
        let plain_moves = moves().all(|next| !matches!(next.kind, MoveKind::Abstraction(_)));
        let no_comparisons = || {
            !others().any(|term| compares_variables(term, true) || compares_variables(term, false))
        };
        match (chooses(false) || elements, chooses(true)) {
            _ if !plain_moves => None,
            (false, false) => Some(MonadicClass::Plain),
            (true, false)
                if self.choices().is_empty()
                    && no_comparisons()
                    && !goals().any(|goal| compares_variables(goal, false)) =>
            {
                Some(MonadicClass::OnlyA)
            }
            (false, true)
                if no_comparisons() && !goals().any(|goal| compares_variables(goal, true)) =>
            {
                Some(MonadicClass::OnlyB)
            }
            _ => None,
        }
    }
}

fn quantifies_arithmetic(formula: &Term) -> bool {
    let mut found = false;
    formula.visit(|term| {
        if let Kind::Quant(Quantifier::Forall | Quantifier::Exists, _) = term.kind() {
            term.visit(|inner| {
                found |= matches!(inner.kind(), Kind::Op(_))
                    && !inner.sort().is_bool()
                    && !inner.free_vars().is_empty()
            });
        }
    });
    found
}
