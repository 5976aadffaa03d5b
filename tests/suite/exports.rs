//! Exports, read by other people's programs.
//!
//! A stock Z3 and cvc5 get only the exported text, and must answer as `check` does. That tests
//! Trellis's solving as well as the export, but not the lowering that both start from.

use std::process::Command;
use std::sync::LazyLock;

use crate::golden::recorded;
use crate::language::{programs, without_marks};
use crate::run::{Folder, Run, example, examples, has_tool, items, models_in, piped, trellis};

/// Ivy allows these names, and the other formats reserve them.
const RESERVED: &str = "#lang ivy1.7
type sort
relation and(X:sort)
relation mutable(X:sort)
individual ite : sort
object new = { relation distinct }
after init { and(X) := false; mutable(X) := false }
action transition(safety:sort) = { and(safety) := true; mutable(safety) := true; ite := safety; \
    new.distinct := true }
export transition
invariant and(X) <-> mutable(X)
";

/// Words that Z3, cvc5, pySMT, IC3PO or mypyvy take for their own, and that Ivy does not.
const BUILT_IN: &str = "abs arccos arccot arccsc arcsec arcsin arctan as bag bv2nat bvadd bvsdiv_i \
    bvumulo char choice cos cot csc distinct div div_total echo eqrange exit exp fp is is_int ite \
    lambda mod mod_total not or par piand pop pow pto push reset roundTowardZero sbv_to_int sec \
    select sep simplify sin sqrt store tan to_int to_real tuple ubv_to_int wand xor le prop noop \
    en_act action_act by prophecy fbii forward backward safety sat";

/// A model that uses each of those words for one kind of thing. An action breaks its invariant.
fn with_built_in_names() -> [String; 4] {
    let each = |text: fn(&str) -> String| BUILT_IN.split(' ').map(text).collect::<String>();
    let declarations = [
        each(|word| format!("relation {word}(X:t, Y:t)\naxiom {word}(X, X)\n")),
        each(|word| format!("type {word}\nrelation has_{word}(X:{word})\naxiom has_{word}(X)\n")),
        each(|word| format!("export action {word} = {{ ok := true }}\n")),
        format!(
            "type kind = {{{}}}\nvar own : kind\naxiom own = tuple\n",
            BUILT_IN.replace(' ', ", ")
        ),
    ];
    let rest = "var ok : bool\nafter init { ok := true }\nexport action act = { ok := false }\n\
                invariant ok\n";
    declarations.map(|declarations| format!("#lang ivy1.7\ntype t\n{declarations}{rest}"))
}

/// The examples about the safety of one run, and the models with awkward names.
fn single_run_models() -> impl Iterator<Item = String> {
    let all = examples().into_iter().map(|name| example(&name));
    all.filter(|text| !text.contains("#@ noninterference") && !text.contains("\ntemporal"))
        .chain([RESERVED.to_owned()])
        .chain(with_built_in_names())
}

/// The `z3` program that came with the library, or else the one on the path.
fn stock_z3() -> Option<&'static str> {
    Some(option_env!("TRELLIS_STOCK_Z3").unwrap_or("z3")).filter(|z3| has_tool(z3, &["--version"]))
}

/// A solver's answers to a script, which it must read without complaint.
#[track_caller]
fn answers(solver: &str, args: &[&str], script: &str) -> Vec<String> {
    let run = Run::of(Command::new(solver).args(args), script.as_bytes());
    assert!(
        run.status == 0 && !run.out.contains("(error"),
        "{script}{}{}",
        run.out,
        run.err
    );
    run.out
        .lines()
        .filter(|line| ["sat", "unsat", "unknown"].contains(line))
        .map(str::to_owned)
        .collect()
}

/// A model's export to SMT-LIB.
struct Export {
    script: String,
    /// The answers that agree with `check`.
    expected: Vec<&'static str>,
}

impl Export {
    fn of(model: &str) -> Self {
        let report = piped("check - --json", model).json();
        assert_ne!(report["result"], "error", "{model}{report}");
        let expected = items(&report["checks"])
            .filter(|check| check["kind"] != "goal")
            .map(|check| {
                if check["status"] == "pass" {
                    "unsat"
                } else {
                    "sat"
                }
            })
            .collect();
        let script = piped("export - --to smt2", model).out;
        Self { script, expected }
    }
}

