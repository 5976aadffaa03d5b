//! Random runs of a game on small universes.

use fastrand::Rng;

use crate::game::{Game, Role, Round, Step, Transition};
use crate::logic::{
    CodeId, Compiler, Definitions, Element, Machine, Quantifier, Search, Sort, Structure, Symbol,
    Term, Var, World,
};
use crate::smt::Budget;
use crate::solve::sample::random_start;

const LARGEST_FORMULA: usize = 50_000;
const FUEL_PER_STEP: i64 = 30_000;
const FUEL_PER_WALK: usize = 200_000;

/// A round, compiled. The constants that it picks are variables, so that a search finds values that its guards allow.
struct Mover {
    guard: Search,
    /// Each picked constant, with its slot and its sort.
    constants: Vec<(Symbol, usize, usize)>,
    /// The tables of picked relations, each with that of the state which it replaces as a whole.
    relations: Vec<(usize, Option<usize>)>,
    updates: Vec<Update>,
}

/// A table, the slots and sorts of its arguments, and its new value.
type Update = (usize, Vec<(usize, usize)>, CodeId);

pub struct Simulator {
    pub compiler: Compiler,
    /// A state has the first this many tables.
    pub globals: usize,
    /// The initializer, then the actions.
    movers: Vec<Mover>,
    /// What holds before the initializer.
    initial: CodeId,
    pub random: Rng,
    pub steps: usize,
    /// For each round, whether it has been completed.
    completed: Vec<bool>,
}

impl Simulator {
    /// `None` if the game has arithmetic, or formulas too large to evaluate quickly.
    pub fn new(game: &Game, seed: u64) -> Option<Self> {
        let entries: Vec<Term> = game
            .globals()
            .cloned()
            .chain(game.rounds().flat_map(Round::picked))
            .map(|symbol| symbol.at(&symbol.params()))
            .collect();
        Compiler::accepts(game.terms().chain(&entries)).then_some(())?;
        let mut compiler = Compiler::default();
        game.globals()
            .for_each(|symbol| _ = compiler.symbol(symbol));
        Term::sorts_of(game.terms().chain(&entries))
            .iter()
            .for_each(|sort| _ = compiler.sort(sort));
        let globals = compiler.symbols.len();
        let movers = game
            .rounds()
            .map(|round| Mover::of(round, game, &mut compiler))
            .collect::<Option<_>>()?;
        let initial = compiler.compile(&Term::and(game.granted(&game.initializer)))?;
        let completed = game.rounds().map(Round::is_initializer).collect();
        Some(Self {
            compiler,
            globals,
            movers,
            initial,
            random: Rng::with_seed(seed),
            steps: 0,
            completed,
        })
    }

    pub fn state(&self, structure: &Structure) -> World {
        self.compiler.world(structure, self.globals)
    }

    /// The state after a round, from a structure that also has what the round picks.
    pub fn after(&self, round: usize, structure: &Structure) -> World {
        let (mover, world) = (
            &self.movers[round],
            self.compiler.world(structure, usize::MAX),
        );
        let mut machine = Machine::new(&self.compiler, &world);
        for (symbol, slot, _) in &mover.constants {
            machine.slots[*slot] = structure
                .get(symbol, &[])
                .as_ref()
                .and_then(crate::logic::element)
                .unwrap_or(0);
        }
        mover.apply(&mut machine, self.globals)
    }

    /// A state after the initializer, with about `size` elements of each sort and random rigid symbols.
    pub fn start(&mut self, game: &Game, size: usize, budget: &Budget) -> Option<World> {
        let sized = |sort: &Sort| (sort.clone(), size - usize::from(self.random.u8(..3) == 0));
        let sizes: Vec<(Sort, usize)> = self.compiler.sorts.iter().map(sized).collect();
        let structure = random_start(game, &sizes, &[], &mut self.random, budget)?;
        Some(self.after(0, &structure))
    }

    /// A first state with the universe and the rigid symbols of `state`, if the initializer can start from that.
    pub fn restart(&mut self, state: &World) -> Option<World> {
        Machine::new(&self.compiler, state)
            .holds(self.initial)
            .then(|| self.step(0, state))?
    }

    /// The states of one random run. Each run favours other actions, which reaches further than an even mix does.
    pub fn walk(&mut self, start: &World, length: usize) -> Vec<World> {
        let weights: Vec<f32> = self
            .movers
            .iter()
            .map(|_| 0.05 + self.random.f32().powi(2))
            .collect();
        let mut states: Vec<World> = Vec::new();
        let end = self.steps + FUEL_PER_WALK;
        while states.len() < length && self.steps < end {
            let state = states.last().unwrap_or(start);
            let mut order: Vec<(f32, usize)> = (1..self.movers.len())
                .map(|round| (-self.random.f32().ln() / weights[round], round))
                .collect();
            order.sort_by(|a, b| a.0.total_cmp(&b.0));
            let tries = order.iter().chain(&order).chain(&order);
            let Some(next) = tries
                .into_iter()
                .find_map(|&(_, round)| self.step(round, state).filter(|next| next != state))
            else {
                break;
            };
            states.push(next);
        }
        states
    }

