//! The command line's grammar.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum};

const EXAMPLES: &str = "\
Examples:
  trellis check lock.ivy                  are the invariants inductive?
  trellis infer lock.ivy -o proved.ivy    find the missing invariants
  trellis synth lock.ivy --diff           fill in the choices marked `#@ player B`
  trellis repair lock.ivy --diff          add the guard that a broken protocol lacks
  trellis trace lock.ivy --depth 6        look for a run that breaks an invariant

Exit status: 0 safe, 1 not inductive or unsafe, 2 error, 3 unknown
Set TRELLIS_LOG to info, debug or trace to see what the engines do.";

/// Checks Ivy models, infers their invariants, and synthesizes their open choices
#[derive(Parser)]
#[command(name = "trellis", after_help = EXAMPLES, arg_required_else_help = true)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Check that the invariants are inductive and the assertions hold
    #[command(after_help = "Examples:\n  \
        trellis check a.ivy b.ivy\n  \
        trellis check isolate=ring complete=fo ring.ivy")]
    Check {
        /// Models (`-` for standard input), and ivy_check's options in the form KEY=VALUE
        #[arg(required = true, value_name = "MODEL")]
        models: Vec<PathBuf>,
        /// Also say what `safe` rests on, and which invariants are redundant
        #[arg(long)]
        explain: bool,
        #[command(flatten)]
        solving: Solving,
    },
    /// Fill in the choices of player B, and add the invariants that this needs
    #[command(after_help = "Examples:\n  \
        trellis synth ring.ivy -o filled.ivy\n  \
        trellis synth ring.ivy --diff --explain")]
    Synth {
        #[command(flatten)]
        emitting: Emitting,
        #[command(flatten)]
        choosing: Choosing,
    },
    /// Find the missing invariants, or a real violation
    #[command(after_help = "Example:\n  trellis infer lock.ivy --in-place --timeout 60")]
    Infer(Emitting),
    /// Add the fewest and shortest guards that make a broken protocol safe and keep it working
    #[command(after_help = "Examples:\n  \
        trellis repair lock.ivy --diff\n  \
        trellis repair lock.ivy --action unlock -o fixed.ivy")]
    Repair {
        #[command(flatten)]
        emitting: Emitting,
        /// Guard no action but this one; may be repeated
        #[arg(long = "action", value_name = "NAME")]
        actions: Vec<String>,
        #[command(flatten)]
        choosing: Choosing,
    },
    /// Search for a violating run of at most N actions
    #[command(after_help = "Example:\n  trellis trace lock.ivy --depth 6 --html run.html")]
    Trace {
        model: PathBuf,
        /// The most actions in a run
        #[arg(long, value_name = "N")]
        depth: usize,
        #[command(flatten)]
        solving: Solving,
    },
    /// Print the first-order safety game
    #[command(
        after_help = "Example:\n  trellis lower ring.ivy --format dot | dot -Tsvg > game.svg"
    )]
    Lower {
        model: PathBuf,
        #[arg(long, value_enum, default_value_t)]
        format: Format,
        #[command(flatten)]
        printing: Printing,
    },
    /// Translate the model for another tool
    #[command(after_help = "Example:\n  trellis export lock.ivy --to smt2 | z3 -in")]
    Export {
        model: PathBuf,
        #[arg(long, value_enum, value_name = "FORMAT")]
        to: Dialect,
        #[command(flatten)]
        printing: Printing,
    },
    /// Print a script that completes commands and options in a shell
    Completions { shell: clap_complete::Shell },
    /// Print the manual page, in roff
    Man,
}

impl Command {
    /// The options of every command that takes a model.
    pub fn common(&self) -> Option<&Common> {
        match self {
            Self::Lower { printing, .. } | Self::Export { printing, .. } => Some(&printing.common),
            _ => Some(&self.solving()?.common),
        }
    }

