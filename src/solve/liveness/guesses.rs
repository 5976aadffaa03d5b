//! The invariants that most temporal proofs need, guessed from the goal and the signature.
//!
//! | kind | example |
//! | --- | --- |
//! | a flag is down between actions | `~scheduled(T)` |
//! | the run breaks the goal for ever | `globally eventually polls` |
//! | a set is finite | `pending(X) -> l2s_d(X)` |
//! | the monitor is in one phase | `~(l2s_waiting & l2s_saved)` |
//! | it waits only for what will come | `($l2s_w. asks) -> eventually asks` |
//! | what an awaited event brings stays | `~l2s_waiting -> pending(_X)` |
//! | a set is within the frozen domain | `~l2s_waiting & X <= _X -> l2s_a(X)` |
//! | the state moves one way from the saved one | `l2s_saved & done(X) -> ($l2s_s X. done(X))(X)` |
//! | a fair event has moved it | `l2s_saved & ~($l2s_w. polls) -> head ~= ($l2s_s. head)` |
//!
//! They follow the proofs in Padon and others, "Reducing Liveness to Safety in First-Order Logic",
//! POPL 2018. None needs to be true.

use indexmap::IndexSet;
use itertools::{Itertools, iproduct};

use crate::game::Game;
use crate::logic::{
    Kind, Op, Origin, Polarity, Quantifier, Sort, SortKind, Symbol, Temporal, Term, Track, Var,
};
use crate::model::{Control, Proofs, Reduction, Rule};
use crate::smt::Limit;
use crate::solve::vocabulary::Vocabulary;

struct Limits {
    events: Limit,
    /// The rest are left to the learner.
    ground_atoms: Limit,
    sets: Limit,
}

const LIMITS: Limits = Limits {
    events: Limit::new(24, "awaited events"),
    ground_atoms: Limit::new(24, "atoms without variables in a guess"),
    sets: Limit::new(40, "sets of one sort in a guess"),
};

/// What guesses are made of.
pub struct Guesser<'g> {
    pub base: &'g Game,
    pub proofs: &'g Proofs,
    pub reduction: &'g Reduction,
    /// The symbols of the program and of the proof that can be named.
    pub symbols: &'g [Symbol],
}

fn both_signs(atom: Term) -> [Term; 2] {
    [atom.not(), atom]
}

/// A variable for each argument, named by its sort.
fn params(symbol: &Symbol) -> Vec<Var> {
    let mut vars: Vec<Var> = Vec::new();
    for sort in symbol.domain() {
        vars.push(Var::named_for(sort).fresh(|name| vars.iter().any(|var| &*var.name == name)));
    }
    vars
}

/// `a & b -> c` for `a -> (b -> c)`.
fn uncurried(formula: &Term) -> Term {
    if let (Kind::Implies, [first, rest]) = (formula.kind(), formula.args())
        && let (Kind::Implies, [second, last]) = (rest.kind(), rest.args())
    {
        return Term::and([first.clone(), second.clone()]).implies(last);
    }
    formula.clone()
}

fn saved(term: &Term) -> Term {
    term.tracked(Track::Saved, &[])
}

fn awaited(event: &Term) -> Term {
    event.tracked(Track::Awaited, &[])
}

/// The formula, and the parts that it implies for all values of their variables.
fn consequences(formula: &Term) -> Vec<Term> {
    let (sign, core) = formula.unsigned();
    let parts = match (core.kind(), core.args(), sign) {
        (Kind::And | Kind::Quant(Quantifier::Forall, _), parts, true) => parts.to_vec(),
        (Kind::Or | Kind::Quant(Quantifier::Exists, _), parts, false) => {
            parts.iter().map(Term::not).collect()
        }
        (Kind::Implies, [left, right], false) => vec![left.clone(), right.not()],
        _ => return vec![formula.clone()],
    };
    parts.iter().flat_map(consequences).collect()
}

/// What an `eventually`, or the negation of a `globally`, promises.
fn event_of(term: &Term) -> Option<(Term, Term)> {
    match term.as_temporal()? {
        Temporal::Globally(body) => Some((body.not(), term.not())),
        Temporal::Eventually(body) => Some((body.clone(), term.clone())),
        Temporal::When { .. } | Temporal::Tracked { .. } => None,
    }
}

