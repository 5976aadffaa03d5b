//! Whether a game's formulas stay in the fragment that Ivy decides, where instantiating quantifiers
//! always ends.
//!
//! A universal variable need only be instantiated with the terms that occur in the argument
//! positions where it stands. So variables and their positions are merged into *classes*, which
//! share their instances. There is an *arc* where a function, or the Skolem function of an
//! existential variable, makes a term for one class from a variable of another. Without a cycle of
//! arcs every class has finitely many instances, and the formulas are *stratified*.
//!
//! For example, `forall X. r(X) -> r(f(X))` has a cycle: an instance `c` puts `f(c)` into the
//! position of `r`, where `X` stands, and so calls for the instance `f(c)`.
//!
//! The source is Ge and de Moura, *Complete Instantiation for Quantified Formulas in Satisfiability
//! Modulo Theories* (2009).

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Game, MoveKind, Round, lower};
use crate::logic::{
    Definition, Definitions, Kind, Origin, Polarity, Quantifier, Sort, SortKind, Symbol, Term, Var,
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

/// A place where terms stand, and are matched with each other.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Position {
    /// A symbol's name, and the sort and index of its argument.
    Argument(String, Sort, usize),
    /// The other side of an equation with this closed term.
    EqualTo(Term),
}

/// A set of variables and positions, by its index in the union-find forest.
type Class = usize;

/// A universal variable under a function, or in whose scope an existential one is.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Ingredient {
    class: Class,
    sort: Sort,
    /// The function that is applied to it first, or the existential variable.
    through: String,
}

/// Where the instances of a term come from. A closed term has the default.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Source {
    /// Its class, if it is a universal variable.
    class: Option<Class>,
    made_from: Vec<Ingredient>,
}

impl Source {
    /// That of a term which `through` makes from terms of these sources and sorts.
    fn made<'s>(parts: impl Iterator<Item = (&'s Source, &'s Sort)>, through: &str) -> Self {
        let mut made_from = Vec::new();
        for (source, sort) in parts {
            if let Some(class) = source.class {
                made_from.push(Ingredient {
                    class,
                    sort: sort.clone(),
                    through: through.to_owned(),
                });
            }
            made_from.extend(source.made_from.iter().cloned());
        }
        made_from.sort();
        made_from.dedup();
        Self {
            class: None,
            made_from,
        }
    }
}

/// The classes and arcs of the formulas that have been assumed so far.
#[derive(Default)]
pub struct Stratification {
    /// The union-find forest. A root is its own parent.
    parents: Vec<Class>,
    positions: FxHashMap<Position, Class>,
    arcs: Vec<(Class, Class, Arc)>,
    /// The variables in scope, outermost first.
    bound: Vec<(Var, Source)>,
    /// The closed terms that have been walked, and need not be again.
    seen: FxHashSet<(Term, Polarity)>,
    /// The place of the formula at hand.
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

    /// As `ivy_check` judges a program, which is more lenient. It looks neither at the initializer
    /// nor at a property that comes with a proof, and at another property only as a goal. And it
    /// reads a definition's body by itself, so that an `exists` there does not depend on the
    /// arguments. It knows nothing of the axioms of structs and ranges, and takes ranges and bit
    /// vectors as finite.
    pub fn as_written(program: &Program) -> Self {
        let mut game = lower(&Program {
            definitions: Vec::new(),
            ..program.clone()
        });
        game.axioms.retain(|fact| fact.span != Span::default());
        let is_finite =
            |sort: &&Sort| matches!(sort.kind(), SortKind::Range(..) | SortKind::BitVector(_));
        let finite = program.sorts.iter().filter(is_finite);
        let mut this = Self {
            macros: program.definitions.iter().cloned().collect(),
            finite: finite.chain(&program.ranges).cloned().collect(),
            ..Self::default()
        };
        let properties = &mut game.properties;
        for claim in properties.extract_if(.., |claim| claim.duty != Duty::Assume) {
            if claim.duty == Duty::Prove {
                this.assume(&claim.fact.formula.not(), claim.fact.span);
            }
        }
        this.with(&game, game.actions.iter())
    }

