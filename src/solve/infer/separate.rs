//! Separation: finds a short clause that is false in one state, and true in all the states that are
//! known to be reachable.
//!
//! The problem is that of Koenig, Padon, Immerman and Aiken, *First-Order Quantified Separators*
//! (PLDI 2020). They reduce it to SAT. Here there is one state to exclude and one clause to find,
//! which makes it a [hitting set](crate::solve::hitting) problem.
//!
//! 1. Name some elements of the state by variables. That gives each atom over those variables a
//!    truth value. The list of these is a *row*, and this one is the *target*. It is the part of
//!    the state's diagram that is about those elements.
//! 2. A clause that denies some of the target's values is false in the state. It holds in a
//!    reachable state if each row of that state differs from the target in one of those values.
//!    So the clause's atoms must hit every difference between the target and a reachable row.
//! 3. There are too many reachable rows to list, so they are collected lazily. A smallest hitting
//!    set of the known ones is evaluated in all states, and a state that refutes it gives the next.
//!
//! Every row of a template comes from a state that counts as reachable. So rows are kept from one
//! call to the next, and no clause that is returned is false in such a state.

use indexmap::{IndexMap, IndexSet};
use itertools::{Itertools, izip};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::alternation::{self, Alternations};
use super::language::{Shape, Tier};
use crate::game::Game;
use crate::logic::{
    CodeId, Compiler, Element, Machine, Quantifier, Search, Sort, Symbol, Term, Var, World,
};
use crate::smt::{Budget, Limit};
use crate::solve::bits::{self, Bits};
use crate::solve::cuts::Cuts;
use crate::solve::hitting::Rows;
use crate::solve::vocabulary::{
    Membership, Vocabulary, existentials, membership_relations, memberships, mined,
};

struct Limits {
    /// The ways to name elements of the state. The later ones give no target.
    assignments: Limit,
    /// The quantified atoms of one template, by their tier. The later ones are in no clause.
    mined: Limit,
    members: Limit,
    pairs: Limit,
    triples: Limit,
    /// A clause has no more variables of one sort.
    vars_per_sort: usize,
    /// A clause has no more quantified literals.
    quantified: usize,
    /// The same, for a clause with at most one variable, which has few atoms to choose from.
    quantified_with_one_var: usize,
    /// A state that refutes one clause tends to refute the next, so its position is divided by
    /// this.
    promotion: usize,

    // Work that is not counted as it is done is charged in steps of the evaluator.
    steps_to_compile_atom: usize,
    steps_per_atom_of_target: usize,
    steps_per_atom_of_row: usize,
    steps_to_compile_clause: usize,
}

const LIMITS: Limits = Limits {
    assignments: Limit::new(400, "assignments to the variables of a clause"),
    mined: Limit::new(1500, "instances of the model's own formulas"),
    members: Limit::new(6000, "formulas about the members of a quorum"),
    pairs: Limit::new(2500, "existential formulas of up to two literals"),
    triples: Limit::new(12_000, "existential formulas of up to three literals"),
    vars_per_sort: 4,
    quantified: 1,
    quantified_with_one_var: 2,
    promotion: 8,

    steps_to_compile_atom: 2000,
    steps_per_atom_of_target: 10,
    steps_per_atom_of_row: 20,
    steps_to_compile_clause: 2000,
};

/// The states that a lemma must allow, and the compiler whose worlds they are.
pub struct Reachable<'r> {
    /// Separation changes their order.
    pub states: &'r mut [World],
    pub compiler: &'r mut Compiler,
}

/// Finds separating clauses over the symbols of one game.
pub struct Separator {
    symbols: Vec<Symbol>,
    mined: Vec<Term>,
    memberships: Vec<Membership>,
    /// By the number of variables of each of the compiler's sorts, and by the tier.
    templates: FxHashMap<(Vec<usize>, Tier), Template>,
    /// The different ways in which atoms alternate quantifiers. There are few, and atoms are many.
    alternations: IndexSet<Alternations>,
    /// The work so far, in steps of the evaluator.
    pub steps: usize,
    /// Where a clause of a shape may have been missed.
    pub cuts: Cuts,
}

