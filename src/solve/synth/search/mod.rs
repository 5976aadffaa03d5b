//! The search for strategies that leave a protocol working.
//!
//! It is counterexample-guided. The proposer offers the short designs that block every known play and keep the most
//! sampled runs. Each is explored on small instances: a violation gives new plays, and otherwise the design gets a
//! score and gives new runs. The best designs are then widened, one disjunct at a time, while that gains enough to be
//! worth reading. Nothing here is trusted: the caller proves what the search returns.

mod arena;
mod evidence;
mod grammar;
mod judge;
mod merit;
mod propose;
mod shortest;

use std::sync::Arc;

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxHashSet;

pub use evidence::Design;
pub use grammar::atoms;
pub use merit::{Merit, READABLE_ATOMS};

use super::{Problem, Purpose, Strategy, Thoroughness};
use crate::logic::{Structure, Term};
use crate::model::Preference;
use crate::smt::Budget;
use crate::solve::bits;
use crate::solve::engine::GaveUp;
use arena::{Arena, Notebook};
use evidence::{Answers, Evidence};
use grammar::{ATOM, Cost, Grammar};
use merit::{Score, Taste};
use propose::{Neighbourhood, Rival, propose};

/// The limits of the search. Steps are machine operations, roughly.
struct Limits {
    /// The total costs of new designs that are always tried, in turn.
    levels: [Cost; 4],
    /// Those that are tried too while an action or a goal is still lost.
    further_levels: [Cost; 3],
    /// The costs of a disjunct that widens a design.
    disjuncts: [Cost; 2],
    /// A neighbourhood is left after this many safe designs in a row that are no better.
    patience: usize,
    /// The same, among the cheapest designs and while none is lively.
    further_patience: usize,
    /// A neighbourhood is left after this many designs that lose a play.
    refutations: usize,
    steps: usize,
    /// The steps of a quick search, which has no further levels either.
    quick_steps: usize,
}

const LIMITS: Limits = Limits {
    levels: [15, 26, 34, 42],
    further_levels: [52, 64, 78],
    disjuncts: [15, 28],
    patience: 3,
    further_patience: 8,
    refutations: 150,
    steps: 2_000_000_000,
    quick_steps: 600_000_000,
};

pub struct Search<'p> {
    problem: &'p Problem<'p>,
    /// The problem's games, and then the whole model if that has the goals.
    arenas: Vec<Arena<'p>>,
    notes: Notebook,
    /// The part of the problem's time in which new designs are sought. The rest is for proving them.
    budget: Budget,
    /// What stays possible if B refuses nothing.
    attainable: Arc<Score>,
    taste: Taste,
    /// The designs that lose no known play.
    safe: IndexMap<Design, Merit>,
    judged: FxHashSet<Design>,
    looked_at_closely: FxHashSet<Design>,
    /// Those under which the goals were sought by every means.
    sought_under: FxHashSet<Design>,
    /// The neighbourhoods that were searched, since a safe design was last withdrawn.
    searched: FxHashSet<(Design, Vec<usize>, Cost)>,
}

