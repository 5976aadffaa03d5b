//! Where the program that Trellis checks falls short of the author's model.

/// Why a claim is left out or only attempted, or why a play through some code confirms nothing.
/// `report` words it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Gap {
    /// A temporal property has no proof.
    NoLivenessProof,
    /// No schema admits the definition.
    RecursiveDefinition,
    /// The property has a proof, whose goals are checked in its place.
    Tactics,
    /// The proof uses this tactic, which Trellis does not run.
    Tactic(String),
    Sorry,
    /// A proof believes a schema about the model's symbols, which a run may break.
    Schema,
    /// `l2s_full` or a write to `l2s_d` takes this sort to be finite.
    InfiniteSort(String),
    /// The model or a temporal formula reads or writes this part of the liveness monitor.
    Monitor(String),
    /// The proof takes this symbol for a new one, and the model says more of it.
    NotFresh(String),
    /// The proof uses an invariant that need not hold between this isolate's actions.
    ForeignInvariant,
    /// An initializer changes this symbol by a call, after the start of the runs of which another
    /// isolate proves a temporal property.
    LateStart(String),
    /// The isolate asks for this method, and not for induction.
    Method(String),
    /// The isolate has a thunk, which may be called at any time.
    Thunk,
    ThunkBody,
    /// A loop is cut at its invariants.
    Loop,
    /// The code has an error that Ivy raises only when it runs.
    InvalidCode,
    /// This theory is taken as uninterpreted.
    Theory(String),
    /// So is this operator.
    Operator(String),
    /// The symbol bounds a range, and is assigned.
    AssignedBound(String),
    /// Code that the isolate lacks writes a symbol that it reads.
    UnseenWrite {
        isolate: String,
        symbol: String,
    },
    /// Code that the isolate lacks calls back into it, for this action or else for an initializer.
    Callback {
        isolate: String,
        action: Option<String>,
    },
    /// No isolate proves the claim: at all, or at some call of this action.
    Unowned {
        call: Option<String>,
    },
    /// The proofs of several isolates assume each other.
    Circular,
    Secret(SecretGap),
}

/// Where self-composition cannot follow a secret exactly.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SecretGap {
    NativeCode,
    /// It reaches a symbol that is known only by a constraint.
    Constrained,
    /// It steers a branch in which an agent sees several changes.
    OutOfStep,
    ShownInLoop,
    BlocksLoop,
    BlocksInitializer,
}
