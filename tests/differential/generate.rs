//! Random structured models as Ivy text, with one statement or declaration to a line.
//!
//! The oracle's models try the logic. These try the language: objects, modules, isolates, monitors,
//! mixins and ranges, where what is assumed and what is checked depends on Ivy's rules. Nothing
//! here knows the right answer, since the reference gives it. A model has up to three components,
//! each with a specification over a ghost relation `g` and an implementation over a relation `p`.
//!
//! The ranges in each `match` are the weights of its cases. To draw in another order changes the
//! model of every seed.

use std::ops::Range;

use fastrand::Rng;

use crate::cases::Case;

/// How a component is declared.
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

    /// Whether it is verified on its own, with the components that its `with` lists.
    fn is_unit(self) -> bool {
        !matches!(self, Self::Object | Self::Instance | Self::Parameterized)
    }

    /// The line that opens its declaration.
    fn head(self, name: &str) -> String {
        match self {
            Self::Object => format!("object {name} = {{"),
            Self::Instance => format!("module {name}_of(t) = {{"),
            Self::Parameterized => format!("object {name}(self:t) = {{"),
            Self::Isolate => format!("isolate {name} = {{"),
            Self::Extract => format!("extract {name} = {{"),
            Self::Process => format!("process {name} = {{"),
            Self::ParameterizedProcess => format!("process {name}(self:t) = {{"),
        }
    }
}

/// The two parts of a component.
#[derive(Clone, Copy, PartialEq)]
enum Section {
    Specification,
    Implementation,
}

impl Section {
    /// The relation that its statements write.
    fn relation(self) -> &'static str {
        match self {
            Self::Specification => "g",
            Self::Implementation => "p",
        }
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
    /// The terms of sort `t`. One that is listed twice is picked twice as often.
    elements: &'p [&'p str],
    section: Section,
    allows_old: bool,
}

impl<'p> Place<'p> {
    fn new(section: Section, elements: &'p [&'p str]) -> Self {
        Self {
            elements,
            section,
            allows_old: false,
        }
    }

    fn with_elements(self, elements: &'p [&'p str]) -> Self {
        Self { elements, ..self }
    }
}

/// One model for each seed.
pub fn cases(seeds: Range<u64>) -> Vec<Case> {
    seeds
        .map(|seed| Case::new(format!("seed {seed}"), model(seed)))
        .collect()
}

