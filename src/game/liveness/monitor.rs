//! The monitor of `l2s`, which looks for a fair cycle in a finite view of the state.
//!
//! It is that of Padon, Hoenicke, Losa, Podelski, Sagiv and Shoham, "Reducing Liveness to Safety in
//! First-Order Logic", POPL 2018. The *domain* is the finite set of the elements that the run has
//! met. The monitor first waits until all that is promised of those has happened, and then freezes
//! the domain. At some later time it saves the state, and waits once more. It has found a cycle if
//! the state then agrees with the saved one on the frozen elements.
//!
//! Every wait ends, and there are finitely many such views of a state. So on an infinite run the
//! monitor can find a cycle, and a game in which it never does has no such run. That holds
//! whichever terms it saves and awaits, so it takes just those that the proof mentions.

use super::tableau::{Entry, Meaning};
use super::{Builder, Premise};
use crate::game::{Move, MoveKind};
use crate::logic::{Symbol, Term, Track, Var};
use crate::model::{Condition, Control, Gap, Rule, no_fair_cycle};

impl Builder<'_> {
    /// `of_rule` are invariants besides the author's.
    pub(super) fn monitor(&mut self, of_rule: Vec<Premise>) {
        let broken = self.translate(&self.goal().closed().not());
        if self.is_full() {
            self.track_everything();
        }
        self.state_invariants(of_rule);
        let cycle_goals = &self.reduction.cycle_goals;
        let cycle_goals: Vec<Term> = cycle_goals.iter().map(|own| self.translate(own)).collect();
        let cycle = self.fair_cycle();
        let mut read: Vec<Term> = self
            .waits()
            .map(|(entry, _)| self.all_in(Control::Domain, &entry.params))
            .collect();
        read.push(cycle.clone());
        let sorts = self.domain_sorts(&read);
        let meeting = self.meeting_constants(&sorts);
        if self.is_full()
            && let Some(sort) = sorts.first()
        {
            // Ivy takes every sort to be finite here, so the author's proof may need that.
            self.duty.doubt(&Gap::InfiniteSort(sort.name().to_owned()));
        }
        self.follow_actions();

        let laws = self.tableau.laws(|own| !matches!(own, Meaning::Initial(_)));
        for mut round in std::mem::take(&mut self.game.actions) {
            let mut first = self.meeting(round.params.iter().map(|own| own.at(&[])), &sorts);
            first.push(self.assume(laws.clone()));
            round.moves = [first, round.moves, meeting.clone()].concat();
            self.game.actions.push(round);
        }

        let mut last =
            vec![self.assume(self.tableau.laws(|own| matches!(own, Meaning::Globally(_))))];
        last.extend(meeting.iter().cloned());
        for goal in cycle_goals {
            let formula = goal.replace(&no_fair_cycle(), &[], &cycle.not());
            let premise = Premise::new("l2s_no_fair_cycle", "", Condition::NoFairCycle, formula);
            last.push(self.at_tactic(MoveKind::Assert(self.claim(premise))));
        }
        let mut freeze = self.passing(Control::Waiting, Control::Frozen);
        freeze.push(self.assume(self.waits_are_over()));
        for sort in &sorts {
            let any = Var::named_for(sort).term();
            freeze.extend(self.assign(
                &Control::FrozenDomain.contains(&any),
                &Control::Domain.contains(&any),
            ));
        }
        let mut save = self.passing(Control::Frozen, Control::Saved);
        save.extend(
            self.saves()
                .map(|(entry, term)| self.at_tactic(entry.becomes(term.clone()))),
        );
        save.extend(self.starting_to_wait(|params| self.all_in(Control::Domain, params)));
        for (name, moves) in [
            ("l2s_idle", Vec::new()),
            ("l2s_freeze", freeze),
            ("l2s_save", save),
        ] {
            self.add_round(name, [moves, last.clone()].concat());
        }

        let flags = [Control::Waiting, Control::Frozen, Control::Saved];
        let start =
            |flag: Control| self.assign(&flag.flag(), &Term::bool(flag == Control::Waiting));
        let mut first: Vec<Move> = flags.into_iter().filter_map(start).chain(meeting).collect();
        first.extend(self.starting_to_wait(|params| self.all_in(Control::Domain, params)));
        self.start(first, broken);
    }

    fn is_full(&self) -> bool {
        matches!(self.reduction.rule, Rule::FullMonitor)
    }

    /// Saves all that the actions write, and awaits the failure of each `globally` so far.
    fn track_everything(&mut self) {
        let promised = |entry: &Entry| match &entry.meaning {
            Meaning::Globally(body) => Some((entry.params.clone(), body.not())),
            _ => None,
        };
        for (params, event) in self
            .tableau
            .entries()
            .filter_map(promised)
            .collect::<Vec<_>>()
        {
            self.tableau.track(Track::Awaited, &params, &event);
        }
        let updates = self.base.actions.iter().flat_map(|round| round.updates());
        let is_state =
            |own: &&Symbol| self.base.state.contains(*own) && Control::named(own.name()).is_none();
        for symbol in updates.map(|update| &update.symbol).filter(is_state) {
            let params = symbol.params();
            self.tableau
                .track(Track::Saved, &params, &symbol.at(&params));
        }
    }

    /// Ends the initializer with these moves, in a state in which the goal is `broken`.
    pub(super) fn start(&mut self, mut moves: Vec<Move>, broken: Term) {
        let laws = self
            .tableau
            .laws(|own| matches!(own, Meaning::Globally(_) | Meaning::Initial(_)));
        moves.extend([self.assume(laws), self.assume(broken)]);
        self.game.initializer.moves.extend(moves);
    }

    /// Each saved table, with the term that it is of.
    fn saves(&self) -> impl Iterator<Item = (&Entry, &Term)> {
        self.tableau
            .entries()
            .filter_map(|entry| match &entry.meaning {
                Meaning::Saved(term) => Some((entry, term)),
                _ => None,
            })
    }

    /// Each wait, with the condition that its event is still to come.
    fn waits(&self) -> impl Iterator<Item = (&Entry, Term)> {
        self.tableau
            .entries()
            .filter_map(|entry| match &entry.meaning {
                Meaning::Awaited { event, is_coming } => {
                    Some((entry, Term::and([event.not(), is_coming.clone()])))
                }
                _ => None,
            })
    }

    /// Waits for each event that is still to come, at the parameters that `is_awaited` selects.
    pub(super) fn starting_to_wait(&self, is_awaited: impl Fn(&[Var]) -> Term) -> Vec<Move> {
        let waiting = |(entry, is_to_come): (&Entry, Term)| {
            self.at_tactic(entry.becomes(Term::and([is_awaited(&entry.params), is_to_come])))
        };
        self.waits().map(waiting).collect()
    }

    fn waits_are_over(&self) -> Term {
        Term::and(self.waits().map(|(entry, _)| entry.value().not().closed()))
    }

    fn passing(&self, from: Control, to: Control) -> Vec<Move> {
        let mut moves = vec![self.assume(from.flag())];
        moves.extend(self.assign(&from.flag(), &Term::bool(false)));
        moves.extend(self.assign(&to.flag(), &Term::bool(true)));
        moves
    }

    /// The state is saved, all waits are over, and the state is as it was on the frozen elements.
    /// Values outside those all count as the same.
    fn fair_cycle(&self) -> Term {
        let mut parts = vec![Control::Saved.flag(), self.waits_are_over()];
        for (entry, now) in self.saves() {
            let (saved, sort) = (entry.value(), now.sort());
            // Ivy does not compare the values of an enumeration, and so takes no proof that does.
            if !sort.is_bool() && sort.fixed_size().is_some() && !self.is_full() {
                continue;
            }
            let mut is_seen = self.all_in(Control::FrozenDomain, &entry.params);
            if !self.is_finite(sort) {
                let values = [&saved, now].map(|value| Control::FrozenDomain.contains(value));
                is_seen = Term::and([is_seen, Term::or(values)]);
            }
            parts.push(is_seen.implies(&saved.equals(now)).closed());
        }
        Term::and(parts)
    }
}
