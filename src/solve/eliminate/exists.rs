//! Eliminates `exists B`, for an input of B, by finding B's weakest safe choice.
//!
//! A clause `G | ~B(y)` bounds the relation from above: it *demands* `G` of each entry that B
//! includes. A clause `F | B(y)` bounds it from below, and only gains from a larger relation. So if
//! any relation satisfies both kinds, the greatest one within the upper bounds does. That is
//! Ackermann's lemma (*Untersuchungen über das Eliminationsproblem der mathematischen Logik*,
//! 1935). Two other kinds of clause make it harder, since their demands mention B itself.
//!
//! - `H | B(y) | ~B(y')` includes one entry with another. The greatest relation is then a greatest
//!   fixpoint, which the paper's candidates `γ_k` approach from above. They are not safe before
//!   they settle, so if they do not, the fixpoint is approached from below.
//! - `C | ~B(x) | ~B(y)` makes two entries exclude each other, and there may be no greatest
//!   relation. One entry then yields to all that the other clauses allow.
//!
//! In each case the choice keeps every clause with a negative literal of B. What the other clauses
//! say of it is the precondition, which [`substitute_choice`] gives.

use std::cmp::Reverse;

use itertools::Itertools;

use super::LIMITS;
use super::bounds::{Bounds, Precision};
use super::entry::{Polarities, all_equal, arguments, constants, with_relation};
use super::forall::for_all;
use crate::logic::{Polarity, Sort, Structure, Symbol, Term, Universe};
use crate::smt::Solver;
use crate::solve::clause::{Clause, clauses, conjunction, reduced, strengthened};

/// The weakest strategy of Theorem 11 (`t:positive`), which is the paper's Hilbert choice operator:
/// the greatest relation that satisfies the clauses, where it is found, and else a safe one.
///
/// `params` stand for the arguments of an entry. `solver` knows the axioms.
pub fn weakest_strategy(
    given: &[Clause],
    relation: &Symbol,
    params: &[Symbol],
    solver: &mut Solver,
) -> Bounds {
    let choice = Choice {
        relation,
        params,
        entry: constants(params),
    };
    let mut precision = Precision::Exact;
    let form = choice.normal_form(&choice.exposed(given, &mut precision));
    let (candidate, is_stable) = choice.unfold_candidates(&form.upper, solver);

    // Every safe choice lies within every candidate: Lemma 7 (2).
    let ceiling = conjunction(&candidate);
    let required = form.required(relation);
    let yielding: Vec<Term> = (form.exclusions.iter())
        .flat_map(|demands| choice.break_exclusion(demands, &ceiling, &required, solver))
        .collect();

    let is_greatest = is_stable && yielding.is_empty();
    let allowed = if is_greatest {
        candidate
    } else {
        choice.approximate_from_below(&[form.upper, yielding].concat())
    };
    Bounds {
        allowed,
        required,
        induced: Term::or(form.lower).simplified(),
        necessary: precision.is_exact().then_some(ceiling),
        approximate: !is_greatest || !precision.is_exact(),
    }
}

/// `exists B. φ` as `φ[choice/B]`, for the choice of [`weakest_strategy`]. They are equivalent if
/// that is not approximate: Lemma 5 (1), and Lemma 7 (3) once the candidates are stable.
pub fn substitute_choice(
    given: &[Clause],
    relation: &Symbol,
    params: &[Symbol],
    choice: &Term,
) -> Vec<Clause> {
    let is_negative = |literal: &Term| arguments(literal, relation, Polarity::Negative).is_some();
    // A clause that bounds the relation from above holds by the choice of it.
    given
        .iter()
        .filter(|clause| !clause.disjuncts().iter().any(is_negative))
        .flat_map(|clause| clauses(&with_relation(clause, relation, params, choice)))
        .collect()
}

/// A relation that B chooses, and the constants for the entry that all demands are about.
struct Choice<'c> {
    relation: &'c Symbol,
    params: &'c [Symbol],
    entry: Vec<Term>,
}

/// The clauses, by what they say of one entry.
#[derive(Default)]
struct NormalForm {
    /// What must hold if the entry is included: the paper's `G`, and `H | B(y)`.
    upper: Vec<Term>,
    /// Where the entry must be included: the paper's `~F`, and `~H & B(y')`.
    lower: Vec<Term>,
    /// For each clause with several negative literals, the demand of each.
    exclusions: Vec<Vec<Term>>,
}

