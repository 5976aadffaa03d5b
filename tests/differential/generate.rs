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
    Extract,
    Process,
    ParameterizedProcess,
}

impl Shape {
    fn has_parameter(self) -> bool {
        matches!(self, Self::Parameterized | Self::ParameterizedProcess)
    }
}

/// The component in hand, `c{shapes.len() - 1}`, may use those before it.
struct Generator {
    random: Rng,
    shapes: Vec<Shape>,
    /// The upper bound of the range `slot`: a numeral or a name.
    top: &'static str,
    /// The components whose action `hook` nobody implements yet.
    open_hooks: Vec<usize>,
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
    seeds
        .map(|seed| Case::new(format!("seed {seed}"), model(seed)))
        .collect()
}

fn model(seed: u64) -> String {
    let (isolated, is_1_8) = (seed.is_multiple_of(2), seed % 4 >= 2);
    let random = Rng::with_seed(seed);
    let mut generator = Generator {
        random,
        shapes: Vec::new(),
        top: "",
        open_hooks: Vec::new(),
        lines: Vec::new(),
    };
    generator.line(if is_1_8 {
        "#lang ivy1.8"
    } else {
        "#lang ivy1.7"
    });
    generator.vocabulary();

    let mut shapes = vec![Shape::Extract];
    shapes.extend(if isolated {
        &[Shape::Isolate; 5][..]
    } else {
        &[Shape::Object, Shape::Instance, Shape::Parameterized]
    });
    if is_1_8 {
        shapes.extend([Shape::Process, Shape::ParameterizedProcess]);
    }
    for _ in 0..generator.random.usize(1..=3) {
        let shape = generator.pick(&shapes);
        generator.component(shape);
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

    fn vocabulary(&mut self) {
        self.line("type t\ntype colour = {red, green, blue}\ntype count\ninterpret count -> nat");
        self.line("type cell = struct { key : t, full : bool }\nrelation k(X:t)\nindividual z : t");
        let (range, top) = self.pick(&[
            ("type slot = {0..2}", "2"),
            ("type slot = {1..3}", "3"),
            ("type slot\ninterpret slot -> {0..1}", "1"),
            ("type slot = {0..max}", "max"),
            ("type slot\ninterpret slot -> {0..top}", "top"),
        ]);
        self.line(range);
        self.top = top;
        if self.one_in(4) {
            let claim = self.pick(&["axiom [given] k(z)", "property [given] k(X)"]);
            self.line(format!("explicit {claim}"));
        }
    }

    fn slot(&mut self) -> &'static str {
        self.pick(&["0", "1", "2", "i + 1", "i - 1", self.top])
    }

    /// The way to an earlier component, if there is one.
    fn earlier(&mut self, place: Place<'_>) -> Option<String> {
        let number = self.random.choice(0..self.shapes.len() - 1)?;
        let argument = self.pick(place.elements);
        Some(if self.shapes[number].has_parameter() {
            format!("c{number}({argument})")
        } else {
            format!("c{number}")
        })
    }

    fn atom(&mut self, place: Place<'_>) -> String {
        let (a, b) = (self.pick(place.elements), self.pick(place.elements));
        let own = place.relation == "p";
        match self.random.u8(..16) {
            0 => format!("{a} = {b}"),
            1 => format!("k({a})"),
            2 if own => format!("v = {a}"),
            3 if own => format!("hue({a}) = {}", self.pick(&["red", "green", "blue"])),
            4 if own => format!("n {} {}", self.pick(&["<", "=", ">="]), self.random.u8(..3)),
            5 if own => self.pick(&["s.full", "key(s) = v"]).to_owned(),
            6 if own => format!("d({a})"),
            7 if let Some(other) = self.earlier(place) => format!("{other}.g({a})"),
            8..10 if place.old => format!("(old {}({a}))", place.relation),
            10..13 if own => format!("i {} {}", self.pick(&["<", "<=", "=", ">="]), self.slot()),
            _ => format!("{}({a})", place.relation),
        }
    }

    fn formula(&mut self, place: Place<'_>, depth: usize) -> String {
        match self.random.u8(..if depth == 0 { 5 } else { 12 }) {
            0..3 => self.atom(place),
            3..5 => format!("~({})", self.atom(place)),
            5 => {
                let (var, elements) = (format!("Q{depth}"), place.elements);
                let body = self.formula(
                    Place {
                        elements: &[elements, &[&var, &var]].concat(),
                        ..place
                    },
                    depth - 1,
                );
                format!("({} {var}:t. {body})", self.pick(&["forall", "exists"]))
            }
            _ => {
                let [a, b] = [(); 2].map(|()| self.formula(place, depth - 1));
                format!(
                    "({a} {} {b})",
                    self.pick(&["&", "|", "|", "->", "->", "<->"])
                )
            }
        }
    }

    fn statement(&mut self, place: Place<'_>, depth: usize) {
        let (a, own, relation) = (
            self.pick(place.elements),
            place.relation == "p",
            place.relation,
        );
        let wider = [place.elements, &["w"]].concat();
        let text = match self.random.u8(..23) {
            0 => format!("{relation}({a}) := *;"),
            1 => format!(
                "{relation}(X) := {};",
                self.formula(
                    Place {
                        elements: &["X", a],
                        ..place
                    },
                    1
                )
            ),
            2 if own => format!("v := {a};"),
            3 if own => format!(
                "hue({a}) := {} if {} else blue;",
                self.pick(&["red", "green"]),
                self.atom(place)
            ),
            4 if own => format!("n := n {} 1;", self.pick(&["+", "-"])),
            5 if own => format!("s.{};", self.pick(&["full := ~s.full", "key := v"])),
            6..9 if own && let Some(other) = self.earlier(place) => match self.random.bool() {
                true => format!("call {other}.put({a});"),
                false => format!("v := {other}.get({a});"),
            },
            9..13 => format!(
                "{} {};",
                self.pick(&["assume", "assert", "require", "ensure"]),
                self.formula(place, 1)
            ),
            13..16 if depth > 0 => {
                let inner = Place {
                    elements: &wider,
                    ..place
                };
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
            17 if own => format!("i := {};", self.slot()),
            18 if own => format!("i := {};", self.pick(&["*", "i + 1"])),
            19 if own => format!("call hook({a});"),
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
            let body = self.formula(
                Place {
                    elements: &["X", "X", "z"],
                    relation,
                    old: false,
                },
                1,
            );
            let claim = format!("{relation}(X) -> {body}");
            let explicit = self.one_in(3);
            if explicit {
                self.line(format!("explicit invariant [about_{relation}] {claim}"));
            }
            // After an explicit one, the same claim shows whether that is assumed.
            if !explicit || self.random.bool() {
                self.line(format!("invariant {claim}"));
            }
        }
    }

    /// Three mixins that all write `g(x)`, in a chain of `mixord` whose middle may belong to another action.
    fn ordered_mixins(&mut self) {
        let when = self.pick(&["before", "after"]);
        let mut chain = [0, 1, 2];
        self.random.shuffle(&mut chain);
        for number in 0..3 {
            let action = if number == chain[1] && self.random.bool() {
                "hook"
            } else {
                "put"
            };
            let body = format!(
                "{{\nassert {};\ng(x) := {}\n}}",
                self.pick(&["g(x)", "~g(x)", "true"]),
                self.random.bool()
            );
            let implemented = self.one_in(4);
            self.line(match implemented {
                true => format!("action m{number}(x:t)\nimplement m{number} {body}"),
                false => format!("action m{number}(x:t) = {body}"),
            });
            self.line(format!("mixin m{number} {when} {action}"));
        }
        for pair in chain.windows(2) {
            self.line(format!("mixord m{} -> m{}", pair[0], pair[1]));
        }
    }

    fn specification(&mut self, initializes: bool) {
        self.line("relation g(X:t)");
        self.line(if initializes {
            "after init { g(X) := false }"
        } else {
            ""
        });
        for (action, elements) in [("put", &["x", "z"][..]), ("get", &["x", "z", "y"])] {
            let place = Place {
                elements,
                relation: "g",
                old: false,
            };
            if self.random.bool() {
                self.block(
                    format!("before {action}"),
                    Place {
                        elements: &["x", "z"],
                        ..place
                    },
                    1,
                );
            }
            if self.random.bool() {
                let old = self.one_in(3);
                self.block(format!("after {action}"), Place { old, ..place }, 1);
            }
        }
        if self.one_in(4) {
            self.ordered_mixins();
        }
        self.invariant("g");
        if self.one_in(6) {
            self.line("property k(X) -> k(z)");
        }
    }

    fn implementation(&mut self, initializes: bool) {
        self.line("relation p(X:t)\nindividual v : t\nfunction hue(X:t) : colour\nvar n : count\nvar s : cell");
        self.line("var i : slot\nrelation d(X:t) = p(X) & ~k(X)");
        self.line(if initializes {
            "after init { p(X) := false; n := 0; i := 1 }"
        } else {
            ""
        });
        let place = Place {
            elements: &["x", "z", "v"],
            relation: "p",
            old: false,
        };
        let head = self.pick(&["implement put", "implement put(x:t)"]);
        self.block(head, place, 1);
        self.line("implement get {");
        self.statement(place, 1);
        let result = self.pick(place.elements);
        self.line(format!("y := {result}\n}}"));

        // A callback. It calls nothing, which could make a cycle.
        let own = self.shapes.len() - 1;
        if !self.shapes[own].has_parameter()
            && self.one_in(3)
            && let Some(other) = self.open_hooks.pop()
        {
            let claim = self.formula(place, 0);
            self.line(format!(
                "implement c{other}.hook(x:t) {{\nassert {claim};\np(x) := true\n}}"
            ));
        }
        self.invariant("p");
    }

    fn component(&mut self, shape: Shape) {
        let number = self.shapes.len();
        let name = format!("c{number}");
        self.shapes.push(shape);
        self.line(match shape {
            Shape::Object => format!("object {name} = {{"),
            Shape::Instance => format!("module {name}_of(t) = {{"),
            Shape::Parameterized => format!("object {name}(self:t) = {{"),
            Shape::Isolate => format!("isolate {name} = {{"),
            Shape::Extract => format!("extract {name} = {{"),
            Shape::Process => format!("process {name} = {{"),
            Shape::ParameterizedProcess => format!("process {name}(self:t) = {{"),
        });
        // An action that has both a body and an implementation is an error.
        let body = if self.one_in(40) {
            " = { assert false }"
        } else {
            ""
        };
        self.line(format!(
            "action put(x:t){body}\naction get(x:t) returns (y:t)\naction hook(x:t)"
        ));

        let is_unit = !matches!(
            shape,
            Shape::Object | Shape::Instance | Shape::Parameterized
        );
        if shape == Shape::Isolate || is_unit && self.random.bool() {
            // `ivy_check` passes anything if both sections have an initializer.
            let ghost_starts = self.random.bool();
            self.line("specification {");
            self.specification(ghost_starts);
            self.line("}\nimplementation {");
            self.implementation(!ghost_starts);
            self.line("}");
        } else {
            self.specification(true);
            self.implementation(true);
        }

        let mut present = vec!["count".to_owned()];
        let optional = (0..number)
            .map(|earlier| format!("c{earlier}"))
            .chain(["slot".to_owned()]);
        present.extend(optional.filter(|_| !self.one_in(8)));
        self.line(match shape {
            Shape::Instance => format!("}}\ninstance {name} : {name}_of(t)"),
            _ if is_unit => format!("}} with {}", present.join(", ")),
            _ => "}".to_owned(),
        });
        if !shape.has_parameter() {
            self.open_hooks.push(number);
        }
        for action in ["put", "get"] {
            if !self.one_in(4) {
                self.line(format!("export {name}.{action}"));
            }
        }
    }
}
