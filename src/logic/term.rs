//! Terms and formulas, as shared immutable graphs.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::{Junction, Name, Plain, Sort, Symbol, Var, print};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Quantifier {
    Forall,
    Exists,
}

impl Quantifier {
    pub fn dual(self) -> Self {
        match self {
            Self::Forall => Self::Exists,
            Self::Exists => Self::Forall,
        }
    }
}

/// An element that has a name of its own. Different literals of a sort are different elements.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Literal {
    Bool(bool),
    /// An element of an enumeration, by position.
    Element(usize),
    /// A number within its sort's bounds.
    Number(i128),
    String(Name),
}

/// An operation of an interpreted sort. On other sorts, `<` and `+` are ordinary symbols.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Op {
    Add,
    Sub,
    Mul,
    Div,
    Lt,
    Le,
    BitAnd,
    BitOr,
    BitNot,
    Concat,
    /// The bits from `low` to `high`, cut or padded to the result's sort.
    Extract {
        low: u32,
        high: u32,
    },
    /// The same number in the result's sort.
    Cast,
}

/// The root of a term. Its operands are [`Term::args`].
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    Var(Var),
    Literal(Literal),
    App(Symbol),
    Op(Op),
    /// Equality, which on `bool` is equivalence.
    Eq,
    Not,
    And,
    Or,
    Implies,
    /// The operands are the condition, the value if it holds, and the value otherwise.
    Ite,
    Quant(Quantifier, Vec<Var>),
}

struct Node {
    kind: Kind,
    args: Vec<Term>,
    sort: Sort,
    free: Vec<Var>,
    hash: u64,
    size: u32,
    quantified: bool,
}

/// A term; a formula is a term of sort `bool`. Cloning is cheap and equality is structural.
///
/// The constructors fold constants and flatten connectives, but otherwise keep what they are given.
#[derive(Clone)]
pub struct Term(Arc<Node>);

impl Term {
    fn new(kind: Kind, args: Vec<Term>, sort: Sort) -> Self {
        let mut free: Vec<Var> = Vec::new();
        let bound = match &kind {
            Kind::Quant(_, vars) => vars.as_slice(),
            _ => &[],
        };
        for var in args.iter().flat_map(Term::free_vars) {
            if !free.contains(var) && !bound.contains(var) {
                free.push(var.clone());
            }
        }
        if let Kind::Var(var) = &kind {
            free.push(var.clone());
        }
        let hash = FxBuildHasher.hash_one((&kind, &args));
        let size = args
            .iter()
            .fold(1u32, |sum, arg| sum.saturating_add(arg.0.size));
        let quantified = !bound.is_empty() || args.iter().any(Term::has_quantifier);
        Self(Arc::new(Node {
            kind,
            args,
            sort,
            free,
            hash,
            size,
            quantified,
        }))
    }

    pub fn var(var: Var) -> Self {
        let sort = var.sort.clone();
        Self::new(Kind::Var(var), Vec::new(), sort)
    }

    pub fn bool(value: bool) -> Self {
        Self::literal(Literal::Bool(value), Sort::bool())
    }

    pub fn literal(literal: Literal, sort: Sort) -> Self {
        Self::new(Kind::Literal(literal), Vec::new(), sort)
    }

    /// Every element of `bool` or of an enumeration.
    pub fn elements(sort: &Sort) -> Option<Vec<Term>> {
        if sort.is_bool() {
            return Some(vec![Term::bool(false), Term::bool(true)]);
        }
        Some(
            (0..sort.fixed_size()?)
                .map(|i| Term::literal(Literal::Element(i), sort.clone()))
                .collect(),
        )
    }

    pub fn app(symbol: Symbol, args: Vec<Term>) -> Self {
        debug_assert!(
            args.iter().map(Term::sort).eq(symbol.domain()),
            "{symbol:?} applied to {args:?}"
        );
        let sort = symbol.range().clone();
        Self::new(Kind::App(symbol), args, sort)
    }

