//! Quantified formulas that serve as atoms: short existential ones, what some member of a quorum
//! satisfies, and those of the author's own text.

use indexmap::IndexSet;
use itertools::Itertools;

use super::LIMITS;
use super::atoms::Vocabulary;
use crate::game::{Game, Round};
use crate::logic::{Kind, Quantifier, Sort, Symbol, Term, Var, VarOrigin};
use crate::smt::Limit;
use crate::solve::cuts::Cuts;

fn witness(sort: &Sort, index: usize) -> Var {
    Var::introduced(&format!("W{index}"), VarOrigin::Internal, sort.clone())
}

/// The atoms over `vars` and `witnesses` that mention every witness.
fn atoms_about(witnesses: &[Var], symbols: &[Symbol], vars: &[Var], cuts: &Cuts) -> Vec<Term> {
    let vocabulary = Vocabulary::new(symbols, &[vars, witnesses].concat());
    let mut atoms = vocabulary.atoms();
    cuts.absorb(vocabulary.cuts);
    atoms.retain(|atom| witnesses.iter().all(|witness| atom.has_free(witness)));
    atoms
}

/// Whether the atom is like `edge(X, X)`, which proofs seldom need under `exists`.
fn repeats_a_variable(atom: &Term) -> bool {
    let variables = atom.args().iter().filter(|arg| arg.as_var().is_some());
    variables.count() > atom.free_vars().len()
}

/// Formulas `exists Y. l1 & … & ln` with at most `width` literals, each of which mentions `Y`,
/// the shortest first. Of several literals, the first is an atom. A single atom may have two
/// witnesses.
pub fn existentials(
    symbols: &[Symbol],
    vars: &[Var],
    width: usize,
    limit: Limit,
    cuts: &Cuts,
) -> Vec<Term> {
    let sorts = symbols.iter().flat_map(Symbol::domain);
    let sorts: IndexSet<&Sort> = sorts.filter(|sort| sort.fixed_size().is_none()).collect();
    let about = |witnesses: &[Var]| {
        let atoms = atoms_about(witnesses, symbols, vars, cuts).into_iter();
        atoms.filter(|atom| !repeats_a_variable(atom))
    };
    // The formulas with one literal, with two, and so on.
    let mut by_width: Vec<Vec<Term>> = vec![Vec::new(); width];
    for (position, &sort) in sorts.iter().enumerate() {
        let y = witness(sort, 0);
        let atoms = about(std::slice::from_ref(&y)).collect_vec();
        add_conjunctions(&mut by_width, &y, &atoms, limit.most);
        for &other in &sorts[position..] {
            let both = [y.clone(), witness(other, 1)];
            let applications = about(&both).filter(|atom| atom.head().is_some());
            by_width[0].extend(applications.map(|atom| Term::exists(both.clone(), atom)));
        }
    }
    cuts.take(limit, by_width.into_iter().flatten()).collect()
}

/// Adds `exists y` over conjunctions of the atoms and their negations. It builds few that would not
/// be among the first `most` of all.
fn add_conjunctions(by_width: &mut [Vec<Term>], y: &Var, atoms: &[Term], most: usize) {
    let some = |body: Term| Term::exists([y.clone()], body);
    // With `y = t` in it, a conjunction needs no quantifier.
    let names_y = |atom: &Term| *atom.kind() == Kind::Eq && atom.args().contains(&y.term());
    let positive = atoms
        .iter()
        .filter(|atom| !names_y(atom))
        .cloned()
        .collect_vec();
    let literals = [positive.clone(), atoms.iter().map(Term::not).collect()].concat();
    by_width[0].extend(positive.iter().map(|atom| some(atom.not())));

    // Each body has the position of its last literal, and is extended by later ones alone.
    let mut bodies: Vec<(usize, Term)> = positive.into_iter().enumerate().collect();
    for formulas in by_width {
        formulas.extend(bodies.iter().map(|(_, body)| some(body.clone())));
        if formulas.len() > most {
            break;
        }
        let longer = bodies.iter().flat_map(|(last, body)| {
            let later = literals.iter().enumerate().skip(last + 1);
            later.map(move |(index, literal)| (index, Term::and([body.clone(), literal.clone()])))
        });
        bodies = longer
            .filter(|(_, body)| !body.is_false())
            .take(most)
            .collect();
    }
}

/// A relation in which an axiom promises a witness, as `member` in "any two quorums have a common
/// member".
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Membership {
    relation: Symbol,
    /// The position of the witness among the arguments.
    member: usize,
}

impl Membership {
    /// The sorts of the other arguments.
    pub fn quorum_sorts(&self) -> impl Iterator<Item = &Sort> {
        let sorts = self.relation.domain().iter().enumerate();
        sorts.filter_map(|(position, sort)| (position != self.member).then_some(sort))
    }
}

/// The relations that some axiom applies to an existential variable.
pub fn membership_relations(game: &Game) -> Vec<Membership> {
    let axioms = game.background().iter().map(Term::nnf).collect_vec();
    let mut found = IndexSet::new();
    Term::visit_all(&axioms, |term| {
        let (vars, body) = term.under(Quantifier::Exists);
        let is_witness = |arg: &Term| arg.as_var().is_some_and(|var| vars.contains(var));
        for atom in body.conjuncts() {
            if let Some(relation) = atom.head().cloned()
                && let Some(member) = atom.args().iter().position(is_witness)
            {
                found.insert(Membership { relation, member });
            }
        }
    });
    found.into_iter().collect()
}

