//! What the search knows of a game: the views that B has met, the plays to block, and the runs worth keeping.

use std::cell::RefCell;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::grammar::{Cost, Grammar};
use crate::logic::Term;
use crate::solve::bits::{self, Bits};

/// Features that hold together, in ascending order.
pub type Cube = Vec<usize>;

/// For each site, a disjunction of cubes: where B gives the answer that it prefers.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Design(pub Vec<Vec<Cube>>);

/// A view of a site, by their positions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Seen {
    pub site: usize,
    pub view: usize,
}

/// B's answers in a play: whether each was the preferred one.
pub type Answers = Vec<(Seen, bool)>;

/// Where a run was found, and how it ends.
pub struct Origin {
    pub instance: usize,
    /// The site of its last choice, and what A picks in that call.
    pub site: usize,
    pub options: Box<[u8]>,
}

#[derive(Default)]
pub struct Evidence {
    /// For each site, its views, each as the values of the site's features.
    pub views: Vec<IndexSet<Bits, FxBuildHasher>>,
    /// Plays that A wins. A design must differ from each in some answer.
    pub plays: IndexSet<Answers, FxBuildHasher>,
    /// Behaviours that miss a goal. A new design must differ from them too.
    pub misses: Vec<Answers>,
    /// Each run, by the views at which it needs B's preferred answer.
    pub runs: IndexMap<Vec<Seen>, Origin, FxBuildHasher>,
    /// What each design was last found to keep. Runs are only ever added.
    kept: RefCell<FxHashMap<Design, Bits>>,
}

impl Design {
    pub fn formula(&self, site: usize, grammar: &Grammar) -> Term {
        let cubes = &self.0[site];
        let is_shared = |feature: &usize| cubes.iter().all(|cube| cube.contains(feature));
        let all = |features: &mut dyn Iterator<Item = &usize>| {
            Term::and(features.map(|&own| grammar.formula(own)))
        };
        let cases = Term::or(
            cubes
                .iter()
                .map(|cube| all(&mut cube.iter().filter(|own| !is_shared(own)))),
        );
        Term::and([
            all(&mut cubes.iter().take(1).flatten().filter(|own| is_shared(own))),
            cases,
        ])
    }

    pub fn cost(&self, grammars: &[Grammar]) -> Cost {
        let site = |(cubes, grammar): (&Vec<Cube>, &Grammar)| -> Cost {
            cubes
                .iter()
                .flatten()
                .map(|&feature| grammar.cost(feature))
                .sum()
        };
        self.0.iter().zip(grammars).map(site).sum()
    }
}

impl Evidence {
    pub fn new(sites: usize) -> Self {
        Self {
            views: vec![IndexSet::default(); sites],
            ..Self::default()
        }
    }

    pub fn row(&self, seen: Seen) -> &[u64] {
        &self.views[seen.site][seen.view]
    }

    pub fn holds(&self, design: &Design, seen: Seen) -> bool {
        design.0[seen.site].iter().any(|cube| {
            cube.iter()
                .all(|&feature| bits::get(self.row(seen), feature))
        })
    }

    pub fn follows(&self, design: &Design, answers: &Answers) -> bool {
        answers
            .iter()
            .all(|&(seen, preferred)| self.holds(design, seen) == preferred)
    }

    pub fn refutes(&self, design: &Design) -> bool {
        self.plays.iter().any(|play| self.follows(design, play))
    }

    /// For each run, whether the design keeps it.
    pub fn kept(&self, design: &Design) -> Bits {
        let mut known = self.kept.borrow_mut();
        let kept = known.entry(design.clone()).or_default();
        // The last word may have been made before it was full.
        kept.pop();
        let new = self.runs[(64 * kept.len()).min(self.runs.len())..].keys();
        kept.extend(bits::pack(
            new.map(|run| run.iter().all(|&seen| self.holds(design, seen))),
        ));
        kept.clone()
    }
}
