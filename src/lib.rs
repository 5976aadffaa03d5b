//! Checks Ivy models, infers their invariants, and synthesizes their open choices.
