//! A game as a transition system: formulas over a current and a next state.

use indexmap::IndexSet;

use crate::game::{Game, Round, Step, Transition};
use crate::logic::{Definitions, Sort, Symbol, Term, Var, VarOrigin};
use crate::model::Duty;
use crate::source::Diagnostic;

pub struct System {
    pub sorts: Vec<Sort>,
    pub rigid: Vec<Symbol>,
    pub state: Vec<Symbol>,
    /// The relations that actions pick. They are state too, and every action forgets them.
    pub inputs: Vec<Symbol>,
    pub axioms: Vec<Term>,
    pub initial: Term,
    pub actions: Vec<Action>,
    pub invariants: Vec<(Option<String>, Term)>,
}

pub struct Action {
    pub name: String,
    pub params: Vec<Var>,
    pub guards: Vec<Term>,
    /// The next value of each symbol that changes, over its `params`.
    pub updates: Vec<(Symbol, Term)>,
}

/// A round without names for intermediate values, and with variables for the constants that it picks.
struct Opened {
    params: Vec<Var>,
    guards: Vec<Term>,
    failure: Term,
    updates: Vec<(Symbol, Term)>,
}

fn open(round: &Round, game: &Game) -> Opened {
    let (transition, picked) = (Transition::of(round), round.picked());
    let names: Definitions = transition
        .steps
        .iter()
        .filter_map(|step| {
            if let Step::Name(name) = step {
                Some(name.clone())
            } else {
                None
            }
        })
        .collect();
    let plain = |term: &Term| {
        names.expand(term).rewrite(|term| {
            match term
                .head()
                .and_then(|head| picked.iter().position(|own| own == head))
            {
                Some(position) if term.args().is_empty() => Var::introduced(
                    &position.to_string(),
                    VarOrigin::Picked,
                    term.sort().clone(),
                )
                .term(),
                _ => term,
            }
        })
    };
    let (mut guards, mut failure) = (Vec::new(), Vec::new());
    for step in &transition.steps {
        match step {
            Step::Assume(formula) => guards.push(plain(formula)),
            Step::Assert(_, formula) => failure.push(Term::and(
                guards.iter().cloned().chain([plain(formula).not()]),
            )),
            Step::Name(_) | Step::Abstraction(..) => {}
        }
    }
    let updated = game
        .state
        .iter()
        .filter(|symbol| transition.updates(symbol));
    let updates: Vec<(Symbol, Term)> = updated
        .map(|symbol| {
            (
                symbol.clone(),
                plain(&transition.after(&symbol.at(&symbol.params()))),
            )
        })
        .collect();
    let failure = Term::or(failure);
    let free = guards
        .iter()
        .chain([&failure])
        .chain(updates.iter().map(|(_, value)| value))
        .flat_map(Term::free_vars);
    let params: IndexSet<&Var> = free
        .filter(|var| var.origin() == VarOrigin::Picked)
        .collect();
    Opened {
        params: params.into_iter().cloned().collect(),
        guards,
        failure,
        updates,
    }
}

