//! Exports, isolates, attributes and the objective: what is checked, and with what.

use super::term::overloaded_arity;
use super::{Elaborator, Fallible, Objective, suggest};
use crate::logic::Symbol;
use crate::model::expand::{Item, What};
use crate::model::flat::Isolate;
use crate::model::frames::{FrameId, Frames};
use crate::model::{Agents, Noninterference, names};
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::{self, DeclarationKind as Kind, IsolateKind, Name, Path};
use crate::syntax::{Annotation, Mark, Version};

/// Those that Ivy knows. Most are for its compiler, and mean nothing here.
const ATTRIBUTES: &str = "weight test check mc bmc method separate iterable cardinality radix \
                          override cppstd libspec macro_finder global_parameter complete \
                          constructors";

impl<'a> Elaborator<'a> {
    /// The pass over the directives, which may name anything that is declared.
    pub(super) fn direct(&mut self, item: &Item<'a>) -> Fallible<()> {
        match item.what {
            What::Isolate(isolate, body) => self.add_isolate(isolate, body, item)?,
            What::ModuleIsolate(with) => {
                let isolate = Isolate {
                    name: item.owner.clone().unwrap_or_default(),
                    kind: IsolateKind::Checked,
                    verified: vec![self.frames.get(item.frame).prefix.clone()],
                    with: self.members(with, item.frame)?,
                    site: None,
                    span: item.span,
                };
                self.behaviour.isolates.push(isolate);
            }
            What::Plain(Kind::Export(name)) => {
                let action = self.action_named(item, name)?;
                self.behaviour.exports.insert(action);
            }
            // An import matters only to the compiler, but must name an action.
            What::Plain(Kind::Import(name)) => drop(self.action_named(item, name)?),
            What::Plain(Kind::Private(name)) => {
                let full = self.frames.full(item.frame, &name.text);
                self.behaviour.privates.push(full);
            }
            What::Plain(Kind::Delegate(actions, to)) => {
                let to = to
                    .as_ref()
                    .map(|to| self.member(to, item.frame))
                    .transpose()?;
                for name in actions {
                    let action = self.action_named(item, name)?;
                    self.behaviour.delegates.insert(action, to.clone());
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

    /// The full name of something that an isolate lists: anything declared, an operator, or a
    /// label.
    fn member(&self, name: &Name, frame: FrameId) -> Fallible<String> {
        let (domain, full) = (&self.domain, self.frames.full(frame, &name.text));
        let mut facts = itertools::chain!(&domain.axioms, &domain.properties, &domain.invariants);
        if full == names::ROOT
            || self.frames.declared.contains(&full)
            || overloaded_arity(&full).is_some()
            || domain.symbols.contains_key(&full)
            || facts.any(|stated| stated.owner.as_ref() == Some(&full))
        {
            return Ok(full);
        }
        Err(self.unless_broken(&full, || {
            let error = Diagnostic::error(format!("`{}` is not declared", name.text)).at(name.span);
            let declared = self.hierarchy.children.values().flatten();
            suggest(
                error,
                names::nearest(&name.text, declared.map(String::as_str)),
            )
        }))
    }

    fn members(&self, paths: &[Path], frame: FrameId) -> Fallible<Vec<String>> {
        paths
            .iter()
            .map(|path| self.member(&path.name, frame))
            .collect()
    }

    /// `body` is the frame of the isolate's own object, if it declares one.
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
        let is_checked = isolate.kind == IsolateKind::Checked;
        if is_checked && self.frames.get(item.frame).params.is_empty() {
            check_arguments(isolate)?;
        }
        // Ivy looks at the lists only of an isolate that it checks.
        let members = |paths| match self.members(paths, item.frame) {
            Err(_) if !is_checked => Ok(Vec::new()),
            result => result,
        };
        let (mut verified, mut with) = (members(&isolate.verified)?, members(&isolate.with)?);
        if body.is_some() {
            verified.push(name.clone());
        }
        if isolate.kind == IsolateKind::Extract {
            with.append(&mut verified);
        }
        let brace = isolate
            .closing_brace
            .filter(|brace| brace.file == self.files.root);
        let before_brace = brace.map(|brace| Span {
            end: brace.start,
            ..brace
        });
        self.behaviour.isolates.push(Isolate {
            name,
            kind: isolate.kind,
            verified,
            with,
            site: before_brace.zip(body),
            span: item.span,
        });
        Ok(())
    }

    /// From 1.7 on, the isolate `this` verifies all that no other does, processes too.
    pub(super) fn add_implicit_isolate(&mut self) {
        let isolates = &mut self.behaviour.isolates;
        let is_declared = isolates.iter().any(|isolate| isolate.name == names::ROOT);
        if self.version >= Version(7) && !is_declared {
            isolates.push(Isolate {
                name: names::ROOT.to_owned(),
                kind: IsolateKind::Checked,
                verified: vec![names::ROOT.to_owned()],
                with: Vec::new(),
                site: None,
                span: Span::default(),
            });
        }
    }

    /// `#@ noninterference`, in whichever file it stands.
    pub(super) fn state_objective(&mut self) {
        let files = self.files.parsed.values();
        let mut objectives: Vec<&Annotation> = files
            .filter_map(|file| file.annotations.objective.as_ref())
            .collect();
        objectives.sort_by_key(|annotation| annotation.span);
        let Some((&first, others)) = objectives.split_first() else {
            return;
        };
        if let Err(error) = self.state_only_objective(first, others) {
            self.objective = Objective::Broken;
            self.errors.push(error);
        }
    }

    fn state_only_objective(
        &mut self,
        annotation: &'a Annotation,
        others: &[&Annotation],
    ) -> Fallible<()> {
        let Mark::Noninterference {
            observer,
            sort,
            causal,
        } = &annotation.mark
        else {
            return Ok(());
        };
        self.record(|notes| {
            notes.declare_local(observer);
            notes.use_in(Frames::TOP, sort);
        });
        let sort = self.sort(Frames::TOP, sort)?;
        if let Some(second) = others.first() {
            let error = Diagnostic::error("a model has only one noninterference objective");
            return Err(error.at(second.span));
        }
        let name = observer.text.as_str();
        if self.frames.declared.contains(name) {
            let message = format!("the observer needs a name of its own, and `{name}` is declared");
            return Err(Diagnostic::error(message).at(observer.span));
        }
        self.objective = Objective::Stated { observer };
        self.behaviour.noninterference = Some(Noninterference {
            observer: Symbol::constant(name, sort),
            agents: if *causal {
                Agents::Causal
            } else {
                Agents::Stubborn
            },
            span: annotation.span,
        });
        Ok(())
    }
}

/// In `isolate iso(p:t) = a(p) with b(p)`, each argument must be a parameter. Those of an isolate
/// with a body are its object's, and do not count.
fn check_arguments(isolate: &ast::Isolate) -> Fallible<()> {
    let is_parameter = |text: &str| {
        isolate.body.is_none() && isolate.params.iter().any(|param| param.name.text == text)
    };
    let members = isolate.verified.iter().chain(&isolate.with);
    for arg in members.flat_map(|path| &path.args) {
        if let ast::ExprKind::Apply(path) = &arg.kind
            && !is_parameter(&path.name.text)
        {
            let message = format!("`{}` is not a parameter of the isolate", path.name.text);
            return Err(Diagnostic::error(message).at(arg.span));
        }
    }
    Ok(())
}
