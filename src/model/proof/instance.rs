//! One use of a fact or a schema, while its open parts get their values.
//!
//! The invariant is that the sequent at hand follows from the fact. It starts as a copy in which
//! all that is declared is new, and the variables that may be instantiated are marked. From then on
//! it only undergoes well-sorted substitutions of those. An open part has one value throughout a
//! run, so the caller must see to it that the terms which are [carried](Instance::carried) do too.

use indexmap::IndexMap;

use super::matching::{self, Order};
use super::rules::{Refusal, instantiate_quantifiers};
use super::sequent::{Holds, Premise, Sequent};
use super::substitution::{Lambda, Substitution};
use super::temporal::is_carried;
use super::verbatim::{self, alike};
use crate::logic::{Kind, Origin, Polarity, Quantifier, Sort, Symbol, Term, Var, VarOrigin};

/// Numbers the sorts and symbols of proofs, so that no two are the same.
#[derive(Default)]
pub struct Supply(usize);

impl Supply {
    pub fn sort(&mut self, name: &str) -> Sort {
        self.0 += 1;
        Sort::introduced(name, self.0)
    }

    pub fn symbol(&mut self, name: &str, domain: Vec<Sort>, range: Sort) -> Symbol {
        self.0 += 1;
        Symbol::introduced(name, Origin::Proof(self.0), domain, range)
    }
}

pub struct Instance {
    sequent: Sequent,
    holds: Holds,
    /// The value of each symbol that was open, by the name that the fact has for it.
    values: IndexMap<String, Lambda>,
    carried: Vec<Term>,
    /// The parameters of the fact's objects, by the names that Ivy gives them.
    parameters: IndexMap<String, Var>,
}

fn pattern(var: &Var) -> Var {
    Var::introduced(&var.name, VarOrigin::Pattern, var.sort.clone())
}

impl Instance {
    /// `renamed` gives other names to what the fact declares, binds or labels.
    pub fn of(fact: &Premise, renamed: &dyn Fn(&str) -> String, supply: &mut Supply) -> Self {
        let marked = fact
            .general
            .iter()
            .map(|var| (var.clone(), pattern(var).term()));
        let marked = Substitution::of_vars(marked).sequent(&fact.sequent);
        let mut copy = Substitution::default();
        for sequent in marked.nested() {
            for sort in &sequent.sorts {
                copy.sorts
                    .insert(sort.clone(), supply.sort(&renamed(sort.base_name())));
            }
            for symbol in &sequent.symbols {
                let (domain, range) = (symbol.domain().to_vec(), symbol.range().clone());
                let new = supply.symbol(&renamed(symbol.base_name()), domain, range);
                copy.renamed.insert(symbol.clone(), new);
            }
        }
        let mut sequent = copy.renaming(&marked);
        rename_bound(&mut sequent, renamed);
        let parameter = |var: &Var| match var.origin() {
            VarOrigin::ObjectParameter(position) => Some((format!("V{position}"), pattern(var))),
            _ => None,
        };
        Self {
            sequent,
            parameters: fact.general.iter().filter_map(parameter).collect(),
            holds: fact.holds,
            values: IndexMap::new(),
            carried: Vec::new(),
        }
    }

    pub fn sequent(&self) -> &Sequent {
        &self.sequent
    }

    pub fn values(&self) -> &IndexMap<String, Lambda> {
        &self.values
    }

    /// The terms that substitutions have taken into the scope of a temporal operator.
    pub fn carried(&self) -> &[Term] {
        &self.carried
    }

    fn note_carried(&mut self, values: &Substitution) {
        for formula in self.sequent.formulas() {
            for (var, value) in &values.vars {
                if is_carried(formula, |part| part.has_free(var)) {
                    self.carried.push(value.clone());
                }
            }
            for (symbol, Lambda { params, body }) in &values.symbols {
                if is_carried(formula, |part| part.mentions(symbol)) {
                    self.carried.push(body.clone());
                }
                formula.visit(|entry| {
                    if entry.head() == Some(symbol) {
                        let args = params.iter().zip(entry.args());
                        let args =
                            args.filter(|(param, _)| is_carried(body, |part| part.has_free(param)));
                        self.carried.extend(args.map(|(_, arg)| values.term(arg)));
                    }
                });
            }
        }
    }

    fn open_vars(&self) -> Vec<Var> {
        let mut vars = self.sequent.free_vars();
        vars.retain(|var| var.origin() == VarOrigin::Pattern);
        vars
    }

    /// The open variable that the author calls so. A definition may have it in lower case.
    pub fn variable(&self, name: &str) -> Option<Var> {
        let is_it = |var: &Var| {
            var.without_pattern_mark().plain_name() == name
                || self.parameters.get(name) == Some(var)
        };
        self.open_vars().into_iter().find(is_it)
    }

