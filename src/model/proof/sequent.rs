//! Goals and schemata, which have one form.

use indexmap::IndexSet;
use itertools::Itertools;

use super::temporal::is_carried;
use super::verbatim::{self, alike, text};
use crate::logic::{Definition, Sort, Symbol, Term, Var};

/// For all meanings of its sorts and symbols, the premises imply the conclusion.
///
/// A free variable has one value throughout the outermost sequent, which holds for all of them.
/// What a sequent declares is distinct from all that is declared around it, whatever its name.
#[derive(Clone, Debug)]
pub struct Sequent {
    pub sorts: Vec<Sort>,
    pub symbols: Vec<Symbol>,
    /// Each may use those before it, and the sequent's free variables.
    pub definitions: Vec<Definition>,
    pub premises: Vec<Premise>,
    pub conclusion: Term,
}

#[derive(Clone, Debug)]
pub struct Premise {
    pub label: Option<String>,
    pub sequent: Sequent,
    /// The solver does not get it.
    pub explicit: bool,
    /// The free variables for all of whose values it is known, and not just for the goal's.
    pub general: Vec<Var>,
    pub holds: Holds,
}

/// In which states a premise is known. Only a goal about runs tells these apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Holds {
    AtStart,
    BetweenActions,
    Always,
}

impl Premise {
    /// A premise that is known just as it stands.
    pub fn new(label: Option<String>, sequent: Sequent) -> Self {
        Self {
            label,
            sequent,
            explicit: false,
            general: Vec::new(),
            holds: Holds::AtStart,
        }
    }

    /// A fact of the model, which is known for all values of its variables.
    pub fn fact(label: String, sequent: Sequent, holds: Holds) -> Self {
        Self {
            general: sequent.free_vars(),
            holds,
            ..Self::new(Some(label), sequent)
        }
    }

    pub fn is_named(&self, name: &str) -> bool {
        self.label.as_deref() == Some(name)
    }
}

impl From<Term> for Sequent {
    fn from(conclusion: Term) -> Self {
        Self {
            sorts: Vec::new(),
            symbols: Vec::new(),
            definitions: Vec::new(),
            premises: Vec::new(),
            conclusion,
        }
    }
}

impl Sequent {
    pub fn declares(&self) -> bool {
        !self.sorts.is_empty() || !self.symbols.is_empty()
    }

    /// The conclusion, if that is all there is.
    pub fn as_formula(&self) -> Option<&Term> {
        (!self.declares() && self.premises.is_empty()).then_some(&self.conclusion)
    }

    /// This sequent, and then all that are nested in it.
    pub fn nested(&self) -> Vec<&Sequent> {
        let inner = self.premises.iter().flat_map(|own| own.sequent.nested());
        std::iter::once(self).chain(inner).collect()
    }

    /// The formulas of the premises, and then the conclusion.
    pub fn formulas(&self) -> Vec<&Term> {
        let premises = self.premises.iter().flat_map(|own| own.sequent.formulas());
        premises.chain([&self.conclusion]).collect()
    }

    pub fn free_vars(&self) -> Vec<Var> {
        let of_formulas = self.formulas().into_iter().flat_map(Term::free_vars);
        let all = of_formulas.chain(self.vars_of_definitions());
        all.unique().cloned().collect()
    }

    /// The free variables that a definition or a premise ties to one value.
    pub fn fixed_vars(&self) -> Vec<Var> {
        let of_premises = self.premises.iter().flat_map(|premise| {
            let vars = premise.sequent.free_vars().into_iter();
            vars.filter(|var| !premise.general.contains(var))
        });
        of_premises
            .chain(self.vars_of_definitions().cloned())
            .collect()
    }

    fn vars_of_definitions(&self) -> impl Iterator<Item = &Var> {
        self.definitions.iter().flat_map(|definition| {
            let vars = definition.body.free_vars().iter();
            vars.filter(|var| !definition.params.contains(var))
        })
    }

