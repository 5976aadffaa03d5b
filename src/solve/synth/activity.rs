//! Whether a strategy ever applies and each action ever runs, by random runs and the bounded search.

use super::{Problem, Strategy};
use crate::game::{Game, Move, MoveKind, Round, Transition};
use crate::logic::{Definition, Sort, Symbol, Term};
use crate::model::{Claim, Declared, Duty, Fact};
use crate::smt::Solver;
use crate::solve::bounded::{self, Search};
use crate::solve::infer::{idle_actions, violates};

const DEPTH: usize = 8;

fn without_assertions(round: &mut Round) {
    round.edit(|next| {
        if matches!(next.kind, MoveKind::Assert(_)) {
            Vec::new()
        } else {
            vec![next]
        }
    });
}

impl Problem<'_> {
    /// Whether a concrete run completes a round in which the strategy is true of something. If `crowded`, every
    /// sort must have two elements in it, and a guard must let its action change something.
    pub(super) fn applies(&self, site: usize, strategies: &[Strategy], crowded: bool) -> bool {
        if strategies[site].formula().is_false() {
            return false;
        }
        let games = self.follow(strategies);
        self.sites[site].iter().any(|own| {
            let (mut game, chosen) = (games[own.index].clone(), &own.input.symbol);
            if crowded
                && own.is_guard()
                && self.is_inert(&game, own.round)
                && !self.is_inert(own.game, own.round)
            {
                return false;
            }
            let applied = Symbol::placeholder("applied", Sort::bool());
            let fact = |formula| Fact {
                formula,
                label: None,
                span: Default::default(),
            };
            game.invariants.retain(|claim| claim.duty == Duty::Assume);
            game.invariants.push(Claim {
                fact: fact(applied.at(&[]).not()),
                duty: Duty::Prove,
            });
            game.initial.push(fact(applied.at(&[]).not()));
            game.initial
                .extend(crowded.then(|| fact(super::polish::crowded(&game.sorts))));
            game.symbols.push(Declared {
                symbol: applied.clone(),
                span: Default::default(),
            });
            game.state.insert(applied.clone());
            let body = if chosen.is_relation() {
                Term::exists(chosen.params(), chosen.at(&chosen.params()))
            } else {
                Term::bool(true)
            };
            let mark = MoveKind::Update(Definition {
                symbol: applied,
                params: Vec::new(),
                body,
            });
            for round in game.rounds_mut() {
                without_assertions(round);
                round.edit(|next| {
                    let decided = match &next.kind {
                        MoveKind::Update(update) => update.symbol == *chosen,
                        MoveKind::Input(input) => input.symbol == *chosen && !chosen.is_relation(),
                        _ => false,
                    };
                    let marked = decided.then(|| Move {
                        kind: mark.clone(),
                        span: next.span,
                    });
                    [next].into_iter().chain(marked).collect()
                });
            }
            let budget = &self.context.budget;
            violates(&game, budget)
                || matches!(
                    bounded::search(&game, DEPTH, budget, Some(40)),
                    Search::Found(_)
                )
        })
    }

    /// Whether the game's own version of this round is proved to leave every state as it is.
    pub(super) fn is_inert(&self, game: &Game, like: &Round) -> bool {
        game.rounds()
            .filter(|round| round.action == like.action)
            .all(|round| {
                let transition = Transition::of(round);
                let entries = game.state.iter().map(|symbol| symbol.at(&symbol.params()));
                let same = Term::and(
                    entries.map(|entry| entry.equals(&transition.after(&entry)).closed()),
                );
                let mut solver = Solver::assuming(&self.context.budget, &transition.constraints())
                    .with_effort(20);
                solver.refutes(&[same.not()])
            })
    }

    /// The actions that were seen to run while B is free, and not under the strategies. If `thorough`, a bounded
    /// search follows the random runs.
    pub(super) fn starved(&self, strategies: &[Strategy], thorough: bool) -> Vec<&Round> {
        let (budget, mut starved) = (&self.context.budget, Vec::new());
        for (free, game) in self
            .games
            .iter()
            .zip(self.follow(strategies))
            .filter(|_| !strategies.is_empty())
        {
            let mut idle = idle_actions(&game, budget).unwrap_or_default();
            let always = if idle.is_empty() {
                None
            } else {
                idle_actions(free, budget)
            };
            idle.retain(|action| {
                always
                    .as_ref()
                    .is_some_and(|always| !always.contains(action))
            });
            idle.retain(|&action| {
                let mut game = game.clone();
                game.invariants.retain(|claim| claim.duty == Duty::Assume);
                game.rounds_mut().for_each(without_assertions);
                let fact = Fact {
                    formula: Term::bool(false),
                    label: None,
                    span: Default::default(),
                };
                let end = Move {
                    span: fact.span,
                    kind: MoveKind::Assert(Claim {
                        fact,
                        duty: Duty::Prove,
                    }),
                };
                game.actions[action].moves.push(end);
                !thorough
                    || !matches!(
                        bounded::search(&game, DEPTH, budget, Some(40)),
                        Search::Found(_)
                    )
            });
            starved.extend(idle.into_iter().map(|action| &free.actions[action]));
        }
        starved
    }
}
