//! Reads proofs, and runs their tactics with the rules of `model::proof`.
//!
//! A proof may cite the axioms, the schemata and the definitions, and the claims that are proved
//! before it. So properties are proved in their one order, then invariants and assertions, and last
//! the temporal properties, which need to know what the actions write.

mod citing;
mod closing;
mod goal;
mod instances;
mod invariants;
mod liveness;
mod reading;
mod tactics;
mod tasks;

use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

pub use citing::Source;

use super::context::Context;
use super::{Elaborator, Fallible};
use crate::logic::{Symbol, Term, graph};
use crate::model::expand::Item;
use crate::model::flat::{Owned, Proved, Stated, Step};
use crate::model::proof::Supply;
use crate::model::{Fact, Method, names};
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::{Claim, Name, Tactic};
use citing::Standing;
use goal::{Aim, Goal};
use tactics::{Prover, Subject};

/// The facts that proofs can cite, and the proofs that are still to be run.
#[derive(Default)]
pub struct Library<'a> {
    /// By full name.
    facts: IndexMap<String, Source<'a>>,
    /// The properties that wait for their turn, by owner and place.
    waiting: FxHashMap<(Option<String>, Span), Source<'a>>,
    /// The invariants that wait for their turn, each with its position among all.
    invariants: Vec<(usize, Source<'a>)>,
    /// Each `proof [name]`, by the full name of its claim or isolate.
    apart: IndexMap<String, (&'a Name, &'a Tactic, Item<'a>)>,
    /// The symbols whose meaning a proof has chosen, each with the tactic.
    pub chosen: Vec<(Symbol, Span)>,
    /// What the actions write, once that is known.
    written: FxHashSet<Symbol>,
    /// Whether some proof asks for model checking.
    checks_models: bool,
    supply: Supply,
}

impl<'a> Elaborator<'a> {
    /// Lets proofs cite the fact.
    pub(super) fn admit(&mut self, source: Source<'a>) {
        for name in source.names() {
            self.proofs.facts.insert(name, source.clone());
        }
    }

    pub(super) fn await_proof(&mut self, source: Source<'a>, span: Span) {
        self.proofs
            .waiting
            .insert((source.item.owner.clone(), span), source);
    }

    pub(super) fn file_proof(
        &mut self,
        label: &'a Name,
        tactic: &'a Tactic,
        item: &Item<'a>,
    ) -> Fallible<()> {
        let full = self.frames.full(item.frame, &label.text);
        match self
            .proofs
            .apart
            .insert(full, (label, tactic, item.clone()))
        {
            Some((_, first, _)) => Err(second_proof(label, first)),
            None => Ok(()),
        }
    }

    /// Proves the properties that speak of states.
    pub(super) fn prove_properties(&mut self) {
        // A library has many schemata, and those are read only when a proof cites them.
        let own = self
            .proofs
            .facts
            .values()
            .filter(|source| source.is_schema() && source.item.span.file == self.files.root);
        for source in own.cloned().collect::<Vec<_>>() {
            let error = self.unrecorded(|model| model.read(&source)).err();
            self.errors.extend(error);
        }
        self.prove_each(|stated| !stated.temporal);
        // A definition that needs nothing more is known from the start, like any other.
        let mut properties = std::mem::take(&mut self.domain.properties);
        for Owned {
            owner,
            it: defining,
        } in &mut self.domain.definitions
        {
            let is_founded = |property: &Owned<Stated>| {
                (&property.owner, property.it.fact.span) == (&*owner, defining.span)
                    && Some(&property.it.fact.formula) == defining.body()
                    && property
                        .it
                        .proof
                        .as_deref()
                        .is_some_and(Proved::is_complete)
            };
            if defining.is_pending
                && let Some(position) = properties.iter().position(is_founded)
            {
                properties.remove(position);
                defining.is_pending = false;
            }
        }
        self.domain.properties = properties;
    }

    fn prove_each(&mut self, is_due: impl Fn(&Stated) -> bool) {
        for position in 0..self.domain.properties.len() {
            let Owned { owner, it } = self.domain.properties[position].clone();
            if !is_due(&it) {
                continue;
            }
            let proof = match self.proofs.waiting.remove(&(owner, it.fact.span)) {
                // It can be cited even if its proof is in error, which spares further errors.
                Some(source) => {
                    let proof = self.prove(&source, &it.fact);
                    self.admit(source);
                    proof
                }
                // It restates the one before it, and is as much on request as that.
                None if it.derived => self.domain.properties[position - 1].it.proof.clone(),
                None => None,
            };
            self.domain.properties[position].it.proof = proof;
        }
    }

    /// Proves the temporal properties and the isolates.
    pub(super) fn prove_runs(&mut self) {
        self.proofs.written = self
            .behaviour
            .steps()
            .filter_map(Step::written)
            .cloned()
            .collect();
        self.prove_each(|stated| stated.temporal);
        for (name, (label, tactic, item)) in std::mem::take(&mut self.proofs.apart) {
            let proved = self.unrecorded(|model| model.prove_isolate(name, label, tactic, &item));
            self.errors.extend(proved.err());
        }
        let attributes = self.behaviour.attributes.iter();
        let mut methods = attributes.filter(|(name, _)| names::split_last(name).1 == "method");
        if self.proofs.checks_models || methods.any(|(_, method)| method != "ic") {
            self.unrecorded(Self::state_schemata);
        }
    }

    fn prove_isolate(
        &mut self,
        name: String,
        label: &Name,
        tactic: &Tactic,
        item: &Item<'a>,
    ) -> Fallible<()> {
        let is_isolate = self.behaviour.isolates.iter().any(|own| own.name == name);
        if !is_isolate && name != names::ROOT {
            return Err(self.unless_broken(&name, || {
                let message = format!("`{}` is no property, invariant or isolate", label.text);
                Diagnostic::error(message).at(label.span)
            }));
        }
        let fact = Fact {
            label: Some(name.clone()),
            ..Fact::unlabelled(Term::bool(true), item.span)
        };
        let mut cx = Context::of(self, item)?;
        let mut prover = Prover::new(&mut cx, Subject::Isolate, &fact, None);
        let goal = Goal::new(&fact, Term::bool(true).into(), Aim::Safety(None));
        let left = prover.run(tactic, vec![goal])?;
        let proof = prover.close_isolate(left)?;
        self.proofs.checks_models |= proof.method != Method::Induction;
        self.domain.isolate_proofs.insert(name, proof);
        Ok(())
    }

    /// Runs the claim's proof, if it has or needs one.
    fn prove(&mut self, source: &Source<'a>, fact: &Fact) -> Option<Arc<Proved>> {
        let proved = self.unrecorded(|model| model.run_proof(source, fact));
        proved.unwrap_or_else(|error| {
            self.errors.push(error);
            None
        })
    }

    fn run_proof(&mut self, source: &Source<'a>, fact: &Fact) -> Fallible<Option<Arc<Proved>>> {
        let owner = source.item.owner.clone();
        let apart = owner
            .as_ref()
            .and_then(|name| self.proofs.apart.shift_remove(name));
        let (tactic, frame) = match (source.proof, apart) {
            (Some(first), Some((label, ..))) => return Err(second_proof(label, first)),
            (_, Some((_, tactic, item))) => (Some(tactic), item.frame),
            (attached, None) => (attached, source.item.frame),
        };
        if tactic.is_none() && !source.is_schema() {
            return Ok(None);
        }
        let sequent = self.read(source)?;
        let (subject, aim) = match source.standing {
            Standing::Temporal => (Subject::Temporal, Aim::Runs),
            Standing::Invariant => (Subject::Invariant, Aim::Formula),
            Standing::Definition => (Subject::Property, Aim::Definition),
            Standing::Axiom | Standing::Property => (Subject::Property, Aim::Formula),
        };
        let mut cx = Context::of(self, &source.item)?;
        cx.frame = frame;
        let prover = Prover::new(&mut cx, subject, fact, owner);
        prover
            .prove(Goal::new(fact, sequent, aim), tactic)
            .map(Some)
    }

    /// The index of references does not cover proofs.
    fn unrecorded<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let recorder = self.recorder.take();
        let result = work(self);
        self.recorder = recorder;
        result
    }

    /// Whether the term has one value throughout a run. Only proofs about runs may ask.
    fn is_rigid(&self, term: &Term) -> bool {
        let sources = |symbol: &Symbol| {
            let definitions = self.domain.definitions.iter();
            let defining = definitions.filter(|owned| owned.it.symbol == *symbol);
            let named = self
                .domain
                .witnesses
                .iter()
                .filter(|(own, _)| own == symbol);
            let sources = defining.flat_map(|owned| owned.it.dependencies());
            sources
                .chain(named.flat_map(|(_, sources)| sources.clone()))
                .collect::<Vec<_>>()
        };
        let symbols = graph::reachable(term.symbols(), sources);
        !term.is_temporal() && symbols.iter().all(|own| !self.proofs.written.contains(own))
    }
}

impl Context<'_, '_> {
    /// An assertion with what its proof leaves of it.
    pub fn asserted(&mut self, claim: &Claim) -> Fallible<Stated> {
        let mut stated = self.stated(claim)?;
        if claim.proof.is_some() || claim.formula().is_none() {
            let recorder = self.model.recorder.take();
            let proved = self.without_calls(|cx| {
                let sequent = cx.proposition(&claim.proposition, &[])?;
                let prover = Prover::new(cx, Subject::Assertion, &stated.fact, None);
                prover.prove(
                    Goal::new(&stated.fact, sequent, Aim::Formula),
                    claim.proof.as_deref(),
                )
            });
            self.model.recorder = recorder;
            stated.proof = Some(proved?);
        }
        Ok(stated)
    }
}

fn second_proof(label: &Name, first: &Tactic) -> Diagnostic {
    let error = Diagnostic::error(format!("`{}` has two proofs", label.text)).at(label.span);
    error.label(first.span, "this is the other")
}
