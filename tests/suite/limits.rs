//! Input past a limit is refused by name, and input below it does not blow up.

use crate::run::{Folder, Run, piped, trellis};

/// Checks a model that declares `p` and then has this text.
fn check(body: String) -> Run {
    piped("check -", format!("#lang ivy1.7\nrelation p\n{body}\n"))
}

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|number| line(number) + "\n").collect()
}

#[test]
fn deep_nesting_is_refused() {
    let deep = 100_000;
    let bracketed =
        |depth, inner| format!("property {}{inner}{}", "(".repeat(depth), ")".repeat(depth));
    check(bracketed(deep, "p")).says(2, "1000");
    check(format!("property {}p", "~".repeat(deep))).says(2, "1000");
    check(format!("property {}p", "p -> ".repeat(deep))).says(2, "1000");
    let blocks = "{".repeat(deep) + &"}".repeat(deep);
    check(format!("action a = {blocks}")).says(2, "1000");
    check(bracketed(900, "p | ~p")).says(0, "safe");
}

#[test]
fn a_huge_file_is_refused() {
    check("#".repeat(9 << 20)).says(2, "8 MiB");
}

#[test]
fn deep_includes_are_refused() {
    let folder = Folder::with(&[]);
    for n in 0..200 {
        let text = format!("#lang ivy1.7\ninclude m{}\n", n + 1);
        folder.write(&format!("m{n}.ivy"), text);
    }
    trellis(&folder, "check m0.ivy").says(2, "100");
}

#[test]
fn doubling_modules_and_calls_are_refused() {
    let modules = lines(40, |n| {
        format!(
            "module m{} = {{ instance a : m{n} instance b : m{n} }}",
            n + 1
        )
    });
    check(format!(
        "module m0 = {{ relation r }}\n{modules}instance top : m40"
    ))
    .says(2, "200000");
    let actions = lines(40, |n| {
        format!("action a{} = {{ call a{n}; call a{n} }}", n + 1)
    });
    check(format!("action a0 = {{ p := ~p }}\n{actions}export a40")).says(2, "500000");
}

#[test]
fn a_long_action_is_refused_before_it_is_parsed_or_expanded() {
    // Parsing would find the error at the end.
    check(format!("action a = {{ {} := }}", "p;".repeat(500_001)))
        .says(2, "this exceeds the limit of 500000");
    let macros = lines(14, |n| {
        format!(
            "macro m{} = {{ instantiate m{n}; instantiate m{n} }}",
            n + 1
        )
    });
    let first = "p := ~p;".repeat(40);
    check(format!(
        "macro m0 = {{ {first} }}\n{macros}action a = {{ instantiate m14 }}"
    ))
    .says(2, "with its macros");
}

#[test]
fn consecutive_branches_do_not_multiply() {
    let branches = lines(200, |_| "if * { p := ~p; q := ~q } else { };".to_owned());
    let model = format!(
        "relation q\nafter init {{ q := p }}\naction a = {{\n{branches}}}\nexport a\n\
         invariant p <-> q"
    );
    check(model).says(0, "2 checks passed");
}
