//! The secrets that are *just chosen*, and what has been assumed of them.
//!
//! An assumption may speak of a secret through the symbol that it was assigned to, or through
//! locals. So the updates since the choice are kept, and substituted backwards into the assumption,
//! as in a weakest precondition. What is left speaks of the secret inputs themselves.

use indexmap::{IndexMap, IndexSet};

use crate::game::{Input, Role};
use crate::logic::{Definition, Kind, Symbol, Term, Var};
use crate::source::Span;

/// The secrets since whose choice nothing has happened but assumptions and assignments to locals.
#[derive(Clone, Default)]
pub struct FreshSecrets {
    /// By their inputs.
    pub secrets: IndexMap<Symbol, Secret>,
    /// The statement of the last of them.
    statement: Span,
    /// What has happened since the first.
    steps: Vec<Step>,
    /// No two of these share a secret.
    assumed: Vec<Assumption>,
    /// What the sorts of the secrets demand.
    pub bounds: Vec<Term>,
}

#[derive(Clone)]
enum Step {
    Update(Definition),
    /// A field of a new record, and its value.
    Field(Term, Term),
}

#[derive(Clone)]
pub struct Secret {
    pub params: Vec<Var>,
    /// The entries that are the same in both runs.
    pub same: Term,
    /// Whether its statement reads the symbol that it writes, other than to keep the other entries.
    pub reads_target: bool,
}

#[derive(Clone)]
pub struct Assumption {
    /// Over the present state.
    pub written: Term,
    /// Over the inputs, and the state before the first of them.
    pub meaning: Term,
}

impl FreshSecrets {
    /// Notes a secret `:= *`, whose entries are the same in both runs where `same` holds.
    pub fn choose(&mut self, input: &Input, same: &Term, statement: Span) {
        let Role::Entries(target) = &input.role else {
            return;
        };
        let mut read = target.args.iter().chain([same]);
        let secret = Secret {
            params: input.params(),
            same: same.clone(),
            reads_target: read.any(|term| term.mentions(&target.symbol)),
        };
        self.statement = statement;
        self.secrets.insert(input.symbol.clone(), secret);
    }

    /// A write to the state ends all freshness, unless it is the one that stores the last secret.
    pub fn pass_global_update(&mut self, update: &Definition, statement: Span) {
        if statement == self.statement {
            self.pass_local_update(update);
        } else {
            *self = Self::default();
        }
    }

    /// The secrets stay fresh, and later assumptions are read through the update.
    pub fn pass_local_update(&mut self, update: &Definition) {
        if !self.secrets.is_empty() {
            self.steps.push(Step::Update(update.clone()));
        }
    }

    /// Notes a condition on what a statement picks.
    pub fn pass_bound(&mut self, formula: &Term) {
        if self.secrets.is_empty() {
            return;
        }
        match (formula.kind(), formula.args()) {
            (Kind::Eq, [field, value]) => {
                self.steps.push(Step::Field(field.clone(), value.clone()))
            }
            _ => self.bounds.push(formula.clone()),
        }
    }

    /// The last step, if it is an update.
    pub fn last_update(&self) -> Option<&Definition> {
        match self.steps.last()? {
            Step::Update(update) => Some(update),
            Step::Field(..) => None,
        }
    }

    /// The fresh secrets that the formula mentions.
    pub fn inputs_of(&self, formula: &Term) -> IndexSet<Symbol> {
        let symbols = formula.symbols().into_iter();
        symbols
            .filter(|symbol| self.secrets.contains_key(symbol))
            .collect()
    }

    /// What a formula about the present says of the inputs and the state before them.
    fn meaning(&self, formula: &Term) -> Term {
        let undo = |later: Term, step: &Step| match step {
            Step::Update(update) => update.substitute_in(&later),
            Step::Field(field, value) => later.with_part(field, value),
        };
        self.steps.iter().rev().fold(formula.clone(), undo)
    }

    /// Adds an assumption, and joins it with the earlier ones that share a secret with it: two that
    /// can each be met may not be met together. `None` if it does not speak of these secrets.
    pub fn assume(&mut self, formula: &Term) -> Option<Assumption> {
        let meaning = self.meaning(formula);
        let inputs = self.inputs_of(&meaning);
        if inputs.is_empty() {
            return None;
        }
        let shares_secret =
            |earlier: &Assumption| !self.inputs_of(&earlier.meaning).is_disjoint(&inputs);
        let (mut related, apart): (Vec<_>, Vec<_>) =
            self.assumed.iter().cloned().partition(shares_secret);
        related.push(Assumption {
            written: formula.clone(),
            meaning,
        });
        let joined = Assumption {
            written: Term::and(related.iter().map(|part| part.written.clone())),
            meaning: Term::and(related.iter().map(|part| part.meaning.clone())),
        };
        self.assumed = apart;
        self.assumed.push(joined.clone());
        Some(joined)
    }

    /// Whether the formula is true outright if the secrets are all false, or all true.
    pub fn has_trivial_solution(&self, formula: &Term) -> bool {
        let is_secret = |term: &Term| {
            term.sort().is_bool() && term.head().is_some_and(|s| self.secrets.contains_key(s))
        };
        [false, true].into_iter().any(|value| {
            let fixed = |term| {
                if is_secret(&term) {
                    Term::bool(value)
                } else {
                    term
                }
            };
            formula.rewrite(fixed).is_true()
        })
    }
}
