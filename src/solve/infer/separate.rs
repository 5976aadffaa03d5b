//! Finds a short clause that is false in one state and true in all the states known to be reachable.
//!
//! Some elements of the state, named by variables, give every atom a value. The clause denies a few of those
//! values, and must differ in one of them from each such row of a reachable state. Rows are collected lazily:
//! a candidate is tried on all states, and a state that refutes it gives the next row.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::simulate::Simulator;
use crate::game::{Game, Stratification};
use crate::logic::{CodeId, Element, Machine, Quantifier, Search, Sort, Symbol, Term, Var, World};
use crate::smt::Budget;
use crate::solve::bits::{self, Bits};
use crate::solve::hitting::Rows;
use crate::solve::vocabulary::{Vocabulary, existentials, memberships, mined, witnessed};

const MOST_ASSIGNMENTS: usize = 400;

/// Which quantified formulas count as atoms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Tier {
    Universal,
    /// Those of the author's text.
    Mined,
    /// In place of those, what some member of a quorum satisfies.
    Members,
    /// The author's, and short conjunctions under `exists`.
    Pairs,
    Triples,
}

#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub vars: usize,
    pub literals: usize,
    pub tier: Tier,
}

pub type Alternations = Vec<(Sort, Sort)>;

/// The atoms over some variables.
struct Template {
    /// Each with its slot and its sort.
    vars: Vec<(Var, usize, usize)>,
    atoms: Vec<(Term, CodeId)>,
    /// The atoms from here on are quantified, and occur only positively. Each has a kind of alternation.
    plain: usize,
    kinds: Vec<usize>,
    rows: IndexSet<Bits, FxBuildHasher>,
}

pub struct Separator {
    symbols: Vec<Symbol>,
    mined: Vec<Term>,
    witnessed: Vec<(Symbol, usize)>,
    templates: FxHashMap<(Vec<usize>, Tier), Template>,
    kinds: IndexSet<Alternations>,
    pub steps: usize,
}

/// The pairs of sorts between which a lemma with this formula in it alternates quantifiers.
pub fn alternations(formula: &Term) -> Alternations {
    let mut stratification = Stratification::default();
    [formula.closed(), formula.closed().not()]
        .iter()
        .for_each(|side| stratification.assume(side, Default::default()));
    let mut arcs: Alternations = stratification
        .arcs()
        .map(|arc| (arc.from.clone(), arc.to.clone()))
        .collect();
    arcs.sort();
    arcs.dedup();
    arcs
}

/// Each way to take `total` from piles of these sizes, the most even ways first.
fn shares(total: usize, piles: &[usize]) -> Vec<Vec<usize>> {
    let Some((&pile, others)) = piles.split_first() else {
        return if total == 0 {
            vec![Vec::new()]
        } else {
            Vec::new()
        };
    };
    let with = |own: usize| {
        shares(total - own, others)
            .into_iter()
            .map(move |rest| [vec![own], rest].concat())
    };
    let mut all: Vec<Vec<usize>> = (0..=pile.min(total)).flat_map(with).collect();
    all.sort_by_key(|share| share.iter().map(|count| count * count).sum::<usize>());
    all
}

/// The closed clause, with variables in place of as many of its constants as the reachable states allow.
fn generalized(clause: Term, reachable: &[World], simulator: &mut Simulator) -> Term {
    let constants = clause
        .symbols()
        .into_iter()
        .filter(|symbol| symbol.domain().is_empty() && symbol.range().is_uninterpreted());
    constants
        .enumerate()
        .fold(clause.closed(), |lemma, (number, constant)| {
            let wider = lemma
                .replace(
                    &constant,
                    &[],
                    &Var::new(format!("G{number}"), constant.range().clone()).term(),
                )
                .closed();
            let Some(code) = simulator.compiler.compile(&wider) else {
                return lemma;
            };
            if reachable
                .iter()
                .all(|state| Machine::new(&simulator.compiler, state).holds(code))
            {
                wider
            } else {
                lemma
            }
        })
}

impl Template {
    /// The ways to give the variables distinct elements, in ascending order within each sort.
    fn assignments(&self, sizes: &[usize]) -> Vec<Vec<Element>> {
        self.vars
            .iter()
            .enumerate()
            .fold(vec![Vec::new()], |partial, (position, &(_, _, sort))| {
                let follows = position > 0 && self.vars[position - 1].2 == sort;
                let extended = partial.into_iter().flat_map(|values: Vec<Element>| {
                    let least = values
                        .last()
                        .filter(|_| follows)
                        .map_or(0, |&last| usize::from(last) + 1);
                    (least..sizes[sort])
                        .map(move |value| [values.as_slice(), &[value as Element]].concat())
                });
                extended.take(MOST_ASSIGNMENTS).collect()
            })
    }

