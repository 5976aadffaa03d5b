//! The values of the operations on numbers, bit vectors and strings.
//!
//! They must be the solver's, or none: overflow and division by zero leave a value undetermined.

use std::cmp::Ordering;

use super::{Literal, Op, Sort, SortKind, Term};

/// The value in `sort` of an operation whose operands `args` have these `values`.
pub(super) fn apply(op: Op, values: &[Literal], args: &[Term], sort: &Sort) -> Option<Literal> {
    let number = match (op, values) {
        (Op::Lt, [a, b]) => return Some(Literal::Bool(compare(a, b, &args[0])?.is_lt())),
        (Op::Le, [a, b]) => return Some(Literal::Bool(compare(a, b, &args[0])?.is_le())),
        (Op::Concat | Op::Add, [Literal::String(a), Literal::String(b)]) => {
            return Some(Literal::String(format!("{a}{b}").into()));
        }
        (_, &[Literal::Number(a)]) => unary(op, a, &args[0])?,
        (_, &[Literal::Number(a), Literal::Number(b)]) => binary(op, a, b, args)?,
        _ => return None,
    };
    fitted(number, sort).map(Literal::Number)
}

/// Bit vectors compare as unsigned numbers. `left` is the term whose value is `a`.
fn compare(a: &Literal, b: &Literal, left: &Term) -> Option<Ordering> {
    match (a, b) {
        (&Literal::Number(a), &Literal::Number(b)) if width(left).is_some() => {
            Some((a as u128).cmp(&(b as u128)))
        }
        (Literal::Number(_) | Literal::String(_), _) => Some(a.cmp(b)),
        (Literal::Bool(_) | Literal::Element(_), _) => None,
    }
}

fn unary(op: Op, a: i128, arg: &Term) -> Option<i128> {
    match op {
        Op::BitNot if width(arg).is_some() => Some(!a),
        Op::Cast => Some(a),
        Op::Extract { low, high } => {
            Some(a.checked_shr(low)? & mask(high.saturating_add(1).saturating_sub(low))?)
        }
        _ => None,
    }
}

fn binary(op: Op, a: i128, b: i128, args: &[Term]) -> Option<i128> {
    match (op, width(&args[0])) {
        (Op::Add, _) => a.checked_add(b),
        (Op::Sub, _) => a.checked_sub(b),
        (Op::Mul, _) => a.checked_mul(b),
        // Ivy divides bit vectors as signed numbers.
        (Op::Div, Some(width)) => signed(a, width)?.checked_div(signed(b, width)?),
        (Op::Div, None) => a.checked_div_euclid(b),
        (Op::BitAnd, Some(_)) => Some(a & b),
        (Op::BitOr, Some(_)) => Some(a | b),
        (Op::Concat, _) => Some(a.checked_mul(mask(width(&args[1])?)? + 1)? | b),
        _ => None,
    }
}

/// A number in a sort: saturated at its bounds, or wrapped around for a bit vector.
fn fitted(number: i128, sort: &Sort) -> Option<i128> {
    Some(match *sort.kind() {
        SortKind::Nat => number.max(0),
        SortKind::Range(low, high) => number.max(low).min(high),
        SortKind::BitVector(width) => number & mask(width)?,
        _ => number,
    })
}

fn width(term: &Term) -> Option<u32> {
    match term.sort().kind() {
        SortKind::BitVector(width) => Some(*width),
        _ => None,
    }
}

/// The lowest `width` bits, if one more than that still fits.
fn mask(width: u32) -> Option<i128> {
    (width < 127).then(|| (1 << width) - 1)
}

/// The bits as a number in two's complement.
fn signed(bits: i128, width: u32) -> Option<i128> {
    let mask = mask(width)?;
    Some(if bits > mask / 2 {
        bits - mask - 1
    } else {
        bits
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::Structure;

    fn value(op: Op, kind: SortKind, operands: &[Literal]) -> Option<Literal> {
        let sort = Sort::new("t", kind);
        let args = operands
            .iter()
            .map(|operand| Term::literal(operand.clone(), sort.clone()))
            .collect();
        let range = if matches!(op, Op::Lt | Op::Le) {
            Sort::bool()
        } else {
            sort
        };
        Structure::default().value(&Term::op(op, args, range), &[])
    }

    #[test]
    fn an_operation_has_a_value_only_where_the_solver_gives_it_the_same() {
        let numbers = |a, b| [Literal::Number(a), Literal::Number(b)];
        assert_eq!(
            value(Op::BitAnd, SortKind::BitVector(4), &numbers(6, 3)),
            Some(Literal::Number(2))
        );
        assert_eq!(value(Op::BitAnd, SortKind::Int, &numbers(6, 3)), None);
        assert_eq!(
            value(Op::BitNot, SortKind::Int, &[Literal::Number(6)]),
            None
        );
        assert_eq!(
            value(
                Op::Lt,
                SortKind::Uninterpreted,
                &[Literal::Element(0), Literal::Element(1)]
            ),
            None
        );
        assert_eq!(value(Op::Add, SortKind::Int, &numbers(i128::MAX, 1)), None);
        assert_eq!(value(Op::Div, SortKind::Int, &numbers(1, 0)), None);
        // The top bit of the widest vector is no sign.
        assert_eq!(
            value(Op::Lt, SortKind::BitVector(128), &numbers(1, i128::MIN)),
            Some(Literal::Bool(true))
        );
    }
}
