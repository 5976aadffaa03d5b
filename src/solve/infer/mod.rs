//! Infers an inductive invariant by learning from states.
//!
//! Random runs give reachable states. A counterexample to induction gives a state to exclude, by the shortest
//! clause that all reachable states satisfy. If the language at hand has no such clause, every invariant in it
//! allows that state and so its successors, which then count as reachable. If one of those is unsafe, the language
//! has no proof, and the next one is larger.

mod separate;
mod simulate;

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::Context;
use super::induction::{Goal, Induced, Induction};
use crate::check::Reason;
use crate::game::{Game, Stratification};
use crate::logic::{CodeId, Machine, Sort, Symbol, Term, World};
use crate::smt::{Budget, Unknown};
use separate::{Alternations, Separator, Shape, Tier, alternations};
use simulate::Simulator;
pub use simulate::idle_actions;

const EFFORT_PER_QUERY: u32 = 1500;

pub enum Inference {
    /// These lemmas are inductive with the game's invariants.
    Proved(Vec<Term>),
    /// A random run broke an invariant.
    Violated,
    /// This language has no proof.
    Insufficient,
    /// The effort is spent, and the language is not exhausted.
    Paused,
    /// Why no more can be done.
    Stuck(Reason),
}

/// Each language has the clauses of these shapes and of all earlier ones: variables, literals, and quantified atoms.
const LANGUAGES: [&[(usize, usize, Tier)]; 7] = {
    use Tier::{Members, Mined, Pairs, Triples, Universal as Plain};
    [
        &[
            (1, 2, Plain),
            (2, 2, Plain),
            (2, 3, Plain),
            (3, 3, Plain),
            (4, 3, Plain),
            (6, 2, Plain),
            (3, 3, Mined),
        ],
        &[
            (3, 4, Plain),
            (4, 4, Plain),
            (6, 3, Plain),
            (0, 3, Pairs),
            (1, 2, Pairs),
            (2, 3, Pairs),
        ],
        &[
            (5, 4, Members),
            (6, 4, Members),
            (5, 4, Plain),
            (4, 4, Mined),
            (1, 4, Pairs),
            (3, 3, Pairs),
            (4, 5, Plain),
        ],
        &[(6, 4, Plain), (5, 5, Plain), (2, 3, Triples), (4, 3, Pairs)],
        &[(6, 5, Plain), (5, 5, Mined), (3, 3, Triples)],
        &[(6, 6, Plain), (5, 4, Pairs), (5, 4, Triples)],
        &[(7, 7, Plain), (6, 6, Mined)],
    ]
};

/// From this language on, a lemma may leave the decidable fragment if no other will do.
const FIRST_UNSTRATIFIED: usize = 2;

struct Lemma {
    formula: Term,
    code: CodeId,
    alternations: Alternations,
    alive: bool,
}

/// A round, and a lemma or else the round's assertions.
type Obligation = (usize, Option<usize>);

pub struct Learner<'g> {
    game: &'g Game,
    context: &'g Context,
    simulator: Simulator,
    separator: Separator,
    induction: Induction,
    /// The game's own invariants come first.
    lemmas: Vec<Lemma>,
    goals: usize,
    /// The lemmas that each proved obligation took.
    proofs: FxHashMap<Obligation, Vec<usize>>,
    /// The states that are reachable, and those that the language cannot tell from such.
    states: Vec<World>,
    real: Vec<World>,
    seen: FxHashSet<u64>,
    own_alternations: Alternations,
    /// Those with which the solver did not decide.
    banned: Vec<Alternations>,
    language: usize,
    /// The last language for which states were sampled.
    sampled: Option<usize>,
}

