//! Finds the invariants that a temporal proof lacks.
//!
//! The proof's game depends on its invariants, since the monitor tracks just the terms that they
//! mention. So the search is in a wider game, which tracks all that the `guesses` mention. A lemma
//! that rests on a tracked term mentions it, or rests on one that does. So the lemmas that prove
//! the wide game also prove the game that they make themselves, and the caller checks that.
//!
//! 1. The guesses are filtered (`houdini`). That finds the bookkeeping, and often all.
//! 2. A short run that breaks a premise ends the search.
//! 3. With the guesses that are left assumed, the learner tries the program's symbols, and then
//!    the monitor's too.

mod guesses;

use itertools::Itertools;

use super::Context;
use super::bounded::{self, Search};
use super::engine::Schedule;
use super::houdini::Houdini;
use super::proof::{Depth, Learning, Lookahead, OverOrders, Proof, ProofAttempt, Prover, Until};
use crate::check::Reason;
use crate::game::{Game, Play, Watched};
use crate::logic::{Origin, Quantifier, Symbol, Term};
use crate::model::{Claim, Control, Duty, Fact, Proofs, Reduction, Rule};
use crate::smt::Solver;
use crate::source::Span;
use guesses::Guesser;

/// The symbols that learnt lemmas may mention.
#[derive(Clone, Copy, Debug)]
enum Over {
    /// Those of the program, and the proof's constants.
    Program,
    /// The monitor's too, as far as the author's proof has them.
    Proof,
    /// All that the guesses make the monitor track.
    Everything,
}

struct Limits {
    /// The search for a run that breaks a premise.
    refutation: Lookahead,
    /// For the question whether a guess follows from shorter ones.
    effort_to_prune: u32,
    /// The learner's turns, each with its effort.
    turns: [(Over, u32); 5],
}

const LIMITS: Limits = Limits {
    refutation: Lookahead {
        actions: 5,
        effort: 200,
        steps: 0,
    },
    effort_to_prune: 20,
    turns: [
        (Over::Program, 1_000),
        (Over::Proof, 3_000),
        (Over::Everything, 6_000),
        (Over::Program, 20_000),
        (Over::Proof, 20_000),
    ],
};

/// How the search ends.
pub enum Completion {
    /// Closed formulas with temporal terms, as the proof would state them.
    Found(Vec<Term>),
    /// A run of the wide game breaks a premise of the rule, or an invariant of the author's.
    Lost(Box<Play>),
    Open(Reason),
}

/// Seeks the lemmas that make the reduction's game inductive. `base` is the program's own game.
pub fn complete(
    base: &Game,
    proofs: &Proofs,
    reduction: &Reduction,
    context: &Context,
) -> Completion {
    let _span = tracing::info_span!("liveness", claim = reduction.goal.label).entered();
    let plain = Watched::new(base, proofs, reduction, &[]).game;
    let is_named =
        |own: &&Symbol| reduction.site.scope.mentions(own) || reduction.symbols.contains(own);
    let symbols = plain.globals().filter(is_named).cloned().collect_vec();
    let guesses = Guesser {
        base,
        proofs,
        reduction,
        symbols: &symbols,
    }
    .guesses();
    let watched = Watched::new(base, proofs, reduction, &guesses);
    tracing::info!("starts with {} guesses", guesses.len());
    let search = Completer {
        watched: &watched,
        reduction,
        symbols,
        context,
    };
    match search.lemmas() {
        Ok(lemmas) => {
            let stated = |lemma: &Term| match watched.translated.iter().position(|own| own == lemma)
            {
                Some(position) => guesses[position].clone(),
                None => watched.temporal(lemma),
            };
            Completion::Found(lemmas.iter().map(stated).collect())
        }
        Err(ending) => match context.budget.remains() {
            Ok(()) => ending,
            Err(stop) => Completion::Open(stop.into()),
        },
    }
}

struct Completer<'c> {
    watched: &'c Watched,
    reduction: &'c Reduction,
    /// Those of the program and of the proof.
    symbols: Vec<Symbol>,
    context: &'c Context,
}

