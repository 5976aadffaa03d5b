//! A round as formulas, by symbolic execution.
//!
//! The moves are run forwards. At each move, every symbol's value is known as a term over the state
//! at the round's start and the inputs. An update substitutes those terms into its body. A fork
//! runs both branches, and merges their values with an if-then-else, so no path is enumerated.
//!
//! Substitution alone can double a term at each move. So a value that grows large gets a name, and
//! the formulas stay linear in the round's size. That is the passive form of Flanagan and Saxe,
//! *Avoiding Exponential Explosion: Generating Compact Verification Conditions* (2001), used only
//! where it is needed.

use indexmap::IndexMap;

use super::moves::setting;
use super::{Move, MoveKind, Round};
use crate::logic::{Definition, Origin, Sort, Symbol, Term};
use crate::model::Claim;

/// A value is written out wherever it is read, until it has more nodes than this and gets a name.
struct Limits {
    /// For a relation or function, whose name costs the solver a quantifier.
    table_size: usize,
    /// For a constant or a condition, whose name does not.
    constant_size: usize,
}

const LIMITS: Limits = Limits {
    table_size: 400,
    constant_size: 40,
};

/// Formulas over the state at the round's start, its parameters and inputs, and names for
/// intermediate values.
#[derive(Clone, Debug, Default)]
pub struct Transition {
    /// In the order of the moves. Each mentions only the names before it.
    pub steps: Vec<Step>,
    /// The final value of each symbol that the round updates.
    values: IndexMap<Symbol, Definition>,
}

/// What one move contributes, over the state at the round's start.
#[derive(Clone, Debug)]
pub enum Step {
    /// A name for an intermediate value. It restricts nothing else.
    Name(Definition),
    /// An assumption, under the conditions of the forks around it.
    Assume(Term),
    /// An assertion, and what it says under the conditions of the forks around it.
    Assert(Claim, Term),
    /// The condition under which the play passes an abstraction.
    Abstraction(Term),
}

impl Step {
    /// What every play that gets past this step satisfies, even if it breaks assertions.
    pub fn constraint(&self) -> Option<Term> {
        match self {
            Step::Name(definition) => Some(definition.axiom()),
            Step::Assume(formula) => Some(formula.clone()),
            Step::Assert(..) | Step::Abstraction(..) => None,
        }
    }
}

impl Transition {
    pub fn of(round: &Round) -> Self {
        let mut transition = Self::default();
        transition.run(&round.moves, &Term::bool(true));
        transition
    }

    /// What holds of exactly the plays that reach the round's end.
    pub fn constraints(&self) -> Vec<Term> {
        self.steps.iter().filter_map(Step::constraint).collect()
    }

    /// What holds of exactly the plays that break an assertion of the round.
    pub fn failure(&self) -> Term {
        let mut names = Vec::new();
        let mut failure = Term::bool(false);
        for step in self.steps.iter().rev() {
            match step {
                Step::Name(definition) if !failure.is_false() => names.push(definition.axiom()),
                Step::Assume(formula) => failure = Term::and([formula.clone(), failure]),
                Step::Assert(_, formula) => failure = Term::or([formula.not(), failure]),
                Step::Name(_) | Step::Abstraction(..) => {}
            }
        }
        Term::and(names.into_iter().rev().chain([failure]))
    }

    /// The value that a term has at the round's end.
    pub fn after(&self, term: &Term) -> Term {
        if self.values.is_empty() {
            return term.clone();
        }
        term.rewrite(|term| {
            let value = term.head().and_then(|symbol| self.values.get(symbol));
            match value {
                Some(value) => value.apply(term.args()),
                None => term,
            }
        })
    }

    /// Whether some move of the round writes the symbol.
    pub fn updates(&self, symbol: &Symbol) -> bool {
        self.values.contains_key(symbol)
    }

