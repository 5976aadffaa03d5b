//! Equivalent forms of a formula that are easier to read.
//!
//! The engines work on clauses over numbered variables. A person would write `a & b -> c` for
//! `~a | ~b | c`, say a common premise once, and name a variable after its sort.

use crate::logic::{Kind, Op, Quantifier, Sort, Term, Var};

/// With implications for clauses, and what several clauses share said once.
pub fn readable(formula: &Term) -> Term {
    let args = formula.args();
    match formula.kind() {
        Kind::And => readable_conjunction(args),
        Kind::Or => match with_at_most(args) {
            Some(shorter) => readable(&shorter),
            None => implication(args),
        },
        Kind::Not if *args[0].kind() == Kind::Op(Op::Lt) => {
            let swapped = args[0].args().iter().rev().cloned().collect();
            Term::op(Op::Le, swapped, Sort::bool())
        }
        Kind::Quant(..) => formula.map_args(readable),
        _ => formula.clone(),
    }
}

/// Factors out the most frequent literal: `(l | a) & (l | b)` becomes `l | (a & b)`.
fn readable_conjunction(clauses: &[Term]) -> Term {
    let has = |clause: &Term, literal: &Term| outer_literals(clause).any(|own| own == literal);
    let count = |literal: &&Term| clauses.iter().filter(|own| has(own, literal)).count();
    let most_frequent = clauses.iter().flat_map(outer_literals).max_by_key(count);
    let Some(shared) = most_frequent.filter(|literal| count(literal) > 1) else {
        return with_equivalences(clauses.iter().map(readable).collect());
    };
    let (sharing, others): (Vec<&Term>, Vec<&Term>) =
        clauses.iter().partition(|clause| has(clause, shared));
    let remainders = sharing.into_iter().map(|clause| without(clause, shared));
    let factored = Term::or([shared.clone(), Term::and(remainders)]);
    let others = Term::and(others.into_iter().cloned());
    Term::and([readable(&factored), readable(&others)])
}

/// The literals of a clause that mention none of its bound variables, and so can be moved out of
/// it.
fn outer_literals(clause: &Term) -> impl Iterator<Item = &Term> {
    let (_, body) = clause.under(Quantifier::Forall);
    let is_outer = |literal: &&Term| literal.free_vars().iter().all(|var| clause.has_free(var));
    body.disjuncts().iter().filter(is_outer)
}

fn without(clause: &Term, literal: &Term) -> Term {
    let (vars, body) = clause.under(Quantifier::Forall);
    let rest = body.disjuncts().iter().filter(|own| *own != literal);
    Term::forall(vars.iter().cloned(), Term::or(rest.cloned()))
}

/// A disjunction with its negative parts as premises. If all are negative, the disequalities stay
/// as the conclusion.
fn implication(disjuncts: &[Term]) -> Term {
    let has_positive = disjuncts.iter().any(|part| part.unsigned().0);
    let is_premise = |part: &&Term| {
        let (is_positive, atom) = part.unsigned();
        !is_positive && (has_positive || *atom.kind() != Kind::Eq)
    };
    let (premises, conclusions): (Vec<&Term>, Vec<&Term>) = disjuncts.iter().partition(is_premise);
    let premise = Term::and(premises.into_iter().map(Term::not));
    let conclusion = Term::or(conclusions.into_iter().map(readable));
    match (conclusion.kind(), conclusion.args()) {
        (Kind::Implies, [inner, last]) => Term::and([premise, inner.clone()]).implies(last),
        _ => premise.implies(&conclusion),
    }
}

/// The disjunction with `a <= b` in place of `a < b` and `a = b`, if it has such.
fn with_at_most(disjuncts: &[Term]) -> Option<Term> {
    let equates_sides = |equal: &Term, less: &Term| {
        *equal.kind() == Kind::Eq && less.args().iter().all(|side| equal.args().contains(side))
    };
    let mut comparisons = disjuncts
        .iter()
        .filter(|part| *part.kind() == Kind::Op(Op::Lt));
    let (less, equal) = comparisons.find_map(|less| {
        let equal = disjuncts.iter().find(|part| equates_sides(part, less))?;
        Some((less, equal))
    })?;
    let at_most = Term::op(Op::Le, less.args().to_vec(), Sort::bool());
    let kept = disjuncts.iter().filter(|part| *part != equal);
    let replaced = kept.map(|part| if part == less { &at_most } else { part });
    Some(Term::or(replaced.cloned()))
}

/// The conjunction with `a <-> b` in place of `a -> b` and `b -> a`.
fn with_equivalences(mut conjuncts: Vec<Term>) -> Term {
    let mut joined = Vec::new();
    while !conjuncts.is_empty() {
        let mut part = conjuncts.remove(0);
        if let (Kind::Implies, [a, b]) = (part.kind(), part.args()) {
            let converse = b.implies(a);
            if let Some(position) = conjuncts.iter().position(|other| *other == converse) {
                part = conjuncts.remove(position).args()[1].equals(b);
            }
        }
        joined.push(part);
    }
    Term::and(joined)
}

/// Names each bound variable by its sort, apart from those that are `taken`. Where one quantifier
/// binds several with the same initial, all of them get numbers.
pub fn renamed(formula: &Term, taken: &[Var]) -> Term {
    let Kind::Quant(quantifier, vars) = formula.kind() else {
        return formula.map_args(|arg| renamed(arg, taken));
    };
    let body = &formula.args()[0];
    let used = body.free_vars().iter().filter(|var| vars.contains(var));
    let old: Vec<Var> = used.cloned().collect();
    let stems: Vec<Var> = old.iter().map(|var| Var::named_for(&var.sort)).collect();
    let mut in_scope = taken.to_vec();
    for stem in &stems {
        let is_shared = stems.iter().filter(|own| own.name == stem.name).count() > 1;
        let is_taken = |name: &str| {
            (is_shared && *name == *stem.name) || in_scope.iter().any(|var| *var.name == *name)
        };
        in_scope.push(stem.fresh(is_taken));
    }
    let new = &in_scope[taken.len()..];
    let body = body.instantiate(&old, &new.iter().map(Var::term).collect::<Vec<_>>());
    Term::quantify(*quantifier, new.iter().cloned(), renamed(&body, &in_scope))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::Symbol;

    #[test]
    fn clauses_become_implications_with_their_common_premise_said_once() {
        let [a, b, c] = ["a", "b", "c"].map(|name| Symbol::constant(name, Sort::bool()).at(&[]));
        let clauses = Term::and([
            Term::or([a.not(), b.not(), c.clone()]),
            Term::or([a.not(), c.not(), b]),
        ]);
        assert_eq!(readable(&clauses).to_string(), "a -> (b <-> c)");
    }
}
