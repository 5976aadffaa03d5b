//! The oracle for `reads`, ghosts, the choice of an element, `least`, and goals.
//!
//! A random protocol has one choice of B, at the start of its first action. The oracle reads the strategy from the
//! report's text, and judges it state by state.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use serde_json::Value;

use crate::explicit::{Env, State, Universe, subsets};
use crate::generate::{Formula, Model, RELATIONS, parse};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Choice {
    Guard,
    /// `p(X) := *`
    Relation,
    /// `if * { p(x) := true } else { q(x) := true }`
    Branch,
    /// `z := *; p(z) := true`
    Element,
}

/// An entry, or with the argument `X` all entries, of one relation.
type Entries = (usize, Vec<String>);

struct Action {
    guard: Formula,
    writes: Vec<(Entries, bool)>,
}

struct Protocol {
    choice: Choice,
    least: bool,
    reads: Option<Vec<Entries>>,
    ghost: Option<usize>,
    actions: Vec<Action>,
    invariant: Formula,
    goal: Option<Formula>,
}

const P: usize = 2;
const Q: usize = 3;

fn entries(relation: usize, arg: &str) -> Entries {
    (relation, vec![arg.to_owned(); RELATIONS[relation].1])
}

fn text((relation, args): &Entries) -> String {
    Formula::Atom(*relation, args.clone()).text()
}

fn literal(random: &mut Rng, names: [&str; 2]) -> Formula {
    let (relation, args) = entries(random.usize(..4), names[random.usize(..2)]);
    let atom = Formula::Atom(relation, args);
    if random.bool() {
        atom
    } else {
        Formula::Not(atom.into())
    }
}

fn both(a: Formula, b: Formula) -> Formula {
    Formula::Binary("&", [a, b].into())
}

/// That there are `X` and `Y` with `p(X)` and one or two more literals.
fn pattern(random: &mut Rng) -> Formula {
    let mut body = both(
        Formula::Atom(P, vec!["X".to_owned()]),
        literal(random, ["X", "Y"]),
    );
    match random.usize(..4) {
        0 => {
            body = both(
                body,
                Formula::Not(Formula::Equal("X".into(), "Y".into()).into()),
            )
        }
        1 => body = both(body, literal(random, ["X", "Y"])),
        _ => {}
    }
    ["Y", "X"].into_iter().fold(body, |body, var| {
        Formula::Quantified(false, var.to_owned(), body.into())
    })
}

impl Protocol {
    fn random(seed: u64) -> Self {
        let random = &mut Rng::with_seed(seed);
        let choice = [
            Choice::Guard,
            Choice::Relation,
            Choice::Branch,
            Choice::Element,
        ][random.usize(..4)];
        let least = matches!(choice, Choice::Relation | Choice::Branch) && random.bool();
        let ghost = (random.usize(..4) == 0).then(|| random.usize(1..4));
        let shown = (1..4).filter(|relation| Some(*relation) != ghost);
        let mut reads: Vec<Entries> = shown
            .map(|relation| entries(relation, ["X", "x", "y"][random.usize(..3)]))
            .collect();
        reads.remove(random.usize(..reads.len()));
        let mut action = |number: usize| {
            let write = |random: &mut Rng| {
                (
                    entries(
                        [1, Q, Q, P][random.usize(..4)],
                        ["x", "y"][random.usize(..2)],
                    ),
                    true,
                )
            };
            let mut writes: Vec<(Entries, bool)> =
                (0..random.usize(1..3)).map(|_| write(random)).collect();
            // Only B makes `p` true.
            writes
                .iter_mut()
                .for_each(|(entries, value)| *value = entries.0 != P && random.usize(..4) > 0);
            if number == 0 && choice == Choice::Guard {
                writes.push((entries(P, "x"), true));
            }
            Action {
                guard: literal(random, ["x", "y"]),
                writes,
            }
        };
        let actions = (0..3).map(&mut action).collect();
        let mut invariant = Formula::Not(pattern(random).into());
        if least {
            let needed = Formula::Binary(
                "->",
                [
                    literal(random, ["X", "X"]),
                    Formula::Atom(P, vec!["X".into()]),
                ]
                .into(),
            );
            let premise = Formula::Atom(Q, vec!["X".into()]);
            invariant = Formula::Quantified(
                true,
                "X".into(),
                Formula::Binary("->", [premise, needed].into()).into(),
            );
        }
        let reads = (random.usize(..4) > 0).then_some(reads);
        Self {
            choice,
            least,
            reads,
            ghost,
            actions,
            invariant,
            goal: random.bool().then(|| pattern(random)),
        }
    }

