//! Sorts, symbols and their interpretations.

use super::context::Context;
use super::{Elaborator, Fallible, Template};
use crate::logic::{Literal, Sort, SortKind, Symbol, Term};
use crate::model::expand::{Item, What};
use crate::model::flat::{Interpretation, Owned, SortInfo, Theory};
use crate::model::{self, Declared, Gap, Omitted, names};
use crate::source::Diagnostic;
use crate::syntax::ast::{
    self, ClaimKind, DeclarationKind as Kind, Name, Shape, Signature, SymbolKind,
};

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
                        self.broken
                            .insert(self.frames.declaring(item.frame, &signature.name.text));
                        self.errors.push(error);
                    }
                }
            }
            Kind::Definitions(all) => all
                .iter()
                .try_for_each(|one| self.define(&one.head, &one.value, Some(one), item))?,
            Kind::Claim(ClaimKind::Axiom | ClaimKind::Property, _) => self.state(kind, item)?,
            Kind::Schema(head, ast::Proposition::Formula(formula)) => self
                .templates
                .extend([(owner(), (head, Template::Schema(formula), item.frame))]),
            Kind::Macro(head, body) => self
                .templates
                .extend([(owner(), (head, Template::Macro(body), item.frame))]),
            Kind::Theorem(theorem) => {
                self.domain.omitted.push(item.owns(Omitted {
                    label: Some(theorem.head.name.text.clone()),
                    ..Omitted::new(model::ClaimKind::Property, item.span, Gap::Theorem)
                }));
            }
            Kind::Proof(label, _) => self
                .domain
                .proved_apart
                .extend([self.frames.full(item.frame, &label.text)]),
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

    fn declare_sort(&mut self, declared: &ast::Type, item: &Item<'a>) -> Fallible<()> {
        let name = self.frames.declaring(item.frame, &declared.name.text);
        let elements: Vec<String> = match &declared.shape {
            Shape::Enumerated(all) => all
                .iter()
                .map(|one| self.frames.declaring(item.frame, &one.text))
                .collect(),
            _ => Vec::new(),
        };
        let kind = match elements.is_empty() {
            true => SortKind::Uninterpreted,
            false => {
                SortKind::Enumerated(elements.iter().map(|name| name.as_str().into()).collect())
            }
        };
        let sort = Sort::new(name.as_str(), kind);
        let literal = |(position, name)| {
            (
                name,
                Term::literal(Literal::Element(position), sort.clone()),
            )
        };
        self.elements
            .extend(elements.into_iter().enumerate().map(literal));
        let info = SortInfo {
            sort: sort.clone(),
            destructors: Vec::new(),
            variants: Vec::new(),
        };
        self.domain.sorts.insert(name, info);
        if let Some(general) = &declared.variant_of {
            let general = self.sort(item.frame, general)?;
            self.domain
                .sorts
                .get_mut(general.name())
                .into_iter()
                .for_each(|info| info.variants.push(sort.clone()));
        }
        match &declared.shape {
            Shape::Range(low, high) => self.interpret_range(&sort, [low, high], item),
            Shape::Struct(fields) => fields
                .iter()
                .try_for_each(|field| self.declare_destructor(Some(&sort), field, item)),
            Shape::Opaque | Shape::Enumerated(_) => Ok(()),
        }
    }

    pub(super) fn add_symbol(
        &mut self,
        name: String,
        domain: Vec<Sort>,
        range: Sort,
        signature: &Signature,
    ) -> Symbol {
        let symbol = Symbol::new(name.as_str(), domain, range);
        if Context::overloaded_arity(&name).is_none() {
            self.domain.symbols.insert(
                name,
                Declared {
                    symbol: symbol.clone(),
                    span: signature.name.span,
                },
            );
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

    fn declare_destructor(
        &mut self,
        owner: Option<&Sort>,
        signature: &Signature,
        item: &Item<'a>,
    ) -> Fallible<()> {
        let domain: Vec<Sort> = owner
            .into_iter()
            .cloned()
            .chain(self.param_sorts(signature, item)?)
            .collect();
        let range = self.sort_or_default(item.frame, signature.sort.as_ref(), &signature.name)?;
        let symbol = self.add_symbol(
            self.frames.declaring(item.frame, &signature.name.text),
            domain,
            range,
            signature,
        );
        let owner = symbol
            .domain()
            .first()
            .and_then(|sort| self.domain.sorts.get_mut(sort.name()));
        let error = || {
            Diagnostic::error("a destructor's first parameter must be of a declared sort")
                .at(item.span)
        };
        owner.ok_or_else(error)?.destructors.push(symbol.clone());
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
        let implicit = if Context::overloaded_arity(&name).is_some() {
            Vec::new()
        } else {
            self.implicit_params(item)
        };
        let leading = implicit
            .iter()
            .map(|&id| self.frames.param(id))
            .map(|(param, frame)| self.param_sort(frame, &param));
        let domain = [
            leading.collect::<Fallible<_>>()?,
            self.param_sorts(signature, item)?,
        ]
        .concat();
        self.frames.implicit.insert(name.clone(), implicit);
        let symbol = self.add_symbol(name, domain, range, signature);
        if kind == SymbolKind::Constructor {
            self.constructors.push(symbol);
        }
        Ok(())
    }

    /// Gives a constructor without parameters one for each field of its sort, once all of those are declared.
    pub(super) fn complete_constructors(&mut self) {
        for constructor in &self.constructors {
            let fields = self
                .domain
                .sorts
                .get(constructor.range().name())
                .map_or(&[][..], |info| &info.destructors);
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
                let constant = |name: &Name| {
                    let signature = Signature {
                        name: name.clone(),
                        params: Vec::new(),
                        sort: None,
                    };
                    let full = self.frames.declaring(item.frame, &name.text);
                    self.add_symbol(full, Vec::new(), sort.clone(), &signature)
                        .name()
                        .to_owned()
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
                let is_symbol =
                    self.domain.symbols.contains_key(&full) || names::is_operator(&full);
                if !is_symbol {
                    self.sort(item.frame, subject)?;
                }
                if !crate::model::isolate::is_theory(&text, is_symbol) {
                    let what = if is_symbol { "an operator" } else { "a sort" };
                    return Err(
                        Diagnostic::error(format!("`{text}` is not {what} of the solver"))
                            .at(name.span),
                    );
                }
                Theory::Named(text)
            }
        };
        self.add_interpretation(&full, theory, item)
    }

    /// A theory's name is no declared name, although a module may take it as a parameter.
    fn theory_name(&self, name: &Name, item: &Item<'a>) -> String {
        let is_formal = self
            .frames
            .chain(item.frame)
            .any(|id| self.frames.get(id).formals.contains_key(&name.text));
        if is_formal {
            self.frames.full(item.frame, &name.text)
        } else {
            name.text.clone()
        }
    }

    fn interpret_range(
        &mut self,
        sort: &Sort,
        bounds: [&Name; 2],
        item: &Item<'a>,
    ) -> Fallible<()> {
        let [low, high] = bounds.map(|bound| {
            let full = self.frames.full(item.frame, &bound.text);
            let signature = Signature {
                name: bound.clone(),
                params: Vec::new(),
                sort: None,
            };
            self.add_symbol(full, Vec::new(), sort.clone(), &signature)
        });
        self.add_interpretation(sort.name(), Theory::Range(low, high), item)
    }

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
