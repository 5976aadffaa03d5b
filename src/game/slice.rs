//! A game without the state that cannot affect its outcome.

use indexmap::IndexSet;

use super::{Game, MoveKind, Round};
use crate::logic::{Symbol, Term};

impl Game {
    /// The same plays, without the symbols that are written and never read. `None` if there are no such symbols.
    pub fn sliced(&self) -> Option<Game> {
        let mut tests = self.clone();
        let without = |game: &mut Game, kept: &IndexSet<Symbol>| {
            for round in game.rounds_mut() {
                round.edit(|next| match &next.kind {
                    MoveKind::Update(update) if !kept.contains(&update.symbol) => Vec::new(),
                    _ => vec![next],
                });
            }
        };
        without(&mut tests, &IndexSet::new());
        let (mut read, mut known) = (Term::symbols_of(tests.terms()), 0);
        while read.len() > std::mem::replace(&mut known, read.len()) {
            let updates = self.rounds().flat_map(Round::updates).filter(|update| read.contains(&update.symbol));
            read.extend(Term::symbols_of(updates.map(|update| &update.body)));
        }
        (!self.state.is_subset(&read)).then(|| {
            let mut game = self.clone();
            without(&mut game, &read);
            game.symbols.retain(|declared| read.contains(&declared.symbol));
            game.state.retain(|symbol| read.contains(symbol));
            game
        })
    }
}
