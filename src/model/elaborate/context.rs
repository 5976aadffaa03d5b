//! What is in scope while one declaration is elaborated.

use super::unify::{Slot, Unifier};
use super::{Elaborator, Fallible};
use crate::logic::{Sort, Symbol, Term, Var, VarOrigin};
use crate::model::expand::Item;
use crate::model::flat::{Step, StepKind};
use crate::model::frames::{FrameId, ParamId, Resolved};
use crate::model::names;
use crate::model::references::Sorts;
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::{Name, Param};

/// What a name, or the start of one, stands for.
#[derive(Clone)]
pub enum Binding {
    /// A parameter or a local variable, and its declaration.
    Local(Symbol, Span),
    /// Something that cannot be assigned.
    Value(Term),
    /// A full name, and the frame whose parameters go without saying.
    Global(String, FrameId),
    /// A local whose declaration is in error.
    Broken,
}

/// A name that hides the global ones: a parameter, a local variable, or a formal of a macro or a
/// `let`.
pub struct Local {
    pub name: Name,
    pub binding: Binding,
}

/// What it means if a path lacks arguments at its end.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Missing {
    AreErrors,
    /// As on both sides of `r := s`.
    ArePlaceholders,
}

/// What the formulas and statements of a context belong to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Setting {
    /// An axiom, a claim or a definition.
    Declaration,
    Action,
    /// An initializer with parameters, which runs for all their values at once.
    InitializerForAll,
}

/// What the formula at hand may speak of, besides the present state.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tense {
    Present,
    /// Later states, by the temporal operators.
    Run,
    /// Also the monitor of a liveness proof.
    Monitor,
}

/// How the terms at hand are built.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Folded,
    /// As they are written, for tactics to match.
    Verbatim,
}

/// A logical variable, whose sort may not be known yet.
pub struct Variable {
    pub name: String,
    pub origin: VarOrigin,
    pub slot: Slot,
    /// Where it is bound, or first occurs.
    pub span: Span,
    pub uses: usize,
}

impl Variable {
    /// Whether this became `var`.
    pub fn is(&self, var: &Var) -> bool {
        Var::introduced(&self.name, self.origin, var.sort.clone()) == *var
    }
}

/// The scope and the output of one declaration.
pub struct Context<'e, 'a> {
    pub model: &'e mut Elaborator<'a>,
    pub frame: FrameId,
    /// The parameters of the objects around the declaration.
    pub implicit: Vec<(ParamId, Term)>,
    /// The innermost last.
    pub locals: Vec<Local>,
    /// The steps so far of the innermost block. Outside actions, and where no call may stand, there
    /// is none.
    pub code: Option<Vec<Step>>,
    pub setting: Setting,
    pub tense: Tense,
    pub shape: Shape,
    /// The sorts that a schema or a goal declares, the innermost last.
    pub sorts: Vec<Sort>,
    /// The statement or declaration at hand.
    pub span: Span,
    pub unifier: Unifier,
    /// The free variables of the formula or assignment at hand.
    pub free: Vec<Variable>,
    /// The variables of the quantifiers around the term at hand, the innermost last.
    pub bound: Vec<Variable>,
    /// The macros that are being expanded.
    pub macros: Vec<String>,
    /// The statements that macros have expanded to so far.
    pub expanded: usize,

    /// Each `<=`, `>` and `>=` so far.
    pub compared: Vec<Symbol>,
}

/// A variable for a lowercase parameter.
pub fn variable_for(name: &str, origin: VarOrigin, sort: Sort) -> Var {
    let (initial, rest) = name.split_at(name.len().min(1));
    Var::introduced(&format!("{}{rest}", initial.to_uppercase()), origin, sort)
}

