//! Safe models of any size, each of which grows in one direction.

const HEADER: &str = "#lang ivy1.7\ntype t\nrelation k(X:t)\n";

/// A relation `r` that starts empty and must stay within `k`.
const STATE: &str = "relation r(X:t)\nafter init { r(X) := false }\ninvariant r(X) -> k(X)";

/// This many declarations, in threes: a relation, its initializer and its invariant.
pub fn declarations(count: usize) -> String {
    let mut text = HEADER.to_owned();
    for n in 0..count / 3 {
        text += &format!("relation r{n}(X:t)\nafter init {{ r{n}(X) := false }}\n");
        text += &format!("invariant r{n}(X) -> k(X)\n");
    }
    text + "action a(x:t) = { r0(x) := k(x) }\nexport a\n"
}

/// One action with this many `if`s in a row, and so with exponentially many paths.
pub fn branches(count: usize) -> String {
    let flags: String = (0..count).map(|n| format!("relation f{n}\n")).collect();
    let body: String = (0..count)
        .map(|n| format!("if f{n} {{ r(x) := k(x) }} else {{ r(y) := false }};\n"))
        .collect();
    format!("{HEADER}{flags}{STATE}\naction a(x:t, y:t) = {{\n{body}}}\nexport a\n")
}

/// This many isolates, in chains of ten in which each calls the one before.
pub fn isolates(count: usize) -> String {
    let mut text = HEADER.to_owned();
    for n in 0..count {
        let call = if n.is_multiple_of(10) {
            String::new()
        } else {
            format!("; call i{}.a(x)", n - 1)
        };
        let action = format!("export action a(x:t) = {{ r(x) := k(x){call} }}");
        text += &format!("isolate i{n} = {{\n{STATE}\n{action}\n}}\n");
    }
    text
}
