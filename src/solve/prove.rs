//! Decides a game without choices for B, by taking turns among the engines.

use super::Context;
use super::bounded::{self, Search};
use super::fixpoint::{Fixpoint, Progress};
use super::induction::Induction;
use super::infer::{Inference, Learner};
use super::precondition::Method;
use super::vocabulary::essential;
use crate::game::{Fragment, Game, Orders, Play};
use crate::logic::{Quantifier, Symbol, Term};

const EFFORT_PER_QUERY: u32 = 3000;
const EFFORT_PER_TURN: u32 = 2000;
/// The longest run that is sought once a violation is known to exist.
const DEEPEST: usize = 200;

const STAGING_TIME: std::time::Duration = std::time::Duration::from_secs(20);

pub enum Proof {
    /// With these lemmas, the invariants are inductive.
    Found(Vec<Term>),
    /// A run breaks an invariant or an assertion.
    Refuted,
    /// Why not, and the lemmas that hold all the same.
    Open(String, Vec<Term>),
}

pub struct Prover<'g> {
    pub game: &'g Game,
    pub context: &'g Context,
    /// The symbols that lemmas may mention.
    pub symbols: Vec<Symbol>,
}

/// The game in stages, with the lemmas that prove it, if it has long rounds and those lemmas are found.
pub fn staged_proof(game: &Game, lemmas: &[Term], context: &Context) -> Option<(Game, Vec<Term>)> {
    let mut hints = lemmas.to_vec();
    let staged = crate::game::in_stages(game, &mut hints)?;
    let context = Context { budget: context.budget.part(Some(STAGING_TIME)), ..context.clone() };
    let symbols = staged.globals().cloned().collect();
    match (Prover { game: &staged, context: &context, symbols }).prove(&hints, false) {
        Proof::Found(lemmas) => Some((staged, lemmas)),
        Proof::Refuted | Proof::Open(..) => None,
    }
}

