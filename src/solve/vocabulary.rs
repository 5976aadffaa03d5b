//! The atoms that lemmas and strategies are made of.

use indexmap::IndexSet;

use crate::game::{Game, Round};
use crate::logic::{Kind, Quantifier, Sort, Symbol, Term, Var, VarOrigin};

const MOST_TUPLES: usize = 700;
const LARGEST_MINED: usize = 40;

/// Each way to pick one item from every list, up to a limit.
pub fn product(lists: &[Vec<Term>]) -> Vec<Vec<Term>> {
    lists.iter().fold(vec![Vec::new()], |tuples, list| {
        let longer = tuples.iter().flat_map(|tuple| {
            list.iter()
                .map(move |item| [tuple.as_slice(), std::slice::from_ref(item)].concat())
        });
        longer.take(MOST_TUPLES).collect()
    })
}

/// Terms, by which atoms are built.
pub struct Vocabulary<'s> {
    symbols: &'s [Symbol],
    terms: IndexSet<Term>,
}

impl<'s> Vocabulary<'s> {
    /// The variables, the constants, and the functions applied to those.
    pub fn new(symbols: &'s [Symbol], vars: &[Var]) -> Self {
        let mut this = Self {
            symbols,
            terms: vars.iter().map(Var::term).collect(),
        };
        for constants in [true, false] {
            let functions = symbols
                .iter()
                .filter(|symbol| !symbol.is_relation() && symbol.domain().is_empty() == constants);
            let applied: Vec<Term> = functions
                .flat_map(|symbol| this.applications(symbol))
                .collect();
            this.terms.extend(applied);
        }
        this
    }

    fn of_sort(&self, sort: &Sort) -> Vec<Term> {
        self.terms
            .iter()
            .filter(|term| term.sort() == sort)
            .cloned()
            .chain(Term::elements(sort).unwrap_or_default())
            .collect()
    }

    fn applications(&self, symbol: &Symbol) -> Vec<Term> {
        let lists: Vec<Vec<Term>> = symbol
            .domain()
            .iter()
            .map(|sort| self.of_sort(sort))
            .collect();
        product(&lists)
            .into_iter()
            .map(|args| symbol.apply(args))
            .collect()
    }

    pub fn atoms(&self) -> Vec<Term> {
        let mut atoms: Vec<Term> = self
            .symbols
            .iter()
            .filter(|symbol| symbol.is_relation())
            .flat_map(|symbol| self.applications(symbol))
            .collect();
        for (position, term) in self
            .terms
            .iter()
            .enumerate()
            .filter(|(_, term)| !term.sort().is_bool())
        {
            let earlier = self.terms[..position]
                .iter()
                .filter(|other| other.sort() == term.sort());
            atoms.extend(earlier.map(|other| other.equals(term)));
            atoms.extend(
                Term::elements(term.sort())
                    .into_iter()
                    .flatten()
                    .map(|element| term.equals(&element)),
            );
            if term.sort().is_interpreted() {
                let others = self
                    .terms
                    .iter()
                    .filter(|other| other.sort() == term.sort() && *other != term);
                atoms.extend(others.map(|other| {
                    Term::op(
                        crate::logic::Op::Lt,
                        vec![term.clone(), other.clone()],
                        Sort::bool(),
                    )
                }));
            }
        }
        atoms
    }

    /// The formula with variables and constants for its free variables.
    pub fn instances(&self, formula: &Term) -> Vec<Term> {
        let simple = |var: &Var| {
            self.of_sort(&var.sort)
                .into_iter()
                .filter(|term| term.args().is_empty())
                .collect()
        };
        let lists: Vec<Vec<Term>> = formula.free_vars().iter().map(simple).collect();
        product(&lists)
            .iter()
            .map(|terms| formula.instantiate(formula.free_vars(), terms))
            .filter(Term::has_quantifier)
            .collect()
    }
}

