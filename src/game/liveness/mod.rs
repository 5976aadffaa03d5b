//! From a temporal goal to a safety game.
//!
//! The game plays the program beside a *tableau*, which guesses the truth of each temporal formula
//! in each state, and starts by assuming that the goal is false. Every run that breaks the goal is
//! then a play, with all guesses right. A rule adds claims that no such play can keep for ever:
//!
//! | rule | the claims say | in |
//! | --- | --- | --- |
//! | `invariance` | that the formula under `globally` holds in each state | here |
//! | `l2s`, `l2s_full` | that no fair stretch of the run returns to a saved state | `monitor` |
//! | `l2s_auto` | the same, with invariants that are written from tasks | `tasks` |
//! | `ranking` | that each round keeps a finite set, and helpful rounds shrink it | `ranking` |
//!
//! So if the game is safe, the goal holds. The program's own invariants are assumed, and its
//! assertions are left to its own game.

pub(super) mod events;
mod monitor;
mod ranking;
pub(super) mod tableau;
mod tasks;
mod watched;

use indexmap::IndexSet;

use super::lower::{declare, substitution};
use super::{Game, Move, MoveKind, Round};
use crate::logic::{
    Definitions, Kind, Quantifier, Sort, SortKind, Symbol, Temporal, Term, Track, Var,
};
use crate::model::{
    Claim, ClaimKind, Condition, Control, Demand, Duty, Fact, Gap, Method, Omitted, Proofs,
    Reduction, Rule, Target,
};
use tableau::Tableau;
pub use watched::Watched;

/// A game that is safe only if the goal holds of every run of `base`.
pub fn reduce(base: &Game, proofs: &Proofs, reduction: &Reduction) -> Game {
    let mut builder = Builder::new(base, proofs, reduction);
    builder.apply_rule();
    builder.finish()
}

/// A premise of a rule. It may have temporal operators, and is meant for all values of its
/// variables.
struct Premise {
    /// Its name in Ivy.
    name: String,
    condition: Condition,
    suffix: String,
    formula: Term,
}

impl Premise {
    fn new(name: &str, suffix: &str, condition: Condition, formula: Term) -> Self {
        Self {
            name: format!("{name}{suffix}"),
            condition,
            suffix: suffix.to_owned(),
            formula,
        }
    }

    /// Invariants of the rule's own, numbered.
    fn bookkeeping(stem: &str, formulas: impl IntoIterator<Item = Term>) -> Vec<Self> {
        let numbered = |(number, formula)| {
            Self::new(
                &format!("{stem}_{number}"),
                "",
                Condition::Bookkeeping,
                formula,
            )
        };
        formulas.into_iter().enumerate().map(numbered).collect()
    }
}

struct Builder<'b> {
    base: &'b Game,
    proofs: &'b Proofs,
    reduction: &'b Reduction,
    /// The model's definitions, and the proof's.
    definitions: Definitions,
    tableau: Tableau,
    duty: Duty,
    game: Game,
}

impl<'b> Builder<'b> {
    fn new(base: &'b Game, proofs: &'b Proofs, reduction: &'b Reduction) -> Self {
        let mut game = Game {
            reduces: Some(reduction.goal.id.clone()),
            method: reduction.method,
            explicit: Vec::new(),
            omitted: Vec::new(),
            reachable: Vec::new(),
            noninterference: None,
            ..base.clone()
        };
        game.invariants.retain(|claim| {
            claim.duty == Duty::Assume || !base.explicit.contains(&claim.fact.span)
        });
        for claim in game.properties.iter_mut().chain(&mut game.invariants) {
            claim.duty = Duty::Assume;
        }
        for round in game.rounds_mut() {
            round.edit(|next| match next.kind {
                MoveKind::Assert(_) => Vec::new(),
                _ => vec![next],
            });
        }
        if reduction.method != Method::Induction {
            let expanded = |own: &Fact| own.with_formula(base.definitions.expand(&own.formula));
            game.axioms.extend(proofs.schemata.iter().map(expanded));
        }
        let definitions = base.definitions.iter().chain(&reduction.definitions);
        Self {
            base,
            proofs,
            reduction,
            definitions: definitions.cloned().collect(),
            tableau: Tableau::default(),
            duty: reduction.duty.clone(),
            game,
        }
    }

