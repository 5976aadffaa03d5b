//! What is in scope while one declaration is elaborated.

use super::unify::{Slot, Unifier};
use super::{Elaborator, Fallible};
use crate::logic::{Sort, Symbol, Term, Var, VarOrigin};
use crate::model::expand::{FrameId, Item, ParamId, Resolved};
use crate::model::flat::{Step, StepKind};
use crate::model::names;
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
}

pub struct Variable {
    pub name: String,
    pub origin: VarOrigin,
    pub slot: Slot,
    pub span: Span,
    pub uses: usize,
}

impl Variable {
    /// Whether this became `var`.
    pub fn is(&self, var: &Var) -> bool {
        Var::introduced(&self.name, self.origin, var.sort.clone()) == *var
    }
}

pub struct Context<'e, 'a> {
    pub model: &'e mut Elaborator<'a>,
    pub frame: FrameId,
    /// The parameters of the objects around the declaration.
    pub implicit: Vec<(ParamId, Term)>,
    pub locals: Vec<(String, Binding)>,
    /// The steps so far of the innermost block. Outside actions, and where no call may stand, there is none.
    pub code: Option<Vec<Step>>,
    pub in_action: bool,
    /// The statement or declaration at hand.
    pub span: Span,
    pub unifier: Unifier,
    pub free: Vec<Variable>,
    pub bound: Vec<Variable>,
    /// The macros that are being expanded.
    pub macros: Vec<String>,
    /// The statements that macros have expanded to so far.
    pub expanded: usize,
    /// Whether this is an initializer that runs for all values of its parameters at once.
    pub runs_for_all: bool,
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
        for id in model.implicit_params(item) {
            let (param, frame) = model.frames.param(id);
            let var = variable_for(
                &param.name.text,
                VarOrigin::ObjectParameter(implicit.len()),
                model.param_sort(frame, &param)?,
            );
            implicit.push((id, var.term()));
        }
        Ok(Self {
            implicit,
            span: item.span,
            ..Self::bare(model, item.frame)
        })
    }

    pub fn bare(model: &'e mut Elaborator<'a>, frame: FrameId) -> Self {
        Self {
            model,
            frame,
            implicit: Vec::new(),
            locals: Vec::new(),
            code: None,
            in_action: false,
            span: Span::default(),
            unifier: Unifier::default(),
            free: Vec::new(),
            bound: Vec::new(),
            macros: Vec::new(),
            expanded: 0,
            runs_for_all: false,
            compared: Vec::new(),
        }
    }

    pub fn sort(&self, name: &Name) -> Fallible<Sort> {
        self.model.sort(self.frame, name)
    }

    pub fn param_sort(&self, param: &Param) -> Fallible<Sort> {
        self.model.param_sort(self.frame, param)
    }

    /// What `name` starts with, and the members that follow a local or a parameter.
    pub fn lookup(&self, name: &str) -> Option<(Binding, String)> {
        let (first, rest) = names::split_first(name);
        let (full, frame) = match self.locals.iter().rev().find(|(local, _)| local == first) {
            Some((_, Binding::Global(full, frame))) => (format!("{full}{rest}"), *frame),
            Some((_, binding)) => return Some((binding.clone(), rest.to_owned())),
            None => match self.model.frames.resolve(self.frame, name) {
                Resolved::Global(full, frame) => (full, frame),
                Resolved::Param(id, rest) => {
                    let (_, value) = self.implicit.iter().find(|(own, _)| *own == id)?;
                    return Some((Binding::Value(value.clone()), rest));
                }
            },
        };
        Some((
            Binding::Global(self.model.frames.unalias(full), frame),
            String::new(),
        ))
    }

    /// The leading arguments that go without saying for something that is named through `frame`.
    pub fn implied(&self, full: &str, frame: FrameId) -> Vec<Term> {
        let wanted = self
            .model
            .frames
            .implicit
            .get(full)
            .map_or(&[][..], Vec::as_slice);
        let passed = &self.model.frames.get(frame).params;
        let value = |id: &ParamId| {
            Some(
                self.implicit
                    .iter()
                    .find(|(own, _)| own == id && passed.contains(id))?
                    .1
                    .clone(),
            )
        };
        wanted.iter().map_while(value).collect()
    }

    pub fn emit(&mut self, kind: StepKind) {
        if let Some(code) = &mut self.code {
            code.push(Step {
                kind,
                span: self.span,
            });
        }
    }

    /// An error that Ivy raises only if it has to run the statement. Libraries have such code, which nothing calls.
    pub fn defer(&mut self, error: Diagnostic) -> Fallible<()> {
        if self.code.is_none() {
            return Err(error);
        }
        self.emit(StepKind::Invalid(error));
        Ok(())
    }

    /// The error for a free variable. In an initializer with parameters, it may be one of those.
    pub fn refuse_variable(&mut self, error: Diagnostic) -> Fallible<()> {
        if self.runs_for_all {
            self.defer(error)
        } else {
            Err(error)
        }
    }

    /// The steps that `fill` emits. The locals that it binds go out of scope again.
    pub fn nested(&mut self, fill: impl FnOnce(&mut Self) -> Fallible<()>) -> Fallible<Vec<Step>> {
        let (outer, locals, span) = (self.code.replace(Vec::new()), self.locals.len(), self.span);
        let result = fill(self);
        self.locals.truncate(locals);
        self.span = span;
        let steps = std::mem::replace(&mut self.code, outer);
        result.map(|()| steps.unwrap_or_default())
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

    pub fn bind(&mut self, name: &Name, symbol: &Symbol) {
        self.locals
            .push((name.text.clone(), Binding::Local(symbol.clone(), name.span)));
    }

    pub fn warn(&mut self, warning: Diagnostic) {
        self.model.warnings.push(warning);
    }
}
