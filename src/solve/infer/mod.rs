//! Infers an inductive invariant by learning from states.
//!
//! The scheme is ICE learning (Garg, Löding, Madhusudan and Neider, *ICE: A Robust Framework for
//! Learning Invariants*, CAV 2014), with lemmas that are dropped once refuted, as in Houdini
//! (Flanagan and Leino, 2001).
//!
//! 1. Random runs (`simulate`) give reachable states.
//! 2. The solver is asked whether a round keeps a lemma that the proof needs. If it does not, there
//!    is a counterexample to induction: a state that satisfies all lemmas, and its successor.
//! 3. The first state is excluded by a new lemma, a short clause that all reachable states
//!    satisfy (`separate`).
//! 4. If the language at hand has no such clause, every invariant in it allows that state. So the
//!    successors count as reachable too, and the lemmas that they break are dropped. If one of them
//!    is unsafe, the language has no proof, and the next one is larger (`language`).
//!
//! Each live lemma holds in the states that count as reachable, but it is only a guess. Soundness
//! rests on the solver alone: the learner ends with a proof when each needed lemma is proved
//! relative to needed lemmas. The unsatisfiable cores say which those are, so a useless guess is
//! never put to the solver.

mod alternation;
mod language;
mod separate;
mod simulate;

use std::hash::BuildHasher;

use indexmap::IndexSet;
use itertools::{Itertools, iproduct};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::Context;
use super::induction::{Goal, INITIALIZER, Induced, Induction};
use crate::check::Reason;
use crate::game::Game;
use crate::logic::{CodeId, Machine, Structure, Symbol, Term, World, graph};
use crate::smt::{Budget, Limit, Unknown};
use alternation::{Alternations, closes_cycle, is_within};
use language::Fragment;
use separate::{Reachable, Separator};
use simulate::Simulator;
pub use simulate::idle_actions;

struct Limits {
    /// If a question stays open after this, a lemma is given up.
    effort_per_query: u32,
    /// The steps of the evaluator that count as one unit of the solver's effort.
    steps_per_effort: usize,

    /// Each language doubles the *scale* of the sampling before it, this many times at most.
    doublings: usize,
    /// Sampling ends after this many starts, times the scale.
    starts: usize,
    /// It also ends after this many steps, times the scale.
    sampling_steps: usize,
    /// And after this many new states, times the scale, once it has been through `sizes` as many
    /// times as the scale says.
    enough_states: usize,
    /// The elements of each sort, for one start after another.
    sizes: [usize; 10],
    /// The same, after the first language.
    later_sizes: [usize; 10],

    /// The runs from each start, besides one for each unit of the scale.
    walks_per_start: usize,
    /// The runs on the universe of a counterexample to induction.
    walks_per_counterexample: usize,
    /// The runs from a successor that the language cannot exclude.
    walks_per_successor: usize,
}

const LIMITS: Limits = Limits {
    effort_per_query: 1500,
    steps_per_effort: 100_000,

    doublings: 3,
    starts: 40,
    sampling_steps: 15_000_000,
    enough_states: 400,
    sizes: [2, 3, 3, 4, 3, 2, 3, 4, 3, 4],
    later_sizes: [2, 3, 3, 4, 3, 2, 3, 4, 3, 5],

    walks_per_start: 6,
    walks_per_counterexample: 3,
    walks_per_successor: 8,
};

/// How a turn of the learner ends.
#[derive(Debug, PartialEq, Eq)]
pub enum Inference {
    /// These lemmas are inductive with the game's invariants.
    Proved(Vec<Term>),
    /// A run from an initial state broke an invariant or an assertion.
    Violated,
    /// No proof was found in this language, or the solver could not decide a lemma. The next turn
    /// takes the next one.
    Insufficient,
    /// The effort is spent, and the language is not exhausted.
    Paused,
    /// Why no more can be done.
    Stuck(Reason),
}

struct Lemma {
    formula: Term,
    code: CodeId,
    alternations: Alternations,
    /// A lemma that is dropped keeps its position, by which proofs refer to it.
    alive: bool,
}

