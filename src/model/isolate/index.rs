//! Tables over the flat model that all isolates share, so that cutting one out costs only its own size.

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::logic::{Symbol, Term};
use crate::model::flat::{self, Defining, Flat, Owned, Procedure, Step};
use crate::model::graph;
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
    fn new<N: IntoIterator<Item = Option<&'f str>>>(things: impl Iterator<Item = N>) -> Self {
        let mut directory = Self::default();
        for (position, own_names) in things.enumerate() {
            for name in own_names {
                let Some(name) = name else {
                    directory.nameless.push(position);
                    continue;
                };
                for ancestor in names::lineage(name).chain([ROOT]) {
                    directory.below.entry(ancestor).or_default().push(position);
                }
            }
        }
        directory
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

pub struct Index<'f> {
    pub flat: &'f Flat,
    /// For each name that is listed as verified, the positions of its isolates.
    pub verifiers: FxHashMap<&'f str, Vec<usize>>,
    /// The names that every isolate has.
    pub globals: Vec<&'f str>,
    /// The names that do not come along with their parent, where objects keep their implementations to themselves.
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
    pub omitted: Directory<'f>,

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
        let mut verifiers: FxHashMap<&str, Vec<usize>> = FxHashMap::default();
        for (position, isolate) in behaviour.isolates.iter().enumerate() {
            isolate
                .verified
                .iter()
                .for_each(|name| verifiers.entry(name).or_default().push(position));
        }
        let (mut callers, mut writers) = (
            FxHashMap::<_, Vec<_>>::default(),
            FxHashMap::<_, Vec<_>>::default(),
        );
        let steps = behaviour.procedures.iter().flat_map(|(name, procedure)| {
            procedure
                .steps()
                .into_iter()
                .map(move |step| (name.as_str(), step))
        });
        for (position, (name, step)) in steps.enumerate() {
            step.callee()
                .into_iter()
                .for_each(|callee| callers.entry(callee).or_default().push((name, position)));
            step.written()
                .into_iter()
                .for_each(|symbol| writers.entry(symbol).or_default().push((name, step)));
        }
        let claimants = |action: &'f String| {
            let monitors = behaviour
                .monitors_of(action)
                .iter()
                .map(|(_, monitor)| monitor);
            [action]
                .into_iter()
                .chain(monitors)
                .map(|name| Some(behaviour.implementer(name)))
        };
        let sections = &flat.hierarchy.sections;
        let globals = sections
            .iter()
            .filter(|(_, sections)| sections.contains(&Section::Global));
        let calls = |name: &&str| {
            behaviour
                .procedures
                .get(behaviour.implementer(name))
                .into_iter()
                .flat_map(Procedure::callees)
                .next()
                .is_some()
        };
        let (interpretations, definitions) =
            (domain.interpretations.iter(), domain.definitions.iter());
        Self {
            flat,
            verifiers,
            globals: globals.map(|(name, _)| name.as_str()).collect(),
            implementations: hidden(flat, Section::Implementation),
            specifications: hidden(flat, Section::Specification),
            sections: Directory::new(sections.keys().map(|name| [Some(name.as_str())])),
            procedures: Directory::new(behaviour.procedures.keys().map(claimants)),
            interpretations: Directory::new(
                interpretations.map(|one| [one.owner.as_deref(), Some(&one.it.subject)]),
            ),
            definitions: Directory::new(
                definitions.map(|one| [one.owner.as_deref(), Some(one.it.symbol.name())]),
            ),
            axioms: Directory::by_owner(&domain.axioms),
            initial: Directory::by_owner(&domain.initial),
            properties: Directory::by_owner(&domain.properties),
            invariants: Directory::by_owner(&domain.invariants),
            omitted: Directory::by_owner(&domain.omitted),
            callers,
            writers,
            defined: domain
                .definitions
                .iter()
                .map(|owned| &owned.it.symbol)
                .zip(0..)
                .collect(),
            witnesses: domain
                .witnesses
                .iter()
                .map(|(symbol, sources)| (symbol, sources.as_slice()))
                .collect(),
            ranks: graph::postorder(behaviour.procedures.keys().map(String::as_str), |name| {
                behaviour.runs(name)
            })
            .unwrap_or_default(),
            live: graph::reachable(public(flat), |name| behaviour.runs(name)),
            calling_initializers: behaviour
                .initializers
                .iter()
                .map(String::as_str)
                .filter(calls)
                .collect(),
        }
    }

    /// The names that do not come along with their parent, where objects keep this section to themselves.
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

    pub fn calls_of(&self, action: &str) -> &[(&'f str, usize)] {
        self.callers.get(action).map_or(&[], Vec::as_slice)
    }

    pub fn writers(&self, symbol: &Symbol) -> &[(&'f str, &'f Step)] {
        self.writers.get(symbol).map_or(&[], Vec::as_slice)
    }

    pub fn rank(&self, name: &str) -> usize {
        self.ranks.get_index_of(name).unwrap_or(0)
    }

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

    pub fn is_witness(&self, symbol: &Symbol) -> bool {
        self.witnesses.contains_key(symbol)
    }

    /// What the value of a defined symbol or of a named witness follows.
    pub fn sources(&self, symbol: &Symbol) -> Vec<Symbol> {
        let defined = self
            .definition(symbol)
            .into_iter()
            .flat_map(|owned| owned.it.dependencies());
        defined
            .chain(
                self.witnesses
                    .get(symbol)
                    .copied()
                    .unwrap_or_default()
                    .iter()
                    .cloned(),
            )
            .collect()
    }

    /// The symbols of these terms and, through the definitions that pass the test, all that those depend on.
    pub fn closure<'t>(
        &self,
        terms: impl IntoIterator<Item = &'t Term>,
        through: impl Fn(&Owned<Defining>) -> bool,
    ) -> IndexSet<Symbol> {
        let direct = Term::symbols_of(terms)
            .into_iter()
            .map(|symbol| flat::current(&symbol).unwrap_or(symbol));
        graph::reachable(direct, |symbol| {
            self.definition(symbol)
                .filter(|owned| through(owned))
                .map(|owned| owned.it.dependencies())
                .unwrap_or_default()
        })
    }
}

