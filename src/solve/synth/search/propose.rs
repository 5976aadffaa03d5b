//! The search's learner: candidates that block every negative example, the most promising first.
//!
//! A cube blocks a play if one of its features is false at some view where B said yes. So the
//! features of all open sites together must be a hitting set of the plays, and sites that must
//! cooperate are solved in one search. Hitting sets are enumerated by branching on the features of
//! a play that is not yet blocked, as in Reiter, *A Theory of Diagnosis from First Principles*
//! (1987). A feature that one branch has tried is barred from its later siblings, so no set is
//! visited twice.
//!
//! Adding a feature only raises the cost and loses positive examples. A branch therefore ends once
//! it allows none that a cheaper safe candidate lacks.

use std::hash::BuildHasher;

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::atoms::CHEAPEST;
use super::examples::{Answers, Candidate, Cube, Examples, ViewId, granted};
use super::grammar::{Grammar, NEVER};
use crate::solve::bits::{self, Bits};
use crate::solve::synth::readability::Cost;

/// The learner is called in the search's inner loop, and is expected to meet these. So its work is
/// traced by the caller, and no cut is logged.
struct Limits {
    /// The word operations of one call, after which it returns what it has.
    steps: usize,
    /// The best proposals that it returns.
    proposals: usize,
    /// What a unit of cost takes from a proposal's promise, which is a logarithm of runs.
    cost_weight: f64,
    /// This is added to a number of runs, so that its logarithm is finite.
    least_runs: f64,
    /// Runs are grouped by this many of A's picks in their last call. All values from
    /// `last_grouped_value` on share a group.
    grouped_picks: usize,
    last_grouped_value: u8,
    /// What counts as steps beside the words: trying a feature, comparing with a competitor, rating
    /// a proposal, and each word of the table of runs and features.
    steps_per_feature: usize,
    steps_per_competitor: usize,
    steps_per_proposal: usize,
    steps_per_table_word: usize,
}

const LIMITS: Limits = Limits {
    steps: 40_000_000,
    proposals: 48,
    cost_weight: 0.03,
    least_runs: 0.1,
    grouped_picks: 2,
    last_grouped_value: 2,
    steps_per_feature: 20,
    steps_per_competitor: 4,
    steps_per_proposal: 50,
    steps_per_table_word: 10,
};

/// The candidates that add one cube to `base` at each of the `open` sites. Below, a *slot* is a
/// position in `open`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Neighbourhood {
    pub base: Candidate,
    pub open: Vec<usize>,
    /// The most that the new cubes may cost together.
    pub cost: Cost,
}

/// A safe candidate, by its cost and the positive examples that it allows.
pub struct Competitor {
    pub cost: Cost,
    pub allowed: Bits,
}

/// What the new cubes must do to block one negative example.
struct Constraint {
    /// For each slot, the features that block it.
    blockers: Vec<Bits>,
    /// The views at which B said no, with their slots. A cube that holds at one blocks it too.
    refusals: Vec<(usize, ViewId)>,
}

/// Positive examples of which a good candidate allows some.
struct Group {
    weight: f64,
    runs: Bits,
}

/// The proposals, and the work that they took. `competitors` has the best candidate first.
pub fn propose(
    examples: &Examples,
    grammars: &[Grammar],
    around: &Neighbourhood,
    competitors: &[Competitor],
    is_new: &dyn Fn(&Candidate) -> bool,
) -> (Vec<Candidate>, usize) {
    let open: Vec<&Grammar> = around.open.iter().map(|&site| &grammars[site]).collect();
    // Features are sorted by cost, so the first words of a row have all that can be afforded.
    let affordable_words = |grammar: &&Grammar| grammar.affordable(around.cost).div_ceil(64);
    let words: Vec<usize> = open.iter().map(affordable_words).collect();
    let slots = around.open.iter().zip(&words);
    let mut proposer = Proposer {
        examples,
        around,
        grammars: open,
        constraints: constraints(examples, around, &words),
        allowed_by_feature: slots
            .map(|(&site, &words)| allowed_by_feature(examples, &around.base, site, words))
            .collect(),
        groups: groups(examples, competitors.first()),
        competitors,
        is_new,
        base_cost: around.base.cost(grammars),
        chosen: Vec::new(),
        barred: words.iter().map(|&words| vec![0; words]).collect(),
        found: FxHashMap::default(),
        steps: 0,
    };
    let may_hold =
        |view: &ViewId| around.open.contains(&view.site) || examples.holds(&around.base, *view);
    let possible = bits::pack(examples.positive.keys().map(|run| run.iter().all(may_hold)));
    proposer.extend(&Vec::from_iter(0..proposer.constraints.len()), &possible, 0);

    let table_words = examples.positive.len() * words.iter().sum::<usize>();
    let steps = proposer.steps + LIMITS.steps_per_table_word * table_words;
    let found = proposer.found.into_values();
    let ranked =
        found.sorted_by(|(a, one), (b, other)| b.total_cmp(a).then_with(|| one.0.cmp(&other.0)));
    let best = ranked
        .take(LIMITS.proposals)
        .map(|(_, candidate)| candidate);
    (best.collect(), steps)
}