    /// The options of those that run a solver.
    pub fn solving(&self) -> Option<&Solving> {
        match self {
            Self::Check { solving, .. } | Self::Trace { solving, .. } => Some(solving),
            _ => Some(&self.emitting()?.solving),
        }
    }

    /// The options of those that write a model.
    pub fn emitting(&self) -> Option<&Emitting> {
        match self {
            Self::Synth { emitting, .. }
            | Self::Repair { emitting, .. }
            | Self::Infer(emitting) => Some(emitting),
            _ => None,
        }
    }

    /// The options of those that pick among strategies.
    pub fn choosing(&self) -> Option<&Choosing> {
        match self {
            Self::Synth { choosing, .. } | Self::Repair { choosing, .. } => Some(choosing),
            _ => None,
        }
    }

    /// The file of `--html`.
    pub fn page(&self) -> Option<&Path> {
        self.solving()?.html.as_deref()
    }

    pub fn explains(&self) -> bool {
        match self {
            Self::Check { explain, .. } => *explain,
            _ => self.emitting().is_some_and(|emitting| emitting.explain),
        }
    }
}

#[derive(Args)]
pub struct Common {
    /// Print one JSON object for each model
    #[arg(long)]
    pub json: bool,
    /// Give up after this long, for the whole run
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,
    /// Use this many threads [default: all cores]; with 1, results do not depend on timing
    #[arg(long, short, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    pub jobs: Option<u16>,
    /// Work on this isolate alone
    #[arg(long, value_name = "NAME")]
    pub isolate: Option<String>,
    /// Look for included files here too
    #[arg(short = 'I', value_name = "DIR")]
    pub include: Vec<PathBuf>,
    /// `short` prints `file:line:column: message`, for editors
    #[arg(long, value_enum, default_value_t, value_name = "FORMAT")]
    pub message_format: MessageFormat,
    /// Report the time of each phase
    #[arg(long)]
    pub stats: bool,
}

#[derive(Args)]
pub struct Solving {
    /// Write a self-contained page that shows the result
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
    /// Run again whenever the model or an include is saved
    #[arg(long)]
    pub watch: bool,
    /// Write each question to a solver into this new or empty folder, in SMT-LIB
    #[arg(long, value_name = "DIR")]
    pub dump_queries: Option<PathBuf>,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
pub struct Emitting {
    /// The model, or `-` for standard input
    pub model: PathBuf,
    /// Write the emitted model here, not to standard output
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// Write the Ivy model that carries the proof
    #[arg(long, value_name = "OUT")]
    pub proof: Option<PathBuf>,
    /// Print a unified diff in place of the emitted model
    #[arg(long, conflicts_with = "output")]
    pub diff: bool,
    /// Replace the input by the emitted model
    #[arg(long, conflicts_with_all = ["output", "watch"])]
    pub in_place: bool,
    /// Show what goes wrong without each part of a strategy, what `safe` rests on, and which
    /// invariants are redundant
    #[arg(long)]
    pub explain: bool,
    #[command(flatten)]
    pub solving: Solving,
}

#[derive(Args)]
pub struct Choosing {
    /// List up to N strategies of which none allows all that another does
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..))]
    pub alternatives: Option<u8>,
    /// Emit the Kth of those
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u8).range(1..))]
    pub pick: Option<u8>,
}

#[derive(Args)]
pub struct Printing {
    /// Write here, not to standard output
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum MessageFormat {
    #[default]
    Human,
    Short,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum Format {
    #[default]
    Text,
    Json,
    Dot,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Dialect {
    Smt2,
    Vmt,
    Mypyvy,
}

fn seconds(text: &str) -> Result<Duration, String> {
    let number: f64 = text.parse().map_err(|_| "expected a number of seconds")?;
    Duration::try_from_secs_f64(number)
        .ok()
        .filter(|time| !time.is_zero())
        .ok_or("expected a positive number of seconds".to_owned())
}
