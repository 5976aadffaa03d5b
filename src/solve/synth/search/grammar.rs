//! The conditions that strategies are made of, and their values on what B sees.
//!
//! A *feature* is a clause of up to three literals under at most two universal quantifiers, or its negation. Its atoms
//! may be the author's defined symbols and quantified guards, or say that all members of some quorum agree. Each atom
//! is evaluated once in a view, to one bit for each value of the bound variables, so that a feature costs a few
//! machine operations. Of the features that agree on many random structures, only the cheapest is kept.

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxHashSet;

use crate::game::{Game, MoveKind, Round};
use crate::logic::{CodeId, Element, Kind, Machine, Sort, Symbol, Term, Var, VarOrigin, World};
use crate::solve::at;
use crate::solve::bits::{self, Bits};
use crate::solve::explore::{Board, LARGEST_SORT, Param, entry_vars};
use crate::solve::synth::{Occurrence, Purpose};
use crate::solve::vocabulary::{Vocabulary, mined};

/// How hard a formula is to read. A plain atom costs [`ATOM`].
pub type Cost = usize;
pub const ATOM: Cost = 10;
/// No feature but [`NEVER`] costs less.
pub const CHEAPEST: Cost = FAMILIAR + 1;
/// The feature that is never true.
pub const NEVER: usize = 0;

// What a designer seldom writes costs more.
const BOUND_VARIABLE: Cost = 3;
const FIXED_ELEMENT: Cost = 5;
const REPEATED_ARGUMENT: Cost = 6;
/// For state that is not indexed by any of the action's parameters.
const STATE_OF_OTHERS: Cost = 3;
/// For state that the action neither reads nor writes.
const FOREIGN_IN_REPAIR: Cost = 3;
/// For a feature that looks at no state, with no bound variable and with some. Safe ones are mostly accidents.
const TOPOLOGY: [Cost; 2] = [2, 8];
/// A guard that another action has costs this, and little more for its length.
const FAMILIAR: Cost = 7;
const LONGEST_FAMILIAR: usize = 4;
/// State that nothing reads is most likely a message for this very choice.
const UNREAD_DISCOUNT: Cost = 2;
/// A quorum is read as one idea.
const QUORUM_DISCOUNT: Cost = 6;

/// The cheapest of a family's atoms are kept, up to this many.
const MOST_ATOMS: usize = 900;
const MOST_MINED: usize = 400;
/// The clauses of two and of three literals, which the families share equally.
const MOST_PAIRS: usize = 9000;
const MOST_TRIPLES: usize = 4000;

/// Atoms over the same bound variables.
struct Family {
    vars: Vec<Var>,
    atoms: Vec<(Term, Cost)>,
    /// Those that another action has as a guard.
    familiar: Vec<Term>,
}

/// An equation with the action's parameter first, as in `n = tail`.
fn oriented(atom: Term, game: &Game) -> Term {
    let is_global = |side: &Term| {
        side.head()
            .is_some_and(|head| game.globals().any(|own| own == head))
    };
    match atom.args() {
        [left, right]
            if *atom.kind() == Kind::Eq
                && is_global(left)
                && right.head().is_some()
                && !is_global(right) =>
        {
            right.equals(left)
        }
        _ => atom,
    }
}

#[derive(Clone, Copy)]
struct Feature {
    family: usize,
    /// Positions among the literals of all families, where an atom comes just before its negation. A shorter clause
    /// repeats its last.
    literals: [u32; 3],
    negated: bool,
    cost: Cost,
}

pub struct Grammar {
    families: Vec<Family>,
    /// The cheapest first.
    features: Vec<Feature>,
}

/// A grammar's atoms, compiled for one instance of its choice.
pub struct Reader {
    entry: Vec<usize>,
    /// The variables and the atoms of each family.
    families: Vec<(Vec<Param>, Vec<CodeId>)>,
    /// The tables that some atom looks at.
    pub tables: Vec<usize>,
}

/// What B has before it at a choice: a structure, and the entry that is in question.
pub type View<'v> = (&'v World, &'v [Element]);

/// The number of atoms in a formula as it is written.
pub fn atoms(formula: &Term) -> usize {
    if formula.is_connective() {
        formula.args().iter().map(atoms).sum()
    } else {
        1
    }
}

