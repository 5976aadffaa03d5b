//! Structures that speak of all the integers with finite tables.
//!
//! A *summary* lists consecutive numbers. The last stands for itself and all greater ones, and for
//! the integers the first stands for all smaller ones too. These ends are the summary nodes of
//! Sagiv, Reps and Wilhelm, "Parametric Shape Analysis via 3-Valued Logic", TOPLAS 2002.
//!
//! The invariant is that a table's entry at an end is its value at every number that the end stands
//! for. So evaluation may not tell those numbers apart: a value at or beyond an end is *vague*, and
//! says only on which side it lies. Then `forall` is true if it is so at the listed numbers.

use super::{Kind, Literal, Op, Sort, SortKind, Structure, Term, Universe};

impl Structure {
    /// The structure with a summary for each window into the integers or the naturals, of numbers
    /// that are at most `reach` from 0. An entry that the window lacks is like the nearest below.
    pub fn summarized(&self, reach: i128) -> Structure {
        let mut summary = Structure::default();
        for (sort, universe) in self.universes() {
            let numbers = universe.elements().iter().filter_map(|own| match own {
                Literal::Number(number) => Some((*number).clamp(-reach, reach)),
                _ => None,
            });
            let (low, high) = numbers.fold((-1, 1), |(low, high), n| (n.min(low), n.max(high)));
            let universe = match sort.kind() {
                SortKind::Int => Universe::summary(low..=high),
                SortKind::Nat => Universe::summary(0..=high),
                _ => universe.clone(),
            };
            summary.set_universe(sort.clone(), universe);
        }
        for symbol in self.symbols() {
            let axes = self.axes(symbol.domain());
            let listed = |(axis, arg): (&Universe, &Literal)| {
                axis.elements().get(axis.nearest(arg)).cloned()
            };
            summary.define(symbol, |_, args| {
                let args: Option<Vec<Literal>> = axes.iter().zip(args).map(listed).collect();
                self.get(symbol, &args?)
            });
        }
        summary
    }

    fn is_vague(&self, sort: &Sort, value: &Literal) -> bool {
        if !matches!(value, Literal::Number(_)) {
            return false;
        }
        let Some(summary) = self.universes.get(sort).filter(|own| own.is_summary()) else {
            return false;
        };
        let is_low = *sort.kind() == SortKind::Int && Some(value) <= summary.elements().first();
        is_low || Some(value) >= summary.elements().last()
    }

    /// Whether these values of its operands settle an equation or an operation.
    pub(super) fn determines(&self, term: &Term, values: &[Literal]) -> bool {
        let operands = term.args().iter().zip(values);
        let vague = operands.filter(|(arg, value)| self.is_vague(arg.sort(), value));
        match term.kind() {
            Kind::Eq | Kind::Op(Op::Lt | Op::Le) => vague.count() < 2,
            // A sum with a vague natural is vague in turn.
            Kind::Op(Op::Add) if *term.sort().kind() == SortKind::Nat => true,
            _ => vague.count() == 0,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::{Symbol, Var};

    #[test]
    fn the_last_number_stands_for_all_greater_ones_and_is_not_told_from_them() {
        let nat = Sort::new("nat", SortKind::Nat);
        let sent = Symbol::new("sent", vec![nat.clone()], Sort::bool());
        let mut window = Structure::default();
        window.set_universe(nat.clone(), Universe::window([0, 3].map(Literal::Number)));
        window.define(&sent, |_, args| {
            Some(Literal::Bool(args[0] == Literal::Number(0)))
        });
        let summary = window.summarized(10);

        let [m, n] = ["M", "N"].map(|name| Var::new(name, nat.clone()).term());
        let number = |value| Term::literal(Literal::Number(value), nat.clone());
        let at_most =
            |a: &Term, b: &Term| Term::op(Op::Le, vec![a.clone(), b.clone()], Sort::bool());
        let is_bounded = sent.apply([n.clone()]).implies(&at_most(&n, &number(2)));
        assert_eq!(window.holds(&is_bounded.closed()), None);
        assert_eq!(summary.holds(&is_bounded.closed()), Some(true));

        // Both are false of the naturals, and true of the numbers up to 3.
        assert_eq!(summary.holds(&at_most(&n, &number(3)).closed()), None);
        let is_greatest = Term::forall(m.free_vars().to_vec(), at_most(&m, &n));
        assert_eq!(
            summary.holds(&Term::exists(n.free_vars().to_vec(), is_greatest)),
            None
        );
    }
}
