//! Sorts and terms in SMT-LIB 2.

use super::variable;
use crate::emit::formula::renamed;
use crate::emit::identifiers::Identifiers;
use crate::logic::{Kind, Literal, Op, Quantifier, Sort, SortKind, Symbol, Term, Var};
use crate::source::Diagnostic;

/// The last character that a string of SMT-LIB can hold.
const LAST_CHARACTER: char = '\u{2FFFF}';

pub struct Sexp {
    pub names: Identifiers,
    /// Symbols that are written otherwise than by their own name.
    pub spelt: Vec<(Symbol, String)>,
}

fn call(head: &str, args: &[String]) -> String {
    if args.is_empty() {
        head.to_owned()
    } else {
        format!("({head} {})", args.join(" "))
    }
}

fn integer(number: i128) -> String {
    if number < 0 {
        format!("(- {})", number.unsigned_abs())
    } else {
        number.to_string()
    }
}

/// A string literal, which may hold only printable ASCII.
pub fn string(text: &str) -> String {
    let escaped = |c: char| match c {
        ' '..='~' if !"\"\\".contains(c) => c.to_string(),
        _ => format!("\\u{{{:x}}}", u32::from(c)),
    };
    format!("\"{}\"", text.chars().map(escaped).collect::<String>())
}

/// That a term of a bounded sort of integers lies within the bounds.
pub fn within(term: &str, sort: &Sort) -> Option<String> {
    match *sort.kind() {
        SortKind::Nat => Some(format!("(<= 0 {term})")),
        SortKind::Range(low, high) => Some(format!(
            "(and (<= {} {term}) (<= {term} {}))",
            integer(low),
            integer(high)
        )),
        _ => None,
    }
}

impl Sexp {
    pub fn new(is_reserved: fn(&str) -> bool) -> Self {
        Self {
            names: Identifiers::new(is_reserved),
            spelt: Vec::new(),
        }
    }

    pub fn sort(&mut self, sort: &Sort) -> String {
        match sort.kind() {
            SortKind::Bool => "Bool".to_owned(),
            SortKind::Int | SortKind::Nat | SortKind::Range(..) => "Int".to_owned(),
            SortKind::BitVector(width) => format!("(_ BitVec {width})"),
            SortKind::String => "String".to_owned(),
            SortKind::Uninterpreted | SortKind::Enumerated(_) => self.names.sort(sort),
        }
    }

    pub fn declare(&mut self, name: &str, symbol: &Symbol) -> String {
        let domain: Vec<String> = symbol.domain().iter().map(|sort| self.sort(sort)).collect();
        format!(
            "(declare-fun {name} ({}) {})",
            domain.join(" "),
            self.sort(symbol.range())
        )
    }

    pub fn binders(&mut self, vars: &[Var]) -> String {
        format!(
            "({})",
            vars.iter()
                .map(|var| format!("({} {})", variable(var), self.sort(&var.sort)))
                .collect::<Vec<_>>()
                .join(" ")
        )
    }

    /// That every entry of the symbol lies within its sort's bounds, if it has any.
    pub fn bounded(&mut self, name: &str, symbol: &Symbol) -> Option<String> {
        let params = symbol.params();
        let bound = within(
            &call(name, &params.iter().map(variable).collect::<Vec<_>>()),
            symbol.range(),
        )?;
        Some(if params.is_empty() {
            bound
        } else {
            format!("(forall {} {bound})", self.binders(&params))
        })
    }

    pub fn formula(&mut self, formula: &Term) -> Result<String, Diagnostic> {
        self.term(&renamed(super::writable(formula)?, formula.free_vars()))
    }

