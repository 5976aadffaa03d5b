//! Whether a game's formulas stay in the fragment that Ivy decides, where instantiating quantifiers always ends.
//!
//! Universal variables and the argument positions that they stand in are merged into classes. There is an arc
//! where a function, or an existential variable, makes a term for one class from a variable of another.

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Game, MoveKind, Round, lower};
use crate::logic::{
    Definition, Definitions, Kind, Origin, Quantifier, Sort, SortKind, Symbol, Term, Var,
};
use crate::model::{Duty, Program};
use crate::source::Span;

/// A formula makes elements of `to` from elements of `from`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Arc {
    pub from: Sort,
    pub to: Sort,
    /// The function, or the existential variable.
    pub through: String,
    pub span: Span,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Position {
    /// A symbol's old and new values share their positions.
    Argument(String, Sort, usize),
    EqualTo(Term),
}

/// The class that a term belongs to if it is a universal variable, and the variables that it is made from.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Source {
    class: Option<usize>,
    made_from: Vec<(usize, Sort, String)>,
}

#[derive(Default)]
pub struct Stratification {
    parents: Vec<usize>,
    positions: FxHashMap<Position, usize>,
    arcs: Vec<(usize, usize, Arc)>,
    bound: Vec<(Var, Source)>,
    seen: FxHashSet<(Term, bool)>,
    span: Span,
    /// The definitions that formulas still mention.
    macros: Definitions,
    /// The value of each macro for the arguments that it has had.
    expanded: FxHashMap<(Symbol, Vec<Source>), Source>,
    /// The positions in `bound` of the parameters of the macro at hand.
    params: std::ops::Range<usize>,
    /// Interpreted sorts that count as finite, so that no arc leads to them.
    finite: Vec<Sort>,
}

impl Stratification {
    /// For the formulas that a solver gets, in which definitions are expanded.
    pub fn of(game: &Game) -> Self {
        Self::default().with(game, game.rounds())
    }

    /// As `ivy_check` judges a program, which is more lenient. It looks neither at the initializer nor at a property
    /// that comes with a proof, and at another property only as a goal. And it reads a definition's body by itself,
    /// so that an `exists` there does not depend on the arguments. It knows nothing of the axioms of structs and
    /// ranges, and takes ranges and bit vectors as finite.
    pub fn as_written(program: &Program) -> Self {
        let mut unexpanded = lower(&Program {
            definitions: Vec::new(),
            ..program.clone()
        });
        unexpanded
            .axioms
            .retain(|fact| fact.span != Span::default());
        let is_finite =
            |sort: &&Sort| matches!(sort.kind(), SortKind::Range(..) | SortKind::BitVector(_));
        let finite = program
            .sorts
            .iter()
            .filter(is_finite)
            .chain(&program.ranges)
            .cloned()
            .collect();
        let mut this = Self {
            macros: program.definitions.iter().cloned().collect(),
            finite,
            ..Self::default()
        };
        for claim in unexpanded
            .properties
            .extract_if(.., |claim| claim.duty != Duty::Assume)
        {
            if claim.duty == Duty::Prove {
                this.assume(&claim.fact.formula.not(), claim.fact.span);
            }
        }
        this.with(&unexpanded, unexpanded.actions.iter())
    }

