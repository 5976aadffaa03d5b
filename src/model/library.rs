//! The embedded library: what `include order` and `include collections` find when no file has that name.
//!
//! The modules have the names and the meaning of those that come with Ivy, which differ between language
//! versions. Each library is a chain of the pieces in `library/`, so that what versions share is written once.
//! A piece is named for its version if only one uses it, and comes after the pieces that it instantiates.

/// The folder that reports name for these files.
pub const FOLDER: &str = "<library>";

/// A library file: its first lines, then the named pieces of one folder.
macro_rules! chain {
    ($header:literal, $folder:literal: $($piece:literal)*) => {
        concat!("#lang ivy\n", $header, "\n", $(include_str!(concat!("library/", $folder, "/", $piece, ".ivy"))),*)
    };
}

const ORDER_1_6: &str = chain!("", "order": "total" "sequence-1.6" "position" "iterator-1.6" "stepping" "queue-to-1.7");

const ORDER_1_7: &str =
    chain!("", "order": "total" "sequence" "position" "iterator" "stepping" "finite-1.7" "queue-to-1.7");

const ORDER_1_8: &str = chain!("", "order": "total" "sequence" "position" "iterator" "stepping" "finite-1.8");

const COLLECTIONS_1_6: &str = chain!(
    "", "collections":
    "indexed" "native" "array-1.6" "values" "relations" "maps-1.6" "ordered-map" "ordered-to-1.7" "pairs" "pairs-to-1.7"
);

const COLLECTIONS_1_7: &str = chain!(
    "include order\ninclude collections_impl\n", "collections":
    "indexed" "array" "array-1.7" "values" "relations" "maps" "partial-1.7" "ordered-map" "ordered-to-1.7"
    "pairs" "pairs-to-1.7" "array-users"
);

const COLLECTIONS_1_8: &str = chain!(
    "include order\ninclude collections_impl\n", "collections":
    "indexed" "array" "array-1.8" "values" "relations" "maps" "partial-1.8" "ordered-map" "ordered-1.8"
    "pairs" "pairs-1.8" "array-users" "extras-1.8"
);

const COLLECTIONS_IMPL: &str = chain!("", "collections": "native" "array-impl");

/// The text of the library `name` for a model of this language version. Versions before 1.6 get that of 1.6.
pub fn embedded(name: &str, version: (u8, u8)) -> Option<&'static str> {
    let [old, middle, new] = match name {
        "order" => [ORDER_1_6, ORDER_1_7, ORDER_1_8].map(Some),
        "collections" => [COLLECTIONS_1_6, COLLECTIONS_1_7, COLLECTIONS_1_8].map(Some),
        "collections_impl" => [None, Some(COLLECTIONS_IMPL), Some(COLLECTIONS_IMPL)],
        _ => return None,
    };
    match version {
        (0, _) | (1, ..=6) => old,
        (1, 7) => middle,
        _ => new,
    }
}
