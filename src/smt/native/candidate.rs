//! The structure that a SAT assignment suggests, made of only the terms and atoms that justify the formulas.

use rustc_hash::FxHashMap;

use super::ground::{Ground, Node, NodeId, TermId};
use crate::logic::{Compiler, Element, World};

const MOST_ENTRIES: usize = 1 << 22;

pub struct Candidate {
    marked: Vec<bool>,
    relevant: Vec<bool>,
    terms: Vec<TermId>,
    atoms: Vec<NodeId>,
    /// The universal formulas that must hold.
    pub universals: Vec<usize>,
    /// A forest of the true equations: each term's way to the root of its class.
    links: FxHashMap<TermId, TermId>,
    pub elements: FxHashMap<TermId, Element>,
    /// For each sort and element, its oldest term.
    pub representatives: Vec<Vec<TermId>>,
    pub steps: usize,
}

pub enum Reading {
    World(World),
    /// The assignment broke a law of equality, and now has clauses against that.
    Mended,
    TooLarge,
}

/// What cannot be, given some equations.
enum Clash {
    /// Both of these are true.
    Atoms([NodeId; 2]),
    /// These are different.
    Values([TermId; 2]),
}

impl Candidate {
    pub fn of(ground: &mut Ground, compiler: &Compiler, roots: &[NodeId]) -> Self {
        let spares: Vec<(usize, TermId)> = (0..compiler.sorts.len())
            .filter(|&sort| compiler.sorts[sort].is_uninterpreted())
            .map(|sort| (sort, ground.spare(sort)))
            .collect();
        let mut this = Self {
            marked: vec![false; ground.nodes.len()],
            relevant: vec![false; ground.terms.len()],
            terms: Vec::new(),
            atoms: Vec::new(),
            universals: Vec::new(),
            links: FxHashMap::default(),
            elements: FxHashMap::default(),
            representatives: vec![Vec::new(); compiler.sorts.len()],
            steps: ground.nodes.len() / 4,
        };
        roots.iter().for_each(|&root| this.mark(ground, root));
        let (mut waiting, mut opened) = (Vec::new(), 0);
        loop {
            waiting.extend(
                this.universals[opened..]
                    .iter()
                    .flat_map(|&universal| &ground.universals[universal].instances),
            );
            opened = this.universals.len();
            let known = this.terms.len();
            this.steps += waiting.len();
            waiting.retain(|instance| {
                let due = instance
                    .terms
                    .iter()
                    .all(|&term| this.relevant[term as usize]);
                if due {
                    this.justify(ground, &instance.parts);
                }
                !due
            });
            if known == this.terms.len() && opened == this.universals.len() {
                let is_empty = |(sort, _): &&(usize, TermId)| {
                    this.terms
                        .iter()
                        .all(|&term| ground.terms[term as usize].sort != *sort)
                };
                match spares.iter().find(is_empty) {
                    Some(&(_, spare)) => this.mark_term(ground, spare),
                    None => return this,
                }
            }
        }
    }

    fn mark_term(&mut self, ground: &Ground, term: TermId) {
        if !std::mem::replace(&mut self.relevant[term as usize], true) {
            self.terms.push(term);
            ground.terms[term as usize]
                .args
                .iter()
                .for_each(|&arg| self.mark_term(ground, arg));
        }
    }

    /// Marks one true part, and where it can, one that brings in nothing new.
    fn justify(&mut self, ground: &Ground, parts: &[NodeId]) {
        let cost = |&&part: &&NodeId| match &ground.nodes[part as usize].0 {
            _ if self.marked[part as usize] => 0,
            Node::Atom(_, args, sign) if args.iter().all(|&arg| self.relevant[arg as usize]) => {
                1 + u8::from(*sign)
            }
            _ => 3,
        };
        if let Some(&part) = parts
            .iter()
            .filter(|&&part| ground.is_true(part))
            .min_by_key(cost)
        {
            self.mark(ground, part);
        }
    }

    fn mark(&mut self, ground: &Ground, node: NodeId) {
        if std::mem::replace(&mut self.marked[node as usize], true) {
            return;
        }
        self.steps += 4;
        match &ground.nodes[node as usize].0 {
            Node::Constant => {}
            Node::Atom(_, args, _) => {
                self.atoms.push(node);
                args.iter().for_each(|&arg| self.mark_term(ground, arg));
            }
            Node::All(parts) => parts.iter().for_each(|&part| self.mark(ground, part)),
            Node::Any(parts) => self.justify(ground, parts),
            Node::Forall(universal) => {
                self.universals.push(*universal);
                ground.universals[*universal]
                    .environment
                    .iter()
                    .for_each(|&term| self.mark_term(ground, term));
            }
        }
    }

