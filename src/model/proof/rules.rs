//! The tactics that need no schema: witnesses, unfolding, `let`, cases and lemmas.
//!
//! Each gives goals that imply the one that it starts from.

use super::instance::{Supply, with_bound_names};
use super::sequent::{Holds, Premise, Sequent};
use super::substitution::{Lambda, Substitution};
use super::temporal::is_carried;
use super::verbatim;
use crate::logic::{Kind, Polarity, Quantifier, Symbol, Temporal, Term, Var};

/// Why a tactic does not apply. `elaborate` words it.
#[derive(Debug)]
pub enum Refusal {
    /// The schema's conclusion, as far as it was matched.
    Mismatch(Term),
    IllSorted,
    /// A new goal would declare this name a second time.
    Clash(String),
    NoDefinition,
    NoWitness,
    /// The witness depends on this variable, which is none of its parameters.
    MissingParameter(Var),
}

/// Drops each quantifier that asks for a witness, and for whose variable `value` has one. In a
/// conclusion, which is positive, that is an `exists`; the result then implies the formula. In a
/// premise it is a `forall`, and the formula implies the result.
pub(super) fn instantiate_quantifiers(
    formula: &Term,
    polarity: Polarity,
    value: &dyn Fn(&Var) -> Option<Term>,
) -> Term {
    let same = |operand: &Term| instantiate_quantifiers(operand, polarity, value);
    let flipped = |operand: &Term| instantiate_quantifiers(operand, !polarity, value);
    match (formula.kind(), formula.args()) {
        (Kind::Quant(quantifier, vars), [body])
            if (*quantifier == Quantifier::Exists) == polarity.is_positive() =>
        {
            let (mut kept, mut values) = (Vec::new(), Substitution::default());
            for var in vars {
                match value(var).filter(|value| *value.sort() == var.sort) {
                    Some(value) => drop(values.vars.insert(var.clone(), value)),
                    None => kept.push(var.clone()),
                }
            }
            verbatim::quantify(*quantifier, &kept, &same(&values.term(body)))
        }
        (Kind::Not, [operand]) => verbatim::not(&flipped(operand)),
        (Kind::Implies, [left, right]) => verbatim::implies(&flipped(left), &same(right)),
        (Kind::And | Kind::Or | Kind::Quant(..), _) => verbatim::map_args(formula, same),
        (Kind::Ite, [condition, then, otherwise]) => {
            verbatim::ite(condition, &same(then), &same(otherwise))
        }
        _ => match formula.as_temporal() {
            Some(Temporal::Globally(_) | Temporal::Eventually(_)) => {
                verbatim::map_args(formula, same)
            }
            _ => formula.clone(),
        },
    }
}

/// An equation that replaces a symbol by its meaning.
pub struct Unfolding {
    symbol: Symbol,
    /// For successive occurrences. The last serves all the rest.
    meanings: Vec<Lambda>,
    holds: Holds,
}

impl Unfolding {
    /// Reads the fact as a definition. Each of `renamings` names its bound variables at one
    /// occurrence.
    pub fn of(fact: &Premise, renamings: &[impl Fn(&str) -> String]) -> Result<Self, Refusal> {
        let formula = fact.sequent.as_formula().ok_or(Refusal::NoDefinition)?;
        let (bound, equation) = verbatim::under(Quantifier::Forall, formula);
        let (Kind::Eq, [left, right]) = (equation.kind(), equation.args()) else {
            return Err(Refusal::NoDefinition);
        };
        let mut params: Vec<Var> = Vec::new();
        for arg in left.args() {
            let is_general = |var: &&Var| bound.contains(var) || fact.general.contains(var);
            let param = arg
                .as_var()
                .filter(is_general)
                .filter(|var| !params.contains(var));
            params.push(param.ok_or(Refusal::NoDefinition)?.clone());
        }
        let meaning = Lambda {
            params,
            body: right.clone(),
        };
        let symbol = left.head().filter(|_| left.as_temporal().is_none());
        // An argument that changes would not keep its value under a temporal operator.
        let is_later = |param: &Var| is_carried(right, |part| part.has_free(param));
        if meaning.free_vars().any(|var| bound.contains(var)) || meaning.params.iter().any(is_later)
        {
            return Err(Refusal::NoDefinition);
        }
        let renamed = renamings.iter().map(|renamed| Lambda {
            params: meaning.params.clone(),
            body: with_bound_names(right, &|var| Var::new(renamed(&var.name), var.sort.clone())),
        });
        Ok(Self {
            symbol: symbol.ok_or(Refusal::NoDefinition)?.clone(),
            meanings: renamed.chain([meaning.clone()]).collect(),
            holds: fact.holds,
        })
    }

    /// Unfolds each occurrence in the sequent once, innermost first.
    pub fn sequent(&mut self, sequent: &mut Sequent) {
        for premise in &mut sequent.premises {
            self.sequent(&mut premise.sequent);
        }
        sequent.conclusion = self.formula(&sequent.conclusion);
    }

