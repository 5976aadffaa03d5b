//! Finds values for the open parts of a schema that make it look like a goal.
//!
//! Variables are matched first, wherever they stand under fixed symbols. Then an open symbol that
//! is applied to arguments stands for the goal's subterm with those arguments abstracted, wherever
//! they occur. That is one of the solutions of second-order matching (Huet and Lang, "Proving and
//! Applying Program Transformations Expressed with Second-Order Patterns", 1978), and the one that
//! Ivy takes.
//!
//! A mismatch is passed over here. The caller compares the instance with the goal afterwards.

use super::sequent::Sequent;
use super::substitution::{Lambda, Substitution};
use super::verbatim::{self, alike};
use crate::logic::{Kind, Sort, Symbol, Term, Var, VarOrigin};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    First,
    Second,
}

struct Matcher<'m> {
    schema: &'m Sequent,
    goal: &'m Sequent,
    order: Order,
    found: Substitution,
    /// For each quantifier around the place, the variable that stands for it on the goal's side.
    bound: Vec<(Var, Var)>,
}

/// Values for what `schema` declares and for its pattern variables, by which `pattern` would
/// become `target`. The first is a part of the schema, and the second is in the terms of the goal.
pub fn find(
    order: Order,
    (schema, pattern): (&Sequent, &Term),
    (goal, target): (&Sequent, &Term),
) -> Substitution {
    let mut matcher = Matcher {
        schema,
        goal,
        order,
        found: Substitution::default(),
        bound: Vec::new(),
    };
    matcher.term(pattern, target);
    matcher.found
}

impl Matcher<'_> {
    fn sort(&mut self, pattern: &Sort, target: &Sort) {
        if self.schema.sorts.contains(pattern) {
            let known = self.found.sorts.entry(pattern.clone());
            known.or_insert_with(|| target.clone());
        }
    }

    fn escapes<'v>(&self, mut vars: impl Iterator<Item = &'v Var>) -> bool {
        vars.any(|var| self.bound.iter().any(|(_, inner)| inner == var))
    }

    fn term(&mut self, pattern: &Term, target: &Term) {
        match (pattern.kind(), target.kind()) {
            (Kind::Var(var), _) if var.origin() == VarOrigin::Pattern => {
                if self.escapes(target.free_vars().iter()) || self.found.vars.contains_key(var) {
                    return;
                }
                self.sort(&var.sort, target.sort());
                self.found.vars.insert(var.clone(), target.clone());
            }
            (Kind::App(symbol), _) if self.schema.symbols.contains(symbol) => {
                if self.order == Order::First || self.found.symbols.contains_key(symbol) {
                    return;
                }
                self.abstraction(symbol, pattern.args(), target);
            }
            (Kind::Quant(_, own), Kind::Quant(_, others)) => {
                let outer = self.bound.len();
                let mut renaming = Substitution::default();
                for (own, other) in own.iter().zip(others) {
                    self.sort(&own.sort, &other.sort);
                    let name = format!("B{}", self.bound.len());
                    let inner = Var::introduced(&name, VarOrigin::Scratch, other.sort.clone());
                    renaming.vars.insert(other.clone(), inner.term());
                    self.bound.push((own.clone(), inner));
                }
                self.term(&pattern.args()[0], &renaming.term(&target.args()[0]));
                self.bound.truncate(outer);
            }
            (own, other) if has_same_root(own, other) => {
                self.sort(pattern.sort(), target.sort());
                for (pattern, target) in pattern.args().iter().zip(target.args()) {
                    self.term(pattern, target);
                }
            }
            _ => {}
        }
    }

    /// Matches `symbol(args)` with the target.
    fn abstraction(&mut self, symbol: &Symbol, args: &[Term], target: &Term) {
        let args: Vec<Term> = args.iter().map(|arg| self.argument(arg)).collect();
        let param = |(position, arg): (usize, &Term)| {
            Var::introduced(
                &format!("V{position}"),
                VarOrigin::Internal,
                arg.sort().clone(),
            )
        };
        let params: Vec<Var> = args.iter().enumerate().map(param).collect();
        let lambda = Lambda {
            body: abstracted(target, &args, &params),
            params,
        };
        if self.escapes(lambda.free_vars()) {
            return;
        }
        self.sort(symbol.range(), target.sort());
        for (sort, param) in symbol.domain().iter().zip(&lambda.params) {
            if lambda.body.has_free(param) {
                self.sort(sort, &param.sort);
            }
        }
        self.found.symbols.insert(symbol.clone(), lambda);
    }

    /// An argument in the goal's terms. What is still open in it goes by its name.
    fn argument(&self, arg: &Term) -> Term {
        let mut known = self.found.clone();
        for var in arg
            .free_vars()
            .iter()
            .filter(|var| !self.found.vars.contains_key(*var))
        {
            let namesake = var
                .without_pattern_mark()
                .resorted(self.found.sort(&var.sort));
            known.vars.insert(var.clone(), namesake.term());
        }
        for symbol in &self.schema.symbols {
            if let Some(namesake) = namesake(&self.found.symbol(symbol), self.goal) {
                known
                    .symbols
                    .entry(symbol.clone())
                    .or_insert(Lambda::of(&namesake));
            }
        }
        let bound = self.bound.iter();
        known
            .vars
            .extend(bound.map(|(own, inner)| (own.clone(), inner.term())));
        known.term(arg)
    }
}

