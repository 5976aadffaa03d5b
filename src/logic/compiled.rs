//! Terms compiled for quick evaluation on many small structures.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{
    Junction, Kind, Literal, Quantifier, Sort, Structure, Symbol, Term, Universe, Var, tuples,
};

/// An element, by its position in its universe. `false` is 0 and `true` is 1.
pub type Element = u8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CodeId(pub u32);

#[derive(Clone, Debug)]
pub enum Code {
    Slot(usize),
    Constant(Element),
    /// A table, and each argument with its sort.
    Lookup(usize, Box<[(CodeId, usize)]>),
    Equal(CodeId, CodeId),
    Not(CodeId),
    /// A conjunction or a disjunction.
    Junction(bool, Box<[CodeId]>),
    Conditional([CodeId; 3]),
    Search(Search),
}

/// A quantifier, as a search for values at which every part is true (for `exists`) or false (for `forall`).
#[derive(Clone, Debug)]
pub struct Search {
    pub exists: bool,
    /// The parts without bound variables.
    pub fixed: Box<[CodeId]>,
    pub stages: Box<[Stage]>,
}

/// One variable, and the parts that can be decided once it has a value.
#[derive(Clone, Debug)]
pub struct Stage {
    pub slot: usize,
    pub sort: usize,
    pub parts: Vec<CodeId>,
}

/// Numbers the sorts, symbols and variables of all that it compiles.
#[derive(Clone, Default)]
pub struct Compiler {
    pub sorts: IndexSet<Sort, FxBuildHasher>,
    pub symbols: IndexSet<Symbol, FxBuildHasher>,
    /// For each symbol, the sorts of its arguments and of its value.
    pub signatures: Vec<(Vec<usize>, usize)>,
    pub vars: IndexSet<Var, FxBuildHasher>,
    /// Each with the slots of its free variables.
    pub codes: Vec<(Code, Box<[usize]>)>,
    done: FxHashMap<Term, CodeId>,
}

/// A structure over a compiler's sorts and symbols.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct World {
    pub sizes: Vec<usize>,
    pub tables: Vec<Vec<Element>>,
}

