//! Directed graphs as SVG. The `layout` crate places the nodes, and a style sheet colours them.
//!
//! Lengths are in pixels. A shape is written as `rect {}` and not as `rect;`, since inside HTML an
//! SVG element without an end tag would swallow those after it.

use std::f64::consts::TAU;

use layout::core::base::Orientation;
use layout::core::format::{ClipHandle, RenderBackend};
use layout::core::geometry::Point;
use layout::core::style::StyleAttr;
use layout::std_shapes::shapes::{Arrow, Element, ShapeKind};
use layout::topo::layout::VisualGraph;
use maud::{Markup, html};

/// The width of a character, in the style sheet's monospaced font.
const CHARACTER: f64 = 7.8;
const LINE: f64 = 17.0;
/// What a node's box has beyond its text, across and down.
const PADDING: (f64, f64) = (22.0, 14.0);
/// The space around a drawing.
const MARGIN: f64 = 12.0;
const SMALLEST_RADIUS: f64 = 130.0;
/// On a ring, how far the first arrow between two nodes bends aside, and each further one.
const BEND: (f64, f64) = (44.0, 46.0);
/// How many nodes and edges are drawn. A larger picture takes long to lay out, and shows nothing.
pub const MOST_PARTS: usize = 300;

pub struct Node {
    pub lines: Vec<String>,
    /// Its classes in the style sheet.
    pub class: &'static str,
}

/// An arrow between two nodes, by their indices.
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

/// Where most arrows point, in a drawing without a ring.
#[derive(Clone, Copy)]
pub enum Direction {
    Down,
    Right,
}

/// The marker that the style sheet puts on arrows. A page needs it once.
pub fn arrowhead() -> Markup {
    html! {
        svg class="defs" aria-hidden="true" {
            marker id="head" viewBox="0 0 10 10" refX="9" refY="5" markerWidth="11"
                markerHeight="11" markerUnits="userSpaceOnUse" orient="auto-start-reverse" {
                polygon points="0,0 10,5 0,10" {}
            }
        }
    }
}

fn pixels(length: f64) -> String {
    format!("{length:.0}")
}

fn coordinates(point: Point) -> String {
    format!("{:.0} {:.0}", point.x, point.y)
}

fn text_width(line: &str) -> f64 {
    CHARACTER * line.chars().count() as f64
}

impl Node {
    fn size(&self) -> Point {
        let widths = self.lines.iter().map(|line| text_width(line));
        let height = LINE * self.lines.len() as f64;
        Point::new(widths.fold(0.0, f64::max) + PADDING.0, height + PADDING.1)
    }

    /// Where the line from the node's centre to a point leaves its box.
    fn border(&self, centre: Point, towards: Point) -> Point {
        let (way, half) = (towards.sub(centre), self.size().scale(0.5));
        let share = (half.x / way.x.abs()).min(half.y / way.y.abs());
        centre.add(way.scale(share))
    }
}

impl Drawing {
    /// `None` if the drawing is empty or too large. `title` is for readers who cannot see it.
    pub fn svg(&self, title: &str, direction: Direction) -> Option<Markup> {
        if self.nodes.is_empty() || self.nodes.len() + self.edges.len() > MOST_PARTS {
            return None;
        }
        let mut canvas = Canvas::default();
        if self.ring.is_empty() {
            self.layered(&mut canvas, direction);
        } else {
            self.circular(&mut canvas);
        }
        Some(canvas.svg(title))
    }

    fn layered(&self, canvas: &mut Canvas, direction: Direction) {
        let orientation = match direction {
            Direction::Down => Orientation::TopToBottom,
            Direction::Right => Orientation::LeftToRight,
        };
        let mut look = StyleAttr::simple();
        look.font_size = 9;
        let mut graph = VisualGraph::new(orientation);
        let mut handles = Vec::new();
        for node in &self.nodes {
            let shape = ShapeKind::new_box(&node.lines.join("\n"));
            let element = Element::create_with_properties(
                shape,
                look.clone(),
                orientation,
                node.size(),
                node.class,
            );
            handles.push(graph.add_node(element));
        }
        for edge in &self.edges {
            let mut arrow = Arrow::simple_with_properties(&edge.label, edge.class);
            arrow.look = look.clone();
            graph.add_edge(arrow, handles[edge.from], handles[edge.to]);
        }
        // No debugging marks, and neither the optimizer nor the layout is turned off.
        graph.do_it(false, false, false, canvas);
    }

