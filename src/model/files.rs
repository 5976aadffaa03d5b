//! Finds and parses a model's file and all that it includes.
//!
//! An include is sought beside the model, then in the folders of the include path, then in the
//! embedded library, and last in that of an installed Ivy. Who includes it makes no difference,
//! so a name means one file, and even the files of an installed Ivy get the embedded `order`.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::library;
use crate::source::{Diagnostic, FileId, FileSystem, Sources, Span};
use crate::syntax::ast::{DeclarationKind, Name};
use crate::syntax::{self, File, Version};

const MAX_INCLUDE_DEPTH: usize = 100;

/// Ivy's wheel is built for Python 3.10 alone, but its library is text, which any pip can unpack.
const INSTALL_HELP: &str = "no installed Ivy was found; \
    if this file is part of Ivy's library, get that with\n\
    python3 -m pip install ms-ivy --no-deps --only-binary=:all: --python-version 3.10 \
    --target \"$(python3 -m site --user-site)\"";

/// The trees of all the files of a model.
pub struct Files {
    /// That of the model's own file, in which all the others are read too.
    pub version: Version,
    pub root: FileId,
    /// The end of the model's own file.
    pub end: Span,
    pub parsed: FxHashMap<FileId, File>,
    /// By the name that includes them.
    pub included: FxHashMap<String, FileId>,
}

/// Parses `root`, and adds the files that it includes to `sources`. No tree has a syntax error,
/// and every include is there.
pub fn read(
    sources: &mut Sources,
    root: FileId,
    include_path: &[PathBuf],
) -> Result<Files, Vec<Diagnostic>> {
    let (files, errors) =
        read_files(sources, root, include_path, BrokenFile::Stop).map_err(|error| vec![error])?;
    if errors.is_empty() {
        Ok(files)
    } else {
        Err(errors)
    }
}

/// The same, with what is left of broken files, and without the includes that are missing. Nothing
/// may be proved of that. It fails only if the language version is not one that Trellis reads.
pub fn salvage(
    sources: &mut Sources,
    root: FileId,
    include_path: &[PathBuf],
) -> Result<Files, Diagnostic> {
    Ok(read_files(sources, root, include_path, BrokenFile::Keep)?.0)
}

/// What becomes of a file with a syntax error.
#[derive(Clone, Copy, PartialEq, Eq)]
enum BrokenFile {
    /// Its includes are not followed, for their errors may only follow from its own.
    Stop,
    Keep,
}

fn read_files(
    sources: &mut Sources,
    root: FileId,
    include_path: &[PathBuf],
    on_broken: BrokenFile,
) -> Result<(Files, Vec<Diagnostic>), Diagnostic> {
    let file = sources.file(root);
    let (stated, _) = Version::of(root, &file.text)?;
    let version = stated.unwrap_or(Version::DEFAULT);
    let mut folders = vec![file.path.parent().unwrap_or(Path::new("")).to_owned()];
    for folder in include_path {
        folders.push(folder.clone());
        folders.extend(for_version(sources.file_system(), folder, version));
    }
    let files = Files {
        version,
        root,
        end: Span::new(root, 0..file.text.len()).at_end(),
        parsed: FxHashMap::default(),
        included: FxHashMap::default(),
    };
    let mut reader = Reader {
        sources,
        folders,
        installed: OnceCell::new(),
        files,
        on_broken,
        errors: Vec::new(),
    };
    reader.parse(root, 0);
    Ok((reader.files, reader.errors))
}

/// The subfolder named for the lowest language version that is not below this one.
fn for_version(file_system: &dyn FileSystem, folder: &Path, version: Version) -> Option<PathBuf> {
    version
        .onwards()
        .map(|later| folder.join(later.to_string()))
        .find(|folder| file_system.is_folder(folder))
}

/// The names that a file includes, in its objects and modules too.
fn includes(file: &File) -> Vec<&Name> {
    let mut names = Vec::new();
    for declaration in &file.declarations {
        declaration.visit(&mut |declaration| {
            if let DeclarationKind::Include(name) | DeclarationKind::Using(name) = &declaration.kind
            {
                names.push(name);
            }
        });
    }
    names
}

struct Reader<'r> {
    sources: &'r mut Sources,
    /// Those that come before the libraries.
    folders: Vec<PathBuf>,
    /// An installed Ivy's library for this version. It is sought only for an include that is
    /// nowhere else.
    installed: OnceCell<Option<PathBuf>>,
    files: Files,
    on_broken: BrokenFile,
    errors: Vec<Diagnostic>,
}

