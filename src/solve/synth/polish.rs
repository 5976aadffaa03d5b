//! Makes a winning strategy fit for review.
//!
//! States that break the invariants never occur, so they are don't-cares, as in logic minimization.
//! Three passes use that:
//!
//! 1. Parts that the invariants make redundant are dropped.
//! 2. The whole is replaced by the shortest formula that answers alike on sampled views, if the
//!    solver proves them equivalent. Each counterexample to that gives one more view.
//! 3. Cases that hold only where some sort has one element are dropped.
//!
//! The first two keep the strategy's runs exactly, so its proof stands. After the third it is
//! proved and witnessed again.

use super::activity::crowded;
use super::instrument::{claim, replace_choice};
use super::problem::Problem;
use super::readability::atoms;
use super::search::Search;
use super::sight::Occurrence;
use super::solution::Win;
use super::strategy::Strategy;
use crate::game::{Game, MoveKind, Round, Stratification, Transition, Turn};
use crate::logic::{Kind, Structure, Term, Var};
use crate::smt::{Answer, Budget, Limit, Solver};
use crate::solve::eliminate::at;
use crate::solve::explore::entry_vars;
use crate::solve::prove::Depth;
use crate::solve::prune::Knowledge;

/// At each of these, the strategy stays as it is by then.
struct Limits {
    /// The solver's effort for one question of equivalence, and for all of one pass at one choice.
    effort_per_query: u32,
    effort_per_occurrence: u32,
    /// Its effort to show that a case needs a sort of one element.
    effort_per_case: u32,
    /// The size to which the sorts of a counterexample are shrunk, and the effort for that.
    counterexample_size: usize,
    effort_to_shrink: u32,
    /// A longer formula is not polished.
    atoms: Limit,
    /// A formula of this many atoms is not worth a search for a shorter one.
    short_enough: usize,
    /// The shorter formulas that are compared with it.
    candidates: Limit,
    /// This many of them may be proved equivalent with new lemmas, each if it saves `worth_lemmas`
    /// atoms, and by a proof of this depth.
    lemma_searches: usize,
    worth_lemmas: usize,
    lemma_depth: Depth,
}

const LIMITS: Limits = Limits {
    effort_per_query: 100,
    effort_per_occurrence: 1500,
    effort_per_case: 10,
    counterexample_size: 3,
    effort_to_shrink: 30,
    atoms: Limit::new(60, "atoms in a strategy to polish"),
    short_enough: 2,
    candidates: Limit::new(40, "shorter formulas for one strategy"),
    lemma_searches: 2,
    worth_lemmas: 2,
    lemma_depth: Depth::Glance,
};

/// The states that matter at one site: what the invariants, the lemmas and the moves before it say
/// at each of its occurrences.
struct CareSet<'s> {
    site: &'s [Occurrence<'s>],
    /// With the moves up to the choice.
    known: Vec<(Round, Knowledge)>,
}

enum Comparison {
    Equivalent,
    /// At this occurrence and in this state, the first formula has this value and the second not.
    Differs {
        occurrence: usize,
        state: Structure,
        value: bool,
    },
    Undecided,
}

/// The moves up to the choice in a game with lemmas, and what holds after them.
fn known_at(occurrence: &Occurrence<'_>, game: &Game, budget: &Budget) -> (Round, Knowledge) {
    let mut rounds = game.rounds();
    let round = rounds.find(|round| round.action == occurrence.round.action);
    let round = round.unwrap_or(occurrence.round);
    let before = round.up_to(&occurrence.input.symbol);
    let prefix = Transition::of(&before);
    let mut facts = game.granted(round);
    if !round.is_initializer() {
        facts.extend(game.goals().map(|claim| claim.fact.formula.clone()));
    }
    facts.extend(prefix.constraints());
    let solver = Solver::assuming(budget, &facts)
        .with_effort(LIMITS.effort_per_query)
        .with_allowance(LIMITS.effort_per_occurrence);
    (before, Knowledge { solver, prefix })
}

impl<'s> CareSet<'s> {
    fn of(problem: &'s Problem<'s>, site: usize, win: &Win) -> Self {
        let site = problem.sites[site].as_slice();
        let games = problem.follow(&win.strategies);
        let known = site.iter().map(|occurrence| {
            let game = games[occurrence.index].with_lemmas(&win.lemmas[occurrence.index]);
            known_at(occurrence, &game, &problem.context.budget)
        });
        Self {
            site,
            known: known.collect(),
        }
    }

    /// Whether the implication is proved at every occurrence.
    fn entails(&mut self, premise: &Term, conclusion: &Term) -> bool {
        let mut all = self.site.iter().zip(&mut self.known);
        all.all(|(occurrence, (_, knowledge))| {
            match [premise, conclusion].map(|own| self.site[0].meaning_at(own, occurrence)) {
                [Some(premise), Some(conclusion)] => knowledge.entails(&premise, &conclusion),
                _ => false,
            }
        })
    }

