//! The figures of `docs/performance.md`, as Markdown tables.
//!
//! `cargo bench` prints `designs`, `paper`, `growth` and `proofs`. `cargo bench --
//! check|synth|infer|repair [MODEL...]` times that command on these models or on the examples.
//! `check` runs beside `ivy_check`, or the program that `IVY_CHECK` names. So does `proofs
//! [MODEL...]`, for the models with tactics and for those with temporal properties.
//!
//! Each figure is of a whole process, from its start to its exit, as a user would wait for it. The
//! verdict stands beside each time, and two checkers are compared only where their verdicts agree.

mod grown;
mod run;

use std::path::{Path, PathBuf};

use run::{Run, has_ivy_check, ivy_check, trellis};

const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/ivy-models");

const USAGE: &str =
    "usage: cargo bench -- [designs | paper | growth | proofs|check|synth|infer|repair [MODEL...]]";

/// A row of the table in *How to Win First-Order Safety Games*.
struct PaperRow {
    title: &'static str,
    /// Trellis's command for it.
    verb: &'static str,
    /// The example that is its model.
    model: &'static str,
    /// The paper's strengthenings, largest invariant and milliseconds.
    published: &'static str,
}

const PAPER: [PaperRow; 9] = [
    PaperRow {
        title: "Conference, safety",
        verb: "synth",
        model: "conference-bare",
        published: "4, 50, 736",
    },
    PaperRow {
        title: "Leader election",
        verb: "infer",
        model: "leader-election-fixed",
        published: "0, 42, 351",
    },
    PaperRow {
        title: "Leader election",
        verb: "synth",
        model: "leader-election",
        published: "0, 42, 346",
    },
    PaperRow {
        title: "NI, stubborn",
        verb: "infer",
        model: "ni-stubborn-fixed",
        published: "4, 850, 6782",
    },
    PaperRow {
        title: "NI, stubborn",
        verb: "synth",
        model: "ni-stubborn",
        published: "4, 850, 6817",
    },
    PaperRow {
        title: "NI, causal, acyclic",
        verb: "synth",
        model: "ni-causal-acyclic",
        published: "4, 137, 1985",
    },
    PaperRow {
        title: "NI, causal",
        verb: "infer",
        model: "ni-causal-fixed",
        published: "7, none, 2114",
    },
    PaperRow {
        title: "NI, causal",
        verb: "synth",
        model: "ni-causal",
        published: "2, 102, 2460",
    },
    PaperRow {
        title: "NI, causal, approximated",
        verb: "synth",
        model: "ni-causal",
        published: "8, 5090, 3359",
    },
];

fn main() {
    // Cargo adds `--bench` to the arguments.
    let words: Vec<String> = std::env::args()
        .skip(1)
        .filter(|word| word != "--bench")
        .collect();
    let words: Vec<&str> = words.iter().map(String::as_str).collect();
    match words.as_slice() {
        [] => {
            designs();
            paper();
            growth();
            proofs(&[]);
        }
        ["designs"] => designs(),
        ["paper"] => paper(),
        ["growth"] => growth(),
        ["proofs", models @ ..] => proofs(models),
        ["check", models @ ..] => drop(beside_ivy_check(&or_examples(models))),
        [verb @ ("synth" | "infer" | "repair"), models @ ..] => alone(verb, &or_examples(models)),
        _ => panic!("{USAGE}"),
    }
}

/// The files of a folder, in order of name.
fn models_in(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap();
    let mut paths: Vec<PathBuf> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.is_file());
    paths.sort();
    paths
}

fn or_examples(models: &[&str]) -> Vec<PathBuf> {
    if models.is_empty() {
        models_in(Path::new(EXAMPLES))
    } else {
        models.iter().map(PathBuf::from).collect()
    }
}

fn name(model: &Path) -> String {
    model.file_stem().unwrap().display().to_string()
}

/// Starts a table. The titles of its columns are separated by `|`.
fn header(columns: &str) {
    let rule = " --- |".repeat(columns.split('|').count());
    println!("\n| {columns} |\n|{rule}");
}

/// The columns that [`timing_row`] fills.
const TIMING: &str = "model | verdict | ms | MB | ms by phase";

fn timing_row(title: &str, run: &Run) {
    let (time, memory) = (run.milliseconds, run.megabytes);
    let (verdict, phases) = (run.verdict(), run.phases());
    println!("| {title} | {verdict} | {time:.1} | {memory:.0} | {phases} |");
}

/// `synth` on each protocol of `ivy-models/designs`.
fn designs() {
    header("design | verdict | ms | MB | strategies");
    let (mut times, mut peak) = (Vec::new(), 0f64);
    for model in models_in(&Path::new(EXAMPLES).join("designs")) {
        let run = Run::measure("synth", &model);
        let (time, memory) = (run.milliseconds, run.megabytes);
        let (name, verdict, strategies) = (name(&model), run.verdict(), run.strategies());
        println!("| {name} | {verdict} | {time:.0} | {memory:.0} | {strategies} |");
        times.push(time);
        peak = peak.max(memory);
    }
    times.sort_by(f64::total_cmp);
    let median = (times[(times.len() - 1) / 2] + times[times.len() / 2]) / 2.0;
    let slowest = times[times.len() - 1];
    println!("\nmedian {median:.0} ms, slowest {slowest:.0} ms, at most {peak:.0} MB");
}

