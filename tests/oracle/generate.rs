//! Random small models.
//!
//! A model is read off a tape of random bytes, one byte for each decision. Smaller bytes choose
//! simpler things, so when proptest shrinks the tape of a failing model it shrinks the model. The
//! ranges in each `match` are the weights of its cases. To draw in another order changes every
//! model.

pub mod temporal;

use std::ops::Range;

use proptest::prelude::{Strategy, any};

use crate::formula::{Atom, Connective, F, Formula, K, P, Q, Quantifier, RELATIONS};
use crate::model::{Arms, Bodies, Kind, Layout, Model, Owner, Statement};

/// The parameters of every action.
const PARAMETERS: [&str; 2] = ["x", "y"];

/// The variables of a target or an invariant, by position.
const VARIABLES: [&str; 2] = ["X", "Y"];

/// Models with two actions each.
pub fn models(kind: Kind) -> impl Strategy<Value = Model> {
    proptest::collection::vec(any::<u8>(), 300)
        .prop_map(move |bytes| read(Tape(bytes.into_iter()), kind))
}

fn read(mut tape: Tape, kind: Kind) -> Model {
    let (relations, invariants, layout) = if kind.has_secret() {
        (4, 0, Layout::Flat)
    } else {
        let layouts = [Layout::Flat, Layout::Module, Layout::Isolate];
        (tape.within(4..6), tape.within(1..3), tape.pick(&layouts))
    };
    let mut generator = Generator {
        tape,
        kind,
        relations,
        lacks_marked_choice: kind != Kind::Plain,
        calls: 0,
    };
    let actions = (0..2).map(|_| generator.action()).collect();
    let anonymous = if kind.has_secret() {
        generator.tape.pick(&[Some(0), Some(1), None])
    } else {
        None
    };
    let invariants = (0..invariants).map(|_| generator.invariant()).collect();
    let clear = |relation| Statement::Assign(every_entry(relation), Formula::Constant(false));
    Model {
        kind,
        relations,
        initializer: (F..relations).map(clear).collect(),
        actions,
        anonymous,
        invariants,
        layout,
    }
}

fn every_entry(relation: usize) -> Atom {
    Atom::new(relation, &VARIABLES[..RELATIONS[relation].arity])
}

/// The names, and after them the arguments of a target.
fn with_arguments<'n>(names: &[&'n str], target: &'n Atom) -> Vec<&'n str> {
    let arguments = target.args.iter().map(String::as_str);
    names.iter().copied().chain(arguments).collect()
}

/// The bytes that are still unread. Past the end it gives zeros, the simplest choices.
struct Tape(std::vec::IntoIter<u8>);

impl Tape {
    fn within(&mut self, range: Range<usize>) -> usize {
        range.start + usize::from(self.0.next().unwrap_or(0)) * range.len() / 256
    }

    fn bool(&mut self) -> bool {
        self.within(0..2) == 1
    }

    fn pick<T: Copy>(&mut self, among: &[T]) -> T {
        among[self.within(0..among.len())]
    }
}

/// Which statements may be drawn.
#[derive(Clone, Copy, PartialEq)]
enum Wanted {
    Any,
    Choice,
}

struct Generator {
    tape: Tape,
    kind: Kind,
    relations: usize,
    /// The one choice of B, or the secret, is still to be placed.
    lacks_marked_choice: bool,
    /// How many callees there are so far.
    calls: usize,
}

impl Generator {
    /// A formula whose free names are among `names`.
    fn formula(&mut self, names: &[&str], depth: usize) -> Formula {
        let cases = if depth == 0 { 7 } else { 16 };
        match self.tape.within(0..cases) {
            0..7 if names.is_empty() => Formula::atom(F, &[]),
            0..6 => self.literal(names),
            6 => Formula::equal(self.tape.pick(names), self.tape.pick(names)),
            7 => self.formula(names, depth - 1).negated(),
            8..14 => {
                let connectives = [Connective::And, Connective::Or, Connective::Implies];
                let connective = self.tape.pick(&connectives);
                let left = self.formula(names, depth - 1);
                left.join(connective, self.formula(names, depth - 1))
            }
            _ => {
                // The name may shadow a target's variable, or be one that a substitution brings in.
                let var = self.tape.pick(&["X", "Y", "T"]);
                let quantifier = self.tape.pick(&[Quantifier::Exists, Quantifier::Forall]);
                quantifier.bind(var, self.formula(&[names, &[var]].concat(), depth - 1))
            }
        }
    }

