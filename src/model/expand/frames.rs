//! The objects and module instances around a declaration, and what names mean inside them.
//!
//! Ivy's modules are templates: a name that a module neither takes nor declares means what it does where the
//! module is instantiated. An object's members hide other names from the whole of the part that declares them and
//! from later parts, but not from a part that was closed before.

use std::rc::Rc;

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
    pub instance: Option<Instance>,
    /// The full name of the object. An instance without a name shares that of its parent.
    pub prefix: String,
    /// The parameters of this object and of those around it, outermost first.
    pub params: Vec<ParamId>,
    pub formals: FxHashMap<String, Actual>,
    pub depth: usize,
    /// How many members had been declared when its body ended.
    closed: Option<usize>,
}

/// What makes a frame an instance of a module.
pub struct Instance {
    pub module: String,
    /// Where the module was declared.
    pub home: FrameId,
    /// The name that the instance was given, if any.
    pub name: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Resolved {
    /// A full name, and the frame whose parameters go without saying.
    Global(String, FrameId),
    /// A parameter, and the members after it from their dot on.
    Param(ParamId, String),
}

#[derive(Default)]
pub struct Frames {
    frames: Vec<Frame>,
    /// Each parameter, with the frame in which its sort is named.
    params: Vec<(Rc<Param>, FrameId)>,
    /// Continuing an object continues its parameters.
    params_of: FxHashMap<String, Vec<ParamId>>,
    /// The full name of all that is declared.
    pub declared: FxHashSet<String>,
    /// The names that were declared inside their objects' braces, each with its place in that order.
    members: FxHashMap<String, usize>,
    pub aliases: FxHashMap<String, String>,
    /// For each symbol and action, the parameters of its objects.
    pub implicit: FxHashMap<String, Vec<ParamId>>,
}

impl Frames {
    pub const TOP: FrameId = FrameId(0);

    pub fn new() -> Self {
        let top = Frame {
            prefix: ROOT.to_owned(),
            ..Frame::default()
        };
        Self {
            frames: vec![top],
            ..Self::default()
        }
    }

    pub fn get(&self, id: FrameId) -> &Frame {
        &self.frames[id.0]
    }

    pub fn get_mut(&mut self, id: FrameId) -> &mut Frame {
        &mut self.frames[id.0]
    }

    pub fn param(&self, id: ParamId) -> (Rc<Param>, FrameId) {
        self.params[id.0].clone()
    }

    /// A frame inside `parent` that has these further parameters, or these alone if it is `common`.
    pub fn open(
        &mut self,
        parent: FrameId,
        prefix: String,
        params: &[Param],
        common: bool,
    ) -> (FrameId, Vec<ParamId>) {
        let mut own = self
            .params_of
            .get(&prefix)
            .filter(|own| own.len() == params.len())
            .cloned()
            .unwrap_or_default();
        if own.len() != params.len() {
            own = (self.params.len()..self.params.len() + params.len())
                .map(ParamId)
                .collect();
            self.params
                .extend(params.iter().map(|param| (Rc::new(param.clone()), parent)));
            self.params_of.insert(prefix.clone(), own.clone());
        }
        let outer = self.get(parent);
        let params = outer
            .params
            .iter()
            .filter(|_| !common)
            .chain(&own)
            .copied()
            .collect();
        self.frames.push(Frame {
            parent: Some(parent),
            prefix,
            params,
            depth: outer.depth + 1,
            ..Frame::default()
        });
        (FrameId(self.frames.len() - 1), own)
    }

    pub fn close(&mut self, id: FrameId) {
        self.frames[id.0].closed = Some(self.members.len());
    }

    /// Makes a name that is declared in `frame` a member of those of its objects that are open there.
    pub fn add_member(&mut self, frame: FrameId, full: &str) {
        for name in names::lineage(full) {
            let parent = names::split_last(name).0;
            if !self.members.contains_key(name)
                && self.chain(frame).any(|id| self.get(id).prefix == parent)
            {
                self.members.insert(name.to_owned(), self.members.len());
            }
        }
    }

    pub fn chain(&self, id: FrameId) -> impl Iterator<Item = FrameId> {
        std::iter::successors(Some(id), |&id| self.get(id).parent)
    }

