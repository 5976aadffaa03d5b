//! The whole model with names resolved and sorts inferred, before any isolate is cut from it.
//!
//! No sort is interpreted yet, since that depends on the isolate. So numerals and operators are plain symbols.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};

use super::expand::{FrameId, Frames, Hierarchy, Item};
use super::ledger::Entry;
use super::{Choice, ClaimKind, Declared, Fact, Gap, Noninterference, Omitted, Target};
use crate::logic::{Origin, Sort, Symbol, Term, Var};
use crate::source::{Diagnostic, Severity, Span};
use crate::syntax::Version;
use crate::syntax::ast::{Assertion, IsolateKind, Timing};

pub struct Flat {
    pub version: Version,
    pub frames: Frames,
    pub hierarchy: Hierarchy,
    pub domain: Domain,
    pub behaviour: Behaviour,
    /// Every claim of the text, as it was before elaboration.
    pub claims: Vec<Entry>,
    /// The end of the model's own file.
    pub end: Span,
}

impl Flat {
    /// The deferred errors as warnings, for when no obligation has needed their code.
    pub fn idle_errors(&self) -> impl Iterator<Item = Diagnostic> {
        self.behaviour
            .procedures
            .values()
            .flat_map(Procedure::steps)
            .filter_map(|step| match &step.kind {
                StepKind::Invalid(error) => {
                    let warning = Diagnostic {
                        severity: Severity::Warning,
                        ..error.clone()
                    };
                    Some(warning.help("this would be an error, but no obligation depends on it"))
                }
                _ => None,
            })
    }
}

/// Sorts, symbols and what is said of them.
#[derive(Default)]
pub struct Domain {
    pub sorts: IndexMap<String, SortInfo>,
    pub symbols: IndexMap<String, Declared>,
    pub interpretations: Vec<Owned<Interpretation>>,
    pub definitions: Vec<Owned<Defining>>,
    pub axioms: Vec<Owned<Stated>>,
    /// In the order in which they are proved.
    pub properties: Vec<Owned<Stated>>,
    pub invariants: Vec<Owned<Stated>>,
    pub initial: Vec<Owned<Stated>>,
    pub omitted: Vec<Owned<Omitted>>,
    pub reachable: Vec<Owned<Fact>>,
    /// The symbols that `named` introduces, each with those that its value depends on.
    pub witnesses: Vec<(Symbol, Vec<Symbol>)>,
    /// The claims and isolates that a separate `proof [name]` is for.
    pub proved_apart: FxHashSet<String>,
}

/// Actions, and how they are divided among isolates.
#[derive(Default)]
pub struct Behaviour {
    pub procedures: IndexMap<String, Procedure>,
    /// For each action, its monitors in the order in which they run. The actions are in the order in which they
    /// first got a monitor or an implementation.
    pub monitors: IndexMap<String, Vec<(Timing, String)>>,
    pub implementations: FxHashMap<String, String>,
    pub initializers: IndexSet<String>,
    pub exports: IndexSet<String>,
    pub delegates: FxHashMap<String, Option<String>>,
    pub privates: Vec<String>,
    pub isolates: Vec<Isolate>,
    /// By full name, as `iso.method`.
    pub attributes: FxHashMap<String, String>,
    /// The blocks of native code that stand outside actions.
    pub native: Vec<Span>,
    /// The author's own `assume` statements.
    pub assumptions: FxHashSet<Span>,
    pub noninterference: Option<Noninterference>,
}

pub struct SortInfo {
    pub sort: Sort,
    pub destructors: Vec<Symbol>,
    pub variants: Vec<Sort>,
}

/// Something that an isolate has only if it has the owner. All have what has none.
#[derive(Clone)]
pub struct Owned<T> {
    pub owner: Option<String>,
    pub it: T,
}

#[derive(Clone)]
pub struct Stated {
    pub fact: Fact,
    pub explicit: bool,
    pub has_proof: bool,
    /// It restates the property before it with a named witness, and needs no proof of its own.
    pub derived: bool,
}

impl Stated {
    pub fn plain(fact: Fact) -> Self {
        Self {
            fact,
            explicit: false,
            has_proof: false,
            derived: false,
        }
    }
}

impl Item<'_> {
    pub fn owns<T>(&self, it: T) -> Owned<T> {
        Owned {
            owner: self.owner.clone(),
            it,
        }
    }
}

pub struct Defining {
    pub symbol: Symbol,
    pub params: Vec<Var>,
    pub meaning: Meaning,
    pub explicit: bool,
    pub recursive: bool,
    pub span: Span,
}

pub enum Meaning {
    Equals(Term),
    /// A closed formula that the symbol satisfies in every state.
    Satisfies(Term),
    Native,
}

impl Defining {
    /// The obligation of a recursive definition.
    pub fn unfounded(&self) -> Omitted {
        Omitted::new(ClaimKind::Property, self.span, Gap::RecursiveDefinition)
    }

    pub fn body(&self) -> Option<&Term> {
        match &self.meaning {
            Meaning::Equals(body) | Meaning::Satisfies(body) => Some(body),
            Meaning::Native => None,
        }
    }

    pub fn dependencies(&self) -> IndexSet<Symbol> {
        match &self.meaning {
            Meaning::Equals(body) => body.symbols(),
            Meaning::Satisfies(formula) => formula
                .symbols()
                .into_iter()
                .filter(|used| *used != self.symbol)
                .collect(),
            Meaning::Native => IndexSet::new(),
        }
    }
}

