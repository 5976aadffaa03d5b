//! When a play that A wins makes the model `unsafe`.

use crate::check::Reason;
use crate::game::Play;
use crate::model::Fact;
use crate::report::{Loss, Outcome, Verdict};
use crate::source::Diagnostic;

/// The goals of one proof may share a place, and the calls of one assertion do.
pub fn is_same(one: &Fact, other: &Fact) -> bool {
    (one.span, &one.formula) == (other.span, &other.formula)
}

/// Gives the outcome its verdict, and returns the plays of the game at this position as losses.
///
/// A play that breaks what Trellis only attempts shows nothing about the author's model. The
/// verdict then stays `unknown`, and there are no losses.
pub fn lose<F>(outcome: &mut Outcome<F>, game: usize, plays: Vec<Play>) -> Vec<Loss> {
    let is_broken = |fact: &Fact| {
        let mut broken = plays.iter().map(|play| &play.violation.fact);
        broken.any(|own| is_same(own, fact))
    };
    let attempt = outcome.games[game]
        .attempts()
        .find(|(fact, _)| is_broken(fact));
    if let Some((fact, gap)) = attempt {
        let warning = Diagnostic::warning(format!("this is not proved: {gap}"));
        outcome.diagnostics.push(warning.at(fact.span));
        outcome.reason = Some(Reason::Gap(gap.clone()));
        return Vec::new();
    }
    outcome.verdict = Verdict::Unsafe;
    plays.into_iter().map(|play| Loss { game, play }).collect()
}
