//! Finds the actions that lack a guard. B may guard each, and guards as few as it can.
//!
//! This is repair as a game (Jobstmann, Griesmayer and Bloem, *Program Repair as a Game*, 2005):
//! the suspect parts of a program become choices of B, and a winning strategy is a repair. A single
//! guard must stop the shortest violating run, so the actions of that run are tried one by one.
//! Only if none of them gives a working protocol are all actions guarded together. Each attempt is
//! a problem of synthesis, so every repair is proved.

use std::cmp::Ordering;

use itertools::Itertools;

use super::objective::Evaluation;
use super::problem::{Problem, Purpose, Thoroughness};
use super::solution::{Solution, Win};
use super::strategy::Strategy;
use crate::check::Reason;
use crate::game::{Game, MoveKind, Play, Round, Turn};
use crate::logic::{Symbol, Term};
use crate::source::Span;

struct Limits {
    /// The share of a timeout for all attempts. The rest is for emitting and checking the result.
    time_share: f64,
    /// What is left of that is split evenly between a stage's remaining attempts and the later
    /// stages, but into no more parts than this.
    time_parts: usize,
    /// How much a flaw counts against a repair: more than overruling the author.
    per_flaw: usize,
    for_overruling: usize,
}

const LIMITS: Limits = Limits {
    time_share: 0.85,
    time_parts: 3,
    per_flaw: 2,
    for_overruling: 1,
};

impl Game {
    /// The game without the guards of B whose actions are not `kept`.
    pub fn with_guards(&self, kept: impl Fn(Span) -> bool) -> Game {
        let mut dropped = self.choices();
        dropped.retain(|input| input.hole().is_some_and(|hole| !kept(hole.subject)));
        let is_dropped = |symbol: &Symbol| dropped.iter().any(|input| input.symbol == *symbol);
        let mut game = self.clone();
        for round in game.rounds_mut() {
            round.edit(|next| match &next.kind {
                MoveKind::Input(input) if is_dropped(&input.symbol) => Vec::new(),
                MoveKind::Assume(guard) if guard.head().is_some_and(is_dropped) => Vec::new(),
                _ => vec![next],
            });
        }
        game
    }
}

/// A win, with what ranks it among the wins of other attempts.
struct Repair {
    win: Win,
    /// How much a reviewer would hold against it.
    objections: usize,
    guards: usize,
}

impl Repair {
    /// The better repair is the lesser.
    fn compare(&self, other: &Self) -> Ordering {
        let faults = |repair: &Self| (repair.objections, repair.guards);
        let by_worth = other.worth().total_cmp(&self.worth());
        faults(self).cmp(&faults(other)).then(by_worth)
    }

    fn worth(&self) -> f64 {
        let atoms = || {
            self.win
                .strategies
                .iter()
                .map(Strategy::atoms)
                .sum::<usize>()
        };
        match &self.win.evaluation {
            Some(evaluation) => evaluation.as_repair(),
            None => -(atoms() as f64),
        }
    }
}

