//! Rounds and their moves: the guarded commands that a game is made of.
//!
//! A move is one edge of the paper's graph, or a part of one. Forks and calls nest, so a round is a
//! tree of the size of its source, however many paths it has.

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

/// One step of a round, with the statement that it stems from.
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
    /// A wins the play unless the claim holds.
    Assert(Claim),
    /// The first moves are made if the closed formula holds, and the second if not.
    Fork(Term, Vec<Move>, Vec<Move>),
    /// The moves of an action that is called, by its name.
    Call(String, Vec<Move>),
    /// What follows has more plays than the model, for the given reason, so a loss there is not
    /// confirmed.
    Abstraction(Gap),
}

/// A symbol whose value a player picks: one of the paper's input predicates.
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
    /// The values of `target := *`, with an argument for each placeholder. The next move writes
    /// them.
    Entries(Target),
    /// Whether `if *` takes its first branch. The next move forks on it.
    Branch,
    /// Whether an action goes on. The next move assumes it.
    Guard,
}

impl MoveKind {
    /// The move, blamed on a statement.
    pub(super) fn at(self, span: Span) -> Move {
        Move { kind: self, span }
    }
}

impl Move {
    pub(super) fn as_input(&self) -> Option<&Input> {
        match &self.kind {
            MoveKind::Input(input) => Some(input),
            _ => None,
        }
    }

    pub(super) fn as_update(&self) -> Option<&Definition> {
        match &self.kind {
            MoveKind::Update(update) => Some(update),
            _ => None,
        }
    }

    pub(super) fn as_assumption(&self) -> Option<&Term> {
        match &self.kind {
            MoveKind::Assume(formula) => Some(formula),
            _ => None,
        }
    }

    pub(super) fn is_abstraction(&self) -> bool {
        matches!(self.kind, MoveKind::Abstraction(_))
    }

    /// The formula or value that the move itself evaluates. Nested moves have their own.
    pub(super) fn term(&self) -> Option<&Term> {
        match &self.kind {
            MoveKind::Update(update) => Some(&update.body),
            MoveKind::Assume(formula) | MoveKind::Fork(formula, ..) => Some(formula),
            MoveKind::Assert(claim) => Some(&claim.fact.formula),
            MoveKind::Input(_) | MoveKind::Call(..) | MoveKind::Abstraction(_) => None,
        }
    }
}

/// The update `constant := value`.
pub(super) fn setting(constant: &Symbol, value: Term) -> Definition {
    Definition {
        symbol: constant.clone(),
        params: Vec::new(),
        body: value,
    }
}

/// The update `to(X…) := from(X…)`.
pub(super) fn copying(to: &Symbol, from: &Symbol) -> Definition {
    let params = from.params();
    Definition {
        symbol: to.clone(),
        body: from.at(&params),
        params,
    }
}

impl Input {
    /// A local variable, which starts with a value that A picks.
    pub(super) fn local(symbol: Symbol) -> Self {
        Self {
            symbol,
            choice: Choice::Environment,
            role: Role::Local,
        }
    }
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
            Role::Entries(target) => {
                let placeholders = target.args.iter().filter_map(Term::as_var);
                placeholders.cloned().collect()
            }
            Role::Local | Role::Branch | Role::Guard => self.symbol.params(),
        }
    }
}

impl Round {
    pub fn is_initializer(&self) -> bool {
        self.action.is_none()
    }

    /// The action's name, or `init`.
    pub fn name(&self) -> &str {
        self.action.as_deref().unwrap_or("init")
    }

    /// Every move, nested ones too, in the order of the text.
    pub fn all_moves(&self) -> Vec<&Move> {
        all_moves(&self.moves)
    }

    /// The inputs of both players, in the order of the text.
    pub fn inputs(&self) -> impl Iterator<Item = &Input> {
        self.all_moves().into_iter().filter_map(Move::as_input)
    }

    /// The parameters and the inputs: with the state at its start, their values determine a round.
    pub fn picked(&self) -> Vec<Symbol> {
        let inputs = self.inputs().map(|input| &input.symbol);
        self.params.iter().chain(inputs).cloned().collect()
    }

    /// The part before an input, on the way to it. It has no moves if the round lacks the input.
    pub fn up_to(&self, input: &Symbol) -> Round {
        Round {
            moves: leading(&self.moves, input).unwrap_or_default(),
            ..self.clone()
        }
    }

    /// The updates of globals and locals, in the order of the text.
    pub fn updates(&self) -> impl Iterator<Item = &Definition> {
        self.all_moves().into_iter().filter_map(Move::as_update)
    }

    /// Every formula and value that the moves evaluate.
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        self.all_moves().into_iter().filter_map(Move::term)
    }

    /// Replaces each move that is neither a fork nor a call by those that `edit` gives for it.
    pub fn edit(&mut self, mut edit: impl FnMut(Move) -> Vec<Move>) {
        fn walk(moves: &mut Vec<Move>, edit: &mut dyn FnMut(Move) -> Vec<Move>) {
            for mut next in std::mem::take(moves) {
                match &mut next.kind {
                    MoveKind::Fork(_, then, otherwise) => {
                        walk(then, edit);
                        walk(otherwise, edit);
                    }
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
        let inside = match &next.kind {
            MoveKind::Input(found) if found.symbol == *input => Vec::new(),
            MoveKind::Call(_, inner) => leading(inner, input)?,
            MoveKind::Fork(test, then, otherwise) => {
                let (taken, mut inside) = match leading(then, input) {
                    Some(inside) => (test.clone(), inside),
                    None => (test.not(), leading(otherwise, input)?),
                };
                inside.insert(0, MoveKind::Assume(taken).at(next.span));
                inside
            }
            _ => return None,
        };
        Some([&moves[..position], &inside].concat())
    })
}

/// These moves and those nested in them, in the order of the text.
pub(super) fn all_moves(moves: &[Move]) -> Vec<&Move> {
    let mut all = Vec::new();
    let mut stack: Vec<&Move> = moves.iter().rev().collect();
    while let Some(next) = stack.pop() {
        all.push(next);
        match &next.kind {
            MoveKind::Fork(_, then, otherwise) => stack.extend(then.iter().chain(otherwise).rev()),
            MoveKind::Call(_, inner) => stack.extend(inner.iter().rev()),
            _ => {}
        }
    }
    all
}
