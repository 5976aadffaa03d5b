//! The game as the paper draws it: nodes, and edges with substitutions. It is only for showing.
//!
//! Moves are packed into one *open* edge for as long as they fit the order of its parts. Then the
//! edge is closed at a new node, and the next one is opened there.

use super::{Game, Input, Move, MoveKind, Round};
use crate::logic::{Definition, Symbol, Term};
use crate::source::Span;

/// A is the environment, which tries to break an assertion. B is the system, which keeps them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Player {
    A,
    B,
}

impl Player {
    pub fn name(self) -> &'static str {
        match self {
            Self::A => "A",
            Self::B => "B",
        }
    }

    fn of(input: &Input) -> Self {
        if input.hole().is_some() {
            Self::B
        } else {
            Self::A
        }
    }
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

/// A node is known by its index.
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
        for round in game.rounds() {
            graph.round(round);
        }
        graph
    }

    /// `start`, `hub`, and then `n1`, `n2` and so on.
    pub fn node_name(node: usize) -> String {
        match node {
            Self::START => "start".to_owned(),
            Self::HUB => "hub".to_owned(),
            _ => format!("n{}", node - Self::HUB),
        }
    }

    fn add_node(&mut self) -> usize {
        self.nodes.push(Node::default());
        self.nodes.len() - 1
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
            ..Edge::leaving(from, round.span)
        };
        let last = self.moves(&round.moves, first);
        self.edges.push(Edge {
            to: Self::HUB,
            ..last
        });
    }

    /// Ends the edge at a new node, unless it does nothing, and starts the next one there.
    fn close(&mut self, edge: Edge, span: Span) -> Edge {
        if edge.does_nothing() {
            return Edge::leaving(edge.from, span);
        }
        let to = self.add_node();
        self.edges.push(Edge { to, ..edge });
        Edge::leaving(to, span)
    }

    /// Adds the moves to the open edge and to further ones, and gives the last, still open.
    fn moves(&mut self, moves: &[Move], mut edge: Edge) -> Edge {
        for Move { kind, span } in moves {
            if !edge.has_room_for(kind) {
                edge = self.close(edge, *span);
            }
            match kind {
                MoveKind::Input(input) => {
                    edge.owner = Player::of(input);
                    edge.inputs.push(input.symbol.clone());
                }
                MoveKind::Update(update) => {
                    edge.update = Some(update.clone());
                    edge.span = *span;
                }
                MoveKind::Assume(formula) => edge.guards.push(formula.clone()),
                MoveKind::Assert(claim) => {
                    let assertion = (claim.fact.formula.clone(), *span);
                    self.nodes[edge.from].assertions.push(assertion);
                }
                MoveKind::Call(_, moves) => edge = self.moves(moves, edge),
                MoveKind::Abstraction(_) => {}
                MoveKind::Fork(test, then, otherwise) => {
                    let arms = [(test.clone(), then), (test.not(), otherwise)];
                    let ends = arms.map(|(guard, arm)| {
                        let guards = vec![guard];
                        self.moves(
                            arm,
                            Edge {
                                guards,
                                ..edge.clone()
                            },
                        )
                    });
                    let join = self.add_node();
                    self.edges.extend(ends.map(|end| Edge { to: join, ..end }));
                    edge = Edge::leaving(join, *span);
                }
            }
        }
        edge
    }
}

impl Edge {
    /// An open edge that does nothing yet. Its end is set when it is closed.
    fn leaving(from: usize, span: Span) -> Self {
        Self {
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

    fn does_nothing(&self) -> bool {
        self.action.is_none()
            && self.inputs.is_empty()
            && self.guards.is_empty()
            && self.update.is_none()
    }

    /// The update comes last on an edge, an input of B has an edge to itself, and assertions and
    /// forks need a node.
    fn has_room_for(&self, kind: &MoveKind) -> bool {
        match kind {
            _ if self.update.is_some() => false,
            MoveKind::Input(input) => {
                self.guards.is_empty() && self.owner == Player::A && Player::of(input) == Player::A
            }
            MoveKind::Assert(_) | MoveKind::Fork(..) => false,
            MoveKind::Call(..)
            | MoveKind::Abstraction(_)
            | MoveKind::Assume(_)
            | MoveKind::Update(_) => true,
        }
    }
}
