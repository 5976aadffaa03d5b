//! Random runs of a game on small universes, which give the learner its reachable states.
//!
//! Most guards hold for few values of an action's parameters, so those are not guessed. The guard
//! is searched for all its solutions, and one is kept by reservoir sampling (Vitter, *Random
//! Sampling with a Reservoir*, 1985). Only the relations that a round picks are drawn blindly.
//!
//! A step is taken only where all the round's assumptions hold. Assertions are not looked at.

use fastrand::Rng;
use itertools::Itertools;

use crate::game::{Game, Input, Role, Round, Step, Transition};
use crate::logic::{
    CodeId, Compiler, Definitions, Element, Machine, Origin, Quantifier, Search, Sort, Structure,
    Symbol, Term, Var, World, element,
};
use crate::smt::{Budget, Limit};
use crate::solve::explore::{Param, params};
use crate::solve::induction::INITIALIZER;
use crate::solve::sample::{random_delay, random_start, random_weight};
use crate::solve::vocabulary::with_variables_for;

struct Limits {
    /// A game with a larger guard or update is too slow to run, and gets no simulator.
    formula: Limit,
    /// The search for an action's parameters ends here, and picks among those that it has found.
    steps_per_action: i64,
    /// A run ends after this many steps of the evaluator.
    steps_per_walk: usize,
    /// It also ends after this many actions.
    actions_per_walk: usize,
    /// And when each action has been tried this often, and none has changed the state.
    tries: usize,
    /// One sort in so many gets one element less than is asked for, so that sizes differ.
    smaller_one_in: u8,
    /// A picked table has fewer changes than this, or up to this many for each entry.
    changes: usize,

    /// In the search for idle actions: the elements of each sort, for one start after another.
    idle_sizes: [usize; 4],
    /// That search ends after this many starts.
    idle_starts: usize,
    /// Or after this many steps.
    idle_steps: usize,
    /// The runs from each of its starts.
    idle_walks: usize,
}

const LIMITS: Limits = Limits {
    formula: Limit::new(49_999, "nodes in a formula of a random run"),
    steps_per_action: 30_000,
    steps_per_walk: 200_000,
    actions_per_walk: 40,
    tries: 3,
    smaller_one_in: 3,
    changes: 3,

    idle_sizes: [3, 2, 3, 4],
    idle_starts: 16,
    idle_steps: 10_000_000,
    idle_walks: 4,
};

/// Runs one game. Its random draws are the same in every run of the program.
pub struct Simulator {
    pub compiler: Compiler,
    /// A state has the first this many tables. The others are those that rounds pick.
    globals: usize,
    /// The initializer, then the actions.
    rounds: Vec<CompiledRound>,
    /// What holds before the initializer.
    initial: CodeId,
    pub random: Rng,
    /// The work so far, in steps of the evaluator.
    pub steps: usize,
    /// For each round, whether it has been completed.
    completed: Vec<bool>,
}

/// A round as one guard and simultaneous updates. The constants that it picks are variables, so
/// that a search finds values that the guard allows.
struct CompiledRound {
    guard: Search,
    constants: Vec<(Symbol, Param)>,
    inputs: Vec<PickedTable>,
    updates: Vec<Update>,
}

struct PickedTable {
    table: usize,
    /// The table of the state that it replaces as a whole, if it does.
    replaced: Option<usize>,
    /// The table of a tableau for which it is the next guess, if it is one.
    guessed: Option<usize>,
}

struct Update {
    table: usize,
    params: Vec<Param>,
    value: CodeId,
}

impl Simulator {
    /// `None` if the game has arithmetic, or formulas too large to evaluate quickly.
    pub fn new(game: &Game) -> Option<Self> {
        let picked = game.rounds().flat_map(Round::picked);
        let symbols = game.globals().cloned().chain(picked);
        let entries = symbols
            .map(|symbol| symbol.at(&symbol.params()))
            .collect_vec();
        if !Compiler::accepts(game.terms().chain(&entries)) {
            return None;
        }
        // The globals get the first tables, and each sort gets its number before any state is made.
        let mut compiler = Compiler::default();
        for symbol in game.globals() {
            compiler.symbol(symbol);
        }
        for sort in Term::sorts_of(game.terms().chain(&entries)) {
            compiler.sort(&sort);
        }
        let globals = compiler.symbols.len();
        let rounds = game
            .rounds()
            .map(|round| CompiledRound::of(round, game, &mut compiler));
        let rounds = rounds.collect::<Option<_>>()?;
        let initial = compiler.compile(&Term::and(game.granted(&game.initializer)))?;
        Some(Self {
            compiler,
            globals,
            rounds,
            initial,
            random: Rng::with_seed(1),
            steps: 0,
            completed: game.rounds().map(Round::is_initializer).collect(),
        })
    }

    /// The values of the global symbols in a structure.
    pub fn state(&self, structure: &Structure) -> World {
        self.compiler.world(structure, self.globals)
    }

