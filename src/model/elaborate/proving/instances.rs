//! The tactics that use a fact or a schema: `apply`, `instantiate` and `assume`.

use super::citing::{Cited, Priority};
use super::goal::{Aim, Goal};
use super::reading::Wanted;
use super::tactics::{Prover, renamer};
use crate::logic::{Sort, Symbol, Term};
use crate::model::elaborate::Fallible;
use crate::model::expand::arguments;
use crate::model::flat;
use crate::model::proof::{Instance, Lambda, Sequent, Substitution, verbatim};
use crate::model::{Gap, Omitted};
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::{Binding, ExprKind, Instantiation, Name, Path};

/// `premise = fact` in a `with`: the position of the schema's premise, and the other's name.
type Pairing<'b> = (usize, &'b Name);

impl Prover<'_, '_, '_> {
    pub(super) fn apply(&mut self, schema: &Instantiation, goal: &Goal) -> Fallible<Vec<Goal>> {
        let (name, sequent) = (&schema.schema, &goal.sequent);
        let cited = self.cite(name, sequent, Priority::Model)?;
        let refused = |refusal| goal.worded(refusal, &name.text, name.span);
        let fits = match goal.aim {
            Aim::Formula => !cited.concludes_definition,
            Aim::Definition => cited.concludes_definition,
            Aim::Runs | Aim::Safety(_) => false,
        };
        if !fits {
            return Err(goal.refuses(
                format!("`{}` does not match the goal", name.text),
                name.span,
            ));
        }
        let mut instance = self.instance(&cited, schema);
        let defined = instance
            .sequent()
            .conclusion
            .args()
            .first()
            .and_then(Term::head);
        let defined = defined
            .filter(|_| cited.concludes_definition)
            .map(|own| own.base_name().to_owned());
        if defined.is_some() {
            instance.match_head(sequent).map_err(refused)?;
        }
        for (position, fact) in self.bind(&mut instance, schema, goal)? {
            let fact = self.cite(fact, sequent, Priority::Model)?.premise.sequent;
            instance
                .match_premise(position, &fact, sequent)
                .map_err(refused)?;
        }
        let subgoals = instance.reduce(sequent).map_err(refused)?;
        self.require_carried_rigid(&instance, goal, name.span)?;
        match defined {
            Some(defined) => require_founded(&instance, &defined, goal)?,
            None => self.choose_fresh(&instance, &cited, schema, goal.span),
        }
        let leading_to = |(label, sequent)| goal.leading_to(label, sequent, goal.span);
        Ok(subgoals.into_iter().map(leading_to).collect())
    }

    /// `instantiate` takes a premise of the goal first, and without a label uses it up. `assume`
    /// takes a fact of the model first.
    pub(super) fn instantiate(
        &mut self,
        fact: &Instantiation,
        label: Option<&Name>,
        priority: Priority,
        goal: &mut Goal,
    ) -> Fallible<()> {
        let name = &fact.schema;
        let cited = self.cite(name, &goal.sequent, priority)?;
        if cited.concludes_definition {
            let message = format!("`{}` admits definitions, and claims nothing", name.text);
            return Err(Diagnostic::error(message).at(name.span));
        }
        if let (Some(position), None, Priority::Goal) = (cited.position, label, priority) {
            goal.sequent.premises.remove(position);
        }
        if let Some(label) = label.filter(|label| goal.sequent.position_of(&label.text).is_some()) {
            return Err(goal.refuses(
                format!("the goal has a premise `{}` already", label.text),
                label.span,
            ));
        }
        let mut instance = self.instance(&cited, fact);
        for binding in fact.matches.iter().flatten() {
            instance.open_quantifiers(&binding.head.name.text);
        }
        let pairings = self.bind(&mut instance, fact, goal)?;
        let supplier =
            |&(own, name): &Pairing<'_>| Some((own, goal.sequent.position_of(&name.text)?));
        let supplied: Vec<(usize, usize)> = pairings.iter().filter_map(supplier).collect();
        self.choose_fresh(&instance, &cited, fact, goal.span);
        instance.close();
        let premise =
            instance.into_premise(label.unwrap_or(name).text.clone(), &goal.sequent, &supplied);
        let premise = premise.map_err(|refusal| goal.worded(refusal, &name.text, name.span))?;
        goal.sequent.premises.push(premise);
        Ok(())
    }

    fn instance(&mut self, cited: &Cited, schema: &Instantiation) -> Instance {
        let supply = &mut self.cx.model.proofs.supply;
        Instance::of(&cited.premise, &renamer(&schema.renamings), supply)
    }

    /// Gives the instance the values after `with`, and returns the pairs of premises among them.
    fn bind<'b>(
        &mut self,
        instance: &mut Instance,
        schema: &'b Instantiation,
        goal: &Goal,
    ) -> Fallible<Vec<Pairing<'b>>> {
        let mut pairings = Vec::new();
        for binding in &schema.matches {
            let binding = self.cx.parsed(binding)?;
            let name = &binding.head.name;
            if let Some(position) = instance.sequent().position_of(&name.text)
                && let Some(fact) = plain_name(binding)
            {
                pairings.push((position, fact));
                continue;
            }
            let substitution = self.value(binding, instance, &schema.schema, &goal.sequent)?;
            let bound = instance.bind(substitution);
            bound.map_err(|refusal| goal.worded(refusal, &name.text, binding.value.span))?;
            self.require_carried_rigid(instance, goal, binding.value.span)?;
        }
        Ok(pairings)
    }

    fn require_carried_rigid(&self, instance: &Instance, goal: &Goal, span: Span) -> Fallible<()> {
        let mut carried = instance.carried().iter();
        carried.try_for_each(|value| self.require_rigid(value, &goal.sequent, span))
    }

    /// What one binding says of a sort, a symbol or a variable of the schema.
    fn value(
        &mut self,
        binding: &Binding,
        instance: &Instance,
        schema: &Name,
        goal: &Sequent,
    ) -> Fallible<Substitution> {
        let (Binding { head, value }, open) = (binding, instance.sequent());
        let (name, known) = (head.name.text.as_str(), goal.free_vars());
        let fixed = |sort: &Sort| Some(sort.clone()).filter(|sort| !open.sorts.contains(sort));
        let is_in_goal = |lambda: &Lambda| lambda.free_vars().all(|var| known.contains(var));
        let mut found = Substitution::default();
        let symbol = open.symbols.iter().rfind(|own| own.base_name() == name);
        let sort = open.sorts.iter().rfind(|own| own.base_name() == name);
        if let Some(symbol) = symbol {
            if head.params.len() != symbol.domain().len() {
                let (wanted, given) = (arguments(symbol.domain().len()), head.params.len());
                let message = format!("`{name}` takes {wanted}, but gets {given}");
                return Err(Diagnostic::error(message).at(head.name.span));
            }
            let wanted = Wanted {
                domain: symbol.domain().iter().map(fixed).collect(),
                range: fixed(symbol.range()),
            };
            let lambda = self
                .cx
                .in_goal(goal, |cx| cx.lambda(head, value, &wanted, &known))?;
            if !is_in_goal(&lambda) {
                let message = "this has a variable that is neither a parameter nor the goal's";
                return Err(Diagnostic::error(message).at(value.span));
            }
            found.symbols.insert(symbol.clone(), lambda);
        } else if let (Some(sort), Some(actual)) = (sort, plain_name(binding)) {
            found
                .sorts
                .insert(sort.clone(), self.cx.in_goal(goal, |cx| cx.sort(actual))?);
        } else if let Some(var) = instance.variable(&capitalized(name)) {
            let wanted = Wanted {
                range: fixed(&var.sort),
                ..Wanted::default()
            };
            let lambda = self
                .cx
                .in_goal(goal, |cx| cx.lambda(head, value, &wanted, &known))?;
            // A variable that the goal lacks stands for any value, as the open one does.
            if is_in_goal(&lambda) {
                found.vars.insert(var, lambda.body);
            } else if open.sorts.contains(&var.sort) {
                found.sorts.insert(var.sort, lambda.body.sort().clone());
            }
        } else if head.name.is_variable() {
            let is_itself = matches!(&value.kind, ExprKind::Variable(other) if other == name);
            if !is_itself {
                let message = format!(
                    "`{}` has no variable `{name}` that can get a value",
                    schema.text
                );
                self.cx
                    .warn(Diagnostic::warning(message).at(head.name.span));
            }
        } else {
            let error = Diagnostic::error(format!("`{}` declares no `{name}`", schema.text));
            return Err(error
                .at(head.name.span)
                .help(format!("it is {}", open.line())));
        }
        Ok(found)
    }

    /// A schema may choose the meaning of a `fresh` symbol, as if it were named as a witness. That
    /// is sound if the model says nothing else of it, and the choice depends on the state alone.
    fn choose_fresh(
        &mut self,
        instance: &Instance,
        cited: &Cited,
        schema: &Instantiation,
        span: Span,
    ) {
        let values = instance.values();
        for name in cited
            .fresh
            .iter()
            .map(|name| renamer(&schema.renamings)(name))
        {
            let others = values
                .iter()
                .filter(|(other, _)| **other != name)
                .map(|(_, own)| own);
            let value = values.get(&name);
            let choice = value
                .and_then(|value| self.free_choice(value, others.collect(), instance.sequent()));
            match choice.filter(|(symbol, _)| !self.cx.model.some_fact_mentions(symbol)) {
                Some((symbol, sources)) => {
                    self.cx.model.proofs.chosen.push((symbol.clone(), span));
                    self.cx.model.domain.witnesses.push((symbol, sources));
                }
                None => {
                    let shown = value.map_or(name, |value| verbatim::text(&value.body));
                    let omitted = Omitted::new(self.kind(), span, Gap::NotFresh(shown));
                    self.proved.omitted.push(omitted);
                }
            }
        }
    }

    /// The symbol that `value` applies and what its meaning then depends on, if it is free to
    /// choose.
    fn free_choice(
        &self,
        value: &Lambda,
        others: Vec<&Lambda>,
        instance: &Sequent,
    ) -> Option<(Symbol, Vec<Symbol>)> {
        let (domain, entry) = (&self.cx.model.domain, &value.body);
        let symbol = entry
            .head()
            .filter(|own| domain.symbols.contains_key(own.name()))?;
        let mut sources = Term::symbols_of(instance.formulas());
        sources.shift_remove(symbol);
        // Each value of the variables must have an entry of its own.
        let has_own_entry = entry.free_vars().len() == entry.args().len()
            && entry.args().iter().all(|arg| arg.as_var().is_some())
            && value
                .params
                .iter()
                .chain(&instance.free_vars())
                .all(|var| entry.has_free(var));
        let axioms = domain.axioms.iter().map(|owned| &owned.it.fact.formula);
        let definitions = domain
            .definitions
            .iter()
            .filter_map(|owned| owned.it.body());
        let bodies = others.iter().map(|other| &other.body);
        let witnesses = domain
            .witnesses
            .iter()
            .flat_map(|(own, sources)| sources.iter().chain([own]));
        let spoken_of = Term::symbols_of(axioms.chain(definitions).chain(bodies));
        let is_free = !spoken_of.contains(symbol)
            && !witnesses.into_iter().any(|own| own == symbol)
            && !domain.is_defined(symbol)
            && !domain.is_destructor(symbol)
            && !self.cx.model.constructors.contains(symbol)
            && domain
                .interpretations
                .iter()
                .all(|owned| owned.it.subject != symbol.name())
            && !sources.iter().any(flat::is_local);
        (has_own_entry && is_free).then(|| (symbol.clone(), sources.into_iter().collect()))
    }
}

/// The parts of a recursion must not call what it defines, other than as its schema does.
fn require_founded(instance: &Instance, open: &str, goal: &Goal) -> Fallible<()> {
    let values = instance.values();
    let Some(defined) = values.get(open).and_then(|value| value.body.head()) else {
        return Ok(());
    };
    let mut parts = values.iter().filter(|(name, _)| *name != open);
    if parts.any(|(_, part)| part.body.mentions(defined)) {
        let message = format!(
            "`{}` calls itself in a way that the schema does not allow",
            defined.name()
        );
        return Err(goal.refuses(message, goal.span));
    }
    Ok(())
}

/// The right side of a binding, if both sides are bare names.
fn plain_name(binding: &Binding) -> Option<&Name> {
    match &binding.value.kind {
        ExprKind::Apply(Path { name, args })
            if args.is_empty() && binding.head.params.is_empty() =>
        {
            Some(name)
        }
        _ => None,
    }
}

/// The variable that a parameter in lower case has become.
fn capitalized(name: &str) -> String {
    let mut letters = name.chars();
    letters
        .next()
        .into_iter()
        .flat_map(char::to_uppercase)
        .chain(letters)
        .collect()
}
