//! Noninterference by brute force over pairs of runs, written from its definition.
//!
//! Each call is executed in every way from each of the two states alone. Two executions make a pair
//! if they choose alike wherever they must, and an agent is informed if it can tell them apart. The
//! secret leaks if the observer is ever informed.
//!
//! Trellis composes the model with itself, and runs both copies in step. Nothing is composed here,
//! so a fault in that construction is not repeated.

use std::collections::{BTreeMap, BTreeSet};

use itertools::iproduct;

use crate::explicit::{Call, Env, State, Universe, bind, has, lookup};
use crate::formula::{Atom, Formula, P};
use crate::model::{Agents, Owner, Statement};

/// The elements are alike, and every choice of `k` is tried, so one observer stands for all.
const OBSERVER: usize = 0;

/// A set of elements, as bits.
type Elements = u32;

/// Two runs between two calls.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Pair {
    states: [State; 2],
    /// The causal agents who have seen the runs differ. Stubborn ones are not recorded.
    informed: Elements,
}

/// A point in a call. A statement is known by its address, since no call executes one twice.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Start,
    /// An assignment or a choice has just written.
    Written(*const Statement),
    After(*const Statement),
}

#[derive(Clone, Copy)]
struct Moment {
    place: Place,
    state: State,
}

#[derive(Clone, Copy, PartialEq)]
enum Ending {
    Done,
    /// A `require` or an `assume` has failed.
    Blocked,
}

/// What one run chose at one statement.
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
    trace: Vec<Moment>,
    decisions: Vec<Decision<'m>>,
    result: bool,
    ending: Ending,
}

impl<'m> Execution<'m> {
    fn start(state: State) -> Self {
        Self {
            trace: vec![Moment {
                place: Place::Start,
                state,
            }],
            decisions: Vec::new(),
            result: false,
            ending: Ending::Done,
        }
    }

    fn state(&self) -> State {
        last_state(&self.trace)
    }

    /// The trace that counts. A blocked call is undone, so nobody sees more than its start.
    fn visible_trace(&self) -> &[Moment] {
        match self.ending {
            Ending::Done => &self.trace,
            Ending::Blocked => &self.trace[..1],
        }
    }

    fn reaching(mut self, place: Place, state: State) -> Self {
        self.trace.push(Moment { place, state });
        self
    }

    fn deciding(&self, statement: &'m Statement, env: &Env<'m>, value: u32) -> Self {
        let mut run = self.clone();
        run.decisions.push(Decision {
            statement,
            env: env.clone(),
            value,
            time: self.trace.len(),
        });
        run
    }

    /// Its decision at a statement, if it came there.
    fn decision_at(&self, statement: &Statement) -> Option<&Decision<'m>> {
        let mut decisions = self.decisions.iter();
        decisions.find(|own| std::ptr::eq(own.statement, statement))
    }

    fn before(&self, decision: &Decision<'m>) -> &[Moment] {
        &self.trace[..decision.time]
    }
}

fn last_state(trace: &[Moment]) -> State {
    trace[trace.len() - 1].state
}

/// Whether some pair of runs from one initial state looks different to the observer.
pub fn leaks(universe: &Universe<'_>, agents: Agents) -> bool {
    let search = Search { universe, agents };
    let calls = universe.calls();
    let start = |state| Pair {
        states: [state, state],
        informed: 0,
    };
    let mut pending: Vec<Pair> = universe.initial().map(start).collect();
    let mut seen: BTreeSet<Pair> = pending.iter().copied().collect();
    // The executions of each call from each state, which many pairs share.
    let mut executions = BTreeMap::new();
    while let Some(pair) = pending.pop() {
        for (number, call) in calls.iter().enumerate() {
            for state in pair.states {
                executions
                    .entry((number, state))
                    .or_insert_with(|| search.execute(call, state));
            }
            let [firsts, seconds] = pair.states.map(|state| &executions[&(number, state)]);
            for (first, second) in iproduct!(firsts, seconds) {
                if !search.is_pair(first, second, pair.informed) {
                    continue;
                }
                let noticing = search.noticing_call(call, first, second);
                if has(noticing, OBSERVER) {
                    return true;
                }
                let next = Pair {
                    states: [first, second].map(|run| last_state(run.visible_trace())),
                    informed: match agents {
                        Agents::Causal => pair.informed | noticing,
                        Agents::Stubborn => 0,
                    },
                };
                if seen.insert(next) {
                    pending.push(next);
                }
            }
        }
    }
    false
}

