//! The whole model with names resolved and sorts inferred, before any isolate is cut from it.
//!
//! No sort is interpreted yet, since that depends on the isolate. So numerals and operators are
//! plain symbols.

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};

use super::expand::{Hierarchy, Item};
use super::frames::{FrameId, Frames};
use super::ledger::Entry;
use super::{
    Choice, Claim, Declared, Fact, Gap, Method, Noninterference, Omitted, Reduction, Target,
};
use crate::logic::{Origin, Sort, Symbol, Term, Var};
use crate::source::{Diagnostic, Severity, Span};
use crate::syntax::Version;
use crate::syntax::ast::{Assertion, IsolateKind, Timing};

/// What `elaborate` makes of a model, and `isolate` cuts into programs.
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
        self.behaviour.steps().filter_map(|step| {
            let StepKind::Invalid(error) = &step.kind else {
                return None;
            };
            let warning = Diagnostic {
                severity: Severity::Warning,
                ..error.clone()
            };
            Some(warning.help("this would be an error, but no obligation depends on it"))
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

    pub reachable: Vec<Owned<Fact>>,
    /// The symbols that `named` introduces, each with those that its value depends on.
    pub witnesses: Vec<(Symbol, Vec<Symbol>)>,
    /// What the proof of each isolate that has one comes to.
    pub isolate_proofs: FxHashMap<String, IsolateProof>,
    /// The sorts that are marked `finite`, each with its declaration.
    pub finite: Vec<(Sort, Span)>,
    /// The schemata that one closed formula can say, if the model asks for model checking.
    pub schemata: Vec<Fact>,
    /// Whether the model's own file has a schema that is not among those.
    pub has_unstated_schema: bool,
    /// The schemata that proofs take on trust. Of each formula, only the symbols count.
    pub cited_schemata: Vec<Fact>,
}

impl Domain {
    /// Whether the symbol is a field of the sort of its first argument.
    pub fn is_destructor(&self, symbol: &Symbol) -> bool {
        let first = symbol.domain().first();
        let owner = first.and_then(|sort| self.sorts.get(sort.name()));
        owner.is_some_and(|info| info.destructors.contains(symbol))
    }

    pub fn is_defined(&self, symbol: &Symbol) -> bool {
        self.definitions
            .iter()
            .any(|owned| owned.it.symbol == *symbol)
    }

    pub fn variants_of(&self, sort: &Sort) -> &[Sort] {
        self.sorts
            .get(sort.name())
            .map_or(&[], |info| &info.variants)
    }
}

/// Actions, and how they are divided among isolates.
#[derive(Default)]
pub struct Behaviour {
    pub procedures: IndexMap<String, Procedure>,
    /// For each action, its monitors in the order in which they run. The actions are in the order
    /// in which they first got a monitor or an implementation.
    pub monitors: IndexMap<String, Vec<(Timing, String)>>,
    pub implementations: FxHashMap<String, String>,
    pub initializers: IndexSet<String>,
    pub exports: IndexSet<String>,
    /// Who answers for an action's assertions in its place: a named object, or else its callers.
    pub delegates: FxHashMap<String, Option<String>>,
    /// The names that a `private` declaration lists.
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

/// A declared sort, with its fields and the sorts that are declared as its variants.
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

/// An axiom or a claim, with what the author says about its use.
#[derive(Clone)]
pub struct Stated {
    pub fact: Fact,
    /// It is assumed only by an isolate that lists it.
    pub explicit: bool,
    /// It speaks of runs, and not of states.
    pub temporal: bool,
    /// What the author's tactics leave of it.
    pub proof: Option<Arc<Proved>>,
    /// It restates the property before it with a named witness, and needs no proof of its own.
    pub derived: bool,
}

/// What is left to prove at the end of a proof.
#[derive(Clone, Default)]
pub struct Proved {
    /// Closed formulas, in which the proof's own symbols may be anything.
    pub goals: Vec<Claim>,
    pub reductions: Vec<Reduction>,
    pub omitted: Vec<Omitted>,
    /// The places of the axioms and schemata that it uses.
    pub axioms: Vec<Span>,
    /// The invariants that it uses, each by its owner.
    pub invariants: Vec<String>,
}

/// The proof of a whole isolate, which can only add to what is known and say how to go on.
#[derive(Default)]
pub struct IsolateProof {
    /// Instances of the model's facts, which hold in all states.
    pub premises: Vec<Stated>,
    /// Why a counterexample to induction would prove nothing.
    pub gap: Option<Gap>,
    pub method: Method,
    /// The lemmas that it states.
    pub proved: Proved,
}

impl Proved {
    /// Whether the tactics have left nothing to prove.
    pub fn is_complete(&self) -> bool {
        self.omitted.is_empty() && self.goals.iter().all(|goal| goal.fact.formula.is_true())
    }

    /// Every formula and value that the goals depend on.
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        let goals = self.goals.iter().map(|goal| &goal.fact.formula);
        goals.chain(self.reductions.iter().flat_map(Reduction::terms))
    }
}

impl Stated {
    /// Its formula, and the terms of its proof.
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        let of_proof = self.proof.iter().flat_map(|proof| proof.terms());
        std::iter::once(&self.fact.formula).chain(of_proof)
    }

    /// A fact without modifiers or a proof.
    pub fn plain(fact: Fact) -> Self {
        Self {
            fact,
            explicit: false,
            temporal: false,
            proof: None,
            derived: false,
        }
    }
}

