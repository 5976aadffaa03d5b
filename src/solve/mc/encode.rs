//! Closed formulas as bits of a circuit whose inputs are atoms.
//!
//! A term becomes its *cases*: the terms without conditionals that it may be equal to, each under a
//! bit. For a sort with few elements they are literals, so that such sorts are encoded exactly.
//! Other sorts, and the quantifiers over them, are left inside atoms, which `laws` then relates.
//!
//! In any structure, give each atom its truth value, and each name that is made here the value that
//! it names. Then every bit has the value of its formula, just one case of each term holds and has
//! the term's value, and the clauses that are added here are true.

use std::rc::Rc;

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::circuit::{Bit, Circuit};
use super::limits::{LIMITS, Precision};
use crate::logic::{
    Definitions, Kind, Op, Polarity, Quantifier, Sort, Structure, Symbol, Term, Var,
};
use crate::smt::Limit;

type Cases = Rc<[(Bit, Term)]>;

pub struct Encoder<'e> {
    pub circuit: Circuit,
    precision: Precision,
    /// The intermediate values of a round.
    names: &'e Definitions,
    /// The atom of each latch and each input, by its node.
    atoms: FxHashMap<usize, Term>,
    atom_bits: FxHashMap<Term, Bit>,
    bits: FxHashMap<Term, Bit>,
    cases: FxHashMap<Term, Cases>,
    fresh: usize,
}

impl<'e> Encoder<'e> {
    /// The `predicates` are the atoms that the latches stand for.
    pub fn new(predicates: &[Term], names: &'e Definitions, precision: Precision) -> Self {
        let latches = || predicates.iter().cloned().zip((0..).map(Bit::latch));
        Self {
            circuit: Circuit::new(predicates.len()),
            precision,
            names,
            atoms: latches().map(|(atom, bit)| (bit.node(), atom)).collect(),
            atom_bits: latches().collect(),
            bits: FxHashMap::default(),
            cases: FxHashMap::default(),
            fresh: 0,
        }
    }

    /// What a latch or an input stands for.
    pub fn atom_at(&self, node: usize) -> Option<&Term> {
        self.atoms.get(&node)
    }

    /// In the order in which they were met.
    pub fn atoms(&self) -> impl Iterator<Item = &Term> {
        (0..self.circuit.nodes().len()).filter_map(|node| self.atom_at(node))
    }

    pub fn has_atom(&self, atom: &Term) -> bool {
        self.atom_bits.contains_key(atom)
    }

    /// A constant that nothing mentions yet.
    pub fn fresh(&mut self, sort: &Sort) -> Term {
        self.fresh += 1;
        Symbol::placeholder(format_args!("fresh{}", self.fresh), sort.clone()).at(&[])
    }

    /// Requires the formula, unless one of the bits is true.
    pub fn require(&mut self, formula: &Term, unless: &[Bit]) -> Result<(), Limit> {
        let mut clause = unless.to_vec();
        match (formula.kind(), formula.args()) {
            (Kind::And, parts) => {
                return parts.iter().try_for_each(|part| self.require(part, unless));
            }
            (Kind::Implies, [premise, conclusion]) => {
                for part in premise.conjuncts() {
                    clause.push(!self.bit(part)?);
                }
                return self.require(conclusion, &clause);
            }
            (Kind::Eq, [a, b]) if a.sort().is_bool() => {
                let (a, b) = (self.bit(a)?, self.bit(b)?);
                self.circuit.require(unless.iter().copied().chain([a, !b]));
                clause.extend([!a, b]);
            }
            _ => {
                let is_small = |part: &&Term| part.size() <= LIMITS.distributed;
                let mut parts = formula.disjuncts().iter().filter(is_small);
                let conjunction = parts.find(|part| *part.kind() == Kind::And);
                for part in formula
                    .disjuncts()
                    .iter()
                    .filter(|&part| Some(part) != conjunction)
                {
                    clause.push(self.bit(part)?);
                }
                if let Some(conjunction) = conjunction {
                    return self.require(conjunction, &clause);
                }
            }
        }
        self.circuit.require(clause);
        LIMITS.circuit.allows(self.circuit.size())
    }