/// Prices formulas at one choice.
struct Pricing<'p> {
    occurrence: &'p Occurrence<'p>,
    /// The symbols that the action reads or writes by itself.
    concerned: IndexSet<Symbol>,
    /// The state that only other actions write, and that nothing reads.
    unread: IndexSet<Symbol>,
    purpose: Purpose,
}

impl Pricing<'_> {
    fn cost(&self, formula: &Term) -> Cost {
        match formula.kind() {
            Kind::Quant(_, vars) => BOUND_VARIABLE * vars.len() + self.cost(&formula.args()[0]),
            _ if formula.is_connective() => formula.args().iter().map(|part| self.cost(part)).sum(),
            _ => self.atom(formula),
        }
    }

    fn atom(&self, atom: &Term) -> Cost {
        let (game, has_params) = (
            self.occurrence.game,
            !self.occurrence.round.params.is_empty(),
        );
        let is_global = |symbol: &Symbol| game.globals().any(|own| own == symbol);
        let mut cost = ATOM - usize::from(*atom.kind() == Kind::Eq);
        atom.visit(|term| {
            let Some(symbol) = term
                .head()
                .filter(|symbol| is_global(symbol) || game.definitions.get(symbol).is_some())
            else {
                return;
            };
            let is_state = game.state.contains(symbol);
            let is_elsewhere = !term.args().is_empty() && term.symbols().iter().all(is_global);
            cost += usize::from(term != atom && !term.args().is_empty());
            cost += FIXED_ELEMENT
                * usize::from(!is_state && !symbol.is_relation() && term.args().is_empty());
            cost += REPEATED_ARGUMENT * usize::from(!term.args().iter().all_unique());
            cost += STATE_OF_OTHERS
                * usize::from(
                    is_elsewhere && has_params && !term.symbols().is_disjoint(&game.state),
                );
        });
        let symbols = game.definitions.expand(atom).symbols();
        if atom.head().is_some_and(|head| self.unread.contains(head)) {
            return cost - UNREAD_DISCOUNT;
        }
        let mut state = symbols.iter().filter(|symbol| game.state.contains(*symbol));
        let foreign = usize::from(state.any(|symbol| !self.concerned.contains(symbol)));
        cost + foreign
            * if self.purpose == Purpose::Repair {
                FOREIGN_IN_REPAIR
            } else {
                1
            }
    }
}

/// The formulas `exists Q. forall N. member(N, Q) -> literal`, for each rigid relation that may be such a membership.
fn quorums(occurrence: &Occurrence<'_>, symbols: &[Symbol]) -> Vec<Term> {
    let is_rigid =
        |symbol: &&Symbol| symbol.is_relation() && !occurrence.game.state.contains(*symbol);
    let mut found = Vec::new();
    for member in symbols
        .iter()
        .filter(is_rigid)
        .filter(|symbol| occurrence.game.definitions.get(symbol).is_none())
    {
        let [first, second] = member.domain() else {
            continue;
        };
        for (element, set) in [(first, second), (second, first)]
            .into_iter()
            .filter(|_| first != second)
        {
            let (element, set) = (
                Var::introduced("N", VarOrigin::Internal, element.clone()),
                Var::introduced("Q", VarOrigin::Internal, set.clone()),
            );
            let args = if element.sort == *first {
                [&element, &set]
            } else {
                [&set, &element]
            };
            let belongs = member.apply(args.map(Var::term));
            let kinds = symbols
                .iter()
                .filter(is_rigid)
                .filter(|kind| kind.domain() == [set.sort.clone()]);
            let kinds: Vec<Term> = kinds
                .map(|kind| kind.apply([set.term()]))
                .chain([Term::bool(true)])
                .collect();
            let about = Vocabulary::new(symbols, std::slice::from_ref(&element)).atoms();
            let is_state = |atom: &Term| {
                !occurrence
                    .game
                    .definitions
                    .expand(atom)
                    .symbols()
                    .is_disjoint(&occurrence.game.state)
            };
            for atom in about
                .iter()
                .filter(|atom| atom.has_free(&element) && is_state(atom))
            {
                for (literal, kind) in [atom.clone(), atom.not()]
                    .into_iter()
                    .cartesian_product(&kinds)
                {
                    let all = Term::forall([element.clone()], Term::or([belongs.not(), literal]));
                    found.push(Term::exists([set.clone()], Term::and([kind.clone(), all])));
                }
            }
        }
    }
    found
}