    /// Executes moves that a play makes exactly if `path` holds.
    fn run(&mut self, moves: &[Move], path: &Term) {
        for next in moves {
            match &next.kind {
                MoveKind::Input(_) => {}
                MoveKind::Update(update) => self.set(Definition {
                    body: self.after(&update.body),
                    ..update.clone()
                }),
                MoveKind::Assume(formula) => {
                    let assumed = path.implies(&self.after(formula));
                    self.steps.push(Step::Assume(assumed));
                }
                MoveKind::Assert(claim) => {
                    let asserted = path.implies(&self.after(&claim.fact.formula));
                    self.steps.push(Step::Assert(claim.clone(), asserted));
                }
                MoveKind::Fork(test, then, otherwise) => self.fork(test, [then, otherwise], path),
                MoveKind::Call(_, moves) => self.run(moves, path),
                MoveKind::Abstraction(_) => self.steps.push(Step::Abstraction(path.clone())),
            }
        }
    }

    fn set(&mut self, value: Definition) {
        let value = self.named_if_large(value);
        self.values.insert(value.symbol.clone(), value);
    }

    fn fork(&mut self, test: &Term, [then, otherwise]: [&[Move]; 2], path: &Term) {
        let name = Symbol::constant("condition", Sort::bool());
        let condition = self.named_if_large(setting(&name, self.after(test))).body;
        let before = self.values.clone();
        self.run(then, &Term::and([path.clone(), condition.clone()]));
        let after_then = std::mem::replace(&mut self.values, before);
        self.run(otherwise, &Term::and([path.clone(), condition.not()]));
        self.merge(&condition, &after_then);
    }

    /// Gives each symbol its value in `after_then` if the condition holds, and else its present
    /// one.
    fn merge(&mut self, condition: &Term, after_then: &IndexMap<Symbol, Definition>) {
        let is_new = |value: &&Definition| !after_then.contains_key(&value.symbol);
        let only_else = self.values.values().filter(is_new);
        let updated: Vec<Definition> = after_then.values().chain(only_else).cloned().collect();
        for Definition { symbol, params, .. } in updated {
            let (then, otherwise) = (after_then.get(&symbol), self.values.get(&symbol));
            if then == otherwise {
                continue;
            }
            let entry = symbol.at(&params);
            let at_entry = |value: Option<&Definition>| match value {
                Some(value) => value.apply(entry.args()),
                None => entry.clone(),
            };
            let body = Term::ite(condition, &at_entry(then), &at_entry(otherwise));
            self.set(Definition {
                symbol,
                params,
                body,
            });
        }
    }

    /// The same value, with a new name as its body if the body was too large to copy.
    fn named_if_large(&mut self, value: Definition) -> Definition {
        let is_large = if value.params.is_empty() {
            value.body.size() > LIMITS.constant_size || value.body.has_quantifier()
        } else {
            value.body.size() > LIMITS.table_size
        };
        if !is_large {
            return value;
        }
        let name = value.symbol.copy(Origin::Intermediate(self.steps.len()));
        let body = name.at(&value.params);
        self.steps.push(Step::Name(Definition {
            symbol: name,
            ..value.clone()
        }));
        Definition { body, ..value }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::game::testing::game_of;

    #[test]
    fn a_fork_is_merged_and_its_assertion_guarded() {
        let game = game_of(
            "type t
            individual x : t
            individual y : t
            relation c
            relation good(X:t)
            export action step = {
                if c { x := y; assert good(x) }
            }",
        );
        let transition = Transition::of(&game.actions[0]);
        let x = game.state[0].at(&[]);
        assert_eq!(transition.after(&x).to_string(), "(y if c else x)");
        assert_eq!(transition.failure().to_string(), "~(c -> good(y))");
    }

    /// Written out, the last value would have 2³⁰ leaves.
    #[test]
    fn names_keep_a_doubling_value_small() {
        let body = "x := f(x, x);".repeat(30);
        let game = game_of(&format!(
            "type t
            individual x : t
            function f(A:t, B:t) : t
            export action step = {{ {body} }}"
        ));
        // Five doublings make 63 nodes, which is the first size past the limit.
        assert_eq!(Transition::of(&game.actions[0]).steps.len(), 6);
    }
}