    /// Opens the universal variables of this name in the conclusion, by dropping their quantifiers.
    pub fn open_quantifiers(&mut self, name: &str) {
        let value = |var: &Var| (&*var.name == name).then(|| pattern(var).term());
        let conclusion = &mut self.sequent.conclusion;
        *conclusion = instantiate_quantifiers(conclusion, Polarity::Negative, &value);
    }

    /// Gives open parts their values, and open sorts those of the values.
    pub fn bind(&mut self, mut values: Substitution) -> Result<(), Refusal> {
        let mut sorts: Vec<(&Sort, &Sort)> = Vec::new();
        sorts.extend(
            values
                .vars
                .iter()
                .map(|(var, value)| (&var.sort, value.sort())),
        );
        for (symbol, lambda) in &values.symbols {
            let params = symbol.domain().iter().zip(&lambda.params);
            let used = params.filter(|(_, param)| lambda.body.has_free(param));
            sorts.extend(used.map(|(sort, param)| (sort, &param.sort)));
            sorts.push((symbol.range(), lambda.body.sort()));
        }
        for (open, sort) in sorts {
            if self.sequent.sorts.contains(open) {
                values
                    .sorts
                    .entry(open.clone())
                    .or_insert_with(|| sort.clone());
            }
        }
        let is_open = values
            .sorts
            .keys()
            .all(|sort| self.sequent.sorts.contains(sort))
            && values
                .symbols
                .keys()
                .all(|own| self.sequent.symbols.contains(own))
            && values
                .vars
                .keys()
                .all(|var| var.origin() == VarOrigin::Pattern);
        if !is_open || !values.is_well_sorted() {
            return Err(Refusal::IllSorted);
        }
        self.note_carried(&values);
        self.sequent = values.sequent(&self.sequent);
        let named = |(symbol, lambda): (Symbol, _)| (symbol.base_name().to_owned(), lambda);
        self.values.extend(values.symbols.into_iter().map(named));
        Ok(())
    }

    /// Matches the part of the sequent that `part` selects with a formula of the goal.
    fn matching(
        &mut self,
        part: impl Fn(&Sequent) -> &Term,
        goal: &Sequent,
        target: &Term,
    ) -> Result<(), Refusal> {
        for order in [Order::First, Order::Second] {
            let own = (&self.sequent, part(&self.sequent));
            let found = matching::find(order, own, (goal, target));
            self.bind(found).map_err(|_| self.mismatch())?;
        }
        Ok(())
    }

    fn mismatch(&self) -> Refusal {
        Refusal::Mismatch(self.sequent.conclusion.clone())
    }

    /// Matches the premise at this position with another fact.
    pub fn match_premise(
        &mut self,
        position: usize,
        fact: &Sequent,
        goal: &Sequent,
    ) -> Result<(), Refusal> {
        let count = self.sequent.premises[position].sequent.formulas().len();
        for (index, target) in fact.formulas().into_iter().enumerate().take(count) {
            self.matching(
                |own| own.premises[position].sequent.formulas()[index],
                goal,
                target,
            )?;
        }
        Ok(())
    }

    /// Matches the left side of a definition in the conclusion with that of the goal. The goal's
    /// may have more parameters, which come first and stay the same throughout the recursion.
    pub fn match_head(&mut self, goal: &Sequent) -> Result<(), Refusal> {
        let heads = [&self.sequent, goal].map(|own| own.conclusion.args().first().cloned());
        let [Some(own), Some(head)] = heads else {
            return Err(self.mismatch());
        };
        let (Some(open), Some(defined)) = (own.head(), head.head()) else {
            return Err(self.mismatch());
        };
        let fixed = head.args().len().checked_sub(own.args().len());
        let (fixed, varying) = head.args().split_at(fixed.ok_or_else(|| self.mismatch())?);
        let vars = own.args().iter().filter_map(Term::as_var).cloned();
        let mut values = Substitution::of_vars(vars.zip(varying.iter().cloned()));
        let params: Vec<Var> = varying.iter().filter_map(Term::as_var).cloned().collect();
        let body = defined.apply([fixed, varying].concat());
        values.symbols.insert(open.clone(), Lambda { params, body });
        self.bind(values).map_err(|_| self.mismatch())
    }

    /// What is still open is the goal's sort, symbol or variable of the same name, if it has one.
    fn identify_namesakes(&mut self, goal: &Sequent) -> Result<(), Refusal> {
        let mut values = Substitution::default();
        let mut sorts = Term::sorts_of(goal.formulas());
        sorts.extend(goal.sorts.iter().cloned());
        for open in &self.sequent.sorts {
            let namesake = sorts
                .iter()
                .rfind(|sort| sort.base_name() == open.base_name());
            values
                .sorts
                .extend(namesake.map(|sort| (open.clone(), sort.clone())));
        }
        for open in &self.sequent.symbols {
            let namesake = matching::namesake(&values.symbol(open), goal);
            values
                .symbols
                .extend(namesake.map(|own| (open.clone(), Lambda::of(&own))));
        }
        self.bind(values)?;
        self.unmark()
    }

