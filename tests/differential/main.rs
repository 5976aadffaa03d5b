//! Trellis against `ivy_check`. Under `cargo test` this runs the tests of `quick.rs`. It is also a command:
//!
//! `cargo test --release --test differential -- mutate|compare|generate --help`

mod cases;
mod checkers;
mod generate;
mod mutate;
mod quick;
mod runs;
mod tokens;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use checkers::Checkers;

/// Compares Trellis with ivy_check, and prints the tally last. The run fails if Trellis passes what ivy_check does
/// not, if Trellis crashes, or if ivy_check answers nothing.
#[derive(Parser)]
enum Run {
    /// Plants faults in the models that verify, and asks ivy_check about each mutant that Trellis passes
    Mutate {
        /// Models, or folders of them
        #[arg(required = true)]
        models: Vec<PathBuf>,
        /// Try only this many mutants, spread over the models
        #[arg(long, value_name = "N")]
        limit: Option<usize>,
        /// Chooses which mutants those are
        #[arg(long, default_value_t = 0)]
        seed: u64,
        #[command(flatten)]
        checkers: Checkers,
    },
    /// Compares the verdicts and the failing lines of models
    Compare {
        /// Models, or folders of them
        #[arg(required = true)]
        models: Vec<PathBuf>,
        #[command(flatten)]
        checkers: Checkers,
    },
    /// Does the same for random models, on which any difference fails the run
    Generate {
        /// How many
        count: u64,
        /// The seed of the first
        #[arg(long, default_value_t = 0)]
        seed: u64,
        #[command(flatten)]
        checkers: Checkers,
    },
}

fn main() -> ExitCode {
    if !std::env::args()
        .nth(1)
        .is_some_and(|word| Run::has_subcommand(&word))
    {
        return libtest_mimic::run(&libtest_mimic::Arguments::from_args(), quick::tests())
            .exit_code();
    }
    let done = Run::parse().run();
    done.unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::from(2)
    })
}

impl Run {
    fn run(&self) -> Result<ExitCode, String> {
        let tally = match self {
            Self::Mutate {
                models,
                limit,
                seed,
                checkers,
            } => runs::mutate(
                checkers,
                &cases::under(models)?,
                limit.unwrap_or(usize::MAX),
                *seed,
            ),
            Self::Compare { models, checkers } => runs::compare(checkers, &cases::under(models)?),
            Self::Generate {
                count,
                seed,
                checkers,
            } => runs::compare(
                checkers,
                &generate::cases(*seed..seed.saturating_add(*count)),
            ),
        };
        let differs = matches!(self, Self::Generate { .. }) && !tally.findings.is_empty();
        let fault = tally.fault().or(differs.then_some("the answers differ"));
        fault.inspect(|fault| eprintln!("error: {fault}"));
        println!("{tally}");
        Ok(if fault.is_some() {
            ExitCode::FAILURE
        } else {
            ExitCode::SUCCESS
        })
    }
}