impl<'g> Learner<'g> {
    /// Lemmas mention only `symbols`. `None` if the game cannot be run on finite structures.
    pub fn new(
        game: &'g Game,
        symbols: Vec<Symbol>,
        context: &'g Context,
        seed: u64,
    ) -> Option<Self> {
        let mut this = Self {
            game,
            context,
            simulator: Simulator::new(game, seed)?,
            separator: Separator::new(game, symbols),
            induction: Induction::new(game, &context.budget, EFFORT_PER_QUERY)
                .with_small_counterexamples(),
            lemmas: Vec::new(),
            goals: 0,
            proofs: FxHashMap::default(),
            states: Vec::new(),
            real: Vec::new(),
            seen: FxHashSet::default(),
            own_alternations: Stratification::of(game)
                .arcs()
                .map(|arc| (arc.from.clone(), arc.to.clone()))
                .collect(),
            banned: Vec::new(),
            language: 0,
            sampled: None,
        };
        this.own_alternations.sort();
        this.own_alternations.dedup();
        game.goals()
            .try_for_each(|claim| this.add(claim.fact.formula.clone()))?;
        this.goals = this.lemmas.len();
        Some(this)
    }

    /// Adds a candidate, which is dropped again if it proves false. `None` if it cannot be evaluated.
    pub fn add(&mut self, formula: Term) -> Option<()> {
        tracing::trace!("takes up the lemma {formula}");
        let code = self.simulator.compiler.compile(&formula)?;
        self.lemmas.push(Lemma {
            alternations: alternations(&formula),
            formula,
            code,
            alive: true,
        });
        Some(())
    }

    /// How many languages are known to have no proof.
    pub fn exhausted(&self) -> usize {
        self.language
    }

    /// The work so far, in the solver's units of effort.
    pub fn spent(&self) -> u32 {
        self.induction.spent() + ((self.separator.steps + self.simulator.steps) / 100_000) as u32
    }

    /// Searches the next language, until the work in all is `effort`. Another call goes on from there.
    pub fn run(&mut self, effort: u32) -> Inference {
        if self.language == LANGUAGES.len() {
            return Inference::Stuck(Reason::LanguagesExhausted);
        }
        if self.sampled.replace(self.language) != Some(self.language) && !self.sample() {
            return Inference::Violated;
        }
        while let Some(obligation) = self.next_obligation() {
            if let Err(stop) = self.context.budget.remains() {
                return Inference::Stuck(stop.into());
            } else if self.spent() > effort {
                return Inference::Paused;
            }
            self.context.progress.report(
                "learning",
                self.lemmas[self.goals..]
                    .iter()
                    .filter(|lemma| lemma.alive)
                    .count(),
            );
            if let Err(ending) = self.attempt(obligation) {
                self.language += usize::from(matches!(ending, Inference::Insufficient));
                self.states.clone_from(&self.real);
                self.seen = self.real.iter().map(fingerprint).collect();
                self.separator.forget_rows();
                return ending;
            }
        }
        let needed = self
            .needed()
            .into_iter()
            .filter(|&lemma| lemma >= self.goals);
        Inference::Proved(
            needed
                .map(|lemma| self.lemmas[lemma].formula.clone())
                .collect(),
        )
    }

    /// The lemmas that are inductive among themselves by now.
    pub fn established(&self) -> Vec<Term> {
        let mut sound: Vec<usize> = (0..self.lemmas.len())
            .filter(|&lemma| self.lemmas[lemma].alive)
            .collect();
        loop {
            let holds = |lemma: &usize| {
                self.induction.rounds().all(|round| {
                    self.proofs
                        .get(&(round, Some(*lemma)))
                        .is_some_and(|core| core.iter().all(|used| sound.contains(used)))
                })
            };
            let kept: Vec<usize> = sound.iter().copied().filter(holds).collect();
            if kept.len() == sound.len() {
                return kept
                    .into_iter()
                    .filter(|&lemma| lemma >= self.goals)
                    .map(|lemma| self.lemmas[lemma].formula.clone())
                    .collect();
            }
            sound = kept;
        }
    }

