//! Conjunctions of universal clauses, the form in which preconditions are kept.
//!
//! This is clausal form without Skolemization: a literal may be an existential formula, which is
//! left whole, so every step here but [`strengthened`] keeps equivalence. Lists of clauses are kept
//! small by subsumption, as in resolution provers (Robinson, *A Machine-Oriented Logic Based on the
//! Resolution Principle*, 1965).

use std::cmp::Reverse;

use itertools::{Itertools, iproduct};

use super::cuts::Cuts;
use super::vocabulary::product;
use crate::logic::{Kind, Polarity, Quantifier, Term, Var, VarOrigin};
use crate::smt::Limit;

struct Limits {
    /// A part of a disjunction that would multiply out to more stays one literal.
    product: Limit,
    /// Then a clause counts as not subsumed. The test is NP-complete, and a miss costs one clause.
    matches: Limit,
    /// An `exists` is strengthened to the first so many of its instances.
    instances: Limit,
}

const LIMITS: Limits = Limits {
    product: Limit::new(256, "clauses from one disjunction"),
    matches: Limit::new(2000, "matches in one test of subsumption"),
    instances: Limit::new(6, "instances of one existential formula"),
};

/// A disjunction of literals, whose free variables are universal.
pub type Clause = Term;

/// Clauses whose conjunction is the universal closure of `formula`. None subsumes another.
pub fn clauses(formula: &Term) -> Vec<Clause> {
    reduced(normalized(&formula.simplified()))
}

/// The closed formula that the clauses stand for.
pub fn conjunction(clauses: &[Clause]) -> Term {
    Term::and(clauses.iter().map(Term::closed))
}

/// The clauses of a formula in negation normal form.
fn normalized(formula: &Term) -> Vec<Clause> {
    let expanded = Expansion::default().expand(formula);
    expanded.iter().flat_map(tidy).collect()
}

/// Distributes `|` over `&`, and drops each `forall`.
#[derive(Default)]
struct Expansion {
    /// The number of variables so far. Each gets a new name, so that none is captured.
    variables: usize,
    cuts: Cuts,
}

impl Expansion {
    fn expand(&mut self, formula: &Term) -> Vec<Clause> {
        let (sign, atom) = formula.unsigned();
        let parts = formula.args();
        match formula.kind() {
            _ if formula.is_true() => Vec::new(),
            Kind::And => parts.iter().flat_map(|part| self.expand(part)).collect(),
            Kind::Or => self.distribute(parts),
            Kind::Quant(Quantifier::Forall, vars) => {
                let fresh = vars.iter().map(|var| self.fresh(var)).collect_vec();
                self.expand(&parts[0].instantiate(vars, &fresh))
            }
            _ if *atom.kind() == Kind::Eq && atom.args()[0].sort().is_bool() => {
                let (a, b) = (&atom.args()[0], atom.args()[1].signed(sign));
                vec![
                    Term::or([a.not(), b.clone()]),
                    Term::or([a.clone(), b.not()]),
                ]
            }
            _ => vec![formula.clone()],
        }
    }

    fn distribute(&mut self, disjuncts: &[Term]) -> Vec<Clause> {
        let mut done = vec![Term::bool(false)];
        for part in disjuncts {
            let mut own = self.expand(part);
            if own.len() > 1 && done.len() * own.len() > LIMITS.product.most {
                self.cuts.note(LIMITS.product);
                own = vec![part.clone()];
            }
            let product = iproduct!(&done, &own).map(|(a, b)| Term::or([a.clone(), b.clone()]));
            done = without_supersets(product.filter(|clause| !clause.is_true()).collect());
        }
        done
    }

    fn fresh(&mut self, var: &Var) -> Term {
        self.variables += 1;
        let name = format!("N{}", self.variables);
        Var::introduced(&name, VarOrigin::Scratch, var.sort.clone()).term()
    }
}

/// Without the clauses that have all the literals of another. Subsumption would be wrong here,
/// since the variables are still shared with the rest of the disjunction.
fn without_supersets(mut clauses: Vec<Clause>) -> Vec<Clause> {
    clauses.sort_by_key(|clause| clause.disjuncts().len());
    let mut kept: Vec<Clause> = Vec::new();
    for clause in clauses {
        let has = |literal: &Term| clause.disjuncts().contains(literal);
        if !kept.iter().any(|other| other.disjuncts().iter().all(has)) {
            kept.push(clause);
        }
    }
    kept
}

