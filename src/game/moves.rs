//! Rounds and their moves.

use std::sync::Arc;

use crate::logic::{Definition, Symbol, Term, Var};
use crate::model::{Choice, Claim, Gap, Hole, Target};
use crate::source::Span;

/// The initializer, or one exported action.
#[derive(Clone, Debug, Default)]
pub struct Round {
    /// `None` for the initializer.
    pub action: Option<String>,
    /// Constants that A picks first.
    pub params: Vec<Symbol>,
    /// The locals or parameters whose last values the caller gets.
    pub results: Vec<Symbol>,
    pub moves: Vec<Move>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Move {
    pub kind: MoveKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum MoveKind {
    /// A player picks the value of a symbol that no earlier move of the round mentions.
    Input(Input),
    /// The symbol takes the value of the body, in which it still has its old one.
    Update(Definition),
    /// The play ends, and B wins it, unless the closed formula holds.
    Assume(Term),
    Assert(Claim),
    Fork(Term, Vec<Move>, Vec<Move>),
    /// The moves of an action that is called, by its name.
    Call(String, Vec<Move>),
    /// What follows has more plays than the model, for the given reason, so a loss there is not confirmed.
    Abstraction(Gap),
}

#[derive(Clone, Debug)]
pub struct Input {
    pub symbol: Symbol,
    pub choice: Choice,
    pub role: Role,
}

/// What an input stands for in the source.
#[derive(Clone, Debug)]
pub enum Role {
    /// The first value of a local variable, which is the symbol itself.
    Local,
    /// The values of `target := *`, with an argument for each placeholder. The next move writes them.
    Entries(Target),
    /// Whether `if *` takes its first branch. The next move forks on it.
    Branch,
    /// Whether an action goes on. The next move assumes it.
    Guard,
}

impl Input {
    /// Where B's strategy goes, if the input is B's.
    pub fn hole(&self) -> Option<&Arc<Hole>> {
        match &self.choice {
            Choice::System(hole) => Some(hole),
            Choice::Environment | Choice::Secret { .. } => None,
        }
    }

    /// One variable for each argument of the symbol, under the author's names where there are any.
    pub fn params(&self) -> Vec<Var> {
        match &self.role {
            Role::Entries(target) => target
                .args
                .iter()
                .filter_map(Term::as_var)
                .cloned()
                .collect(),
            Role::Local | Role::Branch | Role::Guard => self.symbol.params(),
        }
    }
}

impl Round {
    pub fn is_initializer(&self) -> bool {
        self.action.is_none()
    }

    pub fn name(&self) -> &str {
        self.action.as_deref().unwrap_or("init")
    }

    /// Every move, nested ones too, in the order of the text.
    pub fn all_moves(&self) -> Vec<&Move> {
        let mut all = Vec::new();
        let mut stack: Vec<&Move> = self.moves.iter().rev().collect();
        while let Some(next) = stack.pop() {
            all.push(next);
            match &next.kind {
                MoveKind::Fork(_, then, otherwise) => {
                    stack.extend(then.iter().chain(otherwise).rev())
                }
                MoveKind::Call(_, moves) => stack.extend(moves.iter().rev()),
                _ => {}
            }
        }
        all
    }

    pub fn inputs(&self) -> impl Iterator<Item = &Input> {
        self.all_moves()
            .into_iter()
            .filter_map(|next| match &next.kind {
                MoveKind::Input(input) => Some(input),
                _ => None,
            })
    }

    /// The parameters and the inputs: with the state at its start, their values determine a round.
    pub fn picked(&self) -> Vec<Symbol> {
        self.params
            .iter()
            .cloned()
            .chain(self.inputs().map(|input| input.symbol.clone()))
            .collect()
    }

    /// The part before an input, on the way to it.
    pub fn up_to(&self, input: &Symbol) -> Round {
        Round {
            moves: leading(&self.moves, input).unwrap_or_default(),
            ..self.clone()
        }
    }

    pub fn updates(&self) -> impl Iterator<Item = &Definition> {
        self.all_moves()
            .into_iter()
            .filter_map(|next| match &next.kind {
                MoveKind::Update(update) => Some(update),
                _ => None,
            })
    }

    /// Every formula and value that the moves evaluate.
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        self.all_moves()
            .into_iter()
            .filter_map(|next| match &next.kind {
                MoveKind::Update(update) => Some(&update.body),
                MoveKind::Assume(formula) | MoveKind::Fork(formula, ..) => Some(formula),
                MoveKind::Assert(claim) => Some(&claim.fact.formula),
                MoveKind::Input(_) | MoveKind::Call(..) | MoveKind::Abstraction(_) => None,
            })
    }

    /// Replaces each move that is neither a fork nor a call by those that `edit` gives for it.
    pub fn edit(&mut self, mut edit: impl FnMut(Move) -> Vec<Move>) {
        fn walk(moves: &mut Vec<Move>, edit: &mut dyn FnMut(Move) -> Vec<Move>) {
            for mut next in std::mem::take(moves) {
                match &mut next.kind {
                    MoveKind::Fork(_, then, otherwise) => [then, otherwise]
                        .into_iter()
                        .for_each(|arm| walk(arm, edit)),
                    MoveKind::Call(_, inner) => walk(inner, edit),
                    _ => {
                        moves.extend(edit(next));
                        continue;
                    }
                }
                moves.push(next);
            }
        }
        walk(&mut self.moves, &mut edit);
    }
}

/// The moves that lead to an input, with the conditions of the branches around it as assumptions.
fn leading(moves: &[Move], input: &Symbol) -> Option<Vec<Move>> {
    moves.iter().enumerate().find_map(|(position, next)| {
        let inner = match &next.kind {
            MoveKind::Input(found) if found.symbol == *input => Vec::new(),
            MoveKind::Call(_, inner) => leading(inner, input)?,
            MoveKind::Fork(test, then, otherwise) => [(true, then), (false, otherwise)]
                .into_iter()
                .find_map(|(sign, arm)| {
                    Some(
                        [
                            vec![Move {
                                kind: MoveKind::Assume(test.signed(sign)),
                                span: next.span,
                            }],
                            leading(arm, input)?,
                        ]
                        .concat(),
                    )
                })?,
            _ => return None,
        };
        Some([&moves[..position], &inner].concat())
    })
}
