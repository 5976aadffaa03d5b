//! The shortest play that A wins, on the smallest universe. Every input counts as A's.
//!
//! This is bounded model checking (Biere, Cimatti, Clarke and Zhu, *Symbolic Model Checking without
//! BDDs*, 1999). Each step has its own copy of the state, and a constant that selects its action.
//! Step 0 is the initializer. When the solver is asked about a step, it knows that the earlier ones
//! complete, and has refuted a loss in each. So the first play that it finds is a shortest one.
//!
//! The universe is not bounded. A play counts only once the interpreter has replayed it.

use itertools::Itertools;

use super::induction::INITIALIZER;
use crate::check::Reason;
use crate::game::{Game, Play, Round, Step, Transition};
use crate::logic::{Literal, Sort, SortKind, Structure, Symbol, Term};
use crate::smt::{Answer, Budget, Solver};

/// What a bounded search finds.
pub enum Search {
    /// A play that breaks an invariant or an assertion. None has fewer actions.
    Found(Box<Play>),
    /// `Clear(n, why)`: no play of fewer than `n` actions is lost. The initializer is no action, so
    /// 0 says nothing, and 1 says that the start is safe. A play that goes on after an abstraction,
    /// such as a loop, is not among those.
    ///
    /// Without a reason, the search reached its depth, and `n` is one more than that. With one, it
    /// says why the plays of exactly `n` actions are undecided.
    Clear(usize, Option<Reason>),
}

/// Searches the plays of at most `depth` actions. The `effort` is for each length. With none, the
/// solver goes on for as long as the budget does.
pub fn search(game: &Game, depth: usize, budget: &Budget, effort: Option<u32>) -> Search {
    let unrolling = Unrolling::of(game);
    let mut solver = Solver::new(budget);
    solver.set_effort(effort);
    let last = if game.actions.is_empty() { 0 } else { depth };
    for step in 0..=last {
        let (constraints, loss) = unrolling.step(step);
        let found = solver.scoped(|solver| {
            solver.assert(&loss);
            match solver.check(&[]) {
                Answer::Unsat => Ok(None),
                Answer::Sat => unrolling.play(solver, step).map(Some),
                Answer::Unknown(why) => Err(why.into()),
            }
        });
        match found {
            Ok(Some(play)) => return Search::Found(Box::new(play)),
            Err(why) => return Search::Clear(step, Some(why)),
            Ok(None) => {}
        }
        for constraint in &constraints {
            solver.assert(constraint);
        }
    }
    Search::Clear(depth.saturating_add(1), None)
}

/// A play that is lost by the end of just these actions, which are given by their positions.
pub fn along(game: &Game, actions: &[usize], budget: &Budget, effort: u32) -> Option<Play> {
    let unrolling = Unrolling {
        script: actions,
        ..Unrolling::of(game)
    };
    let mut solver = Solver::new(budget);
    solver.set_effort(Some(effort));
    for step in 0..actions.len() {
        for constraint in &unrolling.step(step).0 {
            solver.assert(constraint);
        }
    }
    solver.assert(&unrolling.step(actions.len()).1);
    match solver.check(&[]) {
        Answer::Sat => unrolling.play(&mut solver, actions.len()).ok(),
        Answer::Unsat | Answer::Unknown(_) => None,
    }
}

pub(super) struct Unrolling<'g> {
    game: &'g Game,
    /// The actions of the first steps, as far as they are given.
    script: &'g [usize],
    /// The initializer, then the actions.
    rounds: Vec<(&'g Round, Transition)>,
    /// Its elements are the actions.
    actions: Sort,
}

impl<'g> Unrolling<'g> {
    pub fn of(game: &'g Game) -> Self {
        let names = game.actions.iter().map(|round| round.name().into());
        Self {
            game,
            script: &[],
            rounds: game
                .rounds()
                .map(|round| (round, Transition::of(round)))
                .collect(),
            actions: Sort::new("@action", SortKind::Enumerated(names.collect())),
        }
    }

    /// The copy of a symbol for a round at `step`: the state before it, or something that it picks
    /// or names. Rigid symbols have no copies.
    fn copy(&self, symbol: &Symbol, step: usize, round: usize) -> Symbol {
        if self.game.state.contains(symbol) {
            symbol.internal_copy(format_args!("s{step}"))
        } else if self.game.globals().any(|global| global == symbol) {
            symbol.clone()
        } else {
            symbol.internal_copy(format_args!("s{step}r{round}"))
        }
    }

    pub fn copied(&self, term: &Term, step: usize, round: usize) -> Term {
        term.rename(|symbol| Some(self.copy(symbol, step, round)))
    }

    /// The positions of the rounds that can run at this step.
    fn candidates(&self, step: usize) -> std::ops::Range<usize> {
        match step {
            0 => INITIALIZER..INITIALIZER + 1,
            _ if let Some(action) = self.script.get(step - 1) => action + 1..action + 2,
            _ => INITIALIZER + 1..self.rounds.len(),
        }
    }

    fn selector(&self, step: usize) -> Symbol {
        Symbol::placeholder(format_args!("action{step}"), self.actions.clone())
    }