    fn compare(&mut self, first: &Term, second: &Term) -> Comparison {
        for (position, own) in self.site.iter().enumerate() {
            let (before, Knowledge { solver, prefix }) = &mut self.known[position];
            let meanings = [first, second].map(|formula| self.site[0].meaning_at(formula, own));
            let [Some(first), Some(second)] = meanings else {
                return Comparison::Undecided;
            };
            for value in [true, false] {
                let differ = [first.signed(value), second.signed(!value)];
                let found = match solver.check(&differ.map(|side| prefix.after(&side))) {
                    Answer::Unsat => continue,
                    Answer::Sat => {
                        solver.small_structure(LIMITS.counterexample_size, LIMITS.effort_to_shrink)
                    }
                    Answer::Unknown(_) => None,
                };
                let Some(mut start) = found else {
                    return Comparison::Undecided;
                };
                let picked = own.round.picked();
                start.complete(own.game.globals().chain(&picked).chain(&own.entry));
                return Comparison::Differs {
                    occurrence: position,
                    state: Turn::play(before, &start, &|_| false).after,
                    value,
                };
            }
        }
        Comparison::Equivalent
    }
}

/// What is left of a formula once a `part` of it is replaced by a truth `value`.
struct Simplification {
    result: Term,
    part: Term,
    value: bool,
}

/// All those of a formula in negation normal form, the shortest result first. Each part is
/// positive, so `true` can only widen the formula, and `false` only narrow it.
fn simplifications(formula: &Term) -> Vec<Simplification> {
    let whole = |value| Simplification {
        result: Term::bool(value),
        part: formula.clone(),
        value,
    };
    let mut found = vec![whole(true), whole(false)];
    if formula.unsigned().0 && formula.is_connective() && !matches!(formula.kind(), Kind::Eq) {
        for (position, operand) in formula.args().iter().enumerate() {
            for inner in simplifications(operand) {
                let mut args = formula.args().to_vec();
                args[position] = inner.result;
                let result = formula.with_args(args);
                found.push(Simplification { result, ..inner });
            }
        }
    }
    found.sort_by_key(|simplification| atoms(&simplification.result));
    found
}

/// Takes the best step that `is_allowed` from the formula at hand, until there is none. `None` if
/// the formula stays as it was.
fn simplified(
    given: &Term,
    mut is_allowed: impl FnMut(&Term, &Simplification) -> bool,
) -> Option<Term> {
    let mut formula = given.clone();
    loop {
        let mut steps = simplifications(&formula).into_iter();
        match steps.find(|step| is_allowed(&formula, step)) {
            Some(step) => formula = step.result,
            None => return (formula != *given).then_some(formula),
        }
    }
}

impl Win {
    /// The same win, with another formula for the strategy at one site.
    fn with_formula(&self, site: usize, formula: &Term) -> Win {
        let old = &self.strategies[site];
        let is_determined = old.required == old.formula();
        let mut win = self.clone();
        win.strategies[site] = Strategy {
            required: if is_determined {
                formula
            } else {
                &old.required
            }
            .clone(),
            optimal: old.optimal,
            ..Strategy::of(formula)
        };
        win
    }
}