/// The guards of the other actions, at this one's parameters: by their names if all fit, and a quantified guard in
/// any way.
fn familiar(occurrence: &Occurrence<'_>, vocabulary: &Vocabulary<'_>) -> Vec<Term> {
    let mut found = Vec::new();
    for round in occurrence
        .game
        .actions
        .iter()
        .filter(|round| round.action != occurrence.round.action)
    {
        let guards = round.moves.iter().filter_map(|next| match &next.kind {
            MoveKind::Assume(formula) => Some(formula.conjuncts()),
            _ => None,
        });
        let vars: Vec<Var> = round
            .params
            .iter()
            .map(|param| Var::new(param.name(), param.range().clone()))
            .collect();
        let opened = |guard: &Term| {
            at(
                guard,
                &round.params,
                &vars.iter().map(Var::term).collect_vec(),
            )
        };
        let guards = guards
            .flatten()
            .filter(|guard| atoms(guard) <= LONGEST_FAMILIAR)
            .collect_vec();
        let mirrored = guards
            .iter()
            .flat_map(|guard| mirrored(guard, round, occurrence.round))
            .collect_vec();
        found.extend(
            mirrored
                .iter()
                .filter(|guard| guard.unsigned().1.args().is_empty())
                .cloned(),
        );
        for guard in guards.into_iter().chain(&mirrored).map(opened) {
            let namesake = |var: &Var| {
                let theirs = &round.params[vars.iter().position(|own| own == var)?];
                let mut params = occurrence.round.params.iter();
                Some(
                    params
                        .find(|own| {
                            own.base_name() == theirs.base_name() && *own.range() == var.sort
                        })?
                        .at(&[]),
                )
            };
            let named: Option<Vec<Term>> = guard.free_vars().iter().map(namesake).collect();
            match named {
                Some(params) if !params.is_empty() => {
                    found.push(guard.instantiate(guard.free_vars(), &params))
                }
                _ => found.extend(
                    vocabulary
                        .instances(&guard)
                        .into_iter()
                        .filter(|own| atoms(own) == atoms(&guard)),
                ),
            }
        }
    }
    found.into_iter().take(MOST_MINED).collect()
}

/// Two decisions often exclude each other: if `other` has the guard `~p` and makes `q` true, then `own`, which makes
/// `p` true, may want `~q`.
fn mirrored(guard: &Term, other: &Round, own: &Round) -> Vec<Term> {
    let raised = |round: &Round| {
        let raising = round.updates().filter(|update| {
            let before = update.symbol.at(&update.params);
            update.body.is_true() || update.body.disjuncts().contains(&before)
        });
        raising.map(|update| update.symbol.clone()).collect_vec()
    };
    let (is_positive, atom) = guard.unsigned();
    let Some(ours) = atom
        .head()
        .filter(|head| !is_positive && raised(own).contains(head))
    else {
        return Vec::new();
    };
    let theirs = raised(other)
        .into_iter()
        .filter(|symbol| symbol != ours && symbol.domain() == ours.domain());
    theirs
        .map(|symbol| symbol.apply(atom.args().iter().cloned()).not())
        .collect()
}