    pub fn bit(&mut self, formula: &Term) -> Result<Bit, Limit> {
        if let Some(&bit) = self.bits.get(formula) {
            return Ok(bit);
        }
        LIMITS.circuit.allows(self.circuit.size())?;
        let bit = match (formula.kind(), formula.args()) {
            (Kind::Literal(_), _) => Bit::TRUE.signed(formula.is_true()),
            (Kind::Not, [operand]) => !self.bit(operand)?,
            (Kind::And, parts) => self.all(parts.iter().cloned())?,
            (Kind::Or, parts) => !self.all(parts.iter().map(Term::not))?,
            (Kind::Implies, [a, b]) => !self.all([a.clone(), b.not()])?,
            (Kind::Ite, [condition, a, b]) => {
                let (condition, a, b) = (self.bit(condition)?, self.bit(a)?, self.bit(b)?);
                self.circuit.ite(condition, a, b)
            }
            (Kind::Eq, [a, b]) => self.equation(a, b)?,
            (Kind::Quant(Quantifier::Forall, vars), [body]) => self.universal(vars, &body.nnf())?,
            (Kind::Quant(Quantifier::Exists, vars), [body]) => {
                !self.universal(vars, &body.not().nnf())?
            }
            // Every interpreted order is total.
            (Kind::Op(Op::Le), [a, b]) => {
                !self.bit(&Term::op(Op::Lt, vec![b.clone(), a.clone()], Sort::bool()))?
            }
            _ => self.application(formula)?,
        };
        self.bits.insert(formula.clone(), bit);
        Ok(bit)
    }

    fn all(&mut self, parts: impl IntoIterator<Item = Term>) -> Result<Bit, Limit> {
        parts.into_iter().try_fold(Bit::TRUE, |all, part| {
            let part = self.bit(&part)?;
            Ok(self.circuit.and(all, part))
        })
    }

    fn atom(&mut self, atom: Term) -> Bit {
        if let Some(value) = atom.as_bool() {
            return Bit::TRUE.signed(value);
        }
        *self.atom_bits.entry(atom).or_insert_with_key(|atom| {
            let bit = self.circuit.input();
            self.atoms.insert(bit.node(), atom.clone());
            bit
        })
    }

    fn equation(&mut self, a: &Term, b: &Term) -> Result<Bit, Limit> {
        let (left, right) = (self.cases(a)?, self.cases(b)?);
        let mut equal = Bit::FALSE;
        for ((when_a, a), (when_b, b)) in left.iter().cartesian_product(right.iter()) {
            let same = self.atom(a.equals(b).oriented());
            let when = self.circuit.and(*when_b, same);
            let when = self.circuit.and(*when_a, when);
            equal = self.circuit.or(equal, when);
        }
        Ok(equal)
    }

    /// The body is in negation normal form. What is left as an atom has no variable that could be
    /// listed, or that an equation determines.
    fn universal(&mut self, vars: &[Var], body: &Term) -> Result<Bit, Limit> {
        let closed = |body: Term| Term::forall(vars.iter().cloned(), body);
        let at = |var: &Var, value: Term| closed(body.substitute(&[(var.clone(), value)]));
        if *body.kind() == Kind::And || body.free_vars().is_empty() {
            return self.all(body.conjuncts().iter().cloned().map(closed));
        }
        let solved = |part: &Term| part.solved(Polarity::Negative, vars);
        if let Some((var, value)) = body.disjuncts().iter().find_map(solved) {
            return self.bit(&at(&var, value));
        }
        let listed = |var| Some((var, self.precision.elements(&Var::clone(var).sort)?));
        if let Some((var, elements)) = body.free_vars().iter().find_map(listed) {
            return self.all(elements.into_iter().map(|element| at(var, element)));
        }
        Ok(self.atom(closed(body.clone())))
    }

    /// A relation, or an order, at its arguments.
    fn application(&mut self, formula: &Term) -> Result<Bit, Limit> {
        let mut holds = Bit::FALSE;
        for (when, plain) in self.argument_cases(formula)? {
            let value = match self.meaning(&plain) {
                Some(meaning) => self.bit(&meaning)?,
                None => self.atom(plain),
            };
            let value = self.circuit.and(when, value);
            holds = self.circuit.or(holds, value);
        }
        Ok(holds)
    }

