//! One state as a picture: elements are nodes, unary facts are labels, binary ones are arrows, and
//! the rest is tables.

use indexmap::IndexSet;
use itertools::{Itertools, iproduct};
use maud::{Markup, html};

use super::svg::{Direction, Drawing, Edge, MOST_PARTS, Node};
use crate::logic::{Literal, Sort, Structure, Symbol, Var};
use crate::report::story::{element, entry};

pub struct Picture<'p> {
    pub state: &'p Structure,
    /// The state that this one is compared with.
    pub earlier: &'p Structure,
    /// Each symbol that is shown, and the one whose table it shows.
    pub symbols: Vec<(Symbol, Symbol)>,
    /// The elements of the instance that broke.
    pub blamed: &'p [(Var, Literal)],
}

/// An entry that holds now or did before.
struct Fact {
    args: Vec<Literal>,
    value: Literal,
    change: Change,
}

#[derive(Clone, Copy)]
enum Change {
    Kept,
    Added,
    Removed,
}

impl Change {
    fn class(self) -> &'static str {
        match self {
            Self::Kept => "",
            Self::Added => "added",
            Self::Removed => "removed",
        }
    }

    fn sign(self) -> &'static str {
        match self {
            Self::Kept => "",
            Self::Added => "+ ",
            Self::Removed => "− ",
        }
    }
}

/// The elements that are drawn. Each one's index is that of its node.
type Elements = IndexSet<(Sort, Literal)>;

/// The elements in ascending order, if the relation is a total order of at least two, strict or
/// not.
fn chain(size: usize, related: impl Fn(usize, usize) -> bool) -> Option<Vec<usize>> {
    // If it is a total order, an element's place is the number of those below it.
    let mut order: Vec<usize> = (0..size).collect();
    order.sort_by_key(|&b| (0..size).filter(|&a| a != b && related(a, b)).count());
    let expected = |i, j| if i == j { related(0, 0) } else { i < j };
    let agrees = |(i, j): (usize, usize)| related(order[i], order[j]) == expected(i, j);
    (size > 1 && iproduct!(0..size, 0..size).all(agrees)).then_some(order)
}

/// The elements around the ring, if the relation says that the second lies between the first and
/// the third.
fn ring(size: usize, between: impl Fn(usize, usize, usize) -> bool) -> Option<Vec<usize>> {
    // A ring that is cut open at element 0 is a chain.
    let order = chain(size, |a, b| a != b && (a == 0 || between(0, a, b)))?;
    let rises = |i, j, k| i < j && j < k;
    let expected = |i, j, k| rises(i, j, k) || rises(j, k, i) || rises(k, i, j);
    let agrees = |(i, j, k): (usize, usize, usize)| {
        between(order[i], order[j], order[k]) == expected(i, j, k)
    };
    (size > 2 && iproduct!(0..size, 0..size, 0..size).all(agrees)).then_some(order)
}

impl Picture<'_> {
    /// The drawing, and a table for each symbol with facts that it does not show. `title` is for
    /// readers who cannot see it.
    pub fn html(&self, title: &str) -> Markup {
        let elements = self.elements();
        let mut drawing = Drawing {
            nodes: elements.iter().map(|own| self.node(own)).collect(),
            ..Drawing::default()
        };
        let mut tables = Vec::new();
        for (symbol, table) in &self.symbols {
            if let Some(order) = self.order(symbol, table, &elements)
                && draw_order(symbol, order, &mut drawing)
            {
                continue;
            }
            let mut facts = self.facts(table);
            facts.retain(|fact| !draw_fact(symbol, fact, &elements, &mut drawing));
            if !facts.is_empty() {
                tables.push(table_of(symbol, &facts));
            }
        }
        html! {
            @if let Some(svg) = drawing.svg(title, Direction::Right) { (svg) }
            div class="tables" { @for table in tables { (table) } }
        }
    }

    /// The elements of the uninterpreted sorts, or none if the drawing would be too large.
    fn elements(&self) -> Elements {
        let mut elements = Elements::new();
        for (sort, universe) in self.state.universes() {
            if sort.is_uninterpreted() {
                let values = universe.elements().iter();
                elements.extend(values.map(|value| (sort.clone(), value.clone())));
            }
        }
        let drawable = self
            .symbols
            .iter()
            .filter(|(own, _)| own.domain().len() < 3);
        let facts: usize = drawable.map(|(_, table)| self.facts(table).len()).sum();
        if facts + elements.len() > MOST_PARTS {
            elements.clear();
        }
        elements
    }

    fn node(&self, (sort, value): &(Sort, Literal)) -> Node {
        let mut blamed = self.blamed.iter();
        let is_blamed = blamed.any(|(var, own)| var.sort == *sort && own == value);
        Node {
            lines: vec![element(value, sort)],
            class: if is_blamed { "blamed" } else { "" },
        }
    }

    fn facts(&self, table: &Symbol) -> Vec<Fact> {
        let mut facts = Vec::new();
        for (args, value) in self.state.entries(table) {
            let before = self.earlier.get(table, &args);
            let has_changed = before.is_some_and(|old| old != value);
            let change = match (has_changed, &value) {
                (false, Literal::Bool(false)) => continue,
                (false, _) => Change::Kept,
                (true, Literal::Bool(false)) => Change::Removed,
                (true, _) => Change::Added,
            };
            facts.push(Fact {
                args,
                value,
                change,
            });
        }
        facts
    }

    /// The nodes in their order, if the symbol is an unchanged total order or ring.
    fn order(&self, symbol: &Symbol, table: &Symbol, elements: &Elements) -> Option<Order> {
        let sort = symbol.domain().iter().all_equal_value().ok()?;
        if !symbol.is_relation()
            || !sort.is_uninterpreted()
            || self.state.entries(table) != self.earlier.entries(table)
        {
            return None;
        }
        let holds = |args: &[usize]| {
            let args = args.iter().map(|&arg| Literal::Element(arg)).collect_vec();
            self.state.get(table, &args) == Some(Literal::Bool(true))
        };
        let node = |position| elements.get_index_of(&(sort.clone(), Literal::Element(position)));
        let nodes = |order: Vec<usize>| order.into_iter().map(node).collect::<Option<_>>();
        let size = self.state.universe(sort).size();
        match symbol.domain().len() {
            // One fact about two elements is a strict order only by chance.
            2 if size > 2 || holds(&[0, 0]) => {
                nodes(chain(size, |a, b| holds(&[a, b]))?).map(Order::Chain)
            }
            3 => nodes(ring(size, |a, b, c| holds(&[a, b, c]))?).map(Order::Ring),
            _ => None,
        }
    }
}

