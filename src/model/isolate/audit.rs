//! Settles the ledger: holds the claims of the text against what the isolates' programs answer for.
//!
//! Ivy's own check of coverage, in `coverage`, decides which models are refused, and it has gaps. This one decides
//! which can be `safe`. It follows the calls of the whole model, and asks of each assertion at each call who proves it.

use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::index::{self, Index};
use super::view::{Entry, Part, View};
use crate::model::flat::{Owned, Stated, Step, StepKind};
use crate::model::ledger::{self, Account, Belief, Ledger};
use crate::model::{ClaimKind, Gap, Omitted, Program, graph};
use crate::source::Span;
use crate::syntax::Version;
use crate::syntax::ast::{Assertion, IsolateKind, Timing};

/// An assertion as one call reaches it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Occurrence<'f> {
    /// `None` for the environment, which in an isolate stands for all absent code too.
    pub caller: Option<&'f str>,
    pub action: &'f str,
    /// The body or the monitor that has it.
    pub code: &'f str,
    pub span: Span,
}

/// What one program answers for, and what it assumes in doing so.
pub struct Receipts<'f> {
    pub assertions: FxHashSet<Occurrence<'f>>,
    /// Each with whether it is proved, from those before it.
    pub properties: Vec<(&'f Owned<Stated>, bool)>,
    pub invariants: Vec<&'f Owned<Stated>>,
    /// The invariants of others that are assumed before an action.
    pub assumed_before: Vec<&'f Owned<Stated>>,
    /// Those that are also assumed in the very state in which its own are proved.
    pub assumed_after: Vec<&'f Owned<Stated>>,
    pub skipped: Vec<&'f Owned<Omitted>>,
    /// The exported actions that it takes only its own code to call.
    pub inner_exports: Vec<Span>,
}

/// An instance of a claim: its owner and its place.
type Key<'f> = (Option<&'f str>, Span);

fn key(owned: &Owned<Stated>) -> Key<'_> {
    (owned.owner.as_deref(), owned.it.fact.span)
}

pub struct Audit<'a, 'f> {
    pub index: &'f Index<'f>,
    /// One for each isolate.
    pub views: &'a [View<'f>],
    pub receipts: &'a [Receipts<'f>],
    /// Whether only one isolate was asked for.
    pub is_partial: bool,
}

/// The account of an instance of an assertion, and the call that it comes from.
type Fate<'f> = (Account, Option<&'f str>);