    /// That this round is the one that runs at `step`.
    fn selected(&self, step: usize, round: usize) -> Term {
        if step <= self.script.len() {
            return Term::bool(true);
        }
        let action = Term::literal(Literal::Element(round - 1), self.actions.clone());
        self.selector(step).at(&[]).equals(&action)
    }

    /// What holds if the play goes on after this step, and what holds if it is lost in it.
    pub fn step(&self, step: usize) -> (Vec<Term>, Term) {
        let (mut constraints, mut losses) = (Vec::new(), Vec::new());
        let goal = Term::and(self.game.goals().map(|claim| claim.fact.formula.clone()));
        for index in self.candidates(step) {
            let (round, transition) = &self.rounds[index];
            let here = |term: &Term| self.copied(term, step, index);
            let (selected, completes) = (self.selected(step, index), completion(transition));
            let granted = Term::and(self.game.granted(round));
            let breaks_goal = Term::and([completes.clone(), transition.after(&goal).not()]);
            let lost = Term::or([transition.failure(), breaks_goal]);
            losses.push(Term::and([selected.clone(), here(&granted), here(&lost)]));
            constraints.push(selected.implies(&here(&Term::and([granted, completes]))));
        }
        constraints.extend(
            self.game
                .state
                .iter()
                .map(|symbol| self.next_state(symbol, step)),
        );
        (constraints, Term::or(losses))
    }

    /// Defines the symbol's copy after the step, by cases on the round that runs.
    fn next_state(&self, symbol: &Symbol, step: usize) -> Term {
        let entry = symbol.at(&symbol.params());
        // All rounds share the copies of the state, so any round will do for those.
        let mut value = self.copied(&entry, step, INITIALIZER);
        for round in self.candidates(step) {
            let (_, transition) = &self.rounds[round];
            if transition.updates(symbol) {
                let updated = self.copied(&transition.after(&entry), step, round);
                value = Term::ite(&self.selected(step, round), &updated, &value);
            }
        }
        self.copied(&entry, step + 1, INITIALIZER)
            .equals(&value)
            .closed()
    }

    /// After `Sat`: the play that is lost at step `last`, if the interpreter agrees.
    fn play(&self, solver: &mut Solver, last: usize) -> Result<Play, Reason> {
        let model = solver
            .smallest_structure()
            .ok_or(Reason::StructureTooLarge)?;
        let (start, turns) = self.picks(&model, last);
        Play::confirm(self.game, &start, &turns).map_err(Reason::Unconfirmed)
    }

    /// The copies of the constants that are picked up to step `last`, or that the start has.
    pub fn picked_constants(&self, last: usize) -> Vec<Term> {
        let at_start = self
            .game
            .globals()
            .map(|own| self.copy(own, 0, INITIALIZER));
        let mut symbols = at_start.collect_vec();
        for step in 0..=last {
            for index in self.candidates(step) {
                let picked = self.rounds[index].0.picked();
                symbols.extend(picked.iter().map(|own| self.copy(own, step, index)));
            }
        }
        let constants = symbols.iter().filter(|own| own.domain().is_empty());
        constants.map(|own| own.at(&[])).collect()
    }

    /// The start that the model has, and each round up to step `last` with what is picked in it.
    pub fn picks(
        &self,
        model: &Structure,
        last: usize,
    ) -> (Structure, Vec<(&'g Round, Structure)>) {
        let values = |symbols: Vec<Symbol>, step, round| {
            let mut values: Structure = model.clone();
            values.retain(|_| false);
            for symbol in &symbols {
                values.copy_table(symbol, model, &self.copy(symbol, step, round));
            }
            values
        };
        let turn = |step| {
            let index = match model.get(&self.selector(step), &[]) {
                Some(Literal::Element(action)) if step > self.script.len() => action + 1,
                // No formula mentions the selector where there is nothing to select.
                _ => self.candidates(step).start,
            };
            let (round, _) = self.rounds[index];
            (round, values(round.picked(), step, index))
        };
        let start = values(self.game.globals().cloned().collect(), 0, INITIALIZER);
        (start, (0..=last).map(turn).collect())
    }
}

/// That the round runs to its end, and passes no abstraction, after which a play need not be a run
/// of the model.
fn completion(transition: &Transition) -> Term {
    let concrete = transition.steps.iter().filter_map(|step| match step {
        Step::Abstraction(path) => Some(path.not()),
        _ => None,
    });
    Term::and(transition.constraints().into_iter().chain(concrete))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::game::testing::game_of;

    #[test]
    fn a_violation_that_takes_two_actions_is_found_at_depth_two() {
        let game = game_of(
            "var armed : bool
            var rings : bool
            after init { armed := false; rings := false }
            action arm = { armed := true }
            action trip = { rings := armed }
            export arm
            export trip
            invariant ~rings",
        );
        let to_depth = |depth| search(&game, depth, &Budget::default(), Some(100));
        assert!(matches!(to_depth(1), Search::Clear(2, None)));
        assert!(matches!(to_depth(2), Search::Found(_)));
        let follow = |actions: &[usize]| along(&game, actions, &Budget::default(), 100);
        assert!(follow(&[1, 0]).is_none());
        assert_eq!(follow(&[1, 0, 0, 1]).unwrap().turns.len(), 5);
    }
}
