//! Shows that A wins: on one small universe, every way for B to act on what it sees loses some play.
//!
//! A strategy there is a table from observations to choices. Each play that beats one rules out every table that
//! agrees with it on the observations in that play, and the search ends when no table is left.

use indexmap::{IndexMap, IndexSet};

use super::sight::Occurrence;
use super::strategy::replace_choice;
use crate::game::{EventKind, Game, Input, MoveKind, Play, Role};
use crate::logic::{Definition, Sort, Structure, Symbol, Term, Var};
use crate::model::{Choice, Declared, Fact};
use crate::smt::Budget;
use crate::solve::bounded::{self, Search};
use crate::solve::vocabulary::product;

const MOST_PLAYS: usize = 64;
const MOST_ENTRIES: usize = 600;
const GHOST: &str = "@seen";

/// A choice of B by its position, and the values of all that it sees there.
type Situation = (usize, Term);

struct Arena<'a> {
    game: Game,
    choices: Vec<&'a Occurrence<'a>>,
    size: usize,
    situations: IndexSet<Situation>,
    /// Sets of decisions, each a situation with the number of an option, that lose together.
    losing: Vec<Vec<(usize, usize)>>,
}

pub fn refute<'a>(game: &Game, choices: Vec<&'a Occurrence<'a>>, depth: usize, budget: &Budget) -> Option<Vec<Play>> {
    let sorts = Term::sorts_of(game.terms());
    if sorts.iter().any(Sort::is_interpreted) {
        return None;
    }
    (1..=3).find_map(|size| {
        let mut arena = Arena {
            game: game.clone(),
            choices: choices.clone(),
            size,
            situations: IndexSet::new(),
            losing: Vec::new(),
        };
        let all: IndexSet<&Sort> = sorts.iter().chain(&game.sorts).filter(|sort| sort.is_uninterpreted()).collect();
        all.into_iter().for_each(|sort| arena.bound(sort));
        let (mut plays, mut table) = (Vec::new(), IndexMap::new());
        while plays.len() < MOST_PLAYS {
            let Search::Found(play) = bounded::search(&arena.following(&table)?, depth, budget, Some(500)) else {
                return None;
            };
            arena.learn(&play, &table)?;
            plays.push(without_ghosts(*play));
            table.clear();
            if !arena.escape(&mut table, &mut 100_000)? {
                return Some(arena.essential(plays));
            }
        }
        None
    })
}

fn without_ghosts(mut play: Play) -> Play {
    play.start.retain(|symbol| !symbol.name().contains("@element"));
    for turn in &mut play.turns {
        turn.events.retain(
            |event| !matches!(&event.kind, EventKind::Changed(changes) if changes[0].symbol.name().contains(GHOST)),
        );
    }
    play
}

