//! Explicit states: a game on small universes, run in 64 states at a time.
//!
//! Exploring proves nothing. It finds violations and witnesses far sooner than a solver does, and
//! it measures how much of a protocol stays possible under a strategy.
//!
//! A [`Board`] is a compiled game, and an [`Instance`] a universe for it. A [`Runner`] runs one
//! round from up to 64 states, each in its own *lane*: one bit of every machine word. A [`Survey`]
//! drives it through the states of an instance, breadth first or at random.

mod instances;
mod runner;
mod script;
mod survey;
mod walk;

pub use instances::{Instance, Scale};
pub use runner::{Call, Decision, Runner};
pub use script::{Param, params};
pub use survey::{Limits, OnViolation, Survey};

use itertools::Itertools;

use super::eliminate::at;
use super::precondition::entry_of;
use crate::game::{Game, Input, Play, ReplayError, Round};
use crate::logic::{CodeId, Compiler, Sort, Symbol, Term, Var};
use crate::model::Preference;
use crate::smt::Limit;
use runner::FIRST_LANE;
use script::Script;

/// The limits of all explorations. Those of a single one are its caller's [`Limits`].
struct Tuning {
    /// A game with a larger formula, written out as a tree, is too slow to run, and gets no board.
    formula: Limit,
    /// An instance with a larger sort is left out.
    sort: Limit,
    /// So is one whose tables take more words.
    words: Limit,
    /// Of the shapes in which two sorts alone have several elements, about this many are taken.
    narrow_shapes: usize,
    /// Crowded shapes are used again, with other rigid symbols, until this many starts are drawn.
    least_draws: usize,
    /// They are used again at least this often.
    least_redraws: usize,
    /// A sort gets further elements for at most this many of its constants.
    constants: usize,
    /// In one draw of so many, constants may be equal. In the others they are kept apart.
    equal_constants_one_in: u64,
    /// A table with more values than this is sampled, with this many samples. `Runner::sample` has
    /// a recipe for each.
    options: usize,
    /// A survey ends after this many steps of the evaluator for each state of its limit.
    steps_per_state: usize,
    /// The same for random runs, which keep one successor of the many that they compute.
    steps_per_walked_state: usize,
    /// The steps that it counts to put a successor together and look it up.
    steps_per_successor: usize,
    /// A random run starts afresh after this many actions, since states that are nearly full seldom
    /// lead anywhere.
    longest_run: usize,
}

const LIMITS: Tuning = Tuning {
    formula: Limit::new(50_000, "nodes in a formula to explore"),
    sort: Limit::new(8, "elements of a sort to explore"),
    words: Limit::new(3000, "words in an instance"),
    narrow_shapes: 10,
    least_draws: 16,
    least_redraws: 2,
    constants: 3,
    equal_constants_one_in: 4,
    options: 16,
    steps_per_state: 1500,
    steps_per_walked_state: 3000,
    steps_per_successor: 4,
    longest_run: 24,
};

/// No uninterpreted sort of an instance has more elements.
pub const LARGEST_SORT: usize = LIMITS.sort.most;

/// A game, compiled.
#[derive(Clone)]
pub struct Board {
    pub compiler: Compiler,
    /// The first this many tables are the mutable state.
    mutable: usize,
    /// The first this many are the global symbols.
    globals: usize,
    /// The initializer, then the actions.
    scripts: Vec<Script>,
    /// B's choices.
    pub holes: Vec<Input>,
    /// The invariants that the game answers for.
    safe: CodeId,
    /// What other isolates answer for.
    assumed: CodeId,
    /// What the author wants to be reachable.
    goals: Vec<CodeId>,
}

/// How B decides at one hole.
#[derive(Clone)]
pub struct Rule {
    /// Holds where B gives the answer that it prefers.
    formula: CodeId,
    /// The slots of an entry's arguments and value.
    entry: Vec<Param>,
    /// Whether the preferred answer is `false`.
    negated: bool,
}

/// A rule for each hole. Where there is none, A decides.
pub type Policy = [Option<Rule>];

/// How a list of calls turns out.
pub enum Replay {
    /// Each call completes, and each state is safe.
    Completed,
    /// A guard or one of B's rules stops a call.
    Blocked,
    /// The call at this position breaks an assertion or an invariant.
    Violated(usize),
}

/// The variables that stand for the arguments and the value of an entry that B chooses.
pub fn entry_vars(input: &Input) -> Vec<Var> {
    entry_of(input)
        .iter()
        .map(|constant| Var::new(constant.name(), constant.range().clone()))
        .collect()
}

