//! Relation, function and constant symbols.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

use rustc_hash::FxBuildHasher;

use super::origin::{SECOND_RUN, labelled};
use super::{Origin, Run, Sort, Term, Var};

/// A string that is cheap to clone.
pub type Name = Arc<str>;

struct Data {
    name: Name,
    domain: Vec<Sort>,
    range: Sort,
    hash: u64,
    pedigree: Pedigree,
}

/// How a symbol came to be.
#[derive(Clone)]
struct Pedigree {
    origin: Origin,
    /// The length of the name without its marks.
    base: usize,
    run: Run,
    /// What it is a copy of.
    original: Option<Symbol>,
}

impl Pedigree {
    fn new(base: &str, origin: Origin) -> Self {
        Self {
            origin,
            base: base.len(),
            run: Run::First,
            original: None,
        }
    }
}

/// An uninterpreted relation, function or constant.
///
/// Two are equal if their full names and their sorts are. The full name is made from a base name,
/// which people see, and the symbol's [`Origin`]; it serves to print and to tell symbols apart.
#[derive(Clone)]
pub struct Symbol(Arc<Data>);

impl Symbol {
    /// A symbol that the model declares, or that is written into one.
    pub fn new(name: impl Into<Name>, domain: Vec<Sort>, range: Sort) -> Self {
        let name = name.into();
        let pedigree = Pedigree::new(&name, Origin::Declared);
        Self::build(name, domain, range, pedigree)
    }

    /// A declared symbol without arguments.
    pub fn constant(name: impl Into<Name>, sort: Sort) -> Self {
        Self::new(name, Vec::new(), sort)
    }

    /// A symbol of Trellis's own, which differs from all that an author can declare.
    pub fn introduced(base: &str, origin: Origin, domain: Vec<Sort>, range: Sort) -> Self {
        let pedigree = Pedigree::new(base, origin);
        Self::build(origin.marked(base).into(), domain, range, pedigree)
    }

    /// A symbol that is private to one algorithm, which makes it distinct by the `label`.
    pub fn internal(base: &str, label: impl fmt::Display, domain: Vec<Sort>, range: Sort) -> Self {
        let pedigree = Pedigree::new(base, Origin::Internal);
        Self::build(labelled(base, label).into(), domain, range, pedigree)
    }

    /// An [`internal`](Self::internal) constant that people never see.
    pub fn placeholder(label: impl fmt::Display, sort: Sort) -> Self {
        Self::internal("", label, Vec::new(), sort)
    }

    fn build(name: Name, domain: Vec<Sort>, range: Sort, pedigree: Pedigree) -> Self {
        let hash = FxBuildHasher.hash_one((&name, &domain, &range));
        Self(Arc::new(Data {
            name,
            domain,
            range,
            hash,
            pedigree,
        }))
    }

    fn of_same_sorts(&self, name: String, pedigree: Pedigree) -> Self {
        let (domain, range) = (self.domain().to_vec(), self.range().clone());
        Self::build(name.into(), domain, range, pedigree)
    }

    fn pedigree_of_copy(&self, origin: Origin) -> Pedigree {
        Pedigree {
            origin,
            original: Some(self.clone()),
            ..self.0.pedigree
        }
    }

    /// A distinct symbol of the same sorts and the same [`base_name`](Self::base_name).
    pub fn copy(&self, origin: Origin) -> Self {
        self.of_same_sorts(origin.marked(self.name()), self.pedigree_of_copy(origin))
    }

    /// A [`copy`](Self::copy) that is private to one algorithm, distinct by the `label`.
    pub fn internal_copy(&self, label: impl fmt::Display) -> Self {
        let pedigree = self.pedigree_of_copy(Origin::Internal);
        self.of_same_sorts(labelled(self.name(), label), pedigree)
    }

    /// The symbol of the same origin and sorts that people see under another name.
    pub fn with_base_name(&self, base: &str) -> Self {
        self.respelt(base, self.run())
    }

    /// This symbol's counterpart in the second run of a self-composition.
    pub fn in_second_run(&self) -> Self {
        self.respelt(&format!("{}{SECOND_RUN}", self.base_name()), Run::Second)
    }

    fn respelt(&self, base: &str, run: Run) -> Self {
        let marks = &self.name()[self.0.pedigree.base..];
        let pedigree = Pedigree {
            base: base.len(),
            run,
            ..self.0.pedigree.clone()
        };
        self.of_same_sorts(format!("{base}{marks}"), pedigree)
    }

    /// The symbol of the same name and origin with another signature.
    pub fn with_sorts(&self, domain: Vec<Sort>, range: Sort) -> Self {
        let original = self
            .original()
            .map(|original| original.with_sorts(domain.clone(), range.clone()));
        let pedigree = Pedigree {
            original,
            ..self.0.pedigree
        };
        Self::build(self.0.name.clone(), domain, range, pedigree)
    }

    /// The symbol of the same name and origin, with each of its sorts replaced.
    pub fn resorted(&self, sort: impl Fn(&Sort) -> Sort) -> Self {
        let domain = self.domain().iter().map(&sort).collect();
        self.with_sorts(domain, sort(self.range()))
    }

    /// The full name, which only the author's global symbols have without marks.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The name that people see: `n` for the local `n@3`. Several symbols may share it.
    pub fn base_name(&self) -> &str {
        &self.name()[..self.0.pedigree.base]
    }

    pub fn origin(&self) -> Origin {
        self.0.pedigree.origin
    }

    /// Whether it is a global symbol of the model, and none that Trellis added.
    pub fn is_declared(&self) -> bool {
        self.origin() == Origin::Declared
    }

    /// What this is a [`copy`](Self::copy) of.
    pub fn original(&self) -> Option<&Symbol> {
        self.0.pedigree.original.as_ref()
    }

    pub fn run(&self) -> Run {
        self.0.pedigree.run
    }

    fn identity(&self) -> (&str, &[Sort], &Sort) {
        (self.name(), self.domain(), self.range())
    }

    /// The sorts of the arguments.
    pub fn domain(&self) -> &[Sort] {
        &self.0.domain
    }

    /// The sort of the value.
    pub fn range(&self) -> &Sort {
        &self.0.range
    }

    /// Whether its values are truth values, with or without arguments.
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

    /// As [`Term::app`].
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
        Arc::ptr_eq(&self.0, &other.0)
            || (self.0.hash == other.0.hash && self.identity() == other.identity())
    }
}

impl Eq for Symbol {}

impl PartialOrd for Symbol {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Symbol {
    fn cmp(&self, other: &Self) -> Ordering {
        self.identity().cmp(&other.identity())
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_copy_keeps_the_base_name_and_knows_its_original() {
        let local = Symbol::introduced("n", Origin::Local(3), Vec::new(), Sort::bool());
        let old = local.copy(Origin::Old);
        assert_eq!((old.name(), old.base_name()), ("n@3@old", "n"));
        assert_eq!((old.origin(), old.original()), (Origin::Old, Some(&local)));
    }

    #[test]
    fn the_origin_is_not_read_from_the_name() {
        let address = Symbol::constant("\"me@old\"", Sort::bool());
        assert_eq!(address.origin(), Origin::Declared);
        assert_eq!(address.base_name(), "\"me@old\"");
    }

    #[test]
    fn the_second_run_has_its_own_symbol_of_the_same_origin() {
        let first = Symbol::introduced("r", Origin::InputOfA(1), Vec::new(), Sort::bool());
        let second = first.in_second_run();
        assert_eq!((second.name(), second.run()), ("r′@A1", Run::Second));
        assert_eq!(second.origin(), first.origin());
    }
}
