//! Tests of the trees that the parser builds, of sound texts and of broken ones.

mod proofs;
mod recovery;
mod show;
mod terms;

use super::{File, Version};
use crate::source::FileId;

fn parse(version: Version, text: &str) -> File {
    super::parse(FileId(0), text, version)
}

/// The tree of the one declaration in `text`, in the notation of [`show`].
fn tree(version: Version, text: &str) -> String {
    let file = parse(version, text);
    assert_eq!(file.errors, []);
    let [declaration] = &file.declarations[..] else {
        panic!("not one declaration: {:?}", file.declarations);
    };
    show::Show::show(&declaration.kind)
}
