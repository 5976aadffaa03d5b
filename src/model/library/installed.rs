//! Finds the library of an installed Ivy, which is the folder `ivy/include` among some Python's packages.
//!
//! No program is run: asking Python would be slow, and would let a model's folder supply the code that it imports.

use std::env;
use std::path::{Path, PathBuf};

/// The `include` folders of the installations at hand, the likeliest first.
pub fn libraries() -> impl Iterator<Item = PathBuf> {
    let of_checker = prefixes_of("ivy_check");
    // `pip install --target` puts `bin` beside the packages.
    let mut sites: Vec<PathBuf> = of_checker.clone();
    sites.extend(of_checker.iter().flat_map(|prefix| sites_under(prefix)));
    sites.extend(listed("PYTHONPATH"));
    sites.extend(
        other_prefixes()
            .iter()
            .flat_map(|prefix| sites_under(prefix)),
    );

    let with_links = sites.into_iter().flat_map(|site| {
        let linked = linked_from(&site);
        std::iter::once(site).chain(linked)
    });
    with_links
        .map(|site| site.join("ivy").join("include"))
        .filter(|folder| folder.is_dir())
}

/// The active environments, then the user's own packages, then the system's.
fn other_prefixes() -> Vec<PathBuf> {
    let home = env::home_dir().unwrap_or_default();
    let mut prefixes: Vec<PathBuf> = ["VIRTUAL_ENV", "CONDA_PREFIX"]
        .into_iter()
        .filter_map(folder)
        .collect();
    prefixes.push(folder("PYTHONUSERBASE").unwrap_or(home.join(".local")));
    prefixes.extend(entries(&home.join("Library/Python")));
    prefixes.extend(
        folder("APPDATA")
            .iter()
            .flat_map(|data| entries(&data.join("Python"))),
    );
    prefixes.extend(["python3", "python"].into_iter().flat_map(prefixes_of));
    // What pyenv puts on the PATH are scripts that lead to none of its versions.
    prefixes.extend(entries(
        &folder("PYENV_ROOT")
            .unwrap_or(home.join(".pyenv"))
            .join("versions"),
    ));
    prefixes.retain(|prefix| prefix.is_absolute());
    prefixes
}

/// The folder above the `bin` of each program of this name on the PATH, and of the file that it links to.
fn prefixes_of(program: &str) -> Vec<PathBuf> {
    let name = format!("{program}{}", env::consts::EXE_SUFFIX);
    let programs = listed("PATH")
        .into_iter()
        .map(|folder| folder.join(&name))
        .filter(|path| path.is_file());
    let both = programs.flat_map(|path| path.canonicalize().into_iter().chain([path]));
    both.filter_map(|path| Some(path.parent()?.parent()?.to_owned()))
        .collect()
}

/// Where the Pythons of one prefix may keep their packages.
fn sites_under(prefix: &Path) -> Vec<PathBuf> {
    let is_python = |path: &PathBuf| {
        path.file_name()
            .is_some_and(|name| name.to_string_lossy().starts_with("python"))
    };
    let on_unix = ["local/lib", "lib", "lib64"]
        .into_iter()
        .flat_map(|lib| entries(&prefix.join(lib)))
        .filter(is_python);
    let on_windows = [prefix.join("Lib"), prefix.to_owned()];
    on_unix
        .chain(on_windows)
        .flat_map(|python| ["site-packages", "dist-packages"].map(|site| python.join(site)))
        .collect()
}

/// The folders that the `.pth` files of a site add to it, as for an egg or for a checkout installed in place.
fn linked_from(site: &Path) -> Vec<PathBuf> {
    let lists = entries(site)
        .into_iter()
        .filter(|path| path.extension().is_some_and(|end| end == "pth"));
    let texts = lists
        .filter(|path| path.is_file())
        .filter_map(|path| std::fs::read_to_string(path).ok());
    texts
        .flat_map(|text| {
            text.lines()
                .map(|line| site.join(line.trim_end()))
                .collect::<Vec<_>>()
        })
        .collect()
}

/// In order of name, so that the choice among several does not depend on the file system.
fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> = folder
        .read_dir()
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path())
        .collect();
    paths.sort();
    paths
}

fn folder(variable: &str) -> Option<PathBuf> {
    env::var_os(variable)
        .map(PathBuf::from)
        .filter(|path| path.is_absolute())
}

/// The folders of a search path. An empty entry would mean the working folder, which is no installation.
fn listed(variable: &str) -> Vec<PathBuf> {
    let paths = env::var_os(variable).unwrap_or_default();
    env::split_paths(&paths)
        .filter(|path| !path.as_os_str().is_empty())
        .collect()
}
