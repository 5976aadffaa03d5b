//! Assignments, with their placeholders and fields.
//!
//! A *placeholder* is a variable among the arguments on the left, so that `r(X) := …` writes all
//! entries at once. The fields of a struct are rigid functions, so `x.f := v` gives `x` a new
//! value, which is assumed to have `v` in that field and to agree with the old one in the others.

use super::Fallible;
use super::context::{Context, Missing, Setting};
use super::term::Node;
use crate::logic::{Symbol, Term, Var, VarOrigin};
use crate::model::flat::{self, StepKind};
use crate::model::{Choice, Target};
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::{Expr, Signature};
use crate::syntax::ivy_word;

impl Context<'_, '_> {
    /// `target := value`
    pub fn assign(&mut self, target: &Expr, value: &Expr) -> Fallible<()> {
        self.free.clear();
        let left = self.value(target, Missing::ArePlaceholders)?;
        let right = self.value(value, Missing::ArePlaceholders)?;
        self.assign_nodes(&left, &right)?;
        self.lint_variables();
        Ok(())
    }

    /// Either side may give the other its sort.
    pub fn assign_nodes(&mut self, left: &Node, right: &Node) -> Fallible<()> {
        let known = |node: &Node| self.unifier.sort(node.slot).cloned();
        let sort = match known(left).or_else(|| known(right)) {
            Some(sort) => sort,
            None => self.inferred(left)?,
        };
        self.expect(left, &sort, right.span)?;
        let value = self.coerced(right, &sort, left.span)?;
        let place = self.finish(left)?;
        if let Some(var) = value.free_vars().iter().find(|var| !place.has_free(var)) {
            let problem = "is not a placeholder on the left of `:=`";
            self.refuse_variable(self.stray_variable(var, right.span, problem))?;
        }
        self.write(&place, &value)
    }

    /// Refuses the term at `span` if it has a free variable.
    pub fn refuse_free(&mut self, term: &Term, span: Span, problem: &str) -> Fallible<()> {
        match term.free_vars().first() {
            Some(var) => self.refuse_variable(self.stray_variable(var, span, problem)),
            None => Ok(()),
        }
    }

    /// The error for a variable that must not be free. It points to the first occurrence, or else
    /// to `span`.
    pub fn stray_variable(&self, var: &Var, span: Span, problem: &str) -> Diagnostic {
        const FOR_ALL: &str = "an initializer runs for all values of its object's parameters at \
                           once, as for a placeholder";
        const CAPITAL: &str = "a name that starts with a capital is a variable; bind it with \
                           `forall` or `exists`";
        let first = self.free.iter().find(|free| free.is(var));
        let is_parameter = self.setting == Setting::InitializerForAll
            && matches!(var.origin(), VarOrigin::ObjectParameter(_));
        let general = if is_parameter { FOR_ALL } else { CAPITAL };
        Diagnostic::error(format!("the variable `{}` {problem}", var.plain_name()))
            .at(first.map_or(span, |free| free.span))
            .help(ivy_word(&var.name).unwrap_or_else(|| general.to_owned()))
    }

