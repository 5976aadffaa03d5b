//! The axioms of structs and variants.

use indexmap::IndexSet;
use itertools::Itertools;

use crate::logic::{Sort, Symbol, Term, Var};
use crate::model::flat::{Domain, SortInfo, points_to};

/// The axioms of those that have a symbol among `used`.
pub fn axioms(domain: &Domain, used: &IndexSet<Symbol>) -> Vec<Term> {
    let owners = used
        .iter()
        .filter_map(|symbol| domain.sorts.get_index_of(symbol.domain().first()?.name()));
    let infos = owners
        .sorted()
        .dedup()
        .map(|position| &domain.sorts[position]);
    infos
        .flat_map(|info| {
            extensionality(info, used)
                .into_iter()
                .chain(variants(info, used))
        })
        .collect()
}

fn var(name: &str, sort: &Sort) -> Term {
    Var::new(name, sort.clone()).term()
}

/// Values with equal fields are equal.
fn extensionality(info: &SortInfo, used: &IndexSet<Symbol>) -> Option<Term> {
    let (x, y) = (var("X", &info.sort), var("Y", &info.sort));
    let is_alike = |field: &Symbol| {
        let indices = field.params().split_off(1);
        let of = |owner: &Term| {
            field.apply(
                [owner.clone()]
                    .into_iter()
                    .chain(indices.iter().map(Var::term)),
            )
        };
        Term::forall(indices.clone(), of(&x).equals(&of(&y)))
    };
    let fields = &info.destructors;
    let axiom = || {
        Term::and(fields.iter().map(is_alike))
            .implies(&x.equals(&y))
            .closed()
    };
    fields.iter().any(|field| used.contains(field)).then(axiom)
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
        let first = is.apply([x.clone(), v.clone()]);
        axioms.push(
            Term::and([first.clone(), is.apply([x.clone(), w.clone()])]).implies(&v.equals(&w)),
        );
        axioms.push(Term::and([first.clone(), is.apply([y.clone(), v])]).implies(&x.equals(&y)));
        for other in &relations[..position] {
            axioms.push(
                Term::and([
                    first.clone(),
                    other.apply([x.clone(), var("W", &other.domain()[1])]),
                ])
                .not(),
            );
        }
    }
    axioms.iter().map(Term::closed).collect()
}
