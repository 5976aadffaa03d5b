//! A game as a transition system: formulas over a current and a next state.
//!
//! Such a system has neither assertions nor an initializer. So a failing assertion becomes an
//! action of its own that sets a flag, with an invariant that the flag is never set. And the
//! initializer becomes a formula: "some state and some inputs lead here".

use indexmap::IndexSet;

use super::writable::nothing_omitted;
use crate::game::{Game, Round, Step, Transition};
use crate::logic::{Definitions, Sort, Symbol, Term, Var, VarOrigin};
use crate::model::Duty;
use crate::source::Diagnostic;

pub struct System {
    /// Without `bool`.
    pub sorts: Vec<Sort>,
    pub rigid: Vec<Symbol>,
    pub state: Vec<Symbol>,
    /// The relations that actions pick. They are state too, and every action forgets them.
    pub inputs: Vec<Symbol>,
    /// Over rigid symbols alone. The game's other axioms are guards of each action.
    pub axioms: Vec<Term>,
    pub initial: Term,
    pub actions: Vec<Action>,
    /// Each with its label.
    pub invariants: Vec<(Option<String>, Term)>,
}

/// A guarded command. Its formulas speak of the current state, and have `params` free.
pub struct Action {
    pub name: String,
    pub params: Vec<Var>,
    pub guards: Vec<Term>,
    /// The next value of each symbol that changes, over its `params`.
    pub updates: Vec<(Symbol, Term)>,
}

impl Action {
    fn terms(&self) -> impl Iterator<Item = &Term> {
        let values = self.updates.iter().map(|(_, value)| value);
        self.guards.iter().chain(values)
    }
}

impl System {
    /// Fails unless there is just one game, without choices for B. `format` is named in the error.
    pub fn of(games: &[Game], format: &str) -> Result<Self, Diagnostic> {
        let game = exportable(games, format)?;
        let (assumed, proved): (Vec<_>, Vec<_>) = game
            .properties
            .iter()
            .partition(|claim| claim.duty == Duty::Assume);
        let facts = game
            .axioms
            .iter()
            .chain(assumed.iter().map(|own| &own.fact));
        let (axioms, state_axioms): (Vec<Term>, Vec<Term>) = facts
            .map(|fact| fact.formula.clone())
            .partition(|axiom| axiom.symbols().is_disjoint(&game.state));
        let granted: Vec<Term> = state_axioms.iter().cloned().chain(game.assumed()).collect();

        let failed = Symbol::internal("assertion_failed", "export", Vec::new(), Sort::bool());
        let mut actions = Vec::new();
        for round in &game.actions {
            actions.extend(Command::of(round, game).actions(round.name(), &granted, &failed));
        }
        let initializer = Command::of(&game.initializer, game);
        let can_fail = !initializer.failure.is_false() || actions.len() > game.actions.len();
        let failed = can_fail.then_some(failed);
        let before = game.initial.iter().map(|fact| &fact.formula);
        let initial = initializer.image(before.chain(&state_axioms), failed.as_ref());

        let claims = proved.into_iter().chain(game.goals());
        let mut invariants: Vec<_> = claims
            .map(|claim| (claim.fact.label.clone(), claim.fact.formula.clone()))
            .collect();
        let mut state: Vec<Symbol> = game.state.iter().cloned().collect();
        if let Some(failed) = failed {
            invariants.push((Some("assertions".to_owned()), failed.at(&[]).not()));
            state.push(failed);
        }

        let in_actions = || actions.iter().flat_map(Action::terms);
        let mut inputs = Vec::from_iter(Term::symbols_of(in_actions()));
        inputs.retain(|symbol| game.globals().all(|global| global != symbol));
        let entries: Vec<Term> = state.iter().map(|own| own.at(&own.params())).collect();
        let claimed = invariants.iter().map(|(_, formula)| formula);
        let terms: Vec<&Term> =
            itertools::chain!(in_actions(), &axioms, [&initial], claimed, &entries).collect();
        let mut sorts = Vec::from_iter(Term::sorts_of(terms.iter().copied()));
        sorts.retain(|sort| !sort.is_bool());
        let mut rigid = Vec::from_iter(Term::symbols_of(terms));
        rigid.retain(|symbol| !state.contains(symbol) && !inputs.contains(symbol));
        Ok(Self {
            sorts,
            rigid,
            state,
            inputs,
            axioms,
            initial,
            actions,
            invariants,
        })
    }
}

/// The one game, if a transition system can say all of it.
fn exportable<'g>(games: &'g [Game], format: &str) -> Result<&'g Game, Diagnostic> {
    let game = match games {
        [game] => game,
        [] => {
            let message = "the model has no isolate to verify, and so no system to export";
            return Err(Diagnostic::error(message));
        }
        _ => {
            let count = games.len();
            let message = format!("{format} holds one system, and the model has {count} isolates");
            return Err(Diagnostic::error(message).help("choose one with `--isolate`"));
        }
    };
    if let Some(hole) = game.choices().first().and_then(|input| input.hole()) {
        return Err(Diagnostic::error(format!("{format} has no choices for B"))
            .at(hole.marker())
            .help("export what `trellis synth` emits"));
    }
    nothing_omitted(game, format)?;
    Ok(game)
}