/// The atoms over some variables, and the rows of them that reachable states are known to have.
struct Template {
    /// Those of one sort are adjacent.
    vars: Vec<Variable>,
    atoms: Vec<(Term, CodeId)>,
    /// The atoms from here on are quantified, and occur only positively in a clause.
    first_quantified: usize,
    /// For each of those, the position of its alternations among the separator's.
    alternations: Vec<usize>,
    rows: IndexSet<Bits, FxBuildHasher>,
}

/// A variable, with the compiler's numbers for it and for its sort.
struct Variable {
    var: Var,
    slot: usize,
    sort: usize,
}

impl Separator {
    /// Clauses will mention only `symbols`.
    pub fn new(game: &Game, symbols: Vec<Symbol>) -> Self {
        Self {
            mined: mined(game, &symbols),
            memberships: membership_relations(game),
            symbols,
            templates: FxHashMap::default(),
            alternations: IndexSet::new(),
            steps: 0,
            cuts: Cuts::default(),
        }
    }

    /// Must be called when a state no longer counts as reachable.
    pub fn forget_rows(&mut self) {
        for template in self.templates.values_mut() {
            template.rows.clear();
        }
    }

    /// A closed clause of this shape that is false in `state` and true in the reachable states.
    /// `admits` says whether it may have an atom with these alternations.
    pub fn separate(
        &mut self,
        state: &World,
        reachable: &mut Reachable<'_>,
        shape: Shape,
        admits: &dyn Fn(&Alternations) -> bool,
        budget: &Budget,
    ) -> Option<Term> {
        let capacities = self.capacities(state, reachable.compiler);
        let vars = shape.vars.min(capacities.iter().sum());
        let mut admitted: IndexMap<usize, bool> = IndexMap::new();
        for counts in compositions(vars, &capacities) {
            budget.remains().ok()?;
            if shape.tier == Tier::Members && !self.names_a_quorum(&counts, reachable.compiler) {
                continue;
            }
            let key = (counts, shape.tier);
            let mut template = match self.templates.remove(&key) {
                Some(template) => template,
                None => self.template(&key.0, shape.tier, reachable.compiler)?,
            };
            let usable = template.usable(|kind| {
                *admitted
                    .entry(kind)
                    .or_insert_with(|| admits(&self.alternations[kind]))
            });
            let assignments = template.assignments(&state.sizes, &self.cuts).into_iter();
            let mut assignments = assignments.take_while(|_| budget.remains().is_ok());
            let found = assignments.find_map(|values| {
                let target = template.row(&mut Machine::new(reachable.compiler, state), &values);
                self.steps += LIMITS.steps_per_atom_of_target * template.atoms.len();
                self.deny(&target, &mut template, &usable, shape.literals, reachable)
            });
            self.templates.insert(key, template);
            if found.is_some() {
                return found;
            }
        }
        None
    }

    /// For each sort, how many variables can name distinct elements of the state to some purpose.
    fn capacities(&self, state: &World, compiler: &Compiler) -> Vec<usize> {
        let capacity = |(sort, &size): (&Sort, &usize)| {
            let uses = |symbol: &Symbol| symbol.domain().contains(sort) || symbol.range() == sort;
            if sort.is_uninterpreted() && self.symbols.iter().any(uses) {
                size.min(LIMITS.vars_per_sort)
            } else {
                0
            }
        };
        compiler
            .sorts
            .iter()
            .zip(&state.sizes)
            .map(capacity)
            .collect()
    }

    /// Whether there are variables for the quorum of some membership relation.
    fn names_a_quorum(&self, counts: &[usize], compiler: &Compiler) -> bool {
        let is_named = |sort: &Sort| {
            let position = compiler.sorts.get_index_of(sort);
            position
                .and_then(|at| counts.get(at))
                .is_some_and(|&count| count > 0)
        };
        let mut relations = self.memberships.iter();
        relations.any(|relation| relation.quorum_sorts().all(is_named))
    }

