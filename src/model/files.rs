//! Finds and parses a model's file and all that it includes.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use super::library;
use crate::source::{Diagnostic, FileId, Sources, Span};
use crate::syntax::ast::{DeclarationKind, Name};
use crate::syntax::{self, File, Version};

const MAX_INCLUDE_DEPTH: usize = 100;

const NO_IVY: &str =
    "no installed Ivy was found; if this file is part of Ivy's library, get that with";

/// Ivy's wheel is built for Python 3.10 alone, but its library is text, which any pip can unpack.
const INSTALL_LIBRARY: &str = "python3 -m pip install ms-ivy --no-deps --only-binary=:all: --python-version 3.10 \
                               --target \"$(python3 -m site --user-site)\"";

pub struct Files {
    pub version: Version,
    pub root: FileId,
    /// The end of the model's own file.
    pub end: Span,
    pub parsed: FxHashMap<FileId, File>,
    /// By the name that includes them.
    pub included: FxHashMap<String, FileId>,
}

struct Reader<'r> {
    sources: &'r mut Sources,
    folders: Vec<PathBuf>,
    /// An installed Ivy's library for this version. It is sought only for an include that is nowhere else.
    installed: OnceCell<Option<PathBuf>>,
    files: Files,
    errors: Vec<Diagnostic>,
}

pub fn read(
    sources: &mut Sources,
    root: FileId,
    include_path: &[PathBuf],
) -> Result<Files, Vec<Diagnostic>> {
    let file = sources.file(root);
    let version = Version::of(root, &file.text)
        .map_err(|error| vec![error])?
        .0
        .unwrap_or(Version::DEFAULT);
    let mut folders = vec![file.path.parent().unwrap_or(Path::new("")).to_owned()];
    for folder in include_path {
        folders.push(folder.clone());
        folders.extend(for_version(folder, version));
    }
    let end = Span::new(root, file.text.len()..file.text.len());
    let files = Files {
        version,
        root,
        end,
        parsed: FxHashMap::default(),
        included: FxHashMap::default(),
    };
    let mut reader = Reader {
        sources,
        folders,
        installed: OnceCell::new(),
        files,
        errors: Vec::new(),
    };
    reader.parse(root, 0);
    if reader.errors.is_empty() {
        Ok(reader.files)
    } else {
        Err(reader.errors)
    }
}

/// The subfolder named for the lowest language version that is not below this one.
fn for_version(folder: &Path, version: Version) -> Option<PathBuf> {
    let mut versioned =
        (version.0..=Version::LATEST.0).map(|minor| folder.join(Version(minor).to_string()));
    versioned.find(|folder| folder.is_dir())
}

impl Reader<'_> {
    fn parse(&mut self, id: FileId, depth: usize) {
        let file = match syntax::parse(id, &self.sources.file(id).text, self.files.version) {
            Ok(file) => file,
            Err(errors) => return self.errors.extend(errors),
        };
        for declaration in &file.declarations {
            declaration.visit(&mut |declaration| {
                if let DeclarationKind::Include(name) | DeclarationKind::Using(name) =
                    &declaration.kind
                    && let Err(error) = self.include(name, depth + 1)
                {
                    self.errors.push(if error.span().is_some() {
                        error
                    } else {
                        error.at(name.span)
                    });
                }
            });
        }
        self.files.parsed.insert(id, file);
    }

    fn include(&mut self, name: &Name, depth: usize) -> Result<(), Diagnostic> {
        if self.files.included.contains_key(&name.text) {
            return Ok(());
        }
        if depth > MAX_INCLUDE_DEPTH {
            return Err(Diagnostic::error(format!(
                "includes are nested deeper than the limit of {MAX_INCLUDE_DEPTH}"
            )));
        }
        let id = self.find(&name.text)?;
        self.files.included.insert(name.text.clone(), id);
        let version = self.files.version;
        if let (Some(other), header) = Version::of(id, &self.sources.file(id).text)?
            && other != version
        {
            let error = Diagnostic::error(format!(
                "this file is in Ivy {other}, but the model is in Ivy {version}"
            ));
            return Err(error.at(header).label(name.span, "included here"));
        }
        self.parse(id, depth);
        Ok(())
    }

    /// A name means one file, whoever includes it. So the files of an installed Ivy get the embedded `order` too.
    fn find(&mut self, name: &str) -> Result<FileId, Diagnostic> {
        let file_name = format!("{name}.ivy");
        if let Some(path) = self
            .folders
            .iter()
            .map(|folder| folder.join(&file_name))
            .find(|path| path.is_file())
        {
            let root = &self.sources.file(self.files.root).path;
            if path.canonicalize().ok() == root.canonicalize().ok() {
                return Err(Diagnostic::error(format!(
                    "include cycle: `{name}` is the model itself"
                )));
            }
            return self.sources.read(&path);
        }
        if let Some(text) = library::embedded(name, (1, self.files.version.0)) {
            return Ok(self
                .sources
                .add(&Path::new(library::FOLDER).join(file_name), text.to_owned()));
        }
        match self
            .installed()
            .map(|folder| folder.join(file_name))
            .filter(|path| path.is_file())
        {
            Some(path) => self.sources.read(&path),
            None => Err(self.not_found(name)),
        }
    }

    fn installed(&self) -> Option<&PathBuf> {
        let first = || {
            library::installed::libraries()
                .find_map(|folder| for_version(&folder, self.files.version))
        };
        self.installed.get_or_init(first).as_ref()
    }

    fn not_found(&self, name: &str) -> Diagnostic {
        let shown = |folder: &PathBuf| {
            if folder.as_os_str().is_empty() {
                ".".into()
            } else {
                folder.display().to_string()
            }
        };
        let folders: Vec<String> = self
            .folders
            .iter()
            .chain(self.installed())
            .map(shown)
            .collect();
        let error = Diagnostic::error(format!("cannot find `{name}.ivy`"))
            .help(format!(
                "looked in {}, and in the embedded library",
                folders.join(", ")
            ))
            .help("name further folders with `-I DIR` or IVY_INCLUDE_PATH");

        let mut later = self.files.version.0..=Version::LATEST.0;
        match later.find(|&minor| library::embedded(name, (1, minor)).is_some()) {
            Some(minor) => error.help(format!(
                "the embedded `{name}` needs `#lang ivy{}`",
                Version(minor)
            )),
            None if self.installed().is_none() => {
                error.help(format!("{NO_IVY}\n{INSTALL_LIBRARY}"))
            }
            None => error,
        }
    }
}
