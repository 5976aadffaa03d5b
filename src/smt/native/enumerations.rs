//! Encodes `bool` and enumerations away, so that the solver sees only uninterpreted sorts.
//!
//! An element among the arguments becomes part of the symbol: `sent(red, X)` is `sent_red(X)`.
//! A function into an enumeration of `n` elements becomes `n - 1` relations, its *selectors*. Its
//! value is the first element whose selector holds, or else the last. Any truth values of the
//! selectors thus give exactly one element, and no axiom has to say so.

use indexmap::IndexSet;

use crate::logic::{Literal, Sort, Structure, Symbol, Term};

fn is_bounded(sort: &Sort) -> bool {
    sort.fixed_size().is_some()
}

/// Moves the arguments of bounded sorts, which must be elements, into the symbols.
pub fn specialized(term: &Term) -> Term {
    specialized_as(term, "", term.sort())
}

/// The same, where the outermost symbol also gets a `suffix` and this `range`.
fn specialized_as(term: &Term, suffix: &str, range: &Sort) -> Term {
    let Some(symbol) = term.head() else {
        return term.map_args(specialized);
    };
    let (elements, others): (Vec<&Term>, Vec<&Term>) =
        term.args().iter().partition(|arg| is_bounded(arg.sort()));
    if elements.is_empty() && suffix.is_empty() {
        return term.map_args(specialized);
    }
    let label = format!("{elements:?}{:?}{suffix}", symbol.domain());
    let domain = others.iter().map(|arg| arg.sort().clone()).collect();
    let special = Symbol::internal(symbol.name(), label, domain, range.clone());
    special.apply(others.into_iter().map(specialized))
}

/// That an application has the element at `position` as its value.
pub fn has_value(application: &Term, position: usize) -> Term {
    let earlier = (0..position).map(|earlier| selector(application, earlier).not());
    Term::and(earlier.chain([selector(application, position)]))
}

fn selector(application: &Term, position: usize) -> Term {
    let sort = application.sort();
    match sort.fixed_size() {
        Some(size) if position + 1 < size => {
            specialized_as(application, &format!("{sort}={position}"), &Sort::bool())
        }
        _ => Term::bool(true),
    }
}

/// Turns a model of the encoded formulas into one with a table for each of `symbols`, and no other.
pub fn decode(structure: &mut Structure, symbols: &IndexSet<Symbol>) {
    for symbol in symbols.iter().filter(|symbol| is_encoded(symbol)) {
        structure.define(symbol, |structure, args| {
            let args = args.iter().zip(symbol.domain());
            let entry = args.map(|(arg, sort)| Term::literal(arg.clone(), sort.clone()));
            decoded_value(structure, &symbol.apply(entry))
        });
    }
    structure.retain(|symbol| symbols.contains(symbol));
    structure.complete(symbols);
}

fn is_encoded(symbol: &Symbol) -> bool {
    symbol.domain().iter().any(is_bounded) || (!symbol.is_relation() && is_bounded(symbol.range()))
}

/// The value of a symbol at elements. A special symbol that no formula needed has no table, and
/// counts as false or as the first element.
fn decoded_value(structure: &Structure, entry: &Term) -> Option<Literal> {
    let holds = |atom: Term| structure.holds(&atom) == Some(true);
    if entry.sort().is_bool() {
        Some(Literal::Bool(holds(specialized(entry))))
    } else if let Some(size) = entry.sort().fixed_size() {
        let selected = (0..size).find(|&position| holds(selector(entry, position)));
        selected.map(Literal::Element)
    } else {
        let value = structure.value(&specialized(entry), &[]);
        value.or(Some(Literal::Element(0)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::SortKind;

    #[test]
    fn three_colours_take_two_selectors() {
        let names = ["red", "green", "blue"].map(Into::into);
        let colour = Sort::new("colour", SortKind::Enumerated(names.into()));
        let light = Symbol::constant("light", colour).at(&[]);
        let [red, green] = [0, 1].map(|position| selector(&light, position));
        assert_eq!(has_value(&light, 0), red);
        assert_eq!(has_value(&light, 1), Term::and([red.not(), green.clone()]));
        assert_eq!(has_value(&light, 2), Term::and([red.not(), green.not()]));
    }
}
