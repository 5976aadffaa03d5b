//! Sorts, symbols and their interpretations.

use super::proving::Source;
use super::term::overloaded_arity;
use super::{Elaborator, Fallible, Template};
use crate::logic::{Literal, Sort, SortKind, Symbol, Term};
use crate::model::expand::{Item, What};
use crate::model::flat::{Interpretation, Owned, SortInfo, Stated, Theory};
use crate::model::isolate::{is_solver_operator, is_solver_sort};
use crate::model::{Declared, Fact, names};
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::{
    self, ClaimKind, DeclarationKind as Kind, Name, Shape, Signature, SymbolKind,
};

impl<'a> Elaborator<'a> {
    /// The first pass: all that must stand before its uses, and all that may use only what does.
    pub(super) fn declare(&mut self, item: &Item<'a>) -> Fallible<()> {
        let kind = match item.what {
            What::Type(sort) => return self.declare_sort(sort, item),
            What::SchemaInstance(instance) => return self.instantiate_schema(instance, item),
            What::Plain(kind) => kind,
            _ => return Ok(()),
        };
        let owner = || item.owner.clone().unwrap_or_default();
        match kind {
            Kind::Symbols(kind, symbols) => self.declare_symbols(*kind, symbols, item),
            Kind::Definitions(all) => {
                for one in all {
                    self.define(&one.head, &one.value, Some(one), item)?;
                }
            }
            Kind::Claim(kind @ (ClaimKind::Axiom | ClaimKind::Property), claim) => {
                self.state(*kind, claim, item)?
            }
            Kind::Schema(head, proposition) => {
                if let ast::Proposition::Formula(formula) = proposition {
                    let schema = (head, Template::Schema(formula), item.frame);
                    self.templates.insert(owner(), schema);
                }
                if head.params.is_empty() {
                    self.admit(Source::of_schema(proposition, item));
                }
            }
            Kind::Macro(head, body) => {
                let template = (head, Template::Macro(body), item.frame);
                self.templates.insert(owner(), template);
            }
            Kind::Theorem(theorem) => {
                let fact = Fact {
                    label: item.owner.clone(),
                    ..Fact::unlabelled(Term::bool(true), item.span)
                };
                self.domain.properties.push(item.owns(Stated::plain(fact)));
                self.await_proof(Source::of_theorem(theorem, item), item.span);
            }
            Kind::Proof(label, tactic) => self.file_proof(label, tactic, item)?,
            Kind::Alias(_, target) => {
                let target = self.frames.meaning(item.frame, &target.text);
                self.frames.aliases.insert(owner(), target);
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

    /// The full name that the item gives `name` by declaring it.
    fn declared_name(&self, name: &Name, item: &Item<'a>) -> String {
        self.frames.declaring(item.frame, &name.text)
    }

    /// An error in one symbol of the list does not keep the others from being declared.
    fn declare_symbols(
        &mut self,
        kind: SymbolKind,
        symbols: &'a [ast::DeclaredSymbol],
        item: &Item<'a>,
    ) {
        for (signature, value) in symbols {
            let declared = match value {
                Some(value) => self.define(signature, value, None, item),
                None => self.declare_symbol(kind, signature, item),
            };
            if let Err(error) = declared {
                self.broken
                    .insert(self.declared_name(&signature.name, item));
                self.errors.push(error);
            }
        }
    }

    fn declare_sort(&mut self, declared: &ast::Type, item: &Item<'a>) -> Fallible<()> {
        let elements = match &declared.shape {
            Shape::Enumerated(all) => all
                .iter()
                .map(|one| self.declared_name(one, item))
                .collect(),
            _ => Vec::new(),
        };
        let sort = self.add_sort(self.declared_name(&declared.name, item), elements);
        if declared.finite {
            self.domain.finite.push((sort.clone(), item.span));
        }
        if let Some(general) = &declared.variant_of {
            let general = self.sort(item.frame, general)?;
            if let Some(info) = self.domain.sorts.get_mut(general.name()) {
                info.variants.push(sort.clone());
            }
        }
        match &declared.shape {
            Shape::Range(low, high) => self.interpret_range(&sort, [low, high], item)?,
            Shape::Struct(fields) => {
                for field in fields {
                    self.declare_destructor(Some(&sort), field, item)?;
                }
            }
            Shape::Opaque | Shape::Enumerated(_) => {}
        }
        Ok(())
    }

    /// An enumerated sort or, without elements, an uninterpreted one.
    fn add_sort(&mut self, name: String, elements: Vec<String>) -> Sort {
        let kind = if elements.is_empty() {
            SortKind::Uninterpreted
        } else {
            SortKind::Enumerated(elements.iter().map(|name| name.as_str().into()).collect())
        };
        let sort = Sort::new(name.as_str(), kind);
        for (position, element) in elements.into_iter().enumerate() {
            let value = Term::literal(Literal::Element(position), sort.clone());
            self.elements.insert(element, value);
        }
        let info = SortInfo {
            sort: sort.clone(),
            destructors: Vec::new(),
            variants: Vec::new(),
        };
        self.domain.sorts.insert(name, info);
        sort
    }

    /// Numerals and operators exist at every sort already, and are not entered.
    pub(super) fn add_symbol(
        &mut self,
        name: String,
        domain: Vec<Sort>,
        range: Sort,
        span: Span,
    ) -> Symbol {
        let symbol = Symbol::new(name.as_str(), domain, range);
        if overloaded_arity(&name).is_none() {
            let declared = Declared {
                symbol: symbol.clone(),
                span,
            };
            self.domain.symbols.insert(name, declared);
        }
        symbol
    }

    fn param_sorts(&self, signature: &Signature, item: &Item<'a>) -> Fallible<Vec<Sort>> {
        signature
            .params
            .iter()
            .map(|param| self.param_sort(item.frame, param))
            .collect()
    }

    /// A field of the sort `owner`, or without that of the sort of its first parameter.
    fn declare_destructor(
        &mut self,
        owner: Option<&Sort>,
        signature: &Signature,
        item: &Item<'a>,
    ) -> Fallible<()> {
        let name = &signature.name;
        let mut domain = Vec::from_iter(owner.cloned());
        domain.extend(self.param_sorts(signature, item)?);
        let range = self.sort_or_default(item.frame, signature.sort.as_ref(), name)?;
        let symbol = self.add_symbol(self.declared_name(name, item), domain, range, name.span);
        let first = symbol.domain().first();
        let Some(owner) = first.and_then(|sort| self.domain.sorts.get_mut(sort.name())) else {
            let message = "a destructor's first parameter must be of a declared sort";
            return Err(Diagnostic::error(message).at(item.span));
        };
        owner.destructors.push(symbol);
        Ok(())
    }

    fn declare_symbol(
        &mut self,
        kind: SymbolKind,
        signature: &Signature,
        item: &Item<'a>,
    ) -> Fallible<()> {
        let this = || self.sort(item.frame, &Name::new("this", signature.name.span));
        let range = match (kind, &signature.sort) {
            (SymbolKind::Destructor, _) => return self.declare_destructor(None, signature, item),
            (SymbolKind::Field, _) => {
                return self.declare_destructor(Some(&this()?), signature, item);
            }
            (SymbolKind::Relation, _) => Sort::bool(),
            (SymbolKind::Constructor, None) => this()?,
            (_, sort) => self.sort_or_default(item.frame, sort.as_ref(), &signature.name)?,
        };
        let name = self.frames.declaring(item.frame, &signature.name.text);
        if names::is_literal(&name) && !signature.params.is_empty() {
            let error = Diagnostic::error(format!("`{name}` is a numeral, and takes no arguments"));
            return Err(error
                .at(signature.name.span)
                .help("only inside an object can a name start with a digit"));
        }
        let implicit = match overloaded_arity(&name) {
            Some(_) => Vec::new(),
            None => self.implicit_params(item),
        };
        let mut domain = Vec::new();
        for &id in &implicit {
            let (param, frame) = self.frames.param(id);
            domain.push(self.param_sort(frame, &param)?);
        }
        domain.extend(self.param_sorts(signature, item)?);
        self.frames.implicit.insert(name.clone(), implicit);
        let symbol = self.add_symbol(name, domain, range, signature.name.span);
        if kind == SymbolKind::Constructor {
            self.constructors.push(symbol);
        }
        Ok(())
    }

    /// Gives a constructor without parameters one for each field of its sort, once all of those are
    /// declared.
    pub(super) fn complete_constructors(&mut self) {
        for constructor in &self.constructors {
            let info = self.domain.sorts.get(constructor.range().name());
            let fields = info.map_or(&[][..], |info| &info.destructors);
            if let Some(declared) = self.domain.symbols.get_mut(constructor.name())
                && constructor.domain().is_empty()
                && fields.iter().all(|field| field.domain().len() == 1)
            {
                let domain = fields.iter().map(|field| field.range().clone()).collect();
                declared.symbol =
                    Symbol::new(constructor.name(), domain, constructor.range().clone());
            }
        }
    }

    /// `interpret subject -> meaning`
    fn interpret(
        &mut self,
        subject: &Name,
        meaning: &ast::Interpretation,
        item: &Item<'a>,
    ) -> Fallible<()> {
        let full = self.frames.meaning(item.frame, &subject.text);
        let theory = match meaning {
            // What native code means is not Ivy's to check, so the sort stays uninterpreted.
            ast::Interpretation::Native => return Ok(()),
            ast::Interpretation::Shaped(Shape::Range(low, high)) => {
                return self.interpret_range(&self.sort(item.frame, subject)?, [low, high], item);
            }
            ast::Interpretation::Shaped(Shape::Enumerated(elements)) => {
                let sort = self.sort(item.frame, subject)?;
                let mut constants = Vec::new();
                for element in elements {
                    let full = self.declared_name(element, item);
                    self.add_symbol(full.clone(), Vec::new(), sort.clone(), element.span);
                    constants.push(full);
                }
                Theory::Enumerated(constants)
            }
            ast::Interpretation::Shaped(_) => return Ok(()),
            ast::Interpretation::Named(name) => {
                let text = self.theory_name(name, item);
                let (exists, what) =
                    if self.domain.symbols.contains_key(&full) || names::is_operator(&full) {
                        (is_solver_operator(&text), "an operator")
                    } else {
                        self.sort(item.frame, subject)?;
                        (is_solver_sort(&text), "a sort")
                    };
                if !exists {
                    let error = Diagnostic::error(format!("`{text}` is not {what} of the solver"));
                    return Err(error.at(name.span));
                }
                Theory::Named(text)
            }
        };
        self.add_interpretation(&full, theory, item)
    }

    /// A theory's name is no declared name, although a module may take it or its subscripts as
    /// parameters.
    fn theory_name(&self, name: &Name, item: &Item<'a>) -> String {
        let is_formal = self.frames.formals(item.frame).any(|one| *one == name.text);
        if is_formal || name.text.contains('[') {
            self.frames.full(item.frame, &name.text)
        } else {
            name.text.clone()
        }
    }

    /// Each bound is a constant of the sort: a numeral, or a parameter that is declared here.
    fn interpret_range(
        &mut self,
        sort: &Sort,
        bounds: [&Name; 2],
        item: &Item<'a>,
    ) -> Fallible<()> {
        let [low, high] = bounds.map(|bound| {
            let full = self.frames.full(item.frame, &bound.text);
            self.add_symbol(full, Vec::new(), sort.clone(), bound.span)
        });
        self.add_interpretation(sort.name(), Theory::Range(low, high), item)
    }

    /// Several objects may interpret one subject, if they agree.
    fn add_interpretation(
        &mut self,
        subject: &str,
        theory: Theory,
        item: &Item<'a>,
    ) -> Fallible<()> {
        let differs = |other: &&Owned<Interpretation>| {
            other.it.subject == subject && other.it.theory != theory
        };
        if let Some(other) = self.domain.interpretations.iter().find(differs) {
            let error =
                Diagnostic::error(format!("`{subject}` is interpreted twice")).at(item.span);
            return Err(error.label(other.it.span, "first here"));
        }
        self.domain.interpretations.push(item.owns(Interpretation {
            subject: subject.to_owned(),
            theory,
            span: item.span,
        }));
        Ok(())
    }
}
