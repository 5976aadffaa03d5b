//! Sorts, and what is known of their elements.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::{Arc, LazyLock};

use super::Name;
use super::origin::{labelled, unlabelled};

/// What is known of a sort's elements.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum SortKind {
    Bool,
    /// Any non-empty set.
    Uninterpreted,
    /// Exactly these distinct elements.
    Enumerated(Vec<Name>),
    Int,
    /// The integers from zero on. Subtraction saturates.
    Nat,
    /// The integers between two inclusive bounds. Arithmetic saturates.
    Range(i128, i128),
    BitVector(u32),
    String,
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Data {
    name: Name,
    kind: SortKind,
}

/// A sort. It is cheap to clone, and equal to any other of the same name and kind.
#[derive(Clone, Eq, PartialOrd, Ord)]
pub struct Sort(Arc<Data>);

static BOOL: LazyLock<Sort> = LazyLock::new(|| Sort::new("bool", SortKind::Bool));

impl Sort {
    pub fn new(name: impl Into<Name>, kind: SortKind) -> Self {
        Self(Arc::new(Data {
            name: name.into(),
            kind,
        }))
    }

    /// An uninterpreted sort that differs from all that an author can declare, and by its number
    /// from the others of its kind.
    pub fn introduced(base: &str, number: usize) -> Self {
        Self::new(labelled(base, number), SortKind::Uninterpreted)
    }

    /// The name that people see. Several [`introduced`](Self::introduced) sorts may share it.
    pub fn base_name(&self) -> &str {
        unlabelled(self.name())
    }

    pub fn bool() -> Self {
        BOOL.clone()
    }

    pub fn name(&self) -> &str {
        &self.0.name
    }

    pub fn kind(&self) -> &SortKind {
        &self.0.kind
    }

    pub fn is_bool(&self) -> bool {
        matches!(self.kind(), SortKind::Bool)
    }

    /// Whether each structure chooses its elements. `bool` and enumerations are neither this nor
    /// [interpreted](Self::is_interpreted).
    pub fn is_uninterpreted(&self) -> bool {
        matches!(self.kind(), SortKind::Uninterpreted)
    }

    /// Whether the elements are numbers or strings.
    pub fn is_interpreted(&self) -> bool {
        !matches!(
            self.kind(),
            SortKind::Bool | SortKind::Uninterpreted | SortKind::Enumerated(_)
        )
    }

    /// The number of elements of `bool` or of an enumeration.
    pub fn fixed_size(&self) -> Option<usize> {
        match self.kind() {
            SortKind::Bool => Some(2),
            SortKind::Enumerated(names) => Some(names.len()),
            _ => None,
        }
    }
}

impl PartialEq for Sort {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.0 == other.0
    }
}

impl Hash for Sort {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.name.hash(state);
    }
}

impl fmt::Display for Sort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl fmt::Debug for Sort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