impl Arena<'_> {
    fn elements(&self, sort: &Sort) -> Vec<Term> {
        let named = |index| Symbol::constant(format!("{sort}@element{index}"), sort.clone()).at(&[]);
        Term::elements(sort).unwrap_or_else(|| (0..self.size).map(named).collect())
    }

    fn bound(&mut self, sort: &Sort) {
        let (elements, any) = (self.elements(sort), Var::new("X", sort.clone()).term());
        let distinct = (0..self.size)
            .flat_map(|a| (0..a).map(move |b| (a, b)))
            .map(|(a, b)| elements[a].equals(&elements[b]).not());
        let formula =
            Term::and(distinct.chain([Term::or(elements.iter().map(|element| any.equals(element))).closed()]));
        self.game.axioms.push(Fact { formula, label: None, span: Default::default() });
        let declare = |symbol: &Symbol| Declared { symbol: symbol.clone(), span: Default::default() };
        self.game.symbols.extend(elements.iter().filter_map(Term::head).map(declare));
    }

    fn entries(&self, symbol: &Symbol) -> Vec<Term> {
        product(&symbol.domain().iter().map(|sort| self.elements(sort)).collect::<Vec<_>>())
            .into_iter()
            .map(|args| symbol.apply(args))
            .collect()
    }

    /// All that B may see, and perhaps more, which only makes the refutation stronger.
    fn seen(&self, choice: usize) -> Vec<Symbol> {
        let own = self.choices[choice];
        let before = own.before();
        let locals = before.inputs().filter(|input| matches!(input.role, Role::Local)).map(|input| &input.symbol);
        let globals =
            own.game.globals().filter(|symbol| own.reads(symbol, &[]) && Some(*symbol) != own.game.observer.as_ref());
        globals.chain(&before.params).chain(locals).cloned().collect()
    }

    fn ghost(symbol: &Symbol, choice: usize) -> Symbol {
        symbol.copy(format_args!("{}{choice}", &GHOST[1..]))
    }

    fn options(&self, choice: usize) -> Option<usize> {
        let symbol = &self.choices[choice].input.symbol;
        self.elements(symbol.range()).len().checked_pow(self.entries(symbol).len().try_into().ok()?)
    }

    fn option(&self, choice: usize, mut number: usize) -> Term {
        let symbol = &self.choices[choice].input.symbol;
        let values = self.elements(symbol.range());
        Term::and(self.entries(symbol).iter().map(|entry| {
            let rest = number / values.len();
            entry.equals(&values[std::mem::replace(&mut number, rest) % values.len()])
        }))
    }

    /// The game in which B follows the table, and takes its first option elsewhere.
    fn following(&self, table: &IndexMap<usize, usize>) -> Option<Game> {
        let mut game = self.game.clone();
        for (choice, own) in self.choices.iter().enumerate() {
            let seen = self.seen(choice);
            seen.iter()
                .chain([&own.input.symbol])
                .all(|symbol| self.entries(symbol).len() < MOST_ENTRIES)
                .then_some(())?;
            let rows = table
                .iter()
                .map(|(&situation, &option)| (&self.situations[situation], option))
                .filter(|((other, _), _)| *other == choice);
            let rule = rows.fold(self.option(choice, 0), |others, ((_, observed), option)| {
                Term::ite(observed, &self.option(choice, option), &others)
            });
            let record = |symbol: &Symbol| {
                let (ghost, params) = (Self::ghost(symbol, choice), symbol.params());
                let declared = Input { symbol: ghost.clone(), choice: Choice::Environment, role: Role::Local };
                [
                    MoveKind::Input(declared),
                    MoveKind::Update(Definition { symbol: ghost, body: symbol.at(&params), params }),
                ]
            };
            replace_choice(&mut game, own, |input| {
                seen.iter().flat_map(record).chain([MoveKind::Input(input), MoveKind::Assume(rule.clone())]).collect()
            });
        }
        Some(game)
    }

    fn observation(&self, choice: usize, state: &Structure) -> Option<Term> {
        let mut facts = Vec::new();
        for symbol in self.seen(choice) {
            for entry in self.entries(&symbol) {
                let recorded = Self::ghost(&symbol, choice).apply(entry.args().iter().cloned());
                let value = self
                    .elements(symbol.range())
                    .into_iter()
                    .find(|value| state.holds(&recorded.equals(value)) == Some(true))?;
                facts.push(entry.equals(&value));
            }
        }
        Some(Term::and(facts))
    }

    fn learn(&mut self, play: &Play, table: &IndexMap<usize, usize>) -> Option<()> {
        let mut decisions = Vec::new();
        for turn in &play.turns {
            for event in &turn.events {
                let EventKind::Chose(input) = &event.kind else { continue };
                let Some(choice) = self.choices.iter().position(|own| own.input.symbol == input.symbol) else {
                    continue;
                };
                let situation = self.situations.insert_full((choice, self.observation(choice, &turn.after)?)).0;
                decisions.push((situation, table.get(&situation).copied().unwrap_or(0)));
            }
        }
        self.losing.push(decisions);
        Some(())
    }

    /// Without the plays that beat only tables which the others beat too.
    fn essential(&mut self, mut plays: Vec<Play>) -> Vec<Play> {
        for position in (0..plays.len()).rev() {
            let decisions = self.losing.remove(position);
            if self.escape(&mut IndexMap::new(), &mut 100_000) == Some(false) {
                plays.remove(position);
            } else {
                self.losing.insert(position, decisions);
            }
        }
        plays
    }

    /// Completes the table so that it agrees with no losing set. `None` if that takes too long to tell.
    fn escape(&self, table: &mut IndexMap<usize, usize>, fuel: &mut usize) -> Option<bool> {
        if self
            .losing
            .iter()
            .any(|decisions| decisions.iter().all(|(situation, option)| table.get(situation) == Some(option)))
        {
            return Some(false);
        }
        let next = table.len();
        let Some((choice, _)) = self.situations.get_index(next) else { return Some(true) };
        for option in 0..self.options(*choice)? {
            *fuel = fuel.checked_sub(1)?;
            table.insert(next, option);
            if self.escape(table, fuel)? {
                return Some(true);
            }
        }
        table.pop();
        Some(false)
    }
}
