//! Filters guessed lemmas down to those that are inductive with a game's invariants.
//!
//! This is Houdini (Flanagan and Leino, *Houdini, an Annotation Assistant for ESC/Java*, 2001):
//! assume all guesses, and drop those that a round does not keep, until none is left to drop. A
//! guess that belongs to some inductive set is never dropped, unless the solver gives up on it.
//!
//! It is lazy. Unsatisfiable cores tell which guesses the proof rests on, and only those are put to
//! the solver. One counterexample drops all guesses that are false after it.

use indexmap::IndexSet;
use itertools::{Itertools, iproduct};
use rustc_hash::FxHashMap;

use super::Context;
use super::induction::{Goal, Induced, Induction};
use crate::game::{Game, Transition};
use crate::logic::{Structure, Term, graph};

struct Limits {
    /// A guess whose question stays open after this is dropped.
    effort_per_query: u32,
}

const LIMITS: Limits = Limits {
    effort_per_query: 600,
};

/// What a round must keep.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Subject {
    Assertions,
    Formula(usize),
}

pub struct Houdini<'c> {
    context: &'c Context,
    induction: Induction,
    transitions: Vec<Transition>,
    /// The game's own invariants come first. They are assumed, and never dropped.
    formulas: Vec<Term>,
    first_guess: usize,
    alive: Vec<bool>,
    /// The formulas that each proof took, by round. It stands while they are all alive.
    cores: FxHashMap<(usize, Subject), Vec<usize>>,
}

impl<'c> Houdini<'c> {
    pub fn new(game: &Game, context: &'c Context) -> Self {
        let formulas = game
            .goals()
            .map(|claim| claim.fact.formula.clone())
            .collect_vec();
        Self {
            context,
            induction: Induction::new(game, &context.budget, LIMITS.effort_per_query),
            transitions: game.rounds().map(Transition::of).collect(),
            first_guess: formulas.len(),
            alive: vec![true; formulas.len()],
            formulas,
            cores: FxHashMap::default(),
        }
    }

    /// Adds closed formulas. One that was dropped gets another chance.
    pub fn guess(&mut self, guesses: &[Term]) {
        for guess in guesses.iter().filter(|guess| !guess.is_true()) {
            match self.formulas.iter().position(|own| own == guess) {
                Some(position) => self.alive[position] = true,
                None => {
                    self.formulas.push(guess.clone());
                    self.alive.push(true);
                }
            }
        }
    }

    /// Guesses that prove the game, of which none can be left out. They keep their order.
    pub fn proof(&mut self) -> Option<Vec<Term>> {
        let own = (0..self.first_guess).map(Subject::Formula);
        let roots = [Subject::Assertions].into_iter().chain(own).collect_vec();
        let needed = self.settle(&roots)?;
        let lemmas = self.guesses(needed.into_iter().sorted());
        self.context.progress.report("minimizing", lemmas.len());
        Some(
            self.induction
                .minimize(&self.formulas[..self.first_guess], &lemmas),
        )
    }

    /// All guesses that hold for as long as the game's invariants do. `None` if the budget ends.
    pub fn survivors(&mut self) -> Option<Vec<Term>> {
        let all = self.first_guess..self.formulas.len();
        loop {
            self.context.budget.remains().ok()?;
            let alive = all.clone().filter(|&guess| self.alive[guess]);
            match self.first_open(alive.clone().map(Subject::Formula)) {
                Some((round, subject)) => self.work_on(round, subject)?,
                None => return Some(self.guesses(alive)),
            }
        }
    }

    fn guesses(&self, positions: impl Iterator<Item = usize>) -> Vec<Term> {
        let guessed = positions.filter(|&position| position >= self.first_guess);
        guessed
            .map(|position| self.formulas[position].clone())
            .collect()
    }

