//! Compiled terms, evaluated in 64 structures at once.
//!
//! The structures share their universes, and each has one bit, its *lane*, in every word. An entry
//! of a relation is one word. An entry of a function is one word for each value, of which exactly
//! one is set in each lane. Connectives are then single machine operations. Every step takes the
//! mask of the lanes that still matter, so a search ends once it has settled them all.
//!
//! This is bit slicing, as in Biham, "A Fast New DES Implementation in Software" (FSE 1997).

use std::ops::Range;

use super::{Code, CodeId, Compiler, Element, Junction, Search, World, compiled::Stage};

/// A set of lanes.
pub type Mask = u64;

/// Where each table's words are, for one size of each sort.
#[derive(Clone, Debug)]
pub struct Layout {
    pub sizes: Vec<usize>,
    /// The first word of each table, and then the end of the last.
    starts: Vec<usize>,
    /// The words for each entry, or `None` for a relation.
    widths: Vec<Option<usize>>,
}

impl Layout {
    /// `None` if the tables take more than `most` words.
    pub fn new(compiler: &Compiler, sizes: &[usize], most: usize) -> Option<Self> {
        let (mut starts, mut widths) = (vec![0usize], Vec::new());
        for (table, symbol) in compiler.symbols.iter().enumerate() {
            let width = (!symbol.is_relation()).then(|| sizes[compiler.signatures[table].1]);
            let entries = compiler.entries(table, sizes);
            let end = starts[table].checked_add(entries.checked_mul(width.unwrap_or(1))?)?;
            if end > most {
                return None;
            }
            starts.push(end);
            widths.push(width);
        }
        Some(Self {
            sizes: sizes.to_vec(),
            starts,
            widths,
        })
    }

    /// The positions of a table's words.
    pub fn words(&self, table: usize) -> Range<usize> {
        self.starts[table]..self.starts[table + 1]
    }

    /// The number of words of the first `count` tables.
    pub fn prefix(&self, count: usize) -> usize {
        self.starts[count]
    }

    /// The table that a word belongs to.
    pub fn table_of(&self, word: usize) -> usize {
        self.starts.partition_point(|&start| start <= word) - 1
    }

    /// The words of an entry that has this value in every lane.
    pub fn spread(&self, table: usize, value: Element) -> impl Iterator<Item = Mask> + use<> {
        let values = self.widths[table].map_or(1..2, |width| 0..width);
        values.map(move |own| everywhere(own == usize::from(value)))
    }
}

fn everywhere(holds: bool) -> Mask {
    if holds { Mask::MAX } else { 0 }
}

/// Evaluates a compiler's codes in 64 worlds.
pub struct Lanes<'l> {
    compiler: &'l Compiler,
    pub layout: &'l Layout,
    /// The tables, as the layout arranges them.
    pub words: Vec<Mask>,
    /// The value of each variable, which is the same in all lanes.
    pub slots: Vec<Element>,
    /// The operations so far.
    pub steps: usize,
}

impl<'l> Lanes<'l> {
    /// The world in every lane. The tables that it lacks have their least value.
    pub fn new(compiler: &'l Compiler, layout: &'l Layout, world: &World) -> Self {
        let mut words = Vec::new();
        for table in 0..layout.widths.len() {
            let value = |entry: usize| world.tables.get(table).map_or(0, |values| values[entry]);
            let entries = 0..compiler.entries(table, &layout.sizes);
            words.extend(entries.flat_map(|entry| layout.spread(table, value(entry))));
        }
        Self {
            compiler,
            layout,
            words,
            slots: vec![0; compiler.vars.len()],
            steps: 0,
        }
    }

    /// A table's entries in the first lane.
    pub fn table(&self, table: usize) -> Vec<Element> {
        let width = self.layout.widths[table];
        let value = |entry: &[Mask]| match width {
            None => (entry[0] & 1) as Element,
            Some(_) => entry.iter().position(|word| word & 1 == 1).unwrap_or(0) as Element,
        };
        self.words[self.layout.words(table)]
            .chunks(width.unwrap_or(1))
            .map(value)
            .collect()
    }

    /// The structure in the first lane.
    pub fn world(&self) -> World {
        let tables = (0..self.layout.widths.len()).map(|table| self.table(table));
        World {
            sizes: self.layout.sizes.clone(),
            tables: tables.collect(),
        }
    }

