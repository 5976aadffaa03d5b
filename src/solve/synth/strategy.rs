//! One formula for each site, and the game in which B follows them.
//!
//! A strategy is positional, which loses nothing if B sees the whole state (Lemma 1 of the paper),
//! and first-order, which may (Theorem 1). Once it is substituted for B's input, only A has
//! choices, and the strategy wins exactly if that game is safe.

use super::instrument::replace_choice;
use super::readability::atoms;
use super::sight::Occurrence;
use crate::game::{Game, Input, Move, MoveKind, Role};
use crate::logic::{Definition, Term, Var};
use crate::model::{Choice, Claim, Duty, Fact, Preference};
use crate::solve::eliminate::{at, has_choice};

/// The label of the claim that a strategy's set of values is not empty.
pub const HAS_A_VALUE: &str = "B has a value to choose";

/// How B chooses at one site, in the terms of the site's first occurrence.
#[derive(Clone, Debug, PartialEq)]
pub struct Strategy {
    /// Together they say which entries of a relation are true, or which values B may pick.
    pub conjuncts: Vec<Term>,
    /// The entries that a relation must include. It may mention the choice itself.
    pub required: Term,
    /// Whether it is proved to give B's preferred answer wherever any winning strategy does.
    pub optimal: bool,
}

impl Strategy {
    /// The strategy that says yes exactly where the formula holds.
    pub fn of(formula: &Term) -> Self {
        Self {
            conjuncts: formula.conjuncts().to_vec(),
            required: Term::bool(false),
            optimal: false,
        }
    }

    /// The strategy that gives B's preferred answer exactly where the formula holds.
    pub fn at(occurrence: &Occurrence<'_>, preferred: &Term) -> Self {
        let formula = occurrence.preferred(preferred);
        match occurrence.hole.preference {
            Preference::Greatest => Self::of(&formula),
            Preference::Least => Self {
                required: formula.clone(),
                ..Self::of(&formula)
            },
        }
    }

    /// Where B says yes.
    pub fn formula(&self) -> Term {
        Term::and(self.conjuncts.iter().cloned())
    }

    /// Its length as it is written.
    pub(super) fn atoms(&self) -> usize {
        atoms(&self.formula())
    }
}

/// The games with B's choices made by the strategies. `occurrences` has each site's occurrences in
/// those games, and the strategies are in the terms of `sites`.
pub fn follow(
    games: &[Game],
    occurrences: &[Vec<Occurrence<'_>>],
    sites: &[Vec<Occurrence<'_>>],
    strategies: &[Strategy],
) -> Vec<Game> {
    let mut games = games.to_vec();
    for ((occurrences, site), strategy) in occurrences.iter().zip(sites).zip(strategies) {
        for occurrence in occurrences {
            let formula = site[0].meaning_at(&strategy.formula(), occurrence);
            let formula = formula.unwrap_or(Term::bool(false));
            replace_choice(&mut games[occurrence.index], occurrence, |input| {
                if input.symbol.is_relation() {
                    define_relation(input, &formula, occurrence)
                } else {
                    constrain_value(input, &formula, occurrence)
                }
            });
        }
    }
    games
}

/// The moves that make a relation true exactly where the formula holds.
fn define_relation(input: Input, formula: &Term, occurrence: &Occurrence<'_>) -> Vec<MoveKind> {
    let (symbol, params) = (input.symbol.clone(), input.symbol.params());
    let args: Vec<Term> = params.iter().map(Var::term).collect();
    let declaration = Input {
        choice: Choice::Environment,
        role: Role::Local,
        ..input
    };
    let definition = Definition {
        body: at(formula, &occurrence.entry, &args),
        symbol,
        params,
    };
    vec![MoveKind::Input(declaration), MoveKind::Update(definition)]
}

/// The moves that let A pick any value which satisfies the formula. That there is one is asserted,
/// or else B would win by blocking the play.
fn constrain_value(input: Input, formula: &Term, occurrence: &Occurrence<'_>) -> Vec<MoveKind> {
    let params = input.symbol.params();
    let mut args: Vec<Term> = params.iter().map(Var::term).collect();
    args.push(input.symbol.at(&params));
    let eligible = Term::and([formula.clone(), range_of_sort(occurrence)]);
    let fact = Fact {
        formula: has_choice(&eligible, &occurrence.entry),
        label: Some(HAS_A_VALUE.to_owned()),
        span: occurrence.hole.subject,
        subgoal: None,
    };
    vec![
        MoveKind::Assert(Claim {
            fact,
            duty: Duty::Prove,
        }),
        MoveKind::Input(Input {
            choice: Choice::Environment,
            ..input
        }),
        MoveKind::Assume(at(formula, &occurrence.entry, &args).closed()),
    ]
}

/// What the chosen value's sort demands of it. Lowering puts that into an assumption about the
/// target, which follows the input and its assignment, and has their span.
fn range_of_sort(occurrence: &Occurrence<'_>) -> Term {
    let input = occurrence.input;
    let is_choice =
        |next: &&Move| matches!(&next.kind, MoveKind::Input(own) if own.symbol == input.symbol);
    let moves = occurrence.round.all_moves().into_iter();
    let mut from_choice = moves.skip_while(|next| !is_choice(next));
    if let Role::Entries(target) = &input.role
        && let (Some(choice), Some(after_assignment)) = (from_choice.next(), from_choice.nth(1))
        && let MoveKind::Assume(in_range) = &after_assignment.kind
        && after_assignment.span == choice.span
        && let Some(value) = occurrence.entry.last()
    {
        in_range.replace(&target.symbol, &target.symbol.params(), &value.at(&[]))
    } else {
        Term::bool(true)
    }
}
