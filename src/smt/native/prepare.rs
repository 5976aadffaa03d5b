//! Brings formulas into the form that grounding takes: negation normal form, over uninterpreted
//! sorts alone, with no conditionals and with narrow quantifiers.
//!
//! What has finitely many cases is split into them: a conditional, an equivalence, and a variable
//! or an argument of a *bounded* sort, which is `bool` or an enumeration. All that is then left of
//! those sorts is their elements, which [`enumerations`](super::enumerations) encodes away. Each
//! split is an equivalence, so it serves under either polarity.

use rustc_hash::FxHashMap;

use super::enumerations::{has_value, specialized};
use super::limits::LIMITS;
use crate::logic::{Compiler, Junction, Kind, Literal, Polarity, Quantifier, Term, Var};

/// Prepares each shared subformula once, across all formulas.
#[derive(Default)]
pub struct Preparer {
    done: FxHashMap<(Term, Polarity), Term>,
    /// The work on the current formula.
    steps: usize,
}

impl Preparer {
    /// `None` if the formula has numbers or strings, or too many cases.
    pub fn prepare(&mut self, formula: &Term) -> Option<Term> {
        self.steps = 0;
        if !Compiler::accepts([formula]) {
            return None;
        }
        let prepared = self.formula(formula, Polarity::Positive)?;
        if prepared.size() >= LIMITS.prepared_size.most {
            LIMITS.prepared_size.reached();
            return None;
        }
        Some(prepared)
    }

    /// The prepared form of the formula, or of its negation.
    fn formula(&mut self, term: &Term, polarity: Polarity) -> Option<Term> {
        if let Some(result) = self.done.get(&(term.clone(), polarity)) {
            return Some(result.clone());
        }
        self.steps += 1;
        LIMITS.preparation.allows(self.steps).ok()?;
        let args = term.args();
        let result = match term.kind() {
            Kind::Literal(_) => term.with_polarity(polarity),
            Kind::Not => self.formula(&args[0], !polarity)?,
            Kind::And => self.junction(Junction::And, args, polarity)?,
            Kind::Or => self.junction(Junction::Or, args, polarity)?,
            Kind::Implies => {
                let premise = self.formula(&args[0], !polarity)?;
                let conclusion = self.formula(&args[1], polarity)?;
                Term::junction(Junction::Or.with_polarity(polarity), [premise, conclusion])
            }
            Kind::Ite => self.conditional(&args[0], [&args[1], &args[2]], polarity)?,
            Kind::Eq if args[0].sort().is_bool() => {
                self.conditional(&args[0], [&args[1], &args[1].not()], polarity)?
            }
            Kind::Quant(quantifier, vars) => {
                self.quantified(*quantifier, vars, &args[0], polarity)?
            }
            _ => self.atom(term, polarity)?,
        };
        self.done.insert((term.clone(), polarity), result.clone());
        Some(result)
    }

    fn junction(&mut self, junction: Junction, parts: &[Term], polarity: Polarity) -> Option<Term> {
        let parts = parts.iter().map(|part| self.formula(part, polarity));
        let parts: Vec<Term> = parts.collect::<Option<_>>()?;
        Some(Term::junction(junction.with_polarity(polarity), parts))
    }

    /// A variable of a bounded sort is expanded into a junction over its elements.
    fn quantified(
        &mut self,
        quantifier: Quantifier,
        vars: &[Var],
        body: &Term,
        polarity: Polarity,
    ) -> Option<Term> {
        let effective = quantifier.with_polarity(polarity);
        let bounded = |var: &Var| Some((var.clone(), Term::elements(&var.sort)?));
        let Some((var, elements)) = vars.iter().find_map(bounded) else {
            return Some(bind(effective, vars, &self.formula(body, polarity)?));
        };
        let mut cases = Vec::with_capacity(elements.len());
        for element in elements {
            let instance = body.substitute(&[(var.clone(), element)]);
            let rest = Term::quantify(quantifier, vars.iter().cloned(), instance);
            cases.push(self.formula(&rest, polarity)?);
        }
        Some(Term::junction(effective.junction(), cases))
    }

    /// `(~test | then) & (test | otherwise)`. Negating a conditional negates only its arms.
    fn conditional(
        &mut self,
        test: &Term,
        [then, otherwise]: [&Term; 2],
        polarity: Polarity,
    ) -> Option<Term> {
        let fails = self.formula(test, Polarity::Negative)?;
        let first = Term::or([fails, self.formula(then, polarity)?]);
        let holds = self.formula(test, Polarity::Positive)?;
        let second = Term::or([holds, self.formula(otherwise, polarity)?]);
        Some(Term::and([first, second]))
    }

