//! One state as a picture: elements are nodes, unary facts are labels, binary ones are arrows, and the rest is tables.

use indexmap::IndexMap;

use super::escape;
use super::svg::{Drawing, Edge, MOST_PARTS, Node};
use crate::logic::{Literal, Sort, Structure, Symbol};
use crate::report::story::{element, entry};

pub struct Picture<'p> {
    pub state: &'p Structure,
    /// The state that this one is compared with.
    pub earlier: &'p Structure,
    /// Each symbol that is shown, and the one whose table it shows.
    pub symbols: Vec<(Symbol, Symbol)>,
    /// The elements of the instance that broke.
    pub blamed: Vec<(Sort, Literal)>,
}

/// The elements in ascending order, if the relation is a total order of at least two, strict or not.
fn chain(size: usize, related: impl Fn(usize, usize) -> bool) -> Option<Vec<usize>> {
    let mut order: Vec<usize> = (0..size).collect();
    order.sort_by_key(|&b| (0..size).filter(|&a| a != b && related(a, b)).count());
    let agrees = |(i, &a): (usize, &usize)| {
        order
            .iter()
            .enumerate()
            .all(|(j, &b)| related(a, b) == if i == j { related(0, 0) } else { i < j })
    };
    (size > 1 && order.iter().enumerate().all(agrees)).then_some(order)
}

/// The elements around the ring, if the relation says that the second lies between the first and the third.
fn ring(size: usize, between: impl Fn(usize, usize, usize) -> bool) -> Option<Vec<usize>> {
    let order = chain(size, |a, b| a != b && (a == 0 || between(0, a, b)))?;
    let triples =
        (0..size.pow(3)).map(|code| (code % size, code / size % size, code / size / size));
    let rises = |i, j, k| {
        [[i, j, k], [j, k, i], [k, i, j]]
            .iter()
            .any(|[a, b, c]| a < b && b < c)
    };
    (size > 2
        && triples
            .into_iter()
            .all(|(i, j, k)| between(order[i], order[j], order[k]) == rises(i, j, k)))
    .then_some(order)
}

impl Picture<'_> {
    pub fn html(&self, title: &str) -> String {
        let mut drawing = Drawing::default();
        let mut nodes: IndexMap<(Sort, Literal), usize> = IndexMap::new();
        for (sort, universe) in self
            .state
            .universes()
            .filter(|(sort, _)| sort.is_uninterpreted())
        {
            for value in universe.elements() {
                let key = (sort.clone(), value.clone());
                drawing.nodes.push(Node {
                    lines: vec![element(value, sort)],
                    class: if self.blamed.contains(&key) {
                        "blamed"
                    } else {
                        ""
                    },
                });
                nodes.insert(key, nodes.len());
            }
        }
        let facts: usize = self
            .symbols
            .iter()
            .filter(|(symbol, _)| symbol.domain().len() < 3)
            .map(|(_, table)| self.facts(table).len())
            .sum();
        if facts + nodes.len() > MOST_PARTS {
            nodes.clear();
            drawing.nodes.clear();
        }
        let mut tables = String::new();
        for (symbol, table) in &self.symbols {
            let node =
                |sort: &Sort, value: &Literal| nodes.get(&(sort.clone(), value.clone())).copied();
            if self
                .draw_order(symbol, table, &mut drawing, |position| {
                    node(symbol.domain().first()?, &Literal::Element(position))
                })
                .is_some()
            {
                continue;
            }
            let mut rows = String::new();
            for (args, value, (class, sign)) in self.facts(table) {
                let parts = args
                    .iter()
                    .zip(symbol.domain())
                    .chain([(&value, symbol.range())])
                    .filter(|(_, sort)| !sort.is_bool() || !symbol.is_relation());
                let (drawn, spelt): (Vec<_>, Vec<_>) =
                    parts.partition(|(value, sort)| node(sort, value).is_some());
                let spelt: String = spelt
                    .iter()
                    .map(|(value, sort)| format!(" {}", element(value, sort)))
                    .collect();
                let label = format!(
                    "{sign}{}{}{spelt}",
                    symbol.base_name(),
                    if spelt.is_empty() { "" } else { ":" }
                );
                match drawn
                    .iter()
                    .filter_map(|(value, sort)| node(sort, value))
                    .collect::<Vec<_>>()[..]
                {
                    [only] => drawing.nodes[only].lines.push(label),
                    [from, to] if from == to => drawing.nodes[from].lines.push(label + " ↺"),
                    [from, to] => drawing.edges.push(Edge {
                        from,
                        to,
                        label,
                        class,
                    }),
                    _ => {
                        let value = if symbol.is_relation() {
                            String::new()
                        } else {
                            format!(" = {}", element(&value, symbol.range()))
                        };
                        rows += &format!(
                            r#"<tr class="{class}"><td>{sign}{}</td></tr>"#,
                            escape(&(entry(symbol, &args) + &value))
                        );
                    }
                }
            }
            tables += &if rows.is_empty() {
                rows
            } else {
                format!(r#"<table class="facts">{rows}</table>"#)
            };
        }
        format!(
            r#"{}<div class="tables">{tables}</div>"#,
            drawing.svg(title, false)
        )
    }

    /// The entries that hold now or did before, each with the class and the sign of its change.
    fn facts(&self, table: &Symbol) -> Vec<(Vec<Literal>, Literal, (&'static str, &'static str))> {
        let fact = |(args, value): (Vec<Literal>, Literal)| match (
            self.earlier
                .get(table, &args)
                .is_some_and(|old| old != value),
            &value,
        ) {
            (false, Literal::Bool(false)) => None,
            (false, _) => Some((args, value, ("", ""))),
            (true, Literal::Bool(false)) => Some((args, value, ("removed", "− "))),
            (true, _) => Some((args, value, ("added", "+ "))),
        };
        self.state
            .entries(table)
            .into_iter()
            .filter_map(fact)
            .collect()
    }

    /// Draws an unchanged total order as a line, or a ring as a ring, without the arrows that follow from that.
    fn draw_order(
        &self,
        symbol: &Symbol,
        table: &Symbol,
        drawing: &mut Drawing,
        node: impl Fn(usize) -> Option<usize>,
    ) -> Option<()> {
        let sort = symbol.domain().first().filter(|first| {
            symbol.is_relation() && symbol.domain().iter().all(|sort| sort == *first)
        })?;
        (self.state.entries(table) == self.earlier.entries(table) && sort.is_uninterpreted())
            .then_some(())?;
        let holds = |args: &[usize]| {
            self.state.get(
                table,
                &args
                    .iter()
                    .map(|&arg| Literal::Element(arg))
                    .collect::<Vec<_>>(),
            ) == Some(Literal::Bool(true))
        };
        let size = self.state.universe(sort).size();
        let (order, closed) = match symbol.domain().len() {
            2 => (
                chain(size, |a, b| holds(&[a, b])).filter(|_| size > 2 || holds(&[0, 0]))?,
                false,
            ),
            3 if drawing.ring.is_empty() => (ring(size, |a, b, c| holds(&[a, b, c]))?, true),
            _ => return None,
        };
        let order: Vec<usize> = order.into_iter().map(node).collect::<Option<_>>()?;
        let steps = order
            .iter()
            .zip(order.iter().cycle().skip(1))
            .take(size - usize::from(!closed));
        drawing.edges.extend(steps.map(|(&from, &to)| Edge {
            from,
            to,
            label: symbol.base_name().to_owned(),
            class: "order",
        }));
        drawing.ring.extend(order.iter().filter(|_| closed));
        Some(())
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