    fn text(&self) -> String {
        let reads = self
            .reads
            .as_ref()
            .map(|reads| reads.iter().map(text).collect::<Vec<_>>().join(", "));
        let mark = format!(
            "#@ player B{}{}",
            if self.least { " least" } else { "" },
            reads.map_or(String::new(), |reads| format!(" reads {reads}"))
        );
        let mut lines = vec!["#lang ivy1.7".to_owned(), "type t".to_owned()];
        for (relation, (name, arity)) in RELATIONS[..4].iter().enumerate() {
            let ghost = if self.ghost == Some(relation) {
                "  #@ ghost"
            } else {
                ""
            };
            lines.push(format!("relation {name}{}{ghost}", ["", "(X:t)"][*arity]));
        }
        lines.push("after init { f := false; p(X) := false; q(X) := false }".to_owned());
        for (number, action) in self.actions.iter().enumerate() {
            lines.extend((number == 0 && self.choice == Choice::Guard).then(|| mark.clone()));
            lines.push(format!(
                "action act{number}(x:t, y:t) = {{\nrequire {};",
                action.guard.text()
            ));
            lines.extend((number == 0).then(|| match self.choice {
                Choice::Guard => String::new(),
                Choice::Relation => format!("p(X) := *;  {mark}"),
                Choice::Branch => {
                    format!("if * {{  {mark}\np(x) := true }} else {{ q(x) := true }};")
                }
                Choice::Element => format!("var z : t;\nz := *;  {mark}\np(z) := true;"),
            }));
            lines.extend(
                action
                    .writes
                    .iter()
                    .map(|(entries, value)| format!("{} := {value};", text(entries))),
            );
            lines.push(format!("}}\nexport act{number}"));
        }
        lines.push(format!("invariant {}", self.invariant.text()));
        lines.extend(
            self.goal
                .iter()
                .map(|goal| format!("#@ reachable {}", goal.text())),
        );
        lines.join("\n") + "\n"
    }
}

/// A protocol on one universe.
struct Game<'g> {
    protocol: &'g Protocol,
    universe: Universe<'g>,
}

/// What B answers: a bit for each entry or element, or one bit for a guard or a branch.
type Answer = u32;

impl<'g> Game<'g> {
    fn calls(&self) -> Vec<(usize, Env<'static>)> {
        let size = self.universe.size;
        (0..3 * size * size)
            .map(|code| {
                (
                    code / (size * size),
                    vec![("x", code % size), ("y", code / size % size)],
                )
            })
            .collect()
    }

    fn bit(&self, relation: usize, element: usize) -> State {
        self.universe
            .bit(relation, &["x".to_owned()], &vec![("x", element)])
    }

    fn answers(&self) -> impl Iterator<Item = Answer> {
        subsets(
            if matches!(self.protocol.choice, Choice::Guard | Choice::Branch) {
                1
            } else {
                (1 << self.universe.size) - 1
            },
        )
    }

    fn answer(&self, strategy: &Formula, state: State, env: &Env<'_>) -> Answer {
        let holds = |element: &usize| {
            self.universe.holds(
                strategy,
                state,
                &[env.clone(), vec![("X", *element), ("z", *element)]].concat(),
            )
        };
        let all: Answer = (0..self.universe.size)
            .filter(holds)
            .map(|element| 1 << element)
            .sum();
        if matches!(self.protocol.choice, Choice::Guard | Choice::Branch) {
            all & 1
        } else {
            all
        }
    }