impl Completer<'_> {
    /// Over the symbols of the wide game.
    fn lemmas(&self) -> Result<Vec<Term>, Completion> {
        let game = &self.watched.game;
        let mut houdini = Houdini::new(game, self.context);
        houdini.guess(&self.watched.translated);
        if let Some(lemmas) = houdini.proof() {
            return Ok(lemmas);
        }
        tracing::info!("the guesses do not suffice");
        let Lookahead {
            actions, effort, ..
        } = LIMITS.refutation;
        if let Search::Found(play) =
            bounded::search(game, actions, &self.context.budget, Some(effort))
        {
            return Err(Completion::Lost(play));
        }
        tracing::info!("no short run breaks a premise");
        let known = houdini.survivors().unwrap_or_default();
        let assuming = self.assuming(&known);
        let mut reason = Reason::NoShortProof;
        for (over, effort) in LIMITS.turns {
            let _span = tracing::info_span!("learning", ?over).entered();
            let mut symbols = self.vocabulary(over);
            symbols.retain(|symbol| !known.iter().any(|fact| fixes(fact, symbol)));
            let prover = Prover {
                game: &assuming,
                context: self.context,
                symbols,
            };
            match prover.attempt(&[], Depth::Limited(effort), learning) {
                Proof::Found(learnt) => {
                    houdini.guess(&learnt);
                    return houdini
                        .proof()
                        .ok_or(Completion::Open(Reason::InductionUndecided));
                }
                Proof::Refuted => {
                    let lost = |play| Completion::Lost(Box::new(play));
                    return Err(prover.play().map_or_else(Completion::Open, lost));
                }
                Proof::Open(why, _) => reason = why,
            }
        }
        Err(Completion::Open(reason))
    }

    /// The wide game, with these formulas assumed between actions. Those that follow from shorter
    /// ones are left out.
    fn assuming(&self, known: &[Term]) -> Game {
        let mut game = self.watched.game.clone();
        let granted = [game.background(), game.assumed().collect()].concat();
        let mut solver =
            Solver::assuming(&self.context.budget, &granted).with_effort(LIMITS.effort_to_prune);
        for formula in known.iter().sorted_by_key(|own| own.size()) {
            if !solver.refutes(&[formula.not()]) {
                tracing::debug!("assumes {formula}");
                solver.assert(formula);
                let fact = Fact::unlabelled(formula.clone(), Span::default());
                game.invariants.push(Claim {
                    fact,
                    duty: Duty::Assume,
                });
            }
        }
        game
    }

    fn vocabulary(&self, over: Over) -> Vec<Symbol> {
        let game = &self.watched.game;
        let claimed = Term::symbols_of(game.goals().map(|claim| &claim.fact.formula));
        let is_monitors = |own: &&Symbol| match own.origin() {
            Origin::Monitor(_) => self.watched.meanings().any(|named| named.symbol == **own),
            _ => Control::named(own.name()).is_some() && game.state.contains(*own),
        };
        let is_wanted = |own: &&Symbol| match over {
            _ if matches!(self.reduction.rule, Rule::Invariance) => false,
            Over::Program => false,
            Over::Proof => claimed.contains(*own) || Control::named(own.name()).is_some(),
            Over::Everything => true,
        };
        let of_monitor = game.globals().filter(is_monitors).filter(is_wanted);
        self.symbols.iter().chain(of_monitor).cloned().collect()
    }
}

/// Whether the fact gives the relation one value everywhere, so that no lemma needs it.
fn fixes(fact: &Term, relation: &Symbol) -> bool {
    let (vars, body) = fact.under(Quantifier::Forall);
    let atom = body.unsigned().1;
    atom.head() == Some(relation)
        && vars.len() == atom.args().len()
        && atom.args().iter().all(|arg| arg.as_var().is_some())
}

/// The learner alone: the fixpoint's lemmas would be too long to read in a proof.
fn learning<'g>(attempt: &ProofAttempt<'g>) -> Schedule<ProofAttempt<'g>> {
    let until = match attempt.depth {
        Depth::Limited(effort) => Until::Spent(effort),
        _ => Until::Stuck,
    };
    let lookahead = Lookahead {
        actions: 0,
        ..LIMITS.refutation
    };
    vec![
        Box::new(OverOrders { lookahead }),
        Box::new(Learning { until }),
    ]
}
