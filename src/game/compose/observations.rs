//! What agents see, and the claims that the observer sees the same in both runs.
//!
//! A run that is blocked later has shown nothing. So while an assumption is still to come, what a statement shows is
//! kept as a *glimpse*, which a refusal undoes like any state, and the glimpses are compared when the round ends.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::pair::Pair;
use super::{Auxiliary, Composer, second};
use crate::game::{Move, MoveKind, Round};
use crate::logic::{Definition, Symbol, Term, Var};
use crate::model::{Agents, Claim, Duty, Fact, Gap, SecretGap};
use crate::source::Span;

/// What is still to come in a round, and the claims that wait for it.
pub struct Pending {
    assumptions: usize,
    updates: FxHashMap<Symbol, usize>,
    claims: Vec<Claim>,
    /// These come last, so that a play shows a leak where it has one.
    attempts: Vec<Claim>,
    /// Within a fork that a secret can steer and in which a run may show several changes: a glimpse of each.
    out_of_step: Option<Vec<(Symbol, Span)>>,
}

pub fn assumptions_in(round: &Round) -> usize {
    round
        .all_moves()
        .iter()
        .filter(|next| matches!(next.kind, MoveKind::Assume(_)))
        .count()
}

/// The symbols that the moves update, each with the last statement that does.
pub fn updated_in(moves: &[Move]) -> IndexMap<Symbol, Span> {
    let round = Round {
        moves: moves.to_vec(),
        ..Round::default()
    };
    let updated = round
        .all_moves()
        .into_iter()
        .filter_map(|next| match &next.kind {
            MoveKind::Update(update) => Some((update.symbol.clone(), next.span)),
            _ => None,
        });
    updated.collect()
}

impl Pending {
    pub fn of(round: &Round) -> Self {
        let mut updates = FxHashMap::default();
        round
            .updates()
            .for_each(|update| *updates.entry(update.symbol.clone()).or_default() += 1);
        let (claims, attempts) = Default::default();
        Self {
            assumptions: assumptions_in(round),
            updates,
            claims,
            attempts,
            out_of_step: None,
        }
    }

    pub fn pass_assumption(&mut self) {
        self.assumptions -= 1;
    }

    pub fn pass_update(&mut self, symbol: &Symbol) {
        self.updates
            .entry(symbol.clone())
            .and_modify(|left| *left -= 1);
    }

    /// The waiting claims, if just this many assumptions are left.
    pub fn due_before(&self, assumptions: usize) -> Vec<Claim> {
        if self.assumptions == assumptions {
            self.claims.clone()
        } else {
            Vec::new()
        }
    }
}

/// That an agent's entries of the symbol are the same in both runs.
pub fn agrees(symbol: &Symbol, agent: &Term) -> Term {
    let rest = &symbol.params()[1..];
    let args = || std::iter::once(agent.clone()).chain(rest.iter().map(Var::term));
    Term::forall(
        rest.iter().cloned(),
        symbol.apply(args()).equals(&second(symbol).apply(args())),
    )
}

fn noninterference(name: &str, formula: Term, span: Span) -> Claim {
    Claim {
        fact: Fact {
            formula,
            label: Some(format!("noninterference of {name}")),
            span,
        },
        duty: Duty::Prove,
    }
}

impl Composer<'_> {
    pub fn observer(&self) -> Term {
        self.objective.observer.at(&[])
    }

    pub fn is_of_agent(&self, symbol: &Symbol) -> bool {
        symbol.domain().first() == Some(self.objective.observer.range())
    }

    pub fn is_observed(&self, symbol: &Symbol) -> bool {
        self.game.state.contains(symbol) && self.is_of_agent(symbol)
    }

    pub fn indistinguishable(&self, symbol: &Symbol, span: Span) -> Claim {
        noninterference(symbol.base_name(), agrees(symbol, &self.observer()), span)
    }

    /// The most updates of observed symbols on one way through the moves.
    fn changes(&self, moves: &[Move]) -> usize {
        let changes = |next: &Move| match &next.kind {
            MoveKind::Update(update) => usize::from(self.is_observed(&update.symbol)),
            MoveKind::Fork(_, then, otherwise) => self.changes(then).max(self.changes(otherwise)),
            MoveKind::Call(_, inner) => self.changes(inner),
            _ => 0,
        };
        moves.iter().map(changes).sum()
    }
}

