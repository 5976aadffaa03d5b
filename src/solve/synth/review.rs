//! What is wrong with a strategy that is safe, and which hidden symbol would put it right.

use itertools::Itertools;

use super::{Occurrence, Problem, Purpose, Searching, Solution, Strategy, Synthesis, Thoroughness};
use crate::game::Round;
use crate::logic::Symbol;
use crate::model::Preference;
use crate::solve::engine::Engine;
use crate::solve::explore::{Limits, Survey};
use crate::source::Span;

const SURVEY: Limits = Limits {
    states: 400,
    violations: 0,
};
/// The hidden symbols that are tried as a cure, at most.
const MOST_CURES: usize = 10;

/// A way in which strategies are safe and useless. All but the first say that no better run was found.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Flaw {
    /// The strategy at this site is `false`.
    False(usize),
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

/// With one more symbol in sight, B has a strategy that is proved, meets the goals, and has no flaw.
pub struct Cure {
    pub symbol: Symbol,
    /// The sites that would read it, each with its strategy.
    pub readers: Vec<(usize, Strategy)>,
}

/// What the small instances of one game show.
#[derive(Default)]
struct Activity {
    /// The rounds that change something where every sort has several elements.
    in_crowds: Vec<usize>,
    /// Those that do anywhere.
    anywhere: Vec<usize>,
    /// The inputs at which B says yes, where every sort has several elements.
    applied: Vec<Symbol>,
}