impl NormalForm {
    /// Where the entry must be included, whatever the others are.
    fn required(&self, relation: &Symbol) -> Term {
        let unconditional = self.lower.iter().filter(|bound| !bound.mentions(relation));
        Term::or(unconditional.cloned()).simplified()
    }
}

impl Choice<'_> {
    /// The clauses about the relation, in which each negative occurrence is a literal of its own.
    /// One that is under `exists` is brought out by strengthening, which loses `precision`.
    fn exposed(&self, given: &[Clause], precision: &mut Precision) -> Vec<Clause> {
        let hides = |literal: &Term| {
            literal.unsigned().1.head() != Some(self.relation)
                && Polarities::of(literal, self.relation).negative
        };
        let relevant = given.iter().filter(|clause| clause.mentions(self.relation));
        let mut pending = relevant.cloned().collect_vec();
        let mut exposed = Vec::new();
        while let Some(clause) = pending.pop() {
            if clause.disjuncts().iter().any(hides) {
                *precision = Precision::Approximate;
                pending.extend(strengthened(&clause, hides));
            } else {
                exposed.push(clause);
            }
        }
        exposed.reverse();
        exposed
    }

    /// Lemma 4 (`l:normal`), but for clauses with two literals of one sign.
    ///
    /// The paper turns `C | ~B(x) | ~B(y)` into `C | (~B(x) & ~B(y))`. That is stronger, and loses
    /// games that are safe. Here the clause is kept as an exclusion, and only its case `x = y`
    /// becomes an upper bound.
    fn normal_form(&self, given: &[Clause]) -> NormalForm {
        let mut form = NormalForm::default();
        for clause in given {
            if let Some(demand) = self.demands(clause, Polarity::Positive).first() {
                form.lower.push(demand.closed().not());
            }
            let demands = self.demands(clause, Polarity::Negative);
            if demands.len() > 1 {
                form.upper.push(self.diagonal(clause));
                form.exclusions.push(demands);
            } else {
                form.upper.extend(demands);
            }
        }
        form
    }

    /// For each literal of the relation with this polarity, what the clause demands if the entry
    /// makes that literal false: of `G | ~B(z)`, it is `G | z ~= entry`.
    fn demands(&self, clause: &Clause, polarity: Polarity) -> Vec<Term> {
        let literals = clause.disjuncts();
        let demand = |literal: &Term| {
            let args = arguments(literal, self.relation, polarity)?;
            let rest = literals.iter().filter(|other| *other != literal).cloned();
            Some(Term::or(rest.chain([self.differs(args)])))
        };
        literals.iter().filter_map(demand).collect()
    }

    /// What the clause demands of an entry that all its negative literals are.
    fn diagonal(&self, clause: &Clause) -> Term {
        Term::or(clause.disjuncts().iter().map(|literal| {
            match arguments(literal, self.relation, Polarity::Negative) {
                Some(args) => self.differs(args),
                None => literal.clone(),
            }
        }))
    }

    fn differs(&self, args: &[Term]) -> Term {
        all_equal(args, &self.entry).not()
    }

    /// Ackermann's lemma, Lemma 5 (`l:choice`): the weakest choice is `G`, the conjunction of the
    /// upper bounds. Bounds that mention the relation are taken at its best, so this is also
    /// `γ_0`.
    ///
    /// The paper has `~E | G`. Where `E`, the clauses without B, fails, no choice helps.
    fn ackermann(&self, upper: &[Term]) -> Vec<Clause> {
        self.entries_meeting(upper, &Term::bool(true))
    }

    /// Lemma 7 (`l:hilbert`): the candidates `γ_0, γ_1, …`, each of which keeps the entries
    /// whose demands the one before meets. Gives the last, and whether it is stable, and so is
    /// safe.
    fn unfold_candidates(&self, upper: &[Term], solver: &mut Solver) -> (Vec<Clause>, bool) {
        let mut candidate = self.ackermann(upper);
        if !upper.iter().any(|demand| demand.mentions(self.relation)) {
            return (candidate, true);
        }
        for _ in 0..LIMITS.unfoldings.most {
            if LIMITS.candidate.allows(candidate.len()).is_err() {
                return (candidate, false);
            }
            let current = conjunction(&candidate);
            let next = self.entries_meeting(upper, &current);
            if solver.refutes(&[current, conjunction(&next).not()]) {
                return (candidate, true);
            }
            candidate = next;
        }
        LIMITS.unfoldings.reached();
        (candidate, false)
    }

    /// The entries that need no other entry, and those that need only such. Each step up from the
    /// empty relation is safe, since the demands are monotone.
    fn approximate_from_below(&self, demands: &[Term]) -> Vec<Clause> {
        let independent = self.entries_meeting(demands, &Term::bool(false));
        self.entries_meeting(demands, &conjunction(&independent))
    }

    /// The entries whose demands hold if the relation is `value`.
    fn entries_meeting(&self, demands: &[Term], value: &Term) -> Vec<Clause> {
        let met = demands
            .iter()
            .flat_map(|demand| clauses(&self.substitute(demand, value)));
        reduced(met.collect())
    }

    /// Upper bounds that keep an exclusion, for a relation within `ceiling`. There are none if no
    /// two entries of the ceiling exclude each other.
    fn break_exclusion(
        &self,
        demands: &[Term],
        ceiling: &Term,
        required: &Term,
        solver: &mut Solver,
    ) -> Vec<Term> {
        let yielding = |demand| self.yielding(demand, ceiling);
        let mut options = demands.iter().map(yielding).collect_vec();
        let holds_of_ceiling = self.substitute(&options[0], ceiling).closed();
        if solver.refutes(&[ceiling.clone(), holds_of_ceiling.not()]) {
            return Vec::new();
        }
        // It is enough that one side yields, so the one that loses least does. But a required
        // entry is included whatever it demands, and then every side must yield.
        if required.is_false() {
            options.sort_by_cached_key(|option| {
                Reverse(permissiveness(&Term::and([
                    ceiling.clone(),
                    option.closed(),
                ])))
            });
            options.truncate(1);
        }
        options
    }

    /// The demand, if all of `ceiling` may be included: that replaces the negative occurrences.
    fn yielding(&self, demand: &Term, ceiling: &Term) -> Term {
        Term::or(demand.disjuncts().iter().map(|literal| {
            if Polarities::of(literal, self.relation).negative {
                self.substitute(literal, ceiling)
            } else {
                literal.clone()
            }
        }))
    }

    fn substitute(&self, term: &Term, value: &Term) -> Term {
        with_relation(term, self.relation, self.params, value)
    }
}

