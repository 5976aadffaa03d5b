//! The search as an engine: its best designs are proved and witnessed, or else handed back.

use super::ordered::Ordered;
use super::search::{Design, Merit, Search};
use super::{Problem, Solution, Synthesis, Thoroughness, Trial, Win};
use crate::logic::Term;
use crate::model::Fact;
use crate::solve::bounded;
use crate::solve::engine::{Engine, GaveUp};
use crate::solve::prove::Depth;

/// The anchors that are taken to the prover, at most.
const MOST_FINALISTS: usize = 10;
/// After this many that miss a goal, the goal is given up.
const MOST_MISSES: usize = 3;
/// After this many that are neither proved nor refuted, the first gets a full attempt.
const MOST_UNDECIDED: usize = 3;
const FIRST_ATTEMPT: Depth = Depth::Limited(5000);
/// Once the anchor is proved, this many wider designs get a short attempt each.
const MOST_WIDER: usize = 3;
const FIRST_ATTEMPT_AT_WIDER: Depth = Depth::Glance;
/// The bounded search for a play that the small instances lack: its length, and its effort for each.
const PLAY: (usize, u32) = (12, 500);

#[derive(Debug)]
pub struct Searching;

enum Finding {
    Won(Box<Win>),
    Refuted,
    Missed(Fact),
    Undecided,
}

struct Finals<'p> {
    problem: &'p Problem<'p>,
    /// Where the problem has numbers, the games that the search runs in its place.
    ordered: Option<&'p Ordered>,
    search: Search<'p>,
    /// The win of an earlier engine, with its design.
    incumbent: Option<(Design, Win)>,
    missed: Option<Fact>,
}

impl Engine<Synthesis<'_>> for Searching {
    fn name(&self) -> &'static str {
        "searching"
    }

    fn run(&self, synthesis: &mut Synthesis<'_>) -> Result<Solution, GaveUp> {
        synthesis.unless_hopeless()?;
        let problem = synthesis.problem;
        let ordered = Ordered::of(problem);
        let stand_in = ordered.as_ref().map(|ordered| ordered.problem(problem));
        let given = synthesis
            .best
            .as_ref()
            .map_or(Some(Vec::new()), |win| match &ordered {
                Some(ordered) => ordered.translated(&win.strategies, problem),
                None => Some(win.strategies.clone()),
            });
        let given = given.unwrap_or_default();
        let mut search = Search::new(stand_in.as_ref().unwrap_or(problem), &given)?;
        synthesis.searched = true;
        let known = synthesis.best.clone().filter(|_| !given.is_empty());
        let mut incumbent = known.and_then(|win| Some((search.design(&given)?, win)));
        if let Some((design, win)) = &incumbent {
            win.starts
                .iter()
                .for_each(|start| search.look_for_goals_from(start));
            search.judge(design);
        }
        incumbent.take_if(|(design, _)| search.merit(design).is_none());
        let mut finals = Finals {
            problem,
            ordered: ordered.as_ref(),
            search,
            incumbent,
            missed: None,
        };
        let winner = finals.winner();
        synthesis.hopeless = finals.search.is_hopeless() && ordered.is_none();
        synthesis.missed = finals.missed.take().or(synthesis.missed.take());
        let (design, win) = winner.ok_or("no design is proved that meets the goals")?;
        let is_lively = finals
            .search
            .merit(&design)
            .is_none_or(|merit| finals.search.runs_every_action(merit));
        let is_optimal = synthesis
            .best
            .iter()
            .any(|best| best.strategies.iter().all(|strategy| strategy.optimal));
        if !is_lively && (problem.sees_all() || ordered.is_some()) && !is_optimal {
            synthesis.best = Some(win);
            return Err("its best design starves an action, and the fixpoint may do better".into());
        }
        Ok(Solution::Won(finals.with_rivals(design, win)))
    }
}

