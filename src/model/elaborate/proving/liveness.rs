//! The tactics on temporal goals. They only gather what `game::liveness` needs.

use super::goal::{Aim, Goal};
use super::tactics::{Prover, Subject};
use super::tasks;
use crate::logic::{Sort, Symbol, Temporal, Term, Track, Var};
use crate::model::elaborate::Fallible;
use crate::model::elaborate::context::{Shape, Tense};
use crate::model::proof::{Quantifiers, Sequent, by_cases, by_induction, verbatim};
use crate::model::{
    Demand, Duty, Fact, Gap, Method, ProofSite, Reduction, Rule, Scope, no_fair_cycle,
};
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::{Hint, HintKind, Tactic};

impl Prover<'_, '_, '_> {
    /// `tempind` and `tempcase`
    pub(super) fn split_in_time(
        &mut self,
        tactic: &str,
        hints: &[Hint],
        goal: &mut Goal,
    ) -> Fallible<()> {
        require_temporal(tactic, goal)?;
        let mut bindings = Vec::new();
        for hint in hints {
            let HintKind::Let(binding) = &hint.kind else {
                let message = format!("`{tactic}` takes only cases, as in `Y = term`");
                return Err(Diagnostic::error(message).at(hint.span));
            };
            bindings.push(binding);
        }
        let bound = verbatim::bound_vars(&goal.sequent.conclusion);
        let cases = self.namings(bindings.into_iter(), &goal.sequent, &bound)?;
        let rewritten = if tactic == "tempcase" {
            by_cases
        } else {
            by_induction
        };
        goal.sequent.conclusion = rewritten(&goal.sequent.conclusion, &cases);
        Ok(())
    }

    /// `mc` leaves a safety goal to the model checker, and first makes one of a temporal goal.
    pub(super) fn model_check(
        &mut self,
        hints: &[Hint],
        proof: Option<&Tactic>,
        mut goal: Goal,
    ) -> Fallible<Vec<Goal>> {
        if matches!(goal.aim, Aim::Runs) {
            self.split_in_time("mc", hints, &mut goal)?;
            self.skolemize(Quantifiers::InPlace, &mut goal);
            self.reduce("l2s_full", &[], proof, &mut goal)?;
        }
        if matches!(goal.aim, Aim::Safety(_)) {
            goal.method = Method::ModelChecking;
            goal.gap.get_or_insert(Gap::Method("mc".to_owned()));
            self.cx.model.proofs.checks_models = true;
        }
        self.set_aside.push(goal);
        Ok(Vec::new())
    }

    /// Makes a safety goal of a temporal one, by the rule that the tactic names.
    pub(super) fn reduce(
        &mut self,
        tactic: &str,
        hints: &[Hint],
        proof: Option<&Tactic>,
        goal: &mut Goal,
    ) -> Fallible<()> {
        require_temporal(tactic, goal)?;
        let tense = std::mem::replace(&mut self.cx.tense, Tense::Monitor);
        let invariants = self.hints(tactic, hints, &mut goal.sequent);
        self.cx.tense = tense;
        let invariants = invariants?;
        let rule = match tactic {
            "invariance" => invariance(goal)?,
            "l2s" => Rule::Monitor,
            "l2s_full" => Rule::FullMonitor,
            "ranking" => tasks::ranking(goal)?,
            _ => {
                let edition = tactic.trim_start_matches("l2s_auto").parse().unwrap_or(1);
                tasks::automatic(edition, goal)?
            }
        };
        let reduction = Reduction {
            goal: self.subgoal(0, Demand::Invariant),
            span: goal.span,
            rule,
            premises: Vec::new(),
            conclusion: goal.sequent.conclusion.clone(),
            assumed: Vec::new(),
            initial: Vec::new(),
            definitions: Vec::new(),
            symbols: Vec::new(),
            invariants,
            cycle_goals: self.cycle_goals(proof, goal)?,
            duty: Duty::Prove,
            method: Method::Induction,
            site: ProofSite {
                last_hint: hints.last().map(|hint| hint.span),
                scope: Scope::default(),
                frame: self.cx.frame,
            },
        };
        goal.aim = Aim::Safety(Some(reduction.into()));
        goal.sequent.conclusion = Term::bool(true);
        Ok(())
    }

    /// Adds the definitions among the hints to the goal, and gives the invariants.
    fn hints(&mut self, tactic: &str, hints: &[Hint], goal: &mut Sequent) -> Fallible<Vec<Fact>> {
        let mut claims = Vec::new();
        for hint in hints {
            match &hint.kind {
                HintKind::Invariant(claim) => claims.push(claim),
                HintKind::Definition(binding) => {
                    let binding = self.cx.parsed(binding)?;
                    self.cx.define_in(goal, &binding.head, &binding.value)?;
                    self.detach_tables(goal, binding.value.span);
                }
                HintKind::Trigger(..) | HintKind::Let(_) => {
                    let message = format!("`{tactic}` takes only invariants and definitions");
                    return Err(Diagnostic::error(message).at(hint.span));
                }
            }
        }
        for definition in &goal.definitions {
            let mut vars = definition.body.free_vars().iter();
            if let Some(var) = vars.find(|var| !definition.params.contains(var)) {
                let name = definition.symbol.base_name();
                let message = format!("`{}` is not a parameter of `{name}`", var.plain_name());
                let error = Diagnostic::error(message)
                    .at(hints.first().map_or(self.claim.span, |own| own.span));
                return Err(
                    error.help("`tactic skolemize` turns the goal's variables into constants")
                );
            }
        }
        self.cx.in_goal(goal, |cx| {
            cx.shape = Shape::Folded;
            let stated = claims.into_iter().map(|claim| match claim.formula() {
                Some(_) => Ok(cx.stated(claim)?.fact),
                None => Err(
                    Diagnostic::error("an invariant is a formula, and no schema").at(claim.span),
                ),
            });
            stated.collect()
        })
    }

    /// In a definition, Ivy does not tie `$l2s_g` to its formula: it is a rigid symbol like any
    /// other.
    fn detach_tables(&mut self, goal: &mut Sequent, span: Span) {
        let Some(definition) = goal.definitions.last_mut() else {
            return;
        };
        let detached = definition.body.rewrite(|term| match term.as_temporal() {
            Some(Temporal::Tracked {
                track: Track::Globally,
                params,
                body,
                args,
            }) => {
                let vars: Vec<Var> = params.iter().filter_map(Term::as_var).cloned().collect();
                let name = verbatim::text(&body.tracked(Track::Globally, &vars));
                let domain = vars.into_iter().map(|var| var.sort).collect();
                Symbol::internal(&name, "detached", domain, Sort::bool()).apply(args.to_vec())
            }
            _ => term,
        });
        // Rewriting also folds the term.
        if detached != definition.body.rewrite(|term| term) {
            definition.body = detached;
            let warning =
                Diagnostic::warning("in a definition, Ivy takes `$l2s_g` for an arbitrary value");
            self.cx
                .warn(warning.at(span).help("write `globally` instead"));
        }
    }

    /// What the tactic's own `proof` leaves of the monitor's assertion.
    fn cycle_goals(&mut self, proof: Option<&Tactic>, goal: &mut Goal) -> Fallible<Vec<Term>> {
        let assertion = Sequent {
            premises: Vec::new(),
            conclusion: no_fair_cycle().at(&[]),
            ..goal.sequent.clone()
        };
        // What it cites must hold where the assertion stands, and not only at the start.
        let subject = std::mem::replace(&mut self.subject, Subject::Assertion);
        let (tense, outer) = (
            std::mem::replace(&mut self.cx.tense, Tense::Present),
            std::mem::take(&mut self.set_aside),
        );
        let left = self.run_if_any(proof, goal.leading_to(None, assertion, goal.span));
        (self.subject, self.cx.tense) = (subject, tense);
        let set_aside = std::mem::replace(&mut self.set_aside, outer);
        let mut formulas = Vec::new();
        for own in left?.into_iter().chain(set_aside) {
            if !matches!(own.aim, Aim::Formula) {
                return Err(own.refuses("the monitor's assertion has no temporal goals", own.span));
            }
            goal.gap = goal.gap.take().or(own.gap);
            formulas.push(self.closed_formula(&own.sequent));
        }
        Ok(formulas)
    }
}

fn require_temporal(tactic: &str, goal: &Goal) -> Fallible<()> {
    match goal.aim {
        Aim::Runs => Ok(()),
        _ => Err(goal.refuses(format!("`{tactic}` needs a temporal goal"), goal.span)),
    }
}

fn invariance(goal: &Goal) -> Fallible<Rule> {
    match goal.sequent.conclusion.as_temporal() {
        Some(Temporal::Globally(body)) if !goal.sequent.expanded(body).is_temporal() => {
            Ok(Rule::Invariance)
        }
        _ => {
            let message =
                "`invariance` needs a goal `globally p`, with no temporal operator in `p`";
            Err(goal.refuses(message, goal.span))
        }
    }
}
