//! A game as text, JSON and DOT.

use std::fmt::Write;
use std::iter::once;

use itertools::Itertools;
use serde::Serialize;

use super::formula::theory;
use super::wrap::arguments;
use crate::game::{Edge, Fragment, Game, Graph, Player};
use crate::logic::{Definition, Notation, Sort, SortKind, Symbol, Term, Var, print};
use crate::model::{Duty, Fact};
use crate::source::{Sources, Span};

/// Names as the author wrote them, without the tags that tell copies apart.
pub struct Readable;

impl Readable {
    /// The term's text for a reader. Two different terms may have the same.
    pub fn term(term: &Term) -> String {
        print(term, &Readable)
    }
}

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

/// What `trellis lower` prints for one game. Serialized, it is the JSON form.
#[derive(Serialize)]
pub struct Listing {
    format_version: u32,
    isolate: Option<String>,
    /// The line of the temporal property that the game stands for.
    #[serde(skip_serializing_if = "Option::is_none")]
    property: Option<usize>,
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

fn line_of(span: Span, sources: &Sources) -> Option<usize> {
    (span != Span::default()).then(|| sources.line(span))
}

fn signature(symbol: &Symbol) -> String {
    let domain = arguments(symbol.domain().iter().map(|sort| sort.name().to_owned()));
    format!("{}{domain}: {}", symbol.name(), symbol.range())
}

fn declaration(sort: &Sort) -> String {
    match (sort.kind(), theory(sort)) {
        (SortKind::Enumerated(names), _) => format!("{sort} = {{{}}}", names.join(", ")),
        (_, Some(theory)) => format!("{sort} -> {theory}"),
        (_, None) => sort.to_string(),
    }
}

impl Listing {
    /// `sources` gives the line of each formula and edge.
    pub fn of(game: &Game, sources: &Sources) -> Self {
        let formula = |term: &Term, span| Formula {
            formula: term.to_string(),
            line: line_of(span, sources),
        };
        let fact = |fact: &Fact| formula(&fact.formula, fact.span);
        let (graph, fragment) = (Graph::of(game), game.fragment());
        let nodes = graph.nodes.iter().enumerate().map(|(index, node)| {
            let assertions = node.assertions.iter();
            Node {
                name: Graph::node_name(index),
                assertions: assertions.map(|(term, at)| formula(term, *at)).collect(),
            }
        });
        let edges = graph.edges.iter().map(|edge| Arrow::of(edge, sources));
        let class = match fragment {
            Fragment::Monadic(Some(class)) => Some(class.to_string()),
            _ => None,
        };
        let rigid = game.globals().filter(|own| !game.state.contains(*own));
        let properties = game.properties.iter().map(|claim| &claim.fact);
        let invariants = game.invariants.iter();
        let assumed = invariants.filter(|claim| claim.duty == Duty::Assume);
        Self {
            format_version: FORMAT_VERSION,
            isolate: game.isolate.clone(),
            property: game.reduces.as_ref().map(|goal| sources.line(goal.claim)),
            fragment: fragment.to_string(),
            class,
            sorts: game.sorts.iter().map(declaration).collect(),
            rigid: rigid.map(signature).collect(),
            state: game.state.iter().map(signature).collect(),
            axioms: game.axioms.iter().chain(properties).map(fact).collect(),
            initial: game.initial.iter().map(fact).collect(),
            assumed: assumed.map(|claim| fact(&claim.fact)).collect(),
            nodes: nodes.collect(),
            edges: edges.collect(),
        }
    }