impl<'f> Audit<'_, 'f> {
    /// The ledger, and an obligation for each claim that is unaccounted for or rests on itself.
    pub fn settle(&self, programs: &[Program]) -> (Ledger, Vec<Omitted>) {
        let flat = self.index.flat;
        let whole = View::new(self.index, None);
        let calls = calls(&whole);
        let mut fates = self.assertions(&whole, &calls);
        let answered: FxHashSet<Key<'_>> =
            self.receipts.iter().flat_map(Receipts::claims).collect();
        let running: IndexSet<&str> = calls
            .iter()
            .flat_map(|(_, entry)| whole.parts(*entry))
            .map(|part| part.procedure.name.as_str())
            .collect();

        let mut accounts: Vec<(ClaimKind, Span, Fate<'_>)> = Vec::new();
        for ledger::Entry {
            kind,
            owner,
            span,
            unprovable,
        } in &flat.claims
        {
            let key = (owner.as_deref(), *span);
            let fate = match kind {
                _ if *unprovable => (Account::Unprovable, None),
                ClaimKind::Assertion if key.0.is_some_and(|code| !running.contains(code)) => {
                    (Account::NeverRuns, None)
                }
                ClaimKind::Assertion => fates
                    .swap_remove(&key)
                    .unwrap_or((Account::Unaccounted, None)),
                _ if answered.contains(&key) => (Account::Checked, None),
                _ if self.vouches_for(*kind, key.0) => (Account::Trusted, None),
                _ => (self.lacking(key.0), None),
            };
            accounts.push((*kind, *span, fate));
        }
        // What is left comes from macros and from `decreases`.
        accounts.extend(
            fates
                .into_iter()
                .map(|((_, span), fate)| (ClaimKind::Assertion, span, fate)),
        );

        let unaccounted = accounts
            .iter()
            .filter(|(.., (account, _))| *account == Account::Unaccounted);
        let omit = |&(kind, span, (_, call)): &(ClaimKind, Span, Fate<'_>)| {
            let call = call
                .filter(|action| !flat.behaviour.initializers.contains(*action))
                .map(str::to_owned);
            Omitted::new(kind, span, Gap::Unowned { call })
        };
        let omitted = unaccounted.map(omit).chain(self.circular()).collect();
        let claims = accounts
            .into_iter()
            .map(|(kind, span, (account, _))| (kind, span, account))
            .collect();
        (
            Ledger {
                claims,
                beliefs: self.beliefs(programs, &running),
            },
            omitted,
        )
    }

    /// The account of a claim of this owner that is neither proved nor excused.
    fn lacking(&self, owner: Option<&str>) -> Account {
        let is_proof = |view: &&View<'_>| {
            view.isolate
                .is_some_and(|isolate| isolate.kind != IsolateKind::Extract)
        };
        let mut proofs = self.views.iter().filter(is_proof).peekable();
        let mut borrowed = self.receipts.iter().flat_map(|own| &own.assumed_before);
        match owner {
            _ if self.is_partial => Account::Elsewhere,
            _ if borrowed.any(|invariant| invariant.owner.as_deref() == owner) => {
                Account::Unaccounted
            }
            Some(name) if proofs.peek().is_some() && proofs.all(|view| !view.has(name)) => {
                Account::Excluded
            }
            _ => Account::Unaccounted,
        }
    }

    fn assertions(
        &self,
        whole: &View<'f>,
        calls: &IndexSet<Call<'f>>,
    ) -> IndexMap<Key<'f>, Fate<'f>> {
        let proved: FxHashSet<&Occurrence<'_>> = self
            .receipts
            .iter()
            .flat_map(|own| &own.assertions)
            .collect();
        let mut fates: IndexMap<Key<'f>, Fate<'f>> = IndexMap::new();
        for &(caller, entry) in calls {
            for part in whole.parts(entry) {
                for step in part.procedure.steps() {
                    let (kind, span) = match &step.kind {
                        StepKind::Assert(kind, stated) => (*kind, stated.fact.span),
                        StepKind::Thunk => (None, step.span),
                        _ => continue,
                    };
                    let here = Occurrence {
                        caller,
                        action: entry.action,
                        code: &part.procedure.name,
                        span,
                    };
                    // What is proved for the environment is proved for every caller.
                    let account = match proved.contains(&here)
                        || proved.contains(&Occurrence {
                            caller: None,
                            ..here
                        }) {
                        true => Account::Checked,
                        false => self.excuse(here, self.is_precondition(kind, entry, &part)),
                    };
                    let fate = fates
                        .entry((Some(here.code), span))
                        .or_insert((account, Some(entry.action)));
                    *fate = (*fate).max((account, Some(entry.action)));
                }
            }
        }
        fates
    }

    /// Whether the assertion is the caller's to meet.
    fn is_precondition(&self, kind: Option<Assertion>, entry: Entry<'_>, part: &Part<'_>) -> bool {
        let is_delegated = part.side.is_none()
            && self.index.flat.behaviour.delegates.get(entry.action) == Some(&None);
        match kind {
            Some(Assertion::Require) => true,
            Some(Assertion::Assert) => part.side == Some(Timing::Before) || is_delegated,
            Some(Assertion::Ensure) => is_delegated,
            None => false,
        }
    }

    /// The rule under which an assertion that nobody proves is assumed.
    fn excuse(&self, here: Occurrence<'_>, is_precondition: bool) -> Account {
        let is_trusted = |name| self.trusted(name).any(|view| view.verifies(name));
        let delegate = self
            .index
            .flat
            .behaviour
            .delegates
            .get(here.code)
            .and_then(Option::as_deref);
        match (is_precondition, here.caller) {
            (true, None) => Account::Environment,
            (true, Some(caller)) if is_trusted(caller) => Account::Trusted,
            (false, _) if is_trusted(here.action) || is_trusted(here.code) => Account::Trusted,
            _ if delegate.is_some_and(is_trusted) => Account::Trusted,
            _ => self.lacking(Some(here.code)),
        }
    }

    /// The trusted isolates that may verify the name.
    fn trusted(&self, name: &str) -> impl Iterator<Item = &View<'f>> {
        self.index
            .candidates(name)
            .into_iter()
            .map(|position| &self.views[position])
            .filter(|view| is_trusted(view))
    }

    /// Whether a trusted isolate would have proved the invariant or the property of this owner.
    fn vouches_for(&self, kind: ClaimKind, owner: Option<&str>) -> bool {
        match owner {
            Some(name) if self.index.flat.version >= Version(7) => {
                self.trusted(name).any(|view| view.verifies(name))
            }
            Some(name) if kind == ClaimKind::Property => self
                .trusted(name)
                .any(|view| view.for_properties().verifies(name)),
            _ => self
                .views
                .iter()
                .any(|view| is_trusted(view) && owner.is_none_or(|name| view.has(name))),
        }
    }

    /// The claims on a cycle of assumptions. Assuming an invariant of the state before an action is induction, and no edge.
    fn circular(&self) -> Vec<Omitted> {
        #[derive(Clone, Copy, PartialEq, Eq, Hash)]
        enum Node<'f> {
            Claim(ClaimKind, Key<'f>),
            /// So many of a program's first properties.
            Properties(usize, usize),
            /// What a program assumes after its actions.
            Invariants(usize),
        }
        let mut premises: IndexMap<Node<'_>, Vec<Node<'_>>> = IndexMap::new();
        for (program, receipts) in self.receipts.iter().enumerate() {
            for (position, (property, proved)) in receipts.properties.iter().enumerate() {
                let (own, earlier) = (
                    Node::Claim(ClaimKind::Property, key(property)),
                    Node::Properties(program, position),
                );
                premises.insert(Node::Properties(program, position + 1), vec![own, earlier]);
                premises
                    .entry(own)
                    .or_default()
                    .extend(proved.then_some(earlier));
            }
            let invariant =
                |owned: &&'f Owned<Stated>| Node::Claim(ClaimKind::Invariant, key(owned));
            premises.insert(
                Node::Invariants(program),
                receipts.assumed_after.iter().map(invariant).collect(),
            );
            receipts.invariants.iter().map(invariant).for_each(|own| {
                premises
                    .entry(own)
                    .or_default()
                    .push(Node::Invariants(program))
            });
        }
        let cycle = graph::postorder(premises.keys().copied(), |node| {
            premises.get(node).cloned().unwrap_or_default()
        });
        let omit = |node| match node {
            Node::Claim(kind, (_, span)) => Some(Omitted::new(kind, span, Gap::Circular)),
            _ => None,
        };
        cycle.err().into_iter().flatten().filter_map(omit).collect()
    }

    fn beliefs(&self, programs: &[Program], running: &IndexSet<&str>) -> Vec<(Belief, Span)> {
        let flat = self.index.flat;
        let trusted = flat
            .behaviour
            .isolates
            .iter()
            .filter(|isolate| isolate.kind == IsolateKind::Trusted);
        let in_use: FxHashSet<Span> = programs
            .iter()
            .flat_map(|own| &own.axioms)
            .map(|fact| fact.span)
            .collect();
        let axioms = flat
            .domain
            .axioms
            .iter()
            .map(|owned| owned.it.fact.span)
            .filter(|span| in_use.contains(span));
        let in_code = |step: &Step| match step.kind {
            StepKind::Native => Some((Belief::NativeCode, step.span)),
            StepKind::Assume(_) if flat.behaviour.assumptions.contains(&step.span) => {
                Some((Belief::Assumption, step.span))
            }
            _ => None,
        };
        (trusted.map(|isolate| (Belief::TrustedIsolate, isolate.span)))
            .chain(axioms.map(|span| (Belief::Axiom, span)))
            .chain(
                flat.behaviour
                    .native
                    .iter()
                    .map(|span| (Belief::NativeCode, *span)),
            )
            .chain(
                running
                    .iter()
                    .flat_map(|name| flat.behaviour.procedures[*name].steps())
                    .filter_map(in_code),
            )
            .chain(
                self.receipts
                    .iter()
                    .flat_map(|own| &own.inner_exports)
                    .map(|span| (Belief::InnerExport, *span)),
            )
            .sorted()
            .dedup()
            .collect()
    }
}