    fn row(&self, machine: &mut Machine<'_>, values: impl Iterator<Item = Element>) -> Bits {
        self.vars
            .iter()
            .zip(values)
            .for_each(|(&(_, slot, _), value)| machine.slots[slot] = value);
        bits::pack(self.atoms.iter().map(|&(_, code)| machine.holds(code)))
    }
}

impl Separator {
    pub fn new(game: &Game, symbols: Vec<Symbol>) -> Self {
        let (mined, witnessed) = (mined(game, &symbols), witnessed(game));
        Self {
            symbols,
            mined,
            witnessed,
            templates: FxHashMap::default(),
            kinds: IndexSet::new(),
            steps: 0,
        }
    }

    /// To be called when a state is no longer taken for reachable.
    pub fn forget_rows(&mut self) {
        self.templates
            .values_mut()
            .for_each(|template| template.rows.clear());
    }

    fn template(
        &mut self,
        counts: &[usize],
        tier: Tier,
        simulator: &mut Simulator,
    ) -> Option<Template> {
        let compiler = &mut simulator.compiler;
        let named = |(sort, &count): (usize, &usize)| (0..count).map(move |index| (sort, index));
        let vars: Vec<Var> = counts
            .iter()
            .enumerate()
            .flat_map(named)
            .map(|(sort, index)| Var::new(format!("V{sort}_{index}"), compiler.sorts[sort].clone()))
            .collect();
        let vocabulary = Vocabulary::new(&self.symbols, &vars);
        let mut atoms: IndexSet<Term> = vocabulary.atoms().into_iter().collect();
        let plain = atoms.len();
        atoms.extend(
            self.mined
                .iter()
                .filter(|_| tier >= Tier::Mined && tier != Tier::Members)
                .flat_map(|formula| vocabulary.instances(formula))
                .take(1500),
        );
        match tier {
            Tier::Universal | Tier::Mined => {}
            Tier::Members => atoms.extend(memberships(&self.symbols, &self.witnessed, &vars, 6000)),
            Tier::Pairs => atoms.extend(existentials(&self.symbols, &vars, 2, 2500)),
            Tier::Triples => atoms.extend(existentials(&self.symbols, &vars, 3, 12_000)),
        }
        self.steps += 2000 * atoms.len();
        Some(Template {
            vars: vars
                .iter()
                .map(|var| (var.clone(), compiler.slot(var), compiler.sort(&var.sort)))
                .collect(),
            kinds: atoms[plain..]
                .iter()
                .map(|atom| self.kinds.insert_full(alternations(atom)).0)
                .collect(),
            atoms: atoms
                .into_iter()
                .map(|atom| Some((atom.clone(), compiler.compile(&atom)?)))
                .collect::<Option<_>>()?,
            plain,
            rows: IndexSet::default(),
        })
    }

    /// `admits` says whether a lemma may have these alternations.
    pub fn separate(
        &mut self,
        (state, reachable): (&World, &mut [World]),
        shape: Shape,
        admits: &dyn Fn(&Alternations) -> bool,
        simulator: &mut Simulator,
        budget: &Budget,
    ) -> Option<Term> {
        let used = |sort: &Sort| {
            self.symbols
                .iter()
                .any(|symbol| symbol.domain().contains(sort) || symbol.range() == sort)
        };
        let pile = |(sort, &size): (&Sort, &usize)| {
            if sort.is_uninterpreted() && used(sort) {
                size.min(4)
            } else {
                0
            }
        };
        let piles: Vec<usize> = simulator
            .compiler
            .sorts
            .iter()
            .zip(&state.sizes)
            .map(pile)
            .collect();
        let mut admitted: IndexMap<usize, bool> = IndexMap::new();
        for counts in shares(shape.vars.min(piles.iter().sum()), &piles) {
            budget.remains().ok()?;
            let has_quorum = |(relation, position): &(Symbol, usize)| {
                let is_named = |sort: &Sort| {
                    simulator
                        .compiler
                        .sorts
                        .iter()
                        .zip(&counts)
                        .any(|(own, &count)| own == sort && count > 0)
                };
                relation
                    .domain()
                    .iter()
                    .enumerate()
                    .all(|(at, sort)| at == *position || is_named(sort))
            };
            if shape.tier == Tier::Members && !self.witnessed.iter().any(has_quorum) {
                continue;
            }
            let key = (counts, shape.tier);
            let mut template = self
                .templates
                .remove(&key)
                .or_else(|| self.template(&key.0, shape.tier, simulator))?;
            let kinds = template.kinds.iter().map(|&kind| {
                *admitted
                    .entry(kind)
                    .or_insert_with(|| admits(&self.kinds[kind]))
            });
            let usable = bits::pack(std::iter::repeat_n(true, template.plain).chain(kinds));
            let mut assignments = template
                .assignments(&state.sizes)
                .into_iter()
                .take_while(|_| budget.remains().is_ok());
            let found = assignments.find_map(|values| {
                let row = template.row(
                    &mut Machine::new(&simulator.compiler, state),
                    values.into_iter(),
                );
                self.steps += 10 * template.atoms.len();
                self.deny(
                    &mut template,
                    &row,
                    &usable,
                    shape.literals,
                    reachable,
                    simulator,
                )
            });
            self.templates.insert(key, template);
            if found.is_some() {
                return found;
            }
        }
        None
    }

