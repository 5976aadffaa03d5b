//! Macros, schemata and `let`, which stand for their text under other names.

use super::context::{Binding, Context};
use super::{Elaborator, Fallible, Template};
use crate::logic::Term;
use crate::model::expand::arguments;
use crate::source::Diagnostic;
use crate::syntax::MAX_STATEMENTS;
use crate::syntax::ast::{Expr, ExprKind, Name, Path, StatementKind};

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
    /// Makes each formal stand for its actual: the same name if that is one, and otherwise its value.
    pub fn bind_actuals<'n>(
        &mut self,
        formals: impl Iterator<Item = &'n Name>,
        actuals: &[Expr],
    ) -> Fallible<()> {
        let mut bindings = Vec::new();
        for (formal, actual) in formals.zip(actuals) {
            let named = match &actual.kind {
                ExprKind::Apply(path) if path.args.is_empty() => self.lookup(&path.name.text),
                _ => None,
            };
            let binding = match named {
                Some((binding, rest)) if rest.is_empty() => binding,
                _ => Binding::Value(self.term(actual)?),
            };
            bindings.push((formal.text.clone(), binding));
        }
        self.locals.extend(bindings);
        Ok(())
    }

    /// Runs a macro, or gives the instance of a schema.
    pub fn instantiate(&mut self, path: &Path) -> Fallible<Option<Term>> {
        let (name, error) = (&path.name.text, |message| {
            Err(Diagnostic::error(message).at(path.name.span))
        });
        let full = self.model.frames.full(self.frame, name);
        let Some(&(head, template, frame)) = self.model.templates.get(&full) else {
            return error(format!("there is no module, macro or schema `{name}`"));
        };
        self.model.macro_uses += 1;
        if self.macros.is_empty() {
            self.expanded = self.expanded.saturating_add(self.model.macro_size(&full));
        }
        if head.params.len() != path.args.len() {
            return error(format!(
                "`{name}` takes {}, but gets {}",
                arguments(head.params.len()),
                path.args.len()
            ));
        } else if self.macros.contains(&full) {
            return error(format!("the macro `{name}` uses itself"));
        } else if self.expanded > MAX_STATEMENTS {
            return error(format!(
                "with its macros, this action exceeds the limit of {MAX_STATEMENTS} statements"
            ));
        } else if self.model.macro_uses > MAX_MACRO_USES {
            return error(format!(
                "macros are used more often than the limit of {MAX_MACRO_USES}"
            ));
        }
        self.bind_actuals(head.params.iter().map(|param| &param.name), &path.args)?;
        let site = std::mem::replace(&mut self.frame, frame);
        self.macros.push(full);
        let result = match template {
            Template::Schema(formula) => self.closed_formula(formula).map(Some),
            Template::Macro(body) if self.in_action => self.block(body).map(|()| None),
            Template::Macro(_) => {
                error(format!("the macro `{name}` can be used only in an action"))
            }
        };
        self.macros.pop();
        self.frame = site;
        result
    }
}