    /// The state after a round, from a structure that also has what the round picks.
    pub fn after(&self, round: usize, structure: &Structure) -> World {
        let round = &self.rounds[round];
        let world = self.compiler.world(structure, self.compiler.symbols.len());
        let mut machine = Machine::new(&self.compiler, &world);
        for (symbol, (slot, _)) in &round.constants {
            let value = structure.get(symbol, &[]);
            machine.slots[*slot] = value.as_ref().and_then(element).unwrap_or(0);
        }
        round.apply(&mut machine, self.globals)
    }

    /// A state after the initializer, with random rigid symbols and about `size` elements of each
    /// sort.
    pub fn start(&mut self, game: &Game, size: usize, budget: &Budget) -> Option<World> {
        let with_size = |sort: &Sort| {
            let is_smaller = self.random.u8(..LIMITS.smaller_one_in) == 0;
            (sort.clone(), size - usize::from(is_smaller))
        };
        let sizes = self.compiler.sorts.iter().map(with_size).collect_vec();
        let structure = random_start(game, &sizes, &[], &mut self.random, budget)?;
        Some(self.after(INITIALIZER, &structure))
    }

    /// A first state with the universe and the rigid symbols of `state`, if the initializer can
    /// start from that.
    pub fn restart(&mut self, state: &World) -> Option<World> {
        if !Machine::new(&self.compiler, state).holds(self.initial) {
            return None;
        }
        self.step(INITIALIZER, state)
    }

    /// The states of one random run, without its start.
    pub fn walk(&mut self, start: &World) -> Vec<World> {
        let weights = self
            .rounds
            .iter()
            .map(|_| random_weight(&mut self.random))
            .collect_vec();
        let last_step = self.steps + LIMITS.steps_per_walk;
        let mut states: Vec<World> = Vec::new();
        while states.len() < LIMITS.actions_per_walk && self.steps < last_step {
            match self.successor(states.last().unwrap_or(start), &weights) {
                Some(next) => states.push(next),
                None => break,
            }
        }
        states
    }

    /// Another state, by the first action that gives one. Heavy actions tend to be tried first.
    fn successor(&mut self, state: &World, weights: &[f32]) -> Option<World> {
        let delayed = |round: usize| (random_delay(&mut self.random, weights[round]), round);
        let mut order = (INITIALIZER + 1..weights.len()).map(delayed).collect_vec();
        order.sort_by(|a, b| a.0.total_cmp(&b.0));
        std::iter::repeat_n(&order, LIMITS.tries)
            .flatten()
            .find_map(|&(_, round)| self.step(round, state).filter(|next| next != state))
    }

    /// The state after one random call of the round, if a call is found that completes.
    fn step(&mut self, position: usize, state: &World) -> Option<World> {
        let (round, random) = (&self.rounds[position], &mut self.random);
        let extended = round.with_random_inputs(state, &self.compiler, random);
        let mut machine = Machine::new(&self.compiler, extended.as_ref().unwrap_or(state));
        // The search overwrites those that the guard mentions.
        for &(_, (slot, sort)) in &round.constants {
            machine.slots[slot] = random.usize(..state.sizes[sort]) as Element;
        }
        if !round.solve_guard(&mut machine, random, &mut self.steps) {
            return None;
        }
        self.completed[position] = true;
        Some(round.apply(&mut machine, self.globals))
    }
}

/// The positions of the actions that some random runs never complete. `None` if the game cannot be
/// run.
pub fn idle_actions(game: &Game, budget: &Budget) -> Option<Vec<usize>> {
    let mut simulator = Simulator::new(game)?;
    for size in LIMITS
        .idle_sizes
        .into_iter()
        .cycle()
        .take(LIMITS.idle_starts)
    {
        if !simulator.completed.contains(&false) || simulator.steps >= LIMITS.idle_steps {
            break;
        }
        if let Some(start) = simulator.start(game, size, budget) {
            for _ in 0..LIMITS.idle_walks {
                simulator.walk(&start);
            }
        }
    }
    let actions = simulator.completed[INITIALIZER + 1..].iter();
    Some(actions.positions(|completed| !completed).collect())
}

impl CompiledRound {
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
        let written_out = |term: &Term| {
            let expanded = names.expand(term);
            LIMITS.formula.allows(expanded.size()).ok()?;
            Some(with_variables_for(&picked, &expanded))
        };
        let guard = written_out(&Term::and(guards))?.nnf().miniscope();

        let (mut terms, mut updates) = (vec![guard.clone()], Vec::new());
        for symbol in game
            .state
            .iter()
            .filter(|symbol| transition.updates(symbol))
        {
            let value = written_out(&transition.after(&symbol.at(&symbol.params())))?;
            updates.push(Update {
                params: params(&symbol.params(), compiler),
                table: compiler.symbol(symbol),
                value: compiler.compile(&value)?,
            });
            terms.push(value);
        }

        let used = Term::symbols_of(&terms);
        let mut inputs = Vec::new();
        for input in round.inputs().filter(|input| used.contains(&input.symbol)) {
            inputs.push(PickedTable {
                table: compiler.symbol(&input.symbol),
                replaced: replaced_by(input, game).map(|symbol| compiler.symbol(symbol)),
                guessed: guessed_by(input, game).map(|symbol| compiler.symbol(symbol)),
            });
        }