    /// Adds the game's facts and these rounds, each formula with the signs that some query gives
    /// it.
    fn with<'g>(mut self, game: &Game, rounds: impl Iterator<Item = &'g Round>) -> Self {
        for fact in game.axioms.iter().chain(&game.initial) {
            self.assume(&fact.formula, fact.span);
        }
        for claim in game.properties.iter().chain(&game.invariants) {
            self.assume(&claim.fact.formula, claim.fact.span);
            if claim.duty != Duty::Assume {
                self.assume(&claim.fact.formula.not(), claim.fact.span);
            }
        }
        for next in rounds.flat_map(Round::all_moves) {
            match &next.kind {
                MoveKind::Update(update) => {
                    let new_entry = update.symbol.copy(Origin::Next).at(&update.params);
                    self.assume(&new_entry.equals(&update.body).closed(), next.span);
                }
                MoveKind::Assume(formula) => self.assume(formula, next.span),
                MoveKind::Fork(test, ..) => self.assume_and_deny(test, next.span),
                MoveKind::Assert(claim) => self.assume_and_deny(&claim.fact.formula, next.span),
                MoveKind::Input(_) | MoveKind::Call(..) | MoveKind::Abstraction(_) => {}
            }
        }
        self
    }

    /// Adds a closed formula that a query asserts. Its arcs are blamed on `span`.
    pub fn assume(&mut self, formula: &Term, span: Span) {
        self.span = span;
        self.walk(formula, Polarity::Positive);
    }

    fn assume_and_deny(&mut self, formula: &Term, span: Span) {
        self.assume(formula, span);
        self.assume(&formula.not(), span);
    }

    fn new_class(&mut self) -> Class {
        self.parents.push(self.parents.len());
        self.parents.len() - 1
    }

    fn root(&self, mut class: Class) -> Class {
        while self.parents[class] != class {
            class = self.parents[class];
        }
        class
    }

    fn merge(&mut self, a: Class, b: Class) {
        let (a, b) = (self.root(a), self.root(b));
        self.parents[a.max(b)] = a.min(b);
    }

    fn class_at(&mut self, position: Position) -> Class {
        if let Some(&class) = self.positions.get(&position) {
            return class;
        }
        let class = self.new_class();
        self.positions.insert(position, class);
        class
    }

    /// A term stands in a position of this class. A variable joins the class, and any other term
    /// adds an arc from each variable that it is made from.
    fn place(&mut self, source: &Source, sort: &Sort, class: Class) {
        if let Some(own) = source.class {
            self.merge(own, class);
        }
        if sort.fixed_size().is_some() || self.finite.contains(sort) {
            return;
        }
        for ingredient in &source.made_from {
            let arc = Arc {
                from: ingredient.sort.clone(),
                to: sort.clone(),
                through: ingredient.through.clone(),
                span: self.span,
            };
            self.arcs.push((ingredient.class, class, arc));
        }
    }

    /// The index in `bound` of the variable's innermost binding.
    fn binding(&self, var: &Var) -> Option<usize> {
        self.bound.iter().rposition(|(bound, _)| bound == var)
    }

    fn source(&self, binding: Option<usize>) -> Source {
        binding
            .map(|at| self.bound[at].1.clone())
            .unwrap_or_default()
    }

    /// Walks a term whose value is used, so that a quantifier in it counts with both polarities.
    fn walk_value(&mut self, term: &Term) -> Source {
        if term.has_quantifier() {
            self.walk(term, Polarity::Negative);
        }
        self.walk(term, Polarity::Positive)
    }

    /// Walks a macro's body, with its parameters standing for terms of these sources.
    fn expand(&mut self, definition: &Definition, args: Vec<Source>) -> Source {
        let key = (definition.symbol.clone(), args);
        if let Some(value) = self.expanded.get(&key) {
            return value.clone();
        }
        let start = self.bound.len();
        self.bound
            .extend(definition.params.iter().cloned().zip(key.1.iter().cloned()));
        let outer = std::mem::replace(&mut self.params, start..self.bound.len());
        let value = self.walk(&definition.body, Polarity::Positive);
        self.params = outer;
        self.bound.truncate(start);
        self.expanded.insert(key, value.clone());
        value
    }

    /// What an existential variable in the scope of this one depends on through it. For `ivy_check`
    /// that is nothing if this one is a macro's parameter.
    fn dependency(&self, var: &Var) -> Source {
        self.source(self.binding(var).filter(|at| !self.params.contains(at)))
    }

    /// Adds the classes and arcs of a term, and gives its source.
    fn walk(&mut self, term: &Term, polarity: Polarity) -> Source {
        if term.free_vars().is_empty() && !self.seen.insert((term.clone(), polarity)) {
            return Source::default();
        }
        let args = term.args();
        match term.kind() {
            Kind::Var(var) => return self.source(self.binding(var)),
            Kind::Ite => return self.walk_ite(args, polarity),
            Kind::App(_) | Kind::Op(_) => return self.walk_application(term),
            Kind::Literal(_) => {}
            Kind::Not => {
                self.walk(&args[0], !polarity);
            }
            Kind::Implies => {
                self.walk(&args[0], !polarity);
                self.walk(&args[1], polarity);
            }
            Kind::And | Kind::Or => {
                for arg in args {
                    self.walk(arg, polarity);
                }
            }
            Kind::Eq => self.walk_equation(args),
            Kind::Quant(quantifier, vars) => {
                self.walk_quantifier(term, *quantifier, vars, polarity)
            }
        }
        Source::default()
    }

    /// An if-then-else stands for both of its branches at once.
    fn walk_ite(&mut self, args: &[Term], polarity: Polarity) -> Source {
        self.walk_value(&args[0]);
        let mut either = self.walk(&args[1], polarity);
        let otherwise = self.walk(&args[2], polarity);
        if let (Some(a), Some(b)) = (either.class, otherwise.class) {
            self.merge(a, b);
        }
        either.class = either.class.or(otherwise.class);
        either.made_from.extend(otherwise.made_from);
        either
    }

    /// Both sides of an equation stand in one position.
    fn walk_equation(&mut self, sides: &[Term]) {
        let class = if sides[0].free_vars().is_empty() {
            self.class_at(Position::EqualTo(sides[0].clone()))
        } else {
            self.new_class()
        };
        for side in sides {
            let source = self.walk_value(side);
            self.place(&source, side.sort(), class);
        }
    }

    fn walk_application(&mut self, term: &Term) -> Source {
        let args = term.args();
        let sources: Vec<Source> = args.iter().map(|arg| self.walk_value(arg)).collect();
        if let Some(symbol) = term.head() {
            if let Some(definition) = self.macros.get(symbol).cloned() {
                return self.expand(&definition, sources);
            }
            let name = before_update(symbol).name();
            for (index, source) in sources.iter().enumerate() {
                let sort = symbol.domain()[index].clone();
                let class = self.class_at(Position::Argument(name.to_owned(), sort, index));
                self.place(source, args[index].sort(), class);
            }
        }
        if term.sort().fixed_size().is_some() {
            return Source::default();
        }
        let through = term.head().map_or("arithmetic", Symbol::base_name);
        Source::made(sources.iter().zip(args.iter().map(Term::sort)), through)
    }

    /// A universal variable is a new class. An existential one is its Skolem term, which is made
    /// from the variables that are free in the formula.
    fn walk_quantifier(
        &mut self,
        formula: &Term,
        quantifier: Quantifier,
        vars: &[Var],
        polarity: Polarity,
    ) {
        let is_universal = (quantifier == Quantifier::Forall) == polarity.is_positive();
        let free = formula.free_vars();
        let outer: Vec<Source> = free.iter().map(|var| self.dependency(var)).collect();
        for var in vars {
            let source = if var.sort.fixed_size().is_some() {
                Source::default()
            } else if is_universal {
                Source {
                    class: Some(self.new_class()),
                    made_from: Vec::new(),
                }
            } else {
                let sorts = free.iter().map(|var| &var.sort);
                Source::made(outer.iter().zip(sorts), &var.plain_name())
            };
            self.bound.push((var.clone(), source));
        }
        self.walk(&formula.args()[0], polarity);
        self.bound.truncate(self.bound.len() - vars.len());
    }

    /// In the order in which the formulas gave them, with repeats.
    pub fn arcs(&self) -> impl Iterator<Item = &Arc> {
        self.arcs.iter().map(|(.., arc)| arc)
    }

    /// A shortest cycle through the first class that lies on one. `None` if the formulas are
    /// stratified.
    pub fn cycle(&self) -> Option<Vec<Arc>> {
        let mut graph = ArcGraph::new();
        for (from, to, arc) in &self.arcs {
            let leaving = graph.entry(self.root(*from)).or_default();
            leaving.entry(self.root(*to)).or_insert(arc);
        }
        graph
            .keys()
            .find_map(|&start| shortest_cycle(&graph, start))
    }
}