/// An operator has one name at every sort.
fn has_same_root(pattern: &Kind, target: &Kind) -> bool {
    match (pattern, target) {
        (Kind::App(own), Kind::App(other)) => own.name() == other.name(),
        (own, other) => own == other,
    }
}

/// The goal's symbol that has the name and the sorts of this one.
pub fn namesake(symbol: &Symbol, goal: &Sequent) -> Option<Symbol> {
    goal.vocabulary().into_iter().rfind(|other| {
        (other.base_name(), other.domain(), other.range())
            == (symbol.base_name(), symbol.domain(), symbol.range())
    })
}

/// The term with the parameter in the place of each occurrence of its argument.
fn abstracted(term: &Term, args: &[Term], params: &[Var]) -> Term {
    if let Some(position) = args.iter().position(|arg| alike(arg, term)) {
        return params[position].term();
    }
    let Kind::Quant(_, vars) = term.kind() else {
        return verbatim::map_args(term, |operand| abstracted(operand, args, params));
    };
    // Under a quantifier of one of its variables, an argument means something else.
    let is_visible = |(arg, _): &(Term, Var)| !vars.iter().any(|var| arg.has_free(var));
    let pairs = args.iter().cloned().zip(params.iter().cloned());
    let (args, params): (Vec<Term>, Vec<Var>) = pairs.filter(is_visible).unzip();
    verbatim::map_args(term, |body| abstracted(body, &args, &params))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::{Quantifier, SortKind};

    #[test]
    fn a_predicate_under_a_quantifier_stands_for_the_body() {
        let (any, node) = (
            Sort::introduced("t", 1),
            Sort::new("node", SortKind::Uninterpreted),
        );
        let p = Symbol::new("p", vec![any.clone()], Sort::bool());
        let x = [Var::new("X", any.clone())];
        let schema = Sequent {
            sorts: vec![any.clone()],
            symbols: vec![p.clone()],
            ..verbatim::quantify(Quantifier::Forall, &x, &p.at(&x)).into()
        };
        let [n, m] = ["N", "M"].map(|name| Var::new(name, node.clone()));
        let link = Symbol::new("link", vec![node.clone(); 2], Sort::bool());
        let body = link.apply([n.term(), m.term()]);
        let goal = Sequent::from(verbatim::quantify(Quantifier::Forall, &[n], &body));
        let found = find(
            Order::Second,
            (&schema, &schema.conclusion),
            (&goal, &goal.conclusion),
        );
        assert_eq!(found.sorts[&any], node);
        assert_eq!(found.symbols[&p].body.to_string(), "link(V0', M)");
    }
}
