//! From the goals at the end of a proof to the obligations that stand for its claim.

use std::sync::Arc;

use super::goal::{Aim, Goal};
use super::tactics::{Prover, Subject};
use crate::logic::{Sort, SortKind, Term};
use crate::model::elaborate::Fallible;
use crate::model::flat::{IsolateProof, Proved, Stated};
use crate::model::proof::{Holds, Premise, Sequent, Substitution};
use crate::model::{
    Claim, ClaimKind, Demand, Duty, Fact, Gap, GoalId, Method, Omitted, Reduction, Subgoal,
};

impl Prover<'_, '_, '_> {
    pub(super) fn kind(&self) -> ClaimKind {
        match self.subject {
            Subject::Invariant => ClaimKind::Invariant,
            Subject::Assertion => ClaimKind::Assertion,
            Subject::Property | Subject::Temporal | Subject::Isolate => ClaimKind::Property,
        }
    }

    pub(super) fn subgoal(&self, position: usize, demand: Demand) -> Subgoal {
        Subgoal {
            id: GoalId {
                claim: self.claim.span,
                owner: self.owner.clone(),
                position,
            },
            kind: self.kind(),
            label: self.claim.label.clone(),
            demand,
        }
    }

    pub(super) fn close(mut self, mut left: Vec<Goal>) -> Fallible<Proved> {
        left.append(&mut self.set_aside);
        // A claim that the tactics prove by themselves is still reported.
        if left.is_empty() {
            left.push(Goal::new(self.claim, Term::bool(true).into(), Aim::Formula));
        }
        for (position, goal) in left.into_iter().enumerate() {
            self.close_goal(position, goal)?;
        }
        Ok(self.proved)
    }

    pub(super) fn close_isolate(mut self, mut left: Vec<Goal>) -> Fallible<IsolateProof> {
        left.append(&mut self.set_aside);
        let mut proof = IsolateProof::default();
        for (position, goal) in left.into_iter().enumerate() {
            if !matches!(goal.aim, Aim::Safety(_)) {
                self.close_goal(position, goal)?;
                continue;
            }
            for premise in goal.sequent.premises.iter().filter(|own| !own.explicit) {
                let formula = self.premise_formula(premise, &goal.sequent);
                if self.holds(premise, &formula) == Holds::Always {
                    proof
                        .premises
                        .push(Stated::plain(Fact::unlabelled(formula, goal.span)));
                }
            }
            proof.gap = proof.gap.or(goal.gap);
            if goal.method != Method::Induction {
                proof.method = goal.method;
            }
        }
        proof
            .premises
            .retain(|own| own.fact.formula.free_vars().is_empty());
        Ok(IsolateProof {
            proved: self.proved,
            ..proof
        })
    }

    fn close_goal(&mut self, position: usize, goal: Goal) -> Fallible<()> {
        let duty = goal.gap.clone().map_or(Duty::Prove, Duty::Attempt);
        let omitted = |gap| Omitted {
            label: self.claim.label.clone(),
            ..Omitted::new(self.kind(), self.claim.span, gap)
        };
        let is_temporal = goal
            .sequent
            .expanded(&goal.sequent.conclusion)
            .is_temporal();
        match (&goal.aim, &goal.gap) {
            (Aim::Formula, _) if !is_temporal => {
                let fact = Fact {
                    formula: self.closed_formula(&goal.sequent),
                    label: self.claim.label.clone(),
                    span: goal.span,
                    subgoal: Some(Arc::new(
                        self.subgoal(position, Demand::Goal(goal.sequent.lines())),
                    )),
                };
                self.proved.goals.push(Claim { fact, duty });
            }
            (Aim::Definition, _) => self.proved.omitted.push(omitted(Gap::RecursiveDefinition)),
            (Aim::Formula | Aim::Runs | Aim::Safety(None), Some(gap)) => {
                self.proved.omitted.push(omitted(gap.clone()))
            }
            (Aim::Formula | Aim::Runs | Aim::Safety(None), None) => {
                let error = goal.refuses("the proof ends with a temporal goal", goal.span);
                return Err(
                    error.help("a tactic such as `l2s` or `ranking` turns it into invariants")
                );
            }
            (Aim::Safety(Some(reduction)), _) => {
                let reduction = Reduction {
                    goal: self.subgoal(position, Demand::Invariant),
                    duty,
                    method: goal.method,
                    ..self.with_premises((**reduction).clone(), &goal.sequent)
                };
                self.proved.reductions.push(reduction);
            }
        }
        Ok(())
    }

    /// The goal as a closed formula about one state. Its own sorts get their plain names.
    pub(super) fn closed_formula(&self, goal: &Sequent) -> Term {
        let mut goal = goal.clone();
        let mut premises = std::mem::take(&mut goal.premises);
        premises
            .retain(|own| !own.explicit && !goal.expanded(&own.sequent.formula()).is_temporal());
        goal.premises = premises;
        let formula = goal.expanded(&goal.formula());
        let mut plain = Substitution::default();
        for sort in goal.nested().into_iter().flat_map(|own| &own.sorts) {
            let is_taken = |name: &String| {
                self.cx.model.domain.sorts.contains_key(name)
                    || plain.sorts.values().any(|other| other.name() == name)
            };
            let numbered = (1..).map(|number| format!("{}_{number}", sort.base_name()));
            let mut names = std::iter::once(sort.base_name().to_owned()).chain(numbered);
            let name = names.find(|name| !is_taken(name)).unwrap_or_default();
            plain
                .sorts
                .insert(sort.clone(), Sort::new(name, SortKind::Uninterpreted));
        }
        self.cx.folded(&plain.term(&formula)).closed()
    }

    /// The premise by itself, with only the variables free that it shares with the goal.
    fn premise_formula(&self, premise: &Premise, goal: &Sequent) -> Term {
        let formula = self.cx.folded(&goal.expanded(&premise.sequent.formula()));
        if premise.sequent.has_witnesses() {
            return formula;
        }
        Term::forall(premise.general.iter().cloned(), formula)
    }

    /// In which states the premise's formula is known.
    fn holds(&self, premise: &Premise, formula: &Term) -> Holds {
        if self.cx.model.is_rigid(formula) {
            Holds::Always
        } else if premise.sequent.has_witnesses() {
            Holds::AtStart
        } else {
            premise.holds
        }
    }

    fn with_premises(&self, mut reduction: Reduction, goal: &Sequent) -> Reduction {
        for premise in goal.premises.iter().filter(|own| !own.explicit) {
            let formula = self.premise_formula(premise, goal);
            if formula.is_temporal() || !formula.free_vars().is_empty() {
                reduction.premises.push(formula);
                continue;
            }
            if self.holds(premise, &formula) >= Holds::BetweenActions {
                reduction.assumed.push(formula.clone());
            }
            reduction.initial.push(formula);
        }
        reduction.definitions = goal.definitions.clone();
        reduction.symbols = goal.symbols.clone();
        reduction.translate(|term| self.cx.folded(term));
        reduction
    }
}
