//! The game as the paper draws it: nodes, and edges with substitutions.

use super::{Game, Input, Move, MoveKind, Round};
use crate::logic::{Definition, Symbol, Term};
use crate::source::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Player {
    A,
    B,
}

#[derive(Clone, Debug, Default)]
pub struct Node {
    /// What must hold here.
    pub assertions: Vec<(Term, Span)>,
}

/// Its parts take effect in the order of the fields.
#[derive(Clone, Debug)]
pub struct Edge {
    pub from: usize,
    pub to: usize,
    pub action: Option<String>,
    pub owner: Player,
    /// What the owner picks.
    pub inputs: Vec<Symbol>,
    pub guards: Vec<Term>,
    pub update: Option<Definition>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Graph {
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
}

impl Graph {
    pub const START: usize = 0;
    /// Where the environment picks the next action, and the invariants must hold.
    pub const HUB: usize = 1;

    pub fn of(game: &Game) -> Self {
        let assertions = game
            .goals()
            .map(|claim| (claim.fact.formula.clone(), claim.fact.span))
            .collect();
        let mut graph = Self {
            nodes: vec![Node::default(), Node { assertions }],
            edges: Vec::new(),
        };
        game.rounds().for_each(|round| graph.round(round));
        graph
    }

    fn round(&mut self, round: &Round) {
        let from = if round.is_initializer() {
            Self::START
        } else {
            Self::HUB
        };
        let first = Edge {
            action: Some(round.name().to_owned()),
            inputs: round.params.clone(),
            ..leaving(from, round.span)
        };
        let last = self.moves(&round.moves, first);
        self.edges.push(Edge {
            to: Self::HUB,
            ..last
        });
    }

    /// Ends the edge at a new node, unless it does nothing, and starts the next one there.
    fn close(&mut self, edge: Edge, span: Span) -> Edge {
        if edge.action.is_none()
            && edge.inputs.is_empty()
            && edge.guards.is_empty()
            && edge.update.is_none()
        {
            return leaving(edge.from, span);
        }
        self.nodes.push(Node::default());
        self.edges.push(Edge {
            to: self.nodes.len() - 1,
            ..edge
        });
        leaving(self.nodes.len() - 1, span)
    }

    /// Adds the moves to the open edge and to further ones, and gives the last, still open.
    fn moves(&mut self, moves: &[Move], mut edge: Edge) -> Edge {
        for Move { kind, span } in moves {
            let owner = |input: &Input| {
                if input.hole().is_some() {
                    Player::B
                } else {
                    Player::A
                }
            };
            let full = match kind {
                MoveKind::Input(input) => {
                    !edge.guards.is_empty() || owner(input) == Player::B || edge.owner == Player::B
                }
                MoveKind::Assert(_) | MoveKind::Fork(..) => true,
                MoveKind::Call(..)
                | MoveKind::Abstraction(_)
                | MoveKind::Assume(_)
                | MoveKind::Update(_) => false,
            };
            if full || edge.update.is_some() {
                edge = self.close(edge, *span);
            }
            match kind {
                MoveKind::Input(input) => {
                    edge.owner = owner(input);
                    edge.inputs.push(input.symbol.clone());
                }
                MoveKind::Update(update) => {
                    (edge.update, edge.span) = (Some(update.clone()), *span)
                }
                MoveKind::Assume(formula) => edge.guards.push(formula.clone()),
                MoveKind::Assert(claim) => self.nodes[edge.from]
                    .assertions
                    .push((claim.fact.formula.clone(), *span)),
                MoveKind::Call(_, moves) => edge = self.moves(moves, edge),
                MoveKind::Abstraction(_) => {}
                MoveKind::Fork(condition, then, otherwise) => {
                    let arms = [(true, then), (false, otherwise)];
                    let ends = arms.map(|(sign, arm)| {
                        self.moves(
                            arm,
                            Edge {
                                guards: vec![condition.signed(sign)],
                                ..edge.clone()
                            },
                        )
                    });
                    self.nodes.push(Node::default());
                    edge = leaving(self.nodes.len() - 1, *span);
                    self.edges.extend(ends.map(|end| Edge {
                        to: edge.from,
                        ..end
                    }));
                }
            }
        }
        edge
    }
}

fn leaving(from: usize, span: Span) -> Edge {
    Edge {
        from,
        to: from,
        action: None,
        owner: Player::A,
        inputs: Vec::new(),
        guards: Vec::new(),
        update: None,
        span,
    }
}
