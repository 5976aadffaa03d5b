//! Finite structures: a universe for each sort and a table for each symbol.

use std::ops::RangeInclusive;
use std::sync::Arc;

use indexmap::IndexMap;

use super::{Literal, Sort, SortKind, Symbol};

/// A bounded sort of numbers with at most this many elements is listed in full.
const LISTED: u32 = 256;

/// The elements of a sort in ascending order. For a sort too large to list, they are a *window*:
/// some of its elements, such as the numbers that a counterexample mentions.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Universe {
    elements: Arc<[Literal]>,
    extent: Extent,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Extent {
    Complete,
    Window,
    /// Consecutive numbers, whose ends stand for all beyond them too. See `summary`.
    Summary,
}

impl Universe {
    /// The whole universe of an uninterpreted sort or an enumeration.
    pub fn of_size(size: usize) -> Self {
        Self {
            elements: (0..size).map(Literal::Element).collect(),
            extent: Extent::Complete,
        }
    }

    /// Some elements of a larger sort, in any order.
    pub fn window(elements: impl IntoIterator<Item = Literal>) -> Self {
        let mut elements: Vec<Literal> = elements.into_iter().collect();
        elements.sort();
        elements.dedup();
        Self {
            elements: elements.into(),
            extent: Extent::Window,
        }
    }

    /// A summary of the integers or the naturals.
    pub(super) fn summary(numbers: RangeInclusive<i128>) -> Self {
        Self {
            elements: numbers.map(Literal::Number).collect(),
            extent: Extent::Summary,
        }
    }

    /// The universe of a sort that has the same few elements in every structure.
    pub fn fixed(sort: &Sort) -> Option<Self> {
        let elements = match *sort.kind() {
            SortKind::Bool => [false, true].map(Literal::Bool).into(),
            SortKind::Enumerated(ref names) => return Some(Self::of_size(names.len())),
            SortKind::Range(low, high) if high.saturating_sub(low) < LISTED.into() => {
                (low..=high).map(Literal::Number).collect()
            }
            SortKind::BitVector(width) if width <= LISTED.ilog2() => {
                (0..1 << width).map(Literal::Number).collect()
            }
            _ => return None,
        };
        Some(Self {
            elements,
            extent: Extent::Complete,
        })
    }

    pub fn elements(&self) -> &[Literal] {
        &self.elements
    }

    pub fn size(&self) -> usize {
        self.elements.len()
    }

    /// Whether these are all the elements, and no window.
    pub fn is_complete(&self) -> bool {
        self.extent == Extent::Complete
    }

    pub fn is_summary(&self) -> bool {
        self.extent == Extent::Summary
    }

    /// Whether what holds of the listed elements holds of all.
    pub fn is_exhaustive(&self) -> bool {
        self.extent != Extent::Window
    }

    /// The position of the last element that is not above this one, or else of the first.
    pub(super) fn nearest(&self, element: &Literal) -> usize {
        let above = self.elements.partition_point(|own| own <= element);
        above.saturating_sub(1)
    }

    fn position(&self, element: &Literal) -> Option<usize> {
        match element {
            Literal::Bool(value) => Some(usize::from(*value)),
            Literal::Element(i) => (*i < self.size()).then_some(*i),
            _ if self.is_summary() => Some(self.nearest(element)),
            _ => self.elements.binary_search(element).ok(),
        }
    }
}

/// Every tuple over the universes, in lexicographic order.
pub fn tuples(axes: &[Universe]) -> impl Iterator<Item = Vec<Literal>> + use<> {
    let axes = axes.to_vec();
    let count = axes
        .iter()
        .map(Universe::size)
        .fold(1, usize::saturating_mul);
    (0..count).map(move |mut index| {
        let mut tuple = Vec::with_capacity(axes.len());
        for axis in axes.iter().rev() {
            tuple.push(axis.elements[index % axis.size()].clone());
            index /= axis.size();
        }
        tuple.reverse();
        tuple
    })
}

/// The values of one symbol, in the order of [`tuples`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Table {
    axes: Vec<Universe>,
    values: Vec<Option<Literal>>,
}

impl Table {
    fn index(&self, args: &[Literal]) -> Option<usize> {
        let mut index = 0;
        for (axis, arg) in self.axes.iter().zip(args) {
            index = index * axis.size() + axis.position(arg)?;
        }
        Some(index)
    }