impl Item<'_> {
    /// Gives `it` the owner of this item.
    pub fn owns<T>(&self, it: T) -> Owned<T> {
        Owned {
            owner: self.owner.clone(),
            it,
        }
    }
}

/// A definition of `symbol(params)`.
pub struct Defining {
    pub symbol: Symbol,
    pub params: Vec<Var>,
    pub meaning: Meaning,
    pub explicit: bool,
    /// It is recursive, and known only as a property, after the goals of its proof.
    pub is_pending: bool,
    pub span: Span,
}

/// The right side of a definition.
pub enum Meaning {
    Equals(Term),
    /// A closed formula that the symbol satisfies in every state.
    Satisfies(Term),
    Native,
}

impl Defining {
    /// The term or the constraint, unless the definition is native code.
    pub fn body(&self) -> Option<&Term> {
        match &self.meaning {
            Meaning::Equals(body) | Meaning::Satisfies(body) => Some(body),
            Meaning::Native => None,
        }
    }

    /// The symbols that the definition mentions directly. A constraint's own symbol is not among
    /// them.
    pub fn dependencies(&self) -> IndexSet<Symbol> {
        let mut used = self.body().map(Term::symbols).unwrap_or_default();
        if matches!(self.meaning, Meaning::Satisfies(_)) {
            used.shift_remove(&self.symbol);
        }
        used
    }
}

/// An `interpret` declaration.
pub struct Interpretation {
    /// A sort or a symbol.
    pub subject: String,
    pub theory: Theory,
    pub span: Span,
}

/// What a sort or a symbol is interpreted as.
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

/// A unit of proof. It proves what it verifies, and assumes the specifications in `with`.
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

/// A statement before inlining. Most kinds mean what their namesakes in [`super::StatementKind`]
/// do.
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

/// The inverse of [`old`], and `None` for any other symbol.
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
            StepKind::Assert(_, stated) => stated.terms().collect(),
            StepKind::Call(_, args, _) => args.iter().collect(),
            _ => Vec::new(),
        }
    }

    /// The symbol that this step itself writes.
    pub fn written(&self) -> Option<&Symbol> {
        match &self.kind {
            StepKind::Assign(target, _) | StepKind::Choose(target, _) => Some(&target.symbol),
            _ => None,
        }
    }

    pub fn writes_one_of(&self, symbols: &IndexSet<Symbol>) -> bool {
        self.written()
            .is_some_and(|symbol| symbols.contains(symbol))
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
        let mut all = Vec::new();
        let mut stack: Vec<&Step> = self.body.iter().rev().collect();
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

    /// The action of each call, in the order of the text and with repeats.
    pub fn callees(&self) -> impl Iterator<Item = &str> {
        self.steps().into_iter().filter_map(Step::callee)
    }
}

impl Behaviour {
    /// Every step of every procedure.
    pub fn steps(&self) -> impl Iterator<Item = &Step> {
        self.procedures.values().flat_map(Procedure::steps)
    }

    /// The monitors of an action, in the order in which they run on their side.
    pub fn monitors_of(&self, action: &str) -> &[(Timing, String)] {
        self.monitors.get(action).map_or(&[], Vec::as_slice)
    }

    /// The same without their sides.
    pub fn monitor_names<'b>(&'b self, action: &str) -> impl Iterator<Item = &'b str> + use<'b> {
        self.monitors_of(action)
            .iter()
            .map(|(_, monitor)| monitor.as_str())
    }

    /// Those of them that run on this side.
    pub fn monitors_on<'b>(
        &'b self,
        side: Timing,
        action: &str,
    ) -> impl Iterator<Item = &'b str> + use<'b> {
        let monitors = self.monitors_of(action).iter();
        monitors
            .filter(move |(timing, _)| *timing == side)
            .map(|(_, monitor)| monitor.as_str())
    }

    /// What the body of this action or monitor calls.
    pub fn callees_of<'b>(&'b self, code: &str) -> impl Iterator<Item = &'b str> + use<'b> {
        self.procedures
            .get(code)
            .into_iter()
            .flat_map(Procedure::callees)
    }

    /// Whether `delegate` leaves the assertions of this code to its callers.
    pub fn is_delegated(&self, code: &str) -> bool {
        self.delegates.get(code) == Some(&None)
    }

    /// The object to which `delegate` leaves them, if it names one.
    pub fn delegate_of(&self, code: &str) -> Option<&str> {
        self.delegates.get(code)?.as_deref()
    }

    /// An action itself, its monitors and its implementation.
    pub fn pieces<'b>(&'b self, action: &'b str) -> impl Iterator<Item = &'b str> {
        let implementation = self.implementations.get(action).map(String::as_str);
        itertools::chain!([action], self.monitor_names(action), implementation)
    }

    /// The other code that an action runs directly: its other pieces, and what it calls.
    pub fn runs<'b>(&'b self, action: &'b str) -> Vec<&'b str> {
        self.pieces(action)
            .skip(1)
            .chain(self.callees_of(action))
            .collect()
    }

    /// The name by which isolates claim an action: that of its implementation, if it has one.
    pub fn implementer<'n>(&'n self, action: &'n str) -> &'n str {
        self.implementations
            .get(action)
            .map_or(action, String::as_str)
    }
}