    /// `None` if an atom cannot be compiled.
    fn template(
        &mut self,
        counts: &[usize],
        tier: Tier,
        compiler: &mut Compiler,
    ) -> Option<Template> {
        let mut vars = Vec::new();
        for (sort, &count) in counts.iter().enumerate() {
            let var = |index| Var::new(format!("V{sort}_{index}"), compiler.sorts[sort].clone());
            vars.extend((0..count).map(var));
        }
        let (atoms, first_quantified) = self.atoms(&vars, tier);
        self.steps += LIMITS.steps_to_compile_atom * atoms.len();

        let number = |var: Var| Variable {
            slot: compiler.slot(&var),
            sort: compiler.sort(&var.sort),
            var,
        };
        let vars = vars.into_iter().map(number).collect();
        let classify = |atom| {
            self.alternations
                .insert_full(alternation::of_formula(atom))
                .0
        };
        let alternations = atoms[first_quantified..].iter().map(classify).collect();
        let compile = |atom: Term| compiler.compile(&atom).map(|code| (atom, code));
        Some(Template {
            vars,
            atoms: atoms.into_iter().map(compile).collect::<Option<_>>()?,
            first_quantified,
            alternations,
            rows: IndexSet::default(),
        })
    }

    /// The atoms of a tier, and the position of the first that is quantified.
    fn atoms(&self, vars: &[Var], tier: Tier) -> (IndexSet<Term>, usize) {
        let (symbols, cuts) = (&self.symbols, &self.cuts);
        let vocabulary = Vocabulary::new(symbols, vars);
        let mut atoms: IndexSet<Term> = vocabulary.atoms().into_iter().collect();
        let first_quantified = atoms.len();
        if matches!(tier, Tier::Mined | Tier::Pairs | Tier::Triples) {
            let instances = self
                .mined
                .iter()
                .flat_map(|formula| vocabulary.instances(formula));
            atoms.extend(cuts.take(LIMITS.mined, instances));
        }
        cuts.absorb(vocabulary.cuts);
        atoms.extend(match tier {
            Tier::Universal | Tier::Mined => Vec::new(),
            Tier::Members => memberships(symbols, &self.memberships, vars, LIMITS.members, cuts),
            Tier::Pairs => existentials(symbols, vars, 2, LIMITS.pairs, cuts),
            Tier::Triples => existentials(symbols, vars, 3, LIMITS.triples, cuts),
        });
        (atoms, first_quantified)
    }

    /// Steps 2 and 3: a shortest clause that denies some values of `target`, and holds in every
    /// reachable state.
    fn deny(
        &mut self,
        target: &Bits,
        template: &mut Template,
        usable: &Bits,
        literals: usize,
        reachable: &mut Reachable<'_>,
    ) -> Option<Term> {
        if template.rows.contains(target) {
            return None;
        }
        let allowed = template.deniable(target, usable);
        let difference = |row: &Bits| -> Bits {
            let words = izip!(row, target, &allowed);
            words
                .map(|(row, target, allowed)| (row ^ target) & allowed)
                .collect()
        };
        let mut differences = Rows::new(
            template.rows.iter().map(difference),
            template.first_quantified,
        );
        let mut found = None;
        'sizes: for size in 1..=literals {
            while let Some(atoms) = differences.hit(&allowed, size, template.most_quantified()) {
                let clause = template.denial(target, &atoms);
                let compiler = &mut *reachable.compiler;
                let search = compiler.search(Quantifier::Forall, clause.free_vars(), &clause)?;
                let Some(row) = self.refuting_row(&clause, &search, template, target, reachable)
                else {
                    found = Some(generalized(&clause, reachable));
                    break 'sizes;
                };
                differences.add(difference(&row));
                template.rows.insert(row);
            }
        }
        self.steps += differences.steps;
        self.cuts.absorb(differences.cuts);
        found
    }

    /// A row of a reachable state in which the clause is false. `search` is the compiled clause.
    fn refuting_row(
        &mut self,
        clause: &Term,
        search: &Search,
        template: &Template,
        target: &Bits,
        reachable: &mut Reachable<'_>,
    ) -> Option<Bits> {
        let mut machine = Machine::new(reachable.compiler, reachable.states.first()?);
        let (mut values, fuel) = (Vec::new(), machine.fuel);
        let position = reachable.states.iter().position(|state| {
            machine.world = state;
            machine.search(search, &mut |slots| {
                values = template.vars.iter().map(|var| slots[var.slot]).collect();
                true
            })
        });
        self.steps += (fuel - machine.fuel) as usize + LIMITS.steps_to_compile_clause;
        let position = position?;
        template.approach(target, clause, &mut values, &mut machine);
        let row = template.row(&mut machine, &values);
        self.steps += LIMITS.steps_per_atom_of_row * template.atoms.len();
        reachable.states.swap(position, position / LIMITS.promotion);
        Some(row)
    }
}