/// That a round keeps a lemma, or its own assertions.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Obligation {
    round: usize,
    subject: Subject,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Subject {
    Assertions,
    Lemma(usize),
}

/// Why a state counts as reachable.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Evidence {
    /// A run from an initial state leads to it.
    Run,
    /// It follows from a state that the language at hand cannot exclude.
    Inseparable,
}

/// A state that counts as reachable breaks an invariant of the game.
struct Unsafe;

/// The search for the lemmas of one game. It can be paused and resumed.
pub struct Learner<'g> {
    game: &'g Game,
    context: &'g Context,
    simulator: Simulator,
    separator: Separator,
    induction: Induction,
    /// The game's own invariants come first. They are never dropped.
    lemmas: Vec<Lemma>,
    first_learnt: usize,
    /// The lemmas that each proved obligation took. A proof stands while they are all alive.
    cores: FxHashMap<Obligation, Vec<usize>>,
    /// The states that count as reachable in this language.
    states: Vec<World>,
    /// Their fingerprints.
    seen: FxHashSet<u64>,
    /// Those that truly are reachable, from which the next language starts.
    reached: Vec<World>,
    own_alternations: Alternations,
    /// Those with which the solver did not decide.
    banned: Vec<Alternations>,
    /// The position of the language at hand.
    language: usize,
    /// The last language for which states were sampled.
    sampled: Option<usize>,
}

impl<'g> Learner<'g> {
    /// Lemmas mention only `symbols`. `None` if the game cannot be run on finite structures.
    pub fn new(game: &'g Game, symbols: Vec<Symbol>, context: &'g Context) -> Option<Self> {
        let mut this = Self {
            game,
            context,
            simulator: Simulator::new(game)?,
            separator: Separator::new(game, symbols),
            induction: Induction::new(game, &context.budget, LIMITS.effort_per_query)
                .with_small_counterexamples(),
            lemmas: Vec::new(),
            first_learnt: game.goals().count(),
            cores: FxHashMap::default(),
            states: Vec::new(),
            seen: FxHashSet::default(),
            reached: Vec::new(),
            own_alternations: alternation::of_game(game),
            banned: Vec::new(),
            language: 0,
            sampled: None,
        };
        let mut goals = game.goals().map(|claim| claim.fact.formula.clone());
        goals.all(|goal| this.add(goal)).then_some(this)
    }

    /// Adds a guess, which is dropped again if it proves false. False if it cannot be evaluated.
    pub fn add(&mut self, formula: Term) -> bool {
        tracing::trace!("takes up the lemma {formula}");
        let Some(code) = self.simulator.compiler.compile(&formula) else {
            return false;
        };
        self.lemmas.push(Lemma {
            alternations: alternation::of_formula(&formula),
            formula,
            code,
            alive: true,
        });
        true
    }

    /// How many languages have failed.
    pub fn exhausted(&self) -> usize {
        self.language
    }

    /// The work so far, in the solver's units of effort.
    pub fn spent(&self) -> u32 {
        let steps = self.separator.steps + self.simulator.steps;
        self.induction.spent() + (steps / LIMITS.steps_per_effort) as u32
    }

    /// The first limit that has kept some atoms or clauses out of the search. With one, a language
    /// that has failed may have a proof after all.
    pub fn first_cut(&self) -> Option<Limit> {
        self.separator.cuts.first()
    }

    /// Searches one language, until the work in all is `effort`. Another call goes on from there.
    pub fn run(&mut self, effort: u32) -> Inference {
        if self.language == language::COUNT {
            return Inference::Stuck(Reason::LanguagesExhausted);
        }
        let is_new = self.sampled.replace(self.language) != Some(self.language);
        if is_new && self.sample().is_err() {
            return Inference::Violated;
        }
        while let Some(obligation) = self.next_obligation() {
            if let Err(stopped) = self.check_budget() {
                return stopped;
            }
            if self.spent() > effort {
                return Inference::Paused;
            }
            let learnt = self.alive().count() - self.first_learnt;
            self.context.progress.report("learning", learnt);
            if let Err(ending) = self.work_on(obligation) {
                self.language += usize::from(ending == Inference::Insufficient);
                self.forget_inseparable_states();
                return ending;
            }
        }
        Inference::Proved(self.learnt(self.needed()))
    }