impl System {
    pub fn of(games: &[Game], format: &str) -> Result<Self, Diagnostic> {
        if games.is_empty() {
            return Err(Diagnostic::error(
                "the model has no isolate to verify, and so no system to export",
            ));
        }
        let [game] = games else {
            return Err(Diagnostic::error(format!(
                "{format} holds one system, and the model has {} isolates",
                games.len()
            ))
            .help("choose one with `--isolate`"));
        };
        if let Some(hole) = game.choices().first().and_then(|input| input.hole()) {
            return Err(Diagnostic::error(format!("{format} has no choices for B"))
                .at(hole.marker())
                .help("export what `trellis synth` emits"));
        } else if let Some(omitted) = game.omitted.first() {
            return Err(Diagnostic::error(format!(
                "{format} cannot say this obligation: {}",
                omitted.reason
            ))
            .at(omitted.span));
        }
        let (assumed, proved): (Vec<_>, Vec<_>) = game
            .properties
            .iter()
            .partition(|claim| claim.duty == Duty::Assume);
        let facts = game
            .axioms
            .iter()
            .chain(assumed.iter().map(|claim| &claim.fact))
            .map(|fact| fact.formula.clone());
        let (axioms, mutable): (Vec<Term>, Vec<Term>) =
            facts.partition(|axiom| axiom.symbols().is_disjoint(&game.state));
        let borrowed = game
            .invariants
            .iter()
            .filter(|claim| claim.duty == Duty::Assume)
            .map(|claim| claim.fact.formula.clone());
        let granted: Vec<Term> = mutable.iter().cloned().chain(borrowed).collect();
        let failed = Symbol::internal("assertion_failed", "export", Vec::new(), Sort::bool());
        let mut actions = Vec::new();
        for round in &game.actions {
            let Opened {
                params,
                guards,
                failure,
                updates,
            } = open(round, game);
            actions.push(Action {
                name: round.name().to_owned(),
                params: params.clone(),
                guards: [granted.clone(), guards].concat(),
                updates,
            });
            if !failure.is_false() {
                let (guards, updates) = (
                    [granted.clone(), vec![failure]].concat(),
                    vec![(failed.clone(), Term::bool(true))],
                );
                actions.push(Action {
                    name: format!("{}_fails", round.name()),
                    params,
                    guards,
                    updates,
                });
            }
        }
        let start = open(&game.initializer, game);
        let can_fail = !start.failure.is_false() || actions.len() > game.actions.len();
        // What the initializer overwrites had some value before, which a rigid copy stands for.
        let earlier = |term: &Term| {
            term.rename(|symbol| {
                start
                    .updates
                    .iter()
                    .any(|(own, _)| own == symbol)
                    .then(|| symbol.internal_copy("before"))
            })
        };
        let results = start.updates.iter().map(|(symbol, value)| {
            Term::forall(
                symbol.params(),
                symbol.at(&symbol.params()).equals(&earlier(value)),
            )
        });
        let completed = Term::and(
            start
                .guards
                .iter()
                .map(earlier)
                .chain(results)
                .chain(can_fail.then(|| failed.at(&[]).not())),
        );
        let before = game
            .initial
            .iter()
            .map(|fact| &fact.formula)
            .chain(&mutable)
            .map(earlier);
        let initial = Term::exists(
            start.params.clone(),
            Term::and(before.chain([Term::or([
                completed,
                Term::and([earlier(&start.failure), failed.at(&[])]),
            ])])),
        );
        let mut invariants: Vec<_> = proved
            .into_iter()
            .chain(game.goals())
            .map(|claim| (claim.fact.label.clone(), claim.fact.formula.clone()))
            .collect();
        invariants.extend(can_fail.then(|| (Some("assertions".to_owned()), failed.at(&[]).not())));
        let state: Vec<Symbol> = game
            .state
            .iter()
            .cloned()
            .chain(can_fail.then_some(failed))
            .collect();
        let moving = || {
            actions.iter().flat_map(|action| {
                action
                    .guards
                    .iter()
                    .chain(action.updates.iter().map(|(_, value)| value))
            })
        };
        let inputs: Vec<Symbol> = Term::symbols_of(moving())
            .into_iter()
            .filter(|symbol| game.globals().all(|global| global != symbol))
            .collect();
        let entries: Vec<Term> = state
            .iter()
            .map(|symbol| symbol.at(&symbol.params()))
            .collect();
        let all = || {
            moving()
                .chain(&axioms)
                .chain([&initial])
                .chain(invariants.iter().map(|(_, formula)| formula))
                .chain(&entries)
        };
        Ok(Self {
            sorts: Term::sorts_of(all())
                .into_iter()
                .filter(|sort| !sort.is_bool())
                .collect(),
            rigid: Term::symbols_of(all())
                .into_iter()
                .filter(|symbol| !state.contains(symbol) && !inputs.contains(symbol))
                .collect(),
            state,
            inputs,
            axioms,
            initial,
            actions,
            invariants,
        })
    }
}
