//! Sorts, symbols, definitions and claims.

use super::context::{Binding, Context, variable_for};
use super::term::Node;
use super::{Elaborator, Fallible, Template};
use crate::logic::{Literal, Quantifier, Sort, SortKind, Symbol, Term, Var};
use crate::model::expand::{Item, What};
use crate::model::flat::{Defining, Interpretation, Meaning, Owned, SortInfo, Stated, Theory};
use crate::model::{Declared, Fact, Omitted, names};
use crate::source::Diagnostic;
use crate::syntax::ast::{
    self, Claim, ClaimKind, DeclarationKind as Kind, Expr, ExprKind, Name, Path, Shape, Signature, SymbolKind, Value,
};

fn owned<T>(item: &Item<'_>, it: T) -> Owned<T> {
    Owned { owner: item.owner.clone(), it }
}

impl<'a> Elaborator<'a> {
    pub(super) fn declare(&mut self, item: &Item<'a>) -> Fallible<()> {
        let kind = match item.what {
            What::Type(sort) => return self.declare_sort(sort, item),
            What::SchemaInstance(instance) => return self.instantiate_schema(instance, item),
            What::Plain(kind) => kind,
            _ => return Ok(()),
        };
        let owner = || item.owner.clone().unwrap_or_default();
        match kind {
            Kind::Symbols(kind, symbols) => {
                for (signature, value) in symbols {
                    let declared = match value {
                        Some(value) => self.define(signature, value, None, item),
                        None => self.declare_symbol(*kind, signature, item),
                    };
                    if let Err(error) = declared {
                        self.broken.insert(self.frames.declaring(item.frame, &signature.name.text));
                        self.errors.push(error);
                    }
                }
            }
            Kind::Definitions(all) => {
                all.iter().try_for_each(|one| self.define(&one.head, &one.value, Some(one), item))?
            }
            Kind::Claim(ClaimKind::Axiom | ClaimKind::Property, _) => self.state(kind, item)?,
            Kind::Schema(head, Some(formula)) => {
                self.templates.extend([(owner(), (head, Template::Schema(formula), item.frame))])
            }
            Kind::Macro(head, body) => self.templates.extend([(owner(), (head, Template::Macro(body), item.frame))]),
            Kind::Theorem(name) => {
                let reason = "a theorem is a schema, which only tactics prove".to_owned();
                self.domain
                    .omitted
                    .push(owned(item, Omitted { label: Some(name.text.clone()), span: item.span, reason }));
            }
            Kind::Proof(label) => self.domain.proved_apart.extend([self.frames.full(item.frame, &label.text)]),
            Kind::Alias(_, target) => {
                let target = self.unalias(self.frames.full(item.frame, &target.text));
                self.aliases.insert(owner(), target);
            }
            Kind::Interpret(subject, meaning) => self.interpret(subject, meaning, item)?,
            Kind::ImplementType(sort, with) => {
                let theory = Theory::Sort(self.sort(item.frame, with)?.name().to_owned());
                self.add_interpretation(self.sort(item.frame, sort)?.name(), theory, item)?;
            }
            _ => {}
        }
        Ok(())
    }

    pub(super) fn state_invariant(&mut self, item: &Item<'a>) -> Fallible<()> {
        match item.what {
            What::Plain(kind @ Kind::Claim(ClaimKind::Invariant | ClaimKind::Init, _)) => self.state(kind, item),
            _ => Ok(()),
        }
    }

    fn declare_sort(&mut self, declared: &ast::Type, item: &Item<'a>) -> Fallible<()> {
        let name = self.frames.declaring(item.frame, &declared.name.text);
        let elements: Vec<String> = match &declared.shape {
            Shape::Enumerated(all) => all.iter().map(|one| self.frames.declaring(item.frame, &one.text)).collect(),
            _ => Vec::new(),
        };
        let kind = match elements.is_empty() {
            true => SortKind::Uninterpreted,
            false => SortKind::Enumerated(elements.iter().map(|name| name.as_str().into()).collect()),
        };
        let sort = Sort::new(name.as_str(), kind);
        let literal = |(position, name)| (name, Term::literal(Literal::Element(position), sort.clone()));
        self.elements.extend(elements.into_iter().enumerate().map(literal));
        let info = SortInfo { sort: sort.clone(), destructors: Vec::new(), variants: Vec::new() };
        self.domain.sorts.insert(name, info);
        if let Some(general) = &declared.variant_of {
            let general = self.sort(item.frame, general)?;
            self.domain.sorts.get_mut(general.name()).into_iter().for_each(|info| info.variants.push(sort.clone()));
        }
        match &declared.shape {
            Shape::Range(low, high) => self.interpret_range(&sort, [low, high], item),
            Shape::Struct(fields) => {
                fields.iter().try_for_each(|field| self.declare_destructor(Some(&sort), field, item))
            }
            Shape::Opaque | Shape::Enumerated(_) => Ok(()),
        }
    }