    fn atom(&mut self, atom: &Term, polarity: Polarity) -> Option<Term> {
        // In `colour(X) = red`, the application has an encoding, and needs no split.
        let comparison = compared_with_element(atom);
        let outermost = comparison.map_or(atom, |(application, _)| application);
        if let Some(inner) = outermost.args().iter().find_map(splittable) {
            return self.split(atom, inner, polarity);
        }
        Some(match comparison {
            Some((application, Literal::Element(position))) => {
                let encoded = has_value(application, *position);
                encoded.with_polarity(polarity).nnf()
            }
            _ => specialized(atom).with_polarity(polarity),
        })
    }

    /// `p(t)` is the conjunction of `t = v -> p(v)` over the values `v` that `t` can have.
    fn split(&mut self, atom: &Term, inner: &Term, polarity: Polarity) -> Option<Term> {
        let at = |value: &Term| replaced(atom, inner, value);
        if let (Kind::Ite, [test, then, otherwise]) = (inner.kind(), inner.args()) {
            return self.conditional(test, [&at(then), &at(otherwise)], polarity);
        }
        let mut cases = Vec::new();
        for value in Term::elements(inner.sort())? {
            let differs = self.formula(&inner.equals(&value), Polarity::Negative)?;
            cases.push(Term::or([differs, self.formula(&at(&value), polarity)?]));
        }
        Some(Term::and(cases))
    }
}

/// Miniscoping: keeps out of a quantifier's scope what can stay out, so that its instances and
/// witnesses depend on less. Unlike [`Term::miniscope`], it moves the variables as one block.
fn bind(quantifier: Quantifier, vars: &[Var], body: &Term) -> Term {
    let distributive = quantifier.junction();
    if let parts @ [_, _, ..] = body.operands(distributive) {
        let bound = parts.iter().map(|part| bind(quantifier, vars, part));
        return Term::junction(distributive, bound);
    }
    let junction = distributive.dual();
    let parts = body.operands(junction).iter().cloned();
    let (inside, outside): (Vec<Term>, Vec<Term>) =
        parts.partition(|part| vars.iter().any(|var| part.has_free(var)));
    let bound = match inside.as_slice() {
        [only] if !outside.is_empty() => bind(quantifier, vars, only),
        _ => {
            let scope = Term::junction(junction, inside);
            Term::quantify(quantifier, vars.iter().cloned(), scope)
        }
    };
    Term::junction(junction, outside.into_iter().chain([bound]))
}

/// The sides of an equation between an application and a literal, in either order.
fn compared_with_element(atom: &Term) -> Option<(&Term, &Literal)> {
    let (Kind::Eq, [left, right]) = (atom.kind(), atom.args()) else {
        return None;
    };
    match (left.kind(), right.kind()) {
        (Kind::App(_), Kind::Literal(element)) => Some((left, element)),
        (Kind::Literal(element), Kind::App(_)) => Some((right, element)),
        _ => None,
    }
}

/// The first subterm that is a conditional, or is of a bounded sort and not an element.
fn splittable(term: &Term) -> Option<&Term> {
    match term.kind() {
        Kind::Literal(_) => None,
        Kind::Ite => Some(term),
        _ if term.sort().fixed_size().is_some() => Some(term),
        _ => term.args().iter().find_map(splittable),
    }
}

/// Replaces `old` where it stands under applications and equations alone.
fn replaced(term: &Term, old: &Term, new: &Term) -> Term {
    match term.kind() {
        _ if term == old => new.clone(),
        Kind::App(_) | Kind::Eq => term.map_args(|arg| replaced(arg, old, new)),
        _ => term.clone(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::examples::{exists, relation, terms};

    #[test]
    fn negation_goes_to_the_atoms_and_conditionals_leave_them() {
        let [x, a] = terms(["X", "a"]);
        let either = Term::ite(&relation("c", []), &x, &a);
        let formula = exists(&x, relation("p", [&either])).not();
        let prepared = Preparer::default().prepare(&formula).unwrap();
        assert_eq!(
            prepared.to_string(),
            "(~c | (forall X:node. ~p(X))) & (c | ~p(a))"
        );
    }
}
