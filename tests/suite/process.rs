//! Links, open files, terminals and signals.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::os::fd::{FromRawFd, OwnedFd};
use std::os::unix::fs::symlink;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::Stdio;
use std::ptr::null_mut;

use crate::commands::{DOOR, git_apply};
use crate::run::{Folder, Run, command, piped, shell, trellis};

#[test]
fn a_model_is_spared_under_its_other_names() {
    let folder = Folder::with(&[("door.ivy", DOOR), ("other.ivy", DOOR)]);
    std::fs::hard_link(folder.path("door.ivy"), folder.path("hard.ivy")).unwrap();
    symlink("other.ivy", folder.path("page.html")).unwrap();
    symlink("new.ivy", folder.path("dangling")).unwrap();
    trellis(&folder, "synth door.ivy -o hard.ivy").says(2, "is an input");
    trellis(&folder, "check door.ivy --html page.html").says(2, "the name of a model");
    trellis(&folder, "synth door.ivy -o dangling --proof ./new.ivy").says(2, "two outputs");
    trellis(&folder, "synth door.ivy -o dangling").says(0, "safe");
    assert!(
        folder.path("dangling").is_symlink() && folder.read("new.ivy").contains("# synthesized")
    );

    trellis(&folder, "synth door.ivy --in-place").says(
        0,
        "door.ivy was a hard link, and the old text stays under 1",
    );
    assert_eq!(
        [folder.read("hard.ivy"), folder.read("other.ivy")],
        [DOOR, DOOR]
    );
}

