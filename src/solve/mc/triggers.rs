//! The terms at which a universal formula is worth instantiating, beyond the tracked ones.
//!
//! A trigger is a subterm with variables for arguments, and it matches the applications of the same
//! function, as in Detlefs, Nelson and Saxe, "Simplify: A Theorem Prover for Program Checking"
//! (2005). Its other arguments match anything, for they may turn out to be equal.

use rustc_hash::FxHashMap;

use super::limits::Precision;
use crate::logic::{Kind, Quantifier, Term, Var};

/// The kinds of triggers, from those that match the fewest terms to those that match the most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Function,
    Relation,
    Equation,
}

/// A subterm is a trigger if it binds a variable that none of a lower [`Rank`] does. For a fine
/// abstraction, relations rank with functions.
pub fn triggers(universal: &Term, precision: Precision) -> Vec<&Term> {
    let (vars, body) = universal.under(Quantifier::Forall);
    let mut ranked = Vec::new();
    body.visit(|term| match term.kind() {
        Kind::Eq => ranked.push((Rank::Equation, term)),
        Kind::App(_) | Kind::Op(_)
            if precision == Precision::Coarse && precision.lists(term.sort()) =>
        {
            ranked.push((Rank::Relation, term))
        }
        Kind::App(_) | Kind::Op(_) => ranked.push((Rank::Function, term)),
        _ => {}
    });
    let binds = |term: &Term, var| term.args().iter().any(|arg| arg.as_var() == Some(var));
    let best = |var| {
        let binding = ranked.iter().filter(|(_, term)| binds(term, var));
        Some((var, binding.map(|&(rank, _)| rank).min()?))
    };
    let best: Vec<(&Var, Rank)> = vars.iter().filter_map(best).collect();
    ranked.retain(|&(rank, term)| {
        best.iter()
            .any(|&(var, best)| best == rank && binds(term, var))
    });
    ranked.into_iter().map(|(_, term)| term).collect()
}

/// The arguments of ground terms, by what is applied to them.
pub struct Ground(FxHashMap<Kind, Vec<Vec<Term>>>);

impl Ground {
    pub fn of<'t>(terms: impl Iterator<Item = &'t Term>) -> Self {
        let mut ground: FxHashMap<Kind, Vec<Vec<Term>>> = FxHashMap::default();
        for term in terms {
            let tuples = ground.entry(term.kind().clone()).or_default();
            tuples.push(term.args().to_vec());
            if *term.kind() == Kind::Eq {
                tuples.push(term.args().iter().rev().cloned().collect());
            }
        }
        Self(ground)
    }

    /// For each match, the term of each variable that it binds.
    pub fn matches(&self, trigger: &Term, vars: &[Var]) -> Vec<Vec<Option<&Term>>> {
        let patterns = trigger.args();
        let has_sorts = |args: &&Vec<Term>| {
            args.iter()
                .map(Term::sort)
                .eq(patterns.iter().map(Term::sort))
        };
        let place = |var| patterns.iter().position(|arg| arg.as_var() == Some(var));
        let places: Vec<Option<usize>> = vars.iter().map(place).collect();
        let tuples = self.0.get(trigger.kind()).into_iter().flatten();
        tuples
            .filter(has_sorts)
            .map(|args| places.iter().map(|&place| args.get(place?)).collect())
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::game::testing::game_of;

    #[test]
    fn a_function_is_preferred_to_a_relation_and_binds_its_arguments() {
        let game = game_of(
            "type t
            individual a:t, b:t
            function f(X:t, Y:t) : t
            relation r(X:t, Y:t)
            axiom forall X, Y. r(X, a) | f(X, a) = f(Y, a)
            axiom f(b, b) = a",
        );
        let (universal, fact) = (&game.axioms[0].formula, &game.axioms[1].formula);
        let [trigger, _] = triggers(universal, Precision::Coarse)[..] else {
            panic!("there are two functions");
        };
        let ground = Ground::of(fact.args().iter());
        let bound = ground.matches(trigger, universal.under(Quantifier::Forall).0);
        assert_eq!(format!("{bound:?}"), "[[Some(b), None]]");
    }
}
