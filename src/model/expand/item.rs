//! What expansion leaves of a model: one list of declarations, and the tree of their names.

use indexmap::IndexMap;

use crate::model::frames::{FrameId, Frames, Sharing};
use crate::model::references::Recorder;
use crate::source::Span;
use crate::syntax::ast::{self, DeclarationKind, Section, Statement, Timing};

/// A declaration where it takes effect.
#[derive(Clone)]
pub struct Item<'a> {
    pub what: What<'a>,
    pub frame: FrameId,
    pub sharing: Sharing,
    /// The name by which isolates claim it. Before 1.7, what stands outside all objects has none.
    pub owner: Option<String>,
    pub span: Span,
}

/// The syntax of an item.
#[derive(Clone, Copy)]
pub enum What<'a> {
    /// Any declaration that has no variant of its own here.
    Plain(&'a DeclarationKind),
    Type(&'a ast::Type),
    /// An action or, with a timing, a monitor. It is named by the item's owner. `around` gives its
    /// second half a body of its own.
    Action(&'a ast::Action, Option<Timing>, Option<&'a ast::Block>),
    /// An isolate, with the frame of its body if it has one.
    Isolate(&'a ast::Isolate, Option<FrameId>),
    /// The isolate of an instance of a `module isolate`.
    ModuleIsolate(&'a [ast::Path]),
    /// An `instantiate` of something that is no module.
    SchemaInstance(&'a ast::Instance),
}

impl<'a> Item<'a> {
    /// The body, if this is an action or a monitor that has one in braces.
    pub fn block(&self) -> Option<&'a ast::Block> {
        match self.what {
            What::Action(action, _, second_half) => second_half.or(action.block()),
            _ => None,
        }
    }

    /// Visits each statement of that body, and then those inside it.
    pub fn visit_statements(&self, f: &mut impl FnMut(&'a Statement)) {
        for statement in self.block().into_iter().flat_map(|block| &block.statements) {
            statement.visit(f);
        }
    }
}

/// The tree of declared names, and the sections that they stand in. All names are full ones.
#[derive(Default)]
pub struct Hierarchy {
    pub children: IndexMap<String, Vec<String>>,
    pub sections: IndexMap<String, Vec<Section>>,
}

impl Hierarchy {
    /// Whether the name stands in such a section of its own parent.
    pub fn is_in(&self, name: &str, section: Section) -> bool {
        self.sections
            .get(name)
            .is_some_and(|sections| sections.contains(&section))
    }
}

/// A model without modules and nested declarations.
pub struct Expansion<'a> {
    pub frames: Frames,
    /// In the order of the text, with each module's at its instance.
    pub items: Vec<Item<'a>>,
    pub hierarchy: Hierarchy,
    /// Present if references are wanted.
    pub recorder: Option<Recorder>,
}