    /// The learnt lemmas that are inductive among themselves by now, and so are true.
    pub fn established(&self) -> Vec<Term> {
        let mut sound = self.alive().collect_vec();
        loop {
            let rests_on_sound = |obligation| {
                let core = self.cores.get(&obligation);
                core.is_some_and(|core| core.iter().all(|used| sound.contains(used)))
            };
            let holds =
                |&lemma: &usize| self.obligations(Subject::Lemma(lemma)).all(rests_on_sound);
            let kept = sound.iter().copied().filter(holds).collect_vec();
            if kept.len() == sound.len() {
                return self.learnt(kept);
            }
            sound = kept;
        }
    }

    fn check_budget(&self) -> Result<(), Inference> {
        let remains = self.context.budget.remains();
        remains.map_err(|stop| Inference::Stuck(stop.into()))
    }

    fn alive(&self) -> impl DoubleEndedIterator<Item = usize> {
        self.lemmas.iter().positions(|lemma| lemma.alive)
    }

    /// The formulas of these lemmas, without the game's own invariants.
    fn learnt(&self, lemmas: impl IntoIterator<Item = usize>) -> Vec<Term> {
        let learnt = lemmas
            .into_iter()
            .filter(|&lemma| lemma >= self.first_learnt);
        learnt
            .map(|lemma| self.lemmas[lemma].formula.clone())
            .collect()
    }

    fn obligations(&self, subject: Subject) -> impl Iterator<Item = Obligation> + use<> {
        self.induction
            .rounds()
            .map(move |round| Obligation { round, subject })
    }

    /// The lemmas that the obligation's proof takes, if it has one that still stands.
    fn core(&self, obligation: Obligation) -> Option<&Vec<usize>> {
        let core = self.cores.get(&obligation)?;
        core.iter()
            .all(|&used| self.lemmas[used].alive)
            .then_some(core)
    }

    /// The game's invariants, and the lemmas that the proofs so far rest on, breadth first.
    fn needed(&self) -> IndexSet<usize> {
        let used_by = |subject| {
            let cores = self.obligations(subject).filter_map(|own| self.core(own));
            cores.flatten().copied()
        };
        let roots = (0..self.first_learnt).chain(used_by(Subject::Assertions));
        graph::reachable(roots, |&lemma| used_by(Subject::Lemma(lemma)))
    }

    /// `None` once the proof is complete.
    fn next_obligation(&self) -> Option<Obligation> {
        let lemmas = self.needed().into_iter().map(Subject::Lemma);
        let subjects = [Subject::Assertions].into_iter().chain(lemmas);
        iproduct!(subjects, self.induction.rounds())
            .map(|(subject, round)| Obligation { round, subject })
            .find(|&obligation| self.core(obligation).is_none())
    }

    /// Step 2: proves the obligation, or adds or drops a lemma. An error ends the turn.
    fn work_on(&mut self, obligation: Obligation) -> Result<(), Inference> {
        let alive = self.alive().collect_vec();
        let formula = |&lemma: &usize| self.lemmas[lemma].formula.clone();
        let hypotheses = alive.iter().map(formula).collect_vec();
        let goal = match obligation.subject {
            Subject::Assertions => Goal::KeepsAssertions,
            Subject::Lemma(lemma) => Goal::Preserves(&self.lemmas[lemma].formula),
        };
        match self.induction.ask(obligation.round, goal, &hypotheses) {
            Induced::Holds(core) => {
                let used = core.into_iter().map(|position| alive[position]);
                self.cores.insert(obligation, used.collect());
                Ok(())
            }
            Induced::Fails(Some(counterexample)) => self.learn_from(obligation, &counterexample),
            Induced::Open(Unknown::Stopped(stop)) => Err(Inference::Stuck(stop.into())),
            Induced::Fails(None) | Induced::Open(_) => self.retreat(obligation.subject),
        }
    }