impl Problem<'_> {
    /// Guards that stop the violating play and all others, with the best first.
    pub fn repair(&self, play: &Play) -> Solution {
        let context = self.share_of_time(LIMITS.time_share);
        let mut problem = self.under(&context);
        problem.purpose = Purpose::Repair;
        problem
            .impossible_goal()
            .unwrap_or_else(|| problem.repair_in_stages(play))
    }

    /// Whether the play calls an action that may be guarded.
    pub fn can_stop(&self, play: &Play) -> bool {
        self.suspects(play).next().is_some()
    }

    /// The sites of the play's actions, the last one's first.
    fn suspects(&self, play: &Play) -> impl Iterator<Item = usize> {
        let site_of = |turn: &Turn| {
            let mut sites = self.sites.iter();
            sites.position(|site| site.iter().any(|own| own.round.action == turn.action))
        };
        play.turns.iter().rev().filter_map(site_of).unique()
    }

    /// Goes on to the next stage only while there is an objection to every repair so far.
    fn repair_in_stages(&self, play: &Play) -> Solution {
        let singly = self.suspects(play).map(|site| vec![site]).collect_vec();
        let all_sites = (0..self.sites.len()).collect_vec();
        let together = Vec::from_iter((all_sites.len() > 1).then_some(all_sites));
        let stages = [
            (&singly, Thoroughness::Quick),
            (&together, Thoroughness::Quick),
            (&singly, Thoroughness::Full),
            (&together, Thoroughness::Full),
        ];
        let mut repairs = Vec::new();
        let mut failure = Solution::Open(Reason::NoGuard, Vec::new());
        for (attempts, thoroughness) in stages {
            for (position, sites) in attempts.iter().enumerate() {
                let parts = (attempts.len() - position + 1).min(LIMITS.time_parts);
                let context = self.share_of_time(1.0 / parts as f64);
                let mut attempt = self.under(&context);
                attempt.thoroughness = thoroughness;
                attempt.to_beat = self.best_evaluation(&repairs);
                match attempt.guard(sites) {
                    Solution::Won(wins) => {
                        repairs.extend(wins.into_iter().map(|win| self.rate(win)))
                    }
                    // A missed goal tells the user more than any later failure.
                    _ if matches!(failure, Solution::Missed(..)) => {}
                    other => failure = other,
                }
            }
            if repairs.iter().any(|repair| repair.objections == 0) {
                break;
            }
        }
        if repairs.is_empty() {
            return failure;
        }
        repairs.sort_by(Repair::compare);
        Solution::Won(repairs.into_iter().map(|repair| repair.win).collect())
    }

    /// What a further attempt must beat. If alternatives are wanted, worse ones are welcome too.
    fn best_evaluation(&self, repairs: &[Repair]) -> Option<Evaluation> {
        repairs
            .iter()
            .filter(|repair| repair.objections == 0 && self.wanted == 1)
            .filter_map(|repair| repair.win.evaluation.as_ref())
            .max_by(|a, b| a.as_repair().total_cmp(&b.as_repair()))
            .cloned()
    }

    fn rate(&self, win: Win) -> Repair {
        let mut guards = self.first_occurrences().zip(&win.strategies);
        let overrules =
            guards.any(|(first, guard)| overrules_author(first.round, &guard.formula()));
        let flaws = self.flaws(&win.strategies).len();
        Repair {
            objections: LIMITS.per_flaw * flaws + LIMITS.for_overruling * usize::from(overrules),
            guards: self.used_sites(&win.strategies).len(),
            win,
        }
    }

    /// Solves the game in which B guards these sites alone. A win has `true` at the others.
    fn guard(&self, sites: &[usize]) -> Solution {
        let guarded = || sites.iter().map(|&site| &self.sites[site][0]);
        let actions = guarded().map(|first| first.round.name()).join(", ");
        let _span =
            tracing::info_span!("guard", actions, thoroughness = ?self.thoroughness).entered();
        let is_kept = |subject| guarded().any(|first| first.hole.subject == subject);
        let restricted = |game: &Game| game.with_guards(is_kept);
        let games = self.games.iter().map(restricted).collect_vec();
        let whole = self.whole.map(restricted);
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
        match self.about(&games, whole.as_ref()).synthesize() {
            Solution::Won(wins) => Solution::Won(wins.into_iter().map(with_all_sites).collect()),
            other => other,
        }
    }
}

/// Whether a new guard demands one case of a guard that the action has, so that the author's other
/// cases no longer matter.
fn overrules_author(action: &Round, guard: &Term) -> bool {
    let guard = guard.nnf();
    let is_demanded = |case: &Term| {
        let mut parts = case.conjuncts().iter();
        parts.all(|part| guard.conjuncts().contains(part))
    };
    let loses_a_case =
        |own: &Term| own.disjuncts().len() > 1 && own.disjuncts().iter().any(is_demanded);
    action.moves.iter().any(|next| match &next.kind {
        MoveKind::Assume(written) => written.nnf().conjuncts().iter().any(loses_a_case),
        _ => false,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::game::testing::game_of;

    #[test]
    fn demanding_one_of_the_authors_cases_overrules_the_other() {
        let game = game_of(
            "individual p : bool
            individual q : bool
            action step = { require p | q; p := false; q := false }
            export step",
        );
        let p = game
            .globals()
            .find(|own| own.name() == "p")
            .unwrap()
            .at(&[]);
        assert!(overrules_author(&game.actions[0], &p));
        assert!(!overrules_author(&game.actions[0], &p.not()));
    }
}
