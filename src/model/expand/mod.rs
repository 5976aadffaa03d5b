//! Instantiates modules and opens objects, sections and includes, which leaves one list of items.
//!
//! No syntax is copied or rewritten. An item points to the declaration that its author wrote, and
//! to the frame that says what the names in it mean in this instance. So every later message can
//! point to the text. This pass declares all global names, and resolves only those of modules.

mod auto;
mod instance;
mod item;

use rustc_hash::{FxHashMap, FxHashSet};

pub use item::{Expansion, Hierarchy, Item, What};

use super::files::Files;
use super::frames::{Actual, FrameId, Frames, ParamId, Sharing};
use super::names::{self, ROOT};
use super::references::{NameKind, Recorder};
use crate::source::{Diagnostic, Span};
use crate::syntax::Version;
use crate::syntax::ast::{
    self, Declaration, DeclarationKind as Kind, Name, Param, Section, Shape, Timing,
};

/// Expansion recurses once for each object or instance around a declaration.
const MAX_FRAME_DEPTH: usize = 100;
/// Modules that instantiate each other twice make a short text exponentially large.
const MAX_DECLARATIONS: usize = 200_000;

/// Where declarations are being read.
#[derive(Clone)]
struct Site {
    frame: FrameId,
    /// The sections around it, within its frame.
    sections: Vec<Section>,
    sharing: Sharing,
}

impl Site {
    /// Directly in the body of a frame.
    fn of(frame: FrameId) -> Self {
        Self {
            frame,
            sections: Vec::new(),
            sharing: Sharing::PerInstance,
        }
    }

    fn inside(&self, section: Section) -> Self {
        let mut inner = self.clone();
        inner.sections.push(section);
        if section == Section::Common {
            inner.sharing = Sharing::Common;
        }
        inner
    }
}

/// A module, and the frame in which it is declared.
type Template<'a> = (&'a ast::Module, FrameId);

struct Expander<'a> {
    files: &'a Files,
    done: Expansion<'a>,
    modules: FxHashMap<String, Template<'a>>,
    /// What each full name is declared as, and where.
    declared_as: FxHashMap<String, Vec<(NameKind, Span)>>,
    included: FxHashSet<(FrameId, &'a str)>,
    /// The modules that are being instantiated.
    active: Vec<Span>,
    /// The declarations so far. It also numbers the names that are invented.
    count: usize,
    /// Whether an error has stopped the expansion.
    has_given_up: bool,
    errors: Vec<Diagnostic>,
}

/// Fails on a name that is declared twice, on an instance that does not fit its module, and at a
/// limit.
pub fn expand(files: &Files) -> Result<Expansion<'_>, Vec<Diagnostic>> {
    let Expander { done, errors, .. } = Expander::run(files, None);
    if errors.is_empty() {
        Ok(done)
    } else {
        Err(errors)
    }
}

/// Expands with a recorder, and leaves out the items that are in error.
pub fn expand_recording(files: &Files) -> Expansion<'_> {
    let Expander {
        mut done, errors, ..
    } = Expander::run(files, Some(Recorder::default()));
    // Elaboration relies on one declaration for each name.
    let faults: FxHashSet<Span> = errors.iter().filter_map(Diagnostic::span).collect();
    done.items.retain(|item| {
        faults
            .iter()
            .all(|&fault| fault.file != item.span.file || item.span.to(fault) != item.span)
    });
    done
}

impl<'a> Expander<'a> {
    fn run(files: &'a Files, recorder: Option<Recorder>) -> Self {
        let mut expander = Self {
            files,
            done: Expansion {
                frames: Frames::new(),
                items: Vec::new(),
                hierarchy: Hierarchy::default(),
                recorder,
            },
            modules: FxHashMap::default(),
            declared_as: FxHashMap::default(),
            included: FxHashSet::default(),
            active: Vec::new(),
            count: 0,
            has_given_up: false,
            errors: Vec::new(),
        };
        let top = Site::of(Frames::TOP);
        expander.declarations(&files.parsed[&files.root].declarations, &top);
        expander.instantiate_on_demand();
        expander
    }

    fn record(&mut self, note: impl FnOnce(&mut Recorder)) {
        if let Some(recorder) = &mut self.done.recorder {
            note(recorder);
        }
    }

