//! Tables over the flat model that all isolates share, so that cutting one out costs only its own
//! size.

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::logic::{Symbol, Term, graph};
use crate::model::flat::{self, Behaviour, Defining, Flat, Owned, Step};
use crate::model::names::{self, ROOT};
use crate::syntax::Version;
use crate::syntax::ast::Section;

/// The positions of things in a list, under each of their names and those names' ancestors.
#[derive(Default)]
pub struct Directory<'f> {
    below: FxHashMap<&'f str, Vec<usize>>,
    nameless: Vec<usize>,
}

impl<'f> Directory<'f> {
    /// Each thing comes as its names. One that has `None` among them is found by every search.
    fn new<N: IntoIterator<Item = Option<&'f str>>>(things: impl Iterator<Item = N>) -> Self {
        let mut directory = Self::default();
        for (position, own_names) in things.enumerate() {
            for name in own_names {
                directory.insert(name, position);
            }
        }
        directory
    }

    fn insert(&mut self, name: Option<&'f str>, position: usize) {
        let Some(name) = name else {
            return self.nameless.push(position);
        };
        for ancestor in names::lineage(name).chain([ROOT]) {
            self.below.entry(ancestor).or_default().push(position);
        }
    }

    /// By owner, and also by the name of what each is about.
    fn by_owner_and<T>(all: &'f [Owned<T>], subject: impl Fn(&'f T) -> &'f str) -> Self {
        Self::new(
            all.iter()
                .map(|owned| [owned.owner.as_deref(), Some(subject(&owned.it))]),
        )
    }

    fn of_procedures(behaviour: &'f Behaviour) -> Self {
        Self::new(behaviour.procedures.keys().map(|action| {
            let claimants = std::iter::once(action.as_str()).chain(behaviour.monitor_names(action));
            claimants.map(|name| Some(behaviour.implementer(name)))
        }))
    }

    fn by_owner<T>(all: &'f [Owned<T>]) -> Self {
        Self::new(all.iter().map(|owned| [owned.owner.as_deref()]))
    }

    /// In order, all that are named within one of `roots`, or have no name.
    pub fn within<'r>(&self, roots: impl IntoIterator<Item = &'r str>) -> Vec<usize> {
        let named = roots
            .into_iter()
            .filter_map(|root| self.below.get(root))
            .flatten();
        let mut found: Vec<usize> = named.chain(&self.nameless).copied().collect();
        found.sort_unstable();
        found.dedup();
        found
    }
}

/// The flat model, with its parts by name, its call graph, and its definitions by symbol.
pub struct Index<'f> {
    pub flat: &'f Flat,
    /// For each name that is listed as verified, the positions of its isolates.
    pub verifiers: FxHashMap<&'f str, Vec<usize>>,
    /// The names that every isolate has.
    pub globals: Vec<&'f str>,
    /// The names that do not come along with their parent, where objects keep their implementations
    /// to themselves.
    implementations: FxHashSet<&'f str>,
    /// The same where they keep their specifications.
    specifications: FxHashSet<&'f str>,

    pub sections: Directory<'f>,
    /// Each procedure, by the names of its implementation and of its monitors.
    pub procedures: Directory<'f>,
    pub interpretations: Directory<'f>,
    pub definitions: Directory<'f>,
    pub axioms: Directory<'f>,
    pub initial: Directory<'f>,
    pub properties: Directory<'f>,
    pub invariants: Directory<'f>,

    /// For each action, the procedures that call it, each with the call's place among all calls.
    callers: FxHashMap<&'f str, Vec<(&'f str, usize)>>,
    writers: FxHashMap<&'f Symbol, Vec<(&'f str, &'f Step)>>,
    /// The position of each symbol's definition.
    defined: FxHashMap<&'f Symbol, usize>,
    witnesses: FxHashMap<&'f Symbol, &'f [Symbol]>,
    /// Code runs only code of lower rank. If some is recursive, there are no ranks.
    ranks: IndexSet<&'f str>,
    /// The code that the environment can set off.
    pub live: IndexSet<&'f str>,
    /// The initializers that call something.
    pub calling_initializers: Vec<&'f str>,
}