    /// Steps 3 and 4, so that the counterexample to induction cannot come again.
    fn learn_from(
        &mut self,
        obligation: Obligation,
        counterexample: &Structure,
    ) -> Result<(), Inference> {
        if obligation.round == INITIALIZER {
            let accepted = self.accept_successor(obligation, counterexample, Evidence::Run);
            return accepted.map_err(|Unsafe| Inference::Violated);
        }
        // Runs on this very universe show best what is wrong with the state, if anything is.
        let state = self.simulator.state(counterexample);
        if let Some(start) = self.simulator.restart(&state) {
            self.explore(start, LIMITS.walks_per_counterexample, Evidence::Run)
                .map_err(|Unsafe| Inference::Violated)?;
        }
        if let Subject::Lemma(lemma) = obligation.subject
            && !self.lemmas[lemma].alive
        {
            return Ok(());
        }
        if self.exclude(&state).is_some_and(|lemma| self.add(lemma)) {
            return Ok(());
        }
        // A separation that was stopped says nothing about the language.
        self.check_budget()?;
        self.accept_successor(obligation, counterexample, Evidence::Inseparable)
            .map_err(|Unsafe| Inference::Insufficient)
    }

    /// Step 3: a lemma of the language at hand that is false in the state.
    fn exclude(&mut self, state: &World) -> Option<Term> {
        let of_lemmas = self
            .alive()
            .flat_map(|lemma| &self.lemmas[lemma].alternations);
        let present = self.own_alternations.iter().chain(of_lemmas);
        let present: Alternations = present.unique().cloned().collect();
        let mut reachable = Reachable {
            states: &mut self.states,
            compiler: &mut self.simulator.compiler,
        };
        language::shapes(self.language).find_map(|(shape, fragment)| {
            let admits = |new: &Alternations| {
                let fits = || fragment == Fragment::Any || !closes_cycle(&present, new);
                is_within(new, &self.own_alternations) || (!self.banned.contains(new) && fits())
            };
            let budget = &self.context.budget;
            self.separator
                .separate(state, &mut reachable, shape, &admits, budget)
        })
    }

    /// Step 4: takes the state after the round for reachable, which drops the obligation's lemma.
    fn accept_successor(
        &mut self,
        obligation: Obligation,
        counterexample: &Structure,
        evidence: Evidence,
    ) -> Result<(), Unsafe> {
        if obligation.subject == Subject::Assertions {
            return Err(Unsafe);
        }
        let successor = self.simulator.after(obligation.round, counterexample);
        self.explore(successor, LIMITS.walks_per_successor, evidence)
    }

    /// Gives up the lemma that most likely made the solver's question too hard: the latest with an
    /// alternation that the game has not, or else the subject, and the language with it.
    fn retreat(&mut self, subject: Subject) -> Result<(), Inference> {
        let alternates = |&lemma: &usize| {
            lemma >= self.first_learnt
                && !is_within(&self.lemmas[lemma].alternations, &self.own_alternations)
        };
        let culprit = self.alive().rfind(alternates);
        let (lemma, outcome) = match (culprit, subject) {
            (Some(lemma), _) => (lemma, Ok(())),
            (None, Subject::Lemma(lemma)) if lemma >= self.first_learnt => {
                (lemma, Err(Inference::Insufficient))
            }
            (None, _) => return Err(Inference::Stuck(Reason::InductionUndecided)),
        };
        self.lemmas[lemma].alive = false;
        self.banned.push(self.lemmas[lemma].alternations.clone());
        outcome
    }

    /// Step 1: adds reachable states, more for each language.
    fn sample(&mut self) -> Result<(), Unsafe> {
        let scale = 1 << self.language.min(LIMITS.doublings);
        let last_step = self.simulator.steps + LIMITS.sampling_steps * scale;
        let enough = self.states.len() + LIMITS.enough_states * scale;
        let sizes = match self.language {
            0 => LIMITS.sizes,
            _ => LIMITS.later_sizes,
        };
        let budget = &self.context.budget;
        for (number, size) in (0..LIMITS.starts * scale).zip(sizes.into_iter().cycle()) {
            let has_enough = number >= sizes.len() * scale && self.states.len() > enough;
            if has_enough || self.simulator.steps > last_step || budget.remains().is_err() {
                break;
            }
            if let Some(start) = self.simulator.start(self.game, size, budget) {
                self.explore(start, LIMITS.walks_per_start + scale, Evidence::Run)?;
            }
        }
        Ok(())
    }

