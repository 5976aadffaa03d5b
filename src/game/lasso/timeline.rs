//! The values of temporal terms on the states of a lasso.
//!
//! A term gets a value at each state, from the leaves up, as in Markey and Schnoebelen, "Model
//! Checking a Path", CONCUR 2003. The invariant is that the value at a state of the loop is the
//! same each time around, since it depends only on the future. So an operator that looks back has
//! no value here. As in `logic::evaluate`, `None` is undetermined.

use crate::logic::{
    Definitions, Junction, Kind, Literal, Occurrence, Quantifier, Structure, Temporal, Term,
    Universe, Var, VarOrigin, kleene, tuples,
};

pub type Bindings = [(Var, Literal)];

pub struct Timeline<'t> {
    /// There is at least one.
    pub states: &'t [Structure],
    /// The position of the state that follows the last.
    pub loop_start: usize,
    pub definitions: &'t Definitions,
}

impl Timeline<'_> {
    /// The positions that the run comes to from this one on, in that order.
    pub fn future(&self, position: usize) -> impl Iterator<Item = usize> + use<> {
        (position..self.states.len()).chain(self.loop_start..position)
    }

    /// The bindings, extended by each tuple of elements for the variables.
    pub fn instances(&self, vars: &[Var], bindings: &Bindings) -> Vec<Vec<(Var, Literal)>> {
        let extended = |tuple| {
            let more = vars.iter().cloned().zip(tuple);
            bindings.iter().cloned().chain(more).collect()
        };
        tuples(&self.axes(vars)).map(extended).collect()
    }

    fn axes(&self, vars: &[Var]) -> Vec<Universe> {
        self.states[0].axes(vars.iter().map(|var| &var.sort))
    }

    /// Whether the formula holds, at each position.
    pub fn truths(&self, formula: &Term, bindings: &Bindings) -> Vec<Option<bool>> {
        let truth = |value: Option<Literal>| Some(value? == Literal::Bool(true));
        let values = self.values(formula, bindings);
        values.into_iter().map(truth).collect()
    }

    fn values(&self, term: &Term, bindings: &Bindings) -> Vec<Option<Literal>> {
        if !term.is_temporal() {
            let term = self.definitions.expand(term);
            let in_state = |state: &Structure| state.value(&term, bindings);
            return self.states.iter().map(in_state).collect();
        }
        match (term.as_temporal(), term.kind()) {
            (Some(Temporal::Globally(body)), _) => self.in_future(Junction::And, body, bindings),
            (Some(Temporal::Eventually(body)), _) => self.in_future(Junction::Or, body, bindings),
            (
                Some(Temporal::When {
                    occurrence,
                    value,
                    condition,
                }),
                _,
            ) => self.when(occurrence, value, condition, bindings),
            (Some(Temporal::Tracked { .. }), _) => self.each(|_| None),
            (None, Kind::Quant(quantifier, vars)) => {
                self.quantified(*quantifier, vars, &term.args()[0], bindings)
            }
            (None, _) => self.pointwise(term, bindings),
        }
    }

    fn each(&self, value: impl FnMut(usize) -> Option<Literal>) -> Vec<Option<Literal>> {
        (0..self.states.len()).map(value).collect()
    }

    fn in_future(
        &self,
        junction: Junction,
        body: &Term,
        bindings: &Bindings,
    ) -> Vec<Option<Literal>> {
        let truths = self.truths(body, bindings);
        self.each(|position| {
            let later = self.future(position).map(|later| truths[later]);
            kleene(junction, later).map(Literal::Bool)
        })
    }

    fn when(
        &self,
        occurrence: Occurrence,
        value: &Term,
        condition: &Term,
        bindings: &Bindings,
    ) -> Vec<Option<Literal>> {
        let (values, holds) = (
            self.values(value, bindings),
            self.truths(condition, bindings),
        );
        let next = |position| {
            let first = self.future(position).find(|&at| holds[at] != Some(false))?;
            holds[first].and(values[first].clone())
        };
        self.each(|position| match occurrence {
            Occurrence::Next => next(position),
            Occurrence::First => next(0),
            Occurrence::Last | Occurrence::Previous => None,
        })
    }

    fn quantified(
        &self,
        quantifier: Quantifier,
        vars: &[Var],
        body: &Term,
        bindings: &Bindings,
    ) -> Vec<Option<Literal>> {
        let instances = self.instances(vars, bindings);
        let truths: Vec<_> = instances.iter().map(|own| self.truths(body, own)).collect();
        let is_exhaustive = self.axes(vars).iter().all(Universe::is_exhaustive);
        self.each(|position| {
            let truth = kleene(
                quantifier.junction(),
                truths.iter().map(|own| own[position]),
            )?;
            (is_exhaustive || truth == quantifier.decisive()).then_some(Literal::Bool(truth))
        })
    }

    /// A term whose root is of the present state. Each operand becomes a variable, which stays
    /// unbound where its value is undetermined.
    fn pointwise(&self, term: &Term, bindings: &Bindings) -> Vec<Option<Literal>> {
        let operand = |(position, arg): (usize, &Term)| {
            let var = Var::introduced(
                &format!("V{position}"),
                VarOrigin::Scratch,
                arg.sort().clone(),
            );
            (var, self.values(arg, bindings))
        };
        let operands: Vec<_> = term.args().iter().enumerate().map(operand).collect();
        let root = term.with_args(operands.iter().map(|(var, _)| var.term()).collect());
        let root = self.definitions.expand(&root);
        self.each(|position| {
            let known = operands
                .iter()
                .filter_map(|(var, values)| Some((var.clone(), values[position].clone()?)));
            self.states[position].value(&root, &known.collect::<Vec<_>>())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::{Sort, Symbol};

    #[test]
    fn the_future_of_a_state_in_the_loop_is_the_whole_loop() {
        let symbol = Symbol::constant("p", Sort::bool());
        let states = [Some(false), None, Some(true), Some(false)].map(|truth| {
            let mut state = Structure::default();
            state.define(&symbol, |_, _| truth.map(Literal::Bool));
            state
        });
        let truths = |formula: Term, loop_start| {
            let definitions = &Definitions::default();
            let timeline = Timeline {
                states: &states,
                loop_start,
                definitions,
            };
            timeline.truths(&formula, &[])
        };
        let p = symbol.at(&[]);
        assert_eq!(truths(p.eventually().globally(), 2), [Some(true); 4]);
        assert_eq!(truths(p.eventually().globally(), 3), [Some(false); 4]);
        let is_last = Term::and([p.clone(), p.not().globally().eventually()]);
        assert_eq!(
            truths(is_last, 3),
            [Some(false), None, Some(true), Some(false)]
        );
    }
}
