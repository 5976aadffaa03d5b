//! The axioms of structs and variants.

use indexmap::IndexSet;
use itertools::{Itertools, chain};

use crate::logic::{Sort, Symbol, Term, Var};
use crate::model::flat::{Domain, SortInfo, points_to};

/// The axioms of those structs and variants that have a symbol among `used`, in the order of the
/// text.
pub fn axioms(domain: &Domain, used: &IndexSet<Symbol>) -> Vec<Term> {
    let owner = |symbol: &Symbol| domain.sorts.get_index_of(symbol.domain().first()?.name());
    let mut axioms = Vec::new();
    for position in used.iter().filter_map(owner).sorted().dedup() {
        let info = &domain.sorts[position];
        axioms.extend(extensionality(info, used));
        axioms.extend(variants(info, used));
    }
    axioms
}

fn var(name: &str, sort: &Sort) -> Term {
    Var::new(name, sort.clone()).term()
}

/// Values with equal fields are equal.
fn extensionality(info: &SortInfo, used: &IndexSet<Symbol>) -> Option<Term> {
    let fields = &info.destructors;
    if !fields.iter().any(|field| used.contains(field)) {
        return None;
    }
    let (x, y) = (var("X", &info.sort), var("Y", &info.sort));
    let agree_on = |field: &Symbol| {
        let indices = field.params().split_off(1);
        let of = |owner: &Term| field.apply(chain([owner.clone()], indices.iter().map(Var::term)));
        Term::forall(indices.clone(), of(&x).equals(&of(&y)))
    };
    let agree = Term::and(fields.iter().map(agree_on));
    Some(agree.implies(&x.equals(&y)).closed())
}

/// A value is at most one value of at most one variant, and no two values are the same one.
fn variants(info: &SortInfo, used: &IndexSet<Symbol>) -> Vec<Term> {
    let relations: Vec<Symbol> = info
        .variants
        .iter()
        .map(|variant| points_to(&info.sort, variant))
        .filter(|is| used.contains(is))
        .collect();
    let (x, y) = (var("X", &info.sort), var("Y", &info.sort));
    let mut axioms = Vec::new();
    for (position, is) in relations.iter().enumerate() {
        let (v, w) = (var("V", &is.domain()[1]), var("W", &is.domain()[1]));
        let x_is_v = is.apply([x.clone(), v.clone()]);
        let and_also = |other: Term| Term::and([x_is_v.clone(), other]);
        let functional = and_also(is.apply([x.clone(), w.clone()])).implies(&v.equals(&w));
        let injective = and_also(is.apply([y.clone(), v])).implies(&x.equals(&y));
        axioms.extend([functional, injective]);
        for other in &relations[..position] {
            let x_is_other = other.apply([x.clone(), var("W", &other.domain()[1])]);
            axioms.push(and_also(x_is_other).not());
        }
    }
    axioms.iter().map(Term::closed).collect()
}
