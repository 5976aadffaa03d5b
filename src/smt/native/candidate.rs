//! The finite structure that a SAT assignment suggests.
//!
//! Its elements are the classes of the relevant terms. Each relevant application and atom sets one
//! entry of a table. All other entries are false, or the first element: most universals of a
//! protocol are implications, which hold where little is true. Two that set one entry differently
//! are a conflict. Without conflicts, every relevant term and atom has the value it was assigned.

use rustc_hash::FxHashMap;

use super::equality::{Clash, Classes, Conflict};
use super::ground::{Ground, Node, Predicate, TermId};
use super::limits::{COSTS, LIMITS};
use super::relevance::Relevant;
use crate::logic::{Compiler, Element, Polarity, World};
use crate::smt::Limit;

/// A structure that may be a model.
pub struct Candidate {
    /// It means nothing if there are conflicts.
    pub world: World,
    pub conflicts: Vec<Conflict>,
    /// The work that it took.
    pub steps: usize,
}

/// For a table and an entry, the first term or atom that set it, with its arguments.
type Setters<'g> = FxHashMap<(usize, usize), (u32, &'g [TermId])>;

impl Candidate {
    /// Fails if a table would be too large.
    pub fn of(
        relevant: &Relevant,
        classes: &Classes,
        ground: &Ground,
        compiler: &Compiler,
    ) -> Result<Self, Limit> {
        let world = blank_world(classes, compiler)?;
        let entries: usize = world.tables.iter().map(Vec::len).sum();
        let mut candidate = Self {
            world,
            conflicts: Vec::new(),
            steps: entries / COSTS.entries_per_step + COSTS.relevant_atom * relevant.atoms.len(),
        };
        candidate.set_functions(relevant, classes, ground);
        candidate.set_relations(relevant, classes, ground);
        Ok(candidate)
    }

    fn set_functions(&mut self, relevant: &Relevant, classes: &Classes, ground: &Ground) {
        let mut setters = Setters::default();
        for &id in &relevant.terms {
            let term = ground.term(id);
            let Some(table) = term.table else { continue };
            let entry = self.entry(&term.args, classes, ground);
            let (first, args) = *setters.entry((table, entry)).or_insert((id, &term.args));
            let value = classes.element(first);
            self.world.tables[table][entry] = value;
            if value != classes.element(id) {
                self.conflict(args, &term.args, Clash::Values([first, id]));
            }
        }
    }

    fn set_relations(&mut self, relevant: &Relevant, classes: &Classes, ground: &Ground) {
        let mut setters = Setters::default();
        for &id in &relevant.atoms {
            match ground.node(id) {
                Node::Atom(Predicate::Equality, sides, Polarity::Negative)
                    if classes.element(sides[0]) == classes.element(sides[1]) =>
                {
                    self.conflict(&sides[..1], &sides[1..], Clash::Atoms([id, id]));
                }
                Node::Atom(Predicate::Relation(table), own, polarity) => {
                    let entry = self.entry(own, classes, ground);
                    let value = Element::from(polarity.is_positive());
                    let (first, args) = *setters.entry((*table, entry)).or_insert((id, own));
                    if first == id {
                        self.world.tables[*table][entry] = value;
                    } else if self.world.tables[*table][entry] != value {
                        self.conflict(args, own, Clash::Atoms([first, id]));
                    }
                }
                _ => {}
            }
        }
    }

    /// Where the value at these arguments is in a table.
    fn entry(&self, args: &[TermId], classes: &Classes, ground: &Ground) -> usize {
        args.iter().fold(0, |row, &arg| {
            row * self.world.sizes[ground.term(arg).sort] + usize::from(classes.element(arg))
        })
    }

    fn conflict(&mut self, left: &[TermId], right: &[TermId], clash: Clash) {
        let equal = left.iter().copied().zip(right.iter().copied()).collect();
        self.conflicts.push(Conflict { equal, clash });
    }
}

/// One element for each class, and the least value in each entry.
fn blank_world(classes: &Classes, compiler: &Compiler) -> Result<World, Limit> {
    let universes = compiler.sorts.iter().zip(&classes.representatives);
    let sizes: Vec<usize> = universes
        .map(|(sort, elements)| sort.fixed_size().unwrap_or(elements.len()))
        .collect();
    let lengths: Vec<usize> = (0..compiler.symbols.len())
        .map(|table| compiler.entries(table, &sizes))
        .collect();
    for &length in &lengths {
        LIMITS.table_entries.allows(length)?;
    }
    let tables = lengths.into_iter().map(|length| vec![0; length]).collect();
    Ok(World { sizes, tables })
}
