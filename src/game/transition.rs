//! A round as formulas, by symbolic execution. Their size is linear in the round's.

use indexmap::IndexMap;

use super::{Move, MoveKind, Round};
use crate::logic::{Definition, Origin, Sort, Symbol, Term};
use crate::model::Claim;

/// A table's value is written out wherever it is read, until it has more nodes than this and gets a name.
const LARGEST_TABLE: usize = 400;
/// The same for a constant or a condition, whose name costs the solver no quantifier.
const LARGEST_CONSTANT: usize = 40;

/// Formulas over the state at the round's start, its parameters and inputs, and names for intermediate values.
#[derive(Clone, Debug, Default)]
pub struct Transition {
    pub steps: Vec<Step>,
    /// The final value of each symbol that the round updates.
    values: IndexMap<Symbol, Definition>,
}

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
        term.rewrite(
            |term| match term.head().and_then(|symbol| self.values.get(symbol)) {
                Some(value) => value.apply(term.args()),
                None => term,
            },
        )
    }

    pub fn updates(&self, symbol: &Symbol) -> bool {
        self.values.contains_key(symbol)
    }

    fn run(&mut self, moves: &[Move], path: &Term) {
        for next in moves {
            match &next.kind {
                MoveKind::Input(_) => {}
                MoveKind::Update(update) => {
                    let value = self.shortened(Definition {
                        body: self.after(&update.body),
                        ..update.clone()
                    });
                    self.values.insert(update.symbol.clone(), value);
                }
                MoveKind::Assume(formula) => self
                    .steps
                    .push(Step::Assume(path.implies(&self.after(formula)))),
                MoveKind::Assert(claim) => {
                    self.steps.push(Step::Assert(
                        claim.clone(),
                        path.implies(&self.after(&claim.fact.formula)),
                    ));
                }
                MoveKind::Fork(condition, then, otherwise) => {
                    self.fork(condition, [then, otherwise], path)
                }
                MoveKind::Call(_, moves) => self.run(moves, path),
                MoveKind::Abstraction(_) => self.steps.push(Step::Abstraction(path.clone())),
            }
        }
    }

    fn fork(&mut self, condition: &Term, [then, otherwise]: [&[Move]; 2], path: &Term) {
        let symbol = Symbol::constant("condition", Sort::bool());
        let condition = self
            .shortened(Definition {
                symbol,
                params: Vec::new(),
                body: self.after(condition),
            })
            .body;
        let before = self.values.clone();
        self.run(then, &Term::and([path.clone(), condition.clone()]));
        let first = std::mem::replace(&mut self.values, before);
        self.run(otherwise, &Term::and([path.clone(), condition.not()]));
        let only_second = self
            .values
            .iter()
            .filter(|(symbol, _)| !first.contains_key(*symbol));
        let symbols: Vec<Definition> = first
            .values()
            .chain(only_second.map(|(_, value)| value))
            .cloned()
            .collect();
        for Definition { symbol, params, .. } in symbols {
            if first.get(&symbol) == self.values.get(&symbol) {
                continue;
            }
            let entry = symbol.at(&params);
            let [then, otherwise] = [&first, &self.values].map(|values| {
                values
                    .get(&symbol)
                    .map_or(entry.clone(), |value| value.apply(entry.args()))
            });
            let body = Term::ite(&condition, &then, &otherwise);
            let value = self.shortened(Definition {
                symbol: symbol.clone(),
                params,
                body,
            });
            self.values.insert(symbol, value);
        }
    }

    fn shortened(&mut self, value: Definition) -> Definition {
        let long = match value.params.is_empty() {
            true => value.body.size() > LARGEST_CONSTANT || value.body.has_quantifier(),
            false => value.body.size() > LARGEST_TABLE,
        };
        if !long {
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