impl<'e, 'a> Context<'e, 'a> {
    /// The context of an item, with variables for the parameters of its objects.
    pub fn of(model: &'e mut Elaborator<'a>, item: &Item<'a>) -> Fallible<Self> {
        let mut implicit = Vec::new();
        for (position, id) in model.implicit_params(item).into_iter().enumerate() {
            let (param, frame) = model.frames.param(id);
            let sort = model.param_sort(frame, &param)?;
            model.record(|notes| notes.has_sorts(param.name.span, Sorts::of_constant(&sort)));
            let origin = VarOrigin::ObjectParameter(position);
            implicit.push((id, variable_for(&param.name.text, origin, sort).term()));
        }
        Ok(Self {
            model,
            frame: item.frame,
            implicit,
            locals: Vec::new(),
            code: None,
            setting: Setting::Declaration,
            tense: Tense::Present,
            shape: Shape::Folded,
            sorts: Vec::new(),
            span: item.span,
            unifier: Unifier::default(),
            free: Vec::new(),
            bound: Vec::new(),
            macros: Vec::new(),
            expanded: 0,
            compared: Vec::new(),
        })
    }

    pub fn in_action(&self) -> bool {
        self.setting != Setting::Declaration
    }

    /// The parameters of the objects around the declaration, outermost first.
    pub fn implicit_args(&self) -> impl Iterator<Item = Term> {
        self.implicit.iter().map(|(_, value)| value.clone())
    }

    pub fn sort(&mut self, name: &Name) -> Fallible<Sort> {
        if let Some(local) = self.sorts.iter().rfind(|own| own.base_name() == name.text) {
            return Ok(local.clone());
        }
        self.record_sort(Some(name));
        self.model.sort(self.frame, name)
    }

    pub fn param_sort(&mut self, param: &Param) -> Fallible<Sort> {
        match &param.sort {
            Some(sort) => self.sort(sort),
            None => self.model.param_sort(self.frame, param),
        }
    }

    pub fn record_sort(&mut self, name: Option<&Name>) {
        if let (Some(notes), Some(name)) = (&mut self.model.recorder, name) {
            notes.use_in(self.frame, name);
        }
    }

    /// Notes a use of a name in a term, which a local may hide.
    pub fn record_use(&mut self, name: &Name) {
        let Some(notes) = &mut self.model.recorder else {
            return;
        };
        let Some(local) = innermost(&self.locals, names::split_first(&name.text).0) else {
            return notes.use_in(self.frame, name);
        };
        let alias_of = match &local.binding {
            Binding::Global(full, _) => Some(full.as_str()),
            _ => None,
        };
        notes.use_local(name, local.name.span, alias_of);
    }

    /// What `name` starts with, and the members that follow a local or a parameter, from their dot
    /// on. It is `None` for a parameter of an object that a `common` declaration lacks.
    pub fn lookup(&self, name: &str) -> Option<(Binding, String)> {
        let (first, rest) = names::split_first(name);
        let (full, frame) = match innermost(&self.locals, first).map(|local| &local.binding) {
            Some(Binding::Global(full, frame)) => (format!("{full}{rest}"), *frame),
            Some(binding) => return Some((binding.clone(), rest.to_owned())),
            None => match self.model.frames.resolve(self.frame, name) {
                Resolved::Global(full, frame) => (full, frame),
                Resolved::Param(id, rest) => {
                    return Some((Binding::Value(self.value_of(id)?), rest));
                }
            },
        };
        let full = self.model.frames.unalias(full);
        Some((Binding::Global(full, frame), String::new()))
    }

    fn value_of(&self, param: ParamId) -> Option<Term> {
        let (_, value) = self.implicit.iter().find(|(own, _)| *own == param)?;
        Some(value.clone())
    }

    /// The leading arguments that go without saying for something that is named through `frame`.
    pub fn implied(&self, full: &str, frame: FrameId) -> Vec<Term> {
        let frames = &self.model.frames;
        let wanted = frames.implicit.get(full).into_iter().flatten();
        let passed = wanted.take_while(|id| frames.get(frame).params.contains(id));
        passed.map_while(|&id| self.value_of(id)).collect()
    }