impl Guesser<'_> {
    /// Closed formulas, in the order in which a proof would list them.
    pub fn guesses(&self) -> Vec<Term> {
        let flags = self.state().filter(|own| own.is_relation());
        let mut all = flags
            .flat_map(|own| both_signs(own.at(&params(own))))
            .collect_vec();
        all.push(Term::bool(false));
        match self.reduction.rule {
            Rule::Invariance => {}
            Rule::Ranking(_) => all.extend([self.about_goal(), self.finite_sets()].concat()),
            Rule::Tasks { .. } => {
                all.extend([self.about_goal(), self.finite_sets(), self.after_events()].concat());
            }
            Rule::Monitor | Rule::FullMonitor => all.extend(
                [
                    self.about_goal(),
                    phases(),
                    self.after_events(),
                    self.finite_sets(),
                    self.frozen_sets(),
                    self.since_saving(),
                    self.progress(),
                ]
                .concat(),
            ),
        }
        all.iter()
            .map(|own| uncurried(own).closed())
            .filter(|own| !own.is_true())
            .unique()
            .collect()
    }

    fn state(&self) -> impl Iterator<Item = &Symbol> {
        let is_state = |own: &&Symbol| self.base.state.contains(*own);
        self.symbols.iter().filter(is_state)
    }

    /// Whether it names nothing that is out of scope at the tactic.
    fn is_sayable(&self, term: &Term) -> bool {
        let Reduction {
            site,
            symbols,
            definitions,
            ..
        } = self.reduction;
        let mut sayable = true;
        term.visit(|part| {
            sayable &= part.head().is_none_or(|head| {
                matches!(head.origin(), Origin::Temporal(_))
                    || site.scope.mentions(head)
                    || symbols.contains(head)
                    || definitions.iter().any(|own| own.symbol == *head)
                    || Control::named(head.name()).is_some()
            });
        });
        sayable
    }

    /// The parts of the goal and of the proof that have a temporal operator at their root.
    fn temporal_parts(&self) -> IndexSet<Term> {
        let mut parts = IndexSet::new();
        Term::visit_all(self.reduction.terms(), |term| {
            if term.as_temporal().is_some() && self.is_sayable(term) {
                parts.insert(term.clone());
            }
        });
        parts
    }

    /// The events that are worth waiting for, each with the formula that says that it will come.
    fn events(&self) -> Vec<(Term, Term)> {
        let with_promise = |event: &Term| (event.clone(), event.eventually());
        let parts = self.temporal_parts();
        let promised = match &self.reduction.rule {
            Rule::Tasks { triggers, .. } => {
                let starts = triggers.iter().map(|own| &own.body);
                starts
                    .filter(|own| self.is_sayable(own))
                    .map(with_promise)
                    .collect_vec()
            }
            _ => parts.iter().filter_map(event_of).collect(),
        };
        let stated = parts.iter().filter_map(|part| match part.as_temporal()? {
            Temporal::Tracked {
                track: Track::Awaited,
                body,
                ..
            } => Some(with_promise(body)),
            _ => None,
        });
        let all = promised
            .into_iter()
            .chain(stated)
            .unique_by(|(event, _)| event.clone());
        LIMITS.events.take(all).collect()
    }

    fn about_goal(&self) -> Vec<Term> {
        let Reduction {
            premises,
            conclusion,
            ..
        } = self.reduction;
        let broken = premises.iter().cloned().chain([conclusion.not()]);
        let mut facts = broken.flat_map(|own| consequences(&own)).collect_vec();
        facts.retain(|own| own.is_temporal() && self.is_sayable(own));
        let promises = self
            .temporal_parts()
            .into_iter()
            .filter(|own| event_of(own).is_some());
        facts.extend(promises.flat_map(both_signs));
        facts
    }

    /// The literals over these variables and the constants. Those with few arguments come first.
    fn literals(&self, vars: &[Var]) -> impl Iterator<Item = Term> {
        let mut atoms = Vocabulary::new(self.symbols, vars).atoms();
        atoms.retain(|atom| atom.free_vars().len() == vars.len());
        atoms.retain(|atom| atom.args().len() < 2 || !atom.args().iter().all_equal());
        atoms.sort_by_key(Term::size);
        atoms.into_iter().flat_map(both_signs)
    }

    fn changes(&self, term: &Term) -> bool {
        !term.symbols().is_disjoint(&self.base.state)
    }

    fn after_events(&self) -> Vec<Term> {
        let is_waiting = Control::Waiting.flag();
        let about_state = |own: &Term| self.changes(own) && own.unsigned().1.head().is_some();
        let ground = self.literals(&[]).filter(about_state);
        let ground = LIMITS.ground_atoms.take(ground).collect_vec();
        let mut facts = Vec::new();
        for (event, is_coming) in self.events() {
            facts.push(awaited(&event).implies(&is_coming));
            if !event.free_vars().is_empty() {
                continue;
            }
            let is_past = Term::or([is_waiting.not(), awaited(&event).not()]);
            let brought = consequences(&event);
            facts.extend(brought.iter().map(|fact| is_past.implies(fact)));
            facts.push(Term::and([is_coming, is_past.clone()]).implies(&event));
            // An event that comes again and again starts nothing.
            if event.is_temporal() || matches!(self.reduction.rule, Rule::Tasks { .. }) {
                facts.extend(ground.iter().map(|fact| is_past.implies(fact)));
            }
        }
        facts
    }

    /// The sorts whose sets are finite only within the monitor's domain.
    fn endless_sorts(&self) -> impl Iterator<Item = &Sort> {
        self.base.sorts.iter().filter(|sort| {
            let is_endless = matches!(
                sort.kind(),
                SortKind::Uninterpreted | SortKind::Int | SortKind::Nat | SortKind::String
            );
            is_endless && !self.proofs.finite.contains(sort)
        })
    }

    /// Formulas about the variable: its literals, and the columns of the relations of the state.
    fn sets(&self, var: &Var) -> Vec<Term> {
        let is_endless =
            |own: &Term| matches!(own.unsigned(), (false, atom) if *atom.kind() == Kind::Eq);
        let literals = self
            .literals(std::slice::from_ref(var))
            .filter(|own| !is_endless(own));
        let mut sets = LIMITS.sets.take(literals).collect_vec();
        for relation in self
            .state()
            .filter(|own| own.is_relation() && own.domain().len() > 1)
        {
            let others = relation.params();
            for column in others.iter().filter(|own| own.sort == var.sort) {
                sets.push(
                    relation
                        .at(&others)
                        .substitute(&[(column.clone(), var.term())]),
                );
            }
            if relation.domain().iter().all(|sort| *sort == var.sort) {
                sets.push(relation.apply(others.iter().map(|_| var.term())));
            }
        }
        sets
    }

    /// That the members of a set, under a condition, are in a set of the monitor.
    fn bounded(&self, condition: &Term, bound: Control) -> Vec<Term> {
        let mut facts = Vec::new();
        for var in self.endless_sorts().map(Var::named_for) {
            for set in self.sets(&var) {
                let (member, set) = match set.solved(Polarity::Positive, std::slice::from_ref(&var))
                {
                    Some((_, value)) => (value, Term::bool(true)),
                    None => (var.term(), set),
                };
                facts.push(Term::and([condition.clone(), set]).implies(&bound.contains(&member)));
            }
        }
        facts
    }

    fn finite_sets(&self) -> Vec<Term> {
        self.bounded(&Term::bool(true), Control::Domain)
    }

    /// The members of a set of the state that are within a fixed bound, such as `X <= _X`.
    fn bounded_work(&self) -> Vec<(Var, Term, Term)> {
        let mut found = Vec::new();
        for var in self.endless_sorts().map(Var::named_for) {
            let (work, bounds): (Vec<Term>, Vec<Term>) = self
                .sets(&var)
                .into_iter()
                .partition(|own| self.changes(own));
            let is_plain = |own: &&Term| own.unsigned().1.args() == [var.term()];
            let bounds = bounds.iter().filter(|own| *own.kind() != Kind::Eq);
            let pairs = iproduct!(work.iter().filter(is_plain), bounds);
            let pairs = pairs.map(|(work, bound)| (var.clone(), work.clone(), bound.clone()));
            found.extend(LIMITS.sets.take(pairs));
        }
        found
    }

    fn frozen_sets(&self) -> Vec<Term> {
        let (is_frozen, is_saved) = (Control::Waiting.flag().not(), Control::Saved.flag());
        let mut facts = self.bounded(&is_frozen, Control::FrozenDomain);
        for (var, work, bound) in self.bounded_work() {
            let is_kept = Control::FrozenDomain.contains(&var.term());
            let (sign, atom) = work.unsigned();
            let was_left = Term::and([is_saved.clone(), saved(atom).signed(sign), bound.clone()]);
            let is_left = Term::and([is_frozen.clone(), work, bound]);
            facts.extend([is_left, was_left].map(|own| own.implies(&is_kept)));
        }
        facts
    }

    /// The terms that the monitor is to save: the state, and what the proof saves already.
    fn saved_terms(&self) -> Vec<Term> {
        let stated =
            self.temporal_parts()
                .into_iter()
                .filter_map(|part| match part.as_temporal()? {
                    Temporal::Tracked {
                        track: Track::Saved,
                        body,
                        ..
                    } => Some(body.clone()),
                    _ => None,
                });
        let state = self.state().map(|own| own.at(&params(own)));
        state.chain(stated).unique().collect()
    }

    /// The ways to say that one term is at most another, if its sort has an order.
    fn orderings(&self, low: &Term, high: &Term) -> Vec<Term> {
        let (sort, args) = (low.sort(), [low.clone(), high.clone()]);
        if matches!(
            sort.kind(),
            SortKind::Int | SortKind::Nat | SortKind::Range(..)
        ) {
            return vec![Term::op(Op::Le, args.into(), Sort::bool())];
        }
        let is_order = |own: &&Symbol| {
            own.is_relation()
                && own.domain() == [sort.clone(), sort.clone()]
                && !self.base.state.contains(*own)
        };
        let orders = self.symbols.iter().filter(is_order);
        let both = |own: &Symbol| {
            [
                own.apply(args.clone()),
                own.apply([high.clone(), low.clone()]).not(),
            ]
        };
        orders.flat_map(both).collect()
    }

    fn since_saving(&self) -> Vec<Term> {
        let mut facts = Vec::new();
        for now in self.saved_terms() {
            let then = saved(&now);
            facts.push(then.equals(&now));
            if now.sort().is_bool() {
                facts.extend([then.implies(&now), now.implies(&then)]);
            } else {
                facts.extend([self.orderings(&then, &now), self.orderings(&now, &then)].concat());
            }
        }
        for (_, work, bound) in self.bounded_work() {
            let (sign, atom) = work.unsigned();
            facts.push(Term::and([work.clone(), bound]).implies(&saved(atom).signed(sign)));
        }
        facts
            .iter()
            .map(|fact| Control::Saved.flag().implies(fact))
            .collect()
    }

    /// The formulas that say that the state is visibly another than the saved one.
    fn differences(&self) -> Vec<Term> {
        let endless = self.endless_sorts().collect_vec();
        let mut found = Vec::new();
        for now in self
            .saved_terms()
            .into_iter()
            .filter(|own| self.changes(own))
        {
            let (then, vars) = (saved(&now), now.free_vars());
            let seen = vars.iter().filter(|var| endless.contains(&&var.sort));
            let is_seen = Term::and(seen.map(|var| Control::FrozenDomain.contains(&var.term())));
            let changes = if now.sort().is_bool() {
                vec![
                    Term::and([then.clone(), now.not()]),
                    Term::and([then.not(), now.clone()]),
                ]
            } else {
                vec![then.equals(&now).not()]
            };
            let somewhere =
                |change| Term::exists(vars.to_vec(), Term::and([is_seen.clone(), change]));
            found.extend(changes.into_iter().map(somewhere));
        }
        found
    }

    fn progress(&self) -> Vec<Term> {
        let (is_saved, differences) = (Control::Saved.flag(), self.differences());
        let mut facts = Vec::new();
        for (event, _) in self
            .events()
            .iter()
            .filter(|(event, _)| !event.is_temporal())
        {
            let is_awaited = awaited(event);
            let [var] = event.free_vars() else {
                let has_come = Term::and([is_saved.clone(), is_awaited.not()]);
                let is_closed = event.free_vars().is_empty();
                facts.extend(
                    differences
                        .iter()
                        .filter(|_| is_closed)
                        .map(|own| has_come.implies(own)),
                );
                continue;
            };
            // What belongs to one process stays as it is until that is scheduled.
            let waits = Term::and([is_saved.clone(), is_awaited]);
            for symbol in self
                .state()
                .filter(|own| own.domain().first() == Some(&var.sort))
            {
                let (formal, mut actual) = (params(symbol), symbol.params());
                actual[0] = var.clone();
                let args = actual.iter().map(Var::term).collect_vec();
                let then = symbol.at(&formal).tracked_at(Track::Saved, &formal, &args);
                facts.push(waits.implies(&then.equals(&symbol.at(&actual))));
            }
        }
        facts
    }
}

fn phases() -> Vec<Term> {
    let flags = [Control::Waiting, Control::Frozen, Control::Saved].map(Control::flag);
    let pairs = flags.iter().array_combinations();
    let exclusive = pairs.map(|[first, second]| first.implies(&second.not()));
    exclusive.chain([Term::or(flags.clone())]).collect()
}