    fn add_symbol(&mut self, name: String, domain: Vec<Sort>, range: Sort, signature: &Signature) -> Symbol {
        let symbol = Symbol::new(name.as_str(), domain, range);
        if Context::overloaded_arity(&name).is_none() {
            self.domain.symbols.insert(name, Declared { symbol: symbol.clone(), span: signature.name.span });
        }
        symbol
    }

    fn param_sorts(&self, signature: &Signature, item: &Item<'a>) -> Fallible<Vec<Sort>> {
        signature.params.iter().map(|param| self.param_sort(item.frame, param)).collect()
    }

    fn declare_destructor(&mut self, owner: Option<&Sort>, signature: &Signature, item: &Item<'a>) -> Fallible<()> {
        let domain: Vec<Sort> = owner.into_iter().cloned().chain(self.param_sorts(signature, item)?).collect();
        let range = self.sort_or_default(item.frame, signature.sort.as_ref(), &signature.name)?;
        let symbol = self.add_symbol(self.frames.declaring(item.frame, &signature.name.text), domain, range, signature);
        let owner = symbol.domain().first().and_then(|sort| self.domain.sorts.get_mut(sort.name()));
        let error = || Diagnostic::error("a destructor's first parameter must be of a declared sort").at(item.span);
        owner.ok_or_else(error)?.destructors.push(symbol.clone());
        Ok(())
    }

    fn declare_symbol(&mut self, kind: SymbolKind, signature: &Signature, item: &Item<'a>) -> Fallible<()> {
        let this = || self.sort(item.frame, &Name::new("this", signature.name.span));
        let range = match (kind, &signature.sort) {
            (SymbolKind::Destructor, _) => return self.declare_destructor(None, signature, item),
            (SymbolKind::Field, _) => return self.declare_destructor(Some(&this()?), signature, item),
            (SymbolKind::Relation, _) => Sort::bool(),
            (SymbolKind::Constructor, None) => this()?,
            (_, sort) => self.sort_or_default(item.frame, sort.as_ref(), &signature.name)?,
        };
        let name = self.frames.declaring(item.frame, &signature.name.text);
        let implicit = if Context::overloaded_arity(&name).is_some() { Vec::new() } else { self.implicit_params(item) };
        let leading =
            implicit.iter().map(|&id| self.frames.param(id)).map(|(param, frame)| self.param_sort(frame, param));
        let domain = [leading.collect::<Fallible<_>>()?, self.param_sorts(signature, item)?].concat();
        self.implicit.insert(name.clone(), implicit);
        let symbol = self.add_symbol(name, domain, range, signature);
        if kind == SymbolKind::Constructor {
            self.constructors.push(symbol);
        }
        Ok(())
    }

    /// Gives a constructor without parameters one for each field of its sort, once all of those are declared.
    pub(super) fn complete_constructors(&mut self) {
        for constructor in &self.constructors {
            let fields = self.domain.sorts.get(constructor.range().name()).map_or(&[][..], |info| &info.destructors);
            if let Some(declared) = self.domain.symbols.get_mut(constructor.name())
                && constructor.domain().is_empty()
                && fields.iter().all(|field| field.domain().len() == 1)
            {
                let domain = fields.iter().map(|field| field.range().clone()).collect();
                declared.symbol = Symbol::new(constructor.name(), domain, constructor.range().clone());
            }
        }
    }

