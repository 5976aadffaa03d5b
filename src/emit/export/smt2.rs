//! Every obligation as a question in SMT-LIB 2, to which `unsat` means that it holds.

use indexmap::IndexMap;
use indexmap::map::Entry;
use itertools::Itertools;

use super::reserved;
use super::sexp::{Sexp, string};
use super::writable::nothing_omitted;
use crate::game::{Game, Round, Step, Transition};
use crate::logic::{SortKind, Term};
use crate::model::{Claim, Duty};
use crate::source::{Diagnostic, Sources};

/// One obligation.
struct Question<'g> {
    claim: Claim,
    /// The round that it is checked for. `None` for a property.
    round: Option<&'g str>,
    /// These hold together exactly if the claim can fail.
    formulas: Vec<Term>,
}

impl<'g> Question<'g> {
    /// Whether `goal`, which is what the claim says at its place, follows from `known`.
    fn new(claim: &Claim, round: Option<&'g str>, known: &[Term], goal: &Term) -> Self {
        Self {
            claim: claim.clone(),
            round,
            formulas: known.iter().cloned().chain([goal.not()]).collect(),
        }
    }

    /// Adds another way for the claim to fail. The formulas that both start with are kept once.
    fn or(&mut self, other: &[Term]) {
        let pairs = self.formulas.iter().zip(other);
        let shared = pairs.take_while(|(a, b)| a == b).count();
        let ways = [self.formulas.split_off(shared), other[shared..].to_vec()];
        self.formulas.push(Term::or(ways.map(Term::and)));
    }

    /// What the script prints before the answer.
    fn label(&self, game: &Game, sources: &Sources) -> String {
        let mut text = sources.place(self.claim.fact.span);
        if let Some(label) = &self.claim.fact.label {
            text += &format!(" [{label}]");
        }
        if let Some(round) = self.round {
            text += &format!(" in {round}");
        }
        if let Some(isolate) = &game.isolate {
            text += &format!(" of isolate {isolate}");
        }
        text
    }
}

fn questions(game: &Game) -> Vec<Question<'_>> {
    let mut all = about_properties(game);
    for round in game.rounds() {
        all.extend(about_round(game, round));
    }
    merged(all)
}

fn about_properties(game: &Game) -> Vec<Question<'_>> {
    let mut questions = Vec::new();
    let mut known: Vec<Term> = game.axioms.iter().map(|own| own.formula.clone()).collect();
    for claim in &game.properties {
        if claim.duty != Duty::Assume {
            questions.push(Question::new(claim, None, &known, &claim.fact.formula));
        }
        // A property that is proved here adds nothing, and one that fails must not be assumed.
        if claim.duty != Duty::Prove {
            known.push(claim.fact.formula.clone());
        }
    }
    questions
}

/// Whether each invariant holds after the round, and each assertion in it given those before.
fn about_round<'g>(game: &Game, round: &'g Round) -> Vec<Question<'g>> {
    let (transition, name) = (Transition::of(round), Some(round.name()));
    let mut known = game.granted(round);
    if !round.is_initializer() {
        known.extend(game.hypotheses());
    }
    let mut questions = Vec::new();
    let completed = [known.clone(), transition.constraints()].concat();
    for claim in game.goals() {
        let goal = transition.after(&claim.fact.formula);
        questions.push(Question::new(claim, name, &completed, &goal));
    }
    for step in &transition.steps {
        if let Step::Assert(claim, formula) = step {
            questions.push(Question::new(claim, name, &known, formula));
            known.push(formula.clone());
        }
        known.extend(step.constraint());
    }
    questions
}

/// As in `check`, a claim is one obligation however many calls or instances it has.
fn merged(questions: Vec<Question<'_>>) -> Vec<Question<'_>> {
    let mut all: IndexMap<_, Question<'_>> = IndexMap::new();
    for question in questions {
        let fact = &question.claim.fact;
        match all.entry((fact.span, fact.label.clone(), question.round)) {
            Entry::Occupied(mut earlier) => earlier.get_mut().or(&question.formulas),
            Entry::Vacant(place) => {
                place.insert(question);
            }
        }
    }
    all.into_values().collect()
}

/// The commands that declare the sorts and symbols of the formulas.
fn declarations(formulas: &[&Term], sexp: &mut Sexp) -> Vec<String> {
    let mut lines = Vec::new();
    for sort in Term::sorts_of(formulas.iter().copied()) {
        match sort.kind() {
            SortKind::Uninterpreted => lines.push(format!("(declare-sort {} 0)", sexp.sort(&sort))),
            SortKind::Enumerated(_) => {
                let elements = Term::elements(&sort).unwrap_or_default();
                let constructor = |element| format!("({})", sexp.names.element(element));
                let constructors = elements.iter().map(constructor).join(" ");
                let name = sexp.sort(&sort);
                lines.push(format!(
                    "(declare-datatypes (({name} 0)) (({constructors})))"
                ));
            }
            _ => {}
        }
    }
    for symbol in &Term::symbols_of(formulas.iter().copied()) {
        let name = sexp.names.symbol(symbol);
        lines.push(sexp.declare(&name, symbol));
        lines.extend(sexp.bounded(&name, symbol).map(assertion));
    }
    lines
}

fn assertion(formula: String) -> String {
    format!("(assert {formula})")
}

/// A script that asks whether the closed formulas hold together.
pub fn smt2_query(formulas: &[Term]) -> Result<String, Diagnostic> {
    let mut sexp = Sexp::new(reserved::in_smt_lib);
    let mut lines = vec!["(set-logic ALL)".to_owned()];
    lines.extend(declarations(&Vec::from_iter(formulas), &mut sexp));
    lines.extend(sexp.formulas(formulas)?.into_iter().map(assertion));
    Ok(lines.join("\n") + "\n(check-sat)\n")
}

/// One script with the obligations of all games. Each game has a scope of its own for its names.
pub fn smt2(games: &[Game], sources: &Sources) -> Result<String, Diagnostic> {
    let mut lines = vec![
        "; Each obligation prints its label, and then `unsat` if it holds.".to_owned(),
        "(set-logic ALL)".to_owned(),
    ];
    for game in games {
        nothing_omitted(game, "SMT-LIB")?;
        let (questions, mut sexp) = (questions(game), Sexp::new(reserved::in_smt_lib));
        lines.push("\n(push 1)".to_owned());
        let formulas: Vec<&Term> = questions.iter().flat_map(|own| &own.formulas).collect();
        lines.extend(declarations(&formulas, &mut sexp));
        for question in &questions {
            let label = string(&question.label(game, sources));
            lines.push(format!("\n(echo {label})\n(push 1)"));
            let formulas = sexp.formulas(&question.formulas)?;
            lines.extend(formulas.into_iter().map(assertion));
            lines.push("(check-sat)\n(pop 1)".to_owned());
        }
        lines.push("(pop 1)".to_owned());
    }
    Ok(lines.join("\n") + "\n")
}