impl<'f> Receipts<'f> {
    /// The invariants and properties that are proved, or reported as skipped.
    fn claims(&self) -> impl Iterator<Item = Key<'f>> {
        let properties = self
            .properties
            .iter()
            .filter(|(_, proved)| *proved)
            .map(|(owned, _)| owned);
        let skipped = self
            .skipped
            .iter()
            .map(|owned| (owned.owner.as_deref(), owned.it.span));
        properties
            .chain(&self.invariants)
            .map(|owned| key(owned))
            .chain(skipped)
    }
}

fn is_trusted(view: &View<'_>) -> bool {
    view.isolate
        .is_some_and(|isolate| isolate.kind == IsolateKind::Trusted)
}

/// The code that calls, or `None` for the environment, and what it calls.
type Call<'f> = (Option<&'f str>, Entry<'f>);

/// Every call that some run of the whole model can make, as far as its text shows.
fn calls<'f>(whole: &View<'f>) -> IndexSet<Call<'f>> {
    let initializers = whole.flat.behaviour.initializers.iter().map(String::as_str);
    let roots = index::public(whole.flat).into_iter().chain(initializers);
    let mut seen = FxHashSet::default();
    graph::reachable(
        roots.map(|action| {
            (
                None,
                Entry {
                    action,
                    external: true,
                },
            )
        }),
        |&(_, entry)| {
            let parts = if seen.insert(entry.action) {
                whole.parts(entry)
            } else {
                Vec::new()
            };
            parts.into_iter().flat_map(|Part { procedure, .. }| {
                procedure.callees().map(|action| {
                    (
                        Some(procedure.name.as_str()),
                        Entry {
                            action,
                            external: false,
                        },
                    )
                })
            })
        },
    )
}