    /// Those of the lanes `among` in which the formula holds.
    pub fn holds(&mut self, id: CodeId, among: Mask) -> Mask {
        self.steps += 1;
        match self.compiler.code(id) {
            Code::Not(inner) => among & !self.holds(*inner, among),
            Code::Junction(Junction::And, parts) => self.agreeing(parts, true, among),
            Code::Junction(Junction::Or, parts) => among & !self.agreeing(parts, false, among),
            Code::Equal(a, b) => self.by_cases(*a, among, |this, value, lanes| {
                this.has_value(*b, value, lanes)
            }),
            Code::Search(search) => self.quantified(search, among),
            Code::Lookup(table, args) => {
                self.lookup(args, 0, (self.layout.starts[*table], 1), among)
            }
            Code::Slot(_) | Code::Constant(_) | Code::Conditional(_) => {
                self.has_value(id, 1, among)
            }
        }
    }

    /// Those of the lanes `among` in which the term has this value.
    fn has_value(&mut self, id: CodeId, value: Element, among: Mask) -> Mask {
        match self.compiler.code(id) {
            Code::Slot(slot) => among & everywhere(self.slots[*slot] == value),
            Code::Constant(own) => among & everywhere(*own == value),
            Code::Conditional([test, then, otherwise]) => {
                let first = self.holds(*test, among);
                let arms = [(*then, first), (*otherwise, among & !first)];
                let taken = arms.into_iter().filter(|&(_, lanes)| lanes != 0);
                taken.fold(0, |found, (arm, lanes)| {
                    found | self.has_value(arm, value, lanes)
                })
            }
            Code::Lookup(table, args) if let Some(width) = self.layout.widths[*table] => {
                let first = self.layout.starts[*table] + usize::from(value);
                self.lookup(args, 0, (first, width), among)
            }
            _ => among & (self.holds(id, among) ^ everywhere(value == 0)),
        }
    }

    /// Splits the lanes by the value of a term, and joins what `case` gives for each part.
    #[inline]
    fn by_cases(
        &mut self,
        id: CodeId,
        among: Mask,
        mut case: impl FnMut(&mut Self, Element, Mask) -> Mask,
    ) -> Mask {
        if let Code::Slot(slot) = self.compiler.code(id) {
            return case(self, self.slots[*slot], among);
        }
        let (mut rest, mut found, mut value) = (among, 0, 0);
        while rest != 0 {
            let lanes = self.has_value(id, value, rest);
            if lanes != 0 {
                found |= case(self, value, lanes);
            }
            rest &= !lanes;
            value += 1;
        }
        found
    }

    /// Reads the word at `first + stride * entry`, where `args` complete the number of the entry.
    fn lookup(
        &mut self,
        args: &[(CodeId, usize)],
        entry: usize,
        place: (usize, usize),
        among: Mask,
    ) -> Mask {
        let Some((&(arg, sort), rest)) = args.split_first() else {
            let (first, stride) = place;
            return among & self.words[first + stride * entry];
        };
        let row = entry * self.layout.sizes[sort];
        self.by_cases(arg, among, |this, value, lanes| {
            this.lookup(rest, row + usize::from(value), place, lanes)
        })
    }

    /// The lanes in which every part has the `wanted` truth value.
    fn agreeing(&mut self, parts: &[CodeId], wanted: bool, mut among: Mask) -> Mask {
        for &part in parts {
            if among == 0 {
                break;
            }
            among &= self.holds(part, among) ^ everywhere(!wanted);
        }
        among
    }

    fn quantified(&mut self, search: &Search, among: Mask) -> Mask {
        let wanted = search.quantifier.decisive();
        let open = self.agreeing(&search.fixed, wanted, among);
        among & (self.witnessed(&search.stages, wanted, open) ^ everywhere(!wanted))
    }

    /// The lanes in which some values of the stages' variables give their parts the `wanted` value.
    fn witnessed(&mut self, stages: &[Stage], wanted: bool, among: Mask) -> Mask {
        let Some((stage, rest)) = stages.split_first().filter(|_| among != 0) else {
            return among;
        };
        let (shadowed, mut found) = (self.slots[stage.slot], 0);
        for value in 0..self.layout.sizes[stage.sort] {
            self.slots[stage.slot] = value as Element;
            let open = self.agreeing(&stage.parts, wanted, among & !found);
            found |= self.witnessed(rest, wanted, open);
        }
        self.slots[stage.slot] = shadowed;
        found
    }

