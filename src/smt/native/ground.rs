//! Ground terms and formulas, and their clauses in the SAT solver.
//!
//! Each distinct ground formula is a node with a literal. Negation stands only at atoms, so it is
//! enough that a literal *implies* its formula, which takes half of Tseitin's clauses (Plaisted and
//! Greenbaum, "A Structure-preserving Clause Form Translation", 1986). An existential is its body
//! at new Skolem constants, one set for each value of its free variables. A universal starts
//! without clauses, and gets `literal -> instance` for each instance that a candidate breaks.

use std::cell::Cell;
use std::mem::replace;

use batsat::{Callbacks, Lit, SolverInterface, lbool};
use rustc_hash::{FxHashMap, FxHashSet};

use super::limits::LIMITS;
use crate::logic::{Code, CodeId, Compiler, Junction, Polarity, Quantifier, Search};

pub type TermId = u32;
pub type NodeId = u32;

/// A term without variables. Its sort and table are numbered by the [`Compiler`].
pub struct GroundTerm {
    pub sort: usize,
    /// The function that is applied. A Skolem constant has none.
    pub table: Option<usize>,
    pub args: Box<[TermId]>,
    /// Its depth, if Skolem constants are read as applications of Skolem functions.
    pub generation: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Predicate {
    Equality,
    /// By its table.
    Relation(usize),
}

/// A closed formula in negation normal form.
pub enum Node {
    /// True or false.
    Constant,
    Atom(Predicate, Box<[TermId]>, Polarity),
    And(Box<[NodeId]>),
    Or(Box<[NodeId]>),
    /// A position in [`Ground::universals`].
    Forall(usize),
}

/// A universal subformula, at ground terms for its free variables.
pub struct Universal {
    pub code: CodeId,
    lit: Lit,
    /// The terms of its free variables.
    pub environment: Box<[TermId]>,
    pub instances: Vec<Instance>,
}

/// The body of a universal at ground terms for its bound variables.
pub struct Instance {
    pub terms: Box<[TermId]>,
    /// Its disjuncts.
    pub parts: Box<[NodeId]>,
}

/// The restarts that are left before the SAT solver pauses.
#[derive(Default)]
struct Countdown(Cell<u32>);

impl Callbacks for Countdown {
    fn on_restart(&mut self) {
        self.0.set(self.0.get().saturating_sub(1));
    }

    fn stop(&self) -> bool {
        self.0.get() == 0
    }
}

/// The ground formulas so far, each made once, and the SAT solver that has their clauses.
pub struct Ground {
    sat: batsat::Solver<Countdown>,
    terms: Vec<GroundTerm>,
    /// The node after that of `true` or of a positive atom is its negation.
    nodes: Vec<(Node, Lit)>,
    pub universals: Vec<Universal>,
    /// Equations between applications of one function. No formula need mention them, so they count
    /// as relevant wherever they are true.
    pub congruences: Vec<NodeId>,
    applications: FxHashMap<(usize, Box<[TermId]>), TermId>,
    atoms: FxHashMap<(Predicate, Box<[TermId]>), NodeId>,
    /// The node of a junction or a quantifier, by the terms of its free variables.
    compounds: FxHashMap<(CodeId, Box<[TermId]>), NodeId>,
    instantiated: FxHashSet<(usize, Box<[TermId]>)>,
    inhabitants: FxHashMap<usize, TermId>,
    /// The term of each variable in the code that is being grounded.
    slots: Vec<TermId>,
}

const TRUE: NodeId = 0;
const FALSE: NodeId = 1;

impl Default for Ground {
    fn default() -> Self {
        let mut sat = batsat::Solver::<Countdown>::default();
        let truth = Lit::new(sat.new_var_default(), true);
        sat.add_clause_reuse(&mut vec![truth]);
        Self {
            sat,
            terms: Vec::new(),
            nodes: vec![(Node::Constant, truth), (Node::Constant, !truth)],
            universals: Vec::new(),
            congruences: Vec::new(),
            applications: Default::default(),
            atoms: Default::default(),
            compounds: Default::default(),
            instantiated: Default::default(),
            inhabitants: Default::default(),
            slots: Vec::new(),
        }
    }
}

// The SAT solver's side.
impl Ground {
    #[inline]
    pub fn term(&self, id: TermId) -> &GroundTerm {
        &self.terms[id as usize]
    }