    /// Adds reachable states, more for each language. False if one is unsafe.
    fn sample(&mut self) -> bool {
        let effort = 1 << self.language.min(3);
        let end = self.simulator.steps + 15_000_000 * effort;
        let enough = self.states.len() + 400 * effort;
        for start in 0..40 * effort {
            if (start >= 10 * effort && self.states.len() > enough) || self.simulator.steps > end {
                break;
            }
            let size = [
                2,
                3,
                3,
                4,
                3,
                2,
                3,
                4,
                3,
                4 + usize::from(self.language > 0),
            ][start % 10];
            if self.context.budget.remains().is_ok()
                && let Some(state) = self.simulator.start(self.game, size, &self.context.budget)
                && !self.explore(state, 6 + effort, true)
            {
                return false;
            }
        }
        true
    }

    /// Takes the state and some runs from it for reachable, and drops the lemmas that they break. False if one
    /// breaks an invariant of the game.
    fn explore(&mut self, start: World, walks: usize, real: bool) -> bool {
        let first = self.states.len();
        self.seen.insert(fingerprint(&start));
        self.states.push(start);
        for walk in 0..walks {
            let origin = if walk % 2 == 0 {
                first
            } else {
                self.simulator.random.usize(first..self.states.len())
            };
            let run = self.simulator.walk(&self.states[origin], 40);

            self.states.extend(
                run.into_iter()
                    .filter(|state| self.seen.insert(fingerprint(state))),
            );
        }
        let (compiler, new) = (&self.simulator.compiler, &self.states[first..]);
        let mut machine = Machine::new(compiler, &new[0]);
        for (index, lemma) in self
            .lemmas
            .iter_mut()
            .enumerate()
            .filter(|(_, lemma)| lemma.alive)
        {
            if !new.iter().all(|state| {
                machine.world = state;
                machine.holds(lemma.code)
            }) {
                if index < self.goals {
                    return false;
                }
                lemma.alive = false;
            }
        }
        self.real.extend_from_slice(if real { new } else { &[] });
        true
    }

    fn proof(&self, obligation: Obligation) -> Option<&Vec<usize>> {
        self.proofs
            .get(&obligation)
            .filter(|core| core.iter().all(|&used| self.lemmas[used].alive))
    }

    /// The game's invariants, and the lemmas that the proofs so far rest on.
    fn needed(&self) -> indexmap::IndexSet<usize> {
        let uses = |lemma: Option<usize>| {
            self.induction
                .rounds()
                .filter_map(move |round| self.proof((round, lemma)))
                .flatten()
                .copied()
        };
        let mut needed: indexmap::IndexSet<usize> = (0..self.goals).chain(uses(None)).collect();
        let mut next = 0;
        while let Some(&lemma) = needed.get_index(next) {
            needed.extend(uses(Some(lemma)));
            next += 1;
        }
        needed
    }

    fn next_obligation(&self) -> Option<Obligation> {
        let subjects = [None]
            .into_iter()
            .chain(self.needed().into_iter().map(Some));
        subjects
            .flat_map(|subject| self.induction.rounds().map(move |round| (round, subject)))
            .find(|&obligation| self.proof(obligation).is_none())
    }

    fn attempt(&mut self, obligation @ (round, subject): Obligation) -> Result<(), Inference> {
        let alive: Vec<usize> = (0..self.lemmas.len())
            .filter(|&lemma| self.lemmas[lemma].alive)
            .collect();
        let hypotheses: Vec<Term> = alive
            .iter()
            .map(|&lemma| self.lemmas[lemma].formula.clone())
            .collect();
        let goal = subject.map_or(Goal::KeepsAssertions, |lemma| {
            Goal::Preserves(&self.lemmas[lemma].formula)
        });
        let structure = match self.induction.ask(round, goal, &hypotheses) {
            Induced::Holds(core) => {
                self.proofs.insert(
                    obligation,
                    core.into_iter().map(|position| alive[position]).collect(),
                );
                return Ok(());
            }
            Induced::Fails(Some(structure)) => structure,
            Induced::Open(Unknown::Stopped(stop)) => {
                return Err(Inference::Stuck(stop.into()));
            }
            Induced::Fails(None) | Induced::Open(_) => return self.retreat(subject),
        };
        if round > 0 {
            // Runs on this very universe show best what is wrong with the state, if anything is.
            let state = self.simulator.state(&structure);
            if self
                .simulator
                .restart(&state)
                .is_some_and(|start| !self.explore(start, 3, true))
            {
                return Err(Inference::Violated);
            } else if subject.is_some_and(|lemma| !self.lemmas[lemma].alive)
                || self
                    .exclude(&state)
                    .and_then(|lemma| self.add(lemma))
                    .is_some()
            {
                return Ok(());
            }
            self.context
                .budget
                .remains()
                .map_err(|stop| Inference::Stuck(stop.into()))?;
        }
        match subject.is_some()
            && self.explore(self.simulator.after(round, &structure), 8, round == 0)
        {
            true => Ok(()),
            false => Err(if round == 0 {
                Inference::Violated
            } else {
                Inference::Insufficient
            }),
        }
    }

