//! What a win claims beyond the emitted model's own obligations, checked again without the engines that found it.

use super::emitting::Emitter;
use crate::check::{Reason, Status, check_all, hidden_dependency};
use crate::game::{Game, MoveKind};
use crate::model::Duty;
use crate::solve::{HAS_A_VALUE, Win};

/// The game whose only obligations are that B's sets of values are not empty. The emitted model proves the others.
fn only_choices(mut game: Game) -> Game {
    game.properties
        .iter_mut()
        .chain(&mut game.invariants)
        .for_each(|claim| claim.duty = Duty::Assume);
    game.omitted.clear();
    for round in game.rounds_mut() {
        round.edit(|mut next| {
            if let MoveKind::Assert(claim) = &next.kind
                && claim.fact.label.as_deref() != Some(HAS_A_VALUE)
            {
                next.kind = MoveKind::Assume(claim.fact.formula.clone());
            }
            vec![next]
        });
    }
    game
}

impl Emitter<'_> {
    /// The error says why the win does not count.
    pub(super) fn confirm(&self, win: &Win) -> Result<(), Reason> {
        self.confirm_sight(win)?;
        if self
            .problem
            .sites
            .iter()
            .all(|site| site[0].input.symbol.is_relation())
        {
            return Ok(());
        }
        // The emitted `assume` would pass `check` even if no value met it.
        let games: Vec<Game> = self
            .proved_games(win)
            .into_iter()
            .map(only_choices)
            .collect();
        match check_all(&games, &self.settings.check_options())
            .iter()
            .all(|check| matches!(check.status, Status::Pass))
        {
            true => Ok(()),
            false => Err(Reason::ChoiceMayBeEmpty),
        }
    }

    fn confirm_sight(&self, win: &Win) -> Result<(), Reason> {
        for (site, strategy) in self.problem.sites.iter().zip(&win.strategies) {
            for (own, formula) in
                itertools::iproduct!(site, [strategy.formula(), strategy.required.clone()])
            {
                let formula = site[0]
                    .carry(&formula, own)
                    .ok_or(Reason::StrategyMisfits)?;
                if let Some(symbol) =
                    hidden_dependency(own.game, own.hole, &formula, &self.settings.context.budget)
                {
                    return Err(Reason::ReadsHidden(symbol.base_name().to_owned()));
                }
            }
        }
        Ok(())
    }
}