impl Board {
    /// `None` if the game has arithmetic, or formulas too large to evaluate.
    pub fn new(game: &Game) -> Option<Self> {
        // A symbol's table has the number of its first place here, so the mutable ones come first.
        let mut symbols = game
            .state
            .iter()
            .chain(game.globals())
            .cloned()
            .collect_vec();
        symbols.extend(game.rounds().flat_map(Round::picked));
        let entries = symbols
            .iter()
            .map(|symbol| symbol.at(&symbol.params()))
            .collect_vec();
        let goals = || game.reachable.iter().map(|goal| &goal.formula);
        let terms = || game.terms().chain(goals()).chain(&entries);
        if !Compiler::accepts(terms()) {
            return None;
        }
        let largest = terms().map(Term::size).max().unwrap_or(0);
        LIMITS.formula.allows(largest).ok()?;

        let mut compiler = Compiler::default();
        for symbol in &symbols {
            compiler.symbol(symbol);
        }
        compiler.sort(&Sort::bool());
        for sort in Term::sorts_of(terms()) {
            compiler.sort(&sort);
        }
        let mut holes = Vec::new();
        let scripts = game
            .rounds()
            .map(|round| Script::of(round, game, &mut compiler, &mut holes))
            .collect::<Option<_>>()?;
        let invariants = Term::and(game.goals().map(|claim| claim.fact.formula.clone()));
        let mut compile = |formula: &Term| compiler.compile(&formula.nnf().miniscope());
        Some(Self {
            safe: compile(&invariants)?,
            assumed: compile(&Term::and(game.assumed()))?,
            goals: goals().map(compile).collect::<Option<_>>()?,
            compiler,
            mutable: game.state.len(),
            globals: game.globals().count(),
            scripts,
            holes,
        })
    }

    /// The policy that leaves every choice to A.
    pub fn free(&self) -> Vec<Option<Rule>> {
        vec![None; self.holes.len()]
    }

    /// Whether the game has every symbol and sort of a formula at one of its holes.
    pub fn knows(&self, hole: &Input, formula: &Term) -> bool {
        let entry = entry_of(hole);
        let Compiler { symbols, sorts, .. } = &self.compiler;
        let is_known = |symbol: &Symbol| symbols.contains(symbol) || entry.contains(symbol);
        formula.symbols().iter().all(is_known)
            && Term::sorts_of([formula])
                .iter()
                .all(|sort| sorts.contains(sort))
    }

    /// Compiles a formula over the constants of a hole's entry, which become the slots of its
    /// [`entry_vars`].
    pub fn compile(&mut self, hole: usize, formula: &Term) -> Option<CodeId> {
        let input = &self.holes[hole];
        let vars: Vec<Term> = entry_vars(input).iter().map(Var::term).collect();
        if !self.knows(input, formula) {
            return None;
        }
        self.compiler.compile(&at(formula, &entry_of(input), &vars))
    }

    /// The rule by which B gives its preferred answer at a hole exactly where the formula holds.
    pub fn rule(&mut self, hole: usize, formula: &Term) -> Option<Rule> {
        let input = &self.holes[hole];
        let negated = input.hole()?.preference == Preference::Least;
        let entry = params(&entry_vars(input), &mut self.compiler);
        Some(Rule {
            formula: self.compile(hole, formula)?,
            entry,
            negated,
        })
    }

    /// Makes the calls from the start of an instance. Gives B's decisions in each call that was
    /// made.
    pub fn replay(
        &self,
        runner: &mut Runner<'_>,
        start: &[u64],
        calls: &[Call],
    ) -> (Replay, Vec<Vec<Decision>>) {
        runner.load([start].into_iter());
        let mut decisions = Vec::new();
        for (position, call) in calls.iter().enumerate() {
            if position > 0 && runner.lanes.holds(self.assumed, FIRST_LANE) == 0 {
                return (Replay::Blocked, decisions);
            }
            let (endings, trace) = runner.perform(call);
            decisions.push(trace.decisions);
            if endings.failed != 0 || (endings.completed != 0 && runner.safe_lanes(FIRST_LANE) == 0)
            {
                return (Replay::Violated(position), decisions);
            }
            if endings.completed == 0 {
                return (Replay::Blocked, decisions);
            }
        }
        (Replay::Completed, decisions)
    }

    /// The calls of a violating run, without those that it can do without.
    pub fn shortened(
        &self,
        instance: &Instance,
        policy: &Policy,
        mut calls: Vec<Call>,
    ) -> Vec<Call> {
        let mut runner = Runner::new(self, instance, policy);
        let start = runner.state();
        // Each call is left out in turn, from the last. The first is the initializer's, and stays.
        let mut position = calls.len();
        while position > 1 {
            position -= 1;
            let mut fewer = calls.clone();
            fewer.remove(position);
            if let (Replay::Violated(last), _) = self.replay(&mut runner, &start, &fewer) {
                fewer.truncate(last + 1);
                position = position.min(fewer.len());
                calls = fewer;
            }
        }
        calls
    }

    /// The calls as a play of `game`, if the interpreter confirms that they end in a violation of
    /// it. The game must have the rounds of this board's.
    pub fn confirm(
        &self,
        game: &Game,
        instance: &Instance,
        calls: &[Call],
    ) -> Result<Play, ReplayError> {
        let policy = self.free();
        let mut runner = Runner::new(self, instance, &policy);
        let blank = runner.lanes.world();
        let rounds: Vec<&Round> = game.rounds().collect();
        let turn = |call: &Call| {
            let mut world = blank.clone();
            for (table, entries) in runner.perform(call).1.picked {
                world.tables[table] = entries;
            }
            (rounds[call.round], self.compiler.structure(&world))
        };
        let turns: Vec<_> = calls.iter().map(turn).collect();
        Play::confirm(game, &self.start(instance), &turns)
    }
}
