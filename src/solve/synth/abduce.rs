//! Abduction: the weakest condition on what B sees that implies a condition on what it does not.
//!
//! Given a premise and a goal, we seek cubes `c` of visible literals with `premise ∧ c ⊨ goal`.
//! That is the problem of Dillig, Dillig, Li and McMillan, *Inductive Invariant Generation via
//! Abductive Inference* (2013). They eliminate quantifiers. We enumerate cubes by length, as one
//! does prime implicants, and keep each countermodel, so that most cubes are rejected without a
//! query.
//!
//! Each cube that is returned is proved to imply the goal. A limit only loses cubes.

use indexmap::IndexSet;

use super::sight::Occurrence;
use crate::logic::{Symbol, Term};
use crate::smt::{Answer, Limit};
use crate::solve::bits::{self, Bits};
use crate::solve::cuts::Cuts;
use crate::solve::prune::Knowledge;
use crate::solve::vocabulary::{Vocabulary, existentials, mined};

struct Limits {
    /// The literals in a cube. In one of this length, only the last may be quantified.
    cube_length: usize,
    /// Once there have been more queries, the cubes so far are the answer.
    queries: Limit,
    /// The cubes of one length that are looked at.
    cubes: Limit,
    /// They are fewer still if the solver's allowance is small: this many for each unit of it.
    cubes_per_effort: usize,
    /// The quantified literals that are on offer.
    quantified: Limit,
    /// The size and the number of the conjunctions under `exists` that these are drawn from.
    existential_size: usize,
    existentials: Limit,
}

const LIMITS: Limits = Limits {
    cube_length: 3,
    queries: Limit::new(1200, "queries in one abduction"),
    cubes: Limit::new(200_000, "cubes of one length"),
    cubes_per_effort: 100,
    quantified: Limit::new(120, "quantified literals"),
    existential_size: 2,
    existentials: Limit::new(600, "existential formulas"),
};

/// Positions of literals, in ascending order.
type Cube = Vec<usize>;

/// The literals that B can evaluate at a choice.
pub struct Literals {
    /// Those without quantifiers come first.
    pub all: Vec<Term>,
    /// How many those are.
    pub plain: usize,
}

impl Literals {
    /// The atoms and their negations, and then `extra`, the author's own quantified formulas, and
    /// short existential ones about the state.
    pub fn visible_at(occurrence: &Occurrence<'_>, extra: &[Term]) -> Self {
        let symbols = occurrence.symbols();
        let vocabulary = Vocabulary::new(&symbols, &[]);
        let is_visible = |formula: &Term| occurrence.sees(formula);
        let both_signs = |atom: Term| [atom.not().nnf(), atom];
        let atoms = vocabulary.atoms().into_iter().filter(is_visible);
        let mut literals: IndexSet<Term> = atoms.flat_map(both_signs).collect();
        let plain = literals.len();

        let written = mined(occurrence.game, &symbols)
            .into_iter()
            .flat_map(|formula| vocabulary.instances(&formula));
        let generic = existentials(
            &symbols,
            &[],
            LIMITS.existential_size,
            LIMITS.existentials,
            &Cuts::default(),
        )
        .into_iter()
        .filter(|formula| !formula.symbols().is_disjoint(&occurrence.game.state))
        .flat_map(both_signs);
        let quantified = extra.iter().cloned().chain(written).chain(generic);
        literals.extend(LIMITS.quantified.take(quantified.filter(is_visible)));
        Self {
            all: literals.into_iter().collect(),
            plain,
        }
    }

    /// The cubes that add one later literal to `cube`.
    fn extensions(&self, cube: Cube) -> impl Iterator<Item = Cube> {
        let first = cube.last().map_or(0, |last| last + 1);
        let is_quantified = first > self.plain;
        let end = if is_quantified && cube.len() + 1 == LIMITS.cube_length {
            first
        } else {
            self.all.len()
        };
        (first..end).map(move |next| [cube.as_slice(), &[next]].concat())
    }

    fn count_quantified(&self, cube: &Cube) -> usize {
        cube.iter().filter(|&&own| own >= self.plain).count()
    }
}

/// Conjunctions of visible literals, each of which implies `goal` where `premise` holds. Within the
/// limits, they together allow all that any such conjunction does. `extra` are further literals.
pub fn abduce(
    occurrence: &Occurrence<'_>,
    knowledge: &mut Knowledge,
    premise: &Term,
    goal: &Term,
    extra: &[Term],
) -> Vec<Term> {
    let literals = Literals::visible_at(occurrence, extra);
    let at_choice = |formula: &Term| knowledge.prefix.after(formula);
    let literals_at_choice: Vec<Term> = literals.all.iter().map(at_choice).collect();
    let mut abduction = Abduction {
        goal_fails: [at_choice(premise), at_choice(&goal.not())],
        symbols: Term::symbols_of(&literals_at_choice),
        literals: &literals,
        literals_at_choice,
        knowledge,
        premise,
        countermodels: Vec::new(),
        closed: Vec::new(),
        implicants: Vec::new(),
        queries: 0,
    };
    let mut too_weak = vec![Cube::new()];
    for _ in 0..LIMITS.cube_length {
        too_weak = abduction.try_extensions(too_weak);
    }
    abduction.irredundant_implicants()
}

