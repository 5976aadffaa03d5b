//! The engines that decide a game without choices for B.

use super::bounded::{self, Search};
use super::engine::{Engine, GaveUp, Question, settle};
use super::fixpoint::{Fixpoint, Progress};
use super::induction::Induction;
use super::infer::{Inference, Learner};
use super::precondition::Method;
use super::vocabulary::essential;
use super::{Context, schedule};
use crate::check::Reason;
use crate::game::{Game, Orders, Play};
use crate::logic::{Quantifier, Symbol, Term};

const EFFORT_PER_QUERY: u32 = 3000;
const EFFORT_PER_TURN: u32 = 2000;

const STAGING_TIME: std::time::Duration = std::time::Duration::from_secs(20);

pub enum Proof {
    /// With these lemmas, the invariants are inductive.
    Found(Vec<Term>),
    /// A run breaks an invariant or an assertion.
    Refuted,
    /// Why not, and the lemmas that hold all the same.
    Open(Reason, Vec<Term>),
}

/// How hard to try for a proof.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Depth {
    /// With no lemma but the hints.
    Immediate,
    /// With one short turn of the learner.
    Glance,
    /// With that, and two steps of the other engines.
    Brief,
    /// Until the learners have spent this effort.
    Limited(u32),
    Full,
}

pub struct Prover<'g> {
    pub game: &'g Game,
    pub context: &'g Context,
    /// The symbols that lemmas may mention.
    pub symbols: Vec<Symbol>,
}

/// The question whether a game is safe.
pub struct ProofAttempt<'g> {
    prover: &'g Prover<'g>,
    /// Likely lemmas.
    hints: &'g [Term],
    depth: Depth,
    /// The game without the state that nothing reads, if it has such.
    sliced: Option<&'g Game>,
    /// They are made when they are first needed. The second has the essential symbols alone.
    learners: Option<Vec<Learner<'g>>>,
    /// The positions of the learners that can do no more.
    stuck: Vec<usize>,
    reason: Reason,
}

impl Question for ProofAttempt<'_> {
    type Answer = Proof;

    fn context(&self) -> &Context {
        self.prover.context
    }
}

/// The game in stages, with the lemmas that prove it, if it has long rounds and those lemmas are found.
pub fn staged_proof(game: &Game, lemmas: &[Term], context: &Context) -> Option<(Game, Vec<Term>)> {
    let mut hints = lemmas.to_vec();
    let staged = crate::game::in_stages(game, &mut hints)?;
    let context = Context {
        budget: context.budget.part(Some(STAGING_TIME)),
        ..context.clone()
    };
    match Prover::new(&staged, &context).prove(&hints, Depth::Full) {
        Proof::Found(lemmas) => Some((staged, lemmas)),
        Proof::Refuted | Proof::Open(..) => None,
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

    fn goals(&self) -> Vec<Term> {
        self.game
            .goals()
            .map(|claim| claim.fact.formula.clone())
            .collect()
    }

    fn induction(&self, effort: u32) -> Induction {
        Induction::new(self.game, &self.context.budget, effort)
    }

    fn minimal(&self, lemmas: &[Term]) -> Proof {
        self.context.progress.report("minimizing", lemmas.len());
        Proof::Found(
            self.induction(EFFORT_PER_QUERY / 10)
                .minimize(&self.goals(), lemmas),
        )
    }

    fn is_sayable(&self, lemma: &Term) -> bool {
        lemma
            .symbols()
            .iter()
            .all(|symbol| self.symbols.contains(symbol))
    }

    fn suffice(&self, lemmas: &[Term]) -> bool {
        lemmas.iter().all(|lemma| self.is_sayable(lemma))
            && self
                .induction(EFFORT_PER_QUERY)
                .proves(&[self.goals(), lemmas.to_vec()].concat())
    }

    /// `hints` are likely lemmas.
    pub fn prove(&self, hints: &[Term], depth: Depth) -> Proof {
        let _span = tracing::info_span!("prove", isolate = self.game.isolate).entered();
        let sliced = if matches!(depth, Depth::Limited(_) | Depth::Full) {
            self.game.sliced()
        } else {
            None
        };

        let mut attempt = ProofAttempt {
            prover: self,
            hints,
            depth,
            sliced: sliced.as_ref(),
            learners: None,
            stuck: Vec::new(),
            reason: Reason::NoLearner,
        };
        settle(&schedule::proving(self.game, depth), &mut attempt).unwrap_or_else(|| {
            let established = attempt
                .learners
                .iter()
                .flatten()
                .map(Learner::established)
                .max_by_key(Vec::len);
            let reason = self
                .context
                .budget
                .remains()
                .map_or_else(Reason::from, |()| attempt.reason.clone());
            Proof::Open(reason, established.unwrap_or_default())
        })
    }

    fn learner<'l>(
        &'l self,
        game: &'l Game,
        symbols: Vec<Symbol>,
        hints: &[Term],
    ) -> Option<Learner<'l>> {
        let is_usable = |hint: &&Term| {
            !hint.under(Quantifier::Forall).1.has_quantifier()
                && hint.symbols().iter().all(|symbol| symbols.contains(symbol))
        };
        let mut learner = Learner::new(game, symbols.clone(), self.context, 1)?;
        hints
            .iter()
            .filter(is_usable)
            .for_each(|hint| _ = learner.add(hint.clone()));
        Some(learner)
    }

    /// After `Refuted`: the shortest run.
    pub fn play(&self) -> Result<Play, Reason> {
        self.context.progress.report("shortest run", 0);
        match bounded::search(self.game, schedule::DEEPEST, &self.context.budget, None) {
            Search::Found(play) => Ok(*play),
            Search::Clear(_, why) => Err(why.unwrap_or(Reason::OnlyInAbstraction)),
        }
    }
}

