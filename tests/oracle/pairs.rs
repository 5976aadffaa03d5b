//! Noninterference by brute force over pairs of runs, written from its definition.
//!
//! Each call is executed in every way from each of the two states alone. Two executions make a pair if they choose
//! alike wherever they must, and an agent is informed if it can tell them apart.

use std::collections::{BTreeMap, BTreeSet};

use crate::explicit::{Env, State, Universe, lookup};
use crate::generate::{Formula, Owner, Statement};

/// A set of agents, as bits.
type Agents = u32;

/// The two states, and the agents who have seen them differ.
type Pair = (State, State, Agents);

/// A statement, by its address. No call executes one twice.
type Place = usize;

#[derive(Clone, Copy, PartialEq)]
enum Ending {
    Done,
    Blocked,
}

#[derive(Clone)]
struct Decision<'m> {
    statement: &'m Statement,
    env: Env<'m>,
    /// The entries, the branch, or the witness as a set of one element or none.
    value: u32,
    /// The length of the trace before it.
    time: usize,
}

/// One run of one call.
#[derive(Clone)]
struct Execution<'m> {
    /// The start, and the state after each statement.
    trace: Vec<(Place, State)>,
    decisions: Vec<Decision<'m>>,
    result: bool,
    ending: Ending,
}

impl Execution<'_> {
    fn state(&self) -> State {
        self.trace[self.trace.len() - 1].1
    }
}

fn place(statement: &Statement) -> Place {
    std::ptr::from_ref(statement) as Place
}

struct Search<'u, 'm> {
    universe: &'u Universe<'m>,
    causal: bool,
    observer: usize,
}

pub fn leaks(universe: &Universe<'_>, causal: bool) -> bool {
    // The elements are alike, and every choice of `k` is tried, so one observer stands for all.
    let search = Search {
        universe,
        causal,
        observer: 0,
    };
    let mut pending: Vec<Pair> = universe
        .initial()
        .into_iter()
        .map(|state| (state, state, 0))
        .collect();
    let mut seen: BTreeSet<Pair> = pending.iter().copied().collect();
    let mut known: BTreeMap<(usize, State), Vec<Execution<'_>>> = BTreeMap::new();
    let calls = universe.calls();
    while let Some((one, two, informed)) = pending.pop() {
        for (call, (body, env)) in calls.iter().enumerate() {
            let is_anonymous = universe
                .model
                .anonymous
                .is_some_and(|action| std::ptr::eq(&universe.model.actions[action][..], *body));
            let caller = if is_anonymous {
                0
            } else {
                1 << lookup(env, "x")
            };
            for state in [one, two] {
                let start = Execution {
                    trace: vec![(0, state)],
                    decisions: Vec::new(),
                    result: false,
                    ending: Ending::Done,
                };
                known
                    .entry((call, state))
                    .or_insert_with(|| search.block(body, start, env));
            }
            for first in &known[&(call, one)] {
                for second in known[&(call, two)]
                    .iter()
                    .filter(|second| search.is_pair(first, second, informed))
                {
                    let (one, two, noticing) = search.outcome(first, second, caller);
                    if noticing >> search.observer & 1 == 1 {
                        return true;
                    }
                    let next = (one, two, if causal { informed | noticing } else { 0 });
                    pending.extend(seen.insert(next).then_some(next));
                }
            }
        }
    }
    false
}

