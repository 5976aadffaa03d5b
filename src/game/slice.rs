//! A game without the state that cannot affect its outcome.
//!
//! This is the cone of influence of model checking: start from the symbols in conditions and
//! claims, and add those in the updates of what is there, until nothing is added.

use indexmap::IndexSet;

use super::{Game, MoveKind, Round};
use crate::logic::{Symbol, Term};

impl Game {
    fn with_updates_of(&self, kept: &IndexSet<Symbol>) -> Game {
        let mut game = self.clone();
        for round in game.rounds_mut() {
            round.edit(|next| match &next.kind {
                MoveKind::Update(update) if !kept.contains(&update.symbol) => Vec::new(),
                _ => vec![next],
            });
        }
        game
    }

    /// The symbols on which some condition or claim depends.
    pub fn symbols_read(&self) -> IndexSet<Symbol> {
        let without_updates = self.with_updates_of(&IndexSet::new());
        let mut read = Term::symbols_of(without_updates.terms());
        loop {
            let known = read.len();
            let updates = self.rounds().flat_map(Round::updates);
            let relevant = updates.filter(|update| read.contains(&update.symbol));
            read.extend(Term::symbols_of(relevant.map(|update| &update.body)));
            if read.len() == known {
                return read;
            }
        }
    }

    /// The same plays, without the symbols that are written and never read. `None` if there are no
    /// such symbols.
    pub fn sliced(&self) -> Option<Game> {
        let read = self.symbols_read();
        if self.state.is_subset(&read) {
            return None;
        }
        let mut game = self.with_updates_of(&read);
        game.symbols
            .retain(|declared| read.contains(&declared.symbol));
        game.state.retain(|symbol| read.contains(symbol));
        Some(game)
    }
}

#[cfg(test)]
mod tests {
    use crate::game::testing::{game_of, script};

    #[test]
    fn what_no_claim_depends_on_is_dropped() {
        let game = game_of(
            "relation input
            relation output
            relation log
            export action step = { log := output; output := input; input := false }
            invariant ~output",
        );
        let sliced = game.sliced().unwrap();
        assert_eq!(
            script(&sliced.actions[0]),
            ["output := input", "input := false"]
        );
    }
}
