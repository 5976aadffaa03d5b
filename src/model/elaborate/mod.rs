//! Resolves names and infers sorts, from the expanded items to the flat model.
//!
//! The [`Elaborator`] makes several passes over the items, which [`Elaborator::run`] lists. Each
//! formula or body is elaborated in a [`context::Context`] of its own. An error ends only the item
//! or the statement that has it, and a name whose declaration failed is not complained of again.

mod actions;
mod assign;
mod branch;
mod call;
mod claims;
mod context;
mod declare;
mod define;
mod directives;
mod goals;
mod holes;
mod lints;
mod loops;
mod macros;
mod order;
mod proving;
mod reference;
mod salvage;
mod statement;
mod temporal;
mod term;
mod unify;
mod validate;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::expand::{Expansion, Hierarchy, Item, What};
use super::files::Files;
use super::flat::{Behaviour, Domain, Flat, Owned, Stated};
use super::frames::{FrameId, Frames, ParamId, Sharing};
use super::references::{self, Recorder, References, Sorts};
use super::{Guards, ledger, names};
use crate::logic::{Origin, Sort, SortKind, Symbol, Term};
use crate::source::{Diagnostic, Sources, Span};
use crate::syntax::ast::{Block, Expr, Name, Param, Signature};
use crate::syntax::{Annotation, Version};

type Fallible<T> = Result<T, Diagnostic>;

/// What has become of the model's `#@ noninterference`.
enum Objective<'a> {
    Absent,
    /// It is in error, which is reported already.
    Broken,
    Stated {
        observer: &'a Name,
    },
}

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

/// What `instantiate` can name besides a module.
#[derive(Clone, Copy)]
enum Template<'a> {
    Macro(&'a Block),
    Schema(&'a Expr),
}

/// The flat model so far, and what only its elaboration needs. All names are full ones.
struct Elaborator<'a> {
    version: Version,
    files: &'a Files,
    guards: Guards,
    frames: Frames,
    hierarchy: Hierarchy,
    domain: Domain,
    behaviour: Behaviour,

    /// The elements of enumerated sorts.
    elements: IndexMap<String, Term>,
    constructors: Vec<Symbol>,
    /// The definitions of `<=`, `>` and `>=`, which only constrain `<`, each with the operator as
    /// it is written.
    comparisons: Vec<(Symbol, Owned<Stated>)>,
    /// Those operators, where an action or a definition has them.
    compared: FxHashSet<Symbol>,
    /// All actions and monitors, even before they have a header.
    actions: FxHashSet<String>,
    headers: IndexMap<String, Header>,
    /// Each with the frame that declares it.
    templates: FxHashMap<String, (&'a Signature, Template<'a>, FrameId)>,
    proofs: proving::Library<'a>,
    macro_uses: usize,
    /// How many statements each macro expands to.
    macro_sizes: FxHashMap<String, usize>,
    /// The last tag that a local got.
    locals: usize,

    annotations_used: FxHashSet<Span>,
    objective: Objective<'a>,
    has_secret: bool,
    /// Each with its annotation.
    ghosts: IndexMap<Symbol, Span>,

    /// Names whose declaration was in error. Their uses are not reported again.
    broken: FxHashSet<String>,
    /// Warnings that stand if the action at hand never uses the parameter.
    suspects: Vec<(Symbol, Diagnostic)>,
    warnings: Vec<Diagnostic>,
    errors: Vec<Diagnostic>,
    /// Present if references are wanted.
    recorder: Option<Recorder>,
}

/// The flat model and its warnings.
pub fn elaborate<'a>(
    files: &'a Files,
    expansion: Expansion<'a>,
    guards: Guards,
) -> Result<(Flat, Vec<Diagnostic>), Vec<Diagnostic>> {
    let (mut model, items) = Elaborator::new(files, expansion, guards);
    model.run(&items);
    if model.errors.is_empty() {
        model.validate();
    }
    if !model.errors.is_empty() {
        model.errors.retain(|error| !is_already_reported(error));
        return Err(model.errors);
    }
    model.constrain_orders();
    model.add_implicit_isolate();
    let flat = Flat {
        version: model.version,
        frames: model.frames,
        hierarchy: model.hierarchy,
        domain: model.domain,
        behaviour: model.behaviour,
        claims: ledger::claims(&items),
        end: files.end,
    };
    Ok((flat, model.warnings))
}

/// Elaborates an expansion that has a recorder, only to learn what its names refer to.
pub fn references<'a>(files: &'a Files, expansion: Expansion<'a>, sources: &Sources) -> References {
    let (mut model, items) = Elaborator::new(files, expansion, Guards::Annotated);
    model.run(&items);
    if !model.errors.is_empty() {
        model.each(&items, Elaborator::salvage);
    }
    let recorder = model.recorder.take().unwrap_or_default();
    references::link(&recorder, &model.frames, sources, |full| {
        model.sorts_of(full)
    })
}

/// Ends the work at hand like any error, but is never shown, since another one has caused it.
fn already_reported() -> Diagnostic {
    Diagnostic::error("")
}

fn is_already_reported(error: &Diagnostic) -> bool {
    error.message.is_empty()
}