/// Consecutive seeds take turns at the language version, and at whether there are isolates.
fn model(seed: u64) -> String {
    let (isolated, is_1_8) = (seed.is_multiple_of(2), seed % 4 >= 2);
    let header = if is_1_8 {
        "#lang ivy1.8"
    } else {
        "#lang ivy1.7"
    };
    let mut generator = Generator {
        random: Rng::with_seed(seed),
        shapes: Vec::new(),
        top: "",
        open_hooks: Vec::new(),
        lines: vec![header.to_owned()],
    };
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

    /// Declares the sorts and symbols that all components share.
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

    /// A term of the range `slot`, which may lie outside it.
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
        let own = place.section == Section::Implementation;
        let relation = place.section.relation();
        match self.random.u8(..16) {
            0 => format!("{a} = {b}"),
            1 => format!("k({a})"),
            2 if own => format!("v = {a}"),
            3 if own => format!("hue({a}) = {}", self.pick(&["red", "green", "blue"])),
            4 if own => format!("n {} {}", self.pick(&["<", "=", ">="]), self.random.u8(..3)),
            5 if own => self.pick(&["s.full", "key(s) = v"]).to_owned(),
            6 if own => format!("d({a})"),
            7 if let Some(other) = self.earlier(place) => format!("{other}.g({a})"),
            8..10 if place.allows_old => format!("(old {relation}({a}))"),
            10..13 if own => format!("i {} {}", self.pick(&["<", "<=", "=", ">="]), self.slot()),
            _ => format!("{relation}({a})"),
        }
    }

    fn formula(&mut self, place: Place<'_>, depth: usize) -> String {
        match self.random.u8(..if depth == 0 { 5 } else { 12 }) {
            0..3 => self.atom(place),
            3..5 => format!("~({})", self.atom(place)),
            5 => {
                let var = format!("Q{depth}");
                let elements = [place.elements, &[&var, &var]].concat();
                let body = self.formula(place.with_elements(&elements), depth - 1);
                format!("({} {var}:t. {body})", self.pick(&["forall", "exists"]))
            }
            _ => {
                let left = self.formula(place, depth - 1);
                let right = self.formula(place, depth - 1);
                let sign = self.pick(&["&", "|", "|", "->", "->", "<->"]);
                format!("({left} {sign} {right})")
            }
        }
    }

    fn statement(&mut self, place: Place<'_>, depth: usize) {
        let a = self.pick(place.elements);
        let own = place.section == Section::Implementation;
        let relation = place.section.relation();
        let text = match self.random.u8(..23) {
            0 => format!("{relation}({a}) := *;"),
            1 => {
                let value = self.formula(place.with_elements(&["X", a]), 1);
                format!("{relation}(X) := {value};")
            }
            2 if own => format!("v := {a};"),
            3 if own => {
                let colour = self.pick(&["red", "green"]);
                format!("hue({a}) := {colour} if {} else blue;", self.atom(place))
            }
            4 if own => format!("n := n {} 1;", self.pick(&["+", "-"])),
            5 if own => format!("s.{};", self.pick(&["full := ~s.full", "key := v"])),
            6..9 if own && let Some(other) = self.earlier(place) => {
                if self.random.bool() {
                    format!("call {other}.put({a});")
                } else {
                    format!("v := {other}.get({a});")
                }
            }
            9..13 => {
                let keyword = self.pick(&["assume", "assert", "require", "ensure"]);
                format!("{keyword} {};", self.formula(place, 1))
            }
            13..16 if depth > 0 => return self.conditional(place, depth - 1),
            16 if depth > 0 && own => return self.while_loop(place),
            17 if own => format!("i := {};", self.slot()),
            18 if own => format!("i := {};", self.pick(&["*", "i + 1"])),
            19 if own => format!("call hook({a});"),
            _ => format!("{relation}({a}) := {};", self.random.bool()),
        };
        self.line(text);
    }

    fn conditional(&mut self, place: Place<'_>, depth: usize) {
        let elements = [place.elements, &["w"]].concat();
        let with_witness = place.with_elements(&elements);
        let (test, then) = match self.random.u8(..4) {
            0 => ("*".to_owned(), place),
            1 => (
                format!("some w:t. {}", self.formula(with_witness, 0)),
                with_witness,
            ),
            _ => (self.formula(place, 1), place),
        };
        self.block(format!("if {test}"), then, depth);
        self.block("else", place, 0);
        self.line(";");
    }

    fn while_loop(&mut self, place: Place<'_>) {
        let invariant = self.formula(place, 1);
        self.line(format!("while n < 2\ninvariant {invariant}"));
        self.block("", place, 0);
        self.line(";");
    }

    fn block(&mut self, head: impl Into<String>, place: Place<'_>, depth: usize) {
        self.line(head.into() + " {");
        for _ in 0..self.random.usize(1..=2) {
            self.statement(place, depth);
        }
        self.line("}");
    }

    /// Half the time, an invariant about the section's relation.
    fn invariant(&mut self, section: Section) {
        if !self.random.bool() {
            return;
        }
        let relation = section.relation();
        let body = self.formula(Place::new(section, &["X", "X", "z"]), 1);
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

    /// Three mixins that all write `g(x)`, in a chain of `mixord` whose middle may belong to
    /// another action.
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
            let claim = self.pick(&["g(x)", "~g(x)", "true"]);
            let body = format!("{{\nassert {claim};\ng(x) := {}\n}}", self.random.bool());
            if self.one_in(4) {
                self.line(format!("action m{number}(x:t)\nimplement m{number} {body}"));
            } else {
                self.line(format!("action m{number}(x:t) = {body}"));
            }
            self.line(format!("mixin m{number} {when} {action}"));
        }
        for pair in chain.windows(2) {
            self.line(format!("mixord m{} -> m{}", pair[0], pair[1]));
        }
    }

    /// A section that is not among the `initialized` gets an empty line in the place of its
    /// initializer.
    fn initializer(&mut self, section: Section, initialized: &[Section]) {
        self.line(match section {
            _ if !initialized.contains(&section) => "",
            Section::Specification => "after init { g(X) := false }",
            Section::Implementation => "after init { p(X) := false; n := 0; i := 1 }",
        });
    }

    fn specification(&mut self, initialized: &[Section]) {
        let section = Section::Specification;
        self.line("relation g(X:t)");
        self.initializer(section, initialized);
        let before = Place::new(section, &["x", "z"]);
        let with_result = Place::new(section, &["x", "z", "y"]);
        for (action, mut after) in [("put", before), ("get", with_result)] {
            if self.random.bool() {
                self.block(format!("before {action}"), before, 1);
            }
            if self.random.bool() {
                after.allows_old = self.one_in(3);
                self.block(format!("after {action}"), after, 1);
            }
        }
        if self.one_in(4) {
            self.ordered_mixins();
        }
        self.invariant(section);
        if self.one_in(6) {
            self.line("property k(X) -> k(z)");
        }
    }

    fn implementation(&mut self, initialized: &[Section]) {
        let section = Section::Implementation;
        self.line("relation p(X:t)\nindividual v : t\nfunction hue(X:t) : colour");
        self.line("var n : count\nvar s : cell");
        self.line("var i : slot\nrelation d(X:t) = p(X) & ~k(X)");
        self.initializer(section, initialized);
        let place = Place::new(section, &["x", "z", "v"]);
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
        self.invariant(section);
    }

    fn component(&mut self, shape: Shape) {
        let number = self.shapes.len();
        let name = format!("c{number}");
        self.shapes.push(shape);
        self.line(shape.head(&name));
        // An action that has both a body and an implementation is an error.
        let body = if self.one_in(40) {
            " = { assert false }"
        } else {
            ""
        };
        self.line(format!(
            "action put(x:t){body}\naction get(x:t) returns (y:t)\naction hook(x:t)"
        ));

        let both = [Section::Specification, Section::Implementation];
        if shape == Shape::Isolate || shape.is_unit() && self.random.bool() {
            // `ivy_check` passes anything if both sections have an initializer.
            let initialized = if self.random.bool() {
                [Section::Specification]
            } else {
                [Section::Implementation]
            };
            self.line("specification {");
            self.specification(&initialized);
            self.line("}\nimplementation {");
            self.implementation(&initialized);
            self.line("}");
        } else {
            self.specification(&both);
            self.implementation(&both);
        }

        // Now and then the `with` leaves out something that the component may use.
        let mut present = vec!["count".to_owned()];
        let optional = (0..number)
            .map(|earlier| format!("c{earlier}"))
            .chain(["slot".to_owned()]);
        present.extend(optional.filter(|_| !self.one_in(8)));
        self.line(match shape {
            Shape::Instance => format!("}}\ninstance {name} : {name}_of(t)"),
            _ if shape.is_unit() => format!("}} with {}", present.join(", ")),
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