impl Problem<'_> {
    /// Whether the site is a guard that a repair has left out.
    pub fn is_unused(&self, site: usize, strategies: &[Strategy]) -> bool {
        self.purpose == Purpose::Repair && strategies[site].formula().is_true()
    }

    /// Under the strategies, or with none, while A makes all choices.
    fn activity(&self, index: usize, strategies: &[Strategy]) -> Option<Activity> {
        let (mut board, instances) = self
            .small_instances(index)
            .map(|(board, instances)| (board.clone(), instances))?;
        let mut policy = board.free();
        for (site, strategy) in self.sites.iter().zip(strategies) {
            for own in site.iter().filter(|own| own.index == index) {
                let hole = board
                    .holes
                    .iter()
                    .position(|input| input.symbol == own.input.symbol)?;
                policy[hole] = Some(board.rule(
                    hole,
                    &own.preferred(&site[0].meaning_at(&strategy.formula(), own)?),
                )?);
            }
        }
        let mut activity = Activity::default();
        for instance in instances {
            let survey = Survey::of(&board, instance, &policy, SURVEY);
            let rounds = survey.effects.iter().map(|&(round, ..)| round);
            activity.anywhere.extend(rounds.clone());
            if instance.is_crowded {
                activity.in_crowds.extend(rounds);
                let applied = board
                    .holes
                    .iter()
                    .zip(&survey.tallies)
                    .filter(|(_, tally)| tally.held > 0);
                activity
                    .applied
                    .extend(applied.map(|(input, _)| input.symbol.clone()));
            }
            let is_settled = (1..=self.games[index].actions.len())
                .all(|round| activity.in_crowds.contains(&round));
            if is_settled
                && (strategies.is_empty()
                    || board
                        .holes
                        .iter()
                        .all(|own| activity.applied.contains(&own.symbol)))
            {
                break;
            }
        }
        Some(activity)
    }

    pub fn flaws(&self, strategies: &[Strategy]) -> Vec<Flaw> {
        let sites = (0..self.sites.len())
            .filter(|&site| !self.is_unused(site, strategies))
            .collect_vec();
        if sites.is_empty() {
            return Vec::new();
        }
        let activities = |index| {
            self.activity(index, strategies)
                .zip(self.activity(index, &[]))
        };
        let activities: Vec<Option<(Activity, Activity)>> =
            (0..self.games.len()).map(activities).collect();
        let mut flaws = sites
            .iter()
            .filter_map(|&site| self.flaw_at(site, strategies, &activities))
            .collect_vec();
        let mut starved = None;
        for (game, activity) in self.games.iter().zip(&activities) {
            for (action, round) in game.actions.iter().zip(1..) {
                let is_own =
                    |own: &Occurrence<'_>| own.is_guard() && own.round.action == action.action;
                let is_working = |(now, free): &(Activity, Activity)| {
                    now.in_crowds.contains(&round) || !free.in_crowds.contains(&round)
                };
                if activity.as_ref().is_some_and(is_working)
                    || sites
                        .iter()
                        .any(|&site| self.sites[site].iter().any(is_own))
                {
                    continue;
                }
                let starved: &Vec<&Round> =
                    starved.get_or_insert_with(|| self.starved(strategies, true));
                if starved.iter().any(|own| own.action == action.action) {
                    flaws.push(Flaw::Starved(action.name().to_owned(), action.span));
                } else if activity
                    .as_ref()
                    .is_some_and(|(now, _)| now.anywhere.contains(&round))
                {
                    flaws.push(Flaw::StarvedInCrowds(action.name().to_owned(), action.span));
                }
            }
        }
        flaws.dedup();
        flaws
    }

    fn flaw_at(
        &self,
        site: usize,
        strategies: &[Strategy],
        activities: &[Option<(Activity, Activity)>],
    ) -> Option<Flaw> {
        let first = &self.sites[site][0];
        // Whether B says yes in a crowd, and whether the action then has an effect if it ever does.
        let seen = |own: &Occurrence<'_>| {
            let (now, free) = activities[own.index].as_ref()?;
            let round = own
                .game
                .rounds()
                .position(|round| round.action == own.round.action)?;
            let has_effect = !own.is_guard()
                || now.in_crowds.contains(&round)
                || !free.in_crowds.contains(&round);
            Some((now.applied.contains(&own.input.symbol), has_effect))
        };
        let seen = self.sites[site].iter().filter_map(seen).collect_vec();
        if first.hole.preference == Preference::Least || seen.contains(&(true, true)) {
            None
        } else if strategies[site].formula().is_false() {
            Some(Flaw::False(site))
        } else if seen.contains(&(true, false)) {
            Some(Flaw::Idle(site))
        } else if self.applies(site, strategies, true) {
            None
        } else if !self.applies(site, strategies, false) {
            Some(Flaw::NeverApplies(site))
        } else if first.is_guard()
            && self.is_inert(&self.follow(strategies)[first.index], first.round)
        {
            Some(Flaw::Idle(site))
        } else {
            Some(Flaw::Lonely(site))
        }
    }

    /// The first hidden symbol that is found to be all that B lacks. Ghosts come last.
    pub fn cure(&self) -> Option<Cure> {
        let _span = tracing::info_span!("cure").entered();
        let occurrences = || self.sites.iter().flatten();
        let is_concerned = |symbol: &Symbol| {
            occurrences().any(|own| own.round.terms().any(|term| term.mentions(symbol)))
        };
        let is_ghost = |symbol: &Symbol| occurrences().any(|own| own.hole.ghosts.contains(symbol));
        let hidden = occurrences()
            .flat_map(Occurrence::hidden)
            .unique()
            .sorted_by_key(|own| (is_ghost(own), !is_concerned(own)));
        let context = self.share_of_time(0.5);
        hidden.take(MOST_CURES).find_map(|symbol| {
            let mut problem = Problem {
                thoroughness: Thoroughness::Quick,
                wanted: 1,
                ..self.under(&context)
            };
            let shown = problem
                .sites
                .iter_mut()
                .chain(&mut problem.whole_sites)
                .flatten();
            shown.for_each(|own| own.revealed = Some(symbol.clone()));
            tracing::info!("reveals {}", symbol.name());
            let Ok(Solution::Won(mut wins)) = Searching.run(&mut Synthesis::new(&problem)) else {
                return None;
            };
            let strategies = problem.polish(wins.swap_remove(0)).strategies;
            problem.flaws(&strategies).is_empty().then_some(())?;
            let reads_it = |(site, strategy): &(usize, Strategy)| {
                !self.sites[*site][0].sees(&strategy.formula())
            };
            let readers = strategies
                .into_iter()
                .enumerate()
                .filter(reads_it)
                .collect_vec();
            (!readers.is_empty()).then(|| Cure {
                symbol: symbol.clone(),
                readers,
            })
        })
    }
}
