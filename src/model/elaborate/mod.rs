//! Resolves names and infers sorts, from the expanded items to the flat model.

mod actions;
mod assign;
mod claims;
mod context;
mod declare;
mod define;
mod directives;
mod goals;
mod holes;
mod lints;
mod macros;
mod order;
mod reference;
mod statement;
mod term;
mod unify;
mod validate;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::expand::{Expansion, FrameId, Frames, Hierarchy, Item, ParamId, What};
use super::files::Files;
use super::flat::{Behaviour, Domain, Flat, Owned, Stated};
use super::{Guards, names};
use crate::logic::{Origin, Sort, SortKind, Symbol, Term};
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::{Block, Expr, Name, Param, Signature};
use crate::syntax::{Annotation, Version};

type Fallible<T> = Result<T, Diagnostic>;

/// Stands among the broken names if the noninterference objective is in error.
const OBJECTIVE: &str = "#@";

/// The parameters and results of an action or a monitor.
#[derive(Clone)]
struct Header {
    /// First those of its objects.
    params: Vec<(Name, Symbol)>,
    results: Vec<(Name, Symbol)>,
    /// Where a method call passes its receiver.
    receiver: usize,
    span: Span,
}

#[derive(Clone, Copy)]
enum Template<'a> {
    Macro(&'a Block),
    Schema(&'a Expr),
}

struct Elaborator<'a> {
    version: Version,
    files: &'a Files,
    frames: Frames,
    hierarchy: Hierarchy,
    domain: Domain,
    behaviour: Behaviour,
    elements: IndexMap<String, Term>,
    /// The definitions of `<=`, `>` and `>=`, which only constrain `<`, each with the operator as it is written.
    comparisons: Vec<(Symbol, Owned<Stated>)>,
    /// Those operators, where an action or a definition has them.
    compared: FxHashSet<Symbol>,
    constructors: Vec<Symbol>,
    actions: FxHashSet<String>,
    headers: IndexMap<String, Header>,
    templates: FxHashMap<String, (&'a Signature, Template<'a>, FrameId)>,
    macro_uses: usize,
    /// What each macro expands to.
    macro_sizes: FxHashMap<String, usize>,
    locals: usize,
    annotations_used: FxHashSet<Span>,
    has_secret: bool,
    /// Each with its annotation.
    ghosts: IndexMap<Symbol, Span>,
    guards: Guards,
    /// Names whose declaration was in error. Their uses are not reported again.
    broken: FxHashSet<String>,
    /// Warnings that stand if the action at hand never uses the parameter.
    suspects: Vec<(Symbol, Diagnostic)>,
    warnings: Vec<Diagnostic>,
    errors: Vec<Diagnostic>,
}

/// The flat model and its warnings.
pub fn elaborate<'a>(
    files: &'a Files,
    expansion: Expansion<'a>,
    guards: Guards,
) -> Result<(Flat, Vec<Diagnostic>), Vec<Diagnostic>> {
    let Expansion {
        frames,
        items,
        hierarchy,
    } = expansion;
    let is_action = |item: &&Item<'_>| matches!(item.what, What::Action(..));
    let mut model = Elaborator {
        version: files.version,
        files,
        frames,
        hierarchy,
        domain: Domain::default(),
        behaviour: Behaviour::default(),
        elements: IndexMap::new(),
        comparisons: Vec::new(),
        compared: FxHashSet::default(),
        actions: items
            .iter()
            .filter(is_action)
            .filter_map(|item| item.owner.clone())
            .collect(),
        constructors: Vec::new(),
        headers: IndexMap::new(),
        templates: FxHashMap::default(),
        macro_uses: 0,
        macro_sizes: FxHashMap::default(),
        locals: 0,
        annotations_used: FxHashSet::default(),
        has_secret: false,
        ghosts: IndexMap::new(),
        guards,
        broken: FxHashSet::default(),
        suspects: Vec::new(),
        warnings: Vec::new(),
        errors: Vec::new(),
    };
    // Sorts, symbols and axioms must be declared before they are used. Invariants and actions may stand anywhere.
    model.each(&items, Elaborator::declare);
    model.complete_constructors();
    model.state_objective();
    model.each(&items, Elaborator::state_invariant);
    model.each(&items, Elaborator::state_goal);
    model.each(&items, Elaborator::mark_ghosts);
    model.define_actions(&items);
    model.each(&items, Elaborator::direct);
    model.order_monitors(&items);
    model.drop_idle_guards();
    model.order_properties();
    if model.errors.is_empty() {
        model.validate();
    }
    if !model.errors.is_empty() {
        model.errors.retain(|error| !error.message.is_empty());
        return Err(model.errors);
    }
    model.constrain_orders();
    model.add_implicit_isolate();
    let Elaborator {
        version,
        frames,
        hierarchy,
        domain,
        behaviour,
        warnings,
        ..
    } = model;
    let claims = super::ledger::claims(&items);
    Ok((
        Flat {
            version,
            frames,
            hierarchy,
            domain,
            behaviour,
            claims,
            end: files.end,
        },
        warnings,
    ))
}

