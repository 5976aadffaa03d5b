//! Random small models, as trees and as Ivy text.

use std::ops::Range;

use proptest::prelude::{Strategy, any};

/// Each relation's name and arity. The first is rigid.
pub const RELATIONS: [(&str, usize); 5] = [("k", 1), ("f", 0), ("p", 1), ("q", 1), ("r", 2)];

#[derive(Clone, Debug)]
pub enum Formula {
    Constant(bool),
    Atom(usize, Vec<String>),
    Equal(String, String),
    Not(Box<Formula>),
    Binary(&'static str, Box<[Formula; 2]>),
    Quantified(bool, String, Box<Formula>),
}

#[derive(Clone, Debug)]
pub enum Owner {
    A,
    B,
    Secret(Formula),
}

#[derive(Clone, Debug)]
pub enum Statement {
    Assign(usize, Vec<String>, Formula),
    Choose(usize, Vec<String>, Owner),
    If(Formula, Vec<Statement>, Vec<Statement>),
    Branch(Owner, Vec<Statement>, Vec<Statement>),
    Require(Formula),
    /// B's, after the `require`.
    Guard,
    Assert(Formula),
    // The rest are in models with secrets alone.
    Assume(Formula),
    /// An `assume` about the secret just chosen.
    Restrict(Formula),
    /// `if some y`
    Some(Formula, Vec<Statement>, Vec<Statement>),
    /// The body of a numbered action, which is called with `x` and `y`.
    Call(usize, Vec<Statement>),
    Return(Formula),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Plain,
    Game,
    /// A `guarded` model has assumptions anywhere, branches, calls and results.
    Secret {
        causal: bool,
        guarded: bool,
    },
}

/// Every action takes the parameters `x` and `y`.
pub struct Model {
    pub kind: Kind,
    /// How many of [`RELATIONS`] it has.
    pub relations: usize,
    pub initializer: Vec<Statement>,
    pub actions: Vec<Vec<Statement>>,
    /// The action that has a first parameter of another sort, so that no agent calls it.
    pub anonymous: Option<usize>,
    pub invariants: Vec<Formula>,
    /// Plain, in a module, or in an isolate with monitors.
    style: usize,
}

impl std::fmt::Debug for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "\n{}", self.text())
    }
}

/// The bytes from which each choice is read. Smaller ones choose simpler things, so proptest can shrink a model.
struct Tape(std::vec::IntoIter<u8>);

impl Tape {
    fn within(&mut self, range: Range<usize>) -> usize {
        range.start + usize::from(self.0.next().unwrap_or(0)) * range.len() / 256
    }

    fn bool(&mut self) -> bool {
        self.within(0..2) == 1
    }
}

struct Generator {
    random: Tape,
    kind: Kind,
    relations: usize,
    /// The one choice of B, or the secret, is still to be placed.
    special: bool,
    calls: usize,
}

impl Generator {
    fn name(&mut self, names: &[String]) -> String {
        names[self.random.within(0..names.len())].clone()
    }

    fn formula(&mut self, names: &[String], depth: usize) -> Formula {
        match self.random.within(0..if depth == 0 { 7 } else { 16 }) {
            0..7 if names.is_empty() => Formula::Atom(1, Vec::new()),
            0..6 => {
                let relation = self.random.within(0..self.relations);
                let atom = Formula::Atom(
                    relation,
                    (0..RELATIONS[relation].1)
                        .map(|_| self.name(names))
                        .collect(),
                );
                if self.random.bool() {
                    atom
                } else {
                    Formula::Not(atom.into())
                }
            }
            6 => Formula::Equal(self.name(names), self.name(names)),
            7 => Formula::Not(self.formula(names, depth - 1).into()),
            8..14 => Formula::Binary(
                ["&", "|", "->"][self.random.within(0..3)],
                [0, 1].map(|_| self.formula(names, depth - 1)).into(),
            ),
            _ => {
                // The name may shadow a placeholder, or be one that a substitution brings in.
                let var = ["X", "Y", "T"][self.random.within(0..3)].to_owned();
                Formula::Quantified(
                    self.random.bool(),
                    var.clone(),
                    self.formula(&[names, &[var]].concat(), depth - 1).into(),
                )
            }
        }
    }

