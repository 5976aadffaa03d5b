//! Noninterference by brute force over pairs of runs, written from its definition.

use std::collections::BTreeSet;

use crate::explicit::{Env, State, Universe, lookup, subsets};
use crate::generate::{Formula, Owner, Statement};

/// The two states, and the set of agents who have seen them differ.
type Pair = (State, State, u32);

pub fn leaks(universe: &Universe<'_>, causal: bool) -> bool {
    (0..universe.size).any(|observer| {
        let mut pending: Vec<Pair> = universe.initial().into_iter().map(|state| (state, state, 0)).collect();
        let mut seen: BTreeSet<Pair> = pending.iter().copied().collect();
        while let Some(start) = pending.pop() {
            for (body, mut env) in universe.calls() {
                env.push(("a", observer));
                let mut pairs = BTreeSet::from([start]);
                for statement in body {
                    pairs = pairs.into_iter().flat_map(|pair| step(universe, statement, pair, &env, causal)).collect();
                    if pairs.iter().any(|(.., informed)| informed >> observer & 1 == 1) {
                        return true;
                    }
                }
                pending.extend(pairs.into_iter().filter(|pair| seen.insert(*pair)));
            }
        }
        false
    })
}

fn step<'m>(
    universe: &Universe<'m>,
    statement: &'m Statement,
    (one, two, informed): Pair,
    env: &Env<'m>,
    causal: bool,
) -> Vec<Pair> {
    let ends: Vec<(State, State)> = match statement {
        Statement::Choose(relation, args, owner) => {
            let all = universe.entries(*relation, args, &Formula::Constant(true), one, env);
            let may_differ = |env: &&Env<'m>| {
                let secret = matches!(owner, Owner::Secret(open) if !universe.holds(open, one, env) || !universe.holds(open, two, env));
                secret || (causal && args.first().is_some_and(|agent| informed >> lookup(env, agent) & 1 == 1))
            };
            let loose = universe
                .instances(args, env)
                .iter()
                .filter(may_differ)
                .fold(0, |bits, env| bits | universe.bit(*relation, args, env));
            subsets(all)
                .flat_map(|chosen| {
                    subsets(loose).map(move |flips| (one & !all | chosen, two & !all | (chosen ^ flips)))
                })
                .collect()
        }
        _ => {
            let next = |state| universe.options(&[statement], state, env).pop().map(|(_, state, _)| state);
            next(one).zip(next(two)).into_iter().collect()
        }
    };
    let differs = |(one, two): (State, State), agent: &usize| {
        (2..universe.model.relations)
            .any(|relation| (one ^ two) & universe.bit(relation, &["X".to_owned()], &vec![("X", *agent)]) != 0)
    };
    let noticing =
        |end| (0..universe.size).filter(|agent| differs(end, agent)).fold(informed, |set, agent| set | 1 << agent);
    ends.into_iter().map(|end| (end.0, end.1, noticing(end))).collect()
}