    /// The full name that a declaration of `name` in this frame has.
    pub fn declaring(&self, frame: FrameId, name: &str) -> String {
        if is_built_in(name) {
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

    pub fn unalias(&self, name: String) -> String {
        if self.aliases.is_empty() {
            return name;
        }
        let meaning = names::lineage(&name).find_map(|part| {
            Some(format!(
                "{}{}",
                self.aliases.get(part)?,
                &name[part.len()..]
            ))
        });
        match meaning {
            // An alias may lead into an object that has aliases of its own, which are resolved already.
            Some(meaning) => self.aliases.get(&meaning).cloned().unwrap_or(meaning),
            None => name,
        }
    }

    /// The full name of what `name` stands for, through any alias.
    pub fn meaning(&self, frame: FrameId, name: &str) -> String {
        self.unalias(self.full(frame, name))
    }

    /// The names that may stand for `full` in this frame, the best first.
    pub fn candidates(&self, frame: FrameId, full: &str) -> Vec<String> {
        let parts = names::parts(full);
        let tails: Vec<String> = (0..parts.len())
            .map(|start| parts[start..].join("."))
            .collect();
        let mut all = tails.clone();
        for start in self
            .chain(frame)
            .flat_map(|id| self.get(id).formals.keys())
            .map(String::as_str)
            .chain([names::ROOT])
        {
            let meaning = self.meaning(frame, start);
            all.extend(
                full.strip_prefix(&meaning)
                    .filter(|rest| rest.is_empty() || rest.starts_with('.'))
                    .map(|rest| format!("{start}{rest}")),
            );
        }
        // In a module, a name that holds for every instance is better than a shorter one that does not.
        all.sort_by_key(|text| {
            (
                tails.contains(text) && text.len() == full.len(),
                text.len(),
                text.clone(),
            )
        });
        all
    }

    /// The best name in this frame for a sort or an element.
    pub fn spelling(&self, frame: FrameId, full: &str) -> Option<String> {
        self.candidates(frame, full)
            .into_iter()
            .find(|text| self.meaning(frame, text) == full)
    }

    pub fn resolve(&self, frame: FrameId, name: &str) -> Resolved {
        if is_built_in(name) {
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
            subscripts.iter().fold(base.to_owned(), |text, inner| {
                format!("{text}[{}]", self.full(frame, inner))
            })
        };
        names::parts(name)
            .into_iter()
            .map(rewrite)
            .collect::<Vec<_>>()
            .join(".")
    }

    fn lookup(&self, site: FrameId, name: &str) -> Resolved {
        let mut name = name.to_owned();
        for id in self.chain(site) {
            if let Some(found) = self.lookup_in(id, &name) {
                return found;
            }
            // A module that was declared inside another has the actuals of that one's instance written into it.
            let Some(Instance { home, .. }) = self.get(id).instance else {
                continue;
            };
            for outer in self
                .chain(home)
                .take_while(|&outer| self.chain(id).all(|own| own != outer))
            {
                let (frame, (first, rest)) = (self.get(outer), names::split_first(&name));
                let own_name = frame
                    .instance
                    .iter()
                    .filter(|instance| instance.module == first);
                name = match (
                    frame.formals.get(first),
                    own_name.flat_map(|instance| &instance.name).next(),
                ) {
                    (Some(Actual::Name(actual)), _) if actual == ROOT => {
                        return self.lookup(outer, &name);
                    }
                    (Some(Actual::Name(actual)), _) | (_, Some(actual)) => {
                        format!("{actual}{rest}")
                    }
                    _ => continue,
                };
                name = self.with_subscripts(id, &name);
            }
        }
        Resolved::Global(name, Self::TOP)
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
            let full = if rest.is_empty() {
                frame.prefix.clone()
            } else {
                names::join(&frame.prefix, &rest[1..])
            };
            return Some(Resolved::Global(full, id));
        }
        let is_known = |&place: &usize| frame.closed.is_none_or(|closed| place < closed);
        let declares = |part| {
            self.members
                .get(&names::join(&frame.prefix, part))
                .is_some_and(is_known)
        };
        (frame.parent.is_some() && (declares(first) || declares(base)))
            .then(|| Resolved::Global(names::join(&frame.prefix, name), id))
    }
}

/// An operator or a string means the same everywhere. A numeral does not, as a member may be named like one.
fn is_built_in(name: &str) -> bool {
    names::is_operator(name) || name.starts_with('"')
}
