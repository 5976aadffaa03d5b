//! Elements, entries and calls in words.

use itertools::Itertools;

use crate::emit::Readable;
use crate::game::{Input, Role};
use crate::logic::{Literal, Sort, Structure, Symbol, Term};

pub fn element(value: &Literal, sort: &Sort) -> String {
    Term::literal(value.clone(), sort.clone()).to_string()
}

fn literals(values: &[Literal], symbol: &Symbol) -> Vec<Term> {
    let sorted = values.iter().zip(symbol.domain());
    sorted
        .map(|(value, sort)| Term::literal(value.clone(), sort.clone()))
        .collect()
}

/// The symbol applied to elements.
pub fn entry(symbol: &Symbol, args: &[Literal]) -> String {
    Readable::term(&symbol.apply(literals(args, symbol)))
}

/// The entry that an input gives a value to. The arguments that are no placeholders are as the
/// author wrote them.
pub fn chosen_entry(input: &Input, args: &[Literal]) -> String {
    let Role::Entries(target) = &input.role else {
        return entry(&input.symbol, args);
    };
    let (params, values) = (input.params(), literals(args, &input.symbol));
    let args = target
        .args
        .iter()
        .map(|arg| arg.instantiate(&params, &values));
    Readable::term(&target.symbol.apply(args))
}

/// An entry with its value. A true one stands by itself, and a false one goes without saying.
pub fn fact(entry: impl FnOnce() -> String, value: &Literal, sort: &Sort) -> Option<String> {
    match value {
        Literal::Bool(holds) => holds.then(entry),
        value => Some(format!("{} = {}", entry(), element(value, sort))),
    }
}

/// A symbol's true entries, or all its values.
pub fn facts(structure: &Structure, symbol: &Symbol) -> Vec<String> {
    facts_among(&structure.entries(symbol), symbol.range(), |args| {
        entry(symbol, args)
    })
}

/// The [`fact`] of each of these entries, which `name` spells.
pub fn facts_among(
    entries: &[(Vec<Literal>, Literal)],
    range: &Sort,
    name: impl Fn(&[Literal]) -> String,
) -> Vec<String> {
    entries
        .iter()
        .filter_map(|(args, value)| fact(|| name(args), value, range))
        .collect()
}

pub fn binding(constant: &Symbol, value: &Literal) -> String {
    format!(
        "{} = {}",
        constant.base_name(),
        element(value, constant.range())
    )
}

/// An action with its arguments.
pub fn call(action: &str, args: &[(Symbol, Literal)]) -> String {
    if args.is_empty() {
        return action.to_owned();
    }
    let bindings = args
        .iter()
        .map(|(param, value)| binding(param, value))
        .join(", ");
    format!("{action}({bindings})")
}

/// Each uninterpreted sort with its elements.
pub fn universe(structure: &Structure) -> Vec<String> {
    let listed = structure
        .universes()
        .filter(|(sort, _)| sort.is_uninterpreted());
    let shown = listed.map(|(sort, universe)| {
        let elements = universe
            .elements()
            .iter()
            .map(|value| element(value, sort))
            .join(", ");
        format!("{sort} = {{{elements}}}")
    });
    shown.collect()
}