/// The atoms that B can evaluate at a choice, in families.
fn families(occurrence: &Occurrence<'_>, purpose: Purpose, given: &[Term]) -> Vec<Family> {
    let round = occurrence.round;
    let mut concerned = Term::symbols_of(round.terms());
    concerned.extend(round.updates().map(|update| update.symbol.clone()));
    let read = occurrence.game.symbols_read();
    let goals = Term::symbols_of(occurrence.game.reachable.iter().map(|goal| &goal.formula));
    let is_unread = |symbol: &&Symbol| {
        [&read, &goals, &concerned]
            .iter()
            .all(|known| !known.contains(*symbol))
    };
    let unread = occurrence
        .game
        .state
        .iter()
        .filter(is_unread)
        .cloned()
        .collect();
    let pricing = Pricing {
        occurrence,
        concerned,
        unread,
        purpose,
    };
    let symbols = occurrence.vocabulary();
    let family = |vars: Vec<Var>| {
        let atoms = Vocabulary::new(&symbols, &vars).atoms().into_iter();
        let own = atoms.filter(|atom| vars.is_empty() || !atom.free_vars().is_empty());
        Family {
            atoms: own
                .map(|atom| (oriented(atom.clone(), occurrence.game), pricing.atom(&atom)))
                .collect(),
            vars,
            familiar: Vec::new(),
        }
    };
    let mut plain = family(Vec::new());
    let priced = |formula: Term| (formula.clone(), pricing.cost(&formula));
    plain.atoms.extend(
        quorums(occurrence, &symbols)
            .into_iter()
            .map(priced)
            .map(|(own, cost)| (own, cost.saturating_sub(QUORUM_DISCOUNT))),
    );
    // The reader knows a formula that the author wrote elsewhere, so its length counts for less.
    let vocabulary = Vocabulary::new(&symbols, &[]);
    let written = mined(occurrence.game, &symbols)
        .into_iter()
        .flat_map(|formula| vocabulary.instances(&formula));
    let written = written
        .filter(|formula| occurrence.sees(formula))
        .map(priced)
        .sorted_by_key(|(_, cost)| *cost);
    plain.atoms.extend(
        written
            .take(MOST_MINED)
            .map(|(formula, cost)| (formula, cost.min(16 + cost / 4))),
    );
    plain.familiar = familiar(occurrence, &vocabulary);
    let known = |formula: &Term| (formula.clone(), FAMILIAR + (pricing.cost(formula) + 1) / 4);
    plain.atoms.extend(plain.familiar.iter().map(known));
    plain.atoms.extend(given.iter().cloned().map(priced));

    let is_small =
        |sort: &&Sort| !sort.is_bool() && sort.fixed_size().is_none_or(|size| size <= LARGEST_SORT);
    let sorts: IndexSet<&Sort> = symbols
        .iter()
        .flat_map(Symbol::domain)
        .filter(is_small)
        .collect();
    let mut all = vec![plain];
    for bound in (1..=2).flat_map(|count| sorts.iter().combinations_with_replacement(count)) {
        let vars = bound.iter().enumerate().map(|(index, sort)| {
            Var::introduced(&format!("Y{index}"), VarOrigin::Internal, (**sort).clone())
        });
        let next = family(vars.collect());
        if next.atoms.iter().any(|(atom, _)| next.joins_all(atom)) {
            all.push(next);
        }
    }
    all
}

impl Family {
    /// Whether the atom says more of all the bound variables than which of them are equal.
    fn joins_all(&self, atom: &Term) -> bool {
        let is_comparison =
            *atom.kind() == Kind::Eq && atom.args().iter().any(|side| side.as_var().is_some());
        let is_bare = is_comparison
            && atom
                .args()
                .iter()
                .all(|side| side.free_vars().is_empty() || side.as_var().is_some());
        !is_bare && atom.free_vars().len() == self.vars.len()
    }

    /// Its clauses of this length, the cheapest first, as positions among its own literals.
    fn clauses(&self, length: usize) -> impl Iterator<Item = Vec<usize>> {
        let is_plain = |literal: usize| !self.atoms[literal / 2].0.is_connective();
        let is_sensible = move |clause: &Vec<usize>| {
            let mut leading = clause
                .iter()
                .filter(|&&literal| self.joins_all(&self.atoms[literal / 2].0));
            // Under two quantifiers, a longer clause must say what follows from some fact.
            let is_anchored =
                leading.any(|literal| self.vars.len() < 2 || length == 1 || literal % 2 == 1);
            // With `Y ~= t` in it, the clause is about `t` alone.
            let is_instance = |&literal: &usize| {
                let atom = &self.atoms[literal / 2].0;
                literal % 2 == 1
                    && *atom.kind() == Kind::Eq
                    && atom.args().iter().any(|side| side.as_var().is_some())
            };
            is_anchored
                && !clause.iter().any(is_instance)
                && (length == 1 || clause.iter().all(|&literal| is_plain(literal)))
        };
        let ending_at = move |last: usize| {
            (0..last & !1)
                .combinations(length - 1)
                .map(move |mut clause| {
                    clause.push(last);
                    clause
                })
        };
        (0..2 * self.atoms.len())
            .flat_map(ending_at)
            .take(100_000)
            .filter(is_sensible)
    }
}

