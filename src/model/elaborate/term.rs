//! From expressions to terms: first a tree whose sorts may be open, then the term once they are
//! inferred.
//!
//! A [`Term`] always knows its sort, but that of `X` or of `0` may show only at the far end of its
//! formula. So [`Context::node`] builds a tree of [`Node`]s and unifies their slots, and
//! [`Context::finish`] reads the sorts off afterwards.

use super::Fallible;
use super::context::{Context, Missing, Shape, Variable};
use super::unify::Slot;
use crate::logic::{Modality, Quantifier, Sort, Symbol, Term, Track, Var, VarOrigin};
use crate::model::flat::points_to;
use crate::model::proof::verbatim;
use crate::model::references::Sorts;
use crate::model::{Control, names};
use crate::source::{Diagnostic, Span};
use crate::syntax::Version;
use crate::syntax::ast::{Connective, Expr, ExprKind, Name, Param};

/// A term whose sort, and those of its parts, may still be open.
#[derive(Clone)]
pub struct Node {
    pub form: Form,
    pub args: Vec<Node>,
    pub slot: Slot,
    pub span: Span,
}

/// The root of a node.
#[derive(Clone)]
pub enum Form {
    /// A leaf that is a term already.
    Done(Term),
    Variable(String, VarOrigin),
    Apply(Symbol),
    /// An operator or a literal, whose sorts are those of its place.
    Overloaded(String),
    Not,
    Connective(Connective),
    Conditional,
    /// The operands are the variables and then the body.
    Quantified(Quantifier),
    Isa(Sort),
    /// `globally` or `eventually` over one operand, or a `when…` over a value and a condition.
    Temporal(Modality),
    /// The operands are so many parameters, as many arguments, and then the body.
    Tracked(Track, usize),
    /// `$was`
    Was,
    /// `$happened`
    Happened,
}

impl Node {
    fn leaf(form: Form, slot: Slot, span: Span) -> Self {
        Self {
            form,
            args: Vec::new(),
            slot,
            span,
        }
    }
}

/// How many operands a built-in symbol takes, or `None` if the name is not built in.
pub fn overloaded_arity(name: &str) -> Option<usize> {
    match name {
        "bvand" | "bvor" | "arrsel" => Some(2),
        "bvnot" | "cast" | "arrcst" => Some(1),
        "arrupd" => Some(3),
        _ if name.starts_with("bfe[") => Some(1),
        _ if names::is_literal(name) => Some(0),
        _ => names::is_operator(name).then_some(2),
    }
}

/// `value isa variant`: the value points to something of that sort.
fn is_a(value: &Term, variant: &Sort) -> Term {
    let is_taken = |name: &str| value.free_vars().iter().any(|var| &*var.name == name);
    let var = Var::named_for(variant).fresh(is_taken);
    let points = points_to(value.sort(), variant).apply([value.clone(), var.term()]);
    Term::exists([var], points)
}

impl Context<'_, '_> {
    /// The universal closure of a formula.
    pub fn closed_formula(&mut self, expr: &Expr) -> Fallible<Term> {
        Ok(self.formula(expr)?.closed())
    }

    /// A formula by itself. It shares no free variable with what came before.
    pub fn formula(&mut self, expr: &Expr) -> Fallible<Term> {
        self.free.clear();
        let node = self.boolean(expr)?;
        let formula = self.finish(&node)?;
        self.lint_variables();
        Ok(formula)
    }

    /// The same for a term of any sort.
    pub fn term(&mut self, expr: &Expr) -> Fallible<Term> {
        self.free.clear();
        let node = self.node(expr)?;
        self.finish(&node)
    }

    /// A term as a node.
    pub fn done(&mut self, term: Term, span: Span) -> Node {
        let slot = self.unifier.known(term.sort(), span);
        Node::leaf(Form::Done(term), slot, span)
    }

    /// Gives the node this sort, which `origin` asks for.
    pub fn expect(&mut self, node: &Node, sort: &Sort, origin: Span) -> Fallible<()> {
        let wanted = self.unifier.known(sort, origin);
        self.unifier.unify(node.slot, wanted, node.span)
    }