    /// The field that `place` is an entry of, if it is one.
    fn field_of<'t>(&self, place: &'t Term) -> Option<&'t Symbol> {
        place
            .head()
            .filter(|head| self.model.domain.is_destructor(head))
    }

    /// Emits `place := value`, for two terms of one sort.
    pub fn write(&mut self, place: &Term, value: &Term) -> Fallible<()> {
        if let Some(field) = self.field_of(place) {
            return self.write_field(field, place, value);
        }
        let target = self.target(place)?;
        self.emit(StepKind::Assign(target, value.clone()));
        Ok(())
    }

    /// Fields never change, so the owner takes a new value that differs in this one.
    fn write_field(&mut self, field: &Symbol, place: &Term, value: &Term) -> Fallible<()> {
        let (owner, indices) = (&place.args()[0], &place.args()[1..]);
        let vars = owner.free_vars();
        let updated = self.temporary_over("updated", vars, owner.sort()).at(vars);
        let fields = self.model.domain.sorts[owner.sort().name()]
            .destructors
            .clone();
        for other in fields {
            let is_written = other == *field;
            let (args, matches) = any_entry(&other, owner, if is_written { indices } else { &[] });
            let of = |owner: &Term| other.apply(std::iter::once(owner).chain(&args).cloned());
            let mut new = of(owner);
            if is_written {
                new = Term::ite(&matches, value, &new);
            }
            self.emit(StepKind::Assume(of(&updated).equals(&new).closed()));
        }
        self.write(owner, &updated)
    }

    fn target(&mut self, place: &Term) -> Fallible<Target> {
        let assignable = |head: &&Symbol| !flat::is_literal(head) && flat::current(head).is_none();
        let Some(symbol) = place.head().filter(assignable).cloned() else {
            let error = Diagnostic::error("the left side of `:=` cannot be assigned");
            return Err(error.at(self.span));
        };
        let mut args: Vec<Term> = Vec::new();
        for arg in place.args() {
            if let Some(var) = arg.as_var()
                && let Some(earlier) = args.iter().position(|other| other == arg)
            {
                self.warn(repeated_placeholder(var, &symbol).at(self.span));
                // The last occurrence is the one that the right side sees.
                let name = format!("{}{}", var.name, args.len());
                args[earlier] =
                    Var::introduced(&name, VarOrigin::Implicit, var.sort.clone()).term();
            }
            args.push(arg.clone());
        }
        let mut vars = place.free_vars().iter();
        if let Some(var) = vars.find(|var| !args.contains(&var.term())) {
            let problem = "is not a placeholder: it is no argument by itself";
            return Err(self.stray_variable(var, self.span, problem));
        }
        Ok(Target { symbol, args })
    }

    /// `target := *`
    pub fn choose(&mut self, target: &Expr, star: Span) -> Fallible<()> {
        self.free.clear();
        let node = self.value(target, Missing::ArePlaceholders)?;
        let place = self.finish(&node)?;
        let vars = place.free_vars();
        let choice = self.choice(star, vars)?;
        if !place.sort().is_bool() {
            let reason = "B allows every safe value here, and no one of them is the least";
            super::holes::without_least(&choice, reason)?;
        }
        if self.field_of(&place).is_none() {
            let target = self.target(&place)?;
            self.emit(StepKind::Choose(target, choice));
            return Ok(());
        }
        // A field is written from a new local, which is A's choice unless something else is said.
        let chosen = self.temporary_over("chosen", vars, place.sort());
        if !matches!(choice, Choice::Environment) {
            let target = Target {
                symbol: chosen.clone(),
                args: vars.iter().map(Var::term).collect(),
            };
            self.emit(StepKind::Choose(target, choice));
        }
        self.write(&place, &chosen.at(vars))
    }

    /// `var x(X:t) : u := value`
    pub fn declare_local(&mut self, signature: &Signature, value: Option<&Expr>) -> Fallible<()> {
        let symbol = self.unbound_local(signature, value)?;
        self.bind(&signature.name, &symbol);
        Ok(())
    }

    /// The same, but no name reaches the local.
    pub fn unbound_local(
        &mut self,
        signature: &Signature,
        value: Option<&Expr>,
    ) -> Fallible<Symbol> {
        let Signature { name, params, sort } = signature;
        self.free.clear();
        let (mut domain, mut placeholders) = (Vec::new(), Vec::new());
        for param in params {
            let node = self.variable(&param.name.text, param.name.span);
            let sort = self.param_sort(param)?;
            self.expect(&node, &sort, param.name.span)?;
            placeholders.push(self.finish(&node)?);
            domain.push(sort);
        }
        self.record_sort(sort.as_ref());
        let value = value.map(|value| self.node(value)).transpose()?;
        let range = match (sort, &value) {
            (None, Some(value)) => self.inferred(value)?,
            _ => self
                .model
                .sort_or_default(self.frame, sort.as_ref(), name)?,
        };
        let symbol = self.temporary(&name.text, domain, range);
        if let Some(value) = value {
            let place = self.done(symbol.apply(placeholders), name.span);
            self.assign_nodes(&place, &value)?;
        }
        Ok(symbol)
    }
}

/// Variables for the arguments of a field after its owner, and the condition that they match the
/// `written` ones. A placeholder serves as its own variable, since the value may mention it.
fn any_entry(field: &Symbol, owner: &Term, written: &[Term]) -> (Vec<Term>, Term) {
    let (mut args, mut matches) = (Vec::<Term>::new(), Vec::new());
    for (position, sort) in field.domain()[1..].iter().enumerate() {
        let index = written.get(position);
        if let Some(index) = index
            && index.as_var().is_some_and(|var| !owner.has_free(var))
            && !args.contains(index)
        {
            args.push(index.clone());
        } else {
            let any = Var::introduced(&format!("I{position}"), VarOrigin::Implicit, sort.clone());
            matches.extend(index.map(|index| any.term().equals(index)));
            args.push(any.term());
        }
    }
    (args, Term::and(matches))
}

fn repeated_placeholder(var: &Var, symbol: &Symbol) -> Diagnostic {
    let (name, target) = (&var.name, symbol.base_name());
    let message =
        format!("`{name}` is repeated, but Ivy writes all of `{target}`, not its diagonal");
    let help = format!("use two placeholders, and test `{name} = Y` on the right");
    Diagnostic::warning(message).help(help)
}
