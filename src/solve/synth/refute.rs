//! Shows that A wins: on one small universe, every way for B to act on what it sees loses some
//! play.
//!
//! On a fixed finite universe the game is finite (see the proof of Lemma 1 in the paper). A
//! *situation* is a choice of B together with all that B sees there, and a positional strategy is a
//! *table* from situations to options. The loop is that of counterexample-guided synthesis
//! (Solar-Lezama, Tancau, Bodík, Seshia and Saraswat, *Combinatorial Sketching for Finite
//! Programs*, 2006), run in the hope that it fails:
//!
//! 1. The bounded search finds a play that beats the current table.
//! 2. That play beats every table which makes the same decisions in its situations.
//! 3. `tables` finds a table that no play so far beats. If there is none, the plays prove the loss.

use indexmap::IndexSet;

use super::instrument::{add_flag, declare, fact, replace_choice, set_flag};
use super::sight::Occurrence;
use super::solution::Solution;
use super::synthesis::Synthesis;
use super::tables::{self, Decision, Table};
use crate::game::{EventKind, Game, Input, MoveKind, Play, Role};
use crate::logic::{Definition, Origin, Sort, Structure, Symbol, Term};
use crate::model::Choice;
use crate::smt::{Budget, Limit};
use crate::solve::bounded::{self, Search};
use crate::solve::engine::{Engine, GaveUp};
use crate::solve::vocabulary::product;

struct Limits {
    /// Where nothing says that A wins.
    on_suspicion: Extent,
    /// Where an exact iteration has shown it, and only the plays are missing.
    when_lost: Extent,
    /// A play may have this many more actions than the iteration took steps.
    extra_depth: usize,
    /// A universe is given up if a symbol that B sees or chooses has more entries on it.
    entries: Limit,
    /// Or if B has more options in one situation than can be numbered.
    options: Limit,
    /// Or if the search for one table takes more decisions.
    decisions: Limit,
}

struct Extent {
    /// Universes are tried up to this size.
    elements: Limit,
    /// A universe is given up if a table survives this many plays.
    plays: Limit,
    /// The effort of the bounded search for each length of a play, if that is limited.
    effort: Option<u32>,
}

const LIMITS: Limits = Limits {
    on_suspicion: Extent {
        elements: Limit::new(3, "elements of each sort"),
        plays: Limit::new(64, "plays on one universe"),
        effort: Some(500),
    },
    when_lost: Extent {
        elements: Limit::new(16, "elements of each sort"),
        plays: Limit::new(1024, "plays on one universe"),
        effort: None,
    },
    extra_depth: 3,
    entries: Limit::new(599, "entries of a symbol that B sees or chooses"),
    options: Limit::new(usize::MAX, "options of one choice"),
    decisions: Limit::new(100_000, "decisions in the search for a table"),
};

/// The engine that seeks plays which together beat every strategy.
#[derive(Debug)]
pub struct Refutation;

/// Why a universe gives no refutation.
enum Failure {
    /// Some table seems to win there, or a play cannot be read.
    Inconclusive,
    /// The extent is used up. Unless the game is known to be lost, that is to be expected.
    Exhausted(Limit),
    /// The universe is too large to handle.
    TooLarge(Limit),
}

impl Engine<Synthesis<'_>> for Refutation {
    fn name(&self) -> &'static str {
        "refuting"
    }

    fn run(&self, synthesis: &mut Synthesis<'_>) -> Result<Solution, GaveUp> {
        if synthesis.best.is_some() || synthesis.missed.is_some() {
            return Err("B has a safe strategy".into());
        }
        for index in 0..synthesis.problem.games.len() {
            if let Some(plays) = refute_game(synthesis, index) {
                return Ok(Solution::Lost(index, plays));
            }
        }
        Err("no small universe was found on which A wins".into())
    }
}

/// Tries ever larger universes for the game at `index`.
fn refute_game(synthesis: &mut Synthesis<'_>, index: usize) -> Option<Vec<Play>> {
    let problem = synthesis.problem;
    let game = &problem.games[index];
    let sorts = Term::sorts_of(game.terms());
    if sorts.iter().any(Sort::is_interpreted) {
        return None;
    }
    let sorts = sorts.iter().chain(&game.sorts);
    let unbounded: IndexSet<&Sort> = sorts.filter(|sort| sort.is_uninterpreted()).collect();
    let occurrences = problem.sites.iter().flatten();
    let choices: Vec<_> = occurrences.filter(|own| own.index == index).collect();
    let is_lost = synthesis.lost == Some(index);
    let extent = if is_lost {
        &LIMITS.when_lost
    } else {
        &LIMITS.on_suspicion
    };
    let largest = if unbounded.is_empty() {
        1
    } else {
        extent.elements.most
    };
    let depth = synthesis.strengthenings + LIMITS.extra_depth;
    for size in 1..=largest {
        let mut finite = FiniteGame::new(game, &choices, &unbounded, size);
        match finite.refute(depth, extent, &problem.context.budget) {
            Ok(plays) => return Some(plays),
            Err(Failure::TooLarge(limit)) => synthesis.cuts.note(limit),
            Err(Failure::Exhausted(limit)) if is_lost => synthesis.cuts.note(limit),
            Err(Failure::Exhausted(_) | Failure::Inconclusive) => {}
        }
    }
    if !unbounded.is_empty() {
        let limit = extent.elements.reached();
        if is_lost {
            synthesis.cuts.note(limit);
        }
    }
    None
}