/// Resolves `X ~= t` away, and names the variables by their places, so that like clauses are equal.
fn tidy(clause: &Clause) -> Vec<Clause> {
    let vars = clause.free_vars();
    let solve = |literal: &Term| literal.solved(Polarity::Negative, vars);
    if let Some(binding) = clause.disjuncts().iter().find_map(solve) {
        let resolved = clause.substitute(&[binding]);
        return if resolved.has_quantifier() {
            clauses(&resolved)
        } else {
            normalized(&resolved.nnf())
        };
    }
    let by_place = |(index, var): (usize, &Var)| {
        Var::introduced(&format!("C{index}"), VarOrigin::Internal, var.sort.clone()).term()
    };
    let renamed = clause.instantiate(vars, &vars.iter().enumerate().map(by_place).collect_vec());
    let literals = renamed.disjuncts().iter().map(Term::unsigned);
    let oriented = Term::or(literals.map(|(sign, atom)| atom.oriented().signed(sign)));
    if oriented.is_true() {
        Vec::new()
    } else {
        vec![oriented]
    }
}

/// Without the clauses that others subsume. The rest keep their order.
pub fn reduced(clauses: Vec<Clause>) -> Vec<Clause> {
    // Few literals and many variables make a clause general, so such clauses are looked at first.
    let mut order = (0..clauses.len()).collect_vec();
    order.sort_by_key(|&index| {
        let clause = &clauses[index];
        (clause.disjuncts().len(), Reverse(clause.free_vars().len()))
    });
    let cuts = Cuts::default();
    let mut kept: Vec<usize> = Vec::new();
    for index in order {
        let covers = |&other: &usize| subsumes(&clauses[other], &clauses[index], &cuts);
        if !kept.iter().any(covers) {
            kept.push(index);
        }
    }
    let numbered = clauses.into_iter().enumerate();
    numbered
        .filter_map(|(index, clause)| kept.contains(&index).then_some(clause))
        .collect()
}

/// Whether an instance of `general` is a part of `special`. It may miss that one is.
pub fn subsumes(general: &Clause, special: &Clause, cuts: &Cuts) -> bool {
    let mut literals: Vec<Candidates<'_>> = Vec::new();
    for (sign, pattern) in general.disjuncts().iter().map(Term::unsigned) {
        let atoms = like_atoms(special, sign, pattern);
        if atoms.is_empty() {
            return general == special;
        }
        literals.push((pattern, atoms));
    }
    if general == special {
        return true;
    }
    // The literals that are quick to match and leave few choices bind the variables first.
    literals.sort_by_key(|(pattern, atoms)| (pattern.has_quantifier(), atoms.len()));
    let mut fuel = LIMITS.matches.most;
    let found = embed(&literals, general.free_vars(), &mut Vec::new(), &mut fuel);
    if fuel == 0 {
        cuts.note(LIMITS.matches);
    }
    found
}

/// An atom, and those that it may match.
type Candidates<'t> = (&'t Term, Vec<&'t Term>);

/// The atoms that the clause has with this sign, and whose root may match the pattern's.
fn like_atoms<'t>(clause: &'t Clause, sign: bool, pattern: &Term) -> Vec<&'t Term> {
    let is_alike = |atom: &Term| match (pattern.kind(), atom.kind()) {
        (Kind::Var(_), _) | (Kind::Quant(..), Kind::Quant(..)) => true,
        (a, b) => a == b,
    };
    let literals = clause.disjuncts().iter().map(Term::unsigned);
    literals
        .filter_map(|(own, atom)| (own == sign && is_alike(atom)).then_some(atom))
        .collect()
}