    /// `definition` is absent where the symbol is declared by the same words.
    fn define(
        &mut self,
        head: &Signature,
        value: &Value,
        definition: Option<&ast::Definition>,
        item: &Item<'a>,
    ) -> Fallible<()> {
        let mut cx = Context::of(self, item)?;
        let mut params: Vec<Node> = Vec::new();
        for param in &head.params {
            if head.params.iter().filter(|other| other.name.text == param.name.text).count() > 1 {
                return Err(
                    Diagnostic::error(format!("the parameter `{}` is repeated", param.name.text)).at(param.name.span)
                );
            }
            params.push(if param.name.is_variable() {
                cx.bind_variable(param)?
            } else {
                let var = variable_for(&param.name.text, 1, cx.param_sort(param)?).term();
                cx.locals.push((param.name.text.clone(), Binding::Value(var.clone())));
                cx.done(var, param.name.span)
            });
        }
        let name = cx.model.frames.declaring(item.frame, &head.name.text);
        let declares = Context::overloaded_arity(&name).is_none()
            && (definition.is_none()
                || !cx.model.domain.symbols.contains_key(&cx.model.frames.full(item.frame, &head.name.text)));
        let argument = |param: &ast::Param| match param.name.is_variable() {
            true => Expr::new(ExprKind::Variable(param.name.text.clone()), param.name.span),
            false => Expr::apply(param.name.clone(), Vec::new()),
        };
        let applied = Expr::apply(head.name.clone(), head.params.iter().map(argument).collect());
        let left = if declares && definition.is_none() { None } else { Some(cx.node(&applied)?) };
        let result = match &left {
            Some(left) => left.clone(),
            None => cx.variable("Result'", head.name.span),
        };
        if let Some(sort) = &head.sort {
            cx.expect(&result, &cx.sort(sort)?, sort.span)?;
        }
        let parts = cx.value_nodes(value, &result)?;
        let left = match left {
            Some(left) => cx.finish(&left)?,
            None => {
                let own: Vec<Term> = params.iter().map(|param| cx.finish(param)).collect::<Fallible<_>>()?;
                let args: Vec<Term> = cx.implicit.iter().map(|(_, var)| var.clone()).chain(own).collect();
                let (domain, range) = (args.iter().map(|arg| arg.sort().clone()).collect(), cx.inferred(&result)?);
                cx.model.implicit.insert(name.clone(), cx.implicit.iter().map(|(id, _)| *id).collect());
                cx.model.add_symbol(name, domain, range, head).apply(args)
            }
        };
        let parts: Vec<Option<Term>> =
            parts.iter().map(|part| part.as_ref().map(|part| cx.finish(part)).transpose()).collect::<Fallible<_>>()?;
        let meaning = meaning(&left, &parts);
        let params: Option<Vec<Var>> = left.args().iter().map(|arg| arg.as_var().cloned()).collect();
        let (Some(symbol), Some(params)) = (left.head(), params) else {
            return Err(Diagnostic::error(format!("`{}` cannot be defined", head.name.text)).at(head.name.span));
        };
        let witness = parts.first().filter(|_| parts.len() > 1).cloned().flatten();
        let mut used = parts.iter().flatten().flat_map(Term::free_vars);
        if let Some(var) = used.find(|var| !params.contains(var) && Some(var.term()) != witness) {
            return Err(cx.stray_variable(var, item.span, "is not a parameter of the definition"));
        }
        let (explicit, has_proof) =
            definition.map_or((false, false), |definition| (definition.explicit, definition.has_proof));
        let defining = Defining { symbol: symbol.clone(), params, meaning, explicit, has_proof, span: item.span };
        self.domain.definitions.push(owned(item, defining));
        Ok(())
    }

