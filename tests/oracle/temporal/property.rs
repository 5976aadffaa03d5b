//! The oracle's own temporal formulas, and the models that claim one.

use std::fmt;

use crate::formula::{Connective, Formula, Quantifier};
use crate::model::{Layout, Model};

/// A constant that is defined as some element of `p`, if that has one.
pub const WITNESS: &str = "c";

#[derive(Clone, Debug)]
pub enum Temporal {
    Now(Formula),
    Not(Box<Temporal>),
    Binary(Connective, Box<Temporal>, Box<Temporal>),
    Quantified(Quantifier, &'static str, Box<Temporal>),
    Globally(Box<Temporal>),
    Eventually(Box<Temporal>),
}

impl Temporal {
    pub fn globally(self) -> Self {
        Self::Globally(self.into())
    }

    pub fn eventually(self) -> Self {
        Self::Eventually(self.into())
    }

    pub fn implies(self, other: Self) -> Self {
        Self::Binary(Connective::Implies, self.into(), other.into())
    }

    /// Ivy text with every bracket.
    pub fn text(&self) -> String {
        match self {
            Self::Now(formula) => formula.text(),
            Self::Not(inner) => format!("(~{})", inner.text()),
            Self::Binary(connective, left, right) => {
                format!("({} {} {})", left.text(), connective.sign(), right.text())
            }
            Self::Quantified(Quantifier::Forall, var, body) => {
                format!("(forall {var}:t. {})", body.text())
            }
            Self::Quantified(Quantifier::Exists, var, body) => {
                format!("(exists {var}:t. {})", body.text())
            }
            Self::Globally(body) => format!("(globally {})", body.text()),
            Self::Eventually(body) => format!("(eventually {})", body.text()),
        }
    }
}

/// A model with one temporal property.
pub struct Claim {
    pub model: Model,
    pub axiom: Option<Temporal>,
    pub property: Temporal,
    pub proof: Option<Proof>,
}

pub struct Proof {
    /// What it is counted as.
    pub rule: &'static str,
    pub tactics: String,
}

impl Claim {
    /// What holds of every run if the claim is true.
    pub fn formula(&self) -> Temporal {
        let property = self.property.clone();
        match self.axiom.clone() {
            Some(axiom) => axiom.implies(property),
            None => property,
        }
    }

    pub fn text(&self) -> String {
        let mut lines = vec![
            format!("individual {WITNESS} : t"),
            format!("definition {WITNESS} = some X:t. p(X)"),
        ];
        let axiom = self.axiom.iter();
        lines.extend(axiom.map(|axiom| format!("temporal axiom {}", axiom.text())));
        lines.push(format!("temporal property {}", self.property.text()));
        let proof = self.proof.iter();
        lines.extend(proof.map(|proof| format!("proof {{\n{}\n}}", proof.tactics)));
        let (model, claim) = (self.model.text(), lines.join("\n"));
        match model.strip_suffix("}\n") {
            Some(open) if self.model.layout == Layout::Isolate => format!("{open}{claim}\n}}\n"),
            _ => format!("{model}{claim}\n"),
        }
    }
}

/// proptest shows a failing claim by this.
impl fmt::Debug for Claim {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\n{}", self.text())
    }
}
