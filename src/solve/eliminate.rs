//! Second-order quantifier elimination on clauses: `forall` for A's inputs, and `exists` for B's.

use super::clause::{Clause, clauses, conjunction, reduced, strengthened};
use super::entrywise::Table;
use crate::logic::{Kind, Quantifier, Sort, Structure, Symbol, Term, Universe, Var, VarOrigin};
use crate::smt::Solver;

/// How often the candidates for a strategy are unfolded before they are approached from below.
const UNFOLDINGS: usize = 3;
const MOST_UNFOLDED: usize = 60;

/// Whether a symbol occurs positively, and whether negatively, in a formula in negation normal form.
fn polarities(formula: &Term, symbol: &Symbol) -> [bool; 2] {
    let (sign, atom) = formula.unsigned();
    match atom.kind() {
        Kind::And | Kind::Or | Kind::Quant(..) => atom
            .args()
            .iter()
            .map(|part| polarities(part, symbol))
            .fold([false; 2], |a, b| [a[0] || b[0], a[1] || b[1]]),
        _ if atom.args().iter().any(|arg| arg.mentions(symbol)) => [true; 2],
        _ if atom.head() == Some(symbol) => [sign, !sign],
        _ => [false; 2],
    }
}

pub fn all_equal(a: &[Term], b: &[Term]) -> Term {
    Term::and(a.iter().zip(b).map(|(a, b)| a.equals(b)))
}

fn is_buried(literal: &Term, symbol: &Symbol) -> bool {
    literal.unsigned().1.is_connective() && literal.mentions(symbol)
}

/// Clauses without `symbol` that hold exactly if the clause does for all its values. Where there may be none,
/// they are stronger, and `exact` is cleared.
pub fn for_all(clause: &Clause, symbol: &Symbol, exact: &mut bool) -> Vec<Clause> {
    if !clause.mentions(symbol) {
        return vec![clause.clone()];
    }
    let params = symbol.params();
    if let ([positive, negative], true) = (polarities(clause, symbol), symbol.is_relation())
        && positive != negative
    {
        return clauses(&clause.replace(symbol, &params, &Term::bool(negative)));
    }
    if params.is_empty() {
        let values = Term::elements(symbol.range()).unwrap_or_else(|| {
            vec![Var::introduced("A", VarOrigin::Scratch, symbol.range().clone()).term()]
        });
        return values
            .iter()
            .flat_map(|value| clauses(&clause.replace(symbol, &[], value)))
            .collect();
    }
    if clause
        .disjuncts()
        .iter()
        .any(|literal| is_buried(literal, symbol))
    {
        if let Some(table) = Table::of(symbol) {
            return for_all_of(table.opened(clause), table.cells(), exact);
        }
        *exact = false;
        let stronger = strengthened(clause, |literal| is_buried(literal, symbol));
        return stronger
            .iter()
            .flat_map(|clause| for_all(clause, symbol, exact))
            .collect();
    }
    let (own, rest): (Vec<&Term>, Vec<&Term>) = clause
        .disjuncts()
        .iter()
        .partition(|literal| literal.mentions(symbol));
    let is_plain = |literal: &&Term| {
        literal.unsigned().1.head() == Some(symbol)
            && !literal
                .unsigned()
                .1
                .args()
                .iter()
                .any(|arg| arg.mentions(symbol))
    };
    if own.iter().all(is_plain) {
        // A can make all these literals false, unless a positive and a negative one are the same entry.
        let side = |sign| {
            own.iter()
                .map(|literal| literal.unsigned())
                .filter(move |(own, _)| *own == sign)
                .map(|(_, atom)| atom.args())
        };
        let collisions = side(true).flat_map(|a| side(false).map(move |b| all_equal(a, b)));
        return clauses(&Term::or(rest.into_iter().cloned().chain(collisions)));
    }
    // Ackermann's reduction: each application takes any value, but equal arguments give equal values.
    let mut entries: Vec<(Vec<Term>, Term)> = Vec::new();
    let opened = clause.rewrite(|term| {
        if term.head() != Some(symbol) {
            return term;
        }
        entries.push((
            term.args().to_vec(),
            Symbol::placeholder(
                format_args!("value{}", entries.len()),
                symbol.range().clone(),
            )
            .at(&[]),
        ));
        entries[entries.len() - 1].1.clone()
    });
    let pairs = entries
        .iter()
        .enumerate()
        .flat_map(|(index, a)| entries[..index].iter().map(move |b| (a, b)));
    let clashes = pairs.map(|((a, x), (b, y))| Term::and([all_equal(a, b), x.equals(y).not()]));
    let start = clauses(&Term::or(clashes.chain([opened])));
    for_all_of(
        start,
        entries.iter().filter_map(|(_, value)| value.head()),
        exact,
    )
}

