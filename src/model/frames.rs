//! The objects and module instances around a declaration, and what names mean inside them.
//!
//! Ivy's modules are templates: a name that a module neither takes nor declares means what it does
//! where the module is instantiated. An object's members hide other names from the whole of the
//! part that declares them and from later parts, but not from a part that was closed before.
//!
//! A *frame* is one instance of the body of an object or a module. Frames form a tree, and a name
//! is looked up along the path to its root, as in any chain of lexical scopes. A *full name* is one
//! as the top of the file would write it.

use std::rc::Rc;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::model::names::{self, ROOT};
use crate::syntax::ast::Param;

/// A frame among [`Frames`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FrameId(usize);

/// A parameter of an object, which all its members take first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ParamId(usize);

/// What a parameter of a module or of an object stands for.
#[derive(Clone, Debug)]
pub enum Actual {
    /// A name of the enclosing frame.
    Name(String),
    Param(ParamId),
}

/// One instance of the body of an object or a module.
#[derive(Default)]
pub struct Frame {
    pub parent: Option<FrameId>,
    pub instance: Option<Instance>,
    /// The full name of the object. An instance without a name shares that of its parent.
    pub prefix: String,
    /// The parameters of this object and of those around it, outermost first.
    pub params: Vec<ParamId>,
    /// The parameters of the module or the object, by the names that its body uses.
    pub formals: FxHashMap<String, Actual>,
    pub depth: usize,
    /// How many members had been declared when its body ended.
    closed: Option<usize>,
}

/// Whether each instance of a parameterized object has a member of its own.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sharing {
    PerInstance,
    /// It stands in a `common` section, and takes none of the parameters of the objects around it.
    Common,
}

/// What makes a frame an instance of a module.
pub struct Instance {
    pub module: String,
    /// Where the module was declared.
    pub home: FrameId,
    /// The name that the instance was given, if any.
    pub name: Option<String>,
}

/// What a name means in a frame. Nothing of that name need be declared.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Resolved {
    /// A full name, and the frame whose parameters go without saying.
    Global(String, FrameId),
    /// A parameter, and the members after it from their dot on.
    Param(ParamId, String),
}

/// All frames of a model, and the names that are declared in them.
#[derive(Default)]
pub struct Frames {
    frames: Vec<Frame>,
    /// Each parameter, with the frame in which its sort is named.
    params: Vec<(Rc<Param>, FrameId)>,
    /// Continuing an object continues its parameters.
    params_of: FxHashMap<String, Vec<ParamId>>,
    /// The full name of all that is declared.
    pub declared: FxHashSet<String>,
    /// The names that were declared inside their objects' braces, each with its place in that
    /// order.
    members: FxHashMap<String, usize>,
    /// The full name that each alias stands for.
    pub aliases: FxHashMap<String, String>,
    /// For each symbol and action, the parameters of its objects.
    pub implicit: FxHashMap<String, Vec<ParamId>>,
}

impl Frames {
    pub const TOP: FrameId = FrameId(0);

    /// Only the top frame, in which nothing is declared.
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

    /// The parameter, and the frame in which its sort is named.
    pub fn param(&self, id: ParamId) -> (Rc<Param>, FrameId) {
        self.params[id.0].clone()
    }

    /// A frame inside `parent`, and the ids of its own parameters. Those follow the ones of
    /// `parent`, unless it is common to all of that one's instances.
    pub fn open(
        &mut self,
        parent: FrameId,
        prefix: String,
        params: &[Param],
        sharing: Sharing,
    ) -> (FrameId, Vec<ParamId>) {
        let own = self.param_ids(parent, &prefix, params);
        let outer = self.get(parent);
        let params = match sharing {
            Sharing::PerInstance => [outer.params.as_slice(), &own].concat(),
            Sharing::Common => own.clone(),
        };
        self.frames.push(Frame {
            parent: Some(parent),
            prefix,
            params,
            depth: outer.depth + 1,
            ..Frame::default()
        });
        (FrameId(self.frames.len() - 1), own)
    }

    /// The ids from the object's earlier part, if that has as many parameters, or else new ones.
    fn param_ids(&mut self, parent: FrameId, object: &str, params: &[Param]) -> Vec<ParamId> {
        if params.is_empty() {
            return Vec::new();
        }
        if let Some(earlier) = self.params_of.get(object)
            && earlier.len() == params.len()
        {
            return earlier.clone();
        }
        let first = self.params.len();
        self.params
            .extend(params.iter().map(|param| (Rc::new(param.clone()), parent)));
        let ids: Vec<ParamId> = (first..self.params.len()).map(ParamId).collect();
        self.params_of.insert(object.to_owned(), ids.clone());
        ids
    }

    /// Ends the frame's body. Members that its object gets later hide nothing in it.
    pub fn close(&mut self, id: FrameId) {
        self.frames[id.0].closed = Some(self.members.len());
    }

    /// Makes a name that is declared in `frame` a member of those of its objects that are open
    /// there.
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

    /// The frame itself, then each one around it.
    pub fn chain(&self, id: FrameId) -> impl Iterator<Item = FrameId> {
        std::iter::successors(Some(id), |&id| self.get(id).parent)
    }

