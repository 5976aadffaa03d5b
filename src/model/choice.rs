//! Nondeterministic choices, their owners, and the places where B's strategies are written.

use std::sync::Arc;

use crate::logic::{Sort, Symbol, Term};
use crate::source::Span;
use crate::syntax::Preference;

/// Who resolves a `*`: the environment, player A, or the system, player B.
#[derive(Clone, Debug)]
pub enum Choice {
    /// A's, which is the default.
    Environment,
    /// A's, and secret except where the formula holds. Its free variables are the target's
    /// placeholders.
    Secret { declassify: Term, annotation: Span },
    /// B's.
    System(Arc<Hole>),
}

/// One instance of a choice of B. Instances of one piece of text have the same `subject`.
#[derive(Clone, Debug)]
pub struct Hole {
    /// From `#@` to the end of the annotation. A guard that `repair` may add has none.
    pub annotation: Option<Span>,
    /// The annotated statement or action declaration.
    pub subject: Span,
    /// The `*`. For a guard, an empty span just after the last leading guard's semicolon (or after
    /// the guard, if it has none), or after the body's opening brace.
    pub place: Span,
    /// The mutable state that B may see, if the annotation restricts it. Defined symbols are not
    /// expanded.
    pub reads: Option<Vec<Pattern>>,
    /// What B never sees, whatever `reads` says.
    pub ghosts: Vec<Symbol>,
    pub preference: Preference,
    pub scope: Scope,
}

impl Hole {
    /// Where a message about the choice points.
    pub fn marker(&self) -> Span {
        self.annotation.unwrap_or(Span {
            end: self.subject.start + 1,
            ..self.subject
        })
    }
}

/// Entries of a symbol. A variable matches anything, and any other term matches its own value.
#[derive(Clone, Debug)]
pub struct Pattern {
    pub symbol: Symbol,
    pub args: Vec<Term>,
}

/// What can be named at a place in the source, and how.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    /// Global and defined symbols, and the parameters and locals there. For a symbol with several
    /// entries, the first that fits is preferred. Numerals and operators are always nameable, and
    /// need not be listed.
    pub symbols: Vec<Spelling>,
    pub sorts: Vec<(Sort, String)>,
    /// The elements of enumerations: the name in the sort, and the text here.
    pub elements: Vec<(String, String)>,
}

/// `text` names `symbol` with these leading arguments, as a member of a parameterized object does.
#[derive(Clone, Debug)]
pub struct Spelling {
    pub symbol: Symbol,
    pub implied: Vec<Term>,
    pub text: String,
}

impl Scope {
    /// The preferred way to name this entry of the symbol, if there is any.
    pub fn spelling(&self, symbol: &Symbol, args: &[Term]) -> Option<&Spelling> {
        self.symbols
            .iter()
            .find(|spelling| spelling.symbol == *symbol && args.starts_with(&spelling.implied))
    }

    fn is_built_in(symbol: &Symbol) -> bool {
        super::flat::is_literal(symbol) || super::names::is_operator(symbol.name())
    }

    /// Whether this entry of the symbol can be named.
    pub fn can_say(&self, symbol: &Symbol, args: &[Term]) -> bool {
        Self::is_built_in(symbol) || self.spelling(symbol, args).is_some()
    }

    /// Whether some entries of the symbol can be named.
    pub fn mentions(&self, symbol: &Symbol) -> bool {
        let names_it = |spelling: &Spelling| spelling.symbol == *symbol;
        Self::is_built_in(symbol) || self.symbols.iter().any(names_it)
    }
}

impl Choice {
    /// For a secret, the formula that says which of its entries the observer may learn.
    pub fn declassify(&self) -> Option<&Term> {
        match self {
            Self::Secret { declassify, .. } => Some(declassify),
            Self::Environment | Self::System(_) => None,
        }
    }
}