impl Compiler {
    /// Whether every sort in the terms has finite universes whose elements fit an [`Element`].
    pub fn accepts<'t>(terms: impl IntoIterator<Item = &'t Term>) -> bool {
        let mut accepted = true;
        Term::visit_all(terms, |term| accepted &= fits(term.sort()));
        accepted
    }

    pub fn sort(&mut self, sort: &Sort) -> usize {
        self.sorts
            .get_index_of(sort)
            .unwrap_or_else(|| self.sorts.insert_full(sort.clone()).0)
    }

    pub fn symbol(&mut self, symbol: &Symbol) -> usize {
        self.symbols.get_index_of(symbol).unwrap_or_else(|| {
            let signature = (
                symbol.domain().iter().map(|sort| self.sort(sort)).collect(),
                self.sort(symbol.range()),
            );
            self.signatures.push(signature);
            self.symbols.insert_full(symbol.clone()).0
        })
    }

    pub fn slot(&mut self, var: &Var) -> usize {
        self.sort(&var.sort);
        self.vars.insert_full(var.clone()).0
    }

    pub fn code(&self, id: CodeId) -> &Code {
        &self.codes[id.0 as usize].0
    }

    /// `None` for a term that the compiler does not [accept](Self::accepts), or that has an operation.
    pub fn compile(&mut self, term: &Term) -> Option<CodeId> {
        if let Some(&id) = self.done.get(term) {
            return Some(id);
        }
        fits(term.sort()).then_some(())?;
        let operands = if matches!(term.kind(), Kind::Quant(..)) {
            &[]
        } else {
            term.args()
        };
        let args: Vec<CodeId> = operands
            .iter()
            .map(|arg| self.compile(arg))
            .collect::<Option<_>>()?;
        let code = match term.kind() {
            Kind::Var(var) => Code::Slot(self.slot(var)),
            Kind::Literal(value) => Code::Constant(element(value)?),
            Kind::App(symbol) => {
                let table = self.symbol(symbol);
                Code::Lookup(
                    table,
                    args.into_iter()
                        .zip(self.signatures[table].0.iter().copied())
                        .collect(),
                )
            }
            Kind::Eq => Code::Equal(args[0], args[1]),
            Kind::Not => Code::Not(args[0]),
            Kind::And | Kind::Or => Code::Junction(*term.kind() == Kind::And, args.into()),
            Kind::Implies => Code::Junction(
                false,
                [self.compile(&term.args()[0].not())?, args[1]].into(),
            ),
            Kind::Ite => Code::Conditional([args[0], args[1], args[2]]),
            Kind::Quant(quantifier, vars) => {
                Code::Search(self.search(*quantifier, vars, &term.args()[0])?)
            }
            Kind::Op(_) => return None,
        };
        let free = term.free_vars().iter().map(|var| self.slot(var)).collect();
        self.codes.push((code, free));
        let id = CodeId(self.codes.len() as u32 - 1);
        self.done.insert(term.clone(), id);
        Some(id)
    }

    /// Orders the variables so that the parts most likely to end a branch come early: those that need a true atom.
    pub fn search(&mut self, quantifier: Quantifier, vars: &[Var], body: &Term) -> Option<Search> {
        let exists = quantifier == Quantifier::Exists;
        let mut waiting: Vec<&Term> = body.operands(Junction::with_unit(exists)).iter().collect();
        let mut unbound: Vec<&Var> = vars.iter().collect();
        let mut ready = |this: &mut Self, unbound: &[&Var]| {
            let mut parts: Vec<&Term> = waiting
                .extract_if(.., |part| !unbound.iter().any(|var| part.has_free(var)))
                .collect();
            parts.sort_by_key(|part| (part.has_quantifier(), part.size()));
            let cost = |part: &&&Term| {
                let open = unbound.iter().filter(|var| part.has_free(var)).count();
                let selective = part.unsigned().0 == exists && !part.unsigned().1.is_connective();
                open + if selective { 0 } else { 2 }
            };
            let next = waiting
                .iter()
                .min_by_key(cost)
                .and_then(|part| unbound.iter().position(|var| part.has_free(var)));
            Some((
                parts
                    .into_iter()
                    .map(|part| this.compile(part))
                    .collect::<Option<Vec<_>>>()?,
                next.unwrap_or(0),
            ))
        };
        let (fixed, mut next) = ready(self, &unbound)?;
        let mut stages = Vec::new();
        while !unbound.is_empty() {
            let var = unbound.remove(next);
            let parts;
            (parts, next) = ready(self, &unbound)?;
            stages.push(Stage {
                slot: self.slot(var),
                sort: self.sort(&var.sort),
                parts,
            });
        }
        Some(Search {
            exists,
            fixed: fixed.into(),
            stages: stages.into(),
        })
    }

    pub fn entries(&self, table: usize, sizes: &[usize]) -> usize {
        self.signatures[table]
            .0
            .iter()
            .fold(1, |count, &sort| count.saturating_mul(sizes[sort]))
    }

    /// The first `count` symbols as the structure has them. What it leaves out takes its least value.
    pub fn world(&self, structure: &Structure, count: usize) -> World {
        let table = |symbol: &Symbol| {
            tuples(&structure.axes(symbol.domain()))
                .map(|args| {
                    structure
                        .get(symbol, &args)
                        .as_ref()
                        .and_then(element)
                        .unwrap_or(0)
                })
                .collect()
        };
        World {
            sizes: self
                .sorts
                .iter()
                .map(|sort| structure.universe(sort).size())
                .collect(),
            tables: self.symbols.iter().take(count).map(table).collect(),
        }
    }

    pub fn structure(&self, world: &World) -> Structure {
        let mut structure = Structure::default();
        for (sort, &size) in self
            .sorts
            .iter()
            .zip(&world.sizes)
            .filter(|(sort, _)| sort.is_uninterpreted())
        {
            structure.set_universe(sort.clone(), Universe::of_size(size));
        }
        for (symbol, table) in self.symbols.iter().zip(&world.tables) {
            let literal = |&value: &Element| {
                if symbol.is_relation() {
                    Literal::Bool(value != 0)
                } else {
                    Literal::Element(value.into())
                }
            };
            let mut values = table.iter().map(literal);
            structure.define(symbol, |_, _| values.next());
        }
        structure
    }
}

fn fits(sort: &Sort) -> bool {
    !sort.is_interpreted()
        && sort
            .fixed_size()
            .is_none_or(|size| size <= Element::MAX.into())
}

