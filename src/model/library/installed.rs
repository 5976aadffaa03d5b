//! Finds the library of an installed Ivy, which is the folder `ivy/include` among some Python's
//! packages. In Python's words, a *prefix* is the root of an installation, and a *site* is a folder
//! of packages.
//!
//! No program is run: asking Python would be slow, and would let a model's folder supply the code
//! that it imports.

use std::env;
use std::path::{Path, PathBuf};

use itertools::Itertools;

/// The `include` folders of the installations at hand, the likeliest first.
pub fn libraries() -> impl Iterator<Item = PathBuf> {
    let of_checker = prefixes_of("ivy_check");
    // `pip install --target` puts `bin` beside the packages.
    let mut sites = of_checker.clone();
    sites.extend(sites_under(&of_checker));
    sites.extend(search_path("PYTHONPATH"));
    sites.extend(sites_under(&other_prefixes()));
    sites
        .into_iter()
        .flat_map(with_linked_folders)
        .map(|site| site.join("ivy").join("include"))
        .filter(|folder| folder.is_dir())
}

/// The active environments, then the user's own packages, then the system's.
fn other_prefixes() -> Vec<PathBuf> {
    let home = env::home_dir().unwrap_or_default();
    let mut prefixes = Vec::new();
    prefixes.extend(folder("VIRTUAL_ENV"));
    prefixes.extend(folder("CONDA_PREFIX"));
    prefixes.push(folder("PYTHONUSERBASE").unwrap_or(home.join(".local")));
    prefixes.extend(entries(&home.join("Library/Python")));
    if let Some(data) = folder("APPDATA") {
        prefixes.extend(entries(&data.join("Python")));
    }
    prefixes.extend(prefixes_of("python3"));
    prefixes.extend(prefixes_of("python"));
    // What pyenv puts on the PATH are scripts that lead to none of its versions.
    let pyenv = folder("PYENV_ROOT").unwrap_or(home.join(".pyenv"));
    prefixes.extend(entries(&pyenv.join("versions")));
    prefixes.retain(|prefix| prefix.is_absolute());
    prefixes
}

/// The folder above the `bin` of each program of this name on the PATH, and of the file that it
/// links to.
fn prefixes_of(program: &str) -> Vec<PathBuf> {
    let name = format!("{program}{}", env::consts::EXE_SUFFIX);
    search_path("PATH")
        .into_iter()
        .map(|folder| folder.join(&name))
        .filter(|path| path.is_file())
        .flat_map(|path| path.canonicalize().into_iter().chain([path]))
        .filter_map(|path| Some(path.parent()?.parent()?.to_owned()))
        .collect()
}

/// Where the Pythons of these prefixes may keep their packages.
fn sites_under(prefixes: &[PathBuf]) -> Vec<PathBuf> {
    let is_python = |path: &PathBuf| {
        path.file_name()
            .is_some_and(|name| name.to_string_lossy().starts_with("python"))
    };
    let mut sites = Vec::new();
    for prefix in prefixes {
        let libs = ["local/lib", "lib", "lib64"].map(|lib| entries(&prefix.join(lib)));
        let on_unix = libs.into_iter().flatten().filter(is_python);
        let on_windows = [prefix.join("Lib"), prefix.clone()];
        for python in on_unix.chain(on_windows) {
            sites.extend(["site-packages", "dist-packages"].map(|site| python.join(site)));
        }
    }
    sites
}

/// A site, and the folders that its `.pth` files add to it, as for an egg or for a checkout that is
/// installed in place.
fn with_linked_folders(site: PathBuf) -> Vec<PathBuf> {
    let mut folders = vec![site.clone()];
    for path in entries(&site) {
        if path.extension().is_some_and(|end| end == "pth")
            && path.is_file()
            && let Ok(text) = std::fs::read_to_string(path)
        {
            folders.extend(text.lines().map(|line| site.join(line.trim_end())));
        }
    }
    folders
}

/// In order of name, so that the choice among several does not depend on the file system.
fn entries(folder: &Path) -> Vec<PathBuf> {
    let Ok(entries) = folder.read_dir() else {
        return Vec::new();
    };
    entries
        .flatten()
        .map(|entry| entry.path())
        .sorted()
        .collect()
}

/// The folder that an environment variable names, if it is absolute.
fn folder(variable: &str) -> Option<PathBuf> {
    env::var_os(variable)
        .map(PathBuf::from)
        .filter(|path| path.is_absolute())
}

/// The folders that an environment variable lists. An empty entry would mean the working folder,
/// which is no installation.
fn search_path(variable: &str) -> Vec<PathBuf> {
    let paths = env::var_os(variable).unwrap_or_default();
    env::split_paths(&paths)
        .filter(|path| !path.as_os_str().is_empty())
        .collect()
}
