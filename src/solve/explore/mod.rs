//! Explicit states: a game on small universes, run in 64 states at a time.
//!
//! Exploring proves nothing. It finds violations and witnesses far sooner than a solver does, and it measures how much
//! of a protocol stays possible under a strategy.

mod instances;
mod runner;
mod script;
mod survey;
mod walk;

pub use instances::{Instance, LARGEST_SORT, Scale};
pub use runner::{Call, Decision, Runner};
pub use script::Param;
pub use survey::{Limits, Survey};

use super::eliminate::at;
use super::precondition::entry_of;
use crate::game::{Game, Input, Play, ReplayError, Round};
use crate::logic::{CodeId, Compiler, Sort, Symbol, Term, Var};
use crate::model::Preference;
use script::Script;

/// A formula with more nodes than this, written out as a tree, is too slow to evaluate.
const LARGEST_FORMULA: usize = 50_000;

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
    safe: CodeId,
    /// What other isolates answer for.
    assumed: CodeId,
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
        let symbols = game
            .state
            .iter()
            .chain(game.globals())
            .cloned()
            .chain(game.rounds().flat_map(Round::picked));
        let symbols: Vec<Symbol> = symbols.collect();
        let entries: Vec<Term> = symbols
            .iter()
            .map(|symbol| symbol.at(&symbol.params()))
            .collect();
        let terms = || {
            game.terms()
                .chain(game.reachable.iter().map(|goal| &goal.formula))
                .chain(&entries)
        };
        if !Compiler::accepts(terms()) || terms().any(|term| term.size() > LARGEST_FORMULA) {
            return None;
        }
        let mut compiler = Compiler::default();
        symbols
            .iter()
            .for_each(|symbol| _ = compiler.symbol(symbol));
        compiler.sort(&Sort::bool());
        Term::sorts_of(terms())
            .iter()
            .for_each(|sort| _ = compiler.sort(sort));
        let mut holes = Vec::new();
        let scripts = game
            .rounds()
            .map(|round| Script::of(round, game, &mut compiler, &mut holes))
            .collect::<Option<_>>()?;
        let mut compile = |formula: &Term| compiler.compile(&formula.nnf().miniscope());
        Some(Self {
            safe: compile(&Term::and(
                game.goals().map(|claim| claim.fact.formula.clone()),
            ))?,
            assumed: compile(&Term::and(game.assumed()))?,
            goals: game
                .reachable
                .iter()
                .map(|goal| compile(&goal.formula))
                .collect::<Option<_>>()?,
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
        formula
            .symbols()
            .iter()
            .all(|symbol| self.compiler.symbols.contains(symbol) || entry.contains(symbol))
            && Term::sorts_of([formula])
                .iter()
                .all(|sort| self.compiler.sorts.contains(sort))
    }

    /// Compiles a formula over the constants of a hole's entry, which become the slots of its [`entry_vars`].
    pub fn compile(&mut self, hole: usize, formula: &Term) -> Option<CodeId> {
        let input = &self.holes[hole];
        let vars: Vec<Term> = entry_vars(input).iter().map(Var::term).collect();
        self.knows(input, formula)
            .then(|| self.compiler.compile(&at(formula, &entry_of(input), &vars)))?
    }

    /// The rule by which B gives its preferred answer at a hole exactly where the formula holds.
    pub fn rule(&mut self, hole: usize, formula: &Term) -> Option<Rule> {
        let input = &self.holes[hole];
        let negated = input.hole()?.preference == Preference::Least;
        let entry = script::params(&entry_vars(input), &mut self.compiler);
        Some(Rule {
            formula: self.compile(hole, formula)?,
            entry,
            negated,
        })
    }

    /// Makes the calls from the start of an instance. Gives B's decisions in each call that was made.
    pub fn replay(
        &self,
        runner: &mut Runner<'_>,
        start: &[u64],
        calls: &[Call],
    ) -> (Replay, Vec<Vec<Decision>>) {
        runner.load([start].into_iter());
        let mut decisions = Vec::new();
        for (position, call) in calls.iter().enumerate() {
            if position > 0 && runner.lanes.holds(self.assumed, 1) == 0 {
                return (Replay::Blocked, decisions);
            }
            let (endings, trace) = runner.perform(call);
            decisions.push(trace.decisions);
            if endings.failed != 0 || (endings.completed != 0 && runner.safe_lanes(1) == 0) {
                return (Replay::Violated(position), decisions);
            } else if endings.completed == 0 {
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

    /// The calls as a play of `game`, if the interpreter confirms that they end in a violation of it. The game must
    /// have the rounds of this board's.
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