    fn with<'g>(self, game: &Game, rounds: impl Iterator<Item = &'g Round>) -> Self {
        let mut this = self;
        for fact in game.axioms.iter().chain(&game.initial) {
            this.assume(&fact.formula, fact.span);
        }
        for claim in game.properties.iter().chain(&game.invariants) {
            this.assume(&claim.fact.formula, claim.fact.span);
            if claim.duty != Duty::Assume {
                this.assume(&claim.fact.formula.not(), claim.fact.span);
            }
        }
        for next in rounds.flat_map(Round::all_moves) {
            match &next.kind {
                MoveKind::Update(update) => {
                    this.assume(
                        &update
                            .symbol
                            .copy(Origin::Next)
                            .at(&update.params)
                            .equals(&update.body)
                            .closed(),
                        next.span,
                    );
                }
                MoveKind::Assume(formula) => this.assume(formula, next.span),
                MoveKind::Fork(formula, ..) => [formula.clone(), formula.not()]
                    .iter()
                    .for_each(|side| this.assume(side, next.span)),
                MoveKind::Assert(claim) => [true, false]
                    .iter()
                    .for_each(|&sign| this.assume(&claim.fact.formula.signed(sign), next.span)),
                MoveKind::Input(_) | MoveKind::Call(..) | MoveKind::Abstraction(_) => {}
            }
        }
        this
    }

    pub fn assume(&mut self, formula: &Term, span: Span) {
        self.span = span;
        self.walk(formula, true);
    }

    fn class(&mut self) -> usize {
        self.parents.push(self.parents.len());
        self.parents.len() - 1
    }

    fn root(&self, mut class: usize) -> usize {
        while self.parents[class] != class {
            class = self.parents[class];
        }
        class
    }

    fn merge(&mut self, a: usize, b: usize) {
        let (a, b) = (self.root(a), self.root(b));
        self.parents[a.max(b)] = a.min(b);
    }

    fn position(&mut self, position: Position) -> usize {
        self.positions.get(&position).copied().unwrap_or_else(|| {
            let class = self.class();
            self.positions.insert(position, class);
            class
        })
    }

    fn place(&mut self, source: &Source, sort: &Sort, class: usize) {
        source
            .class
            .into_iter()
            .for_each(|own| self.merge(own, class));
        let is_infinite = sort.fixed_size().is_none() && !self.finite.contains(sort);
        for (origin, from, through) in source.made_from.iter().filter(|_| is_infinite) {
            self.arcs.push((
                *origin,
                class,
                Arc {
                    from: from.clone(),
                    to: sort.clone(),
                    through: through.clone(),
                    span: self.span,
                },
            ));
        }
    }

    /// The universal variables that these terms are, or are made from.
    fn origins<'s>(parts: impl Iterator<Item = (&'s Source, &'s Sort)>, through: &str) -> Source {
        let mut made_from = Vec::new();
        for (source, sort) in parts {
            made_from.extend(
                source
                    .class
                    .map(|class| (class, sort.clone(), through.to_owned())),
            );
            made_from.extend(source.made_from.iter().cloned());
        }
        made_from.sort();
        made_from.dedup();
        Source {
            class: None,
            made_from,
        }
    }

    fn source(&self, var: &Var) -> Source {
        self.bound
            .iter()
            .rev()
            .find(|(bound, _)| bound == var)
            .map(|(_, source)| source.clone())
            .unwrap_or_default()
    }

    fn both(&mut self, term: &Term) -> Source {
        if term.has_quantifier() {
            self.walk(term, false);
        }
        self.walk(term, true)
    }

    fn expand(&mut self, definition: &Definition, args: Vec<Source>) -> Source {
        let key = (definition.symbol.clone(), args);
        if let Some(value) = self.expanded.get(&key) {
            return value.clone();
        }
        let start = self.bound.len();
        self.bound
            .extend(definition.params.iter().cloned().zip(key.1.iter().cloned()));
        let outer = std::mem::replace(&mut self.params, start..self.bound.len());
        let value = self.walk(&definition.body, true);
        self.params = outer;
        self.bound.truncate(start);
        self.expanded.insert(key, value.clone());
        value
    }

    /// What an existential variable in the scope of this one depends on through it.
    fn dependency(&self, var: &Var) -> Source {
        let position = self.bound.iter().rposition(|(bound, _)| bound == var);
        position
            .filter(|at| !self.params.contains(at))
            .map(|at| self.bound[at].1.clone())
            .unwrap_or_default()
    }

    fn walk(&mut self, term: &Term, positive: bool) -> Source {
        if term.free_vars().is_empty() && !self.seen.insert((term.clone(), positive)) {
            return Source::default();
        }
        let args = term.args();
        match term.kind() {
            Kind::Var(var) => return self.source(var),
            Kind::Literal(_) => {}
            Kind::Not => drop(self.walk(&args[0], !positive)),
            Kind::Implies => drop([
                self.walk(&args[0], !positive),
                self.walk(&args[1], positive),
            ]),
            Kind::And | Kind::Or => args.iter().for_each(|arg| drop(self.walk(arg, positive))),
            Kind::Ite => {
                self.both(&args[0]);
                let (mut then, otherwise) =
                    (self.walk(&args[1], positive), self.walk(&args[2], positive));
                then.class
                    .zip(otherwise.class)
                    .into_iter()
                    .for_each(|(a, b)| self.merge(a, b));
                then.made_from.extend(otherwise.made_from);
                return Source {
                    class: then.class.or(otherwise.class),
                    ..then
                };
            }
            Kind::Eq => {
                let class = if args[0].free_vars().is_empty() {
                    self.position(Position::EqualTo(args[0].clone()))
                } else {
                    self.class()
                };
                for arg in args {
                    let source = self.both(arg);
                    self.place(&source, arg.sort(), class);
                }
            }
            Kind::App(_) | Kind::Op(_) => {
                let sources: Vec<Source> = args.iter().map(|arg| self.both(arg)).collect();
                if let Some(definition) = term
                    .head()
                    .and_then(|symbol| self.macros.get(symbol))
                    .cloned()
                {
                    return self.expand(&definition, sources);
                }
                for (symbol, (index, source)) in term
                    .head()
                    .into_iter()
                    .cycle()
                    .zip(sources.iter().enumerate())
                {
                    let class = self.position(Position::Argument(
                        before_update(symbol).name().to_owned(),
                        symbol.domain()[index].clone(),
                        index,
                    ));
                    self.place(source, args[index].sort(), class);
                }
                if term.sort().fixed_size().is_none() {
                    return Self::origins(
                        sources.iter().zip(args.iter().map(Term::sort)),
                        term.head().map_or("arithmetic", Symbol::base_name),
                    );
                }
            }
            Kind::Quant(quantifier, vars) => {
                let outer: Vec<Source> = term
                    .free_vars()
                    .iter()
                    .map(|var| self.dependency(var))
                    .collect();
                for var in vars {
                    let source = match (*quantifier == Quantifier::Forall) == positive {
                        _ if var.sort.fixed_size().is_some() => Source::default(),
                        true => Source {
                            class: Some(self.class()),
                            made_from: Vec::new(),
                        },
                        false => Self::origins(
                            outer
                                .iter()
                                .zip(term.free_vars().iter().map(|var| &var.sort)),
                            &var.plain_name(),
                        ),
                    };
                    self.bound.push((var.clone(), source));
                }
                self.walk(&args[0], positive);
                self.bound.truncate(self.bound.len() - vars.len());
            }
        }
        Source::default()
    }

    pub fn arcs(&self) -> impl Iterator<Item = &Arc> {
        self.arcs.iter().map(|(.., arc)| arc)
    }

    /// A shortest cycle through the first arc that lies on one.
    pub fn cycle(&self) -> Option<Vec<Arc>> {
        let mut leaving: IndexMap<usize, IndexMap<usize, &Arc>> = IndexMap::new();
        for (from, to, arc) in &self.arcs {
            leaving
                .entry(self.root(*from))
                .or_default()
                .entry(self.root(*to))
                .or_insert(arc);
        }
        leaving.keys().find_map(|&start| {
            let mut paths: IndexMap<usize, Vec<Arc>> = IndexMap::from([(start, Vec::new())]);
            for next in 0.. {
                let (class, path) = paths
                    .get_index(next)
                    .map(|(class, path)| (*class, path.clone()))?;
                for (&to, &arc) in leaving.get(&class).into_iter().flatten() {
                    let longer = path.iter().chain([arc]).cloned().collect();
                    if to == start {
                        return Some(longer);
                    }
                    paths.entry(to).or_insert(longer);
                }
            }
            None
        })
    }
}

/// A symbol and its value after an update share their argument positions.
fn before_update(symbol: &Symbol) -> &Symbol {
    symbol
        .original()
        .filter(|_| symbol.origin() == Origin::Next)
        .unwrap_or(symbol)
}
