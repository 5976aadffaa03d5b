//! From a flat program to its game.
//!
//! The paper's edges substitute a formula for a whole relation, and read their nondeterminism from
//! input predicates (Section 2). Each statement is brought into that form:
//!
//! | statement | moves |
//! | --- | --- |
//! | `r(x, Y) := e` | `r(X, Y) := e if X = x else r(X, Y)` |
//! | `r(Y) := *` | a player picks `i`; `r(Y) := i(Y)` |
//! | `if * {…} else {…}` | a player picks `branch`; a fork on `branch` |
//! | a guard of B | B picks `allow`; `assume allow` |
//!
//! Each input is a symbol of its own, and definitions are expanded everywhere. No move is copied,
//! so the game has the size of its program.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::{Game, Input, Move, MoveKind, Role, Round};
use crate::logic::{Definition, Definitions, Origin, Sort, Symbol, Term, Var};
use crate::model::{
    Action, Choice, Claim, Declared, Fact, Program, Statement, StatementKind, Target,
};

/// The game of one run of the program. Its inputs are numbered in the order of the rounds.
pub fn lower(program: &Program) -> Game {
    let mut lowering = Lowering {
        definitions: program.definitions.iter().cloned().collect(),
        expanded: FxHashMap::default(),
        inputs: 0,
    };
    let mut game = Game {
        isolate: program.isolate.clone(),
        sorts: program.sorts.clone(),
        axioms: lowering.facts(&program.axioms),
        properties: lowering.claims(&program.properties),
        invariants: lowering.claims(&program.invariants),
        explicit: program.explicit.clone(),
        initial: lowering.facts(&program.initial),
        initializer: lowering.initializer(&program.initializer),
        reachable: lowering.facts(&program.reachable),
        method: program.method,
        omitted: program.omitted.clone(),
        noninterference: program.noninterference.clone(),
        ..Game::default()
    };
    for action in &program.actions {
        game.actions.push(lowering.action(action));
    }
    game.definitions = lowering.definitions;
    declare(&mut game, &program.symbols);
    game
}

/// Gives the game its global symbols, which start with these, and tells which of them are state.
pub(super) fn declare(game: &mut Game, declared: &[Declared]) {
    game.symbols = global_symbols(declared, game);
    let updated: IndexSet<&Symbol> = updated_symbols(game).collect();
    let state = game.globals().filter(|symbol| updated.contains(symbol));
    game.state = state.cloned().collect();
}

fn updated_symbols(game: &Game) -> impl Iterator<Item = &Symbol> {
    let updates = game.rounds().flat_map(Round::updates);
    updates.map(|update| &update.symbol)
}

/// The declared symbols that are not defined, and then those that are used without a declaration.
fn global_symbols(declared: &[Declared], game: &Game) -> Vec<Declared> {
    let mut symbols = declared.to_vec();
    symbols.retain(|declared| game.definitions.get(&declared.symbol).is_none());

    let mut known: IndexSet<Symbol> = game.rounds().flat_map(Round::picked).collect();
    known.extend(symbols.iter().map(|declared| declared.symbol.clone()));
    if let Some(objective) = &game.noninterference {
        known.insert(objective.observer.clone());
    }

    let facts = game
        .facts()
        .chain(&game.reachable)
        .map(|fact| &fact.formula);
    let evaluated = game.rounds().flat_map(Round::terms);
    let inputs = game.rounds().flat_map(Round::inputs);
    let declassified = inputs.filter_map(|input| input.choice.declassify());
    let mut used = Term::symbols_of(facts.chain(evaluated).chain(declassified));
    used.extend(updated_symbols(game).cloned());

    let implicit = used.into_iter().filter(|symbol| !known.contains(symbol));
    symbols.extend(implicit.map(|symbol| Declared {
        symbol,
        span: Default::default(),
    }));
    symbols
}

struct Lowering {
    definitions: Definitions,
    /// The expansion of each term met so far, so that shared terms stay shared.
    expanded: FxHashMap<Term, Term>,
    /// How many inputs have been made.
    inputs: usize,
}

impl Lowering {
    fn term(&mut self, term: &Term) -> Term {
        self.definitions
            .expand_where(term, &|_| true, &mut self.expanded)
    }

    fn fact(&mut self, fact: &Fact) -> Fact {
        Fact {
            formula: self.term(&fact.formula),
            ..fact.clone()
        }
    }

    fn claim(&mut self, claim: &Claim) -> Claim {
        Claim {
            fact: self.fact(&claim.fact),
            duty: claim.duty.clone(),
        }
    }

    fn facts(&mut self, facts: &[Fact]) -> Vec<Fact> {
        facts.iter().map(|fact| self.fact(fact)).collect()
    }

    fn claims(&mut self, claims: &[Claim]) -> Vec<Claim> {
        claims.iter().map(|claim| self.claim(claim)).collect()
    }

    fn initializer(&mut self, statements: &[Statement]) -> Round {
        let first = statements.first();
        Round {
            moves: self.block(statements),
            span: first.map(|statement| statement.span).unwrap_or_default(),
            ..Round::default()
        }
    }

    fn action(&mut self, action: &Action) -> Round {
        Round {
            action: Some(action.name.clone()),
            params: action.params.clone(),
            results: action.results.clone(),
            moves: self.block(&action.body),
            span: action.span,
        }
    }