/// A good candidate allows runs that end at each site, in each instance, and with each value of
/// each argument. The weights give each site the same say. The last group is what the `best` lacks.
fn groups(examples: &Examples, best: Option<&Competitor>) -> Vec<Group> {
    // By a site and then a pick and its value, or no pick and an instance.
    let mut sets: IndexMap<(usize, Option<usize>, usize), Bits> = IndexMap::new();
    let empty = || vec![0; examples.positive.len().div_ceil(64)];
    for (run, provenance) in examples.positive.values().enumerate() {
        let picks = provenance
            .options
            .iter()
            .take(LIMITS.grouped_picks)
            .enumerate();
        let picks =
            picks.map(|(pick, &value)| (Some(pick), value.min(LIMITS.last_grouped_value).into()));
        for (pick, value) in picks.chain([(None, provenance.instance)]) {
            let set = sets.entry((provenance.site, pick, value));
            set.or_insert_with(empty)[run / 64] |= 1 << (run % 64);
        }
    }
    let kind = |&(site, pick, _): &(usize, Option<usize>, usize)| (site, pick.is_some());
    let counts = sets.keys().map(kind).counts();
    let weighted = sets.into_iter().map(|(key, runs)| Group {
        weight: 1.0 / counts[&kind(&key)] as f64,
        runs,
    });
    let lacking = best.map(|best| Group {
        weight: 1.0,
        runs: complement(&best.allowed),
    });
    weighted.chain(lacking).collect()
}

fn complement(row: &[u64]) -> Bits {
    row.iter().map(|word| !word).collect()
}

/// The first `words` of the features that are true at all of these views of the site, apart from
/// those where the base holds.
fn common_features(
    views: impl Iterator<Item = ViewId>,
    examples: &Examples,
    base: &Candidate,
    site: usize,
    words: usize,
) -> Bits {
    let mut common = vec![u64::MAX; words];
    for view in views.filter(|view| view.site == site && !examples.holds(base, *view)) {
        for (common, word) in common.iter_mut().zip(examples.row(view)) {
            *common &= word;
        }
    }
    common
}

/// For each feature of the site, the positive examples that a new cube with it can still allow.
fn allowed_by_feature(
    examples: &Examples,
    base: &Candidate,
    site: usize,
    words: usize,
) -> Vec<Bits> {
    let runs = examples.positive.keys();
    let rows = runs.map(|run| common_features(run.iter().copied(), examples, base, site, words));
    let rows = rows.collect_vec();
    bits::transposed(&rows.iter().map(Vec::as_slice).collect_vec(), words)
}

/// The constraints with the fewest blockers come first, so that the search branches least.
fn constraints(examples: &Examples, around: &Neighbourhood, words: &[usize]) -> Vec<Constraint> {
    let plays = examples.negative.iter().chain(&examples.misses);
    let constraints = plays.filter_map(|play| Constraint::of(play, examples, around, words));
    let mut constraints = constraints.collect_vec();
    constraints.sort_by_cached_key(Constraint::count_blockers);
    constraints
}

impl Constraint {
    /// `None` if every candidate of the neighbourhood blocks the play.
    fn of(
        play: &Answers,
        examples: &Examples,
        around: &Neighbourhood,
        words: &[usize],
    ) -> Option<Self> {
        let mut refusals = Vec::new();
        for &(view, preferred) in play {
            let base_holds = examples.holds(&around.base, view);
            match around.open.iter().position(|&site| site == view.site) {
                // Here the answer is up to the new cube.
                Some(slot) if !base_holds => refusals.extend((!preferred).then_some((slot, view))),
                _ if base_holds != preferred => return None,
                _ => {}
            }
        }
        let blockers = around.open.iter().zip(words).map(|(&site, &words)| {
            complement(&common_features(
                granted(play),
                examples,
                &around.base,
                site,
                words,
            ))
        });
        Some(Self {
            blockers: blockers.collect(),
            refusals,
        })
    }

