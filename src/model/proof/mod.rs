//! The prover: what each tactic makes of a goal.
//!
//! A goal is a sequent, and a tactic replaces it by sequents that imply it, as in the tactics of
//! Edinburgh LCF (Gordon, Milner and Wadsworth, 1979). The rules are those of McMillan and Padon,
//! "Deductive Verification in Decidable Fragments with Ivy", SAS 2018. What is left at the end goes
//! to the solver, or to `game::liveness`.
//!
//! This module knows no syntax: `elaborate` reads the proof, and calls the rules. Its terms are
//! [verbatim](crate::logic::Term::verbatim), since a schema is matched by its shape. Soundness
//! rests on `sequent`, `substitution`, `instance`, `rules`, `skolem`, `temporal` and `numbers`.
//! `matching` only proposes.

mod instance;
mod matching;
mod numbers;
mod rules;
mod sequent;
mod skolem;
mod substitution;
mod temporal;
pub mod verbatim;

pub use instance::{Instance, Supply};
pub use numbers::schema_of_numbers;
pub use rules::{Refusal, Unfolding};
pub use sequent::{Holds, Premise, Sequent};
pub use skolem::Quantifiers;
pub use substitution::{Lambda, Substitution};
pub use temporal::{by_cases, by_induction, is_carried};
