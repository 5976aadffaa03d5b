//! Runs the binary as a user would, and keeps what it prints.
//!
//! Most tests are one line: `piped("check -", model).says(1, "not-inductive")` for a model on
//! standard input, or `trellis(&folder, "check m.ivy")` for files in a temporary [`Folder`].

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

/// The top of the repository.
pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");
pub const BINARY: &str = env!("CARGO_BIN_EXE_trellis");

/// The variables by which Trellis finds an installed Ivy.
const LEADS_TO_IVY: [&str; 7] = [
    "PATH",
    "PYTHONPATH",
    "VIRTUAL_ENV",
    "CONDA_PREFIX",
    "PYTHONUSERBASE",
    "PYENV_ROOT",
    "APPDATA",
];

/// A program that has ended.
pub struct Run {
    pub status: i32,
    /// The standard output as it was written, which need not be UTF-8.
    pub bytes: Vec<u8>,
    /// The standard output as text.
    pub out: String,
    pub err: String,
}

impl Run {
    /// Runs any program on this standard input. Its death by a signal fails the test.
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
        let out = String::from_utf8_lossy(&output.stdout).into_owned();
        let err = String::from_utf8_lossy(&output.stderr).into_owned();
        let Some(status) = output.status.code() else {
            panic!("{command:?} ended by {}\n{err}", output.status);
        };
        Self {
            status,
            bytes: output.stdout,
            out,
            err,
        }
    }

    /// The standard output, which must be one JSON value.
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out)
            .unwrap_or_else(|_| panic!("no JSON:\n{}{}", self.out, self.err))
    }

    /// Asserts the exit status, and that the text is in the output or the errors.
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

/// The items of a JSON array, which it must be.
#[track_caller]
pub fn items(array: &Value) -> std::slice::Iter<'_, Value> {
    array.as_array().unwrap().iter()
}

/// The text of a JSON string, which it must be.
#[track_caller]
pub fn string(value: &Value) -> &str {
    value.as_str().unwrap()
}

/// Trellis, ready to run in a folder, with none of the settings of whoever runs the tests.
pub fn command(folder: impl AsRef<Path>, args: &[&str]) -> Command {
    let mut command = Command::new(BINARY);
    command
        .current_dir(folder)
        .args(args)
        .env_remove("IVY_INCLUDE_PATH")
        .env_remove("TRELLIS_LOG");
    // What is printed must not depend on an Ivy that this machine has installed.
    for variable in LEADS_TO_IVY {
        command.env_remove(variable);
    }
    command.env("HOME", env!("CARGO_TARGET_TMPDIR"));
    command
}

/// Runs Trellis in a folder. The arguments are separated by spaces.
pub fn trellis(folder: impl AsRef<Path>, args: &str) -> Run {
    let args: Vec<&str> = args.split(' ').collect();
    Run::of(&mut command(folder, &args), b"")
}

/// Runs Trellis with a model on its standard input, which the arguments name as `-`.
pub fn piped(args: &str, model: impl AsRef<[u8]>) -> Run {
    let args: Vec<&str> = args.split(' ').collect();
    Run::of(&mut command(ROOT, &args), model.as_ref())
}

/// Runs a shell script in which `trellis` is the binary under test.
pub fn shell(folder: &Folder, script: &str) -> Run {
    let script = format!("trellis() {{ \"$0\" \"$@\"; }}; {script}");
    let mut shell = Command::new("sh");
    shell.args(["-c", &script, BINARY]).current_dir(folder);
    Run::of(&mut shell, b"")
}

/// The `.ivy` files in a folder of the repository, in order of name. There must be some.
pub fn models_in(folder: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(Path::new(ROOT).join(folder)).unwrap();
    let mut paths: Vec<PathBuf> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|end| end == "ivy"));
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

/// The text of `ivy-models/{name}.ivy`.
pub fn example(name: &str) -> String {
    std::fs::read_to_string(format!("{ROOT}/ivy-models/{name}.ivy")).unwrap()
}

/// A temporary folder, which is deleted when it is dropped.
pub struct Folder(tempfile::TempDir);

impl Folder {
    /// A folder with these files, each given by its name and its text.
    pub fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        for (name, text) in files {
            folder.write(name, text);
        }
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Writes a file, and makes the folders on the way to it.
    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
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