/// In how many of some random structures a closed formula holds. The seed is fixed.
fn permissiveness(formula: &Term) -> usize {
    let mut random = fastrand::Rng::with_seed(1);
    let mut sorts = Term::sorts_of([formula]);
    sorts.retain(Sort::is_uninterpreted);
    let mut count = 0;
    for _ in 0..LIMITS.samples {
        let mut structure = Structure::default();
        for sort in &sorts {
            structure.set_universe(sort.clone(), Universe::of_size(LIMITS.sample_size));
        }
        for symbol in formula.symbols() {
            let values = structure.universe(symbol.range());
            structure.define(&symbol, |_, _| random.choice(values.elements()).cloned());
        }
        count += usize::from(structure.holds(formula) == Some(true));
    }
    count
}

/// The safe values of each entry of a function, whose value is the last of `params`. They are
/// exact if each clause mentions one entry alone.
pub fn weakest_values(given: &[Clause], function: &Symbol, params: &[Symbol]) -> Bounds {
    let entry = constants(params);
    let Some((value, args)) = entry.split_last() else {
        return Bounds::exactly(Vec::new());
    };
    let (mut allowed, mut precision) = (Vec::new(), Precision::Exact);
    for clause in given.iter().filter(|clause| clause.mentions(function)) {
        let Some(own) = universal_application(clause, function) else {
            precision = Precision::Approximate;
            continue;
        };
        let demand = Term::or([
            all_equal(own.args(), args).not(),
            clause.with_part(own, value),
        ]);
        // The values of other entries are unknown here, so the choice must suit them all.
        if demand.mentions(function) {
            precision = Precision::Approximate;
        }
        for part in clauses(&demand) {
            allowed.extend(for_all(&part, function, &mut precision));
        }
    }
    let bounds = Bounds::exactly(reduced(allowed));
    Bounds {
        necessary: bounds.necessary.filter(|_| precision.is_exact()),
        approximate: !precision.is_exact(),
        ..bounds
    }
}

