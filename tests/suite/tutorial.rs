//! Follows `docs/tutorial.md`, and compares what each command prints with the page.

use crate::run::{Folder, ROOT, shell};

/// The file that the reader of the page works on.
const MODEL: &str = "commit.ivy";

/// A block of `ivy` is the new model, one of `diff` edits it, and one of `console` has commands
/// after `$`.
#[test]
fn the_tutorial_shows_what_happens() {
    let page = std::fs::read_to_string(format!("{ROOT}/docs/tutorial.md")).unwrap();
    let folder = Folder::with(&[]);
    let mut commands = 0;
    let fenced = page.split("```").skip(1).step_by(2);
    for (language, block) in fenced.filter_map(|block| block.split_once('\n')) {
        match language {
            "ivy" => folder.write(MODEL, block),
            "diff" => apply_diff(&folder, block),
            "console" => commands += replay_console(&folder, block),
            _ => {}
        }
    }
    assert!(commands >= 5);
}

/// Edits the model, in which the old lines must occur exactly once.
fn apply_diff(folder: &Folder, diff: &str) {
    let without = |sign: char| -> String {
        let kept = diff.lines().filter(|line| !line.starts_with(sign));
        kept.map(|line| format!("{}\n", &line[1..])).collect()
    };
    let (old, new) = (without('+'), without('-'));
    let model = folder.read(MODEL);
    assert_eq!(model.matches(&old).count(), 1, "{diff}");
    folder.write(MODEL, model.replace(&old, &new));
}

/// Asserts that each command prints what is shown below it, and returns the number of commands.
fn replay_console(folder: &Folder, block: &str) -> usize {
    let mut commands = 0;
    for exchange in format!("\n{block}").split("\n$ ").skip(1) {
        let (line, shown) = exchange.split_once('\n').unwrap_or((exchange, ""));
        let printed = shell(folder, &format!("exec 2>&1; {line}")).out;
        assert!(
            trimmed_lines(&printed) == trimmed_lines(shown),
            "$ {line}\n{printed}"
        );
        commands += 1;
    }
    commands
}

fn trimmed_lines(text: &str) -> Vec<&str> {
    text.trim_end().lines().map(str::trim_end).collect()
}
