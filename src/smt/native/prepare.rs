//! Brings formulas into the form that grounding takes: negation normal form over uninterpreted sorts alone.
//!
//! An argument of a bounded sort becomes part of its symbol's name. A function into an enumeration becomes a row of
//! relations, and its value is the first whose relation holds, so that no axiom is needed.

use rustc_hash::FxHashMap;

use crate::logic::{
    Compiler, Junction, Kind, Literal, Quantifier, Sort, Structure, Symbol, Term, Var,
};

/// Splitting on conditionals and bounded variables can take exponential work, and then Z3 is the better choice.
const MOST_STEPS: usize = 200_000;
const LARGEST_TREE: usize = 2_000_000;

#[derive(Default)]
pub struct Preparer {
    done: FxHashMap<(Term, bool), Term>,
    steps: usize,
}

impl Preparer {
    pub fn prepare(&mut self, formula: &Term) -> Option<Term> {
        self.steps = 0;
        Compiler::accepts([formula])
            .then(|| self.formula(formula, true))?
            .filter(|prepared| prepared.size() < LARGEST_TREE)
    }

    fn formula(&mut self, term: &Term, positive: bool) -> Option<Term> {
        if let Some(result) = self.done.get(&(term.clone(), positive)) {
            return Some(result.clone());
        }
        self.steps += 1;
        if self.steps > MOST_STEPS {
            return None;
        }
        let args = term.args();
        let result = match term.kind() {
            Kind::Literal(_) => term.signed(positive),
            Kind::Not => self.formula(&args[0], !positive)?,
            Kind::And | Kind::Or => {
                let parts: Option<Vec<Term>> =
                    args.iter().map(|arg| self.formula(arg, positive)).collect();
                Term::junction(
                    Junction::with_unit((*term.kind() == Kind::And) == positive),
                    parts?,
                )
            }
            Kind::Implies => Term::junction(
                Junction::with_unit(!positive),
                [
                    self.formula(&args[0], !positive)?,
                    self.formula(&args[1], positive)?,
                ],
            ),
            Kind::Ite => self.cases(&args[0], [&args[1], &args[2]], positive)?,
            Kind::Eq if args[0].sort().is_bool() => {
                self.cases(&args[0], [&args[1], &args[1].not()], positive)?
            }
            Kind::Quant(quantifier, vars) => {
                let quantifier = if positive {
                    *quantifier
                } else {
                    quantifier.dual()
                };
                match vars
                    .iter()
                    .find_map(|var| Some((var, Term::elements(&var.sort)?)))
                {
                    Some((var, elements)) => {
                        let Kind::Quant(own, _) = term.kind() else {
                            return None;
                        };
                        let instance = |value| {
                            Term::quantify(
                                *own,
                                vars.iter().cloned(),
                                args[0].substitute(&[(var.clone(), value)]),
                            )
                        };
                        let parts: Option<Vec<Term>> = elements
                            .into_iter()
                            .map(|value| self.formula(&instance(value), positive))
                            .collect();
                        Term::junction(
                            Junction::with_unit(quantifier == Quantifier::Forall),
                            parts?,
                        )
                    }
                    None => bind(quantifier, vars, &self.formula(&args[0], positive)?),
                }
            }
            _ => self.atom(term, positive)?,
        };
        self.done.insert((term.clone(), positive), result.clone());
        Some(result)
    }

    fn cases(
        &mut self,
        test: &Term,
        [then, otherwise]: [&Term; 2],
        positive: bool,
    ) -> Option<Term> {
        let first = Term::or([self.formula(test, false)?, self.formula(then, positive)?]);
        Some(Term::and([
            first,
            Term::or([
                self.formula(test, true)?,
                self.formula(otherwise, positive)?,
            ]),
        ]))
    }

    fn atom(&mut self, atom: &Term, positive: bool) -> Option<Term> {
        // An enumeration's value that is compared with an element is an atom already.
        let compared = match atom.args() {
            [a, b] if *atom.kind() == Kind::Eq => {
                [(a, b), (b, a)].into_iter().find(|(value, other)| {
                    value.head().is_some() && matches!(other.kind(), Kind::Literal(_))
                })
            }
            _ => None,
        };
        let Some(inner) = compared
            .map_or(atom, |(value, _)| value)
            .args()
            .iter()
            .find_map(splittable)
        else {
            return Some(
                match compared.map(|(value, element)| (value, element.kind())) {
                    Some((value, Kind::Literal(Literal::Element(position)))) => {
                        has_value(value, *position).signed(positive).nnf()
                    }
                    _ => specialized(atom).signed(positive),
                },
            );
        };
        let with = |value: &Term| replaced(atom, inner, value);
        match inner.kind() {
            Kind::Ite => self.cases(
                &inner.args()[0],
                [&with(&inner.args()[1]), &with(&inner.args()[2])],
                positive,
            ),
            _ => {
                let case = |value: &Term| {
                    Some(Term::or([
                        self.formula(&inner.equals(value), false)?,
                        self.formula(&with(value), positive)?,
                    ]))
                };
                Some(Term::and(
                    Term::elements(inner.sort())?
                        .iter()
                        .map(case)
                        .collect::<Option<Vec<_>>>()?,
                ))
            }
        }
    }
}

