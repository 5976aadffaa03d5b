//! From the bounds on B's choice to a strategy.
//!
//! Given an assertion that B must keep, Ackermann's lemma (Lemma 5 of the paper) puts B's relation
//! between a lower and an upper bound. The upper bound is the weakest strategy that keeps the
//! assertion (Theorem 11). [`weakest_strategy`] says it briefly, and in what B sees.
//! [`choose_strategy`] is the Hilbert choice of Section 6: it picks one formula for all the
//! occurrences of a site, and finds out whether that is still the weakest.
//!
//! A formula is only simplified under what holds at the choice, and only ever narrowed where B does
//! not see enough. Whether it wins is for the caller to prove.

use indexmap::IndexMap;

use super::abduce::abduce;
use super::sight::Occurrence;
use super::strategy::Strategy;
use crate::check::Reason;
use crate::game::{Game, Input, Move, MoveKind, Step, Stratification, Transition};
use crate::logic::{Symbol, Term};
use crate::model::Preference;
use crate::smt::{Budget, Limit, Solver};
use crate::solve::clause::{Clause, conjunction};
use crate::solve::eliminate::{Bounds, Precision, for_all};
use crate::solve::fixpoint::Fixpoint;
use crate::solve::prune::Knowledge;

struct Limits {
    /// An entailment that takes more effort counts as false, which leaves the strategy longer.
    effort_per_query: u32,
    /// With more clauses, no further hidden symbol is eliminated, and abduction works alone.
    projected_clauses: Limit,
}

const LIMITS: Limits = Limits {
    effort_per_query: 150,
    projected_clauses: Limit::new(49, "clauses from which to eliminate a hidden symbol"),
};

/// An assertion for each game, and the bounds that it puts on B's inputs there. The games are
/// [`complemented`].
pub struct Bounded<'f> {
    fixpoints: &'f [Fixpoint<'f>],
    bounds: Vec<IndexMap<Symbol, Bounds>>,
    budget: &'f Budget,
}

impl<'f> Bounded<'f> {
    /// The bounds of the assertions that the fixpoints have reached.
    pub fn by(fixpoints: &'f [Fixpoint<'f>], budget: &'f Budget) -> Result<Self, Reason> {
        let bounds: Result<_, _> = fixpoints.iter().map(Fixpoint::bounds).collect();
        Ok(Self {
            fixpoints,
            bounds: bounds?,
            budget,
        })
    }

    /// The clauses of all the upper bounds, before they are pruned.
    pub fn upper_clauses(&self) -> impl Iterator<Item = &Clause> {
        let all = self.bounds.iter().flat_map(IndexMap::values);
        all.flat_map(|bounds| &bounds.allowed)
    }

    fn at(&self, occurrence: &Occurrence<'_>) -> &Bounds {
        &self.bounds[occurrence.index][&occurrence.input.symbol]
    }

    /// What holds at the choice in every play that B can still win.
    fn knowledge(&self, occurrence: &Occurrence<'_>) -> Knowledge {
        let Occurrence { game, round, .. } = *occurrence;
        let fixpoint = &self.fixpoints[occurrence.index];
        let prefix = occurrence.prefix();
        let mut known = game.granted(round);
        if !round.is_initializer() {
            known.extend(game.goals().map(|claim| claim.fact.formula.clone()));
            if fixpoint.precision.is_exact() {
                known.extend(fixpoint.lemmas());
            }
        }
        known.extend(prefix.constraints());
        if occurrence.is_guard() && closes_cycle(game, &conjunction(&self.at(occurrence).allowed)) {
            // A guard does not matter where a later assumption blocks the action, and such cases
            // bring alternations.
            let steps = Transition::of(round).steps.into_iter();
            let before_assertions = steps.take_while(|step| !matches!(step, Step::Assert(..)));
            known.extend(before_assertions.filter_map(|step| step.constraint()));
        }
        let solver = Solver::assuming(self.budget, &known).with_effort(LIMITS.effort_per_query);
        Knowledge { solver, prefix }
    }
}

/// Whether assuming the formula takes the game out of the decidable fragment.
fn closes_cycle(game: &Game, formula: &Term) -> bool {
    if !formula.has_quantifier() {
        return false;
    }
    let mut stratification = Stratification::of(game);
    let was_inside = stratification.cycle().is_none();
    stratification.assume(formula, Default::default());
    was_inside && stratification.cycle().is_some()
}