    fn owner(&mut self, names: &[String]) -> Owner {
        match self.kind {
            Kind::Game if std::mem::take(&mut self.special) => Owner::B,
            Kind::Secret { .. } if std::mem::take(&mut self.special) => {
                let open = self.formula(&[names, &["a".to_owned()]].concat(), 1);
                // Then the observer's own entries tell nothing, and a leak has to pass through another agent.
                let own = Formula::Equal(names[names.len() - 1].clone(), "a".to_owned());
                Owner::Secret(if self.random.bool() {
                    Formula::Binary("|", [own, open].into())
                } else {
                    open
                })
            }
            _ => Owner::A,
        }
    }

    fn statement(&mut self, depth: usize, choose: bool) -> Statement {
        let params = ["x", "y"].map(String::from);
        let relation = self.random.within(1..self.relations);
        let args: Vec<String> = ["X", "Y"][..RELATIONS[relation].1]
            .iter()
            .map(|var| {
                if self.random.within(0..if choose { 2 } else { 3 }) == 0 {
                    (*var).to_owned()
                } else {
                    self.name(&params)
                }
            })
            .collect();
        let names = [&params[..], &args].concat();
        let structured = depth > 0 && !matches!(self.kind, Kind::Secret { .. });
        match self.random.within(if choose { 0..3 } else { 0..16 }) {
            0 if structured => Statement::Branch(
                self.owner(&[]),
                self.block(depth - 1),
                self.block(depth - 1),
            ),
            0..3 => Statement::Choose(relation, args, self.owner(&names)),
            3..6 if structured => {
                let test = self.formula(&params, 1);
                let [then, otherwise] = [test.clone(), Formula::Not(test.clone().into())]
                    .map(|known| self.arm(known, depth - 1));
                Statement::If(test, then, otherwise)
            }
            6 if structured => Statement::Assert(Formula::Binary(
                "|",
                [0, 1].map(|_| self.formula(&params, 1)).into(),
            )),
            6..10 => Statement::Assign(relation, args, Formula::Constant(self.random.bool())),
            10..13 if !args.is_empty() => {
                // One entry from another: substituting into this must not capture the variable.
                let (source, var) = (
                    self.random.within(2..4),
                    if args[0] == "Y" { "X" } else { "Y" }.to_owned(),
                );
                let copied = Formula::Atom(source, vec![self.name(&params)]);
                let other = [
                    Formula::Not(Formula::Equal(var.clone(), args[0].clone()).into()),
                    Formula::Atom(source, vec![var.clone()]),
                ];
                let quantified =
                    Formula::Quantified(false, var, Formula::Binary("&", other.into()).into());
                Statement::Assign(
                    relation,
                    args,
                    if self.random.bool() {
                        copied
                    } else {
                        quantified
                    },
                )
            }
            _ => Statement::Assign(relation, args, self.formula(&names, 2)),
        }
    }

    fn block(&mut self, depth: usize) -> Vec<Statement> {
        (0..self.random.within(1..3))
            .map(|_| self.statement(depth, false))
            .collect()
    }

    /// A branch, which may assert what its condition makes `known`.
    fn arm(&mut self, known: Formula, depth: usize) -> Vec<Statement> {
        let asserted = (self.random.within(0..3) == 2).then_some(Statement::Assert(known));
        asserted.into_iter().chain(self.block(depth)).collect()
    }

    /// One or two statements of a model with secrets, among which may be the secret.
    fn guarded_block(&mut self, depth: usize) -> Vec<Statement> {
        (0..self.random.within(1..3))
            .flat_map(|_| self.guarded_statement(depth))
            .collect()
    }