/// Keeps out of a quantifier's scope what can stay out, so that its instances and witnesses depend on less.
fn bind(quantifier: Quantifier, vars: &[Var], body: &Term) -> Term {
    let universal = quantifier == Quantifier::Forall;
    if let parts @ [_, _, ..] = body.operands(Junction::with_unit(universal)) {
        return Term::junction(
            Junction::with_unit(universal),
            parts.iter().map(|part| bind(quantifier, vars, part)),
        );
    }
    let (inside, outside): (Vec<Term>, Vec<Term>) = body
        .operands(Junction::with_unit(!universal))
        .iter()
        .cloned()
        .partition(|part| vars.iter().any(|var| part.has_free(var)));
    let bound = match inside.as_slice() {
        [only] if !outside.is_empty() => bind(quantifier, vars, only),
        _ => Term::quantify(
            quantifier,
            vars.iter().cloned(),
            Term::junction(Junction::with_unit(!universal), inside),
        ),
    };
    Term::junction(
        Junction::with_unit(!universal),
        outside.into_iter().chain([bound]),
    )
}

/// A conditional, or a term of a bounded sort other than an element.
fn splittable(term: &Term) -> Option<&Term> {
    match term.kind() {
        Kind::Literal(_) => None,
        Kind::Ite => Some(term),
        _ if term.sort().fixed_size().is_some() => Some(term),
        _ => term.args().iter().find_map(splittable),
    }
}

fn replaced(term: &Term, old: &Term, new: &Term) -> Term {
    match term.kind() {
        _ if term == old => new.clone(),
        Kind::App(_) | Kind::Eq => term.map_args(|arg| replaced(arg, old, new)),
        _ => term.clone(),
    }
}

fn specialized_as(term: &Term, suffix: &str, range: &Sort) -> Term {
    let Some(symbol) = term.head() else {
        return term.map_args(specialized);
    };
    let (elements, others): (Vec<&Term>, Vec<&Term>) = term
        .args()
        .iter()
        .partition(|arg| arg.sort().fixed_size().is_some());
    if elements.is_empty() && suffix.is_empty() {
        return term.map_args(specialized);
    }
    let label = format!("{elements:?}{:?}{suffix}", symbol.domain());
    Symbol::internal(
        symbol.name(),
        label,
        others.iter().map(|arg| arg.sort().clone()).collect(),
        range.clone(),
    )
    .apply(others.into_iter().map(specialized))
}

fn specialized(term: &Term) -> Term {
    specialized_as(term, "", term.sort())
}

fn rung(value: &Term, position: usize) -> Term {
    match value.sort().fixed_size() {
        Some(size) if position + 1 < size => specialized_as(
            value,
            &format!("{}={position}", value.sort()),
            &Sort::bool(),
        ),
        _ => Term::bool(true),
    }
}

fn has_value(value: &Term, position: usize) -> Term {
    Term::and(
        (0..position)
            .map(|earlier| rung(value, earlier).not())
            .chain([rung(value, position)]),
    )
}

/// Gives `symbols` their values, in a structure for the prepared formulas, and drops the other tables.
pub fn restore(structure: &mut Structure, symbols: &indexmap::IndexSet<Symbol>) {
    let is_changed = |symbol: &&Symbol| {
        symbol
            .domain()
            .iter()
            .any(|sort| sort.fixed_size().is_some())
            || (!symbol.is_relation() && symbol.range().fixed_size().is_some())
    };
    for symbol in symbols.iter().filter(is_changed) {
        structure.define(symbol, |structure, args| {
            let entry = symbol.apply(
                args.iter()
                    .zip(symbol.domain())
                    .map(|(arg, sort)| Term::literal(arg.clone(), sort.clone())),
            );
            match symbol.range().fixed_size() {
                _ if symbol.is_relation() => Some(Literal::Bool(
                    structure.holds(&specialized(&entry)) == Some(true),
                )),
                Some(size) => (0..size)
                    .find(|&position| structure.holds(&rung(&entry, position)) == Some(true))
                    .map(Literal::Element),
                None => structure
                    .value(&specialized(&entry), &[])
                    .or(Some(Literal::Element(0))),
            }
        });
    }
    structure.retain(|symbol| symbols.contains(symbol));
    structure.complete(symbols);
}
