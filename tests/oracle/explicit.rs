//! Models on one small universe, state by state. A state is a set of entries, as bits.

use std::collections::BTreeSet;

use crate::generate::{Formula, Model, Owner, RELATIONS, Statement};

pub type State = u32;
pub type Env<'n> = Vec<(&'n str, usize)>;

pub struct Universe<'m> {
    pub model: &'m Model,
    pub size: usize,
}

/// How B's choice is made.
#[derive(Clone, Copy)]
pub enum Player<'f> {
    Hostile,
    Best,
    Following(&'f Formula),
}

pub fn lookup(env: &Env<'_>, name: &str) -> usize {
    env.iter()
        .rev()
        .find(|(own, _)| *own == name)
        .unwrap_or_else(|| panic!("{name} is unbound"))
        .1
}

/// Each subset of a set of bits.
pub fn subsets(mask: State) -> impl Iterator<Item = State> {
    std::iter::successors(Some(mask), move |&subset| {
        (subset != 0).then(|| (subset - 1) & mask)
    })
}

impl<'m> Universe<'m> {
    fn offset(&self, relation: usize) -> usize {
        RELATIONS[..relation]
            .iter()
            .map(|(_, arity)| self.size.pow(*arity as u32))
            .sum()
    }

    pub fn states(&self) -> std::ops::Range<State> {
        0..1 << self.offset(self.model.relations)
    }

    pub fn bit(&self, relation: usize, args: &[String], env: &Env<'_>) -> State {
        1 << (self.offset(relation)
            + args
                .iter()
                .fold(0, |index, arg| index * self.size + lookup(env, arg)))
    }

