//! Settles the ledger: holds the claims of the text against what the isolates' programs answer for.
//!
//! Ivy's own check of coverage, in `coverage`, decides which models are refused, and it has gaps.
//! This one decides which can be `safe`. It follows the calls of the whole model, and asks of each
//! assertion at each call who proves it.

use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::entry::{Entry, Part};
use super::index::{self, Index};
use super::outline::Property;
use super::view::View;
use crate::logic::graph;
use crate::model::flat::{Owned, Stated, Step, StepKind};
use crate::model::ledger::{Account, Belief, Ledger};
use crate::model::{ClaimKind, Gap, Omitted, Program};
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
    pub properties: Vec<Property<'f>>,
    pub invariants: Vec<&'f Owned<Stated>>,
    /// The invariants of others that are assumed before an action.
    pub assumed_before: Vec<&'f Owned<Stated>>,
    /// Those that are also assumed in the very state in which its own are proved.
    pub assumed_after: Vec<&'f Owned<Stated>>,
    /// The temporal properties that it proves.
    pub temporal: Vec<&'f Owned<Stated>>,
    /// The axioms, schemata and finite sets that its proofs use.
    pub believed: Vec<(Belief, Span)>,
    /// The exported actions that it takes only its own code to call.
    pub inner_exports: Vec<Span>,
}

/// An instance of a claim: its owner and its place.
type Key<'f> = (Option<&'f str>, Span);

fn key(owned: &Owned<Stated>) -> Key<'_> {
    (owned.owner.as_deref(), owned.it.fact.span)
}

/// The isolates of a model, and what their programs answer for.
pub struct Audit<'a, 'f> {
    pub index: &'f Index<'f>,
    /// One for each isolate.
    pub views: &'a [View<'f>],
    pub receipts: &'a [Receipts<'f>],
    /// Whether only one isolate was asked for.
    pub is_partial: bool,
}

/// The account of an instance of a claim. Of several, the greatest counts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Fate<'f> {
    account: Account,
    /// For an assertion, the action whose call has this account.
    action: Option<&'f str>,
}

impl From<Account> for Fate<'_> {
    fn from(account: Account) -> Self {
        Self {
            account,
            action: None,
        }
    }
}

/// Whose business an assertion is.
#[derive(Clone, Copy)]
enum Guarantor {
    Caller,
    Callee,
}

