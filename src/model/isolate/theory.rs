//! Gives sorts, numerals and operators the meaning that an isolate's `interpret` declarations give them.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::view::View;
use crate::logic::{Kind, Literal, Op, Quantifier, Sort, SortKind, Symbol, Term, Var};
use crate::model::flat::Theory;
use crate::model::{Gap, flat, names};

const WIDEST_VECTOR: i128 = 1 << 16;
/// So many digits fit in a literal, in every base.
const DIGITS_OF_A_LITERAL: usize = 30;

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

/// Whether the solver has a sort, or an operator, of this name.
pub fn is_theory(name: &str, for_symbol: bool) -> bool {
    match for_symbol {
        true => operator(name).is_some() || matches!(name, "bvshl" | "bvlshr" | "bvashr" | "="),
        false => {
            width(name).is_some()
                || matches!(name, "int" | "nat" | "real" | "strlit")
                || name.starts_with("arr[")
        }
    }
}

#[derive(Default)]
pub struct Interpreter {
    sorts: FxHashMap<String, Sort>,
    /// The bounds of ranges that end at a parameter. Such a sort is the integers, with guards.
    bounds: FxHashMap<Sort, [Term; 2]>,
    /// Those parameters, as the flat model has them, by the name of their sort.
    parameters: FxHashMap<String, Vec<Symbol>>,
    operators: FxHashMap<String, String>,
    elements: FxHashMap<String, usize>,
    lacking: FxHashMap<String, Gap>,
    /// What was met that Trellis leaves uninterpreted, so that a counterexample may be none.
    pub approximated: IndexSet<Gap>,
}

impl Interpreter {
    pub fn new(view: &View<'_>) -> Self {
        let (mut this, domain) = (Self::default(), &view.flat.domain);
        let mut implemented = Vec::new();
        for owned in view
            .near(&view.index.interpretations)
            .into_iter()
            .map(|at| &domain.interpretations[at])
        {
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
                Theory::Named(name) if name == "int" => SortKind::Int,
                Theory::Named(name) if name == "nat" => SortKind::Nat,
                Theory::Named(name) if name == "strlit" => SortKind::String,
                Theory::Named(name) => width(name).map(SortKind::BitVector).unwrap_or_else(|| {
                    this.lacking
                        .insert(subject.clone(), Gap::Theory(name.clone()));
                    SortKind::Uninterpreted
                }),
                Theory::Range(low, high) => {
                    match [low, high].map(|bound| names::numeral(bound.name())) {
                        [Some(low), Some(high)] if low <= high => SortKind::Range(low, high),
                        _ => {
                            let sort = Sort::new(subject.as_str(), SortKind::Int);
                            let term = |bound: &Symbol| {
                                literal(bound.name(), &sort)
                                    .unwrap_or(bound.with_sorts(Vec::new(), sort.clone()).at(&[]))
                            };
                            let parameters = [low, high]
                                .into_iter()
                                .filter(|bound| !flat::is_literal(bound));
                            this.parameters
                                .insert(subject.clone(), parameters.cloned().collect());
                            this.bounds.insert(sort.clone(), [low, high].map(term));
                            SortKind::Int
                        }
                    }
                }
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

    pub fn sort(&self, sort: &Sort) -> Sort {
        self.sorts.get(sort.name()).unwrap_or(sort).clone()
    }

    pub fn var(&self, var: &Var) -> Var {
        var.resorted(self.sort(&var.sort))
    }

    pub fn symbol(&self, symbol: &Symbol) -> Symbol {
        if symbol
            .domain()
            .iter()
            .chain([symbol.range()])
            .all(|sort| !self.sorts.contains_key(sort.name()))
        {
            return symbol.clone();
        }
        symbol.resorted(|sort| self.sort(sort))
    }

    /// That a term lies within its sort's bounds, where the sort itself does not see to that.
    fn within_bounds(&self, term: &Term) -> Term {
        let at_most =
            |a: &Term, b: &Term| Term::op(Op::Le, vec![a.clone(), b.clone()], Sort::bool());
        Term::and(
            self.bounds
                .get(term.sort())
                .into_iter()
                .flat_map(|[low, high]| [at_most(low, term), at_most(term, high)]),
        )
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

    /// `renamed` gives the interpreted symbol for a local.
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

    pub fn global(&mut self, term: &Term) -> Term {
        self.term(term, &mut |_, _| None)
    }

    fn applied(&mut self, symbol: &Symbol, mut args: Vec<Term>) -> Term {
        let (name, range) = (symbol.name(), symbol.range());
        if let Some(&position) = self.elements.get(name) {
            return Term::literal(Literal::Element(position), range.clone());
        }
        if flat::is_literal(symbol) {
            return literal(name, range).map_or(symbol.at(&[]), |value| self.clamped(value));
        }
        let declared = self.operators.get(name).map(String::as_str);
        let built_in = declared.unwrap_or(if name == "concat" { "" } else { name });
        let numeric = |sort: &Sort| sort.is_interpreted() && *sort.kind() != SortKind::String;
        let vectors = symbol
            .domain()
            .iter()
            .all(|sort| matches!(sort.kind(), SortKind::BitVector(_)));
        let fits = |op: &Op| match op {
            Op::Lt | Op::Le => {
                args.len() == 2
                    && range.is_bool()
                    && args[0].sort() == args[1].sort()
                    && args[0].sort().is_interpreted()
            }
            Op::Add | Op::Concat if *range.kind() == SortKind::String => {
                args.len() == 2 && args.iter().all(|arg| arg.sort() == range)
            }
            Op::Add | Op::Sub | Op::Mul | Op::Div => {
                args.len() == 2 && numeric(range) && args.iter().all(|arg| arg.sort() == range)
            }
            Op::BitAnd | Op::BitOr => {
                args.len() == 2 && vectors && args.iter().all(|arg| arg.sort() == range)
            }
            Op::BitNot => args.len() == 1 && vectors && args[0].sort() == range,
            Op::Concat => {
                args.len() == 2 && vectors && matches!(range.kind(), SortKind::BitVector(_))
            }
            Op::Extract { .. } | Op::Cast => {
                args.len() == 1 && numeric(args[0].sort()) && numeric(range)
            }
        };
        match operator(built_in).filter(fits) {
            Some(op) => {
                if built_in.starts_with('>') {
                    args.reverse();
                }
                self.clamped(Term::op(op, args, range.clone()))
            }
            None => {
                if let Some(declared) =
                    declared.filter(|_| symbol.domain().iter().all(Sort::is_interpreted))
                {
                    self.approximated.insert(Gap::Operator(declared.to_owned()));
                }
                symbol.apply(args)
            }
        }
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
        (SortKind::Int | SortKind::Nat | SortKind::BitVector(_), None) => digits
            .chunks(DIGITS_OF_A_LITERAL)
            .fold(number(0), |value, chunk| {
                let shift = number(i128::from(radix).pow(chunk.len() as u32));
                let shifted = Term::op(Op::Mul, vec![value, shift], sort.clone());
                Term::op(
                    Op::Add,
                    vec![shifted, number(low_bits(chunk) as i128)],
                    sort.clone(),
                )
            }),
        _ => return None,
    })
}
