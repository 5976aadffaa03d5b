//! Random theorems with random proofs. What Trellis proves must hold in every small structure.
//!
//! A rule that is unsound shows only on a claim that is nearly true. So a conclusion is mostly a
//! premise with one small change, and all formulas share a few variables, which invites capture.
//! The oracle never reads the proof: it evaluates the theorem in each structure.

use std::time::Duration;

use fastrand::Rng;
use itertools::Itertools;
use serde_json::Value;

use crate::formula::{Atom, Connective, F, Formula, P, Q, Quantifier, RELATIONS};
use crate::tally::Tally;

/// The binary relation. `q` is defined, and `c` is the one constant.
const R: usize = 4;

const VARIABLES: [&str; 2] = ["X", "Y"];

/// A variable has its sort wherever it is used, so that no formula lacks one.
const TERMS: [&str; 3] = ["c", "X:t", "Y:t"];

/// For all values of the variables, the premises imply the conclusion.
struct Theorem {
    /// The meaning of `q(X)`.
    definition: Formula,
    /// It holds for all values of its own variables.
    axiom: Formula,
    premises: [Formula; 2],
    conclusion: Formula,
}

/// The elements `0..size`, of which 0 is `c`. `entries` has a bit for `f`, and for each tuple of
/// `p` and `r`.
struct Structure<'t> {
    size: usize,
    entries: u32,
    definition: &'t Formula,
}

/// The values of `X` and `Y`.
type Values = [usize; 2];

fn position(variable: &str) -> Option<usize> {
    VARIABLES.iter().position(|own| variable.starts_with(own))
}

impl Structure<'_> {
    fn satisfies(&self, formula: &Formula, values: Values) -> bool {
        let element = |term: &str| position(term).map_or(0, |at| values[at]);
        match formula {
            Formula::Constant(value) => *value,
            Formula::Equal(left, right) => element(left) == element(right),
            Formula::Atom(Atom { relation, args }) => {
                let bit = match *relation {
                    F => 0,
                    P => 1 + element(&args[0]),
                    Q => return self.satisfies(self.definition, [element(&args[0]), 0]),
                    _ => 1 + self.size * (1 + element(&args[0])) + element(&args[1]),
                };
                self.entries >> bit & 1 == 1
            }
            Formula::Not(inner) => !self.satisfies(inner, values),
            Formula::Binary(connective, left, right) => {
                let (left, right) = (self.satisfies(left, values), self.satisfies(right, values));
                match connective {
                    Connective::And => left && right,
                    Connective::Or => left || right,
                    Connective::Implies => !left || right,
                    Connective::Iff => left == right,
                }
            }
            Formula::Quantified(quantifier, variable, body) => {
                let holds_at = |element| {
                    let mut values = values;
                    values[position(variable).unwrap()] = element;
                    self.satisfies(body, values)
                };
                match quantifier {
                    Quantifier::Forall => (0..self.size).all(holds_at),
                    Quantifier::Exists => (0..self.size).any(holds_at),
                }
            }
        }
    }

    fn refutes(&self, theorem: &Theorem) -> bool {
        let all_values = || itertools::iproduct!(0..self.size, 0..self.size).map(Values::from);
        let breaks = |values| {
            let mut premises = theorem.premises.iter();
            premises.all(|premise| self.satisfies(premise, values))
                && !self.satisfies(&theorem.conclusion, values)
        };
        all_values().any(breaks) && all_values().all(|own| self.satisfies(&theorem.axiom, own))
    }
}

impl Theorem {
    /// Whether it holds in all structures of at most three elements.
    fn holds(&self) -> bool {
        (1..=3).all(|size| {
            (0..1 << (1 + size + size * size)).all(|entries| {
                let structure = Structure {
                    size,
                    entries,
                    definition: &self.definition,
                };
                !structure.refutes(self)
            })
        })
    }

    fn text(&self, proof: &str) -> String {
        let relations = [F, P, Q, R].map(|own| RELATIONS[own].declaration());
        let [first, second] = self.premises.each_ref().map(Formula::text);
        format!(
            "#lang ivy1.7\ninclude deduction\ntype t\nindividual c : t\n{}\n\
             explicit definition q(X) = {}\nexplicit axiom [law] {}\n\
             theorem [claim] {{\n  property [first] {first}\n  \
             explicit property [second] {second}\n  property {}\n}}\nproof {{\n  {proof}\n}}\n",
            relations.join("\n"),
            self.definition.text(),
            self.axiom.text(),
            self.conclusion.text(),
        )
    }
}