impl<'f> Audit<'_, 'f> {
    /// The ledger, and an obligation for each claim that is unaccounted for or rests on itself.
    pub fn settle(&self, programs: &[Program]) -> (Ledger, Vec<Omitted>) {
        let initializers = &self.index.flat.behaviour.initializers;
        let whole = View::new(self.index, None);
        let calls = calls(&whole);
        let running: IndexSet<&str> = calls
            .iter()
            .flat_map(|(_, entry)| whole.parts(*entry))
            .map(|part| part.procedure.name.as_str())
            .collect();

        let (mut claims, mut omitted) = (Vec::new(), Vec::new());
        for (kind, span, fate) in self.fates(self.assertions(&whole, &calls), &running) {
            claims.push((kind, span, fate.account));
            if fate.account == Account::Unaccounted {
                let call = fate.action.filter(|action| !initializers.contains(*action));
                let call = call.map(str::to_owned);
                omitted.push(Omitted::new(kind, span, Gap::Unowned { call }));
            }
        }
        omitted.extend(circular(self.receipts));
        let beliefs = self.beliefs(programs, &running);
        (Ledger { claims, beliefs }, omitted)
    }

    /// The fate of every claim, given those of the assertions in the code that is `running`.
    fn fates(
        &self,
        mut assertions: IndexMap<Key<'f>, Fate<'f>>,
        running: &IndexSet<&str>,
    ) -> Vec<(ClaimKind, Span, Fate<'f>)> {
        let answered: FxHashSet<Key<'_>> =
            self.receipts.iter().flat_map(Receipts::claims).collect();
        let mut fates = Vec::new();
        for claim in &self.index.flat.claims {
            let owner = claim.owner.as_deref();
            let key = (owner, claim.span);
            let fate = match claim.kind {
                _ if claim.unprovable => Account::Unprovable.into(),
                ClaimKind::Assertion if owner.is_some_and(|code| !running.contains(code)) => {
                    Account::NeverRuns.into()
                }
                ClaimKind::Assertion => assertions
                    .swap_remove(&key)
                    .unwrap_or(Account::Unaccounted.into()),
                _ if answered.contains(&key) => Account::Checked.into(),
                kind if self.vouches_for(kind, owner) => Account::Trusted.into(),
                _ => self.lacking(owner).into(),
            };
            fates.push((claim.kind, claim.span, fate));
        }
        // What is left comes from macros and from `decreases`.
        for ((_, span), fate) in assertions {
            fates.push((ClaimKind::Assertion, span, fate));
        }
        fates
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

    /// The fate of each assertion that runs: the worst over all calls that reach it.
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
                    let from_outside = Occurrence {
                        caller: None,
                        ..here
                    };
                    let account = if proved.contains(&here) || proved.contains(&from_outside) {
                        Account::Checked
                    } else {
                        self.excuse(here, self.guarantor(kind, entry, &part))
                    };
                    let fate = Fate {
                        account,
                        action: Some(entry.action),
                    };
                    let worst = fates.entry((Some(here.code), span)).or_insert(fate);
                    *worst = fate.max(*worst);
                }
            }
        }
        fates
    }

    /// A precondition is the caller's to meet, and so is all that an action delegates.
    fn guarantor(&self, kind: Option<Assertion>, entry: Entry<'_>, part: &Part<'_>) -> Guarantor {
        let behaviour = &self.index.flat.behaviour;
        let is_delegated = part.side.is_none() && behaviour.is_delegated(entry.action);
        match kind {
            Some(Assertion::Require) => Guarantor::Caller,
            Some(Assertion::Assert) if part.side == Some(Timing::Before) => Guarantor::Caller,
            Some(Assertion::Assert | Assertion::Ensure) if is_delegated => Guarantor::Caller,
            _ => Guarantor::Callee,
        }
    }

    /// The rule under which an assertion that nobody proves is assumed.
    fn excuse(&self, here: Occurrence<'_>, guarantor: Guarantor) -> Account {
        let is_trusted = |name| self.trusted(name).any(|view| view.verifies(name));
        let delegate = self.index.flat.behaviour.delegate_of(here.code);
        match (guarantor, here.caller) {
            (Guarantor::Caller, None) => Account::Environment,
            (Guarantor::Caller, Some(caller)) if is_trusted(caller) => Account::Trusted,
            (Guarantor::Callee, _) if is_trusted(here.action) || is_trusted(here.code) => {
                Account::Trusted
            }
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

    /// All that the proofs of these programs believe, sorted and without repeats.
    fn beliefs(&self, programs: &[Program], running: &IndexSet<&str>) -> Vec<(Belief, Span)> {
        let (domain, behaviour) = (&self.index.flat.domain, &self.index.flat.behaviour);
        let isolates = behaviour.isolates.iter();
        let trusted = isolates.filter(|isolate| isolate.kind == IsolateKind::Trusted);
        let in_use: FxHashSet<Span> = programs
            .iter()
            .flat_map(|own| &own.axioms)
            .map(|fact| fact.span)
            .collect();
        let axioms = domain.axioms.iter().map(|owned| owned.it.fact.span);
        let used_axioms = axioms.filter(|span| in_use.contains(span));
        let steps = running
            .iter()
            .flat_map(|name| behaviour.procedures[*name].steps());
        let in_code = |step: &Step| match step.kind {
            StepKind::Native => Some((Belief::NativeCode, step.span)),
            StepKind::Assume(_) if behaviour.assumptions.contains(&step.span) => {
                Some((Belief::Assumption, step.span))
            }
            _ => None,
        };
        let inner_exports = self.receipts.iter().flat_map(|own| &own.inner_exports);
        let beliefs = itertools::chain!(
            trusted.map(|isolate| (Belief::TrustedIsolate, isolate.span)),
            used_axioms.map(|span| (Belief::Axiom, span)),
            behaviour
                .native
                .iter()
                .map(|span| (Belief::NativeCode, *span)),
            steps.filter_map(in_code),
            inner_exports.map(|span| (Belief::InnerExport, *span)),
            self.receipts
                .iter()
                .flat_map(|own| own.believed.iter().copied()),
        );
        beliefs.sorted().dedup().collect()
    }
}

impl<'f> Receipts<'f> {
    /// The invariants and properties that are proved, or reported as skipped.
    fn claims(&self) -> impl Iterator<Item = Key<'f>> {
        let proved = self.properties.iter().filter(|one| one.is_proved);
        let properties = proved.map(|one| &one.owned);

        properties
            .chain(&self.invariants)
            .chain(&self.temporal)
            .map(|owned| key(owned))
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
    let roots = roots.map(|action| (None, Entry::external(action)));
    // An action makes the same calls whoever calls it.
    let mut seen = FxHashSet::default();
    graph::reachable(roots, |&(_, entry)| {
        let mut calls = Vec::new();
        if seen.insert(entry.action) {
            for Part { procedure, .. } in whole.parts(entry) {
                let caller = Some(procedure.name.as_str());
                calls.extend(
                    procedure
                        .callees()
                        .map(|action| (caller, Entry::internal(action))),
                );
            }
        }
        calls
    })
}

/// A node in the graph of what each proof assumes. The nodes for groups keep the graph linear in
/// size.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Premise<'f> {
    Claim(ClaimKind, Key<'f>),
    /// So many of a program's first properties.
    Properties {
        program: usize,
        count: usize,
    },
    /// What a program assumes after its actions.
    Invariants {
        program: usize,
    },
}

/// The claims on a cycle of assumptions. Assuming an invariant of the state before an action is
/// induction, and no edge.
fn circular<'f>(receipts: &[Receipts<'f>]) -> Vec<Omitted> {
    let mut premises: IndexMap<Premise<'_>, Vec<Premise<'_>>> = IndexMap::new();
    for (program, receipts) in receipts.iter().enumerate() {
        let first = |count| Premise::Properties { program, count };
        for (position, property) in receipts.properties.iter().enumerate() {
            let own = Premise::Claim(ClaimKind::Property, key(property.owned));
            let earlier = first(position);
            premises.insert(first(position + 1), vec![own, earlier]);
            let of_own = premises.entry(own).or_default();
            of_own.extend(property.is_proved.then_some(earlier));
        }
        let invariant =
            |owned: &&'f Owned<Stated>| Premise::Claim(ClaimKind::Invariant, key(owned));
        let assumed = Premise::Invariants { program };
        premises.insert(
            assumed,
            receipts.assumed_after.iter().map(invariant).collect(),
        );
        for own in receipts.invariants.iter().map(invariant) {
            premises.entry(own).or_default().push(assumed);
        }
    }
    let premises_of = |node: &Premise<'f>| premises.get(node).cloned().unwrap_or_default();
    let Err(cycle) = graph::postorder(premises.keys().copied(), premises_of) else {
        return Vec::new();
    };
    let omit = |node| match node {
        Premise::Claim(kind, (_, span)) => Some(Omitted::new(kind, span, Gap::Circular)),
        _ => None,
    };
    cycle.into_iter().filter_map(omit).collect()
}

#[cfg(test)]
mod tests {
    use super::Account;
    use crate::model::isolate::example;

    #[test]
    fn each_assertion_gets_an_account() {
        let model = example::load(
            "relation p
            export action step = { require p; assert p }
            action unused = { assert p }",
        );
        let accounts = Vec::from_iter(model.ledger.claims.iter().map(|claim| claim.2));
        assert_eq!(
            accounts,
            [Account::Environment, Account::Checked, Account::NeverRuns]
        );
    }
}
