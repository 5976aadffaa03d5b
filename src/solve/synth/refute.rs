//! Shows that A wins: on one small universe, every way for B to act on what it sees loses some play.
//!
//! A strategy there is a table from observations to choices. Each play that beats one rules out every table that
//! agrees with it on the observations in that play, and the search ends when no table is left.

use indexmap::IndexSet;

use super::sight::Occurrence;
use super::strategy::replace_choice;
use super::tables::{self, Decision, Table};
use super::{Solution, Synthesis};
use crate::game::{EventKind, Game, Input, MoveKind, Play, Role};
use crate::logic::{Definition, Origin, Sort, Structure, Symbol, Term, Var};
use crate::model::{Choice, Declared, Fact};
use crate::smt::Budget;
use crate::solve::bounded::{self, Search};
use crate::solve::engine::{Engine, GaveUp};
use crate::solve::vocabulary::product;

const MOST_ENTRIES: usize = 600;

/// A choice of B by its position, and the values of all that it sees there.
type Situation = (usize, Term);

struct Arena<'a> {
    game: Game,
    choices: Vec<&'a Occurrence<'a>>,
    size: usize,
    situations: IndexSet<Situation>,
    /// Sets of decisions that lose together.
    losing: Vec<Vec<Decision>>,
}

#[derive(Clone, Copy)]
struct Reach {
    depth: usize,
    /// Whether A is known to win, so that the search is worth far more effort.
    certain: bool,
}

#[derive(Debug)]
pub struct Refutation;

impl Engine<Synthesis<'_>> for Refutation {
    fn name(&self) -> &'static str {
        "refuting"
    }

    fn run(&self, synthesis: &mut Synthesis<'_>) -> Result<Solution, GaveUp> {
        let problem = synthesis.problem;
        if synthesis.best.is_some() || synthesis.missed.is_some() {
            return Err("B has a safe strategy".into());
        }
        let lost = problem.games.iter().enumerate().find_map(|(index, game)| {
            let choices = problem
                .sites
                .iter()
                .flatten()
                .filter(|own| own.index == index)
                .collect();
            let reach = Reach {
                depth: synthesis.depth + 3,
                certain: synthesis.lost == Some(index),
            };
            Some(Solution::Lost(
                index,
                refute(game, choices, reach, &problem.context.budget)?,
            ))
        });
        lost.ok_or("no small universe was found on which A wins".into())
    }
}

fn refute<'a>(
    game: &Game,
    choices: Vec<&'a Occurrence<'a>>,
    reach: Reach,
    budget: &Budget,
) -> Option<Vec<Play>> {
    let sorts = Term::sorts_of(game.terms());
    if sorts.iter().any(Sort::is_interpreted) {
        return None;
    }
    let unbounded: IndexSet<&Sort> = sorts
        .iter()
        .chain(&game.sorts)
        .filter(|sort| sort.is_uninterpreted())
        .collect();
    let (largest, most_plays, effort) = if reach.certain {
        (16, 1024, None)
    } else {
        (3, 64, Some(500))
    };
    (1..=if unbounded.is_empty() { 1 } else { largest }).find_map(|size| {
        let mut arena = Arena {
            game: game.clone(),
            choices: choices.clone(),
            size,
            situations: IndexSet::new(),
            losing: Vec::new(),
        };
        unbounded.iter().for_each(|sort| arena.bound(sort));
        let (mut plays, mut table) = (Vec::<Play>::new(), Table::new());
        while plays.len() < most_plays {
            let beat = |opening, depth| match bounded::search(
                &arena.following(&table, opening)?,
                depth,
                budget,
                effort,
            ) {
                Search::Found(play) => Some(play),
                Search::Clear(..) => None,
            };
            // A play that opens as the last one did answers another option of B there. Without that, each play
            // may go to new situations, and none of them ever runs out of options.
            let longest = plays
                .iter()
                .map(|play| play.turns.len() - 1)
                .max()
                .unwrap_or(0);
            let opening = arena.opening(&table);
            let mut openings = (1..=opening.len()).rev().map(|length| &opening[..length]);
            let play = openings
                .find_map(|opening| beat(opening, longest))
                .or_else(|| beat(&[], reach.depth))?;
            arena.learn(&play, &table)?;
            plays.push(
                play.without(|symbol| {
                    matches!(symbol.origin(), Origin::Element(_) | Origin::Seen(_))
                }),
            );
            table.clear();
            if !arena.escape(&mut table)? {
                let plays = arena.essential(plays);
                return tables::is_covered(&arena.all_options()?, &arena.losing, budget)
                    .then_some(plays);
            }
        }
        None
    })
}

