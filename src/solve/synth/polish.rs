//! Makes a winning strategy fit for review, without changing its runs.
//!
//! Parts that the invariants make idle are dropped. Then the whole is replaced by the shortest formula that answers
//! alike on sampled views, if a solver proves them equivalent. Each failure of that proof gives one more view.

use super::search::{Search, atoms};
use super::strategy::replace_choice;
use super::{Occurrence, Problem, Strategy, Trial, Win};
use crate::game::{Game, MoveKind, Round, Stratification, Transition, Turn};
use crate::logic::{Kind, Sort, Structure, Term, Var};
use crate::model::{Claim, Duty, Fact};
use crate::smt::{Answer, Solver};
use crate::solve::eliminate::at;
use crate::solve::explore::entry_vars;
use crate::solve::prove::Depth;
use crate::solve::prune::Knowledge;

const EFFORT_PER_QUERY: u32 = 100;
const EFFORT_PER_SITE: u32 = 1500;
/// A longer formula is left as it is.
const MOST_ATOMS: usize = 60;
/// A formula of this many atoms is not worth a search for a shorter one.
const SHORT_ENOUGH: usize = 2;
const MOST_CANDIDATES: usize = 40;
/// This many candidates may be proved equivalent with new lemmas, each if it saves that many atoms.
const WITH_NEW_LEMMAS: (usize, usize) = (2, 2);
const LEMMA_SEARCH: Depth = Depth::Glance;

/// What the invariants, the lemmas and the moves before it say at each instance of one site.
struct Surroundings<'s> {
    site: &'s [Occurrence<'s>],
    /// With the moves up to the choice.
    known: Vec<(Round, Knowledge)>,
}

enum Comparison {
    Equivalent,
    /// The position of an instance, a structure at it in which they differ, and the first formula's value there.
    Differs(usize, Structure, bool),
    Undecided,
}

impl<'s> Surroundings<'s> {
    fn of(problem: &'s Problem<'s>, site: usize, win: &Win) -> Self {
        let (site, games) = (
            problem.sites[site].as_slice(),
            problem.follow(&win.strategies),
        );
        let known = site.iter().map(|own| {
            let game = games[own.index].with_lemmas(&win.lemmas[own.index]);
            let round = game
                .rounds()
                .find(|round| round.action == own.round.action)
                .unwrap_or(own.round);
            let before = round.up_to(&own.input.symbol);
            let (prefix, mut facts) = (Transition::of(&before), game.granted(round));
            facts.extend(
                game.goals()
                    .filter(|_| !round.is_initializer())
                    .map(|claim| claim.fact.formula.clone()),
            );
            facts.extend(prefix.constraints());
            let solver = Solver::assuming(&problem.context.budget, &facts);
            (
                before,
                Knowledge {
                    solver: solver
                        .with_effort(EFFORT_PER_QUERY)
                        .with_allowance(EFFORT_PER_SITE),
                    prefix,
                },
            )
        });
        Self {
            site,
            known: known.collect(),
        }
    }

    fn entails(&mut self, premise: &Term, conclusion: &Term) -> bool {
        self.site
            .iter()
            .zip(&mut self.known)
            .all(|(own, (_, knowledge))| {
                let [premise, conclusion] =
                    [premise, conclusion].map(|formula| self.site[0].meaning_at(formula, own));
                premise
                    .zip(conclusion)
                    .is_some_and(|(premise, conclusion)| knowledge.entails(&premise, &conclusion))
            })
    }

    fn compare(&mut self, first: &Term, second: &Term) -> Comparison {
        for (position, (own, (before, knowledge))) in
            self.site.iter().zip(&mut self.known).enumerate()
        {
            let [Some(first), Some(second)] =
                [first, second].map(|formula| self.site[0].meaning_at(formula, own))
            else {
                return Comparison::Undecided;
            };
            for value in [true, false] {
                let differ = [first.signed(value), second.signed(!value)]
                    .map(|side| knowledge.prefix.after(&side));
                let found = match knowledge.solver.check(&differ) {
                    Answer::Unsat => continue,
                    Answer::Sat => knowledge.solver.small_structure(3, 30),
                    Answer::Unknown(_) => None,
                };
                let Some(mut start) = found else {
                    return Comparison::Undecided;
                };
                start.complete(
                    own.game
                        .globals()
                        .chain(&own.round.picked())
                        .chain(&own.entry),
                );
                return Comparison::Differs(
                    position,
                    Turn::play(before, &start, &|_| false).after,
                    value,
                );
            }
        }
        Comparison::Equivalent
    }
}

