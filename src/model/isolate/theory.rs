//! Gives sorts, numerals and operators the meaning that an isolate's `interpret` declarations give
//! them.
//!
//! One sort may be the integers in one isolate and uninterpreted in the next, so the flat model
//! leaves all of them uninterpreted, and each term is translated here. A range up to a parameter
//! becomes the integers: its quantifiers are relativized to the bounds, and its arithmetic
//! saturates at them.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::view::View;
use crate::logic::{Kind, Literal, Op, Quantifier, Sort, SortKind, Symbol, Term, Var};
use crate::model::flat::Theory;
use crate::model::{Gap, flat, names};

/// A `bv[N]` with more bits than this is refused.
const WIDEST_VECTOR: i128 = 1 << 16;
/// So many digits fit in a literal, in every base.
const DIGITS_OF_A_LITERAL: usize = 30;

/// The number of bits, if the theory is one of bit vectors.
fn width(theory: &str) -> Option<u32> {
    let (base, subscripts) = names::subscripts(theory);
    let bits =
        names::numeral(subscripts.last()?).filter(|bits| (1..=WIDEST_VECTOR).contains(bits))?;
    matches!(base, "bv" | "strbv" | "intbv").then_some(bits as u32)
}

fn operator(name: &str) -> Option<Op> {
    Some(match name {
        "+" => Op::Add,
        "-" => Op::Sub,
        "*" => Op::Mul,
        "/" => Op::Div,
        "<" | ">" => Op::Lt,
        "<=" | ">=" => Op::Le,
        "bvand" => Op::BitAnd,
        "bvor" => Op::BitOr,
        "bvnot" => Op::BitNot,
        "concat" => Op::Concat,
        "cast" => Op::Cast,
        _ => {
            let ("bfe", bounds) = names::subscripts(name) else {
                return None;
            };
            let [low, high] = bounds.as_slice() else {
                return None;
            };
            Op::Extract {
                low: low.parse().ok()?,
                high: high.parse().ok()?,
            }
        }
    })
}

/// Whether the solver has an operator of this name.
pub fn is_solver_operator(name: &str) -> bool {
    operator(name).is_some() || matches!(name, "bvshl" | "bvlshr" | "bvashr" | "=")
}

/// Whether the solver has a sort of this name.
pub fn is_solver_sort(name: &str) -> bool {
    width(name).is_some()
        || matches!(name, "int" | "nat" | "real" | "strlit")
        || name.starts_with("arr[")
}

/// Translates the sorts, symbols and terms of the flat model for one isolate.
#[derive(Default)]
pub struct Interpreter {
    sorts: FxHashMap<String, Sort>,
    /// The bounds of ranges that end at a parameter. Such a sort is the integers, with guards.
    bounds: FxHashMap<Sort, [Term; 2]>,
    /// Those parameters, as the flat model has them, by the name of their sort.
    parameters: FxHashMap<String, Vec<Symbol>>,
    /// The solver's operator for each symbol that is interpreted as one.
    operators: FxHashMap<String, String>,
    /// The position of each constant of a sort that is interpreted as an enumeration.
    elements: FxHashMap<String, usize>,
    /// The sorts whose theory Trellis lacks.
    lacking: FxHashMap<String, Gap>,
    /// What was met that Trellis leaves uninterpreted, so that a counterexample may be none.
    pub approximated: IndexSet<Gap>,
}

impl Interpreter {
    /// Takes the interpretations that the view has, and those of what it lists by name.
    pub fn new(view: &View<'_>) -> Self {
        let domain = &view.flat.domain;
        let mut this = Self::default();
        let mut implemented = Vec::new();
        for position in view.near(&view.index.interpretations) {
            let owned = &domain.interpretations[position];
            let subject = &owned.it.subject;
            let listed = view.lists(subject) && !view.flat.hierarchy.children.contains_key(subject);
            if !view.has_owner(&owned.owner) && !listed {
                continue;
            }
            let kind = match &owned.it.theory {
                Theory::Named(name) if !domain.sorts.contains_key(subject) => {
                    this.operators.insert(subject.clone(), name.clone());
                    continue;
                }
                Theory::Named(name) => this.named(subject, name),
                Theory::Range(low, high) => this.range(subject, [low, high]),
                Theory::Enumerated(elements) => {
                    this.elements.extend(elements.iter().cloned().zip(0..));
                    SortKind::Enumerated(elements.iter().map(|name| name.as_str().into()).collect())
                }
                Theory::Sort(other) => {
                    implemented.extend(domain.sorts.get(other).map(|info| (subject, &info.sort)));
                    continue;
                }
            };
            this.sorts
                .insert(subject.clone(), Sort::new(subject.as_str(), kind));
        }
        // One sort may be implemented by another that is implemented in turn.
        for _ in 0..implemented.len() {
            for (subject, other) in &implemented {
                this.sorts.insert((*subject).clone(), this.sort(other));
            }
        }
        this
    }

