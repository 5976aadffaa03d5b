//! The rule of `ranking`: lexicographic rankings that are relations.
//!
//! It is that of McMillan, "Toward Liveness Proofs at Scale", CAV 2024. A task ranks a state by its
//! set of needed work, which is finite since each round adds only what it meets. On a run that
//! breaks the goal, the first task's `work_invar` comes to hold for ever, and then some task is
//! always helpful. Take the first task that is helpful again and again. In the end it gets no new
//! work, and it stays helpful until its fair event comes, which takes some of its work away. No
//! finite set can shrink so for ever.
//!
//! The premises relate the states before and after one round, so they are assertions at its end.

use indexmap::IndexMap;

use super::tableau::Meaning;
use super::{Builder, Premise};
use crate::game::moves::copying;
use crate::game::{Input, Move, MoveKind};
use crate::logic::{
    Auxiliary, Definition, Kind, Origin, Polarity, Quantifier, Symbol, Temporal, Term, Track, Var,
    VarOrigin,
};
use crate::model::{Condition, Control, Task};

/// Builds the premises, and notes the symbols whose old values they read.
struct Ranker<'r, 'b> {
    builder: &'r mut Builder<'b>,
    olds: IndexMap<Symbol, Symbol>,
    premises: Vec<Premise>,
    /// For each task so far, that it runs and is helpful.
    helps: Vec<Term>,
}

/// The defined symbol at its parameters.
fn value(definition: &Definition) -> Term {
    definition.symbol.at(&definition.params)
}

impl Builder<'_> {
    pub(super) fn ranking(&mut self, tasks: &[Task]) {
        let broken = self.translate(&self.goal().closed().not());
        let mut invariants = Vec::new();
        for task in tasks {
            // What the start promises for ever holds while the task runs.
            if let (Some(invar), Some(start)) = (&task.invar, &task.start) {
                let promised = lasting(&start.body, Polarity::Positive)
                    .into_iter()
                    .map(|own| self.definitions.expand(&own).closed());
                let body = Term::and(std::iter::once(invar.body.clone()).chain(promised));
                self.definitions.insert(Definition {
                    body,
                    ..invar.clone()
                });
            }
            let is_met =
                value(&task.created).implies(&self.all_in(Control::Domain, &task.created.params));
            invariants.push(Premise::new(
                "l2s_created",
                &task.suffix,
                Condition::CreatedIsFinite,
                is_met,
            ));
        }
        if let Some(first) = tasks.first() {
            let starts = runs(first).not().implies(&start(first).eventually());
            invariants.push(Premise {
                name: "l2s_eventually_start".to_owned(),
                ..Premise::new("", &first.suffix, Condition::TaskStarts, starts)
            });
        }
        invariants.extend(self.remembering_goal(Default::default()));
        self.state_invariants(invariants);
        let (saving, asserting) = Ranker::moves(self, tasks);
        let sorts = self.domain_sorts(&[]);
        let meeting = self.meeting_constants(&sorts);
        self.follow_actions();

        self.add_round("l2s_idle", Vec::new());
        let laws = self
            .tableau
            .laws(|own| matches!(own, Meaning::Globally(_) | Meaning::When { .. }));
        let waiting = self.starting_to_wait(|_| Term::bool(true));
        for mut round in std::mem::take(&mut self.game.actions) {
            let mut first = saving.clone();
            first.extend(self.meeting(round.params.iter().map(|own| own.at(&[])), &sorts));
            first.push(self.assume(laws.clone()));
            round.moves = [
                first,
                waiting.clone(),
                round.moves,
                meeting.clone(),
                asserting.clone(),
            ]
            .concat();
            self.game.actions.push(round);
        }
        self.start([meeting, waiting].concat(), broken);
    }
}

fn runs(task: &Task) -> Term {
    task.invar.as_ref().map_or(Term::bool(true), value)
}

fn start(task: &Task) -> Term {
    task.start
        .as_ref()
        .map_or(Term::bool(true), |own| own.body.clone())
}

/// The parts of a formula with this sign that say that something holds from now on.
fn lasting(formula: &Term, polarity: Polarity) -> Vec<Term> {
    let own = formula.with_polarity(polarity);
    match (formula.as_temporal(), polarity) {
        (Some(Temporal::Globally(body)), Polarity::Positive)
        | (Some(Temporal::Eventually(body)), Polarity::Negative) => {
            [vec![own], lasting(body, polarity)].concat()
        }
        _ => {
            let parts = conjuncts(formula, polarity).into_iter();
            parts.flat_map(|(part, sign)| lasting(part, sign)).collect()
        }
    }
}

/// The operands that all follow from a formula with this sign, each with its own. Those under a
/// quantifier do so for all values.
pub(super) fn conjuncts(formula: &Term, polarity: Polarity) -> Vec<(&Term, Polarity)> {
    match (formula.kind(), formula.args(), polarity) {
        (Kind::Not, [operand], _) => vec![(operand, !polarity)],
        (Kind::Implies, [left, right], Polarity::Negative) => {
            vec![(left, !polarity), (right, polarity)]
        }
        (Kind::And | Kind::Quant(Quantifier::Forall, _), operands, Polarity::Positive)
        | (Kind::Or | Kind::Quant(Quantifier::Exists, _), operands, Polarity::Negative) => {
            operands.iter().map(|operand| (operand, polarity)).collect()
        }
        _ => Vec::new(),
    }
}

