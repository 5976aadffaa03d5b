//! Rules that hold across declarations: what may be defined, assigned and annotated.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{Elaborator, Fallible};
use crate::logic::{Symbol, graph};
use crate::model::Choice;
use crate::model::flat::{Defining, StepKind};
use crate::source::{Diagnostic, Span};
use crate::syntax::Version;

/// Later passes unfold definitions by recursion.
const MAX_DEFINITION_DEPTH: usize = 1000;

type Definitions<'d> = FxHashMap<&'d Symbol, &'d Defining>;

impl Elaborator<'_> {
    /// Reports the first breach of each rule. It expects a model without other errors.
    pub(super) fn validate(&mut self) {
        let all = self.domain.definitions.iter();
        let definitions: Definitions<'_> = all.map(|owned| (&owned.it.symbol, &owned.it)).collect();
        let results = [
            self.check_defined_once()
                .and_then(|()| self.check_nesting(&definitions)),
            self.check_immutables(&definitions),
            self.check_guards()
                .and_then(|()| self.check_objective())
                .and_then(|()| self.check_annotations_used()),
        ];
        self.errors
            .extend(results.into_iter().filter_map(Result::err));
    }

    fn check_defined_once(&self) -> Fallible<()> {
        let mut first: FxHashMap<&Symbol, Span> = FxHashMap::default();
        for Defining { symbol, span, .. } in self.domain.definitions.iter().map(|owned| &owned.it) {
            if let Some(earlier) = first.insert(symbol, *span) {
                let error = Diagnostic::error(format!("`{}` is defined twice", symbol.name()));
                return Err(error.at(*span).label(earlier, "first here"));
            }
        }
        Ok(())
    }

    /// Definitions must not depend on each other in a cycle, nor in too long a chain.
    fn check_nesting(&self, definitions: &Definitions<'_>) -> Fallible<()> {
        let uses = |symbol: &Symbol| {
            definitions
                .get(symbol)
                .map(|defining| defining.dependencies())
                .unwrap_or_default()
        };
        let roots = self
            .domain
            .definitions
            .iter()
            .map(|owned| owned.it.symbol.clone());
        let order = graph::postorder(roots, uses).map_err(|cycle| {
            let names = cycle
                .iter()
                .map(|one| format!("`{}`", one.name()))
                .join(", ");
            let error =
                Diagnostic::error(format!("the definitions of {names} depend on each other"));
            let places = cycle.iter().map(|symbol| definitions[symbol].span);
            places.fold(error, Diagnostic::at)
        })?;
        let mut depths: FxHashMap<Symbol, usize> = FxHashMap::default();
        for symbol in order {
            let below = uses(&symbol).iter().map(|used| depths[used]).max();
            let depth = below.map_or(0, |below| below + 1);
            if depth > MAX_DEFINITION_DEPTH {
                let limit = format!("the limit of {MAX_DEFINITION_DEPTH}");
                let error =
                    Diagnostic::error(format!("definitions are nested deeper than {limit}"));
                return Err(error.at(definitions[&symbol].span));
            }
            depths.insert(symbol, depth);
        }
        Ok(())
    }

    /// No statement may write a defined symbol, nor one that a cited schema or, from 1.7 on, an
    /// axiom depends on.
    fn check_immutables(&self, definitions: &Definitions<'_>) -> Fallible<()> {
        let mut fixed: FxHashMap<Symbol, (Span, &str)> = FxHashMap::default();
        let of_states = self.domain.axioms.iter().filter(|owned| !owned.it.temporal);
        let axioms = of_states
            .map(|owned| &owned.it.fact)
            .filter(|_| self.version >= Version(7));
        for axiom in axioms.chain(&self.domain.cited_schemata) {
            // What an earlier axiom has fixed is not searched again.
            let reached = graph::reachable(axiom.formula.symbols(), |symbol| {
                match definitions.get(symbol) {
                    Some(defining) if !fixed.contains_key(symbol) => defining.dependencies(),
                    _ => Default::default(),
                }
            });
            for symbol in reached {
                fixed
                    .entry(symbol)
                    .or_insert((axiom.span, "this axiom speaks of it"));
            }
        }
        for (&symbol, defining) in definitions {
            fixed.insert(symbol.clone(), (defining.span, "it is defined here"));
        }
        for (symbol, span) in &self.proofs.chosen {
            fixed.insert(symbol.clone(), (*span, "this proof chooses its meaning"));
        }
        for step in self.behaviour.steps() {
            if let Some(symbol) = step.written()
                && let Some(&(origin, reason)) = fixed.get(symbol)
            {
                let error = Diagnostic::error(format!("`{}` cannot be assigned", symbol.name()));
                return Err(error.at(step.span).label(origin, reason));
            }
        }
        Ok(())
    }

    fn check_guards(&self) -> Fallible<()> {
        for (name, procedure) in &self.behaviour.procedures {
            for step in &procedure.body {
                if let StepKind::Guard(Choice::System(hole)) = &step.kind
                    && !self.is_exported(name)
                {
                    let message =
                        format!("B can guard only an exported action, and `{name}` is not");
                    return Err(Diagnostic::error(message)
                        .at(hole.marker())
                        .help(format!("add `export {name}`")));
                }
            }
        }
        Ok(())
    }

    fn check_objective(&self) -> Fallible<()> {
        if let Some(objective) = &self.behaviour.noninterference
            && !self.has_secret
        {
            let error =
                Diagnostic::error("this objective has no secret to keep").at(objective.span);
            return Err(error.help("mark a choice such as `r(X) := *` with `#@ secret`"));
        }
        Ok(())
    }

    /// An annotation in the model's own file must not be passed over in silence.
    fn check_annotations_used(&self) -> Fallible<()> {
        let annotations = &self.files.parsed[&self.files.root].annotations;
        let attached = annotations
            .attached
            .values()
            .map(|annotation| annotation.span);
        let all = attached.chain(annotations.goals.iter().copied());
        let unused = all.filter(|span| !self.annotations_used.contains(span));
        let Some(first) = unused.min() else {
            return Ok(());
        };
        let message = "this annotation stands in a module or macro that is never used";
        Err(Diagnostic::error(message).at(first))
    }
}
