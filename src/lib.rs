//! Checks Ivy models, infers their invariants, and synthesizes their open choices.
#![allow(dead_code, unused_imports)]

mod check;
#[doc(hidden)]
pub mod cli;
mod emit;
mod game;
mod logic;
mod model;
mod pipeline;
mod report;
mod smt;
mod solve;
mod source;
mod syntax;