impl<'f> Index<'f> {
    pub fn new(flat: &'f Flat) -> Self {
        let (domain, behaviour) = (&flat.domain, &flat.behaviour);
        let sections = &flat.hierarchy.sections;
        let globals = sections
            .iter()
            .filter(|(_, sections)| sections.contains(&Section::Global));
        let defined = domain.definitions.iter().map(|owned| &owned.it.symbol);
        let witnesses = domain
            .witnesses
            .iter()
            .map(|(symbol, sources)| (symbol, sources.as_slice()));
        let all_code = behaviour.procedures.keys().map(String::as_str);
        let initializers = behaviour.initializers.iter().map(String::as_str);
        let makes_calls = |name: &&str| {
            behaviour
                .callees_of(behaviour.implementer(name))
                .next()
                .is_some()
        };
        let mut index = Self {
            flat,
            verifiers: verifiers(behaviour),
            globals: globals.map(|(name, _)| name.as_str()).collect(),
            implementations: hidden(flat, Section::Implementation),
            specifications: hidden(flat, Section::Specification),
            sections: Directory::new(sections.keys().map(|name| [Some(name.as_str())])),
            procedures: Directory::of_procedures(behaviour),
            interpretations: Directory::by_owner_and(&domain.interpretations, |it| &it.subject),
            definitions: Directory::by_owner_and(&domain.definitions, |it| it.symbol.name()),
            axioms: Directory::by_owner(&domain.axioms),
            initial: Directory::by_owner(&domain.initial),
            properties: Directory::by_owner(&domain.properties),
            invariants: Directory::by_owner(&domain.invariants),

            callers: FxHashMap::default(),
            writers: FxHashMap::default(),
            defined: defined.zip(0..).collect(),
            witnesses: witnesses.collect(),
            ranks: graph::postorder(all_code, |name| behaviour.runs(name)).unwrap_or_default(),
            live: graph::reachable(public(flat), |name| behaviour.runs(name)),
            calling_initializers: initializers.filter(makes_calls).collect(),
        };
        index.add_calls_and_writes();
        index
    }

    fn add_calls_and_writes(&mut self) {
        let mut position = 0;
        for (name, procedure) in &self.flat.behaviour.procedures {
            for step in procedure.steps() {
                if let Some(callee) = step.callee() {
                    self.callers
                        .entry(callee)
                        .or_default()
                        .push((name, position));
                }
                if let Some(symbol) = step.written() {
                    self.writers.entry(symbol).or_default().push((name, step));
                }
                position += 1;
            }
        }
    }

