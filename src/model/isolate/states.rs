//! Axioms and properties hold in every state, so a run that would break one does not exist.
//!
//! As in Ivy, that binds the state at the end of a round, the state in which an assertion fails,
//! and a value that is about to be overwritten. So two assignments can move from one model of the
//! axioms to another.

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::logic::{Definition, Symbol, Term, graph};
use crate::model::{Fact, Program, Statement, StatementKind};

type Written = FxHashSet<Symbol>;

/// The formulas that hold in every state.
struct Laws<'p> {
    /// The axioms, then the properties.
    facts: Vec<&'p Fact>,
    /// How many of them are axioms.
    axioms: usize,
    /// The positions of the facts that depend on each symbol.
    about: FxHashMap<Symbol, Vec<usize>>,
}

/// Makes each round assume the axioms and properties again, where it has written their symbols.
pub fn keep_laws(program: &mut Program) {
    let properties = program.properties.iter().map(|claim| &claim.fact);
    let facts: Vec<&Fact> = program.axioms.iter().chain(properties).collect();
    let laws = Laws {
        about: by_symbol(&facts, &program.definitions),
        facts,
        axioms: program.axioms.len(),
    };
    let actions = program.actions.iter_mut().map(|action| &mut action.body);
    for body in actions.chain([&mut program.initializer]) {
        let written = laws.written(body);
        if !written.is_empty() {
            laws.block(body, &Written::default());
            body.extend(laws.assumed(&laws.about(&written)));
        }
    }
}

/// For each symbol, the positions of the facts that depend on it, also through definitions.
fn by_symbol(facts: &[&Fact], definitions: &[Definition]) -> FxHashMap<Symbol, Vec<usize>> {
    let sources: FxHashMap<&Symbol, IndexSet<Symbol>> = definitions
        .iter()
        .map(|definition| (&definition.symbol, definition.body.symbols()))
        .collect();
    let sources_of = |symbol: &Symbol| sources.get(symbol).cloned().unwrap_or_default();
    let mut about: FxHashMap<Symbol, Vec<usize>> = FxHashMap::default();
    for (position, fact) in facts.iter().enumerate() {
        for symbol in graph::reachable(fact.formula.symbols(), sources_of) {
            about.entry(symbol).or_default().push(position);
        }
    }
    about
}

impl Laws<'_> {
    /// The symbols of the facts that these statements write.
    fn written(&self, statements: &[Statement]) -> Written {
        Statement::written(statements)
            .into_iter()
            .filter(|symbol| self.about.contains_key(*symbol))
            .cloned()
            .collect()
    }

    /// In order, the positions of the facts that depend on one of these written symbols.
    fn about<'s>(&self, symbols: impl IntoIterator<Item = &'s Symbol>) -> Vec<usize> {
        let positions = symbols.into_iter().flat_map(|symbol| &self.about[symbol]);
        positions.copied().sorted_unstable().dedup().collect()
    }

    fn assumed(&self, positions: &[usize]) -> Vec<Statement> {
        let assume = |fact: &Fact| Statement {
            kind: StatementKind::Assume(fact.formula.clone()),
            span: fact.span,
        };
        positions
            .iter()
            .map(|&position| assume(self.facts[position]))
            .collect()
    }

    /// The statement, skipped wherever one of these facts is false.
    fn only_if(&self, positions: &[usize], statement: Statement) -> Statement {
        if positions.is_empty() {
            return statement;
        }
        let hold = Term::and(positions.iter().map(|&at| self.facts[at].formula.clone()));
        Statement {
            span: statement.span,
            kind: StatementKind::If(hold, vec![statement], Vec::new()),
        }
    }

    /// Adds the assumptions inside a block. `outer` is what the round has written before this
    /// block.
    fn block(&self, statements: &mut Vec<Statement>, outer: &Written) {
        let (mut own, mut all) = (Written::default(), outer.clone());
        for mut statement in std::mem::take(statements) {
            let written = self.written(std::slice::from_ref(&statement));
            statements.extend(self.assumed(&self.about(written.intersection(&own))));
            match &mut statement.kind {
                StatementKind::If(_, a, b) | StatementKind::Branch(_, a, b) => {
                    self.block(a, &all);
                    self.block(b, &all);
                }
                StatementKind::Call(_, body) => self.block(body, &all),
                StatementKind::Assert(_) => {
                    // A property cannot be false here. An axiom can, in a run that mends it, and
                    // that run goes on.
                    let positions = self.about(&all);
                    let first_property = positions.partition_point(|&at| at < self.axioms);
                    let (axioms, properties) = positions.split_at(first_property);
                    statements.extend(self.assumed(properties));
                    statement = self.only_if(axioms, statement);
                }
                _ => {}
            }
            statements.push(statement);
            all.extend(written.iter().cloned());
            own.extend(written);
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::model::isolate::example;

    #[test]
    fn a_property_binds_an_overwritten_value_and_the_last_one() {
        let code = example::first_action(
            "relation p
            property p
            export action step = { p := *; p := true }",
        );
        assert_eq!(code, "p := *; assume p; p := true; assume p");
    }
}