    fn count_blockers(&self) -> usize {
        self.blockers.iter().map(|row| bits::count(row)).sum()
    }
}

/// The depth-first search for hitting sets.
struct Proposer<'p> {
    examples: &'p Examples,
    around: &'p Neighbourhood,
    /// For each slot.
    grammars: Vec<&'p Grammar>,
    constraints: Vec<Constraint>,
    /// For each slot, its [`allowed_by_feature`].
    allowed_by_feature: Vec<Vec<Bits>>,
    groups: Vec<Group>,
    competitors: &'p [Competitor],
    is_new: &'p dyn Fn(&Candidate) -> bool,
    base_cost: Cost,
    /// The slot and the feature of each choice on the current branch.
    chosen: Vec<(usize, usize)>,
    /// For each slot, the features whose every use on this branch is tried already.
    barred: Vec<Bits>,
    /// The most promising candidate for each set of allowed runs, by a hash of that set.
    found: FxHashMap<u64, (f64, Candidate)>,
    steps: usize,
}

impl Proposer<'_> {
    /// The features that are chosen for a slot.
    fn cube(&self, slot: usize) -> impl Iterator<Item = usize> {
        let own = self.chosen.iter().filter(move |(own, _)| *own == slot);
        own.map(|&(_, feature)| feature)
    }

    /// Whether a cube says yes where B said no in the play. A further feature may undo that.
    fn overrides_refusal(&self, constraint: usize) -> bool {
        let mut refusals = self.constraints[constraint].refusals.iter();
        refusals.any(|&(slot, view)| {
            let holds = |feature| bits::get(self.examples.row(view), feature);
            self.cube(slot).all(holds)
        })
    }

    /// Completes the chosen features. They leave the constraints `unhit`, allow these runs, and
    /// cost this much.
    fn extend(&mut self, unhit: &[usize], allowed: &[u64], cost: Cost) {
        let unmet = unhit.iter().filter(|&&own| !self.overrides_refusal(own));
        let unmet: Vec<usize> = unmet.copied().collect();
        self.steps += unhit.len();
        if unmet.is_empty() {
            return self.offer(allowed, cost);
        }
        let mut tried = Vec::new();
        for slot in 0..self.grammars.len() {
            for feature in self.branches(slot, &unmet, self.around.cost - cost) {
                if self.steps > LIMITS.steps {
                    break;
                }
                self.barred[slot][feature / 64] |= 1 << (feature % 64);
                tried.push((slot, feature));
                self.try_feature(slot, feature, unhit, allowed, cost);
            }
        }
        for (slot, feature) in tried {
            self.barred[slot][feature / 64] &= !(1 << (feature % 64));
        }
    }

    /// The features that meet the first of the `unmet` constraints, for the cost that is `left`.
    /// One that leaves too little for another must meet them all.
    fn branches(&mut self, slot: usize, unmet: &[usize], left: Cost) -> Vec<usize> {
        let grammar = self.grammars[slot];
        let affordable = grammar.affordable(left);
        let leaving_room = grammar.affordable(left.saturating_sub(CHEAPEST));
        let blockers = |constraint: usize| &self.constraints[constraint].blockers[slot];
        let first = blockers(unmet[0]).iter().zip(&self.barred[slot]);
        let mut options: Bits = first.map(|(own, barred)| own & !barred).collect();
        options.truncate(affordable.div_ceil(64));

        // Most features leave no room, so whole words of them are sieved at once.
        let sieved = leaving_room.div_ceil(64).min(options.len());
        for &constraint in &unmet[1..] {
            let words = options[sieved..]
                .iter_mut()
                .zip(&blockers(constraint)[sieved..]);
            self.steps += words.len();
            let mut remaining = 0;
            for (option, blocker) in words {
                *option &= blocker;
                remaining |= *option;
            }
            if remaining == 0 {
                break;
            }
        }
        let meets_all = |feature| unmet.iter().all(|&own| bits::get(blockers(own), feature));
        bits::ones(&options)
            .take_while(|&feature| feature < affordable)
            .filter(|&feature| feature < leaving_room || meets_all(feature))
            .collect()
    }

    fn try_feature(
        &mut self,
        slot: usize,
        feature: usize,
        unhit: &[usize],
        allowed: &[u64],
        cost: Cost,
    ) {
        let cost = cost + self.grammars[slot].cost(feature);
        let words = allowed.iter().zip(&self.allowed_by_feature[slot][feature]);
        let allowed: Bits = words.map(|(a, b)| a & b).collect();
        self.steps += LIMITS.steps_per_feature
            + 2 * allowed.len()
            + LIMITS.steps_per_competitor * self.competitors.len();
        let dominates = |other: &Competitor| {
            other.cost <= self.base_cost + cost && bits::is_subset(&allowed, &other.allowed)
        };
        if self.competitors.iter().any(dominates) {
            return;
        }
        let stays_unhit = |&own: &usize| !bits::get(&self.constraints[own].blockers[slot], feature);
        let rest: Vec<usize> = unhit.iter().copied().filter(stays_unhit).collect();
        self.steps += 2 * unhit.len();
        self.chosen.push((slot, feature));
        self.extend(&rest, &allowed, cost);
        self.chosen.pop();
    }

    /// Keeps the chosen features as a proposal, unless a better one allows the same runs.
    fn offer(&mut self, allowed: &[u64], cost: Cost) {
        let promise = self.promise(allowed, cost);
        let key = FxBuildHasher.hash_one(allowed);
        self.steps += LIMITS.steps_per_proposal + allowed.len() * (self.groups.len() + 1);
        if self
            .found
            .get(&key)
            .is_some_and(|(best, _)| *best >= promise)
        {
            return;
        }
        let candidate = self.candidate();
        if (self.is_new)(&candidate) {
            self.found.insert(key, (promise, candidate));
        }
    }

    /// A cheap estimate of the objective. By the logarithm, a run in a group that has few is worth
    /// the most.
    fn promise(&self, allowed: &[u64], cost: Cost) -> f64 {
        let worth = |group: &Group| {
            let words = allowed.iter().zip(&group.runs);
            let runs: u32 = words.map(|(a, b)| (a & b).count_ones()).sum();
            group.weight * (LIMITS.least_runs + f64::from(runs)).ln()
        };
        self.groups.iter().map(worth).sum::<f64>() - LIMITS.cost_weight * cost as f64
    }

    /// The base with the chosen cubes.
    fn candidate(&self) -> Candidate {
        let mut candidate = self.around.base.clone();
        for (slot, &site) in self.around.open.iter().enumerate() {
            let cube: Cube = self.cube(slot).sorted().collect();
            let cubes = &mut candidate.0[site];
            if cube.is_empty() {
                *cubes = vec![cube];
            } else if !cube.contains(&NEVER) {
                cubes.push(cube);
                cubes.sort();
            }
        }
        candidate
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solve::synth::readability::ATOM;
    use crate::solve::synth::search::examples::Provenance;

    /// Each site has the features `false`, `p` and `q`, and a view is the set of those that hold.
    /// Only `p` at the first site and `q` at the second block both plays and allow the run.
    #[test]
    fn two_sites_share_the_blocking_of_two_plays() {
        let [p, q, both] = [0, 1, 2];
        let rows = || {
            [0b010, 0b100, 0b110]
                .map(|row| vec![row])
                .into_iter()
                .collect()
        };
        let mut examples = Examples::new(2);
        examples.views.fill_with(rows);
        let [first, second] = [0, 1].map(|site| move |view| ViewId { site, view });
        examples.negative.extend([
            vec![(first(q), true), (second(both), true)],
            vec![(first(both), true), (second(p), true)],
        ]);
        let provenance = Provenance {
            instance: 0,
            site: 1,
            options: Box::default(),
        };
        examples
            .positive
            .insert(vec![first(p), second(q)], provenance);

        let around = Neighbourhood {
            base: Candidate(vec![Vec::new(); 2]),
            open: vec![0, 1],
            cost: 2 * ATOM,
        };
        let grammars = [Grammar::of_atoms(2), Grammar::of_atoms(2)];
        let (candidates, _) = propose(&examples, &grammars, &around, &[], &|_| true);
        assert_eq!(candidates[0], Candidate(vec![vec![vec![1]], vec![vec![2]]]));
        assert!(candidates.iter().all(|own| !examples.refute(own)));
    }
}
