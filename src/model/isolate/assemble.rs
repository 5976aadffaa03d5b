//! Puts together the program of one isolate.

use std::sync::Arc;

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::audit::Receipts;
use super::boundary::Borrowed;
use super::inline::{Dependent, Inliner};
use super::outline::Outline;
use super::{records, site, states};
use crate::logic::{Definition, Sort, Symbol, Term, graph};
use crate::model::flat::{Defining, Meaning, Owned, Stated, Step, StepKind};
use crate::model::{Belief, Gap, SecretGap, program::*};
use crate::source::{Diagnostic, Span};

pub(super) struct Assembler<'v, 'f> {
    pub outline: Outline<'v, 'f>,
    pub inliner: Inliner<'v, 'f>,
    /// The invariants of other isolates that hold between this one's actions.
    pub borrowed: Vec<&'f Owned<Stated>>,
    /// The program's symbols, as the flat model has them.
    pub used: IndexSet<Symbol>,
    pub program: Program,
    /// What its proofs take on trust.
    pub believed: Vec<(Belief, Span)>,
}

/// The program, and what it answers for.
pub fn program<'f>(
    outline: Outline<'_, 'f>,
    borrowed: Borrowed<'f>,
    goals: &[&'f Fact],
) -> Result<(Program, Receipts<'f>), Diagnostic> {
    let isolate = outline.view.isolate.map(|isolate| isolate.name.clone());
    let duty = outline.doubt().map_or(Duty::Prove, Duty::Attempt);
    let mut assembler = Assembler {
        program: Program {
            isolate,
            method: outline.checking(),
            ..Program::default()
        },
        used: outline.used(&borrowed, goals),
        borrowed: borrowed.invariants.clone(),
        believed: Vec::new(),
        inliner: Inliner::new(outline.view, outline.worth_assuming(borrowed), duty),
        outline,
    };
    assembler.define()?;
    assembler.state_facts(goals);
    assembler.inline();
    // The bounds of ranges come afterwards: they follow from the sorts, and need no keeping.
    states::keep_laws(&mut assembler.program);
    let (symbols, sorts) = assembler.declare();
    assembler.state_temporal();
    assembler.locate_sites(&symbols, &sorts);
    assembler.account_for_proofs();
    Ok(assembler.finish())
}