/// The programs of `tests/language` on which `check` decides everything, with one query for each
/// check. A proof may leave several goals or none, and model checking asks other questions.
fn decided_programs() -> impl Iterator<Item = String> {
    let marks = [
        "#! error",
        "#! skipped",
        "#@ non",
        "\nproof",
        " proof {",
        " proof [",
        "attribute method",
    ];
    models_in("tests/language")
        .into_iter()
        .flat_map(|path| programs(&path))
        .filter(move |text| !marks.iter().any(|mark| text.contains(mark)))
        .map(|text| without_marks(&text))
}

/// Made once for both solvers.
static EXPORTS: LazyLock<Vec<Export>> = LazyLock::new(|| {
    let models = single_run_models().chain(decided_programs());
    models.map(|model| Export::of(&model)).collect()
});

#[test]
fn stock_z3_answers_smt2_as_check_does() {
    let Some(z3) = stock_z3() else { return };
    for Export { script, expected } in EXPORTS.iter() {
        assert_eq!(
            answers(z3, &["-in", "-T:120"], script),
            *expected,
            "{script}"
        );
    }
    // `check` has no verdict on two runs, and Z3 does not decide them all, so these are only read.
    let models = examples().into_iter().map(|name| example(&name));
    for text in models.filter(|text| text.contains("#@ noninterference")) {
        let script = piped("export - --to smt2", &text).bytes;
        let answers = Run::of(Command::new(z3).args(["-in", "rlimit=300000"]), &script).out;
        assert!(
            answers.contains("sat") && !answers.contains("(error"),
            "{text}{answers}"
        );
    }
}

#[test]
fn stock_z3_confirms_each_proof_that_passes() {
    let Some(z3) = stock_z3() else { return };
    let folder = std::path::Path::new(crate::run::ROOT).join("tests/language");
    let all = ["tactics.ivy", "liveness.ivy"].map(|name| programs(&folder.join(name)));
    let mut asked = 0;
    for program in all.iter().flatten().filter(|text| !text.contains("#! ")) {
        let script = piped("export - --to smt2", program).out;
        let found = answers(z3, &["-in", "-T:120"], &script);
        assert!(found.iter().all(|own| own == "unsat"), "{program}{found:?}");
        asked += found.len();
    }
    assert!(asked > 500, "only {asked} queries are exported");
}

/// cvc5 gets little work for each question, and may leave a few open.
#[test]
fn cvc5_answers_smt2_as_check_does() {
    if !has_tool("cvc5", &["--version"]) {
        return;
    }
    let (mut asked, mut open) = (0, 0);
    for Export { script, expected } in EXPORTS.iter() {
        let found = answers(
            "cvc5",
            &["--incremental", "--finite-model-find", "--rlimit-per=20000"],
            script,
        );
        let agrees = found
            .iter()
            .zip(expected)
            .all(|(found, expected)| found == expected || found == "unknown");
        assert!(
            agrees && found.len() == expected.len(),
            "{script}{found:?}\n{expected:?}"
        );
        asked += found.len();
        open += found.iter().filter(|answer| *answer == "unknown").count();
    }
    assert!(10 * open < asked, "{open} of {asked} are open");
}

/// Whether a transition system in VMT breaks its property in one action.
fn fails_at_once(z3: &str, vmt: &str) -> bool {
    let is_name = |c: char| c.is_ascii_alphanumeric() || c == '_';
    let defined = |prefix: &'static str| {
        vmt.split("\n(define-fun ")
            .filter(move |text| text.starts_with(prefix))
    };
    let actions = defined(".action_").filter(|text| text.contains(":action "));
    let actions: Vec<&str> = actions.filter_map(|text| text.split(' ').next()).collect();
    let axiom = if defined(".axiom ").count() > 0 {
        ".axiom"
    } else {
        ""
    };
    // The next state of `__r` is `r`.
    let property = defined(".prop ").next().unwrap().split_once(' ').unwrap().1;
    let after: String = property
        .split_inclusive(|c| !is_name(c))
        .map(|word| word.trim_start_matches("__"))
        .collect();
    let question = format!(
        "(assert (and .init {axiom} (or false {}) (not .after)))",
        actions.join(" ")
    );
    let script = format!("{vmt}(define-fun .after {after}\n{question}\n(check-sat)\n");
    answers(z3, &["-in"], &script) == ["sat"]
}

