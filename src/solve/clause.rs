//! Conjunctions of universal clauses. A literal may be an existential formula, which is left whole.

use crate::logic::{Kind, Polarity, Quantifier, Term, Var, VarOrigin};

/// A disjunction that would multiply out to more clauses than this stays one literal.
const WIDEST_PRODUCT: usize = 256;
/// Subsumption is NP-complete, and to miss one costs only a clause.
const MOST_MATCHES: usize = 2000;

/// A disjunction of literals, whose free variables are universal.
pub type Clause = Term;

/// Clauses whose conjunction is the universal closure of `formula`.
pub fn clauses(formula: &Term) -> Vec<Clause> {
    reduced(
        expand(&formula.simplified(), &mut 0)
            .iter()
            .flat_map(tidy)
            .collect(),
    )
}

pub fn conjunction(clauses: &[Clause]) -> Term {
    Term::and(clauses.iter().map(Term::closed))
}

fn expand(formula: &Term, fresh: &mut usize) -> Vec<Clause> {
    let (sign, atom) = formula.unsigned();
    match formula.kind() {
        _ if formula.is_true() => Vec::new(),
        Kind::And => formula
            .args()
            .iter()
            .flat_map(|part| expand(part, fresh))
            .collect(),
        Kind::Or => formula
            .args()
            .iter()
            .fold(vec![Term::bool(false)], |done, part| {
                let mut own = expand(part, fresh);
                if own.len() > 1 && done.len() * own.len() > WIDEST_PRODUCT {
                    own = vec![part.clone()];
                }
                let product = done
                    .iter()
                    .flat_map(|a| own.iter().map(|b| Term::or([a.clone(), b.clone()])));
                let mut product: Vec<Clause> = product.filter(|clause| !clause.is_true()).collect();
                product.sort_by_key(|clause| clause.disjuncts().len());
                product
                    .into_iter()
                    .fold(Vec::new(), |mut kept: Vec<Clause>, clause| {
                        let covered = kept.iter().any(|other| {
                            other
                                .disjuncts()
                                .iter()
                                .all(|literal| clause.disjuncts().contains(literal))
                        });
                        kept.extend((!covered).then_some(clause));
                        kept
                    })
            }),
        Kind::Quant(Quantifier::Forall, vars) => {
            let renamed = |var: &Var| {
                *fresh += 1;
                Var::introduced(&format!("N{fresh}"), VarOrigin::Scratch, var.sort.clone()).term()
            };
            let terms: Vec<Term> = vars.iter().map(renamed).collect();
            expand(&formula.args()[0].instantiate(vars, &terms), fresh)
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

/// Resolves `X ~= t` away, and names the variables by their places.
fn tidy(clause: &Clause) -> Vec<Clause> {
    if let Some(binding) = clause
        .disjuncts()
        .iter()
        .find_map(|literal| literal.solved(Polarity::Negative, clause.free_vars()))
    {
        let resolved = clause.substitute(&[binding]);
        return if resolved.has_quantifier() {
            clauses(&resolved)
        } else {
            expand(&resolved.nnf(), &mut 0)
                .iter()
                .flat_map(tidy)
                .collect()
        };
    }
    let names: Vec<Term> = clause
        .free_vars()
        .iter()
        .enumerate()
        .map(|(index, var)| {
            Var::introduced(&format!("C{index}"), VarOrigin::Internal, var.sort.clone()).term()
        })
        .collect();
    let renamed = clause.instantiate(clause.free_vars(), &names);
    let oriented = Term::or(
        renamed
            .disjuncts()
            .iter()
            .map(|literal| literal.unsigned().1.oriented().signed(literal.unsigned().0)),
    );
    if oriented.is_true() {
        Vec::new()
    } else {
        vec![oriented]
    }
}

/// Without the clauses that others subsume.
pub fn reduced(mut clauses: Vec<Clause>) -> Vec<Clause> {
    let mut order: Vec<usize> = (0..clauses.len()).collect();
    order.sort_by_key(|&index| {
        (
            clauses[index].disjuncts().len(),
            std::cmp::Reverse(clauses[index].free_vars().len()),
        )
    });
    let mut kept: Vec<usize> = Vec::new();
    for index in order {
        if !kept
            .iter()
            .any(|&other| subsumes(&clauses[other], &clauses[index]))
        {
            kept.push(index);
        }
    }
    let mut positions = 0..;
    clauses.retain(|_| {
        positions
            .next()
            .is_some_and(|position| kept.contains(&position))
    });
    clauses
}

/// Whether an instance of `general` is a part of `special`.
pub fn subsumes(general: &Clause, special: &Clause) -> bool {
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
        atoms.iter().any(|atom| {
            *fuel = fuel.saturating_sub(1);
            bindings.truncate(known);
            let mut fits = *fuel > 0
                && matches(pattern, atom, vars, bindings)
                && embed(rest, vars, bindings, fuel);
            if !fits && *fuel > 0 && *pattern.kind() == Kind::Eq {
                bindings.truncate(known);
                let mut sides = pattern.args().iter().zip(atom.args().iter().rev());
                fits = sides.all(|(a, b)| matches(a, b, vars, bindings))
                    && embed(rest, vars, bindings, fuel);
            }
            fits
        })
    }
    let mut literals: Vec<Candidates<'_>> = Vec::new();
    for (sign, pattern) in general.disjuncts().iter().map(Term::unsigned) {
        let is_alike = |atom: &Term| match (pattern.kind(), atom.kind()) {
            (Kind::Var(_), _) | (Kind::Quant(..), Kind::Quant(..)) => true,
            (a, b) => a == b,
        };
        let signed = special
            .disjuncts()
            .iter()
            .map(Term::unsigned)
            .filter(|(own, atom)| *own == sign && is_alike(atom));
        let atoms: Vec<&Term> = signed.map(|(_, atom)| atom).collect();
        if atoms.is_empty() {
            return general == special;
        }
        literals.push((pattern, atoms));
    }
    literals.sort_by_key(|(pattern, atoms)| (pattern.has_quantifier(), atoms.len()));
    general == special
        || embed(&literals, general.free_vars(), &mut Vec::new(), &mut {
            MOST_MATCHES
        })
}

/// An atom, and those that it may match.
type Candidates<'t> = (&'t Term, Vec<&'t Term>);

/// Extends `bindings` of `vars` so that they make `pattern` into `term`.
pub fn matches(pattern: &Term, term: &Term, vars: &[Var], bindings: &mut Vec<(Var, Term)>) -> bool {
    match (pattern.kind(), term.kind()) {
        (Kind::Var(var), _) if vars.contains(var) => {
            match bindings.iter().find(|(bound, _)| bound == var) {
                Some((_, value)) => value == term,
                None => {
                    bindings.push((var.clone(), term.clone()));
                    var.sort == *term.sort()
                }
            }
        }
        (Kind::Quant(a, own), Kind::Quant(b, theirs))
            if a == b
                && own
                    .iter()
                    .map(|var| &var.sort)
                    .eq(theirs.iter().map(|var| &var.sort)) =>
        {
            let shared: Vec<Var> = own
                .iter()
                .map(|var| Var::new(format!("{}#{}", var.name, pattern.size()), var.sort.clone()))
                .collect();
            let terms: Vec<Term> = shared.iter().map(Var::term).collect();
            matches(
                &pattern.args()[0].instantiate(own, &terms),
                &term.args()[0].instantiate(theirs, &terms),
                vars,
                bindings,
            ) && bindings
                .iter()
                .all(|(_, value)| !shared.iter().any(|var| value.has_free(var)))
        }
        (a, b) => {
            a == b
                && pattern.sort() == term.sort()
                && pattern.args().len() == term.args().len()
                && pattern
                    .args()
                    .iter()
                    .zip(term.args())
                    .all(|(a, b)| matches(a, b, vars, bindings))
        }
    }
}

/// Replaces each existential literal that `chosen` selects by its instances at the clause's own terms, or by
/// `forall` where it has none, since no sort is empty. The result implies the clause.
pub fn strengthened(clause: &Clause, chosen: impl Fn(&Term) -> bool) -> Vec<Clause> {
    let mut terms: Vec<Term> = Vec::new();
    clause.visit(|term| {
        if term.args().is_empty() && term.free_vars().iter().all(|var| clause.has_free(var)) {
            terms.push(term.clone());
        }
    });
    let weaker = |literal: &Term| {
        if !chosen(literal) {
            return literal.clone();
        }
        let (vars, body) = literal.under(Quantifier::Exists);
        let of_sort = |var: &Var| {
            terms
                .iter()
                .filter(|term| *term.sort() == var.sort)
                .cloned()
                .collect()
        };
        let lists: Vec<Vec<Term>> = vars.iter().map(of_sort).collect();
        if lists.iter().any(Vec::is_empty) {
            return Term::forall(vars.iter().cloned(), body.clone());
        }
        let instances = super::vocabulary::product(&lists)
            .into_iter()
            .take(if vars.is_empty() { 0 } else { 6 });
        Term::or(instances.map(|values| body.instantiate(vars, &values)))
    };
    clauses(&Term::or(clause.disjuncts().iter().map(weaker)))
}