    fn guarded_statement(&mut self, depth: usize) -> Vec<Statement> {
        let params = ["x", "y"].map(String::from);
        let arms = |this: &mut Self| {
            let then = this.guarded_block(depth - 1);
            (
                then,
                if this.random.bool() {
                    this.guarded_block(depth - 1)
                } else {
                    Vec::new()
                },
            )
        };
        vec![
            match self.random.within(0..if depth == 0 { 9 } else { 15 }) {
                0..5 => self.statement(0, false),
                5..7 => self.statement(0, true),
                7..9 => Statement::Assume(self.formula(&params, 1)),
                9..11 => {
                    let (test, (then, otherwise)) = (self.formula(&params, 1), arms(self));
                    Statement::If(test, then, otherwise)
                }
                11 => {
                    let (owner, (then, otherwise)) = (self.owner(&params), arms(self));
                    Statement::Branch(owner, then, otherwise)
                }
                12 => {
                    let (test, (then, otherwise)) = (self.formula(&params, 1), arms(self));
                    Statement::Some(test, then, otherwise)
                }
                _ => {
                    self.calls += 1;
                    Statement::Call(self.calls, self.guarded_block(depth - 1))
                }
            },
        ]
        .into_iter()
        .flat_map(|statement| self.with_restriction(statement))
        .collect()
    }

    /// A secret may get an `assume` of its own. A write follows, after which it is no longer just chosen.
    fn with_restriction(&mut self, statement: Statement) -> Vec<Statement> {
        let Statement::Choose(relation, args, Owner::Secret(_)) = &statement else {
            return vec![statement];
        };
        let allowed = Formula::Atom(0, vec![self.name(&[&["x".to_owned()], &args[..]].concat())]);
        let restriction = Formula::Binary(
            "->",
            [Formula::Atom(*relation, args.clone()), allowed].into(),
        );
        let placeholders = args
            .iter()
            .filter(|arg| arg.starts_with(char::is_uppercase));
        let closed = placeholders.fold(restriction, |body, var| {
            Formula::Quantified(true, var.clone(), body.into())
        });
        let restricted = self.random.bool().then_some(Statement::Restrict(closed));
        let write = Statement::Assign(1, Vec::new(), Formula::Atom(1, Vec::new()));
        [statement]
            .into_iter()
            .chain(restricted)
            .chain([write])
            .collect()
    }

    /// An action with assumptions anywhere, branches, calls and a result.
    fn guarded_action(&mut self) -> Vec<Statement> {
        let params = ["x", "y"].map(String::from);
        let mut body = Vec::from_iter(
            self.random
                .bool()
                .then(|| Statement::Require(self.formula(&params, 1))),
        );
        body.extend(self.guarded_block(1));
        if self.special {
            // Nobody observes `f`, so a secret there shows only by what follows from it.
            let secret = match self.random.bool() {
                true => Statement::Choose(1, Vec::new(), self.owner(&params)),
                false => self.statement(0, true),
            };
            let position = self.random.within(0..2) * body.len();
            body.splice(position..position, self.with_restriction(secret));
        }
        body.extend(
            self.random
                .bool()
                .then(|| Statement::Return(self.formula(&params, 1))),
        );
        body
    }

    fn action(&mut self) -> Vec<Statement> {
        if matches!(self.kind, Kind::Secret { guarded: true, .. }) {
            return self.guarded_action();
        }
        let mut body = vec![Statement::Require(
            self.formula(&["x", "y"].map(String::from), 1),
        )];
        if self.kind == Kind::Game && self.random.bool() && std::mem::take(&mut self.special) {
            body.push(Statement::Guard);
        } else if self.special || (self.kind != Kind::Plain && self.random.bool()) {
            body.push(self.statement(1, true));
        }
        body.extend(self.block(1));
        body
    }

    fn invariant(&mut self) -> Formula {
        let names = ["X", "Y"].map(String::from);
        let relation = self.random.within(1..self.relations);
        let premise = Formula::Atom(relation, names[..RELATIONS[relation].1].to_vec());
        let conclusion = match self.random.within(0..4) {
            // At most one entry: a choice of this relation has no weakest strategy.
            3 if RELATIONS[relation].1 == 1 => {
                let [x, y] = names.clone();
                Formula::Binary(
                    "->",
                    [
                        Formula::Atom(relation, vec![y.clone()]),
                        Formula::Equal(x, y),
                    ]
                    .into(),
                )
            }
            _ => self.formula(&names, 1),
        };
        let body = Formula::Binary("->", [premise, conclusion].into());
        names.into_iter().fold(body, |body, var| {
            Formula::Quantified(true, var, body.into())
        })
    }
}

impl Model {
    /// A model with the relations `k`, `f`, `p` and `q` and nothing else, whose states other oracles can use.
    pub fn bare() -> Self {
        let (initializer, actions, invariants) = Default::default();
        Self {
            kind: Kind::Plain,
            relations: 4,
            initializer,
            actions,
            anonymous: None,
            invariants,
            style: 0,
        }
    }

