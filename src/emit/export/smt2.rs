//! Every obligation as a question in SMT-LIB 2, to which `unsat` means that it holds.

use indexmap::IndexMap;

use super::reserved;
use super::sexp::{Sexp, string};
use crate::game::{Game, Step, Transition};
use crate::logic::{SortKind, Term};
use crate::model::{Claim, Duty};
use crate::source::{Diagnostic, Sources};

/// A claim, the round that it is checked for, and the formulas that deny it.
type Question<'g> = (Claim, Option<&'g str>, Vec<Term>);

fn questions(game: &Game) -> Vec<Question<'_>> {
    let mut all: Vec<Question<'_>> = Vec::new();
    let mut known: Vec<Term> = game
        .axioms
        .iter()
        .map(|fact| fact.formula.clone())
        .collect();
    let denying = |known: &[Term], goal: &Term| -> Vec<Term> {
        known.iter().cloned().chain([goal.not()]).collect()
    };
    for claim in &game.properties {
        all.extend(
            (claim.duty != Duty::Assume)
                .then(|| (claim.clone(), None, denying(&known, &claim.fact.formula))),
        );
        // A property that is proved here adds nothing, and one that fails must not be assumed.
        known.extend((claim.duty != Duty::Prove).then(|| claim.fact.formula.clone()));
    }
    for round in game.rounds() {
        let (transition, mut known) = (Transition::of(round), game.granted(round));
        known.extend(game.hypotheses().filter(|_| !round.is_initializer()));
        let completed = [known.clone(), transition.constraints()].concat();
        all.extend(game.goals().map(|claim| {
            (
                claim.clone(),
                Some(round.name()),
                denying(&completed, &transition.after(&claim.fact.formula)),
            )
        }));
        for step in &transition.steps {
            if let Step::Assert(claim, formula) = step {
                all.push((claim.clone(), Some(round.name()), denying(&known, formula)));
                known.push(formula.clone());
            }
            known.extend(step.constraint());
        }
    }
    merged(all)
}

/// As in `check`, a claim is one obligation however many calls or instances it has.
fn merged(questions: Vec<Question<'_>>) -> Vec<Question<'_>> {
    let mut all: IndexMap<_, Question<'_>> = IndexMap::new();
    for (claim, round, formulas) in questions {
        let entry = all.entry((claim.fact.span, claim.fact.label.clone(), round));
        let either = |(.., known): &mut Question<'_>| {
            let shared = known
                .iter()
                .zip(&formulas)
                .take_while(|(a, b)| a == b)
                .count();
            let ways = [
                Term::and(known.split_off(shared)),
                Term::and(formulas[shared..].to_vec()),
            ];
            known.push(Term::or(ways));
        };
        entry.and_modify(either).or_insert((claim, round, formulas));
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
                let elements: Vec<String> = elements
                    .iter()
                    .map(|own| format!("({})", sexp.names.element(own)))
                    .collect();
                lines.push(format!(
                    "(declare-datatypes (({} 0)) (({})))",
                    sexp.sort(&sort),
                    elements.join(" ")
                ));
            }
            _ => {}
        }
    }
    for symbol in &Term::symbols_of(formulas.iter().copied()) {
        let name = sexp.names.symbol(symbol);
        lines.push(sexp.declare(&name, symbol));
        lines.extend(
            sexp.bounded(&name, symbol)
                .map(|bound| format!("(assert {bound})")),
        );
    }
    lines
}

/// A script that asks whether the closed formulas hold together.
pub fn smt2_query(formulas: &[Term]) -> Result<String, Diagnostic> {
    let mut sexp = Sexp::new(reserved::in_smt_lib);
    let mut lines = vec!["(set-logic ALL)".to_owned()];
    lines.extend(declarations(&Vec::from_iter(formulas), &mut sexp));
    for formula in formulas {
        lines.push(format!("(assert {})", sexp.formula(formula)?));
    }
    Ok(lines.join("\n") + "\n(check-sat)\n")
}

pub fn smt2(games: &[Game], sources: &Sources) -> Result<String, Diagnostic> {
    let mut lines = vec![
        "; Each obligation prints its label, and then `unsat` if it holds.".to_owned(),
        "(set-logic ALL)".to_owned(),
    ];
    for game in games {
        if let Some(omitted) = game.omitted.first() {
            return Err(Diagnostic::error(format!(
                "SMT-LIB cannot say this obligation: {}",
                omitted.reason
            ))
            .at(omitted.span));
        }
        let (questions, mut sexp) = (questions(game), Sexp::new(reserved::in_smt_lib));
        lines.push("\n(push 1)".to_owned());
        let formulas: Vec<&Term> = questions
            .iter()
            .flat_map(|(.., formulas)| formulas)
            .collect();
        lines.extend(declarations(&formulas, &mut sexp));
        for (claim, round, formulas) in questions {
            let named = claim.fact.label.iter().map(|label| format!(" [{label}]"));
            let context = round.iter().map(|name| format!(" in {name}")).chain(
                game.isolate
                    .iter()
                    .map(|name| format!(" of isolate {name}")),
            );
            let label = sources.place(claim.fact.span) + &named.chain(context).collect::<String>();
            lines.push(format!("\n(echo {})\n(push 1)", string(&label)));
            for formula in &formulas {
                lines.push(format!("(assert {})", sexp.formula(formula)?));
            }
            lines.push("(check-sat)\n(pop 1)".to_owned());
        }
        lines.push("(pop 1)".to_owned());
    }
    Ok(lines.join("\n") + "\n")
}
