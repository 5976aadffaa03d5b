//! Files as people save them, and files that must not be lost.

use crate::commands::DOOR;
use crate::reports::RELAY;
use crate::run::{Folder, Run, command, piped, trellis};

/// The text in UTF-16 of one byte order, after a byte order mark.
fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{feff}{text}")
        .encode_utf16()
        .flat_map(bytes)
        .collect()
}

#[test]
fn an_emitted_model_keeps_the_conventions_of_its_input() {
    let text = format!("{DOOR}# café\n");
    let clean = piped("synth -", &text).out;
    let savers: [fn(&str) -> Vec<u8>; 8] = [
        |text| format!("\u{feff}{text}").into(),
        |text| utf16(text, u16::to_le_bytes),
        |text| utf16(&text.replace('\n', "\r\n"), u16::to_be_bytes),
        |text| text.chars().map(|c| c as u8).collect(),
        |text| text.replace('\n', "\r\n").into(),
        |text| text.replace("    ", "\t").into(),
        |text| text.trim_end().into(),
        |text| format!("\n# A door.\n\n{text}").into(),
    ];
    for (number, save) in savers.iter().enumerate() {
        let run = piped("synth -", save(&text));
        assert!(
            run.bytes == save(&clean),
            "form {number}:\n{}{}",
            run.out,
            run.err
        );
    }
}

#[test]
fn bad_input_leaves_the_output_as_it_was() {
    let folder = Folder::with(&[
        ("out.ivy", "precious"),
        ("empty.ivy", ""),
        ("binary.ivy", "\x7fELF\0\0\0\x01\0"),
        ("syntax.ivy", "#lang ivy1.7\ntype"),
        ("a.ivy", "#lang ivy1.7\ninclude b"),
        ("b.ivy", "#lang ivy1.7\ninclude a"),
    ]);
    for (name, cause) in [
        ("missing", "cannot read"),
        ("empty", "empty"),
        ("binary", "binary file"),
        ("syntax", "syntax.ivy:2"),
        ("a", "b.ivy:2"),
    ] {
        trellis(&folder, &format!("synth {name}.ivy -o out.ivy")).says(2, cause);
    }
    folder.write("lost.ivy", DOOR.replace("#@ player B", ""));
    trellis(&folder, "infer lost.ivy -o out.ivy").says(1, "unsafe");
    assert_eq!(folder.read("out.ivy"), "precious");
}

#[test]
fn the_input_is_replaced_only_on_request() {
    let folder = Folder::with(&[("door.ivy", DOOR)]);
    trellis(&folder, "synth door.ivy -o ./door.ivy").says(2, "--in-place");
    trellis(&folder, "check door.ivy --html door.ivy").says(2, "overwritten");
    assert_eq!(folder.read("door.ivy"), DOOR);
    trellis(&folder, "synth door.ivy --in-place").says(0, "safe");
    assert_eq!(folder.read("door.ivy"), piped("synth -", DOOR).out);
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 1);
}

/// The first command lines are what a shell makes of `OPTION *.ivy`.
#[test]
fn no_output_lands_on_another_model() {
    let including = format!("{RELAY}include part\ninclude order\n");
    let files = [
        ("a.ivy", DOOR),
        ("b.ivy", &including),
        ("part.ivy", "#lang ivy1.7\ntype t"),
        ("a.txt", DOOR),
    ];
    let folder = Folder::with(&files);
    for (args, cause) in [
        ("check --html a.ivy b.ivy", "the name of a model"),
        ("check --html a.ivy b.ivy part.ivy", "the name of a model"),
        ("check --html a.txt b.ivy", "the name of a model"),
        ("trace --depth 1 --html a.ivy b.ivy", "the name of a model"),
        ("infer --html a.ivy b.ivy", "the name of a model"),
        ("lower -o a.ivy b.ivy", "the name of a model"),
        ("export --to vmt -o a.ivy b.ivy", "the name of a model"),
        ("infer -o a.ivy b.ivy", "another model"),
        ("repair --output a.ivy b.ivy", "another model"),
        ("synth --proof a.ivy b.ivy", "another model"),
        ("check --dump-queries a.ivy b.ivy", "cannot write queries"),
        ("infer b.ivy -o part.ivy", "is an input"),
        ("infer b.ivy --proof part.ivy", "is an input"),
        ("infer b.ivy -o order.ivy", "would hide"),
        ("infer b.ivy -o out.ivy --proof ./out.ivy", "two outputs"),
    ] {
        trellis(&folder, args).says(2, cause);
        assert!(
            files.iter().all(|(name, text)| folder.read(name) == *text),
            "{args}"
        );
        assert_eq!(
            std::fs::read_dir(&folder).unwrap().count(),
            files.len(),
            "{args}"
        );
    }
    // An earlier output is replaced, and so is any file that is named after the model.
    for args in [
        "synth -o out.ivy a.ivy",
        "synth -o out.ivy a.ivy",
        "infer b.ivy -o out.ivy",
    ] {
        trellis(&folder, args).says(0, "safe");
    }
}

