//! Axioms and properties hold in every state, so a run that would break one does not exist.
//!
//! As in Ivy, that binds the state at the end of a round, the state in which an assertion fails, and a value that is
//! about to be overwritten. So two assignments can move from one model of the axioms to another.

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::logic::{Symbol, Term};
use crate::model::{Fact, Program, Statement, StatementKind, graph};

type Written = FxHashSet<Symbol>;

struct Laws<'p> {
    /// The axioms, then the properties.
    facts: Vec<&'p Fact>,
    axioms: usize,
    /// The positions of the facts that depend on each symbol.
    about: FxHashMap<Symbol, Vec<usize>>,
}

pub fn keep_laws(program: &mut Program) {
    let sources: FxHashMap<&Symbol, IndexSet<Symbol>> = program
        .definitions
        .iter()
        .map(|definition| (&definition.symbol, definition.body.symbols()))
        .collect();
    let facts: Vec<&Fact> = program
        .axioms
        .iter()
        .chain(program.properties.iter().map(|claim| &claim.fact))
        .collect();
    let mut about: FxHashMap<Symbol, Vec<usize>> = FxHashMap::default();
    for (position, fact) in facts.iter().enumerate() {
        for symbol in graph::reachable(fact.formula.symbols(), |symbol| {
            sources.get(symbol).cloned().unwrap_or_default()
        }) {
            about.entry(symbol).or_default().push(position);
        }
    }
    let laws = Laws {
        facts,
        axioms: program.axioms.len(),
        about,
    };
    for body in program
        .actions
        .iter_mut()
        .map(|action| &mut action.body)
        .chain([&mut program.initializer])
    {
        let written = laws.written(body);
        if !written.is_empty() {
            laws.block(body, &Written::default());
            body.extend(laws.assumed(&laws.about(&written)));
        }
    }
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

    fn about<'s>(&self, symbols: impl IntoIterator<Item = &'s Symbol>) -> Vec<usize> {
        let mut positions: Vec<usize> = symbols
            .into_iter()
            .flat_map(|symbol| &self.about[symbol])
            .copied()
            .collect();
        positions.sort_unstable();
        positions.dedup();
        positions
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

    /// `outer` is what the round has written before this block.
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
                    // A property cannot be false here. An axiom can, in a run that mends it, and that run goes on.
                    let positions = self.about(&all);
                    let (axioms, properties) =
                        positions.split_at(positions.partition_point(|&at| at < self.axioms));
                    statements.extend(self.assumed(properties));
                    if !axioms.is_empty() {
                        let lawful = Term::and(
                            axioms
                                .iter()
                                .map(|&position| self.facts[position].formula.clone()),
                        );
                        let span = statement.span;
                        statement = Statement {
                            kind: StatementKind::If(lawful, vec![statement], Vec::new()),
                            span,
                        };
                    }
                }
                _ => {}
            }
            statements.push(statement);
            all.extend(written.iter().cloned());
            own.extend(written);
        }
    }
}
