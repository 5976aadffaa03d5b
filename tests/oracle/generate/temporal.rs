//! Random models with a temporal property.
//!
//! Random hints would prove nothing. So a proof comes with a model that it fits, and random
//! statements then disturb that model. Some leave the proof intact, and others make the property
//! false, in which case the proof must fail.

use proptest::prelude::{Strategy, any};

use super::{Generator, Tape, every_entry};
use crate::formula::{Atom, Connective, F, Formula, P, Q, Quantifier};
use crate::model::{Kind, Layout, Model, Statement};
use crate::temporal::property::{Claim, Proof, Temporal, WITNESS};

#[derive(Clone, Copy)]
pub enum Family {
    /// Any formula, without a proof.
    Unproved,
    /// The same, by `tactic mc`.
    ModelChecked,
    /// `globally p`
    Always,
    /// If `f` comes again and again, `p` is emptied whenever it is filled.
    Response,
}

pub fn claims(family: Family) -> impl Strategy<Value = Claim> {
    proptest::collection::vec(any::<u8>(), 300).prop_map(move |bytes| {
        let mut generator = Generator {
            tape: Tape(bytes.into_iter()),
            kind: Kind::Plain,
            relations: 4,
            lacks_marked_choice: false,
            calls: 0,
        };
        match family {
            Family::Unproved => generator.any_claim(),
            Family::ModelChecked => Claim {
                proof: proof("mc", "tactic mc".to_owned()),
                ..generator.any_claim()
            },
            Family::Always => generator.always(),
            Family::Response => generator.response(),
        }
    })
}

fn proof(rule: &'static str, tactics: String) -> Option<Proof> {
    Some(Proof { rule, tactics })
}

fn set(relation: usize, args: &[&str], value: bool) -> Statement {
    Statement::Assign(Atom::new(relation, args), Formula::Constant(value))
}

/// `f` holds for one state inside the action.
fn pulse() -> [Statement; 2] {
    [set(F, &[], true), set(F, &[], false)]
}

fn again_and_again(formula: Formula) -> Temporal {
    Temporal::Now(formula).eventually().globally()
}

fn hints(kind: &str, formulas: &[&str]) -> String {
    formulas
        .iter()
        .map(|own| format!("\n{kind} {own}"))
        .collect()
}

/// The proof by `l2s` that `formula` holds in every state, if `inductive` is so and implies it.
fn monitoring(inductive: &str, formula: &str) -> String {
    let invariants = [
        inductive,
        &format!("~(globally {formula})"),
        "l2s_waiting & ~l2s_frozen & ~l2s_saved",
        &format!("$l2s_w. ~{formula}"),
    ];
    format!("tactic l2s with {}", hints("invariant", &invariants))
}

impl Generator {
    fn model(&mut self, actions: [Vec<Statement>; 2]) -> Model {
        let clear = |relation| Statement::Assign(every_entry(relation), Formula::Constant(false));
        Model {
            initializer: (F..self.relations).map(clear).collect(),
            actions: actions.into(),
            layout: self.tape.pick(&[Layout::Flat, Layout::Isolate]),
            ..Model::bare()
        }
    }

    fn any_model(&mut self) -> Model {
        // If every action leaves this mark, no loop can start in an initial state.
        let lasting = self.tape.bool().then(|| set(Q, &["x"], true));
        let actions = [(); 2].map(|()| {
            let guard = self.condition().or(self.condition());
            let mut body = vec![Statement::Require(guard)];
            if self.tape.bool() {
                body.extend(pulse());
            }
            body.extend(self.guarded_block(1));
            body.extend(lasting.clone());
            body
        });
        self.model(actions)
    }

    /// Each temporal operator, on each element, doubles the oracle's work. So one quantifier at
    /// most stands outside them.
    fn temporal(&mut self, names: &[&str], depth: usize) -> Temporal {
        let cases = if depth == 0 { 1 } else { 12 };
        match self.tape.within(0..cases) {
            0 => {
                let depth = self.tape.within(0..2);
                Temporal::Now(self.formula(names, depth))
            }
            1..4 => self.temporal(names, depth - 1).globally(),
            4..7 => self.temporal(names, depth - 1).eventually(),
            7 => Temporal::Not(self.temporal(names, depth - 1).into()),
            8..10 if !names.contains(&"Z") => {
                let quantifier = self.tape.pick(&[Quantifier::Forall, Quantifier::Exists]);
                let body = self.temporal(&["Z", "Z", WITNESS], depth - 1);
                Temporal::Quantified(quantifier, "Z", body.into())
            }
            _ => {
                let connective = self.tape.pick(&Connective::LOOSEST_FIRST);
                let left = self.temporal(names, (depth - 1).min(1));
                Temporal::Binary(
                    connective,
                    left.into(),
                    self.temporal(names, depth - 1).into(),
                )
            }
        }
    }

    fn any_claim(&mut self) -> Claim {
        let model = self.any_model();
        let axiom = match self.tape.within(0..6) {
            0 => None,
            1..4 => Some(again_and_again(Formula::atom(F, &[]))),
            4 => Some(again_and_again(self.formula(&[WITNESS], 1))),
            _ => Some(self.temporal(&[WITNESS], 2)),
        };
        let property = match self.tape.within(0..4) {
            0 => self.temporal(&[WITNESS], 2).globally().eventually(),
            1 => self.temporal(&[WITNESS], 2).globally(),
            _ => self.temporal(&[WITNESS], 3),
        };
        Claim {
            model,
            axiom,
            property,
            proof: None,
        }
    }

