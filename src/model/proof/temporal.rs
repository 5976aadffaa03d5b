//! The tactics `tempcase` and `tempind`, which rewrite a goal of the form
//! `forall X. premise -> globally p(X)`.
//!
//! Both are from McMillan, "Circular Compositional Reasoning about Liveness", CHARME 1999. A case
//! split proves `p` only for the states in which some terms have given values, for all values.
//! Induction on time proves it only for the values at which it fails first, if it ever does, so the
//! proof may use that all others have held until then.
//!
//! The variables of the cases must be new: see [`Sequent::namings`](super::Sequent::namings).

use super::verbatim::{self, quantify};
use crate::logic::{Kind, Occurrence, Quantifier, Temporal, Term, Var};

/// Whether `has` finds something in the scope of a temporal operator of the term.
pub fn is_carried(term: &Term, has: impl Fn(&Term) -> bool) -> bool {
    let mut found = false;
    term.visit(|part| found |= part.as_temporal().is_some() && has(part));
    found
}

/// The variables of the cases, and `body` in one case.
fn in_case(body: &Term, cases: &[(Var, Term)]) -> (Vec<Var>, Term) {
    let equations = cases
        .iter()
        .map(|(var, value)| verbatim::equals(&var.term(), value));
    let formula = match cases {
        [] => body.clone(),
        _ => verbatim::implies(&verbatim::and(equations), body),
    };
    (cases.iter().map(|(var, _)| var.clone()).collect(), formula)
}

/// A formula that implies the goal, which is returned as it is if it has another form.
pub fn by_cases(goal: &Term, cases: &[(Var, Term)]) -> Term {
    match (goal.kind(), goal.args(), goal.as_temporal()) {
        (Kind::Quant(Quantifier::Forall, _), ..) => {
            verbatim::map_args(goal, |body| by_cases(body, cases))
        }
        (Kind::Implies, [premise, rest], _) => verbatim::implies(premise, &by_cases(rest, cases)),
        (.., Some(Temporal::Globally(body))) => {
            let (vars, body) = in_case(body, cases);
            quantify(Quantifier::Forall, &vars, &body.globally())
        }
        _ => goal.clone(),
    }
}

/// The same for induction on time.
pub fn by_induction(goal: &Term, cases: &[(Var, Term)]) -> Term {
    induction(goal, cases, Vec::new())
}

/// `vars` are universal variables that have been moved this far in.
fn induction(goal: &Term, cases: &[(Var, Term)], mut vars: Vec<Var>) -> Term {
    match (goal.kind(), goal.args(), goal.as_temporal()) {
        (Kind::Quant(Quantifier::Forall, more), [body], _) => {
            vars.retain(|var| !more.contains(var));
            vars.extend_from_slice(more);
            induction(body, cases, vars)
        }
        (Kind::Implies, [premise, rest], _) => {
            let (outer, inner): (Vec<Var>, _) =
                vars.into_iter().partition(|var| premise.has_free(var));
            let implication = verbatim::implies(premise, &induction(rest, cases, inner));
            quantify(Quantifier::Forall, &outer, &implication)
        }
        (.., Some(Temporal::Globally(body))) if !vars.is_empty() || !cases.is_empty() => {
            let some_fails = verbatim::not(&quantify(Quantifier::Forall, &vars, body));
            let (more, body) = in_case(body, cases);
            let is_not_first = body.when(Occurrence::Next, &some_fails);
            vars.extend(more);
            quantify(
                Quantifier::Forall,
                &vars,
                &verbatim::or([body.globally(), is_not_first]),
            )
        }
        _ => quantify(Quantifier::Forall, &vars, goal),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::{Sort, SortKind, Symbol};

    #[test]
    fn only_the_first_failure_must_be_ruled_out() {
        let t = Sort::new("t", SortKind::Uninterpreted);
        let [x, y] = ["X", "Y"].map(|name| [Var::new(name, t.clone())]);
        let p = Symbol::new("p", vec![t.clone()], Sort::bool()).at(&x);
        let goal = quantify(Quantifier::Forall, &x, &p.globally());
        let cases = [(y[0].clone(), Symbol::constant("c", t).at(&[]))];
        assert_eq!(
            verbatim::text(&by_cases(&goal, &cases)),
            "forall X:t, Y:t. globally (Y = c -> p(X))"
        );
        assert_eq!(
            verbatim::text(&by_induction(&goal, &[])),
            "forall X:t. (globally p(X)) | (p(X) whennext (~(forall X:t. p(X))))"
        );
    }
}
