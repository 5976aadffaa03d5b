//! Short ways to write the formulas of worked examples, all over the one sort `node`.

use super::{Sort, SortKind, Symbol, Term, Var};

pub fn node() -> Sort {
    Sort::new("node", SortKind::Uninterpreted)
}

/// As in Ivy, a capital makes a variable, and any other name a constant.
pub fn terms<const N: usize>(names: [&str; N]) -> [Term; N] {
    names.map(|name| {
        if name.starts_with(char::is_uppercase) {
            Var::new(name, node()).term()
        } else {
            Symbol::constant(name, node()).at(&[])
        }
    })
}

pub fn relation<const N: usize>(name: &str, args: [&Term; N]) -> Term {
    Symbol::new(name, vec![node(); N], Sort::bool()).apply(args.map(Term::clone))
}

pub fn function(name: &str, arg: &Term) -> Term {
    Symbol::new(name, vec![node()], node()).apply([arg.clone()])
}

pub fn exists(var: &Term, body: Term) -> Term {
    Term::exists(var.as_var().cloned(), body)
}
