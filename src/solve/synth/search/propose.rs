//! Designs that block every known play, the most promising first.
//!
//! A conjunction blocks a play if one of its features is false at some view where B said yes. So the features of all
//! open sites together must be a hitting set of the plays, and sites that must cooperate are solved in one search.
//! Adding a feature only loses runs. A branch therefore ends once it keeps no run that a cheaper safe design lacks.

use std::hash::BuildHasher;

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::evidence::{Answers, Design, Evidence, Seen};
use super::grammar::{CHEAPEST, Cost, Grammar, NEVER};
use crate::solve::bits::{self, Bits};

/// The word operations of one call.
const MOST_STEPS: usize = 40_000_000;
const MOST_PROPOSALS: usize = 48;
/// What a unit of cost takes from a proposal's promise, which is a logarithm of runs.
const COST_WEIGHT: f64 = 0.03;

/// The designs that add one cube to `base` at each of the `open` sites.
#[derive(Clone, Debug)]
pub struct Neighbourhood {
    pub base: Design,
    pub open: Vec<usize>,
    /// The most that the new cubes may cost together.
    pub cost: Cost,
}

/// A safe design, by its cost and the runs that it keeps.
pub struct Rival {
    pub cost: Cost,
    pub kept: Bits,
}

/// A play that the base does not block. The positions are those of the open sites.
struct Threat {
    /// For each position, the features that block it.
    blockers: Vec<Bits>,
    /// The views at which B said no. A cube that holds at one blocks the play too.
    refusals: Vec<(usize, Seen)>,
}

struct Proposer<'p> {
    evidence: &'p Evidence,
    around: &'p Neighbourhood,
    grammars: Vec<&'p Grammar>,
    threats: Vec<Threat>,
    /// For each position and feature, the runs that it keeps.
    columns: Vec<Vec<Bits>>,
    /// Sets of runs of which a good design keeps some, each with its weight.
    groups: Vec<(f64, Bits)>,
    rivals: &'p [Rival],
    is_new: &'p dyn Fn(&Design) -> bool,
    base_cost: Cost,
    /// The position and the feature of each choice so far.
    chosen: Vec<(usize, usize)>,
    /// Features whose every use is tried already.
    spent: Vec<Bits>,
    /// The best design for each set of kept runs.
    found: FxHashMap<u64, (f64, Design)>,
    steps: usize,
}

/// The proposals, and the work that they took. `rivals` has the best design first.
pub fn propose(
    evidence: &Evidence,
    grammars: &[Grammar],
    around: &Neighbourhood,
    rivals: &[Rival],
    is_new: &dyn Fn(&Design) -> bool,
) -> (Vec<Design>, usize) {
    let open: Vec<&Grammar> = around.open.iter().map(|&site| &grammars[site]).collect();
    let words: Vec<usize> = open
        .iter()
        .map(|grammar| grammar.affordable(around.cost).div_ceil(64))
        .collect();
    let is_possible =
        |seen: &Seen| around.open.contains(&seen.site) || evidence.holds(&around.base, *seen);
    let kept = bits::pack(evidence.runs.keys().map(|run| run.iter().all(is_possible)));
    let mut groups = groups(evidence);
    groups.extend(
        rivals
            .first()
            .map(|best| (1.0, best.kept.iter().map(|word| !word).collect())),
    );
    let plays = evidence.plays.iter().chain(&evidence.misses);
    let mut threats: Vec<Threat> = plays
        .filter_map(|play| Threat::of(play, evidence, around, &words))
        .collect();
    threats.sort_by_cached_key(|threat| {
        threat
            .blockers
            .iter()
            .map(|row| bits::count(row))
            .sum::<usize>()
    });
    let mut proposer = Proposer {
        evidence,
        around,
        grammars: open,
        columns: around
            .open
            .iter()
            .zip(&words)
            .map(|(&site, &words)| columns(evidence, around, site, words))
            .collect(),
        groups,
        rivals,
        is_new,
        base_cost: around.base.cost(grammars),
        chosen: Vec::new(),
        spent: words.iter().map(|&words| vec![0; words]).collect(),
        found: FxHashMap::default(),
        steps: 0,
        threats,
    };
    proposer.extend(&Vec::from_iter(0..proposer.threats.len()), &kept, 0);
    let mut found: Vec<(f64, Design)> = proposer.found.into_values().collect();
    found.sort_by(|a, b| b.0.total_cmp(&a.0).then_with(|| a.1.0.cmp(&b.1.0)));
    let steps = proposer.steps + 10 * evidence.runs.len() * words.iter().sum::<usize>();
    (
        found
            .into_iter()
            .take(MOST_PROPOSALS)
            .map(|(_, design)| design)
            .collect(),
        steps,
    )
}

