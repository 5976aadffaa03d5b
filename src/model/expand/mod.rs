//! Instantiates modules and opens objects, sections and includes, which leaves one list of items.

mod auto;
mod frames;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

pub use frames::{Actual, FrameId, Frames, Instance, ParamId, Resolved};

use super::files::Files;
use super::names::{self, ROOT};
use crate::source::{Diagnostic, Span};
use crate::syntax::Version;
use crate::syntax::ast::{
    self, Declaration, DeclarationKind as Kind, Name, Param, Section, Shape, Timing,
};

const MAX_FRAME_DEPTH: usize = 100;
const MAX_DECLARATIONS: usize = 200_000;

/// A declaration where it takes effect.
#[derive(Clone)]
pub struct Item<'a> {
    pub what: What<'a>,
    pub frame: FrameId,
    /// It takes none of the parameters of the objects around it.
    pub common: bool,
    /// The name by which isolates claim it. Before 1.7, what stands outside all objects has none.
    pub owner: Option<String>,
    pub span: Span,
}

#[derive(Clone, Copy)]
pub enum What<'a> {
    Plain(&'a Kind),
    Type(&'a ast::Type),
    /// An action or a monitor, named by the item's owner. `around` gives its second half a body of its own.
    Action(&'a ast::Action, Option<Timing>, Option<&'a ast::Block>),
    /// An isolate, with the frame of its body if it has one.
    Isolate(&'a ast::Isolate, Option<FrameId>),
    /// The isolate of an instance of a `module isolate`.
    ModuleIsolate(&'a [ast::Path]),
    /// An `instantiate` of something that is no module.
    SchemaInstance(&'a ast::Instance),
}

/// The tree of declared names, and the sections that they stand in.
#[derive(Default)]
pub struct Hierarchy {
    pub children: IndexMap<String, Vec<String>>,
    pub sections: IndexMap<String, Vec<Section>>,
}

impl Hierarchy {
    pub fn is_in(&self, name: &str, section: Section) -> bool {
        self.sections
            .get(name)
            .is_some_and(|sections| sections.contains(&section))
    }
}

pub struct Expansion<'a> {
    pub frames: Frames,
    pub items: Vec<Item<'a>>,
    pub hierarchy: Hierarchy,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Type,
    Object,
    Other,
}

/// Where declarations are being read.
#[derive(Clone)]
struct Site {
    frame: FrameId,
    sections: Vec<Section>,
    common: bool,
}

struct Expander<'a> {
    files: &'a Files,
    done: Expansion<'a>,
    modules: FxHashMap<String, (&'a ast::Module, FrameId)>,
    roles: FxHashMap<String, Vec<(Role, Span)>>,
    included: FxHashSet<(FrameId, &'a str)>,
    /// The modules that are being instantiated.
    active: Vec<Span>,
    count: usize,
    exhausted: bool,
    errors: Vec<Diagnostic>,
}

pub fn expand(files: &Files) -> Result<Expansion<'_>, Vec<Diagnostic>> {
    let mut expander = Expander {
        files,
        done: Expansion {
            frames: Frames::new(),
            items: Vec::new(),
            hierarchy: Hierarchy::default(),
        },
        modules: FxHashMap::default(),
        roles: FxHashMap::default(),
        included: FxHashSet::default(),
        active: Vec::new(),
        count: 0,
        exhausted: false,
        errors: Vec::new(),
    };
    let top = Site {
        frame: Frames::TOP,
        sections: Vec::new(),
        common: false,
    };
    expander.declarations(&files.parsed[&files.root].declarations, &top);
    expander.instantiate_on_demand(&top);
    if expander.errors.is_empty() {
        Ok(expander.done)
    } else {
        Err(expander.errors)
    }
}

impl<'a> Expander<'a> {
    fn declarations(&mut self, declarations: &'a [Declaration], site: &Site) {
        for declaration in declarations {
            self.count += 1;
            if self.count > MAX_DECLARATIONS {
                self.give_up(
                    format!("the model expands to more than the limit of {MAX_DECLARATIONS} declarations"),
                    declaration.span,
                );
            } else if self.done.frames.get(site.frame).depth > MAX_FRAME_DEPTH {
                self.give_up(
                    format!("objects are nested deeper than the limit of {MAX_FRAME_DEPTH}"),
                    declaration.span,
                );
            }
            if self.exhausted {
                return;
            }
            self.declaration(declaration, site);
        }
    }

    /// The body of the frame at `site`, which ends with it.
    fn members(&mut self, declarations: &'a [Declaration], site: &Site) {
        self.declarations(declarations, site);
        self.done.frames.close(site.frame);
    }

    fn give_up(&mut self, message: String, span: Span) {
        if !std::mem::replace(&mut self.exhausted, true) {
            self.errors.push(Diagnostic::error(message).at(span));
        }
    }

    fn declare(&mut self, name: &Name, role: Role, site: &Site) -> String {
        let full = self.done.frames.declaring(site.frame, &name.text);
        self.declare_full(&full, name.span, role, site);
        full
    }

    fn declare_full(&mut self, full: &str, span: Span, role: Role, site: &Site) {
        if names::is_operator(full) || full == ROOT {
            return;
        }
        let earlier = self.roles.entry(full.to_owned()).or_default();
        let compatible = |other| {
            matches!(
                (role, other),
                (Role::Type, Role::Object) | (Role::Object, Role::Type)
            )
        };
        if let Some(&(_, first)) = earlier.iter().find(|(other, _)| !compatible(*other)) {
            let error = Diagnostic::error(format!("`{full}` is declared twice")).at(span);
            self.errors.push(if first == span {
                error
            } else {
                error.label(first, "first declared here")
            });
            return;
        }
        earlier.push((role, span));
        self.done.frames.add_member(site.frame, full);
        for name in names::lineage(full) {
            if !self.done.frames.declared.insert(name.to_owned()) {
                break;
            }
            self.done
                .hierarchy
                .children
                .entry(names::split_last(name).0.to_owned())
                .or_default()
                .push(name.to_owned());
        }
        if !site.sections.is_empty() {
            self.done
                .hierarchy
                .sections
                .entry(full.to_owned())
                .or_default()
                .extend(&site.sections);
        }
    }

    /// A name for something that the author gave none.
    fn invent(&mut self, stem: &str, span: Span, site: &Site) -> String {
        self.count += 1;
        let full = names::join(
            &self.done.frames.get(site.frame).prefix,
            &format!("{stem}[{}]", self.count),
        );
        self.declare_full(&full, span, Role::Other, site);
        full
    }

    fn owner(&mut self, label: Option<&Name>, span: Span, site: &Site) -> Option<String> {
        let prefix = &self.done.frames.get(site.frame).prefix;
        match label {
            Some(label) if self.files.version >= Version(7) => {
                Some(self.declare(label, Role::Other, site))
            }
            Some(label) => Some(names::join(prefix, &label.text)),
            None if self.files.version >= Version(7) => Some(self.invent("fact", span, site)),
            None => (prefix != ROOT).then(|| prefix.clone()),
        }
    }

    fn push(&mut self, what: What<'a>, owner: Option<String>, span: Span, site: &Site) {
        self.done.items.push(Item {
            what,
            frame: site.frame,
            common: site.common,
            owner,
            span,
        });
    }

    fn declaration(&mut self, declaration: &'a Declaration, site: &Site) {
        let span = declaration.span;
        let owner = match &declaration.kind {
            Kind::Include(name) => return self.include(name, site),
            Kind::Using(name) => {
                let inner = self.open_object(name, &[], false, site);
                return self.members(
                    &self.files.parsed[&self.files.included[&name.text]].declarations,
                    &inner,
                );
            }
            Kind::Scenario(parts) => return self.declarations(parts, site),
            Kind::Section(section, body) => {
                let sections = site.sections.iter().copied().chain([*section]).collect();
                let common = site.common || *section == Section::Common;
                return self.declarations(
                    body,
                    &Site {
                        frame: site.frame,
                        sections,
                        common,
                    },
                );
            }
            Kind::Module(module) => {
                let full = self.declare(&module.name, Role::Other, site);
                self.modules.insert(full, (module, site.frame));
                return;
            }
            Kind::Instances(instances) => {
                return instances
                    .iter()
                    .for_each(|one| self.instance(one, span, site));
            }
            Kind::Object(object) => {
                let inner = self.open_object(&object.name, &object.params, object.continued, site);
                object
                    .class
                    .iter()
                    .for_each(|class| self.sort(class, span, &inner));
                return self.members(&object.body, &inner);
            }
            Kind::Isolate(isolate) => return self.isolate(isolate, span, site),
            Kind::Type(sort) => return self.sort(sort, span, site),
            Kind::Action(action) => {
                let name = self.declare(&action.name, Role::Other, site);
                return self.push(What::Action(action, None, None), Some(name), span, site);
            }
            Kind::Monitor(timing, action) => {
                return self.monitor(action, *timing, None, span, site);
            }
            Kind::Around(action, after) => {
                self.monitor(action, Timing::Before, None, span, site);
                return self.monitor(action, Timing::After, Some(after), span, site);
            }
            Kind::Symbols(_, symbols) => {
                for (signature, _) in symbols {
                    self.declare(&signature.name, Role::Other, site);
                }
                symbols
                    .iter()
                    .any(|(_, value)| value.is_some())
                    .then(|| self.owner(None, span, site))
                    .flatten()
            }
            Kind::Definitions(all) => self.owner(
                all.first().and_then(|first| first.label.as_ref()),
                span,
                site,
            ),
            Kind::Claim(_, claim) => {
                if let Some(witness) = &claim.witness {
                    self.declare(&witness.name, Role::Other, site);
                }
                self.owner(claim.label.as_ref(), span, site)
            }
            Kind::Interpret(_, meaning) => {
                if let ast::Interpretation::Shaped(shape) = meaning {
                    self.elements(shape, site);
                }
                self.owner(None, span, site)
            }
            Kind::Schema(ast::Signature { name, .. }, _)
            | Kind::Macro(ast::Signature { name, .. }, _)
            | Kind::Theorem(ast::Theorem {
                head: ast::Signature { name, .. },
                ..
            })
            | Kind::Alias(name, _) => Some(self.declare(name, Role::Other, site)),
            Kind::Unsupported(keyword) => {
                return self.errors.push(
                    Diagnostic::error(format!("Trellis does not support `{keyword}`")).at(span),
                );
            }
            _ => Some(self.done.frames.get(site.frame).prefix.clone())
                .filter(|prefix| prefix != ROOT),
        };
        self.push(What::Plain(&declaration.kind), owner, span, site);
    }

    fn include(&mut self, name: &'a Name, site: &Site) {
        if self
            .done
            .frames
            .chain(site.frame)
            .all(|frame| !self.included.contains(&(frame, &name.text)))
        {
            self.included.insert((site.frame, &name.text));
            self.declarations(
                &self.files.parsed[&self.files.included[&name.text]].declarations,
                site,
            );
        }
    }

    fn sort(&mut self, sort: &'a ast::Type, span: Span, site: &Site) {
        if self.declare(&sort.name, Role::Type, site) == ROOT {
            return self
                .errors
                .push(Diagnostic::error("`type this` must stand in an object").at(span));
        }
        self.elements(&sort.shape, site);
        let owner = matches!(sort.shape, Shape::Range(..))
            .then(|| self.owner(None, span, site))
            .flatten();
        self.push(What::Type(sort), owner, span, site);
    }

    fn elements(&mut self, shape: &'a Shape, site: &Site) {
        let members: Vec<&Name> = match shape {
            Shape::Enumerated(elements) => elements.iter().collect(),
            Shape::Struct(fields) => fields.iter().map(|field| &field.name).collect(),
            // A bound that is no plain number declares a parameter.
            Shape::Range(low, high) => {
                let frames = &self.done.frames;
                let is_number = |bound: &Name| {
                    frames
                        .full(site.frame, &bound.text)
                        .bytes()
                        .all(|b| b.is_ascii_digit())
                };
                [low, high]
                    .into_iter()
                    .filter(|bound| !is_number(bound))
                    .collect()
            }
            Shape::Opaque => Vec::new(),
        };
        for name in members {
            self.declare(name, Role::Other, site);
        }
    }

    fn monitor(
        &mut self,
        action: &'a ast::Action,
        timing: Timing,
        body: Option<&'a ast::Block>,
        span: Span,
        site: &Site,
    ) {
        let name = self.invent(&action.name.text.replace(['.', '[', ']'], "_"), span, site);
        self.push(
            What::Action(action, Some(timing), body),
            Some(name),
            span,
            site,
        );
    }

    fn open(&mut self, prefix: String, params: &'a [Param], site: &Site) -> (Site, Vec<ParamId>) {
        let (frame, own) = self
            .done
            .frames
            .open(site.frame, prefix, params, site.common);
        (
            Site {
                frame,
                sections: Vec::new(),
                common: false,
            },
            own,
        )
    }

    fn open_object(
        &mut self,
        name: &Name,
        params: &'a [Param],
        continued: bool,
        site: &Site,
    ) -> Site {
        let full = match continued {
            true => self.done.frames.declaring(site.frame, &name.text),
            false => self.declare(name, Role::Object, site),
        };
        let (inner, own) = self.open(full, params, site);
        let formals = params
            .iter()
            .map(|param| param.name.text.clone())
            .zip(own.into_iter().map(Actual::Param));
        self.done
            .frames
            .get_mut(inner.frame)
            .formals
            .extend(formals);
        inner
    }

    fn isolate(&mut self, isolate: &'a ast::Isolate, span: Span, site: &Site) {
        let (name, inner) = match &isolate.body {
            Some(body) => {
                let inner = self.open_object(&isolate.name, &isolate.params, false, site);
                self.members(body, &inner);
                (
                    self.done.frames.get(inner.frame).prefix.clone(),
                    Some(inner.frame),
                )
            }
            None => (self.declare(&isolate.name, Role::Other, site), None),
        };
        self.push(What::Isolate(isolate, inner), Some(name), span, site);
    }

    fn instance(&mut self, instance: &'a ast::Instance, span: Span, site: &Site) {
        let Some((module, home)) = self.module(&instance.module, site) else {
            return self.push(What::SchemaInstance(instance), None, span, site);
        };
        let object = instance.object.as_ref();
        let params = object.map_or(&[][..], |object| &object.params);
        let prefix = match object {
            Some(object) => self.declare(&object.name, Role::Object, site),
            None => self.done.frames.get(site.frame).prefix.clone(),
        };
        let (inner, own) = self.open(prefix, params, site);
        let mut actuals = Vec::new();
        for Param { name, .. } in &instance.actuals {
            match params.iter().position(|param| param.name.text == name.text) {
                Some(position) => actuals.push(Actual::Param(own[position])),
                None if name.is_variable() => {
                    let error = Diagnostic::error(format!(
                        "`{}` is not a parameter of the instance",
                        name.text
                    ));
                    return self.errors.push(error.at(name.span));
                }
                None => actuals.push(Actual::Name(name.text.clone())),
            }
        }
        let name = object.map(|object| object.name.text.clone());
        self.instantiate((module, home), name, actuals, instance.module.span, &inner);
    }

    fn module(&self, name: &Name, site: &Site) -> Option<(&'a ast::Module, FrameId)> {
        let frames = &self.done.frames;
        // Unlike other names, a module's is first sought around the text that uses it.
        let around = |&id: &FrameId| {
            frames
                .get(id)
                .instance
                .as_ref()
                .map(|own| own.home)
                .or(frames.get(id).parent)
        };
        let is_formal = |id: &FrameId| {
            frames
                .get(*id)
                .formals
                .contains_key(names::split_first(&name.text).0)
        };
        let lexical =
            std::iter::successors(Some(site.frame), around).take_while(|id| !is_formal(id));
        let lexical = lexical.map(|id| names::join(&frames.get(id).prefix, &name.text));
        // An instance may be named like its module, and then hides it only for other purposes.
        let at_instance = frames
            .chain(site.frame)
            .map(|id| frames.full(id, &name.text));
        lexical
            .chain(at_instance)
            .find_map(|full| self.modules.get(&full))
            .copied()
    }

    fn instantiate(
        &mut self,
        (module, home): (&'a ast::Module, FrameId),
        own_name: Option<String>,
        actuals: Vec<Actual>,
        span: Span,
        site: &Site,
    ) {
        let (name, wanted) = (&module.name.text, module.formals.len());
        if actuals.len() != wanted {
            let message = format!(
                "module `{name}` takes {}, but gets {}",
                arguments(wanted),
                actuals.len()
            );
            return self.errors.push(
                Diagnostic::error(message)
                    .at(span)
                    .label(module.name.span, "declared here"),
            );
        }
        if self.active.contains(&module.name.span) {
            return self.give_up(format!("module `{name}` instantiates itself"), span);
        }
        let frame = self.done.frames.get_mut(site.frame);
        frame.instance = Some(Instance {
            module: name.clone(),
            home,
            name: own_name,
        });
        frame.formals.extend(
            module
                .formals
                .iter()
                .map(|formal| formal.text.clone())
                .zip(actuals),
        );
        self.active.push(module.name.span);
        self.declarations(&module.body, site);
        self.active.pop();
        if let Some(with) = &module.isolate_with {
            let name = self.declare(&Name::new("iso", span), Role::Other, site);
            self.push(What::ModuleIsolate(with), Some(name), span, site);
        }
        self.done.frames.close(site.frame);
    }
}

/// "1 argument", "2 arguments"
pub fn arguments(count: usize) -> String {
    format!("{count} argument{}", if count == 1 { "" } else { "s" })
}
