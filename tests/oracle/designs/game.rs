//! A protocol on one universe, on which a strategy is judged state by state.

use std::collections::BTreeSet;

use serde_json::Value;

use super::protocol::{Choice, Preference, Protocol, entries};
use crate::explicit::{Call, Horizon, State, Universe, bind, has, lookup, shrink, subsets};
use crate::formula::{F, Formula, K, P, Q};

/// What B answers: a bit for each entry or element, or one bit for a guard or a branch.
type Answer = u32;

pub struct Game<'g> {
    pub protocol: &'g Protocol,
    pub universe: Universe<'g>,
}

/// The moves.
impl Game<'_> {
    fn calls(&self) -> Vec<Call> {
        self.universe.calls_of(self.protocol.actions.len())
    }

    /// The calls whose `require` holds.
    fn enabled(&self, state: State) -> Vec<Call> {
        let mut calls = self.calls();
        calls.retain(|call| {
            let guard = &self.protocol.actions[call.action].guard;
            self.universe.holds(guard, state, &call.env)
        });
        calls
    }

    /// The answer with every bit set.
    fn full_answer(&self) -> Answer {
        if self.protocol.choice.is_of_elements() {
            self.universe.elements_where(|_| true)
        } else {
            1
        }
    }

    /// A strategy names the entry that it decides `X`, and the element `z`.
    fn answer(&self, strategy: &Formula, call: &Call, state: State) -> Answer {
        let allowed = self.universe.elements_where(|element| {
            let env = bind(&bind(&call.env, "X", element), "z", element);
            self.universe.holds(strategy, state, &env)
        });
        allowed & self.full_answer()
    }

    /// The states just after B's choice. `None` if B leaves no element to pick.
    fn after_choice(&self, call: &Call, state: State, answer: Answer) -> Option<Vec<State>> {
        let entries_of_p = |elements| {
            (0..self.universe.size)
                .filter(move |&element| has(elements, element))
                .map(|element| self.universe.unary_bit(P, element))
        };
        Some(match self.protocol.choice {
            _ if !has_choice(call) => vec![state],
            Choice::Guard if answer == 1 => vec![state],
            Choice::Guard => Vec::new(),
            Choice::Relation => {
                let kept = state & !entries_of_p(self.full_answer()).sum::<State>();
                vec![kept | entries_of_p(answer).sum::<State>()]
            }
            Choice::Branch => {
                let relation = if answer == 1 { P } else { Q };
                vec![state | self.universe.unary_bit(relation, lookup(&call.env, "x"))]
            }
            Choice::Element if answer == 0 => return None,
            Choice::Element => entries_of_p(answer).map(|bit| state | bit).collect(),
        })
    }

    /// The states after an enabled call, given B's answer. `None` if B leaves no element to pick.
    fn after(&self, call: &Call, state: State, answer: Answer) -> Option<Vec<State>> {
        let mut states = self.after_choice(call, state, answer)?;
        for write in &self.protocol.actions[call.action].writes {
            let bit = self.universe.bit(&write.entry, &call.env);
            for state in &mut states {
                *state = if write.value {
                    *state | bit
                } else {
                    *state & !bit
                };
            }
        }
        Some(states)
    }

    /// The successors under the strategy, or without one under every answer.
    fn successors(
        &self,
        strategy: Option<&Formula>,
        call: &Call,
        state: State,
    ) -> Option<Vec<State>> {
        let after = |answer| self.after(call, state, answer);
        match strategy {
            Some(strategy) => after(self.answer(strategy, call, state)),
            None => Some(
                subsets(self.full_answer())
                    .filter_map(after)
                    .flatten()
                    .collect(),
            ),
        }
    }

    /// `None` if B is left without an element somewhere.
    fn reachable(&self, strategy: Option<&Formula>) -> Option<BTreeSet<State>> {
        let mut reached = BTreeSet::new();
        let mut pending: Vec<State> = self.universe.initial().collect();
        while let Some(state) = pending.pop() {
            if reached.insert(state) {
                for call in self.enabled(state) {
                    pending.extend(self.successors(strategy, &call, state)?);
                }
            }
        }
        Some(reached)
    }
}