    fn literal(&mut self, names: &[&str]) -> Formula {
        let relation = self.tape.within(0..self.relations);
        let arity = RELATIONS[relation].arity;
        let args: Vec<&str> = (0..arity).map(|_| self.tape.pick(names)).collect();
        let atom = Formula::atom(relation, &args);
        if self.tape.bool() {
            atom
        } else {
            atom.negated()
        }
    }

    /// A small formula about the parameters.
    fn condition(&mut self) -> Formula {
        self.formula(&PARAMETERS, 1)
    }

    /// The first choice of a model is B's, or the secret. The others are A's.
    fn owner(&mut self, names: &[&str]) -> Owner {
        if !std::mem::take(&mut self.lacks_marked_choice) {
            return Owner::A;
        }
        if self.kind == Kind::Game {
            return Owner::B;
        }
        let open = self.formula(&[names, &["a"]].concat(), 1);
        if self.tape.bool() {
            // The observer's own entries tell nothing, so a leak has to pass through another agent.
            Owner::Secret(Formula::equal(names[names.len() - 1], "a").or(open))
        } else {
            Owner::Secret(open)
        }
    }

    /// The left side of an assignment. That of a choice more often covers many entries.
    fn target(&mut self, wanted: Wanted) -> Atom {
        let relation = self.tape.within(F..self.relations);
        let odds = if wanted == Wanted::Choice { 2 } else { 3 };
        let mut target = every_entry(relation);
        for arg in &mut target.args {
            if self.tape.within(0..odds) > 0 {
                *arg = self.tape.pick(&PARAMETERS).to_owned();
            }
        }
        target
    }

    fn statement(&mut self, depth: usize, wanted: Wanted) -> Statement {
        let target = self.target(wanted);
        let names = with_arguments(&PARAMETERS, &target);
        let may_nest = depth > 0 && !self.kind.has_secret();
        let cases = if wanted == Wanted::Choice { 3 } else { 16 };
        match self.tape.within(0..cases) {
            0 if may_nest => {
                let owner = self.owner(&[]);
                let then = self.block(depth - 1);
                let otherwise = self.block(depth - 1);
                Statement::Branch(owner, Arms { then, otherwise })
            }
            0..3 => Statement::Choose(target.clone(), self.owner(&names)),
            3..6 if may_nest => {
                let test = self.condition();
                let then = self.arm(test.clone(), depth - 1);
                let otherwise = self.arm(test.clone().negated(), depth - 1);
                Statement::If(test, Arms { then, otherwise })
            }
            6 if may_nest => Statement::Assert(self.condition().or(self.condition())),
            6..10 => Statement::Assign(target, Formula::Constant(self.tape.bool())),
            10..13 if !target.args.is_empty() => self.copy(target),
            _ => Statement::Assign(target.clone(), self.formula(&names, 2)),
        }
    }

    /// Sets one entry from another. Substituting into this must not capture the variable.
    fn copy(&mut self, target: Atom) -> Statement {
        let source = self.tape.pick(&[P, Q]);
        let entry = Formula::atom(source, &[self.tape.pick(&PARAMETERS)]);
        if self.tape.bool() {
            return Statement::Assign(target, entry);
        }
        let var = if target.args[0] == "Y" { "X" } else { "Y" };
        let is_other = Formula::equal(var, &target.args[0]).negated();
        let other_holds = is_other.and(Formula::atom(source, &[var]));
        Statement::Assign(target, Quantifier::Exists.bind(var, other_holds))
    }

    fn block(&mut self, depth: usize) -> Vec<Statement> {
        let length = self.tape.within(1..3);
        (0..length)
            .map(|_| self.statement(depth, Wanted::Any))
            .collect()
    }

    /// A branch, which may assert what its condition makes `known`.
    fn arm(&mut self, known: Formula, depth: usize) -> Vec<Statement> {
        let asserted = (self.tape.within(0..3) == 2).then_some(Statement::Assert(known));
        asserted.into_iter().chain(self.block(depth)).collect()
    }

