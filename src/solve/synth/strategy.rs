//! One formula for each annotated choice, and the game in which B follows them.

use indexmap::IndexMap;

use super::abduce::abduce;
use super::sight::Occurrence;
use crate::game::{Game, Input, Move, MoveKind, Role, Step, Stratification, Transition};
use crate::logic::{Definition, Symbol, Term, Var};
use crate::model::{Choice, Claim, Duty, Fact, Preference};
use crate::smt::{Budget, Solver};
use crate::solve::clause::{Clause, conjunction};
use crate::solve::eliminate::{Bounds, at, for_all, has_choice};
use crate::solve::fixpoint::Fixpoint;
use crate::solve::prune::Knowledge;

const EFFORT_PER_QUERY: u32 = 150;
const MOST_CAUTIOUS: usize = 50;

/// The label of the claim that a strategy's set of values is not empty.
pub const HAS_A_VALUE: &str = "B has a value to choose";

/// In the terms of the choice's first instance.
#[derive(Clone, Debug, PartialEq)]
pub struct Strategy {
    pub conjuncts: Vec<Term>,
    /// The entries that a relation must include. It may mention the choice itself.
    pub required: Term,
    /// Whether it is proved to give B's preferred answer wherever any winning strategy does.
    pub optimal: bool,
}

impl Strategy {
    pub fn of(formula: &Term) -> Self {
        Self {
            conjuncts: formula.conjuncts().to_vec(),
            required: Term::bool(false),
            optimal: false,
        }
    }

    /// The strategy that gives B's preferred answer exactly where the formula holds.
    pub fn at(occurrence: &Occurrence<'_>, preferred: &Term) -> Self {
        let formula = occurrence.preferred(preferred);
        match occurrence.hole.preference {
            Preference::Greatest => Self::of(&formula),
            Preference::Least => Self {
                required: formula.clone(),
                ..Self::of(&formula)
            },
        }
    }

    pub fn formula(&self) -> Term {
        Term::and(self.conjuncts.iter().cloned())
    }
}

/// What holds at the choice in every play that B can still win.
fn knowledge(
    occurrence: &Occurrence<'_>,
    fixpoint: &Fixpoint<'_>,
    bounds: &Bounds,
    budget: &Budget,
) -> Knowledge {
    let (prefix, mut known) = (
        occurrence.prefix(),
        occurrence.game.granted(occurrence.round),
    );
    if !occurrence.round.is_initializer() {
        known.extend(
            occurrence
                .game
                .goals()
                .map(|claim| claim.fact.formula.clone()),
        );
        known.extend(fixpoint.lemmas().into_iter().filter(|_| fixpoint.exact));
    }
    known.extend(prefix.constraints());
    if occurrence.is_guard() && closes_cycle(occurrence.game, &conjunction(&bounds.allowed)) {
        // A guard does not matter where a later assumption blocks the action, and such cases bring alternations.
        let steps = Transition::of(occurrence.round).steps.into_iter();
        known.extend(
            steps
                .take_while(|step| !matches!(step, Step::Assert(..)))
                .filter_map(|step| step.constraint()),
        );
    }
    Knowledge {
        solver: Solver::assuming(budget, &known).with_effort(EFFORT_PER_QUERY),
        prefix,
    }
}

/// Whether assuming the formula takes the game out of the decidable fragment.
fn closes_cycle(game: &Game, formula: &Term) -> bool {
    formula.has_quantifier() && {
        let mut stratification = Stratification::of(game);
        let inside = stratification.cycle().is_none();
        stratification.assume(formula, Default::default());
        inside && stratification.cycle().is_some()
    }
}

/// Conjuncts over what B sees that keep it within the bounds.
fn visible(occurrence: &Occurrence<'_>, knowledge: &mut Knowledge, bounds: &Bounds) -> Vec<Term> {
    let pruned = knowledge.prune(&bounds.allowed, &|term| !occurrence.sees(term));
    let (seen, hidden): (Vec<Clause>, Vec<Clause>) = pruned
        .into_iter()
        .partition(|clause| occurrence.sees(clause));
    let mut conjuncts: Vec<Term> = seen.iter().map(Term::closed).collect();
    if !hidden.is_empty() {
        // The cautious choice, which suits every value of what is hidden, is one candidate.
        let mut unseen = Term::symbols_of(&hidden)
            .into_iter()
            .filter(|symbol| !occurrence.sees(&symbol.at(&symbol.params())));
        let cautious = unseen.try_fold(hidden.clone(), |all, symbol| {
            (all.len() < MOST_CAUTIOUS).then(|| {
                all.iter()
                    .flat_map(|clause| for_all(clause, &symbol, &mut true))
                    .collect()
            })
        });
        let cautious = cautious
            .map(|all| conjunction(&all))
            .filter(|formula| !formula.is_false());
        let cubes = abduce(
            occurrence,
            knowledge,
            &conjunction(&seen),
            &conjunction(&hidden),
            cautious.as_slice(),
        );
        conjuncts.extend_from_slice(Term::or(cubes).conjuncts());
    }
    let allowed = Term::and(conjuncts.clone());
    if bounds.approximate
        && occurrence.sees(&bounds.required)
        && !knowledge.entails(&bounds.required, &allowed)
    {
        return vec![Term::or([bounds.required.clone(), allowed])];
    }
    conjuncts
}