impl<'p> Search<'p> {
    /// `given` has a strategy for each site, or none. Its formulas are offered beside the usual ones.
    pub fn new(problem: &'p Problem<'p>, given: &[Strategy]) -> Result<Self, GaveUp> {
        let arena = |index: usize| {
            let (board, instances) = problem.small_instances(index)?.clone();
            let (game, all) = match problem.games.get(index) {
                Some(game) => (game, &problem.sites),
                None => (problem.whole?, &problem.whole_sites),
            };
            let sites: Vec<_> = problem
                .sites
                .iter()
                .zip(all)
                .map(|(site, all)| (&site[0], all.as_slice()))
                .collect();
            Some(Arena::new(game, board, instances, &sites))
        };
        let arenas: Option<Vec<_>> = (0..problem.games.len()).map(arena).collect();
        let mut arenas = arenas.ok_or("the game cannot be run on small finite universes")?;
        arenas.extend(arena(problem.games.len()));
        let grammars = (0..problem.sites.len())
            .map(|site| grammar(problem, &mut arenas, site, given.get(site)));
        let grammars: Vec<Grammar> = grammars
            .collect::<Option<_>>()
            .ok_or("a choice has no formula for all its instances")?;
        tracing::debug!(
            instances = ?arenas.iter().map(|arena| arena.instances.len()).collect::<Vec<_>>(),
            features = ?grammars.iter().map(Grammar::size).collect::<Vec<_>>(),
            "is set up"
        );
        let evidence = Evidence::new(grammars.len());
        let mut search = Self {
            problem,
            arenas,
            notes: Notebook {
                grammars,
                evidence,
                steps: 0,
            },
            budget: problem.share_of_time(0.4).budget,
            attainable: Arc::default(),
            taste: match problem.purpose {
                Purpose::Repair => Taste::Brief,
                Purpose::Synthesis if problem.has_goals() || !problem.sees_all() => Taste::Balanced,
                Purpose::Synthesis => Taste::Permissive,
            },
            safe: IndexMap::new(),
            judged: FxHashSet::default(),
            looked_at_closely: FxHashSet::default(),
            sought_under: FxHashSet::default(),
            searched: FxHashSet::default(),
        };
        search.survey_the_free_game();
        Ok(search)
    }

    /// The design of strategies that were given to [`Search::new`].
    pub fn design(&self, strategies: &[Strategy]) -> Option<Design> {
        let cubes = |(site, strategy): (usize, &Strategy)| {
            let formula = self.problem.sites[site][0].preferred(&strategy.formula());
            match formula.as_bool() {
                Some(holds) => Some(Vec::from_iter(holds.then(Vec::new))),
                None => Some(vec![vec![self.notes.grammars[site].position(&formula)?]]),
            }
        };
        strategies
            .iter()
            .enumerate()
            .map(cubes)
            .collect::<Option<_>>()
            .map(Design)
    }

    fn formulas(&self, design: &Design) -> Vec<Term> {
        self.notes
            .grammars
            .iter()
            .enumerate()
            .map(|(site, grammar)| design.formula(site, grammar))
            .collect()
    }

    pub fn strategies(&self, design: &Design) -> Vec<Strategy> {
        let formulas = self.formulas(design).into_iter().zip(&self.problem.sites);
        formulas
            .map(|(formula, site)| Strategy::at(&site[0], &formula))
            .collect()
    }

    /// The universes on which goals were sought.
    pub fn starts(&self) -> Vec<Structure> {
        let with_goals = self
            .arenas
            .iter()
            .filter(|arena| !arena.game.reachable.is_empty());
        with_goals
            .flat_map(|arena| {
                arena
                    .for_goals
                    .iter()
                    .chain(arena.instances.iter())
                    .map(|own| arena.board.start(own))
            })
            .collect()
    }

    /// The simplest safe design that keeps the most things possible.
    pub fn anchor(&self) -> Option<&Design> {
        self.safe
            .iter()
            .rev()
            .max_by(|a, b| a.1.as_anchor().total_cmp(&b.1.as_anchor()))
            .map(|(design, _)| design)
    }

    /// The safe designs, the best first: those that keep the anchor's runs, and then the others as anchors.
    pub fn ranking(&self) -> Vec<(&Design, &Merit)> {
        let anchor = self.anchor();
        let needed = anchor
            .map(|anchor| self.notes.evidence.kept(anchor))
            .unwrap_or_default();
        let rank = |(design, merit): (_, &'_ Merit)| {
            let is_wider = anchor
                .is_none_or(|anchor| design == anchor || self.may_replace(merit, anchor))
                && bits::is_subset(&needed, &self.notes.evidence.kept(design));
            (
                is_wider,
                if is_wider {
                    merit.as_wider()
                } else {
                    merit.as_anchor()
                },
            )
        };
        let ranked = self.safe.iter().map(|own| (rank(own), own));
        ranked
            .sorted_by(|(a, _), (b, _)| b.0.cmp(&a.0).then(b.1.total_cmp(&a.1)))
            .map(|(_, own)| own)
            .collect()
    }

