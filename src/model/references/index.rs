//! The finished index, and its queries.

#![cfg_attr(not(test), expect(dead_code, reason = "for the language server"))]

use itertools::Itertools;

use crate::logic::{Sort, Symbol};
use crate::source::{FileId, Span};

/// What a name is declared as.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NameKind {
    Sort,
    /// A relation, a function, an individual or a field.
    Symbol,
    /// An element of an enumerated sort.
    Element,
    Action,
    /// A parameter of an action, an object, a module, a macro or a definition, or a local variable.
    Local,
    /// A logical variable. A free one is declared by its first occurrence in its formula.
    Variable,
    Module,
    /// An object, an instance of a module, or an isolate with a body.
    Object,
    /// An isolate that only lists its members.
    Isolate,
    /// A macro or a schema.
    Macro,
    /// The name of a claim, a definition, a theorem or a goal.
    Label,
    Alias,
}

/// What a symbol or an action takes and gives. Its objects' parameters come first.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Sorts {
    pub params: Vec<Sort>,
    /// Only an action can have more or fewer than one.
    pub results: Vec<Sort>,
}

impl Sorts {
    pub fn of_constant(sort: &Sort) -> Self {
        Self {
            params: Vec::new(),
            results: vec![sort.clone()],
        }
    }

    pub fn of_symbol(symbol: &Symbol) -> Self {
        Self {
            params: symbol.domain().to_vec(),
            results: vec![symbol.range().clone()],
        }
    }
}

/// One instance of a declaration. Those of one piece of text have the same `span`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Declaration {
    /// With the objects around it, unless it is a local or a variable.
    pub name: String,
    pub kind: NameKind,
    /// The word that is declared: of `action a.b` the `b`, and of `type this` the `this`.
    pub span: Span,
    /// `None` for what has no sorts, and where an error kept them from being known.
    pub sorts: Option<Sorts>,
}

/// A word that names the declaration at this position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Link {
    pub word: Span,
    pub declaration: usize,
}

/// The declarations of a model and its includes, and the words that refer to them. A declared word
/// refers to its own declaration.
#[derive(Clone, Debug)]
pub struct References {
    declarations: Vec<Declaration>,
    /// Sorted and without repeats. Two words are the same or do not overlap.
    links: Vec<Link>,
}

impl References {
    pub(super) fn new(declarations: Vec<Declaration>, mut links: Vec<Link>) -> Self {
        links.sort_unstable();
        links.dedup();
        Self {
            declarations,
            links,
        }
    }

    /// Every instance of every declaration.
    pub fn declarations(&self) -> &[Declaration] {
        &self.declarations
    }

    /// The word that a cursor at this byte offset is in or just behind, and all that it refers to.
    pub fn at(&self, file: FileId, offset: u32) -> Option<(Span, Vec<&Declaration>)> {
        let is_before = |link: &Link| (link.word.file, link.word.end) < (file, offset);
        let rest = &self.links[self.links.partition_point(is_before)..];
        let word = rest.first()?.word;
        if word.file != file || word.start > offset {
            return None;
        }
        let own = rest.iter().take_while(|link| link.word == word);
        Some((
            word,
            own.map(|link| &self.declarations[link.declaration])
                .collect(),
        ))
    }

    /// In order, the words that refer to any instance of what is declared at `declared`, that word
    /// included. A `this` is among them, so a renaming must compare their texts.
    pub fn occurrences(&self, declared: Span) -> Vec<Span> {
        let refers = |link: &&Link| self.declarations[link.declaration].span == declared;
        let words = self.links.iter().filter(refers).map(|link| link.word);
        words.dedup().collect()
    }
}
