//! Ivy's arithmetic in SMT-LIB 2.
//!
//! An operation is computed in the theory of its operands, and then converted to the sort of its
//! result: a bit vector is cut or padded, and `nat` and ranges saturate at their bounds.

use crate::logic::{Op, Sort, SortKind, Term};

/// `(head args…)`, or just `head` if there are no arguments.
pub fn call(head: &str, args: &[String]) -> String {
    if args.is_empty() {
        head.to_owned()
    } else {
        format!("({head} {})", args.join(" "))
    }
}

/// SMT-LIB has no negative numerals.
pub fn integer(number: i128) -> String {
    if number < 0 {
        format!("(- {})", number.unsigned_abs())
    } else {
        number.to_string()
    }
}

/// The text of an operation, from those of its arguments. `None` if SMT-LIB lacks the operator.
pub fn operation(op: Op, term: &Term, args: &[String]) -> Option<String> {
    let operands = term.args();
    if *operands[0].sort().kind() == SortKind::String {
        return Some(call(on_strings(op)?, args));
    }
    let bits = width(operands[0].sort());
    let by_theory = |on_integers, on_vectors| {
        let head = if bits.is_some() {
            on_vectors
        } else {
            on_integers
        };
        call(head, args)
    };
    let (value, bits) = match op {
        Op::Lt => return Some(by_theory("<", "bvult")),
        Op::Le => return Some(by_theory("<=", "bvule")),
        Op::Add => (by_theory("+", "bvadd"), bits),
        Op::Sub => (by_theory("-", "bvsub"), bits),
        Op::Mul => (by_theory("*", "bvmul"), bits),
        Op::Div => (by_theory("div", "bvsdiv"), bits),
        Op::BitAnd => (call("bvand", args), bits),
        Op::BitOr => (call("bvor", args), bits),
        Op::BitNot => (call("bvnot", args), bits),
        Op::Concat => (
            call("concat", args),
            Some(bits? + width(operands[1].sort())?),
        ),
        Op::Cast => (args[0].clone(), bits),
        Op::Extract { low, high } => {
            let (source, high) = match bits {
                Some(bits) => (args[0].clone(), high.min(bits - 1)),
                None => (
                    format!("((_ int2bv {}) {})", high.checked_add(1)?, args[0]),
                    high,
                ),
            };
            let extracted = format!("((_ extract {high} {low}) {source})");
            (extracted, Some(high.checked_sub(low)? + 1))
        }
    };
    Some(converted(value, bits, term.sort()))
}

fn on_strings(op: Op) -> Option<&'static str> {
    match op {
        Op::Lt => Some("str.<"),
        Op::Le => Some("str.<="),
        Op::Add | Op::Concat => Some("str.++"),
        _ => None,
    }
}

fn width(sort: &Sort) -> Option<u32> {
    match *sort.kind() {
        SortKind::BitVector(width) => Some(width),
        _ => None,
    }
}

/// A vector of so many bits, or else an integer, as a value of the sort.
fn converted(value: String, bits: Option<u32>, sort: &Sort) -> String {
    match (bits, width(sort)) {
        (Some(bits), Some(wanted)) if wanted == bits => value,
        (Some(bits), Some(wanted)) if wanted < bits => {
            format!("((_ extract {} 0) {value})", wanted - 1)
        }
        (Some(bits), Some(wanted)) => format!("((_ zero_extend {}) {value})", wanted - bits),
        (None, Some(wanted)) => format!("((_ int2bv {wanted}) {value})"),
        (Some(_), None) => saturated(format!("(bv2nat {value})"), sort),
        (None, None) => saturated(value, sort),
    }
}

/// The nearest integer within the sort's bounds.
fn saturated(value: String, sort: &Sort) -> String {
    let nearest = match *sort.kind() {
        SortKind::Nat => "(ite (< $n 0) 0 $n)".to_owned(),
        SortKind::Range(low, high) => {
            let (low, high) = (integer(low), integer(high));
            format!("(ite (< $n {low}) {low} (ite (< {high} $n) {high} $n))")
        }
        _ => return value,
    };
    format!("(let (($n {value})) {nearest})")
}
