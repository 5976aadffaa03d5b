//! Symbols that stand for terms.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::{Symbol, Term, Var};

/// `symbol(params) = body`. The params are distinct, and the body has no other free variables.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Definition {
    pub symbol: Symbol,
    pub params: Vec<Var>,
    pub body: Term,
}

impl Definition {
    /// The body at these arguments.
    pub fn apply(&self, args: &[Term]) -> Term {
        self.body.instantiate(&self.params, args)
    }

    /// The definition as a closed formula.
    pub fn axiom(&self) -> Term {
        let equation = self.symbol.at(&self.params).equals(&self.body);
        Term::forall(self.params.iter().cloned(), equation)
    }

    /// Replaces the defined symbol in `term`, once: in the body it keeps its former meaning.
    pub fn substitute_in(&self, term: &Term) -> Term {
        term.replace(&self.symbol, &self.params, &self.body)
    }
}

/// Definitions without cycles.
#[derive(Clone, Debug, Default)]
pub struct Definitions {
    by_symbol: IndexMap<Symbol, Definition>,
}

impl Definitions {
    /// Replaces any earlier definition of the symbol. The caller sees to it that no cycle arises.
    pub fn insert(&mut self, definition: Definition) {
        self.by_symbol.insert(definition.symbol.clone(), definition);
    }

    pub fn get(&self, symbol: &Symbol) -> Option<&Definition> {
        self.by_symbol.get(symbol)
    }

    /// In the order in which their symbols were first defined.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &Definition> {
        self.by_symbol.values()
    }

    /// Replaces every defined symbol by its meaning. The result shares its subterms.
    pub fn expand(&self, term: &Term) -> Term {
        self.expand_where(term, &|_| true, &mut FxHashMap::default())
    }

    /// Expands the chosen definitions alone. `done` carries shared results from call to call.
    pub fn expand_where(
        &self,
        term: &Term,
        chosen: &impl Fn(&Definition) -> bool,
        done: &mut FxHashMap<Term, Term>,
    ) -> Term {
        if self.by_symbol.is_empty() {
            return term.clone();
        }
        if let Some(result) = done.get(term) {
            return result.clone();
        }
        let definition = term.head().and_then(|symbol| self.get(symbol));
        let result = match definition.filter(|definition| chosen(definition)) {
            Some(definition) => self.expand_where(&definition.apply(term.args()), chosen, done),
            None => term.map_args(|arg| self.expand_where(arg, chosen, done)),
        };
        done.insert(term.clone(), result.clone());
        result
    }
}

impl FromIterator<Definition> for Definitions {
    fn from_iter<I: IntoIterator<Item = Definition>>(definitions: I) -> Self {
        let keyed = |definition: Definition| (definition.symbol.clone(), definition);
        let by_symbol = definitions.into_iter().map(keyed).collect();
        Self { by_symbol }
    }
}