impl Template {
    /// The ways to give the variables distinct elements. The atoms are symmetric in the variables
    /// of one sort, so those take their elements in ascending order.
    fn assignments(&self, sizes: &[usize], cuts: &Cuts) -> Vec<Vec<Element>> {
        let mut partial: Vec<Vec<Element>> = vec![Vec::new()];
        for (position, var) in self.vars.iter().enumerate() {
            let follows_its_like = position > 0 && self.vars[position - 1].sort == var.sort;
            let extended = partial.iter().flat_map(|values| {
                let least = match values.last() {
                    Some(&last) if follows_its_like => usize::from(last) + 1,
                    _ => 0,
                };
                (least..sizes[var.sort])
                    .map(|value| [values.as_slice(), &[value as Element]].concat())
            });
            partial = cuts.take(LIMITS.assignments, extended).collect();
        }
        partial
    }

    fn assign(&self, machine: &mut Machine<'_>, values: &[Element]) {
        for (var, &value) in self.vars.iter().zip(values) {
            machine.slots[var.slot] = value;
        }
    }

    /// Step 1: the values of the atoms in the machine's world, at these elements.
    fn row(&self, machine: &mut Machine<'_>, values: &[Element]) -> Bits {
        self.assign(machine, values);
        bits::pack(self.atoms.iter().map(|&(_, code)| machine.holds(code)))
    }

    /// The atoms without quantifiers, and those whose alternations are admitted.
    fn usable(&self, admits: impl FnMut(usize) -> bool) -> Bits {
        let quantified = self.alternations.iter().copied().map(admits);
        bits::pack(std::iter::repeat_n(true, self.first_quantified).chain(quantified))
    }

    /// The usable atoms whose value in `target` a clause may deny. A quantified one must be false.
    fn deniable(&self, target: &Bits, usable: &Bits) -> Bits {
        bits::pack((0..self.atoms.len()).map(|atom| {
            bits::get(usable, atom) && (atom < self.first_quantified || !bits::get(target, atom))
        }))
    }

    fn most_quantified(&self) -> usize {
        if self.vars.len() <= 1 {
            LIMITS.quantified_with_one_var
        } else {
            LIMITS.quantified
        }
    }

    /// The clause that says that one of these atoms has another value than in `target`.
    fn denial(&self, target: &Bits, atoms: &[usize]) -> Term {
        let literal = |&atom: &usize| self.atoms[atom].0.signed(!bits::get(target, atom));
        Term::or(atoms.iter().map(literal))
    }

    /// Gives the variables that the clause does not mention the elements that bring the row near
    /// `target`, greedily. A small difference is hard to hit, so it rules out many clauses at once.
    fn approach(
        &self,
        target: &Bits,
        clause: &Term,
        values: &mut [Element],
        machine: &mut Machine<'_>,
    ) {
        let unused = self
            .vars
            .iter()
            .positions(|own| !clause.has_free(&own.var))
            .collect_vec();
        for &index in &unused {
            values[index] = 0;
        }
        for index in unused {
            let Variable { var, sort, .. } = &self.vars[index];
            let elements = 0..machine.world.sizes[*sort];
            let distance = |&element: &usize| {
                values[index] = element as Element;
                self.assign(machine, values);
                let atoms = self.atoms[..self.first_quantified].iter().enumerate();
                let differing = atoms.filter(|(position, (atom, code))| {
                    atom.has_free(var) && machine.holds(*code) != bits::get(target, *position)
                });
                differing.count()
            };
            values[index] = elements.min_by_key(distance).unwrap_or(0) as Element;
        }
    }
}