/// Formulas `exists Y. member(Y, Q) & …` with one or two more literals about `Y`. The limit is
/// for each atom `member(Y, Q)`.
pub fn memberships(
    symbols: &[Symbol],
    relations: &[Membership],
    vars: &[Var],
    limit: Limit,
    cuts: &Cuts,
) -> Vec<Term> {
    let mut found = Vec::new();
    for Membership { relation, member } in relations {
        let y = witness(&relation.domain()[*member], 0);
        let (guards, others): (Vec<Term>, Vec<Term>) =
            atoms_about(std::slice::from_ref(&y), symbols, vars, cuts)
                .into_iter()
                .filter(|atom| *atom.kind() != Kind::Eq)
                .partition(|atom| atom.head() == Some(relation));
        let literals = others
            .iter()
            .flat_map(|atom| [atom.clone(), atom.not()])
            .collect_vec();
        let singles = (0..literals.len()).map(|a| (a, a));
        let pairs = (0..literals.len()).flat_map(|b| (0..b).map(move |a| (a, b)));
        let choices = singles.chain(pairs);
        for guard in guards
            .iter()
            .filter(|guard| guard.args()[*member] == y.term())
        {
            let body = |(a, b): (usize, usize)| {
                Term::and([guard, &literals[a], &literals[b]].map(Term::clone))
            };
            let bodies = choices.clone().map(body).filter(|body| !body.is_false());
            found.extend(
                cuts.take(limit, bodies)
                    .map(|body| Term::exists([y.clone()], body)),
            );
        }
    }
    found
}

/// The quantified parts of the author's guards, invariants and definitions that mention `symbols`
/// alone, and their negations. Parameters are free variables in them, or bound by `exists`.
pub fn mined(game: &Game, symbols: &[Symbol]) -> Vec<Term> {
    let picked = game.rounds().flat_map(Round::picked).collect_vec();
    let mut sources = game.rounds().flat_map(Round::terms).cloned().collect_vec();
    sources.extend(
        game.invariants
            .iter()
            .map(|claim| claim.fact.formula.clone()),
    );
    sources.extend(
        game.definitions
            .iter()
            .map(|own| game.definitions.expand(&own.body)),
    );
    let mut found = IndexSet::new();
    Term::visit_all(&sources, |term| {
        if !matches!(term.kind(), Kind::Quant(..)) || term.size() > LIMITS.largest_mined {
            return;
        }
        let open = with_variables_for(&picked, term);
        if open.symbols().iter().all(|symbol| symbols.contains(symbol)) {
            found.extend(variants(&open.nnf()).iter().map(canonical));
        }
    });
    found.into_iter().collect()
}

/// The term with a variable of the same name for each constant among the symbols.
pub fn with_variables_for(symbols: &[Symbol], term: &Term) -> Term {
    term.rewrite(|term| match term.head() {
        Some(head) if head.domain().is_empty() && symbols.contains(head) => {
            Var::new(head.name(), head.range().clone()).term()
        }
        _ => term,
    })
}

/// The formula with `exists` over one free variable or over none, and the negations of those.
fn variants(formula: &Term) -> Vec<Term> {
    let project = |var: &Var| Term::exists([var.clone()], formula.clone());
    let positive = formula
        .free_vars()
        .iter()
        .map(project)
        .chain([formula.clone()]);
    // A clause can say what a closed `forall` does with variables of its own.
    let is_closed_universal = |variant: &Term| {
        variant.free_vars().is_empty() && !variant.under(Quantifier::Forall).0.is_empty()
    };
    positive
        .flat_map(|variant| [variant.not().nnf(), variant])
        .filter(|variant| !is_closed_universal(variant))
        .collect()
}

/// The same formula up to the names of its variables, which are now determined by their places.
fn canonical(formula: &Term) -> Term {
    let free = numbered("F", 0, formula.free_vars());
    let terms = free.iter().map(Var::term).collect_vec();
    with_canonical_binders(&formula.instantiate(formula.free_vars(), &terms), 0)
}

/// `depth` variables are bound around the term.
fn with_canonical_binders(term: &Term, depth: usize) -> Term {
    match term.kind() {
        _ if !term.has_quantifier() => term.clone(),
        Kind::Quant(quantifier, vars) => {
            let body = &term.args()[0];
            let mut used = body.free_vars().to_vec();
            used.retain(|var| vars.contains(var));
            let renamed = numbered("B", depth, &used);
            let body = body.instantiate(&used, &renamed.iter().map(Var::term).collect_vec());
            let body = with_canonical_binders(&body, depth + used.len());
            Term::quantify(*quantifier, renamed, body)
        }
        _ => term.map_args(|arg| with_canonical_binders(arg, depth)),
    }
}

/// Variables of the same sorts, which are numbered from `first`.
fn numbered(stem: &str, first: usize, vars: &[Var]) -> Vec<Var> {
    let rename = |(var, number): (&Var, usize)| {
        Var::introduced(
            &format!("{stem}{number}"),
            VarOrigin::Internal,
            var.sort.clone(),
        )
    };
    vars.iter().zip(first..).map(rename).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solve::testing::Example;

    #[test]
    fn the_axiom_of_quorums_gives_atoms_about_their_members() {
        let voting = Example(
            "type node
            type quorum
            individual q : quorum
            relation member(N:node, Q:quorum)
            relation voted(N:node)
            axiom forall P, Q. exists N. member(N, P) & member(N, Q)
            invariant member(N, q) -> voted(N)",
        );
        let game = voting.game();
        let symbols = game.globals().cloned().collect_vec();
        let (limit, cuts) = (Limit::new(10, "atoms"), Cuts::default());
        let found = memberships(&symbols, &membership_relations(&game), &[], limit, &cuts);
        let expected = [
            "exists N. member(N, q) & voted(N)",
            "exists N. member(N, q) & ~voted(N)",
        ];
        assert_eq!(
            found.iter().map(canonical).collect_vec(),
            expected.map(|text| canonical(&voting.formula(text)))
        );
    }
}