/// A good design keeps runs that end at each site, in each instance, and with each value of each argument. These are
/// the sets of such runs, with weights that give each site the same say.
fn groups(evidence: &Evidence) -> Vec<(f64, Bits)> {
    let mut sets: IndexMap<(usize, Option<usize>, usize), Bits> = IndexMap::new();
    for (run, origin) in evidence.runs.values().enumerate() {
        let arguments = origin
            .options
            .iter()
            .take(2)
            .enumerate()
            .map(|(pick, &value)| (Some(pick), value.min(2).into()));
        for (pick, value) in arguments.chain([(None, origin.instance)]) {
            let set = sets
                .entry((origin.site, pick, value))
                .or_insert_with(|| vec![0; evidence.runs.len().div_ceil(64)]);
            set[run / 64] |= 1 << (run % 64);
        }
    }
    let counts = sets
        .keys()
        .map(|&(site, pick, _)| (site, pick.is_some()))
        .counts();
    sets.into_iter()
        .map(|((site, pick, _), set)| (1.0 / counts[&(site, pick.is_some())] as f64, set))
        .collect()
}

/// The features that are true at all of these views of the site, apart from those where the base holds.
fn common(
    views: impl Iterator<Item = Seen>,
    evidence: &Evidence,
    base: &Design,
    site: usize,
    words: usize,
) -> Bits {
    let mut all = vec![u64::MAX; words];
    for seen in views.filter(|seen| seen.site == site && !evidence.holds(base, *seen)) {
        all.iter_mut()
            .zip(evidence.row(seen))
            .for_each(|(all, own)| *all &= own);
    }
    all
}

fn columns(evidence: &Evidence, around: &Neighbourhood, site: usize, words: usize) -> Vec<Bits> {
    let rows = evidence
        .runs
        .keys()
        .map(|run| common(run.iter().copied(), evidence, &around.base, site, words));
    let rows: Vec<Bits> = rows.collect();
    bits::transposed(&rows.iter().map(Vec::as_slice).collect::<Vec<_>>(), words)
}

impl Threat {
    fn of(
        play: &Answers,
        evidence: &Evidence,
        around: &Neighbourhood,
        words: &[usize],
    ) -> Option<Self> {
        let mut refusals = Vec::new();
        for &(seen, preferred) in play {
            match (
                evidence.holds(&around.base, seen),
                around.open.iter().position(|&site| site == seen.site),
            ) {
                (false, Some(position)) => {
                    refusals.extend((!preferred).then_some((position, seen)))
                }
                (holds, _) if holds != preferred => return None,
                _ => {}
            }
        }
        let blockers = around.open.iter().zip(words).map(|(&site, &words)| {
            let granted = play
                .iter()
                .filter(|(_, preferred)| *preferred)
                .map(|(seen, _)| *seen);
            common(granted, evidence, &around.base, site, words)
                .iter()
                .map(|word| !word)
                .collect()
        });
        Some(Self {
            blockers: blockers.collect(),
            refusals,
        })
    }
}

