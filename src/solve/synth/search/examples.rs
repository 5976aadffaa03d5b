//! Candidates, and the examples that the learner holds them against.
//!
//! A candidate acts on a play only through its answers at the views in that play. So an example is
//! stored as those answers alone, and each view as the values of all features in it. Whether a
//! candidate agrees with an example is then a matter of bits, and needs no game.

use std::cell::RefCell;

use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::grammar::Grammar;
use crate::logic::Term;
use crate::solve::bits::{self, Bits};
use crate::solve::synth::readability::Cost;

/// Features that hold together, in ascending order.
pub type Cube = Vec<usize>;

/// For each site, a disjunction of cubes: where B gives the answer that it prefers.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Candidate(pub Vec<Vec<Cube>>);

impl Candidate {
    /// The disjunction at one site, with the features that all its cubes share factored out.
    pub fn formula(&self, site: usize, grammar: &Grammar) -> Term {
        let cubes = &self.0[site];
        let is_shared = |feature: &&usize| cubes.iter().all(|cube| cube.contains(feature));
        let formula = |&feature: &usize| grammar.formula(feature);
        let case = |cube: &Cube| Term::and(cube.iter().filter(|own| !is_shared(own)).map(formula));
        let shared = cubes.first().into_iter().flatten().filter(is_shared);
        Term::and([
            Term::and(shared.map(formula)),
            Term::or(cubes.iter().map(case)),
        ])
    }

    pub fn cost(&self, grammars: &[Grammar]) -> Cost {
        let at_site = |(cubes, grammar): (&Vec<Cube>, &Grammar)| -> Cost {
            cubes.iter().map(|cube| grammar.cost_of_all(cube)).sum()
        };
        self.0.iter().zip(grammars).map(at_site).sum()
    }

    /// The candidate that gives the preferred answer wherever either does.
    pub fn union(&self, other: &Candidate) -> Candidate {
        let united = |(own, other): (&Vec<Cube>, &Vec<Cube>)| {
            own.iter().chain(other).cloned().sorted().dedup().collect()
        };
        Candidate(self.0.iter().zip(&other.0).map(united).collect())
    }

    /// The candidates that lack one cube, or one feature of a cube that has several.
    pub fn without_one_part(&self) -> Vec<Candidate> {
        let mut shorter = Vec::new();
        for (site, cubes) in self.0.iter().enumerate() {
            for (position, cube) in cubes.iter().enumerate() {
                let mut narrower = self.clone();
                narrower.0[site].remove(position);
                shorter.push(narrower);
                for feature in (0..cube.len()).filter(|_| cube.len() > 1) {
                    let mut wider = self.clone();
                    wider.0[site][position].remove(feature);
                    shorter.push(wider);
                }
            }
        }
        shorter
    }
}

/// A site, and the position of one of its views.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ViewId {
    pub site: usize,
    pub view: usize,
}

/// B's answers in a play: whether each was the preferred one.
pub type Answers = Vec<(ViewId, bool)>;

/// The views at which B gave its preferred answer.
pub fn granted(answers: &[(ViewId, bool)]) -> impl Iterator<Item = ViewId> {
    let preferred = answers.iter().filter(|(_, preferred)| *preferred);
    preferred.map(|&(view, _)| view)
}

/// Where a positive example was found, and how it ends.
pub struct Provenance {
    pub instance: usize,
    /// The site of its last choice, and what A picks in that call.
    pub site: usize,
    pub options: Box<[u8]>,
}

/// All that the learner knows of the games. It only ever grows.
#[derive(Default)]
pub struct Examples {
    /// For each site, its views, each as the values of the site's features.
    pub views: Vec<IndexSet<Bits, FxBuildHasher>>,
    /// Plays that A wins. A candidate must differ from each in some answer.
    pub negative: IndexSet<Answers, FxBuildHasher>,
    /// The answers of safe candidates that miss a goal. A new one must differ from them too.
    pub misses: Vec<Answers>,
    /// Safe runs, each by the views at which it needs B's preferred answer.
    pub positive: IndexMap<Vec<ViewId>, Provenance, FxBuildHasher>,
    /// The last result of [`Self::allowed_by`] for each candidate.
    allowed: RefCell<FxHashMap<Candidate, Bits>>,
}

impl Examples {
    pub fn new(sites: usize) -> Self {
        Self {
            views: vec![IndexSet::default(); sites],
            ..Self::default()
        }
    }

    /// The values of the site's features in the view.
    pub fn row(&self, id: ViewId) -> &[u64] {
        &self.views[id.site][id.view]
    }

    /// Whether the candidate gives the preferred answer in the view.
    pub fn holds(&self, candidate: &Candidate, view: ViewId) -> bool {
        let is_true = |&feature: &usize| bits::get(self.row(view), feature);
        let mut cubes = candidate.0[view.site].iter();
        cubes.any(|cube| cube.iter().all(is_true))
    }

    /// Whether the candidate gives all the answers of some negative example.
    pub fn refute(&self, candidate: &Candidate) -> bool {
        let agrees = |&(view, preferred): &(ViewId, bool)| self.holds(candidate, view) == preferred;
        self.negative.iter().any(|play| play.iter().all(agrees))
    }

    /// For each positive example, whether the candidate allows it.
    pub fn allowed_by(&self, candidate: &Candidate) -> Bits {
        let mut cache = self.allowed.borrow_mut();
        let allowed = cache.entry(candidate.clone()).or_default();
        // The last word may have been made before it was full.
        allowed.pop();
        let known = (64 * allowed.len()).min(self.positive.len());
        let is_allowed = |run: &Vec<ViewId>| run.iter().all(|&view| self.holds(candidate, view));
        allowed.extend(bits::pack(self.positive[known..].keys().map(is_allowed)));
        allowed.clone()
    }
}