/// The conjuncts of the weakest strategy within the bounds at one occurrence (Lemma 5 and
/// Theorem 11). Where the upper bound mentions what B does not see, they only imply it.
fn weakest_strategy(
    occurrence: &Occurrence<'_>,
    knowledge: &mut Knowledge,
    bounds: &Bounds,
) -> Vec<Term> {
    let pruned = knowledge.prune(&bounds.allowed, &|term| !occurrence.sees(term));
    let (visible, hidden): (Vec<Clause>, Vec<Clause>) = pruned
        .into_iter()
        .partition(|clause| occurrence.sees(clause));
    let mut conjuncts: Vec<Term> = visible.iter().map(Term::closed).collect();
    if !hidden.is_empty() {
        let projection = universal_projection(occurrence, &hidden);
        let (premise, goal) = (conjunction(&visible), conjunction(&hidden));
        let cubes = abduce(
            occurrence,
            knowledge,
            &premise,
            &goal,
            projection.as_slice(),
        );
        conjuncts.extend_from_slice(Term::or(cubes).conjuncts());
    }
    // An approximation from below may have dropped entries that B is obliged to include.
    let allowed = Term::and(conjuncts.clone());
    if bounds.approximate
        && occurrence.sees(&bounds.required)
        && !knowledge.entails(&bounds.required, &allowed)
    {
        return vec![Term::or([bounds.required.clone(), allowed])];
    }
    conjuncts
}

/// A condition under which the clauses hold for every value of the hidden symbols, unless that is
/// `false` or too long.
fn universal_projection(occurrence: &Occurrence<'_>, clauses: &[Clause]) -> Option<Term> {
    let mut projected = clauses.to_vec();
    for symbol in Term::symbols_of(clauses) {
        if !occurrence.sees(&symbol.at(&symbol.params())) {
            LIMITS.projected_clauses.allows(projected.len()).ok()?;
            let eliminate = |clause| for_all(clause, &symbol, &mut Precision::Exact);
            projected = projected.iter().flat_map(eliminate).collect();
        }
    }
    Some(conjunction(&projected)).filter(|formula| !formula.is_false())
}

