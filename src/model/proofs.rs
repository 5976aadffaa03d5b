//! What tactics leave of the claims of one isolate: goals for the solver, and reductions of
//! temporal properties to safety.

use std::sync::Arc;

use super::frames::FrameId;
use super::{Claim, ClaimKind, Duty, Fact, Gap, Method, Scope};
use crate::logic::{Definition, Sort, Symbol, Term};
use crate::source::Span;

/// The obligations of a program that have games of their own.
#[derive(Clone, Debug, Default)]
pub struct Proofs {
    /// If some property has a proof: all properties in order, each after the goals of its proof.
    /// They are checked in the place of the program's own list.
    pub properties: Vec<Claim>,
    /// The temporal properties to prove, in order.
    pub temporal: Vec<TemporalClaim>,
    /// What is believed of every run: the temporal axioms, and the properties of other isolates.
    pub granted: Vec<Fact>,
    /// The uninterpreted sorts that the author calls finite.
    pub finite: Vec<Sort>,
    /// The symbols that are chosen anew after a write to what they depend on. The two are one step.
    pub dependent: Vec<Symbol>,
    /// The first-order schemata, for model checking.
    pub schemata: Vec<Fact>,
    /// Why a run that breaks a temporal property may be none of the author's model.
    pub doubt: Option<Gap>,
}

/// A formula that must hold of every infinite run, from the end of the initializer on. A run has
/// the states inside its actions too, and may idle between them.
#[derive(Clone, Debug)]
pub struct TemporalClaim {
    pub fact: Fact,
    /// The goals of its proof. Without a proof, there are none.
    pub reductions: Vec<Reduction>,
}

/// A temporal goal, with the rule that makes a safety game of it.
#[derive(Clone, Debug)]
pub struct Reduction {
    /// Its demand is that of the author's invariants.
    pub goal: Subgoal,
    /// The tactic that names the rule.
    pub span: Span,
    pub rule: Rule,
    /// The goal is that the temporal premises imply the conclusion, for all values of the free
    /// variables.
    pub premises: Vec<Term>,
    pub conclusion: Term,
    /// Closed formulas that hold between all actions.
    pub assumed: Vec<Term>,
    /// Closed formulas that hold after the initializer.
    pub initial: Vec<Term>,
    /// The proof's own. Each may use those before it.
    pub definitions: Vec<Definition>,
    /// The rigid symbols that the proof declares.
    pub symbols: Vec<Symbol>,
    pub invariants: Vec<Fact>,
    /// What is asserted in the place of [`no_fair_cycle`], which these mention.
    pub cycle_goals: Vec<Term>,
    pub duty: Duty,
    pub method: Method,
    pub site: ProofSite,
}

/// Where further invariants can be given to a temporal tactic.
#[derive(Clone, Debug)]
pub struct ProofSite {
    /// The last declaration after its `with`.
    pub last_hint: Option<Span>,
    /// The names of the isolate's symbols there. The proof's own go by their base names.
    pub scope: Scope,
    pub(super) frame: FrameId,
}

/// Stands for the claim of `l2s` that its monitor finds no fair cycle.
pub fn no_fair_cycle() -> Symbol {
    Symbol::internal("no_fair_cycle", "monitor", Vec::new(), Sort::bool())
}

#[derive(Clone, Debug)]
pub enum Rule {
    /// `invariance`: the conclusion is `globally p`, and `p` is asserted in each state.
    Invariance,
    /// `l2s`: the monitor saves and awaits what the invariants mention.
    Monitor,
    /// `l2s_full`: it also saves the whole state, and awaits all that the goal promises.
    FullMonitor,
    /// The `l2s_auto` family, which writes the invariants for `l2s`.
    Tasks {
        /// The digit in the tactic's name, or 1.
        edition: u8,
        tasks: Vec<Task>,
        /// Each `work_start`, whether it belongs to a task or not.
        triggers: Vec<Definition>,
    },
    /// `ranking`, with the tasks in lexicographic order.
    Ranking(Vec<Task>),
}

/// The definitions of a proof whose names start with `work_` and end in one suffix.
#[derive(Clone, Debug)]
pub struct Task {
    pub suffix: String,
    /// A set that is finite at all times.
    pub created: Definition,
    /// The part of it that is still to be done, or that includes what is.
    pub needed: Definition,
    /// The fair event that gets some of it done.
    pub progress: Definition,
    pub done: Option<Definition>,
    /// The event from which on the task runs.
    pub start: Option<Definition>,
    pub end: Option<Definition>,
    /// What holds while it runs.
    pub invar: Option<Definition>,
    /// The values for which `progress` does get work done.
    pub helpful: Option<Definition>,
    /// The piece of work that is done then.
    pub witness: Option<Definition>,
}

/// The place of an obligation in the proof of a claim.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Subgoal {
    pub id: GoalId,
    /// The kind and the label of the claim.
    pub kind: ClaimKind,
    pub label: Option<String>,
    pub demand: Demand,
}