    fn state(&mut self, kind: &Kind, item: &Item<'a>) -> Fallible<()> {
        let Kind::Claim(kind, claim) = kind else { return Ok(()) };
        if claim.unprovable {
            self.warnings.push(super::unprovable(claim.span));
            return Ok(());
        }
        let label = claim.label.as_ref().and(item.owner.clone());
        if claim.temporal || claim.formula.is_none() {
            // As axioms, these serve only proofs of their own kind.
            if *kind != ClaimKind::Axiom {
                let reason = if claim.temporal {
                    "temporal properties are not checked"
                } else {
                    "a schema is proved only by tactics"
                };
                self.domain.omitted.push(owned(item, Omitted { label, span: claim.span, reason: reason.to_owned() }));
            }
            return Ok(());
        }
        let mut stated = Context::of(self, item)?.stated(claim)?;
        stated.fact.label = label;
        let witnessed =
            claim.witness.as_ref().map(|witness| self.name_witness(witness, claim, &stated, item)).transpose()?;
        let list = match kind {
            ClaimKind::Axiom => &mut self.domain.axioms,
            ClaimKind::Property => &mut self.domain.properties,
            ClaimKind::Invariant => &mut self.domain.invariants,
            ClaimKind::Init => &mut self.domain.initial,
        };
        list.extend([stated].into_iter().chain(witnessed).map(|stated| owned(item, stated)));
        Ok(())
    }

    /// `property exists Y. … named f(X)` declares `f`, and says the same of `f(X)`.
    fn name_witness(&mut self, head: &Signature, claim: &Claim, stated: &Stated, item: &Item<'a>) -> Fallible<Stated> {
        let (universals, existential) = stated.fact.formula.under(Quantifier::Forall);
        let ([witness, others @ ..], body) = existential.under(Quantifier::Exists) else {
            return Err(
                Diagnostic::error("only a property that starts with `exists` can name a witness").at(claim.span)
            );
        };
        let cx = Context::of(self, item)?;
        let mut args: Vec<Term> = cx.implicit.iter().map(|(_, var)| var.clone()).collect();
        for param in &head.params {
            args.push(match universals.iter().find(|var| *var.name == param.name.text) {
                Some(var) => var.term(),
                None => Var::new(param.name.text.as_str(), cx.param_sort(param)?).term(),
            });
        }
        if let Some(var) = existential.free_vars().iter().find(|var| !args.contains(&var.term())) {
            return Err(
                Diagnostic::error(format!("`{}` must be a parameter of the witness", var.name)).at(head.name.span)
            );
        }
        let name = self.frames.declaring(item.frame, &head.name.text);
        self.implicit.insert(name.clone(), self.implicit_params(item));
        let symbol =
            self.add_symbol(name, args.iter().map(|arg| arg.sort().clone()).collect(), witness.sort.clone(), head);
        let formula = Term::exists(others.iter().cloned(), body.clone())
            .substitute(&[(witness.clone(), symbol.apply(args))])
            .closed();
        self.domain.witnesses.push((symbol, existential.symbols().into_iter().collect()));
        Ok(Stated { fact: Fact { formula, ..stated.fact.clone() }, derived: true, ..stated.clone() })
    }

    fn instantiate_schema(&mut self, instance: &ast::Instance, item: &Item<'a>) -> Fallible<()> {
        let actual = |param: &ast::Param| match param.name.is_variable() {
            true => Expr::new(ExprKind::Variable(param.name.text.clone()), param.name.span),
            false => Expr::apply(param.name.clone(), Vec::new()),
        };
        let path = Path { name: instance.module.clone(), args: instance.actuals.iter().map(actual).collect() };
        if let Some(object) = &instance.object {
            self.broken.insert(self.frames.declaring(item.frame, &object.name.text));
        }
        if let Some(formula) = Context::of(self, item)?.instantiate(&path)? {
            let fact = Fact { formula, label: None, span: item.span };
            self.domain.axioms.push(owned(item, Stated { fact, explicit: false, has_proof: false, derived: false }));
        }
        Ok(())
    }

