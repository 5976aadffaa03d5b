//! The logic's sorts and terms as Z3's.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::str::FromStr;

use rustc_hash::FxHashMap;
use z3::FuncDecl;
use z3::ast::{Ast, BV, Bool, Dynamic, Int, exists_const, forall_const};

use crate::logic::{Kind, Literal, Op, Quantifier, Sort, SortKind, Symbol, Term, escaped};

/// A sort in Z3, with its elements if it is an enumeration.
pub struct Z3Sort {
    pub sort: z3::Sort,
    pub elements: Vec<Dynamic>,
}

thread_local! {
    /// Z3 refuses a second enumeration of the same name in a context, and a thread has one context.
    static SORTS: RefCell<FxHashMap<Sort, Rc<Z3Sort>>> = RefCell::default();
    static ENUMERATIONS: Cell<u32> = const { Cell::new(0) };
}

pub fn z3_sort(sort: &Sort) -> Rc<Z3Sort> {
    let plain = |sort| Z3Sort {
        sort,
        elements: Vec::new(),
    };
    let declare = || match sort.kind() {
        SortKind::Bool => plain(z3::Sort::bool()),
        SortKind::Uninterpreted => plain(z3::Sort::uninterpreted(format!("sort {sort}").into())),
        SortKind::Int | SortKind::Nat | SortKind::Range(..) => plain(z3::Sort::int()),
        SortKind::BitVector(width) => plain(z3::Sort::bitvector(*width)),
        SortKind::String => plain(z3::Sort::string()),
        SortKind::Enumerated(names) => {
            let name = format!(
                "enumeration {}",
                ENUMERATIONS.replace(ENUMERATIONS.get() + 1)
            );
            let names: Vec<z3::Symbol> = (0..names.len())
                .map(|i| format!("{name} {i}").into())
                .collect();
            let (sort, elements, _) = z3::Sort::enumeration(name.into(), &names);
            Z3Sort {
                sort,
                elements: elements.iter().map(|element| element.apply(&[])).collect(),
            }
        }
    };
    SORTS.with_borrow_mut(|sorts| {
        sorts
            .entry(sort.clone())
            .or_insert_with(|| Rc::new(declare()))
            .clone()
    })
}

#[derive(Default)]
pub struct Translator {
    symbols: RefCell<FxHashMap<Symbol, Rc<FuncDecl>>>,
    terms: RefCell<FxHashMap<Term, Dynamic>>,
    /// The terms whose operation Z3 does not know.
    opaque: RefCell<Vec<Term>>,
}

impl Translator {
    pub fn symbol(&self, symbol: &Symbol) -> Rc<FuncDecl> {
        let mut symbols = self.symbols.borrow_mut();
        // Symbols are numbered, since two of one name may differ only in sorts that Z3 does not tell apart.
        let number = symbols.len();
        let declare = || {
            let domain: Vec<Rc<Z3Sort>> = symbol.domain().iter().map(z3_sort).collect();
            let domain: Vec<&z3::Sort> = domain.iter().map(|sort| &sort.sort).collect();
            Rc::new(FuncDecl::new(
                format!("s{number}"),
                &domain,
                &z3_sort(symbol.range()).sort,
            ))
        };
        symbols
            .entry(symbol.clone())
            .or_insert_with(declare)
            .clone()
    }

    pub fn formula(&self, formula: &Term) -> Bool {
        boolean(&self.term(formula))
    }