/// The claims of a report.
impl Game<'_> {
    fn is_safe(&self, state: State) -> bool {
        self.universe
            .holds(&self.protocol.invariant, state, &Vec::new())
    }

    fn meets_goal(&self, state: State) -> bool {
        let goal = self.protocol.goal.as_ref();
        goal.is_none_or(|goal| self.universe.holds(goal, state, &Vec::new()))
    }

    /// Whether the strategy always has an answer, and reaches only safe states.
    pub fn wins(&self, strategy: &Formula) -> bool {
        self.reachable(Some(strategy))
            .is_some_and(|states| states.iter().all(|&state| self.is_safe(state)))
    }

    /// Whether some answers of B, safe or not, lead to the goal.
    pub fn can_meet_goal(&self) -> bool {
        let reached = self.reachable(None).unwrap_or_default();
        reached.iter().any(|&state| self.meets_goal(state))
    }

    /// The answers that keep a call within the region.
    fn answers_within(&self, region: &BTreeSet<State>, call: &Call, state: State) -> Vec<Answer> {
        let stays = |answer: &Answer| {
            self.after(call, state, *answer)
                .is_some_and(|all| all.iter().all(|next| region.contains(next)))
        };
        subsets(self.full_answer()).filter(stays).collect()
    }

    /// The states from which B, with sight of everything, stays safe.
    fn winning_region(&self) -> BTreeSet<State> {
        let safe = self.universe.states().filter(|&state| self.is_safe(state));
        shrink(safe.collect(), Horizon::Forever, |state, region| {
            let has_answer = |call: &Call| !self.answers_within(region, call, state).is_empty();
            self.enabled(state).iter().all(has_answer)
        })
    }

    /// Whether, in the strategy's own plays, B with full sight could never answer more as it
    /// prefers and still win.
    pub fn is_optimal(&self, strategy: &Formula) -> bool {
        let region = self.winning_region();
        for state in self.reachable(Some(strategy)).unwrap_or_default() {
            for call in self.enabled(state).into_iter().filter(has_choice) {
                let own = self.answer(strategy, &call, state);
                let goes_further = |other: &Answer| match self.protocol.preference {
                    Preference::Weakest => other & !own != 0,
                    Preference::Least => own & !other != 0,
                };
                if self
                    .answers_within(&region, &call, state)
                    .iter()
                    .any(goes_further)
                {
                    return false;
                }
            }
        }
        true
    }

    /// The entries that B may read in a call.
    fn visible(&self, call: &Call) -> State {
        let everything = [F, P, Q].map(|relation| entries(relation, "X"));
        let listed = self.protocol.reads.as_deref().unwrap_or(&everything);
        let mut visible = self.universe.entries(&entries(K, "X"), &call.env);
        for atom in listed {
            if Some(atom.relation) != self.protocol.ghost {
                visible |= self.universe.entries(atom, &call.env);
            }
        }
        visible
    }

    /// Whether no change of hidden state alone ever changes the answer.
    pub fn is_blind_to_the_hidden(&self, strategy: &Formula) -> bool {
        self.calls().into_iter().filter(has_choice).all(|call| {
            let visible = self.visible(&call);
            let answer = |state| self.answer(strategy, &call, state);
            let mut states = self.universe.states();
            states.all(|state| answer(state) == answer(state & visible))
        })
    }

    /// Whether the calls of a witness, from the facts that it lists, can end where the goal holds.
    pub fn replays(&self, witness: &Value, strategy: Option<&Formula>) -> bool {
        let facts = witness["before"].as_array().unwrap().iter();
        let start: State = facts
            .filter_map(Value::as_str)
            .filter(|facts| facts.starts_with("k("))
            .flat_map(elements_in)
            .map(|element| self.universe.unary_bit(K, element))
            .sum();
        let mut states = BTreeSet::from([start]);
        for turn in witness["turns"].as_array().unwrap() {
            let call = parse_call(turn["call"].as_str().unwrap());
            states = states
                .into_iter()
                .filter(|&state| self.enabled(state).contains(&call))
                .filter_map(|state| self.successors(strategy, &call, state))
                .flatten()
                .collect();
        }
        states.iter().any(|&state| self.meets_goal(state))
    }
}

fn has_choice(call: &Call) -> bool {
    call.action == 0
}

/// The elements that a report's text names, as `t0`, `t1` and so on.
fn elements_in(text: &str) -> Vec<usize> {
    text.split(|c: char| !c.is_ascii_alphanumeric())
        .filter_map(|word| word.strip_prefix('t')?.parse().ok())
        .collect()
}

/// Reads the call of a turn: `act`, a digit, and the elements for `x` and `y`.
fn parse_call(text: &str) -> Call {
    Call {
        action: text[3..4].parse().unwrap(),
        env: ["x", "y"].into_iter().zip(elements_in(text)).collect(),
    }
}