    /// A clause that denies some values of `row`, and holds in every reachable state.
    fn deny(
        &mut self,
        template: &mut Template,
        row: &Bits,
        usable: &Bits,
        size: usize,
        reachable: &mut [World],
        simulator: &mut Simulator,
    ) -> Option<Term> {
        if template.rows.contains(row) {
            return None;
        }
        let allowed = bits::pack((0..template.atoms.len()).map(|atom| {
            bits::get(usable, atom) && (atom < template.plain || !bits::get(row, atom))
        }));
        let difference = |other: &Bits| {
            other
                .iter()
                .zip(row)
                .zip(&allowed)
                .map(|((a, b), allowed)| (a ^ b) & allowed)
                .collect::<Bits>()
        };
        let mut rows = Rows::new(template.rows.iter().map(difference), template.plain);
        let mut sizes = (1..=size).peekable();
        let found = loop {
            let Some(&size) = sizes.peek() else {
                break None;
            };
            let Some(columns) =
                rows.hit(&allowed, size, if template.vars.len() < 2 { 2 } else { 1 })
            else {
                sizes.next();
                continue;
            };
            let clause = Term::or(
                columns
                    .iter()
                    .map(|&atom| template.atoms[atom].0.signed(!bits::get(row, atom))),
            );
            let search =
                simulator
                    .compiler
                    .search(Quantifier::Forall, clause.free_vars(), &clause)?;
            let Some(refuting) =
                self.refute((&clause, &search), template, row, reachable, simulator)
            else {
                break Some(generalized(clause, reachable, simulator));
            };
            rows.add(difference(&refuting));
            template.rows.insert(refuting);
        };
        self.steps += rows.steps;
        found
    }

    /// A row of a reachable state in which the clause is false, and which is as like `target` as is quick to find.
    fn refute(
        &mut self,
        (clause, search): (&Term, &Search),
        template: &Template,
        target: &Bits,
        reachable: &mut [World],
        simulator: &mut Simulator,
    ) -> Option<Bits> {
        let mut machine = Machine::new(&simulator.compiler, reachable.first()?);
        let mut values: Vec<Element> = Vec::new();
        let position = reachable.iter().position(|state| {
            machine.world = state;
            machine.search(search, &mut |slots| {
                values = template
                    .vars
                    .iter()
                    .map(|&(_, slot, _)| slots[slot])
                    .collect();
                true
            })
        });
        self.steps += (i64::MAX - machine.fuel) as usize + 2000;
        let position = position?;
        let loose: Vec<usize> = (0..values.len())
            .filter(|&index| !clause.has_free(&template.vars[index].0))
            .collect();
        loose.iter().for_each(|&index| values[index] = 0);
        for index in loose {
            let (var, _, sort) = &template.vars[index];
            let sizes = &reachable[position].sizes;
            let distance = |&value: &usize| {
                values[index] = value as Element;
                template
                    .vars
                    .iter()
                    .zip(&values)
                    .for_each(|(&(_, slot, _), &value)| machine.slots[slot] = value);
                let own = template.atoms[..template.plain]
                    .iter()
                    .enumerate()
                    .filter(|(_, (atom, _))| atom.has_free(var));
                own.filter(|&(atom, &(_, code))| machine.holds(code) != bits::get(target, atom))
                    .count()
            };
            values[index] = (0..sizes[*sort]).min_by_key(distance).unwrap_or(0) as Element;
        }
        let row = template.row(&mut machine, values.into_iter());
        self.steps += 20 * template.atoms.len();
        // A state that refutes one candidate tends to refute the next.
        reachable.swap(position, position / 8);
        Some(row)
    }
}
