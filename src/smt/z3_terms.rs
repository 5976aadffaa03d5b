//! The logic's sorts and terms as Z3's.
//!
//! Naturals and ranges are Z3's integers. Three things keep them within their bounds: an axiom for
//! each symbol, a guard on each quantifier, and arithmetic that saturates. The operations must
//! agree with those of `logic/operation.rs`, which replays the models.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::str::FromStr;

use rustc_hash::FxHashMap;
use z3::FuncDecl;
use z3::ast::{Ast, BV, Bool, Dynamic, Int, exists_const, forall_const};

use crate::logic::{Kind, Literal, Op, Quantifier, Sort, SortKind, Symbol, Term, Var, escaped};

/// A sort in Z3, with its elements if it is an enumeration.
pub struct Z3Sort {
    pub sort: z3::Sort,
    pub elements: Vec<Dynamic>,
}

thread_local! {
    /// Z3 refuses a second enumeration of one name in a context, and a thread has one context.
    static SORTS: RefCell<FxHashMap<Sort, Rc<Z3Sort>>> = RefCell::default();
    static ENUMERATIONS: Cell<u32> = const { Cell::new(0) };
}

/// The sort in this thread's context, declared on first use.
pub fn z3_sort(sort: &Sort) -> Rc<Z3Sort> {
    SORTS.with_borrow_mut(|sorts| {
        let known = sorts.entry(sort.clone());
        known.or_insert_with(|| Rc::new(declare(sort))).clone()
    })
}

fn declare(sort: &Sort) -> Z3Sort {
    let sort = match sort.kind() {
        SortKind::Bool => z3::Sort::bool(),
        SortKind::Uninterpreted => z3::Sort::uninterpreted(format!("sort {sort}").into()),
        SortKind::Int | SortKind::Nat | SortKind::Range(..) => z3::Sort::int(),
        SortKind::BitVector(width) => z3::Sort::bitvector(*width),
        SortKind::String => z3::Sort::string(),
        SortKind::Enumerated(names) => return declare_enumeration(names.len()),
    };
    Z3Sort {
        sort,
        elements: Vec::new(),
    }
}

fn declare_enumeration(size: usize) -> Z3Sort {
    let number = ENUMERATIONS.replace(ENUMERATIONS.get() + 1);
    let name = format!("enumeration {number}");
    let names: Vec<z3::Symbol> = (0..size).map(|i| format!("{name} {i}").into()).collect();
    let (sort, elements, _) = z3::Sort::enumeration(name.into(), &names);
    Z3Sort {
        sort,
        elements: elements.iter().map(|element| element.apply(&[])).collect(),
    }
}

/// Translates each symbol and each shared subterm once.
#[derive(Default)]
pub struct Translator {
    symbols: RefCell<FxHashMap<Symbol, Rc<FuncDecl>>>,
    terms: RefCell<FxHashMap<Term, Dynamic>>,
    /// The terms whose operation Z3 does not know.
    opaque: RefCell<Vec<Term>>,
}

impl Translator {
    /// Symbols are numbered, since two of one name may differ only in sorts that are one to Z3.
    pub fn symbol(&self, symbol: &Symbol) -> Rc<FuncDecl> {
        let mut symbols = self.symbols.borrow_mut();
        let number = symbols.len();
        let declare = || {
            let domain: Vec<Rc<Z3Sort>> = symbol.domain().iter().map(z3_sort).collect();
            let domain: Vec<&z3::Sort> = domain.iter().map(|sort| &sort.sort).collect();
            let range = z3_sort(symbol.range());
            Rc::new(FuncDecl::new(format!("s{number}"), &domain, &range.sort))
        };
        let known = symbols.entry(symbol.clone());
        known.or_insert_with(declare).clone()
    }

    pub fn formula(&self, formula: &Term) -> Bool {
        boolean(&self.term(formula))
    }