    /// Proves the roots and all that they rest on, and gives the latter.
    fn settle(&mut self, roots: &[Subject]) -> Option<IndexSet<usize>> {
        loop {
            self.context.budget.remains().ok()?;
            let used_by = |subject| {
                let rounds = self.induction.rounds();
                let cores = rounds.filter_map(|round| self.core(round, subject));
                cores.flatten().copied().collect_vec()
            };
            let first = roots.iter().flat_map(|&root| used_by(root));
            let needed = graph::reachable(first, |&own| used_by(Subject::Formula(own)));
            // The guesses go first: while false ones are alive, a root is proved in vain.
            let guessed = needed.iter().filter(|&&own| own >= self.first_guess);
            let subjects = guessed
                .map(|&own| Subject::Formula(own))
                .chain(roots.iter().copied());
            match self.first_open(subjects) {
                Some((round, subject)) => self.work_on(round, subject)?,
                None => return Some(needed),
            }
        }
    }

    fn core(&self, round: usize, subject: Subject) -> Option<&Vec<usize>> {
        let core = self.cores.get(&(round, subject))?;
        core.iter().all(|&used| self.alive[used]).then_some(core)
    }

    fn first_open(&self, subjects: impl Iterator<Item = Subject>) -> Option<(usize, Subject)> {
        iproduct!(subjects, self.induction.rounds())
            .map(|(subject, round)| (round, subject))
            .find(|&(round, subject)| self.core(round, subject).is_none())
    }

    /// Proves the obligation, or drops its guess. `None` if it is the game's own and is not proved.
    fn work_on(&mut self, round: usize, subject: Subject) -> Option<()> {
        let alive = self.alive.iter().positions(|&alive| alive).collect_vec();
        self.context
            .progress
            .report("filtering guesses", alive.len() - self.first_guess);
        let hypotheses = alive
            .iter()
            .map(|&own| self.formulas[own].clone())
            .collect_vec();
        let goal = match subject {
            Subject::Assertions => Goal::KeepsAssertions,
            Subject::Formula(own) => Goal::Preserves(&self.formulas[own]),
        };
        match (self.induction.ask(round, goal, &hypotheses), subject) {
            (Induced::Holds(core), _) => {
                let used = core.into_iter().map(|position| alive[position]);
                self.cores.insert((round, subject), used.collect());
            }
            (answer, Subject::Formula(guess)) if guess >= self.first_guess => {
                self.alive[guess] = false;
                if let Induced::Fails(Some(counterexample)) = answer {
                    self.drop_broken(round, &counterexample);
                }
            }
            _ => return None,
        }
        Some(())
    }

    fn drop_broken(&mut self, round: usize, counterexample: &Structure) {
        for guess in self.first_guess..self.formulas.len() {
            if self.alive[guess] && self.core(round, Subject::Formula(guess)).is_none() {
                let after = self.transitions[round].after(&self.formulas[guess]);
                self.alive[guess] = counterexample.holds(&after) != Some(false);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solve::testing::Example;

    const ALARM: Example = Example(
        "var armed : bool
        var rings : bool
        var lit : bool
        var old_lit : bool
        var open : bool
        after init { armed := false; rings := false; lit := false; old_lit := false; open := false }
        action trip = { rings := armed; old_lit := lit; lit := true }
        export trip
        invariant ~rings",
    );

    /// `~old_lit` is kept only while `~lit` is assumed, so it falls with that.
    #[test]
    fn false_guesses_fall_and_the_proof_takes_only_what_it_needs() {
        let context = Context::default();
        let mut houdini = Houdini::new(&ALARM.game(), &context);
        let formulas = |texts: &[&str]| texts.iter().map(|own| ALARM.formula(own)).collect_vec();
        houdini.guess(&formulas(&["~old_lit", "~lit", "~open"]));
        assert_eq!(houdini.proof(), None);
        houdini.guess(&formulas(&["~armed"]));
        assert_eq!(houdini.proof(), Some(formulas(&["~armed"])));
        assert_eq!(houdini.survivors(), Some(formulas(&["~open", "~armed"])));
    }
}
