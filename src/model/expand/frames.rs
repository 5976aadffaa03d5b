//! The objects and module instances around a declaration, and what names mean inside them.
//!
//! Ivy's modules are templates: a name that a module neither takes nor declares means what it does where the
//! module is instantiated.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::model::names::{self, ROOT};
use crate::syntax::ast::Param;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FrameId(usize);

/// A parameter of an object, which all its members take first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ParamId(usize);

#[derive(Clone, Debug)]
pub enum Actual {
    /// A name of the enclosing frame.
    Name(String),
    Param(ParamId),
}

#[derive(Default)]
pub struct Frame {
    pub parent: Option<FrameId>,
    /// The module that this instantiates, and where that was declared.
    pub module: Option<(String, FrameId)>,
    /// The full name of the object. An instance without a name shares that of its parent.
    pub prefix: String,
    /// The parameters of this object and of those around it, outermost first.
    pub params: Vec<ParamId>,
    pub formals: FxHashMap<String, Actual>,
    pub depth: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Resolved {
    /// A full name, and the frame whose parameters go without saying.
    Global(String, FrameId),
    /// A parameter, and the members after it from their dot on.
    Param(ParamId, String),
}

pub struct Frames<'a> {
    frames: Vec<Frame>,
    /// Each parameter, with the frame in which its sort is named.
    params: Vec<(&'a Param, FrameId)>,
    /// Continuing an object continues its parameters.
    params_of: FxHashMap<String, Vec<ParamId>>,
    /// The full name of all that is declared.
    pub declared: FxHashSet<String>,
}

impl<'a> Frames<'a> {
    pub const TOP: FrameId = FrameId(0);

    pub fn new() -> Self {
        let top = Frame { prefix: ROOT.to_owned(), ..Frame::default() };
        Self { frames: vec![top], params: Vec::new(), params_of: Default::default(), declared: Default::default() }
    }

    pub fn get(&self, id: FrameId) -> &Frame {
        &self.frames[id.0]
    }

    pub fn get_mut(&mut self, id: FrameId) -> &mut Frame {
        &mut self.frames[id.0]
    }

    pub fn param(&self, id: ParamId) -> (&'a Param, FrameId) {
        self.params[id.0]
    }

    /// A frame inside `parent` that has these further parameters, or these alone if it is `common`.
    pub fn open(
        &mut self,
        parent: FrameId,
        prefix: String,
        params: &'a [Param],
        common: bool,
    ) -> (FrameId, Vec<ParamId>) {
        let mut own = self.params_of.get(&prefix).filter(|own| own.len() == params.len()).cloned().unwrap_or_default();
        if own.len() != params.len() {
            own = (self.params.len()..self.params.len() + params.len()).map(ParamId).collect();
            self.params.extend(params.iter().map(|param| (param, parent)));
            self.params_of.insert(prefix.clone(), own.clone());
        }
        let outer = self.get(parent);
        let params = outer.params.iter().filter(|_| !common).chain(&own).copied().collect();
        self.frames.push(Frame { parent: Some(parent), prefix, params, depth: outer.depth + 1, ..Frame::default() });
        (FrameId(self.frames.len() - 1), own)
    }

    pub fn chain(&self, id: FrameId) -> impl Iterator<Item = FrameId> {
        std::iter::successors(Some(id), |&id| self.get(id).parent)
    }

    /// The full name that a declaration of `name` in this frame has.
    pub fn declaring(&self, frame: FrameId, name: &str) -> String {
        if names::is_operator(name) || names::is_literal(name) {
            return name.to_owned();
        }
        let (first, _) = names::split_first(name);
        let known = first != name || self.get(frame).formals.contains_key(first);
        match known.then(|| self.resolve(frame, name)) {
            Some(Resolved::Global(full, _)) => full,
            _ => names::join(&self.get(frame).prefix, &self.with_subscripts(frame, name)),
        }
    }

    /// The full name of a sort, an object or an action.
    pub fn full(&self, frame: FrameId, name: &str) -> String {
        match self.resolve(frame, name) {
            Resolved::Global(full, _) => full,
            Resolved::Param(..) => name.to_owned(),
        }
    }

    pub fn resolve(&self, frame: FrameId, name: &str) -> Resolved {
        if names::is_operator(name) || names::is_literal(name) {
            return Resolved::Global(name.to_owned(), Self::TOP);
        }
        self.lookup(frame, &self.with_subscripts(frame, name))
    }

    fn with_subscripts(&self, frame: FrameId, name: &str) -> String {
        if !name.contains('[') {
            return name.to_owned();
        }
        let rewrite = |part| {
            let (base, subscripts) = names::subscripts(part);
            subscripts.iter().fold(base.to_owned(), |text, inner| format!("{text}[{}]", self.full(frame, inner)))
        };
        names::parts(name).into_iter().map(rewrite).collect::<Vec<_>>().join(".")
    }

    fn lookup(&self, site: FrameId, name: &str) -> Resolved {
        for id in self.chain(site) {
            if let Some(found) = self.lookup_in(id, name) {
                return found;
            }
            // A module that was declared inside another object has that object's names built in.
            let Some((_, home)) = self.get(id).module else { continue };
            for outer in self.chain(home).take_while(|&outer| self.chain(id).all(|own| own != outer)) {
                let (first, rest) = names::split_first(name);
                if self.get(outer).module.as_ref().is_some_and(|(module, _)| module == first) {
                    return Resolved::Global(format!("{}{rest}", self.get(outer).prefix), outer);
                }
                if let Some(found) = self.lookup_in(outer, name) {
                    return found;
                }
            }
        }
        Resolved::Global(name.to_owned(), Self::TOP)
    }

    fn lookup_in(&self, id: FrameId, name: &str) -> Option<Resolved> {
        let (frame, (first, rest)) = (self.get(id), names::split_first(name));
        let base = first.split('[').next().unwrap_or(first);
        match frame.formals.get(base) {
            Some(Actual::Param(param)) => return Some(Resolved::Param(*param, rest.to_owned())),
            Some(Actual::Name(actual)) => {
                let parent = frame.parent?;
                let actual = self.with_subscripts(parent, actual);
                return Some(self.lookup(parent, &format!("{actual}{}", &name[base.len()..])));
            }
            None => {}
        }
        if first == ROOT {
            let full = if rest.is_empty() { frame.prefix.clone() } else { names::join(&frame.prefix, &rest[1..]) };
            return Some(Resolved::Global(full, id));
        }
        let declares = |part| self.declared.contains(&names::join(&frame.prefix, part));
        (frame.parent.is_some() && (declares(first) || declares(base)))
            .then(|| Resolved::Global(names::join(&frame.prefix, name), id))
    }
}
