//! Trellis against `ivy_check`, which defines what an Ivy model means.
//!
//! This is differential testing (McKeeman, *Differential Testing for Software*, 1998). Both
//! checkers run as programs on the same file, and their verdicts and failing lines are compared.
//! The models are given ones, random ones (`generate.rs`), and mutants of those that verify
//! (`mutate.rs`, `proofs.rs`). A mutant that only Trellis passes shows a claim that Trellis has
//! overlooked.
//!
//! Nothing here uses Trellis's library. Agreement counts only if the reference has given verdicts,
//! and `quick.rs` tests with mock checkers that a wrong `safe` is caught.
//!
//! Under `cargo test` this runs the tests of `quick.rs`. It is also a command:
//!
//! `cargo test --release --test differential -- mutate|compare|generate --help`

mod answer;
mod cases;
mod checkers;
mod generate;
mod mutate;
mod proofs;
mod quick;
mod runs;
mod tokens;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use checkers::Checkers;
use runs::Tally;

/// Compares Trellis with ivy_check, and prints the tally last. The run fails if Trellis passes what
/// ivy_check does not, if Trellis crashes, or if ivy_check answers nothing.
#[derive(Parser)]
enum Run {
    /// Plants faults in the models that verify, and asks ivy_check about each mutant that Trellis
    /// passes
    Mutate {
        /// Models, or folders of them
        #[arg(required = true)]
        models: Vec<PathBuf>,
        /// Only drop parts of proofs, and what they rest on
        #[arg(long)]
        proofs: bool,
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
    let first = std::env::args().nth(1);
    if !first.is_some_and(|word| Run::has_subcommand(&word)) {
        let arguments = libtest_mimic::Arguments::from_args();
        return libtest_mimic::run(&arguments, quick::tests()).exit_code();
    }
    let run = Run::parse();
    let tally = match run.tally() {
        Ok(tally) => tally,
        Err(error) => {
            eprintln!("error: {error}");
            return ExitCode::from(2);
        }
    };
    let differs = matches!(run, Run::Generate { .. }) && !tally.findings.is_empty();
    let fault = tally.fault().or(differs.then_some("the answers differ"));
    if let Some(fault) = fault {
        eprintln!("error: {fault}");
    }
    println!("{tally}");
    if fault.is_some() {
        ExitCode::FAILURE
    } else {
        ExitCode::SUCCESS
    }
}

impl Run {
    /// Does the run. The error says which model cannot be read.
    fn tally(&self) -> Result<Tally, String> {
        Ok(match self {
            Self::Mutate {
                models,
                proofs,
                limit,
                seed,
                checkers,
            } => {
                let mutator = if *proofs {
                    proofs::mutations
                } else {
                    mutate::mutations
                };
                runs::mutate(checkers, &cases::under(models)?, mutator, *limit, *seed)
            }
            Self::Compare { models, checkers } => runs::compare(checkers, &cases::under(models)?),
            Self::Generate {
                count,
                seed,
                checkers,
            } => {
                let seeds = *seed..seed.saturating_add(*count);
                runs::compare(checkers, &generate::cases(seeds))
            }
        })
    }
}