    fn target(&mut self, target: &Target) -> Target {
        // A placeholder must keep its origin, which the memo could trade for that of a namesake.
        let lowered = |arg: &Term| match arg.as_var() {
            Some(_) => arg.clone(),
            None => self.term(arg),
        };
        Target {
            symbol: target.symbol.clone(),
            args: target.args.iter().map(lowered).collect(),
        }
    }

    /// A new input of the player who has the choice.
    fn input(
        &mut self,
        name: &str,
        domain: Vec<Sort>,
        range: Sort,
        choice: &Choice,
        role: Role,
    ) -> Input {
        self.inputs += 1;
        let origin = match choice {
            Choice::System(_) => Origin::InputOfB(self.inputs),
            _ => Origin::InputOfA(self.inputs),
        };
        let choice = match choice {
            Choice::Secret {
                declassify,
                annotation,
            } => Choice::Secret {
                declassify: self.term(declassify),
                annotation: *annotation,
            },
            other => other.clone(),
        };
        Input {
            symbol: Symbol::introduced(name, origin, domain, range),
            choice,
            role,
        }
    }

    fn block(&mut self, statements: &[Statement]) -> Vec<Move> {
        let mut moves = Vec::new();
        for statement in statements {
            let kinds = self.statement(&statement.kind);
            moves.extend(kinds.into_iter().map(|kind| kind.at(statement.span)));
        }
        moves
    }

    fn statement(&mut self, statement: &StatementKind) -> Vec<MoveKind> {
        match statement {
            StatementKind::Local(symbol) => vec![MoveKind::Input(Input::local(symbol.clone()))],
            StatementKind::Assign(target, value) => {
                let update = substitution(&self.target(target), &self.term(value));
                vec![MoveKind::Update(update)]
            }
            StatementKind::Choose(target, choice) => self.choose(target, choice),
            StatementKind::If(condition, then, otherwise) => {
                let test = self.term(condition);
                vec![self.fork(test, then, otherwise)]
            }
            StatementKind::Branch(choice, then, otherwise) => {
                let input = self.input("branch", Vec::new(), Sort::bool(), choice, Role::Branch);
                let fork = self.fork(input.symbol.at(&[]), then, otherwise);
                vec![MoveKind::Input(input), fork]
            }
            StatementKind::Guard(choice) => {
                let input = self.input("allow", Vec::new(), Sort::bool(), choice, Role::Guard);
                let assume = MoveKind::Assume(input.symbol.at(&[]));
                vec![MoveKind::Input(input), assume]
            }
            StatementKind::Assume(formula) => vec![MoveKind::Assume(self.term(formula))],
            StatementKind::Assert(claim) => vec![MoveKind::Assert(self.claim(claim))],
            StatementKind::Call(name, body) => vec![MoveKind::Call(name.clone(), self.block(body))],
            StatementKind::Abstraction(reason) => vec![MoveKind::Abstraction(reason.clone())],
        }
    }

    fn fork(&mut self, test: Term, then: &[Statement], otherwise: &[Statement]) -> MoveKind {
        MoveKind::Fork(test, self.block(then), self.block(otherwise))
    }

    /// `target := *` is an input with an argument for each placeholder, and an update that stores
    /// it.
    fn choose(&mut self, target: &Target, choice: &Choice) -> Vec<MoveKind> {
        let target = self.target(target);
        let placeholders = target.args.iter().filter_map(Term::as_var);
        let domain = placeholders.map(|var| var.sort.clone()).collect();
        let (name, range) = (target.symbol.base_name(), target.symbol.range().clone());
        let input = self.input(name, domain, range, choice, Role::Entries(target.clone()));
        let update = substitution(&target, &input.symbol.at(&input.params()));
        vec![MoveKind::Input(input), MoveKind::Update(update)]
    }
}

/// The substitution that writes `value` to the entries of `target` and keeps the others.
pub(super) fn substitution(target: &Target, value: &Term) -> Definition {
    let mentioned = target.args.iter().flat_map(Term::free_vars);
    let mut taken: Vec<Var> = mentioned.cloned().collect();
    let (mut params, mut matches) = (Vec::new(), Vec::new());
    for arg in &target.args {
        if let Some(placeholder) = arg.as_var().filter(|var| !params.contains(*var)) {
            params.push(placeholder.clone());
            continue;
        }
        let is_taken = |name: &str| taken.iter().any(|var| &*var.name == name);
        let param = Var::named_for(arg.sort()).fresh(is_taken);
        matches.push(param.term().equals(arg));
        taken.push(param.clone());
        params.push(param);
    }
    let body = Term::ite(&Term::and(matches), value, &target.symbol.at(&params));
    Definition {
        symbol: target.symbol.clone(),
        params,
        body,
    }
}

#[cfg(test)]
mod tests {
    use crate::game::testing::{game_of, script};

    #[test]
    fn statements_become_inputs_and_substitutions_of_whole_symbols() {
        let game = game_of(
            "type node
            relation honest(N:node)
            relation seen(N:node)
            function owner(N:node) : node
            export action step(n:node) = {
                owner(n) := n;
                if * { seen(N) := * } else { assume honest(n) }
            }",
        );
        assert_eq!(
            script(&game.actions[0]),
            [
                "owner(N) := (n if (N = n) else owner(N))",
                "A picks ?branch",
                "if ?branch",
                "  A picks ?seen(N)",
                "  seen(N) := ?seen(N)",
                "else",
                "  assume honest(n)"
            ]
        );
        // No move updates `honest`, so it is rigid.
        let state: Vec<&str> = game.state.iter().map(|symbol| symbol.name()).collect();
        assert_eq!(state, ["seen", "owner"]);
    }
}
