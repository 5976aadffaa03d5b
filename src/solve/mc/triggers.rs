//! The terms at which a universal formula is worth instantiating, beyond the tracked ones.
//!
//! A trigger is a subterm with variables for arguments, and it matches the applications of the same
//! function, as in Detlefs, Nelson and Saxe, "Simplify: A Theorem Prover for Program Checking"
//! (2005). Its other arguments match anything, for they may turn out to be equal.

use rustc_hash::FxHashMap;

use super::limits::Precision;
use crate::logic::{Kind, Quantifier, Term, Var};

/// Functions are preferred, so that an instance brings few new terms: in a coarse abstraction, an
/// atom is a trigger only if it binds a variable that no function does.
pub fn triggers(universal: &Term, precision: Precision) -> Vec<&Term> {
    let (vars, body) = universal.under(Quantifier::Forall);
    let is_bound = |arg: &Term| arg.as_var().is_some_and(|var| vars.contains(var));
    let mut found = Vec::new();
    body.visit(|term| {
        let can_match = matches!(term.kind(), Kind::App(_) | Kind::Op(_) | Kind::Eq);
        if can_match && term.args().iter().any(is_bound) {
            found.push(term);
        }
    });
    let is_function = |term: &&Term| !precision.lists(term.sort());
    if precision == Precision::Coarse {
        let functions = found.iter().copied().filter(is_function);
        let covered: Vec<&Term> = functions.flat_map(Term::args).collect();
        let is_needed = |arg: &Term| is_bound(arg) && !covered.contains(&arg);
        found.retain(|term| is_function(term) || term.args().iter().any(is_needed));
    }
    found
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