    fn always(&mut self) -> Claim {
        let model = self.any_model();
        let premise = Formula::atom(self.tape.pick(&[P, Q]), &["X"]);
        let body = premise.implies(self.formula(&["X", "X", WITNESS], 1));
        let formula = Quantifier::Forall.bind("X", body.clone());
        let assumed = Temporal::Now(self.formula(&[WITNESS], 1)).globally();
        let axiom = (self.tape.within(0..4) == 3).then_some(assumed);
        let (text, mut property) = (formula.text(), Temporal::Now(formula).globally());
        let proof = match self.tape.within(0..3) {
            0 => proof("invariance", "tactic invariance".to_owned()),
            1 => proof("l2s", monitoring(&text, &text)),
            _ => {
                // The formula at the constant that `skolemize` makes of `Z`.
                let is_at = |name| Formula::equal("X", name).implies(body.clone());
                let [open, fixed] =
                    ["Z", "_Z"].map(|name| Quantifier::Forall.bind("X", is_at(name)));
                let each = Temporal::Now(open).globally();
                property = Temporal::Quantified(Quantifier::Forall, "Z", each.into());
                let rest = monitoring(&text, &fixed.text());
                proof(
                    "tempind",
                    format!("tactic tempind;\ntactic skolemize;\n{rest}"),
                )
            }
        };
        Claim {
            model,
            axiom,
            property,
            proof,
        }
    }

    /// In one case of four, a statement is dropped, added or replaced.
    fn disturbed(&mut self, guard: Formula, mut body: Vec<Statement>) -> Vec<Statement> {
        let position = self.tape.within(0..body.len());
        match self.tape.within(0..16) {
            12 => drop(body.remove(position)),
            13 => body.insert(position, self.guarded_statement(1)),
            14 => body[position] = self.guarded_statement(1),
            15 => return [vec![Statement::Require(self.condition())], body].concat(),
            _ => {}
        }
        [vec![Statement::Require(guard)], body].concat()
    }

    /// The first action takes an element out of `p`. The second fills an empty `p`, and notes in
    /// `q` what it has ever put there.
    fn response(&mut self) -> Claim {
        let is_busy = Quantifier::Exists.bind("Y", Formula::atom(P, &["Y"]));
        let serving = [pulse().to_vec(), vec![set(P, &["x"], false)]].concat();
        let filling = [(Q, "x"), (Q, "y"), (P, "x"), (P, "y")];
        let filling = filling.map(|(relation, arg)| set(relation, &[arg], true));
        let actions = [
            self.disturbed(Formula::atom(P, &["x"]), serving),
            self.disturbed(is_busy.clone().negated(), filling.to_vec()),
        ];
        let model = self.model(actions);

        let is_emptied = Temporal::Now(is_busy.clone().negated()).eventually();
        let responds = Temporal::Now(is_busy.clone()).implies(is_emptied);
        let proof = self.response_proof(&is_busy.text(), &responds.text());
        let (fairness, property) = (again_and_again(Formula::atom(F, &[])), responds.globally());
        let (axiom, property) = match self.tape.within(0..12) {
            0..5 => (None, fairness.implies(property)),
            5..10 => (Some(fairness), property),
            10 => (Some(self.temporal(&[WITNESS], 2)), property),
            _ => (None, property),
        };
        Claim {
            model,
            axiom,
            property,
            proof,
        }
    }

    fn response_proof(&mut self, is_busy: &str, responds: &str) -> Option<Proof> {
        let of_model = hints("invariant", &["~f", "p(X) -> q(X)"]);
        let has_started = format!("(~l2s_waiting | ~($l2s_w. ~{responds}))");
        let of_monitor = [
            "globally eventually f",
            "p(X) -> l2s_d(X)",
            "~(l2s_waiting & (l2s_frozen | l2s_saved)) & ~(l2s_frozen & l2s_saved)",
            &format!("{has_started} -> {is_busy} & (globally {is_busy})"),
            &format!("~{has_started} -> ~(globally {responds})"),
            "(l2s_frozen | l2s_saved) & (p(X) | ($was. p(X))) -> l2s_a(X)",
            "l2s_saved & p(X) -> ($was. p(X))",
            "($happened. f) -> exists X. ($was. p(X)) & ~p(X)",
        ];
        let of_task = ["work_created(X:t) = q(X)", "work_progress = f"];
        let is_running = format!("work_invar = {is_busy}");
        let shrinking = [
            "work_needed(X:t) = p(X)",
            "work_helpful = true",
            &is_running,
        ];
        let growing = ["work_needed(X:t) = q(X)", "work_done(X:t) = q(X) & ~p(X)"];
        let by_task = |parts: &[&str]| hints("definition", &[&of_task, parts].concat());
        let (rule, tactic, given) = match self.tape.within(0..12) {
            0..2 => ("l2s", "l2s", hints("invariant", &of_monitor)),
            2..4 => ("l2s_full", "l2s_full", hints("invariant", &of_monitor)),
            4..7 => ("ranking", "ranking", by_task(&shrinking)),
            7 => ("l2s_auto", "l2s_auto5", by_task(&shrinking[..2])),
            _ => {
                let editions = ["l2s_auto", "l2s_auto2", "l2s_auto3", "l2s_auto4"];
                ("l2s_auto", self.tape.pick(&editions), by_task(&growing))
            }
        };
        proof(rule, format!("tactic {tactic} with {given}{of_model}"))
    }
}
