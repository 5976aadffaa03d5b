//! The shortest lasso that breaks a temporal formula, by explicit search.
//!
//! The formula is grounded on the universe. An *outlook* says which of its `globally` parts hold.
//! The outlook of a state follows from that of the next, and in a loop it is the same throughout.
//! So each outlook is tried for a loop, which must keep what it calls true and break what it calls
//! false. From the loops the search goes back to the initial states. See Lichtenstein and Pnueli,
//! "Checking that Finite State Concurrent Programs Satisfy their Linear Specification", POPL 1985.

use std::collections::{BTreeMap, BTreeSet};

use super::property::Temporal;
use super::runs::{Graph, Path, Point, end, with_witness};
use crate::explicit::{Env, Universe, bind};
use crate::formula::{Connective, Quantifier};

/// A set of `globally` parts, as bits.
type Outlook = u32;

enum Ground {
    /// The states in which it holds.
    Now(BTreeSet<Point>),
    Not(Box<Ground>),
    All(Vec<Ground>),
    Iff(Box<[Ground; 2]>),
    /// By its position among the parts.
    Globally(usize),
}

impl Ground {
    fn not(self) -> Self {
        Self::Not(self.into())
    }

    fn holds(&self, point: Point, outlook: Outlook) -> bool {
        match self {
            Self::Now(points) => points.contains(&point),
            Self::Not(inner) => !inner.holds(point, outlook),
            Self::All(parts) => parts.iter().all(|part| part.holds(point, outlook)),
            Self::Iff(sides) => sides[0].holds(point, outlook) == sides[1].holds(point, outlook),
            Self::Globally(part) => outlook >> part & 1 == 1,
        }
    }
}

struct Search<'s> {
    universe: &'s Universe<'s>,
    graph: Graph,
    /// Those inside actions too.
    points: BTreeSet<Point>,
    /// What stands under each `globally`, the inner ones first.
    bodies: Vec<Ground>,
}

/// The least number of actions in the stem and the loop of a run that breaks the formula.
pub fn shortest_lasso(universe: &Universe<'_>, formula: &Temporal) -> Option<usize> {
    let graph = Graph::of(universe);
    let inner = graph.paths.values().flatten().flatten();
    let mut search = Search {
        universe,
        points: graph.paths.keys().chain(inner).copied().collect(),
        graph,
        bodies: Vec::new(),
    };
    let formula = search.ground(formula, &Vec::new());
    let mut arriving: BTreeMap<Point, Vec<&Path>> = BTreeMap::new();
    for path in search.graph.paths.values().flatten() {
        arriving.entry(end(path)).or_default().push(path);
    }

    let outlooks = 0..1 << search.bodies.len();
    let mut pending: BTreeSet<_> = outlooks.flat_map(|outlook| search.loops(outlook)).collect();
    let mut seen = BTreeSet::new();
    while let Some((length, point, outlook)) = pending.pop_first() {
        if !seen.insert((point, outlook)) {
            continue;
        }
        if search.graph.initial.contains(&point) && !formula.holds(point, outlook) {
            return Some(length);
        }
        for path in arriving.get(&point).into_iter().flatten() {
            let earlier = path
                .iter()
                .rfold(outlook, |next, &own| search.before(own, next));
            pending.insert((length + 1, path[0], earlier));
        }
    }
    None
}

impl Search<'_> {
    fn ground<'f>(&mut self, formula: &'f Temporal, env: &Env<'f>) -> Ground {
        match formula {
            Temporal::Now(now) => {
                let holds =
                    |&point: &Point| self.universe.holds(now, point.0, &with_witness(env, point));
                Ground::Now(self.points.iter().copied().filter(holds).collect())
            }
            Temporal::Not(inner) => self.ground(inner, env).not(),
            Temporal::Binary(connective, left, right) => {
                let (left, right) = (self.ground(left, env), self.ground(right, env));
                match connective {
                    Connective::And => Ground::All(vec![left, right]),
                    Connective::Or => Ground::All(vec![left.not(), right.not()]).not(),
                    Connective::Implies => Ground::All(vec![left, right.not()]).not(),
                    Connective::Iff => Ground::Iff([left, right].into()),
                }
            }
            Temporal::Quantified(quantifier, var, body) => {
                let elements = 0..self.universe.size;
                let instances = elements.map(|element| self.ground(body, &bind(env, var, element)));
                match quantifier {
                    Quantifier::Forall => Ground::All(instances.collect()),
                    Quantifier::Exists => Ground::All(instances.map(Ground::not).collect()).not(),
                }
            }
            Temporal::Globally(body) => {
                let body = self.ground(body, env);
                self.globally(body)
            }
            Temporal::Eventually(body) => {
                let body = self.ground(body, env);
                self.globally(body.not()).not()
            }
        }
    }

    fn globally(&mut self, body: Ground) -> Ground {
        self.bodies.push(body);
        Ground::Globally(self.bodies.len() - 1)
    }

    /// The outlook of a state, given that of the next.
    fn before(&self, point: Point, next: Outlook) -> Outlook {
        let parts = self.bodies.iter().enumerate();
        parts.fold(next, |outlook, (part, body)| {
            outlook & !(u32::from(!body.holds(point, outlook)) << part)
        })
    }

    /// Each state at which a loop with this outlook starts, after the length of the shortest one.
    fn loops(&self, outlook: Outlook) -> Vec<(usize, Point, Outlook)> {
        let due = !outlook & ((1 << self.bodies.len()) - 1);
        // The states that keep the outlook, each with the parts that it breaks.
        let mut broken: BTreeMap<Point, Outlook> = BTreeMap::new();
        for &point in &self.points {
            let parts = self.bodies.iter().enumerate();
            let own = parts.map(|(part, body)| u32::from(!body.holds(point, outlook)) << part);
            let own: Outlook = own.sum();
            if own & outlook == 0 {
                broken.insert(point, own);
            }
        }
        if broken.values().fold(0, |all, own| all | own) != due {
            return Vec::new();
        }
        let step = |path: &Path| {
            let all = path
                .iter()
                .try_fold(0, |all, point| Some(all | broken.get(point)?));
            Some((end(path), all?))
        };
        let hubs = self
            .graph
            .paths
            .iter()
            .filter(|(hub, _)| broken.contains_key(hub));
        let steps: Steps = hubs
            .map(|(&hub, paths)| (hub, paths.iter().filter_map(step).collect()))
            .collect();
        let closing = |&hub| Some((shortest_loop(&steps, hub, broken[&hub], due)?, hub, outlook));
        steps.keys().filter_map(closing).collect()
    }
}

/// For each state, where an action can lead, and the parts that it breaks on the way.
type Steps = BTreeMap<Point, BTreeSet<(Point, Outlook)>>;

/// The length of the shortest loop that breaks all that is due. To idle is a loop of no actions.
fn shortest_loop(steps: &Steps, start: Point, broken: Outlook, due: Outlook) -> Option<usize> {
    let mut seen = BTreeSet::from([(start, broken)]);
    let (mut frontier, mut length) = (vec![(start, broken)], 0);
    while !frontier.contains(&(start, due)) {
        let further = |&(point, broken): &(Point, Outlook)| {
            steps[&point]
                .iter()
                .map(move |&(next, more)| (next, broken | more))
        };
        let reached = frontier.iter().flat_map(further);
        frontier = reached.filter(|&own| seen.insert(own)).collect();
        length += 1;
        if frontier.is_empty() {
            return None;
        }
    }
    Some(length)
}
