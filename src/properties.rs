//! Seeded tests of laws that span modules, on random formulas.

use std::path::Path;

use fastrand::Rng;

use crate::logic::{
    Compiler, Machine, Quantifier, Sort, SortKind, Structure, Symbol, Term, Universe, Var,
};
use crate::model::{LoadOptions, load};
use crate::smt::{Answer, Budget, Solver};
use crate::solve::{clauses, conjunction};
use crate::source::Sources;

const DECLARATIONS: &str = "type t\ntype u\ntype colour = {red, green, blue}\nrelation b\nrelation p(X:t)\n\
    relation r(X:t, Y:t)\nrelation m(X:t, Y:u)\nrelation w(X:colour, Y:bool)\nindividual c : t\nindividual d : t\n\
    individual e : u\nfunction f(X:t) : u\nfunction paint(X:t) : colour\nfunction pick(X:colour) : u\n";

struct Generator {
    random: Rng,
    sorts: Vec<Sort>,
    symbols: Vec<Symbol>,
}

impl Generator {
    fn new(seed: u64) -> Self {
        let [t, u] = ["t", "u"].map(|name| Sort::new(name, SortKind::Uninterpreted));
        let (colour, bool) = (
            Sort::new(
                "colour",
                SortKind::Enumerated(["red", "green", "blue"].map(Into::into).into()),
            ),
            Sort::bool(),
        );
        let signatures: [(&str, &[&Sort], &Sort); 11] = [
            ("b", &[], &bool),
            ("p", &[&t], &bool),
            ("r", &[&t, &t], &bool),
            ("m", &[&t, &u], &bool),
            ("w", &[&colour, &bool], &bool),
            ("c", &[], &t),
            ("d", &[], &t),
            ("e", &[], &u),
            ("f", &[&t], &u),
            ("paint", &[&t], &colour),
            ("pick", &[&colour], &u),
        ];
        let symbols = signatures.map(|(name, domain, range)| {
            Symbol::new(
                name,
                domain.iter().copied().cloned().collect(),
                range.clone(),
            )
        });
        Self {
            random: Rng::with_seed(seed),
            symbols: symbols.into(),
            sorts: vec![t, u, colour],
        }
    }

    fn term(&mut self, sort: &Sort, bound: &[Var], depth: usize) -> Term {
        let vars = bound.iter().filter(|var| var.sort == *sort).map(Var::term);
        let leaves: Vec<Term> = vars
            .chain(
                Term::elements(sort)
                    .filter(|_| !sort.is_bool())
                    .unwrap_or_default(),
            )
            .collect();
        if depth > 0 && self.random.u8(..8) == 0 {
            return Term::ite(
                &self.formula(bound, depth - 1),
                &self.term(sort, bound, depth - 1),
                &self.term(sort, bound, depth - 1),
            );
        } else if let Some(leaf) = self
            .random
            .choice(leaves)
            .filter(|_| self.random.u8(..4) > 0)
        {
            return leaf;
        }
        let symbol = self
            .random
            .choice(
                self.symbols
                    .iter()
                    .filter(|symbol| symbol.range() == sort)
                    .collect::<Vec<_>>(),
            )
            .unwrap()
            .clone();
        symbol.apply(
            symbol
                .domain()
                .iter()
                .map(|sort| self.term(sort, bound, depth.saturating_sub(1)))
                .collect::<Vec<_>>(),
        )
    }

    fn formula(&mut self, bound: &[Var], depth: usize) -> Term {
        let sort = self.random.choice(&self.sorts).unwrap().clone();
        let (choice, mut part) = (self.random.u8(..if depth == 0 { 3 } else { 12 }), || {
            self.formula(bound, depth - 1)
        });
        match choice {
            3 => part().not(),
            4 | 5 => Term::and([part(), part()]),
            6 => Term::or([part(), part()]),
            7 => part().implies(&part()),
            8 => part().equals(&part()),
            0 | 1 => self.term(&Sort::bool(), bound, depth),
            2 => self
                .term(&sort, bound, depth)
                .equals(&self.term(&sort, bound, depth)),
            _ => {
                // Names repeat, so that binders shadow each other.
                let var = Var::new(
                    format!("{}{}", Var::named_for(&sort).name, self.random.u8(..2)),
                    sort,
                );
                let quantifier = if self.random.bool() {
                    Quantifier::Forall
                } else {
                    Quantifier::Exists
                };
                Term::quantify(
                    quantifier,
                    [var.clone()],
                    self.formula(&[bound, &[var]].concat(), depth - 1),
                )
            }
        }
    }

    fn structure(&mut self) -> Structure {
        let mut structure = Structure::default();
        self.sorts[..2].iter().for_each(|sort| {
            structure.set_universe(sort.clone(), Universe::of_size(self.random.usize(1..=3)))
        });
        for symbol in &self.symbols {
            let values = structure.universe(symbol.range());
            structure.define(symbol, |_, _| {
                self.random.choice(values.elements()).cloned()
            });
        }
        structure
    }
}