    fn circular(&self, canvas: &mut Canvas) {
        let centres = self.centres_around_ring();
        for (index, edge) in self.edges.iter().enumerate() {
            let is_parallel = |other: &&Edge| (other.from, other.to) == (edge.from, edge.to);
            let parallel = self.edges[..index].iter().filter(is_parallel).count();
            let (from, to) = (centres[edge.from], centres[edge.to]);
            let bend = beside_midpoint(from, to, BEND.0 + BEND.1 * parallel as f64);
            let start = self.nodes[edge.from].border(from, bend);
            let end = self.nodes[edge.to].border(to, bend);
            // The quadratic curve with the control point `bend`, as a cubic one, and its middle.
            let control = |point: Point| point.add(bend.sub(point).scale(0.67));
            let middle = start.add(end).scale(0.25).add(bend.scale(0.5));
            let path = [(start, control(start)), (control(end), end)];
            canvas.curve(&path, &format!("{} forth", edge.class));
            canvas.text(middle, &edge.label);
        }
        for (node, centre) in self.nodes.iter().zip(centres) {
            canvas.rect(centre.sub(node.size().scale(0.5)), node.size(), node.class);
            canvas.text(centre, &node.lines.join("\n"));
        }
    }

    /// The ring's nodes stand clockwise from the top, and the others in a column to its right.
    fn centres_around_ring(&self) -> Vec<Point> {
        let diagonals = self.nodes.iter().map(|node| node.size().length());
        let widest = diagonals.fold(0.0, f64::max);
        let count = self.ring.len() as f64;
        let radius = (widest * count / 4.0).max(widest).max(SMALLEST_RADIUS);
        let mut row = 0.0;
        let mut centres = Vec::new();
        for node in 0..self.nodes.len() {
            if let Some(position) = self.ring.iter().position(|&own| own == node) {
                centres.push(Point::new(0.0, -radius).rotate(TAU * position as f64 / count));
            } else {
                centres.push(Point::new(
                    radius + 1.8 * widest,
                    row * widest * 0.8 - radius,
                ));
                row += 1.0;
            }
        }
        centres
    }
}

/// The point at this distance to the left of the middle of the way from one point to another.
fn beside_midpoint(from: Point, to: Point, distance: f64) -> Point {
    let along = to.sub(from);
    let aside = Point::new(along.y, -along.x).scale(distance / along.length().max(1.0));
    from.add(along.scale(0.5)).add(aside)
}

#[derive(Default)]
struct Canvas {
    shapes: Vec<Markup>,
    /// These come last, so that no line crosses them.
    texts: Vec<Markup>,
    /// Everything drawn lies within the box around these points.
    corners: Vec<Point>,
}

impl Canvas {
    fn svg(&self, title: &str) -> Markup {
        let (left, width) = self.extent(|point| point.x);
        let (top, height) = self.extent(|point| point.y);
        let view = [left, top, width, height].map(pixels).join(" ");
        html! {
            svg role="img" aria-label=(title) width=(pixels(width)) viewBox=(view) {
                @for part in self.shapes.iter().chain(&self.texts) { (part) }
            }
        }
    }

    /// Where the drawing starts on one axis, and how long it is, with its margins.
    fn extent(&self, axis: fn(&Point) -> f64) -> (f64, f64) {
        let values = || self.corners.iter().map(axis);
        let start = values().reduce(f64::min).unwrap_or(0.0) - MARGIN;
        let end = values().reduce(f64::max).unwrap_or(0.0) + MARGIN;
        (start, end - start)
    }