/// Adds a name that the author may have meant, if there is one.
fn suggest(error: Diagnostic, near: Option<&str>) -> Diagnostic {
    match near {
        Some(near) => error.help(format!("did you mean `{near}`?")),
        None => error,
    }
}

fn repeated_parameter(name: &Name) -> Diagnostic {
    Diagnostic::error(format!("the parameter `{}` is repeated", name.text)).at(name.span)
}

fn unprovable(span: Span) -> Diagnostic {
    Diagnostic::note("this is marked `unprovable`, so it is neither checked nor assumed").at(span)
}

impl<'a> Elaborator<'a> {
    fn new(files: &'a Files, expansion: Expansion<'a>, guards: Guards) -> (Self, Vec<Item<'a>>) {
        let Expansion {
            frames,
            items,
            hierarchy,
            recorder,
        } = expansion;
        let actions = items
            .iter()
            .filter(|item| matches!(item.what, What::Action(..)));
        let model = Self {
            version: files.version,
            files,
            guards,
            frames,
            hierarchy,
            domain: Domain::default(),
            behaviour: Behaviour::default(),
            elements: IndexMap::new(),
            constructors: Vec::new(),
            comparisons: Vec::new(),
            compared: FxHashSet::default(),
            actions: actions.filter_map(|item| item.owner.clone()).collect(),
            headers: IndexMap::new(),
            templates: FxHashMap::default(),
            proofs: proving::Library::default(),
            macro_uses: 0,
            macro_sizes: FxHashMap::default(),
            locals: 0,
            annotations_used: FxHashSet::default(),
            objective: Objective::Absent,
            has_secret: false,
            ghosts: IndexMap::new(),
            broken: FxHashSet::default(),
            suspects: Vec::new(),
            warnings: Vec::new(),
            errors: Vec::new(),
            recorder,
        };
        (model, items)
    }

    /// Sorts, symbols and axioms must be declared before they are used, so they share the first
    /// pass. Invariants and actions may stand anywhere.
    fn run(&mut self, items: &[Item<'a>]) {
        self.each(items, Self::declare);
        self.complete_constructors();
        self.order_properties();
        self.prove_properties();
        self.state_objective();
        self.each(items, Self::state_invariant);
        self.prove_invariants();
        self.each(items, Self::state_goal);
        self.each(items, Self::mark_ghosts);
        self.each(items, Self::declare_action);
        self.each(items, Self::attach_monitor);
        self.each(items, Self::define_action);
        self.each(items, Self::direct);
        self.order_monitors(items);
        self.drop_idle_guards();
        self.prove_runs();
    }

    /// One pass. Its step passes over the items that are not of its kind.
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

    /// Takes a note for the index of references, if one is wanted.
    fn record(&mut self, note: impl FnOnce(&mut Recorder)) {
        if let Some(recorder) = &mut self.recorder {
            note(recorder);
        }
    }

    fn sorts_of(&self, full: &str) -> Option<Sorts> {
        if let Some(declared) = self.domain.symbols.get(full) {
            return Some(Sorts::of_symbol(&declared.symbol));
        }
        if let Some(element) = self.elements.get(full) {
            return Some(Sorts::of_constant(element.sort()));
        }
        let header = self.headers.get(full)?;
        let [params, results] = [&header.params, &header.results]
            .map(|formals| formals.iter().map(|(_, one)| one.range().clone()).collect());
        Some(Sorts { params, results })
    }

    /// The error about a use of `name`, or a silent one if its declaration is reported already.
    fn unless_broken(&self, name: &str, error: impl FnOnce() -> Diagnostic) -> Diagnostic {
        if names::lineage(name).any(|name| self.broken.contains(name)) {
            already_reported()
        } else {
            error()
        }
    }

    fn is_action(&self, full: &str) -> bool {
        self.actions.contains(full)
    }

    /// The annotation in front of the statement or declaration at `subject`.
    fn annotation(&self, subject: Span) -> Option<&'a Annotation> {
        let file = self.files.parsed.get(&subject.file)?;
        file.annotations.attached.get(&subject.start)
    }

    /// The parameters of the objects around the item, which what it declares takes first.
    fn implicit_params(&self, item: &Item<'a>) -> Vec<ParamId> {
        match item.sharing {
            Sharing::PerInstance => self.frames.get(item.frame).params.clone(),
            Sharing::Common => Vec::new(),
        }
    }

    /// A local that differs from all others, whatever its name.
    fn fresh(&mut self, name: &str, domain: Vec<Sort>, range: Sort) -> Symbol {
        self.locals += 1;
        Symbol::introduced(name, Origin::Local(self.locals), domain, range)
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
            None => Err(self.unless_broken(&full, || self.unknown_sort(name, &full))),
        }
    }

    fn unknown_sort(&self, name: &Name, full: &str) -> Diagnostic {
        let error = Diagnostic::error(format!("unknown sort `{}`", name.text)).at(name.span);
        let known = self.domain.sorts.keys().map(String::as_str).chain(["bool"]);
        match names::nearest(&name.text, known) {
            None if self.frames.declared.contains(full) => {
                error.help("a `type` must come before its uses")
            }
            near => suggest(error, near),
        }
    }

    /// The sort that is written for the name `of`, if any is.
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