    fn step(&mut self, round: usize, state: &World) -> Option<World> {
        let (mover, random) = (&self.movers[round], &mut self.random);
        let mut extended = World::default();
        if !mover.relations.is_empty() {
            extended = state.clone();
            extended
                .tables
                .resize(self.compiler.symbols.len(), Vec::new());
        }
        for &(table, replaced) in &mover.relations {
            let (length, values) = (
                self.compiler.entries(table, &state.sizes),
                state.sizes[self.compiler.signatures[table].1],
            );
            let old = replaced
                .filter(|_| random.bool())
                .map(|old| state.tables[old].clone());
            let mut entries = old.unwrap_or_else(|| vec![0; length]);
            let changes = if random.bool() {
                random.usize(..3)
            } else {
                random.usize(..=3 * length)
            };
            (0..changes).for_each(|_| {
                entries[random.usize(..length)] = random
                    .usize(..values)
                    .max(usize::from(changes < 3 && random.bool()).min(values - 1))
                    as Element
            });
            extended.tables[table] = entries;
        }
        let mut machine = Machine::new(
            &self.compiler,
            if mover.relations.is_empty() {
                state
            } else {
                &extended
            },
        );
        mover.constants.iter().for_each(|&(_, slot, sort)| {
            machine.slots[slot] = random.usize(..state.sizes[sort]) as Element
        });
        machine.fuel = FUEL_PER_STEP;
        let (mut chosen, mut count) = (Vec::new(), 0);
        machine.search(&mover.guard, &mut |slots| {
            count += 1;
            if random.u32(..count) == 0 {
                chosen.clear();
                chosen.extend(mover.guard.stages.iter().map(|stage| slots[stage.slot]));
            }
            false
        });
        self.steps += (FUEL_PER_STEP - machine.fuel) as usize;
        let exhausted = std::mem::replace(&mut machine.fuel, i64::MAX) <= 0;
        mover
            .guard
            .stages
            .iter()
            .zip(chosen)
            .for_each(|(stage, value)| machine.slots[stage.slot] = value);
        let mut parts = mover
            .guard
            .fixed
            .iter()
            .chain(mover.guard.stages.iter().flat_map(|stage| &stage.parts));
        let enabled = count > 0 && (!exhausted || parts.all(|&part| machine.holds(part)));
        self.completed[round] |= enabled;
        enabled.then(|| mover.apply(&mut machine, self.globals))
    }
}

/// The positions of the actions that some random runs never complete. `None` if the game cannot be run.
pub fn idle_actions(game: &Game, budget: &Budget) -> Option<Vec<usize>> {
    let mut simulator = Simulator::new(game, 1)?;
    for size in [3, 2, 3, 4].into_iter().cycle().take(16) {
        if simulator.completed.contains(&false) && simulator.steps < 10_000_000 {
            simulator
                .start(game, size, budget)
                .iter()
                .for_each(|start| (0..4).for_each(|_| drop(simulator.walk(start, 40))));
        }
    }
    Some(
        (0..game.actions.len())
            .filter(|action| !simulator.completed[action + 1])
            .collect(),
    )
}

impl Mover {
    fn of(round: &Round, game: &Game, compiler: &mut Compiler) -> Option<Self> {
        let transition = Transition::of(round);
        let (mut names, mut guards) = (Definitions::default(), Vec::new());
        for step in &transition.steps {
            match step {
                Step::Name(definition) => names.insert(definition.clone()),
                Step::Assume(formula) => guards.push(formula.clone()),
                Step::Assert(..) | Step::Abstraction(..) => {}
            }
        }
        let picked = round.picked();
        let variable = |symbol: &Symbol| Var::new(symbol.name(), symbol.range().clone());
        let opened = |term: &Term| {
            let expanded = Some(names.expand(term)).filter(|term| term.size() < LARGEST_FORMULA)?;
            Some(expanded.rewrite(|term| {
                term.head()
                    .filter(|head| head.domain().is_empty() && picked.contains(head))
                    .map_or(term.clone(), |head| variable(head).term())
            }))
        };
        let guard = opened(&Term::and(guards))?.nnf().miniscope();
        let mut terms = vec![guard.clone()];
        let mut updates = Vec::new();
        for symbol in game
            .state
            .iter()
            .filter(|symbol| transition.updates(symbol))
        {
            let value = opened(&transition.after(&symbol.at(&symbol.params())))?;
            let params = symbol
                .params()
                .iter()
                .map(|param| (compiler.slot(param), compiler.sort(&param.sort)))
                .collect();
            updates.push((compiler.symbol(symbol), params, compiler.compile(&value)?));
            terms.push(value);
        }
        let used = Term::symbols_of(&terms);
        let relations = round
            .inputs()
            .filter(|input| used.contains(&input.symbol))
            .map(|input| {
                let replaced = match &input.role {
                    Role::Entries(target)
                        if target.symbol.domain() == input.symbol.domain()
                            && game.state.contains(&target.symbol) =>
                    {
                        Some(&target.symbol)
                    }
                    _ => None,
                };
                (
                    compiler.symbol(&input.symbol),
                    replaced.map(|symbol| compiler.symbol(symbol)),
                )
            });
        let relations = relations.collect();
        let constants = picked.iter().filter(|symbol| symbol.domain().is_empty());
        Some(Self {
            constants: constants
                .map(|symbol| {
                    (
                        symbol.clone(),
                        compiler.slot(&variable(symbol)),
                        compiler.sort(symbol.range()),
                    )
                })
                .collect(),
            guard: compiler.search(Quantifier::Exists, guard.free_vars(), &guard)?,
            relations,
            updates,
        })
    }

    fn apply(&self, machine: &mut Machine<'_>, globals: usize) -> World {
        let mut next = World {
            sizes: machine.world.sizes.clone(),
            tables: machine.world.tables[..globals].to_vec(),
        };
        for (table, params, value) in &self.updates {
            next.tables[*table].clear();
            machine.tabulate(*value, params, &mut next.tables[*table]);
        }
        next
    }
}
