//! Finds the actions that lack a guard. B may guard each, and guards as few as it can.
//!
//! A single guard must stop the shortest violating run, so the actions of that run are tried one by one. Only if none
//! of them gives a working protocol are all actions guarded together.

use itertools::Itertools;

use super::search::atoms;
use super::{Problem, Purpose, Solution, Strategy, Thoroughness, Win};
use crate::check::Reason;
use crate::game::{Game, MoveKind, Play, Turn};
use crate::logic::Term;
use crate::source::Span;

impl Game {
    /// The game without the guards of B whose actions are not `kept`.
    pub fn with_guards(&self, kept: impl Fn(Span) -> bool) -> Game {
        let dropped = self
            .choices()
            .into_iter()
            .filter(|input| input.hole().is_some_and(|hole| !kept(hole.subject)));
        let dropped = dropped.map(|input| input.symbol.clone()).collect_vec();
        let mut game = self.clone();
        for round in game.rounds_mut() {
            round.edit(|next| match &next.kind {
                MoveKind::Input(input) if dropped.contains(&input.symbol) => Vec::new(),
                MoveKind::Assume(formula)
                    if formula.head().is_some_and(|head| dropped.contains(head)) =>
                {
                    Vec::new()
                }
                _ => vec![next],
            });
        }
        game
    }
}

impl Problem<'_> {
    /// The sites of the play's actions, the last one's first.
    fn suspects(&self, play: &Play) -> impl Iterator<Item = usize> {
        let site_of = |turn: &Turn| {
            self.sites
                .iter()
                .position(|site| site.iter().any(|own| own.round.action == turn.action))
        };
        play.turns.iter().rev().filter_map(site_of).unique()
    }

    /// Whether the play calls an action that may be guarded.
    pub fn can_stop(&self, play: &Play) -> bool {
        self.suspects(play).next().is_some()
    }

    /// Whether the guard demands one case of a guard that the action has, so that the author's other cases are idle.
    fn overrules_author(&self, site: usize, strategy: &Strategy) -> bool {
        let guard = strategy.formula().nnf();
        let mut written =
            self.sites[site][0]
                .round
                .moves
                .iter()
                .filter_map(|next| match &next.kind {
                    MoveKind::Assume(formula) => Some(formula.nnf()),
                    _ => None,
                });
        let is_demanded = |case: &Term| {
            case.conjuncts()
                .iter()
                .all(|part| guard.conjuncts().contains(part))
        };
        let has_idle_case =
            |own: &Term| own.disjuncts().len() > 1 && own.disjuncts().iter().any(is_demanded);
        written.any(|formula| formula.conjuncts().iter().any(has_idle_case))
    }

    /// How much a reviewer would hold against these guards. A protocol that no longer works is the worse fault.
    fn objections(&self, strategies: &[Strategy]) -> usize {
        let overrules = strategies
            .iter()
            .enumerate()
            .any(|(site, strategy)| self.overrules_author(site, strategy));
        2 * self.flaws(strategies).len() + usize::from(overrules)
    }

    /// Guards that stop the violating play and all others, with the best first.
    pub fn repair(&self, play: &Play) -> Solution {
        let context = self.share_of_time(0.85);
        let problem = Problem {
            purpose: Purpose::Repair,
            ..self.under(&context)
        };
        if let Some(missed) = problem.impossible_goal() {
            return missed;
        }
        let singly = self.suspects(play).map(|site| vec![site]).collect_vec();
        let together =
            Vec::from_iter((self.sites.len() > 1).then(|| (0..self.sites.len()).collect()));
        let stages = [
            (&singly, Thoroughness::Quick),
            (&together, Thoroughness::Quick),
            (&singly, Thoroughness::Full),
            (&together, Thoroughness::Full),
        ];
        let (mut wins, mut failure) = (Vec::new(), None);
        for (attempts, thoroughness) in stages {
            for (position, sites) in attempts.iter().enumerate() {
                let context =
                    problem.share_of_time(1.0 / (attempts.len() - position + 1).min(3) as f64);
                let flawless = wins
                    .iter()
                    .filter(|(flaws, _)| *flaws == 0 && self.wanted == 1);
                let merits = flawless.filter_map(|(_, win): &(usize, Win)| win.merit.clone());
                let to_beat = merits.max_by(|a, b| a.as_repair().total_cmp(&b.as_repair()));
                match (Problem {
                    to_beat,
                    thoroughness,
                    ..problem.under(&context)
                })
                .guard(sites)
                {
                    Solution::Won(found) => wins.extend(
                        found
                            .into_iter()
                            .map(|win| (problem.objections(&win.strategies), win)),
                    ),
                    other => {
                        failure = failure
                            .filter(|known| matches!(known, Solution::Missed(..)))
                            .or(Some(other))
                    }
                }
            }
            if wins.iter().any(|(flaws, _)| *flaws == 0) {
                break;
            }
        }
        let guards = |win: &Win| {
            (0..self.sites.len())
                .filter(|&site| !problem.is_unused(site, &win.strategies))
                .count()
        };
        let worth = |win: &Win| match &win.merit {
            Some(merit) => merit.as_repair(),
            None => {
                -(win
                    .strategies
                    .iter()
                    .map(|strategy| atoms(&strategy.formula()))
                    .sum::<usize>() as f64)
            }
        };
        wins.sort_by(|(a, one), (b, other)| {
            (a, guards(one))
                .cmp(&(b, guards(other)))
                .then(worth(other).total_cmp(&worth(one)))
        });
        match wins.is_empty() {
            true => failure.unwrap_or(Solution::Open(Reason::NoGuard, Vec::new())),
            false => Solution::Won(wins.into_iter().map(|(_, win)| win).collect()),
        }
    }

    /// Solves the game in which B guards these sites alone.
    fn guard(&self, sites: &[usize]) -> Solution {
        let (thoroughness, to_beat) = (self.thoroughness, self.to_beat.clone());
        let names = sites
            .iter()
            .map(|&site| self.sites[site][0].round.name())
            .join(", ");
        let _span = tracing::info_span!("guard", actions = names, ?thoroughness).entered();
        let kept = |subject| {
            sites
                .iter()
                .any(|&site| self.sites[site][0].hole.subject == subject)
        };
        let games = self
            .games
            .iter()
            .map(|game| game.with_guards(kept))
            .collect_vec();
        let whole = self.whole.map(|game| game.with_guards(kept));
        let fresh = Problem::new(&games, whole.as_ref(), self.symbols.clone(), self.context);
        let with_all_sites = |win: Win| {
            let mut strategies = vec![Strategy::of(&Term::bool(true)); self.sites.len()];
            for (&site, strategy) in sites.iter().zip(win.strategies) {
                // Another action's guard may allow what this one must forbid.
                strategies[site] = Strategy {
                    optimal: false,
                    ..strategy
                };
            }
            Win { strategies, ..win }
        };
        match (Problem {
            purpose: self.purpose,
            wanted: self.wanted,
            thoroughness,
            to_beat,
            ..fresh
        })
        .synthesize()
        {
            Solution::Won(wins) => Solution::Won(wins.into_iter().map(with_all_sites).collect()),
            other => other,
        }
    }
}
