//! Other ways to put a question that the backends leave open.

use indexmap::IndexMap;

use super::minimal::at_most;
use super::work::Work;
use super::{Answer, Budget, Solver};
use crate::logic::{Kind, Sort, Structure, Symbol, Term, Var, VarOrigin};

/// Equisatisfiable formulas in which each quantifier over numbers inside another has a name. A name gives Z3 a
/// pattern to instantiate by, which the author's definition gave before it was expanded.
pub fn with_names(formulas: &[Term]) -> Vec<Term> {
    let mut names: IndexMap<Term, Symbol> = IndexMap::new();
    let mut name = |term: Term| {
        let Kind::Quant(_, vars) = term.kind() else {
            return term;
        };
        if !vars.iter().any(|var| var.sort.is_interpreted()) || term.args()[0].has_quantifier() {
            return term;
        }
        let mut args = Vec::new();
        let shape = shape(&term, vars, &mut args);
        let symbol = Symbol::internal(
            "",
            format_args!("name{}", names.len()),
            args.iter().map(|arg| arg.sort().clone()).collect(),
            Sort::bool(),
        );
        names.entry(shape).or_insert(symbol).apply(args)
    };
    let mut inner = |formula: &Term| match formula.kind() {
        Kind::Quant(..) => formula.map_args(|body| body.rewrite(&mut name)),
        _ => formula.rewrite(&mut name),
    };
    let mut named: Vec<Term> = formulas.iter().map(&mut inner).collect();
    named.extend(
        names
            .iter()
            .map(|(shape, symbol)| symbol.at(shape.free_vars()).equals(shape).closed()),
    );
    named
}

/// The term with a parameter for each largest part that is free of `bound`, and those parts.
fn shape(term: &Term, bound: &[Var], parts: &mut Vec<Term>) -> Term {
    let is_fixed = matches!(term.kind(), Kind::Quant(..) | Kind::Literal(_))
        || bound.iter().any(|var| term.has_free(var));
    if is_fixed {
        return term.map_args(|arg| shape(arg, bound, parts));
    }
    let position = parts
        .iter()
        .position(|part| part == term)
        .unwrap_or_else(|| {
            parts.push(term.clone());
            parts.len() - 1
        });
    Var::introduced(
        &format!("Part{position}"),
        VarOrigin::Scratch,
        term.sort().clone(),
    )
    .term()
}

/// Looks for a model on small universes, and meanwhile collects the formulas that such models break. Those are
/// often all that a refutation needs, and far easier than the whole.
pub struct Slicer {
    formulas: Vec<Term>,
    /// The positions of the formulas in the slice.
    pub slice: Vec<usize>,
    sizes: IndexMap<Sort, usize>,
    /// The work of its solvers that no one has accounted for yet.
    pub work: Work,
}

pub enum Sliced {
    Model(Structure),
    Refuted,
    Open,
}

impl Slicer {
    pub fn new(formulas: Vec<Term>) -> Self {
        let sizes = Term::sorts_of(&formulas)
            .into_iter()
            .filter(Sort::is_uninterpreted)
            .map(|sort| (sort, 1))
            .collect();
        Self {
            formulas,
            slice: Vec::new(),
            sizes,
            work: Work::default(),
        }
    }

    /// Goes on with the search on small universes.
    pub fn search(&mut self, budget: &Budget, effort: u32) -> Sliced {
        let mut bounded = Solver::new(budget)
            .with_effort(effort)
            .with_allowance(effort);
        self.slice
            .iter()
            .for_each(|&position| bounded.assert(&self.formulas[position]));
        let found = self.grow(&mut bounded);
        self.work = self.work + bounded.work();
        found
    }

    fn grow(&mut self, bounded: &mut Solver) -> Sliced {
        loop {
            let bounds: Vec<Term> = self
                .sizes
                .iter()
                .map(|(sort, &size)| at_most(sort, size))
                .collect();
            match bounded.check(&bounds) {
                Answer::Sat => {
                    let Some(mut model) = bounded.structure() else {
                        return Sliced::Open;
                    };
                    model.complete(&Term::symbols_of(&self.formulas));
                    let broken = (0..self.formulas.len())
                        .filter(|&position| model.holds(&self.formulas[position]) != Some(true));
                    let burden = |&position: &usize| {
                        (
                            alternation(&self.formulas[position].nnf()),
                            self.formulas[position].size(),
                        )
                    };
                    let Some(next) = broken.min_by_key(burden) else {
                        return Sliced::Model(model);
                    };
                    bounded.assert(&self.formulas[next]);
                    self.slice.push(next);
                }
                Answer::Unsat => match bounded
                    .core()
                    .into_iter()
                    .min_by_key(|&sort| self.sizes[sort])
                {
                    Some(sort) => self.sizes[sort] += 1,
                    None => return Sliced::Refuted,
                },
                Answer::Unknown(_) => return Sliced::Open,
            }
        }
    }

    /// The same, and then tries to refute the slice.
    pub fn advance(&mut self, budget: &Budget, effort: u32) -> Sliced {
        if let found @ (Sliced::Model(_) | Sliced::Refuted) = self.search(budget, effort) {
            return found;
        }

        let mut unbounded = Solver::assuming(
            budget,
            self.slice.iter().map(|&position| &self.formulas[position]),
        )
        .with_effort(effort);
        let refuted = unbounded.check(&[]) == Answer::Unsat
            || unbounded.ask_z3(Some(effort / 3)) == Answer::Unsat;
        self.work = self.work + unbounded.work();
        if refuted {
            Sliced::Refuted
        } else {
            Sliced::Open
        }
    }
}

/// The most quantifiers inside each other.
fn alternation(formula: &Term) -> usize {
    let inner = formula
        .args()
        .iter()
        .filter(|arg| arg.has_quantifier())
        .map(alternation)
        .max()
        .unwrap_or(0);
    inner + usize::from(matches!(formula.kind(), Kind::Quant(..)))
}
