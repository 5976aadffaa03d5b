//! A game as text, JSON and DOT.

use std::fmt::Write;

use serde::Serialize;

use crate::game::{Edge, Fragment, Game, Graph, Player};
use crate::logic::{Notation, Sort, SortKind, Symbol, Term, Var, print};
use crate::model::{Duty, Fact};
use crate::source::{Sources, Span};

/// Names as the author wrote them, without the tags that tell copies apart.
pub struct Readable;

/// Primes only tell variables apart inside Trellis.
impl Notation for Readable {
    fn binder(&self, var: &Var) -> String {
        format!("{}:{}", self.variable(var), var.sort)
    }

    fn variable(&self, var: &Var) -> String {
        var.plain_name()
    }
}

/// The version of the JSON form. A release that changes a field's meaning raises it.
const FORMAT_VERSION: u32 = 1;

#[derive(Serialize)]
pub struct Listing {
    format_version: u32,
    isolate: Option<String>,
    fragment: String,
    /// The monadic class that makes the game decidable.
    class: Option<String>,
    sorts: Vec<String>,
    rigid: Vec<String>,
    state: Vec<String>,
    axioms: Vec<Formula>,
    initial: Vec<Formula>,
    /// Invariants that other isolates prove.
    assumed: Vec<Formula>,
    nodes: Vec<Node>,
    edges: Vec<Arrow>,
}

#[derive(Serialize)]
struct Formula {
    formula: String,
    line: Option<usize>,
}

#[derive(Serialize)]
struct Node {
    name: String,
    assertions: Vec<Formula>,
}

#[derive(Serialize)]
struct Arrow {
    from: String,
    to: String,
    action: Option<String>,
    owner: &'static str,
    inputs: Vec<String>,
    guards: Vec<String>,
    substitution: Option<String>,
    line: Option<usize>,
}

fn node_name(node: usize) -> String {
    match node {
        Graph::START => "start".to_owned(),
        Graph::HUB => "hub".to_owned(),
        _ => format!("n{}", node - 1),
    }
}

fn signature(symbol: &Symbol) -> String {
    let domain: Vec<&str> = symbol.domain().iter().map(Sort::name).collect();
    let arguments = if domain.is_empty() {
        String::new()
    } else {
        format!("({})", domain.join(", "))
    };
    format!("{}{arguments}: {}", symbol.name(), symbol.range())
}

fn sort(sort: &Sort) -> String {
    match sort.kind() {
        SortKind::Bool | SortKind::Uninterpreted => sort.to_string(),
        SortKind::Enumerated(names) => format!("{sort} = {{{}}}", names.join(", ")),
        SortKind::Int => format!("{sort} -> int"),
        SortKind::Nat => format!("{sort} -> nat"),
        SortKind::Range(low, high) => format!("{sort} -> {{{low}..{high}}}"),
        SortKind::BitVector(width) => format!("{sort} -> bv[{width}]"),
        SortKind::String => format!("{sort} -> strlit"),
    }
}

impl Listing {
    pub fn of(game: &Game, sources: &Sources) -> Self {
        let line = |span: Span| (span != Span::default()).then(|| sources.line(span));
        let formula = |term: &Term, span| Formula {
            formula: term.to_string(),
            line: line(span),
        };
        let fact = |fact: &Fact| formula(&fact.formula, fact.span);
        let arrow = |edge: &Edge| Arrow {
            from: node_name(edge.from),
            to: node_name(edge.to),
            action: edge.action.clone(),
            owner: if edge.owner == Player::A { "A" } else { "B" },
            inputs: edge.inputs.iter().map(signature).collect(),
            guards: edge.guards.iter().map(Term::to_string).collect(),
            substitution: edge
                .update
                .as_ref()
                .map(|update| format!("{} := {}", update.symbol.at(&update.params), update.body)),
            line: line(edge.span),
        };
        let (graph, fragment) = (Graph::of(game), game.fragment());
        let node = |(index, assertions): (usize, &Vec<(Term, Span)>)| Node {
            name: node_name(index),
            assertions: assertions
                .iter()
                .map(|(term, span)| formula(term, *span))
                .collect(),
        };
        Self {
            format_version: FORMAT_VERSION,
            isolate: game.isolate.clone(),
            fragment: fragment.to_string(),
            class: if let Fragment::Monadic(class) = fragment {
                class.map(|class| class.to_string())
            } else {
                None
            },
            sorts: game.sorts.iter().map(sort).collect(),
            rigid: game
                .globals()
                .filter(|symbol| !game.state.contains(*symbol))
                .map(signature)
                .collect(),
            state: game.state.iter().map(signature).collect(),
            axioms: game
                .axioms
                .iter()
                .chain(game.properties.iter().map(|claim| &claim.fact))
                .map(fact)
                .collect(),
            initial: game.initial.iter().map(fact).collect(),
            assumed: game
                .invariants
                .iter()
                .filter(|claim| claim.duty == Duty::Assume)
                .map(|claim| fact(&claim.fact))
                .collect(),
            nodes: graph
                .nodes
                .iter()
                .map(|node| &node.assertions)
                .enumerate()
                .map(node)
                .collect(),
            edges: graph.edges.iter().map(arrow).collect(),
        }
    }

