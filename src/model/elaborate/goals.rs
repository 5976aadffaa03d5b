//! What the author asks of a strategy beside safety: the goals that it must meet, and the ghosts
//! that it must not read.

use super::context::Context;
use super::{Elaborator, Fallible};
use crate::logic::{Term, Var};
use crate::model::expand::{Item, What};
use crate::model::references::NameKind;
use crate::model::{Fact, names};
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::{DeclarationKind as Kind, Name};

impl<'a> Elaborator<'a> {
    /// `#@ reachable`
    pub(super) fn state_goal(&mut self, item: &Item<'a>) -> Fallible<()> {
        let What::Plain(Kind::Goal(goal)) = item.what else {
            return Ok(());
        };
        let Some(written) = goal.formula() else {
            return Ok(());
        };
        self.annotations_used.insert(goal.span);
        let label = goal.label.as_ref();
        let label = label
            .map(|label| self.name_goal(label, goal.span, item))
            .transpose()?;
        let mut cx = Context::of(self, item)?;
        let formula = cx.formula(written)?;
        // In an object with parameters, one instance that gets there is enough.
        let instance: Vec<Var> = cx
            .implicit_args()
            .filter_map(|param| param.as_var().cloned())
            .collect();
        let formula = Term::exists(instance, formula);
        if let Some(var) = formula.free_vars().first() {
            let mut error = cx.stray_variable(var, written.span, "is free in this goal");
            let Var { name, sort, .. } = var;
            error.notes = vec![format!(
                "to ask for some such element, write `exists {name}:{sort}. …`"
            )];
            return Err(error);
        }
        self.domain.reachable.push(item.owns(Fact {
            label,
            ..Fact::unlabelled(formula, goal.span)
        }));
        Ok(())
    }

    /// The full name of the goal at `span`, which must differ from those of the other goals.
    fn name_goal(&mut self, label: &Name, span: Span, item: &Item<'a>) -> Fallible<String> {
        let full = names::join(&self.frames.get(item.frame).prefix, &label.text);
        self.record(|notes| notes.declare_global(label, NameKind::Label, &full));
        let mut goals = self.domain.reachable.iter().map(|owned| &owned.it);
        if let Some(first) = goals.find(|other| other.label.as_ref() == Some(&full)) {
            let error = Diagnostic::error(format!("two goals are named `{full}`"));
            return Err(error.at(span).label(first.span, "the other one"));
        }
        Ok(full)
    }

    /// `#@ ghost`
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
            if self.domain.is_defined(&declared.symbol) {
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
