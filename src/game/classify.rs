//! The fragment that a game falls in.
//!
//! Safety is undecidable even for monadic games (the paper's Theorem 4), but Section 4 names
//! classes of them that are decidable. The tests here are syntactic, and follow the premises of its
//! theorems.

use std::fmt;

use super::{Game, Input, Role, Round, Stratification};
use crate::logic::{Kind, Polarity, Sort, Symbol, Term};

/// The first of these that fits a game's formulas.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fragment {
    /// No symbol takes more than one argument of an unbounded sort, and none yields such an element
    /// from one.
    Monadic(Option<MonadicClass>),
    /// No alternation of quantifiers, and no function into an unbounded sort.
    Universal,
    /// Quantifiers alternate, or functions make elements, but without a cycle.
    Stratified,
    /// A solver may not answer.
    Other,
}

/// The monadic games that the paper decides.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MonadicClass {
    /// Every sort is bounded.
    Finite,
    /// No player chooses a relation (Theorem 5).
    Plain,
    /// Only A chooses relations, and no formula tells two variables apart (Theorem 6).
    OnlyA,
    /// Only B chooses relations, and no invariant equates two variables (Theorem 7).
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

fn is_unbounded(sort: &Sort) -> bool {
    sort.fixed_size().is_none()
}

/// Arguments of bounded sorts do not count, since they can be spelt into the symbol's name.
fn unbounded_arity(symbol: &Symbol) -> usize {
    symbol.domain().iter().filter(|s| is_unbounded(s)).count()
}

fn is_monadic(symbol: &Symbol) -> bool {
    unbounded_arity(symbol) + usize::from(is_unbounded(symbol.range())) <= 1
}

/// Whether the formula has an equation `X = Y` of an unbounded sort with this polarity.
fn compares_variables(formula: &Term, wanted: Polarity) -> bool {
    fn search(term: &Term, polarity: Polarity, wanted: Polarity) -> bool {
        let is_variable = |arg: &Term| arg.as_var().is_some() && is_unbounded(arg.sort());
        let mut args = term.args().iter();
        match term.kind() {
            Kind::Eq if term.args().iter().all(is_variable) => polarity == wanted,
            Kind::Not => args.any(|arg| search(arg, !polarity, wanted)),
            _ => args.any(|arg| search(arg, polarity, wanted)),
        }
    }
    search(&formula.nnf(), Polarity::Positive, wanted)
}

impl Game {
    /// Whether it is finite, or in one of the paper's decidable monadic classes (section 4).
    pub fn is_decidable(&self) -> bool {
        !self.has_theories() && self.has_monadic_symbols() && self.monadic_class().is_some()
    }

    fn has_theories(&self) -> bool {
        Term::sorts_of(self.terms())
            .iter()
            .any(Sort::is_interpreted)
    }

    fn has_monadic_symbols(&self) -> bool {
        let used = Term::symbols_of(self.terms());
        self.globals().chain(&used).all(is_monadic)
    }

    /// A monadic game that has a class is decidable.
    pub fn fragment(&self) -> Fragment {
        let has_theories = self.has_theories();
        if !has_theories && self.has_monadic_symbols() {
            return Fragment::Monadic(self.monadic_class());
        }
        let stratification = Stratification::of(self);
        if stratification.cycle().is_some()
            || (has_theories && self.terms().any(quantifies_arithmetic))
        {
            Fragment::Other
        } else if stratification.arcs().next().is_none() && !has_theories {
            Fragment::Universal
        } else {
            Fragment::Stratified
        }
    }

    fn monadic_class(&self) -> Option<MonadicClass> {
        if !Term::sorts_of(self.terms()).iter().any(is_unbounded) {
            return Some(MonadicClass::Finite);
        }
        if self.has_abstraction() {
            return None;
        }
        let inputs = self.rounds().flat_map(Round::inputs);
        let (of_b, of_a): (Vec<&Input>, Vec<&Input>) = inputs
            .filter(|input| matches!(input.role, Role::Entries(_)))
            .filter(|input| unbounded_arity(&input.symbol) > 0)
            .partition(|input| input.hole().is_some());
        // An element that A picks is an input too: it stands for a relation that holds of it alone.
        let mut picked = self.rounds().flat_map(Round::picked);
        let a_chooses = !of_a.is_empty() || picked.any(|symbol| is_unbounded(symbol.range()));
        let b_chooses = !of_b.is_empty();
        match (a_chooses, b_chooses) {
            (false, false) => Some(MonadicClass::Plain),
            (true, false) if self.choices().is_empty() && self.avoids(Polarity::Negative) => {
                Some(MonadicClass::OnlyA)
            }
            (false, true) if self.avoids(Polarity::Positive) => Some(MonadicClass::OnlyB),
            _ => None,
        }
    }

    /// The two premises of Theorems 6 and 7: no invariant compares variables with this polarity,
    /// and nothing else compares them at all.
    fn avoids(&self, polarity: Polarity) -> bool {
        let facts = self.initial.iter().chain(&self.axioms);
        let mut others = facts
            .map(|fact| &fact.formula)
            .chain(self.rounds().flat_map(Round::terms));
        let mut goals = self.goals().map(|claim| &claim.fact.formula);
        !others
            .any(|term| compares_variables(term, polarity) || compares_variables(term, !polarity))
            && !goals.any(|goal| compares_variables(goal, polarity))
    }
}

/// Whether a quantified formula computes with a variable. Comparing is no computing.
fn quantifies_arithmetic(formula: &Term) -> bool {
    let computes = |term: &Term| {
        matches!(term.kind(), Kind::Op(_)) && !term.sort().is_bool() && !term.free_vars().is_empty()
    };
    let mut found = false;
    formula.visit(|term| {
        if let Kind::Quant(..) = term.kind() {
            term.visit(|inner| found |= computes(inner));
        }
    });
    found
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::game::testing::game_of;

    fn fragment_with(invariant: &str) -> Fragment {
        let text = format!(
            "type t
            relation p(X:t)
            export action step = {{ p(X) := * }}
            invariant {invariant}"
        );
        game_of(&text).fragment()
    }

    #[test]
    fn a_disequality_in_the_invariant_leaves_the_decidable_class() {
        let at_most_one = fragment_with("p(X) & p(Y) -> X = Y");
        assert_eq!(at_most_one, Fragment::Monadic(Some(MonadicClass::OnlyA)));
        let at_least_two = fragment_with("exists X, Y. p(X) & p(Y) & X ~= Y");
        assert_eq!(at_least_two, Fragment::Monadic(None));
    }
}
