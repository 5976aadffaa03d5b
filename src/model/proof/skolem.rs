//! The tactics `skolemize` and `skolemizenp`.
//!
//! A quantifier whose value the opponent picks, such as a `forall` of the conclusion, becomes a new
//! function of the prover's variables in its scope. The goal stays valid or invalid, by Herbrand's
//! dual of Skolemization. Proofs call the function for `X` by the name `_X`.
//!
//! Nothing under a temporal operator is touched, for its witness could differ from state to state.

use rustc_hash::FxHashSet;

use super::instance::Supply;
use super::sequent::{Holds, Sequent};
use super::substitution::Substitution;
use super::verbatim;
use crate::logic::{Kind, Polarity, Quantifier, Symbol, Term, Var};

/// What becomes of the quantifiers that stay.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Quantifiers {
    /// They move to the front of their formula.
    Prenex,
    /// They keep their place, and the goal's free variables become constants too.
    InPlace,
}

struct Skolemizer<'s> {
    quantifiers: Quantifiers,
    supply: &'s mut Supply,
    /// The names of symbols and of free variables.
    taken: FxHashSet<String>,
    functions: Vec<Symbol>,
    /// The variables that stay in the formula at hand.
    kept: Vec<Var>,
}

/// The name, or else the first that is not taken of `name_a`, `name_b` and so on, as Ivy has them.
fn unused(name: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let rounds = std::iter::once(String::new()).chain((0..).map(|round: u64| round.to_string()));
    let variants =
        rounds.flat_map(|round| ('a'..='z').map(move |letter| format!("{name}_{letter}{round}")));
    let mut candidates = std::iter::once(name.to_owned()).chain(variants);
    candidates.find(|name| !is_taken(name)).unwrap_or_default()
}

impl Sequent {
    pub fn skolemize(&mut self, quantifiers: Quantifiers, supply: &mut Supply) {
        let free = self.free_vars();
        let symbols = self.vocabulary();
        let names = symbols.iter().map(|symbol| symbol.base_name().to_owned());
        let mut skolemizer = Skolemizer {
            quantifiers,
            supply,
            taken: names
                .chain(free.iter().map(|var| var.name.to_string()))
                .collect(),
            functions: Vec::new(),
            kept: Vec::new(),
        };
        if quantifiers == Quantifiers::InPlace {
            let constants = free
                .into_iter()
                .map(|var| (var.clone(), skolemizer.function(&var, &[])));
            *self = Substitution::of_vars(constants).sequent(self);
        }
        skolemizer.sequent(self, Polarity::Positive);
        self.symbols.extend(skolemizer.functions);
    }
}

impl Skolemizer<'_> {
    fn function(&mut self, var: &Var, args: &[Var]) -> Term {
        let name = unused(&format!("_{}", var.plain_name()), |name| {
            self.taken.contains(name)
        });
        let domain = args.iter().map(|arg| arg.sort.clone()).collect();
        let symbol = self.supply.symbol(&name, domain, var.sort.clone());
        self.taken.insert(name);
        self.functions.push(symbol.clone());
        symbol.at(args)
    }

    fn sequent(&mut self, sequent: &mut Sequent, polarity: Polarity) {
        // A witness in a schema would depend on what that declares.
        for premise in sequent
            .premises
            .iter_mut()
            .filter(|own| !own.sequent.declares())
        {
            let before = self.functions.len();
            self.sequent(&mut premise.sequent, !polarity);
            // The witnesses serve one state, and one value of each free variable.
            if self.functions.len() > before {
                premise.general.clear();
                premise.holds = Holds::AtStart;
            }
        }
        self.kept.clear();
        sequent.conclusion = self.formula(&sequent.conclusion, polarity);
        if self.quantifiers == Quantifiers::Prenex {
            let quantifier = if polarity.is_positive() {
                Quantifier::Exists
            } else {
                Quantifier::Forall
            };
            sequent.conclusion = verbatim::quantify(quantifier, &self.kept, &sequent.conclusion);
        }
    }

    fn formula(&mut self, formula: &Term, polarity: Polarity) -> Term {
        match (formula.kind(), formula.args()) {
            (Kind::Not, [operand]) => verbatim::not(&self.formula(operand, !polarity)),
            (Kind::Implies, [left, right]) => verbatim::implies(
                &self.formula(left, !polarity),
                &self.formula(right, polarity),
            ),
            (Kind::And | Kind::Or, _) => {
                verbatim::map_args(formula, |operand| self.formula(operand, polarity))
            }
            (Kind::Quant(quantifier, vars), [body])
                if (*quantifier == Quantifier::Forall) == polarity.is_positive() =>
            {
                let mut args = formula.free_vars().to_vec();
                args.retain(|var| self.kept.contains(var));
                let functions = vars
                    .iter()
                    .map(|var| (var.clone(), self.function(var, &args)));
                let body = Substitution::of_vars(functions).term(body);
                self.formula(&body, polarity)
            }
            (Kind::Quant(quantifier, vars), [body]) => {
                let distinct: Vec<Var> = vars.iter().map(|var| self.keep(var)).collect();
                let renaming = vars.iter().cloned().zip(distinct.iter().map(Var::term));
                let body = self.formula(&Substitution::of_vars(renaming).term(body), polarity);
                match self.quantifiers {
                    Quantifiers::Prenex => body,
                    Quantifiers::InPlace => verbatim::quantify(*quantifier, &distinct, &body),
                }
            }
            _ => formula.clone(),
        }
    }

    /// The variable under a name that no other in the formula has.
    fn keep(&mut self, var: &Var) -> Var {
        let is_kept = |name: &str| self.kept.iter().any(|other| &*other.name == name);
        let name = unused(&var.name, |name| self.taken.contains(name) || is_kept(name));
        let distinct = Var::new(name, var.sort.clone());
        self.kept.push(distinct.clone());
        distinct
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::{Sort, SortKind};
    use crate::model::proof::Premise;

    #[test]
    fn a_witness_depends_on_the_variables_around_it() {
        let t = Sort::new("t", SortKind::Uninterpreted);
        let vars = ["X", "Y"].map(|name| Var::new(name, t.clone()));
        let edge = Symbol::new("edge", vec![t; 2], Sort::bool()).at(&vars);
        let some = verbatim::quantify(Quantifier::Exists, &vars[1..], &edge);
        let total = verbatim::quantify(Quantifier::Forall, &vars[..1], &some);
        let mut goal = Sequent::from(total.clone());
        goal.premises.push(Premise::new(None, total.into()));
        goal.skolemize(Quantifiers::Prenex, &mut Supply::default());
        let lines = [
            "given forall X:t. edge(X, _Y(X))",
            "show  exists Y:t. edge(_X, Y)",
        ];
        assert_eq!(goal.lines(), lines);
    }
}
