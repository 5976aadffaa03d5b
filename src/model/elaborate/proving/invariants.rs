//! The proofs of invariants, which may cite each other wherever they stand.
//!
//! Such a proof takes the cited invariant for granted in the state after an action. So does an
//! isolate with each invariant that stands before all its own. Neither can close a circle, since an
//! invariant is moved behind those that it cites.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::Source;
use crate::logic::graph;
use crate::model::elaborate::Elaborator;
use crate::source::Diagnostic;

impl<'a> Elaborator<'a> {
    /// The invariant is the next one that the model gets.
    pub(in crate::model::elaborate) fn await_invariant(&mut self, source: Source<'a>) {
        self.admit(source.clone());
        let position = self.domain.invariants.len();
        self.proofs.invariants.push((position, source));
    }

    pub(in crate::model::elaborate) fn prove_invariants(&mut self) {
        for (position, source) in std::mem::take(&mut self.proofs.invariants) {
            let fact = self.domain.invariants[position].it.fact.clone();
            self.domain.invariants[position].it.proof = self.prove(&source, &fact);
        }
        self.order_invariants();
    }

    fn order_invariants(&mut self) {
        let invariants = &self.domain.invariants;
        let by_name: FxHashMap<&String, usize> = (invariants.iter().zip(0..))
            .filter_map(|(own, position)| Some((own.owner.as_ref()?, position)))
            .collect();
        let cited = |&position: &usize| {
            let proof = invariants[position].it.proof.iter();
            let names = proof.flat_map(|proof| &proof.invariants);
            names
                .filter_map(|name| by_name.get(name).copied())
                .collect_vec()
        };
        let order = match graph::postorder(0..invariants.len(), cited) {
            Ok(order) => order,
            Err(cycle) => {
                let span = cycle
                    .into_iter()
                    .min()
                    .map(|at| invariants[at].it.fact.span);
                let error = Diagnostic::error("the proof of this invariant rests on itself");
                return self.errors.push(error.at(span.unwrap_or_default()));
            }
        };
        // The position behind which each belongs, and how far behind.
        let mut places = (0..invariants.len()).map(|own| (own, 0)).collect_vec();
        for position in order {
            for other in cited(&position) {
                let (anchor, distance) = places[other];
                places[position] = places[position].max((anchor, distance + 1));
            }
        }
        let placed = std::mem::take(&mut self.domain.invariants)
            .into_iter()
            .zip(places);
        let placed = placed.sorted_by_key(|(_, place)| *place);
        self.domain.invariants = placed.map(|(invariant, _)| invariant).collect();
    }
}
