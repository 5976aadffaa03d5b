//! The shortest play that A wins, on the smallest universe. Every input counts as A's.

use crate::check::Reason;
use crate::game::{Game, Play, Round, Step, Transition};
use crate::logic::{Literal, Sort, SortKind, Structure, Symbol, Term};
use crate::smt::{Answer, Budget, Solver};

pub enum Search {
    Found(Box<Play>),
    /// No play with fewer than this many actions is lost. The reason says why the search ended early, if it did.
    Clear(usize, Option<Reason>),
}

struct Unrolling<'g> {
    game: &'g Game,
    rounds: Vec<(&'g Round, Transition)>,
    /// Its elements are the actions.
    actions: Sort,
}

pub fn search(game: &Game, depth: usize, budget: &Budget, effort: Option<u32>) -> Search {
    let names = game
        .actions
        .iter()
        .map(|round| round.name().into())
        .collect();
    let unrolling = Unrolling {
        game,
        rounds: game
            .rounds()
            .map(|round| (round, Transition::of(round)))
            .collect(),
        actions: Sort::new("@action", SortKind::Enumerated(names)),
    };
    let mut solver = Solver::new(budget);
    solver.set_effort(effort);
    for step in 0..=depth {
        if step > 0 && game.actions.is_empty() {
            break;
        }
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
            Ok(None) => constraints
                .iter()
                .for_each(|constraint| solver.assert(constraint)),
            Err(why) => return Search::Clear(step, Some(why)),
        }
    }
    Search::Clear(depth.saturating_add(1), None)
}

impl Unrolling<'_> {
    /// The copy of a symbol for the round at `step`: the state before it, or something that it picks or names.
    fn copy(&self, symbol: &Symbol, step: usize, round: usize) -> Symbol {
        if self.game.state.contains(symbol) {
            symbol.internal_copy(format_args!("s{step}"))
        } else if self.game.globals().any(|global| global == symbol) {
            symbol.clone()
        } else {
            symbol.internal_copy(format_args!("s{step}r{round}"))
        }
    }

    fn selector(&self, step: usize) -> Symbol {
        Symbol::placeholder(format_args!("action{step}"), self.actions.clone())
    }

    fn selected(&self, step: usize, round: usize) -> Term {
        match round {
            0 => Term::bool(true),
            _ => self.selector(step).at(&[]).equals(&Term::literal(
                Literal::Element(round - 1),
                self.actions.clone(),
            )),
        }
    }

    /// What holds if the play goes on after this step, and what holds if it is lost in it.
    fn step(&self, step: usize) -> (Vec<Term>, Term) {
        let (mut constraints, mut losses) = (Vec::new(), Vec::new());
        let at = |term: &Term, round| term.rename(|symbol| Some(self.copy(symbol, step, round)));
        let possible = || {
            self.rounds
                .iter()
                .enumerate()
                .filter(|(index, _)| (*index == 0) == (step == 0))
        };
        let goal = Term::and(self.game.goals().map(|claim| claim.fact.formula.clone()));
        for (index, (round, transition)) in possible() {
            let granted = Term::and(self.game.granted(round));
            let concrete = transition.steps.iter().filter_map(|step| match step {
                Step::Abstraction(path) => Some(path.not()),
                _ => None,
            });
            let completes = Term::and(transition.constraints().into_iter().chain(concrete));
            let lost = Term::or([
                transition.failure(),
                Term::and([completes.clone(), transition.after(&goal).not()]),
            ]);
            losses.push(Term::and([
                self.selected(step, index),
                at(&granted, index),
                at(&lost, index),
            ]));
            constraints.push(
                self.selected(step, index)
                    .implies(&at(&Term::and([granted, completes]), index)),
            );
        }
        for symbol in &self.game.state {
            let entry = symbol.at(&symbol.params());
            let changes = possible().filter(|(_, (_, transition))| transition.updates(symbol));
            let value = changes.fold(at(&entry, 0), |others, (index, (_, transition))| {
                Term::ite(
                    &self.selected(step, index),
                    &at(&transition.after(&entry), index),
                    &others,
                )
            });
            constraints.push(
                self.copy(symbol, step + 1, 0)
                    .at(&symbol.params())
                    .equals(&value)
                    .closed(),
            );
        }
        (constraints, Term::or(losses))
    }

    fn play(&self, solver: &mut Solver, last: usize) -> Result<Play, Reason> {
        let model = solver
            .smallest_structure()
            .ok_or(Reason::StructureTooLarge)?;
        let values = |symbols: Vec<Symbol>, step, round| {
            let mut values: Structure = model.clone();
            values.retain(|_| false);
            symbols.iter().for_each(|symbol| {
                values.copy_table(symbol, &model, &self.copy(symbol, step, round))
            });
            values
        };
        let turn = |step| {
            let index = match model.get(&self.selector(step), &[]) {
                _ if step == 0 => 0,
                Some(Literal::Element(action)) => action + 1,
                _ => 1,
            };
            (
                self.rounds[index].0,
                values(self.rounds[index].0.picked(), step, index),
            )
        };
        let start = values(self.game.globals().cloned().collect(), 0, 0);
        Play::confirm(self.game, &start, &(0..=last).map(turn).collect::<Vec<_>>())
            .map_err(Reason::Unconfirmed)
    }
}
