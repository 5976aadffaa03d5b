//! Exports, isolates, attributes and the objective: what is checked, and with what.

use super::context::Context;
use super::{Elaborator, Fallible, OBJECTIVE};
use crate::logic::Symbol;
use crate::model::expand::{FrameId, Frames, Item, What};
use crate::model::flat::Isolate;
use crate::model::{Agents, Noninterference, names};
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::{self, DeclarationKind as Kind, IsolateKind, Name, Path};
use crate::syntax::{Mark, Version};

const ATTRIBUTES: &str = "weight test check mc bmc method separate iterable cardinality radix override cppstd libspec \
                          macro_finder global_parameter complete constructors";

impl<'a> Elaborator<'a> {
    pub(super) fn direct(&mut self, item: &Item<'a>) -> Fallible<()> {
        match item.what {
            What::Isolate(isolate, body) => return self.add_isolate(isolate, body, item),
            What::ModuleIsolate(with) => {
                let (name, with) = (
                    item.owner.clone().unwrap_or_default(),
                    self.members(with, item.frame)?,
                );
                let verified = vec![self.frames.get(item.frame).prefix.clone()];
                self.behaviour.isolates.push(Isolate {
                    name,
                    kind: IsolateKind::Checked,
                    verified,
                    with,
                    site: None,
                    span: item.span,
                });
            }
            What::Plain(Kind::Export(name)) => drop(
                self.behaviour
                    .exports
                    .insert(self.action_named(item, name)?),
            ),
            What::Plain(Kind::Import(name)) => drop(self.action_named(item, name)?),
            What::Plain(Kind::Private(name)) => self
                .behaviour
                .privates
                .push(self.frames.full(item.frame, &name.text)),
            What::Plain(Kind::Delegate(actions, to)) => {
                let to = to
                    .as_ref()
                    .map(|to| self.member(to, item.frame))
                    .transpose()?;
                for action in actions {
                    self.behaviour
                        .delegates
                        .insert(self.action_named(item, action)?, to.clone());
                }
            }
            What::Plain(Kind::Attribute(name, value)) => self.attribute(name, value, item)?,
            What::Plain(Kind::Native) => self.behaviour.native.push(item.span),
            _ => {}
        }
        Ok(())
    }

    fn attribute(&mut self, name: &Name, value: &Name, item: &Item<'a>) -> Fallible<()> {
        let full = names::join(
            &self.frames.get(item.frame).prefix,
            name.text.strip_prefix("this.").unwrap_or(&name.text),
        );
        let (object, attribute) = names::split_last(&full);
        if !ATTRIBUTES.split(' ').any(|known| known == attribute) {
            return Err(
                Diagnostic::error(format!("unknown attribute `{attribute}`")).at(name.span),
            );
        }
        if object != names::ROOT && !self.frames.declared.contains(object) {
            return Err(Diagnostic::error(format!("`{object}` is not declared")).at(name.span));
        }
        self.behaviour.attributes.insert(full, value.text.clone());
        Ok(())
    }

    fn member(&self, name: &Name, frame: FrameId) -> Fallible<String> {
        let full = self.frames.full(frame, &name.text);
        let mut labels = self
            .domain
            .axioms
            .iter()
            .chain(&self.domain.properties)
            .chain(&self.domain.invariants);
        if full == names::ROOT
            || self.frames.declared.contains(&full)
            || Context::overloaded_arity(&full).is_some()
            || self.domain.symbols.contains_key(&full)
            || labels.any(|stated| stated.owner.as_ref() == Some(&full))
        {
            return Ok(full);
        }
        Err(self.unless_broken(&full, || {
            let error = Diagnostic::error(format!("`{}` is not declared", name.text)).at(name.span);
            let declared = self
                .hierarchy
                .children
                .values()
                .flatten()
                .map(String::as_str);
            names::nearest(&name.text, declared)
                .into_iter()
                .fold(error, |error, near| {
                    error.help(format!("did you mean `{near}`?"))
                })
        }))
    }