/// Nodes, from the least to the greatest or around a ring.
enum Order {
    Chain(Vec<usize>),
    Ring(Vec<usize>),
}

/// Draws an arrow from each node to the next, and none of those that follow from that. False if it
/// is a ring, and the drawing has one already.
fn draw_order(symbol: &Symbol, order: Order, drawing: &mut Drawing) -> bool {
    let path = match order {
        Order::Chain(nodes) => nodes,
        Order::Ring(_) if !drawing.ring.is_empty() => return false,
        Order::Ring(mut nodes) => {
            drawing.ring = nodes.clone();
            nodes.push(nodes[0]);
            nodes
        }
    };
    for (from, to) in path.into_iter().tuple_windows() {
        drawing.edges.push(Edge {
            from,
            to,
            label: symbol.base_name().to_owned(),
            class: "order",
        });
    }
    true
}

/// Draws a fact about one node as a line in it, and one about two as an arrow. Its other values go
/// into the label. False if it is about no node, or about more than two.
fn draw_fact(symbol: &Symbol, fact: &Fact, elements: &Elements, drawing: &mut Drawing) -> bool {
    let args = fact.args.iter().zip(symbol.domain());
    let (mut nodes, mut others) = (Vec::new(), Vec::new());
    for (value, sort) in args.chain([(&fact.value, symbol.range())]) {
        match elements.get_index_of(&(sort.clone(), value.clone())) {
            Some(node) => nodes.push(node),
            None if sort.is_bool() && symbol.is_relation() => {}
            None => others.push(element(value, sort)),
        }
    }
    let mut label = format!("{}{}", fact.change.sign(), symbol.base_name());
    if !others.is_empty() {
        label += &format!(": {}", others.join(" "));
    }
    match nodes[..] {
        [only] => drawing.nodes[only].lines.push(label),
        [from, to] if from == to => drawing.nodes[from].lines.push(label + " ↺"),
        [from, to] => drawing.edges.push(Edge {
            from,
            to,
            label,
            class: fact.change.class(),
        }),
        _ => return false,
    }
    true
}

fn table_of(symbol: &Symbol, facts: &[Fact]) -> Markup {
    html! {
        table class="facts" {
            @for fact in facts {
                tr class=(fact.change.class()) { td {
                    (fact.change.sign()) (entry(symbol, &fact.args))
                    @if !symbol.is_relation() { " = " (element(&fact.value, symbol.range())) }
                } }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn orders_and_rings_are_recognized() {
        let rank = [2, 0, 1, 3];
        assert_eq!(chain(4, |a, b| rank[a] <= rank[b]), Some(vec![1, 2, 0, 3]));
        assert_eq!(chain(3, |a, b| b == a + 1), None);
        let between = |a: usize, b: usize, c: usize| {
            a != b && b != c && a != c && (rank[b] + 4 - rank[a]) % 4 < (rank[c] + 4 - rank[a]) % 4
        };
        assert_eq!(ring(4, between), Some(vec![0, 3, 1, 2]));
        assert_eq!(ring(4, |a, b, c| a < b && b < c), None);
    }
}
