//! A solver for formulas without arithmetic: a SAT solver, and quantifiers instantiated as its models demand.
//!
//! Each round reads a finite structure off the SAT assignment and evaluates the universal formulas in it. If all
//! hold, that is a model. Otherwise the instances that fail become clauses. On stratified formulas there are
//! finitely many instances, so this decides them. On others it may find a model or a refutation, or go on for ever.

mod candidate;
mod ground;
mod prepare;

use batsat::{Lit, SolverInterface, lbool};
use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::work::NATIVE_STEPS_PER_EFFORT;
use super::{Answer, Budget, Unknown};
use crate::logic::{Code, CodeId, Compiler, Machine, Structure, Symbol, Term, World};
use candidate::{Candidate, Reading};
use ground::{Ground, NodeId, TermId};
use prepare::Preparer;

/// The most work on one structure, which keeps the solver quick to stop.
const FUEL: i64 = 60_000_000;
const RESTARTS_PER_LOOK: u32 = 8;
const MOST_NODES: usize = 3_000_000;
/// Beyond this, the instances of earlier queries cost more than they save.
const NODES_WORTH_KEEPING: usize = 3000;
const INSTANCES_PER_ROUND: usize = 12;

#[derive(Default)]
pub struct Native {
    preparer: Preparer,
    compiler: Compiler,
    compiled: FxHashMap<Term, Option<CodeId>>,
    /// For each universal formula, whether its instances can make new terms.
    generating: FxHashMap<CodeId, bool>,
    ground: Ground,
    roots: Vec<NodeId>,
    world: World,
    steps: usize,
}

impl Native {
    /// Starts on the conjunction of these formulas, unless one is beyond this solver.
    pub fn pose<'t>(&mut self, formulas: impl Iterator<Item = &'t Term>) -> Option<()> {
        let mut compile = |formula: &Term| {
            *self
                .compiled
                .entry(formula.clone())
                .or_insert_with(|| self.compiler.compile(&self.preparer.prepare(formula)?))
        };
        let codes: Vec<CodeId> = formulas.map(&mut compile).collect::<Option<_>>()?;
        if self.ground.nodes.len() > NODES_WORTH_KEEPING {
            self.ground = Ground::default();
        }
        self.roots = codes
            .into_iter()
            .map(|code| self.ground.root(&self.compiler, code))
            .collect();
        Some(())
    }

    /// Goes on with the question last posed.
    pub fn solve(&mut self, budget: &Budget, effort: u32) -> Answer {
        let assumptions: Vec<Lit> = self
            .roots
            .iter()
            .map(|&root| self.ground.lit(root))
            .collect();
        let end = self
            .steps
            .saturating_add((effort as usize).saturating_mul(NATIVE_STEPS_PER_EFFORT));
        while self.steps < end {
            if let Err(stop) = budget.remains() {
                return Answer::Unknown(stop.into());
            } else if self.ground.nodes.len() > MOST_NODES {
                return Answer::Unknown(Unknown::Memory);
            }
            let sat = &mut self.ground.sat;
            sat.cb().0.set(RESTARTS_PER_LOOK);
            let before = sat.num_propagations();
            let result = sat.solve_limited(&assumptions);

            self.steps += 10 * (sat.num_propagations() - before) as usize + 100;
            if result == lbool::FALSE {
                return Answer::Unsat;
            } else if result == lbool::TRUE
                && let Some(answer) = self.refine()
            {
                return answer;
            }
        }
        Answer::Unknown(Unknown::Effort)
    }

    /// Adds clauses that the assignment breaks, if there are any.
    fn refine(&mut self) -> Option<Answer> {
        let mut candidate = Candidate::of(&mut self.ground, &self.compiler, &self.roots);
        let reading = candidate.read(&mut self.ground, &self.compiler);
        self.steps += candidate.steps;
        let world = match reading {
            Reading::World(world) => world,
            Reading::Mended => return None,
            Reading::TooLarge => return Some(Answer::Unknown(Unknown::Memory)),
        };
        let mut machine = Machine::new(&self.compiler, &world).remembering();
        machine.fuel = FUEL;
        let (mut instances, mut violated) = (Vec::new(), false);
        // New terms make every later round dearer, so they come last.
        for generating in [false, true] {
            for &universal in &candidate.universals {
                let code = self.ground.universals[universal].code;
                if *self
                    .generating
                    .entry(code)
                    .or_insert_with(|| generates(&self.compiler, code))
                    == generating
                {
                    violated |= violations(
                        &mut machine,
                        &self.compiler,
                        &self.ground,
                        &candidate,
                        (universal, INSTANCES_PER_ROUND),
                        &mut instances,
                    );
                }
            }
            if generating {
                // The oldest terms go first, so that no chain of new ones runs ahead.
                let ground = &self.ground;
                let age = |(universal, terms): &(usize, Box<[TermId]>)| {
                    let all = terms
                        .iter()
                        .chain(&ground.universals[*universal].environment);
                    all.map(|&term| ground.terms[term as usize].generation)
                        .max()
                };
                let oldest = instances.iter().map(age).min();
                instances.retain(|instance| Some(age(instance)) == oldest);
                instances.dedup_by_key(|(universal, _)| *universal);
            } else if !instances.is_empty() {
                break;
            }
        }
        self.steps += (FUEL - machine.fuel) as usize + 200 * instances.len();
        if instances.is_empty() {
            let complete = machine.fuel > 0 && !violated;
            self.world = world;
            return Some(if complete {
                Answer::Sat
            } else {
                Answer::Unknown(Unknown::GaveUp("the structures grow too large".to_owned()))
            });
        }
        instances.into_iter().for_each(|(universal, terms)| {
            self.ground.instantiate(&self.compiler, universal, terms)
        });
        None
    }

    /// After `Unsat`: whether the refutation uses the formula at this position.
    pub fn uses(&self, position: usize) -> bool {
        self.ground
            .sat
            .unsat_core_contains_lit(!self.ground.lit(self.roots[position]))
    }

    pub fn steps(&self) -> usize {
        self.steps
    }

    /// After `Sat`.
    pub fn structure(&self, symbols: &IndexSet<Symbol>) -> Structure {
        let mut structure = self.compiler.structure(&self.world);
        prepare::restore(&mut structure, symbols);
        structure
    }
}

