//! Arguments, output and exit status. This is the binary's body, and no part of the library's interface.

mod arguments;
mod ivy_options;
mod job;
mod output;
mod terminal;
mod watching;

use clap::{CommandFactory, FromArgMatches};

use crate::report::{Outcome, Style, Verdict};
use crate::smt::{Budget, z3_version};
use crate::source::Diagnostic;
use arguments::{Arguments, Command};
use job::Job;
use output::Stream;

/// Runs the command line of this process.
pub fn main() -> ! {
    let grammar = || Arguments::command().version(format!("{} (Z3 {})", env!("CARGO_PKG_VERSION"), z3_version()));
    let arguments = Arguments::from_arg_matches(&grammar().get_matches()).unwrap_or_else(|error| error.exit());
    let mut text = Vec::new();
    let verdict = match &arguments.command {
        Command::Completions { shell } => {
            clap_complete::generate(*shell, &mut grammar(), "trellis", &mut text);
            Stream::Out.write(&text).map(|()| Verdict::Safe)
        }
        Command::Man => {
            manual(grammar(), &mut text);
            Stream::Out.write(&text).map(|()| Verdict::Safe)
        }
        command => watching::start_log().and_then(|()| Job::of(command)).and_then(|job| job.run(&interruptible())),
    };
    exit(match verdict.unwrap_or_else(|error| complain(error, &arguments.command)) {
        Verdict::Safe => 0,
        Verdict::NotInductive | Verdict::Unsafe => 1,
        Verdict::Error => 2,
        Verdict::Unknown => 3,
    })
}

/// Ends the process without running Z3's destructors, since a thread may still be inside Z3. All output is flushed.
fn exit(status: i32) -> ! {
    unsafe extern "C" {
        safe fn _exit(status: i32) -> !;
    }
    _exit(status)
}

/// One page, with a section for each command. Writing to memory cannot fail.
fn manual(grammar: clap::Command, text: &mut Vec<u8>) {
    let _ = clap_mangen::Man::new(grammar.clone()).render(text);
    for command in grammar.get_subcommands().filter(|command| command.get_arguments().next().is_some()) {
        let mut options = Vec::new();
        let _ = clap_mangen::Man::new(command.clone()).render_options_section(&mut options);
        let title = format!(".SH \"TRELLIS {}\"", command.get_name().to_uppercase());
        text.extend(String::from_utf8_lossy(&options).replace(".SH OPTIONS", &title).into_bytes());
    }
}

/// A budget that the first Ctrl-C ends. The second ends the process.
fn interruptible() -> Budget {
    let budget = Budget::default();
    let shared = budget.clone();
    // Without a handler, Ctrl-C still stops the run, only without a report.
    let _ = ctrlc::set_handler(move || {
        if shared.remains().is_err() {
            exit(3);
        }
        shared.cancel();
    });
    budget
}

fn complain(error: Diagnostic, command: &Command) -> Verdict {
    let outcome = Outcome {
        verdict: Verdict::Error,
        diagnostics: vec![error],
        document: Some(String::new()),
        ..Outcome::default()
    };
    if job::common(command).is_some_and(|common| common.json) {
        let _ = Stream::Out.write(format!("{}\n", crate::report::json(&outcome, false)).as_bytes());
    }
    let _ = Stream::Err
        .write(crate::report::text(&outcome, Style { colour: Stream::Err.has_colour(), short: false }).as_bytes());
    Verdict::Error
}
