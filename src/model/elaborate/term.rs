//! From expressions to terms: first a tree whose sorts may be open, then the term once they are inferred.

use super::Fallible;
use super::context::{Context, Variable};
use super::unify::Slot;
use crate::logic::{Quantifier, Sort, Symbol, Term, Var, VarOrigin};
use crate::model::flat::points_to;
use crate::model::names;
use crate::source::{Diagnostic, Span};
use crate::syntax::Version;
use crate::syntax::ast::{Connective, Expr, ExprKind, Param};

#[derive(Clone)]
pub struct Node {
    pub form: Form,
    pub args: Vec<Node>,
    pub slot: Slot,
    pub span: Span,
}

#[derive(Clone)]
pub enum Form {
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
}

impl Context<'_, '_> {
    /// The universal closure of a formula.
    pub fn closed_formula(&mut self, expr: &Expr) -> Fallible<Term> {
        Ok(self.formula(expr)?.closed())
    }

    pub fn formula(&mut self, expr: &Expr) -> Fallible<Term> {
        self.free.clear();
        let node = self.boolean(expr)?;
        let formula = self.finish(&node)?;
        self.lint_variables();
        Ok(formula)
    }

    pub fn term(&mut self, expr: &Expr) -> Fallible<Term> {
        self.free.clear();
        let node = self.node(expr)?;
        self.finish(&node)
    }

    pub fn done(&mut self, term: Term, span: Span) -> Node {
        Node {
            slot: self.unifier.known(term.sort(), span),
            form: Form::Done(term),
            args: Vec::new(),
            span,
        }
    }

    /// Gives the node this sort, which `origin` asks for.
    pub fn expect(&mut self, node: &Node, sort: &Sort, origin: Span) -> Fallible<()> {
        let wanted = self.unifier.known(sort, origin);
        self.unifier.unify(node.slot, wanted, node.span)
    }

    pub fn boolean(&mut self, expr: &Expr) -> Fallible<Node> {
        let node = self.node(expr)?;
        self.expect(&node, &Sort::bool(), expr.span)?;
        Ok(node)
    }

    pub fn variable(&mut self, name: &str, span: Span) -> Node {
        self.variable_of(name, VarOrigin::Plain, span)
    }

    /// A variable for something that the author left out.
    pub fn implicit_variable(&mut self, stem: &str, span: Span) -> Node {
        self.variable_of(stem, VarOrigin::Implicit, span)
    }

    fn variable_of(&mut self, name: &str, origin: VarOrigin, span: Span) -> Node {
        let known = self
            .bound
            .iter_mut()
            .rev()
            .chain(&mut self.free)
            .find(|variable| variable.name == name && variable.origin == origin);
        let slot = match known {
            Some(variable) => {
                variable.uses += 1;
                variable.slot
            }
            None => {
                let slot = self.unifier.open();
                self.free.push(Variable {
                    name: name.to_owned(),
                    origin,
                    slot,
                    span,
                    uses: 1,
                });
                slot
            }
        };
        Node {
            form: Form::Variable(name.to_owned(), origin),
            args: Vec::new(),
            slot,
            span,
        }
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
        self.bound.push(Variable {
            name: name.clone(),
            origin: VarOrigin::Plain,
            slot,
            span,
            uses: 0,
        });
        Ok(Node {
            form: Form::Variable(name, VarOrigin::Plain),
            args: Vec::new(),
            slot,
            span,
        })
    }

