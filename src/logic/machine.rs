//! Evaluates [compiled](super::compiled) terms in one finite structure.
//!
//! A quantifier is a backtracking search over its variables, which leaves a branch as soon as one
//! part of the body has the wrong value: a nested-loop join. The steps are counted, so that callers
//! can bound the work in a way that is the same on every run.

use rustc_hash::FxHashMap;

use super::compiled::{Code, CodeId, Compiler, Element, Search, Stage, World};

struct Limits {
    /// A search that takes at most this many steps is cheaper to repeat than to remember.
    steps_worth_remembering: i64,
}

const LIMITS: Limits = Limits {
    steps_worth_remembering: 30,
};

/// Evaluates a compiler's codes in one world.
pub struct Machine<'m> {
    compiler: &'m Compiler,
    pub world: &'m World,
    /// The value of each variable. Callers set those of the free ones.
    pub slots: Vec<Element>,
    /// The steps that are left. Searches stop early at zero, and results then mean nothing.
    pub fuel: i64,
    /// The values of costly searches, by the packed values of their free variables.
    memory: Option<FxHashMap<(CodeId, u128), Element>>,
}

impl<'m> Machine<'m> {
    /// With fuel that never runs out. The world needs a table for each symbol that is evaluated.
    pub fn new(compiler: &'m Compiler, world: &'m World) -> Self {
        Self {
            compiler,
            world,
            slots: vec![0; compiler.vars.len()],
            fuel: i64::MAX,
            memory: None,
        }
    }

    /// For formulas with many quantifiers inside each other. The world must then stay the same.
    pub fn remembering(self) -> Self {
        Self {
            memory: Some(FxHashMap::default()),
            ..self
        }
    }

    /// Whether a formula is true at the current slots.
    pub fn holds(&mut self, id: CodeId) -> bool {
        self.value(id) != 0
    }

    /// The value of a term at the current slots.
    #[inline]
    pub fn value(&mut self, id: CodeId) -> Element {
        match *self.compiler.code(id) {
            Code::Slot(slot) => self.slots[slot],
            ref code @ Code::Search(_) if self.memory.is_some() => self.recall(id, code),
            ref code => self.compute(code),
        }
    }

    fn recall(&mut self, id: CodeId, code: &Code) -> Element {
        let free = self.compiler.free_slots(id);
        if free.len() as u32 * Element::BITS > u128::BITS {
            return self.compute(code);
        }
        let pack =
            |packed: u128, &slot: &usize| packed << Element::BITS | u128::from(self.slots[slot]);
        let key = (id, free.iter().fold(0, pack));
        self.fuel -= 1;
        if let Some(memory) = &self.memory
            && let Some(&value) = memory.get(&key)
        {
            return value;
        }
        let before = self.fuel;
        let value = self.compute(code);
        if before - self.fuel > LIMITS.steps_worth_remembering
            && let Some(memory) = &mut self.memory
        {
            memory.insert(key, value);
        }
        value
    }

    fn compute(&mut self, code: &Code) -> Element {
        self.fuel -= 1;
        match code {
            Code::Slot(slot) => self.slots[*slot],
            Code::Constant(value) => *value,
            Code::Lookup(table, args) => {
                let entry = args.iter().fold(0, |row, &(arg, sort)| {
                    row * self.world.sizes[sort] + usize::from(self.value(arg))
                });
                self.world.tables[*table][entry]
            }
            Code::Equal(a, b) => (self.value(*a) == self.value(*b)).into(),
            Code::Not(inner) => (!self.holds(*inner)).into(),
            Code::Junction(junction, parts) => {
                let unit = junction.unit();
                let is_unit = parts.iter().all(|&part| self.holds(part) == unit);
                (is_unit == unit).into()
            }
            Code::Conditional([test, then, otherwise]) => {
                let chosen = if self.holds(*test) { then } else { otherwise };
                self.value(*chosen)
            }
            Code::Search(search) => {
                let is_found = self.search(search, &mut |_| true);
                (is_found == search.quantifier.decisive()).into()
            }
        }
    }

    /// Calls `found` with the slots at each witness of `exists`, or counterexample of `forall`,
    /// until it returns true. Says whether it did. The slots are as before afterwards.
    pub fn search(&mut self, search: &Search, found: &mut impl FnMut(&[Element]) -> bool) -> bool {
        let wanted = search.quantifier.decisive();
        search.fixed.iter().all(|&part| self.holds(part) == wanted)
            && self.descend(wanted, &search.stages, found)
    }

    /// Looks for values of the stages' variables at which their parts have the `wanted` value.
    fn descend(
        &mut self,
        wanted: bool,
        stages: &[Stage],
        found: &mut impl FnMut(&[Element]) -> bool,
    ) -> bool {
        let Some((stage, rest)) = stages.split_first() else {
            return found(&self.slots);
        };
        let shadowed = self.slots[stage.slot];
        self.fuel -= 1;
        let stopped = self.fuel > 0
            && (0..self.world.sizes[stage.sort]).any(|value| {
                self.slots[stage.slot] = value as Element;
                stage.parts.iter().all(|&part| self.holds(part) == wanted)
                    && self.descend(wanted, rest, found)
            });
        self.slots[stage.slot] = shadowed;
        stopped
    }

    /// Appends the value of `body` at every tuple of the parameters, in lexicographic order. Each
    /// parameter is a slot with its sort.
    pub fn tabulate(&mut self, body: CodeId, params: &[(usize, usize)], table: &mut Vec<Element>) {
        let Some((&(slot, sort), rest)) = params.split_first() else {
            return table.push(self.value(body));
        };
        for value in 0..self.world.sizes[sort] {
            self.slots[slot] = value as Element;
            self.tabulate(body, rest, table);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::Quantifier;
    use crate::logic::examples::{node, relation, terms};

    #[test]
    fn the_search_of_a_universal_lists_its_counterexamples() {
        let [x, y] = terms(["X", "Y"]);
        let symmetric = relation("r", [&x, &y]).implies(&relation("r", [&y, &x]));
        let mut compiler = Compiler::default();
        let search = compiler.search(Quantifier::Forall, symmetric.free_vars(), &symmetric.nnf());
        let mut sizes = vec![2; compiler.sorts.len()];
        sizes[compiler.sort(&node())] = 3;
        // The edges are 0 -> 1, 1 -> 0 and 1 -> 2.
        let tables = vec![vec![0, 1, 0, 1, 0, 1, 0, 0, 0]];
        let world = World { sizes, tables };
        let mut found = Vec::new();
        Machine::new(&compiler, &world).search(&search.unwrap(), &mut |slots| {
            found.push(slots.to_vec());
            false
        });
        assert_eq!(found, [[1, 2]]);
    }
}