    /// Sorts the terms into classes, by a breadth-first search from each oldest term.
    fn classify(&mut self, ground: &Ground) -> Option<()> {
        let mut neighbours: FxHashMap<TermId, Vec<TermId>> = FxHashMap::default();
        for &atom in self.atoms.iter().chain(
            ground
                .congruences
                .iter()
                .filter(|&&atom| ground.is_true(atom)),
        ) {
            if let Node::Atom(None, sides, true) = &ground.nodes[atom as usize].0
                && sides.iter().all(|&side| self.relevant[side as usize])
            {
                neighbours.entry(sides[0]).or_default().push(sides[1]);
                neighbours.entry(sides[1]).or_default().push(sides[0]);
            }
        }
        self.terms
            .sort_by_key(|&term| (ground.terms[term as usize].generation, term));
        for &root in &self.terms {
            if self.elements.contains_key(&root) {
                continue;
            }
            let class = &mut self.representatives[ground.terms[root as usize].sort];
            let element = Element::try_from(class.len()).ok()?;
            class.push(root);
            self.elements.insert(root, element);
            let mut queue = std::collections::VecDeque::from([root]);
            while let Some(term) = queue.pop_front() {
                for &next in neighbours.get(&term).into_iter().flatten() {
                    if self.elements.insert(next, element).is_none() {
                        self.links.insert(next, term);
                        queue.push_back(next);
                    }
                }
            }
        }
        Some(())
    }

    /// The literal of `a = b`, for two terms of one class, with the clauses that derive it by transitivity.
    fn derive(&self, ground: &mut Ground, a: TermId, b: TermId) -> batsat::Lit {
        let way = |term| {
            std::iter::successors(Some(term), |term| self.links.get(term).copied())
                .collect::<Vec<_>>()
        };
        let (mut up, mut down) = (way(a), way(b));
        let mut meeting = a;
        while let (Some(&x), true) = (up.last(), up.last() == down.last()) {
            meeting = x;
            up.pop();
            down.pop();
        }
        let path: Vec<TermId> = up
            .into_iter()
            .chain([meeting])
            .chain(down.into_iter().rev())
            .collect();
        let mut equal = |a, b| {
            let node = ground.equation(a, b);
            ground.lit(node)
        };
        let clauses: Vec<_> = path
            .windows(2)
            .skip(1)
            .map(|step| {
                [
                    !equal(a, step[0]),
                    !equal(step[0], step[1]),
                    equal(a, step[1]),
                ]
            })
            .collect();
        let conclusion = equal(a, b);
        clauses.into_iter().for_each(|clause| ground.clause(clause));
        conclusion
    }

    pub fn read(&mut self, ground: &mut Ground, compiler: &Compiler) -> Reading {
        if self.classify(ground).is_none() {
            return Reading::TooLarge;
        }
        let sizes: Vec<usize> = compiler
            .sorts
            .iter()
            .zip(&self.representatives)
            .map(|(sort, all)| sort.fixed_size().unwrap_or(all.len()))
            .collect();
        let lengths: Vec<usize> = (0..compiler.symbols.len())
            .map(|table| compiler.entries(table, &sizes))
            .collect();
        if lengths.iter().any(|&length| length > MOST_ENTRIES) {
            return Reading::TooLarge;
        }
        self.steps += lengths.iter().sum::<usize>() / 64 + 4 * self.atoms.len();
        let mut tables: Vec<Vec<Element>> =
            lengths.into_iter().map(|length| vec![0; length]).collect();
        let index = |args: &[TermId]| {
            args.iter().fold(0, |index, arg| {
                index * sizes[ground.terms[*arg as usize].sort] + usize::from(self.elements[arg])
            })
        };
        // For each entry, the first term or atom that gave it a value.
        let mut givers: FxHashMap<(usize, usize), (u32, &[TermId])> = FxHashMap::default();
        let mut clashes: Vec<(Vec<(TermId, TermId)>, Clash)> = Vec::new();
        let pairs = |a: &[TermId], b: &[TermId]| a.iter().copied().zip(b.iter().copied()).collect();
        for &id in &self.terms {
            let term = &ground.terms[id as usize];
            let Some(table) = term.table else { continue };
            let (first, args) = *givers
                .entry((table, index(&term.args)))
                .or_insert((id, &term.args));
            tables[table][index(args)] = self.elements[&first];
            if self.elements[&first] != self.elements[&id] {
                clashes.push((pairs(args, &term.args), Clash::Values([first, id])));
            }
        }
        for &id in &self.atoms {
            match &ground.nodes[id as usize].0 {
                Node::Atom(None, sides, false)
                    if self.elements[&sides[0]] == self.elements[&sides[1]] =>
                {
                    clashes.push((vec![(sides[0], sides[1])], Clash::Atoms([id, id])));
                }
                Node::Atom(Some(table), own, sign) => {
                    let entry = index(own);
                    let (first, args) = *givers.entry((*table, entry)).or_insert((id, own));
                    if first == id {
                        tables[*table][entry] = (*sign).into();
                    } else if tables[*table][entry] != Element::from(*sign) {
                        clashes.push((pairs(args, own), Clash::Atoms([first, id])));
                    }
                }
                _ => {}
            }
        }
        if clashes.is_empty() {
            return Reading::World(World { sizes, tables });
        }
        for (equal, clash) in clashes {
            let mut clause: Vec<_> = equal
                .into_iter()
                .map(|(a, b)| !self.derive(ground, a, b))
                .collect();
            match clash {
                Clash::Atoms(atoms) => clause.extend(atoms.map(|atom| !ground.lit(atom))),
                Clash::Values([a, b]) => {
                    // The values must be equal too, and that equation must count from now on.
                    let node = ground.equation(a, b);
                    clause.push(ground.lit(node));
                    ground.congruences.push(node);
                }
            }
            ground.clause(clause);
        }
        Reading::Mended
    }
}