impl<'f> Assembler<'_, 'f> {
    /// Open definitions become macros where they can. Any other symbol changes, within its
    /// constraint, with what it depends on.
    fn define(&mut self) -> Result<(), Diagnostic> {
        let index = self.outline.view.index;
        let witnesses = self.used.iter().filter(|symbol| index.is_witness(symbol));
        let mut dependents: Vec<(Symbol, Term)> = witnesses
            .map(|symbol| (symbol.clone(), Term::bool(true)))
            .collect();
        for owned in index.definitions_of(&self.used) {
            if let Some(constraint) = self.add_definition(owned)? {
                dependents.push((owned.it.symbol.clone(), constraint));
            }
        }
        for (symbol, constraint) in dependents {
            let interpreted = self.inliner.theory.symbol(&symbol);
            self.program.proofs.dependent.push(interpreted);
            self.add_dependent(symbol, constraint);
        }
        for axiom in records::axioms(&index.flat.domain, &self.used) {
            let axiom = self.inliner.theory.global(&axiom);
            self.program.axioms.push(built_in(axiom));
        }
        Ok(())
    }

    /// Gives all that is known of the defined symbol, unless that becomes a macro.
    fn add_definition(&mut self, owned: &Owned<Defining>) -> Result<Option<Term>, Diagnostic> {
        let (defining, theory) = (&owned.it, &mut self.inliner.theory);
        let left = theory.global(&defining.symbol.at(&defining.params));
        if !self.outline.is_open(owned) {
            return Ok(Some(Term::bool(true)));
        }
        let Some(symbol) = left.head() else {
            let name = defining.symbol.name();
            let message = format!("`{name}` is interpreted, so it cannot be defined");
            return Err(Diagnostic::error(message).at(defining.span));
        };
        Ok(match &defining.meaning {
            Meaning::Equals(body) => {
                self.program.definitions.push(Definition {
                    symbol: symbol.clone(),
                    params: defining.params.iter().map(|var| theory.var(var)).collect(),
                    body: theory.global(body),
                });
                None
            }
            Meaning::Satisfies(formula) => {
                let formula = theory.global(formula);
                if !defining.is_pending {
                    let axiom = Fact::unlabelled(formula.clone(), defining.span);
                    self.program.axioms.push(axiom);
                }
                Some(formula)
            }
            Meaning::Native => Some(Term::bool(true)),
        })
    }

    /// Has the symbol chosen anew, within the constraint, after each write to what it depends on.
    fn add_dependent(&mut self, symbol: Symbol, constraint: Term) {
        let index = self.outline.view.index;
        let Inliner {
            theory, dependents, ..
        } = &mut self.inliner;
        let dependent = Arc::new(Dependent {
            symbol: theory.symbol(&symbol),
            constraint,
        });
        let sources = graph::reachable([symbol], |symbol| index.sources(symbol));
        for source in sources.iter().skip(1) {
            let of_source = dependents.entry(theory.symbol(source)).or_default();
            of_source.push(dependent.clone());
        }
    }

    /// The axioms, initial conditions, properties, invariants and goals.
    fn state_facts(&mut self, goals: &[&Fact]) {
        let theory = &mut self.inliner.theory;
        let mut interpret = |fact: &Fact| fact.with_formula(theory.global(&fact.formula));
        let (outline, program) = (&self.outline, &mut self.program);
        program
            .axioms
            .extend(outline.axioms.iter().map(|own| interpret(&own.fact)));
        program
            .initial
            .extend(outline.initial.iter().map(|own| interpret(&own.fact)));
        program.reachable = goals.iter().map(|goal| interpret(goal)).collect();
        self.state_properties();
        for owned in self.outline.invariants.clone() {
            self.state_invariant(&owned.it);
        }
        for owned in self.borrowed.clone() {
            let claim = self.claim(&owned.it, Duty::Assume);
            self.program.invariants.push(claim);
        }
    }

    /// The symbols and the sorts. It gives them as the flat model has them.
    fn declare(&mut self) -> (Vec<Symbol>, IndexSet<Sort>) {
        let view = self.outline.view;
        let sorts = self.outline.sorts(&self.used, &self.borrowed);
        self.declare_sorts(&sorts);

        let all = &view.flat.domain.symbols;
        let positions = self
            .used
            .iter()
            .filter_map(|symbol| all.get_index_of(symbol.name()));
        let declared = positions.sorted().dedup().map(|at| &all[at]).collect_vec();
        self.declare_symbols(&declared);

        let theory = &self.inliner.theory;
        if let Some(objective) = &view.flat.behaviour.noninterference {
            self.program.noninterference = Some(Noninterference {
                observer: theory.symbol(&objective.observer),
                ..objective.clone()
            });
        }
        let symbols = declared.iter().map(|one| one.symbol.clone());
        (symbols.collect(), sorts)
    }

    /// The places where further invariants can name the symbols.
    fn locate_sites(&mut self, symbols: &[Symbol], sorts: &IndexSet<Sort>) {
        let (view, theory) = (self.outline.view, &self.inliner.theory);
        self.program.invariant_site = site::invariant_site(view, theory, symbols, sorts);
        let claims = self.program.proofs.temporal.iter_mut();
        for reduction in claims.flat_map(|claim| &mut claim.reductions) {
            let own = &mut reduction.site;
            own.scope = site::scope(view, theory, own.frame, symbols, sorts);
        }
    }

    /// The parameters that bound a range count as used, and the proof takes them to be rigid.
    fn declare_sorts(&mut self, sorts: &IndexSet<Sort>) {
        let (view, theory, program) = (self.outline.view, &self.inliner.theory, &mut self.program);
        for bound in sorts.iter().flat_map(|sort| theory.bounding(sort)) {
            self.used.insert(bound.clone());
            for (writer, write) in view.index.writers(bound) {
                if view.has(writer) {
                    let reason = Gap::AssignedBound(bound.name().to_owned());
                    program
                        .omitted
                        .push(Omitted::new(ClaimKind::Premise, write.span, reason));
                }
            }
        }
        program.sorts = sorts
            .iter()
            .map(|sort| theory.sort(sort))
            .unique()
            .collect();
        let ranges = sorts
            .iter()
            .filter(|sort| !theory.bounding(sort).is_empty());
        program.ranges = ranges.map(|sort| theory.sort(sort)).collect();
    }

    /// A symbol whose values lie in a range gets an axiom that says so.
    fn declare_symbols(&mut self, declared: &[&Declared]) {
        let (theory, program) = (&mut self.inliner.theory, &mut self.program);
        let macros: FxHashSet<&Symbol> =
            program.definitions.iter().map(|one| &one.symbol).collect();
        for Declared { symbol, span } in declared {
            // An interpreted symbol has become an operator or a literal.
            let Some(symbol) = theory.global(&symbol.at(&symbol.params())).head().cloned() else {
                continue;
            };
            let bounded = theory.bounded(&symbol);
            if !bounded.is_true() && !macros.contains(&symbol) {
                program.axioms.push(built_in(bounded));
            }
            program.symbols.push(Declared {
                symbol,
                span: *span,
            });
        }
    }

    fn inline(&mut self) {
        let Outline { view, cone, .. } = &self.outline;
        let mut round = |name: &'f str| {
            if cone.invalid.contains(&name) {
                invalid_action(name, view.flat.behaviour.procedures[name].span)
            } else {
                self.inliner.exported(name)
            }
        };
        self.program.initializer = cone
            .initializers
            .iter()
            .flat_map(|name| round(name).body)
            .collect();
        self.program.actions = cone.exports.iter().map(|name| round(name)).collect();
    }

    /// Adds all that keeps a proof from counting.
    fn finish(self) -> (Program, Receipts<'f>) {
        let Self {
            outline,
            inliner,
            borrowed,
            mut program,
            believed,
            ..
        } = self;
        if let Some(lacking) = inliner.theory.approximated.first() {
            program.doubt(lacking);
        }
        let is_native = |step: &&&Step| matches!(step.kind, StepKind::Native);
        if outline.view.isolate.is_none()
            && program.noninterference.is_some()
            && let Some(native) = outline.cone.steps.iter().find(is_native)
        {
            let reason = Gap::Secret(SecretGap::NativeCode);
            program
                .omitted
                .push(Omitted::new(ClaimKind::Premise, native.span, reason));
        }
        program.omitted.extend(inliner.omitted);
        let temporal = outline.temporal.iter().filter(|own| own.is_proved);
        let temporal = temporal.map(|own| own.owned).collect();
        let overlooked = if outline.has_obligations() {
            outline.overlooked
        } else {
            Default::default()
        };
        program.omitted.extend(overlooked.changes);
        let receipts = Receipts {
            assertions: inliner.guaranteed,
            properties: outline.properties,
            invariants: outline.invariants,
            assumed_before: borrowed,
            assumed_after: inliner.borrowed.earlier,
            temporal,
            believed,
            inner_exports: overlooked.inner_exports,
        };
        (program, receipts)
    }
}

/// An axiom that follows from a declaration, and stands nowhere in the text.
fn built_in(formula: Term) -> Fact {
    Fact::unlabelled(formula, Span::default())
}

/// Stands for an action whose code has an error, which no obligation needs to run.
fn invalid_action(name: &str, span: Span) -> Action {
    let kind = StatementKind::Abstraction(Gap::InvalidCode);
    Action {
        name: name.to_owned(),
        params: Vec::new(),
        results: Vec::new(),
        body: vec![Statement { kind, span }],
        span,
    }
}
