//! The ledger: every claim of the text, with what became of it, and all else that a proof believes.
//!
//! The claims are listed from the syntax, before anything is elaborated, so that no later step can lose one.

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

/// What became of a claim. Where an assertion fares differently at several calls, the last in this order counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Account {
    /// It is an obligation, and the checks say how it turned out.
    Checked,
    /// It is a precondition of an exported action or an initializer, which the environment is assumed to meet.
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
}

#[derive(Clone, Debug, Default)]
pub struct Ledger {
    pub claims: Vec<(ClaimKind, Span, Account)>,
    pub beliefs: Vec<(Belief, Span)>,
}

pub fn claims(items: &[Item<'_>]) -> Vec<Entry> {
    let mut found = Vec::new();
    for item in items {
        let mut enter = |kind, span, unprovable| {
            found.push(Entry {
                kind,
                owner: item.owner.clone(),
                span,
                unprovable,
            })
        };
        match item.what {
            What::Plain(Kind::Claim(ast::ClaimKind::Invariant, claim)) => {
                enter(ClaimKind::Invariant, claim.span, claim.unprovable);
            }
            What::Plain(Kind::Claim(ast::ClaimKind::Property, claim)) => {
                enter(ClaimKind::Property, claim.span, claim.unprovable);
            }
            What::Plain(Kind::Theorem(_)) => enter(ClaimKind::Property, item.span, false),
            What::Action(action, _, second_half) => {
                // A thunk stands for all the claims in it.
                let mut thunk_end = 0;
                for statement in second_half
                    .or(action.block())
                    .iter()
                    .flat_map(|block| &block.statements)
                {
                    statement.visit(&mut |statement| match statement.kind {
                        _ if statement.span.start < thunk_end => {}
                        StatementKind::Thunk(..) => {
                            thunk_end = statement.span.end;
                            enter(ClaimKind::Assertion, statement.span, false);
                        }
                        _ => statement
                            .claims()
                            .iter()
                            .for_each(|one| enter(ClaimKind::Assertion, one.span, one.unprovable)),
                    });
                }
            }
            _ => {}
        }
    }
    found
}

impl Ledger {
    /// What an author seldom means to leave unproved.
    pub fn warnings(&self) -> impl Iterator<Item = Diagnostic> {
        let excluded = self
            .claims
            .iter()
            .filter(|(.., account)| *account == Account::Excluded)
            .map(|(_, span, _)| {
                let warning = Diagnostic::warning(
                    "no isolate has this claim, so it is neither checked nor assumed",
                );
                warning
                    .at(*span)
                    .help("to check it, declare an isolate that verifies the object around it")
            });
        let inner = self.beliefs.iter().filter(|(belief, _)| *belief == Belief::InnerExport).map(|(_, span)| {
            let message =
                "this action is exported, but the isolate around it is proved as if only its own code called it";
            Diagnostic::warning(message).at(*span).help("it changes state that the isolate reads; remove the `export`")
        });
        excluded.chain(inner)
    }
}