#[test]
fn printing_then_parsing_gives_the_formula_back() {
    for seed in 0..400 {
        let (formula, version) = (Generator::new(seed).formula(&[], 4), 6 + seed % 2);
        let mut sources = Sources::default();
        let root = sources.add(
            Path::new("m.ivy"),
            format!("#lang ivy1.{version}\n{DECLARATIONS}conjecture {formula}\n"),
        );
        let model = load(&mut sources, root, &LoadOptions::default())
            .unwrap_or_else(|errors| panic!("{formula}: {errors:?}"));
        assert_eq!(
            model.programs[0].invariants[0].fact.formula, formula,
            "seed {seed}"
        );
    }
}

#[test]
fn simplifying_and_compiling_keep_a_formulas_value() {
    for seed in 0..600 {
        let mut generator = Generator::new(seed);
        let (formula, mut compiler) = (generator.formula(&[], 4), Compiler::default());
        let (code, forms) = (
            compiler.compile(&formula).unwrap(),
            [
                formula.nnf().miniscope(),
                formula.simplified(),
                conjunction(&clauses(&formula)),
            ],
        );
        for _ in 0..12 {
            let structure = generator.structure();
            let value = structure.holds(&formula);
            forms.iter().for_each(|form| {
                assert_eq!(
                    structure.holds(form),
                    value,
                    "seed {seed}: {formula} became {form}"
                )
            });
            assert_eq!(
                Some(Machine::new(&compiler, &compiler.world(&structure, usize::MAX)).holds(code)),
                value,
                "seed {seed}"
            );
        }
    }
}

#[test]
fn the_native_solver_agrees_with_z3_and_its_models_are_models() {
    // A number anywhere sends the whole question to Z3.
    let [i, j] =
        ["i", "j"].map(|name| Symbol::constant(name, Sort::new("int", SortKind::Int)).at(&[]));
    let mut answers = [0, 0];
    for seed in 0..500 {
        let mut generator = Generator::new(seed);
        let formulas: Vec<Term> = (0..6).map(|_| generator.formula(&[], 3)).collect();
        let mut native = Solver::new(&Budget::default()).with_effort(200);
        let mut z3 = Solver::assuming(&Budget::default(), [&i.equals(&j)]).with_effort(200);
        match native.check(&formulas) {
            Answer::Sat => {
                let model = native.structure().unwrap();
                assert!(
                    formulas
                        .iter()
                        .all(|formula| model.holds(formula) == Some(true)),
                    "seed {seed}"
                );
                answers[0] += 1;
            }
            Answer::Unsat => {
                let core: Vec<Term> = native
                    .core()
                    .into_iter()
                    .map(|position| formulas[position].clone())
                    .collect();
                assert_eq!(z3.check(&core), Answer::Unsat, "seed {seed}");
                answers[1] += 1;
            }
            Answer::Unknown(_) => {}
        }
    }
    assert!(answers.iter().all(|&count| count > 100), "{answers:?}");
}

#[test]
fn refutable_formulas_have_no_infinite_model() {
    let (budget, mut answers) = (Budget::default(), [0, 0]);
    for seed in 0..300 {
        let mut generator = Generator::new(seed);
        let formulas: Vec<Term> = (0..5).map(|_| generator.formula(&[], 3)).collect();
        let mut solver = Solver::assuming(&budget, &formulas).with_effort(200);
        let (found, refuted) = (
            solver.infinite_structure(&budget, 50).is_some(),
            solver.check(&[]) == Answer::Unsat,
        );
        assert!(!(found && refuted), "seed {seed}");
        answers = [
            answers[0] + usize::from(found),
            answers[1] + usize::from(refuted),
        ];
    }
    assert!(answers.iter().all(|&count| count > 30), "{answers:?}");
}

#[test]
fn an_endless_chain_is_ordered_like_the_natural_numbers() {
    let order = "~r(X, X) & (r(X, Y) & r(Y, Z) -> r(X, Z)) & (r(X, Y) | X = Y | r(Y, X)) & exists W. r(X, W)";
    for (formula, holds) in [
        ("exists Y. next(X, Y)", true),
        (
            "exists X, Y, Z. next(X, Y) & next(Y, Z) & forall W. ~r(W, X)",
            true,
        ),
        ("r(X, Y) -> exists Z. next(Z, Y)", true),
        ("~next(X, Y)", false),
        ("exists Y. r(Y, X)", false),
        ("exists X. forall Y, Z. r(X, Y) -> ~next(Y, Z)", false),
    ] {
        let next = "relation next(X:t, Y:t) = r(X, Y) & forall M. ~(r(X, M) & r(M, Y))";
        let mut sources = Sources::default();
        let text = format!(
            "#lang ivy1.7\n{DECLARATIONS}{next}\naxiom {order}\naxiom {formula}\ninvariant b\n"
        );
        let root = sources.add(Path::new("m.ivy"), text);
        let game = crate::game::lower(
            &load(&mut sources, root, &LoadOptions::default())
                .unwrap()
                .programs[0],
        );
        let solver = Solver::assuming(&Budget::default(), &game.background());
        assert_eq!(
            solver.infinite_structure(&Budget::default(), 100).is_some(),
            holds,
            "{formula}"
        );
    }
}
