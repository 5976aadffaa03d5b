//! First-order linear temporal logic, as terms.
//!
//! A temporal operator is the application of a symbol of [`Origin::Temporal`], so substitution and
//! every traversal work on it unchanged. Variables are rigid: they keep their value from state to
//! state. No solver and no evaluator knows these symbols, and `game::liveness` replaces them.

use super::{Kind, Origin, Quantifier, Sort, Symbol, Term, Var};

/// What a symbol of [`Origin::Temporal`] stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Modality {
    Globally,
    Eventually,
    When(Occurrence),
    Tracked(Track),
    /// Holds a term together with its parameters, so that a quantifier can bind those.
    Lambda,
}

/// Among the states in which a condition holds, the one in which a `when…` operator takes a
/// value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Occurrence {
    First,
    Last,
    Next,
    Previous,
}

/// What the monitor of a liveness proof keeps of a term.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Track {
    /// Its value in the saved state.
    Saved,
    /// Whether the monitor still waits for it to hold.
    Awaited,
    /// Its value in the run's first state.
    Initial,
    /// Whether it holds from now on.
    Globally,
}

/// A term with a temporal operator at its root.
#[derive(Clone, Copy)]
pub enum Temporal<'t> {
    Globally(&'t Term),
    Eventually(&'t Term),
    When {
        occurrence: Occurrence,
        value: &'t Term,
        condition: &'t Term,
    },
    /// The table that is kept of `body` over `params`, at the present values of `args`.
    Tracked {
        track: Track,
        params: &'t [Term],
        body: &'t Term,
        args: &'t [Term],
    },
}

impl Modality {
    /// The word for it in Ivy.
    pub fn word(self) -> &'static str {
        match self {
            Self::Globally => "globally",
            Self::Eventually => "eventually",
            Self::When(Occurrence::First) => "whenfirst",
            Self::When(Occurrence::Last) => "whenlast",
            Self::When(Occurrence::Next) => "whennext",
            Self::When(Occurrence::Previous) => "whenprev",
            Self::Tracked(Track::Saved) => "l2s_s",
            Self::Tracked(Track::Awaited) => "l2s_w",
            Self::Tracked(Track::Initial) => "l2s_init",
            Self::Tracked(Track::Globally) => "l2s_g",
            Self::Lambda => "lambda",
        }
    }

    fn apply(self, args: Vec<Term>, range: Sort) -> Term {
        let domain = args.iter().map(|arg| arg.sort().clone()).collect();
        Symbol::introduced(self.word(), Origin::Temporal(self), domain, range).apply(args)
    }
}

impl Term {
    /// The formula holds now and in every later state.
    pub fn globally(&self) -> Term {
        Modality::Globally.apply(vec![self.clone()], Sort::bool())
    }

    /// The formula holds now or in some later state.
    pub fn eventually(&self) -> Term {
        Modality::Eventually.apply(vec![self.clone()], Sort::bool())
    }

    /// This term's value in a state in which the condition holds. Without one it is arbitrary.
    pub fn when(&self, occurrence: Occurrence, condition: &Term) -> Term {
        let args = vec![self.clone(), condition.clone()];
        Modality::When(occurrence).apply(args, self.sort().clone())
    }

    /// The table that a monitor keeps of this term over `params`, at `args`. Any other free
    /// variable of the term is one more parameter.
    pub fn tracked_at(&self, track: Track, params: &[Var], args: &[Term]) -> Term {
        let others = self.free_vars().iter().filter(|var| !params.contains(var));
        let (mut params, mut args) = (params.to_vec(), args.to_vec());
        for var in others.cloned().collect::<Vec<_>>() {
            args.push(var.term());
            params.push(var);
        }
        let held = std::iter::once(self.clone()).chain(params.iter().map(Var::term));
        let lambda = Modality::Lambda.apply(held.collect(), Sort::bool());
        args.insert(0, Term::forall(params, lambda));
        Modality::Tracked(track).apply(args, self.sort().clone())
    }

    /// The same table, at its own parameters.
    pub fn tracked(&self, track: Track, params: &[Var]) -> Term {
        let args: Vec<Term> = params.iter().map(Var::term).collect();
        self.tracked_at(track, params, &args)
    }

    fn modality(&self) -> Option<Modality> {
        match self.head()?.origin() {
            Origin::Temporal(modality) => Some(modality),
            _ => None,
        }
    }

    pub fn as_temporal(&self) -> Option<Temporal<'_>> {
        Some(match (self.modality()?, self.args()) {
            (Modality::Globally, [body]) => Temporal::Globally(body),
            (Modality::Eventually, [body]) => Temporal::Eventually(body),
            (Modality::When(occurrence), [value, condition]) => Temporal::When {
                occurrence,
                value,
                condition,
            },
            (Modality::Tracked(track), [lambda, args @ ..]) => {
                let (_, mut held) = lambda.under(Quantifier::Forall);
                // A quantifier over a bounded range has got a guard.
                if *held.kind() == Kind::Implies {
                    held = &held.args()[1];
                }
                let (body, params) = held.args().split_first()?;
                Temporal::Tracked {
                    track,
                    params,
                    body,
                    args,
                }
            }
            _ => return None,
        })
    }

    /// Whether it speaks of other states than the present one. It takes a whole traversal.
    pub fn is_temporal(&self) -> bool {
        let mut found = false;
        self.visit(|term| found |= term.modality().is_some());
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::SortKind;

    #[test]
    fn a_tracked_term_binds_its_parameters_and_not_its_arguments() {
        let job = Sort::new("job", SortKind::Uninterpreted);
        let [x, y] = ["X", "Y"].map(|name| Var::new(name, job.clone()));
        let done = Symbol::new("done", vec![job], Sort::bool()).apply([x.term()]);
        let saved = done.tracked_at(Track::Saved, &[x], &[y.term()]);
        assert_eq!(saved.free_vars(), [y]);
        assert_eq!(saved.to_string(), "($l2s_s X:job. done(X))(Y)");
        let fair = done.eventually().globally();
        let formula = fair.implies(&done.not().eventually());
        let text = "(globally eventually done(X)) -> (eventually ~done(X))";
        assert_eq!(formula.to_string(), text);
    }
}