pub struct Interpretation {
    /// A sort or a symbol.
    pub subject: String,
    pub theory: Theory,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Theory {
    /// A sort or an operator of the solver, as `int` or `bv[8]`.
    Named(String),
    /// The bounds are constants of the sort: numerals, or parameters.
    Range(Symbol, Symbol),
    Enumerated(Vec<String>),
    /// `implement type`
    Sort(String),
}

#[derive(Clone)]
pub struct Isolate {
    pub name: String,
    pub kind: IsolateKind,
    pub verified: Vec<String>,
    pub with: Vec<String>,
    /// Where its body ends, if it has one in the model's own file.
    pub site: Option<(Span, FrameId)>,
    pub span: Span,
}

impl Isolate {
    /// Whether it is the isolate `this` of a model that does not declare it.
    pub fn is_implicit(&self) -> bool {
        self.span == Span::default()
    }
}

/// An action or a monitor.
#[derive(Clone)]
pub struct Procedure {
    pub name: String,
    pub params: Vec<Symbol>,
    /// One that is named like a parameter is that parameter.
    pub results: Vec<Symbol>,
    pub body: Vec<Step>,
    pub span: Span,
}

#[derive(Clone)]
pub struct Step {
    pub kind: StepKind,
    pub span: Span,
}

#[derive(Clone)]
pub enum StepKind {
    Local(Symbol),
    Assign(Target, Term),
    Choose(Target, Choice),
    If(Term, Vec<Step>, Vec<Step>),
    Branch(Choice, Vec<Step>, Vec<Step>),
    Assume(Term),
    /// Without a kind, it is checked in every isolate that has it.
    Assert(Option<Assertion>, Stated),
    Guard(Choice),
    /// The callee, its arguments, and the locals that take its results.
    Call(String, Vec<Term>, Vec<Symbol>),
    /// The invariants, and one turn from the test on, which blocks after asserting them again.
    Loop(Vec<Step>, Vec<Step>),
    /// Code that Ivy does not look into either.
    Native,
    Thunk,
    /// The next statement is in error, which counts only if an obligation needs to run it.
    Invalid(Diagnostic),
}

/// The value that `symbol` had when the action was entered.
pub fn old(symbol: &Symbol) -> Symbol {
    symbol.copy(Origin::Old)
}

pub fn current(symbol: &Symbol) -> Option<Symbol> {
    let original = symbol.original();
    original.filter(|_| symbol.origin() == Origin::Old).cloned()
}

/// Whether the symbol is a parameter, a result or a variable of an action.
pub fn is_local(symbol: &Symbol) -> bool {
    !symbol.is_declared()
}

/// Whether the symbol is a numeral or a string. A local may start with a digit too.
pub fn is_literal(symbol: &Symbol) -> bool {
    symbol.is_declared() && super::names::is_literal(symbol.name())
}

/// The relation between a value and the same value as one of its variants.
pub fn points_to(general: &Sort, variant: &Sort) -> Symbol {
    Symbol::new("*>", vec![general.clone(), variant.clone()], Sort::bool())
}

impl Step {
    /// The terms that this step itself reads.
    pub fn terms(&self) -> Vec<&Term> {
        match &self.kind {
            StepKind::Assign(target, value) => target.args.iter().chain([value]).collect(),
            StepKind::Choose(target, choice) => {
                target.args.iter().chain(choice.declassify()).collect()
            }
            StepKind::Branch(choice, ..) => choice.declassify().into_iter().collect(),
            StepKind::If(formula, ..) | StepKind::Assume(formula) => vec![formula],
            StepKind::Assert(_, stated) => vec![&stated.fact.formula],
            StepKind::Call(_, args, _) => args.iter().collect(),
            _ => Vec::new(),
        }
    }

    pub fn written(&self) -> Option<&Symbol> {
        match &self.kind {
            StepKind::Assign(target, _) | StepKind::Choose(target, _) => Some(&target.symbol),
            _ => None,
        }
    }

    pub fn callee(&self) -> Option<&str> {
        match &self.kind {
            StepKind::Call(callee, ..) => Some(callee),
            _ => None,
        }
    }
}

impl Procedure {
    /// Every step, nested ones too, in the order of the text.
    pub fn steps(&self) -> Vec<&Step> {
        let (mut all, mut stack) = (Vec::new(), self.body.iter().rev().collect::<Vec<_>>());
        while let Some(step) = stack.pop() {
            all.push(step);
            if let StepKind::If(_, a, b) | StepKind::Branch(_, a, b) | StepKind::Loop(a, b) =
                &step.kind
            {
                stack.extend(a.iter().chain(b).rev());
            }
        }
        all
    }

    pub fn callees(&self) -> impl Iterator<Item = &str> {
        self.steps().into_iter().filter_map(Step::callee)
    }
}

impl Behaviour {
    pub fn monitors_of(&self, action: &str) -> &[(Timing, String)] {
        self.monitors.get(action).map_or(&[], Vec::as_slice)
    }

    /// An action itself, its monitors and its implementation.
    pub fn pieces<'b>(&'b self, action: &'b str) -> impl Iterator<Item = &'b str> {
        let monitors = self.monitors_of(action).iter().map(|(_, monitor)| monitor);
        [action].into_iter().chain(
            monitors
                .chain(self.implementations.get(action))
                .map(String::as_str),
        )
    }

    /// The other code that an action runs directly: its other pieces, and what it calls.
    pub fn runs<'b>(&'b self, action: &'b str) -> Vec<&'b str> {
        self.pieces(action)
            .skip(1)
            .chain(
                self.procedures
                    .get(action)
                    .into_iter()
                    .flat_map(Procedure::callees),
            )
            .collect()
    }

    /// The name by which isolates claim an action: that of its implementation, if it has one.
    pub fn implementer<'n>(&'n self, action: &'n str) -> &'n str {
        self.implementations
            .get(action)
            .map_or(action, String::as_str)
    }
}
