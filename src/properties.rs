//! Seeded tests of laws that span modules, on random formulas.

use std::path::Path;

use fastrand::Rng;

use crate::logic::{
    Compiler, Machine, Quantifier, Sort, SortKind, Structure, Symbol, Term, Universe, Var,
};
use crate::model::{LoadOptions, Program, load};
use crate::smt::{Answer, Budget, Solver};
use crate::solve::{clauses, conjunction};
use crate::source::Sources;

/// The vocabulary of [`Generator`], in Ivy.
const DECLARATIONS: &str = "\
type t
type u
type colour = {red, green, blue}
relation b
relation p(X:t)
relation r(X:t, Y:t)
relation m(X:t, Y:u)
relation w(X:colour, Y:bool)
individual c : t
individual d : t
individual e : u
function f(X:t) : u
function paint(X:t) : colour
function pick(X:colour) : u
";

/// The program that has these lines after the declarations.
fn program(version: &str, lines: &str) -> Program {
    let mut sources = Sources::default();
    let text = format!("#lang ivy{version}\n{DECLARATIONS}{lines}\n");
    let root = sources.add(Path::new("m.ivy"), text);
    let mut model = load(&mut sources, root, &LoadOptions::default())
        .unwrap_or_else(|errors| panic!("{lines}: {errors:?}"));
    model.programs.swap_remove(0)
}

/// Draws formulas and structures over one small vocabulary.
struct Generator {
    random: Rng,
    sorts: Vec<Sort>,
    symbols: Vec<Symbol>,
}

impl Generator {
    fn new(seed: u64) -> Self {
        let [t, u] = ["t", "u"].map(|name| Sort::new(name, SortKind::Uninterpreted));
        let colours = ["red", "green", "blue"].map(Into::into);
        let colour = Sort::new("colour", SortKind::Enumerated(colours.into()));
        let bool = Sort::bool();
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
            let domain = domain.iter().copied().cloned().collect();
            Symbol::new(name, domain, range.clone())
        });
        Self {
            random: Rng::with_seed(seed),
            symbols: symbols.into(),
            sorts: vec![t, u, colour],
        }
    }

    fn one_in(&mut self, chances: u8) -> bool {
        self.random.u8(..chances) == 0
    }

    fn term(&mut self, sort: &Sort, bound: &[Var], depth: usize) -> Term {
        if depth > 0 && self.one_in(8) {
            return Term::ite(
                &self.formula(bound, depth - 1),
                &self.term(sort, bound, depth - 1),
                &self.term(sort, bound, depth - 1),
            );
        }
        let vars = bound.iter().filter(|var| var.sort == *sort);
        let mut leaves: Vec<Term> = vars.map(Var::term).collect();
        if !sort.is_bool() {
            leaves.extend(Term::elements(sort).unwrap_or_default());
        }
        match self.random.choice(leaves) {
            Some(leaf) if !self.one_in(4) => leaf,
            _ => self.application(sort, bound, depth.saturating_sub(1)),
        }
    }

    fn application(&mut self, sort: &Sort, bound: &[Var], depth: usize) -> Term {
        let fitting = self.symbols.iter().filter(|symbol| symbol.range() == sort);
        let fitting: Vec<Symbol> = fitting.cloned().collect();
        let symbol = self.random.choice(fitting).unwrap();
        let domain = symbol.domain().iter();
        symbol.apply(domain.map(|sort| self.term(sort, bound, depth)))
    }

    fn formula(&mut self, bound: &[Var], depth: usize) -> Term {
        let sort = self.random.choice(&self.sorts).unwrap().clone();
        // The first three forms are atoms.
        let form = self.random.u8(..if depth == 0 { 3 } else { 12 });
        let mut part = || self.formula(bound, depth - 1);
        match form {
            0 | 1 => self.term(&Sort::bool(), bound, depth),
            2 => {
                let left = self.term(&sort, bound, depth);
                left.equals(&self.term(&sort, bound, depth))
            }
            3 => part().not(),
            4 | 5 => Term::and([part(), part()]),
            6 => Term::or([part(), part()]),
            7 => part().implies(&part()),
            8 => part().equals(&part()),
            _ => self.quantified(sort, bound, depth - 1),
        }
    }

    fn quantified(&mut self, sort: Sort, bound: &[Var], depth: usize) -> Term {
        // Names repeat, so that binders shadow each other.
        let name = format!("{}{}", Var::named_for(&sort).name, self.random.u8(..2));
        let var = Var::new(name, sort);
        let quantifier = if self.random.bool() {
            Quantifier::Forall
        } else {
            Quantifier::Exists
        };
        let inner = [bound, std::slice::from_ref(&var)].concat();
        Term::quantify(quantifier, [var], self.formula(&inner, depth))
    }

    fn structure(&mut self) -> Structure {
        let mut structure = Structure::default();
        for sort in self.sorts.iter().filter(|sort| sort.is_uninterpreted()) {
            structure.set_universe(sort.clone(), Universe::of_size(self.random.usize(1..=3)));
        }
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
        let formula = Generator::new(seed).formula(&[], 4);
        let version = if seed % 2 == 0 { "1.6" } else { "1.7" };
        let parsed = program(version, &format!("conjecture {formula}"));
        assert_eq!(parsed.invariants[0].fact.formula, formula, "seed {seed}");
    }
}

