//! Follows `docs/tutorial.md`, and compares what each command prints with the page.

use std::process::Command;

use crate::run::{BINARY, Folder, ROOT, Run};

/// A block of `ivy` is the new `commit.ivy`, one of `diff` edits it, and one of `console` has commands after `$`.
#[test]
fn the_tutorial_shows_what_happens() {
    let page = std::fs::read_to_string(format!("{ROOT}/docs/tutorial.md")).unwrap();
    let folder = Folder::with(&[]);
    let mut commands = 0;
    for (language, block) in page
        .split("```")
        .skip(1)
        .step_by(2)
        .filter_map(|block| block.split_once('\n'))
    {
        match language {
            "ivy" => folder.write("commit.ivy", block),
            "diff" => {
                let side = |other| {
                    block
                        .lines()
                        .filter(|line| !line.starts_with(other))
                        .map(|line| format!("{}\n", &line[1..]))
                        .collect::<String>()
                };
                let (model, old, new) = (folder.read("commit.ivy"), side('+'), side('-'));
                assert_eq!(model.matches(&old).count(), 1, "{block}");
                folder.write("commit.ivy", model.replace(&old, &new));
            }
            "console" => {
                for (line, shown) in format!("\n{block}")
                    .split("\n$ ")
                    .skip(1)
                    .map(|part| part.split_once('\n').unwrap_or((part, "")))
                {
                    let script = format!("trellis() {{ \"$0\" \"$@\"; }}; exec 2>&1; {line}");
                    let printed = Run::of(
                        Command::new("sh")
                            .args(["-c", &script, BINARY])
                            .current_dir(&folder),
                        b"",
                    )
                    .out;
                    let lines = |text: &str| {
                        text.trim_end()
                            .lines()
                            .map(|line| line.trim_end().to_owned())
                            .collect::<Vec<_>>()
                    };
                    assert!(lines(&printed) == lines(shown), "$ {line}\n{printed}");
                    commands += 1;
                }
            }
            _ => {}
        }
    }
    assert!(commands >= 5);
}