/// The actions that the environment calls. A model before 1.7 that has no sign of an interface offers all.
pub fn public(flat: &Flat) -> Vec<&str> {
    let behaviour = &flat.behaviour;
    let is_bare = behaviour.exports.is_empty()
        && behaviour.initializers.is_empty()
        && behaviour.isolates.is_empty();
    match is_bare && flat.version < Version(7) {
        true => behaviour.procedures.keys().map(String::as_str).collect(),
        false => behaviour.exports.iter().map(String::as_str).collect(),
    }
}

fn hidden(flat: &Flat, section: Section) -> FxHashSet<&str> {
    // `attribute check = impl` shows an object's implementation in place of its specification.
    let hides = |parent: &str, part: Section| match flat
        .behaviour
        .attributes
        .get(&names::join(parent, "check"))
    {
        Some(shown) if shown == "priv" => true,
        Some(shown) => {
            part == if shown == "impl" {
                Section::Specification
            } else {
                Section::Implementation
            }
        }
        None => part == section,
    };
    let is_hidden = |name: &&String| {
        let (parent, last) = names::split_last(name);
        let by_name = [
            ("impl", Section::Implementation),
            ("spec", Section::Specification),
        ];
        let stands_in = |(word, part)| {
            (last == word || flat.hierarchy.is_in(name, part)) && hides(parent, part)
        };
        flat.hierarchy.is_in(name, Section::Private) || by_name.into_iter().any(stands_in)
    };
    let privates = flat
        .behaviour
        .privates
        .iter()
        .filter(|_| section == Section::Implementation);
    flat.hierarchy
        .children
        .values()
        .flatten()
        .filter(is_hidden)
        .chain(privates)
        .map(String::as_str)
        .collect()
}
