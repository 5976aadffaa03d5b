//! Ground terms and formulas, and their clauses in the SAT solver.

use std::cell::Cell;

use batsat::{Callbacks, Lit, SolverInterface, lbool};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::logic::{Code, CodeId, Compiler, Search};

pub type TermId = u32;
pub type NodeId = u32;

pub struct GroundTerm {
    pub sort: usize,
    /// A witness has none.
    pub table: Option<usize>,
    pub args: Box<[TermId]>,
    /// How many instantiations it took to make this term.
    pub generation: u32,
}

pub enum Node {
    Constant,
    /// A relation's table and its arguments, or without a table an equation. The last field is its sign.
    Atom(Option<usize>, Box<[TermId]>, bool),
    All(Box<[NodeId]>),
    Any(Box<[NodeId]>),
    Forall(usize),
}

pub struct Universal {
    pub code: CodeId,
    pub lit: Lit,
    /// The terms of its free variables.
    pub environment: Box<[TermId]>,
    pub instances: Vec<Instance>,
}

pub struct Instance {
    pub terms: Box<[TermId]>,
    /// One of these is true.
    pub parts: Box<[NodeId]>,
}

/// Ends a search after some conflicts, so that the budget gets a look.
#[derive(Default)]
pub struct Leash(pub Cell<u32>);

impl Callbacks for Leash {
    fn on_restart(&mut self) {
        self.0.set(self.0.get().saturating_sub(1));
    }

    fn stop(&self) -> bool {
        self.0.get() == 0
    }
}

pub struct Ground {
    pub sat: batsat::Solver<Leash>,
    pub terms: Vec<GroundTerm>,
    /// A node's literal implies its formula.
    pub nodes: Vec<(Node, Lit)>,
    pub universals: Vec<Universal>,
    /// Equations between applications of one function, which no formula need mention.
    pub congruences: Vec<NodeId>,
    applications: FxHashMap<(usize, Box<[TermId]>), TermId>,
    atoms: FxHashMap<(Option<usize>, Box<[TermId]>), NodeId>,
    grounded: FxHashMap<(CodeId, Box<[TermId]>), NodeId>,
    instantiated: FxHashSet<(usize, Box<[TermId]>)>,
    spare: FxHashMap<usize, TermId>,
    slots: Vec<TermId>,
}

/// The node after that of a constant or an atom is its negation.
const TRUE: NodeId = 0;
const FALSE: NodeId = 1;

impl Default for Ground {
    fn default() -> Self {
        let mut sat = batsat::Solver::<Leash>::default();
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
            grounded: Default::default(),
            instantiated: Default::default(),
            spare: Default::default(),
            slots: Vec::new(),
        }
    }
}

impl Ground {
    pub fn lit(&self, node: NodeId) -> Lit {
        self.nodes[node as usize].1
    }

    pub fn is_true(&self, node: NodeId) -> bool {
        self.sat.value_lit(self.lit(node)) == lbool::TRUE
    }

    pub fn clause(&mut self, lits: impl IntoIterator<Item = Lit>) {
        self.sat.add_clause_reuse(&mut lits.into_iter().collect());
    }

    fn node(&mut self, node: Node) -> NodeId {
        let lit = Lit::new(self.sat.new_var_default(), true);
        self.nodes.push((node, lit));
        self.nodes.len() as NodeId - 1
    }

    fn new_term(
        &mut self,
        sort: usize,
        table: Option<usize>,
        args: Box<[TermId]>,
        from: &[TermId],
    ) -> TermId {
        let generation = from
            .iter()
            .map(|&term| self.terms[term as usize].generation + 1)
            .max()
            .unwrap_or(0);
        self.terms.push(GroundTerm {
            sort,
            table,
            args,
            generation,
        });
        self.terms.len() as TermId - 1
    }

    /// Some element of a sort, since none is empty.
    pub fn spare(&mut self, sort: usize) -> TermId {
        self.spare.get(&sort).copied().unwrap_or_else(|| {
            let term = self.new_term(sort, None, Box::default(), &[]);
            self.spare.insert(sort, term);
            term
        })
    }

    fn term(&mut self, compiler: &Compiler, id: CodeId) -> TermId {
        match compiler.code(id) {
            Code::Lookup(table, args) => {
                let key = (
                    *table,
                    args.iter()
                        .map(|&(arg, _)| self.term(compiler, arg))
                        .collect::<Box<[_]>>(),
                );
                self.applications.get(&key).copied().unwrap_or_else(|| {
                    let term = self.new_term(
                        compiler.signatures[*table].1,
                        Some(*table),
                        key.1.clone(),
                        &key.1,
                    );
                    self.applications.insert(key, term);
                    term
                })
            }
            Code::Slot(slot) => self.slots[*slot],
            _ => unreachable!("a prepared term is a variable or an application"),
        }
    }