impl Prover<'_> {
    fn goals(&self) -> Vec<Term> {
        self.game.goals().map(|claim| claim.fact.formula.clone()).collect()
    }

    fn induction(&self) -> Induction {
        Induction::new(self.game, &self.context.budget, EFFORT_PER_QUERY)
    }

    fn minimal(&self, lemmas: &[Term]) -> Proof {
        self.context.progress.report("minimizing", lemmas.len());
        Proof::Found(
            Induction::new(self.game, &self.context.budget, EFFORT_PER_QUERY / 10).minimize(&self.goals(), lemmas),
        )
    }

    fn is_sayable(&self, lemma: &Term) -> bool {
        lemma.symbols().iter().all(|symbol| self.symbols.contains(symbol))
    }

    fn suffice(&self, lemmas: &[Term]) -> bool {
        lemmas.iter().all(|lemma| self.is_sayable(lemma))
            && self.induction().proves(&[self.goals(), lemmas.to_vec()].concat())
    }

    /// `hints` are likely lemmas. A `brief` attempt gives up after a fraction of a second.
    pub fn prove(&self, hints: &[Term], brief: bool) -> Proof {
        if Induction::new(self.game, &self.context.budget, EFFORT_PER_QUERY / 10).proves(&self.goals()) {
            return Proof::Found(Vec::new());
        } else if !hints.is_empty() && self.suffice(hints) {
            return self.minimal(hints);
        }
        let decidable = matches!(self.game.fragment(), Fragment::Monadic(Some(_)));
        let mut reason =
            "no lemmas were learnt, for the model's arithmetic or the size of its actions, and the fixpoint does not settle"
                .to_owned();
        let sliced = if brief { None } else { self.game.sliced() };
        let mut learners = Vec::from_iter(self.learner(self.game, self.symbols.clone(), hints));
        if learners.is_empty()
            && let Some(proof) = self.by_orders(brief)
        {
            return proof;
        }
        let mut active = Vec::from_iter(0..learners.len());
        while let Some(&turn) = active.iter().min_by_key(|&&turn| learners[turn].spent()) {
            let effort = learners[turn].spent() + EFFORT_PER_TURN;
            match learners[turn].run(if brief { EFFORT_PER_TURN } else { effort }) {
                Inference::Proved(lemmas) => return self.minimal(&lemmas),
                Inference::Violated => return Proof::Refuted,
                Inference::Stuck(why) => {
                    reason = why;
                    active.retain(|&other| other != turn);
                }
                ending if brief && (matches!(ending, Inference::Paused) || learners[0].exhausted() == 3) => {
                    reason = "no short proof was found".to_owned();
                    break;
                }
                Inference::Insufficient if turn == 0 && learners[0].exhausted() == if decidable { 2 } else { 5 } => {
                    if let Some(proof) = self.otherwise(3) {
                        return proof;
                    }
                }
                Inference::Insufficient | Inference::Paused => {}
            }
            // Symbols that a proof can do without give a large language many true and useless lemmas.
            if !brief && learners.len() == 1 && (learners[0].exhausted() >= 2 || learners[0].spent() > EFFORT_PER_TURN)
            {
                let game = sliced.as_ref().unwrap_or(self.game);
                let symbols = Some(essential(game, &self.symbols)).filter(|symbols| *symbols != self.symbols);
                if let Some(lean) = symbols.and_then(|symbols| self.learner(game, symbols, &learners[0].established()))
                {
                    learners.push(lean);
                    active.push(1);
                }
            }
        }
        let last = self.otherwise(if brief {
            2
        } else if decidable {
            DEEPEST
        } else {
            10
        });
        let reason = self.context.budget.remains().map_or_else(|stop| stop.to_string(), |()| reason);
        last.unwrap_or_else(|| {
            Proof::Open(reason, learners.iter().map(Learner::established).max_by_key(Vec::len).unwrap_or_default())
        })
    }

    /// Many proofs need no more of numbers than their order.
    fn by_orders(&self, brief: bool) -> Option<Proof> {
        let (orders, game) = Orders::of(self.game)?;
        self.otherwise(1).or_else(|| {
            let prover = Prover { game: &game, context: self.context, symbols: orders.symbols(&self.symbols) };
            let Proof::Found(lemmas) = prover.prove(&[], brief) else { return None };
            let lemmas: Vec<Term> = lemmas.iter().map(|lemma| orders.original(lemma)).collect::<Option<_>>()?;
            self.suffice(&lemmas).then(|| self.minimal(&lemmas))
        })
    }

    fn learner<'l>(&'l self, game: &'l Game, symbols: Vec<Symbol>, hints: &[Term]) -> Option<Learner<'l>> {
        let is_usable = |hint: &&Term| {
            !hint.under(Quantifier::Forall).1.has_quantifier()
                && hint.symbols().iter().all(|symbol| symbols.contains(symbol))
        };
        let mut learner = Learner::new(game, symbols.clone(), self.context, 1)?;
        hints.iter().filter(is_usable).for_each(|hint| learner.add(hint.clone()));
        Some(learner)
    }

    /// The bounded search, and then the fixpoint, each for this many steps.
    fn otherwise(&self, steps: usize) -> Option<Proof> {
        let budget = &self.context.budget;
        self.context.progress.report("bounded search", 0);
        if let Search::Found(_) = bounded::search(self.game, (2 * steps).min(12), budget, Some(100 * steps as u32)) {
            return Some(Proof::Refuted);
        }
        for method in [Method::Plain, Method::Universal] {
            let mut fixpoint = Fixpoint::new(self.game, budget, method);
            for _ in 0..steps {
                self.context.progress.report("fixpoint", fixpoint.assertion.len());
                match fixpoint.step() {
                    Ok(Progress::Strengthened) => continue,
                    Ok(Progress::Stable) if self.suffice(&fixpoint.lemmas()) => {
                        return Some(self.minimal(&fixpoint.lemmas()));
                    }
                    Ok(Progress::Lost) if fixpoint.exact => return Some(Proof::Refuted),
                    _ => break,
                }
            }
        }
        None
    }

    /// After `Refuted`: the shortest run.
    pub fn play(&self) -> Result<Play, String> {
        self.context.progress.report("shortest run", 0);
        match bounded::search(self.game, DEEPEST, &self.context.budget, None) {
            Search::Found(play) => Ok(*play),
            Search::Clear(_, why) => Err(why.unwrap_or(
                "a violation was found only in an abstraction of the model, such as a loop cut at its invariant"
                    .to_owned(),
            )),
        }
    }
}
