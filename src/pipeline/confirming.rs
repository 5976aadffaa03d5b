//! What a win claims beyond the emitted model's own obligations, checked again without the engines
//! that found it.

use itertools::{iproduct, izip};

use super::emitter::Emitter;
use super::selecting::assume_all_but;
use crate::check::{Check, Reason, check_all, hidden_dependency};
use crate::solve::{HAS_A_VALUE, Win};

impl Emitter<'_> {
    /// The error says why the win does not count.
    pub(super) fn confirm(&self, win: &Win) -> Result<(), Reason> {
        self.confirm_sight(win)?;
        self.confirm_values(win)
    }

    /// No strategy reads what `reads` or `ghost` hides from it.
    fn confirm_sight(&self, win: &Win) -> Result<(), Reason> {
        let budget = &self.settings.context.budget;
        for (site, strategy) in izip!(&self.problem.sites, &win.strategies) {
            for (own, formula) in iproduct!(site, [strategy.formula(), strategy.required.clone()]) {
                let formula = site[0]
                    .carry(&formula, own)
                    .ok_or(Reason::StrategyMisfits)?;
                if let Some(symbol) = hidden_dependency(own.game, own.hole, &formula, budget) {
                    return Err(Reason::ReadsHidden(symbol.base_name().to_owned()));
                }
            }
        }
        Ok(())
    }

    /// B's sets of values are not empty. The emitted `assume` would pass `check` even if no value
    /// met it.
    fn confirm_values(&self, win: &Win) -> Result<(), Reason> {
        let sites = &self.problem.sites;
        if sites.iter().all(|site| site[0].input.symbol.is_relation()) {
            return Ok(());
        }
        let mut games = self.proved_games(win);
        for game in &mut games {
            // The emitted model proves all else.
            game.omitted.clear();
            assume_all_but(game, |claim| {
                claim.fact.label.as_deref() == Some(HAS_A_VALUE)
            });
        }
        let checks = check_all(&games, &self.settings.check_options());
        if checks.iter().all(Check::passes) {
            Ok(())
        } else {
            Err(Reason::ChoiceMayBeEmpty)
        }
    }
}