    fn apply_rule(&mut self) {
        match &self.reduction.rule {
            Rule::Invariance => self.invariance(),
            Rule::Monitor | Rule::FullMonitor => self.monitor(Vec::new()),
            Rule::Tasks {
                edition,
                tasks,
                triggers,
            } => {
                let invariants = tasks::invariants(self, *edition, tasks, triggers);
                self.monitor(invariants);
            }
            Rule::Ranking(tasks) => self.ranking(tasks),
        }
    }

    /// What every run must satisfy, with the goal's variables free.
    fn goal(&self) -> Term {
        Term::and(self.reduction.premises.iter().cloned()).implies(&self.reduction.conclusion)
    }

    /// The term over the state of the program and of the tableau.
    fn translate(&mut self, term: &Term) -> Term {
        self.tableau.translate(&self.definitions.expand(term))
    }

    fn at_tactic(&self, kind: MoveKind) -> Move {
        kind.at(self.reduction.span)
    }

    fn assume(&self, formula: Term) -> Move {
        self.at_tactic(MoveKind::Assume(formula))
    }

    /// `entry := value`, where the entry applies a symbol.
    fn assign(&self, entry: &Term, value: &Term) -> Option<Move> {
        let target = Target {
            symbol: entry.head()?.clone(),
            args: entry.args().to_vec(),
        };
        Some(self.at_tactic(MoveKind::Update(substitution(&target, value))))
    }

    /// The obligation for a premise whose formula is translated already.
    fn claim(&self, premise: Premise) -> Claim {
        let demand = Demand::Premise(premise.condition, premise.suffix);
        let fact = Fact {
            formula: premise.formula.closed(),
            label: Some(premise.name),
            span: self.reduction.span,
            subgoal: Some(self.reduction.goal.demanding(demand)),
        };
        Claim {
            fact,
            duty: self.duty.clone(),
        }
    }

    /// Adds the author's invariants, those of the rule, and what the goal's premises say of states.
    fn state_invariants(&mut self, of_rule: Vec<Premise>) {
        let reduction = self.reduction;
        for formula in &reduction.assumed {
            let fact = Fact::unlabelled(self.translate(formula), reduction.span);
            self.game.invariants.push(Claim {
                fact,
                duty: Duty::Assume,
            });
        }
        for own in &reduction.invariants {
            let subgoal = Some(reduction.goal.demanding(Demand::Invariant));
            let fact = Fact {
                subgoal,
                ..own.with_formula(self.translate(&own.formula))
            };
            self.game.invariants.push(Claim {
                fact,
                duty: self.duty.clone(),
            });
        }
        for premise in of_rule {
            let formula = self.translate(&premise.formula);
            if !formula.is_true() {
                self.game
                    .invariants
                    .push(self.claim(Premise { formula, ..premise }));
            }
        }
        for formula in &reduction.initial {
            let formula = self.translate(formula);
            self.game.initializer.moves.push(self.assume(formula));
        }
    }

    /// The goal is `globally p`. Its temporal premises count only as far as they say that something
    /// always holds.
    fn invariance(&mut self) {
        let Some(Temporal::Globally(formula)) = self.reduction.conclusion.as_temporal() else {
            return self.omit(Gap::Tactic("invariance".to_owned()));
        };
        let formula = self.translate(formula);
        let premise = || Premise::new("invariance", "", Condition::AlwaysHolds, formula.clone());
        self.state_invariants(vec![premise()]);
        let assertion = self.at_tactic(MoveKind::Assert(self.claim(premise())));
        let laws = self.reduction.premises.iter().filter_map(|premise| {
            let (vars, body) = premise.under(Quantifier::Forall);
            let Temporal::Globally(law) = body.as_temporal()? else {
                return None;
            };
            let law = Term::forall(vars.iter().cloned(), self.definitions.expand(law));
            (!law.is_temporal() && law.free_vars().is_empty()).then(|| self.assume(law))
        });
        let laws: Vec<Move> = laws.collect();
        let checks = [laws.as_slice(), &[assertion]].concat();
        let read = Term::symbols_of(checks.iter().filter_map(Move::term));
        self.game.initializer.moves.extend(laws);

        for round in &mut self.game.actions {
            events::surround(
                &mut round.moves,
                &self.proofs.dependent,
                &mut |written, _| {
                    if written.is_disjoint(&read) {
                        return Default::default();
                    }

                    (Vec::new(), checks.clone())
                },
            );
        }
        // The invariants may have temporal operators of their own.
        self.follow_actions();
    }

