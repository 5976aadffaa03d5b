//! Substitution of sorts, variables and symbols at once, without capture.
//!
//! Nothing is folded, and nothing that is put in is rewritten again. A binder is renamed only where
//! it would capture, since later tactics call it by its name.

use indexmap::IndexMap;

use super::sequent::{Premise, Sequent};
use super::verbatim;
use crate::logic::{Definition, Kind, Quantifier, Sort, Symbol, Term, Var};

/// What a symbol stands for. Other free variables of the body are the goal's.
#[derive(Clone, Debug)]
pub struct Lambda {
    pub params: Vec<Var>,
    pub body: Term,
}

impl Lambda {
    /// The symbol itself.
    pub fn of(symbol: &Symbol) -> Self {
        let params = symbol.params();
        Self {
            body: symbol.at(&params),
            params,
        }
    }

    pub fn apply(&self, args: Vec<Term>) -> Term {
        Substitution::of_vars(self.params.iter().cloned().zip(args)).term(&self.body)
    }

    pub fn free_vars(&self) -> impl Iterator<Item = &Var> {
        self.body
            .free_vars()
            .iter()
            .filter(|var| !self.params.contains(var))
    }
}

/// A variable or a symbol that it does not replace still gets the new sorts.
#[derive(Clone, Debug, Default)]
pub struct Substitution {
    pub sorts: IndexMap<Sort, Sort>,
    pub vars: IndexMap<Var, Term>,
    pub symbols: IndexMap<Symbol, Lambda>,
    /// Declared symbols that stay declared, as others.
    pub renamed: IndexMap<Symbol, Symbol>,
}

impl Substitution {
    pub fn of_vars(bindings: impl IntoIterator<Item = (Var, Term)>) -> Self {
        Self {
            vars: bindings.into_iter().collect(),
            ..Self::default()
        }
    }

    pub fn sort(&self, sort: &Sort) -> Sort {
        self.sorts.get(sort).unwrap_or(sort).clone()
    }

    pub fn symbol(&self, symbol: &Symbol) -> Symbol {
        let symbol = self.renamed.get(symbol).unwrap_or(symbol);
        if self.sorts.is_empty() {
            return symbol.clone();
        }
        symbol.resorted(|sort| self.sort(sort))
    }

    fn var(&self, var: &Var) -> Var {
        var.resorted(self.sort(&var.sort))
    }

    /// Whether each value has the sorts that its variable or symbol gets.
    pub fn is_well_sorted(&self) -> bool {
        let fits = |(symbol, lambda): (&Symbol, &Lambda)| {
            let mut params = lambda.params.iter().zip(symbol.domain());
            lambda.params.len() == symbol.domain().len()
                && *lambda.body.sort() == self.sort(symbol.range())
                && params.all(|(param, sort)| {
                    param.sort == self.sort(sort) || !lambda.body.has_free(param)
                })
        };
        let mut vars = self.vars.iter();
        vars.all(|(var, value)| *value.sort() == self.sort(&var.sort))
            && self.symbols.iter().all(fits)
    }

    pub fn term(&self, term: &Term) -> Term {
        let args = || term.args().iter().map(|arg| self.term(arg)).collect();
        let kind = match term.kind() {
            Kind::Var(var) => {
                let value = self.vars.get(var).cloned();
                return value.unwrap_or_else(|| self.var(var).term());
            }
            Kind::Quant(quantifier, vars) => {
                return self.quantified(*quantifier, vars, &term.args()[0]);
            }
            Kind::App(symbol) => match self.symbols.get(symbol) {
                Some(lambda) => return lambda.apply(args()),
                None => Kind::App(self.symbol(symbol)),
            },
            other => other.clone(),
        };
        Term::verbatim(kind, args(), self.sort(term.sort()))
    }

    fn quantified(&self, quantifier: Quantifier, vars: &[Var], body: &Term) -> Term {
        let mut outer: Vec<&Var> = Vec::new();
        for var in body.free_vars().iter().filter(|var| !vars.contains(var)) {
            match self.vars.get(var) {
                Some(value) => outer.extend(value.free_vars()),
                None => outer.push(var),
            }
        }
        for (symbol, lambda) in &self.symbols {
            if body.mentions(symbol) {
                outer.extend(lambda.free_vars());
            }
        }
        let (mut inner, mut bound) = (self.clone(), Vec::<Var>::new());
        for var in vars {
            let mut new = self.var(var);
            if outer.iter().any(|other| other.name == var.name) {
                let others = || outer.iter().copied().chain(vars).chain(&bound);
                new = new.fresh(|name| others().any(|other| &*other.name == name));
            }
            inner.vars.insert(var.clone(), new.term());
            bound.push(new);
        }
        verbatim::quantify(quantifier, &bound, &inner.term(body))
    }