/// Backtracks for one binding of `vars` under which each pattern is one of its candidates.
fn embed(
    literals: &[Candidates<'_>],
    vars: &[Var],
    bindings: &mut Vec<(Var, Term)>,
    fuel: &mut usize,
) -> bool {
    let Some(((pattern, atoms), rest)) = literals.split_first() else {
        return true;
    };
    let known = bindings.len();
    for atom in atoms {
        *fuel = fuel.saturating_sub(1);
        if *fuel == 0 {
            break;
        }
        bindings.truncate(known);
        if matches(pattern, atom, vars, bindings) && embed(rest, vars, bindings, fuel) {
            return true;
        }
        // An equation may also match the other way round.
        if *fuel > 0 && *pattern.kind() == Kind::Eq {
            bindings.truncate(known);
            let mut sides = pattern.args().iter().zip(atom.args().iter().rev());
            if sides.all(|(a, b)| matches(a, b, vars, bindings))
                && embed(rest, vars, bindings, fuel)
            {
                return true;
            }
        }
    }
    false
}

/// Extends `bindings` of `vars` so that they make `pattern` into `term`, up to the names of bound
/// variables. After a failure, the bindings that were added mean nothing.
pub fn matches(pattern: &Term, term: &Term, vars: &[Var], bindings: &mut Vec<(Var, Term)>) -> bool {
    let same_sorts = |a: &[Var], b: &[Var]| {
        itertools::equal(a.iter().map(|var| &var.sort), b.iter().map(|var| &var.sort))
    };
    match (pattern.kind(), term.kind()) {
        (Kind::Var(var), _) if vars.contains(var) => {
            if let Some((_, value)) = bindings.iter().find(|(bound, _)| bound == var) {
                return value == term;
            }
            bindings.push((var.clone(), term.clone()));
            var.sort == *term.sort()
        }
        (Kind::Quant(a, own), Kind::Quant(b, theirs)) if a == b && same_sorts(own, theirs) => {
            // Both bodies get the same variables. The size tells nested quantifiers apart.
            let rename =
                |var: &Var| Var::new(format!("{}#{}", var.name, pattern.size()), var.sort.clone());
            let shared = own.iter().map(rename).collect_vec();
            let terms = shared.iter().map(Var::term).collect_vec();
            let pattern = pattern.args()[0].instantiate(own, &terms);
            let term = term.args()[0].instantiate(theirs, &terms);
            let escapes = |(_, value): &(Var, Term)| shared.iter().any(|var| value.has_free(var));
            matches(&pattern, &term, vars, bindings) && !bindings.iter().any(escapes)
        }
        (a, b) => {
            let mut args = pattern.args().iter().zip(term.args());
            a == b
                && pattern.sort() == term.sort()
                && pattern.args().len() == term.args().len()
                && args.all(|(a, b)| matches(a, b, vars, bindings))
        }
    }
}

/// Replaces each existential literal that `chosen` selects by its instances at the clause's own
/// variables and constants. The result implies the clause.
pub fn strengthened(clause: &Clause, chosen: impl Fn(&Term) -> bool) -> Vec<Clause> {
    let mut terms: Vec<Term> = Vec::new();
    clause.visit(|term| {
        if term.args().is_empty() && term.free_vars().iter().all(|var| clause.has_free(var)) {
            terms.push(term.clone());
        }
    });
    let literals = clause.disjuncts().iter().map(|literal| {
        if chosen(literal) {
            instances(literal, &terms)
        } else {
            literal.clone()
        }
    });
    clauses(&Term::or(literals))
}

/// A formula that implies the existential `literal`, with some of `terms` as its witnesses.
fn instances(literal: &Term, terms: &[Term]) -> Term {
    let (vars, body) = literal.under(Quantifier::Exists);
    if vars.is_empty() {
        return Term::bool(false);
    }
    let of_sort = |var: &Var| {
        let own = terms.iter().filter(|term| *term.sort() == var.sort);
        own.cloned().collect_vec()
    };
    let witnesses = vars.iter().map(of_sort).collect_vec();
    if witnesses.iter().any(Vec::is_empty) {
        // No sort is empty, so `forall` implies `exists`.
        return Term::forall(vars.iter().cloned(), body.clone());
    }
    let tuples = LIMITS.instances.take(product(&witnesses));
    Term::or(tuples.map(|values| body.instantiate(vars, &values)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solve::testing::Example;

    const GRAPH: Example = Example(
        "type t
        individual root : t
        relation edge(X:t, Y:t)
        relation marked(X:t)",
    );

    #[test]
    fn a_disequation_is_resolved_away() {
        assert_eq!(
            GRAPH.clauses("X = root -> marked(X)"),
            [GRAPH.formula("marked(root)")]
        );
    }

    #[test]
    fn a_clause_subsumes_those_that_contain_an_instance_of_it() {
        let general = GRAPH.clauses("edge(X, Y) -> marked(Y)");
        let special = GRAPH.clauses("edge(X, root) & marked(X) -> marked(root)");
        assert_eq!(reduced([special, general.clone()].concat()), general);
    }

    #[test]
    fn strengthening_takes_witnesses_from_the_clause() {
        let clause = &GRAPH.clauses("marked(X) -> exists Y. edge(X, Y)")[0];
        let stronger = strengthened(clause, Term::has_quantifier);
        GRAPH.assert_equivalent(&stronger, "marked(X) -> edge(X, X)");
    }
}