    /// The states after a call whose guard holds, given B's answer. `None` if B leaves no element to pick.
    fn after(
        &self,
        (action, env): &(usize, Env<'_>),
        state: State,
        answer: Answer,
    ) -> Option<Vec<State>> {
        let chosen = || {
            (0..self.universe.size)
                .filter(|element| answer >> element & 1 == 1)
                .map(|element| self.bit(P, element))
        };
        let all_of_p: State = (0..self.universe.size)
            .map(|element| self.bit(P, element))
            .sum();
        let states = match self.protocol.choice {
            _ if *action > 0 => vec![state],
            Choice::Guard => Vec::from_iter((answer == 1).then_some(state)),
            Choice::Relation => vec![state & !all_of_p | chosen().sum::<State>()],
            Choice::Branch => vec![state | self.bit(if answer == 1 { P } else { Q }, env[0].1)],
            Choice::Element if answer == 0 => return None,
            Choice::Element => chosen().map(|bit| state | bit).collect(),
        };
        let write = |state: State, ((relation, args), value): &(Entries, bool)| {
            let bit = self.universe.bit(*relation, args, env);
            if *value { state | bit } else { state & !bit }
        };
        Some(
            states
                .into_iter()
                .map(|state| {
                    self.protocol.actions[*action]
                        .writes
                        .iter()
                        .fold(state, write)
                })
                .collect(),
        )
    }

    fn enabled(&self, state: State) -> impl Iterator<Item = (usize, Env<'static>)> {
        let is_enabled = move |(action, env): &(usize, Env<'_>)| {
            self.universe
                .holds(&self.protocol.actions[*action].guard, state, env)
        };
        self.calls().into_iter().filter(is_enabled)
    }

    fn is_safe(&self, state: State) -> bool {
        self.universe
            .holds(&self.protocol.invariant, state, &Vec::new())
    }

    /// The successors under the strategy, or without one under every answer.
    fn successors(
        &self,
        strategy: Option<&Formula>,
        call: &(usize, Env<'_>),
        state: State,
    ) -> Option<Vec<State>> {
        match strategy {
            Some(strategy) => self.after(call, state, self.answer(strategy, state, &call.1)),
            None => Some(
                self.answers()
                    .filter_map(|answer| self.after(call, state, answer))
                    .flatten()
                    .collect(),
            ),
        }
    }

    /// `None` if B is left without an element somewhere.
    fn reachable(&self, strategy: Option<&Formula>) -> Option<BTreeSet<State>> {
        let (mut reached, mut pending) = (BTreeSet::new(), self.universe.initial());
        while let Some(state) = pending.pop() {
            for call in self.enabled(state).filter(|_| !reached.contains(&state)) {
                pending.extend(self.successors(strategy, &call, state)?);
            }
            reached.insert(state);
        }
        Some(reached)
    }

    fn wins(&self, strategy: &Formula) -> bool {
        self.reachable(Some(strategy))
            .is_some_and(|states| states.iter().all(|&state| self.is_safe(state)))
    }

    /// The answers that keep a call within the region.
    fn good(&self, call: &(usize, Env<'_>), state: State, region: &BTreeSet<State>) -> Vec<Answer> {
        let stays = |answer: &Answer| {
            self.after(call, state, *answer)
                .is_some_and(|all| all.iter().all(|next| region.contains(next)))
        };
        self.answers().filter(stays).collect()
    }

    /// Whether, in the strategy's own plays, B with full sight could never answer more as it prefers and still win.
    fn is_optimal(&self, strategy: &Formula) -> bool {
        let mut region: BTreeSet<State> = self
            .universe
            .states()
            .filter(|&state| self.is_safe(state))
            .collect();
        loop {
            let survives = |state: &State| {
                self.enabled(*state)
                    .all(|call| !self.good(&call, *state, &region).is_empty())
            };
            let smaller: BTreeSet<State> = region.iter().copied().filter(survives).collect();
            if std::mem::replace(&mut region, smaller).len() == region.len() {
                break;
            }
        }
        self.reachable(Some(strategy))
            .into_iter()
            .flatten()
            .all(|state| {
                self.enabled(state)
                    .filter(|(action, _)| *action == 0)
                    .all(|call| {
                        let own = self.answer(strategy, state, &call.1);
                        let beyond = |other: &Answer| {
                            if self.protocol.least {
                                own & !other
                            } else {
                                other & !own
                            }
                        };
                        self.good(&call, state, &region)
                            .iter()
                            .all(|other| beyond(other) == 0)
                    })
            })
    }

    /// Whether no change of hidden state alone ever changes the answer.
    fn is_blind_to_the_hidden(&self, strategy: &Formula) -> bool {
        let everything = [1, P, Q].map(|relation| entries(relation, "X"));
        let listed = self.protocol.reads.as_deref().unwrap_or(&everything).iter();
        let listed = listed.filter(|(relation, _)| Some(*relation) != self.protocol.ghost);
        self.calls()
            .into_iter()
            .filter(|(action, _)| *action == 0)
            .all(|(_, env)| {
                let shown = |(relation, args): &Entries| {
                    self.universe
                        .entries(*relation, args, &Formula::Constant(true), 0, &env)
                };
                let visible = listed
                    .clone()
                    .map(shown)
                    .fold(shown(&entries(0, "X")), |all, bits| all | bits);
                self.universe.states().all(|state| {
                    self.answer(strategy, state, &env)
                        == self.answer(strategy, state & visible, &env)
                })
            })
    }

    /// Whether the calls of a witness, from the facts that it lists, can end where the goal holds.
    fn replays(&self, witness: &Value, strategy: Option<&Formula>) -> bool {
        let elements = |text: &str| -> Vec<usize> {
            let words = text.split(|c: char| !c.is_ascii_alphanumeric());
            words
                .filter_map(|word| word.strip_prefix('t')?.parse().ok())
                .collect()
        };
        let facts = witness["before"]
            .as_array()
            .unwrap()
            .iter()
            .filter_map(Value::as_str)
            .filter(|facts| facts.starts_with("k("));
        let mut states = BTreeSet::from([facts
            .flat_map(elements)
            .map(|element| self.bit(0, element))
            .sum()]);
        for turn in witness["turns"].as_array().unwrap() {
            let call = turn["call"].as_str().unwrap();
            let call = (
                call[3..4].parse().unwrap(),
                ["x", "y"].into_iter().zip(elements(call)).collect(),
            );
            states.retain(|&state| self.enabled(state).any(|own| own == call));
            states = states
                .iter()
                .filter_map(|&state| self.successors(strategy, &call, state))
                .flatten()
                .collect();
        }
        states.iter().any(|&state| self.meets_goal(state))
    }

    fn meets_goal(&self, state: State) -> bool {
        self.protocol
            .goal
            .iter()
            .all(|goal| self.universe.holds(goal, state, &Vec::new()))
    }
}

/// Judges one protocol, and names what it saw.
struct Judge {
    protocol: Protocol,
    vocabulary: Model,
}

impl Judge {
    fn on(&self, size: usize) -> Game<'_> {
        Game {
            protocol: &self.protocol,
            universe: Universe {
                model: &self.vocabulary,
                size,
            },
        }
    }

    fn everywhere(&self, holds: impl Fn(&Game<'_>) -> bool) -> bool {
        (1..=3).all(|size| holds(&self.on(size)))
    }

    fn of_play(&self, play: &Value) -> Game<'_> {
        self.on(play["universe"][0]
            .as_str()
            .map_or(1, |elements| 1 + elements.matches(',').count()))
    }

    fn has_witness(&self, report: &Value, strategy: Option<&Formula>) -> bool {
        report["witnesses"]
            .get(0)
            .is_some_and(|witness| self.of_play(witness).replays(witness, strategy))
    }

    fn synthesis(&self, report: &Value) -> Result<Vec<String>, &'static str> {
        let demand = |holds: bool, fault| if holds { Ok(()) } else { Err(fault) };
        let result = report["result"].as_str().unwrap();
        let mut seen = vec![result.to_owned()];
        if let Some(strategy) = report["strategies"][0]["formula"].as_str().map(parse) {
            demand(
                self.everywhere(|game| game.wins(&strategy)),
                "the strategy loses",
            )?;
            demand(
                self.everywhere(|game| game.is_blind_to_the_hidden(&strategy)),
                "the strategy reads hidden state",
            )?;
            demand(
                self.protocol.goal.is_none() || self.has_witness(report, Some(&strategy)),
                "no witness replays",
            )?;
            for claim in ["weakest", "least"]
                .into_iter()
                .filter(|claim| report["strategies"][0][claim] == true)
            {
                demand(
                    (claim == "least") == self.protocol.least,
                    "it is optimal in the wrong direction",
                )?;
                demand(
                    self.everywhere(|game| game.is_optimal(&strategy)),
                    "it is not optimal",
                )?;
                seen.push(claim.to_owned());
            }
            seen.push(format!("{:?}", self.protocol.choice));
            seen.extend(self.protocol.goal.iter().map(|_| "witnessed".to_owned()));
            seen.extend(self.protocol.reads.iter().map(|_| "reads".to_owned()));
        } else if result == "unsafe" {
            let game = self.of_play(&report["plays"][0]);
            let atoms = [
                "true", "f", "k(x)", "k(y)", "p(x)", "q(x)", "q(y)", "k(X)", "p(X)", "q(X)",
                "X = x", "X = y",
            ];
            let mut guesses = atoms
                .into_iter()
                .map(parse)
                .flat_map(|atom| [Formula::Not(atom.clone().into()), atom]);
            let is_legal = |guess: &Formula| {
                let has_entry = matches!(self.protocol.choice, Choice::Relation | Choice::Element);
                (has_entry || !guess.text().contains('X')) && game.is_blind_to_the_hidden(guess)
            };
            demand(
                !guesses.any(|guess| is_legal(&guess) && game.wins(&guess)),
                "a short strategy wins",
            )?;
        }
        Ok(seen)
    }

    /// `check` lets A make the choice.
    fn goal(&self, report: &Value) -> Result<Vec<String>, &'static str> {
        let goal = report["checks"]
            .as_array()
            .unwrap()
            .iter()
            .find(|check| check["kind"] == "goal");
        let is_out_of_reach = |game: &Game<'_>| {
            !game
                .reachable(None)
                .into_iter()
                .flatten()
                .any(|state| game.meets_goal(state))
        };
        match goal.and_then(|goal| goal["status"].as_str()) {
            None if self.protocol.goal.is_none() => Ok(Vec::new()),
            Some("pass") if self.has_witness(report, None) => Ok(vec!["met".to_owned()]),
            Some("fail") if self.everywhere(is_out_of_reach) => Ok(vec!["out of reach".to_owned()]),
            _ => Err("the goal's status is wrong, or undecided"),
        }
    }
}