    fn rect(&mut self, at: Point, size: Point, class: &str) {
        self.corners.extend([at, at.add(size)]);
        let [x, y, width, height] = [at.x, at.y, size.x, size.y].map(pixels);
        self.shapes.push(html! {
            rect class=(class) x=(x) y=(y) width=(width) height=(height) rx="9" {}
        });
    }

    /// Lines of text around a centre. One that starts with the sign of a change is coloured so.
    fn text(&mut self, centre: Point, text: &str) {
        let top = centre.y - LINE * (text.lines().count() as f64 - 1.0) / 2.0;
        for (row, line) in text.lines().enumerate() {
            let at = Point::new(centre.x, top + LINE * row as f64);
            let half = Point::new(text_width(line), LINE).scale(0.5);
            self.corners.extend([at.sub(half), at.add(half)]);
            let class = match line.chars().next() {
                Some('+') => "added",
                Some('−') => "removed",
                _ => "",
            };
            self.texts.push(html! {
                text class=(class) x=(pixels(at.x)) y=(pixels(at.y)) { (line) }
            });
        }
    }

    /// A Bézier spline. The first pair is its start and a control point, and each other pair is a
    /// control point and the next point on it.
    fn curve(&mut self, path: &[(Point, Point)], class: &str) {
        let [(start, exit), second, rest @ ..] = path else {
            return;
        };
        self.corners.extend(path.iter().flat_map(|&(a, b)| [a, b]));
        let pair = |&(a, b): &(Point, Point)| [a, b].map(coordinates).join(" ");
        let (start, exit) = (coordinates(*start), coordinates(*exit));
        let mut commands = format!("M {start} C {exit} {}", pair(second));
        for points in rest {
            commands += &format!(" S {}", pair(points));
        }
        self.shapes
            .push(html! { path class=(class) d=(commands) {} });
    }
}

/// The `layout` crate hands back the class of each node and edge as its "properties".
impl RenderBackend for Canvas {
    fn draw_rect(
        &mut self,
        at: Point,
        size: Point,
        _: &StyleAttr,
        class: Option<String>,
        _: Option<ClipHandle>,
    ) {
        self.rect(at, size, &class.unwrap_or_default());
    }

    fn draw_line(&mut self, start: Point, stop: Point, _: &StyleAttr, class: Option<String>) {
        self.curve(&[(start, start), (stop, stop)], &class.unwrap_or_default());
    }

    fn draw_circle(&mut self, centre: Point, size: Point, _: &StyleAttr, class: Option<String>) {
        let corner = centre.sub(size.scale(0.5));
        self.rect(corner, size, &class.unwrap_or_default());
    }

    fn draw_text(&mut self, centre: Point, text: &str, _: &StyleAttr) {
        self.text(centre, text);
    }

    fn draw_arrow(
        &mut self,
        path: &[(Point, Point)],
        _dashed: bool,
        (head_at_start, head_at_end): (bool, bool),
        _: &StyleAttr,
        class: Option<String>,
        label: &str,
    ) {
        let mut class = class.unwrap_or_default();
        if head_at_start {
            class += " back";
        }
        if head_at_end {
            class += " forth";
        }
        if path.len() > 1 {
            self.curve(path, &class);
            self.text(path[path.len() / 2].1, label);
        }
    }

    fn create_clip(&mut self, _: Point, _: Point, _: usize) -> ClipHandle {
        0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shapes_are_closed_and_labels_escaped() {
        let mut canvas = Canvas::default();
        canvas.text(Point::new(20.0, 10.0), "a<b");
        canvas.rect(Point::zero(), Point::new(40.0, 20.0), "blamed");
        assert_eq!(
            canvas.svg("\"x\"").into_string(),
            concat!(
                r#"<svg role="img" aria-label="&quot;x&quot;" width="64" viewBox="-12 -12 64 44">"#,
                r#"<rect class="blamed" x="0" y="0" width="40" height="20" rx="9"></rect>"#,
                r#"<text class="" x="20" y="10">a&lt;b</text></svg>"#,
            )
        );
    }
}
