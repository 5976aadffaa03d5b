//! Times a whole process, and reads its peak memory.

use std::io::Read;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use serde_json::Value;

/// The fastest of this many runs counts.
const RUNS: usize = 3;

pub struct Run {
    pub milliseconds: f64,
    pub megabytes: f64,
    pub output: String,
}

impl Run {
    #[expect(
        clippy::zombie_processes,
        reason = "`wait4` reaps the child, and `Child::wait` does not tell its memory"
    )]
    pub fn once(command: &mut Command) -> Self {
        let start = Instant::now();
        let child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn();
        let mut child = child.unwrap_or_else(|error| panic!("{command:?} does not run: {error}"));
        let mut output = String::new();
        child
            .stdout
            .take()
            .unwrap()
            .read_to_string(&mut output)
            .unwrap();
        // SAFETY: `rusage` is plain integers, and both pointers outlive the call.
        let usage = unsafe {
            let (mut status, mut usage) = (0, std::mem::zeroed::<libc::rusage>());
            libc::wait4(child.id() as libc::pid_t, &mut status, 0, &mut usage);
            usage
        };
        let unit = if cfg!(target_os = "macos") {
            1e-6
        } else {
            1024e-6
        };
        Self {
            milliseconds: start.elapsed().as_secs_f64() * 1e3,
            megabytes: usage.ru_maxrss as f64 * unit,
            output,
        }
    }

    /// The commands take turns, so that a change in the machine's load meets them all.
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

    pub fn report(&self) -> Value {
        serde_json::from_str(&self.output).unwrap_or_default()
    }
}

pub fn trellis(verb: &str, model: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_trellis"));
    command
        .args([verb, "--json", "--stats", "--timeout", "60"])
        .arg(model);
    command
}

/// The peer that `IVY_CHECK` names, which reads a model only from its own folder.
pub fn ivy_check(model: &Path) -> Command {
    let mut command = Command::new(std::env::var_os("IVY_CHECK").unwrap_or("ivy_check".into()));
    let model = model.canonicalize().unwrap();
    command
        .current_dir(model.parent().unwrap())
        .arg(model.file_name().unwrap());
    command
}
