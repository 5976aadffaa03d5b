//! A game without the state that cannot affect its outcome.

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
        let (mut read, mut known) = (
            Term::symbols_of(self.with_updates_of(&IndexSet::new()).terms()),
            0,
        );
        while read.len() > std::mem::replace(&mut known, read.len()) {
            let updates = self
                .rounds()
                .flat_map(Round::updates)
                .filter(|update| read.contains(&update.symbol));
            read.extend(Term::symbols_of(updates.map(|update| &update.body)));
        }
        read
    }

    /// The same plays, without the symbols that are written and never read. `None` if there are no such symbols.
    pub fn sliced(&self) -> Option<Game> {
        let read = self.symbols_read();
        (!self.state.is_subset(&read)).then(|| {
            let mut game = self.with_updates_of(&read);
            game.symbols
                .retain(|declared| read.contains(&declared.symbol));
            game.state.retain(|symbol| read.contains(symbol));
            game
        })
    }
}
