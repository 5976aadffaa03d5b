//! The flat, typed RML program of one isolate.
//!
//! Modules, monitors and calls are gone, and it is settled who assumes and who guarantees each
//! formula. RML is the relational modelling language of Padon, McMillan, Panda, Sagiv and Shoham,
//! "Ivy: Safety Verification by Interactive Generalization", PLDI 2016.

use std::sync::Arc;

use indexmap::IndexSet;

use super::{Choice, Gap, Proofs, Scope, Subgoal};
use crate::logic::{Definition, Sort, Symbol, Term};
use crate::source::Span;

/// A transition system, with what is to be proved of it.
#[derive(Clone, Debug, Default)]
pub struct Program {
    /// The isolate's name, or `None` for a model without isolates.
    pub isolate: Option<String>,
    /// The declared sorts, without `bool`.
    pub sorts: Vec<Sort>,
    /// Those of them that are the integers here, but a range up to a parameter in the text.
    pub ranges: Vec<Sort>,
    /// The global symbols in source order. Those that no statement assigns are rigid.
    /// Numerals and operators of uninterpreted sorts are rigid symbols too, and need not be listed.
    pub symbols: Vec<Declared>,
    /// Macros without cycles. They may depend on mutable state, and are never assigned.
    pub definitions: Vec<Definition>,
    /// Assumed when the initializer or an action starts, and for every property.
    pub axioms: Vec<Fact>,
    /// Each follows from the axioms and the properties before it, and is an axiom for everything
    /// else.
    pub properties: Vec<Claim>,
    /// Assumed when an action starts. Those to prove must hold after the initializer and after each
    /// action.
    pub invariants: Vec<Claim>,
    /// The places of the invariants that are `explicit`: those are proved like the others, but
    /// never assumed.
    pub explicit: Vec<Span>,
    /// Assumed of the state before the initializer runs.
    pub initial: Vec<Fact>,
    pub initializer: Vec<Statement>,
    /// What the environment may call.
    pub actions: Vec<Action>,
    pub method: Method,
    pub proofs: Proofs,
    /// Obligations that Trellis cannot pose.
    pub omitted: Vec<Omitted>,
    /// The goals: each must hold between the actions of some run.
    pub reachable: Vec<Fact>,
    pub noninterference: Option<Noninterference>,
    /// Where further invariants of this isolate can be written, if that is in the model's own file.
    pub invariant_site: Option<InvariantSite>,
}

/// What `check` does about the invariants and assertions that induction leaves open.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    /// Nothing: the author's invariants are the proof.
    #[default]
    Induction,
    /// It seeks a proof of its own, or a run that breaks one. Their duty should be an attempt.
    ModelChecking,
    /// The same, after a search of the runs of up to so many actions.
    Bounded(usize),
    /// It seeks a proof alone, since the program has runs that the model lacks.
    ProofSearch,
}

impl Method {
    /// The method for a program that has more runs than the model.
    pub fn without_refutation(self) -> Self {
        match self {
            Self::Induction => self,
            Self::ModelChecking | Self::Bounded(_) | Self::ProofSearch => Self::ProofSearch,
        }
    }
}

/// A global symbol, and its name in its declaration.
#[derive(Clone, Debug)]
pub struct Declared {
    pub symbol: Symbol,
    pub span: Span,
}

/// A closed formula with its origin.
#[derive(Clone, Debug)]
pub struct Fact {
    pub formula: Term,
    pub label: Option<String>,
    /// The declaration or statement, from its keyword on, or the tactic that leaves it.
    pub span: Span,
    /// Its part in the proof of another claim, if it has one.
    pub subgoal: Option<Arc<Subgoal>>,
}

/// A formula that some isolate must prove, and this one's part in that.
#[derive(Clone, Debug)]
pub struct Claim {
    pub fact: Fact,
    pub duty: Duty,
}

/// What this isolate owes for a claim.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Duty {
    /// Another isolate answers for it.
    Assume,
    Prove,
    /// The author's proof uses something that Trellis lacks. A proof without it counts, but a
    /// counterexample does not: the obligation is then skipped.
    Attempt(Gap),
}

/// An obligation that is always reported as skipped.
#[derive(Clone, Debug)]
pub struct Omitted {
    pub kind: ClaimKind,
    pub label: Option<String>,
    pub span: Span,
    pub reason: Gap,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ClaimKind {
    Assertion,
    Invariant,
    Property,
    /// Nothing that the author wrote, but something that an isolate's proof takes for granted.
    Premise,
}

impl Fact {
    /// A fact that the author gave no name.
    pub fn unlabelled(formula: Term, span: Span) -> Self {
        Self {
            formula,
            label: None,
            span,
            subgoal: None,
        }
    }