impl<'m> Search<'_, 'm> {
    fn block(
        &self,
        statements: &'m [Statement],
        start: Execution<'m>,
        env: &Env<'m>,
    ) -> Vec<Execution<'m>> {
        statements
            .iter()
            .fold(vec![start], |executions, statement| {
                let (going, mut ended): (Vec<_>, Vec<_>) = executions
                    .into_iter()
                    .partition(|own| own.ending == Ending::Done);
                for mut own in going
                    .into_iter()
                    .flat_map(|own| self.step(statement, own, env))
                {
                    own.trace.push((place(statement), own.state()));
                    ended.push(own);
                }
                ended
            })
    }

    fn witnesses(&self, test: &'m Formula, state: State, env: &Env<'m>) -> u32 {
        let holds = |element: &usize| {
            self.universe
                .holds(test, state, &[&env[..], &[("y", *element)]].concat())
        };
        (0..self.universe.size)
            .filter(holds)
            .map(|element| 1 << element)
            .sum()
    }

    fn step(
        &self,
        statement: &'m Statement,
        mut run: Execution<'m>,
        env: &Env<'m>,
    ) -> Vec<Execution<'m>> {
        let (universe, state) = (self.universe, run.state());
        let deciding = |value| {
            let mut run = run.clone();
            run.decisions.push(Decision {
                statement,
                env: env.clone(),
                value,
                time: run.trace.len(),
            });
            run
        };
        match statement {
            Statement::Assign(..) | Statement::Choose(..) => {
                let written = |(value, next, _)| {
                    let mut run = if let Statement::Choose(..) = statement {
                        deciding(value)
                    } else {
                        run.clone()
                    };
                    run.trace.push((place(statement) + 1, next));
                    run
                };
                return universe
                    .options(&[statement], state, env)
                    .into_iter()
                    .map(written)
                    .collect();
            }
            Statement::If(test, then, otherwise) => {
                return self.block(
                    if universe.holds(test, state, env) {
                        then
                    } else {
                        otherwise
                    },
                    run,
                    env,
                );
            }
            Statement::Branch(_, then, otherwise) => {
                return [(1, then), (0, otherwise)]
                    .into_iter()
                    .flat_map(|(value, arm)| self.block(arm, deciding(value), env))
                    .collect();
            }
            Statement::Some(test, then, otherwise) => {
                let witnesses = self.witnesses(test, state, env);
                if witnesses == 0 {
                    return self.block(otherwise, deciding(0), env);
                }
                let with = |element: usize| {
                    self.block(
                        then,
                        deciding(1 << element),
                        &[&env[..], &[("y", element)]].concat(),
                    )
                };
                return (0..universe.size)
                    .filter(|element| witnesses >> element & 1 == 1)
                    .flat_map(with)
                    .collect();
            }
            Statement::Call(_, body) => return self.block(body, run, env),
            Statement::Restrict(formula) if !universe.holds(formula, state, env) => {
                return Vec::new();
            }
            Statement::Require(formula) | Statement::Assume(formula)
                if !universe.holds(formula, state, env) =>
            {
                run.ending = Ending::Blocked;
            }
            Statement::Return(formula) => run.result = universe.holds(formula, state, env),
            Statement::Restrict(_) | Statement::Require(_) | Statement::Assume(_) => {}
            Statement::Assert(_) | Statement::Guard => {
                unreachable!("models with secrets have neither")
            }
        }
        vec![run]
    }

    fn view(&self, agent: usize, state: State) -> State {
        let bit = |relation| {
            self.universe
                .bit(relation, &["X".to_owned()], &vec![("X", agent)])
        };
        state & (2..self.universe.model.relations).map(bit).sum::<State>()
    }

    /// Who sees a difference after a statement of both traces, or in the changes between two such.
    fn noticing(&self, one: &[(Place, State)], two: &[(Place, State)]) -> Agents {
        let story = |agent, own: &[(Place, State)], other: &[(Place, State)]| {
            let mut stretches: Vec<Vec<State>> = vec![Vec::new()];
            for (place, state) in own {
                let (view, stretch) = (self.view(agent, *state), stretches.last_mut().unwrap());
                stretch.extend((stretch.last() != Some(&view)).then_some(view));
                if other.iter().any(|(theirs, _)| theirs == place) {
                    stretches.push(vec![view]);
                }
            }
            stretches
        };
        let differs = |agent: &usize| story(*agent, one, two) != story(*agent, two, one);
        (0..self.universe.size)
            .filter(differs)
            .map(|agent| 1 << agent)
            .sum()
    }

    fn is_pair(&self, first: &Execution<'m>, second: &Execution<'m>, informed: Agents) -> bool {
        let alike = |one: &Decision<'m>| {
            let two = second
                .decisions
                .iter()
                .find(|two| std::ptr::eq(two.statement, one.statement));
            two.is_none_or(|two| {
                one.value == two.value && one.env == two.env
                    || self.may_differ([(first, one), (second, two)], informed)
            })
        };
        (first.ending == Ending::Done || second.ending == Ending::Done)
            && first.decisions.iter().all(alike)
    }

    /// Whether two runs may make these decisions at one statement.
    fn may_differ(&self, both: [(&Execution<'m>, &Decision<'m>); 2], informed: Agents) -> bool {
        let [before_one, before_two] = both.map(|(run, own)| &run.trace[..own.time]);
        let [(_, one), (_, two)] = both;
        let states = [before_one, before_two].map(|trace| trace[trace.len() - 1].1);
        let is_secret = |owner: &'m Owner, envs: [&Env<'m>; 2]| {
            let is_open = |open, run: usize| {
                self.universe.holds(
                    open,
                    states[run],
                    &[&envs[run][..], &[("a", self.observer)]].concat(),
                )
            };
            matches!(owner, Owner::Secret(open) if !is_open(open, 0) || !is_open(open, 1))
        };
        match one.statement {
            Statement::Branch(owner, ..) => {
                one.value == two.value || is_secret(owner, [&one.env, &two.env])
            }
            Statement::Some(test, ..) => {
                let [for_one, for_two] = [(0, one), (1, two)]
                    .map(|(run, own)| self.witnesses(test, states[run], &own.env));
                one.value == two.value || one.value & for_two == 0 || two.value & for_one == 0
            }
            Statement::Choose(relation, args, owner) => {
                let informed = if self.causal {
                    informed | self.noticing(before_one, before_two)
                } else {
                    0
                };
                let entries = self
                    .universe
                    .instances(args, &one.env)
                    .into_iter()
                    .zip(self.universe.instances(args, &two.env));
                entries.into_iter().all(|(own, other)| {
                    let value = |chosen: u32, env: &Env<'m>| {
                        chosen & self.universe.bit(*relation, args, env) != 0
                    };
                    let agents = args
                        .first()
                        .map(|agent| (lookup(&own, agent), lookup(&other, agent)));
                    value(one.value, &own) == value(two.value, &other)
                        || is_secret(owner, [&own, &other])
                        || (self.causal
                            && agents.is_some_and(|(own, other)| {
                                own != other || informed >> own & 1 == 1
                            }))
                })
            }
            _ => unreachable!("no other statement decides"),
        }
    }

    /// The states after a pair of executions, and who has seen them differ.
    fn outcome(&self, first: &Execution<'m>, second: &Execution<'m>, caller: Agents) -> Pair {
        let [one, two] = [first, second].map(|run| {
            if run.ending == Ending::Done {
                &run.trace[..]
            } else {
                &run.trace[..1]
            }
        });
        let answers_differ = first.ending != second.ending || first.result != second.result;
        (
            one[one.len() - 1].1,
            two[two.len() - 1].1,
            self.noticing(one, two) | if answers_differ { caller } else { 0 },
        )
    }
}