    fn interpret(&mut self, subject: &Name, meaning: &ast::Interpretation, item: &Item<'a>) -> Fallible<()> {
        let full = self.unalias(self.frames.full(item.frame, &subject.text));
        let theory = match meaning {
            // What native code means is not Ivy's to check, so the sort stays uninterpreted.
            ast::Interpretation::Native => return Ok(()),
            ast::Interpretation::Shaped(Shape::Range(low, high)) => {
                return self.interpret_range(&self.sort(item.frame, subject)?, [low, high], item);
            }
            ast::Interpretation::Shaped(Shape::Enumerated(elements)) => {
                let sort = self.sort(item.frame, subject)?;
                let constant = |name: &Name| {
                    let signature = Signature { name: name.clone(), params: Vec::new(), sort: None };
                    let full = self.frames.declaring(item.frame, &name.text);
                    self.add_symbol(full, Vec::new(), sort.clone(), &signature).name().to_owned()
                };
                Theory::Enumerated(elements.iter().map(constant).collect())
            }
            ast::Interpretation::Shaped(_) => return Ok(()),
            ast::Interpretation::Named(name) => {
                let text = if name.text.contains('[') {
                    self.frames.full(item.frame, &name.text)
                } else {
                    self.theory_name(name, item)
                };
                let is_symbol = self.domain.symbols.contains_key(&full) || names::is_operator(&full);
                if !is_symbol {
                    self.sort(item.frame, subject)?;
                }
                if !crate::model::isolate::is_theory(&text, is_symbol) {
                    let what = if is_symbol { "an operator" } else { "a sort" };
                    return Err(Diagnostic::error(format!("`{text}` is not {what} of the solver")).at(name.span));
                }
                Theory::Named(text)
            }
        };
        self.add_interpretation(&full, theory, item)
    }

    /// A theory's name is no declared name, although a module may take it as a parameter.
    fn theory_name(&self, name: &Name, item: &Item<'a>) -> String {
        let is_formal = self.frames.chain(item.frame).any(|id| self.frames.get(id).formals.contains_key(&name.text));
        if is_formal { self.frames.full(item.frame, &name.text) } else { name.text.clone() }
    }

    fn interpret_range(&mut self, sort: &Sort, bounds: [&Name; 2], item: &Item<'a>) -> Fallible<()> {
        let [low, high] = bounds.map(|bound| {
            let full = self.frames.full(item.frame, &bound.text);
            let signature = Signature { name: bound.clone(), params: Vec::new(), sort: None };
            self.add_symbol(full, Vec::new(), sort.clone(), &signature)
        });
        self.add_interpretation(sort.name(), Theory::Range(low, high), item)
    }

    fn add_interpretation(&mut self, subject: &str, theory: Theory, item: &Item<'a>) -> Fallible<()> {
        let differs = |other: &&Owned<Interpretation>| other.it.subject == subject && other.it.theory != theory;
        if let Some(other) = self.domain.interpretations.iter().find(differs) {
            let error = Diagnostic::error(format!("`{subject}` is interpreted twice")).at(item.span);
            return Err(error.label(other.it.span, "first here"));
        }
        self.domain
            .interpretations
            .push(owned(item, Interpretation { subject: subject.to_owned(), theory, span: item.span }));
        Ok(())
    }
}

impl Context<'_, '_> {
    /// The parts of a definition's right side: none, its term, or the variable, condition and two values of `some`.
    fn value_nodes(&mut self, value: &Value, result: &Node) -> Fallible<Vec<Option<Node>>> {
        let parts = match value {
            Value::Native => Vec::new(),
            Value::Term(body) => vec![Some(self.node(body)?)],
            Value::Some { variable, condition, found, otherwise } => {
                let (variable, condition) = (self.bind_variable(variable)?, self.boolean(condition)?);
                let found = found.as_ref().map_or(Ok(variable.clone()), |found| self.node(found))?;
                vec![
                    Some(variable),
                    Some(condition),
                    Some(found),
                    otherwise.as_ref().map(|other| self.node(other)).transpose()?,
                ]
            }
        };
        let values = if parts.len() > 1 { &parts[2..] } else { &parts };
        values.iter().flatten().try_for_each(|value| self.unifier.unify(value.slot, result.slot, value.span))?;
        Ok(parts)
    }
}

fn meaning(left: &Term, parts: &[Option<Term>]) -> Meaning {
    match parts {
        [Some(body)] => Meaning::Equals(body.clone()),
        [Some(variable), Some(condition), Some(found), otherwise] => {
            let some = |body: Term| Term::exists(variable.as_var().cloned(), body);
            let chosen = match (variable.as_var(), found == variable) {
                (Some(var), true) => condition.substitute(&[(var.clone(), left.clone())]),
                _ => some(Term::and([condition.clone(), left.equals(found)])),
            };
            let exists = some(condition.clone());
            let default = otherwise.iter().map(|value| Term::or([exists.clone(), left.equals(value)]));
            Meaning::Satisfies(Term::and(default.chain([exists.implies(&chosen)])).closed())
        }
        _ => Meaning::Native,
    }
}
