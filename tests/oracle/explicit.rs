//! Solves a model on one small universe, state by state.
//!
//! On a fixed universe a model is a finite safety game. B's winning region is the greatest set of
//! safe states in which B can stay, whatever A calls and chooses. It is found by removing states
//! until none goes; see Grädel, Thomas and Wilke (eds.), *Automata, Logics, and Infinite Games*,
//! 2002. Statements are executed and formulas are evaluated directly, so there is no substitution
//! and no weakest precondition in which a fault of Trellis could be repeated.

use std::collections::BTreeSet;
use std::ops::Range;

use itertools::iproduct;

use crate::formula::{Atom, Connective, Formula, Quantifier, RELATIONS};
use crate::model::{Arms, Model, Owner, Statement};

/// A set of entries, as bits: the relations in order, each with its tuples in order. An *entry* is
/// a relation at one tuple of elements, and a state is the set of those that are true.
pub type State = u32;

/// The element that each name stands for. A later binding shadows an earlier one.
pub type Env<'n> = Vec<(&'n str, usize)>;

/// A model on the elements `0..size`.
pub struct Universe<'m> {
    pub model: &'m Model,
    pub size: usize,
}

/// How B's choice is made.
#[derive(Clone, Copy)]
pub enum Player<'f> {
    /// As A would make it.
    Hostile,
    /// As well as it can be, with sight of the whole state.
    Best,
    /// By this strategy.
    Following(&'f Formula),
}

/// For how long B must survive.
#[derive(Clone, Copy, PartialEq)]
pub enum Horizon {
    Actions(usize),
    Forever,
}

/// An action, by its number, with arguments.
#[derive(PartialEq)]
pub struct Call {
    pub action: usize,
    pub env: Env<'static>,
}

/// One way to execute a statement.
pub struct Move<'m> {
    /// The entries that a choice makes true. For a branch, 1 is the first arm, and for a guard it
    /// is to let the call pass.
    pub chosen: u32,
    pub state: State,
    /// What is left of the action.
    rest: Vec<&'m Statement>,
}

pub fn lookup(env: &Env<'_>, name: &str) -> usize {
    let binding = env.iter().rfind(|(own, _)| *own == name);
    binding.unwrap_or_else(|| panic!("{name} is unbound")).1
}

/// The environment with one more binding.
pub fn bind<'n>(env: &Env<'n>, name: &'n str, element: usize) -> Env<'n> {
    [&env[..], &[(name, element)]].concat()
}

/// Each subset of a set of bits, from the whole down to the empty one.
pub fn subsets(mask: u32) -> impl Iterator<Item = u32> {
    std::iter::successors(Some(mask), move |&subset| {
        (subset != 0).then(|| (subset - 1) & mask)
    })
}

/// Whether a set of elements, as bits, has this one.
pub fn has(set: u32, element: usize) -> bool {
    set >> element & 1 == 1
}

/// Removes the states that do not survive within the region, in one round for each action of the
/// horizon, or until none goes.
pub fn shrink(
    mut region: BTreeSet<State>,
    horizon: Horizon,
    survives: impl Fn(State, &BTreeSet<State>) -> bool,
) -> BTreeSet<State> {
    let mut rounds = 0;
    while horizon != Horizon::Actions(rounds) {
        let mut smaller = region.clone();
        smaller.retain(|&state| survives(state, &region));
        if smaller.len() == region.len() {
            break;
        }
        region = smaller;
        rounds += 1;
    }
    region
}

