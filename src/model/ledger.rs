//! The ledger: every claim of the text, with what became of it, and all else that a proof believes.
//!
//! The claims are listed from the syntax, before anything is elaborated, so that no later step can
//! lose one.

use super::ClaimKind;
use super::expand::{Item, What};
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::{self, DeclarationKind as Kind, StatementKind};

/// One instance of a claim.
#[derive(Clone, Debug)]
pub struct Entry {
    pub kind: ClaimKind,
    /// For an assertion, the action or the monitor that has it.
    pub owner: Option<String>,
    pub span: Span,
    pub unprovable: bool,
}

/// What became of a claim. Where an assertion fares differently at several calls, the last in this
/// order counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Account {
    /// It is an obligation, and the checks say how it turned out.
    Checked,
    /// It is a precondition of an exported action or an initializer, which the environment is
    /// assumed to meet.
    Environment,
    /// A `trusted` isolate answers for it.
    Trusted,
    /// No exported action and no initializer runs it.
    NeverRuns,
    /// It is marked `unprovable`, and is neither checked nor assumed.
    Unprovable,
    /// No isolate has it, as in an `impl` that none verifies, so it is neither checked nor assumed.
    Excluded,
    /// It is left to the isolates that were not asked for.
    Elsewhere,
    /// It is reported as skipped, for want of any other account.
    Unaccounted,
}

/// Something that is believed without proof.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Belief {
    TrustedIsolate,
    Axiom,
    Assumption,
    NativeCode,
    /// That the environment does not call an exported action in an isolate's private parts.
    InnerExport,
    /// That a sort is finite, or the set that is assigned to `l2s_d`.
    Finite,
}

/// What a verdict rests on: the account of each instance of a claim, and what is believed.
#[derive(Clone, Debug, Default)]
pub struct Ledger {
    pub claims: Vec<(ClaimKind, Span, Account)>,
    pub beliefs: Vec<(Belief, Span)>,
}

/// Each instance of an invariant, a property, a theorem or an assertion.
pub fn claims(items: &[Item<'_>]) -> Vec<Entry> {
    let mut found = Vec::new();
    for item in items {
        let entry = |kind, span| Entry {
            kind,
            owner: item.owner.clone(),
            span,
            unprovable: false,
        };
        let of_claim = |kind, claim: &ast::Claim| Entry {
            unprovable: claim.unprovable,
            ..entry(kind, claim.span)
        };
        match item.what {
            What::Plain(Kind::Claim(ast::ClaimKind::Invariant, claim)) => {
                found.push(of_claim(ClaimKind::Invariant, claim))
            }
            What::Plain(Kind::Claim(ast::ClaimKind::Property, claim)) => {
                found.push(of_claim(ClaimKind::Property, claim))
            }
            What::Plain(Kind::Theorem(_)) => found.push(entry(ClaimKind::Property, item.span)),
            _ => {}
        }
        // A thunk stands for all the claims in it.
        let mut thunk_end = 0;
        item.visit_statements(&mut |statement| match statement.kind {
            _ if statement.span.start < thunk_end => {}
            StatementKind::Thunk(..) => {
                thunk_end = statement.span.end;
                found.push(entry(ClaimKind::Assertion, statement.span));
            }
            _ => {
                let claims = statement.claims().iter();
                found.extend(claims.map(|claim| of_claim(ClaimKind::Assertion, claim)));
            }
        });
    }
    found
}

impl Ledger {
    /// What an author seldom means to leave unproved.
    pub fn warnings(&self) -> impl Iterator<Item = Diagnostic> {
        let excluded = self
            .claims
            .iter()
            .filter(|(.., account)| *account == Account::Excluded);
        let inner = self
            .beliefs
            .iter()
            .filter(|(belief, _)| *belief == Belief::InnerExport);
        let excluded = excluded.map(|&(_, span, _)| excluded_claim(span));
        excluded.chain(inner.map(|&(_, span)| inner_export(span)))
    }
}

fn excluded_claim(span: Span) -> Diagnostic {
    Diagnostic::warning("no isolate has this claim, so it is neither checked nor assumed")
        .at(span)
        .help("to check it, declare an isolate that verifies the object around it")
}

fn inner_export(span: Span) -> Diagnostic {
    let message = "this action is exported, but the isolate around it is proved as if only its \
                   own code called it";
    Diagnostic::warning(message)
        .at(span)
        .help("it changes state that the isolate reads; remove the `export`")
}
