//! The features that candidates are made of, and their values on what B sees.
//!
//! A *feature* is a clause of up to three literals under at most two universal quantifiers, or its
//! negation. Each atom is evaluated once in a view, to one bit for each value of the bound
//! variables. A feature then holds if the `or` of its literals has every bit set, which takes a few
//! machine operations.
//!
//! Features are enumerated by cost, and of those that agree on many random views only the cheapest
//! is kept. That is pruning by observational equivalence, as in Udupa and others, *TRANSIT:
//! Specifying Protocols with Concolic Snippets* (2013).

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::atoms::{Family, LIMITS, PRICES};
use crate::game::Game;
use crate::logic::{CodeId, Element, Machine, Term, World};
use crate::smt::Limit;
use crate::solve::bits::{self, Bits};
use crate::solve::explore::{Board, Param, entry_vars};
use crate::solve::synth::readability::{Cost, equates_variable, reads_state};
use crate::solve::synth::sight::Occurrence;

/// The position of the feature that is never true.
pub const NEVER: usize = 0;

/// What B has before it at a choice: a structure, and the entry that is in question.
pub type View<'v> = (&'v World, &'v [Element]);

/// A literal in one view: a bit for each value of its family's variables. The bits beyond those
/// are set.
type TruthTable = u64;

/// Literals are numbered so that each atom comes just before its negation.
fn atom_of(literal: usize) -> usize {
    literal / 2
}

fn is_negative(literal: usize) -> bool {
    literal % 2 == 1
}

#[derive(Clone, Copy)]
struct Feature {
    family: usize,
    /// Positions among the literals of all families. A shorter clause repeats its last.
    literals: [u32; 3],
    negated: bool,
    cost: Cost,
}

impl Feature {
    /// The negation of a clause whose literals lie beyond every table, and so count as true. That
    /// spares the evaluation of a view a special case.
    const NEVER: Self = Self {
        family: 0,
        literals: [u32::MAX; 3],
        negated: true,
        cost: PRICES.never,
    };

    /// Its value, given the union of its literals' tables.
    fn holds(&self, clause: TruthTable) -> bool {
        (clause == TruthTable::MAX) != self.negated
    }
}

/// The features of one site, in the terms of its first occurrence.
pub struct Grammar {
    families: Vec<Family>,
    /// [`NEVER`], and then the cheapest first.
    features: Vec<Feature>,
}

impl Family {
    fn atom(&self, literal: usize) -> &Term {
        &self.atoms[atom_of(literal)].0
    }

    /// Its clauses of this length, as positions among its own literals. Those of cheap atoms come
    /// first.
    fn clauses(&self, length: usize) -> impl Iterator<Item = Vec<usize>> {
        let ending_at = move |last: usize| {
            let of_earlier_atoms = 0..2 * atom_of(last);
            of_earlier_atoms
                .combinations(length - 1)
                .update(move |clause| clause.push(last))
        };
        let all = (0..2 * self.atoms.len()).flat_map(ending_at);
        LIMITS
            .combinations
            .take(all)
            .filter(|clause| self.is_sensible(clause))
    }

    fn is_sensible(&self, clause: &[usize]) -> bool {
        let is_unit = clause.len() == 1;
        // Under two quantifiers, a longer clause must say what follows from some fact about both.
        let needs_premise = self.vars.len() >= 2 && !is_unit;
        let uses_all_vars = |&literal: &usize| {
            self.relates_all_vars(self.atom(literal)) && (is_negative(literal) || !needs_premise)
        };
        // With `Y ~= t` in it, the clause is about `t` alone.
        let fixes_var = |&own: &usize| is_negative(own) && equates_variable(self.atom(own));
        let is_whole_formula = |&literal: &usize| self.atom(literal).is_connective();
        clause.iter().any(uses_all_vars)
            && !clause.iter().any(fixes_var)
            && (is_unit || !clause.iter().any(is_whole_formula))
    }

    /// The clauses that this family contributes, as one of so many `families`.
    fn share_of_clauses(&self, families: usize) -> impl Iterator<Item = Vec<usize>> {
        let share = move |length, limit: Limit| {
            let most = limit.most / families;
            Limit { most, ..limit }.take(self.clauses(length))
        };
        let triples = (!self.vars.is_empty()).then(|| share(3, LIMITS.triples));
        self.clauses(1)
            .chain(share(2, LIMITS.pairs))
            .chain(triples.into_iter().flatten())
    }

    /// For each atom, whether it looks at no state. Another action's quantified guard is an idiom
    /// of the model, and does not count as such.
    fn stateless_atoms(&self, game: &Game) -> Vec<bool> {
        let is_idiom = |atom: &Term| self.borrowed.contains(atom) && atom.has_quantifier();
        let atoms = self.atoms.iter().map(|(atom, _)| atom);
        atoms
            .map(|atom| !is_idiom(atom) && !reads_state(atom, game))
            .collect()
    }

