//! Which assumptions only restrict the secret just chosen, and so hold of both runs.
//!
//! To discard a pair because one run breaks an assumption hides whatever that run's failure would show. So it is done
//! only where that run could as well have chosen a secret that passes.

use indexmap::{IndexMap, IndexSet};

use super::pair::Pair;
use crate::game::{Input, MoveKind, Role};
use crate::logic::{Definition, Kind, Symbol, Term, Var, VarOrigin};
use crate::source::Span;

/// The secrets since whose choice nothing has happened but assumptions and assignments to locals.
#[derive(Clone, Default)]
pub struct FreshSecrets {
    /// By their inputs.
    secrets: IndexMap<Symbol, Secret>,
    /// The statement of the last of them.
    statement: Span,
    /// What has happened since the first.
    steps: Vec<Step>,
    assumed: Vec<Assumption>,
    /// What the sorts of the secrets demand.
    bounds: Vec<Term>,
}

#[derive(Clone)]
enum Step {
    Update(Definition),
    /// A field of a new record, and its value.
    Field(Term, Term),
}

#[derive(Clone)]
struct Secret {
    params: Vec<Var>,
    /// The entries that are the same in both runs.
    same: Term,
    /// Whether its statement reads the symbol that it writes, other than to keep the other entries.
    reads_target: bool,
}

#[derive(Clone)]
struct Assumption {
    written: Term,
    /// Over the inputs, and the state before the first of them.
    meaning: Term,
}

impl FreshSecrets {
    pub fn choose(&mut self, input: &Input, same: &Term, statement: Span) {
        if let Role::Entries(target) = &input.role {
            self.statement = statement;
            let reads_target = target
                .args
                .iter()
                .chain([same])
                .any(|term| term.mentions(&target.symbol));
            let secret = Secret {
                params: input.params(),
                same: same.clone(),
                reads_target,
            };
            self.secrets.insert(input.symbol.clone(), secret);
        }
    }

    pub fn pass(&mut self, update: &Definition, is_global: bool, statement: Span) {
        if self.secrets.is_empty() || (is_global && statement != self.statement) {
            *self = Self::default();
        } else {
            self.steps.push(Step::Update(update.clone()));
        }
    }

    /// Notes a condition on what a statement picks.
    pub fn bound(&mut self, formula: &Term) {
        match formula.args() {
            _ if self.secrets.is_empty() => {}
            [field, value] if *formula.kind() == Kind::Eq => {
                self.steps.push(Step::Field(field.clone(), value.clone()))
            }
            _ => self.bounds.push(formula.clone()),
        }
    }

    fn inputs_of(&self, formula: &Term) -> IndexSet<Symbol> {
        formula
            .symbols()
            .into_iter()
            .filter(|symbol| self.secrets.contains_key(symbol))
            .collect()
    }

    /// Adds an assumption, and joins it with the earlier ones that share a secret with it: two that can each be met
    /// may not be met together. `None` if it does not speak of these secrets.
    fn assume(&mut self, formula: &Term) -> Option<Assumption> {
        let meaning = self
            .steps
            .iter()
            .rev()
            .fold(formula.clone(), |later, step| match step {
                Step::Update(update) => update.substitute_in(&later),
                Step::Field(field, value) => later.with_part(field, value),
            });
        let inputs = Some(self.inputs_of(&meaning)).filter(|inputs| !inputs.is_empty())?;
        let (mut joined, apart): (Vec<_>, Vec<_>) = self
            .assumed
            .iter()
            .cloned()
            .partition(|own| !self.inputs_of(&own.meaning).is_disjoint(&inputs));
        joined.push(Assumption {
            written: formula.clone(),
            meaning,
        });
        let joined = Assumption {
            written: Term::and(joined.iter().map(|own| own.written.clone())),
            meaning: Term::and(joined.iter().map(|own| own.meaning.clone())),
        };
        self.assumed = apart;
        self.assumed.push(joined.clone());
        Some(joined)
    }

    /// Whether the formula is true outright if the secrets are all false, or all true.
    fn has_trivial_solution(&self, formula: &Term) -> bool {
        let is_secret = |term: &Term| {
            term.sort().is_bool() && term.head().is_some_and(|s| self.secrets.contains_key(s))
        };
        let with = |value| {
            formula.rewrite(|term| {
                if is_secret(&term) {
                    Term::bool(value)
                } else {
                    term
                }
            })
        };
        with(false).is_true() || with(true).is_true()
    }
}

impl Pair<'_, '_> {
    /// One of the author's `assume` or `require`.
    pub fn assume(&mut self, formula: &Term) {
        if self.arm.is_none() && !self.may_differ(formula) {
            return self.emit(MoveKind::Assume(formula.clone()));
        }
        let Some(all) = self.fresh.assume(formula) else {
            return self.refuse_unless(formula);
        };
        let inputs = self.fresh.inputs_of(&all.meaning);
        let others: IndexSet<Symbol> = all.meaning.symbols().difference(&inputs).cloned().collect();
        // An assumption that ties a secret to another choice restricts that choice too, and may copy the secret to it.
        let same = |input: &Symbol| &self.fresh.secrets[input].same;
        let restricts_more = inputs.iter().any(|input| same(input) != same(&inputs[0]))
            || !(others.is_disjoint(&self.picked) || self.fresh.has_trivial_solution(&all.meaning));
        if restricts_more {
            return self.refuse_unless(formula);
        }
        if self.arm.is_none() && others.is_disjoint(&self.reached) {
            return self.restrict(formula);
        }
        // What the secret may be differs between the runs, so one of them may have no value left.
        if let [input] = Vec::from_iter(inputs).as_slice() {
            self.restrict_where_possible(input, &all.written);
        }
        self.refuse_unless(formula);
    }

    /// Makes each run meet the formula if another value of the entries that are its own to choose would. For a table,
    /// only the constant ones are tried.
    fn restrict_where_possible(&mut self, input: &Symbol, formula: &Term) {
        let Secret {
            params,
            same,
            reads_target,
        } = self.fresh.secrets[input].clone();
        let Some(Step::Update(choice)) = self.fresh.steps.last() else {
            return;
        };
        if reads_target || !choice.body.mentions(input) {
            return;
        }
        let demanded = choice.substitute_in(&Term::and(
            [formula].into_iter().chain(&self.fresh.bounds).cloned(),
        ));
        let (shared, value) = (
            Term::and([same, self.in_both(&self.live())]),
            Var::introduced("Value", VarOrigin::Internal, input.range().clone()),
        );
        let [first, second] = [
            [
                demanded.clone(),
                input.at(&params),
                self.live().implies(formula),
            ],
            [&demanded, &input.at(&params), &self.live().implies(formula)]
                .map(|term| self.other(term)),
        ];
        for [demanded, entry, restriction] in [first, second] {
            let Some(input) = entry.head() else { continue };
            let with =
                |value: Term| demanded.replace(input, &params, &Term::ite(&shared, &entry, &value));
            let possible = match Term::elements(input.range()) {
                Some(values) => Term::or(values.into_iter().map(with)),
                None => Term::exists([value.clone()], with(value.term())),
            };
            self.emit(MoveKind::Assume(possible.implies(&restriction)));
        }
    }
}