    /// Gives up the lemma that most likely made the solver's question too hard.
    fn retreat(&mut self, subject: Option<usize>) -> Result<(), Inference> {
        let own = || {
            (self.goals..self.lemmas.len())
                .rev()
                .filter(|&lemma| self.lemmas[lemma].alive)
        };
        let alternating = own().find(|&lemma| {
            !self.lemmas[lemma]
                .alternations
                .iter()
                .all(|arc| self.own_alternations.contains(arc))
        });
        let Some(lemma) = alternating.or(subject.filter(|&lemma| lemma >= self.goals)) else {
            return Err(Inference::Stuck(Reason::InductionUndecided));
        };
        self.lemmas[lemma].alive = false;
        self.banned.push(self.lemmas[lemma].alternations.clone());
        if alternating.is_some() {
            Ok(())
        } else {
            Err(Inference::Insufficient)
        }
    }

    fn exclude(&mut self, state: &World) -> Option<Term> {
        let alive = self
            .lemmas
            .iter()
            .filter(|lemma| lemma.alive)
            .flat_map(|lemma| &lemma.alternations);
        let present: Alternations = self
            .own_alternations
            .iter()
            .chain(alive)
            .cloned()
            .collect::<indexmap::IndexSet<_>>()
            .into_iter()
            .collect();
        let shapes = |last: usize| {
            LANGUAGES[..=last]
                .iter()
                .flat_map(|shapes| *shapes)
                .map(|&(vars, literals, tier)| Shape {
                    vars,
                    literals,
                    tier,
                })
        };
        let strict = shapes(self.language).map(|shape| (shape, true));
        let loose = shapes(self.language.saturating_sub(1))
            .filter(|shape| shape.tier > Tier::Universal && self.language >= FIRST_UNSTRATIFIED);
        strict
            .chain(loose.map(|shape| (shape, false)))
            .find_map(|(shape, stratified)| {
                let admits = |new: &Alternations| {
                    let known = new.iter().all(|arc| self.own_alternations.contains(arc));
                    known
                        || (!self.banned.contains(new)
                            && (!stratified || !closes_cycle(&present, new)))
                };
                self.separator.separate(
                    (state, &mut self.states),
                    shape,
                    &admits,
                    &mut self.simulator,
                    &self.context.budget,
                )
            })
    }
}

fn fingerprint(state: &World) -> u64 {
    std::hash::BuildHasher::hash_one(&FxBuildHasher, state)
}

fn closes_cycle(present: &Alternations, new: &Alternations) -> bool {
    new.iter().any(|(from, to)| {
        let mut reached: Vec<&Sort> = vec![to];
        while let Some((_, next)) = present
            .iter()
            .chain(new)
            .find(|(a, b)| reached.contains(&a) && !reached.contains(&b))
        {
            reached.push(next);
        }
        reached.contains(&from)
    })
}

/// Whether some random runs break an invariant of the game.
pub fn violates(game: &Game, budget: &Budget) -> bool {
    let context = Context {
        budget: budget.clone(),
        ..Context::default()
    };
    Learner::new(game, Vec::new(), &context, 1).is_some_and(|mut learner| !learner.sample())
}