    /// A headline, and a section for each part that the game has.
    pub fn text(&self) -> String {
        let mut text = "game".to_owned();
        if let Some(name) = &self.isolate {
            text += &format!(" of isolate {name}");
        }
        if let Some(line) = self.property {
            text += &format!(" for the temporal property on line {line}");
        }
        text += &format!(": {}\n", once(&self.fragment).chain(&self.class).join(", "));

        let formulas = |all: &[Formula]| all.iter().map(Formula::text).collect();
        let assertions = self.nodes.iter().flat_map(|node| {
            let at_node = |own: &Formula| format!("{}: {}", node.name, own.text());
            node.assertions.iter().map(at_node)
        });
        let sections = [
            ("sorts", self.sorts.clone()),
            ("rigid", self.rigid.clone()),
            ("state", self.state.clone()),
            ("axioms", formulas(&self.axioms)),
            ("initial condition", formulas(&self.initial)),
            ("assumed at the hub", formulas(&self.assumed)),
            ("assertions", assertions.collect()),
            ("edges", self.edges.iter().map(Arrow::text).collect()),
        ];
        for (title, lines) in sections.into_iter().filter(|(_, lines)| !lines.is_empty()) {
            let _ = writeln!(text, "\n{title}\n    {}", lines.join("\n    "));
        }
        text
    }

    /// The graph for Graphviz. Nodes with assertions are boxes, and B's edges are blue.
    pub fn dot(&self) -> String {
        let name = self.isolate.as_deref().unwrap_or("game");
        let mut lines = vec![
            format!("digraph {} {{", quoted(name)),
            format!("  label={};", quoted(&self.fragment)),
        ];
        lines.extend(self.nodes.iter().map(Node::dot));
        lines.extend(self.edges.iter().map(Arrow::dot));
        lines.join("\n") + "\n}\n"
    }
}

impl Formula {
    fn text(&self) -> String {
        format!("{}{}", self.formula, at(self.line))
    }
}

impl Node {
    fn dot(&self) -> String {
        let name = &self.name;
        if self.assertions.is_empty() {
            return format!("  {name} [shape=circle, label={}];", quoted(name));
        }
        let assert = |own: &Formula| format!("assert {}", own.formula);
        let lines = once(name.clone()).chain(self.assertions.iter().map(assert));
        format!("  {name} [shape=box, label={}];", left_aligned(lines))
    }
}

impl Arrow {
    fn of(edge: &Edge, sources: &Sources) -> Self {
        let substitution =
            |Definition {
                 symbol,
                 params,
                 body,
             }: &Definition| format!("{} := {body}", symbol.at(params));
        Self {
            from: Graph::node_name(edge.from),
            to: Graph::node_name(edge.to),
            action: edge.action.clone(),
            owner: edge.owner.name(),
            inputs: edge.inputs.iter().map(signature).collect(),
            guards: edge.guards.iter().map(Term::to_string).collect(),
            substitution: edge.update.as_ref().map(substitution),
            line: line_of(edge.span, sources),
        }
    }

    /// A line for each thing that the edge does.
    fn label(&self) -> impl Iterator<Item = String> {
        let action = self.action.iter().map(|action| format!("action {action}"));
        let inputs = self.inputs.iter().map(|input| format!("pick {input}"));
        let guards = self.guards.iter().map(|guard| format!("assume {guard}"));
        itertools::chain!(action, inputs, guards, self.substitution.clone())
    }

    fn text(&self) -> String {
        let Self {
            from, to, owner, ..
        } = self;
        let head = format!("{from} -> {to} [{owner}]{}", at(self.line));
        once(head).chain(self.label()).join("\n        ")
    }

    fn dot(&self) -> String {
        let head = format!("{}{}", self.owner, at(self.line));
        let label = left_aligned(once(head).chain(self.label()));
        let style = if self.owner == Player::B.name() {
            ", color=blue, style=bold"
        } else {
            ""
        };
        format!("  {} -> {} [label={label}{style}];", self.from, self.to)
    }
}

fn at(line: Option<usize>) -> String {
    line.map_or(String::new(), |line| format!("  # line {line}"))
}

/// Graphviz reads HTML's entities in a string too.
fn dot_escaped(text: &str) -> String {
    let text = text.replace('\\', "\\\\").replace('"', "\\\"");
    text.replace('&', "&amp;")
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", dot_escaped(text))
}

/// A DOT string, in which `\l` ends a line and aligns it to the left.
fn left_aligned(lines: impl Iterator<Item = String>) -> String {
    let lines: String = lines.map(|line| dot_escaped(&line) + "\\l").collect();
    format!("\"{lines}\"")
}
