//! Random protocols with one choice of B, at the start of the first action.
//!
//! Only B makes `p` true, and the invariant is about `p`, so the choice matters. To draw in another
//! order changes every protocol.

use fastrand::Rng;
use itertools::Itertools;

use crate::formula::{Atom, F, Formula, P, Q, Quantifier, RELATIONS};

/// The form of B's choice.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Choice {
    /// Whether the action runs, which then sets `p(x)`.
    Guard,
    /// `p(X) := *`
    Relation,
    /// `if * { p(x) := true } else { q(x) := true }`
    Branch,
    /// `z := *; p(z) := true`
    Element,
}

impl Choice {
    /// Whether B answers with a set of elements, and not just yes or no.
    pub fn is_of_elements(self) -> bool {
        matches!(self, Self::Relation | Self::Element)
    }
}

/// Which way a strategy is optimal.
#[derive(Clone, Copy, PartialEq)]
pub enum Preference {
    /// It is true as often as it can be.
    Weakest,
    /// It is true as seldom as it can be.
    Least,
}

/// `entry := value`
pub struct Write {
    pub entry: Atom,
    pub value: bool,
}

pub struct Action {
    pub guard: Formula,
    pub writes: Vec<Write>,
}

pub struct Protocol {
    pub choice: Choice,
    pub preference: Preference,
    /// The entries that B may read besides `k`, if there is a `reads` clause.
    pub reads: Option<Vec<Atom>>,
    /// A relation that B may not read in any case.
    pub ghost: Option<usize>,
    pub actions: Vec<Action>,
    pub invariant: Formula,
    /// What some run must reach.
    pub goal: Option<Formula>,
}

/// An entry, or with the argument `X` all entries, of one relation.
pub fn entries(relation: usize, arg: &str) -> Atom {
    Atom::new(relation, &vec![arg; RELATIONS[relation].arity])
}

fn pick<T: Copy>(random: &mut Rng, among: &[T]) -> T {
    among[random.usize(..among.len())]
}

fn literal(random: &mut Rng, names: [&str; 2]) -> Formula {
    let relation = random.usize(..4);
    let atom = Formula::Atom(entries(relation, pick(random, &names)));
    if random.bool() { atom } else { atom.negated() }
}

/// That there are `X` and `Y` with `p(X)` and one or two more literals.
fn pattern(random: &mut Rng) -> Formula {
    let start = Formula::atom(P, &["X"]).and(literal(random, ["X", "Y"]));
    let body = match random.usize(..4) {
        0 => start.and(Formula::equal("X", "Y").negated()),
        1 => start.and(literal(random, ["X", "Y"])),
        _ => start,
    };
    Quantifier::Exists.bind_all(["Y", "X"], body)
}

/// An invariant that makes B set `p`, so that the least strategy is not `false`.
fn obligation(random: &mut Rng) -> Formula {
    let needed = literal(random, ["X", "X"]).implies(Formula::atom(P, &["X"]));
    Quantifier::Forall.bind("X", Formula::atom(Q, &["X"]).implies(needed))
}

/// Entries of all but one of the mutable relations that are no ghost.
fn readable(random: &mut Rng, ghost: Option<usize>) -> Vec<Atom> {
    let mut reads: Vec<Atom> = [F, P, Q]
        .into_iter()
        .filter(|&relation| Some(relation) != ghost)
        .map(|relation| entries(relation, pick(random, &["X", "x", "y"])))
        .collect();
    reads.remove(random.usize(..reads.len()));
    reads
}

impl Action {
    fn random(random: &mut Rng) -> Self {
        let mut written = Vec::new();
        for _ in 0..random.usize(1..3) {
            let relation = pick(random, &[F, Q, Q, P]);
            written.push(entries(relation, pick(random, &["x", "y"])));
        }
        let mut writes = Vec::new();
        for entry in written {
            let value = entry.relation != P && random.usize(..4) > 0;
            writes.push(Write { entry, value });
        }
        let guard = literal(random, ["x", "y"]);
        Self { guard, writes }
    }
}

impl Protocol {
    pub fn random(seed: u64) -> Self {
        let random = &mut Rng::with_seed(seed);
        let choices = [
            Choice::Guard,
            Choice::Relation,
            Choice::Branch,
            Choice::Element,
        ];
        let choice = pick(random, &choices);
        let preference = match choice {
            Choice::Relation | Choice::Branch if random.bool() => Preference::Least,
            _ => Preference::Weakest,
        };
        let ghost = (random.usize(..4) == 0).then(|| random.usize(1..4));
        let reads = readable(random, ghost);
        let mut actions: Vec<Action> = (0..3).map(|_| Action::random(random)).collect();
        if choice == Choice::Guard {
            let entry = entries(P, "x");
            actions[0].writes.push(Write { entry, value: true });
        }
        let forbidden = pattern(random);
        let invariant = match preference {
            Preference::Weakest => forbidden.negated(),
            Preference::Least => obligation(random),
        };
        let reads = (random.usize(..4) > 0).then_some(reads);
        let goal = random.bool().then(|| pattern(random));
        Self {
            choice,
            preference,
            reads,
            ghost,
            actions,
            invariant,
            goal,
        }
    }

    pub fn text(&self) -> String {
        let mut lines = vec!["#lang ivy1.7".to_owned(), "type t".to_owned()];
        for (number, relation) in RELATIONS[..4].iter().enumerate() {
            let is_ghost = self.ghost == Some(number);
            lines.push(relation.declaration() + if is_ghost { "  #@ ghost" } else { "" });
        }
        lines.push("after init { f := false; p(X) := false; q(X) := false }".to_owned());
        if self.choice == Choice::Guard {
            lines.push(self.mark());
        }
        for (number, action) in self.actions.iter().enumerate() {
            lines.push(format!("action act{number}(x:t, y:t) = {{"));
            lines.push(format!("require {};", action.guard.text()));
            if number == 0 {
                lines.push(self.choice_text());
            }
            for Write { entry, value } in &action.writes {
                lines.push(format!("{} := {value};", entry.text()));
            }
            lines.push(format!("}}\nexport act{number}"));
        }
        lines.push(format!("invariant {}", self.invariant.text()));
        if let Some(goal) = &self.goal {
            lines.push(format!("#@ reachable {}", goal.text()));
        }
        lines.join("\n") + "\n"
    }

    /// The annotation that gives the choice to B.
    fn mark(&self) -> String {
        let mut mark = "#@ player B".to_owned();
        if self.preference == Preference::Least {
            mark += " least";
        }
        if let Some(reads) = &self.reads {
            mark += &format!(" reads {}", reads.iter().map(Atom::text).join(", "));
        }
        mark
    }

    fn choice_text(&self) -> String {
        let mark = self.mark();
        match self.choice {
            Choice::Guard => String::new(),
            Choice::Relation => format!("p(X) := *;  {mark}"),
            Choice::Branch => format!("if * {{  {mark}\np(x) := true }} else {{ q(x) := true }};"),
            Choice::Element => format!("var z : t;\nz := *;  {mark}\np(z) := true;"),
        }
    }
}