/// A choice of B by its position, and the values of all that it sees there.
type Situation = (usize, Term);

/// A game on a universe with `size` named elements of each uninterpreted sort.
struct FiniteGame<'a> {
    game: Game,
    choices: &'a [&'a Occurrence<'a>],
    size: usize,
    /// Those that some play has met.
    situations: IndexSet<Situation>,
    /// B's decisions in each play that A has won.
    losing: Vec<Vec<Decision>>,
}

impl<'a> FiniteGame<'a> {
    fn new(
        game: &Game,
        choices: &'a [&'a Occurrence<'a>],
        unbounded: &IndexSet<&Sort>,
        size: usize,
    ) -> Self {
        let mut finite = Self {
            game: game.clone(),
            choices,
            size,
            situations: IndexSet::new(),
            losing: Vec::new(),
        };
        for sort in unbounded {
            finite.fix_elements(sort);
        }
        finite
    }

    /// Plays of up to `depth` actions, of which every table loses one.
    fn refute(
        &mut self,
        depth: usize,
        extent: &Extent,
        budget: &Budget,
    ) -> Result<Vec<Play>, Failure> {
        LIMITS
            .entries
            .allows(self.most_entries())
            .map_err(Failure::TooLarge)?;
        let is_bookkeeping =
            |symbol: &Symbol| matches!(symbol.origin(), Origin::Element(_) | Origin::Seen(_));
        let mut plays: Vec<Play> = Vec::new();
        let mut table = Table::new();
        while plays.len() < extent.plays.most {
            let beat = |opening: &[usize], depth| {
                let game = self.following(&table, opening);
                match bounded::search(&game, depth, budget, extent.effort) {
                    Search::Found(play) => Some(play),
                    Search::Clear(_, None) => None,
                    Search::Clear(length, Some(why)) => {
                        tracing::debug!("no play of {length} actions is sought further: {why}");
                        None
                    }
                }
            };
            // A play that opens as the last one did answers another option of B there. Without
            // that, each play may go to new situations, and none of them ever runs out of options.
            let lengths = plays.iter().map(|play| play.turns.len() - 1);
            let longest = lengths.max().unwrap_or(0);
            let opening = self.opening(&table);
            let play = (1..=opening.len())
                .rev()
                .find_map(|length| beat(&opening[..length], longest))
                .or_else(|| beat(&[], depth))
                .ok_or(Failure::Inconclusive)?;

            let decisions = self.decisions_in(&play, &table);
            self.losing.push(decisions.ok_or(Failure::Inconclusive)?);
            plays.push(play.without(is_bookkeeping));
            match self.unbeaten_table()? {
                Some(next) => table = next,
                None => return self.confirmed(plays, budget),
            }
        }
        Err(Failure::Exhausted(extent.plays.reached()))
    }

    /// A table that agrees with no losing set.
    fn unbeaten_table(&self) -> Result<Option<Table>, Failure> {
        let options = self.options_by_situation()?;
        tables::avoiding(&options, self.losing.clone(), LIMITS.decisions).map_err(Failure::TooLarge)
    }

    /// Drops the plays that beat only tables which the others beat too, and has the solver confirm
    /// that the rest beat all.
    fn confirmed(&mut self, mut plays: Vec<Play>, budget: &Budget) -> Result<Vec<Play>, Failure> {
        for position in (0..plays.len()).rev() {
            let decisions = self.losing.remove(position);
            if matches!(self.unbeaten_table(), Ok(None)) {
                plays.remove(position);
            } else {
                self.losing.insert(position, decisions);
            }
        }
        let is_covered = tables::is_covered(&self.options_by_situation()?, &self.losing, budget);
        is_covered.then_some(plays).ok_or(Failure::Inconclusive)
    }

    fn elements(&self, sort: &Sort) -> Vec<Term> {
        let named = |index| {
            let origin = Origin::Element(index);
            Symbol::introduced(sort.name(), origin, Vec::new(), sort.clone()).at(&[])
        };
        Term::elements(sort).unwrap_or_else(|| (0..self.size).map(named).collect())
    }