/// The strategy that serves every occurrence of a site: the conjunction of their weakest ones.
///
/// With an `allowance`, the solver at each occurrence stops after that effort. The strategy is then
/// still within the bounds, but may be long or narrow.
pub fn choose_strategy(
    site: &[Occurrence<'_>],
    bounded: &Bounded<'_>,
    allowance: Option<u32>,
) -> Strategy {
    let first = &site[0];
    let mut known: Vec<Knowledge> = site.iter().map(|own| bounded.knowledge(own)).collect();
    let mut conjuncts = Vec::new();
    for (occurrence, knowledge) in site.iter().zip(&mut known) {
        let allowance = allowance.unwrap_or(u32::MAX);
        knowledge.solver.set_allowance(allowance);
        for conjunct in weakest_strategy(occurrence, knowledge, bounded.at(occurrence)) {
            let carried = occurrence.carry(&conjunct, first);
            conjuncts.push(carried.unwrap_or(Term::bool(false)));
        }
    }
    let conjuncts = irredundant_conjuncts(site, &mut known, &Term::and(conjuncts));
    let formula = Term::and(conjuncts.clone());
    let optimal = is_weakest(site, &mut known, bounded, &formula);
    match first.hole.preference {
        Preference::Greatest => Strategy {
            conjuncts,
            required: required_entries(first, bounded.at(first), formula),
            optimal,
        },
        Preference::Least => Strategy {
            optimal,
            ..Strategy::at(first, &formula)
        },
    }
}

/// The formula's conjuncts, without those that follow from the others at every occurrence.
fn irredundant_conjuncts(
    site: &[Occurrence<'_>],
    known: &mut [Knowledge],
    formula: &Term,
) -> Vec<Term> {
    let mut conjuncts = formula.conjuncts().to_vec();
    for position in (0..conjuncts.len()).rev() {
        let conjunct = conjuncts.remove(position);
        let others = Term::and(conjuncts.clone());
        let follows = |(occurrence, knowledge): (_, &mut Knowledge)| {
            let [others, conjunct] = [&others, &conjunct].map(|own| site[0].carry(own, occurrence));
            (others.zip(conjunct))
                .is_some_and(|(others, conjunct)| knowledge.entails(&others, &conjunct))
        };
        if !site.iter().zip(&mut *known).all(follows) {
            conjuncts.insert(position, conjunct);
        }
    }
    conjuncts
}

/// Whether the formula is proved to hold wherever some winning strategy says yes.
fn is_weakest(
    site: &[Occurrence<'_>],
    known: &mut [Knowledge],
    bounded: &Bounded<'_>,
    formula: &Term,
) -> bool {
    // A strategy that breaks what Trellis only attempts may win all the same, and allow more.
    let has_attempts = |fixpoint: &Fixpoint<'_>| fixpoint.game.attempts().next().is_some();
    if bounded.fixpoints.iter().any(has_attempts) {
        return false;
    }
    site.iter().zip(known).all(|(occurrence, knowledge)| {
        let necessary = &bounded.at(occurrence).necessary;
        let (Some(necessary), Some(formula)) = (necessary, site[0].carry(formula, occurrence))
        else {
            return false;
        };
        let mut conjuncts = formula.conjuncts().iter();
        conjuncts.all(|conjunct| knowledge.entails(necessary, conjunct))
    })
}

/// As much of the lower bound as B sees. If the bounds meet, that is the strategy's own `formula`.
fn required_entries(occurrence: &Occurrence<'_>, bounds: &Bounds, formula: Term) -> Term {
    if !bounds.induced.is_false() && bounds.induced == bounds.formula() {
        return formula;
    }
    let is_known = |symbol: &Symbol| {
        *symbol == occurrence.input.symbol || occurrence.sees(&symbol.at(&symbol.params()))
    };
    let cases = bounds.induced.disjuncts().iter();
    let visible = cases.filter(|case| case.symbols().iter().all(is_known));
    Term::or(visible.cloned())
}

/// The strategy of these bounds if it allows strictly more than `narrow`, and otherwise `narrow`.
pub fn widen(site: &[Occurrence<'_>], narrow: &Strategy, bounded: &Bounded<'_>) -> Strategy {
    let wide = choose_strategy(site, bounded, None);
    let mut known = bounded.knowledge(&site[0]);
    let [before, after] = [narrow, &wide].map(|strategy| site[0].preferred(&strategy.formula()));
    if known.entails(&before, &after) && !known.entails(&after, &before) {
        wide
    } else {
        narrow.clone()
    }
}

/// The game in which each choice marked `least` stands for its complement, so that B prefers the
/// greatest everywhere.
pub fn complemented(game: &Game) -> Game {
    let is_least = |input: &&Input| {
        let hole = input.hole();
        hole.is_some_and(|hole| hole.preference == Preference::Least)
    };
    let least = game.choices().into_iter().filter(is_least);
    let least: Vec<&Symbol> = least.map(|input| &input.symbol).collect();
    let mut complemented = game.clone();
    for round in complemented.rounds_mut() {
        negate_in_moves(&mut round.moves, &least);
    }
    complemented
}

fn negate_in_moves(moves: &mut [Move], relations: &[&Symbol]) {
    for next in moves {
        match &mut next.kind {
            MoveKind::Update(update) => update.body = negate_in(&update.body, relations),
            MoveKind::Fork(test, then_arm, else_arm) => {
                // The precondition of a fork by B takes its first arm for the preferred one.
                let new_test = negate_in(test, relations);
                if new_test == test.not() {
                    std::mem::swap(then_arm, else_arm);
                } else {
                    *test = new_test;
                }
                negate_in_moves(then_arm, relations);
                negate_in_moves(else_arm, relations);
            }
            MoveKind::Call(_, body) => negate_in_moves(body, relations),
            _ => {}
        }
    }
}

fn negate_in(term: &Term, relations: &[&Symbol]) -> Term {
    relations.iter().fold(term.clone(), |term, relation| {
        let params = relation.params();
        term.replace(relation, &params, &relation.at(&params).not())
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solve::precondition::Method;
    use crate::solve::synth::problem::with_problem;

    /// The paper's running example: nobody may be assigned a paper with which they have a conflict.
    #[test]
    fn the_weakest_strategy_is_the_upper_bound() {
        let model = "
            type paper
            relation conflict(P:paper)
            relation assigned(P:paper)
            after init { assigned(P) := false }
            action assign = {
                assigned(P) := *  #@ player B
            }
            export assign
            invariant ~(assigned(P) & conflict(P))";
        with_problem(model, |problem| {
            let budget = Budget::default();
            let fixpoints = [Fixpoint::new(&problem.games[0], &budget, Method::Plain)];
            let bounded = Bounded::by(&fixpoints, &budget).unwrap();
            let strategy = choose_strategy(&problem.sites[0], &bounded, None);
            // The constant stands for the argument of the chosen relation.
            assert_eq!(strategy.formula().to_string(), "~conflict(@entry0)");
            assert!(strategy.optimal);
        });
    }
}