    fn unmark(&mut self) -> Result<(), Refusal> {
        let unmarked = |var: Var| (var.clone(), var.without_pattern_mark().term());
        self.bind(Substitution::of_vars(
            self.open_vars().into_iter().map(unmarked),
        ))
    }

    /// The tactic `apply`: the goals that imply this one, each with the label of its premise. Those
    /// that the goal's own premises settle are left out.
    pub fn reduce(&mut self, goal: &Sequent) -> Result<Vec<(Option<String>, Sequent)>, Refusal> {
        self.matching(|own| &own.conclusion, goal, &goal.conclusion)?;
        self.identify_namesakes(goal)?;
        if !alike(&self.sequent.conclusion, &goal.conclusion) {
            return Err(self.mismatch());
        }
        // What is open even now may be anything, so the goals must hold for all.
        let mut context = goal.clone();
        context.sorts.extend(self.sequent.sorts.iter().cloned());
        context.symbols.extend(self.sequent.symbols.iter().cloned());
        let mut goals = Vec::new();
        for Premise { label, sequent, .. } in &self.sequent.premises {
            if goal.premises.iter().any(|own| own.sequent.is_like(sequent)) {
                continue;
            }
            let subgoal = context.within(sequent)?;
            if !subgoal.is_trivial() {
                goals.push((label.clone(), subgoal));
            }
        }
        Ok(goals)
    }

    /// Quantifies the open variables that only the conclusion has.
    pub fn close(&mut self) {
        let conclusion = self.sequent.conclusion.clone();
        let formulas = self.sequent.formulas();
        let premises = &formulas[..formulas.len() - 1];
        let mut vars = self.open_vars();
        vars.retain(|var| premises.iter().all(|premise| !premise.has_free(var)));
        let closed = verbatim::quantify(Quantifier::Forall, &vars, &conclusion);
        self.sequent.conclusion = with_bound_names(&closed, &Var::without_pattern_mark);
    }

    /// The tactics `instantiate` and `assume`: a further premise for the goal. Each pair in
    /// `supplied` is the position of an own premise, and that of the goal's which may settle it.
    pub fn into_premise(
        mut self,
        label: String,
        goal: &Sequent,
        supplied: &[(usize, usize)],
    ) -> Result<Premise, Refusal> {
        // An open variable may be about to get the name of one that came with a value.
        let mut fixed = self.sequent.free_vars();
        fixed.retain(|var| var.origin() != VarOrigin::Pattern);
        fixed.extend(goal.fixed_vars());
        let mut general: Vec<Var> = self
            .open_vars()
            .iter()
            .map(Var::without_pattern_mark)
            .collect();
        general.retain(|var| !fixed.contains(var));
        self.unmark()?;
        let Self {
            mut sequent,
            mut holds,
            ..
        } = self;
        for (position, own) in std::mem::take(&mut sequent.premises)
            .into_iter()
            .enumerate()
        {
            let suppliers = supplied.iter().filter(|(at, _)| *at == position);
            let mut suppliers = suppliers.map(|&(_, at)| &goal.premises[at]);
            match suppliers.find(|given| given.sequent.is_like(&own.sequent)) {
                Some(given) => holds = holds.min(given.holds),
                None => sequent.premises.push(own),
            }
        }
        // With a temporal formula in it, even a law speaks only of the run from its start.
        if sequent.formulas().into_iter().any(Term::is_temporal) {
            holds = Holds::AtStart;
        }
        Ok(Premise {
            general,
            holds,
            ..Premise::new(Some(label), sequent)
        })
    }
}

/// Renames the labels and the bound variables.
fn rename_bound(sequent: &mut Sequent, renamed: &dyn Fn(&str) -> String) {
    let name = |var: &Var| match renamed(&var.name) {
        same if *same == *var.name => var.clone(),
        new => Var::new(new, var.sort.clone()),
    };
    sequent.conclusion = with_bound_names(&sequent.conclusion, &name);
    for premise in &mut sequent.premises {
        premise.label = premise.label.as_deref().map(renamed);
        rename_bound(&mut premise.sequent, renamed);
    }
}

/// The same term with other bound variables, or variants of those where they would capture.
pub(super) fn with_bound_names(term: &Term, wanted: &dyn Fn(&Var) -> Var) -> Term {
    let term = verbatim::map_args(term, |arg| with_bound_names(arg, wanted));
    let Kind::Quant(quantifier, vars) = term.kind() else {
        return term;
    };
    vars.iter().rev().fold(term.args()[0].clone(), |body, var| {
        let mut new = wanted(var);
        if new != *var {
            new = new.fresh(|name| body.free_vars().iter().any(|free| &*free.name == name));
        }
        let body = Substitution::of_vars([(var.clone(), new.term())]).term(&body);
        verbatim::quantify(*quantifier, &[new], &body)
    })
}
