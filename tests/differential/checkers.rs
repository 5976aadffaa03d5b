//! Runs Trellis and `ivy_check` on models, each in a folder of its own and under a time limit.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use itertools::Itertools;

use crate::answer::Answer;
use crate::cases::{Case, FILE};

/// The seconds that a checker has for a model, unless the command line says otherwise.
const TIMEOUT: u32 = 20;

/// Trellis keeps its own time limit, so to run this many seconds past it is a hang.
const GRACE: u32 = 30;

/// The seconds that Ivy has to make its parser tables.
const WARM_UP: u32 = 300;

/// The exit status of `timeout` when it has ended the program.
const TIMED_OUT: i32 = 124;

// The two programs, and how they are run.
#[derive(clap::Args, Clone)]
#[command(about = None)]
pub struct Checkers {
    /// The binary under test [default: the one that Cargo has just built]
    #[arg(long, value_name = "PROGRAM", default_value = BUILT, hide_default_value = true)]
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
    #[arg(long, value_name = "N", default_value_t = cores())]
    pub jobs: usize,
    /// A folder that keeps the reference's answers, so that a later run need not ask again
    #[arg(long, value_name = "FOLDER")]
    pub cache: Option<PathBuf>,
}

const BUILT: &str = env!("CARGO_BIN_EXE_trellis");

fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

fn reference() -> PathBuf {
    std::env::var_os("IVY_CHECK")
        .unwrap_or("ivy_check".into())
        .into()
}

impl Default for Checkers {
    fn default() -> Self {
        Self {
            trellis: BUILT.into(),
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
    /// Trellis's answer on each case, in order.
    pub fn ask_trellis(&self, cases: &[Case]) -> Vec<Answer> {
        let mut options = ["check", "--json", "--jobs=1"].map(String::from).to_vec();
        options.push(format!("--timeout={}", self.timeout));
        for folder in &self.include {
            options.push(format!("-I{}", absolute(folder).display()));
        }
        map_in_parallel(self.jobs, cases, |case| {
            let output = run(&self.trellis, &options, case, self.timeout + GRACE);
            Answer::of_trellis(case, &output.stdout)
        })
    }

    /// The reference's answer on each case, in order.
    ///
    /// Ivy rewrites its parser tables in place whenever the language version changes. So the
    /// versions take turns, and one model of each goes alone, after which the tables are only read.
    /// Before 1.7 it rewrites them on every run, so those models all go alone.
    pub fn ask_reference(&self, cases: &[Case]) -> Vec<Answer> {
        static TURN: Mutex<()> = Mutex::new(());
        let _turn = TURN.lock();
        let mut answers: Vec<Option<Answer>> = cases.iter().map(|case| self.recall(case)).collect();
        let unasked = (0..cases.len()).filter(|&index| answers[index].is_none());
        for (version, indices) in unasked.into_group_map_by(|&index| cases[index].version()) {
            let empty = Case::new("empty", format!("#lang ivy{version}\n"));
            run(&self.ivy_check, &[], &empty, WARM_UP);
            let jobs = if version < "1.7" { 1 } else { self.jobs };
            let found = map_in_parallel(jobs, &indices, |&index| self.run_reference(&cases[index]));
            for (index, answer) in indices.into_iter().zip(found) {
                answers[index] = Some(answer);
            }
        }
        answers.into_iter().map(Option::unwrap).collect()
    }

    /// A time-out or a crash is not kept in the cache, since its cause may be the machine.
    fn run_reference(&self, case: &Case) -> Answer {
        let options = ["complete=fo".to_owned()];
        let output = run(&self.ivy_check, &options, case, self.ivy_timeout);
        let has_raised = String::from_utf8_lossy(&output.stderr).contains("Traceback");
        match output.status.code() {
            Some(TIMED_OUT) => Answer::Unknown,
            Some(0 | 1) if !has_raised => {
                let printed = String::from_utf8_lossy(&output.stdout);
                self.remember(case, &printed);
                Answer::of_ivy_check(case, &printed)
            }
            _ => Answer::Crashed,
        }
    }

    /// The file for what the reference prints on a case, if there is a cache.
    fn cache_file(&self, case: &Case) -> Option<PathBuf> {
        let mut hasher = DefaultHasher::new();
        (&case.text, &case.includes).hash(&mut hasher);
        let name = format!("{:016x}.txt", hasher.finish());
        Some(self.cache.as_ref()?.join(name))
    }

    fn remember(&self, case: &Case, printed: &str) {
        if let Some(path) = self.cache_file(case) {
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, printed).unwrap();
        }
    }

    fn recall(&self, case: &Case) -> Option<Answer> {
        let printed = std::fs::read_to_string(self.cache_file(case)?).ok()?;
        Some(Answer::of_ivy_check(case, &printed))
    }
}

/// Maps on this many threads, and keeps the order.
fn map_in_parallel<T: Sync, R: Send>(
    jobs: usize,
    items: &[T],
    work: impl Fn(&T) -> R + Sync,
) -> Vec<R> {
    let next = AtomicUsize::new(0);
    let results = Mutex::new(BTreeMap::new());
    let worker = || loop {
        let index = next.fetch_add(1, Ordering::Relaxed);
        let Some(item) = items.get(index) else { break };
        let result = work(item);
        results.lock().unwrap().insert(index, result);
    };
    std::thread::scope(|scope| {
        for _ in 0..jobs.max(1) {
            scope.spawn(worker);
        }
    });
    results.into_inner().unwrap().into_values().collect()
}

fn absolute(path: &Path) -> PathBuf {
    std::path::absolute(path).unwrap()
}

/// Runs a checker in a folder that holds only this model and its includes.
fn run(program: &Path, options: &[String], case: &Case, seconds: u32) -> Output {
    let folder = tempfile::tempdir().unwrap();
    case.write(folder.path());
    let is_on_path = program.components().count() == 1;
    let program = if is_on_path {
        program.to_owned()
    } else {
        absolute(program)
    };
    Command::new("timeout")
        .arg(seconds.to_string())
        .arg(program)
        .args(options)
        .arg(FILE)
        .current_dir(&folder)
        .output()
        .expect("`timeout`, from coreutils, does not run")
}
