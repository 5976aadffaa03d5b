//! Assumptions that may block one run alone. That run skips the action: it undoes its writes and makes no more.

use super::Auxiliary;
use super::pair::Pair;
use crate::game::MoveKind;
use crate::logic::{Definition, Term};
use crate::model::Gap;

impl Pair<'_, '_> {
    pub fn refuse_unless(&mut self, formula: &Term) {
        let blocked = Term::and([self.live(), formula.not()]);
        if let Some(reason) = self.unskippable {
            self.emit(MoveKind::Assert(self.attempt(
                blocked.equals(&self.other(&blocked)),
                Gap::Secret(reason),
            )));
            return self.restrict(formula);
        }
        let flag = self.flag(Auxiliary::Refused, "refused");
        let set = |body| Definition {
            symbol: flag.clone(),
            params: Vec::new(),
            body,
        };
        self.at_start(|pair| pair.define(set(Term::bool(false))));
        self.assign(set(blocked));
        self.refusals.push(flag.clone());
        // An action that neither run can take does not happen.
        self.emit(MoveKind::Assume(self.in_both(&self.refused()).not()));
        for (symbol, source) in self.written.clone() {
            let params = symbol.params();
            let body = Term::ite(
                &flag.at(&[]),
                &self.saved(&source).at(&params),
                &symbol.at(&params),
            );
            self.assign(Definition {
                symbol,
                params,
                body,
            });
        }
        self.observe_refusal(&flag);
    }
}
