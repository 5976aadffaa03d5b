//! Cuts long rounds into stages, so that no one step of a proof has many quantifiers inside each other.

use indexmap::IndexSet;

use super::{Game, Input, Move, MoveKind, Role, Round};
use crate::logic::{Definition, Literal, Sort, SortKind, Symbol, Term};
use crate::model::Declared;

/// A stage ends at the first input after this many updates with quantifiers.
const QUANTIFIED_UPDATES: usize = 4;

fn flattened(moves: &[Move]) -> Vec<Move> {
    let inner = |next: &Move| {
        if let MoveKind::Call(_, inner) = &next.kind {
            flattened(inner)
        } else {
            vec![next.clone()]
        }
    };
    moves.iter().flat_map(inner).collect()
}

fn stages(round: &Round) -> Vec<Round> {
    let (mut stages, mut moves, mut quantified) = (Vec::new(), Vec::new(), 0);
    for next in flattened(&round.moves) {
        match &next.kind {
            MoveKind::Update(update) => quantified += usize::from(update.body.has_quantifier()),
            MoveKind::Input(_) if quantified >= QUANTIFIED_UPDATES => {
                stages.push(std::mem::take(&mut moves));
                quantified = 0;
            }
            _ => {}
        }
        moves.push(next);
    }
    let stage = |(number, moves)| match number {
        0 => Round {
            moves,
            ..round.clone()
        },
        _ => Round {
            action: Some(format!("{}_{}", round.name(), number + 1)),
            moves,
            span: round.span,
            ..Round::default()
        },
    };
    stages
        .into_iter()
        .chain([moves])
        .enumerate()
        .map(stage)
        .collect()
}

/// Turns what the first stage picks and a later one uses into state.
fn carry_over(stage: &mut Round, later: &[Round], game: &mut Game) {
    let mut used: IndexSet<Symbol> = Term::symbols_of(later.iter().flat_map(Round::terms));
    used.extend(
        later
            .iter()
            .flat_map(Round::updates)
            .map(|update| update.symbol.clone()),
    );
    let span = stage.span;
    let mut keep = |symbol: &mut Symbol| {
        used.contains(symbol).then(|| {
            let (picked, params) = (symbol.internal_copy("picked"), symbol.params());
            let symbol = std::mem::replace(symbol, picked.clone());
            game.symbols.push(Declared {
                symbol: symbol.clone(),
                span,
            });
            game.state.insert(symbol.clone());
            Move {
                kind: MoveKind::Update(Definition {
                    symbol,
                    body: picked.at(&params),
                    params,
                }),
                span,
            }
        })
    };
    stage.edit(|mut next| {
        let MoveKind::Input(Input { symbol, role, .. }) = &mut next.kind else {
            return vec![next];
        };
        let kept = keep(symbol).inspect(|_| *role = Role::Local);
        [next].into_iter().chain(kept).collect()
    });
    stage
        .moves
        .splice(0..0, stage.params.iter_mut().filter_map(keep));
}

/// A game that is safe exactly if this one is, with an action for each stage. `None` if no round is long.
/// `lemmas` are rewritten to hold between the original rounds alone.
pub fn in_stages(game: &Game, lemmas: &mut [Term]) -> Option<Game> {
    let mut rounds: Vec<Vec<Round>> = game.rounds().map(stages).collect();
    let pending = rounds
        .iter()
        .flat_map(|stages| &stages[1..])
        .map(|stage| format!("before_{}", stage.name()).into());
    let sort = Sort::new(
        "stage@sort",
        SortKind::Enumerated(["idle".into()].into_iter().chain(pending).collect()),
    );
    sort.fixed_size().filter(|&size| size > 1)?;
    let counter = Symbol::internal("next_stage", "counter", Vec::new(), sort.clone());
    let value = |position| Term::literal(Literal::Element(position), sort.clone());
    let at = |position| counter.at(&[]).equals(&value(position));
    let mut staged = game.clone();
    staged.symbols.push(Declared {
        symbol: counter.clone(),
        span: Default::default(),
    });
    staged.state.insert(counter.clone());
    let mut positions = 1..;
    for stages in &mut rounds {
        let mut entry = 0;
        for number in 0..stages.len() {
            let (stage, later) = stages[number..].split_first_mut()?;
            carry_over(stage, later, &mut staged);
            let (exit, span) = (
                if later.is_empty() {
                    0
                } else {
                    positions.next()?
                },
                stage.span,
            );
            let guard = Move {
                kind: MoveKind::Assume(at(entry)),
                span,
            };
            stage
                .moves
                .splice(0..0, stage.action.is_some().then_some(guard));
            let update = Definition {
                symbol: counter.clone(),
                params: Vec::new(),
                body: value(exit),
            };
            stage.moves.push(Move {
                kind: MoveKind::Update(update),
                span,
            });
            entry = exit;
        }
    }
    for formula in staged
        .invariants
        .iter_mut()
        .map(|claim| &mut claim.fact.formula)
        .chain(lemmas)
    {
        *formula = at(0).implies(formula);
    }
    let mut rounds = rounds.into_iter().flatten();
    Some(Game {
        initializer: rounds.next()?,
        actions: rounds.collect(),
        ..staged
    })
}
