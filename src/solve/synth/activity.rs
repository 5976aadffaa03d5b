//! Whether a strategy ever applies and each action ever runs.
//!
//! Each question is put as the safety of an instrumented game, which random runs and the bounded
//! search then try to refute. So a yes has a run behind it, and a no only says that none was found.

use super::instrument::{add_flag, claim, fact, set_flag};
use super::problem::Problem;
use super::sight::Occurrence;
use super::strategy::Strategy;
use crate::game::{Game, Move, MoveKind, Round, Transition};
use crate::logic::{Sort, Symbol, Term, Var};
use crate::model::Duty;
use crate::smt::Solver;
use crate::solve::bounded::{self, Search};
use crate::solve::infer::{idle_actions, violates};

struct Limits {
    /// The actions in a run that the bounded search seeks, and its effort for each length.
    depth: usize,
    effort_per_depth: u32,
    /// An action counts as having an effect unless this effort proves that it has none.
    effort_for_no_effect: u32,
}

const LIMITS: Limits = Limits {
    depth: 8,
    effort_per_depth: 40,
    effort_for_no_effect: 20,
};

/// Which runs show that a strategy applies.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Runs {
    Any,
    /// Those in a crowded universe, and for a guard only if it lets its action change something.
    Useful,
}

/// How a run of an action is sought.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Seek {
    AtRandom,
    /// At random, and then by the bounded search.
    WithSolver,
}

/// That every uninterpreted sort has two elements.
pub(super) fn crowded<'s>(sorts: impl IntoIterator<Item = &'s Sort>) -> Term {
    let has_two = |sort: &Sort| {
        let [x, y] = ["X", "Y"].map(|name| Var::new(name, sort.clone()));
        let differ = x.term().equals(&y.term()).not();
        Term::exists([x, y], differ)
    };
    let uninterpreted = sorts.into_iter().filter(|sort| sort.is_uninterpreted());
    Term::and(uninterpreted.map(has_two))
}

/// The game with nothing left to prove, so that any violation is of a claim that is added to it.
fn without_claims(game: &Game) -> Game {
    let mut game = game.clone();
    game.invariants.retain(|claim| claim.duty == Duty::Assume);
    for round in game.rounds_mut() {
        round.edit(|next| match next.kind {
            MoveKind::Assert(_) => Vec::new(),
            _ => vec![next],
        });
    }
    game
}

/// A game that is unsafe exactly if a round can end in which a strategy has made `chosen` true of
/// something, or has given it a value.
fn failing_once_applied(followed: &Game, chosen: &Symbol) -> Game {
    let mut game = without_claims(followed);
    let applied = Symbol::placeholder("applied", Sort::bool());
    add_flag(&mut game, &applied);
    game.invariants.push(claim(applied.at(&[]).not()));
    let says_yes = if chosen.is_relation() {
        Term::exists(chosen.params(), chosen.at(&chosen.params()))
    } else {
        Term::bool(true)
    };
    let decides = |next: &Move| match &next.kind {
        MoveKind::Update(update) => update.symbol == *chosen,
        MoveKind::Input(input) => input.symbol == *chosen && !chosen.is_relation(),
        _ => false,
    };
    for round in game.rounds_mut() {
        round.edit(|next| {
            let mark = decides(&next).then(|| Move {
                kind: set_flag(&applied, says_yes.clone()),
                span: next.span,
            });
            [next].into_iter().chain(mark).collect()
        });
    }
    game
}

/// A game that is unsafe exactly if the action at this position can run to its end.
fn failing_after_action(followed: &Game, action: usize) -> Game {
    let mut game = without_claims(followed);
    game.actions[action].moves.push(Move {
        kind: MoveKind::Assert(claim(Term::bool(false))),
        span: Default::default(),
    });
    game
}

impl Problem<'_> {
    /// Whether one of these `runs` is found that completes a round in which the site's strategy is
    /// true of something.
    pub(super) fn applies(&self, site: usize, strategies: &[Strategy], runs: Runs) -> bool {
        if strategies[site].formula().is_false() {
            return false;
        }
        let games = self.follow(strategies);
        self.sites[site].iter().any(|occurrence| {
            let followed = &games[occurrence.index];
            if runs == Runs::Useful && self.allows_only_idle_calls(occurrence, followed) {
                return false;
            }
            let mut game = failing_once_applied(followed, &occurrence.input.symbol);
            if runs == Runs::Useful {
                game.initial.push(fact(crowded(&game.sorts)));
            }
            violates(&game, &self.context.budget) || self.has_short_violation(&game)
        })
    }

    fn has_short_violation(&self, game: &Game) -> bool {
        let effort = Some(LIMITS.effort_per_depth);
        let search = bounded::search(game, LIMITS.depth, &self.context.budget, effort);
        matches!(search, Search::Found(_))
    }

    /// Whether the occurrence is a guard that takes every effect from its action.
    fn allows_only_idle_calls(&self, occurrence: &Occurrence<'_>, followed: &Game) -> bool {
        occurrence.is_guard()
            && self.has_no_effect(followed, occurrence.round)
            && !self.has_no_effect(occurrence.game, occurrence.round)
    }

    /// Whether the game's own version of this round is proved to leave every state as it is.
    pub(super) fn has_no_effect(&self, game: &Game, like: &Round) -> bool {
        let mut versions = game.rounds().filter(|round| round.action == like.action);
        versions.all(|round| {
            let transition = Transition::of(round);
            let is_unchanged = |symbol: &Symbol| {
                let entry = symbol.at(&symbol.params());
                entry.equals(&transition.after(&entry)).closed()
            };
            let nothing_changes = Term::and(game.state.iter().map(is_unchanged));
            Solver::assuming(&self.context.budget, &transition.constraints())
                .with_effort(LIMITS.effort_for_no_effect)
                .refutes(&[nothing_changes.not()])
        })
    }

    /// The actions that were seen to run while B is free, and not under the strategies.
    pub(super) fn starved(&self, strategies: &[Strategy], seek: Seek) -> Vec<&Round> {
        let budget = &self.context.budget;
        let mut starved = Vec::new();
        if strategies.is_empty() {
            return starved;
        }
        for (free, followed) in self.games.iter().zip(self.follow(strategies)) {
            let never_run = idle_actions(&followed, budget).unwrap_or_default();
            if never_run.is_empty() {
                continue;
            }
            let Some(never_run_anyway) = idle_actions(free, budget) else {
                continue;
            };
            let solver_finds_run = |action| {
                seek == Seek::WithSolver
                    && self.has_short_violation(&failing_after_action(&followed, action))
            };
            for action in never_run {
                if !never_run_anyway.contains(&action) && !solver_finds_run(action) {
                    starved.push(&free.actions[action]);
                }
            }
        }
        starved
    }
}
