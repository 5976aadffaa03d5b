//! Each test looks at the words of a small model. A `^` in a snippet marks the cursor.

use std::path::Path;

use itertools::Itertools;

use super::References;
use super::index::Declaration;
use crate::model::{self, LoadOptions};
use crate::source::{FileId, Sources};

struct Editor {
    sources: Sources,
    file: FileId,
    references: References,
}

impl Editor {
    fn open(declarations: &str) -> Self {
        let mut sources = Sources::default();
        let text = format!("#lang ivy1.8\n{declarations}");
        let file = sources.add(Path::new("example.ivy"), text);
        let references = model::resolve(&mut sources, file, &LoadOptions::default()).unwrap();
        Self {
            sources,
            file,
            references,
        }
    }

    /// The snippet must occur once.
    fn offset(&self, snippet: &str) -> u32 {
        let (text, plain) = (&self.sources.file(self.file).text, snippet.replace('^', ""));
        assert_eq!(text.matches(&plain).count(), 1, "{snippet}");
        (text.find(&plain).unwrap() + snippet.find('^').unwrap()) as u32
    }

    fn targets(&self, snippet: &str) -> Vec<&Declaration> {
        let found = self.references.at(self.file, self.offset(snippet));
        found.map(|(_, targets)| targets).unwrap_or_default()
    }

    /// Compares the kind, name and sorts of all that each cursor's word refers to.
    #[track_caller]
    fn hovers(&self, expected: &[(&str, &str)]) {
        let show = |target: &Declaration| {
            let sorts = target.sorts.as_ref().map(|sorts| {
                let [params, results] =
                    [&sorts.params, &sorts.results].map(|all| all.iter().join(","));
                format!("({params}):{results}")
            });
            format!(
                "{:?} {}{}",
                target.kind,
                target.name,
                sorts.unwrap_or_default()
            )
        };
        let hover = |snippet| self.targets(snippet).into_iter().map(show).join(" | ");
        let mismatches = expected
            .iter()
            .map(|&(snippet, text)| (snippet, text, hover(snippet)));
        let mismatches = mismatches
            .filter(|(_, text, found)| text != found)
            .collect_vec();
        assert!(mismatches.is_empty(), "{mismatches:#?}");
    }

    /// Compares where the first of `snippets` and all that refers to it start.
    #[track_caller]
    fn occurrences(&self, snippets: &[&str]) {
        let found = self
            .references
            .occurrences(self.targets(snippets[0])[0].span);
        let expected = snippets.iter().map(|snippet| self.offset(snippet)).sorted();
        assert_eq!(
            found.iter().map(|word| word.start).collect_vec(),
            expected.collect_vec()
        );
    }
}

#[test]
fn each_part_of_a_dotted_name_has_its_own_declaration() {
    let editor = Editor::open(
        "type node
        type colour = {red, green}
        type msg = struct { tint : colour }
        object net(n:node) = {
            individual last : msg
            action clear = { last.tint := red }
        }
        action paint(at:node) returns (c:colour) = {
            call net(at).clear;
            net(at) . last.tint := green;
            c := net.last(at).tint
        }",
    );
    editor.hovers(&[
        ("^net(at).clear", "Object net"),
        ("net(^at).clear", "Local at():node"),
        ("net(at).^clear", "Action net.clear(node):"),
        (" . ^last", "Symbol net.last(node):msg"),
        ("last(at).^tint", "Symbol tint(msg):colour"),
        (":= ^green", "Element green():colour"),
        ("^c := ", "Local c():colour"),
        ("(^n:node)", "Local n():node"),
        ("(c:colour^)", "Sort colour"),
        ("^returns", ""),
    ]);
    editor.occurrences(&[
        "{ ^tint",
        "last.^tint := red",
        "last.^tint := green",
        "(at).^tint",
    ]);
}

#[test]
fn an_inner_name_hides_an_outer_one() {
    let editor = Editor::open(
        "type t
        individual x : t
        relation r(A:t)
        action a(x:t) = { r(x) := true; if true { var x : bool; assume x } }
        invariant [one] r(X) & r(x) -> (forall X:bool. X) | ~r((X))
        invariant r(X) | false",
    );
    editor.occurrences(&["individual ^x", "& r(^x)"]);
    editor.occurrences(&["a(^x:t)", "r(^x) :="]);
    editor.occurrences(&["var ^x", "assume ^x"]);
    editor.occurrences(&["] r(^X)", "r((^X))"]);
    editor.occurrences(&["forall ^X", "bool. ^X"]);
    editor.hovers(&[("r((^X))", "Variable X():t"), ("[^one]", "Label one")]);
}

