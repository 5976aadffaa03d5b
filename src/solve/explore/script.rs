//! A round as a flat list of operations, which runs in many states at once.
//!
//! The states may take different arms of a fork. So both arms run, each under a mask of its lanes,
//! as branches do on a vector machine.

use indexmap::IndexSet;

use crate::game::{Game, Input, Move, MoveKind, Role, Round, Step, Transition};
use crate::logic::{CodeId, Compiler, Symbol, Term, Var};

/// The compiler's numbers for a variable and for its sort.
pub type Param = (usize, usize);

/// One operation. It acts in the lanes that are still running, and take the arms around it.
#[derive(Clone)]
pub enum Op {
    /// A picks a table.
    Pick(Pick),
    /// B picks a table, at the hole with this number. Without a rule for it, A does.
    Decide(usize, Pick),
    /// The lanes in which the formula is false stop.
    Assume(CodeId),
    /// They fail.
    Assert(CodeId),
    Update {
        table: usize,
        params: Vec<Param>,
        value: CodeId,
    },
    /// The first arm of a fork starts here, and the second at `otherwise`.
    Then { test: CodeId, otherwise: usize },
    /// The second arm of the fork at `start`, which ends at `join`.
    Else { start: usize, join: usize },
    /// The end of the fork at `start`.
    Join { start: usize },
}

/// A parameter or an input. A constant is a table with one entry.
#[derive(Clone)]
pub struct Pick {
    /// Its position among the round's picks.
    pub number: usize,
    pub table: usize,
    /// The entries that it overwrites, as a table of the same shape.
    pub replaced: Option<(Vec<Param>, CodeId)>,
}

/// The operations of a round, and how many of them pick.
#[derive(Clone, Default)]
pub struct Script {
    pub ops: Vec<Op>,
    pub picks: usize,
}

struct Writer<'w> {
    script: Script,
    compiler: &'w mut Compiler,
    holes: &'w mut Vec<Input>,
    /// The parameters that are not picked yet. Each waits for its first use, so that guards prune
    /// early.
    waiting: Vec<Symbol>,
    /// The inputs whose values can make a difference.
    relevant: IndexSet<Symbol>,
}

impl Script {
    /// Adds the round's choices of B to `holes`.
    pub fn of(
        round: &Round,
        game: &Game,
        compiler: &mut Compiler,
        holes: &mut Vec<Input>,
    ) -> Option<Self> {
        let (script, waiting) = (Self::default(), round.params.clone());
        let mut writer = Writer {
            script,
            compiler,
            holes,
            waiting,
            relevant: relevant(round, game),
        };
        writer.moves(&round.moves)?;
        Some(writer.script)
    }
}

/// The symbols on which the next state, an assumption or an assertion depends.
fn relevant(round: &Round, game: &Game) -> IndexSet<Symbol> {
    let transition = Transition::of(round);
    let mut terms: Vec<Term> = game
        .state
        .iter()
        .map(|symbol| transition.after(&symbol.at(&symbol.params())))
        .collect();
    terms.extend(transition.steps.iter().map(|step| match step {
        Step::Name(definition) => definition.body.clone(),
        Step::Assume(formula) | Step::Assert(_, formula) | Step::Abstraction(formula) => {
            formula.clone()
        }
    }));
    Term::symbols_of(&terms)
}

/// Gives each variable a slot, unless it has one.
pub fn params(vars: &[Var], compiler: &mut Compiler) -> Vec<Param> {
    vars.iter()
        .map(|var| (compiler.slot(var), compiler.sort(&var.sort)))
        .collect()
}

impl Writer<'_> {
    fn pick(&mut self, symbol: &Symbol) -> Pick {
        self.script.picks += 1;
        Pick {
            number: self.script.picks - 1,
            table: self.compiler.symbol(symbol),
            replaced: None,
        }
    }

    fn pick_params(&mut self, is_used: impl Fn(&Symbol) -> bool) {
        let due: Vec<Symbol> = self
            .waiting
            .extract_if(.., |param| is_used(param))
            .collect();
        for param in due {
            let pick = self.pick(&param);
            self.script.ops.push(Op::Pick(pick));
        }
    }

    fn compile(&mut self, term: &Term) -> Option<CodeId> {
        self.pick_params(|param| term.mentions(param));
        self.compiler.compile(term)
    }

    fn input(&mut self, input: &Input) -> Option<()> {
        if input.hole().is_none() && !self.relevant.contains(&input.symbol) {
            return Some(());
        }
        let mut pick = self.pick(&input.symbol);
        if let Role::Entries(target) = &input.role {
            let before = self.compile(&target.symbol.apply(target.args.iter().cloned()))?;
            pick.replaced = Some((params(&input.params(), self.compiler), before));
        }
        if input.hole().is_some() {
            self.pick_params(|_| true);
            self.script.ops.push(Op::Decide(self.holes.len(), pick));
            self.holes.push(input.clone());
        } else {
            self.script.ops.push(Op::Pick(pick));
        }
        Some(())
    }

    fn fork(&mut self, test: &Term, then: &[Move], otherwise: &[Move]) -> Option<()> {
        // An arm runs in some lanes alone, and a parameter is the same in all.
        self.pick_params(|_| true);
        let (test, start) = (self.compile(test)?, self.script.ops.len());
        // Two places are held for `Then` and `Else`, until the lengths of the arms are known.
        self.script.ops.push(Op::Join { start });
        self.moves(then)?;
        let middle = self.script.ops.len();
        self.script.ops.push(Op::Join { start });
        self.moves(otherwise)?;
        self.script.ops[start] = Op::Then {
            test,
            otherwise: middle,
        };
        self.script.ops[middle] = Op::Else {
            start,
            join: self.script.ops.len(),
        };
        self.script.ops.push(Op::Join { start });
        Some(())
    }

    fn moves(&mut self, moves: &[Move]) -> Option<()> {
        for next in moves {
            match &next.kind {
                MoveKind::Input(input) => self.input(input)?,
                MoveKind::Assume(formula) => {
                    for conjunct in formula.conjuncts() {
                        let code = self.compile(conjunct)?;
                        self.script.ops.push(Op::Assume(code));
                    }
                }
                MoveKind::Assert(claim) => {
                    let code = self.compile(&claim.fact.formula)?;
                    self.script.ops.push(Op::Assert(code));
                }
                MoveKind::Update(update) => {
                    self.pick_params(|param| *param == update.symbol);
                    let table = self.compiler.symbol(&update.symbol);
                    let value = self.compile(&update.body)?;
                    self.script.ops.push(Op::Update {
                        table,
                        params: params(&update.params, self.compiler),
                        value,
                    });
                }
                MoveKind::Fork(test, then, otherwise) => self.fork(test, then, otherwise)?,
                MoveKind::Call(_, inner) => self.moves(inner)?,
                // What follows need not be a run of the model.
                MoveKind::Abstraction(_) => {
                    let never = self.compiler.compile(&Term::bool(false))?;
                    self.script.ops.push(Op::Assume(never));
                }
            }
        }
        Some(())
    }
}
