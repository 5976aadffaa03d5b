//! A goal of a proof, and the errors that show it.

use crate::logic::Term;
use crate::model::elaborate::Fallible;
use crate::model::proof::{Refusal, Sequent, verbatim};
use crate::model::{Fact, Gap, Method, Reduction, names};
use crate::source::{Diagnostic, Span};

const MAX_GOAL_SIZE: usize = 100_000;

#[derive(Clone)]
pub struct Goal {
    pub label: Option<String>,
    /// The last tactic that changed it, or else its claim.
    pub span: Span,
    pub sequent: Sequent,
    pub aim: Aim,
    /// Why it would prove nothing if the goal failed.
    pub gap: Option<Gap>,
    pub method: Method,
}

/// What a goal asks of its conclusion.
#[derive(Clone)]
pub enum Aim {
    /// That it holds in the state at hand.
    Formula,
    /// That it is well founded. It is the equation of a recursive definition.
    Definition,
    /// That it holds of every run.
    Runs,
    /// Nothing: the goal is that the game of a temporal goal is safe, or else that of the isolate.
    Safety(Option<Box<Reduction>>),
}

impl Goal {
    pub fn new(claim: &Fact, sequent: Sequent, aim: Aim) -> Self {
        Self {
            label: claim
                .label
                .as_deref()
                .map(|full| names::split_last(full).1.to_owned()),
            span: claim.span,
            sequent,
            aim,
            gap: None,
            method: Method::Induction,
        }
    }

    /// Another goal about a formula, which speaks of runs if that does.
    pub fn leading_to(&self, label: Option<String>, sequent: Sequent, span: Span) -> Self {
        let aim = if sequent.expanded(&sequent.conclusion).is_temporal() {
            Aim::Runs
        } else {
            Aim::Formula
        };
        Self {
            label,
            span,
            sequent,
            aim,
            gap: self.gap.clone(),
            method: Method::Induction,
        }
    }

    /// The same goal, under a condition.
    pub fn in_case(&self, sequent: Sequent, span: Span) -> Self {
        match self.aim {
            Aim::Runs => Self {
                sequent,
                span,
                ..self.clone()
            },
            _ => self.leading_to(self.label.clone(), sequent, span),
        }
    }

    pub fn text(&self) -> String {
        match self.aim {
            Aim::Safety(_) => "show  that the invariants are inductive".to_owned(),
            _ => self.sequent.lines().join("\n"),
        }
    }

    /// Each step of a proof may double its goal, and the rules take that as a tree.
    pub fn require_modest(&self) -> Fallible<()> {
        let size: usize = self.sequent.formulas().into_iter().map(Term::size).sum();
        if size <= MAX_GOAL_SIZE {
            return Ok(());
        }
        let message = format!("the goal grows beyond the limit of {MAX_GOAL_SIZE} terms");
        Err(Diagnostic::error(message).at(self.span))
    }

    /// The error for a tactic that does not apply to this goal.
    pub fn refuses(&self, message: impl Into<String>, span: Span) -> Diagnostic {
        Diagnostic::error(message)
            .at(span)
            .help(format!("the goal is\n{}", self.text()))
    }

    pub fn worded(&self, refusal: Refusal, name: &str, span: Span) -> Diagnostic {
        let error = |message: String| Diagnostic::error(message).at(span);
        match refusal {
            Refusal::Mismatch(conclusion) => self
                .refuses(format!("`{name}` does not match the goal"), span)
                .help(format!("it concludes {}", verbatim::text(&conclusion))),
            Refusal::IllSorted => error(format!("this does not have the sorts of `{name}`")),
            Refusal::Clash(symbol) => error(format!("the goal has a symbol `{symbol}` already"))
                .help(format!(
                    "give the new one another name, as in `{name}<other/{symbol}>`"
                )),
            Refusal::NoDefinition => error(format!("`{name}` is no definition")).help(
                "a definition is an equation whose left side has distinct variables as arguments",
            ),
            Refusal::NoWitness => {
                error("only a property that starts with `exists` can name a witness".to_owned())
            }
            Refusal::MissingParameter(var) => error(format!(
                "`{}` must be a parameter of the witness",
                var.plain_name()
            )),
        }
    }
}