/// The first application of the function that has no variable which a literal binds.
fn universal_application<'t>(clause: &'t Clause, function: &Symbol) -> Option<&'t Term> {
    let mut found = None;
    clause.visit(|term| {
        let is_universal = || term.free_vars().iter().all(|var| clause.has_free(var));
        if found.is_none() && term.head() == Some(function) && is_universal() {
            found = Some(term);
        }
    });
    found
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solve::testing::{Example, solver};

    /// B chooses `b` or `f`. The entry is `b(y)`, or `f(y) = v`.
    const CHOICES: Example = Example(
        "type t
        relation b(X:t)
        function f(X:t) : t
        individual y : t
        individual v : t
        relation good(X:t)
        relation wanted(X:t)
        relation edge(X:t, Y:t)",
    );

    fn strategy(formula: &str, solver: &mut Solver) -> Bounds {
        let (relation, params) = (CHOICES.symbol("b"), [CHOICES.symbol("y")]);
        weakest_strategy(&CHOICES.clauses(formula), &relation, &params, solver)
    }

    #[test]
    fn ackermanns_lemma_takes_the_upper_bound_and_asks_that_the_lower_one_fits() {
        let formula = "(wanted(X) -> b(X)) & (b(X) -> good(X))";
        let bounds = strategy(formula, &mut solver());
        assert!(!bounds.approximate);
        assert_eq!(bounds.formula(), CHOICES.formula("good(y)"));
        assert_eq!(bounds.required, CHOICES.formula("wanted(y)"));

        let (relation, params) = (CHOICES.symbol("b"), [CHOICES.symbol("y")]);
        let given = CHOICES.clauses(formula);
        let before = substitute_choice(&given, &relation, &params, &bounds.formula());
        CHOICES.assert_equivalent(&before, "wanted(X) -> good(X)");
    }

    const CLOSED_AND_GOOD: &str = "(b(X) & edge(X, Y) -> b(Y)) & (b(X) -> good(X))";

    #[test]
    fn over_a_transitive_relation_the_candidates_settle_after_one_step() {
        let mut axioms = solver();
        axioms.assert(
            &CHOICES
                .formula("edge(X, Y) & edge(Y, Z) -> edge(X, Z)")
                .closed(),
        );
        let bounds = strategy(CLOSED_AND_GOOD, &mut axioms);
        assert!(!bounds.approximate);
        CHOICES.assert_equivalent(&bounds.allowed, "good(y) & (edge(y, X) -> good(X))");
    }

    /// The greatest choice is "only good elements are reachable", which is not first-order.
    #[test]
    fn over_any_relation_they_do_not_and_paths_of_one_step_are_allowed() {
        let bounds = strategy(CLOSED_AND_GOOD, &mut solver());
        assert!(bounds.approximate);
        let expected = "good(y) & (edge(y, X) -> good(X) & ~edge(X, Z))";
        CHOICES.assert_equivalent(&bounds.allowed, expected);
    }

    /// The paper's normal form would allow no entry at all, given two elements.
    #[test]
    fn of_entries_that_exclude_each_other_one_is_allowed_if_it_has_no_rival() {
        let bounds = strategy("(b(X) & b(Y) -> X = Y) & (b(X) -> good(X))", &mut solver());
        assert!(bounds.approximate);
        CHOICES.assert_equivalent(&bounds.allowed, "good(y) & (good(X) -> X = y)");
    }

    #[test]
    fn a_function_may_take_any_value_that_its_clauses_allow() {
        let params = ["y", "v"].map(|name| CHOICES.symbol(name));
        let given = CHOICES.clauses("wanted(X) -> edge(X, f(X))");
        let bounds = weakest_values(&given, &CHOICES.symbol("f"), &params);
        assert!(!bounds.approximate);
        CHOICES.assert_equivalent(&bounds.allowed, "wanted(y) -> edge(y, v)");
    }
}
