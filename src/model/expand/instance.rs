//! Instances of modules.

use super::{Expander, Site, Template, What, arguments};
use crate::model::frames::{Actual, FrameId, Instance};
use crate::model::names;
use crate::model::references::NameKind;
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::{self, Name, Param};

impl<'a> Expander<'a> {
    /// `instance o(X:t) : m(X, a)`, or `instantiate m(a)`, whose members become those of the object
    /// around it.
    pub(super) fn instance(&mut self, instance: &'a ast::Instance, span: Span, site: &Site) {
        let Some(template) = self.module(&instance.module, site.frame) else {
            return self.push(What::SchemaInstance(instance), None, span, site);
        };
        let object = instance.object.as_ref();
        let params = object.map_or(&[][..], |object| &object.params);
        let prefix = match object {
            Some(object) => self.declare(&object.name, NameKind::Object, site),
            None => self.prefix(site).to_owned(),
        };
        let (inner, ids) = self.open(prefix, params, site);
        let mut actuals = Vec::new();
        for Param { name, .. } in &instance.actuals {
            if let Some(position) = params.iter().position(|own| own.name.text == name.text) {
                self.record(|notes| {
                    notes.declare_local(&params[position].name);
                    notes.use_local(name, params[position].name.span, None);
                });
                actuals.push(Actual::Param(ids[position]));
            } else if name.is_variable() {
                let message = format!("`{}` is not a parameter of the instance", name.text);
                return self.errors.push(Diagnostic::error(message).at(name.span));
            } else {
                self.record(|notes| notes.use_in(site.frame, name));
                actuals.push(Actual::Name(name.text.clone()));
            }
        }
        let name = object.map(|object| object.name.text.clone());
        self.instantiate(template, name, actuals, instance.module.span, &inner);
    }

    /// The module that `name` means in this frame.
    pub(super) fn module(&mut self, name: &Name, frame: FrameId) -> Option<Template<'a>> {
        let template = self.find_module(&name.text, frame)?;
        self.record(|notes| notes.use_module(frame, name, template.0.name.span));
        Some(template)
    }

    fn find_module(&self, name: &str, frame: FrameId) -> Option<Template<'a>> {
        let frames = &self.done.frames;
        // Unlike other names, a module's is first sought around the text that uses it.
        let around_text = |&id: &FrameId| match &frames.get(id).instance {
            Some(instance) => Some(instance.home),
            None => frames.get(id).parent,
        };
        let (first, _) = names::split_first(name);
        let lexical = std::iter::successors(Some(frame), around_text)
            .take_while(|&id| !frames.get(id).formals.contains_key(first))
            .map(|id| names::join(&frames.get(id).prefix, name));
        // An instance may be named like its module, and then hides it only for other purposes.
        let at_instance = frames.chain(frame).map(|id| frames.full(id, name));
        let mut candidates = lexical.chain(at_instance);
        candidates.find_map(|full| self.modules.get(&full)).copied()
    }

    /// Expands the module's body in the new frame at `site`, and closes that.
    pub(super) fn instantiate(
        &mut self,
        (module, home): Template<'a>,
        own_name: Option<String>,
        actuals: Vec<Actual>,
        span: Span,
        site: &Site,
    ) {
        let name = &module.name.text;
        if actuals.len() != module.formals.len() {
            let (wanted, given) = (arguments(module.formals.len()), actuals.len());
            let error =
                Diagnostic::error(format!("module `{name}` takes {wanted}, but gets {given}"))
                    .at(span)
                    .label(module.name.span, "declared here");
            return self.errors.push(error);
        }
        if self.active.contains(&module.name.span) {
            return self.give_up(format!("module `{name}` instantiates itself"), span);
        }
        self.done.frames.get_mut(site.frame).instance = Some(Instance {
            module: name.clone(),
            home,
            name: own_name,
        });
        for (formal, actual) in module.formals.iter().zip(actuals) {
            self.bind_formal(formal, actual, site.frame);
        }
        self.active.push(module.name.span);
        self.declarations(&module.body, site);
        self.active.pop();
        if let Some(with) = &module.isolate_with {
            for path in with {
                self.record(|notes| notes.use_in(site.frame, &path.name));
            }
            let name = self.declare(&Name::new("iso", span), NameKind::Isolate, site);
            self.push(What::ModuleIsolate(with), Some(name), span, site);
        }
        self.done.frames.close(site.frame);
    }
}
