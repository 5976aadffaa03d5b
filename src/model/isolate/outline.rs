//! What one isolate has: its code, its facts and its symbols. That is enough to find its errors, and to tell whether
//! it has anything to prove.

use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use super::boundary::Borrowed;
use super::cone::Cone;
use super::interference::Overlooked;
use super::view::View;
use super::{callbacks, interference};
use crate::logic::{Sort, Symbol, Term};
use crate::model::flat::{self, Defining, Meaning, Owned, Stated, Step, StepKind};
use crate::model::{Fact, Gap, Omitted, names};
use crate::source::Diagnostic;
use crate::syntax::Version;

pub struct Outline<'v, 'f> {
    pub view: &'v View<'f>,
    pub cone: Cone<'f>,
    pub axioms: Vec<&'f Stated>,
    pub initial: Vec<&'f Stated>,
    /// Each with whether the isolate proves it.
    pub properties: Vec<(&'f Owned<Stated>, bool)>,
    pub invariants: Vec<&'f Owned<Stated>>,
    /// The claims that it would prove, but that are no formula of this logic.
    pub skipped: Vec<&'f Owned<Omitted>>,
    pub overlooked: Overlooked,
    /// The symbols that its code and its own facts depend on.
    referenced: IndexSet<Symbol>,
}

impl<'v, 'f> Outline<'v, 'f> {
    pub fn of(view: &'v View<'f>) -> Result<Self, Diagnostic> {
        let (index, domain, prover) = (view.index, &view.flat.domain, view.for_properties());
        let listed =
            |owned: &Owned<Stated>| owned.owner.as_deref().is_some_and(|name| view.lists(name));
        let mut axioms = view.select(&domain.axioms, &index.axioms);
        axioms.retain(|axiom| !axiom.it.explicit || listed(axiom));
        let properties = (view
            .select(&domain.properties, &index.properties)
            .into_iter())
        .map(|owned| {
            (
                owned,
                !owned.it.derived && prover.verifies_owner(&owned.owner),
            )
        })
        .filter(|(owned, proved)| {
            *proved || !(owned.it.explicit && owned.it.has_proof) || listed(owned)
        });
        let mut invariants = view.select(&domain.invariants, &index.invariants);
        invariants
            .retain(|owned| view.flat.version < Version(7) || view.verifies_owner(&owned.owner));
        let mut skipped = prover.select(&domain.omitted, &index.omitted);
        skipped.retain(|owned| prover.verifies_owner(&owned.owner));
        let is_annotated =
            !domain.reachable.is_empty() || view.flat.behaviour.noninterference.is_some();
        let mut outline = Self {
            view,
            cone: Cone::of(view, !invariants.is_empty() || is_annotated)?,
            axioms: axioms.into_iter().map(|owned| &owned.it).collect(),
            initial: view
                .select(&domain.initial, &index.initial)
                .into_iter()
                .map(|owned| &owned.it)
                .collect(),
            properties: properties.collect(),
            invariants,
            skipped,
            overlooked: Overlooked::default(),
            referenced: IndexSet::new(),
        };
        outline.referenced = index.closure(outline.terms(|_| true), |_| true);
        // What only feeds a global symbol that nothing reads may change unseen.
        let is_read =
            |symbol: &Symbol| flat::is_local(symbol) || outline.referenced.contains(symbol);
        let mut read = index.closure(
            outline.terms(|step| step.written().is_none_or(is_read)),
            |_| true,
        );
        read.retain(|symbol| !flat::is_local(symbol));
        outline.overlooked = interference::check(view, &outline.cone, &read)?;
        outline
            .overlooked
            .changes
            .extend(callbacks::check(view, &outline.cone, &read));
        Ok(outline)
    }

    pub fn has_obligations(&self) -> bool {
        self.cone.has_guarantee
            || !self.invariants.is_empty()
            || !self.skipped.is_empty()
            || self.properties.iter().any(|(_, proved)| *proved)
            || self.view.flat.behaviour.noninterference.is_some()
    }

    /// The formulas of its own facts, and the terms of the steps that count.
    fn terms(&self, counts: impl Fn(&Step) -> bool) -> Vec<&'f Term> {
        let claims = self
            .properties
            .iter()
            .map(|(owned, _)| *owned)
            .chain(self.invariants.iter().copied());
        let stated = self
            .axioms
            .iter()
            .chain(&self.initial)
            .copied()
            .chain(claims.map(|owned| &owned.it));
        let steps = self.cone.steps.iter().filter(|step| counts(step));
        stated
            .map(|stated| &stated.fact.formula)
            .chain(steps.flat_map(|step| step.terms()))
            .collect()
    }

    /// Whether the isolate knows what the definition says.
    pub fn is_open(&self, owned: &Owned<Defining>) -> bool {
        let view = self.view;
        let listed = view.lists(owned.it.symbol.name())
            || owned.owner.as_deref().is_some_and(|name| view.lists(name));
        listed || (view.has_owner(&owned.owner) && !owned.it.explicit)
    }

