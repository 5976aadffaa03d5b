//! Z3's models as finite structures.

use indexmap::IndexMap;
use z3::Model;
use z3::ast::{Ast, Dynamic};

use super::z3_terms::{Translator, asts, literal, z3_sort};
use crate::logic::{Literal, Sort, SortKind, Structure, Term, Universe};

const MOST_ENTRIES: usize = 1 << 18;

pub fn structure(model: &Model, translator: &Translator, formulas: &[Term]) -> Option<Structure> {
    let symbols = Term::symbols_of(formulas);
    let mut reader = Reader {
        model,
        elements: IndexMap::new(),
    };
    let mut structure = Structure::default();
    for sort in Term::sorts_of(formulas) {
        if sort.is_uninterpreted() {
            let elements = reader.universe(&sort)?;
            structure.set_universe(sort.clone(), Universe::of_size(elements.len()));
            reader.elements.insert(sort, elements);
        } else if let Some(fixed) = Universe::fixed(&sort) {
            structure.set_universe(sort, fixed);
        } else {
            structure.set_universe(sort.clone(), reader.window(&sort, translator, formulas));
        }
    }
    for symbol in &symbols {
        let entries = structure
            .axes(symbol.domain())
            .iter()
            .try_fold(1usize, |n, axis| n.checked_mul(axis.size()))?;
        if entries > MOST_ENTRIES {
            return None;
        }
        let declaration = translator.symbol(symbol);
        structure.define(symbol, |_, args| {
            let args: Vec<Dynamic> = args
                .iter()
                .zip(symbol.domain())
                .map(|(arg, sort)| reader.ast(arg, sort))
                .collect();
            reader.value(&declaration.apply(&asts(&args)), symbol.range())
        });
    }
    Some(structure)
}

struct Reader<'m> {
    model: &'m Model,
    elements: IndexMap<Sort, Vec<Dynamic>>,
}

impl Reader<'_> {
    fn universe(&self, sort: &Sort) -> Option<Vec<Dynamic>> {
        let sort = &z3_sort(sort).sort;
        match self.model.sort_universes().find(|(known, _)| known == sort) {
            Some((_, elements)) if !elements.is_empty() => Some(elements.into_iter().collect()),
            // A sort that the proof search never touched has no universe, and any one element will do.
            _ => Some(vec![
                self.model.eval(&Dynamic::fresh_const("any", sort), true)?,
            ]),
        }
    }

    /// The values of the ground terms of an infinite sort, and their neighbours.
    fn window(&self, sort: &Sort, translator: &Translator, formulas: &[Term]) -> Universe {
        let mut values = Structure::default().universe(sort).elements().to_vec();
        Term::visit_all(formulas, |term| {
            if term.sort() == sort && term.free_vars().is_empty() {
                values.extend(self.value(&translator.term(term), sort));
            }
        });
        let is_element = |n: &i128| match *sort.kind() {
            SortKind::Nat => *n >= 0,
            SortKind::Range(low, high) => (low..=high).contains(n),
            SortKind::BitVector(width) => *n >= 0 && n.checked_shr(width).unwrap_or(0) == 0,
            _ => true,
        };
        let neighbours = |value: &Literal| match value {
            Literal::Number(n) => [n.checked_sub(1), n.checked_add(1)],
            _ => [None, None],
        };
        let more: Vec<i128> = values
            .iter()
            .flat_map(neighbours)
            .flatten()
            .filter(is_element)
            .collect();
        Universe::window(
            values
                .into_iter()
                .chain(more.into_iter().map(Literal::Number)),
        )
    }

    fn ast(&self, value: &Literal, sort: &Sort) -> Dynamic {
        match (value, self.elements.get(sort)) {
            (Literal::Element(i), Some(elements)) => elements[*i].clone(),
            _ => literal(value, sort),
        }
    }

    fn value(&self, term: &Dynamic, sort: &Sort) -> Option<Literal> {
        let value = self.model.eval(term, true)?;
        let position = |elements: &[Dynamic]| elements.iter().position(|element| *element == value);
        Some(match sort.kind() {
            SortKind::Bool => Literal::Bool(value.as_bool()?.as_bool()?),
            // Completion may invent an element for an entry that no formula constrains.
            SortKind::Uninterpreted => {
                Literal::Element(position(self.elements.get(sort)?).unwrap_or(0))
            }
            SortKind::Enumerated(_) => Literal::Element(position(&z3_sort(sort).elements)?),
            SortKind::Int | SortKind::Nat | SortKind::Range(..) => {
                Literal::Number(value.as_int()?.as_i128()?)
            }
            SortKind::BitVector(_) => {
                Literal::Number(value.as_bv()?.to_int(false).simplify().as_i128()?)
            }
            SortKind::String => Literal::from_escaped(&value.as_string()?.as_string()?),
        })
    }
}
