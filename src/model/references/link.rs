//! From the recorder's notes about whole names to links between single words.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::index::{Declaration, Link, References, Sorts};
use super::recorder::{Declared, Meaning, Recorder};
use super::words;
use crate::model::frames::{FrameId, Frames, Resolved};
use crate::model::names;
use crate::source::{Sources, Span};
use crate::syntax::ast::Name;

/// How a use finds its declarations.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Key {
    /// By their full name.
    Global(String),
    /// By the span of their whole name.
    Place(Span),
}

struct Linker<'l> {
    recorder: &'l Recorder,
    frames: &'l Frames,
    sources: &'l Sources,
    declarations: IndexSet<Declaration>,
    /// The positions of the declarations.
    by_key: FxHashMap<Key, IndexSet<usize>>,
    links: Vec<Link>,
}

/// Builds the index. `sorts_of` gives the sorts of a global symbol or action by its full name.
pub fn link(
    recorder: &Recorder,
    frames: &Frames,
    sources: &Sources,
    sorts_of: impl Fn(&str) -> Option<Sorts>,
) -> References {
    let mut linker = Linker {
        recorder,
        frames,
        sources,
        declarations: IndexSet::new(),
        by_key: FxHashMap::default(),
        links: Vec::new(),
    };
    for declared in &recorder.declared {
        match (&declared.full, recorder.sorts.get(&declared.written.span)) {
            (Some(full), _) => linker.declare(declared, sorts_of(full)),
            (None, None) => linker.declare(declared, None),
            (None, Some(instances)) => {
                for sorts in instances {
                    linker.declare(declared, Some(sorts.clone()));
                }
            }
        }
    }
    for (name, meaning) in &recorder.used {
        linker.refer(name, meaning);
    }
    References::new(linker.declarations.into_iter().collect(), linker.links)
}

impl Linker<'_> {
    fn declare(&mut self, declared: &Declared, sorts: Option<Sorts>) {
        let Declared {
            written,
            kind,
            full,
        } = declared;
        let words = words::spans(written, self.sources);
        let Some(&word) = words.get(last_part_start(written)) else {
            return;
        };
        let name = full.as_ref().unwrap_or(&written.text).clone();
        let (declaration, _) = self.declarations.insert_full(Declaration {
            name,
            kind: *kind,
            span: word,
            sorts,
        });
        self.links.push(Link { word, declaration });
        for key in full
            .clone()
            .map(Key::Global)
            .into_iter()
            .chain([Key::Place(written.span)])
        {
            self.by_key.entry(key).or_default().insert(declaration);
        }
    }

    fn refer(&mut self, name: &Name, meaning: &Meaning) {
        let parts = names::parts(&name.text);
        let mut keys = Vec::new();
        match meaning {
            Meaning::InFrame(frame) => self.resolve(*frame, &name.text, 0, &mut keys),
            Meaning::Local(declared, alias_of) => {
                keys.push((0, Key::Place(*declared)));
                if let Some(object) = alias_of {
                    for end in 1..parts.len() {
                        let full = names::join(object, &parts[1..=end].join("."));
                        keys.push((words::count(&parts[..end]), self.global(&full)));
                    }
                }
            }
            Meaning::Member(position, full) => {
                keys.push((words::count(&parts[..*position]), Key::Global(full.clone())))
            }
            Meaning::Module(declared) => keys.push((last_part_start(name), Key::Place(*declared))),
        }
        let words = words::spans(name, self.sources);
        for (position, key) in keys {
            if let (Some(&word), Some(found)) = (words.get(position), self.by_key.get(&key)) {
                self.links
                    .extend(found.iter().map(|&declaration| Link { word, declaration }));
            }
        }
    }

    /// Adds the key of each word of `name`, with the word's position counted from `start`.
    fn resolve(&self, frame: FrameId, name: &str, start: usize, keys: &mut Vec<(usize, Key)>) {
        let parts = names::parts(name);
        for (position, part) in parts.iter().enumerate() {
            let mut word = start + words::count(&parts[..position]);
            let (base, subscripts) = names::subscripts(part);
            if position == 0
                && let Some(declared) = self.formal(frame, base)
            {
                keys.push((word, Key::Place(declared)));
            } else if let Resolved::Global(full, _) =
                self.frames.resolve(frame, &parts[..=position].join("."))
            {
                keys.push((word, self.global(&full)));
            }
            word += 1;
            for subscript in subscripts {
                self.resolve(frame, subscript, word, keys);
                word += words::count(&[subscript]);
            }
        }
    }

    /// Where `word` is declared, if it is a parameter of an object or a module in this frame.
    fn formal(&self, frame: FrameId, word: &str) -> Option<Span> {
        let binder = self.frames.binder(frame, word)?;
        self.recorder
            .formals
            .get(&(binder, word.to_owned()))
            .copied()
    }

    /// An alias is seen through in the parts before the last. As the last it is itself what is
    /// named.
    fn global(&self, full: &str) -> Key {
        let (parent, last) = names::split_last(full);
        Key::Global(names::join(&self.frames.unalias(parent.to_owned()), last))
    }
}

/// The position among the name's words of the first word of its last part.
fn last_part_start(name: &Name) -> usize {
    let parts = names::parts(&name.text);
    words::count(&parts[..parts.len() - 1])
}
