//! The invariants that the `l2s_auto` family writes for the monitor.
//!
//! A task has a finite set of work, which a fair event reduces from some start on. The invariants
//! say that the needed work is among the frozen elements, that work which was done when the state
//! was saved stays done, and that more is done once the event has come again. So no later state
//! agrees with the saved one. The five editions differ in what they ask of a task, and these are
//! the forms that Ivy gives each.
//!
//! They are checked like an author's, so soundness does not rest on this file.

use indexmap::IndexSet;

use super::ranking::conjuncts;
use super::{Builder, Premise};
use crate::logic::{Definition, Occurrence, Polarity, Temporal, Term, Track, Var};
use crate::model::{Condition, Control, Task};

fn saved(term: &Term, params: &[Var]) -> Term {
    term.tracked(Track::Saved, params)
}

fn initially(formula: &Term) -> Term {
    formula.tracked(Track::Initial, &[])
}

/// The monitor's first wait for the event is over.
fn is_past(event: &Term) -> Term {
    Term::or([
        Control::Waiting.flag().not(),
        event.tracked(Track::Awaited, &[]).not(),
    ])
}

/// The definition at the first of these variables.
fn at(definition: &Definition, vars: &[Var]) -> Term {
    let args: Vec<Term> = vars.iter().map(Var::term).collect();
    definition.apply(&args)
}

/// The task starts at some time in the run, or has no start.
fn ever_starts(task: &Task) -> Term {
    let starts = |start: &Definition| initially(&start.body.eventually()).closed();
    task.start.as_ref().map_or(Term::bool(true), starts)
}

/// The formulas of one task, over the parameters of its work.
struct Work<'t> {
    task: &'t Task,
    edition: u8,
    vars: &'t [Var],
    needed: Term,
    done: Term,
    /// Its start has come.
    has_started: Term,
}

impl<'t> Work<'t> {
    fn of(task: &'t Task, edition: u8) -> Self {
        let vars = &task.done.as_ref().unwrap_or(&task.needed).params;
        let is_past = task.start.iter().map(|start| is_past(&start.body));
        Self {
            task,
            edition,
            vars,
            needed: at(&task.needed, vars),
            done: task
                .done
                .as_ref()
                .map_or(Term::bool(false), |done| done.body.clone()),
            has_started: Term::and(std::iter::once(ever_starts(task)).chain(is_past)),
        }
    }

    /// The piece of work asks for nothing more.
    fn is_settled(&self) -> Term {
        self.needed.implies(&self.done)
    }

    fn was_settled(&self) -> Term {
        match self.edition {
            ..=2 => self.needed.implies(&saved(&self.done, self.vars)),
            _ => saved(&self.is_settled(), self.vars),
        }
    }

    /// What must not be undone, as it was in the saved state and as it is.
    fn progress(&self) -> (Term, Term) {
        match self.edition {
            ..=3 => (saved(&self.done, self.vars), self.done.clone()),
            _ => (self.was_settled(), self.is_settled()),
        }
    }

    /// In the saved state there was work left, with the first `fixed` parameters as they are.
    fn was_left(&self, fixed: usize) -> Term {
        Term::forall(self.vars[fixed..].iter().cloned(), self.was_settled()).not()
    }

    fn is_left(&self) -> Term {
        let mut is_over = self.is_settled();
        for condition in [&self.task.end, &self.task.invar].into_iter().flatten() {
            is_over = at(condition, self.vars).implies(&is_over);
        }
        let is_left = Term::forall(self.vars.iter().cloned(), is_over).not();
        match self.edition {
            1 => is_left,
            _ => Term::or([self.has_started.not(), is_left]),
        }
    }

    /// The task was helpful in the saved state, at the parameters of its fair event.
    fn was_helpful(&self) -> Option<(Term, Term)> {
        let fair = &self.task.progress.params;
        let helpful = at(
            self.task.helpful.as_ref().filter(|_| self.edition == 5)?,
            fair,
        );
        Some((saved(&helpful, fair), helpful))
    }

    fn premise(&self, name: &str, condition: Condition, formula: Term) -> Premise {
        Premise::new(name, &self.task.suffix, condition, formula)
    }

