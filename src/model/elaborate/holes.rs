//! Annotated choices, and what can be named where a formula will be written.

use std::sync::Arc;

use itertools::Itertools;

use super::context::{Binding, Context, Missing};
use super::{Elaborator, Fallible, Objective, already_reported};
use crate::logic::{Term, Var};
use crate::model::choice::{Choice, Hole, Pattern, Scope, Spelling};
use crate::model::flat::StepKind;
use crate::model::frames::FrameId;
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
    /// Of the guards that no annotation asks for, keeps those of the actions that the environment
    /// calls.
    pub(super) fn drop_idle_guards(&mut self) {
        let procedures = self.behaviour.procedures.keys();
        let inner = procedures
            .positions(|name| !self.is_exported(name))
            .collect_vec();
        for position in inner {
            let body = &mut self.behaviour.procedures[position].body;
            body.retain(|step| match &step.kind {
                StepKind::Guard(Choice::System(hole)) => hole.annotation.is_some(),
                _ => true,
            });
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
                let reads = reads.as_ref().map(|paths| self.reads(paths)).transpose()?;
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

    /// A choice of B about which no annotation says anything.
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

    /// Where the observer may learn a secret: nowhere, unless there is a formula.
    fn declassification(
        &mut self,
        formula: Option<&Expr>,
        placeholders: &[Var],
        span: Span,
    ) -> Fallible<Term> {
        let stated = &self.model.behaviour.noninterference;
        let (name, observer) = match (&self.model.objective, stated) {
            (Objective::Stated { observer }, Some(stated)) => (*observer, stated.observer.at(&[])),
            (Objective::Broken, _) => return Err(already_reported()),
            _ => return Err(no_objective(span)),
        };
        self.model.has_secret = true;
        let Some(formula) = formula else {
            return Ok(Term::bool(false));
        };
        self.bind_to(name, Binding::Value(observer));
        // The target's placeholders are still known, with their sorts.
        let node = self.without_calls(|cx| cx.boolean(formula));
        self.locals.pop();
        let term = self.finish(&node?)?;
        if let Some(var) = term
            .free_vars()
            .iter()
            .find(|var| !placeholders.contains(var))
        {
            let problem = "is not a placeholder of the secret choice";
            return Err(self.stray_variable(var, formula.span, problem));
        }
        Ok(term)
    }

    /// The entries that a `reads` list shows. An object shows all its members.
    fn reads(&mut self, paths: &[Path]) -> Fallible<Vec<Pattern>> {
        for path in paths {
            self.record_use(&path.name);
        }
        let mut patterns = Vec::new();
        for path in paths {
            let members = match self.lookup(&path.name.text) {
                Some((Binding::Global(object, frame), _)) if path.args.is_empty() => {
                    self.members_of_object(&object, frame)
                }
                _ => Vec::new(),
            };
            if members.is_empty() {
                patterns.push(self.pattern(path)?);
            }
            patterns.extend(members);
        }
        Ok(patterns)
    }

    /// The symbols inside an object that is named through `frame`, and nothing if it is a symbol
    /// itself.
    fn members_of_object(&self, object: &str, frame: FrameId) -> Vec<Pattern> {
        let symbols = &self.model.domain.symbols;
        if symbols.contains_key(object) {
            return Vec::new();
        }
        let mut patterns = Vec::new();
        for (name, declared) in symbols {
            if names::lineage(name).contains(&object) {
                let symbol = declared.symbol.clone();
                let mut args = self.implied(name, frame);
                args.extend(symbol.params()[args.len()..].iter().map(Var::term));
                patterns.push(Pattern { symbol, args });
            }
        }
        patterns
    }

    /// The entries of one symbol: all of them, unless it has arguments.
    fn pattern(&mut self, path: &Path) -> Fallible<Pattern> {
        let span = path.name.span;
        self.free.clear();
        let expr = Expr::new(ExprKind::Apply(path.clone()), span);
        let missing = if path.args.is_empty() {
            Missing::ArePlaceholders
        } else {
            Missing::AreErrors
        };
        let node = self.without_calls(|cx| cx.value(&expr, missing))?;
        let term = self.finish(&node)?;
        let Some(symbol) = term.head().cloned() else {
            let error = Diagnostic::error("`reads` lists relations, functions and individuals");
            return Err(error.at(span));
        };
        if let Some(&marked) = self.model.ghosts.get(&symbol) {
            let message = format!("`{}` is a ghost, so no strategy may read it", symbol.name());
            return Err(Diagnostic::error(message)
                .at(span)
                .label(marked, "it is marked here"));
        }
        Ok(Pattern {
            symbol,
            args: term.args().to_vec(),
        })
    }

    /// The best name here for `full` with each list of implied arguments, the longest list first.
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

    /// All that a formula at the statement at hand could name.
    fn scope(&self) -> Scope {
        let model = &self.model;
        let mut scope = Scope {
            symbols: self.local_spellings(),
            ..Scope::default()
        };
        for (full, declared) in &model.domain.symbols {
            for (text, implied) in self.spellings(full) {
                let symbol = declared.symbol.clone();
                scope.symbols.push(Spelling {
                    symbol,
                    implied,
                    text,
                });
            }
        }
        for full in model.elements.keys() {
            if let Some((text, _)) = self.spellings(full).into_iter().next() {
                scope.elements.push((full.clone(), text));
            }
        }
        for (full, info) in &model.domain.sorts {
            if let Some(text) = model.frames.spelling(self.frame, full) {
                scope.sorts.push((info.sort.clone(), text));
            }
        }
        scope
    }

    /// The locals, and the parameters of the action and of its objects, in the order of their
    /// names.
    fn local_spellings(&self) -> Vec<Spelling> {
        let formals = self.model.frames.formals(self.frame);
        let names = self
            .locals
            .iter()
            .map(|local| &local.name.text)
            .chain(formals);
        let spell = |text: &String| {
            let symbol = match self.lookup(text)?.0 {
                Binding::Local(symbol, _) => symbol,
                Binding::Value(term) if term.args().is_empty() => term.head()?.clone(),
                _ => return None,
            };
            Some(Spelling {
                symbol,
                implied: Vec::new(),
                text: text.clone(),
            })
        };
        names.sorted().dedup().filter_map(spell).collect()
    }
}

fn no_objective(secret: Span) -> Diagnostic {
    Diagnostic::error("this secret is kept from nobody: the model has no objective")
        .at(secret)
        .help("add a line such as `#@ noninterference observer a:SORT stubborn`")
}
