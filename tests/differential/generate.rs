//! Random structured models as Ivy text, with one statement or declaration to a line.

use std::ops::Range;

use fastrand::Rng;

use crate::cases::Case;

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Object,
    Instance,
    Parameterized,
    Isolate,
}

/// The component in hand, `c{shapes.len() - 1}`, may use those before it.
struct Generator {
    random: Rng,
    shapes: Vec<Shape>,
    lines: Vec<String>,
}

/// What a statement or formula can mention.
#[derive(Clone, Copy)]
struct Place<'p> {
    elements: &'p [&'p str],
    /// The relation that stands here: the component's own, or the ghost of its specification.
    relation: &'p str,
    old: bool,
}

pub fn cases(seeds: Range<u64>) -> Vec<Case> {
    seeds.map(|seed| Case::new(format!("seed {seed}"), model(seed))).collect()
}

fn model(seed: u64) -> String {
    let mut generator = Generator { random: Rng::with_seed(seed), shapes: Vec::new(), lines: Vec::new() };
    generator.line(if seed % 5 == 4 { "#lang ivy1.8" } else { "#lang ivy1.7" });
    generator.line("type t\ntype colour = {red, green, blue}\ntype count\ninterpret count -> nat");
    generator.line("type cell = struct { key : t, full : bool }\nrelation k(X:t)\nindividual z : t");
    let isolated = seed.is_multiple_of(2);
    for _ in 0..generator.random.usize(1..=3) {
        let shape = generator.pick(&[Shape::Object, Shape::Instance, Shape::Parameterized]);
        generator.component(if isolated { Shape::Isolate } else { shape });
    }
    generator.lines.join("\n") + "\n"
}

impl Generator {
    fn line(&mut self, text: impl Into<String>) {
        self.lines.push(text.into());
    }

    fn pick<T: Copy>(&mut self, among: &[T]) -> T {
        among[self.random.usize(..among.len())]
    }

    fn one_in(&mut self, count: u8) -> bool {
        self.random.u8(..count) == 0
    }

    /// The way to an earlier component, if there is one.
    fn earlier(&mut self, place: Place<'_>) -> Option<String> {
        let number = self.random.choice(0..self.shapes.len() - 1)?;
        let argument = self.pick(place.elements);
        Some(if self.shapes[number] == Shape::Parameterized {
            format!("c{number}({argument})")
        } else {
            format!("c{number}")
        })
    }

    fn atom(&mut self, place: Place<'_>) -> String {
        let (a, b) = (self.pick(place.elements), self.pick(place.elements));
        let own = place.relation == "p";
        match self.random.u8(..13) {
            0 => format!("{a} = {b}"),
            1 => format!("k({a})"),
            2 if own => format!("v = {a}"),
            3 if own => format!("hue({a}) = {}", self.pick(&["red", "green", "blue"])),
            4 if own => format!("n {} {}", self.pick(&["<", "=", ">="]), self.random.u8(..3)),
            5 if own => self.pick(&["s.full", "key(s) = v"]).to_owned(),
            6 if own => format!("d({a})"),
            7 if let Some(other) = self.earlier(place) => format!("{other}.g({a})"),
            8..10 if place.old => format!("(old {}({a}))", place.relation),
            _ => format!("{}({a})", place.relation),
        }
    }

    fn formula(&mut self, place: Place<'_>, depth: usize) -> String {
        match self.random.u8(..if depth == 0 { 5 } else { 12 }) {
            0..3 => self.atom(place),
            3..5 => format!("~({})", self.atom(place)),
            5 => {
                let (var, elements) = (format!("Q{depth}"), place.elements);
                let body = self.formula(Place { elements: &[elements, &[&var, &var]].concat(), ..place }, depth - 1);
                format!("({} {var}:t. {body})", self.pick(&["forall", "exists"]))
            }
            _ => {
                let [a, b] = [(); 2].map(|()| self.formula(place, depth - 1));
                format!("({a} {} {b})", self.pick(&["&", "|", "|", "->", "->", "<->"]))
            }
        }
    }