impl Grammar {
    /// The grammar of a choice, from its first instance, which is hole number `hole` of the board. `given` are
    /// further formulas to offer, `serves` tells which ones fit every instance, and `samples` tell features apart.
    pub fn new(
        (occurrence, board, hole): (&Occurrence<'_>, &Board, usize),
        (purpose, given): (Purpose, &[Term]),
        serves: &mut dyn FnMut(&Term) -> bool,
        samples: &[(World, Vec<Element>)],
    ) -> Option<Self> {
        let mut grammar = Self {
            families: families(occurrence, purpose, given),
            features: Vec::new(),
        };
        for family in &mut grammar.families {
            family.atoms.sort_by_key(|(_, cost)| *cost);
            family.atoms.retain(|(atom, _)| occurrence.sees(atom));
            let surplus = family.atoms.split_off(MOST_ATOMS.min(family.atoms.len()));
            family
                .atoms
                .extend(surplus.into_iter().filter(|(atom, _)| atom.is_connective()));
            family.atoms.retain(|(atom, _)| serves(atom));
        }
        let mut board = board.clone();
        let reader = grammar.reader(occurrence, occurrence, &mut board, hole)?;
        let rows: Vec<Vec<u64>> = samples
            .iter()
            .map(|(world, entry)| reader.literals(&board, (world, entry)))
            .collect();
        let values = grammar.drop_equal_atoms(&rows, given);
        grammar.add_features(&values, given, occurrence.game);
        Some(grammar)
    }

    /// Gives each remaining literal's values in all the samples.
    fn drop_equal_atoms(&mut self, rows: &[Vec<u64>], given: &[Term]) -> Vec<Vec<u64>> {
        let (mut values, mut next) = (Vec::new(), 0);
        for family in &mut self.families {
            let mut seen = FxHashSet::from_iter([vec![u64::MAX; rows.len()]]);
            family.atoms.retain(|(atom, _)| {
                let both = [next, next + 1]
                    .map(|literal| rows.iter().map(|row| row[literal]).collect::<Vec<_>>());
                next += 2;
                let is_new = both.iter().all(|own| !seen.contains(own)) || given.contains(atom);
                if is_new {
                    seen.extend(both.clone());
                    values.extend(both);
                }
                is_new
            });
        }
        values
    }

    fn add_features(&mut self, values: &[Vec<u64>], given: &[Term], game: &Game) {
        let (mut features, mut first) = (Vec::new(), 0);
        for (position, family) in self.families.iter().enumerate() {
            let is_rigid = |(atom, _): &(Term, Cost)| {
                let is_idiom = family.familiar.contains(atom) && atom.has_quantifier();
                !is_idiom
                    && game
                        .definitions
                        .expand(atom)
                        .symbols()
                        .is_disjoint(&game.state)
            };
            let rigid: Vec<bool> = family.atoms.iter().map(is_rigid).collect();
            let shares = [
                usize::MAX,
                MOST_PAIRS / self.families.len(),
                MOST_TRIPLES / self.families.len(),
            ];
            let longest = if family.vars.is_empty() { 2 } else { 3 };
            for clause in
                (1..=longest).flat_map(|length| family.clauses(length).take(shares[length - 1]))
            {
                let literals =
                    [0, 1, 2].map(|index| (first + clause[index.min(clause.len() - 1)]) as u32);
                let parts: Cost = clause
                    .iter()
                    .map(|literal| family.atoms[literal / 2].1)
                    .sum();
                let is_topology = clause.iter().all(|literal| rigid[literal / 2]);
                let is_quantified =
                    !family.vars.is_empty() || family.atoms[clause[0] / 2].0.has_quantifier();
                let topology = if is_topology {
                    TOPOLOGY[usize::from(is_quantified)]
                } else {
                    0
                };
                let cost = parts + BOUND_VARIABLE * family.vars.len().pow(2) + topology;
                features.push(Feature {
                    family: position,
                    literals,
                    negated: false,
                    cost,
                });
                if !family.vars.is_empty() {
                    features.push(Feature {
                        family: position,
                        literals,
                        negated: true,
                        cost: cost + 1,
                    });
                }
            }
            first += 2 * family.atoms.len();
        }
        features.sort_by_key(|feature| feature.cost);
        let samples = values.first().map_or(0, Vec::len);
        let mut seen = FxHashSet::from_iter(
            [false, true].map(|value| bits::pack(std::iter::repeat_n(value, samples))),
        );
        features.retain(|feature| {
            let [a, b, c] = feature.literals.map(|literal| &values[literal as usize]);
            let holds =
                (0..samples).map(|at| (a[at] | b[at] | c[at] == u64::MAX) != feature.negated);
            seen.insert(bits::pack(holds))
                || (feature.family == 0 && given.contains(&self.spelt(feature)))
        });
        let never = Feature {
            family: 0,
            literals: [u32::MAX; 3],
            negated: true,
            cost: ATOM / 2,
        };
        self.features = [never].into_iter().chain(features).collect();
    }

    /// Compiles the atoms, which are in the terms of `first`, for `other`, which is this hole of the board.
    pub fn reader(
        &self,
        first: &Occurrence<'_>,
        other: &Occurrence<'_>,
        board: &mut Board,
        hole: usize,
    ) -> Option<Reader> {
        let entry = entry_vars(other.input)
            .iter()
            .map(|var| board.compiler.slot(var))
            .collect();
        let (mut families, mut tables) = (Vec::new(), IndexSet::new());
        for family in &self.families {
            let mut params = Vec::new();
            for var in family.vars.iter().filter(|_| !family.atoms.is_empty()) {
                let own = first.carry(&var.term(), other)?;
                params.push((
                    board.compiler.slot(own.as_var()?),
                    board.compiler.sort(own.sort()),
                ));
            }
            let mut codes = Vec::new();
            for (atom, _) in &family.atoms {
                let own = first.meaning_at(atom, other)?;
                codes.push(board.compile(hole, &own)?);
                tables.extend(
                    own.symbols()
                        .iter()
                        .filter_map(|symbol| board.compiler.symbols.get_index_of(symbol)),
                );
            }
            families.push((params, codes));
        }
        Some(Reader {
            entry,
            families,
            tables: tables.into_iter().collect(),
        })
    }

    pub fn size(&self) -> usize {
        self.features.len()
    }

    pub fn cost(&self, feature: usize) -> Cost {
        self.features[feature].cost
    }

    /// The number of features that cost this much at most.
    pub fn affordable(&self, cost: Cost) -> usize {
        self.features
            .partition_point(|feature| feature.cost <= cost)
    }

    /// The feature that is one of the given formulas.
    pub fn position(&self, formula: &Term) -> Option<usize> {
        let is_single =
            |feature: &Feature| feature.family == 0 && feature.literals[0] == feature.literals[1];
        (1..self.size())
            .find(|&own| is_single(&self.features[own]) && self.formula(own) == formula.nnf())
    }

    pub fn formula(&self, feature: usize) -> Term {
        if feature == NEVER {
            Term::bool(false)
        } else {
            self.spelt(&self.features[feature]).nnf()
        }
    }

    fn spelt(&self, feature: &Feature) -> Term {
        let family = &self.families[feature.family];
        let first: usize = self.families[..feature.family]
            .iter()
            .map(|family| 2 * family.atoms.len())
            .sum();
        let literals = feature.literals.map(|literal| literal as usize - first);
        let clause =
            Term::or(literals.map(|literal| family.atoms[literal / 2].0.signed(literal % 2 == 0)));
        Term::forall(family.vars.iter().cloned(), clause).signed(!feature.negated)
    }

    /// The value of every feature in a view.
    pub fn row(&self, reader: &Reader, board: &Board, view: View<'_>) -> Bits {
        let literals = reader.literals(board, view);
        let holds = |feature: &Feature| {
            let clause = feature.literals.iter().fold(0, |any, &own| {
                any | literals.get(own as usize).unwrap_or(&u64::MAX)
            });
            (clause == u64::MAX) != feature.negated
        };
        let word = |features: &[Feature]| {
            features
                .iter()
                .rev()
                .fold(0, |word, own| word << 1 | u64::from(holds(own)))
        };
        self.features.chunks(64).map(word).collect()
    }
}

impl Reader {
    /// For each literal, a bit for each value of its family's variables. The bits beyond those are set.
    fn literals(&self, board: &Board, (world, entry): View<'_>) -> Vec<u64> {
        let mut machine = Machine::new(&board.compiler, world);
        self.entry
            .iter()
            .zip(entry)
            .for_each(|(&slot, &value)| machine.slots[slot] = value);
        let (mut literals, mut table) = (Vec::new(), Vec::new());
        for (params, codes) in &self.families {
            for &code in codes {
                table.clear();
                machine.tabulate(code, params, &mut table);
                let holds = table
                    .iter()
                    .rev()
                    .fold(0, |word, &value| word << 1 | u64::from(value));
                literals.extend([
                    holds | u64::MAX.checked_shl(table.len() as u32).unwrap_or(0),
                    !holds,
                ]);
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
            family: 0,
            literals: [0; 3],
            negated: false,
            cost: ATOM,
        };
        Self {
            families: Vec::new(),
            features: vec![feature; count + 1],
        }
    }
}