    /// The full name of the object at `site`.
    fn prefix(&self, site: &Site) -> &str {
        &self.done.frames.get(site.frame).prefix
    }

    fn declarations(&mut self, declarations: &'a [Declaration], site: &Site) {
        for declaration in declarations {
            self.count += 1;
            if self.count > MAX_DECLARATIONS {
                let limit = format!("the limit of {MAX_DECLARATIONS} declarations");
                self.give_up(
                    format!("the model expands to more than {limit}"),
                    declaration.span,
                );
            } else if self.done.frames.get(site.frame).depth > MAX_FRAME_DEPTH {
                let limit = format!("the limit of {MAX_FRAME_DEPTH}");
                self.give_up(
                    format!("objects are nested deeper than {limit}"),
                    declaration.span,
                );
            }
            if self.has_given_up {
                return;
            }
            self.record(|notes| notes.use_all_of(site.frame, &declaration.kind));
            self.declaration(declaration, site);
        }
    }

    /// The body of the frame at `site`, which ends with it.
    fn members(&mut self, declarations: &'a [Declaration], site: &Site) {
        self.declarations(declarations, site);
        self.done.frames.close(site.frame);
    }

    /// Stops the expansion. Only the first reason is reported.
    fn give_up(&mut self, message: String, span: Span) {
        if !self.has_given_up {
            self.has_given_up = true;
            self.errors.push(Diagnostic::error(message).at(span));
        }
    }

    /// Declares a name that the author wrote, and gives its full name.
    fn declare(&mut self, name: &Name, kind: NameKind, site: &Site) -> String {
        let full = self.done.frames.declaring(site.frame, &name.text);
        self.record(|notes| {
            notes.declare_global(name, kind, &full);
            // Its parents and subscripts are uses.
            notes.use_in(site.frame, name);
        });
        self.declare_full(&full, name.span, kind, site);
        full
    }

    fn declare_full(&mut self, full: &str, span: Span, kind: NameKind, site: &Site) {
        if names::is_operator(full) || full == ROOT {
            return;
        }
        let earlier = self.declared_as.entry(full.to_owned()).or_default();
        if let Some(&(_, first)) = earlier
            .iter()
            .find(|(other, _)| !may_share_name(kind, *other))
        {
            let mut error = Diagnostic::error(format!("`{full}` is declared twice")).at(span);
            if first != span {
                error = error.label(first, "first declared here");
            }
            return self.errors.push(error);
        }
        earlier.push((kind, span));

        let Expansion {
            frames, hierarchy, ..
        } = &mut self.done;
        frames.add_member(site.frame, full);
        // Declaring `a.b` declares `a` too.
        for name in names::lineage(full) {
            if !frames.declared.insert(name.to_owned()) {
                break;
            }
            let parent = names::split_last(name).0.to_owned();
            let siblings = hierarchy.children.entry(parent).or_default();
            siblings.push(name.to_owned());
        }
        if !site.sections.is_empty() {
            let sections = hierarchy.sections.entry(full.to_owned()).or_default();
            sections.extend(&site.sections);
        }
    }

    /// A name for something that the author gave none.
    fn invent(&mut self, stem: &str, span: Span, site: &Site) -> String {
        self.count += 1;
        let full = names::join(self.prefix(site), &format!("{stem}[{}]", self.count));
        self.declare_full(&full, span, NameKind::Label, site);
        full
    }

    /// The owner of a fact. From 1.7 on each has a name of its own, and before that only its label
    /// or its object.
    fn owner(&mut self, label: Option<&Name>, span: Span, site: &Site) -> Option<String> {
        let declares = self.files.version >= Version(7);
        match label {
            Some(label) if declares => Some(self.declare(label, NameKind::Label, site)),
            Some(label) => {
                let full = names::join(self.prefix(site), &label.text);
                self.record(|notes| notes.declare_global(label, NameKind::Label, &full));
                Some(full)
            }
            None if declares => Some(self.invent("fact", span, site)),
            None => self.object_at(site),
        }
    }

    fn object_at(&self, site: &Site) -> Option<String> {
        let prefix = self.prefix(site);
        (prefix != ROOT).then(|| prefix.to_owned())
    }