    /// That the symbols of formulas keep within their sorts, where Z3's sort is the wider one.
    pub fn bounds<'t>(&self, formulas: impl Iterator<Item = &'t Term>) -> Vec<Bool> {
        let bound = |symbol: &Symbol| {
            matches!(symbol.range().kind(), SortKind::Nat | SortKind::Range(..)).then_some(())?;
            let entry = symbol.at(&symbol.params());
            let params: Vec<Dynamic> = entry.args().iter().map(|param| self.term(param)).collect();
            Some(forall_const(
                &asts(&params),
                &[],
                &within(&self.term(&entry), symbol.range())?,
            ))
        };
        Term::symbols_of(formulas)
            .iter()
            .filter_map(bound)
            .collect()
    }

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
            Kind::Quant(quantifier, vars) => {
                let bound: Vec<Dynamic> = vars.iter().map(|var| self.term(&var.term())).collect();
                let guards: Vec<Bool> = bound
                    .iter()
                    .zip(vars)
                    .filter_map(|(ast, var)| within(ast, &var.sort))
                    .collect();
                let body = boolean(&args[0]);
                match (quantifier, guards.is_empty()) {
                    (Quantifier::Forall, true) => forall_const(&asts(&bound), &[], &body),
                    (Quantifier::Exists, true) => exists_const(&asts(&bound), &[], &body),
                    (Quantifier::Forall, false) => {
                        forall_const(&asts(&bound), &[], &Bool::and(&guards).implies(body))
                    }
                    (Quantifier::Exists, false) => {
                        exists_const(&asts(&bound), &[], &(Bool::and(&guards) & body))
                    }
                }
                .into()
            }
        };
        self.terms
            .borrow_mut()
            .insert(term.clone(), translated.clone());
        translated
    }

    /// A part of the translated formulas that Z3 takes for some function. A model of them is then none for sure.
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
        self.symbol(&Symbol::internal(
            "",
            format_args!("{op:?}"),
            domain,
            term.sort().clone(),
        ))
        .apply(&asts(args))
    }
}

pub fn asts(terms: &[Dynamic]) -> Vec<&dyn Ast> {
    terms.iter().map(|term| term as &dyn Ast).collect()
}

fn boolean(term: &Dynamic) -> Bool {
    term.as_bool()
        .expect("terms are well sorted, so a formula is a Boolean")
}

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

fn within(term: &Dynamic, sort: &Sort) -> Option<Bool> {
    match *sort.kind() {
        SortKind::Nat => Some(term.as_int()?.ge(0)),
        SortKind::Range(low, high) => {
            Some(term.as_int()?.ge(Int::from_i128(low)) & term.as_int()?.le(Int::from_i128(high)))
        }
        _ => None,
    }
}

fn operation(op: Op, args: &[Dynamic], sort: &Sort) -> Option<Dynamic> {
    if let Some(args) = args.iter().map(Dynamic::as_int).collect::<Option<Vec<_>>>() {
        return match (op, args.as_slice()) {
            (Op::Lt, [a, b]) => Some(a.lt(b).into()),
            (Op::Le, [a, b]) => Some(a.le(b).into()),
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
        };
    }
    if let Some(args) = args.iter().map(Dynamic::as_bv).collect::<Option<Vec<_>>>() {
        return match (op, args.as_slice()) {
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
        };
    }
    match (
        op,
        args.iter()
            .map(Dynamic::as_string)
            .collect::<Option<Vec<_>>>()?
            .as_slice(),
    ) {
        (Op::Lt, [a, b]) => Some(a.str_lt(b).into()),
        (Op::Le, [a, b]) => Some(a.str_le(b).into()),
        (Op::Concat | Op::Add, [a, b]) => Some(z3::ast::String::concat(&[a, b]).into()),
        _ => None,
    }
}

fn extract(bits: &BV, low: u32, high: u32, sort: &Sort) -> Option<Dynamic> {
    let high = high.min(bits.get_size() - 1);
    from_bits(
        if low <= high {
            bits.extract(high, low)
        } else {
            BV::from_u64(0, 1)
        },
        sort,
    )
}

fn from_integer(number: Int, sort: &Sort) -> Option<Dynamic> {
    let at_least = |number: &Int, low: Int| number.lt(&low).ite(&low, number);
    Some(match *sort.kind() {
        SortKind::Int => number.into(),
        SortKind::Nat => at_least(&number, Int::from_i64(0)).into(),
        SortKind::Range(low, high) => {
            let high = Int::from_i128(high);
            number
                .gt(&high)
                .ite(&high, &at_least(&number, Int::from_i128(low)))
                .into()
        }
        SortKind::BitVector(width) => number.to_ast(width).into(),
        _ => return None,
    })
}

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