    /// A node that must be a formula.
    pub fn boolean(&mut self, expr: &Expr) -> Fallible<Node> {
        let node = self.node(expr)?;
        self.expect(&node, &Sort::bool(), expr.span)?;
        Ok(node)
    }

    /// An occurrence of a variable that the author wrote. If it is not known yet, it is a new free
    /// one.
    pub fn variable(&mut self, name: &str, span: Span) -> Node {
        let variable = self.occurrence(name, VarOrigin::Plain, span);
        let (slot, declared) = (variable.slot, variable.span);
        self.model.record(|notes| {
            notes.declare_local(&Name::new(name, declared));
            notes.use_local(&Name::new(name, span), declared, None);
        });
        Node::leaf(
            Form::Variable(name.to_owned(), VarOrigin::Plain),
            slot,
            span,
        )
    }

    /// A variable for something that the author left out.
    pub fn implicit_variable(&mut self, stem: &str, span: Span) -> Node {
        let slot = self.occurrence(stem, VarOrigin::Implicit, span).slot;
        Node::leaf(
            Form::Variable(stem.to_owned(), VarOrigin::Implicit),
            slot,
            span,
        )
    }

    /// Counts one more use of the innermost such variable.
    fn occurrence(&mut self, name: &str, origin: VarOrigin, span: Span) -> &Variable {
        let is_it = |variable: &Variable| variable.name == name && variable.origin == origin;
        let variable = if let Some(position) = self.bound.iter().rposition(is_it) {
            &mut self.bound[position]
        } else {
            let position = self.free.iter().position(is_it).unwrap_or(self.free.len());
            if position == self.free.len() {
                self.free.push(Variable {
                    name: name.to_owned(),
                    origin,
                    slot: self.unifier.open(),
                    span,
                    uses: 0,
                });
            }
            &mut self.free[position]
        };
        variable.uses += 1;
        variable
    }

    /// Brings a variable into scope, until the caller drops it from `bound`.
    pub fn bind_variable(&mut self, param: &Param) -> Fallible<Node> {
        let (name, span) = (param.name.text.clone(), param.name.span);
        let slot = match &param.sort {
            Some(sort) => {
                let known = self.sort(sort)?;
                self.unifier.known(&known, sort.span)
            }
            None => self.unifier.open(),
        };
        self.model.record(|notes| notes.declare_local(&param.name));
        self.bound.push(Variable {
            name: name.clone(),
            origin: VarOrigin::Plain,
            slot,
            span,
            uses: 0,
        });
        Ok(Node::leaf(
            Form::Variable(name, VarOrigin::Plain),
            slot,
            span,
        ))
    }

    /// Resolves the names of an expression, unifies its sorts, and emits the calls in it.
    pub fn node(&mut self, expr: &Expr) -> Fallible<Node> {
        let span = expr.span;
        let (form, args) = match &expr.kind {
            ExprKind::Bool(value) => return Ok(self.done(Term::bool(*value), span)),
            ExprKind::Text(text) => return self.overloaded(text, Vec::new(), span),
            ExprKind::Variable(name) => return Ok(self.variable(name, span)),
            ExprKind::Apply(_) | ExprKind::Member(..) | ExprKind::Old(_) => {
                return self.value(expr, Missing::AreErrors);
            }
            ExprKind::Ascribed(inner, sort) => {
                let node = self.node(inner)?;
                self.ascribe(&node, sort)?;
                return Ok(node);
            }
            ExprKind::Conditional(parts) => {
                let condition = self.boolean(&parts[0])?;
                let [then, otherwise] = self.same_sort(&parts[1], &parts[2])?;
                return Ok(Node {
                    form: Form::Conditional,
                    slot: then.slot,
                    args: vec![condition, then, otherwise],
                    span,
                });
            }
            ExprKind::Isa(value, sort) => (Form::Isa(self.sort(sort)?), vec![self.node(value)?]),
            ExprKind::Not(inner) => (Form::Not, vec![self.boolean(inner)?]),
            ExprKind::Connective(Connective::Equal, parts) => {
                let sides = self.same_sort(&parts[0], &parts[1])?;
                (Form::Connective(Connective::Equal), sides.into())
            }
            ExprKind::Connective(connective, parts) => {
                self.lint_arrows(*connective, parts, span);
                let operands = parts.iter().map(|part| self.boolean(part));
                (
                    Form::Connective(*connective),
                    operands.collect::<Fallible<_>>()?,
                )
            }
            ExprKind::Quantified(quantifier, params, body) => {
                let outer = self.bound.len();
                let args = self.under_quantifier(params, body);
                self.bound.truncate(outer);
                (Form::Quantified(*quantifier), args?)
            }
            ExprKind::Temporal(temporal) => return self.temporal(temporal, span),
        };
        let slot = self.unifier.known(&Sort::bool(), span);
        Ok(Node {
            form,
            args,
            slot,
            span,
        })
    }