    fn push(&mut self, what: What<'a>, owner: Option<String>, span: Span, site: &Site) {
        self.done.items.push(Item {
            what,
            frame: site.frame,
            sharing: site.sharing,
            owner,
            span,
        });
    }

    fn declaration(&mut self, declaration: &'a Declaration, site: &Site) {
        let span = declaration.span;
        match &declaration.kind {
            Kind::Include(name) => self.include(name, site),
            Kind::Using(name) => {
                let full = self.declare(name, NameKind::Object, site);
                let inner = self.open_object(full, &[], site);
                self.members(self.included_file(name), &inner);
            }
            Kind::Scenario(parts) => self.declarations(parts, site),
            Kind::Section(section, body) => self.declarations(body, &site.inside(*section)),
            Kind::Module(module) => {
                let full = self.declare(&module.name, NameKind::Module, site);
                self.modules.insert(full, (module, site.frame));
            }
            Kind::Instances(instances) => {
                for instance in instances {
                    self.instance(instance, span, site);
                }
            }
            Kind::Object(object) => self.object(object, span, site),
            Kind::Isolate(isolate) => self.isolate(isolate, span, site),
            Kind::Type(sort) => self.sort(sort, span, site),
            Kind::Action(action) => {
                let name = self.declare(&action.name, NameKind::Action, site);
                self.push(What::Action(action, None, None), Some(name), span, site);
            }
            Kind::Monitor(timing, action) => self.monitor(action, *timing, None, span, site),
            Kind::Around(action, after) => {
                self.monitor(action, Timing::Before, None, span, site);
                self.monitor(action, Timing::After, Some(after), span, site);
            }
            Kind::Unsupported(keyword) => {
                let error = Diagnostic::error(format!("Trellis does not support `{keyword}`"));
                self.errors.push(error.at(span));
            }
            plain => {
                let owner = self.declare_plain(plain, span, site);
                self.push(What::Plain(plain), owner, span, site);
            }
        }
    }

    /// Declares the names of a declaration that becomes one item as it is, and gives that item's
    /// owner.
    fn declare_plain(&mut self, kind: &'a Kind, span: Span, site: &Site) -> Option<String> {
        match kind {
            Kind::Symbols(_, symbols) => {
                for (signature, _) in symbols {
                    self.declare(&signature.name, NameKind::Symbol, site);
                }
                let defines = symbols.iter().any(|(_, value)| value.is_some());
                if defines {
                    self.owner(None, span, site)
                } else {
                    None
                }
            }
            Kind::Definitions(all) => {
                let label = all.first().and_then(|first| first.label.as_ref());
                self.owner(label, span, site)
            }
            Kind::Claim(_, claim) => {
                if let Some(witness) = &claim.witness {
                    self.declare(&witness.name, NameKind::Symbol, site);
                }
                self.owner(claim.label.as_ref(), span, site)
            }
            Kind::Interpret(_, meaning) => {
                if let ast::Interpretation::Shaped(shape) = meaning {
                    self.declare_members(shape, site);
                }
                self.owner(None, span, site)
            }
            Kind::Schema(head, _) | Kind::Macro(head, _) => {
                Some(self.declare(&head.name, NameKind::Macro, site))
            }
            Kind::Theorem(theorem) => Some(self.declare(&theorem.head.name, NameKind::Label, site)),
            Kind::Alias(name, _) => Some(self.declare(name, NameKind::Alias, site)),
            _ => self.object_at(site),
        }
    }

