//! What is wrong with a strategy that is safe, and which hidden symbol would put it right.
//!
//! Refusing everything is safe, so safety says little about a strategy's use. This is a check for
//! vacuity: what happens under the strategies is compared with what happens while B is free.
//! Surveys of the small instances clear most strategies, and only the rest cost a solver's time.

use itertools::Itertools;

use super::activity::{Runs, Seek};
use super::problem::{Problem, Purpose, Thoroughness};
use super::searching::Searching;
use super::sight::Occurrence;
use super::solution::Solution;
use super::strategy::Strategy;
use super::synthesis::Synthesis;
use crate::game::{Input, Round};
use crate::logic::Symbol;
use crate::smt::Limit;
use crate::solve::Context;
use crate::solve::engine::Engine;
use crate::solve::explore::{self, OnViolation, Survey};
use crate::source::Span;

struct Limits {
    /// The survey of each instance. What it does not see is left to the solver.
    survey: explore::Limits,
    /// The hidden symbols that are tried as a cure.
    revealed: Limit,
    /// Their share of a timeout.
    time_share_to_cure: f64,
}

const LIMITS: Limits = Limits {
    survey: explore::Limits {
        states: 400,
        on_violation: OnViolation::Avoid,
    },
    revealed: Limit::new(10, "hidden symbols to reveal"),
    time_share_to_cure: 0.5,
};

/// A way in which strategies are safe and useless. All but the first say that no better run was
/// found.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Flaw {
    /// The strategy at this site is `false`.
    False(usize),
    /// It says yes in no run.
    NeverApplies(usize),
    /// It applies only where some sort has one element.
    Lonely(usize),
    /// The guard lets its action run only where that changes nothing.
    Idle(usize),
    /// An action without a guard of B, by its name and place, can run only if B acts otherwise.
    Starved(String, Span),
    /// It has an effect only where some sort has one element.
    StarvedInCrowds(String, Span),
}

/// With one more symbol in sight, B has a strategy that is proved, meets the goals, and has no
/// flaw.
pub struct Cure {
    pub symbol: Symbol,
    /// The sites that would read it, each with its strategy.
    pub readers: Vec<(usize, Strategy)>,
}

/// What the small instances of one game show.
#[derive(Default)]
struct Activity {
    /// The rounds that change something in a crowded instance.
    in_crowded: Vec<usize>,
    /// Those that do in any.
    anywhere: Vec<usize>,
    /// The inputs at which B says yes in a crowded instance.
    applied: Vec<Symbol>,
}

/// The activity of one game under the strategies, and while A makes all choices.
struct Contrast {
    followed: Activity,
    free: Activity,
}

impl Contrast {
    /// Whether the round has an effect in a crowded instance, if it ever does.
    fn keeps_effect(&self, round: usize) -> bool {
        self.followed.in_crowded.contains(&round) || !self.free.in_crowded.contains(&round)
    }
}