/// Formulas `exists Y. l1 & … & ln` with at most `width` literals, in which `Y` occurs in each and the first is an atom.
pub fn existentials(symbols: &[Symbol], vars: &[Var], width: usize, most: usize) -> Vec<Term> {
    let sorts: IndexSet<&Sort> = symbols
        .iter()
        .flat_map(Symbol::domain)
        .filter(|sort| sort.fixed_size().is_none())
        .collect();
    let witness = |sort: &Sort, index| {
        Var::introduced(&format!("W{index}"), VarOrigin::Internal, sort.clone())
    };
    let mut levels: Vec<Vec<Term>> = vec![Vec::new(); width];
    for (position, &sort) in sorts.iter().enumerate() {
        let y = witness(sort, 0);
        let extended = [vars, std::slice::from_ref(&y)].concat();
        let is_plain = |atom: &Term| {
            atom.args()
                .iter()
                .filter(|arg| arg.as_var().is_some())
                .count()
                <= atom.free_vars().len()
        };
        let atoms: Vec<Term> = Vocabulary::new(symbols, &extended)
            .atoms()
            .into_iter()
            .filter(|atom| atom.has_free(&y) && is_plain(atom))
            .collect();
        let is_equation = |atom: &Term| *atom.kind() == Kind::Eq && atom.args().contains(&y.term());
        let positive = atoms.iter().filter(|atom| !is_equation(atom)).cloned();
        let literals: Vec<Term> = positive
            .clone()
            .chain(atoms.iter().map(Term::not))
            .collect();
        let mut bodies: Vec<(usize, Term)> = positive.enumerate().collect();
        levels[0].extend(
            atoms
                .iter()
                .filter(|atom| !is_equation(atom))
                .map(|atom| Term::exists([y.clone()], atom.not())),
        );
        for level in &mut levels {
            level.extend(
                bodies
                    .iter()
                    .map(|(_, body)| Term::exists([y.clone()], body.clone())),
            );
            let longer = bodies.iter().flat_map(|(last, body)| {
                literals
                    .iter()
                    .enumerate()
                    .skip(last + 1)
                    .map(move |(index, literal)| {
                        (index, Term::and([body.clone(), literal.clone()]))
                    })
            });
            bodies = longer
                .filter(|(_, body)| !body.is_false())
                .take(if level.len() > most { 0 } else { most })
                .collect();
        }
        for &other in sorts.iter().skip(position) {
            let both = [y.clone(), witness(other, 1)];
            let atoms = Vocabulary::new(symbols, &[vars, &both].concat())
                .atoms()
                .into_iter();
            let projected = atoms.filter(|atom| {
                atom.head().is_some() && is_plain(atom) && both.iter().all(|var| atom.has_free(var))
            });
            levels[0].extend(projected.map(|atom| Term::exists(both.clone(), atom)));
        }
    }
    levels.into_iter().flatten().take(most).collect()
}

/// Those of the symbols that most proofs can do with: no rigid function that the invariants do not mention, and no
/// rigid constant that only axioms do.
pub fn essential(game: &Game, symbols: &[Symbol]) -> Vec<Symbol> {
    let claimed = Term::symbols_of(game.goals().map(|claim| &claim.fact.formula));
    let used = Term::symbols_of(game.rounds().flat_map(Round::terms));
    let is_essential = |symbol: &&Symbol| {
        let is_plain = symbol.is_relation() || symbol.domain().is_empty();
        game.state.contains(*symbol)
            || claimed.contains(*symbol)
            || (is_plain && used.contains(*symbol))
    };
    symbols
        .iter()
        .filter(|symbol| game.globals().any(|own| own == *symbol))
        .filter(is_essential)
        .cloned()
        .collect()
}

/// The relations in which an axiom promises a witness, such as membership of quorums, each with the witness's position.
pub fn witnessed(game: &Game) -> Vec<(Symbol, usize)> {
    let axioms: Vec<Term> = game.background().iter().map(Term::nnf).collect();
    let mut found = IndexSet::new();
    Term::visit_all(&axioms, |term| {
        let (vars, body) = term.under(Quantifier::Exists);
        for atom in body.conjuncts() {
            let witness = atom
                .args()
                .iter()
                .position(|arg| arg.as_var().is_some_and(|var| vars.contains(var)));
            found.extend(atom.head().cloned().zip(witness));
        }
    });
    found.into_iter().collect()
}