    fn cost(&self, clause: &[usize], stateless_atoms: &[bool]) -> Cost {
        let of_atoms: Cost = clause.iter().map(|&own| self.atoms[atom_of(own)].1).sum();
        let for_no_state = if !clause.iter().all(|&own| stateless_atoms[atom_of(own)]) {
            0
        } else if self.vars.is_empty() && !self.atom(clause[0]).has_quantifier() {
            PRICES.stateless
        } else {
            PRICES.stateless_quantified
        };
        of_atoms + PRICES.bound_variable * self.vars.len().pow(2) + for_no_state
    }
}

impl Grammar {
    /// The grammar over these atoms of a site's `first` occurrence, which is this hole of the
    /// board. The `samples` tell features apart. Each of the `given` atoms stays a feature all the
    /// same.
    pub fn new(
        families: Vec<Family>,
        given: &[Term],
        first: &Occurrence<'_>,
        board: &Board,
        hole: usize,
        samples: &[(World, Vec<Element>)],
    ) -> Option<Self> {
        let mut grammar = Self {
            families,
            features: Vec::new(),
        };
        let mut board = board.clone();
        let atoms = grammar.compile(first, first, &mut board, hole)?;
        let evaluate =
            |(world, entry): &(World, Vec<Element>)| atoms.literals(&board, (world, entry));
        let by_sample = samples.iter().map(evaluate).collect_vec();
        let by_literal = grammar.drop_equivalent_atoms(&by_sample, given);
        let features = grammar.distinct(grammar.enumerate(first.game), &by_literal, given);
        grammar.features = [Feature::NEVER].into_iter().chain(features).collect();
        Some(grammar)
    }

    /// Drops the atoms that are constant in the samples, or that agree there with a cheaper atom or
    /// its negation. Returns the tables of each remaining literal in all the samples.
    fn drop_equivalent_atoms(
        &mut self,
        by_sample: &[Vec<TruthTable>],
        given: &[Term],
    ) -> Vec<Vec<TruthTable>> {
        let in_samples = |literal: usize| by_sample.iter().map(|row| row[literal]).collect_vec();
        let mut by_literal = Vec::new();
        let mut next = 0;
        for family in &mut self.families {
            let mut seen = FxHashSet::from_iter([vec![TruthTable::MAX; by_sample.len()]]);
            family.atoms.retain(|(atom, _)| {
                let both_signs = [next, next + 1].map(in_samples);
                next += 2;
                let is_kept =
                    both_signs.iter().all(|own| !seen.contains(own)) || given.contains(atom);
                if is_kept {
                    seen.extend(both_signs.clone());
                    by_literal.extend(both_signs);
                }
                is_kept
            });
        }
        by_literal
    }

    /// The number of literals in the families before this one.
    fn first_literal(&self, family: usize) -> usize {
        let before = self.families[..family].iter();
        before.map(|family| 2 * family.atoms.len()).sum()
    }

    /// All features within the limits, the cheapest first.
    fn enumerate(&self, game: &Game) -> Vec<Feature> {
        let mut features = Vec::new();
        for (position, family) in self.families.iter().enumerate() {
            let first = self.first_literal(position);
            let stateless_atoms = family.stateless_atoms(game);
            for clause in family.share_of_clauses(self.families.len()) {
                let literal = |index: usize| (first + clause[index.min(clause.len() - 1)]) as u32;
                let universal = Feature {
                    family: position,
                    literals: [0, 1, 2].map(literal),
                    negated: false,
                    cost: family.cost(&clause, &stateless_atoms),
                };
                features.push(universal);
                // Without variables the negation is a cube, which the learner builds by itself.
                if !family.vars.is_empty() {
                    features.push(Feature {
                        negated: true,
                        cost: universal.cost + PRICES.existential,
                        ..universal
                    });
                }
            }
        }
        features.sort_by_key(|feature| feature.cost);
        features
    }

    /// The features that differ in the samples from `true`, from `false`, and from all earlier
    /// ones.
    fn distinct(
        &self,
        mut features: Vec<Feature>,
        by_literal: &[Vec<TruthTable>],
        given: &[Term],
    ) -> Vec<Feature> {
        let samples = by_literal.first().map_or(0, Vec::len);
        let constant = |value| bits::pack(std::iter::repeat_n(value, samples));
        let mut seen = FxHashSet::from_iter([false, true].map(constant));
        features.retain(|feature| {
            let [a, b, c] = feature.literals.map(|own| &by_literal[own as usize]);
            let values = (0..samples).map(|at| feature.holds(a[at] | b[at] | c[at]));
            seen.insert(bits::pack(values))
                || (feature.family == 0 && given.contains(&self.written(feature)))
        });
        features
    }