/// [`for_all`] on several clauses, for one symbol after another.
pub fn for_all_of<'s>(
    start: Vec<Clause>,
    symbols: impl IntoIterator<Item = &'s Symbol>,
    exact: &mut bool,
) -> Vec<Clause> {
    symbols.into_iter().fold(start, |all, symbol| {
        reduced(
            all.iter()
                .flat_map(|clause| for_all(clause, symbol, exact))
                .collect(),
        )
    })
}

/// What B may choose at one input, as formulas over constants that stand for an entry's arguments and value.
#[derive(Clone, Debug)]
pub struct Bounds {
    /// Safe to allow, or else all that `required` asks for.
    pub allowed: Vec<Clause>,
    /// What B must include. It matters apart from `allowed` only if that is an approximation.
    pub required: Term,
    /// The same, with what B must include because of other entries. It mentions the input itself.
    pub induced: Term,
    /// What is true wherever any safe choice is, if that is known.
    pub necessary: Option<Term>,
    pub approximate: bool,
}

impl Bounds {
    pub fn exactly(allowed: Vec<Clause>) -> Self {
        Self {
            necessary: Some(conjunction(&allowed)),
            allowed,
            required: Term::bool(false),
            induced: Term::bool(false),
            approximate: false,
        }
    }

    pub fn formula(&self) -> Term {
        Term::or(
            [conjunction(&self.allowed)]
                .into_iter()
                .chain(self.approximate.then(|| self.required.clone())),
        )
    }
}

/// The formula at other terms than the constants `params`.
pub fn at(formula: &Term, params: &[Symbol], args: &[Term]) -> Term {
    let vars: Vec<Var> = params
        .iter()
        .enumerate()
        .map(|(index, param)| {
            Var::introduced(
                &format!("P{index}"),
                VarOrigin::Scratch,
                param.range().clone(),
            )
        })
        .collect();
    params
        .iter()
        .zip(&vars)
        .fold(formula.clone(), |formula, (param, var)| {
            formula.replace(param, &[], &var.term())
        })
        .instantiate(&vars, args)
}

/// The clause with a relation given by a formula over `params`.
pub fn with_relation(
    clause: &Clause,
    relation: &Symbol,
    params: &[Symbol],
    formula: &Term,
) -> Term {
    let vars = relation.params();
    clause.replace(
        relation,
        &vars,
        &at(
            formula,
            params,
            &vars.iter().map(Var::term).collect::<Vec<_>>(),
        ),
    )
}

/// Ackermann's lemma: the greatest relation that satisfies the clauses, where there is one, and else a safe one.
/// `solver` knows the axioms.
pub fn greatest(
    given: &[Clause],
    relation: &Symbol,
    params: &[Symbol],
    solver: &mut Solver,
) -> Bounds {
    let mut exact = true;
    let mut plain: Vec<Clause> = Vec::new();
    let mut pending: Vec<Clause> = given
        .iter()
        .filter(|clause| clause.mentions(relation))
        .cloned()
        .collect();
    while let Some(clause) = pending.pop() {
        let hides = |literal: &Term| {
            literal.unsigned().1.head() != Some(relation) && polarities(literal, relation)[1]
        };
        if clause.disjuncts().iter().any(hides) {
            exact = false;
            pending.extend(strengthened(&clause, hides));
        } else {
            plain.insert(0, clause);
        }
    }
    let entry: Vec<Term> = params.iter().map(|param| param.at(&[])).collect();
    // What each literal of this sign asks of the entry that it may be.
    let demands = |clause: &Clause, sign: bool| -> Vec<Term> {
        let own = clause.disjuncts().iter().filter(|literal| {
            literal.unsigned().0 == sign && literal.unsigned().1.head() == Some(relation)
        });
        let rest = |literal: &Term| {
            clause
                .disjuncts()
                .iter()
                .filter(|other| *other != literal)
                .cloned()
                .collect::<Vec<_>>()
        };
        own.map(|literal| {
            Term::or(
                rest(literal)
                    .into_iter()
                    .chain([all_equal(literal.unsigned().1.args(), &entry).not()]),
            )
        })
        .collect()
    };
    let filled = |demands: &[Term], value: &Term| {
        reduced(
            demands
                .iter()
                .flat_map(|demand| clauses(&with_relation(demand, relation, params, value)))
                .collect(),
        )
    };
    let (mut single, mut several, mut induced) = (Vec::new(), Vec::new(), Vec::new());
    for clause in &plain {
        induced.extend(
            demands(clause, true)
                .first()
                .map(|demand| demand.closed().not()),
        );
        match demands(clause, false).as_slice() {
            [] => {}
            [only] => single.push(only.clone()),
            all => {
                single.push(diagonal(clause, relation, &entry));
                several.push(all.to_vec());
            }
        }
    }
    let required = Term::or(
        induced
            .iter()
            .filter(|demand| !demand.mentions(relation))
            .cloned(),
    )
    .simplified();
    let mut above = filled(&single, &Term::bool(true));
    let mut stable = !single.iter().any(|demand| demand.mentions(relation));
    for _ in 0..UNFOLDINGS {
        if stable || above.len() > MOST_UNFOLDED {
            break;
        }
        let next = filled(&single, &conjunction(&above));
        stable = solver.refutes(&[conjunction(&above), conjunction(&next).not()]);
        above = if stable { above } else { next };
    }
    let necessary = exact.then(|| conjunction(&above));
    // Of several entries that exclude each other, one yields to all that the other clauses would allow.
    let mut conflicts: Vec<Term> = Vec::new();
    for demands in several {
        let bound = conjunction(&above);
        let mut options: Vec<Term> = demands
            .iter()
            .map(|demand| lopsided(demand, relation, params, &bound))
            .collect();
        if solver.refutes(&[
            bound.clone(),
            with_relation(&options[0], relation, params, &bound)
                .closed()
                .not(),
        ]) {
            continue;
        } else if required.is_false() {
            options.sort_by_cached_key(|option| {
                std::cmp::Reverse(leniency(&Term::and([bound.clone(), option.closed()])))
            });
            options.truncate(1);
        }
        conflicts.extend(options);
    }
    let approximate = !stable || !conflicts.is_empty();
    let allowed = if approximate {
        let all = [single.as_slice(), &conflicts].concat();
        filled(&all, &conjunction(&filled(&all, &Term::bool(false))))
    } else {
        above
    };
    Bounds {
        allowed,
        required,
        induced: Term::or(induced).simplified(),
        necessary,
        approximate: approximate || !exact,
    }
}