    fn action(&mut self) -> Vec<Statement> {
        if let Kind::Secret { bodies, .. } = self.kind
            && bodies == Bodies::Guarded
        {
            return self.guarded_action();
        }
        let mut body = vec![Statement::Require(self.condition())];
        if self.kind == Kind::Game && self.tape.bool() && self.lacks_marked_choice {
            self.lacks_marked_choice = false;
            body.push(Statement::Guard);
        } else if self.lacks_marked_choice || (self.kind != Kind::Plain && self.tape.bool()) {
            body.push(self.statement(1, Wanted::Choice));
        }
        body.extend(self.block(1));
        body
    }

    /// That each true entry of some relation implies something, which holds at the start.
    fn invariant(&mut self) -> Formula {
        let relation = self.tape.within(F..self.relations);
        let premise = Formula::Atom(every_entry(relation));
        let conclusion = match self.tape.within(0..4) {
            // At most one entry: a choice of this relation has no weakest strategy.
            3 if RELATIONS[relation].arity == 1 => {
                Formula::atom(relation, &["Y"]).implies(Formula::equal("X", "Y"))
            }
            _ => self.formula(&VARIABLES, 1),
        };
        Quantifier::Forall.bind_all(VARIABLES, premise.implies(conclusion))
    }
}

/// The actions of [`Bodies::Guarded`].
impl Generator {
    fn guarded_action(&mut self) -> Vec<Statement> {
        let mut body = Vec::new();
        if self.tape.bool() {
            body.push(Statement::Require(self.condition()));
        }
        body.extend(self.guarded_block(1));
        if self.lacks_marked_choice {
            // Nobody observes `f`, so a secret there shows only by what follows from it.
            let secret = if self.tape.bool() {
                Statement::Choose(every_entry(F), self.owner(&PARAMETERS))
            } else {
                self.statement(0, Wanted::Choice)
            };
            let position = self.tape.pick(&[0, body.len()]);
            body.splice(position..position, self.with_restriction(secret));
        }
        if self.tape.bool() {
            body.push(Statement::Return(self.condition()));
        }
        body
    }

    /// One or two statements, among which may be the secret.
    fn guarded_block(&mut self, depth: usize) -> Vec<Statement> {
        let mut block = Vec::new();
        for _ in 0..self.tape.within(1..3) {
            let statement = self.guarded_statement(depth);
            block.extend(self.with_restriction(statement));
        }
        block
    }

    fn guarded_statement(&mut self, depth: usize) -> Statement {
        let cases = if depth == 0 { 9 } else { 15 };
        match self.tape.within(0..cases) {
            0..5 => self.statement(0, Wanted::Any),
            5..7 => self.statement(0, Wanted::Choice),
            7..9 => Statement::Assume(self.condition()),
            9..11 => Statement::If(self.condition(), self.guarded_arms(depth - 1)),
            11 => Statement::Branch(self.owner(&PARAMETERS), self.guarded_arms(depth - 1)),
            12 => Statement::IfSome(self.condition(), self.guarded_arms(depth - 1)),
            _ => {
                self.calls += 1;
                Statement::Call(self.calls, self.guarded_block(depth - 1))
            }
        }
    }

    fn guarded_arms(&mut self, depth: usize) -> Arms {
        let then = self.guarded_block(depth);
        let otherwise = if self.tape.bool() {
            self.guarded_block(depth)
        } else {
            Vec::new()
        };
        Arms { then, otherwise }
    }

    /// A secret may get an `assume` of its own. A write follows, after which it is no longer just
    /// chosen. Any other statement stays alone.
    fn with_restriction(&mut self, statement: Statement) -> Vec<Statement> {
        let mut block = vec![statement.clone()];
        let Statement::Choose(target, Owner::Secret(_)) = statement else {
            return block;
        };
        let element = self.tape.pick(&with_arguments(&["x"], &target));
        if self.tape.bool() {
            let restriction = Formula::Atom(target.clone()).implies(Formula::atom(K, &[element]));
            let closed = Quantifier::Forall.bind_all(target.variables(), restriction);
            block.push(Statement::Restrict(closed));
        }
        block.push(Statement::Assign(every_entry(F), Formula::atom(F, &[])));
        block
    }
}
