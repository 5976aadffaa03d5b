//! Simplification that needs no solver, and keeps a formula's value in every structure.
//!
//! Conditionals are lifted out of the atoms, and the formula goes into negation normal form. Then
//! three textbook rules are applied from the leaves up, in turn with miniscoping: the one-point
//! rule, unit propagation within a junction, and a fixed order for the sides of an equation.

use super::{Junction, Kind, Polarity, Quantifier, Term, Var};

struct Limits {
    /// Each pass can enable more rules. After this many, the formula stays as it is.
    passes: usize,
}

const LIMITS: Limits = Limits { passes: 4 };

impl Term {
    /// In negation normal form, without conditionals, and with quantifiers as narrow and as few as
    /// is easy to see.
    pub fn simplified(&self) -> Term {
        let mut formula = self.without_conditionals().nnf();
        for _ in 0..LIMITS.passes {
            let next = formula.rewrite(simplify_root).miniscope();
            if std::mem::replace(&mut formula, next) == formula {
                break;
            }
        }
        formula
    }

    /// An equation with its sides in a fixed order: variables first, elements last.
    pub fn oriented(&self) -> Term {
        let rank = |side: &Term| {
            let is_element = matches!(side.kind(), Kind::Literal(_));
            (side.as_var().is_none(), is_element, side.clone())
        };
        match self.args() {
            [a, b] if *self.kind() == Kind::Eq && rank(b) < rank(a) => b.equals(a),
            _ => self.clone(),
        }
    }

    fn without_conditionals(&self) -> Term {
        self.rewrite(|term| {
            if term.sort().is_bool() && !term.is_connective() {
                term.lift_conditionals()
            } else {
                term
            }
        })
    }

    /// Turns the atom `p(a if c else b)` into `p(a) if c else p(b)`.
    fn lift_conditionals(&self) -> Term {
        // One that depends on a quantifier inside the atom cannot leave it.
        let is_liftable = |term: &Term| {
            *term.kind() == Kind::Ite
                && !term.sort().is_bool()
                && term.free_vars().iter().all(|var| self.has_free(var))
        };
        let mut found = None;
        self.visit(|term| found = found.or(is_liftable(term).then_some(term)));
        let Some(conditional) = found else {
            return self.clone();
        };
        let [then, otherwise] = [1, 2].map(|arm| {
            let case = self.with_part(conditional, &conditional.args()[arm]);
            case.without_conditionals()
        });
        Term::ite(&conditional.args()[0], &then, &otherwise)
    }

    /// Replaces a subterm wherever its variables have the meaning that they have here.
    pub fn with_part(&self, old: &Term, new: &Term) -> Term {
        let is_captured = |var: &Var| old.has_free(var) || new.has_free(var);
        match self.kind() {
            _ if self == old => new.clone(),
            _ if self.size() <= old.size() => self.clone(),
            Kind::Quant(_, vars) if vars.iter().any(is_captured) => self.clone(),
            _ => self.map_args(|arg| arg.with_part(old, new)),
        }
    }

    /// `X` and `t`, if this is the equation `X = t` with this polarity, for one of `vars` that does
    /// not occur in `t`.
    pub fn solved(&self, polarity: Polarity, vars: &[Var]) -> Option<(Var, Term)> {
        let (sign, atom) = self.unsigned();
        let (Kind::Eq, [a, b]) = (atom.kind(), atom.args()) else {
            return None;
        };
        if sign != polarity.is_positive() {
            return None;
        }
        [(a, b), (b, a)].into_iter().find_map(|(side, value)| {
            let var = side.as_var()?;
            (vars.contains(var) && !value.has_free(var)).then(|| (var.clone(), value.clone()))
        })
    }
}

fn simplify_root(term: Term) -> Term {
    match term.kind() {
        Kind::Quant(quantifier, vars) => one_point(*quantifier, vars, &term.args()[0]),
        Kind::And => propagate_literals(Junction::And, &term),
        Kind::Or => propagate_literals(Junction::Or, &term),
        Kind::Eq => term.oriented(),
        _ => term,
    }
}

/// The one-point rule: `exists X. X = t & p(X)` and `forall X. X ~= t | p(X)` are both `p(t)`.
fn one_point(quantifier: Quantifier, vars: &[Var], body: &Term) -> Term {
    let polarity = match quantifier {
        Quantifier::Exists => Polarity::Positive,
        Quantifier::Forall => Polarity::Negative,
    };
    let parts = body.operands(quantifier.junction().dual());
    match parts.iter().find_map(|part| part.solved(polarity, vars)) {
        Some(binding) => one_point(quantifier, vars, &body.substitute(&[binding]).nnf()),
        None => Term::quantify(quantifier, vars.iter().cloned(), body.clone()),
    }
}

/// Within a conjunction each literal is true for the other parts, and within a disjunction false.
fn propagate_literals(junction: Junction, formula: &Term) -> Term {
    let is_literal = |part: &Term| !part.unsigned().1.is_connective();
    let literals = formula.args().iter().filter(|part| is_literal(part));
    let literals: Vec<(bool, &Term)> = literals.map(Term::unsigned).collect();
    formula.map_args(|part| {
        if is_literal(part) {
            return part.clone();
        }
        literals.iter().fold(part.clone(), |part, (sign, atom)| {
            part.with_part(atom, &Term::bool(*sign == junction.unit()))
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::examples::{exists, relation, terms};

    /// The one-point rule puts `a` for `X`. The literal `p(a)` then falsifies `~p(a)` beside it.
    #[test]
    fn one_rule_enables_the_next() {
        let [x, a] = terms(["X", "a"]);
        let rule = relation("p", [&x]).implies(&relation("q", [&x]));
        let formula = exists(&x, Term::and([x.equals(&a), relation("p", [&a]), rule]));
        assert_eq!(formula.simplified().to_string(), "p(a) & q(a)");
    }
}