impl Proposer<'_> {
    fn is_averted(&self, threat: usize) -> bool {
        self.threats[threat]
            .refusals
            .iter()
            .any(|&(position, seen)| {
                let mut cube = self.chosen.iter().filter(|(own, _)| *own == position);
                cube.all(|&(_, feature)| bits::get(self.evidence.row(seen), feature))
            })
    }

    /// Completes the chosen features, which leave the threats `unhit`, keep these runs, and cost this much.
    fn extend(&mut self, unhit: &[usize], kept: &[u64], cost: Cost) {
        let open: Vec<usize> = unhit
            .iter()
            .copied()
            .filter(|&threat| !self.is_averted(threat))
            .collect();
        self.steps += unhit.len();
        let Some(&first) = open.first() else {
            return self.offer(kept, cost);
        };
        let mut tried = Vec::new();
        for position in 0..self.grammars.len() {
            for feature in self.options(position, first, &open, self.around.cost - cost) {
                if self.steps > MOST_STEPS {
                    break;
                }
                self.spent[position][feature / 64] |= 1 << (feature % 64);
                tried.push((position, feature));
                self.try_feature((position, feature), unhit, kept, cost);
            }
        }
        tried.iter().for_each(|&(position, feature)| {
            self.spent[position][feature / 64] &= !(1 << (feature % 64))
        });
    }

    /// The features that block the first threat. One that leaves nothing to spend must block all the open ones.
    fn options(&mut self, position: usize, first: usize, open: &[usize], left: Cost) -> Vec<usize> {
        let grammar = self.grammars[position];
        let (cheap, affordable) = (
            grammar.affordable(left.saturating_sub(CHEAPEST)),
            grammar.affordable(left),
        );
        let blockers = |threat: usize| &self.threats[threat].blockers[position];
        let mut options: Bits = blockers(first)
            .iter()
            .zip(&self.spent[position])
            .map(|(own, spent)| own & !spent)
            .collect();
        options.truncate(affordable.div_ceil(64));
        let last_words = cheap.div_ceil(64).min(options.len());
        for &threat in &open[1..] {
            let narrowed = options[last_words..]
                .iter_mut()
                .zip(&blockers(threat)[last_words..]);
            self.steps += narrowed.len();
            if narrowed
                .map(|(option, own)| {
                    *option &= own;
                    *option
                })
                .fold(0, |any, word| any | word)
                == 0
            {
                break;
            }
        }
        let finishes = |feature: &usize| {
            *feature < cheap
                || open
                    .iter()
                    .all(|&threat| bits::get(blockers(threat), *feature))
        };
        bits::ones(&options)
            .take_while(|&feature| feature < affordable)
            .filter(finishes)
            .collect()
    }

    fn try_feature(
        &mut self,
        (position, feature): (usize, usize),
        unhit: &[usize],
        kept: &[u64],
        cost: Cost,
    ) {
        let cost = cost + self.grammars[position].cost(feature);
        let kept: Bits = kept
            .iter()
            .zip(&self.columns[position][feature])
            .map(|(a, b)| a & b)
            .collect();
        self.steps += 20 + 2 * kept.len() + 4 * self.rivals.len();
        if self
            .rivals
            .iter()
            .any(|rival| rival.cost <= self.base_cost + cost && bits::is_subset(&kept, &rival.kept))
        {
            return;
        }
        let is_unhit =
            |threat: &usize| !bits::get(&self.threats[*threat].blockers[position], feature);
        let rest: Vec<usize> = unhit.iter().copied().filter(is_unhit).collect();
        self.steps += 2 * unhit.len();
        self.chosen.push((position, feature));
        self.extend(&rest, &kept, cost);
        self.chosen.pop();
    }

    fn offer(&mut self, kept: &[u64], cost: Cost) {
        let within = |group: &Bits| {
            kept.iter()
                .zip(group)
                .map(|(a, b)| (a & b).count_ones())
                .sum::<u32>()
        };
        let runs: f64 = self
            .groups
            .iter()
            .map(|(weight, group)| weight * (0.1 + f64::from(within(group))).ln())
            .sum();
        let (promise, key) = (
            runs - COST_WEIGHT * cost as f64,
            FxBuildHasher.hash_one(kept),
        );
        self.steps += 50 + kept.len() * (self.groups.len() + 1);
        if self
            .found
            .get(&key)
            .is_some_and(|(best, _)| *best >= promise)
        {
            return;
        }
        let mut design = self.around.base.clone();
        for (position, &site) in self.around.open.iter().enumerate() {
            let own = self.chosen.iter().filter(|(own, _)| *own == position);
            let cube: Vec<usize> = itertools::sorted(own.map(|(_, feature)| *feature)).collect();
            if cube.is_empty() {
                design.0[site] = vec![cube];
            } else if !cube.contains(&NEVER) {
                design.0[site].push(cube);
                design.0[site].sort();
            }
        }
        if (self.is_new)(&design) {
            self.found.insert(key, (promise, design));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solve::synth::search::evidence::Origin;
    use crate::solve::synth::search::grammar::ATOM;

    /// Each site has the features `false`, `p` and `q`. A view is the set of those that hold.
    #[test]
    fn two_sites_share_the_blocking_of_two_plays() {
        let [p, q, both] = [0, 1, 2];
        let rows = || {
            [vec![0b010], vec![0b100], vec![0b110]]
                .into_iter()
                .collect()
        };
        let mut evidence = Evidence::new(2);
        evidence.views.fill_with(rows);
        let [first, second] = [0, 1].map(|site| move |view| Seen { site, view });
        evidence
            .plays
            .insert(vec![(first(q), true), (second(both), true)]);
        evidence
            .plays
            .insert(vec![(first(both), true), (second(p), true)]);
        evidence.runs.insert(
            vec![first(p), second(q)],
            Origin {
                instance: 0,
                site: 1,
                options: Box::default(),
            },
        );

        let around = Neighbourhood {
            base: Design(vec![Vec::new(); 2]),
            open: vec![0, 1],
            cost: 2 * ATOM,
        };
        let grammars = [Grammar::of_atoms(2), Grammar::of_atoms(2)];
        let (designs, _) = propose(&evidence, &grammars, &around, &[], &|_| true);
        assert_eq!(designs[0], Design(vec![vec![vec![1]], vec![vec![2]]]));
        assert!(designs.iter().all(|design| !evidence.refutes(design)));
    }
}
