//! Constructors that keep the shape that they are given, and equality up to bound names.
//!
//! A conjunction or a disjunction has two operands, and a quantifier has one variable.

use crate::logic::{Kind, Notation, Quantifier, Sort, Term, Var, print};

fn formula(kind: Kind, args: &[&Term]) -> Term {
    let args = args.iter().map(|&arg| arg.clone()).collect();
    Term::verbatim(kind, args, Sort::bool())
}

pub fn not(operand: &Term) -> Term {
    formula(Kind::Not, &[operand])
}

pub fn implies(premise: &Term, conclusion: &Term) -> Term {
    formula(Kind::Implies, &[premise, conclusion])
}

pub fn equals(left: &Term, right: &Term) -> Term {
    formula(Kind::Eq, &[left, right])
}

/// Grouped to the left.
pub fn and(operands: impl IntoIterator<Item = Term>) -> Term {
    let pair = |left, right| formula(Kind::And, &[&left, &right]);
    let grouped = operands.into_iter().reduce(pair);
    grouped.unwrap_or(Term::bool(true))
}

/// Grouped to the left.
pub fn or(operands: impl IntoIterator<Item = Term>) -> Term {
    let pair = |left, right| formula(Kind::Or, &[&left, &right]);
    let grouped = operands.into_iter().reduce(pair);
    grouped.unwrap_or(Term::bool(false))
}

pub fn ite(condition: &Term, then: &Term, otherwise: &Term) -> Term {
    let args = vec![condition.clone(), then.clone(), otherwise.clone()];
    Term::verbatim(Kind::Ite, args, then.sort().clone())
}

/// The first variable is the outermost.
pub fn quantify(quantifier: Quantifier, vars: &[Var], body: &Term) -> Term {
    vars.iter().rev().fold(body.clone(), |body, var| {
        formula(Kind::Quant(quantifier, vec![var.clone()]), &[&body])
    })
}

/// The same root over other operands.
pub fn map_args(term: &Term, f: impl FnMut(&Term) -> Term) -> Term {
    let args = term.args().iter().map(f).collect();
    Term::verbatim(term.kind().clone(), args, term.sort().clone())
}

/// The variables of all leading quantifiers of this kind, and what is under them.
pub fn under(quantifier: Quantifier, mut term: &Term) -> (Vec<Var>, &Term) {
    let mut all = Vec::new();
    while let (vars @ [_, ..], body) = term.under(quantifier) {
        all.extend_from_slice(vars);
        term = body;
    }
    (all, term)
}

/// Each variable that a quantifier in the term binds, outermost first.
pub fn bound_vars(term: &Term) -> Vec<Var> {
    let mut found = Vec::new();
    term.visit(|part| {
        if let Kind::Quant(_, vars) = part.kind() {
            found.extend_from_slice(vars);
        }
    });
    found
}

/// Whether the terms differ only in the names of bound variables.
pub fn alike(left: &Term, right: &Term) -> bool {
    fn compare<'t>(left: &'t Term, right: &'t Term, bound: &mut Vec<(&'t Var, &'t Var)>) -> bool {
        let outer = bound.len();
        let has_same_root = match (left.kind(), right.kind()) {
            (Kind::Var(a), Kind::Var(b)) => {
                let binder = bound.iter().rfind(|(x, y)| *x == a || *y == b);
                binder.map_or(a == b, |pair| *pair == (a, b))
            }
            (Kind::Quant(p, xs), Kind::Quant(q, ys)) => {
                bound.extend(xs.iter().zip(ys));
                p == q && xs.iter().map(|x| &x.sort).eq(ys.iter().map(|y| &y.sort))
            }
            (a, b) => a == b,
        };
        let mut operands = left.args().iter().zip(right.args());
        let is_alike = has_same_root
            && left.sort() == right.sort()
            && left.args().len() == right.args().len()
            && operands.all(|(a, b)| compare(a, b, bound));
        bound.truncate(outer);
        is_alike
    }
    compare(left, right, &mut Vec::new())
}

/// The term in the author's names.
pub fn text(term: &Term) -> String {
    struct Authors;
    impl Notation for Authors {
        fn sort(&self, sort: &Sort) -> String {
            sort.base_name().to_owned()
        }

        fn binder(&self, var: &Var) -> String {
            format!("{}:{}", self.variable(var), self.sort(&var.sort))
        }

        fn variable(&self, var: &Var) -> String {
            var.without_pattern_mark().plain_name()
        }
    }
    print(&ungrouped(term), &Authors)
}

/// With chains of `&`, of `|` and of one quantifier as they are written.
fn ungrouped(term: &Term) -> Term {
    let term = map_args(term, ungrouped);
    let Some((first, rest)) = term.args().split_first() else {
        return term;
    };
    match (term.kind(), first.kind()) {
        (Kind::And, Kind::And) | (Kind::Or, Kind::Or) => {
            let args = [first.args(), rest].concat();
            Term::verbatim(term.kind().clone(), args, Sort::bool())
        }
        (Kind::Quant(outer, xs), Kind::Quant(inner, ys)) if outer == inner => {
            let kind = Kind::Quant(*outer, [xs.as_slice(), ys].concat());
            Term::verbatim(kind, first.args().to_vec(), Sort::bool())
        }
        _ => term,
    }
}