    #[inline]
    pub fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id as usize].0
    }

    /// The literal that implies the node's formula.
    #[inline]
    pub fn lit(&self, node: NodeId) -> Lit {
        self.nodes[node as usize].1
    }

    pub fn term_count(&self) -> usize {
        self.terms.len()
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    /// Adds a clause for good, so it must follow from the meaning of its literals alone.
    pub fn clause(&mut self, lits: impl IntoIterator<Item = Lit>) {
        self.sat.add_clause_reuse(&mut lits.into_iter().collect());
    }

    /// Whether an assignment has the `assumptions`, and the propagations that it took to tell.
    /// The answer is undefined if the search has only paused.
    pub fn assign(&mut self, assumptions: &[Lit]) -> (lbool, usize) {
        self.sat.cb().0.set(LIMITS.restarts_per_call);
        let before = self.sat.num_propagations();
        let result = self.sat.solve_limited(assumptions);
        (result, (self.sat.num_propagations() - before) as usize)
    }

    /// In the last assignment.
    #[inline]
    pub fn is_true(&self, node: NodeId) -> bool {
        self.sat.value_lit(self.lit(node)) == lbool::TRUE
    }

    /// After a search without an assignment: whether it failed on assuming this node.
    pub fn is_in_core(&self, node: NodeId) -> bool {
        self.sat.unsat_core_contains_lit(!self.lit(node))
    }
}

// Grounding.
impl Ground {
    /// The node of a closed, prepared formula. It is not asserted.
    pub fn root(&mut self, compiler: &Compiler, id: CodeId) -> NodeId {
        self.slots.resize(compiler.vars.len(), 0);
        self.formula(compiler, id)
    }

    /// Adds the clause of one instance. `terms` has one for each bound variable, in the order of
    /// `Search::stages`.
    pub fn instantiate(&mut self, compiler: &Compiler, universal: usize, terms: Box<[TermId]>) {
        let formula = &self.universals[universal];
        let (code, lit) = (formula.code, formula.lit);
        let Code::Search(search) = compiler.code(code) else {
            return;
        };
        self.slots.resize(compiler.vars.len(), 0);
        for (&slot, &term) in compiler.free_slots(code).iter().zip(&formula.environment) {
            self.slots[slot] = term;
        }
        let parts = self.body(compiler, search, &terms);
        let disjuncts = parts.iter().map(|&part| self.lit(part));
        let clause: Vec<Lit> = disjuncts.chain([!lit]).collect();
        self.clause(clause);
        self.instantiated.insert((universal, terms.clone()));
        self.universals[universal].instances.push(Instance {
            terms,
            parts: parts.into(),
        });
    }

    pub fn has_instance(&self, universal: usize, terms: &[TermId]) -> bool {
        self.instantiated.contains(&(universal, terms.into()))
    }

    /// The same node for `a = b` and `b = a`, so that symmetry and reflexivity need no clauses.
    pub fn equation(&mut self, a: TermId, b: TermId) -> NodeId {
        if a == b {
            TRUE
        } else {
            self.atom(Predicate::Equality, [a.min(b), a.max(b)].into())
        }
    }

    /// Some element of a sort, since none is empty.
    pub fn inhabitant(&mut self, sort: usize) -> TermId {
        if let Some(&term) = self.inhabitants.get(&sort) {
            return term;
        }
        let term = self.skolem_constant(sort, &[]);
        self.inhabitants.insert(sort, term);
        term
    }

    fn formula(&mut self, compiler: &Compiler, id: CodeId) -> NodeId {
        match compiler.code(id) {
            Code::Constant(0) => FALSE,
            Code::Constant(_) => TRUE,
            Code::Not(atom) => self.formula(compiler, *atom) + 1,
            Code::Equal(a, b) => {
                let (a, b) = (self.operand(compiler, *a), self.operand(compiler, *b));
                self.equation(a, b)
            }
            Code::Lookup(table, args) => {
                let args = self.operands(compiler, args);
                self.atom(Predicate::Relation(*table), args)
            }
            _ => self.compound(compiler, id),
        }
    }

    fn compound(&mut self, compiler: &Compiler, id: CodeId) -> NodeId {
        let free = compiler.free_slots(id).iter();
        let environment: Box<[TermId]> = free.map(|&slot| self.slots[slot]).collect();
        let key = (id, environment);
        if let Some(&node) = self.compounds.get(&key) {
            return node;
        }
        let node = match compiler.code(id) {
            Code::Junction(junction, parts) => {
                let parts = parts.iter().map(|&part| self.formula(compiler, part));
                let parts = parts.collect();
                self.junction(*junction, parts)
            }
            Code::Search(search) if search.quantifier == Quantifier::Exists => {
                self.skolemize(compiler, search, &key.1)
            }
            _ => self.universal(id, key.1.clone()),
        };
        self.compounds.insert(key, node);
        node
    }