    /// Gives the node the sort that is written for it.
    pub fn ascribe(&mut self, node: &Node, written: &Name) -> Fallible<()> {
        let sort = self.sort(written)?;
        self.expect(node, &sort, written.span)
    }

    fn same_sort(&mut self, first: &Expr, second: &Expr) -> Fallible<[Node; 2]> {
        let (first, second) = (self.node(first)?, self.node(second)?);
        self.unifier.unify(second.slot, first.slot, second.span)?;
        Ok([first, second])
    }

    /// The variables, and then the body.
    fn under_quantifier(&mut self, params: &[Param], body: &Expr) -> Fallible<Vec<Node>> {
        let mut args = Vec::new();
        for (position, param) in params.iter().enumerate() {
            // One that is listed again binds nothing, so no use could tell its sort.
            let mut later = params[position + 1..].iter();
            if param.sort.is_some() || later.all(|other| other.name.text != param.name.text) {
                args.push(self.bind_variable(param)?);
            }
        }
        args.push(self.boolean(body)?);
        Ok(args)
    }

    /// A literal, or an operator that exists at every sort, on these operands.
    pub fn overloaded(&mut self, name: &str, args: Vec<Node>, span: Span) -> Fallible<Node> {
        let compares = matches!(name, "=" | "<" | "<=" | ">" | ">=");
        let keeps_sort = matches!(name, "+" | "-" | "*" | "/" | "bvand" | "bvor" | "bvnot");
        if let [left, right] = args.as_slice()
            && (compares || keeps_sort)
        {
            self.unifier.unify(right.slot, left.slot, right.span)?;
        }
        let slot = match args.first() {
            _ if compares || name == "*>" || Control::named(name).is_some() => {
                self.unifier.known(&Sort::bool(), span)
            }
            Some(first) if keeps_sort || name == "arrupd" => first.slot,
            _ => self.unifier.open(),
        };
        Ok(Node {
            form: Form::Overloaded(name.to_owned()),
            args,
            slot,
            span,
        })
    }

    /// The node's sort, which must be known by now.
    pub fn inferred(&self, node: &Node) -> Fallible<Sort> {
        let known = self.unifier.sort(node.slot).cloned();
        if let Some(sort) = known.or_else(|| self.model.default_sort()) {
            return Ok(sort);
        }
        let (what, example) = match &node.form {
            Form::Variable(name, _) | Form::Overloaded(name) if node.args.is_empty() => {
                (format!("`{name}`"), name.as_str())
            }
            _ => ("this term".to_owned(), "(…)"),
        };
        let error = Diagnostic::error(format!("cannot infer the sort of {what}")).at(node.span);
        Err(error.help(format!("name it, as in `{example}:SORT`")))
    }