struct Search<'u, 'm> {
    universe: &'u Universe<'m>,
    agents: Agents,
}

/// One run alone.
impl<'m> Search<'_, 'm> {
    fn execute(&self, call: &Call, state: State) -> Vec<Execution<'m>> {
        let body = &self.universe.model.actions[call.action];
        self.block(body, Execution::start(state), &call.env)
    }

    /// Every way to continue an execution through the statements, or until it is blocked.
    fn block(
        &self,
        statements: &'m [Statement],
        start: Execution<'m>,
        env: &Env<'m>,
    ) -> Vec<Execution<'m>> {
        let mut runs = vec![start];
        for statement in statements {
            for run in std::mem::take(&mut runs) {
                if run.ending == Ending::Blocked {
                    runs.push(run);
                    continue;
                }
                for next in self.step(statement, run, env) {
                    let state = next.state();
                    runs.push(next.reaching(Place::After(statement), state));
                }
            }
        }
        runs
    }

    /// The values of `y` that pass the test of an `if some`.
    fn witnesses(&self, test: &'m Formula, state: State, env: &Env<'m>) -> Elements {
        let passes = |element| self.universe.holds(test, state, &bind(env, "y", element));
        self.universe.elements_where(passes)
    }

    fn step(
        &self,
        statement: &'m Statement,
        mut run: Execution<'m>,
        env: &Env<'m>,
    ) -> Vec<Execution<'m>> {
        let state = run.state();
        let holds = |formula: &'m Formula| self.universe.holds(formula, state, env);
        let deciding = |value| run.deciding(statement, env, value);
        let moves = || self.universe.moves(&[statement], state, env).into_iter();
        let written = Place::Written(statement);
        match statement {
            Statement::Assign(..) => moves()
                .map(|next| run.clone().reaching(written, next.state))
                .collect(),
            Statement::Choose(..) => moves()
                .map(|next| deciding(next.chosen).reaching(written, next.state))
                .collect(),
            Statement::If(test, arms) => self.block(arms.on(holds(test)), run, env),
            Statement::Branch(_, arms) => [true, false]
                .into_iter()
                .flat_map(|taken| self.block(arms.on(taken), deciding(taken.into()), env))
                .collect(),
            Statement::IfSome(test, arms) => {
                let witnesses = self.witnesses(test, state, env);
                if witnesses == 0 {
                    return self.block(&arms.otherwise, deciding(0), env);
                }
                (0..self.universe.size)
                    .filter(|&y| has(witnesses, y))
                    .flat_map(|y| self.block(&arms.then, deciding(1 << y), &bind(env, "y", y)))
                    .collect()
            }
            Statement::Call(_, body) => self.block(body, run, env),
            // Such a secret is never chosen, so there is no refusal for anyone to see.
            Statement::Restrict(formula) if !holds(formula) => Vec::new(),
            Statement::Require(formula) | Statement::Assume(formula) if !holds(formula) => {
                run.ending = Ending::Blocked;
                vec![run]
            }
            Statement::Restrict(_) | Statement::Require(_) | Statement::Assume(_) => vec![run],
            Statement::Return(formula) => {
                run.result = holds(formula);
                vec![run]
            }
            Statement::Assert(_) | Statement::Guard => {
                unreachable!("models with secrets have neither")
            }
        }
    }
}

/// What agents see.
impl<'m> Search<'_, 'm> {
    /// An agent sees its own entries of `p` and `q`.
    fn view(&self, agent: usize, state: State) -> State {
        let relations = P..self.universe.model.relations;
        let own = relations.map(|relation| self.universe.unary_bit(relation, agent));
        state & own.sum::<State>()
    }

    /// The views that an agent has along a trace, without repeats, cut into stretches at the places
    /// where the other trace comes too.
    fn observations(&self, agent: usize, trace: &[Moment], other: &[Moment]) -> Vec<Vec<State>> {
        let mut stretches = Vec::new();
        let mut stretch = Vec::new();
        for moment in trace {
            let view = self.view(agent, moment.state);
            if stretch.last() != Some(&view) {
                stretch.push(view);
            }
            if other.iter().any(|theirs| theirs.place == moment.place) {
                stretches.push(std::mem::replace(&mut stretch, vec![view]));
            }
        }
        stretches.push(stretch);
        stretches
    }

    /// Who sees a difference after a statement of both traces, or in the changes between two such.
    fn noticing(&self, one: &[Moment], two: &[Moment]) -> Elements {
        self.universe.elements_where(|agent| {
            self.observations(agent, one, two) != self.observations(agent, two, one)
        })
    }

    /// Who can tell two executions of a call apart. The caller also sees a refusal and the result.
    fn noticing_call(&self, call: &Call, one: &Execution<'m>, two: &Execution<'m>) -> Elements {
        let mut noticing = self.noticing(one.visible_trace(), two.visible_trace());
        let has_caller = self.universe.model.anonymous != Some(call.action);
        if has_caller && (one.ending != two.ending || one.result != two.result) {
            noticing |= 1 << lookup(&call.env, "x");
        }
        noticing
    }
}