    /// Compiles the atoms, which are in the terms of `first`, for `other`, which is this hole of
    /// the board.
    pub fn compile(
        &self,
        first: &Occurrence<'_>,
        other: &Occurrence<'_>,
        board: &mut Board,
        hole: usize,
    ) -> Option<CompiledAtoms> {
        let entry = entry_vars(other.input);
        let entry = entry.iter().map(|var| board.compiler.slot(var)).collect();
        let (mut families, mut tables) = (Vec::new(), IndexSet::new());
        for family in &self.families {
            let mut params = Vec::new();
            for var in family.vars.iter().filter(|_| !family.atoms.is_empty()) {
                let carried = first.carry(&var.term(), other)?;
                let slot = board.compiler.slot(carried.as_var()?);
                params.push((slot, board.compiler.sort(carried.sort())));
            }
            let mut codes = Vec::new();
            for (atom, _) in &family.atoms {
                let meaning = first.meaning_at(atom, other)?;
                codes.push(board.compile(hole, &meaning)?);
                for symbol in &meaning.symbols() {
                    tables.extend(board.compiler.symbols.get_index_of(symbol));
                }
            }
            families.push((params, codes));
        }
        Some(CompiledAtoms {
            entry,
            families,
            tables: tables.into_iter().collect(),
        })
    }

    /// The number of features.
    pub fn size(&self) -> usize {
        self.features.len()
    }

    pub fn cost(&self, feature: usize) -> Cost {
        self.features[feature].cost
    }

    pub fn cost_of_all(&self, features: &[usize]) -> Cost {
        features.iter().map(|&feature| self.cost(feature)).sum()
    }

    /// The number of features that cost this much at most. They are the first ones.
    pub fn affordable(&self, cost: Cost) -> usize {
        self.features.partition_point(|own| own.cost <= cost)
    }

    /// The feature that is one of the given formulas.
    pub fn position(&self, formula: &Term) -> Option<usize> {
        let is_literal = |own: &Feature| own.family == 0 && own.literals[0] == own.literals[1];
        let wanted = formula.nnf();
        (1..self.size()).find(|&own| is_literal(&self.features[own]) && self.formula(own) == wanted)
    }

    /// A feature in negation normal form.
    pub fn formula(&self, feature: usize) -> Term {
        if feature == NEVER {
            Term::bool(false)
        } else {
            self.written(&self.features[feature]).nnf()
        }
    }

    fn written(&self, feature: &Feature) -> Term {
        let family = &self.families[feature.family];
        let first = self.first_literal(feature.family);
        let literals = feature.literals.map(|literal| literal as usize - first);
        let clause = Term::or(literals.map(|own| family.atom(own).signed(!is_negative(own))));
        Term::forall(family.vars.iter().cloned(), clause).signed(!feature.negated)
    }

    /// The value of every feature in a view.
    pub fn row(&self, atoms: &CompiledAtoms, board: &Board, view: View<'_>) -> Bits {
        let literals = atoms.literals(board, view);
        let table = |&literal: &u32| literals.get(literal as usize).unwrap_or(&TruthTable::MAX);
        let holds = |feature: &Feature| {
            let tables = feature.literals.iter().map(table);
            feature.holds(tables.fold(0, |clause, table| clause | table))
        };
        let word = |features: &[Feature]| {
            let last_first = features.iter().rev();
            last_first.fold(0, |word, feature| word << 1 | u64::from(holds(feature)))
        };
        self.features.chunks(64).map(word).collect()
    }
}

/// A grammar's atoms, compiled for one occurrence of its site.
pub struct CompiledAtoms {
    /// The slots of the entry's arguments and value.
    entry: Vec<usize>,
    /// The variables and the atoms of each family.
    families: Vec<(Vec<Param>, Vec<CodeId>)>,
    /// The tables of a world that some atom looks at.
    pub tables: Vec<usize>,
}

impl CompiledAtoms {
    fn literals(&self, board: &Board, (world, entry): View<'_>) -> Vec<TruthTable> {
        let mut machine = Machine::new(&board.compiler, world);
        for (&slot, &value) in self.entry.iter().zip(entry) {
            machine.slots[slot] = value;
        }
        let (mut literals, mut values) = (Vec::new(), Vec::new());
        for (params, codes) in &self.families {
            for &code in codes {
                values.clear();
                machine.tabulate(code, params, &mut values);
                let last_first = values.iter().rev();
                let holds = last_first.fold(0, |word, &value| word << 1 | u64::from(value));
                let unused = TruthTable::MAX
                    .checked_shl(values.len() as u32)
                    .unwrap_or(0);
                literals.extend([holds | unused, !holds]);
            }
        }
        literals
    }
}

#[cfg(test)]
impl Grammar {
    /// `false`, and this many features that have a cost and no formula.
    pub fn of_atoms(count: usize) -> Self {
        let feature = Feature {
            cost: crate::solve::synth::readability::ATOM,
            ..Feature::NEVER
        };
        Self {
            families: Vec::new(),
            features: vec![feature; count + 1],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solve::synth::problem::{LOCK, with_problem};
    use crate::solve::synth::search::Search;

    /// B sees one Boolean, so all that it can say comes to three features.
    #[test]
    fn one_feature_is_kept_for_each_truth_table() {
        with_problem(LOCK, |problem| {
            let search = Search::new(problem, &[]).unwrap();
            let grammar = &search.learner.grammars[0];
            let priced = |own| format!("{}: {}", grammar.formula(own), grammar.cost(own));
            let listed = (0..grammar.size()).map(priced).join(", ");
            assert_eq!(listed, "false: 5, busy: 10, ~busy: 10");
        });
    }
}
