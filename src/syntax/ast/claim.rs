//! What a model claims, and the proofs that it gives.

use super::term::{DeclaredSymbol, Expr, Name, Path, Signature, SymbolKind, Value};
use crate::source::{Diagnostic, Span};

/// A part of a proof or of a schema, or the syntax errors in it.
///
/// These errors are not among those of the file. They are raised when the proof is run or the
/// schema is read, so the rest of the file keeps its tree.
pub type Deferred<T> = Result<T, Vec<Diagnostic>>;

/// An axiom, a property, an invariant, an assertion or an assumption.
#[derive(Clone, Debug)]
pub struct Claim {
    pub label: Option<Name>,
    pub proposition: Proposition,
    /// Used only where a proof asks for it.
    pub explicit: bool,
    pub temporal: bool,
    pub unprovable: bool,
    /// The symbol that `named` introduces for the witness.
    pub witness: Option<Signature>,
    pub proof: Option<Box<Tactic>>,
    pub span: Span,
}

impl Claim {
    /// A claim without modifiers, witness or proof.
    pub fn new(label: Option<Name>, proposition: Proposition, span: Span) -> Self {
        Self {
            label,
            proposition,
            explicit: false,
            temporal: false,
            unprovable: false,
            witness: None,
            proof: None,
            span,
        }
    }

    /// What is claimed, unless that is a schema.
    pub fn formula(&self) -> Option<&Expr> {
        match &self.proposition {
            Proposition::Formula(formula) => Some(formula),
            Proposition::Schema(_) => None,
        }
    }
}

/// One equation of a `definition`.
#[derive(Clone, Debug)]
pub struct Definition {
    pub label: Option<Name>,
    pub head: Signature,
    pub value: Value,
    /// Unfolded only where a proof asks for it.
    pub explicit: bool,
    /// Shows that a recursive definition is well founded.
    pub proof: Option<Box<Tactic>>,
}

/// `theorem [name] proposition`, or `theorem name(params) = proposition`.
#[derive(Clone, Debug)]
pub struct Theorem {
    pub head: Signature,
    pub proposition: Proposition,
    pub proof: Option<Box<Tactic>>,
}

/// Something that can be assumed or proved.
#[derive(Clone, Debug)]
pub enum Proposition {
    Formula(Expr),
    Schema(Deferred<Schema>),
}

/// `{ premises conclusion }`: a rule of inference, for all meanings of the sorts and symbols among
/// its premises.
#[derive(Clone, Debug)]
pub struct Schema {
    pub premises: Vec<Premise>,
    pub conclusion: Box<Conclusion>,
}

#[derive(Clone, Debug)]
pub struct Premise {
    pub kind: PremiseKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum PremiseKind {
    Type(Name),
    Symbols {
        kind: SymbolKind,
        /// Marked `fresh`: they match only symbols that are not yet in use.
        fresh: bool,
        symbols: Vec<DeclaredSymbol>,
    },
    /// A `property`, a `theorem`, or a proposition without a keyword.
    Claim(Box<Claim>),
}

/// The last line of a schema.
#[derive(Clone, Debug)]
pub enum Conclusion {
    Formula(Expr),
    /// The form of the definitions that the schema admits, as a recursion schema has it.
    Definition(Box<Definition>),
}

/// A proof, or a step of one. It replaces the first open goal by any number of goals.
#[derive(Clone, Debug)]
pub struct Tactic {
    pub kind: TacticKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum TacticKind {
    /// Tactics in braces, of which there may be none.
    Sequence(Deferred<Vec<Tactic>>),
    /// Matches the conclusion of a schema with the goal. Before Ivy 1.7 it has no keyword.
    Apply(Instantiation),
    /// Adds an instance of a schema to the premises of the goal.
    Assume(Instantiation),
    /// Like `assume`, with a label for the new premise if one is given.
    Instantiate(Option<Name>, Instantiation),
    /// `instantiate with X = term`, which gives witnesses for the quantifiers of the goal.
    Witness(Vec<Deferred<Binding>>),
    /// `let X = term`
    Let(Vec<Deferred<Binding>>),
    /// Unfolds definitions in the named premise, or else in the conclusion.
    Unfold(Option<Name>, Vec<Unfolding>),
    /// Drops the named premises.
    Forget(Vec<Path>),
    /// `if formula { … } else { … }`, which splits the goal into two cases.
    If(Expr, Box<Tactic>, Box<Tactic>),
    /// A lemma, stated by `property` or `theorem`, with its own proof if it has one.
    Property(Box<Claim>),
    /// `function f(X) = term`
    Function(Vec<DeclaredSymbol>),
    /// `proof [label] { … }`, which works on the goal of that label and not on the first.
    Labelled(Name, Box<Tactic>),
    ShowGoals,
    DeferGoal,
    Spoil(Name),
    /// `tactic name with hints proof { … }`, for a built-in tactic such as `l2s`.
    Named {
        name: Name,
        hints: Deferred<Vec<Hint>>,
        proof: Option<Box<Tactic>>,
    },
}

/// `schema<renamings> with matches`
#[derive(Clone, Debug)]
pub struct Instantiation {
    pub schema: Name,
    pub renamings: Vec<Renaming>,
    pub matches: Vec<Deferred<Binding>>,
}

/// `new/old`, for a variable or a symbol.
#[derive(Clone, Debug)]
pub struct Renaming {
    pub new: Name,
    pub old: Name,
}

/// `X = term` or `f(X) = term`. The value is all that follows the `=`: in `p = q & r` it is the
/// conjunction.
#[derive(Clone, Debug)]
pub struct Binding {
    pub head: Signature,
    pub value: Expr,
}

/// A definition to unfold, and the renamings for its successive occurrences.
#[derive(Clone, Debug)]
pub struct Unfolding {
    pub definition: Path,
    pub renamings: Vec<Vec<Renaming>>,
}

/// One item after the `with` of a built-in tactic.
#[derive(Clone, Debug)]
pub struct Hint {
    pub kind: HintKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum HintKind {
    Invariant(Box<Claim>),
    Definition(Deferred<Binding>),
    /// `trigger schema with terms`
    #[cfg_attr(
        not(test),
        expect(dead_code, reason = "only `auto_inst` reads it, which is not run")
    )]
    Trigger(Name, Vec<Expr>),
    /// A binding without a keyword.
    Let(Deferred<Binding>),
}