    /// Appends the words of a table whose entries are the values of `body`, in the lanes `among`.
    /// The parameters are slots with their sorts.
    pub fn tabulate(
        &mut self,
        table: usize,
        params: &[(usize, usize)],
        body: CodeId,
        among: Mask,
        out: &mut Vec<Mask>,
    ) {
        let Some(width) = self.layout.widths[table] else {
            return self.holds_at_each(params, body, among, out);
        };
        self.at_each(params, &mut |this| {
            out.extend((0..width).map(|value| this.has_value(body, value as Element, among)));
        });
    }

    /// For each tuple of values of the parameters, the lanes in which the formula holds.
    pub fn holds_at_each(
        &mut self,
        params: &[(usize, usize)],
        formula: CodeId,
        among: Mask,
        out: &mut Vec<Mask>,
    ) {
        self.at_each(params, &mut |this| out.push(this.holds(formula, among)));
    }

    fn at_each(&mut self, params: &[(usize, usize)], visit: &mut impl FnMut(&mut Self)) {
        let Some((&(slot, sort), rest)) = params.split_first() else {
            return visit(self);
        };
        for value in 0..self.layout.sizes[sort] {
            self.slots[slot] = value as Element;
            self.at_each(rest, visit);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::{Machine, Sort, SortKind, Symbol, Term, Var};

    /// The four lanes are the four rows of a truth table.
    #[test]
    fn one_evaluation_gives_a_whole_truth_table() {
        let [p, q] = ["p", "q"].map(|name| Symbol::constant(name, Sort::bool()).at(&[]));
        let mut compiler = Compiler::default();
        let code = compiler.compile(&p.implies(&q)).unwrap();
        let layout = Layout::new(&compiler, &[2], 2).unwrap();
        let mut lanes = Lanes::new(&compiler, &layout, &World::default());
        lanes.words = vec![0b1100, 0b1010];
        assert_eq!(lanes.holds(code, 0b1111), 0b1011);
    }

    #[test]
    fn each_lane_agrees_with_the_evaluator_of_one_world() {
        let node = Sort::new("node", SortKind::Uninterpreted);
        let link = Symbol::new("link", vec![node.clone(); 2], Sort::bool());
        let next = Symbol::new("next", vec![node.clone()], node.clone());
        let head = Symbol::constant("head", node.clone()).at(&[]);
        let [x, y] = ["X", "Y"].map(|name| Var::new(name, node.clone()));
        let after = |term: &Term| next.apply([term.clone()]);
        let farther = Term::ite(
            &link.apply([x.term(), x.term()]),
            &after(&after(&head)),
            &y.term(),
        );
        let body = Term::or([
            link.apply([after(&x.term()), farther]),
            after(&y.term()).equals(&head),
        ]);
        let formula = Term::forall(
            [x],
            Term::exists([y], body.equals(&link.apply([head.clone(), head]))),
        );

        let mut compiler = Compiler::default();
        let code = compiler.compile(&formula).unwrap();
        let sizes: Vec<usize> = compiler
            .sorts
            .iter()
            .map(|sort| sort.fixed_size().unwrap_or(3))
            .collect();
        let layout = Layout::new(&compiler, &sizes, 100).unwrap();
        let mut random = fastrand::Rng::with_seed(1);
        let mut table = |table: usize| {
            let values = sizes[compiler.signatures[table].1] as Element;
            (0..compiler.entries(table, &sizes))
                .map(|_| random.u8(..values))
                .collect()
        };
        let worlds: Vec<World> = (0..64)
            .map(|_| World {
                sizes: sizes.clone(),
                tables: (0..3).map(&mut table).collect(),
            })
            .collect();

        let mut lanes = Lanes::new(&compiler, &layout, &worlds[0]);
        let mut expected = 0;
        for (lane, world) in worlds.iter().enumerate() {
            for (word, own) in lanes
                .words
                .iter_mut()
                .zip(Lanes::new(&compiler, &layout, world).words)
            {
                *word = *word & !(1 << lane) | own & 1 << lane;
            }
            expected |= u64::from(Machine::new(&compiler, world).holds(code)) << lane;
        }
        assert!(expected != 0 && expected != Mask::MAX);
        assert_eq!(lanes.holds(code, Mask::MAX), expected);
        assert_eq!(lanes.world(), worlds[0]);
    }
}
