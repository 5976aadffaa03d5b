//! What agents see, and the claims that the observer sees the same in both runs.
//!
//! An agent sees its entries of the state after every statement, and as the caller of an action its
//! results and whether it is refused. Each such moment gives a claim about the observer, and
//! *informs* each causal agent for whom the runs differ.
//!
//! A run that is blocked later has shown nothing. So while an assumption is still to come, what a
//! statement shows is kept as a *glimpse*, which a refusal undoes like any state, and the glimpses
//! are compared when the round ends.

use super::composer::{agrees, noninterference};
use super::names::second;
use super::pair::Pair;
use super::pending::updated_in;
use crate::game::moves::copying;
use crate::game::{Move, MoveKind};
use crate::logic::{Auxiliary, Definition, Symbol, Term, Var};
use crate::model::{Agents, Claim, Gap, SecretGap};
use crate::source::Span;

impl Pair<'_, '_> {
    /// Agents see the symbol as it is now.
    pub fn observe(&mut self, symbol: &Symbol) {
        if !self.composer.is_observed(symbol) || !self.tainted.contains(symbol) {
            return;
        }
        let in_step = self.in_both(&self.in_arm());
        if self.in_loop {
            self.assert_agreement_in_loop(symbol);
        } else if self.arm.is_none() {
            let seen = if self.pending.needs_no_glimpse(symbol) {
                symbol.clone()
            } else {
                self.glimpse(symbol, &in_step)
            };
            self.claim(self.composer.indistinguishable(&seen, self.span));
        } else if self.pending.out_of_step.is_some() {
            // A difference is a leak if both runs are here. If one is elsewhere, the join decides.
            let seen_in_step = self.glimpse(symbol, &in_step);
            let seen_anyhow = self.glimpse(symbol, &Term::bool(true));
            self.claim(self.composer.indistinguishable(&seen_in_step, self.span));
            let glimpses = self.pending.out_of_step.get_or_insert_default();
            glimpses.push((seen_anyhow, self.span));
        }
        self.inform(|_, agent, before| {
            Term::or([before, Term::and([in_step, agrees(symbol, agent).not()])])
        });
    }

    /// A turn of a loop never reaches the end of the round, so its claims cannot wait.
    pub fn assert_agreement_in_loop(&mut self, symbol: &Symbol) {
        let formula = agrees(symbol, &self.composer.observer());
        let claim = self.attempt(formula, Gap::Secret(SecretGap::ShownInLoop));
        self.emit(MoveKind::Assert(claim));
    }

    /// The runs may part ways here. If each then shows at most one change, it is enough to compare
    /// them at the join.
    pub fn diverge(&mut self, arms: [&[Move]; 2]) {
        let shows_several = arms.iter().any(|arm| self.most_changes_shown(arm) > 1);
        self.pending.out_of_step = shows_several.then(Vec::new);
    }

    /// The most updates of observed symbols on one way through the moves.
    fn most_changes_shown(&self, moves: &[Move]) -> usize {
        let changes = |next: &Move| match &next.kind {
            MoveKind::Update(update) => usize::from(self.composer.is_observed(&update.symbol)),
            MoveKind::Fork(_, then, otherwise) => self
                .most_changes_shown(then)
                .max(self.most_changes_shown(otherwise)),
            MoveKind::Call(_, inner) => self.most_changes_shown(inner),
            _ => 0,
        };
        moves.iter().map(changes).sum()
    }

    /// The runs meet again after these branches, and agents see what either has written.
    pub fn join(&mut self, arms: [&[Move]; 2]) {
        let fork = self.span;
        for (symbol, span) in updated_in(&arms.concat()) {
            self.span = span;
            self.observe(&symbol);
        }
        self.span = fork;
        if self.arm.is_none()
            && let Some(glimpses) = self.pending.out_of_step.take()
        {
            self.compare_out_of_step(glimpses);
            self.span = fork;
        }
    }

    /// Runs in different branches have no moments in common, so it is open whether a difference on
    /// the way is a leak. It is attempted to prove that there is none.
    fn compare_out_of_step(&mut self, glimpses: Vec<(Symbol, Span)>) {
        // A causal agent whom the changes on the way may have informed must be informed by the
        // state at the join.
        let agent = self.any_agent().term();
        let informed_at_join = (self.is_causal() && !glimpses.is_empty()).then(|| {
            let informed = self.composer.informed.clone();
            let copy = self.copy_of(&informed, Auxiliary::Scratch, "informed");
            self.assign(copying(&copy, &informed));
            copy.apply([agent.clone()])
        });
        for (glimpse, span) in glimpses {
            self.span = span;
            let formula = match &informed_at_join {
                Some(informed) => Term::or([informed.clone(), agrees(&glimpse, &agent)]).closed(),
                None => agrees(&glimpse, &self.composer.observer()),
            };
            let claim = self.attempt(formula, Gap::Secret(SecretGap::OutOfStep));
            self.pending.attempts.push(claim);
        }
    }