/// `None` for a number, a string, or a position that is too large.
pub fn element(value: &Literal) -> Option<Element> {
    match *value {
        Literal::Bool(value) => Some(value.into()),
        Literal::Element(position) => position.try_into().ok(),
        Literal::Number(_) | Literal::String(_) => None,
    }
}

/// Evaluates a compiler's codes in one world.
pub struct Machine<'m> {
    compiler: &'m Compiler,
    pub world: &'m World,
    pub slots: Vec<Element>,
    /// Searches stop early once this is spent, and results then mean nothing.
    pub fuel: i64,
    /// The values of costly searches, by those of their free variables.
    memory: Option<FxHashMap<(CodeId, u128), Element>>,
}

impl<'m> Machine<'m> {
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

    pub fn holds(&mut self, id: CodeId) -> bool {
        self.value(id) != 0
    }

    #[inline]
    pub fn value(&mut self, id: CodeId) -> Element {
        match *self.compiler.code(id) {
            Code::Slot(slot) => self.slots[slot],
            ref code @ Code::Search(_) if self.memory.is_some() => self.recall(id, code),
            ref code => self.compute(code),
        }
    }

    fn recall(&mut self, id: CodeId, code: &Code) -> Element {
        const WORTH_REMEMBERING: i64 = 30;
        let free = &self.compiler.codes[id.0 as usize].1;
        if free.len() as u32 * Element::BITS > u128::BITS {
            return self.compute(code);
        }
        let key = (
            id,
            free.iter().fold(0, |key, &slot| {
                key << Element::BITS | u128::from(self.slots[slot])
            }),
        );
        self.fuel -= 1;
        self.memory
            .as_ref()
            .and_then(|memory| memory.get(&key).copied())
            .unwrap_or_else(|| {
                let (before, value) = (self.fuel, self.compute(code));
                if let Some(memory) = self
                    .memory
                    .as_mut()
                    .filter(|_| before - self.fuel > WORTH_REMEMBERING)
                {
                    memory.insert(key, value);
                }
                value
            })
    }

    fn compute(&mut self, code: &Code) -> Element {
        self.fuel -= 1;
        match code {
            Code::Slot(slot) => self.slots[*slot],
            Code::Constant(value) => *value,
            Code::Lookup(table, args) => {
                let index = args.iter().fold(0, |index, &(arg, sort)| {
                    index * self.world.sizes[sort] + usize::from(self.value(arg))
                });
                self.world.tables[*table][index]
            }
            Code::Equal(a, b) => (self.value(*a) == self.value(*b)).into(),
            Code::Not(inner) => (!self.holds(*inner)).into(),
            Code::Junction(all, parts) => {
                (parts.iter().all(|&part| self.holds(part) == *all) == *all).into()
            }
            Code::Conditional([test, then, otherwise]) => {
                let chosen = if self.holds(*test) { then } else { otherwise };
                self.value(*chosen)
            }
            Code::Search(search) => (self.search(search, &mut |_| true) == search.exists).into(),
        }
    }

    /// Calls `found` with the slots at each witness of `exists`, or counterexample of `forall`, until it says to stop.
    pub fn search(&mut self, search: &Search, found: &mut impl FnMut(&[Element]) -> bool) -> bool {
        search
            .fixed
            .iter()
            .all(|&part| self.holds(part) == search.exists)
            && self.descend(search.exists, &search.stages, found)
    }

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

    /// The value of `body` at every tuple of these slots, which have these sorts.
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
    use crate::logic::{Op, SortKind};

    #[test]
    fn what_cannot_be_evaluated_is_not_compiled() {
        let [int, node] = [("int", SortKind::Int), ("node", SortKind::Uninterpreted)]
            .map(|(n, k)| Sort::new(n, k));
        let [one, two] = [1, 2].map(|number| Term::literal(Literal::Number(number), int.clone()));
        let any = Var::new("N", node.clone()).term();
        let far = Term::literal(Literal::Element(256), node);
        let less = |a: &Term, b: &Term| Term::op(Op::Lt, vec![a.clone(), b.clone()], Sort::bool());
        let count = Symbol::constant("count", int).at(&[]);
        for formula in [
            less(&one, &two),
            less(&any, &any).closed(),
            count.equals(&one),
            any.equals(&far),
        ] {
            assert_eq!(Compiler::default().compile(&formula), None, "{formula}");
        }
    }
}