    pub fn holds<'n>(&self, formula: &'n Formula, state: State, env: &Env<'n>) -> bool {
        match formula {
            Formula::Constant(value) => *value,
            Formula::Atom(relation, args) => state & self.bit(*relation, args, env) != 0,
            Formula::Equal(a, b) => lookup(env, a) == lookup(env, b),
            Formula::Not(inner) => !self.holds(inner, state, env),
            Formula::Binary(sign, parts) => {
                let part = |position: usize| self.holds(&parts[position], state, env);
                match *sign {
                    "&" => part(0) && part(1),
                    "|" => part(0) || part(1),
                    "->" => !part(0) || part(1),
                    _ => part(0) == part(1),
                }
            }
            Formula::Quantified(all, var, body) => {
                let mut inner = [&env[..], &[(var, 0)]].concat();
                let mut is_like = |value| {
                    inner[env.len()].1 = value;
                    self.holds(body, state, &inner) == *all
                };
                (0..self.size).all(&mut is_like) == *all
            }
        }
    }

    /// The environment extended by each value of the placeholders among `args`.
    pub fn instances<'n>(&self, args: &'n [String], env: &Env<'n>) -> Vec<Env<'n>> {
        args.iter()
            .filter(|arg| arg.starts_with(char::is_uppercase))
            .fold(vec![env.clone()], |envs, var| {
                envs.iter()
                    .flat_map(|env| {
                        (0..self.size)
                            .map(move |value| [env.clone(), vec![(var.as_str(), value)]].concat())
                    })
                    .collect()
            })
    }

    /// The entries of a target at which the formula holds.
    pub fn entries<'n>(
        &self,
        relation: usize,
        args: &'n [String],
        formula: &'n Formula,
        state: State,
        env: &Env<'n>,
    ) -> State {
        self.instances(args, env)
            .iter()
            .filter(|env| self.holds(formula, state, env))
            .fold(0, |bits, env| bits | self.bit(relation, args, env))
    }

    pub fn calls(&self) -> Vec<(&'m [Statement], Env<'static>)> {
        let envs = |body: &'m Vec<Statement>| {
            (0..self.size.pow(2)).map(move |code| {
                (
                    &body[..],
                    vec![("x", code % self.size), ("y", code / self.size)],
                )
            })
        };
        self.model.actions.iter().flat_map(envs).collect()
    }

    pub fn initial(&self) -> Vec<State> {
        (0..1 << self.size).collect()
    }

    pub fn is_safe(&self, state: State) -> bool {
        self.model
            .invariants
            .iter()
            .all(|invariant| self.holds(invariant, state, &Vec::new()))
    }

    /// What can follow the first of the statements: each way with the entries or the branch that it takes, the state,
    /// and what is left to run.
    pub fn options(
        &self,
        statements: &[&'m Statement],
        state: State,
        env: &Env<'m>,
    ) -> Vec<(State, State, Vec<&'m Statement>)> {
        let (rest, all) = (|| statements[1..].to_vec(), &Formula::Constant(true));
        let arm = |taken: bool, then: &'m [Statement], otherwise: &'m [Statement]| {
            (
                taken.into(),
                state,
                if taken { then } else { otherwise }
                    .iter()
                    .chain(rest())
                    .collect(),
            )
        };
        match statements[0] {
            Statement::Assign(relation, args, value) => {
                vec![(
                    0,
                    state & !self.entries(*relation, args, all, state, env)
                        | self.entries(*relation, args, value, state, env),
                    rest(),
                )]
            }
            Statement::Choose(relation, args, _) => {
                let mask = self.entries(*relation, args, all, state, env);
                subsets(mask)
                    .map(|chosen| (chosen, state & !mask | chosen, rest()))
                    .collect()
            }
            Statement::If(test, then, otherwise) => {
                vec![arm(self.holds(test, state, env), then, otherwise)]
            }
            Statement::Branch(_, then, otherwise) => [true, false]
                .map(|taken| arm(taken, then, otherwise))
                .into(),
            Statement::Require(formula) if !self.holds(formula, state, env) => Vec::new(),
            Statement::Require(_) | Statement::Assert(_) | Statement::Guard => {
                vec![(1, state, rest())]
            }
            other => unreachable!("{other:?} is for pairs of runs"),
        }
    }

    /// The entries or the branch that a strategy takes.
    pub fn decision<'n>(
        &self,
        statement: &'n Statement,
        strategy: &'n Formula,
        state: State,
        env: &Env<'n>,
    ) -> State {
        match statement {
            Statement::Choose(relation, args, _) => {
                self.entries(*relation, args, strategy, state, env)
            }
            _ => self.holds(strategy, state, env).into(),
        }
    }

    /// Whether the statements keep their assertions and end in `good`.
    pub fn wins(
        &self,
        statements: &[&'m Statement],
        state: State,
        env: &Env<'m>,
        player: Player<'_>,
        good: &dyn Fn(State) -> bool,
    ) -> bool {
        let Some(&first) = statements.first() else {
            return good(state);
        };
        let mut options = self.options(statements, state, env).into_iter();
        let wins = |(_, state, rest): (State, State, Vec<&'m Statement>)| {
            self.wins(&rest, state, env, player, good)
        };
        match (first, player) {
            (Statement::Assert(formula), _) if !self.holds(formula, state, env) => false,
            (_, Player::Best) if is_choice_of_b(first) => {
                matches!(first, Statement::Guard) || options.any(wins)
            }
            (_, Player::Following(strategy)) if is_choice_of_b(first) => options
                .filter(|(taken, ..)| *taken == self.decision(first, strategy, state, env))
                .all(wins),
            _ => options.all(wins),
        }
    }

    /// The safe states that some play comes to through safe states, whatever B chooses.
    fn reachable(&self) -> BTreeSet<State> {
        let (mut seen, calls) = (BTreeSet::new(), self.calls());
        let mut pending: Vec<_> = self
            .initial()
            .into_iter()
            .map(|state| (state, Vec::new(), 0))
            .collect();
        while let Some((state, statements, call)) = pending.pop() {
            if !statements.is_empty() {
                let options = self.options(&statements, state, &calls[call].1);
                pending.extend(
                    options
                        .into_iter()
                        .map(|(_, next, rest)| (next, rest, call)),
                );
            } else if seen.insert(state) && self.is_safe(state) {
                pending.extend(
                    calls
                        .iter()
                        .enumerate()
                        .map(|(call, (body, _))| (state, body.iter().collect(), call)),
                );
            }
        }
        seen.into_iter()
            .filter(|&state| self.is_safe(state))
            .collect()
    }

    /// The reachable states from which B survives this many actions, or any number.
    fn region(&self, player: Player<'_>, depth: usize) -> BTreeSet<State> {
        let mut region = self.reachable();
        let calls: Vec<(Vec<&Statement>, Env<'_>)> = self
            .calls()
            .into_iter()
            .map(|(body, env)| (body.iter().collect(), env))
            .collect();
        for _ in 0..depth {
            let survives = |state: &State| {
                calls.iter().all(|(body, env)| {
                    self.wins(body, *state, env, player, &|next| region.contains(&next))
                })
            };
            let smaller: BTreeSet<State> = region.iter().copied().filter(survives).collect();
            if std::mem::replace(&mut region, smaller).len() == region.len() {
                break;
            }
        }
        region
    }

    pub fn is_won(&self, player: Player<'_>, depth: usize) -> bool {
        let region = self.region(player, depth);
        self.initial().iter().all(|state| region.contains(state))
    }

    pub fn is_inductive(&self) -> bool {
        let safe: BTreeSet<State> = self.states().filter(|&state| self.is_safe(state)).collect();
        let keeps = |(body, env): (&'m [Statement], Env<'m>)| {
            let body: Vec<&Statement> = body.iter().collect();
            safe.iter().all(|&state| {
                self.wins(&body, state, &env, Player::Hostile, &|next| {
                    safe.contains(&next)
                })
            })
        };
        self.initial().iter().all(|state| safe.contains(state))
            && self.calls().into_iter().all(keeps)
    }

    /// Whether the strategy allows each move that some winning strategy makes in one of its plays.
    pub fn is_weakest(&self, strategy: &Formula) -> bool {
        let region = self.region(Player::Best, usize::MAX);
        let (mut seen, mut pending) = (
            BTreeSet::new(),
            self.initial()
                .into_iter()
                .map(|state| (state, Vec::new(), Vec::new()))
                .collect::<Vec<_>>(),
        );
        while let Some((state, statements, env)) = pending.pop() {
            if statements.is_empty() {
                let calls = self.calls().into_iter().filter(|_| !seen.contains(&state));
                pending.extend(calls.map(|(body, env)| (state, body.iter().collect(), env)));
                seen.insert(state);
                continue;
            }
            for (taken, next, rest) in self.options(&statements, state, &env) {
                if self.wins(&rest, next, &env, Player::Best, &|end| {
                    region.contains(&end)
                }) {
                    if is_choice_of_b(statements[0])
                        && taken & !self.decision(statements[0], strategy, state, &env) != 0
                    {
                        return false;
                    }
                    pending.push((next, rest, env.clone()));
                }
            }
        }
        true
    }
}

fn is_choice_of_b(statement: &Statement) -> bool {
    matches!(
        statement,
        Statement::Guard | Statement::Choose(_, _, Owner::B) | Statement::Branch(Owner::B, ..)
    )
}