impl Problem<'_> {
    /// The win after the three passes at each site.
    pub(super) fn polish(&self, mut win: Win) -> Win {
        let _span = tracing::info_span!("polish").entered();
        for (site, first) in self.first_occurrences().enumerate() {
            let length = win.strategies[site].atoms();
            if length > 1 && LIMITS.atoms.allows(length).is_ok() && first.game.observer.is_none() {
                win = self.without_redundant_parts(site, &win).unwrap_or(win);
                // The search has already preferred its own strategies to all shorter ones.
                let is_from_search = win.evaluation.is_some() && !win.strategies[site].optimal;
                if win.strategies[site].atoms() > LIMITS.short_enough && !is_from_search {
                    win = self.shortest_equivalent(site, &win).unwrap_or(win);
                }
            }
            win = self.without_singleton_cases(site, &win).unwrap_or(win);
        }
        win
    }

    fn without_redundant_parts(&self, site: usize, win: &Win) -> Option<Win> {
        let mut care = CareSet::of(self, site, win);
        let is_equivalent = |formula: &Term, step: &Simplification| {
            let (wide, narrow) = if step.value {
                (&step.result, formula)
            } else {
                (formula, &step.result)
            };
            wide != narrow && care.entails(wide, narrow)
        };
        let formula = simplified(&win.strategies[site].formula().nnf(), is_equivalent)?;
        Some(win.with_formula(site, &formula))
    }

    /// Drops the parts that are true only where some sort has one element, if the rest still wins.
    fn without_singleton_cases(&self, site: usize, win: &Win) -> Option<Win> {
        let game = self.sites[site][0].game;
        let given = win.strategies[site].formula().nnf();
        if !given.has_quantifier() || atoms(&given) > LIMITS.atoms.most {
            return None;
        }
        let mut solver = Solver::assuming(&self.context.budget, &[crowded(&game.sorts)])
            .with_effort(LIMITS.effort_per_case);
        let mut needs_singleton = |part: &Term| {
            let part = game.definitions.expand(part);
            part.has_quantifier()
                && solver.refutes(&[Term::exists(part.free_vars().iter().cloned(), part.clone())])
        };
        let formula = simplified(&given, |_, step| {
            !step.value && !step.result.is_false() && needs_singleton(&step.part)
        })?;
        let mut narrower = win.with_formula(site, &formula);
        narrower.strategies[site].optimal = false;
        let trial = self.prove(&narrower.strategies, &win.lemmas, Depth::Immediate);
        narrower.lemmas = trial.proved()?;
        self.witness(&narrower.strategies, &mut narrower.starts)
            .ok()?;
        Some(narrower)
    }

    /// The win with a shorter formula at the site that gives the same runs.
    fn shortest_equivalent(&self, site: usize, win: &Win) -> Option<Win> {
        let (first, formula) = (&self.sites[site][0], win.strategies[site].formula());
        let mut search = Search::new(self, &win.strategies).ok()?;
        let mut answers = search.answers_under(&win.strategies);
        let mut care = CareSet::of(self, site, win);
        let mut lemma_searches = 0;
        let stays_decidable = |shorter: &Win| !self.has_cycle(shorter) || self.has_cycle(win);
        for _ in LIMITS.candidates.take(0..) {
            let candidate = search.shortest(site, &answers)?;
            if atoms(&candidate) >= atoms(&formula) {
                return None;
            }
            let shorter = first.preferred(&candidate);
            tracing::debug!("compares with {shorter}");
            let (occurrence, state, value) =
                match care.compare(&first.preferred(&formula), &candidate) {
                    Comparison::Equivalent => {
                        return Some(win.with_formula(site, &shorter)).filter(stays_decidable);
                    }
                    Comparison::Undecided => return None,
                    Comparison::Differs {
                        occurrence,
                        state,
                        value,
                    } => (occurrence, state, value),
                };
            // That state may be unreachable, and the invariants too weak to say so.
            let is_worth_lemmas = atoms(&shorter) + LIMITS.worth_lemmas <= atoms(&formula);
            if is_worth_lemmas && lemma_searches < LIMITS.lemma_searches {
                lemma_searches += 1;
                if let Some(lemmas) = self.prove_equivalent(site, &shorter, win) {
                    let mut equivalent = win.with_formula(site, &shorter);
                    equivalent.lemmas = lemmas;
                    if stays_decidable(&equivalent) {
                        return Some(equivalent);
                    }
                    // The shorter strategy alone may do with easier lemmas than the equivalence.
                    let trial = self.prove(&equivalent.strategies, &[], LIMITS.lemma_depth);
                    equivalent.lemmas = trial.proved()?;
                    return Some(equivalent).filter(stays_decidable);
                }
            }
            answers.extend(search.answer_in(&self.sites[site][occurrence], &state, value)?);
        }
        None
    }

    /// Whether the win's proof is outside the decidable fragment.
    fn has_cycle(&self, win: &Win) -> bool {
        let games = self.follow(&win.strategies);
        games.iter().zip(&win.lemmas).any(|(game, lemmas)| {
            let stratification = Stratification::of(&game.with_lemmas(lemmas));
            stratification.cycle().is_some()
        })
    }

    /// Lemmas that prove the win, and that its strategy at the site agrees with `other` in every
    /// run.
    fn prove_equivalent(&self, site: usize, other: &Term, win: &Win) -> Option<Vec<Vec<Term>>> {
        let first = &self.sites[site][0];
        let mut games = self.follow(&win.strategies);
        for own in &self.sites[site] {
            let args: Vec<Term> = entry_vars(own.input).iter().map(Var::term).collect();
            let here = |formula| Some(at(&first.meaning_at(formula, own)?, &own.entry, &args));
            let formula = win.strategies[site].formula();
            let (a, b) = (here(&formula)?, here(other)?);
            let implies = |a: &Term, b| MoveKind::Assert(claim(a.implies(b).closed()));
            replace_choice(&mut games[own.index], own, |input| {
                vec![implies(&a, &b), implies(&b, &a), MoveKind::Input(input)]
            });
        }
        let trial = self.prove_games(&games, &win.lemmas, LIMITS.lemma_depth);
        trial.proved()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::{Sort, Symbol};

    /// If `p` implies `q`, then `p & q` is `p`, and the second case of `p | p & r` adds nothing.
    #[test]
    fn parts_are_dropped_while_the_formula_stays_equivalent() {
        let [p, q, r] = ["p", "q", "r"].map(|name| Symbol::constant(name, Sort::bool()).at(&[]));
        let mut solver = Solver::assuming(&Budget::default(), &[p.implies(&q)]);
        let given = Term::or([Term::and([p.clone(), q]), Term::and([p.clone(), r])]);
        let shorter = simplified(&given, |formula, step| {
            step.result != *formula && solver.refutes(&[formula.equals(&step.result).not()])
        });
        assert_eq!(shorter, Some(p));
    }
}
