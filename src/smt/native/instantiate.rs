//! Checks a candidate against the universals, and chooses the false instances to add.
//!
//! A counterexample is a tuple of elements, and its instance takes the oldest term of each. Some
//! universals are *generative*: their instances make new terms, which enlarge every later
//! candidate. They are looked at only when the others yield nothing, and then only their oldest
//! instances are taken, so that no chain `f(a), f(f(a)), ...` runs ahead of a refutation.

use rustc_hash::FxHashMap;

use super::equality::Classes;
use super::ground::{Ground, TermId};
use super::limits::LIMITS;
use crate::logic::{Code, CodeId, Compiler, Machine, Quantifier, World};

/// A universal, and the terms at which it is false: one for each bound variable, in the order of
/// `Search::stages`.
pub struct FalseInstance {
    pub universal: usize,
    pub terms: Box<[TermId]>,
}

/// What the check of a candidate found.
pub struct Violations {
    /// Only those that are not clauses yet.
    pub instances: Vec<FalseInstance>,
    /// Whether every universal was evaluated to the end, and holds.
    pub is_model: bool,
    /// The work that it took.
    pub steps: usize,
}

/// Remembers which universals are generative.
#[derive(Default)]
pub struct Instantiator {
    generative: FxHashMap<CodeId, bool>,
}

impl Instantiator {
    /// Evaluates the `universals` in a `world` whose elements are the `classes`.
    pub fn violations(
        &mut self,
        universals: &[usize],
        classes: &Classes,
        world: &World,
        ground: &Ground,
        compiler: &Compiler,
    ) -> Violations {
        let fuel = LIMITS.evaluation.most as i64;
        let mut checker = Checker {
            machine: Machine::new(compiler, world).remembering(),
            compiler,
            ground,
            classes,
            instances: Vec::new(),
            is_violated: false,
        };
        checker.machine.fuel = fuel;
        let mut is_generative = |universal: usize| {
            let code = ground.universals[universal].code;
            let known = self.generative.entry(code);
            *known.or_insert_with(|| makes_terms(compiler, code))
        };
        for &universal in universals.iter().filter(|&&own| !is_generative(own)) {
            checker.check(universal);
        }
        if checker.instances.is_empty() {
            for &universal in universals.iter().filter(|&&own| is_generative(own)) {
                checker.check(universal);
            }
            keep_oldest(&mut checker.instances, ground);
        }
        Violations {
            instances: checker.instances,
            is_model: checker.machine.fuel > 0 && !checker.is_violated,
            steps: (fuel - checker.machine.fuel) as usize,
        }
    }
}

struct Checker<'c> {
    machine: Machine<'c>,
    compiler: &'c Compiler,
    ground: &'c Ground,
    classes: &'c Classes,
    instances: Vec<FalseInstance>,
    is_violated: bool,
}

impl Checker<'_> {
    /// Collects new false instances of one universal.
    fn check(&mut self, universal: usize) {
        let formula = &self.ground.universals[universal];
        let Code::Search(search) = self.compiler.code(formula.code) else {
            return;
        };
        let free = self.compiler.free_slots(formula.code);
        for (&slot, &term) in free.iter().zip(&formula.environment) {
            self.machine.slots[slot] = self.classes.element(term);
        }
        let representatives = &self.classes.representatives;
        let enough = self.instances.len() + LIMITS.instances_per_round;
        self.machine.search(search, &mut |slots| {
            self.is_violated = true;
            let stages = search.stages.iter();
            let terms: Box<[TermId]> = stages
                .map(|stage| representatives[stage.sort][usize::from(slots[stage.slot])])
                .collect();
            // A known instance fails only through a universal inside it, which gets its own turn.
            if !self.ground.has_instance(universal, &terms) {
                self.instances.push(FalseInstance { universal, terms });
            }
            self.instances.len() == enough
        });
    }
}

/// Keeps the instances of the lowest generation, and of those the first of each universal.
fn keep_oldest(instances: &mut Vec<FalseInstance>, ground: &Ground) {
    let generation = |instance: &FalseInstance| {
        let environment = &ground.universals[instance.universal].environment;
        let terms = instance.terms.iter().chain(environment);
        terms.map(|&term| ground.term(term).generation).max()
    };
    let lowest = instances.iter().map(generation).min();
    instances.retain(|instance| Some(generation(instance)) == lowest);
    instances.dedup_by_key(|instance| instance.universal);
}

/// Whether the code has an existential, or applies a function to a variable.
fn makes_terms(compiler: &Compiler, id: CodeId) -> bool {
    let inner = |id: &CodeId| makes_terms(compiler, *id);
    match compiler.code(id) {
        Code::Slot(_) | Code::Constant(_) => false,
        Code::Lookup(table, args) => {
            let is_function = !compiler.symbols[*table].is_relation();
            let is_ground = compiler.free_slots(id).is_empty();
            (is_function && !is_ground) || args.iter().any(|(arg, _)| inner(arg))
        }
        Code::Equal(a, b) => inner(a) || inner(b),
        Code::Not(atom) => inner(atom),
        Code::Junction(_, parts) => parts.iter().any(inner),
        Code::Conditional(parts) => parts.iter().any(inner),
        Code::Search(search) => {
            search.quantifier == Quantifier::Exists || search.parts().any(inner)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::examples::{exists, function, relation, terms};

    #[test]
    fn a_witness_or_a_function_of_a_variable_is_a_new_term() {
        let [x, y, a] = terms(["X", "Y", "a"]);
        let bodies = [
            relation("r", [&x, &function("f", &a)]),
            relation("r", [&x, &function("f", &x)]),
            exists(&y, relation("r", [&x, &y])),
        ];
        let mut compiler = Compiler::default();
        let codes = bodies.map(|body| compiler.compile(&body.closed()).unwrap());
        let generative = codes.map(|code| makes_terms(&compiler, code));
        assert_eq!(generative, [false, true, true]);
    }
}