impl Pair<'_, '_> {
    fn is_causal(&self) -> bool {
        self.composer.objective.agents == Agents::Causal
    }

    fn agent(&self) -> Var {
        Var::new("Agent", self.composer.objective.observer.range().clone())
    }

    /// If agents are causal, sets who is informed. `body` is given an agent, and whether that one was before.
    pub fn inform(&mut self, body: impl FnOnce(&mut Self, &Term, Term) -> Term) {
        if self.is_causal() {
            let (symbol, agent) = (self.composer.informed.clone(), self.agent());
            self.reached.insert(symbol.clone());
            let body = body(self, &agent.term(), symbol.apply([agent.term()]));
            self.emit(MoveKind::Update(Definition {
                symbol,
                params: vec![agent],
                body,
            }));
        }
    }

    /// The agent who observes the action's results, and whether it is refused.
    fn caller(&mut self) -> Option<Term> {
        let param = self
            .round
            .params
            .first()
            .filter(|param| param.range() == self.composer.observer().sort())?;
        let is_assigned = self.pending.updates.contains_key(param);
        Some(
            if is_assigned {
                self.saved(param)
            } else {
                param.clone()
            }
            .at(&[]),
        )
    }

    /// Asserts the claim as soon as no assumption can take the round back.
    fn claim(&mut self, claim: Claim) {
        if self.pending.assumptions == 0 {
            self.emit(MoveKind::Assert(claim));
        } else {
            self.pending.claims.push(claim);
        }
    }

    /// A copy that takes the symbol's value here if the condition, which speaks of both runs, holds.
    fn glimpse(&mut self, symbol: &Symbol, condition: &Term) -> Symbol {
        let (glimpse, params) = (
            self.copy_of(symbol, Auxiliary::Glimpse, symbol.base_name()),
            symbol.params(),
        );
        self.reach(&glimpse);
        for (to, from) in [
            (glimpse.clone(), symbol.clone()),
            (second(&glimpse), second(symbol)),
        ] {
            let body = Term::ite(condition, &from.at(&params), &to.at(&params));
            self.emit(MoveKind::Update(Definition {
                symbol: to,
                params: params.clone(),
                body,
            }));
        }
        self.written.insert(glimpse.clone(), symbol.clone());
        glimpse
    }

    /// Agents see the symbol as it is now.
    pub fn observe(&mut self, symbol: &Symbol) {
        if !self.composer.is_observed(symbol) || !self.reached.contains(symbol) {
            return;
        }
        let in_step = self.in_both(&self.in_arm());
        if self.in_loop {
            self.emit(MoveKind::Assert(self.in_loop_agrees(symbol)));
        } else if self.arm.is_none() {
            let is_final =
                self.pending.assumptions == 0 || self.pending.updates.get(symbol) == Some(&0);
            let seen = if is_final {
                symbol.clone()
            } else {
                self.glimpse(symbol, &in_step)
            };
            self.claim(self.composer.indistinguishable(&seen, self.span));
        } else if self.pending.out_of_step.is_some() {
            let [shared, any] =
                [&in_step, &Term::bool(true)].map(|condition| self.glimpse(symbol, condition));
            self.claim(self.composer.indistinguishable(&shared, self.span));
            self.pending
                .out_of_step
                .get_or_insert_default()
                .push((any, self.span));
        }
        self.inform(|_, agent, before| {
            Term::or([before, Term::and([in_step, agrees(symbol, agent).not()])])
        });
    }

    /// A turn of a loop never reaches the end of the round, so its claims cannot wait.
    pub fn in_loop_agrees(&self, symbol: &Symbol) -> Claim {
        self.attempt(
            agrees(symbol, &self.composer.observer()),
            Gap::Secret(SecretGap::ShownInLoop),
        )
    }

