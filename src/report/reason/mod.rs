//! The words for each reason for `unknown`.
//!
//! The layers below carry reasons as enums, and decide nothing by their text.

mod model;
mod proofs;
mod solver;

use std::fmt::{Display, Formatter, Result};

use super::messages::subject;
use crate::check::{Explored, GoalName, Reason};

impl Display for Reason {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let text = match self {
            Self::Solver(unknown) => return unknown.fmt(f),
            Self::Gap(gap) => return gap.fmt(f),

            Self::Limited(reason, limit) => &format!("{reason}, at the limit of {limit}"),

            Self::SpuriousCounterexample => "the solver's counterexample does not replay",
            Self::LostObligation => "it did not reach the solver, which is a fault in Trellis",
            Self::Skipped(reason) => &format!("an obligation was skipped: {reason}"),
            Self::Unrefuted(reason, runs) => &format!("{reason}; no {runs} breaks it"),
            Self::ModelCheckingOpen(abstraction, inference) if abstraction == inference => {
                &abstraction.to_string()
            }
            Self::ModelCheckingOpen(abstraction, inference) => {
                &format!("{abstraction}; in inference, {inference}")
            }
            Self::AbstractFault(actions) => &format!(
                "the model checker's abstraction fails at action {actions} of a run that the model \
                 may not have (another invariant or a `proof let` can rule it out)"
            ),
            Self::BrokenElsewhere => "model checking stopped at the run that fails another check",
            Self::AbstractionTooLarge => "the finite abstraction is too large",
            Self::NoninterferenceUnchecked => {
                "`check` does not prove noninterference; `trellis infer` does"
            }

            Self::StructureTooLarge => "the solver's structure is too large to replay",
            Self::Unconfirmed(error) => &format!("a violation may be reachable, but {error}"),
            Self::NoShortRun(runs, cause) => {
                let clear =
                    runs.map(|runs| format!("no {runs} breaks an invariant or an assertion"));
                let cause = cause.as_ref().map(ToString::to_string);
                &itertools::join(clear.into_iter().chain(cause), "; ")
            }
            Self::NoShortLasso(safety, runs, cause) => {
                let clear = runs
                    .map(|runs| format!("no {runs} is a lasso that breaks a temporal property"));
                let cause = cause
                    .as_ref()
                    .map(|cause| format!("in the search for a lasso, {cause}"));
                let parts = itertools::chain!([safety.to_string()], clear, cause);
                &itertools::join(parts, "; ")
            }
            Self::NoWholeModel(error) => &format!("the isolates make no one program: {error}"),
            Self::OnlyInAbstraction => {
                "a violation was found only in an abstraction of the model, \
                 such as a loop cut at its invariant"
            }

            Self::NoLearner => {
                "no lemmas were learnt, for the model's arithmetic or the size of its actions, \
                 and the fixpoint does not settle"
            }
            Self::NoShortProof => "no short proof was found",
            Self::LanguagesExhausted => {
                "no invariant was found among clauses of up to seven variables and literals"
            }
            Self::InductionUndecided => {
                "the solver does not decide whether the invariants are inductive"
            }
            Self::PreconditionsTooLarge => "the weakest preconditions grow too large",
            Self::PreconditionsTooHard => "the weakest preconditions grow too hard",

            Self::ProofLost(obligation, rounds) => &proofs::lost(obligation, *rounds),
            Self::ProofOpen(obligation, reason) => &proofs::open(obligation, reason),
            Self::ProofIncluded => {
                "it is in an included file, and only the model's own file is rewritten"
            }

            Self::NoWitness => "no run was found that reaches it, and no proof that none does",
            Self::GoalOpen(goal, reason) => &format!("{} is open: {reason}", subject(goal)),
            Self::GoalOutOfReach(goal) => {
                &format!("the goal {goal} is out of reach, whatever B chooses")
            }
            Self::GoalMissed(goal) => {
                &format!("no safe strategy was found that meets the goal {goal}")
            }
            Self::GoalLost(goal) => {
                &format!("{} is out of reach under the best strategy", subject(goal))
            }

            Self::NoStrategy => {
                "no first-order strategy was found, and no finite universe on which A wins"
            }
            Self::LossUnconfirmed => {
                "the fixpoint finds that A wins, but too many plays are needed to confirm it"
            }
            Self::NoGuard => "no guard is proved",
            Self::NoRepair(reason) => {
                &format!("the model is unsafe, and no repair was found: {reason}")
            }

            Self::EmittedInvalid(error) => &format!("Ivy would refuse the emitted model: {error}"),
            Self::EmittedNotInductive => "the emitted model does not pass `check`",
            Self::PropertyUnproved => "a property does not follow from the axioms",
            Self::ChoiceMayBeEmpty => {
                "it is not proved that the strategy always leaves a value to choose"
            }
            Self::StrategyMisfits => "the strategy does not fit every instance",
            Self::ReadsHidden(name) => {
                &format!("the strategy that was found may read `{name}`, which is hidden")
            }
        };
        f.write_str(text)
    }
}

impl Display for Explored {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(f, "run of at most {} actions", self.actions)?;
        if self.avoids_loops {
            write!(f, " that avoids loops")?;
        }
        Ok(())
    }
}

impl Display for GoalName {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Self::Label(label) => write!(f, "`{label}`"),
            Self::Line(line) => write!(f, "on line {line}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::smt::{Limit, Stop};

    #[test]
    fn a_reason_names_the_limit_that_decided_it() {
        let reason = Reason::PreconditionsTooLarge.at(Limit::new(150, "new clauses"));
        assert_eq!(
            reason.to_string(),
            "the weakest preconditions grow too large, at the limit of 150 new clauses"
        );
    }

    #[test]
    fn a_bounded_search_says_how_far_it_came_and_what_ended_it() {
        let runs = Explored {
            actions: 3,
            avoids_loops: true,
        };
        let reason = Reason::NoShortRun(Some(runs), Some(Box::new(Stop::Timeout.into())));
        assert_eq!(
            reason.to_string(),
            "no run of at most 3 actions that avoids loops breaks an invariant or an assertion; \
             time ran out"
        );
    }
}
