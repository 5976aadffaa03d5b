//! The embedded library: what `include order`, `include network` and the like find when no file has
//! that name.
//!
//! The modules have the names and the meaning of those that come with Ivy, which differ between
//! language versions. Each library is a chain of the pieces in `library/`, so that what versions
//! share is written once. A piece is named for its version if only one uses it, and comes after the
//! pieces that it instantiates.

pub mod installed;

use crate::source::{FileId, Sources};
use crate::syntax::Version;

/// The folder that reports name for these files.
pub const FOLDER: &str = "<library>";

/// Whether a file is one of these, and so nothing that the author can change.
pub fn is_embedded(file: FileId, sources: &Sources) -> bool {
    sources.file(file).path.starts_with(FOLDER)
}

/// A library file: its first lines, then the named pieces of one folder.
macro_rules! chain {
    ($header:literal, $folder:literal: $($piece:literal)*) => {
        concat!(
            "#lang ivy\n", $header, "\n",
            $(include_str!(concat!("library/", $folder, "/", $piece, ".ivy"))),*
        )
    };
}

const ORDER_1_6: &str =
    chain!("", "order": "total" "sequence-1.6" "position" "iterator-1.6" "stepping" "queue-to-1.7");

const ORDER_1_7: &str = chain!(
    "", "order":
    "total" "sequence" "position" "iterator" "stepping" "finite-1.7" "queue-to-1.7"
);

const ORDER_1_8: &str =
    chain!("", "order": "total" "sequence" "position" "iterator" "stepping" "finite-1.8");

const COLLECTIONS_1_6: &str = chain!(
    "", "collections":
    "indexed" "native" "array-1.6" "values" "relations" "maps-1.6" "ordered-map" "ordered-to-1.7"
    "pairs" "pairs-to-1.7"
);

const COLLECTIONS_1_7: &str = chain!(
    "include order\ninclude collections_impl\n", "collections":
    "indexed" "array" "array-1.7" "values" "relations" "maps" "partial-1.7" "ordered-map"
    "ordered-to-1.7" "pairs" "pairs-to-1.7" "array-users"
);

const COLLECTIONS_1_8: &str = chain!(
    "include order\ninclude collections_impl\n", "collections":
    "indexed" "array" "array-1.8" "values" "relations" "maps" "partial-1.8" "ordered-map"
    "ordered-1.8" "pairs" "pairs-1.8" "array-users" "extras-1.8"
);

const COLLECTIONS_IMPL: &str = chain!("", "collections": "native" "array-impl");

const NUMBERS: &str = chain!("", "numbers": "parts" "types");

const TIMEOUT_TO_1_7: &str = chain!("", "network": "timer" "timer-to-1.7");

const TIMEOUT_1_8: &str = chain!("", "network": "timer" "timer-1.8");

const UDP_1_6: &str = chain!("", "network": "datagrams");

const UDP: &str = chain!("", "network": "datagrams" "datagrams-from-1.7");

const TCP_1_6: &str = chain!("include order\n", "network": "channel");

const TCP: &str =
    chain!("include order\ninclude tcp_impl\n", "network": "channel" "connections" "messages");

const TCP_IMPL: &str = chain!("", "network": "tcp-host");

const NETWORK: &str = chain!(
    "include collections\ninclude udp_impl\ninclude tcp_serdes\ninclude serdes\n", "network":
    "sockets"
);

const IP: &str = chain!("", "network": "addresses");

const UDP_IMPL: &str = chain!("include ip\n", "network": "udp-runtime");

const TCP_SERDES: &str = chain!("", "network": "tcp-runtime");

const SERDES: &str = chain!("", "network": "serdes");

const DEDUCTION: &str = chain!("", "proofs": "deduction");

const MC_SCHEMATA_1_7: &str = chain!("", "proofs": "equality" "ordering");

const MC_SCHEMATA_1_8: &str = chain!("", "proofs": "equality" "ordering" "schemata-1.8");

/// The text of the library `name` for a model of this language version. Versions before 1.6 get
/// that of 1.6.
pub fn embedded(name: &str, version: Version) -> Option<&'static str> {
    let [for_1_6, for_1_7, for_1_8] = match name {
        "order" => [ORDER_1_6, ORDER_1_7, ORDER_1_8].map(Some),
        "collections" => [COLLECTIONS_1_6, COLLECTIONS_1_7, COLLECTIONS_1_8].map(Some),
        "collections_impl" => [None, Some(COLLECTIONS_IMPL), Some(COLLECTIONS_IMPL)],
        "numbers" => [None, None, Some(NUMBERS)],
        "timeout" => [TIMEOUT_TO_1_7, TIMEOUT_TO_1_7, TIMEOUT_1_8].map(Some),
        "udp" => [UDP_1_6, UDP, UDP].map(Some),
        "tcp" => [TCP_1_6, TCP, TCP].map(Some),
        // Ivy has a `network` for 1.7 too, but it is written in 1.8, and no model can include it.
        "network" => [None, None, Some(NETWORK)],
        "deduction" => [None, Some(DEDUCTION), Some(DEDUCTION)],
        "mc_schemata" => [None, Some(MC_SCHEMATA_1_7), Some(MC_SCHEMATA_1_8)],
        // What `tcp` and `network` include. They are files apart, so that a model may include one
        // of them as well.
        "tcp_impl" => [None, Some(TCP_IMPL), Some(TCP_IMPL)],
        "ip" => [None, None, Some(IP)],
        "udp_impl" => [None, None, Some(UDP_IMPL)],
        "tcp_serdes" => [None, None, Some(TCP_SERDES)],
        "serdes" => [None, None, Some(SERDES)],
        _ => return None,
    };
    match version {
        Version(..=6) => for_1_6,
        Version(7) => for_1_7,
        Version(8..) => for_1_8,
    }
}
