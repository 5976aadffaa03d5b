//! Asks Trellis and `ivy_check` about models, and puts their answers in one form.

use std::collections::BTreeSet;
use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use itertools::Itertools;

use crate::cases::{Case, FILE};
use crate::tokens::tokens;

const TIMEOUT: u32 = 20;

#[derive(Clone, Debug, PartialEq)]
pub enum Answer {
    Safe,
    /// The places that fail.
    Fails(BTreeSet<String>),
    Refused,
    /// Out of time, or something was skipped.
    Unknown,
    Crashed,
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Safe => f.write_str("safe"),
            Self::Fails(places) => write!(f, "fails [{}]", places.iter().join(", ")),
            Self::Refused => f.write_str("refuses it"),
            Self::Unknown => f.write_str("unknown"),
            Self::Crashed => f.write_str("crashes"),
        }
    }
}

#[derive(clap::Args, Clone)]
#[command(about = None)]
pub struct Checkers {
    /// The binary under test [default: the one that Cargo has just built]
    #[arg(long, value_name = "PROGRAM", default_value = env!("CARGO_BIN_EXE_trellis"), hide_default_value = true)]
    pub trellis: PathBuf,
    /// The reference; by default what IVY_CHECK names
    #[arg(long, value_name = "PROGRAM", default_value_os_t = reference())]
    pub ivy_check: PathBuf,
    /// A folder in which Trellis seeks includes
    #[arg(short = 'I', value_name = "FOLDER")]
    pub include: Vec<PathBuf>,
    /// The time that Trellis has for each model
    #[arg(long, value_name = "SECONDS", default_value_t = TIMEOUT)]
    pub timeout: u32,
    /// The time that the reference has for each model
    #[arg(long, value_name = "SECONDS", default_value_t = TIMEOUT)]
    pub ivy_timeout: u32,
    /// How many models are checked at once
    #[arg(long, value_name = "N", default_value_t = std::thread::available_parallelism().map_or(1, usize::from))]
    pub jobs: usize,
    /// A folder that keeps the reference's answers, so that a later run need not ask again
    #[arg(long, value_name = "FOLDER")]
    pub cache: Option<PathBuf>,
}

fn reference() -> PathBuf {
    std::env::var_os("IVY_CHECK")
        .unwrap_or("ivy_check".into())
        .into()
}

impl Default for Checkers {
    fn default() -> Self {
        let trellis = env!("CARGO_BIN_EXE_trellis").into();
        Self {
            trellis,
            ivy_check: reference(),
            include: Vec::new(),
            timeout: TIMEOUT,
            ivy_timeout: TIMEOUT,
            jobs: 2,
            cache: None,
        }
    }
}

impl Checkers {
    pub fn ask_trellis(&self, cases: &[Case]) -> Vec<Answer> {
        let mut options = ["check", "--json", "--jobs=1"].map(String::from).to_vec();
        options.push(format!("--timeout={}", self.timeout));
        options.extend(
            self.include
                .iter()
                .map(|folder| format!("-I{}", absolute(folder).display())),
        );
        // Trellis keeps its own time limit, so to run well past it is a hang.
        each(self.jobs, cases, |case| {
            read_json(
                case,
                &run(&self.trellis, &options, case, self.timeout + 30).stdout,
            )
        })
    }

    /// Ivy rewrites its parser tables in place whenever the language version changes. So the versions take turns,
    /// and one model of each goes alone, after which the tables are only read. Before 1.7 it rewrites them on every
    /// run, so those models all go alone.
    pub fn ask_reference(&self, cases: &[Case]) -> Vec<Answer> {
        static TURN: Mutex<()> = Mutex::new(());
        let _turn = TURN.lock();
        let mut printed: Vec<Option<String>> = cases
            .iter()
            .map(|case| std::fs::read_to_string(self.cached(case)?).ok())
            .collect();
        let unasked = (0..cases.len()).filter(|&index| printed[index].is_none());
        for (version, indices) in unasked.into_group_map_by(|&index| cases[index].version()) {
            run(
                &self.ivy_check,
                &[],
                &Case::new("empty", format!("#lang ivy{version}\n")),
                300,
            );
            let jobs = if version < "1.7" { 1 } else { self.jobs };
            for (text, &index) in each(jobs, &indices, |&index| self.run_reference(&cases[index]))
                .into_iter()
                .zip(&indices)
            {
                printed[index] = Some(text);
            }
        }
        cases
            .iter()
            .zip(printed)
            .map(|(case, text)| read_report(case, &text.unwrap()))
            .collect()
    }

