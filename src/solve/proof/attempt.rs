//! One attempt at a proof: what is asked, and what the engines have found out so far.

use super::LIMITS;
use crate::check::Reason;
use crate::game::Game;
use crate::logic::{Quantifier, Symbol, Term};
use crate::solve::Context;
use crate::solve::engine::{Question, Schedule, settle};
use crate::solve::induction::Induction;
use crate::solve::infer::Learner;

/// How an attempt ends.
#[derive(Debug)]
pub enum Proof {
    /// With these lemmas, the invariants are inductive.
    Found(Vec<Term>),
    /// A play breaks an invariant or an assertion. It may pass an abstraction, so a loss is
    /// reported only once [`Prover::play`] has confirmed one.
    Refuted,
    /// Why there is neither, and the lemmas that hold all the same.
    Open(Reason, Vec<Term>),
}

/// How hard to try for a proof. `schedule` has the engines of each depth.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Depth {
    /// With no lemma but the hints.
    Immediate,
    /// With one short turn of the learner.
    Glance,
    /// With that, and two steps of the other engines.
    Brief,
    /// Until the learners have spent this effort, and then with three steps of the others.
    Limited(u32),
    /// Until no engine can do more.
    Full,
}

/// A game in which every input counts as A's, and the means to prove it.
pub struct Prover<'g> {
    pub game: &'g Game,
    pub context: &'g Context,
    /// The symbols that lemmas may mention.
    pub symbols: Vec<Symbol>,
}

/// Gives the engines for a question. An engine that asks about another game plans that alike.
pub type Planner = for<'g> fn(&ProofAttempt<'g>) -> Schedule<ProofAttempt<'g>>;

/// The question whether a game is safe.
pub struct ProofAttempt<'g> {
    pub prover: &'g Prover<'g>,
    pub depth: Depth,
    pub(super) planner: Planner,
    /// Likely lemmas.
    pub(super) hints: &'g [Term],
    /// The game without the state that nothing reads, if it has such.
    pub(super) sliced: Option<&'g Game>,
    /// They are made when they are first needed. The second has the essential symbols alone.
    learners: Option<Vec<Learner<'g>>>,
    /// The positions of the learners that can do no more.
    pub(super) stuck: Vec<usize>,
    /// What the user is told if no engine settles the question.
    pub(super) reason: Reason,
}

impl Question for ProofAttempt<'_> {
    type Answer = Proof;

    fn context(&self) -> &Context {
        self.prover.context
    }
}

impl<'g> ProofAttempt<'g> {
    /// There is none if the game cannot be run on finite structures.
    pub(super) fn learners(&mut self) -> &mut Vec<Learner<'g>> {
        let Self { prover, hints, .. } = *self;
        let first = || prover.learner(prover.game, &prover.symbols, hints);
        self.learners.get_or_insert_with(|| Vec::from_iter(first()))
    }

    /// What is left when every engine has given up.
    fn leave_open(self) -> Proof {
        let learners = self.learners.iter().flatten();
        let established = learners.map(Learner::established).max_by_key(Vec::len);
        let reason = match self.prover.context.budget.remains() {
            Ok(()) => self.reason,
            Err(stop) => stop.into(),
        };
        Proof::Open(reason, established.unwrap_or_default())
    }
}

impl<'g> Prover<'g> {
    /// A prover whose lemmas may mention every global symbol.
    pub fn new(game: &'g Game, context: &'g Context) -> Self {
        Self {
            game,
            context,
            symbols: game.globals().cloned().collect(),
        }
    }

    /// Runs the planner's engines until one settles the question.
    pub fn attempt(&self, hints: &[Term], depth: Depth, planner: Planner) -> Proof {
        let _span = tracing::info_span!("prove", isolate = self.game.isolate).entered();
        // Only the second learner works on the slice, and no short attempt gets as far as that.
        let sliced = match depth {
            Depth::Limited(_) | Depth::Full => self.game.sliced(),
            Depth::Immediate | Depth::Glance | Depth::Brief => None,
        };
        let mut attempt = ProofAttempt {
            prover: self,
            depth,
            planner,
            hints,
            sliced: sliced.as_ref(),
            learners: None,
            stuck: Vec::new(),
            reason: Reason::NoLearner,
        };
        settle(&planner(&attempt), &mut attempt).unwrap_or_else(|| attempt.leave_open())
    }

    /// The invariants that are to be proved.
    pub(super) fn goals(&self) -> Vec<Term> {
        let claims = self.game.goals();
        claims.map(|claim| claim.fact.formula.clone()).collect()
    }

    pub(super) fn induction(&self, effort: u32) -> Induction {
        Induction::new(self.game, &self.context.budget, effort)
    }

    /// Whether the lemmas may be written, and are proved inductive with the invariants.
    pub(super) fn accepts(&self, lemmas: &[Term]) -> bool {
        if !lemmas.iter().all(|lemma| is_over(lemma, &self.symbols)) {
            return false;
        }
        let invariant = [self.goals(), lemmas.to_vec()].concat();
        self.induction(LIMITS.effort_to_confirm).proves(&invariant)
    }

    /// The proof by these lemmas, without those that it can do without.
    pub(super) fn minimal(&self, lemmas: &[Term]) -> Proof {
        self.context.progress.report("minimizing", lemmas.len());
        let mut induction = self.induction(LIMITS.effort_to_probe);
        Proof::Found(induction.minimize(&self.goals(), lemmas))
    }

    /// A learner that starts from the universal ones among the hints.
    pub(super) fn learner<'l>(
        &'l self,
        game: &'l Game,
        symbols: &[Symbol],
        hints: &[Term],
    ) -> Option<Learner<'l>> {
        let mut learner = Learner::new(game, symbols.to_vec(), self.context)?;
        for hint in hints {
            let (_, matrix) = hint.under(Quantifier::Forall);
            if !matrix.has_quantifier() && is_over(hint, symbols) {
                learner.add(hint.clone());
            }
        }
        Some(learner)
    }
}

/// Whether the formula mentions no other symbols than these.
fn is_over(formula: &Term, symbols: &[Symbol]) -> bool {
    formula
        .symbols()
        .iter()
        .all(|symbol| symbols.contains(symbol))
}