    /// Whether a set of this sort's elements is finite without further proof.
    fn is_finite(&self, sort: &Sort) -> bool {
        let is_endless = matches!(
            sort.kind(),
            SortKind::Uninterpreted | SortKind::Int | SortKind::Nat | SortKind::String
        );
        !is_endless || self.proofs.finite.contains(sort)
    }

    /// That the set has each of the variables, unless its sort is finite anyway.
    fn all_in(&self, set: Control, vars: &[Var]) -> Term {
        let endless = vars.iter().filter(|var| !self.is_finite(&var.sort));
        Term::and(endless.map(|var| set.contains(&var.term())))
    }

    /// The constants that the monitor adds to its domain, as far as they are of these sorts.
    fn constants(&self, sorts: &IndexSet<Sort>) -> Vec<Term> {
        let declared = self
            .base
            .symbols
            .iter()
            .filter(|own| own.span != Default::default());
        let defined = self.definitions.iter().map(|own| &own.symbol);
        let symbols = itertools::chain!(
            declared.map(|own| &own.symbol),
            defined,
            &self.reduction.symbols
        );
        let constants =
            symbols.filter(|own| own.domain().is_empty() && sorts.contains(own.range()));
        constants.map(|own| own.at(&[])).collect()
    }

    /// The sorts at which the domain matters: those at which the invariants or these terms read it.
    fn domain_sorts(&self, terms: &[Term]) -> IndexSet<Sort> {
        let invariants = self.game.invariants.iter().map(|claim| &claim.fact.formula);
        let symbols = Term::symbols_of(invariants.chain(terms));
        let sets = symbols
            .iter()
            .filter(|own| Control::named(own.name()).is_some());
        let sorts = sets
            .flat_map(Symbol::domain)
            .filter(|sort| !self.is_finite(sort));
        sorts.cloned().collect()
    }

    /// Moves that add the elements to the domain, as far as they are of these sorts.
    fn meeting(
        &self,
        elements: impl IntoIterator<Item = Term>,
        sorts: &IndexSet<Sort>,
    ) -> Vec<Move> {
        let met = elements
            .into_iter()
            .filter(|own| sorts.contains(own.sort()));
        let adding = |own: Term| self.assign(&Control::Domain.contains(&own), &Term::bool(true));
        met.filter_map(adding).collect()
    }

    /// The moves that add the constants to the domain. Where the rule writes the invariants, one
    /// more says that they are in it.
    fn meeting_constants(&mut self, sorts: &IndexSet<Sort>) -> Vec<Move> {
        let constants = self.constants(sorts);
        let constants: Vec<Term> = constants.iter().map(|own| self.translate(own)).collect();
        let are_met = Term::and(constants.iter().map(|own| Control::Domain.contains(own)));
        if matches!(self.reduction.rule, Rule::Tasks { .. } | Rule::Ranking(_))
            && !are_met.is_true()
        {
            let premise = Premise::new("l2s_consts_d", "", Condition::Bookkeeping, are_met);
            self.game.invariants.push(self.claim(premise));
        }
        self.meeting(constants, sorts)
    }