/// States, and the values of formulas in them.
impl Universe<'_> {
    /// The position of a relation's first bit.
    fn offset(&self, relation: usize) -> usize {
        let earlier = RELATIONS[..relation].iter();
        earlier.map(|own| self.size.pow(own.arity as u32)).sum()
    }

    pub fn states(&self) -> Range<State> {
        0..1 << self.offset(self.model.relations)
    }

    /// The rigid relation, whose bits come first, has any value. The others are false.
    pub fn initial(&self) -> Range<State> {
        0..1 << self.size
    }

    /// The entry that an atom names, if `env` binds all its arguments.
    pub fn bit(&self, atom: &Atom, env: &Env<'_>) -> State {
        let elements = atom.args.iter().map(|arg| lookup(env, arg));
        let tuple = elements.fold(0, |tuple, element| tuple * self.size + element);
        1 << (self.offset(atom.relation) + tuple)
    }

    /// The entry of a unary relation at an element.
    pub fn unary_bit(&self, relation: usize, element: usize) -> State {
        1 << (self.offset(relation) + element)
    }

    /// The elements that pass a test, as bits.
    pub fn elements_where(&self, test: impl Fn(usize) -> bool) -> u32 {
        let passing = (0..self.size).filter(|&element| test(element));
        passing.map(|element| 1 << element).sum()
    }

    pub fn holds<'n>(&self, formula: &'n Formula, state: State, env: &Env<'n>) -> bool {
        let holds = |part: &'n Formula| self.holds(part, state, env);
        match formula {
            Formula::Constant(value) => *value,
            Formula::Atom(atom) => state & self.bit(atom, env) != 0,
            Formula::Equal(a, b) => lookup(env, a) == lookup(env, b),
            Formula::Not(inner) => !holds(inner),
            Formula::Binary(connective, left, right) => match connective {
                Connective::And => holds(left) && holds(right),
                Connective::Or => holds(left) || holds(right),
                Connective::Implies => !holds(left) || holds(right),
                Connective::Iff => holds(left) == holds(right),
            },
            Formula::Quantified(quantifier, var, body) => {
                let mut inner = bind(env, var, 0);
                let holds_at = |element| {
                    inner[env.len()] = (var, element);
                    self.holds(body, state, &inner)
                };
                match quantifier {
                    Quantifier::Forall => (0..self.size).all(holds_at),
                    Quantifier::Exists => (0..self.size).any(holds_at),
                }
            }
        }
    }

    /// The environment extended by each value of the target's variables.
    pub fn instances<'n>(&self, target: &'n Atom, env: &Env<'n>) -> Vec<Env<'n>> {
        let mut envs = vec![env.clone()];
        for var in target.variables() {
            envs = iproduct!(&envs, 0..self.size)
                .map(|(env, element)| bind(env, var, element))
                .collect();
        }
        envs
    }

    /// All the entries that a target covers.
    pub fn entries<'n>(&self, target: &'n Atom, env: &Env<'n>) -> State {
        self.entries_where(target, &Formula::Constant(true), 0, env)
    }

    /// The entries of a target at which the formula holds.
    pub fn entries_where<'n>(
        &self,
        target: &'n Atom,
        formula: &'n Formula,
        state: State,
        env: &Env<'n>,
    ) -> State {
        self.instances(target, env)
            .iter()
            .filter(|env| self.holds(formula, state, env))
            .fold(0, |bits, env| bits | self.bit(target, env))
    }

    fn is_safe(&self, state: State) -> bool {
        let mut invariants = self.model.invariants.iter();
        invariants.all(|invariant| self.holds(invariant, state, &Vec::new()))
    }

    /// Each of this many actions, with each value of `x` and `y`.
    pub fn calls_of(&self, actions: usize) -> Vec<Call> {
        let call = |(action, y, x)| Call {
            action,
            env: vec![("x", x), ("y", y)],
        };
        iproduct!(0..actions, 0..self.size, 0..self.size)
            .map(call)
            .collect()
    }

    /// Everything that A can call.
    pub fn calls(&self) -> Vec<Call> {
        self.calls_of(self.model.actions.len())
    }
}

