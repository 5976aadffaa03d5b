//! The figures of `docs/performance.md`, as Markdown tables.
//!
//! `cargo bench` prints `designs`, `paper` and `growth`. `cargo bench -- check|synth|infer|repair [MODEL...]` times
//! that command on these models or on the examples, and `check` runs beside `ivy_check`, or the program that `IVY_CHECK` names.

mod run;

use std::path::{Path, PathBuf};

use run::{Run, ivy_check, trellis};

const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/ivy-models");

/// The rows of the table in *How to Win First-Order Safety Games*: the name, Trellis's command and model for it, and
/// the paper's strengthenings, largest invariant and milliseconds.
const PAPER: [(&str, &str, &str, &str); 9] = [
    (
        "Conference, safety",
        "synth",
        "conference-bare",
        "4, 50, 736",
    ),
    (
        "Leader election",
        "infer",
        "leader-election-fixed",
        "0, 42, 351",
    ),
    ("Leader election", "synth", "leader-election", "0, 42, 346"),
    ("NI, stubborn", "infer", "ni-stubborn-fixed", "4, 850, 6782"),
    ("NI, stubborn", "synth", "ni-stubborn", "4, 850, 6817"),
    (
        "NI, causal, acyclic",
        "synth",
        "ni-causal-acyclic",
        "4, 137, 1985",
    ),
    ("NI, causal", "infer", "ni-causal-fixed", "7, none, 2114"),
    ("NI, causal", "synth", "ni-causal", "2, 102, 2460"),
    (
        "NI, causal, approximated",
        "synth",
        "ni-causal",
        "8, 5090, 3359",
    ),
];

fn main() {
    let words: Vec<String> = std::env::args()
        .skip(1)
        .filter(|word| word != "--bench")
        .collect();
    match words
        .split_first()
        .map(|(verb, models)| (verb.as_str(), models))
    {
        None => {
            designs();
            paper();
            growth();
        }
        Some(("designs", [])) => designs(),
        Some(("paper", [])) => paper(),
        Some(("growth", [])) => growth(),
        Some(("check", models)) => beside_ivy_check(&or_examples(models)),
        Some((verb @ ("synth" | "infer" | "repair"), models)) => alone(verb, &or_examples(models)),
        Some(_) => panic!(
            "usage: cargo bench -- [designs | paper | growth | check|synth|infer|repair [MODEL...]]"
        ),
    }
}

fn models_in(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let mut paths: Vec<PathBuf> = entries.filter(|path| path.is_file()).collect();
    paths.sort();
    paths
}

fn or_examples(models: &[String]) -> Vec<PathBuf> {
    if models.is_empty() {
        models_in(Path::new(EXAMPLES))
    } else {
        models.iter().map(PathBuf::from).collect()
    }
}

/// The strategies of a run, for a cell of a table.
fn strategies(run: &Run) -> String {
    let report = run.report();
    let formulas = report["strategies"]
        .as_array()
        .into_iter()
        .flatten()
        .filter_map(|own| own["formula"].as_str());
    let cell = |formula: &str| {
        format!(
            "`{}`",
            formula
                .split_whitespace()
                .collect::<Vec<_>>()
                .join(" ")
                .replace('|', "\\|")
        )
    };
    formulas.map(cell).collect::<Vec<_>>().join(", ")
}

fn designs() {
    header("design | verdict | ms | MB | strategies");
    let (mut times, mut peak) = (Vec::new(), 0f64);
    for model in models_in(&Path::new(EXAMPLES).join("designs")) {
        let [run] = Run::fastest([trellis("synth", &model)]);
        let (time, memory) = (run.milliseconds, run.megabytes);
        println!(
            "| {} | {} | {time:.0} | {memory:.0} | {} |",
            name(&model),
            result(&run),
            strategies(&run)
        );
        times.push(time);
        peak = peak.max(memory);
    }
    times.sort_by(f64::total_cmp);
    let median = (times[(times.len() - 1) / 2] + times[times.len() / 2]) / 2.0;
    println!(
        "\nmedian {median:.0} ms, slowest {:.0} ms, at most {peak:.0} MB",
        times[times.len() - 1]
    );
}

fn header(columns: &str) {
    println!(
        "\n| {columns} |\n|{}",
        " --- |".repeat(columns.split('|').count())
    );
}

fn name(model: &Path) -> String {
    model.file_stem().unwrap().display().to_string()
}

fn result(run: &Run) -> String {
    run.report()["result"]
        .as_str()
        .unwrap_or("crashed")
        .to_owned()
}

fn phases(run: &Run) -> String {
    let report = run.report();
    let seconds = report["statistics"]["seconds"]
        .as_object()
        .into_iter()
        .flatten();
    let shown = seconds.map(|(phase, time)| format!("{phase} {:.1}", time.as_f64().unwrap() * 1e3));
    shown.collect::<Vec<_>>().join(", ")
}

