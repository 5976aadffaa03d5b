//! Completes the temporal proofs of a draft, whose other obligations all pass.
//!
//! The draft is read back first, so the strategies are part of its program, and its inferred
//! invariants are assumed. The instances of a module share the text of a proof. So each pass serves
//! one instance of it, with the names that all of them have, and the next pass sees what is left.

use indexmap::IndexMap;
use itertools::Itertools;

use super::emitter::Emitter;
use crate::check::{Check, Obligation, ObligationKind, Reason, Status};
use crate::emit::{Patch, spell_hints};
use crate::game::{Game, Play};
use crate::model::{Demand, Duty, Method, Model, Proofs, Reduction, Scope};
use crate::report::{Checked, Outcome, count};
use crate::solve::liveness::{Completion, complete};
use crate::source::{Diagnostic, Span};

/// A temporal goal of one isolate.
#[derive(Clone, Copy)]
struct Goal<'m> {
    base: &'m Game,
    proofs: &'m Proofs,
    reduction: &'m Reduction,
}

impl Goal<'_> {
    /// Whether the check is one of this goal's, and more invariants might make it pass.
    fn lacks(&self, Check { obligation, status }: &Check) -> bool {
        let subgoal = obligation.subgoal.as_deref();
        matches!(status, Status::Fail(_) | Status::Unknown(_))
            && (&self.reduction.duty, self.reduction.method) == (&Duty::Prove, Method::Induction)
            && obligation.isolate == self.base.isolate
            && subgoal.and_then(|own| own.reduction()) == Some(&self.reduction.goal.id)
    }
}

fn goals<'m>(model: &'m Model, games: &'m [Game]) -> Vec<Goal<'m>> {
    let mut goals = Vec::new();
    for (program, base) in model.programs.iter().zip(games) {
        let proofs = &program.proofs;
        let reductions = proofs.temporal.iter().flat_map(|claim| &claim.reductions);
        goals.extend(reductions.map(|reduction| Goal {
            base,
            proofs,
            reduction,
        }));
    }
    goals
}

/// Whether the check belongs to the game of a temporal goal.
pub fn is_temporal(check: &Check) -> bool {
    let subgoal = check.obligation.subgoal.as_deref();
    subgoal.is_some_and(|own| own.reduction().is_some())
}

/// The obligation that a play breaks.
fn broken(play: &Play, game: &Game) -> Obligation {
    let fact = &play.violation.fact;
    Obligation {
        isolate: game.isolate.clone(),
        subgoal: fact.subgoal.clone(),
        ..Obligation::of_model(ObligationKind::Invariant, fact.label.clone(), fact.span)
    }
}

/// The invariants that the author's tactics get.
#[derive(Default)]
pub struct Hints<'e> {
    /// By the place of the tactic in the author's text.
    added: IndexMap<Span, (&'e Reduction, Vec<String>)>,
    /// The positions of the goals that have had their turn.
    served: Vec<usize>,
}

impl Hints<'_> {
    pub fn write(&self, patch: &mut Patch<'_>) {
        for (reduction, formulas) in self.added.values() {
            patch.hints(reduction, formulas);
        }
    }

    pub fn formulas(&self) -> impl Iterator<Item = String> {
        self.added.values().flat_map(|(_, own)| own.clone())
    }

    /// A report lists all added invariants together, so these say where they go.
    pub fn notes(&self) -> impl Iterator<Item = Diagnostic> {
        self.added.iter().map(|(&tactic, (_, formulas))| {
            let gained = count(formulas.len(), "invariant");
            Diagnostic::note(format!("this proof gets {gained}")).at(first_word(tactic))
        })
    }
}

/// A tactic spans its whole block, which is too much to quote.
fn first_word(tactic: Span) -> Span {
    Span {
        end: tactic.end.min(tactic.start + "tactic".len() as u32),
        ..tactic
    }
}

/// A proof that stays incomplete.
pub struct Unfinished {
    pub reason: Reason,
    /// What fails, in the draft's text.
    pub place: Span,
    /// The rounds of a run that breaks it.
    pub run: Vec<String>,
}

