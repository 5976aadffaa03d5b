//! Self-composition: a game of two runs in step, whose safety is the noninterference of one.
//!
//! Noninterference speaks of pairs of runs: if two differ only in secrets, the observer `a` sees
//! the same in both. Keep a copy `R′` of each symbol `R`, and make each move on both of them.
//! Then a pair of runs is one play, and "`a` sees the same" is an invariant like any other.
//!
//! # The paper's constructions
//!
//! The source is the appendix "Games for Noninterference" of Seidl, Müller and Finkbeiner, *How to
//! Win First-Order Safety Games* (2020). Where it has no number, the label in its source is given.
//!
//! | in the paper | here |
//! | --- | --- |
//! | the self-composition `T_a` | [`compose`] |
//! | `R′`, and `[φ]′` | [`second`], and [`Composer::primed`] |
//! | `Init²`: both runs start alike (`eq:Init2`) | [`equal_start`] |
//! | `θ²`: a substitution on both copies | [`Pair::assign`] |
//! | `O′` is `O` where `Δ ∧ [Δ]′`, else free (`eq:oracle`) | [`Pair::choose_secret`] |
//! | stubborn and causal agents' choices | [`Pair::decided_alike`] |
//! | `φ²_a`: the observer sees the same (`eq:ni`) | [`Composer::indistinguishable`] |
//! | `R_u`: what is equal at a point `u` (`eq:NI`) | what is not in [`Pair::tainted`] |
//! | admissible strategies (Theorem 13) | [`Pair::admissible`] |
//!
//! # The invariant
//!
//! A symbol is *tainted* at a move if a secret may have flowed into it by then. Whatever is not
//! tainted has the same value in both runs. So a symbol that is never tainted needs no second copy,
//! and B, who reads only untainted symbols, can make one choice for both runs.
//!
//! Taint flows from one action to the next through the state, so it is a least fixpoint: the rounds
//! are composed again and again, until a pass taints nothing new. That pass is the result.
//!
//! # Beyond the paper
//!
//! The paper takes control flow to be public. In Ivy a secret can steer an `if` or falsify an
//! `assume`, so flags say which run is *live*, and a run that is not keeps its state.
//!
//! | in `docs/noninterference.md` | file |
//! | --- | --- |
//! | what an agent observes, and when | [`observations`], [`pending`] |
//! | secrets, and the decisions of agents | [`choices`] |
//! | an assumption that restricts the secret just chosen | [`restrictions`], [`secrets`] |
//! | an assumption that is false in one run | [`refusals`] |
//! | branches, and the witnesses of `if some` | [`walk`], [`picks`] |
//! | loops | [`loops`] |
//!
//! Start at [`walk`], which goes through a round and hands each move to one of the others.

mod choices;
mod composer;
mod loops;
mod names;
mod observations;
mod pair;
mod pending;
mod picks;
mod refusals;
mod restrictions;
mod secrets;
mod walk;

pub use crate::logic::Auxiliary;
pub use names::{is_second, second};

use super::moves::copying;
use super::{Game, MoveKind, Round};
use crate::logic::{Definition, Symbol, Term};
use crate::model::{Claim, Declared, Noninterference};
use composer::Composer;
use pair::Pair;

/// The game of two runs. Its obligations are the model's own in each run, and that the observer
/// sees the same in both. A strategy that wins it is one of `game` too, and enforces the objective.
pub fn compose(game: &Game, objective: &Noninterference) -> Game {
    let mut composer = Composer::new(game, objective);
    loop {
        let tainted_before = composer.taint_count();
        composer.auxiliaries = 0;
        let initializer = Pair::compose(&mut composer, &game.initializer);
        let compose_action = |action| Pair::compose(&mut composer, action);
        let actions = game.actions.iter().map(compose_action).collect();
        if composer.taint_count() == tainted_before {
            return assemble(&composer, initializer, actions);
        }
    }
}