fn paper() {
    header(
        "row | command | verdict | strengthenings | largest invariant | ms | the paper's three | strategy",
    );
    for (row, verb, model, theirs) in PAPER {
        let [run] = Run::fastest([trellis(
            verb,
            &Path::new(EXAMPLES).join(format!("{model}.ivy")),
        )]);
        let report = run.report();
        let [steps, size] =
            ["strengthenings", "largest_invariant"].map(|field| &report["statistics"][field]);
        let strategy = strategies(&run);
        let (verdict, time) = (result(&run), run.milliseconds);
        println!(
            "| {row} | `{verb} {model}.ivy` | {verdict} | {steps} | {size} | {time:.0} | {theirs} | {strategy} |"
        );
    }
}

fn growth() {
    let declarations = |count: usize| -> String {
        let each = |n| {
            format!(
                "relation r{n}(X:t)\nafter init {{ r{n}(X) := false }}\ninvariant r{n}(X) -> k(X)\n"
            )
        };
        (0..count).map(each).collect::<String>() + "action a(x:t) = { r0(x) := k(x) }\nexport a\n"
    };
    let branches = |count: usize| -> String {
        let flags: String = (0..count).map(|n| format!("relation f{n}\n")).collect();
        let body: String = (0..count)
            .map(|n| format!("if f{n} {{ r(x) := k(x) }} else {{ r(y) := false }};\n"))
            .collect();
        let state = "relation r(X:t)\nafter init { r(X) := false }\ninvariant r(X) -> k(X)";
        format!("{flags}{state}\naction a(x:t, y:t) = {{\n{body}}}\nexport a\n")
    };
    let isolates = |count: usize| -> String {
        let state = "relation r(X:t)\nafter init { r(X) := false }\ninvariant r(X) -> k(X)";
        let each = |n: usize| {
            let call = if n.is_multiple_of(10) {
                String::new()
            } else {
                format!("; call i{}.a(x)", n - 1)
            };
            format!(
                "isolate i{n} = {{\n{state}\nexport action a(x:t) = {{ r(x) := k(x){call} }}\n}}\n"
            )
        };
        (0..count).map(each).collect()
    };
    header("model | verdict | ms | MB | ms by phase");
    let folder = tempfile::tempdir().unwrap();
    // A child's peak memory starts from this process's, so the large texts are made last.
    let forked = [20, 200]
        .into_iter()
        .map(|count| (format!("{count} `if`s"), branches(count)));
    let sized = [300, 3000, 30_000]
        .into_iter()
        .map(|count| (format!("{count} declarations"), declarations(count / 3)));
    let divided = [20, 200, 2000]
        .into_iter()
        .map(|count| (format!("{count} isolates"), isolates(count)));
    for (title, text) in forked.chain(divided).chain(sized) {
        let model = folder.path().join("grown.ivy");
        std::fs::write(
            &model,
            format!("#lang ivy1.7\ntype t\nrelation k(X:t)\n{text}"),
        )
        .unwrap();
        let [run] = Run::fastest([trellis("check", &model)]);
        println!(
            "| {title} | {} | {:.1} | {:.0} | {} |",
            result(&run),
            run.milliseconds,
            run.megabytes,
            phases(&run)
        );
    }
}

fn alone(verb: &str, models: &[PathBuf]) {
    header("model | verdict | ms | MB | ms by phase");
    for model in models {
        let [run] = Run::fastest([trellis(verb, model)]);
        let (time, memory) = (run.milliseconds, run.megabytes);
        println!(
            "| {} | {} | {time:.1} | {memory:.0} | {} |",
            name(model),
            result(&run),
            phases(&run)
        );
    }
}

fn beside_ivy_check(models: &[PathBuf]) {
    header("model | verdict | ivy_check ms | ms | ratio | ivy_check MB | MB | ms by phase");
    let (mut ratios, mut peak) = (Vec::new(), 0f64);
    for model in models {
        let [theirs, ours] = Run::fastest([ivy_check(model), trellis("check", model)]);
        let verdict = result(&ours);
        let sign = if verdict == "safe" {
            "\nOK\n"
        } else {
            "error: failed checks"
        };
        if !["safe", "not-inductive"].contains(&verdict.as_str()) || !theirs.output.contains(sign) {
            println!("| {} | {verdict}, not compared | | | | | | |", name(model));
            continue;
        }
        let ratio = theirs.milliseconds / ours.milliseconds;
        let times = format!(
            "{:.0} | {:.1} | {ratio:.1}",
            theirs.milliseconds, ours.milliseconds
        );
        let memory = format!("{:.0} | {:.0}", theirs.megabytes, ours.megabytes);
        println!(
            "| {} | {verdict} | {times} | {memory} | {} |",
            name(model),
            phases(&ours)
        );
        ratios.push(ratio);
        peak = peak.max(ours.megabytes);
    }
    let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
    let least = ratios.iter().copied().fold(f64::INFINITY, f64::min);
    println!(
        "\n{mean:.1} times as fast (geometric mean of {}), at least {least:.1}, at most {peak:.0} MB",
        ratios.len()
    );
}