    fn statement(&mut self, place: Place<'_>, depth: usize) {
        let (a, own, relation) = (self.pick(place.elements), place.relation == "p", place.relation);
        let wider = [place.elements, &["w"]].concat();
        let text = match self.random.u8(..20) {
            0 => format!("{relation}({a}) := *;"),
            1 => format!("{relation}(X) := {};", self.formula(Place { elements: &["X", a], ..place }, 1)),
            2 if own => format!("v := {a};"),
            3 if own => format!("hue({a}) := {} if {} else blue;", self.pick(&["red", "green"]), self.atom(place)),
            4 if own => format!("n := n {} 1;", self.pick(&["+", "-"])),
            5 if own => format!("s.{};", self.pick(&["full := ~s.full", "key := v"])),
            6..9 if own && let Some(other) = self.earlier(place) => match self.random.bool() {
                true => format!("call {other}.put({a});"),
                false => format!("v := {other}.get({a});"),
            },
            9..13 => format!("{} {};", self.pick(&["assume", "assert", "require", "ensure"]), self.formula(place, 1)),
            13..16 if depth > 0 => {
                let inner = Place { elements: &wider, ..place };
                let (test, then) = match self.random.u8(..4) {
                    0 => ("*".to_owned(), place),
                    1 => (format!("some w:t. {}", self.formula(inner, 0)), inner),
                    _ => (self.formula(place, 1), place),
                };
                self.block(format!("if {test}"), then, depth - 1);
                self.block("else", place, 0);
                ";".to_owned()
            }
            16 if depth > 0 && own => {
                let invariant = self.formula(place, 1);
                self.line(format!("while n < 2\ninvariant {invariant}"));
                self.block("", place, 0);
                ";".to_owned()
            }
            _ => format!("{relation}({a}) := {};", self.random.bool()),
        };
        self.line(text);
    }

    fn block(&mut self, head: impl Into<String>, place: Place<'_>, depth: usize) {
        self.line(head.into() + " {");
        for _ in 0..self.random.usize(1..=2) {
            self.statement(place, depth);
        }
        self.line("}");
    }

    fn invariant(&mut self, relation: &str) {
        if self.random.bool() {
            let body = self.formula(Place { elements: &["X", "X", "z"], relation, old: false }, 1);
            self.line(format!("invariant {relation}(X) -> {body}"));
        }
    }

    fn component(&mut self, shape: Shape) {
        let name = format!("c{}", self.shapes.len());
        self.shapes.push(shape);
        let isolated = shape == Shape::Isolate;
        self.line(match shape {
            Shape::Object => format!("object {name} = {{"),
            Shape::Instance => format!("module {name}_of(t) = {{"),
            Shape::Parameterized => format!("object {name}(self:t) = {{"),
            Shape::Isolate => format!("isolate {name} = {{"),
        });
        self.line("action put(x:t)\naction get(x:t) returns (y:t)");
        self.line(if isolated { "specification {" } else { "" });
        self.line("relation g(X:t)");
        // `ivy_check` passes anything if both sections have an initializer.
        let ghost_starts = !isolated || self.random.bool();
        self.line(if ghost_starts { "after init { g(X) := false }" } else { "" });
        for (action, elements) in [("put", &["x", "z"][..]), ("get", &["x", "z", "y"])] {
            let place = Place { elements, relation: "g", old: false };
            if self.random.bool() {
                self.block(format!("before {action}"), Place { elements: &["x", "z"], ..place }, 1);
            }
            if self.random.bool() {
                let old = self.one_in(3);
                self.block(format!("after {action}"), Place { old, ..place }, 1);
            }
        }
        self.invariant("g");
        if self.one_in(6) {
            self.line("property k(X) -> k(z)");
        }
        self.line(if isolated { "}\nimplementation {" } else { "" });
        self.line("relation p(X:t)\nindividual v : t\nfunction hue(X:t) : colour\nvar n : count\nvar s : cell");
        self.line("relation d(X:t) = p(X) & ~k(X)");
        self.line(if isolated && ghost_starts { "" } else { "after init { p(X) := false; n := 0 }" });
        let place = Place { elements: &["x", "z", "v"], relation: "p", old: false };
        self.block("implement put", place, 1);
        self.line("implement get {");
        self.statement(place, 1);
        self.line(format!("y := {}\n}}", self.random.clone().choice(place.elements).unwrap()));
        self.invariant("p");
        self.line(if isolated { "}" } else { "" });
        let trusted: Vec<String> =
            (0..self.shapes.len() - 1).filter(|_| !self.one_in(8)).map(|n| format!("c{n}")).collect();
        self.line(match shape {
            Shape::Isolate => format!("}} with {}", [&["count".to_owned()], &trusted[..]].concat().join(", ")),
            Shape::Instance => format!("}}\ninstance {name} : {name}_of(t)"),
            _ => "}".to_owned(),
        });
        for action in ["put", "get"] {
            if !self.one_in(4) {
                self.line(format!("export {name}.{action}"));
            }
        }
    }
}
