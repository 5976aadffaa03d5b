//! Small models as trees, which the oracle interprets, and as Ivy text, which Trellis reads.

use std::fmt;

use crate::formula::{Atom, Formula, RELATIONS, Relation};

/// Who makes a choice.
#[derive(Clone, Debug)]
pub enum Owner {
    /// The environment.
    A,
    /// The player for whom a strategy is sought.
    B,
    /// The environment, in secret. An observer `a` for whom the formula holds may learn it.
    Secret(Formula),
}

/// The two blocks of a branching statement.
#[derive(Clone, Debug)]
pub struct Arms {
    pub then: Vec<Statement>,
    pub otherwise: Vec<Statement>,
}

impl Arms {
    /// The block that runs if the condition has this value.
    pub fn on(&self, condition: bool) -> &[Statement] {
        if condition {
            &self.then
        } else {
            &self.otherwise
        }
    }
}

#[derive(Clone, Debug)]
pub enum Statement {
    Assign(Atom, Formula),
    /// `target := *`
    Choose(Atom, Owner),
    If(Formula, Arms),
    /// `if *`
    Branch(Owner, Arms),
    Require(Formula),
    /// B's guard on the action, after the `require`.
    Guard,
    Assert(Formula),
    // The rest are in models with secrets alone.
    Assume(Formula),
    /// An `assume` about the secret just chosen.
    Restrict(Formula),
    /// `if some y`
    IfSome(Formula, Arms),
    /// The body of a numbered action, which is called with `x` and `y`.
    Call(usize, Vec<Statement>),
    Return(Formula),
}

/// The question that a model poses.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// Invariants, with every choice made by A.
    Plain,
    /// Invariants, and one choice of B.
    Game,
    /// Noninterference of one secret.
    Secret { agents: Agents, bodies: Bodies },
}

impl Kind {
    pub fn has_secret(self) -> bool {
        matches!(self, Self::Secret { .. })
    }
}

/// How the agents' choices in two runs are related.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Agents {
    /// They choose alike, whatever they have seen.
    Stubborn,
    /// Each chooses alike until it has seen the runs differ.
    Causal,
}

/// What the actions of a model with a secret are made of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Bodies {
    /// A `require`, and then assignments and choices.
    Straight,
    /// Also assumptions anywhere, branches, calls and results.
    Guarded,
}

/// How a model is written down. Each layout has the same meaning.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Layout {
    Flat,
    Module,
    /// In an isolate, with the first statement of each action in a `before` monitor.
    Isolate,
}

pub struct Model {
    pub kind: Kind,
    /// How many of [`RELATIONS`] it has.
    pub relations: usize,
    /// It makes every relation false but the rigid one.
    pub initializer: Vec<Statement>,
    /// Every action takes the parameters `x` and `y`, and `x` is the agent who calls it.
    pub actions: Vec<Vec<Statement>>,
    /// The action that has a first parameter of another sort, so that no agent calls it.
    pub anonymous: Option<usize>,
    pub invariants: Vec<Formula>,
    pub layout: Layout,
}

/// proptest shows a failing model by this.
impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\n{}", self.text())
    }
}

impl Model {
    /// A model with the relations `k`, `f`, `p` and `q` and nothing else, whose states other
    /// oracles can use.
    pub fn bare() -> Self {
        Self {
            kind: Kind::Plain,
            relations: 4,
            initializer: Vec::new(),
            actions: Vec::new(),
            anonymous: None,
            invariants: Vec::new(),
            layout: Layout::Flat,
        }
    }

    pub fn text(&self) -> String {
        let relations = &RELATIONS[..self.relations];
        let mut lines: Vec<String> = relations.iter().map(Relation::declaration).collect();
        lines.push(format!("after init {}", block(&self.initializer)));
        for number in 0..self.actions.len() {
            self.declare_action(number, &mut lines);
        }
        for invariant in &self.invariants {
            lines.push(format!("invariant {}", invariant.text()));
        }
        if let Kind::Secret { agents, .. } = self.kind {
            let agents = match agents {
                Agents::Stubborn => "stubborn",
                Agents::Causal => "causal",
            };
            lines.push(format!("#@ noninterference observer a:t {agents}"));
        }
        let (head, tail) = match self.layout {
            Layout::Flat => ("", ""),
            Layout::Module => ("module m(t) = {\n", "}\ninstance i : m(t)\n"),
            Layout::Isolate => ("isolate i = {\n", "}\n"),
        };
        format!("#lang ivy1.7\ntype t\n{head}{}\n{tail}", lines.join("\n"))
    }

    /// Adds an action, with the actions that it calls and its monitor.
    fn declare_action(&self, number: usize, lines: &mut Vec<String>) {
        let whole = &self.actions[number];
        let (monitor, body) = whole.split_at(usize::from(self.layout == Layout::Isolate));
        if whole.iter().any(|own| matches!(own, Statement::Guard)) {
            lines.push("#@ player B".to_owned());
        }
        for statement in body {
            if let Statement::Call(callee, body) = statement {
                lines.push(format!("action sub{callee}(x:t, y:t) = {}", block(body)));
            }
        }
        let is_anonymous = self.anonymous == Some(number);
        let first = if is_anonymous { "u:bool, " } else { "" };
        let result = match body.last() {
            Some(Statement::Return(_)) => " returns (z:bool)",
            _ => "",
        };
        let body = block(body);
        lines.push(format!(
            "action act{number}({first}x:t, y:t){result} = {body}"
        ));
        lines.push(format!("export act{number}"));
        if !monitor.is_empty() {
            lines.push(format!("before act{number} {}", block(monitor)));
        }
    }
}

fn block(statements: &[Statement]) -> String {
    marked_block("", statements)
}

/// A block with an annotation after its opening brace.
fn marked_block(mark: &str, statements: &[Statement]) -> String {
    let lines: String = statements.iter().map(Statement::text).collect();
    format!("{{{mark}\n{lines}}}")
}

impl Owner {
    /// The annotation at the end of a choice's line.
    fn mark(&self) -> String {
        match self {
            Self::A => String::new(),
            Self::B => "  #@ player B".to_owned(),
            Self::Secret(open) => format!("  #@ secret declassify {}", open.text()),
        }
    }
}

impl Statement {
    fn text(&self) -> String {
        let branch = |condition: &str, mark: &str, arms: &Arms| {
            let then = marked_block(mark, &arms.then);
            format!("if {condition} {then} else {};\n", block(&arms.otherwise))
        };
        match self {
            Self::Assign(target, value) => format!("{} := {};\n", target.text(), value.text()),
            Self::Choose(target, owner) => format!("{} := *;{}\n", target.text(), owner.mark()),
            Self::If(test, arms) => branch(&test.text(), "", arms),
            Self::Branch(owner, arms) => branch("*", &owner.mark(), arms),
            Self::IfSome(test, arms) => branch(&format!("some y:t. {}", test.text()), "", arms),
            Self::Require(formula) => format!("require {};\n", formula.text()),
            Self::Assert(formula) => format!("assert {};\n", formula.text()),
            Self::Guard => String::new(),
            Self::Assume(formula) | Self::Restrict(formula) => {
                format!("assume {};\n", formula.text())
            }
            Self::Call(number, _) => format!("call sub{number}(x, y);\n"),
            Self::Return(formula) => format!("z := {};\n", formula.text()),
        }
    }
}
