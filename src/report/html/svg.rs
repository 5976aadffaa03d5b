//! Directed graphs as SVG. The `layout` crate places the nodes, and a style sheet colours them.

use std::fmt::Write;

use layout::core::base::Orientation;
use layout::core::format::{ClipHandle, RenderBackend};
use layout::core::geometry::Point;
use layout::core::style::StyleAttr;
use layout::std_shapes::shapes::{Arrow, Element, ShapeKind};
use layout::topo::layout::VisualGraph;

use super::escape;

const CHARACTER: f64 = 7.8;
const LINE: f64 = 17.0;
/// A larger picture takes long to lay out, and shows nothing.
pub const MOST_PARTS: usize = 300;

pub struct Node {
    pub lines: Vec<String>,
    pub class: &'static str,
}

pub struct Edge {
    pub from: usize,
    pub to: usize,
    pub label: String,
    pub class: &'static str,
}

#[derive(Default)]
pub struct Drawing {
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
    /// These nodes stand on a circle, in this order.
    pub ring: Vec<usize>,
}

#[derive(Default)]
struct Canvas {
    body: String,
    /// These come last, so that no line crosses them.
    texts: String,
    corners: Vec<Point>,
}

impl Node {
    fn size(&self) -> Point {
        let longest = self
            .lines
            .iter()
            .map(|line| line.chars().count())
            .max()
            .unwrap_or(0);
        Point::new(
            CHARACTER * longest as f64 + 22.0,
            LINE * self.lines.len() as f64 + 14.0,
        )
    }
}

impl Drawing {
    pub fn svg(&self, title: &str, downwards: bool) -> String {
        if self.nodes.is_empty() || self.nodes.len() + self.edges.len() > MOST_PARTS {
            return String::new();
        }
        let mut canvas = Canvas::default();
        if self.ring.is_empty() {
            self.layered(&mut canvas, downwards)
        } else {
            self.circular(&mut canvas)
        }
        let bound = |of: fn(&Point) -> f64, pick: fn(f64, f64) -> f64| {
            canvas.corners.iter().map(of).reduce(pick).unwrap_or(0.0)
        };
        let (left, top) = (
            bound(|point| point.x, f64::min) - 12.0,
            bound(|point| point.y, f64::min) - 12.0,
        );
        let (width, height) = (
            bound(|point| point.x, f64::max) + 12.0 - left,
            bound(|point| point.y, f64::max) + 12.0 - top,
        );
        format!(
            r#"<svg role="img" aria-label="{}" width="{width:.0}" viewBox="{left:.0} {top:.0} {width:.0} {height:.0}">{}{}</svg>"#,
            escape(title),
            canvas.body,
            canvas.texts
        )
    }

    fn layered(&self, canvas: &mut Canvas, downwards: bool) {
        let direction = if downwards {
            Orientation::TopToBottom
        } else {
            Orientation::LeftToRight
        };
        let (mut graph, mut look) = (VisualGraph::new(direction), StyleAttr::simple());
        look.font_size = 9;
        let element = |node: &Node| {
            Element::create_with_properties(
                ShapeKind::new_box(&node.lines.join("\n")),
                look.clone(),
                direction,
                node.size(),
                node.class,
            )
        };
        let handles: Vec<_> = self
            .nodes
            .iter()
            .map(|node| graph.add_node(element(node)))
            .collect();
        for edge in &self.edges {
            graph.add_edge(
                Arrow {
                    look: look.clone(),
                    ..Arrow::simple_with_properties(&edge.label, edge.class)
                },
                handles[edge.from],
                handles[edge.to],
            );
        }
        graph.do_it(false, false, false, canvas);
    }

