//! Whether a goal can be reached. A witness is a play that breaks the invariant "never the goal".

use std::cell::OnceCell;

use super::Context;
use super::bounded::{self, Search};
use super::explore::{Board, Instance, Limits, Policy, Scale, Survey};
use super::prove::{Depth, Proof, Prover};
use crate::check::Reason;
use crate::game::{Game, MoveKind, Play};
use crate::logic::{Quantifier, Structure, Term};
use crate::model::{Claim, Duty, Fact};

/// The ways to explore each instance, in the order in which they are tried.
const GLANCE: [(Scale, Explore, usize); 1] = [(Scale::Small, Survey::of, 1_000)];
const FIRST_LOOK: [(Scale, Explore, usize); 2] = [
    (Scale::Small, Survey::walking, 3_000),
    (Scale::Large, Survey::walking, 3_000),
];
const SECOND_LOOK: [(Scale, Explore, usize); 1] = [(Scale::Small, Survey::of, 10_000)];
/// The longest witness that the solver is asked for, and its effort on each length.
const DEPTH: usize = 16;
const EFFORT_PER_LENGTH: u32 = 1000;
/// The effort for a proof that a goal is out of reach.
const PROOF: Depth = Depth::Limited(6000);

type Explore = fn(&Board, &Instance, &Policy, Limits) -> Survey;

pub enum Reachability {
    /// The interpreter has replayed this run.
    Met(Box<Play>),
    OutOfReach,
    Open(Reason),
}

/// Finds runs of one game in which no assertion fails. Every choice counts as A's.
pub struct Witnesses<'w> {
    /// Without invariants, and with its assertions assumed.
    game: Game,
    invariants: Vec<Term>,
    /// Universes and rigid symbols to try first.
    seeds: Vec<Structure>,
    /// The starts of the small instances, and of the large ones.
    instances: [OnceCell<Vec<Structure>>; 2],
    context: &'w Context,
}

impl Game {
    /// The game of the runs in which no assertion fails, and with nothing to prove.
    pub(super) fn unchecked(&self) -> Game {
        let mut game = self.clone();
        game.invariants.retain(|claim| claim.duty == Duty::Assume);
        for round in game.rounds_mut() {
            round.edit(|mut next| {
                if let MoveKind::Assert(claim) = &next.kind {
                    next.kind = MoveKind::Assume(claim.fact.formula.clone());
                }
                vec![next]
            });
        }
        game
    }
}

impl<'w> Witnesses<'w> {
    pub fn new(game: &Game, seeds: Vec<Structure>, context: &'w Context) -> Self {
        let invariants = game
            .goals()
            .map(|claim| claim.fact.formula.clone())
            .collect();
        Self {
            game: game.unchecked(),
            invariants,
            seeds,
            instances: Default::default(),
            context,
        }
    }

    /// The game that is lost exactly by the witnesses of the goal.
    fn avoiding(&self, goal: &Fact) -> Game {
        let (vars, body) = goal.formula.under(Quantifier::Exists);
        let never = Fact {
            formula: Term::forall(vars.iter().cloned(), body.not()),
            ..goal.clone()
        };
        let mut game = self.game.clone();
        game.invariants.push(Claim {
            fact: never,
            duty: Duty::Prove,
        });
        game
    }

    fn explore(&self, game: &Game, ways: &[(Scale, Explore, usize)]) -> Option<Play> {
        let (board, budget) = (Board::new(game)?, &self.context.budget);
        let policy = board.free();
        let search = |start: &Structure, explore: Explore, states: usize| {
            budget.remains().ok()?;
            let instance = board
                .instance(start)
                .filter(|instance| board.admits(game, instance))?;
            let mut survey = explore(
                &board,
                &instance,
                &policy,
                Limits {
                    states,
                    violations: 1,
                },
            );
            let tip = survey.violations.pop()?;
            let calls = board.shortened(&instance, &policy, survey.calls(tip));
            let play = board.confirm(game, &instance, &calls);
            play.inspect_err(|why| tracing::warn!("a run is not confirmed: {why}"))
                .ok()
        };
        let seeded = |&(_, explore, states): &_| {
            self.seeds
                .iter()
                .find_map(|start| search(start, explore, states))
        };
        let drawn = |&(scale, explore, states): &(Scale, _, _)| {
            let draw = || {
                board
                    .instances(game, scale, budget)
                    .iter()
                    .map(|own| board.start(own))
                    .collect()
            };
            self.instances[scale as usize]
                .get_or_init(draw)
                .iter()
                .find_map(|start| search(start, explore, states))
        };
        ways[..1]
            .iter()
            .find_map(seeded)
            .or_else(|| ways.iter().find_map(drawn))
    }

    fn unroll(&self, game: &Game) -> Option<Play> {
        match bounded::search(game, DEPTH, &self.context.budget, Some(EFFORT_PER_LENGTH)) {
            Search::Found(play) => Some(*play),
            Search::Clear(..) => None,
        }
    }

    /// A witness, if a short exploration finds one. With arithmetic, the solver is asked.
    pub fn glance(&self, goal: &Fact) -> Option<Play> {
        let game = self.avoiding(goal);
        if Board::new(&game).is_some() {
            self.explore(&game, &GLANCE)
                .or_else(|| self.explore(&game, &FIRST_LOOK))
        } else {
            self.unroll(&game)
        }
    }

    /// A witness, by every means but a proof.
    pub fn seek(&self, goal: &Fact) -> Option<Play> {
        let game = self.avoiding(goal);
        self.explore(&game, &GLANCE)
            .or_else(|| self.look_deeper(&game))
    }

    fn look_deeper(&self, game: &Game) -> Option<Play> {
        self.explore(game, &FIRST_LOOK)
            .or_else(|| self.explore(game, &SECOND_LOOK))
            .or_else(|| self.unroll(game))
    }

    pub fn reach(&self, goal: &Fact) -> Reachability {
        let _span = tracing::info_span!("goal", name = goal.label).entered();
        self.context.progress.report("seeking a witness", 0);
        let game = self.avoiding(goal);
        let met = |play| Reachability::Met(Box::new(play));
        if let Some(play) = self.explore(&game, &GLANCE) {
            return met(play);
        }
        let prover = Prover::new(&game, self.context);
        let mut proof = prover.prove(&self.invariants, Depth::Glance);
        if let Proof::Found(_) = proof {
            return Reachability::OutOfReach;
        } else if let Some(play) = self.look_deeper(&game) {
            return met(play);
        } else if let Proof::Open(..) = proof {
            proof = prover.prove(&self.invariants, PROOF);
        }
        match proof {
            Proof::Found(_) => Reachability::OutOfReach,
            Proof::Refuted => prover.play().map_or_else(Reachability::Open, met),
            Proof::Open(..) => Reachability::Open(
                self.context
                    .budget
                    .remains()
                    .map_or_else(Reason::from, |()| Reason::NoWitness),
            ),
        }
    }
}