/// One of the goals that are left at the end of a proof.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct GoalId {
    pub claim: Span,
    /// Tells the instances of a module apart.
    pub owner: Option<String>,
    pub position: usize,
}

/// What a proof asks of one obligation.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Demand {
    /// A goal that the tactics leave, as lines in the author's names.
    Goal(Vec<String>),
    /// An invariant that the author gives to a temporal tactic.
    Invariant,
    /// A premise of that tactic's rule, for the task with this suffix.
    Premise(Condition, String),
}

/// The premises of the rules for liveness. `report` words them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Condition {
    NoFairCycle,
    AlwaysHolds,
    CreatedIsFinite,
    NeededIsFinite,
    NeededIsCreated,
    DoneIsCreated,
    NoNewWork,
    ProgressDoesWork,
    ProgressRecurs,
    WorkRemains,
    HelpfulIsStable,
    SomeIsHelpful,
    InvarHolds,
    TaskStarts,
    /// What the rule itself notes of its monitor, and of the property.
    Bookkeeping,
}

impl Subgoal {
    /// Another obligation of the same goal.
    pub fn demanding(&self, demand: Demand) -> Arc<Self> {
        Arc::new(Self {
            demand,
            ..self.clone()
        })
    }

    /// The temporal goal whose game has this obligation, if one does.
    pub fn reduction(&self) -> Option<&GoalId> {
        (!matches!(self.demand, Demand::Goal(_))).then_some(&self.id)
    }
}

impl Task {
    fn definitions_mut(&mut self) -> impl Iterator<Item = &mut Definition> {
        let optional = [
            &mut self.done,
            &mut self.start,
            &mut self.end,
            &mut self.invar,
            &mut self.helpful,
            &mut self.witness,
        ];
        let required = [&mut self.created, &mut self.needed, &mut self.progress];
        required.into_iter().chain(optional.into_iter().flatten())
    }
}

impl Reduction {
    /// Every formula and value that the goal depends on.
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        itertools::chain!(
            [&self.conclusion],
            &self.premises,
            &self.assumed,
            &self.initial,
            &self.cycle_goals,
            self.invariants.iter().map(|fact| &fact.formula),
            self.definitions.iter().map(|definition| &definition.body),
        )
    }

    /// Translates every term. The translation must keep variables and the proof's own symbols such.
    pub fn translate(&mut self, mut translated: impl FnMut(&Term) -> Term) {
        let terms = itertools::chain!(
            [&mut self.conclusion],
            &mut self.premises,
            &mut self.assumed,
            &mut self.initial,
            &mut self.cycle_goals,
            self.invariants.iter_mut().map(|fact| &mut fact.formula),
        );
        for term in terms {
            *term = translated(term);
        }
        for symbol in &mut self.symbols {
            let entry = translated(&symbol.at(&symbol.params()));
            *symbol = entry.head().unwrap_or(symbol).clone();
        }
        let (tasks, triggers): (&mut [Task], &mut [Definition]) = match &mut self.rule {
            Rule::Tasks {
                tasks, triggers, ..
            } => (tasks, triggers),
            Rule::Ranking(tasks) => (tasks, &mut []),
            Rule::Invariance | Rule::Monitor | Rule::FullMonitor => (&mut [], &mut []),
        };
        let of_tasks = tasks.iter_mut().flat_map(Task::definitions_mut);
        for definition in itertools::chain!(&mut self.definitions, triggers, of_tasks) {
            let head = translated(&definition.symbol.at(&definition.params));
            *definition = Definition {
                symbol: head.head().unwrap_or(&definition.symbol).clone(),
                params: head.free_vars().to_vec(),
                body: translated(&definition.body),
            };
        }
    }
}

/// The part of a liveness monitor's state that a proof calls by a fixed name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Control {
    Waiting,
    Frozen,
    Saved,
    /// The finite set of the elements that the run has met.
    Domain,
    /// That set, as it was when the monitor froze it.
    FrozenDomain,
}

impl Control {
    pub const ALL: [Self; 5] = [
        Self::Waiting,
        Self::Frozen,
        Self::Saved,
        Self::Domain,
        Self::FrozenDomain,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Waiting => "l2s_waiting",
            Self::Frozen => "l2s_frozen",
            Self::Saved => "l2s_saved",
            Self::Domain => "l2s_d",
            Self::FrozenDomain => "l2s_a",
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|control| control.name() == name)
    }

    /// A set exists at every sort, and the others are flags.
    pub fn arity(self) -> usize {
        usize::from(matches!(self, Self::Domain | Self::FrozenDomain))
    }

    /// The relation over these sorts, of which there are [`arity`](Self::arity) many.
    pub fn symbol(self, domain: Vec<Sort>) -> Symbol {
        Symbol::new(self.name(), domain, Sort::bool())
    }

    /// A flag's value.
    pub fn flag(self) -> Term {
        self.symbol(Vec::new()).at(&[])
    }

    /// That a set has the element.
    pub fn contains(self, element: &Term) -> Term {
        self.symbol(vec![element.sort().clone()])
            .apply([element.clone()])
    }
}