/// Formulas `exists Y. member(Y, Q) & …` with one or two more literals about `Y`, for those relations.
pub fn memberships(
    symbols: &[Symbol],
    witnessed: &[(Symbol, usize)],
    vars: &[Var],
    most: usize,
) -> Vec<Term> {
    let mut found = Vec::new();
    for (relation, position) in witnessed {
        let y = Var::introduced(
            "W0",
            VarOrigin::Internal,
            relation.domain()[*position].clone(),
        );
        let atoms = Vocabulary::new(symbols, &[vars, std::slice::from_ref(&y)].concat()).atoms();
        let about = atoms
            .into_iter()
            .filter(|atom| atom.has_free(&y) && *atom.kind() != Kind::Eq);
        let (guards, others): (Vec<Term>, Vec<Term>) =
            about.partition(|atom| atom.head() == Some(relation));
        let literals: Vec<Term> = others
            .iter()
            .flat_map(|atom| [atom.clone(), atom.not()])
            .collect();
        let all = 0..literals.len();
        let pairs = || {
            all.clone()
                .map(|a| (a, a))
                .chain(all.clone().flat_map(|a| (0..a).map(move |b| (a, b))))
        };
        for guard in guards
            .iter()
            .filter(|guard| guard.args()[*position] == y.term())
        {
            let bodies = pairs()
                .map(|(a, b)| Term::and([guard, &literals[b], &literals[a]].map(Term::clone)));
            found.extend(
                bodies
                    .filter(|body| !body.is_false())
                    .take(most)
                    .map(|body| Term::exists([y.clone()], body)),
            );
        }
    }
    found
}

/// The quantified parts of the author's guards, invariants and definitions, and their negations. Parameters are
/// free variables in them, or bound by `exists`.
pub fn mined(game: &Game, symbols: &[Symbol]) -> Vec<Term> {
    let picked: Vec<Symbol> = game.rounds().flat_map(Round::picked).collect();
    let own = game
        .rounds()
        .flat_map(Round::terms)
        .chain(game.invariants.iter().map(|claim| &claim.fact.formula))
        .cloned();
    let sources: Vec<Term> = own
        .chain(
            game.definitions
                .iter()
                .map(|definition| game.definitions.expand(&definition.body)),
        )
        .collect();
    let mut found = IndexSet::new();
    Term::visit_all(&sources, |term| {
        if !matches!(term.kind(), Kind::Quant(..)) || term.size() > LARGEST_MINED {
            return;
        }
        let opened = term.rewrite(|term| {
            match term
                .head()
                .filter(|head| head.domain().is_empty() && picked.contains(head))
            {
                Some(head) => Var::new(head.name(), head.range().clone()).term(),
                None => term,
            }
        });
        if opened
            .symbols()
            .iter()
            .all(|symbol| symbols.contains(symbol))
        {
            let positive = opened.nnf();
            let closed = positive
                .free_vars()
                .iter()
                .map(|var| Term::exists([var.clone()], positive.clone()));
            let all: Vec<Term> = closed
                .chain([positive.clone()])
                .flat_map(|formula| [formula.not().nnf(), formula])
                .collect();
            found.extend(
                all.iter()
                    .filter(|formula| {
                        !formula.free_vars().is_empty()
                            || formula.under(Quantifier::Forall).0.is_empty()
                    })
                    .map(canonical),
            );
        }
    });
    found.into_iter().collect()
}

/// The same formula up to the names of its variables, which are now determined by their places.
pub fn canonical(formula: &Term) -> Term {
    fn bound(term: &Term, depth: usize) -> Term {
        match term.kind() {
            _ if !term.has_quantifier() => term.clone(),
            Kind::Quant(quantifier, vars) => {
                let used = term.args()[0]
                    .free_vars()
                    .iter()
                    .filter(|var| vars.contains(var))
                    .cloned()
                    .collect::<Vec<_>>();
                let renamed: Vec<Var> = used
                    .iter()
                    .zip(depth..)
                    .map(|(var, index)| {
                        Var::introduced(&format!("B{index}"), VarOrigin::Internal, var.sort.clone())
                    })
                    .collect();
                let body = term.args()[0]
                    .instantiate(&used, &renamed.iter().map(Var::term).collect::<Vec<_>>());
                Term::quantify(*quantifier, renamed, bound(&body, depth + used.len()))
            }
            _ => term.map_args(|arg| bound(arg, depth)),
        }
    }
    let free: Vec<Term> = formula
        .free_vars()
        .iter()
        .enumerate()
        .map(|(index, var)| {
            Var::introduced(&format!("F{index}"), VarOrigin::Internal, var.sort.clone()).term()
        })
        .collect();
    bound(&formula.instantiate(formula.free_vars(), &free), 0)
}