/// The game in which each choice marked `least` stands for its complement, so that B prefers the greatest everywhere.
pub fn complemented(game: &Game) -> Game {
    let is_least = |input: &&Input| {
        input
            .hole()
            .is_some_and(|hole| hole.preference == Preference::Least)
    };
    let least: Vec<&Symbol> = game
        .choices()
        .into_iter()
        .filter(is_least)
        .map(|input| &input.symbol)
        .collect();
    let flipped = |term: &Term| {
        least.iter().fold(term.clone(), |term, symbol| {
            term.replace(symbol, &symbol.params(), &symbol.at(&symbol.params()).not())
        })
    };
    fn flip(moves: &mut [Move], flipped: &dyn Fn(&Term) -> Term) {
        for next in moves {
            match &mut next.kind {
                MoveKind::Update(update) => update.body = flipped(&update.body),
                MoveKind::Fork(test, then, otherwise) => {
                    // The precondition of a fork by B takes its first arm for the preferred one.
                    match flipped(test) {
                        negation if negation == test.not() => std::mem::swap(then, otherwise),
                        other => *test = other,
                    }
                    [then, otherwise]
                        .into_iter()
                        .for_each(|arm| flip(arm, flipped));
                }
                MoveKind::Call(_, inner) => flip(inner, flipped),
                _ => {}
            }
        }
    }
    let mut complemented = game.clone();
    complemented
        .rounds_mut()
        .for_each(|round| flip(&mut round.moves, &flipped));
    complemented
}

