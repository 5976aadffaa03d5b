//! What the author asks of a strategy beside safety: the goals that it must meet, and the ghosts that it must not read.

use super::context::Context;
use super::{Elaborator, Fallible};
use crate::logic::{Term, Var};
use crate::model::expand::{Item, What};
use crate::model::flat::Owned;
use crate::model::{Fact, names};
use crate::source::Diagnostic;
use crate::syntax::ast::DeclarationKind as Kind;

impl<'a> Elaborator<'a> {
    pub(super) fn state_goal(&mut self, item: &Item<'a>) -> Fallible<()> {
        let What::Plain(Kind::Goal(goal)) = item.what else {
            return Ok(());
        };
        let Some(written) = goal.formula() else {
            return Ok(());
        };
        self.annotations_used.insert(goal.span);
        let prefix = &self.frames.get(item.frame).prefix;
        let label = goal
            .label
            .as_ref()
            .map(|label| names::join(prefix, &label.text));
        if let Some(first) = self
            .domain
            .reachable
            .iter()
            .find(|other| label.is_some() && other.it.label == label)
        {
            let error = Diagnostic::error(format!(
                "two goals are named `{}`",
                label.unwrap_or_default()
            ));
            return Err(error.at(goal.span).label(first.it.span, "the other one"));
        }
        let mut cx = Context::of(self, item)?;
        let formula = cx.formula(written)?;
        // In an object with parameters, one instance that gets there is enough.
        let instance: Vec<Var> = cx
            .implicit
            .iter()
            .filter_map(|(_, param)| param.as_var().cloned())
            .collect();
        let formula = Term::exists(instance, formula);
        if let Some(var) = formula.free_vars().first() {
            let mut error = cx.stray_variable(var, written.span, "is free in this goal");
            error.notes = vec![format!(
                "to ask for some such element, write `exists {}:{}. …`",
                var.name, var.sort
            )];
            return Err(error);
        }
        let fact = Fact {
            formula,
            label,
            span: goal.span,
        };
        self.domain.reachable.push(Owned {
            owner: item.owner.clone(),
            it: fact,
        });
        Ok(())
    }

    pub(super) fn mark_ghosts(&mut self, item: &Item<'a>) -> Fallible<()> {
        let What::Plain(Kind::Symbols(_, symbols)) = item.what else {
            return Ok(());
        };
        let Some(annotation) = self.annotation(item.span) else {
            return Ok(());
        };
        self.annotations_used.insert(annotation.span);
        for (signature, _) in symbols {
            let name = self.frames.declaring(item.frame, &signature.name.text);
            let Some(declared) = self.domain.symbols.get(&name) else {
                continue;
            };
            if self
                .domain
                .definitions
                .iter()
                .any(|defining| defining.it.symbol == declared.symbol)
            {
                let error = Diagnostic::error(format!("`{name}` is defined, so it is no state"))
                    .at(annotation.span);
                return Err(error.help(
                    "mark the state that it depends on; a definition over a ghost is hidden too",
                ));
            }
            self.ghosts.insert(declared.symbol.clone(), annotation.span);
        }
        Ok(())
    }
}
