//! Logical variables.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};

use super::{Name, Sort, Term, VarOrigin, origin};

/// A logical variable. Two are the same if their full names and their sorts are, even if their
/// origins differ. So a table of terms may give one back with the origin of the other.
#[derive(Clone)]
pub struct Var {
    /// With the marks of its origin.
    pub name: Name,
    pub sort: Sort,
    origin: VarOrigin,
}

impl Var {
    /// A variable with a name that an author may write.
    pub fn new(name: impl Into<Name>, sort: Sort) -> Self {
        Self {
            name: name.into(),
            sort,
            origin: VarOrigin::Plain,
        }
    }

    /// A variable of Trellis's own, which differs from all that an author can write.
    pub fn introduced(stem: &str, origin: VarOrigin, sort: Sort) -> Self {
        Self {
            name: origin.marked(stem).into(),
            sort,
            origin,
        }
    }

    pub fn origin(&self) -> VarOrigin {
        self.origin
    }

    /// The name without the marks of its origin. Two variables may share it.
    pub fn plain_name(&self) -> String {
        origin::unmarked(&self.name)
    }

    /// The variable that a [`VarOrigin::Pattern`] stands for. Any other is returned as it is.
    pub fn without_pattern_mark(&self) -> Self {
        if self.origin != VarOrigin::Pattern {
            return self.clone();
        }
        let name = origin::unlabelled(&self.name);
        Self {
            name: name.into(),
            sort: self.sort.clone(),
            origin: VarOrigin::Plain,
        }
    }

    /// The variable of the same name and origin over another sort.
    pub fn resorted(&self, sort: Sort) -> Self {
        Self {
            sort,
            ..self.clone()
        }
    }

    fn identity(&self) -> (&Name, &Sort) {
        (&self.name, &self.sort)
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
        Var {
            name: name.into(),
            ..self.clone()
        }
    }
}

impl PartialEq for Var {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for Var {}

impl PartialOrd for Var {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Var {
    fn cmp(&self, other: &Self) -> Ordering {
        self.identity().cmp(&other.identity())
    }
}

impl Hash for Var {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}

impl fmt::Debug for Var {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.name, self.sort)
    }
}
