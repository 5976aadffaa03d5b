//! Checks Ivy models, infers their invariants, and synthesizes their open choices.
#![allow(dead_code, unused_imports)]

mod logic;
mod model;
mod source;