    /// The work is finite, and frozen with the domain.
    fn finiteness(&self, builder: &Builder<'_>) -> Vec<Premise> {
        let [is_met, is_frozen] =
            [Control::Domain, Control::FrozenDomain].map(|set| builder.all_in(set, self.vars));
        let (created, starts) = (at(&self.task.created, self.vars), ever_starts(self.task));
        let after_freezing = Term::and([starts.clone(), Control::Waiting.flag().not()]);
        let once_started = |bound: &Term| self.has_started.implies(&self.needed.implies(bound));
        let mut premises = vec![
            match self.edition {
                5 => self.premise(
                    "l2s_needed_when_start",
                    Condition::NeededIsFinite,
                    once_started(&is_met),
                ),
                _ => self.premise(
                    "l2s_needed_when_start",
                    Condition::NeededIsCreated,
                    once_started(&created),
                ),
            },
            self.premise(
                "l2s_created",
                Condition::CreatedIsFinite,
                created.implies(&is_met),
            ),
        ];
        let left = if self.edition <= 3 {
            self.needed.clone()
        } else {
            self.is_settled().not()
        };
        let are_frozen = after_freezing.implies(&left.implies(&is_frozen));
        premises.push(self.premise("l2s_needed_are_frozen", Condition::NoNewWork, are_frozen));
        if self.edition >= 4 {
            let was_left = Term::and([starts, Control::Saved.flag(), self.was_settled().not()]);
            premises.push(self.premise(
                "l2s_needed_were_frozen",
                Condition::NoNewWork,
                was_left.implies(&is_frozen),
            ));
        }
        if self.edition <= 2 {
            premises.push(self.premise(
                "l2s_done_implies_created",
                Condition::DoneIsCreated,
                self.done.implies(&created),
            ));
        }
        premises
    }

    /// No work is undone, and the fair event does some. `is_due` says that this task is the one
    /// that must make progress, unless the proof has no other.
    fn advance(&self, is_due: Option<Term>) -> Vec<Premise> {
        let ((was_done, is_done), is_saved) = (self.progress(), Control::Saved.flag());
        let starts = ever_starts(self.task);
        let fair = match self.edition {
            5 => &self.task.progress.params,
            _ => &self.vars[..self.task.progress.params.len()],
        };
        let event = at(&self.task.progress, fair);
        let is_awaited = event.tracked(Track::Awaited, fair);
        let is_new = |vars: &[Var]| {
            Term::exists(
                vars.iter().cloned(),
                Term::and([was_done.not(), is_done.clone()]),
            )
        };
        let mut stays = Term::and([is_saved.clone(), was_done.clone()]).implies(&is_done);
        let mut premises = Vec::new();
        let advances = match (self.was_helpful(), is_due) {
            (Some((was_helpful, is_helpful)), is_due) => {
                stays = starts.implies(&stays);
                let waits = Term::and([
                    was_helpful.clone(),
                    is_saved.clone(),
                    starts.clone(),
                    is_awaited.clone(),
                ]);
                premises.push(self.premise(
                    "l2s_sched_stable",
                    Condition::HelpfulIsStable,
                    waits.implies(&is_helpful),
                ));
                let helps = Term::and(is_due.into_iter().chain([was_helpful]));
                let all_came = Term::forall(fair.iter().cloned(), helps.implies(&is_awaited.not()));
                let some_help = Term::exists(fair.iter().cloned(), helps);
                Term::and([is_saved, starts, some_help, self.was_left(0), all_came])
                    .implies(&is_new(self.vars))
            }
            (None, Some(is_due)) => {
                let came = Term::and([
                    self.was_left(fair.len()),
                    is_due,
                    is_saved,
                    starts,
                    is_awaited.not(),
                ]);
                came.implies(&is_new(&self.vars[fair.len()..]))
            }
            (None, None) => Term::and([is_saved, is_awaited.not()]).implies(&is_new(self.vars)),
        };
        premises.push(self.premise("l2s_work_preserved", Condition::NoNewWork, stays));
        if self.edition != 3 {
            premises.push(self.premise("l2s_progress_made", Condition::ProgressDoesWork, advances));
        }
        let recurs = event.eventually().globally();
        let still_recurs = recurs.tracked(Track::Initial, fair).implies(&recurs);
        premises.push(self.premise("l2s_progress_invar", Condition::Bookkeeping, still_recurs));
        premises
    }
}

