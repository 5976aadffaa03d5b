//! What a command found out about one model, as data.

use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::check::{Check, Reason};
use crate::game::{Game, Play, compose};
use crate::model::{Ledger, Preference};
use crate::source::{Diagnostic, FileId, Sources, Span};

/// The answer to a command.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Verdict {
    /// Proved, for universes of every size.
    Safe,
    /// An obligation fails.
    NotInductive,
    /// Every strategy that the system may use loses some concrete play.
    Unsafe,
    /// The input is wrong.
    Error,
    /// Time ran out, the method is incomplete here, or an obligation was skipped.
    #[default]
    Unknown,
}

impl Verdict {
    /// The word that reports use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Safe => "safe",
            Self::NotInductive => "not-inductive",
            Self::Unsafe => "unsafe",
            Self::Error => "error",
            Self::Unknown => "unknown",
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Outcome {
    pub path: PathBuf,
    pub sources: Sources,
    /// The model's own file, if it could be read.
    pub root: Option<FileId>,
    /// The emitted text, in which the added invariants have their places. It is no input.
    pub emitted: Option<FileId>,
    /// One for each isolate.
    pub games: Vec<Game>,
    /// The game that has the goals, if it is none of those: all isolates together, or one run of two.
    pub whole: Option<Game>,
    pub verdict: Verdict,
    /// What the command found, if the verdict is an error only because some output could not be written.
    pub undelivered: Option<Verdict>,
    /// What makes a safe strategy useless, in a few words.
    pub caveat: Option<String>,
    /// Why the verdict is unknown.
    pub reason: Option<Reason>,
    pub checks: Vec<Check>,
    pub diagnostics: Vec<Diagnostic>,
    /// What became of each claim, if an explanation was asked for.
    pub ledger: Option<Ledger>,
    /// In source order.
    pub strategies: Vec<Strategy>,
    /// Empty unless they were asked for.
    pub alternatives: Vec<Alternative>,
    /// For each goal that is met, a play that ends by breaking its negation.
    pub witnesses: Vec<Play>,
    /// The violation that `repair` set out to stop.
    pub repaired: Option<Loss>,
    /// The added invariants as Ivy text. If the verdict is unknown, those that were proved so far.
    pub invariants: Vec<String>,
    /// The word that declares an invariant in the model's version of Ivy.
    pub invariant_keyword: &'static str,
    /// The emitted model, before it is encoded like the input.
    pub model: Option<String>,
    /// The model that carries the proof, if that is not the emitted one.
    pub proof: Option<String>,
    /// What `lower` or `export` prints.
    pub document: Option<String>,
    /// How A wins.
    pub losses: Vec<Loss>,
    /// Whether B's choices in them were made by A, as in `trace`.
    pub unsteered: bool,
    /// The most actions in a run up to which `trace` found none that loses.
    pub depth: Option<usize>,
    pub statistics: Statistics,
}

impl Outcome {
    /// Under a noninterference objective, replaces the games by the self-composition of all isolates together.
    pub fn compose(&mut self) {
        let Some(
            single @ Game {
                noninterference: Some(objective),
                ..
            },
        ) = &self.whole
        else {
            return;
        };
        self.games = vec![Game {
            reachable: Vec::new(),
            ..compose(single, objective)
        }];
        self.whole.take_if(|single| single.reachable.is_empty());
    }

    pub fn goal_game(&self) -> Option<&Game> {
        self.games
            .iter()
            .chain(&self.whole)
            .find(|game| !game.reachable.is_empty())
    }

    /// The files that were read.
    pub fn inputs(&self) -> impl Iterator<Item = &Path> {
        let files = self.sources.files().iter().zip(0..);
        files
            .filter(|(_, id)| Some(FileId(*id)) != self.emitted)
            .map(|(file, _)| file.path.as_path())
    }

    /// Turns the outcome into an error, for output that could not be written.
    pub fn fail_to_deliver(&mut self, error: Diagnostic) {
        self.diagnostics.push(error);
        if self.verdict != Verdict::Error {
            self.undelivered = Some(std::mem::replace(&mut self.verdict, Verdict::Error));
        }
    }

    /// The outcome of a call that is wrong.
    pub fn refused(mut self, error: Diagnostic) -> Self {
        self.diagnostics.push(error);
        Self {
            verdict: Verdict::Error,
            ..self
        }
    }
}

#[derive(Clone, Debug)]
pub struct Strategy {
    /// The annotated statement or action.
    pub span: Span,
    /// The text that stands in the emitted model.
    pub formula: String,
    /// The action, if this is its guard.
    pub action: Option<String>,
    /// Whether it is proved to be the greatest winning strategy, or the least.
    pub optimal: Option<Preference>,
    pub reasons: Vec<Rationale>,
}

/// One of several ways to win, of which none allows all that another does.
#[derive(Clone, Debug)]
pub struct Alternative {
    /// Each choice with its formula.
    pub formulas: Vec<(Span, String)>,
    pub caveat: Option<String>,
    /// A run that no other allows.
    pub run: Option<Play>,
    pub is_picked: bool,
}

/// Why a strategy has one of its conjuncts.
#[derive(Clone, Debug)]
pub struct Rationale {
    pub conjunct: String,
    /// The invariants and assertions that are not proved without it: their labels and places.
    pub needed_by: Vec<(Option<String>, Span)>,
    /// The smallest play that goes wrong without it, if that was asked for and one was found.
    pub play: Option<Play>,
}

/// A play from the game's start that A wins. Where B has choices there is one for each way to make them, on one
/// universe; each play's events show B's moves.
#[derive(Clone, Debug)]
pub struct Loss {
    /// The position of its game in [`Outcome::games`].
    pub game: usize,
    pub play: Play,
}

#[derive(Clone, Debug, Default)]
pub struct Statistics {
    /// The time that each phase took, in order.
    pub phases: Vec<(&'static str, Duration)>,
    /// How often the fixpoint strengthened an assertion.
    pub strengthenings: usize,
    /// The number of nodes of the largest invariant.
    pub largest_invariant: usize,
}

impl Statistics {
    pub fn json(&self) -> serde_json::Value {
        let mut seconds = serde_json::Map::new();
        for (phase, time) in &self.phases {
            let before = seconds
                .get(*phase)
                .and_then(serde_json::Value::as_f64)
                .unwrap_or(0.0);
            seconds.insert((*phase).to_owned(), (before + time.as_secs_f64()).into());
        }
        serde_json::json!({ "seconds": seconds, "strengthenings": self.strengthenings, "largest_invariant": self.largest_invariant })
    }
}
