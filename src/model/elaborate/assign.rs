//! Assignments, with their placeholders and fields.

use super::Fallible;
use super::context::Context;
use super::term::Node;
use crate::logic::{Symbol, Term, Var, VarOrigin};
use crate::model::flat::{self, StepKind};
use crate::model::{Choice, Target};
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::{Expr, Signature};
use crate::syntax::ivy_word;

impl Context<'_, '_> {
    pub fn assign(&mut self, target: &Expr, value: &Expr) -> Fallible<()> {
        self.free.clear();
        let left = self.value(target, true)?;
        let right = self.value(value, true)?;
        self.assign_nodes(&left, &right)?;
        self.lint_variables();
        Ok(())
    }

    pub fn assign_nodes(&mut self, left: &Node, right: &Node) -> Fallible<()> {
        let sort = self
            .unifier
            .sort(left.slot)
            .or(self.unifier.sort(right.slot))
            .cloned();
        let sort = sort.map_or_else(|| self.inferred(left), Ok)?;
        self.expect(left, &sort, right.span)?;
        let value = self.coerced(right, &sort, left.span)?;
        let place = self.finish(left)?;
        if let Some(var) = value.free_vars().iter().find(|var| !place.has_free(var)) {
            self.refuse_variable(self.stray_variable(
                var,
                right.span,
                "is not a placeholder on the left of `:=`",
            ))?;
        }
        self.write(&place, &value)
    }

    pub fn stray_variable(&self, var: &Var, span: Span, problem: &str) -> Diagnostic {
        let span = self
            .free
            .iter()
            .find(|free| free.is(var))
            .map_or(span, |free| free.span);
        let error = Diagnostic::error(format!("the variable `{}` {problem}", var.plain_name()));
        let help = match ivy_word(&var.name) {
            Some(spelling) => spelling,
            None if self.runs_for_all && matches!(var.origin(), VarOrigin::ObjectParameter(_)) => {
                "an initializer runs for all values of its object's parameters at once, as for a placeholder".to_owned()
            }
            None => "a name that starts with a capital is a variable; bind it with `forall` or `exists`".to_owned(),
        };
        error.at(span).help(help)
    }

    fn is_destructor(&self, symbol: &Symbol) -> bool {
        let owner = symbol
            .domain()
            .first()
            .and_then(|sort| self.model.domain.sorts.get(sort.name()));
        owner.is_some_and(|info| info.destructors.contains(symbol))
    }

    pub fn write(&mut self, place: &Term, value: &Term) -> Fallible<()> {
        if let Some(field) = place.head().filter(|head| self.is_destructor(head)) {
            return self.write_field(field, place, value);
        }
        let target = self.target(place)?;
        self.emit(StepKind::Assign(target, value.clone()));
        Ok(())
    }

    /// Fields never change, so the owner takes a new value that differs in this one.
    fn write_field(&mut self, field: &Symbol, place: &Term, value: &Term) -> Fallible<()> {
        let (owner, indices) = (&place.args()[0], &place.args()[1..]);
        let domain = owner
            .free_vars()
            .iter()
            .map(|var| var.sort.clone())
            .collect();
        let updated = self
            .temporary("updated", domain, owner.sort().clone())
            .at(owner.free_vars());
        for other in self.model.domain.sorts[owner.sort().name()]
            .destructors
            .clone()
        {
            let (mut args, mut matches) = (Vec::<Term>::new(), Vec::new());
            for (position, sort) in other.domain()[1..].iter().enumerate() {
                let index = indices.get(position).filter(|_| other == *field);
                let placeholder = |index: &&Term| {
                    index.as_var().is_some_and(|var| !owner.has_free(var)) && !args.contains(index)
                };
                match index.filter(placeholder) {
                    Some(placeholder) => args.push(placeholder.clone()),
                    None => {
                        let any = Var::introduced(
                            &format!("I{position}"),
                            VarOrigin::Implicit,
                            sort.clone(),
                        )
                        .term();
                        matches.extend(index.map(|index| any.equals(index)));
                        args.push(any);
                    }
                }
            }
            let of = |owner: &Term| other.apply(std::iter::once(owner).chain(&args).cloned());
            let new = if other == *field {
                Term::ite(&Term::and(matches), value, &of(owner))
            } else {
                of(owner)
            };
            self.emit(StepKind::Assume(of(&updated).equals(&new).closed()));
        }
        self.write(owner, &updated)
    }