/// The formulas that come from one in negation normal form when a part is replaced by `true` or `false`, larger parts
/// first. Each comes with that part, and with the value.
fn simplifications(formula: &Term) -> Vec<(Term, Term, bool)> {
    let mut found =
        Vec::from([true, false].map(|value| (Term::bool(value), formula.clone(), value)));
    if formula.unsigned().0 && formula.is_connective() && !matches!(formula.kind(), Kind::Eq) {
        for (position, part) in formula.args().iter().enumerate() {
            for (simpler, dropped, value) in simplifications(part) {
                let mut args = formula.args().to_vec();
                args[position] = simpler;
                found.push((formula.with_args(args), dropped, value));
            }
        }
    }
    found.sort_by_key(|(simpler, ..)| atoms(simpler));
    found
}

/// That every uninterpreted sort has two elements.
pub fn crowded<'s>(sorts: impl IntoIterator<Item = &'s Sort>) -> Term {
    Term::and(
        sorts
            .into_iter()
            .filter(|sort| sort.is_uninterpreted())
            .map(|sort| {
                let [x, y] = ["X", "Y"].map(|name| Var::new(name, sort.clone()));
                Term::exists([x.clone(), y.clone()], x.term().equals(&y.term()).not())
            }),
    )
}

impl Win {
    fn with(&self, site: usize, formula: &Term) -> Win {
        let (mut win, old) = (self.clone(), &self.strategies[site]);
        let required = if old.required == old.formula() {
            formula.clone()
        } else {
            old.required.clone()
        };
        win.strategies[site] = Strategy {
            required,
            optimal: old.optimal,
            ..Strategy::of(formula)
        };
        win
    }
}

