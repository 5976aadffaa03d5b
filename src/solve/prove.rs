//! The way in to a proof: runs the engines of `proof` in the order of `schedule`.

use super::bounded::{self, Search};
pub use super::proof::{Depth, Proof, Prover};
use super::{Context, schedule};
use crate::check::Reason;
use crate::game::{Game, Play, in_stages};
use crate::logic::Term;

struct Limits {
    /// The longest run that is sought once a violation is known to exist.
    longest_play: usize,
    /// For the proof of a game in stages. Beyond it, the proof without stages is kept. The example
    /// models need less than a hundredth of it.
    staging: Depth,
}

const LIMITS: Limits = Limits {
    longest_play: 200,
    staging: Depth::Limited(20_000),
};

impl Prover<'_> {
    /// Proves the game safe, or refutes it. `hints` are likely lemmas, and need not be true.
    pub fn prove(&self, hints: &[Term], depth: Depth) -> Proof {
        self.attempt(hints, depth, schedule::proving)
    }

    /// After [`Proof::Refuted`]: the shortest run, as the interpreter has replayed it.
    pub fn play(&self) -> Result<Play, Reason> {
        self.context.progress.report("shortest run", 0);
        match bounded::search(self.game, LIMITS.longest_play, &self.context.budget, None) {
            Search::Found(play) => Ok(*play),
            Search::Clear(_, why) => Err(why.unwrap_or(Reason::OnlyInAbstraction)),
        }
    }
}

/// The game in stages, with the lemmas that prove it, if it has long rounds and those lemmas are
/// found. `lemmas` prove the game as it is.
pub fn staged_proof(game: &Game, lemmas: &[Term], context: &Context) -> Option<(Game, Vec<Term>)> {
    let mut hints = lemmas.to_vec();
    let staged = in_stages(game, &mut hints)?;
    match Prover::new(&staged, context).prove(&hints, LIMITS.staging) {
        Proof::Found(lemmas) => Some((staged, lemmas)),
        Proof::Refuted | Proof::Open(..) => None,
    }
}
