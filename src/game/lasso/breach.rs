//! A false temporal formula, narrowed down to the elements, the moments and the parts that show
//! why.
//!
//! The walk keeps a part of the formula, a position, and the value that the part has there. It goes
//! on to the first element, state or operand that decides that value, and ends with what it sees.

use super::Moment;
use super::timeline::{Bindings, Timeline};
use crate::game::Violation;
use crate::logic::{Kind, Literal, Quantifier, Symbol, Temporal, Term, Var};
use crate::model::Fact;

/// Something that is true of a lasso.
#[derive(Clone, Debug)]
pub struct Observation {
    pub moment: Moment,
    pub tense: Tense,
    /// Elements stand for its variables.
    pub formula: Term,
}

/// What an observation says of its formula.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tense {
    /// It is a temporal premise of the property, and holds.
    Premise,
    Holds,
    Fails,
    /// From the moment on.
    Always,
    Never,
    /// In each pass of the loop.
    HoldsAgain,
    FailsAgain,
}

pub struct Breach<'b> {
    timeline: &'b Timeline<'b>,
    moments: &'b [Moment],
    /// Every variable that the walk has given an element.
    blamed: Vec<(Var, Literal)>,
    observations: Vec<Observation>,
}

impl<'b> Breach<'b> {
    /// Explains a claim that is false at the first state.
    pub fn of(
        claim: &Fact,
        timeline: &'b Timeline<'b>,
        moments: &'b [Moment],
    ) -> (Violation, Vec<Observation>) {
        let mut breach = Self {
            timeline,
            moments,
            blamed: Vec::new(),
            observations: Vec::new(),
        };
        breach.explain(&claim.formula, 0, &[]);
        let (vars, body) = claim.formula.under(Quantifier::Forall);
        let outermost = breach.blamed.get(..vars.len()).unwrap_or_default();
        let violation = Violation {
            fact: claim.clone(),
            instance: at_elements(body, outermost),
            bindings: breach.blamed,
        };
        (violation, breach.observations)
    }

    fn truth(&self, formula: &Term, position: usize, bindings: &Bindings) -> Option<bool> {
        self.timeline.truths(formula, bindings)[position]
    }

    fn observe(&mut self, tense: Tense, formula: &Term, position: usize, bindings: &Bindings) {
        self.observations.push(Observation {
            moment: self.moments[position],
            tense,
            formula: at_elements(formula, bindings),
        });
    }

    /// Says why the formula has the value that it has at this position.
    fn explain(&mut self, formula: &Term, position: usize, bindings: &Bindings) {
        let Some(truth) = self.truth(formula, position, bindings) else {
            return;
        };
        let agrees = |part: &&Term| self.truth(part, position, bindings) == Some(truth);
        match (formula.as_temporal(), formula.kind(), formula.args(), truth) {
            (Some(Temporal::Globally(body)), .., false)
            | (Some(Temporal::Eventually(body)), .., true) => {
                let truths = self.timeline.truths(body, bindings);
                let mut future = self.timeline.future(position);
                if let Some(first) = future.find(|&later| truths[later] == Some(truth)) {
                    self.explain(body, first, bindings);
                }
            }
            (Some(Temporal::Globally(body) | Temporal::Eventually(body)), ..) => {
                let (tense, part) = lasting(&body.signed(truth));
                self.observe(tense, &part, position, bindings);
            }
            (_, Kind::Quant(quantifier, vars), [body], _) if truth == quantifier.decisive() => {
                let instances = self.timeline.instances(vars, bindings).into_iter();
                let mut deciding =
                    instances.filter(|own| self.truth(body, position, own) == Some(truth));
                if let Some(instance) = deciding.next() {
                    self.blamed.extend_from_slice(&instance[bindings.len()..]);
                    self.explain(body, position, &instance);
                }
            }
            (_, Kind::Not, [operand], _) => self.explain(operand, position, bindings),
            (_, Kind::And, parts, false) | (_, Kind::Or, parts, true) if formula.is_temporal() => {
                if let Some(part) = parts.iter().find(agrees) {
                    self.explain(part, position, bindings);
                }
            }
            (_, Kind::And | Kind::Or, parts, _) if formula.is_temporal() => {
                for part in parts {
                    self.explain(part, position, bindings);
                }
            }
            (_, Kind::Implies, [premise, conclusion], false) if formula.is_temporal() => {
                if premise.is_temporal() {
                    for part in premise.conjuncts() {
                        self.observe(Tense::Premise, part, position, bindings);
                    }
                } else {
                    self.explain(premise, position, bindings);
                }
                self.explain(conclusion, position, bindings);
            }
            (.., true) => self.observe(Tense::Holds, formula, position, bindings),
            (.., false) => self.observe(Tense::Fails, formula, position, bindings),
        }
    }
}

/// The plainest way to say that a formula holds from now on.
fn lasting(formula: &Term) -> (Tense, Term) {
    let (sign, core) = formula.unsigned();
    match (core.as_temporal(), sign) {
        (Some(Temporal::Globally(body)), true) | (Some(Temporal::Eventually(body)), false) => {
            lasting(&body.signed(sign))
        }
        (Some(Temporal::Globally(body) | Temporal::Eventually(body)), _) => {
            match body.signed(sign).unsigned() {
                (true, event) => (Tense::HoldsAgain, event.clone()),
                (false, event) => (Tense::FailsAgain, event.clone()),
            }
        }
        (_, true) => (Tense::Always, core.clone()),
        (_, false) => (Tense::Never, core.clone()),
    }
}

/// The elements go in as constants, since `node0 = node1` would be folded away.
fn at_elements(formula: &Term, bindings: &Bindings) -> Term {
    let named = |(var, value): &(Var, Literal)| {
        let element = Term::literal(value.clone(), var.sort.clone());
        let name = Symbol::constant(element.to_string(), var.sort.clone());
        (var.clone(), name.at(&[]))
    };
    formula.substitute(&bindings.iter().rev().map(named).collect::<Vec<_>>())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::{Definitions, Sort, Structure};

    #[test]
    fn a_request_without_a_response_is_told_from_its_moment_on() {
        let [asks, answers] = ["asks", "answers"].map(|name| Symbol::constant(name, Sort::bool()));
        let states = [false, true, false].map(|is_asking| {
            let mut state = Structure::default();
            state.define(&asks, |_, _| Some(Literal::Bool(is_asking)));
            state.complete([&answers]);
            state
        });
        let definitions = &Definitions::default();
        let timeline = Timeline {
            states: &states,
            loop_start: 2,
            definitions,
        };
        let responds = asks
            .at(&[])
            .implies(&answers.at(&[]).eventually())
            .globally();
        let claim = Fact::unlabelled(responds, Default::default());
        let (_, seen) = Breach::of(&claim, &timeline, &[0, 1, 2].map(Moment::After));
        let told = |own: &Observation| format!("{:?} {:?} {}", own.moment, own.tense, own.formula);
        let told: Vec<String> = seen.iter().map(told).collect();
        assert_eq!(told, ["After(1) Holds asks", "After(1) Never answers"]);
    }
}
