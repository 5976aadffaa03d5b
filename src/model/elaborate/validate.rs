//! Rules that hold across declarations: what may be defined, assigned, called and annotated.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::{Elaborator, Fallible};
use crate::logic::Symbol;
use crate::model::flat::{Defining, StepKind};
use crate::model::{Choice, graph};
use crate::source::{Diagnostic, Span};
use crate::syntax::Version;

const MAX_DEFINITION_DEPTH: usize = 1000;

impl Elaborator<'_> {
    pub(super) fn validate(&mut self) {
        let results = [
            self.check_definitions(),
            self.check_immutables(),
            self.check_annotations(),
        ];
        self.errors
            .extend(results.into_iter().filter_map(Result::err));
    }

    fn check_definitions(&self) -> Fallible<()> {
        let mut first: FxHashMap<Symbol, Span> = FxHashMap::default();
        for defining in self.domain.definitions.iter().map(|owned| &owned.it) {
            let name = defining.symbol.name();
            if let Some(earlier) = first.insert(defining.symbol.clone(), defining.span) {
                return Err(Diagnostic::error(format!("`{name}` is defined twice"))
                    .at(defining.span)
                    .label(earlier, "first here"));
            }
        }
        let definitions: FxHashMap<&Symbol, &Defining> = self
            .domain
            .definitions
            .iter()
            .map(|owned| (&owned.it.symbol, &owned.it))
            .collect();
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
            let names: Vec<String> = cycle
                .iter()
                .map(|symbol| format!("`{}`", symbol.name()))
                .collect();
            let error = Diagnostic::error(format!(
                "the definitions of {} depend on each other",
                names.join(", ")
            ));
            cycle
                .iter()
                .fold(error, |error, symbol| error.at(first[symbol]))
        })?;
        let mut depths: FxHashMap<Symbol, usize> = FxHashMap::default();
        for symbol in order {
            let depth = uses(&symbol)
                .iter()
                .map(|used| depths[used] + 1)
                .max()
                .unwrap_or(0);
            if depth > MAX_DEFINITION_DEPTH {
                let message = format!(
                    "definitions are nested deeper than the limit of {MAX_DEFINITION_DEPTH}"
                );
                return Err(Diagnostic::error(message).at(first[&symbol]));
            }
            depths.insert(symbol, depth);
        }
        Ok(())
    }

    fn check_immutables(&self) -> Fallible<()> {
        let mut fixed: FxHashMap<Symbol, (Span, &str)> = FxHashMap::default();
        let definitions: FxHashMap<&Symbol, &Defining> = self
            .domain
            .definitions
            .iter()
            .map(|owned| (&owned.it.symbol, &owned.it))
            .collect();
        for axiom in self
            .domain
            .axioms
            .iter()
            .filter(|_| self.version >= Version(7))
        {
            let mut pending: IndexSet<Symbol> = axiom.it.fact.formula.symbols();
            while let Some(symbol) = pending.pop() {
                fixed.entry(symbol).or_insert_with_key(|symbol| {
                    pending.extend(
                        definitions
                            .get(symbol)
                            .into_iter()
                            .flat_map(|defining| defining.dependencies()),
                    );
                    (axiom.it.fact.span, "this axiom speaks of it")
                });
            }
        }
        fixed.extend(definitions.values().map(|defining| {
            (
                defining.symbol.clone(),
                (defining.span, "it is defined here"),
            )
        }));
        for step in self
            .behaviour
            .procedures
            .values()
            .flat_map(|procedure| procedure.steps())
        {
            if let Some((symbol, (origin, reason))) = step
                .written()
                .and_then(|symbol| fixed.get_key_value(symbol))
            {
                return Err(
                    Diagnostic::error(format!("`{}` cannot be assigned", symbol.name()))
                        .at(step.span)
                        .label(*origin, *reason),
                );
            }
        }
        Ok(())
    }

    fn check_annotations(&self) -> Fallible<()> {
        for (name, procedure) in &self.behaviour.procedures {
            for step in &procedure.body {
                if let StepKind::Guard(Choice::System(hole)) = &step.kind
                    && !self.is_exported(name)
                {
                    let error = Diagnostic::error(format!(
                        "B can guard only an exported action, and `{name}` is not"
                    ));
                    return Err(error.at(hole.marker()).help(format!("add `export {name}`")));
                }
            }
        }
        if let Some(objective) = self
            .behaviour
            .noninterference
            .as_ref()
            .filter(|_| !self.has_secret)
        {
            let error =
                Diagnostic::error("this objective has no secret to keep").at(objective.span);
            return Err(error.help("mark a choice such as `r(X) := *` with `#@ secret`"));
        }
        let annotations = &self.files.parsed[&self.files.root].annotations;
        let attached = annotations
            .attached
            .values()
            .map(|annotation| annotation.span);
        match attached
            .chain(annotations.goals.iter().copied())
            .filter(|span| !self.annotations_used.contains(span))
            .min()
        {
            Some(span) => Err(Diagnostic::error(
                "this annotation stands in a module or macro that is never used",
            )
            .at(span)),
            None => Ok(()),
        }
    }
}