    /// Adds the axiom that the sort's named elements are distinct, and that there is no other.
    fn fix_elements(&mut self, sort: &Sort) {
        let elements = self.elements(sort);
        let pairs = (0..self.size).flat_map(|a| (0..a).map(move |b| (a, b)));
        let distinct = pairs.map(|(a, b)| elements[a].equals(&elements[b]).not());
        let axiom = Term::and(distinct.chain([Term::domain_closure(sort, &elements)]));
        self.game.axioms.push(fact(axiom));
        for symbol in elements.iter().filter_map(Term::head) {
            declare(&mut self.game, symbol);
        }
    }

    /// The symbol at each tuple of elements.
    fn entries(&self, symbol: &Symbol) -> Vec<Term> {
        let domain = symbol.domain().iter();
        let elements: Vec<Vec<Term>> = domain.map(|sort| self.elements(sort)).collect();
        let tuples = product(&elements).into_iter();
        tuples.map(|args| symbol.apply(args)).collect()
    }

    /// Of any one symbol that B sees or chooses.
    fn most_entries(&self) -> usize {
        let involved = |choice: &&Occurrence<'_>| {
            observed(choice)
                .into_iter()
                .chain([choice.input.symbol.clone()])
        };
        let symbols = self.choices.iter().flat_map(involved);
        symbols
            .map(|symbol| self.entries(&symbol).len())
            .max()
            .unwrap_or(0)
    }

    /// How many options B has in each situation: one for each value of the whole chosen symbol.
    fn options_by_situation(&self) -> Result<Vec<usize>, Failure> {
        let options = |(choice, _): &Situation| {
            let symbol = &self.choices[*choice].input.symbol;
            let entries = self.entries(symbol).len().try_into().ok()?;
            self.elements(symbol.range()).len().checked_pow(entries)
        };
        let all: Option<_> = self.situations.iter().map(options).collect();
        all.ok_or_else(|| Failure::TooLarge(LIMITS.options.reached()))
    }

    /// That B takes the option of this number, whose digits are the values of the entries.
    fn option(&self, choice: usize, mut number: usize) -> Term {
        let symbol = &self.choices[choice].input.symbol;
        let values = self.elements(symbol.range());
        Term::and(self.entries(symbol).iter().map(|entry| {
            let digit = number % values.len();
            number /= values.len();
            entry.equals(&values[digit])
        }))
    }

    /// The situations of the last play, up to the first in which the table decides otherwise.
    fn opening(&self, table: &Table) -> Vec<usize> {
        let mut situations = Vec::new();
        for &(situation, option) in self.losing.last().into_iter().flatten() {
            situations.push(situation);
            if table.get(situation) != Some(&option) {
                break;
            }
        }
        situations
    }

    /// The game in which B follows the table, and its first choices fall in the situations of
    /// `opening`. What B sees at each choice is recorded, so that it can be read off a play.
    fn following(&self, table: &Table, opening: &[usize]) -> Game {
        let mut game = self.game.clone();

        let passed: Vec<Symbol> = (0..opening.len()).map(opening_flag).collect();
        for flag in &passed {
            add_flag(&mut game, flag);
        }
        for (choice, occurrence) in self.choices.iter().enumerate() {
            let observed = observed(occurrence);
            let rule = self.rule(choice, table);
            replace_choice(&mut game, occurrence, |input| {
                let recordings = observed.iter().flat_map(|symbol| record(symbol, choice));
                recordings
                    .chain(self.steering(choice, opening, &passed))
                    .chain([MoveKind::Input(input), MoveKind::Assume(rule.clone())])
                    .collect()
            });
        }
        game
    }

    /// That B chooses as the table says, and takes its first option in every other situation.
    fn rule(&self, choice: usize, table: &Table) -> Term {
        let mut rule = self.option(choice, 0);
        for ((own, observation), &option) in self.situations.iter().zip(table) {
            if *own == choice && option != 0 {
                rule = Term::ite(observation, &self.option(choice, option), &rule);
            }
        }
        rule
    }

    /// Moves that let a choice happen only in the next situation of the opening, until that is
    /// over. `passed` has a flag for each step of the opening.
    fn steering(&self, choice: usize, opening: &[usize], passed: &[Symbol]) -> Vec<MoveKind> {
        let reached = |step: usize| match step.checked_sub(1) {
            Some(before) => passed[before].at(&[]),
            None => Term::bool(true),
        };
        let mut moves = Vec::new();
        // The last step comes first, so that one choice advances the opening by one step.
        for (step, &situation) in opening.iter().enumerate().rev() {
            let (own, observation) = &self.situations[situation];
            let fits = Term::and([Term::bool(*own == choice), observation.clone()]);
            let fits_if_due = Term::or([reached(step).not(), reached(step + 1), fits]);
            moves.push(MoveKind::Assume(fits_if_due));
            moves.push(set_flag(&passed[step], reached(step)));
        }
        moves
    }

    /// What B saw at a choice, by the recordings in the state after its round.
    fn observation(&self, choice: usize, state: &Structure) -> Option<Term> {
        let mut facts = Vec::new();
        for symbol in observed(self.choices[choice]) {
            let values = self.elements(symbol.range());
            for entry in self.entries(&symbol) {
                let recorded = recording(&symbol, choice).apply(entry.args().iter().cloned());
                let is_recorded =
                    |value: &&Term| state.holds(&recorded.equals(value)) == Some(true);
                facts.push(entry.equals(values.iter().find(is_recorded)?));
            }
        }
        Some(Term::and(facts))
    }

    /// B's decisions in a play that follows the table. New situations get their numbers here.
    fn decisions_in(&mut self, play: &Play, table: &Table) -> Option<Vec<Decision>> {
        let mut decisions = Vec::new();
        for turn in &play.turns {
            for event in &turn.events {
                let mut inputs = self.choices.iter().map(|own| &own.input.symbol);
                if let EventKind::Chose(input) = &event.kind
                    && let Some(choice) = inputs.position(|own| *own == input.symbol)
                {
                    let observation = self.observation(choice, &turn.after)?;
                    let (situation, _) = self.situations.insert_full((choice, observation));
                    decisions.push((situation, table.get(situation).copied().unwrap_or(0)));
                }
            }
        }
        Some(decisions)
    }
}