impl Ranker<'_, '_> {
    /// The moves that save old values at the start of a round, and the assertions at its end.
    fn moves(builder: &mut Builder<'_>, tasks: &[Task]) -> (Vec<Move>, Vec<Move>) {
        let mut ranker = Ranker {
            builder,
            olds: IndexMap::new(),
            premises: Vec::new(),
            helps: Vec::new(),
        };
        for task in tasks {
            ranker.task(task);
        }
        if let Some(first) = tasks.first() {
            let is_helped = ranker.old(&runs(first).implies(&Term::or(ranker.helps.clone())));
            ranker.premises.push(Premise::new(
                "l2s_sched_exists",
                "",
                Condition::SomeIsHelpful,
                is_helped,
            ));
        }
        let Ranker {
            builder,
            olds,
            premises,
            ..
        } = ranker;
        let saving = olds.iter().flat_map(|(symbol, old)| {
            [
                MoveKind::Input(Input::local(old.clone())),
                MoveKind::Update(copying(old, symbol)),
            ]
        });
        let asserting = premises
            .into_iter()
            .map(|own| MoveKind::Assert(builder.claim(own)));
        let at_tactic = |kind| builder.at_tactic(kind);
        (
            saving.map(at_tactic).collect(),
            asserting.map(at_tactic).collect(),
        )
    }

    fn now(&mut self, term: &Term) -> Term {
        self.builder.translate(term)
    }

    /// The term's value at the start of the round.
    fn old(&mut self, term: &Term) -> Term {
        self.now(term).rename(|symbol| {
            let changes = self.builder.base.state.contains(symbol)
                || matches!(symbol.origin(), Origin::Monitor(_))
                || Control::named(symbol.name()).is_some();
            let old = || {
                let shown = symbol.with_base_name(&format!("old {}", symbol.base_name()));
                shown.copy(Origin::Auxiliary(Auxiliary::Scratch, 0))
            };
            changes.then(|| self.olds.entry(symbol.clone()).or_insert_with(old).clone())
        })
    }

    fn task(&mut self, task: &Task) {
        let Some(helpful) = &task.helpful else { return };
        let (fair, further) = helpful.params.split_at(task.progress.params.len());
        let fair_args: Vec<Term> = fair.iter().map(Var::term).collect();
        let progress = task.progress.apply(&fair_args);
        let (ran, runs_now) = (self.old(&runs(task)), self.now(&runs(task)));
        let was_helpful = Term::and([ran.clone(), self.old(&value(helpful))]);
        let was_first = self.old(&Term::or(self.helps.clone()).not());
        self.helps.push(Term::and([
            runs(task),
            Term::exists(helpful.params.clone(), value(helpful)),
        ]));

        let needed = value(&task.needed);
        let is_created = needed.implies(&task.created.symbol.at(&task.needed.params));
        let was_created = ran.implies(&self.old(&is_created));
        let has_started = self.now(&start(task).tracked(Track::Awaited, &[])).not();
        let goes_on = Term::or([ran.clone(), has_started]).implies(&runs_now);
        let is_no_new = self.now(&needed).implies(&self.old(&needed));
        let has_no_new = Term::and([was_first.clone(), ran]).implies(&is_no_new);
        let is_awaited = self.now(&progress.tracked(Track::Awaited, fair));
        let is_reduced = self.reduced(task, further, &fair_args);
        let gets_done = Term::and([was_helpful.clone(), is_awaited.not()]).implies(&is_reduced);
        let recurs = was_helpful.implies(&self.now(&progress.eventually()));
        let is_stable =
            Term::and([was_first, was_helpful, is_awaited]).implies(&self.now(&value(helpful)));
        let premises = [
            (
                "l2s_needed_implies_created",
                Condition::NeededIsCreated,
                was_created,
            ),
            ("l2s_invar", Condition::InvarHolds, goes_on),
            ("l2s_needed_preserved", Condition::NoNewWork, has_no_new),
            ("l2s_progress_eventually", Condition::ProgressRecurs, recurs),
            ("l2s_progress", Condition::ProgressDoesWork, gets_done),
            ("l2s_sched_stable", Condition::HelpfulIsStable, is_stable),
        ];
        for (name, condition, formula) in premises {
            self.premises
                .push(Premise::new(name, &task.suffix, condition, formula));
        }
    }

    /// That some work is no longer needed whose first arguments are `given`.
    fn reduced(&mut self, task: &Task, given: &[Var], fair_args: &[Term]) -> Term {
        let distinct = |var: &Var| Var::introduced(&var.name, VarOrigin::Scratch, var.sort.clone());
        let any: Vec<Var> = task.needed.params[given.len()..]
            .iter()
            .map(distinct)
            .collect();
        let needed = task.needed.symbol.at(&[given, &any].concat());
        let mut is_done = Term::and([self.old(&needed), self.now(&needed).not()]);
        if let (Some(witness), Some(first)) = (&task.witness, any.first()) {
            is_done = is_done.substitute(&[(first.clone(), self.now(&witness.apply(fair_args)))]);
        }
        Term::exists(any, is_done)
    }
}