    /// The names of the parameters of this frame and of those around it, in no order.
    pub fn formals(&self, frame: FrameId) -> impl Iterator<Item = &String> {
        self.chain(frame).flat_map(|id| self.get(id).formals.keys())
    }

    /// The frame whose parameter `word` is, if that is what it means at `site`.
    pub fn binder(&self, site: FrameId, word: &str) -> Option<FrameId> {
        let binds = |id: &FrameId| self.get(*id).formals.contains_key(word);
        for id in self.chain(site) {
            if self.lookup_in(id, word).is_some() {
                return Some(id).filter(binds);
            }
            if let Some(outer) = self.around_module(id).find(binds) {
                return Some(outer);
            }
        }
        None
    }

    /// For an instance, the frames around its module's declaration that are not also around itself.
    fn around_module(&self, id: FrameId) -> impl Iterator<Item = FrameId> {
        let home = self.get(id).instance.as_ref().map(|instance| instance.home);
        let around = home.into_iter().flat_map(|home| self.chain(home));
        around.take_while(move |&outer| self.chain(id).all(|own| own != outer))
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

    /// The full name with its longest prefix that is an alias replaced.
    pub fn unalias(&self, name: String) -> String {
        if self.aliases.is_empty() {
            return name;
        }
        let alias = names::lineage(&name).find_map(|prefix| self.aliases.get_key_value(prefix));
        let Some((prefix, target)) = alias else {
            return name;
        };
        let meaning = format!("{target}{}", &name[prefix.len()..]);
        // An alias may lead into an object that has aliases of its own, which are resolved already.
        self.aliases.get(&meaning).cloned().unwrap_or(meaning)
    }

    /// The full name of what `name` stands for, through any alias.
    pub fn meaning(&self, frame: FrameId, name: &str) -> String {
        self.unalias(self.full(frame, name))
    }

    /// The names that may stand for `full` in this frame, the best first.
    pub fn candidates(&self, frame: FrameId, full: &str) -> Vec<String> {
        let parts = names::parts(full);
        let mut all: Vec<String> = (0..parts.len())
            .map(|start| parts[start..].join("."))
            .collect();
        for start in self.formals(frame).map(String::as_str).chain([ROOT]) {
            if let Some(rest) = full.strip_prefix(&self.meaning(frame, start))
                && (rest.is_empty() || rest.starts_with('.'))
            {
                all.push(format!("{start}{rest}"));
            }
        }
        // In a module, a name that holds for every instance is better than a shorter one that does
        // not.
        all.sort_by_key(|text| (text == full, text.len(), text.clone()));
        all
    }

    /// The best name in this frame for a sort or an element.
    pub fn spelling(&self, frame: FrameId, full: &str) -> Option<String> {
        self.candidates(frame, full)
            .into_iter()
            .find(|text| self.meaning(frame, text) == full)
    }

    /// What `name` means in this frame, without regard to aliases.
    pub fn resolve(&self, frame: FrameId, name: &str) -> Resolved {
        if is_built_in(name) {
            return Resolved::Global(name.to_owned(), Self::TOP);
        }
        self.lookup(frame, &self.with_subscripts(frame, name))
    }

    /// The name with each subscript as its full name.
    fn with_subscripts(&self, frame: FrameId, name: &str) -> String {
        if !name.contains('[') {
            return name.to_owned();
        }
        let rewrite = |part| {
            let (base, subscripts) = names::subscripts(part);
            let subscripts = subscripts
                .iter()
                .map(|inner| format!("[{}]", self.full(frame, inner)));
            format!("{base}{}", subscripts.format(""))
        };
        names::parts(name).into_iter().map(rewrite).join(".")
    }

    fn lookup(&self, site: FrameId, name: &str) -> Resolved {
        let mut name = name.to_owned();
        for id in self.chain(site) {
            if let Some(found) = self.lookup_in(id, &name) {
                return found;
            }
            // A module that was declared inside another has the actuals of that one's instance
            // written into it. There the outer module's own name stands for the instance.
            for outer in self.around_module(id) {
                let frame = self.get(outer);
                let (first, rest) = names::split_first(&name);
                let instance = frame.instance.as_ref().filter(|own| own.module == first);
                let own_name = instance.and_then(|own| own.name.as_ref());
                let actual = match (frame.formals.get(first), own_name) {
                    (Some(Actual::Name(actual)), _) if actual == ROOT => {
                        return self.lookup(outer, &name);
                    }
                    (Some(Actual::Name(actual)), _) | (_, Some(actual)) => actual,
                    _ => continue,
                };
                name = self.with_subscripts(id, &format!("{actual}{rest}"));
            }
        }
        Resolved::Global(name, Self::TOP)
    }

    /// What `name` means if it starts with a formal of this very frame, with `this`, or with a
    /// member.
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

/// An operator or a string means the same everywhere. A numeral does not, as a member may be named
/// like one.
fn is_built_in(name: &str) -> bool {
    names::is_operator(name) || name.starts_with('"')
}
