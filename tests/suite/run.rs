//! Runs the binary in a folder.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");
pub const BINARY: &str = env!("CARGO_BIN_EXE_trellis");

pub struct Run {
    pub status: i32,
    pub bytes: Vec<u8>,
    pub out: String,
    pub err: String,
}

impl Run {
    pub fn of(command: &mut Command, input: &[u8]) -> Self {
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut pipe = child.stdin.take().unwrap();
        let output = std::thread::scope(|scope| {
            // A program need not read its input.
            scope.spawn(move || pipe.write_all(input).ok());
            child.wait_with_output().unwrap()
        });
        let [out, err] = [&output.stdout, &output.stderr]
            .map(|bytes| String::from_utf8_lossy(bytes).into_owned());
        let status = output
            .status
            .code()
            .unwrap_or_else(|| panic!("{command:?} ended by {}\n{err}", output.status));
        Self {
            status,
            bytes: output.stdout,
            out,
            err,
        }
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out)
            .unwrap_or_else(|_| panic!("no JSON:\n{}{}", self.out, self.err))
    }

    #[track_caller]
    pub fn says(&self, status: i32, text: &str) {
        let all = format!("{}{}", self.out, self.err);
        assert!(
            self.status == status && all.contains(text),
            "expected {status} and {text:?}, got {}:\n{all}",
            self.status
        );
    }
}

pub fn command(folder: impl AsRef<Path>, args: &[&str]) -> Command {
    let mut command = Command::new(BINARY);
    command
        .current_dir(folder)
        .args(args)
        .env_remove("IVY_INCLUDE_PATH")
        .env_remove("TRELLIS_LOG");
    // What is printed must not depend on an Ivy that this machine has installed.
    for variable in [
        "PATH",
        "PYTHONPATH",
        "VIRTUAL_ENV",
        "CONDA_PREFIX",
        "PYTHONUSERBASE",
        "PYENV_ROOT",
        "APPDATA",
    ] {
        command.env_remove(variable);
    }
    command.env("HOME", env!("CARGO_TARGET_TMPDIR"));
    command
}

/// The arguments are separated by spaces.
pub fn trellis(folder: impl AsRef<Path>, args: &str) -> Run {
    Run::of(
        &mut command(folder, &args.split(' ').collect::<Vec<_>>()),
        b"",
    )
}

pub fn piped(args: &str, model: impl AsRef<[u8]>) -> Run {
    Run::of(
        &mut command(ROOT, &args.split(' ').collect::<Vec<_>>()),
        model.as_ref(),
    )
}

pub fn models_in(folder: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(Path::new(ROOT).join(folder))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let mut paths: Vec<PathBuf> = entries
        .filter(|path| path.extension().is_some_and(|ivy| ivy == "ivy"))
        .collect();
    paths.sort();
    assert!(!paths.is_empty());
    paths
}

/// The names of the example models, without their extension.
pub fn examples() -> Vec<String> {
    models_in("ivy-models")
        .iter()
        .map(|path| path.file_stem().unwrap().to_string_lossy().into_owned())
        .collect()
}

pub fn example(name: &str) -> String {
    std::fs::read_to_string(format!("{ROOT}/ivy-models/{name}.ivy")).unwrap()
}

/// A temporary folder.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        files
            .iter()
            .for_each(|(name, text)| folder.write(name, text));
        folder
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        let path = self.0.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }
}

impl AsRef<Path> for Folder {
    fn as_ref(&self) -> &Path {
        self.0.path()
    }
}

/// Whether a test can use another program, which must succeed with these arguments.
pub fn has_tool(program: &str, args: &[&str]) -> bool {
    let found = Command::new(program)
        .args(args)
        .output()
        .is_ok_and(|output| output.status.success());
    is_present(&format!("{program} {}", args.join(" ")), found)
}

/// Passes `found` on. CI sets `TRELLIS_TEST_TOOLS`, which makes a missing tool a failure.
pub fn is_present(tool: &str, found: bool) -> bool {
    assert!(
        found || std::env::var_os("TRELLIS_TEST_TOOLS").is_none(),
        "`{tool}` fails"
    );
    if !found {
        eprintln!("not tested: `{tool}` fails");
    }
    found
}
