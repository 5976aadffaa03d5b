//! Assumptions that may block one run alone.
//!
//! To discard such a pair would hide the leak of a login that only one run refuses. So the blocked
//! run skips the action: it undoes its writes, and is no longer live, while the other goes on.

use super::pair::Pair;
use crate::game::MoveKind;
use crate::game::moves::setting;
use crate::logic::{Auxiliary, Definition, Symbol, Term};
use crate::model::Gap;

impl Pair<'_, '_> {
    /// Makes each live run in which the formula is false skip the action. Where a run cannot skip
    /// it, the runs must be proved to block together.
    pub fn refuse_unless(&mut self, formula: &Term) {
        let blocked = Term::and([self.live(), formula.not()]);
        if let Some(reason) = self.unskippable {
            let together = blocked.equals(&self.primed(&blocked));
            self.emit(MoveKind::Assert(
                self.attempt(together, Gap::Secret(reason)),
            ));
            self.restrict(formula);
            return;
        }
        let flag = self.flag(Auxiliary::Refused, "refused");
        self.at_start(|pair| pair.define(setting(&flag, Term::bool(false))));
        self.assign(setting(&flag, blocked));
        self.refusals.push(flag.clone());
        // An action that neither run can take does not happen.
        self.emit(MoveKind::Assume(self.in_both(&self.refused()).not()));
        self.undo_writes(&flag);
        self.observe_refusal(&flag);
    }

    /// Takes a run in which the flag is set back to the state at the round's start.
    fn undo_writes(&mut self, flag: &Symbol) {
        for (symbol, source) in self.written.clone() {
            let params = symbol.params();
            let at_start = self.saved(&source).at(&params);
            let body = Term::ite(&flag.at(&[]), &at_start, &symbol.at(&params));
            self.assign(Definition {
                symbol,
                params,
                body,
            });
        }
    }
}