    pub fn any(kind: Kind) -> impl Strategy<Value = Self> {
        proptest::collection::vec(any::<u8>(), 300)
            .prop_map(move |bytes| Self::read(Tape(bytes.into_iter()), kind))
    }

    fn read(mut random: Tape, kind: Kind) -> Self {
        let secret = matches!(kind, Kind::Secret { .. });
        let [relations, invariants, style] = if secret {
            [4, 0, 0]
        } else {
            [4..6, 1..3, 0..3].map(|range| random.within(range))
        };
        let mut generator = Generator {
            random,
            kind,
            relations,
            special: kind != Kind::Plain,
            calls: 0,
        };
        let clear = |relation: usize| {
            Statement::Assign(
                relation,
                ["X", "Y"][..RELATIONS[relation].1]
                    .iter()
                    .map(|var| (*var).to_owned())
                    .collect(),
                Formula::Constant(false),
            )
        };
        Self {
            kind,
            relations,
            initializer: (1..relations).map(clear).collect(),
            actions: (0..2).map(|_| generator.action()).collect(),
            anonymous: secret
                .then(|| generator.random.within(0..3))
                .filter(|&action| action < 2),
            invariants: (0..invariants).map(|_| generator.invariant()).collect(),
            style,
        }
    }

    pub fn text(&self) -> String {
        let mut lines: Vec<String> = RELATIONS[..self.relations]
            .iter()
            .map(|(name, arity)| format!("relation {name}{}", ["", "(X:t)", "(X:t, Y:t)"][*arity]))
            .collect();
        lines.push(format!("after init {}", block(&self.initializer)));
        for (number, body) in self.actions.iter().enumerate() {
            let (monitored, own) = body.split_at(if self.style == 2 { 1 } else { 0 });
            lines.extend(
                body.iter()
                    .any(|statement| matches!(statement, Statement::Guard))
                    .then(|| "#@ player B".to_owned()),
            );
            declare_callees(own, &mut lines);
            let first = if self.anonymous == Some(number) {
                "u:bool, "
            } else {
                ""
            };
            let result = if let Some(Statement::Return(_)) = own.last() {
                " returns (z:bool)"
            } else {
                ""
            };
            lines.push(format!(
                "action act{number}({first}x:t, y:t){result} = {}\nexport act{number}",
                block(own)
            ));
            lines.extend(
                (!monitored.is_empty()).then(|| format!("before act{number} {}", block(monitored))),
            );
        }
        lines.extend(
            self.invariants
                .iter()
                .map(|invariant| format!("invariant {}", invariant.text())),
        );
        if let Kind::Secret { causal, .. } = self.kind {
            lines.push(format!(
                "#@ noninterference observer a:t {}",
                if causal { "causal" } else { "stubborn" }
            ));
        }
        let (head, tail) = [
            ("", ""),
            ("module m(t) = {\n", "}\ninstance i : m(t)\n"),
            ("isolate i = {\n", "}\n"),
        ][self.style];
        format!("#lang ivy1.7\ntype t\n{head}{}\n{tail}", lines.join("\n"))
    }
}

fn atom(relation: usize, args: &[String]) -> String {
    let name = RELATIONS[relation].0;
    if args.is_empty() {
        name.to_owned()
    } else {
        format!("{name}({})", args.join(", "))
    }
}

impl Formula {
    pub fn text(&self) -> String {
        match self {
            Self::Constant(value) => value.to_string(),
            Self::Atom(relation, args) => atom(*relation, args),
            Self::Equal(a, b) => format!("({a} = {b})"),
            Self::Not(inner) => format!("(~{})", inner.text()),
            Self::Binary(sign, parts) => {
                format!("({} {sign} {})", parts[0].text(), parts[1].text())
            }
            Self::Quantified(all, var, body) => {
                format!(
                    "({} {var}:t. {})",
                    if *all { "forall" } else { "exists" },
                    body.text()
                )
            }
        }
    }
}

fn declare_callees(statements: &[Statement], lines: &mut Vec<String>) {
    for statement in statements {
        if let Statement::Call(number, body) = statement {
            lines.push(format!("action sub{number}(x:t, y:t) = {}", block(body)));
        }
    }
}