    /// An interpreted operation whose result has the given sort.
    pub fn op(op: Op, args: Vec<Term>, sort: Sort) -> Self {
        Self::new(Kind::Op(op), args, sort)
    }

    pub fn equals(&self, other: &Term) -> Self {
        debug_assert_eq!(self.sort(), other.sort(), "{self} = {other}");
        if self == other {
            return Self::bool(true);
        }
        match (self.kind(), other.kind()) {
            (Kind::Literal(_), Kind::Literal(_)) => Self::bool(false),
            (Kind::Literal(Literal::Bool(value)), _) => other.signed(*value),
            (_, Kind::Literal(Literal::Bool(value))) => self.signed(*value),
            _ => Self::new(Kind::Eq, vec![self.clone(), other.clone()], Sort::bool()),
        }
    }

    pub fn not(&self) -> Self {
        match self.kind() {
            Kind::Literal(Literal::Bool(value)) => Self::bool(!value),
            Kind::Not => self.args()[0].clone(),
            _ => Self::new(Kind::Not, vec![self.clone()], Sort::bool()),
        }
    }

    /// The formula itself if `positive`, and otherwise its negation.
    pub fn signed(&self, positive: bool) -> Self {
        if positive { self.clone() } else { self.not() }
    }

    pub fn and(operands: impl IntoIterator<Item = Term>) -> Self {
        Self::junction(Junction::And, operands)
    }

    pub fn or(operands: impl IntoIterator<Item = Term>) -> Self {
        Self::junction(Junction::Or, operands)
    }

    /// A conjunction or a disjunction.
    pub fn junction(junction: Junction, operands: impl IntoIterator<Item = Term>) -> Self {
        let kind = match junction {
            Junction::And => Kind::And,
            Junction::Or => Kind::Or,
        };
        let mut flat = IndexSet::with_hasher(FxBuildHasher);
        for operand in operands {
            match operand.as_bool() {
                Some(value) if value == junction.unit() => {}
                Some(_) => return operand,
                None if *operand.kind() == kind => flat.extend(operand.args().iter().cloned()),
                None => flat.extend([operand]),
            }
        }
        if flat
            .iter()
            .any(|operand| *operand.kind() == Kind::Not && flat.contains(&operand.args()[0]))
        {
            return Self::bool(!junction.unit());
        }
        let mut args: Vec<Term> = flat.into_iter().collect();
        match args.len() {
            0 => Self::bool(junction.unit()),
            1 => args.swap_remove(0),
            _ => Self::new(kind, args, Sort::bool()),
        }
    }

    pub fn implies(&self, conclusion: &Term) -> Self {
        if self.as_bool().is_some() || conclusion.as_bool().is_some() || self == conclusion {
            return Self::or([self.not(), conclusion.clone()]);
        }
        Self::new(
            Kind::Implies,
            vec![self.clone(), conclusion.clone()],
            Sort::bool(),
        )
    }

    pub fn ite(condition: &Term, then: &Term, otherwise: &Term) -> Self {
        debug_assert_eq!(then.sort(), otherwise.sort());
        match (condition.as_bool(), then.as_bool(), otherwise.as_bool()) {
            (Some(true), ..) => then.clone(),
            (Some(false), ..) => otherwise.clone(),
            _ if then == otherwise => then.clone(),
            (_, Some(value), _) => Self::junction(
                Junction::with_unit(!value),
                [condition.signed(value), otherwise.clone()],
            ),
            (_, _, Some(value)) => Self::junction(
                Junction::with_unit(!value),
                [condition.signed(!value), then.clone()],
            ),
            _ => Self::new(
                Kind::Ite,
                vec![condition.clone(), then.clone(), otherwise.clone()],
                then.sort().clone(),
            ),
        }
    }

    pub fn forall(vars: impl IntoIterator<Item = Var>, body: Term) -> Self {
        Self::quantify(Quantifier::Forall, vars, body)
    }

    pub fn exists(vars: impl IntoIterator<Item = Var>, body: Term) -> Self {
        Self::quantify(Quantifier::Exists, vars, body)
    }

