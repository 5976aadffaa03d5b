//! Provides the Z3 library that the `z3` crate links against; see `docs/install.md` for the
//! choices.
//!
//! Distributions ship a Z3 that is too old, and building it takes a long time, so the default is
//! the shared library of the official `z3-solver` wheel. It is kept in a per-user folder, because
//! `cargo install` deletes its build folder while the binary still needs the library.

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};
use std::time::{Duration, SystemTime};
use std::{env, fs, io};

/// The version of `z3-solver`, to which the hashes in [`WHEELS`] belong.
const VERSION: &str = "5.4.1.0";

/// The advice that follows every error.
const BYPASSES: &str = "\
To build without the download, do one of these:
  - set Z3_LIBRARY_PATH_OVERRIDE to a folder that holds the library of Z3 4.13.3 or later
  - pass `--features vendored`, which compiles Z3 and needs a recent CMake and a C++20 compiler";

/// One build of `z3-solver`.
struct Wheel {
    os: &'static str,
    arch: &'static str,
    /// The tag in the wheel's file name.
    platform: &'static str,
    sha256: &'static str,
}

impl Wheel {
    fn file_name(&self) -> String {
        format!("z3_solver-{VERSION}-py3-none-{}.whl", self.platform)
    }

    /// The name of the shared library in it.
    fn library(&self) -> &'static str {
        if self.os == "macos" {
            "libz3.dylib"
        } else {
            "libz3.so"
        }
    }
}

// The Windows wheels are of no use here: they have no import library.
const WHEELS: &[Wheel] = &[
    Wheel {
        os: "linux",
        arch: "x86_64",
        platform: "manylinux_2_27_x86_64",
        sha256: "e680ce083683abca5d07c3e55c2f620ff9a29cb91c548eeeea27ae29e8060522",
    },
    Wheel {
        os: "linux",
        arch: "aarch64",
        platform: "manylinux_2_38_aarch64",
        sha256: "f056cb9714bb7c56ad7d25d86786b5a42c8a3c80e68b11f39af5f469b5366395",
    },
    Wheel {
        os: "linux",
        arch: "riscv64",
        platform: "manylinux_2_38_riscv64",
        sha256: "cfa234d71f3166840790143aae77bb9ffeabff6791e3fb2a0aeeb25ae5b97cf4",
    },
    Wheel {
        os: "macos",
        arch: "aarch64",
        platform: "macosx_13_0_arm64",
        sha256: "9518a4cb03f49a38d4b1895b80910a12e0b0d144300472b95562426657396e01",
    },
    Wheel {
        os: "macos",
        arch: "x86_64",
        platform: "macosx_13_0_x86_64",
        sha256: "c9f20b69171ea0cf0d693b91bf6a13ec595a3aed107dd9d8c55e8e08b7125ebc",
    },
];

fn main() -> ExitCode {
    println!("cargo::rerun-if-changed=build.rs");
    match provide() {
        Ok(()) => ExitCode::SUCCESS,
        Err(problem) => {
            eprintln!("Trellis needs the Z3 library, but {problem}\n\n{BYPASSES}");
            ExitCode::FAILURE
        }
    }
}

/// Every error of this script completes the sentence "Trellis needs the Z3 library, but ...".
fn provide() -> Result<(), String> {
    // Documentation builds link nothing and have no network.
    if cfg!(feature = "vendored") || setting("DOCS_RS").is_some() {
        return Ok(());
    }
    let folder = match setting("Z3_LIBRARY_PATH_OVERRIDE") {
        Some(folder) => absolute("Z3_LIBRARY_PATH_OVERRIDE", folder)?,
        None => {
            let home = installed_wheel()?;
            // The tests of `export` run their scripts through this stock solver.
            let solver = home.join("bin/z3");
            println!("cargo::rustc-env=TRELLIS_STOCK_Z3={}", solver.display());
            home.join("lib")
        }
    };
    link(&folder)
}

/// A path from the environment, where an empty value counts as none.
fn setting(name: &str) -> Option<PathBuf> {
    println!("cargo::rerun-if-env-changed={name}");
    env::var_os(name)
        .filter(|value| !value.is_empty())
        .map(PathBuf::from)
}

/// The value of a setting that must be an absolute path.
fn absolute(name: &str, path: PathBuf) -> Result<PathBuf, String> {
    if path.is_absolute() {
        return Ok(path);
    }
    let path = path.display();
    Err(format!(
        "{name} is `{path}`, which is not an absolute path."
    ))
}