impl<'g> ProofAttempt<'g> {
    fn learners(&mut self) -> &mut Vec<Learner<'g>> {
        let Self { prover, hints, .. } = *self;
        self.learners.get_or_insert_with(|| {
            Vec::from_iter(prover.learner(prover.game, prover.symbols.clone(), hints))
        })
    }

    /// Symbols that a proof can do without give a large language many true and useless lemmas. So once the small
    /// languages fail, a learner without those symbols joins.
    fn add_lean_learner(&mut self) {
        let (prover, game) = (self.prover, self.sliced.unwrap_or(self.prover.game));
        let [first] = self.learners().as_slice() else {
            return;
        };
        if first.exhausted() >= 2 || first.spent() > EFFORT_PER_TURN {
            let symbols =
                Some(essential(game, &prover.symbols)).filter(|symbols| *symbols != prover.symbols);
            let lean =
                symbols.and_then(|symbols| prover.learner(game, symbols, &first.established()));
            self.learners().extend(lean);
        }
    }
}

/// The author's invariants may be inductive already.
#[derive(Debug)]
pub struct AsTheyStand;

impl Engine<ProofAttempt<'_>> for AsTheyStand {
    fn name(&self) -> &'static str {
        "induction"
    }

    fn run(&self, ProofAttempt { prover, .. }: &mut ProofAttempt<'_>) -> Result<Proof, GaveUp> {
        match prover
            .induction(EFFORT_PER_QUERY / 10)
            .proves(&prover.goals())
        {
            true => Ok(Proof::Found(Vec::new())),
            false => Err("the invariants are not proved inductive as they stand".into()),
        }
    }
}

/// The lemmas that the caller expects may complete the proof.
#[derive(Debug)]
pub struct Hints;

impl Engine<ProofAttempt<'_>> for Hints {
    fn name(&self) -> &'static str {
        "hints"
    }

    fn run(
        &self,
        ProofAttempt { prover, hints, .. }: &mut ProofAttempt<'_>,
    ) -> Result<Proof, GaveUp> {
        match hints {
            [] => Err("there are none".into()),
            _ if prover.suffice(hints) => Ok(prover.minimal(hints)),
            _ => Err(format!("the {} hints do not suffice", hints.len()).into()),
        }
    }
}

/// Many proofs need no more of numbers than their order, over which lemmas can be learnt.
#[derive(Debug)]
pub struct OverOrders;

impl Engine<ProofAttempt<'_>> for OverOrders {
    fn name(&self) -> &'static str {
        "orders"
    }

    fn run(&self, attempt: &mut ProofAttempt<'_>) -> Result<Proof, GaveUp> {
        if !attempt.learners().is_empty() {
            return Err("the game runs on finite structures as it is".into());
        }
        let prover = attempt.prover;
        let (orders, game) =
            Orders::of(prover.game).ok_or("the game's theories are more than orders")?;
        if let Some(proof) = settle(&schedule::unrolling(1), attempt) {
            return Ok(proof);
        }
        let ordered = Prover {
            game: &game,
            context: prover.context,
            symbols: orders.symbols(&prover.symbols),
        };
        let Proof::Found(lemmas) = ordered.prove(&[], attempt.depth) else {
            return Err("the order of the numbers alone gives no proof".into());
        };
        let lemmas: Option<Vec<Term>> = lemmas.iter().map(|lemma| orders.original(lemma)).collect();
        let lemmas = lemmas
            .filter(|lemmas| prover.suffice(lemmas))
            .ok_or("the lemmas do not hold of the numbers")?;
        Ok(prover.minimal(&lemmas))
    }
}