fn block(statements: &[Statement]) -> String {
    let mark = |owner: &Owner| match owner {
        Owner::A => String::new(),
        Owner::B => "  #@ player B".to_owned(),
        Owner::Secret(formula) => format!("  #@ secret declassify {}", formula.text()),
    };
    let text = |statement: &Statement| match statement {
        Statement::Assign(relation, args, value) => {
            format!("{} := {};\n", atom(*relation, args), value.text())
        }
        Statement::Choose(relation, args, owner) => {
            format!("{} := *;{}\n", atom(*relation, args), mark(owner))
        }
        Statement::If(test, then, otherwise) => {
            format!(
                "if {} {} else {};\n",
                test.text(),
                block(then),
                block(otherwise)
            )
        }
        Statement::Branch(owner, then, otherwise) => {
            format!(
                "if * {{{}{} else {};\n",
                mark(owner),
                &block(then)[1..],
                block(otherwise)
            )
        }
        Statement::Require(formula) => format!("require {};\n", formula.text()),
        Statement::Assert(formula) => format!("assert {};\n", formula.text()),
        Statement::Guard => String::new(),
        Statement::Assume(formula) | Statement::Restrict(formula) => {
            format!("assume {};\n", formula.text())
        }
        Statement::Some(test, then, otherwise) => {
            format!(
                "if some y:t. {} {} else {};\n",
                test.text(),
                block(then),
                block(otherwise)
            )
        }
        Statement::Call(number, _) => format!("call sub{number}(x, y);\n"),
        Statement::Return(formula) => format!("z := {};\n", formula.text()),
    };
    format!("{{\n{}}}", statements.iter().map(text).collect::<String>())
}

/// Reads a strategy as Trellis prints it. It is evaluated before the choice, where a copy `old_r` is `r` itself.
pub fn parse(text: &str) -> Formula {
    let spaced = text
        .replace(":t", "")
        .replace("old_i_", "")
        .replace("old_", "")
        .replace("~=", " # ")
        .replace(['.', ','], " ")
        .replace('(', " ( ")
        .replace(')', " ) ")
        .replace('~', " ~ ");
    parse_level(&mut spaced.split_whitespace().rev().collect(), 0)
}

fn parse_level(tokens: &mut Vec<&str>, level: usize) -> Formula {
    if let Some(&sign) = ["<->", "->", "|", "&"].get(level) {
        let mut formula = parse_level(tokens, level + 1);
        while tokens.pop_if(|token| *token == sign).is_some() {
            formula = Formula::Binary(sign, [formula, parse_level(tokens, level + 1)].into());
        }
        return formula;
    }
    match tokens.pop().unwrap() {
        "~" => Formula::Not(parse_level(tokens, level).into()),
        "(" => (parse_level(tokens, 0), tokens.pop()).0,
        word @ ("true" | "false") => Formula::Constant(word == "true"),
        word @ ("forall" | "exists") => {
            let mut vars = Vec::new();
            // A variable that an equation follows starts the body.
            while let [.., next, var] = tokens[..]
                && var.starts_with(char::is_uppercase)
                && !["=", "#"].contains(&next)
            {
                vars.extend(tokens.pop());
            }
            vars.into_iter().fold(parse_level(tokens, 0), |body, var| {
                Formula::Quantified(word == "forall", var.to_owned(), body.into())
            })
        }
        word => match RELATIONS.iter().position(|(name, _)| *name == word) {
            Some(relation) if RELATIONS[relation].1 == 0 => Formula::Atom(relation, Vec::new()),
            Some(relation) => {
                let inside = tokens.split_off(tokens.len() - RELATIONS[relation].1 - 2);
                Formula::Atom(
                    relation,
                    inside[1..inside.len() - 1]
                        .iter()
                        .rev()
                        .map(|arg| (*arg).to_owned())
                        .collect(),
                )
            }
            None => {
                let (sign, equal) = (
                    tokens.pop().unwrap(),
                    Formula::Equal(word.to_owned(), tokens.pop().unwrap().to_owned()),
                );
                if sign == "=" {
                    equal
                } else {
                    Formula::Not(equal.into())
                }
            }
        },
    }
}