    fn skolemize(&mut self, compiler: &Compiler, search: &Search, free: &[TermId]) -> NodeId {
        let stages = search.stages.iter();
        let witnesses: Vec<TermId> = stages
            .map(|stage| self.skolem_constant(stage.sort, free))
            .collect();
        let conjuncts = self.body(compiler, search, &witnesses);
        self.junction(Junction::And, conjuncts)
    }

    fn universal(&mut self, code: CodeId, environment: Box<[TermId]>) -> NodeId {
        let node = self.new_node(Node::Forall(self.universals.len()));
        self.universals.push(Universal {
            code,
            lit: self.lit(node),
            environment,
            instances: Vec::new(),
        });
        node
    }

    /// The parts of a quantifier's body, with `terms` for its variables.
    fn body(&mut self, compiler: &Compiler, search: &Search, terms: &[TermId]) -> Vec<NodeId> {
        let bindings = search.stages.iter().zip(terms);
        let shadowed: Vec<TermId> = bindings
            .map(|(stage, &term)| replace(&mut self.slots[stage.slot], term))
            .collect();
        let parts = search.parts().map(|&part| self.formula(compiler, part));
        let parts = parts.collect();
        for (stage, term) in search.stages.iter().zip(shadowed) {
            self.slots[stage.slot] = term;
        }
        parts
    }

    fn junction(&mut self, junction: Junction, mut parts: Vec<NodeId>) -> NodeId {
        let (unit, absorbing) = match junction {
            Junction::And => (TRUE, FALSE),
            Junction::Or => (FALSE, TRUE),
        };
        parts.retain(|&part| part != unit);
        match parts.as_slice() {
            _ if parts.contains(&absorbing) => return absorbing,
            [] => return unit,
            [only] => return *only,
            _ => {}
        }
        let lits: Vec<Lit> = parts.iter().map(|&part| self.lit(part)).collect();
        match junction {
            Junction::And => {
                let node = self.new_node(Node::And(parts.into()));
                for lit in lits {
                    self.clause([!self.lit(node), lit]);
                }
                node
            }
            Junction::Or => {
                let node = self.new_node(Node::Or(parts.into()));
                self.clause(lits.into_iter().chain([!self.lit(node)]));
                node
            }
        }
    }

    /// The node of the positive atom.
    fn atom(&mut self, predicate: Predicate, args: Box<[TermId]>) -> NodeId {
        let key = (predicate, args);
        if let Some(&node) = self.atoms.get(&key) {
            return node;
        }
        let signed = |polarity| Node::Atom(predicate, key.1.clone(), polarity);
        let node = self.new_node(signed(Polarity::Positive));
        self.nodes
            .push((signed(Polarity::Negative), !self.lit(node)));
        self.atoms.insert(key, node);
        node
    }

    fn operand(&mut self, compiler: &Compiler, id: CodeId) -> TermId {
        match compiler.code(id) {
            Code::Slot(slot) => self.slots[*slot],
            Code::Lookup(table, args) => {
                let args = self.operands(compiler, args);
                self.application(compiler, *table, args)
            }
            _ => unreachable!("a prepared term is a variable or an application"),
        }
    }

    fn operands(&mut self, compiler: &Compiler, args: &[(CodeId, usize)]) -> Box<[TermId]> {
        let terms = args.iter().map(|&(arg, _)| self.operand(compiler, arg));
        terms.collect()
    }

    fn application(&mut self, compiler: &Compiler, table: usize, args: Box<[TermId]>) -> TermId {
        let key = (table, args);
        if let Some(&term) = self.applications.get(&key) {
            return term;
        }
        let term = self.new_term(GroundTerm {
            sort: compiler.signatures[table].1,
            table: Some(table),
            args: key.1.clone(),
            generation: self.generation_after(&key.1),
        });
        self.applications.insert(key, term);
        term
    }

    fn skolem_constant(&mut self, sort: usize, depends_on: &[TermId]) -> TermId {
        self.new_term(GroundTerm {
            sort,
            table: None,
            args: Box::default(),
            generation: self.generation_after(depends_on),
        })
    }

    fn generation_after(&self, terms: &[TermId]) -> u32 {
        let generations = terms.iter().map(|&term| self.term(term).generation + 1);
        generations.max().unwrap_or(0)
    }

    fn new_term(&mut self, term: GroundTerm) -> TermId {
        self.terms.push(term);
        self.terms.len() as TermId - 1
    }

    fn new_node(&mut self, node: Node) -> NodeId {
        let lit = Lit::new(self.sat.new_var_default(), true);
        self.nodes.push((node, lit));
        self.nodes.len() as NodeId - 1
    }
}
