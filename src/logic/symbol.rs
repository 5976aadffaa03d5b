//! Symbols and variables.

use std::fmt;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

use rustc_hash::FxBuildHasher;

use super::{Sort, Term};

pub type Name = Arc<str>;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Data {
    name: Name,
    domain: Vec<Sort>,
    range: Sort,
    hash: u64,
}

/// An uninterpreted relation, function or constant. Two are equal if their names and sorts are.
///
/// What follows an `@` in a name only tells copies apart: `n@3` is shown to people as `n`. A string literal of an
/// uninterpreted sort is a symbol too, named with its quotes, and an `@` between those is no such mark.
#[derive(Clone, Eq, PartialOrd, Ord)]
pub struct Symbol(Arc<Data>);

impl Symbol {
    pub fn new(name: impl Into<Name>, domain: Vec<Sort>, range: Sort) -> Self {
        let name = name.into();
        let hash = FxBuildHasher.hash_one((&name, &domain, &range));
        Self(Arc::new(Data {
            name,
            domain,
            range,
            hash,
        }))
    }

    pub fn constant(name: impl Into<Name>, sort: Sort) -> Self {
        Self::new(name, Vec::new(), sort)
    }

    /// A distinct symbol of the same sorts and the same [`base_name`](Self::base_name).
    pub fn copy(&self, tag: impl fmt::Display) -> Self {
        Self::new(
            format!("{}@{tag}", self.name()),
            self.domain().to_vec(),
            self.range().clone(),
        )
    }

    /// The symbol of the same name over other sorts.
    pub fn resorted(&self, sort: impl Fn(&Sort) -> Sort) -> Self {
        Self::new(
            self.name(),
            self.domain().iter().map(&sort).collect(),
            sort(self.range()),
        )
    }

    pub fn name(&self) -> &str {
        &self.0.name
    }

    pub fn base_name(&self) -> &str {
        &self.name()[..self.name().len() - self.tags().len()]
    }

    /// What follows the base name, from its `@` on. It is empty for a global symbol of the author's.
    pub fn tags(&self) -> &str {
        let name = self.name();
        let literal_end = name
            .rfind('"')
            .filter(|_| name.starts_with('"'))
            .unwrap_or(0);
        name[literal_end..]
            .find('@')
            .map_or("", |at| &name[literal_end + at..])
    }

    pub fn domain(&self) -> &[Sort] {
        &self.0.domain
    }

    pub fn range(&self) -> &Sort {
        &self.0.range
    }

    pub fn is_relation(&self) -> bool {
        self.range().is_bool()
    }

    /// One variable for each argument, named `X0`, `X1` and so on.
    pub fn params(&self) -> Vec<Var> {
        self.domain()
            .iter()
            .enumerate()
            .map(|(i, sort)| Var::new(format!("X{i}"), sort.clone()))
            .collect()
    }

    pub fn apply(&self, args: impl IntoIterator<Item = Term>) -> Term {
        Term::app(self.clone(), args.into_iter().collect())
    }

    /// The symbol applied to variables, or by itself if it is a constant.
    pub fn at(&self, vars: &[Var]) -> Term {
        self.apply(vars.iter().map(Var::term))
    }
}

impl PartialEq for Symbol {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || (self.0.hash == other.0.hash && self.0 == other.0)
    }
}

impl Hash for Symbol {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.0.hash);
    }
}

impl fmt::Debug for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// A logical variable.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Var {
    pub name: Name,
    pub sort: Sort,
}

impl Var {
    pub fn new(name: impl Into<Name>, sort: Sort) -> Self {
        Self {
            name: name.into(),
            sort,
        }
    }

    /// A variable named by its sort's initial, as people name them: `N` for `ring.node`.
    pub fn named_for(sort: &Sort) -> Self {
        let stem = sort
            .name()
            .trim_end_matches(".t")
            .rsplit('.')
            .next()
            .unwrap_or_default();
        let initial = stem.chars().find(char::is_ascii_alphabetic).unwrap_or('X');
        Self::new(initial.to_ascii_uppercase().to_string(), sort.clone())
    }

    pub fn term(&self) -> Term {
        Term::var(self.clone())
    }

    /// This variable or, if its name is taken, the first numbered variant whose name is not.
    pub fn fresh(&self, taken: impl Fn(&str) -> bool) -> Var {
        if !taken(&self.name) {
            return self.clone();
        }
        let stem = self.name.trim_end_matches(|c: char| c.is_ascii_digit());
        let name = (1..)
            .map(|n| format!("{stem}{n}"))
            .find(|name| !taken(name))
            .unwrap_or_default();
        Var::new(name, self.sort.clone())
    }
}

impl fmt::Debug for Var {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.name, self.sort)
    }
}
