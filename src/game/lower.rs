//! From a flat program to its game.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::{Game, Input, Move, MoveKind, Role, Round};
use crate::logic::{Definition, Definitions, Origin, Sort, Symbol, Term, Var};
use crate::model::{Choice, Claim, Declared, Fact, Program, Statement, StatementKind, Target};

pub fn lower(program: &Program) -> Game {
    let definitions = program.definitions.iter().cloned().collect();
    let mut lowering = Lowering {
        definitions,
        expanded: FxHashMap::default(),
        inputs: 0,
    };
    let mut game = Game {
        isolate: program.isolate.clone(),
        sorts: program.sorts.clone(),
        axioms: program
            .axioms
            .iter()
            .map(|fact| lowering.fact(fact))
            .collect(),
        properties: program
            .properties
            .iter()
            .map(|claim| lowering.claim(claim))
            .collect(),
        invariants: program
            .invariants
            .iter()
            .map(|claim| lowering.claim(claim))
            .collect(),
        explicit: program.explicit.clone(),
        initial: program
            .initial
            .iter()
            .map(|fact| lowering.fact(fact))
            .collect(),
        initializer: Round {
            moves: lowering.block(&program.initializer),
            span: program
                .initializer
                .first()
                .map(|statement| statement.span)
                .unwrap_or_default(),
            ..Round::default()
        },
        reachable: program
            .reachable
            .iter()
            .map(|fact| lowering.fact(fact))
            .collect(),
        omitted: program.omitted.clone(),
        noninterference: program.noninterference.clone(),
        ..Game::default()
    };
    for action in &program.actions {
        let moves = lowering.block(&action.body);
        let (params, results) = (action.params.clone(), action.results.clone());
        game.actions.push(Round {
            action: Some(action.name.clone()),
            params,
            results,
            moves,
            span: action.span,
        });
    }
    game.definitions = lowering.definitions;
    game.symbols = global_symbols(program, &game);
    let updated: IndexSet<&Symbol> = game
        .rounds()
        .flat_map(Round::updates)
        .map(|update| &update.symbol)
        .collect();
    game.state = game
        .globals()
        .filter(|symbol| updated.contains(symbol))
        .cloned()
        .collect();
    game
}

fn global_symbols(program: &Program, game: &Game) -> Vec<Declared> {
    let is_primitive = |declared: &&Declared| game.definitions.get(&declared.symbol).is_none();
    let mut symbols: Vec<Declared> = program
        .symbols
        .iter()
        .filter(is_primitive)
        .cloned()
        .collect();
    let mut known: IndexSet<Symbol> = game.rounds().flat_map(Round::picked).collect();
    known.extend(symbols.iter().map(|declared| declared.symbol.clone()));
    let claims = game
        .properties
        .iter()
        .chain(&game.invariants)
        .map(|claim| &claim.fact);
    let facts = game
        .axioms
        .iter()
        .chain(&game.initial)
        .chain(claims)
        .chain(&game.reachable)
        .map(|fact| &fact.formula);
    let secrets = game
        .rounds()
        .flat_map(Round::inputs)
        .filter_map(|input| input.choice.declassify());
    let mut used = Term::symbols_of(
        facts
            .chain(game.rounds().flat_map(Round::terms))
            .chain(secrets),
    );
    known.extend(
        game.noninterference
            .iter()
            .map(|objective| objective.observer.clone()),
    );
    used.extend(
        game.rounds()
            .flat_map(Round::updates)
            .map(|update| update.symbol.clone()),
    );
    let implicit = used.into_iter().filter(|symbol| !known.contains(symbol));
    symbols.extend(implicit.map(|symbol| Declared {
        symbol,
        span: Default::default(),
    }));
    symbols
}

struct Lowering {
    definitions: Definitions,
    expanded: FxHashMap<Term, Term>,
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

    fn target(&mut self, target: &Target) -> Target {
        Target {
            symbol: target.symbol.clone(),
            args: target.args.iter().map(|arg| self.term(arg)).collect(),
        }
    }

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
            moves.extend(
                self.statement(&statement.kind)
                    .into_iter()
                    .map(|kind| Move {
                        kind,
                        span: statement.span,
                    }),
            );
        }
        moves
    }

    fn statement(&mut self, statement: &StatementKind) -> Vec<MoveKind> {
        match statement {
            StatementKind::Local(symbol) => {
                vec![MoveKind::Input(Input {
                    symbol: symbol.clone(),
                    choice: Choice::Environment,
                    role: Role::Local,
                })]
            }
            StatementKind::Assign(target, value) => {
                vec![MoveKind::Update(write(
                    &self.target(target),
                    &self.term(value),
                ))]
            }
            StatementKind::Choose(target, choice) => {
                let (symbol, target) = (&target.symbol, self.target(target));
                let domain = target
                    .args
                    .iter()
                    .filter_map(Term::as_var)
                    .map(|var| var.sort.clone())
                    .collect();
                let role = Role::Entries(target.clone());
                let input = self.input(
                    symbol.base_name(),
                    domain,
                    symbol.range().clone(),
                    choice,
                    role,
                );
                let update = write(&target, &input.symbol.at(&input.params()));
                vec![MoveKind::Input(input), MoveKind::Update(update)]
            }
            StatementKind::If(condition, then, otherwise) => {
                vec![MoveKind::Fork(
                    self.term(condition),
                    self.block(then),
                    self.block(otherwise),
                )]
            }
            StatementKind::Branch(choice, then, otherwise) => {
                let input = self.input("branch", Vec::new(), Sort::bool(), choice, Role::Branch);
                let fork = MoveKind::Fork(
                    input.symbol.at(&[]),
                    self.block(then),
                    self.block(otherwise),
                );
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
}

/// The substitution that writes `value` to the entries of `target` and keeps the others.
pub(super) fn write(target: &Target, value: &Term) -> Definition {
    let mut taken: Vec<Var> = target
        .args
        .iter()
        .flat_map(Term::free_vars)
        .cloned()
        .collect();
    let (mut params, mut matches) = (Vec::new(), Vec::new());
    for arg in &target.args {
        if let Some(placeholder) = arg.as_var().filter(|var| !params.contains(*var)) {
            params.push(placeholder.clone());
            continue;
        }
        let param =
            Var::named_for(arg.sort()).fresh(|name| taken.iter().any(|var| &*var.name == name));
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
