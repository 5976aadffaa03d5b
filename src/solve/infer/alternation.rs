//! How a lemma alternates quantifiers.
//!
//! `forall X:a. exists Y:b` hides a function from `a` to `b`. While the graph of all such functions
//! has no cycle, a question has finitely many instances, and the solver decides it (Padon, Losa,
//! Sagiv and Shoham, *Paxos Made EPR*, 2017). So the learner prefers lemmas that close no cycle.

use itertools::Itertools;

use crate::game::{Game, Stratification};
use crate::logic::{Sort, Term, graph};

/// Arcs of that graph, each from one sort to another.
pub type Alternations = Vec<(Sort, Sort)>;

/// The arcs that the game has without any lemma.
pub fn of_game(game: &Game) -> Alternations {
    arcs(&Stratification::of(game))
}

/// The arcs of a lemma with this formula in it. A lemma is both assumed and refuted.
pub fn of_formula(formula: &Term) -> Alternations {
    let mut stratification = Stratification::default();
    for side in [formula.closed(), formula.closed().not()] {
        stratification.assume(&side, Default::default());
    }
    arcs(&stratification)
}

/// Sorted and without repeats, so that equal sets are equal lists.
fn arcs(stratification: &Stratification) -> Alternations {
    let pairs = stratification
        .arcs()
        .map(|arc| (arc.from.clone(), arc.to.clone()));
    pairs.sorted().dedup().collect()
}

/// Whether `part` has no arc that `whole` has not.
pub fn is_within(part: &Alternations, whole: &Alternations) -> bool {
    part.iter().all(|arc| whole.contains(arc))
}

/// Whether one of the `new` arcs lies on a cycle, once they are added to the `present` ones.
pub fn closes_cycle(present: &Alternations, new: &Alternations) -> bool {
    let successors = |sort: &&Sort| {
        let leaving = present.iter().chain(new).filter(|(from, _)| from == *sort);
        leaving.map(|(_, to)| to).collect_vec()
    };
    new.iter()
        .any(|(from, to)| graph::reachable([to], successors).contains(from))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solve::testing::Example;

    #[test]
    fn functions_in_both_directions_make_a_cycle() {
        let owners = Example("type node\ntype key\nrelation owns(N:node, K:key)");
        let arcs = |text| of_formula(&owners.formula(text));
        let each_has_a_key = arcs("forall N. exists K. owns(N, K)");
        let each_has_an_owner = arcs("forall K. exists N. owns(N, K)");
        assert!(!closes_cycle(&Vec::new(), &each_has_a_key));
        assert!(closes_cycle(&each_has_an_owner, &each_has_a_key));
    }
}