    /// The runs may part ways here. If each then shows at most one change, it is enough to compare them at the join.
    pub fn part(&mut self, arms: [&[Move]; 2]) {
        self.pending.out_of_step = arms
            .iter()
            .any(|arm| self.composer.changes(arm) > 1)
            .then(Vec::new);
    }

    /// The runs meet again after these branches.
    pub fn join(&mut self, arms: [&[Move]; 2]) {
        let fork = self.span;
        for (symbol, span) in updated_in(&arms.concat()) {
            self.span = span;
            self.observe(&symbol);
        }
        self.span = fork;
        let Some(glimpses) = self.pending.out_of_step.take_if(|_| self.arm.is_none()) else {
            return;
        };
        // A causal agent whom the changes on the way may have informed must be informed by the state at the join.
        let (informed, agent) = (self.composer.informed.clone(), self.agent().term());
        let exempt = if self.is_causal() && !glimpses.is_empty() {
            let (symbol, params) = (
                self.copy_of(&informed, Auxiliary::Scratch, "informed"),
                informed.params(),
            );
            self.assign(Definition {
                symbol: symbol.clone(),
                body: informed.at(&params),
                params,
            });
            Some(symbol.apply([agent.clone()]))
        } else {
            None
        };
        for (glimpse, span) in glimpses {
            self.span = span;
            let formula = match &exempt {
                Some(exempt) => Term::or([exempt.clone(), agrees(&glimpse, &agent)]).closed(),
                None => agrees(&glimpse, &self.composer.observer()),
            };
            self.pending
                .attempts
                .push(self.attempt(formula, Gap::Secret(SecretGap::OutOfStep)));
        }
        self.span = fork;
    }

    /// The caller sees that the flag's assumption blocks one run, and that run's earlier steps turn out unseen.
    pub fn observe_refusal(&mut self, flag: &Symbol) {
        let (caller, alike) = (self.caller(), flag.at(&[]).equals(&second(flag).at(&[])));
        let is_shown = |(_, source): &(&Symbol, &Symbol)| self.composer.is_observed(source);
        let shown: Vec<Symbol> = self
            .written
            .iter()
            .filter(is_shown)
            .map(|(symbol, _)| symbol.clone())
            .collect();
        if caller.is_some() || !shown.is_empty() {
            self.inform(|pair, agent, before| {
                let informed = pair.composer.informed.clone();
                let at_start = if shown.is_empty() {
                    informed
                } else {
                    pair.saved(&informed)
                }
                .apply([agent.clone()]);
                let sees = shown.iter().map(|symbol| agrees(symbol, agent).not());
                let is_caller = caller.iter().map(|caller| agent.equals(caller));
                Term::ite(
                    &alike,
                    &before,
                    &Term::or([at_start].into_iter().chain(is_caller).chain(sees)),
                )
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
        let results: Vec<&Symbol> = self
            .round
            .results
            .iter()
            .filter(|own| self.reached.contains(*own))
            .collect();
        if !results.is_empty()
            && let Some(caller) = self.caller()
        {
            let (returns, updated) = (
                self.in_both(&self.refused().not()),
                updated_in(&self.round.moves),
            );
            for result in results {
                self.span = updated.get(result).copied().unwrap_or(self.round.span);
                let differs = Term::and([
                    returns.clone(),
                    result.at(&[]).equals(&second(result).at(&[])).not(),
                ]);
                let sees = |agent: &Term| Term::and([agent.equals(&caller), differs.clone()]);
                claims.push(noninterference(
                    result.base_name(),
                    sees(&self.composer.observer()).not(),
                    self.span,
                ));
                self.inform(|_, agent, before| Term::or([before, sees(agent)]));
            }
        }
        for claim in claims
            .into_iter()
            .chain(std::mem::take(&mut self.pending.attempts))
        {
            self.span = claim.fact.span;
            self.emit(MoveKind::Assert(claim));
        }
    }
}
