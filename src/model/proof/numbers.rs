//! The schemata that come with a sort of numbers: induction, primitive recursion, and the principle
//! of the least number. All numbers up to zero are base cases, so they hold of the integers too.

use super::instance::Supply;
use super::sequent::{Premise, Sequent};
use super::verbatim::{and, equals, implies, ite, quantify};
use crate::logic::{Quantifier, Sort, Symbol, Term, Var};

/// `ind`, `rec` or `lep`, for a sort whose zero and one are what they seem.
pub fn schema_of_numbers(name: &str, sort: &Sort, supply: &mut Supply) -> Option<Sequent> {
    let numbers = Numbers(sort);
    match name {
        "ind" => Some(numbers.induction(supply)),
        "rec" => Some(numbers.recursion(supply)),
        "lep" => Some(numbers.least_element(supply)),
        _ => None,
    }
}

struct Numbers<'s>(&'s Sort);

impl Numbers<'_> {
    fn var(&self, name: &str) -> Var {
        Var::new(name, self.0.clone())
    }

    fn numeral(&self, digits: &str) -> Term {
        Symbol::constant(digits, self.0.clone()).at(&[])
    }

    fn compare(&self, left: &Term, sign: &str, right: &Term) -> Term {
        Symbol::new(sign, vec![self.0.clone(); 2], Sort::bool())
            .apply([left.clone(), right.clone()])
    }

    /// `number + 1` or `number - 1`
    fn neighbour(&self, number: &Term, sign: &str) -> Term {
        let operator = Symbol::new(sign, vec![self.0.clone(); 2], self.0.clone());
        operator.apply([number.clone(), self.numeral("1")])
    }

    fn is_base(&self, number: &Term) -> Term {
        self.compare(number, "<=", &self.numeral("0"))
    }

    fn predicate(&self, supply: &mut Supply) -> Symbol {
        supply.symbol("p", vec![self.0.clone()], Sort::bool())
    }

    fn induction(&self, supply: &mut Supply) -> Sequent {
        let p = self.predicate(supply);
        let holds = |number: &Term| p.apply([number.clone()]);
        let mut for_any = |label: &str, claim: &dyn Fn(&Term) -> Term| {
            let x = supply.symbol("x", Vec::new(), self.0.clone());
            let sequent = Sequent {
                symbols: vec![x.clone()],
                ..claim(&x.at(&[])).into()
            };
            Premise::new(Some(label.to_owned()), sequent)
        };
        let base = for_any("base", &|x| implies(&self.is_base(x), &holds(x)));
        let step = for_any("step", &|x| {
            implies(&holds(x), &holds(&self.neighbour(x, "+")))
        });
        Sequent {
            symbols: vec![p.clone()],
            premises: vec![base, step],
            ..holds(&self.var("X").term()).into()
        }
    }

    fn recursion(&self, supply: &mut Supply) -> Sequent {
        let (t, q, x) = (self.0.clone(), supply.sort("q"), self.var("X").term());
        let base = supply.symbol("base", vec![t.clone()], q.clone());
        let step = supply.symbol("step", vec![q.clone(), t.clone()], q.clone());
        let fun = supply.symbol("fun", vec![t], q.clone());
        let stepped = step.apply([fun.apply([self.neighbour(&x, "-")]), x.clone()]);
        let value = ite(&self.is_base(&x), &base.apply([x.clone()]), &stepped);
        let definition = equals(&fun.apply([x]), &value);
        Sequent {
            sorts: vec![q],
            symbols: vec![base, step, fun],
            ..definition.into()
        }
    }

    fn least_element(&self, supply: &mut Supply) -> Sequent {
        let (n, p) = (
            supply.symbol("n", Vec::new(), self.0.clone()),
            self.predicate(supply),
        );
        let (least, any) = ([self.var("L")], [self.var("B")]);
        let is_in_range = |var: &[Var; 1]| self.compare(&var[0].term(), ">=", &n.at(&[]));
        let is_below = self.compare(&least[0].term(), "<=", &any[0].term());
        let is_least = implies(
            &and([is_in_range(&any), p.at(&any)]),
            &and([p.at(&least), is_below]),
        );
        let body = and([
            is_in_range(&least),
            quantify(Quantifier::Forall, &any, &is_least),
        ]);
        Sequent {
            symbols: vec![n, p],
            ..quantify(Quantifier::Exists, &least, &body).into()
        }
    }
}