    fn members(&self, paths: &[Path], frame: FrameId) -> Fallible<Vec<String>> {
        paths
            .iter()
            .map(|path| self.member(&path.name, frame))
            .collect()
    }

    fn add_isolate(
        &mut self,
        isolate: &ast::Isolate,
        body: Option<FrameId>,
        item: &Item<'a>,
    ) -> Fallible<()> {
        let name = item.owner.clone().unwrap_or_default();
        for param in &isolate.params {
            self.param_sort(item.frame, param)?;
        }
        let checked = isolate.kind == IsolateKind::Checked;
        for arg in isolate
            .verified
            .iter()
            .chain(&isolate.with)
            .flat_map(|path| &path.args)
            .filter(|_| checked)
        {
            if let ast::ExprKind::Apply(path) = &arg.kind
                && (body.is_some()
                    || isolate
                        .params
                        .iter()
                        .all(|param| param.name.text != path.name.text))
                && self.frames.get(item.frame).params.is_empty()
            {
                return Err(Diagnostic::error(format!(
                    "`{}` is not a parameter of the isolate",
                    path.name.text
                ))
                .at(arg.span));
            }
        }
        let members = |paths| {
            self.members(paths, item.frame)
                .or_else(|error| if checked { Err(error) } else { Ok(Vec::new()) })
        };
        let (mut verified, mut with) = (members(&isolate.verified)?, members(&isolate.with)?);
        verified.extend(body.map(|_| name.clone()));
        if isolate.kind == IsolateKind::Extract {
            with.append(&mut verified);
        }
        let in_own_file = isolate
            .closing_brace
            .filter(|brace| brace.file == self.files.root);
        let site = in_own_file
            .map(|brace| Span {
                end: brace.start,
                ..brace
            })
            .zip(body);
        self.behaviour.isolates.push(Isolate {
            name,
            kind: isolate.kind,
            verified,
            with,
            site,
            span: item.span,
        });
        Ok(())
    }

    /// From 1.7 on, the isolate `this` verifies all that no other does, processes too.
    pub(super) fn add_implicit_isolate(&mut self) {
        let isolates = &mut self.behaviour.isolates;
        if self.version >= Version(7) && isolates.iter().all(|isolate| isolate.name != names::ROOT)
        {
            let (name, with, span) = (names::ROOT.to_owned(), Vec::new(), Span::default());
            isolates.push(Isolate {
                verified: vec![name.clone()],
                name,
                kind: IsolateKind::Checked,
                with,
                site: None,
                span,
            });
        }
    }

    pub(super) fn state_objective(&mut self) {
        let mut objectives: Vec<_> = self
            .files
            .parsed
            .values()
            .filter_map(|file| file.annotations.objective.as_ref())
            .collect();
        objectives.sort_by_key(|annotation| annotation.span);
        let Some(annotation) = objectives.first() else {
            return;
        };
        let Mark::Noninterference {
            observer,
            sort,
            causal,
        } = &annotation.mark
        else {
            return;
        };
        let stated = self
            .sort(Frames::TOP, sort)
            .and_then(|sort| match objectives.get(1) {
                Some(second) => Err(Diagnostic::error(
                    "a model has only one noninterference objective",
                )
                .at(second.span)),
                None if self.frames.declared.contains(&observer.text) => {
                    Err(Diagnostic::error(format!(
                        "the observer needs a name of its own, and `{}` is declared",
                        observer.text
                    ))
                    .at(observer.span))
                }
                None => Ok(Noninterference {
                    observer: Symbol::constant(observer.text.as_str(), sort),
                    agents: if *causal {
                        Agents::Causal
                    } else {
                        Agents::Stubborn
                    },
                    span: annotation.span,
                }),
            });
        match stated {
            Ok(objective) => self.behaviour.noninterference = Some(objective),
            Err(error) => {
                self.broken.insert(OBJECTIVE.to_owned());
                self.errors.push(error);
            }
        }
    }
}