#[test]
fn an_error_replaces_the_page_of_an_earlier_run_and_no_other_file() {
    let folder = Folder::with(&[
        ("door.ivy", DOOR),
        ("bad.ivy", "#lang ivy1.7\ntype"),
        ("mine.html", "precious"),
    ]);
    for args in [
        "bad.ivy",
        "missing.ivy",
        "door.ivy trusted=true",
        "door.ivy --isolate nowhere",
        "door.ivy door.ivy",
    ] {
        trellis(&folder, "check door.ivy --html page.html").says(1, "not-inductive");
        for page in ["page.html", "mine.html"] {
            trellis(&folder, &format!("check {args} --html {page}")).says(2, "error");
        }
        assert!(
            folder.read("page.html").contains(": error</title>"),
            "{args}"
        );
        assert_eq!(folder.read("mine.html"), "precious");
    }
}

#[test]
fn a_read_only_file_stays() {
    let folder = Folder::with(&[("door.ivy", DOOR)]);
    let path = folder.path("door.ivy");
    let mut permissions = std::fs::metadata(&path).unwrap().permissions();
    permissions.set_readonly(true);
    std::fs::set_permissions(&path, permissions).unwrap();
    trellis(&folder, "synth door.ivy --in-place").says(2, "cannot write");
    assert_eq!(folder.read("door.ivy"), DOOR);
}

/// A limit of zero on the size of files kills the writer or, if that signal is ignored, fails as a
/// full disk does.
#[cfg(unix)]
#[test]
fn a_write_that_fails_or_is_killed_loses_nothing() {
    for (trap, status) in [("trap '' XFSZ", Some(2)), (":", None)] {
        let folder = Folder::with(&[("door.ivy", DOOR)]);
        let script =
            format!("{trap}; ulimit -c 0; ulimit -f 0; exec \"$0\" synth door.ivy --in-place");
        let mut shell = std::process::Command::new("sh");
        let output = shell
            .args(["-c", &script, crate::run::BINARY])
            .current_dir(&folder)
            .output()
            .unwrap();
        assert_eq!(
            (output.status.code(), folder.read("door.ivy").as_str()),
            (status, DOOR)
        );
    }
}

#[test]
fn includes_are_sought_in_order() {
    let part = |value| format!("#lang ivy1.7\nproperty {value}\n");
    let folder = Folder::with(&[
        ("m.ivy", "#lang ivy1.7\ninclude part\n"),
        ("plain/part.ivy", &part("true")),
        ("versions/1.6/part.ivy", &part("true")),
        ("versions/1.8/part.ivy", &part("false")),
    ]);
    trellis(&folder, "check m.ivy").says(2, "IVY_INCLUDE_PATH");
    trellis(&folder, "check m.ivy -I plain -I versions").says(0, "safe");
    Run::of(
        command(&folder, &["check", "m.ivy"]).env("IVY_INCLUDE_PATH", "versions"),
        b"",
    )
    .says(1, "1.8");
    folder.write("part.ivy", part("false"));
    trellis(&folder, "check m.ivy -I plain").says(1, "not-inductive");
}
