//! Whether a goal can be reached. A witness is a play that breaks the invariant "never the goal".
//!
//! So the engines of a safety proof serve here with their roles swapped: a violation meets the
//! goal, and a proof puts it out of reach. The cheap means go first on either side.

use std::cell::OnceCell;

use super::Context;
use super::bounded::{self, Search};
use super::explore::{self, Board, Instance, OnViolation, Policy, Scale, Survey};
use super::prove::{Depth, Proof, Prover};
use crate::check::Reason;
use crate::game::{Game, MoveKind, Play};
use crate::logic::{Quantifier, Structure, Term};
use crate::model::{Claim, Duty, Fact};

struct Limits {
    /// The explorations, in the order in which they are tried. After the last, the solver is asked.
    glance: &'static [Exploration],
    first_look: &'static [Exploration],
    second_look: &'static [Exploration],
    /// The longest witness that the solver is asked for.
    actions: usize,
    /// Its effort on each length.
    effort_per_length: u32,
    /// For a proof that the goal is out of reach. Beyond it, the goal is open.
    proof: Depth,
}

const LIMITS: Limits = Limits {
    glance: &[Exploration::new(Survey::of, Scale::Small, 1_000)],
    first_look: &[
        Exploration::new(Survey::walking, Scale::Small, 3_000),
        Exploration::new(Survey::walking, Scale::Large, 3_000),
    ],
    second_look: &[Exploration::new(Survey::of, Scale::Small, 10_000)],
    actions: 16,
    effort_per_length: 1000,
    proof: Depth::Limited(6000),
};

/// A survey, or random runs.
type Explore = fn(&Board, &Instance, &Policy, explore::Limits) -> Survey;

/// One way to explore each instance of a scale, up to a number of states.
struct Exploration {
    explore: Explore,
    scale: Scale,
    states: usize,
}

impl Exploration {
    const fn new(explore: Explore, scale: Scale, states: usize) -> Self {
        Self {
            explore,
            scale,
            states,
        }
    }
}

/// What is known of a goal.
pub enum Reachability {
    /// The interpreter has replayed this run.
    Met(Box<Play>),
    /// An inductive invariant excludes the goal.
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
    /// `seeds` are starts on which a witness is likely. They need not satisfy the axioms.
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

    /// Tries the seeds in the first of the ways, and then the game's own instances in each.
    fn explore(&self, game: &Game, ways: &[Exploration]) -> Option<Play> {
        let board = Board::new(game)?;
        let from_any = |starts: &[Structure], way| {
            starts
                .iter()
                .find_map(|start| self.explore_from(start, way, &board, game))
        };
        from_any(&self.seeds, ways.first()?).or_else(|| {
            ways.iter()
                .find_map(|way| from_any(self.starts(way.scale, &board, game), way))
        })
    }

    /// They are drawn for the first goal, and serve all the others.
    fn starts(&self, scale: Scale, board: &Board, game: &Game) -> &[Structure] {
        self.instances[scale as usize].get_or_init(|| {
            let instances = board.instances(game, scale, &self.context.budget);
            instances.iter().map(|own| board.start(own)).collect()
        })
    }

    fn explore_from(
        &self,
        start: &Structure,
        way: &Exploration,
        board: &Board,
        game: &Game,
    ) -> Option<Play> {
        self.context.budget.remains().ok()?;
        let instance = board
            .instance(start)
            .filter(|own| board.admits(game, own))?;
        let policy = board.free();
        let limits = explore::Limits {
            states: way.states,
            on_violation: OnViolation::StopAt(1),
        };
        let mut survey = (way.explore)(board, &instance, &policy, limits);
        let tip = survey.violations.pop()?;
        let calls = board.shortened(&instance, &policy, survey.calls(tip));
        let play = board.confirm(game, &instance, &calls);
        play.inspect_err(|why| tracing::warn!("a run is not confirmed: {why}"))
            .ok()
    }

    fn unroll(&self, game: &Game) -> Option<Play> {
        let effort = Some(LIMITS.effort_per_length);
        match bounded::search(game, LIMITS.actions, &self.context.budget, effort) {
            Search::Found(play) => Some(*play),
            Search::Clear(..) => None,
        }
    }

    /// A witness, if a short exploration finds one. With arithmetic, the solver is asked.
    pub fn glance(&self, goal: &Fact) -> Option<Play> {
        let game = self.avoiding(goal);
        if Board::new(&game).is_some() {
            self.explore(&game, LIMITS.glance)
                .or_else(|| self.explore(&game, LIMITS.first_look))
        } else {
            self.unroll(&game)
        }
    }

    /// A witness, by every means but a proof.
    pub fn seek(&self, goal: &Fact) -> Option<Play> {
        let game = self.avoiding(goal);
        self.explore(&game, LIMITS.glance)
            .or_else(|| self.look_deeper(&game))
    }

    fn look_deeper(&self, game: &Game) -> Option<Play> {
        self.explore(game, LIMITS.first_look)
            .or_else(|| self.explore(game, LIMITS.second_look))
            .or_else(|| self.unroll(game))
    }

    /// A witness or a proof that there is none, by every means.
    pub fn reach(&self, goal: &Fact) -> Reachability {
        let _span = tracing::info_span!("goal", name = goal.label).entered();
        self.context.progress.report("seeking a witness", 0);
        let game = self.avoiding(goal);
        let met = |play| Reachability::Met(Box::new(play));
        if let Some(play) = self.explore(&game, LIMITS.glance) {
            return met(play);
        }
        let prover = Prover::new(&game, self.context);
        let mut proof = prover.prove(&self.invariants, Depth::Glance);
        if let Proof::Found(_) = proof {
            return Reachability::OutOfReach;
        }
        if let Some(play) = self.look_deeper(&game) {
            return met(play);
        }
        if let Proof::Open(..) = proof {
            proof = prover.prove(&self.invariants, LIMITS.proof);
        }
        match proof {
            Proof::Found(_) => Reachability::OutOfReach,
            Proof::Refuted => prover.play().map_or_else(Reachability::Open, met),
            Proof::Open(..) => Reachability::Open(match self.context.budget.remains() {
                Ok(()) => Reason::NoWitness,
                Err(stop) => stop.into(),
            }),
        }
    }
}
