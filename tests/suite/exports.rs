//! Exports, read by other people's programs.

use std::process::Command;

use crate::language::{programs, without_marks};
use crate::run::{Run, example, examples, has_tool, models_in, piped};

/// Ivy allows these names, and the other formats reserve them.
const RESERVED: &str = "#lang ivy1.7
type sort
relation and(X:sort)
relation mutable(X:sort)
individual ite : sort
object new = { relation distinct }
after init { and(X) := false; mutable(X) := false }
action transition(safety:sort) = { and(safety) := true; mutable(safety) := true; ite := safety; new.distinct := true }
export transition
invariant and(X) <-> mutable(X)
";

fn single_run_models() -> impl Iterator<Item = String> {
    let all = examples().into_iter().map(|name| example(&name));
    all.filter(|text| !text.contains("#@ noninterference")).chain([RESERVED.to_owned()])
}

#[test]
fn stock_z3_answers_smt2_as_check_does() {
    let z3 = option_env!("TRELLIS_STOCK_Z3").unwrap_or("z3");
    if !has_tool(z3, &["--version"]) {
        return;
    }
    let features = models_in("tests/language").into_iter().flat_map(|path| programs(&path));
    let plain = features.filter(|text| !["#! error", "#! skipped", "#@ non"].iter().any(|mark| text.contains(mark)));
    let composed = examples().into_iter().map(|name| example(&name)).filter(|text| text.contains("#@ noninterference"));
    for text in single_run_models().chain(plain.map(|text| without_marks(&text))) {
        let answers = Run::of(Command::new(z3).args(["-in", "-T:120"]), &piped("export - --to smt2", &text).bytes).out;
        let found = answers.lines().filter(|line| ["sat", "unsat", "unknown"].contains(line));
        let report = piped("check - --json", &text).json();
        let checks = report["checks"].as_array().unwrap().iter().filter(|check| check["kind"] != "goal");
        let expected = checks.map(|check| if check["status"] == "pass" { "unsat" } else { "sat" });
        assert!(found.eq(expected) && !answers.contains("(error"), "{text}{answers}");
    }
    // `check` has no verdict on two runs, and Z3 does not decide them all, so these need only be read.
    for text in composed {
        let answers =
            Run::of(Command::new(z3).args(["-in", "rlimit=300000"]), &piped("export - --to smt2", &text).bytes).out;
        assert!(answers.contains("sat") && !answers.contains("(error"), "{text}{answers}");
    }
}

#[test]
fn pysmt_reads_vmt() {
    if !has_tool("python3", &["-c", "import pysmt"]) {
        return;
    }
    let program = "import sys; from pysmt.smtlib.parser import SmtLibParser; \
        found = SmtLibParser().get_script(sys.stdin).annotations; \
        print([len(found.all_annotated_formulae(key)) > 0 for key in ('next', 'init', 'action', 'invar-property')])";
    // The format has no choices for B, so a game is exported as `synth` fills it in.
    let filled = |text: String| if text.contains("#@ player B") { piped("synth -", text).out } else { text };
    for text in single_run_models().map(filled).filter(|text| text.contains("\nexport") && text.contains("invariant")) {
        let export = piped("export - --to vmt", &text);
        export.says(0, "");
        Run::of(Command::new("python3").args(["-c", program]), &export.bytes).says(0, "[True, True, True, True]");
    }
}

#[test]
fn reserved_names_are_renamed() {
    for format in ["vmt", "mypyvy"] {
        let run = piped(&format!("export - --to {format}"), RESERVED);
        run.says(0, "");
        crate::golden::snapshot(&format!("export.{format}"), &run.out);
    }
}

#[test]
fn what_a_format_cannot_say_is_an_error() {
    let words = "#lang ivy1.7\ntype t\ninterpret t -> bv[4]\nindividual x : t\ninvariant x + 0 = x\n";
    piped("export - --to mypyvy", words).says(2, "mypyvy");
    for format in ["smt2", "vmt", "mypyvy"] {
        let temporal = "#lang ivy1.7\nrelation p\ntemporal property eventually p\n";
        piped(&format!("export - --to {format}"), temporal).says(2, "temporal");
    }
}