    pub fn premise(&mut self, premise: &mut Premise) {
        self.sequent(&mut premise.sequent);
        premise.holds = premise.holds.min(self.holds);
        premise
            .general
            .retain(|var| self.fixed().all(|fixed| fixed != var));
    }

    /// The goal's variables in the meaning.
    fn fixed(&self) -> impl Iterator<Item = &Var> {
        self.meanings.iter().flat_map(Lambda::free_vars)
    }

    pub fn formula(&mut self, formula: &Term) -> Term {
        let fixed: Vec<Var> = self.fixed().cloned().collect();
        let is_fixed = |name: &str| fixed.iter().any(|var| &*var.name == name);
        self.term(&with_bound_names(formula, &|var| var.fresh(is_fixed)))
    }

    fn term(&mut self, term: &Term) -> Term {
        if self.holds != Holds::Always && term.as_temporal().is_some() {
            return term.clone();
        }
        let term = verbatim::map_args(term, |arg| self.term(arg));
        if term.head() != Some(&self.symbol) {
            return term;
        }
        let unfolded = self.meanings[0].apply(term.args().to_vec());
        if self.meanings.len() > 1 {
            self.meanings.remove(0);
        }
        unfolded
    }
}

impl Sequent {
    /// The goal of proving `inner` with all that this one declares and assumes.
    pub fn within(&self, inner: &Sequent) -> Result<Sequent, Refusal> {
        let is_declared = |new: &&Symbol| {
            self.local_symbols().any(|own| {
                (own.base_name(), own.domain(), own.range())
                    == (new.base_name(), new.domain(), new.range())
            })
        };
        if let Some(symbol) = inner.symbols.iter().find(is_declared) {
            return Err(Refusal::Clash(symbol.base_name().to_owned()));
        }
        Ok(Sequent {
            sorts: [&self.sorts[..], &inner.sorts].concat(),
            symbols: [&self.symbols[..], &inner.symbols].concat(),
            definitions: self.definitions.clone(),
            premises: [&self.premises[..], &inner.premises].concat(),
            conclusion: inner.conclusion.clone(),
        })
    }

    /// `instantiate with`: gives existential variables of the conclusion their values.
    pub fn choose_witnesses(&mut self, witnesses: &[(Var, Term)]) {
        let value = |var: &Var| {
            let witness = witnesses.iter().find(|(own, _)| own == var);
            witness.map(|(_, value)| value.clone())
        };
        self.conclusion = instantiate_quantifiers(&self.conclusion, Polarity::Positive, &value);
    }

    /// Those of the bindings that only give a name to a value, and then the others. To assume one
    /// of the others would prove the goal for just some values of a variable.
    pub fn namings<T>(&self, bindings: Vec<(Var, Term, T)>) -> (Vec<(Var, Term)>, Vec<T>) {
        let (mut used, mut namings, mut others) = (self.free_vars(), Vec::new(), Vec::new());
        // A case of a temporal goal is put under the goal's quantifiers.
        if self.conclusion.is_temporal() {
            used.extend(verbatim::bound_vars(&self.conclusion));
        }
        for (var, value, origin) in bindings {
            if used.contains(&var) || value.has_free(&var) {
                others.push(origin);
                continue;
            }
            used.extend(value.free_vars().iter().chain([&var]).cloned());
            namings.push((var, value));
        }
        (namings, others)
    }

    /// The goal in the case that the condition holds.
    pub fn assuming(&self, condition: &Term) -> Sequent {
        Sequent {
            conclusion: verbatim::implies(condition, &self.conclusion),
            ..self.clone()
        }
    }

    /// A lemma that is proved [`within`](Self::within) this goal, as a premise of it. It is known
    /// for all values of the variables that its proof can assume nothing about.
    pub fn lemma(&self, label: Option<String>, lemma: Sequent) -> Premise {
        let (fixed, mut general) = (self.fixed_vars(), lemma.free_vars());
        general.retain(|var| !fixed.contains(var));
        Premise {
            general,
            ..Premise::new(label, lemma)
        }
    }

    /// Declares a symbol for the witness of an existential lemma, which then speaks of that.
    pub fn name_witness(
        &mut self,
        lemma: &mut Premise,
        (name, params): (&str, &[Var]),
        supply: &mut Supply,
    ) -> Result<(), Refusal> {
        let formula = lemma.sequent.as_formula().ok_or(Refusal::NoWitness)?;
        let (universals, existential) = verbatim::under(Quantifier::Forall, formula);
        let ([witness], body) = existential.under(Quantifier::Exists) else {
            return Err(Refusal::NoWitness);
        };
        if let Some(var) = existential
            .free_vars()
            .iter()
            .find(|var| !params.contains(var))
        {
            return Err(Refusal::MissingParameter(var.clone()));
        }
        let domain = params.iter().map(|param| param.sort.clone()).collect();
        let symbol = supply.symbol(name, domain, witness.sort.clone());
        let named = Substitution::of_vars([(witness.clone(), symbol.at(params))]).term(body);
        lemma.sequent.conclusion = named;
        lemma.general.extend(universals);
        self.symbols.push(symbol);
        Ok(())
    }
}