    fn named(&mut self, sort: &str, theory: &str) -> SortKind {
        match (theory, width(theory)) {
            ("int", _) => SortKind::Int,
            ("nat", _) => SortKind::Nat,
            ("strlit", _) => SortKind::String,
            (_, Some(bits)) => SortKind::BitVector(bits),
            (_, None) => {
                self.lacking
                    .insert(sort.to_owned(), Gap::Theory(theory.to_owned()));
                SortKind::Uninterpreted
            }
        }
    }

    /// A range between two numerals is a finite sort. Any other is the integers, with bounds.
    fn range(&mut self, name: &str, bounds: [&Symbol; 2]) -> SortKind {
        if let [Some(low), Some(high)] = bounds.map(|bound| names::numeral(bound.name()))
            && low <= high
        {
            return SortKind::Range(low, high);
        }
        let sort = Sort::new(name, SortKind::Int);
        let terms = bounds.map(|bound| {
            literal(bound.name(), &sort)
                .unwrap_or_else(|| bound.with_sorts(Vec::new(), sort.clone()).at(&[]))
        });
        let parameters = bounds.into_iter().filter(|bound| !flat::is_literal(bound));
        self.parameters
            .insert(name.to_owned(), parameters.cloned().collect());
        self.bounds.insert(sort, terms);
        SortKind::Int
    }

    pub fn sort(&self, sort: &Sort) -> Sort {
        self.sorts.get(sort.name()).unwrap_or(sort).clone()
    }

    pub fn var(&self, var: &Var) -> Var {
        var.resorted(self.sort(&var.sort))
    }

    /// The symbol over the interpreted sorts. Only [`Self::term`] turns one into an operator.
    pub fn symbol(&self, symbol: &Symbol) -> Symbol {
        let mut sorts = symbol.domain().iter().chain([symbol.range()]);
        if sorts.any(|sort| self.sorts.contains_key(sort.name())) {
            symbol.resorted(|sort| self.sort(sort))
        } else {
            symbol.clone()
        }
    }

    /// That a term lies within its sort's bounds, where the sort itself does not see to that.
    fn within_bounds(&self, term: &Term) -> Term {
        let Some([low, high]) = self.bounds.get(term.sort()) else {
            return Term::bool(true);
        };
        let at_most =
            |a: &Term, b: &Term| Term::op(Op::Le, vec![a.clone(), b.clone()], Sort::bool());
        Term::and([at_most(low, term), at_most(term, high)])
    }

    /// That the symbol's values lie within their bounds, wherever its arguments do.
    pub fn bounded(&self, symbol: &Symbol) -> Term {
        let entry = symbol.at(&symbol.params());
        let exists = Term::and(entry.args().iter().map(|arg| self.within_bounds(arg)));
        exists.implies(&self.within_bounds(&entry)).closed()
    }

    /// The parameters that bound a sort of the flat model.
    pub fn bounding(&self, sort: &Sort) -> &[Symbol] {
        self.parameters.get(sort.name()).map_or(&[], Vec::as_slice)
    }

    /// The nearest value within the bounds of the term's sort.
    fn clamped(&self, term: Term) -> Term {
        let Some([low, high]) = self.bounds.get(term.sort()) else {
            return term;
        };
        let less = |a: &Term, b: &Term| Term::op(Op::Lt, vec![a.clone(), b.clone()], Sort::bool());
        Term::ite(
            &less(&term, low),
            low,
            &Term::ite(&less(high, &term), high, &term),
        )
    }

    /// The interpreted term. `renamed` gives the interpreted symbol for a local, and `None` for a
    /// global.
    pub fn term(
        &mut self,
        term: &Term,
        renamed: &mut impl FnMut(&Self, &Symbol) -> Option<Symbol>,
    ) -> Term {
        let args: Vec<Term> = term
            .args()
            .iter()
            .map(|arg| self.term(arg, renamed))
            .collect();
        if let Some(lacking) = self.lacking.get(term.sort().name()) {
            self.approximated.insert(lacking.clone());
        }
        match term.kind() {
            Kind::Var(var) => self.var(var).term(),
            Kind::App(symbol) => match renamed(self, symbol) {
                Some(local) => local.apply(args),
                None => self.applied(&self.symbol(symbol), args),
            },
            Kind::Quant(quantifier, vars) => {
                let vars: Vec<Var> = vars.iter().map(|var| self.var(var)).collect();
                let guard = Term::and(vars.iter().map(|var| self.within_bounds(&var.term())));
                let body = if *quantifier == Quantifier::Forall {
                    guard.implies(&args[0])
                } else {
                    Term::and([guard, args[0].clone()])
                };
                Term::quantify(*quantifier, vars, body)
            }
            _ => term.with_args(args),
        }
    }