/// The game.
impl<'m> Universe<'m> {
    fn body(&self, call: &Call) -> Vec<&'m Statement> {
        self.model.actions[call.action].iter().collect()
    }

    /// The ways to execute the first of the statements. A `require` that fails has none, and an
    /// `assert` is passed over.
    pub fn moves(
        &self,
        statements: &[&'m Statement],
        state: State,
        env: &Env<'m>,
    ) -> Vec<Move<'m>> {
        let rest = &statements[1..];
        let go_on = |chosen, state| Move {
            chosen,
            state,
            rest: rest.to_vec(),
        };
        let enter = |arms: &'m Arms, condition: bool| Move {
            chosen: condition.into(),
            state,
            rest: arms.on(condition).iter().chain(rest.to_vec()).collect(),
        };
        match statements[0] {
            Statement::Assign(target, value) => {
                let kept = state & !self.entries(target, env);
                vec![go_on(
                    0,
                    kept | self.entries_where(target, value, state, env),
                )]
            }
            Statement::Choose(target, _) => {
                let covered = self.entries(target, env);
                let kept = state & !covered;
                subsets(covered)
                    .map(|chosen| go_on(chosen, kept | chosen))
                    .collect()
            }
            Statement::If(test, arms) => vec![enter(arms, self.holds(test, state, env))],
            Statement::Branch(_, arms) => vec![enter(arms, true), enter(arms, false)],
            Statement::Require(formula) if !self.holds(formula, state, env) => Vec::new(),
            Statement::Require(_) | Statement::Assert(_) | Statement::Guard => {
                vec![go_on(1, state)]
            }
            other => unreachable!("{other:?} is for pairs of runs"),
        }
    }

    /// What a strategy chooses at B's statement, in the form of [`Move::chosen`].
    fn decision<'n>(
        &self,
        statement: &'n Statement,
        strategy: &'n Formula,
        state: State,
        env: &Env<'n>,
    ) -> u32 {
        match statement {
            Statement::Choose(target, _) => self.entries_where(target, strategy, state, env),
            _ => self.holds(strategy, state, env).into(),
        }
    }

    /// Whether the statements keep their assertions and end in the region, whatever A chooses.
    fn wins(
        &self,
        statements: &[&'m Statement],
        state: State,
        env: &Env<'m>,
        player: Player<'_>,
        region: &BTreeSet<State>,
    ) -> bool {
        let Some(&first) = statements.first() else {
            return region.contains(&state);
        };
        let mut moves = self.moves(statements, state, env).into_iter();
        let wins = |next: Move<'m>| self.wins(&next.rest, next.state, env, player, region);
        match (first, player) {
            (Statement::Assert(formula), _) if !self.holds(formula, state, env) => false,
            // B can always refuse the call.
            (Statement::Guard, Player::Best) => true,
            (_, Player::Best) if is_choice_of_b(first) => moves.any(wins),
            (_, Player::Following(strategy)) if is_choice_of_b(first) => {
                let decision = self.decision(first, strategy, state, env);
                moves.filter(|next| next.chosen == decision).all(wins)
            }
            _ => moves.all(wins),
        }
    }

    /// The states in which the statements can end, whoever chooses what.
    fn ends(&self, statements: &[&'m Statement], state: State, env: &Env<'m>) -> Vec<State> {
        if statements.is_empty() {
            return vec![state];
        }
        let moves = self.moves(statements, state, env).into_iter();
        moves
            .flat_map(|next| self.ends(&next.rest, next.state, env))
            .collect()
    }

    /// The safe states that some play comes to through safe states, whatever B chooses.
    fn reachable(&self) -> BTreeSet<State> {
        let calls = self.calls();
        let mut reached = BTreeSet::new();
        let mut pending: Vec<State> = self.initial().collect();
        while let Some(state) = pending.pop() {
            if reached.insert(state) && self.is_safe(state) {
                for call in &calls {
                    pending.extend(self.ends(&self.body(call), state, &call.env));
                }
            }
        }
        reached.retain(|&state| self.is_safe(state));
        reached
    }

    /// The states of `within` from which B stays there for that long.
    fn region(
        &self,
        within: BTreeSet<State>,
        player: Player<'_>,
        horizon: Horizon,
    ) -> BTreeSet<State> {
        let calls = self.calls();
        shrink(within, horizon, |state, region| {
            let wins = |call: &Call| self.wins(&self.body(call), state, &call.env, player, region);
            calls.iter().all(wins)
        })
    }

    /// Whether B stays safe for that long from every initial state.
    pub fn is_won(&self, player: Player<'_>, horizon: Horizon) -> bool {
        let region = self.region(self.reachable(), player, horizon);
        self.initial().all(|state| region.contains(&state))
    }

    /// Whether the invariants hold at the start, and no call from any state where they hold,
    /// reachable or not, breaks them or an assertion.
    pub fn is_inductive(&self) -> bool {
        let safe: BTreeSet<State> = self.states().filter(|&state| self.is_safe(state)).collect();
        let preserves = |call: &Call| {
            let body = self.body(call);
            let stays_safe = |&state| self.wins(&body, state, &call.env, Player::Hostile, &safe);
            safe.iter().all(stays_safe)
        };
        self.initial().all(|state| safe.contains(&state)) && self.calls().iter().all(preserves)
    }

    /// Whether the strategy allows each move that some winning strategy makes in one of its plays.
    pub fn is_weakest(&self, strategy: &Formula) -> bool {
        /// A point of a play. Between two calls nothing is left to run.
        struct Position<'m, 'c> {
            state: State,
            rest: Vec<&'m Statement>,
            call: &'c Call,
        }

        let region = self.region(self.reachable(), Player::Best, Horizon::Forever);
        let calls = self.calls();
        let calls_from = |state| {
            calls.iter().map(move |call| Position {
                state,
                rest: self.body(call),
                call,
            })
        };
        let mut seen: BTreeSet<State> = self.initial().collect();
        let mut pending: Vec<Position<'m, '_>> = self.initial().flat_map(calls_from).collect();
        while let Some(Position { state, rest, call }) = pending.pop() {
            let Some(&first) = rest.first() else {
                if seen.insert(state) {
                    pending.extend(calls_from(state));
                }
                continue;
            };
            let env = &call.env;
            for next in self.moves(&rest, state, env) {
                if !self.wins(&next.rest, next.state, env, Player::Best, &region) {
                    continue;
                }
                let is_forbidden = is_choice_of_b(first)
                    && next.chosen & !self.decision(first, strategy, state, env) != 0;
                if is_forbidden {
                    return false;
                }
                pending.push(Position {
                    state: next.state,
                    rest: next.rest,
                    call,
                });
            }
        }
        true
    }
}

fn is_choice_of_b(statement: &Statement) -> bool {
    matches!(
        statement,
        Statement::Guard | Statement::Choose(_, Owner::B) | Statement::Branch(Owner::B, _)
    )
}