    /// Whether a design that keeps more than the anchor is to be preferred for that.
    fn may_replace(&self, merit: &Merit, anchor: &Design) -> bool {
        // If a goal is what keeps B from the least answer, then less is no better: it only meets that goal more rarely.
        let is_least = self
            .problem
            .sites
            .iter()
            .all(|site| site[0].hole.preference == Preference::Least);
        let is_too_little = |(design, own): (_, &Merit)| {
            !self.meets_the_goals(own) && self.includes(design, anchor)
        };
        // A repair that bypasses a message of the protocol leaves the actions that send it without a purpose.
        self.safe[anchor].put_to_use.is_subset(&merit.put_to_use)
            && !(is_least && self.safe.iter().any(is_too_little))
    }

    pub fn best(&self) -> Option<Design> {
        self.ranking().first().map(|(design, _)| (*design).clone())
    }

    pub fn merit(&self, design: &Design) -> Option<&Merit> {
        self.safe.get(design)
    }

    /// Whether a design was seen to run every action that any does.
    pub fn runs_every_action(&self, merit: &Merit) -> bool {
        self.attainable.actions.is_subset(&merit.score.actions)
    }

    /// Whether it was seen to meet each goal. Exploring can miss a witness.
    pub fn meets_the_goals(&self, merit: &Merit) -> bool {
        self.attainable.goals.is_subset(&merit.score.goals)
    }

    /// Whether some design meets the goals, and lets each action run.
    fn has_working(&self) -> bool {
        self.safe
            .values()
            .any(|merit| self.runs_every_action(merit) && self.meets_the_goals(merit))
    }

    /// Whether some design meets the goals, and lets each action run for more than one element.
    fn has_lively(&self) -> bool {
        let is_varied = |merit: &Merit| self.attainable.varied.is_subset(&merit.score.varied);
        self.safe.values().any(|merit| {
            self.runs_every_action(merit) && self.meets_the_goals(merit) && is_varied(merit)
        })
    }

    /// Whether the first design keeps every sampled run that the second does.
    pub fn includes(&self, wide: &Design, narrow: &Design) -> bool {
        bits::is_subset(
            &self.notes.evidence.kept(narrow),
            &self.notes.evidence.kept(wide),
        )
    }

    /// Gives up a design that is not proved, so that narrower ones get their turn.
    pub fn withdraw(&mut self, design: &Design) {
        self.safe.shift_remove(design);
        self.searched.clear();
    }

    /// Whether A has a play in which B has no say.
    pub fn is_hopeless(&self) -> bool {
        self.notes.evidence.plays.contains(&Answers::new())
    }

    fn has_work_left(&self) -> bool {
        let is_quick = self.problem.thoroughness == Thoroughness::Quick;
        self.notes.steps
            < if is_quick {
                LIMITS.quick_steps
            } else {
                LIMITS.steps
            }
    }

    fn may_go_on(&self) -> bool {
        self.has_work_left() && !self.is_hopeless() && self.budget.remains().is_ok()
    }

    /// Searches until no neighbourhood of the best designs has a better one.
    pub fn optimize(&mut self) {
        let sites = self.notes.grammars.len();
        let nothing = Design(vec![Vec::new(); sites]);
        self.judge(&nothing);
        let afresh = |cost| Neighbourhood {
            base: nothing.clone(),
            open: (0..sites).collect(),
            cost,
        };
        let ceiling = self
            .problem
            .to_beat
            .as_ref()
            .map_or(Cost::MAX, Merit::ceiling);
        for cost in LIMITS
            .levels
            .into_iter()
            .map(|cost| cost.min(ceiling))
            .dedup()
        {
            self.search(afresh(cost));
            self.look_closer_at_the_best();
        }
        if self.is_beaten() {
            return;
        }
        self.look_harder_for_goals();
        self.improve_the_best();
        for cost in LIMITS.further_levels {
            if !self.has_working() && self.problem.thoroughness == Thoroughness::Full {
                self.search(afresh(cost));
                self.look_harder_for_goals();
                self.improve_the_best();
            }
        }
        if !self.has_work_left() {
            tracing::info!(steps = self.notes.steps, "stops at its limit of work");
        }
    }