impl Reader<'_> {
    /// Parses a file that lies `depth` includes below the model's own, and those below it.
    fn parse(&mut self, id: FileId, depth: usize) {
        let file = syntax::parse(id, &self.sources.file(id).text, self.files.version);
        if self.on_broken == BrokenFile::Stop && !file.errors.is_empty() {
            self.errors.extend(file.errors);
            return;
        }
        for name in includes(&file) {
            match self.include(name, depth + 1) {
                Ok(()) => {}
                Err(error) if error.span().is_some() => self.errors.push(error),
                Err(error) => self.errors.push(error.at(name.span)),
            }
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

    /// Adds the file that `name` means to the sources.
    fn find(&mut self, name: &str) -> Result<FileId, Diagnostic> {
        let file_name = format!("{name}.ivy");
        let file_system = self.sources.file_system();
        let look_in = |folder: &PathBuf| {
            Some(folder.join(&file_name)).filter(|path| file_system.is_file(path))
        };
        if let Some(path) = self.folders.iter().find_map(look_in) {
            if file_system.is_same_file(&path, &self.sources.file(self.files.root).path) {
                let message = format!("include cycle: `{name}` is the model itself");
                return Err(Diagnostic::error(message));
            }
            return self.sources.read(&path);
        }
        if let Some(text) = library::embedded(name, self.files.version) {
            let path = Path::new(library::FOLDER).join(file_name);
            return Ok(self.sources.add(&path, text.to_owned()));
        }
        match self.installed().and_then(look_in) {
            Some(path) => self.sources.read(&path),
            None => Err(self.not_found(name)),
        }
    }

    fn installed(&self) -> Option<&PathBuf> {
        let fitting =
            |folder: PathBuf| for_version(self.sources.file_system(), &folder, self.files.version);
        self.installed
            .get_or_init(|| library::installed::libraries().find_map(fitting))
            .as_ref()
    }

    /// Says where the file was sought, and how the author might get it.
    fn not_found(&self, name: &str) -> Diagnostic {
        let shown = |folder: &PathBuf| {
            if folder.as_os_str().is_empty() {
                ".".to_owned()
            } else {
                folder.display().to_string()
            }
        };
        let folders = self
            .folders
            .iter()
            .chain(self.installed())
            .map(shown)
            .join(", ");
        let error = Diagnostic::error(format!("cannot find `{name}.ivy`"))
            .help(format!("looked in {folders}, and in the embedded library"))
            .help("name further folders with `-I DIR` or IVY_INCLUDE_PATH");

        let has_it = |&version: &Version| library::embedded(name, version).is_some();
        match self.files.version.onwards().find(has_it) {
            Some(later) => error.help(format!("the embedded `{name}` needs `#lang ivy{later}`")),
            None if self.installed().is_none() => error.help(INSTALL_HELP),
            None => error,
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::source::Overlay;

    /// Reads `folder/model.ivy` with these texts unsaved, and `folder/lib` on the include path.
    /// Gives the last line of each file that was read, or the messages of the errors.
    fn read_unsaved(folder: &Path, unsaved: &[(&str, &str)]) -> Result<Vec<String>, Vec<String>> {
        let mut overlay = Overlay::default();
        for (path, text) in unsaved {
            overlay.insert(&folder.join(path), format!("#lang ivy1.7\n{text}"));
        }
        let mut sources = Sources::new(Arc::new(overlay));
        let root = sources.read(&folder.join("model.ivy")).unwrap();
        if let Err(errors) = read(&mut sources, root, &[folder.join("lib")]) {
            return Err(errors.into_iter().map(|error| error.message).collect());
        }
        let texts = sources.files().iter().map(|file| &file.text);
        Ok(texts
            .map(|text| text.lines().last().unwrap().to_owned())
            .collect())
    }

    #[test]
    fn unsaved_includes_need_not_be_on_disk() {
        let folder = tempfile::tempdir().unwrap();
        let unsaved = [
            ("model.ivy", "include near include far"),
            ("near.ivy", "type near"),
            ("lib/1.8/far.ivy", "type far"),
        ];
        let read = read_unsaved(folder.path(), &unsaved).unwrap();
        assert_eq!(read, ["include near include far", "type near", "type far"]);
    }

    #[test]
    fn unsaved_text_hides_the_saved_file_under_any_of_its_paths() {
        let folder = tempfile::tempdir().unwrap();
        let save = |name, text| std::fs::write(folder.path().join(name), text).unwrap();
        std::fs::create_dir(folder.path().join("lib")).unwrap();
        save("model.ivy", "#lang ivy1.7\ninclude part");
        save("part.ivy", "#lang ivy1.7\ntype saved");
        let read = read_unsaved(folder.path(), &[("lib/../part.ivy", "type unsaved")]).unwrap();
        assert_eq!(read, ["include part", "type unsaved"]);
    }

    #[test]
    fn an_unsaved_model_cannot_include_itself() {
        let folder = tempfile::tempdir().unwrap();
        let errors = read_unsaved(folder.path(), &[("model.ivy", "include model")]).unwrap_err();
        assert_eq!(errors, ["include cycle: `model` is the model itself"]);
    }

    #[test]
    fn a_syntax_error_stops_the_reading_although_there_is_a_tree() {
        let folder = tempfile::tempdir().unwrap();
        let unsaved = [("model.ivy", "include nowhere object o = {")];
        let errors = read_unsaved(folder.path(), &unsaved).unwrap_err();
        assert_eq!(errors, ["this `{` is never closed"]);
    }
}