/// Each way to write `total` as a sum whose parts are within the capacities, the most even first.
fn compositions(total: usize, capacities: &[usize]) -> Vec<Vec<usize>> {
    let Some((&capacity, others)) = capacities.split_first() else {
        return Vec::from_iter((total == 0).then(Vec::new));
    };
    let mut all = Vec::new();
    for first in 0..=capacity.min(total) {
        for rest in compositions(total - first, others) {
            all.push([vec![first], rest].concat());
        }
    }
    all.sort_by_key(|parts| parts.iter().map(|part| part * part).sum::<usize>());
    all
}

/// The closed clause, with variables for as many of its constants as the reachable states allow.
fn generalized(clause: &Term, reachable: &mut Reachable<'_>) -> Term {
    let mut constants = clause.symbols();
    constants.retain(|symbol| symbol.domain().is_empty() && symbol.range().is_uninterpreted());
    let mut lemma = clause.closed();
    for (number, constant) in constants.iter().enumerate() {
        let var = Var::new(format!("G{number}"), constant.range().clone());
        let stronger = lemma.replace(constant, &[], &var.term()).closed();
        let Some(code) = reachable.compiler.compile(&stronger) else {
            continue;
        };
        let holds = |state| Machine::new(reachable.compiler, state).holds(code);
        if reachable.states.iter().all(holds) {
            lemma = stronger;
        }
    }
    lemma
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solve::testing::Example;

    const LOCK: Example = Example(
        "type client
        relation wants(C:client)
        relation holds(C:client)",
    );

    /// Who of two clients wants the lock, and who holds it.
    type State = [[Element; 2]; 2];

    const REACHABLE: [State; 4] = [
        [[0, 0], [0, 0]],
        [[1, 1], [0, 0]],
        [[1, 0], [1, 0]],
        [[1, 1], [0, 1]],
    ];

    fn separate(state: State, vars: usize) -> Option<Term> {
        let symbols = ["wants", "holds"].map(|name| LOCK.symbol(name));
        let mut compiler = Compiler::default();
        for symbol in &symbols {
            compiler.symbol(symbol);
        }
        let sizes = vec![2; compiler.sorts.len()];
        let world = |state: State| World {
            sizes: sizes.clone(),
            tables: state.map(Vec::from).into(),
        };
        let mut reachable = Reachable {
            states: &mut REACHABLE.map(world),
            compiler: &mut compiler,
        };
        let shape = Shape {
            vars,
            literals: 3,
            tier: Tier::Universal,
        };
        let mut separator = Separator::new(&LOCK.game(), symbols.into());
        separator.separate(
            &world(state),
            &mut reachable,
            shape,
            &|_| true,
            &Budget::default(),
        )
    }

    /// Over the atoms `wants(C)` and `holds(C)`, the target is 01. The reachable rows 00 and 11
    /// differ from it in one atom each, so the clause needs both.
    #[test]
    fn a_row_that_no_reachable_state_has_is_denied() {
        let lemma = separate([[0, 0], [1, 0]], 1).unwrap();
        LOCK.assert_equivalent(&[lemma], "holds(C) -> wants(C)");
    }

    /// Each of the two holders looks as a reachable one does, so it takes both to tell.
    #[test]
    fn mutual_exclusion_needs_two_variables() {
        let both_hold = [[1, 1], [1, 1]];
        assert_eq!(separate(both_hold, 1), None);
        let lemma = separate(both_hold, 2).unwrap();
        LOCK.assert_equivalent(&[lemma], "holds(C) & holds(D) -> C = D");
    }

    #[test]
    fn variables_are_spread_evenly_over_the_sorts_first() {
        assert_eq!(compositions(2, &[2, 0, 1]), [[1, 0, 1], [2, 0, 0]]);
    }
}