    /// Invariants that keep the negation of the goal, as it was in the first state, and say what
    /// follows from that now. `known` are the temporal formulas that other invariants speak for.
    fn remembering_goal(&self, mut known: IndexSet<Term>) -> Vec<Premise> {
        fn initially(formula: &Term, known: &mut IndexSet<Term>, links: &mut Vec<Term>) -> Term {
            let is_connective = match formula.kind() {
                Kind::Eq => formula.args()[0].sort().is_bool(),
                Kind::Var(_) | Kind::App(_) | Kind::Op(_) | Kind::Ite => false,
                _ => true,
            };
            if is_connective {
                return formula.map_args(|operand| initially(operand, known, links));
            }
            let initial = formula.tracked(Track::Initial, &[]);
            links.extend(
                match formula
                    .as_temporal()
                    .filter(|_| known.insert(formula.clone()))
                {
                    Some(Temporal::Globally(_)) => Some(initial.implies(formula)),
                    Some(Temporal::Eventually(_)) => Some(formula.implies(&initial)),
                    _ => None,
                },
            );
            initial
        }
        let mut links = Vec::new();
        let broken = initially(&self.goal().closed(), &mut known, &mut links).not();
        let mut premises = Premise::bookkeeping("l2s_init_glob", links);
        premises.push(Premise::new(
            "neg_prop_init",
            "",
            Condition::Bookkeeping,
            broken,
        ));
        premises
    }

    /// Puts the tableau's steps around the writes of each action.
    fn follow_actions(&mut self) {
        let (tableau, span) = (&mut self.tableau, self.reduction.span);
        for round in &mut self.game.actions {
            events::surround(
                &mut round.moves,
                &self.proofs.dependent,
                &mut |written, step| {
                    let at_tactic = |kinds: Vec<MoveKind>| {
                        kinds.into_iter().map(|kind| kind.at(span)).collect()
                    };
                    let (before, after) = tableau.step(written, step);
                    (at_tactic(before), at_tactic(after))
                },
            );
        }
    }

    /// A round of the rule's own. Its name is none that an action has.
    fn add_round(&mut self, name: &str, moves: Vec<Move>) {
        let mut name = name.to_owned();
        while self.game.actions.iter().any(|round| round.name() == name) {
            name.push('_');
        }
        self.game.actions.push(Round {
            action: Some(name),
            moves,
            span: self.reduction.span,
            ..Round::default()
        });
    }

    fn omit(&mut self, reason: Gap) {
        let goal = &self.reduction.goal;
        let omitted = Omitted::new(ClaimKind::Property, goal.id.claim, reason);
        self.game.omitted.push(Omitted {
            label: goal.label.clone(),
            ..omitted
        });
    }

    /// The rule is sound only if the monitor watches the program, and not itself.
    fn meddling(&self) -> Option<Gap> {
        let control = |symbol: &Symbol| Control::named(symbol.name());
        let mut read = self.base.symbols_read();
        read.extend(self.definitions.expand(&self.goal()).symbols());
        let given = self.reduction.assumed.iter().chain(&self.reduction.initial);
        read.extend(given.flat_map(|own| self.definitions.expand(own).symbols()));
        let written = self
            .base
            .state
            .iter()
            .filter(|own| control(own) != Some(Control::Domain));
        let mut touched = read.iter().chain(written).filter_map(control);
        let name = touched.next().map(|own| own.name().to_owned());
        name.map(Gap::Monitor).or_else(|| self.tableau.fault())
    }

    fn finish(mut self) -> Game {
        if let Some(gap) = self.meddling() {
            self.game.invariants.clear();
            self.game.actions.clear();
            self.omit(gap);
        }
        let (mut game, duty) = (self.game, self.duty);
        for claim in game
            .invariants
            .iter_mut()
            .filter(|own| own.duty != Duty::Assume)
        {
            claim.duty = duty.clone();
        }
        for round in game.rounds_mut() {
            round.edit(|mut next| {
                match &mut next.kind {
                    MoveKind::Assert(claim) => claim.duty = duty.clone(),
                    MoveKind::Assume(formula) if formula.is_true() => return Vec::new(),
                    _ => {}
                }
                vec![next]
            });
        }
        declare(&mut game, &self.base.symbols);
        let mut sorts = Term::sorts_of(game.terms());
        sorts.retain(|sort| !sort.is_bool() && !game.sorts.contains(sort));
        game.sorts.extend(sorts);
        game
    }
}