#[test]
fn no_name_of_the_model_changes_what_vmt_says() {
    let Some(z3) = stock_z3() else { return };
    let taking = |body: &str| {
        format!(
            "#lang ivy1.7\ntype node\nrelation holds(N:node)\nafter init {{ holds(N) := false }}\n\
             export action take(n:node) = {{ {body} }}\nexport action take_fails = {{}}\n\
             invariant ~holds(N)\n"
        )
    };
    for name in ["P_0", "P_1", "X0", "N"] {
        for (body, fails) in [
            ("require exists V. V ~= n; holds(n) := true", true),
            ("holds(M) := exists V. V ~= n & V = M", true),
            ("var m : node; assert forall V. V = m & V = n", true),
            ("require forall V. V = n; holds(M) := M ~= n", false),
        ] {
            let model = taking(&body.replace('V', name));
            assert_eq!(
                fails_at_once(z3, &piped("export - --to vmt", &model).out),
                fails,
                "{model}"
            );
            let mypyvy = |model: &str| piped("export - --to mypyvy", model).out;
            assert_eq!(mypyvy(&model), mypyvy(&taking(body)));
        }
    }
    for model in with_built_in_names() {
        let vmt = piped("export - --to vmt", &model).out;
        assert!(fails_at_once(z3, &vmt), "{vmt}");
        assert!(
            !vmt.contains("(declare-fun le ") && !vmt.contains(":action noop)"),
            "{vmt}"
        );
        assert!(
            !(vmt.contains("(declare-fun en_act ") && vmt.contains(":action act)")),
            "{vmt}"
        );
    }
}

#[test]
fn mypyvy_gets_no_keyword_for_a_name_and_no_rigid_property() {
    for model in with_built_in_names() {
        let text = piped("export - --to mypyvy", &model).out;
        let words: Vec<&str> = text
            .split(|c: char| !c.is_ascii_alphanumeric() && c != '_')
            .collect();
        for word in ["by", "prophecy", "fbii", "forward", "backward", "sat"] {
            assert!(
                !words.contains(&word) && words.contains(&format!("{word}_1").as_str()),
                "{word}: {text}"
            );
        }
    }
    let run = piped(
        "export - --to mypyvy",
        "#lang ivy1.7\nrelation p\nproperty p\n",
    );
    run.says(0, "mutable relation unused()");
    run.says(0, "safety p | (unused & !unused)");
}

#[test]
fn smt2_is_ascii() {
    let model = "#lang ivy1.7\ntype text\ninterpret text -> strlit\n\
                 property exists T:text. T = \"grüß\"\n";
    let folder = Folder::with(&[("modèle\"\\.ivy", model)]);
    let run = trellis(&folder, "export modèle\"\\.ivy --to smt2");
    run.says(0, r#"(echo "mod\u{e8}le\u{22}\u{5c}.ivy:4")"#);
    run.says(0, r#""gr\u{fc}\u{df}""#);
    assert!(run.out.is_ascii(), "{}", run.out);
}

#[test]
fn pysmt_reads_vmt() {
    if !has_tool("python3", &["-c", "import pysmt"]) {
        return;
    }
    let program = "import sys; from pysmt.smtlib.parser import SmtLibParser; \
                   found = SmtLibParser().get_script(sys.stdin).annotations; \
                   print([len(found.all_annotated_formulae(key)) > 0 for key in ('next', 'init', \
                   'action', 'invar-property')])";
    // The format has no choices for B, so a game is exported as `synth` fills it in.
    let filled = |name: String| match example(&name) {
        text if text.contains("#@ noninterference") || text.contains("\ntemporal") => None,
        text if text.contains("#@ player B") => recorded(&format!("{name}.emitted")),
        text => Some(text),
    };
    let models = examples()
        .into_iter()
        .filter_map(filled)
        .chain([RESERVED.to_owned()])
        .chain(with_built_in_names());
    for text in models.filter(|text| text.contains("\nexport") && text.contains("invariant")) {
        let export = piped("export - --to vmt", &text);
        export.says(0, "");
        Run::of(Command::new("python3").args(["-c", program]), &export.bytes)
            .says(0, "[True, True, True, True]");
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
    let words =
        "#lang ivy1.7\ntype t\ninterpret t -> bv[4]\nindividual x : t\ninvariant x + 0 = x\n";
    piped("export - --to mypyvy", words).says(2, "mypyvy");
    for format in ["smt2", "vmt", "mypyvy"] {
        let temporal = "#lang ivy1.7\nrelation p\ntemporal property eventually p\n";
        piped(&format!("export - --to {format}"), temporal).says(2, "temporal");
    }
}