    fn atom(&mut self, table: Option<usize>, args: Box<[TermId]>) -> NodeId {
        let key = (table, args);
        self.atoms.get(&key).copied().unwrap_or_else(|| {
            let node = self.node(Node::Atom(table, key.1.clone(), true));
            self.nodes
                .push((Node::Atom(table, key.1.clone(), false), !self.lit(node)));
            self.atoms.insert(key, node);
            node
        })
    }

    pub fn equation(&mut self, a: TermId, b: TermId) -> NodeId {
        if a == b {
            TRUE
        } else {
            self.atom(None, [a.min(b), a.max(b)].into())
        }
    }

    pub fn root(&mut self, compiler: &Compiler, id: CodeId) -> NodeId {
        self.slots.resize(compiler.vars.len(), 0);
        self.formula(compiler, id)
    }

    fn formula(&mut self, compiler: &Compiler, id: CodeId) -> NodeId {
        let (code, free) = &compiler.codes[id.0 as usize];
        match code {
            Code::Constant(value) => return if *value == 0 { FALSE } else { TRUE },
            Code::Not(atom) => return self.formula(compiler, *atom) + 1,
            Code::Equal(a, b) => {
                let (a, b) = (self.term(compiler, *a), self.term(compiler, *b));
                return self.equation(a, b);
            }
            Code::Lookup(table, args) => {
                let args = args
                    .iter()
                    .map(|&(arg, _)| self.term(compiler, arg))
                    .collect();
                return self.atom(Some(*table), args);
            }
            _ => {}
        }
        let key = (
            id,
            free.iter()
                .map(|&slot| self.slots[slot])
                .collect::<Box<[_]>>(),
        );
        if let Some(&node) = self.grounded.get(&key) {
            return node;
        }
        let node = match code {
            Code::Junction(all, parts) => {
                let parts = parts
                    .iter()
                    .map(|&part| self.formula(compiler, part))
                    .collect();
                self.junction(*all, parts)
            }
            Code::Search(search) if search.exists => {
                let witnesses: Vec<TermId> = search
                    .stages
                    .iter()
                    .map(|stage| self.new_term(stage.sort, None, Box::default(), &key.1))
                    .collect();
                let parts = self.parts(compiler, search, &witnesses);
                self.junction(true, parts)
            }
            _ => {
                let node = self.node(Node::Forall(self.universals.len()));
                self.universals.push(Universal {
                    code: id,
                    lit: self.lit(node),
                    environment: key.1.clone(),
                    instances: Vec::new(),
                });
                node
            }
        };
        self.grounded.insert(key, node);
        node
    }

    fn parts(&mut self, compiler: &Compiler, search: &Search, terms: &[TermId]) -> Vec<NodeId> {
        let shadowed: Vec<TermId> = search
            .stages
            .iter()
            .zip(terms)
            .map(|(stage, &term)| std::mem::replace(&mut self.slots[stage.slot], term))
            .collect();
        let codes = search
            .fixed
            .iter()
            .chain(search.stages.iter().flat_map(|stage| &stage.parts));
        let parts = codes.map(|&part| self.formula(compiler, part)).collect();
        search
            .stages
            .iter()
            .zip(shadowed)
            .for_each(|(stage, term)| self.slots[stage.slot] = term);
        parts
    }

    fn junction(&mut self, all: bool, mut parts: Vec<NodeId>) -> NodeId {
        let (neutral, decisive) = if all { (TRUE, FALSE) } else { (FALSE, TRUE) };
        parts.retain(|&part| part != neutral);
        match parts.as_slice() {
            _ if parts.contains(&decisive) => return decisive,
            [] => return neutral,
            [only] => return *only,
            _ => {}
        }
        let lits: Vec<Lit> = parts.iter().map(|&part| self.lit(part)).collect();
        let node = self.node(if all {
            Node::All(parts.into())
        } else {
            Node::Any(parts.into())
        });
        let off = !self.lit(node);
        if all {
            lits.into_iter().for_each(|lit| self.clause([off, lit]));
        } else {
            self.clause(lits.into_iter().chain([off]));
        }
        node
    }

    pub fn has_instance(&self, universal: usize, terms: &[TermId]) -> bool {
        self.instantiated.contains(&(universal, terms.into()))
    }

    /// `terms` are for the variables in the order of the search's stages.
    pub fn instantiate(&mut self, compiler: &Compiler, universal: usize, terms: Box<[TermId]>) {
        let Universal {
            code,
            lit,
            ref environment,
            ..
        } = self.universals[universal];
        let (Code::Search(search), free) = &compiler.codes[code.0 as usize] else {
            return;
        };
        self.slots.resize(compiler.vars.len(), 0);
        free.iter()
            .zip(environment)
            .for_each(|(&slot, &term)| self.slots[slot] = term);
        let parts = self.parts(compiler, search, &terms);
        self.clause(
            parts
                .iter()
                .map(|&part| self.lit(part))
                .chain([!lit])
                .collect::<Vec<_>>(),
        );
        self.instantiated.insert((universal, terms.clone()));
        self.universals[universal].instances.push(Instance {
            terms,
            parts: parts.into(),
        });
    }
}