/// All that B may see at a choice, and perhaps more, which only makes the refutation stronger.
fn observed(choice: &Occurrence<'_>) -> Vec<Symbol> {
    let before = choice.before();
    let is_observer = |symbol: &Symbol| Some(symbol) == choice.game.observer.as_ref();
    let globals = choice.game.globals();
    let globals = globals.filter(|symbol| choice.reads(symbol, &[]) && !is_observer(symbol));
    let locals = before
        .inputs()
        .filter(|own| matches!(own.role, Role::Local));
    globals
        .chain(&before.params)
        .chain(locals.map(|input| &input.symbol))
        .cloned()
        .collect()
}

/// The copy of a symbol that keeps the value which it had at a choice.
fn recording(symbol: &Symbol, choice: usize) -> Symbol {
    symbol.copy(Origin::Seen(choice))
}

/// Says that a play has passed this step of its opening. It has no base name, so that it differs
/// from the [`recording`] of any symbol.
fn opening_flag(step: usize) -> Symbol {
    Symbol::introduced("", Origin::Seen(step), Vec::new(), Sort::bool())
}

/// The moves that declare and set a [`recording`].
fn record(symbol: &Symbol, choice: usize) -> [MoveKind; 2] {
    let (copy, params) = (recording(symbol, choice), symbol.params());
    let declaration = Input {
        symbol: copy.clone(),
        choice: Choice::Environment,
        role: Role::Local,
    };
    let definition = Definition {
        symbol: copy,
        body: symbol.at(&params),
        params,
    };
    [MoveKind::Input(declaration), MoveKind::Update(definition)]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solve::synth::problem::with_problem;

    /// Matching pennies, where B moves first. Each of its two options loses a play of one action.
    #[test]
    fn each_option_of_b_gets_a_play_that_beats_it() {
        let model = "
            individual guess : bool
            individual coin : bool
            after init { guess := false; coin := false }
            action toss = {
                guess := *;  #@ player B
                coin := *
            }
            export toss
            invariant guess <-> coin";
        let plays = with_problem(model, |problem| {
            refute_game(&mut Synthesis::new(problem), 0)
        });
        let turns: Vec<usize> = plays.unwrap().iter().map(|own| own.turns.len()).collect();
        assert_eq!(turns, [2, 2]);
    }

    /// B tosses twice, and loses at the second toss. So later plays must open as the first did.
    #[test]
    fn the_names_of_what_b_sees_make_no_difference() {
        let model = "
            individual tossed : bool
            individual guess : bool
            individual coin : bool
            after init { tossed := false; guess := false; coin := false }
            action toss = {
                guess := *;  #@ player B
                coin := *;
                assert tossed -> (guess <-> coin);
                tossed := true
            }
            export toss";
        let [plain, clashing] = ["tossed", "step"].map(|name| {
            let plays = with_problem(&model.replace("tossed", name), |problem| {
                refute_game(&mut Synthesis::new(problem), 0)
            });
            plays
                .unwrap()
                .iter()
                .map(|own| own.turns.len())
                .collect::<Vec<_>>()
        });
        assert_eq!(plain, clashing);
        let step = Symbol::constant("step", Sort::bool());
        assert_ne!(opening_flag(0), recording(&step, 0));
        assert!(
            plain.len() > 2 && plain.iter().all(|&turns| turns == 3),
            "{plain:?}"
        );
    }
}
