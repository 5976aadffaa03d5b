//! Cuts long rounds into stages, so that no one step of a proof has many quantifiers inside each
//! other.
//!
//! The paper's graph has a node, and an assertion, after every substitution. A round has them only
//! at its ends, so its quantified updates pile up in one formula. Staging goes part of the way
//! back, by the usual encoding of a program counter: each stage becomes an action that is enabled
//! when the counter names it, and passes the counter on to the next.
//!
//! The counter is `idle` exactly between the original rounds, and the states there are those of the
//! original game. So the invariants are claimed only then, and are free to differ between stages.

use indexmap::IndexSet;

use super::moves::{copying, setting};
use super::{Game, Move, MoveKind, Role, Round};
use crate::logic::{Literal, Sort, SortKind, Symbol, Term};
use crate::source::Span;

struct Limits {
    /// A stage ends at the first input after this many updates with quantifiers.
    quantified_updates: usize,
}

const LIMITS: Limits = Limits {
    quantified_updates: 4,
};

/// A game that is safe exactly if this one is, with an action for each stage. `None` if no round is
/// long. `lemmas` are rewritten to hold between the original rounds alone.
pub fn in_stages(game: &Game, lemmas: &mut [Term]) -> Option<Game> {
    let mut rounds: Vec<Vec<Round>> = game.rounds().map(stages).collect();
    let counter = Counter::of(&rounds)?;
    let mut staged = game.clone();
    staged.add_state(&counter.0, Span::default());

    let mut last_position = Counter::IDLE;
    for stages in &mut rounds {
        let mut entry = Counter::IDLE;
        let mut rest = stages.as_mut_slice();
        while let Some((stage, later)) = rest.split_first_mut() {
            carry_over(stage, later, &mut staged);
            let exit = if later.is_empty() {
                Counter::IDLE
            } else {
                last_position += 1;
                last_position
            };
            counter.schedule(stage, entry, exit);
            (entry, rest) = (exit, later);
        }
    }

    let invariants = staged
        .invariants
        .iter_mut()
        .map(|claim| &mut claim.fact.formula);
    for formula in invariants.chain(lemmas) {
        *formula = counter.is_at(Counter::IDLE).implies(formula);
    }
    let mut rounds = rounds.into_iter().flatten();
    Some(Game {
        initializer: rounds.next()?,
        actions: rounds.collect(),
        ..staged
    })
}

/// The constant that says which stage is next. Its values are `idle`, and then one for each stage
/// but the first of its round.
struct Counter(Symbol);

impl Counter {
    const IDLE: usize = 0;

    /// `None` if every round has just one stage.
    fn of(rounds: &[Vec<Round>]) -> Option<Self> {
        let later_stages = rounds.iter().flat_map(|stages| &stages[1..]);
        let pending = later_stages.map(|stage| format!("before_{}", stage.name()).into());
        let values = std::iter::once("idle".into()).chain(pending).collect();
        let sort = Sort::new("stage@sort", SortKind::Enumerated(values));
        let is_needed = sort.fixed_size()? > 1;
        is_needed.then(|| Self(Symbol::internal("next_stage", "counter", Vec::new(), sort)))
    }

    fn value(&self, position: usize) -> Term {
        Term::literal(Literal::Element(position), self.0.range().clone())
    }

    fn is_at(&self, position: usize) -> Term {
        self.0.at(&[]).equals(&self.value(position))
    }

    /// Makes the stage wait until the counter is at `entry`, and leave it at `exit`.
    fn schedule(&self, stage: &mut Round, entry: usize, exit: usize) {
        if !stage.is_initializer() {
            let guard = MoveKind::Assume(self.is_at(entry));
            stage.moves.insert(0, guard.at(stage.span));
        }
        let step = MoveKind::Update(setting(&self.0, self.value(exit)));
        stage.moves.push(step.at(stage.span));
    }
}

/// The moves with those of calls in place, so that a cut can fall inside a call.
fn without_calls(moves: &[Move]) -> Vec<Move> {
    let inlined = |next: &Move| match &next.kind {
        MoveKind::Call(_, inner) => without_calls(inner),
        _ => vec![next.clone()],
    };
    moves.iter().flat_map(inlined).collect()
}

/// The round cut into at least one stage. The first keeps its name and its parameters.
fn stages(round: &Round) -> Vec<Round> {
    let mut stages = Vec::new();
    let mut stage = Round {
        moves: Vec::new(),
        ..round.clone()
    };
    let mut quantified = 0;
    for next in without_calls(&round.moves) {
        match &next.kind {
            MoveKind::Update(update) if update.body.has_quantifier() => quantified += 1,
            MoveKind::Input(_) if quantified >= LIMITS.quantified_updates => {
                stages.push(stage);
                stage = Round {
                    action: Some(format!("{}_{}", round.name(), stages.len() + 1)),
                    span: round.span,
                    ..Round::default()
                };
                quantified = 0;
            }
            _ => {}
        }
        stage.moves.push(next);
    }
    stages.push(stage);
    stages
}

/// Turns what a stage picks and a later one uses into state. The stage picks a copy instead, and
/// stores that.
fn carry_over(stage: &mut Round, later: &[Round], game: &mut Game) {
    let mut used: IndexSet<Symbol> = Term::symbols_of(later.iter().flat_map(Round::terms));
    let updates = later.iter().flat_map(Round::updates);
    used.extend(updates.map(|update| update.symbol.clone()));

    let span = stage.span;
    let mut store_if_used = |picked: &mut Symbol| {
        if !used.contains(picked) {
            return None;
        }
        let stored = std::mem::replace(picked, picked.internal_copy("picked"));
        game.add_state(&stored, span);
        Some(MoveKind::Update(copying(&stored, picked)).at(span))
    };
    stage.edit(|mut next| {
        if let MoveKind::Input(input) = &mut next.kind
            && let Some(store) = store_if_used(&mut input.symbol)
        {
            input.role = Role::Local;
            return vec![next, store];
        }
        vec![next]
    });
    let stores = stage.params.iter_mut().filter_map(store_if_used);
    stage.moves.splice(0..0, stores);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::game::testing::{game_of, script};

    #[test]
    fn a_round_is_cut_at_the_input_after_four_quantified_updates() {
        let spread = "r(X) := exists Y. r(Y) & e(Y, X);".repeat(4);
        let game = game_of(&format!(
            "type t
            relation r(X:t)
            relation e(X:t, Y:t)
            export action step(n:t) = {{ {spread} r(X) := *; assume r(n) }}"
        ));
        let staged = in_stages(&game, &mut []).unwrap();
        let names: Vec<&str> = staged.rounds().map(Round::name).collect();
        assert_eq!(names, ["init", "step", "step_2"]);
        assert_eq!(
            script(&staged.actions[1]),
            [
                "assume next_stage = before_step_2",
                "A picks ?r(X)",
                "r(X) := ?r(X)",
                "assume r(n)",
                "next_stage := idle"
            ]
        );
        // The second stage reads the parameter, so that has become state.
        assert!(staged.state.contains(&game.actions[0].params[0]));
    }
}
