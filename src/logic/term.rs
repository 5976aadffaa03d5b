//! Terms and formulas, as shared immutable graphs.
//!
//! A game's formulas can be exponentially larger as trees than as graphs. So each node keeps its
//! hash, size and free variables, and a traversal visits a shared subterm once. Terms are not
//! interned, so threads share no table; equal hashes and addresses make comparison quick.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::{Junction, Kind, Literal, Op, Plain, Polarity, Quantifier, Sort, Symbol, Var, print};

/// Comparing terms up to this size again is cheaper than remembering that they are equal.
const WORTH_REMEMBERING: u32 = 256;

/// All but the first three fields are derived, and kept so that asking for them is free.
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
/// The constructors fold constants and flatten connectives, but otherwise keep what they are
/// given. Operands must have the right sorts, which only debug builds check.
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

    /// A term just as it is given, with nothing folded or flattened. Tactics match such terms
    /// by their shape. All other code expects [`folded`](Self::folded) ones.
    pub fn verbatim(kind: Kind, args: Vec<Term>, sort: Sort) -> Self {
        Self::new(kind, args, sort)
    }

    /// The term that the constructors make of a [`verbatim`](Self::verbatim) one.
    pub fn folded(&self) -> Self {
        self.rebuilt(self.args().iter().map(Term::folded).collect())
    }

    pub fn var(var: Var) -> Self {
        let sort = var.sort.clone();
        Self::new(Kind::Var(var), Vec::new(), sort)
    }

    pub fn bool(value: bool) -> Self {
        Self::literal(Literal::Bool(value), Sort::bool())
    }

    /// The literal must be an element of the sort.
    pub fn literal(literal: Literal, sort: Sort) -> Self {
        Self::new(Kind::Literal(literal), Vec::new(), sort)
    }

    /// Every element of `bool` or of an enumeration.
    pub fn elements(sort: &Sort) -> Option<Vec<Term>> {
        if sort.is_bool() {
            return Some(vec![Term::bool(false), Term::bool(true)]);
        }
        let element = |position| Term::literal(Literal::Element(position), sort.clone());
        Some((0..sort.fixed_size()?).map(element).collect())
    }

    /// The arguments must be of the sorts of the symbol's domain.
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

    /// An equation, or on `bool` an equivalence. Its sides stay in this order.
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

    /// The negation. A double one cancels.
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

    /// The formula itself, or its negation.
    pub fn with_polarity(&self, polarity: Polarity) -> Self {
        self.signed(polarity.is_positive())
    }

    pub fn and(operands: impl IntoIterator<Item = Term>) -> Self {
        Self::junction(Junction::And, operands)
    }

    pub fn or(operands: impl IntoIterator<Item = Term>) -> Self {
        Self::junction(Junction::Or, operands)
    }

    /// A conjunction or a disjunction, flattened and without repeats, in the order of the operands.
    /// An operand beside its own negation decides it.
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
        let is_opposed =
            |operand: &Term| *operand.kind() == Kind::Not && flat.contains(&operand.args()[0]);
        if flat.iter().any(is_opposed) {
            return Self::bool(!junction.unit());
        }
        let mut args: Vec<Term> = flat.into_iter().collect();
        match args.len() {
            0 => Self::bool(junction.unit()),
            1 => args.swap_remove(0),
            _ => Self::new(kind, args, Sort::bool()),
        }
    }

    /// An implication, which is kept as one so that it prints as it was written.
    pub fn implies(&self, conclusion: &Term) -> Self {
        if self.as_bool().is_some() || conclusion.as_bool().is_some() || self == conclusion {
            return Self::or([self.not(), conclusion.clone()]);
        }
        let args = vec![self.clone(), conclusion.clone()];
        Self::new(Kind::Implies, args, Sort::bool())
    }

    /// A conditional of any sort. With a constant truth value as an arm, it becomes a junction.
    pub fn ite(condition: &Term, then: &Term, otherwise: &Term) -> Self {
        debug_assert_eq!(then.sort(), otherwise.sort());
        match (condition.as_bool(), then.as_bool(), otherwise.as_bool()) {
            (Some(true), ..) => then.clone(),
            (Some(false), ..) => otherwise.clone(),
            _ if then == otherwise => then.clone(),
            (_, Some(true), _) => Self::or([condition.clone(), otherwise.clone()]),
            (_, Some(false), _) => Self::and([condition.not(), otherwise.clone()]),
            (_, _, Some(true)) => Self::or([condition.not(), then.clone()]),
            (_, _, Some(false)) => Self::and([condition.clone(), then.clone()]),
            _ => {
                let args = vec![condition.clone(), then.clone(), otherwise.clone()];
                Self::new(Kind::Ite, args, then.sort().clone())
            }
        }
    }

    /// As [`quantify`](Self::quantify).
    pub fn forall(vars: impl IntoIterator<Item = Var>, body: Term) -> Self {
        Self::quantify(Quantifier::Forall, vars, body)
    }

    /// As [`quantify`](Self::quantify).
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
                let inner_body = body.args().to_vec();
                Self::new(Kind::Quant(quantifier, used), inner_body, Sort::bool())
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

    /// The same root over other operands, folded as by its constructor. If the operands are the
    /// very same, so is the result.
    pub fn with_args(&self, args: Vec<Term>) -> Self {
        let is_shared = |(new, old): (&Term, &Term)| Arc::ptr_eq(&new.0, &old.0);
        if args.len() == self.args().len() && args.iter().zip(self.args()).all(is_shared) {
            return self.clone();
        }
        self.rebuilt(args)
    }

    fn rebuilt(&self, mut args: Vec<Term>) -> Self {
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

    /// As [`with_args`](Self::with_args). Under a quantifier, `f` must avoid capture itself.
    pub fn map_args(&self, f: impl FnMut(&Term) -> Term) -> Self {
        self.with_args(self.args().iter().map(f).collect())
    }

    pub fn kind(&self) -> &Kind {
        &self.0.kind
    }

    /// The operands. That of a quantifier is its body.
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

    /// The value of the literal `true` or `false`. Nothing is evaluated.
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

    /// The connective at the root, if it is a conjunction or a disjunction.
    pub fn as_junction(&self) -> Option<Junction> {
        match self.kind() {
            Kind::And => Some(Junction::And),
            Kind::Or => Some(Junction::Or),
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

    /// Empty for `true`, and the formula alone if it is no conjunction.
    pub fn conjuncts(&self) -> &[Term] {
        self.operands(Junction::And)
    }

    /// Empty for `false`, and the formula alone if it is no disjunction.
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

    /// As [`visit_all`](Self::visit_all).
    pub fn visit<'t>(&'t self, f: impl FnMut(&'t Term)) {
        Self::visit_all([self], f);
    }

    /// The symbols of `terms`, in order of first occurrence.
    pub fn symbols_of<'t>(terms: impl IntoIterator<Item = &'t Term>) -> IndexSet<Symbol> {
        let mut symbols = IndexSet::new();
        Self::visit_all(terms, |term| symbols.extend(term.head().cloned()));
        symbols
    }

    /// In order of first occurrence.
    pub fn symbols(&self) -> IndexSet<Symbol> {
        Self::symbols_of([self])
    }

    /// The sorts of all subterms of `terms`, in order of first occurrence.
    pub fn sorts_of<'t>(terms: impl IntoIterator<Item = &'t Term>) -> IndexSet<Sort> {
        let mut sorts = IndexSet::new();
        Self::visit_all(terms, |term| sorts.extend([term.sort().clone()]));
        sorts
    }

    /// Whether the symbol is applied anywhere. It takes a whole traversal.
    pub fn mentions(&self, symbol: &Symbol) -> bool {
        let mut found = false;
        self.visit(|term| found |= term.head() == Some(symbol));
        found
    }

    /// Structural equality in time linear in the two graphs, however large they are as trees.
    fn same(&self, other: &Term, proved: &mut FxHashSet<(*const Node, *const Node)>) -> bool {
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
