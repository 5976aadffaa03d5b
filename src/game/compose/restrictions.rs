//! Which assumptions only restrict the secret just chosen, and so hold of both runs.
//!
//! To discard a pair because one run breaks an assumption hides whatever that run's failure would
//! show. So it is done only where that run could as well have chosen a secret that passes, as in
//! `pin := *; assume valid(pin)`. Any other assumption that may differ is a refusal.

use indexmap::IndexSet;

use super::pair::Pair;
use super::secrets::Secret;
use crate::game::MoveKind;
use crate::logic::{Symbol, Term, Var, VarOrigin};

impl Pair<'_, '_> {
    /// Composes one of the author's `assume` or `require`.
    pub fn assume(&mut self, formula: &Term) {
        if self.arm.is_none() && !self.may_differ(formula) {
            return self.emit(MoveKind::Assume(formula.clone()));
        }
        let Some(joined) = self.fresh.assume(formula) else {
            return self.refuse_unless(formula);
        };
        let secrets = self.fresh.inputs_of(&joined.meaning);
        let mentioned = joined.meaning.symbols();
        let others: IndexSet<Symbol> = mentioned.difference(&secrets).cloned().collect();

        // An assumption that ties a secret to another choice restricts that choice too, and may
        // copy the secret to it.
        let same = |secret: &Symbol| &self.fresh.secrets[secret].same;
        let ties_unlike_secrets = secrets.iter().any(|own| same(own) != same(&secrets[0]));
        let ties_public_choice =
            !others.is_disjoint(&self.picked) && !self.fresh.has_trivial_solution(&joined.meaning);
        if ties_unlike_secrets || ties_public_choice {
            return self.refuse_unless(formula);
        }
        if self.arm.is_none() && others.is_disjoint(&self.tainted) {
            return self.restrict(formula);
        }
        // What the secret may be differs between the runs, so one of them may have no value left.
        if secrets.len() == 1 {
            self.restrict_where_possible(&secrets[0], &joined.written);
        }
        self.refuse_unless(formula);
    }

    /// Makes each run meet the formula if another value of the entries that are its own to choose
    /// would. For a table, only the constant ones are tried.
    fn restrict_where_possible(&mut self, input: &Symbol, formula: &Term) {
        let Secret {
            params,
            same,
            reads_target,
        } = self.fresh.secrets[input].clone();
        let Some(choice) = self.fresh.last_update() else {
            return;
        };
        if reads_target || !choice.body.mentions(input) {
            return;
        }
        let conditions = [formula].into_iter().chain(&self.fresh.bounds);
        let demanded = choice.substitute_in(&Term::and(conditions.cloned()));
        let shared = Term::and([same, self.in_both(&self.live())]);
        let value = Var::introduced("Value", VarOrigin::Internal, input.range().clone());

        let first_run = [demanded, input.at(&params), self.live().implies(formula)];
        let second_run = first_run.each_ref().map(|term| self.primed(term));
        for [demanded, entry, restriction] in [first_run, second_run] {
            let Some(input) = entry.head() else { continue };
            let met_by =
                |value: Term| demanded.replace(input, &params, &Term::ite(&shared, &entry, &value));
            let possible = match Term::elements(input.range()) {
                Some(values) => Term::or(values.into_iter().map(met_by)),
                None => Term::exists([value.clone()], met_by(value.term())),
            };
            self.emit(MoveKind::Assume(possible.implies(&restriction)));
        }
    }
}