impl Arena<'_> {
    fn elements(&self, sort: &Sort) -> Vec<Term> {
        let named = |index| {
            Symbol::introduced(
                sort.name(),
                Origin::Element(index),
                Vec::new(),
                sort.clone(),
            )
            .at(&[])
        };
        Term::elements(sort).unwrap_or_else(|| (0..self.size).map(named).collect())
    }

    fn bound(&mut self, sort: &Sort) {
        let (elements, any) = (self.elements(sort), Var::new("X", sort.clone()).term());
        let distinct = (0..self.size)
            .flat_map(|a| (0..a).map(move |b| (a, b)))
            .map(|(a, b)| elements[a].equals(&elements[b]).not());
        let formula = Term::and(
            distinct.chain([Term::or(elements.iter().map(|element| any.equals(element))).closed()]),
        );
        self.game.axioms.push(Fact {
            formula,
            label: None,
            span: Default::default(),
        });
        let declare = |symbol: &Symbol| Declared {
            symbol: symbol.clone(),
            span: Default::default(),
        };
        self.game
            .symbols
            .extend(elements.iter().filter_map(Term::head).map(declare));
    }

    fn entries(&self, symbol: &Symbol) -> Vec<Term> {
        product(
            &symbol
                .domain()
                .iter()
                .map(|sort| self.elements(sort))
                .collect::<Vec<_>>(),
        )
        .into_iter()
        .map(|args| symbol.apply(args))
        .collect()
    }

    /// All that B may see, and perhaps more, which only makes the refutation stronger.
    fn seen(&self, choice: usize) -> Vec<Symbol> {
        let own = self.choices[choice];
        let before = own.before();
        let locals = before
            .inputs()
            .filter(|input| matches!(input.role, Role::Local))
            .map(|input| &input.symbol);
        let globals = own
            .game
            .globals()
            .filter(|symbol| own.reads(symbol, &[]) && Some(*symbol) != own.game.observer.as_ref());
        globals
            .chain(&before.params)
            .chain(locals)
            .cloned()
            .collect()
    }

    fn ghost(symbol: &Symbol, choice: usize) -> Symbol {
        symbol.copy(Origin::Seen(choice))
    }

    fn options(&self, choice: usize) -> Option<usize> {
        let symbol = &self.choices[choice].input.symbol;
        self.elements(symbol.range())
            .len()
            .checked_pow(self.entries(symbol).len().try_into().ok()?)
    }

    fn option(&self, choice: usize, mut number: usize) -> Term {
        let symbol = &self.choices[choice].input.symbol;
        let values = self.elements(symbol.range());
        Term::and(self.entries(symbol).iter().map(|entry| {
            let rest = number / values.len();
            entry.equals(&values[std::mem::replace(&mut number, rest) % values.len()])
        }))
    }

    /// The situations of the last play, as far as it follows the table.
    fn opening(&self, table: &Table) -> Vec<usize> {
        let decisions = self.losing.last().map_or(&[][..], Vec::as_slice);
        let shared = decisions
            .iter()
            .take_while(|(situation, option)| table.get(situation) == Some(option))
            .count();
        decisions
            .iter()
            .take(shared + 1)
            .map(|(situation, _)| *situation)
            .collect()
    }

    /// Moves that let a choice happen only in the next situation of the opening, until that is over.
    fn steering(&self, choice: usize, opening: &[usize], passed: &[Symbol]) -> Vec<MoveKind> {
        let reached = |step: usize| {
            step.checked_sub(1)
                .map_or(Term::bool(true), |before| passed[before].at(&[]))
        };
        let mut moves = Vec::new();
        for (step, &situation) in opening.iter().enumerate().rev() {
            let (own, observed) = &self.situations[situation];
            let fits = Term::and([Term::bool(*own == choice), observed.clone()]);
            moves.push(MoveKind::Assume(Term::or([
                reached(step).not(),
                reached(step + 1),
                fits,
            ])));
            moves.push(MoveKind::Update(Definition {
                symbol: passed[step].clone(),
                params: Vec::new(),
                body: reached(step),
            }));
        }
        moves
    }

    /// The game in which B follows the table, and takes its first option elsewhere. Its first choices fall in the
    /// situations of `opening`.
    fn following(&self, table: &Table, opening: &[usize]) -> Option<Game> {
        let mut game = self.game.clone();
        let passed: Vec<Symbol> = (0..opening.len())
            .map(|step| Symbol::introduced("step", Origin::Seen(step), Vec::new(), Sort::bool()))
            .collect();
        for flag in &passed {
            game.symbols.push(Declared {
                symbol: flag.clone(),
                span: Default::default(),
            });
            game.state.insert(flag.clone());
            game.initial.push(Fact {
                formula: flag.at(&[]).not(),
                label: None,
                span: Default::default(),
            });
        }
        for (choice, own) in self.choices.iter().enumerate() {
            let seen = self.seen(choice);
            seen.iter()
                .chain([&own.input.symbol])
                .all(|symbol| self.entries(symbol).len() < MOST_ENTRIES)
                .then_some(())?;
            let rows = table
                .iter()
                .map(|(&situation, &option)| (&self.situations[situation], option))
                .filter(|((other, _), option)| *other == choice && *option != 0);
            let rule = rows.fold(self.option(choice, 0), |others, ((_, observed), option)| {
                Term::ite(observed, &self.option(choice, option), &others)
            });
            let record = |symbol: &Symbol| {
                let (ghost, params) = (Self::ghost(symbol, choice), symbol.params());
                let declared = Input {
                    symbol: ghost.clone(),
                    choice: Choice::Environment,
                    role: Role::Local,
                };
                [
                    MoveKind::Input(declared),
                    MoveKind::Update(Definition {
                        symbol: ghost,
                        body: symbol.at(&params),
                        params,
                    }),
                ]
            };
            replace_choice(&mut game, own, |input| {
                let decision = [MoveKind::Input(input), MoveKind::Assume(rule.clone())];
                seen.iter()
                    .flat_map(record)
                    .chain(self.steering(choice, opening, &passed))
                    .chain(decision)
                    .collect()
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

    fn learn(&mut self, play: &Play, table: &Table) -> Option<()> {
        let mut decisions = Vec::new();
        for turn in &play.turns {
            for event in &turn.events {
                let EventKind::Chose(input) = &event.kind else {
                    continue;
                };
                let Some(choice) = self
                    .choices
                    .iter()
                    .position(|own| own.input.symbol == input.symbol)
                else {
                    continue;
                };
                let situation = self
                    .situations
                    .insert_full((choice, self.observation(choice, &turn.after)?))
                    .0;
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
            if self.escape(&mut Table::new()) == Some(false) {
                plays.remove(position);
            } else {
                self.losing.insert(position, decisions);
            }
        }
        plays
    }

    /// Whether some table agrees with no losing set. `None` if that takes too long to tell.
    fn escape(&self, table: &mut Table) -> Option<bool> {
        tables::avoiding(&self.all_options()?, self.losing.clone(), table)
    }

    /// How many options B has in each situation.
    fn all_options(&self) -> Option<Vec<usize>> {
        self.situations
            .iter()
            .map(|(choice, _)| self.options(*choice))
            .collect()
    }
}