#[test]
fn simplifying_and_compiling_keep_a_formulas_value() {
    for seed in 0..600 {
        let mut generator = Generator::new(seed);
        let formula = generator.formula(&[], 4);
        let mut compiler = Compiler::default();
        let code = compiler.compile(&formula).unwrap();
        let forms = [
            formula.nnf().miniscope(),
            formula.simplified(),
            conjunction(&clauses(&formula)),
        ];
        for _ in 0..12 {
            let structure = generator.structure();
            let value = structure.holds(&formula);
            for form in &forms {
                let own = structure.holds(form);
                assert_eq!(own, value, "seed {seed}: {formula} became {form}");
            }
            let world = compiler.world(&structure, compiler.symbols.len());
            let compiled = Machine::new(&compiler, &world).holds(code);
            assert_eq!(Some(compiled), value, "seed {seed}");
        }
    }
}

#[test]
fn the_native_solver_agrees_with_z3_and_its_models_are_models() {
    // A number anywhere sends the whole question to Z3.
    let int = Sort::new("int", SortKind::Int);
    let [i, j] = ["i", "j"].map(|name| Symbol::constant(name, int.clone()).at(&[]));
    let (mut models, mut refutations) = (0, 0);
    for seed in 0..500 {
        let mut generator = Generator::new(seed);
        let formulas: Vec<Term> = (0..6).map(|_| generator.formula(&[], 3)).collect();
        let mut native = Solver::new(&Budget::default()).with_effort(200);
        let mut z3 = Solver::assuming(&Budget::default(), [&i.equals(&j)]).with_effort(200);
        match native.check(&formulas) {
            Answer::Sat => {
                let model = native.structure().unwrap();
                for formula in &formulas {
                    assert_eq!(model.holds(formula), Some(true), "seed {seed}");
                }
                models += 1;
            }
            Answer::Unsat => {
                let positions = native.core().into_iter();
                let core: Vec<Term> = positions.map(|at| formulas[at].clone()).collect();
                assert_eq!(z3.check(&core), Answer::Unsat, "seed {seed}");
                refutations += 1;
            }
            Answer::Unknown(_) => {}
        }
    }
    assert!(models > 100 && refutations > 100, "{models}, {refutations}");
}

#[test]
fn refutable_formulas_have_no_infinite_model() {
    let budget = Budget::default();
    let (mut models, mut refutations) = (0, 0);
    for seed in 0..300 {
        let mut generator = Generator::new(seed);
        let formulas: Vec<Term> = (0..5).map(|_| generator.formula(&[], 3)).collect();
        let mut solver = Solver::assuming(&budget, &formulas).with_effort(200);
        let has_model = solver.infinite_structure(&budget, 50).is_some();
        let is_refuted = solver.check(&[]) == Answer::Unsat;
        assert!(!(has_model && is_refuted), "seed {seed}");
        models += usize::from(has_model);
        refutations += usize::from(is_refuted);
    }
    assert!(models > 30 && refutations > 30, "{models}, {refutations}");
}

#[test]
fn an_endless_chain_is_ordered_like_the_natural_numbers() {
    let next = "relation next(X:t, Y:t) = r(X, Y) & forall M. ~(r(X, M) & r(M, Y))";
    let order = "~r(X, X) & (r(X, Y) & r(Y, Z) -> r(X, Z)) & (r(X, Y) | X = Y | r(Y, X)) \
        & exists W. r(X, W)";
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
        let lines = format!("{next}\naxiom {order}\naxiom {formula}\ninvariant b");
        let game = crate::game::lower(&program("1.7", &lines));
        let solver = Solver::assuming(&Budget::default(), &game.background());
        let model = solver.infinite_structure(&Budget::default(), 100);
        assert_eq!(model.is_some(), holds, "{formula}");
    }
}