    /// That the symbols of formulas keep within their sorts, where Z3's sort is the wider one.
    pub fn bounds<'t>(&self, formulas: impl Iterator<Item = &'t Term>) -> Vec<Bool> {
        let symbols = Term::symbols_of(formulas);
        let bounds = symbols.iter().filter_map(|symbol| self.bound(symbol));
        bounds.collect()
    }

    fn bound(&self, symbol: &Symbol) -> Option<Bool> {
        if !matches!(symbol.range().kind(), SortKind::Nat | SortKind::Range(..)) {
            return None;
        }
        let entry = symbol.at(&symbol.params());
        let params: Vec<Dynamic> = entry.args().iter().map(|param| self.term(param)).collect();
        let is_within = within(&self.term(&entry), symbol.range())?;
        Some(forall_const(&asts(&params), &[], &is_within))
    }

    /// A free variable becomes a constant, which a quantifier around it can bind.
    pub fn term(&self, term: &Term) -> Dynamic {
        if let Some(known) = self.terms.borrow().get(term) {
            return known.clone();
        }
        let args: Vec<Dynamic> = term.args().iter().map(|arg| self.term(arg)).collect();
        let formulas = || args.iter().map(boolean).collect::<Vec<_>>();
        let translated = match term.kind() {
            Kind::Var(var) => Dynamic::new_const(
                format!("{}:{}", var.name, var.sort),
                &z3_sort(&var.sort).sort,
            ),
            Kind::Literal(value) => literal(value, term.sort()),
            Kind::App(symbol) => self.symbol(symbol).apply(&asts(&args)),
            Kind::Op(op) => {
                operation(*op, &args, term.sort()).unwrap_or_else(|| self.opaque(*op, term, &args))
            }
            Kind::Eq => args[0].eq(&args[1]).into(),
            Kind::Not => boolean(&args[0]).not().into(),
            Kind::And => Bool::and(&formulas()).into(),
            Kind::Or => Bool::or(&formulas()).into(),
            Kind::Implies => boolean(&args[0]).implies(boolean(&args[1])).into(),
            Kind::Ite => boolean(&args[0]).ite(&args[1], &args[2]),
            Kind::Quant(quantifier, vars) => self.quantified(*quantifier, vars, &args[0]).into(),
        };
        let mut terms = self.terms.borrow_mut();
        terms.insert(term.clone(), translated.clone());
        translated
    }

    /// A quantifier, relativized to the bounds of its variables' sorts.
    fn quantified(&self, quantifier: Quantifier, vars: &[Var], body: &Dynamic) -> Bool {
        let bound: Vec<Dynamic> = vars.iter().map(|var| self.term(&var.term())).collect();
        let guard = |(ast, var): (&Dynamic, &Var)| within(ast, &var.sort);
        let guards: Vec<Bool> = bound.iter().zip(vars).filter_map(guard).collect();
        let (bound, body) = (asts(&bound), boolean(body));
        match quantifier {
            Quantifier::Forall if guards.is_empty() => forall_const(&bound, &[], &body),
            Quantifier::Exists if guards.is_empty() => exists_const(&bound, &[], &body),
            Quantifier::Forall => forall_const(&bound, &[], &Bool::and(&guards).implies(body)),
            Quantifier::Exists => exists_const(&bound, &[], &(Bool::and(&guards) & body)),
        }
    }

    /// A part of the translated formulas that Z3 takes for an arbitrary function. A refutation
    /// still stands then, but a model may be none.
    pub fn opaque_part<'t>(&self, formulas: impl Iterator<Item = &'t Term>) -> Option<&'t Term> {
        let (opaque, mut found) = (self.opaque.borrow(), None);
        if !opaque.is_empty() {
            Term::visit_all(formulas, |term| {
                found = found.or(opaque.contains(term).then_some(term))
            });
        }
        found
    }

    /// An operation that has no meaning on its sorts is some function.
    fn opaque(&self, op: Op, term: &Term, args: &[Dynamic]) -> Dynamic {
        self.opaque.borrow_mut().push(term.clone());
        let domain = term.args().iter().map(|arg| arg.sort().clone()).collect();
        let function = Symbol::internal("", format_args!("{op:?}"), domain, term.sort().clone());
        self.symbol(&function).apply(&asts(args))
    }
}

/// Terms in the form in which Z3's functions take arguments.
pub fn asts(terms: &[Dynamic]) -> Vec<&dyn Ast> {
    terms.iter().map(|term| term as &dyn Ast).collect()
}

fn boolean(term: &Dynamic) -> Bool {
    term.as_bool()
        .expect("terms are well sorted, so a formula is a Boolean")
}

/// A literal of any sort but an uninterpreted one, whose elements exist only in a model.
pub fn literal(value: &Literal, sort: &Sort) -> Dynamic {
    match (value, sort.kind()) {
        (Literal::Bool(value), _) => Bool::from_bool(*value).into(),
        (Literal::Element(i), _) => z3_sort(sort).elements[*i].clone(),
        (Literal::Number(n), SortKind::BitVector(width)) => {
            Int::from_i128(*n).to_ast(*width).simplify().into()
        }
        (Literal::Number(n), _) => Int::from_i128(*n).into(),
        (Literal::String(text), _) => z3::ast::String::from_str(&escaped(text, |c| c.is_ascii()))
            .expect("no NUL")
            .into(),
    }
}

/// That a term keeps within its sort. `None` where Z3's sort is no wider.
fn within(term: &Dynamic, sort: &Sort) -> Option<Bool> {
    match *sort.kind() {
        SortKind::Nat => Some(term.as_int()?.ge(0)),
        SortKind::Range(low, high) => {
            Some(term.as_int()?.ge(Int::from_i128(low)) & term.as_int()?.le(Int::from_i128(high)))
        }
        _ => None,
    }
}

