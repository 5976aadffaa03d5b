//! Tokens, and which words are keywords in which version of the language.

use std::fmt;
use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use super::Version;
use crate::source::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token<'a> {
    /// A name or a numeral.
    Name(&'a str),
    Variable(&'a str),
    /// A string, with its quotes.
    Text(&'a str),
    /// C++ between `<<<` and `>>>`.
    Native,
    /// A keyword or a punctuation mark. Of synonyms, such as `instance` and `instantiate`, only one
    /// occurs here.
    Key(&'a str),
}

/// A token and its place.
pub type Spanned<'a> = (Token<'a>, Span);

impl Token<'_> {
    /// Whether this keyword marks the start of a declaration. `init`, `proof` and `unprovable` can
    /// start one too, but as often stand inside one.
    #[rustfmt::skip]
    pub fn starts_declaration(self) -> bool {
        matches!(self, Self::Key(
            "using" | "include" | "axiom" | "property" | "conjecture" | "invariant" | "explicit"
            | "temporal" | "module" | "object" | "class" | "subclass" | "macro" | "schema"
            | "theorem" | "instantiate" | "autoinstance" | "individual" | "var" | "destructor"
            | "field" | "constructor" | "parameter" | "relation" | "function" | "derived"
            | "definition" | "progress" | "rely" | "mixord" | "concept" | "update" | "finite"
            | "ghost" | "type" | "variant" | "action" | "method" | "export" | "import" | "mixin"
            | "before" | "after" | "around" | "implement" | "trusted" | "isolate" | "extract"
            | "private" | "delegate" | "specification" | "implementation" | "global" | "common"
            | "alias" | "interpret" | "attribute" | "scenario"
        ))
    }

    /// Whether this is a keyword that starts a statement. Assignments and calls need none.
    #[rustfmt::skip]
    pub fn starts_statement(self) -> bool {
        matches!(self, Self::Key(
            "assume" | "assert" | "require" | "ensure" | "ensures" | "unprovable" | "call" | "var"
            | "instantiate" | "debug" | "if" | "while" | "for" | "local" | "let" | "thunk"
        ))
    }
}

impl fmt::Display for Token<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Name(text) | Self::Variable(text) | Self::Text(text) | Self::Key(text) => {
                write!(f, "`{text}`")
            }
            Self::Native => f.write_str("native code"),
        }
    }
}

/// The words that each version reserves, beyond those of the one before.
const KEYWORDS: [(Version, &str); 5] = [
    (
        Version(0),
        "relation individual axiom conjecture schema instantiate instance derived concept init \
         action assume assert old from update params in modifies true false module type if else \
         local let call entry macro interpret forall exists returns mixin before after isolate \
         with export delegate import include progress rely mixord extract minimizing defergoal",
    ),
    (
        Version(5),
        "function class object method execute destructor some maximizing private implement using \
         property while invariant struct definition ghost alias trusted this var attribute \
         scenario proof named fresh",
    ),
    (Version(6), "variant of globally eventually temporal"),
    (
        Version(7),
        "decreases specification implementation require ensure around parameter apply theorem \
         showgoals spoil explicit thunk isa autoinstance constructor tactic finite unfold forget",
    ),
    (
        Version(8),
        "global common debug field for process subclass template whenfirst whenlast whennext \
         whenprev unprovable trigger",
    ),
];

/// The first version in which the word is a keyword, if it has stayed one since.
pub fn keyword_since(word: &str) -> Option<Version> {
    static SINCE: LazyLock<FxHashMap<&str, Version>> = LazyLock::new(|| {
        KEYWORDS
            .iter()
            .flat_map(|&(since, words)| words.split(' ').map(move |word| (word, since)))
            .collect()
    });
    SINCE.get(word).copied()
}

/// Whether the word is reserved in this version, and so cannot be a name.
pub fn is_keyword(word: &str, version: Version) -> bool {
    match word {
        "requires" | "ensures" => version <= Version(7),
        _ => keyword_since(word).is_some_and(|since| since <= version),
    }
}