/// The learners take turns, the one that has done the least work first.
#[derive(Debug)]
pub struct Learning {
    pub until: Until,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Until {
    /// One learner has one turn, for the three smallest languages.
    FirstPause,
    Spent(u32),
    /// This many of the first learner's languages are known to have no proof.
    Exhausted(usize),
    Stuck,
}

impl Engine<ProofAttempt<'_>> for Learning {
    fn name(&self) -> &'static str {
        "learning"
    }

    fn run(&self, attempt: &mut ProofAttempt<'_>) -> Result<Proof, GaveUp> {
        let is_brief = self.until == Until::FirstPause;
        loop {
            let stuck = attempt.stuck.clone();
            let active = attempt
                .learners()
                .iter_mut()
                .enumerate()
                .filter(|(turn, _)| !stuck.contains(turn));
            let Some((turn, learner)) = active.min_by_key(|(_, learner)| learner.spent()) else {
                return Err(attempt.reason.clone().into());
            };
            let ending = learner.run(EFFORT_PER_TURN + if is_brief { 0 } else { learner.spent() });
            let (exhausted, spent) = (learner.exhausted(), learner.spent());
            tracing::debug!(learner = turn, exhausted, spent, "a turn ends");
            let is_over = match self.until {
                Until::FirstPause => matches!(ending, Inference::Paused) || exhausted == 3,
                Until::Spent(effort) => {
                    attempt.learners().iter().map(Learner::spent).sum::<u32>() > effort
                }
                Until::Exhausted(languages) => turn == 0 && exhausted == languages,
                Until::Stuck => false,
            };
            match ending {
                Inference::Proved(lemmas) => return Ok(attempt.prover.minimal(&lemmas)),
                Inference::Violated => return Ok(Proof::Refuted),
                Inference::Stuck(why) => {
                    attempt.reason = why;
                    attempt.stuck.push(turn);
                }
                Inference::Insufficient | Inference::Paused if is_over => {
                    attempt.reason = Reason::NoShortProof;
                }
                Inference::Insufficient | Inference::Paused => {}
            }
            if !is_brief {
                attempt.add_lean_learner();
            }
            if is_over {
                return Err(attempt.reason.clone().into());
            }
        }
    }
}

#[derive(Debug)]
pub struct BoundedSearch {
    pub depth: usize,
    pub effort: u32,
}

impl Engine<ProofAttempt<'_>> for BoundedSearch {
    fn name(&self) -> &'static str {
        "bounded search"
    }

    fn run(&self, ProofAttempt { prover, .. }: &mut ProofAttempt<'_>) -> Result<Proof, GaveUp> {
        match bounded::search(
            prover.game,
            self.depth,
            &prover.context.budget,
            Some(self.effort),
        ) {
            Search::Found(_) => Ok(Proof::Refuted),
            Search::Clear(clear, _) => {
                Err(format!("no run of fewer than {clear} actions is lost").into())
            }
        }
    }
}

/// The paper's fixpoint, for at most this many strengthenings.
#[derive(Debug)]
pub struct Preconditions {
    pub method: Method,
    pub steps: usize,
}

impl Engine<ProofAttempt<'_>> for Preconditions {
    fn name(&self) -> &'static str {
        "fixpoint"
    }

    fn run(&self, ProofAttempt { prover, .. }: &mut ProofAttempt<'_>) -> Result<Proof, GaveUp> {
        let mut fixpoint = Fixpoint::new(prover.game, &prover.context.budget, self.method);
        for _ in 0..self.steps {
            prover
                .context
                .progress
                .report(self.name(), fixpoint.assertion.len());
            match fixpoint.step()? {
                Progress::Strengthened => {}
                Progress::Stable if prover.suffice(&fixpoint.lemmas()) => {
                    return Ok(prover.minimal(&fixpoint.lemmas()));
                }
                Progress::Stable => {
                    return Err("its lemmas cannot be written, or are not confirmed".into());
                }
                Progress::Lost if fixpoint.exact => return Ok(Proof::Refuted),
                Progress::Lost => return Err("an approximation does not hold at the start".into()),
            }
        }
        Err(format!("it does not settle in {} steps", self.steps).into())
    }
}