    /// What it replaces is no longer declared.
    pub fn sequent(&self, sequent: &Sequent) -> Sequent {
        let sorts = sequent
            .sorts
            .iter()
            .filter(|sort| !self.sorts.contains_key(*sort));
        self.with_sorts_declared(sequent, sorts.cloned().collect(), Self::sequent)
    }

    /// The sorts that it replaces stay declared, as the others.
    pub fn renaming(&self, sequent: &Sequent) -> Sequent {
        let sorts = sequent.sorts.iter().map(|sort| self.sort(sort));
        self.with_sorts_declared(sequent, sorts.collect(), Self::renaming)
    }

    fn with_sorts_declared(
        &self,
        sequent: &Sequent,
        sorts: Vec<Sort>,
        nested: fn(&Self, &Sequent) -> Sequent,
    ) -> Sequent {
        let kept = sequent
            .symbols
            .iter()
            .filter(|own| !self.symbols.contains_key(*own));
        let premises = sequent.premises.iter().map(|premise| {
            let general = premise
                .general
                .iter()
                .filter(|var| !self.vars.contains_key(*var));
            Premise {
                sequent: nested(self, &premise.sequent),
                general: general.map(|var| self.var(var)).collect(),
                label: premise.label.clone(),
                ..*premise
            }
        });
        Sequent {
            sorts,
            symbols: kept.map(|symbol| self.symbol(symbol)).collect(),
            definitions: sequent
                .definitions
                .iter()
                .map(|own| self.definition(own))
                .collect(),
            premises: premises.collect(),
            conclusion: self.term(&sequent.conclusion),
        }
    }

    fn definition(&self, definition: &Definition) -> Definition {
        let equation =
            verbatim::equals(&definition.symbol.at(&definition.params), &definition.body);
        let closed = self.quantified(Quantifier::Forall, &definition.params, &equation);
        let (params, equation) = verbatim::under(Quantifier::Forall, &closed);
        Definition {
            symbol: self.symbol(&definition.symbol),
            params,
            body: equation.args()[1].clone(),
        }
    }
}

impl Sequent {
    /// The same sequent with the declarations of `other`, if those correspond one by one.
    pub(super) fn declaring_as(&self, other: &Sequent) -> Option<Sequent> {
        let renaming = Substitution {
            sorts: self
                .sorts
                .iter()
                .cloned()
                .zip(other.sorts.iter().cloned())
                .collect(),
            renamed: self
                .symbols
                .iter()
                .cloned()
                .zip(other.symbols.iter().cloned())
                .collect(),
            ..Substitution::default()
        };
        let fits = |(own, new): (&Symbol, &Symbol)| {
            let own = own.resorted(|sort| renaming.sort(sort));
            (own.domain(), own.range()) == (new.domain(), new.range())
        };
        let corresponds = self.sorts.len() == other.sorts.len()
            && self.symbols.len() == other.symbols.len()
            && renaming.renamed.iter().all(fits);
        corresponds.then(|| renaming.renaming(self))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::SortKind;

    #[test]
    fn a_binder_is_renamed_only_where_it_would_capture() {
        let t = Sort::new("t", SortKind::Uninterpreted);
        let [x, y, z] = ["X", "Y", "Z"].map(|name| Var::new(name, t.clone()));
        let p = Symbol::new("p", vec![t.clone()], Sort::bool());
        let r = Symbol::new("r", vec![t.clone(), t], Sort::bool());
        let all = |var: &Var| {
            verbatim::quantify(
                Quantifier::Forall,
                std::slice::from_ref(var),
                &p.apply([var.term()]),
            )
        };
        let mut substitution = Substitution::default();
        let body = r.apply([z.term(), x.term()]);
        substitution.symbols.insert(
            p.clone(),
            Lambda {
                params: vec![z],
                body,
            },
        );
        assert_eq!(
            substitution.term(&all(&x)).to_string(),
            "forall X1:t. r(X1, X)"
        );
        assert_eq!(
            substitution.term(&all(&y)).to_string(),
            "forall Y:t. r(Y, X)"
        );
    }
}