    /// Takes the state and some runs from it for reachable, and drops the lemmas that they break.
    fn explore(&mut self, start: World, walks: usize, evidence: Evidence) -> Result<(), Unsafe> {
        let first = self.states.len();
        self.seen.insert(fingerprint(&start));
        self.states.push(start);
        for walk in 0..walks {
            // Every other run goes on from where an earlier one has been, to get deeper.
            let origin = if walk % 2 == 0 {
                first
            } else {
                self.simulator.random.usize(first..self.states.len())
            };
            let run = self.simulator.walk(&self.states[origin]).into_iter();
            self.states
                .extend(run.filter(|state| self.seen.insert(fingerprint(state))));
        }
        let new = &self.states[first..];
        let mut machine = Machine::new(&self.simulator.compiler, &new[0]);
        for (index, lemma) in self.lemmas.iter_mut().enumerate() {
            let holds = |state| {
                machine.world = state;
                machine.holds(lemma.code)
            };
            if lemma.alive && !new.iter().all(holds) {
                if index < self.first_learnt {
                    return Err(Unsafe);
                }
                lemma.alive = false;
            }
        }
        if evidence == Evidence::Run {
            self.reached.extend_from_slice(new);
        }
        Ok(())
    }

    /// A larger language may exclude the states that this one could not.
    fn forget_inseparable_states(&mut self) {
        self.states.clone_from(&self.reached);
        self.seen = self.reached.iter().map(fingerprint).collect();
        self.separator.forget_rows();
    }
}

/// If two states collide, one is left out, which can only cost a wrong guess.
fn fingerprint(state: &World) -> u64 {
    FxBuildHasher.hash_one(state)
}

/// Whether some random runs break an invariant of the game. False says nothing.
pub fn violates(game: &Game, budget: &Budget) -> bool {
    let context = Context {
        budget: budget.clone(),
        ..Context::default()
    };
    Learner::new(game, Vec::new(), &context).is_some_and(|mut learner| learner.sample().is_err())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solve::testing::Example;

    /// The invariant is not inductive: `take` breaks it if the lock is both free and held.
    const LOCK: Example = Example(
        "type client
        relation holds(C:client)
        var free : bool
        after init { holds(C) := false; free := true }
        action take(c:client) = { require free; free := false; holds(c) := true }
        action leave(c:client) = { require holds(c); holds(c) := false; free := true }
        export take
        export leave
        invariant holds(C) & holds(D) -> C = D",
    );

    fn first_turn(game: &Game, symbols: &[&str]) -> Inference {
        let context = Context::default();
        let symbols = symbols.iter().map(|name| LOCK.symbol(name)).collect();
        Learner::new(game, symbols, &context).unwrap().run(1000)
    }

    #[test]
    fn a_counterexample_to_induction_gives_the_missing_lemma() {
        let Inference::Proved(lemmas) = first_turn(&LOCK.game(), &["holds", "free"]) else {
            panic!("no proof");
        };
        LOCK.assert_equivalent(&lemmas, "~(free & holds(C))");
    }

    /// Without `free`, that state looks like a reachable one, and its successor is unsafe.
    #[test]
    fn a_language_that_cannot_exclude_it_has_no_proof() {
        assert_eq!(
            first_turn(&LOCK.game(), &["holds"]),
            Inference::Insufficient
        );
    }

    #[test]
    fn a_run_that_breaks_the_invariant_ends_the_search() {
        let game = crate::game::testing::game_of(&LOCK.0.replace("require free;", ""));
        assert_eq!(first_turn(&game, &["holds", "free"]), Inference::Violated);
    }
}