/// `None` for an operation that has no meaning on these sorts.
fn operation(op: Op, args: &[Dynamic], sort: &Sort) -> Option<Dynamic> {
    fn all<T>(args: &[Dynamic], cast: impl Fn(&Dynamic) -> Option<T>) -> Option<Vec<T>> {
        args.iter().map(cast).collect()
    }
    if let Some(integers) = all(args, Dynamic::as_int) {
        on_integers(op, &integers, sort)
    } else if let Some(vectors) = all(args, Dynamic::as_bv) {
        on_bit_vectors(op, &vectors, sort)
    } else {
        on_strings(op, &all(args, Dynamic::as_string)?)
    }
}

fn on_integers(op: Op, args: &[Int], sort: &Sort) -> Option<Dynamic> {
    match (op, args) {
        (Op::Lt, [a, b]) => Some(a.lt(b).into()),
        (Op::Le, [a, b]) => Some(a.le(b).into()),
        // A sum of naturals needs no saturation.
        (Op::Add, [a, b]) if *sort.kind() == SortKind::Nat => Some((a + b).into()),
        (Op::Add, [a, b]) => from_integer(a + b, sort),
        (Op::Sub, [a, b]) => from_integer(a - b, sort),
        (Op::Mul, [a, b]) => from_integer(a * b, sort),
        (Op::Div, [a, b]) => from_integer(a / b, sort),
        (Op::Cast, [a]) => from_integer(a.clone(), sort),
        (Op::Extract { low, high }, [a]) => {
            extract(&a.to_ast(high.saturating_add(1)), low, high, sort)
        }
        _ => None,
    }
}

fn on_bit_vectors(op: Op, args: &[BV], sort: &Sort) -> Option<Dynamic> {
    match (op, args) {
        (Op::Concat, [a, b]) => from_bits(a.concat(b), sort),
        (_, [a, b]) if a.get_size() != b.get_size() => None,
        (Op::Lt, [a, b]) => Some(a.bvult(b).into()),
        (Op::Le, [a, b]) => Some(a.bvule(b).into()),
        (Op::Add, [a, b]) => from_bits(a.bvadd(b), sort),
        (Op::Sub, [a, b]) => from_bits(a.bvsub(b), sort),
        (Op::Mul, [a, b]) => from_bits(a.bvmul(b), sort),
        (Op::Div, [a, b]) => from_bits(a.bvsdiv(b), sort),
        (Op::BitAnd, [a, b]) => from_bits(a.bvand(b), sort),
        (Op::BitOr, [a, b]) => from_bits(a.bvor(b), sort),
        (Op::BitNot, [a]) => from_bits(a.bvnot(), sort),
        (Op::Cast, [a]) => from_bits(a.clone(), sort),
        (Op::Extract { low, high }, [a]) => extract(a, low, high, sort),
        _ => None,
    }
}

fn on_strings(op: Op, args: &[z3::ast::String]) -> Option<Dynamic> {
    match (op, args) {
        (Op::Lt, [a, b]) => Some(a.str_lt(b).into()),
        (Op::Le, [a, b]) => Some(a.str_le(b).into()),
        (Op::Concat | Op::Add, [a, b]) => Some(z3::ast::String::concat(&[a, b]).into()),
        _ => None,
    }
}

/// The bits from `low` to `high`. Those beyond the vector's end are zero.
fn extract(bits: &BV, low: u32, high: u32, sort: &Sort) -> Option<Dynamic> {
    let high = high.min(bits.get_size() - 1);
    let part = if low <= high {
        bits.extract(high, low)
    } else {
        BV::from_u64(0, 1)
    };
    from_bits(part, sort)
}

/// An integer in a sort: saturated at its bounds, or wrapped around for a bit vector.
fn from_integer(number: Int, sort: &Sort) -> Option<Dynamic> {
    let at_least = |number: &Int, low: Int| number.lt(&low).ite(&low, number);
    Some(match *sort.kind() {
        SortKind::Int => number.into(),
        SortKind::Nat => at_least(&number, Int::from_i64(0)).into(),
        SortKind::Range(low, high) => {
            let high = Int::from_i128(high);
            let is_above = number.gt(&high);
            let raised = at_least(&number, Int::from_i128(low));
            is_above.ite(&high, &raised).into()
        }
        SortKind::BitVector(width) => number.to_ast(width).into(),
        _ => return None,
    })
}

/// A bit vector in a sort: cut, padded with zeros, or read as an unsigned number.
fn from_bits(bits: BV, sort: &Sort) -> Option<Dynamic> {
    match *sort.kind() {
        SortKind::BitVector(width) if width == bits.get_size() => Some(bits.into()),
        SortKind::BitVector(width) if width < bits.get_size() => {
            Some(bits.extract(width - 1, 0).into())
        }
        SortKind::BitVector(width) => Some(bits.zero_ext(width - bits.get_size()).into()),
        _ => from_integer(bits.to_int(false), sort),
    }
}