/// The paper's experiments, beside its own figures.
fn paper() {
    header(
        "row | command | verdict | strengthenings | largest invariant | ms | the paper's three | \
         strategy",
    );
    for PaperRow {
        title,
        verb,
        model,
        published,
    } in PAPER
    {
        let run = Run::measure(verb, &Path::new(EXAMPLES).join(format!("{model}.ivy")));
        let report = run.report();
        let steps = &report["statistics"]["strengthenings"];
        let size = &report["statistics"]["largest_invariant"];
        let ours = format!(
            "{} | {steps} | {size} | {:.0}",
            run.verdict(),
            run.milliseconds
        );
        let strategy = run.strategies();
        println!("| {title} | `{verb} {model}.ivy` | {ours} | {published} | {strategy} |");
    }
}

/// How `check` scales with the size of a model.
fn growth() {
    header(TIMING);
    let folder = tempfile::tempdir().unwrap();
    let model = folder.path().join("grown.ivy");
    let series = |unit: &str, counts: &[usize], grow: fn(usize) -> String| {
        for &count in counts {
            std::fs::write(&model, grow(count)).unwrap();
            timing_row(&format!("{count} {unit}"), &Run::measure("check", &model));
        }
    };
    // A child's peak memory starts from this process's, so the large texts are made last.
    series("`if`s", &[20, 200], grown::branches);
    series("isolates", &[20, 200, 2000], grown::isolates);
    series("declarations", &[300, 3000, 30_000], grown::declarations);
}

/// A command that `ivy_check` has no match for.
fn alone(verb: &str, models: &[PathBuf]) {
    header(TIMING);
    for model in models {
        timing_row(&name(model), &Run::measure(verb, model));
    }
}

/// Whether `ivy_check` has printed the same verdict as Trellis, and one that is worth timing.
fn agrees(verdict: &str, theirs: &Run) -> bool {
    match verdict {
        "safe" => theirs.output.contains("\nOK\n"),
        "not-inductive" => theirs.output.contains("error: failed checks"),
        _ => false,
    }
}

/// `check` beside `ivy_check` on models with proofs: these, or else the project's own.
fn proofs(models: &[&str]) {
    if !has_ivy_check() {
        return println!("\nproofs are not timed: `ivy_check` does not run; IVY_CHECK can name it");
    }
    let folder = tempfile::tempdir().unwrap();
    let models = match models {
        [] => own_proofs(folder.path()),
        _ => or_examples(models),
    };
    let (liveness, tactics): (Vec<_>, Vec<_>) =
        models.into_iter().partition(|own| says(own, "temporal"));
    let mut ratios = Vec::new();
    for (title, models) in [("tactics", tactics), ("liveness", liveness)] {
        if !models.is_empty() {
            println!("\n{title}:");
            ratios.extend(beside_ivy_check(&models));
        }
    }
    println!("\ntactics and liveness: {}", speedup(&ratios));
}

/// Whether the model has this word outside its comments.
fn says(model: &Path, word: &str) -> bool {
    let text = String::from_utf8_lossy(&std::fs::read(model).unwrap()).into_owned();
    let mut code = text.lines().filter_map(|line| line.split('#').next());
    code.any(|line| line.split_whitespace().any(|own| own == word))
}

/// The examples with proofs, and the tests of proofs that pass, which are written into `folder`.
fn own_proofs(folder: &Path) -> Vec<PathBuf> {
    let mut models = or_examples(&[]);
    for file in ["tactics", "liveness"] {
        let path = Path::new(EXAMPLES).join(format!("../tests/language/{file}.ivy"));
        let text = std::fs::read_to_string(path).unwrap();
        for (number, program) in text.split("#lang ").enumerate().skip(1) {
            if !program.contains("#! ") && !program.starts_with("ivy1.6") {
                let model = folder.join(format!("{file}-{number}.ivy"));
                std::fs::write(&model, format!("#lang {program}")).unwrap();
                models.push(model);
            }
        }
    }
    models.retain(|model| says(model, "proof"));
    models
}

/// How much faster Trellis is, given the ratio of the times for each model.
fn speedup(ratios: &[f64]) -> String {
    let count = ratios.len();
    if count == 0 {
        return "no model is compared".to_owned();
    }
    let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / count as f64).exp();
    let least = ratios.iter().copied().fold(f64::INFINITY, f64::min);
    format!("{mean:.1} times as fast (geometric mean of {count}), at least {least:.1}")
}

/// Prints a table, and gives the ratio of the times for each model that is compared.
fn beside_ivy_check(models: &[PathBuf]) -> Vec<f64> {
    header("model | verdict | ivy_check ms | ms | ratio | ivy_check MB | MB | ms by phase");
    let (mut ratios, mut peak) = (Vec::new(), 0f64);
    for model in models {
        let time = |options| Run::fastest([ivy_check(options, model), trellis("check", model)]);
        let [mut theirs, mut ours] = time(&[]);
        // Ivy tries a model outside its decidable fragment only if it is told to.
        if theirs.output.contains("not in the fragment") {
            [theirs, ours] = time(&["complete=fo"]);
        }
        let (name, verdict) = (name(model), ours.verdict());
        if !agrees(&verdict, &theirs) {
            println!("| {name} | {verdict}, not compared | | | | | | |");
            continue;
        }
        let ratio = theirs.milliseconds / ours.milliseconds;
        let times = format!(
            "{:.0} | {:.1} | {ratio:.1}",
            theirs.milliseconds, ours.milliseconds
        );
        let memory = format!("{:.0} | {:.0}", theirs.megabytes, ours.megabytes);
        let phases = ours.phases();
        println!("| {name} | {verdict} | {times} | {memory} | {phases} |");
        ratios.push(ratio);
        peak = peak.max(ours.megabytes);
    }
    println!("\n{}, at most {peak:.0} MB", speedup(&ratios));
    ratios
}