    fn target(&mut self, place: &Term) -> Fallible<Target> {
        let assignable = |head: &&Symbol| !flat::is_literal(head) && flat::current(head).is_none();
        let Some(symbol) = place.head().filter(assignable) else {
            return Err(
                Diagnostic::error("the left side of `:=` cannot be assigned").at(self.span),
            );
        };
        let mut args: Vec<Term> = Vec::new();
        for arg in place.args() {
            match arg.as_var() {
                Some(var) if args.contains(arg) => {
                    let name = &var.name;
                    let warning = Diagnostic::warning(format!(
                        "`{name}` is repeated, but Ivy writes all of `{}`, not its diagonal",
                        symbol.base_name()
                    ));
                    self.warn(warning.at(self.span).help(format!(
                        "use two placeholders, and test `{name} = Y` on the right"
                    )));
                    // The last occurrence is the one that the right side sees.
                    let other = Var::introduced(
                        &format!("{name}{}", args.len()),
                        VarOrigin::Implicit,
                        var.sort.clone(),
                    )
                    .term();
                    args.iter_mut()
                        .filter(|earlier| *earlier == arg)
                        .for_each(|earlier| *earlier = other.clone());
                    args.push(arg.clone());
                }
                _ => args.push(arg.clone()),
            }
        }
        match place
            .free_vars()
            .iter()
            .find(|var| !args.contains(&var.term()))
        {
            Some(var) => Err(self.stray_variable(
                var,
                self.span,
                "is not a placeholder: it is no argument by itself",
            )),
            None => Ok(Target {
                symbol: symbol.clone(),
                args,
            }),
        }
    }

    pub fn choose(&mut self, target: &Expr, star: Span) -> Fallible<()> {
        self.free.clear();
        let node = self.value(target, true)?;
        let place = self.finish(&node)?;
        let choice = self.choice(star, place.free_vars())?;
        if !place.sort().is_bool() {
            super::holes::without_least(
                &choice,
                "B allows every safe value here, and no one of them is the least",
            )?;
        }
        if !place.head().is_some_and(|head| self.is_destructor(head)) {
            let target = self.target(&place)?;
            self.emit(StepKind::Choose(target, choice));
            return Ok(());
        }
        let vars = place.free_vars();
        let chosen = self.temporary(
            "chosen",
            vars.iter().map(|var| var.sort.clone()).collect(),
            place.sort().clone(),
        );
        if !matches!(choice, Choice::Environment) {
            self.emit(StepKind::Choose(
                Target {
                    symbol: chosen.clone(),
                    args: vars.iter().map(Var::term).collect(),
                },
                choice,
            ));
        }
        self.write(&place, &chosen.at(vars))
    }

    /// `var x(X:t) : u := value`
    pub fn declare_local(
        &mut self,
        signature: &Signature,
        value: Option<&Expr>,
    ) -> Fallible<Symbol> {
        self.free.clear();
        let (mut domain, mut placeholders) = (Vec::new(), Vec::new());
        for param in &signature.params {
            let (node, sort) = (
                self.variable(&param.name.text, param.name.span),
                self.param_sort(param)?,
            );
            self.expect(&node, &sort, param.name.span)?;
            placeholders.push(self.finish(&node)?);
            domain.push(sort);
        }
        let value = value.map(|value| self.node(value)).transpose()?;
        let range = match (&signature.sort, &value) {
            (None, Some(value)) => self.inferred(value)?,
            (sort, _) => self
                .model
                .sort_or_default(self.frame, sort.as_ref(), &signature.name)?,
        };
        let symbol = self.temporary(&signature.name.text, domain, range);
        if let Some(value) = value {
            let place = self.done(symbol.apply(placeholders), signature.name.span);
            self.assign_nodes(&place, &value)?;
        }
        self.bind(&signature.name, &symbol);
        Ok(symbol)
    }
}