    /// The application, at each combination of the cases of its arguments.
    fn argument_cases(&mut self, term: &Term) -> Result<Vec<(Bit, Term)>, Limit> {
        let mut tuples = vec![(Bit::TRUE, Vec::new())];
        for arg in term.args() {
            let cases = self.cases(arg)?;
            let count = tuples.len().saturating_mul(cases.len());
            LIMITS
                .circuit
                .allows(self.circuit.size().saturating_add(count))?;
            let pairs = tuples.iter().cartesian_product(cases.iter());
            let longer = pairs.map(|((earlier, args), (when, arg))| {
                let args = [args, std::slice::from_ref(arg)].concat();
                (self.circuit.and(*earlier, *when), args)
            });
            tuples = longer.filter(|(when, _)| *when != Bit::FALSE).collect();
        }
        let applied = |(when, args)| (when, term.with_args(args));
        Ok(tuples.into_iter().map(applied).collect())
    }

    /// The value that a name stands for, or that of an operation on literals.
    fn meaning(&self, term: &Term) -> Option<Term> {
        let is_literal = |arg: &Term| matches!(arg.kind(), Kind::Literal(_));
        match term.kind() {
            Kind::App(symbol) => Some(self.names.get(symbol)?.apply(term.args())),
            Kind::Op(_) if term.args().iter().all(is_literal) => {
                let value = Structure::default().value(term, &[])?;
                Some(Term::literal(value, term.sort().clone()))
            }
            _ => None,
        }
    }

    fn cases(&mut self, term: &Term) -> Result<Cases, Limit> {
        if let Some(cases) = self.cases.get(term) {
            return Ok(cases.clone());
        }
        let mut parts = Vec::new();
        match (term.kind(), term.args()) {
            (Kind::Literal(_), _) => parts.push((Bit::TRUE, only(term.clone()))),
            _ if term.sort().is_bool() => {
                let bit = self.bit(term)?;
                parts.extend(
                    [true, false].map(|value| (bit.signed(value), only(Term::bool(value)))),
                );
            }
            (Kind::Ite, [condition, a, b]) => {
                let condition = self.bit(condition)?;
                parts.extend([(condition, self.cases(a)?), (!condition, self.cases(b)?)]);
            }
            _ => {
                for (when, plain) in self.argument_cases(term)? {
                    let cases = match self.meaning(&plain) {
                        Some(meaning) => self.cases(&meaning)?,
                        None if plain == *term => self.values(plain),
                        None => self.cases(&plain)?,
                    };
                    parts.push((when, cases));
                }
            }
        }
        let cases = self.merged(parts, term.sort());
        self.cases.insert(term.clone(), cases.clone());
        Ok(cases)
    }

    /// The cases of an application whose arguments have one case each.
    fn values(&mut self, plain: Term) -> Cases {
        let Some(elements) = self.precision.elements(plain.sort()) else {
            return only(plain);
        };
        let is = |element: &Term| self.atom(plain.equals(element));
        let bits: Vec<Bit> = elements.iter().map(is).collect();
        self.circuit.require_one(&bits);
        bits.into_iter().zip(elements).collect()
    }

    /// One case for each term among the parts, or one for a new name if there are too many.
    fn merged(&mut self, parts: Vec<(Bit, Cases)>, sort: &Sort) -> Cases {
        let mut merged: IndexMap<Term, Bit> = IndexMap::new();
        for (outer, cases) in parts {
            for (inner, term) in cases.iter() {
                let when = self.circuit.and(outer, *inner);
                if when != Bit::FALSE {
                    let known = merged.entry(term.clone()).or_insert(Bit::FALSE);
                    *known = self.circuit.or(*known, when);
                }
            }
        }
        if merged.len() <= LIMITS.cases || self.precision.lists(sort) {
            return merged
                .into_iter()
                .map(|(term, when)| (when, term))
                .collect();
        }
        let name = self.fresh(sort);
        for (term, when) in merged {
            let same = self.atom(name.equals(&term).oriented());
            self.circuit.require([!when, same]);
        }
        only(name)
    }
}

fn only(term: Term) -> Cases {
    Rc::new([(Bit::TRUE, term)])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::game::testing::game_of;

    #[test]
    fn conditionals_and_listed_sorts_leave_the_atoms() {
        let game = game_of(
            "type t
            type colour = {red, green}
            individual x:t, y:t
            function paint(X:t) : colour
            relation c
            relation shows(C:colour)
            axiom shows(paint(x if c else y)) & forall X:t. X = x -> X ~= y",
        );
        let names = Definitions::default();
        let mut encoder = Encoder::new(&[], &names, Precision::Coarse);
        encoder.bit(&game.axioms[0].formula).unwrap();
        assert_eq!(
            encoder.atoms().join(", "),
            "c, paint(x) = red, paint(x) = green, paint(y) = red, paint(y) = green, \
             shows(red), shows(green), x = y"
        );
    }
}