    fn term(&mut self, term: &Term) -> Result<String, Diagnostic> {
        let args: Vec<String> = term
            .args()
            .iter()
            .map(|arg| self.term(arg))
            .collect::<Result<_, _>>()?;
        Ok(match term.kind() {
            Kind::Var(var) => variable(var),
            Kind::Literal(value) => match (value, term.sort().kind()) {
                (Literal::Number(number), SortKind::BitVector(width)) => {
                    format!("(_ bv{number} {width})")
                }
                (Literal::Number(number), _) => integer(*number),
                (Literal::Element(_), _) => self.names.element(term),
                (Literal::String(text), _) if text.chars().any(|c| c > LAST_CHARACTER) => {
                    return Err(Diagnostic::error(format!(
                        "SMT-LIB lacks a character of the string {term}"
                    )));
                }
                (Literal::String(text), _) => string(text),
                (Literal::Bool(value), _) => value.to_string(),
            },
            Kind::App(symbol) => {
                let special = self
                    .spelt
                    .iter()
                    .find(|(own, _)| own == symbol)
                    .map(|(_, name)| name.clone());
                call(&special.unwrap_or_else(|| self.names.symbol(symbol)), &args)
            }
            Kind::Op(op) => operation(*op, term, &args).ok_or_else(|| {
                Diagnostic::error(format!("the export has no operator for `{term}`"))
            })?,
            Kind::Eq => call("=", &args),
            Kind::Not => call("not", &args),
            Kind::And => call("and", &args),
            Kind::Or => call("or", &args),
            Kind::Implies => call("=>", &args),
            Kind::Ite => call("ite", &args),
            Kind::Quant(quantifier, vars) => {
                let (word, joint) = if *quantifier == Quantifier::Forall {
                    ("forall", "=>")
                } else {
                    ("exists", "and")
                };
                let guards = vars
                    .iter()
                    .filter_map(|var| within(&variable(var), &var.sort));
                format!(
                    "({word} {} {})",
                    self.binders(vars),
                    guards.fold(args[0].clone(), |body, guard| format!(
                        "({joint} {guard} {body})"
                    ))
                )
            }
        })
    }
}

fn operation(op: Op, term: &Term, args: &[String]) -> Option<String> {
    let width = |term: &Term| {
        if let SortKind::BitVector(width) = term.sort().kind() {
            Some(*width)
        } else {
            None
        }
    };
    let operand = &term.args()[0];
    if *operand.sort().kind() == SortKind::String {
        return [
            (Op::Lt, "str.<"),
            (Op::Le, "str.<="),
            (Op::Add, "str.++"),
            (Op::Concat, "str.++"),
        ]
        .iter()
        .find(|(own, _)| *own == op)
        .map(|(_, name)| call(name, args));
    }
    let pick = |integers: &str, vectors: &str| {
        call(
            if width(operand).is_some() {
                vectors
            } else {
                integers
            },
            args,
        )
    };
    let (value, bits) = match op {
        Op::Lt => return Some(pick("<", "bvult")),
        Op::Le => return Some(pick("<=", "bvule")),
        Op::Add => (pick("+", "bvadd"), width(operand)),
        Op::Sub => (pick("-", "bvsub"), width(operand)),
        Op::Mul => (pick("*", "bvmul"), width(operand)),
        Op::Div => (pick("div", "bvsdiv"), width(operand)),
        Op::BitAnd => (call("bvand", args), width(operand)),
        Op::BitOr => (call("bvor", args), width(operand)),
        Op::BitNot => (call("bvnot", args), width(operand)),
        Op::Concat => (
            call("concat", args),
            Some(width(operand)? + width(&term.args()[1])?),
        ),
        Op::Cast => (args[0].clone(), width(operand)),
        Op::Extract { low, high } => {
            let high = high.min(width(operand).map_or(high, |width| width - 1));
            let source = if width(operand).is_some() {
                args[0].clone()
            } else {
                format!("((_ int2bv {}) {})", high.checked_add(1)?, args[0])
            };
            (
                format!("((_ extract {high} {low}) {source})"),
                Some(high.checked_sub(low)? + 1),
            )
        }
    };
    Some(match (bits, width(term)) {
        (Some(bits), Some(wanted)) if wanted == bits => value,
        (Some(bits), Some(wanted)) if wanted < bits => {
            format!("((_ extract {} 0) {value})", wanted - 1)
        }
        (Some(bits), Some(wanted)) => format!("((_ zero_extend {}) {value})", wanted - bits),
        (None, Some(wanted)) => format!("((_ int2bv {wanted}) {value})"),
        (bits, None) => {
            let value = if bits.is_some() {
                format!("(bv2nat {value})")
            } else {
                value
            };
            match *term.sort().kind() {
                SortKind::Nat => format!("(let (($n {value})) (ite (< $n 0) 0 $n))"),
                SortKind::Range(low, high) => format!(
                    "(let (($n {value})) (ite (< $n {0}) {0} (ite (< {1} $n) {1} $n)))",
                    integer(low),
                    integer(high)
                ),
                _ => value,
            }
        }
    })
}