    fn circular(&self, canvas: &mut Canvas) {
        let widest = self
            .nodes
            .iter()
            .map(|node| node.size().length())
            .fold(0.0, f64::max);
        let radius = (widest * self.ring.len() as f64 / 4.0)
            .max(widest)
            .max(130.0);
        let mut others = (0..).map(|row| {
            Point::new(
                radius + 1.8 * widest,
                f64::from(row) * widest * 0.8 - radius,
            )
        });
        let place = |node| match self.ring.iter().position(|&own| own == node) {
            Some(position) => Point::new(0.0, -radius)
                .rotate(std::f64::consts::TAU * position as f64 / self.ring.len() as f64),
            None => others.next().unwrap_or(Point::zero()),
        };
        let centres: Vec<Point> = (0..self.nodes.len()).map(place).collect();
        let look = StyleAttr::simple();
        for (index, edge) in self.edges.iter().enumerate() {
            let parallel = self.edges[..index]
                .iter()
                .filter(|other| (other.from, other.to) == (edge.from, edge.to))
                .count() as f64;
            let (from, to) = (centres[edge.from], centres[edge.to]);
            let along = to.sub(from);
            let bend = from.add(along.scale(0.5)).add(
                Point::new(along.y, -along.x)
                    .scale((44.0 + 46.0 * parallel) / along.length().max(1.0)),
            );
            let border = |node: usize| {
                let (way, half) = (bend.sub(centres[node]), self.nodes[node].size().scale(0.5));
                centres[node].add(way.scale((half.x / way.x.abs()).min(half.y / way.y.abs())))
            };
            let (start, end) = (border(edge.from), border(edge.to));
            let control = |point: Point| point.add(bend.sub(point).scale(0.67));
            canvas.draw_arrow(
                &[(start, control(start)), (control(end), end)],
                false,
                (false, true),
                &look,
                Some(edge.class.to_owned()),
                "",
            );
            canvas.draw_text(
                start.add(end).scale(0.25).add(bend.scale(0.5)),
                &edge.label,
                &look,
            );
        }
        for (node, centre) in self.nodes.iter().zip(centres) {
            canvas.draw_rect(
                centre.sub(node.size().scale(0.5)),
                node.size(),
                &look,
                Some(node.class.to_owned()),
                None,
            );
            canvas.draw_text(centre, &node.lines.join("\n"), &look);
        }
    }
}

impl RenderBackend for Canvas {
    fn draw_rect(
        &mut self,
        at: Point,
        size: Point,
        _: &StyleAttr,
        class: Option<String>,
        _: Option<ClipHandle>,
    ) {
        self.corners.extend([at, at.add(size)]);
        let class = class.unwrap_or_default();
        let _ = write!(
            self.body,
            r#"<rect class="{class}" x="{:.0}" y="{:.0}" width="{:.0}" height="{:.0}" rx="9"/>"#,
            at.x, at.y, size.x, size.y
        );
    }

    fn draw_line(&mut self, start: Point, stop: Point, look: &StyleAttr, class: Option<String>) {
        self.draw_arrow(
            &[(start, start), (stop, stop)],
            false,
            (false, false),
            look,
            class,
            "",
        );
    }

    fn draw_circle(&mut self, centre: Point, size: Point, look: &StyleAttr, class: Option<String>) {
        self.draw_rect(centre.sub(size.scale(0.5)), size, look, class, None);
    }

    fn draw_text(&mut self, centre: Point, text: &str, _: &StyleAttr) {
        let top = centre.y - LINE * (text.lines().count() as f64 - 1.0) / 2.0;
        for (row, line) in text.lines().enumerate() {
            let (y, half) = (
                top + LINE * row as f64,
                CHARACTER * line.chars().count() as f64 / 2.0,
            );
            self.corners.extend([
                Point::new(centre.x - half, y - LINE / 2.0),
                Point::new(centre.x + half, y + LINE / 2.0),
            ]);
            let class = if line.starts_with('+') {
                "added"
            } else if line.starts_with('−') {
                "removed"
            } else {
                ""
            };
            let _ = write!(
                self.texts,
                r#"<text class="{class}" x="{:.0}" y="{y:.0}">{}</text>"#,
                centre.x,
                escape(line)
            );
        }
    }

    fn draw_arrow(
        &mut self,
        path: &[(Point, Point)],
        _: bool,
        (back, forth): (bool, bool),
        look: &StyleAttr,
        class: Option<String>,
        text: &str,
    ) {
        let pair = |(a, b): &(Point, Point)| format!("{:.0} {:.0} {:.0} {:.0}", a.x, a.y, b.x, b.y);
        let [first, second, rest @ ..] = path else {
            return;
        };
        self.corners.extend(path.iter().flat_map(|&(a, b)| [a, b]));
        let more: String = rest
            .iter()
            .map(|points| format!(" S {}", pair(points)))
            .collect();
        let class = format!(
            "{}{}{}",
            class.unwrap_or_default(),
            if back { " back" } else { "" },
            if forth { " forth" } else { "" }
        );
        let (from, exit) = first;
        let _ = write!(
            self.body,
            r#"<path class="{class}" d="M {:.0} {:.0} C {:.0} {:.0} {}{more}"/>"#,
            from.x,
            from.y,
            exit.x,
            exit.y,
            pair(second)
        );
        self.draw_text(path[path.len() / 2].1, text, look);
    }

    fn create_clip(&mut self, _: Point, _: Point, _: usize) -> ClipHandle {
        0
    }
}