    /// Whether a repair of another action is better than the anchor.
    pub fn is_beaten(&self) -> bool {
        let anchor = self
            .anchor()
            .map_or(f64::MIN, |anchor| self.safe[anchor].as_repair());
        self.problem
            .to_beat
            .as_ref()
            .is_some_and(|other| other.as_repair() >= anchor)
    }

    /// Searches the same neighbourhoods again, for designs that are no better but keep other runs.
    pub fn diversify(&mut self) {
        self.searched.clear();
        self.optimize();
    }

    /// While nothing works, the sampled runs may lack the view that a better design needs.
    fn look_closer_at_the_best(&mut self) {
        let Some(best) = self
            .best()
            .filter(|_| !self.has_lively() && self.may_go_on())
        else {
            return;
        };
        if self.looked_at_closely.insert(best.clone()) {
            self.sample_more(&best);
            self.searched.clear();
        }
    }

    fn improve_the_best(&mut self) {
        while let Some(best) = self.best() {
            let apart = self
                .ranking()
                .into_iter()
                .map(|(design, _)| design)
                .find(|design| !self.includes(&best, design));
            let runner_up = apart.filter(|_| !self.has_lively()).cloned();
            [&best]
                .into_iter()
                .chain(&runner_up)
                .for_each(|design| self.improve(design));
            self.unite_with_others(&best);
            self.look_closer_at_the_best();
            if self.best() == Some(best) || !self.may_go_on() {
                return;
            }
        }
    }

    /// Tries the design together with each of the best that it does not include.
    fn unite_with_others(&mut self, design: &Design) {
        let others = self
            .ranking()
            .into_iter()
            .map(|(other, _)| other)
            .filter(|other| !self.includes(design, other));
        for other in others
            .take(if self.taste == Taste::Permissive {
                LIMITS.patience
            } else {
                0
            })
            .cloned()
            .collect_vec()
        {
            let united =
                design.0.iter().zip(other.0).map(|(own, other)| {
                    own.iter().cloned().chain(other).sorted().dedup().collect()
                });
            let united = Design(united.collect());
            if self.may_go_on() && !self.notes.evidence.refutes(&united) && self.judge(&united) {
                self.trim(&united);
            }
        }
    }

    /// Searches the designs with one more disjunct, and those that start afresh at one site or two.
    pub fn improve(&mut self, design: &Design) {
        let sites = design.0.len();
        for (site, cost) in (0..sites).cartesian_product(LIMITS.disjuncts) {
            if design.0[site].iter().all(|cube| !cube.is_empty()) {
                self.search(Neighbourhood {
                    base: design.clone(),
                    open: vec![site],
                    cost,
                });
            }
        }
        let most_open = if self.has_lively() { 1 } else { 2 };
        for open in (1..=most_open.min(sites - 1)).flat_map(|count| (0..sites).combinations(count))
        {
            let mut base = design.clone();
            open.iter().for_each(|&site| base.0[site].clear());
            self.search(Neighbourhood {
                base,
                cost: LIMITS.levels[2] + ATOM * (open.len() - 1),
                open,
            });
        }
    }

    fn rivals(&self) -> Vec<Rival> {
        // Where B's refusal is an answer like any other, a goal may need fewer preferred answers.
        let may_need_less = self
            .problem
            .sites
            .iter()
            .any(|site| site[0].is_deterministic());
        let counts = |merit: &Merit| !may_need_less || self.meets_the_goals(merit);
        let ranking = self
            .ranking()
            .into_iter()
            .filter(|(_, merit)| counts(merit));
        ranking
            .map(|(design, merit)| Rival {
                cost: merit.cost,
                kept: self.notes.evidence.kept(design),
            })
            .collect()
    }

