//! Whether a strategy ever applies, and why it needs each of its parts.

use super::{Problem, Strategy, Win};
use crate::game::{Ending, Game, Move, MoveKind, Play, Round, Transition, Turn};
use crate::logic::{Definition, Sort, Symbol, Term, Var};
use crate::model::{Claim, Declared, Duty, Fact};
use crate::smt::Solver;
use crate::solve::bounded::{self, Search};
use crate::solve::induction::{Goal, Induced, Induction};
use crate::solve::infer::{idle_actions, violates};

const DEPTH: usize = 8;

/// What goes wrong without one conjunct of a strategy.
pub struct Need {
    /// The invariants and assertions that are no longer proved. An added lemma has no place.
    pub facts: Vec<Fact>,
    pub play: Option<Play>,
}

fn without_assertions(round: &mut Round) {
    round.edit(|next| if matches!(next.kind, MoveKind::Assert(_)) { Vec::new() } else { vec![next] });
}

impl Problem<'_> {
    /// Whether a concrete run completes a round in which the strategy is true of something. If `crowded`, every
    /// sort must have two elements in it, and a guard must let its action change something.
    pub fn applies(&self, site: usize, strategies: &[Strategy], crowded: bool) -> bool {
        if strategies[site].formula().is_false() {
            return false;
        }
        let games = self.follow(strategies);
        self.sites[site].iter().any(|own| {
            let (mut game, chosen) = (games[own.index].clone(), &own.input.symbol);
            if crowded && own.is_guard() && self.is_inert(&game, own.round) && !self.is_inert(own.game, own.round) {
                return false;
            }
            let applied = Symbol::constant("@applied", Sort::bool());
            let fact = |formula| Fact { formula, label: None, span: Default::default() };
            game.invariants.retain(|claim| claim.duty == Duty::Assume);
            game.invariants.push(Claim { fact: fact(applied.at(&[]).not()), duty: Duty::Prove });
            game.initial.push(fact(applied.at(&[]).not()));
            for sort in game.sorts.iter().filter(|sort| crowded && sort.is_uninterpreted()) {
                let [x, y] = ["X", "Y"].map(|name| Var::new(name, sort.clone()).term());
                game.initial.push(fact(x.equals(&y).closed().not()));
            }
            game.symbols.push(Declared { symbol: applied.clone(), span: Default::default() });
            game.state.insert(applied.clone());
            let body = if chosen.is_relation() {
                Term::exists(chosen.params(), chosen.at(&chosen.params()))
            } else {
                Term::bool(true)
            };
            let mark = MoveKind::Update(Definition { symbol: applied, params: Vec::new(), body });
            for round in game.rounds_mut() {
                without_assertions(round);
                round.edit(|next| {
                    let decided = match &next.kind {
                        MoveKind::Update(update) => update.symbol == *chosen,
                        MoveKind::Input(input) => input.symbol == *chosen && !chosen.is_relation(),
                        _ => false,
                    };
                    let marked = decided.then(|| Move { kind: mark.clone(), span: next.span });
                    [next].into_iter().chain(marked).collect()
                });
            }
            let budget = &self.context.budget;
            violates(&game, budget) || matches!(bounded::search(&game, DEPTH, budget, Some(40)), Search::Found(_))
        })
    }

    /// Whether the game's own version of this round is proved to leave every state as it is.
    fn is_inert(&self, game: &Game, like: &Round) -> bool {
        game.rounds().filter(|round| round.action == like.action).all(|round| {
            let transition = Transition::of(round);
            let entries = game.state.iter().map(|symbol| symbol.at(&symbol.params()));
            let same = Term::and(entries.map(|entry| entry.equals(&transition.after(&entry)).closed()));
            let mut solver = Solver::assuming(&self.context.budget, &transition.constraints()).with_effort(20);
            solver.refutes(&[same.not()])
        })
    }

    /// The actions that were seen to run while B is free, and not under the strategies. If `thorough`, a bounded
    /// search follows the random runs.
    pub fn starved(&self, strategies: &[Strategy], thorough: bool) -> Vec<&Round> {
        let (budget, mut starved) = (&self.context.budget, Vec::new());
        for (free, game) in self.games.iter().zip(self.follow(strategies)).filter(|_| !strategies.is_empty()) {
            let mut idle = idle_actions(&game, budget).unwrap_or_default();
            let always = if idle.is_empty() { None } else { idle_actions(free, budget) };
            idle.retain(|action| always.as_ref().is_some_and(|always| !always.contains(action)));
            idle.retain(|&action| {
                let mut game = game.clone();
                game.invariants.retain(|claim| claim.duty == Duty::Assume);
                game.rounds_mut().for_each(without_assertions);
                let fact = Fact { formula: Term::bool(false), label: None, span: Default::default() };
                let end = Move { span: fact.span, kind: MoveKind::Assert(Claim { fact, duty: Duty::Prove }) };
                game.actions[action].moves.push(end);
                !thorough || !matches!(bounded::search(&game, DEPTH, budget, Some(40)), Search::Found(_))
            });
            starved.extend(idle.into_iter().map(|action| &free.actions[action]));
        }
        starved
    }

    pub fn need(&self, win: &Win, site: usize, conjunct: usize, with_play: bool) -> Need {
        let mut strategies = win.strategies.clone();
        strategies[site].conjuncts.remove(conjunct);
        let (games, budget) = (self.follow(&strategies), &self.context.budget);
        let mut need = Need { facts: Vec::new(), play: None };
        for own in &self.sites[site] {
            let game = games[own.index].with_lemmas(&win.lemmas[own.index]);
            let round = game.rounds().position(|round| round.action == own.round.action).unwrap_or(0);
            need.facts.extend(broken(&game, round, Induction::new(&game, budget, 50)));
            if with_play
                && need.play.is_none()
                && let Search::Found(play) = bounded::search(&games[own.index], DEPTH, budget, Some(2000))
            {
                need.play = Some(*play);
            }
        }
        need.facts.sort_by_key(|fact| (fact.span == Default::default(), fact.span));
        need.facts.dedup_by_key(|fact| fact.span);
        need
    }
}

fn broken(game: &Game, round: usize, mut induction: Induction) -> Vec<Fact> {
    let hypotheses: Vec<Term> = game.goals().map(|claim| claim.fact.formula.clone()).collect();
    let mut fails = |goal| matches!(induction.ask(round, goal, &hypotheses), Induced::Fails(_));
    let mut facts: Vec<Fact> =
        game.goals().map(|claim| &claim.fact).filter(|fact| fails(Goal::Preserves(&fact.formula))).cloned().collect();
    if let (Induced::Fails(Some(mut state)), Some(round)) =
        (induction.ask(round, Goal::KeepsAssertions, &hypotheses), game.rounds().nth(round))
    {
        state.complete(game.globals().chain(&round.picked()));
        if let Ending::Failed(violation) = Turn::play(round, &state, &|_| true).ending {
            facts.push(violation.fact);
        }
    }
    facts
}
