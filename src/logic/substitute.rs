//! Substitution without capture. Shared subterms are rewritten once.
//!
//! Variables have names, since people read the results. A binder is renamed only where it would
//! capture. Names count here without their sorts, because printing leaves the sorts out.

use rustc_hash::FxHashMap;

use super::{Kind, Quantifier, Symbol, Term, Var};

impl Term {
    /// Replaces free variables, all at once.
    pub fn substitute(&self, bindings: &[(Var, Term)]) -> Term {
        self.substitute_shared(bindings, &mut FxHashMap::default())
    }

    /// Replaces each of `vars` by the term at its position.
    pub fn instantiate(&self, vars: &[Var], terms: &[Term]) -> Term {
        let pairs = vars.iter().zip(terms);
        let bindings: Vec<(Var, Term)> = pairs
            .filter(|(var, term)| term.as_var() != Some(var))
            .map(|(var, term)| (var.clone(), term.clone()))
            .collect();
        self.substitute(&bindings)
    }

    fn substitute_shared(
        &self,
        bindings: &[(Var, Term)],
        done: &mut FxHashMap<Term, Term>,
    ) -> Term {
        let Some((_, first)) = bindings.iter().find(|(var, _)| self.has_free(var)) else {
            return self.clone();
        };
        if self.as_var().is_some() {
            return first.clone();
        }
        if let Some(result) = done.get(self) {
            return result.clone();
        }
        let result = match self.kind() {
            Kind::Quant(quantifier, vars) => self.substitute_under(*quantifier, vars, bindings),
            _ => self.map_args(|arg| arg.substitute_shared(bindings, done)),
        };
        done.insert(self.clone(), result.clone());
        result
    }

    /// Substitutes in this quantifier, and renames those of its `vars` that would capture.
    fn substitute_under(
        &self,
        quantifier: Quantifier,
        vars: &[Var],
        bindings: &[(Var, Term)],
    ) -> Term {
        let body = &self.args()[0];
        let applicable = bindings.iter().filter(|(var, _)| self.has_free(var));
        let mut inner: Vec<(Var, Term)> = applicable.cloned().collect();
        let mut bound = vars.to_vec();
        for (i, var) in vars.iter().enumerate() {
            let incoming = || inner.iter().flat_map(|(_, term)| term.free_vars());
            if incoming().any(|free| free.name == var.name) {
                let in_scope = || incoming().chain(body.free_vars());
                bound[i] = var.fresh(|name| in_scope().any(|free| &*free.name == name));
                inner.push((var.clone(), bound[i].term()));
            }
        }
        Term::quantify(quantifier, bound, body.substitute(&inner))
    }

    /// Rewrites from the leaves up. What `f` returns may have no free variables beyond those of its
    /// argument.
    pub fn rewrite(&self, mut f: impl FnMut(Term) -> Term) -> Term {
        self.rewrite_shared(&mut f, &mut FxHashMap::default())
    }

    fn rewrite_shared(
        &self,
        f: &mut impl FnMut(Term) -> Term,
        done: &mut FxHashMap<Term, Term>,
    ) -> Term {
        if let Some(result) = done.get(self) {
            return result.clone();
        }
        let rebuilt = self.map_args(|arg| arg.rewrite_shared(f, done));
        // A constructor that folds the root away returns parts that are rewritten already.
        let applied = matches!(
            self.kind(),
            Kind::App(_) | Kind::Op(_) | Kind::Var(_) | Kind::Literal(_)
        );
        let folded =
            !applied && matches!(rebuilt.kind(), Kind::App(_) | Kind::Op(_) | Kind::Var(_));
        let result = if folded { rebuilt } else { f(rebuilt) };
        done.insert(self.clone(), result.clone());
        result
    }

    /// Replaces symbols by others of the same sorts.
    pub fn rename(&self, mut renamed: impl FnMut(&Symbol) -> Option<Symbol>) -> Term {
        self.rewrite(|term| match term.head().and_then(&mut renamed) {
            Some(symbol) => Term::app(symbol, term.args().to_vec()),
            None => term,
        })
    }

    /// Replaces each application of `symbol` by `body` at its arguments. Other free variables of
    /// `body` stay free.
    pub fn replace(&self, symbol: &Symbol, params: &[Var], body: &Term) -> Term {
        let outer = body.free_vars().iter().filter(|var| !params.contains(var));
        let outer: Vec<Var> = outer.cloned().collect();
        let this = if outer.is_empty() {
            self.clone()
        } else {
            self.avoiding(&outer)
        };
        this.rewrite(|term| {
            if term.head() == Some(symbol) {
                body.instantiate(params, term.args())
            } else {
                term
            }
        })
    }

    /// Renames bound variables so that none is named like one of `vars`.
    pub fn avoiding(&self, vars: &[Var]) -> Term {
        self.rewrite(|term| {
            let Kind::Quant(quantifier, bound) = term.kind() else {
                return term;
            };
            let body = &term.args()[0];
            let mut renamed = bound.clone();
            for (i, var) in bound.iter().enumerate() {
                if vars.iter().any(|other| other.name == var.name) {
                    let others = || vars.iter().chain(body.free_vars()).chain(&renamed);
                    renamed[i] = var.fresh(|name| others().any(|other| &*other.name == name));
                }
            }
            let terms: Vec<Term> = renamed.iter().map(Var::term).collect();
            Term::quantify(*quantifier, renamed, body.instantiate(bound, &terms))
        })
    }
}

#[cfg(test)]
mod tests {
    use crate::logic::examples::{exists, relation, terms};

    #[test]
    fn a_binder_that_would_capture_is_renamed() {
        let [x, y] = terms(["X", "Y"]);
        let formula = exists(&y, relation("r", [&x, &y]));
        let result = formula.instantiate(x.free_vars(), &[y]);
        assert_eq!(result.to_string(), "exists Y1:node. r(Y, Y1)");
    }
}