    /// The caller sees that the flag's assumption blocks one run, and that run's earlier steps turn
    /// out unseen.
    pub fn observe_refusal(&mut self, flag: &Symbol) {
        let caller = self.caller();
        let alike = flag.at(&[]).equals(&second(flag).at(&[]));
        let shown: Vec<Symbol> = self
            .written
            .iter()
            .filter(|(_, source)| self.composer.is_observed(source))
            .map(|(symbol, _)| symbol.clone())
            .collect();
        if caller.is_some() || !shown.is_empty() {
            self.inform(|pair, agent, before| {
                // What the undone steps had told an agent is taken back, and reckoned anew.
                let mut informed = pair.composer.informed.clone();
                if !shown.is_empty() {
                    informed = pair.saved(&informed);
                }
                let mut reasons = vec![informed.apply([agent.clone()])];
                reasons.extend(caller.iter().map(|caller| agent.equals(caller)));
                reasons.extend(shown.iter().map(|symbol| agrees(symbol, agent).not()));
                Term::ite(&alike, &before, &Term::or(reasons))
            });
        }
        if let Some(caller) = caller {
            let formula = caller.equals(&self.composer.observer()).implies(&alike);
            self.claim(noninterference(self.round.name(), formula, self.span));
        }
    }

    /// The round ends: the waiting claims are due, and the caller sees the results.
    pub fn conclude(&mut self) {
        let mut claims = std::mem::take(&mut self.pending.claims);
        claims.extend(self.observe_results());
        claims.append(&mut self.pending.attempts);
        for claim in claims {
            self.span = claim.fact.span;
            self.emit(MoveKind::Assert(claim));
        }
    }

    /// The claims that an observer who is the caller gets the same results, if both runs return.
    fn observe_results(&mut self) -> Vec<Claim> {
        let round = self.round;
        let is_tainted = |result: &&Symbol| self.tainted.contains(*result);
        let results: Vec<&Symbol> = round.results.iter().filter(is_tainted).collect();
        if results.is_empty() {
            return Vec::new();
        }
        let Some(caller) = self.caller() else {
            return Vec::new();
        };
        let both_return = self.in_both(&self.refused().not());
        let updated = updated_in(&round.moves);
        let mut claims = Vec::new();
        for result in results {
            self.span = updated.get(result).copied().unwrap_or(round.span);
            let same = result.at(&[]).equals(&second(result).at(&[]));
            let differs = Term::and([both_return.clone(), same.not()]);
            let sees = |agent: &Term| Term::and([agent.equals(&caller), differs.clone()]);
            let unseen = sees(&self.composer.observer()).not();
            claims.push(noninterference(result.base_name(), unseen, self.span));
            self.inform(|_, agent, before| Term::or([before, sees(agent)]));
        }
        claims
    }

    /// If agents are causal, sets who is informed. `body` is given an agent, and whether that one
    /// was before.
    pub fn inform(&mut self, body: impl FnOnce(&mut Self, &Term, Term) -> Term) {
        if !self.is_causal() {
            return;
        }
        let (symbol, agent) = (self.composer.informed.clone(), self.any_agent());
        // Not `taint`: the symbol depends on secrets, but speaks of both runs and has one copy.
        self.tainted.insert(symbol.clone());
        let body = body(self, &agent.term(), symbol.apply([agent.term()]));
        self.emit(MoveKind::Update(Definition {
            symbol,
            params: vec![agent],
            body,
        }));
    }

    fn is_causal(&self) -> bool {
        self.composer.objective.agents == Agents::Causal
    }

    fn any_agent(&self) -> Var {
        Var::new("Agent", self.composer.objective.observer.range().clone())
    }

    /// The action's first argument as it was passed, if that is an agent.
    fn caller(&mut self) -> Option<Term> {
        let param = self.round.params.first()?;
        if param.range() != self.composer.observer().sort() {
            return None;
        }
        let is_assigned = self.pending.updates.contains_key(param);
        let passed = if is_assigned {
            self.saved(param)
        } else {
            param.clone()
        };
        Some(passed.at(&[]))
    }

    /// Asserts the claim as soon as no assumption can take the round back.
    fn claim(&mut self, claim: Claim) {
        if self.pending.assumptions == 0 {
            self.emit(MoveKind::Assert(claim));
        } else {
            self.pending.claims.push(claim);
        }
    }

    /// A copy that takes the symbol's value here if the condition, which speaks of both runs,
    /// holds.
    fn glimpse(&mut self, symbol: &Symbol, condition: &Term) -> Symbol {
        let glimpse = self.copy_of(symbol, Auxiliary::Glimpse, symbol.base_name());
        self.taint(&glimpse);
        let first_run = (glimpse.clone(), symbol.clone());
        let second_run = (second(&glimpse), second(symbol));
        for (to, from) in [first_run, second_run] {
            let params = symbol.params();
            let body = Term::ite(condition, &from.at(&params), &to.at(&params));
            self.emit(MoveKind::Update(Definition {
                symbol: to,
                params,
                body,
            }));
        }
        self.written.insert(glimpse.clone(), symbol.clone());
        glimpse
    }
}
