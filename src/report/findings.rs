//! What each command finds beside its verdict.

use crate::check::Check;
use crate::game::Play;
use crate::game::lasso::Lasso;
use crate::model::Preference;
use crate::source::{FileId, Span};

/// The findings of any one command.
#[derive(Clone, Debug, Default)]
pub enum Findings {
    /// The command ended before it found anything.
    #[default]
    Nothing,
    Check(Checked),
    Solve(Box<Solved>),
    Trace(Traced),
    /// What `lower` or `export` prints.
    Translation(String),
}

/// What `check` finds.
#[derive(Clone, Debug, Default)]
pub struct Checked {
    pub checks: Vec<Check>,
    /// For each goal that is met, a play that ends by breaking its negation.
    pub witnesses: Vec<Play>,
}

/// What `synth`, `infer` and `repair` find.
#[derive(Clone, Debug, Default)]
pub struct Solved {
    /// What `check` finds in the emitted text, whether that is accepted or not.
    pub checked: Checked,
    /// That text among the sources, where the added invariants have their places. It is no input.
    pub emitted_file: Option<FileId>,
    /// It is there only if the model is proved safe.
    pub design: Option<Design>,
    /// The added invariants as Ivy text. Without a design, those that were proved so far.
    pub invariants: Vec<String>,
    /// The word that declares an invariant in the model's version of Ivy.
    pub invariant_keyword: &'static str,
    /// Empty unless they were asked for.
    pub alternatives: Vec<Alternative>,
    /// How A wins.
    pub losses: Vec<Loss>,
    /// The violation that `repair` set out to stop.
    pub repaired: Option<Loss>,
}

/// A model that is proved safe, with all its choices made.
#[derive(Clone, Debug)]
pub struct Design {
    /// The emitted text, before it is encoded like the input.
    pub model: String,
    /// The model that carries the proof, if that is not the emitted one.
    pub proof: Option<String>,
    /// In source order.
    pub strategies: Vec<Strategy>,
    /// What makes the strategies useless, in a few words.
    pub caveat: Option<String>,
}

/// What `trace` finds. A makes B's choices too.
#[derive(Clone, Debug)]
pub enum Traced {
    Lost(Box<Loss>),
    /// A temporal property is false.
    Refuted(Box<Lasso>),
    /// No run of at most this many actions loses.
    ClearUpTo(usize),
}

/// The formula for one choice of B.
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
    pub rationales: Vec<Rationale>,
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
    /// The claims that are not proved without it.
    pub needed_by: Vec<Dependent>,
    /// The smallest play that goes wrong without it, if that was asked for and one was found.
    pub play: Option<Play>,
}

/// An invariant or assertion whose proof needs some conjunct of a strategy.
#[derive(Clone, Debug)]
pub enum Dependent {
    /// One of the author's, with its label and its place.
    Stated(Option<String>, Span),
    /// One that Trellis has added, with its text.
    Added(Option<String>),
}

/// A play from the game's start that A wins. Where B has choices there is one for each way
/// to make them, on one universe; each play's events show B's moves.
#[derive(Clone, Debug)]
pub struct Loss {
    /// The position of its game in [`Outcome::games`](super::Outcome::games).
    pub game: usize,
    pub play: Play,
}

impl Findings {
    pub fn solved(&self) -> Option<&Solved> {
        match self {
            Self::Solve(solved) => Some(solved),
            _ => None,
        }
    }

    pub fn design(&self) -> Option<&Design> {
        self.solved()?.design.as_ref()
    }

    pub fn emitted_file(&self) -> Option<FileId> {
        self.solved()?.emitted_file
    }

    pub fn repaired(&self) -> Option<&Loss> {
        self.solved()?.repaired.as_ref()
    }

    fn checked(&self) -> Option<&Checked> {
        match self {
            Self::Check(checked) => Some(checked),
            Self::Solve(solved) => Some(&solved.checked),
            Self::Nothing | Self::Trace(_) | Self::Translation(_) => None,
        }
    }

    pub fn checks(&self) -> &[Check] {
        self.checked().map_or(&[], |checked| &checked.checks)
    }

    pub fn witnesses(&self) -> &[Play] {
        self.checked().map_or(&[], |checked| &checked.witnesses)
    }

    pub fn losses(&self) -> &[Loss] {
        match self {
            Self::Solve(solved) => &solved.losses,
            Self::Trace(Traced::Lost(loss)) => std::slice::from_ref(&**loss),
            _ => &[],
        }
    }

    pub fn lasso(&self) -> Option<&Lasso> {
        match self {
            Self::Trace(Traced::Refuted(lasso)) => Some(lasso),
            _ => None,
        }
    }

    pub fn strategies(&self) -> &[Strategy] {
        self.design().map_or(&[], |design| &design.strategies)
    }

    pub fn invariants(&self) -> &[String] {
        self.solved().map_or(&[], |solved| &solved.invariants)
    }

    pub fn alternatives(&self) -> &[Alternative] {
        self.solved().map_or(&[], |solved| &solved.alternatives)
    }
}

impl From<Checked> for Findings {
    fn from(checked: Checked) -> Self {
        Self::Check(checked)
    }
}

impl From<Solved> for Findings {
    fn from(solved: Solved) -> Self {
        Self::Solve(Box::new(solved))
    }
}