    /// The term of a node, all of whose sorts must be known by now.
    pub fn finish(&mut self, node: &Node) -> Fallible<Term> {
        let mut args = self.finish_all(&node.args)?;
        if self.shape == Shape::Verbatim
            && let Some(term) = self.as_written(node, &args)?
        {
            return Ok(term);
        }
        Ok(match &node.form {
            Form::Done(term) => term.clone(),
            Form::Variable(name, origin) => {
                let sort = self.inferred(node)?;
                if *origin == VarOrigin::Plain {
                    self.model
                        .record(|notes| notes.has_sorts(node.span, Sorts::of_constant(&sort)));
                }
                Var::introduced(name, *origin, sort).term()
            }
            Form::Apply(symbol) => symbol.apply(args),
            Form::Overloaded(name) => {
                if let Some(left) = args.first() {
                    self.compared
                        .extend(self.derived_comparison(name, left.sort()));
                }
                self.operator(name, args, self.inferred(node)?)
            }
            Form::Not => args[0].not(),
            Form::Connective(Connective::And) => Term::and(args),
            Form::Connective(Connective::Or) => Term::or(args),
            Form::Connective(Connective::Implies) => args[0].implies(&args[1]),
            Form::Connective(Connective::Iff | Connective::Equal) => args[0].equals(&args[1]),
            Form::Conditional => Term::ite(&args[0], &args[1], &args[2]),
            Form::Quantified(quantifier) => {
                let body = args.pop().unwrap_or(Term::bool(true));
                let vars = args.iter().filter_map(Term::as_var).cloned();
                Term::quantify(*quantifier, vars, body)
            }
            Form::Isa(variant) => is_a(&args[0], variant),
            Form::Temporal(_) | Form::Tracked(..) | Form::Was | Form::Happened => {
                super::temporal::finished(&node.form, &args)
            }
        })
    }

    /// The root of a node over these operands, if its constructor would fold or rewrite it.
    fn as_written(&self, node: &Node, args: &[Term]) -> Fallible<Option<Term>> {
        Ok(Some(match (&node.form, args) {
            (Form::Overloaded(name), [left, right]) if name == "=" => verbatim::equals(left, right),
            (Form::Overloaded(name), _) => {
                let domain = args.iter().map(|arg| arg.sort().clone()).collect();
                Symbol::new(name.as_str(), domain, self.inferred(node)?).apply(args.to_vec())
            }
            (Form::Not, [operand]) => verbatim::not(operand),
            (Form::Connective(Connective::And), _) => verbatim::and(args.to_vec()),
            (Form::Connective(Connective::Or), _) => verbatim::or(args.to_vec()),
            (Form::Connective(Connective::Implies), [left, right]) => {
                verbatim::implies(left, right)
            }
            (Form::Connective(_), [left, right]) => verbatim::equals(left, right),
            (Form::Conditional, [test, then, otherwise]) => verbatim::ite(test, then, otherwise),
            (Form::Quantified(quantifier), [vars @ .., body]) => {
                let vars: Vec<Var> = vars.iter().filter_map(Term::as_var).cloned().collect();
                verbatim::quantify(*quantifier, &vars, body)
            }
            _ => return Ok(None),
        }))
    }

    /// The term that a verbatim one would have been, had it not been kept as it is written.
    pub fn folded(&self, term: &Term) -> Term {
        term.folded()
            .rewrite(|term| match (term.head(), term.args()) {
                (Some(symbol), [left, _])
                    if self
                        .derived_comparison(symbol.name(), left.sort())
                        .is_some() =>
                {
                    self.operator(symbol.name(), term.args().to_vec(), Sort::bool())
                }
                _ => term,
            })
    }

    pub fn finish_all(&mut self, nodes: &[Node]) -> Fallible<Vec<Term>> {
        nodes.iter().map(|node| self.finish(node)).collect()
    }

    /// The operator as it is written, if it is a comparison that stands for a formula with `<`.
    pub fn derived_comparison(&self, name: &str, sort: &Sort) -> Option<Symbol> {
        (self.model.version >= Version(6) && matches!(name, "<=" | ">" | ">="))
            .then(|| Symbol::new(name, vec![sort.clone(); 2], Sort::bool()))
    }

    /// An operator at the sorts of its operands. From 1.6 on, all comparisons are written with `<`.
    pub fn operator(&self, name: &str, args: Vec<Term>, range: Sort) -> Term {
        let only_less = self.model.version >= Version(6);
        match (name, args.as_slice()) {
            ("=", [left, right]) => left.equals(right),
            (">" | ">=", [left, right]) if only_less => {
                let swapped = vec![right.clone(), left.clone()];
                self.operator(&name.replace('>', "<"), swapped, range)
            }
            ("<=", [left, right]) if only_less => {
                Term::or([self.operator("<", args.clone(), range), left.equals(right)])
            }
            _ => {
                let domain = args.iter().map(|arg| arg.sort().clone()).collect();
                Symbol::new(name, domain, range).apply(args)
            }
        }
    }
}
