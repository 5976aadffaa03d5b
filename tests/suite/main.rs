//! The `trellis` binary, as its users run it.

mod commands;
mod completion;
mod designs;
mod exports;
mod files;
mod golden;
mod inference;
#[cfg(unix)]
mod installed;
mod language;
mod lassos;
mod ledger;
mod limits;
mod noninterference;
#[cfg(unix)]
mod page;
#[cfg(unix)]
mod process;
mod reference;
mod repair;
mod reports;
mod run;
mod tutorial;
mod watching;