impl Problem<'_> {
    /// Whether the site is a guard that a repair has left out.
    pub fn is_unused(&self, site: usize, strategies: &[Strategy]) -> bool {
        self.purpose == Purpose::Repair && strategies[site].formula().is_true()
    }

    /// The sites whose strategies are a part of the answer.
    pub(super) fn used_sites(&self, strategies: &[Strategy]) -> Vec<usize> {
        let sites = 0..self.sites.len();
        sites
            .filter(|&own| !self.is_unused(own, strategies))
            .collect()
    }

    /// The flaws of the sites, and then those of the other actions.
    pub fn flaws(&self, strategies: &[Strategy]) -> Vec<Flaw> {
        let sites = self.used_sites(strategies);
        if sites.is_empty() {
            return Vec::new();
        }
        let contrast = |index| {
            let (followed, free) = self
                .activity(index, strategies)
                .zip(self.activity(index, &[]))?;
            Some(Contrast { followed, free })
        };
        let contrasts = (0..self.games.len()).map(contrast).collect_vec();
        let flaw_at = |&site: &usize| self.flaw_at(site, strategies, &contrasts);
        let mut flaws = sites.iter().filter_map(flaw_at).collect_vec();
        flaws.extend(self.flaws_of_other_actions(&sites, strategies, &contrasts));
        flaws.dedup();
        flaws
    }

    /// Under the strategies, or with none, while A makes all choices.
    fn activity(&self, index: usize, strategies: &[Strategy]) -> Option<Activity> {
        let (board, instances) = self.small_instances(index)?;
        let mut board = board.clone();
        let mut policy = board.free();
        for (site, strategy) in self.sites.iter().zip(strategies) {
            for own in site.iter().filter(|own| own.index == index) {
                let hole = own.hole_in(&board)?;
                let formula = site[0].meaning_at(&strategy.formula(), own)?;
                policy[hole] = Some(board.rule(hole, &own.preferred(&formula))?);
            }
        }
        let mut activity = Activity::default();
        for instance in instances {
            let survey = Survey::of(&board, instance, &policy, LIMITS.survey);
            let rounds = survey.effects.iter().map(|&(round, ..)| round);
            activity.anywhere.extend(rounds.clone());
            if instance.is_crowded {
                activity.in_crowded.extend(rounds);
                for (input, tally) in board.holes.iter().zip(&survey.tallies) {
                    if tally.held > 0 {
                        activity.applied.push(input.symbol.clone());
                    }
                }
            }
            let mut actions = 1..=self.games[index].actions.len();
            let has_applied = |input: &Input| activity.applied.contains(&input.symbol);
            if actions.all(|round| activity.in_crowded.contains(&round))
                && (strategies.is_empty() || board.holes.iter().all(has_applied))
            {
                break;
            }
        }
        Some(activity)
    }

    fn flaw_at(
        &self,
        site: usize,
        strategies: &[Strategy],
        contrasts: &[Option<Contrast>],
    ) -> Option<Flaw> {
        // For an occurrence at which B was seen to say yes, whether that is of any use.
        let is_useful = |own: &Occurrence<'_>| {
            let contrast = contrasts[own.index].as_ref()?;
            let round = own.round_in(own.game)?;
            let has_applied = contrast.followed.applied.contains(&own.input.symbol);
            has_applied.then(|| !own.is_guard() || contrast.keeps_effect(round))
        };
        let uses = self.sites[site].iter().filter_map(is_useful).collect_vec();
        let first = &self.sites[site][0];
        if first.prefers_least() || uses.contains(&true) {
            None
        } else if strategies[site].formula().is_false() {
            Some(Flaw::False(site))
        } else if !uses.is_empty() {
            Some(Flaw::Idle(site))
        } else if self.applies(site, strategies, Runs::Useful) {
            None
        } else if !self.applies(site, strategies, Runs::Any) {
            Some(Flaw::NeverApplies(site))
        } else if first.is_guard()
            && self.has_no_effect(&self.follow(strategies)[first.index], first.round)
        {
            Some(Flaw::Idle(site))
        } else {
            Some(Flaw::Lonely(site))
        }
    }

    /// The starvation of actions that have no guard among the `sites`.
    fn flaws_of_other_actions(
        &self,
        sites: &[usize],
        strategies: &[Strategy],
        contrasts: &[Option<Contrast>],
    ) -> Vec<Flaw> {
        let is_guarded = |action: &Round| {
            let mut occurrences = sites.iter().flat_map(|&site| &self.sites[site]);
            occurrences.any(|own| own.is_guard() && own.round.action == action.action)
        };
        let mut flaws = Vec::new();
        let mut starved = None;
        for (game, contrast) in self.games.iter().zip(contrasts) {
            let contrast = contrast.as_ref();
            for (action, round) in game.actions.iter().zip(1..) {
                if contrast.is_some_and(|own| own.keeps_effect(round)) || is_guarded(action) {
                    continue;
                }
                let starved =
                    starved.get_or_insert_with(|| self.starved(strategies, Seek::WithSolver));
                let name = action.name().to_owned();
                if starved.iter().any(|own| own.action == action.action) {
                    flaws.push(Flaw::Starved(name, action.span));
                } else if contrast.is_some_and(|own| own.followed.anywhere.contains(&round)) {
                    flaws.push(Flaw::StarvedInCrowds(name, action.span));
                }
            }
        }
        flaws
    }

    /// The first hidden symbol that is found to be all that B lacks. Those that B's actions mention
    /// are tried first, and ghosts last.
    pub fn cure(&self) -> Option<Cure> {
        let _span = tracing::info_span!("cure").entered();
        let occurrences = || self.sites.iter().flatten();
        let is_mentioned = |symbol: &Symbol| {
            occurrences().any(|own| own.round.terms().any(|term| term.mentions(symbol)))
        };
        let is_ghost = |symbol: &Symbol| occurrences().any(|own| own.hole.ghosts.contains(symbol));
        let hidden = occurrences().flat_map(Occurrence::hidden).unique();
        let hidden = hidden.sorted_by_key(|symbol| (is_ghost(symbol), !is_mentioned(symbol)));
        let context = self.share_of_time(LIMITS.time_share_to_cure);
        let mut tried = LIMITS.revealed.take(hidden);
        tried.find_map(|symbol| self.cure_by_revealing(symbol, &context))
    }

    fn cure_by_revealing(&self, symbol: &Symbol, context: &Context) -> Option<Cure> {
        let mut problem = self.under(context);
        problem.thoroughness = Thoroughness::Quick;
        problem.wanted = 1;
        let sites = problem.sites.iter_mut().chain(&mut problem.whole_sites);
        for occurrence in sites.flatten() {
            occurrence.revealed = Some(symbol.clone());
        }
        tracing::info!("reveals {}", symbol.name());
        let Ok(Solution::Won(mut wins)) = Searching.run(&mut Synthesis::new(&problem)) else {
            return None;
        };
        let strategies = problem.polish(wins.swap_remove(0)).strategies;
        if !problem.flaws(&strategies).is_empty() {
            return None;
        }
        let mut readers = strategies.into_iter().enumerate().collect_vec();
        readers.retain(|(site, strategy)| !self.sites[*site][0].sees(&strategy.formula()));
        (!readers.is_empty()).then(|| Cure {
            symbol: symbol.clone(),
            readers,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::Term;
    use crate::solve::synth::problem::{LOCK, with_problem};

    #[test]
    fn refusing_everything_is_a_flaw() {
        let refuse = [Strategy::of(&Term::bool(false))];
        let flaws = with_problem(LOCK, |problem| problem.flaws(&refuse));
        assert_eq!(flaws, [Flaw::False(0)]);
    }
}
