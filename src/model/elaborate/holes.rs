//! Annotated choices, and what can be named where a formula will be written.

use std::sync::Arc;

use super::context::{Binding, Context};
use super::{Elaborator, Fallible};
use crate::logic::{Term, Var};
use crate::model::choice::{Choice, Hole, Pattern, Scope, Spelling};
use crate::model::flat::StepKind;
use crate::model::{Guards, names};
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::{Expr, ExprKind, Path};
use crate::syntax::{Mark, Preference, Version};

/// Refuses `least` on a choice where it makes no sense, for the given reason.
pub fn without_least(choice: &Choice, reason: &str) -> Fallible<()> {
    match choice {
        Choice::System(hole) if hole.preference == Preference::Least => {
            let error = Diagnostic::error("`least` applies to a relation, a flag or an `if *`")
                .at(hole.marker());
            Err(error.help(reason))
        }
        _ => Ok(()),
    }
}

impl Elaborator<'_> {
    /// Of the guards that no annotation asks for, keeps those of the actions that the environment calls.
    pub(super) fn drop_idle_guards(&mut self) {
        let idle: Vec<String> = self
            .behaviour
            .procedures
            .keys()
            .filter(|name| !self.is_exported(name))
            .cloned()
            .collect();
        for name in idle {
            self.behaviour.procedures[&name].body.retain(
                |step| !matches!(&step.kind, StepKind::Guard(Choice::System(hole)) if hole.annotation.is_none()),
            );
        }
    }

    /// Before 1.7, a model without exports and initializers exports everything.
    pub(super) fn is_exported(&self, action: &str) -> bool {
        let behaviour = &self.behaviour;
        behaviour.exports.contains(action)
            || (self.version < Version(7)
                && behaviour.exports.is_empty()
                && behaviour.initializers.is_empty())
    }
}

impl Context<'_, '_> {
    /// The choice of the statement or action at hand, whose formula would stand at `place`.
    pub fn choice(&mut self, place: Span, placeholders: &[Var]) -> Fallible<Choice> {
        let subject = self.span;
        let Some(annotation) = self.model.annotation(subject) else {
            return Ok(Choice::Environment);
        };
        self.model.annotations_used.insert(annotation.span);
        match &annotation.mark {
            Mark::Environment | Mark::Noninterference { .. } | Mark::Ghost | Mark::Reachable(_) => {
                Ok(Choice::Environment)
            }
            Mark::Secret { declassify } => {
                let declassify =
                    self.declassification(declassify.as_ref(), placeholders, annotation.span)?;
                Ok(Choice::Secret {
                    declassify,
                    annotation: annotation.span,
                })
            }
            Mark::System { preference, reads } => {
                let patterns = |paths: &Vec<Path>| {
                    paths
                        .iter()
                        .map(|path| self.patterns(path))
                        .collect::<Fallible<Vec<_>>>()
                };
                let reads = reads
                    .as_ref()
                    .map(patterns)
                    .transpose()?
                    .map(|patterns| patterns.concat());
                let hole = Hole {
                    annotation: Some(annotation.span),
                    preference: *preference,
                    reads,
                    ..self.hole(place)
                };
                Ok(Choice::System(Arc::new(hole)))
            }
        }
    }

    /// The choice of whether the action at hand goes on, with its guard at `place`.
    pub fn guard(&mut self, place: Span) -> Fallible<Choice> {
        let is_open = self.model.guards == Guards::Everywhere
            && place.file == self.model.files.root
            && self.model.annotation(self.span).is_none();
        if is_open {
            return Ok(Choice::System(Arc::new(self.hole(place))));
        }
        let choice = self.choice(place, &[])?;
        without_least(&choice, "the least guard of an action is `false`")?;
        Ok(choice)
    }

    fn hole(&self, place: Span) -> Hole {
        Hole {
            annotation: None,
            subject: self.span,
            place,
            preference: Preference::Greatest,
            reads: None,
            ghosts: self.model.ghosts.keys().cloned().collect(),
            scope: self.scope(),
        }
    }