    /// The same fact in other words.
    pub fn with_formula(&self, formula: Term) -> Self {
        Self {
            formula,
            label: self.label.clone(),
            span: self.span,
            subgoal: self.subgoal.clone(),
        }
    }
}

impl Omitted {
    /// An obligation without a label.
    pub fn new(kind: ClaimKind, span: Span, reason: Gap) -> Self {
        Self {
            kind,
            label: None,
            span,
            reason,
        }
    }
}

/// An exported action, with its monitors and all that it calls inlined.
#[derive(Clone, Debug)]
pub struct Action {
    pub name: String,
    /// Constants that the environment chooses. The body may assign them.
    pub params: Vec<Symbol>,
    /// What the caller gets back: locals of the body, or parameters.
    pub results: Vec<Symbol>,
    /// A guard of B is a [`StatementKind::Guard`] in it.
    pub body: Vec<Statement>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Statement {
    pub kind: StatementKind,
    /// Without a closing semicolon. The statements that stand for one of the author's share its
    /// span, by which self-composition tells an `Assume` that only says what a `Local` or a
    /// `Choose` may pick from the author's own.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum StatementKind {
    /// Brings a local symbol into being, with an arbitrary value. Its name is unique in the whole
    /// program, by a tag as in `x@7`, so each inlined call has locals of its own.
    Local(Symbol),
    /// The value's free variables are placeholders of the target.
    Assign(Target, Term),
    /// `target := *`
    Choose(Target, Choice),
    If(Term, Vec<Statement>, Vec<Statement>),
    /// `if * {…} else {…}`
    Branch(Choice, Vec<Statement>, Vec<Statement>),
    /// A closed formula.
    Assume(Term),
    /// Later assertions of the action assume it, and invariants do not. The duty is never
    /// [`Duty::Assume`].
    Assert(Claim),
    /// B decides whether the exported action goes on. It stands after the action's leading guards.
    Guard(Choice),
    /// The inlined body of the named action, with the passing of arguments and results.
    Call(String, Vec<Statement>),
    /// The statements that follow stand for more runs than the model has, for the given reason (a
    /// loop cut at its invariant, say). Proofs hold, but a play that passes here is not confirmed.
    Abstraction(Gap),
}

/// The entries of a symbol that a statement writes.
#[derive(Clone, Debug)]
pub struct Target {
    pub symbol: Symbol,
    /// One for each argument. A variable is a placeholder and matches anything, and no two are the
    /// same. Any other term matches its own value, and may mention the placeholders.
    pub args: Vec<Term>,
}

/// The objective that the observer learns no secret that is not declassified to it.
#[derive(Clone, Debug)]
pub struct Noninterference {
    /// A rigid constant, which only `declassify` formulas mention.
    pub observer: Symbol,
    pub agents: Agents,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Agents {
    /// Their choices do not depend on what they have seen.
    Stubborn,
    /// Their choices may depend on what they have seen, and so pass a secret on.
    Causal,
}

/// A place in the author's text where an inferred invariant can be inserted.
#[derive(Clone, Debug)]
pub struct InvariantSite {
    /// An empty span between two declarations: at the end of the file, or before an isolate's
    /// closing brace.
    pub span: Span,
    /// The objects that must be continued there, outermost first, to get into the isolate.
    pub objects: Vec<String>,
    pub scope: Scope,
}

impl Statement {
    /// The symbols that these statements, or any inside them, write.
    pub fn written(statements: &[Statement]) -> IndexSet<&Symbol> {
        let mut written = IndexSet::new();
        Self::visit_all(statements, &mut |statement| {
            if let StatementKind::Assign(target, _) | StatementKind::Choose(target, _) =
                &statement.kind
            {
                written.insert(&target.symbol);
            }
        });
        written
    }

    /// Visits each statement, and then those inside it.
    pub fn visit_all<'s>(statements: &'s [Statement], f: &mut impl FnMut(&'s Statement)) {
        for statement in statements {
            f(statement);
            match &statement.kind {
                StatementKind::If(_, a, b) | StatementKind::Branch(_, a, b) => {
                    Self::visit_all(a, f);
                    Self::visit_all(b, f);
                }
                StatementKind::Call(_, body) => Self::visit_all(body, f),
                _ => {}
            }
        }
    }
}

impl Program {
    /// Makes every proof a mere attempt, since the program has more models than the author's.
    pub fn doubt(&mut self, reason: &Gap) {
        self.method = self.method.without_refutation();
        self.proofs.doubt = Some(reason.clone());
        let properties = self
            .properties
            .iter_mut()
            .chain(&mut self.proofs.properties);
        for claim in properties.chain(&mut self.invariants) {
            claim.duty.doubt(reason);
        }
        for reduction in self
            .proofs
            .temporal
            .iter_mut()
            .flat_map(|own| &mut own.reductions)
        {
            reduction.duty.doubt(reason);
            reduction.method = reduction.method.without_refutation();
        }
        for action in &mut self.actions {
            doubt_assertions(&mut action.body, reason);
        }
        doubt_assertions(&mut self.initializer, reason);
    }
}

impl Duty {
    /// Turns a proof into an attempt.
    pub fn doubt(&mut self, reason: &Gap) {
        if *self == Self::Prove {
            *self = Self::Attempt(reason.clone());
        }
    }

    /// The duty for a goal of a proof, in an isolate whose own claims have this one.
    pub fn within(&self, isolate: &Duty) -> Duty {
        if *self == Self::Prove { isolate } else { self }.clone()
    }
}

fn doubt_assertions(statements: &mut [Statement], reason: &Gap) {
    for statement in statements {
        match &mut statement.kind {
            StatementKind::Assert(claim) => claim.duty.doubt(reason),
            StatementKind::If(_, a, b) | StatementKind::Branch(_, a, b) => {
                doubt_assertions(a, reason);
                doubt_assertions(b, reason);
            }
            StatementKind::Call(_, body) => doubt_assertions(body, reason),
            _ => {}
        }
    }
}