    /// Only a salvaged model can lack the file.
    fn included_file(&self, name: &Name) -> &'a [Declaration] {
        let id = self.files.included.get(&name.text);
        let file = id.and_then(|id| self.files.parsed.get(id));
        file.map_or(&[], |file| &file.declarations)
    }

    /// A file is read once in an object, and not at all if a frame around that has it.
    fn include(&mut self, name: &'a Name, site: &Site) {
        let has_it = |frame| self.included.contains(&(frame, &name.text));
        if !self.done.frames.chain(site.frame).any(has_it) {
            self.included.insert((site.frame, &name.text));
            self.declarations(self.included_file(name), site);
        }
    }

    fn sort(&mut self, sort: &'a ast::Type, span: Span, site: &Site) {
        if self.declare(&sort.name, NameKind::Sort, site) == ROOT {
            let error = Diagnostic::error("`type this` must stand in an object");
            return self.errors.push(error.at(span));
        }
        self.declare_members(&sort.shape, site);
        // A range is also an interpretation, which only some isolates have.
        let owner = match sort.shape {
            Shape::Range(..) => self.owner(None, span, site),
            _ => None,
        };
        self.push(What::Type(sort), owner, span, site);
    }

    /// The elements, fields or bounds of a sort are declared beside it.
    fn declare_members(&mut self, shape: &'a Shape, site: &Site) {
        let is_number = |bound: &Name| {
            let full = self.done.frames.full(site.frame, &bound.text);
            full.bytes().all(|byte| byte.is_ascii_digit())
        };
        let (kind, members): (_, Vec<&Name>) = match shape {
            Shape::Enumerated(elements) => (NameKind::Element, elements.iter().collect()),
            Shape::Struct(fields) => (
                NameKind::Symbol,
                fields.iter().map(|field| &field.name).collect(),
            ),
            // A bound that is no plain number declares a parameter.
            Shape::Range(low, high) => {
                let named = [low, high].into_iter().filter(|bound| !is_number(bound));
                (NameKind::Symbol, named.collect())
            }
            Shape::Opaque => return,
        };
        for name in members {
            self.declare(name, kind, site);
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

    /// A new frame inside `site`, and the ids of its own parameters.
    fn open(&mut self, prefix: String, params: &'a [Param], site: &Site) -> (Site, Vec<ParamId>) {
        let frames = &mut self.done.frames;
        let (frame, own) = frames.open(site.frame, prefix, params, site.sharing);
        (Site::of(frame), own)
    }

    /// The same for an object, whose body names the parameters itself.
    fn open_object(&mut self, full: String, params: &'a [Param], site: &Site) -> Site {
        let (inner, ids) = self.open(full, params, site);
        for (param, id) in params.iter().zip(ids) {
            self.bind_formal(&param.name, Actual::Param(id), inner.frame);
        }
        inner
    }

    fn bind_formal(&mut self, formal: &Name, actual: Actual, frame: FrameId) {
        self.record(|notes| notes.declare_formal(formal, frame));
        let formals = &mut self.done.frames.get_mut(frame).formals;
        formals.insert(formal.text.clone(), actual);
    }

    fn object(&mut self, object: &'a ast::Object, span: Span, site: &Site) {
        let full = if object.continued {
            self.done.frames.declaring(site.frame, &object.name.text)
        } else {
            self.declare(&object.name, NameKind::Object, site)
        };
        let inner = self.open_object(full, &object.params, site);
        if let Some(class) = &object.class {
            self.sort(class, span, &inner);
        }
        self.members(&object.body, &inner);
    }

    fn isolate(&mut self, isolate: &'a ast::Isolate, span: Span, site: &Site) {
        let Some(body) = &isolate.body else {
            let name = self.declare(&isolate.name, NameKind::Isolate, site);
            return self.push(What::Isolate(isolate, None), Some(name), span, site);
        };
        let name = self.declare(&isolate.name, NameKind::Object, site);
        let inner = self.open_object(name.clone(), &isolate.params, site);
        self.members(body, &inner);
        self.push(
            What::Isolate(isolate, Some(inner.frame)),
            Some(name),
            span,
            site,
        );
    }
}

/// Only a sort and an object can have one name, as `type this` makes them.
fn may_share_name(one: NameKind, other: NameKind) -> bool {
    use NameKind::{Object, Sort};
    matches!((one, other), (Sort, Object) | (Object, Sort))
}

/// "1 argument", "2 arguments"
pub fn arguments(count: usize) -> String {
    format!("{count} argument{}", if count == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use crate::model::isolate::example;

    #[test]
    fn a_free_name_of_a_module_means_what_it_does_at_the_instance() {
        let code = example::first_action(
            "relation ready
            module copier(target) = { action copy = { target := ready } }
            object o = {
                relation ready
                relation out
                instance c : copier(out)
            }
            export o.c.copy",
        );
        assert_eq!(code, "o.out := o.ready");
    }

    #[test]
    fn a_module_cannot_instantiate_itself() {
        let errors = example::errors("module m = { instance again : m }  instance first : m");
        assert_eq!(errors, ["module `m` instantiates itself"]);
    }
}