    fn declassification(
        &mut self,
        formula: Option<&Expr>,
        placeholders: &[Var],
        span: Span,
    ) -> Fallible<Term> {
        let Some(objective) = self.model.behaviour.noninterference.clone() else {
            return Err(self.model.unless_broken(super::OBJECTIVE, || {
                let error = Diagnostic::error(
                    "this secret is kept from nobody: the model has no objective",
                )
                .at(span);
                error.help("add a line such as `#@ noninterference observer a:SORT stubborn`")
            }));
        };
        self.model.has_secret = true;
        let Some(formula) = formula else {
            return Ok(Term::bool(false));
        };
        self.locals.push((
            objective.observer.base_name().to_owned(),
            Binding::Value(objective.observer.at(&[])),
        ));
        // The target's placeholders are still known, with their sorts.
        let node = self.without_calls(|cx| cx.boolean(formula));
        self.locals.pop();
        let term = self.finish(&node?)?;
        match term
            .free_vars()
            .iter()
            .find(|var| !placeholders.contains(var))
        {
            Some(var) => Err(self.stray_variable(
                var,
                formula.span,
                "is not a placeholder of the secret choice",
            )),
            None => Ok(term),
        }
    }

    /// The entries that one item of a `reads` list shows. An object shows all its members.
    fn patterns(&mut self, path: &Path) -> Fallible<Vec<Pattern>> {
        if let Some((Binding::Global(object, frame), _)) = self.lookup(&path.name.text)
            && path.args.is_empty()
            && !self.model.domain.symbols.contains_key(&object)
        {
            let members = self
                .model
                .domain
                .symbols
                .iter()
                .filter(|(name, _)| names::lineage(name).any(|part| part == object));
            let pattern = |(name, declared): (&String, &crate::model::Declared)| {
                let mut args = self.implied(name, frame);
                args.extend(declared.symbol.params()[args.len()..].iter().map(Var::term));
                Pattern {
                    symbol: declared.symbol.clone(),
                    args,
                }
            };
            let patterns: Vec<Pattern> = members.map(pattern).collect();
            if !patterns.is_empty() {
                return Ok(patterns);
            }
        }
        self.free.clear();
        let expr = Expr::new(ExprKind::Apply(path.clone()), path.name.span);
        let node = self.without_calls(|cx| cx.value(&expr, path.args.is_empty()))?;
        let term = self.finish(&node)?;
        match term.head() {
            Some(symbol) if let Some(&marked) = self.model.ghosts.get(symbol) => {
                let error = Diagnostic::error(format!(
                    "`{}` is a ghost, so no strategy may read it",
                    symbol.name()
                ));
                Err(error.at(path.name.span).label(marked, "it is marked here"))
            }
            Some(symbol) => Ok(vec![Pattern {
                symbol: symbol.clone(),
                args: term.args().to_vec(),
            }]),
            None => Err(
                Diagnostic::error("`reads` lists relations, functions and individuals")
                    .at(path.name.span),
            ),
        }
    }

    fn spellings(&self, full: &str) -> Vec<(String, Vec<Term>)> {
        let mut found: Vec<(String, Vec<Term>)> = Vec::new();
        for text in self.model.frames.candidates(self.frame, full) {
            if let Some((Binding::Global(meaning, frame), _)) = self.lookup(&text)
                && meaning == full
            {
                let implied = self.implied(full, frame);
                if found.iter().all(|(_, other)| *other != implied) {
                    found.push((text, implied));
                }
            }
        }
        found.sort_by_key(|(_, implied)| std::cmp::Reverse(implied.len()));
        found
    }

    pub fn scope(&self) -> Scope {
        let (mut scope, model) = (Scope::default(), &self.model);
        let formals = model
            .frames
            .chain(self.frame)
            .flat_map(|id| model.frames.get(id).formals.keys());
        let mut nearby: Vec<&String> = self
            .locals
            .iter()
            .map(|(name, _)| name)
            .chain(formals)
            .collect();
        nearby.sort();
        nearby.dedup();
        for text in nearby.into_iter().filter(|text| !text.ends_with('\'')) {
            let symbol = match self.lookup(text) {
                Some((Binding::Local(symbol, _), _)) => Some(symbol),
                Some((Binding::Value(term), _)) if term.args().is_empty() => term.head().cloned(),
                _ => None,
            };
            scope.symbols.extend(symbol.map(|symbol| Spelling {
                symbol,
                implied: Vec::new(),
                text: text.clone(),
            }));
        }
        for (full, declared) in &model.domain.symbols {
            let spell = |(text, implied)| Spelling {
                symbol: declared.symbol.clone(),
                implied,
                text,
            };
            scope
                .symbols
                .extend(self.spellings(full).into_iter().map(spell));
        }
        for full in model.elements.keys() {
            scope.elements.extend(
                self.spellings(full)
                    .into_iter()
                    .next()
                    .map(|(text, _)| (full.clone(), text)),
            );
        }
        for (full, info) in &model.domain.sorts {
            scope.sorts.extend(
                model
                    .frames
                    .spelling(self.frame, full)
                    .map(|text| (info.sort.clone(), text)),
            );
        }
        scope
    }
}