/// What the clause asks of an entry that all its negative literals are.
fn diagonal(clause: &Clause, relation: &Symbol, entry: &[Term]) -> Term {
    Term::or(
        clause
            .disjuncts()
            .iter()
            .map(|literal| match literal.unsigned() {
                (false, atom) if atom.head() == Some(relation) => {
                    all_equal(atom.args(), entry).not()
                }
                _ => literal.clone(),
            }),
    )
}

/// In how many of some random structures a closed formula holds.
fn leniency(formula: &Term) -> usize {
    let mut random = fastrand::Rng::with_seed(1);
    let mut sample = |_: &usize| {
        let mut structure = Structure::default();
        let sorts = Term::sorts_of([formula])
            .into_iter()
            .filter(Sort::is_uninterpreted);
        sorts.for_each(|sort| structure.set_universe(sort, Universe::of_size(3)));
        for symbol in formula.symbols() {
            let values = structure.universe(symbol.range());
            structure.define(&symbol, |_, _| random.choice(values.elements()).cloned());
        }
        structure.holds(formula) == Some(true)
    };
    (0..300).filter(&mut sample).count()
}

/// The demand with `bound` for the relation where it occurs negatively.
fn lopsided(demand: &Term, relation: &Symbol, params: &[Symbol], bound: &Term) -> Term {
    let literal = |literal: &Term| {
        if polarities(literal, relation)[1] {
            with_relation(literal, relation, params, bound)
        } else {
            literal.clone()
        }
    };
    Term::or(demand.disjuncts().iter().map(literal))
}

/// The safe values of each entry of a function, whose value is the last of `params`.
pub fn pointwise(given: &[Clause], function: &Symbol, params: &[Symbol]) -> Bounds {
    let entry: Vec<Term> = params.iter().map(|param| param.at(&[])).collect();
    let (Some((value, args)), mut exact) = (entry.split_last(), true) else {
        return Bounds::exactly(Vec::new());
    };
    let mut allowed = Vec::new();
    for clause in given.iter().filter(|clause| clause.mentions(function)) {
        let mut entries: Vec<&Term> = Vec::new();
        clause
            .visit(|term| entries.extend(Some(term).filter(|term| term.head() == Some(function))));
        let Some(own) = entries
            .iter()
            .find(|entry| entry.free_vars().iter().all(|var| clause.has_free(var)))
        else {
            exact = false;
            continue;
        };
        let demand = Term::or([
            all_equal(own.args(), args).not(),
            clause.with_part(own, value),
        ]);
        // The values of other entries are unknown here, so the choice must suit them all.
        exact &= !demand.mentions(function);
        allowed.extend(
            clauses(&demand)
                .iter()
                .flat_map(|clause| for_all(clause, function, &mut exact)),
        );
    }
    let bounds = Bounds::exactly(reduced(allowed));
    Bounds {
        necessary: bounds.necessary.filter(|_| exact),
        approximate: !exact,
        ..bounds
    }
}

/// That each entry has a value that the formula allows.
pub fn has_choice(formula: &Term, params: &[Symbol]) -> Term {
    let vars: Vec<Var> = params
        .iter()
        .enumerate()
        .map(|(index, param)| {
            Var::introduced(
                &format!("E{index}"),
                VarOrigin::Internal,
                param.range().clone(),
            )
        })
        .collect();
    let body = at(
        formula,
        params,
        &vars.iter().map(Var::term).collect::<Vec<_>>(),
    );
    Term::quantify(Quantifier::Exists, vars.last().cloned(), body).closed()
}