    /// Binds those of `vars` that are free in `body`. The others can go, since no sort is empty.
    pub fn quantify(
        quantifier: Quantifier,
        vars: impl IntoIterator<Item = Var>,
        body: Term,
    ) -> Self {
        let mut used: Vec<Var> = Vec::new();
        for var in vars {
            if body.has_free(&var) && !used.contains(&var) {
                used.push(var);
            }
        }
        match body.kind() {
            _ if used.is_empty() => body,
            Kind::Quant(inner, more) if *inner == quantifier => {
                used.extend(more.iter().cloned());
                Self::new(
                    Kind::Quant(quantifier, used),
                    body.args().to_vec(),
                    Sort::bool(),
                )
            }
            _ => Self::new(Kind::Quant(quantifier, used), vec![body], Sort::bool()),
        }
    }

    /// The universal closure.
    pub fn closed(&self) -> Self {
        Self::forall(self.free_vars().iter().cloned(), self.clone())
    }

    /// The domain closure axiom: every element of `sort` is one of `elements`, which are ground.
    pub fn domain_closure(sort: &Sort, elements: &[Term]) -> Self {
        let any = Var::new("X", sort.clone()).term();
        Self::or(elements.iter().map(|element| any.equals(element))).closed()
    }

    /// The same root over other operands.
    pub fn with_args(&self, mut args: Vec<Term>) -> Self {
        if args.len() == self.args().len()
            && args
                .iter()
                .zip(self.args())
                .all(|(a, b)| Arc::ptr_eq(&a.0, &b.0))
        {
            return self.clone();
        }
        match self.kind() {
            Kind::Var(_) | Kind::Literal(_) => self.clone(),
            Kind::App(_) | Kind::Op(_) => Self::new(self.kind().clone(), args, self.sort().clone()),
            Kind::Eq => args[0].equals(&args[1]),
            Kind::Not => args[0].not(),
            Kind::And => Self::and(args),
            Kind::Or => Self::or(args),
            Kind::Implies => args[0].implies(&args[1]),
            Kind::Ite => Self::ite(&args[0], &args[1], &args[2]),
            Kind::Quant(quantifier, vars) => {
                Self::quantify(*quantifier, vars.iter().cloned(), args.swap_remove(0))
            }
        }
    }

    pub fn map_args(&self, f: impl FnMut(&Term) -> Term) -> Self {
        self.with_args(self.args().iter().map(f).collect())
    }

    pub fn kind(&self) -> &Kind {
        &self.0.kind
    }

    pub fn args(&self) -> &[Term] {
        &self.0.args
    }

    pub fn sort(&self) -> &Sort {
        &self.0.sort
    }

    /// The free variables, in order of first occurrence.
    pub fn free_vars(&self) -> &[Var] {
        &self.0.free
    }

    pub fn has_free(&self, var: &Var) -> bool {
        self.0.free.contains(var)
    }

    pub fn has_quantifier(&self) -> bool {
        self.0.quantified
    }

    /// The number of nodes when written out as a tree, saturating.
    pub fn size(&self) -> usize {
        self.0.size as usize
    }

    pub fn as_bool(&self) -> Option<bool> {
        match self.kind() {
            Kind::Literal(Literal::Bool(value)) => Some(*value),
            _ => None,
        }
    }

    pub fn is_true(&self) -> bool {
        self.as_bool() == Some(true)
    }

    pub fn is_false(&self) -> bool {
        self.as_bool() == Some(false)
    }

    pub fn as_var(&self) -> Option<&Var> {
        match self.kind() {
            Kind::Var(var) => Some(var),
            _ => None,
        }
    }

    /// The symbol that is applied at the root.
    pub fn head(&self) -> Option<&Symbol> {
        match self.kind() {
            Kind::App(symbol) => Some(symbol),
            _ => None,
        }
    }

    /// The sign and the formula under an outer negation.
    pub fn unsigned(&self) -> (bool, &Term) {
        match self.kind() {
            Kind::Not => (false, &self.args()[0]),
            _ => (true, self),
        }
    }