    /// The same for a term without locals.
    pub fn global(&mut self, term: &Term) -> Term {
        self.term(term, &mut |_, _| None)
    }

    /// An application of a global symbol, which may be a literal or an operator here.
    fn applied(&mut self, symbol: &Symbol, mut args: Vec<Term>) -> Term {
        let (name, range) = (symbol.name(), symbol.range());
        if let Some(&position) = self.elements.get(name) {
            return Term::literal(Literal::Element(position), range.clone());
        }
        if flat::is_literal(symbol) {
            return literal(name, range).map_or(symbol.at(&[]), |value| self.clamped(value));
        }
        let declared = self.operators.get(name).map(String::as_str);
        // `concat` is an ordinary name, unless a symbol is interpreted as it.
        if let Some(built_in) = declared.or((name != "concat").then_some(name))
            && let Some(op) = operator(built_in)
            && fits(&op, symbol, &args)
        {
            if built_in.starts_with('>') {
                args.reverse();
            }
            return self.clamped(Term::op(op, args, range.clone()));
        }
        if let Some(declared) = declared
            && symbol.domain().iter().all(Sort::is_interpreted)
        {
            self.approximated.insert(Gap::Operator(declared.to_owned()));
        }
        symbol.apply(args)
    }
}

/// Whether the solver's operator applies at the sorts of this application.
fn fits(op: &Op, symbol: &Symbol, args: &[Term]) -> bool {
    let range = symbol.range();
    let is_numeric = |sort: &Sort| sort.is_interpreted() && *sort.kind() != SortKind::String;
    let is_vector = |sort: &Sort| matches!(sort.kind(), SortKind::BitVector(_));
    let on_vectors = symbol.domain().iter().all(is_vector);
    let is_closed = args.iter().all(|arg| arg.sort() == range);
    match (op, args) {
        (Op::Lt | Op::Le, [a, b]) => {
            range.is_bool() && a.sort() == b.sort() && a.sort().is_interpreted()
        }
        (Op::Add | Op::Concat, [_, _]) if *range.kind() == SortKind::String => is_closed,
        (Op::Add | Op::Sub | Op::Mul | Op::Div, [_, _]) => is_numeric(range) && is_closed,
        (Op::BitAnd | Op::BitOr, [_, _]) | (Op::BitNot, [_]) => on_vectors && is_closed,
        (Op::Concat, [_, _]) => on_vectors && is_vector(range),
        (Op::Extract { .. } | Op::Cast, [a]) => is_numeric(a.sort()) && is_numeric(range),
        _ => false,
    }
}

/// The value of a numeral or a string in an interpreted sort.
fn literal(name: &str, sort: &Sort) -> Option<Term> {
    let number = |value| Term::literal(Literal::Number(value), sort.clone());
    if *sort.kind() == SortKind::String {
        return Some(Term::literal(
            Literal::from_escaped(name.trim_matches('"')),
            sort.clone(),
        ));
    }
    let (radix, digits) = names::digits(name)?;
    let append =
        |value: u128, &digit: &u32| value.wrapping_mul(radix.into()).wrapping_add(digit.into());
    let low_bits = |digits: &[u32]| digits.iter().fold(0, append);
    Some(match (sort.kind(), names::numeral(name)) {
        (&SortKind::Range(low, high), value) => number(value.unwrap_or(high).clamp(low, high)),
        (&SortKind::BitVector(bits @ ..128), _) => {
            number((low_bits(&digits) % (1 << bits)) as i128)
        }
        (SortKind::Int | SortKind::Nat | SortKind::BitVector(_), Some(value)) => number(value),
        // No literal holds it, so it is a sum of products.
        (SortKind::Int | SortKind::Nat | SortKind::BitVector(_), None) => {
            let mut value = number(0);
            for chunk in digits.chunks(DIGITS_OF_A_LITERAL) {
                let shift = number(i128::from(radix).pow(chunk.len() as u32));
                let shifted = Term::op(Op::Mul, vec![value, shift], sort.clone());
                let low = number(low_bits(chunk) as i128);
                value = Term::op(Op::Add, vec![shifted, low], sort.clone());
            }
            value
        }
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_numeral_saturates_in_a_range_and_wraps_in_a_vector() {
        for (kind, value) in [(SortKind::Range(0, 7), 7), (SortKind::BitVector(3), 2)] {
            let sort = Sort::new("t", kind);
            let expected = Term::literal(Literal::Number(value), sort.clone());
            assert_eq!(literal("10", &sort), Some(expected));
        }
    }
}
