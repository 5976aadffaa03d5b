//! The symbols that self-composition adds.

use crate::logic::{Auxiliary, Origin, Run, Sort, Symbol};

/// The paper's `R′`: a symbol's counterpart in the second run.
pub fn second(symbol: &Symbol) -> Symbol {
    symbol.in_second_run()
}

pub fn is_second(symbol: &Symbol) -> bool {
    symbol.run() == Run::Second
}

impl Auxiliary {
    /// What the symbol is for, in either run, if it is auxiliary.
    pub fn of(symbol: &Symbol) -> Option<Self> {
        match symbol.origin() {
            Origin::Auxiliary(kind, _) => Some(kind),
            _ => None,
        }
    }

    /// A symbol for this purpose. The number tells it from the others of its name.
    pub(super) fn symbol(self, name: &str, number: usize, domain: &[Sort], range: &Sort) -> Symbol {
        Symbol::introduced(
            name,
            Origin::Auxiliary(self, number),
            domain.to_vec(),
            range.clone(),
        )
    }
}