pub(super) fn invariants(
    builder: &Builder<'_>,
    edition: u8,
    tasks: &[Task],
    triggers: &[Definition],
) -> Vec<Premise> {
    let mut premises = Vec::new();
    // A task with a start begins a stage. These are of the tasks so far in the stage at hand.
    let (mut is_left, mut was_left) = (Vec::new(), Vec::new());
    let mut was_helped = Vec::new();
    for (position, task) in tasks.iter().enumerate() {
        let work = Work::of(task, edition);
        if task.start.is_some() {
            was_left.clear();
        }
        let next_stage = tasks.get(position + 1).filter(|next| next.start.is_some());
        let is_last_stage = next_stage.map(|next| ever_starts(next).not());
        let is_first_left = Term::or(was_left.iter().cloned()).not();
        let is_due = match edition {
            5 => is_last_stage.clone(),
            _ if tasks.len() == 1 && task.progress.params.is_empty() => None,
            _ => Some(Term::and(
                is_last_stage.iter().cloned().chain([is_first_left]),
            )),
        };
        premises.extend(work.finiteness(builder));
        premises.extend(work.advance(is_due));
        is_left.push(work.is_left());
        was_left.push(work.was_left(0));
        if let Some(is_last_stage) = is_last_stage {
            let remains = is_last_stage.implies(&Term::or(is_left.drain(..)));
            premises.push(work.premise("l2s_not_all_done", Condition::WorkRemains, remains));
        }
        let fair = task.progress.params.iter().cloned();
        was_helped.extend(work.was_helpful().map(|(was, _)| Term::exists(fair, was)));
    }
    premises.push(Premise::new(
        "l2s_not_all_done",
        "",
        Condition::WorkRemains,
        Term::or(is_left),
    ));
    if let Some(last) = tasks.last().filter(|_| edition == 5) {
        let is_helped =
            Term::and([Control::Saved.flag(), ever_starts(last)]).implies(&Term::or(was_helped));
        premises.push(Premise::new(
            "l2s_sched_exists",
            "",
            Condition::SomeIsHelpful,
            is_helped,
        ));
    }
    premises.extend(bookkeeping(builder, triggers));
    premises
}

/// What holds on every run that breaks the goal, by the meaning of its operators.
fn bookkeeping(builder: &Builder<'_>, triggers: &[Definition]) -> Vec<Premise> {
    let mut known = IndexSet::new();
    let mut facts = consequences(&builder.goal().closed(), Polarity::Negative, &mut known);
    for Definition { body: start, .. } in triggers {
        let (is_coming, starts) = (start.eventually(), initially(&start.eventually()));
        facts.push(is_coming.implies(&starts));
        facts.push(Term::and([starts.clone(), is_coming.not()]).implies(&is_past(start)));
        let has_started = Term::and([starts, is_past(start)]);
        let since = consequences(start, Polarity::Positive, &mut known);
        facts.extend(since.iter().map(|fact| has_started.implies(fact)));
    }
    let [waiting, frozen, saved] =
        [Control::Waiting, Control::Frozen, Control::Saved].map(Control::flag);
    let not_both = |a: &Term, b: &Term| Term::or([a.not(), b.not()]);
    let phases = [
        Term::or([waiting.clone(), frozen.clone(), saved.clone()]),
        not_both(&waiting, &frozen),
        not_both(&waiting, &saved),
        not_both(&frozen, &saved),
    ];
    let mut premises = Premise::bookkeeping("l2s_globally", facts);
    premises.extend(Premise::bookkeeping("l2s_status", phases));
    premises.extend(builder.remembering_goal(known));
    premises.extend(Premise::bookkeeping("l2s_when", first_times(builder)));
    premises
}

/// Invariants that follow from a formula with this sign in the first state. `known` gets the
/// temporal formulas that they speak for.
fn consequences(formula: &Term, polarity: Polarity, known: &mut IndexSet<Term>) -> Vec<Term> {
    let own = formula.with_polarity(polarity);
    match (formula.as_temporal(), polarity) {
        (Some(Temporal::Globally(body)), Polarity::Positive)
        | (Some(Temporal::Eventually(body)), Polarity::Negative) => {
            known.insert(formula.clone());
            [vec![own], consequences(body, polarity, known)].concat()
        }
        (Some(Temporal::Globally(body) | Temporal::Eventually(body)), _) => {
            known.insert(formula.clone());
            let event = body.with_polarity(polarity);
            let mut facts = vec![own.not().implies(&is_past(&event)), initially(&own)];
            let (sign, core) = event.unsigned();
            let lasts = matches!(
                (sign, core.as_temporal()),
                (true, Some(Temporal::Globally(_))) | (false, Some(Temporal::Eventually(_)))
            );
            facts.extend(lasts.then(|| is_past(&event).implies(&event)));
            facts
        }
        _ => {
            let parts = conjuncts(formula, polarity).into_iter();
            parts
                .flat_map(|(part, sign)| consequences(part, sign, known))
                .collect()
        }
    }
}

/// Until a condition first holds, its first time is also its next.
fn first_times(builder: &Builder<'_>) -> Vec<Term> {
    let mut facts = Vec::new();
    Term::visit_all(builder.reduction.terms(), |term| {
        if let Some(Temporal::When {
            occurrence: Occurrence::First,
            value,
            condition,
        }) = term.as_temporal()
        {
            let is_next = term.equals(&value.when(Occurrence::Next, condition));
            let is_ahead =
                Term::and([initially(&condition.eventually()), is_past(condition).not()]);
            facts.push(is_ahead.implies(&is_next));
        }
    });
    facts
}
