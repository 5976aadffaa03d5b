//! The `trellis` binary, as its users run it.

mod commands;
mod exports;
mod files;
mod golden;
mod language;
mod limits;
#[cfg(unix)]
mod page;
mod run;
mod tutorial;
