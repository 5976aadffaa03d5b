//! Model checking: do the claims of a game hold in every run, whether or not they are inductive?

use indexmap::IndexSet;

use super::Context;
use super::bounded::{self, Search};
use super::prove::{Depth, Proof, Prover};
use crate::check::Reason;
use crate::game::{Game, Play};
use crate::model::Method;
use crate::source::Span;

/// What model checking finds out. Claims are known by their places.
pub struct Findings {
    /// The claims that are not proved. No run breaks one of the others before it breaks one of these.
    pub open: IndexSet<Span>,
    /// No run of fewer actions breaks a claim.
    pub searched: usize,
    pub ending: Ending,
}

/// Why model checking ends.
pub enum Ending {
    Proved,
    /// A shortest run that breaks a claim, replayed.
    Refuted(Box<Play>),
    GaveUp(Reason),
}

/// Decides the `open` claims of the game, by its method. Induction has proved the others.
pub fn decide(game: &Game, open: IndexSet<Span>, context: &Context) -> Findings {
    let mut searched = 0;
    if let Method::Bounded(depth) = game.method {
        match bounded::search(game, depth, &context.budget, None) {
            Search::Found(play) => {
                let ending = Ending::Refuted(play);
                return Findings {
                    open,
                    searched,
                    ending,
                };
            }
            Search::Clear(length, _) => searched = length,
        }
    }
    let prover = Prover::new(game, context);
    let (open, ending) = match prover.prove(&[], Depth::Full) {
        Proof::Found(_) => (IndexSet::new(), Ending::Proved),
        Proof::Refuted if game.method == Method::ProofSearch => {
            (open, Ending::GaveUp(Reason::OnlyInAbstraction))
        }
        Proof::Refuted => match prover.play() {
            Ok(play) => (open, Ending::Refuted(play.into())),
            Err(reason) => (open, Ending::GaveUp(reason)),
        },
        Proof::Open(reason, _) => (open, Ending::GaveUp(reason)),
    };
    Findings {
        open,
        searched,
        ending,
    }
}