fn is_free(term: &str, formula: &Formula) -> bool {
    match formula {
        Formula::Constant(_) => false,
        Formula::Atom(atom) => atom.args.iter().any(|arg| arg == term),
        Formula::Equal(left, right) => left == term || right == term,
        Formula::Not(inner) => is_free(term, inner),
        Formula::Binary(_, left, right) => is_free(term, left) || is_free(term, right),
        Formula::Quantified(_, variable, body) => {
            !term.starts_with(variable) && is_free(term, body)
        }
    }
}

struct Author {
    rng: Rng,
    /// The relations that formulas may use.
    relations: Vec<usize>,
    /// Numbers the labels and symbols of a proof.
    names: usize,
}

impl Author {
    fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        self.rng.choice(options).unwrap().clone()
    }

    fn name(&mut self, stem: &str) -> String {
        self.names += 1;
        format!("{stem}{}", self.names)
    }

    fn formula(&mut self, depth: usize, terms: &[&str]) -> Formula {
        use Connective::{And, Iff, Implies, Or};
        match self.rng.u8(..if depth == 0 { 4 } else { 12 }) {
            0 => Formula::equal(self.pick(terms), self.pick(terms)),
            1..4 => {
                let relation = self.pick(&self.relations.clone());
                let args = [self.pick(terms), self.pick(terms)];
                Formula::atom(relation, &args[..RELATIONS[relation].arity])
            }
            4 => self.formula(depth - 1, terms).negated(),
            5..8 => {
                let connective = self.pick(&[And, Or, Implies, Iff]);
                let left = self.formula(depth - 1, terms);
                left.join(connective, self.formula(depth - 1, terms))
            }
            _ => {
                let at = self.rng.usize(..VARIABLES.len());
                let body = self.formula(depth - 1, &[terms, &[TERMS[1 + at]; 2]].concat());
                let quantifier = self.pick(&[Quantifier::Forall, Quantifier::Exists]);
                quantifier.bind(VARIABLES[at], body)
            }
        }
    }

    /// The formula with one small change.
    fn variant(&mut self, formula: &Formula) -> Formula {
        let quantifier = self.pick(&[Quantifier::Forall, Quantifier::Exists]);
        match (self.rng.u8(..4), formula.clone()) {
            (0, same) => quantifier.bind(self.pick(&VARIABLES), same),
            (1, Formula::Quantified(outer, variable, body)) => match *body {
                Formula::Quantified(inner, other, body) => {
                    inner.bind(&other, outer.bind(&variable, *body))
                }
                body => body,
            },
            (_, Formula::Quantified(_, variable, body)) => quantifier.bind(&variable, *body),
            (_, Formula::Binary(connective, left, right)) => {
                self.variant(&left).join(connective, *right)
            }
            (_, Formula::Not(inner)) => self.variant(&inner).negated(),
            (_, Formula::Atom(mut atom)) if !atom.args.is_empty() => {
                atom.args[0] = self.pick(&TERMS).to_owned();
                Formula::Atom(atom)
            }
            (_, same) => same.or(self.formula(0, &TERMS)),
        }
    }

    fn theorem(&mut self) -> Theorem {
        let definition = self.formula(2, &TERMS[..2]);
        self.relations.push(Q);
        let [axiom, first, second] = [1, 2, 2].map(|depth| self.formula(depth, &TERMS));
        let conclusion = match self.rng.u8(..5) {
            0 => self.variant(&axiom),
            1 => self.variant(&second),
            2 => self.variant(&first).and(self.variant(&second)),
            _ => self.variant(&first),
        };
        Theorem {
            definition,
            axiom,
            premises: [first, second],
            conclusion,
        }
    }

    /// The rule of `deduction` that introduces the conclusion's root.
    fn introduction(&mut self, conclusion: &Formula) -> Option<String> {
        let rule = match conclusion {
            Formula::Binary(Connective::And, ..) => "introAnd",
            Formula::Binary(Connective::Or, ..) => self.pick(&["introOrL", "introOrR"]),
            Formula::Binary(Connective::Implies, ..) => "introImp",
            Formula::Binary(Connective::Iff, ..) => "introIff",
            Formula::Quantified(Quantifier::Forall, ..) => "introA",
            Formula::Quantified(Quantifier::Exists, ..) => "introE with witness = c",
            Formula::Not(_) => "introNot",
            _ => return None,
        };
        Some(format!("apply {rule}"))
    }

    /// A tactic that fits most goals. `fixed` are the terms that the goal has.
    fn tactic(&mut self, depth: usize, fixed: &[&str]) -> String {
        let (variable, term) = (self.pick(&VARIABLES), self.pick(&TERMS));
        let (label, fact) = (self.name("step"), self.pick(&["law", "first", "second"]));
        let [one, other] = [(); 2].map(|()| self.formula(1, fixed).text());
        let predicate = self.formula(1, &[fixed, &["Z:t"; 2]].concat()).text();
        let kinds = if depth == 0 { 17 } else { 21 };
        match self.rng.u8(..kinds) {
            0..4 => format!("instantiate [{label}] {fact} with {variable} = {term}"),
            4 => format!("instantiate [{label}] {fact}"),
            5 | 6 => format!("instantiate with {variable} = {term}"),
            7 | 8 => "tactic skolemize".to_owned(),
            9 => format!("let {variable} = {term}"),
            10 => "unfold with q".to_owned(),
            11 => format!("unfold {} with q", self.pick(&["first", "second"])),
            12 => format!("apply elimImp with p = {one}"),
            13 => format!("apply elimOr with p = {one}, q = {other}"),
            14 => format!("apply elimE<{label}/x> with p(Z:t) = {predicate}"),
            15 => format!("instantiate [{label}] introA with p(Z:t) = {predicate}"),
            16 => "defergoal".to_owned(),
            17 | 18 => {
                let [then, otherwise] = [(); 2].map(|()| self.tactic(depth - 1, fixed));
                format!("if {one} {{ {then} }} else {{ {otherwise} }}")
            }
            _ => {
                let (lemma, proof) = (self.formula(1, &TERMS), self.tactic(depth - 1, fixed));
                format!(
                    "property [{label}] {} proof {{ {proof} }};\n  \
                     instantiate {label} with {variable} = {term}",
                    lemma.text()
                )
            }
        }
    }

    fn proof(&mut self, theorem: &Theorem) -> String {
        let mut fixed = TERMS.to_vec();
        fixed.retain(|&term| term == "c" || is_free(term, &theorem.premises[0]));
        let mut steps = Vec::new();
        if self.rng.bool() {
            steps.extend(self.introduction(&theorem.conclusion));
        }
        for _ in 0..self.rng.usize(1..5) {
            steps.push(self.tactic(1, &fixed));
        }
        if self.rng.u8(..6) == 0 {
            steps.push("tactic skolemizenp".to_owned());
        }
        steps.iter().join(";\n  ")
    }
}

