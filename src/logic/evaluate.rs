//! The value of a term in a structure. `None` means that the structure does not determine it.

use rustc_hash::FxHashMap;

use super::{Kind, Literal, Op, Quantifier, Sort, SortKind, Structure, Term, Universe, Var};

impl Structure {
    pub fn value(&self, term: &Term, bindings: &[(Var, Literal)]) -> Option<Literal> {
        Evaluator {
            structure: self,
            bound: bindings.to_vec(),
            closed: FxHashMap::default(),
        }
        .value(term)
    }

    /// Whether a closed formula holds.
    pub fn holds(&self, formula: &Term) -> Option<bool> {
        self.holds_at(formula, &[])
    }

    pub fn holds_at(&self, formula: &Term, bindings: &[(Var, Literal)]) -> Option<bool> {
        self.value(formula, bindings)
            .map(|value| value == Literal::Bool(true))
    }
}

struct Evaluator<'s> {
    structure: &'s Structure,
    bound: Vec<(Var, Literal)>,
    closed: FxHashMap<Term, Option<Literal>>,
}

impl Evaluator<'_> {
    fn value(&mut self, term: &Term) -> Option<Literal> {
        const WORTH_REMEMBERING: usize = 24;
        if !term.free_vars().is_empty()
            || (term.size() < WORTH_REMEMBERING && !term.has_quantifier())
        {
            return self.compute(term);
        }
        if let Some(value) = self.closed.get(term) {
            return value.clone();
        }
        let value = self.compute(term);
        self.closed.insert(term.clone(), value.clone());
        value
    }

    fn truth(&mut self, formula: &Term) -> Option<bool> {
        self.value(formula)
            .map(|value| value == Literal::Bool(true))
    }

    fn values(&mut self, terms: &[Term]) -> Option<Vec<Literal>> {
        terms.iter().map(|term| self.value(term)).collect()
    }

    fn compute(&mut self, term: &Term) -> Option<Literal> {
        let args = term.args();
        let truth = match term.kind() {
            Kind::Var(var) => {
                return self
                    .bound
                    .iter()
                    .rev()
                    .find(|(bound, _)| bound == var)
                    .map(|(_, v)| v.clone());
            }
            Kind::Literal(literal) => return Some(literal.clone()),
            Kind::App(symbol) => {
                return self.structure.tables.get(symbol)?.get(&self.values(args)?);
            }
            Kind::Op(op) => return operate(*op, &self.values(args)?, args, term.sort()),
            Kind::Ite => {
                return match self.truth(&args[0]) {
                    Some(condition) => self.value(&args[if condition { 1 } else { 2 }]),
                    None => self
                        .value(&args[1])
                        .filter(|then| self.value(&args[2]).as_ref() == Some(then)),
                };
            }
            Kind::Eq => self.value(&args[0])? == self.value(&args[1])?,
            Kind::Not => !self.truth(&args[0])?,
            Kind::And => settle(false, true, args.iter().map(|arg| self.truth(arg)))?,
            Kind::Or => settle(true, true, args.iter().map(|arg| self.truth(arg)))?,
            Kind::Implies => settle(
                true,
                true,
                (0..2).map(|i| self.truth(&args[i]).map(|value| value == (i == 1))),
            )?,
            Kind::Quant(quantifier, vars) => {
                let axes = self.structure.axes(vars.iter().map(|var| &var.sort));
                self.quantified(*quantifier == Quantifier::Exists, vars, &axes, &args[0])?
            }
        };
        Some(Literal::Bool(truth))
    }

    fn quantified(
        &mut self,
        decisive: bool,
        vars: &[Var],
        axes: &[Universe],
        body: &Term,
    ) -> Option<bool> {
        let Some((var, inner)) = vars.split_first() else {
            return self.truth(body);
        };
        let top = self.bound.len();
        self.bound.push((var.clone(), Literal::Bool(false)));
        let instances = axes[0].elements().iter().map(|element| {
            self.bound[top].1 = element.clone();
            self.quantified(decisive, inner, &axes[1..], body)
        });
        let truth = settle(decisive, axes[0].is_complete(), instances);
        self.bound.pop();
        truth
    }
}

/// A disjunction if `decisive` is true, and otherwise a conjunction, in three-valued logic.
fn settle(
    decisive: bool,
    mut complete: bool,
    operands: impl Iterator<Item = Option<bool>>,
) -> Option<bool> {
    for operand in operands {
        match operand {
            Some(value) if value == decisive => return operand,
            Some(_) => {}
            None => complete = false,
        }
    }
    complete.then_some(!decisive)
}

fn operate(op: Op, values: &[Literal], args: &[Term], sort: &Sort) -> Option<Literal> {
    let width = |i: usize| match args.get(i)?.sort().kind() {
        SortKind::BitVector(width) => Some(*width),
        _ => None,
    };
    let number = match (op, values) {
        (Op::Lt | Op::Le, [a, b]) => {
            let order = match (a, b) {
                (&Literal::Number(a), &Literal::Number(b)) if width(0).is_some() => {
                    (a as u128).cmp(&(b as u128))
                }
                (Literal::Number(_) | Literal::String(_), _) => a.cmp(b),
                (Literal::Bool(_) | Literal::Element(_), _) => return None,
            };
            return Some(Literal::Bool(if op == Op::Lt {
                order.is_lt()
            } else {
                order.is_le()
            }));
        }
        (Op::Concat | Op::Add, [Literal::String(a), Literal::String(b)]) => {
            return Some(Literal::String(format!("{a}{b}").into()));
        }
        (Op::BitNot, [Literal::Number(a)]) if width(0).is_some() => !a,
        (Op::Cast, [Literal::Number(a)]) => *a,
        (Op::Extract { low, high }, [Literal::Number(a)]) => {
            a.checked_shr(low)? & mask(high.saturating_add(1).saturating_sub(low))?
        }
        (_, &[Literal::Number(a), Literal::Number(b)]) => match (op, width(0)) {
            (Op::Add, _) => a.checked_add(b)?,
            (Op::Sub, _) => a.checked_sub(b)?,
            (Op::Mul, _) => a.checked_mul(b)?,
            // Ivy divides bit vectors as signed numbers.
            (Op::Div, Some(width)) => signed(a, width)?.checked_div(signed(b, width)?)?,
            (Op::Div, None) => a.checked_div_euclid(b)?,
            (Op::BitAnd, Some(_)) => a & b,
            (Op::BitOr, Some(_)) => a | b,
            (Op::Concat, _) => a.checked_mul(mask(width(1)?)? + 1)? | b,
            _ => return None,
        },
        _ => return None,
    };
    Some(Literal::Number(match *sort.kind() {
        SortKind::Nat => number.max(0),
        SortKind::Range(low, high) => number.max(low).min(high),
        SortKind::BitVector(width) => number & mask(width)?,
        _ => number,
    }))
}

fn mask(width: u32) -> Option<i128> {
    (width < 127).then(|| (1 << width) - 1)
}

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