    /// The names that do not come along with their parent, where objects keep this section to
    /// themselves.
    pub fn hidden(&self, section: Section) -> &FxHashSet<&'f str> {
        if section == Section::Implementation {
            &self.implementations
        } else {
            &self.specifications
        }
    }

    /// The positions of the isolates that list the name, or an object around it, as verified.
    pub fn candidates(&self, name: &str) -> Vec<usize> {
        let lineage = names::lineage(self.flat.behaviour.implementer(name)).chain([ROOT]);
        lineage
            .filter_map(|name| self.verifiers.get(name))
            .flatten()
            .copied()
            .collect()
    }

    /// Each call of the action: the code that has it, and its place in the order of the text.
    pub fn calls_of(&self, action: &str) -> &[(&'f str, usize)] {
        self.callers.get(action).map_or(&[], Vec::as_slice)
    }

    /// Each write to the symbol, with the code that has it.
    pub fn writers(&self, symbol: &Symbol) -> &[(&'f str, &'f Step)] {
        self.writers.get(symbol).map_or(&[], Vec::as_slice)
    }

    /// Code runs only code of lower rank, which bounds searches. With recursion, all ranks are 0.
    pub fn rank(&self, name: &str) -> usize {
        self.ranks.get_index_of(name).unwrap_or(0)
    }

    /// The definition of the symbol, whether or not some isolate may use it.
    pub fn definition(&self, symbol: &Symbol) -> Option<&'f Owned<Defining>> {
        Some(&self.flat.domain.definitions[*self.defined.get(symbol)?])
    }

    /// The definitions of these symbols, in the order of the text.
    pub fn definitions_of(&self, symbols: &IndexSet<Symbol>) -> Vec<&'f Owned<Defining>> {
        let mut positions: Vec<usize> = symbols
            .iter()
            .filter_map(|symbol| self.defined.get(symbol).copied())
            .collect();
        positions.sort_unstable();
        positions
            .into_iter()
            .map(|position| &self.flat.domain.definitions[position])
            .collect()
    }

    /// Whether `named` introduces the symbol.
    pub fn is_witness(&self, symbol: &Symbol) -> bool {
        self.witnesses.contains_key(symbol)
    }

    /// What the value of a defined symbol or of a named witness follows.
    pub fn sources(&self, symbol: &Symbol) -> Vec<Symbol> {
        let mut sources = Vec::new();
        if let Some(owned) = self.definition(symbol) {
            sources.extend(owned.it.dependencies());
        }
        if let Some(of_witness) = self.witnesses.get(symbol) {
            sources.extend_from_slice(of_witness);
        }
        sources
    }

    /// The symbols of these terms, and all that those depend on through definitions.
    pub fn closure<'t>(&self, terms: impl IntoIterator<Item = &'t Term>) -> IndexSet<Symbol> {
        self.closure_through(terms, |_| true)
    }

    /// The same, through only the definitions that pass the test.
    pub fn closure_through<'t>(
        &self,
        terms: impl IntoIterator<Item = &'t Term>,
        unfolds: impl Fn(&Owned<Defining>) -> bool,
    ) -> IndexSet<Symbol> {
        let direct = Term::symbols_of(terms)
            .into_iter()
            .map(|symbol| flat::current(&symbol).unwrap_or(symbol));
        graph::reachable(direct, |symbol| match self.definition(symbol) {
            Some(owned) if unfolds(owned) => owned.it.dependencies(),
            _ => IndexSet::new(),
        })
    }
}

/// The actions that the environment calls. A model before 1.7 that has no sign of an interface
/// offers all.
pub fn public(flat: &Flat) -> Vec<&str> {
    let behaviour = &flat.behaviour;
    let is_bare = behaviour.exports.is_empty()
        && behaviour.initializers.is_empty()
        && behaviour.isolates.is_empty();
    if is_bare && flat.version < Version(7) {
        behaviour.procedures.keys().map(String::as_str).collect()
    } else {
        behaviour.exports.iter().map(String::as_str).collect()
    }
}

fn verifiers(behaviour: &Behaviour) -> FxHashMap<&str, Vec<usize>> {
    let mut verifiers: FxHashMap<&str, Vec<usize>> = FxHashMap::default();
    for (position, isolate) in behaviour.isolates.iter().enumerate() {
        for name in &isolate.verified {
            verifiers.entry(name).or_default().push(position);
        }
    }
    verifiers
}

/// A child named `impl` or `spec` is its parent's implementation or specification, as a section is.
pub fn child_for(section: Section) -> &'static str {
    if section == Section::Implementation {
        "impl"
    } else {
        "spec"
    }
}

/// The names that objects keep to themselves, where by default they keep the section `kept`.
fn hidden(flat: &Flat, kept: Section) -> FxHashSet<&str> {
    // `attribute check = impl` shows an object's implementation in place of its specification.
    let hides = |parent: &str, part: Section| {
        let shown = flat.behaviour.attributes.get(&names::join(parent, "check"));
        match shown.map(String::as_str) {
            Some("priv") => true,
            Some("impl") => part == Section::Specification,
            Some(_) => part == Section::Implementation,
            None => part == kept,
        }
    };
    let is_hidden = |name: &&str| {
        let (parent, last) = names::split_last(name);
        let is_hidden_as = |part| {
            (last == child_for(part) || flat.hierarchy.is_in(name, part)) && hides(parent, part)
        };
        flat.hierarchy.is_in(name, Section::Private)
            || is_hidden_as(Section::Implementation)
            || is_hidden_as(Section::Specification)
    };
    let declared = flat.hierarchy.children.values().flatten();
    let mut hidden: FxHashSet<&str> = declared.map(String::as_str).filter(is_hidden).collect();
    if kept == Section::Implementation {
        hidden.extend(flat.behaviour.privates.iter().map(String::as_str));
    }
    hidden
}