struct Abduction<'a> {
    knowledge: &'a mut Knowledge,
    premise: &'a Term,
    literals: &'a Literals,
    /// The literals in the terms of the solver, which speaks of the state before the round.
    literals_at_choice: Vec<Term>,
    symbols: IndexSet<Symbol>,
    /// The premise and the negated goal, in those terms.
    goal_fails: [Term; 2],
    /// The values of the literals in states where the goal is false.
    countermodels: Vec<Bits>,
    /// The cubes that are not worth extending: they imply the goal, or the solver cannot tell.
    closed: Vec<Cube>,
    implicants: Vec<Term>,
    queries: usize,
}

impl Abduction<'_> {
    /// Tries the cubes that have one more literal than these. Returns those that are too weak.
    fn try_extensions(&mut self, shorter: Vec<Cube>) -> Vec<Cube> {
        let affordable = LIMITS.cubes_per_effort * self.knowledge.solver.allowance() as usize;
        let limit = Limit {
            most: LIMITS.cubes.most.min(affordable),
            ..LIMITS.cubes
        };
        let literals = self.literals;
        let longer = shorter.into_iter().flat_map(|own| literals.extensions(own));
        let mut cubes: Vec<Cube> = limit.take(longer).collect();
        cubes.sort_by_key(|cube| literals.count_quantified(cube));

        let mut too_weak = Vec::new();
        for cube in cubes {
            if self.extends_closed(&cube) {
                continue;
            }
            if self.holds_in_countermodel(&cube) {
                too_weak.push(cube);
                continue;
            }
            let solver = &self.knowledge.solver;
            if LIMITS.queries.allows(self.queries).is_err() || solver.spent() > solver.allowance() {
                break;
            }
            match self.seek_countermodel(&cube) {
                Answer::Sat => {
                    self.keep_countermodel();
                    too_weak.push(cube);
                }
                Answer::Unsat => {
                    self.keep_implicant(&cube);
                    self.closed.push(cube);
                }
                Answer::Unknown(_) => self.closed.push(cube),
            }
        }
        too_weak
    }

    fn extends_closed(&self, cube: &Cube) -> bool {
        let is_part = |closed: &Cube| closed.iter().all(|literal| cube.contains(literal));
        self.closed.iter().any(is_part)
    }

    fn holds_in_countermodel(&self, cube: &Cube) -> bool {
        let holds = |values: &Bits| cube.iter().all(|&literal| bits::get(values, literal));
        self.countermodels.iter().any(holds)
    }

    fn seek_countermodel(&mut self, cube: &Cube) -> Answer {
        self.queries += 1;
        let literals = cube.iter().map(|&own| &self.literals_at_choice[own]);
        let query: Vec<Term> = self.goal_fails.iter().chain(literals).cloned().collect();
        self.knowledge.solver.check(&query)
    }

    fn keep_countermodel(&mut self) {
        let mut state = self.knowledge.solver.structure().unwrap_or_default();
        state.complete(&self.symbols);
        let literals = self.literals_at_choice.iter();
        let values = literals.map(|literal| state.holds(literal) == Some(true));
        self.countermodels.push(bits::pack(values));
    }

    fn keep_implicant(&mut self, cube: &Cube) {
        let formula = Term::and(cube.iter().map(|&own| self.literals.all[own].clone()));
        if !self.is_covered(&formula, self.implicants.clone()) {
            self.implicants.push(formula);
        }
    }

    /// Whether, under the premise, one of the `others` holds wherever the cube does.
    fn is_covered(&mut self, cube: &Term, others: Vec<Term>) -> bool {
        let premise = Term::and([self.premise.clone(), cube.clone()]);
        self.knowledge.entails(&premise, &Term::or(others))
    }

    /// The implicants without those that the others cover. The longest are the first to go.
    fn irredundant_implicants(mut self) -> Vec<Term> {
        let mut kept = self.implicants.clone();
        for cube in std::mem::take(&mut self.implicants).iter().rev() {
            let others: Vec<Term> = kept.iter().filter(|own| *own != cube).cloned().collect();
            if self.is_covered(cube, others.clone()) {
                kept = others;
            }
        }
        kept
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::smt::{Budget, Solver};
    use crate::solve::synth::problem::with_problem;

    /// B sees `p` and `q`, and needs the hidden `h`. It knows only that `p & q` implies `h`.
    #[test]
    fn a_hidden_goal_is_implied_by_a_visible_cube() {
        let model = "
            individual p : bool
            individual q : bool
            individual h : bool
            #@ player B reads p, q
            action step = { p := *; q := *; h := * }
            export step";
        with_problem(model, |problem| {
            let occurrence = &problem.sites[0][0];
            let [p, q, h] = ["p", "q", "h"].map(|name| {
                let mut globals = occurrence.game.globals();
                globals.find(|own| own.name() == name).unwrap().at(&[])
            });
            let known = [Term::and([p, q]).implies(&h)];
            let mut knowledge = Knowledge {
                solver: Solver::assuming(&Budget::default(), &known),
                prefix: occurrence.prefix(),
            };
            let cubes = abduce(occurrence, &mut knowledge, &Term::bool(true), &h, &[]);
            assert_eq!(Term::or(cubes).to_string(), "p & q");
        });
    }
}
