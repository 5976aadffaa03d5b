//! What one isolate has: its code, its facts and its symbols. That is enough to find its errors,
//! and to tell whether it has anything to prove.

use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use super::boundary::Borrowed;
use super::cone::{Cone, Needed};
use super::interference::Overlooked;
use super::view::View;
use super::{callbacks, interference};
use crate::logic::{Sort, Symbol, Term};
use crate::model::flat::{
    self, Defining, IsolateProof, Meaning, Owned, Proved, Stated, Step, StepKind,
};
use crate::model::{Fact, Gap, Method, names};
use crate::source::Diagnostic;
use crate::syntax::Version;

/// A property that an isolate has.
#[derive(Clone, Copy)]
pub struct Property<'f> {
    pub owned: &'f Owned<Stated>,
    /// Whether the isolate proves it, from those before it. Otherwise it assumes it.
    pub is_proved: bool,
}

impl<'f> Property<'f> {
    /// What the tactics leave of it, if that is this isolate's to prove.
    pub fn proof(self) -> Option<&'f Proved> {
        self.owned.it.proof.as_deref().filter(|_| self.is_proved)
    }
}

/// The parts of the flat model that go into one isolate's program.
pub struct Outline<'v, 'f> {
    pub view: &'v View<'f>,
    pub cone: Cone<'f>,
    pub axioms: Vec<&'f Stated>,
    pub initial: Vec<&'f Stated>,
    pub properties: Vec<Property<'f>>,
    /// The temporal axioms and properties, if it proves one of those.
    pub temporal: Vec<Property<'f>>,
    /// The proof that the author gives for the whole isolate.
    pub proof: Option<&'f IsolateProof>,
    /// The invariants that it proves.
    pub invariants: Vec<&'f Owned<Stated>>,

    pub overlooked: Overlooked,
    /// The symbols that its code and its own facts depend on.
    referenced: IndexSet<Symbol>,
}

impl<'v, 'f> Outline<'v, 'f> {
    /// Fails if the isolate's code cannot be inlined, or if Ivy would refuse it for interference.
    pub fn of(view: &'v View<'f>) -> Result<Self, Diagnostic> {
        let (index, flat, domain) = (view.index, view.flat, &view.flat.domain);
        let prover = view.for_properties();
        let mut axioms = view.select(&domain.axioms, &index.axioms);
        axioms.retain(|axiom| !axiom.it.explicit || view.lists_owner(&axiom.owner));
        let (mut temporal, properties): (Vec<_>, Vec<_>) = properties(view, &prover)
            .into_iter()
            .partition(|own| own.owned.it.temporal);
        let of_runs = axioms.extract_if(.., |axiom| axiom.it.temporal);
        temporal.splice(
            0..0,
            of_runs.map(|owned| Property {
                owned,
                is_proved: false,
            }),
        );
        if temporal.iter().all(|own| !own.is_proved) {
            temporal.clear();
        }
        let name = view.isolate.map_or(names::ROOT, |isolate| &isolate.name);
        let proof = domain.isolate_proofs.get(name);

        let initial = view.select(&domain.initial, &index.initial);
        let mut invariants = view.select(&domain.invariants, &index.invariants);
        invariants.retain(|owned| flat.version < Version(7) || view.verifies_owner(&owned.owner));
        let is_annotated = !domain.reachable.is_empty() || flat.behaviour.noninterference.is_some();
        let needed = if !invariants.is_empty() || !temporal.is_empty() || is_annotated {
            Needed::AllRounds
        } else {
            Needed::RoundsWithGuarantees
        };
        let mut outline = Self {
            view,
            cone: Cone::of(view, needed)?,
            axioms: axioms.into_iter().map(|owned| &owned.it).collect(),
            initial: initial.into_iter().map(|owned| &owned.it).collect(),
            properties,
            temporal,
            proof,
            invariants,
            overlooked: Overlooked::default(),
            referenced: IndexSet::new(),
        };
        outline.referenced = index.closure(outline.terms());
        let read = outline.state_read();
        outline.overlooked = interference::check(view, &outline.cone, &read)?;
        let callbacks = callbacks::check(view, &outline.cone, &read);
        outline.overlooked.changes.extend(callbacks);
        Ok(outline)
    }

