//! Terms compiled for quick evaluation on many small structures.
//!
//! Sorts, symbols and variables become numbers, a structure becomes flat tables of bytes, and each
//! distinct subterm becomes one [`Code`]. A quantifier becomes a [`Search`], which is planned as a
//! database plans a join: its variables are bound one by one, and each part of its body is tested
//! as soon as its variables have values. [`Machine`](super::Machine) and [`Lanes`](super::Lanes)
//! run the codes, and the native solver grounds them.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{
    Junction, Kind, Literal, Quantifier, Sort, Structure, Symbol, Term, Universe, Var, tuples,
};

struct Limits {
    /// In planning a search, a part that seldom ends a branch counts as this many more variables.
    unselective_penalty: usize,
}

const LIMITS: Limits = Limits {
    unselective_penalty: 2,
};

/// An element, by its position in its universe. `false` is 0 and `true` is 1.
pub type Element = u8;

/// A code of one [`Compiler`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CodeId(pub u32);

/// One node of a compiled term.
#[derive(Clone, Debug)]
pub enum Code {
    /// A variable.
    Slot(usize),
    Constant(Element),
    /// A table, and each argument with its sort.
    Lookup(usize, Box<[(CodeId, usize)]>),
    Equal(CodeId, CodeId),
    Not(CodeId),
    Junction(Junction, Box<[CodeId]>),
    Conditional([CodeId; 3]),
    Search(Search),
}

/// A quantifier, as a search for values at which every part has the
/// [decisive](Quantifier::decisive) value. The parts are the conjuncts under `exists`, and the
/// disjuncts under `forall`.
#[derive(Clone, Debug)]
pub struct Search {
    pub quantifier: Quantifier,
    /// The parts without bound variables.
    pub fixed: Box<[CodeId]>,
    pub stages: Box<[Stage]>,
}

impl Search {
    /// All parts of the body, in the order in which they are tested.
    pub fn parts(&self) -> impl Iterator<Item = &CodeId> {
        let staged = self.stages.iter().flat_map(|stage| &stage.parts);
        self.fixed.iter().chain(staged)
    }
}

/// One variable, and the parts that can be decided once it has a value.
#[derive(Clone, Debug)]
pub struct Stage {
    pub slot: usize,
    pub sort: usize,
    pub parts: Vec<CodeId>,
}

/// Numbers the sorts, symbols and variables of all that it compiles. Numbers never change, so a
/// [`World`] stays valid for the codes that were compiled before it was made.
#[derive(Clone, Default)]
pub struct Compiler {
    pub sorts: IndexSet<Sort, FxBuildHasher>,
    pub symbols: IndexSet<Symbol, FxBuildHasher>,
    /// For each symbol, the sorts of its arguments and of its value.
    pub signatures: Vec<(Vec<usize>, usize)>,
    pub vars: IndexSet<Var, FxBuildHasher>,
    /// Each with the slots of its free variables.
    codes: Vec<(Code, Box<[usize]>)>,
    done: FxHashMap<Term, CodeId>,
}

/// A structure over a compiler's sorts and symbols.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct World {
    /// The size of each sort.
    pub sizes: Vec<usize>,
    /// The values of each symbol, in the lexicographic order of its arguments.
    pub tables: Vec<Vec<Element>>,
}