/// A variable that Cargo sets for build scripts.
fn cargo_says(name: &str) -> String {
    env::var(name).unwrap_or_default()
}

/// Tells Cargo to link against the Z3 in this folder, and to load it from there at run time.
fn link(folder: &Path) -> Result<(), String> {
    let found =
        libraries(folder).map_err(|error| format!("cannot read {}: {error}.", folder.display()))?;
    if found.is_empty() {
        return Err(format!("{} holds no libz3.", folder.display()));
    }
    // Cargo searches its own folders first, so links there win over an older libz3 that z3-sys
    // finds on the system. It also puts them on the loader's path when it runs doctests and the
    // programs of dependent crates, which the rpath below does not reach.
    #[cfg(unix)]
    {
        let links = Path::new(&cargo_says("OUT_DIR")).join("z3");
        link_into(&links, &found)
            .map_err(|error| format!("cannot write {}: {error}.", links.display()))?;
        println!("cargo::rustc-link-search=native={}", links.display());
    }
    if cargo_says("CARGO_CFG_TARGET_FAMILY") == "unix" {
        // `-Wl,` would split a path at its commas.
        for argument in ["-Xlinker", "-rpath", "-Xlinker", &folder.to_string_lossy()] {
            println!("cargo::rustc-link-arg={argument}");
        }
    }
    println!("cargo::metadata=lib_dir={}", folder.display());
    // A library that is deleted is fetched again by the next build.
    for library in &found {
        println!("cargo::rerun-if-changed={}", library.display());
    }
    Ok(())
}

/// The files of a folder that are Z3 libraries, under the linker's name or the loader's
/// (`libz3.so.5.4`).
fn libraries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if name.starts_with("libz3.") || name == "z3.lib" {
            found.push(entry.path());
        }
    }
    found.sort();
    Ok(found)
}

/// Makes `links` a folder with a symbolic link to each of the files, and nothing else.
#[cfg(unix)]
fn link_into(links: &Path, files: &[PathBuf]) -> io::Result<()> {
    if links.exists() {
        fs::remove_dir_all(links)?;
    }
    fs::create_dir_all(links)?;
    for file in files {
        std::os::unix::fs::symlink(file, links.join(file.file_name().unwrap_or_default()))?;
    }
    Ok(())
}

/// The wheel for the target. The Linux ones need glibc.
fn wheel_for_target() -> Result<&'static Wheel, String> {
    let os = cargo_says("CARGO_CFG_TARGET_OS");
    let arch = cargo_says("CARGO_CFG_TARGET_ARCH");
    let is_musl = cargo_says("CARGO_CFG_TARGET_ENV") == "musl";
    WHEELS
        .iter()
        .find(|wheel| wheel.os == os && wheel.arch == arch && !is_musl)
        .ok_or_else(|| format!("there is no prebuilt one for {}.", cargo_says("TARGET")))
}

/// The folder with the wheel's `lib/` and `bin/`, after a download if this is the first build.
fn installed_wheel() -> Result<PathBuf, String> {
    let wheel = wheel_for_target()?;
    let data = data_folder()?;
    let home = data.join(format!("z3-{VERSION}-{}", wheel.platform));
    let library = home.join("lib").join(wheel.library());
    let unwritable = |error: io::Error| {
        format!(
            "cannot write to {}: {error}.\nSet TRELLIS_DATA_DIR to a folder that you can write to.",
            data.display()
        )
    };
    if library.is_file() {
        return Ok(home);
    }

    fs::create_dir_all(&data).map_err(unwritable)?;
    let lock = fs::File::create(data.join("lock")).map_err(unwritable)?;
    lock.lock().map_err(unwritable)?;
    if library.is_file() {
        return Ok(home); // another build fetched it while this one waited
    }
    let scratch = data.join("download");
    for stale in [&scratch, &home] {
        if stale.exists() {
            fs::remove_dir_all(stale).map_err(unwritable)?;
        }
    }
    fs::create_dir(&scratch).map_err(unwritable)?;
    let outcome =
        download(wheel, &scratch).and_then(|()| install(&scratch, &home).map_err(unwritable));
    // The next download clears whatever this leaves.
    let _ = fs::remove_dir_all(&scratch);
    outcome.map(|()| home)
}