    /// The global symbols that the proof depends on. What only feeds a global symbol that nothing
    /// reads may change unseen.
    fn state_read(&self) -> IndexSet<Symbol> {
        let is_read = |symbol: &Symbol| flat::is_local(symbol) || self.referenced.contains(symbol);
        let terms = self.terms_where(|step| step.written().is_none_or(is_read));
        let mut read = self.view.index.closure(terms);
        read.retain(|symbol| !flat::is_local(symbol));
        read
    }

    /// Whether there is anything to prove here, or to report as skipped.
    pub fn has_obligations(&self) -> bool {
        self.cone.has_guarantee
            || !self.invariants.is_empty()
            || !self.temporal.is_empty()
            || self.proof.is_some_and(|own| !own.proved.goals.is_empty())
            || self.properties.iter().any(|property| property.is_proved)
            || self.view.flat.behaviour.noninterference.is_some()
    }

    /// The formulas of its own facts, and the terms of its steps.
    fn terms(&self) -> Vec<&'f Term> {
        self.terms_where(|_| true)
    }

    /// The same, with only the steps that count.
    fn terms_where(&self, counts: impl Fn(&Step) -> bool) -> Vec<&'f Term> {
        let cited = self.proof.into_iter().flat_map(|proof| &proof.premises);
        let assumed = self
            .axioms
            .iter()
            .chain(&self.initial)
            .copied()
            .chain(cited);
        let properties = || self.properties.iter().chain(&self.temporal);

        let of_assumed = assumed.map(|stated| &stated.fact.formula);
        let of_properties = properties().flat_map(|&own| {
            let of_proof = own.proof().into_iter().flat_map(Proved::terms);
            std::iter::once(&own.owned.it.fact.formula).chain(of_proof)
        });
        let of_invariants = self.invariants.iter().flat_map(|owned| owned.it.terms());
        let of_proof = self.proof.into_iter().flat_map(|own| own.proved.terms());
        let formulas = itertools::chain!(of_assumed, of_properties, of_invariants, of_proof);
        let steps = self.cone.steps.iter().filter(|step| counts(step));
        formulas
            .chain(steps.flat_map(|step| step.terms()))
            .collect()
    }

    /// Whether the isolate knows what the definition says.
    pub fn is_open(&self, owned: &Owned<Defining>) -> bool {
        let view = self.view;
        let listed = view.lists(owned.it.symbol.name()) || view.lists_owner(&owned.owner);
        listed || (view.has_owner(&owned.owner) && !owned.it.explicit)
    }

    /// The symbols of the program.
    pub fn used(&self, borrowed: &Borrowed<'f>, goals: &[&'f Fact]) -> IndexSet<Symbol> {
        let (view, index) = (self.view, self.view.index);
        let mut terms = self.terms();
        terms.extend(
            borrowed
                .invariants
                .iter()
                .map(|owned| &owned.it.fact.formula),
        );
        terms.extend(goals.iter().map(|goal| &goal.formula));
        let mut used = index.closure_through(terms, |owned| self.is_open(owned));
        used.extend(self.cone.written().cloned());
        // B's strategies may use whatever can be defined from the isolate's symbols.
        for position in view.near(&index.definitions) {
            let owned = &view.flat.domain.definitions[position];
            let is_macro = self.is_open(owned) && matches!(owned.it.meaning, Meaning::Equals(_));
            if is_macro && owned.it.dependencies().is_subset(&used) {
                used.insert(owned.it.symbol.clone());
            }
        }
        used
    }

    /// Drops each borrowed invariant about state that this isolate writes but never reads. Assumed
    /// anew, it could only hide this isolate's failures, where it is false.
    pub fn worth_assuming(&self, mut borrowed: Borrowed<'f>) -> Borrowed<'f> {
        let written: FxHashSet<&Symbol> = self.cone.written().collect();
        let is_worth_it = |owned: &&Owned<Stated>| {
            let mut changed = self.view.index.closure([&owned.it.fact.formula]);
            changed.retain(|symbol| written.contains(symbol));
            changed.is_empty() || !changed.is_disjoint(&self.referenced)
        };
        borrowed.invariants.retain(is_worth_it);
        borrowed.earlier.retain(is_worth_it);
        for invariants in borrowed.restored.values_mut() {
            invariants.retain(is_worth_it);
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
        let attributes = &self.view.flat.behaviour.attributes;
        let of = |name| attributes.get(&names::join(name, "method"));
        // The isolate `m.iso` of a `module isolate` goes by the attribute of `m`.
        let method = of(self.name()).or_else(|| of(self.name().strip_suffix(".iso")?))?;
        Some(method)
    }

    fn has_thunk(&self) -> bool {
        self.cone
            .steps
            .iter()
            .any(|step| matches!(step.kind, StepKind::Thunk))
    }

    /// What the attribute `method` asks for beyond induction.
    pub fn checking(&self) -> Method {
        let method = match self.method().map(names::subscripts) {
            Some(("mc", _)) => Method::ModelChecking,
            Some(("bmc", bounds)) => {
                let depth = bounds.first().and_then(|bound| bound.parse().ok());
                depth.map_or(Method::ModelChecking, Method::Bounded)
            }
            _ => self.proof.map_or(Method::Induction, |proof| proof.method),
        };
        if self.has_thunk() {
            method.without_refutation()
        } else {
            method
        }
    }

    /// Why a counterexample to induction in this isolate would prove nothing.
    pub fn doubt(&self) -> Option<Gap> {
        match self.method() {
            Some(method) if method != "ic" => Some(Gap::Method(method.to_owned())),
            _ => {
                let of_proof = self.proof.and_then(|proof| proof.gap.clone());
                of_proof.or(self.has_thunk().then_some(Gap::Thunk))
            }
        }
    }

    /// All sorts in the order of the text or, for one isolate of several, those that it uses.
    pub fn sorts(&self, used: &IndexSet<Symbol>, borrowed: &[&'f Owned<Stated>]) -> IndexSet<Sort> {
        let (index, flat) = (self.view.index, self.view.flat);
        let declared = &flat.domain.sorts;
        if self.name() == names::ROOT {
            return declared.values().map(|info| info.sort.clone()).collect();
        }
        let mut terms = self.terms();
        terms.extend(
            index
                .definitions_of(used)
                .into_iter()
                .filter_map(|owned| owned.it.body()),
        );
        terms.extend(borrowed.iter().map(|owned| &owned.it.fact.formula));
        let mut sorts = Term::sorts_of(terms);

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
        let objective = flat.behaviour.noninterference.as_ref();
        let observer = objective.map(|objective| &objective.observer);
        for symbol in used.iter().chain(formals).chain(locals).chain(observer) {
            sorts.extend(symbol.domain().iter().chain([symbol.range()]).cloned());
        }
        sorts.retain(|sort| !sort.is_bool());
        sorts.sort_by_cached_key(|sort| declared.get_index_of(sort.name()));
        sorts
    }
}

/// The properties that the view proves or may assume. `prover` decides which it proves.
fn properties<'f>(view: &View<'f>, prover: &View<'f>) -> Vec<Property<'f>> {
    let mut properties = Vec::new();
    for owned in view.select(&view.flat.domain.properties, &view.index.properties) {
        let is_proved = !owned.it.derived && prover.verifies_owner(&owned.owner);
        let is_on_request = owned.it.explicit && (owned.it.proof.is_some() || owned.it.temporal);
        if is_proved || !is_on_request || view.lists_owner(&owned.owner) {
            properties.push(Property { owned, is_proved });
        }
    }
    properties
}