impl Finals<'_> {
    /// The best design that is proved and meets the goals.
    fn winner(&mut self) -> Option<(Design, Win)> {
        let (anchor, win) = self.proved_anchor().or_else(|| self.incumbent.clone())?;
        for _ in 0..MOST_WIDER {
            let Some(wider) = self
                .search
                .best()
                .filter(|best| *best != anchor && self.search.includes(best, &anchor))
            else {
                break;
            };
            match self.examine(&wider, &win.lemmas, FIRST_ATTEMPT_AT_WIDER) {
                Finding::Won(wide) => {
                    return Some((
                        wider,
                        Win {
                            merit: win.merit,
                            ..*wide
                        },
                    ));
                }
                Finding::Refuted | Finding::Missed(_) | Finding::Undecided => {
                    self.search.improve(&anchor)
                }
            }
        }
        Some((anchor, win))
    }

    fn proved_anchor(&mut self) -> Option<(Design, Win)> {
        let (mut undecided, mut misses) = (Vec::<Design>::new(), 0);
        for _ in 0..MOST_FINALISTS {
            self.problem.context.budget.remains().ok()?;
            self.search.optimize();
            let design = self.search.anchor()?.clone();
            let is_lively = self.search.runs_every_action(self.search.merit(&design)?);
            if self.search.is_beaten()
                || (!is_lively && self.problem.thoroughness == Thoroughness::Quick)
            {
                return None;
            } else if !undecided.is_empty() && (!is_lively || undecided.len() == MOST_UNDECIDED) {
                // A working protocol is worth a long proof, before one that does not work is taken.
                let first = undecided.remove(0);
                undecided.clear();
                if let Finding::Won(win) = self.examine(&first, &[], Depth::Full) {
                    return Some((first, *win));
                }
                continue;
            }
            match self.examine(&design, &[], FIRST_ATTEMPT) {
                Finding::Won(win) => return Some((design, *win)),
                Finding::Refuted => {}
                Finding::Undecided => undecided.extend(is_lively.then_some(design)),
                Finding::Missed(goal) => {
                    self.missed.get_or_insert(goal);
                    misses += 1;
                    if misses == MOST_MISSES {
                        break;
                    }
                }
            }
        }
        None
    }

    /// Proves and witnesses a design. One that fails either way is withdrawn from the search.
    fn examine(&mut self, design: &Design, hints: &[Vec<Term>], depth: Depth) -> Finding {
        let merit = self.search.merit(design).cloned();
        if let Some((_, win)) = self.incumbent.as_ref().filter(|(own, _)| own == design) {
            return Finding::Won(
                Win {
                    merit,
                    ..win.clone()
                }
                .into(),
            );
        }
        let (problem, found) = (self.problem, self.search.strategies(design));
        let Some(strategies) = self.ordered.map_or(Some(found.clone()), |ordered| {
            ordered.original(&found, problem)
        }) else {
            self.search.withdraw(design);
            return Finding::Undecided;
        };
        tracing::info!(
            "examines {}",
            itertools::join(strategies.iter().map(|own| own.formula()), " ; ")
        );
        let mut starts = self.search.starts();
        if let Err(goal) = problem.witness(&strategies, &mut starts) {
            self.search.withdraw(design);
            starts
                .iter()
                .for_each(|start| self.search.look_for_goals_from(start));
            return Finding::Missed(*goal);
        }
        let (games, context) = (problem.follow(&strategies), problem.share_of_time(0.7));
        match problem.under(&context).prove_all(&games, hints, depth) {
            Trial::Proved(lemmas) => Finding::Won(
                Win {
                    strategies,
                    lemmas,
                    strengthenings: 0,
                    starts,
                    merit,
                }
                .into(),
            ),
            Trial::Refuted(index) => {
                let start = || match bounded::search(
                    &games[index],
                    PLAY.0,
                    &context.budget,
                    Some(PLAY.1),
                ) {
                    bounded::Search::Found(play) => Some(play.start),
                    bounded::Search::Clear(..) => None,
                };
                self.search.refute(design, index, start);
                Finding::Refuted
            }
            Trial::Open(..) => {
                self.search.withdraw(design);
                Finding::Undecided
            }
        }
    }

    /// The win, and as many others as are wanted, of which none keeps all the sampled runs of another.
    fn with_rivals(&mut self, design: Design, win: Win) -> Vec<Win> {
        let (mut designs, mut wins, mut passed) = (vec![design], vec![win], Vec::new());
        if self.problem.wanted > 1 {
            self.search.diversify();
        }
        while wins.len() < self.problem.wanted
            && passed.len() < MOST_FINALISTS * self.problem.wanted
        {
            let Some(next) = self.next_rival(&designs, &passed) else {
                break;
            };
            self.search.improve(&next);
            if self.next_rival(&designs, &passed).as_ref() != Some(&next) {
                continue;
            } else if let Finding::Won(win) = self.examine(&next, &[], FIRST_ATTEMPT) {
                designs.push(next.clone());
                wins.push(*win);
            }
            passed.push(next);
        }
        wins
    }

    fn next_rival(&self, chosen: &[Design], passed: &[Design]) -> Option<Design> {
        let search = &self.search;
        let is_apart = |design: &Design| {
            chosen
                .iter()
                .all(|own| !search.includes(own, design) && !search.includes(design, own))
        };
        let first = search.merit(&chosen[0]);
        let works = |merit: &Merit| {
            search.meets_the_goals(merit) && first.is_none_or(|own| merit.is_as_lively_as(own))
        };
        let mut ranking = search
            .ranking()
            .into_iter()
            .filter(|(_, merit)| works(merit));
        ranking
            .find(|(design, _)| !passed.contains(design) && is_apart(design))
            .map(|(design, _)| design.clone())
    }
}
