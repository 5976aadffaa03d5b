//! Simplification that needs no solver, and keeps a formula's value in every structure.

use super::{Junction, Kind, Polarity, Quantifier, Term, Var};

impl Term {
    /// In negation normal form, without conditionals, and with quantifiers as narrow and as few as is easy to see.
    pub fn simplified(&self) -> Term {
        let mut formula = self.without_conditionals().nnf();
        for _ in 0..4 {
            let next = formula.rewrite(|term| match term.kind() {
                Kind::Quant(quantifier, vars) => one_point(*quantifier, vars, &term.args()[0]),
                Kind::And | Kind::Or => absorbed(&term),
                Kind::Eq => term.oriented(),
                _ => term,
            });
            if std::mem::replace(&mut formula, next.miniscope()) == formula {
                break;
            }
        }
        formula
    }

    /// An equation with its sides in a fixed order: variables first, elements last.
    pub fn oriented(&self) -> Term {
        let rank = |side: &Term| {
            (
                side.as_var().is_none(),
                matches!(side.kind(), Kind::Literal(_)),
                side.clone(),
            )
        };
        match self.args() {
            [a, b] if *self.kind() == Kind::Eq && rank(b) < rank(a) => b.equals(a),
            _ => self.clone(),
        }
    }

    fn without_conditionals(&self) -> Term {
        self.rewrite(|term| {
            if term.sort().is_bool() && !term.is_connective() {
                term.split_conditionals()
            } else {
                term
            }
        })
    }

    fn split_conditionals(&self) -> Term {
        let mut found = None;
        self.visit(|term| {
            found = found.or((*term.kind() == Kind::Ite
                && !term.sort().is_bool()
                && term.free_vars().iter().all(|var| self.has_free(var)))
            .then_some(term))
        });
        let Some(conditional) = found.filter(|_| !self.has_quantifier() || !self.is_connective())
        else {
            return self.clone();
        };
        let [then, otherwise] = [1, 2].map(|arm| {
            self.with_part(conditional, &conditional.args()[arm])
                .without_conditionals()
        });
        Term::ite(&conditional.args()[0], &then, &otherwise)
    }

    /// Replaces a subterm wherever its variables have the meaning that they have here.
    pub fn with_part(&self, old: &Term, new: &Term) -> Term {
        match self.kind() {
            _ if self == old => new.clone(),
            _ if self.size() <= old.size() => self.clone(),
            Kind::Quant(_, vars)
                if vars
                    .iter()
                    .any(|var| old.has_free(var) || new.has_free(var)) =>
            {
                self.clone()
            }
            _ => self.map_args(|arg| arg.with_part(old, new)),
        }
    }

    /// If this is the equation `X = t` (or, unless `positive`, its negation) for one of `vars`: `X` and `t`.
    pub fn solved(&self, polarity: Polarity, vars: &[Var]) -> Option<(Var, Term)> {
        let (sign, atom) = self.unsigned();
        let ([a, b], true) = (
            atom.args(),
            sign == polarity.is_positive() && *atom.kind() == Kind::Eq,
        ) else {
            return None;
        };
        let solves = |(side, value): (&Term, &Term)| {
            Some((
                side.as_var()
                    .filter(|var| vars.contains(var) && !value.has_free(var))?
                    .clone(),
                value.clone(),
            ))
        };
        [(a, b), (b, a)].into_iter().find_map(solves)
    }
}

/// `exists X. X = t & p(X)` is `p(t)`, and `exists X. X = t` is true.
fn one_point(quantifier: Quantifier, vars: &[Var], body: &Term) -> Term {
    let exists = quantifier == Quantifier::Exists;
    match body
        .operands(Junction::with_unit(exists))
        .iter()
        .find_map(|part| {
            part.solved(
                if exists {
                    Polarity::Positive
                } else {
                    Polarity::Negative
                },
                vars,
            )
        }) {
        Some(binding) => one_point(quantifier, vars, &body.substitute(&[binding]).nnf()),
        None => Term::quantify(quantifier, vars.iter().cloned(), body.clone()),
    }
}

/// Within a conjunction each literal is true for the other parts, and within a disjunction it is false.
fn absorbed(junction: &Term) -> Term {
    let all = *junction.kind() == Kind::And;
    let literals: Vec<(bool, &Term)> = junction
        .args()
        .iter()
        .map(Term::unsigned)
        .filter(|(_, atom)| !atom.is_connective())
        .collect();
    junction.map_args(|part| match part.unsigned().1.is_connective() {
        true => literals.iter().fold(part.clone(), |part, (sign, atom)| {
            part.with_part(atom, &Term::bool(*sign == all))
        }),
        false => part.clone(),
    })
}
