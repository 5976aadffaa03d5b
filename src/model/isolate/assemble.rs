//! Puts together the program of one isolate.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use super::audit::Receipts;
use super::boundary::Borrowed;
use super::inline::{Dependent, Inliner};
use super::outline::Outline;
use super::{records, site, states};
use crate::logic::{Definition, Symbol, Term};
use crate::model::flat::{Meaning, Owned, Stated, StepKind};
use crate::model::{Gap, SecretGap, graph, program::*};
use crate::source::Diagnostic;

struct Assembler<'v, 'f> {
    outline: Outline<'v, 'f>,
    inliner: Inliner<'v, 'f>,
    /// The invariants of other isolates that hold between this one's actions.
    borrowed: Vec<&'f Owned<Stated>>,
    /// The program's symbols, as the flat model has them.
    used: IndexSet<Symbol>,
    program: Program,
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
            depth: outline.depth(),
            ..Program::default()
        },
        used: outline.used(&borrowed, goals),
        borrowed: borrowed.invariants.clone(),
        inliner: Inliner::new(outline.view, outline.worth_assuming(borrowed), duty),
        outline,
    };
    assembler.define()?;
    assembler.state(goals);
    assembler.inline();
    // The bounds of ranges come afterwards: they follow from the sorts, and need no keeping.
    states::keep_laws(&mut assembler.program);
    assembler.declare();
    Ok(assembler.finish())
}