    pub(super) fn get(&self, args: &[Literal]) -> Option<Literal> {
        self.values.get(self.index(args)?)?.clone()
    }
}

/// An interpretation. What lies outside a window, or has no table, is undetermined.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Structure {
    pub(super) universes: IndexMap<Sort, Universe>,
    pub(super) tables: IndexMap<Symbol, Arc<Table>>,
}

impl Structure {
    /// Sets a sort's universe. Do so before defining symbols over it.
    pub fn set_universe(&mut self, sort: Sort, universe: Universe) {
        self.universes.insert(sort, universe);
    }

    /// A sort that was given no universe has a single element, or a window of one.
    pub fn universe(&self, sort: &Sort) -> Universe {
        if let Some(given) = self.universes.get(sort) {
            return given.clone();
        }
        Universe::fixed(sort).unwrap_or_else(|| match sort.kind() {
            SortKind::Uninterpreted => Universe::of_size(1),
            SortKind::String => Universe::window([Literal::String("".into())]),
            SortKind::Range(low, _) => Universe::window([Literal::Number(*low)]),
            _ => Universe::window([Literal::Number(0)]),
        })
    }

    /// The sorts that were given a universe.
    pub fn universes(&self) -> impl Iterator<Item = (&Sort, &Universe)> {
        self.universes.iter()
    }

    /// The universe of each sort, as [`tuples`] takes them.
    pub fn axes<'s>(&self, sorts: impl IntoIterator<Item = &'s Sort>) -> Vec<Universe> {
        sorts.into_iter().map(|sort| self.universe(sort)).collect()
    }

    /// Gives a symbol the values that `value` computes. It sees the structure as it was before.
    pub fn define(
        &mut self,
        symbol: &Symbol,
        mut value: impl FnMut(&Self, &[Literal]) -> Option<Literal>,
    ) {
        let axes = self.axes(symbol.domain());
        let values = tuples(&axes).map(|args| value(self, &args)).collect();
        self.tables
            .insert(symbol.clone(), Arc::new(Table { axes, values }));
    }

    /// Gives each of `symbols` that has no table the least value everywhere.
    pub fn complete<'s>(&mut self, symbols: impl IntoIterator<Item = &'s Symbol>) {
        for symbol in symbols {
            if !self.interprets(symbol) {
                let least = self.universe(symbol.range()).elements().first().cloned();
                self.define(symbol, |_, _| least.clone());
            }
        }
    }

    /// Gives `symbol` the table that `from` has in `other`, whose universes must be the same.
    pub fn copy_table(&mut self, symbol: &Symbol, other: &Structure, from: &Symbol) {
        match other.tables.get(from) {
            Some(table) => self.tables.insert(symbol.clone(), table.clone()),
            None => self.tables.shift_remove(symbol),
        };
    }

    /// Drops the tables of the other symbols.
    pub fn retain(&mut self, mut keep: impl FnMut(&Symbol) -> bool) {
        self.tables.retain(|symbol, _| keep(symbol));
    }

    /// Whether the symbol has a table.
    pub fn interprets(&self, symbol: &Symbol) -> bool {
        self.tables.contains_key(symbol)
    }

    /// Those with a table, in the order in which they were first defined.
    pub fn symbols(&self) -> impl Iterator<Item = &Symbol> {
        self.tables.keys()
    }

    /// `None` where the value is undetermined.
    pub fn get(&self, symbol: &Symbol, args: &[Literal]) -> Option<Literal> {
        self.tables.get(symbol)?.get(args)
    }

    /// Changes one entry of a table that exists.
    pub fn set(&mut self, symbol: &Symbol, args: &[Literal], value: Literal) {
        let Some(table) = self.tables.get_mut(symbol).map(Arc::make_mut) else {
            return;
        };
        if let Some(index) = table.index(args) {
            table.values[index] = Some(value);
        }
    }

    /// The determined entries of a symbol, in lexicographic order.
    pub fn entries(&self, symbol: &Symbol) -> Vec<(Vec<Literal>, Literal)> {
        let Some(table) = self.tables.get(symbol) else {
            return Vec::new();
        };
        tuples(&table.axes)
            .zip(&table.values)
            .filter_map(|(args, value)| Some((args, value.clone()?)))
            .collect()
    }
}
