//! Formulas about one entry of an input.
//!
//! The paper writes a strategy for `B(y)` as a formula with the free variables `y`. The free
//! variables of a clause are universal, so here constants stand for the arguments of the entry,
//! and for its value unless that is a truth value. They are called `params` throughout.

use itertools::Itertools;

use crate::logic::{Kind, Polarity, Symbol, Term, Var, VarOrigin};

/// The formula at other terms than the constants `params`.
pub fn at(formula: &Term, params: &[Symbol], args: &[Term]) -> Term {
    // Going through variables replaces all at once, and captures no variable of `args`.
    let vars = variables_for(params, "P", VarOrigin::Scratch);
    let mut opened = formula.clone();
    for (param, var) in params.iter().zip(&vars) {
        opened = opened.replace(param, &[], &var.term());
    }
    opened.instantiate(&vars, args)
}

/// The second-order substitution `term[formula/relation]`, for a formula over `params`.
pub fn with_relation(term: &Term, relation: &Symbol, params: &[Symbol], formula: &Term) -> Term {
    let vars = relation.params();
    let body = at(formula, params, &vars.iter().map(Var::term).collect_vec());
    term.replace(relation, &vars, &body)
}

/// That each entry has a value that the formula allows. The value is the last of `params`.
pub fn has_choice(formula: &Term, params: &[Symbol]) -> Term {
    let vars = variables_for(params, "E", VarOrigin::Internal);
    let body = at(formula, params, &vars.iter().map(Var::term).collect_vec());
    Term::exists(vars.last().cloned(), body).closed()
}

fn variables_for(params: &[Symbol], stem: &str, origin: VarOrigin) -> Vec<Var> {
    let variable = |(index, param): (usize, &Symbol)| {
        Var::introduced(&format!("{stem}{index}"), origin, param.range().clone())
    };
    params.iter().enumerate().map(variable).collect()
}

/// The constants, as terms.
pub fn constants(params: &[Symbol]) -> Vec<Term> {
    params.iter().map(|param| param.at(&[])).collect()
}

/// That two tuples of arguments name the same entry.
pub fn all_equal(a: &[Term], b: &[Term]) -> Term {
    Term::and(a.iter().zip(b).map(|(a, b)| a.equals(b)))
}

/// The arguments of a literal that applies `relation` with this polarity.
pub fn arguments<'t>(
    literal: &'t Term,
    relation: &Symbol,
    polarity: Polarity,
) -> Option<&'t [Term]> {
    let (sign, atom) = literal.unsigned();
    (sign == polarity.is_positive() && atom.head() == Some(relation)).then(|| atom.args())
}

/// The polarities with which a symbol occurs in a formula.
#[derive(Clone, Copy, Default)]
pub struct Polarities {
    pub positive: bool,
    pub negative: bool,
}

impl Polarities {
    /// The formula must be in negation normal form. Within an argument, a symbol has both.
    pub fn of(formula: &Term, symbol: &Symbol) -> Self {
        let (sign, atom) = formula.unsigned();
        let (positive, negative) = match atom.kind() {
            Kind::And | Kind::Or | Kind::Quant(..) => {
                let parts = atom.args().iter().map(|part| Self::of(part, symbol));
                return parts.fold(Self::default(), Self::union);
            }
            _ if atom.args().iter().any(|arg| arg.mentions(symbol)) => (true, true),
            _ if atom.head() == Some(symbol) => (sign, !sign),
            _ => (false, false),
        };
        Self { positive, negative }
    }

    fn union(self, other: Self) -> Self {
        Self {
            positive: self.positive || other.positive,
            negative: self.negative || other.negative,
        }
    }

    /// The polarity, if there is exactly one.
    pub fn pure(self) -> Option<Polarity> {
        match (self.positive, self.negative) {
            (true, false) => Some(Polarity::Positive),
            (false, true) => Some(Polarity::Negative),
            _ => None,
        }
    }
}