impl<'f> Assembler<'_, 'f> {
    /// Open definitions become macros where they can. Any other symbol changes, within its constraint, with what it
    /// depends on.
    fn define(&mut self) -> Result<(), Diagnostic> {
        let Self {
            outline,
            inliner,
            program,
            used,
            ..
        } = self;
        let index = outline.view.index;
        let witnesses = used.iter().filter(|symbol| index.is_witness(symbol));
        let mut loose: Vec<(&Symbol, Term)> =
            witnesses.map(|symbol| (symbol, Term::bool(true))).collect();
        for owned in index.definitions_of(used) {
            let (defining, theory, open) = (&owned.it, &mut inliner.theory, outline.is_open(owned));
            let left = theory.global(&defining.symbol.at(&defining.params));
            match (&defining.meaning, left.head()) {
                (_, None) if open => {
                    let message = format!(
                        "`{}` is interpreted, so it cannot be defined",
                        defining.symbol.name()
                    );
                    return Err(Diagnostic::error(message).at(defining.span));
                }
                (Meaning::Equals(body), Some(symbol)) if open => {
                    let params = defining.params.iter().map(|var| theory.var(var)).collect();
                    program.definitions.push(Definition {
                        symbol: symbol.clone(),
                        params,
                        body: theory.global(body),
                    });
                }
                (Meaning::Satisfies(formula), _) if open => {
                    let formula = theory.global(formula);
                    program.axioms.push(Fact {
                        formula: formula.clone(),
                        label: None,
                        span: defining.span,
                    });
                    loose.push((&defining.symbol, formula));
                    program
                        .omitted
                        .extend(defining.recursive.then(|| defining.unfounded()));
                }
                _ => loose.push((&defining.symbol, Term::bool(true))),
            }
        }
        for (symbol, constraint) in loose {
            let dependent = Arc::new(Dependent {
                symbol: inliner.theory.symbol(symbol),
                constraint,
            });
            for source in graph::reachable([symbol.clone()], |symbol| index.sources(symbol))
                .iter()
                .skip(1)
            {
                inliner
                    .dependents
                    .entry(inliner.theory.symbol(source))
                    .or_default()
                    .push(dependent.clone());
            }
        }
        let records = records::axioms(&outline.view.flat.domain, used);
        program.axioms.extend(
            records
                .iter()
                .map(|axiom| built_in(inliner.theory.global(axiom))),
        );
        Ok(())
    }

    fn state(&mut self, goals: &[&Fact]) {
        let Self {
            outline,
            inliner,
            program,
            borrowed,
            ..
        } = self;
        let (domain, theory) = (&outline.view.flat.domain, &mut inliner.theory);
        let mut fact = |stated: &Stated| Fact {
            formula: theory.global(&stated.fact.formula),
            ..stated.fact.clone()
        };
        program
            .axioms
            .extend(outline.axioms.iter().map(|stated| fact(stated)));
        program
            .initial
            .extend(outline.initial.iter().map(|stated| fact(stated)));
        let mut claim = |(owned, proved): (&Owned<Stated>, bool)| {
            let has_proof = owned.it.has_proof
                || owned
                    .owner
                    .as_ref()
                    .is_some_and(|name| domain.proved_apart.contains(name));
            let duty = match proved {
                false => Duty::Assume,
                true if has_proof => Duty::Attempt(Gap::Tactics),
                true => inliner.duty.clone(),
            };
            Claim {
                fact: fact(&owned.it),
                duty,
            }
        };
        program
            .properties
            .extend(outline.properties.iter().copied().map(&mut claim));
        program
            .invariants
            .extend(outline.invariants.iter().map(|owned| claim((owned, true))));
        program
            .invariants
            .extend(borrowed.iter().map(|owned| claim((owned, false))));
        program.explicit = outline
            .invariants
            .iter()
            .filter(|owned| owned.it.explicit)
            .map(|owned| owned.it.fact.span)
            .collect();
        let goal = |goal: &&Fact| Fact {
            formula: theory.global(&goal.formula),
            ..(*goal).clone()
        };
        program.reachable = goals.iter().map(goal).collect();
    }

    /// The sorts and the symbols, with the bounds of those that lie in a range.
    fn declare(&mut self) {
        let Self {
            outline,
            inliner,
            program,
            used,
            borrowed,
        } = self;
        let (view, flat, theory) = (outline.view, outline.view.flat, &mut inliner.theory);
        let sorts = outline.sorts(used, borrowed);
        for bound in sorts.iter().flat_map(|sort| theory.bounding(sort)) {
            used.insert(bound.clone());
            for (_, write) in view
                .index
                .writers(bound)
                .iter()
                .filter(|(writer, _)| view.has(writer))
            {
                let reason = Gap::AssignedBound(bound.name().to_owned());
                program
                    .omitted
                    .push(Omitted::new(ClaimKind::Premise, write.span, reason));
            }
        }
        program.sorts = sorts
            .iter()
            .map(|sort| theory.sort(sort))
            .collect::<IndexSet<_>>()
            .into_iter()
            .collect();
        let ranges = sorts
            .iter()
            .filter(|sort| !theory.bounding(sort).is_empty());
        program.ranges = ranges.map(|sort| theory.sort(sort)).collect();
        let mut declared: Vec<_> = used
            .iter()
            .filter_map(|symbol| flat.domain.symbols.get_full(symbol.name()))
            .collect();
        declared.sort_by_key(|(position, ..)| *position);
        declared.dedup_by_key(|(position, ..)| *position);
        let defined: FxHashSet<&Symbol> = program
            .definitions
            .iter()
            .map(|definition| &definition.symbol)
            .collect();
        for (_, _, Declared { symbol, span }) in &declared {
            let Some(symbol) = theory.global(&symbol.at(&symbol.params())).head().cloned() else {
                continue;
            };
            let bounded = theory.bounded(&symbol);
            program.axioms.extend(
                (!bounded.is_true() && !defined.contains(&symbol)).then(|| built_in(bounded)),
            );
            program.symbols.push(Declared {
                symbol,
                span: *span,
            });
        }
        program.noninterference =
            (flat.behaviour.noninterference.as_ref()).map(|objective| Noninterference {
                observer: theory.symbol(&objective.observer),
                ..objective.clone()
            });
        let symbols: Vec<&Symbol> = declared
            .iter()
            .map(|(_, _, declared)| &declared.symbol)
            .collect();
        program.invariant_site = site::invariant_site(view, theory, &symbols, &sorts);
    }

    fn inline(&mut self) {
        let Self {
            outline: Outline { view, cone, .. },
            inliner,
            program,
            ..
        } = self;
        let mut round = |name: &'f str| {
            let span = view.flat.behaviour.procedures[name].span;
            let (params, body, results) = match cone.invalid.contains(&name) {
                true => {
                    let kind = StatementKind::Abstraction(Gap::InvalidCode);
                    (Vec::new(), vec![Statement { kind, span }], Vec::new())
                }
                false => inliner.exported(name),
            };
            Action {
                name: name.to_owned(),
                params,
                results,
                body,
                span,
            }
        };
        program.initializer = cone
            .initializers
            .iter()
            .flat_map(|name| round(name).body)
            .collect();
        program.actions = cone.exports.iter().map(|name| round(name)).collect();
    }

    /// Adds all that keeps a proof from counting.
    fn finish(self) -> (Program, Receipts<'f>) {
        let Self {
            outline,
            inliner,
            borrowed,
            mut program,
            ..
        } = self;
        if let Some(lacking) = inliner.theory.approximated.first() {
            program.doubt(lacking);
        }
        if outline.view.isolate.is_none() && program.noninterference.is_some() {
            let native = outline
                .cone
                .steps
                .iter()
                .find(|step| matches!(step.kind, StepKind::Native));
            let reason = Gap::Secret(SecretGap::NativeCode);
            program.omitted.extend(
                native.map(|step| Omitted::new(ClaimKind::Premise, step.span, reason.clone())),
            );
        }
        program.omitted.extend(
            outline
                .skipped
                .iter()
                .map(|owned| owned.it.clone())
                .chain(inliner.omitted),
        );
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
            skipped: outline.skipped,
            inner_exports: overlooked.inner_exports,
        };
        (program, receipts)
    }
}

fn built_in(formula: Term) -> Fact {
    Fact {
        formula,
        label: None,
        span: Default::default(),
    }
}