    /// What `ivy_check` prints. A time-out or a crash is not kept, since its cause may be the machine.
    fn run_reference(&self, case: &Case) -> String {
        let output = run(
            &self.ivy_check,
            &["complete=fo".into()],
            case,
            self.ivy_timeout,
        );
        let printed = String::from_utf8_lossy(&output.stdout).into_owned();
        match output.status.code() {
            Some(124) => return TIMED_OUT.to_owned(),
            Some(0 | 1) if !String::from_utf8_lossy(&output.stderr).contains("Traceback") => (),
            _ => return String::new(),
        }
        if let Some(path) = self.cached(case) {
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, &printed).unwrap();
        }
        printed
    }

    fn cached(&self, case: &Case) -> Option<PathBuf> {
        let mut hasher = DefaultHasher::new();
        (&case.text, &case.includes).hash(&mut hasher);
        Some(
            self.cache
                .as_ref()?
                .join(format!("{:016x}.txt", hasher.finish())),
        )
    }
}

/// Maps in parallel, and keeps the order.
fn each<T: Sync, R: Send>(jobs: usize, items: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let (next, results) = (AtomicUsize::new(0), Mutex::new(Vec::new()));
    std::thread::scope(|scope| {
        for _ in 0..jobs.max(1) {
            scope.spawn(|| {
                let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
                for index in indices.take_while(|&index| index < items.len()) {
                    let result = work(&items[index]);
                    results.lock().unwrap().push((index, result));
                }
            });
        }
    });
    let results = results.into_inner().unwrap();
    results
        .into_iter()
        .sorted_by_key(|(index, _)| *index)
        .map(|(_, result)| result)
        .collect()
}

const TIMED_OUT: &str = "timed out";

fn absolute(path: &Path) -> PathBuf {
    std::path::absolute(path).unwrap()
}

/// Runs a checker in a folder that holds only this model and its includes.
fn run(program: &Path, options: &[String], case: &Case, seconds: u32) -> Output {
    let folder = tempfile::tempdir().unwrap();
    case.write(folder.path());
    let is_on_path = program.components().count() == 1;
    let mut command = Command::new("timeout");
    command.arg(seconds.to_string()).arg(if is_on_path {
        program.to_owned()
    } else {
        absolute(program)
    });
    command
        .args(options)
        .arg(FILE)
        .current_dir(&folder)
        .output()
        .expect("`timeout`, from coreutils, does not run")
}

fn read_json(case: &Case, printed: &[u8]) -> Answer {
    let report: serde_json::Value = serde_json::from_slice(printed).unwrap_or_default();
    let failing = report["checks"]
        .as_array()
        .into_iter()
        .flatten()
        .filter(|check| check["status"] == "fail");
    let places = failing.filter_map(|check| {
        Some(place(
            case,
            check["file"].as_str()?,
            check["line"].as_u64()? as usize,
        ))
    });
    match report["result"].as_str() {
        Some("safe") => Answer::Safe,
        Some("not-inductive") => Answer::Fails(places.collect()),
        Some("error") => Answer::Refused,
        Some("unknown") => Answer::Unknown,
        _ => Answer::Crashed,
    }
}

/// A check is printed as `FILE: line N: NAME ... FAIL`, at times with other output before the last word.
fn read_report(case: &Case, printed: &str) -> Answer {
    let (mut latest, mut places) = (None, BTreeSet::new());
    for line in printed.lines() {
        if line.contains(" ... ") {
            let (file, rest) = line.trim().split_once(": line ").unwrap_or_default();
            latest = rest
                .split(':')
                .next()
                .and_then(|number| Some(place(case, file, number.parse().ok()?)));
        }
        if line.ends_with("FAIL") {
            places.extend(latest.take());
        }
    }
    // Model checking names no line.
    let refuted = printed.contains("found a counter-example") || printed.contains("\nFAIL\n");
    match printed.trim_end().lines().last() {
        Some("OK") => Answer::Safe,
        _ if printed == TIMED_OUT || printed.contains("OK, but used 'sorry'") => Answer::Unknown,
        _ if printed.contains("error: failed checks") || refuted => Answer::Fails(places),
        _ if printed.contains("error: ") => Answer::Refused,
        _ => Answer::Crashed,
    }
}

/// Names a line so that both checkers agree on it. For a long formula Ivy gives an inner line, so the line moves up
/// to its keyword. The two libraries have different texts, so all their lines are one place.
fn place(case: &Case, file: &str, line: usize) -> String {
    const KEYWORDS: [&str; 9] = [
        "invariant",
        "conjecture",
        "property",
        "assert",
        "assume",
        "require",
        "ensure",
        "decreases",
        "call",
    ];
    let file = file.trim_start_matches("./");
    let Some(text) = case.file(file) else {
        return "the library".into();
    };
    let above: Vec<&str> = text.lines().take(line).collect();
    let has_keyword = |text: &&str| {
        tokens(text)
            .iter()
            .any(|token| KEYWORDS.contains(&token.text))
    };
    let line = above
        .iter()
        .rposition(has_keyword)
        .map_or(line, |index| index + 1);
    if file == FILE {
        format!("line {line}")
    } else {
        format!("{file}:{line}")
    }
}
