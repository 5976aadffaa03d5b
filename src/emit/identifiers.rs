//! Plain, distinct names for sorts, symbols and elements, in a language with reserved words.
//!
//! Names are given out on first request: whatever asks first gets `name`, and the next `name_1`. So
//! the order of requests shows in the text.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::logic::{Sort, Symbol, Term};

/// What has a name.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Named {
    Sort(Sort),
    Symbol(Symbol),
    Element(Term),
    /// An element, by its name in the model alone.
    ElementName(String),
    /// An action, by its position.
    Action(usize),
    /// The label of a claim, by the claim's position.
    Label(usize),
    /// An action, by its name in the model.
    ActionName(String),
}

/// The names given out so far. A thing keeps its name, and no other gets it.
pub struct Identifiers {
    is_reserved: fn(&str) -> bool,
    given: FxHashMap<Named, String>,
    taken: FxHashSet<String>,
}

/// Letters, digits and underscores, starting with a lowercase letter.
fn plain(name: &str) -> String {
    let spelt = match name {
        "<" => "lt",
        "<=" => "le",
        ">" => "gt",
        ">=" => "ge",
        "+" => "plus",
        "-" => "minus",
        "*" => "times",
        "/" => "over",
        "*>" => "is",
        other => other,
    };
    let text = spelt
        .replace('′', "_2")
        .replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    let text = text.trim_matches('_');
    if text.starts_with(|c: char| c.is_ascii_lowercase()) {
        text.to_owned()
    } else {
        format!("n{text}")
    }
}

impl Identifiers {
    pub fn new(is_reserved: fn(&str) -> bool) -> Self {
        Self {
            is_reserved,
            given: FxHashMap::default(),
            taken: FxHashSet::default(),
        }
    }

    fn name(&mut self, key: Named, preferred: &str) -> String {
        self.name_with(key, preferred, &[])
    }

    /// The key's name. A new one is free both by itself and after each of the prefixes.
    fn name_with(&mut self, key: Named, preferred: &str, prefixes: &[&str]) -> String {
        if let Some(name) = self.given.get(&key) {
            return name.clone();
        }
        let is_free = |name: &str| !(self.is_reserved)(name) && !self.taken.contains(name);
        let fits = |name: &str| {
            is_free(name) && prefixes.iter().all(|own| is_free(&format!("{own}{name}")))
        };
        let stem = plain(preferred);
        let (mut name, mut number) = (stem.clone(), 0);
        while !fits(&name) {
            number += 1;
            name = format!("{stem}_{number}");
        }
        self.taken.insert(name.clone());
        self.given.insert(key, name.clone());
        name
    }

    pub fn sort(&mut self, sort: &Sort) -> String {
        self.name(Named::Sort(sort.clone()), sort.name())
    }

    pub fn symbol(&mut self, symbol: &Symbol) -> String {
        self.name(Named::Symbol(symbol.clone()), symbol.base_name())
    }

    /// Elements of different sorts may have one name in the model.
    pub fn element(&mut self, element: &Term) -> String {
        self.name(Named::Element(element.clone()), &element.to_string())
    }

    /// A name for the action at this position. Its name after each of the `prefixes` is kept for it
    /// too.
    pub fn action(&mut self, name: &str, position: usize, prefixes: &[&str]) -> String {
        let name = self.name_with(Named::Action(position), name, prefixes);
        for prefix in prefixes {
            self.taken.insert(format!("{prefix}{name}"));
        }
        name
    }

    /// `[label] `, or nothing for a claim without one. Two claims with one label have different
    /// numbers.
    pub fn label(&mut self, label: Option<&str>, number: usize) -> String {
        match label {
            Some(label) => format!("[{}] ", self.name(Named::Label(number), label)),
            None => String::new(),
        }
    }

    /// One name for all elements that the model calls so.
    pub fn element_named(&mut self, name: &str) -> String {
        self.name(Named::ElementName(name.to_owned()), name)
    }

    /// One name for all actions that the model calls so.
    pub fn action_named(&mut self, name: &str) -> String {
        self.name(Named::ActionName(name.to_owned()), name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_avoid_each_other_and_reserved_words() {
        let mut names = Identifiers::new(|name| name == "let");
        let given = ["a.b", "a_b", "a.b", "let", "0"].map(|name| names.element_named(name));
        assert_eq!(given, ["a_b", "a_b_1", "a_b", "let_1", "n0"]);
    }
}