/// The decisions of two runs at one statement.
struct Fork<'e, 'm> {
    decisions: [&'e Decision<'m>; 2],
    /// The traces up to them.
    traces: [&'e [Moment]; 2],
}

/// Which executions go together.
impl<'m> Search<'_, 'm> {
    /// Whether one of the two finishes, and they decide alike wherever they must.
    fn is_pair(&self, first: &Execution<'m>, second: &Execution<'m>, informed: Elements) -> bool {
        let is_matched = |one: &Decision<'m>| {
            let Some(two) = second.decision_at(one.statement) else {
                return true;
            };
            let fork = Fork {
                decisions: [one, two],
                traces: [first.before(one), second.before(two)],
            };
            (one.value == two.value && one.env == two.env) || self.may_differ(&fork, informed)
        };
        (first.ending == Ending::Done || second.ending == Ending::Done)
            && first.decisions.iter().all(is_matched)
    }

    /// Whether two runs may make these decisions.
    fn may_differ(&self, fork: &Fork<'_, 'm>, informed: Elements) -> bool {
        let [one, two] = fork.decisions;
        match one.statement {
            Statement::Branch(owner, _) => {
                one.value == two.value || self.is_secret(owner, fork, [&one.env, &two.env])
            }
            // The witnesses may differ only if one of them will not do for the other run.
            Statement::IfSome(test, _) => {
                let for_one = self.witnesses(test, last_state(fork.traces[0]), &one.env);
                let for_two = self.witnesses(test, last_state(fork.traces[1]), &two.env);
                one.value == two.value || one.value & for_two == 0 || two.value & for_one == 0
            }
            Statement::Choose(target, owner) => {
                self.entries_may_differ(target, owner, fork, informed)
            }
            _ => unreachable!("no other statement decides"),
        }
    }

    /// Whether each entry of a choice is alike in both runs, or secret, or chosen by a causal agent
    /// who has a reason to choose otherwise. An entry's agent is its first argument.
    fn entries_may_differ(
        &self,
        target: &'m Atom,
        owner: &'m Owner,
        fork: &Fork<'_, 'm>,
        informed: Elements,
    ) -> bool {
        let [one, two] = fork.decisions;
        let is_causal = self.agents == Agents::Causal;
        let informed = if is_causal {
            informed | self.noticing(fork.traces[0], fork.traces[1])
        } else {
            0
        };
        let is_chosen = |decision: &Decision<'m>, env: &Env<'m>| {
            decision.value & self.universe.bit(target, env) != 0
        };
        let [ones, twos] = [one, two].map(|own| self.universe.instances(target, &own.env));
        ones.iter().zip(&twos).all(|(in_one, in_two)| {
            let is_free = |name: &String| {
                let agent = lookup(in_one, name);
                agent != lookup(in_two, name) || has(informed, agent)
            };
            is_chosen(one, in_one) == is_chosen(two, in_two)
                || self.is_secret(owner, fork, [in_one, in_two])
                || (is_causal && target.args.first().is_some_and(is_free))
        })
    }

    /// Whether a choice is a secret that at least one run does not declassify to the observer.
    fn is_secret(&self, owner: &'m Owner, fork: &Fork<'_, 'm>, envs: [&Env<'m>; 2]) -> bool {
        let Owner::Secret(open) = owner else {
            return false;
        };
        fork.traces.into_iter().zip(envs).any(|(trace, env)| {
            let env = bind(env, "a", OBSERVER);
            !self.universe.holds(open, last_state(trace), &env)
        })
    }
}
