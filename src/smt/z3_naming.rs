//! Names for inner quantifiers over numbers.
//!
//! Z3 instantiates a quantifier by matching patterns, and arithmetic gives it none. The author's
//! definitions did, before they were expanded. So each innermost quantifier over numbers becomes an
//! application of a new relation, with an axiom that defines it. Quantifiers of one *shape*, which
//! differ only in subterms without their variables, share a relation.

use indexmap::IndexMap;

use crate::logic::{Kind, Sort, Symbol, Term, Var, VarOrigin};

/// The formulas with names, and then the definitions. Their models are models of the originals,
/// and each model of the originals extends to one of them.
pub fn with_names(formulas: &[Term]) -> Vec<Term> {
    let mut names = IndexMap::new();
    let mut name_within = |term: &Term| term.rewrite(|part| named(part, &mut names));
    let mut result: Vec<Term> = formulas
        .iter()
        .map(|formula| match formula.kind() {
            Kind::Quant(..) => formula.map_args(&mut name_within),
            _ => name_within(formula),
        })
        .collect();
    for (shape, symbol) in &names {
        result.push(symbol.at(shape.free_vars()).equals(shape).closed());
    }
    result
}

/// The name of an innermost quantifier over numbers, at its arguments. Any other term stays.
fn named(term: Term, names: &mut IndexMap<Term, Symbol>) -> Term {
    let Kind::Quant(_, vars) = term.kind() else {
        return term;
    };
    if !vars.iter().any(|var| var.sort.is_interpreted()) || term.args()[0].has_quantifier() {
        return term;
    }
    let mut args = Vec::new();
    let shape = shape(&term, vars, &mut args);
    let domain = args.iter().map(|arg| arg.sort().clone()).collect();
    let label = format!("name{}", names.len());
    let symbol = Symbol::internal("", label, domain, Sort::bool());
    names.entry(shape).or_insert(symbol).apply(args)
}

/// The term with a parameter for each largest part that is free of `bound`. Collects those parts.
fn shape(term: &Term, bound: &[Var], parts: &mut Vec<Term>) -> Term {
    let stays = matches!(term.kind(), Kind::Quant(..) | Kind::Literal(_))
        || bound.iter().any(|var| term.has_free(var));
    if stays {
        return term.map_args(|arg| shape(arg, bound, parts));
    }
    let known = parts.iter().position(|part| part == term);
    let position = known.unwrap_or_else(|| {
        parts.push(term.clone());
        parts.len() - 1
    });
    let name = format!("Part{position}");
    Var::introduced(&name, VarOrigin::Scratch, term.sort().clone()).term()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::{Op, SortKind};

    #[test]
    fn quantifiers_of_one_shape_share_a_name() {
        let int = Sort::new("int", SortKind::Int);
        let n = Var::new("N", int.clone());
        let has_smaller = |name| {
            let bound = Symbol::constant(name, int.clone()).at(&[]);
            let less = Term::op(Op::Lt, vec![n.term(), bound], Sort::bool());
            Term::exists([n.clone()], less)
        };
        let named = with_names(&[has_smaller("a").implies(&has_smaller("b"))]);
        assert_eq!(
            named.iter().map(Term::to_string).collect::<Vec<_>>(),
            [
                "@name0(a) -> @name0(b)",
                "forall Part0'':int. @name0(Part0'') <-> (exists N:int. N < Part0'')"
            ]
        );
    }
}
