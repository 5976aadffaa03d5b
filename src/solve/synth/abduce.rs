//! The weakest condition on what B sees that implies a condition on what it does not.

use super::sight::Occurrence;
use crate::logic::Term;
use crate::smt::Answer;
use crate::solve::bits::{self, Bits};
use crate::solve::prune::Knowledge;
use crate::solve::vocabulary::{Vocabulary, existentials, mined};

const MOST_QUERIES: usize = 1200;
const MOST_CUBES: usize = 200_000;
const CUBES_PER_EFFORT: usize = 100;
const MOST_QUANTIFIED: usize = 120;

/// The literals that B can evaluate: first the plain ones, whose number is given too.
pub fn literals(occurrence: &Occurrence<'_>, extra: &[Term]) -> (Vec<Term>, usize) {
    let symbols = occurrence.symbols();
    let vocabulary = Vocabulary::new(&symbols, &[]);
    let both = |atom: Term| [atom.not().nnf(), atom];
    let mut literals: indexmap::IndexSet<Term> = vocabulary
        .atoms()
        .into_iter()
        .filter(|atom| occurrence.sees(atom))
        .flat_map(both)
        .collect();
    let plain = literals.len();
    let own = mined(occurrence.game, &symbols)
        .into_iter()
        .flat_map(|formula| vocabulary.instances(&formula));
    let mutable = |formula: &Term| !formula.symbols().is_disjoint(&occurrence.game.state);
    let generic = existentials(&symbols, &[], 2, 600)
        .into_iter()
        .filter(mutable)
        .flat_map(both);
    let quantified = extra
        .iter()
        .cloned()
        .chain(own)
        .chain(generic)
        .filter(|formula| occurrence.sees(formula));
    literals.extend(quantified.take(MOST_QUANTIFIED));
    (literals.into_iter().collect(), plain)
}

/// Conjunctions of visible literals, each of which implies `goal` where `premise` holds. Together they allow all
/// that any such conjunction of up to three literals does.
pub fn abduce(
    occurrence: &Occurrence<'_>,
    knowledge: &mut Knowledge,
    premise: &Term,
    goal: &Term,
    extra: &[Term],
) -> Vec<Term> {
    let (literals, plain) = literals(occurrence, extra);
    let here: Vec<Term> = literals
        .iter()
        .map(|literal| knowledge.prefix.after(literal))
        .collect();
    let base = [premise.clone(), goal.not()].map(|formula| knowledge.prefix.after(&formula));
    let symbols = Term::symbols_of(&here);
    // The values of the literals in states where the goal is false.
    let mut bad: Vec<Bits> = Vec::new();
    let (mut found, mut settled): (Vec<Term>, Vec<Vec<usize>>) = (Vec::new(), Vec::new());
    let (mut open, mut queries) = (vec![Vec::<usize>::new()], 0);
    let most_cubes = MOST_CUBES.min(CUBES_PER_EFFORT * knowledge.solver.allowance() as usize);
    for size in 1..=3 {
        let longer = |cube: Vec<usize>| {
            let end = if cube.last().is_some_and(|&last| last >= plain) && size == 3 {
                0
            } else {
                literals.len()
            };
            (cube.last().map_or(0, |last| last + 1)..end)
                .map(move |next| [cube.as_slice(), &[next]].concat())
        };
        let mut cubes: Vec<Vec<usize>> = std::mem::take(&mut open)
            .into_iter()
            .flat_map(longer)
            .take(most_cubes)
            .collect();
        cubes.sort_by_key(|cube| cube.iter().filter(|&&literal| literal >= plain).count());
        for cube in cubes {
            if settled
                .iter()
                .any(|smaller| smaller.iter().all(|literal| cube.contains(literal)))
            {
                continue;
            } else if bad
                .iter()
                .any(|row| cube.iter().all(|&literal| bits::get(row, literal)))
            {
                open.push(cube);
                continue;
            } else if queries > MOST_QUERIES
                || knowledge.solver.spent() > knowledge.solver.allowance()
            {
                break;
            }
            queries += 1;
            let question: Vec<Term> = base
                .iter()
                .cloned()
                .chain(cube.iter().map(|&literal| here[literal].clone()))
                .collect();
            match knowledge.solver.check(&question) {
                Answer::Sat => {
                    let mut state = knowledge.solver.structure().unwrap_or_default();
                    state.complete(&symbols);
                    bad.push(bits::pack(
                        here.iter()
                            .map(|literal| state.holds(literal) == Some(true)),
                    ));
                    open.push(cube);
                }
                Answer::Unsat => {
                    let formula = Term::and(cube.iter().map(|&literal| literals[literal].clone()));
                    if !knowledge.entails(
                        &Term::and([premise.clone(), formula.clone()]),
                        &Term::or(found.clone()),
                    ) {
                        found.push(formula);
                    }
                    settled.push(cube);
                }
                Answer::Unknown(_) => settled.push(cube),
            }
        }
    }
    for cube in found.clone().into_iter().rev() {
        let others: Vec<Term> = found
            .iter()
            .filter(|other| **other != cube)
            .cloned()
            .collect();
        if knowledge.entails(
            &Term::and([premise.clone(), cube]),
            &Term::or(others.clone()),
        ) {
            found = others;
        }
    }
    found
}