/// The game around the composed rounds: its symbols, its start, and its facts about the second run.
fn assemble(composer: &Composer<'_>, initializer: Round, actions: Vec<Round>) -> Game {
    let (game, objective) = (composer.game, composer.objective);
    let span = objective.span;
    let mut composed = Game {
        initializer,
        actions,
        noninterference: None,
        observer: Some(objective.observer.clone()),
        ..game.clone()
    };

    for declared in composer.doubled_globals() {
        composed.symbols.push(Declared {
            symbol: second(&declared.symbol),
            span: declared.span,
        });
        if composer.is_observed(&declared.symbol) {
            composed
                .invariants
                .push(composer.indistinguishable(&declared.symbol, span));
        }
    }
    let declared = |symbol: &Symbol| Declared {
        symbol: symbol.clone(),
        span,
    };
    composed.symbols.push(declared(&objective.observer));
    if composer.may_inform() {
        composed.symbols.push(declared(&composer.informed));
    }

    let start = equal_start(composer);
    composed
        .state
        .extend(start.iter().map(|update| update.symbol.clone()));
    let start = start
        .into_iter()
        .map(|update| MoveKind::Update(update).at(span));
    composed.initializer.moves.splice(0..0, start);

    for axiom in &game.axioms {
        composed.axioms.extend(composer.primed_fact(axiom));
    }
    for claim in &game.invariants {
        if let Some(fact) = composer.primed_fact(&claim.fact) {
            composed.invariants.push(Claim {
                fact,
                duty: claim.duty.clone(),
            });
        }
    }
    composed
}

/// The paper's `Init²`, as updates: each `R′` starts as `R`, and no agent is informed.
fn equal_start(composer: &Composer<'_>) -> Vec<Definition> {
    let mut start: Vec<Definition> = composer
        .doubled_globals()
        .map(|declared| copying(&second(&declared.symbol), &declared.symbol))
        .collect();
    if composer.may_inform() {
        start.push(Definition {
            symbol: composer.informed.clone(),
            params: composer.informed.params(),
            body: Term::bool(false),
        });
    }
    start
}

#[cfg(test)]
mod tests {
    use crate::game::testing::{script, two_runs_of};

    /// The paper's conference in small. A review is secret from an observer who has a conflict.
    const CONFERENCE: &str = "
        #@ noninterference observer a:member stubborn
        type member
        relation conflict(X:member)
        relation review
        relation read(X:member)
        export action publish = {
            read(X) := review
        }
        export action write = {
            review := *  #@ secret declassify ~conflict(a)
        }";

    /// The first pass taints `review`. Only the second sees that `publish` passes it on to `read`.
    /// No secret reaches `conflict`, so it is kept once.
    #[test]
    fn only_what_a_secret_reaches_is_doubled() {
        let game = two_runs_of(CONFERENCE);
        let globals: Vec<&str> = game.globals().map(|symbol| symbol.name()).collect();
        assert_eq!(
            globals,
            ["conflict", "review", "read", "review′", "read′", "a"]
        );
    }

    #[test]
    fn the_papers_constructions_on_a_conference() {
        let game = two_runs_of(CONFERENCE);
        // `Init²`.
        assert_eq!(
            script(&game.initializer),
            ["review′ := review", "read′(X0) := read(X0)"]
        );
        // `θ²`, and then `φ²_a`.
        assert_eq!(
            script(&game.actions[0]),
            [
                "read(X) := review",
                "read′(X) := review′",
                "assert read(a) <-> read′(a)"
            ]
        );
        // The second run's secret is the first run's where it is declassified.
        assert_eq!(
            script(&game.actions[1]),
            [
                "A picks ?review",
                "A picks ?review′",
                "?review′ := (?review if (~conflict(a)) else ?review′)",
                "review := ?review",
                "review′ := ?review′"
            ]
        );
    }

    /// A wrong guess blocks one run alone, and the caller would see that.
    #[test]
    fn a_refusal_is_compared_for_the_caller() {
        let game = two_runs_of(
            "#@ noninterference observer a:agent stubborn
            type agent
            type word
            individual pin : word
            after init {
                pin := *  #@ secret
            }
            export action login(x:agent, guess:word) = { assume guess = pin }",
        );
        assert_eq!(
            script(&game.actions[0]),
            [
                "A picks refused",
                "A picks refused′",
                "refused := false",
                "refused′ := false",
                "refused := guess ~= pin",
                "refused′ := guess ~= pin′",
                "assume ~(refused & refused′)",
                "assert x = a -> (refused <-> refused′)"
            ]
        );
    }
}