/// Collects at most `most` new instances that are false, and says whether any is false.
fn violations(
    machine: &mut Machine<'_>,
    compiler: &Compiler,
    ground: &Ground,
    candidate: &Candidate,
    (universal, mut most): (usize, usize),
    instances: &mut Vec<(usize, Box<[TermId]>)>,
) -> bool {
    let formula = &ground.universals[universal];
    let (Code::Search(search), free) = &compiler.codes[formula.code.0 as usize] else {
        return false;
    };
    free.iter()
        .zip(&formula.environment)
        .for_each(|(&slot, term)| machine.slots[slot] = candidate.elements[term]);
    let mut violated = false;
    machine.search(search, &mut |slots| {
        violated = true;
        let terms: Box<[TermId]> = search
            .stages
            .iter()
            .map(|stage| candidate.representatives[stage.sort][usize::from(slots[stage.slot])])
            .collect();
        // A known instance fails only through a universal formula inside it, which gets its own turn.
        if !ground.has_instance(universal, &terms) {
            instances.push((universal, terms));
            most -= 1;
        }
        most == 0
    });
    violated
}

fn generates(compiler: &Compiler, id: CodeId) -> bool {
    let inner = |id: &CodeId| generates(compiler, *id);
    match compiler.code(id) {
        Code::Slot(_) | Code::Constant(_) => false,
        Code::Lookup(table, args) => {
            (!compiler.symbols[*table].is_relation() && !compiler.codes[id.0 as usize].1.is_empty())
                || args.iter().any(|(arg, _)| inner(arg))
        }
        Code::Equal(a, b) => inner(a) || inner(b),
        Code::Not(atom) => inner(atom),
        Code::Junction(_, parts) => parts.iter().any(inner),
        Code::Conditional(parts) => parts.iter().any(inner),
        Code::Search(search) => {
            search.exists
                || search
                    .fixed
                    .iter()
                    .chain(search.stages.iter().flat_map(|stage| &stage.parts))
                    .any(inner)
        }
    }
}