/// A symbol and its value after an update share their argument positions.
fn before_update(symbol: &Symbol) -> &Symbol {
    symbol
        .original()
        .filter(|_| symbol.origin() == Origin::Next)
        .unwrap_or(symbol)
}

/// For each class, the first arc to each other one.
type ArcGraph<'a> = IndexMap<Class, IndexMap<Class, &'a Arc>>;

/// Searches breadth first for a way back to `start`.
fn shortest_cycle(graph: &ArcGraph<'_>, start: Class) -> Option<Vec<Arc>> {
    // The classes that have been reached, in that order, so that the map is the queue too.
    let mut paths: IndexMap<Class, Vec<Arc>> = IndexMap::from([(start, Vec::new())]);
    let mut visited = 0;
    while let Some((class, path)) = paths.get_index(visited) {
        let (leaving, path) = (graph.get(class), path.clone());
        for (&to, &arc) in leaving.into_iter().flatten() {
            let longer = path.iter().chain([arc]).cloned().collect();
            if to == start {
                return Some(longer);
            }
            paths.entry(to).or_insert(longer);
        }
        visited += 1;
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::game::testing::game_of;

    fn cycle_with(axiom: &str) -> Option<Vec<String>> {
        let game = game_of(&format!(
            "type node
            type id
            function id_of(N:node) : id
            relation alive(N:node)
            relation used(I:id)
            axiom alive(N) -> used(id_of(N))
            axiom {axiom}"
        ));
        let cycle = Stratification::of(&game).cycle()?;
        let text = |arc: &Arc| format!("{} to {} by {}", arc.from, arc.to, arc.through);
        Some(cycle.iter().map(text).collect())
    }

    /// Each living node makes a used id. If each used id makes a living node too, that never ends.
    #[test]
    fn a_function_and_an_existential_make_a_cycle() {
        assert_eq!(cycle_with("exists M. forall I. used(I) -> alive(M)"), None);
        assert_eq!(
            cycle_with("forall I. exists M. used(I) -> alive(M)").unwrap(),
            ["node to id by id_of", "id to node by M"]
        );
    }
}