/// A round without names for intermediate values, and with variables for the constants that it
/// picks.
struct Command {
    params: Vec<Var>,
    guards: Vec<Term>,
    /// That the round gets to an assertion, and breaks it.
    failure: Term,
    updates: Vec<(Symbol, Term)>,
}

impl Command {
    fn of(round: &Round, game: &Game) -> Self {
        let (transition, picked) = (Transition::of(round), round.picked());
        let named = transition.steps.iter().filter_map(|step| match step {
            Step::Name(definition) => Some(definition.clone()),
            _ => None,
        });
        let names: Definitions = named.collect();
        let opened = |term: &Term| {
            let expanded = names.expand(term);
            expanded.rewrite(|term| as_parameter(&term, &picked).unwrap_or(term))
        };

        let (mut guards, mut failures) = (Vec::new(), Vec::new());
        for step in &transition.steps {
            match step {
                Step::Assume(formula) => guards.push(opened(formula)),
                Step::Assert(_, formula) => {
                    let broken = opened(formula).not();
                    failures.push(Term::and(guards.iter().cloned().chain([broken])));
                }
                Step::Name(_) | Step::Abstraction(..) => {}
            }
        }
        let failure = Term::or(failures);
        let mut updates = Vec::new();
        for symbol in game.state.iter().filter(|own| transition.updates(own)) {
            let value = transition.after(&symbol.at(&symbol.params()));
            updates.push((symbol.clone(), opened(&value)));
        }

        let values = updates.iter().map(|(_, value)| value);
        let terms = guards.iter().chain([&failure]).chain(values);
        let params: IndexSet<&Var> = terms
            .flat_map(Term::free_vars)
            .filter(|var| var.origin() == VarOrigin::Picked)
            .collect();
        Self {
            params: params.into_iter().cloned().collect(),
            guards,
            failure,
            updates,
        }
    }

    /// The action that completes the round, and one that sets `failed` if an assertion can fail.
    fn actions(self, name: &str, granted: &[Term], failed: &Symbol) -> Vec<Action> {
        let mut actions = vec![Action {
            name: name.to_owned(),
            params: self.params.clone(),
            guards: [granted, &self.guards].concat(),
            updates: self.updates,
        }];
        if !self.failure.is_false() {
            actions.push(Action {
                name: format!("{name}_fails"),
                params: self.params,
                guards: [granted, &[self.failure]].concat(),
                updates: vec![(failed.clone(), Term::bool(true))],
            });
        }
        actions
    }

    /// The states that the round leads to from those that satisfy `before`: its strongest
    /// postcondition. `failed` is the system's flag, if it has one.
    fn image<'t>(&self, before: impl Iterator<Item = &'t Term>, failed: Option<&Symbol>) -> Term {
        // What the round overwrites had some value before, which a rigid copy stands for.
        let is_updated = |symbol: &Symbol| self.updates.iter().any(|(own, _)| own == symbol);
        let earlier =
            |term: &Term| term.rename(|own| is_updated(own).then(|| own.internal_copy("before")));
        let results = self.updates.iter().map(|(symbol, value)| {
            let entry = symbol.at(&symbol.params());
            Term::forall(symbol.params(), entry.equals(&earlier(value)))
        });
        let has_failed = failed.map_or(Term::bool(false), |flag| flag.at(&[]));
        let guards = self.guards.iter().map(earlier);
        let completes = Term::and(guards.chain(results).chain([has_failed.not()]));
        let fails = Term::and([earlier(&self.failure), has_failed]);
        let body = Term::and(before.map(earlier).chain([Term::or([completes, fails])]));
        Term::exists(self.params.clone(), body)
    }
}

/// The variable that stands for the term, if that is one of the picked constants.
fn as_parameter(term: &Term, picked: &[Symbol]) -> Option<Term> {
    let constant = term.head().filter(|_| term.args().is_empty())?;
    let position = picked.iter().position(|own| own == constant)?;
    let var = Var::introduced(
        &position.to_string(),
        VarOrigin::Picked,
        term.sort().clone(),
    );
    Some(var.term())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::game::testing::game_of;

    #[test]
    fn an_assertion_becomes_an_action_and_an_invariant() {
        let game = game_of(
            "relation ready
            after init { ready := false }
            export action step = { assert ready }",
        );
        let system = System::of(&[game], "VMT").unwrap();
        assert_eq!(
            system.initial.to_string(),
            "~ready & ~assertion_failed@export"
        );
        assert_eq!(system.actions[1].name, "step_fails");
        assert_eq!(system.actions[1].guards[0].to_string(), "~ready");
        assert_eq!(
            system.invariants[0].1.to_string(),
            "~assertion_failed@export"
        );
    }
}