    pub fn conjuncts(&self) -> &[Term] {
        self.operands(Junction::And)
    }

    pub fn disjuncts(&self) -> &[Term] {
        self.operands(Junction::Or)
    }

    /// The formula's parts when it is read as a conjunction, or as a disjunction.
    pub fn operands(&self, junction: Junction) -> &[Term] {
        match self.kind() {
            Kind::And if junction == Junction::And => self.args(),
            Kind::Or if junction == Junction::Or => self.args(),
            _ if self.as_bool() == Some(junction.unit()) => &[],
            _ => std::slice::from_ref(self),
        }
    }

    /// The variables that a leading `quantifier` binds, and what is under it.
    pub fn under(&self, quantifier: Quantifier) -> (&[Var], &Term) {
        match self.kind() {
            Kind::Quant(found, vars) if *found == quantifier => (vars, &self.args()[0]),
            _ => (&[], self),
        }
    }

    /// Visits each distinct subterm of `terms` once, parents first and from left to right.
    pub fn visit_all<'t>(terms: impl IntoIterator<Item = &'t Term>, mut f: impl FnMut(&'t Term)) {
        let mut seen = FxHashSet::default();
        let mut stack = Vec::new();
        for root in terms {
            stack.push(root);
            while let Some(term) = stack.pop() {
                if seen.insert(term) {
                    f(term);
                    stack.extend(term.args().iter().rev());
                }
            }
        }
    }

    pub fn visit<'t>(&'t self, f: impl FnMut(&'t Term)) {
        Self::visit_all([self], f);
    }

    /// The symbols of `terms`, in order of first occurrence.
    pub fn symbols_of<'t>(terms: impl IntoIterator<Item = &'t Term>) -> IndexSet<Symbol> {
        let mut symbols = IndexSet::new();
        Self::visit_all(terms, |term| symbols.extend(term.head().cloned()));
        symbols
    }

    pub fn symbols(&self) -> IndexSet<Symbol> {
        Self::symbols_of([self])
    }

    /// The sorts of all subterms of `terms`, in order of first occurrence.
    pub fn sorts_of<'t>(terms: impl IntoIterator<Item = &'t Term>) -> IndexSet<Sort> {
        let mut sorts = IndexSet::new();
        Self::visit_all(terms, |term| sorts.extend([term.sort().clone()]));
        sorts
    }

    pub fn mentions(&self, symbol: &Symbol) -> bool {
        let mut found = false;
        self.visit(|term| found |= term.head() == Some(symbol));
        found
    }

    /// Structural equality in time linear in the two graphs, however large they are as trees.
    fn same(&self, other: &Term, proved: &mut FxHashSet<(*const Node, *const Node)>) -> bool {
        const WORTH_REMEMBERING: u32 = 256;
        if Arc::ptr_eq(&self.0, &other.0) {
            return true;
        }
        let (a, b) = (&*self.0, &*other.0);
        if a.hash != b.hash || a.kind != b.kind || a.sort != b.sort || a.args.len() != b.args.len()
        {
            return false;
        }
        // A pair that was met before is equal, or the whole comparison has failed by now.
        (a.size > WORTH_REMEMBERING && !proved.insert((a, b)))
            || a.args.iter().zip(&b.args).all(|(a, b)| a.same(b, proved))
    }
}

impl PartialEq for Term {
    fn eq(&self, other: &Self) -> bool {
        self.0.hash == other.0.hash && self.same(other, &mut FxHashSet::default())
    }
}

impl Eq for Term {}

impl Hash for Term {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.0.hash);
    }
}

/// Smaller terms come first.
impl Ord for Term {
    fn cmp(&self, other: &Self) -> Ordering {
        if self == other {
            return Ordering::Equal;
        }
        let (a, b) = (&*self.0, &*other.0);
        (a.size, &a.kind, &a.args, &a.sort).cmp(&(b.size, &b.kind, &b.args, &b.sort))
    }
}

impl PartialOrd for Term {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&print(self, &Plain))
    }
}

impl fmt::Debug for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