/// The per-user folder that keeps the library.
fn data_folder() -> Result<PathBuf, String> {
    if let Some(folder) = setting("TRELLIS_DATA_DIR") {
        return absolute("TRELLIS_DATA_DIR", folder);
    }
    let below_home = if cfg!(target_os = "macos") {
        "Library/Application Support"
    } else {
        ".local/share"
    };
    let base = setting("XDG_DATA_HOME").filter(|folder| folder.is_absolute());
    let home = || setting("HOME").or_else(env::home_dir);
    let base = base.or_else(|| Some(home()?.join(below_home)));
    let base = base.ok_or(
        "there is no home folder to keep it in.\nSet TRELLIS_DATA_DIR to a folder that will stay.",
    )?;
    Ok(base.join("trellis"))
}

/// The name of a Python that has pip.
fn python() -> Result<&'static str, String> {
    let missing = "`python3 -m pip`, which downloads it, does not run.\n\
                   Install Python 3 with pip (on Debian and Ubuntu: `apt install python3-pip`) \
                   and build again.";
    let has_pip =
        |python: &&str| run(Command::new(python).args(["-m", "pip", "--version"])).is_ok();
    let found = ["python3", "python"].into_iter().find(has_pip);
    found.ok_or_else(|| missing.to_owned())
}

/// Fetches the wheel and unpacks it into `scratch/wheel`. pip checks the hash.
fn download(wheel: &Wheel, scratch: &Path) -> Result<(), String> {
    let python = python()?;
    let requirement = format!("z3-solver=={VERSION} --hash=sha256:{}\n", wheel.sha256);
    fs::write(scratch.join("requirements.txt"), requirement)
        .map_err(|error| format!("cannot write to {}: {error}.", scratch.display()))?;
    let mut pip = Command::new(python);
    pip.current_dir(scratch)
        .args(["-m", "pip", "download"])
        .args(["--quiet", "--disable-pip-version-check", "--no-input"])
        .args(["--no-deps", "--only-binary=:all:", "--require-hashes"])
        .args(["-r", "requirements.txt", "--dest", "."]);
    // Left to itself, pip refuses a wheel that needs a newer glibc than this machine's, which beats
    // a link error.
    if wheel.os != "linux" || cargo_says("HOST") != cargo_says("TARGET") {
        pip.args(["--platform", wheel.platform]);
    }
    let file = wheel.file_name();
    run(&mut pip).map_err(|output| {
        format!(
            "pip could not download it:\n\n{output}\n\n\
             Check the network and pip's proxy and index settings, and build again. \
             Without a network, copy\n\
             {file} into a folder, and build with PIP_NO_INDEX=1 PIP_FIND_LINKS=/that/folder."
        )
    })?;
    let mut unzip = Command::new(python);
    unzip
        .current_dir(scratch)
        .args(["-m", "zipfile", "-e", &file, "wheel"]);
    run(&mut unzip).map_err(|output| format!("{file} could not be unpacked:\n\n{output}"))
}

/// Moves the needed parts of the unpacked wheel to `home`, which appears whole or not at all.
fn install(scratch: &Path, home: &Path) -> io::Result<()> {
    let (wheel, ready) = (scratch.join("wheel"), scratch.join("ready"));
    fs::create_dir_all(ready.join("lib"))?;
    fs::create_dir_all(ready.join("bin"))?;
    for library in libraries(&wheel.join("z3/lib"))? {
        // A file newer than the start of this script would make Cargo build everything again.
        let yesterday = SystemTime::now() - Duration::from_secs(24 * 60 * 60);
        fs::File::open(&library)?.set_modified(yesterday)?;
        let name = library.file_name().unwrap_or_default();
        fs::rename(&library, ready.join("lib").join(name))?;
    }
    let unpacked = wheel.join(format!("z3_solver-{VERSION}.data/data/bin/z3"));
    let solver = ready.join("bin/z3");
    fs::rename(unpacked, &solver)?;
    #[cfg(unix)]
    fs::set_permissions(&solver, std::os::unix::fs::PermissionsExt::from_mode(0o755))?;
    fs::rename(ready, home)
}

/// Runs a command to its end. The error is what it complained of, indented.
fn run(command: &mut Command) -> Result<(), String> {
    let output = command
        .stdin(Stdio::null())
        .output()
        .map_err(|error| format!("    {error}"))?;
    if output.status.success() {
        return Ok(());
    }
    let complaint = String::from_utf8_lossy(&output.stderr);
    let indented: Vec<String> = complaint
        .lines()
        .map(|line| format!("    {line}"))
        .collect();
    Err(indented.join("\n"))
}
