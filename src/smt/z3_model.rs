//! Z3's models as finite structures.

use indexmap::IndexMap;
use z3::ast::{Ast, Dynamic};
use z3::{FuncDecl, Model};

use super::Limit;
use super::z3_terms::{Translator, asts, literal, z3_sort};
use crate::logic::{Literal, Sort, SortKind, Structure, Symbol, Term, Universe};

/// The model over the sorts and symbols of `formulas`, with a window into each large sort.
/// `None` if a table has more than `entries` allows.
pub fn structure(
    model: &Model,
    translator: &Translator,
    formulas: &[Term],
    entries: Limit,
) -> Option<Structure> {
    let mut reader = Reader {
        model,
        elements: IndexMap::new(),
    };
    let mut structure = Structure::default();
    for sort in Term::sorts_of(formulas) {
        let universe = if sort.is_uninterpreted() {
            let elements = reader.universe(&sort)?;
            let universe = Universe::of_size(elements.len());
            reader.elements.insert(sort.clone(), elements);
            universe
        } else {
            Universe::fixed(&sort).unwrap_or_else(|| reader.window(&sort, translator, formulas))
        };
        structure.set_universe(sort, universe);
    }
    for symbol in &Term::symbols_of(formulas) {
        let axes = structure.axes(symbol.domain());
        let count = axes
            .iter()
            .map(Universe::size)
            .fold(1, usize::saturating_mul);
        entries.allows(count).ok()?;
        let declaration = translator.symbol(symbol);
        structure.define(symbol, |_, args| reader.entry(symbol, &declaration, args));
    }
    Some(structure)
}

struct Reader<'m> {
    model: &'m Model,
    /// Z3's elements of each uninterpreted sort, in the order in which they are numbered.
    elements: IndexMap<Sort, Vec<Dynamic>>,
}

impl Reader<'_> {
    fn universe(&self, sort: &Sort) -> Option<Vec<Dynamic>> {
        let sort = &z3_sort(sort).sort;
        match self.model.sort_universes().find(|(known, _)| known == sort) {
            Some((_, elements)) if !elements.is_empty() => Some(elements.into_iter().collect()),
            // A sort that the search never touched has no universe, and any one element will do.
            _ => {
                let any = self.model.eval(&Dynamic::fresh_const("any", sort), true)?;
                Some(vec![any])
            }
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
        let neighbours = values.iter().flat_map(neighbours).flatten();
        let within = neighbours.filter(|&number| is_element(number, sort));
        let more: Vec<Literal> = within.map(Literal::Number).collect();
        Universe::window(values.into_iter().chain(more))
    }

    fn entry(&self, symbol: &Symbol, declaration: &FuncDecl, args: &[Literal]) -> Option<Literal> {
        let args = args.iter().zip(symbol.domain());
        let args: Vec<Dynamic> = args.map(|(arg, sort)| self.ast(arg, sort)).collect();
        self.value(&declaration.apply(&asts(&args)), symbol.range())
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

fn neighbours(value: &Literal) -> [Option<i128>; 2] {
    match value {
        Literal::Number(number) => [number.checked_sub(1), number.checked_add(1)],
        _ => [None, None],
    }
}

fn is_element(number: i128, sort: &Sort) -> bool {
    match *sort.kind() {
        SortKind::Nat => number >= 0,
        SortKind::Range(low, high) => (low..=high).contains(&number),
        SortKind::BitVector(width) => number >= 0 && number.checked_shr(width).unwrap_or(0) == 0,
        _ => true,
    }
}