    pub fn node(&mut self, expr: &Expr) -> Fallible<Node> {
        let span = expr.span;
        let (form, args) = match &expr.kind {
            ExprKind::Bool(value) => return Ok(self.done(Term::bool(*value), span)),
            ExprKind::Text(text) => return self.overloaded(text, Vec::new(), span),
            ExprKind::Variable(name) => return Ok(self.variable(name, span)),
            ExprKind::Apply(_) | ExprKind::Member(..) | ExprKind::Old(_) => {
                return self.value(expr, false);
            }
            ExprKind::Ascribed(inner, sort) => {
                let node = self.node(inner)?;
                self.expect(&node, &self.sort(sort)?, sort.span)?;
                return Ok(node);
            }
            ExprKind::Conditional(parts) => {
                let args = vec![
                    self.boolean(&parts[0])?,
                    self.node(&parts[1])?,
                    self.node(&parts[2])?,
                ];
                self.unifier
                    .unify(args[2].slot, args[1].slot, args[2].span)?;
                return Ok(Node {
                    form: Form::Conditional,
                    slot: args[1].slot,
                    args,
                    span,
                });
            }
            ExprKind::Isa(value, sort) => (Form::Isa(self.sort(sort)?), vec![self.node(value)?]),
            ExprKind::Not(inner) => (Form::Not, vec![self.boolean(inner)?]),
            ExprKind::Connective(Connective::Equal, parts) => {
                let args = vec![self.node(&parts[0])?, self.node(&parts[1])?];
                self.unifier
                    .unify(args[1].slot, args[0].slot, args[1].span)?;
                (Form::Connective(Connective::Equal), args)
            }
            ExprKind::Connective(connective, parts) => {
                self.lint_arrows(*connective, parts, span);
                (
                    Form::Connective(*connective),
                    parts
                        .iter()
                        .map(|part| self.boolean(part))
                        .collect::<Fallible<_>>()?,
                )
            }
            ExprKind::Quantified(quantifier, params, body) => {
                let outer = self.bound.len();
                let variables: Fallible<Vec<_>> = params
                    .iter()
                    .map(|param| self.bind_variable(param))
                    .collect();
                let args = variables
                    .and_then(|variables| Ok([variables, vec![self.boolean(body)?]].concat()));
                self.bound.truncate(outer);
                (Form::Quantified(*quantifier), args?)
            }
            ExprKind::Temporal(_) => {
                return Err(Diagnostic::error(
                    "only a `temporal` property or axiom may use this operator",
                )
                .at(span));
            }
        };
        Ok(Node {
            form,
            args,
            slot: self.unifier.known(&Sort::bool(), span),
            span,
        })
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

    pub fn overloaded(&mut self, name: &str, args: Vec<Node>, span: Span) -> Fallible<Node> {
        let compares = matches!(name, "=" | "<" | "<=" | ">" | ">=");
        let closed = matches!(name, "+" | "-" | "*" | "/" | "bvand" | "bvor" | "bvnot");
        if let ([left, right], true) = (args.as_slice(), compares || closed) {
            self.unifier.unify(right.slot, left.slot, right.span)?;
        }
        let slot = match args.first() {
            _ if compares || name == "*>" => self.unifier.known(&Sort::bool(), span),
            Some(first) if closed || name == "arrupd" => first.slot,
            _ => self.unifier.open(),
        };
        Ok(Node {
            form: Form::Overloaded(name.to_owned()),
            args,
            slot,
            span,
        })
    }

    pub fn inferred(&self, node: &Node) -> Fallible<Sort> {
        self.unifier
            .sort(node.slot)
            .cloned()
            .or_else(|| self.model.default_sort())
            .ok_or_else(|| {
                let (what, example) = match &node.form {
                    Form::Variable(name, _) | Form::Overloaded(name) if node.args.is_empty() => {
                        (format!("`{name}`"), name.as_str())
                    }
                    _ => ("this term".to_owned(), "(…)"),
                };
                let error =
                    Diagnostic::error(format!("cannot infer the sort of {what}")).at(node.span);
                error.help(format!("name it, as in `{example}:SORT`"))
            })
    }

    pub fn finish(&mut self, node: &Node) -> Fallible<Term> {
        let mut args: Vec<Term> = node
            .args
            .iter()
            .map(|arg| self.finish(arg))
            .collect::<Fallible<_>>()?;
        Ok(match &node.form {
            Form::Done(term) => term.clone(),
            Form::Variable(name, origin) => {
                Var::introduced(name, *origin, self.inferred(node)?).term()
            }
            Form::Apply(symbol) => symbol.apply(args),
            Form::Overloaded(name) => {
                self.compared.extend(
                    args.first()
                        .and_then(|left| self.derived_comparison(name, left.sort())),
                );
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
                Term::quantify(
                    *quantifier,
                    args.iter().filter_map(Term::as_var).cloned(),
                    body,
                )
            }
            Form::Isa(variant) => {
                let taken = |name: &str| args[0].free_vars().iter().any(|var| &*var.name == name);
                let var = Var::named_for(variant).fresh(taken);
                Term::exists(
                    [var.clone()],
                    points_to(args[0].sort(), variant).apply([args[0].clone(), var.term()]),
                )
            }
        })
    }

    /// The operator as it is written, if it is a comparison that stands for a formula with `<`.
    pub fn derived_comparison(&self, name: &str, sort: &Sort) -> Option<Symbol> {
        (self.model.version >= Version(6) && matches!(name, "<=" | ">" | ">="))
            .then(|| Symbol::new(name, vec![sort.clone(); 2], Sort::bool()))
    }

    /// From 1.6 on, all comparisons are written with `<`.
    pub fn operator(&self, name: &str, args: Vec<Term>, range: Sort) -> Term {
        match (name, args.as_slice()) {
            ("=", [left, right]) => left.equals(right),
            (">" | ">=", [left, right]) if self.model.version >= Version(6) => self.operator(
                &name.replace('>', "<"),
                vec![right.clone(), left.clone()],
                range,
            ),
            ("<=", [left, right]) if self.model.version >= Version(6) => {
                Term::or([self.operator("<", args.clone(), range), left.equals(right)])
            }
            _ => Symbol::new(
                name,
                args.iter().map(|arg| arg.sort().clone()).collect(),
                range,
            )
            .apply(args),
        }
    }
}