    fn search(&mut self, around: Neighbourhood) {
        if !self
            .searched
            .insert((around.base.clone(), around.open.clone(), around.cost))
        {
            return;
        }
        let _span =
            tracing::debug_span!("around", open = ?around.open, cost = around.cost).entered();
        let (mut idle, mut refuted) = (0, 0);
        // The cheapest designs are few, and each is a likely anchor.
        let is_cheapest =
            around.base.cost(&self.notes.grammars) == 0 && around.cost == LIMITS.levels[0];
        let patience = |this: &Self| {
            if this.has_lively() && !is_cheapest {
                LIMITS.patience
            } else {
                LIMITS.further_patience
            }
        };
        while self.may_go_on() && idle < patience(self) && refuted < LIMITS.refutations {
            let Notebook {
                evidence, grammars, ..
            } = &self.notes;
            let is_new = |design: &Design| !self.judged.contains(design);
            let (proposals, steps) = propose(evidence, grammars, &around, &self.rivals(), &is_new);
            tracing::trace!(
                proposals = proposals.len(),
                plays = evidence.plays.len(),
                runs = evidence.runs.len(),
                steps
            );
            self.notes.steps += steps;
            if proposals.is_empty() {
                return;
            }
            let before = self.best();
            for design in proposals {
                if self.notes.evidence.refutes(&design) {
                    continue;
                } else if self.judge(&design) {
                    self.trim(&design);
                    idle = if self.best() != before { 0 } else { idle + 1 };
                    break;
                }
                refuted += 1;
            }
        }
    }

    /// Tries the design without a disjunct or a feature that the evidence does not call for.
    fn trim(&mut self, design: &Design) {
        let mut shorter = Vec::new();
        for (site, cubes) in design.0.iter().enumerate() {
            for (position, cube) in cubes.iter().enumerate() {
                let mut without = design.clone();
                without.0[site].remove(position);
                shorter.push(without);
                for feature in (0..cube.len()).filter(|_| cube.len() > 1) {
                    let mut without = design.clone();
                    without.0[site][position].remove(feature);
                    shorter.push(without);
                }
            }
        }
        let count = |design: &Design| bits::count(&self.notes.evidence.kept(design));
        let enough = count(design) - count(design) / 20;
        shorter.retain(|other| {
            !self.judged.contains(other)
                && !self.notes.evidence.refutes(other)
                && count(other) >= enough
        });
        if let Some(other) = shorter.into_iter().find(|other| self.judge(other)) {
            self.trim(&other);
        }
    }
}

/// The grammar of a site, with a reader of it at each instance.
fn grammar(
    problem: &Problem<'_>,
    arenas: &mut [Arena<'_>],
    site: usize,
    given: Option<&Strategy>,
) -> Option<Grammar> {
    let first = &problem.sites[site][0];
    let mut posts = Vec::new();
    for (arena, Arena { posts: own, .. }) in arenas.iter().enumerate() {
        let at_site = own
            .iter()
            .enumerate()
            .filter_map(|(hole, post)| Some((hole, post.as_ref()?)));
        posts.extend(
            at_site
                .filter(|(_, post)| post.site == site)
                .map(|(hole, post)| (arena, hole, post.own)),
        );
    }
    let &(home, hole, _) = posts.iter().find(|(.., own)| std::ptr::eq(*own, first))?;
    let mut serves = |formula: &Term| {
        posts.iter().all(|&(arena, _, own)| {
            let carried = first
                .carry(formula, own)
                .filter(|carried| std::ptr::eq(own, first) || own.sees(carried));
            carried.is_some_and(|carried| {
                arenas[arena]
                    .board
                    .knows(own.input, &own.game.definitions.expand(&carried))
            })
        })
    };
    let whole = given
        .map(|strategy| first.preferred(&strategy.formula()))
        .filter(|formula| formula.as_bool().is_none());
    let parts = whole.iter().flat_map(|whole| {
        whole
            .conjuncts()
            .iter()
            .chain(whole.disjuncts())
            .chain([whole])
    });
    let given: Vec<Term> = parts.cloned().unique().collect();
    let samples = arenas[home].random_views(hole);
    let grammar = Grammar::new(
        (first, &arenas[home].board, hole),
        (problem.purpose, &given),
        &mut serves,
        &samples,
    )?;
    for (arena, hole, own) in posts {
        let arena = &mut arenas[arena];
        arena.posts[hole].as_mut()?.reader =
            Some(grammar.reader(first, own, &mut arena.board, hole)?);
    }
    Some(grammar)
}