    /// The symbols that it declares or defines, in the order in which later ones hide earlier ones.
    pub fn local_symbols(&self) -> impl Iterator<Item = &Symbol> {
        let defined = self.definitions.iter().map(|definition| &definition.symbol);
        self.symbols.iter().chain(defined)
    }

    /// The model's symbols in it, and then its own.
    pub fn vocabulary(&self) -> IndexSet<Symbol> {
        let nested = self.nested();
        let mut all = Term::symbols_of(self.formulas());
        all.retain(|symbol| nested.iter().all(|own| !own.symbols.contains(symbol)));
        all.extend(self.local_symbols().cloned());
        all
    }

    /// The latest premise of this name.
    pub fn position_of(&self, name: &str) -> Option<usize> {
        self.premises.iter().rposition(|own| own.is_named(name))
    }

    /// Whether the two differ only in labels and in the names of what they bind.
    pub fn is_like(&self, other: &Sequent) -> bool {
        let Some(other) = other.declaring_as(self) else {
            return false;
        };
        let mut premises = self.premises.iter().zip(&other.premises);
        self.premises.len() == other.premises.len()
            && premises.all(|(a, b)| a.sequent.is_like(&b.sequent))
            && alike(&self.conclusion, &other.conclusion)
    }

    /// Whether its conclusion is one of its premises.
    pub fn is_trivial(&self) -> bool {
        let mut formulas = self
            .premises
            .iter()
            .filter_map(|own| own.sequent.as_formula());
        formulas.any(|formula| alike(formula, &self.conclusion))
    }

    /// A formula that is valid only if the sequent is, with the definitions still to be expanded.
    /// What a premise declares stays as free symbols, which stand for one instance of it.
    pub fn formula(&self) -> Term {
        let given = self.premises.iter().map(|own| own.sequent.formula());
        verbatim::implies(&verbatim::and(given), &self.conclusion)
    }

    /// Whether its [`formula`](Self::formula), as a premise, has symbols that stand for a case in
    /// which a premise of its own fails. That case may differ with the state and the variables.
    pub fn has_witnesses(&self) -> bool {
        self.nested()[1..].iter().any(|inner| inner.declares())
    }

    /// Whether the definition takes an argument into the scope of a temporal operator.
    pub fn carries(&self, definition: &Definition) -> bool {
        let entry = self.expanded(&definition.symbol.at(&definition.params));
        let mut params = definition.params.iter();
        params.any(|param| is_carried(&entry, |part| part.has_free(param)))
    }

    /// The term without the symbols that the sequent defines.
    pub fn expanded(&self, term: &Term) -> Term {
        let latest_first = self.definitions.iter().rev();
        latest_first.fold(
            term.folded(),
            |term,
             Definition {
                 symbol,
                 params,
                 body,
             }| { term.replace(symbol, params, &body.folded()) },
        )
    }

    /// A line for each definition and premise, and one for the conclusion.
    pub fn lines(&self) -> Vec<String> {
        let definitions = self.definitions.iter().map(|definition| {
            let head = definition.symbol.at(&definition.params);
            format!("where {} = {}", text(&head), text(&definition.body))
        });
        let premises = self.premises.iter().map(|premise| match &premise.label {
            Some(label) => format!("given [{label}] {}", premise.sequent.line()),
            None => format!("given {}", premise.sequent.line()),
        });
        let conclusion = format!("show  {}", text(&self.conclusion));
        definitions.chain(premises).chain([conclusion]).collect()
    }

    /// A schema is in braces.
    pub fn line(&self) -> String {
        if let Some(formula) = self.as_formula() {
            return text(formula);
        }
        let sorts = self
            .sorts
            .iter()
            .map(|sort| format!("type {}", sort.base_name()));
        let symbols = self
            .symbols
            .iter()
            .map(|own| format!("any {}", own.base_name()));
        let premises = self.premises.iter().map(|premise| premise.sequent.line());
        let mut parts = itertools::chain!(sorts, symbols, premises);
        format!("{{ {} ⊢ {} }}", parts.join("; "), text(&self.conclusion))
    }
}
