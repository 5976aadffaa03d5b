//! The graph of a model's runs on one universe, with the states inside each action.

use std::collections::{BTreeMap, BTreeSet};

use super::property::WITNESS;
use crate::explicit::{Env, State, Universe, bind, subsets};
use crate::formula::{Atom, P};
use crate::model::Statement;

/// The entries that are true, and the value of [`WITNESS`].
pub type Point = (State, usize);

/// The state before an action, and then the state after each of its writes.
pub type Path = Vec<Point>;

pub struct Graph {
    pub initial: Vec<Point>,
    /// For each state that is reachable between actions, the ways to run one.
    pub paths: BTreeMap<Point, BTreeSet<Path>>,
}

pub fn end(path: &Path) -> Point {
    path[path.len() - 1]
}

pub fn with_witness<'n>(env: &Env<'n>, (_, witness): Point) -> Env<'n> {
    bind(env, WITNESS, witness)
}

impl Graph {
    pub fn of(universe: &Universe<'_>) -> Self {
        let initial = universe.initial().flat_map(|state| points(universe, state));
        let initial: Vec<Point> = initial.collect();
        let (mut paths, mut pending) = (BTreeMap::new(), initial.clone());
        while let Some(point) = pending.pop() {
            paths.entry(point).or_insert_with(|| {
                let mut own = BTreeSet::new();
                for call in universe.calls() {
                    let body = &universe.model.actions[call.action];
                    own.extend(run(universe, body, vec![point], &call.env));
                }
                pending.extend(own.iter().map(end));
                own
            });
        }
        Self { initial, paths }
    }
}

/// The state with each value that the witness may take in it.
fn points(universe: &Universe<'_>, state: State) -> Vec<Point> {
    let members = universe.elements_where(|element| state & universe.unary_bit(P, element) != 0);
    let allowed = (0..universe.size).filter(|element| members == 0 || members >> element & 1 == 1);
    allowed.map(|witness| (state, witness)).collect()
}

/// Each way to continue the path with these statements.
fn run<'m>(
    universe: &Universe<'_>,
    block: &'m [Statement],
    path: Path,
    env: &Env<'m>,
) -> Vec<Path> {
    block.iter().fold(vec![path], |paths, statement| {
        let continued = |path| execute(universe, statement, path, env);
        paths.into_iter().flat_map(continued).collect()
    })
}

fn execute<'m>(
    universe: &Universe<'_>,
    statement: &'m Statement,
    path: Path,
    env: &Env<'m>,
) -> Vec<Path> {
    let (state, witness) = end(&path);
    // The witness changes in one step with `p`.
    let writing = |target: &Atom, chosen: State| -> Vec<Path> {
        let state = state & !universe.entries(target, env) | chosen;
        let next = match target.relation {
            P => points(universe, state),
            _ => vec![(state, witness)],
        };
        next.iter()
            .map(|&next| [&path[..], &[next]].concat())
            .collect()
    };
    let entering = |block, env: &Env<'m>| run(universe, block, path.clone(), env);
    match statement {
        Statement::Assign(target, value) => {
            writing(target, universe.entries_where(target, value, state, env))
        }
        Statement::Choose(target, _) => subsets(universe.entries(target, env))
            .flat_map(|chosen| writing(target, chosen))
            .collect(),
        Statement::If(test, arms) => entering(arms.on(universe.holds(test, state, env)), env),
        Statement::Branch(_, arms) => {
            [entering(&arms.then, env), entering(&arms.otherwise, env)].concat()
        }
        Statement::IfSome(test, arms) => {
            let mut envs: Vec<Env<'m>> = (0..universe.size).map(|y| bind(env, "y", y)).collect();
            envs.retain(|env| universe.holds(test, state, env));
            if envs.is_empty() {
                return entering(&arms.otherwise, env);
            }
            envs.iter()
                .flat_map(|env| entering(&arms.then, env))
                .collect()
        }
        Statement::Call(_, body) => entering(body, env),
        Statement::Require(formula) | Statement::Assume(formula) => {
            Vec::from_iter(universe.holds(formula, state, env).then_some(path))
        }
        other => unreachable!("{other:?} is in no model with a temporal property"),
    }
}