impl Compiler {
    /// Whether every sort in the terms has finite universes whose elements fit an [`Element`].
    pub fn accepts<'t>(terms: impl IntoIterator<Item = &'t Term>) -> bool {
        let mut accepted = true;
        Term::visit_all(terms, |term| accepted &= fits(term.sort()));
        accepted
    }

    /// The number of a sort. One that is new gets the next.
    pub fn sort(&mut self, sort: &Sort) -> usize {
        self.sorts
            .get_index_of(sort)
            .unwrap_or_else(|| self.sorts.insert_full(sort.clone()).0)
    }

    /// The number of a symbol's table. One that is new gets the next.
    pub fn symbol(&mut self, symbol: &Symbol) -> usize {
        if let Some(table) = self.symbols.get_index_of(symbol) {
            return table;
        }
        let domain = symbol.domain().iter().map(|sort| self.sort(sort)).collect();
        let range = self.sort(symbol.range());
        self.signatures.push((domain, range));
        self.symbols.insert_full(symbol.clone()).0
    }

    /// The number of a variable. One that is new gets the next.
    pub fn slot(&mut self, var: &Var) -> usize {
        self.sort(&var.sort);
        self.vars.insert_full(var.clone()).0
    }

    #[inline]
    pub fn code(&self, id: CodeId) -> &Code {
        &self.codes[id.0 as usize].0
    }

    /// The slots of a code's free variables, in order of first occurrence.
    #[inline]
    pub fn free_slots(&self, id: CodeId) -> &[usize] {
        &self.codes[id.0 as usize].1
    }

    /// `None` for a term that is not [accepted](Self::accepts), or that has an operation.
    pub fn compile(&mut self, term: &Term) -> Option<CodeId> {
        if let Some(&id) = self.done.get(term) {
            return Some(id);
        }
        if !fits(term.sort()) {
            return None;
        }
        let code = self.translate(term)?;
        let free = term.free_vars().iter().map(|var| self.slot(var)).collect();
        let id = CodeId(self.codes.len() as u32);
        self.codes.push((code, free));
        self.done.insert(term.clone(), id);
        Some(id)
    }

    fn compile_all<'t>(
        &mut self,
        terms: impl IntoIterator<Item = &'t Term>,
    ) -> Option<Vec<CodeId>> {
        terms.into_iter().map(|term| self.compile(term)).collect()
    }

    fn translate(&mut self, term: &Term) -> Option<Code> {
        let args = match term.kind() {
            // Its body is compiled part by part.
            Kind::Quant(..) => Vec::new(),
            _ => self.compile_all(term.args())?,
        };
        Some(match term.kind() {
            Kind::Var(var) => Code::Slot(self.slot(var)),
            Kind::Literal(value) => Code::Constant(element(value)?),
            Kind::App(symbol) => {
                let table = self.symbol(symbol);
                let sorts = self.signatures[table].0.iter().copied();
                Code::Lookup(table, args.into_iter().zip(sorts).collect())
            }
            Kind::Eq => Code::Equal(args[0], args[1]),
            Kind::Not => Code::Not(args[0]),
            Kind::And => Code::Junction(Junction::And, args.into()),
            Kind::Or => Code::Junction(Junction::Or, args.into()),
            Kind::Implies => {
                let negated_premise = self.compile(&term.args()[0].not())?;
                Code::Junction(Junction::Or, [negated_premise, args[1]].into())
            }
            Kind::Ite => Code::Conditional([args[0], args[1], args[2]]),
            Kind::Quant(quantifier, vars) => {
                Code::Search(self.search(*quantifier, vars, &term.args()[0])?)
            }
            Kind::Op(_) => return None,
        })
    }

    /// Plans the search for a quantifier. It has one stage for each of `vars`, in an order of its
    /// own choice.
    pub fn search(&mut self, quantifier: Quantifier, vars: &[Var], body: &Term) -> Option<Search> {
        let mut waiting: Vec<&Term> = body.operands(quantifier.junction().dual()).iter().collect();
        let mut unbound: Vec<&Var> = vars.iter().collect();
        let fixed = self.compile_all(take_ready(&mut waiting, &unbound))?;
        let mut stages = Vec::new();
        while !unbound.is_empty() {
            let var = unbound.remove(next_variable(quantifier, &waiting, &unbound));
            let parts = self.compile_all(take_ready(&mut waiting, &unbound))?;
            stages.push(Stage {
                slot: self.slot(var),
                sort: self.sort(&var.sort),
                parts,
            });
        }
        Some(Search {
            quantifier,
            fixed: fixed.into(),
            stages: stages.into(),
        })
    }

    /// The length of a table, where the sorts have these sizes. It saturates.
    pub fn entries(&self, table: usize, sizes: &[usize]) -> usize {
        let domain = self.signatures[table].0.iter();
        domain.fold(1, |count, &sort| count.saturating_mul(sizes[sort]))
    }

    /// The first `count` symbols as the structure has them. What it lacks takes its least value.
    pub fn world(&self, structure: &Structure, count: usize) -> World {
        let table = |symbol: &Symbol| {
            let value = |args: Vec<Literal>| element(&structure.get(symbol, &args)?);
            let entries = tuples(&structure.axes(symbol.domain()));
            entries.map(|args| value(args).unwrap_or(0)).collect()
        };
        let size = |sort| structure.universe(sort).size();
        World {
            sizes: self.sorts.iter().map(size).collect(),
            tables: self.symbols.iter().take(count).map(table).collect(),
        }
    }

    /// The inverse of [`world`](Self::world).
    pub fn structure(&self, world: &World) -> Structure {
        let mut structure = Structure::default();
        for (sort, &size) in self.sorts.iter().zip(&world.sizes) {
            if sort.is_uninterpreted() {
                structure.set_universe(sort.clone(), Universe::of_size(size));
            }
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

/// Takes out the parts that have no unbound variable, the cheapest first.
fn take_ready<'t>(waiting: &mut Vec<&'t Term>, unbound: &[&Var]) -> Vec<&'t Term> {
    let is_ready = |part: &mut &Term| !unbound.iter().any(|var| part.has_free(var));
    let mut ready: Vec<&Term> = waiting.extract_if(.., is_ready).collect();
    ready.sort_by_key(|part| (part.has_quantifier(), part.size()));
    ready
}

/// The position of the variable to bind next: one of the part that will soonest end branches.
/// Relations are mostly false, so a part that needs a true atom is the most selective.
fn next_variable(quantifier: Quantifier, waiting: &[&Term], unbound: &[&Var]) -> usize {
    let cost = |part: &&&Term| {
        let missing = unbound.iter().filter(|var| part.has_free(var)).count();
        let (sign, atom) = part.unsigned();
        if sign == quantifier.decisive() && !atom.is_connective() {
            missing
        } else {
            missing + LIMITS.unselective_penalty
        }
    };
    let best = waiting.iter().min_by_key(cost);
    best.and_then(|part| unbound.iter().position(|var| part.has_free(var)))
        .unwrap_or(0)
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::examples::{relation, terms};
    use crate::logic::{Op, SortKind};

    /// Only where `q(Y)` holds can this be false, so `Y` is bound first and tested at once.
    #[test]
    fn a_search_starts_with_the_variable_of_the_most_selective_part() {
        let [x, y] = terms(["X", "Y"]);
        let body = Term::or([relation("r", [&x, &y]), relation("q", [&y]).not()]);
        let mut compiler = Compiler::default();
        let search = compiler.search(Quantifier::Forall, body.free_vars(), &body);
        let stage = |stage: &Stage| (&*compiler.vars[stage.slot].name, stage.parts.len());
        let plan: Vec<_> = search.unwrap().stages.iter().map(stage).collect();
        assert_eq!(plan, [("Y", 1), ("X", 1)]);
    }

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