impl Unfinished {
    fn open(failing: &Obligation, why: Reason) -> Self {
        Self {
            reason: Reason::ProofOpen(failing.clone().into(), why.into()),
            place: place(failing),
            run: Vec::new(),
        }
    }

    pub fn lost(play: &Play, game: &Game) -> Self {
        let obligation = broken(play, game);
        let run = play
            .turns
            .iter()
            .filter_map(|turn| turn.action.clone())
            .collect_vec();
        Self {
            place: place(&obligation),
            reason: Reason::ProofLost(obligation.into(), run.len()),
            run,
        }
    }

    pub fn warning(&self) -> Diagnostic {
        let warning = Diagnostic::warning(self.reason.to_string()).at(self.place);
        match (&self.reason, self.run.as_slice()) {
            (Reason::ProofLost(..), []) => warning,
            (Reason::ProofLost(..), run) => {
                warning.help(format!("the steps are {}", run.join(", ")))
            }
            _ => warning.help("`trellis check` shows a state in which the proof fails"),
        }
    }
}

fn place(obligation: &Obligation) -> Span {
    match obligation.subgoal.as_deref().map(|own| &own.demand) {
        Some(Demand::Premise(..)) => first_word(obligation.span),
        _ => obligation.span,
    }
}

/// What a pass over the proofs has done.
pub enum Pass {
    Extended,
    Idle,
}

impl<'e> Emitter<'e> {
    /// Adds what one instance of each failing proof lacks. `model` is the draft's, which has the
    /// same goals as the author's.
    pub(super) fn extend_proofs(
        &self,
        checked: &Outcome<Checked>,
        model: &Model,
        hints: &mut Hints<'e>,
    ) -> Result<Pass, Box<Unfinished>> {
        let checks = &checked.findings.checks;
        if checks
            .iter()
            .any(|check| check.fails() && !is_temporal(check))
        {
            return Ok(Pass::Idle);
        }
        let drafted = goals(model, &checked.games);
        let written = goals(self.model, self.problem.games);
        let mut extended = Vec::new();
        for (position, (goal, written)) in drafted.iter().zip(written).enumerate() {
            let tactic = written.reduction.span;
            let failing = checks.iter().find(|check| goal.lacks(check));
            let Some(Check { obligation, .. }) = failing.filter(|_| !extended.contains(&tactic))
            else {
                continue;
            };
            let open = |why| Box::new(Unfinished::open(obligation, why));
            if Some(tactic.file) != checked.root {
                return Err(open(Reason::ProofIncluded));
            }
            if hints.served.contains(&position) {
                return Err(open(Reason::EmittedNotInductive));
            }
            let mut reduction = goal.reduction.clone();
            reduction.site.scope = common_scope(goal, &drafted);
            let lemmas = match complete(goal.base, goal.proofs, &reduction, &self.settings.context)
            {
                Completion::Found(lemmas) if !lemmas.is_empty() => lemmas,
                Completion::Found(_) => return Err(open(Reason::InductionUndecided)),
                Completion::Lost(play) => return Err(Unfinished::lost(&play, goal.base).into()),
                Completion::Open(why) => return Err(open(why)),
            };
            let formulas = spell_hints(&reduction.site.scope, &goal.base.definitions, &lemmas);
            let own = hints
                .added
                .entry(tactic)
                .or_insert((written.reduction, Vec::new()));
            own.1.extend(formulas);
            hints.served.push(position);
            extended.push(tactic);
        }
        Ok(if extended.is_empty() {
            Pass::Idle
        } else {
            Pass::Extended
        })
    }
}

/// The goal's scope, without the names that another instance of its tactic lacks.
fn common_scope(goal: &Goal<'_>, all: &[Goal<'_>]) -> Scope {
    let mut scope = goal.reduction.site.scope.clone();
    for other in all
        .iter()
        .filter(|own| own.reduction.span == goal.reduction.span)
    {
        let theirs = &other.reduction.site.scope.symbols;
        scope
            .symbols
            .retain(|own| theirs.iter().any(|their| their.text == own.text));
    }
    scope
}
