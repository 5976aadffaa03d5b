//! Macros, schemata and `let`, which stand for their text under other names.

use super::context::{Binding, Context};
use super::{Elaborator, Fallible, Template};
use crate::logic::Term;
use crate::model::expand::arguments;
use crate::source::Diagnostic;
use crate::syntax::MAX_STATEMENTS;
use crate::syntax::ast::{Expr, ExprKind, Name, Path, Signature, StatementKind};

/// Bounds the work on macros that have no statements, and so escape the limit on those.
const MAX_MACRO_USES: usize = 100_000;

impl Elaborator<'_> {
    /// How many statements a macro expands to. Counting them first spares expanding too many.
    fn macro_size(&mut self, full: &str) -> usize {
        if let Some(&size) = self.macro_sizes.get(full) {
            return size;
        }
        let Some(&(_, Template::Macro(body), frame)) = self.templates.get(full) else {
            return 0;
        };
        // A macro that uses itself is reported when it is expanded.
        self.macro_sizes.insert(full.to_owned(), 0);
        let mut size: usize = 0;
        for statement in &body.statements {
            statement.visit(&mut |statement| {
                size = size.saturating_add(match &statement.kind {
                    StatementKind::Instantiate(path) => {
                        self.macro_size(&self.frames.full(frame, &path.name.text))
                    }
                    _ => 1,
                });
            });
        }
        self.macro_sizes.insert(full.to_owned(), size);
        size
    }
}

impl Context<'_, '_> {
    /// Makes each formal stand for its actual: the same name if that is one, and otherwise its
    /// value.
    pub fn bind_actuals<'n>(
        &mut self,
        formals: impl Iterator<Item = &'n Name>,
        actuals: &[Expr],
    ) -> Fallible<()> {
        // All actuals are read before any formal hides a name.
        let mut bindings = Vec::new();
        for (formal, actual) in formals.zip(actuals) {
            let named = match &actual.kind {
                ExprKind::Apply(path) if path.args.is_empty() => {
                    self.record_use(&path.name);
                    self.lookup(&path.name.text)
                }
                _ => None,
            };
            let binding = match named {
                Some((binding, rest)) if rest.is_empty() => binding,
                _ => Binding::Value(self.term(actual)?),
            };
            bindings.push((formal, binding));
        }
        for (formal, binding) in bindings {
            self.bind_to(formal, binding);
        }
        Ok(())
    }

    /// Runs a macro, or gives the instance of a schema. Its formals stay bound, so the caller opens
    /// a scope.
    pub fn instantiate(&mut self, path: &Path) -> Fallible<Option<Term>> {
        let (name, site) = (&path.name.text, self.frame);
        let error = |message: String| Diagnostic::error(message).at(path.name.span);
        self.model.record(|notes| notes.use_in(site, &path.name));
        let full = self.model.frames.full(site, name);
        let Some(&(head, template, frame)) = self.model.templates.get(&full) else {
            return Err(error(format!(
                "there is no module, macro or schema `{name}`"
            )));
        };
        self.model.macro_uses += 1;
        // The size of the outermost macro includes those of the others.
        if self.macros.is_empty() {
            self.expanded = self.expanded.saturating_add(self.model.macro_size(&full));
        }
        if let Some(message) = self.obstacle(path, &full, head) {
            return Err(error(message));
        }
        self.bind_actuals(head.params.iter().map(|param| &param.name), &path.args)?;
        self.frame = frame;
        self.macros.push(full);
        let result = match template {
            Template::Schema(formula) => self.closed_formula(formula).map(Some),
            Template::Macro(body) if self.in_action() => self.block(body).map(|()| None),
            Template::Macro(_) => Err(error(format!(
                "the macro `{name}` can be used only in an action"
            ))),
        };
        self.macros.pop();
        self.frame = site;
        result
    }

    /// Why the template `full` cannot be expanded at this use.
    fn obstacle(&self, path: &Path, full: &String, head: &Signature) -> Option<String> {
        let name = &path.name.text;
        Some(if head.params.len() != path.args.len() {
            let (wanted, given) = (arguments(head.params.len()), path.args.len());
            format!("`{name}` takes {wanted}, but gets {given}")
        } else if self.macros.contains(full) {
            format!("the macro `{name}` uses itself")
        } else if self.expanded > MAX_STATEMENTS {
            format!("with its macros, this action exceeds the limit of {MAX_STATEMENTS} statements")
        } else if self.model.macro_uses > MAX_MACRO_USES {
            format!("macros are used more often than the limit of {MAX_MACRO_USES}")
        } else {
            return None;
        })
    }
}
