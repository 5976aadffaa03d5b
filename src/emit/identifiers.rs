//! Plain, distinct names for sorts, symbols and elements, in a language with reserved words.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::logic::{Sort, Symbol, Term};

#[derive(Clone, PartialEq, Eq, Hash)]
enum Named {
    Sort(Sort),
    Symbol(Symbol),
    Element(Term),
    Other(&'static str, String),
}

pub struct Identifiers {
    is_reserved: fn(&str) -> bool,
    given: FxHashMap<Named, String>,
    taken: FxHashSet<String>,
}

/// Letters, digits and underscores, starting with a lowercase letter.
pub fn plain(name: &str) -> String {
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

    fn name(&mut self, key: Named, wish: &str) -> String {
        self.name_with(key, wish, &[])
    }

    fn name_with(&mut self, key: Named, wish: &str, prefixes: &[&str]) -> String {
        if !self.given.contains_key(&key) {
            let stem = plain(wish);
            let mut variants =
                std::iter::once(stem.clone()).chain((1..).map(|number| format!("{stem}_{number}")));
            let is_free = |name: String| !(self.is_reserved)(&name) && !self.taken.contains(&name);
            let fits = |name: &String| {
                [""].iter()
                    .chain(prefixes)
                    .all(|prefix| is_free(format!("{prefix}{name}")))
            };
            let name = variants.find(fits).unwrap_or_default();
            self.taken.insert(name.clone());
            self.given.insert(key.clone(), name);
        }
        self.given[&key].clone()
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

    /// A name for the action at this position. Its name after each of the `prefixes` is kept for it too.
    pub fn action(&mut self, name: &str, position: usize, prefixes: &[&str]) -> String {
        let name = self.name_with(
            Named::Other("numbered action", position.to_string()),
            name,
            prefixes,
        );
        self.taken
            .extend(prefixes.iter().map(|prefix| format!("{prefix}{name}")));
        name
    }

    /// Two claims with one label have different numbers.
    pub fn label(&mut self, label: &str, number: usize) -> String {
        self.name(Named::Other("label", number.to_string()), label)
    }

    /// A name for an element or an action. `kind` keeps equal names of different things apart.
    pub fn other(&mut self, kind: &'static str, name: &str) -> String {
        self.name(Named::Other(kind, name.to_owned()), name)
    }
}