/// The strategy that serves every instance of a choice. `bounds` has those of each game, once [`complemented`].
/// The solver at each instance gets the allowance, after which the strategy is safe but may be long or narrow.
pub fn choose(
    site: &[Occurrence<'_>],
    fixpoints: &[Fixpoint<'_>],
    bounds: &[IndexMap<Symbol, Bounds>],
    (budget, allowance): (&Budget, u32),
) -> Strategy {
    let first = &site[0];
    let bounds: Vec<&Bounds> = site
        .iter()
        .map(|own| &bounds[own.index][&own.input.symbol])
        .collect();
    let mut known: Vec<Knowledge> = site
        .iter()
        .zip(&bounds)
        .map(|(own, bounds)| knowledge(own, &fixpoints[own.index], bounds, budget))
        .collect();
    known
        .iter_mut()
        .for_each(|knowledge| knowledge.solver.set_allowance(allowance));
    let mut conjuncts: Vec<Term> = Vec::new();
    for ((own, knowledge), bounds) in site.iter().zip(&mut known).zip(&bounds) {
        conjuncts.extend(
            visible(own, knowledge, bounds)
                .iter()
                .map(|conjunct| own.carry(conjunct, first).unwrap_or(Term::bool(false))),
        );
    }
    let mut everywhere = |premise: &Term, conclusion: &Term| {
        site.iter().zip(&mut known).all(|(own, knowledge)| {
            match (first.carry(premise, own), first.carry(conclusion, own)) {
                (Some(premise), Some(conclusion)) => knowledge.entails(&premise, &conclusion),
                _ => false,
            }
        })
    };
    let mut conjuncts = Term::and(conjuncts).conjuncts().to_vec();
    for position in (0..conjuncts.len()).rev() {
        let conjunct = conjuncts.remove(position);
        if !everywhere(&Term::and(conjuncts.clone()), &conjunct) {
            conjuncts.insert(position, conjunct);
        }
    }
    let formula = Term::and(conjuncts.clone());
    // A strategy that breaks what Trellis only attempts may win all the same, and allow more.
    let is_exact = fixpoints
        .iter()
        .all(|fixpoint| fixpoint.game.attempts().next().is_none());
    let optimal = is_exact
        && site
            .iter()
            .zip(&mut known)
            .zip(&bounds)
            .all(|((own, knowledge), bounds)| {
                let (Some(necessary), Some(formula)) =
                    (&bounds.necessary, first.carry(&formula, own))
                else {
                    return false;
                };
                formula
                    .conjuncts()
                    .iter()
                    .all(|conjunct| knowledge.entails(necessary, conjunct))
            });
    let (input, induced) = (&first.input.symbol, &bounds[0].induced);
    let is_needed = |part: &&Term| {
        part.symbols()
            .iter()
            .all(|symbol| symbol == input || first.sees(&symbol.at(&symbol.params())))
    };
    let is_determined = !induced.is_false() && *induced == bounds[0].formula();
    let required = if is_determined {
        formula
    } else {
        Term::or(induced.disjuncts().iter().filter(is_needed).cloned())
    };
    match first.hole.preference {
        Preference::Greatest => Strategy {
            conjuncts,
            required,
            optimal,
        },
        Preference::Least => Strategy {
            optimal,
            ..Strategy::at(first, &Term::and(conjuncts))
        },
    }
}

/// The strategy of these bounds if it allows more than `narrow`, and otherwise `narrow`.
pub fn widen(
    site: &[Occurrence<'_>],
    narrow: &Strategy,
    fixpoints: &[Fixpoint<'_>],
    bounds: &[IndexMap<Symbol, Bounds>],
    budget: &Budget,
) -> Strategy {
    let wide = choose(site, fixpoints, bounds, (budget, u32::MAX));
    let first = &site[0];
    let mut known = knowledge(
        first,
        &fixpoints[first.index],
        &bounds[first.index][&first.input.symbol],
        budget,
    );
    let [before, after] = [narrow, &wide].map(|strategy| first.preferred(&strategy.formula()));
    if known.entails(&before, &after) && !known.entails(&after, &before) {
        wide
    } else {
        narrow.clone()
    }
}

/// The games with B's choices made by the strategies. `instances` has each site's instances in those games.
pub fn follow(
    games: &[Game],
    instances: &[Vec<Occurrence<'_>>],
    sites: &[Vec<Occurrence<'_>>],
    strategies: &[Strategy],
) -> Vec<Game> {
    let mut games = games.to_vec();
    for ((instances, site), strategy) in instances.iter().zip(sites).zip(strategies) {
        for own in instances {
            let formula = site[0]
                .meaning_at(&strategy.formula(), own)
                .unwrap_or(Term::bool(false));
            replace_choice(&mut games[own.index], own, |input| {
                moves(input, &own.entry, &formula, own)
            });
        }
    }
    games
}

pub fn replace_choice(
    game: &mut Game,
    occurrence: &Occurrence<'_>,
    moves: impl Fn(Input) -> Vec<MoveKind>,
) {
    for round in game
        .rounds_mut()
        .filter(|round| round.action == occurrence.round.action)
    {
        round.edit(|next| match next.kind {
            MoveKind::Input(input) if input.symbol == occurrence.input.symbol => moves(input)
                .into_iter()
                .map(|kind| Move {
                    kind,
                    span: next.span,
                })
                .collect(),
            _ => vec![next],
        });
    }
}

/// What the chosen value's sort demands of it, where that is assumed of the target just after the choice.
fn bounds(occurrence: &Occurrence<'_>) -> Term {
    let (input, moves) = (occurrence.input, occurrence.round.all_moves());
    let is_choice =
        |next: &&Move| matches!(&next.kind, MoveKind::Input(own) if own.symbol == input.symbol);
    let mut from_choice = moves.into_iter().skip_while(|next| !is_choice(next));
    match (
        &input.role,
        from_choice.next(),
        from_choice.nth(1),
        occurrence.entry.last(),
    ) {
        (
            Role::Entries(target),
            Some(choice),
            Some(Move {
                kind: MoveKind::Assume(bounded),
                span,
            }),
            Some(value),
        ) if *span == choice.span => {
            let any = target.symbol.params();
            bounded.replace(&target.symbol, &any, &value.at(&[]))
        }
        _ => Term::bool(true),
    }
}

fn moves(
    input: Input,
    entry: &[Symbol],
    formula: &Term,
    occurrence: &Occurrence<'_>,
) -> Vec<MoveKind> {
    let (symbol, params) = (input.symbol.clone(), input.symbol.params());
    let mut args: Vec<Term> = params.iter().map(Var::term).collect();
    if symbol.is_relation() {
        let declared = Input {
            choice: Choice::Environment,
            role: Role::Local,
            ..input
        };
        return vec![
            MoveKind::Input(declared),
            MoveKind::Update(Definition {
                body: at(formula, entry, &args),
                symbol,
                params,
            }),
        ];
    }
    args.push(symbol.at(&params));
    let fact = Fact {
        formula: has_choice(&Term::and([formula.clone(), bounds(occurrence)]), entry),
        label: Some(HAS_A_VALUE.to_owned()),
        span: occurrence.hole.subject,
    };
    vec![
        MoveKind::Assert(Claim {
            fact,
            duty: Duty::Prove,
        }),
        MoveKind::Input(Input {
            choice: Choice::Environment,
            ..input
        }),
        MoveKind::Assume(at(formula, entry, &args).closed()),
    ]
}
