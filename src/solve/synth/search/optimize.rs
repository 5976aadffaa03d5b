//! Where the learner looks next.
//!
//! All candidates up to some cost are too many once that cost allows a few atoms. So the search
//! deepens from scratch only up to a modest cost. It then goes on as a large neighbourhood search
//! (Shaw, *Using Constraint Programming and Local Search Methods to Solve Vehicle Routing
//! Problems*, 1998): most of a good candidate is kept, and the learner adds a disjunct, or solves a
//! site or two afresh. Safe candidates are never forgotten, so the search may stop at any time.

use itertools::Itertools;

use super::Search;
use super::examples::Candidate;
use super::limits::LIMITS;
use super::propose::{Competitor, Neighbourhood, propose};
use crate::smt::Limit;
use crate::solve::bits;
use crate::solve::synth::objective::{Evaluation, Objective};
use crate::solve::synth::readability::{ATOM, Cost};

impl Search<'_> {
    /// Searches until no neighbourhood of the best candidates has a better one.
    pub fn optimize(&mut self) {
        let sites = self.problem.sites.len();
        let refuse_all = Candidate(vec![Vec::new(); sites]);
        self.test(&refuse_all);
        let from_scratch = |cost| Neighbourhood {
            base: refuse_all.clone(),
            open: (0..sites).collect(),
            cost,
        };
        let ceiling = self.problem.to_beat.as_ref().map(Evaluation::cost_to_beat);
        let capped = |cost: Cost| ceiling.map_or(cost, |ceiling| cost.min(ceiling));
        for cost in LIMITS.levels.into_iter().map(capped).dedup() {
            self.search_in(from_scratch(cost));
            self.sample_best_widely();
        }
        if self.is_beaten() {
            return;
        }
        self.look_harder_for_goals();
        self.climb();
        for cost in LIMITS.further_levels {
            if !self.has_working() && !self.problem.is_quick() {
                self.search_in(from_scratch(cost));
                self.look_harder_for_goals();
                self.climb();
            }
        }
        if !self.has_work_left() {
            self.most_steps().reached();
            tracing::info!(steps = self.learner.steps, "stops at its limit of work");
        }
    }

    /// Searches the same neighbourhoods again, for candidates that are no better but allow other
    /// runs.
    pub fn diversify(&mut self) {
        self.searched.clear();
        self.optimize();
    }

    fn most_steps(&self) -> Limit {
        if self.problem.is_quick() {
            LIMITS.quick_steps
        } else {
            LIMITS.steps
        }
    }

    fn has_work_left(&self) -> bool {
        self.learner.steps < self.most_steps().most
    }

    fn may_go_on(&self) -> bool {
        self.has_work_left() && !self.a_wins() && self.budget.remains().is_ok()
    }

    /// While nothing works, the positive examples may lack the view that a better candidate needs.
    fn sample_best_widely(&mut self) {
        if let Some(best) = self.best()
            && !self.has_working_for_all()
            && self.may_go_on()
            && self.sampled_widely.insert(best.clone())
        {
            self.sample_widely(&best);
            self.searched.clear();
        }
    }

    /// Searches around the best candidate for as long as that gives a new best.
    fn climb(&mut self) {
        while let Some(best) = self.best() {
            let runner_up = self.not_included_in(&best).next();
            let runner_up = runner_up.filter(|_| !self.has_working_for_all()).cloned();
            self.search_around(&best);
            if let Some(runner_up) = runner_up {
                self.search_around(&runner_up);
            }
            if self.objective == Objective::Permissive {
                self.unite_with_others(&best);
            }
            self.sample_best_widely();
            if self.best() == Some(best) || !self.may_go_on() {
                return;
            }
        }
    }

    /// The safe candidates that allow some run which this one does not, the best first.
    fn not_included_in(&self, candidate: &Candidate) -> impl Iterator<Item = &Candidate> {
        let ranked = self.ranking().into_iter().map(|(other, _)| other);
        ranked.filter(move |other| !self.includes(candidate, other))
    }

    /// Tests the candidate's union with each of the best that it does not include.
    fn unite_with_others(&mut self, candidate: &Candidate) {
        let others = self.not_included_in(candidate).take(LIMITS.unions);
        for union in others.map(|other| candidate.union(other)).collect_vec() {
            if self.may_go_on() && !self.learner.examples.refute(&union) && self.test(&union) {
                self.trim(&union);
            }
        }
    }

    /// Searches the candidates with one more disjunct, and those that start afresh at one site or
    /// two.
    pub fn search_around(&mut self, candidate: &Candidate) {
        let sites = candidate.0.len();
        for (site, cost) in (0..sites).cartesian_product(LIMITS.disjuncts) {
            let is_true = candidate.0[site].iter().any(Vec::is_empty);
            if !is_true {
                self.search_in(Neighbourhood {
                    base: candidate.clone(),
                    open: vec![site],
                    cost,
                });
            }
        }
        // With every site open, it would be a search from scratch.
        let most_open = if self.has_working_for_all() { 1 } else { 2 }.min(sites - 1);
        for open in (1..=most_open).flat_map(|count| (0..sites).combinations(count)) {
            let mut base = candidate.clone();
            for &site in &open {
                base.0[site].clear();
            }
            let cost = LIMITS.restart + ATOM * (open.len() - 1);
            self.search_in(Neighbourhood { base, open, cost });
        }
    }

    /// The loop of the learner and the verifier, within one neighbourhood.
    fn search_in(&mut self, around: Neighbourhood) {
        if !self.searched.insert(around.clone()) {
            return;
        }
        let _span =
            tracing::debug_span!("around", open = ?around.open, cost = around.cost).entered();
        let (mut no_better, mut refuted) = (0, 0);
        while self.may_go_on() && no_better < self.patience(&around) {
            if refuted >= LIMITS.refutations.most {
                LIMITS.refutations.reached();
                return;
            }
            let proposals = self.proposals(&around);
            if proposals.is_empty() {
                return;
            }
            let best_before = self.best();
            for candidate in proposals {
                // The counterexamples to the proposals before it may refute this one too.
                if self.learner.examples.refute(&candidate) {
                    continue;
                }
                if self.test(&candidate) {
                    self.trim(&candidate);
                    no_better = if self.best() == best_before {
                        no_better + 1
                    } else {
                        0
                    };
                    break;
                }
                refuted += 1;
            }
        }
    }

    fn patience(&self, around: &Neighbourhood) -> usize {
        // The cheapest candidates are few, and each is a likely baseline.
        let is_cheapest =
            around.base.cost(&self.learner.grammars) == 0 && around.cost == LIMITS.levels[0];
        if self.has_working_for_all() && !is_cheapest {
            LIMITS.patience
        } else {
            LIMITS.further_patience
        }
    }

    /// The learner's untested candidates, the most promising first.
    fn proposals(&mut self, around: &Neighbourhood) -> Vec<Candidate> {
        let (examples, grammars) = (&self.learner.examples, &self.learner.grammars);
        let is_new = |candidate: &Candidate| !self.tested.contains(candidate);
        let (proposals, steps) = propose(examples, grammars, around, &self.competitors(), &is_new);
        tracing::trace!(
            proposals = proposals.len(),
            negative = examples.negative.len(),
            positive = examples.positive.len(),
            steps
        );
        self.learner.steps += steps;
        proposals
    }

    /// The safe candidates that make a costlier and narrower one pointless, the best first.
    fn competitors(&self) -> Vec<Competitor> {
        let may_need_less = self.has_deterministic_site();
        self.ranking()
            .into_iter()
            .filter(|(_, evaluation)| !may_need_less || evaluation.meets_goals())
            .map(|(candidate, evaluation)| Competitor {
                cost: evaluation.cost,
                allowed: self.learner.examples.allowed_by(candidate),
            })
            .collect()
    }

    /// Tests the candidate without a disjunct or a feature that the examples do not call for, and
    /// goes on from the first such that is safe.
    fn trim(&mut self, candidate: &Candidate) {
        let examples = &self.learner.examples;
        let runs = |candidate: &Candidate| bits::count(&examples.allowed_by(candidate));
        let all = runs(candidate);
        let enough = all - all / LIMITS.trimming_loss;
        let mut shorter = candidate.without_one_part();
        shorter.retain(|own| {
            !self.tested.contains(own) && !examples.refute(own) && runs(own) >= enough
        });
        if let Some(safe) = shorter.into_iter().find(|own| self.test(own)) {
            self.trim(&safe);
        }
    }
}