#[test]
fn a_name_in_a_module_means_something_in_each_instance() {
    let editor = Editor::open(
        "module cell(value) = {
            individual held : value.t
            action put(v:value.t) = { held := v; assume open }
        }
        object a = { type t  relation open  instance c : cell(a) }
        object b = { type t  relation open  instance d : cell(b) }
        invariant a.c.held = a.c.held",
    );
    editor.hovers(&[
        ("held : ^value", "Local value"),
        ("held : value.^t", "Sort a.t | Sort b.t"),
        (
            "assume ^open",
            "Symbol a.open():bool | Symbol b.open():bool",
        ),
        (":= ^v", "Local v():a.t | Local v():b.t"),
        ("= a.c.^held", "Symbol a.c.held():a.t"),
        ("d : ^cell", "Module cell"),
        ("cell(^b)", "Object b"),
    ]);
    editor.occurrences(&[
        "individual ^held",
        "{ ^held",
        "invariant a.c.^held",
        "= a.c.^held",
    ]);
}

#[test]
fn declarations_refer_to_what_they_name() {
    let editor = Editor::open(
        "type t
        alias number = t
        interpret number -> int
        object o = { action f(x:number)  action g }
        alias p = o
        function twice(y:t) = y + y
        macro run(what) = { call what }
        before p.f { assume x = 0 }
        implement o.f { instantiate run(o.g) }
        export o.f
        import o.g
        isolate iso = o with twice
        attribute o.method = bmc[3]",
    );
    editor.hovers(&[
        ("number = ^t", "Sort t"),
        ("interpret ^number", "Alias number"),
        ("before ^p", "Alias p"),
        ("before p.^f", "Action o.f(t):"),
        ("instantiate ^run", "Macro run"),
        ("run(o.^g)", "Action o.g():"),
        ("call ^what", "Local what"),
        ("+ ^y", "Local y():t"),
        ("import o.^g", "Action o.g():"),
        ("isolate ^iso", "Isolate iso"),
        ("with ^twice", "Symbol twice(t):t"),
        ("attribute ^o", "Object o"),
    ]);
    editor.occurrences(&["action ^f", "p.^f", "implement o.^f", "export o.^f"]);
    editor.occurrences(&["f(^x", "assume ^x"]);
}

#[test]
fn annotations_refer_to_the_model() {
    let editor = Editor::open(
        "type agent
        relation knows(A:agent)
        relation shown(A:agent)
        object log = { relation full }
        #@ noninterference observer spy:agent stubborn
        #@ reachable [done] log.full
        export action step = {
            #@ secret declassify A = spy
            knows(A) := *;
            #@ player B reads knows, log
            shown(A) := *
        }",
    );
    editor.hovers(&[
        ("spy:^agent", "Sort agent"),
        ("[^done]", "Label done"),
        ("log.^full", "Symbol log.full():bool"),
        ("reads ^knows", "Symbol knows(agent):bool"),
        ("knows, ^log", "Object log"),
    ]);
    editor.occurrences(&["observer ^spy", "= ^spy"]);
    editor.occurrences(&["knows(^A) :=", "declassify ^A"]);
}

#[test]
fn errors_hide_no_other_name() {
    let editor = Editor::open(
        "type t
        relation r(X:t)
        relation twice
        relation twice
        relation broken(X:missing, Y:t)
        invariant nothing & r(true) & forall Z:t. broken(Z, Z)
        action a(m:missing, n:t) = { r(n) := m }
        action b = {
            var v := nothing;
            if r { r(v) := false } else { for i, e in nothing { assume e } }
        }",
    );
    editor.hovers(&[
        ("Y:^t", "Sort t"),
        ("invariant ^nothing", ""),
        ("^r(true)", "Symbol r(t):bool"),
        ("Z:^t", "Sort t"),
        (". ^broken", "Symbol broken"),
        ("r(^n)", "Local n():t"),
        (":= ^m", "Local m"),
        ("^r(v)", "Symbol r(t):bool"),
    ]);
    editor.occurrences(&["forall ^Z", "(^Z, ", ", ^Z)"]);
    editor.occurrences(&["var ^v", "r(^v)"]);
    editor.occurrences(&["i, ^e", "assume ^e"]);
}

#[test]
fn the_library_is_indexed_and_made_up_names_are_not() {
    let editor = Editor::open(
        "include order
        include collections
        instance list : array(index, bool)
        action all(items:list) = { for i, item in items { assume item } }",
    );
    assert_ne!(editor.targets(": ^array")[0].span.file, editor.file);
    editor.occurrences(&["all(^items", "in ^items"]);
    editor.hovers(&[
        ("in ^items", "Local items():list"),
        ("assume ^item", "Local item():bool"),
    ]);
    for declared in editor.references.declarations() {
        let word = editor.sources.text(declared.span);
        assert!(
            word == "this" || declared.name.contains(word),
            "{declared:?}"
        );
    }
}

#[test]
fn names_resolve_around_syntax_errors_and_missing_includes() {
    let editor = Editor::open(
        "include order
        include nowhere
        type t
        relation r(X:t)
        relation half(
        instance n : unbounded_sequence
        action a(x:t) = { r(x) := ; assume r(x) }",
    );
    editor.hovers(&[
        ("assume ^r", "Symbol r(t):bool"),
        ("assume r(^x", "Local x():t"),
    ]);
    assert_ne!(editor.targets(": ^unbounded")[0].span.file, editor.file);
}