fn unprovable(span: Span) -> Diagnostic {
    Diagnostic::note("this is marked `unprovable`, so it is neither checked nor assumed").at(span)
}

impl<'a> Elaborator<'a> {
    fn each(
        &mut self,
        items: &[Item<'a>],
        mut step: impl FnMut(&mut Self, &Item<'a>) -> Fallible<()>,
    ) {
        for item in items {
            if let Err(error) = step(self, item) {
                self.errors.push(error);
            }
        }
    }

    /// The error about a use of `name`, or a silent one if its declaration is reported already.
    fn unless_broken(&self, name: &str, error: impl FnOnce() -> Diagnostic) -> Diagnostic {
        if names::lineage(name).any(|name| self.broken.contains(name)) {
            Diagnostic::error("")
        } else {
            error()
        }
    }

    fn is_action(&self, full: &str) -> bool {
        self.actions.contains(full)
    }

    fn annotation(&self, subject: Span) -> Option<&'a Annotation> {
        self.files
            .parsed
            .get(&subject.file)?
            .annotations
            .attached
            .get(&subject.start)
    }

    fn implicit_params(&self, item: &Item<'a>) -> Vec<ParamId> {
        if item.common {
            Vec::new()
        } else {
            self.frames.get(item.frame).params.clone()
        }
    }

    fn fresh(&mut self, name: &str, domain: Vec<Sort>, range: Sort) -> Symbol {
        self.locals += 1;
        Symbol::introduced(
            name.trim_end_matches('\''),
            Origin::Local(self.locals),
            domain,
            range,
        )
    }

    /// Before 1.3, what has no sort is of the sort `S`.
    fn default_sort(&self) -> Option<Sort> {
        (self.version <= Version(2)).then(|| Sort::new("S", SortKind::Uninterpreted))
    }

    fn sort(&self, frame: FrameId, name: &Name) -> Fallible<Sort> {
        let full = self.frames.meaning(frame, &name.text);
        match self.domain.sorts.get(&full) {
            Some(info) => Ok(info.sort.clone()),
            None if full == "bool" => Ok(Sort::bool()),
            None => Err(self.unless_broken(&full, || {
                let error =
                    Diagnostic::error(format!("unknown sort `{}`", name.text)).at(name.span);
                match names::nearest(
                    &name.text,
                    self.domain.sorts.keys().map(String::as_str).chain(["bool"]),
                ) {
                    Some(near) => error.help(format!("did you mean `{near}`?")),
                    None if self.frames.declared.contains(&full) => {
                        error.help("a `type` must come before its uses")
                    }
                    None => error,
                }
            })),
        }
    }

    fn sort_or_default(&self, frame: FrameId, sort: Option<&Name>, of: &Name) -> Fallible<Sort> {
        match sort {
            Some(sort) => self.sort(frame, sort),
            None => self.default_sort().ok_or_else(|| {
                Diagnostic::error(format!("`{}` needs a sort", of.text))
                    .at(of.span)
                    .help(format!("write `{}:SORT`", of.text))
            }),
        }
    }

    fn param_sort(&self, frame: FrameId, param: &Param) -> Fallible<Sort> {
        self.sort_or_default(frame, param.sort.as_ref(), &param.name)
    }
}