#[test]
fn a_file_that_the_caller_opened_is_added_to() {
    let emitted = piped("synth -", DOOR).out;
    for (options, added) in [
        ("-o /dev/stdout >> log", emitted.as_str()),
        ("-o log >> log", &emitted),
        ("-o /dev/fd/3 3>> log", &emitted),
        ("-o /dev/null --proof /dev/fd/1 >> log", &emitted),
        ("--proof /dev/stderr 2>> log", &emitted),
        ("-o /dev/null --html /dev/stdout >> log", "<!doctype html>"),
    ] {
        let folder = Folder::with(&[("door.ivy", DOOR), ("log", "earlier\n")]);
        shell(&folder, &format!("trellis synth door.ivy {options}")).says(0, "");
        let log = folder.read("log");
        assert!(
            log.starts_with(&format!("earlier\n{added}")),
            "{options}: {log}"
        );
        assert_eq!(
            log.contains("safe: 3 checks passed\n"),
            options.contains("2>>"),
            "{options}: {log}"
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_does_not_deny_the_proof() {
    let folder = Folder::with(&[("door.ivy", DOOR)]);
    for (options, name) in [
        ("-o", "/dev/full"),
        ("--proof", "/dev/full"),
        ("--html", "/dev/full"),
        (">", "output"),
    ] {
        let run = shell(
            &folder,
            &format!("trellis synth door.ivy {options} /dev/full"),
        );
        run.says(2, &format!("{name}: no storage space"));
        run.says(
            2,
            "the result is `safe`, but the output could not be written",
        );
    }
    let report = trellis(
        &folder,
        "synth door.ivy -o /dev/full --json --html page.html",
    )
    .json();
    assert!(
        report["result"] == "error" && report["model"].as_str().unwrap().contains("# synthesized")
    );
    assert!(folder.read("page.html").contains("<title>door.ivy: error"));
}

#[test]
fn the_diff_names_the_file_itself() {
    let emitted = piped("synth -", DOOR).out;
    for (file, from, given, applied_in) in [
        ("door.ivy", "below", "../door.ivy", "."),
        ("below/door.ivy", "below", "../below/./door.ivy", "below"),
        ("real/door.ivy", ".", "link.ivy", "."),
        ("real/door.ivy", ".", "linked/door.ivy", "."),
        ("a \"b\"\t\\é.ivy", ".", "a \"b\"\t\\é.ivy", "."),
    ] {
        let folder = Folder::with(&[(file, DOOR), ("below/other", "")]);
        symlink("real/door.ivy", folder.path("link.ivy"))
            .and_then(|()| symlink("real", folder.path("linked")))
            .unwrap();
        let run = Run::of(
            &mut command(folder.path(from), &["synth", given, "--diff"]),
            b"",
        );
        assert_eq!(
            run.err.contains("apply the patch in"),
            from != applied_in,
            "{}",
            run.err
        );
        git_apply(folder.path(applied_in), &run.bytes);
        assert_eq!(folder.read(file), emitted);
    }
}

/// A pseudo-terminal: the end that reads what is shown, and the end that a program writes to.
fn open_terminal() -> (File, OwnedFd) {
    let (mut screen, mut terminal) = (0, 0);
    // SAFETY: the pointers are valid or null, and the two new descriptors have no other owner.
    unsafe {
        let status = libc::openpty(
            &mut screen,
            &mut terminal,
            null_mut(),
            null_mut(),
            null_mut(),
        );
        assert_eq!(status, 0);
        for descriptor in [screen, terminal] {
            assert_eq!(libc::fcntl(descriptor, libc::F_SETFD, libc::FD_CLOEXEC), 0);
        }
        (File::from_raw_fd(screen), OwnedFd::from_raw_fd(terminal))
    }
}

/// What a run sends to a terminal that is its standard output.
fn on_terminal(folder: &Folder, args: &str) -> String {
    let (mut screen, terminal) = open_terminal();
    let words: Vec<&str> = args.split(' ').collect();
    let mut child = command(folder, &words)
        .stdout(terminal)
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let mut shown = Vec::new();
    // The end of a terminal's output is an error.
    let _ = screen.read_to_end(&mut shown);
    child.wait().unwrap();
    String::from_utf8(shown).unwrap()
}

#[test]
fn a_model_cannot_command_the_terminal() {
    let model = "#lang ivy1.7\ntype text\ninterpret text -> strlit\nvar banner : text\n\
                 after init { banner := \"\x1b[7m\u{9b}5m\u{202e}shown\" }\n\
                 invariant banner ~= \"plain\"\n";
    let folder = Folder::with(&[("m.ivy", model), ("bad.ivy", &model.replace("~=", "="))]);
    let commands = [
        "lower m.ivy",
        "lower m.ivy --format dot",
        "lower m.ivy --json",
        "infer m.ivy",
        "infer m.ivy -o /dev/stdout",
        "infer m.ivy --json",
        "check bad.ivy",
    ];
    for args in commands {
        let shown = on_terminal(&folder, args);
        let is_obeyed = ["\x1b[7m", "\u{9b}", "\u{202e}"]
            .iter()
            .any(|command| shown.contains(command));
        assert!(shown.contains("shown") && !is_obeyed, "{args}: {shown:?}");
    }
    assert_eq!(trellis(&folder, "infer m.ivy").out, model);
    assert_eq!(
        trellis(&folder, "infer m.ivy --json").json()["model"],
        model
    );
}

#[test]
fn ctrl_c_gives_a_report_and_then_death_by_the_signal() {
    let counter = "#lang ivy1.7\ntype n\ninterpret n -> int\nvar count : n\n\
                   after init { count := 0 }\nexport action step = { count := count + 1 }\n\
                   invariant count ~= 1000000007\n";
    let folder = Folder::with(&[("m.ivy", counter)]);
    let args = "trace m.ivy --depth 1000000 --dump-queries queries";
    let mut trace = command(&folder, &args.split(' ').collect::<Vec<_>>());
    // SAFETY: `signal` may be called between a fork and an exec. A test in the background inherits
    // that it is ignored.
    unsafe { trace.pre_exec(|| Ok(_ = libc::signal(libc::SIGINT, libc::SIG_DFL))) };
    let mut child = trace.stdout(Stdio::piped()).spawn().unwrap();
    while !folder.path("queries/000001.smt2").exists() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    // SAFETY: it takes no pointer, and the process is this test's child.
    assert_eq!(unsafe { libc::kill(child.id() as i32, libc::SIGINT) }, 0);
    let report = BufReader::new(child.stdout.take().unwrap())
        .lines()
        .last()
        .unwrap()
        .unwrap();
    assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGINT));
    assert!(
        report.starts_with("m.ivy: unknown") && report.contains("interrupted"),
        "{report}"
    );
}
