//! Arguments, output and exit status. This is the binary's body, and no part of the library's
//! interface.

mod arguments;
mod delivery;
mod destinations;
mod ending;
mod ivy_options;
mod job;
mod logging;
mod output;
mod paths;
mod running;
mod terminal;

use clap::{CommandFactory, FromArgMatches};

use crate::report::{self, Outcome, Style, Verdict};
use crate::smt::z3_version;
use crate::source::Diagnostic;
use arguments::{Arguments, Command};
use job::Job;
use output::Stream;

/// Runs the command line of this process.
pub fn main() -> ! {
    let arguments =
        Arguments::from_arg_matches(&grammar().get_matches()).unwrap_or_else(|error| error.exit());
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
        command => logging::start_log()
            .and_then(|()| Job::of(command))
            .and_then(|job| running::run(&job)),
    };
    let verdict = verdict.unwrap_or_else(|error| complain(error, &arguments.command));
    ending::exit(status(verdict))
}

fn status(verdict: Verdict) -> i32 {
    match verdict {
        Verdict::Safe => 0,
        Verdict::NotInductive | Verdict::Unsafe => 1,
        Verdict::Error => 2,
        Verdict::Unknown => 3,
    }
}

fn grammar() -> clap::Command {
    let version = format!("{} (Z3 {})", env!("CARGO_PKG_VERSION"), z3_version());
    Arguments::command().version(version)
}

/// One page, with a section for each command. Writing to memory cannot fail.
fn manual(grammar: clap::Command, text: &mut Vec<u8>) {
    let _ = clap_mangen::Man::new(grammar.clone()).render(text);
    for command in grammar
        .get_subcommands()
        .filter(|command| command.get_arguments().next().is_some())
    {
        let mut options = Vec::new();
        let _ = clap_mangen::Man::new(command.clone()).render_options_section(&mut options);
        let title = format!(".SH \"TRELLIS {}\"", command.get_name().to_uppercase());
        text.extend(
            String::from_utf8_lossy(&options)
                .replace(".SH OPTIONS", &title)
                .into_bytes(),
        );
    }
}

/// Reports an error that belongs to no one model.
fn complain(error: Diagnostic, command: &Command) -> Verdict {
    let mut outcome: Outcome = Outcome {
        verdict: Verdict::Error,
        diagnostics: vec![error],
        ..Outcome::default()
    };
    // The page of an earlier run would pass for the result of this one.
    if let Some(page) = command.page().filter(|page| destinations::is_page(page)) {
        let written = output::write_file(page, report::html(&outcome).as_bytes());
        outcome.diagnostics.extend(written.unwrap_or_else(Some));
    }
    if command.common().is_some_and(|common| common.json) {
        let _ = delivery::print_json(report::json(&outcome), command);
    }

    let style = Style {
        colour: Stream::Err.has_colour(),
        short: false,
    };
    let _ = Stream::Err.write(report::diagnostics(&outcome, style).as_bytes());
    Verdict::Error
}