#[test]
fn strategies_with_partial_sight_and_goals_are_never_contradicted() {
    let cases = crate::cases() / 4;
    let mut tally: BTreeMap<String, u32> = BTreeMap::new();
    for seed in 0..cases {
        let judge = Judge {
            protocol: Protocol::random(seed.into()),
            vocabulary: Model::bare(),
        };
        let text = judge.protocol.text();
        let [solved, checked] = [trellis::Model::synthesize, trellis::Model::check]
            .map(|command| crate::ask_text(&text, command));
        for (seen, report) in [
            (judge.synthesis(&solved), &solved),
            (judge.goal(&checked), &checked),
        ] {
            let seen = seen.unwrap_or_else(|fault| panic!("{fault}:\n{text}{report:#}"));
            seen.into_iter()
                .for_each(|outcome| *tally.entry(outcome).or_default() += 1);
        }
    }
    println!("{tally:?}");
    let common = [
        "Guard",
        "Relation",
        "Branch",
        "Element",
        "reads",
        "witnessed",
        "weakest",
        "least",
        "unsafe",
        "met",
        "out of reach",
    ];
    assert!(
        common
            .iter()
            .all(|outcome| tally.get(*outcome).is_some_and(|count| count * 50 >= cases)),
        "{tally:?}"
    );
}

#[test]
fn the_oracle_catches_a_strategy_that_reads_hidden_state() {
    let protocol = Protocol {
        choice: Choice::Guard,
        reads: Some(vec![entries(Q, "x")]),
        ghost: None,
        ..Protocol::random(0)
    };
    let judge = Judge {
        protocol,
        vocabulary: Model::bare(),
    };
    let is_blind = |text| judge.everywhere(|game| game.is_blind_to_the_hidden(&parse(text)));
    assert!(is_blind("q(x) & ~k(y)"));
    assert!(!is_blind("q(y)") && !is_blind("q(x) | f") && !is_blind("forall T:t. q(T) -> T = x"));
}
