//! Times a whole process, and reads its peak memory.

use std::io::Read;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use itertools::Itertools;
use serde_json::Value;

/// The fastest of this many runs counts.
const RUNS: usize = 3;

/// `ru_maxrss` counts bytes on macOS, and KiB elsewhere.
const MEGABYTES_PER_UNIT: f64 = if cfg!(target_os = "macos") {
    1e-6
} else {
    1024e-6
};

/// One process that has ended.
pub struct Run {
    pub milliseconds: f64,
    /// Its peak resident memory.
    pub megabytes: f64,
    /// Its standard output.
    pub output: String,
}

impl Run {
    #[expect(
        clippy::zombie_processes,
        reason = "`wait4` reaps the child, and `Child::wait` does not tell its memory"
    )]
    fn once(command: &mut Command) -> Self {
        let start = Instant::now();
        let child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn();
        let mut child = child.unwrap_or_else(|error| panic!("{command:?} does not run: {error}"));
        let mut output = String::new();
        let mut pipe = child.stdout.take().unwrap();
        pipe.read_to_string(&mut output).unwrap();
        // SAFETY: `rusage` is plain integers, and both pointers outlive the call.
        let usage = unsafe {
            let (mut status, mut usage) = (0, std::mem::zeroed::<libc::rusage>());
            libc::wait4(child.id() as libc::pid_t, &mut status, 0, &mut usage);
            usage
        };

        Self {
            milliseconds: start.elapsed().as_secs_f64() * 1e3,
            megabytes: usage.ru_maxrss as f64 * MEGABYTES_PER_UNIT,
            output,
        }
    }

    /// The fastest run of each command. They take turns, so that a change in the machine's load
    /// meets them all.
    pub fn fastest<const N: usize>(mut commands: [Command; N]) -> [Self; N] {
        let mut best = commands.each_mut().map(Self::once);
        for _ in 1..RUNS {
            for (best, command) in best.iter_mut().zip(&mut commands) {
                let run = Self::once(command);
                if run.milliseconds < best.milliseconds {
                    *best = run;
                }
            }
        }
        best
    }

    /// The fastest run of one command of Trellis.
    pub fn measure(verb: &str, model: &Path) -> Self {
        let [run] = Self::fastest([trellis(verb, model)]);
        run
    }

    /// The JSON that Trellis has printed, or null.
    pub fn report(&self) -> Value {
        serde_json::from_str(&self.output).unwrap_or_default()
    }

    pub fn verdict(&self) -> String {
        let report = self.report();
        report["result"].as_str().unwrap_or("crashed").to_owned()
    }

    /// The strategies, for a cell of a table.
    pub fn strategies(&self) -> String {
        let cell = |formula: &str| {
            let line = formula.split_whitespace().join(" ");
            format!("`{}`", line.replace('|', "\\|"))
        };
        let report = self.report();
        let strategies = report["strategies"].as_array().into_iter().flatten();
        strategies
            .filter_map(|own| own["formula"].as_str())
            .map(cell)
            .join(", ")
    }

    /// The milliseconds of each phase, for a cell of a table.
    pub fn phases(&self) -> String {
        let report = self.report();
        let seconds = report["statistics"]["seconds"].as_object();
        seconds
            .into_iter()
            .flatten()
            .map(|(phase, time)| format!("{phase} {:.1}", time.as_f64().unwrap() * 1e3))
            .join(", ")
    }
}

/// Trellis as it is timed: with its statistics, and a minute at most.
pub fn trellis(verb: &str, model: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_trellis"));
    command
        .args([verb, "--json", "--stats", "--timeout", "60"])
        .arg(model);
    command
}

fn peer() -> Command {
    Command::new(std::env::var_os("IVY_CHECK").unwrap_or("ivy_check".into()))
}

pub fn has_ivy_check() -> bool {
    peer().output().is_ok()
}

/// The peer that `IVY_CHECK` names, which reads a model only from its own folder.
pub fn ivy_check(options: &[&str], model: &Path) -> Command {
    let mut command = peer();
    let model = model.canonicalize().unwrap();
    command
        .current_dir(model.parent().unwrap())
        .args(options)
        .arg(model.file_name().unwrap());
    command
}