        let mut constants = Vec::new();
        for symbol in picked.iter().filter(|symbol| symbol.domain().is_empty()) {
            let var = Var::new(symbol.name(), symbol.range().clone());
            constants.push((
                symbol.clone(),
                (compiler.slot(&var), compiler.sort(&var.sort)),
            ));
        }
        Some(Self {
            guard: compiler.search(Quantifier::Exists, guard.free_vars(), &guard)?,
            constants,
            inputs,
            updates,
        })
    }

    /// The state with a table for each relation or function that the round picks, if it picks any.
    fn with_random_inputs(
        &self,
        state: &World,
        compiler: &Compiler,
        random: &mut Rng,
    ) -> Option<World> {
        if self.inputs.is_empty() {
            return None;
        }
        let mut world = state.clone();
        world.tables.resize(compiler.symbols.len(), Vec::new());
        for &PickedTable {
            table,
            replaced,
            guessed,
        } in &self.inputs
        {
            // A tableau allows few guesses, but always the one that it has.
            if let Some(old) = guessed {
                world.tables[table].clone_from(&state.tables[old]);
                continue;
            }
            // A guard often wants the new table to be like the old one, or nearly empty.
            let mut entries = match replaced {
                Some(old) if random.bool() => state.tables[old].clone(),
                _ => vec![0; compiler.entries(table, &state.sizes)],
            };
            let (_, range) = compiler.signatures[table];
            mutate(&mut entries, state.sizes[range], random);
            world.tables[table] = entries;
        }
        Some(world)
    }

    /// Sets the machine's slots to a random solution of the guard. False if none is found.
    fn solve_guard(&self, machine: &mut Machine<'_>, random: &mut Rng, steps: &mut usize) -> bool {
        let Search { fixed, stages, .. } = &self.guard;
        let full = std::mem::replace(&mut machine.fuel, LIMITS.steps_per_action);
        let (mut chosen, mut solutions) = (Vec::new(), 0);
        machine.search(&self.guard, &mut |slots| {
            solutions += 1;
            if random.u32(..solutions) == 0 {
                chosen.clear();
                chosen.extend(stages.iter().map(|stage| slots[stage.slot]));
            }
            false
        });
        let left = std::mem::replace(&mut machine.fuel, full);
        *steps += (LIMITS.steps_per_action - left) as usize;
        for (stage, value) in stages.iter().zip(chosen) {
            machine.slots[stage.slot] = value;
        }
        // What a machine finds after its fuel is spent may be wrong, so that is checked again.
        let mut parts = fixed
            .iter()
            .chain(stages.iter().flat_map(|stage| &stage.parts));
        solutions > 0 && (left > 0 || parts.all(|&part| machine.holds(part)))
    }

    /// The state after the updates, for the picks that the machine has.
    fn apply(&self, machine: &mut Machine<'_>, globals: usize) -> World {
        let mut next = World {
            sizes: machine.world.sizes.clone(),
            tables: machine.world.tables[..globals].to_vec(),
        };
        for update in &self.updates {
            let table = &mut next.tables[update.table];
            table.clear();
            machine.tabulate(update.value, &update.params, table);
        }
        next
    }
}

/// The symbol of the state whose every entry the input overwrites.
fn replaced_by<'i>(input: &'i Input, game: &Game) -> Option<&'i Symbol> {
    let Role::Entries(target) = &input.role else {
        return None;
    };
    let is_whole = target.symbol.domain() == input.symbol.domain();
    (is_whole && game.state.contains(&target.symbol)).then_some(&target.symbol)
}

fn guessed_by<'i>(input: &'i Input, game: &Game) -> Option<&'i Symbol> {
    let entry = input.symbol.original()?;
    (matches!(entry.origin(), Origin::Monitor(_)) && game.state.contains(entry)).then_some(entry)
}

/// Overwrites a few entries, or many, with elements of a sort that has this many `values`.
fn mutate(entries: &mut [Element], values: usize, random: &mut Rng) {
    let changes = if random.bool() {
        random.usize(..LIMITS.changes)
    } else {
        random.usize(..=LIMITS.changes * entries.len())
    };
    for _ in 0..changes {
        let mut value = random.usize(..values);
        // A few changes should seldom be wasted on writing `false` into an empty table.
        if changes < LIMITS.changes && random.bool() {
            value = value.max(1).min(values - 1);
        }
        entries[random.usize(..entries.len())] = value as Element;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::game::testing::game_of;

    #[test]
    fn an_action_whose_guard_no_run_meets_is_idle() {
        let game = game_of(
            "type node
            relation sent(N:node)
            relation got(N:node)
            after init { sent(N) := false; got(N) := false }
            action send(n:node) = { sent(n) := true }
            action receive(n:node) = { require sent(n); got(n) := true }
            action complain(n:node) = { require got(n) & ~sent(n) }
            export send
            export receive
            export complain",
        );
        let idle = idle_actions(&game, &Budget::default()).unwrap();
        let names = idle.iter().map(|&action| game.actions[action].name());
        assert_eq!(names.collect_vec(), ["complain"]);
    }
}