    /// Adds a step for the statement at hand to the innermost block.
    pub fn emit(&mut self, kind: StepKind) {
        let span = self.span;
        self.emit_all([Step { kind, span }]);
    }

    pub fn emit_all(&mut self, steps: impl IntoIterator<Item = Step>) {
        if let Some(code) = &mut self.code {
            code.extend(steps);
        }
    }

    /// An error that Ivy raises only if it has to run the statement. Libraries have such code,
    /// which nothing calls.
    pub fn defer(&mut self, error: Diagnostic) -> Fallible<()> {
        if self.code.is_none() {
            return Err(error);
        }
        self.emit(StepKind::Invalid(error));
        Ok(())
    }

    /// The error for a free variable. In an initializer with parameters, it may be one of those.
    pub fn refuse_variable(&mut self, error: Diagnostic) -> Fallible<()> {
        if self.setting == Setting::InitializerForAll {
            self.defer(error)
        } else {
            Err(error)
        }
    }

    /// The steps that `fill` emits. The locals that it binds go out of scope again.
    pub fn nested(&mut self, fill: impl FnOnce(&mut Self) -> Fallible<()>) -> Fallible<Vec<Step>> {
        let outer = self.code.replace(Vec::new());
        let (locals, span) = (self.locals.len(), self.span);
        let result = fill(self);
        self.locals.truncate(locals);
        self.span = span;
        let steps = std::mem::replace(&mut self.code, outer);
        result.map(|()| steps.unwrap_or_default())
    }

    /// Emits what `fill` does, and lets the locals that it binds go out of scope again.
    pub fn scoped(&mut self, fill: impl FnOnce(&mut Self) -> Fallible<()>) -> Fallible<()> {
        let steps = self.nested(fill)?;
        self.emit_all(steps);
        Ok(())
    }

    /// Runs `work` where no action may be called.
    pub fn without_calls<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let code = self.code.take();
        let result = work(self);
        self.code = code;
        result
    }

    /// A new local with an arbitrary value, which no name reaches yet.
    pub fn temporary(&mut self, name: &str, domain: Vec<Sort>, range: Sort) -> Symbol {
        let symbol = self.model.fresh(name, domain, range);
        self.emit(StepKind::Local(symbol.clone()));
        symbol
    }

    /// A new local with one entry for each value of these variables.
    pub fn temporary_over(&mut self, name: &str, vars: &[Var], range: &Sort) -> Symbol {
        let domain = vars.iter().map(|var| var.sort.clone()).collect();
        self.temporary(name, domain, range.clone())
    }

    /// Makes the name mean the local `symbol`, until the end of the block.
    pub fn bind(&mut self, name: &Name, symbol: &Symbol) {
        self.bind_to(name, Binding::Local(symbol.clone(), name.span));
    }

    /// The same for any meaning.
    pub fn bind_to(&mut self, name: &Name, binding: Binding) {
        self.model.record(|notes| {
            notes.declare_local(name);
            match &binding {
                Binding::Local(symbol, _) => notes.has_sorts(name.span, Sorts::of_symbol(symbol)),
                Binding::Value(term) => notes.has_sorts(name.span, Sorts::of_constant(term.sort())),
                Binding::Global(..) | Binding::Broken => {}
            }
        });
        self.locals.push(Local {
            name: name.clone(),
            binding,
        });
    }

    /// Declares and binds a local with an arbitrary value.
    pub fn declare_param(&mut self, param: &Param) -> Fallible<Symbol> {
        let (name, sort) = (&param.name, self.param_sort(param)?);
        let symbol = self.temporary(&name.text, Vec::new(), sort);
        self.bind(name, &symbol);
        Ok(symbol)
    }

    pub fn warn(&mut self, warning: Diagnostic) {
        self.model.warnings.push(warning);
    }
}

fn innermost<'l>(locals: &'l [Local], word: &str) -> Option<&'l Local> {
    locals.iter().rev().find(|local| local.name.text == word)
}