impl Problem<'_> {
    pub(super) fn polish(&self, mut win: Win) -> Win {
        let _span = tracing::info_span!("polish").entered();
        for site in 0..self.sites.len() {
            let length = |win: &Win| atoms(&win.strategies[site].formula());
            if (2..=MOST_ATOMS).contains(&length(&win))
                && self.sites[site][0].game.observer.is_none()
            {
                win = self.without_idle_parts(site, win);
                let is_ranked = win.merit.is_some() && !win.strategies[site].optimal;
                if length(&win) > SHORT_ENOUGH && !is_ranked {
                    win = self.shortest(site, &win).unwrap_or(win);
                }
            }
            win = self.without_lonely_parts(site, &win).unwrap_or(win);
        }
        win
    }

    fn has_cycle(&self, win: &Win) -> bool {
        let games = self.follow(&win.strategies);
        games.iter().zip(&win.lemmas).any(|(game, lemmas)| {
            Stratification::of(&game.with_lemmas(lemmas))
                .cycle()
                .is_some()
        })
    }

    fn without_idle_parts(&self, site: usize, win: Win) -> Win {
        let (mut surroundings, given) = (
            Surroundings::of(self, site, &win),
            win.strategies[site].formula().nnf(),
        );
        let mut formula = given.clone();
        // Replacing a part by `true` can only widen the formula, and by `false` only narrow it.
        while let Some((simpler, ..)) =
            simplifications(&formula)
                .into_iter()
                .find(|(simpler, _, value)| {
                    let (wide, narrow) = if *value {
                        (simpler, &formula)
                    } else {
                        (&formula, simpler)
                    };
                    *simpler != formula && surroundings.entails(wide, narrow)
                })
        {
            formula = simpler;
        }
        if formula == given {
            win
        } else {
            win.with(site, &formula)
        }
    }

    /// Drops the parts that are true only where some sort has one element, if the rest still wins.
    fn without_lonely_parts(&self, site: usize, win: &Win) -> Option<Win> {
        let (game, given) = (
            self.sites[site][0].game,
            win.strategies[site].formula().nnf(),
        );
        (given.has_quantifier() && atoms(&given) <= MOST_ATOMS).then_some(())?;
        let mut solver = Solver::assuming(&self.context.budget, &[crowded(&game.sorts)])
            .with_effort(EFFORT_PER_QUERY / 10);
        let mut is_lonely = |part: &Term| {
            let part = game.definitions.expand(part);
            part.has_quantifier()
                && solver.refutes(&[Term::exists(part.free_vars().iter().cloned(), part.clone())])
        };
        let mut formula = given.clone();
        while let Some((simpler, ..)) = simplifications(&formula)
            .into_iter()
            .find(|(simpler, part, value)| !value && !simpler.is_false() && is_lonely(part))
        {
            formula = simpler;
        }
        let mut narrower = Some(win.with(site, &formula)).filter(|_| formula != given)?;
        narrower.strategies[site].optimal = false;
        let Trial::Proved(lemmas) =
            self.try_out(&narrower.strategies, &win.lemmas, Depth::Immediate)
        else {
            return None;
        };
        self.witness(&narrower.strategies, &mut narrower.starts)
            .ok()?;
        Some(Win { lemmas, ..narrower })
    }

    fn shortest(&self, site: usize, win: &Win) -> Option<Win> {
        let (first, formula) = (&self.sites[site][0], win.strategies[site].formula());
        let mut search = Search::new(self, &win.strategies).ok()?;
        let mut answers = search.answers_under(&win.strategies);
        let mut surroundings = Surroundings::of(self, site, win);
        let (mut attempts, saving) = WITH_NEW_LEMMAS;
        let stays_inside = |shorter: &Win| !self.has_cycle(shorter) || self.has_cycle(win);
        for _ in 0..MOST_CANDIDATES {
            let preferred = search
                .shortest(site, &answers)
                .filter(|shorter| atoms(shorter) < atoms(&formula))?;
            let shorter = first.preferred(&preferred);
            tracing::debug!("compares with {shorter}");
            let (position, structure, value) =
                match surroundings.compare(&first.preferred(&formula), &preferred) {
                    Comparison::Equivalent => {
                        return Some(win.with(site, &shorter)).filter(stays_inside);
                    }
                    Comparison::Differs(position, structure, value) => (position, structure, value),
                    Comparison::Undecided => return None,
                };
            if attempts > 0 && atoms(&shorter) + saving <= atoms(&formula) {
                attempts -= 1;
                if let Some(lemmas) = self.prove_alike(site, &shorter, win) {
                    // The lemmas that show the two alike may be harder than those that the shorter one needs.
                    let alike = Win {
                        lemmas,
                        ..win.with(site, &shorter)
                    };
                    return match stays_inside(&alike) {
                        true => Some(alike),
                        false => self.reproved(&alike).filter(stays_inside),
                    };
                }
            }
            answers.extend(search.answer_in(&self.sites[site][position], &structure, value)?);
        }
        None
    }

    fn reproved(&self, win: &Win) -> Option<Win> {
        let Trial::Proved(lemmas) = self.try_out(&win.strategies, &[], LEMMA_SEARCH) else {
            return None;
        };
        Some(Win {
            lemmas,
            ..win.clone()
        })
    }

    /// Lemmas that prove the win, and that its strategy at the site agrees with `other` in every run.
    fn prove_alike(&self, site: usize, other: &Term, win: &Win) -> Option<Vec<Vec<Term>>> {
        let (first, mut games): (_, Vec<Game>) =
            (&self.sites[site][0], self.follow(&win.strategies));
        for own in &self.sites[site] {
            let vars: Vec<Var> = entry_vars(own.input);
            let args: Vec<Term> = vars.iter().map(Var::term).collect();
            let [a, b] = [&win.strategies[site].formula(), other]
                .map(|formula| first.meaning_at(formula, own));
            let (a, b) = (at(&a?, &own.entry, &args), at(&b?, &own.entry, &args));
            let claim = |formula: Term| {
                let fact = Fact {
                    formula: formula.closed(),
                    label: None,
                    span: Default::default(),
                };
                MoveKind::Assert(Claim {
                    fact,
                    duty: Duty::Prove,
                })
            };
            replace_choice(&mut games[own.index], own, |input| {
                vec![
                    claim(a.implies(&b)),
                    claim(b.implies(&a)),
                    MoveKind::Input(input),
                ]
            });
        }
        match self.prove_all(&games, &win.lemmas, LEMMA_SEARCH) {
            Trial::Proved(lemmas) => Some(lemmas),
            Trial::Refuted(_) | Trial::Open(..) => None,
        }
    }
}