    /// The symbols of the program.
    pub fn used(&self, borrowed: &Borrowed<'f>, goals: &[&'f Fact]) -> IndexSet<Symbol> {
        let (view, index) = (self.view, self.view.index);
        let others = borrowed
            .invariants
            .iter()
            .map(|owned| &owned.it.fact)
            .chain(goals.iter().copied());
        let terms = self
            .terms(|_| true)
            .into_iter()
            .chain(others.map(|fact| &fact.formula));
        let mut used = index.closure(terms, |owned| self.is_open(owned));
        used.extend(
            self.cone
                .steps
                .iter()
                .filter_map(|step| step.written())
                .cloned(),
        );
        // B's strategies may use whatever can be defined from the isolate's symbols.
        for owned in view
            .near(&index.definitions)
            .into_iter()
            .map(|position| &view.flat.domain.definitions[position])
        {
            let is_macro = self.is_open(owned) && matches!(owned.it.meaning, Meaning::Equals(_));
            if is_macro && owned.it.dependencies().is_subset(&used) {
                used.insert(owned.it.symbol.clone());
            }
        }
        used
    }

    /// Assumed anew, another isolate's invariant about state that only this one writes, and none of it reads, could
    /// only hide this one's failures, where it is false.
    pub fn worth_assuming(&self, mut borrowed: Borrowed<'f>) -> Borrowed<'f> {
        let written: FxHashSet<&Symbol> = self
            .cone
            .steps
            .iter()
            .filter_map(|step| step.written())
            .collect();
        let lists = [&mut borrowed.invariants, &mut borrowed.earlier]
            .into_iter()
            .chain(borrowed.restored.values_mut());
        for invariants in lists {
            invariants.retain(|owned| {
                let mut changed = self.view.index.closure([&owned.it.fact.formula], |_| true);
                changed.retain(|symbol| written.contains(symbol));
                changed.is_empty() || !changed.is_disjoint(&self.referenced)
            });
        }
        borrowed
    }

    fn name(&self) -> &'f str {
        self.view
            .isolate
            .map_or(names::ROOT, |isolate| &isolate.name)
    }

    /// How the author wants the isolate to be checked.
    fn method(&self) -> Option<&'f str> {
        let of = |name| {
            self.view
                .flat
                .behaviour
                .attributes
                .get(&names::join(name, "method"))
        };
        of(self.name())
            .or_else(|| of(self.name().strip_suffix(".iso")?))
            .map(String::as_str)
    }

    fn has_thunk(&self) -> bool {
        self.cone
            .steps
            .iter()
            .any(|step| matches!(step.kind, StepKind::Thunk))
    }

    /// The `N` of `method = bmc[N]`, unless the program has runs that the model lacks.
    pub fn depth(&self) -> Option<usize> {
        let ("bmc", bounds) = names::subscripts(self.method()?) else {
            return None;
        };
        bounds.first()?.parse().ok().filter(|_| !self.has_thunk())
    }

    /// Why a counterexample to induction in this isolate would prove nothing.
    pub fn doubt(&self) -> Option<Gap> {
        match self.method() {
            Some(method) if method != "ic" => Some(Gap::Method(method.to_owned())),
            _ if self.view.flat.domain.proved_apart.contains(self.name()) => {
                Some(Gap::IsolateTactics)
            }
            _ => self.has_thunk().then_some(Gap::Thunk),
        }
    }

    /// All sorts in the order of the text or, for one isolate of several, those that it uses.
    pub fn sorts(&self, used: &IndexSet<Symbol>, borrowed: &[&'f Owned<Stated>]) -> IndexSet<Sort> {
        let (index, flat) = (self.view.index, self.view.flat);
        if self
            .view
            .isolate
            .is_none_or(|isolate| isolate.name == names::ROOT)
        {
            return flat
                .domain
                .sorts
                .values()
                .map(|info| info.sort.clone())
                .collect();
        }
        let definitions = index
            .definitions_of(used)
            .into_iter()
            .filter_map(|owned| owned.it.body());
        let borrowed = borrowed.iter().map(|owned| &owned.it.fact.formula);
        let mut sorts = Term::sorts_of(
            self.terms(|_| true)
                .into_iter()
                .chain(definitions)
                .chain(borrowed),
        );
        let actions = self
            .cone
            .entries
            .iter()
            .map(|entry| &flat.behaviour.procedures[entry.action]);
        let formals = actions.flat_map(|action| action.params.iter().chain(&action.results));
        let locals = self.cone.steps.iter().filter_map(|step| match &step.kind {
            StepKind::Local(symbol) => Some(symbol),
            _ => None,
        });
        let observer = flat
            .behaviour
            .noninterference
            .iter()
            .map(|objective| &objective.observer);
        for symbol in used.iter().chain(formals).chain(locals).chain(observer) {
            sorts.extend(symbol.domain().iter().chain([symbol.range()]).cloned());
        }
        sorts.retain(|sort| !sort.is_bool());
        sorts.sort_by_cached_key(|sort| flat.domain.sorts.get_index_of(sort.name()));
        sorts
    }
}
