//! The notes that name resolution takes for the index. They are of whole names, as the tree has
//! them.

use rustc_hash::FxHashMap;

use super::index::{NameKind, Sorts};
use crate::model::frames::FrameId;
use crate::model::names::{self, sorts_of_params, sorts_of_signature};
use crate::source::Span;
use crate::syntax::ast::{
    Action, DeclarationKind as Kind, Interpretation, Isolate, Name, Shape, Type,
};

/// What resolution found a used name, or one part of it, to mean.
pub(super) enum Meaning {
    /// Each part means what it does in this frame.
    InFrame(FrameId),
    /// The first part is the local that is declared here. If that stands for a global name, the
    /// other parts are members of it.
    Local(Span, Option<String>),
    /// The part at this position is the field or method of this full name.
    Member(usize, String),
    /// The last part is the module that is declared here.
    Module(Span),
}

/// A name in its declaration, in one instance.
pub(super) struct Declared {
    pub written: Name,
    pub kind: NameKind,
    /// `None` for a local or a variable.
    pub full: Option<String>,
}

/// Notes may be repeated. They may also be of names that the parser or the elaborator made up,
/// which are dropped later, since the text does not have them.
#[derive(Default)]
pub struct Recorder {
    pub(super) declared: Vec<Declared>,
    pub(super) used: Vec<(Name, Meaning)>,
    /// Where the formals of each frame are declared.
    pub(super) formals: FxHashMap<(FrameId, String), Span>,
    /// The sorts that the local or variable at each place has in some instance.
    pub(super) sorts: FxHashMap<Span, Vec<Sorts>>,
}

impl Recorder {
    /// Declares `name` as what has the full name `full` in this instance.
    pub fn declare_global(&mut self, name: &Name, kind: NameKind, full: &str) {
        self.declared.push(Declared {
            written: name.clone(),
            kind,
            full: Some(full.to_owned()),
        });
    }

    /// Declares a parameter, a local or a logical variable.
    pub fn declare_local(&mut self, name: &Name) {
        let kind = if name.is_variable() {
            NameKind::Variable
        } else {
            NameKind::Local
        };
        self.declared.push(Declared {
            written: name.clone(),
            kind,
            full: None,
        });
    }

    /// Declares a parameter of the object or the module whose body is `frame`.
    pub fn declare_formal(&mut self, name: &Name, frame: FrameId) {
        self.declare_local(name);
        self.formals.insert((frame, name.text.clone()), name.span);
    }

    /// Gives the local or the variable at `span` these sorts, in one instance.
    pub fn has_sorts(&mut self, span: Span, sorts: Sorts) {
        let known = self.sorts.entry(span).or_default();
        if !known.contains(&sorts) {
            known.push(sorts);
        }
    }

    /// Notes a name that no local hides. It is resolved last, when all members are known.
    pub fn use_in(&mut self, frame: FrameId, name: &Name) {
        self.used.push((name.clone(), Meaning::InFrame(frame)));
    }

    /// Notes a name that starts with a local, which may stand for the global name `alias_of`.
    pub fn use_local(&mut self, name: &Name, declared: Span, alias_of: Option<&str>) {
        let meaning = Meaning::Local(declared, alias_of.map(str::to_owned));
        self.used.push((name.clone(), meaning));
    }

    /// Notes that the part of `name` with so many parts after it is the field or method `full`.
    pub fn use_member(&mut self, name: &Name, parts_after: usize, full: &str) {
        let parts = names::parts(&name.text);
        // An alias or a formal may stand for a name with fields, which the text then lacks.
        if let Some(position) = parts.len().checked_sub(parts_after + 1) {
            self.used
                .push((name.clone(), Meaning::Member(position, full.to_owned())));
        }
    }

    /// Notes the name of a module, which is not looked up as other names are.
    pub fn use_module(&mut self, frame: FrameId, name: &Name, declared: Span) {
        self.use_parent_in(frame, name);
        self.used.push((name.clone(), Meaning::Module(declared)));
    }

    /// Notes all parts of the name but the last.
    fn use_parent_in(&mut self, frame: FrameId, name: &Name) {
        let (parent, last) = names::split_last(&name.text);
        if last != name.text {
            self.use_in(frame, &Name::new(parent, name.span));
        }
    }

    /// Notes the global names that a declaration uses outside its formulas, statements and members.
    pub fn use_all_of(&mut self, frame: FrameId, declaration: &Kind) {
        if let Kind::Attribute(name, _) = declaration {
            self.use_parent_in(frame, name);
        }
        for name in global_names(declaration) {
            self.use_in(frame, name);
        }
    }
}

fn global_names(declaration: &Kind) -> Vec<&Name> {
    match declaration {
        Kind::Type(sort) => in_type(sort),
        Kind::Symbols(_, symbols) => symbols
            .iter()
            .flat_map(|(head, _)| sorts_of_signature(head))
            .collect(),
        Kind::Definitions(all) => all
            .iter()
            .flat_map(|one| sorts_of_signature(&one.head))
            .collect(),
        Kind::Claim(_, claim) => claim.witness.iter().flat_map(sorts_of_signature).collect(),
        Kind::Schema(head, _) | Kind::Macro(head, _) => sorts_of_signature(head).collect(),
        Kind::Action(action) | Kind::Monitor(_, action) | Kind::Around(action, _) => {
            in_action(action)
        }
        Kind::Instances(all) => all
            .iter()
            .flat_map(|one| &one.object)
            .flat_map(sorts_of_signature)
            .collect(),
        Kind::Object(object) => {
            let class = object.class.iter().flat_map(in_type);
            sorts_of_params(&object.params)
                .chain([&object.name])
                .chain(class)
                .collect()
        }
        Kind::Isolate(isolate) => in_isolate(isolate),
        Kind::Proof(name, _)
        | Kind::Export(name)
        | Kind::Import(name)
        | Kind::Private(name)
        | Kind::Alias(_, name) => vec![name],
        Kind::Mixin(first, _, second)
        | Kind::MixinOrder(first, second)
        | Kind::ImplementType(first, second) => vec![first, second],
        Kind::Delegate(actions, to) => actions.iter().chain(to).collect(),
        // A theory's name is no declared name, but a module may take it as a parameter.
        Kind::Interpret(subject, Interpretation::Named(theory)) => vec![subject, theory],
        Kind::Interpret(subject, Interpretation::Shaped(shape)) => {
            [vec![subject], in_shape(shape)].concat()
        }
        Kind::Interpret(subject, Interpretation::Native) => vec![subject],
        _ => Vec::new(),
    }
}

fn in_shape(shape: &Shape) -> Vec<&Name> {
    match shape {
        Shape::Range(low, high) => vec![low, high],
        Shape::Struct(fields) => fields.iter().flat_map(sorts_of_signature).collect(),
        Shape::Opaque | Shape::Enumerated(_) => Vec::new(),
    }
}

fn in_type(sort: &Type) -> Vec<&Name> {
    in_shape(&sort.shape)
        .into_iter()
        .chain(&sort.variant_of)
        .collect()
}

/// The name of a monitor is that of its action.
fn in_action(action: &Action) -> Vec<&Name> {
    let sorts = sorts_of_params(&action.params).chain(sorts_of_params(&action.results));
    sorts.chain([&action.name]).collect()
}

fn in_isolate(isolate: &Isolate) -> Vec<&Name> {
    let members = isolate
        .verified
        .iter()
        .chain(&isolate.with)
        .map(|path| &path.name);
    sorts_of_params(&isolate.params).chain(members).collect()
}