/// The result of `check`, which is `error` where a tactic does not apply.
fn result(text: &str) -> String {
    let mut options = trellis::Options::default();
    options.timeout = Some(Duration::from_secs(10));
    let Ok(model) = trellis::Model::from_text("random.ivy", text, options) else {
        return "error".to_owned();
    };
    let report: Value = serde_json::from_str(&model.check().to_json()).unwrap();
    report["result"].as_str().unwrap().to_owned()
}

#[test]
fn a_theorem_that_is_proved_holds_in_every_small_structure() {
    let (mut tally, cases) = (Tally::default(), crate::cases() / 2);
    for seed in 0..cases {
        let mut author = Author {
            rng: Rng::with_seed(seed.into()),
            relations: vec![F, P, P, R, R],
            names: 0,
        };
        let theorem = author.theorem();
        let text = theorem.text(&author.proof(&theorem));
        let result = result(&text);
        assert!(
            result != "safe" || theorem.holds(),
            "this is proved, and false:\n{text}"
        );
        tally.add(vec![result]);
    }
    println!("{tally}");
    tally.assert_common(&["safe", "not-inductive"], cases / 8);
    assert!(tally.count("error") <= cases / 5, "{tally}");
}

#[test]
fn the_oracle_tells_the_order_of_two_quantifiers() {
    let edge = || Formula::atom(R, &TERMS[1..]);
    let each_has_one = Quantifier::Forall.bind("X", Quantifier::Exists.bind("Y", edge()));
    let one_for_all = Quantifier::Exists.bind("Y", Quantifier::Forall.bind("X", edge()));
    let implies = |premise: &Formula, conclusion: &Formula| Theorem {
        definition: Formula::Constant(true),
        axiom: Formula::Constant(true),
        premises: [premise.clone(), Formula::Constant(true)],
        conclusion: conclusion.clone(),
    };
    assert!(implies(&one_for_all, &each_has_one).holds());
    assert!(!implies(&each_has_one, &one_for_all).holds());
}