    pub fn text(&self) -> String {
        let isolate = self
            .isolate
            .as_ref()
            .map_or(String::new(), |name| format!(" of isolate {name}"));
        let class = self
            .class
            .as_ref()
            .map_or(String::new(), |class| format!(", {class}"));
        let mut text = format!("game{isolate}: {}{class}\n", self.fragment);
        let formulas = |all: &[Formula]| {
            all.iter()
                .map(|one| format!("{}{}", one.formula, at(one.line)))
                .collect::<Vec<_>>()
        };
        let asserted = self.nodes.iter().flat_map(|node| {
            formulas(&node.assertions)
                .into_iter()
                .map(|text| format!("{}: {text}", node.name))
        });
        let edges = self.edges.iter().map(|edge| {
            let head = format!(
                "{} -> {} [{}]{}",
                edge.from,
                edge.to,
                edge.owner,
                at(edge.line)
            );
            std::iter::once(head)
                .chain(edge.label())
                .collect::<Vec<_>>()
                .join("\n        ")
        });
        let sections = [
            ("sorts", self.sorts.clone()),
            ("rigid", self.rigid.clone()),
            ("state", self.state.clone()),
            ("axioms", formulas(&self.axioms)),
            ("initial condition", formulas(&self.initial)),
            ("assumed at the hub", formulas(&self.assumed)),
            ("assertions", asserted.collect()),
            ("edges", edges.collect()),
        ];
        for (title, lines) in sections.into_iter().filter(|(_, lines)| !lines.is_empty()) {
            let _ = writeln!(text, "\n{title}\n    {}", lines.join("\n    "));
        }
        text
    }

    pub fn dot(&self) -> String {
        let mut dot = format!(
            "digraph {} {{\n",
            quoted([self.isolate.clone().unwrap_or("game".to_owned())], "")
        );
        let _ = writeln!(dot, "  label={};", quoted([self.fragment.clone()], ""));
        for node in &self.nodes {
            let lines = std::iter::once(node.name.clone()).chain(
                node.assertions
                    .iter()
                    .map(|one| format!("assert {}", one.formula)),
            );
            let (shape, end) = if node.assertions.is_empty() {
                ("circle", "")
            } else {
                ("box", "\\l")
            };
            let _ = writeln!(
                dot,
                "  {} [shape={shape}, label={}];",
                node.name,
                quoted(lines, end)
            );
        }
        for edge in &self.edges {
            let label = quoted(
                std::iter::once(format!("{}{}", edge.owner, at(edge.line))).chain(edge.label()),
                "\\l",
            );
            let style = if edge.owner == "B" {
                ", color=blue, style=bold"
            } else {
                ""
            };
            let _ = writeln!(
                dot,
                "  {} -> {} [label={label}{style}];",
                edge.from, edge.to
            );
        }
        dot + "}\n"
    }
}

impl Arrow {
    fn label(&self) -> impl Iterator<Item = String> {
        (self.action.iter().map(|action| format!("action {action}")))
            .chain(self.inputs.iter().map(|input| format!("pick {input}")))
            .chain(self.guards.iter().map(|guard| format!("assume {guard}")))
            .chain(self.substitution.clone())
    }
}

fn at(line: Option<usize>) -> String {
    line.map_or(String::new(), |line| format!("  # line {line}"))
}

fn quoted(lines: impl IntoIterator<Item = String>, end: &str) -> String {
    let escape = |line: String| {
        line.replace('\\', "\\\\")
            .replace('"', "\\\"")
            .replace('&', "&amp;")
            + end
    };
    format!("\"{}\"", lines.into_iter().map(escape).collect::<String>())
}

impl Readable {
    pub fn term(term: &Term) -> String {
        print(term, &Readable)
    }
}
